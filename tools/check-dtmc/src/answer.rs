//! One property, from its term to its record.
//!
//! Doubles come first. If their interval is too wide, or leaves a comparison open, the property is
//! checked again more tightly, then with 128-bit floats, and at last in fractions, which settles a
//! tie.

use nines_common::markov::Halt;
use nines_common::model::{Interval, ModelResult, Op, Real, Term, Type};
use nines_common::number::{Rational, log10};
use nines_common::record::{Quantity, Record};
use nines_common::work::{Budget, Stop};

use crate::checker::Checker;
use crate::engine::{Arithmetic, Attempt, Tuning};
use crate::evaluation::Evaluation;
use crate::likeliest_path::{self, NoPath};
use crate::space::Size;

/// The first attempt iterates this many times more tightly than the precision asks. That leaves
/// room for rounding, for the complement, and for arithmetic on queries.
pub(crate) const TOLERANCE_DIVISOR: f64 = 8.0;

/// Rounding would keep doubles from reaching a tolerance of this or less.
pub(crate) const MIN_TOLERANCE_IN_DOUBLES: f64 = 1e-13;

/// The second attempt in doubles iterates this many times more tightly than the first.
const SECOND_TIGHTENING: f64 = 1e3;

/// The attempt in 128-bit floats iterates this many times more tightly than the first in doubles.
const PRECISE_TIGHTENING: f64 = 1e6;

/// The first attempt cuts a series off where its rest is below 2^−128, about 3e-39.
const FIRST_TAIL_BITS: usize = 128;

/// The second attempt cuts a series off at about 3e-148, just above the least bound that doubles
/// keep.
pub(crate) const FINE_TAIL_BITS: usize = 490;

/// The attempt in 128-bit floats cuts a series off at about 1e-1233.
const PRECISE_TAIL_BITS: usize = 4096;

/// A probability or complement below 10 to this power needs no digits, since it is near the size
/// at which even 128-bit floats cut a series off.
const NEGLIGIBLE_EXPONENT: f64 = -1200.0;

/// A tie is not settled with fractions longer than this.
const MAX_BITS_FOR_TIE: usize = 1 << 14;

/// What is asked of every answer.
pub struct Options {
    /// The widest interval, as a share of the value and of its complement.
    pub precision: f64,
    /// Whether to compute in fractions from the start.
    pub exact: bool,
    /// Whether to add the table of the likeliest path.
    pub path: bool,
    /// Whether only the fair schedulers of a decision process count: those that take each choice
    /// of a state for ever, if they return to that state for ever.
    pub fair: bool,
    pub tuning: Tuning,
}

impl Options {
    /// The attempts to make at one property, in order.
    pub(crate) fn attempts<'a>(&'a self, budget: &'a Budget) -> Vec<Attempt<'a>> {
        let attempt = |arithmetic, tolerance, tail_bits| {
            Attempt::new(budget, &self.tuning, arithmetic, tolerance, tail_bits)
        };
        // Fractions neither iterate nor cut a series off, so they have no tolerance and no tail.
        let mut in_fractions = attempt(Arithmetic::Exact, 0.0, 0);
        if self.exact {
            return vec![in_fractions];
        }
        in_fractions.max_bits = Some(MAX_BITS_FOR_TIE);
        let tolerance = self.precision / TOLERANCE_DIVISOR;
        let mut attempts = vec![
            attempt(Arithmetic::Doubles, tolerance, FIRST_TAIL_BITS),
            attempt(
                Arithmetic::Doubles,
                tolerance / SECOND_TIGHTENING,
                FINE_TAIL_BITS,
            ),
        ];
        attempts.retain(|attempt| attempt.tolerance > MIN_TOLERANCE_IN_DOUBLES);
        attempts.push(attempt(
            Arithmetic::Precise,
            tolerance / PRECISE_TIGHTENING,
            PRECISE_TAIL_BITS,
        ));
        attempts.push(in_fractions);
        attempts
    }
}

/// What is known of a property, with whatever its reader should be told.
pub struct Answer {
    pub record: Record,
    pub warnings: Vec<Warning>,
}

impl From<Record> for Answer {
    fn from(record: Record) -> Self {
        Self {
            record,
            warnings: Vec::new(),
        }
    }
}

/// Something about an answer that its record does not show.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Warning {
    /// The interval spans the values in the states of a `range` filter.
    RangeOverFilter,
    /// The interval spans the values in the initial states, which differ.
    RangeOverInitialStates { count: usize },
    /// Only this much of the model fits the memory.
    OutOfMemory { states: usize, transitions: usize },
    /// The table of the likeliest path is empty.
    NoPath(NoPath),
}

