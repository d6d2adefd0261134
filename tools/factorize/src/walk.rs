//! From the initial state through all layers, jumping over those that repeat.
//!
//! Once the frontier is an earlier one with its counters moved, the layers between the two are a
//! *factor*. Its matrix is found by sending each boundary state through it alone. `shift` shows for
//! how many more factors the model stays the same, and a power of the matrix passes through them
//! all, which is one *phase*. Thresholds, steps of any size, warm-up and one counter after another
//! need nothing more. Where the model never repeats, the walk simply goes on, in constant memory.
//!
//! A factor is built by the same kind of walk, with a row for each boundary state, and so may have
//! phases of its own. A day of 86,400,000 steps in a few stretches is then a few powers, and the
//! power of that day's matrix passes through all days.
//!
//! The idea is the counter-based factorization of Herrmann's dissertation, which takes one counter
//! with steps of 1.

use std::mem;

use nines_common::markov::Halt;
use nines_common::number::{Field, Precise, Scalar};
use nines_common::study::Tape;
use nines_common::work::{Budget, Progress, Stop};

use crate::eliminate::Eliminator;
use crate::frontier::{BoundaryState, Frontier, Mass, Row};
use crate::layer::Explorer;
use crate::period::{MAX_LAYERS, Motion, Period, PeriodFinder, Repetition};

/// The most boundary states of a factor, whose matrix is dense.
const MAX_BOUNDARY_STATES: usize = 2000;

/// The most bits of a fraction.
pub const MAX_BITS: usize = 1 << 19;

/// Without a time limit, a walk gives up once it has done this much work, if over
/// [`HOPELESS_RATIO`] times as much may be left. The unit is the elimination of one state.
const TRIAL_WORK: usize = 20_000_000;
const HOPELESS_RATIO: f64 = 50.0;

/// Finding the end of a phase and taking its power is about this much work.
const WORK_PER_PHASE: usize = 200;

/// After each so much work, a walk asks whether it is worth going on.
const WORK_PER_REVIEW: usize = 1 << 16;

/// Within a factor, only this many repetitions are worth a phase of their own.
const LEAST_INNER_FACTORS: f64 = 32.0;

/// The limit of [`Walk::max_turns`], which doubles each time that it proves too low.
const MAX_TURNS: u64 = 64;

/// The work that a walk has done, and the levels that it has left, at one moment.
#[derive(Clone, Copy)]
struct Milestone {
    work: usize,
    levels_left: f64,
}

impl Milestone {
    /// The work that is left, at the pace since an `earlier` milestone.
    fn work_left(self, earlier: Self) -> f64 {
        let levels_passed = (earlier.levels_left - self.levels_left).max(1.0);
        (self.work - earlier.work) as f64 * self.levels_left / levels_passed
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
    /// While a factor is being built, this is its matrix so far.
    pub frontier: Frontier<F>,
    /// The frontiers at which the factors that are being built have started, from the outermost.
    enclosing: Vec<Frontier<F>>,
    /// Whether what is undecided has been found not to matter.
    is_settled: bool,
    /// Through how many periods of a remainder a factor is extended, for its boundary to recur.
    max_turns: u64,
    pub stats: Stats,
}

impl<'a, F: Mass> Walk<'a, F> {
    /// Prepares a walk from the packed state `start`.
    pub fn new(
        mut explorer: Explorer<'a>,
        start: &[u64],
        budget: &'a Budget,
        on_giving_up: fn(),
    ) -> Self {
        Self {
            frontier: Frontier::identity(vec![explorer.start_at(start)]),
            enclosing: Vec::new(),
            is_settled: false,
            max_turns: 1,
            eliminator: Eliminator::new(explorer),
            budget,
            on_giving_up,
            itinerary: None,
            negligible_share: Precise::EPSILON,
            stats: Stats::default(),
        }
    }

    pub fn explorer(&self) -> &Explorer<'a> {
        &self.eliminator.explorer
    }

    /// How many levels lie between the frontier and the level `end`, or the ends of the counters'
    /// ranges if those are nearer.
    fn levels_left(&self, end: i128) -> f64 {
        let in_ranges = self.explorer().levels_left(&self.frontier.states);
        in_ranges.min(self.levels_to(end) as f64)
    }

    /// How many levels the frontier lies below `end`. An empty one has arrived everywhere.
    fn levels_to(&self, end: i128) -> i128 {
        let lowest = self.frontier.states.first();
        lowest.map_or(0, |state| end.saturating_sub(state.level))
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
        let all_levels = self.levels_left(i128::MAX);
        self.advance_to(i128::MAX, &|walk| {
            let states = walk.explorer().state_count;
            let share = 1.0 - walk.levels_left(i128::MAX) / all_levels;
            progress.update(share.max(0.0), || format!("{states} states"));
        })
    }

