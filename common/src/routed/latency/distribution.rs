//! The distributions of delays.
//!
//! A delay is split into an exact constant and a random part that starts at 0, so that no cell of a
//! grid is spent on delays that cannot occur.

use std::f64::consts::{SQRT_2, TAU};

use libm::{erfc, exp, expm1, lgamma, log, sqrt};

use crate::number::Rational;

/// The largest shape of a gamma distribution, and the inverse of the smallest. Beyond these,
/// [`gamma_tails`] loses more digits than [`RELATIVE_ERROR`] allows for.
pub const MAX_GAMMA_SHAPE: f64 = 10_000.0;

/// The share of itself by which either result of [`Distribution::tails`] may be off, with room left
/// for one direct convolution.
///
/// With u = 2⁻⁵³, the worst cases are these, and none passes 7e-11:
///
/// - A gamma of shape 10⁴ takes the exponential of a sum of terms near 10⁵. Each of some four
///   roundings there is off by up to 10⁵ u, which is 1.1e-11 of the result.
/// - A gamma of shape 10⁻⁴ has an upper tail of only 2e-5 where that is still found as 1 minus the
///   lower one, which is off by about 10u.
/// - A normal tail z deviations out magnifies the 3u of its argument by z², which is up to 1600
///   before it underflows. [`truncated_normal_tails`] subtracts two such values only if they differ
///   by 2% that far out, which magnifies their errors another hundred times.
///
/// A direct convolution sums at most 2¹⁶ products for each cell, which adds 2¹⁶ u = 7e-12.
pub const RELATIVE_ERROR: f64 = 1e-10;

/// The delay of a link or a node.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Delay {
    pub(crate) constant: Rational,
    /// The random part, as a position among the scenario's distributions.
    pub(crate) random_part: Option<u32>,
}

impl Delay {
    pub(crate) fn is_zero(&self) -> bool {
        self.constant.is_zero() && self.random_part.is_none()
    }

    /// Looks up the random part among the scenario's distributions.
    pub(crate) fn distribution<'a>(&self, all: &'a [Distribution]) -> Option<&'a Distribution> {
        self.random_part.map(|position| &all[position as usize])
    }

    /// Returns a value near the middle of this delay's distribution.
    pub(crate) fn typical(&self, all: &[Distribution]) -> f64 {
        let random = self.distribution(all).map_or(0.0, Distribution::typical);
        self.constant.to_f64().value() + random
    }
}

/// A continuous distribution on the numbers from 0 up.
#[derive(Debug, Clone, PartialEq)]
pub enum Distribution {
    /// With shape 1, this is the exponential distribution.
    Gamma { shape: f64, scale: f64 },
    /// A normal distribution, conditioned on being at least 0.
    Normal { mean: f64, std: f64 },
    /// The logarithm is normal, with mean `mu` and deviation `sigma`.
    LogNormal { mu: f64, sigma: f64 },
    /// It is uniform between neighbouring `edges`, of which the first is 0, and has these `tails`
    /// at each of them.
    Histogram { edges: Vec<f64>, tails: Vec<Tails> },
}

/// The probabilities of lying below and above some point. They add up to 1, but each is computed on
/// its own, so that a tiny one keeps its digits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tails {
    pub(crate) below: f64,
    pub(crate) above: f64,
}

impl Tails {
    pub(crate) const ALL_ABOVE: Self = Self {
        below: 0.0,
        above: 1.0,
    };
    pub(crate) const ALL_BELOW: Self = Self {
        below: 1.0,
        above: 0.0,
    };

    /// Returns the probability of lying between this point and a `later` one. It subtracts the
    /// smaller tails, which have more digits.
    #[inline]
    pub(crate) fn mass_up_to(self, later: Self) -> f64 {
        let mass = if later.below < 0.5 {
            later.below - self.below
        } else {
            self.above - later.above
        };
        mass.max(0.0)
    }
}

impl Distribution {
    /// Computes the probabilities of lying below and above `x`, each to [`RELATIVE_ERROR`].
    pub(crate) fn tails(&self, x: f64) -> Tails {
        if x <= 0.0 {
            return Tails::ALL_ABOVE;
        }
        match self {
            Self::Gamma { shape: 1.0, scale } => Tails {
                below: -expm1(-x / scale),
                above: exp(-x / scale),
            },
            Self::Gamma { shape, scale } => gamma_tails(*shape, x / scale),
            Self::Normal { mean, std } => truncated_normal_tails(*mean, *std, x),
            Self::LogNormal { mu, sigma } => standard_normal_tails((log(x) - mu) / sigma),
            Self::Histogram { edges, tails } => histogram_tails(edges, tails, x),
        }
    }

