//! States, their choices, and each choice's weighted edges, in compressed rows.

use std::ops::Range;

use crate::model::RealId;

#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub to: u32,
    pub weight: RealId,
}

/// In a chain each state has one choice, which has the state's own number. Every choice has an edge.
#[derive(Clone)]
pub struct Graph {
    /// By state, and then the end. Empty for a chain.
    first_choice: Vec<u32>,
    /// By choice, and then the end.
    first_edge: Vec<u32>,
    pub edges: Vec<Edge>,
}

impl Graph {
    pub fn new(has_choices: bool) -> Self {
        Self {
            first_choice: if has_choices { vec![0] } else { Vec::new() },
            first_edge: vec![0],
            edges: Vec::new(),
        }
    }

    #[inline]
    pub fn has_choices(&self) -> bool {
        !self.first_choice.is_empty()
    }

    #[inline]
    pub fn states(&self) -> usize {
        if self.has_choices() {
            self.first_choice.len() - 1
        } else {
            self.choices()
        }
    }

    #[inline]
    pub fn choices(&self) -> usize {
        self.first_edge.len() - 1
    }

    #[inline]
    pub fn choices_of(&self, state: usize) -> Range<usize> {
        if self.has_choices() {
            self.first_choice[state] as usize..self.first_choice[state + 1] as usize
        } else {
            state..state + 1
        }
    }

    #[inline]
    pub fn edges_of(&self, choice: usize) -> &[Edge] {
        &self.edges[self.first_edge[choice] as usize..self.first_edge[choice + 1] as usize]
    }

    /// The positions of the edges of all choices of these states.
    #[inline]
    pub fn edge_range(&self, states: Range<usize>) -> Range<usize> {
        let first = |state: usize| {
            self.first_edge[if self.has_choices() {
                self.first_choice[state] as usize
            } else {
                state
            }] as usize
        };
        first(states.start)..first(states.end)
    }

    /// The edges of all choices of a state.
    #[inline]
    pub fn leaving(&self, state: usize) -> &[Edge] {
        &self.edges[self.edge_range(state..state + 1)]
    }

    /// Makes a choice of the edges that have been pushed since the last.
    #[inline]
    pub fn end_choice(&mut self) {
        self.first_edge.push(self.edges.len() as u32);
    }

    #[inline]
    pub fn end_state(&mut self) {
        if self.has_choices() {
            self.first_choice.push(self.choices() as u32);
        }
    }

    /// Adds the states of `other` after these. Returns false if there is no room for them.
    pub fn append(&mut self, other: &Self) -> bool {
        let (choices, edges) = (self.choices() as u32, self.edges.len() as u32);
        let fits = u32::try_from(self.edges.len() + other.edges.len()).is_ok()
            && self.edges.try_reserve(other.edges.len()).is_ok()
            && self.first_edge.try_reserve(other.choices()).is_ok();
        if fits {
            self.first_choice.extend(
                other
                    .first_choice
                    .iter()
                    .skip(1)
                    .map(|first| first + choices),
            );
            self.first_edge
                .extend(other.first_edge[1..].iter().map(|first| first + edges));
            self.edges.extend_from_slice(&other.edges);
        }
        fits
    }
}
