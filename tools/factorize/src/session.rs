//! Properties of one model, from walks to records.

use nines_common::markov::Halt;
use nines_common::model::{
    Interval, Measure, Model, ModelResult, ModelType, PathFormula, Real, Span, Term, TimeWindow,
    Type,
};
use nines_common::number::{Precise, Rational, Scalar};
use nines_common::record::{Quantity, Record, Table};
use nines_common::study::{
    Engine, NumberedState, QueryPlan, QuerySolver, QueryValue, Recorded, Session, Tape,
};
use nines_common::work::{Budget, Stop};
use serde_json::Value;

use crate::Refusal;
use crate::counters::{self, Counter};
use crate::frontier::Mass;
use crate::walk::{MAX_BITS, Part, Stats, Walk};

const METHOD: &str = "counter factorization";

/// A tie is settled in fractions only if there were at most this many factors and states.
const TIE_SIZE: u64 = 20_000;

pub struct Options<'a> {
    pub counters: &'a [String],
    pub precision: f64,
    pub exact: bool,
    /// Is called when a walk stops because the model does not repeat and too much of it is left.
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
        let counters = counters::find(model, self.counters)?;
        Ok(Box::new(Factorizer {
            options: self,
            model,
            counters,
            budget,
            stats: Stats::default(),
        }))
    }
}

struct Factorizer<'a> {
    options: &'a Options<'a>,
    model: &'a Model<'a>,
    counters: Vec<Counter>,
    budget: &'a Budget,
    /// Of the longest walk for the present property.
    stats: Stats,
}

/// Whether the query asks for the opposite of its walk's success.
fn is_negated(term: &Term) -> ModelResult<bool> {
    match &term.query().expect("it is a query").measure {
        Measure::Probability(PathFormula::Until(until)) if until.window == TimeWindow::default() => Ok(until.negated),
        Measure::ReachabilityReward { .. } | Measure::CumulativeReward { horizon: None, .. } => Ok(false),
        _ => Err(term
            .span()
            .error("factorize takes F, G, U, W and R without bounds, and the rewards F and C; check-dtmc takes this")),
    }
}

/// With what is still open counted as success, or as failure.
fn outcome<F: Mass>(
    walk: &Walk<F>,
    term: &Term,
    open_succeeds: bool,
) -> ModelResult<QueryValue<F>> {
    let (row, roundings) = (
        &walk.frontier.rows[0],
        walk.frontier.roundings + walk.frontier.states.len() as f64 + 1.0,
    );
    let [yes, no, reward] = row.totals.clone();
    if !term.is_probability() {
        return Ok(QueryValue {
            value: reward,
            other: no,
            is_probability: false,
            roundings,
        });
    }
    let (yes, no) = if open_succeeds {
        (yes.plus(&row.open()), no)
    } else {
        (yes, no.plus(&row.open()))
    };
    let (value, other) = if is_negated(term)? {
        (no, yes)
    } else {
        (yes, no)
    };
    Ok(QueryValue {
        value,
        other,
        is_probability: true,
        roundings,
    })
}

