//! The signs of rational functions over a range, by bisection and Descartes' rule of signs.
//!
//! A polynomial whose coefficients all have one sign has that sign at every positive number. A
//! change of variable turns that into a test for one piece of the range. Where the test fails, the
//! piece is halved. All arithmetic is in whole numbers, so nothing is rounded.

use dashu_base::Sign;
use dashu_int::IBig;

use super::function::Quotient;
use crate::model::RealRange;
use crate::number::Rational;
use crate::work::Budget;

/// The most pieces that are looked at before the proof is given up.
const MAX_PIECES: usize = 2000;

/// A polynomial of which only the sign matters, so that any positive factor may be applied to it.
#[derive(Clone)]
pub(super) struct Polynomial {
    /// The lowest comes first. There is at least one, and the highest may be zero.
    coefficients: Vec<IBig>,
}

impl Polynomial {
    pub(super) fn new(coefficients: Vec<IBig>) -> Self {
        Self { coefficients }
    }

    /// Computes a × `p` + b × `q`, for polynomials with equally many coefficients.
    pub(super) fn linear_combination(a: &IBig, p: &Self, b: &IBig, q: &Self) -> Self {
        let pairs = p.coefficients.iter().zip(&q.coefficients);
        Self::new(pairs.map(|(p, q)| a * p + b * q).collect())
    }

    pub(super) fn is_zero(&self) -> bool {
        self.coefficients.iter().all(IBig::is_zero)
    }

    fn top_power(&self) -> usize {
        self.coefficients.len() - 1
    }

    /// Substitutes x + `offset` for x, by Horner's scheme once for each coefficient.
    fn shifted(mut self, offset: &IBig) -> Self {
        let top = self.top_power();
        for finished in 0..top {
            for power in (finished..top).rev() {
                let carried = &self.coefficients[power + 1] * offset;
                self.coefficients[power] += carried;
            }
        }
        self
    }

    /// Substitutes x × `numerator` / `denominator` for x, and clears the positive denominator.
    fn scaled(mut self, numerator: &IBig, denominator: &IBig) -> Self {
        let top = self.top_power();
        for (power, coefficient) in self.coefficients.iter_mut().enumerate() {
            *coefficient *= numerator.pow(power) * denominator.pow(top - power);
        }
        self
    }

    /// Changes the variable to one that runs from 0 to 1 over the range.
    fn over_range(self, range: &RealRange) -> Self {
        let denominator = IBig::from(range.low.denominator() * range.high.denominator());
        // Both products are whole, so `floor` only changes their type.
        let low = (&range.low * Rational::from(denominator.clone())).floor();
        let high = (&range.high * Rational::from(denominator.clone())).floor();
        self.scaled(&IBig::ONE, &denominator)
            .shifted(&low)
            .scaled(&(high - &low), &IBig::ONE)
    }

    /// Changes the variable to one that runs from 0 to 1 where x runs from 0 to 1/2.
    fn over_left_half(mut self) -> Self {
        let top = self.top_power();
        for (power, coefficient) in self.coefficients.iter_mut().enumerate() {
            *coefficient <<= top - power;
        }
        self
    }

    /// The sign that the polynomial has strictly between 0 and 1, if Descartes' rule shows one.
    fn sign_inside(&self) -> Option<Sign> {
        // Reversing and shifting substitutes 1 / (1 + x), which runs through (0, 1) for positive x.
        let reversed = Self::new(self.coefficients.iter().rev().cloned().collect());
        let transformed = reversed.shifted(&IBig::ONE);
        let mut signs = transformed.coefficients.iter().filter_map(strict_sign);
        let first = signs.next()?;
        signs.all(|sign| sign == first).then_some(first)
    }

    fn sign_at_zero(&self) -> Option<Sign> {
        strict_sign(&self.coefficients[0])
    }
}

/// The sign of a number, or `None` for zero.
fn strict_sign(value: &IBig) -> Option<Sign> {
    (!value.is_zero()).then(|| value.sign())
}

/// The functions over one piece of the range, in a variable that runs from 0 to 1 there.
#[derive(Clone)]
struct Piece {
    functions: Vec<Quotient<Polynomial>>,
}

impl Piece {
    /// Applies a change of variable to every polynomial.
    fn transformed(self, change: &dyn Fn(Polynomial) -> Polynomial) -> Self {
        let functions = self.functions.into_iter();
        Self {
            functions: functions.map(|function| function.map(change)).collect(),
        }
    }

    /// Whether some function has the `wanted` sign, going by the signs that `sign_of` can show.
    fn any_has_sign(&self, wanted: Sign, sign_of: fn(&Polynomial) -> Option<Sign>) -> bool {
        self.functions.iter().any(|quotient| {
            sign_of(&quotient.numerator)
                .is_some_and(|sign| sign_of(&quotient.denominator) == Some(sign * wanted))
        })
    }
}

/// Whether it can be shown that, at every point strictly inside the range, at least one of the
/// quotients has the `wanted` sign.
pub(super) fn some_quotient_has_sign(
    quotients: Vec<Quotient<Polynomial>>,
    wanted: Sign,
    range: &RealRange,
    budget: &Budget,
) -> bool {
    let given = Piece {
        functions: quotients,
    };
    let whole = given.transformed(&|polynomial| polynomial.over_range(range));
    let mut open = vec![whole];
    for _ in 0..MAX_PIECES {
        let Some(piece) = open.pop() else {
            return true;
        };
        if piece.any_has_sign(wanted, Polynomial::sign_inside) {
            continue;
        }
        let left = piece.transformed(&Polynomial::over_left_half);
        let right = left
            .clone()
            .transformed(&|polynomial| polynomial.shifted(&IBig::ONE));
        // The middle is strictly inside neither half, so it is tested on its own.
        let holds_at_middle = right.any_has_sign(wanted, Polynomial::sign_at_zero);
        if !holds_at_middle || budget.stopped().is_some() {
            return false;
        }
        open.extend([left, right]);
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether one of the quadratics is shown to be positive everywhere between 0 and 2.
    fn one_is_positive(quadratics: &[[i32; 3]]) -> bool {
        let polynomial = |values: [i32; 3]| Polynomial::new(values.map(IBig::from).to_vec());
        let quotients = quadratics.iter().map(|&numerator| Quotient {
            numerator: polynomial(numerator),
            denominator: polynomial([1, 0, 0]),
        });
        let range = RealRange {
            low: Rational::ZERO,
            high: Rational::from(2u8),
        };
        let budget = Budget::unwatched(1);
        some_quotient_has_sign(quotients.collect(), Sign::Positive, &range, &budget)
    }

    #[test]
    fn a_root_at_an_end_does_no_harm_but_one_in_the_middle_does() {
        assert!(one_is_positive(&[[0, 2, -1]]));
        assert!(!one_is_positive(&[[1, -2, 1]]));
        assert!(one_is_positive(&[[101, -200, 100]]));
    }

    #[test]
    fn functions_may_cover_the_range_together() {
        let below_two_thirds = [2, -3, 0];
        assert!(one_is_positive(&[below_two_thirds, [-3, 5, 0]]));
        assert!(!one_is_positive(&[below_two_thirds, [-7, 10, 0]]));
    }
}
