//! Taylor models: a function on a box as a polynomial, and a bound on what that leaves out.
//!
//! The polynomial's variables run from −1 to 1 over the box, so no monomial exceeds 1 in magnitude.
//! The *norm* of a polynomial, which is the sum of its coefficients' magnitudes, therefore bounds
//! its values.

use std::cell::Cell;

use super::signed::{FloatInterval, Signed};
use crate::number::{Field, Precise};
use crate::study::MAX_RANGES;

/// The highest degree that is kept with one, two and three variables. The remainder shrinks with
/// the next power of the box's width, and has to make up for the number of factors.
const DEGREES: [usize; MAX_RANGES] = [10, 6, 4];
const MAX_DEGREE: usize = DEGREES[0];

/// The share of a norm that covers the rounding in one operation on Taylor models: 1,024 roundings.
///
/// There are at most 35 monomials. A coefficient of a product sums at most that many products, and
/// so all coefficients together are off by at most 36 roundings of the product of the norms. A norm
/// has at most 35 roundings, and a remainder is made of two norms and fewer than 30 operations.
const SLACK: Precise = Precise::power_of_two(-108);

const HALF: Precise = Precise::power_of_two(-1);

/// A function that differs from a polynomial by at most `remainder`, anywhere in the box.
#[derive(Clone)]
pub(super) struct TaylorModel {
    /// By the position of the monomial. There is at least the constant, and missing ones are zero.
    coefficients: Vec<Signed>,
    pub(super) remainder: Precise,
}

impl TaylorModel {
    /// The model of an unknown function with values in `range`, if that is bounded.
    pub(super) fn within(range: FloatInterval) -> Option<Self> {
        if !range.is_bounded() {
            return None;
        }
        let middle = range.low.plus(range.high).times(HALF.into());
        let distances = range.plus(FloatInterval::point(middle.negated()));
        Some(Self {
            coefficients: vec![middle],
            remainder: distances.low.magnitude.max(distances.high.magnitude),
        })
    }

    /// The model of the variable with this number, which runs evenly through `range`.
    pub(super) fn variable(number: usize, range: FloatInterval) -> Option<Self> {
        // Any value in the range is the middle, plus the radius times a number from −1 to 1.
        let mut model = Self::within(range)?;
        model.coefficients.resize(1 + number, Signed::ZERO);
        model.coefficients.push(model.remainder.into());
        model.remainder = Precise::ZERO;
        Some(model)
    }

    /// The polynomial's value in the middle of the box.
    pub(super) fn constant(&self) -> Signed {
        self.coefficients[0]
    }

    /// The coefficient of the variable with this number alone.
    pub(super) fn slope(&self, variable: usize) -> Signed {
        let coefficient = self.coefficients.get(1 + variable);
        coefficient.copied().unwrap_or(Signed::ZERO)
    }

    fn norm(&self) -> Precise {
        let coefficients = self.coefficients.iter();
        coefficients.fold(Precise::ZERO, |sum, it| sum.plus(&it.magnitude))
    }

    pub(super) fn negated(&self) -> Self {
        Self {
            coefficients: self.coefficients.iter().map(|it| it.negated()).collect(),
            remainder: self.remainder,
        }
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        let (long, short) = if self.coefficients.len() >= other.coefficients.len() {
            (self, other)
        } else {
            (other, self)
        };
        let mut coefficients = long.coefficients.clone();
        // No rounding exceeds that of twice the largest operand. With at most 35 of them, that is
        // covered by the slack on this one number, which is quicker to find than the norms.
        let mut largest = Precise::ZERO;
        for (sum, term) in coefficients.iter_mut().zip(&short.coefficients) {
            largest = largest.max(sum.magnitude).max(term.magnitude);
            *sum = sum.plus(*term);
        }
        let remainders = self.remainder.plus(&other.remainder);
        Self {
            coefficients,
            remainder: with_slack(remainders, largest),
        }
    }
}

/// Adds to a remainder what covers its own rounding, and that of coefficients with this `norm`.
fn with_slack(remainder: Precise, norm: Precise) -> Precise {
    remainder.plus(&remainder.plus(&norm).times(&SLACK))
}

/// A product of powers of the variables.
struct Monomial {
    exponents: [usize; MAX_RANGES],
    degree: usize,
    /// Whether all exponents are even, so that it is never negative.
    is_square: bool,
    /// The position of its product with each monomial in turn, for as long as that is kept.
    products: Vec<usize>,
}

/// The operations on Taylor models that must know the monomials.
pub(super) struct TaylorAlgebra {
    /// By rising degree: the constant, then the variables in their order, and so on.
    monomials: Vec<Monomial>,
    degree: usize,
    /// How many coefficients have been multiplied or bounded so far, as a measure of time.
    pub(super) work: Cell<u64>,
}

