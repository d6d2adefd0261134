//! The rates among the states whose values can change, in doubles: the generator Q.

use std::ops::Range;

/// A number as computed, with a bound on its distance from the true one.
#[derive(Clone, Copy)]
pub struct Rounded {
    pub value: f64,
    pub error: f64,
}

/// A transition to another node.
#[derive(Clone, Copy)]
pub struct Transition {
    pub to: u32,
    pub rate: f64,
}

/// A continuous-time chain over *nodes*, which may be left. Each rate has one rounding.
pub struct Generator {
    /// Where the transitions of each node start, and then where the last end.
    starts: Vec<usize>,
    /// By node, where its transitions to later nodes start. Those to earlier ones come first.
    first_forward: Vec<usize>,
    transitions: Vec<Transition>,
    /// By node, the sum of its rates to states that are no nodes.
    pub exits: Vec<f64>,
    /// By node, the sum of all its rates.
    pub totals: Vec<f64>,
    /// The most terms that any node's total has.
    most_terms: usize,
}

impl Generator {
    /// Makes a generator without nodes.
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            first_forward: Vec::new(),
            transitions: Vec::new(),
            exits: Vec::new(),
            totals: Vec::new(),
            most_terms: 0,
        }
    }

    /// Adds the next node, with its transitions to other nodes and its rates of leaving them.
    pub fn push_node(&mut self, transitions: &[Transition], exit_rates: &[f64]) {
        let node = self.nodes() as u32;
        let all = transitions.iter();
        self.transitions
            .extend(all.clone().filter(|transition| transition.to < node));
        self.first_forward.push(self.transitions.len());
        self.transitions
            .extend(all.clone().filter(|transition| transition.to > node));
        self.starts.push(self.transitions.len());
        let exit: f64 = exit_rates.iter().sum();
        self.exits.push(exit);
        self.totals
            .push(exit + all.map(|transition| transition.rate).sum::<f64>());
        self.most_terms = self.most_terms.max(transitions.len() + exit_rates.len());
    }

    pub fn nodes(&self) -> usize {
        self.exits.len()
    }

    /// The work of one pass over all nodes, in steps along edges.
    pub fn pass_cost(&self) -> f64 {
        (self.transitions.len() + self.nodes()) as f64
    }

    /// The largest total rate of a node.
    pub fn fastest(&self) -> f64 {
        self.totals.iter().copied().fold(0.0, f64::max)
    }

    #[inline]
    pub fn leaving(&self, node: usize) -> &[Transition] {
        &self.transitions[self.starts[node]..self.starts[node + 1]]
    }

    /// The sum of rate × `values` over a node's transitions to earlier nodes.
    #[inline]
    pub fn sum_over_earlier(&self, node: usize, values: &[f64]) -> f64 {
        self.sum_over(self.starts[node]..self.first_forward[node], values)
    }

    /// The sum of rate × `values` over a node's transitions to later nodes.
    #[inline]
    pub fn sum_over_later(&self, node: usize, values: &[f64]) -> f64 {
        self.sum_over(self.first_forward[node]..self.starts[node + 1], values)
    }

    #[inline]
    fn sum_over(&self, transitions: Range<usize>, values: &[f64]) -> f64 {
        let term = |transition: &Transition| transition.rate * values[transition.to as usize];
        self.transitions[transitions].iter().map(term).sum()
    }

    /// The entry of h · (Q · `values` + `inflow`) for one node, where the `step` h has one
    /// rounding.
    ///
    /// Each rate multiplies a difference of two values. Fast transitions mostly join states of
    /// nearly equal value, so the error is far less than a rounding of rate × value.
    #[inline]
    pub fn drift(&self, node: usize, values: &[f64], inflow: f64, step: f64) -> Rounded {
        let own = values[node];
        let leaving = self.exits[node] * own;
        let mut sum = inflow - leaving;
        let mut magnitude = inflow.abs() + leaving.abs();
        for transition in self.leaving(node) {
            let term = transition.rate * (values[transition.to as usize] - own);
            sum += term;
            magnitude += term.abs();
        }
        // With t terms, one meets at most t + 3 roundings, and the step adds 2. The caller's sums
        // of such results add 3. `EPSILON` is two roundings, which leaves half of this to spare.
        let roundings = (self.most_terms + 8) as f64;
        Rounded {
            value: step * sum,
            error: roundings * f64::EPSILON * step * magnitude,
        }
    }
}
