//! The tables of a report. A long one shows some rows, and folds the whole away under them.

use std::ops::Range;

use serde_json::Value;

use super::figure::Figure;
use super::markup::{Attribute, Html};
use super::summary::write_badge;
use super::{Report, study};
use crate::number::exact_text;
use crate::record::{Record, Table};
use crate::render::Hints;
use crate::render::table::text_cell;

/// A table with at most this many rows is shown whole. They fit half a printed page.
const OPEN_ROWS: usize = 25;

/// The most rows of one table that a page holds, so that it stays small enough to be mailed.
const MAX_ROWS: usize = 2_000;

/// The columns whose names are the tools' own, but are not words that a reviewer would know.
const HEADINGS: [(&str, &str); 7] = [
    ("u", "from"),
    ("v", "to"),
    ("src", "source"),
    ("dst", "destination"),
    ("birnbaum", "Birnbaum"),
    ("raw", "risk achievement worth"),
    ("rrw", "risk reduction worth"),
];

/// Writes a table of a record under its title, unless it has no rows.
pub(super) fn write(table: &Table, hints: &Hints, html: &mut Html) {
    if !table.rows.is_empty() {
        html.element("h3", table.title);
        write_rows(table, &(hints.whole_table)(table.name), html);
    }
}

/// Writes a table without a title. `hint` says how to see the rows that a page cannot hold.
pub(super) fn write_rows(table: &Table, hint: &str, html: &mut Html) {
    // A column without any content, such as the labels of a tree that has none, is left out.
    let has_content = |&column: &usize| table.rows.iter().any(|row| !row[column].is_null());
    let columns: Vec<_> = (0..table.columns.len()).filter(has_content).collect();
    let is_numeric: Vec<_> = (0..table.columns.len())
        .map(|column| table.rows.iter().any(|row| row[column].is_number()))
        .collect();
    let chosen_column = table.column("chosen");
    let write_head = |html: &mut Html| {
        for &column in &columns {
            let tag = if is_numeric[column] {
                "th class=\"number\""
            } else {
                "th"
            };
            html.element(tag, heading(table, column));
        }
    };
    let write_row = |row: usize, html: &mut Html| {
        let cells = &table.rows[row];
        let is_chosen = chosen_column.is_some_and(|column| cells[column] == true);
        html.open(if is_chosen {
            "tr class=\"chosen\""
        } else {
            "tr"
        });
        for &column in &columns {
            let tag = if is_numeric[column] {
                "td class=\"number\""
            } else {
                "td"
            };
            html.element(tag, cell_text(&cells[column], &table.columns[column]));
        }
        html.close("tr");
    };
    let rows = Rows {
        count: table.rows.len(),
        first_open: table.excerpt.start,
        write_head: &write_head,
        write_row: &write_row,
    };
    rows.write(hint, html);
}

/// Makes the rows of a decision table that are shown open include the chosen one.
pub(super) fn show_around_chosen_row(decisions: &mut Table) {
    let column = decisions.column("chosen");
    let is_chosen = |row: &Vec<Value>| column.is_some_and(|column| row[column] == true);
    if let Some(row) = decisions.rows.iter().position(is_chosen) {
        decisions.show_only(row.saturating_sub(OPEN_ROWS / 2)..usize::MAX);
    }
}

/// The heading of a column. Users name the columns of a table of states or of configurations, and
/// their names stay as they are.
fn heading(table: &Table, column: usize) -> String {
    let name = &table.columns[column];
    if matches!(table.name, "decisions" | "values" | "path" | "matrices") {
        return name.clone();
    }
    match HEADINGS.iter().find(|(known, _)| known == name) {
        Some((_, words)) => (*words).to_owned(),
        None => name.replace('_', " "),
    }
}

fn cell_text(cell: &Value, column: &str) -> String {
    match cell {
        Value::Bool(true) if matches!(column, "chosen" | "global") => "yes".to_owned(),
        Value::Bool(false) if matches!(column, "chosen" | "global") => "no".to_owned(),
        _ => text_cell(cell, column),
    }
}

/// The rows of any table, and how to write them.
struct Rows<'a> {
    count: usize,
    /// The first row to be shown, if not all can be.
    first_open: usize,
    /// Writes the cells of the heading.
    write_head: &'a dyn Fn(&mut Html),
    /// Writes the row with a given index.
    write_row: &'a dyn Fn(usize, &mut Html),
}

