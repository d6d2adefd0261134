//! Boolean terms in three-valued logic.
//!
//! A comparison that the bounds do not decide is neither true nor false, and stays so on the way
//! up. So an answer is certain, or says that it is not.

use std::sync::Arc;

use nines_common::markov::Halt;
use nines_common::model::{
    Interval, Op, Operator, PathFormula, Real, Shape, Span, Term, Type, Until,
};

use crate::engine::{Attempt, Method, Predecessors, SharedValues};
use crate::evaluation::Evaluation;
use crate::fairness;

/// Rough bounds decide a comparison if they clear the constant by this share of it. That is far
/// more than they or the constant's double can be off.
const ROUGH_CLEARANCE: f64 = 1e-12;

/// Rough bounds may have underflowed, so they are not compared with a constant this close to 0.
const MIN_ROUGH_CONSTANT: f64 = 1e-290;

/// What is known of a Boolean. It is undecided if it holds possibly but not surely.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Truth {
    pub surely: bool,
    pub possibly: bool,
}

impl Truth {
    pub const FALSE: Self = Self::known(false);
    pub const TRUE: Self = Self::known(true);

    const fn known(holds: bool) -> Self {
        Self {
            surely: holds,
            possibly: holds,
        }
    }

    /// Reads a Boolean from its interval, whose ends are 0 or 1.
    fn from_interval(value: &Interval) -> Self {
        Self {
            surely: value.low == Real::ONE,
            possibly: value.high == Real::ONE,
        }
    }

    pub fn interval(self) -> Interval {
        Interval::truth(self.surely, self.possibly)
    }

    pub fn is_decided(self) -> bool {
        self.surely == self.possibly
    }

    /// Whether each of some conditions is decided in every state.
    pub fn are_all_decided(truths: &[Vec<Self>]) -> bool {
        truths.iter().flatten().all(|truth| truth.is_decided())
    }

    pub fn negated(self) -> Self {
        Self {
            surely: !self.possibly,
            possibly: !self.surely,
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            surely: self.surely && other.surely,
            possibly: self.possibly && other.possibly,
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            surely: self.surely || other.surely,
            possibly: self.possibly || other.possibly,
        }
    }
}

/// One way to settle the conditions that are undecided.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extreme {
    /// A condition holds only where it surely does.
    Fewest,
    /// A condition holds wherever it possibly does.
    Most,
}

impl Extreme {
    /// Whether a condition with this truth is taken to hold.
    pub fn admits(self, truth: Truth) -> bool {
        match self {
            Self::Fewest => truth.surely,
            Self::Most => truth.possibly,
        }
    }

    /// The set of the states in which a condition with these truths is taken to hold.
    pub fn states(self, truths: &[Truth]) -> Vec<bool> {
        truths.iter().map(|&truth| self.admits(truth)).collect()
    }
}

/// Bounds a measure whose conditions have these `truths`. It must move one way as they hold in more
/// states, so that it lies between what `solve` finds at the two extremes.
pub fn between_extremes(
    truths: &[Vec<Truth>],
    solve: &dyn Fn(Extreme) -> Result<SharedValues, Halt>,
) -> Result<SharedValues, Halt> {
    let with_fewest = solve(Extreme::Fewest)?;
    if Truth::are_all_decided(truths) {
        return Ok(with_fewest);
    }
    let with_most = solve(Extreme::Most)?;
    Ok(Arc::new(move |position| {
        let one_extreme = with_fewest.interval(position);
        one_extreme.hull(with_most.interval(position))
    }))
}

/// A query that is compared with a constant, as in `P>=0.99 [ … ]`.
pub struct Threshold<'a> {
    /// Either `<` or `<=`. The other comparisons have been lowered to these.
    op: Op,
    query: &'a Term,
    constant: &'a Term,
    /// Whether the query is the left operand, which the comparison says is the smaller.
    is_upper_bound: bool,
}

