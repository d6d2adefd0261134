//! The properties of one model, from walks to records.
//!
//! Each query of a property gets a walk of its own, in floats of 128 bits. Where those leave the
//! answer open, as in a comparison of equal numbers, a small model is walked again in fractions.

use nines_common::markov::Halt;
use nines_common::model::{Interval, Model, ModelResult, ModelType, Real, Span, Term, Type};
use nines_common::number::{Precise, Rational, Scalar};
use nines_common::record::{Quantity, Record};
use nines_common::study::{
    Engine, NumberedState, QueryPlan, QuerySolver, QueryValue, Recorded, Session, Tape,
};
use nines_common::work::{Budget, Stop};

use crate::counters::{self, Counter};
use crate::frontier::Mass;
use crate::layer::Explorer;
use crate::objective::{Objective, Undecided};
use crate::walk::{MAX_BITS, Stats, Walk};
use crate::{Refusal, matrices};

const METHOD: &str = "counter factorization";

/// A walk is repeated in fractions only if it had at most this many factors and states together.
const MAX_SIZE_FOR_FRACTIONS: u64 = 20_000;

/// What a walk leaves undecided is this many times smaller than the precision allows.
const PRECISION_HEADROOM: f64 = 1e3;

/// How to check models by factorization.
pub struct Options<'a> {
    /// The names of the counters. With none, they are chosen from the model.
    pub counters: &'a [String],
    /// The widest interval allowed, as a share of the value and of its complement.
    pub precision: f64,
    /// Whether the answers must be fractions.
    pub exact: bool,
    /// This is called when a walk stops because the model does not repeat and too much is left.
    pub on_giving_up: fn(),
}

impl Engine for Options<'_> {
    fn admit(&self, kind: ModelType) -> ModelResult<()> {
        match kind {
            ModelType::Dtmc => Ok(()),
            _ => Err(Span::WHOLE.error(format!(
                "factorize takes a dtmc, and this model's type is {}; check-dtmc takes it",
                kind.name()
            ))),
        }
    }

    fn keeps_model(&self) -> bool {
        false
    }

    fn may_replay(&self) -> bool {
        true
    }

    fn open<'a>(
        &'a self,
        model: &'a Model<'a>,
        budget: &'a Budget,
    ) -> Result<Box<dyn Session + 'a>, Halt> {
        let counters = counters::find(model, self.counters, budget)?;
        Ok(Box::new(Factorizer {
            options: self,
            model,
            counters,
            budget,
            stats: Stats::default(),
        }))
    }
}

/// The session on one model, with the counters that have been found in it.
struct Factorizer<'a> {
    options: &'a Options<'a>,
    model: &'a Model<'a>,
    counters: Vec<Counter>,
    budget: &'a Budget,
    /// The statistics of the longest walk for the present property.
    stats: Stats,
}

/// A query, with the number of the initial state in which it is asked.
struct PendingQuery {
    term: Term,
    state: u32,
}

/// A property as arithmetic on queries that are still to be walked.
struct PlannedProperty {
    plan: QueryPlan,
    /// The queries, by the numbers that they have in the plan.
    queries: Vec<PendingQuery>,
}

/// Collects the queries of a plan, to be walked afterwards.
struct QueryCollector<'a> {
    model: &'a Model<'a>,
    queries: Vec<PendingQuery>,
}

impl QuerySolver for QueryCollector<'_> {
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        initial_states(self.model, condition)
    }

    fn add_query(&mut self, query: &Term, state: u32) -> Result<usize, Halt> {
        // A query of the wrong kind is refused before any walk starts.
        Objective::of(query)?;
        self.queries.push(PendingQuery {
            term: query.clone(),
            state,
        });
        Ok(self.queries.len() - 1)
    }
}

/// Lists the initial states, and refuses to list those that satisfy a condition.
fn initial_states(model: &Model, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
    if let Some(condition) = condition {
        let cause = "factorize builds no state space, so a filter may range only over \"init\"";
        return Err(condition.span().error(cause).into());
    }
    let numbered = (0..).zip(model.initial.chunks(model.words()));
    let states = numbered.map(|(number, packed)| NumberedState {
        number,
        packed: packed.to_vec(),
    });
    Ok(states.collect())
}

/// What the walks have found out about a property.
struct Evaluation<F> {
    interval: Interval,
    /// The value of the query that is the whole property, if one is and nothing has stopped it.
    only_query: Option<QueryValue<F>>,
    stopped: Option<Stop>,
}

