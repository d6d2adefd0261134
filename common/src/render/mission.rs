//! The fields and the lines that a record gets from its mission.

use serde_json::Value;

use super::Hints;
use super::table::printable;
use super::text::{Lines, is_informative};
use crate::number::{Estimate, Rounding, WithEnds, exact_text, rounded_text};
use crate::plural;
use crate::record::{Mission, Record, SmallestCuts, estimate_cells, named_cells, nearest_cell};

/// Text names this many single points of failure.
const NAMED_POINTS: usize = 8;

/// The digits of the figure per hour. The line of the failure probability has all that are known.
const HEADLINE_DIGITS: usize = 4;

/// The digits of the length of the mission, which is seldom whole hours if it was given in seconds.
const HOURS_DIGITS: usize = 6;

/// The columns that CSV gets if some record has a mission.
pub(super) const COLUMNS: [&str; 6] = [
    "per_hour",
    "per_hour_low",
    "per_hour_high",
    "limit",
    "meets",
    "fewest_failures",
];

/// A record's cells under [`COLUMNS`].
pub(super) fn cells(record: &Record) -> Vec<Value> {
    let per_hour = record.per_hour().as_ref().map(estimate_cells);
    let mut cells = per_hour.unwrap_or_default().to_vec();
    cells.push(record.limit().map(nearest_cell).into());
    cells.push(record.meets().into());
    cells.push(smallest_cuts(record).and_then(|cuts| cuts.size).into());
    cells
}

/// A record's fields in JSON, which are none if it has no mission.
pub(super) fn fields(record: &Record) -> Vec<(&'static str, Value)> {
    let mut fields = Vec::new();
    if let Some(per_hour) = record.per_hour() {
        let WithEnds { value, low, high } = named_cells(&per_hour);
        fields.push(("per_hour", value));
        fields.push(("per_hour_interval", vec![low, high].into()));
    }
    if let Some(limit) = record.limit() {
        fields.push(("limit", nearest_cell(limit)));
        fields.push(("meets", record.meets().into()));
    }
    if let Some(cuts) = smallest_cuts(record) {
        fields.push(("fewest_failures", cuts.size.into()));
    }
    fields
}

fn smallest_cuts(record: &Record) -> Option<&SmallestCuts> {
    record.mission.as_ref()?.smallest_cuts.as_ref()
}

/// The lines with which the text of a mission's record starts.
pub(super) fn write(record: &Record, mission: &Mission, hints: &Hints, lines: &mut Lines) {
    if let Some(per_hour) = record.per_hour() {
        let is_known = is_informative(&record.estimate.complement(), record);
        lines.add("per hour", headline(&per_hour, is_known));
    }
    if let Some(limit) = &mission.limit {
        let verdict = match record.meets() {
            Some(true) => "met",
            Some(false) => "NOT MET",
            None => "undecided, since the interval lies on both sides of it",
        };
        lines.add("limit", format!("{} an hour: {verdict}", exact_text(limit)));
    }
    if let Some(cuts) = &mission.smallest_cuts {
        lines.add("fatal alone", single_points(cuts, hints));
    }
    for (position, remark) in mission.remarks.iter().enumerate() {
        lines.add(if position == 0 { "why" } else { "" }, printable(remark));
    }
    let hours = rounded_text(&mission.hours, HOURS_DIGITS, Rounding::Nearest);
    lines.add("mission", format!("{hours} h"));
}

/// The figure per hour with an exponent, as limits are written. Its interval follows, unless both
/// ends round to the same digits.
fn headline(per_hour: &Estimate, is_known: bool) -> String {
    let short = |number, rounding| {
        let digits = rounded_text(number, HEADLINE_DIGITS, rounding);
        match digits.parse::<f64>() {
            Ok(double) if double.is_normal() => format!("{double:e}"),
            _ => digits,
        }
    };
    let value = if is_known {
        short(&per_hour.value, Rounding::Nearest)
    } else {
        "unknown".to_owned()
    };
    if short(&per_hour.low, Rounding::Nearest) == short(&per_hour.high, Rounding::Nearest) {
        return value;
    }
    let low = short(&per_hour.low, Rounding::Down);
    let high = short(&per_hour.high, Rounding::Up);
    format!("{value}  (between {low} and {high})")
}

/// Names the single points of failure, or else says how many parts the smallest cut set has.
fn single_points(cuts: &SmallestCuts, hints: &Hints) -> String {
    match cuts.size {
        None => "no part, and no set of parts".to_owned(),
        Some(0) => "it is broken before any part fails".to_owned(),
        Some(1) => {
            let count = cuts.single_points.len();
            let names = printable(&cuts.single_points[..count.min(NAMED_POINTS)].join(", "));
            let rest = match count.saturating_sub(NAMED_POINTS) {
                0 => String::new(),
                more => format!(" and {more} more ({})", hints.all_single_points),
            };
            format!(
                "{} of failure: {names}{rest}",
                plural(count, "single point")
            )
        }
        Some(size) => format!("no single point of failure; it takes {size} parts to cut it"),
    }
}
