//! An estimate by hashing, as in ApproxMC (Chakraborty, Meel and Vardi, IJCAI 2016).
//!
//! Each random parity constraint over the independent variables keeps about half of the models.
//! Those that several constraints leave are a *cell*. A *round* finds the fewest constraints whose
//! cell is below a threshold, counts that cell, and scales it up. It misses by more than a factor
//! 1 + ε with a probability of at most 0.36, so the median of enough rounds has any confidence.
//!
//! The result of a round depends on its constraints alone, and so not on the threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use dashu_int::UBig;
use nines_common::number::{Estimate, Rational};
use nines_common::work::{Budget, Progress, parallel};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::problem::{Problem, reciprocals};
use crate::report::Refusal;
use crate::sat::{NO_CONFLICT_LIMIT, Parities, Satisfiability, Solver};

/// The paper's bound on the probability that one round misses.
const MISS_PROBABILITY: f64 = 0.36;

/// The most variables to hash. The constraints can be a square of bits with this side.
const MAX_HASHED_VARIABLES: usize = 20_000;

/// A promise that the count is within a factor 1 + `epsilon` of an estimate, which holds with the
/// probability `confidence`.
#[derive(Clone, Copy)]
pub struct Guarantee {
    pub epsilon: f64,
    pub confidence: f64,
}

impl Guarantee {
    /// The interval that is promised around `value`.
    pub(crate) fn around(&self, value: Rational) -> Estimate {
        let factor = Rational::ONE + Rational::try_from(self.epsilon).expect("epsilon is finite");
        Estimate {
            low: &value / &factor,
            high: &value * factor,
            value,
        }
    }

    /// What each of that many estimates must promise, so that their sum keeps this promise.
    pub fn for_one_of(self, parts: usize) -> Self {
        // The formula below would round even for a single part.
        if parts == 1 {
            return self;
        }
        Self {
            confidence: 1.0 - (1.0 - self.confidence) / parts as f64,
            ..self
        }
    }

    /// A cell is small enough if it has fewer models than this. The formula is the paper's.
    fn threshold(&self) -> usize {
        let epsilon = self.epsilon;
        let factor = 9.84 * (1.0 + epsilon / (1.0 + epsilon));
        (1.0 + factor * (1.0 + 1.0 / epsilon).powi(2)).ceil() as usize
    }

    /// The least odd number of rounds whose median is right with enough confidence. It is right
    /// unless more than half of them miss.
    fn rounds(&self) -> usize {
        // This is the binomial distribution: by the number of misses, its probability.
        let mut distribution = vec![1.0];
        let mut rounds = 0;
        loop {
            rounds += 1;
            distribution.push(0.0);
            for misses in (0..=rounds).rev() {
                let one_fewer = if misses == 0 {
                    0.0
                } else {
                    distribution[misses - 1]
                };
                distribution[misses] =
                    distribution[misses] * (1.0 - MISS_PROBABILITY) + one_fewer * MISS_PROBABILITY;
            }
            let risk: f64 = distribution[rounds / 2 + 1..].iter().sum();
            if rounds % 2 == 1 && risk <= 1.0 - self.confidence {
                return rounds;
            }
        }
    }
}

/// What hashing has found.
pub struct HashedCount {
    pub value: Rational,
    /// The number of rounds. It is 0 if there were so few models that `value` is their exact count.
    pub rounds: usize,
    /// The number of variables that were hashed, including those that stand for weights.
    pub variables: usize,
}

/// Estimates the count of a problem without negative weights. Returns `None` if the budget ends.
pub fn estimate(
    problem: &Problem,
    guarantee: Guarantee,
    seed: u64,
    budget: &Budget,
) -> Result<Option<HashedCount>, Refusal> {
    let mut formula = problem.to_formula();
    let divisor = formula
        .replace_weights()
        .map_err(Refusal::WeightsNotReplaced)?;
    let variables: Vec<_> = formula.shown.iter().flatten().copied().collect();
    if variables.len() > MAX_HASHED_VARIABLES {
        return Err(Refusal::TooManyToHash {
            variables: variables.len(),
            limit: MAX_HASHED_VARIABLES,
        });
    }
    let mut hashed = HashedCount {
        value: Rational::ZERO,
        rounds: 0,
        variables: variables.len(),
    };
    let Some(solver) = Solver::new(formula.variables, &formula.clauses) else {
        return Ok(Some(hashed));
    };
    let hashing = Hashing {
        solver,
        variables: &variables,
        threshold: guarantee.threshold(),
        budget,
    };
    // Without any constraint, the cell is the whole formula.
    let Some(models) = Round::new(&hashing, 0).count_cell(0, hashing.threshold) else {
        return Ok(None);
    };
    if models < hashing.threshold {
        hashed.value = models.into();
    } else {
        hashed.rounds = guarantee.rounds();
        let Some(median) = hashing.median(hashed.rounds, seed) else {
            return Ok(None);
        };
        hashed.value = median.into();
    }
    for factor in reciprocals(&divisor).iter().chain(&problem.factors) {
        hashed.value *= factor;
    }
    Ok(Some(hashed))
}

/// What all rounds have in common.
struct Hashing<'a> {
    /// A solver that has the clauses and has not been asked anything. Each cell gets a copy.
    solver: Solver,
    variables: &'a [usize],
    threshold: usize,
    budget: &'a Budget,
}

