//! What a pass leaves behind, and its evaluation from the bottom.
//!
//! A case's value is the weighted sum over its two branches of the product of their pieces. A dropped case
//! counts 0, which gives a lower bound in the arithmetic of the count. The distance to the upper bound is
//! needed to a few digits only, and is carried along in doubles, by sums and products without any
//! subtraction.

use std::borrow::Cow;

use nines_common::work::Budget;

use super::lanes::LANES;
use super::odds::Odds;
use super::shards;
use crate::number::Number;

/// In place of a case's number.
pub const DROPPED: u32 = u32::MAX;

/// In place of a layer's number.
pub const FAILS: u32 = u32::MAX;

/// A term of [`Chances`] meets fewer than 2^20 roundings: a few for each node of the circuit.
const ROUNDING_SLACK: f64 = 1.0 + 1e-9;

/// Covers all underflow.
const UNDERFLOW_SLACK: f64 = 1e-290;

/// From a branch to one of its pieces. A branch without any edge holds.
pub struct Edge {
    /// Twice the case's number, plus the value of the event.
    pub branch: u32,
    pub layer: u32,
    /// Among those that this shard has sent to that layer.
    pub arrival: u32,
}

/// The cases of one turn and shard.
#[derive(Default)]
pub struct Layer {
    /// By sending shard and arrival: the number of the case.
    pub arrivals: Vec<Vec<u32>>,
    /// By case: the position of its odds among the shard's.
    pub odds: Vec<u32>,
    pub edges: Vec<Edge>,
    /// The last turn that an edge leads to.
    pub reach: usize,
}

impl Layer {
    pub fn bytes(&self) -> usize {
        let arrivals: usize = self
            .arrivals
            .iter()
            .map(|arrivals| size_of_val(&arrivals[..]))
            .sum();
        arrivals + size_of_val(&self.odds[..]) + size_of_val(&self.edges[..])
    }
}

pub struct Diagram<N> {
    /// By turn, then by shard. The whole circuit is the first arrival of the first.
    pub layers: Vec<Layer>,
    /// By shard.
    pub odds: Vec<Vec<Odds<N>>>,
}

/// The probabilities that a case is known to hold, known to fail, and neither.
#[derive(Clone, Copy)]
pub struct Chances {
    pub holds: f64,
    pub fails: f64,
    pub open: f64,
}

impl Chances {
    const HOLDS: Self = Self {
        holds: 1.0,
        fails: 0.0,
        open: 0.0,
    };
    const FAILS: Self = Self {
        holds: 0.0,
        fails: 1.0,
        open: 0.0,
    };
    const OPEN: Self = Self {
        holds: 0.0,
        fails: 0.0,
        open: 1.0,
    };

    fn and(self, other: Self) -> Self {
        Self {
            holds: self.holds * other.holds,
            fails: self.fails + (self.holds + self.open) * other.fails,
            open: self.open * (other.holds + other.open) + self.holds * other.open,
        }
    }

    fn mix([a, b]: [Self; 2], [p, q]: [f64; 2]) -> Self {
        Self {
            holds: p * a.holds + q * b.holds,
            fails: p * a.fails + q * b.fails,
            open: p * a.open + q * b.open,
        }
    }
}

#[derive(Clone)]
pub struct Value<N> {
    /// The probability that the case is known to hold, times the weight of all the circuit's assignments.
    pub low: N,
    pub chances: Chances,
}

impl<N: Number> Value<N> {
    pub const UNKNOWN: Self = Self {
        low: N::ZERO,
        chances: Chances::OPEN,
    };
}

