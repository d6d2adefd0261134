//! The dense matrix of one front, and the elimination of its pivots without subtraction.
//!
//! A row holds a node's weights to the nodes of the front, and last its exit. The entry on the
//! diagonal is a loop, and is never read.

use nines_common::number::{Field, Scalar};
use nines_common::work::parallel;
use pulp::Arch;

use crate::engine::Attempt;

/// The pivots that are put into the later rows together. Their rows should fit a core's own cache.
const PANEL_PIVOTS: usize = 32;

/// The pivots whose rows are added to a later row in one pass over it.
const PIVOTS_PER_PASS: usize = 4;

/// The rows that a thread takes at a time.
const ROWS_PER_TASK: usize = 32;

/// A panel with fewer rows after it than this is not worth starting threads for.
const ROWS_FOR_THREADS: usize = 4 * ROWS_PER_TASK;

/// The rows of a front's nodes, the pivots first.
pub struct Matrix<S> {
    /// The number of rows. Each has one entry more than that.
    size: usize,
    entries: Vec<S>,
}

impl<S: Scalar> Matrix<S> {
    pub fn zeros(size: usize) -> Self {
        Self {
            size,
            entries: vec![S::ZERO; size * (size + 1)],
        }
    }

    /// The column of the exits.
    pub fn exit_column(&self) -> usize {
        self.size
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[S] {
        &self.entries[row * (self.size + 1)..][..self.size + 1]
    }

    #[inline]
    pub fn add(&mut self, row: usize, column: usize, weight: &S) {
        let entry = &mut self.entries[row * (self.size + 1) + column];
        *entry = entry.plus(weight);
    }

    /// Eliminates the first so many `pivots`, and returns for each the number by which its row was
    /// scaled. That is 0 for a pivot that has no way out. Returns `None` after a stop.
    ///
    /// Afterwards a pivot's row has its scaled weights after the diagonal. In the column of a
    /// pivot, each later row has the weight that it had to that pivot when it was eliminated.
    pub fn eliminate(&mut self, pivots: usize, attempt: &Attempt) -> Option<Vec<S>> {
        let width = self.size + 1;
        let mut scales = Vec::with_capacity(pivots);
        for first in (0..pivots).step_by(PANEL_PIVOTS) {
            let count = PANEL_PIVOTS.min(pivots - first);
            let (rows, later_rows) = self.entries[first * width..].split_at_mut(count * width);
            for done in 0..count {
                let (earlier, row) = rows[..(done + 1) * width].split_at_mut(done * width);
                Panel::new(earlier, first, width).put_into(row);
                scales.push(scale_to_sum_one(&mut row[first + done + 1..]));
            }
            let panel = Panel::new(rows, first, width);
            if later_rows.len() < ROWS_FOR_THREADS * width {
                panel.put_into(later_rows);
                continue;
            }
            let mut tasks: Vec<_> = later_rows.chunks_mut(ROWS_PER_TASK * width).collect();
            parallel::for_each_mut(attempt.budget, &mut tasks, |_, rows| panel.put_into(rows));
            if attempt.stopped().is_some() {
                return None;
            }
        }
        Some(scales)
    }
}

/// Scales weights so that they sum to 1, and returns the factor, or 0 if all are 0. The sum is
/// taken in the finer type, so that in doubles the factor has under 3 roundings at any length.
fn scale_to_sum_one<S: Scalar>(weights: &mut [S]) -> S {
    let mut total = S::Fine::ZERO;
    for weight in weights.iter().filter(|weight| !weight.is_zero()) {
        total = total.plus(&weight.refined());
    }
    if total.is_zero() {
        return S::ZERO;
    }
    let scale = S::from_fine(&total.reciprocal());
    for weight in weights {
        *weight = weight.times(&scale);
    }
    scale
}

/// The finished rows of some consecutive pivots.
struct Panel<'a, S> {
    entries: &'a [S],
    /// The column of its first pivot.
    first: usize,
    /// The entries of one row.
    width: usize,
}

impl<'a, S: Scalar> Panel<'a, S> {
    fn new(entries: &'a [S], first: usize, width: usize) -> Self {
        Self {
            entries,
            first,
            width,
        }
    }

    /// Passes the weight that each of the `rows` has to a pivot on to that pivot's targets.
    fn put_into(&self, rows: &mut [S]) {
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for row in rows.chunks_exact_mut(self.width) {
                    self.put_into_row(row);
                }
            },
        );
    }

    /// Every entry gets its additions in the order of the pivots, so neither the grouping into
    /// passes nor the vector instructions change the result.
    #[inline(always)]
    fn put_into_row(&self, row: &mut [S]) {
        let mut column = self.first;
        for group in self.entries.chunks(PIVOTS_PER_PASS * self.width) {
            let end = column + group.len() / self.width;
            // The weight to a pivot is final only once the earlier ones have added to it.
            let (weights, onward) = row.split_at_mut(end);
            for (pivot_row, pivot) in group.chunks_exact(self.width).zip(column..) {
                let weight = weights[pivot].clone();
                add_multiple(&mut weights[pivot + 1..], &weight, &pivot_row[pivot + 1..]);
            }
            let weights = &weights[column..];
            column = end;
            if weights.iter().all(S::is_zero) {
                continue;
            }
            let onward_of = |pivot: usize| &group[pivot * self.width..][end..self.width];
            if let Ok(weights) = <&[S; PIVOTS_PER_PASS]>::try_from(weights) {
                add_multiples(onward, weights, std::array::from_fn(onward_of));
            } else {
                for (pivot, weight) in weights.iter().enumerate() {
                    add_multiple(onward, weight, onward_of(pivot));
                }
            }
        }
    }
}

/// Adds `factor` times each of the `terms` to its sum.
#[inline(always)]
fn add_multiple<S: Scalar>(sums: &mut [S], factor: &S, terms: &[S]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = sum.plus(&factor.times(term));
    }
}

/// Does [`add_multiple`] for several lists of terms, and reads and writes each sum only once.
#[inline(always)]
fn add_multiples<S: Scalar>(
    sums: &mut [S],
    factors: &[S; PIVOTS_PER_PASS],
    terms: [&[S]; PIVOTS_PER_PASS],
) {
    let [first, second, third, fourth] = terms;
    let columns = first.iter().zip(second).zip(third.iter().zip(fourth));
    for (sum, ((first, second), (third, fourth))) in sums.iter_mut().zip(columns) {
        *sum = sum
            .plus(&factors[0].times(first))
            .plus(&factors[1].times(second))
            .plus(&factors[2].times(third))
            .plus(&factors[3].times(fourth));
    }
}
