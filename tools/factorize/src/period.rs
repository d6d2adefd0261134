//! Noticing that the boundary repeats with its counters moved, and counting how often it will.
//!
//! Only states matter here, not their probabilities, so this code is the same for every type of
//! number.
//!
//! A boundary may have *waiting* states, far ahead of the others, as when a counter starts at one
//! of two values. Those stay where they are while the others repeat.

use crate::frontier::BoundaryState;
use crate::layer::Explorer;
use crate::shift::{Irregular, Region, ValueRange};

/// The most layers over which the boundary itself is seen to repeat.
pub const MAX_LAYERS: u64 = 1 << 20;

/// States count as waiting only if they are this many steps ahead. Nearer ones are more likely to
/// be part of a longer period.
const LEAST_STEPS_TO_WAITING: i128 = 32;

/// How one boundary turns into another.
#[derive(Clone, PartialEq)]
pub struct Motion {
    /// How far each variable moves. Only counters do.
    pub step: Vec<i64>,
    /// How many of the boundary's states move. The rest are waiting.
    pub moving_states: usize,
}

impl Motion {
    /// The motion that is `multiple` times as long, which must fit into the counters' ranges.
    pub fn repeated(&self, multiple: u64) -> Self {
        let step = self.step.iter().map(|&step| after_steps(0, step, multiple));
        Self {
            step: step.collect(),
            moving_states: self.moving_states,
        }
    }

    /// By how many levels the motion moves the boundary.
    pub fn levels(&self) -> i128 {
        self.step.iter().map(|&step| i128::from(step).abs()).sum()
    }

    /// How many levels the moving states of `boundary` can rise and stay below the waiting ones.
    pub fn levels_to_waiting(&self, boundary: &[BoundaryState]) -> i128 {
        match boundary.get(self.moving_states) {
            Some(waiting) => waiting.level - boundary[self.moving_states - 1].level - 1,
            None => i128::MAX,
        }
    }
}

/// How a boundary repeats.
pub struct Period {
    pub motion: Motion,
    /// How many layers that takes.
    pub layers: u64,
}

/// How often a factor repeats.
pub struct Repetition {
    /// How many factors are surely alike, with the one that has been walked.
    pub factors: u64,
    /// If a factor of some of these would go on repeating for longer, of how many.
    pub better_multiple: Option<u64>,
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
        let motion = explorer.motion_between(&self.checkpoint, boundary)?;
        self.checkpoint.clear();
        Some(Period {
            motion,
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

    /// The one forward step of the counters that turns the states `before` into those `after`,
    /// apart from waiting ones, if there is one.
    pub fn motion_between(
        &self,
        before: &[BoundaryState],
        after: &[BoundaryState],
    ) -> Option<Motion> {
        if before.len() != after.len() {
            return None;
        }
        let moving_states = 1 + (0..before.len()).rfind(|&it| before[it] != after[it])?;
        let pairs = before.iter().zip(after).take(moving_states);
        let mut differences = pairs.map(|(from, to)| self.difference(&from.packed, &to.packed));
        let step = differences.next()??;
        let is_common = self.is_forward(&step)
            && differences.all(|difference| difference.as_ref() == Some(&step));
        let motion = Motion {
            step,
            moving_states,
        };
        let has_room = motion.levels_to_waiting(before) >= LEAST_STEPS_TO_WAITING * motion.levels();
        (is_common && has_room).then_some(motion)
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
    /// are at most `max_factors`, and that is at least 1.
    pub fn count_alike_factors(&mut self, motion: &Motion, max_factors: u64) -> Repetition {
        let step = &motion.step;
        let room = self.further_factors_in_range(step).min(max_factors - 1);
        // Both ends of the search count further factors, without the one that has been seen.
        let mut alike = 0;
        let mut too_many = room + 1;
        let mut obstacle = Irregular::Always;
        // Mostly none is alike, or as many as the last time, or else all but the last one or two.
        let last = self.last_stretch;
        let mut likely = [1, last, last + 1, room, room.saturating_sub(1)].into_iter();
        while too_many - alike > 1 {
            let is_open = |guess: &u64| alike < *guess && *guess < too_many;
            let guess = likely
                .find(is_open)
                .unwrap_or_else(|| between(alike, too_many));
            match self.check_further_factors(step, guess) {
                Ok(()) => alike = guess,
                Err(irregular) => {
                    too_many = guess;
                    obstacle = irregular;
                }
            }
        }
        if alike > 0 {
            self.last_stretch = alike;
        }
        Repetition {
            factors: alike + 1,
            better_multiple: self.multiple_that_passes(obstacle, motion, alike, room),
        }
    }

    /// Finds how many factors would make one that gets past an `obstacle`, which lies after `alike`
    /// further factors. It must fit twice into `room` further factors.
    ///
    /// This is only a forecast, since the longer factor may have states that have not been seen.
    fn multiple_that_passes(
        &self,
        mut obstacle: Irregular,
        motion: &Motion,
        alike: u64,
        room: u64,
    ) -> Option<u64> {
        let mut multiple: u64 = 1;
        while let Irregular::UnlessStepTimes(more) = obstacle {
            multiple = multiple.checked_mul(more).filter(|&it| it <= room / 2)?;
            let count = (alike / multiple + 2).min(room / multiple);
            match self.check_further_factors(&motion.repeated(multiple).step, count) {
                Ok(()) => return Some(multiple),
                Err(next) => obstacle = next,
            }
        }
        None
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
        let ranges = self.seen_after(step, count);
        Region::new(self.model, ranges, step, &self.seen).check_uniform(&self.objective)
    }

    /// The ranges of the states that have been seen, and of those up to `count` steps further.
    pub fn seen_after(&self, step: &[i64], count: u64) -> Vec<ValueRange> {
        let mut ranges = self.seen.clone();
        for (range, &distance) in ranges.iter_mut().zip(step) {
            range.low = after_steps(range.low, distance.min(0), count);
            range.high = after_steps(range.high, distance.max(0), count);
        }
        ranges
    }

    /// Moves a boundary `count` times.
    pub fn moved(
        &self,
        boundary: &[BoundaryState],
        motion: &Motion,
        count: u64,
    ) -> Vec<BoundaryState> {
        let mut moved = boundary.to_vec();
        for state in &mut moved[..motion.moving_states] {
            let mut values = self.model.values(&state.packed);
            for (value, &distance) in values.iter_mut().zip(&motion.step) {
                *value = after_steps(*value, distance, count);
            }
            *state = self.boundary_state(&self.model.pack(&values));
        }
        moved
    }
}

/// A number strictly between two that differ by more than 1, of which the lower is positive. It is
/// their geometric mean if they are far apart, so that a short stretch of a long range takes few
/// guesses.
fn between(low: u64, high: u64) -> u64 {
    if high / 4 > low {
        (u128::from(low) * u128::from(high)).isqrt() as u64
    } else {
        low + (high - low) / 2
    }
}

/// Adds `count` times the `distance` to a variable's value. The result lies in the variable's
/// range, but the product may need more than 63 bits.
fn after_steps(value: i64, distance: i64, count: u64) -> i64 {
    (i128::from(value) + i128::from(distance) * i128::from(count)) as i64
}
