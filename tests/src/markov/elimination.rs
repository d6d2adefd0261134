//! The probability of an LTL formula in a chain, without any automaton.
//!
//! This is the method of Courcoubetis and Yannakakis (1995). It does away with one temporal operator
//! after another. Each state is split in two, for the paths from it on which the operator holds and
//! for the others, and the transitions are conditioned on that. The operator is then a mere label.

use super::Model;
use super::formula::{Foreseen, Part, SpeltOut};
use super::process::{Distribution, Process, mean};
use crate::markov_property::Optimum;
use crate::{Fraction, indicator};

/// A chain whose nodes know the truths of the first parts of a formula.
struct SplitChain {
    process: Process<Foreseen>,
    /// The probability of starting in each of the first nodes.
    initial: Vec<Fraction>,
}

impl Model {
    /// Returns the probability that a path of this chain from `start` satisfies the formula.
    pub fn chance_in_chain(&self, formula: &SpeltOut, start: usize) -> Fraction {
        let process = Process::explore(vec![Foreseen::new(formula, start)], |node| {
            let row = self.distributions(node.state).remove(0).into_iter();
            vec![
                row.map(|(to, chance)| (Foreseen::new(formula, to), chance))
                    .collect(),
            ]
        });
        let mut chain = SplitChain {
            process,
            initial: vec![Fraction::ONE],
        };
        for part in formula.parts.iter().filter(|part| part.is_temporal()) {
            chain = chain.split(formula, &chain.chances(part));
        }
        let mut total = Fraction::ZERO;
        for (node, chance) in chain.process.nodes.iter().zip(&chain.initial) {
            total += chance * indicator(node.truths[formula.whole]);
        }
        total
    }
}

impl SplitChain {
    /// Returns, for each node, the probability of a temporal part whose operands are labels.
    fn chances(&self, part: &Part) -> Vec<Fraction> {
        let Process { nodes, choices } = &self.process;
        match *part {
            Part::Next(inner) => {
                let holds: Vec<_> = nodes
                    .iter()
                    .map(|node| indicator(node.truths[inner]))
                    .collect();
                choices.iter().map(|only| mean(&only[0], &holds)).collect()
            }
            Part::Until { left, right } => {
                let mut within_left = Process {
                    nodes: nodes.clone(),
                    choices: choices.clone(),
                };
                for (node, choices) in nodes.iter().zip(&mut within_left.choices) {
                    if !node.truths[left] {
                        choices.clear();
                    }
                }
                let goals = within_left.nodes_where(|node| node.truths[right]);
                within_left.best_chances(&goals, Optimum::Max)
            }
            _ => unreachable!("it is temporal"),
        }
    }

    /// Splits each node by the next temporal part, which holds there with these `chances`.
    fn split(&self, formula: &SpeltOut, chances: &[Fraction]) -> Self {
        let Process { nodes, choices } = &self.process;
        let halves = |node: usize| {
            let holding = (nodes[node].with(formula, true), chances[node].clone());
            let failing = (
                nodes[node].with(formula, false),
                Fraction::ONE - &chances[node],
            );
            [holding, failing]
                .into_iter()
                .filter(|(_, share)| !share.is_zero())
        };
        let mut starts = Vec::new();
        let mut initial = Vec::new();
        for (node, chance) in self.initial.iter().enumerate() {
            for (half, share) in halves(node) {
                starts.push(half);
                initial.push(chance * share);
            }
        }
        let mut rows = std::collections::BTreeMap::new();
        for (node, only) in choices.iter().enumerate() {
            for (half, share) in halves(node) {
                let mut row = Distribution::new();
                for (&to, chance) in &only[0] {
                    for (target, target_share) in halves(to) {
                        if formula.may_follow(&half.truths, &target.truths) {
                            row.insert(target, chance * target_share / &share);
                        }
                    }
                }
                rows.insert(half, row);
            }
        }
        let process = Process::explore(starts, |half| vec![rows[half].clone()]);
        Self { process, initial }
    }
}
