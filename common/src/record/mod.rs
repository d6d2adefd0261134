//! The result record that every analysis ends in, as data. The module `render` shows it.

mod cell;
mod extreme;
mod finding;
mod improvement;
mod mission;
mod table;
mod verdict;
mod words;

pub(crate) use cell::named_cells;
pub use cell::{estimate_cells, nearest_cell};
pub(crate) use extreme::{NonFinite, Tiny};
pub use finding::{Finding, joined};
pub use improvement::Improvement;
pub use mission::{Mission, SmallestCuts};
use serde::{Deserialize, Serialize};
use serde_json::Value;
pub use table::Table;
pub(crate) use verdict::Verdict;

use crate::number::{Estimate, Rational, WithEnds};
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
    /// What stands in place of those numbers of `estimate` that are not finite.
    #[serde(rename = "words")]
    pub(crate) non_finite: WithEnds<Option<NonFinite>>,
    /// The name and value of each constant at this point of a sweep.
    pub constants: Vec<(String, Value)>,
    /// Whether this point is the optimum of a search; `None` if there was no search.
    pub(crate) chosen: Option<bool>,
    /// The constants whose values a search has found within a range.
    pub(crate) found: Vec<String>,
    /// Whether it is proved that no point of the search is better. It is `None` except in the
    /// record of the query that was optimised, at the chosen point.
    pub(crate) global: Option<bool>,
    /// The answer as a rational function of the parameters.
    pub function: Option<String>,
    /// The digits of a probability, or of its complement, that `estimate` can only bound.
    pub(crate) tiny: Tiny,
    /// The probability that the interval holds the truth; `None` if it is certain.
    pub confidence: Option<f64>,
    /// The answer as a fraction, where that is to be printed.
    pub exact: Option<Rational>,
    /// The mission, if this is the score of a stream scenario's requirement.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mission: Option<Mission>,
    /// Whether the complement is also given as minutes a year, as it is for a routed network.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_minutes_a_year: bool,
    /// What this is compared with, if it is the score of an improved scenario. Such a job has no
    /// parts.
    #[serde(skip)]
    pub improvement: Option<Improvement>,
    /// Why the work ended early, if it did.
    pub stopped: Option<Stop>,
    pub tables: Vec<Table>,
    /// The time and the sizes of the work, by name, in the order in which they are printed.
    #[serde(deserialize_with = "words::with_values")]
    pub stats: Vec<(&'static str, Value)>,
}

impl Record {
    /// A record with a certain interval, and nothing besides its answer.
    pub fn new(query: String, method: &str, quantity: Quantity, estimate: Estimate) -> Self {
        Self {
            query,
            method: method.to_owned(),
            quantity,
            estimate,
            non_finite: WithEnds::default(),
            constants: Vec::new(),
            chosen: None,
            found: Vec::new(),
            global: None,
            function: None,
            tiny: Tiny::default(),
            confidence: None,
            exact: None,
            mission: None,
            has_minutes_a_year: false,
            improvement: None,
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

    /// Makes the upper end of the interval infinite, and with `also_below` the lower end too.
    pub fn unbounded(self, also_below: bool) -> Self {
        let non_finite = WithEnds {
            value: None,
            low: also_below.then_some(NonFinite::MinusInfinity),
            high: Some(NonFinite::Infinity),
        };
        Self { non_finite, ..self }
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

    /// The table of this name, if the record has one.
    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name == name)
    }

    /// Whether the value and both ends of its interval are finite numbers.
    pub fn is_finite(&self) -> bool {
        self.non_finite == WithEnds::default()
    }

    /// Whether the record holds a probability, and so has a complement.
    pub(crate) fn is_probability(&self) -> bool {
        matches!(self.quantity, Quantity::Score | Quantity::Probability)
    }

    /// The complement as minutes of a year of 365 days, if the record gives that.
    pub(crate) fn minutes_a_year(&self) -> Option<Estimate> {
        let complement = self.complement().filter(|_| self.has_minutes_a_year)?;
        let year = Rational::from(365u32 * 24 * 60);
        Some(Estimate {
            value: complement.value * &year,
            low: complement.low * &year,
            high: complement.high * &year,
        })
    }

    /// The cell of [`Self::minutes_a_year`].
    pub(crate) fn minutes_cell(&self) -> Option<Value> {
        Some(nearest_cell(&self.minutes_a_year()?.value))
    }

    /// One minus the estimate, if that is a probability.
    pub(crate) fn complement(&self) -> Option<Estimate> {
        self.is_probability().then(|| self.estimate.complement())
    }

    /// The value, the low end and the high end, as they are printed. A function has none of them,
    /// and a yes or no that is still open has no value.
    pub fn cells(&self) -> WithEnds<Value> {
        if let Some(texts) = &self.tiny.probability {
            return texts.clone().map(Value::from);
        }
        match self.quantity {
            Quantity::Function => WithEnds::default(),
            Quantity::Truth => self.truth_cells(),
            _ => self.number_cells(),
        }
    }

    /// The cells of a yes or no. The low end says whether it surely holds, and the high end whether
    /// it may.
    fn truth_cells(&self) -> WithEnds<Value> {
        let surely = self.estimate.low.is_one();
        let possibly = self.estimate.high.is_one();
        let value = if surely == possibly {
            Value::Bool(surely)
        } else {
            Value::Null
        };
        WithEnds {
            value,
            low: surely.into(),
            high: possibly.into(),
        }
    }

    /// The cells of a number, with words in place of those that are not finite.
    fn number_cells(&self) -> WithEnds<Value> {
        let finite = named_cells(&self.estimate);
        let cell =
            |stand_in: Option<NonFinite>, finite| stand_in.map_or(finite, |it| it.text().into());
        WithEnds {
            value: cell(self.non_finite.value, finite.value),
            low: cell(self.non_finite.low, finite.low),
            high: cell(self.non_finite.high, finite.high),
        }
    }

    /// The complement, its low end and its high end as they are printed, if this is a probability.
    pub(crate) fn complement_cells(&self) -> Option<WithEnds<Value>> {
        if let Some(texts) = &self.tiny.complement {
            return Some(texts.clone().map(Value::from));
        }
        self.complement().as_ref().map(named_cells)
    }
}
