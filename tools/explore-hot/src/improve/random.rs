//! Random choices that are the same on every machine, from SplitMix64.
//!
//! Its mixing function also serves as a hash, where a choice must depend on what is being chosen
//! and not on when.

/// 2⁶⁴ over the golden ratio, by which the state advances.
const GOLDEN_STEP: u64 = 0x9E37_79B9_7F4A_7C15;

/// A well-mixed hash of `word`, which is another one for each `key`. The shifts and factors are
/// those of SplitMix64.
pub(super) fn mixed(key: u64, word: u64) -> u64 {
    let mut bits = key.wrapping_add(word.wrapping_add(1).wrapping_mul(GOLDEN_STEP));
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}

/// Turns random bits into a number above 0 and at most 1.
pub(super) fn fraction_of(bits: u64) -> f64 {
    let digits = f64::MANTISSA_DIGITS;
    ((bits >> (u64::BITS - digits)) + 1) as f64 / (1u64 << digits) as f64
}

/// A stream of random choices.
pub(super) struct Random {
    seed: u64,
    drawn: u64,
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self { seed, drawn: 0 }
    }

    pub fn bits(&mut self) -> u64 {
        self.drawn += 1;
        mixed(self.seed, self.drawn)
    }

    /// A number above 0 and at most 1.
    pub fn fraction(&mut self) -> f64 {
        fraction_of(self.bits())
    }

    /// Says yes with this `probability`.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.fraction() <= probability
    }

    /// A number below `count`, which is at least 1.
    pub fn below(&mut self, count: usize) -> usize {
        (self.bits() % count as u64) as usize
    }

    /// One of the `items`, unless there are none.
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty()).then(|| items[self.below(items.len())])
    }
}
