//! What a Markov chain does in the end, by dense Gaussian elimination in fractions.
//!
//! The equations are written so that they serve probabilities and rates alike.

use std::ops::Range;

use super::{Action, Number, dot};
use crate::{Fraction, indicator, sum};

/// A Markov chain: a model with one action in each state.
pub(super) struct Chain {
    actions: Vec<Action>,
}

/// A linear equation with one unknown for each state.
#[derive(Clone)]
struct Equation {
    coefficients: Vec<Fraction>,
    constant: Fraction,
}

impl Equation {
    /// Returns the equation which says that one of `size` unknowns equals `value`.
    fn fixing(unknown: usize, value: Fraction, size: usize) -> Self {
        Self {
            coefficients: (0..size).map(|other| indicator(other == unknown)).collect(),
            constant: value,
        }
    }

    fn divide(&mut self, divisor: &Fraction) {
        for coefficient in &mut self.coefficients {
            *coefficient /= divisor;
        }
        self.constant /= divisor;
    }

    fn subtract_multiple(&mut self, factor: &Fraction, other: &Self) {
        for (own, theirs) in self.coefficients.iter_mut().zip(&other.coefficients) {
            *own -= factor * theirs;
        }
        self.constant -= factor * &other.constant;
    }
}

/// Solves a system that has exactly one solution, by Gauss–Jordan elimination.
fn solve(mut equations: Vec<Equation>) -> Vec<Fraction> {
    for unknown in 0..equations.len() {
        let pivot_row = (unknown..equations.len())
            .find(|&row| !equations[row].coefficients[unknown].is_zero())
            .expect("there is one solution");
        let mut pivot = equations.remove(pivot_row);
        pivot.divide(&pivot.coefficients[unknown].clone());
        for equation in &mut equations {
            let factor = equation.coefficients[unknown].clone();
            equation.subtract_multiple(&factor, &pivot);
        }
        equations.insert(unknown, pivot);
    }
    equations.into_iter().map(|row| row.constant).collect()
}

impl Chain {
    /// Makes the chain that takes the given action in each state.
    pub fn new(actions: Vec<Action>) -> Self {
        Self { actions }
    }

    pub fn size(&self) -> usize {
        self.actions.len()
    }

    pub fn states(&self) -> Range<usize> {
        0..self.size()
    }

    /// Returns the probability or rate of a transition.
    pub fn weight(&self, from: usize, to: usize) -> &Fraction {
        &self.actions[from].weights[to]
    }

    /// Returns the sum of the weights of all transitions from `state`, a loop included.
    pub fn exit_weight(&self, state: usize) -> Fraction {
        sum(&self.actions[state].weights)
    }

    /// Returns what each state earns in one step or unit of time.
    pub fn gains(&self) -> Vec<Fraction> {
        self.actions.iter().map(|way| way.gain.clone()).collect()
    }

    /// Lists `start` and the states that it can reach, moving on only where `may_leave` allows.
    pub fn reachable_through(&self, start: usize, may_leave: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut found = vec![start];
        let mut unexplored = vec![start];
        while let Some(from) = unexplored.pop() {
            for to in self.states() {
                if may_leave(from) && !self.weight(from, to).is_zero() && !found.contains(&to) {
                    found.push(to);
                    unexplored.push(to);
                }
            }
        }
        found
    }

    fn reachable(&self, start: usize) -> Vec<usize> {
        self.reachable_through(start, |_| true)
    }

    /// Returns whether there is a way back to `state` from wherever it leads.
    fn is_recurrent(&self, state: usize) -> bool {
        let leads_back = |other| self.reachable(other).contains(&state);
        self.reachable(state).into_iter().all(leads_back)
    }

