//! Properties of a model with parameters, recorded once and then evaluated at any point.
//!
//! An edge whose weight is zero at the point does no harm, as long as nothing that is inverted is
//! zero: every state can then still leave as it did. Otherwise the point has a graph of its own,
//! and the recording gives no answer for it.

use super::check::Answer;
use super::formulas::Formulas;
use super::function::{BlackBox, Limits, RationalFunction};
use super::jet::{Jet, RelativeJet, RelativeJets};
use super::plan::{QuerySolver, Step};
use super::replay::{Floats, Inversions, Replay};
use super::trial::total_shortfall;
use super::{NumberedState, QueryPlan, QueryValue, Recorded, Session, Tape};
use crate::markov::Halt;
use crate::model::{Interval, Model, Op, Real, RealId, Reals, Term};
use crate::number::{Field, Precise, Rational, Scalar};
use crate::record::{Quantity, Record};
use crate::work::Budget;

/// All that is needed to evaluate some properties at any values of the parameters. It refers to
/// neither the model nor the engine.
pub struct Recording {
    tape: Tape,
    properties: Vec<Term>,
    /// The plan of each property. The plans number their queries in one sequence.
    pub(super) plans: Vec<QueryPlan>,
    /// The numbers on the tape that hold each query's result.
    queries: Vec<QueryValue<Recorded>>,
    /// Computes two outputs for each query: its `value`, and then its `opposite`.
    pub(super) replay: Replay,
    pub(super) formulas: Formulas,
    /// The weights and rewards that depend on parameters. The model is invalid where one is
    /// negative.
    pub(super) amounts: Vec<RealId>,
    /// The formulas that something is divided by. Where one is zero, a quotient such as p / p is
    /// not what it was simplified to. Under a filter the amounts count too.
    pub(super) divisors: Vec<RealId>,
    /// Holds the method and the statistics that all records get.
    description: Record,
    /// An empty table of reals, through which the plans compute. The model's own is gone by then.
    pub(super) plan_arithmetic: Reals,
}

/// Solves each query of a plan at once, on the tape.
struct QueryRecorder<'a> {
    session: &'a mut dyn Session,
    queries: Vec<QueryValue<Recorded>>,
    /// Whether a filter has asked for states other than the initial ones.
    has_listed_states: bool,
}

impl QuerySolver for QueryRecorder<'_> {
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        self.has_listed_states |= condition.is_some();
        self.session.states(condition)
    }

    fn add_query(&mut self, query: &Term, state: u32) -> Result<usize, Halt> {
        self.queries.push(self.session.record_query(query, state)?);
        Ok(self.queries.len() - 1)
    }
}

/// What a replay starts from at one point.
struct PointValues {
    /// The value of each node of the formulas.
    formulas: Vec<Real>,
    /// The replay's inputs, each rounded once.
    inputs: Vec<Precise>,
}

