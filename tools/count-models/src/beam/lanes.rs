//! Bit slicing: one bit for each state of a batch, so that an operation on a word serves 64 states.
//!
//! A state is stored as a row with one bit for each node. A batch needs the opposite: for each
//! node, one bit from every state. To get from one to the other, the rows are cut into squares of
//! 64 states by 64 nodes, and each square is transposed.

use std::array;
use std::ops::{BitAnd, BitOr, BitOrAssign, Not};

/// Four words fill one register of AVX2.
const WORDS: usize = 4;

/// The number of states in a full batch.
pub const LANES: usize = 64 * WORDS;

/// A set of lanes.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes([u64; WORDS]);

/// The bits of 64 nodes in all lanes: one square for each word of [`Lanes`]. It is indexed by node,
/// or after [`transpose`] by lane modulo 64.
pub type Block = [Lanes; 64];

impl Lanes {
    pub const NONE: Self = Self([0; WORDS]);

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        // Without an early exit this becomes one vector instruction.
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// Calls `visit` with each lane of the set, the lowest first.
    #[inline(always)]
    pub fn for_each_lane(self, mut visit: impl FnMut(usize)) {
        for (index, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                visit(64 * index + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

impl BitAnd for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(array::from_fn(|index| self.0[index] & other.0[index]))
    }
}

impl BitOr for Lanes {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(array::from_fn(|index| self.0[index] | other.0[index]))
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
        Self(array::from_fn(|index| !self.0[index]))
    }
}

/// Writes the row of one lane into blocks that are indexed by lane, one word to a block.
#[inline(always)]
pub fn write_row(blocks: &mut [Block], lane: usize, row: &[u64]) {
    for (block, &word) in blocks.iter_mut().zip(row) {
        block[lane % 64].0[lane / 64] = word;
    }
}

/// Reads the row of one lane from blocks that are indexed by lane.
#[inline(always)]
pub fn read_row(blocks: &[Block], lane: usize) -> impl Iterator<Item = u64> {
    blocks
        .iter()
        .map(move |block| block[lane % 64].0[lane / 64])
}

/// Transposes each square of a block, so that it is indexed by node instead of by lane, or back.
///
/// A matrix is transposed by swapping its two off-diagonal quarters and transposing all four. Each
/// step here does the swaps of one size for the whole square.
#[inline(always)]
pub fn transpose(block: &mut Block) {
    // Most nodes are in no state of a batch, so many blocks are empty.
    if block.iter().any(|lanes| !lanes.is_empty()) {
        swap_quarters::<32>(block);
        swap_quarters::<16>(block);
        swap_quarters::<8>(block);
        swap_quarters::<4>(block);
        swap_quarters::<2>(block);
        swap_quarters::<1>(block);
    }
}

/// Swaps the off-diagonal quarters of every aligned square whose side is 2 × `SIDE`.
#[inline(always)]
fn swap_quarters<const SIDE: usize>(block: &mut Block) {
    // This has `SIDE` ones and `SIDE` zeros in turn, with the ones lowest.
    let low_halves = u64::MAX / ((1 << SIDE) + 1);
    for rows in block.chunks_exact_mut(2 * SIDE) {
        let (upper_rows, lower_rows) = rows.split_at_mut(SIDE);
        for (upper, lower) in upper_rows.iter_mut().zip(lower_rows) {
            for (upper, lower) in upper.0.iter_mut().zip(&mut lower.0) {
                let differing = ((*upper >> SIDE) ^ *lower) & low_halves;
                *upper ^= differing << SIDE;
                *lower ^= differing;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transposing_turns_rows_into_lanes_by_node() {
        let mut blocks = [[Lanes::NONE; 64]];
        write_row(&mut blocks, 3, &[1 << 40]);
        write_row(&mut blocks, 200, &[1 << 40 | 1]);
        transpose(&mut blocks[0]);
        let mut lanes = Vec::new();
        blocks[0][40].for_each_lane(|lane| lanes.push(lane));
        assert_eq!(lanes, [3, 200]);
        transpose(&mut blocks[0]);
        assert!(read_row(&blocks, 200).eq([1 << 40 | 1]));
    }
}
