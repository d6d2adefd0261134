//! A query on just the likely states of a model.
//!
//! States are expanded in the order of a rough guess at their chance of being visited in time. All
//! that are not expanded become one *unknown* state in which anything may hold, so the bounds are
//! certain however bad the guess is. Each round has up to three times the states of the last.
//!
//! Much of solving cannot be stopped midway. So under a time limit the last round stops expanding
//! while there is still time to solve it.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use nines_common::markov::{Edge, Halt};
use nines_common::model::{Code, Measure, PathFormula, Query, RealId};
use nines_common::number::Rational;
use nines_common::work::{Progress, Stop};

use crate::engine::{
    self, Attempt, ExplicitModel, LEFT_CONDITION, Method, RIGHT_CONDITION, SharedValues, Task,
    Unknown,
};
use crate::forecast::MAX_GROWTH;
use crate::rows::Rows;
use crate::space::{Size, StateSpace};

/// The most states that are expanded between two looks at the clock.
const MAX_BATCH: usize = 1 << 16;

/// More states take longer each to solve, since fewer of them fit the caches.
const SOLVING_MARGIN: f64 = 1.25;

/// A time limit that is overrun by less than this is not worth cutting a round short for.
const UNNOTICED_OVERRUN: Duration = Duration::from_millis(200);

/// A state's *cost* is −log2 of its guessed chance. States wait in this many buckets for each unit.
const BUCKETS_PER_BIT: f32 = 2.0;

/// Without a horizon, taking any but a state's first choice costs this much. Where the answer is 0
/// or 1, the states of one way of choosing often prove it, and those are far fewer than all.
const COST_OF_ANOTHER_CHOICE: f32 = 4.0;

/// All costs above this share the last bucket.
const MAX_COST: f32 = 8192.0;

/// A looping state that stands for many that are not expanded.
#[derive(Clone, Copy)]
enum Sink {
    /// Neither condition of an until holds.
    Neither,
    /// Only its right condition holds.
    OnlyRight,
    /// Both of its conditions hold.
    Both,
    /// The states have not been looked at.
    Unknown,
}

impl Sink {
    /// The sinks in the order in which they follow the expanded states.
    const ALL: [Self; 4] = [Self::Neither, Self::OnlyRight, Self::Both, Self::Unknown];

    /// Whether the query's condition with this number holds here. The solvers ignore what this says
    /// of the unknown state.
    fn satisfies(self, condition: usize) -> bool {
        match self {
            Self::Neither | Self::Unknown => false,
            Self::OnlyRight => condition == RIGHT_CONDITION,
            Self::Both => true,
        }
    }
}

/// The result of one round.
pub struct Round {
    /// The query's values in the seeds.
    pub values: SharedValues,
    /// Whether all states that matter have been expanded.
    pub is_whole: bool,
}

/// The search for the states that matter most to one query in the seeds of a state space.
pub struct LikelyStates<'a, 'q> {
    space: StateSpace<'a>,
    query: &'q Query,
    /// The longest time that a path can spend in one state.
    horizon: f64,
    reward_ceiling: Rational,
    conditions: Vec<Code>,
    /// For each condition, whether it holds in each state that is known.
    holds: Vec<Vec<bool>>,
    /// For each state that is known, the least cost of a way to it.
    costs: Vec<f32>,
    /// For each state that is known, its row if it has been expanded.
    rows_of_states: Vec<Option<u32>>,
    /// The state of each row.
    expanded: Vec<u32>,
    /// The states that wait to be expanded, by cost. A state may wait in several buckets.
    buckets: Vec<Vec<u32>>,
    /// The weights as doubles, by the index of their real. Each is NaN until it is needed.
    rough_weights: Vec<f64>,
    /// How long the last round took to solve, for each of its states.
    solving_time_per_state: Duration,
    /// Whether a round has been cut short, so that there is no time for another.
    is_out_of_time: bool,
}

impl<'a, 'q> LikelyStates<'a, 'q> {
    /// Starts with no state expanded. The query's conditions must be plain, and no reward of the
    /// model may exceed the ceiling.
    pub fn new(
        space: StateSpace<'a>,
        query: &'q Query,
        reward_ceiling: Rational,
    ) -> Result<Self, Halt> {
        let mut conditions = Vec::new();
        for condition in query.measure.parts() {
            conditions.push(space.model.compile(condition));
        }
        // `X` waits for one transition, however long that takes.
        let is_next = matches!(query.measure, Measure::Probability(PathFormula::Next(_)));
        let horizon = match query.measure.horizon() {
            Some(horizon) if !is_next => horizon.to_f64_fast(),
            _ => f64::INFINITY,
        };
        let mut likely = Self {
            buckets: vec![space.seeds()],
            holds: vec![Vec::new(); conditions.len()],
            space,
            query,
            horizon,
            reward_ceiling,
            conditions,
            costs: Vec::new(),
            rows_of_states: Vec::new(),
            expanded: Vec::new(),
            rough_weights: Vec::new(),
            solving_time_per_state: Duration::ZERO,
            is_out_of_time: false,
        };
        likely.register_new_states(0.0)?;
        Ok(likely)
    }

