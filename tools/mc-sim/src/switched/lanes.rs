//! One bit for each run of a block.
//!
//! There are always 2,048 lanes, held in as many vectors as the CPU needs for that. So the instruction set
//! changes the speed and never the bits.

use nines_common::LinkId;
use nines_common::switched::Logic;
use pulp::Simd;

use crate::sample::BLOCK;
use crate::switched::faults::Faults;

pub const WORDS: usize = BLOCK / 64;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [u64; WORDS]);

impl Lanes {
    pub const NONE: Self = Self([0; WORDS]);
    const ALL: Self = Self([!0; WORDS]);

    /// The first `count` lanes.
    pub fn first(count: usize) -> Self {
        Self(std::array::from_fn(|word| {
            !u64::MAX.unbounded_shl(count.saturating_sub(64 * word) as u32)
        }))
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }
}

/// Logic on [`Lanes`] with one instruction set.
pub struct Sliced<S> {
    pub simd: S,
    pub faults: Faults,
}

impl<S: Simd> Sliced<S> {
    #[inline(always)]
    pub fn xor(&self, mut a: Lanes, b: Lanes) -> Lanes {
        for (a, &b) in S::as_mut_simd_u64s(&mut a.0)
            .0
            .iter_mut()
            .zip(S::as_simd_u64s(&b.0).0)
        {
            *a = self.simd.xor_u64s(*a, b);
        }
        a
    }
}

impl<S: Simd> Logic for Sliced<S> {
    type Bit = Lanes;
    const FALSE: Lanes = Lanes::NONE;
    const TRUE: Lanes = Lanes::ALL;

    #[inline(always)]
    fn not(&self, lanes: Lanes) -> Lanes {
        self.xor(lanes, Lanes::ALL)
    }

    #[inline(always)]
    fn and(&mut self, mut a: Lanes, b: Lanes) -> Lanes {
        for (a, &b) in S::as_mut_simd_u64s(&mut a.0)
            .0
            .iter_mut()
            .zip(S::as_simd_u64s(&b.0).0)
        {
            *a = self.simd.and_u64s(*a, b);
        }
        a
    }

    #[inline(always)]
    fn is_false(&self, lanes: Lanes) -> bool {
        let zero = self.simd.splat_u64s(0);
        let mut any = zero;
        for &vector in S::as_simd_u64s(&lanes.0).0 {
            any = self.simd.or_u64s(any, vector);
        }
        self.simd
            .first_true_m64s(self.simd.not_m64s(self.simd.equal_u64s(any, zero)))
            >= S::U64_LANES
    }

    #[inline(always)]
    fn crash(&mut self, link: LinkId, steps: u32) -> Lanes {
        self.faults.crashes(link, steps)
    }

    #[inline(always)]
    fn omission(&mut self, link: LinkId) -> Lanes {
        self.faults.omissions(link)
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
