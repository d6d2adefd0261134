//! One model, with all that is kept from one property to the next.

use std::sync::OnceLock;

use nines_common::markov::Halt;
use nines_common::model::Model;
use nines_common::work::Budget;

use crate::Options;
use crate::engine::Predecessors;
use crate::evaluation::{Evaluation, Notes};
use crate::query::SolvedQuery;
use crate::reduction::KeptReduction;
use crate::space::StateSpace;

/// How large the first look at a model has found it to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// Every query is solved on all states.
    Small,
    /// All states have been built, but a bounded query starts with the likely ones.
    Large,
    /// Some states have not been built, and there may be no end to them.
    Huge,
}

/// Checks properties of one model. It builds states as they are needed, and keeps them.
pub struct Checker<'a> {
    pub(crate) options: &'a Options,
    pub(crate) budget: &'a Budget,
    /// The states, expanded in order, so that the initial ones come first.
    pub(crate) space: StateSpace<'a>,
    /// The reversed graph of the whole model, once a query has needed it.
    pub(crate) predecessors: OnceLock<Predecessors>,
    /// The latest results, newest first.
    pub(crate) solved: Vec<SolvedQuery>,
    /// The scale is fixed at the start, so that no answer depends on the properties before it.
    pub(crate) scale: Scale,
    /// The states of the reduced model on which the latest property was checked, if it was.
    pub(crate) kept_reduction: Option<KeptReduction>,
}

impl<'a> Checker<'a> {
    /// Builds the first states of the model, which for a small one are all.
    pub fn new(
        model: &'a Model<'a>,
        options: &'a Options,
        budget: &'a Budget,
    ) -> Result<Self, Halt> {
        let mut space = StateSpace::new(model, &model.initial, budget)?;
        space.grow(options.tuning.initial_edges)?;
        let scale = if !space.is_complete() {
            Scale::Huge
        } else if space.count() >= options.tuning.large_model {
            Scale::Large
        } else {
            Scale::Small
        };
        Ok(Self {
            scale,
            ..Self::on_all_states(space, options, budget)
        })
    }

    /// A checker that solves every query on all states of `space`, and never on the likely ones.
    pub(crate) fn on_all_states(
        space: StateSpace<'a>,
        options: &'a Options,
        budget: &'a Budget,
    ) -> Self {
        Self {
            options,
            budget,
            space,
            predecessors: OnceLock::new(),
            solved: Vec::new(),
            scale: Scale::Small,
            kept_reduction: None,
        }
    }

    /// Lends the states and the earlier results to the work on one property.
    pub(crate) fn start_evaluation(&mut self) -> Evaluation<'_, 'a> {
        let is_fair = self.options.fair && self.space.rows.graph.has_choices();
        Evaluation {
            space: &mut self.space,
            predecessors: &self.predecessors,
            solved: &mut self.solved,
            scale: self.scale,
            is_fair,
            notes: Notes::default(),
        }
    }
}
