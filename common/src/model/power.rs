//! Powers and logarithms of fractions: exact where that is possible and affordable, and otherwise
//! right to 50 digits.
//!
//! A power near 1 is computed as its distance from 1, so that 1 − (1 − p)^n has all those digits
//! too. A rounded result may lie on either side of the true one.
//!
//! The error bounds below are relative and of first order. Their unit is u = 2^−191, the most by
//! which truncating to [`PRECISION`] bits changes a number. They allow 8u for each call of dashu's
//! `ln`, `ln_1p`, `exp` and `exp_m1`, which work with guard bits and then truncate once.

use std::cmp::Ordering;

use dashu_base::{Abs, BitTest, UnsignedAbs};
use dashu_float::FBig;
use dashu_int::{IBig, UBig};

use super::Real;
use super::real::{Computed, max_bits, too_long_error};
use crate::number::{Field, Rational};

/// The bits of a float. Fifty digits need 167, and [`rounded_power`] can lose 21.
const PRECISION: usize = 192;

/// A power of up to this many bits is written out. A longer one would slow down all arithmetic
/// that follows, and is rounded unless exact answers are asked for.
const SHORT_BITS: usize = 1024;

/// The largest natural logarithm of a power. A power above e^45,000, about 10^19,500, counts as
/// infinite. One below e^−45,000 counts as e^−45,000, and so stays positive. Either limit is a
/// fraction of about 65,000 bits.
const MAX_LN: i32 = 45_000;

/// The highest degree, and the longest fraction, for which it is worth looking for an exact root.
const MAX_ROOT_DEGREE: usize = 64;
const MAX_RADICAND_BITS: usize = MAX_ROOT_DEGREE * SHORT_BITS;

/// Raises `base` to `exponent`. With `exact`, a long whole power is written out, or refused if it
/// is too long even for that.
pub(super) fn power(base: &Rational, exponent: &Rational, exact: bool) -> Computed {
    if base.is_zero() {
        return Computed::exactly(match exponent.cmp(&Rational::ZERO) {
            Ordering::Less => Real::INFINITY,
            Ordering::Equal => Real::ONE,
            Ordering::Greater => Real::ZERO,
        });
    }
    let is_whole_exponent = exponent.denominator().is_one();
    if *base < Rational::ZERO && !is_whole_exponent {
        return Computed::exactly(Real::NotANumber);
    }
    let bit_limit = if exact { max_bits(exact) } else { SHORT_BITS };
    if let Some(power) = exact_power(base, exponent, bit_limit) {
        return Computed::exactly(Real::Finite(power));
    }
    if exact && is_whole_exponent {
        return Computed {
            value: Err(too_long_error(exact)),
            is_rounded: false,
        };
    }
    Computed::rounded(rounded_power(base, exponent))
}

/// Computes a power as ±e^L, where L = exponent · ln |base|. A negative base needs a whole
/// exponent.
///
/// L is off by 16u from [`ln`] and by 3u from [`to_float`]. An error of 19u·|L| in the exponent is
/// that relative error in e^L, and |L| ≤ 45,000. So the power is off by at most 855,000u + 8u,
/// which is below 2^20·u = 2^−171 < 10^−51.
///
/// For |L| < 1/2, e^L − 1 has the condition number L·e^L / (e^L − 1) < 1.3. So there the power's
/// distance from 1 is itself off by less than 1.3 · 19u + 8u < 33u.
fn rounded_power(base: &Rational, exponent: &Rational) -> Real {
    let negative = *base < Rational::ZERO && is_odd(exponent.numerator());
    let ln_power = exponent * ln(&base.clone().abs());
    let rough_ln_power = ln_power.to_f64_fast();
    if rough_ln_power > f64::from(MAX_LN) {
        return Real::Infinite { negative };
    }
    let magnitude = if rough_ln_power.abs() < 0.5 {
        Rational::ONE + to_fraction(&to_float(&ln_power).exp_m1())
    } else {
        let clamped = ln_power.max(Rational::from(-MAX_LN));
        to_fraction(&to_float(&clamped).exp())
    };
    Real::Finite(if negative { -magnitude } else { magnitude })
}

/// The logarithm of `value` to `base`. Both must be positive, and `base` must not be 1.
///
/// A logarithm that is a simple fraction is found exactly, so that `floor(log(1000, 10))` is 3.
/// Any other is off by at most 16u for each [`ln`] and 3u for [`to_float`]: 35u < 10^−55.
pub(super) fn logarithm(value: &Rational, base: &Rational) -> Computed {
    let estimate = ln(value) / ln(base);
    // A logarithm p/q that can be confirmed has q ≤ 64, and |p| < 2^26 since base^(p/q) fits in a
    // fraction. The estimate is then within 2^26 · 32u = 2^−160 of it, far inside this radius of
    // 2^−96. Any other fraction with a denominator up to 64 is at least 2^−12 away, far outside.
    let radius = Rational::from_parts(IBig::ONE, UBig::ONE << (PRECISION / 2));
    let candidate = Rational::simplest_in(&estimate - &radius, &estimate + &radius);
    // A power that is much longer than `value` cannot equal it.
    let bit_limit = 2 * value.bits() + SHORT_BITS;
    if exact_power(base, &candidate, bit_limit).as_ref() == Some(value) {
        return Computed::exactly(Real::Finite(candidate));
    }
    Computed::rounded(Real::Finite(to_fraction(&to_float(&estimate))))
}

