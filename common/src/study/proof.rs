//! A proof that no point of a range beats the optimum that was found, by more than the precision.
//!
//! The range is halved until, on each piece, one of some rational functions is negative throughout: the objective less
//! the optimum, or the room that a constraint leaves. Descartes' rule of signs shows that, in whole numbers.
//!
//! The functions speak only for points that have the recorded graph, so every weight and reward that depends on the
//! constant must be shown to be positive inside the range.

use dashu_base::{Abs, Sign};
use dashu_int::IBig;

use super::function::Limits;
use super::line::Trial;
use super::optimise::Goal;
use super::plan::Step;
use super::{QueryPlan, Recording};
use crate::model::{Op, RealRange, Reals, Type};
use crate::number::Rational;
use crate::work::Budget;

/// The most pieces that are looked at.
const MAX_PIECES: usize = 2000;

/// Lowest coefficient first, in a variable that runs from 0 to 1 over a piece; only up to a positive factor.
#[derive(Clone)]
struct Polynomial(Vec<IBig>);

impl Polynomial {
    /// x + `by` in place of x.
    fn shifted(mut self, by: &IBig) -> Self {
        for start in 0..self.0.len() {
            for power in (start..self.0.len() - 1).rev() {
                let carried = &self.0[power + 1] * by;
                self.0[power] += carried;
            }
        }
        self
    }

    /// x × `above` / `below` in place of x.
    fn scaled(self, above: &IBig, below: &IBig) -> Self {
        let top = self.0.len() - 1;
        Self(
            self.0
                .into_iter()
                .enumerate()
                .map(|(power, value)| value * above.pow(power) * below.pow(top - power))
                .collect(),
        )
    }

    fn on(self, RealRange { low, high }: &RealRange) -> Self {
        let common = IBig::from(low.denominator() * high.denominator());
        let [low, high] = [low, high].map(|end| (end * Rational::from(common.clone())).floor());
        self.scaled(&IBig::ONE, &common)
            .shifted(&low)
            .scaled(&(high - &low), &IBig::ONE)
    }

    /// The sign that it has strictly between 0 and 1, if its coefficients on 0 to ∞ all show one.
    fn sign(&self) -> Option<Sign> {
        let stretched = Self(self.0.iter().rev().cloned().collect()).shifted(&IBig::ONE);
        let mut signs = stretched
            .0
            .iter()
            .filter(|value| !value.is_zero())
            .map(IBig::sign);
        let first = signs.next()?;
        signs.all(|sign| sign == first).then_some(first)
    }

    fn sign_at_start(&self) -> Option<Sign> {
        (!self.0[0].is_zero()).then(|| self.0[0].sign())
    }

    fn halves(self) -> [Self; 2] {
        let top = self.0.len() - 1;
        let left = Self(
            self.0
                .into_iter()
                .enumerate()
                .map(|(power, value)| value << (top - power))
                .collect(),
        );
        [left.clone(), left.shifted(&IBig::ONE)]
    }
}

/// For a comparison: the plan of how far its right side is above its left.
fn room(constraint: &QueryPlan) -> Option<QueryPlan> {
    let (mut room, last) = (constraint.clone(), constraint.steps.len() - 1);
    let Step::Apply(Op::Less | Op::AtMost, Type::Real, a, b) = constraint.steps[last] else {
        return None;
    };
    room.steps[last] = Step::Apply(Op::Subtract, Type::Real, b, a);
    Some(room)
}

/// If `best` is not feasible, the claim is that no point is. The ends of the range must have been tried.
pub fn is_best(
    recording: &Recording,
    reals: &Reals,
    goal: &Goal,
    best: &Trial,
    range: &RealRange,
    precision: f64,
    budget: &Budget,
) -> bool {
    let limits = Limits {
        budget,
        degree: 256,
        terms: usize::MAX,
        primes: 400,
    };
    let polynomials = |plan: &QueryPlan| {
        let sides = recording.function(plan, reals, 1, &limits).ok()?.0;
        let length = sides
            .iter()
            .flatten()
            .map(|(monomial, _)| monomial[0] as usize + 1)
            .max()?;
        Some(sides.map(|terms| {
            let mut values = vec![IBig::ZERO; length];
            terms
                .into_iter()
                .for_each(|(monomial, value)| values[monomial[0] as usize] = value);
            Polynomial(values)
        }))
    };
    let mut claims: Vec<_> = goal
        .constraints
        .iter()
        .filter_map(|&constraint| polynomials(&room(&recording.plans[constraint])?))
        .collect();
    let mut is_level = false;
    if let (Some(merit), true) = (best.merit.finite(), best.is_feasible())
        && let Some([above, below]) = polynomials(&recording.plans[goal.objective])
    {
        let record = &best.records[goal.objective];
        let size = record
            .complement()
            .map_or(merit.clone().abs(), |complement| {
                complement.value.min(record.estimate.value.clone())
            });
        let bound = merit + size * Rational::try_from(precision).unwrap_or_default();
        let factor = IBig::from(bound.denominator().clone()) * if goal.maximise { 1 } else { -1 };
        let excess = above
            .0
            .iter()
            .zip(&below.0)
            .map(|(above, below)| above * &factor - below * bound.numerator());
        let excess = Polynomial(excess.collect());
        is_level = excess.0.iter().all(IBig::is_zero);
        claims.push([excess, below]);
    }
    let is_positive = |&amount| {
        let plan = QueryPlan {
            steps: vec![Step::Real(amount)],
            span: recording.plans[goal.objective].span,
        };
        polynomials(&plan)
            .is_some_and(|sides| one_has_sign(vec![sides], Sign::Positive, range, budget))
    };
    (is_level || one_has_sign(claims, Sign::Negative, range, budget))
        && recording.amounts.iter().all(is_positive)
}

/// Whether at every point strictly inside the range one of the quotients has this sign.
fn one_has_sign(
    quotients: Vec<[Polynomial; 2]>,
    wanted: Sign,
    range: &RealRange,
    budget: &Budget,
) -> bool {
    let has_sign = |[above, below]: &[Polynomial; 2], sign: fn(&Polynomial) -> Option<Sign>| {
        sign(above).is_some_and(|own| sign(below) == Some(own * wanted))
    };
    let mut pieces: Vec<Vec<_>> = vec![
        quotients
            .into_iter()
            .map(|sides| sides.map(|side| side.on(range)))
            .collect(),
    ];
    for _ in 0..MAX_PIECES {
        let Some(quotients) = pieces.pop() else {
            return true;
        };
        if quotients
            .iter()
            .any(|sides| has_sign(sides, Polynomial::sign))
        {
            continue;
        }
        let halves: Vec<_> = quotients
            .into_iter()
            .map(|sides| sides.map(Polynomial::halves))
            .collect();
        let [left, right]: [Vec<_>; 2] = [0, 1].map(|half| {
            halves
                .iter()
                .map(|[above, below]| [above[half].clone(), below[half].clone()])
                .collect()
        });
        // The middle belongs to neither half.
        if budget.stopped().is_some()
            || !right
                .iter()
                .any(|sides| has_sign(sides, Polynomial::sign_at_start))
        {
            break;
        }
        pieces.extend([left, right]);
    }
    false
}
