//! From residues modulo several primes to fractions: the Chinese remainder theorem, and then Wang's
//! rational reconstruction.

use dashu_base::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::number::Modulus;

/// A fraction is believed only if it is this many bits shorter than the product of the primes. Any
/// residue is some fraction of about that product's length, but few are so much shorter by chance.
const SPARE_BITS: usize = 24;

/// Some unknown fractions, as far as their residues so far tell.
pub(super) struct Lifting {
    primes: usize,
    /// The product of the primes.
    product: UBig,
    /// Each fraction modulo that product.
    values: Vec<UBig>,
}

/// A row of the extended Euclidean algorithm on the product and a value: modulo the product,
/// `remainder` is `cofactor` times the value. So the value is the fraction of the two.
struct EuclidRow {
    remainder: UBig,
    cofactor: IBig,
}

impl EuclidRow {
    fn bits(&self) -> usize {
        self.remainder.bit_len() + (&self.cofactor).unsigned_abs().bit_len()
    }
}

impl Lifting {
    /// Starts on `count` fractions, of which nothing is known.
    pub(super) fn new(count: usize) -> Self {
        Self {
            primes: 0,
            product: UBig::ONE,
            values: vec![UBig::ZERO; count],
        }
    }

    /// How many primes have been added.
    pub(super) fn primes(&self) -> usize {
        self.primes
    }

    /// Takes in the fractions' residues modulo one more prime.
    pub(super) fn add_prime(&mut self, modulus: &Modulus, residues: &[u64]) {
        let inverse_of_product = modulus
            .invert(modulus.of_natural(&self.product))
            .expect("the primes differ");
        for (value, &residue) in self.values.iter_mut().zip(residues) {
            // Adding a multiple of the product keeps the value right modulo the earlier primes.
            let shortfall = modulus.subtract(residue, modulus.of_natural(value));
            let multiple = modulus.multiply(shortfall, inverse_of_product);
            *value += &self.product * modulus.to_number(multiple);
        }
        self.product *= modulus.prime();
        self.primes += 1;
    }

    /// The fractions times their common denominator, or `None` if more primes are needed.
    pub(super) fn whole_coefficients(&self) -> Option<Vec<IBig>> {
        // After the first few fractions the common denominator is mostly known. Multiplied by it,
        // the others are whole numbers, on which Euclid's algorithm ends at once.
        let mut common_denominator = UBig::ONE;
        for value in &self.values {
            let scaled = value * &common_denominator % &self.product;
            common_denominator *= self.denominator_of(scaled)?;
            if !self.is_believable(common_denominator.bit_len()) {
                return None;
            }
        }
        let whole = |value: &UBig| self.nearest_to_zero(value * &common_denominator);
        Some(self.values.iter().map(whole).collect())
    }

    /// Whether a number of this length is at least [`SPARE_BITS`] shorter than the product.
    fn is_believable(&self, bits: usize) -> bool {
        bits + SPARE_BITS <= self.product.bit_len()
    }

    /// The integer nearest to zero that equals `value` modulo the product.
    fn nearest_to_zero(&self, value: UBig) -> IBig {
        let reduced = value % &self.product;
        if reduced > &self.product >> 1 {
            IBig::from(reduced) - &self.product
        } else {
            reduced.into()
        }
    }

    /// The denominator of the first believable fraction for `value` that Euclid's algorithm meets.
    fn denominator_of(&self, value: UBig) -> Option<UBig> {
        let mut previous = EuclidRow {
            remainder: self.product.clone(),
            cofactor: IBig::ZERO,
        };
        let mut current = EuclidRow {
            remainder: value,
            cofactor: IBig::ONE,
        };
        while !self.is_believable(current.bits()) {
            if current.remainder.is_zero() {
                return None;
            }
            let (quotient, remainder) = (&previous.remainder).div_rem(&current.remainder);
            let cofactor = &previous.cofactor - &current.cofactor * quotient;
            previous = current;
            current = EuclidRow {
                remainder,
                cofactor,
            };
        }
        Some(current.cofactor.unsigned_abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_fraction;

    #[test]
    fn fractions_are_found_once_the_primes_are_enough() {
        let fractions =
            ["-100000000000000000001/3", "5/7"].map(|text| parse_fraction(text).unwrap());
        let mut lifting = Lifting::new(fractions.len());
        let mut attempts = Vec::new();
        for modulus in Modulus::primes().take(2) {
            let residue = |fraction| modulus.of_fraction(fraction).unwrap();
            lifting.add_prime(&modulus, &fractions.each_ref().map(residue));
            attempts.push(lifting.whole_coefficients());
        }
        let times_21 = vec![IBig::from(-700000000000000000007i128), IBig::from(15)];
        assert_eq!(attempts, [None, Some(times_21)]);
    }
}
