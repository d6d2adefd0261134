//! A float that is never negative, with 128 bits of mantissa and an exponent that does not run out.
//!
//! Every operation truncates, and is off by less than [`Precise::ERROR`] of its result; a difference is off by
//! that share of its first operand.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::{Rational, Rounding, Scalar, rounded_text};

/// Exponents stay within this, so that adding two cannot overflow.
const MAX_EXPONENT: i64 = 1 << 61;

/// `mantissa` × 2^(`exponent` − 128), with the mantissa's top bit set. The fields are in the order that sorts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precise {
    exponent: i64,
    high: u64,
    low: u64,
}

impl Precise {
    /// 2^−118.
    pub const ERROR: f64 = 3.009265538105056e-36;
    pub const ZERO: Self = Self {
        exponent: -2 * MAX_EXPONENT,
        high: 0,
        low: 0,
    };
    pub const ONE: Self = Self::power_of_two(0);
    pub const HUGE: Self = Self::power_of_two(MAX_EXPONENT - 1);

    pub(crate) const fn power_of_two(exponent: i64) -> Self {
        Self {
            exponent: exponent + 1,
            high: 1 << 63,
            low: 0,
        }
    }

    #[inline]
    fn new(mantissa: u128, exponent: i64) -> Self {
        if mantissa == 0 {
            return Self::ZERO;
        }
        let shift = mantissa.leading_zeros();
        let (mantissa, exponent) = (mantissa << shift, exponent - i64::from(shift));
        Self {
            exponent: exponent.clamp(-MAX_EXPONENT, MAX_EXPONENT),
            high: (mantissa >> 64) as u64,
            low: mantissa as u64,
        }
    }

    #[inline]
    fn mantissa(self) -> u128 {
        u128::from(self.high) << 64 | u128::from(self.low)
    }

    /// Its mantissa as it would be with the larger `exponent`.
    #[inline]
    fn aligned(self, exponent: i64) -> u128 {
        match exponent - self.exponent {
            shift @ 0..128 => self.mantissa() >> shift,
            _ => 0,
        }
    }

    /// The number lies from 2^(`exponent` − 1) up to 2^`exponent`.
    pub fn exponent(self) -> i64 {
        self.exponent
    }

    #[inline]
    pub(super) fn sum(self, other: Self) -> Self {
        let (large, small) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        match large
            .mantissa()
            .overflowing_add(small.aligned(large.exponent))
        {
            (sum, false) => Self {
                exponent: large.exponent,
                high: (sum >> 64) as u64,
                low: sum as u64,
            },
            (sum, true) => Self::new(sum >> 1 | 1 << 127, large.exponent + 1),
        }
    }

    /// Zero if `other` is larger.
    #[inline]
    pub(super) fn difference(self, other: Self) -> Self {
        if self <= other {
            Self::ZERO
        } else {
            Self::new(
                self.mantissa() - other.aligned(self.exponent),
                self.exponent,
            )
        }
    }

    #[inline]
    pub(super) fn product(self, other: Self) -> Self {
        let part = |a: u64, b: u64| u128::from(a) * u128::from(b);
        let cross = (part(self.high, other.low) >> 64) + (part(self.low, other.high) >> 64);
        Self::new(
            part(self.high, other.high) + cross,
            self.exponent + other.exponent,
        )
    }

    /// Of a number that is not zero: 64 bits by division, and the rest by one step of Newton's method.
    pub(super) fn reciprocal(self) -> Self {
        let rough = Self::new(u128::MAX / u128::from(self.high), 64 - self.exponent);
        rough.product(Self::power_of_two(1).difference(self.product(rough)))
    }

    /// Of the magnitude.
    pub(super) fn from_rational(value: &Rational) -> Self {
        let (above, below) = (value.numerator().unsigned_abs(), value.denominator());
        let shift = 127 + below.bit_len() as i64 - above.bit_len() as i64;
        let quotient = if shift >= 0 {
            (above << shift as usize) / below
        } else {
            above / (below << -shift as usize)
        };
        Self::new(
            u128::try_from(quotient).expect("the quotient has 127 or 128 bits"),
            128 - shift,
        )
    }

