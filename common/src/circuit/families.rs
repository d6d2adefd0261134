//! All minimal cut sets of a gate at once, from the diagrams of its modules (Rauzy 1993).
//!
//! A cut set makes the gate true when its events happen *and no others do*, and is minimal if no
//! part of it does. For a monotone gate that is the usual meaning. With negation, a further event
//! may turn the gate false again (Rauzy 2001).
//!
//! The sets of a module form a zero-suppressed diagram (Minato 1993). Every module is false while
//! no event has happened, so putting its own minimal sets in its place gives minimal sets again.
//! There may be billions, and lists are read off without going through the others.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cut_sets::MAX_CUT_SETS;
use super::diagram::CONSTANTS;
use super::modules::Leaf;
use super::solution::most_levels;
use super::store::{BYTES_PER_NODE, Edge, Node, Store, with_stack_for};
use super::{Diagram, Solution};
use crate::number::{Rational, log10};
use crate::work::{Budget, Stop};

/// Without a time limit, the sets of one module may take this many steps, or about half a minute.
const MAX_STEPS: u64 = 1 << 27;

/// The most events in all sets of a list together. Their names take some gigabytes.
const MAX_LISTED_EVENTS: u64 = 30_000_000;

/// The position of a family of sets. The first two have no sets, and only the empty set.
type FamilyId = u32;
const NO_SET: FamilyId = 0;
const EMPTY_SET: FamilyId = 1;

/// What a choice adds to a set.
#[derive(Clone, Copy)]
enum Member {
    Event(u32),
    /// Any one set of a module's family.
    OneOf(FamilyId),
}

/// The sets of `without`, and those of `with` together with `member`.
#[derive(Clone, Copy)]
struct Choice {
    member: Member,
    without: FamilyId,
    with: FamilyId,
}

/// The minimal cut sets of a gate.
pub struct CutSetFamily {
    /// By family after the first two. Each comes after those that it is made of.
    choices: Vec<Choice>,
    root: FamilyId,
}

impl Solution {
    /// The minimal cut sets of the gate. Fails if some module has no diagram, or at a limit.
    pub fn cut_sets(&self, budget: &Budget) -> Result<CutSetFamily, Stop> {
        let mut family = CutSetFamily {
            choices: Vec::new(),
            root: NO_SET,
        };
        if self.is_true_at_rest {
            family.root = EMPTY_SET;
            return Ok(family);
        }
        let diagrams = self.all_diagrams()?;
        let most_steps = if budget.has_time_limit() {
            u64::MAX
        } else {
            MAX_STEPS
        };
        let most_steps = most_steps.min((budget.free_memory() / BYTES_PER_NODE) as u64);
        let build = || {
            let mut roots = Vec::new();
            for (module, built) in self.modules.iter().zip(diagrams) {
                let mut sets = SetStore {
                    store: Store::new(Some(budget)),
                    is_monotone: module.is_monotone(),
                };
                sets.store.allow(most_steps);
                let root = sets.minimal(&built.diagram)?;
                family.append(sets.store, root, &built.leaves, &roots);
                roots.push(family.root);
            }
            Some(family)
        };
        let built = with_stack_for(most_levels(&self.modules), build).ok_or(Stop::Memory)?;
        built.ok_or_else(|| budget.stopped().unwrap_or(Stop::Effort))
    }
}

/// Zero-suppressed diagrams in a store. Its edge for false stands for no set, and that for true
/// for the empty set. No other edge negates.
struct SetStore<'a> {
    store: Store<'a>,
    is_monotone: bool,
}

impl SetStore<'_> {
    /// The minimal cut sets of `diagram`, or `None` at the store's limit. Those of a node are the
    /// ones without its event, and with its event the ones that contain none of the former.
    fn minimal(&mut self, diagram: &Diagram) -> Option<Edge> {
        let mut sets = vec![Edge::FALSE, Edge::TRUE];
        for node in &diagram.nodes[CONSTANTS.len()..] {
            let without = sets[node.without as usize];
            let with = self.remove_supersets(sets[node.with as usize], without)?;
            sets.push(self.choice(node.event, without, with));
        }
        Some(sets[diagram.root as usize])
    }

    /// The sets of `without`, and those of `with` with the event of `level` added. If there are
    /// none of the latter no node is made, which is the rule of zero suppression.
    fn choice(&mut self, level: u32, without: Edge, with: Edge) -> Edge {
        if with == Edge::FALSE {
            return without;
        }
        self.store.intern(Node {
            level,
            without,
            with,
        })
    }

    /// The sets of `sets` that contain none of `smaller`, or `None` at the store's limit. Within
    /// each of the two, no set contains another.
    ///
    /// In a monotone module, a set that is minimal with an event and does without it is minimal
    /// without it too. So only equal sets have to go, which takes far less work.
    fn remove_supersets(&mut self, sets: Edge, mut smaller: Edge) -> Option<Edge> {
        if sets == Edge::FALSE || sets == smaller || smaller == Edge::TRUE {
            return Some(Edge::FALSE);
        }
        if sets == Edge::TRUE {
            return Some(sets);
        }
        let own = self.store.nodes()[sets.node()];
        // A set with an event that none of `sets` has is a subset of none of them.
        while self.store.level(smaller) < own.level {
            smaller = self.store.nodes()[smaller.node()].without;
        }
        if smaller == Edge::FALSE {
            return Some(sets);
        }
        if let Some(result) = self.store.recall(sets, smaller) {
            return Some(result);
        }
        if !self.store.may_go_on() {
            return None;
        }
        let other = self.store.nodes()[smaller.node()];
        let mut with = own.with;
        let mut lacking_event = smaller;
        if other.level == own.level {
            with = self.remove_supersets(with, other.with)?;
            lacking_event = other.without;
        }
        if !self.is_monotone {
            with = self.remove_supersets(with, lacking_event)?;
        }
        let without = self.remove_supersets(own.without, lacking_event)?;
        let result = self.choice(own.level, without, with);
        Some(self.store.remember(sets, smaller, result))
    }
}

