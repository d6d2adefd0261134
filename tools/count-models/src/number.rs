//! What the search and the sweep need of a number.

use dashu_base::BitTest;
use dashu_int::IBig;
use nines_common::cnf::Lit;
use nines_common::number::Rational;

pub trait Number: Clone + Send + Sync {
    const ZERO: Self;
    const ONE: Self;

    fn is_zero(&self) -> bool;
    fn is_one(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;

    /// Divides out the weight of all assignments of some variables. In integers that is a factor of `self`,
    /// and in floats it is 1.
    fn over(self, sum: &Self) -> Self;

    /// The double nearest to `self` over `whole`. In floats `whole` is 1.
    fn share_of(&self, whole: &Self) -> f64;

    /// Times a double that is not negative. Integers round up.
    fn scaled(&self, factor: f64) -> Self;

    /// What it holds beyond its own size.
    fn heap_bytes(&self) -> usize;
}

/// Multiplies neighbours, round by round. One by one, many integers would take quadratic time.
pub fn product<N: Number>(factors: impl IntoIterator<Item = N>) -> N {
    let mut factors: Vec<_> = factors.into_iter().collect();
    while factors.len() > 1 {
        let (pairs, odd) = factors.as_chunks();
        factors = pairs
            .iter()
            .map(|[a, b]| a.times(b))
            .chain(odd.iter().cloned())
            .collect();
    }
    factors.pop().unwrap_or(N::ONE)
}

/// They hold if no weight is negative.
pub struct Bounds<N> {
    pub low: N,
    pub high: N,
}

/// The weights of one variable.
pub struct Weights<N> {
    /// Of the positive and the negative literal; `None` for 1.
    pub literals: [Option<N>; 2],
    /// Their sum, or `None` for 1. A gate has one value in each model, so its sum is 1.
    pub both: Option<N>,
}

impl<N: Number> Weights<N> {
    #[inline]
    pub fn of(&self, literal: Lit) -> Option<&N> {
        self.literals[literal.index() & 1].as_ref()
    }

    /// The weight of all assignments of `variables` together.
    pub fn total(all: &[Self], variables: &[u32]) -> N {
        product(
            variables
                .iter()
                .filter_map(|&variable| all[variable as usize].both.clone()),
        )
    }
}

impl Number for IBig {
    const ZERO: Self = IBig::ZERO;
    const ONE: Self = IBig::ONE;

    fn is_zero(&self) -> bool {
        IBig::is_zero(self)
    }

    fn is_one(&self) -> bool {
        IBig::is_one(self)
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn over(self, sum: &Self) -> Self {
        self / sum
    }

    fn share_of(&self, whole: &Self) -> f64 {
        Rational::from_parts_signed(self.clone(), whole.clone())
            .to_f64()
            .value()
    }

    fn scaled(&self, factor: f64) -> Self {
        (Rational::try_from(factor).expect("a finite factor") * self).ceil()
    }

    /// Two words are stored inline; beyond that come spare capacity and the allocator's header.
    fn heap_bytes(&self) -> usize {
        match self.bit_len() {
            ..=128 => 0,
            bits => bits / 7 + 40,
        }
    }
}