impl Factorizer<'_> {
    fn walk<'b, F: Mass>(&'b self, term: &'b Term, state: u32) -> ModelResult<Walk<'b, F>> {
        is_negated(term)?;
        let start = self
            .model
            .initial
            .chunks(self.model.words())
            .nth(state as usize)
            .expect("it is an initial state");
        Ok(Walk::new(
            self.model,
            &self.counters,
            &term.query().expect("it is a query").measure,
            start,
            self.budget,
            self.options.on_giving_up,
        ))
    }

    fn note(&mut self, stats: Stats) {
        if (stats.factors, stats.states) > (self.stats.factors, self.stats.states) {
            self.stats = stats;
        }
    }

    /// The property's value, the final outcome of the query that is all of it, and what has stopped it.
    fn evaluate<F: Mass + Scalar>(
        &mut self,
        term: &Term,
    ) -> ModelResult<(Interval, Option<QueryValue<F>>, Option<Stop>)> {
        let mut queries = Queries {
            factorizer: self,
            terms: Vec::new(),
        };
        let plan = QueryPlan::new(term, queries.factorizer.model, &mut queries)
            .map_err(Halt::into_error)?;
        let (mut intervals, mut whole, mut stopped) = (Vec::new(), None, None);
        for (query, state) in queries.terms {
            let mut walk = self.walk::<F>(&query, state)?;
            // A difference or a comparison may need any number of digits.
            if plan.only_query().is_some() {
                walk.negligible = self.options.precision / 1e3;
            }
            match walk.run() {
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Stop(stop)) => stopped = Some(stop),
                Ok(()) => {}
            }
            let [least, most] =
                [false, true].map(|open_succeeds| outcome(&walk, &query, open_succeeds));
            let (least, is_finished) = (least?, walk.frontier.states.is_empty());
            let mut interval = least.interval();
            if !is_finished {
                interval = interval.hull(if query.is_probability() {
                    most?.interval()
                } else {
                    Real::INFINITY.into()
                });
            }
            intervals.push(interval);
            whole = (stopped.is_none() && plan.only_query().is_some()).then_some(least);
            self.note(walk.stats);
        }
        Ok((
            plan.interval(|position| intervals[position].clone(), self.model.reals)?,
            whole,
            stopped,
        ))
    }

    fn exactly(&mut self, query: String, term: &Term) -> ModelResult<Record> {
        let (value, _, stopped) = self.evaluate::<Rational>(term)?;
        let mut record = term.record(query, &format!("{METHOD}, in fractions"), &value);
        record.exact = value
            .low
            .finite()
            .filter(|_| self.options.exact && value.is_point() && term.kind() != Type::Bool)
            .cloned();
        record.stopped = stopped;
        Ok(record)
    }

    fn in_floats(&mut self, query: String, term: &Term) -> ModelResult<Record> {
        let (value, whole, stopped) = self.evaluate::<Precise>(term)?;
        let mut record = term.record(query, METHOD, &value);
        if value.relative_width(term.is_probability()) <= self.options.precision
            || whole.is_some_and(|whole| whole.write_if_tiny(&mut record))
        {
            return Ok(record);
        }
        let is_small = self.stats.factors.saturating_add(self.stats.states as u64) <= TIE_SIZE
            && !self.model.reals.has_rounded();
        let settled = (stopped.is_none() && is_small)
            .then(|| self.exactly(record.query.clone(), term))
            .transpose()?;
        Ok(settled
            .filter(|settled| settled.stopped.is_none())
            .unwrap_or(record.stopped_by(stopped.unwrap_or(Stop::Effort))))
    }

    fn add_stats(&self, record: &mut Record) {
        let each = |text: fn(&Counter, &Model) -> String| {
            self.counters
                .iter()
                .map(|counter| text(counter, self.model))
                .collect::<Vec<_>>()
                .join(", ")
                .into()
        };
        record.stats = vec![
            (
                "counter",
                each(|counter, model| model.variables()[counter.variable].name.clone()),
            ),
            ("kind", each(|counter, _| counter.kind.clone())),
        ];
        let Stats {
            factor_states,
            boundary_states,
            factors,
            phases,
            states,
        } = self.stats;
        let sizes = [
            ("factor_states", factor_states.into()),
            ("boundary_states", boundary_states.into()),
            ("factors", factors.into()),
        ];
        record.stats.extend(
            sizes
                .into_iter()
                .chain([("phases", phases.into()), ("states", states.into())]),
        );
    }

    /// The entries of a query's matrices that are not zero, each with the cells that name it.
    fn entries(&mut self, term: &Term, state: u32) -> Result<Vec<(Vec<Value>, Recorded)>, Halt> {
        let mut walk = self.walk::<Recorded>(term, state)?;
        walk.parts = Some((Vec::new(), walk.frontier.states.clone()));
        walk.run()?;
        let (mut parts, from) = walk.parts.take().expect("they were asked for");
        parts.push(Part {
            from,
            matrix: walk.frontier,
            power: 1,
        });
        let totals = match (term.is_probability(), is_negated(term)?) {
            (true, false) => [Some("value"), Some("complement"), None],
            (true, true) => [Some("complement"), Some("value"), None],
            (false, _) => [None, Some("infinite"), Some("value")],
        };
        let mut entries = Vec::new();
        for (number, part) in parts.iter().enumerate() {
            for (position, (from, row)) in part.from.iter().zip(&part.matrix.rows).enumerate() {
                let onward = row
                    .onward
                    .iter()
                    .zip(1usize..)
                    .map(|(mass, to)| (Value::from(to), mass));
                let ends = totals
                    .iter()
                    .zip(&row.totals)
                    .filter_map(|(name, mass)| Some((Value::from((*name)?), mass)));
                let cells = |to| {
                    vec![
                        (number + 1).into(),
                        part.power.into(),
                        (position + 1).into(),
                        self.model.describe(&from.packed, None).into(),
                        to,
                    ]
                };
                entries.extend(
                    onward
                        .chain(ends)
                        .filter(|(_, mass)| !nines_common::number::Field::is_zero(*mass))
                        .map(|(to, mass)| (cells(to), *mass)),
                );
            }
        }
        self.note(walk.stats);
        Ok(entries)
    }
}

/// The queries of a property, each with its initial state.
struct Queries<'a, 'b> {
    factorizer: &'a mut Factorizer<'b>,
    terms: Vec<(Term, u32)>,
}

