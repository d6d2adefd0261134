//! Very many steps of a small chain, by squaring its matrix, in the finer number type.
//!
//! The matrix has a row and a column for each *live* state, one that is not frozen. Two more, which
//! keep their own values, collect the two ends of what gains and frozen states add. In continuous
//! time the first matrix is that of a time so short that its series ends soon. Every entry is a sum
//! of products, so its rounding grows only with the number of steps, and 128 bits have room for
//! that.

use nines_common::markov::Graph;
use nines_common::number::{Bounds, Field, Rational, Scalar};
use nines_common::work::{Progress, Stop, parallel};

use super::poisson::normalise;
use super::transient::{Transient, Truncated, Uniformised};
use super::{Attempt, Method, Solver, sets, weight_table};

/// A product with fewer rows than this is not worth starting threads for.
const ROWS_FOR_THREADS: usize = 32;

/// A margin that would change a number by more than this share leaves nothing worth reporting.
const MAX_ROUNDING_ERROR: f64 = 0.01;

/// The rows, and columns, that follow those of the live states: one for the lower ends of what
/// gains and frozen states add, and one for the upper ends.
pub(super) const EXTRA_ROWS: usize = 2;

/// A time is halved at most this often, which keeps the number of its slices within doubles.
const MAX_HALVINGS: f64 = 1000.0;

/// The series of a slice has at least this many terms. After those, each term is at most about a
/// third of the one before, so the rest adds up to less than the last that is kept.
const MIN_TERMS: usize = 3;

/// A matrix as a list of rows.
type Matrix<F> = Vec<Vec<F>>;

/// A matrix whose power takes the values at the horizon to those at the start.
struct Power<F> {
    base: Matrix<F>,
    exponent: Rational,
    /// The number of terms in the series behind the base, or 1 if it is a single step.
    terms: usize,
    /// The most weight that the power lacks because that series is cut off.
    missing: F,
}

impl<S: Scalar> Solver<'_, S> {
    /// Solves a transient problem on a chain by repeated squaring.
    pub(super) fn by_squaring(
        &self,
        problem: &Transient<S>,
        uniformised: Option<&Uniformised<S::Fine>>,
        horizon: &Rational,
    ) -> Result<Truncated<S>, Stop> {
        self.attempt.note_method(Method::Squaring);
        let live = sets::members(&sets::complement(problem.frozen));
        let step = self.step_matrix(problem, &live, uniformised);
        let power = match uniformised {
            Some(uniformised) => {
                let is_cumulative = problem.gains.is_some();
                Power::of_time(
                    &step,
                    &uniformised.rate,
                    horizon,
                    is_cumulative,
                    self.attempt,
                )
            }
            None => Some(Power::of_steps(step, horizon)),
        };
        let Some(power) = power else {
            return self.stopped_squaring();
        };
        let margin = power.margin(self.graph);
        let missing = S::from_fine(&power.missing).up(2.0);

        // The lower and the upper ends are two columns, each with a 1 in its own extra row.
        let mut columns = Vec::with_capacity(live.len() + EXTRA_ROWS);
        for &state in &live {
            let Bounds { low, high } = problem.start[state as usize].refined();
            columns.push(vec![low, high]);
        }
        columns.push(vec![S::Fine::ONE, S::Fine::ZERO]);
        columns.push(vec![S::Fine::ZERO, S::Fine::ONE]);
        let Some(columns) = power.apply(columns, self.attempt) else {
            return self.stopped_squaring();
        };

        let has_digits = margin * S::Fine::EPSILON < MAX_ROUNDING_ERROR;
        let mut values = problem.start.to_vec();
        for (&state, row) in live.iter().zip(columns) {
            let [low, high] = &row[..] else {
                unreachable!("there are two columns")
            };
            let value = Bounds {
                low: low.clone(),
                high: high.clone(),
            };
            values[state as usize] = if has_digits {
                Bounds::from_fine(&value.rounded(margin))
            } else {
                self.unsolved(None)?
            };
        }
        Ok(Truncated { values, missing })
    }

    /// Squaring that is stopped has proved nothing about any state.
    fn stopped_squaring(&self) -> Result<Truncated<S>, Stop> {
        Ok(Truncated {
            values: vec![self.unsolved(None)?; self.graph.states()],
            missing: S::ZERO,
        })
    }

    /// The matrix of one step, among the sorted `live` states and the two extra rows.
    fn step_matrix(
        &self,
        problem: &Transient<S>,
        live: &[u32],
        uniformised: Option<&Uniformised<S::Fine>>,
    ) -> Matrix<S::Fine> {
        let weights = match uniformised {
            Some(uniformised) => uniformised.weights.clone(),
            None => weight_table(self.graph, self.model.reals),
        };
        let step_time = uniformised.map_or(S::Fine::ONE, |chain| chain.rate.reciprocal());
        let low_end = live.len();
        let high_end = live.len() + 1;
        let mut matrix = zero_matrix(live.len() + EXTRA_ROWS);
        matrix[low_end][low_end] = S::Fine::ONE;
        matrix[high_end][high_end] = S::Fine::ONE;
        for (position, &state) in live.iter().enumerate() {
            let row = &mut matrix[position];
            if let Some(uniformised) = uniformised {
                row[position] = uniformised.stay_chances[state as usize].clone();
            }
            let mut added = match problem.gains {
                Some(gains) => gains[state as usize].refined().scaled(&step_time),
                None => Bounds::ZERO,
            };
            for edge in self.graph.edges_of(state as usize) {
                // In continuous time a loop is part of the chance of staying.
                if uniformised.is_some() && edge.to == state {
                    continue;
                }
                let weight = &weights[edge.weight.index()];
                if let Ok(target) = live.binary_search(&edge.to) {
                    row[target] = row[target].plus(weight);
                } else {
                    let frozen_value = problem.start[edge.to as usize].refined();
                    added = added.plus(&frozen_value.scaled(weight));
                }
            }
            row[low_end] = added.low;
            row[high_end] = added.high;
        }
        matrix
    }
}

