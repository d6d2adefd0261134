//! A circuit of two-input AND gates over independent faults: an and-inverter graph.
//!
//! A *wire* is a literal whose variable is the position of a node. Faults are the only inputs, so
//! the probability of a wire is the weighted count of the formula that defines every gate and
//! asserts that wire. There is no normalising factor. Constants are folded and equal gates shared
//! as they are made.

use dashu_base::BitTest;
use foldhash::HashMap;
use nines_common::cnf::Lit;
use nines_common::number::{Probability, Rational};
use nines_common::switched::{Logic, Scenario};
use nines_common::{Error, LinkId, Result};

/// The most nodes in a circuit.
const MAX_NODES: usize = 3_000_000;

/// The most bits in the denominator of an input's weight. That is (1 − p)^steps exactly, so a long
/// stretch of steps is split over several inputs.
const MAX_WEIGHT_BITS: usize = 2048;

/// The position of a rate among the distinct ones of a scenario.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RateId(u32);

#[derive(Clone, Copy)]
pub enum Node {
    /// The constant, which is node 0.
    True,
    /// An input: a fault in any of `steps` steps, each of which has one at this `rate`.
    Fault {
        rate: RateId,
        steps: u32,
        /// The link that crashes, or `None` if the fault is an omission.
        crash_of: Option<LinkId>,
    },
    /// A gate. It comes after both its inputs.
    And(Lit, Lit),
}

#[derive(Clone, Copy)]
struct LinkRates {
    crash: RateId,
    omission: RateId,
}

/// The nodes made so far. Running a scenario with this as its [`Logic`] adds to them.
pub struct Circuit {
    nodes: Vec<Node>,
    /// The output of each gate, by its inputs in order.
    gates: HashMap<(Lit, Lit), Lit>,
    /// The distinct rates of the scenario.
    rates: Vec<Probability>,
    /// For each link, which of those it has.
    link_rates: Vec<LinkRates>,
}

impl Circuit {
    /// A circuit with only the constant, for the faults of this scenario's links.
    pub fn new(scenario: &Scenario) -> Self {
        let mut rates = Vec::new();
        let mut ids = HashMap::default();
        let mut id_of = |rate| {
            *ids.entry(rate).or_insert_with(|| {
                rates.push(Probability::clone(rate));
                RateId(rates.len() as u32 - 1)
            })
        };
        let mut link_rates = Vec::new();
        for link in scenario.link_ids() {
            link_rates.push(LinkRates {
                crash: id_of(scenario.p_crash(link)),
                omission: id_of(scenario.p_omit(link)),
            });
        }
        Self {
            nodes: vec![Node::True],
            gates: HashMap::default(),
            rates,
            link_rates,
        }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The exact probability that none of `steps` steps has a fault at this `rate`.
    pub fn survival(&self, rate: RateId, steps: u32) -> Rational {
        self.rate(rate).complement().exact().pow(steps as _)
    }

    fn rate(&self, rate: RateId) -> &Probability {
        &self.rates[rate.0 as usize]
    }

    /// Refuses a circuit that has grown too large.
    ///
    /// The operations of a [`Logic`] cannot fail, so past the limit they make no nodes and answer
    /// false. This check must therefore pass before any wire is relied on.
    pub fn check_size(&self) -> Result<()> {
        self.check_room_for(0)
    }

    /// Refuses a circuit that would be too large with `more` nodes.
    pub fn check_room_for(&self, more: usize) -> Result<()> {
        if self.nodes.len().saturating_add(more) > MAX_NODES {
            return Err(Error::new(format!(
                "the formula would have over {MAX_NODES} gates, far beyond any exact count; \
                 mc-sim can estimate this score"
            )));
        }
        Ok(())
    }

    /// The wire that says that `count` or more of `wires` hold. A counter that is sure to be too
    /// large is refused before time is spent on it.
    pub fn checked_at_least(&mut self, count: usize, wires: &[Lit]) -> Result<Lit> {
        let allowed_misses = wires.len().saturating_sub(count);
        // A sequential counter updates about `count` tallies for each miss that it allows.
        self.check_room_for(count.saturating_mul(allowed_misses))?;
        Ok(self.at_least(count, wires))
    }

    /// For each node, how many gates use it on the way to `goal`. The goal itself has one use, and
    /// what it does not depend on has none.
    pub fn uses(&self, goal: Lit) -> Vec<u32> {
        let mut uses = vec![0; self.nodes.len()];
        uses[goal.variable()] = 1;
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let Node::And(a, b) = node
                && uses[index] > 0
            {
                uses[a.variable()] += 1;
                uses[b.variable()] += 1;
            }
        }
        uses
    }

