//! From residues modulo several primes to fractions: the Chinese remainder theorem, then Wang's reconstruction.

use dashu_base::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::number::Modulus;

/// A fraction is believed only if it is this many bits shorter than the primes together.
const SPARE_BITS: usize = 24;

pub struct Lifting {
    pub primes: usize,
    product: UBig,
    values: Vec<UBig>,
}

impl Lifting {
    pub fn new(count: usize) -> Self {
        Self {
            primes: 0,
            product: UBig::ONE,
            values: vec![UBig::ZERO; count],
        }
    }

    pub fn add(&mut self, modulus: &Modulus, residues: &[u64]) {
        let inverse = modulus
            .invert(modulus.residue(&self.product % modulus.prime))
            .expect("the primes differ");
        for (value, &residue) in self.values.iter_mut().zip(residues) {
            let miss = modulus.subtract(residue, modulus.residue(&*value % modulus.prime));
            *value += &self.product * modulus.number(modulus.multiply(miss, inverse));
        }
        self.product *= modulus.prime;
        self.primes += 1;
    }

    /// The fractions times their common denominator, if the primes are enough. After the first few, that denominator
    /// is mostly known, and the others are found as whole numbers.
    pub fn fractions(&self) -> Option<Vec<IBig>> {
        let mut common = UBig::ONE;
        for value in &self.values {
            common *= self.denominator(value * &common % &self.product)?;
            if common.bit_len() + SPARE_BITS > self.product.bit_len() {
                return None;
            }
        }
        let signed = |value: UBig| {
            if value > &self.product >> 1 {
                IBig::from(value) - &self.product
            } else {
                value.into()
            }
        };
        Some(
            self.values
                .iter()
                .map(|value| signed(value * &common % &self.product))
                .collect(),
        )
    }

    /// Of the first short fraction that Euclid's algorithm meets.
    fn denominator(&self, value: UBig) -> Option<UBig> {
        let (mut before, mut current) = ((self.product.clone(), IBig::ZERO), (value, IBig::ONE));
        while current.0.bit_len() + (&current.1).unsigned_abs().bit_len() + SPARE_BITS
            > self.product.bit_len()
        {
            if current.0.is_zero() {
                return None;
            }
            let (quotient, rest) = (&before.0).div_rem(&current.0);
            let next = (rest, &before.1 - &current.1 * quotient);
            before = std::mem::replace(&mut current, next);
        }
        Some(current.1.unsigned_abs())
    }
}