impl QuerySolver for Queries<'_, '_> {
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        self.factorizer.states(condition)
    }

    fn outcome(&mut self, query: &Term, state: u32) -> Result<usize, Halt> {
        is_negated(query)?;
        self.terms.push((query.clone(), state));
        Ok(self.terms.len() - 1)
    }
}

impl Session for Factorizer<'_> {
    fn answer(&mut self, query: String, term: &Term) -> ModelResult<Record> {
        self.clear_results();
        let mut record = if self.options.exact {
            self.exactly(query, term)?
        } else {
            self.in_floats(query, term)?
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
        let mut record = Interval::from(Real::from(self.counters.len() as i64)).record(
            "counters".to_owned(),
            "analysis of the updates",
            Quantity::Count,
        );
        self.add_stats(&mut record);
        record.stats.truncate(2);
        Ok(record)
    }

    fn clear_results(&mut self) {
        self.stats = Stats::default();
    }

    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        match condition {
            Some(condition) => Err(condition
                .span()
                .error("factorize builds no state space, so a filter may range only over \"init\"")
                .into()),
            None => Ok((0..)
                .zip(self.model.initial.chunks(self.model.words()))
                .map(|(number, packed)| NumberedState {
                    number,
                    packed: packed.to_vec(),
                })
                .collect()),
        }
    }

    fn record_query(&mut self, query: &Term, state: u32) -> Result<QueryValue<Recorded>, Halt> {
        let mut walk = self.walk(query, state)?;
        walk.run()?;
        let (outcome, stats) = (outcome(&walk, query, false)?, walk.stats);
        self.note(stats);
        Ok(outcome)
    }

    fn describe(&self, record: &mut Record) {
        METHOD.clone_into(&mut record.method);
        self.add_stats(record);
    }

    fn answer_parametrically(
        &mut self,
        query: String,
        term: &Term,
        names: &[String],
    ) -> Result<Record, Halt> {
        self.clear_results();
        let mut queries = Queries {
            factorizer: self,
            terms: Vec::new(),
        };
        QueryPlan::new(term, queries.factorizer.model, &mut queries)?;
        if queries.terms.is_empty() || term.kind() == Type::Bool {
            return Err(term.span().error(Refusal::NoMatrices).into());
        }
        let title = "The local matrices; the answer sums their product's entries for \"value\"";
        let mut table = Table::new(
            "matrices",
            title,
            &[
                "operand", "part", "power", "from", "state", "to", "function",
            ],
        );
        for (operand, (own, state)) in queries.terms.into_iter().enumerate() {
            let (tape, entries) = Tape::record(usize::MAX, || self.entries(&own, state));
            for (cells, entry) in entries? {
                let function = tape.function(entry, &own, self.model.reals, names, self.budget)?;
                table.push(
                    [(operand + 1).into()]
                        .into_iter()
                        .chain(cells)
                        .chain([function.into()]),
                );
            }
        }
        let mut record = term.trivial_bounds().record(
            query,
            &format!("{METHOD}, interpolation modulo primes"),
            Quantity::Function,
        );
        table.show_only(0..40);
        record.tables.push(table);
        self.add_stats(&mut record);
        Ok(record)
    }
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;
    use nines_common::model::Reals;
    use nines_common::prism::Program;

    use super::*;

    /// The exact chance of surviving 100 rounds, each with a chance of one half.
    fn survival(counters: &[String]) -> ModelResult<Record> {
        let model = "dtmc module m n : [0..100]; lost : bool;
            [] n<100 & !lost -> 1/2 : (lost'=true) + 1/2 : (n'=n+1); endmodule";
        let properties = vec![Source::from_text("property", "P=? [ F n=100 ]")];
        let program = Program::read(Source::from_text("model", model), properties).unwrap();
        let reals = Reals::new(true);
        let terms = program.lower_properties(&[0], &[], &reals)?;
        let model = program.lower_model(Some(&terms), &[], &reals)?;
        let options = Options {
            counters,
            precision: 0.0,
            exact: true,
            on_giving_up: || (),
        };
        let budget = Budget::unwatched(1);
        let mut session = options.open(&model, &budget).map_err(Halt::into_error)?;
        session.answer(String::new(), &terms[0])
    }

    #[test]
    fn a_repeated_factor_is_raised_to_its_power() {
        let expected = Rational::ONE / Rational::from(1u128 << 100);
        assert_eq!(survival(&[]).unwrap().exact, Some(expected));
    }

    #[test]
    fn a_counter_may_be_named_only_once() {
        let name = "n".to_owned();
        let error = survival(&[name.clone(), name.clone()]).unwrap_err();
        assert_eq!(error.reason(), Some(&Refusal::RepeatedCounter { name }));
    }
}
