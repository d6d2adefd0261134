//! Non-negative floats with 256 bits of mantissa and 64 of exponent.
//!
//! Every operation rounds down, by less than a factor 1 + 2^−[`ERROR_BITS`]. A sum of products of
//! such numbers is therefore a lower bound, and the longest chain of operations gives an upper one.

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;
use nines_common::number::Rational;

use crate::number::Number;

const LIMBS: usize = 4;
const BITS: usize = 64 * LIMBS;
pub const ERROR_BITS: usize = BITS - 3;

/// `limbs` × 2^`exponent`, lowest limb first. The top bit is set unless the number is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wide {
    limbs: [u64; LIMBS],
    exponent: i64,
}

impl Wide {
    /// `value` must not be negative.
    pub fn below(value: &Rational) -> Self {
        if value.is_zero() {
            return Self::ZERO;
        }
        let (above, below) = (value.numerator().unsigned_abs(), value.denominator());
        let lift = (BITS + 1 + below.bit_len()).saturating_sub(above.bit_len());
        let quotient = (above << lift) / below;
        let surplus = quotient.bit_len() - BITS;
        let bytes = (quotient >> surplus).to_le_bytes();
        let limbs = std::array::from_fn(|limb| u64::from_le_bytes(bytes.as_chunks().0[limb]));
        Self {
            limbs,
            exponent: surplus as i64 - lift as i64,
        }
    }

    pub fn exact(&self) -> Rational {
        let mantissa = UBig::from_le_bytes(self.limbs.map(u64::to_le_bytes).as_flattened());
        let shift = self.exponent.unsigned_abs() as usize;
        if self.exponent < 0 {
            Rational::from_parts(mantissa.into(), UBig::ONE << shift)
        } else {
            (mantissa << shift).into()
        }
    }
}

/// `LIMBS` limbs of `source`, starting at bit `from`.
#[inline]
fn window(source: &[u64], from: usize) -> [u64; LIMBS] {
    let limb = |index: usize| u128::from(source.get(from / 64 + index).copied().unwrap_or(0));
    std::array::from_fn(|index| ((limb(index + 1) << 64 | limb(index)) >> (from % 64)) as u64)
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
    fn is_zero(&self) -> bool {
        self.limbs[LIMBS - 1] == 0
    }

    #[inline]
    fn is_one(&self) -> bool {
        *self == Self::ONE
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { *other } else { *self };
        }
        let (large, small) = if self.exponent >= other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let aligned = window(
            &small.limbs,
            (large.exponent - small.exponent).min(BITS as i64) as usize,
        );
        let mut sum = [0; LIMBS + 1];
        for limb in 0..LIMBS {
            let column =
                u128::from(sum[limb]) + u128::from(large.limbs[limb]) + u128::from(aligned[limb]);
            (sum[limb], sum[limb + 1]) = (column as u64, (column >> 64) as u64);
        }
        let carry = sum[LIMBS] as usize & 1;
        Self {
            limbs: window(&sum, carry),
            exponent: large.exponent + carry as i64,
        }
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let mut product = [0; 2 * LIMBS];
        for (row, &a) in self.limbs.iter().enumerate() {
            let mut carry = 0;
            for (column, &b) in other.limbs.iter().enumerate() {
                let cell =
                    u128::from(a) * u128::from(b) + u128::from(product[row + column]) + carry;
                (product[row + column], carry) = (cell as u64, cell >> 64);
            }
            product[row + LIMBS] = carry as u64;
        }
        let exponent = self.exponent + other.exponent + BITS as i64;
        match product[2 * LIMBS - 1] >> 63 {
            1 => Self {
                limbs: window(&product, BITS),
                exponent,
            },
            _ => Self {
                limbs: window(&product, BITS - 1),
                exponent: exponent - 1,
            },
        }
    }

    #[inline]
    fn over(self, sum: &Self) -> Self {
        debug_assert!(
            sum.is_one(),
            "only formulas whose weights sum to 1 are swept"
        );
        self
    }

    fn share_of(&self, whole: &Self) -> f64 {
        debug_assert!(whole.is_one());
        self.exact().to_f64().value()
    }

    fn scaled(&self, factor: f64) -> Self {
        self.times(&Self::below(
            &Rational::try_from(factor).expect("a finite factor"),
        ))
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_operation_rounds_down_within_its_bound() {
        let slack = Rational::ONE + Rational::from_parts(1.into(), UBig::ONE << ERROR_BITS);
        let check = |got: Wide, want: Rational| {
            assert!(
                got.exact() <= want && want <= got.exact() * &slack,
                "{want}"
            )
        };
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut number = || {
            let mut side =
                || UBig::from(random.random_range(1..40u8)).pow(random.random_range(0..90));
            Rational::from_parts((side() - UBig::ONE).into(), side())
        };
        for _ in 0..3000 {
            let (a, b) = (number(), number());
            let (wide_a, wide_b) = (Wide::below(&a), Wide::below(&b));
            check(wide_a, a);
            check(wide_a.plus(&wide_b), wide_a.exact() + wide_b.exact());
            check(wide_a.times(&wide_b), wide_a.exact() * wide_b.exact());
        }
        assert!(Wide::below(&Rational::ONE).is_one());
    }
}