    /// Returns, for each start, the expected `gains` until the chain meets a state whose value is
    /// `known`, plus that value. The chain must be certain to meet such a state.
    fn expected(
        &self,
        gains: &[Fraction],
        known: impl Fn(usize) -> Option<Fraction>,
    ) -> Vec<Fraction> {
        let mut equations = Vec::new();
        for state in self.states() {
            if let Some(value) = known(state) {
                equations.push(Equation::fixing(state, value, self.size()));
                continue;
            }
            // exit_weight(s) × x(s) − Σ weight(s, t) × x(t) = gain(s)
            let mut coefficients: Vec<_> =
                self.states().map(|to| -self.weight(state, to)).collect();
            coefficients[state] += self.exit_weight(state);
            equations.push(Equation {
                coefficients,
                constant: gains[state].clone(),
            });
        }
        solve(equations)
    }

    /// Returns, for each start, the expected value of the first state met whose value is `known`.
    fn first_known_value(&self, known: impl Fn(usize) -> Option<Fraction>) -> Vec<Fraction> {
        self.expected(&vec![Fraction::ZERO; self.size()], known)
    }

    /// Returns, for each start, the probability of staying in `left` until `right` is reached.
    pub fn until(&self, left: &[bool], right: &[bool]) -> Vec<Fraction> {
        self.first_known_value(|state| {
            let reachable = self.reachable_through(state, |other| left[other]);
            if right[state] {
                Some(Fraction::ONE)
            } else if reachable.iter().all(|&other| !right[other]) {
                Some(Fraction::ZERO)
            } else {
                None
            }
        })
    }

    /// Returns, for each start, the expected reward until `target`. As in PRISM, it is infinite if
    /// the target may be missed.
    pub fn reward_until(&self, target: &[bool]) -> Vec<Number> {
        let chances = self.until(&vec![true; self.size()], target);
        let may_miss = |state: usize| !chances[state].is_one();
        // A state that cannot miss never leads to one that may, so any value will do for those.
        let rewards = self.expected(&self.gains(), |state| {
            (target[state] || may_miss(state)).then_some(Fraction::ZERO)
        });
        let value = |state| {
            if may_miss(state) {
                Number::Infinite
            } else {
                Number::Finite(rewards[state].clone())
            }
        };
        self.states().map(value).collect()
    }

    /// Returns, for each start, the expected reward of an endless run. That is the reward until
    /// nothing more can be earned.
    pub fn total_reward(&self) -> Vec<Number> {
        let earns_nothing = |state: usize| self.actions[state].gain.is_zero();
        let is_spent = |state| self.reachable(state).into_iter().all(earns_nothing);
        self.reward_until(&self.states().map(is_spent).collect::<Vec<_>>())
    }

    /// Returns, for each start, the average of `gains` in the long run. That is the stationary
    /// mean in whichever recurrent class the chain ends up in.
    pub fn long_run_average(&self, gains: &[Fraction]) -> Vec<Fraction> {
        self.first_known_value(|state| {
            self.is_recurrent(state)
                .then(|| dot(&self.stationary_distribution(state), gains))
        })
    }

    /// Returns the share of time spent in each state, starting from the recurrent state `home`.
    fn stationary_distribution(&self, home: usize) -> Vec<Fraction> {
        let class = self.reachable(home);
        let mut equations = Vec::new();
        for state in self.states() {
            let equation = if !class.contains(&state) {
                Equation::fixing(state, Fraction::ZERO, self.size())
            } else if state == home {
                // One balance follows from the others. In its place, the shares add up to 1.
                Equation {
                    coefficients: vec![Fraction::ONE; self.size()],
                    constant: Fraction::ONE,
                }
            } else {
                // As much flows into the state as out of it.
                let inflows = self.states().map(|from| self.weight(from, state).clone());
                let mut coefficients: Vec<_> = inflows.collect();
                coefficients[state] -= self.exit_weight(state);
                Equation {
                    coefficients,
                    constant: Fraction::ZERO,
                }
            };
            equations.push(equation);
        }
        solve(equations)
    }
}
