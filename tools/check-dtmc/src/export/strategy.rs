//! A choice for each state of a decision process, with which it attains a query's value. A query
//! with a bound on steps is left to `stepwise`.
//!
//! A choice is a *candidate* if the bounds on the values do not show it to be worse than the best.
//! That is not enough: inside an end component, going round in circles looks as good as leaving.
//! So wherever the value depends on arriving somewhere, states take their choices by a search
//! backwards from there, each a candidate that may lead one step closer.
//!
//! A candidate may still be a little worse than the best, and a long run can add that up. So the
//! chain that the strategy leaves is solved too. The strategy is given only if, in every state, its
//! value and the optimum lie in one interval of the precision that is asked for. Otherwise all is
//! repeated in finer arithmetic. In fractions, the candidates are exactly the best choices.

use std::sync::OnceLock;

use nines_common::markov::{Graph, Halt};
use nines_common::model::{
    Interval, Measure, ModelType, Operator, PathFormula, Query, Real, RealId, Shape, Term, Type,
};
use nines_common::number::Rational;

use super::matrix::Entry;
use super::stepwise::MAX_DECISIONS;
use super::text::Text;
use super::{FullModel, Matrix};
use crate::answer::relative_width;
use crate::engine::{
    self, Attempt, EndComponents, ExplicitModel, LEFT_CONDITION, Predecessors, RIGHT_CONDITION,
    Task,
};
use crate::rows::{Rewards, Rows};

/// Why a property has no strategy that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoStrategy {
    /// The property is not one query, with or without a bound on its value or a filter around it.
    NoSingleQuery,
    /// The best choice depends on more of the path than the number of its steps.
    NeedsMemory,
    /// The query is a mean in the long run.
    LongRun,
    /// The states times the steps are more than [`MAX_DECISIONS`].
    TooManyDecisions,
}

/// The steps up to the horizon of a query, if it has one. Very many count as `usize::MAX`.
fn step_count(query: &Query) -> Option<usize> {
    let horizon = query.measure.horizon()?;
    Some(usize::try_from(horizon.floor()).unwrap_or(usize::MAX))
}

/// The query of a property, if a strategy can be found for it in a model of this many states.
pub fn strategy_query(property: &Term, state_count: usize) -> Result<&Query, NoStrategy> {
    if let Some(Operator::Filter { property, .. }) = property.operator() {
        return strategy_query(property, state_count);
    }
    let query = match property.shape() {
        Shape::Apply(_, left, right) if property.kind() == Type::Bool => {
            match (left.is_plain(), right.is_plain()) {
                (false, true) => left.query(),
                (true, false) => right.query(),
                _ => None,
            }
        }
        _ => property.query(),
    };
    let query = query.ok_or(NoStrategy::NoSingleQuery)?;
    if step_count(query).is_some_and(|steps| steps > MAX_DECISIONS / state_count) {
        return Err(NoStrategy::TooManyDecisions);
    }
    match &query.measure {
        Measure::Probability(PathFormula::Until(until)) if until.window.from.is_zero() => Ok(query),
        Measure::Probability(PathFormula::Next(_))
        | Measure::ReachabilityReward { .. }
        | Measure::CumulativeReward { .. }
        | Measure::InstantaneousReward { .. } => Ok(query),
        Measure::SteadyState(_) | Measure::LongRunReward { .. } => Err(NoStrategy::LongRun),
        _ => Err(NoStrategy::NeedsMemory),
    }
}

/// One choice for each state.
pub struct Memoryless {
    /// For each index, the position of its state's choice among those of that state.
    pub(super) positions: Vec<u32>,
}

/// A way of choosing that leaves nothing to chance.
pub enum Strategy {
    Memoryless(Memoryless),
    /// The choices of each step, from the first to the last that matters.
    ByStep(Vec<Memoryless>),
}

impl Strategy {
    /// The choices of each step, or just once if they are the same in all.
    fn steps(&self) -> &[Memoryless] {
        match self {
            Self::Memoryless(choices) => std::slice::from_ref(choices),
            Self::ByStep(steps) => steps,
        }
    }
}

