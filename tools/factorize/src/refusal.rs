//! The reasons for refusing a model or a property that lie in the options.

use nines_common::model::Reason;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Refusal {
    /// No variable has the name of a counter. The hint suggests a similar one, or is empty.
    UnknownCounter {
        name: String,
        hint: String,
    },
    RepeatedCounter {
        name: String,
    },
    /// More states than the limit share one value of the counters.
    LayerTooLarge {
        limit: usize,
    },
    /// The exact answer has more bits than the limit.
    FractionTooLong {
        limit: usize,
    },
    /// With parameters the answer is the matrices of a numeric query, and the property is none.
    NoMatrices,
}

impl Reason for Refusal {}
