//! A point that a search has checked, and the order among such points.
//!
//! A feasible point beats any other. Among the others, the *shortfall* says which is nearer to
//! being feasible: it sums, over the comparisons that fail, the distance between their two sides.

use super::finding::is_surely_true;
use super::formulas::apply_to_reals;
use super::plan::Step;
use super::{NumberedState, QueryPlan, QuerySolver, Session};
use crate::markov::Halt;
use crate::model::{Interval, Model, Op, Real, Term, Type};
use crate::number::Rational;
use crate::record::Record;

/// The shortfall of a failed condition that has no distance, or whose distance is not known.
const UNMEASURED: Real = Real::ONE;

/// A point that has been checked.
#[derive(Clone)]
pub(super) struct Trial {
    /// The value in the range that is being searched, and then the best ones in the inner ranges.
    pub(super) coordinates: Vec<Rational>,
    pub(super) records: Vec<Record>,
    /// The objective's value, signed so that higher is better.
    pub(super) merit: Real,
    /// For each constraint, whether it is not surely met.
    pub(super) violations: Vec<bool>,
    pub(super) shortfall: Real,
}

impl Trial {
    /// Whether all constraints are surely met, and the objective has a value.
    pub(super) fn is_feasible(&self) -> bool {
        self.shortcomings() == 0
    }

    /// Counts the violated constraints, and one more if the objective is not a number.
    fn shortcomings(&self) -> usize {
        let violated = self.violations.iter().filter(|&&is_violated| is_violated);
        violated.count() + usize::from(self.merit == Real::NotANumber)
    }

    /// Whether this trial is better than `other`. What decides is, in turn: being feasible, a
    /// smaller shortfall, fewer shortcomings and a higher merit.
    pub(super) fn beats(&self, other: &Self) -> bool {
        if self.is_feasible() != other.is_feasible() {
            self.is_feasible()
        } else if self.shortfall != other.shortfall {
            self.shortfall < other.shortfall
        } else if self.shortcomings() != other.shortcomings() {
            self.shortcomings() < other.shortcomings()
        } else {
            self.merit > other.merit
        }
    }

    pub(super) fn violates_any(&self) -> bool {
        self.violations.contains(&true)
    }

    pub(super) fn shares_violation_with(&self, other: &Self) -> bool {
        let mut pairs = self.violations.iter().zip(&other.violations);
        pairs.any(|(&here, &there)| here && there)
    }

    /// The value in the range that is being searched.
    pub(super) fn x(&self) -> &Rational {
        &self.coordinates[0]
    }
}

/// Adds up the shortfalls of the constraints that are not surely met. These are positions among the
/// `records`, and `measure` gives the shortfall of one, if it can.
pub(super) fn total_shortfall(
    constraints: &[usize],
    records: &[Record],
    measure: &mut dyn FnMut(usize) -> Option<Real>,
) -> Real {
    let mut total = Real::ZERO;
    for &constraint in constraints {
        if !is_surely_true(&records[constraint]) {
            let shortfall = measure(constraint).unwrap_or(UNMEASURED);
            total = apply_to_reals(Op::Add, &total, &shortfall);
        }
    }
    total
}

impl QueryPlan {
    /// The shortfall of this plan, which is a constraint, given the `values` of its steps.
    pub(super) fn shortfall(&self, values: &[Interval]) -> Real {
        self.distance_from(true, self.steps.len() - 1, values)
    }

    /// How far the Boolean step at `position` is from being `wanted`. It is never NaN.
    fn distance_from(&self, wanted: bool, position: usize, values: &[Interval]) -> Real {
        let is_surely =
            |position: usize, truth: bool| values[position] == Real::from(i64::from(truth)).into();
        if is_surely(position, wanted) {
            return Real::ZERO;
        }
        let Step::Apply {
            op,
            operand_type,
            left,
            right,
        } = self.steps[position]
        else {
            return UNMEASURED;
        };
        let distance = match op {
            Op::And | Op::Or => {
                let needs_both = (op == Op::And) == wanted;
                apply_to_reals(
                    if needs_both { Op::Add } else { Op::Min },
                    &self.distance_from(wanted, left, values),
                    &self.distance_from(wanted, right, values),
                )
            }
            // A negation is a comparison with false.
            Op::Equal if operand_type == Type::Bool && is_surely(right, false) => {
                self.distance_from(!wanted, left, values)
            }
            _ if operand_type == Type::Bool => UNMEASURED,
            _ => {
                let a = &values[left].low;
                let b = &values[right].low;
                let (smaller, larger) = if a < b { (a, b) } else { (b, a) };
                apply_to_reals(Op::Subtract, larger, smaller)
            }
        };
        if distance == Real::NotANumber {
            UNMEASURED
        } else {
            distance
        }
    }
}

/// Answers the queries of a plan in the initial state, by asking a session for each.
struct QueryAsker<'a> {
    session: &'a mut dyn Session,
    values: Vec<Interval>,
}

impl QuerySolver for QueryAsker<'_> {
    fn states(&mut self, condition: Option<&Term>) -> Result<Vec<NumberedState>, Halt> {
        match condition {
            Some(condition) => Err(condition.span().error("this is no initial state").into()),
            None => self.session.states(None),
        }
    }

    fn add_query(&mut self, query: &Term, _state: u32) -> Result<usize, Halt> {
        let record = self.session.answer(String::new(), query)?;
        self.values.push(record.real().into());
        Ok(self.values.len() - 1)
    }
}

/// Measures the shortfall of a constraint without a recording. Returns `None` if the constraint is
/// no arithmetic on plain queries in one initial state.
pub(super) fn measure_shortfall<'m>(
    constraint: &Term,
    model: &'m Model<'m>,
    session: &mut dyn Session,
) -> Option<Real> {
    let mut asker = QueryAsker {
        session,
        values: Vec::new(),
    };
    let plan = QueryPlan::new(constraint, model, &mut asker).ok()?;
    let real = |id| model.reals.get(id);
    let query = |number: usize| asker.values[number].clone();
    let values = plan.step_intervals(&real, &query, model.reals).ok()?;
    Some(plan.shortfall(&values))
}
