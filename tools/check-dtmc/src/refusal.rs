//! Why a property cannot be answered in the form that was asked for.

use nines_common::model::Reason;

/// A property that has no exact answer, or none that is a rational function of the parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unsupported {
    /// A time bound on a ctmc makes the answer irrational.
    ExactTimeBound,
    /// The best choice of an mdp may differ from one value of the parameters to another.
    ParametricMdp,
    /// With parameters, `X` is not supported.
    ParametricNext,
    /// With parameters, the window of a path must start at 0.
    ParametricLowerBound,
    /// With parameters, a condition on states may not itself hold a query.
    ParametricNestedQuery,
    /// With parameters, the feature that has this name is not supported.
    ParametricFeature(&'static str),
}

impl Reason for Unsupported {}
