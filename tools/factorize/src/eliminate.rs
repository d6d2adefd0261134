//! Moving a frontier past one layer.
//!
//! Each row of the frontier becomes a node with edges to the boundary states. Eliminating the
//! layer's states redirects those edges to the next boundary and to the ends, which is the new row.

use nines_common::markov::{Equations, Halt, WeightedEdge};
use nines_common::model::RealId;
use nines_common::work::Stop;

use crate::frontier::{Frontier, LimitCheck, Mass, Row};
use crate::layer::{Explorer, FAILURE, FIRST_ROW, InnerState, Layer, SUCCESS};

/// Weights that depend on a counter make new reals in every layer. They are forgotten once there
/// are this many, so that a long walk takes constant memory.
const MAX_NEW_REALS: usize = 1 << 12;

/// The roundings, for each edge of a layer, that arise before elimination starts.
///
/// A state with d edges has its weights converted, and those with one target added up: d roundings
/// at most. Changing one state's weights by some share changes every result by at most twice that
/// share, so with E edges in all these make 2 × E. A state's reward has at most d + 3, from two
/// conversions, a product and d additions. Results are linear in the rewards, so only the worst one
/// counts. The sum is at most 3 × E + 3, which is below 8 × E. With no edge, no input is used.
const INPUT_ROUNDINGS_PER_EDGE: f64 = 8.0;

/// Moves frontiers past the layers that its explorer builds, in numbers of type `F`.
pub struct Eliminator<'a, F> {
    pub explorer: Explorer<'a>,
    /// The model's reals that have been converted, by their index.
    masses: Vec<Option<F>>,
    /// How many reals the model had before the first layer. Those are never forgotten.
    lasting_reals: usize,
}

impl<'a, F: Mass> Eliminator<'a, F> {
    pub fn new(explorer: Explorer<'a>) -> Self {
        Self {
            lasting_reals: explorer.model.reals.count(),
            explorer,
            masses: Vec::new(),
        }
    }

    /// Returns the frontier after the next layer.
    pub fn advance(
        &mut self,
        frontier: &Frontier<F>,
        check: LimitCheck,
    ) -> Result<Frontier<F>, Halt> {
        let reals = self.explorer.model.reals;
        if !F::ALLOWS_PARAMETERS && reals.count() > self.lasting_reals + MAX_NEW_REALS {
            self.explorer.forget_reals_from(self.lasting_reals);
            self.masses.truncate(self.lasting_reals);
        }
        let row_count = frontier.rows.len();
        let layer = self.explorer.explore(&frontier.states, row_count, check)?;
        let mut equations = self.equations(&layer, frontier);
        let mut is_kept = vec![true; layer.node_count];
        for state in &layer.inner {
            is_kept[state.node as usize] = false;
        }
        let trap = |rewards: &[F]| self.end_of_trap(&rewards[0]);
        if equations
            .keep_only(&is_kept, trap, |_, bits| check(bits).is_ok())
            .is_err()
        {
            // Asking again tells a stop of the budget from numbers that have grown too long.
            return Err(check(usize::MAX).err().unwrap_or(Stop::Effort).into());
        }
        // The new rows are linear in the old ones, so those pass their roundings on unchanged.
        let input_roundings = INPUT_ROUNDINGS_PER_EDGE * layer.edges.len() as f64;
        let roundings = frontier.roundings + equations.roundings() + input_roundings;
        let rows = read_rows(&equations, &layer, row_count);
        let states = layer.next_boundary.into_iter().map(|next| next.state);
        Ok(Frontier {
            states: states.collect(),
            rows,
            roundings,
        })
    }

    /// One of the model's reals as a number of type `F`. Each is converted only once.
    fn mass(&mut self, id: RealId) -> F {
        if self.masses.len() <= id.index() {
            self.masses.resize(id.index() + 1, None);
        }
        self.masses[id.index()]
            .get_or_insert_with(|| F::of(id, self.explorer.model.reals))
            .clone()
    }

    /// The reward that one step from a state is expected to earn.
    fn reward_of(&mut self, state: &InnerState, layer: &Layer) -> F {
        let mut reward = self.mass(state.state_reward);
        for action in &layer.action_rewards[state.action_rewards.clone()] {
            let probability = self.mass(action.probability);
            reward = reward.plus(&probability.times(&self.mass(action.reward)));
        }
        reward
    }

    /// Sets up an equation for each inner state and each row. Its only gain is the reward.
    fn equations(&mut self, layer: &Layer, frontier: &Frontier<F>) -> Equations<F> {
        let mut equations = Equations::new(layer.node_count, 1);
        for state in &layer.inner {
            let reward = self.reward_of(state, layer);
            let edges = layer.edges[state.edges.clone()].iter();
            let edges = edges.map(|edge| WeightedEdge {
                target: edge.target,
                weight: self.mass(edge.probability),
            });
            equations.set(state.node as usize, edges, F::ZERO, [reward]);
        }
        for (number, Row { onward, totals }) in frontier.rows.iter().enumerate() {
            let edges = (layer.first_state..)
                .zip(onward)
                .chain([(SUCCESS, &totals.success), (FAILURE, &totals.failure)])
                .filter(|(_, mass)| !mass.is_zero())
                .map(|(target, mass)| WeightedEdge {
                    target,
                    weight: mass.clone(),
                });
            equations.set(FIRST_ROW + number, edges, F::ZERO, [totals.reward.clone()]);
        }
        equations
    }

    /// Says whether paths succeed or fail that stay for ever in a set of states, in which one round
    /// trip earns `reward`. They miss any goal, and so fail. Only for a total reward do they
    /// succeed, if they earn nothing, since the total then stays finite.
    fn end_of_trap(&self, reward: &F) -> u32 {
        if self.explorer.objective.is_total_reward() {
            if reward.is_zero() {
                return SUCCESS;
            }
            // On a tape, this makes a replay fail at a point where the reward is zero after all.
            _ = reward.reciprocal();
        }
        FAILURE
    }
}

/// Reads the frontier's rows back from equations in which the inner states are eliminated.
fn read_rows<F: Mass>(equations: &Equations<F>, layer: &Layer, row_count: usize) -> Vec<Row<F>> {
    let mut columns = vec![0; layer.node_count];
    for (column, next) in layer.next_boundary.iter().enumerate() {
        columns[next.node as usize] = column;
    }
    let mut rows = Vec::with_capacity(row_count);
    for node in FIRST_ROW..FIRST_ROW + row_count {
        let mut row = Row::zero(layer.next_boundary.len());
        row.totals.reward = equations.gains_of(node)[0].clone();
        for WeightedEdge { target, weight } in equations.edges_of(node) {
            let entry = match *target {
                SUCCESS => &mut row.totals.success,
                FAILURE => &mut row.totals.failure,
                state => &mut row.onward[columns[state as usize]],
            };
            *entry = weight.clone();
        }
        rows.push(row);
    }
    rows
}