    /// Moves the frontier on until it has reached the level `end`, or the walk is settled. `show`
    /// is called after each layer or phase.
    fn advance_to(&mut self, end: i128, show: &dyn Fn(&Self)) -> Result<(), Halt> {
        let mut finder = PeriodFinder::default();
        let mut reviewed = self.milestone(end);
        while self.levels_to(end) > 0 && !self.is_settled {
            let layer_states = self.pass_layer()?;
            if let Some(period) = finder.observe(&self.frontier.states, self.explorer())
                && self.is_worth_jumping(&period, layer_states, end)
                && self.try_jump(&period, end, show)?
            {
                finder = PeriodFinder::default();
            }
            finder.renew_if_due(&self.frontier.states);
            show(self);

            let is_review_due = self.work() >= reviewed.work + WORK_PER_REVIEW;
            if self.enclosing.is_empty() {
                self.is_settled |= self.is_rest_negligible(self.frontier.initial_row());
            } else if is_review_due && F::ONE.as_float().is_some() {
                self.is_settled |= self.is_rest_negligible(self.whole_frontier()?.initial_row());
            }
            if is_review_due && !self.is_settled {
                let now = self.milestone(end);
                if self.is_hopeless(now, reviewed) {
                    (self.on_giving_up)();
                    return Err(Stop::Effort.into());
                }
                reviewed = now;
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

    /// The work so far, in the unit of [`TRIAL_WORK`].
    fn work(&self) -> usize {
        self.explorer().state_count + WORK_PER_PHASE * self.stats.phases
    }

    fn milestone(&self, end: i128) -> Milestone {
        Milestone {
            work: self.work(),
            levels_left: self.levels_left(end),
        }
    }

    /// Whether the rest would take too long, at the pace between two milestones.
    fn is_hopeless(&self, now: Milestone, earlier: Milestone) -> bool {
        now.work > TRIAL_WORK
            && !self.budget.has_time_limit()
            && now.work_left(earlier) > HOPELESS_RATIO * now.work as f64
    }

    /// The frontier from the initial state, through all the factors that are being built.
    fn whole_frontier(&self) -> Result<Frontier<F>, Stop> {
        let mut whole = self.frontier.clone();
        for outer in self.enclosing.iter().rev() {
            whole = outer.times(&whole, &self.limit_check())?;
        }
        Ok(whole)
    }

    /// Whether what is undecided can no longer matter: a reward is infinite already, or the
    /// undecided probability is negligible beside both success and failure. Only a walk in floats
    /// ends early in this way.
    fn is_rest_negligible(&self, row: &Row<F>) -> bool {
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

    /// Whether a factor's matrix fits, and squaring it costs less than walking on to the level
    /// `end`. The last layer had `layer_states`.
    fn is_worth_jumping(&self, period: &Period, layer_states: usize, end: i128) -> bool {
        let rows = self.frontier.states.len();
        let factors_left = self.levels_left(end) / period.motion.levels() as f64;
        let states_left = factors_left * period.layers as f64 * layer_states as f64;
        let is_walking_cheaper = (rows as f64).powi(3) > states_left * OPERATIONS_PER_STATE;
        let least_factors = if self.enclosing.is_empty() {
            2.0
        } else {
            LEAST_INNER_FACTORS
        };
        rows <= MAX_BOUNDARY_STATES && factors_left >= least_factors && !is_walking_cheaper
    }

    /// How often the frontier can make a motion before the level `end` or a waiting state.
    fn room_for(&self, motion: &Motion, end: i128) -> u64 {
        let to_waiting = motion.levels_to_waiting(&self.frontier.states);
        let motions = self.levels_to(end).min(to_waiting) / motion.levels();
        u64::try_from(motions).unwrap_or(u64::MAX)
    }

    /// Moves the frontier by at least the period that it has just shown, and not past the level
    /// `end`. Returns whether that was by more than this one period.
    fn try_jump(&mut self, period: &Period, end: i128, show: &dyn Fn(&Self)) -> Result<bool, Halt> {
        let seen_before = self.eliminator.explorer.take_seen();
        let mut motion = period.motion.clone();
        let mut layers = period.layers;
        let factors = loop {
            let states_before = self.explorer().state_count;
            let is_lengthened = layers > period.layers;
            let factor = self.build_factor(&mut motion, is_lengthened, end, show)?;
            let repetition = self.repetition_of(&factor, &motion, end);
            // A table of matrices has no way to show the powers within a factor.
            let may_take = |multiple: &u64| {
                self.itinerary.is_none() || layers.saturating_mul(*multiple) <= MAX_LAYERS
            };
            if !self.is_settled
                && let Some(multiple) = repetition.better_multiple.filter(may_take)
            {
                motion = motion.repeated(multiple);
                layers = layers.saturating_mul(multiple);
                continue;
            }
            if repetition.factors == 1 {
                // The matrix is still right for the layers that it was built from.
                self.frontier = self.frontier.times(&factor, &self.limit_check())?;
            } else {
                let size = Size {
                    states: self.explorer().state_count - states_before,
                    boundary_states: self.frontier.states.len(),
                };
                self.stats.note_phase(size, repetition.factors);
                self.jump(factor, &motion, repetition.factors)?;
            }
            break repetition.factors;
        };
        self.eliminator.explorer.add_seen(&seen_before);
        Ok(factors > 1 || layers > period.layers)
    }

    /// Sends each boundary state alone through the levels of a motion. After a stop, the frontier
    /// has moved on as far as the factor had come.
    ///
    /// A motion that `is_lengthened` to the period of a remainder may not bring the boundary back,
    /// as when a variable counts the days of a week. It is then made several times as long.
    fn build_factor(
        &mut self,
        motion: &mut Motion,
        is_lengthened: bool,
        end: i128,
        show: &dyn Fn(&Self),
    ) -> Result<Frontier<F>, Halt> {
        let start = self.frontier.states.clone();
        let fitting_twice = self
            .room_for(motion, end)
            .min(self.motions_in_range(motion))
            / 2;
        let max_turns = if is_lengthened {
            self.max_turns.min(fitting_twice).max(1)
        } else {
            1
        };
        let identity = Frontier::identity(start.clone());
        self.enclosing
            .push(mem::replace(&mut self.frontier, identity));
        let mut outcome = Ok(());
        let mut recurrence = None;
        for turns in 1..=max_turns {
            let longer = motion.repeated(turns);
            outcome = self.advance_to(start[0].level + longer.levels(), show);
            let made = self
                .explorer()
                .motion_between(&start, &self.frontier.states);
            recurrence = made.filter(|made| *made == longer);
            if outcome.is_err() || recurrence.is_some() {
                break;
            }
        }
        match recurrence {
            Some(made) => *motion = made,
            None if is_lengthened => self.max_turns = (2 * self.max_turns).min(MAX_TURNS),
            None => {}
        }
        let outer = self.enclosing.pop().expect("it has been pushed");
        let factor = mem::replace(&mut self.frontier, outer);
        if outcome.is_err() && !F::IS_RECORDED {
            self.frontier = self.frontier.times(&factor, &|_| Ok(()))?;
        }
        outcome.map(|()| factor)
    }

    /// About how often a motion fits into what is left of the counters' ranges.
    fn motions_in_range(&self, motion: &Motion) -> u64 {
        (self.levels_left(i128::MAX) / motion.levels() as f64) as u64
    }

    /// Counts how often the factor that has just been built surely occurs before the level `end`.
    fn repetition_of(&mut self, factor: &Frontier<F>, motion: &Motion, end: i128) -> Repetition {
        let made = self
            .explorer()
            .motion_between(&self.frontier.states, &factor.states);
        if made.as_ref() != Some(motion) || factor.leads_across(motion.moving_states) {
            return Repetition {
                factors: 1,
                better_multiple: None,
            };
        }
        let max_factors = self.room_for(motion, end).max(1);
        self.eliminator
            .explorer
            .count_alike_factors(motion, max_factors)
    }

    /// Moves the frontier past `count` factors.
    fn jump(&mut self, factor: Frontier<F>, motion: &Motion, count: u64) -> Result<(), Stop> {
        let explorer = &mut self.eliminator.explorer;
        explorer.seen = explorer.seen_after(&motion.step, count - 1);
        let end = explorer.moved(&self.frontier.states, motion, count);
        let is_outermost = self.enclosing.is_empty();
        let Some(itinerary) = self.itinerary.as_mut().filter(|_| is_outermost) else {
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
    use super::Milestone;

    #[test]
    fn a_counter_that_takes_long_strides_needs_fewer_layers() {
        let at = |work, levels_left| Milestone { work, levels_left };
        assert_eq!(at(50, 1e6).work_left(at(10, 1e6 + 1000.0)), 40_000.0);
        assert_eq!(at(50, 1e6).work_left(at(10, 1e6)), 4e7);
    }
}
