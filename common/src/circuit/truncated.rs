//! Bounds on the probability of a module whose decision diagram is too large.
//!
//! Each gate gets two diagrams: one that implies it, and one that it implies. They are combined
//! level by level from the top, so that the probability of reaching each pair of nodes is known. A
//! level keeps only the pairs that matter most. The AND of any other pair is replaced: by false in
//! the lower diagram, and by the less likely of the two in the upper one.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;

use super::modules::Module;
use super::store::{Edge, Store, trivial_and};
use super::{Chance, ChanceBounds, Diagram};
use crate::cnf::Lit;
use crate::number::Precise;
use crate::work::Budget;

/// Which diagram of an [`Enclosure`] is being built.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Lower,
    Upper,
}

/// Two diagrams around a gate: `lower` implies the gate, and the gate implies `upper`.
#[derive(Clone, Copy)]
struct Enclosure {
    lower: Edge,
    upper: Edge,
}

/// Where a decision leads: to a diagram, or to a pair whose AND is still to be worked out.
#[derive(Clone, Copy)]
enum Branch {
    Known(Edge),
    Pair(usize),
}

/// Two diagrams whose AND is needed.
struct Pair {
    operands: [Edge; 2],
    /// The probability of getting here from the top.
    reach: f64,
    result: Edge,
}

/// A pair that is kept, with the branches without and with the event of its level.
struct Decision {
    pair: usize,
    level: u32,
    branches: [Branch; 2],
}

/// The pairs of one conjunction.
#[derive(Default)]
struct Pairs {
    all: Vec<Pair>,
    positions: HashMap<[Edge; 2], usize>,
    /// By level, those that are not decided yet.
    waiting: BTreeMap<u32, Vec<usize>>,
}

impl Pairs {
    /// Adds `reach` to the pair of two diagrams, and returns the branch to it. If their AND takes
    /// no work, the branch leads straight to that.
    fn meet(&mut self, store: &Store, first: Edge, second: Edge, reach: f64) -> Branch {
        let a = first.min(second);
        let b = first.max(second);
        if let Some(result) = trivial_and(a, b) {
            return Branch::Known(result);
        }
        let position = *self.positions.entry([a, b]).or_insert(self.all.len());
        if position == self.all.len() {
            self.all.push(Pair {
                operands: [a, b],
                reach: 0.0,
                result: Edge::FALSE,
            });
            let level = store.level(a).min(store.level(b));
            self.waiting.entry(level).or_default().push(position);
        }
        self.all[position].reach += reach;
        Branch::Pair(position)
    }

    fn result(&self, branch: Branch) -> Edge {
        match branch {
            Branch::Known(edge) => edge,
            Branch::Pair(position) => self.all[position].result,
        }
    }
}

/// One pass over a module.
pub(super) struct Truncation<'a> {
    store: Store<'a>,
    /// The most pairs that a level keeps.
    width: usize,
    /// By level, the chance of its leaf. It only guides the choice of pairs, so doubles will do.
    of_levels: Vec<Chance>,
    /// By node of the store, the chance that it is true.
    of_nodes: Vec<Chance>,
    budget: &'a Budget,
    /// The pairs that have been met.
    pub work: u64,
}

impl<'a> Truncation<'a> {
    pub fn new(width: usize, budget: &'a Budget) -> Self {
        Self {
            store: Store::new(None),
            width,
            of_levels: Vec::new(),
            of_nodes: vec![Chance::NEVER],
            budget,
            work: 0,
        }
    }

    /// Bounds the top of `module`, given bounds on its `leaves` and their `order`. Returns `None`
    /// at a stop, or after `work_limit` pairs.
    pub fn bound(
        &mut self,
        module: &Module,
        leaves: &[ChanceBounds],
        order: &[usize],
        work_limit: u64,
    ) -> Option<ChanceBounds> {
        let exactly = |edge| Enclosure {
            lower: edge,
            upper: edge,
        };
        let mut nodes = vec![exactly(Edge::FALSE); module.nodes()];
        for (level, &leaf) in order.iter().enumerate() {
            nodes[leaf] = exactly(self.store.decide(level as u32, Edge::FALSE, Edge::TRUE));
            self.of_levels.push(leaves[leaf].roughly());
        }
        for gate in module.gate_nodes() {
            let inputs = module.inputs(gate).iter();
            let mut inputs: Vec<_> = inputs.map(|&input| around(&nodes, input)).collect();
            inputs.sort_by_key(|input| Reverse(self.store.level(input.lower)));
            let mut all = exactly(Edge::TRUE);
            for input in inputs {
                all.lower = self.and(all.lower, input.lower, Side::Lower)?;
                all.upper = self.and(all.upper, input.upper, Side::Upper)?;
                if self.work > work_limit {
                    return None;
                }
            }
            nodes[gate] = all;
        }

        let top = around(&nodes, module.top);
        let by_level: Vec<_> = order.iter().map(|&leaf| leaves[leaf]).collect();
        let least = |edge: Edge| -> Chance<Precise> {
            let diagram = Diagram::from_store(&self.store, edge);
            diagram.bounds(&by_level).least()
        };
        Some(ChanceBounds::above(Chance {
            yes: least(top.lower).yes,
            no: least(top.upper).no,
        }))
    }