impl<F: Scalar> Power<F> {
    /// The power for a number of steps in discrete time.
    fn of_steps(step: Matrix<F>, steps: &Rational) -> Self {
        Self {
            base: step,
            exponent: steps.clone(),
            terms: 1,
            missing: F::ZERO,
        }
    }

    /// The power for a time, given one step of the chain uniformised at `rate`. The time is halved
    /// until a slice of it holds about one step or fewer on average. Returns `None` after a stop.
    fn of_time(
        step: &Matrix<F>,
        rate: &F,
        time: &Rational,
        is_cumulative: bool,
        attempt: &Attempt,
    ) -> Option<Self> {
        let time = F::from_exact(time);
        let mean_steps = rate.times(&time);
        let needed_halvings = mean_steps.to_double().log2().ceil();
        let halvings = needed_halvings.clamp(0.0, MAX_HALVINGS) as usize;
        let slices = Rational::from(2u8).pow(halvings as _);
        let share = F::from_exact(&slices).reciprocal();

        // Each slice's series ends with a term below tail/slices², and its rest adds up to less
        // than that term. So all slices together lack less than one tail of their weight. With
        // gains, the paths that are lost would have earned for at most the whole time, which makes
        // tail · time. Cutting off the gains within the slices loses at most twice as much again.
        let tail: F = attempt.tail();
        let slice_tail = tail.times(&share).times(&share);
        let total_weight = if is_cumulative { time } else { F::ONE };
        let missing = tail.times(&F::from_double(4.0)).times(&total_weight);

        let weights = short_poisson(&mean_steps.times(&share), &slice_tail);
        Some(Self {
            base: polynomial(step, &weights, attempt)?,
            exponent: slices,
            terms: weights.len(),
            missing,
        })
    }

    /// The margin for the roundings in the result of [`Self::apply`].
    ///
    /// Let w be the number of states, or the most edges of one state if that is more. An entry of a
    /// step has at most 257 · (w + 2) roundings: see [`Uniformised`]. Each term of the series adds
    /// those, w + 2 for a product of matrices, and under 16 for its weight and the cut end, so the
    /// base has under 512 · (w + 8) for each term. A product has the roundings of both factors and
    /// w + 2 more, so each unit of the exponent costs under 1024 · (w + 8) for each term. That is
    /// doubled, which leaves room for the exponent being counted in a double.
    fn margin(&self, graph: &Graph) -> f64 {
        let per_term = 1024.0 * (longest_sum(graph) + 8) as f64;
        2.0 * self.exponent.to_f64_fast() * self.terms as f64 * per_term
    }

