//! What a report says of a sweep over constants, and of a search for their best values.

use super::Report;
use super::figure::Figure;
use super::markup::Html;
use super::tables;
use crate::plural;
use crate::record::{Quantity, Record};
use crate::render::plot::{self, MAX_LINES, Undrawable};
use crate::render::{decision, joined_table, table_names};

/// The opening sums up at most this many queries of a sweep.
const MAX_SUMMED_UP: usize = 4;

/// Each record is some 200 bytes of a plot, so more would make a page that is slow to open.
const MAX_PLOTTED: usize = 20_000;

/// Whether the records come from a search for the best values of the constants.
pub(super) fn is_search(records: &[Record]) -> bool {
    records.iter().any(|record| record.chosen.is_some())
}

/// Whether some constant has several values in the records.
pub(super) fn is_sweep(records: &[Record]) -> bool {
    records
        .windows(2)
        .any(|pair| pair[0].constants != pair[1].constants)
}

/// The records of the point that a search has chosen.
pub(super) fn chosen(records: &[Record]) -> Vec<&Record> {
    records
        .iter()
        .filter(|record| record.chosen == Some(true))
        .collect()
}

/// All constants of a record, as in `N = 3, p = 0.5`.
pub(super) fn setting(record: &Record) -> String {
    plot::settings_text(record, &|_| true)
}

/// For each constant, whether it has several values in the records, of which there must be one.
pub(super) fn swept_constants(records: &[Record]) -> Vec<bool> {
    let is_swept = |(position, first)| {
        records
            .iter()
            .any(|record| record.constants.get(position) != Some(first))
    };
    records[0]
        .constants
        .iter()
        .enumerate()
        .map(is_swept)
        .collect()
}

fn point_count(records: &[Record]) -> usize {
    records.chunk_by(|a, b| a.constants == b.constants).count()
}

pub(super) fn sweep_heading(records: &[Record]) -> String {
    let constants = records[0].constants.iter().zip(swept_constants(records));
    let swept = constants.filter(|(_, is_swept)| *is_swept);
    let names: Vec<_> = swept.map(|((name, _), _)| name.as_str()).collect();
    let points = plural(point_count(records), "point");
    format!("A sweep over {}, at {points}", names.join(" and "))
}

/// A sentence on the range of each of the first queries of a sweep.
pub(super) fn sweep_sentences(records: &[Record]) -> Vec<String> {
    let is_swept = swept_constants(records);
    let first_point = records
        .iter()
        .take_while(|it| it.constants == records[0].constants);
    let mut sentences = Vec::new();
    for first in first_point.take(MAX_SUMMED_UP) {
        let of_query: Vec<_> = records
            .iter()
            .filter(|it| it.query == first.query)
            .collect();
        sentences.push(match first.quantity {
            Quantity::Truth => truth_sentence(&of_query),
            Quantity::Function => format!("“{}” is a function of the parameters.", first.query),
            _ => range_sentence(&of_query, &is_swept),
        });
    }
    sentences
}

/// Says at how many points a yes-or-no query holds. `records` are all those of that query.
fn truth_sentence(records: &[&Record]) -> String {
    let count = |answer| {
        records
            .iter()
            .filter(|it| it.cells().value.as_bool() == answer)
            .count()
    };
    let open = match count(None) {
        0 => String::new(),
        open => format!(", and is undecided at {open}"),
    };
    let points = plural(records.len(), "point");
    format!(
        "“{}” holds at {} of {points}{open}.",
        records[0].query,
        count(Some(true))
    )
}

/// Says where the figure of a query is least and greatest. `records` are all those of that query.
fn range_sentence(records: &[&Record], is_swept: &[bool]) -> String {
    let query = &records[0].query;
    let figures: Vec<_> = records.iter().map(|&it| (it, Figure::of(it))).collect();
    let known = figures.iter().filter(|(_, figure)| figure.number.is_some());
    let least = known.clone().min_by_key(|(_, figure)| &figure.number);
    let greatest = known.clone().max_by_key(|(_, figure)| &figure.number);
    let (Some(least), Some(greatest)) = (least, greatest) else {
        return format!("The table has what is known of “{query}” at each point.");
    };
    let at_its_point = |(record, figure): &(&Record, Figure)| {
        let point = plot::settings_text(record, &|constant| is_swept[constant]);
        format!("{} at {point}", figure.value)
    };
    let range = if least.1.value == greatest.1.value {
        format!("is {} throughout", least.1.value)
    } else {
        format!(
            "ranges from {} to {}",
            at_its_point(least),
            at_its_point(greatest)
        )
    };
    let exception = match records.len() - known.count() {
        0 => String::new(),
        others => format!(
            ", apart from {} for which see the table",
            plural(others, "point")
        ),
    };
    format!("The {} of “{query}” {range}{exception}.", least.1.name)
}

