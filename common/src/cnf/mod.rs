//! Formulas in conjunctive normal form, and their DIMACS text.
//!
//! Variables are counted from 0 everywhere in the code. Only the reader and the writer know that
//! DIMACS counts them from 1.

mod chains;
mod read;
mod split;
mod write;
mod xor;

use std::collections::{BTreeMap, BTreeSet};
use std::iter;
use std::ops::{Not, Range};

pub use self::read::MissingClauses;
use crate::number::Rational;

/// The most variables that a formula may have. Counters keep tables by variable, so without a limit
/// a header of a few bytes could ask for all the memory.
pub(crate) const MAX_VARIABLES: usize = 10_000_000;

/// A literal: a variable or its negation. It is stored as twice the variable, plus 1 if negated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// The literal that is true when `variable` has the value `positive`.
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

    /// The literal's position in a table with two entries for each variable, the positive first.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The literal whose [`Self::index`] is `index`.
    #[inline]
    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    /// The literal that DIMACS writes as `number`, which must not be 0.
    fn from_dimacs(number: i64) -> Self {
        Self::new(number.unsigned_abs() as usize - 1, number > 0)
    }

    fn to_dimacs(self) -> i64 {
        let number = self.variable() as i64 + 1;
        if self.is_positive() { number } else { -number }
    }
}

impl Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A list of clauses, or of other lists of literals. They lie end to end in one allocation.
#[derive(Debug, Clone, PartialEq)]
pub struct Clauses {
    literals: Vec<Lit>,
    /// Where each clause starts in `literals`, and then where the last one ends.
    starts: Vec<u32>,
}

impl Default for Clauses {
    fn default() -> Self {
        Self {
            literals: Vec::new(),
            starts: vec![0],
        }
    }
}

impl Clauses {
    pub fn push(&mut self, clause: impl IntoIterator<Item = Lit>) {
        self.literals.extend(clause);
        self.starts.push(self.literals.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[Lit] {
        &self.literals[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Lit]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }
}

/// A counting problem. Its count is the sum, over the models, of the product of their literals'
/// weights, times the multiplier.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Formula {
    /// The number of variables, including those that are in no clause.
    pub variables: usize,
    pub clauses: Clauses,
    /// By variable, the weights of its positive and of its negative literal. Both literals of a
    /// variable that is not listed weigh 1.
    pub weights: BTreeMap<usize, [Rational; 2]>,
    /// The variables that the formula is projected on, if it is projected. The count is then over
    /// their assignments that extend to a model, and no other variable has weights.
    pub shown: Option<BTreeSet<usize>>,
    /// What the count stands for. Only formulas that `compile-cnf` wrote say so.
    pub meaning: Option<Meaning>,
    /// The factor that a preprocessor has taken out of the count, unless it is 1.
    pub multiplier: Option<Rational>,
    /// The variables that were added to split long XORs or clauses. The others define them, they
    /// have no weights, and a projection hides them.
    pub auxiliary: Range<usize>,
    /// The kind of problem that the file says it is. It has no bearing on the count.
    pub declared_kind: ProblemKind,
}

impl Formula {
    /// The Model Counting Competition's name for this kind of problem.
    pub fn kind(&self) -> &'static str {
        self.actual_kind().name()
    }

    /// The name of the problem that was asked for. It is weighted or projected if the file says
    /// so, even where that makes no difference.
    pub fn asked_kind(&self) -> &'static str {
        let actual = self.actual_kind();
        let asked = ProblemKind {
            is_projected: actual.is_projected || self.declared_kind.is_projected,
            is_weighted: actual.is_weighted || self.declared_kind.is_weighted,
        };
        asked.name()
    }

    /// The kind of problem that the weights and the projection make, whatever the file declares.
    fn actual_kind(&self) -> ProblemKind {
        ProblemKind {
            is_projected: self.shown.is_some(),
            is_weighted: self.is_weighted(),
        }
    }

    /// Whether there are weights, or a multiplier that is negative or no whole number.
    pub fn is_weighted(&self) -> bool {
        let is_weight = |multiplier: &Rational| !multiplier.is_int() || is_negative(multiplier);
        !self.weights.is_empty() || self.multiplier.as_ref().is_some_and(is_weight)
    }

    pub fn has_negative_weight(&self) -> bool {
        self.weights.values().flatten().any(is_negative)
    }

    /// Whether the count can be negative, because some weight or the multiplier is negative.
    pub fn is_signed(&self) -> bool {
        self.has_negative_weight() || self.multiplier.as_ref().is_some_and(is_negative)
    }

    /// The variables whose assignments are counted: those that are shown and not auxiliary.
    pub fn counted_variables(&self) -> impl Iterator<Item = usize> {
        (0..self.variables)
            .filter(|variable| self.is_shown(*variable) && !self.auxiliary.contains(variable))
    }

    /// Whether the count is over this variable. Without projection it is over all of them.
    pub fn is_shown(&self, variable: usize) -> bool {
        match &self.shown {
            Some(shown) => shown.contains(&variable),
            None => true,
        }
    }

    /// The powers by whose product the count is to be divided; see [`Meaning::divisor`].
    pub fn divisor(&self) -> &[(Rational, u32)] {
        match &self.meaning {
            Some(meaning) => &meaning.divisor,
            None => &[],
        }
    }

    /// Adds the clauses of an AND gate: `output` is true just if all of `inputs` are. If a variable
    /// is among the inputs with both signs, the two must stand side by side.
    pub fn define(&mut self, output: Lit, inputs: &[Lit]) {
        let is_contradictory = inputs.windows(2).any(|pair| pair[0] == !pair[1]);
        if is_contradictory {
            self.clauses.push([!output]);
            return;
        }
        for &input in inputs {
            self.clauses.push([!output, input]);
        }
        let negated_inputs = inputs.iter().map(|&input| !input);
        self.clauses.push(iter::once(output).chain(negated_inputs));
    }
}

fn is_negative(number: &Rational) -> bool {
    *number < Rational::ZERO
}

/// One of the Model Counting Competition's four kinds of problem.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ProblemKind {
    is_projected: bool,
    is_weighted: bool,
}

impl ProblemKind {
    /// The kind that has this name after `c t` or `c s type`.
    pub fn named(name: &str) -> Option<Self> {
        let is_known = matches!(name, "mc" | "wmc" | "pmc" | "pwmc" | "wpmc");
        is_known.then(|| Self {
            is_projected: name.contains('p'),
            is_weighted: name.contains('w'),
        })
    }

    pub fn name(self) -> &'static str {
        match (self.is_projected, self.is_weighted) {
            (false, false) => "mc",
            (false, true) => "wmc",
            (true, false) => "pmc",
            (true, true) => "pwmc",
        }
    }
}

/// What a count stands for: the probability of `query` is at least the count over the divisor, and
/// at most that plus `left_out`. It travels in `c nines` comments, which other counters ignore.
#[derive(Debug, Clone, PartialEq)]
pub struct Meaning {
    /// The event whose probability the formula encodes, in words.
    pub query: String,
    /// Whether the event is the system doing its job, so that its complement is failure.
    pub is_score: bool,
    /// What the count is to be divided by, as a product of powers, each a base and an exponent.
    /// Multiplied out, it could have millions of digits.
    pub divisor: Vec<(Rational, u32)>,
    /// The probability of the outcomes that the formula does not encode, at most.
    pub left_out: Rational,
}
