//! One bit for each case of a batch, so that a word operation serves 64 cases.

use std::array;
use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

const GROUPS: usize = 4;
pub const LANES: usize = 64 * GROUPS;

#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes([u64; GROUPS]);

impl Lanes {
    pub const NONE: Self = Self([0; GROUPS]);

    #[inline(always)]
    pub fn is_none(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    pub fn each(self, mut visit: impl FnMut(usize)) {
        for (group, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                visit(64 * group + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

impl BitAnd for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(array::from_fn(|group| self.0[group] & other.0[group]))
    }
}

impl BitOr for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(array::from_fn(|group| self.0[group] | other.0[group]))
    }
}

impl BitOrAssign for Lanes {
    #[inline(always)]
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl Not for Lanes {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(array::from_fn(|group| !self.0[group]))
    }
}

/// Writes a lane's row into blocks of 64 nodes, which [`transpose`] then turns into lanes by node.
#[inline(always)]
pub fn write_row(blocks: &mut [[Lanes; 64]], lane: usize, row: &[u64]) {
    for (block, &word) in blocks.iter_mut().zip(row) {
        block[lane % 64].0[lane / 64] = word;
    }
}

/// A lane's row, from blocks that [`transpose`] has turned.
#[inline(always)]
pub fn read_row(blocks: &[[Lanes; 64]], lane: usize) -> impl Iterator<Item = u64> {
    blocks
        .iter()
        .map(move |block| block[lane % 64].0[lane / 64])
}

/// Mirrors the 64 × 64 bits of each group, by swapping ever smaller blocks.
#[inline(always)]
pub fn transpose(block: &mut [Lanes; 64]) {
    #[inline(always)]
    fn swap_blocks<const SIZE: usize>(block: &mut [Lanes; 64]) {
        let low_halves = u64::MAX / ((1 << SIZE) + 1);
        for pair in block.chunks_exact_mut(2 * SIZE) {
            let (upper, lower) = pair.split_at_mut(SIZE);
            for (a, b) in upper.iter_mut().zip(lower) {
                for (a, b) in a.0.iter_mut().zip(&mut b.0) {
                    let differing = ((*a >> SIZE) ^ *b) & low_halves;
                    *a ^= differing << SIZE;
                    *b ^= differing;
                }
            }
        }
    }
    if block.iter().any(|lanes| !lanes.is_none()) {
        swap_blocks::<32>(block);
        swap_blocks::<16>(block);
        swap_blocks::<8>(block);
        swap_blocks::<4>(block);
        swap_blocks::<2>(block);
        swap_blocks::<1>(block);
    }
}
