//! From the initial state through all layers, jumping over those that repeat.
//!
//! Once the frontier is an earlier one with its counters moved, the layers between the two are a
//! *factor*. Its matrix is found by sending each boundary state through it alone. `shift` shows for
//! how many more factors the model stays the same, and a power of the matrix passes through them
//! all, which is one *phase*. Thresholds, steps of any size, warm-up and one counter after another
//! need nothing more. Where the model never repeats, the walk simply goes on, in constant memory.
//!
//! The idea is the counter-based factorization of Herrmann's dissertation, which takes one counter
//! with steps of 1.

use std::mem;

use nines_common::markov::Halt;
use nines_common::number::{Field, Precise, Scalar};
use nines_common::study::Tape;
use nines_common::work::{Budget, Progress, Stop};

use crate::eliminate::Eliminator;
use crate::frontier::{BoundaryState, Frontier, Mass};
use crate::layer::Explorer;
use crate::period::{MAX_LAYERS, Period, PeriodFinder};
use crate::shift::Irregular;

/// The most boundary states of a factor, whose matrix is dense.
const MAX_BOUNDARY_STATES: usize = 2000;

/// The most bits of a fraction.
pub const MAX_BITS: usize = 1 << 19;

/// Without a time limit, a walk gives up once it has eliminated this many states, if over
/// [`HOPELESS_RATIO`] times as many may be left.
const TRIAL_STATES: usize = 20_000_000;
const HOPELESS_RATIO: f64 = 50.0;

/// How many states one layer had, and how many levels the counters have moved over it.
#[derive(Clone, Copy)]
struct Pace {
    states: usize,
    levels: f64,
}

impl Pace {
    /// The states that that many more `levels` would take. A layer counts as one level at least.
    fn states_for(self, levels: f64) -> f64 {
        self.states as f64 * levels / self.levels.max(1.0)
    }
}

/// Walking through one state costs about as much as this many operations of a matrix product.
const OPERATIONS_PER_STATE: f64 = 200.0;

/// The size of a factor or a layer.
#[derive(Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub states: usize,
    pub boundary_states: usize,
}

/// What a record reports of a walk.
#[derive(Default, Clone, Copy)]
pub struct Stats {
    /// The size of the largest factor, or of the largest layer if nothing repeats.
    pub largest: Size,
    /// How many factors all phases together have passed through.
    pub factors: u64,
    pub phases: usize,
    /// How many states have been eliminated.
    pub states: usize,
}

impl Stats {
    /// Counts a layer towards the largest size, unless a factor has been found, which is reported
    /// instead.
    fn note_layer(&mut self, layer: Size) {
        if self.phases == 0 {
            self.largest = self.largest.max(layer);
        }
    }

    /// Counts a phase of this many `factors`. The first replaces the size of the layers before it.
    fn note_phase(&mut self, factor: Size, factors: u64) {
        self.largest = if self.phases == 0 {
            factor
        } else {
            self.largest.max(factor)
        };
        self.factors = self.factors.saturating_add(factors);
        self.phases += 1;
    }
}

/// A stretch of a walk, as the power of a matrix that has a row for each state in `from`.
pub struct Segment<F> {
    pub from: Vec<BoundaryState>,
    pub matrix: Frontier<F>,
    pub power: u64,
}

/// The segments of a walk that keeps its matrices apart and does not multiply them.
struct Itinerary<F> {
    finished: Vec<Segment<F>>,
    /// Where the present segment has started. The walk's frontier is its matrix.
    current_start: Vec<BoundaryState>,
}

/// Carries the probability of one start state through the layers, in numbers of type `F`.
pub struct Walk<'a, F> {
    eliminator: Eliminator<'a, F>,
    budget: &'a Budget,
    /// Called when the walk stops because too much is left.
    on_giving_up: fn(),
    /// Present only during [`Self::run_in_segments`].
    itinerary: Option<Itinerary<F>>,
    /// The walk ends once what is undecided is below this share of both success and failure.
    pub negligible_share: f64,
    pub frontier: Frontier<F>,
    pub stats: Stats,
}

