//! The share of the time that a chain spends in each state, in the long run.
//!
//! That is the chance of ending in the state's bottom component, times the state's share within it.
//! Both come from the stationary distribution of an irreducible chain. For the chances, that chain
//! has one node for each bottom component, from which it starts afresh: the nodes are then visited
//! in proportion to their chances.
//!
//! Two methods take turns at a stationary distribution. One is state elimination without
//! subtraction (Grassmann, Taksar and Heyman, 1985), in fractions or in 128-bit floats. Its
//! relative error is at most about n³ roundings for n states (O'Cinneide, 1993), which even for 10⁷
//! states is below 1e-17. The other is the iteration in `flows`, which proves its own error.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};
use std::mem;

use nines_common::number::{Precise, Rational, Scalar};
use nines_common::work::Stop;

use super::FullModel;
use super::flows::FlowIteration;
use crate::engine::{Components, HOPELESS_OPERATIONS, weight_table};

/// The operations of elimination's first turn, which are enough for any chain of 60 states.
const FIRST_TURN: usize = 100_000;

/// A step along an edge in doubles is about this many times as quick as one of elimination.
const ITERATION_SPEED: usize = 32;

/// A state's share is a product of two results, and each of those is a quotient by a sum, which
/// doubles a relative error. So each iteration must be this many times as precise as is asked, if
/// the error to either side is to stay within half of that.
const PRECISION_DIVISOR: f64 = 8.0;

/// A chain in which every node reaches every other. Each has its weights by target, and no loop.
pub(super) type Irreducible<S> = Vec<BTreeMap<u32, S>>;