impl<'a> Threshold<'a> {
    /// The parts of a term, if it is such a comparison.
    pub fn of(term: &'a Term) -> Option<Self> {
        let Shape::Apply(op @ (Op::Less | Op::AtMost), left, right) = term.shape() else {
            return None;
        };
        let is_upper_bound = left.query().is_some();
        let query = if is_upper_bound { left } else { right };
        let constant = if is_upper_bound { right } else { left };
        (query.query().is_some() && constant.constant().is_some()).then_some(Self {
            op: *op,
            query,
            constant,
            is_upper_bound,
        })
    }
}

/// Gives each state the truth that a test finds.
fn known_truths(states: &[u32], holds: &dyn Fn(u32) -> bool) -> Vec<Truth> {
    let truth = |&state: &u32| Truth::known(holds(state));
    states.iter().map(truth).collect()
}

impl Evaluation<'_, '_> {
    /// The truth of a Boolean term in each of these states.
    pub fn truths(
        &mut self,
        term: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        if states.is_empty() {
            return Ok(Vec::new());
        }
        if let Shape::Constant(value) = term.shape() {
            return Ok(vec![Truth::known(*value == 1); states.len()]);
        }
        if term.is_plain() {
            let holds = self.space.holds(&self.space.model.compile(term), states)?;
            return Ok(holds.into_iter().map(Truth::known).collect());
        }
        if let Some(threshold) = Threshold::of(term) {
            return self.threshold(term, &threshold, states, attempt);
        }
        match (term.shape(), term.operator()) {
            (Shape::Apply(op @ (Op::And | Op::Or), left, right), _) => {
                self.connective(*op, left, right, states, attempt)
            }
            // A negation has been lowered to a comparison with false.
            (Shape::Apply(Op::Equal, operand, other), _)
                if other.kind() == Type::Bool && other.constant() == Some(0) =>
            {
                let truths = self.truths(operand, states, attempt)?;
                Ok(truths.into_iter().map(Truth::negated).collect())
            }
            (_, Some(Operator::Initial)) => {
                let initial_count = self.space.seed_count as u32;
                Ok(known_truths(states, &|state| state < initial_count))
            }
            (_, Some(Operator::Deadlock)) => {
                self.all_states(attempt)?;
                let deadlocks = &self.space.rows.deadlocks;
                let is_deadlock = |state| deadlocks.binary_search(&state).is_ok();
                Ok(known_truths(states, &is_deadlock))
            }
            (_, Some(Operator::Quantifier { all, path })) => {
                self.quantified(*all, path, term.span(), states, attempt)
            }
            _ => {
                let values = self.values(term, states, attempt)?;
                let truth = |position| Truth::from_interval(&values.interval(position));
                Ok((0..states.len()).map(truth).collect())
            }
        }
    }

    /// Builds the whole model, and finds the truths of each condition in all its states.
    pub fn truths_everywhere(
        &mut self,
        conditions: &[&Term],
        attempt: &Attempt,
    ) -> Result<Vec<Vec<Truth>>, Halt> {
        let everywhere = self.all_states(attempt)?;
        let truths = |condition: &&Term| self.truths(condition, &everywhere, attempt);
        conditions.iter().map(truths).collect()
    }

    /// The truths of `&` or `|`. The right operand is evaluated only where the left does not
    /// decide.
    fn connective(
        &mut self,
        op: Op,
        left: &Term,
        right: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        let is_or = op == Op::Or;
        let deciding = Truth::known(is_or);
        let mut truths = self.truths(left, states, attempt)?;
        let mut open_states = Vec::new();
        for (&state, &truth) in states.iter().zip(&truths) {
            if truth != deciding {
                open_states.push(state);
            }
        }
        let right_truths = self.truths(right, &open_states, attempt)?;
        let open_truths = truths.iter_mut().filter(|truth| **truth != deciding);
        for (truth, right_truth) in open_truths.zip(right_truths) {
            *truth = if is_or {
                truth.or(right_truth)
            } else {
                truth.and(right_truth)
            };
        }
        Ok(truths)
    }

