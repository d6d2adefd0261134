//! A number that depends on the parameters, bounded over a box by an interval and a Taylor model.

use std::cell::Cell;

use super::signed::{FloatInterval, Signed};
use super::taylor::{TaylorAlgebra, TaylorModel};
use crate::model::{Op, Real, RealRange};
use crate::number::{Bracket, Rational};
use crate::study::replay::Arithmetic;
use crate::work::Budget;

/// Besides its coefficients, an operation takes about as long as this many products of those.
const WORK_PER_OPERATION: usize = 20;

/// A logarithm or an exponential in fractions takes about as long as this many products.
const WORK_PER_FUNCTION: usize = 20_000;

/// What is known of a function on a box.
#[derive(Clone)]
pub(in crate::study) struct Enclosure {
    pub(super) range: FloatInterval,
    /// There is none if the range is not bounded.
    pub(super) model: Option<TaylorModel>,
}

impl Enclosure {
    /// Encloses a function of which only the range is known.
    pub(super) fn within(range: FloatInterval) -> Self {
        Self {
            range,
            model: TaylorModel::within(range),
        }
    }

    pub(in crate::study) fn constant(value: &Real) -> Self {
        Self::within(FloatInterval::around(value))
    }

    /// Encloses the parameter with this number, in a box that gives it this range.
    pub(in crate::study) fn parameter(number: usize, range: &RealRange) -> Self {
        let low = Real::Finite(range.low.clone());
        let high = Real::Finite(range.high.clone());
        let range = FloatInterval::between(&low, &high);
        Self {
            range,
            model: TaylorModel::variable(number, range),
        }
    }

    pub(super) fn negated(&self) -> Self {
        Self {
            range: self.range.negated(),
            model: self.model.as_ref().map(TaylorModel::negated),
        }
    }

    /// Adds the knowledge that all values which matter lie in `range`.
    pub(super) fn restricted(mut self, range: FloatInterval) -> Self {
        self.range = self.range.within(range);
        match &self.model {
            Some(model) if model.remainder <= self.range.width() => self,
            _ => Self::within(self.range),
        }
    }
}

/// The arithmetic of enclosures on boxes with a fixed number of parameters.
pub(in crate::study) struct Enclosures<'a> {
    pub(super) algebra: TaylorAlgebra,
    /// Set when a replay inverts something that may be zero.
    pub(super) may_have_inverted_zero: Cell<bool>,
    budget: &'a Budget,
}

impl Arithmetic for Enclosures<'_> {
    type Value = Enclosure;

    fn add(&self, a: &Enclosure, b: &Enclosure) -> Enclosure {
        let model = self.models(a, b).map(|(a, b)| a.plus(b));
        self.combined(a.range.plus(b.range), model)
    }

    fn multiply(&self, a: &Enclosure, b: &Enclosure) -> Enclosure {
        let model = self.models(a, b).map(|(a, b)| self.algebra.times(a, b));
        self.combined(a.range.times(b.range), model)
    }

    /// Never fails. The result speaks for the points at which the value is not zero.
    fn invert(&self, value: &Enclosure) -> Option<Enclosure> {
        if value.range.contains_zero() {
            self.may_have_inverted_zero.set(true);
        }
        Some(self.reciprocal(value))
    }
}

impl<'a> Enclosures<'a> {
    pub(super) fn new(parameters: usize, budget: &'a Budget) -> Self {
        Self {
            algebra: TaylorAlgebra::new(parameters),
            may_have_inverted_zero: Cell::new(false),
            budget,
        }
    }

