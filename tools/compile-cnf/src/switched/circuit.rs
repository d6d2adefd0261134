//! A circuit of two-input AND gates over independent fault events.
//!
//! Faults are the only inputs, so the probability of a wire is the weighted count of the formula that
//! defines every gate and asserts that wire: there is no normalising factor. Constants are folded and
//! equal gates shared as they are made.

use dashu_base::BitTest;
use foldhash::HashMap;
use nines_common::cnf::Lit;
use nines_common::number::{Probability, Rational};
use nines_common::switched::{Logic, Scenario};
use nines_common::{Error, LinkId, Result};

const MAX_NODES: usize = 3_000_000;

/// The bits of denominator past which a long stretch of steps is split over several events.
const WEIGHT_BITS: usize = 2048;

/// Node 0 is the constant true. Every gate comes after its inputs.
#[derive(Clone, Copy)]
pub enum Node {
    True,
    /// A fault in any of `steps` steps that each have the chance `rate`.
    Event {
        rate: u32,
        steps: u32,
        crash_of: Option<LinkId>,
    },
    And(Lit, Lit),
}

pub struct Circuit {
    nodes: Vec<Node>,
    gates: HashMap<(Lit, Lit), Lit>,
    /// The distinct rates, and by link the positions of its crash rate and its omission rate.
    rates: Vec<Probability>,
    rates_of_link: Vec<[u32; 2]>,
}

impl Circuit {
    pub fn new(scenario: &Scenario) -> Self {
        let (mut rates, mut positions) = (Vec::new(), HashMap::default());
        let mut position = |rate| {
            *positions.entry(rate).or_insert_with(|| {
                rates.push(Probability::clone(rate));
                rates.len() as u32 - 1
            })
        };
        let rates_of_link = scenario
            .link_ids()
            .map(|link| [scenario.p_crash(link), scenario.p_omit(link)].map(&mut position))
            .collect();
        Self {
            nodes: vec![Node::True],
            gates: HashMap::default(),
            rates,
            rates_of_link,
        }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The probability that an event does not happen.
    pub fn calm(&self, rate: u32, steps: u32) -> Rational {
        self.rates[rate as usize]
            .complement()
            .exact()
            .pow(steps as _)
    }

    /// Refuses a circuit that is too large, or would be with `more` nodes. Past the limit new nodes
    /// read as false, so this must pass before any wire is used.
    pub fn check_size(&self, more: usize) -> Result<()> {
        if self.nodes.len().saturating_add(more) > MAX_NODES {
            return Err(Error::new(format!(
                "the formula would have over {MAX_NODES} gates, far beyond any exact count; mc-sim can estimate this score"
            )));
        }
        Ok(())
    }

    /// [`Logic::at_least`], unless the counter alone would be too large.
    pub fn count_at_least(&mut self, count: usize, wires: &[Lit]) -> Result<Lit> {
        self.check_size(count.saturating_mul(wires.len().saturating_sub(count)))?;
        Ok(self.at_least(count, wires))
    }

    /// By node: how many gates use it on the way to `goal`, which itself counts as used.
    pub fn uses(&self, goal: Lit) -> Vec<u32> {
        let mut uses = vec![0; self.nodes.len()];
        uses[goal.variable()] = 1;
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let (Node::And(a, b), 1..) = (node, uses[index]) {
                uses[a.variable()] += 1;
                uses[b.variable()] += 1;
            }
        }
        uses
    }

    fn push(&mut self, node: Node) -> Lit {
        if self.nodes.len() > MAX_NODES {
            return Self::FALSE;
        }
        self.nodes.push(node);
        Lit::new(self.nodes.len() - 1, true)
    }

    fn event(&mut self, rate: u32, mut steps: u32, crash_of: Option<LinkId>) -> Lit {
        let chance = self.rates[rate as usize].exact();
        if steps == 0 || chance.is_zero() {
            return Self::FALSE;
        }
        if chance.is_one() {
            return Self::TRUE;
        }
        let longest = (WEIGHT_BITS / chance.denominator().bit_len()).max(1) as u32;
        let mut any = Self::FALSE;
        while steps > 0 && self.nodes.len() <= MAX_NODES {
            let part = self.push(Node::Event {
                rate,
                steps: steps.min(longest),
                crash_of,
            });
            any = self.or(any, part);
            steps = steps.saturating_sub(longest);
        }
        any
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
        let (a, b) = (a.min(b), a.max(b));
        if a == Self::FALSE || a == !b {
            return Self::FALSE;
        }
        if a == Self::TRUE || a == b {
            return b;
        }
        // One level of look-ahead: x ∧ (x ∧ y), ¬x ∧ (x ∧ y), and the same around a negated gate.
        if let Node::And(x, y) = self.nodes[b.variable()] {
            match b.is_positive() {
                true if a == x || a == y => return b,
                true if a == !x || a == !y => return Self::FALSE,
                false if a == !x || a == !y => return a,
                false if a == x => return self.and(a, !y),
                false if a == y => return self.and(a, !x),
                _ => {}
            }
        }
        if let Some(&known) = self.gates.get(&(a, b)) {
            return known;
        }
        let gate = self.push(Node::And(a, b));
        if gate != Self::FALSE {
            self.gates.insert((a, b), gate);
        }
        gate
    }

    fn is_false(&self, wire: Lit) -> bool {
        wire == Self::FALSE
    }

    fn crash(&mut self, link: LinkId, steps: u32) -> Lit {
        self.event(self.rates_of_link[link.index()][0], steps, Some(link))
    }

    fn omission(&mut self, link: LinkId) -> Lit {
        self.event(self.rates_of_link[link.index()][1], 1, None)
    }
}
