//! The decision diagram that a pass leaves behind, and its evaluation from the bottom.
//!
//! The value of a state is the weighted sum, over its two branches, of the product of their
//! components. A dropped state counts 0, which gives a lower bound in the numbers of the count. The
//! distance to the upper bound is needed to a few digits only, and is carried along in doubles.
//! That takes sums and products alone, so no digits cancel.

use std::borrow::Cow;

use nines_common::work::{Budget, parallel};

use super::Resources;
use super::events::{ByValue, EventWeights, Variant};
use super::lanes::LANES;
use crate::number::{Number, Weights};

/// Stands in place of the number of a state that was outside the beam.
pub const DROPPED: u32 = u32::MAX;

/// Stands in place of the number of a layer, in the edge of a branch that violates a constraint.
const FAILURE: u32 = u32::MAX;

/// The true unknown probability (see [`Mass`]) is at most the computed one times this, underflow
/// apart.
///
/// Each state on the way adds at most 6 roundings to a term of that sum: 1 in the probability of
/// its event, 2 in [`Mass::mix`] and 3 in [`Mass::and`]. The states of a term each decide another
/// node, of which there are fewer than 2^15. So there are fewer than 2^18 roundings of 2^−53 each,
/// which makes less than 3e-11.
const ROUNDING_SLACK: f64 = 1.0 + 1e-9;

/// This covers underflow. An operation that underflows is off by at most 2^−1075. The errors of
/// components add up, while those of two branches are averaged, so the sum is below
/// 2^20 × 2^−1075, or 1e-317.
const UNDERFLOW_SLACK: f64 = 1e-290;

/// Leads from a branch to one of its components. A branch without any edge satisfies all its
/// constraints.
pub struct Edge {
    /// See [`Self::branch_number`].
    branch: u32,
    /// The layer of the component, or [`FAILURE`].
    layer: u32,
    /// The position of the component among the states that this partition has sent to that layer.
    /// Which state that is becomes known only when they are merged.
    arrival: u32,
}

impl Edge {
    /// The number, within its layer, of the branch in which a state's event has `value`.
    #[inline(always)]
    pub fn branch_number(state: usize, value: bool) -> u32 {
        (2 * state + usize::from(value)) as u32
    }

    #[inline(always)]
    pub fn to_arrival(branch: u32, layer: usize, arrival: u32) -> Self {
        Self {
            branch,
            layer: layer as u32,
            arrival,
        }
    }

    #[inline(always)]
    pub fn to_failure(branch: u32) -> Self {
        Self {
            branch,
            layer: FAILURE,
            arrival: 0,
        }
    }
}

/// The states of one level in one partition.
#[derive(Default)]
pub struct Layer {
    /// By sending partition and then by arrival, the number of the state, or [`DROPPED`].
    pub state_of_arrival: Vec<Vec<u32>>,
    /// By state, the number of its event's variant among those of the partition.
    pub variants: Vec<u32>,
    /// The edges of all states, batch after batch. Within a batch they are in no order.
    pub edges: Vec<Edge>,
    /// The last level that an edge leads to.
    pub last_child_level: usize,
}

impl Layer {
    /// The number of states.
    #[inline]
    pub fn states(&self) -> usize {
        self.variants.len()
    }

    /// The memory that the layer holds.
    pub fn bytes(&self) -> usize {
        let mut bytes = size_of_val(&self.variants[..]) + size_of_val(&self.edges[..]);
        for states in &self.state_of_arrival {
            bytes += size_of_val(&states[..]);
        }
        bytes
    }

    /// Replaces the number of each arrival's state by its entry in `new_numbers`.
    pub fn renumber_states(&mut self, new_numbers: &[u32]) {
        for state in self.state_of_arrival.iter_mut().flatten() {
            *state = new_numbers[*state as usize];
        }
    }
}

/// The probabilities that the constraints of a state are known to hold, that they are known to
/// fail, and that neither is known because a state was dropped. They add up to 1.
#[derive(Clone, Copy)]
pub struct Mass {
    pub holds: f64,
    pub fails: f64,
    pub unknown: f64,
}

impl Mass {
    const ZERO: Self = Self {
        holds: 0.0,
        fails: 0.0,
        unknown: 0.0,
    };

    /// The mass of two independent components together. They hold if both do, and fail if either
    /// does.
    #[inline]
    fn and(self, other: Self) -> Self {
        Self {
            holds: self.holds * other.holds,
            fails: self.fails + (self.holds + self.unknown) * other.fails,
            unknown: self.unknown * (other.holds + other.unknown) + self.holds * other.unknown,
        }
    }

