//! A Markov model as guarded commands over bounded variables, whichever language it came in.
//!
//! The reader of a language resolves names and constants into typed [`Term`]s, and hands variables,
//! commands, synchronisation vectors, rewards and initial states to a `ModelBuilder`. A [`Stepper`]
//! then gives the successors of any state of the [`Model`]. A property is a term too, with
//! [`Operator`]s in it.
//!
//! Terms are evaluated exactly, whatever the solver's number type. Each distinct real number is
//! stored once ([`Reals`]), so a transition holds a small index, and an operation on reals is
//! mostly a look-up.
//!
//! These words have one meaning throughout:
//!
//! - A term is *plain* if the variables of one state give its value: it has no operator in it.
//! - A *group* is the commands of one module for one action. One of them moves at a time.
//! - A *synchronisation vector* lists groups that move together, each with one enabled command.
//! - A *weight* is a probability or a rate. An *amount* is a weight or a reward.
//! - A *register value* is any value as an `i64`: a Boolean as 0 or 1, an integer as itself, and a
//!   real as its [`RealId`].

mod builder;
mod code;
mod description;
mod error;
mod guards;
mod initial;
mod interval;
mod layout;
mod listing;
mod ltl;
mod op;
mod operator;
mod power;
mod range;
mod real;
mod reals;
mod signature;
mod stack;
mod step;
mod structure;
mod sweep;
mod table;
mod term;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub(crate) use builder::ModelBuilder;
pub use code::Code;
use code::Machine;
pub(crate) use description::{ConstantSignature, Role};
pub use description::{Description, Symbol};
pub(crate) use error::NoValue;
pub use error::{Cause, ModelError, ModelResult, Reason, Span, Wording};
use guards::Guards;
pub use interval::Interval;
pub(crate) use layout::StateLayout;
pub use layout::Variable;
pub(crate) use listing::Listing;
pub use ltl::Ltl;
pub(crate) use op::Requirement;
pub use op::{Op, Type};
pub use operator::{
    Accumulated, Filter, Measure, Operator, PathFormula, Query, RewardBound, TimeWindow, Until,
};
pub use real::Real;
pub use reals::{Calculator, RealId, Reals};
pub(crate) use signature::FilterSignature;
pub use stack::on_large_stack;
pub use step::{EnabledVector, FactoredSuccessors, Move, Stepper, Successors};
use structure::Symmetry;
pub use structure::{Part, ReducedModel, Reduction, Residual, SplitTerm};
pub use sweep::{Binding, ConstantValue, RealRange, Sweep};
pub(crate) use table::ParametricReal;
pub(crate) use term::MAX_DEPTH;
pub use term::{Shape, Term};

/// How time passes in a model, and who picks among its commands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModelType {
    /// A discrete-time Markov chain, which picks evenly among the commands that can move.
    Dtmc,
    /// A continuous-time Markov chain, whose weights are rates.
    Ctmc,
    /// A Markov decision process, in which a scheduler picks among the commands that can move.
    Mdp,
}

impl ModelType {
    /// The name of the type in messages and records.
    pub fn name(self) -> &'static str {
        match self {
            Self::Dtmc => "dtmc",
            Self::Ctmc => "ctmc",
            Self::Mdp => "mdp",
        }
    }
}

/// A plain term with the code that evaluates it.
pub struct CompiledTerm {
    pub term: Term,
    code: Code,
    /// Where the term is used. Its own span may lie elsewhere, in a definition that it came from.
    pub span: Span,
}

/// Gives the variable of this number a new value.
pub struct Assignment {
    pub variable: u32,
    pub value: CompiledTerm,
}

/// One outcome of a command: its probability or rate, and what it changes.
pub struct Update {
    pub weight: CompiledTerm,
    pub assignments: Vec<Assignment>,
}

/// A guarded command. In a state where the guard holds, it may make one of its updates.
pub struct Command {
    /// The number of the group that the command belongs to.
    pub(crate) group: u32,
    pub guard: Term,
    pub updates: Vec<Update>,
    /// Where the updates are written.
    pub(crate) span: Span,
}

/// A synchronisation vector: one enabled command of each group moves, together, under one action.
pub(crate) struct SyncVector {
    pub(crate) action: u32,
    /// The numbers of the groups, of which there is at least one.
    pub(crate) groups: Vec<u32>,
}

/// One item of a reward structure: `value` is earned in the states where `guard` holds.
pub struct Reward {
    pub guard: CompiledTerm,
    pub value: CompiledTerm,
}

/// What states and actions earn. All items that apply are added up.
#[derive(Default)]
pub(crate) struct RewardStructure {
    /// The items that are earned for each step or unit of time in a state.
    pub(crate) state_items: Vec<Reward>,
    /// For each action, the items earned by taking it. It is empty if no action earns anything.
    pub(crate) action_items: Vec<Vec<Reward>>,
}

impl RewardStructure {
    /// The items that are earned by taking `action`.
    #[inline]
    fn items_of_action(&self, action: u32) -> &[Reward] {
        match self.action_items.get(action as usize) {
            Some(items) => items,
            None => &[],
        }
    }
}

