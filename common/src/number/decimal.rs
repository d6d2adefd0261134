//! Decimal text to fractions and back. No digit that is read or written passes through a double.

use std::f64::consts::LOG10_2;

use dashu_base::{Abs, BitTest, DivRem, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::Rational;
use crate::quoted;

/// The most digits, and the largest exponent, that a number may have. Without a limit, a few
/// characters such as `1e999999999` would fill the memory.
const MAX_DIGITS: usize = 10_000;

/// A number with more zeros after the point than 0.0001 is written with an exponent.
const MAX_LEADING_ZEROS: isize = 3;

/// A number with more digits before the point than a double can hold is written with an exponent.
const MAX_WHOLE_DIGITS: isize = 17;

/// The side on which a rounded number may lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    /// Towards minus infinity.
    Down,
    Nearest,
    /// Towards plus infinity.
    Up,
}

/// Reads `12`, `-0.5`, `.5` or `1.2e-9`. An error is the cause, without the place.
pub fn parse_decimal(text: &str) -> Result<Rational, String> {
    let not_a_number = || format!("{} is not a number", quoted(text));
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = without_sign(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if !is_digits(&digits) || !is_digits(without_sign(exponent)) {
        return Err(not_a_number());
    }

    // The exponent is made of digits, so it fails to parse only if it is huge.
    let exponent = exponent.parse::<isize>().unwrap_or(isize::MAX);
    if digits.len() > MAX_DIGITS || exponent.unsigned_abs() > MAX_DIGITS {
        return Err(format!(
            "{} is past the limit of {MAX_DIGITS} on digits and on the exponent",
            quoted(text)
        ));
    }

    let significand: UBig = digits.parse().map_err(|_| not_a_number())?;
    let magnitude = Rational::from(significand) * power_of_ten(exponent - fraction.len() as isize);
    if mantissa.starts_with('-') {
        Ok(-magnitude)
    } else {
        Ok(magnitude)
    }
}

fn without_sign(text: &str) -> &str {
    text.strip_prefix(['+', '-']).unwrap_or(text)
}

/// Whether a text is one or more decimal digits.
fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Reads a decimal, or two of them around a `/`.
pub fn parse_fraction(text: &str) -> Result<Rational, String> {
    let Some((numerator, denominator)) = text.split_once('/') else {
        return parse_decimal(text);
    };
    let numerator = parse_decimal(numerator)?;
    let denominator = parse_decimal(denominator)?;
    if denominator.is_zero() {
        return Err(format!("{} divides by zero", quoted(text)));
    }
    Ok(numerator / denominator)
}

/// Writes all digits of a number that has a finite decimal form, and `p/q` for any other.
pub fn exact_text(value: &Rational) -> String {
    let denominator = value.denominator();
    let Some(places) = decimal_places(denominator) else {
        return value.to_string();
    };
    let digits = value.numerator().unsigned_abs() * (ten_to_the(places) / denominator);
    spell(value.sign(), &digits.to_string(), -(places as isize))
}

/// The decimal places of a reduced fraction with this denominator, or `None` if they never end.
/// They end if it divides a power of ten, which is so if its only prime factors are 2 and 5.
fn decimal_places(denominator: &UBig) -> Option<usize> {
    let twos = denominator.trailing_zeros().unwrap_or(0);
    let mut rest = denominator >> twos;
    if rest.is_one() {
        return Some(twos);
    }
    let fives = rest.remove(&UBig::from(5u8)).unwrap_or(0);
    rest.is_one().then_some(twos.max(fives))
}

/// Rounds a finite double to the nearest decimal of that many significant digits.
pub fn with_digits(number: f64, significant: usize) -> f64 {
    let digits = format!("{number:.*e}", significant - 1);
    digits.parse().expect("a number")
}

/// Writes a decimal of at most `digits` significant digits, on the side of `value` that `rounding`
/// asks for. A tie between two nearest decimals goes away from zero.
pub fn rounded_text(value: &Rational, digits: usize, rounding: Rounding) -> String {
    if value.is_zero() {
        return "0".to_owned();
    }
    // Write |value| as (numerator / denominator) × 10^exponent, where the quotient has `digits`
    // whole digits. The exponent starts one too low, since the logarithm may err across a whole
    // number, and is then raised in exact arithmetic.
    let mut exponent = log10(&value.clone().abs()).floor() as isize - digits as isize;
    let mut numerator = value.numerator().unsigned_abs();
    let mut denominator = value.denominator().clone();
    if exponent < 0 {
        numerator *= ten_to_the(exponent.unsigned_abs());
    } else {
        denominator *= ten_to_the(exponent.unsigned_abs());
    }
    while &numerator / &denominator >= ten_to_the(digits) {
        denominator *= 10u8;
        exponent += 1;
    }

    let (mut kept, remainder) = numerator.div_rem(&denominator);
    let goes_away_from_zero = match (rounding, value.sign()) {
        (Rounding::Nearest, _) => remainder * 2u8 >= denominator,
        (Rounding::Up, Sign::Positive) | (Rounding::Down, Sign::Negative) => !remainder.is_zero(),
        (Rounding::Up, Sign::Negative) | (Rounding::Down, Sign::Positive) => false,
    };
    if goes_away_from_zero {
        kept += 1u8;
    }
    spell(value.sign(), &kept.to_string(), exponent)
}

/// The logarithm of a positive number of any size, to about the precision of a double.
pub fn log10(value: &Rational) -> f64 {
    integer_log10(&value.numerator().unsigned_abs()) - integer_log10(value.denominator())
}

/// The logarithm of an integer that may be too large for a double, from its leading 64 bits.
fn integer_log10(integer: &UBig) -> f64 {
    let dropped_bits = integer.bit_len().saturating_sub(64);
    let leading = (integer >> dropped_bits).to_f64().value();
    leading.log10() + dropped_bits as f64 * LOG10_2
}

fn ten_to_the(exponent: usize) -> UBig {
    UBig::from(10u8).pow(exponent)
}

/// Ten to a power that may be negative.
pub fn power_of_ten(exponent: isize) -> Rational {
    let power = ten_to_the(exponent.unsigned_abs());
    if exponent < 0 {
        Rational::from_parts(IBig::ONE, power)
    } else {
        power.into()
    }
}

/// A round number is one of these times a power of ten.
pub(crate) const ROUND_FACTORS: [u8; 3] = [1, 2, 5];

/// The smallest round number that is at least `minimum`, which must be positive.
pub fn round_step(minimum: &Rational) -> Rational {
    let unit = power_of_ten(log10(minimum).floor() as isize);
    for factor in ROUND_FACTORS {
        let step = &unit * Rational::from(factor);
        if step >= *minimum {
            return step;
        }
    }
    unit * Rational::from(10u8)
}

/// Writes `digits` × 10^`exponent`, with an exponent only where plain digits would need many zeros.
fn spell(sign: Sign, digits: &str, exponent: isize) -> String {
    // The point stands after this many of the digits. If it is negative, zeros come between them.
    let point = digits.len() as isize + exponent;
    let digits = digits.trim_end_matches('0');
    if digits.is_empty() {
        return "0".to_owned();
    }
    let magnitude = if (-MAX_LEADING_ZEROS..=0).contains(&point) {
        format!("0.{}{digits}", "0".repeat(point.unsigned_abs()))
    } else if (1..=MAX_WHOLE_DIGITS).contains(&point) {
        with_point_after(point as usize, digits)
    } else {
        format!("{}e{}", with_point_after(1, digits), point - 1)
    };
    match sign {
        Sign::Positive => magnitude,
        Sign::Negative => format!("-{magnitude}"),
    }
}

/// Puts a point after `count` digits. If none would follow it, zeros fill up to that count instead.
fn with_point_after(count: usize, digits: &str) -> String {
    if count >= digits.len() {
        return format!("{digits:0<count$}");
    }
    let (whole, fraction) = digits.split_at(count);
    format!("{whole}.{fraction}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Rational {
        parse_fraction(text).unwrap()
    }

    #[test]
    fn decimals_are_exact() {
        assert_eq!(number("0.01").to_string(), "1/100");
        assert_eq!(number("-1.23e+4").to_string(), "-12300");
        assert_eq!(number(".5"), number("5E-1"));
        for bad in [
            "",
            ".",
            "1e",
            "0x10",
            "1_0",
            "--1",
            "nan",
            "1,5",
            "1/0",
            "1e99999999999999999999",
        ] {
            assert!(parse_fraction(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn exact_text_reads_back() {
        for text in [
            "0",
            "1",
            "1200",
            "0.01",
            "-12.5",
            "1e-9",
            "0.999999999",
            "2.5e-400",
            "1e30",
            "1/3",
        ] {
            assert_eq!(exact_text(&number(text)), text);
        }
    }

    #[test]
    fn rounding_goes_the_way_asked() {
        let all = |text| {
            [Rounding::Down, Rounding::Nearest, Rounding::Up]
                .map(|way| rounded_text(&number(text), 3, way))
        };
        assert_eq!(all("2/3"), ["0.666", "0.667", "0.667"]);
        assert_eq!(all("-1/3"), ["-0.334", "-0.333", "-0.333"]);
        assert_eq!(all("0.99999"), ["0.999", "1", "1"]);
        assert_eq!(all("1000"), ["1000", "1000", "1000"]);
        assert_eq!(all("1.2341e-420"), ["1.23e-420", "1.23e-420", "1.24e-420"]);
    }
}
