//! Minimal cut sets: the sets of events that make a gate true, while no part of them does.
//!
//! This search needs no decision diagram, but the gate must be monotone.
//!
//! A top gate is mostly an OR of many small alternatives, so each of those is searched on its own.
//! The search takes a few events of which one must be in any further cut set, and branches on which
//! of them is the first that is. Branches are disjoint, so every minimal set is met once in a cone.
//! Some larger sets are met too, and are sifted out at the end.

use std::ops::ControlFlow;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::cone::{Cone, NEVER, Status, WORD_BITS};
use super::{Circuit, Gate, GateId};
use crate::work::{Budget, Progress, Stop};

/// The most inputs of gates that [`fewest_events`] may look at, which is a few seconds' work.
const EFFORT_FOR_FEWEST: u64 = 400_000_000;

/// The most sets that a listing may meet.
pub(super) const MAX_CUT_SETS: usize = 5_000_000;

/// The size of the smallest cut set.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fewest {
    Exactly(usize),
    /// The search ended early, and has shown only this.
    AtLeast(usize),
    /// All events together leave the gate false.
    NoCutSet,
}

/// Why a search of one cone ended before it had tried everything.
enum Halt {
    /// The caller has seen enough.
    Satisfied,
    Stopped(Stop),
}

/// The gates of which `top` is the OR, looking through any ORs among them.
fn alternatives(circuit: &Circuit, top: GateId) -> Vec<GateId> {
    let mut seen = HashSet::default();
    let mut found = Vec::new();
    let mut pending = vec![top];
    while let Some(gate) = pending.pop() {
        if !seen.insert(gate) {
            continue;
        }
        match circuit.gate(gate) {
            Gate::AtLeast { count: 1, inputs } => pending.extend(inputs),
            Gate::Constant(false) => {}
            _ => found.push(gate),
        }
    }
    found.sort_unstable();
    found
}

/// A place in the search at which one of several events must happen.
struct Branching {
    events: Vec<usize>,
    /// How many have been tried. The last of those has happened, and the others are ruled out.
    tried: usize,
}

/// The limits on a search, which all its cones share.
struct Search<'a> {
    budget: &'a Budget,
    /// The inputs of gates that may still be looked at.
    effort: u64,
}

impl Search<'_> {
    /// Counts work against the effort that is left, and halts if none is or the budget has stopped.
    fn spend(&mut self, effort: usize) -> ControlFlow<Halt> {
        self.effort = self.effort.saturating_sub(effort as u64);
        match self.budget.stopped() {
            Some(stop) => ControlFlow::Break(Halt::Stopped(stop)),
            None if self.effort == 0 => ControlFlow::Break(Halt::Stopped(Stop::Effort)),
            None => ControlFlow::Continue(()),
        }
    }

    /// Hands `found` every minimal cut set of up to `max_order` open events, and some that are not
    /// minimal. A set is given by the events' numbers, in no order.
    fn cut_sets(
        &mut self,
        cone: &mut Cone,
        max_order: usize,
        found: &mut dyn FnMut(&[usize]) -> ControlFlow<Halt>,
    ) -> ControlFlow<Halt> {
        let mut branchings = Vec::new();
        let mut happened = Vec::new();
        loop {
            self.spend(cone.size)?;
            let allowance = (max_order - happened.len()) as u32;
            let need = cone.need();
            if need == 0 {
                found(&happened)?;
            } else if need == 1 && allowance == 1 {
                // With one event to go, trying all candidates at once is quicker than branching.
                let candidates = cone.unavoidable(allowance);
                self.spend(cone.size * candidates.len().div_ceil(WORD_BITS))?;
                for last in cone.decisive(&candidates) {
                    happened.push(cone.events[last]);
                    found(&happened)?;
                    happened.pop();
                }
            } else if need <= allowance {
                branchings.push(Branching {
                    events: cone.unavoidable(allowance),
                    tried: 0,
                });
            }
            if !take_next_branch(&mut branchings, &mut happened, cone) {
                return ControlFlow::Continue(());
            }
        }
    }
}

/// Moves on to the next case of the deepest branching that has one. It returns false if none has.
fn take_next_branch(
    branchings: &mut Vec<Branching>,
    happened: &mut Vec<usize>,
    cone: &mut Cone,
) -> bool {
    while let Some(branching) = branchings.last_mut() {
        if branching.tried > 0 {
            cone.status[branching.events[branching.tried - 1]] = Status::RuledOut;
            happened.pop();
        }
        if let Some(&event) = branching.events.get(branching.tried) {
            branching.tried += 1;
            cone.status[event] = Status::Happened;
            happened.push(cone.events[event]);
            return true;
        }
        for &event in &branching.events {
            cone.status[event] = Status::Open;
        }
        branchings.pop();
    }
    false
}