impl Recording {
    /// Has `session` solve the properties on a tape of up to `max_operations`.
    pub fn new<'m>(
        session: &mut dyn Session,
        model: &'m Model<'m>,
        properties: &[Term],
        max_operations: usize,
    ) -> Result<Self, Halt> {
        let mut recorder = QueryRecorder {
            session,
            queries: Vec::new(),
            has_listed_states: false,
        };
        let (tape, plans) = Tape::record(max_operations, || {
            properties
                .iter()
                .map(|property| QueryPlan::new(property, model, &mut recorder))
                .collect::<Result<Vec<_>, _>>()
        });
        let plans = plans?;
        let queries = recorder.queries;
        let outputs: Vec<_> = queries
            .iter()
            .flat_map(|query| [query.value, query.opposite])
            .collect();
        let replay = Replay::new(&tape, &outputs, Inversions::All);

        let mut amounts = model.reals.amounts();
        amounts.sort_unstable_by_key(|id| id.index());
        amounts.dedup();
        let mut divisors = model.reals.divisors();
        // Where a weight is zero, fewer states may be reachable than the filter was recorded for.
        if recorder.has_listed_states {
            divisors.extend(&amounts);
        }
        let mut needed_reals = [&replay.inputs[..], &amounts, &divisors].concat();
        for plan in &plans {
            needed_reals.extend(plan.reals());
        }

        let mut description = Interval::UNIT.record(String::new(), "", Quantity::Number);
        session.describe(&mut description);
        let operations = replay.operations();
        description.stats.push(("operations", operations.into()));
        Ok(Self {
            tape,
            properties: properties.to_vec(),
            plans,
            queries,
            replay,
            formulas: Formulas::new(model.reals, needed_reals),
            amounts,
            divisors,
            description,
            plan_arithmetic: Reals::new(false),
        })
    }

    /// Evaluates the formulas. Returns `None` if a divisor is zero, or if a weight or reward is
    /// negative or not finite.
    fn values_at(&self, parameters: &[Real]) -> Option<PointValues> {
        let formulas = self.formulas.values(parameters);
        let value_of = |id: RealId| &formulas[self.formulas.position(id)];
        let valid_amount = |id: RealId| {
            let amount = value_of(id).finite()?;
            (*amount >= Rational::ZERO).then_some(amount)
        };
        if self.divisors.iter().any(|&id| *value_of(id) == Real::ZERO)
            || self.amounts.iter().any(|&id| valid_amount(id).is_none())
        {
            return None;
        }
        let mut inputs = Vec::with_capacity(self.replay.inputs.len());
        for &id in &self.replay.inputs {
            inputs.push(Precise::from_exact(valid_amount(id)?));
        }
        Some(PointValues { formulas, inputs })
    }

    /// Picks one query's result from the outputs of a replay.
    ///
    /// The engine's count of roundings depends only on which operations it has performed, and
    /// includes one for each weight or reward that it has read. It also holds for a replay:
    ///
    /// - Each input is computed as the model would compute it, subtractions included, before it is
    ///   rounded once.
    /// - No input is negative, so the operations on the tape cancel nothing.
    /// - The tape has the engine's operations in the engine's order of operands and results. It
    ///   only shares repeated ones, and puts an exact 1 in place of some rounded results.
    pub(super) fn replayed_query<T: Clone>(&self, number: usize, outputs: &[T]) -> QueryValue<T> {
        QueryValue {
            value: outputs[2 * number].clone(),
            opposite: outputs[2 * number + 1].clone(),
            is_probability: self.queries[number].is_probability,
            roundings: self.queries[number].roundings,
        }
    }

    /// Makes the record of each property at these values of the parameters, and measures those of
    /// the `constraints` that fail. Returns `None` if the point must be checked directly, because
    /// the recording does not fit it or misses `precision`.
    pub(super) fn answer_at(
        &self,
        parameters: &[Real],
        titles: &[String],
        precision: f64,
        constraints: &[usize],
    ) -> Option<Answer> {
        let values = self.values_at(parameters)?;
        let outputs = self.replay.run(&Floats, &values.inputs)?;
        let real = |id| values.formulas[self.formulas.position(id)].clone();
        let query = |number| self.replayed_query(number, &outputs).interval();
        let method = format!("{}, replayed", self.description.method);

        let mut records = Vec::with_capacity(self.plans.len());
        for ((plan, property), title) in self.plans.iter().zip(&self.properties).zip(titles) {
            let interval = plan
                .interval_with(&real, &query, &self.plan_arithmetic)
                .ok()?;
            let mut record = property.record(title.clone(), &method, &interval);
            record.stats.clone_from(&self.description.stats);
            let has_digits_as_text = match plan.only_query() {
                Some(number) => self
                    .replayed_query(number, &outputs)
                    .write_if_tiny(&mut record),
                None => false,
            };
            let is_precise = has_digits_as_text
                || interval.relative_width(property.is_probability()) <= precision;
            if !is_precise {
                return None;
            }
            records.push(record);
        }
        let shortfall = total_shortfall(constraints, &records, &mut |constraint| {
            let plan = &self.plans[constraint];
            let values = plan.step_intervals(&real, &query, &self.plan_arithmetic);
            Some(plan.shortfall(&values.ok()?))
        });
        Some(Answer { records, shortfall })
    }

    /// Differentiates a property by the parameter with the number `by`. Returns `None` if the
    /// derivatives are of no use: undefined, or both zero, as they are after an underflow.
    pub(super) fn derivatives_at(
        &self,
        parameters: &[Real],
        property: usize,
        by: usize,
    ) -> Option<Jet> {
        let values = self.values_at(parameters)?;
        let formula_jets = self.formulas.jets(&values.formulas, by);
        let jet_of = |id: RealId| formula_jets[self.formulas.position(id)];
        let mut inputs = Vec::with_capacity(values.inputs.len());
        for (&id, value) in self.replay.inputs.iter().zip(values.inputs) {
            inputs.push(RelativeJet::new(value, jet_of(id)));
        }
        let outputs = self.replay.run(&RelativeJets, &inputs)?;

        let mut jets: Vec<Jet> = Vec::new();
        for &step in &self.plans[property].steps {
            let jet = match step {
                Step::Integer(value) => Jet::constant(value as f64),
                Step::Real(id) => jet_of(id),
                Step::Query(number) => jet_of_query(&self.replayed_query(number, &outputs)),
                Step::Apply {
                    op, left, right, ..
                } => jets[left].apply(op, jets[right], None),
                Step::If { .. } => return None,
            };
            jets.push(jet);
        }
        let jet = jets.pop()?;
        (jet.first.is_finite() && jet.second.is_finite() && !jet.is_constant()).then_some(jet)
    }

    /// Rebuilds the rational function of a plan over this recording's queries. `reals` are the
    /// model's.
    pub(super) fn function(
        &self,
        plan: &QueryPlan,
        reals: &Reals,
        parameter_count: usize,
        limits: &Limits,
    ) -> Result<RationalFunction, Halt> {
        // The queries of other plans are left at zero, which takes their operations out.
        let mut outputs = vec![Recorded::ZERO; self.queries.len()];
        for number in plan.queries() {
            if self.queries[number].is_infinite_reward() {
                let cause = "an expected reward in this is infinite, so it is no rational function";
                return Err(plan.span.error(cause).into());
            }
            outputs[number] = self.queries[number].value;
        }
        let black_box = BlackBox::new(&self.tape, &outputs, plan, reals)?;
        RationalFunction::interpolate(&black_box, parameter_count, limits)
    }

    /// Makes the record of the first property, with its rational function of the parameters that
    /// have these `names`.
    pub fn answer_parametrically(
        &self,
        title: String,
        reals: &Reals,
        names: &[String],
        budget: &Budget,
    ) -> Result<Record, Halt> {
        let plan = &self.plans[0];
        let property = &self.properties[0];
        let method = format!("{}, interpolation modulo primes", self.description.method);
        let is_infinite = plan
            .only_query()
            .is_some_and(|number| self.queries[number].is_infinite_reward());
        let mut record = if is_infinite {
            property.record(title, &method, &Real::INFINITY.into())
        } else {
            let function = self.function(plan, reals, names.len(), &Limits::full(budget))?;
            let mut record = match function.as_constant() {
                Some(value) => property.record(title, &method, &Real::Finite(value).into()),
                None => {
                    let mut record = property.record(title, &method, &property.trivial_bounds());
                    record.quantity = Quantity::Function;
                    record
                }
            };
            record.function = Some(function.text(names));
            record
        };
        record.stats.clone_from(&self.description.stats);
        Ok(record)
    }
}

/// A query's derivatives. Those of a probability near 1 come from its complement, where they are
/// not the small difference of large terms.
fn jet_of_query(query: &QueryValue<RelativeJet>) -> Jet {
    if query.is_probability && query.opposite.value < query.value.value {
        Jet::constant(1.0).apply(Op::Subtract, query.opposite.to_jet(), None)
    } else {
        query.value.to_jet()
    }
}

impl Tape {
    /// Writes out one of the tape's numbers as a rational function of the parameters that have
    /// these `names`. An error points at `term`.
    pub fn function(
        &self,
        number: Recorded,
        term: &Term,
        reals: &Reals,
        names: &[String],
        budget: &Budget,
    ) -> Result<String, Halt> {
        let plan = QueryPlan::of_one_step(Step::Query(0), term.span());
        let black_box = BlackBox::new(self, &[number], &plan, reals)?;
        let limits = Limits::full(budget);
        let function = RationalFunction::interpolate(&black_box, names.len(), &limits)?;
        Ok(function.text(names))
    }
}
