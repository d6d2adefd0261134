//! The tables that say why a requirement fails.

use nines_common::record::Table;
use nines_common::sort;
use serde_json::Value;

use super::exploration::Bounds;
use super::finding::{Culprit, CutSet, FRAME_LOSS, Reasons};

pub const TABLES: [&str; 4] = ["failure_sets", "causes", "streams", "cut_sets"];

/// An explained probability is a sum of at most 1e9 terms, so its rounding is below this share.
pub const ROUNDING: f64 = 1e-7;

/// What is explained stands for the whole once it is this share of the upper bound.
pub const MOSTLY: f64 = 0.9;

/// A number to six digits, for one that is not known to more.
fn rounded(number: f64) -> Value {
    nines_common::number::with_digits(number, 6).into()
}

/// Turns explained probabilities into shares of the failure probability.
struct Shares {
    /// The failure probability that has been put down to some failure set.
    explained: f64,
    /// The most that the failure probability can be.
    most: f64,
}

impl Shares {
    /// The share among what is explained. After a stop that may be a sliver of the whole, and then
    /// a share of it would blame the wrong cause, so it is taken of most of the whole instead.
    fn share(&self, probability: f64) -> f64 {
        (probability / self.explained.max(MOSTLY * self.most)).min(1.0)
    }

    /// The cells `share`, `share_low` and `share_high`. The true share is lowest if all that is
    /// unexplained fails for other reasons, and highest if it all fails for this one.
    fn cells(&self, probability: f64) -> [Value; 3] {
        let unexplained = (self.most - self.explained * (1.0 - ROUNDING)).max(0.0);
        let low = probability * (1.0 - ROUNDING) / self.most;
        let high = (probability * (1.0 + ROUNDING) + unexplained) / self.most;
        let share = self.share(probability);
        [
            share.clamp(low, high).into(),
            low.into(),
            high.min(1.0).into(),
        ]
    }
}

/// The tables `failure_sets`, `causes` and `streams`, each with at most `top` rows. A picture needs
/// all causes, so that table has up to `most_causes`, of which text shows `top`.
pub fn of_reasons(reasons: &Reasons, bounds: Bounds, top: usize, most_causes: usize) -> Vec<Table> {
    let shares = Shares {
        explained: reasons.explained(),
        most: bounds.high,
    };
    let frame_loss = Culprit {
        name: FRAME_LOSS.to_owned(),
        label: Some("frames".to_owned()),
        probability: reasons.frame_loss(),
    };

    let title =
        "The share of the failure probability in which each part, or frame loss, has a hand";
    let mut causes = Table::new(
        "causes",
        title,
        &["kind", "name", "share", "share_low", "share_high"],
    );
    for culprit in ranked(
        reasons.parts.values().chain([&frame_loss]),
        most_causes.max(top),
    ) {
        let words = [culprit.label.clone().into(), culprit.name.as_str().into()];
        causes.push(words.into_iter().chain(shares.cells(culprit.probability)));
    }
    causes.show_only(0..top);

    let title = "The share of the failure probability in which each stream is among those lost";
    let mut streams = Table::new(
        "streams",
        title,
        &["name", "class", "share", "share_low", "share_high"],
    );
    for culprit in ranked(reasons.streams.values(), top) {
        let words = [culprit.name.as_str().into(), culprit.label.clone().into()];
        streams.push(words.into_iter().chain(shares.cells(culprit.probability)));
    }
    vec![failure_sets(reasons, &shares, top), causes, streams]
}

/// The `top` likeliest culprits.
fn ranked<'a>(culprits: impl Iterator<Item = &'a Culprit>, top: usize) -> Vec<&'a Culprit> {
    let mut ranked: Vec<_> = culprits
        .filter(|culprit| culprit.probability > 0.0)
        .collect();
    sort::by(&mut ranked, |a, b| b.probability.total_cmp(&a.probability));
    ranked.truncate(top);
    ranked
}

/// The table of the `top` likeliest failure sets.
fn failure_sets(reasons: &Reasons, shares: &Shares, top: usize) -> Table {
    let columns = ["probability", "share", "failed", "lost_among_others"];
    let mut table = Table::new(
        "failure_sets",
        "The likeliest ways in which it breaks",
        &columns,
    );
    for set in reasons.sets.iter().take(top) {
        let mut failed = set.parts.clone();
        if set.has_frame_loss {
            failed.push(FRAME_LOSS.to_owned());
        }
        table.push([
            rounded(set.probability),
            rounded(shares.share(set.probability)),
            failed.into(),
            set.examples.clone().into(),
        ]);
    }
    table
}

/// The table `cut_sets`. It has every set, of which a record's text shows the first `top`.
pub fn of_cut_sets(sets: Vec<CutSet>, top: usize) -> Table {
    of_cut_sets_called("cut_sets", "The minimal cut sets", sets, top)
}

/// A table like [`of_cut_sets`] under another name and title.
pub fn of_cut_sets_called(
    name: &'static str,
    title: &'static str,
    sets: Vec<CutSet>,
    top: usize,
) -> Table {
    let mut table = Table::new(name, title, &["order", "probability", "failed"]);
    for set in sets {
        table.push([
            set.parts.len().into(),
            crate::goal::rounded(set.probability),
            set.parts.into(),
        ]);
    }
    table.show_only(0..top);
    table
}
