//! The weight of each step of a uniformised chain.
//!
//! The Poisson probabilities come from their ratios, outwards from the mode, as with Fox and Glynn
//! (1988), but in a number type that cannot underflow. They are cut off at both ends, and scaled to
//! sum to 1. That makes them too large by at most the share that was cut off, which is below 2^−127
//! and so less than one rounding.

use nines_common::number::{Bounds, Field, Scalar};

use super::Vector;

/// With more steps than this on average, only an early end is of any use, so no weights are
/// computed.
const MAX_MEAN_STEPS: f64 = 1e11;

/// Keeps the number of a step within 64 bits.
const MAX_STEPS: f64 = 1e18;

/// The Poisson probabilities that are not negligible.
struct Probabilities<F> {
    /// The number of events that the first of them belongs to.
    first: u64,
    values: Vec<F>,
}

impl<F: Scalar> Probabilities<F> {
    /// Computes the probabilities for this `mean`. On each side, those that are left out and the
    /// outermost one that is kept add up to less than `tail`.
    fn new(mean: &F, tail: &F) -> Self {
        let mode = mean.to_double() as u64;
        let number = |count: u64| F::from_double(count as f64);
        // With the mode's weight at 1 the sum is at least 1, so a weight bounds its probability.
        // Below k events there are k smaller weights. Above k ≥ mode + 2 they fall at least by
        // mean/(k + 1) each, and so add up to at most k/2 times the weight of k.
        let is_negligible = |weight: &F, count: u64| weight.times(&number(2 * count + 4)) < *tail;

        let mut values = vec![F::ONE];
        let mut first = mode;
        let mut weight = F::ONE;
        while first > 0 && !is_negligible(&weight, first) {
            weight = weight.times(&number(first)).over(mean);
            values.push(weight.clone());
            first -= 1;
        }
        values.reverse();

        let mut last = mode;
        let mut weight = F::ONE;
        while last < mode + 2 || !is_negligible(&weight, last) {
            last += 1;
            weight = weight.times(mean).over(&number(last));
            values.push(weight.clone());
        }
        normalise(&mut values);
        Self { first, values }
    }
}

/// Scales weights so that they sum to 1.
pub fn normalise<F: Scalar>(weights: &mut [F]) {
    let sum = weights.iter().fold(F::ZERO, |sum, weight| sum.plus(weight));
    let scale = sum.reciprocal();
    for weight in weights {
        *weight = weight.times(&scale);
    }
}

/// The weight with which the values after each number of steps count towards the result.
pub struct StepWeights<S: Scalar> {
    /// The first step that has a weight of its own.
    first: u64,
    /// The weight of each step before that.
    early_weight: Bounds<S>,
    /// The weights from `first` on. Empty if there are too many steps for computing them.
    weights: Vector<S>,
    /// The weights of all steps together.
    total: S::Fine,
    /// At most this much weight is missing.
    pub missing: S,
}

impl<S: Scalar> StepWeights<S> {
    /// The weights for the value at `time`, or for its integral up to then if it `is_cumulative`.
    pub fn new(rate: &S::Fine, time: &S::Fine, is_cumulative: bool, tail: &S::Fine) -> Self {
        let mean = rate.times(time);
        let Probabilities { first, mut values } = if mean.to_double() > MAX_MEAN_STEPS {
            // The chance of under half the mean is below exp(−mean/8), and so far below any tail.
            Probabilities {
                first: (mean.to_double() / 2.0).min(MAX_STEPS) as u64,
                values: Vec::new(),
            }
        } else {
            Probabilities::new(&mean, tail)
        };
        let mut early_weight = S::Fine::ZERO;
        let mut total = S::Fine::ONE;
        if is_cumulative {
            // The time spent after exactly k steps is the chance of more than k, over the rate.
            let step_time = rate.reciprocal();
            let mut chance_of_more = S::Fine::ZERO;
            for value in values.iter_mut().rev() {
                let chance = std::mem::replace(value, chance_of_more.times(&step_time));
                chance_of_more = chance_of_more.plus(&chance);
            }
            early_weight = step_time;
            total = time.clone();
        }
        // The mean has 2 roundings, so each ratio adds 5, and any of L weights has at most 5L.
        // Their sum has 6L, and a scaled weight 11L + 2. Adding up times makes 12L + 4, and the cut
        // ends count as one more. This margin covers 16L + 30.
        let margin = 8.0 * (values.len() + 2) as f64;
        let bounds =
            |weight: &S::Fine| Bounds::from_fine(&Bounds::point(weight.clone()).rounded(margin));
        // Each side lacks under one tail of the total. For times, the steps past the last, K, take
        // E[N; N > K] / rate = time · P(N ≥ K), which is why the last value kept counts as left
        // out.
        let missing = total.times(tail).times(&S::Fine::from_double(4.0));
        Self {
            first,
            early_weight: bounds(&early_weight),
            weights: values.iter().map(bounds).collect(),
            total,
            missing: bounds(&missing).high,
        }
    }