impl FullModel<'_> {
    /// The built model, as the engines take it.
    pub(super) fn explicit(&self) -> ExplicitModel<'_> {
        ExplicitModel {
            kind: self.model().kind,
            rows: &self.checker.space.rows,
            reals: self.model().reals,
            predecessors: &self.checker.predecessors,
            unknown: None,
        }
    }

    /// Finds a strategy that attains, in every state, the value of a query that
    /// [`strategy_query`] has returned.
    pub fn strategy(&mut self, query: &Query) -> Result<Strategy, Halt> {
        let mut conditions = Vec::new();
        for condition in query.measure.parts() {
            let by_index = self.satisfying(condition)?;
            conditions.push(self.by_number(&by_index));
        }
        if let Some(steps) = step_count(query) {
            let by_step = self.choices_by_step(query, &conditions, steps)?;
            return Ok(Strategy::ByStep(by_step));
        }
        let task = Task {
            query,
            conditions: &conditions,
            wanted: &self.checker.space.known_states(),
            is_qualitative: false,
        };
        for attempt in self.checker.options.attempts(self.checker.budget) {
            if let Some(choices) = self.proved_strategy(&task, &attempt)? {
                return Ok(Strategy::Memoryless(choices));
            }
            if let Some(stop) = attempt.stopped() {
                return Err(stop.into());
            }
        }
        Err(self.stop_reason().into())
    }

    /// Picks a strategy by the values of one attempt, and returns it if it proves good enough.
    fn proved_strategy(&self, task: &Task, attempt: &Attempt) -> Result<Option<Memoryless>, Halt> {
        let model = self.explicit();
        let optima = engine::solve(&model, task, attempt)?;
        let optima: Vec<_> = (0..self.state_count())
            .map(|state| optima.interval(state))
            .collect();
        let choices = Picker::new(&model, task, &optima).pick();

        let chain = ExplicitModel {
            kind: ModelType::Dtmc,
            rows: &chain_under(model.rows, &choices),
            predecessors: &OnceLock::new(),
            ..self.explicit()
        };
        let mut chain_query = task.query.clone();
        // A chain has no choices, and its queries always say so.
        chain_query.maximise = true;
        let chain_task = Task {
            query: &chain_query,
            ..*task
        };
        let attained = engine::solve(&chain, &chain_task, attempt)?;
        let is_probability = task.query.measure.rewards().is_none();
        let mut positions = Vec::new();
        for (state, optimum) in optima.into_iter().enumerate() {
            let both = optimum.hull(attained.interval(state));
            if relative_width(&both, is_probability) > self.checker.options.precision {
                return Ok(None);
            }
            positions.push((choices[state] - self.graph().choices_of(state).start) as u32);
        }
        Ok(Some(Memoryless {
            positions: self.by_index(&positions),
        }))
    }

    /// Writes a line such as `(0,2)=climb` for each state, or `(0,2),5=climb` for each state and
    /// step. Without `shows_values` a state is its index, and without `shows_actions` a choice is
    /// its position.
    pub fn write_strategy(
        &self,
        strategy: &Strategy,
        transitions: &Matrix,
        shows_values: bool,
        shows_actions: bool,
    ) -> String {
        let mut text = Text::default();
        for (index, actions) in self.actions_by_state(transitions).enumerate() {
            let state = match shows_values {
                true => format!("({})", self.values_text(index)),
                false => index.to_string(),
            };
            for (step, choices) in strategy.steps().iter().enumerate() {
                text.add(&state);
                if let Strategy::ByStep(_) = strategy {
                    text.add(format_args!(",{step}"));
                }
                let position = choices.positions[index] as usize;
                match shows_actions {
                    true => text.line(format_args!("={}", actions[position])),
                    false => text.line(format_args!("={position}")),
                }
            }
        }
        text.finish()
    }

    /// For one state after another, the action of each choice. It is empty where there is none.
    fn actions_by_state(&self, transitions: &Matrix) -> impl Iterator<Item = Vec<String>> {
        let states = transitions.entries.chunk_by(|a, b| a.source == b.source);
        states.map(|entries| {
            let choices = entries.chunk_by(|a, b| a.choice == b.choice);
            let action = |choice: &[Entry]| self.action_word(&choice[0]).unwrap_or_default();
            choices.map(action).collect()
        })
    }

    /// Whether each choice of a strategy is the only one of its state with that action.
    pub fn actions_tell_choices(&self, strategy: &Strategy, transitions: &Matrix) -> bool {
        let mut states = self.actions_by_state(transitions).enumerate();
        states.all(|(index, actions)| {
            strategy.steps().iter().all(|choices| {
                let taken = &actions[choices.positions[index] as usize];
                actions.iter().filter(|action| *action == taken).count() == 1
            })
        })
    }

    /// The transitions that a strategy leaves, as a model of type `kind`. With `is_pruned` only the
    /// states that it reaches from the initial ones are kept, and they get new indices in order.
    pub fn induced(
        &self,
        strategy: &Memoryless,
        transitions: &Matrix,
        kind: ModelType,
        is_pruned: bool,
    ) -> Matrix {
        let mut states = transitions.states.clone();
        if is_pruned {
            let is_reached = self.reached_under(strategy);
            states.retain(|&index| is_reached[self.numbers[index as usize] as usize]);
        }
        let new_index = |index: u32| states.binary_search(&index).ok().map(|new| new as u32);
        let mut entries = Vec::new();
        for entry in &transitions.entries {
            if strategy.takes(entry)
                && let Some(source) = new_index(entry.source)
            {
                let mut kept = *entry;
                kept.source = source;
                kept.choice = 0;
                kept.target = new_index(entry.target).expect("a successor is reached");
                entries.push(kept);
            }
        }
        Matrix {
            kind,
            states,
            entries,
        }
    }

    /// For each state by number, whether a strategy may lead there from an initial state.
    fn reached_under(&self, strategy: &Memoryless) -> Vec<bool> {
        let graph = self.graph();
        let mut is_reached = vec![false; self.state_count()];
        let mut waiting = self.checker.space.seeds();
        while let Some(state) = waiting.pop() {
            let state = state as usize;
            if !std::mem::replace(&mut is_reached[state], true) {
                let position = strategy.positions[self.indices[state] as usize] as usize;
                let edges = graph.edges_of(graph.choices_of(state).start + position);
                waiting.extend(edges.iter().map(|edge| edge.to));
            }
        }
        is_reached
    }
}