    /// The states that have been expanded, and their transitions.
    pub fn size(&self) -> Size {
        Size {
            states: self.expanded.len(),
            transitions: self.space.rows.graph.edges.len(),
        }
    }

    /// Expands the usual number of further states, and solves the query on them all.
    pub fn next_round(&mut self, attempt: &Attempt) -> Result<Round, Halt> {
        self.next_round_of(MAX_GROWTH, attempt)
    }

    /// Expands states until there are `growth` times as many, and solves the query on them all.
    pub fn next_round_of(&mut self, growth: f64, attempt: &Attempt) -> Result<Round, Halt> {
        attempt.note_method(Method::LikelyStates);
        if self.is_out_of_time || self.must_solve_now(attempt) {
            return Err(Stop::Time.into());
        }
        let is_whole = self.grow(growth, attempt)?;
        let started = Instant::now();
        let values = self.solve(attempt)?;
        self.solving_time_per_state = started.elapsed() / self.expanded.len().max(1) as u32;
        Ok(Round { values, is_whole })
    }

    /// Expands the states of one round, and returns whether none that matters is left.
    fn grow(&mut self, growth: f64, attempt: &Attempt) -> Result<bool, Halt> {
        let first_goal = attempt.tuning.first_round + self.space.seed_count;
        let grown = (growth * self.expanded.len() as f64).ceil() as usize;
        let goal = grown.max(first_goal);
        let progress = Progress::new("building");
        while self.expanded.len() < goal && !self.is_out_of_time {
            let limit = (goal - self.expanded.len()).min(MAX_BATCH);
            let Some(states) = self.take_cheapest(limit) else {
                return Ok(true);
            };
            self.expand(&states)?;
            let count = self.expanded.len();
            progress.update(count as f64 / goal as f64, || {
                format!("{count} likely states")
            });
            self.is_out_of_time = self.must_solve_now(attempt);
        }
        Ok(false)
    }

    /// Whether solving the states that have been expanded would take all the time that is left.
    fn must_solve_now(&self, attempt: &Attempt) -> bool {
        let states = self.expanded.len() as f64;
        let needed = self.solving_time_per_state.mul_f64(states * SOLVING_MARGIN);
        let time_left = attempt.budget.time_left();
        needed > UNNOTICED_OVERRUN && time_left.is_some_and(|left| left < needed)
    }

    /// Solves the query on the expanded states and the sinks.
    fn solve(&self, attempt: &Attempt) -> Result<SharedValues, Halt> {
        let mut conditions = Vec::new();
        for (condition, holds) in self.holds.iter().enumerate() {
            let in_rows = self.expanded.iter().map(|&state| holds[state as usize]);
            let in_sinks = Sink::ALL.map(|sink| sink.satisfies(condition));
            conditions.push(in_rows.chain(in_sinks).collect());
        }
        let mut wanted = self.space.seeds();
        for state in &mut wanted {
            *state = self.row_or_sink(*state);
        }
        let model = ExplicitModel {
            kind: self.space.model.kind,
            rows: &self.rows_with_sinks(),
            reals: self.space.model.reals,
            predecessors: &OnceLock::new(),
            unknown: Some(Unknown {
                state: self.expanded.len() + Sink::Unknown as usize,
                reward_ceiling: self.reward_ceiling.clone(),
            }),
        };
        let task = Task {
            query: self.query,
            conditions: &conditions,
            wanted: &wanted,
            is_qualitative: false,
        };
        Ok(engine::solve(&model, &task, attempt)?)
    }

    /// Evaluates the conditions in the states that have become known, and gives those a first cost.
    fn register_new_states(&mut self, cost: f32) -> Result<(), Halt> {
        let new_states: Vec<_> = (self.costs.len() as u32..self.space.count() as u32).collect();
        for (code, holds) in self.conditions.iter().zip(&mut self.holds) {
            holds.extend(self.space.holds(code, &new_states)?);
        }
        self.costs.resize(self.space.count(), cost);
        self.rows_of_states.resize(self.space.count(), None);
        Ok(())
    }

