//! A Markov model as guarded commands over bounded variables, whichever language it came in.
//!
//! The reader of a language resolves names and constants into typed [`Term`]s, and hands variables,
//! commands, synchronisation vectors, rewards and initial states to a `ModelBuilder`. A [`Stepper`]
//! then gives the successors of any state of the [`Model`]. A property is a term too, with
//! [`Operator`]s in it.
//!
//! Terms are evaluated exactly, whatever the solver's number type. Each distinct real number is
//! stored once ([`Reals`]), so a transition holds a small index, and an operation on reals is mostly
//! a look-up.

mod builder;
mod code;
mod draw;
mod error;
mod guards;
mod initial;
mod interval;
mod layout;
mod operator;
mod power;
mod range;
mod real;
mod reals;
mod stack;
mod step;
mod sweep;
mod table;
mod term;

use std::sync::atomic::AtomicBool;

pub(crate) use builder::ModelBuilder;
pub use code::Code;
use code::Machine;
pub use draw::{EnabledVector, FactoredSuccessors};
pub use error::{Cause, ModelError, ModelResult, NoValue, Reason, Span, Wording};
use guards::Guards;
pub use interval::Interval;
pub(crate) use layout::StateLayout;
pub use layout::Variable;
pub use operator::{Filter, Measure, Operator, PathFormula, Query, TimeWindow, Until};
pub use real::Real;

pub use reals::{Calculator, RealId, Reals};
pub use stack::on_large_stack;
pub use step::{Move, Stepper, Successors};
pub use sweep::{ConstantValue, RealRange, Sweep};
pub(crate) use table::ParametricReal;
pub(crate) use term::MAX_DEPTH;
pub use term::{Op, Shape, Term, Type};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ModelType {
    Dtmc,
    Ctmc,
    Mdp,
}

impl ModelType {
    pub fn name(self) -> &'static str {
        match self {
            Self::Dtmc => "dtmc",
            Self::Ctmc => "ctmc",
            Self::Mdp => "mdp",
        }
    }
}

/// A term with its code.
pub struct CompiledTerm {
    pub term: Term,
    code: Code,
    pub span: Span,
}

/// Gives the variable of this number a new value.
pub struct Assignment {
    pub variable: u32,
    pub value: CompiledTerm,
}

/// One branch of a command: its probability or rate, and what it changes.
pub struct Update {
    pub weight: CompiledTerm,
    pub assignments: Vec<Assignment>,
}

pub struct Command {
    /// The commands of one module for one action are a group, and follow each other.
    pub group: u32,
    pub guard: Term,
    pub updates: Vec<Update>,
    pub span: Span,
}

/// A synchronisation vector: one enabled command of each group moves, together, under one action.
pub(crate) struct SyncVector {
    pub action: u32,
    pub groups: Vec<u32>,
}

pub struct Reward {
    pub guard: CompiledTerm,
    pub value: CompiledTerm,
}

#[derive(Default)]
pub(crate) struct RewardStructure {
    pub of_states: Vec<Reward>,
    /// By action. Empty if no action earns anything.
    pub of_actions: Vec<Vec<Reward>>,
}

pub struct Model<'a> {
    pub kind: ModelType,
    pub reals: &'a Reals,
    layout: StateLayout,
    guards: Guards,
    commands: Vec<Command>,
    /// By their first group.
    sync_vectors: Vec<Vec<SyncVector>>,
    /// The empty name among them.
    actions: Vec<String>,
    /// By structure; empty for those that were not asked for.
    rewards: Vec<RewardStructure>,
    /// Packed, one after another.
    pub initial: Vec<u64>,
    /// Whether probabilities that nearly sum to 1 have been scaled.
    pub has_scaled: AtomicBool,
}

impl<'a> Model<'a> {
    /// The words of a packed state.
    #[inline]
    pub fn words(&self) -> usize {
        self.layout.words
    }

    /// Of a plain term, for a [`Stepper`].
    pub fn compile(&self, term: &Term) -> Code {
        Code::new(term, self.layout.variables.len())
    }

    /// Empty for commands without one.
    pub fn action_name(&self, action: u32) -> &str {
        &self.actions[action as usize]
    }

    pub fn values(&self, state: &[u64]) -> Vec<i64> {
        self.layout
            .variables
            .iter()
            .map(|variable| variable.value(state))
            .collect()
    }

    /// `x=1, y=true`, of all variables or of those that differ from `before`.
    pub fn describe(&self, state: &[u64], before: Option<&[u64]>) -> String {
        let changed = self.layout.variables.iter().filter(|variable| {
            before.is_none_or(|before| variable.value(before) != variable.value(state))
        });
        changed
            .map(|variable| variable.describe(variable.value(state)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn pack(&self, values: &[i64]) -> Vec<u64> {
        let mut state = Vec::new();
        self.layout.pack(values, &mut state);
        state
    }

    #[inline]
    pub fn variables(&self) -> &[Variable] {
        &self.layout.variables
    }

    pub fn commands(&self) -> &[Command] {
        &self.commands
    }

    pub fn reward_items(&self, structure: usize) -> impl Iterator<Item = &Reward> {
        self.rewards[structure]
            .of_states
            .iter()
            .chain(self.rewards[structure].of_actions.iter().flatten())
    }

    /// A place where a parameter may change the graph, if there is one.
    pub(crate) fn decision_on_parameters(&self) -> Option<Span> {
        let updates = self.commands.iter().flat_map(|command| &command.updates);
        let of_updates = updates.flat_map(|update| {
            update
                .assignments
                .iter()
                .map(|assignment| &assignment.value)
                .chain([&update.weight])
        });
        let of_rewards = (0..self.rewards.len())
            .flat_map(|structure| self.reward_items(structure))
            .flat_map(|item| [&item.guard, &item.value]);
        let mut terms = self
            .commands
            .iter()
            .map(|command| &command.guard)
            .chain(of_updates.chain(of_rewards).map(|part| &part.term));
        terms
            .find(|term| self.reals.decides_on_parameters(term))
            .map(Term::span)
    }

    pub fn reward_structures(&self) -> usize {
        self.rewards.len()
    }

    pub fn has_state_rewards(&self, structure: usize) -> bool {
        !self.rewards[structure].of_states.is_empty()
    }

    pub fn has_action_rewards(&self, structure: usize) -> bool {
        !self.rewards[structure].of_actions.is_empty()
    }
}

fn in_group(commands: &[Command], group: u32) -> impl Iterator<Item = &Command> {
    commands[commands.partition_point(|command| command.group < group)..]
        .iter()
        .take_while(move |command| command.group == group)
}
