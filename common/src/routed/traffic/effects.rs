//! A store of what sets of failed links do to the traffic for one destination.
//!
//! An *effect* is a list of shifts in load. Its *footprint* is the links on the old and the new
//! paths of the traffic that moves. `loads` explains when effects can be added up.

use std::ops::Range;

use foldhash::HashMap;

use super::flood::Shift;
use crate::LinkId;
use crate::routed::network::link_of_slot;

/// The effects of several links are kept until the store has this many bytes. In unit tests the
/// number is tiny, so that small networks reach the code that forgets.
const MAX_BYTES: usize = if cfg!(test) { 1 << 13 } else { 96 << 20 };

/// About the memory that an effect takes besides its shifts and its footprint, with its key.
const BYTES_PER_EFFECT: usize = 64;

const BITS_PER_WORD: usize = u64::BITS as usize;

/// The position of an effect in the store.
#[derive(Clone, Copy)]
pub(super) struct EffectId(u32);

pub(super) struct Effects {
    /// For each effect, its range of the `shifts`.
    ranges: Vec<Range<u32>>,
    shifts: Vec<Shift>,
    /// For each effect in turn, a bit for each link that is in its footprint.
    footprints: Vec<u64>,
    words_per_footprint: usize,
    /// The effects of several links, by the position of the destination followed by those links.
    by_key: HashMap<Box<[u32]>, EffectId>,
    /// The key that is being looked up, kept for its memory.
    key: Vec<u32>,
    /// The number of effects that are kept. Any later ones are temporary.
    kept: usize,
    /// For each direction of a link, a sum of shifts. All are 0 between effects.
    sums: Vec<i64>,
}

impl Effects {
    pub(super) fn new(link_count: usize) -> Self {
        Self {
            ranges: Vec::new(),
            shifts: Vec::new(),
            footprints: Vec::new(),
            words_per_footprint: link_count.div_ceil(BITS_PER_WORD),
            by_key: HashMap::default(),
            key: Vec::new(),
            kept: 0,
            sums: vec![0; 2 * link_count],
        }
    }

    /// Whether the store is still below [`MAX_BYTES`].
    pub(super) fn has_room(&self) -> bool {
        let lists = size_of_val(&self.shifts[..]) + size_of_val(&self.footprints[..]);
        lists + BYTES_PER_EFFECT * self.ranges.len() < MAX_BYTES
    }

    /// Adds an effect for good, from the shifts of a flood. There must be no temporary effects.
    pub(super) fn add(&mut self, shifts: &[Shift]) -> EffectId {
        self.kept += 1;
        self.add_temporary(shifts)
    }

    /// Finds the effect of several `links` on the destination at position `sink`.
    pub(super) fn find(&mut self, sink: usize, links: &[LinkId]) -> Option<EffectId> {
        self.key.clear();
        self.key.push(sink as u32);
        self.key
            .extend(links.iter().map(|link| link.index() as u32));
        self.by_key.get(&self.key[..]).copied()
    }

    /// Adds the effect that [`Self::find`] has just missed. It is temporary if the store is full.
    pub(super) fn add_missing(&mut self, shifts: &[Shift]) -> EffectId {
        if !self.has_room() {
            return self.add_temporary(shifts);
        }
        let effect = self.add(shifts);
        self.by_key.insert(self.key[..].into(), effect);
        effect
    }

    /// Adds an effect that lasts until [`Self::forget_temporary`]. Shifts on one direction are
    /// summed, and those that cancel count only for the footprint.
    fn add_temporary(&mut self, shifts: &[Shift]) -> EffectId {
        let first_word = self.footprints.len();
        self.footprints
            .resize(first_word + self.words_per_footprint, 0);
        for shift in shifts {
            let link = link_of_slot(shift.slot);
            self.footprints[first_word + link / BITS_PER_WORD] |= 1 << (link % BITS_PER_WORD);
            self.sums[shift.slot] += shift.volume;
        }
        let start = self.shifts.len() as u32;
        for &Shift { slot, .. } in shifts {
            let volume = std::mem::take(&mut self.sums[slot]);
            if volume != 0 {
                self.shifts.push(Shift { slot, volume });
            }
        }
        self.ranges.push(start..self.shifts.len() as u32);
        EffectId(self.ranges.len() as u32 - 1)
    }

    #[inline]
    pub(super) fn forget_temporary(&mut self) {
        if let Some(first) = self.ranges.get(self.kept) {
            self.shifts.truncate(first.start as usize);
            self.footprints
                .truncate(self.kept * self.words_per_footprint);
            self.ranges.truncate(self.kept);
        }
    }

    #[inline]
    pub(super) fn shifts(&self, EffectId(position): EffectId) -> &[Shift] {
        let range = &self.ranges[position as usize];
        &self.shifts[range.start as usize..range.end as usize]
    }

    /// Returns a bit for each of `links`, from the lowest on, which is set if that link is in the
    /// footprint of an effect.
    #[inline]
    pub(super) fn touched(&self, EffectId(position): EffectId, links: &[LinkId]) -> u32 {
        let footprint = &self.footprints[position as usize * self.words_per_footprint..];
        let mut touched = 0;
        for (bit, link) in links.iter().enumerate() {
            let word = footprint[link.index() / BITS_PER_WORD];
            touched |= (word >> (link.index() % BITS_PER_WORD) & 1) << bit;
        }
        touched as u32
    }
}
