//! The weight of each step of a uniformised chain.
//!
//! The Poisson probabilities come from their ratios, outwards from the mode, as with Fox and Glynn (1988), but in a
//! number type that cannot underflow. Past each end they fall faster than a geometric series, which bounds the rest.

use nines_common::number::{Bounds, Field, Scalar};

/// With more steps than this on average, only an early end is of any use, so no weights are computed.
const MOST_MEAN: f64 = 1e11;

pub struct Schedule<S: Scalar> {
    /// The first step that has a weight of its own, and the weight of each step before it.
    first: u64,
    before: Bounds<S>,
    weights: Vec<Bounds<S>>,
    /// The weights of all steps together.
    total: S::Fine,
    /// At most this much weight is missing.
    pub lost: S,
}

/// The first number of events that is kept, and the probabilities from there on. Less than `tail` is left out on each
/// side, with the last one that is kept counted among it.
fn probabilities<F: Scalar>(mean: &F, tail: &F) -> (u64, Vec<F>) {
    let (mode, number) = (mean.to_double() as u64, |count: u64| {
        F::from_double(count as f64)
    });
    // With the mode's weight at 1 the sum is at least 1. The rest after a weight is below it times the count.
    let is_negligible = |weight: &F, count: u64| weight.times(&number(2 * count + 4)) < *tail;
    let (mut weights, mut first) = (vec![F::ONE], mode);
    while first > 0 && !is_negligible(&weights[weights.len() - 1], first) {
        weights.push(weights[weights.len() - 1].times(&number(first)).over(mean));
        first -= 1;
    }
    weights.reverse();
    let mut last = mode;
    while last < mode + 2 || !is_negligible(&weights[weights.len() - 1], last) {
        last += 1;
        weights.push(weights[weights.len() - 1].times(mean).over(&number(last)));
    }
    let scale = weights
        .iter()
        .fold(F::ZERO, |sum, weight| sum.plus(weight))
        .reciprocal();
    (
        first,
        weights.iter().map(|weight| weight.times(&scale)).collect(),
    )
}

impl<S: Scalar> Schedule<S> {
    /// For the value at `time`, or with `is_cumulative` for its integral up to then.
    pub fn new(rate: &S::Fine, time: &S::Fine, is_cumulative: bool, tail: &S::Fine) -> Self {
        let mean = rate.times(time);
        let (first, mut weights) = match mean.to_double() {
            huge if huge > MOST_MEAN => ((huge / 2.0).min(1e18) as u64, Vec::new()),
            _ => probabilities(&mean, tail),
        };
        let (mut before, mut total) = (S::Fine::ZERO, S::Fine::ONE);
        // The time spent after exactly k steps is the chance of more than k, over the rate.
        if is_cumulative {
            let (step, mut more) = (rate.reciprocal(), S::Fine::ZERO);
            for weight in weights.iter_mut().rev() {
                let own = std::mem::replace(weight, more.times(&step));
                more = more.plus(&own);
            }
            (before, total) = (step, time.clone());
        }
        let roundings = 8.0 * (weights.len() + 2) as f64;
        let bounds =
            |weight: &S::Fine| Bounds::from_fine(&Bounds::point(weight.clone()).rounded(roundings));
        let lost = bounds(&total.times(tail).times(&S::Fine::from_double(4.0))).high;
        Self {
            first,
            before: bounds(&before),
            weights: weights.iter().map(bounds).collect(),
            total,
            lost,
        }
    }

    /// The number of the last step that has weight.
    pub fn steps(&self) -> u64 {
        self.first + (self.weights.len() as u64).saturating_sub(1)
    }

    pub fn weight(&self, step: u64) -> &Bounds<S> {
        step.checked_sub(self.first)
            .and_then(|own| self.weights.get(own as usize))
            .unwrap_or(&self.before)
    }

    /// The weights of this step and all later ones.
    pub fn rest(&self, step: u64) -> Bounds<S> {
        match step
            .checked_sub(self.first)
            .filter(|_| !self.weights.is_empty())
        {
            Some(own) => self.weights[own as usize..]
                .iter()
                .fold(Bounds::ZERO, |sum, weight| sum.plus(weight).rounded(1.0)),
            None => {
                let (total, gone) = (
                    Bounds::point(self.total.clone()).rounded(4.0),
                    self.before
                        .refined()
                        .scaled(&S::Fine::from_double(step as f64)),
                );
                Bounds::from_fine(&Bounds {
                    low: total.low.minus(&gone.high),
                    high: total.high.minus(&gone.low),
                })
            }
        }
    }
}