    /// A diagram on one `side` of the AND of two others, or `None` at a stop.
    fn and(&mut self, a: Edge, b: Edge, side: Side) -> Option<Edge> {
        self.weigh_new_nodes();
        let mut pairs = Pairs::default();
        let root = pairs.meet(&self.store, a, b, 1.0);
        let mut decisions = Vec::new();
        while let Some((level, mut waiting)) = pairs.waiting.pop_first() {
            if self.budget.stopped().is_some() {
                return None;
            }
            self.work += waiting.len() as u64;
            self.truncate(&mut waiting, &mut pairs.all, side);
            let event = self.of_levels[level as usize];
            for pair in waiting {
                let Pair {
                    operands, reach, ..
                } = pairs.all[pair];
                let [[a_without, a_with], [b_without, b_with]] =
                    operands.map(|edge| self.store.branches(edge, level));
                let without = pairs.meet(&self.store, a_without, b_without, reach * event.no);
                let with = pairs.meet(&self.store, a_with, b_with, reach * event.yes);
                decisions.push(Decision {
                    pair,
                    level,
                    branches: [without, with],
                });
            }
        }
        for decision in decisions.into_iter().rev() {
            let [without, with] = decision.branches.map(|branch| pairs.result(branch));
            pairs.all[decision.pair].result = self.store.decide(decision.level, without, with);
        }
        Some(pairs.result(root))
    }

    /// Cuts the pairs of a level down to the width, and gives the others their replacements.
    fn truncate(&self, waiting: &mut Vec<usize>, pairs: &mut [Pair], side: Side) {
        if waiting.len() <= self.width {
            return;
        }
        let mut losses = Vec::new();
        for &position in &*waiting {
            let pair = &mut pairs[position];
            let [a, b] = pair.operands.map(|edge| self.chance(edge));
            // Near 1, only the other side tells two probabilities apart.
            let a_is_rarer = a.yes * b.no < b.yes * a.no;
            // This bounds the probability of the outcomes that the replacement gets wrong.
            let mut loss = a.yes.min(b.yes);
            if side == Side::Upper {
                pair.result = pair.operands[usize::from(!a_is_rarer)];
                loss = loss.min(a.no).min(b.no);
            }
            losses.push((pair.reach * loss, position));
        }
        losses.select_nth_unstable_by(self.width, |(a, _), (b, _)| b.total_cmp(a));
        waiting.clear();
        waiting.extend(losses[..self.width].iter().map(|&(_, position)| position));
    }

    fn chance(&self, edge: Edge) -> Chance {
        let Chance { yes, no } = self.of_nodes[edge.node()];
        if edge.is_negated() {
            Chance { yes: no, no: yes }
        } else {
            Chance { yes, no }
        }
    }

    /// Works out the chances of the nodes that have none yet.
    fn weigh_new_nodes(&mut self) {
        for node in &self.store.nodes()[self.of_nodes.len()..] {
            let event = self.of_levels[node.level as usize];
            let without = self.chance(node.without);
            let with = self.chance(node.with);
            self.of_nodes.push(Chance {
                yes: event.mean(&with.yes, &without.yes),
                no: event.mean(&with.no, &without.no),
            });
        }
    }
}

/// The diagrams around a literal, given those around each node.
fn around(nodes: &[Enclosure], literal: Lit) -> Enclosure {
    let node = nodes[literal.variable()];
    if literal.is_positive() {
        return node;
    }
    Enclosure {
        lower: !node.upper,
        upper: !node.lower,
    }
}
