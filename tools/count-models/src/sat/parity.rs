//! Parity constraints, propagated by Gauss–Jordan elimination (Han and Jiang, CAV 2012).
//!
//! A constraint is a row of bits, packed into words. It has one column for each variable, and then
//! a constant column that counts as true. It says that an even number of its columns are true.
//!
//! Each row that has an unassigned variable has an unassigned *pivot*, which is in no other row.
//! Whatever the rows imply together then shows in a single row. Adding one row to another keeps
//! the solutions, so nothing has to be undone when the solver backtracks.

use nines_common::cnf::Lit;

use super::propagate::{Conflict, Propagator, Reason, Value};

/// A system of parity constraints. The default one is empty and over no variables.
#[derive(Clone, Default)]
pub struct Parities {
    /// By column, its variable.
    variables: Vec<usize>,
    words_per_row: usize,
    /// The rows, end to end.
    rows: Vec<u64>,
    /// By row, the column of its latest pivot. It is the constant column if there never was one.
    pivots: Vec<usize>,
    /// The columns that were unassigned at the last propagation, as a row.
    unassigned: Vec<u64>,
    /// The columns that were true at the last propagation, as a row.
    true_columns: Vec<u64>,
}

impl Parities {
    /// The length of a row over that many variables.
    pub fn words_per_row(variables: usize) -> usize {
        variables / 64 + 1
    }

    /// Takes rows that stand end to end, and ignores their bits past the constant column. Returns
    /// `None` if they have no solution.
    pub fn new(variables: &[usize], rows: &[u64]) -> Option<Self> {
        let constant_column = variables.len();
        let words_per_row = Self::words_per_row(variables.len());
        let mut parities = Self {
            variables: variables.to_vec(),
            words_per_row,
            rows: rows.to_vec(),
            pivots: vec![constant_column; rows.len() / words_per_row],
            unassigned: vec![0; words_per_row],
            true_columns: vec![0; words_per_row],
        };
        for row in parities.rows.chunks_mut(words_per_row) {
            row[words_per_row - 1] &= u64::MAX >> (63 - constant_column % 64);
        }
        for column in 0..constant_column {
            parities.unassigned[column / 64] |= 1 << (column % 64);
        }
        parities.choose_pivots();
        // A row without a pivot has no variable left. If it has the constant, it says 1 = 0.
        for (row, &pivot) in parities.rows.chunks(words_per_row).zip(&parities.pivots) {
            if pivot == constant_column && has_column(row, constant_column) {
                return None;
            }
        }
        Some(parities)
    }

    /// Whether an assignment satisfies `row`. It is given as the row of its true columns, the
    /// constant one among them.
    pub fn is_satisfied(row: &[u64], true_columns: &[u64]) -> bool {
        count_common(row, true_columns).is_multiple_of(2)
    }

    /// The clause that rules out an assignment of `variables`, which is given by its true columns.
    pub fn blocking_clause(variables: &[usize], true_columns: &[u64]) -> Vec<Lit> {
        let differing = |(column, &variable)| Lit::new(variable, !has_column(true_columns, column));
        variables.iter().enumerate().map(differing).collect()
    }

    /// The columns that were true at the last propagation.
    pub(super) fn true_columns(&self) -> &[u64] {
        &self.true_columns
    }

    /// Gives a new pivot to each row whose old one is assigned, and clears it from the other rows.
    fn choose_pivots(&mut self) {
        for number in 0..self.pivots.len() {
            if has_column(&self.unassigned, self.pivots[number]) {
                continue;
            }
            let (before, rest) = self.rows.split_at_mut(number * self.words_per_row);
            let (row, after) = rest.split_at_mut(self.words_per_row);
            let Some(pivot) = first_common(row, &self.unassigned) else {
                continue;
            };
            self.pivots[number] = pivot;
            let before = before.chunks_exact_mut(self.words_per_row);
            for other in before.chain(after.chunks_exact_mut(self.words_per_row)) {
                // Half of the rows have the pivot, at random, so a mask is quicker than a branch.
                let mask = u64::from(has_column(other, pivot)).wrapping_neg();
                for (word, added) in other.iter_mut().zip(&*row) {
                    *word ^= added & mask;
                }
            }
        }
    }

    /// Implies the pivot of every row that has no other unassigned variable. A row that is assigned
    /// and violated is a conflict.
    pub(super) fn propagate(&mut self, propagator: &mut Propagator) -> Result<(), Conflict> {
        if self.words_per_row == 0 {
            return Ok(());
        }
        self.read_assignment(propagator);
        self.choose_pivots();
        propagator
            .parity_causes
            .resize(self.pivots.len(), Vec::new());
        let rows = self.rows.chunks_exact(self.words_per_row);
        for (number, (row, &pivot)) in rows.zip(&self.pivots).enumerate() {
            let unassigned = count_common(row, &self.unassigned);
            let is_even = Self::is_satisfied(row, &self.true_columns);
            if unassigned > 1 || (unassigned == 0 && is_even) {
                continue;
            }
            // While the implied literal stands, its row has no unassigned column and so does not
            // change. One list of causes for each row is therefore enough.
            self.write_causes(row, pivot, &mut propagator.parity_causes[number]);
            // An unassigned pivot has counted as false. If the row is even it must keep the value
            // that it counted as, and otherwise take the other.
            let pivot_value = is_even == has_column(&self.true_columns, pivot);
            let literal = Lit::new(self.variables[pivot], pivot_value);
            propagator.imply(literal, Reason::Parity(number as u32))?;
        }
        Ok(())
    }

    /// Copies the values of the variables into `unassigned` and `true_columns`.
    #[inline]
    fn read_assignment(&mut self, propagator: &Propagator) {
        for word in 0..self.words_per_row {
            let mut unassigned = 0;
            let mut true_columns = 0;
            for (bit, &variable) in self.variables[64 * word..].iter().take(64).enumerate() {
                let value = propagator.value(Lit::new(variable, true));
                unassigned |= u64::from(value == Value::Unassigned) << bit;
                true_columns |= u64::from(value == Value::True) << bit;
            }
            self.unassigned[word] = unassigned;
            self.true_columns[word] = true_columns;
        }
        let constant_column = self.variables.len();
        self.true_columns[constant_column / 64] |= 1 << (constant_column % 64);
    }

    /// Fills `causes` with the false literal of each variable in `row`, except the pivot.
    #[inline]
    fn write_causes(&self, row: &[u64], pivot: usize, causes: &mut Vec<Lit>) {
        causes.clear();
        for (word, mut bits) in row.iter().copied().enumerate() {
            while bits != 0 {
                let column = 64 * word + bits.trailing_zeros() as usize;
                if column != pivot && column < self.variables.len() {
                    let is_true = has_column(&self.true_columns, column);
                    causes.push(Lit::new(self.variables[column], !is_true));
                }
                bits &= bits - 1;
            }
        }
    }
}

#[inline]
fn has_column(row: &[u64], column: usize) -> bool {
    row[column / 64] >> (column % 64) & 1 == 1
}

/// The lowest column that is in both rows.
#[inline]
fn first_common(left: &[u64], right: &[u64]) -> Option<usize> {
    for (word, (left, right)) in left.iter().zip(right).enumerate() {
        let both = left & right;
        if both != 0 {
            return Some(64 * word + both.trailing_zeros() as usize);
        }
    }
    None
}

/// The number of columns that are in both rows.
#[inline]
fn count_common(left: &[u64], right: &[u64]) -> u32 {
    let words = left.iter().zip(right);
    words.map(|(left, right)| (left & right).count_ones()).sum()
}