/// A set in the making: the events that it has, and the families from which it needs one set each.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Partial {
    events: Vec<usize>,
    open: Vec<FamilyId>,
}

impl Partial {
    /// This set, which also needs one set of `family`.
    fn needing(mut self, family: FamilyId) -> Self {
        if family != EMPTY_SET {
            self.open.push(family);
        }
        self
    }

    /// This set with the member of `choice`, which then needs one set of the choice's `with`.
    fn taking(mut self, choice: Choice) -> Self {
        self = self.needing(choice.with);
        match choice.member {
            Member::Event(event) => self.events.push(event as usize),
            Member::OneOf(family) => self.open.push(family),
        }
        self
    }
}

/// The *cost* of a set is the sum of its events' costs: 1 each to list sets by size, and −log10 of
/// their probabilities to list the likeliest. This is the cost of a family without sets.
const UNREACHABLE: u64 = u64::MAX;

/// The cost of an event that is ten times less likely than another is more by this. Costs are whole
/// numbers, so that sums of them compare exactly, and have nine decimals.
const COST_OF_A_DIGIT: f64 = 1e9;

/// An event that cannot happen is costed as if its probability were 10 to the minus this, so that
/// its sets come last.
const DIGITS_OF_THE_IMPOSSIBLE: f64 = 20_000.0;

impl CutSetFamily {
    /// Adds the sets of a module, which become the root. `roots` has those of the earlier modules.
    fn append(&mut self, mut store: Store, root: Edge, leaves: &[Leaf], roots: &[FamilyId]) {
        let mut root = [root];
        store.collect_garbage(&mut root);
        let mut ids = vec![NO_SET];
        let id_of = |ids: &[FamilyId], edge: Edge| match edge {
            Edge::TRUE => EMPTY_SET,
            _ => ids[edge.node()],
        };
        for node in &store.nodes()[1..] {
            let choice = Choice {
                member: match leaves[node.level as usize] {
                    Leaf::Event(event) => Member::Event(event as u32),
                    Leaf::Module(module) => Member::OneOf(roots[module]),
                },
                without: id_of(&ids, node.without),
                with: id_of(&ids, node.with),
            };
            // A module can be a contradiction, and then no set with it exists.
            if choice.with == NO_SET || matches!(choice.member, Member::OneOf(NO_SET)) {
                ids.push(choice.without);
            } else {
                self.choices.push(choice);
                ids.push(EMPTY_SET + self.choices.len() as FamilyId);
            }
        }
        self.root = id_of(&ids, root[0]);
    }

    /// The choice that makes `family`, which must be neither [`NO_SET`] nor [`EMPTY_SET`].
    fn choice(&self, family: FamilyId) -> Choice {
        self.choices[(family - EMPTY_SET - 1) as usize]
    }

    /// The number of sets. It is exact up to 2⁵³, and may be infinite.
    pub fn count(&self) -> f64 {
        let mut counts = vec![0.0, 1.0];
        for choice in &self.choices {
            let members = match choice.member {
                Member::Event(_) => 1.0,
                Member::OneOf(family) => counts[family as usize],
            };
            counts.push(counts[choice.without as usize] + members * counts[choice.with as usize]);
        }
        counts[self.root as usize]
    }

    /// The size of the smallest set, if there is any.
    pub fn fewest_events(&self) -> Option<usize> {
        let size = Costs::new(self, &|_| 1).least[self.root as usize];
        (size != UNREACHABLE).then_some(size as usize)
    }

