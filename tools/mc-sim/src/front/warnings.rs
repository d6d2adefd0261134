//! The warnings that go with the records of plain runs.

use mc_sim::finding::{Caveat, Finding};
use nines_common::number::{Rounding, rounded_text};
use nines_common::record::{self, Record};
use nines_common::{Result, plural, work};
use serde::{Deserialize, Serialize};

/// The digits of an interval's ends in a warning.
const DIGITS: usize = 6;

/// Rounding to two digits takes less than 5% off a number, so an upper bound that is first
/// multiplied by this stays one.
const ROUNDING_MARGIN: f64 = 1.05;

/// A finding that warns of its caveat when it becomes a record, in a single run or in a merge.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub struct Reported(pub Finding);

impl record::Finding for Reported {
    /// Missing parts only make the sample smaller, so the records need not allow for them.
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let join = |sum: &mut Self, part: Self| sum.0.join(part.0);
        let mut records = Vec::new();
        for Self(finding) in record::joined(parts, join) {
            warn_of_caveat(&finding, is_whole);
            let mut record = finding.record();
            if let Some(table) = finding.guarantee_table() {
                record.tables.push(table);
            }
            records.push(record);
        }
        Ok(records)
    }
}

/// Warns of a finding's caveat, if it has one. That no run failed is worth saying only if the
/// finding `has_all_runs`, since another part or a later sample may still meet a failure.
pub fn warn_of_caveat(finding: &Finding, has_all_runs: bool) {
    let query = finding.query();
    match finding.caveat() {
        Some(Caveat::NoFailure { at_most }) if has_all_runs => work::warn(format_args!(
            "no run failed, which shows only that the failure probability is below {:.1e}; \
             --relative 0.05 estimates it",
            at_most.to_f64_fast() * ROUNDING_MARGIN
        )),
        Some(Caveat::Unstable { runs }) => work::warn(format_args!(
            "{query}: BGP does not converge in {}, which the interval leaves open",
            plural(runs as usize, "run")
        )),
        Some(Caveat::LongPaths { paths }) => work::warn(format_args!(
            "{query}: {} did not decide this, which the interval leaves open; --max-path-length \
             follows paths further, and check-dtmc needs none",
            plural(paths as usize, "path")
        )),
        Some(Caveat::ThresholdInInterval { low, high }) => work::warn(format_args!(
            "{query}: the interval from {} to {} leaves this open",
            rounded_text(&low, DIGITS, Rounding::Down),
            rounded_text(&high, DIGITS, Rounding::Up)
        )),
        Some(Caveat::NoFailure { .. }) | None => {}
    }
}