    /// The truths of `term`, which is this threshold.
    fn threshold(
        &mut self,
        term: &Term,
        threshold: &Threshold,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        let reals = self.space.model.reals;
        let register = threshold.constant.constant().expect("it is constant");
        let constant = threshold.constant.decode(register, reals);
        let is_qualitative =
            threshold.query.is_probability() && (constant == Real::ZERO || constant == Real::ONE);
        let values = self.query(threshold.query, states, is_qualitative, attempt)?;

        let rough_constant = constant.to_double();
        let clearance = ROUGH_CLEARANCE * rough_constant.abs();
        let constant = Interval::from(constant);
        let mut truths = Vec::with_capacity(states.len());
        for position in 0..states.len() {
            // Most values are far from the constant, and need no exact interval.
            if rough_constant.abs() > MIN_ROUGH_CONSTANT
                && let Some(rough) = values.rough_bounds(position)
            {
                let is_above = rough.low > rough_constant + clearance;
                let is_below = rough.high < rough_constant - clearance;
                if is_above || is_below {
                    truths.push(Truth::known(is_above != threshold.is_upper_bound));
                    continue;
                }
            }
            let value = values.interval(position);
            let compared = if threshold.is_upper_bound {
                value.apply(threshold.op, &constant, Type::Real, reals)
            } else {
                constant.apply(threshold.op, &value, Type::Real, reals)
            };
            let compared = compared.map_err(|cause| term.span().error(cause))?;
            truths.push(Truth::from_interval(&compared));
        }
        Ok(truths)
    }

    /// The truths of `A [ path ]` at `span` if it is about `all` paths, and else of `E [ path ]`.
    fn quantified(
        &mut self,
        all: bool,
        path: &PathFormula,
        span: Span,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        if self.is_fair {
            fairness::check_quantifier(all, path, span)?;
        }
        attempt.note_method(Method::GraphAnalysis);
        match path {
            PathFormula::Next(then) => self.quantified_next(all, then, states, attempt),
            PathFormula::Until(until) => self.quantified_until(all, until, states, attempt),
            PathFormula::Ltl(formula) => self.quantified_ltl(all, formula, span, states, attempt),
            PathFormula::RewardBounded { .. } => {
                Err(span.error("E and A take no reward bound").into())
            }
        }
    }

    /// The truths of `A [ X then ]` if it is about `all` paths, and else of `E [ X then ]`.
    fn quantified_next(
        &mut self,
        all: bool,
        then: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        let everywhere = self.all_states(attempt)?;
        let then = self.truths(then, &everywhere, attempt)?;
        let truth = |&state: &u32| {
            let edges = self.space.rows.graph.leaving(state as usize).iter();
            let successors = edges.map(|edge| then[edge.to as usize]);
            if all {
                successors.fold(Truth::TRUE, Truth::and)
            } else {
                successors.fold(Truth::FALSE, Truth::or)
            }
        };
        Ok(states.iter().map(truth).collect())
    }

    /// The truths of `A [ until ]` if it is about `all` paths, and else of `E [ until ]`.
    fn quantified_until(
        &mut self,
        all: bool,
        until: &Until,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        let everywhere = self.all_states(attempt)?;
        let left = self.truths(&until.left, &everywhere, attempt)?;
        let right = self.truths(&until.right, &everywhere, attempt)?;
        let graph = &self.space.rows.graph;
        let predecessors = self.predecessors.get_or_init(|| Predecessors::new(graph));
        // All paths break an until just if none fulfils it, and the other way round.
        let search = |extreme: Extreme| {
            let left = &extreme.states(&left);
            let right = &extreme.states(&right);
            if all != until.negated {
                predecessors.on_all_paths(graph, right, left)
            } else {
                predecessors.on_some_path(right, left)
            }
        };
        let surely = search(Extreme::Fewest);
        let possibly = search(Extreme::Most);
        let truth = |&state: &u32| {
            let truth = Truth {
                surely: surely[state as usize],
                possibly: possibly[state as usize],
            };
            if until.negated {
                truth.negated()
            } else {
                truth
            }
        };
        Ok(states.iter().map(truth).collect())
    }
}
