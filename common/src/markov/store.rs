//! A set of packed states, numbered in the order in which they were added.
//!
//! The hash table uses linear probing. A slot holds 32 bits of the hash beside the state's number.
//! So a search rarely reads a state that is not the one it wants, and growing reads none.

const INITIAL_SLOTS: usize = 64;

/// The table grows before more than this many tenths of its slots are taken.
const MAX_LOAD_TENTHS: usize = 7;

/// Numbers stay below this, so that the table needs no more slots than a hash can tell apart.
const MAX_STATES: usize = 1 << 31;

/// A table of up to this many slots is not worth asking the system how much memory is free.
const SMALL_TABLE: usize = 1 << 16;

/// The hash starts from the fraction of π, and multiplies by that of the golden ratio. Any odd
/// numbers with well-mixed bits would do.
const HASH_SEED: u64 = 0x243f_6a88_85a3_08d3;
const HASH_MULTIPLIER: u128 = 0x9e37_79b9_7f4a_7c15;

/// A state's hash in the upper half, and its number plus one in the lower. Zero is an empty slot.
#[derive(Clone, Copy, PartialEq)]
struct Slot(u64);

impl Slot {
    const EMPTY: Self = Self(0);

    #[inline]
    fn new(hash: u32, number: u32) -> Self {
        Self(u64::from(hash) << 32 | u64::from(number + 1))
    }

    #[inline]
    fn hash(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline]
    fn number(self) -> u32 {
        self.0 as u32 - 1
    }
}

/// Where the search for a state has ended.
enum Probe {
    Found { number: u32 },
    Vacant { position: usize },
}

/// Packed states of one size, each with a number.
pub struct StateStore {
    /// The size of one state, in words of 64 bits.
    words: usize,
    /// The states, one after another.
    states: Vec<u64>,
    /// The hash table, whose length is a power of two.
    slots: Vec<Slot>,
    count: usize,
}

impl StateStore {
    /// Makes an empty store for states of this many words.
    pub fn new(words: usize) -> Self {
        Self {
            words,
            states: Vec::new(),
            slots: vec![Slot::EMPTY; INITIAL_SLOTS],
            count: 0,
        }
    }

    /// The hash that the other methods expect beside a state.
    #[inline]
    pub fn hash(state: &[u64]) -> u32 {
        let mix = |value: u64| {
            let product = u128::from(value) * HASH_MULTIPLIER;
            product as u64 ^ (product >> 64) as u64
        };
        let mut hash = HASH_SEED;
        for word in state {
            hash = mix(hash ^ word);
        }
        (mix(hash) >> 32) as u32
    }

    /// Whether two states of one size are equal. For a word or two this is quicker than `==`, which
    /// makes a call.
    #[inline]
    pub fn same(first: &[u64], second: &[u64]) -> bool {
        first.iter().zip(second).all(|(a, b)| a == b)
    }

    /// The number of states.
    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    /// The state that has this number.
    #[inline]
    pub fn get(&self, number: usize) -> &[u64] {
        &self.states[number * self.words..][..self.words]
    }

    /// Reads the slots at which the searches for these hashes will start. The reads do not depend
    /// on each other, so they wait for memory together, and the searches then hit the cache.
    #[inline]
    pub fn prefetch(&self, hashes: impl Iterator<Item = u32>) {
        let mut checksum = 0;
        for hash in hashes {
            checksum ^= self.slots[self.first_position(hash)].0;
        }
        std::hint::black_box(checksum);
    }

    /// The number of a state, if the store has it.
    #[inline]
    pub fn find(&self, state: &[u64], hash: u32) -> Option<u32> {
        match self.probe(state, hash) {
            Probe::Found { number } => Some(number),
            Probe::Vacant { .. } => None,
        }
    }

    /// Adds a state if it is new, and returns its number. Room for it must have been reserved.
    #[inline]
    pub fn add(&mut self, state: &[u64], hash: u32) -> u32 {
        match self.probe(state, hash) {
            Probe::Found { number } => number,
            Probe::Vacant { position } => {
                let number = self.count as u32;
                self.states.extend(state.iter().copied());
                self.slots[position] = Slot::new(hash, number);
                self.count += 1;
                number
            }
        }
    }

    /// Adds a state if it is new, and returns its number. Returns `None` if there is no room for
    /// one more, even if the state is known.
    pub fn number(&mut self, state: &[u64]) -> Option<u32> {
        if !self.reserve(1, || usize::MAX) {
            return None;
        }
        Some(self.add(state, Self::hash(state)))
    }

    /// Makes room for `more` states. Returns false if an allocation fails, if a larger hash table
    /// would not fit the `free_memory`, which is in bytes, or if their numbers would not fit 31
    /// bits.
    pub fn reserve(&mut self, more: usize, free_memory: impl Fn() -> usize) -> bool {
        let needed = self.count + more;
        if needed >= MAX_STATES || self.states.try_reserve(more * self.words).is_err() {
            return false;
        }
        if 10 * needed <= MAX_LOAD_TENTHS * self.slots.len() {
            return true;
        }
        let size = (needed * 10 / MAX_LOAD_TENTHS + 1).next_power_of_two();
        if size > SMALL_TABLE && size * size_of::<Slot>() > free_memory() {
            return false;
        }
        self.grow_table(size)
    }

    /// Moves all slots to a table of this size. Returns false if that cannot be allocated.
    fn grow_table(&mut self, size: usize) -> bool {
        let mut larger = Vec::new();
        if larger.try_reserve_exact(size).is_err() {
            return false;
        }
        larger.resize(size, Slot::EMPTY);
        for slot in std::mem::replace(&mut self.slots, larger) {
            if slot == Slot::EMPTY {
                continue;
            }
            let mut position = self.first_position(slot.hash());
            while self.slots[position] != Slot::EMPTY {
                position = self.next_position(position);
            }
            self.slots[position] = slot;
        }
        true
    }

    /// Where a search starts. The top bits of the hash decide, so growing writes nearly in order.
    #[inline]
    fn first_position(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    /// Where a search goes on after a slot that holds another state.
    #[inline]
    fn next_position(&self, position: usize) -> usize {
        (position + 1) & (self.slots.len() - 1)
    }

    /// Looks for `state` in the hash table. Returns its number, or the vacant slot where it
    /// belongs.
    #[inline]
    fn probe(&self, state: &[u64], hash: u32) -> Probe {
        let mut position = self.first_position(hash);
        loop {
            let slot = self.slots[position];
            if slot == Slot::EMPTY {
                return Probe::Vacant { position };
            }
            let number = slot.number();
            if slot.hash() == hash && Self::same(self.get(number as usize), state) {
                return Probe::Found { number };
            }
            position = self.next_position(position);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_keep_their_numbers_while_the_table_grows() {
        let mut store = StateStore::new(2);
        for number in (0..1000).chain(0..1000) {
            assert_eq!(store.number(&[7, number.into()]), Some(number));
        }
        assert_eq!(store.get(123), [7, 123]);
        assert_eq!(store.find(&[8, 0], StateStore::hash(&[8, 0])), None);
        assert!(!store.reserve(SMALL_TABLE, || 0));
    }
}
