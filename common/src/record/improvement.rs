//! What a record adds where its scenario is the outcome of a search for a better one.

use crate::number::Estimate;

/// How the scenario of a record compares with the one from which the search began.
#[derive(Debug, Clone)]
pub struct Improvement {
    /// The answer to the same query before the changes.
    pub before: Estimate,
    /// Whether it is proved that no allowed changes do better. It is `None` if the search did not
    /// aim at this query.
    pub is_optimal: Option<bool>,
}