    /// The Taylor models of two operands. After a stop there are none, so that a long replay ends
    /// quickly on intervals alone.
    fn models<'e>(
        &self,
        a: &'e Enclosure,
        b: &'e Enclosure,
    ) -> Option<(&'e TaylorModel, &'e TaylorModel)> {
        let models = a.model.as_ref().zip(b.model.as_ref());
        models.filter(|_| self.budget.stopped().is_none())
    }

    /// Lets the interval and the Taylor model of one function improve each other.
    fn combined(&self, range: FloatInterval, model: Option<TaylorModel>) -> Enclosure {
        self.algebra.add_work(WORK_PER_OPERATION);
        let Some(model) = model else {
            return Enclosure::within(range);
        };
        let by_model = self.algebra.range(&model);
        if !by_model.is_bounded() {
            return Enclosure::within(range);
        }
        let enclosure = Enclosure {
            range: by_model,
            model: Some(model),
        };
        enclosure.restricted(range)
    }

    /// Applies an operation of the modelling language that takes reals and gives one. `exponent` is
    /// the right operand, if that is a constant whole number.
    pub(in crate::study) fn apply(
        &self,
        op: Op,
        left: &Enclosure,
        right: &Enclosure,
        exponent: Option<i64>,
    ) -> Enclosure {
        match (op, exponent) {
            (Op::ToReal, _) => left.clone(),
            (Op::Add, _) => self.add(left, right),
            (Op::Subtract, _) => self.add(left, &right.negated()),
            (Op::Multiply, _) => self.multiply(left, right),
            (Op::Divide, _) => self.quotient(left, right),
            (Op::Power, Some(exponent)) => self.whole_power(left, exponent),
            (Op::Power, None) if !left.range.low.is_negative() => {
                self.exp(&self.multiply(&self.ln(left), right))
            }
            (Op::Log, _) => self.quotient(&self.ln(left), &self.ln(right)),
            (Op::Min, _) => smaller(left, right),
            (Op::Max, _) => smaller(&left.negated(), &right.negated()).negated(),
            _ => Enclosure::within(FloatInterval::ANYTHING),
        }
    }

    pub(in crate::study) fn square(&self, value: &Enclosure) -> Enclosure {
        self.multiply(value, value)
            .restricted(FloatInterval::NON_NEGATIVE)
    }

    fn quotient(&self, dividend: &Enclosure, divisor: &Enclosure) -> Enclosure {
        if dividend.range.contains_zero() && divisor.range.contains_zero() {
            return Enclosure::within(FloatInterval::ANYTHING);
        }
        self.multiply(dividend, &self.reciprocal(divisor))
    }

    fn whole_power(&self, base: &Enclosure, exponent: i64) -> Enclosure {
        let Some(top_bit) = exponent.unsigned_abs().checked_ilog2() else {
            return Enclosure::constant(&Real::ONE);
        };
        let mut power = base.clone();
        for bit in (0..top_bit).rev() {
            power = self.square(&power);
            if exponent.unsigned_abs() >> bit & 1 == 1 {
                power = self.multiply(&power, base);
            }
        }
        if exponent < 0 {
            self.reciprocal(&power)
        } else {
            power
        }
    }

    /// Expands 1 / (c(1 + u)) as (1 − u + u² − …) / c.
    fn reciprocal(&self, value: &Enclosure) -> Enclosure {
        let model = value.model.as_ref().and_then(|model| {
            let centre = FloatInterval::point(model.constant());
            let coefficient = |power| alternating(power, &Rational::ONE);
            let series = self.algebra.series(&self.deviation(model)?, &coefficient)?;
            self.scaled(&series, centre.reciprocal())
        });
        self.combined(value.range.reciprocal(), model)
    }

    /// Expands ln(c(1 + u)) as ln c + u − u²/2 + ….
    fn ln(&self, value: &Enclosure) -> Enclosure {
        if value.range.low.is_negative() {
            return Enclosure::within(FloatInterval::ANYTHING);
        }
        let model = value.model.as_ref().and_then(|model| {
            let coefficient = |power| match power {
                0 => FloatInterval::point(Signed::ZERO),
                _ => alternating(power + 1, &(Rational::ONE / Rational::from(power))),
            };
            let series = self.algebra.series(&self.deviation(model)?, &coefficient)?;
            let at_centre = self.rising(Bracket::ln, FloatInterval::point(model.constant()));
            Some(series.plus(&TaylorModel::within(at_centre)?))
        });
        self.combined(self.rising(Bracket::ln, value.range), model)
    }

    /// Expands exp(c + u) as exp(c) × (1 + u + u²/2 + …).
    fn exp(&self, value: &Enclosure) -> Enclosure {
        let range = self.rising(Bracket::exp, value.range);
        let model = value.model.as_ref().and_then(|model| {
            let centre = FloatInterval::point(model.constant());
            let offset = model.plus(&TaylorModel::within(centre.negated())?);
            let coefficient = |power| {
                let factorial = Rational::from((1..=power).product::<usize>());
                FloatInterval::around(&Real::Finite(Rational::ONE / factorial))
            };
            let series = self.algebra.series(&offset, &coefficient)?;
            self.scaled(&series, self.rising(Bracket::exp, centre))
        });
        self.combined(range.within(FloatInterval::NON_NEGATIVE), model)
    }

    /// The u for which a function is c(1 + u), where c is its model's constant and is not zero.
    fn deviation(&self, model: &TaylorModel) -> Option<TaylorModel> {
        let ratio = self.scaled(model, FloatInterval::point(model.constant()).reciprocal())?;
        let minus_one = FloatInterval::point(Signed::ONE.negated());
        Some(ratio.plus(&TaylorModel::within(minus_one)?))
    }

    /// Multiplies a model by a number in `factor`, if that is bounded.
    fn scaled(&self, model: &TaylorModel, factor: FloatInterval) -> Option<TaylorModel> {
        Some(self.algebra.times(model, &TaylorModel::within(factor)?))
    }

    /// Bounds a rising function over a range. An end at which it has no value is unbounded.
    fn rising<E>(
        &self,
        function: fn(&Bracket) -> Result<Bracket, E>,
        range: FloatInterval,
    ) -> FloatInterval {
        self.algebra.add_work(2 * WORK_PER_FUNCTION);
        let at = |end: Real| match end.finite().map(|end| function(&end.clone().into())) {
            Some(Ok(Bracket { low, high })) => {
                FloatInterval::between(&Real::Finite(low), &Real::Finite(high))
            }
            _ => FloatInterval::ANYTHING,
        };
        let ends = range.to_interval();
        FloatInterval {
            low: at(ends.low).low,
            high: at(ends.high).high,
        }
    }
}

