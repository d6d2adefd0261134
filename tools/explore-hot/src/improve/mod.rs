//! Searching for a scenario that fails less often than the user's.
//!
//! Each kind of scenario has a search of its own. All of them end in a [`Proposal`]: the user's
//! text with some [`Change`]s made in it by [`Edits`], and everything else left as it was written.
//!
//! A search ends on counted work, never on the clock, so one seed gives one proposal on any machine
//! and any number of threads. If its budget stops it earlier, it proposes the best that it has.

mod edits;
mod random;
pub mod routed;
pub mod streams;
pub mod switched;
mod take_back;

use std::time::Duration;

use nines_common::number::with_digits;
use nines_common::record::Table;
use nines_common::work::{Budget, Stop};
use serde_json::Value;

pub use self::edits::Edits;

/// The name of the table that lists the [`Change`]s.
pub const CHANGES_TABLE: &str = "changes";

/// The significant digits of the figures in that table. They are the search's own, and have no
/// interval.
const DIGITS_OF_A_GAIN: usize = 3;

/// After a stop, a search still gets this long to take back what gains nothing.
const GRACE_FOR_TAKING_BACK: Duration = Duration::from_secs(1);

/// What is asked of any search.
#[derive(Clone, Copy)]
pub struct Options {
    /// The most changes to make. It is `usize::MAX` if there is no cap.
    pub max_changes: usize,
    pub seed: u64,
}

/// The best scenario that a search has found.
pub struct Proposal {
    /// The whole text of the scenario's file.
    pub text: String,
    /// How it differs from the user's. Taking back any one of these makes it worse.
    pub changes: Vec<Change>,
    /// Whether it is proved that no scenario which the search was allowed to write is better.
    pub is_optimal: bool,
    /// How many scenarios were compared.
    pub tried: usize,
    /// The limit or Ctrl-C that ended the search early, if one did.
    pub stopped: Option<Stop>,
}

/// One difference between the user's scenario and a better one, in the user's names.
pub struct Change {
    /// The position, among the scenario's records, of the one whose failure probability this
    /// lowers.
    pub record: usize,
    /// What is changed, such as `prefer of m1 at a`.
    pub subject: String,
    /// What that was: a text, a number, a list of such, or null if it was not there.
    pub was: Value,
    pub becomes: Value,
    /// The failure probability if this change alone is taken back. This and the next are NaN if
    /// a stop or the limit on work came before they were known.
    pub failure_without: f64,
    /// The failure probability with all changes.
    pub failure_with: f64,
}

/// Does the last `work` of a search. If a stop has come before its end, it is done again with a
/// budget of its own.
fn with_grace<T>(budget: &Budget, work: impl Fn(&Budget) -> T) -> T {
    if budget.stopped().is_none() {
        let result = work(budget);
        if budget.stopped().is_none() {
            return result;
        }
    }
    budget.for_a_grace(GRACE_FOR_TAKING_BACK, work)
}

/// The table of those `changes` that belong to the record at position `record`. Its column `gain`
/// is the factor by which a change lowers the failure probability, and is null if it removes it.
pub fn changes_table(changes: &[Change], record: usize) -> Table {
    let mut table = Table::new(
        CHANGES_TABLE,
        "What changed, the failure probability without each change, and the factor that it gains",
        &["change", "was", "becomes", "without", "gain"],
    );
    for change in changes.iter().filter(|change| change.record == record) {
        let gain = change.failure_without / change.failure_with;
        table.push([
            change.subject.as_str().into(),
            change.was.clone(),
            change.becomes.clone(),
            with_digits(change.failure_without, DIGITS_OF_A_GAIN).into(),
            gain.is_finite().then(|| rounded_gain(gain)).into(),
        ]);
    }
    table
}

/// Rounds a factor so that one just above 1 still shows how far above it is.
fn rounded_gain(gain: f64) -> f64 {
    let zeros_after_the_point = -(gain - 1.0).abs().log10().floor();
    let further_digits = zeros_after_the_point.clamp(0.0, f64::DIGITS.into()) as usize;
    with_digits(gain, DIGITS_OF_A_GAIN + further_digits)
}