impl TaylorAlgebra {
    /// The algebra in this many variables, from 1 to [`MAX_RANGES`].
    pub(super) fn new(variables: usize) -> Self {
        let degree = DEGREES[variables - 1];
        let mut all = vec![[0; MAX_RANGES]];
        let mut next = 0;
        // Breadth first from the constant, the monomials come by rising degree.
        while all[next].iter().sum::<usize>() < degree {
            for variable in 0..variables {
                let mut exponents = all[next];
                exponents[variable] += 1;
                if !all.contains(&exponents) {
                    all.push(exponents);
                }
            }
            next += 1;
        }
        let monomials = all.iter().map(|exponents| {
            let products = all.iter().map_while(|other| {
                let product = std::array::from_fn(|it| exponents[it] + other[it]);
                all.iter().position(|known| *known == product)
            });
            Monomial {
                exponents: *exponents,
                degree: exponents.iter().sum(),
                is_square: exponents.iter().all(|exponent| exponent % 2 == 0),
                products: products.collect(),
            }
        });
        Self {
            monomials: monomials.collect(),
            degree,
            work: Cell::new(0),
        }
    }

    pub(super) fn add_work(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }

    /// Bounds the function's values.
    pub(super) fn range(&self, model: &TaylorModel) -> FloatInterval {
        self.add_work(model.coefficients.len());
        let mut below = model.remainder;
        let mut above = model.remainder;
        for (coefficient, monomial) in model.coefficients.iter().zip(&self.monomials).skip(1) {
            if !monomial.is_square || coefficient.is_negative() {
                below = below.plus(&coefficient.magnitude);
            }
            if !monomial.is_square || !coefficient.is_negative() {
                above = above.plus(&coefficient.magnitude);
            }
        }
        let deviations = FloatInterval {
            low: Signed::from(with_slack(below, Precise::ZERO)).negated(),
            high: with_slack(above, Precise::ZERO).into(),
        };
        deviations.plus(FloatInterval::point(model.constant()))
    }

    /// The norm of the terms in which the variable with this number occurs.
    pub(super) fn influence(&self, model: &TaylorModel, variable: usize) -> Precise {
        let mut sum = Precise::ZERO;
        for (coefficient, monomial) in model.coefficients.iter().zip(&self.monomials) {
            if monomial.exponents[variable] > 0 {
                sum = sum.plus(&coefficient.magnitude);
            }
        }
        sum
    }

    /// For each degree, the norm of the terms of at least that degree.
    fn tail_norms(&self, model: &TaylorModel) -> [Precise; MAX_DEGREE + 2] {
        let mut tails = [Precise::ZERO; MAX_DEGREE + 2];
        let mut sum = Precise::ZERO;
        for (coefficient, monomial) in model.coefficients.iter().zip(&self.monomials).rev() {
            sum = sum.plus(&coefficient.magnitude);
            tails[monomial.degree] = sum;
        }
        tails
    }

    /// Multiplies (P ± r)(Q ± s). The remainder takes the terms of PQ whose degree is too high, and
    /// |P|s + r|Q| + rs.
    pub(super) fn times(&self, a: &TaylorModel, b: &TaylorModel) -> TaylorModel {
        if a.coefficients.len() > b.coefficients.len() {
            return self.times(b, a);
        }
        let tails = self.tail_norms(b);
        let mut coefficients = vec![Signed::ZERO; self.monomials.len()];
        let mut dropped = Precise::ZERO;
        for (left, monomial) in a.coefficients.iter().zip(&self.monomials) {
            if left.is_zero() {
                continue;
            }
            for (right, &position) in b.coefficients.iter().zip(&monomial.products) {
                coefficients[position] = coefficients[position].plus(left.times(*right));
            }
            self.add_work(b.coefficients.len().min(monomial.products.len()));
            let too_high = &tails[self.degree + 1 - monomial.degree];
            dropped = dropped.plus(&left.magnitude.times(too_high));
        }
        let last = coefficients.iter().rposition(|it| !it.is_zero());
        coefficients.truncate(last.unwrap_or(0) + 1);

        let norm_a = a.norm();
        let norm_b = tails[0];
        let from_a = a.remainder.times(&norm_b.plus(&b.remainder));
        let from_b = b.remainder.times(&norm_a);
        TaylorModel {
            coefficients,
            remainder: with_slack(dropped.plus(&from_a).plus(&from_b), norm_a.times(&norm_b)),
        }
    }

    /// Sums the series of `coefficient(k)` × `argument`ᵏ, in which no coefficient may exceed 1 in
    /// magnitude. Returns `None` unless the argument surely lies within ±1/2.
    ///
    /// With an argument within ±r, the terms past the degree n sum to at most rⁿ⁺¹ / (1 − r), and
    /// so to at most 2rⁿ⁺¹.
    pub(super) fn series(
        &self,
        argument: &TaylorModel,
        coefficient: &dyn Fn(usize) -> FloatInterval,
    ) -> Option<TaylorModel> {
        let range = self.range(argument);
        let radius = range.low.magnitude.max(range.high.magnitude);
        if radius > HALF {
            return None;
        }
        let mut sum = TaylorModel::within(coefficient(self.degree))?;
        let mut tail = radius.plus(&radius);
        for power in (0..self.degree).rev() {
            sum = self
                .times(&sum, argument)
                .plus(&TaylorModel::within(coefficient(power))?);
            tail = tail.times(&radius);
        }
        sum.remainder = with_slack(sum.remainder.plus(&tail), Precise::ZERO);
        Some(sum)
    }
}