impl<N: Number> Diagram<N> {
    /// The value of the whole circuit, whose assignments weigh `total`. Its open chance is an upper bound,
    /// and 0 only if nothing was dropped. `None` if the budget or the memory ends first.
    pub fn value(
        &self,
        total: &N,
        budget: &Budget,
        memory: usize,
        threaded_cases: usize,
    ) -> Option<Value<N>> {
        let count = self.odds.len();
        let mut room = memory.checked_sub(self.layers.iter().map(Layer::bytes).sum())?;
        let bytes = |layer: &Layer| layer.odds.len() * (size_of::<Value<N>>() + total.heap_bytes());
        // By turn: the last turn whose values are needed by the ones before it.
        let mut needed = vec![0];
        for layers in self.layers.chunks(count) {
            needed.push(layers.iter().fold(needed[needed.len() - 1], |last, layer| {
                layer.reach.max(last)
            }));
        }

        let mut values = vec![Vec::new(); self.layers.len()];
        for (turn, layers) in self.layers.chunks(count).enumerate().rev() {
            room = room.checked_sub(layers.iter().map(bytes).sum())?;
            let cases: usize = layers.iter().map(|layer| layer.odds.len()).sum();
            let threads = if cases < threaded_cases {
                1
            } else {
                budget.threads()
            };
            let evaluate = |shard| self.evaluate(&layers[shard], shard, &values, total, budget);
            for (shard, done) in shards::map((0..count).collect(), threads, evaluate)
                .into_iter()
                .enumerate()
            {
                values[turn * count + shard] = done?;
            }
            while values.len() > (needed[turn].max(turn) + 1) * count {
                values.pop();
                room += bytes(&self.layers[values.len()]);
            }
        }

        let mut whole = values[0].pop().unwrap_or(Value::UNKNOWN);
        if self
            .layers
            .iter()
            .flat_map(|layer| &layer.arrivals)
            .any(|arrivals| arrivals.contains(&DROPPED))
        {
            whole.chances.open = whole.chances.open * ROUNDING_SLACK + UNDERFLOW_SLACK;
        }
        Some(whole)
    }

    /// The values of a layer's cases, from those of the later layers.
    fn evaluate(
        &self,
        layer: &Layer,
        shard: usize,
        values: &[Vec<Value<N>>],
        total: &N,
        budget: &Budget,
    ) -> Option<Vec<Value<N>>> {
        let (holds, unknown) = (
            Value {
                low: total.clone(),
                chances: Chances::HOLDS,
            },
            Value::UNKNOWN,
        );
        let fails = Value {
            low: N::ZERO,
            chances: Chances::FAILS,
        };
        let mut results = Vec::with_capacity(layer.odds.len());
        let mut edges = layer.edges.iter().peekable();
        let mut branches: Vec<Option<Cow<Value<N>>>> = Vec::new();
        // Edges are in no order within a batch, but batches are in order.
        for batch in layer.odds.chunks(LANES) {
            if budget.stopped().is_some() {
                return None;
            }
            let first = 2 * results.len();
            branches.clear();
            branches.resize(2 * batch.len(), None);
            while let Some(edge) =
                edges.next_if(|edge| (edge.branch as usize) < first + branches.len())
            {
                let piece = match edge.layer {
                    FAILS => &fails,
                    to => match self.layers[to as usize].arrivals[shard][edge.arrival as usize] {
                        DROPPED => &unknown,
                        case => &values[to as usize][case as usize],
                    },
                };
                let branch = &mut branches[edge.branch as usize - first];
                *branch = Some(match branch {
                    None => Cow::Borrowed(piece),
                    // Pieces share no input, so in integers this divides evenly.
                    Some(others) => Cow::Owned(Value {
                        low: others.low.times(&piece.low).over(total),
                        chances: others.chances.and(piece.chances),
                    }),
                });
            }
            results.extend(batch.iter().zip(branches.as_chunks::<2>().0).map(
                |(&odds, branches)| {
                    let Odds {
                        weights,
                        sum,
                        chances,
                    } = &self.odds[shard][odds as usize];
                    let [a, b] = branches
                        .each_ref()
                        .map(|branch| branch.as_deref().unwrap_or(&holds));
                    Value {
                        low: a
                            .low
                            .times(&weights[0])
                            .plus(&b.low.times(&weights[1]))
                            .over(sum),
                        chances: Chances::mix([a.chances, b.chances], *chances),
                    }
                },
            ));
        }
        Some(results)
    }
}
