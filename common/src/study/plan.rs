//! A property in the initial state, as plain arithmetic on the values of its queries.
//!
//! `P=? [ F a ] / P=? [ F b ]` becomes three steps: two queries and a division. An engine only has
//! to solve the queries. The steps can then be evaluated on intervals, on derivatives or modulo a
//! prime.

use super::NumberedState;
use crate::markov::Halt;
use crate::model::{
    Filter, Interval, Model, ModelResult, Op, Operator, Query, Real, RealId, Reals, Reason, Shape,
    Span, Stepper, Term, Type,
};
use crate::plural;

/// The most states that a filter may combine. Each needs its own copy of the property's queries.
const MAX_FILTERED_STATES: usize = 256;

/// The property has an operator that is no arithmetic on queries, such as a path quantifier.
#[derive(Debug)]
pub(crate) struct UnplannableOperator;

impl Reason for UnplannableOperator {}

/// One step of a plan. Its operands are the positions of earlier steps.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// An integer, or a Boolean as 0 or 1.
    Integer(i64),
    /// One of the model's reals, which may depend on parameters.
    Real(RealId),
    /// The query to which the solver has given this number.
    Query(usize),
    Apply {
        op: Op,
        operand_type: Type,
        left: usize,
        right: usize,
    },
    If {
        condition: usize,
        then: usize,
        otherwise: usize,
    },
}

/// The steps that compute a property. The last one is the result.
#[derive(Clone)]
pub struct QueryPlan {
    pub(super) steps: Vec<Step>,
    /// The property's place in its source, for errors.
    pub(super) span: Span,
}

/// What making a plan asks of an engine.
pub trait QuerySolver {
    /// Lists the states that satisfy a condition, or the initial states if it is `None`.
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt>;

    /// Takes on a query in one of those states, to solve it now or later. Returns the number by
    /// which the plan will ask for its value.
    fn add_query(&mut self, query: &Term, state: u32) -> Result<usize, Halt>;
}

impl QueryPlan {
    /// Plans a property in the model's initial state, and hands its queries to `solver`.
    pub fn new<'m>(
        property: &Term,
        model: &'m Model<'m>,
        solver: &mut dyn QuerySolver,
    ) -> Result<Self, Halt> {
        let span = property.span();
        let initial = solver.states(None)?;
        if initial.len() > 1 && !property.is_state_independent() {
            let cause = format!(
                "this needs one initial state, and the model has {}",
                initial.len()
            );
            return Err(span.error(cause).into());
        }
        let mut planner = Planner {
            steps: Vec::new(),
            model,
            solver,
        };
        planner.add_term(property, &initial[0])?;
        Ok(Self {
            steps: planner.steps,
            span,
        })
    }

    /// A plan whose result is a single query or real, without any arithmetic.
    pub(super) fn of_one_step(step: Step, span: Span) -> Self {
        Self {
            steps: vec![step],
            span,
        }
    }

    /// The model's reals that the steps read.
    pub(super) fn reals(&self) -> impl Iterator<Item = RealId> {
        self.steps.iter().filter_map(|step| match step {
            Step::Real(id) => Some(*id),
            _ => None,
        })
    }

    /// The numbers of the queries that the steps read.
    pub(super) fn queries(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| match step {
            Step::Query(number) => Some(*number),
            _ => None,
        })
    }

    /// The number of the query that is the whole property, if one is.
    pub fn only_query(&self) -> Option<usize> {
        match self.steps[..] {
            [Step::Query(number)] => Some(number),
            _ => None,
        }
    }

    /// Bounds the property, given the bounds on each query by its number.
    pub fn interval(&self, queries: &[Interval], reals: &Reals) -> ModelResult<Interval> {
        self.interval_with(
            &|id| reals.get(id),
            &|number| queries[number].clone(),
            reals,
        )
    }

    /// Bounds the property, with the values of the model's reals taken from `real`. Nothing is
    /// looked up in `arithmetic`, which only decides whether an operation may round.
    pub(super) fn interval_with(
        &self,
        real: &dyn Fn(RealId) -> Real,
        query: &dyn Fn(usize) -> Interval,
        arithmetic: &Reals,
    ) -> ModelResult<Interval> {
        let mut values = self.step_intervals(real, query, arithmetic)?;
        Ok(values.pop().expect("there is a step"))
    }

    /// Bounds every step, as [`Self::interval_with`] does the last.
    pub(super) fn step_intervals(
        &self,
        real: &dyn Fn(RealId) -> Real,
        query: &dyn Fn(usize) -> Interval,
        arithmetic: &Reals,
    ) -> ModelResult<Vec<Interval>> {
        let mut values: Vec<Interval> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            let value = match step {
                Step::Integer(value) => Real::from(value).into(),
                Step::Real(id) => real(id).into(),
                Step::Query(number) => query(number),
                Step::Apply {
                    op,
                    operand_type,
                    left,
                    right,
                } => values[left]
                    .apply(op, &values[right], operand_type, arithmetic)
                    .map_err(|cause| self.span.error(cause))?,
                Step::If {
                    condition,
                    then,
                    otherwise,
                } => choose(&values[condition], &values[then], &values[otherwise]),
            };
            values.push(value);
        }
        Ok(values)
    }
}

