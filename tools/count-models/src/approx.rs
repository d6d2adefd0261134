//! An estimate by hashing, as in ApproxMC (Chakraborty, Meel and Vardi, IJCAI 2016).
//!
//! Each random parity constraint over the inputs halves the models. A round finds the fewest constraints that leave less
//! than a threshold, and scales that cell up. It misses by more than a factor 1 + ε with a chance of at most 0.36, so the
//! median of enough rounds has any confidence. A round depends on its constraints alone, and so not on the threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dashu_int::UBig;
use nines_common::cnf::Lit;
use nines_common::number::{Estimate, Rational};
use nines_common::work::{Budget, Progress, parallel};
use nines_common::{Error, Result};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::problem::Problem;
use crate::sat::{Parities, Solver};

const MISS: f64 = 0.36;

/// The constraints are a square of bits with this side at most.
const MAX_INPUTS: usize = 20_000;

#[derive(Clone, Copy)]
pub struct Guarantee {
    pub epsilon: f64,
    pub confidence: f64,
}

impl Guarantee {
    pub fn around(&self, value: Rational) -> Estimate {
        let factor = Rational::ONE + Rational::try_from(self.epsilon).expect("the flag is finite");
        Estimate {
            low: &value / &factor,
            high: &value * factor,
            value,
        }
    }

    /// What each of several estimates must promise, so that their sum keeps this promise.
    pub fn for_one_of(self, parts: usize) -> Self {
        if parts == 1 {
            self
        } else {
            Self {
                confidence: 1.0 - (1.0 - self.confidence) / parts as f64,
                ..self
            }
        }
    }

    fn threshold(&self) -> usize {
        let epsilon = self.epsilon;
        (1.0 + 9.84 * (1.0 + epsilon / (1.0 + epsilon)) * (1.0 + 1.0 / epsilon).powi(2)).ceil()
            as usize
    }

    /// The fewest of which most are likely enough to be right.
    fn rounds(&self) -> usize {
        // By the number of misses.
        let mut chances = vec![1.0];
        while chances.len() % 2 == 1
            || chances[chances.len() / 2..].iter().sum::<f64>() > 1.0 - self.confidence
        {
            let pairs = chances
                .iter()
                .chain(&[0.0])
                .zip([0.0].iter().chain(&chances));
            chances = pairs
                .map(|(same, fewer)| same * (1.0 - MISS) + fewer * MISS)
                .collect();
        }
        chances.len() - 1
    }
}

pub struct Hashed {
    pub value: Rational,
    /// 0 if there were so few models that all were counted.
    pub rounds: usize,
    pub inputs: usize,
}

/// `None` after a stop.
pub fn estimate(
    problem: &Problem,
    guarantee: Guarantee,
    seed: u64,
    budget: &Budget,
) -> Result<Option<Hashed>> {
    let mut formula = problem.over_inputs();
    let divisor = formula.replace_weights()?;
    let inputs: Vec<_> = formula.shown.iter().flatten().copied().collect();
    if inputs.len() > MAX_INPUTS {
        let cause = format!(
            "{} variables and bits of weights are over the limit of {MAX_INPUTS}",
            inputs.len()
        );
        return Err(Error::new(format!(
            "--approx: {cause}; count exactly, or shorten the weights"
        )));
    }
    let Some(solver) = Solver::new(formula.variables, &formula.clauses) else {
        return Ok(Some(Hashed {
            value: Rational::ZERO,
            rounds: 0,
            inputs: inputs.len(),
        }));
    };
    let hasher = Hasher {
        solver,
        inputs: &inputs,
        threshold: guarantee.threshold(),
        seed,
        budget,
    };
    Ok(hasher.median(guarantee.rounds()).map(|(count, rounds)| {
        let factors = divisor
            .iter()
            .map(|(base, power)| (Rational::ONE / base).pow(*power as _));
        let value = factors
            .chain(problem.factors.iter().cloned())
            .fold(count.into(), |value: Rational, factor| value * factor);
        Hashed {
            value,
            rounds,
            inputs: inputs.len(),
        }
    }))
}

struct Hasher<'a> {
    solver: Solver,
    inputs: &'a [usize],
    threshold: usize,
    seed: u64,
    budget: &'a Budget,
}

