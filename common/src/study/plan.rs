//! A property in the initial state, as plain arithmetic on the outcomes of its queries.

use crate::markov::Halt;
use crate::model::{
    Filter, Interval, Model, ModelResult, Op, Operator, Real, RealId, Reals, Reason, Shape, Span,
    Stepper, Term, Type,
};
use crate::number::{Bounds, Field, Rational, Scalar};
use crate::plural;

/// The most states that a filter may combine.
const MAX_MEMBERS: usize = 256;

/// A state, with the number by which an engine knows it.
pub struct NumberedState {
    pub number: u32,
    pub packed: Vec<u64>,
}

/// The property has an operator that is no arithmetic on queries, such as a path quantifier.
#[derive(Debug)]
pub struct UnplannableOperator;

impl Reason for UnplannableOperator {}

/// What elimination has made of one query in one state.
#[derive(Clone)]
pub struct QueryValue<F> {
    pub value: F,
    /// For a probability, 1 less the value. For a reward, the chance of making it infinite.
    pub other: F,
    pub is_probability: bool,
    /// How many operations' rounding the two may carry.
    pub roundings: f64,
}

impl<F: Scalar> QueryValue<F> {
    pub fn interval(&self) -> Interval {
        let ends = |value: &F| {
            let bounds = Bounds::point(value.clone()).rounded(self.roundings);
            (bounds.low.exact_below(), bounds.high.exact_above())
        };
        // The smaller side of a probability has all the digits.
        match self.is_probability {
            true if self.roundings * F::EPSILON > 0.01 => Interval::UNIT,
            true if self.other < self.value => {
                let (low, high) = ends(&self.other);
                Interval {
                    low: Real::Finite(Rational::ONE - high.unwrap_or(Rational::ONE)),
                    high: Real::Finite(Rational::ONE - low),
                }
            }
            false if !self.other.is_zero() => Real::INFINITY.into(),
            false if self.roundings * F::EPSILON > 0.01 => Interval {
                low: Real::ZERO,
                high: Real::INFINITY,
            },
            _ => {
                let (low, high) = ends(&self.value);
                Interval {
                    low: Real::Finite(low),
                    high: high.map_or(Real::INFINITY, Real::Finite),
                }
            }
        }
    }
}

impl<F: Field> QueryValue<F> {
    pub fn map<G>(&self, value: G, other: G) -> QueryValue<G> {
        QueryValue {
            value,
            other,
            is_probability: self.is_probability,
            roundings: self.roundings,
        }
    }
}

/// Operands are earlier steps.
#[derive(Clone, Copy)]
pub(super) enum Step {
    Whole(i64),
    Real(RealId),
    /// A position among the outcomes.
    Query(usize),
    Apply(Op, Type, usize, usize),
    If(usize, usize, usize),
}

/// The last step is the result.
#[derive(Clone)]
pub struct QueryPlan {
    pub(super) steps: Vec<Step>,
    pub(super) span: Span,
}

/// What a plan asks of an engine: the states that satisfy a condition or the initial ones, and a position for the
/// outcome of a query in one of them.
pub trait QuerySolver {
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt>;
    fn outcome(&mut self, query: &Term, state: u32) -> Result<usize, Halt>;
}

struct Writer<'a, 'm> {
    steps: Vec<Step>,
    model: &'m Model<'m>,
    solver: &'a mut dyn QuerySolver,
}

