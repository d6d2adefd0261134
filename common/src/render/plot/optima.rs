//! A constant that a search has found is a result, not a setting. So it gets a panel of its own,
//! and makes no lines.

use super::layout::constant_as_number;
use crate::Result;
use crate::number::Estimate;
use crate::record::{Quantity, Record};

/// Takes the found constants out of the records, and appends a record `best NAME` for each of them
/// at each point.
pub(super) fn found_constants_as_queries(records: &[Record]) -> Result<Vec<Record>> {
    let mut queries = records.to_vec();
    let mut optima = Vec::new();
    for record in &mut queries {
        let found: Vec<_> = record
            .constants
            .extract_if(.., |(name, _)| record.found.contains(name))
            .collect();
        // All queries at a point have the same constants, so the first speaks for them.
        if record.query != records[0].query {
            continue;
        }
        for (name, value) in found {
            let estimate = Estimate::exactly(constant_as_number(&value)?);
            let mut optimum = Record::new(format!("best {name}"), "", Quantity::Number, estimate);
            optimum.constants.clone_from(&record.constants);
            optimum.chosen = record.chosen;
            optimum.stopped = record.stopped;
            optima.push(optimum);
        }
    }
    queries.extend(optima);
    Ok(queries)
}