    /// Returns a value near the middle: the mean, the median, or whatever else is at hand.
    pub(crate) fn typical(&self) -> f64 {
        match self {
            Self::Gamma { shape, scale } => shape * scale,
            Self::Normal { mean, std } => mean.max(*std),
            Self::LogNormal { mu, .. } => exp(*mu),
            Self::Histogram { edges, tails } => {
                let past_median = tails.partition_point(|tails| tails.below < 0.5);
                edges[past_median.min(edges.len() - 1)]
            }
        }
    }

    /// Guesses how far past [`Self::typical`] all but a millionth of the mass lies.
    pub(crate) fn tail_length(&self) -> f64 {
        /// A normal distribution has a millionth of its mass beyond this many standard deviations.
        const DEVIATIONS: f64 = 4.8;
        /// The same with some room, for the distributions that are only roughly normal.
        const ROUNDED_UP: f64 = 5.0;
        /// An exponential tail takes ln 10⁶ ≈ 14 scales, which is this many more.
        const EXTRA_SCALES: f64 = 9.0;

        match self {
            Self::Gamma { shape, scale } => (ROUNDED_UP * sqrt(*shape) + EXTRA_SCALES) * scale,
            Self::Normal { std, .. } => ROUNDED_UP * std,
            Self::LogNormal { mu, sigma } => exp(mu + DEVIATIONS * sigma) - exp(*mu),
            Self::Histogram { edges, .. } => edges[edges.len() - 1] - self.typical(),
        }
    }
}

fn standard_normal_tails(z: f64) -> Tails {
    Tails {
        below: erfc(-z / SQRT_2) / 2.0,
        above: erfc(z / SQRT_2) / 2.0,
    }
}

/// Computes the tails at `x` of a normal distribution that is conditioned on being at least 0.
fn truncated_normal_tails(mean: f64, std: f64, x: f64) -> Tails {
    /// The tails at the two ends of an interval differ by about its width times 1 + |middle| of
    /// themselves. Below this much, their difference has too few digits.
    const NARROW: f64 = 0.02;

    let at_zero = standard_normal_tails(-mean / std);
    let at_x = standard_normal_tails((x - mean) / std);
    let width = x / std;
    let middle = (x / 2.0 - mean) / std;
    let from_zero_to_x = if width * (1.0 + middle.abs()) < NARROW {
        narrow_normal_mass(middle, width)
    } else {
        at_zero.mass_up_to(at_x)
    };
    Tails {
        below: from_zero_to_x / at_zero.above,
        above: at_x.above / at_zero.above,
    }
}

/// Integrates the standard normal density over a narrow interval, by its Taylor series around the
/// middle.
///
/// The density's n-th derivative is, up to its sign, the density times the Hermite polynomial Heₙ.
/// Odd terms cancel. The first one left out is He₆ × width⁶ / 322560, and |He₆| is at most
/// 15 (1 + |middle|)⁶, so it is below 3e-15 for a narrow interval.
fn narrow_normal_mass(middle: f64, width: f64) -> f64 {
    let square = middle * middle;
    let density = exp(-square / 2.0) / sqrt(TAU);
    if density == 0.0 {
        return 0.0;
    }
    let width_squared = width * width;
    // Term n is Heₙ(middle) × widthⁿ / (2ⁿ (n + 1)!), so the divisors are 4 × 3! and 16 × 5!.
    let second_order = (square - 1.0) * width_squared / 24.0;
    let fourth_order = ((square - 6.0) * square + 3.0) * width_squared * width_squared / 1920.0;
    density * width * (1.0 + second_order + fourth_order)
}

/// Interpolates between the tails at the edges on either side of `x`, which is above 0.
fn histogram_tails(edges: &[f64], tails: &[Tails], x: f64) -> Tails {
    let right = edges.partition_point(|&edge| edge <= x);
    if right == edges.len() {
        return Tails::ALL_BELOW;
    }
    let left = right - 1;
    let width = edges[right] - edges[left];
    let left_weight = (edges[right] - x) / width;
    let right_weight = (x - edges[left]) / width;
    Tails {
        below: tails[left].below * left_weight + tails[right].below * right_weight,
        above: tails[left].above * left_weight + tails[right].above * right_weight,
    }
}

