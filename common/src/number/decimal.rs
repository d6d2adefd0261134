//! Decimal text to fractions and back. Nothing here passes through a double.

use dashu_base::{Abs, BitTest, DivRem, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::Rational;
use crate::quoted;

/// The most digits, and the largest exponent, that a number may have.
const MAX_DIGITS: usize = 10_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rounding {
    Down,
    Nearest,
    Up,
}

/// Reads `12`, `-0.5`, `.5` or `1.2e-9`.
pub fn parse_decimal(text: &str) -> Result<Rational, String> {
    let not_a_number = || format!("{} is not a number", quoted(text));
    let all_digits =
        |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if !all_digits(&digits) || !all_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent)) {
        return Err(not_a_number());
    }
    let exponent = exponent.parse::<isize>().unwrap_or(isize::MAX);
    if digits.len() > MAX_DIGITS || exponent.unsigned_abs() > MAX_DIGITS {
        let text = quoted(text);
        return Err(format!(
            "{text} is past the limit of {MAX_DIGITS} on digits and on the exponent"
        ));
    }
    let magnitude: UBig = digits.parse().map_err(|_| not_a_number())?;
    let value = Rational::from(magnitude) * power_of_ten(exponent - fraction.len() as isize);
    Ok(if mantissa.starts_with('-') {
        -value
    } else {
        value
    })
}

/// Reads a decimal, or two of them around a `/`.
pub fn parse_fraction(text: &str) -> Result<Rational, String> {
    let Some((above, below)) = text.split_once('/') else {
        return parse_decimal(text);
    };
    let (above, below) = (parse_decimal(above)?, parse_decimal(below)?);
    if below.is_zero() {
        return Err(format!("{} divides by zero", quoted(text)));
    }
    Ok(above / below)
}

/// All digits of a number that has a finite decimal form, and `p/q` for any other.
pub fn exact_text(value: &Rational) -> String {
    let denominator = value.denominator();
    let twos = denominator.trailing_zeros().unwrap_or(0);
    let mut rest = denominator >> twos;
    let fives = if rest.is_one() {
        0
    } else {
        rest.remove(&UBig::from(5u8)).unwrap_or(0)
    };
    if !rest.is_one() {
        return value.to_string();
    }
    let places = twos.max(fives);
    let digits = value.numerator().unsigned_abs() * (UBig::from(10u8).pow(places) / denominator);
    spell(value.sign(), &digits.to_string(), -(places as isize))
}

/// A decimal of at most `digits` significant digits, on the side of `value` that `rounding` asks for.
pub fn rounded_text(value: &Rational, digits: usize, rounding: Rounding) -> String {
    if value.is_zero() {
        return "0".to_owned();
    }
    // Start a place or two too fine, where the logarithm's error cannot matter, and back up.
    let mut exponent = log10(&value.clone().abs()).floor() as isize - digits as isize;
    let (above, below) = (value.numerator().unsigned_abs(), value.denominator());
    let scale = UBig::from(10u8).pow(exponent.unsigned_abs());
    let (above, mut below) = if exponent < 0 {
        (above * scale, below.clone())
    } else {
        (above, below * scale)
    };
    while &above / &below >= UBig::from(10u8).pow(digits) {
        below *= 10u8;
        exponent += 1;
    }
    let (kept, lost) = above.div_rem(&below);
    let away_from_zero = match (rounding, value.sign()) {
        (Rounding::Nearest, _) => lost << 1 >= below,
        (Rounding::Up, Sign::Positive) | (Rounding::Down, Sign::Negative) => !lost.is_zero(),
        _ => false,
    };
    spell(
        value.sign(),
        &(kept + u8::from(away_from_zero)).to_string(),
        exponent,
    )
}

/// The logarithm of a positive number of any size, to about the precision of a double.
pub fn log10(value: &Rational) -> f64 {
    let of_integer = |integer: &UBig| {
        let shift = integer.bit_len().saturating_sub(64);
        (integer >> shift).to_f64().value().log10() + shift as f64 * std::f64::consts::LOG10_2
    };
    of_integer(&value.numerator().unsigned_abs()) - of_integer(value.denominator())
}

fn power_of_ten(exponent: isize) -> Rational {
    let power = UBig::from(10u8).pow(exponent.unsigned_abs());
    if exponent < 0 {
        Rational::from_parts(IBig::ONE, power)
    } else {
        power.into()
    }
}

/// `digits` × 10^`exponent`, with an exponent only where plain digits would need many zeros.
fn spell(sign: Sign, digits: &str, exponent: isize) -> String {
    let sign = if sign == Sign::Negative { "-" } else { "" };
    let point = digits.len() as isize + exponent;
    let digits = digits.trim_end_matches('0');
    let length = digits.len() as isize;
    match point {
        _ if digits.is_empty() => "0".to_owned(),
        -3..=0 => format!("{sign}0.{}{digits}", "0".repeat(-point as usize)),
        1..=17 if point >= length => {
            format!("{sign}{digits}{}", "0".repeat((point - length) as usize))
        }
        1..=17 => format!(
            "{sign}{}.{}",
            &digits[..point as usize],
            &digits[point as usize..]
        ),
        _ if length == 1 => format!("{sign}{digits}e{}", point - 1),
        _ => format!("{sign}{}.{}e{}", &digits[..1], &digits[1..], point - 1),
    }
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
