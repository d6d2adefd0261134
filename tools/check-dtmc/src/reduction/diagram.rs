//! The mean of a term over independent parts, from the probabilities of each part's outcomes.
//!
//! An *outcome* is a set of states of one part that the term does not tell apart. The diagram has a
//! layer for each part that the term reads. A node is a residual of the term, and has an edge for
//! each outcome. Probability flows from the top to the values of the term at the bottom. It is only
//! added and multiplied, so the smallest probabilities keep their digits, and so do complements.

use foldhash::HashMap;
use nines_common::model::{Interval, Part, Real, Residual, SplitTerm};
use nines_common::number::{Bounds, Rational, Scalar};

/// One part with a packed state from each of its outcomes.
pub struct Examples<'p> {
    pub part: &'p Part,
    pub states: Vec<&'p [u64]>,
}

/// The edges that one part's outcomes give.
struct Layer {
    /// For each node above the layer and each outcome, the position of a node below it.
    targets: Vec<Vec<usize>>,
    nodes_below: usize,
}

/// A decision diagram of one term, with a layer for each of some parts.
pub struct Diagram {
    layers: Vec<Layer>,
    /// The value of the term in each node at the bottom. It is not negative.
    values: Vec<Rational>,
}

impl Diagram {
    /// Makes the diagram over all parts that the term reads. Returns `None` if `must_give_up` says
    /// so, given the term's work so far, or if the term can be negative or infinite.
    pub fn new(
        term: &mut SplitTerm,
        parts: &[Examples],
        must_give_up: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let mut nodes = vec![term.whole()];
        let mut layers = Vec::new();
        for Examples { part, states } in parts {
            let mut below = Vec::new();
            let mut positions: HashMap<Residual, usize> = HashMap::default();
            let mut targets = Vec::new();
            for &node in &nodes {
                if must_give_up(term.work()) {
                    return None;
                }
                let target = |state: &&[u64]| {
                    let residual = term.given(node, part, state);
                    *positions.entry(residual).or_insert_with(|| {
                        below.push(residual);
                        below.len() - 1
                    })
                };
                targets.push(states.iter().map(target).collect());
            }
            layers.push(Layer {
                targets,
                nodes_below: below.len(),
            });
            nodes = below;
        }
        let mut values = Vec::new();
        for node in nodes {
            match term.value(node)? {
                Real::Finite(value) if value >= Rational::ZERO => values.push(value),
                _ => return None,
            }
        }
        Some(Self { layers, values })
    }

    /// Bounds the mean of the term, given for each layer the probability of each outcome. The mean
    /// of a condition `is_probability`, and is also bounded through its complement.
    pub fn mean<S: Scalar>(&self, outcomes: &[Vec<Interval>], is_probability: bool) -> Interval {
        let masses = self.masses::<S>(outcomes);
        let mean_of = |value_of: &dyn Fn(&Rational) -> Rational| {
            let mut sum = Bounds::<S>::ZERO;
            for (mass, value) in masses.iter().zip(&self.values) {
                sum = add_product(&sum, mass, &Bounds::around(&value_of(value)));
            }
            Interval {
                low: Real::Finite(sum.low.exact_below()),
                high: sum.high.exact_above().map_or(Real::INFINITY, Real::Finite),
            }
        };
        let mean = mean_of(&Rational::clone);
        if !is_probability {
            return mean;
        }
        let opposite = mean_of(&|value| Rational::ONE - value).meet(Interval::UNIT);
        mean.meet(complement(&opposite))
    }

    /// Bounds the probability of each node at the bottom.
    fn masses<S: Scalar>(&self, outcomes: &[Vec<Interval>]) -> Vec<Bounds<S>> {
        let mut masses = vec![Bounds::<S>::ONE];
        for (layer, probabilities) in self.layers.iter().zip(outcomes) {
            let probabilities = Vec::from_iter(probabilities.iter().map(|probability| {
                let Bounds { low, high } = ends(probability);
                Bounds::<S>::around(&low).hull(Bounds::around(&high))
            }));
            let mut below = vec![Bounds::ZERO; layer.nodes_below];
            for (mass, targets) in masses.iter().zip(&layer.targets) {
                // Where the part makes no difference, its probabilities sum to exactly 1.
                if targets.iter().all(|&target| target == targets[0]) {
                    below[targets[0]] = add_product(&below[targets[0]], mass, &Bounds::ONE);
                    continue;
                }
                for (&target, probability) in targets.iter().zip(&probabilities) {
                    below[target] = add_product(&below[target], mass, probability);
                }
            }
            masses = below;
        }
        masses
    }
}

/// Certain bounds on `sum + first × second`. The product and the sum are one rounding each.
fn add_product<S: Scalar>(sum: &Bounds<S>, first: &Bounds<S>, second: &Bounds<S>) -> Bounds<S> {
    sum.plus(&first.times(second)).rounded(2.0)
}

/// The ends of bounds on a probability.
fn ends(probability: &Interval) -> Bounds<Rational> {
    let end = |end: &Real| end.finite().expect("a probability is finite").clone();
    Bounds {
        low: end(&probability.low),
        high: end(&probability.high),
    }
}

/// Bounds on 1 less a probability. The ends are fractions, so no digit is lost.
pub fn complement(probability: &Interval) -> Interval {
    let Bounds { low, high } = ends(probability);
    Interval {
        low: Real::Finite(Rational::ONE - high),
        high: Real::Finite(Rational::ONE - low),
    }
}
