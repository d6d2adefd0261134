//! From the initial state through all layers, jumping over those that repeat.
//!
//! Once the frontier is an earlier one with its counters moved, the layers between the two are a *factor*. Its matrix is
//! found by sending each boundary state through it alone, `shift` shows for how many more factors the model stays the
//! same, and a power of the matrix passes through them all. Thresholds, steps of any size, warm-up and one counter
//! after another need nothing more. Where the model never repeats, the walk simply goes on, in constant memory.
//!
//! The idea is the counter-based factorization of Herrmann's dissertation, which takes one counter with steps of 1.

use nines_common::markov::Halt;
use nines_common::model::{Measure, Model};
use nines_common::number::{Field, Precise, Scalar};
use nines_common::study::Tape;
use nines_common::work::{Budget, Progress, Stop};

use crate::counters::Counter;
use crate::frontier::{Boundary, Frontier, Mass};
use crate::layer::Layers;
use crate::shift::{IRREGULAR, Region, Varies};

/// The most boundary states of a matrix, and the most layers of a factor.
const MAX_BOUNDARY: usize = 2000;
const MAX_PERIOD: u64 = 1 << 20;

/// The longest fraction.
pub const MAX_BITS: usize = 1 << 19;

/// Without a time limit, the walk gives up after this many states if more than that many times as many may be left.
const TRIAL_STATES: usize = 20_000_000;
const HOPELESS: f64 = 50.0;

/// About the operations of a matrix product that one state of a layer costs.
const STATE_COST: f64 = 200.0;

#[derive(Default, Clone, Copy)]
pub struct Stats {
    /// Of the largest factor, or of the largest layer if nothing repeats.
    pub factor_states: usize,
    pub boundary_states: usize,
    /// Those that powers have passed through, and how many powers there were.
    pub factors: u64,
    pub phases: usize,
    pub states: usize,
}

/// A stretch of the walk: a row for each state in `from`, taken `power` times.
pub struct Part<F> {
    pub from: Vec<Boundary>,
    pub matrix: Frontier<F>,
    pub power: u64,
}

/// An earlier frontier to compare with. It is renewed after twice as many layers each time (Brent, 1980).
struct Checkpoint {
    states: Vec<Boundary>,
    layers: u64,
    lasts: u64,
    is_tried: bool,
}

pub struct Walk<'a, F> {
    layers: Layers<'a, F>,
    counters: &'a [Counter],
    measure: &'a Measure,
    budget: &'a Budget,
    on_giving_up: fn(),
    /// The share of a probability that may stay open: at first, that of one rounding.
    pub negligible: f64,
    pub frontier: Frontier<F>,
    /// If they are wanted: the finished parts, which the frontier then does not include, and where it has started.
    pub parts: Option<(Vec<Part<F>>, Vec<Boundary>)>,
    pub stats: Stats,
}

impl<'a, F: Mass> Walk<'a, F> {
    pub fn new(
        model: &'a Model<'a>,
        counters: &'a [Counter],
        measure: &'a Measure,
        start: &[u64],
        budget: &'a Budget,
        on_giving_up: fn(),
    ) -> Self {
        let layers = Layers::new(model, counters, measure);
        let frontier = Frontier::identity(vec![layers.boundary(start)]);
        Self {
            layers,
            counters,
            measure,
            budget,
            on_giving_up,
            negligible: Precise::EPSILON,
            frontier,
            parts: None,
            stats: Stats::default(),
        }
    }

    fn check(budget: &Budget, bits: usize) -> Result<(), Stop> {
        let is_too_large = bits > MAX_BITS || (F::KEEPS_REALS && Tape::room() == 0);
        budget
            .stopped()
            .or(is_too_large.then_some(Stop::Effort))
            .map_or(Ok(()), Err)
    }

