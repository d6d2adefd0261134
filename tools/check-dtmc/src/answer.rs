//! One property, from its term to its record.
//!
//! Doubles come first. If their interval is too wide, or leaves a comparison open, the property is checked again more
//! tightly, then with 128-bit floats, and at last in fractions, which settles a tie.

use nines_common::markov::Halt;
use nines_common::model::{Interval, ModelResult, Op, Term, Type};
use nines_common::number::{Rational, log10};
use nines_common::record::Record;
use nines_common::work::{Budget, Stop};

use crate::checker::{Checker, Evaluation, Size};
use crate::engine::{Arithmetic, Effort, Tuning};
use crate::trace::{self, NoPath};

/// A tie is not settled with fractions longer than this.
const TIE_BITS: usize = 1 << 14;

pub struct Options {
    /// The widest interval, as a share of the value and of its complement.
    pub precision: f64,
    pub exact: bool,
    pub path: bool,
    pub tuning: Tuning,
}

impl Options {
    fn attempts<'a>(&'a self, budget: &'a Budget) -> Vec<Effort<'a>> {
        let attempt = |arithmetic, tolerance, tail_bits| {
            Effort::new(budget, &self.tuning, arithmetic, tolerance, tail_bits)
        };
        let mut exact = attempt(Arithmetic::Exact, 0.0, 0);
        if self.exact {
            return vec![exact];
        }
        exact.most_bits = TIE_BITS;
        let tolerance = self.precision / 8.0;
        let doubles = [
            attempt(Arithmetic::Doubles, tolerance, 128),
            attempt(Arithmetic::Doubles, tolerance / 1000.0, 490),
        ];
        let precise = attempt(Arithmetic::Precise, tolerance / 1e6, 4096);
        doubles
            .into_iter()
            .filter(|effort| effort.tolerance > 1e-13)
            .chain([precise, exact])
            .collect()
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
    /// Checks one property in the initial states. `query` is the title of its record.
    pub fn answer(&mut self, query: String, term: &Term) -> ModelResult<Answer> {
        let options = self.options;
        let attempts = options.attempts(self.budget);
        let mut evaluation = self.start_evaluation();
        let mut record = evaluation.tighten(query, term, attempts, options)?;
        let notes = evaluation.notes;

        record.tables.extend(notes.printed);
        let mut warnings = Vec::from_iter(notes.remark);
        warnings.extend(self.add_stats(&mut record, notes.likely_size));
        if options.path {
            let path = trace::likeliest_path(self.space.model, term, self.budget)?;
            record.tables.push(path.table);
            warnings.extend(path.why_empty.map(Warning::NoPath));
        }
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
                ("initial_states", self.space.seeds.into()),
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
        } = likely_size.unwrap_or(Size {
            states: self.space.count(),
            transitions: graph.edges.len(),
        });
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

impl Evaluation<'_, '_> {
    /// Makes one attempt after another, until the interval is narrow enough or something stops them.
    fn tighten(
        &mut self,
        query: String,
        term: &Term,
        attempts: Vec<Effort>,
        options: &Options,
    ) -> ModelResult<Record> {
        let mut value = term.trivial_bounds();
        let mut method = "none".to_owned();
        let mut stopped = Some(Stop::Effort);
        for effort in attempts {
            if effort.arithmetic == Arithmetic::Exact && self.space.model.reals.has_rounded() {
                break;
            }
            let (own, relative_width) = match self.in_initial_states(term, &effort) {
                Ok(found) => found,
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Stop(stop)) => {
                    stopped = Some(stop);
                    break;
                }
            };
            value = own.meet(value);
            method = effort.method();
            let is_range = self.notes.remark.is_some();
            if let Some(stop) = self.notes.stopped.or(effort.stopped())
                && (is_range || relative_width > options.precision)
            {
                stopped = Some(stop);
                break;
            }
            if is_range || relative_width <= options.precision {
                stopped = None;
                break;
            }
        }
        let mut record = term.record(query, &method, &value);
        record.stopped = stopped;
        if options.exact && value.is_point() && term.kind() != Type::Bool {
            record.exact = value.low.finite().cloned();
        }
        Ok(record)
    }

    /// A yes or no must hold in all of them, and numbers that differ give their range. Also the worst relative width.
    fn in_initial_states(&mut self, term: &Term, effort: &Effort) -> Result<(Interval, f64), Halt> {
        let is_global = term.is_state_independent();
        let states: Vec<_> = (0..if is_global {
            1
        } else {
            self.space.seeds as u32
        })
            .collect();
        let values = self.values(term, &states, effort)?;
        let each = || (0..states.len()).map(|position| values.interval(position));
        if term.kind() == Type::Bool {
            let both = |a: Interval, b: Interval| {
                a.apply(Op::And, &b, Type::Bool, self.space.model.reals)
                    .expect("Booleans cannot overflow")
            };
            let all = each().reduce(both).expect("there is an initial state");
            let relative_width = if all.is_point() { 0.0 } else { 1.0 };
            return Ok((all, relative_width));
        }
        let (range, common) = (each().reduce(Interval::hull), each().reduce(Interval::meet));
        let relative_width = each()
            .map(|value| relative_width(&value, term.is_probability()))
            .fold(0.0, f64::max);
        if common.is_some_and(|common| common.low > common.high)
            && relative_width <= 8.0 * effort.tolerance
        {
            self.notes.remark = Some(Warning::RangeOverInitialStates {
                count: states.len(),
            });
        }
        Ok((range.expect("there is an initial state"), relative_width))
    }
}

/// After a stop the count is only a lower bound.
fn states_record(count: usize, stopped: Option<Stop>) -> Record {
    let count = nines_common::model::Real::from(count as i64);
    let high = if stopped.is_some() {
        nines_common::model::Real::INFINITY
    } else {
        count.clone()
    };
    let mut record = Interval { low: count, high }.record(
        "reachable states".to_owned(),
        "breadth-first search",
        nines_common::record::Quantity::Count,
    );
    record.stopped = stopped;
    record
}

/// A probability or complement below 1e-1200 needs no digits, since series are cut off there.
fn relative_width(value: &Interval, is_probability: bool) -> f64 {
    let (Some(low), Some(high)) = (value.low.finite(), value.high.finite()) else {
        return value.relative_width(is_probability);
    };
    let side = (Rational::ONE - low).min(high.clone());
    if is_probability && side > Rational::ZERO && log10(&side) < -1200.0 {
        0.0
    } else {
        value.relative_width(is_probability)
    }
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
    fn a_time_bound_has_no_exact_answer() {
        let model = "ctmc module m x : bool; [] !x -> 2 : (x'=true); endmodule";
        let error = check(model, "P=? [ F<=1 x ]").remove(0).err().unwrap();
        assert_eq!(error.reason(), Some(&Unsupported::ExactTimeBound));
    }
}
