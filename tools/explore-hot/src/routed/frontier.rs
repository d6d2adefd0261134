//! The tree of explored states, and the queue of those that are not.
//!
//! A state's hot causes c1…ck split what it leaves open into k cases: c1…c(i−1) work and ci fails. With the
//! causes sorted by their chance of failing, the cases come likeliest first, so only the next one of each state
//! is queued. Most states are leaves, so once the lists of hot causes take real memory, a state forgets its list
//! and is routed again if its first case ever comes up.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::Range;

use nines_common::routed::Cause;
use nines_common::work::Shard;

use crate::goal::Total;

/// Below this a product of doubles may have lost digits. Such a mass stays open, and counts as this much.
pub const TINY: f64 = 1e-290;

/// The entries of hot lists that are kept without being needed yet: 32 MB. Tests make it small.
const KEPT: usize = if cfg!(test) { 20 } else { 1 << 23 };

/// A case of an explored state, or the intact network.
#[derive(Clone, Copy)]
pub struct Place {
    parent: u32,
    /// Of the cause that fails, among the parent's hot causes.
    position: u32,
}

impl Place {
    pub const ROOT: Self = Self {
        parent: u32::MAX,
        position: 0,
    };
}

struct State {
    place: Place,
    hot: Hot,
}

enum Hot {
    /// Where the causes are in [`Tree::lists`].
    Kept(Range<u32>),
    /// The chance that any of them fails.
    Forgotten(f64),
}

#[derive(Default)]
pub struct Tree {
    states: Vec<State>,
    lists: Vec<u32>,
}

impl Tree {
    /// The hot causes of a state that has kept them.
    pub fn hot(&self, state: u32) -> &[u32] {
        match &self.states[state as usize].hot {
            Hot::Kept(range) => &self.lists[range.start as usize..range.end as usize],
            Hot::Forgotten(_) => {
                unreachable!("a state recalls its causes before its cases are taken")
            }
        }
    }

    pub fn place(&self, state: u32) -> Place {
        self.states[state as usize].place
    }

    /// On the way up from `place`: each cause that fails, with those that were decided to work before it.
    pub fn decisions(&self, mut place: Place) -> impl Iterator<Item = (u32, &[u32])> {
        std::iter::from_fn(move || {
            let Place { parent, position } = place;
            place = self.states.get(parent as usize)?.place;
            Some((
                self.hot(parent)[position as usize],
                &self.hot(parent)[..position as usize],
            ))
        })
    }

    fn keep(&mut self, causes: &[u32]) -> Hot {
        self.lists.extend_from_slice(causes);
        Hot::Kept((self.lists.len() - causes.len()) as u32..self.lists.len() as u32)
    }
}

/// A state's next case.
struct Entry {
    mass: f64,
    /// The state's mass with the earlier causes working; 0 if the later cases belong to other entries or other parts.
    before: f64,
    place: Place,
}

impl Ord for Entry {
    fn cmp(&self, other: &Self) -> Ordering {
        self.mass
            .total_cmp(&other.mass)
            .then(other.place.parent.cmp(&self.place.parent))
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

pub struct Frontier<'a> {
    causes: &'a [Cause],
    pub tree: Tree,
    queue: BinaryHeap<Entry>,
}

/// The chances that some of `hot` fails and that none does, neither by subtraction.
pub fn chances(causes: &[Cause], hot: &[u32]) -> (f64, f64) {
    let step = |(any, none), cause: &Cause| (any + none * cause.fails, none * cause.works);
    hot.iter()
        .map(|&cause| &causes[cause as usize])
        .fold((0.0, 1.0), step)
}

impl<'a> Frontier<'a> {
    pub fn new(causes: &'a [Cause]) -> Self {
        Self {
            causes,
            tree: Tree::default(),
            queue: BinaryHeap::new(),
        }
    }

    /// Adds a state whose `hot` causes have the chance `any` that one fails. Returns it if it keeps them.
    pub fn add(&mut self, place: Place, mass: f64, hot: &[u32], any: f64) -> Option<u32> {
        let (state, keeps) = (
            self.tree.states.len() as u32,
            self.tree.lists.len() + self.tree.states.len() < KEPT,
        );
        if keeps || !hot.is_empty() {
            let hot = if keeps {
                self.tree.keep(hot)
            } else {
                Hot::Forgotten(any)
            };
            self.tree.states.push(State { place, hot });
        }
        if let Some(&first) = hot.first() {
            let place = Place {
                parent: state,
                position: 0,
            };
            self.queue.push(Entry {
                mass: mass * self.causes[first as usize].fails,
                before: mass,
                place,
            });
        }
        keeps.then_some(state)
    }

    /// Takes the likeliest case, with its mass. `recall` routes a state again for its hot causes.
    pub fn take(&mut self, recall: impl FnOnce(&Tree, Place) -> Vec<u32>) -> Option<(Place, f64)> {
        let mut next = self.queue.peek_mut().filter(|next| next.mass >= TINY)?;
        let (place, mass) = (next.place, next.mass);
        if let State {
            place: own,
            hot: Hot::Forgotten(_),
        } = self.tree.states[place.parent as usize]
        {
            let causes = recall(&self.tree, own);
            self.tree.states[place.parent as usize].hot = self.tree.keep(&causes);
        }
        match self.tree.hot(place.parent)[place.position as usize..] {
            [taken, following, ..] if next.before > 0.0 => {
                next.before *= self.causes[taken as usize].works;
                next.mass = next.before * self.causes[following as usize].fails;
                next.place.position += 1;
            }
            _ => drop(std::collections::binary_heap::PeekMut::pop(next)),
        }
        Some((place, mass))
    }

    /// Deals the queued cases out in turn, the likeliest first. Those too small to be taken stay with the first part.
    pub fn keep_share(&mut self, shard: Shard, mut recall: impl FnMut(&Tree, Place) -> Vec<u32>) {
        let cases = std::iter::from_fn(|| self.take(&mut recall))
            .enumerate()
            .filter(|&(case, _)| shard.owns(case));
        let own: Vec<_> = cases
            .map(|(_, (place, mass))| Entry {
                mass,
                before: 0.0,
                place,
            })
            .collect();
        self.queue.retain(|_| shard.is_first());
        self.queue.extend(own);
    }

    /// The mass of all cases that have not been taken.
    pub fn queued(&self) -> f64 {
        let rest = |entry: &Entry| match self.tree.states[entry.place.parent as usize].hot {
            Hot::Kept(_) => {
                chances(
                    self.causes,
                    &self.tree.hot(entry.place.parent)[entry.place.position as usize..],
                )
                .0
            }
            Hot::Forgotten(any) => any,
        };
        let mass = |entry: &Entry| {
            if entry.before > 0.0 {
                entry.before * rest(entry)
            } else {
                entry.mass
            }
        };
        self.queue
            .iter()
            .map(|entry| mass(entry).max(TINY))
            .collect::<Total>()
            .get()
    }

    /// Whether the positions of states or of their causes are about to outgrow 32 bits.
    pub fn is_full(&self) -> bool {
        self.tree.states.len().max(self.tree.lists.len()) > 1 << 31
    }
}
