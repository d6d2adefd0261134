//! The tree along which tables are joined.
//!
//! A first tree is improved by simulated annealing, whose move exchanges a subtree with its uncle
//! (Kalachev, Panteleev and Yung 2021). That changes the wires of one table only, so millions of
//! moves take a second.

use std::ops::Range;

use super::super::modules::Module;
use super::{Pin, Wire};
use crate::work::Budget;

/// A join over w wires is taken to pair 2^(this × w) rows, since most rows do not exist.
const BITS_PER_WIRE: f64 = 0.75;

/// On industrial trees, joins pair about this many times as many rows as that says.
const PAIRS_PER_COST: f64 = 4.0;

/// A row is one word, with a bit for each wire of a join.
const MAX_WIRES: usize = 64;

/// Beyond this many wires all joins count the same, which keeps their costs finite.
const MAX_COSTED_WIRES: usize = 1000;

/// A move that multiplies the cost of its two joins by r is taken with the probability r^−k. For
/// most sweeps k rises through this narrow range, below which trees turn random and above which
/// only their details change.
const STRICTNESS: Range<f64> = 9.6..12.5;

/// The last sweeps, which are this share of all, only settle the details under a far higher k.
const SETTLING_SHARE: f64 = 0.15;
/// The k of [`STRICTNESS`] in those last sweeps.
const SETTLING_STRICTNESS: f64 = 27.0;

/// A wire that leaves a subtree, and how many of its ends lie inside.
#[derive(Clone, Copy)]
struct Crossing {
    wire: Wire,
    ends: u32,
}

/// A node of the plan, which stands for the table of all pins below it.
struct Subtree {
    /// The two subtrees that it joins. One without is the pin at its own position.
    parts: Option<[usize; 2]>,
    /// The highest wire comes first, so a gate's tally comes just before its value.
    crossings: Vec<Crossing>,
    /// The number of wires that its two parts have together, on which the cost of their join
    /// depends.
    width: usize,
}

/// An instruction for a stack of tables.
pub(super) enum Step {
    Start(Pin),
    /// Joins the last two tables into one over these wires.
    Join(Vec<Wire>),
}

/// A binary tree whose leaves are the pins of a module.
pub(super) struct Plan {
    pins: Vec<Pin>,
    /// By wire, the ends that it has. A gate's value has one where its tally is complete.
    ends: Vec<u32>,
    /// The pins come first, and the root last.
    subtrees: Vec<Subtree>,
}

impl Plan {
    /// Joins the pins of each gate, and then the gates one after another. The first sweeps of
    /// annealing undo any tree, so a better start would be wasted.
    pub fn chain(module: &Module) -> Self {
        let mut plan = Self::unjoined(module);
        // The first pin is the demand on the top, and those of the gates follow in order.
        let mut first = 1;
        let mut of_gates = Vec::new();
        for inputs in module.gates.iter() {
            of_gates.extend((first..first + inputs.len()).reduce(|a, b| plan.join([a, b])));
            first += inputs.len();
        }
        of_gates
            .into_iter()
            .chain([0])
            .reduce(|a, b| plan.join([a, b]));
        plan
    }

    /// A subtree for each pin, and no joins yet.
    fn unjoined(module: &Module) -> Self {
        let mut pins = vec![Pin {
            input: module.top,
            gate: None,
        }];
        let mut ends = vec![0; 2 * module.nodes()];
        for gate in module.gate_nodes() {
            ends[Wire::value(gate).0 as usize] += 1;
            let gate_pins = module.inputs(gate).iter();
            pins.extend(gate_pins.map(|&input| Pin {
                input,
                gate: Some(gate),
            }));
        }
        let mut subtrees = Vec::new();
        for pin in &pins {
            let value = Wire::value(pin.input.variable());
            let wires = pin.gate.map(Wire::tally).into_iter().chain([value]);
            let crossings: Vec<_> = wires.map(|wire| Crossing { wire, ends: 1 }).collect();
            for crossing in &crossings {
                ends[crossing.wire.0 as usize] += 1;
            }
            subtrees.push(Subtree {
                parts: None,
                crossings,
                width: 0,
            });
        }
        Self {
            pins,
            ends,
            subtrees,
        }
    }

    /// Adds the subtree that joins two `parts`, and returns its position.
    fn join(&mut self, parts: [usize; 2]) -> usize {
        let [first, second] = parts.map(|part| &self.subtrees[part].crossings);
        let mut crossings = Vec::new();
        let width = self.merge(first, second, &mut crossings);
        self.subtrees.push(Subtree {
            parts: Some(parts),
            crossings,
            width,
        });
        self.subtrees.len() - 1
    }