/// Computes the regularised incomplete gamma functions, which are the tails at `x` of a gamma
/// distribution with scale 1. Each side of the mean has an expansion that converges quickly there.
fn gamma_tails(shape: f64, x: f64) -> Tails {
    // Both expansions are multiples of xˢ e⁻ˣ / Γ(s), with s the shape.
    let factor = exp(shape * log(x) - x - lgamma(shape));
    if factor == 0.0 || !x.is_finite() {
        return if x < shape {
            Tails::ALL_ABOVE
        } else {
            Tails::ALL_BELOW
        };
    }
    if x < shape + 1.0 {
        let below = (factor * lower_gamma_series(shape, x)).min(1.0);
        let above = 1.0 - below;
        Tails { below, above }
    } else {
        let above = factor * upper_gamma_fraction(shape, x);
        let below = 1.0 - above;
        Tails { below, above }
    }
}

/// Sums xⁿ / (s (s + 1) … (s + n)) over all n from 0, with s the shape.
fn lower_gamma_series(shape: f64, x: f64) -> f64 {
    /// A term below this share of the sum no longer changes it.
    const NEGLIGIBLE: f64 = 1e-17;

    let mut sum = 0.0;
    let mut divisor = shape;
    let mut term = 1.0 / shape;
    while term > sum * NEGLIGIBLE {
        sum += term;
        divisor += 1.0;
        term *= x / divisor;
    }
    sum
}

/// Evaluates Legendre's continued fraction for the upper tail, from the top down (Lentz's method).
/// Since `x` is at least `shape` + 1, no denominator comes near 0.
fn upper_gamma_fraction(shape: f64, x: f64) -> f64 {
    /// The fraction needs a few times the root of the shape in levels, so this is never reached.
    const MAX_LEVELS: u32 = 10_000;
    /// A level that changes the result by less than two units in the last place is the last.
    const CONVERGED: f64 = 4e-16;

    let mut denominator = x + 1.0 - shape;
    // These are the ratios of successive convergents' numerators, and inversely of their
    // denominators. The convergent before the first is 0, so the first ratio is infinite.
    let mut upper_ratio = f64::MAX;
    let mut lower_ratio = 1.0 / denominator;
    let mut fraction = lower_ratio;
    for level in (1..MAX_LEVELS).map(f64::from) {
        let numerator = level * (shape - level);
        denominator += 2.0;
        upper_ratio = denominator + numerator / upper_ratio;
        lower_ratio = 1.0 / (denominator + numerator * lower_ratio);
        let change = upper_ratio * lower_ratio;
        fraction *= change;
        if (change - 1.0).abs() < CONVERGED {
            break;
        }
    }
    fraction
}

#[cfg(test)]
mod tests {
    use libm::erf;

    use super::*;

    fn is_close(found: f64, expected: f64) -> bool {
        (found / expected - 1.0).abs() < RELATIVE_ERROR / 2.0
    }

    #[test]
    fn gamma_has_the_closed_forms_of_whole_and_half_shapes() {
        for x in [1e-6, 0.3, 1.4, 1.6, 7.0, 60.0, 500.0] {
            let half = gamma_tails(0.5, x);
            assert!(is_close(half.below, erf(sqrt(x))), "{x}");
            assert!(is_close(half.above, erfc(sqrt(x))), "{x}");
            let erlang = exp(-x) * (1.0 + x + x * x / 2.0);
            assert!(is_close(gamma_tails(3.0, x).above, erlang), "{x}");
        }
    }

    /// The upper tail is the probability of fewer than `shape` Poisson events at the rate x.
    #[test]
    fn gamma_of_the_largest_shape_agrees_with_poisson() {
        for x in [9_800.0, 10_000.0, 10_002.0, 10_500.0] {
            // These are the logarithms of xᵏ / k!.
            let mut logs = vec![0.0];
            for events in 1..20_000 {
                logs.push(logs[events - 1] + log(x / events as f64));
            }
            let largest = logs.iter().copied().fold(0.0, f64::max);
            let mass = |logs: &[f64]| logs.iter().map(|log| exp(log - largest)).sum::<f64>();
            let expected = mass(&logs[..10_000]) / mass(&logs);
            let found = gamma_tails(MAX_GAMMA_SHAPE, x).above;
            assert!((found / expected - 1.0).abs() < 1e-9, "{x}");
        }
    }

    #[test]
    fn a_truncated_normal_keeps_its_digits_near_zero() {
        for x in [1e-20, 1e-12, 1e-7, 0.019, 0.021, 1.0] {
            let half_normal = truncated_normal_tails(0.0, 1.0, x);
            assert!(is_close(half_normal.below, erf(x / SQRT_2)), "{x}");
        }
    }
}
