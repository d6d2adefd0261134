//! The probability of a module by contracting it as a sparse tensor network.
//!
//! A decision diagram sweeps a circuit along a line, and grows with the most wires that cross one
//! point of it. Redundant trains with shared support systems have far fewer across the cuts of a
//! *tree*. Here each input of a gate, a *pin*, starts as a table of two rows, and tables are joined
//! in pairs up such a tree. A table is over the *wires* that tie its pins to others:
//!
//! - the value of a node, if some of its users, or the node itself, are outside;
//! - a gate's *tally*, which says whether it has met a false input, if some of its pins are
//!   outside.
//!
//! `plan` looks for a tree with few wires, and `table` joins. Rows that the circuit rules out are
//! dropped (`implications`), which leaves a small share of all.

mod implications;
mod plan;
mod table;

use self::implications::Implications;
use self::plan::{Plan, Step};
use self::table::{Joiner, Table};
use super::ChanceBounds;
use super::modules::Module;
use crate::cnf::Lit;
use crate::number::{Bounds, Field, Precise, Scalar};
use crate::work::Budget;

/// A module with more pins is not planned for: one sweep of annealing would take too long.
const MAX_PINS: usize = 20_000;

/// A plan is annealed for this many moves for each step of a round. A move takes half as long as a
/// step, which is a diagram's work on one pair of nodes.
const MOVES_PER_STEP: u64 = 2;

/// Runs of annealing end far apart, so several of this many sweeps do better than one long one.
const MAX_SWEEPS: u64 = 5000;

/// A contraction is begun if it is expected to pair at most this many rows for each step of a
/// round. A step takes about as long as 20 pairs.
const EXPECTED_PAIRS_PER_STEP: f64 = 64.0;
/// A contraction is given up once it has paired this many rows for each step of the round.
const MOST_PAIRS_PER_STEP: u64 = 512;

/// This covers all that is lost where products underflow. Each loses below 1e-323, is multiplied
/// by a probability on its way to the result, and there are fewer than 1e20.
const UNDERFLOW: f64 = 1e-300;

/// A result whose bounds differ by more than this share on either side does not count as one.
const MAX_RELATIVE_WIDTH: f64 = 1e-8;

/// A column of a table. It is stored as twice a node's position for its value, and that plus 1 for
/// its tally. A bit of a row is set for a value that is false, and for a false input that was met.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Wire(u32);

impl Wire {
    fn value(node: usize) -> Self {
        Self(2 * node as u32)
    }

    fn tally(gate: usize) -> Self {
        Self(2 * gate as u32 + 1)
    }

    fn node(self) -> usize {
        self.0 as usize / 2
    }

    fn is_tally(self) -> bool {
        self.0 % 2 == 1
    }
}

/// An input of a gate, or with no gate the demand that the top be true.
#[derive(Clone, Copy)]
struct Pin {
    input: Lit,
    gate: Option<usize>,
}

/// Looks for ever better plans for one module.
pub(super) struct Planner<'a> {
    module: &'a Module,
    best: Option<Plan>,
    /// The runs of annealing so far. Each takes its number as its seed.
    tries: u64,
    /// Whether the top is asked to be false, which is done once it has turned out nearly certain.
    is_reversed: bool,
}

impl<'a> Planner<'a> {
    pub fn new(module: &'a Module) -> Self {
        Self {
            module,
            best: None,
            tries: 0,
            is_reversed: false,
        }
    }

    /// Plans for about as long as a diagram takes for `steps`, and contracts if that looks about as
    /// quick. Returns the bounds on the top, given those on the `leaves`, if it gets to the end
    /// and both sides are within [`MAX_RELATIVE_WIDTH`].
    pub fn try_within(
        &mut self,
        steps: u64,
        leaves: &[ChanceBounds],
        budget: &Budget,
    ) -> Option<ChanceBounds> {
        if self.module.edges() > MAX_PINS {
            return None;
        }
        let expected = self.plan(steps.saturating_mul(MOVES_PER_STEP), budget);
        if expected > EXPECTED_PAIRS_PER_STEP * steps as f64 {
            return None;
        }
        let bounds = self.contract(leaves, steps.saturating_mul(MOST_PAIRS_PER_STEP), budget)?;
        let is_sharp = |side: &Bounds<Precise>| side.relative_width() <= MAX_RELATIVE_WIDTH;
        if is_sharp(&bounds.yes) && is_sharp(&bounds.no) {
            return Some(bounds);
        }
        // The other side was taken from 1, and has lost its digits.
        self.is_reversed = !self.is_reversed;
        None
    }

    /// Spends about that many `moves` on new plans. Returns the pairs expected of the best so far.
    fn plan(&mut self, moves: u64, budget: &Budget) -> f64 {
        let sweeps = moves / (1 + self.module.edges() as u64);
        let runs = sweeps.div_ceil(MAX_SWEEPS).max(1);
        let pairs_of =
            |best: &Option<Plan>| best.as_ref().map_or(f64::INFINITY, Plan::expected_pairs);
        for _ in (0..runs).take_while(|_| budget.stopped().is_none()) {
            self.tries += 1;
            let mut plan = Plan::chain(self.module);
            plan.anneal(sweeps / runs, self.tries, budget);
            if plan.expected_pairs() < pairs_of(&self.best) {
                self.best = Some(plan);
            }
        }
        pairs_of(&self.best)
    }

    /// Follows the best plan. Returns `None` after `most_pairs` pairs of rows, or at a stop.
    fn contract(
        &self,
        leaves: &[ChanceBounds],
        most_pairs: u64,
        budget: &Budget,
    ) -> Option<ChanceBounds> {
        let mut joiner = Joiner {
            implications: Implications::new(self.module),
            pairs_left: most_pairs,
            // Converting a leaf's chance to a double counts as two roundings.
            roundings: 2.0 * leaves.len() as f64,
            budget,
        };
        let mut unweighed: Vec<_> = leaves.iter().map(|leaf| Some(leaf.roughly())).collect();
        let mut tables = Vec::new();
        for step in self.best.as_ref()?.steps() {
            let table = match step {
                Step::Start(mut pin) => {
                    if pin.gate.is_none() && self.is_reversed {
                        pin.input = !pin.input;
                    }
                    // A leaf's chance enters once, with the first of its pins.
                    let chance = unweighed
                        .get_mut(pin.input.variable())
                        .and_then(Option::take);
                    Table::of_pin(pin, chance)
                }
                Step::Join(wires) => joiner.join(tables.pop()?, tables.pop()?, &wires)?,
            };
            tables.push(table);
        }

        // n roundings of u = ε / 2 each change a number by less than the share nε while nε < 1. The
        // spare factor of nearly 2 covers the far finer roundings here.
        let error = Precise::from_double(joiner.roundings * f64::EPSILON);
        let sum = Precise::from_double(tables.pop()?.total());
        let doubt = sum.times(&error).plus(&Precise::from_double(UNDERFLOW));
        let sum = Bounds {
            low: sum.minus(&doubt),
            high: sum.plus(&doubt),
        };
        let found = ChanceBounds::of_one_side(sum, leaves);
        Some(if self.is_reversed {
            found.negated()
        } else {
            found
        })
    }
}