    /// The mass of a state, from those of its branches and the probabilities of taking them.
    #[inline]
    fn mix(if_false: Self, if_true: Self, probabilities: ByValue<f64>) -> Self {
        let average = |if_false: f64, if_true: f64| {
            probabilities.if_false * if_false + probabilities.if_true * if_true
        };
        Self {
            holds: average(if_false.holds, if_true.holds),
            fails: average(if_false.fails, if_true.fails),
            unknown: average(if_false.unknown, if_true.unknown),
        }
    }
}

/// What is known of a state or of a branch.
#[derive(Clone)]
pub struct StateValue<N> {
    /// The probability that it is known to hold, times the weight of all assignments of the whole
    /// circuit. With that scale it is a whole number when the count is in integers.
    pub low: N,
    pub mass: Mass,
}

impl<N: Number> StateValue<N> {
    /// The value of a state that was dropped.
    pub const UNKNOWN: Self = Self {
        low: N::ZERO,
        mass: Mass {
            unknown: 1.0,
            ..Mass::ZERO
        },
    };

    /// The value of a branch that violates a constraint.
    const FAILS: Self = Self {
        low: N::ZERO,
        mass: Mass {
            fails: 1.0,
            ..Mass::ZERO
        },
    };

    /// The value of a branch that has satisfied all its constraints.
    fn holds(total_weight: &N) -> Self {
        Self {
            low: total_weight.clone(),
            mass: Mass {
                holds: 1.0,
                ..Mass::ZERO
            },
        }
    }

    /// The value of two components together. The product has the scale twice, so it is divided out
    /// once. The components share no input, so in integers that leaves no remainder.
    #[inline]
    fn and(&self, other: &Self, total_weight: &N) -> Self {
        Self {
            low: self.low.times(&other.low).over(total_weight),
            mass: self.mass.and(other.mass),
        }
    }

    /// The value of a state from those of its branches. Neither branch depends on the inputs of the
    /// event, so in integers both are multiples of their total weight.
    #[inline]
    fn mix(if_false: &Self, if_true: &Self, event: &EventWeights<N>, variant: &Variant) -> Self {
        let weighted_false = if_false.low.times(&event.weights.if_false);
        let weighted_true = if_true.low.times(&event.weights.if_true);
        Self {
            low: weighted_false.plus(&weighted_true).over(&event.total),
            mass: Mass::mix(if_false.mass, if_true.mass, variant.probabilities),
        }
    }
}

/// Which state has led to which in one pass.
pub struct Diagram {
    /// The layers, by level and then by partition. The first has the whole circuit as its state.
    pub layers: Vec<Layer>,
    /// By partition, the variants of events that its layers refer to.
    pub variants: Vec<Vec<Variant>>,
}

impl Diagram {
    /// The value of the whole circuit, whose assignments weigh `total_weight` together. Its unknown
    /// mass is an upper bound, and is 0 only if nothing was dropped. Returns `None` if the budget
    /// or the memory ends first.
    pub fn evaluate<N: Number>(
        &self,
        weights: &[Weights<N>],
        total_weight: &N,
        resources: Resources,
    ) -> Option<StateValue<N>> {
        let partitions = self.variants.len();
        let mut room = resources.memory.checked_sub(self.bytes())?;
        let bytes_per_value = size_of::<StateValue<N>>() + total_weight.heap_bytes();
        let last_needed_level = self.last_needed_levels();
        let mut evaluation = Evaluation::new(self, weights, total_weight, resources.budget);

        for (level, layers) in self.layers.chunks(partitions).enumerate().rev() {
            let states: usize = layers.iter().map(Layer::states).sum();
            room = room.checked_sub(states * bytes_per_value)?;
            let mut results = vec![None; partitions];
            parallel::for_each_mut(
                &resources.for_level(states),
                &mut results,
                |partition, result| {
                    *result = evaluation.values_of(&layers[partition], partition);
                },
            );
            for (partition, result) in results.into_iter().enumerate() {
                evaluation.values[level * partitions + partition] = result?;
            }
            // Values are far larger than edges, so they are freed as soon as no edge leads to them.
            let needed_layers = (last_needed_level[level] + 1) * partitions;
            while evaluation.values.len() > needed_layers
                && let Some(freed) = evaluation.values.pop()
            {
                room += freed.len() * bytes_per_value;
            }
        }

        let mut whole = evaluation.values[0].pop().unwrap_or(StateValue::UNKNOWN);
        if self.has_dropped_a_state() {
            whole.mass.unknown = whole.mass.unknown * ROUNDING_SLACK + UNDERFLOW_SLACK;
        }
        Some(whole)
    }

