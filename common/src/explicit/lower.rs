//! Makes a [`Model`] of what the files list.
//!
//! A model pays rewards for actions, and the files for transitions. So each combination of an
//! action's name and rewards becomes an action of its own. In a decision process, a choice earns
//! the mean of its transitions' rewards.

use std::ops::Range;

use foldhash::HashMap;

use super::ListedModel;
use super::decision::{Point, Tree};
use super::numbers::{NumberId, bounded_sum};
use super::rewards::Rewards;
use super::transitions::share_choice;
use crate::model::{
    Binding, Description, Listing, Model, ModelBuilder, ModelResult, ModelType, Real, RealId,
    Reals, Reward, RewardStructure, Span, StateLayout, Symbol, Term, Type,
};

/// The most states that one term gives their rewards. Each takes at most five operations, so this
/// keeps the term within the limit on its size.
const STATES_PER_TERM: usize = 300_000;

impl Description for ListedModel {
    fn kind(&self) -> ModelType {
        self.transitions.kind
    }

    fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    fn reward_names(&self) -> Vec<&str> {
        self.rewards.iter().map(|each| each.name.as_str()).collect()
    }

    fn lower_symbol(&self, position: usize, _: &[Binding], reals: &Reals) -> ModelResult<Term> {
        let span = self.symbols[position].span;
        if let Some(variable) = self.states.variables.get(position) {
            return Ok(Term::variable(position as u32, variable.kind, span));
        }
        let label = &self.labels.named[position - self.states.variables.len()];
        let holds_in = |&state: &u32| Point { state, value: 1 };
        let given: Vec<_> = label.states.iter().map(holds_in).collect();
        let tree = self.tree(Type::Bool, reals, span);
        tree.term(&tree.completed(&given))
    }

    fn lower_model<'r>(
        &self,
        _: Option<&[Term]>,
        _: &[Binding],
        reals: &'r Reals,
    ) -> ModelResult<Model<'r>> {
        if let Some(span) = self.transitions.first_scaled.filter(|_| reals.is_exact()) {
            return Err(span.error(
                "the probabilities from this state only nearly sum to 1, so no answer is exact",
            ));
        }
        let mut layout = StateLayout::new();
        for variable in &self.states.variables {
            let range = match variable.kind {
                Type::Bool => 0..=1,
                _ => variable.low..=variable.high,
            };
            layout.add_variable(&variable.name, variable.kind, range, variable.span)?;
        }
        let add = |value: &_| reals.add(Real::Finite(Clone::clone(value)));
        let mut lowering = Lowering {
            model: self,
            reals,
            real_ids: self.numbers.values.iter().map(add).collect(),
            builder: ModelBuilder::new(self.kind(), layout, reals),
            actions: HashMap::default(),
            action_rewards: Vec::new(),
        };
        lowering.add_transitions()?;
        for (position, rewards) in self.rewards.iter().enumerate() {
            lowering.add_rewards(position, rewards)?;
        }
        // The structure after the named ones measures time.
        let one = Term::from_register(RealId::ONE.to_register(), Type::Real, Span::WHOLE);
        lowering.builder.add_rewards(RewardStructure {
            state_items: vec![lowering.item(one)],
            action_items: Vec::new(),
        });
        for &state in &self.initial {
            lowering.builder.add_initial_state(&self.values(state));
        }
        Ok(lowering.builder.build())
    }
}

impl ListedModel {
    fn tree<'a>(&'a self, kind: Type, reals: &'a Reals, span: Span) -> Tree<'a> {
        Tree {
            states: &self.states,
            kind,
            reals,
            span,
        }
    }

    /// The values of the variables in the state of this index.
    fn values(&self, state: u32) -> Vec<i64> {
        let variables = 0..self.states.variables.len();
        variables.map(|it| self.states.value(state, it)).collect()
    }
}

/// An action of the model.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Action {
    /// The position of its name among the actions of the files.
    name: u32,
    /// What it earns in each reward structure.
    rewards: Vec<RealId>,
}

/// A model that is being built.
struct Lowering<'a, 'r> {
    model: &'a ListedModel,
    reals: &'r Reals,
    /// The real for each of the files' numbers.
    real_ids: Vec<RealId>,
    builder: ModelBuilder<'r>,
    /// The number of each action.
    actions: HashMap<Action, u32>,
    /// The rewards of each action, by its number.
    action_rewards: Vec<Vec<RealId>>,
}

