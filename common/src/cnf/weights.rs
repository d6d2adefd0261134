//! The weight lines of every dialect. They may come before the header, and differ in what a missing line means.

use std::collections::BTreeMap;

use dashu_base::BitTest;

use super::Formula;
use super::read::{Step, known};
use crate::input::Source;
use crate::number::{Probability, Rational, parse_fraction};
use crate::{Result, quoted};

/// The most bits that all weights and divisors together may have. It bounds the size of the count.
const MAX_BITS: usize = 1 << 28;

/// In Cachet's dialect every variable has weights, listed or not.
const MAX_CACHET_VARIABLES: usize = 1_000_000;

#[derive(Default)]
pub(super) struct Weights {
    /// Whether the header is `p wcnf`.
    pub is_wcnf: bool,
    /// By DIMACS literal: the weight and its line.
    given: BTreeMap<i64, (Rational, usize)>,
    /// What these mean depends on the header.
    w_lines: Vec<(i64, Rational, usize)>,
    /// How many weights miniC2D's lines have listed, and the last such line.
    listed: Option<(usize, usize)>,
    bits: usize,
}

impl Weights {
    pub fn are_given(&self) -> bool {
        !self.given.is_empty()
    }

    /// From `c p weight`.
    pub fn literal(&mut self, literal: &str, weight: &str, line: usize) -> Step<()> {
        let (literal, weight) = (parse_literal(literal)?, self.parse(weight)?);
        self.set(literal, weight, line)
    }

    pub(crate) fn w_line(&mut self, words: &[&str], line: usize) -> Step<()> {
        let ([literal, weight] | [literal, weight, "0"]) = words else {
            return Err("expected a weight line: w LITERAL WEIGHT".to_owned());
        };
        let entry = (parse_literal(literal)?, self.parse(weight)?, line);
        self.w_lines.push(entry);
        Ok(())
    }

    /// From miniC2D's `c weights`: both literals of variable 1, then of 2, and so on.
    pub fn list(&mut self, words: &[&str], line: usize) -> Step<()> {
        let start = self.listed.map_or(0, |(count, _)| count);
        self.listed = Some((start + words.len(), line));
        for (position, word) in (start as i64..).zip(words) {
            let weight = self.parse(word)?;
            self.set(
                (position / 2 + 1) * if position % 2 == 0 { 1 } else { -1 },
                weight,
                line,
            )?;
        }
        Ok(())
    }

    fn parse(&mut self, word: &str) -> Step<Rational> {
        let weight = match word {
            "1" => Rational::ONE,
            _ => parse_fraction(word).map_err(|cause| format!("weight: {cause}"))?,
        };
        self.spend_bits(&weight, 1).map(|()| weight)
    }

    fn set(&mut self, literal: i64, weight: Rational, line: usize) -> Step<()> {
        match self.given.insert(literal, (weight.clone(), line)) {
            Some((earlier, line)) if earlier != weight => Err(format!(
                "literal {literal} has another weight on line {line}"
            )),
            _ => Ok(()),
        }
    }

    pub(crate) fn spend_bits(&mut self, number: &Rational, times: u32) -> Step<()> {
        let bits = (number.numerator().bit_len() + number.denominator().bit_len())
            .saturating_mul(times as usize);
        self.bits = self.bits.saturating_add(bits);
        if self.bits > MAX_BITS {
            return Err(format!(
                "the weights together are over the limit of {MAX_BITS} bits"
            ));
        }
        Ok(())
    }

    /// Cachet's line gives a variable's probability, or −1 for weights of 1.
    fn cachet(&mut self, variable: i64, weight: Rational, line: usize) -> Step<()> {
        let pair = match Probability::new(weight.clone()) {
            _ if variable < 0 => {
                return Err(
                    "a weight for a negative literal needs the header `p wcnf`, or `c p weight`"
                        .to_owned(),
                );
            }
            Some(chance) => [weight, chance.complement().exact().clone()],
            None if weight == Rational::NEG_ONE => [Rational::ONE; 2],
            None => {
                return Err(
                    "under `p cnf`, the weight on a `w` line is a probability or -1".to_owned(),
                );
            }
        };
        [variable, -variable]
            .into_iter()
            .zip(pair)
            .try_for_each(|(literal, weight)| self.set(literal, weight, line))
    }

    /// The formula must have its header and its shown variables.
    pub(crate) fn put_into(&mut self, formula: &mut Formula, source: &Source) -> Result<()> {
        if let Some((count, line)) = self
            .listed
            .filter(|&(count, _)| count != 2 * formula.variables)
        {
            let cause = format!(
                "`c weights` needs two weights for each variable, {} in all, and has {count}",
                2 * formula.variables
            );
            return Err(source.on_line(line, cause));
        }
        let is_cachet = !self.is_wcnf && !self.w_lines.is_empty();
        let has_others = self.are_given();
        for (literal, weight, line) in std::mem::take(&mut self.w_lines) {
            let outcome = if is_cachet {
                self.cachet(literal, weight, line)
            } else {
                self.set(literal, weight, line)
            };
            outcome.map_err(|cause| source.on_line(line, cause))?;
        }
        let is_shown = |variable: usize| {
            formula
                .shown
                .as_ref()
                .is_none_or(|shown| shown.contains(&variable))
        };
        let mut weights = BTreeMap::new();
        for (&number, (weight, line)) in &self.given {
            let literal = known(number, formula)
                .map_err(|cause| source.on_line(*line, format_args!("weight: {cause}")))?;
            let other = match (self.given.get(&-number), Probability::new(weight.clone())) {
                _ if !is_shown(literal.variable()) => continue,
                (Some((other, _)), _) => other.clone(),
                _ if self.is_wcnf => Rational::ONE,
                (None, Some(_)) => Rational::ONE - weight,
                (None, None) => {
                    let cause = format!(
                        "this weight is no probability, so literal {} needs a weight too",
                        -number
                    );
                    return Err(source.on_line(*line, cause));
                }
            };
            if !(weight.is_one() && other.is_one()) {
                weights.insert(
                    literal.variable(),
                    if literal.is_positive() {
                        [weight.clone(), other]
                    } else {
                        [other, weight.clone()]
                    },
                );
            }
        }
        if is_cachet && formula.variables > MAX_CACHET_VARIABLES {
            return Err(source.error(format_args!(
                "with `w` lines, the limit is {MAX_CACHET_VARIABLES} variables"
            )));
        }
        let is_unlisted = |&variable: &usize| {
            is_shown(variable)
                && [1, -1]
                    .iter()
                    .all(|sign| !self.given.contains_key(&(sign * (variable as i64 + 1))))
        };
        for variable in (0..if is_cachet { formula.variables } else { 0 }).filter(is_unlisted) {
            if has_others {
                let cause = "has no weight, which means 1/2 beside `w` lines and 1 beside the others; give it one";
                return Err(source.error(format_args!("variable {} {cause}", variable + 1)));
            }
            weights.insert(
                variable,
                [(); 2].map(|()| Rational::ONE / Rational::from(2u8)),
            );
        }
        formula.weights = weights;
        Ok(())
    }
}

fn parse_literal(word: &str) -> Step<i64> {
    word.parse()
        .ok()
        .filter(|&number: &i64| number != 0)
        .ok_or_else(|| format!("weight: {} is no literal", quoted(word)))
}
