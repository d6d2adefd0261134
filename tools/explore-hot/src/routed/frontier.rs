//! The queue of cases that have not been explored. The one with the most open mass comes first.
//!
//! A state's cases are sorted in that order too. Only the next case of each state is therefore
//! queued, and stands for all later ones.
//!
//! A *case* is a set of failure states that is still to be explored, and its *risk* bounds the
//! share of its mass that fails. `tree` defines both.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use nines_common::routed::Cause;
use nines_common::work::Shard;

use super::tree::{Case, Cases, Tree, Unexplored};
use super::worker::Visit;
use crate::goal::Total;

/// A mass below this is close to losing digits to underflow, which begins at 2e-308. It is never
/// explored or counted as known: it stays open, and counts as this much.
pub(super) const TINY: f64 = 1e-290;

/// The explored states, with a queue of their unexplored cases.
pub(super) struct Frontier<'a> {
    causes: &'a [Cause],
    tree: Tree,
    queue: BinaryHeap<Entry>,
    /// The states before this position had their cases dealt out to the parts of a job. An entry of
    /// such a state stands for its own case alone.
    dealt_states: u32,
    /// The mass of their cases that were too small to be dealt.
    undealt: Unexplored,
}

/// A case that has been taken from the queue, with its probability.
#[derive(Clone, Copy)]
pub(super) struct WeightedCase {
    pub case: Case,
    pub mass: f64,
    pub risk: f64,
}

impl WeightedCase {
    /// Divides its mass into the open and the spared part.
    pub fn unexplored(self) -> Unexplored {
        Unexplored::of(self.mass, self.risk)
    }
}

/// The next case of one state.
#[derive(Clone, Copy)]
struct Entry {
    case: Case,
    /// Its mass times its risk.
    open: f64,
    /// The probability of the parent with all its hot causes before this case working, from which
    /// the masses of this case and the later ones follow.
    mass_before: f64,
}

/// The most open entry is the greatest. Among equals it is that of the oldest state, so the order
/// of exploration does not depend on the heap.
impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_age = other.case.parent.cmp(&self.case.parent);
        self.open.total_cmp(&other.open).then(by_age)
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

impl<'a> Frontier<'a> {
    pub fn new(causes: &'a [Cause]) -> Self {
        Self {
            causes,
            tree: Tree::default(),
            queue: BinaryHeap::new(),
            dealt_states: 0,
            undealt: Unexplored::default(),
        }
    }

    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// Records that a case has been explored, and queues its own cases. Returns its position in the
    /// tree if it keeps its hot causes, and `None` if the tree has no room for that.
    pub fn add(&mut self, explored: WeightedCase, visit: &Visit) -> Option<u32> {
        let keeps_causes = self.tree.has_room_to_keep();
        let state = if keeps_causes {
            self.tree.add_keeping(explored.case, &visit.cases)
        } else if visit.cases.hot_causes.is_empty() {
            // It will have no children, so nothing will refer to it.
            return None;
        } else {
            let any_fails = visit.chances.any_fails;
            self.tree.add_forgetting(explored.case, any_fails)
        };
        if let Some(&first) = visit.cases.hot_causes.first() {
            let risk = visit.cases.risks.first().copied().unwrap_or(1.0);
            self.queue.push(Entry {
                case: Case {
                    parent: state,
                    position: 0,
                },
                open: explored.mass * self.causes[first as usize].fails * risk,
                mass_before: explored.mass,
            });
        }
        keeps_causes.then_some(state)
    }

    /// Takes the first case. Returns `None` if the queue is empty, or that case's open mass is
    /// below [`TINY`]. `route_again` must find the cases of a state that has forgotten them.
    pub fn take(&mut self, route_again: impl FnOnce(&Tree, Case) -> Cases) -> Option<WeightedCase> {
        let mut entry = self.queue.peek_mut().filter(|entry| entry.open >= TINY)?;
        let case = entry.case;
        self.tree.recall(case.parent, route_again);
        let hot_causes = &self.tree.hot_causes(case.parent)[case.position as usize..];
        let failing = &self.causes[hot_causes[0] as usize];
        let mass = entry.mass_before * failing.fails;
        match hot_causes.get(1) {
            // The entry moves on to the parent's next case, and sinks to its new place in the heap.
            Some(&following) if case.parent >= self.dealt_states => {
                entry.case.position += 1;
                entry.mass_before *= failing.works;
                let mass = entry.mass_before * self.causes[following as usize].fails;
                entry.open = mass * self.tree.risk(entry.case);
            }
            _ => {
                PeekMut::pop(entry);
            }
        }
        let risk = self.tree.risk(case);
        Some(WeightedCase { case, mass, risk })
    }

    /// Deals all queued cases out to the parts of a job in turn, and keeps those of `shard`. Cases
    /// that are too small to be taken stay with the first part.
    pub fn keep_share(&mut self, shard: Shard, mut route_again: impl FnMut(&Tree, Case) -> Cases) {
        let mut own = Vec::new();
        let mut dealt = 0;
        while let Some(&entry) = self.queue.peek()
            && self.take(&mut route_again).is_some()
        {
            if shard.owns(dealt) {
                own.push(entry);
            }
            dealt += 1;
        }
        if shard.is_first() {
            self.undealt = self.queued_mass();
        }
        self.dealt_states = self.tree.size();
        self.queue = own.into();
    }

    /// Sums the mass of all cases that have not been taken. This goes through the whole queue.
    pub fn queued_mass(&self) -> Unexplored {
        let mut open = Total::from(self.undealt.open);
        let mut spared = Total::from(self.undealt.spared);
        for &Entry {
            case, mass_before, ..
        } in &self.queue
        {
            let chance = if case.parent < self.dealt_states {
                let fails = self.causes[self.tree.failing_cause(case)].fails;
                Unexplored::of(fails, self.tree.risk(case))
            } else {
                self.tree.chance_of_cases_from(case, self.causes)
            };
            open.add((mass_before * chance.open).max(TINY));
            spared.add(mass_before * chance.spared);
        }
        Unexplored {
            open: open.get(),
            spared: spared.get(),
        }
    }
}
