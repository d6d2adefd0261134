//! A float that is never negative, with 128 bits of mantissa and an exponent that does not run out.
//!
//! Every operation truncates, and is off by less than [`Precise::ERROR`] of its result; a
//! difference is off by that share of its first operand. Each operation derives its own bound
//! below, in *units*: a unit is the last place of a mantissa, and so at most 2^−127 of the number.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::{Rational, Rounding, Scalar, WithEnds, rounded_text};

/// Exponents stay within this, so that adding two cannot overflow.
const MAX_EXPONENT: i64 = 1 << 61;

/// The significant digits that [`Precise::decimals`] writes.
const WRITTEN_DIGITS: usize = 15;

/// The number `mantissa` × 2^(`exponent` − 128), with the mantissa's top bit set unless it is zero.
/// The fields are in the order that makes the derived comparison right.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precise {
    exponent: i64,
    /// The halves of the mantissa. A `u128` would be aligned so that a number takes 32 bytes.
    high: u64,
    low: u64,
}

impl Precise {
    /// The share by which one operation can be off: 2^−118. That is 16 times the bound of the worst
    /// operation, the reciprocal.
    pub(crate) const ERROR: f64 = 3.009265538105056e-36;

    /// Its exponent is below that of any other number, so that it sorts first.
    pub(crate) const ZERO: Self = Self {
        exponent: -2 * MAX_EXPONENT,
        high: 0,
        low: 0,
    };
    pub(crate) const ONE: Self = Self::power_of_two(0);

    /// Stands for infinity. No weight is small enough to bring it back among ordinary numbers.
    pub(super) const HUGE: Self = Self::power_of_two(MAX_EXPONENT - 1);

    /// The number 2^`exponent`. Its mantissa stands for one half, hence the 1 that is added.
    pub(crate) const fn power_of_two(exponent: i64) -> Self {
        Self {
            exponent: exponent + 1,
            high: 1 << 63,
            low: 0,
        }
    }

    /// The number `mantissa` × 2^(`exponent` − 128), for a mantissa whose top bit is set.
    #[inline]
    fn from_parts(mantissa: u128, exponent: i64) -> Self {
        Self {
            exponent,
            high: (mantissa >> 64) as u64,
            low: mantissa as u64,
        }
    }

    /// The number `mantissa` × 2^(`exponent` − 128), for any mantissa.
    #[inline]
    fn normalised(mantissa: u128, exponent: i64) -> Self {
        if mantissa == 0 {
            return Self::ZERO;
        }
        let shift = mantissa.leading_zeros();
        let exponent = (exponent - i64::from(shift)).clamp(-MAX_EXPONENT, MAX_EXPONENT);
        Self::from_parts(mantissa << shift, exponent)
    }

    #[inline]
    fn mantissa(self) -> u128 {
        u128::from(self.high) << 64 | u128::from(self.low)
    }

    /// The mantissa as it would be with a larger `exponent`. That loses less than one unit there.
    #[inline]
    fn aligned(self, exponent: i64) -> u128 {
        match exponent - self.exponent {
            shift @ 0..128 => self.mantissa() >> shift,
            _ => 0,
        }
    }

    /// The binary exponent e for which the number is at least 2^(e − 1) and below 2^e.
    pub fn exponent(self) -> i64 {
        self.exponent
    }

    /// Adds two numbers. Aligning and a carry lose under a unit each, so the error is below 2^−126.
    #[inline]
    pub(super) fn sum(self, other: Self) -> Self {
        let (large, small) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let addend = small.aligned(large.exponent);
        let (sum, has_carry) = large.mantissa().overflowing_add(addend);
        if has_carry {
            Self::normalised(sum >> 1 | 1 << 127, large.exponent + 1)
        } else {
            Self::from_parts(sum, large.exponent)
        }
    }