    /// Weights of a single moment that are known only to be negligible before the step `first`.
    #[cfg(test)]
    pub fn unknown_from(first: u64) -> Self {
        Self {
            first,
            early_weight: Bounds::ZERO,
            weights: Vec::new(),
            total: S::Fine::ONE,
            missing: S::ZERO,
        }
    }

    /// Whether all weights have been computed. If not, nearly all weight lies past the last step.
    pub fn is_complete(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The number of the last step that is worth taking.
    pub fn last_step(&self) -> u64 {
        self.first + (self.weights.len() as u64).saturating_sub(1)
    }

    /// The weight with which the values after this many steps count.
    pub fn weight(&self, step: u64) -> &Bounds<S> {
        let position = step.checked_sub(self.first);
        let own = position.and_then(|position| self.weights.get(position as usize));
        own.unwrap_or(&self.early_weight)
    }

    /// The weight of this step and all later ones together.
    pub fn rest(&self, step: u64) -> Bounds<S> {
        if step >= self.first && self.is_complete() {
            let mut rest = Bounds::ZERO;
            for weight in &self.weights[(step - self.first) as usize..] {
                rest = rest.plus(weight).rounded(1.0);
            }
            return rest;
        }
        // The total's own rounding, that of the product and that of the difference are each at most
        // one rounding of the total, so its margin covers all three.
        let total = Bounds::point(self.total.clone()).rounded(4.0);
        let steps_taken = S::Fine::from_double(step as f64);
        let taken = self.early_weight.refined().scaled(&steps_taken);
        Bounds::from_fine(&Bounds {
            low: total.low.minus(&taken.high),
            high: total.high.minus(&taken.low),
        })
    }
}

#[cfg(test)]
mod tests {
    use nines_common::number::Precise;

    use super::*;

    fn weights(rate: f64, time: f64, is_cumulative: bool) -> StepWeights<f64> {
        let tail = 2f64.powi(-128).refined();
        StepWeights::new(&rate.refined(), &time.refined(), is_cumulative, &tail)
    }

    fn holds_tightly(bounds: &Bounds<f64>, value: f64) -> bool {
        bounds.low <= value && value <= bounds.high && bounds.relative_width() < 1e-11
    }

    #[test]
    fn the_weights_are_poisson_probabilities() {
        let weights = weights(1.5, 2.0, false);
        let none = (-3f64).exp();
        assert!(holds_tightly(weights.weight(0), none));
        assert!(holds_tightly(weights.weight(4), none * 81.0 / 24.0));
        assert!(holds_tightly(&weights.rest(1), 1.0 - none));
    }

    #[test]
    fn cumulative_weights_add_up_to_the_time() {
        let weights = weights(4.0, 250.0, true);
        assert!(weights.first > 0);
        let early_time = weights.first as f64 / 4.0;
        assert!(holds_tightly(
            &weights.rest(weights.first),
            250.0 - early_time
        ));
        assert!(holds_tightly(&weights.rest(8), 248.0));
    }

    #[test]
    fn less_than_the_tail_is_left_out() {
        let mean = 500f64.refined();
        let kept = Probabilities::<Precise>::new(&mean, &1e-6f64.refined());
        let all = Probabilities::<Precise>::new(&mean, &1e-60f64.refined());
        let start = (kept.first - all.first) as usize;
        let end = start + kept.values.len();
        for side in [&all.values[..=start], &all.values[end - 1..]] {
            assert!(side.iter().map(Scalar::to_double).sum::<f64>() < 1e-6);
        }
    }
}
