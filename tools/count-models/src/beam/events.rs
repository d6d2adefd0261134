//! The weights with which an event is true and false.
//!
//! For a compound event they depend on the state: inputs that were decided earlier have the needed
//! values, or the event would be gone, so only the undecided ones count. Few such *variants* come
//! up, so each gets a number and is worked out once.

use foldhash::HashMap;
use nines_common::cnf::Lit;

use super::circuit::Circuit;
use crate::number::{Number, Weights};

/// Something for each of the two values of an event.
#[derive(Clone, Copy)]
pub struct ByValue<T> {
    pub if_false: T,
    pub if_true: T,
}

impl<T> ByValue<T> {
    #[inline(always)]
    pub fn get(&self, value: bool) -> &T {
        if value { &self.if_true } else { &self.if_false }
    }
}

/// Gives the probabilities that a conjunction of the formula's literals is false and true. A pass
/// needs nothing else of the weights, and so is the same code for every type of number.
pub type ProbabilitiesOf<'a> = &'a (dyn Fn(&[Lit]) -> ByValue<f64> + Sync);

/// The weights of a conjunction of literals, in the numbers of the count.
pub struct EventWeights<N> {
    /// The weight of the assignments of its variables that make it false, and that make it true.
    pub weights: ByValue<N>,
    /// The weight of all assignments of its variables.
    pub total: N,
}

impl<N: Number> EventWeights<N> {
    pub fn new(conjuncts: &[Lit], weights: &[Weights<N>]) -> Self {
        let mut if_false = N::ZERO;
        let mut if_true = N::ONE;
        let mut total = N::ONE;
        let one = N::ONE;
        for &literal in conjuncts {
            let weights = &weights[literal.variable()];
            let needed = weights.of(literal).unwrap_or(&one);
            let opposite = weights.of(!literal).unwrap_or(&one);
            let either = weights.free().unwrap_or(&one);
            // The conjunction was false already, or this literal is the first to fail. Taking it
            // as the total less `if_true` would cancel the digits of a rare fault.
            if_false = if_false.times(either).plus(&if_true.times(opposite));
            if_true = if_true.times(needed);
            total = total.times(either);
        }
        Self {
            weights: ByValue { if_false, if_true },
            total,
        }
    }

    pub fn probabilities(&self) -> ByValue<f64> {
        ByValue {
            if_false: self.weights.if_false.share_of(&self.total),
            if_true: self.weights.if_true.share_of(&self.total),
        }
    }
}

/// An event with a particular set of its inputs undecided.
pub struct Variant {
    /// The literals of the formula whose conjunction it is.
    pub conjuncts: Vec<Lit>,
    pub probabilities: ByValue<f64>,
}

/// The variants that have come up so far.
pub struct Variants<'a> {
    circuit: &'a Circuit,
    probabilities_of: ProbabilitiesOf<'a>,
    /// The number of each variant, by its event and a bit for each conjunct that is undecided.
    numbers: HashMap<(usize, u64), u32>,
    /// The variants, by their numbers.
    pub list: Vec<Variant>,
}

impl<'a> Variants<'a> {
    pub fn new(circuit: &'a Circuit, probabilities_of: ProbabilitiesOf<'a>) -> Self {
        Self {
            circuit,
            probabilities_of,
            numbers: HashMap::default(),
            list: Vec::new(),
        }
    }

    /// The number of the variant that a level's event has in the state with this row of bits.
    #[inline]
    pub fn number_in(&mut self, level: usize, row: &[u64]) -> u32 {
        let level = &self.circuit.levels[level];
        let mut undecided = 0;
        for conjunct in self.circuit.conjuncts[level.event].iter().rev() {
            let word = row[conjunct.node / 64 - level.first_word];
            undecided = undecided << 1 | (word >> (conjunct.node % 64) & 1);
        }
        match self.numbers.get(&(level.event, undecided)) {
            Some(&number) => number,
            None => self.add(level.event, undecided),
        }
    }

    /// Adds the variant of `event` that has just the conjuncts whose bits are set in `undecided`,
    /// and returns its number.
    #[cold]
    fn add(&mut self, event: usize, undecided: u64) -> u32 {
        let mut conjuncts = Vec::new();
        for (position, conjunct) in self.circuit.conjuncts[event].iter().enumerate() {
            if undecided >> position & 1 == 1 {
                conjuncts.push(conjunct.literal);
            }
        }
        let number = self.list.len() as u32;
        self.numbers.insert((event, undecided), number);
        self.list.push(Variant {
            probabilities: (self.probabilities_of)(&conjuncts),
            conjuncts,
        });
        number
    }
}
