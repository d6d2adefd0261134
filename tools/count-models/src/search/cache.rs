//! The counts of the components that are already solved, within a fixed amount of memory.
//!
//! Entries stand in the order in which they were made, so that the search can take back those made
//! since some moment. When the cache is full it keeps its newest quarter, and of the rest those
//! that were hit since the last eviction, up to half of its size in all.

use hashbrown::HashTable;

use crate::number::Number;

/// An entry's share of the table, at worst: just after that has doubled, while the old one is
/// still allocated.
const TABLE_BYTES_PER_ENTRY: usize = 32;

/// The lowest bit of a stamp says whether the entry was hit, so stamps rise in steps of 2.
const WAS_HIT: u64 = 1;
const STAMP_STEP: u64 = 2;

/// A component's key in two words. As one number it would align, and so pad, entries to 16 bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Key {
    low: u64,
    high: u64,
}

impl Key {
    #[inline]
    fn new(key: u128) -> Self {
        Self {
            low: key as u64,
            high: (key >> 64) as u64,
        }
    }

    fn whole(self) -> u128 {
        u128::from(self.high) << 64 | u128::from(self.low)
    }

    /// The bits that place the key in the table. Keys are random, so any will do.
    #[inline]
    fn short_hash(self) -> u32 {
        self.low as u32
    }
}

struct Entry<N> {
    key: Key,
    count: N,
    /// When the entry was made, and in the bit [`WAS_HIT`] whether it has been of use.
    stamp: u64,
}

/// The place of an entry, with enough of its key that the table can grow without reading entries.
struct Slot {
    position: u32,
    short_hash: u32,
}

/// Finds an entry's position from its key.
#[derive(Default)]
struct Index {
    slots: HashTable<Slot>,
}

impl Index {
    fn insert(&mut self, key: Key, position: usize) {
        let slot = Slot {
            position: position as u32,
            short_hash: key.short_hash(),
        };
        self.slots
            .insert_unique(widen_hash(slot.short_hash), slot, |slot| {
                widen_hash(slot.short_hash)
            });
    }

    fn remove(&mut self, key: Key, position: usize) {
        let is_its_slot = |slot: &Slot| slot.position == position as u32;
        if let Ok(slot) = self
            .slots
            .find_entry(widen_hash(key.short_hash()), is_its_slot)
        {
            slot.remove();
        }
    }
}

/// Spreads 32 bits of a hash over 64, by Fibonacci hashing. A [`HashTable`] needs that, since it
/// takes its bucket from the low bits and its tag from the high ones.
#[inline]
pub fn widen_hash(short_hash: u32) -> u64 {
    u64::from(short_hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A moment in the life of a cache.
#[derive(Clone, Copy)]
pub struct Mark {
    next_stamp: u64,
}

/// A map from the keys of components to their counts, which may forget any of them.
pub struct Cache<N> {
    /// The entries, oldest first.
    entries: Vec<Entry<N>>,
    index: Index,
    next_stamp: u64,
    bytes: usize,
    max_bytes: usize,
}

impl<N: Number> Cache<N> {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            entries: Vec::new(),
            index: Index::default(),
            next_stamp: 0,
            bytes: 0,
            max_bytes,
        }
    }

    /// The memory that an entry with this count takes.
    fn bytes_for(count: &N) -> usize {
        size_of::<Entry<N>>() + TABLE_BYTES_PER_ENTRY + count.heap_bytes()
    }

    /// Looks a count up, and notes that it was of use.
    #[inline]
    pub fn get(&mut self, key: u128) -> Option<&N> {
        let key = Key::new(key);
        let has_key = |slot: &Slot| {
            slot.short_hash == key.short_hash() && self.entries[slot.position as usize].key == key
        };
        let slot = self
            .index
            .slots
            .find(widen_hash(key.short_hash()), has_key)?;
        let entry = &mut self.entries[slot.position as usize];
        entry.stamp |= WAS_HIT;
        Some(&entry.count)
    }

    /// Stores a count. If the key is there already, both entries stay.
    pub fn insert(&mut self, key: u128, count: N) {
        let key = Key::new(key);
        self.bytes += Self::bytes_for(&count);
        self.index.insert(key, self.entries.len());
        self.entries.push(Entry {
            key,
            count,
            stamp: self.next_stamp,
        });
        self.next_stamp += STAMP_STEP;
        if self.bytes > self.max_bytes || self.entries.len() >= u32::MAX as usize {
            self.evict();
        }
    }

    /// The present moment. It stays valid across evictions.
    pub fn mark(&self) -> Mark {
        Mark {
            next_stamp: self.next_stamp,
        }
    }

    /// Removes every entry that was made after `mark`.
    pub fn forget_since(&mut self, mark: Mark) {
        while let Some(entry) = self.entries.pop_if(|entry| entry.stamp >= mark.next_stamp) {
            self.bytes -= Self::bytes_for(&entry.count);
            self.index.remove(entry.key, self.entries.len());
        }
    }

    /// Empties the cache, and hands each key and count to `receive`, the oldest first.
    pub fn drain(&mut self, mut receive: impl FnMut(u128, N)) {
        // There are often few entries in a large table, which would be slow to clear as a whole.
        for (position, entry) in self.entries.drain(..).enumerate() {
            self.index.remove(entry.key, position);
            receive(entry.key.whole(), entry.count);
        }
        self.bytes = 0;
    }

    /// Frees at least half of the memory.
    fn evict(&mut self) {
        let old_bytes = self.bytes;
        let mut kept_bytes = 0;
        // The newest entries get the room first.
        self.entries.reverse();
        self.entries.retain_mut(|entry| {
            let was_hit = entry.stamp & WAS_HIT != 0;
            entry.stamp &= !WAS_HIT;
            let room = old_bytes / if was_hit { 2 } else { 4 };
            let bytes = Self::bytes_for(&entry.count);
            let is_kept = kept_bytes + bytes <= room;
            if is_kept {
                kept_bytes += bytes;
            }
            is_kept
        });
        self.entries.reverse();
        self.bytes = kept_bytes;
        self.index.slots.clear();
        for (position, entry) in self.entries.iter().enumerate() {
            self.index.insert(entry.key, position);
        }
    }
}

#[cfg(test)]
mod tests {
    use dashu_int::IBig;

    use super::*;

    #[test]
    fn eviction_spares_what_was_hit_and_keeps_marks_valid() {
        let mut cache = Cache::new(8 * Cache::bytes_for(&IBig::ONE));
        for key in 0..8 {
            cache.insert(key, IBig::from(key));
        }
        assert_eq!(cache.get(1), Some(&IBig::ONE));
        let mark = cache.mark();
        cache.insert(8, IBig::from(8));
        cache.forget_since(mark);
        let kept: Vec<_> = (0..9).filter(|&key| cache.get(key).is_some()).collect();
        assert_eq!(kept, [1, 7]);
    }
}
