//! A stationary distribution by Gauss–Seidel iteration, with a proof of its relative error.
//!
//! A node's *flow* is its share times its total weight. The flows y satisfy y = yP, where P holds
//! the chances of the next jump. Fix the flow of one node, the *anchor*, and let A be P without the
//! anchor's row and column. If each equation holds to within η of its node's flow, the errors e
//! satisfy |e| ≤ |e|A + ηy, and so |e| ≤ ηy(I − A)⁻¹. Any z ≥ 0 with z ≥ zA + y/2 is at least
//! y(I − A)⁻¹/2. So no flow is off by more than 2ηz.
//!
//! Such a *witness* z is guessed by a second iteration, and then checked. Iterating z = zA + y
//! would take as long as it takes to reach the anchor. Solving z = zP + y, with all of y taken out
//! again at the anchor, takes only as long as the chain needs to mix. The two solutions differ by a
//! multiple of y.

use nines_common::markov::WeightedEdge;
use nines_common::number::Scalar;
use nines_common::work::Stop;

use super::steady_state::{Irreducible, sum};

/// A pass moves each value this share of the way to its new one. Below 1, a periodic chain
/// converges too.
const RELAXATION: f64 = 0.95;

/// The witness is sought once the equations hold this many times more tightly than the tolerance.
/// That is about what a chain needs that takes 100,000 jumps to its anchor.
const SETTLED_DIVISOR: f64 = 1e5;

/// A smaller flow proves nothing. Above it, a term that underflows is far less than one rounding.
const LEAST_FLOW: f64 = 1e-280;

/// The passes between two looks at the error, each of which costs about as much as one pass.
const PASSES_PER_LOOK: usize = 16;

/// The iteration on one chain.
pub(super) struct FlowIteration<S> {
    /// For each node, its sources as targets, each with the chance that it jumps to this node.
    incoming: Vec<Vec<WeightedEdge<f64>>>,
    /// The total weight of each node.
    totals: Vec<S>,
    edge_count: usize,
    /// The greatest relative error that a share may have.
    tolerance: f64,
    flows: Vec<f64>,
    /// The node of the greatest flow, once the flows have settled.
    anchor: Option<usize>,
    /// The witness plus some multiple of the flows.
    shifted_witness: Vec<f64>,
}

impl<S: Scalar> FlowIteration<S> {
    pub(super) fn new(chain: &Irreducible<S>, tolerance: f64) -> Self {
        let totals: Vec<S> = chain.iter().map(|row| sum(row.values())).collect();
        let mut incoming = vec![Vec::new(); chain.len()];
        for ((row, total), source) in chain.iter().zip(&totals).zip(0..) {
            let scale = total.reciprocal();
            for (&target, weight) in row {
                incoming[target as usize].push(WeightedEdge {
                    target: source,
                    weight: weight.times(&scale).to_double(),
                });
            }
        }
        Self {
            edge_count: incoming.iter().map(Vec::len).sum(),
            incoming,
            totals,
            tolerance,
            flows: vec![1.0 / chain.len() as f64; chain.len()],
            anchor: None,
            shifted_witness: vec![0.0; chain.len()],
        }
    }

    /// Goes on for about this many steps along edges. Returns numbers in proportion to the shares,
    /// once they are proved to be within the tolerance.
    pub(super) fn advance(
        &mut self,
        steps: usize,
        stopped: &dyn Fn() -> Option<Stop>,
    ) -> Result<Option<Vec<S>>, Stop> {
        for _ in 0..steps.div_ceil(self.edge_count * PASSES_PER_LOOK) {
            for _ in 0..PASSES_PER_LOOK {
                if let Some(stop) = stopped() {
                    return Err(stop);
                }
                self.make_pass();
            }
            if self.is_proved() {
                let pairs = self.flows.iter().zip(&self.totals);
                let shares = pairs.map(|(&flow, total)| S::from_double(flow).over(total));
                return Ok(Some(shares.collect()));
            }
        }
        Ok(None)
    }

    /// Updates the flows once, and the witness too if it is being sought.
    fn make_pass(&mut self) {
        relax(&self.incoming, &mut self.flows, |_| 0.0);
        if let Some(anchor) = self.anchor {
            let total: f64 = self.flows.iter().sum();
            let supply = |node: usize| self.flows[node] - if node == anchor { total } else { 0.0 };
            relax(&self.incoming, &mut self.shifted_witness, supply);
        }
    }

    /// Whether the error is known to be within the tolerance. Picks the anchor when it is time to.
    fn is_proved(&mut self) -> bool {
        if !self.flows.iter().all(|&flow| flow >= LEAST_FLOW) {
            return false;
        }
        let mut defect = 0f64;
        let mut rounding = 0f64;
        for (edges, flow) in self.incoming.iter().zip(&self.flows) {
            defect = defect.max((inflow(edges, &self.flows) - flow).abs() / flow);
            rounding = rounding.max(rounding_share(edges));
        }
        let Some(anchor) = self.anchor else {
            if defect <= rounding + self.tolerance / SETTLED_DIVISOR {
                let nodes = 0..self.flows.len();
                self.anchor = nodes.max_by(|&a, &b| self.flows[a].total_cmp(&self.flows[b]));
            }
            return false;
        };
        self.greatest_witness_ratio(anchor)
            .is_some_and(|ratio| 2.0 * (defect + rounding) * ratio <= self.tolerance)
    }

    /// The greatest ratio of the witness to the flow, or `None` if the guess is no witness yet.
    fn greatest_witness_ratio(&self, anchor: usize) -> Option<f64> {
        let shift = self.shifted_witness[anchor] / self.flows[anchor];
        let pairs = self.shifted_witness.iter().zip(&self.flows);
        let mut witness: Vec<_> = pairs
            .map(|(shifted, flow)| (shifted - shift * flow).max(0.0))
            .collect();
        witness[anchor] = 0.0;
        let mut ratio = 0f64;
        for (node, edges) in self.incoming.iter().enumerate() {
            let needed = inflow(edges, &witness) + self.flows[node] / 2.0;
            let suffices = witness[node] >= needed * (1.0 + rounding_share(edges));
            if node != anchor && !suffices {
                return None;
            }
            ratio = ratio.max(witness[node] / self.flows[node]);
        }
        Some(ratio)
    }
}

/// What flows into a node along its incoming `edges`.
fn inflow(edges: &[WeightedEdge<f64>], values: &[f64]) -> f64 {
    let terms = edges.iter();
    terms
        .map(|edge| values[edge.target as usize] * edge.weight)
        .sum()
}

/// The share by which rounding can change an [`inflow`] and what is done with it. With d edges, a
/// chance has two roundings, its product one and the sum d. Three more follow in a check, and
/// `EPSILON` is two roundings, which leaves as much again for the terms of second order.
fn rounding_share(edges: &[WeightedEdge<f64>]) -> f64 {
    (edges.len() + 6) as f64 * f64::EPSILON
}

/// Makes one Gauss–Seidel pass over the equations value = inflow + supply.
fn relax(incoming: &[Vec<WeightedEdge<f64>>], values: &mut [f64], supply: impl Fn(usize) -> f64) {
    for (node, edges) in incoming.iter().enumerate() {
        let new = inflow(edges, values) + supply(node);
        values[node] = RELAXATION * new + (1.0 - RELAXATION) * values[node];
    }
}
