//! From a formula to its count: who counts, and in which arithmetic.
//!
//! A failure probability is 1 minus the count, which cancels leading digits. The count is therefore
//! made in 256-bit floats with a proven error bound. In the rare case that too few digits survive, it
//! is made again in integers.

use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Probability, Rational};
use nines_common::record::{Quantity, Record};
use nines_common::work::{self, Budget};
use nines_common::{Error, Result};

use crate::approx::{self, Guarantee};
use crate::count::{Arithmetic, Count, count};
use crate::external::Counter;
use crate::problem::Problem;
use crate::tuning::Tuning;

/// The complement is sharp if it is this many times the rounding error of the count.
const SHARP: u64 = 1 << 60;

/// Before hashing, the exact search gets this much work; where weights make the hashing slow, this much.
const BEFORE_HASHING: [u64; 2] = [2_000_000, 100_000_000];

pub enum Method<'a> {
    Exact,
    Hashing { guarantee: Guarantee, seed: u64 },
    Other(Counter<'a>),
}

pub struct Wanted<'a> {
    pub method: Method<'a>,
    pub exact: bool,
    /// The half-width that the interval may have, over the smaller of the probability and its complement.
    pub relative: Option<f64>,
    /// A probability that the result will be compared with.
    pub threshold: Option<&'a Probability>,
}

impl Wanted<'_> {
    /// Whether the bounds lie on both sides of the threshold.
    fn straddled(&self, low: &Rational, high: &Rational) -> bool {
        self.threshold
            .is_some_and(|threshold| low < threshold.exact() && threshold.exact() <= high)
    }
}

struct Question<'a> {
    formula: &'a Formula,
    wanted: &'a Wanted<'a>,
    budget: &'a Budget,
    quantity: Quantity,
    is_signed: bool,
}

/// Of the formula as it is; `finding.rs` adds what that leaves out.
pub fn record(formula: &Formula, wanted: &Wanted, budget: &Budget) -> Result<Record> {
    let is_signed = formula.is_signed();
    let question = Question {
        formula,
        wanted,
        budget,
        quantity: quantity(formula, is_signed),
        is_signed,
    };
    if wanted.threshold.is_some() && question.quantity == Quantity::Count {
        return Err(Error::new(
            "--require needs a probability, and this formula's count is none",
        ));
    }
    let mut record = match &wanted.method {
        Method::Exact => question.counted(None)?.0,
        Method::Hashing { .. } if is_signed => {
            return Err(Error::new(
                "--approx cannot take negative weights; count exactly",
            ));
        }
        Method::Hashing { guarantee, seed } => question.hashed(*guarantee, *seed)?,
        Method::Other(counter) => question.asked(counter)?,
    };
    record.stats.splice(
        ..0,
        [
            ("variables", formula.variables.into()),
            ("clauses", formula.clauses.len().into()),
        ],
    );
    if question.quantity != Quantity::Count && record.estimate.low > Rational::ONE {
        return Err(Error::new(
            "the count is above 1 and so no probability; were weights or comments removed?",
        ));
    }
    Ok(record)
}

