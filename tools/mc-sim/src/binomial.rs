//! How many runs to make, and what their outcome proves.
//!
//! Hoeffding's inequality plans the runs, as in the paper. The interval is Clopper and Pearson's: it is
//! never wider than Hoeffding's, and far narrower near 0 and 1. Its ends are found by bisection on
//! binomial tails, summed term by term from a first term in Loader's saddle-point form ("Fast and
//! accurate computation of binomial probabilities", 2000), which stays accurate for 10^15 runs. Errors
//! widen the interval, never narrow it.

use std::f64::consts::TAU;

use libm::{exp, lgamma, log, log1p, sqrt};
use nines_common::number::{Estimate, Rational};

/// The share of the allowed risk that is kept back to cover rounding in the tails.
const MARGIN: f64 = 1e-6;

/// Enough runs for the estimate to be within `epsilon` with probability `confidence`.
pub fn hoeffding_samples(epsilon: f64, confidence: f64) -> u64 {
    (-log(risk(confidence)) / (2.0 * epsilon * epsilon)).ceil() as u64
}

/// The chance of missing on each side. The double nearest to 0.999999999999 is not quite that.
pub fn risk(confidence: f64) -> f64 {
    (1.0 - confidence - f64::EPSILON / 4.0) / 2.0 * (1.0 - MARGIN)
}

pub fn clopper_pearson(successes: u64, runs: u64, confidence: f64) -> Estimate {
    if runs == 0 {
        return Estimate::between(Rational::ZERO, Rational::ONE);
    }
    // Doubles are precise near 0, so work on the rarer outcome.
    if successes > runs - successes {
        return clopper_pearson(runs - successes, runs, confidence).complement();
    }
    let (k, n, risk) = (successes as f64, runs as f64, risk(confidence));
    let reach = sqrt(-log(risk) / (2.0 * n));
    let end = |outer: f64, direction: f64| {
        let (mut inner, mut outer) = (k / n, outer);
        while (outer - inner).abs() > 1e-10 * (outer - k / n).abs().min(outer).max(1e-5 * outer) {
            let middle = (inner + outer) / 2.0;
            *(if tail(k, n, middle, direction) <= risk {
                &mut outer
            } else {
                &mut inner
            }) = middle;
        }
        Rational::try_from(outer).expect("a probability is finite")
    };
    Estimate {
        value: Rational::from(successes) / Rational::from(runs),
        low: end((k / n - reach).max(0.0), 1.0),
        high: end((k / n + reach).min(1.0), -1.0),
    }
}

/// The probability of `k` or more hits in `n` (`direction` 1), or of `k` or fewer (−1). `k` must lie on
/// that side of the mean, so that the terms fall.
fn tail(mut k: f64, n: f64, p: f64, direction: f64) -> f64 {
    let odds = p / (1.0 - p);
    let (mut term, mut sum) = (exp(log_mass(k, n, p)), 0.0);
    while term > sum * 1e-18 {
        sum += term;
        term *= if direction > 0.0 {
            (n - k) / (k + 1.0) * odds
        } else {
            k / ((n - k + 1.0) * odds)
        };
        k += direction;
    }
    sum
}

/// ln P(exactly `k` of `n`), for `k` below `n`.
fn log_mass(k: f64, n: f64, p: f64) -> f64 {
    if k == 0.0 {
        return n * log1p(-p);
    }
    // ln x! less Stirling's formula.
    let stirling = |x: f64| match x {
        ..100.0 => lgamma(x + 1.0) - (x * log(x) - x + log(TAU * x) / 2.0),
        _ => (1.0 / 12.0 - 1.0 / (360.0 * x * x)) / x,
    };
    let excess = k - n * p;
    let deviance = k * log1p(excess / (n * p)) + (n - k) * log1p(-excess / (n * (1.0 - p)));
    stirling(n) - stirling(k) - stirling(n - k) - deviance - log(TAU * k * (n - k) / n) / 2.0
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
