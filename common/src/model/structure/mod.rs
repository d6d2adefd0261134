//! Finds structure in a model that its author has not exploited, and makes smaller models from it.
//!
//! - [`Model::reduced`] gives a model that has the same answer to one property. It is a *slice*,
//!   without what the property cannot depend on, and has one state for all that differ by a
//!   *symmetry*, which is an exchange of like modules.
//! - [`Model::independent_parts`] splits a chain into *parts* that never influence each other, and
//!   [`SplitTerm`] evaluates a term on them one part after another.
//!
//! A smaller model keeps the variables of the original and their numbers, so that the terms of a
//! property serve both. Nothing here looks at a reachable state: every claim is proved from the
//! commands, for all values of the variables, and what cannot be proved is not used.

mod colouring;
mod dependence;
mod form;
mod needs;
mod outline;
mod parts;
mod proof;
mod slice;
mod split;
mod swaps;
mod symmetry;

use std::sync::atomic::Ordering::Relaxed;

use super::{Model, Term};
use needs::Needs;
pub use parts::Part;
use slice::Slice;
pub use split::{Residual, SplitTerm};
pub(super) use symmetry::Symmetry;

/// How a model has been made smaller. Equal reductions of one model give the same states.
#[derive(PartialEq)]
pub struct Reduction {
    slice: Option<Slice>,
    symmetry: Option<Symmetry>,
}

impl Reduction {
    /// Whether some variable has been dropped.
    pub fn is_slice(&self) -> bool {
        self.slice.is_some()
    }

    /// Whether states that differ by an exchange of modules have been lumped.
    pub fn uses_symmetry(&self) -> bool {
        self.symmetry.is_some()
    }
}

/// A model that stands in for a larger one.
pub struct ReducedModel<'a> {
    /// Each initial state of the original has one here, in the same order. They need not differ.
    pub model: Model<'a>,
    pub reduction: Reduction,
}

impl<'a> Model<'a> {
    /// A smaller model in whose initial states `property` has the same values, if one is found.
    /// All schedulers of a decision process must count, and not only the fair ones.
    pub fn reduced(&self, property: &Term) -> Option<ReducedModel<'a>> {
        if self.is_listed() {
            // Structure is read off the commands, and such a model has none.
            return None;
        }
        let needs = Needs::of(property, self)?;
        let slice = dependence::find_slice(self, &needs);
        let sliced = slice.as_ref().map(|slice| slice.apply(self));
        let symmetry = swaps::find_symmetry(sliced.as_ref().unwrap_or(self), &needs);
        let mut model = match sliced {
            Some(sliced) => sliced,
            None if symmetry.is_some() => Slice::everything(self).apply(self),
            None => return None,
        };
        if let Some(symmetry) = &symmetry {
            symmetry.make_canonical(&mut model.initial);
        }
        model.symmetry.clone_from(&symmetry);
        Some(ReducedModel {
            model,
            reduction: Reduction { slice, symmetry },
        })
    }

    /// Makes [`Self::has_scaled_probabilities`] true if it is of a model made from this one.
    pub fn note_scaling_in(&self, derived: &Model) {
        if derived.has_scaled_probabilities() {
            self.has_scaled.store(true, Relaxed);
        }
    }

    /// The number of initial states.
    fn initial_count(&self) -> usize {
        self.initial.len() / self.words()
    }

    /// The numbers of the commands of a group.
    fn command_numbers(&self, group: u32) -> std::ops::Range<usize> {
        let start = self.commands.partition_point(|it| it.group < group);
        start..self.commands.partition_point(|it| it.group <= group)
    }
}
