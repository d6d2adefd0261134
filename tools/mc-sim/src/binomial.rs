//! How many runs to make, and what their outcome proves.
//!
//! Hoeffding's inequality plans the runs. The interval is Clopper and Pearson's: it is never wider
//! than Hoeffding's, and far narrower near 0 and 1. Its ends are found by bisection on binomial
//! tails, summed term by term from a first term in Loader's saddle-point form ("Fast and accurate
//! computation of binomial probabilities", 2000). Errors widen the interval, never narrow it.
//!
//! The *risk* is the chance that one end of an interval is on the wrong side of the truth. A *hit*
//! is a run with the outcome that is being counted.

use std::f64::consts::TAU;

use libm::{exp, lgamma, log, log1p, sqrt};
use nines_common::number::{Estimate, Rational};

/// The share of the allowed risk that is kept back to cover rounding in the tails.
///
/// Let u = 2^-53. There are n ≤ 10^15 runs, with k hits at the chance p, and ln(1/risk) < 39.
/// Bisection stays within Hoeffding's distance, so |k − np| ≤ √(39n/2) < 1.4e8. The two terms of
/// the deviance in [`log_mass`] are of about that size and err by 11u of it together, so the first
/// term of a tail is off by a share of 1.7e-7. A tail has under 1.5e8 terms, each adding 6u, which
/// is 1e-7. The sum is below 3e-7.
const MARGIN: f64 = 1e-6;

/// A tail ends at a term below this share of its sum. The rest falls geometrically, and adds up to
/// less than √n < 10^8 such terms, which is nothing beside [`MARGIN`].
const NEGLIGIBLE: f64 = 1e-18;

/// Enough runs for the estimate to be within `epsilon` with probability `confidence`.
pub fn hoeffding_samples(epsilon: f64, confidence: f64) -> u64 {
    samples_at_risk(epsilon, risk(confidence))
}

/// Solves Hoeffding's bound on one side, risk = exp(−2nε²), for the number of runs n.
pub fn samples_at_risk(epsilon: f64, risk: f64) -> u64 {
    (-log(risk) / (2.0 * epsilon * epsilon)).ceil() as u64
}

/// Solves the same bound for ε: how far the truth may be from the mean of `runs` on one side.
pub fn hoeffding_distance(runs: f64, risk: f64) -> f64 {
    sqrt(-log(risk) / (2.0 * runs))
}

/// The allowed chance that the interval misses the truth on one side.
pub fn risk(confidence: f64) -> f64 {
    // The user's decimal may lie above its double by half a unit in the last place, or 2^-54.
    (1.0 - confidence - f64::EPSILON / 4.0) / 2.0 * (1.0 - MARGIN)
}

/// The share of successes, with the interval of the chances under which their number is plausible.
pub fn clopper_pearson(successes: u64, runs: u64, confidence: f64) -> Estimate {
    if runs == 0 {
        return Estimate::between(Rational::ZERO, Rational::ONE);
    }
    // Doubles are precise near 0, so work on the rarer outcome.
    if successes > runs - successes {
        return clopper_pearson(runs - successes, runs, confidence).complement();
    }
    let end = |tail| interval_end(successes as f64, runs as f64, risk(confidence), tail);
    Estimate {
        value: Rational::from(successes) / Rational::from(runs),
        low: end(Tail::AtLeast),
        high: end(Tail::AtMost),
    }
}

/// The outcomes that are at least as extreme as the number of hits that was seen.
#[derive(Clone, Copy)]
enum Tail {
    AtLeast,
    AtMost,
}

/// The chance of a hit at which the `tail` of `k` hits in `n` falls to `risk`, rounded outwards.
fn interval_end(k: f64, n: f64, risk: f64, tail: Tail) -> Rational {
    let observed = k / n;
    // `outer` is always a valid end: at first by Hoeffding's inequality, and then by its tail.
    let mut outer = match tail {
        Tail::AtLeast => (observed - hoeffding_distance(n, risk)).max(0.0),
        Tail::AtMost => (observed + hoeffding_distance(n, risk)).min(1.0),
    };
    let mut inner = observed;
    // Find ten digits of the end and of its distance from the estimate, but no more than the 15
    // digits of the end that halving can resolve in doubles. This bears only on tightness.
    let tolerance = |end: f64| 1e-10 * (end - observed).abs().min(end).max(1e-5 * end);
    while (outer - inner).abs() > tolerance(outer) {
        let middle = (inner + outer) / 2.0;
        if tail_mass(k, n, middle, tail) <= risk {
            outer = middle;
        } else {
            inner = middle;
        }
    }
    Rational::try_from(outer).expect("a probability is finite")
}