    fn bytes(&self) -> usize {
        self.layers.iter().map(Layer::bytes).sum()
    }

    /// By level, the last level whose values are still needed once it has been evaluated: itself,
    /// or the last one that an edge from an earlier level leads to.
    fn last_needed_levels(&self) -> Vec<usize> {
        let mut last_needed = Vec::new();
        let mut last_child_level = 0;
        for (level, layers) in self.layers.chunks(self.variants.len()).enumerate() {
            last_needed.push(level.max(last_child_level));
            for layer in layers {
                last_child_level = last_child_level.max(layer.last_child_level);
            }
        }
        last_needed
    }

    fn has_dropped_a_state(&self) -> bool {
        let mut arrivals = self.layers.iter().flat_map(|layer| &layer.state_of_arrival);
        arrivals.any(|states| states.contains(&DROPPED))
    }
}

/// An evaluation that is under way.
struct Evaluation<'a, N> {
    diagram: &'a Diagram,
    /// By partition and then by variant, the weights of the event.
    event_weights: Vec<Vec<EventWeights<N>>>,
    total_weight: &'a N,
    /// By layer, the values of its states, from when it is evaluated until they are freed.
    values: Vec<Vec<StateValue<N>>>,
    budget: &'a Budget,
}

impl<'a, N: Number> Evaluation<'a, N> {
    fn new(
        diagram: &'a Diagram,
        weights: &[Weights<N>],
        total_weight: &'a N,
        budget: &'a Budget,
    ) -> Self {
        let weigh = |variant: &Variant| EventWeights::new(&variant.conjuncts, weights);
        let mut event_weights = Vec::new();
        for variants in &diagram.variants {
            event_weights.push(variants.iter().map(weigh).collect());
        }
        Self {
            diagram,
            event_weights,
            total_weight,
            values: vec![Vec::new(); diagram.layers.len()],
            budget,
        }
    }

    /// The values of a layer's states, from those of later layers. Returns `None` if the budget
    /// ends.
    fn values_of(&self, layer: &Layer, partition: usize) -> Option<Vec<StateValue<N>>> {
        let holds = StateValue::holds(self.total_weight);
        let fails = StateValue::FAILS;
        let unknown = StateValue::UNKNOWN;
        let event_weights = &self.event_weights[partition];
        let variants = &self.diagram.variants[partition];

        let mut values = Vec::with_capacity(layer.states());
        let mut edges = layer.edges.iter().peekable();
        // By branch of the current batch, the product of its components so far. Most have only one,
        // whose value is then borrowed.
        let mut branches: Vec<Option<Cow<StateValue<N>>>> = Vec::new();
        for batch in layer.variants.chunks(LANES) {
            if self.budget.stopped().is_some() {
                return None;
            }
            let first_branch = Edge::branch_number(values.len(), false);
            let end_of_batch = Edge::branch_number(values.len() + batch.len(), false);
            branches.clear();
            branches.resize(2 * batch.len(), None);
            while let Some(edge) = edges.next_if(|edge| edge.branch < end_of_batch) {
                let component = match edge.layer {
                    FAILURE => &fails,
                    _ => self.value_behind(edge, partition).unwrap_or(&unknown),
                };
                let product = &mut branches[(edge.branch - first_branch) as usize];
                *product = Some(match product {
                    None => Cow::Borrowed(component),
                    Some(others) => Cow::Owned(others.and(component, self.total_weight)),
                });
            }
            let (branches_by_state, _) = branches.as_chunks();
            for (&variant, [if_false, if_true]) in batch.iter().zip(branches_by_state) {
                values.push(StateValue::mix(
                    if_false.as_deref().unwrap_or(&holds),
                    if_true.as_deref().unwrap_or(&holds),
                    &event_weights[variant as usize],
                    &variants[variant as usize],
                ));
            }
        }
        Some(values)
    }

    /// The value of the state that an edge from `partition` leads to, unless that was dropped.
    #[inline]
    fn value_behind(&self, edge: &Edge, partition: usize) -> Option<&StateValue<N>> {
        let layer = edge.layer as usize;
        match self.diagram.layers[layer].state_of_arrival[partition][edge.arrival as usize] {
            DROPPED => None,
            state => Some(&self.values[layer][state as usize]),
        }
    }
}
