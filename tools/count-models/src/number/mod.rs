//! The numbers that the engines count in: integers of any length, or wide floats that round down.

mod wide;

use dashu_base::BitTest;
use dashu_int::IBig;
use nines_common::cnf::Lit;
use nines_common::number::Rational;

pub use self::wide::{ERROR_BITS, Wide};

/// What an engine needs of a number.
pub trait Number: Clone + Send + Sync {
    const ZERO: Self;
    const ONE: Self;

    /// The number that equals `value` exactly.
    fn whole(value: u128) -> Self;

    fn is_zero(&self) -> bool;
    fn is_one(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;

    /// The quotient, rounded towards 0. `divisor` must not be 0.
    fn over(self, divisor: &Self) -> Self;

    /// The double that is nearest to `self` over `whole`.
    fn share_of(&self, whole: &Self) -> f64;

    /// The product with a double that is not negative, for use in an upper bound. Integers round
    /// up. Floats round down as they always do, which the count's allowance for rounding covers.
    fn scaled(&self, factor: f64) -> Self;

    /// About how many bytes the number holds on the heap.
    fn heap_bytes(&self) -> usize;
}

/// The product of all factors. It multiplies neighbours, round by round, so that the operands are
/// of like size. One by one, many integers would take quadratic time.
pub fn product<N: Number>(mut factors: Vec<N>) -> N {
    while factors.len() > 1 {
        let (pairs, odd_one) = factors.as_chunks();
        let mut products = Vec::with_capacity(pairs.len() + 1);
        for [left, right] in pairs {
            products.push(left.times(right));
        }
        products.extend_from_slice(odd_one);
        factors = products;
    }
    factors.pop().unwrap_or(N::ONE)
}

/// Bounds on a count that is not finished. They hold only if no weight is negative.
pub struct Bounds<N> {
    pub low: N,
    pub high: N,
}

/// The weights of one variable, in an engine's numbers. A weight of 1 is `None`, because most are
/// and the multiplication is then saved.
pub struct Weights<N> {
    /// The weight of the positive literal, then of the negative one: the order of [`Lit::index`].
    literals: [Option<N>; 2],
    free: Option<N>,
}

impl<N: Number> Weights<N> {
    /// `free` is the factor that the variable gives a count when no clause constrains it. That is
    /// the sum of the two weights, except for gates and hidden variables, which give 1.
    pub fn new(positive: N, negative: N, free: N) -> Self {
        let unless_one = |weight: N| (!weight.is_one()).then_some(weight);
        Self {
            literals: [unless_one(positive), unless_one(negative)],
            free: unless_one(free),
        }
    }

    /// The weight of one of the variable's literals, or `None` for 1.
    #[inline]
    pub fn of(&self, literal: Lit) -> Option<&N> {
        self.literals[literal.index() & 1].as_ref()
    }

    /// The weight of one of the variable's values, or `None` for 1.
    #[inline]
    pub fn of_value(&self, value: bool) -> Option<&N> {
        self.literals[usize::from(!value)].as_ref()
    }

    /// The factor that the variable gives when no clause constrains it, or `None` for 1.
    #[inline]
    pub fn free(&self) -> Option<&N> {
        self.free.as_ref()
    }
}

/// The weight of all assignments of `variables` together: their count under no clause at all.
pub fn total_weight<N: Number>(weights: &[Weights<N>], variables: &[u32]) -> N {
    let mut factors = Vec::new();
    for &variable in variables {
        if let Some(free) = weights[variable as usize].free() {
            factors.push(free.clone());
        }
    }
    product(factors)
}

/// An integer of up to two words is stored inline.
const INLINE_BITS: usize = 128;

/// What the allocator and the smallest spare capacity add to an integer on the heap.
const ALLOCATION_BYTES: usize = 40;

impl Number for IBig {
    const ZERO: Self = IBig::ZERO;
    const ONE: Self = IBig::ONE;

    #[inline]
    fn whole(value: u128) -> Self {
        value.into()
    }

    #[inline]
    fn is_zero(&self) -> bool {
        IBig::is_zero(self)
    }

    #[inline]
    fn is_one(&self) -> bool {
        IBig::is_one(self)
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn over(self, divisor: &Self) -> Self {
        self / divisor
    }

    fn share_of(&self, whole: &Self) -> f64 {
        let share = Rational::from_parts_signed(self.clone(), whole.clone());
        share.to_f64().value()
    }

    fn scaled(&self, factor: f64) -> Self {
        (Rational::try_from(factor).expect("the factor is finite") * self).ceil()
    }

    fn heap_bytes(&self) -> usize {
        match self.bit_len() {
            ..=INLINE_BITS => 0,
            // Counting seven bits to a byte allows for spare capacity of an eighth.
            bits => bits / 7 + ALLOCATION_BYTES,
        }
    }
}
