//! Two fractions around a real number, and arithmetic that keeps the number between them.
//!
//! Sums, products and quotients of short fractions stay exact, so that both ends are equal. Any
//! other result is rounded outwards to about 115 digits.

use std::cmp::Ordering;

use dashu_base::{Abs, BitTest, UnsignedAbs};
use dashu_float::FBig;
use dashu_int::{IBig, UBig};

use super::{Rational, Rounding, parse_decimal, rounded_text};

/// The bits of an end that is rounded.
const BITS: usize = 384;

/// Functions are worked out to this many bits, within a unit in the last place. Widening their
/// results by the share 2^−[`BITS`] covers that many times over.
const WORKING_BITS: usize = BITS + 16;

/// An exact fraction with more bits than this is rounded. Each product could double its length.
const MAX_EXACT_BITS: usize = 8192;

/// Numbers lie within 2 to this power and its reciprocal, about 10^±3,000. A smaller one gets 0 as
/// one end, and a larger one is an error.
const MAX_EXPONENT: isize = 10_000;

/// e to this power is within that range, and e to its negative is all but outside.
const MAX_LOGARITHM: i32 = 6900;

/// Why an operation has no result, as the end of a sentence.
pub type Undefined = &'static str;

const TOO_LARGE: Undefined = "the result is past the limit of about 1e3000";
const TOO_CLOSE: Undefined = "the numbers agree to 100 digits, and cannot be told apart";

/// A number is known to lie from `low` to `high`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bracket {
    pub low: Rational,
    pub high: Rational,
}

impl<T: Into<Rational>> From<T> for Bracket {
    fn from(value: T) -> Self {
        let value = value.into();
        Self {
            low: value.clone(),
            high: value,
        }
    }
}

type Outcome = Result<Bracket, Undefined>;

impl Bracket {
    /// The number, if it is known exactly.
    pub fn exact(&self) -> Option<&Rational> {
        (self.low == self.high).then_some(&self.low)
    }

    /// The decimals of at most that many significant digits that lie next around it.
    pub fn in_decimals(&self, digits: usize) -> Self {
        let decimal = |end, rounding| {
            parse_decimal(&rounded_text(end, digits, rounding)).expect("it is written as a decimal")
        };
        Self {
            low: decimal(&self.low, Rounding::Down),
            high: decimal(&self.high, Rounding::Up),
        }
    }

    /// Rounds the ends outwards, unless the number is exact and short. Refuses one that is too
    /// large.
    pub(crate) fn shortened(self) -> Outcome {
        if exponent(&self.low).max(exponent(&self.high)) > MAX_EXPONENT {
            return Err(TOO_LARGE);
        }
        let bits = self.low.numerator().bit_len() + self.low.denominator().bit_len();
        if self.exact().is_some() && bits <= MAX_EXACT_BITS {
            return Ok(self);
        }
        Ok(self.in_floats())
    }

    /// Rounds both ends outwards to floats of about [`BITS`] bits.
    fn in_floats(&self) -> Self {
        Self {
            low: rounded_down(&self.low),
            high: -rounded_down(&-&self.high),
        }
    }

    pub fn negated(&self) -> Self {
        Self {
            low: -&self.high,
            high: -&self.low,
        }
    }

    /// 1 less the number.
    pub fn complement(&self) -> Self {
        Self {
            low: Rational::ONE - &self.high,
            high: Rational::ONE - &self.low,
        }
    }

    pub fn plus(&self, other: &Self) -> Outcome {
        let low = &self.low + &other.low;
        let high = &self.high + &other.high;
        Self { low, high }.shortened()
    }

    pub fn minus(&self, other: &Self) -> Outcome {
        self.plus(&other.negated())
    }

    pub fn times(&self, other: &Self) -> Outcome {
        let mut corners = [
            &self.low * &other.low,
            &self.low * &other.high,
            &self.high * &other.low,
            &self.high * &other.high,
        ];
        corners.sort_unstable();
        let [low, _, _, high] = corners;
        Self { low, high }.shortened()
    }

