//! The result record that every analysis ends in, as data. The module `render` shows it.

mod cell;
mod finding;
mod mission;
mod table;
mod words;

pub use cell::estimate_cells;
pub(crate) use cell::nearest_cell;
pub use finding::{Finding, joined};
pub use mission::{Mission, SmallestCuts};
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use table::Table;

use crate::number::{Estimate, Rational};
use crate::work::Stop;

/// What kind of number a record holds. The complement of a probability is derived when printing,
/// in exact arithmetic, so an engine must hand over whichever side it knows best, unrounded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quantity {
    /// The probability that a system does its job. Its complement is the failure probability.
    Score,
    /// The probability of some other event.
    Probability,
    Count,
    /// Any other number, such as an expected time.
    Number,
    /// Yes or no, as 1 or 0.
    Truth,
    /// It depends on parameters, so it has no value.
    Function,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    pub query: String,
    pub method: String,
    pub quantity: Quantity,
    pub estimate: Estimate,
    /// For the value and the two ends: what stands in place of one that is no finite number.
    #[serde(deserialize_with = "words::optional")]
    pub(crate) words: [Option<&'static str>; 3],
    /// The values of this point of a sweep.
    pub constants: Vec<(String, Value)>,
    /// Whether this point is the optimum of a search; `None` if there was no search.
    pub chosen: Option<bool>,
    /// The constants whose values a search has found within a range.
    pub(crate) found: Vec<String>,
    /// For the chosen objective: whether it is known that nothing is better.
    pub(crate) global: Option<bool>,
    /// The answer as a rational function of the parameters.
    pub(crate) function: Option<String>,
    /// For the value or for the complement, where it is too small for a fraction: it and its two ends.
    pub(crate) tiny: [Option<[String; 3]>; 2],
    /// The probability that the interval holds the truth; `None` if it is certain.
    pub confidence: Option<f64>,
    pub exact: Option<Rational>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mission: Option<Mission>,
    pub stopped: Option<Stop>,
    pub tables: Vec<Table>,
    #[serde(deserialize_with = "words::with_values")]
    pub stats: Vec<(&'static str, Value)>,
}

impl Record {
    pub fn new(query: String, method: &str, quantity: Quantity, estimate: Estimate) -> Self {
        Self {
            query,
            method: method.to_owned(),
            quantity,
            estimate,
            words: [None; 3],
            constants: Vec::new(),
            chosen: None,
            found: Vec::new(),
            global: None,
            function: None,
            tiny: [None, None],
            confidence: None,
            exact: None,
            mission: None,
            stopped: None,
            tables: Vec::new(),
            stats: Vec::new(),
        }
    }

    pub fn stopped_by(self, stop: Stop) -> Self {
        Self {
            stopped: Some(stop),
            ..self
        }
    }

    /// With no upper end, and if `below` with no lower one either.
    pub fn unbounded(self, below: bool) -> Self {
        Self {
            words: [None, below.then_some("-inf"), Some("inf")],
            ..self
        }
    }

    /// Unless it already says how long it took.
    pub(crate) fn took(&mut self, microseconds: u64) {
        if self
            .stats
            .first()
            .is_none_or(|(name, _)| *name != "seconds")
        {
            self.stats
                .insert(0, ("seconds", (microseconds as f64 / 1e6).into()));
        }
    }

    pub(crate) fn complement(&self) -> Option<Estimate> {
        matches!(self.quantity, Quantity::Score | Quantity::Probability)
            .then(|| self.estimate.complement())
    }

    /// The value and the two ends of its interval. A yes or no that is still open has no value.
    pub fn cells(&self) -> [Value; 3] {
        if let Some(texts) = self.tiny[0].clone() {
            return texts.map(Value::from);
        }
        if self.quantity == Quantity::Function {
            return Default::default();
        }
        if self.quantity == Quantity::Truth {
            let [surely, possibly] =
                [&self.estimate.low, &self.estimate.high].map(Rational::is_one);
            return [
                (surely == possibly).then_some(surely).into(),
                surely.into(),
                possibly.into(),
            ];
        }
        let mut cells = estimate_cells(&self.estimate);
        cells
            .iter_mut()
            .zip(self.words)
            .for_each(|(cell, word)| *cell = word.map_or(cell.take(), Value::from));
        cells
    }

    pub(crate) fn complement_cells(&self) -> Option<[Value; 3]> {
        self.tiny[1]
            .clone()
            .map(|texts| texts.map(Value::from))
            .or_else(|| self.complement().as_ref().map(estimate_cells))
    }
}
