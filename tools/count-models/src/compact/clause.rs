//! Sets of literals and clauses over at most 128 variables, each of which has one bit.

use std::iter;

/// A set of variables.
pub type Set = u128;

/// The bits of a set, the lowest first.
#[inline]
pub fn members(mut set: Set) -> impl Iterator<Item = usize> {
    iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set = without_lowest(set);
        Some(lowest)
    })
}

/// The set without its lowest member. It is empty just if the set had at most one.
#[inline]
pub fn without_lowest(set: Set) -> Set {
    set & set.wrapping_sub(1)
}

/// A set of literals: a clause, or the true literals of an assignment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Literals {
    pub positive: Set,
    pub negative: Set,
}

impl Literals {
    pub const NONE: Self = Self {
        positive: 0,
        negative: 0,
    };

    #[inline]
    pub fn variables(self) -> Set {
        self.positive | self.negative
    }

    #[inline]
    pub fn insert(&mut self, bit: usize, is_positive: bool) {
        self.positive |= Set::from(is_positive) << bit;
        self.negative |= Set::from(!is_positive) << bit;
    }

    /// Whether the variable with this bit is there as a positive literal, if it is there at all.
    #[inline]
    pub fn sign_of(self, bit: usize) -> Option<bool> {
        (self.variables() >> bit & 1 == 1).then_some(self.positive >> bit & 1 == 1)
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self {
            positive: self.positive | other.positive,
            negative: self.negative | other.negative,
        }
    }

    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self {
            positive: self.positive & other.positive,
            negative: self.negative & other.negative,
        }
    }

    /// The literals whose variables are not among `variables`.
    #[inline]
    pub fn without(self, variables: Set) -> Self {
        Self {
            positive: self.positive & !variables,
            negative: self.negative & !variables,
        }
    }

    /// The variables that are in both sets with opposite signs.
    #[inline]
    pub fn clashes_with(self, other: Self) -> Set {
        (self.positive & other.negative) | (self.negative & other.positive)
    }
}

/// The key of a clause that is new or has lost a literal, until it has been looked at again.
const CHANGED: u128 = 0;

/// A clause, with its share of a component's key.
#[derive(Clone, Copy)]
pub struct Clause {
    pub literals: Literals,
    key: u128,
}

impl Clause {
    /// A clause that has no key yet, and has not been compared with the others.
    #[inline]
    pub fn changed(literals: Literals) -> Self {
        Self {
            literals,
            key: CHANGED,
        }
    }

    #[inline]
    pub fn is_changed(&self) -> bool {
        self.key == CHANGED
    }

    #[inline]
    pub fn key(&self) -> u128 {
        self.key
    }
}

/// By bit, the random keys of a variable's literals.
pub struct LiteralKeys {
    positive: [u128; Set::BITS as usize],
    negative: [u128; Set::BITS as usize],
}

impl LiteralKeys {
    pub const ZEROS: Self = Self {
        positive: [0; Set::BITS as usize],
        negative: [0; Set::BITS as usize],
    };

    pub fn set(&mut self, bit: usize, is_positive: bool, key: u128) {
        if is_positive {
            self.positive[bit] = key;
        } else {
            self.negative[bit] = key;
        }
    }

    /// The clause of these literals, with its key.
    #[inline]
    pub fn clause(&self, literals: Literals) -> Clause {
        let mut combined = 0;
        for bit in members(literals.positive) {
            combined ^= self.positive[bit];
        }
        for bit in members(literals.negative) {
            combined ^= self.negative[bit];
        }
        Clause {
            literals,
            key: scramble(combined).max(CHANGED + 1),
        }
    }
}

/// Mixes the bits of a key by three rounds of a Feistel network, which loses none of them. Without
/// it, the sum over a component would hardly tell which literals share a clause.
#[inline]
fn scramble(key: u128) -> u128 {
    // This is 2^64 over the golden ratio, whose multiples spread most evenly.
    const MULTIPLIER: u128 = 0x9e37_79b9_7f4a_7c15;
    let mixed = |word: u64| {
        let product = u128::from(word) * MULTIPLIER;
        product as u64 ^ (product >> 64) as u64
    };
    let mut low = key as u64;
    let mut high = (key >> 64) as u64;
    high ^= mixed(low);
    low ^= mixed(high);
    high ^= mixed(low);
    u128::from(high) << 64 | u128::from(low)
}
