//! What a search can gain within one box: a bound on the merit of its feasible points.
//!
//! A comparison that a constraint needs has a *margin*, a function that is not negative where the
//! comparison holds. Adding a multiple of a margin to the merit lowers it at no feasible point, and
//! the right multiple (Lagrange's) cancels the slope across the constraint's edge. Without that, a
//! proof would need countless boxes along the edge.

use super::enclosure::{Enclosure, Enclosures};
use super::signed::{FloatInterval, Signed};
use crate::model::{Interval, Op, Real, RealRange, Reals, Type};
use crate::number::{Field, Precise, Rational, Scalar};
use crate::study::formulas::apply_to_reals;
use crate::study::plan::Step;
use crate::study::replay::Arithmetic;
use crate::study::{QueryPlan, QueryValue, Recording};
use crate::work::Budget;

/// A parameter is worth cutting if it has this share in the variation of some function. Of up to
/// three parameters, one always has.
const INFLUENTIAL_SHARE: f64 = 0.2;

/// A search's objective and constraints, as plans on one recording.
pub(in crate::study) struct Criteria<'a> {
    pub(in crate::study) recording: &'a Recording,
    /// The model's reals, to which the recording refers.
    pub(in crate::study) reals: &'a Reals,
    pub(in crate::study) objective: &'a QueryPlan,
    pub(in crate::study) constraints: Vec<&'a QueryPlan>,
    pub(in crate::study) maximise: bool,
}

/// What the bounds show of one box.
pub(in crate::study) struct Assessment {
    /// No feasible point has a higher merit. It is `None` if no point is feasible.
    pub(in crate::study) ceiling: Option<Real>,
    /// Whether the recording surely holds throughout the box. Otherwise the ceiling says nothing of
    /// the points at which the recording divides by zero.
    pub(in crate::study) is_regular: bool,
    /// The parameters whose ranges are worth cutting. There is at least one.
    pub(in crate::study) influential: Vec<usize>,
}

/// What is left of the constraints in a box, once those that surely hold are taken away.
#[derive(Default)]
struct OpenConstraints {
    margins: Vec<Enclosure>,
    /// Whether something is open that has no margin, such as an equation or a disjunction.
    has_others: bool,
}

/// The value of a plan's step, as an exact number plus an enclosure. So a probability near 1 keeps
/// the digits of its complement in a sum or a comparison.
#[derive(Clone)]
struct Value {
    offset: Rational,
    /// There is none if the value is the offset itself.
    rest: Option<Enclosure>,
}

impl From<Enclosure> for Value {
    fn from(rest: Enclosure) -> Self {
        Self {
            offset: Rational::ZERO,
            rest: Some(rest),
        }
    }
}

impl From<Interval> for Value {
    fn from(bounds: Interval) -> Self {
        match bounds.low.finite() {
            Some(value) if bounds.is_point() => Self {
                offset: value.clone(),
                rest: None,
            },
            _ => Enclosure::within(FloatInterval::between(&bounds.low, &bounds.high)).into(),
        }
    }
}

impl Value {
    fn negated(&self) -> Self {
        Self {
            offset: -&self.offset,
            rest: self.rest.as_ref().map(Enclosure::negated),
        }
    }

    /// The number itself, if it is a constant whole number.
    fn as_integer(&self) -> Option<i64> {
        let offset = Real::Finite(self.offset.clone());
        offset.to_integer().ok().filter(|_| self.rest.is_none())
    }

    fn to_interval(&self) -> Interval {
        let offset = Real::Finite(self.offset.clone());
        let Some(rest) = &self.rest else {
            return offset.into();
        };
        let rest = rest.range.to_interval();
        Interval {
            low: apply_to_reals(Op::Add, &offset, &rest.low),
            high: apply_to_reals(Op::Add, &offset, &rest.high),
        }
    }
}

/// A recording's numbers over one box.
struct Replayed {
    formulas: Vec<Enclosure>,
    outputs: Vec<Enclosure>,
}

/// Assesses boxes for one search.
pub(in crate::study) struct Assessor<'a> {
    criteria: &'a Criteria<'a>,
    arithmetic: Enclosures<'a>,
    parameters: usize,
}

impl<'a> Assessor<'a> {
    pub(in crate::study) fn new(
        criteria: &'a Criteria<'a>,
        parameters: usize,
        budget: &'a Budget,
    ) -> Self {
        Self {
            criteria,
            arithmetic: Enclosures::new(parameters, budget),
            parameters,
        }
    }

    /// The time that all assessments have taken, in products of two coefficients.
    pub(in crate::study) fn work(&self) -> u64 {
        self.arithmetic.algebra.work.get()
    }

