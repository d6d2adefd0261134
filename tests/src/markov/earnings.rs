//! The probability of an until with bounds on rewards, by writing down every total that a path can
//! have. A window of steps is one more bound.

use std::fmt::{Display, Formatter};

use super::process::{Distribution, Process};
use super::tableau::Schedulers;
use super::{Command, Kind, Model};
use crate::markov_property::{Comparison, Condition, Optimum};
use crate::{Fraction, sum};

/// A reward structure for a model.
#[derive(Debug, Clone)]
pub struct Tariff {
    /// What each state earns in a step.
    pub of_states: Vec<Fraction>,
    /// What each command of each state earns.
    pub of_commands: Vec<Vec<Fraction>>,
}

impl Tariff {
    /// Writes the structure in PRISM's language, under the name that bounds on this position use.
    pub fn text(&self, position: usize) -> String {
        let mut text = format!("rewards \"t{position}\"\n");
        for (state, of_commands) in self.of_commands.iter().enumerate() {
            text += &format!("  s={state} : {};\n", self.of_states[state]);
            for (action, reward) in of_commands.iter().enumerate() {
                text += &format!("  [c{action}] s={state} : {reward};\n");
            }
        }
        text + "endrewards\n"
    }
}

/// A bound on what a path has earned. It prints in the spelling that follows `^`.
#[derive(Debug, Clone)]
pub struct Bound {
    /// The position of the tariff, or `None` to count the steps.
    pub tariff: Option<usize>,
    pub comparison: Comparison,
    pub limit: Fraction,
}

impl Display for Bound {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        match self.tariff {
            Some(position) => write!(f, "rew{{\"t{position}\"}}")?,
            None => write!(f, "steps")?,
        }
        write!(f, "{}{}", self.comparison, self.limit)
    }
}

/// `left U right`, fulfilled only where all bounds hold.
#[derive(Debug, Clone)]
pub struct BoundedUntil {
    pub left: Condition,
    pub right: Condition,
    pub bounds: Vec<Bound>,
}

/// A state, with one total for each bound.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    state: usize,
    totals: Vec<Fraction>,
}

impl Model {
    /// Returns the best probability of an until with bounds on these `tariffs`, or `None` if the
    /// reference cannot decide one of its conditions.
    pub fn best_bounded(
        &self,
        until: &BoundedUntil,
        tariffs: &[Tariff],
        optimum: Optimum,
        schedulers: Schedulers,
    ) -> Option<Fraction> {
        let left = self.holds(&until.left)?;
        let right = self.holds(&until.right)?;
        let is_fulfilled = |node: &Node| {
            let mut bounds = until.bounds.iter().zip(&node.totals);
            right[node.state]
                && bounds.all(|(bound, total)| bound.comparison.holds(total, &bound.limit))
        };
        let start = Node {
            state: 0,
            totals: vec![Fraction::ZERO; until.bounds.len()],
        };
        let process = Process::explore(vec![start], |node| {
            if is_fulfilled(node) || !left[node.state] {
                return Vec::new();
            }
            self.choices_with_totals(node, &until.bounds, tariffs)
        });
        let goals = process.nodes_where(is_fulfilled);
        if optimum == Optimum::Min && schedulers == Schedulers::Fair {
            // A fair scheduler escapes the goals only where no path leads to them.
            let hopeful = process.reaching(&goals, |_, _| true);
            let lost: Vec<_> = hopeful.iter().map(|is_hopeful| !is_hopeful).collect();
            return Some(Fraction::ONE - &process.best_chances(&lost, Optimum::Max)[0]);
        }
        Some(process.best_chances(&goals, optimum).swap_remove(0))
    }

    /// Lists the choices of a node. A total stops at 1 above its limit, where nothing changes.
    fn choices_with_totals(
        &self,
        node: &Node,
        bounds: &[Bound],
        tariffs: &[Tariff],
    ) -> Vec<Distribution<Node>> {
        let mut commands = self.states[node.state].commands.clone();
        if commands.is_empty() {
            commands.push(Command::looping(node.state));
        }
        let mut choices = vec![Distribution::new()];
        for (action, command) in commands.iter().enumerate() {
            let mut totals = Vec::new();
            for (bound, total) in bounds.iter().zip(&node.totals) {
                let earned = bound.tariff.map_or(Fraction::ONE, |position| {
                    let tariff = &tariffs[position];
                    &tariff.of_states[node.state] + sum(tariff.of_commands[node.state].get(action))
                });
                totals.push((total + earned).min(&bound.limit + Fraction::ONE));
            }
            if self.kind == Kind::Mdp && action > 0 {
                choices.push(Distribution::new());
            }
            for update in &command.updates {
                let target = Node {
                    state: update.target,
                    totals: totals.clone(),
                };
                *choices.last_mut().unwrap().entry(target).or_default() += &update.weight;
            }
        }
        // The division picks evenly among the commands of a DTMC, and makes probabilities of rates.
        for choice in &mut choices {
            let total = sum(choice.values());
            choice.values_mut().for_each(|weight| *weight /= &total);
        }
        choices
    }
}
