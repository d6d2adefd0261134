//! A proof from the rational functions that no point of one range beats the optimum that was found
//! by more than the precision. It needs low degrees, but succeeds where bounds over boxes cannot:
//! next to an end of the range at which the recording divides zero by zero.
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

use dashu_base::Sign;
use dashu_int::IBig;

use super::QueryPlan;
use super::bounds::Criteria;
use super::descartes::{Polynomial, some_quotient_has_sign};
use super::function::{Limits, Quotient};
use super::plan::Step;
use crate::model::{Op, RealId, RealRange, Type};
use crate::number::Rational;
use crate::work::Budget;

/// The limits on a function that is rebuilt for a proof. They are low, because the user has not
/// asked for the function and the search has its answer already.
const MAX_DEGREE: usize = 256;
const MAX_PRIMES: usize = 400;

/// A search over one range, as far as a proof needs to know it.
pub(super) struct Prover<'a> {
    /// Their recording has the range's constant as its only parameter.
    pub(super) criteria: &'a Criteria<'a>,
    pub(super) range: &'a RealRange,
    pub(super) budget: &'a Budget,
}

impl Prover<'_> {
    /// Whether it can be proved that no feasible point strictly inside the range has a merit above
    /// `threshold`. Without a threshold, the claim is that no such point is feasible.
    pub(super) fn rules_out(&self, threshold: Option<&Rational>) -> bool {
        // A function that cannot be rebuilt is left out, which only makes the proof harder.
        let mut refutations = Vec::new();
        for &constraint in &self.criteria.constraints {
            if let Some(plan) = margin(constraint)
                && let Some(margin) = self.function_of(&plan)
            {
                refutations.push(margin);
            }
        }
        // With a tolerance of zero, a constant objective has an excess of zero, not a negative one.
        let mut is_constant = false;
        if let Some(excess) = threshold.and_then(|threshold| self.excess_over(threshold)) {
            is_constant = excess.numerator.is_zero();
            refutations.push(excess);
        }
        let is_unbeaten = is_constant
            || some_quotient_has_sign(refutations, Sign::Negative, self.range, self.budget);
        is_unbeaten && self.keeps_graph()
    }

    /// Whether it can be proved that the model has the recorded graph strictly inside the range.
    pub(super) fn keeps_graph(&self) -> bool {
        let recording = self.criteria.recording;
        let mut amounts = recording.amounts.iter();
        let mut divisors = recording.divisors.iter();
        amounts.all(|&amount| self.has_sign_throughout(amount, Sign::Positive))
            && divisors.all(|&divisor| {
                self.has_sign_throughout(divisor, Sign::Positive)
                    || self.has_sign_throughout(divisor, Sign::Negative)
            })
    }

    /// The merit less `threshold`, up to a positive factor.
    fn excess_over(&self, threshold: &Rational) -> Option<Quotient<Polynomial>> {
        let objective = self.function_of(self.criteria.objective)?;
        // With the merit ±N/D and the threshold n/d, the excess times d is (±d × N − n × D) / D.
        let sign = if self.criteria.maximise { 1 } else { -1 };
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

    /// Whether one of the model's reals is proved to have this sign strictly inside the range.
    fn has_sign_throughout(&self, real: RealId, sign: Sign) -> bool {
        let plan = QueryPlan::of_one_step(Step::Real(real), self.criteria.objective.span);
        self.function_of(&plan).is_some_and(|function| {
            some_quotient_has_sign(vec![function], sign, self.range, self.budget)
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
        let Criteria {
            recording, reals, ..
        } = self.criteria;
        let function = recording.function(plan, reals, 1, &limits).ok()?;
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
