//! Monotone circuits over independent events: the logic of how a system fails.
//!
//! An event is something going wrong, such as a part being down, and a gate is true when enough of
//! its inputs are. No gate negates, so a further event never turns a gate false. A model lowers
//! itself to such a circuit, and gets from it a formula, its minimal cut sets, or a decision
//! diagram.

mod cone;
mod cut_sets;
mod diagram;
mod encode;
mod reach;

pub use cut_sets::{Fewest, fewest_events, minimal_cut_sets};
pub use diagram::{Chance, Diagram, MAX_DIAGRAM_NODES};
use foldhash::HashMap;
pub use reach::Arc;

use crate::{Error, Result};

/// The most gates in a circuit.
const MAX_GATES: usize = 20_000_000;

/// A gate of a [`Circuit`]. Every gate comes after its inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GateId(u32);

impl GateId {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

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
    /// True if `count` or more of at least two `inputs` are. A count of 1 makes it an OR, and a
    /// count of all inputs an AND. In other gates an input may stand twice, and then counts twice.
    AtLeast { count: usize, inputs: Box<[GateId]> },
}

impl Gate {
    pub(crate) fn inputs(&self) -> &[GateId] {
        match self {
            Self::AtLeast { inputs, .. } => inputs,
            Self::Constant(_) | Self::Event(_) => &[],
        }
    }
}

/// A growing set of gates. Constants are folded, and equal gates shared, as gates are added.
pub struct Circuit {
    gates: Vec<Gate>,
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

    pub fn event(&mut self, number: usize) -> GateId {
        self.add(Gate::Event(number))
    }

    pub(crate) fn any(&mut self, inputs: impl IntoIterator<Item = GateId>) -> GateId {
        self.at_least(1, inputs)
    }

    pub fn all(&mut self, inputs: impl IntoIterator<Item = GateId>) -> GateId {
        let inputs: Vec<_> = inputs.into_iter().collect();
        self.at_least(inputs.len(), inputs)
    }

    /// The gate that is true if `count` or more of `inputs` are. Where that comes down to a
    /// constant or to one input, no gate is added.
    pub fn at_least(&mut self, count: usize, inputs: impl IntoIterator<Item = GateId>) -> GateId {
        let mut count = count;
        let mut open = Vec::new();
        for input in inputs {
            match input {
                GateId::FALSE => {}
                GateId::TRUE => count = count.saturating_sub(1),
                _ => open.push(input),
            }
        }
        if count == 0 {
            return GateId::TRUE;
        }
        if count > open.len() {
            return GateId::FALSE;
        }
        open.sort_unstable();
        if count == open.len() {
            open.dedup();
            count = open.len();
        } else if count == 1 {
            open.dedup();
        }
        if let [only] = open[..] {
            return only;
        }
        self.add(Gate::AtLeast {
            count,
            inputs: open.into(),
        })
    }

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
mod tests;
