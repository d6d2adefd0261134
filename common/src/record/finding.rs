//! What an engine hands over, and how the parts of a split job are joined.
//!
//! Records are made from [`Finding`]s in one way, whether these come from a single run, from one
//! part or from many. So a single run is the merge of its only part, and the two cannot drift
//! apart.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Record;
use crate::Result;

/// What an engine knows of one record, unrounded. Its serialised form is part of the format
/// `part/1`, so a field that is renamed keeps its old name for `serde`.
pub trait Finding: Serialize + DeserializeOwned {
    /// Makes the records of a job from the findings of each of its `parts`, of which there is at
    /// least one. Unless `is_whole` says that these are all the parts, the records must allow for
    /// anything in the others. One part alone gives a record for each finding, in order.
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>>;
}

/// Joins parts that all answer the same questions, in the same order, into one finding for each
/// question. `join` adds a later part's finding to the sum so far.
pub fn joined<F>(parts: Vec<Vec<F>>, join: impl Fn(&mut F, F)) -> Vec<F> {
    let mut parts = parts.into_iter();
    let mut sums = parts.next().unwrap_or_default();
    for part in parts {
        for (sum, finding) in sums.iter_mut().zip(part) {
            join(sum, finding);
        }
    }
    sums
}