    /// Subtracts `other`, or returns zero if that is larger. Only aligning loses anything, so the
    /// result is too large by less than 2^−127 of `self`.
    #[inline]
    pub(super) fn difference(self, other: Self) -> Self {
        if self <= other {
            return Self::ZERO;
        }
        let mantissa = self.mantissa() - other.aligned(self.exponent);
        Self::normalised(mantissa, self.exponent)
    }

    /// Multiplies two numbers. The product of the low halves and the ends of the two cross products
    /// are dropped. That is under 3 in a mantissa of at least 2^126, so the error is below 2^−124.
    #[inline]
    pub(super) fn product(self, other: Self) -> Self {
        let widening = |a: u64, b: u64| u128::from(a) * u128::from(b);
        let top = widening(self.high, other.high);
        let cross = (widening(self.high, other.low) >> 64) + (widening(self.low, other.high) >> 64);
        Self::normalised(top + cross, self.exponent + other.exponent)
    }

    /// Inverts a number that is not zero.
    ///
    /// Dividing by the high half alone gives a guess r that is off by under 2^−62. Newton's step
    /// r · (2 − x · r) squares that to 2^−124. Its two products add 2^−124 each and its difference
    /// 2^−126, so the error is below 2^−122.
    pub(super) fn reciprocal(self) -> Self {
        let guess = Self::normalised(u128::MAX / u128::from(self.high), 64 - self.exponent);
        let correction = Self::power_of_two(1).difference(self.product(guess));
        guess.product(correction)
    }

    /// Converts the magnitude of a fraction. The quotient is cut off at 127 or 128 bits, so the
    /// error is below 2^−126.
    pub(super) fn from_rational(value: &Rational) -> Self {
        let numerator = value.numerator().unsigned_abs();
        let denominator = value.denominator();
        let shift = 127 + denominator.bit_len() as i64 - numerator.bit_len() as i64;
        let quotient = if shift >= 0 {
            (numerator << shift as usize) / denominator
        } else {
            numerator / (denominator << -shift as usize)
        };
        let mantissa = u128::try_from(quotient).expect("the quotient has 127 or 128 bits");
        Self::normalised(mantissa, 128 - shift)
    }

    /// The exact value. It takes as many bits as the exponent says, so callers check that first.
    pub(super) fn to_rational(self) -> Rational {
        if self == Self::ZERO {
            return Rational::ZERO;
        }
        let mantissa = IBig::from(self.mantissa());
        let shift = self.exponent - 128;
        if shift >= 0 {
            Rational::from(mantissa << shift as usize)
        } else {
            Rational::from_parts(mantissa, UBig::ONE << -shift as usize)
        }
    }

    /// Writes a number below 1 in decimal, however small it is. Returns the value, a lower bound
    /// and an upper bound, or `None` if the number's `roundings` leave too few digits.
    pub(crate) fn decimals(self, roundings: f64) -> Option<WithEnds<String>> {
        // The number of decimal places is found in a double, whose fraction has 52 bits.
        if -self.exponent >= 1 << 52 {
            return None;
        }
        let places = (-self.exponent as f64 * std::f64::consts::LOG10_2) as u64;
        let scaled = self.product(Self::power_of_ten(places));
        // The power has at most 4 · places − 2 roundings, and the product is one more.
        let margin = roundings + 4.0 * places as f64;
        // The error must stay below the last digit that is written.
        let has_digits = margin * Self::ERROR < 1e-16;
        if !has_digits {
            return None;
        }
        let value = scaled.shifted_text(places, Rounding::Nearest)?;
        let low = scaled.down(margin).shifted_text(places, Rounding::Down)?;
        let high = scaled.up(margin).shifted_text(places, Rounding::Up)?;
        Some(WithEnds { value, low, high })
    }

