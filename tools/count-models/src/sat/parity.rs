//! Parity constraints, propagated by Gauss–Jordan elimination (Han and Jiang, CAV 2012).
//!
//! Each row that has an open variable has an open pivot, which is in no other row. Then every consequence of the rows
//! together shows in a single row. Adding rows to each other keeps their solutions, so nothing is ever undone.

use nines_common::cnf::Lit;

use crate::propagate::{Conflict, OPEN, Propagator, Reason, TRUE};

/// A row has one bit for each of `variables`, and a last one that counts as true. An even number of its bits is true.
#[derive(Clone, Default)]
pub struct Parities {
    variables: Vec<usize>,
    words: usize,
    rows: Vec<u64>,
    pivots: Vec<usize>,
    open: Vec<u64>,
    truths: Vec<u64>,
}

fn has(bits: &[u64], column: usize) -> bool {
    bits[column / 64] >> (column % 64) & 1 == 1
}

fn first_in_both(a: &[u64], b: &[u64]) -> Option<usize> {
    a.iter()
        .zip(b)
        .enumerate()
        .find(|(_, (a, b))| *a & *b != 0)
        .map(|(word, (a, b))| 64 * word + (a & b).trailing_zeros() as usize)
}

fn common(a: &[u64], b: &[u64]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a & b).count_ones()).sum()
}

impl Parities {
    pub fn words(variables: usize) -> usize {
        variables / 64 + 1
    }

    /// `rows` stand end to end; bits past the last are ignored. `None` if they have no solution.
    pub fn new(variables: &[usize], rows: &[u64]) -> Option<Self> {
        let (count, words) = (variables.len(), Self::words(variables.len()));
        let mut new = Self {
            variables: variables.to_vec(),
            words,
            rows: rows.to_vec(),
            pivots: vec![count; rows.len() / words],
            open: vec![0; words],
            truths: vec![0; words],
        };
        new.rows
            .chunks_mut(words)
            .for_each(|row| row[words - 1] &= u64::MAX >> (63 - count % 64));
        (0..count).for_each(|column| new.open[column / 64] |= 1 << (column % 64));
        new.choose_pivots();
        let is_false = |(row, &pivot): (&[u64], &usize)| pivot == count && has(row, count);
        (!new.rows.chunks(words).zip(&new.pivots).any(is_false)).then_some(new)
    }

    /// Whether the true variables of a model, as the bits of a row with the last one set, meet `row`.
    pub fn meets(row: &[u64], model: &[u64]) -> bool {
        common(row, model).is_multiple_of(2)
    }

    /// The model that the solver has just found.
    pub fn model(&self) -> &[u64] {
        &self.truths
    }

    fn choose_pivots(&mut self) {
        for row in 0..self.pivots.len() {
            if has(&self.open, self.pivots[row]) {
                continue;
            }
            let (before, rest) = self.rows.split_at_mut(row * self.words);
            let (own, after) = rest.split_at_mut(self.words);
            let Some(pivot) = first_in_both(own, &self.open) else {
                continue;
            };
            self.pivots[row] = pivot;
            for other in before
                .chunks_exact_mut(self.words)
                .chain(after.chunks_exact_mut(self.words))
            {
                let mask = u64::from(has(other, pivot)).wrapping_neg();
                other
                    .iter_mut()
                    .zip(&*own)
                    .for_each(|(other, own)| *other ^= own & mask);
            }
        }
    }

    pub fn propagate(&mut self, propagator: &mut Propagator) -> Result<(), Conflict> {
        if self.words == 0 {
            return Ok(());
        }
        for (word, (open, truths)) in self.open.iter_mut().zip(&mut self.truths).enumerate() {
            (*open, *truths) = (0, 0);
            for (bit, &variable) in self.variables[64 * word..].iter().take(64).enumerate() {
                let value = propagator.value(Lit::new(variable, true));
                *open |= u64::from(value == OPEN) << bit;
                *truths |= u64::from(value == TRUE) << bit;
            }
        }
        self.truths[self.words - 1] |= 1 << (self.variables.len() % 64);
        self.choose_pivots();
        propagator
            .explanations
            .resize(self.pivots.len(), Vec::new());
        for (number, (row, &pivot)) in self
            .rows
            .chunks_exact(self.words)
            .zip(&self.pivots)
            .enumerate()
        {
            let (open, is_met) = (common(row, &self.open), Self::meets(row, &self.truths));
            if open > 1 || open == 0 && is_met {
                continue;
            }
            // The row stays as it is while its literal stands, so it needs no more than one explanation.
            let causes = &mut propagator.explanations[number];
            causes.clear();
            for (word, mut bits) in row.iter().copied().enumerate() {
                while bits != 0 {
                    let column = 64 * word + bits.trailing_zeros() as usize;
                    if column != pivot && column < self.variables.len() {
                        causes.push(Lit::new(self.variables[column], !has(&self.truths, column)));
                    }
                    bits &= bits - 1;
                }
            }
            let literal = Lit::new(self.variables[pivot], is_met == has(&self.truths, pivot));
            propagator.imply(literal, Reason::Explained(number as u32))?;
        }
        Ok(())
    }
}
