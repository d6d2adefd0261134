//! The tables that say why a top event occurs.

use nines_common::circuit::Importance;
use nines_common::fault_tree::BasicEvent;
use nines_common::number::{Rational, Rounding, rounded_text, with_digits};
use nines_common::record::Table;
use nines_common::sort;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::goal::rounded;
use crate::streams::{self, CutSet};

pub const TABLES: [&str; 3] = ["failure_sets", "causes", "cut_sets"];

/// The digits of the importance measures. They are known to more, but are read side by side.
const DIGITS: usize = 9;

/// One of the likeliest minimal cut sets, as the cells of its row.
#[derive(Serialize, Deserialize)]
pub(super) struct LikelySet {
    probability: Value,
    share: Value,
    failed: Vec<String>,
}

/// The table `failure_sets`.
pub(super) fn of_likeliest(sets: Vec<LikelySet>, has_negation: bool) -> Table {
    let title = if has_negation {
        "The likeliest minimal cut sets; the tree negates, so a further event may undo one"
    } else {
        "The likeliest minimal cut sets; several may occur at once, so their shares overlap"
    };
    let mut table = Table::new("failure_sets", title, &["probability", "share", "failed"]);
    for set in sets {
        table.push([set.probability, set.share, set.failed.into()]);
    }
    table
}

/// What the tables of one top event are made with.
pub(super) struct Tables<'a> {
    pub events: &'a [BasicEvent],
    pub probabilities: &'a [Rational],
    /// The probability of the top event.
    pub failure: &'a Rational,
    pub has_negation: bool,
    /// The most rows that text shows.
    pub top: usize,
}

impl Tables<'_> {
    fn names(&self, set: &[usize]) -> Vec<String> {
        set.iter()
            .map(|&event| self.events[event].name.clone())
            .collect()
    }

    /// The rows of `sets`, each of which has the positions of its events.
    pub fn likely_sets(&self, sets: Vec<Vec<usize>>) -> Vec<LikelySet> {
        let mut rows = Vec::new();
        for set in sets {
            let chances = set.iter().map(|&event| &self.probabilities[event]);
            let probability = chances.fold(Rational::ONE, |product, chance| product * chance);
            // With negation, a set's events happening is not enough, and so is no share of anything.
            let share = if self.has_negation || self.failure.is_zero() {
                Value::Null
            } else {
                measure((&probability / self.failure).to_f64().value())
            };
            rows.push(LikelySet {
                probability: probability_cell(&probability),
                share,
                failed: self.names(&set),
            });
        }
        rows
    }

    /// The table `causes`, of the `most` events with the largest shares.
    pub fn of_importances(&self, mut importances: Vec<Importance>, most: usize) -> Table {
        let title = "The importance of each event; its share is Fussell-Vesely's";
        let columns = [
            "kind",
            "name",
            "probability",
            "share",
            "birnbaum",
            "raw",
            "rrw",
            "label",
        ];
        let mut table = Table::new("causes", title, &columns);
        // Shares that differ only by rounding keep the order of the file.
        let mut shares = foldhash::HashMap::default();
        for importance in &importances {
            shares.insert(
                importance.event,
                measure(importance.fussell_vesely.abs()).as_f64(),
            );
        }
        let share = |importance: &Importance| shares[&importance.event].unwrap_or(0.0);
        sort::by(&mut importances, |a, b| share(b).total_cmp(&share(a)));
        for importance in importances.into_iter().take(most) {
            let event = &self.events[importance.event];
            table.push([
                if event.is_common_cause {
                    "common cause"
                } else {
                    "event"
                }
                .into(),
                event.name.as_str().into(),
                probability_cell(&self.probabilities[importance.event]),
                measure(importance.fussell_vesely),
                measure(importance.birnbaum),
                measure(importance.achievement_worth),
                measure(importance.reduction_worth),
                event.label.clone().into(),
            ]);
        }
        table.show_only(0..self.top);
        table
    }

    /// The table `cut_sets`, as a stream scenario has it.
    pub fn of_cut_sets(&self, mut sets: Vec<Vec<usize>>) -> Table {
        sets.sort_unstable();
        let chances: Vec<_> = self
            .probabilities
            .iter()
            .map(|chance| chance.to_f64().value())
            .collect();
        let named = sets.into_iter().map(|set| CutSet {
            probability: set.iter().map(|&event| chances[event]).product(),
            parts: self.names(&set),
        });
        let mut named: Vec<_> = named.collect();
        streams::rank_cut_sets(&mut named);
        streams::table_of_cut_sets(named, self.top)
    }
}

/// A probability, which is text if it is too small for a double.
fn probability_cell(probability: &Rational) -> Value {
    let double = probability.to_f64().value();
    if double.is_normal() || probability.is_zero() {
        rounded(double)
    } else {
        rounded_text(probability, DIGITS, Rounding::Nearest).into()
    }
}

/// The cell of an importance measure. It is `inf` if that is infinite, and null if it is 0 over 0.
fn measure(number: f64) -> Value {
    if number.is_infinite() {
        return "inf".into();
    }
    if number.is_nan() {
        return Value::Null;
    }
    // Adding 0 takes the sign off a negative zero.
    with_digits(number + 0.0, DIGITS).into()
}