impl Rows<'_> {
    /// Writes the table. `hint` says how to see the rows that a page cannot hold.
    fn write(&self, hint: &str, html: &mut Html) {
        let count = self.count;
        if count <= OPEN_ROWS {
            return self.write_range(0..count, html);
        }
        let start = self.first_open.min(count - OPEN_ROWS);
        let end = start + OPEN_ROWS;
        self.write_range(start..end, html);
        let rest = if count <= MAX_ROWS {
            "This file holds them all.".to_owned()
        } else {
            format!("This file holds the first {MAX_ROWS} ({hint}).")
        };
        html.open("details");
        html.element(
            "summary",
            format!("These are rows {} to {end} of {count}. {rest}", start + 1),
        );
        self.write_range(0..count.min(MAX_ROWS), html);
        html.close("details");
    }

    fn write_range(&self, rows: Range<usize>, html: &mut Html) {
        // A box that scrolls must take the focus, or a keyboard could not scroll it.
        html.markup("<div class=\"scrolls\" tabindex=\"0\"><table>\n<thead><tr>");
        (self.write_head)(html);
        html.markup("</tr></thead>\n<tbody>\n");
        for row in rows {
            (self.write_row)(row, html);
        }
        html.markup("</tbody></table></div>\n");
    }
}

impl Report<'_> {
    /// Writes a table with a row for each record. Those whose indices are `linked` have a section
    /// of their own.
    pub(super) fn write_overview(&self, linked: &[usize], html: &mut Html) {
        let records = self.records;
        let is_swept = study::swept_constants(records);
        let swept: Vec<_> = (0..is_swept.len()).filter(|&it| is_swept[it]).collect();
        let has_verdicts = records.iter().any(|it| self.verdict(it).is_some());
        let has_limits = records.iter().any(|it| it.limit().is_some());
        let write_head = |html: &mut Html| {
            for &constant in &swept {
                html.element("th class=\"number\"", &records[0].constants[constant].0);
            }
            html.markup("<th>question</th><th>figure</th>");
            html.markup(match self.before {
                Some(_) => "<th>before</th><th>after</th>",
                None => "<th>value</th>",
            });
            if has_limits {
                html.markup("<th class=\"number\">limit</th>");
            }
            if has_verdicts {
                html.markup("<th>verdict</th>");
            }
        };
        let write_row = |index: usize, html: &mut Html| {
            let record = &records[index];
            html.open("tr");
            for &constant in &swept {
                html.element("td class=\"number\"", &record.constants[constant].1);
            }
            write_question(record, linked.contains(&index).then_some(index), html);
            html.element("td class=\"quiet\"", Figure::of(record).name);
            if let Some(comparison) = self.comparison(index) {
                write_figure(comparison.before, html);
            }
            write_figure(record, html);
            if has_limits {
                let limit = record.limit().map(exact_text);
                html.element("td class=\"number\"", limit.unwrap_or_default());
            }
            if has_verdicts {
                html.open("td");
                if let Some(verdict) = self.verdict(record) {
                    write_badge(verdict, html);
                }
                html.close("td");
            }
            html.close("tr");
        };
        let rows = Rows {
            count: records.len(),
            first_open: 0,
            write_head: &write_head,
            write_row: &write_row,
        };
        rows.write(self.hints.all_records, html);
    }
}

/// Writes the cell of a record's query, as a link if there is a `section` with that index.
fn write_question(record: &Record, section: Option<usize>, html: &mut Html) {
    let Some(index) = section else {
        return html.element("td", &record.query);
    };
    let target = format!("#{}", super::section_id(index));
    html.open("td");
    html.open_with(
        "a",
        Attribute {
            name: "href",
            value: &target,
        },
    );
    html.text(&record.query);
    html.close("a");
    html.close("td");
}

/// Writes the cell of a record's figure.
fn write_figure(record: &Record, html: &mut Html) {
    let figure = Figure::of(record);
    html.open("td");
    html.element("b", record.function.as_ref().unwrap_or(&figure.value));
    if let Some(interval) = &figure.interval {
        html.element("span class=\"quiet\"", format!(" {interval}"));
    }
    if let Some(stop) = record.stopped {
        html.element("span class=\"quiet\"", format!(" (stopped by {stop})"));
    }
    html.close("td");
}