    /// Every set of up to `max_order` events, each in the order of their numbers. Fails at a stop,
    /// or if the list would be too long.
    pub fn up_to(&self, max_order: usize, budget: &Budget) -> Result<Vec<Vec<usize>>, Stop> {
        let costs = Costs::new(self, &|_| 1);
        let mut sets = Vec::new();
        let mut events = 0;
        let mut pending =
            Vec::from_iter(costs.start().filter(|(cost, _)| *cost <= max_order as u64));
        while let Some((cost, partial)) = pending.pop() {
            // Here the cost of a set is its size.
            events += cost;
            if sets.len() == MAX_CUT_SETS || events > MAX_LISTED_EVENTS {
                return Err(Stop::Effort);
            }
            if sets.len() > SETS_AFTER_A_STOP {
                budget.stopped().map_or(Ok(()), Err)?;
            }
            let mut keep = |cost, other| pending.push((cost, other));
            sets.push(costs.complete(cost, partial, max_order as u64, &mut keep));
        }
        Ok(sets)
    }

    /// The `count` sets whose events' probabilities have the largest products, the likeliest first.
    pub fn likeliest(
        &self,
        count: usize,
        probabilities: &[Rational],
        budget: &Budget,
    ) -> Result<Vec<Vec<usize>>, Stop> {
        let cost_of = |probability: &Rational| {
            let digits = if probability.is_zero() {
                DIGITS_OF_THE_IMPOSSIBLE
            } else {
                -log10(probability)
            };
            (digits * COST_OF_A_DIGIT) as u64
        };
        let of_events: Vec<_> = probabilities.iter().map(cost_of).collect();
        let of_event = |event: usize| of_events[event];
        let costs = Costs::new(self, &of_event);
        let mut sets = Vec::new();
        let mut pending = BinaryHeap::from_iter(costs.start().map(Reverse));
        while sets.len() < count
            && let Some(Reverse((cost, partial))) = pending.pop()
        {
            if sets.len() > SETS_AFTER_A_STOP {
                budget.stopped().map_or(Ok(()), Err)?;
            }
            let mut keep = |cost, other| pending.push(Reverse((cost, other)));
            sets.push(costs.complete(cost, partial, UNREACHABLE - 1, &mut keep));
        }
        Ok(sets)
    }
}

/// A list this short takes no time, and is finished even after a stop.
const SETS_AFTER_A_STOP: usize = 100;

/// The cost of the cheapest set of each family, which leads a search straight to that set.
struct Costs<'a> {
    family: &'a CutSetFamily,
    of_event: &'a dyn Fn(usize) -> u64,
    least: Vec<u64>,
}

impl<'a> Costs<'a> {
    fn new(family: &'a CutSetFamily, of_event: &'a dyn Fn(usize) -> u64) -> Self {
        let mut costs = Self {
            family,
            of_event,
            least: vec![UNREACHABLE, 0],
        };
        for &choice in &family.choices {
            let without = costs.least[choice.without as usize];
            costs.least.push(without.min(costs.of_taking(choice)));
        }
        costs
    }

    /// The cost of the cheapest set that has the member of `choice`.
    fn of_taking(&self, choice: Choice) -> u64 {
        let member = match choice.member {
            Member::Event(event) => (self.of_event)(event as usize),
            Member::OneOf(family) => self.least[family as usize],
        };
        let sum = member.saturating_add(self.least[choice.with as usize]);
        // The cap keeps a family that has sets from looking like one that has none.
        sum.min(UNREACHABLE / 2)
    }

    /// The partial set from which all others come, and its cost, unless there are no sets.
    fn start(&self) -> Option<(u64, Partial)> {
        let root = self.family.root;
        let nothing = Partial {
            events: Vec::new(),
            open: Vec::new(),
        };
        (root != NO_SET).then(|| (self.least[root as usize], nothing.needing(root)))
    }

    /// Completes `partial` in the cheapest way, which has `cost`. Each way that it passes by goes
    /// to `keep` with the cost of its own cheapest completion, unless that is above `max_cost`.
    fn complete(
        &self,
        cost: u64,
        mut partial: Partial,
        max_cost: u64,
        keep: &mut dyn FnMut(u64, Partial),
    ) -> Vec<usize> {
        while let Some(family) = partial.open.pop() {
            let choice = self.family.choice(family);
            let with = self.of_taking(choice);
            let without = self.least[choice.without as usize];
            let other_cost = cost.saturating_add(with.abs_diff(without));
            let is_kept = without != UNREACHABLE && other_cost <= max_cost;
            if with <= without {
                if is_kept {
                    keep(other_cost, partial.clone().needing(choice.without));
                }
                partial = partial.taking(choice);
            } else {
                if is_kept {
                    keep(other_cost, partial.clone().taking(choice));
                }
                partial = partial.needing(choice.without);
            }
        }
        partial.events.sort_unstable();
        partial.events
    }
}