    /// Bounds the criteria over the box in which the parameters have these ranges.
    pub(in crate::study) fn assess(&self, ranges: &[RealRange]) -> Assessment {
        let replayed = self.replay(ranges);
        let mut assessment = Assessment {
            ceiling: None,
            is_regular: !self.arithmetic.may_have_inverted_zero.take(),
            influential: (0..self.parameters).collect(),
        };
        let Some(open) = self.open_constraints(&replayed) else {
            return assessment;
        };
        let mut values = self.evaluate(self.criteria.objective, &replayed);
        let objective = values.pop().expect("there is a step");
        let mut merit = if self.criteria.maximise {
            objective
        } else {
            objective.negated()
        };
        let functions: Vec<_> = merit.rest.iter().chain(&open.margins).collect();
        if assessment.is_regular
            && !open.has_others
            && let Some(influential) = self.influential(&functions)
        {
            assessment.influential = influential;
        }
        merit.rest = merit.rest.map(|rest| self.relaxed(rest, &open.margins));
        assessment.ceiling = Some(match merit.to_interval().high {
            Real::NotANumber => Real::INFINITY,
            high => high,
        });
        assessment
    }

    fn replay(&self, ranges: &[RealRange]) -> Replayed {
        let recording = self.criteria.recording;
        let formulas = recording.formulas.enclosures(&self.arithmetic, ranges);
        let formula = |id| &formulas[recording.formulas.position(id)];
        let mut divisors = recording.divisors.iter();
        let may_divide_by_zero = divisors.any(|&id| formula(id).range.contains_zero());
        self.arithmetic
            .may_have_inverted_zero
            .set(may_divide_by_zero);
        // Where a weight or reward is negative the model is invalid, so such points do not matter.
        let inputs = recording.replay.inputs.iter();
        let inputs: Vec<_> = inputs
            .map(|&id| formula(id).clone().restricted(FloatInterval::NON_NEGATIVE))
            .collect();
        let outputs = recording.replay.run(&self.arithmetic, &inputs);
        Replayed {
            outputs: outputs.expect("any enclosure can be inverted"),
            formulas,
        }
    }

    /// Finds the parts of the constraints that may fail in the box. Returns `None` if no point of
    /// the box meets all constraints.
    fn open_constraints(&self, replayed: &Replayed) -> Option<OpenConstraints> {
        let mut open = OpenConstraints::default();
        for plan in &self.criteria.constraints {
            let values = self.evaluate(plan, replayed);
            let mut needed = vec![plan.steps.len() - 1];
            while let Some(position) = needed.pop() {
                match values[position].as_integer() {
                    Some(0) => return None,
                    Some(_) => continue,
                    None => {}
                }
                match plan.steps[position] {
                    Step::Apply {
                        op: Op::And,
                        left,
                        right,
                        ..
                    } => needed.extend([left, right]),
                    Step::Apply {
                        op: Op::Less | Op::AtMost,
                        left,
                        right,
                        ..
                    } => {
                        let margin = self.sum(&values[right], &values[left].negated());
                        open.margins.push(self.enclosure(&margin));
                    }
                    _ => open.has_others = true,
                }
            }
        }
        let margins = &open.margins;
        // Two constraints may each hold somewhere in the box, and yet nowhere together.
        let is_excluded = (1..margins.len()).any(|last| {
            let relaxed = self.relaxed(margins[last].clone(), &margins[..last]);
            relaxed.range.high.is_negative()
        });
        (!is_excluded).then_some(open)
    }

    /// Adds multiples of the margins to a function, to lower its upper bound. The result is at
    /// least the function wherever no margin is negative.
    fn relaxed(&self, mut function: Enclosure, margins: &[Enclosure]) -> Enclosure {
        for margin in margins {
            let multipliers: Vec<_> = (0..self.parameters)
                .filter_map(|parameter| cancelling_multiplier(&function, margin, parameter))
                .collect();
            let before = function.clone();
            for multiplier in multipliers {
                let multiplier = Enclosure::within(FloatInterval::point(multiplier));
                let penalty = self.arithmetic.multiply(&multiplier, margin);
                let sum = self.arithmetic.add(&before, &penalty);
                if sum.range.high < function.range.high {
                    function = sum;
                }
            }
        }
        function
    }

    /// The parameters that have a fair share in the variation of one of the functions. Returns
    /// `None` if there are none, or if a Taylor model is mostly remainder, whose cause is not
    /// known.
    fn influential(&self, functions: &[&Enclosure]) -> Option<Vec<usize>> {
        let mut influential = Vec::new();
        for function in functions {
            let model = function.model.as_ref()?;
            let influences: Vec<_> = (0..self.parameters)
                .map(|parameter| self.arithmetic.algebra.influence(model, parameter))
                .collect();
            let total = influences.iter().fold(Precise::ZERO, |a, b| a.plus(b));
            if total <= model.remainder {
                return None;
            }
            for (parameter, influence) in influences.iter().enumerate() {
                if influence.over(&total).to_double() >= INFLUENTIAL_SHARE {
                    influential.push(parameter);
                }
            }
        }
        Some(influential).filter(|parameters| !parameters.is_empty())
    }

