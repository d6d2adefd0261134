//! Records as the text of `-exportresults`.
//!
//! Each property gets a table, with a column for each swept constant that it may depend on. A
//! result that is not known to the precision is written as its interval, `[low,high]`, so that no
//! script takes it for the answer.

use std::cmp::Ordering;

use nines_common::cli::ModelInput;
use nines_common::number::{Rational, parse_decimal};
use nines_common::record::{Quantity, Record};
use nines_common::sort;
use serde_json::Value;

/// An interval may be this many times as wide as the precision and still stand for one number, as
/// that of several initial states with one value does.
const WIDTH_ALLOWANCE: f64 = 2.0;

/// The arrangement of the results. Cells are separated by tabs, unless it `is_csv`.
#[derive(Clone, Copy)]
pub enum ResultsShape {
    /// A line for each point.
    List { is_csv: bool },
    /// The last two constants span matrices.
    Matrices { is_csv: bool },
    /// One table in CSV for all properties.
    DataFrame,
    /// Comments for a properties file, such as `// RESULT (N=1): 0.5`.
    Comments,
}

/// The results of one property.
struct Series {
    title: String,
    /// Its name, or `Property_` and its place among those that were checked.
    name: String,
    /// The names of the constants that its rows have.
    constants: Vec<String>,
    /// In ascending order of their constants.
    rows: Vec<Row>,
}

/// The result at one point.
struct Row {
    values: Vec<String>,
    result: String,
}

/// Writes the `records` of a run, which has one for each selected property at each point.
pub fn write(
    records: &[Record],
    input: &ModelInput,
    shape: ResultsShape,
    precision: f64,
) -> String {
    let all: Vec<_> = (0..input.selected.len())
        .map(|place| Series::new(records, input, place, precision))
        .collect();
    let has_titles = all.len() > 1;
    let mut blocks = Vec::new();
    for series in &all {
        let mut lines = match shape {
            ResultsShape::DataFrame => return data_frame(&all),
            ResultsShape::List { is_csv } => series.list(Cells { is_csv }),
            ResultsShape::Matrices { is_csv } => series.matrices(Cells { is_csv }),
            ResultsShape::Comments => series.comments(),
        };
        match shape {
            ResultsShape::List { is_csv } | ResultsShape::Matrices { is_csv } if has_titles => {
                lines.insert(0, Cells { is_csv }.heading(&series.title));
            }
            ResultsShape::Comments if has_titles => lines.push(series.title.clone()),
            _ => {}
        }
        blocks.push(lines.join("\n") + "\n");
    }
    blocks.join("\n")
}

impl Series {
    /// Gathers the records of the property at this place among the selected ones.
    fn new(records: &[Record], input: &ModelInput, place: usize, precision: f64) -> Self {
        let property = input.selected[place];
        let constants = input.program.varying_constants(property, &input.sweep);
        let mut rows = Vec::new();
        for record in records.iter().skip(place).step_by(input.selected.len()) {
            let value_of = |name: &String| {
                let given = record.constants.iter().find(|(known, _)| known == name);
                given.map_or(String::new(), |(_, value)| cell_text(value))
            };
            rows.push(Row {
                values: constants.iter().map(value_of).collect(),
                result: result_text(record, precision),
            });
        }
        sort::by(&mut rows, Row::order);
        rows.dedup_by(|later, earlier| later.values == earlier.values);
        let name = input.program.properties[property].name.clone();
        Self {
            title: input.program.properties[property].title(),
            name: name.unwrap_or_else(|| format!("Property_{}", place + 1)),
            constants,
            rows,
        }
    }

    fn list(&self, cells: Cells) -> Vec<String> {
        let names = self.constants.iter().map(String::as_str);
        let mut lines = vec![cells.line(names.chain(["Result"]))];
        for row in &self.rows {
            let values = row.values.iter().chain([&row.result]);
            lines.push(cells.line(values.map(String::as_str)));
        }
        lines
    }

    fn comments(&self) -> Vec<String> {
        let comment = |row: &Row| match self.settings(&row.values).join(",") {
            point if point.is_empty() => format!("// RESULT: {}", row.result),
            point => format!("// RESULT ({point}): {}", row.result),
        };
        self.rows.iter().map(comment).collect()
    }

    /// Writes the first constants with these values, each as `N=1`.
    fn settings(&self, values: &[String]) -> Vec<String> {
        let pairs = self.constants.iter().zip(values);
        pairs
            .map(|(name, value)| format!("{name}={value}"))
            .collect()
    }