impl Question<'_> {
    /// The record of a count that is not yet cut down to a probability.
    fn new_record(&self, method: &str, estimate: Estimate, is_exact: bool) -> Record {
        let Formula {
            weights,
            shown,
            meaning,
            ..
        } = self.formula;
        let kind = [
            shown.as_ref().map(|_| "projected "),
            (!weights.is_empty()).then_some("weighted "),
        ];
        let kind: String = kind.into_iter().flatten().collect();
        let query = meaning
            .as_ref()
            .map_or(format!("{kind}model count"), |meaning| {
                meaning.query.clone()
            });
        let mut record = Record::new(
            query,
            &format!("{kind}model counting{method}"),
            self.quantity,
            estimate,
        );
        record.exact = (is_exact && (self.wanted.exact || weights.is_empty()))
            .then(|| record.estimate.value.clone());
        record
    }

    /// With the simplest form of the problem that has come up.
    fn counted(&self, work_limit: Option<u64>) -> Result<(Record, Problem)> {
        let Self {
            formula,
            wanted,
            budget,
            quantity,
            ..
        } = *self;
        // Only for our own formulas is width a good sign of hardness, and only for those is there a better tool.
        let is_scenario =
            formula.meaning.is_some() && formula.shown.is_none() && work_limit.is_none();
        let (tuning, problem) = (
            Tuning::new(budget, is_scenario, wanted.relative),
            Problem::new(formula),
        );
        let counted = |arithmetic, exact| {
            let (count, simplified) = count(
                &problem,
                arithmetic,
                &Tuning {
                    exact,
                    work_limit,
                    ..tuning.clone()
                },
                budget,
            )?;
            let high = if quantity == Quantity::Count {
                count.high
            } else {
                count.high.min(Rational::ONE)
            };
            Ok::<_, Error>((Count { high, ..count }, simplified))
        };
        let exact = wanted.exact || self.is_signed || formula.weights.is_empty();
        let (mut count, simplified) = counted(
            if exact {
                Arithmetic::Exact
            } else {
                Arithmetic::Float
            },
            exact,
        )?;
        if !exact
            && count.stopped.is_none()
            && quantity != Quantity::Count
            && too_blunt(&count, wanted)
        {
            // Integers cure rounding. Cases that the sweep had to drop in floats are no cheaper in them.
            match counted(Arithmetic::Exact, !count.open)?.0 {
                Count {
                    stopped: Some(stop),
                    ..
                } => count.stopped = Some(stop),
                again => count = again,
            }
        }
        let mut record = self.new_record(
            "",
            Estimate::between(count.low, count.high),
            exact && count.stopped.is_none(),
        );
        record.stopped = count.stopped;
        record.stats = vec![
            ("width", count.stats.width.into()),
            ("decisions", count.stats.decisions.into()),
            ("conflicts", count.stats.conflicts.into()),
            ("cache_hits", count.stats.cache_hits.into()),
            ("states", count.stats.states.into()),
        ];
        Ok((record, simplified.unwrap_or(problem)))
    }

    fn hashed(&self, guarantee: Guarantee, seed: u64) -> Result<Record> {
        let (mut bounded, problem) = self.counted(Some(
            BEFORE_HASHING[usize::from(!self.formula.weights.is_empty())],
        ))?;
        if bounded.stopped.is_none() {
            return Ok(bounded);
        }
        let Some(hashed) = approx::estimate(&problem, guarantee, seed, self.budget)? else {
            bounded.stopped = self.budget.stopped();
            return Ok(bounded);
        };
        if hashed.rounds == 0 {
            return Ok(self.new_record(" by enumeration", Estimate::exactly(hashed.value), true));
        }
        // What is certain can only improve the estimate.
        let (Estimate { value, low, high }, certain) =
            (guarantee.around(hashed.value), bounded.estimate);
        let [value, low, high] =
            [value, low, high].map(|end| end.clamp(certain.low.clone(), certain.high.clone()));
        let mut record = self.new_record(" by hashing", Estimate { value, low, high }, false);
        record.confidence = Some(guarantee.confidence);
        record.stats = vec![
            ("rounds", hashed.rounds.into()),
            ("inputs", hashed.inputs.into()),
            ("seed", seed.into()),
        ];
        Ok(record)
    }

    fn asked(&self, counter: &Counter) -> Result<Record> {
        let Some(mut counted) = counter.count(self.formula)? else {
            let (mut bounded, _) = self.counted(Some(0))?;
            bounded.stopped = bounded.stopped.and(self.budget.stopped());
            return Ok(bounded);
        };
        if self.wanted.exact && !counted.is_exact {
            work::warn("the counter gave no exact count, so there is only the interval");
        }
        if self.quantity != Quantity::Count && counted.confidence.is_some() {
            counted.estimate.low = counted.estimate.low.min(Rational::ONE);
        }
        let method = if counted.is_reduced {
            " by another counter, through chain formulas"
        } else {
            " by another counter"
        };
        let mut record = self.new_record(method, counted.estimate, counted.is_exact);
        (record.confidence, record.stats) = (
            counted.confidence,
            vec![("counter", counter.command.into())],
        );
        Ok(record)
    }
}

/// Any formula's count is a probability if the weights of every variable that is counted are.
fn quantity(formula: &Formula, signed: bool) -> Quantity {
    let normalised = || {
        formula
            .weights
            .values()
            .all(|[positive, negative]| (positive + negative).is_one())
    };
    let counted = formula
        .shown
        .as_ref()
        .map_or(formula.variables, |shown| shown.len());
    match &formula.meaning {
        Some(meaning) if meaning.is_score => Quantity::Score,
        Some(_) => Quantity::Probability,
        None if !signed && formula.weights.len() == counted.max(1) && normalised() => {
            Quantity::Probability
        }
        None => Quantity::Count,
    }
}

/// Whether rounding shows in the complement, or is all that leaves the comparison with the threshold open.
fn too_blunt(count: &Count, wanted: &Wanted) -> bool {
    &count.rounding * Rational::from(SHARP) > Rational::ONE - &count.high
        || !count.open && wanted.straddled(&count.low, &count.high)
}