/// A model that is ready to be explored. It holds no states but the initial ones, and threads can
/// share it, each with a [`Stepper`] of its own.
pub struct Model<'a> {
    pub kind: ModelType,
    /// The table that holds the real numbers of all its terms and transitions.
    pub reals: &'a Reals,
    layout: StateLayout,
    guards: Guards,
    /// All commands, in the order of their groups.
    commands: Vec<Command>,
    /// For each group, the synchronisation vectors that start with it.
    sync_vectors: Vec<Vec<SyncVector>>,
    /// The moves of a model that is given state by state. It then has no commands.
    listing: Option<Listing>,
    /// The names of the actions, by number. The silent action has the empty name.
    actions: Vec<String>,
    /// The reward structures. One that no property needs may have been left empty.
    rewards: Vec<RewardStructure>,
    /// The initial states, packed, one after another.
    pub initial: Vec<u64>,
    /// Set by the first stepper that scales probabilities which only nearly sum to 1.
    has_scaled: AtomicBool,
    /// Present in a reduced model whose states stand for all that differ by an exchange of modules.
    symmetry: Option<Symmetry>,
}

impl Model<'_> {
    /// The number of words in a packed state.
    #[inline]
    pub fn words(&self) -> usize {
        self.layout.words
    }

    #[inline]
    pub fn variables(&self) -> &[Variable] {
        &self.layout.variables
    }

    /// The commands, of which a model that [`Self::is_listed`] has none.
    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// Whether a listed move earns only the mean of its branches' rewards in this structure. That
    /// keeps every expectation, but not what one path earns.
    pub fn has_mean_rewards(&self, structure: usize) -> bool {
        let listing = self.listing.as_ref();
        listing.is_some_and(|listing| listing.has_mean_rewards.get(structure) == Some(&true))
    }

    /// Whether the model is given state by state, so that only [`Stepper::step`] knows its moves.
    pub fn is_listed(&self) -> bool {
        self.listing.is_some()
    }

    /// Compiles a plain term for [`Stepper::value`].
    pub fn compile(&self, term: &Term) -> Code {
        Code::new(term, self.variables().len())
    }

    /// The name of an action, which is empty for the silent one.
    pub fn action_name(&self, action: u32) -> &str {
        &self.actions[action as usize]
    }

    /// Unpacks a state into the values of its variables.
    pub fn values(&self, state: &[u64]) -> Vec<i64> {
        let variables = self.variables().iter();
        variables.map(|variable| variable.value(state)).collect()
    }

    /// Packs the state in which the variables have these values.
    pub fn pack(&self, values: &[i64]) -> Vec<u64> {
        let mut state = Vec::new();
        self.layout.pack(values, &mut state);
        state
    }

    /// Writes a packed state as `x=1, y=true`. Given the state `before`, it lists only the changes.
    pub fn describe(&self, state: &[u64], before: Option<&[u64]>) -> String {
        let mut descriptions = Vec::new();
        for variable in self.variables() {
            let value = variable.value(state);
            if before.is_none_or(|before| variable.value(before) != value) {
                descriptions.push(variable.describe(value));
            }
        }
        descriptions.join(", ")
    }

    /// Whether some state so far had probabilities that only nearly sum to 1, and were scaled.
    pub fn has_scaled_probabilities(&self) -> bool {
        self.has_scaled.load(Relaxed)
    }

    /// The number of reward structures.
    pub fn reward_structures(&self) -> usize {
        self.rewards.len()
    }

    /// All items of a reward structure: first those of states, then those of actions.
    pub fn reward_items(&self, structure: usize) -> impl Iterator<Item = &Reward> {
        let rewards = &self.rewards[structure];
        let action_items = rewards.action_items.iter().flatten();
        rewards.state_items.iter().chain(action_items)
    }

    pub fn has_state_rewards(&self, structure: usize) -> bool {
        !self.rewards[structure].state_items.is_empty()
    }

    pub fn has_action_rewards(&self, structure: usize) -> bool {
        !self.rewards[structure].action_items.is_empty()
    }

    /// Finds a term that compares or rounds something that depends on a parameter. A model without
    /// one has the same graph for all values of the parameters that keep its weights positive.
    pub(crate) fn decision_on_parameters(&self) -> Option<Span> {
        self.terms()
            .into_iter()
            .find(|term| self.reals.decides_on_parameters(term))
            .map(Term::span)
    }

    /// The terms of all guards, then those of all updates, then those of all rewards.
    fn terms(&self) -> Vec<&Term> {
        let mut terms = Vec::new();
        for command in &self.commands {
            terms.push(&command.guard);
        }
        for update in updates_of(&self.commands) {
            for assignment in &update.assignments {
                terms.push(&assignment.value.term);
            }
            terms.push(&update.weight.term);
        }
        for structure in 0..self.rewards.len() {
            for item in self.reward_items(structure) {
                terms.push(&item.guard.term);
                terms.push(&item.value.term);
            }
        }
        terms
    }
}

/// Picks the commands of one group from a list that is in the order of the groups.
fn commands_of_group(commands: &[Command], group: u32) -> &[Command] {
    let start = commands.partition_point(|command| command.group < group);
    let end = commands.partition_point(|command| command.group <= group);
    &commands[start..end]
}

/// The updates of all these commands.
fn updates_of(commands: &[Command]) -> impl Iterator<Item = &Update> {
    commands.iter().flat_map(|command| &command.updates)
}