/// Bounds a query wherever its walk has got to. What is undecided may yet succeed or fail, or earn
/// any reward.
fn bounds<F: Mass + Scalar>(walk: &Walk<F>, objective: &Objective) -> Interval {
    let bounds_if = |undecided| objective.value_at(&walk.frontier, undecided).interval();
    let interval = bounds_if(Undecided::Fails);
    if walk.frontier.states.is_empty() {
        interval
    } else if objective.is_probability() {
        interval.hull(bounds_if(Undecided::Succeeds))
    } else {
        interval.hull(Real::INFINITY.into())
    }
}

impl Factorizer<'_> {
    /// Splits a property into its queries and the arithmetic on them.
    fn plan(&self, property: &Term) -> Result<PlannedProperty, Halt> {
        let mut collector = QueryCollector {
            model: self.model,
            queries: Vec::new(),
        };
        let plan = QueryPlan::new(property, self.model, &mut collector)?;
        Ok(PlannedProperty {
            plan,
            queries: collector.queries,
        })
    }

    /// Prepares a walk from the initial state with this number.
    fn start_walk<'b, F: Mass>(&'b self, objective: Objective<'b>, state: u32) -> Walk<'b, F> {
        let words = self.model.words();
        let start = &self.model.initial[state as usize * words..][..words];
        let explorer = Explorer::new(self.model, &self.counters, objective);
        Walk::new(explorer, start, self.budget, self.options.on_giving_up)
    }

    /// Keeps the statistics of a walk if it has passed more factors than any before, or as many and
    /// more states.
    fn keep_if_longest(&mut self, stats: Stats) {
        if (stats.factors, stats.states) > (self.stats.factors, self.stats.states) {
            self.stats = stats;
        }
    }

    /// Walks each query of a property in numbers of type `F`.
    fn evaluate<F: Mass + Scalar>(&mut self, property: &Term) -> ModelResult<Evaluation<F>> {
        let PlannedProperty { plan, queries } = self.plan(property).map_err(Halt::into_error)?;
        let is_one_query = plan.only_query().is_some();
        let mut intervals = Vec::new();
        let mut only_query = None;
        let mut stopped = None;
        for query in &queries {
            let objective = Objective::of(&query.term)?;
            let mut walk = self.start_walk::<F>(objective, query.state);
            // Within a difference or a comparison, a query may need any number of digits.
            if is_one_query {
                walk.negligible_share = self.options.precision / PRECISION_HEADROOM;
            }
            match walk.run() {
                Ok(()) => {}
                Err(Halt::Stop(stop)) => stopped = Some(stop),
                Err(Halt::Error(error)) => return Err(error),
            }
            intervals.push(bounds(&walk, &objective));
            if is_one_query && stopped.is_none() {
                only_query = Some(objective.value_at(&walk.frontier, Undecided::Fails));
            }
            self.keep_if_longest(walk.stats);
        }
        Ok(Evaluation {
            interval: plan.interval(&intervals, self.model.reals)?,
            only_query,
            stopped,
        })
    }

    /// Answers in exact arithmetic. The record gets the fraction itself only if the user has asked
    /// for it.
    fn answer_in_fractions(&mut self, title: String, property: &Term) -> ModelResult<Record> {
        let Evaluation {
            interval, stopped, ..
        } = self.evaluate::<Rational>(property)?;
        let mut record = property.record(title, &format!("{METHOD}, in fractions"), &interval);
        if self.options.exact && interval.is_point() && property.kind() != Type::Bool {
            record.exact = interval.low.finite().cloned();
        }
        record.stopped = stopped;
        Ok(record)
    }

    /// Answers in floats, and falls back on fractions if that misses the precision.
    fn answer_in_floats(&mut self, title: String, property: &Term) -> ModelResult<Record> {
        let evaluation = self.evaluate::<Precise>(property)?;
        let mut record = property.record(title, METHOD, &evaluation.interval);
        let width = evaluation
            .interval
            .relative_width(property.is_probability());
        if width <= self.options.precision {
            return Ok(record);
        }
        if let Some(query) = evaluation.only_query
            && query.write_if_tiny(&mut record)
        {
            return Ok(record);
        }
        if let Some(stop) = evaluation.stopped {
            return Ok(record.stopped_by(stop));
        }
        // Fractions would settle nothing if the model's own numbers are rounded.
        let size = self.stats.factors.saturating_add(self.stats.states as u64);
        if size <= MAX_SIZE_FOR_FRACTIONS && !self.model.reals.has_rounded() {
            let exact = self.answer_in_fractions(record.query.clone(), property)?;
            if exact.stopped.is_none() {
                return Ok(exact);
            }
        }
        Ok(record.stopped_by(Stop::Effort))
    }

    /// Starts a record's statistics with the counters and their steps.
    fn describe_counters(&self, record: &mut Record) {
        let mut names = Vec::new();
        let mut descriptions = Vec::new();
        for counter in &self.counters {
            names.push(self.model.variables()[counter.variable].name.as_str());
            descriptions.push(counter.description.as_str());
        }
        record.stats = vec![
            ("counter", names.join(", ").into()),
            ("kind", descriptions.join(", ").into()),
        ];
    }

    /// Gives a record the counters, and the statistics of the longest walk.
    fn add_stats(&self, record: &mut Record) {
        self.describe_counters(record);
        let stats = &self.stats;
        record.stats.extend([
            ("factor_states", stats.largest.states.into()),
            ("boundary_states", stats.largest.boundary_states.into()),
            ("factors", stats.factors.into()),
            ("phases", stats.phases.into()),
            ("states", stats.states.into()),
        ]);
    }

    /// Walks the query with the index `operand` on the tape, and lists its matrices' entries.
    fn record_matrices(
        &mut self,
        operand: usize,
        query: &PendingQuery,
    ) -> Result<Vec<matrices::Entry>, Halt> {
        let objective = Objective::of(&query.term)?;
        let mut walk = self.start_walk(objective, query.state);
        let segments = walk.run_in_segments()?;
        self.keep_if_longest(walk.stats);
        Ok(matrices::entries(
            operand, &segments, &objective, self.model,
        ))
    }
}