    /// Computes 10^`exponent` by squaring. Each bit doubles the roundings so far and adds two, so b
    /// bits make 2 · (2^b − 1), which is at most 4 · `exponent` − 2.
    fn power_of_ten(exponent: u64) -> Self {
        let mut power = Self::ONE;
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            let factor = if exponent >> bit & 1 == 1 { 10.0 } else { 1.0 };
            power = power.product(power).product(Self::from_double(factor));
        }
        power
    }

    /// Writes a number near 1, divided by 10^`places`, with [`WRITTEN_DIGITS`] and an exponent.
    fn shifted_text(self, places: u64, rounding: Rounding) -> Option<String> {
        // Only a number far below 1 is written with an exponent, which can then be corrected.
        const SHIFT: u32 = 19;
        let small = self.to_rational() / Rational::from(10u64.pow(SHIFT));
        let text = rounded_text(&small, WRITTEN_DIGITS, rounding);
        let (digits, exponent) = text.split_once('e')?;
        let exponent = exponent.parse::<i64>().ok()? + i64::from(SHIFT) - places as i64;
        Some(format!("{digits}e{exponent}"))
    }

    /// Converts the magnitude of a double, exactly. Infinity becomes [`Self::HUGE`].
    #[inline]
    pub(super) fn from_double(value: f64) -> Self {
        const FRACTION_BITS: u32 = 52;
        const SUBNORMAL: u64 = 0;
        const INFINITE: u64 = 0x7ff;
        let biased_exponent = value.to_bits() >> FRACTION_BITS & INFINITE;
        let fraction = value.to_bits() & ((1 << FRACTION_BITS) - 1);
        match biased_exponent {
            // A subnormal double is its fraction times 2^−1074.
            SUBNORMAL => Self::normalised(fraction.into(), 128 - 1074),
            INFINITE => Self::HUGE,
            // A normal one is 1.fraction × 2^(biased − 1023), and so
            // 0.1fraction × 2^(biased − 1022).
            _ => Self {
                exponent: biased_exponent as i64 - 1022,
                high: (fraction | 1 << FRACTION_BITS) << (63 - FRACTION_BITS),
                low: 0,
            },
        }
    }

    /// Converts to a double, with two roundings: dropping the low half, and rounding the high one.
    #[inline]
    pub(super) fn to_double(self) -> f64 {
        // Past these exponents the double is 0 or infinite anyway.
        let exponent = (self.exponent - 64).clamp(-2000, 2000);
        libm::scalbn(self.high as f64, exponent as i32)
    }
}

#[cfg(test)]
mod tests {
    use dashu_base::Abs;

    use super::*;
    use crate::number::parse_fraction;

    /// Whether `found` is off by at most a quarter of the promised share of `scale`.
    fn is_close(found: Precise, exact: &Rational, scale: &Rational) -> bool {
        let allowed = Rational::try_from(Precise::ERROR / 4.0).unwrap();
        (found.to_rational() - exact).abs() <= scale * allowed
    }

    #[test]
    fn every_operation_stays_within_its_error() {
        let texts = [
            "1",
            "1/3",
            "0.999999999999999999999999999999999999999",
            "7e-400",
            "123456789e77/7",
            "0.5",
            "1e-39",
        ];
        let numbers = texts.map(|text| Precise::from_rational(&parse_fraction(text).unwrap()));
        for a in numbers {
            for b in numbers {
                let x = a.to_rational();
                let y = b.to_rational();
                assert!(is_close(a.sum(b), &(&x + &y), &(&x + &y)));
                assert!(is_close(a.product(b), &(&x * &y), &(&x * &y)));
                assert!(is_close(a.product(b.reciprocal()), &(&x / &y), &(&x / &y)));
                let difference = (&x - &y).max(Rational::ZERO);
                assert!(is_close(a.difference(b), &difference, &x));
                assert_eq!(a.cmp(&b), x.cmp(&y));
            }
            assert_eq!(a.sum(Precise::ZERO), a);
            assert_eq!(a.product(Precise::ZERO), Precise::ZERO);
        }
    }

    #[test]
    fn doubles_are_converted_exactly() {
        for double in [0.0, 5e-324, 1e-300, 0.1, 1.0, 3e300] {
            assert_eq!(
                Precise::from_double(double).to_rational(),
                Rational::try_from(double).unwrap()
            );
            assert_eq!(Precise::from_double(double).to_double(), double);
        }
    }
}
