//! The queue of cases that have not been explored, the likeliest first.
//!
//! A state's hot causes are sorted by their probability of failing, so its cases come likeliest
//! first too. Only the next case of each state is therefore queued, and stands for all later ones.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use nines_common::routed::Cause;
use nines_common::work::Shard;

use super::tree::{Case, Tree};
use super::worker::Visit;
use crate::goal::Total;

/// A mass below this may have lost digits to underflow, which begins at 2e-308. It is never
/// explored or counted as known: it stays open, and counts as this much.
pub(super) const TINY: f64 = 1e-290;

/// The explored states, with a queue of their unexplored cases.
pub(super) struct Frontier<'a> {
    causes: &'a [Cause],
    tree: Tree,
    queue: BinaryHeap<Entry>,
}

/// A case that has been taken from the queue, with its probability.
#[derive(Clone, Copy)]
pub(super) struct WeightedCase {
    pub case: Case,
    pub mass: f64,
}

/// The next case of one state.
struct Entry {
    case: Case,
    mass: f64,
    /// The probability of the parent with all its hot causes before this case working, from which
    /// the masses of the later cases follow. It is 0 if this entry does not stand for those.
    mass_before: f64,
}

/// The likeliest entry is the greatest. Among equals it is that of the oldest state, so the order
/// of exploration does not depend on the heap.
impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_age = other.case.parent.cmp(&self.case.parent);
        self.mass.total_cmp(&other.mass).then(by_age)
    }
}

impl PartialOrd for Entry {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Entry {}

impl Entry {
    fn stands_for_later_cases(&self) -> bool {
        self.mass_before > 0.0
    }
}

impl<'a> Frontier<'a> {
    pub fn new(causes: &'a [Cause]) -> Self {
        Self {
            causes,
            tree: Tree::default(),
            queue: BinaryHeap::new(),
        }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Records that a case has been explored, and queues its own cases. Returns its position in the
    /// tree if it keeps its hot causes.
    pub fn add(&mut self, explored: WeightedCase, visit: &Visit) -> Option<u32> {
        let keeps_causes = self.tree.has_room_to_keep();
        let state = if keeps_causes {
            self.tree.add_keeping(explored.case, &visit.hot_causes)
        } else if visit.hot_causes.is_empty() {
            // It will have no children, so nothing will refer to it.
            return None;
        } else {
            let any_fails = visit.chances.any_fails;
            self.tree.add_forgetting(explored.case, any_fails)
        };
        if let Some(&first) = visit.hot_causes.first() {
            self.queue.push(Entry {
                case: Case {
                    parent: state,
                    position: 0,
                },
                mass: explored.mass * self.causes[first as usize].fails,
                mass_before: explored.mass,
            });
        }
        keeps_causes.then_some(state)
    }

    /// Takes the likeliest case, unless its mass is below [`TINY`]. `route_again` must find the hot
    /// causes of a state that has forgotten them.
    pub fn take(
        &mut self,
        route_again: impl FnOnce(&Tree, Case) -> Vec<u32>,
    ) -> Option<WeightedCase> {
        let mut entry = self.queue.peek_mut().filter(|entry| entry.mass >= TINY)?;
        let Entry { case, mass, .. } = *entry;
        self.tree.recall(case.parent, route_again);
        match self.tree.hot_causes(case.parent)[case.position as usize..] {
            // The entry moves on to the parent's next case, and sinks to its new place in the heap.
            [taken, following, ..] if entry.stands_for_later_cases() => {
                entry.mass_before *= self.causes[taken as usize].works;
                entry.mass = entry.mass_before * self.causes[following as usize].fails;
                entry.case.position += 1;
            }
            _ => {
                PeekMut::pop(entry);
            }
        }
        Some(WeightedCase { case, mass })
    }

    /// Deals all queued cases out to the parts of a job in turn, the likeliest first, and keeps
    /// those of `shard`. Cases that are too small to be taken stay with the first part.
    pub fn keep_share(
        &mut self,
        shard: Shard,
        mut route_again: impl FnMut(&Tree, Case) -> Vec<u32>,
    ) {
        let mut own = Vec::new();
        let mut dealt = 0;
        while let Some(WeightedCase { case, mass }) = self.take(&mut route_again) {
            if shard.owns(dealt) {
                own.push(Entry {
                    case,
                    mass,
                    mass_before: 0.0,
                });
            }
            dealt += 1;
        }
        self.queue.retain(|_| shard.is_first());
        self.queue.extend(own);
    }

    /// Sums the mass of all cases that have not been taken. This goes through the whole queue.
    pub fn queued_mass(&self) -> f64 {
        let mut total = Total::default();
        for entry in &self.queue {
            let mass = if entry.stands_for_later_cases() {
                entry.mass_before * self.tree.chance_of_cases_from(entry.case, self.causes)
            } else {
                entry.mass
            };
            total.add(mass.max(TINY));
        }
        total.get()
    }
}
