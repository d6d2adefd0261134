//! A set of indices that can be emptied at once.

use std::mem;

/// A set of indices below a fixed length.
pub struct Marks {
    /// An index is in the set if its entry equals `current`, so raising that empties the set.
    stamps: Vec<u64>,
    current: u64,
}

impl Marks {
    /// The empty set, for indices below `length`.
    pub fn new(length: usize) -> Self {
        Self {
            stamps: vec![0; length],
            current: 1,
        }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.current += 1;
    }

    /// Adds `index`, and returns whether it is new.
    #[inline]
    pub fn insert(&mut self, index: usize) -> bool {
        mem::replace(&mut self.stamps[index], self.current) != self.current
    }

    #[inline]
    pub fn contains(&self, index: usize) -> bool {
        self.stamps[index] == self.current
    }
}
