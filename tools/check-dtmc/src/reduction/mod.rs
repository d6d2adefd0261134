//! Answers a property of a large model on something smaller that is proved to have the same answer.
//!
//! - This file checks a whole property on a *reduced model* (see `Model::reduced`), with a checker
//!   of its own.
//! - `parts` solves one query on the independent parts of a model, reduced or not, and `diagram`
//!   puts their results together.
//!
//! A small model is never reduced, so that its records count all its states.

mod diagram;
mod parts;
#[cfg(test)]
mod tests;

use std::sync::OnceLock;

use nines_common::markov::Halt;
use nines_common::model::{Model, ModelResult, ModelType, ReducedModel, Reduction, Term};

use crate::checker::{Checker, Scale};
use crate::engine::Predecessors;
use crate::space::{BuiltStates, StateSpace};
use crate::{Answer, Warning};

/// What has been built of a reduced model, kept for a next property with the same reduction.
pub struct KeptReduction {
    reduction: Reduction,
    states: BuiltStates,
    predecessors: OnceLock<Predecessors>,
    scale: Scale,
}

impl<'a> Checker<'a> {
    /// Checks a property on a reduced model. Returns `None` if there is none, or if the budget has
    /// run out before it could be looked at.
    pub(crate) fn answer_on_reduced_model(
        &mut self,
        title: &str,
        term: &Term,
    ) -> ModelResult<Option<Answer>> {
        let original = self.space.model;
        // Fairness speaks of each choice of each state, and a reduction merges or drops some.
        let is_fair = self.options.fair && original.kind == ModelType::Mdp;
        if self.scale == Scale::Small || is_fair {
            return Ok(None);
        }
        let kept = self.kept_reduction.take();
        let Some(ReducedModel { model, reduction }) = original.reduced(term) else {
            return Ok(None);
        };
        let mut checker = match self.checker_of(&model, kept.filter(|it| it.reduction == reduction))
        {
            Ok(checker) => checker,
            Err(Halt::Stop(_)) => return Ok(None),
            Err(Halt::Error(error)) => return Err(error),
        };
        let mut answer = checker.answer_on_own_model(title.to_owned(), term)?;
        original.note_scaling_in(&model);
        name_reduction(&reduction, &mut answer.record.method);
        for warning in &mut answer.warnings {
            if let Warning::RangeOverInitialStates { count } = warning {
                *count = self.space.seed_count;
            }
        }
        self.kept_reduction = Some(KeptReduction {
            reduction,
            states: checker.space.into_built(),
            predecessors: checker.predecessors,
            scale: checker.scale,
        });
        Ok(Some(answer))
    }

    /// Whether the model is too large for the first look, and has independent parts or a reduction
    /// for this property.
    pub(crate) fn is_huge_with_structure(&self, term: &Term) -> bool {
        let model = self.space.model;
        self.scale == Scale::Huge
            && (model.reduced(term).is_some() || model.independent_parts().is_some())
    }

    /// A checker on a reduced model, which goes on from the states that were `kept` of it, if any.
    fn checker_of<'r>(
        &self,
        model: &'r Model<'r>,
        kept: Option<KeptReduction>,
    ) -> Result<Checker<'r>, Halt>
    where
        'a: 'r,
    {
        let Some(kept) = kept else {
            return Checker::new(model, self.options, self.budget);
        };
        let space = StateSpace::resume(model, kept.states, self.budget);
        Ok(Checker {
            predecessors: kept.predecessors,
            scale: kept.scale,
            ..Checker::on_all_states(space, self.options, self.budget)
        })
    }
}

/// Puts the names of a reduction's steps before those of the methods that have followed it.
fn name_reduction(reduction: &Reduction, method: &mut String) {
    // This is the method of a record that was stopped before it had any bounds.
    if method == "none" {
        return;
    }
    if reduction.uses_symmetry() {
        method.insert_str(0, "symmetry reduction, ");
    }
    if reduction.is_slice() {
        method.insert_str(0, "cone of influence, ");
    }
}