impl Lowering<'_, '_> {
    /// Lists the moves: one for each choice of a decision process, and for each transition of a
    /// chain.
    fn add_transitions(&mut self) -> ModelResult<()> {
        let ListedModel {
            transitions,
            labels,
            ..
        } = self.model;
        let mut packed = Vec::new();
        if self.model.states.are_listed() {
            for state in 0..transitions.state_count {
                packed.extend(self.builder.pack(&self.model.values(state)));
            }
        }
        let mut listing = Listing::new(transitions.state_count, packed);
        listing.has_mean_rewards = vec![false; self.model.rewards.len()];
        let mut end = 0;
        for state in (transitions.list).chunk_by(|a, b| a.cell.source == b.cell.source) {
            let source = state[0].cell.source;
            let is_deadlock = labels.deadlocks.binary_search(&source).is_ok();
            for together in state.chunk_by(|a, b| transitions.has_choices() && share_choice(a, b)) {
                let positions = end..end + together.len();
                end = positions.end;
                if !is_deadlock {
                    self.add_move(positions, &mut listing)?;
                }
            }
            listing.end_state(&self.builder.pack(&self.model.values(source)));
        }
        self.builder.list_moves(listing);
        Ok(())
    }

    /// Adds the move of the transitions at these positions, unless all have the weight 0.
    fn add_move(&mut self, positions: Range<usize>, listing: &mut Listing) -> ModelResult<()> {
        let transitions = &self.model.transitions.list[positions.clone()];
        if transitions.iter().all(|it| it.weight == NumberId::ZERO) {
            return Ok(());
        }
        for transition in transitions.iter().filter(|it| it.weight != NumberId::ZERO) {
            let target = self.model.values(transition.cell.target);
            let weight = self.real_ids[transition.weight.index()];
            listing.add_branch(weight, &self.builder.pack(&target));
        }
        let mut action = Action {
            name: transitions[0].action,
            rewards: Vec::new(),
        };
        for (rewards, is_mean) in self.model.rewards.iter().zip(&mut listing.has_mean_rewards) {
            let first = rewards.of_transition(positions.start);
            let differs = |position| rewards.of_transition(position) != first;
            let reward = if positions.clone().any(differs) {
                *is_mean = true;
                self.mean_reward(rewards, positions.clone())?
            } else {
                self.real_ids[first.index()]
            };
            action.rewards.push(reward);
        }
        let number = self.actions.entry(action).or_insert_with_key(|action| {
            self.action_rewards.push(action.rewards.clone());
            let name = &self.model.transitions.actions[action.name as usize];
            self.builder.add_action(name)
        });
        listing.end_move(*number);
        Ok(())
    }

    /// The mean reward of the transitions at these positions, whose weights sum to 1.
    fn mean_reward(&self, rewards: &Rewards, positions: Range<usize>) -> ModelResult<RealId> {
        let numbers = &self.model.numbers;
        let share = |position: usize| {
            let weight = self.model.transitions.list[position].weight;
            numbers.get(weight) * numbers.get(rewards.of_transition(position))
        };
        let mean = bounded_sum(positions.map(share)).map_err(|cause| Span::WHOLE.error(cause))?;
        Ok(self.reals.add(Real::Finite(mean)))
    }

    /// Adds the reward structure at this position, once all actions are known.
    fn add_rewards(&mut self, position: usize, rewards: &Rewards) -> ModelResult<()> {
        let mut structure = RewardStructure::default();
        for term in self.state_reward_terms(rewards)? {
            structure.state_items.push(self.item(term));
        }
        for (action, earned) in self.action_rewards.iter().enumerate() {
            if earned[position] != RealId::ZERO {
                let register = earned[position].to_register();
                let term = Term::from_register(register, Type::Real, Span::WHOLE);
                structure.action_items.resize_with(action, Vec::new);
                structure.action_items.push(vec![self.item(term)]);
            }
        }
        self.builder.add_rewards(structure);
        Ok(())
    }

    /// Terms whose sum is the reward of each state.
    fn state_reward_terms(&self, rewards: &Rewards) -> ModelResult<Vec<Term>> {
        if rewards.of_states.is_empty() {
            return Ok(Vec::new());
        }
        let point = |(&state, reward): (&u32, &NumberId)| Point {
            state,
            value: self.real_ids[reward.index()].to_register(),
        };
        let given: Vec<_> = rewards.of_states.iter().map(point).collect();
        let tree = self.model.tree(Type::Real, self.reals, Span::WHOLE);
        let all = tree.completed(&given);
        let mut terms = Vec::new();
        for part in 0..all.len().div_ceil(STATES_PER_TERM) {
            let mut points = all.clone();
            for (place, point) in points.iter_mut().enumerate() {
                if place / STATES_PER_TERM != part {
                    point.value = RealId::ZERO.to_register();
                }
            }
            terms.push(tree.term(&points)?);
        }
        Ok(terms)
    }

    /// The item that earns `value` in every state.
    fn item(&self, value: Term) -> Reward {
        let always = Term::truth(true, Span::WHOLE);
        Reward {
            guard: self.builder.compile(always, Span::WHOLE),
            value: self.builder.compile(value, Span::WHOLE),
        }
    }
}
