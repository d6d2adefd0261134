//! Why the engine refuses a model or a property, where the remedy is another option. A front end
//! puts these into words, since only it knows what the options are called.

use nines_common::model::Reason;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Refusal {
    /// No variable has this name. The hint suggests a similar one, or is empty.
    UnknownCounter { name: String, hint: String },
    /// The same counter is named twice.
    RepeatedCounter { name: String },
    /// More states than the limit share one value of the counters.
    LayerTooLarge { limit: usize },
    /// The exact answer has more bits than the limit.
    FractionTooLong { limit: usize },
    /// With parameters the answer is the matrices of a numeric query, and the property is none.
    NoMatrices,
}

impl Reason for Refusal {}
