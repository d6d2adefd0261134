//! Noticing that the boundary repeats with its counters moved, and counting how often it will.
//!
//! Only states matter here, not their probabilities, so this code is the same for every type of
//! number.

use crate::frontier::BoundaryState;
use crate::layer::Explorer;
use crate::shift::{Irregular, Region};

/// The most layers of a factor.
pub const MAX_LAYERS: u64 = 1 << 20;

/// How a boundary repeats.
pub struct Period {
    /// How far each variable moves. Only counters do.
    pub step: Vec<i64>,
    /// How many layers that takes.
    pub layers: u64,
}

impl Period {
    /// Makes the period `multiple` times as long.
    pub fn multiply(&mut self, multiple: u64) {
        for step in &mut self.step {
            *step = step.saturating_mul(multiple as i64);
        }
        self.layers *= multiple;
    }

    /// By how many levels one period moves the boundary.
    pub fn levels(&self) -> f64 {
        self.step
            .iter()
            .map(|step| step.unsigned_abs() as f64)
            .sum()
    }
}

/// Compares each boundary with an earlier one, which is renewed after twice as many layers each
/// time. That finds a period of any length in constant memory (Brent, 1980).
#[derive(Default)]
pub struct PeriodFinder {
    /// The earlier boundary. It is emptied once it has given a period, so that a period that
    /// leads to no jump is not tried again at every layer.
    checkpoint: Vec<BoundaryState>,
    layers_since: u64,
    /// After how many layers the checkpoint is renewed.
    lifetime: u64,
}

impl PeriodFinder {
    /// Takes the boundary after one more layer, and returns a period if it shows one.
    pub fn observe(&mut self, boundary: &[BoundaryState], explorer: &Explorer) -> Option<Period> {
        self.layers_since += 1;
        let step = explorer.step_between(&self.checkpoint, boundary)?;
        self.checkpoint.clear();
        Some(Period {
            step,
            layers: self.layers_since,
        })
    }

    /// Makes this boundary the checkpoint if the old one has had its time, and doubles that time.
    pub fn renew_if_due(&mut self, boundary: &[BoundaryState]) {
        if self.layers_since >= self.lifetime {
            self.checkpoint = boundary.to_vec();
            self.layers_since = 0;
            self.lifetime = (2 * self.lifetime).clamp(1, MAX_LAYERS);
        }
    }
}

impl Explorer<'_> {
    /// How many levels lie between a boundary and the ends of the counters' ranges.
    pub fn levels_left(&self, boundary: &[BoundaryState]) -> f64 {
        let Some(lowest) = boundary.first() else {
            return 0.0;
        };
        let mut levels = 0.0;
        for counter in self.counters {
            let value = counter.value_in(&lowest.packed, self.model);
            levels += counter.distance_to_end(value, self.model) as f64;
        }
        levels
    }

    /// The one forward step of the counters that turns the states `before` into those `after`, if
    /// there is one.
    pub fn step_between(
        &self,
        before: &[BoundaryState],
        after: &[BoundaryState],
    ) -> Option<Vec<i64>> {
        if before.len() != after.len() {
            return None;
        }
        let pairs = before.iter().zip(after);
        let mut differences = pairs.map(|(from, to)| self.difference(&from.packed, &to.packed));
        let step = differences.next()??;
        let is_common = self.is_forward(&step)
            && differences.all(|difference| difference.as_ref() == Some(&step));
        is_common.then_some(step)
    }

    /// How much each variable changes between two states, unless that overflows.
    fn difference(&self, from: &[u64], to: &[u64]) -> Option<Vec<i64>> {
        let variables = self.model.variables().iter();
        variables
            .map(|variable| variable.value(to).checked_sub(variable.value(from)))
            .collect()
    }

    /// Whether only counters move, and each in its own direction.
    fn is_forward(&self, step: &[i64]) -> bool {
        step.iter().enumerate().all(|(variable, &distance)| {
            let mut counters = self.counters.iter();
            distance == 0
                || counters
                    .any(|counter| counter.variable == variable && counter.rises == (distance > 0))
        })
    }

    /// Counts the factors, from the one that has just been seen on, that are surely alike. There
    /// are at least two, or else the error says whether a longer step would do better.
    pub fn count_alike_factors(&self, step: &[i64]) -> Result<u64, Irregular> {
        let room = self.further_factors_in_range(step);
        if room == 0 {
            return Err(Irregular::Always);
        }
        self.check_further_factors(step, 1)?;
        // Both ends of the bisection count further factors, without the one that has been seen.
        let mut alike = 1;
        let mut too_many = room.saturating_add(1);
        // Mostly only the last factor or two differ, so those are tried before bisection.
        let mut tries_at_end = 2;
        while too_many - alike > 1 {
            let guess = if tries_at_end > 0 {
                tries_at_end -= 1;
                too_many - 1
            } else {
                alike + (too_many - alike) / 2
            };
            match self.check_further_factors(step, guess) {
                Ok(()) => alike = guess,
                // A term with a longer period may be constant for a few factors by luck. Taking
                // that period gives one long jump in place of many short ones.
                Err(Irregular::UnlessStepTimes(multiple)) if multiple <= MAX_LAYERS.min(guess) => {
                    return Err(Irregular::UnlessStepTimes(multiple));
                }
                Err(_) => too_many = guess,
            }
        }
        Ok(alike.saturating_add(1))
    }

    /// How many more steps the states that have been seen can make within the counters' ranges.
    fn further_factors_in_range(&self, step: &[i64]) -> u64 {
        let fitting = self.counters.iter().filter_map(|counter| {
            let seen = self.seen[counter.variable];
            let farthest = if counter.rises { seen.high } else { seen.low };
            let distance = counter.distance_to_end(farthest, self.model);
            distance.checked_div(step[counter.variable].unsigned_abs())
        });
        fitting.min().unwrap_or(0)
    }

    /// Checks that the next `count` factors behave like the one that has been seen.
    fn check_further_factors(&self, step: &[i64], count: u64) -> Result<(), Irregular> {
        let mut ranges = self.seen.clone();
        for (range, &distance) in ranges.iter_mut().zip(step) {
            range.low = after_steps(range.low, distance.min(0), count);
            range.high = after_steps(range.high, distance.max(0), count);
        }
        Region::new(self.model, ranges, step).check_uniform(&self.objective)
    }

    /// Moves a boundary by `count` steps.
    pub fn moved(
        &self,
        boundary: &[BoundaryState],
        step: &[i64],
        count: u64,
    ) -> Vec<BoundaryState> {
        let mut moved = Vec::with_capacity(boundary.len());
        for state in boundary {
            let mut values = self.model.values(&state.packed);
            for (value, &distance) in values.iter_mut().zip(step) {
                *value = after_steps(*value, distance, count);
            }
            moved.push(self.boundary_state(&self.model.pack(&values)));
        }
        moved
    }
}

/// Adds `count` times the `distance` to a variable's value. The result lies in the variable's
/// range, but the product may need more than 63 bits.
fn after_steps(value: i64, distance: i64, count: u64) -> i64 {
    (i128::from(value) + i128::from(distance) * i128::from(count)) as i64
}
