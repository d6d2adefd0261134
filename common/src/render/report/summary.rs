//! The opening of a report: the verdict, the figure in a sentence, and what qualifies them.

use super::Report;
use super::comparison::Comparison;
use super::figure::{Figure, is_mean_share, odds};
use super::markup::{Attribute, Html};
use super::study;
use crate::number::{Rounding, exact_text, rounded_text};
use crate::record::{Quantity, Record, Verdict};
use crate::render::text::{is_informative, nines, percent_text};
use crate::work::Stop;
use crate::{fault_tree, plural};

/// The digits of the length of a mission, which is seldom whole hours if it was given in seconds.
const HOURS_DIGITS: usize = 6;

/// The words at the very top, and the class that gives them their colour.
struct Banner {
    words: String,
    class: &'static str,
}

impl Report<'_> {
    /// How a record stands against its limit and the required probability, if either applies. Of
    /// two verdicts the worse counts.
    pub(super) fn verdict(&self, record: &Record) -> Option<Verdict> {
        let by_probability = self.required.and_then(|it| record.reaches(it));
        record.limit_verdict().max(by_probability)
    }

    /// The words of the banner. A stop outranks a pass, since work is missing that might have
    /// failed. It does not outrank a failure, which the bounds have proved.
    fn banner(&self) -> Banner {
        let verdicts: Vec<_> = self
            .records
            .iter()
            .filter_map(|it| self.verdict(it))
            .collect();
        let count = |wanted| verdicts.iter().filter(|&&it| it == wanted).count();
        let some_of_all = |verdict, words: &str| match verdicts.len() {
            1 => format!("The requirement is {words}"),
            all if count(verdict) == 1 => format!("1 of {all} requirements is {words}"),
            all => format!("{} of {all} requirements are {words}", count(verdict)),
        };
        let banner = |class, words| Banner { words, class };
        if count(Verdict::NotMet) > 0 {
            return banner("not-met", some_of_all(Verdict::NotMet, "not met"));
        }
        if let Some(stop) = self.stop() {
            return banner("undecided", format!("Incomplete: stopped by {stop}"));
        }
        if study::is_search(self.records) && study::chosen(self.records).is_empty() {
            let words = "No configuration is known to meet the constraints";
            return banner("not-met", words.to_owned());
        }
        if count(Verdict::Undecided) > 0 {
            return banner("undecided", some_of_all(Verdict::Undecided, "undecided"));
        }
        match verdicts.len() {
            0 => banner("plain", self.words_without_verdict()),
            1 => banner("met", "The requirement is met".to_owned()),
            2 => banner("met", "Both requirements are met".to_owned()),
            all => banner("met", format!("All {all} requirements are met")),
        }
    }

    /// The banner of a run that had nothing to meet.
    fn words_without_verdict(&self) -> String {
        if let Some(heading) = self.improvement_heading() {
            return heading;
        }
        if study::is_search(self.records) {
            return study::search_heading(self.records);
        }
        if study::is_sweep(self.records) {
            return study::sweep_heading(self.records);
        }
        match self.records {
            [record] => {
                let figure = Figure::of(record);
                format!("The {} is {}", figure.name, figure.value)
            }
            records => format!("Answers to {}", plural(records.len(), "question")),
        }
    }

    /// What stopped the first record that was stopped.
    pub(super) fn stop(&self) -> Option<Stop> {
        self.records.iter().find_map(|record| record.stopped)
    }

    /// Writes the banner with the sentences under it.
    pub(super) fn write_summary(&self, html: &mut Html) {
        let Banner { words, class } = self.banner();
        let class = format!("verdict {class}");
        html.open_with(
            "section id=\"verdict\"",
            Attribute {
                name: "class",
                value: &class,
            },
        );
        html.element("h1", words);
        for sentence in self.lead() {
            html.element("p class=\"lead\"", sentence);
        }
        for caveat in self.caveats() {
            html.element("p class=\"caveat\"", caveat);
        }
        html.close("section");
    }

    /// The sentences under the banner. Of several records they are about the one that falls
    /// shortest, since a table of all follows.
    fn lead(&self) -> Vec<String> {
        let mut lead = if study::is_search(self.records) {
            study::search_sentences(self.records)
        } else if study::is_sweep(self.records) {
            study::sweep_sentences(self.records)
        } else {
            Vec::new()
        };
        // Of equal elements `max_by_key` takes the last, so the records go backwards.
        let indices = (0..self.records.len()).rev();
        if let Some(worst) = indices.max_by_key(|&index| self.verdict(&self.records[index]))
            && (lead.is_empty() || self.verdict(&self.records[worst]) > Some(Verdict::Met))
        {
            lead.push(self.sentences(worst));
        }
        lead.extend(self.improvement_sentence());
        lead
    }

    /// What a reader must know before trusting the banner.
    fn caveats(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        match self.stop() {
            Some(Stop::Missing) => caveats.push(
                "Some parts of the job are missing. The intervals allow for anything in them, and \
                 results that only they had are absent."
                    .to_owned(),
            ),
            Some(stop) => caveats.push(format!(
                "The work was stopped by {stop}. The intervals are those reached by then. They \
                 hold, but may be wider than was asked for, and the tables may lack rows."
            )),
            None => {}
        }
        let confidences = self.records.iter().filter_map(|record| record.confidence);
        if let Some(percent) = confidences.reduce(f64::min).and_then(percent_text) {
            caveats.push(format!(
                "This rests on random samples: each interval holds with {percent}% confidence, \
                 not for certain."
            ));
        }
        if !self.run.warnings.is_empty() {
            caveats.push(format!(
                "The run gave {}, listed with the assumptions.",
                plural(self.run.warnings.len(), "warning")
            ));
        }
        caveats
    }

    /// The answer of the record with this index in plain words, and how it stands against what was
    /// required.
    pub(super) fn sentences(&self, index: usize) -> String {
        let record = &self.records[index];
        let mut sentences = vec![answer_sentence(record)];
        if let (Some(limit), Some(verdict)) = (record.limit(), record.limit_verdict()) {
            let limit = format!("the limit of {} an hour", exact_text(limit));
            sentences.push(match verdict {
                Verdict::Met => format!("That is within {limit}."),
                Verdict::NotMet => format!("That is over {limit}."),
                Verdict::Undecided => format!("The interval lies on both sides of {limit}."),
            });
        }
        if let Some(required) = self.required
            && let Some(verdict) = record.reaches(required)
        {
            let side = match record.quantity {
                Quantity::Score if is_mean_share(record) => "share that is carried",
                Quantity::Score => "probability of success",
                _ => "probability",
            };
            sentences.push(match (record.quantity, verdict) {
                (Quantity::Truth, _) => "A yes is required.".to_owned(),
                (_, Verdict::Met) => format!("The {side} reaches the required {required}."),
                (_, Verdict::NotMet) => format!("The {side} is below the required {required}."),
                (_, Verdict::Undecided) => {
                    format!(
                        "The interval of the {side} lies on both sides of the required {required}."
                    )
                }
            });
        }
        sentences.extend(self.comparison(index).map(Comparison::sentence));
        sentences.join(" ")
    }
}