/// The banner of a search that has chosen a point.
pub(super) fn search_heading(records: &[Record]) -> String {
    let is_swept = swept_constants(records);
    let best = chosen(records)[0];
    let was_open =
        |constant: usize| is_swept[constant] || best.found.contains(&best.constants[constant].0);
    let point = plot::settings_text(best, &was_open);
    let is_global = records.iter().any(|record| record.global == Some(true));
    match (point.is_empty(), is_global) {
        (true, _) => "The one configuration meets the constraints".to_owned(),
        (false, true) => format!("The best configuration is {point}"),
        (false, false) => format!("The best configuration found is {point}"),
    }
}

/// Sentences on the objective at the chosen point, and on whether that is known to be the best.
pub(super) fn search_sentences(records: &[Record]) -> Vec<String> {
    let Some(objective) = records.iter().find(|record| record.global.is_some()) else {
        let checked = plural(point_count(records), "configuration");
        return vec![format!(
            "The table shows the {checked} for which there are results."
        )];
    };
    let figure = Figure::of(objective);
    let claim = if objective.global == Some(true) {
        "No allowed configuration is better by more than the precision of the run."
    } else {
        "This is the best that was found. It is not known to be the global optimum."
    };
    vec![format!(
        "With {}, the {} of “{}” is {}. {claim}",
        setting(objective),
        figure.name,
        objective.query,
        figure.with_interval()
    )]
}

impl Report<'_> {
    /// Writes the plot of a sweep or a search, its table of results, and the records' own tables.
    pub(super) fn write_study(&self, html: &mut Html) {
        if is_sweep(self.records) {
            write_plots(self.records, html);
        }
        let decisions = decision::table(self.records, true).filter(|it| it.rows.len() > 1);
        if let Some(mut decisions) = decisions {
            html.element("h2", "The configurations");
            tables::show_around_chosen_row(&mut decisions);
            tables::write_rows(&decisions, self.hints.all_records, html);
        }
        if is_search(self.records) {
            for (index, record) in self.records.iter().enumerate() {
                if record.chosen == Some(true) {
                    self.write_section(index, html);
                }
            }
            return;
        }
        html.element("h2", "The results");
        self.write_overview(&[], html);
        for name in table_names(self.records) {
            if let Some(table) = joined_table(self.records, name) {
                tables::write(&table, self.hints, html);
            }
        }
    }
}

/// Writes a plot for each query, or says why there is none.
fn write_plots(records: &[Record], html: &mut Html) {
    let has_value = |record: &&Record| record.quantity != Quantity::Function;
    let count = records.iter().filter(has_value).count();
    if count == 0 {
        return;
    }
    html.element("h2", "The sweep");
    let plots = if count > MAX_PLOTTED {
        Err(format!("it has more than {MAX_PLOTTED} results"))
    } else {
        let drawable: Vec<_> = records.iter().filter(has_value).cloned().collect();
        plot::picture_of_each_query(&drawable).map_err(why_undrawable)
    };
    match plots {
        Ok(plots) => {
            for plot in plots {
                html.open("figure class=\"plot scrolls\" tabindex=\"0\"");
                html.svg(&plot);
                html.close("figure");
            }
        }
        Err(cause) => html.element(
            "p class=\"note\"",
            format!("There is no plot, since {cause}."),
        ),
    }
}

fn why_undrawable(reason: Undrawable) -> String {
    match reason {
        Undrawable::NoSweep => "no constant was given several values".to_owned(),
        Undrawable::TooManyLines { lines, .. } => {
            format!("it would have {lines} lines, and at most {MAX_LINES} can be told apart")
        }
        Undrawable::BadRecords(cause) => cause.to_string(),
    }
}