/// Bounds (−1)^`power` × `magnitude`.
fn alternating(power: usize, magnitude: &Rational) -> FloatInterval {
    let bounds = FloatInterval::around(&Real::Finite(magnitude.clone()));
    if power.is_multiple_of(2) {
        bounds
    } else {
        bounds.negated()
    }
}

/// Encloses the smaller of two functions. It has a Taylor model of its own only if it is the same
/// one throughout the box.
fn smaller(a: &Enclosure, b: &Enclosure) -> Enclosure {
    if a.range.high <= b.range.low {
        a.clone()
    } else if b.range.high <= a.range.low {
        b.clone()
    } else {
        Enclosure::within(a.range.smaller(b.range))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::formulas::apply_to_reals;

    /// A function's enclosure on a box, and its true values at some points of the box.
    #[derive(Clone)]
    struct Sampled {
        enclosure: Enclosure,
        values: Vec<Real>,
    }

    fn fraction(numerator: i64, denominator: u64) -> Rational {
        Rational::from(numerator) / Rational::from(denominator)
    }

    /// The parameter with this number, sampled so that two parameters give a grid of 3 by 3.
    fn parameter(number: usize, low: Rational, width: &Rational) -> Sampled {
        let step_at = |point: i64| if number == 0 { point % 3 } else { point / 3 };
        let value_at = |point| Real::Finite(&low + width * fraction(step_at(point), 2));
        let values = (0..9).map(value_at).collect();
        let high = &low + width;
        Sampled {
            enclosure: Enclosure::parameter(number, &RealRange { low, high }),
            values,
        }
    }

    /// Applies an operation to enclosures and to values, and asserts that the one holds the others.
    fn checked(arithmetic: &Enclosures, op: Op, a: &Sampled, b: &Sampled) -> Sampled {
        let enclosure = arithmetic.apply(op, &a.enclosure, &b.enclosure, None);
        let bounds = enclosure.range.to_interval();
        let pairs = a.values.iter().zip(&b.values);
        let values: Vec<_> = pairs.map(|(a, b)| apply_to_reals(op, a, b)).collect();
        for value in values.iter().filter(|value| value.finite().is_some()) {
            let is_inside = bounds.low <= *value && *value <= bounds.high;
            assert!(is_inside, "{op:?}: {value} is outside {bounds:?}");
        }
        Sampled { enclosure, values }
    }

    #[test]
    fn every_operation_holds_its_values_and_so_does_its_difference_from_an_operand() {
        use Op::*;
        let budget = Budget::unwatched(1);
        let arithmetic = Enclosures::new(2, &budget);
        for width in [fraction(3, 1), fraction(1, 5), fraction(1, 1000)] {
            for low in [fraction(-1, 1), fraction(0, 1), fraction(7, 10)] {
                let x = parameter(0, low, &width);
                let y = parameter(1, fraction(2, 1), &width);
                let sum = checked(&arithmetic, Add, &x, &y);
                for op in [Subtract, Multiply, Divide, Power, Log, Min, Max] {
                    for (a, b) in [(&x, &y), (&sum, &x)] {
                        let result = checked(&arithmetic, op, a, b);
                        // The difference rests on the Taylor model, where the result may not.
                        checked(&arithmetic, Subtract, &result, &sum);
                    }
                }
            }
        }
    }

    #[test]
    fn a_huge_power_of_what_is_always_one_stays_near_one() {
        let budget = Budget::unwatched(1);
        let arithmetic = Enclosures::new(1, &budget);
        let p = parameter(0, fraction(1, 2), &fraction(1, 100)).enclosure;
        let one = arithmetic.quotient(&p, &p);
        let power = arithmetic.whole_power(&one, 1_000_000_000_000);
        assert!(power.range.to_interval().relative_width(false) < 1e-6);
    }
}
