//! What a Markov chain does in the end, by dense Gaussian elimination in fractions.

use crate::Fraction;
use crate::markov::{dot, sum};

pub struct Chain {
    /// Probabilities or rates, by source and then by target. The equations are the same for both.
    pub weights: Vec<Vec<Fraction>>,
    /// What each state earns in one step or unit of time.
    pub gains: Vec<Fraction>,
}

/// Each row ends with its right-hand side.
fn gauss(mut rows: Vec<Vec<Fraction>>) -> Vec<Fraction> {
    for column in 0..rows.len() {
        let found = (column..rows.len())
            .find(|&row| !rows[row][column].is_zero())
            .expect("there is one solution");
        rows.swap(column, found);
        let pivot: Vec<_> = rows[column]
            .iter()
            .map(|entry| entry / &rows[column][column])
            .collect();
        for row in &mut rows {
            let factor = row[column].clone();
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(entry, above)| *entry -= &factor * above);
        }
        rows[column] = pivot;
    }
    rows.into_iter().map(|mut row| row.pop().unwrap()).collect()
}

impl Chain {
    fn states(&self) -> std::ops::Range<usize> {
        0..self.gains.len()
    }

    /// The states that `start` can come to, if it moves on only from those that are `through`.
    pub fn reachable(&self, start: usize, through: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut found, mut done) = (vec![start], 0);
        while let Some(&state) = found.get(done) {
            let is_new = |to: &usize| {
                through(state) && !self.weights[state][*to].is_zero() && !found.contains(to)
            };
            found.extend(self.states().filter(is_new).collect::<Vec<_>>());
            done += 1;
        }
        found
    }

    fn is_recurrent(&self, state: usize) -> bool {
        self.reachable(state, |_| true)
            .into_iter()
            .all(|other| self.reachable(other, |_| true).contains(&state))
    }

    /// The gains until a state with a `known` value is met, and that value.
    fn expected(
        &self,
        gains: Option<&[Fraction]>,
        known: impl Fn(usize) -> Option<Fraction>,
    ) -> Vec<Fraction> {
        let equation = |state: usize| {
            let mut row = vec![Fraction::ZERO; self.gains.len() + 1];
            if let Some(value) = known(state) {
                (row[state], row[self.gains.len()]) = (Fraction::ONE, value);
            } else {
                row[state] = sum(&self.weights[state]);
                row.iter_mut()
                    .zip(&self.weights[state])
                    .for_each(|(entry, weight)| *entry -= weight);
                row[self.gains.len()] = gains.map_or(Fraction::ZERO, |gains| gains[state].clone());
            }
            row
        };
        gauss(self.states().map(equation).collect())
    }

    pub fn until(&self, left: &[bool], right: &[bool]) -> Vec<Fraction> {
        let can_succeed = |state: usize| {
            self.reachable(state, |state| left[state])
                .iter()
                .any(|&state| right[state])
        };
        self.expected(None, |state| {
            (right[state] || !can_succeed(state)).then(|| u8::from(right[state]).into())
        })
    }

    /// `None` is infinity, which a state earns if it may miss the target.
    pub fn reward_until(&self, target: &[bool]) -> Vec<Option<Fraction>> {
        let chances = self.until(&vec![true; target.len()], target);
        let values = self.expected(Some(&self.gains), |state| {
            (target[state] || !chances[state].is_one()).then_some(Fraction::ZERO)
        });
        values
            .into_iter()
            .zip(&chances)
            .map(|(value, chance)| chance.is_one().then_some(value))
            .collect()
    }

    pub fn total(&self) -> Vec<Option<Fraction>> {
        let is_idle = |state| {
            self.reachable(state, |_| true)
                .iter()
                .all(|&state| self.gains[state].is_zero())
        };
        self.reward_until(&self.states().map(is_idle).collect::<Vec<_>>())
    }

    pub fn long_run(&self, gains: &[Fraction]) -> Vec<Fraction> {
        self.expected(None, |state| {
            self.is_recurrent(state)
                .then(|| dot(&self.stationary(state), gains))
        })
    }

    /// The shares of time in the recurrent class of `home`: as much flows into each state as out of it.
    fn stationary(&self, home: usize) -> Vec<Fraction> {
        let class = self.reachable(home, |_| true);
        let equation = |state: usize| {
            let mut row = vec![Fraction::from(u8::from(state == home)); self.gains.len() + 1];
            if !class.contains(&state) {
                row[state] = Fraction::ONE;
            } else if state != home {
                self.states()
                    .for_each(|source| row[source] = self.weights[source][state].clone());
                row[state] -= sum(&self.weights[state]);
            }
            row
        };
        gauss(self.states().map(equation).collect())
    }
}
