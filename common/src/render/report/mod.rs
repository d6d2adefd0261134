//! A report: the records of a run as one HTML page, for a design review.
//!
//! The page needs no other file and no network, and its policy forbids the browser to fetch any.
//! All of it reads without scripts. Its one script lights up the parts of a chosen failure set.
//!
//! | module | its part of the page |
//! |---|---|
//! | `summary`, `figure` | the verdict, and the figure in plain words |
//! | `risk` | the network or the bars, with the failure sets |
//! | `comparison` | before and after, for an improved scenario |
//! | `study` | the plot of a sweep, and the outcome of a search |
//! | `tables` | the tables |
//! | `subject`, `basis` | what was put in and assumed, and what the interval rests on |
//! | `run` | the command, the version and the hashes |
//! | `markup` | none: it keeps users' names text in all of them |

mod basis;
mod comparison;
mod figure;
mod markup;
mod risk;
mod run;
mod study;
mod subject;
mod summary;
mod tables;

use std::cmp::Reverse;

pub(crate) use self::comparison::Before;
use self::comparison::CHANGES;
use self::markup::{Attribute, Html};
use self::risk::{CAUSES, FAILURE_SETS, MAX_LISTED_SETS, Risk};
pub(crate) use self::run::{MergedJob, Run};
pub use self::subject::Subject;
use super::network::{Atlas, Inset, Scale};
use super::{Hints, text};
use crate::number::Probability;
use crate::record::Record;
use crate::sort;

/// The most records that get a section of their own. The others have their row in the overview.
const MAX_SECTIONS: usize = 50;

/// The pictures of one page have at most about this many nodes and links together. Each takes some
/// 200 bytes, so that the page stays within a few megabytes.
const MAX_DRAWN_PARTS: usize = 20_000;

const HEAD: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
    <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
    <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
    style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n";
const STYLE: &str = concat!("<style>\n", include_str!("page.css"), "</style>\n");
const SCRIPT: &str = concat!("<script>\n", include_str!("page.js"), "</script>\n");

/// All that a page is made from.
pub(crate) struct Report<'a> {
    pub records: &'a [Record],
    pub subject: &'a Subject,
    /// What the scenario was, if it is an improved one.
    pub before: Option<&'a Before>,
    /// The probability that every result was required to reach.
    pub required: Option<&'a Probability>,
    pub run: &'a Run,
    pub hints: &'a Hints,
}

impl Report<'_> {
    /// The text of the HTML file.
    pub fn page(&self) -> String {
        let mut html = Html::default();
        html.markup(HEAD);
        html.element("title", format!("Nines report: {}", self.run.title()));
        html.markup(STYLE);
        html.markup("</head>\n<body>\n<header><span><b>Nines report</b> on ");
        html.element("bdi", self.run.title());
        html.close("span");
        html.element("span", self.run.program());
        html.markup("</header>\n<main>\n");
        self.write_summary(&mut html);
        self.write_results(&mut html);
        self.write_assumptions(&mut html);
        self.write_grounds(&mut html);
        self.run.write(&mut html);
        html.markup("</main>\n");
        html.markup(SCRIPT);
        html.markup("</body>\n</html>\n");
        html.finish()
    }

    /// Writes the pictures and the tables.
    fn write_results(&self, html: &mut Html) {
        if study::is_search(self.records) || study::is_sweep(self.records) {
            return self.write_study(html);
        }
        match self.records {
            [] => {}
            [_] => self.write_record(0, true, html),
            _ => self.write_several(html),
        }
    }

    /// Writes an overview of the records, and then their sections. Those that fall short come
    /// first, so that they are the last to lose their picture or their section.
    fn write_several(&self, html: &mut Html) {
        let mut order: Vec<_> = (0..self.records.len()).collect();
        sort::by_key(&mut order, |&index| {
            Reverse(self.verdict(&self.records[index]))
        });
        order.truncate(MAX_SECTIONS);
        self.write_overview(&order, html);
        if order.len() < self.records.len() {
            let note = format!("{MAX_SECTIONS} of these have a section below.");
            html.element("p class=\"note\"", note);
        }
        let pictures_each = if self.before.is_some() { 2 } else { 1 };
        let size = pictures_each * self.subject.atlas.as_ref().map_or(0, Atlas::size);
        for (earlier, &index) in order.iter().enumerate() {
            let record = &self.records[index];
            // A network without colours would only be the same picture again.
            let is_new = earlier == 0 || record.table(CAUSES).is_some();
            self.open_section(index, html);
            self.write_record(index, is_new && earlier * size <= MAX_DRAWN_PARTS, html);
            html.close("section");
        }
    }

    /// Writes the section of the record with this index, without a picture of a network.
    fn write_section(&self, index: usize, html: &mut Html) {
        self.open_section(index, html);
        self.write_record(index, false, html);
        html.close("section");
    }

    /// Starts the section of the record with this index, with its query and its answer in words.
    fn open_section(&self, index: usize, html: &mut Html) {
        let record = &self.records[index];
        let id = section_id(index);
        html.open_with(
            "section",
            Attribute {
                name: "id",
                value: &id,
            },
        );
        html.open("h2");
        html.element("bdi", &record.query);
        if let Some(verdict) = self.verdict(record) {
            html.markup(" ");
            summary::write_badge(verdict, html);
        }
        html.close("h2");
        html.element("p", self.sentences(index));
    }

    /// Writes the numbers, the pictures and the tables of the record with this index.
    fn write_record(&self, index: usize, draws_network: bool, html: &mut Html) {
        let record = &self.records[index];
        if let Some(comparison) = self.comparison(index) {
            self.write_comparison(comparison, draws_network, html);
            return self.write_details(record, html);
        }
        summary::write_tiles(record, html);
        let atlas = self.subject.atlas.as_ref().filter(|_| draws_network);
        let risk = Risk {
            record,
            subject: self.subject,
            inset: atlas.map(|atlas| atlas.inset(record, Scale::Shares)),
            hints: self.hints,
        };
        risk.write(html);
        if let Some(atlas) = atlas
            && record.table("links").is_some()
        {
            write_overflows(&atlas.inset(record, Scale::Overflow), html);
        }
        self.write_details(record, html);
    }

    /// Writes all digits of a record, and its tables.
    fn write_details(&self, record: &Record, html: &mut Html) {
        html.element("h3", "The result in full");
        html.open("dl class=\"facts\"");
        for line in text::lines(record, self.hints).0 {
            html.definition(line.label, &line.content);
        }
        html.close("dl");
        for table in &record.tables {
            let is_shown_already = match table.name {
                FAILURE_SETS => table.rows.len() <= MAX_LISTED_SETS,
                name => name == CHANGES,
            };
            if !is_shown_already {
                tables::write(table, self.hints, html);
            }
        }
    }
}

/// Writes the picture of the links' chances of overflowing.
fn write_overflows(inset: &Inset, html: &mut Html) {
    if inset.is_coloured {
        html.open("div class=\"risk\"");
        let caption = "Each link has the colour of the likelier of its two directions to overflow.";
        risk::write_network(inset, caption, html);
        html.close("div");
    }
}

/// The `id` of the section of the record with this index.
fn section_id(index: usize) -> String {
    format!("result-{}", index + 1)
}
