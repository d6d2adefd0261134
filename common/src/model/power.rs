//! Powers and logarithms of fractions: exact where that is possible and affordable, else to 50 digits.
//!
//! A power near 1 is computed as its distance from 1, so that 1 − (1 − p)^n has all those digits too.

use dashu_base::{Abs, BitTest, UnsignedAbs};
use dashu_float::FBig;
use dashu_int::{IBig, UBig};

use super::Real;
use super::real::{max_bits, too_long};
use crate::number::{Field, Rational};

const BITS: usize = 192;

/// A whole power of more bits than this is rounded, unless exact answers are asked for.
const SHORT: usize = 1024;

/// A power below e to the minus this, about 10^−19,500, counts as that much, and so stays positive.
const LARGEST_LOG: i32 = 45_000;

/// The highest root that is tried exactly.
const MOST_ROOT: usize = 64;

fn float(value: &Rational) -> FBig {
    let whole = |integer: IBig| FBig::from(integer).with_precision(BITS).value();
    whole(value.numerator().clone()) / whole(value.denominator().clone().into())
}

fn fraction(value: &FBig) -> Rational {
    let (digits, exponent) = (value.repr().significand().clone(), value.repr().exponent());
    match usize::try_from(exponent) {
        Ok(shift) => (digits << shift).into(),
        Err(_) => Rational::from_parts(digits, UBig::ONE << exponent.unsigned_abs()),
    }
}

/// Of a positive number.
fn ln(value: &Rational) -> Rational {
    let excess = value - Rational::ONE;
    if excess.is_zero() {
        return excess;
    }
    fraction(&if excess.to_f64_fast().abs() < 0.5 {
        float(&excess).ln_1p()
    } else {
        float(value).ln()
    })
}

/// `base` to a whole power, if that has at most `most_bits`.
fn whole_power(base: &Rational, exponent: &IBig, most_bits: usize) -> Option<Rational> {
    if base.clone().abs().is_one() {
        return Some(if exponent.bit(0) {
            base.clone()
        } else {
            Rational::ONE
        });
    }
    let count = usize::try_from(exponent.unsigned_abs()).ok();
    let power =
        base.pow(count.filter(|count| count.saturating_mul(base.bits() - 2) <= most_bits)? as _);
    Some(if *exponent < IBig::ZERO {
        power.reciprocal()
    } else {
        power
    })
}

/// Of a positive number.
fn exact_root(value: &Rational, degree: &UBig) -> Option<Rational> {
    let degree = usize::try_from(degree)
        .ok()
        .filter(|&degree| degree <= MOST_ROOT && value.bits() <= 64 * SHORT)?;
    let root =
        |whole: &UBig| Some(whole.nth_root(degree)).filter(|root| root.pow(degree) == *whole);
    Some(Rational::from_parts(
        root(&value.numerator().unsigned_abs())?.into(),
        root(value.denominator())?,
    ))
}

fn exact_power(base: &Rational, exponent: &Rational, most_bits: usize) -> Option<Rational> {
    let root = if exponent.denominator().is_one() || base.is_one() {
        base.clone()
    } else {
        exact_root(base, exponent.denominator())?
    };
    whole_power(&root, exponent.numerator(), most_bits)
}

pub fn power(
    base: &Rational,
    exponent: &Rational,
    exact: bool,
    rounded: &mut bool,
) -> Result<Real, String> {
    let (is_whole, is_negative) = (exponent.denominator().is_one(), *base < Rational::ZERO);
    if base.is_zero() {
        return Ok(Real::from_double(
            0f64.powi(exponent.cmp(&Rational::ZERO) as i32),
        ));
    }
    if is_negative && !is_whole {
        return Ok(Real::NotANumber);
    }
    if let Some(power) = exact_power(base, exponent, if exact { max_bits(true) } else { SHORT }) {
        return Ok(Real::Finite(power));
    }
    if exact && is_whole {
        return Err(too_long(exact));
    }
    *rounded = true;
    let (log, negative) = (
        exponent * ln(&base.clone().abs()),
        is_negative && exponent.numerator().bit(0),
    );
    let magnitude = match log.to_f64_fast() {
        size if size.abs() < 0.5 => Rational::ONE + fraction(&float(&log).exp_m1()),
        size if size > LARGEST_LOG.into() => return Ok(Real::Infinite { negative }),
        _ => fraction(&float(&log.max(Rational::from(-LARGEST_LOG))).exp()),
    };
    Ok(Real::Finite(if negative { -magnitude } else { magnitude }))
}

/// Both are positive, and `base` is not 1. A logarithm that is a simple fraction is found, so `floor` gets it right.
pub fn logarithm(value: &Rational, base: &Rational, rounded: &mut bool) -> Rational {
    let log = ln(value) / ln(base);
    let slack = Rational::from_parts(IBig::ONE, UBig::ONE << (BITS / 2));
    let simple = Rational::simplest_in(&log - &slack, &log + &slack);
    if exact_power(base, &simple, 2 * value.bits() + SHORT).as_ref() == Some(value) {
        return simple;
    }
    *rounded = true;
    fraction(&float(&log))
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
        let mut rounded = false;
        let base = Rational::ONE - number("1e-70");
        let got = power(&base, &number("1000"), false, &mut rounded).unwrap();
        let want = Rational::ONE - base.pow(1000);
        assert!(
            rounded
                && ((Rational::ONE - got.finite().unwrap()) / want - Rational::ONE).abs()
                    < number("1e-50")
        );
    }

    #[test]
    fn rational_results_are_exact() {
        let mut rounded = false;
        for [base, exponent, want] in [
            ["1/4", "1/2", "1/2"],
            ["8", "-2/3", "1/4"],
            ["-2", "3", "-8"],
            ["10", "3", "1000"],
        ] {
            let [base, exponent, want] = [base, exponent, want].map(number);
            assert_eq!(
                power(&base, &exponent, false, &mut rounded),
                Ok(Real::Finite(want.clone()))
            );
            assert!(base < Rational::ZERO || logarithm(&want, &base, &mut rounded) == exponent);
        }
        assert!(!rounded);
    }
}
