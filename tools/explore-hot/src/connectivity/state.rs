//! What a sweep remembers of the links that it has passed.
//!
//! Each variable of the frontier has a *slot*. The nodes that working links have joined form a
//! *component*, whose *leader* is the one that will leave the frontier last. A state gives each
//! slot a one-byte label: the slot of its leader, with a mark if the component holds a terminal, or
//! [`FAILED`]. So equal situations have equal bytes, no label changes when a node leaves, and a
//! component is closed for good when its leader does. A free slot, and a group that works, lead
//! themselves.
//!
//! The loops here go over all `N` slots without a branch, so that they become vector instructions.

use std::hash::{Hash, Hasher};

/// The most variables that a frontier can have. A label must have room for the number of a slot.
pub(super) const MAX_SLOTS: usize = 64;

/// The bit of a label that says that its component holds a terminal.
const MARK: u8 = 0x80;

/// The label of a node or group that has failed. It is no slot's number.
const FAILED: u8 = 0x7f;

/// For each slot, a number that is larger if its variable leaves later. No two in use are equal.
pub(super) type Departures = [u32; MAX_SLOTS];

/// One thing that some links do to a state. The numbers are positions in a list of slots.
#[derive(Clone, Copy)]
pub(super) enum Change {
    /// The two nodes are joined.
    Join(u8, u8),
    /// The node is joined to a terminal.
    Mark(u8),
    /// The variable, which is new to the frontier, has failed.
    Fail(u8),
}

/// The labels of `N` slots, where `N` is a multiple of 16.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(align(16))]
pub(super) struct State<const N: usize>([u8; N]);

impl<const N: usize> Hash for State<N> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        for &chunk in self.0.as_chunks().0 {
            hasher.write_u128(u128::from_le_bytes(chunk));
        }
    }
}

impl<const N: usize> State<N> {
    /// The state in which nothing is joined, marked or failed.
    pub const APART: Self = {
        let mut labels = [0; N];
        let mut slot = 0;
        while slot < N {
            labels[slot] = slot as u8;
            slot += 1;
        }
        Self(labels)
    };

    #[inline]
    fn label(&self, slot: u8) -> u8 {
        // Every slot is below `N`. The remainder only spares a bounds check.
        self.0[usize::from(slot) % N]
    }

    /// Gives the label `new` to all slots that have one of the `old` ones.
    #[inline]
    fn relabel(&mut self, old: [u8; 2], new: u8) {
        for label in &mut self.0 {
            let is_old = (*label == old[0]) | (*label == old[1]);
            *label = if is_old { new } else { *label };
        }
    }

    /// Makes a change whose positions refer to `slots`.
    #[inline]
    pub fn apply(&mut self, change: Change, slots: &[u8], departures: &Departures) {
        let slot = |position: u8| slots[usize::from(position)];
        match change {
            Change::Join(first, second) => {
                let first = self.label(slot(first));
                let second = self.label(slot(second));
                // The remainder strips the mark, which leaves the slot of the leader.
                let departure = |label: u8| departures[usize::from(label) % MAX_SLOTS];
                let later = if departure(first) > departure(second) {
                    first
                } else {
                    second
                };
                self.relabel([first, second], later | (first | second) & MARK);
            }
            Change::Mark(position) => self.mark(slot(position)),
            Change::Fail(position) => self.fail(slot(position)),
        }
    }

    /// Notes that the component of `slot` holds a terminal.
    #[inline]
    pub fn mark(&mut self, slot: u8) {
        let label = self.label(slot);
        self.relabel([label; 2], label | MARK);
    }

    /// Notes that the variable in `slot`, which is joined to nothing, has failed.
    #[inline]
    pub fn fail(&mut self, slot: u8) {
        self.relabel([slot; 2], FAILED);
    }

    /// Returns the number whose bit i says whether the variable in `slots[i]` has failed.
    #[inline]
    pub fn failure_pattern(&self, slots: &[u8]) -> usize {
        let bit = |&slot: &u8| usize::from(self.label(slot) == FAILED);
        let from_the_top = slots.iter().rev().map(bit);
        from_the_top.fold(0, |pattern, bit| pattern << 1 | bit)
    }

    /// Counts the components that hold a terminal.
    #[inline]
    pub fn marked_components(&self) -> u8 {
        let labels = self.0.iter().zip(Self::APART.0);
        let leads_one = labels.map(|(&label, slot)| u8::from(label == slot | MARK));
        leads_one.fold(0, u8::wrapping_add)
    }

    /// Whether the node in `slot` leads a component that holds a terminal.
    #[inline]
    pub fn leads_a_terminal(&self, slot: u8) -> bool {
        self.label(slot) == slot | MARK
    }

    /// Frees the slots whose byte in `leaving` has all bits set. The other bytes are 0.
    #[inline]
    pub fn forget(&mut self, leaving: &[u8; N]) {
        for ((label, &mask), slot) in self.0.iter_mut().zip(leaving).zip(&Self::APART.0) {
            *label = *label & !mask | slot & mask;
        }
    }

    /// Lists the joins and marks that lead to this state, in which only the first `count` slots are
    /// in use.
    pub fn changes(&self, count: usize) -> Vec<Change> {
        let mut changes = Vec::new();
        for (slot, &label) in (0..).zip(&self.0[..count]) {
            let leader = label & !MARK;
            if label == slot | MARK {
                changes.push(Change::Mark(slot));
            } else if label != FAILED && leader != slot {
                changes.push(Change::Join(slot, leader));
            }
        }
        changes
    }
}