impl Memoryless {
    /// Whether a transition belongs to the choice that is made in its source.
    fn takes(&self, entry: &Entry) -> bool {
        self.positions[entry.source as usize] == entry.choice
    }
}

/// The chain in which each state has only its one of the `choices`.
fn chain_under(rows: &Rows, choices: &[usize]) -> Rows {
    let mut graph = Graph::chain();
    for &choice in choices {
        graph.edges.extend(rows.graph.edges_of(choice));
        graph.end_choice();
        graph.end_state();
    }
    let mut rewards = Vec::new();
    for structure in &rows.rewards {
        let earned = |&choice: &usize| structure.of_choices.get(choice).copied();
        rewards.push(Rewards {
            of_states: structure.of_states.clone(),
            of_choices: choices.iter().filter_map(earned).collect(),
        });
    }
    Rows {
        graph,
        rewards,
        deadlocks: Vec::new(),
    }
}

/// Gives states their choices, with states and choices by number.
struct Picker<'a> {
    model: &'a ExplicitModel<'a>,
    graph: &'a Graph,
    task: &'a Task<'a>,
    /// The bounds on the optimum of each state.
    optima: &'a [Interval],
    picked: Vec<Option<usize>>,
}

impl<'a> Picker<'a> {
    fn new(model: &'a ExplicitModel<'a>, task: &'a Task<'a>, optima: &'a [Interval]) -> Self {
        Self {
            model,
            graph: &model.rows.graph,
            task,
            optima,
            picked: vec![None; optima.len()],
        }
    }

    /// Returns the choice of each state.
    fn pick(mut self) -> Vec<usize> {
        let candidates = self.candidates();
        let is_candidate = |choice: usize| candidates[choice];
        let conditions = self.task.conditions;
        let maximise = self.task.query.maximise;
        let everywhere = vec![true; self.optima.len()];
        match &self.task.query.measure {
            Measure::Probability(PathFormula::Until(until)) if maximise != until.negated => {
                let goal = &conditions[RIGHT_CONDITION];
                self.approach(goal, &conditions[LEFT_CONDITION], &is_candidate);
            }
            Measure::ReachabilityReward { .. } if maximise => self.miss(&conditions[0]),
            Measure::ReachabilityReward { .. } => {
                self.approach(&conditions[0], &everywhere, &is_candidate);
            }
            Measure::CumulativeReward { .. } if maximise => {
                self.earn_for_ever();
                // A finite total has been earned in full once nothing is left to earn.
                let optima = self.optima.iter();
                let is_spent: Vec<_> = optima.map(|optimum| optimum.high == Real::ZERO).collect();
                self.approach(&is_spent, &everywhere, &is_candidate);
            }
            // Whoever minimises a chance of arriving or a total loses nothing by going in circles.
            _ => {}
        }
        let mut choices = Vec::new();
        for (state, picked) in self.picked.iter().enumerate() {
            let own = self.graph.choices_of(state);
            let candidate = own.clone().find(|&choice| candidates[choice]);
            choices.push(picked.or(candidate).unwrap_or(own.start));
        }
        choices
    }

