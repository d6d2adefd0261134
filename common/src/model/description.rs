//! What the reader of a language offers, so that properties, sweeps and front ends can use its
//! models without knowing the language.
//!
//! A description is read once. It is lowered to terms and to a [`Model`] once for each point of a
//! sweep. Its spans refer to the texts that it was read from, which are numbered from 0.

use super::{Binding, Model, ModelResult, ModelType, Reals, Span, Term, Type};

/// A model as it has been read, with no value given to any open constant yet.
pub trait Description: Send + Sync {
    fn kind(&self) -> ModelType;

    /// All that a property may refer to by name, and the model's own properties. Constants and
    /// values must differ in name, and so must labels.
    fn symbols(&self) -> &[Symbol];

    /// The names of the first reward structures of the model, by position. The next one must
    /// measure time, if a property uses it: every state earns 1. Any further ones are for the
    /// model's own properties.
    fn reward_names(&self) -> Vec<&str>;

    /// Whether the model may change with the value of the constant at this position among
    /// [`Self::symbols`]. If not, the points of a sweep over it share one model.
    fn model_depends_on(&self, _position: usize) -> bool {
        true
    }

    /// The term of the symbol at this position among [`Self::symbols`].
    fn lower_symbol(
        &self,
        position: usize,
        constants: &[Binding],
        reals: &Reals,
    ) -> ModelResult<Term>;

    /// The model, with the reward structures that `properties` use. For `None` it has those that
    /// can be had without a property.
    fn lower_model<'r>(
        &self,
        properties: Option<&[Term]>,
        constants: &[Binding],
        reals: &'r Reals,
    ) -> ModelResult<Model<'r>>;
}

/// A name that a [`Description`] declares.
pub struct Symbol {
    pub(crate) name: String,
    pub(crate) role: Role,
    /// Where it is declared.
    pub(crate) span: Span,
}

/// What a [`Symbol`] stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Constant(ConstantSignature),
    /// A variable, or anything else that has a value in each state.
    Value,
    /// A condition on states, which a property names in quotes.
    Label,
    /// A property that comes with the model.
    Property,
}

/// What a sweep must know of a constant.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ConstantSignature {
    pub(crate) kind: Type,
    /// Whether it is declared without a value, and so takes one from the sweep.
    pub(crate) is_open: bool,
}
