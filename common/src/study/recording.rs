//! Properties of a model with parameters, recorded once and then evaluated at any point.
//!
//! An edge whose weight is zero at the point does no harm, as long as nothing that is inverted is zero: every state can
//! then still leave as it did. Otherwise the point has a graph of its own, and the recording gives no answer for it.

use super::NumberedState;
use super::formulas::{self, Formulas, Jet};
use super::function::{Function, Limits, Source};
use super::plan::{QuerySolver, Step};
use super::replay::{Floats, Replay, Slopes};
use super::{QueryPlan, QueryValue, Recorded, Session, Tape};
use crate::markov::Halt;
use crate::model::{Interval, Model, Op, Real, RealId, Reals, Term};
use crate::number::{Field, Precise, Rational, Scalar};
use crate::record::{Quantity, Record};
use crate::work::Budget;

pub struct Recording {
    tape: Tape,
    /// By property.
    pub(super) plans: Vec<QueryPlan>,
    terms: Vec<Term>,
    outcomes: Vec<QueryValue<Recorded>>,
    /// Of both numbers of every outcome.
    replay: Replay,
    formulas: Formulas,
    pub(super) amounts: Vec<RealId>,
    divisors: Vec<RealId>,
    /// With the method and the statistics.
    sample: Record,
    calculator: Reals,
}

struct Tracer<'a> {
    session: &'a mut dyn Session,
    outcomes: Vec<QueryValue<Recorded>>,
}

impl QuerySolver for Tracer<'_> {
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        self.session.states(condition)
    }

    fn outcome(&mut self, query: &Term, state: u32) -> Result<usize, Halt> {
        self.outcomes.push(self.session.record_query(query, state)?);
        Ok(self.outcomes.len() - 1)
    }
}