/// The natural logarithm of a positive number, off by at most 16u.
///
/// ln x has the condition number 1 / |ln x|, which grows without bound near 1. So within 1/2 of 1
/// it is computed from the exact difference d = x − 1, where the condition number is
/// |d / ((1 + d) ln(1 + d))| < 1.5. Elsewhere it is at most 1 / ln 1.5 < 2.5. The argument is off
/// by 3u, and so the result by at most 2.5 · 3u + 8u < 16u.
fn ln(value: &Rational) -> Rational {
    let difference = value - Rational::ONE;
    if difference.is_zero() {
        return Rational::ZERO;
    }
    let logarithm = if difference.to_f64_fast().abs() < 0.5 {
        to_float(&difference).ln_1p()
    } else {
        to_float(value).ln()
    };
    to_fraction(&logarithm)
}

/// Converts a fraction to a float that is off by at most 3u: the numerator, the denominator and
/// their quotient are each truncated once.
fn to_float(value: &Rational) -> FBig {
    let truncated = |integer: IBig| FBig::from(integer).with_precision(PRECISION).value();
    truncated(value.numerator().clone()) / truncated(value.denominator().clone().into())
}

/// Converts a float to a fraction, exactly.
fn to_fraction(value: &FBig) -> Rational {
    let significand = value.repr().significand().clone();
    let exponent = value.repr().exponent();
    let shift = exponent.unsigned_abs();
    if exponent >= 0 {
        (significand << shift).into()
    } else {
        Rational::from_parts(significand, UBig::ONE << shift)
    }
}

fn is_odd(integer: &IBig) -> bool {
    integer.bit(0)
}

/// The power as a fraction, if it is one and is not surely longer than `bit_limit`. The base must
/// not be zero, and may be negative only for a whole exponent.
fn exact_power(base: &Rational, exponent: &Rational, bit_limit: usize) -> Option<Rational> {
    if exponent.denominator().is_one() || base.is_one() {
        return whole_power(base, exponent.numerator(), bit_limit);
    }
    let root = exact_root(base, exponent.denominator())?;
    whole_power(&root, exponent.numerator(), bit_limit)
}

/// Raises a base other than zero to a whole power, unless that is surely longer than `bit_limit`.
fn whole_power(base: &Rational, exponent: &IBig, bit_limit: usize) -> Option<Rational> {
    // The powers of 1 and -1 are short, however large the exponent.
    if base.clone().abs().is_one() {
        return Some(if is_odd(exponent) {
            base.clone()
        } else {
            Rational::ONE
        });
    }
    let factors = usize::try_from(exponent.unsigned_abs()).ok()?;
    // An integer of n bits is at least 2^(n − 1), so as a factor it adds at least n − 1 bits. A
    // fraction is two such integers.
    let least_bits = factors.saturating_mul(base.bits() - 2);
    if least_bits > bit_limit {
        return None;
    }
    let power = base.pow(factors as _);
    Some(if *exponent < IBig::ZERO {
        power.reciprocal()
    } else {
        power
    })
}

/// The root of a positive number, if it is a fraction and cheap to find. A reduced fraction has
/// such a root only if its numerator and its denominator each have a whole one.
fn exact_root(value: &Rational, degree: &UBig) -> Option<Rational> {
    let degree = usize::try_from(degree).ok()?;
    if degree > MAX_ROOT_DEGREE || value.bits() > MAX_RADICAND_BITS {
        return None;
    }
    let whole_root = |integer: &UBig| {
        let root = integer.nth_root(degree);
        (root.pow(degree) == *integer).then_some(root)
    };
    let numerator = whole_root(&value.numerator().unsigned_abs())?;
    let denominator = whole_root(value.denominator())?;
    Some(Rational::from_parts(numerator.into(), denominator))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_fraction;

    fn number(text: &str) -> Rational {
        parse_fraction(text).unwrap()
    }

    #[test]
    fn a_power_near_one_keeps_its_distance_from_one() {
        let base = Rational::ONE - number("1e-70");
        let computed = power(&base, &number("1000"), false);
        assert!(computed.is_rounded);
        let got = computed.value.unwrap();
        let want = Rational::ONE - base.pow(1000);
        let ratio = (Rational::ONE - got.finite().unwrap()) / want;
        assert!((ratio - Rational::ONE).abs() < number("1e-50"));
    }

    #[test]
    fn rational_results_are_exact() {
        let assert_exactly = |computed: Computed, want: &Rational| {
            assert!(!computed.is_rounded);
            assert_eq!(computed.value, Ok(Real::Finite(want.clone())));
        };
        for [base, exponent, want] in [
            ["1/4", "1/2", "1/2"],
            ["8", "-2/3", "1/4"],
            ["-2", "3", "-8"],
            ["10", "3", "1000"],
        ] {
            let [base, exponent, want] = [base, exponent, want].map(number);
            assert_exactly(power(&base, &exponent, false), &want);
            if base >= Rational::ZERO {
                assert_exactly(logarithm(&want, &base), &exponent);
            }
        }
    }

    /// The error grows with the logarithm of the power, which here is just inside [`MAX_LN`].
    #[test]
    fn the_largest_and_smallest_powers_are_within_the_derived_bound() {
        for (base, exponent) in [("3", 40_000), ("2/3", 110_000), ("149/100", 112_000)] {
            let base = number(base);
            let got = rounded_power(&base, &Rational::from(exponent));
            let want = base.pow(exponent as _);
            // Cross-multiplying spares the reduction of long fractions.
            let got = got.finite().unwrap();
            let scaled_got = got.numerator() * want.denominator();
            let scaled_want = want.numerator() * got.denominator();
            assert!((scaled_got - &scaled_want).abs() << 171 < scaled_want);
        }
    }
}
