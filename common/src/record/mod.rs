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
    /// A number of models of a formula, or their total weight.
    Count,
    /// Any other number, such as an expected time.
    Number,
    /// Yes or no, as 1 or 0.
    Truth,
    /// A function of parameters, which has no single value.
    Function,
}

/// The answer to one query. Findings may hold records, so the names and shapes of these fields are
/// part of the format `part/1`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// What was asked, in words.
    pub query: String,
    /// How it was answered, in words.
    pub method: String,
    pub quantity: Quantity,
    pub estimate: Estimate,
    /// What stands in place of the numbers of `estimate` that are not finite: `inf`, `-inf` or
    /// `nan`. The order is value, low end, high end. [`Self::non_finite`] gives them by name.
    #[serde(deserialize_with = "words::optional")]
    pub(crate) words: [Option<&'static str>; 3],
    /// The values of this point of a sweep.
    pub constants: Vec<(String, Value)>,
    /// Whether this point is the optimum of a search; `None` if there was no search.
    pub(crate) chosen: Option<bool>,
    /// The constants whose values a search has found within a range.
    pub(crate) found: Vec<String>,
    /// For the chosen objective: whether it is known that nothing is better.
    pub(crate) global: Option<bool>,
    /// The answer as a rational function of the parameters.
    pub(crate) function: Option<String>,
    /// Decimal texts for a probability so small that its fraction would be too long: first for the
    /// record's own value, then for its complement. Each holds value, low end and high end. Read
    /// them through [`Self::tiny_value`] and [`Self::tiny_complement`].
    pub(crate) tiny: [Option<[String; 3]>; 2],
    /// The probability that the interval holds the truth; `None` if it is certain.
    pub confidence: Option<f64>,
    /// The answer as a fraction, where that is to be printed.
    pub exact: Option<Rational>,
    /// The mission, if this is the score of a stream scenario's requirement.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mission: Option<Mission>,
    /// Why the work ended early, if it did.
    pub stopped: Option<Stop>,
    pub tables: Vec<Table>,
    /// The time and the sizes of the work, by name, in the order in which they are printed.
    #[serde(deserialize_with = "words::with_values")]
    pub stats: Vec<(&'static str, Value)>,
}

/// The words that a record prints for those of its numbers that are not finite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NonFinite {
    pub(crate) value: Option<&'static str>,
    pub(crate) low: Option<&'static str>,
    pub(crate) high: Option<&'static str>,
}

impl Record {
    /// A record with a certain interval, and nothing besides its answer.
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

    /// Marks the record as holding only what was known when its work was stopped.
    pub fn stopped_by(self, stop: Stop) -> Self {
        Self {
            stopped: Some(stop),
            ..self
        }
    }

    /// Makes the upper end of the interval infinite, and if `below` the lower end too.
    pub fn unbounded(self, below: bool) -> Self {
        let low = if below { Some("-inf") } else { None };
        Self {
            words: [None, low, Some("inf")],
            ..self
        }
    }

    /// Puts the wall time first among the statistics, unless it is there already. So a merged
    /// record keeps the time of its parts.
    pub(crate) fn set_time_if_absent(&mut self, microseconds: u64) {
        let has_time = matches!(self.stats.first(), Some(("seconds", _)));
        if !has_time {
            let seconds = microseconds as f64 / 1e6;
            self.stats.insert(0, ("seconds", seconds.into()));
        }
    }

    /// The words for those of the value and the two ends that are no finite numbers.
    pub(crate) fn non_finite(&self) -> NonFinite {
        let [value, low, high] = self.words;
        NonFinite { value, low, high }
    }

    /// The value and its two ends as decimals, if it is too small for a fraction.
    pub(crate) fn tiny_value(&self) -> Option<&[String; 3]> {
        let [value, _] = &self.tiny;
        value.as_ref()
    }

    /// The complement and its two ends as decimals, if it is too small for a fraction.
    pub(crate) fn tiny_complement(&self) -> Option<&[String; 3]> {
        let [_, complement] = &self.tiny;
        complement.as_ref()
    }

    /// Whether the record holds a probability, and so has a complement.
    pub(crate) fn is_probability(&self) -> bool {
        matches!(self.quantity, Quantity::Score | Quantity::Probability)
    }

    /// One minus the estimate, if that is a probability.
    pub(crate) fn complement(&self) -> Option<Estimate> {
        self.is_probability().then(|| self.estimate.complement())
    }

    /// The value, the low end and the high end, as they are printed. A function has none of them,
    /// and a yes or no that is still open has no value.
    pub fn cells(&self) -> [Value; 3] {
        if let Some(texts) = self.tiny_value() {
            return texts.clone().map(Value::from);
        }
        match self.quantity {
            Quantity::Function => [Value::Null, Value::Null, Value::Null],
            Quantity::Truth => self.truth_cells(),
            _ => self.number_cells(),
        }
    }

    fn truth_cells(&self) -> [Value; 3] {
        let surely = self.estimate.low.is_one();
        let possibly = self.estimate.high.is_one();
        let value = if surely == possibly {
            Value::Bool(surely)
        } else {
            Value::Null
        };
        [value, surely.into(), possibly.into()]
    }

    fn number_cells(&self) -> [Value; 3] {
        let mut cells = estimate_cells(&self.estimate);
        for (cell, word) in cells.iter_mut().zip(self.words) {
            if let Some(word) = word {
                *cell = word.into();
            }
        }
        cells
    }

    /// The complement, its low end and its high end as they are printed, if this is a probability.
    pub(crate) fn complement_cells(&self) -> Option<[Value; 3]> {
        if let Some(texts) = self.tiny_complement() {
            return Some(texts.clone().map(Value::from));
        }
        self.complement().as_ref().map(estimate_cells)
    }
}