    /// After a stop the frontier is still right, as far as it has come.
    pub fn run(&mut self) -> Result<(), Halt> {
        let (budget, progress, start) = (self.budget, Progress::new("walking"), self.levels_left());
        let (mut checkpoint, mut largest) = (
            Checkpoint {
                states: Vec::new(),
                layers: 0,
                lasts: 0,
                is_tried: true,
            },
            (0, 0),
        );
        while !self.frontier.states.is_empty() && !self.is_settled() {
            let before = self.layers.states;
            self.frontier = self
                .layers
                .advance(&self.frontier, &|bits| Self::check(budget, bits))?;
            Self::check(budget, self.frontier.rows[0].bits())?;
            (largest, self.stats.states) = (
                largest.max((self.layers.states - before, self.frontier.states.len())),
                self.layers.states,
            );
            if self.stats.phases == 0 {
                (self.stats.factor_states, self.stats.boundary_states) = largest;
            }
            checkpoint.layers += 1;
            if let Some(step) = (!checkpoint.is_tried)
                .then(|| self.moved_by(&checkpoint.states, &self.frontier.states))
                .flatten()
            {
                checkpoint.is_tried = true;
                if self.jump(step, checkpoint.layers, self.layers.states - before)? {
                    checkpoint.lasts = 0;
                }
            }
            if checkpoint.layers >= checkpoint.lasts {
                let lasts = (2 * checkpoint.lasts).clamp(1, MAX_PERIOD);
                checkpoint = Checkpoint {
                    states: self.frontier.states.clone(),
                    layers: 0,
                    lasts,
                    is_tried: false,
                };
            }
            progress.update(1.0 - self.levels_left() / start, || {
                format!("{} states", self.layers.states)
            });
            let work_left = || self.levels_left() * (self.layers.states - before) as f64;
            if self.layers.states > TRIAL_STATES
                && !budget.has_time_limit()
                && work_left() > HOPELESS * self.layers.states as f64
            {
                (self.on_giving_up)();
                return Err(Stop::Effort.into());
            }
        }
        Ok(())
    }

    fn room(&self, counter: &Counter, value: i64) -> u64 {
        let variable = &self.layers.model.variables()[counter.variable];
        value.abs_diff(if counter.rises {
            variable.high
        } else {
            variable.low
        })
    }

    fn levels_left(&self) -> f64 {
        let value = |counter: &Counter, state: &Boundary| {
            self.layers.model.variables()[counter.variable].value(&state.packed)
        };
        self.frontier
            .states
            .iter()
            .take(1)
            .flat_map(|state| {
                self.counters
                    .iter()
                    .map(move |counter| self.room(counter, value(counter, state)) as f64)
            })
            .sum()
    }

    /// Whether what is open can no longer matter.
    fn is_settled(&self) -> bool {
        let row = &self.frontier.rows[0];
        let [Some(yes), Some(no)] = [0, 1].map(|total| row.totals[total].as_float()) else {
            return false;
        };
        // What lies far below the doubles may be printed as text, with all its digits.
        let share = if yes.min(no).exponent() < f64::MIN_EXP.into() {
            Precise::EPSILON
        } else {
            self.negligible
        };
        match self.measure.rewards() {
            Some(_) => !no.is_zero(),
            None => row.open().as_float() < Some(yes.min(no).times(&Scalar::from_double(share))),
        }
    }

    /// By variable: the step that turns the states `before` into those `after`, if one does.
    fn moved_by(&self, before: &[Boundary], after: &[Boundary]) -> Option<Vec<i64>> {
        let variables = self.layers.model.variables();
        let step = |(before, after): (&Boundary, &Boundary)| -> Option<Vec<_>> {
            variables
                .iter()
                .map(|variable| {
                    variable
                        .value(&after.packed)
                        .checked_sub(variable.value(&before.packed))
                })
                .collect()
        };
        let mut pairs = before
            .iter()
            .zip(after)
            .filter(|_| before.len() == after.len());
        let first = step(pairs.next()?)?;
        let is_forward = |(variable, &step): (usize, &i64)| {
            step == 0
                || self
                    .counters
                    .iter()
                    .any(|counter| counter.variable == variable && counter.rises == (step > 0))
        };
        (first.iter().enumerate().all(is_forward)
            && pairs.all(|pair| step(pair).as_ref() == Some(&first)))
        .then_some(first)
    }