impl Hashing<'_> {
    /// The median of the estimates of that many rounds, or `None` if the budget ends.
    fn median(&self, rounds: usize, seed: u64) -> Option<UBig> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let seeds: Vec<_> = (0..rounds).map(|_| random.next_u64()).collect();
        // All rounds need about the same number of constraints, so each starts from that of the
        // last one to end. It is 0 until one has.
        let last_constraints = AtomicUsize::new(0);
        let finished_rounds = AtomicUsize::new(0);
        let progress = Progress::new("hashing");

        let mut results = vec![None; rounds];
        parallel::for_each_mut(self.budget, &mut results, |round, result| {
            let guess = Some(last_constraints.load(Relaxed)).filter(|&guess| guess > 0);
            let Some(cell) = Round::new(self, seeds[round]).find_small_cell(guess) else {
                return;
            };
            *result = Some(UBig::from(cell.models) << cell.constraints);
            last_constraints.store(cell.constraints, Relaxed);
            let finished = finished_rounds.fetch_add(1, Relaxed) + 1;
            progress.update(finished as f64 / rounds as f64, || {
                format!("of {rounds} rounds")
            });
        });
        let mut estimates: Vec<UBig> = results.into_iter().collect::<Option<_>>()?;
        estimates.sort_unstable();
        Some(estimates.swap_remove(rounds / 2))
    }
}

/// The cell of a round's first so many `constraints`.
struct Cell {
    constraints: usize,
    models: usize,
}

/// One endless sequence of random constraints. The cells of its beginnings lie within each other.
/// Its methods return `None` if the budget ends.
struct Round<'a> {
    hashing: &'a Hashing<'a>,
    random: Xoshiro256PlusPlus,
    /// The constraints that have been drawn so far, end to end.
    rows: Vec<u64>,
    /// The models that have been found in any of its cells, each as a row.
    models: Vec<Vec<u64>>,
}

impl<'a> Round<'a> {
    fn new(hashing: &'a Hashing<'a>, seed: u64) -> Self {
        Self {
            hashing,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            rows: Vec::new(),
            models: Vec::new(),
        }
    }

    /// Finds the largest cell that is below the threshold. The `guess` at its number of constraints
    /// only saves time.
    fn find_small_cell(&mut self, guess: Option<usize>) -> Option<Cell> {
        let threshold = self.hashing.threshold;
        let mut constraints = match guess {
            Some(guess) => guess,
            None => self.guess_constraints()?,
        };
        let mut models = self.count_cell(constraints, threshold)?;
        // The whole formula is known to be too large, so there is at least one constraint.
        while models < threshold && constraints > 1 {
            let in_larger_cell = self.count_cell(constraints - 1, threshold)?;
            if in_larger_cell == threshold {
                break;
            }
            constraints -= 1;
            models = in_larger_cell;
        }
        while models == threshold {
            constraints += 1;
            models = self.count_cell(constraints, threshold)?;
        }
        Some(Cell {
            constraints,
            models,
        })
    }

    /// Bisects for about the last cell that has any model, which takes one model for each step. A
    /// cell with log₂(threshold) constraints fewer is then about as large as the threshold.
    fn guess_constraints(&mut self) -> Option<usize> {
        let mut with_a_model = 0;
        let mut without_models = self.hashing.variables.len() + 1;
        while without_models - with_a_model > 2 {
            let middle = (with_a_model + without_models) / 2;
            if self.count_cell(middle, 1)? == 1 {
                with_a_model = middle;
            } else {
                without_models = middle;
            }
        }
        // The bisection ends about one constraint early, which is made up for here.
        let fewer = self.hashing.threshold.ilog2() as usize - 1;
        Some(with_a_model.saturating_sub(fewer).max(1))
    }

    /// Counts the models under the first so many `constraints`, but no further than to `limit`.
    fn count_cell(&mut self, constraints: usize, limit: usize) -> Option<usize> {
        let variables = self.hashing.variables;
        let words_per_row = Parities::words_per_row(variables.len());
        while self.rows.len() < constraints * words_per_row {
            self.rows.push(self.random.next_u64());
        }
        let rows = &self.rows[..constraints * words_per_row];
        let Some(parities) = Parities::new(variables, rows) else {
            return Some(0);
        };
        let mut solver = self.hashing.solver.clone();
        solver.set_parities(parities);

        // Many of the models that were found in other cells are in this one too.
        let is_in_cell = |model: &&Vec<u64>| {
            let mut rows = rows.chunks(words_per_row);
            rows.all(|row| Parities::is_satisfied(row, model))
        };
        let mut found = 0;
        for model in self.models.iter().filter(is_in_cell).take(limit) {
            solver.add_clause(&Parities::blocking_clause(variables, model));
            found += 1;
        }
        while found < limit {
            match solver.solve(&[], NO_CONFLICT_LIMIT, self.hashing.budget) {
                Satisfiability::Satisfiable => {}
                Satisfiability::Unsatisfiable => break,
                Satisfiability::Unknown => return None,
            }
            let model = solver.model_as_row().to_vec();
            solver.add_clause(&Parities::blocking_clause(variables, &model));
            self.models.push(model);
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
        let with_confidence = |confidence| Guarantee {
            epsilon: 0.8,
            confidence,
        };
        assert_eq!(with_confidence(0.8).threshold(), 73);
        let rounds = [0.6, 0.8, 0.9, 0.99].map(|confidence| with_confidence(confidence).rounds());
        assert_eq!(rounds, [1, 9, 21, 67]);
    }
}
