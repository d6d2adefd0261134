//! Formulas in conjunctive normal form, and their DIMACS text.

mod chains;
mod read;
mod weights;
mod write;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Not;

use crate::number::Rational;

/// The most variables that a formula may declare.
pub const MAX_VARIABLES: usize = 10_000_000;

/// A variable, counted from 0, or its negation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    #[inline]
    pub const fn new(variable: usize, positive: bool) -> Self {
        Self((variable as u32) << 1 | !positive as u32)
    }

    #[inline]
    pub fn variable(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// For tables with two entries a variable, the positive literal first.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    fn from_dimacs(number: i64) -> Self {
        Self::new(number.unsigned_abs() as usize - 1, number > 0)
    }

    fn dimacs(self) -> i64 {
        (self.variable() as i64 + 1) * if self.is_positive() { 1 } else { -1 }
    }
}

impl Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Lists of literals, stored end to end.
#[derive(Debug, Clone, PartialEq)]
pub struct Clauses {
    literals: Vec<Lit>,
    /// Where each list starts, and where the last one ends.
    bounds: Vec<u32>,
}

impl Default for Clauses {
    fn default() -> Self {
        Self {
            literals: Vec::new(),
            bounds: vec![0],
        }
    }
}

impl Clauses {
    pub fn push(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.literals.extend(clause);
        self.bounds.push(self.literals.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[Lit] {
        &self.literals[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Lit]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Formula {
    pub variables: usize,
    pub clauses: Clauses,
    /// By variable, the weights of its positive and its negative literal. Others weigh 1 and 1.
    pub weights: BTreeMap<usize, [Rational; 2]>,
    /// With these, the count is over their assignments that extend to a model, and no others have weights.
    pub shown: Option<BTreeSet<usize>>,
    /// Present in formulas that `compile-cnf` wrote.
    pub meaning: Option<Meaning>,
}

impl Formula {
    /// The competition's name for this kind of problem.
    pub fn kind(&self) -> &'static str {
        kind(self.shown.is_some(), !self.weights.is_empty())
    }

    /// Whether some weight is negative.
    pub fn is_signed(&self) -> bool {
        self.weights
            .values()
            .flatten()
            .any(|weight| *weight < Rational::ZERO)
    }

    /// Adds `output` ↔ all of `inputs`, in which the literals of a variable stand side by side.
    pub fn define(&mut self, output: Lit, inputs: &[Lit]) {
        if inputs.windows(2).any(|pair| pair[0] == !pair[1]) {
            return self.clauses.push([!output]);
        }
        for &input in inputs {
            self.clauses.push([!output, input]);
        }
        self.clauses.push(
            [output]
                .into_iter()
                .chain(inputs.iter().map(|&input| !input)),
        );
    }
}

fn kind(is_projected: bool, is_weighted: bool) -> &'static str {
    [["mc", "wmc"], ["pmc", "pwmc"]][usize::from(is_projected)][usize::from(is_weighted)]
}

/// What a count stands for: the probability of `query` lies between count ÷ `divisor` and that plus
/// `left_out`. It travels in `c nines` comments, which other counters ignore.
#[derive(Debug, Clone, PartialEq)]
pub struct Meaning {
    pub query: String,
    /// Whether the event is the system doing its job, so that its complement is failure.
    pub is_score: bool,
    /// Powers whose product is the divisor. Written out, it could have millions of digits.
    pub divisor: Vec<(Rational, u32)>,
    pub left_out: Rational,
}