/// One round's constraints, and the models that it has found under some of them.
struct Round {
    random: Xoshiro256PlusPlus,
    rows: Vec<u64>,
    models: Vec<Vec<u64>>,
}

impl Hasher<'_> {
    fn median(&self, rounds: usize) -> Option<(UBig, usize)> {
        let mut seeds = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let seeds: Vec<_> = (0..rounds).map(|_| seeds.next_u64()).collect();
        let start = |seed| Round {
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            rows: Vec::new(),
            models: Vec::new(),
        };
        let all = self.cell(&mut start(0), 0, self.threshold)?;
        if all < self.threshold {
            return Some((all.into(), 0));
        }
        let (guess, done, progress) = (
            AtomicUsize::new(0),
            AtomicUsize::new(0),
            Progress::new("hashing"),
        );
        let counts = parallel::map(self.budget, &seeds, |&seed| {
            let (constraints, models) = self.round(&mut start(seed), guess.load(Relaxed))?;
            guess.store(constraints, Relaxed);
            progress.update(
                (done.fetch_add(1, Relaxed) + 1) as f64 / rounds as f64,
                || format!("of {rounds} rounds"),
            );
            Some(UBig::from(models) << constraints)
        });
        let mut counts = counts.into_iter().collect::<Option<Vec<_>>>()?;
        counts.sort_unstable();
        Some((counts.swap_remove(rounds / 2), rounds))
    }

    /// The fewest constraints whose cell is below the threshold, and its models. Without a `guess`, the search for a cell
    /// with any model at all gives one cheaply.
    fn round(&self, round: &mut Round, guess: usize) -> Option<(usize, usize)> {
        let mut constraints = guess;
        if guess == 0 {
            let (mut some, mut none) = (0, self.inputs.len() + 1);
            while none - some > 2 {
                let middle = (some + none) / 2;
                *(if self.cell(round, middle, 1)? == 1 {
                    &mut some
                } else {
                    &mut none
                }) = middle;
            }
            constraints = some
                .saturating_sub(self.threshold.ilog2() as usize - 1)
                .max(1);
        }
        let mut models = self.cell(round, constraints, self.threshold)?;
        if models < self.threshold {
            while constraints > 1 {
                let more = self.cell(round, constraints - 1, self.threshold)?;
                if more == self.threshold {
                    break;
                }
                (constraints, models) = (constraints - 1, more);
            }
        }
        while models == self.threshold {
            constraints += 1;
            models = self.cell(round, constraints, self.threshold)?;
        }
        Some((constraints, models))
    }

    /// The models under the round's first `constraints`, up to `most`.
    fn cell(&self, round: &mut Round, constraints: usize, most: usize) -> Option<usize> {
        let words = Parities::words(self.inputs.len());
        while round.rows.len() < constraints * words {
            round.rows.push(round.random.next_u64());
        }
        let rows = &round.rows[..constraints * words];
        let Some(parities) = Parities::new(self.inputs, rows) else {
            return Some(0);
        };
        let mut solver = self.solver.clone();
        solver.parities = parities;
        let other_than = |model: &[u64]| {
            let differs = |(column, &input): (usize, &usize)| {
                Lit::new(input, model[column / 64] >> (column % 64) & 1 == 0)
            };
            self.inputs
                .iter()
                .enumerate()
                .map(differs)
                .collect::<Vec<_>>()
        };
        let known = round
            .models
            .iter()
            .filter(|model| rows.chunks(words).all(|row| Parities::meets(row, model)));
        let mut found = known
            .take(most)
            .map(|model| solver.add(&other_than(model)))
            .count();
        while found < most && solver.solve(&[], u64::MAX, self.budget)? {
            let model = solver.parities.model().to_vec();
            solver.add(&other_than(&model));
            round.models.push(model);
            found += 1;
        }
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_and_the_rounds_are_the_published_ones() {
        let usual = Guarantee {
            epsilon: 0.8,
            confidence: 0.8,
        };
        assert_eq!((usual.threshold(), usual.rounds()), (73, 9));
        assert_eq!(
            [0.6, 0.9, 0.99].map(|confidence| Guarantee {
                confidence,
                ..usual
            }
            .rounds()),
            [1, 21, 67]
        );
    }
}
