//! Decision processes with some hundred nodes, which the references for path formulas build.
//!
//! There are too many policies to try them all, so the best is found by improving one.

use std::collections::BTreeMap;

use super::{Kind, Model};
use crate::markov_property::Optimum;
use crate::{Fraction, indicator, sum};

/// The probability of each target that has one above 0.
pub(super) type Distribution<N = usize> = BTreeMap<N, Fraction>;

/// Nodes with their choices. The first is the start.
pub(super) struct Process<N> {
    pub nodes: Vec<N>,
    pub choices: Vec<Vec<Distribution>>,
}

impl Model {
    /// Lists the choices of a state. Rates become the probabilities of the next transition.
    pub(super) fn distributions(&self, state: usize) -> Vec<Distribution> {
        let mut distributions = Vec::new();
        for action in self.actions(state) {
            let total = sum(&action.weights);
            let weights = action.weights.iter().enumerate();
            let taken = weights.filter(|(_, weight)| !weight.is_zero());
            distributions.push(taken.map(|(to, weight)| (to, weight / &total)).collect());
        }
        distributions
    }

    /// Returns the number of memoryless policies.
    pub(super) fn policy_count(&self) -> f64 {
        if self.kind != Kind::Mdp {
            return 1.0;
        }
        let counts = self.states.iter().map(|state| state.commands.len().max(1));
        counts.map(|count| count as f64).product()
    }
}

impl<N: Ord + Clone> Process<N> {
    /// Builds all that the `starts` can reach, given the choices of any node.
    pub fn explore(starts: Vec<N>, choices_of: impl Fn(&N) -> Vec<Distribution<N>>) -> Self {
        let mut numbers: BTreeMap<N, usize> = starts.iter().cloned().zip(0..).collect();
        let mut nodes = starts;
        let mut choices = Vec::new();
        while let Some(node) = nodes.get(choices.len()) {
            let mut numbered = Vec::new();
            for choice in choices_of(node) {
                let mut distribution = Distribution::new();
                for (target, chance) in choice {
                    let number = *numbers.entry(target.clone()).or_insert_with(|| {
                        nodes.push(target);
                        nodes.len() - 1
                    });
                    distribution.insert(number, chance);
                }
                numbered.push(distribution);
            }
            choices.push(numbered);
        }
        Self { nodes, choices }
    }
}

impl<N> Process<N> {
    /// Returns the set of the nodes that pass a test.
    pub fn nodes_where(&self, test: impl Fn(&N) -> bool) -> Vec<bool> {
        self.nodes.iter().map(test).collect()
    }

    /// Grows a set by each node that `joins` it, until no more does.
    fn closure(&self, mut set: Vec<bool>, joins: impl Fn(usize, &[bool]) -> bool) -> Vec<bool> {
        loop {
            let mut has_grown = false;
            for node in (0..set.len()).rev() {
                if !set[node] && joins(node, &set) {
                    set[node] = true;
                    has_grown = true;
                }
            }
            if !has_grown {
                return set;
            }
        }
    }

    /// Returns the nodes that can reach the `goals` by those choices that `is_usable` allows. That
    /// is given a node and the position of one of its choices.
    pub fn reaching(&self, goals: &[bool], is_usable: impl Fn(usize, usize) -> bool) -> Vec<bool> {
        self.closure(goals.to_vec(), |node, set| {
            let mut choices = self.choices[node].iter().enumerate();
            choices.any(|(position, choice)| is_usable(node, position) && enters(choice, set))
        })
    }

    /// Returns, for each node, the least or greatest probability of reaching the `goals`. A node
    /// without choices ends a path.
    pub fn best_chances(&self, goals: &[bool], optimum: Optimum) -> Vec<Fraction> {
        // A minimiser who can keep away from the goals for ever does so.
        let cannot_avoid = self.closure(goals.to_vec(), |node, set| {
            let choices = &self.choices[node];
            !choices.is_empty() && choices.iter().all(|choice| enters(choice, set))
        });
        let mut policy = vec![0; goals.len()];
        loop {
            let is_taken = |node: usize, position: usize| {
                policy[node] == position && (optimum == Optimum::Max || cannot_avoid[node])
            };
            let hopeful = self.reaching(goals, is_taken);
            let chances = self.chances(goals, &hopeful, &policy);
            let mut has_improved = false;
            for node in (0..goals.len()).filter(|&node| !goals[node]) {
                let mut best = chances[node].clone();
                for (position, choice) in self.choices[node].iter().enumerate() {
                    let chance = mean(choice, &chances);
                    if chance != best && (chance > best) == (optimum == Optimum::Max) {
                        best = chance;
                        policy[node] = position;
                        has_improved = true;
                    }
                }
            }
            if !has_improved {
                return chances;
            }
        }
    }

    /// Returns the probabilities of reaching the `goals` under a policy, by which just the `hopeful`
    /// nodes can. Their equations are solved by elimination, from the last to the first.
    fn chances(&self, goals: &[bool], hopeful: &[bool], policy: &[usize]) -> Vec<Fraction> {
        let is_unknown = |node: &usize| hopeful[*node] && !goals[*node];
        let unknowns: Vec<_> = (0..goals.len()).filter(is_unknown).collect();
        let mut rows = vec![Distribution::new(); goals.len()];
        for &node in &unknowns {
            rows[node] = self.choices[node][policy[node]].clone();
        }
        for (position, &node) in unknowns.iter().enumerate().rev() {
            let leaving = Fraction::ONE - rows[node].remove(&node).unwrap_or_default();
            rows[node]
                .values_mut()
                .for_each(|chance| *chance /= &leaving);
            let row = rows[node].clone();
            for &earlier in &unknowns[..position] {
                if let Some(factor) = rows[earlier].remove(&node) {
                    for (&target, chance) in &row {
                        *rows[earlier].entry(target).or_default() += &factor * chance;
                    }
                }
            }
        }
        let mut chances: Vec<_> = goals.iter().copied().map(indicator).collect();
        for node in unknowns {
            chances[node] = mean(&rows[node], &chances);
        }
        chances
    }
}

/// Returns whether a choice may lead into a set.
fn enters(choice: &Distribution, set: &[bool]) -> bool {
    choice.keys().any(|&target| set[target])
}

/// Returns the expected value of a choice's target.
pub(super) fn mean(choice: &Distribution, values: &[Fraction]) -> Fraction {
    let mut total = Fraction::ZERO;
    for (&target, chance) in choice {
        total += chance * &values[target];
    }
    total
}
