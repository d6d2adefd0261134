//! Truth values with one bit for each run of a block.
//!
//! There are always 2,048 lanes, held in as many vectors as the CPU needs for that. So the
//! instruction set changes the speed and never the bits.

use nines_common::LinkId;
use nines_common::switched::{Event, Logic};
use pulp::Simd;

use crate::sample::BLOCK;

/// The lanes in one word.
pub const LANES_PER_WORD: usize = u64::BITS as usize;

/// The words of all lanes. They fill a whole number of vectors on every instruction set, so the
/// operations below have no remainder to deal with.
const WORDS: usize = BLOCK / LANES_PER_WORD;

/// A set of the runs of a block. It is aligned for the widest vectors.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes {
    pub words: [u64; WORDS],
}

impl Lanes {
    pub const NONE: Self = Self { words: [0; WORDS] };
    pub const ALL: Self = Self {
        words: [u64::MAX; WORDS],
    };

    /// The first `count` lanes.
    pub fn first(count: usize) -> Self {
        let word = |index: usize| {
            let from_here_on = count.saturating_sub(LANES_PER_WORD * index);
            !u64::MAX.unbounded_shl(from_here_on as u32)
        };
        Self {
            words: std::array::from_fn(word),
        }
    }

    pub fn contains(&self, lane: usize) -> bool {
        self.words[lane / LANES_PER_WORD] >> (lane % LANES_PER_WORD) & 1 == 1
    }

    /// Adds `lane` if `is_wanted`, without a branch. Its number is taken modulo the block's size.
    #[inline(always)]
    pub fn insert_if(&mut self, lane: usize, is_wanted: bool) {
        let lane = lane % BLOCK;
        self.words[lane / LANES_PER_WORD] |= u64::from(is_wanted) << (lane % LANES_PER_WORD);
    }

    /// How many lanes are in the set.
    #[inline(always)]
    pub fn count(self) -> u64 {
        self.words
            .iter()
            .map(|word| u64::from(word.count_ones()))
            .sum()
    }

    /// The words as vectors of the instruction set `S`.
    #[inline(always)]
    fn vectors<S: Simd>(&self) -> &[S::u64s] {
        let (vectors, _remainder) = S::as_simd_u64s(&self.words);
        vectors
    }

    #[inline(always)]
    fn vectors_mut<S: Simd>(&mut self) -> &mut [S::u64s] {
        let (vectors, _remainder) = S::as_mut_simd_u64s(&mut self.words);
        vectors
    }
}

/// Decides the faults of all lanes of a block.
pub trait LaneFaults {
    /// The lanes in which `link` crashes at least once in the last `steps` steps.
    fn crashes(&mut self, link: LinkId, steps: u32) -> Lanes;

    /// The lanes in which `link` omits a message that is sent on it.
    fn omissions(&mut self, link: LinkId) -> Lanes;

    /// Hears which step the next questions are about.
    #[inline(always)]
    fn note_step(&mut self, _step: u32) {}
}

/// The logic of [`Lanes`] on the instruction set `S`, with the faults of `F`.
pub struct BitSliced<S, F> {
    simd: S,
    pub faults: F,
}

impl<S: Simd, F> BitSliced<S, F> {
    #[inline(always)]
    pub fn new(simd: S, faults: F) -> Self {
        Self { simd, faults }
    }

    #[inline(always)]
    pub fn xor(&self, mut a: Lanes, b: Lanes) -> Lanes {
        for (a, &b) in a.vectors_mut::<S>().iter_mut().zip(b.vectors::<S>()) {
            *a = self.simd.xor_u64s(*a, b);
        }
        a
    }
}

impl<S: Simd, F: LaneFaults> Logic for BitSliced<S, F> {
    type Bit = Lanes;
    const FALSE: Lanes = Lanes::NONE;
    const TRUE: Lanes = Lanes::ALL;

    #[inline(always)]
    fn not(&self, lanes: Lanes) -> Lanes {
        self.xor(lanes, Lanes::ALL)
    }

    #[inline(always)]
    fn and(&mut self, mut a: Lanes, b: Lanes) -> Lanes {
        for (a, &b) in a.vectors_mut::<S>().iter_mut().zip(b.vectors::<S>()) {
            *a = self.simd.and_u64s(*a, b);
        }
        a
    }

    #[inline(always)]
    fn is_false(&self, lanes: Lanes) -> bool {
        let zero = self.simd.splat_u64s(0);
        let mut union = zero;
        for &vector in lanes.vectors::<S>() {
            union = self.simd.or_u64s(union, vector);
        }
        let is_nonzero = self.simd.not_m64s(self.simd.equal_u64s(union, zero));
        // Where no word is nonzero, the position of the first such word lies past the end.
        self.simd.first_true_m64s(is_nonzero) >= S::U64_LANES
    }

    #[inline(always)]
    fn crash(&mut self, link: LinkId, steps: u32) -> Lanes {
        self.faults.crashes(link, steps)
    }

    #[inline(always)]
    fn omission(&mut self, link: LinkId) -> Lanes {
        self.faults.omissions(link)
    }

    #[inline(always)]
    fn report(&mut self, event: Event<Lanes>) {
        if let Event::Turn { step, .. } = event {
            self.faults.note_step(step);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_block_keeps_only_its_runs() {
        for count in [0, 1, 63, 64, 65, 2047, 2048] {
            assert_eq!(Lanes::first(count).count(), count as u64);
        }
    }
}
