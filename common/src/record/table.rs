//! Rows under named columns, which explain a record.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::estimate_cells;
use super::words::Word;
use crate::number::Estimate;

/// The columns that [`Table::push_probability`] fills after the key.
const PROBABILITY_COLUMNS: [&str; 6] = [
    "value",
    "low",
    "high",
    "complement",
    "complement_low",
    "complement_high",
];

/// A table of a record. Every row has a cell for each column.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Table {
    /// Its key in a JSON record, and its name for `--table`.
    #[serde(deserialize_with = "super::words::one")]
    pub(crate) name: Word,
    /// The heading above it in text.
    #[serde(deserialize_with = "super::words::one")]
    pub(crate) title: Word,
    pub(crate) columns: Vec<String>,
    pub(crate) rows: Vec<Vec<Value>>,
    /// The rows that are shown as part of a record's text. The range may reach past the last row.
    pub(crate) excerpt: Range<usize>,
}

impl Table {
    /// A table without rows.
    pub fn new(name: &'static str, title: &'static str, columns: &[&'static str]) -> Self {
        Self {
            name,
            title,
            columns: columns.iter().map(|&name| name.to_owned()).collect(),
            rows: Vec::new(),
            excerpt: 0..usize::MAX,
        }
    }

    /// Appends a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push(row.into_iter().collect());
        debug_assert_eq!(self.rows.last().map(Vec::len), Some(self.columns.len()));
    }

    /// An empty table whose rows have a `key`, and then a probability and its complement with
    /// their intervals.
    pub fn of_probabilities(name: &'static str, title: &'static str, key: &'static str) -> Self {
        let mut columns = vec![key];
        columns.extend(PROBABILITY_COLUMNS);
        Self::new(name, title, &columns)
    }

    /// Appends a row to a table made by [`Self::of_probabilities`].
    pub fn push_probability(&mut self, key: Value, probability: &Estimate) {
        let mut row = vec![key];
        row.extend(estimate_cells(probability));
        row.extend(estimate_cells(&probability.complement()));
        self.push(row);
    }

    /// The position of the last column with this name. A user's constant of the same name stands
    /// before a table's own column.
    pub(crate) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().rposition(|column| column == name)
    }

    /// Limits the rows that are shown as part of a record's text.
    pub fn show_only(&mut self, rows: Range<usize>) {
        self.excerpt = rows;
    }
}
