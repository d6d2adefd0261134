//! What the graph alone decides: which states reach a set on some path, on all, or almost surely.
//!
//! Each answer is a search backwards from the `targets`. Before it reaches them, a path may visit
//! only the states `through`.

use nines_common::markov::Graph;

use super::sets::{complement, difference, members};

/// A choice that has an edge to some state, with the state whose choice it is.
#[derive(Clone, Copy)]
pub struct Predecessor {
    pub choice: usize,
    pub state: usize,
}

/// A graph with its edges reversed.
pub struct Predecessors {
    /// Where each state's entries start in `choices`, and then where the last end.
    starts: Vec<u32>,
    /// The choice of each edge, sorted by the edge's target.
    choices: Vec<u32>,
    /// The state of each choice. Empty for a chain, where the two have the same number.
    owners: Vec<u32>,
}

impl Predecessors {
    /// Reverses the edges of a graph.
    pub fn new(graph: &Graph) -> Self {
        // A counting sort: find where each state's entries end, and fill them in from there.
        let mut starts = vec![0u32; graph.states() + 1];
        for edge in &graph.edges {
            starts[edge.to as usize] += 1;
        }
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        let mut choices = vec![0; graph.edges.len()];
        for choice in (0..graph.choices()).rev() {
            for edge in graph.edges_of(choice) {
                let start = &mut starts[edge.to as usize];
                *start -= 1;
                choices[*start as usize] = choice as u32;
            }
        }
        let mut owners = Vec::new();
        if graph.has_choices() {
            owners.reserve_exact(graph.choices());
            for state in 0..graph.states() {
                owners.resize(graph.choices_of(state).end, state as u32);
            }
        }
        Self {
            starts,
            choices,
            owners,
        }
    }

    /// The predecessors of a state, once for each edge to it.
    #[inline]
    pub(super) fn of(&self, state: u32) -> impl Iterator<Item = Predecessor> {
        let start = self.starts[state as usize] as usize;
        let end = self.starts[state as usize + 1] as usize;
        self.choices[start..end].iter().map(|&choice| {
            let owner = self.owners.get(choice as usize).copied().unwrap_or(choice);
            Predecessor {
                choice: choice as usize,
                state: owner as usize,
            }
        })
    }

    /// Grows the targets backwards. Each edge into the set is offered to `admits` once, which says
    /// whether its state joins. The search is breadth first, which reads memory nearly in order.
    pub fn search_backwards(
        &self,
        targets: &[bool],
        through: &[bool],
        mut admits: impl FnMut(Predecessor) -> bool,
    ) -> Vec<bool> {
        let mut reached = targets.to_vec();
        let mut may_join = difference(through, targets);
        if !may_join.contains(&true) {
            return reached;
        }
        let mut queue = members(targets);
        queue.reverse();
        let mut done = 0;
        while let Some(&state) = queue.get(done) {
            done += 1;
            for predecessor in self.of(state) {
                if may_join[predecessor.state] && admits(predecessor) {
                    may_join[predecessor.state] = false;
                    reached[predecessor.state] = true;
                    queue.push(predecessor.state as u32);
                }
            }
        }
        reached
    }

    /// The states from which some path reaches the targets.
    pub fn on_some_path(&self, targets: &[bool], through: &[bool]) -> Vec<bool> {
        self.search_backwards(targets, through, |_| true)
    }

    /// The states from which every path reaches the targets.
    pub fn on_all_paths(&self, graph: &Graph, targets: &[bool], through: &[bool]) -> Vec<bool> {
        let mut edges_left: Vec<_> = (0..graph.states())
            .map(|state| graph.leaving(state).len())
            .collect();
        self.search_backwards(targets, through, |Predecessor { state, .. }| {
            edges_left[state] -= 1;
            edges_left[state] == 0
        })
    }

    /// The states whose greatest probability of reaching the targets is above 0, or whose least is
    /// if `maximise` is not set.
    pub(super) fn possibly(
        &self,
        graph: &Graph,
        targets: &[bool],
        through: &[bool],
        maximise: bool,
    ) -> Vec<bool> {
        if maximise || !graph.has_choices() {
            return self.on_some_path(targets, through);
        }
        // A minimiser avoids the set as long as it has a choice without an edge into it.
        let mut choices_left = choice_counts(graph);
        let mut enters_set = vec![false; graph.choices()];
        self.search_backwards(targets, through, |Predecessor { choice, state }| {
            choices_left[state] -= u32::from(!enters_set[choice]);
            enters_set[choice] = true;
            choices_left[state] == 0
        })
    }

    /// The states whose greatest or least probability of reaching the targets is 1. `possible` is
    /// what [`Self::possibly`] has returned for the same question.
    pub(super) fn almost_surely(
        &self,
        graph: &Graph,
        targets: &[bool],
        possible: &[bool],
        maximise: bool,
    ) -> Vec<bool> {
        let undecided = difference(possible, targets);
        // A state is lost if it misses the targets with a probability above 0.
        let mut lost = complement(possible);
        if !maximise || !graph.has_choices() {
            return complement(&self.on_some_path(&lost, &undecided));
        }
        // A choice that risks a lost state is of no use to a maximiser.
        let mut is_risky = vec![false; graph.choices()];
        let mut safe_choices = choice_counts(graph);
        let mut newly_lost = members(&lost);
        while !newly_lost.is_empty() {
            while let Some(lost_state) = newly_lost.pop() {
                for Predecessor { choice, state } in self.of(lost_state) {
                    if undecided[state] && !lost[state] && !is_risky[choice] {
                        is_risky[choice] = true;
                        safe_choices[state] -= 1;
                        if safe_choices[state] == 0 {
                            lost[state] = true;
                            newly_lost.push(state as u32);
                        }
                    }
                }
            }
            // A state whose safe choices never lead to the targets is lost too.
            let not_lost = complement(&lost);
            let is_safe = |predecessor: Predecessor| !is_risky[predecessor.choice];
            let still_reaching = self.search_backwards(targets, &not_lost, is_safe);
            newly_lost = members(&difference(&not_lost, &still_reaching));
            lost = complement(&still_reaching);
        }
        complement(&lost)
    }
}

/// The number of choices of each state.
fn choice_counts(graph: &Graph) -> Vec<u32> {
    (0..graph.states())
        .map(|state| graph.choices_of(state).len() as u32)
        .collect()
}