impl Checker<'_> {
    /// Checks one property in the initial states, and gives its record this `title`.
    pub fn answer(&mut self, title: String, term: &Term) -> ModelResult<Answer> {
        let mut answer = match self.answer_on_reduced_model(&title, term)? {
            Some(answer) => answer,
            None => self.answer_on_own_model(title, term)?,
        };
        if self.options.path {
            let path = likeliest_path::find(self.space.model, term, self.budget)?;
            answer.record.tables.push(path.table);
            answer.warnings.extend(path.why_empty.map(Warning::NoPath));
        }
        Ok(answer)
    }

    /// Checks one property on the checker's model as it is, and adds no table of a path.
    pub(crate) fn answer_on_own_model(
        &mut self,
        title: String,
        term: &Term,
    ) -> ModelResult<Answer> {
        let options = self.options;
        let attempts = options.attempts(self.budget);
        let mut evaluation = self.start_evaluation();
        let mut record = evaluation.tighten(title, term, attempts, options)?;
        let notes = evaluation.notes;

        record.tables.extend(notes.printed);
        let mut warnings = Vec::from_iter(notes.range_warning);
        warnings.extend(self.add_stats(&mut record, notes.likely_size));
        Ok(Answer { record, warnings })
    }

    /// Builds the whole model, and answers with the number of its reachable states.
    pub fn count_states(&mut self) -> ModelResult<Answer> {
        let stopped = match self.space.grow(usize::MAX) {
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::Stop(stop)) => Some(stop),
            Ok(()) => None,
        };
        let mut record = states_record(self.space.count(), stopped);
        let warnings = Vec::from_iter(self.add_stats(&mut record, None));
        if stopped.is_none() {
            record.stats.extend([
                ("initial_states", self.space.seed_count.into()),
                ("deadlocks", self.space.rows.deadlocks.len().into()),
            ]);
        }
        Ok(Answer { record, warnings })
    }

    /// Gives a record the size of the model, or of its likely part if that was enough. Returns a
    /// warning if the memory has run out.
    pub(crate) fn add_stats(
        &self,
        record: &mut Record,
        likely_size: Option<Size>,
    ) -> Option<Warning> {
        let graph = &self.space.rows.graph;
        let Size {
            states,
            transitions,
        } = likely_size.unwrap_or(self.space.size());
        record.stats = vec![
            ("states", states.into()),
            ("transitions", transitions.into()),
        ];
        if graph.has_choices() && likely_size.is_none() {
            record.stats.push(("choices", graph.choices().into()));
        }
        (record.stopped == Some(Stop::Memory)).then_some(Warning::OutOfMemory {
            states,
            transitions,
        })
    }
}

/// What one attempt has found in the initial states.
struct InitialValue {
    interval: Interval,
    /// The greatest relative width in any one of those states. It is 1 for an open yes or no.
    relative_width: f64,
}

impl Evaluation<'_, '_> {
    /// Makes one attempt after another, until the interval is narrow enough or something stops
    /// them.
    fn tighten(
        &mut self,
        title: String,
        term: &Term,
        attempts: Vec<Attempt>,
        options: &Options,
    ) -> ModelResult<Record> {
        let mut value = term.trivial_bounds();
        let mut method = "none".to_owned();
        // If no attempt is precise enough and none is stopped, the record blames the effort.
        let mut stopped = Some(Stop::Effort);
        for attempt in attempts {
            // Fractions prove nothing about a model whose own numbers have been rounded.
            if attempt.arithmetic == Arithmetic::Exact && self.space.model.reals.has_rounded() {
                break;
            }
            let found = match self.in_initial_states(term, &attempt) {
                Ok(found) => found,
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Stop(stop)) => {
                    stopped = Some(stop);
                    break;
                }
            };
            value = found.interval.meet(value);
            method = attempt.describe_methods();

            // The width of a range says nothing of its ends, so there a stop is always reported.
            let is_range = self.notes.range_warning.is_some();
            if !is_range && found.relative_width <= options.precision {
                stopped = None;
                break;
            }
            let stop = self.notes.stopped.or(attempt.stopped());
            if is_range || stop.is_some() {
                stopped = stop;
                break;
            }
        }
        let mut record = term.record(title, &method, &value);
        record.stopped = stopped;
        if options.exact && value.is_point() && term.kind() != Type::Bool {
            record.exact = value.low.finite().cloned();
        }
        Ok(record)
    }

    /// Evaluates a property in the initial states. A yes or no must hold in all of them, and
    /// numbers that differ give their range.
    fn in_initial_states(&mut self, term: &Term, attempt: &Attempt) -> Result<InitialValue, Halt> {
        let states = if term.is_state_independent() {
            vec![0]
        } else {
            self.space.seeds()
        };
        let values = self.values(term, &states, attempt)?;
        let first = values.interval(0);
        let others = (1..states.len()).map(|position| values.interval(position));

        if term.kind() == Type::Bool {
            let mut all = first;
            for value in others {
                let both = all.apply(Op::And, &value, Type::Bool, self.space.model.reals);
                all = both.expect("Booleans cannot overflow");
            }
            return Ok(InitialValue {
                relative_width: if all.is_point() { 0.0 } else { 1.0 },
                interval: all,
            });
        }

        let mut widest = relative_width(&first, term.is_probability());
        let mut range = first.clone();
        let mut common = first;
        for value in others {
            widest = widest.max(relative_width(&value, term.is_probability()));
            range = range.hull(value.clone());
            common = common.meet(value);
        }
        // Intervals around one and the same number would have a point in common.
        let values_differ = common.low > common.high;
        if values_differ && widest <= TOLERANCE_DIVISOR * attempt.tolerance {
            let count = states.len();
            self.notes.range_warning = Some(Warning::RangeOverInitialStates { count });
        }
        Ok(InitialValue {
            interval: range,
            relative_width: widest,
        })
    }
}