    /// Bounds each step of a plan.
    fn evaluate(&self, plan: &QueryPlan, replayed: &Replayed) -> Vec<Value> {
        let recording = self.criteria.recording;
        let mut values: Vec<Value> = Vec::with_capacity(plan.steps.len());
        for &step in &plan.steps {
            let value = match step {
                Step::Integer(value) => Interval::from(Real::from(value)).into(),
                Step::Real(id) => match recording.formulas.number(id) {
                    Some(number) => Interval::from(number.clone()).into(),
                    None => replayed.formulas[recording.formulas.position(id)]
                        .clone()
                        .into(),
                },
                Step::Query(number) => {
                    value_of_query(recording.replayed_query(number, &replayed.outputs))
                }
                Step::Apply {
                    op,
                    operand_type,
                    left,
                    right,
                } => self.apply(op, operand_type, &values[left], &values[right]),
                Step::If {
                    condition,
                    then,
                    otherwise,
                } => match values[condition].as_integer() {
                    Some(0) => values[otherwise].clone(),
                    Some(_) => values[then].clone(),
                    None => {
                        let either = values[then].to_interval();
                        either.hull(values[otherwise].to_interval()).into()
                    }
                },
            };
            values.push(value);
        }
        values
    }

    /// Applies any operation to two values of the type `operand_type`.
    fn apply(&self, op: Op, operand_type: Type, left: &Value, right: &Value) -> Value {
        let on_intervals = |left: Interval, right: Interval| {
            let reals = &self.criteria.recording.plan_arithmetic;
            let result = left.apply(op, &right, operand_type, reals);
            Value::from(result.unwrap_or(Interval::ANYTHING))
        };
        let is_on_real_functions =
            operand_type == Type::Real && (left.rest.is_some() || right.rest.is_some());
        match op {
            _ if !is_on_real_functions => on_intervals(left.to_interval(), right.to_interval()),
            Op::Floor | Op::Ceil | Op::Round => {
                on_intervals(left.to_interval(), right.to_interval())
            }
            Op::Add => self.sum(left, right),
            Op::Subtract => self.sum(left, &right.negated()),
            Op::Less | Op::AtMost | Op::Equal | Op::Differs => {
                let difference = self.sum(left, &right.negated());
                on_intervals(difference.to_interval(), Real::ZERO.into())
            }
            _ => {
                let exponent = right.as_integer();
                let left = self.enclosure(left);
                let right = self.enclosure(right);
                self.arithmetic.apply(op, &left, &right, exponent).into()
            }
        }
    }

    fn sum(&self, a: &Value, b: &Value) -> Value {
        let rest = match (&a.rest, &b.rest) {
            (Some(a), Some(b)) => Some(self.arithmetic.add(a, b)),
            (a, b) => a.as_ref().or(b.as_ref()).cloned(),
        };
        Value {
            offset: &a.offset + &b.offset,
            rest,
        }
    }

    /// Adds up the two parts of a value.
    fn enclosure(&self, value: &Value) -> Enclosure {
        let offset = Enclosure::constant(&Real::Finite(value.offset.clone()));
        match &value.rest {
            Some(rest) => self.arithmetic.add(&offset, rest),
            None => offset,
        }
    }
}

/// The positive multiple of `margin` that cancels the slope of `function` along one parameter.
fn cancelling_multiplier(
    function: &Enclosure,
    margin: &Enclosure,
    parameter: usize,
) -> Option<Signed> {
    let slope = function.model.as_ref()?.slope(parameter);
    let margin_slope = margin.model.as_ref()?.slope(parameter);
    if margin_slope.is_zero() {
        return None;
    }
    let multiplier = slope.negated().times(margin_slope.reciprocal());
    (multiplier > Signed::ZERO).then_some(multiplier)
}

/// A query's value. That of a probability comes from its complement, if that has the tighter
/// bounds.
fn value_of_query(query: QueryValue<Enclosure>) -> Value {
    let QueryValue {
        value, opposite, ..
    } = query;
    if !query.is_probability {
        // Any chance of the opposite makes a reward infinite.
        return if opposite.range.high.is_zero() {
            value.into()
        } else if opposite.range.low > Signed::ZERO {
            Enclosure::within(FloatInterval::INFINITY).into()
        } else {
            Enclosure::within(value.range.hull(FloatInterval::INFINITY)).into()
        };
    }
    let one_less = |range: FloatInterval| {
        let difference = range.negated().plus(FloatInterval::point(Signed::ONE));
        difference.within(FloatInterval::UNIT)
    };
    let by_opposite = one_less(opposite.range);
    let by_value = one_less(value.range);
    if opposite.range.width() < value.range.width() {
        Value {
            offset: Rational::ONE,
            rest: Some(opposite.restricted(by_value).negated()),
        }
    } else {
        value.restricted(by_opposite).into()
    }
}