    /// The quotient. It fails if the divisor is 0, or cannot be told from 0.
    pub fn over(&self, divisor: &Self) -> Outcome {
        if divisor.sign()? == Ordering::Equal {
            return Err("it divides by 0");
        }
        self.times(&Self {
            low: Rational::ONE / &divisor.high,
            high: Rational::ONE / &divisor.low,
        })
    }

    /// How the two numbers compare. It fails if their brackets meet, unless both are exact.
    pub fn compare(&self, other: &Self) -> Result<Ordering, Undefined> {
        let at_least = self.low.cmp(&other.high);
        let at_most = self.high.cmp(&other.low);
        if at_least == at_most {
            Ok(at_least)
        } else {
            Err(TOO_CLOSE)
        }
    }

    /// How the number compares with 0.
    pub fn sign(&self) -> Result<Ordering, Undefined> {
        self.compare(&Rational::ZERO.into())
    }

    pub fn larger(&self, other: &Self) -> Self {
        Self {
            low: (&self.low).max(&other.low).clone(),
            high: (&self.high).max(&other.high).clone(),
        }
    }

    pub fn smaller(&self, other: &Self) -> Self {
        self.negated().larger(&other.negated()).negated()
    }

    /// The whole number at or below the number. It fails if the ends have different ones.
    pub fn floor(&self) -> Result<IBig, Undefined> {
        let floor = self.low.floor();
        if floor == self.high.floor() {
            Ok(floor)
        } else {
            Err(TOO_CLOSE)
        }
    }

    /// Applies a function that rises with its argument, and is defined at both ends.
    fn rising(&self, function: fn(&FBig) -> FBig) -> Outcome {
        let argument = self.in_floats();
        let mut result = apply(function, &argument.low);
        if argument.exact().is_none() {
            result.high = apply(function, &argument.high).high;
        }
        result.shortened()
    }

    /// Applies a function that rises towards `limit` as its argument falls, and passes it by less
    /// than e^x at x.
    fn exponential(&self, function: fn(&FBig) -> FBig, limit: Rational) -> Outcome {
        if self.high > Rational::from(MAX_LOGARITHM) {
            return Err(TOO_LARGE);
        }
        let least = Self::from(-MAX_LOGARITHM);
        let mut result = self.larger(&least).rising(function)?;
        if self.low < least.low || result.low < limit {
            result.low = limit;
        }
        Ok(result)
    }

    pub fn exp(&self) -> Outcome {
        if self.exact().is_some_and(Rational::is_zero) {
            return Ok(Rational::ONE.into());
        }
        self.exponential(FBig::exp, Rational::ZERO)
    }

    /// 1 − e^−x, which is the chance of a failure where x is its rate times a time. It keeps its
    /// digits for a tiny x.
    pub fn chance_of_failing(&self) -> Outcome {
        Ok(self
            .negated()
            .exponential(FBig::exp_m1, -Rational::ONE)?
            .negated())
    }

    pub fn ln(&self) -> Outcome {
        if self.in_floats().low <= Rational::ZERO {
            return Err("a logarithm needs a number above 0");
        }
        self.rising(FBig::ln)
    }

    /// The number raised to `exponent`. A negative number has only whole powers.
    pub fn power(&self, exponent: &Self) -> Outcome {
        if let Some(whole) = exponent.exact().filter(|exponent| exponent.is_int())
            && whole.numerator().bit_len() <= u64::BITS as usize
        {
            return self.whole_power(whole.numerator());
        }
        match self.sign()? {
            Ordering::Greater => self.ln()?.times(exponent)?.exp(),
            Ordering::Equal if exponent.sign()? == Ordering::Greater => Ok(self.clone()),
            Ordering::Equal => Err("it divides by 0"),
            Ordering::Less => Err("a negative number has only whole powers"),
        }
    }