    /// Fills `joined` with the wires that leave the join of two subtrees, given those that leave
    /// each. Returns the join's width, which also counts the wires that end in it.
    fn merge(&self, mut a: &[Crossing], mut b: &[Crossing], joined: &mut Vec<Crossing>) -> usize {
        let take = |list: &mut &[Crossing], wire: Wire| match list.split_first() {
            Some((first, rest)) if first.wire == wire => {
                *list = rest;
                first.ends
            }
            _ => 0,
        };
        let next = |list: &[Crossing]| list.first().map(|crossing| crossing.wire);
        joined.clear();
        let mut width = 0;
        while let Some(mut wire) = next(a).max(next(b)) {
            let mut ends = take(&mut a, wire) + take(&mut b, wire);
            width += 1;
            if wire.is_tally() && ends == self.ends[wire.0 as usize] {
                // The tally is complete, and is an end of the gate's value from here on.
                wire = Wire::value(wire.node());
                ends = 1 + take(&mut a, wire) + take(&mut b, wire);
                width += usize::from(ends > 1);
            }
            if ends < self.ends[wire.0 as usize] {
                joined.push(Crossing { wire, ends });
            }
        }
        width
    }

    /// Tries a move at every join, `sweeps` times over. One `seed` gives one plan.
    pub fn anneal(&mut self, sweeps: u64, seed: u64, budget: &Budget) {
        let costs: Vec<_> = (0..=MAX_COSTED_WIRES).map(cost).collect();
        let cost = |width: usize| costs[width.min(MAX_COSTED_WIRES)];
        let mut random = SplitMix(seed);
        let mut inner = Vec::new();
        let mut outer = Vec::new();
        for sweep in (0..sweeps).take_while(|_| budget.stopped().is_none()) {
            let cooled = sweep as f64 / sweeps as f64;
            let strictness = if cooled < 1.0 - SETTLING_SHARE {
                STRICTNESS.start + (STRICTNESS.end - STRICTNESS.start) * cooled
            } else {
                SETTLING_STRICTNESS
            };
            for parent in self.pins.len()..self.subtrees.len() {
                let bits = random.next();
                let Some(turn) = self.rotation(parent, bits) else {
                    continue;
                };
                let crossings = |part: usize| &self.subtrees[part].crossings;
                let inner_width =
                    self.merge(crossings(turn.stays), crossings(turn.uncle), &mut inner);
                let outer_width = self.merge(&inner, crossings(turn.rises), &mut outer);
                let before =
                    cost(self.subtrees[turn.child].width) + cost(self.subtrees[parent].width);
                let ratio = (cost(inner_width) + cost(outer_width)) / before;
                // The lowest bits have chosen the move. The upper half gives a number from 0 to 1.
                let draw = (bits >> 32) as f64 / f64::from(u32::MAX);
                if ratio > 1.0 && draw >= libm::pow(ratio, -strictness) {
                    continue;
                }
                let child = &mut self.subtrees[turn.child];
                child.parts = Some([turn.stays, turn.uncle]);
                child.width = inner_width;
                std::mem::swap(&mut child.crossings, &mut inner);
                self.subtrees[parent].parts = Some([turn.child, turn.rises]);
                self.subtrees[parent].width = outer_width;
            }
        }
    }

    /// The move at `parent` that two random `bits` choose, unless both its parts are pins.
    fn rotation(&self, parent: usize, bits: u64) -> Option<Rotation> {
        let parts = self.subtrees[parent].parts?;
        let mut side = (bits & 1) as usize;
        if self.subtrees[parts[side]].parts.is_none() {
            side = 1 - side;
        }
        let grandchildren = self.subtrees[parts[side]].parts?;
        let rising = (bits >> 1 & 1) as usize;
        Some(Rotation {
            child: parts[side],
            uncle: parts[1 - side],
            rises: grandchildren[rising],
            stays: grandchildren[1 - rising],
        })
    }

    /// About how many pairs of rows all joins go through, or infinity if one is too wide.
    pub fn expected_pairs(&self) -> f64 {
        let widths = self.subtrees.iter().map(|subtree| subtree.width);
        if widths.clone().any(|width| width > MAX_WIRES) {
            return f64::INFINITY;
        }
        PAIRS_PER_COST * widths.map(cost).sum::<f64>()
    }

    /// The instructions that contract the whole tree, each subtree after its parts.
    pub fn steps(&self) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut pending = vec![self.subtrees.len() - 1];
        while let Some(position) = pending.pop() {
            let subtree = &self.subtrees[position];
            pending.extend(subtree.parts.into_iter().flatten());
            steps.push(match subtree.parts {
                None => Step::Start(self.pins[position]),
                Some(_) => Step::Join(subtree.crossings.iter().map(|end| end.wire).collect()),
            });
        }
        steps.reverse();
        steps
    }
}

/// The cost of a join over `width` wires; see [`BITS_PER_WIRE`].
fn cost(width: usize) -> f64 {
    libm::exp2(BITS_PER_WIRE * width as f64)
}

/// A move of the annealing. Before it, `child` joins `stays` with `rises`, and its parent joins it
/// with `uncle`. The move makes `rises` and `uncle` change places.
struct Rotation {
    child: usize,
    uncle: usize,
    rises: usize,
    stays: usize,
}

/// The generator SplitMix64 (Steele, Lea and Flood 2014).
struct SplitMix(u64);

impl SplitMix {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }
}