/// The record of the number of reachable states. After a stop the count is only a lower bound.
fn states_record(count: usize, stopped: Option<Stop>) -> Record {
    let mut interval = Interval::from(Real::from(count as i64));
    if stopped.is_some() {
        interval.high = Real::INFINITY;
    }
    let title = "reachable states".to_owned();
    let mut record = interval.record(title, "breadth-first search", Quantity::Count);
    record.stopped = stopped;
    record
}

/// The width of an interval as a share of its value, and for a probability of its complement too.
/// It is 0 for a probability that is negligibly close to 0 or 1.
pub(crate) fn relative_width(value: &Interval, is_probability: bool) -> f64 {
    if is_probability && let (Some(low), Some(high)) = (value.low.finite(), value.high.finite()) {
        let smaller_side = (Rational::ONE - low).min(high.clone());
        if smaller_side > Rational::ZERO && log10(&smaller_side) < NEGLIGIBLE_EXPONENT {
            return 0.0;
        }
    }
    value.relative_width(is_probability)
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;
    use nines_common::model::Reals;
    use nines_common::prism::Program;

    use super::*;
    use crate::Unsupported;

    /// Checks the properties in fractions, one after another on one checker.
    fn check(model: &str, properties: &str) -> Vec<ModelResult<Answer>> {
        let properties = vec![Source::from_text("properties", properties)];
        let program = Program::read(Source::from_text("model", model), properties).unwrap();
        let selected: Vec<_> = (0..program.properties.len()).collect();
        let reals = Reals::new(true);
        let terms = program.lower_properties(&selected, &[], &reals).unwrap();
        let model = program.lower_model(Some(&terms), &[], &reals).unwrap();
        let options = Options {
            precision: 0.0,
            exact: true,
            path: false,
            fair: false,
            tuning: Tuning::default(),
        };
        let budget = Budget::unwatched(1);
        let mut checker = Checker::new(&model, &options, &budget).unwrap();
        terms
            .iter()
            .map(|term| checker.answer(String::new(), term))
            .collect()
    }

    #[test]
    fn a_warning_belongs_to_its_own_answer() {
        let model = "dtmc module m x : [0..2]; [] x=0 -> 1/3 : (x'=1) + 2/3 : (x'=2); endmodule";
        let answers = check(model, "filter(range, P=? [ F x=1 ]); P=? [ F x=1 ]");
        let [range, plain] = [0, 1].map(|position| answers[position].as_ref().unwrap());
        assert_eq!(range.warnings, [Warning::RangeOverFilter]);
        assert_eq!(plain.warnings, []);
        assert_eq!(
            plain.record.exact,
            Some(Rational::ONE / Rational::from(3u8))
        );
    }

    #[test]
    fn only_the_filter_state_needs_a_single_state() {
        let model = "dtmc module m x : [0..2]; [] x<2 -> (x'=x+1); endmodule";
        let answers = check(model, "filter(state, x, x>0); filter(avg, x, x>0)");
        assert!(answers[0].is_err());
        let mean = &answers[1].as_ref().unwrap().record.exact;
        assert_eq!(*mean, Some(Rational::from(3u8) / Rational::from(2u8)));
    }

    #[test]
    fn a_time_bound_has_no_exact_answer() {
        let model = "ctmc module m x : bool; [] !x -> 2 : (x'=true); endmodule";
        let error = check(model, "P=? [ F<=1 x ]").remove(0).err().unwrap();
        assert_eq!(error.reason(), Some(&Unsupported::ExactTimeBound));
    }
}
