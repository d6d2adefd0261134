//! States, their choices, and each choice's weighted edges, in compressed rows.

use std::ops::Range;

use crate::model::RealId;

/// A transition to the state `to`. Its weight is a probability, or a rate in continuous time.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub to: u32,
    pub weight: RealId,
}

/// The transitions of a chain or a decision process. Choices are numbered through all states. In a
/// chain each state has one choice, which has the state's own number.
///
/// A graph is built in order: push the edges of a choice, call [`Self::end_choice`], and after the
/// last choice of a state call [`Self::end_state`].
#[derive(Clone)]
pub struct Graph {
    /// Where the choices of each state start, and then where the last end. Empty for a chain.
    first_choice: Vec<u32>,
    /// Where the edges of each choice start, and then where the last end.
    first_edge: Vec<u32>,
    pub edges: Vec<Edge>,
}

impl Graph {
    /// Makes the graph of a chain, with no state yet.
    pub fn chain() -> Self {
        Self {
            first_choice: Vec::new(),
            first_edge: vec![0],
            edges: Vec::new(),
        }
    }

    /// Makes the graph of a decision process, with no state yet.
    pub fn decision_process() -> Self {
        Self {
            first_choice: vec![0],
            ..Self::chain()
        }
    }

    /// Whether this is the graph of a decision process.
    #[inline]
    pub fn has_choices(&self) -> bool {
        !self.first_choice.is_empty()
    }

    /// The number of states.
    #[inline]
    pub fn states(&self) -> usize {
        if self.has_choices() {
            self.first_choice.len() - 1
        } else {
            self.choices()
        }
    }

    /// The number of choices in all states together.
    #[inline]
    pub fn choices(&self) -> usize {
        self.first_edge.len() - 1
    }

    #[inline]
    fn first_choice_of(&self, state: usize) -> usize {
        if self.has_choices() {
            self.first_choice[state] as usize
        } else {
            state
        }
    }

    /// The numbers of a state's choices.
    #[inline]
    pub fn choices_of(&self, state: usize) -> Range<usize> {
        self.first_choice_of(state)..self.first_choice_of(state + 1)
    }

    /// The edges of one choice. In a chain, a state's only choice has the state's number.
    #[inline]
    pub fn edges_of(&self, choice: usize) -> &[Edge] {
        &self.edges[self.first_edge[choice] as usize..self.first_edge[choice + 1] as usize]
    }

    /// The positions of the edges of all choices of these states.
    #[inline]
    pub fn edge_range(&self, states: Range<usize>) -> Range<usize> {
        let start = self.first_edge[self.first_choice_of(states.start)];
        let end = self.first_edge[self.first_choice_of(states.end)];
        start as usize..end as usize
    }

    /// The edges of all choices of a state.
    #[inline]
    pub fn leaving(&self, state: usize) -> &[Edge] {
        &self.edges[self.edge_range(state..state + 1)]
    }

    /// Makes a choice of the edges that have been pushed since the last choice.
    #[inline]
    pub fn end_choice(&mut self) {
        self.first_edge.push(self.edges.len() as u32);
    }

    /// Makes a state of the choices that have been ended since the last state.
    #[inline]
    pub fn end_state(&mut self) {
        if self.has_choices() {
            self.first_choice.push(self.choices() as u32);
        }
    }

    /// Adds the states of `other` after these, and leaves the targets of their edges as they are.
    /// Returns false, and adds nothing, if there is no room for them.
    pub fn append(&mut self, other: &Self) -> bool {
        let fits = u32::try_from(self.edges.len() + other.edges.len()).is_ok()
            && self.edges.try_reserve(other.edges.len()).is_ok()
            && self.first_edge.try_reserve(other.choices()).is_ok();
        if !fits {
            return false;
        }
        let choices_before = self.choices() as u32;
        append_starts(&mut self.first_choice, &other.first_choice, choices_before);
        let edges_before = self.edges.len() as u32;
        append_starts(&mut self.first_edge, &other.first_edge, edges_before);
        self.edges.extend_from_slice(&other.edges);
        true
    }
}

/// Appends `more`, shifted by `offset`. Its leading 0 is skipped, as `starts` ends there already.
fn append_starts(starts: &mut Vec<u32>, more: &[u32], offset: u32) {
    starts.extend(more.iter().skip(1).map(|start| start + offset));
}