impl FullModel<'_> {
    /// The long-run distribution of a chain that starts with `initial`. Both are by index.
    pub fn steady_state(&self, initial: &[Rational]) -> Result<Vec<Rational>, Stop> {
        let initial = self.by_number(initial);
        let shares = if self.checker.options.exact {
            self.shares::<Rational>(&initial)?
        } else {
            self.shares::<Precise>(&initial)?
        };
        Ok(self.by_index(&shares))
    }

    /// Does the work of [`Self::steady_state`] in the number type `S`, with states by number.
    fn shares<S: Scalar>(&self, initial: &[Rational]) -> Result<Vec<Rational>, Stop> {
        let graph = self.graph();
        let weights: Vec<S> = weight_table(graph, self.model().reals);
        let mut starts = self.checker.space.known_states();
        starts.retain(|&state| !initial[state as usize].is_zero());
        let components = Components::new(graph, &starts, &vec![true; graph.states()], &|_| true);
        let (bottom, passing): (Vec<_>, Vec<_>) =
            (0..components.count()).partition(|&component| self.is_bottom(&components, component));
        let members = |&component: &usize| components.members(component);
        let bottom: Vec<_> = bottom.iter().map(members).collect();
        let passing: Vec<_> = passing.iter().flat_map(members).copied().collect();

        let chances = self.chances_of_ending(&bottom, &passing, initial, &weights)?;
        let mut shares = vec![Rational::ZERO; graph.states()];
        let mut nodes = vec![0; graph.states()];
        for (members, chance) in bottom.into_iter().zip(chances) {
            // In the order of their discovery, iteration follows the flow.
            let mut members = members.to_vec();
            members.sort_unstable();
            for (&state, node) in members.iter().zip(0..) {
                nodes[state as usize] = node;
            }
            let row = |&state: &u32| self.row(state, &nodes, &weights);
            let within = self.stationary(members.iter().map(row).collect())?;
            for (&state, share) in members.iter().zip(within) {
                shares[state as usize] = share.times(&chance).exact_below();
            }
        }
        Ok(shares)
    }

    /// The chance of ending in each of the `bottom` components, by way of the `passing` states.
    fn chances_of_ending<S: Scalar>(
        &self,
        bottom: &[&[u32]],
        passing: &[u32],
        initial: &[Rational],
        weights: &[S],
    ) -> Result<Vec<S>, Stop> {
        if bottom.len() == 1 {
            return Ok(vec![S::ONE]);
        }
        // The nodes are the bottom components, then the fresh start, then the passing states.
        let start = bottom.len() as u32;
        let mut nodes = vec![0; initial.len()];
        for (members, node) in bottom.iter().zip(0..) {
            for &state in *members {
                nodes[state as usize] = node;
            }
        }
        for (&state, node) in passing.iter().zip(start + 1..) {
            nodes[state as usize] = node;
        }
        let mut from_start = BTreeMap::new();
        for (chance, &node) in initial.iter().zip(&nodes) {
            if !chance.is_zero() {
                add_weight(&mut from_start, node, &S::from_exact(chance));
            }
        }
        let mut chain = vec![BTreeMap::from([(start, S::ONE)]); bottom.len()];
        chain.push(from_start);
        for &state in passing {
            chain.push(self.row(state, &nodes, weights));
        }
        let mut chances = self.stationary(chain)?;
        chances.truncate(bottom.len());
        Ok(normalised(chances))
    }

    /// The weights from a state to other nodes, where `nodes` has the node of each state.
    fn row<S: Scalar>(&self, state: u32, nodes: &[u32], weights: &[S]) -> BTreeMap<u32, S> {
        let mut row = BTreeMap::new();
        for edge in self.graph().leaving(state as usize) {
            if edge.to != state {
                let weight = &weights[edge.weight.index()];
                add_weight(&mut row, nodes[edge.to as usize], weight);
            }
        }
        row
    }

    /// The stationary distribution of a chain, by whichever method is done first.
    fn stationary<S: Scalar>(&self, chain: Irreducible<S>) -> Result<Vec<S>, Stop> {
        let budget = self.checker.budget;
        if chain.len() == 1 {
            return Ok(vec![S::ONE]);
        }
        let tolerance = self.checker.options.precision / PRECISION_DIVISOR;
        let mut iteration = (!S::IS_EXACT).then(|| FlowIteration::new(&chain, tolerance));
        let mut elimination = Some(Elimination::new(chain));
        let mut turn = FIRST_TURN;
        let mut memory_to_leave = None;
        loop {
            if let Some(started) = &mut elimination
                && started.advance(turn, &|| budget.stopped())?
            {
                return Ok(started.distribution());
            }
            let steps = turn.saturating_mul(ITERATION_SPEED);
            if let Some(iteration) = &mut iteration {
                if let Some(shares) = iteration.advance(steps, &|| budget.stopped())? {
                    return Ok(normalised(shares));
                }
                // The next turn may double what elimination holds, so it ends well before the
                // limit, once it has taken a quarter of what was free.
                let free = budget.free_memory();
                if free < *memory_to_leave.get_or_insert(free - free / 4) {
                    elimination = None;
                }
            }
            if steps as f64 > HOPELESS_OPERATIONS && !budget.has_time_limit() {
                return Err(Stop::Effort);
            }
            turn = turn.saturating_mul(2);
        }
    }
}

/// Adds to the weight that a row has for `target`.
fn add_weight<S: Scalar>(row: &mut BTreeMap<u32, S>, target: u32, weight: &S) {
    let known = row.entry(target).or_insert(S::ZERO);
    *known = known.plus(weight);
}

/// The sum of some numbers.
pub(super) fn sum<'a, S: Scalar>(numbers: impl IntoIterator<Item = &'a S>) -> S {
    let numbers = numbers.into_iter();
    numbers.fold(S::ZERO, |total, number| total.plus(number))
}

/// Scales numbers so that they sum to 1.
fn normalised<S: Scalar>(numbers: Vec<S>) -> Vec<S> {
    let scale = sum(&numbers).reciprocal();
    numbers.iter().map(|number| number.times(&scale)).collect()
}

