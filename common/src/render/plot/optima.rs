//! A constant that a search has found is a result, not a setting: it gets a panel of its own, and makes no lines.

use super::layout::number;
use crate::Result;
use crate::number::Estimate;
use crate::record::{Quantity, Record};

/// The records without such constants, and one more record for each of their values.
pub fn as_queries(records: &[Record]) -> Result<Vec<Record>> {
    let (mut drawn, mut optima) = (records.to_vec(), Vec::new());
    for record in &mut drawn {
        let found: Vec<_> = record
            .constants
            .extract_if(.., |(name, _)| record.found.contains(name))
            .collect();
        for (name, value) in found.iter().filter(|_| record.query == records[0].query) {
            let mut own = Record::new(
                format!("best {name}"),
                "",
                Quantity::Number,
                Estimate::exactly(number(value)?),
            );
            (own.constants, own.chosen, own.stopped) =
                (record.constants.clone(), record.chosen, record.stopped);
            optima.push(own);
        }
    }
    drawn.extend(optima);
    Ok(drawn)
}
