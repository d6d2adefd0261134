//! One property, from its term to its record.
//!
//! Doubles come first. If their interval is too wide, or leaves a comparison open, the property is checked again more
//! tightly, then with 128-bit floats, and at last in fractions, which settles a tie.

use nines_common::markov::Halt;
use nines_common::number::{Rational, log10};
use nines_common::prism::{Fallible, Interval, Op, Term, Type};
use nines_common::record::Record;
use nines_common::work::{self, Budget, Stop};

use crate::checker::Checker;
use crate::engine::{Arithmetic, Effort, Tuning};
use crate::trace;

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

impl Checker<'_> {
    pub fn answer(
        &mut self,
        query: String,
        term: &Term,
        options: &Options,
        budget: &Budget,
    ) -> Fallible<Record> {
        (self.likely_size, self.stopped, self.printed, self.remark) = (None, None, None, None);
        let (mut value, mut method, mut stopped) =
            (term.any_value(), "none".to_owned(), Some(Stop::Effort));
        for effort in options.attempts(budget) {
            if effort.arithmetic == Arithmetic::Exact && self.space.model.reals.has_rounded() {
                break;
            }
            let (own, looseness) = match self.in_initial_states(term, &effort) {
                Ok(found) => found,
                Err(Halt::Fault(fault)) => return Err(fault),
                Err(Halt::Stop(stop)) => {
                    stopped = Some(stop);
                    break;
                }
            };
            (value, method) = (own.meet(value), effort.method());
            if let Some(stop) = self
                .stopped
                .or(effort.stopped())
                .filter(|_| self.remark.is_some() || looseness > options.precision)
            {
                stopped = Some(stop);
                break;
            }
            if looseness <= options.precision || self.remark.is_some() {
                stopped = None;
                break;
            }
        }
        if let Some(remark) = &self.remark {
            work::warn(format_args!("{query}: {remark}"));
        }
        let mut record = term.record(query, &method, &value);
        record.stopped = stopped;
        if options.exact && value.is_point() && term.kind() != Type::Bool {
            record.exact = value.low.finite().cloned();
        }
        self.describe(&mut record);
        record.tables.extend(self.printed.take());
        if options.path {
            record.tables.push(trace::likeliest_path(
                self.space.model,
                term,
                &record.query,
                budget,
            )?);
        }
        Ok(record)
    }

    /// With no property: whether the whole model could be built.
    pub fn build(&mut self) -> Fallible<Record> {
        let stopped = match self.space.grow(usize::MAX) {
            Err(Halt::Fault(fault)) => return Err(fault),
            Err(Halt::Stop(stop)) => Some(stop),
            Ok(()) => None,
        };
        let mut record = states_record(self.space.count(), stopped);
        self.describe(&mut record);
        if stopped.is_none() {
            record.stats.extend([
                ("initial_states", self.space.seeds.into()),
                ("deadlocks", self.space.rows.deadlocks.len().into()),
            ]);
        }
        Ok(record)
    }

    pub fn describe(&self, record: &mut Record) {
        let graph = &self.space.rows.graph;
        let (states, edges) = self
            .likely_size
            .unwrap_or((self.space.count(), graph.edges.len()));
        record.stats = vec![("states", states.into()), ("transitions", edges.into())];
        if graph.has_choices() && self.likely_size.is_none() {
            record.stats.push(("choices", graph.choices().into()));
        }
        if record.stopped == Some(Stop::Memory) {
            work::warn(format_args!(
                "the state space does not fit the memory limit: {states} states and {edges} transitions are built"
            ));
        }
    }

    /// A yes or no must hold in all of them, and numbers that differ give their range. Also the worst looseness.
    fn in_initial_states(&mut self, term: &Term, effort: &Effort) -> Result<(Interval, f64), Halt> {
        let is_global = term.is_global();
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
            let looseness = if all.is_point() { 0.0 } else { 1.0 };
            return Ok((all, looseness));
        }
        let (range, common) = (each().reduce(Interval::hull), each().reduce(Interval::meet));
        let looseness = each()
            .map(|value| looseness(&value, term.is_probability()))
            .fold(0.0, f64::max);
        if common.is_some_and(|common| common.low > common.high)
            && looseness <= 8.0 * effort.tolerance
        {
            let advice = "choose with filter(min, ..., \"init\") or filter(max, ..., \"init\")";
            self.remark = Some(format!(
                "the interval is the range of its values over the {} initial states; {advice}",
                states.len()
            ));
        }
        Ok((range.expect("there is an initial state"), looseness))
    }
}

/// After a stop the count is only a lower bound.
fn states_record(count: usize, stopped: Option<Stop>) -> Record {
    let count = nines_common::prism::Real::from(count as i64);
    let high = if stopped.is_some() {
        nines_common::prism::Real::INFINITY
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
fn looseness(value: &Interval, is_probability: bool) -> f64 {
    let (Some(low), Some(high)) = (value.low.finite(), value.high.finite()) else {
        return value.looseness(is_probability);
    };
    let side = (Rational::ONE - low).min(high.clone());
    if is_probability && side > Rational::ZERO && log10(&side) < -1200.0 {
        0.0
    } else {
        value.looseness(is_probability)
    }
}
