//! The greatest probability of an LTL formula in a decision process, by way of a Büchi automaton.
//!
//! The automaton is the textbook tableau, which foresees the truth of every part of the formula. A
//! scheduler cannot foresee, so it follows the set of all runs. A breakpoint construction, started
//! from each single run, finds the sets of runs of which a scheduler can make some run accepting
//! with probability 1 (Courcoubetis and Yannakakis, 1995). The goal is to hold such a set.

use std::collections::{BTreeMap, BTreeSet};

use super::Model;
use super::formula::{Foreseen, Part, SpeltOut};
use super::process::{Distribution, Process};
use crate::Fraction;
use crate::markov_property::Optimum;

/// Who decides the way of a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Schedulers {
    All,
    /// Those that take each choice of a state for ever, if they return to the state for ever.
    Fair,
    /// They even pick the outcome of each choice. A formula then has the probability 1 if some path
    /// satisfies it, and else 0.
    Almighty,
}

/// A state of the tableau, with the position among the untils of the one that it waits to see
/// settled. A run is accepting if it gets past the last of them again and again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Run {
    foreseen: usize,
    awaited: usize,
}

/// A state of the model, with all the runs that the path so far allows.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Node {
    state: usize,
    runs: BTreeSet<Run>,
    /// The runs that have been accepting since the last breakpoint.
    marked: BTreeSet<Run>,
}

impl Node {
    fn new(state: usize, foreseen: impl IntoIterator<Item = usize>) -> Self {
        let run = |foreseen| Run {
            foreseen,
            awaited: 0,
        };
        Self {
            state,
            runs: foreseen.into_iter().map(run).collect(),
            marked: BTreeSet::new(),
        }
    }

    /// Returns the node with the same states of the tableau, and nothing else remembered.
    fn afresh(&self) -> Self {
        Self::new(self.state, self.runs.iter().map(|run| run.foreseen))
    }

    fn is_breakpoint(&self) -> bool {
        !self.runs.is_empty() && self.runs == self.marked
    }
}

struct Tableau<'a> {
    formula: &'a SpeltOut,
    /// Each state of the model with each way to foresee the formula's parts.
    states: Vec<Foreseen>,
    /// For each of those, the ones that may follow it, whatever the model allows.
    successors: Vec<Vec<usize>>,
    /// The choices of each state of the model.
    choices: Vec<Vec<Distribution>>,
}

impl Model {
    /// Returns the greatest probability that a path from `start` satisfies the formula.
    pub fn best_chance(
        &self,
        formula: &SpeltOut,
        start: usize,
        schedulers: Schedulers,
    ) -> Fraction {
        let tableau = Tableau::new(self, formula, schedulers);
        let is_initial = |&number: &usize| {
            let foreseen = &tableau.states[number];
            foreseen.state == start && foreseen.truths[formula.whole]
        };
        let initial = Node::new(start, (0..tableau.states.len()).filter(is_initial));
        let following = tableau.explore(vec![initial], |node| node.afresh());

        let alone = |(number, foreseen): (usize, &Foreseen)| Node::new(foreseen.state, [number]);
        let picks = tableau.states.iter().enumerate().map(alone).collect();
        let checking = tableau.explore(picks, |node| node);
        let mut winners = BTreeSet::new();
        for duties in tableau.duties(schedulers) {
            for (node, wins) in checking.nodes.iter().zip(winning(&checking, &duties)) {
                if wins {
                    winners.insert(node.afresh().runs);
                }
            }
        }
        let goals =
            following.nodes_where(|node| winners.iter().any(|runs| runs.is_subset(&node.runs)));
        following.best_chances(&goals, Optimum::Max).swap_remove(0)
    }
}

/// Something that a path must do again and again.
enum Duty {
    Breakpoint,
    /// To take the choice at this position among those of a state.
    Choice {
        state: usize,
        position: usize,
    },
}