    /// For each choice, whether the bounds allow that it is among the best of its state.
    fn candidates(&self) -> Vec<bool> {
        let mut candidates = Vec::with_capacity(self.graph.choices());
        for (state, optimum) in self.optima.iter().enumerate() {
            let choices = self.graph.choices_of(state);
            let is_forced = choices.len() == 1;
            for choice in choices {
                candidates.push(if is_forced {
                    true
                } else if self.task.query.maximise {
                    self.worth(state, choice, |bounds| &bounds.high) >= optimum.low
                } else {
                    self.worth(state, choice, |bounds| &bounds.low) <= optimum.high
                });
            }
        }
        candidates
    }

    /// The value of making a choice once, if its targets are worth this `end` of their bounds.
    fn worth(&self, state: usize, choice: usize, end: fn(&Interval) -> &Real) -> Real {
        let number = |id| engine::finite_value(self.model.reals, id);
        let mut worth: Rational = Rational::ZERO;
        for reward in self.rewards(state, choice) {
            worth += number(reward);
        }
        for edge in self.graph.edges_of(choice) {
            match end(&self.optima[edge.to as usize]).finite() {
                Some(value) => worth += number(edge.weight) * value,
                None => return Real::INFINITY,
            }
        }
        Real::Finite(worth)
    }

    /// The rewards of a state and of its choice that count for the query and are not 0.
    fn rewards(&self, state: usize, choice: usize) -> Vec<RealId> {
        let Some(structure) = self.task.query.measure.rewards() else {
            return Vec::new();
        };
        let rewards = &self.model.rows.rewards[structure];
        let both = [rewards.of_states.get(state), rewards.of_choices.get(choice)];
        let given = both.into_iter().flatten().copied();
        given.filter(|&reward| reward != RealId::ZERO).collect()
    }

    /// Searches backwards from the `goal`. Each state of `through` that has no choice yet gets an
    /// allowed one that may lead closer, if there is one.
    fn approach(&mut self, goal: &[bool], through: &[bool], is_allowed: &dyn Fn(usize) -> bool) {
        let predecessors = self.model.predecessors;
        let predecessors = predecessors.get_or_init(|| Predecessors::new(self.graph));
        predecessors.search_backwards(goal, through, |entering| {
            let joins = self.picked[entering.state].is_none() && is_allowed(entering.choice);
            if joins {
                self.picked[entering.state] = Some(entering.choice);
            }
            joins
        });
    }

    /// The states that have been given a choice.
    fn settled(&self) -> Vec<bool> {
        self.picked.iter().map(Option::is_some).collect()
    }

    /// Gives each state its first choice that passes the test, if it has one.
    fn pick_where(&mut self, test: &dyn Fn(&Self, usize, usize) -> bool) {
        for state in 0..self.picked.len() {
            let mut choices = self.graph.choices_of(state);
            self.picked[state] = choices.find(|&choice| test(self, state, choice));
        }
    }

    /// Makes the reward until the `targets` infinite where it can be, by a chance of staying for
    /// ever in an end component that has none of them.
    fn miss(&mut self, targets: &[bool]) {
        let others: Vec<_> = targets.iter().map(|is_target| !is_target).collect();
        let traps = EndComponents::within(self.model, others.clone(), &|_| true);
        self.pick_where(&|_, _, choice| traps.stays[choice]);
        self.approach(&self.settled(), &others, &|_| true);
    }

    /// Makes the total reward infinite where it can be, by returning for ever to a choice that
    /// earns and that stays in its end component.
    fn earn_for_ever(&mut self) {
        let components = EndComponents::new(self.model, &|_| true);
        let stays = |choice: usize| components.stays[choice];
        self.pick_where(&|picker, state, choice| {
            stays(choice) && !picker.rewards(state, choice).is_empty()
        });
        let everywhere = vec![true; self.picked.len()];
        self.approach(&self.settled(), &everywhere, &stays);
        self.approach(&self.settled(), &everywhere, &|_| true);
    }
}
