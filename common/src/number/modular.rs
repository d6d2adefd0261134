//! Arithmetic modulo primes of 62 bits, in Montgomery's form.
//!
//! The *residue* of a number x is x × 2⁶⁴ modulo the prime. That factor lets a product be reduced
//! by two more multiplications in place of a division. Sums and differences work as usual, and the
//! residue of zero is 0.

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};

use super::Rational;

/// The search for primes goes down from this odd number. It has no special form, so that a model's
/// numbers are unlikely to be related to the primes.
const FIRST_CANDIDATE: u64 = 0x3a5c_9d17_6e42_b8f1;

/// With these bases, the test of Miller and Rabin decides every number of 64 bits.
const WITNESSES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

/// A prime, with the constants for computing modulo it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Modulus {
    prime: u64,
    /// The prime's inverse modulo 2⁶⁴.
    prime_inverse: u64,
    /// The residue of 1, which is 2⁶⁴ modulo the prime.
    one: u64,
    /// 2¹²⁸ modulo the prime. Multiplying by it turns a number into its residue.
    to_residue: u64,
}

impl Modulus {
    /// Takes any odd number below 2⁶³, so that the sum of two residues does not overflow. Only
    /// inversion needs it to be a prime.
    fn new(prime: u64) -> Self {
        // An odd number is its own inverse modulo 8, and each step of Newton's method doubles the
        // number of bits that are right.
        let mut prime_inverse = prime;
        while prime.wrapping_mul(prime_inverse) != 1 {
            let correction = 2u64.wrapping_sub(prime.wrapping_mul(prime_inverse));
            prime_inverse = prime_inverse.wrapping_mul(correction);
        }
        let one = (1u128 << 64) % u128::from(prime);
        Self {
            prime,
            prime_inverse,
            one: one as u64,
            to_residue: (one * one % u128::from(prime)) as u64,
        }
    }

    /// Yields different primes, and the same ones in every run.
    pub(crate) fn primes() -> impl Iterator<Item = Self> {
        (0..)
            .map(|step| Self::new(FIRST_CANDIDATE - 2 * step))
            .filter(Self::is_prime)
    }

    fn is_prime(&self) -> bool {
        WITNESSES.iter().all(|&base| self.passes_miller_rabin(base))
    }

    /// Modulo a prime, base^(prime − 1) is 1, and the only square roots of 1 are ±1. So squaring
    /// up to that power from its odd part must start at 1 or pass through −1.
    fn passes_miller_rabin(&self, base: u64) -> bool {
        let squarings = (self.prime - 1).trailing_zeros();
        let minus_one = self.subtract(0, self.one);
        let mut power = self.power(self.residue(base), (self.prime - 1) >> squarings);
        if power == self.one {
            return true;
        }
        for _ in 0..squarings {
            if power == minus_one {
                return true;
            }
            power = self.multiply(power, power);
        }
        false
    }

    pub(crate) fn prime(&self) -> u64 {
        self.prime
    }

    /// The residue of 1.
    #[inline]
    pub(crate) fn one(&self) -> u64 {
        self.one
    }

    #[inline]
    pub(crate) fn add(&self, a: u64, b: u64) -> u64 {
        // The wrong one of the two is too large or has wrapped, so `min` picks without a branch.
        let sum = a + b;
        sum.min(sum.wrapping_sub(self.prime))
    }

    #[inline]
    pub(crate) fn subtract(&self, a: u64, b: u64) -> u64 {
        let difference = a.wrapping_sub(b);
        difference.min(difference.wrapping_add(self.prime))
    }

    /// Computes a × b / 2⁶⁴ modulo the prime, which for two residues is that of their product.
    #[inline]
    pub(crate) fn multiply(&self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        // This multiple of the prime has the same low half as the product. So their difference,
        // divided by 2⁶⁴, is the difference of the high halves.
        let factor = (product as u64).wrapping_mul(self.prime_inverse);
        let multiple = u128::from(factor) * u128::from(self.prime);
        self.subtract((product >> 64) as u64, (multiple >> 64) as u64)
    }

