//! Drawing which parts fail in a mission, and when.

use libm::{exp, expm1, log1p};
use nines_common::PartId;
use nines_common::streams::Scenario;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

/// A part with this hazard survives with a chance of 1e-304. More would make no difference to a
/// result, and would overflow its odds.
const MOST_HAZARD: f64 = 700.0;

/// The failure of a part, at an hour counted from the start of the mission.
#[derive(Debug, Clone, Copy)]
pub struct Failure {
    /// The position among the mission's parts.
    pub part: usize,
    pub hour: f64,
}

/// How one part fails: it is down from the start with the chance `p_down`, and otherwise fails at a
/// constant `rate` an hour.
#[derive(Debug, Clone, Copy)]
pub struct Lifetime {
    rate: f64,
    p_down: f64,
    /// Its cumulative hazard: minus the logarithm of the chance that it works to the end of the
    /// mission.
    pub hazard: f64,
}

impl Lifetime {
    /// The lifetime of a part over a mission of that many `hours`.
    pub fn new(scenario: &Scenario, part: PartId, hours: f64) -> Self {
        let rate = scenario.rate(part).per_hour().to_f64().value();
        let p_down = scenario.p_down(part);
        let mut hazard = (rate * hours - p_down.log_survival()).min(MOST_HAZARD);
        if !p_down.exact().is_zero() {
            // A chance too small for a double must not turn into "never".
            hazard = hazard.max(f64::MIN_POSITIVE);
        }
        Self {
            rate,
            p_down: p_down.to_f64(),
            hazard,
        }
    }

    /// Whether the part may be down at some time of the mission.
    pub fn can_fail(self) -> bool {
        self.hazard > 0.0
    }

    /// The chance that it is down by the end of the mission.
    fn p_fails(self) -> f64 {
        -expm1(-self.hazard)
    }

    /// Draws the time of its failure, given that it fails within `hours`. That is 0 if it is down
    /// from the start.
    pub fn draw_hour(self, hours: f64, random: &mut Xoshiro256PlusPlus) -> f64 {
        if self.rate == 0.0 || random.random::<f64>() * self.p_fails() < self.p_down {
            return 0.0;
        }
        // This inverts the exponential distribution, cut off at the end of the mission.
        let hour = -log1p(random.random::<f64>() * expm1(-self.rate * hours)) / self.rate;
        hour.min(hours)
    }
}

/// Draws the set of parts that fail, given that at least so many do.
pub struct SetSampler {
    /// By position: the hazard of all earlier parts. The parts are in the order of rising hazard,
    /// so a difference of these keeps the digits of its own terms.
    hazard_before: Vec<f64>,
    /// By count, and then by position: the chance that at least so many of the parts from there on
    /// fail.
    tails: Vec<Vec<f64>>,
}

impl SetSampler {
    /// Prepares to draw sets of `at_least` that many of the `parts`, which are sorted by rising
    /// hazard.
    pub fn new(parts: &[Lifetime], at_least: usize) -> Self {
        let mut hazard_before = vec![0.0];
        for (position, part) in parts.iter().enumerate() {
            hazard_before.push(hazard_before[position] + part.hazard);
        }
        let mut tails = vec![vec![1.0; parts.len() + 1]];
        for count in 1..=at_least {
            let mut tail = vec![0.0; parts.len() + 1];
            for (position, part) in parts.iter().enumerate().rev() {
                let if_it_fails = part.p_fails() * tails[count - 1][position + 1];
                tail[position] = if_it_fails + exp(-part.hazard) * tail[position + 1];
            }
            tails.push(tail);
        }
        Self {
            hazard_before,
            tails,
        }
    }

    /// The chance that enough parts fail.
    pub fn chance(&self) -> f64 {
        self.tails[self.tails.len() - 1][0]
    }

    /// Adds the positions of the parts that fail to `failed`.
    pub fn draw(&self, random: &mut Xoshiro256PlusPlus, failed: &mut Vec<usize>) {
        let parts = self.hazard_before.len() - 1;
        let mut missing = self.tails.len() - 1;
        let mut start = 0;
        while start < parts {
            // The chance that enough fail, and none before `position`, falls as that rises. The
            // next failure is at the last position where it is still above a uniformly random share
            // of its value at `start`.
            let tail = &self.tails[missing];
            let level = random.random::<f64>() * tail[start];
            let is_above = |position: usize| {
                exp(self.hazard_before[start] - self.hazard_before[position]) * tail[position]
                    > level
            };
            if is_above(parts) {
                return;
            }
            let mut above = start;
            let mut below = parts;
            while below - above > 1 {
                let middle = (above + below) / 2;
                if is_above(middle) {
                    above = middle;
                } else {
                    below = middle;
                }
            }
            failed.push(above);
            missing = missing.saturating_sub(1);
            start = above + 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn pairs_of_rare_failures_are_drawn_in_proportion_to_their_chances() {
        let part = |hazard| Lifetime {
            rate: 0.0,
            p_down: 0.0,
            hazard,
        };
        let sampler = SetSampler::new(&[1e-20, 2e-20, 3e-20].map(part), 2);
        assert!((sampler.chance() / 11e-40 - 1.0).abs() < 1e-12);

        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut by_spared_part = [0.0f64; 3];
        for _ in 0..110_000 {
            let mut failed = Vec::new();
            sampler.draw(&mut random, &mut failed);
            assert_eq!(failed.len(), 2);
            by_spared_part[3 - failed[0] - failed[1]] += 1.0;
        }
        for (found, expected) in by_spared_part
            .into_iter()
            .zip([60_000.0, 30_000.0, 20_000.0])
        {
            assert!((found - expected).abs() < 800.0, "{by_spared_part:?}");
        }
    }
}
