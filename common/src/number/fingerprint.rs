//! A function of parameters, known by its values at two fixed points modulo two primes.
//!
//! Equal functions have equal fingerprints. Two that differ share one with a chance of about (degree / 2^62)², which
//! is far below that of a fault in the machine.

use std::sync::LazyLock;

use super::{Modulus, Rational};

static MODULI: LazyLock<[Modulus; 2]> = LazyLock::new(|| {
    let mut primes = Modulus::primes();
    [(); 2].map(|()| primes.next().expect("there are many"))
});

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Fingerprint([u64; 2]);

impl Fingerprint {
    fn new(value: impl Fn(&Modulus, usize) -> u64) -> Self {
        Self([0, 1].map(|side| value(&MODULI[side], side)))
    }

    pub fn one() -> Self {
        Self::new(|modulus, _| modulus.one)
    }

    pub fn of(value: &Rational) -> Self {
        Self::new(|modulus, _| {
            modulus
                .of_fraction(value)
                .unwrap_or_else(|| modulus.scrambled(modulus.of_integer(value.numerator())))
        })
    }

    /// A new unknown for each `name` and `self`.
    pub fn unknown(self, name: u64) -> Self {
        Self::new(|modulus, side| modulus.scrambled(self.0[side] ^ modulus.scrambled(name)))
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self::new(|modulus, side| modulus.add(self.0[side], other.0[side]))
    }

    pub fn minus(self, other: Self) -> Self {
        Self::new(|modulus, side| modulus.subtract(self.0[side], other.0[side]))
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        Self::new(|modulus, side| modulus.multiply(self.0[side], other.0[side]))
    }

    /// Zero has none, and gives zero.
    pub fn power(self, exponent: i64) -> Self {
        Self::new(
            |modulus, side| match modulus.power(self.0[side], exponent.unsigned_abs()) {
                power if exponent < 0 => modulus.invert(power).unwrap_or(0),
                power => power,
            },
        )
    }
}
