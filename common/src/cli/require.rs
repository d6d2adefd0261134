//! `--require`: whether the results pass a gate, and if not, which one falls short.

use std::str::FromStr;

use crate::number::{Probability, exact_text};
use crate::record::{Quantity, Record, Verdict};
use crate::{Error, Result};

/// What `--require` asks of every result.
#[derive(Debug, Clone)]
pub(super) enum Gate {
    /// The lower end of its interval reaches this.
    Probability(Probability),
    /// If it has a limit on failures an hour, that is known to be met.
    Limits,
}

impl FromStr for Gate {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        if text == "limits" {
            return Ok(Self::Limits);
        }
        text.parse().map(Self::Probability)
    }
}

/// The refusal of `--require limits` where there are none. A gate that nothing could fail would let
/// a script pass that has checked nothing.
pub(super) fn no_limits() -> Error {
    Error::new(
        "--require limits needs a stream scenario's requirement with a \"limit\", and there is none",
    )
}

impl Gate {
    /// What to say of the first record that is not known to pass, if there is one.
    pub(super) fn shortfall(&self, records: &[Record]) -> Result<Option<String>> {
        match self {
            Self::Probability(required) => below_probability(records, required),
            Self::Limits => over_limit(records),
        }
    }
}

/// What to say of the first record that is not known to meet its limit, if there is one.
fn over_limit(records: &[Record]) -> Result<Option<String>> {
    if records.iter().all(|record| record.limit().is_none()) {
        return Err(no_limits());
    }
    for record in records {
        let Some(limit) = record.limit().map(exact_text) else {
            continue;
        };
        let query = record.query.escape_debug();
        match record.meets() {
            Some(true) => {}
            Some(false) => {
                return Ok(Some(format!(
                    "{query}: the limit of {limit} an hour is not met"
                )));
            }
            None => {
                return Ok(Some(format!(
                    "{query}: the interval lies on both sides of the limit of {limit} an hour; a \
                     narrower one can decide"
                )));
            }
        }
    }
    Ok(None)
}

/// What to say of the first record whose interval does not reach `required`, if there is one.
/// Numbers that are no probabilities, and the points that a search has rejected, are passed over.
fn below_probability(records: &[Record], required: &Probability) -> Result<Option<String>> {
    let can_be_gated =
        |record: &Record| record.is_probability() || record.quantity == Quantity::Truth;
    if !records.iter().any(can_be_gated) {
        return Err(Error::new(
            "--require needs a probability, and this result is a count or another number",
        ));
    }
    for record in records {
        let cause = match record.reaches(required) {
            None | Some(Verdict::Met) => continue,
            Some(_) if record.quantity == Quantity::Truth => "--require needs a yes".to_owned(),
            Some(Verdict::Undecided) => format!(
                "the interval lies on both sides of --require {required}; a narrower one can decide"
            ),
            Some(Verdict::NotMet) => format!("the interval lies below --require {required}"),
        };
        if records.len() == 1 {
            return Ok(Some(cause));
        }
        let constants = record.constants.iter();
        let point: String = constants
            .map(|(name, value)| format!(", {name}={value}"))
            .collect();
        return Ok(Some(format!("{}{point}: {cause}", record.query)));
    }
    Ok(None)
}
