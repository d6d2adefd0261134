//! A proof that no point of a range beats the optimum that was found by more than the precision.
//!
//! A point is ruled out if one of these rational functions is negative there: the margin by which a
//! constraint is met, or the amount by which the merit exceeds the optimum plus its tolerance.
//! `descartes` shows that at every point one of them is.
//!
//! The proof needs no rounding bound. The functions have whole coefficients, the optimum is the
//! exact decimal in its record, and the tolerance is an exact fraction. So what is proved is that
//! no true value exceeds the *reported* one by the tolerance, whatever error that one has.
//!
//! The functions speak only for points that have the recorded graph, so every weight and reward
//! that depends on the constant must be shown to be positive inside the range. At the range's ends
//! one may well be zero. They are left out here, because the search has checked them.

use dashu_base::{Abs, Sign};
use dashu_int::IBig;

use super::descartes::{Polynomial, some_quotient_has_sign};
use super::function::{Limits, Quotient};
use super::line_search::Trial;
use super::optimise::Goal;
use super::plan::Step;
use super::{QueryPlan, Recording};
use crate::model::{Op, RealId, RealRange, Reals, Type};
use crate::number::Rational;
use crate::record::Record;
use crate::work::Budget;

/// The limits on a function that is rebuilt for a proof. They are low, because the user has not
/// asked for the function and the search has its answer already.
const MAX_DEGREE: usize = 256;
const MAX_PRIMES: usize = 400;

/// A search over one range, as far as a proof needs to know it.
pub(super) struct Prover<'a> {
    /// The recorded properties, whose only parameter is the range's constant.
    pub(super) recording: &'a Recording,
    pub(super) reals: &'a Reals,
    pub(super) goal: &'a Goal<'a>,
    pub(super) range: &'a RealRange,
    pub(super) precision: f64,
    pub(super) budget: &'a Budget,
}

impl Prover<'_> {
    /// Whether it can be proved that no feasible point strictly inside the range beats `best`. If
    /// `best` is not feasible, the claim is that no point is.
    pub(super) fn is_optimal(&self, best: &Trial) -> bool {
        // A function that cannot be rebuilt is left out, which only makes the proof harder.
        let mut refutations = Vec::new();
        for &constraint in self.goal.constraints {
            if let Some(plan) = margin(&self.recording.plans[constraint])
                && let Some(margin) = self.function_of(&plan)
            {
                refutations.push(margin);
            }
        }
        // With a tolerance of zero, a constant objective has an excess of zero, not a negative one.
        let mut is_constant = false;
        if let Some(excess) = self.excess_over(best) {
            is_constant = excess.numerator.is_zero();
            refutations.push(excess);
        }
        let is_unbeaten = is_constant
            || some_quotient_has_sign(refutations, Sign::Negative, self.range, self.budget);
        let mut amounts = self.recording.amounts.iter();
        is_unbeaten && amounts.all(|&amount| self.is_positive_throughout(amount))
    }

    /// The merit less that of `best` and less the tolerance, up to a positive factor.
    fn excess_over(&self, best: &Trial) -> Option<Quotient<Polynomial>> {
        if !best.is_feasible() {
            return None;
        }
        let best_merit = best.merit.finite()?;
        let objective = self.function_of(&self.recording.plans[self.goal.objective])?;
        let threshold = best_merit + self.tolerance(&best.records[self.goal.objective], best_merit);

        // With the merit ±N/D and the threshold n/d, the excess times d is (±d × N − n × D) / D.
        let sign = if self.goal.maximise { 1 } else { -1 };
        let numerator = Polynomial::linear_combination(
            &(IBig::from(threshold.denominator().clone()) * sign),
            &objective.numerator,
            &-threshold.numerator(),
            &objective.denominator,
        );
        Some(Quotient {
            numerator,
            denominator: objective.denominator,
        })
    }

    /// How much better another point may be: the precision, as a share of the optimum or, for a
    /// probability near 1, of its complement.
    fn tolerance(&self, objective: &Record, merit: &Rational) -> Rational {
        let size = match objective.complement() {
            Some(complement) => complement.value.min(objective.estimate.value.clone()),
            None => merit.clone().abs(),
        };
        size * Rational::try_from(self.precision).unwrap_or_default()
    }

    /// Whether a weight or reward can be proved positive everywhere strictly inside the range.
    fn is_positive_throughout(&self, amount: RealId) -> bool {
        let span = self.recording.plans[self.goal.objective].span;
        let plan = QueryPlan::of_one_step(Step::Real(amount), span);
        self.function_of(&plan).is_some_and(|function| {
            some_quotient_has_sign(vec![function], Sign::Positive, self.range, self.budget)
        })
    }

    /// Rebuilds a plan's rational function, with equally many coefficients above and below.
    fn function_of(&self, plan: &QueryPlan) -> Option<Quotient<Polynomial>> {
        let limits = Limits {
            budget: self.budget,
            degree: MAX_DEGREE,
            terms: usize::MAX,
            primes: MAX_PRIMES,
        };
        let function = self.recording.function(plan, self.reals, 1, &limits).ok()?;
        Some(function.dense_coefficients()?.map(Polynomial::new))
    }
}

/// For a constraint `left < right` or `left <= right`, the plan of `right - left`.
fn margin(constraint: &QueryPlan) -> Option<QueryPlan> {
    let mut margin = constraint.clone();
    let result = margin.steps.last_mut()?;
    let Step::Apply {
        op: Op::Less | Op::AtMost,
        operand_type: Type::Real,
        left,
        right,
    } = *result
    else {
        return None;
    };
    *result = Step::Apply {
        op: Op::Subtract,
        operand_type: Type::Real,
        left: right,
        right: left,
    };
    Some(margin)
}