    /// Raises the number to a whole power by repeated squaring, which keeps short results exact.
    fn whole_power(&self, exponent: &IBig) -> Outcome {
        let one = Self::from(Rational::ONE);
        let base = if *exponent < IBig::ZERO {
            one.over(self)?
        } else {
            self.clone()
        };
        let magnitude = exponent.unsigned_abs();
        let mut power = one;
        for bit in (0..magnitude.bit_len()).rev() {
            power = power.times(&power)?;
            if magnitude.bit(bit) {
                power = power.times(&base)?;
            }
        }
        Ok(power)
    }

    pub fn pi() -> Self {
        around(&FBig::pi(WORKING_BITS))
    }

    pub fn sin(&self) -> Outcome {
        // The sine changes by no more than its argument does.
        let argument = self.in_floats();
        let width = &argument.high - &argument.low;
        let at_low = apply(FBig::sin, &argument.low);
        at_low.plus(&Self {
            low: -&width,
            high: width,
        })
    }

    pub fn cos(&self) -> Outcome {
        Self::pi().over(&2.into())?.minus(self)?.sin()
    }

    pub fn atan(&self) -> Outcome {
        self.rising(FBig::atan)
    }

    pub fn asin(&self) -> Outcome {
        if self.low < -Rational::ONE || self.high > Rational::ONE {
            return Err("it needs a number from -1 to 1");
        }
        self.rising(FBig::asin)
    }
}

/// The binary logarithm of a number's magnitude, to within 1.
fn exponent(value: &Rational) -> isize {
    value.numerator().bit_len() as isize - value.denominator().bit_len() as isize
}

fn power_of_two(exponent: isize) -> Rational {
    let power = UBig::ONE << exponent.unsigned_abs();
    if exponent < 0 {
        Rational::from_parts(IBig::ONE, power)
    } else {
        power.into()
    }
}

/// The next number below that is a float of about [`BITS`] bits.
fn rounded_down(value: &Rational) -> Rational {
    let unit = power_of_two(exponent(value).max(-MAX_EXPONENT) - BITS as isize);
    Rational::from((value / &unit).floor()) * unit
}

/// Brackets the value of `function` at an `argument` that [`rounded_down`] has made a float.
fn apply(function: fn(&FBig) -> FBig, argument: &Rational) -> Bracket {
    // The denominator of a float is a power of 2.
    let shift = argument.denominator().bit_len() as isize - 1;
    let float = FBig::from_parts(argument.numerator().clone(), -shift);
    around(&function(&float.with_precision(WORKING_BITS).value()))
}

/// Brackets the number that a float of [`WORKING_BITS`] stands for.
fn around(float: &FBig) -> Bracket {
    if float.repr().significand().is_zero() {
        return Rational::ZERO.into();
    }
    let value = power_of_two(float.repr().exponent()) * float.repr().significand();
    let doubt = value.clone().abs() * power_of_two(-(BITS as isize));
    Bracket {
        low: &value - &doubt,
        high: value + doubt,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Bracket {
        parse_decimal(text).unwrap().into()
    }

    fn digits(result: Outcome) -> [String; 2] {
        let Bracket { low, high } = result.unwrap().in_decimals(20);
        [low, high].map(|end| super::super::exact_text(&end))
    }

    #[test]
    fn functions_are_bracketed_to_their_last_digit() {
        let expected = ["2.7182818284590452353", "2.7182818284590452354"];
        assert_eq!(digits(number("1").exp()), expected);
        let expected = ["1.4142135623730950488", "1.4142135623730950489"];
        assert_eq!(digits(number("2").power(&number("0.5"))), expected);
        let expected = ["9.9999999999999999999e-301", "1.0000000000000000001e-300"];
        assert_eq!(digits(number("1e-300").chance_of_failing()), expected);
        assert_eq!(digits(number("1e9").chance_of_failing())[1], "1");
        assert_eq!(digits(number("-1e9").exp())[0], "0");
    }

    #[test]
    fn numbers_cannot_grow_without_end() {
        assert_eq!(number("10").power(&number("1e18")), Err(TOO_LARGE));
        assert!(number("0.1").power(&number("1e18")).unwrap().low.is_zero());
        assert_eq!(number("-0.5").power(&number("-3")), Ok(number("-8")));
    }
}