    /// The sink of a state in which an until is decided, so that nothing after it matters.
    fn deciding_sink(&self, state: u32) -> Option<Sink> {
        let Measure::Probability(PathFormula::Until(until)) = &self.query.measure else {
            return None;
        };
        let left = self.holds[LEFT_CONDITION][state as usize];
        let right = self.holds[RIGHT_CONDITION][state as usize];
        match (left, right) {
            (false, false) => Some(Sink::Neither),
            (false, true) => Some(Sink::OnlyRight),
            // Before a later window opens, the path has to go on.
            (true, true) if until.window.from.is_zero() => Some(Sink::Both),
            (true, _) => None,
        }
    }

    /// The number that a state has for the solvers.
    fn row_or_sink(&self, state: u32) -> u32 {
        self.rows_of_states[state as usize].unwrap_or_else(|| {
            let sink = self.deciding_sink(state).unwrap_or(Sink::Unknown);
            self.expanded.len() as u32 + sink as u32
        })
    }

    /// Takes up to `limit` states from the cheapest bucket. Returns `None` if no state is waiting.
    fn take_cheapest(&mut self, limit: usize) -> Option<Vec<u32>> {
        let bucket = self.buckets.iter_mut().find(|bucket| !bucket.is_empty())?;
        Some(bucket.drain(..limit.min(bucket.len())).collect())
    }

    /// Expands those of the states that still need it, and lets their successors wait.
    fn expand(&mut self, states: &[u32]) -> Result<(), Halt> {
        let first_row = self.expanded.len();
        for &state in states {
            let is_expanded = self.rows_of_states[state as usize].is_some();
            if !is_expanded && self.deciding_sink(state).is_none() {
                self.rows_of_states[state as usize] = Some(self.expanded.len() as u32);
                self.expanded.push(state);
            }
        }
        self.space.expand(&self.expanded[first_row..])?;
        self.register_new_states(f32::INFINITY)?;
        self.convert_weights_from(first_row);
        for row in first_row..self.expanded.len() {
            self.queue_successors(row);
        }
        Ok(())
    }

    /// Makes sure that the weights in the rows from this one on are known as doubles.
    fn convert_weights_from(&mut self, first_row: usize) {
        let reals = self.space.model.reals;
        let graph = &self.space.rows.graph;
        self.rough_weights.resize(reals.count(), f64::NAN);
        for edge in &graph.edges[graph.edge_range(first_row..graph.states())] {
            let weight = &mut self.rough_weights[edge.weight.index()];
            if weight.is_nan() {
                *weight = reals.get(edge.weight).to_double();
            }
        }
    }

    /// Lowers the costs of a row's targets, and puts each in its bucket if that has changed.
    ///
    /// A transition's chance is its weight times the time that is spent in the state, which the
    /// horizon limits.
    fn queue_successors(&mut self, row: usize) {
        let graph = &self.space.rows.graph;
        let state = self.expanded[row];
        let weight = |edge: &Edge| self.rough_weights[edge.weight.index()];
        let bucket_of = |cost: f32| (cost * BUCKETS_PER_BIT) as usize;
        for choice in graph.choices_of(row) {
            let edges = graph.edges_of(choice);
            let leaving = edges.iter().filter(|edge| edge.to != state);
            let exit_weight: f64 = leaving.map(weight).sum();
            let time = self.horizon.min(1.0 / exit_weight);
            let is_first_choice = choice == graph.choices_of(row).start;
            let mut choice_cost = self.costs[state as usize];
            if !is_first_choice && self.query.measure.horizon().is_none() {
                choice_cost += COST_OF_ANOTHER_CHOICE;
            }
            for edge in edges {
                let target = edge.to as usize;
                if self.rows_of_states[target].is_some() {
                    continue;
                }
                let step_cost = -(weight(edge) * time).log2() as f32;
                let cost = (choice_cost + step_cost.max(0.0)).min(MAX_COST);
                let bucket = bucket_of(cost);
                if bucket < bucket_of(self.costs[target]) {
                    if self.buckets.len() <= bucket {
                        self.buckets.resize_with(bucket + 1, Vec::new);
                    }
                    self.buckets[bucket].push(edge.to);
                }
                self.costs[target] = self.costs[target].min(cost);
            }
        }
    }

    /// The rows of the expanded states and then of the sinks, with targets numbered by row.
    fn rows_with_sinks(&self) -> Rows {
        let mut graph = self.space.rows.graph.clone();
        for edge in &mut graph.edges {
            edge.to = self.row_or_sink(edge.to);
        }
        for _ in Sink::ALL {
            let own_number = graph.states() as u32;
            graph.edges.push(Edge {
                to: own_number,
                weight: RealId::ONE,
            });
            graph.end_choice();
            graph.end_state();
        }
        Rows {
            graph,
            rewards: self.space.rows.rewards.clone(),
            deadlocks: Vec::new(),
        }
    }
}
