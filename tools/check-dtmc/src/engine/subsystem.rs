//! The equations of one strongly connected component, on their own.
//!
//! A *node* is a state, or an end component that has been collapsed. Its value is the best, over
//! its choices, of gain + Σ weight × value. Loops are left out and the rest is scaled, so that
//! weights and exit sum to 1. The exit is kept as a number of its own, since 1 less the weights
//! would lose its digits.

use std::ops::Range;

use nines_common::number::{Bounds, Scalar};

/// An edge to another node of the subsystem.
pub struct InnerEdge<S> {
    pub to: u32,
    pub weight: S,
}

/// The edges by which a choice leaves its component, taken together.
pub struct Exits<S> {
    pub count: usize,
    pub weight: S,
    /// The choice's own gain, plus each edge's weight times the value of its target. No margin has
    /// been added for the roundings of that sum.
    pub gain: Bounds<S>,
}

/// One choice of a node, scaled.
#[derive(Clone)]
pub struct Choice<S> {
    edges: Range<u32>,
    /// The margin that covers both the scaling and one evaluation of gain + Σ weight × value.
    pub margin: f64,
    /// The chance of leaving the component. In one that cannot be left, this is the mean time that
    /// a visit to the node takes.
    pub exit: S,
    /// What a visit earns, with the values of the states to which it may leave.
    pub gain: Bounds<S>,
}

/// The equations of a component. To build them, add the edges of a choice, end the choice, and
/// after the last choice of a node end the node.
pub struct Subsystem<S> {
    /// Where the choices of each node start, and then where the last end.
    first_choice: Vec<u32>,
    pub choices: Vec<Choice<S>>,
    edges: Vec<InnerEdge<S>>,
}

impl<S: Scalar> Subsystem<S> {
    /// Makes a subsystem without nodes.
    pub fn new() -> Self {
        Self {
            first_choice: vec![0],
            choices: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.first_choice.len() - 1
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Whether each node has just one choice, which then has the node's own number.
    pub fn is_chain(&self) -> bool {
        self.choices.len() == self.nodes()
    }

    /// The positions of a node's choices among all choices.
    #[inline]
    pub fn choice_range(&self, node: usize) -> Range<usize> {
        self.first_choice[node] as usize..self.first_choice[node + 1] as usize
    }

    #[inline]
    pub fn choices_of(&self, node: usize) -> &[Choice<S>] {
        &self.choices[self.choice_range(node)]
    }

    #[inline]
    pub fn edges_of(&self, choice: &Choice<S>) -> &[InnerEdge<S>] {
        &self.edges[choice.edges.start as usize..choice.edges.end as usize]
    }

    /// The edges of all choices of a node.
    pub fn leaving(&self, node: usize) -> &[InnerEdge<S>] {
        let choices = self.choices_of(node);
        let (Some(first), Some(last)) = (choices.first(), choices.last()) else {
            return &[];
        };
        &self.edges[first.edges.start as usize..last.edges.end as usize]
    }

    /// Adds an edge to the choice that is being built.
    #[inline]
    pub fn add_edge(&mut self, to: u32, weight: S) {
        self.edges.push(InnerEdge { to, weight });
    }

    /// Makes a choice of the edges added since the last, and of these exits.
    pub fn end_choice(&mut self, exits: Exits<S>) {
        let exit = exits.weight.clone();
        self.push_scaled_choice(exits, exit);
    }

    /// Makes a choice of the edges added since the last, in a component that cannot be left. The
    /// gain is that of one unit of time.
    pub fn end_timed_choice(&mut self, gain: Bounds<S>) {
        let no_exits = Exits {
            count: 0,
            weight: S::ZERO,
            gain,
        };
        self.push_scaled_choice(no_exits, S::ONE);
    }

    /// Divides the new edges, the gain and `exit` by the total weight. A choice that has none would
    /// only loop, and is dropped.
    fn push_scaled_choice(&mut self, exits: Exits<S>, exit: S) {
        let start = self.choices.last().map_or(0, |choice| choice.edges.end);
        let edges = &mut self.edges[start as usize..];
        let mut total = exits.weight;
        for edge in edges.iter() {
            total = total.plus(&edge.weight);
        }
        if total.is_zero() {
            return;
        }
        let scale = total.reciprocal();
        for edge in edges.iter_mut() {
            edge.weight = edge.weight.times(&scale);
        }
        // With d edges and e exits, whose weights have one rounding each, the scale has d + e + 1.
        // So a scaled weight has d + e + 3, the exit d + 2e + 2, and the gain d + 2e + 4.
        // Evaluating adds a product and d sums, which makes at most 2d + 2e + 4. This covers
        // 2d + 4e + 6.
        let margin = (edges.len() + 2 * exits.count + 4) as f64;
        self.choices.push(Choice {
            edges: start..self.edges.len() as u32,
            margin,
            exit: exit.times(&scale),
            gain: exits.gain.scaled(&scale).rounded(margin),
        });
    }

    /// Makes a node of the choices that have been ended since the last.
    pub fn end_node(&mut self) {
        self.first_choice.push(self.choices.len() as u32);
    }

    /// The same equations, with each node numbered by its position in `order`.
    pub fn reordered(self, order: &[u32]) -> Self {
        let mut positions = vec![0; order.len()];
        for (position, &node) in order.iter().enumerate() {
            positions[node as usize] = position as u32;
        }
        let mut reordered = Self {
            first_choice: vec![0],
            choices: Vec::with_capacity(self.choices.len()),
            edges: Vec::with_capacity(self.edges.len()),
        };
        for &node in order {
            for choice in self.choices_of(node as usize) {
                let start = reordered.edges.len() as u32;
                for edge in self.edges_of(choice) {
                    reordered.add_edge(positions[edge.to as usize], edge.weight.clone());
                }
                reordered.choices.push(Choice {
                    edges: start..reordered.edges.len() as u32,
                    ..choice.clone()
                });
            }
            reordered.end_node();
        }
        reordered
    }
}