/// A node that has been eliminated. Its share is the sum of its sources' shares, each times the
/// factor that is given with the source.
struct Eliminated<S> {
    node: u32,
    factors: BTreeMap<u32, S>,
}

/// State elimination that can be interrupted. Next to go is the node that can cause the fewest new
/// edges. Unlike `markov::Equations`, it keeps the edges *into* each node, from which shares follow.
struct Elimination<S> {
    rows: Irreducible<S>,
    /// For each node, the remaining nodes that have an edge to it.
    sources: Vec<BTreeSet<u32>>,
    /// Costs, each with its node. An entry is out of date once the node's cost has changed.
    queue: BinaryHeap<Reverse<(usize, u32)>>,
    eliminated: Vec<Eliminated<S>>,
}

impl<S: Scalar> Elimination<S> {
    fn new(rows: Irreducible<S>) -> Self {
        let mut sources = vec![BTreeSet::new(); rows.len()];
        for (row, node) in rows.iter().zip(0..) {
            for &target in row.keys() {
                sources[target as usize].insert(node);
            }
        }
        let mut elimination = Self {
            rows,
            sources,
            queue: BinaryHeap::new(),
            eliminated: Vec::new(),
        };
        for node in 0..elimination.rows.len() as u32 {
            elimination.enqueue(node);
        }
        elimination
    }

    /// The operations that eliminating a node takes. It is 0 for one that is gone.
    fn cost(&self, node: u32) -> usize {
        self.sources[node as usize].len() * self.rows[node as usize].len()
    }

    fn enqueue(&mut self, node: u32) {
        self.queue.push(Reverse((self.cost(node), node)));
    }

    /// Goes on for about this many operations. Returns whether only one node is left.
    fn advance(
        &mut self,
        mut operations: usize,
        stopped: &dyn Fn() -> Option<Stop>,
    ) -> Result<bool, Stop> {
        while self.eliminated.len() + 1 < self.rows.len() {
            if let Some(stop) = stopped() {
                return Err(stop);
            }
            if operations == 0 {
                return Ok(false);
            }
            let Reverse((cost, node)) = self.queue.pop().expect("each node left has an entry");
            if cost == self.cost(node) {
                self.eliminate(node);
                operations = operations.saturating_sub(cost);
            }
        }
        Ok(true)
    }

    /// Leads every path through a node past it.
    fn eliminate(&mut self, node: u32) {
        let row = mem::take(&mut self.rows[node as usize]);
        let scale = sum(row.values()).reciprocal();
        let mut factors = BTreeMap::new();
        for source in mem::take(&mut self.sources[node as usize]) {
            let source_row = &mut self.rows[source as usize];
            let weight = source_row.remove(&node).expect("a source has an edge");
            let factor = weight.times(&scale);
            // A way back to the source is a loop, which changes no share.
            for (&target, onward) in row.iter().filter(|(target, _)| **target != source) {
                let edge_count = source_row.len();
                add_weight(source_row, target, &factor.times(onward));
                if source_row.len() > edge_count {
                    self.sources[target as usize].insert(source);
                }
            }
            factors.insert(source, factor);
        }
        for &target in row.keys() {
            self.sources[target as usize].remove(&node);
        }
        for &neighbour in row.keys().chain(factors.keys()) {
            self.enqueue(neighbour);
        }
        self.eliminated.push(Eliminated { node, factors });
    }

    /// The stationary distribution, once only one node is left.
    fn distribution(&self) -> Vec<S> {
        // The last node keeps this share, and all others are overwritten before they are read.
        let mut shares = vec![S::ONE; self.rows.len()];
        for Eliminated { node, factors } in self.eliminated.iter().rev() {
            let mut share = S::ZERO;
            for (&source, factor) in factors {
                share = share.plus(&shares[source as usize].times(factor));
            }
            shares[*node as usize] = share;
        }
        normalised(shares)
    }
}
