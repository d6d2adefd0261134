//! Floats that are never negative, with 256 bits of mantissa and 64 of exponent.
//!
//! Every operation rounds down. A sum of products of such numbers is therefore a lower bound on the
//! true one, and the number of roundings that a term can meet gives an upper bound.

use std::array;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use nines_common::number::Rational;

use super::Number;

const LIMBS: usize = 4;
const BITS: usize = 64 * LIMBS;

/// The true result of an operation is below the rounded one times 1 + 2^−`ERROR_BITS`.
///
/// Each operation loses less than one unit in the last place of its result, whose mantissa is at
/// least 2^255. That is a share below 2^−255, so there are two bits to spare.
pub const ERROR_BITS: usize = BITS - 3;

/// The number `limbs` × 2^`exponent`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wide {
    /// The mantissa, lowest limb first. Its top bit is set unless the number is 0.
    limbs: [u64; LIMBS],
    exponent: i64,
}

impl Wide {
    /// The largest float that is not above `value`, which must not be negative.
    pub fn rounded_down(value: &Rational) -> Self {
        if value.is_zero() {
            return Self::ZERO;
        }
        let numerator = value.numerator().unsigned_abs();
        let denominator = value.denominator();
        // The shift makes the quotient longer than a mantissa. The floor of a floor is the floor of
        // the whole, so dividing and then cutting loses less than one unit in the last place.
        let shift = (BITS + 1 + denominator.bit_len()).saturating_sub(numerator.bit_len());
        let quotient = (numerator << shift) / denominator;
        let surplus_bits = quotient.bit_len() - BITS;
        let bytes = (quotient >> surplus_bits).to_le_bytes();
        let (limb_bytes, _) = bytes.as_chunks();
        Self {
            limbs: array::from_fn(|limb| u64::from_le_bytes(limb_bytes[limb])),
            exponent: surplus_bits as i64 - shift as i64,
        }
    }

    /// The same number as a fraction, without any rounding.
    pub fn to_rational(self) -> Rational {
        let mantissa = UBig::from_le_bytes(self.limbs.map(u64::to_le_bytes).as_flattened());
        let shift = self.exponent.unsigned_abs() as usize;
        if self.exponent < 0 {
            Rational::from_parts(mantissa.into(), UBig::ONE << shift)
        } else {
            (mantissa << shift).into()
        }
    }

    /// The exact quotient. It is kept out of line, since the divisor is 1 wherever time matters.
    #[cold]
    fn quotient(self, divisor: &Self) -> Rational {
        self.to_rational() / divisor.to_rational()
    }
}

/// The lowest limbs of `source` after a shift to the right by `bits`.
#[inline]
fn shifted_right(source: &[u64], bits: usize) -> [u64; LIMBS] {
    let limb = |index: usize| u128::from(source.get(bits / 64 + index).copied().unwrap_or(0));
    array::from_fn(|index| ((limb(index + 1) << 64 | limb(index)) >> (bits % 64)) as u64)
}

impl Number for Wide {
    const ZERO: Self = Self {
        limbs: [0; LIMBS],
        exponent: 0,
    };
    const ONE: Self = Self {
        limbs: [0, 0, 0, 1 << 63],
        exponent: 1 - BITS as i64,
    };

    #[inline]
    fn whole(value: u128) -> Self {
        if value == 0 {
            return Self::ZERO;
        }
        // The value fills the two highest limbs, from the top bit down.
        let top = value << value.leading_zeros();
        Self {
            limbs: [0, 0, top as u64, (top >> 64) as u64],
            exponent: i64::from(value.ilog2()) + 1 - BITS as i64,
        }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.limbs[LIMBS - 1] == 0
    }

    #[inline]
    fn is_one(&self) -> bool {
        *self == Self::ONE
    }