impl Recording {
    /// The tape may have up to `limit` operations.
    pub fn new<'m>(
        session: &mut dyn Session,
        model: &'m Model<'m>,
        terms: &[Term],
        limit: usize,
    ) -> Result<Self, Halt> {
        let mut tracer = Tracer {
            session,
            outcomes: Vec::new(),
        };
        let (tape, plans) = Tape::record(limit, || {
            terms
                .iter()
                .map(|term| QueryPlan::new(term, model, &mut tracer))
                .collect::<Result<Vec<_>, _>>()
        });
        let (plans, outcomes) = (plans?, tracer.outcomes);
        let replay = Replay::new(
            &tape,
            &outcomes
                .iter()
                .flat_map(|outcome| [outcome.value, outcome.other])
                .collect::<Vec<_>>(),
            true,
        );
        let (mut amounts, divisors) = (model.reals.amounts(), model.reals.divisors());
        amounts.sort_unstable_by_key(|id| id.index());
        amounts.dedup();
        let formulas = Formulas::new(
            model.reals,
            replay
                .inputs
                .iter()
                .chain(&amounts)
                .chain(&divisors)
                .copied()
                .chain(plans.iter().flat_map(QueryPlan::reals)),
        );
        let mut sample = Interval::UNIT.record(String::new(), "", Quantity::Number);
        session.describe(&mut sample);
        sample
            .stats
            .push(("operations", replay.operations().into()));
        Ok(Self {
            tape,
            plans,
            terms: terms.to_vec(),
            outcomes,
            replay,
            formulas,
            amounts,
            divisors,
            sample,
            calculator: Reals::new(false),
        })
    }

    /// The formulas' values, and the tape's inputs. `None` where some amount or divisor is not allowed.
    fn inputs(&self, point: &[Real]) -> Option<(Vec<Real>, Vec<Precise>)> {
        let values = self.formulas.values(point);
        if self
            .divisors
            .iter()
            .any(|&id| values[self.formulas.position(id)] == Real::ZERO)
        {
            return None;
        }
        let amount = |&id: &RealId| {
            values[self.formulas.position(id)]
                .finite()
                .filter(|value| **value >= Rational::ZERO)
        };
        self.amounts
            .iter()
            .try_for_each(|id| amount(id).map(drop))?;
        let inputs = self
            .replay
            .inputs
            .iter()
            .map(|id| amount(id).map(Precise::from_exact))
            .collect::<Option<_>>()?;
        Some((values, inputs))
    }

    /// One for each property; `None` where the point must be checked on its own.
    pub(super) fn records(
        &self,
        point: &[Real],
        titles: &[String],
        precision: f64,
    ) -> Option<Vec<Record>> {
        let (values, inputs) = self.inputs(point)?;
        let outputs = self.replay.run(&Floats, &inputs)?;
        let outcome = |position: usize| {
            self.outcomes[position].map(outputs[2 * position], outputs[2 * position + 1])
        };
        let (real, method) = (
            |id| values[self.formulas.position(id)].clone(),
            format!("{}, replayed", self.sample.method),
        );
        let record = |((plan, term), title): ((&QueryPlan, &Term), &String)| {
            let value = plan
                .intervals(
                    real,
                    |position| outcome(position).interval(),
                    &self.calculator,
                )
                .ok()?
                .pop()?;
            let mut record = term.record(title.clone(), &method, &value);
            record.stats.clone_from(&self.sample.stats);
            let is_spelt = plan
                .only_query()
                .is_some_and(|position| outcome(position).write_if_tiny(&mut record));
            (is_spelt || value.relative_width(term.is_probability()) <= precision).then_some(record)
        };
        self.plans
            .iter()
            .zip(&self.terms)
            .zip(titles)
            .map(record)
            .collect()
    }

    /// The first two derivatives of a property by one parameter.
    pub(super) fn slopes(&self, property: usize, point: &[Real], along: usize) -> Option<[f64; 2]> {
        let (values, inputs) = self.inputs(point)?;
        let jets = self.formulas.jets(&values, along);
        let relative = |id: &RealId| jets[self.formulas.position(*id)];
        let shares = self
            .replay
            .inputs
            .iter()
            .map(relative)
            .map(|[value, first, second]| {
                [first, second].map(|slope| if slope == 0.0 { 0.0 } else { slope / value })
            });
        let outputs = self
            .replay
            .run(&Slopes, &inputs.into_iter().zip(shares).collect::<Vec<_>>())?;
        let absolute = |(value, shares): (Precise, [f64; 2])| {
            [1.0, shares[0], shares[1]].map(|share| share * value.to_double())
        };
        let mut steps: Vec<Jet> = Vec::new();
        for &step in &self.plans[property].steps {
            steps.push(match step {
                Step::Whole(value) => [value as f64, 0.0, 0.0],
                Step::Real(id) => relative(&id),
                Step::Query(position) => match [outputs[2 * position], outputs[2 * position + 1]] {
                    [value, other]
                        if self.outcomes[position].is_probability && other.0 < value.0 =>
                    {
                        formulas::jet(Op::Subtract, [1.0, 0.0, 0.0], absolute(other), None)
                    }
                    [value, _] => absolute(value),
                },
                Step::Apply(op, _, a, b) => formulas::jet(op, steps[a], steps[b], None),
                Step::If(..) => return None,
            });
        }
        steps
            .pop()
            .map(|[_, first, second]| [first, second])
            .filter(|slopes| slopes.iter().all(|slope| slope.is_finite()) && *slopes != [0.0; 2])
    }

    /// Of a plan over this recording's outcomes. `reals` are the model's.
    pub(super) fn function(
        &self,
        plan: &QueryPlan,
        reals: &Reals,
        parameters: usize,
        limits: &Limits,
    ) -> Result<Function, Halt> {
        let used = || {
            plan.steps.iter().filter_map(|step| {
                if let Step::Query(position) = step {
                    Some(&self.outcomes[*position])
                } else {
                    None
                }
            })
        };
        if used().any(|outcome| !outcome.is_probability && !outcome.other.is_zero()) {
            return Err(plan
                .span
                .error("an expected reward in this is infinite, so it is no rational function")
                .into());
        }
        let outputs: Vec<_> = self
            .outcomes
            .iter()
            .map(|outcome| {
                if used().any(|own| std::ptr::eq(own, outcome)) {
                    outcome.value
                } else {
                    Recorded::ZERO
                }
            })
            .collect();
        Function::new(
            &Source::new(&self.tape, &outputs, plan, reals)?,
            parameters,
            limits,
        )
    }

    /// The record of the first property, with its rational function.
    pub fn answer_parametrically(
        &self,
        query: String,
        reals: &Reals,
        names: &[String],
        budget: &Budget,
    ) -> Result<Record, Halt> {
        let (plan, term) = (&self.plans[0], &self.terms[0]);
        let is_infinite = plan.only_query().is_some_and(|position| {
            !self.outcomes[position].is_probability && !self.outcomes[position].other.is_zero()
        });
        let method = format!("{}, interpolation modulo primes", self.sample.method);
        let mut record = term.record(query, &method, &Real::INFINITY.into());
        if !is_infinite {
            let function = self.function(plan, reals, names.len(), &Limits::full(budget))?;
            record = term.record(
                record.query,
                &method,
                &function
                    .constant()
                    .map_or_else(|| term.trivial_bounds(), |value| Real::Finite(value).into()),
            );
            record.quantity = if function.constant().is_some() {
                record.quantity
            } else {
                Quantity::Function
            };
            record.function = Some(function.text(names));
        }
        record.stats.clone_from(&self.sample.stats);
        Ok(record)
    }
}

impl Tape {
    /// One of its numbers as a rational function. An error points at `term`.
    pub fn function(
        &self,
        number: Recorded,
        term: &Term,
        reals: &Reals,
        names: &[String],
        budget: &Budget,
    ) -> Result<String, Halt> {
        let plan = QueryPlan {
            steps: vec![Step::Query(0)],
            span: term.span(),
        };
        Ok(Function::new(
            &Source::new(self, &[number], &plan, reals)?,
            names.len(),
            &Limits::full(budget),
        )?
        .text(names))
    }
}

impl QueryValue<Precise> {
    /// A probability too small for a fraction is written into the record as text. Returns whether it was.
    pub fn write_if_tiny(&self, record: &mut Record) -> bool {
        let (side, small) = if self.other < self.value {
            (1, self.other)
        } else {
            (0, self.value)
        };
        let is_tiny = self.is_probability
            && !small.is_zero()
            && small.down(self.roundings).exact_below().is_zero();
        let Some(texts) = is_tiny.then(|| small.decimals(self.roundings)).flatten() else {
            return false;
        };
        record.tiny[side] = Some(texts);
        true
    }
}
