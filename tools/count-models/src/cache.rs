//! The counts of components already solved, within a fixed amount of memory.
//!
//! Entries stand in the order in which they were made, so that those made since some moment can be
//! taken back (see `search`). When the cache is full it keeps the newest quarter, and from the rest
//! those that were hit since the last clean-up, up to half of its size.

use hashbrown::HashTable;

use crate::number::Number;

struct Entry<N> {
    key: [u64; 2],
    count: N,
    /// Twice the number of entries made before this one, plus 1 after a hit.
    stamp: u64,
}

/// A moment in the life of a cache.
#[derive(Clone, Copy)]
pub struct Mark(u64);

pub struct Cache<N> {
    entries: Vec<Entry<N>>,
    /// Positions in `entries`, each with the bits of its key that place it in the table.
    table: HashTable<(u32, u32)>,
    next_stamp: u64,
    bytes: usize,
    limit: usize,
}

fn halves(key: u128) -> [u64; 2] {
    [key as u64, (key >> 64) as u64]
}

/// The table takes its bucket from the low bits of a hash and its tag from the high ones.
pub fn spread(bits: u32) -> u64 {
    u64::from(bits).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl<N: Number> Cache<N> {
    pub fn new(limit: usize) -> Self {
        Self {
            entries: Vec::new(),
            table: HashTable::new(),
            next_stamp: 0,
            bytes: 0,
            limit,
        }
    }

    /// An entry, with its share of a table that has just doubled while the old one is still there.
    fn cost(count: &N) -> usize {
        size_of::<Entry<N>>() + 32 + count.heap_bytes()
    }

    #[inline]
    pub fn get(&mut self, key: u128) -> Option<&N> {
        let (key, bits) = (halves(key), key as u32);
        let same =
            |&(index, other): &(u32, u32)| other == bits && self.entries[index as usize].key == key;
        let &(index, _) = self.table.find(spread(bits), same)?;
        let entry = &mut self.entries[index as usize];
        entry.stamp |= 1;
        Some(&entry.count)
    }

    pub fn insert(&mut self, key: u128, count: N) {
        self.bytes += Self::cost(&count);
        self.entries.push(Entry {
            key: halves(key),
            count,
            stamp: self.next_stamp,
        });
        self.next_stamp += 2;
        self.enter(self.entries.len() - 1);
        if self.bytes > self.limit || self.entries.len() >= u32::MAX as usize {
            self.evict();
        }
    }

    fn enter(&mut self, index: usize) {
        let bits = self.entries[index].key[0] as u32;
        self.table
            .insert_unique(spread(bits), (index as u32, bits), |&(_, bits)| {
                spread(bits)
            });
    }

    pub fn mark(&self) -> Mark {
        Mark(self.next_stamp)
    }

    pub fn forget_since(&mut self, mark: Mark) {
        while let Some(entry) = self.entries.pop_if(|entry| entry.stamp >= mark.0) {
            self.bytes -= Self::cost(&entry.count);
            Self::remove(&mut self.table, &entry, self.entries.len());
        }
    }

    /// Hands over every entry, oldest first.
    pub fn drain(&mut self, mut take: impl FnMut(u128, N)) {
        for (position, entry) in self.entries.drain(..).enumerate() {
            Self::remove(&mut self.table, &entry, position);
            take(
                u128::from(entry.key[0]) | u128::from(entry.key[1]) << 64,
                entry.count,
            );
        }
        self.bytes = 0;
    }

    fn remove(table: &mut HashTable<(u32, u32)>, entry: &Entry<N>, position: usize) {
        if let Ok(slot) = table.find_entry(spread(entry.key[0] as u32), |&(index, _)| {
            index == position as u32
        }) {
            slot.remove();
        }
    }

    fn evict(&mut self) {
        let (total, mut kept) = (self.bytes, 0);
        self.entries.reverse();
        self.entries.retain_mut(|entry| {
            let room = if entry.stamp & 1 == 1 {
                total / 2
            } else {
                total / 4
            };
            entry.stamp &= !1;
            let keep = kept + Self::cost(&entry.count) <= room;
            kept += if keep { Self::cost(&entry.count) } else { 0 };
            keep
        });
        self.entries.reverse();
        self.bytes = kept;
        self.table.clear();
        (0..self.entries.len()).for_each(|index| self.enter(index));
    }
}