    /// Multiplies the power with the `columns`. Returns `None` after a stop.
    fn apply(self, mut columns: Matrix<F>, attempt: &Attempt) -> Option<Matrix<F>> {
        let progress = Progress::new("squaring");
        let all_bits = self.exponent.to_f64_fast().log2();
        let mut exponent = self.exponent.floor();
        let mut matrix = self.base;
        loop {
            if &exponent % 2u8 == 1 {
                columns = product(&matrix, &columns, attempt)?;
            }
            exponent >>= 1;
            if exponent.is_zero() {
                return Some(columns);
            }
            let done = 1.0 - exponent.to_f64().value().log2() / all_bits;
            progress.update(done, || format!("{} states", matrix.len() - EXTRA_ROWS));
            matrix = product(&matrix, &matrix, attempt)?;
        }
    }
}

/// The most terms in one sum over a row. A state can have more edges than there are states, where
/// many of its targets have become the one unknown state.
fn longest_sum(graph: &Graph) -> usize {
    let edge_counts = (0..graph.states()).map(|state| graph.leaving(state).len());
    edge_counts.fold(graph.states(), usize::max)
}

fn zero_matrix<F: Scalar>(size: usize) -> Matrix<F> {
    vec![vec![F::ZERO; size]; size]
}

/// The Poisson probabilities for a mean of about 1 or less, up to one that is below the `tail`.
fn short_poisson<F: Scalar>(mean: &F, tail: &F) -> Vec<F> {
    let mut weight = F::ONE;
    let mut weights = vec![F::ONE];
    while weights.len() < MIN_TERMS || weight > *tail {
        let events = F::from_double(weights.len() as f64);
        weight = weight.times(mean).over(&events);
        weights.push(weight.clone());
    }
    normalise(&mut weights);
    weights
}

/// The sum of `coefficients[k]` · `matrix`^k, by Horner's rule. Returns `None` after a stop.
fn polynomial<F: Scalar>(
    matrix: &Matrix<F>,
    coefficients: &[F],
    attempt: &Attempt,
) -> Option<Matrix<F>> {
    let mut sum = zero_matrix(matrix.len());
    for coefficient in coefficients.iter().rev() {
        sum = product(matrix, &sum, attempt)?;
        for (position, row) in sum.iter_mut().enumerate() {
            row[position] = row[position].plus(coefficient);
        }
    }
    Some(sum)
}

/// Multiplies two matrices. Zeros in `left` cost nothing. Returns `None` after a stop.
fn product<F: Scalar>(left: &Matrix<F>, right: &Matrix<F>, attempt: &Attempt) -> Option<Matrix<F>> {
    let product_row = |position: usize| {
        let mut sums = vec![F::ZERO; right[0].len()];
        for (factor, right_row) in left[position].iter().zip(right) {
            if factor.is_zero() {
                continue;
            }
            for (sum, entry) in sums.iter_mut().zip(right_row) {
                if !entry.is_zero() {
                    *sum = sum.plus(&factor.times(entry));
                }
            }
        }
        attempt.stopped().is_none().then_some(sums)
    };
    let is_large = left.len() >= ROWS_FOR_THREADS;
    let rows = parallel::map_indices(attempt.budget, left.len(), is_large, &product_row);
    rows.into_iter().collect()
}

#[cfg(test)]
mod tests {
    use nines_common::markov::Edge;
    use nines_common::model::RealId;
    use nines_common::number::Precise;

    use super::*;

    #[test]
    fn the_margin_counts_edges_that_share_a_target() {
        const EDGES: usize = 100_000;
        let mut graph = Graph::chain();
        let edge = Edge {
            to: 0,
            weight: RealId::ONE,
        };
        graph.edges.resize(EDGES, edge);
        graph.end_choice();
        let one_step = Power::<Precise>::of_steps(zero_matrix(3), &Rational::ONE);
        assert!(one_step.margin(&graph) > EDGES as f64);
    }
}