impl<'a, F: Mass> Walk<'a, F> {
    /// Prepares a walk from the packed state `start`.
    pub fn new(
        explorer: Explorer<'a>,
        start: &[u64],
        budget: &'a Budget,
        on_giving_up: fn(),
    ) -> Self {
        Self {
            frontier: Frontier::identity(vec![explorer.boundary_state(start)]),
            eliminator: Eliminator::new(explorer),
            budget,
            on_giving_up,
            itinerary: None,
            negligible_share: Precise::EPSILON,
            stats: Stats::default(),
        }
    }

    fn explorer(&self) -> &Explorer<'a> {
        &self.eliminator.explorer
    }

    fn levels_left(&self) -> f64 {
        self.explorer().levels_left(&self.frontier.states)
    }

    /// The test of whether work may go on, given the bits of its latest numbers.
    fn limit_check(&self) -> impl Fn(usize) -> Result<(), Stop> + use<'a, F> {
        let budget = self.budget;
        move |bits| match budget.stopped() {
            Some(stop) => Err(stop),
            None if bits > MAX_BITS || (F::IS_RECORDED && Tape::room() == 0) => Err(Stop::Effort),
            None => Ok(()),
        }
    }

    /// Walks to the end. After a stop the frontier is still right, as far as it has come.
    pub fn run(&mut self) -> Result<(), Halt> {
        let progress = Progress::new("walking");
        let all_levels = self.levels_left();
        let mut finder = PeriodFinder::default();
        while !self.frontier.states.is_empty() && !self.is_settled() {
            let levels_before = self.levels_left();
            let layer_states = self.pass_layer()?;
            let pace = Pace {
                states: layer_states,
                levels: levels_before - self.levels_left(),
            };
            if let Some(period) = finder.observe(&self.frontier.states, self.explorer())
                && self.try_jump(period, layer_states)?
            {
                finder = PeriodFinder::default();
            }
            finder.renew_if_due(&self.frontier.states);

            let states = self.explorer().state_count;
            progress.update(1.0 - self.levels_left() / all_levels, || {
                format!("{states} states")
            });
            if self.is_hopeless(pace) {
                (self.on_giving_up)();
                return Err(Stop::Effort.into());
            }
        }
        Ok(())
    }

    /// Walks to the end without taking any power, and returns the segments whose product it is.
    pub fn run_in_segments(&mut self) -> Result<Vec<Segment<F>>, Halt> {
        self.itinerary = Some(Itinerary {
            finished: Vec::new(),
            current_start: self.frontier.states.clone(),
        });
        self.run()?;
        let itinerary = self.itinerary.take().expect("it has just been set");
        let mut segments = itinerary.finished;
        segments.push(Segment {
            from: itinerary.current_start,
            matrix: self.frontier.clone(),
            power: 1,
        });
        Ok(segments)
    }

    /// Moves the frontier past one layer, and returns how many states that had.
    fn pass_layer(&mut self) -> Result<usize, Halt> {
        let check = self.limit_check();
        let states_before = self.explorer().state_count;
        self.frontier = self.eliminator.advance(&self.frontier, &check)?;
        check(self.frontier.initial_row().bits())?;
        self.stats.states = self.explorer().state_count;
        let states = self.stats.states - states_before;
        self.stats.note_layer(Size {
            states,
            boundary_states: self.frontier.states.len(),
        });
        Ok(states)
    }

    /// Whether the rest would take too long, at the pace of the last layer.
    fn is_hopeless(&self, pace: Pace) -> bool {
        let states = self.explorer().state_count;
        states > TRIAL_STATES
            && !self.budget.has_time_limit()
            && pace.states_for(self.levels_left()) > HOPELESS_RATIO * states as f64
    }

    /// Whether what is undecided can no longer matter: a reward is infinite already, or the
    /// undecided probability is negligible beside both success and failure. Only a walk in floats
    /// ends early in this way.
    fn is_settled(&self) -> bool {
        let row = self.frontier.initial_row();
        let totals = &row.totals;
        let Some((success, failure)) = totals.success.as_float().zip(totals.failure.as_float())
        else {
            return false;
        };
        if !self.explorer().objective.is_probability() {
            // Any failure makes a reward infinite.
            return !failure.is_zero();
        }
        let smaller = success.min(failure);
        // A record writes a number below the range of doubles as a decimal string, and
        // `QueryValue::write_if_tiny` gives it bounds that allow for roundings only. What is
        // undecided must then be no more than `EPSILON`, the size of two roundings. Those bounds
        // have room for it, since they allow for each of a layer's dozens of roundings twice.
        let share = if smaller.exponent() < f64::MIN_EXP.into() {
            Precise::EPSILON
        } else {
            self.negligible_share
        };
        row.undecided().as_float() < Some(smaller.times(&Scalar::from_double(share)))
    }

    /// Tries to pass through a phase with the period that the frontier has just shown. Returns
    /// whether it has. The last layer had `layer_states`.
    fn try_jump(&mut self, mut period: Period, layer_states: usize) -> Result<bool, Halt> {
        while self.is_worth_jumping(&period, layer_states) {
            let states_before = self.explorer().state_count;
            let factor = self.build_factor(period.layers)?;
            match self.count_factors(&factor.states, &period) {
                Ok(count) => {
                    let size = Size {
                        states: self.explorer().state_count - states_before,
                        boundary_states: self.frontier.states.len(),
                    };
                    self.stats.note_phase(size, count);
                    self.jump(factor, &period, count)?;
                    return Ok(true);
                }
                Err(Irregular::UnlessStepTimes(multiple))
                    if period.layers.saturating_mul(multiple) <= MAX_LAYERS =>
                {
                    period.multiply(multiple);
                }
                Err(_) => {
                    // The matrix is still right for the layers that it was built from.
                    self.frontier = self.frontier.times(&factor, &self.limit_check())?;
                    break;
                }
            }
        }
        Ok(false)
    }

    /// Whether a factor's matrix fits, and squaring it costs less than walking on to the end.
    fn is_worth_jumping(&self, period: &Period, layer_states: usize) -> bool {
        let rows = self.frontier.states.len();
        let factors_left = self.levels_left() / period.levels();
        let states_left = factors_left * period.layers as f64 * layer_states as f64;
        let is_walking_cheaper = (rows as f64).powi(3) > states_left * OPERATIONS_PER_STATE;
        rows <= MAX_BOUNDARY_STATES && factors_left >= 2.0 && !is_walking_cheaper
    }

    /// Sends each boundary state alone through the next layers, and notes the values seen there.
    fn build_factor(&mut self, layers: u64) -> Result<Frontier<F>, Halt> {
        let check = self.limit_check();
        self.eliminator.explorer.reset_seen();
        let mut factor = Frontier::identity(self.frontier.states.clone());
        for _ in 0..layers {
            if factor.states.is_empty() {
                break;
            }
            factor = self.eliminator.advance(&factor, &check)?;
        }
        Ok(factor)
    }

    /// Counts how often the factor that has just been built, and ends at `end`, surely occurs.
    fn count_factors(&self, end: &[BoundaryState], period: &Period) -> Result<u64, Irregular> {
        let step = self.explorer().step_between(&self.frontier.states, end);
        if step.as_ref() != Some(&period.step) {
            return Err(Irregular::Always);
        }
        self.explorer().count_alike_factors(&period.step)
    }

    /// Moves the frontier past `count` factors.
    fn jump(&mut self, factor: Frontier<F>, period: &Period, count: u64) -> Result<(), Stop> {
        let end = self
            .explorer()
            .moved(&self.frontier.states, &period.step, count);
        let Some(itinerary) = &mut self.itinerary else {
            // Working on a copy keeps the frontier right if the power is stopped.
            self.frontier =
                self.frontier
                    .clone()
                    .times_power(factor, count, &self.limit_check())?;
            self.frontier.states = end;
            return Ok(());
        };
        let approach = mem::replace(&mut self.frontier, Frontier::identity(end.clone()));
        let phase = Segment {
            from: approach.states.clone(),
            matrix: factor,
            power: count,
        };
        itinerary.finished.push(Segment {
            from: mem::replace(&mut itinerary.current_start, end),
            matrix: approach,
            power: 1,
        });
        itinerary.finished.push(phase);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Pace;

    #[test]
    fn a_counter_that_takes_long_strides_needs_fewer_layers() {
        let pace = |levels| Pace { states: 40, levels };
        assert_eq!(pace(1000.0).states_for(1e6), 40_000.0);
        assert_eq!(pace(0.0).states_for(1e6), 4e7);
    }
}
