//! Very many steps of a small chain, by squaring its matrix, in the finer number type.
//!
//! Two more columns, which keep their own values, collect the two ends of what gains and frozen states add. In
//! continuous time the first matrix is that of a time so short that its series ends soon. Every entry is a sum of
//! products, so its rounding grows only with the number of steps, and 128 bits have room for that.

use nines_common::number::{Bounds, Field, Rational, Scalar};
use nines_common::work::{Progress, Stop, parallel};

use super::transient::{Transient, Uniform};
use super::{Effort, Method, Solver, Vector};

type Matrix<F> = Vec<Vec<F>>;

/// `None` after a stop. Zeros in `a` cost nothing.
fn product<F: Scalar>(a: &Matrix<F>, b: &Matrix<F>, effort: &Effort) -> Option<Matrix<F>> {
    let row = |factors: &Vec<F>| {
        let mut sums = vec![F::ZERO; b[0].len()];
        for (factor, row) in factors
            .iter()
            .zip(b)
            .filter(|(factor, _)| !factor.is_zero())
        {
            sums.iter_mut()
                .zip(row)
                .filter(|(_, entry)| !entry.is_zero())
                .for_each(|(sum, entry)| *sum = sum.plus(&factor.times(entry)));
        }
        effort.stopped().is_none().then_some(sums)
    };
    if a.len() < 32 {
        a.iter().map(row).collect()
    } else {
        parallel::map(effort.budget, a, row).into_iter().collect()
    }
}

/// The sum of `step`^k, each with the chance of k events where `mean` ≤ 1 are expected, and how many terms that has.
fn exponential<F: Scalar>(
    step: &Matrix<F>,
    mean: &F,
    tail: &F,
    effort: &Effort,
) -> Option<(Matrix<F>, usize)> {
    let mut weights = vec![F::ONE];
    while weights.len() < 3 || weights[weights.len() - 1] > *tail {
        weights.push(
            weights[weights.len() - 1]
                .times(mean)
                .over(&F::from_double(weights.len() as f64)),
        );
    }
    let scale = weights
        .iter()
        .fold(F::ZERO, |sum, weight| sum.plus(weight))
        .reciprocal();
    let mut sum = vec![vec![F::ZERO; step.len()]; step.len()];
    for weight in weights.iter().rev() {
        sum = product(step, &sum, effort)?;
        sum.iter_mut()
            .enumerate()
            .for_each(|(state, row)| row[state] = row[state].plus(&weight.times(&scale)));
    }
    Some((sum, weights.len()))
}

impl<S: Scalar> Solver<'_, S> {
    /// The values, and the most weight that is missing from them.
    pub(super) fn by_squaring(
        &self,
        transient: &Transient<S>,
        uniform: Option<&Uniform<S::Fine>>,
        span: &Rational,
    ) -> Result<(Vector<S>, S), Stop> {
        self.effort.uses(Method::Squaring);
        let live: Vec<_> = (0..transient.start.len())
            .filter(|&state| !transient.frozen[state])
            .collect();
        let Some((column, roundings, lost)) = self.power(transient, &live, uniform, span) else {
            return Ok((vec![self.anything(None)?; transient.start.len()], S::ZERO));
        };
        let mut values = transient.start.to_vec();
        for (&state, ends) in live.iter().zip(column) {
            let value = Bounds {
                low: ends[0].clone(),
                high: ends[1].clone(),
            };
            let has_digits = roundings * S::Fine::EPSILON < 0.01;
            values[state] = if has_digits {
                Bounds::from_fine(&value.rounded(roundings))
            } else {
                self.anything(None)?
            };
        }
        Ok((values, S::from_fine(&lost).up(2.0)))
    }

    /// By live state the two ends; then their roundings, and the missing weight.
    fn power(
        &self,
        transient: &Transient<S>,
        live: &[usize],
        uniform: Option<&Uniform<S::Fine>>,
        span: &Rational,
    ) -> Option<(Matrix<S::Fine>, f64, S::Fine)> {
        let (zero, one, effort) = (S::Fine::ZERO, S::Fine::ONE, self.effort);
        let mut matrix = self.one_step(transient, live, uniform);
        let mut column: Matrix<_> = live
            .iter()
            .map(|&state| transient.start[state].refined())
            .map(|ends| vec![ends.low, ends.high])
            .collect();
        column.extend([
            vec![one.clone(), zero.clone()],
            vec![zero.clone(), one.clone()],
        ]);
        let (mut steps, mut terms, mut lost) = (span.clone(), 1, zero);
        if let Some(uniform) = uniform {
            let time = S::Fine::from_exact(span);
            let mean = uniform.rate.times(&time);
            steps = Rational::from(2u8)
                .pow((mean.to_double().log2().ceil().clamp(0.0, 1000.0) as usize) as _);
            let (short, tail) = (
                S::Fine::from_exact(&steps).reciprocal(),
                effort.tail::<S::Fine>(),
            );
            (matrix, terms) = exponential(
                &matrix,
                &mean.times(&short),
                &tail.times(&short).times(&short),
                effort,
            )?;
            lost = tail
                .times(&S::Fine::from_double(4.0))
                .times(if transient.gains.is_some() {
                    &time
                } else {
                    &one
                });
        }
        let roundings =
            2.0 * steps.to_f64_fast() * terms as f64 * 1024.0 * (transient.start.len() + 8) as f64;
        let (mut left, progress) = (steps.floor(), Progress::new("squaring"));
        loop {
            if &left % 2u8 == 1 {
                column = product(&matrix, &column, effort)?;
            }
            left >>= 1;
            if left.is_zero() {
                return Some((column, roundings, lost));
            }
            progress.update(
                1.0 - left.to_f64().value().log2() / steps.to_f64_fast().log2(),
                || format!("{} states", live.len()),
            );
            matrix = product(&matrix, &matrix, effort)?;
        }
    }

    fn one_step(
        &self,
        transient: &Transient<S>,
        live: &[usize],
        uniform: Option<&Uniform<S::Fine>>,
    ) -> Matrix<S::Fine> {
        let weights =
            uniform.map_or_else(|| self.fine_weights(), |uniform| uniform.weights.clone());
        let duration = uniform.map_or(S::Fine::ONE, |uniform| uniform.rate.reciprocal());
        let mut matrix = vec![vec![S::Fine::ZERO; live.len() + 2]; live.len() + 2];
        for (position, row) in matrix.iter_mut().enumerate() {
            let Some(&state) = live.get(position) else {
                row[position] = S::Fine::ONE;
                continue;
            };
            row[position] = uniform.map_or(S::Fine::ZERO, |uniform| uniform.stays[state].clone());
            let mut added = transient.gains.map_or(Bounds::ZERO, |gains| {
                gains[state].refined().scaled(&duration)
            });
            for edge in self
                .graph
                .edges_of(state)
                .iter()
                .filter(|edge| uniform.is_none() || edge.to as usize != state)
            {
                let weight = &weights[edge.weight.index()];
                match live.binary_search(&(edge.to as usize)) {
                    Ok(target) => row[target] = row[target].plus(weight),
                    Err(_) => {
                        added =
                            added.plus(&transient.start[edge.to as usize].refined().scaled(weight))
                    }
                }
            }
            (row[live.len()], row[live.len() + 1]) = (added.low, added.high);
        }
        matrix
    }
}
