//! One gate and all below it, as the search for cut sets sees them.
//!
//! In the course of that search each event has happened, is ruled out, or is open. The cone answers
//! three questions: how many more events the top needs at least, which open events cannot all stay
//! away if it is to become true, and which of them would each make it true at once.
//!
//! The *need* of a gate is a lower bound on the open events that must still happen to make it true.

use super::{Circuit, Gate, GateId};

/// The need of a gate that cannot become true.
pub(super) const NEVER: u32 = u32::MAX;

/// The most 64-bit words spent on finding gates whose inputs share no event.
const MAX_SUPPORT_WORDS: usize = 1 << 25;

/// The bits of a word, and so the cases that are evaluated at once. Each bit is a *lane*.
pub(super) const WORD_BITS: usize = u64::BITS as usize;

/// What the search has decided about an event.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Open,
    Happened,
    RuledOut,
}

/// A gate that is true if at least `count` of its inputs are.
struct Threshold {
    count: usize,
    /// The positions of its inputs.
    inputs: Vec<usize>,
    /// Whether no event lies below two of its inputs.
    is_disjoint: bool,
}

/// A top gate and all that it depends on, in one list. The events have the first positions, and the
/// gates follow, each after its inputs.
pub(super) struct Cone {
    /// By position: the event's number in the circuit.
    pub(crate) events: Vec<usize>,
    /// By event: what the search has decided about it.
    pub(crate) status: Vec<Status>,
    gates: Vec<Threshold>,
    /// By position: a lower bound on the further events that would make it true.
    need: Vec<u32>,
    /// By position: about how many events [`Self::unavoidable`] would list for it.
    breadth: Vec<u32>,
    /// The inputs of all gates together, which is the work of one pass over the cone.
    pub(crate) size: usize,
}

impl Cone {
    /// The cone of `top`, which must not be a constant, with every event open.
    pub(crate) fn new(circuit: &Circuit, top: GateId) -> Self {
        let below = circuit.below(&[top]);
        let mut positions = vec![0; below.len()];
        let mut events = Vec::new();
        for (rank, &gate) in below.iter().enumerate() {
            if let Gate::Event(event) = circuit.gate(gate) {
                positions[rank] = events.len();
                events.push(*event);
            }
        }
        let mut gates = Vec::new();
        for (rank, &gate) in below.iter().enumerate() {
            if let Gate::AtLeast { count, inputs } = circuit.gate(gate) {
                positions[rank] = events.len() + gates.len();
                let position_of = |input| positions[below.partition_point(|other| other < input)];
                gates.push(Threshold {
                    count: *count,
                    inputs: inputs.iter().map(position_of).collect(),
                    is_disjoint: false,
                });
            }
        }
        mark_disjoint(&mut gates, events.len());
        Self {
            status: vec![Status::Open; events.len()],
            need: vec![0; below.len()],
            breadth: vec![0; below.len()],
            size: events.len() + gates.iter().map(|gate| gate.inputs.len()).sum::<usize>(),
            events,
            gates,
        }
    }

    /// A lower bound on the open events that must happen to make the top true. It is 0 just if the
    /// top is true, and [`NEVER`] just if all open events together would not do.
    pub(crate) fn need(&mut self) -> u32 {
        for (event, status) in self.status.iter().enumerate() {
            self.need[event] = match status {
                Status::Happened => 0,
                Status::Open => 1,
                Status::RuledOut => NEVER,
            };
        }
        let mut needs = Vec::new();
        for (position, gate) in (self.events.len()..).zip(&self.gates) {
            needs.clear();
            needs.extend(gate.inputs.iter().map(|&input| self.need[input]));
            // The gate takes at least what its `count` least needy inputs do.
            let (cheaper, &mut dearest, _) = needs.select_nth_unstable(gate.count - 1);
            // One event may serve several inputs, unless the inputs share none.
            self.need[position] = if gate.is_disjoint {
                cheaper
                    .iter()
                    .fold(dearest, |sum, &need| sum.saturating_add(need))
            } else {
                dearest
            };
        }
        self.need[self.need.len() - 1]
    }