    /// Raises a residue to a power. The exponent is a plain number.
    pub(crate) fn power(&self, base: u64, exponent: u64) -> u64 {
        let mut power = self.one;
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = self.multiply(power, power);
            if (exponent >> bit) & 1 == 1 {
                power = self.multiply(power, base);
            }
        }
        power
    }

    /// Inverts a residue by Fermat's little theorem. Returns `None` for zero.
    pub(crate) fn invert(&self, value: u64) -> Option<u64> {
        (value != 0).then(|| self.power(value, self.prime - 2))
    }

    /// Inverts all the residues with a single inversion, that of their product. Returns `None`, and
    /// changes nothing, if any is zero.
    pub(crate) fn invert_all(&self, values: &mut [u64]) -> Option<()> {
        let mut products_before = Vec::with_capacity(values.len());
        let mut product = self.one;
        for &value in values.iter() {
            products_before.push(product);
            product = self.multiply(product, value);
        }
        // Going backwards, this is the inverse of the product up to and including `value`.
        let mut inverse_of_product = self.invert(product)?;
        for (value, product_before) in values.iter_mut().zip(products_before).rev() {
            let inverse = self.multiply(inverse_of_product, product_before);
            inverse_of_product = self.multiply(inverse_of_product, *value);
            *value = inverse;
        }
        Some(())
    }

    /// The residue of a plain number.
    pub(crate) fn residue(&self, number: u64) -> u64 {
        self.multiply(number % self.prime, self.to_residue)
    }

    /// The number below the prime that a residue stands for.
    pub(crate) fn to_number(self, residue: u64) -> u64 {
        self.multiply(residue, 1)
    }

    /// The residue of a natural number of any size.
    pub(crate) fn of_natural(&self, value: &UBig) -> u64 {
        self.residue(value % self.prime)
    }

    /// The residue of an integer of any size.
    pub(crate) fn of_integer(&self, value: &IBig) -> u64 {
        let magnitude = self.of_natural(&value.unsigned_abs());
        if *value < IBig::ZERO {
            self.subtract(0, magnitude)
        } else {
            magnitude
        }
    }

    /// The residue of a fraction, or `None` if the prime divides its denominator.
    pub(crate) fn of_fraction(&self, value: &Rational) -> Option<u64> {
        let numerator = self.of_integer(value.numerator());
        if value.denominator().is_one() {
            return Some(numerator);
        }
        let inverse = self.invert(self.of_natural(value.denominator()))?;
        Some(self.multiply(numerator, inverse))
    }

    /// A residue that looks random, and depends only on the seed and the prime.
    pub(crate) fn scrambled(&self, seed: u64) -> u64 {
        const ROUNDS: usize = 4;
        const ODD_MULTIPLIER: u64 = 0xd134_2543_de82_ef95;
        let mut bits = seed;
        for _ in 0..ROUNDS {
            // The shift carries high bits down, and the product carries low bits up.
            bits ^= bits >> 31;
            bits = bits.wrapping_mul(ODD_MULTIPLIER).wrapping_add(self.prime);
        }
        bits % self.prime
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_fraction;

    #[test]
    fn a_strong_pseudoprime_is_no_prime() {
        assert!(Modulus::new((1 << 61) - 1).is_prime());
        // This passes the test to the bases 2, 3, 5 and 7.
        assert!(!Modulus::new(3_215_031_751).is_prime());
    }

    #[test]
    fn residues_follow_fractions() {
        let a = parse_fraction("-7/3").unwrap();
        let b = parse_fraction("123456789e30/11").unwrap();
        for modulus in Modulus::primes().take(3) {
            let of = |value: &Rational| modulus.of_fraction(value).unwrap();
            assert_eq!(modulus.multiply(of(&a), of(&b)), of(&(&a * &b)));
            assert_eq!(modulus.add(of(&a), of(&b)), of(&(&a + &b)));
            assert_eq!(modulus.subtract(of(&a), of(&b)), of(&(&a - &b)));
            let mut both = [of(&a), of(&b)];
            modulus.invert_all(&mut both).unwrap();
            assert_eq!(both, [of(&(Rational::ONE / &a)), of(&(Rational::ONE / &b))]);
        }
    }
}
