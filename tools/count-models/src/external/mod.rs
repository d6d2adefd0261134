//! Letting another program count, and taking its result for no more than it is worth.
//!
//! Counters skip the lines that they do not know, and then count something else without a word. So
//! one is given weights or projection only after it has got a tiny formula of that kind right
//! (`trial`), which also shows how many digits it keeps. What it prints (`output`, `decimal`)
//! becomes an interval that allows for its rounding (`trust`). The multiplier and the divisor are
//! applied here, since only some counters know the first, and none the second.

mod decimal;
mod output;
mod process;
mod trial;
mod trust;

use std::{fmt, io};

use nines_common::Error;
use nines_common::cnf::{Formula, ProblemKind};
use nines_common::number::{Estimate, Rational, Rounding, rounded_text};
use nines_common::work::Budget;

use self::output::{Claim, Printed, Unusable};
use self::trial::{Fitness, Tried};
use crate::hashing::Guarantee;
use crate::problem::{multiplied_out, plain_clauses};
use crate::report::{Notice, Notify};

/// A count in a message gets as many digits as tell any two doubles apart.
const DIGITS_IN_MESSAGES: usize = 17;

/// Another counter.
pub struct OtherCounter<'a> {
    /// A shell command, in which `{}` stands for the file with the formula.
    pub command: &'a str,
    /// What an estimate is taken to promise, unless the counter or its command says otherwise.
    pub guarantee: Guarantee,
}

/// What another counter has found.
pub(crate) struct OtherCount {
    /// The count, times the formula's multiplier and over its divisor.
    pub estimate: Estimate,
    /// The probability that the interval holds the count, unless that is certain.
    pub confidence: Option<f64>,
    pub is_exact: bool,
    /// Whether the counter was given chain formulas in place of the weights.
    pub used_chain_formulas: bool,
}

/// Why another counter has given no count that can be used. Its text speaks of the counter as "it".
#[derive(Debug)]
pub enum CounterFailure {
    CannotRun(io::Error),
    /// It has crashed or was stopped. The text says how it ended, and what it printed last.
    NoResult(String),
    /// It has ended well, but printed no count. The text is as for [`Self::NoResult`].
    NoCount(String),
    /// It has printed a result, but none that gives the count.
    Unusable(Unusable),
    IgnoresWeights,
    IgnoresProjection,
    /// It has given a trial formula this count, which no ignoring of lines explains.
    WrongInTrial(f64),
    /// It takes no weights, and for this reason they cannot be replaced.
    NeedsWeights(Error),
    /// It has given this count, which is too large, or is a fraction although nothing has weights.
    ImpossibleCount(Rational),
    NegativeCount,
}

impl From<Unusable> for CounterFailure {
    fn from(cause: Unusable) -> Self {
        Self::Unusable(cause)
    }
}

impl fmt::Display for CounterFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CannotRun(error) => write!(f, "cannot run it: {error}"),
            Self::NoResult(ending) => write!(f, "no result; {ending}"),
            Self::NoCount(ending) => write!(f, "no count in its output; {ending}"),
            Self::Unusable(cause) => write!(f, "its result {cause}"),
            Self::IgnoresWeights => write!(f, "it ignores weights"),
            Self::IgnoresProjection => {
                write!(f, "it ignores `c p show`, and this formula is projected")
            }
            Self::WrongInTrial(count) => {
                write!(f, "it gives a trial formula the wrong count {count}")
            }
            Self::NeedsWeights(cause) => write!(f, "it takes no weights, and {cause}"),
            Self::ImpossibleCount(count) => {
                let count = rounded_text(count, DIGITS_IN_MESSAGES, Rounding::Nearest);
                write!(f, "this formula cannot have the count {count}")
            }
            Self::NegativeCount => write!(f, "its count is negative, and no weight is"),
        }
    }
}

impl OtherCounter<'_> {
    /// Has the counter count `formula`. If the budget ends, the counter is stopped and has failed.
    pub(crate) fn count(
        &self,
        formula: &Formula,
        budget: &Budget,
        notify: Notify,
    ) -> Result<OtherCount, CounterFailure> {
        let mut given = Formula {
            meaning: None,
            multiplier: None,
            ..formula.clone()
        };
        let mut divisor = formula.divisor().to_vec();
        let Tried {
            fitness,
            mut habits,
        } = trial::for_formula(self, formula, budget)?;
        let used_chain_formulas = matches!(fitness, Fitness::OnlyWithoutWeights);
        if used_chain_formulas {
            divisor.extend(
                given
                    .replace_weights()
                    .map_err(CounterFailure::NeedsWeights)?,
            );
        }
        let Some(clauses) = plain_clauses(&given) else {
            return Ok(OtherCount {
                estimate: Estimate::exactly(Rational::ZERO),
                confidence: None,
                is_exact: true,
                used_chain_formulas,
            });
        };
        given.clauses = clauses;

        let claim = self.ask(&given, budget)?;
        if let Fitness::Doubtful(failure) = fitness {
            let kind = given.kind();
            if claim.kind.map(ProblemKind::name) != Some(kind) {
                return Err(failure);
            }
            notify(Notice::OtherCounterDoubted { failure, kind });
        }
        // Even for a plain count, the digits of a logarithm decide what it is worth.
        if habits.sample.is_none() && matches!(claim.line.printed, Printed::Logarithm { .. }) {
            habits = trial::on_plain_formula(self, budget).unwrap_or(habits);
        }
        let guarantee = trust::guarantee_of(self, &claim);
        let estimate = trust::interval(&claim, &habits, guarantee, &given)?;
        let multiplier = formula.multiplier.clone().unwrap_or(Rational::ONE);
        Ok(OtherCount {
            is_exact: estimate.low == estimate.high && !claim.is_estimate,
            estimate: estimate.times(&(multiplier / multiplied_out(&divisor))),
            confidence: trust::confidence(&claim, guarantee),
            used_chain_formulas,
        })
    }

    /// Runs the counter once, and reads its count.
    fn ask(&self, formula: &Formula, budget: &Budget) -> Result<Claim, CounterFailure> {
        let finished =
            process::run(self.command, formula, budget).map_err(CounterFailure::CannotRun)?;
        if !finished.has_ended_well() {
            return Err(CounterFailure::NoResult(finished.describe()));
        }
        output::read(&finished.stdout)?.ok_or_else(|| CounterFailure::NoCount(finished.describe()))
    }
}
