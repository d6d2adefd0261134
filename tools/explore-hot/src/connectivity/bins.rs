//! The bins in which one step of a sweep collects mass: first those of the verdicts, and then one
//! for each state of the next layer, in the order in which the states turn up.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::state::State;
use crate::goal::Total;

/// A bin has a 32-bit number, and the verdicts need some too.
const MAX_STATES: usize = 1 << 31;

/// The bins of one step, for states of `N` slots.
pub(super) struct Bins<const N: usize> {
    masses: Vec<Total>,
    verdict_count: usize,
    states: Vec<State<N>>,
    /// The position of each state. Without the states themselves, the table stays in the cache.
    positions: HashTable<u32>,
    /// The most states that fit into memory.
    room: usize,
}

#[inline]
fn hash<const N: usize>(state: &State<N>) -> u64 {
    FixedState::default().hash_one(state)
}

impl<const N: usize> Bins<N> {
    /// The most bytes for each state. The hash table takes five for a place, is at worst 7/16 full,
    /// and has its former half beside it while it grows: 5 × 16/7 × 1.5 is under 18. A state and
    /// its mass count twice since their lists may be half full, and once more for the layer before.
    const BYTES_PER_STATE: usize = 18 + 3 * (N + size_of::<Total>());

    /// Makes empty bins, which will never take more than `max_bytes`.
    pub fn new(verdict_count: usize, max_bytes: usize) -> Self {
        Self {
            masses: vec![Total::default(); verdict_count],
            verdict_count,
            states: Vec::new(),
            positions: HashTable::new(),
            room: MAX_STATES.min(max_bytes / Self::BYTES_PER_STATE),
        }
    }

    pub fn is_full(&self) -> bool {
        self.states.len() == self.room
    }

    /// Returns the bin of a state, unless it is new and there is no room for it.
    #[inline]
    pub fn bin_of(&mut self, state: State<N>) -> Option<usize> {
        let own_hash = hash(&state);
        let is_equal = |&position: &u32| self.states[position as usize] == state;
        if let Some(&position) = self.positions.find(own_hash, is_equal) {
            return Some(self.verdict_count + position as usize);
        }
        if self.is_full() {
            return None;
        }
        let rehash = |&position: &u32| hash(&self.states[position as usize]);
        let position = self.states.len();
        self.positions
            .insert_unique(own_hash, position as u32, rehash);
        self.states.push(state);
        self.masses.push(Total::default());
        Some(self.verdict_count + position)
    }

    #[inline]
    pub fn add(&mut self, bin: usize, mass: f64) {
        self.masses[bin].add(mass);
    }

    /// Adds the masses of the verdicts to `verdicts`, replaces `states` by those that have a bin,
    /// and returns their masses.
    pub fn empty_into(&mut self, verdicts: &mut [Total], states: &mut Vec<State<N>>) -> Vec<f64> {
        for (total, mass) in verdicts.iter_mut().zip(&mut self.masses) {
            total.add(std::mem::take(mass).get());
        }
        std::mem::swap(states, &mut self.states);
        self.states.clear();
        self.positions.clear();
        let state_masses = self.masses.drain(self.verdict_count..);
        state_masses.map(Total::get).collect()
    }
}