/// The figure of a record as a sentence.
fn answer_sentence(record: &Record) -> String {
    let figure = Figure::of(record);
    let query = &record.query;
    let value = figure.with_interval();
    let mut sentence = match record.quantity {
        Quantity::Score if is_mean_share(record) => format!("The {} is {value}", figure.name),
        Quantity::Score if fault_tree::is_query(query) => {
            let event = query.trim_end_matches(" does not occur");
            format!("The probability that {event} occurs is {value}")
        }
        Quantity::Score => format!("The probability that “{query}” fails is {value}"),
        Quantity::Truth | Quantity::Function => format!("The answer to “{query}” is {value}"),
        _ => format!("The {} of “{query}” is {value}", figure.name),
    };
    if let (Some(mission), Some(_)) = (&record.mission, record.per_hour()) {
        let hours = rounded_text(&mission.hours, HOURS_DIGITS, Rounding::Nearest);
        sentence += &format!(" an hour, on average over a mission of {hours} h");
    } else if let Some(minutes) = Figure::of_minutes(record) {
        sentence += &format!(", which comes to {} minutes a year", minutes.value);
    } else if record.is_probability()
        && let Some(odds) = figure.number.as_ref().and_then(odds)
    {
        sentence += &format!(", or about {odds}");
    }
    if !record.constants.is_empty() {
        sentence += &format!(", with {}", study::setting(record));
    }
    sentence + "."
}

/// Writes the main numbers of a record, each large in a box of its own. Any record but a score has
/// just one number, which its sentence has given, and gets no box.
pub(super) fn write_tiles(record: &Record, html: &mut Html) {
    if record.quantity != Quantity::Score {
        return;
    }
    let figure = Figure::of(record);
    html.open("div class=\"tiles\"");
    write_tile(figure.name, &figure.value, figure.interval.as_deref(), html);
    if let Some(limit) = record.limit() {
        write_tile("limit an hour", &exact_text(limit), None, html);
    }
    let further = [Figure::of_whole_mission(record), Figure::of_minutes(record)];
    for figure in further.into_iter().flatten() {
        write_tile(figure.name, &figure.value, figure.interval.as_deref(), html);
    }
    if record.mission.is_none() && !record.tiny.has_either_side() {
        write_nines(record, html);
    }
    let cuts = record
        .mission
        .as_ref()
        .and_then(|it| it.smallest_cuts.as_ref());
    // A requirement that is broken before any part fails has no single points to count.
    if let Some(cuts) = cuts.filter(|cuts| cuts.size != Some(0)) {
        let count = cuts.single_points.len().to_string();
        write_tile("single points of failure", &count, None, html);
    }
    html.close("div");
}

/// Writes the box of a score's nines. Those that are guaranteed go into its small print.
fn write_nines(record: &Record, html: &mut Html) {
    let failure = record.estimate.complement();
    let text = nines(&failure, is_informative(&failure, record));
    match text.split_once("  (") {
        Some((value, least)) => write_tile("nines", value, least.strip_suffix(')'), html),
        None => write_tile("nines", &text, None, html),
    }
}

/// Writes one box: what a number is, the number, and a remark in small print.
pub(super) fn write_tile(name: &str, value: &str, remark: Option<&str>, html: &mut Html) {
    html.open("div class=\"tile\"");
    html.element("div class=\"name\"", name);
    html.element("div class=\"value\"", value);
    if let Some(remark) = remark {
        html.element("div class=\"remark\"", remark);
    }
    html.close("div");
}

/// Writes a verdict as a coloured label, which also reads in grey print.
pub(super) fn write_badge(verdict: Verdict, html: &mut Html) {
    match verdict {
        Verdict::Met => html.element("span class=\"badge met\"", "met"),
        Verdict::Undecided => html.element("span class=\"badge undecided\"", "undecided"),
        Verdict::NotMet => html.element("span class=\"badge not-met\"", "not met"),
    }
}