    /// A matrix for each setting of all constants but the last two. The last one has the columns.
    fn matrices(&self, cells: Cells) -> Vec<String> {
        let Some(across) = self.constants.len().checked_sub(1) else {
            return vec![cells.line(self.rows.iter().map(|row| row.result.as_str()))];
        };
        // The constant that has the rows. With only one constant, a single row needs none.
        let down = across.checked_sub(1);
        let outer = down.unwrap_or(0);
        let mut lines = Vec::new();
        for matrix in self
            .rows
            .chunk_by(|a, b| a.values[..outer] == b.values[..outer])
        {
            if !lines.is_empty() {
                lines.push(String::new());
            }
            let mut heading = self.settings(&matrix[0].values[..outer]);
            heading.push(self.constants[outer..].join("\\"));
            lines.push(cells.heading(&heading.join(", ")));
            let bands = matrix.chunk_by(|a, b| a.values[..across] == b.values[..across]);
            for (number, band) in bands.enumerate() {
                if number == 0 {
                    let corner = down.map(|_| "").into_iter();
                    let columns = band.iter().map(|row| row.values[across].as_str());
                    lines.push(cells.line(corner.chain(columns)));
                }
                let side = down.map(|down| band[0].values[down].as_str()).into_iter();
                lines.push(cells.line(side.chain(band.iter().map(|row| row.result.as_str()))));
            }
        }
        lines
    }
}

impl Row {
    /// Compares the constants one after another: as numbers, or else as words.
    fn order(&self, other: &Self) -> Ordering {
        for (own, others) in self.values.iter().zip(&other.values) {
            if own != others {
                return match (parse_decimal(own), parse_decimal(others)) {
                    (Ok(own), Ok(others)) => own.cmp(&others),
                    _ => own.cmp(others),
                };
            }
        }
        Ordering::Equal
    }
}

/// One table for all properties. A constant that one of them lacks has an empty cell.
fn data_frame(all: &[Series]) -> String {
    let mut constants: Vec<&str> = Vec::new();
    for name in all.iter().flat_map(|series| &series.constants) {
        if !constants.contains(&name.as_str()) {
            constants.push(name);
        }
    }
    let cells = Cells { is_csv: true };
    let mut lines = vec![cells.line([&["Property"], &constants[..], &["Result"]].concat())];
    for series in all {
        for row in &series.rows {
            let mut line = vec![series.name.as_str()];
            for wanted in &constants {
                let column = series.constants.iter().position(|name| name == wanted);
                line.push(column.map_or("", |column| &row.values[column]));
            }
            line.push(&row.result);
            lines.push(cells.line(line));
        }
    }
    lines.join("\n") + "\n"
}

/// Joins cells with tabs, or as CSV.
#[derive(Clone, Copy)]
struct Cells {
    is_csv: bool,
}

impl Cells {
    fn line<'a>(self, cells: impl IntoIterator<Item = &'a str>) -> String {
        let written = |cell: &str| match self.is_csv && cell.contains([',', '"', '\n']) {
            true => in_quotes(cell),
            false => cell.to_owned(),
        };
        let cells: Vec<_> = cells.into_iter().map(written).collect();
        cells.join(if self.is_csv { "," } else { "\t" })
    }

    /// A line that says what the lines below it hold.
    fn heading(self, text: &str) -> String {
        match self.is_csv {
            true => in_quotes(text),
            false => format!("{text}:"),
        }
    }
}

/// A cell of CSV in quotation marks.
fn in_quotes(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// What stands for a record: its function, fraction or value, or else its interval.
fn result_text(record: &Record, precision: f64) -> String {
    if let Some(function) = &record.function {
        return function.clone();
    }
    if let Some(fraction) = &record.exact {
        return fraction.to_string();
    }
    let cells = record.cells();
    let estimate = &record.estimate;
    let size = estimate.high.clone().max(-estimate.low.clone());
    let allowed = size * Rational::try_from(WIDTH_ALLOWANCE * precision).unwrap_or_default();
    // Only text can show the digits of a tiny probability, and its interval is narrow then.
    let is_tiny = record.quantity == Quantity::Probability && cells.low.is_string();
    let is_narrow = is_tiny || estimate.width() <= allowed;
    if record.stopped.is_none() && is_narrow && (record.is_finite() || cells.low == cells.high) {
        return cell_text(&cells.value);
    }
    format!("[{},{}]", cell_text(&cells.low), cell_text(&cells.high))
}

/// A cell of a record, with Java's words for what is no finite number.
fn cell_text(cell: &Value) -> String {
    match cell.as_str() {
        Some("inf") => "Infinity".to_owned(),
        Some("-inf") => "-Infinity".to_owned(),
        Some("nan") => "NaN".to_owned(),
        Some(digits) => digits.to_owned(),
        None => {
            let text = cell.to_string();
            text.strip_suffix(".0").unwrap_or(&text).to_owned()
        }
    }
}
