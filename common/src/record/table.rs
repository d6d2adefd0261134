//! Rows under named columns, which explain a record.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::words::Word;
use crate::number::Estimate;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Table {
    /// Its key in a JSON record, and its name for `--table`.
    #[serde(deserialize_with = "super::words::one")]
    pub(crate) name: Word,
    #[serde(deserialize_with = "super::words::one")]
    pub(crate) title: Word,
    pub(crate) columns: Vec<String>,
    pub(crate) rows: Vec<Vec<Value>>,
    /// The rows that a record shows people.
    pub(crate) excerpt: Range<usize>,
}

impl Table {
    pub fn new(name: &'static str, title: &'static str, columns: &[&'static str]) -> Self {
        Self {
            name,
            title,
            columns: columns.iter().map(|&name| name.to_owned()).collect(),
            rows: Vec::new(),
            excerpt: 0..usize::MAX,
        }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Value>) {
        self.rows.push(row.into_iter().collect());
        debug_assert_eq!(self.rows.last().map(Vec::len), Some(self.columns.len()));
    }

    /// Each row has a `key`, and then a probability and its complement, with their intervals.
    pub fn of_probabilities(name: &'static str, title: &'static str, key: &'static str) -> Self {
        Self::new(
            name,
            title,
            &[
                key,
                "value",
                "low",
                "high",
                "complement",
                "complement_low",
                "complement_high",
            ],
        )
    }

    pub fn push_probability(&mut self, key: Value, probability: &Estimate) {
        let cells = [probability, &probability.complement()].map(super::estimate_cells);
        self.push([key].into_iter().chain(cells.into_iter().flatten()));
    }

    /// Limits the rows that are shown as part of a record's text.
    pub fn show_only(&mut self, rows: Range<usize>) {
        self.excerpt = rows;
    }
}
