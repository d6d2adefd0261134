//! Replacing weights by chain formulas, without rounding (Dudek, Fried and Meel, NeurIPS 2020).
//!
//! For the weights p/q and r/q, a variable gets m fresh variables, its *bits*, with
//! 2^m ≥ max(p, r). Where it is true, a chain formula holds the bits to p assignments; where it is
//! false, another holds them to r. The count is then divided by q. The paper writes a chain as
//! clauses. Here it is written as gates, which keeps it linear in size and leaves the formula's
//! treewidth as it was.

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;

use super::{Formula, Lit, MAX_VARIABLES};
use crate::number::Rational;
use crate::{Error, Result};

/// Each bit is a variable, and adds at most one gate to each of the two chains.
const VARIABLES_PER_BIT: usize = 3;

/// A variable's two weights as the smallest whole numbers that are in the same ratio.
struct WholeWeights {
    positive: UBig,
    negative: UBig,
    /// The whole numbers over this are the weights. It is `None` if both weights are 0.
    divisor: Option<Rational>,
}

impl WholeWeights {
    /// Scales the weights of a variable's two literals, of which neither may be negative.
    fn new(positive: &Rational, negative: &Rational) -> Self {
        let sum = positive + negative;
        if sum.is_zero() {
            return Self {
                positive: UBig::ZERO,
                negative: UBig::ZERO,
                divisor: None,
            };
        }
        // The fraction is in lowest terms, so the two whole numbers have no common factor.
        let positive_share = positive / &sum;
        let whole_sum = positive_share.denominator();
        let whole_positive = positive_share.numerator().unsigned_abs();
        Self {
            negative: whole_sum - &whole_positive,
            positive: whole_positive,
            divisor: Some(Rational::from(whole_sum.clone()) / sum),
        }
    }

    /// The fewest bits that have as many assignments as the larger weight.
    fn bits_needed(&self) -> usize {
        let larger = (&self.positive).max(&self.negative);
        if larger.is_zero() {
            return 0;
        }
        (larger - UBig::ONE).bit_len()
    }
}

impl Formula {
    /// Makes the formula unweighted. Returns powers, each a base and an exponent: the new count
    /// over their product is the old one.
    pub fn replace_weights(&mut self) -> Result<Vec<(Rational, u32)>> {
        let mut exponent_of = BTreeMap::new();
        for (variable, [positive, negative]) in mem::take(&mut self.weights) {
            if positive < Rational::ZERO || negative < Rational::ZERO {
                return Err(Error::new(format!(
                    "variable {} has a negative weight, which no plain count can stand for",
                    variable + 1
                )));
            }
            let whole = WholeWeights::new(&positive, &negative);
            let bits = self.add_bits(whole.bits_needed())?;
            self.limit_bits(Lit::new(variable, true), bits.clone(), &whole.positive);
            self.limit_bits(Lit::new(variable, false), bits, &whole.negative);
            if let Some(divisor) = whole.divisor {
                *exponent_of.entry(divisor).or_insert(0) += 1;
            }
        }
        Ok(exponent_of.into_iter().collect())
    }

    /// Adds `count` shown variables, and returns them.
    fn add_bits(&mut self, count: usize) -> Result<Range<usize>> {
        if self.variables + VARIABLES_PER_BIT * count > MAX_VARIABLES {
            return Err(Error::new(format!(
                "without its weights the formula would have over {MAX_VARIABLES} variables"
            )));
        }
        let bits = self.variables..self.variables + count;
        self.variables = bits.end;
        if let Some(shown) = &mut self.shown {
            shown.extend(bits.clone());
        }
        Ok(bits)
    }

    /// Adds clauses that leave `bits` exactly `allowed_count` assignments wherever `condition` is
    /// true.
    fn limit_bits(&mut self, condition: Lit, bits: Range<usize>, allowed_count: &UBig) {
        if allowed_count.is_zero() {
            self.clauses.push([!condition]);
        } else if let Some(chain) = self.add_chain(bits, allowed_count) {
            self.clauses.push([!condition, chain]);
        }
    }

    /// Adds the gates of a literal that is true for exactly `allowed_count` assignments of `bits`.
    /// The count must be above 0. Returns `None`, and adds nothing, if it allows all assignments.
    ///
    /// The chain is built from the lowest 1 of the number upwards. If it holds for k assignments of
    /// the j lowest bits, then its AND with the next bit holds for k assignments of j + 1 bits, and
    /// its OR for 2^j + k. So each 0 of the number adds an AND, and each 1 an OR.
    fn add_chain(&mut self, bits: Range<usize>, allowed_count: &UBig) -> Option<Lit> {
        let lowest_one = allowed_count.trailing_zeros().expect("the number is not 0");
        if lowest_one >= bits.len() {
            return None;
        }
        let bit_at = |position: usize| Lit::new(bits.start + position, true);
        let mut chain = bit_at(lowest_one);
        for position in lowest_one + 1..bits.len() {
            let gate = Lit::new(self.variables, true);
            self.variables += 1;
            if allowed_count.bit(position) {
                self.define(gate, &[!bit_at(position), !chain]);
                chain = !gate;
            } else {
                self.define(gate, &[bit_at(position), chain]);
                chain = gate;
            }
        }
        Some(chain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number of models in which the first variable has `value`, by enumeration.
    fn models_with(formula: &Formula, value: bool) -> usize {
        let is_model = |assignment: &u32| {
            let is_true = |literal: &Lit| {
                (assignment >> literal.variable() & 1 == 1) == literal.is_positive()
            };
            let mut clauses = formula.clauses.iter();
            is_true(&Lit::new(0, value)) && clauses.all(|clause| clause.iter().any(is_true))
        };
        (0..1 << formula.variables).filter(is_model).count()
    }

    #[test]
    fn each_literal_gets_as_many_models_as_it_weighs() {
        let sevenths = |count: u8| Rational::from(count) / Rational::from(7u8);
        for positive in (0..9).map(sevenths) {
            for negative in (0..9).map(sevenths) {
                let mut formula = Formula {
                    variables: 1,
                    weights: [(0, [positive.clone(), negative.clone()])].into(),
                    ..Formula::default()
                };
                let powers = formula.replace_weights().unwrap();
                let divisor = powers
                    .first()
                    .map_or(Rational::ONE, |(base, _)| base.clone());
                let weight_of = |value| Rational::from(models_with(&formula, value)) / &divisor;
                assert_eq!(weight_of(true), positive);
                assert_eq!(weight_of(false), negative);
            }
        }
    }
}
