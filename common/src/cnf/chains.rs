//! Weights as chain formulas, without rounding (Dudek, Fried and Meel, NeurIPS 2020).
//!
//! For weights p/q and r/q, a variable gets m fresh variables with 2^m ≥ max(p, r). Where it is true
//! they are held to p assignments, where false to r, and the count is divided by q. The chains are
//! written as gates, which keeps them linear in size and leaves the formula as narrow as it was.

use std::collections::BTreeMap;
use std::ops::Range;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::UBig;

use super::{Formula, Lit, MAX_VARIABLES};
use crate::number::Rational;
use crate::{Error, Result};

impl Formula {
    /// Returns the powers by whose product the new count is to be divided.
    pub fn replace_weights(&mut self) -> Result<Vec<(Rational, u32)>> {
        let mut divisor = BTreeMap::new();
        for (variable, [a, b]) in std::mem::take(&mut self.weights) {
            if a < Rational::ZERO || b < Rational::ZERO {
                return Err(Error::new(format!(
                    "variable {} has a negative weight, which no plain count can stand for",
                    variable + 1
                )));
            }
            // The two smallest whole numbers in the ratio of the weights.
            let (ratio, sum) = (
                if a.is_zero() {
                    Rational::ZERO
                } else {
                    &a / (&a + &b)
                },
                a + b,
            );
            let first = ratio.numerator().unsigned_abs();
            let counts = [
                first.clone(),
                if sum.is_zero() {
                    UBig::ZERO
                } else {
                    ratio.denominator() - first
                },
            ];
            if !sum.is_zero() {
                *divisor
                    .entry(Rational::from(ratio.denominator().clone()) / sum)
                    .or_insert(0) += 1;
            }
            let length = ((&counts[0]).max(&counts[1]).max(&UBig::ONE) - UBig::ONE).bit_len();
            if self.variables + 3 * length > MAX_VARIABLES {
                return Err(Error::new(format!(
                    "without its weights the formula would have over {MAX_VARIABLES} variables"
                )));
            }
            let bits = self.variables..self.variables + length;
            self.variables = bits.end;
            self.shown
                .iter_mut()
                .for_each(|shown| shown.extend(bits.clone()));
            for (count, positive) in counts.iter().zip([true, false]) {
                let other = Lit::new(variable, !positive);
                if count.is_zero() {
                    self.clauses.push([other]);
                } else if let Some(fewer) = below(self, bits.clone(), count) {
                    self.clauses.push([other, fewer]);
                }
            }
        }
        Ok(divisor.into_iter().collect())
    }
}

/// A literal that holds for just `count` assignments of `bits`; `None` if that is all of them. From the
/// lowest 1 of `count` up, each 1 adds an OR with the next variable and each 0 an AND.
fn below(formula: &mut Formula, bits: Range<usize>, count: &UBig) -> Option<Lit> {
    let lowest = count.trailing_zeros().expect("the weight is above 0");
    let mut positions = bits
        .map(|variable| Lit::new(variable, true))
        .enumerate()
        .skip(lowest);
    let (_, mut chain) = positions.next()?;
    for (position, bit) in positions {
        let (gate, is_or) = (Lit::new(formula.variables, true), count.bit(position));
        formula.variables += 1;
        formula.define(gate, &if is_or { [!bit, !chain] } else { [bit, chain] });
        chain = if is_or { !gate } else { gate };
    }
    Some(chain)
}
