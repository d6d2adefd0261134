//! Before and after: what a report shows of a scenario that a search has improved.

use super::figure::Figure;
use super::markup::Html;
use super::risk::Risk;
use super::subject::Subject;
use super::summary::{write_badge, write_tile};
use super::{Report, tables};
use crate::number::{Rational, Rounding, exact_text, rounded_text};
use crate::plural;
use crate::record::Record;
use crate::render::network::{Atlas, Scale};

/// The name of the table that lists what the search has changed.
pub(super) const CHANGES: &str = "changes";

/// A factor comes from two estimates, so it gets fewer digits than they do.
const DIGITS_OF_A_FACTOR: usize = 2;

/// The scenario from which a search began.
pub(crate) struct Before {
    /// Its answers to the same queries, in the same order.
    records: Vec<Record>,
    subject: Subject,
}

impl Before {
    pub fn new(records: Vec<Record>, subject: Subject) -> Self {
        Self { records, subject }
    }

    /// Makes the pictures of this scenario and of the improved one, `after`, easy to compare.
    pub fn align_with(&mut self, after: &mut Subject) {
        if let (Some(before), Some(after)) = (&mut self.subject.atlas, &mut after.atlas) {
            Atlas::align(before, after);
        }
    }
}

/// The answers to one query before and after the changes.
#[derive(Clone, Copy)]
pub(super) struct Comparison<'a> {
    pub before: &'a Record,
    subject_before: &'a Subject,
    after: &'a Record,
}

impl Report<'_> {
    /// The record with this index beside its earlier self, if the scenario is an improved one.
    pub(super) fn comparison(&self, index: usize) -> Option<Comparison<'_>> {
        let before = self.before?;
        Some(Comparison {
            before: before.records.get(index)?,
            subject_before: &before.subject,
            after: &self.records[index],
        })
    }

    /// How many changes the search has made, for all queries together.
    fn change_count(&self) -> usize {
        self.records.iter().map(change_count).sum()
    }

    /// The banner of an improved scenario that had no requirement to meet.
    pub(super) fn improvement_heading(&self) -> Option<String> {
        let comparison = self.comparison(0)?;
        let before = Figure::of(comparison.before);
        let after = Figure::of(comparison.after);
        let changes = plural(self.change_count(), "change");
        Some(match self.change_count() {
            0 => "No change was found that helps".to_owned(),
            _ if self.records.len() > 1 => format!("The scenario with {changes}"),
            _ => format!(
                "With {changes}, the {} goes from {} to {}",
                after.name, before.value, after.value
            ),
        })
    }

    /// Says what the search has done to the scenario as a whole, if there was one.
    pub(super) fn improvement_sentence(&self) -> Option<String> {
        self.before?;
        let mut claims = self
            .records
            .iter()
            .filter_map(|it| it.improvement.as_ref()?.is_optimal);
        let claim = if claims.next()? && claims.all(|is_optimal| is_optimal) {
            "It is proved that no allowed changes do better."
        } else {
            "This is the best that was found, and is not proved to be the optimum."
        };
        let changes = plural(self.change_count(), "change");
        Some(format!("The search has made {changes}. {claim}"))
    }

    /// Writes both figures, both pictures if `draws_network`, and the table of changes.
    pub(super) fn write_comparison(
        &self,
        comparison: Comparison,
        draws_network: bool,
        html: &mut Html,
    ) {
        comparison.write_tiles(html);
        html.open("div class=\"pair\"");
        self.write_side(
            "Before",
            comparison.before,
            comparison.subject_before,
            draws_network,
            html,
        );
        self.write_side("After", comparison.after, self.subject, draws_network, html);
        html.close("div");
        let note = "Colours and percentages are shares of each side's own figure. So a part can be \
                    dark after the changes, although it causes far less than it did before.";
        html.element("p class=\"note\"", note);
        if let Some(changes) = comparison.after.table(CHANGES) {
            tables::write(changes, self.hints, html);
        }
    }

    /// Writes the picture and the failure sets of one side of a comparison.
    fn write_side(
        &self,
        heading: &str,
        record: &Record,
        subject: &Subject,
        draws_network: bool,
        html: &mut Html,
    ) {
        html.open("div");
        html.open("h3");
        html.text(format_args!("{heading}: {} ", Figure::of(record).value));
        if let Some(verdict) = self.verdict(record) {
            write_badge(verdict, html);
        }
        html.close("h3");
        let atlas = subject.atlas.as_ref().filter(|_| draws_network);
        let risk = Risk {
            record,
            subject,
            inset: atlas.map(|atlas| atlas.inset(record, Scale::Shares)),
            hints: self.hints,
        };
        risk.write(html);
        html.close("div");
    }
}

fn change_count(record: &Record) -> usize {
    record
        .table(CHANGES)
        .map_or(0, |changes| changes.rows.len())
}

impl Comparison<'_> {
    /// Says what the figure was before the changes.
    pub fn sentence(self) -> String {
        format!(
            "Before the changes, the figure was {}.",
            Figure::of(self.before).with_interval()
        )
    }

    fn write_tiles(self, html: &mut Html) {
        let before = Figure::of(self.before);
        let after = Figure::of(self.after);
        html.open("div class=\"tiles\"");
        for (side, figure) in [("before", &before), ("after", &after)] {
            let name = format!("{}, {side}", figure.name);
            write_tile(&name, &figure.value, figure.interval.as_deref(), html);
        }
        if let (Some(before), Some(after)) = (&before.number, &after.number) {
            write_factor(before, after, html);
        }
        if let Some(limit) = self.after.limit() {
            write_tile("limit an hour", &exact_text(limit), None, html);
        }
        html.close("div");
    }
}

/// Writes by what factor two figures differ, unless one is 0 or the factor rounds to 1. A figure at
/// which the search did not aim may have risen.
fn write_factor(before: &Rational, after: &Rational, html: &mut Html) {
    if before.is_zero() || after.is_zero() {
        return;
    }
    let (name, factor) = if after <= before {
        ("lower by a factor of about", before / after)
    } else {
        ("higher by a factor of about", after / before)
    };
    let factor = rounded_text(&factor, DIGITS_OF_A_FACTOR, Rounding::Nearest);
    if factor != "1" {
        write_tile(name, &factor, None, html);
    }
}