    /// Returns a short list of open events, such that every set of up to `allowance` open events
    /// that makes the top true has one of them. In a network, they are the parts of a path that
    /// still works. [`Self::need`] must just have been called, and have given from 1 to
    /// `allowance`.
    pub(crate) fn unavoidable(&mut self, allowance: u32) -> Vec<usize> {
        let first_gate = self.events.len();
        let mut chosen = Vec::new();
        self.breadth[..first_gate].fill(1);
        for position in first_gate..self.need.len() {
            if (1..=allowance).contains(&self.need[position]) {
                self.choose_inputs(position, allowance, &mut chosen);
                let breadths = chosen.iter().map(|&input| self.breadth[input]);
                self.breadth[position] = breadths.fold(0, u32::saturating_add);
            }
        }

        // With the breadths known from the bottom up, follow the chosen inputs down from the top.
        let mut is_chosen = vec![false; self.need.len()];
        is_chosen[self.need.len() - 1] = true;
        for position in (first_gate..self.need.len()).rev() {
            if is_chosen[position] {
                self.choose_inputs(position, allowance, &mut chosen);
                for &input in &chosen {
                    is_chosen[input] = true;
                }
            }
        }
        (0..first_gate).filter(|&event| is_chosen[event]).collect()
    }

    /// Fills `chosen` with inputs of a gate, of which one must turn true if the gate does.
    fn choose_inputs(&self, position: usize, allowance: u32, chosen: &mut Vec<usize>) {
        let gate = &self.gates[position - self.events.len()];
        let mut missing = gate.count;
        chosen.clear();
        for &input in &gate.inputs {
            if self.need[input] == 0 {
                missing -= 1;
            } else if self.need[input] <= allowance {
                chosen.push(input);
            }
        }
        // Of the inputs within reach, `missing` must turn true. So all but `missing - 1` of them
        // include one that does, and the broadest can be left out.
        if missing > 1 {
            chosen.sort_unstable_by_key(|&input| (self.breadth[input], input));
            chosen.truncate(chosen.len() - (missing - 1));
        }
    }

    /// Those of the open `candidates` that would each make the top true. They are tried a word at a
    /// time, with one candidate happening in each lane.
    pub(crate) fn decisive(&self, candidates: &[usize]) -> Vec<usize> {
        let mut decisive = Vec::new();
        let mut lanes = vec![0u64; self.need.len()];
        for batch in candidates.chunks(WORD_BITS) {
            for (event, &status) in self.status.iter().enumerate() {
                lanes[event] = if status == Status::Happened { !0 } else { 0 };
            }
            for (lane, &event) in batch.iter().enumerate() {
                lanes[event] = 1 << lane;
            }
            for (position, gate) in (self.events.len()..).zip(&self.gates) {
                lanes[position] = gate.evaluate(&lanes);
            }
            for (lane, &event) in batch.iter().enumerate() {
                if lanes[lanes.len() - 1] >> lane & 1 == 1 {
                    decisive.push(event);
                }
            }
        }
        decisive
    }
}

impl Threshold {
    /// The gate's value in each of 64 lanes, given those at all earlier positions.
    fn evaluate(&self, lanes: &[u64]) -> u64 {
        let inputs = self.inputs.iter().map(|&input| lanes[input]);
        if self.count == 1 {
            return inputs.fold(0, |any, input| any | input);
        }
        if self.count == self.inputs.len() {
            return inputs.fold(!0, |all, input| all & input);
        }
        let mut tallies = [0; WORD_BITS];
        for mut input in inputs {
            while input != 0 {
                tallies[input.trailing_zeros() as usize] += 1;
                input &= input - 1;
            }
        }
        let reached = |lane: usize| u64::from(tallies[lane] >= self.count) << lane;
        (0..tallies.len()).map(reached).sum()
    }
}

/// Sets `is_disjoint` where it holds. In a huge cone none is set, which only weakens the bound.
fn mark_disjoint(gates: &mut [Threshold], event_count: usize) {
    let words = event_count.div_ceil(WORD_BITS);
    if (event_count + gates.len()) * words > MAX_SUPPORT_WORDS {
        return;
    }
    // For each position, the set of events below it.
    let mut supports = vec![0u64; (event_count + gates.len()) * words];
    for event in 0..event_count {
        supports[event * words + event / WORD_BITS] = 1 << (event % WORD_BITS);
    }
    for (position, gate) in (event_count..).zip(gates) {
        let (earlier, own) = supports.split_at_mut(position * words);
        gate.is_disjoint = true;
        for &input in &gate.inputs {
            for (word, &more) in own.iter_mut().zip(&earlier[input * words..][..words]) {
                gate.is_disjoint &= *word & more == 0;
                *word |= more;
            }
        }
    }
}