    /// Aligning the smaller number loses less than one unit in the last place of the larger. A
    /// carry loses at most one more, but doubles the unit. Either way less than one unit is lost.
    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() {
            return *other;
        }
        if other.is_zero() {
            return *self;
        }
        let (larger, smaller) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let gap = (larger.exponent - smaller.exponent).min(BITS as i64);
        let aligned = shifted_right(&smaller.limbs, gap as usize);
        let mut sum = [0; LIMBS + 1];
        for limb in 0..LIMBS {
            let column =
                u128::from(sum[limb]) + u128::from(larger.limbs[limb]) + u128::from(aligned[limb]);
            sum[limb] = column as u64;
            sum[limb + 1] = (column >> 64) as u64;
        }
        let carry = sum[LIMBS] as usize & 1;
        Self {
            limbs: shifted_right(&sum, carry),
            exponent: larger.exponent + carry as i64,
        }
    }

    /// The whole product is formed and then cut, which loses less than one unit in the last place.
    #[inline]
    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let mut product = [0; 2 * LIMBS];
        for (row, &left) in self.limbs.iter().enumerate() {
            let mut carry = 0;
            for (column, &right) in other.limbs.iter().enumerate() {
                let earlier = u128::from(product[row + column]);
                let sum = u128::from(left) * u128::from(right) + earlier + carry;
                product[row + column] = sum as u64;
                carry = sum >> 64;
            }
            product[row + LIMBS] = carry as u64;
        }
        // Both mantissas have their top bit set, so the product's highest bit is one of its top
        // two.
        let exponent = self.exponent + other.exponent + BITS as i64;
        if product[2 * LIMBS - 1] >> 63 == 1 {
            Self {
                limbs: shifted_right(&product, BITS),
                exponent,
            }
        } else {
            Self {
                limbs: shifted_right(&product, BITS - 1),
                exponent: exponent - 1,
            }
        }
    }

    /// The quotient is a lower bound on the true one only if the divisor is exact. The beam search,
    /// which alone divides, does so by the total weight of some events. In floats that is exactly
    /// 1.
    #[inline]
    fn over(self, divisor: &Self) -> Self {
        if divisor.is_one() {
            self
        } else {
            Self::rounded_down(&self.quotient(divisor))
        }
    }

    fn share_of(&self, whole: &Self) -> f64 {
        let share = if whole.is_one() {
            self.to_rational()
        } else {
            self.quotient(whole)
        };
        share.to_f64().value()
    }

    fn scaled(&self, factor: f64) -> Self {
        let factor = Rational::try_from(factor).expect("the factor is finite");
        self.times(&Self::rounded_down(&factor))
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use proptest::strategy::Strategy;

    use super::*;
    use crate::tests::for_all;

    /// Fractions of very different sizes. Many have long runs of 1s, which provoke carries.
    fn fractions() -> impl Strategy<Value = Rational> {
        let power = || (1..40u8, 0..90usize).prop_map(|(base, exp)| UBig::from(base).pow(exp));
        (power(), power())
            .prop_map(|(above, below)| Rational::from_parts((above - UBig::ONE).into(), below))
    }

    fn assert_rounded_down(rounded: Wide, truth: Rational) {
        let error = Rational::from_parts(1.into(), UBig::ONE << ERROR_BITS);
        assert!(rounded.to_rational() <= truth);
        assert!(truth <= rounded.to_rational() * (Rational::ONE + error));
    }

    #[test]
    fn every_operation_rounds_down_within_its_bound() {
        for_all(3000, (fractions(), fractions()), |(left, right)| {
            assert_rounded_down(Wide::rounded_down(&left), left.clone());
            let left = Wide::rounded_down(&left);
            let right = Wide::rounded_down(&right);
            assert_rounded_down(left.plus(&right), left.to_rational() + right.to_rational());
            assert_rounded_down(left.times(&right), left.to_rational() * right.to_rational());
        });
        assert!(Wide::rounded_down(&Rational::ONE).is_one());
    }

    #[test]
    fn a_division_heeds_its_divisor() {
        let wide = |number: u8| Wide::rounded_down(&number.into());
        assert_eq!(wide(6).over(&wide(3)), wide(2));
        assert_eq!(wide(6).over(&Wide::ONE), wide(6));
        let two_thirds = Rational::from(2u8) / Rational::from(3u8);
        assert_rounded_down(wide(2).over(&wide(3)), two_thirds);
        assert_eq!(wide(3).share_of(&wide(4)), 0.75);
    }
}
