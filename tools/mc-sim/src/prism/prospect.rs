//! Decides an unbounded until for a path that has not decided it itself, by looking ahead.
//!
//! A state is *waiting* if the until's left side holds in it and its right side does not. A path
//! can stay among waiting states for ever, in a closed cycle. So a path that has been waiting for
//! long searches all states that it may still reach. If the search comes to an end, then the graph
//! alone can settle the outcome, as it does for a model checker:
//!
//! - If no state with the right side can be reached, the until fails.
//! - If no state can be reached from which it must fail, it holds with probability 1.
//!
//! Both are proofs, so they add no error to the sample. A search that runs out of work proves
//! nothing.
//!
//! What is remembered from earlier paths only saves time. From a settled state, every further one
//! is settled the same way by a search that is no larger. So a path is given up only if its last
//! search fails, whichever paths its thread has drawn before.

use std::ops::Range;

use hashbrown::HashMap;
use nines_common::model::{FactoredSuccessors, Model, Stepper};

use super::exits::flip;
use super::observe::{BuiltInLabels, Observer};

/// The most transitions of one search, and the most states that are remembered. Either takes some
/// tens of megabytes.
pub(super) const MAX_SEARCH: usize = 1 << 20;

/// The two sides of an until, as positions of observables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Sides {
    pub left: usize,
    pub right: usize,
}

/// What becomes of an until on the paths from a state.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Prospect {
    /// It holds with probability 1.
    Holds,
    Fails,
    /// Both can happen, or the search could not tell.
    Open,
}

/// What earlier searches have shown of a state.
enum Knowledge {
    Proved(Prospect),
    /// A search of this many transitions has proved nothing.
    BeyondSearchOf(usize),
}

/// The states that one search has met, numbered from 0, which is where it has started.
#[derive(Default)]
struct Reachable {
    numbers: HashMap<Box<[u64]>, u32>,
    /// The packed states, one after another.
    packed: Vec<u64>,
    /// For each state, the waiting states that have a transition to it.
    predecessors: Vec<Vec<u32>>,
    /// The states in which the right side holds.
    goals: Vec<u32>,
    /// Whether some state has neither side.
    has_violation: bool,
}

impl Reachable {
    /// The number of a state, which is added if it is new.
    fn number_of(&mut self, state: &[u64]) -> usize {
        if let Some(&number) = self.numbers.get(state) {
            return number as usize;
        }
        let number = self.predecessors.len();
        self.numbers.insert(state.into(), number as u32);
        self.packed.extend(state);
        self.predecessors.push(Vec::new());
        number
    }

    /// For each state, whether it can reach one of the `targets`.
    fn can_reach(&self, mut targets: Vec<u32>) -> Vec<bool> {
        let mut can_reach = vec![false; self.predecessors.len()];
        while let Some(state) = targets.pop() {
            if !std::mem::replace(&mut can_reach[state as usize], true) {
                targets.extend(&self.predecessors[state as usize]);
            }
        }
        can_reach
    }

    /// The prospect of each state, once all waiting ones have their transitions.
    fn prospects(&self) -> Vec<Prospect> {
        let can_hold = self.can_reach(self.goals.clone());
        let states = 0..can_hold.len() as u32;
        let can_fail = self.can_reach(states.filter(|&state| !can_hold[state as usize]).collect());
        let prospect = |(can_hold, can_fail)| match (can_hold, can_fail) {
            (false, _) => Prospect::Fails,
            (true, false) => Prospect::Holds,
            (true, true) => Prospect::Open,
        };
        can_hold.into_iter().zip(can_fail).map(prospect).collect()
    }
}

/// One thread's searches, and what they have proved.
pub(super) struct Lookahead<'a> {
    model: &'a Model<'a>,
    observer: &'a Observer,
    stepper: Stepper<'a>,
    /// The successors of the state that has been stepped last.
    successors: FactoredSuccessors,
    known: HashMap<Sides, HashMap<Box<[u64]>, Knowledge>>,
}

impl<'a> Lookahead<'a> {
    pub fn new(model: &'a Model<'a>, observer: &'a Observer) -> Self {
        Self {
            model,
            observer,
            stepper: Stepper::new(model),
            successors: FactoredSuccessors::default(),
            known: HashMap::new(),
        }
    }

    /// The prospect of an until in a packed state, as far as a search of at most `max_transitions`
    /// shows it.
    pub fn prospect(&mut self, sides: Sides, state: &[u64], max_transitions: usize) -> Prospect {
        match self.known.get(&sides).and_then(|known| known.get(state)) {
            Some(&Knowledge::Proved(prospect)) => return prospect,
            Some(&Knowledge::BeyondSearchOf(tried)) if tried >= max_transitions => {
                return Prospect::Open;
            }
            _ => {}
        }
        let searched = self.search(sides, state, max_transitions);
        if self.known.values().map(HashMap::len).sum::<usize>() > MAX_SEARCH {
            self.known.clear();
        }
        let known = self.known.entry(sides).or_default();
        let Some(reachable) = searched else {
            known.insert(state.into(), Knowledge::BeyondSearchOf(max_transitions));
            return Prospect::Open;
        };
        let prospects = reachable.prospects();
        for (state, number) in reachable.numbers {
            known.insert(state, Knowledge::Proved(prospects[number as usize]));
        }
        prospects[0]
    }

    /// Finds all states that can be reached from `start` through waiting ones. It gives `None` if
    /// that takes too many transitions, or as soon as both outcomes have proved possible. So it does
    /// for an error in the model, which is reported only if a path meets it.
    fn search(&mut self, sides: Sides, start: &[u64], max_transitions: usize) -> Option<Reachable> {
        let words = start.len();
        let mut reachable = Reachable::default();
        reachable.number_of(start);
        let mut room = max_transitions;
        let mut next = 0;
        while next < reachable.predecessors.len() {
            let state = reachable.packed[next * words..][..words].to_vec();
            self.stepper.load(&state);
            self.stepper.step_factored(&mut self.successors).ok()?;
            let labels = BuiltInLabels {
                is_initial: state == self.model.initial,
                is_deadlock: self.successors.sync_vectors.is_empty(),
            };
            let mut holds = |side| self.observer.holds(side, labels, &mut self.stepper).ok();
            if holds(sides.right)? {
                reachable.goals.push(next as u32);
            } else if holds(sides.left)? {
                for target in self.targets(&state, &mut room)?.chunks(words) {
                    let number = reachable.number_of(target);
                    reachable.predecessors[number].push(next as u32);
                }
            } else {
                reachable.has_violation = true;
            }
            if reachable.has_violation && !reachable.goals.is_empty() {
                return None;
            }
            next += 1;
        }
        Some(reachable)
    }

    /// The packed successors of the `state` that has just been stepped, one after another. Their
    /// number is taken from `room`, and if that is too small there are none.
    fn targets(&self, state: &[u64], room: &mut usize) -> Option<Vec<u64>> {
        let mut targets = Vec::new();
        for vector in &self.successors.sync_vectors {
            let factors = &self.successors.factors[vector.factors.clone()];
            let count = factors
                .iter()
                .map(Range::len)
                .fold(1, usize::saturating_mul);
            *room = room.checked_sub(count)?;
            for combination in 0..count {
                let first_word = targets.len();
                targets.extend(state);
                // The combination has one digit for each factor, which picks its update.
                let mut digits = combination;
                for updates in factors {
                    let flips = self
                        .stepper
                        .update_flips(updates.start + digits % updates.len());
                    flip(&mut targets[first_word..], flips);
                    digits /= updates.len();
                }
            }
        }
        Some(targets)
    }
}
