//! From a formula to the record of its count: which method counts, and in which arithmetic.
//!
//! A failure probability is 1 minus the count, which cancels the leading digits. A weighted count
//! is therefore made in 256-bit floats with a proven bound on the error. In the rare case that too
//! few digits survive, it is made again in integers.

use nines_common::cnf::Formula;
use nines_common::number::{Estimate, Probability, Rational};
use nines_common::record::{Quantity, Record};
use nines_common::work::Budget;

use crate::arithmetic::Arithmetic;
use crate::circuit;
use crate::count::Count;
use crate::external::OtherCounter;
use crate::hashing::{self, Guarantee};
use crate::problem::Problem;
use crate::report::{Notice, Notify, Refusal};
use crate::run::Environment;
use crate::sat::{NO_CONFLICT_LIMIT, Satisfiability, Solver};
use crate::strategy::{self, Counted};
use crate::tuning::Tuning;

/// Rounding does not show in the complement if that is this many times the rounding error of the
/// count. It then has 60 good bits, and a double holds 53.
const MIN_COMPLEMENT_OVER_ERROR: u64 = 1 << 60;

/// The work that the exact engines get after preprocessing, before hashing takes over. That is a
/// small share of what hashing takes on any formula that needs it.
const WORK_BEFORE_HASHING: u64 = 1_000_000;

/// They get this much for a formula with weights, which make hashing slow.
const WORK_BEFORE_WEIGHTED_HASHING: u64 = 100_000_000;

/// How a count is to be made.
pub enum Method<'a> {
    /// By the engines that give certain bounds.
    Exact,
    /// By hashing, unless an exact count is quick.
    Hashing { guarantee: Guarantee, seed: u64 },
    /// By another program.
    Other(OtherCounter<'a>),
}

/// What is wanted of a count.
pub struct Request<'a> {
    pub method: Method<'a>,
    /// Whether a weighted count is wanted as a fraction too.
    pub exact: bool,
    /// The half-width that the interval may have, over the smaller of the probability and its
    /// complement.
    pub relative: Option<f64>,
    /// A probability that the result will be compared with.
    pub threshold: Option<&'a Probability>,
}

/// Counts `formula` as it stands. The record does not allow for outcomes that the formula says it
/// leaves out.
pub fn answer(
    formula: &Formula,
    request: &Request,
    budget: &Budget,
    notify: Notify,
) -> Result<Record, Refusal> {
    let question = Question {
        formula,
        request,
        budget,
        notify,
        quantity: quantity_of(formula),
    };
    if request.threshold.is_some() && !question.is_probability() {
        return Err(Refusal::ThresholdWithoutProbability);
    }
    let mut record = match &request.method {
        Method::Exact => {
            let (record, _) = question.by_exact_engines(&question.problem(), None)?;
            record
        }
        Method::Hashing { guarantee, seed } => question.by_hashing(*guarantee, *seed)?,
        Method::Other(counter) => question.by_other_counter(counter)?,
    };
    if question.is_probability() && record.estimate.low > Rational::ONE {
        return Err(Refusal::ProbabilityAboveOne);
    }
    record
        .stats
        .insert(0, ("variables", formula.variables.into()));
    record
        .stats
        .insert(1, ("clauses", formula.clauses.len().into()));
    Ok(record)
}

/// Whether the clauses of `formula` have a model, whatever its weights are.
pub fn satisfiability(formula: &Formula, budget: &Budget) -> Satisfiability {
    let problem = Problem::new(&Formula {
        variables: formula.variables,
        clauses: formula.clauses.clone(),
        ..Formula::default()
    });
    match Solver::new(problem.variables(), &problem.clauses) {
        Some(mut solver) => solver.solve(&[], NO_CONFLICT_LIMIT, budget),
        None => Satisfiability::Unsatisfiable,
    }
}

/// What the count of `formula` is. Even if the formula does not say so, it is a probability when
/// every variable that is counted is an event, and the multiplier is a probability too.
fn quantity_of(formula: &Formula) -> Quantity {
    if let Some(meaning) = &formula.meaning {
        return if meaning.is_score {
            Quantity::Score
        } else {
            Quantity::Probability
        };
    }
    let counted_variables = formula.counted_variables().count();
    let adds_up_to_one = |[positive, negative]: &[Rational; 2]| (positive + negative).is_one();
    // A preprocessor may have moved all events into the multiplier.
    let is_over_events = formula.is_weighted()
        && formula.weights.len() == counted_variables
        && !formula.is_signed()
        && formula.weights.values().all(adds_up_to_one)
        && formula
            .multiplier
            .iter()
            .all(|factor| *factor <= Rational::ONE);
    if is_over_events {
        Quantity::Probability
    } else {
        Quantity::Count
    }
}