impl QueryPlan {
    pub fn new<'m>(
        term: &Term,
        model: &'m Model<'m>,
        solver: &mut dyn QuerySolver,
    ) -> Result<Self, Halt> {
        let initial = solver.states(None)?;
        if initial.len() > 1 && !term.is_state_independent() {
            return Err(term
                .span()
                .error(format!(
                    "this needs one initial state, and the model has {}",
                    initial.len()
                ))
                .into());
        }
        let mut writer = Writer {
            steps: Vec::new(),
            model,
            solver,
        };
        writer.write(term, &initial[0])?;
        Ok(Self {
            steps: writer.steps,
            span: term.span(),
        })
    }

    pub(super) fn reals(&self) -> impl Iterator<Item = RealId> {
        self.steps.iter().filter_map(|step| {
            if let Step::Real(id) = step {
                Some(*id)
            } else {
                None
            }
        })
    }

    /// The value of every step. `reals` only does the arithmetic.
    pub(super) fn intervals(
        &self,
        real: impl Fn(RealId) -> Real,
        outcome: impl Fn(usize) -> Interval,
        reals: &Reals,
    ) -> ModelResult<Vec<Interval>> {
        let mut values: Vec<Interval> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(match step {
                Step::Whole(value) => Real::from(value).into(),
                Step::Real(id) => real(id).into(),
                Step::Query(position) => outcome(position),
                Step::Apply(op, kind, a, b) => values[a]
                    .apply(op, &values[b], kind, reals)
                    .map_err(|cause| self.span.error(cause))?,
                Step::If(condition, then, _) if values[condition].low == Real::ONE => {
                    values[then].clone()
                }
                Step::If(condition, _, otherwise) if values[condition].high == Real::ZERO => {
                    values[otherwise].clone()
                }
                Step::If(_, then, otherwise) => {
                    values[then].clone().hull(values[otherwise].clone())
                }
            });
        }
        Ok(values)
    }

    pub fn interval(
        &self,
        outcome: impl Fn(usize) -> Interval,
        reals: &Reals,
    ) -> ModelResult<Interval> {
        Ok(self
            .intervals(|id| reals.get(id), outcome, reals)?
            .pop()
            .expect("there is a step"))
    }

    /// The outcome that is the whole plan, if one is.
    pub fn only_query(&self) -> Option<usize> {
        if let [Step::Query(position)] = self.steps[..] {
            Some(position)
        } else {
            None
        }
    }
}

impl Writer<'_, '_> {
    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn write(&mut self, term: &Term, state: &NumberedState) -> Result<usize, Halt> {
        let step = match (term.shape(), term.operator()) {
            _ if term.is_plain()
                && (term.kind() == Type::Real || !self.model.reals.decides_on_parameters(term)) =>
            {
                let mut stepper = Stepper::new(self.model);
                stepper.load(&state.packed);
                let value = stepper.value(&self.model.compile(term))?;
                if term.kind() == Type::Real {
                    Step::Real(RealId::from_register(value))
                } else {
                    Step::Whole(value)
                }
            }
            (_, Some(Operator::Query(query))) => {
                match query
                    .measure
                    .parts()
                    .into_iter()
                    .find(|part| !part.is_plain())
                {
                    Some(part) => {
                        return Err(part
                            .span()
                            .error(
                                "here a query's conditions must be plain, without further queries or built-in labels",
                            )
                            .into());
                    }
                    None => Step::Query(self.solver.outcome(term, state.number)?),
                }
            }
            (_, Some(Operator::Initial)) => Step::Whole(
                self.model
                    .initial
                    .chunks(state.packed.len())
                    .any(|initial| initial == state.packed)
                    .into(),
            ),
            (
                _,
                Some(Operator::Filter {
                    filter,
                    property,
                    states,
                }),
            ) => return self.filter(*filter, property, states),
            (Shape::Apply(op, a, b), _) => {
                Step::Apply(*op, a.kind(), self.write(a, state)?, self.write(b, state)?)
            }
            (Shape::If(a, b, c), _) => Step::If(
                self.write(a, state)?,
                self.write(b, state)?,
                self.write(c, state)?,
            ),
            _ => {
                return Err(term.span().error(UnplannableOperator).into());
            }
        };
        Ok(self.push(step))
    }

    fn filter(&mut self, filter: Filter, property: &Term, condition: &Term) -> Result<usize, Halt> {
        let members = self.solver.states(
            Some(condition).filter(|condition| condition.operator() != Some(&Operator::Initial)),
        )?;
        let op = match filter {
            _ if members.is_empty() || members.len() > MAX_MEMBERS => None,
            Filter::Min => Some(Op::Min),
            Filter::Max => Some(Op::Max),
            Filter::Sum | Filter::Average => Some(Op::Add),
            Filter::ForAll => Some(Op::And),
            Filter::Exists => Some(Op::Or),
            Filter::State | Filter::First if members.len() == 1 => Some(Op::Min),
            _ => None,
        };
        let op = op.ok_or_else(|| {
            condition.span().error(format!(
                "this filter, on {}, is not supported here",
                plural(members.len(), "state")
            ))
        })?;
        let mut result = self.write(property, &members[0])?;
        for member in &members[1..] {
            let next = self.write(property, member)?;
            result = self.push(Step::Apply(op, property.kind(), result, next));
        }
        if filter == Filter::Average {
            let count = self.push(Step::Whole(members.len() as i64));
            result = self.push(Step::Apply(Op::Divide, Type::Real, result, count));
        }
        Ok(result)
    }
}