/// Bounds `condition ? then : otherwise`. An undecided condition allows both branches.
fn choose(condition: &Interval, then: &Interval, otherwise: &Interval) -> Interval {
    if condition.low == Real::ONE {
        then.clone()
    } else if condition.high == Real::ZERO {
        otherwise.clone()
    } else {
        then.clone().hull(otherwise.clone())
    }
}

/// A plan while it is being made.
struct Planner<'a, 'm> {
    steps: Vec<Step>,
    model: &'m Model<'m>,
    solver: &'a mut dyn QuerySolver,
}

impl Planner<'_, '_> {
    /// Appends a step, and returns its position.
    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// Appends the steps that compute `term` in `state`, and returns the position of the result.
    fn add_term(&mut self, term: &Term, state: &NumberedState) -> Result<usize, Halt> {
        if self.can_evaluate_now(term) {
            let step = self.evaluate(term, state)?;
            return Ok(self.push(step));
        }
        let step = match (term.shape(), term.operator()) {
            (_, Some(Operator::Query(query))) => {
                require_plain_conditions(query)?;
                Step::Query(self.solver.add_query(term, state.number)?)
            }
            (_, Some(Operator::Initial)) => Step::Integer(self.is_initial(state).into()),
            (
                _,
                Some(Operator::Filter {
                    filter,
                    property,
                    states,
                }),
            ) => return self.add_filter(*filter, property, states),
            (Shape::Apply(op, left, right), _) => Step::Apply {
                op: *op,
                operand_type: left.kind(),
                left: self.add_term(left, state)?,
                right: self.add_term(right, state)?,
            },
            (Shape::If(condition, then, otherwise), _) => Step::If {
                condition: self.add_term(condition, state)?,
                then: self.add_term(then, state)?,
                otherwise: self.add_term(otherwise, state)?,
            },
            _ => return Err(term.span().error(UnplannableOperator).into()),
        };
        Ok(self.push(step))
    }

    /// Whether the term needs neither a query nor the parameters' values. A real never needs those,
    /// since it can stay a formula in the parameters.
    fn can_evaluate_now(&self, term: &Term) -> bool {
        term.is_plain()
            && (term.kind() == Type::Real || !self.model.reals.decides_on_parameters(term))
    }

    /// Evaluates a term that has no query in `state`, and returns the step that holds its value.
    fn evaluate(&self, term: &Term, state: &NumberedState) -> Result<Step, Halt> {
        let mut stepper = Stepper::new(self.model);
        stepper.load(&state.packed);
        let value = stepper.value(&self.model.compile(term))?;
        Ok(if term.kind() == Type::Real {
            Step::Real(RealId::from_register(value))
        } else {
            Step::Integer(value)
        })
    }

    fn is_initial(&self, state: &NumberedState) -> bool {
        let mut initial_states = self.model.initial.chunks(state.packed.len());
        initial_states.any(|initial| initial == state.packed)
    }

    /// Appends `property` for each state that satisfies `condition`, and the steps that combine
    /// those values.
    fn add_filter(
        &mut self,
        filter: Filter,
        property: &Term,
        condition: &Term,
    ) -> Result<usize, Halt> {
        let is_over_initial = condition.operator() == Some(&Operator::Initial);
        let states = self
            .solver
            .states((!is_over_initial).then_some(condition))?;
        let Some(op) = combining_op(filter, states.len()) else {
            let cause = format!(
                "this filter, on {}, is not supported here",
                plural(states.len(), "state")
            );
            return Err(condition.span().error(cause).into());
        };
        let mut result = self.add_term(property, &states[0])?;
        for state in &states[1..] {
            let next = self.add_term(property, state)?;
            result = self.push(Step::Apply {
                op,
                operand_type: property.kind(),
                left: result,
                right: next,
            });
        }
        if filter == Filter::Average {
            let count = self.push(Step::Integer(states.len() as i64));
            result = self.push(Step::Apply {
                op: Op::Divide,
                operand_type: Type::Real,
                left: result,
                right: count,
            });
        }
        Ok(result)
    }
}

/// Refuses a query that has another one inside it, which would have to be solved in every state.
fn require_plain_conditions(query: &Query) -> ModelResult<()> {
    for condition in query.measure.parts() {
        if !condition.is_plain() {
            return Err(condition.span().error(
                "here a query's conditions must be plain, without further queries or built-in \
                 labels",
            ));
        }
    }
    Ok(())
}

/// The operation with which a filter combines the values of this many states, if a plan can do it.
fn combining_op(filter: Filter, states: usize) -> Option<Op> {
    if !(1..=MAX_FILTERED_STATES).contains(&states) {
        return None;
    }
    match filter {
        Filter::Min => Some(Op::Min),
        Filter::Max => Some(Op::Max),
        Filter::Sum | Filter::Average => Some(Op::Add),
        Filter::ForAll => Some(Op::And),
        Filter::Exists => Some(Op::Or),
        // A single value is combined with nothing, so any operation will do.
        Filter::State | Filter::First if states == 1 => Some(Op::Min),
        _ => None,
    }
}