    /// Takes as many bits as the exponent says.
    pub(super) fn to_rational(self) -> Rational {
        let mantissa = IBig::from(self.mantissa());
        match self.exponent - 128 {
            _ if self.high == 0 => Rational::ZERO,
            shift @ 0.. => Rational::from(mantissa << shift as usize),
            shift => Rational::from_parts(mantissa, UBig::ONE << -shift as usize),
        }
    }

    /// A number below 1 in decimal, however small: itself, and bounds on it after this many roundings.
    pub(crate) fn decimals(self, roundings: f64) -> Option<[String; 3]> {
        let places = Some((-self.exponent as f64 * std::f64::consts::LOG10_2) as u64)
            .filter(|_| -self.exponent < 1 << 52)?;
        let scale = (0..u64::BITS - places.leading_zeros())
            .rev()
            .fold(Self::ONE, |power, bit| {
                power
                    .product(power)
                    .product(Self::from_double(if places >> bit & 1 == 1 {
                        10.0
                    } else {
                        1.0
                    }))
            });
        let (scaled, roundings) = (self.product(scale), roundings + 4.0 * places as f64);
        let ends = [
            (scaled, Rounding::Nearest),
            (scaled.down(roundings), Rounding::Down),
            (scaled.up(roundings), Rounding::Up),
        ];
        let text = |(end, rounding): (Self, Rounding)| {
            // Far below 1, it is written with an exponent.
            let text = rounded_text(
                &(end.to_rational() / Rational::from(10u64.pow(19))),
                15,
                rounding,
            );
            let (digits, exponent) = text.split_once('e')?;
            Some(format!(
                "{digits}e{}",
                exponent.parse::<i64>().ok()? + 19 - places as i64
            ))
        };
        let [value, low, high] = ends.map(text);
        (roundings * Self::ERROR < 1e-16).then_some([value?, low?, high?])
    }

    #[inline]
    pub(super) fn from_double(value: f64) -> Self {
        let (biased, fraction) = (
            value.to_bits() >> 52 & 0x7ff,
            value.to_bits() & ((1 << 52) - 1),
        );
        match biased {
            0 => Self::new(fraction.into(), 128 - 1074),
            0x7ff => Self::HUGE,
            _ => Self {
                exponent: biased as i64 - 1022,
                high: (fraction | 1 << 52) << 11,
                low: 0,
            },
        }
    }

    #[inline]
    pub(super) fn to_double(self) -> f64 {
        libm::scalbn(
            self.high as f64,
            (self.exponent - 64).clamp(-2000, 2000) as i32,
        )
    }
}

#[cfg(test)]
mod tests {
    use dashu_base::Abs;

    use super::*;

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
        let numbers =
            texts.map(|text| Precise::from_rational(&crate::number::parse_fraction(text).unwrap()));
        let allowed = Rational::try_from(Precise::ERROR / 4.0).unwrap();
        for (a, b) in numbers.iter().flat_map(|&a| numbers.map(|b| (a, b))) {
            let (x, y) = (a.to_rational(), b.to_rational());
            let close = |got: Precise, want: Rational, scale: &Rational| {
                (got.to_rational() - want).abs() <= scale * &allowed
            };
            assert!(
                close(a.sum(b), &x + &y, &(&x + &y)) && close(a.product(b), &x * &y, &(&x * &y))
            );
            assert!(close(a.product(b.reciprocal()), &x / &y, &(&x / &y)));
            assert!(close(a.difference(b), (&x - &y).max(Rational::ZERO), &x));
            assert_eq!(a.cmp(&b), x.cmp(&y));
            assert_eq!(
                (a.sum(Precise::ZERO), a.product(Precise::ZERO)),
                (a, Precise::ZERO)
            );
        }
        for double in [0.0, 5e-324, 1e-300, 0.1, 1.0, 3e300] {
            assert_eq!(
                Precise::from_double(double).to_rational(),
                Rational::try_from(double).unwrap()
            );
            assert_eq!(Precise::from_double(double).to_double(), double);
        }
    }
}