/// The probability of at least, or at most, `k` hits in `n` with chance `p`. `k` must lie on that
/// side of the mean, so that the terms fall.
fn tail_mass(mut k: f64, n: f64, p: f64, tail: Tail) -> f64 {
    let odds = p / (1.0 - p);
    let mut term = exp(log_mass(k, n, p));
    let mut sum = 0.0;
    while term > sum * NEGLIGIBLE {
        sum += term;
        match tail {
            Tail::AtLeast => {
                term *= (n - k) / (k + 1.0) * odds;
                k += 1.0;
            }
            Tail::AtMost => {
                term *= k / ((n - k + 1.0) * odds);
                k -= 1.0;
            }
        }
    }
    sum
}

/// The logarithm of the probability of just `k` hits in `n`, for `k` below `n`. The large parts of
/// the three factorials are cancelled on paper, which leaves the deviance.
fn log_mass(k: f64, n: f64, p: f64) -> f64 {
    if k == 0.0 {
        return n * log1p(-p);
    }
    // An error in `excess` moves the two terms of the deviance by opposite amounts.
    let excess = k - n * p;
    let deviance = k * log1p(excess / (n * p)) + (n - k) * log1p(-excess / (n * (1.0 - p)));
    let correction = stirling_error(n) - stirling_error(k) - stirling_error(n - k);
    correction - deviance - log(TAU * k * (n - k) / n) / 2.0
}

/// The amount by which ln x! exceeds Stirling's formula.
fn stirling_error(x: f64) -> f64 {
    // Below 100 the direct difference loses few digits, and from there on the series is accurate.
    if x < 100.0 {
        lgamma(x + 1.0) - (x * log(x) - x + log(TAU * x) / 2.0)
    } else {
        // The next term of the series bounds the error: 1/(1260 x^5) < 1e-13.
        (1.0 / 12.0 - 1.0 / (360.0 * x * x)) / x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(successes: u64, runs: u64, confidence: f64) -> (f64, f64) {
        let estimate = clopper_pearson(successes, runs, confidence);
        (
            estimate.low.to_f64().value(),
            estimate.high.to_f64().value(),
        )
    }

    /// P(the number of hits is in `hits`), in exact fractions.
    fn exact_mass(hits: std::ops::RangeInclusive<u64>, runs: u64, p: &Rational) -> f64 {
        let ways = |k: u64| {
            (0..k).fold(Rational::ONE, |ways, i| {
                ways * Rational::from(runs - i) / Rational::from(i + 1)
            })
        };
        let term = |k: u64| ways(k) * p.pow(k as _) * (Rational::ONE - p).pow((runs - k) as _);
        hits.map(term)
            .fold(Rational::ZERO, |sum, term| sum + term)
            .to_f64()
            .value()
    }

    #[test]
    fn each_end_leaves_just_its_share_of_the_risk() {
        let few = (1..=6).flat_map(|runs| (0..=runs).map(move |hits| (hits, runs)));
        for (hits, runs) in few.chain([(1, 220), (105, 220), (219, 220)]) {
            let estimate = clopper_pearson(hits, runs, 0.99);
            let tight = 0.004999..=0.005;
            assert!(
                hits == 0 || tight.contains(&exact_mass(hits..=runs, runs, &estimate.low)),
                "{hits} of {runs}"
            );
            assert!(
                hits == runs || tight.contains(&exact_mass(0..=hits, runs, &estimate.high)),
                "{hits} of {runs}"
            );
        }
    }

    #[test]
    fn huge_samples_meet_their_limiting_laws() {
        let (low, high) = ends(0, 1_000_000_000_000_000, 0.95);
        assert_eq!(low, 0.0);
        assert!(
            (high * 1e15 / 40f64.ln() - 1.0).abs() < 1e-5,
            "Poisson: {high}"
        );
        let (low, high) = ends(3_000_000_000, 10_000_000_000, 0.95);
        let normal = 1.959964 * (0.21f64 / 1e10).sqrt();
        assert!(
            ((0.3 - low) / normal - 1.0).abs() < 1e-4 && ((high - 0.3) / normal - 1.0).abs() < 1e-4
        );
    }

    #[test]
    fn the_planned_runs_keep_the_interval_within_epsilon() {
        let runs = hoeffding_samples(0.001, 0.99);
        assert!((2_649_159..2_649_165).contains(&runs));
        let (low, high) = ends(runs / 2, runs, 0.99);
        assert!(high - low < 0.002);
    }
}