/// The size of the smallest cut set of the monotone gate `top`, by searching for ever larger ones.
/// At a stop, or after a few seconds' work, it gives a lower bound.
pub fn fewest_events(circuit: &Circuit, top: GateId, budget: &Budget) -> Fewest {
    if top == GateId::TRUE {
        return Fewest::Exactly(0);
    }
    let alternatives = alternatives(circuit, top);
    if alternatives
        .iter()
        .any(|&gate| matches!(circuit.gate(gate), Gate::Event(_)))
    {
        return Fewest::Exactly(1);
    }
    let mut search = Search {
        budget,
        effort: EFFORT_FOR_FEWEST,
    };
    // By alternative, a size that its cut sets are known to reach.
    let mut needs = vec![1; alternatives.len()];
    loop {
        let Some(order) = needs.iter().copied().min().filter(|&need| need != NEVER) else {
            return Fewest::NoCutSet;
        };
        for (&gate, need) in alternatives.iter().zip(&mut needs) {
            if *need > order {
                continue;
            }
            let mut cone = Cone::new(circuit, gate);
            let mut stop_at_once = |_: &[usize]| ControlFlow::Break(Halt::Satisfied);
            match search.cut_sets(&mut cone, order as usize, &mut stop_at_once) {
                ControlFlow::Break(Halt::Satisfied) => return Fewest::Exactly(order as usize),
                ControlFlow::Break(Halt::Stopped(_)) => return Fewest::AtLeast(order as usize),
                ControlFlow::Continue(()) => *need = cone.need().max(order + 1),
            }
        }
    }
}

/// Every minimal cut set of the monotone gate `top` with up to `max_order` events, the smallest
/// first, each in the order of its events' numbers. A search that is stopped, or meets too many
/// sets, gives no list, since that would be incomplete.
pub fn minimal_cut_sets(
    circuit: &Circuit,
    top: GateId,
    max_order: usize,
    budget: &Budget,
) -> Result<Vec<Vec<usize>>, Stop> {
    if top == GateId::TRUE {
        return Ok(vec![Vec::new()]);
    }
    let alternatives = alternatives(circuit, top);
    let progress = Progress::new("listing cut sets");
    let mut search = Search {
        budget,
        effort: u64::MAX,
    };
    let mut met = HashSet::<Vec<usize>>::default();
    let mut sorted = Vec::new();
    for (done, &gate) in alternatives.iter().enumerate() {
        progress.update(done as f64 / alternatives.len() as f64, String::new);
        let mut cone = Cone::new(circuit, gate);
        for (event, status) in cone.events.iter().zip(&mut cone.status) {
            // An event that is a cut set on its own is in no other minimal one.
            if met.contains(std::slice::from_ref(event)) {
                *status = Status::RuledOut;
            }
        }
        let mut keep = |events: &[usize]| {
            sorted.clear();
            sorted.extend(events);
            sorted.sort_unstable();
            if !met.contains(&sorted) {
                met.insert(sorted.clone());
            }
            if met.len() > MAX_CUT_SETS {
                return ControlFlow::Break(Halt::Stopped(Stop::Effort));
            }
            ControlFlow::Continue(())
        };
        if let ControlFlow::Break(Halt::Stopped(stop)) =
            search.cut_sets(&mut cone, max_order, &mut keep)
        {
            return Err(stop);
        }
    }
    Ok(without_supersets(met.into_iter().collect()))
}

/// Sorts distinct sets by size, and drops those that contain another.
fn without_supersets(mut sets: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    sets.sort_unstable_by(|a, b| a.len().cmp(&b.len()).then_with(|| a.cmp(b)));
    let largest = sets.last().map_or(0, Vec::len);
    let mut smaller = Trie::default();
    sets.retain(|set| {
        let is_minimal = !smaller.has_subset_of(set);
        if is_minimal && set.len() < largest {
            smaller.insert(set);
        }
        is_minimal
    });
    sets
}

/// Sorted sets, stored by their common beginnings. Node 0 is the empty beginning.
#[derive(Default)]
struct Trie {
    /// By node and next event: the longer beginning.
    children: HashMap<(usize, usize), usize>,
    /// The nodes at which a set ends.
    ends: HashSet<usize>,
}

impl Trie {
    fn insert(&mut self, set: &[usize]) {
        let mut node = 0;
        for &event in set {
            let fresh = self.children.len() + 1;
            node = *self.children.entry((node, event)).or_insert(fresh);
        }
        self.ends.insert(node);
    }

    /// Whether some stored set is a subset of `set`, which is sorted.
    fn has_subset_of(&self, set: &[usize]) -> bool {
        let mut beginnings = vec![0];
        for &event in set {
            for position in 0..beginnings.len() {
                if let Some(&longer) = self.children.get(&(beginnings[position], event)) {
                    if self.ends.contains(&longer) {
                        return true;
                    }
                    beginnings.push(longer);
                }
            }
        }
        false
    }
}
