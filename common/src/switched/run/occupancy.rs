//! Where the messages are. At any time most places are empty in every run, so a bit set names the
//! others, and a step looks only at those.

use crate::switched::{Logic, PlaceId};

/// The places that one word of the bit set covers.
const WORD: usize = u64::BITS as usize;

/// For each place, whether its message is there.
pub(super) struct Occupancy<Bit> {
    /// A bit for each place. Those of places outside `occupied` are stale, and stand for false.
    bits: Vec<Bit>,
    /// The set of the places whose bit may be true.
    occupied: Vec<u64>,
}

impl<Bit: Copy> Occupancy<Bit> {
    /// Makes `place_count` empty places. `filler` is only there to initialise their bits.
    pub(super) fn new(place_count: usize, filler: Bit) -> Self {
        Self {
            bits: vec![filler; place_count],
            occupied: vec![0; place_count.div_ceil(WORD)],
        }
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.occupied.iter().all(|&word| word == 0)
    }

    /// Whether the message may be at `place` in some run.
    #[inline(always)]
    pub(super) fn contains(&self, place: PlaceId) -> bool {
        self.occupied[place.index() / WORD] & mask(place) != 0
    }

    /// Whether the message is at `place`, which must be one that this [`Self::contains`].
    #[inline(always)]
    pub(super) fn bit(&self, place: PlaceId) -> Bit {
        self.bits[place.index()]
    }

    /// Puts the message at `place` in the runs where `when` holds, besides those that have it
    /// there.
    #[inline(always)]
    pub(super) fn add<L: Logic<Bit = Bit>>(&mut self, logic: &mut L, place: PlaceId, when: Bit) {
        self.bits[place.index()] = if self.contains(place) {
            logic.or(self.bit(place), when)
        } else {
            when
        };
        self.occupied[place.index() / WORD] |= mask(place);
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, place: PlaceId) {
        self.occupied[place.index() / WORD] &= !mask(place);
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.occupied.fill(0);
    }

    /// Calls `keep` on each occupied place in order, and empties those for which it says no.
    #[inline(always)]
    pub(super) fn retain(&mut self, mut keep: impl FnMut(PlaceId) -> bool) {
        for (index, word) in self.occupied.iter_mut().enumerate() {
            let mut unvisited = *word;
            while unvisited != 0 {
                let lowest = unvisited.trailing_zeros() as usize;
                unvisited &= unvisited - 1;
                if !keep(PlaceId::new(index * WORD + lowest)) {
                    *word &= !(1 << lowest);
                }
            }
        }
    }
}

/// The bit of `place` within its word of the set.
#[inline(always)]
fn mask(place: PlaceId) -> u64 {
    1 << (place.index() % WORD)
}
