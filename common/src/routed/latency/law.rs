//! The distributions of delays.
//!
//! A delay is split into an exact constant and a random part that starts at 0, so that no grid cell is
//! spent on delays that cannot occur.

use std::f64::consts::SQRT_2;

use libm::{erfc, exp, lgamma, log, sqrt};

use crate::number::Rational;

/// Beyond this shape the gamma function below loses more digits than [`RELATIVE_ERROR`] allows for.
pub const MAX_SHAPE: f64 = 10_000.0;

/// Covers the error of [`Law::split`] on either side, and that of adding and multiplying its results.
pub const RELATIVE_ERROR: f64 = 1e-10;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Delay {
    pub constant: Rational,
    /// A position among the scenario's laws.
    pub law: Option<u32>,
}

impl Delay {
    pub(crate) fn typical(&self, laws: &[Law]) -> f64 {
        self.constant.to_f64().value() + self.law.map_or(0.0, |law| laws[law as usize].typical())
    }
}

/// Continuous distributions on the numbers from 0 up.
#[derive(Debug, Clone, PartialEq)]
pub enum Law {
    /// With shape 1, the exponential.
    Gamma {
        shape: f64,
        scale: f64,
    },
    /// Conditioned on being at least 0.
    Normal {
        mean: f64,
        std: f64,
    },
    LogNormal {
        mu: f64,
        sigma: f64,
    },
    /// The mass below and above each edge. The first edge is 0. With one bin, the uniform.
    Histogram {
        edges: Vec<f64>,
        below: Vec<f64>,
        above: Vec<f64>,
    },
}

impl Law {
    /// The probabilities of being below and above `x`, each accurate where it is small.
    pub fn split(&self, x: f64) -> (f64, f64) {
        let normal = |z: f64| (erfc(-z / SQRT_2) / 2.0, erfc(z / SQRT_2) / 2.0);
        match self {
            _ if x <= 0.0 => (0.0, 1.0),
            Self::Gamma { shape: 1.0, scale } => (-libm::expm1(-x / scale), exp(-x / scale)),
            Self::Gamma { shape, scale } => gamma(*shape, x / scale),
            Self::Normal { mean, std } => {
                let ((cut, kept), (below, above)) = (normal(-mean / std), normal((x - mean) / std));
                (
                    if below < 0.5 {
                        below - cut
                    } else {
                        kept - above
                    }
                    .max(0.0)
                        / kept,
                    above / kept,
                )
            }
            Self::LogNormal { mu, sigma } => normal((log(x) - mu) / sigma),
            Self::Histogram {
                edges,
                below,
                above,
            } => match edges.partition_point(|&edge| edge <= x) {
                past if past == edges.len() => (1.0, 0.0),
                right => {
                    let (left, width) = (right - 1, edges[right] - edges[right - 1]);
                    let (gone, to_go) = ((x - edges[left]) / width, (edges[right] - x) / width);
                    (
                        below[left] * to_go + below[right] * gone,
                        above[left] * to_go + above[right] * gone,
                    )
                }
            },
        }
    }

    /// About the middle.
    pub(crate) fn typical(&self) -> f64 {
        match self {
            Self::Gamma { shape, scale } => shape * scale,
            Self::Normal { mean, std } => mean.max(*std),
            Self::LogNormal { mu, .. } => exp(*mu),
            Self::Histogram { edges, below, .. } => {
                edges[below
                    .partition_point(|&mass| mass < 0.5)
                    .min(edges.len() - 1)]
            }
        }
    }

    /// How far past [`Self::typical`] all but about a millionth lies.
    pub fn reach(&self) -> f64 {
        match self {
            Self::Gamma { shape, scale } => (5.0 * sqrt(*shape) + 9.0) * scale,
            Self::Normal { std, .. } => 5.0 * std,
            Self::LogNormal { mu, sigma } => exp(mu + 4.8 * sigma) - exp(*mu),
            Self::Histogram { edges, .. } => edges[edges.len() - 1] - self.typical(),
        }
    }
}

/// The regularised incomplete gamma functions: by the series up to the mode, and by Legendre's continued
/// fraction beyond it.
fn gamma(shape: f64, x: f64) -> (f64, f64) {
    let front = exp(shape * log(x) - x - lgamma(shape));
    if front == 0.0 || !x.is_finite() {
        return if x < shape { (0.0, 1.0) } else { (1.0, 0.0) };
    }
    if x < shape + 1.0 {
        let (mut term, mut sum, mut divisor) = (1.0 / shape, 0.0, shape);
        while term > sum * 1e-17 {
            sum += term;
            divisor += 1.0;
            term *= x / divisor;
        }
        let below = (front * sum).min(1.0);
        return (below, 1.0 - below);
    }
    // Lentz's method. From here on no denominator comes near 0.
    let mut base = x + 1.0 - shape;
    let (mut c, mut d) = (f64::MAX, 1.0 / base);
    let mut fraction = d;
    for level in (1..10_000).map(f64::from) {
        let numerator = level * (shape - level);
        base += 2.0;
        (c, d) = (base + numerator / c, 1.0 / (base + numerator * d));
        fraction *= c * d;
        if (c * d - 1.0).abs() < 4e-16 {
            break;
        }
    }
    (1.0 - front * fraction, front * fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gamma_has_the_closed_forms_of_whole_and_half_shapes() {
        let close = |a: f64, b: f64| (a / b - 1.0).abs() < RELATIVE_ERROR / 2.0;
        for x in [1e-6, 0.3, 1.4, 1.6, 7.0, 60.0, 500.0] {
            let (below, above) = gamma(0.5, x);
            assert!(
                close(below, libm::erf(sqrt(x))) && close(above, erfc(sqrt(x))),
                "{x}"
            );
            assert!(
                close(gamma(3.0, x).1, exp(-x) * (1.0 + x + x * x / 2.0)),
                "{x}"
            );
        }
        // Poisson: the chance of fewer than `shape` events.
        for x in [9_800.0, 10_000.0, 10_002.0, 10_500.0] {
            let logs: Vec<_> = (0..20_000)
                .scan(0.0, |sum, k| {
                    Some(std::mem::replace(sum, *sum + log(x / f64::from(k + 1))))
                })
                .collect();
            let top = logs.iter().copied().fold(0.0, f64::max);
            let mass = |logs: &[f64]| logs.iter().map(|log| exp(log - top)).sum::<f64>();
            assert!(
                (gamma(MAX_SHAPE, x).1 / (mass(&logs[..10_000]) / mass(&logs)) - 1.0).abs() < 1e-9,
                "{x}"
            );
        }
    }
}
