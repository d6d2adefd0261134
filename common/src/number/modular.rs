//! Arithmetic modulo primes of 62 bits, in Montgomery's form.

use dashu_base::UnsignedAbs;
use dashu_int::IBig;

use super::Rational;

/// Its methods take and give residues that are multiplied by 2^64. Zero is still 0.
#[derive(Debug, Clone, Copy)]
pub struct Modulus {
    pub prime: u64,
    /// The prime's inverse modulo 2^64.
    inverse: u64,
    pub one: u64,
    /// 2^128, which turns a number into its residue.
    square: u64,
}

impl Modulus {
    /// Of any odd number below 2^63.
    pub const fn new(prime: u64) -> Self {
        let (mut inverse, one) = (prime, ((1u128 << 64) % prime as u128) as u64);
        while prime.wrapping_mul(inverse) != 1 {
            inverse = inverse.wrapping_mul(2u64.wrapping_sub(prime.wrapping_mul(inverse)));
        }
        Self {
            prime,
            inverse,
            one,
            square: (one as u128 * one as u128 % prime as u128) as u64,
        }
    }

    /// Always the same ones, of no special form.
    pub fn primes() -> impl Iterator<Item = Self> {
        (0..)
            .map(|step| Self::new(0x3a5c_9d17_6e42_b8f1 - 2 * step))
            .filter(Self::is_prime)
    }

    /// Miller and Rabin's test, with bases that decide every number of 64 bits.
    fn is_prime(&self) -> bool {
        let (twos, minus_one) = (
            (self.prime - 1).trailing_zeros(),
            self.subtract(0, self.one),
        );
        [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37]
            .into_iter()
            .all(|base| {
                let start = self.power(self.residue(base), (self.prime - 1) >> twos);
                let mut squares =
                    std::iter::successors(Some(start), |&value| Some(self.multiply(value, value)))
                        .take(twos as usize);
                start == self.one || squares.any(|value| value == minus_one)
            })
    }

    #[inline]
    pub fn add(&self, a: u64, b: u64) -> u64 {
        (a + b).min((a + b).wrapping_sub(self.prime))
    }

    #[inline]
    pub(crate) fn subtract(&self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b)
            .min(a.wrapping_sub(b).wrapping_add(self.prime))
    }

    #[inline]
    pub fn multiply(&self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        let multiple =
            u128::from((product as u64).wrapping_mul(self.inverse)) * u128::from(self.prime);
        self.subtract((product >> 64) as u64, (multiple >> 64) as u64)
    }

    pub fn power(&self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros())
            .rev()
            .fold(self.one, |power, bit| {
                let square = self.multiply(power, power);
                if exponent >> bit & 1 == 1 {
                    self.multiply(square, base)
                } else {
                    square
                }
            })
    }

    pub(crate) fn invert(&self, value: u64) -> Option<u64> {
        (value != 0).then(|| self.power(value, self.prime - 2))
    }

    /// For the price of one inversion. `None` if any is zero.
    pub(crate) fn invert_all(&self, values: &mut [u64]) -> Option<()> {
        let mut product = self.one;
        let before: Vec<_> = values
            .iter()
            .map(|&value| {
                let next = self.multiply(product, value);
                std::mem::replace(&mut product, next)
            })
            .collect();
        let mut inverse = self.invert(product)?;
        for (value, before) in values.iter_mut().zip(before).rev() {
            (*value, inverse) = (
                self.multiply(inverse, before),
                self.multiply(inverse, *value),
            );
        }
        Some(())
    }

    pub(crate) fn residue(&self, number: u64) -> u64 {
        self.multiply(number % self.prime, self.square)
    }

    /// The number from 0 up that a residue stands for.
    pub fn number(&self, residue: u64) -> u64 {
        self.multiply(residue, 1)
    }

    pub(crate) fn of_integer(&self, value: &IBig) -> u64 {
        let size = self.residue(value.unsigned_abs() % self.prime);
        if *value < IBig::ZERO {
            self.subtract(0, size)
        } else {
            size
        }
    }

    /// `None` if the prime divides the denominator.
    pub(crate) fn of_fraction(&self, value: &Rational) -> Option<u64> {
        let above = self.of_integer(value.numerator());
        if value.denominator().is_one() {
            Some(above)
        } else {
            Some(self.multiply(
                above,
                self.invert(self.residue(value.denominator() % self.prime))?,
            ))
        }
    }

    /// Looks random, and is the same for the same seed.
    pub(crate) fn scrambled(&self, seed: u64) -> u64 {
        let mix = |value: u64| {
            (value ^ value >> 31)
                .wrapping_mul(0xd134_2543_de82_ef95)
                .wrapping_add(self.prime)
        };
        mix(mix(mix(mix(seed)))) % self.prime
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn residues_follow_fractions() {
        assert!(Modulus::new((1 << 61) - 1).is_prime() && !Modulus::new(3_215_031_751).is_prime());
        let [a, b] =
            ["-7/3", "123456789e30/11"].map(|text| crate::number::parse_fraction(text).unwrap());
        for modulus in Modulus::primes().take(3) {
            let of = |value: &Rational| modulus.of_fraction(value).unwrap();
            assert_eq!(modulus.multiply(of(&a), of(&b)), of(&(&a * &b)));
            assert_eq!(
                [
                    modulus.add(of(&a), of(&b)),
                    modulus.subtract(of(&a), of(&b))
                ],
                [of(&(&a + &b)), of(&(&a - &b))]
            );
            let mut both = [of(&a), of(&b)];
            modulus.invert_all(&mut both).unwrap();
            assert_eq!(both, [of(&(Rational::ONE / &a)), of(&(Rational::ONE / &b))]);
        }
    }
}
