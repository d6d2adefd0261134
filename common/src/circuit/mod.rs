//! Circuits over independent events: the logic of how a system fails.
//!
//! An event is something going wrong, such as a part being down, and a gate is true when enough of
//! its inputs are. A circuit without negation is *monotone*: a further event never turns a gate
//! false. A model lowers itself to a circuit, and gets from it:
//!
//! - a formula (`encode`);
//! - the small minimal cut sets of a monotone gate, by a search (`cut_sets`, `cone`);
//! - a decision diagram in the order of the events' numbers (`diagram`), to evaluate many times;
//! - a [`Solution`], for gates of any size and shape. The gate is rewritten (`graph`, `simplify`)
//!   and cut into `modules`. Each gets a diagram from a `race` of variable `orders`, or else its
//!   probability from a `contraction`, and meanwhile bounds from `truncated` diagrams. The diagrams
//!   also give all minimal cut sets (`families`), and each event's `importance`.

mod chance_bounds;
mod cone;
mod contraction;
mod cut_sets;
mod diagram;
mod encode;
mod families;
mod graph;
mod importance;
mod modules;
mod orders;
mod race;
mod reach;
mod simplify;
mod solution;
mod store;
mod truncated;
mod union_bound;

pub use chance_bounds::ChanceBounds;
pub use cut_sets::{Fewest, fewest_events, minimal_cut_sets};
pub use diagram::{Chance, Diagram, MAX_DIAGRAM_NODES};
pub use families::CutSetFamily;
use foldhash::HashMap;
pub(crate) use graph::gates_of_vote;
pub use importance::Importance;
pub use reach::Arc;
pub use solution::{Aim, Solution};

use crate::{Error, Result};

/// The most gates in a circuit.
const MAX_GATES: usize = 20_000_000;

/// A gate of a [`Circuit`]. Every gate comes after its inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GateId(u32);

impl GateId {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub fn of_constant(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Gate {
    /// A constant is never the input of another gate.
    Constant(bool),
    /// An input of the circuit, by a number of the caller's choice.
    Event(usize),
    /// The negation of a gate that is no negation itself.
    Not(GateId),
    /// True if `count` or more of at least two `inputs` are. A count of 1 makes it an OR, and a
    /// count of all inputs an AND. In other gates an input may stand twice, and then counts twice.
    AtLeast { count: usize, inputs: Box<[GateId]> },
}

impl Gate {
    pub(crate) fn inputs(&self) -> &[GateId] {
        match self {
            Self::AtLeast { inputs, .. } => inputs,
            Self::Not(input) => std::slice::from_ref(input),
            Self::Constant(_) | Self::Event(_) => &[],
        }
    }
}

/// How a gate depends on something below it, as far as the negations on the way tell.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Polarity {
    /// Whether its becoming true may turn the gate true.
    pub raises: bool,
    /// Whether its becoming true may turn the gate false.
    pub lowers: bool,
}

impl Polarity {
    /// How a gate depends on itself.
    const OF_ITSELF: Self = Self {
        raises: true,
        lowers: false,
    };

    /// Takes in one more *user*: a gate that has this one as an input, negated if `negates`. The
    /// top depends on that gate as `of_user` says.
    fn add_user(&mut self, of_user: Self, negates: bool) {
        let Self { raises, lowers } = of_user;
        self.raises |= if negates { lowers } else { raises };
        self.lowers |= if negates { raises } else { lowers };
    }
}

/// A growing set of gates. Constants are folded, and equal gates shared, as gates are added.
pub struct Circuit {
    gates: Vec<Gate>,
    /// The position of each gate, by which an equal one is shared.
    known: HashMap<Gate, GateId>,
}

impl Default for Circuit {
    fn default() -> Self {
        Self {
            gates: vec![Gate::Constant(false), Gate::Constant(true)],
            known: HashMap::default(),
        }
    }
}

impl Circuit {
    pub fn gate(&self, id: GateId) -> &Gate {
        &self.gates[id.index()]
    }

    /// The gate that is true if the event with this `number` happens.
    pub fn event(&mut self, number: usize) -> GateId {
        self.add(Gate::Event(number))
    }