    fn is_overfull(&self) -> bool {
        self.nodes.len() > MAX_NODES
    }

    /// Adds a node and returns its wire, or false if the circuit is past its limit.
    fn push(&mut self, node: Node) -> Lit {
        if self.is_overfull() {
            return Self::FALSE;
        }
        self.nodes.push(node);
        Lit::new(self.nodes.len() - 1, true)
    }

    /// Adds inputs for a fault in any of `steps` steps, and returns the wire that it happens.
    fn fault(&mut self, rate: RateId, steps: u32, crash_of: Option<LinkId>) -> Lit {
        let probability = self.rate(rate).exact();
        if steps == 0 || probability.is_zero() {
            return Self::FALSE;
        }
        if probability.is_one() {
            return Self::TRUE;
        }
        let steps_per_input = (MAX_WEIGHT_BITS / probability.denominator().bit_len()).max(1) as u32;
        let mut happens = Self::FALSE;
        let mut remaining = steps;
        while remaining > 0 && !self.is_overfull() {
            let steps = remaining.min(steps_per_input);
            let input = self.push(Node::Fault {
                rate,
                steps,
                crash_of,
            });
            happens = self.or(happens, input);
            remaining -= steps;
        }
        happens
    }

    /// Simplifies `a ∧ b` where `b` is a gate, or a negated one, with `a` or `¬a` as an input.
    /// Returns `None` if that is not so.
    fn simplify_with_gate(&mut self, a: Lit, b: Lit) -> Option<Lit> {
        let Node::And(x, y) = self.nodes[b.variable()] else {
            return None;
        };
        let contradicts_gate = a == !x || a == !y;
        if b.is_positive() {
            if a == x || a == y {
                return Some(b); // x ∧ (x ∧ y) = x ∧ y
            }
            if contradicts_gate {
                return Some(Self::FALSE); // ¬x ∧ (x ∧ y) = false
            }
        } else {
            if contradicts_gate {
                return Some(a); // ¬x ∧ ¬(x ∧ y) = ¬x
            }
            if a == x || a == y {
                let other_input = if a == x { y } else { x };
                return Some(self.and(a, !other_input)); // x ∧ ¬(x ∧ y) = x ∧ ¬y
            }
        }
        None
    }
}

impl Logic for Circuit {
    type Bit = Lit;
    const TRUE: Lit = Lit::new(0, true);
    const FALSE: Lit = Lit::new(0, false);

    fn not(&self, wire: Lit) -> Lit {
        !wire
    }

    fn and(&mut self, a: Lit, b: Lit) -> Lit {
        // In this order a constant comes first, and only the later wire can be a gate on the other.
        let earlier = a.min(b);
        let later = a.max(b);
        if earlier == Self::FALSE || earlier == !later {
            return Self::FALSE;
        }
        if earlier == Self::TRUE || earlier == later {
            return later;
        }
        if let Some(simpler) = self.simplify_with_gate(earlier, later) {
            return simpler;
        }
        if let Some(&known) = self.gates.get(&(earlier, later)) {
            return known;
        }
        let gate = self.push(Node::And(earlier, later));
        if gate != Self::FALSE {
            self.gates.insert((earlier, later), gate);
        }
        gate
    }

    fn is_false(&self, wire: Lit) -> bool {
        wire == Self::FALSE
    }

    fn crash(&mut self, link: LinkId, steps: u32) -> Lit {
        self.fault(self.link_rates[link.index()].crash, steps, Some(link))
    }

    fn omission(&mut self, link: LinkId) -> Lit {
        self.fault(self.link_rates[link.index()].omission, 1, None)
    }
}