impl Session for Factorizer<'_> {
    fn answer(&mut self, title: String, term: &Term) -> ModelResult<Record> {
        self.clear_results();
        let mut record = if self.options.exact {
            self.answer_in_fractions(title, term)?
        } else {
            self.answer_in_floats(title, term)?
        };
        if self.options.exact && record.stopped == Some(Stop::Effort) {
            return Err(term
                .span()
                .error(Refusal::FractionTooLong { limit: MAX_BITS }));
        }
        self.add_stats(&mut record);
        Ok(record)
    }

    fn answer_without_property(&mut self) -> ModelResult<Record> {
        let count = Interval::from(Real::from(self.counters.len() as i64));
        let method = "analysis of the updates";
        let mut record = count.record("counters".to_owned(), method, Quantity::Count);
        self.describe_counters(&mut record);
        Ok(record)
    }

    fn clear_results(&mut self) {
        self.stats = Stats::default();
    }

    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        initial_states(self.model, condition)
    }

    fn record_query(&mut self, query: &Term, state: u32) -> Result<QueryValue<Recorded>, Halt> {
        let objective = Objective::of(query)?;
        let mut walk = self.start_walk(objective, state);
        walk.run()?;
        // A walk on a tape neglects nothing, so no probability is left undecided.
        let value = objective.value_at(&walk.frontier, Undecided::Fails);
        self.keep_if_longest(walk.stats);
        Ok(value)
    }

    fn describe(&self, record: &mut Record) {
        METHOD.clone_into(&mut record.method);
        self.add_stats(record);
    }

    fn answer_parametrically(
        &mut self,
        title: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt> {
        self.clear_results();
        let operands = self.plan(term)?.queries;
        if operands.is_empty() || term.kind() == Type::Bool {
            return Err(term.span().error(Refusal::NoMatrices).into());
        }
        let reals = self.model.reals;
        let mut table = matrices::empty_table();
        for (index, operand) in operands.iter().enumerate() {
            let (tape, entries) = Tape::record(usize::MAX, || self.record_matrices(index, operand));
            for matrices::Entry { mut cells, mass } in entries? {
                let function = tape.function(mass, &operand.term, reals, names, self.budget)?;
                cells.push(function.into());
                table.push(cells);
            }
        }
        table.show_only(0..matrices::SHOWN_ROWS);
        let method = format!("{METHOD}, interpolation modulo primes");
        let mut record = term
            .trivial_bounds()
            .record(title, &method, Quantity::Function);
        record.tables.push(table);
        self.add_stats(&mut record);
        Ok(record)
    }
}