    pub fn not(&mut self, input: GateId) -> GateId {
        match *self.gate(input) {
            Gate::Constant(value) => GateId::of_constant(!value),
            Gate::Not(inner) => inner,
            _ => self.add(Gate::Not(input)),
        }
    }

    /// The OR of `inputs`, which is false if there are none.
    pub fn any(&mut self, inputs: impl IntoIterator<Item = GateId>) -> GateId {
        self.at_least(1, inputs)
    }

    /// The AND of `inputs`, which is true if there are none.
    pub fn all(&mut self, inputs: impl IntoIterator<Item = GateId>) -> GateId {
        let inputs: Vec<_> = inputs.into_iter().collect();
        self.at_least(inputs.len(), inputs)
    }

    /// The gate that is true if `count` or more of `inputs` are. Where that comes down to a
    /// constant or to one input, no gate is added.
    pub fn at_least(&mut self, count: usize, inputs: impl IntoIterator<Item = GateId>) -> GateId {
        let mut count = count;
        let mut non_constant = Vec::new();
        for input in inputs {
            match input {
                GateId::FALSE => {}
                GateId::TRUE => count = count.saturating_sub(1),
                _ => non_constant.push(input),
            }
        }
        if count == 0 {
            return GateId::TRUE;
        }
        if count > non_constant.len() {
            return GateId::FALSE;
        }
        non_constant.sort_unstable();
        // A repeated input changes no AND and no OR, but in any other gate it counts twice.
        if count == non_constant.len() {
            non_constant.dedup();
            count = non_constant.len();
        } else if count == 1 {
            non_constant.dedup();
        }
        if let [only] = non_constant[..] {
            return only;
        }
        self.add(Gate::AtLeast {
            count,
            inputs: non_constant.into(),
        })
    }

    /// The position of `gate`, which is added unless an equal one exists.
    fn add(&mut self, gate: Gate) -> GateId {
        *self.known.entry(gate).or_insert_with_key(|gate| {
            self.gates.push(gate.clone());
            GateId(self.gates.len() as u32 - 1)
        })
    }

    /// Refuses a circuit that has grown past the limit. Whoever adds gates in bulk calls this.
    pub(crate) fn check_size(&self) -> Result<()> {
        if self.gates.len() > MAX_GATES {
            return Err(Error::new(format!(
                "the logic of its failure has more than the limit of {MAX_GATES} gates"
            )));
        }
        Ok(())
    }

    /// The events on which `top` depends, each with the way in which it does.
    pub fn polarities(&self, top: GateId) -> HashMap<usize, Polarity> {
        let mut of_gates = HashMap::<GateId, Polarity>::default();
        of_gates.insert(top, Polarity::OF_ITSELF);
        let mut of_events = HashMap::default();
        for id in self.below(&[top]).into_iter().rev() {
            let polarity = of_gates[&id];
            let gate = self.gate(id);
            if let Gate::Event(event) = gate {
                of_events.insert(*event, polarity);
            }
            for &input in gate.inputs() {
                let negates = matches!(gate, Gate::Not(_));
                of_gates
                    .entry(input)
                    .or_default()
                    .add_user(polarity, negates);
            }
        }
        of_events
    }

    /// Whether no gate below `top` negates.
    pub fn is_monotone(&self, top: GateId) -> bool {
        let mut gates = self.below(&[top]).into_iter();
        gates.all(|gate| !matches!(self.gate(gate), Gate::Not(_)))
    }

    /// The gates on which `tops` depend, themselves included, each after its inputs.
    pub fn below(&self, tops: &[GateId]) -> Vec<GateId> {
        let mut found = foldhash::HashSet::default();
        let mut pending = tops.to_vec();
        while let Some(gate) = pending.pop() {
            if found.insert(gate) {
                pending.extend(self.gate(gate).inputs());
            }
        }
        let mut gates: Vec<_> = found.into_iter().collect();
        gates.sort_unstable();
        gates
    }
}

#[cfg(test)]
mod solution_tests;
#[cfg(test)]
mod tests;