/// The arguments of [`answer`], and what the count is.
struct Question<'a> {
    formula: &'a Formula,
    request: &'a Request<'a>,
    budget: &'a Budget,
    notify: Notify<'a>,
    quantity: Quantity,
}

impl Question<'_> {
    fn is_probability(&self) -> bool {
        self.quantity != Quantity::Count
    }

    fn has_weights(&self) -> bool {
        !self.formula.weights.is_empty()
    }

    /// The formula in the engines' form. A scenario's gates are left whole, for the beam search.
    fn problem(&self) -> Problem {
        if self.formula.meaning.is_some() {
            Problem::new(self.formula)
        } else {
            Problem::new(&self.formula.without_long_clauses())
        }
    }

    /// A record without statistics. `method_suffix` follows the words "model counting".
    fn new_record(&self, method_suffix: &str, estimate: Estimate, is_exact: bool) -> Record {
        let kind = match (self.formula.shown.is_some(), self.formula.is_weighted()) {
            (false, false) => "",
            (false, true) => "weighted ",
            (true, false) => "projected ",
            (true, true) => "projected weighted ",
        };
        let query = match &self.formula.meaning {
            Some(meaning) => meaning.query.clone(),
            None => format!("{kind}model count"),
        };
        let method = format!("{kind}model counting{method_suffix}");
        let mut record = Record::new(query, &method, self.quantity, estimate);
        if is_exact && (self.request.exact || !self.has_weights()) {
            record.exact = Some(record.estimate.value.clone());
        }
        record
    }

    /// Counts `problem`, which is that of the formula, in floats where those will do and otherwise
    /// in integers. Beside the record it returns the problem as preprocessing has left it, if the
    /// count came to that.
    fn by_exact_engines(
        &self,
        problem: &Problem,
        work_limit: Option<u64>,
    ) -> Result<(Record, Option<Problem>), Refusal> {
        // Floats cannot bound their error once terms may cancel, and a plain count is always exact.
        let is_exact = self.request.exact || self.formula.is_signed() || !self.has_weights();
        let arithmetic = if is_exact {
            Arithmetic::Exact
        } else {
            Arithmetic::Float
        };
        let mut tuning = self.tuning(work_limit);
        tuning.exact = is_exact;
        let Counted {
            mut count,
            simplified,
        } = self.count(problem, arithmetic, &tuning)?;

        if !is_exact && self.is_spoilt_by_rounding(&count) {
            // Integers cure rounding, but states that had to be dropped are no cheaper in them.
            tuning.exact = !count.is_partial;
            let in_integers = self.count(problem, Arithmetic::Exact, &tuning)?.count;
            match in_integers.stopped {
                Some(stop) => count.stopped = Some(stop),
                None => count = in_integers,
            }
        }

        let estimate = Estimate::between(count.low, count.high);
        let mut record = self.new_record("", estimate, is_exact && count.stopped.is_none());
        record.stopped = count.stopped;
        record.stats = vec![
            ("width", count.stats.width.into()),
            ("decisions", count.stats.decisions.into()),
            ("conflicts", count.stats.conflicts.into()),
            ("cache_hits", count.stats.cache_hits.into()),
            ("states", count.stats.states.into()),
        ];
        Ok((record, simplified))
    }

    /// Picks the engines' settings: those for a scenario's formula, or else the general ones.
    fn tuning(&self, work_limit: Option<u64>) -> Tuning {
        let is_scenario = self.formula.meaning.is_some() && self.formula.shown.is_none();
        // A count with a limit on work prepares for hashing, which gains from preprocessing.
        if is_scenario && work_limit.is_none() {
            return Tuning::for_scenario(self.budget, self.request.relative);
        }
        Tuning {
            work_limit,
            ..Tuning::general()
        }
    }

    /// Counts `problem` as a circuit if it looks like a fault tree, and otherwise, or if that falls
    /// short, by the general engines. The upper bound of a probability is kept from passing 1.
    fn count(
        &self,
        problem: &Problem,
        arithmetic: Arithmetic,
        tuning: &Tuning,
    ) -> Result<Counted, Refusal> {
        let environment = Environment {
            tuning,
            budget: self.budget,
            notify: self.notify,
        };
        let relative = self.request.relative;
        // A count with a limit on work is only a brief try before another method.
        let as_circuit = match tuning.work_limit {
            None => circuit::count(self.formula, problem, arithmetic, relative, self.budget),
            Some(_) => None,
        };
        let mut counted = match as_circuit {
            Some(count) if count.stopped.is_none() || self.budget.stopped().is_some() => Counted {
                count,
                simplified: None,
            },
            earlier => {
                let mut counted = strategy::count(problem, arithmetic, environment)?;
                counted.count = earlier.into_iter().fold(counted.count, Count::after);
                counted
            }
        };
        if self.is_probability() && counted.count.high > Rational::ONE {
            counted.count.high = Rational::ONE;
        }
        Ok(counted)
    }

    /// Whether rounding shows in the complement of a finished count, or is all that keeps it from
    /// being compared with the threshold.
    fn is_spoilt_by_rounding(&self, count: &Count) -> bool {
        if count.stopped.is_some() || !self.is_probability() {
            return false;
        }
        // The count is at most 1, so its error is at most the share `rounding` of 1.
        let complement = Rational::ONE - &count.high;
        let shows_in_complement =
            &count.rounding * Rational::from(MIN_COMPLEMENT_OVER_ERROR) > complement;
        let straddles_threshold = self.request.threshold.is_some_and(|threshold| {
            count.low < *threshold.exact() && *threshold.exact() <= count.high
        });
        shows_in_complement || (straddles_threshold && !count.is_partial)
    }

    /// Tries the exact engines briefly. If they do not finish, estimates the count by hashing, and
    /// keeps the estimate within the certain bounds that they reached.
    fn by_hashing(&self, guarantee: Guarantee, seed: u64) -> Result<Record, Refusal> {
        if self.formula.has_negative_weight() {
            return Err(Refusal::HashingNegativeWeights);
        }
        let work_limit = if self.has_weights() {
            WORK_BEFORE_WEIGHTED_HASHING
        } else {
            WORK_BEFORE_HASHING
        };
        let problem = self.problem();
        let (mut certain, simplified) = self.by_exact_engines(&problem, Some(work_limit))?;
        if certain.stopped.is_none() {
            return Ok(certain);
        }
        let problem = simplified.unwrap_or(problem);
        let Some(hashed) = hashing::estimate(&problem, guarantee, seed, self.budget)? else {
            certain.stopped = self.budget.stopped();
            return Ok(certain);
        };
        if hashed.rounds == 0 {
            return Ok(self.new_record(" by enumeration", Estimate::exactly(hashed.value), true));
        }

        // Moving the estimate within the certain bounds can only bring it nearer to the count.
        let Estimate { low, high, .. } = certain.estimate;
        let within_bounds = |number: Rational| number.clamp(low.clone(), high.clone());
        // A negative multiplier makes the estimate negative.
        let promised = guarantee.around(Rational::ONE).times(&hashed.value);
        let estimate = Estimate {
            value: within_bounds(promised.value),
            low: within_bounds(promised.low),
            high: within_bounds(promised.high),
        };
        let mut record = self.new_record(" by hashing", estimate, false);
        record.confidence = Some(guarantee.confidence);
        record.stats = vec![
            ("rounds", hashed.rounds.into()),
            ("inputs", hashed.variables.into()),
            ("seed", seed.into()),
        ];
        Ok(record)
    }

    /// Has the user's own counter count the formula. If it fails after a stop, the record has only
    /// the bounds that need no work.
    fn by_other_counter(&self, counter: &OtherCounter) -> Result<Record, Refusal> {
        self.budget.stop_gracefully();
        let mut counted = match counter.count(self.formula, self.budget, self.notify) {
            Ok(counted) => counted,
            Err(failure) if self.budget.stopped().is_some() => {
                (self.notify)(Notice::OtherCounterStopped(failure));
                return self.bounds_without_work();
            }
            Err(failure) => return Err(Refusal::OtherCounter(failure)),
        };
        if self.request.exact && !counted.is_exact {
            (self.notify)(Notice::OtherCounterInexact);
        }
        // An estimate may miss, so one above 1 does not show that the formula is no probability.
        if self.is_probability() && counted.confidence.is_some() {
            counted.estimate.low = counted.estimate.low.min(Rational::ONE);
        }
        let method_suffix = if counted.used_chain_formulas {
            " by another counter, through chain formulas"
        } else {
            " by another counter"
        };
        let mut record = self.new_record(method_suffix, counted.estimate, counted.is_exact);
        record.confidence = counted.confidence;
        record.stats = vec![("counter", counter.command.into())];
        Ok(record)
    }

    /// The bounds that are plain without any search, for when the budget has ended elsewhere.
    fn bounds_without_work(&self) -> Result<Record, Refusal> {
        let (mut record, _) = self.by_exact_engines(&Problem::new(self.formula), Some(0))?;
        record.stopped = record.stopped.and(self.budget.stopped());
        Ok(record)
    }
}
