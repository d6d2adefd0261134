//! A function of parameters, known by its values at two fixed points modulo two primes.
//!
//! Equal functions have equal fingerprints. The difference of two unequal ones has a numerator of
//! some degree d, which is zero at a random point with a chance of at most d / prime (Schwartz and
//! Zippel). The primes are near 2⁶², so both values agree with a chance of about (d / 2⁶²)². That
//! is far below the chance of a fault in the machine, unless a model is built against these points.

use std::array;
use std::sync::LazyLock;

use super::{Modulus, Rational};

const PRIMES: usize = 2;

static MODULI: LazyLock<[Modulus; PRIMES]> = LazyLock::new(|| {
    let mut primes = Modulus::primes();
    array::from_fn(|_| primes.next().expect("there are many primes"))
});

/// A function's residue modulo each of the primes. The default is the fingerprint of zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Fingerprint([u64; PRIMES]);

impl Fingerprint {
    /// Computes the residue for each modulus, which `residue` is given along with its index.
    fn from_fn(residue: impl Fn(&Modulus, usize) -> u64) -> Self {
        Self(array::from_fn(|index| residue(&MODULI[index], index)))
    }

    pub fn one() -> Self {
        Self::from_fn(|modulus, _| modulus.one())
    }

    /// The fingerprint of a constant.
    pub(crate) fn of(value: &Rational) -> Self {
        Self::from_fn(|modulus, _| {
            // A fraction whose denominator the prime divides has no residue, and counts as unknown.
            modulus
                .of_fraction(value)
                .unwrap_or_else(|| modulus.scrambled(modulus.of_integer(value.numerator())))
        })
    }

    /// The fingerprint of an unknown function, identified by `name`, applied to `self`. It stands
    /// for a parameter, or for the result of an operation that has no meaning modulo a prime, such
    /// as a logarithm.
    pub fn unknown(self, name: u64) -> Self {
        Self::from_fn(|modulus, index| modulus.scrambled(self.0[index] ^ modulus.scrambled(name)))
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self::from_fn(|modulus, index| modulus.add(self.0[index], other.0[index]))
    }

    pub(crate) fn minus(self, other: Self) -> Self {
        Self::from_fn(|modulus, index| modulus.subtract(self.0[index], other.0[index]))
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self::from_fn(|modulus, index| modulus.multiply(self.0[index], other.0[index]))
    }

    /// Raises the function to a whole power. A negative power of zero is taken to be zero.
    pub(crate) fn power(self, exponent: i64) -> Self {
        Self::from_fn(|modulus, index| {
            let power = modulus.power(self.0[index], exponent.unsigned_abs());
            if exponent < 0 {
                modulus.invert(power).unwrap_or(0)
            } else {
                power
            }
        })
    }
}