impl<'a> Tableau<'a> {
    fn new(model: &Model, formula: &'a SpeltOut, schedulers: Schedulers) -> Self {
        let in_model = 0..model.states.len();
        let mut states: Vec<_> = in_model
            .clone()
            .map(|state| Foreseen::new(formula, state))
            .collect();
        for _ in 0..formula.temporal_count() {
            let both = |state: &Foreseen| [true, false].map(|holds| state.with(formula, holds));
            states = states.iter().flat_map(both).collect();
        }
        let successors_of = |now: &Foreseen| {
            let may_follow = |&next: &usize| formula.may_follow(&now.truths, &states[next].truths);
            (0..states.len()).filter(may_follow).collect()
        };
        let mut choices: Vec<_> = in_model.map(|state| model.distributions(state)).collect();
        if schedulers == Schedulers::Almighty {
            for of_state in &mut choices {
                let targets = of_state.iter().flat_map(BTreeMap::keys);
                *of_state = targets.map(|&to| [(to, Fraction::ONE)].into()).collect();
            }
        }
        Self {
            formula,
            successors: states.iter().map(successors_of).collect(),
            states,
            choices,
        }
    }

    /// Returns whether each until is settled in a state of the tableau: false, or fulfilled.
    fn settled_untils(&self, foreseen: usize) -> Vec<bool> {
        let truths = &self.states[foreseen].truths;
        let mut settled = Vec::new();
        for (position, part) in self.formula.parts.iter().enumerate() {
            if let Part::Until { right, .. } = *part {
                settled.push(!truths[position] || truths[right]);
            }
        }
        settled
    }

    /// Returns the node after a transition to the state `to`.
    fn after(&self, node: &Node, to: usize) -> Node {
        let mut next = Node::new(to, []);
        for run in &node.runs {
            let settled = self.settled_untils(run.foreseen);
            let unsettled = (run.awaited..settled.len()).find(|&until| !settled[until]);
            let was_marked = node.marked.contains(run) && !node.is_breakpoint();
            for &foreseen in &self.successors[run.foreseen] {
                if self.states[foreseen].state == to {
                    let awaited = unsettled.unwrap_or(0);
                    next.runs.insert(Run { foreseen, awaited });
                    if was_marked || unsettled.is_none() {
                        next.marked.insert(Run { foreseen, awaited });
                    }
                }
            }
        }
        next
    }

    /// Builds all that the `starts` can reach, and of each node remembers what `keep` leaves.
    fn explore(&self, starts: Vec<Node>, keep: impl Fn(Node) -> Node) -> Process<Node> {
        Process::explore(starts, |node| {
            let follow = |choice: &Distribution| {
                let target = |to| keep(self.after(node, to));
                choice
                    .iter()
                    .map(|(&to, chance)| (target(to), chance.clone()))
                    .collect()
            };
            self.choices[node.state].iter().map(follow).collect()
        })
    }

    /// Lists the ways to win, each as its duties. A path that returns to a state for ever is fair
    /// just if it takes, for ever, each choice of each state that can be reached from there.
    fn duties(&self, schedulers: Schedulers) -> Vec<Vec<Duty>> {
        if schedulers != Schedulers::Fair {
            return vec![vec![Duty::Breakpoint]];
        }
        let duties_around = |home: usize| {
            let mut duties = vec![Duty::Breakpoint];
            for state in Process::explore(vec![home], |&state| self.choices[state].clone()).nodes {
                let positions = 0..self.choices[state].len();
                duties.extend(positions.map(|position| Duty::Choice { state, position }));
            }
            duties
        };
        (0..self.choices.len()).map(duties_around).collect()
    }
}

/// Returns the nodes from which some scheduler does all the duties with probability 1. That is the
/// largest set from which each duty can be done without any risk of leaving the set.
fn winning(process: &Process<Node>, duties: &[Duty]) -> Vec<bool> {
    let mut set = process.nodes_where(|_| true);
    loop {
        let before = set.clone();
        let is_safe = |node: usize, position: usize| {
            before[node] && process.choices[node][position].keys().all(|&to| before[to])
        };
        for duty in duties {
            let does_duty = |(number, node): (usize, &Node)| match *duty {
                Duty::Breakpoint => {
                    let mut positions = 0..process.choices[number].len();
                    node.is_breakpoint() && positions.any(|position| is_safe(number, position))
                }
                Duty::Choice { state, position } => {
                    node.state == state && is_safe(number, position)
                }
            };
            let goals: Vec<_> = process.nodes.iter().enumerate().map(does_duty).collect();
            for (stays, reaches) in set.iter_mut().zip(process.reaching(&goals, is_safe)) {
                *stays &= reaches;
            }
        }
        if set == before {
            return set;
        }
    }
}