    /// The frontier has just moved by `step` in this many layers. Returns whether it has jumped.
    fn jump(
        &mut self,
        mut step: Vec<i64>,
        mut layers: u64,
        layer_states: usize,
    ) -> Result<bool, Halt> {
        let (budget, size) = (self.budget, self.frontier.states.len());
        let check = |bits| Self::check(budget, bits);
        loop {
            let factors = self.levels_left()
                / step
                    .iter()
                    .map(|step| step.unsigned_abs() as f64)
                    .sum::<f64>();
            let walking = factors * layers as f64 * layer_states as f64 * STATE_COST;
            if size > MAX_BOUNDARY || factors < 2.0 || (size as f64).powi(3) > walking {
                return Ok(false);
            }
            self.layers.reset_seen();
            let (mut factor, before) = (
                Frontier::identity(self.frontier.states.clone()),
                self.layers.states,
            );
            for _ in 0..layers {
                if !factor.states.is_empty() {
                    factor = self.layers.advance(&factor, &check)?;
                }
            }
            let count = match self
                .moved_by(&self.frontier.states, &factor.states)
                .filter(|own| *own == step)
                .map(|_| self.repeats(&step))
            {
                Some(Ok(count)) => count,
                Some(Err(Varies {
                    multiple: Some(multiple),
                })) if layers.saturating_mul(multiple) <= MAX_PERIOD => {
                    step.iter_mut()
                        .for_each(|step| *step = step.saturating_mul(multiple as i64));
                    layers *= multiple;
                    continue;
                }
                _ => {
                    self.frontier = self.frontier.through(&factor, &check)?;
                    return Ok(false);
                }
            };
            let (states, sizes) = (
                self.moved(&step, count),
                (self.layers.states - before, size),
            );
            (self.stats.factor_states, self.stats.boundary_states) = if self.stats.phases == 0 {
                sizes
            } else {
                sizes.max((self.stats.factor_states, self.stats.boundary_states))
            };
            (self.stats.factors, self.stats.phases) = (
                self.stats.factors.saturating_add(count),
                self.stats.phases + 1,
            );
            self.frontier = match &mut self.parts {
                None => Frontier {
                    states,
                    ..self.frontier.clone().repeatedly(factor, count, &check)?
                },
                Some((parts, from)) => {
                    parts.push(Part {
                        from: std::mem::replace(from, states.clone()),
                        matrix: self.frontier.clone(),
                        power: 1,
                    });
                    parts.push(Part {
                        from: self.frontier.states.clone(),
                        matrix: factor,
                        power: count,
                    });
                    Frontier::identity(states)
                }
            };
            return Ok(true);
        }
    }

    /// How many factors, from the one that has just been seen on, are surely alike: at least two.
    fn repeats(&self, step: &[i64]) -> Result<u64, Varies> {
        let (seen, conditions) = (&self.layers.seen, self.measure.parts());
        let moving = self
            .counters
            .iter()
            .filter(|counter| step[counter.variable] != 0);
        let fitting = |counter: &Counter| {
            self.room(counter, seen[counter.variable][usize::from(counter.rises)])
                / step[counter.variable].unsigned_abs()
        };
        let most = moving.map(fitting).min().unwrap_or(0);
        let is_uniform = |more: u64| {
            let far = |value: i64, step: i64| {
                (i128::from(value) + i128::from(step) * i128::from(more)) as i64
            };
            let ranges = seen
                .iter()
                .zip(step)
                .map(|(&[low, high], &step)| [far(low, step.min(0)), far(high, step.max(0))])
                .collect();
            Region {
                model: self.layers.model,
                ranges,
                step,
            }
            .is_uniform(&conditions, self.measure.rewards())
        };
        if most == 0 {
            return Err(IRREGULAR);
        }
        is_uniform(1)?;
        // Mostly only the last one or two differ. A term with a longer period may be decided for a while by luck.
        let (mut good, mut bad, mut back) = (1, most.saturating_add(1), 1);
        while bad - good > 1 {
            let middle = if back <= 2 {
                bad - 1
            } else {
                good + (bad - good) / 2
            };
            back += 1;
            match is_uniform(middle) {
                Ok(()) => good = middle,
                Err(varies)
                    if varies
                        .multiple
                        .is_some_and(|multiple| multiple <= MAX_PERIOD.min(middle)) =>
                {
                    return Err(varies);
                }
                Err(_) => bad = middle,
            }
        }
        Ok(good.saturating_add(1))
    }

    /// The frontier's states after `count` steps.
    fn moved(&self, step: &[i64], count: u64) -> Vec<Boundary> {
        let model = self.layers.model;
        let moved = |state: &Boundary| {
            let values = model.values(&state.packed).into_iter().zip(step);
            let values: Vec<_> = values
                .map(|(value, &step)| {
                    (i128::from(value) + i128::from(step) * i128::from(count)) as i64
                })
                .collect();
            self.layers.boundary(&model.pack(&values))
        };
        self.frontier.states.iter().map(moved).collect()
    }
}
