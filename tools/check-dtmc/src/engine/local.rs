//! The equations of one strongly connected component, on their own.
//!
//! A node is a state, or an end component that has been collapsed. Its value is the best, over its choices, of
//! gain + Σ weight × value. Loops are left out and the rest is scaled, so that weights and exit sum to 1; the exit is
//! kept as a number of its own, since 1 less the weights would lose it.

use std::ops::Range;

use nines_common::number::{Bounds, Scalar};

#[derive(Clone)]
pub struct Choice<S> {
    edges: Range<u32>,
    /// How many operations' rounding covers both the scaling and one evaluation.
    pub roundings: f64,
    /// The chance of leaving the component. In one that cannot be left, the mean time spent in the node.
    pub exit: S,
    /// With what the exit is worth.
    pub gain: Bounds<S>,
}

pub struct Local<S> {
    first_choice: Vec<u32>,
    pub choices: Vec<Choice<S>>,
    pub edges: Vec<(u32, S)>,
}

impl<S: Scalar> Local<S> {
    pub fn new() -> Self {
        Self {
            first_choice: vec![0],
            choices: Vec::new(),
            edges: Vec::new(),
        }
    }

    pub fn nodes(&self) -> usize {
        self.first_choice.len() - 1
    }

    pub fn is_chain(&self) -> bool {
        self.choices.len() == self.nodes()
    }

    #[inline]
    pub fn choices_of(&self, node: usize) -> Range<usize> {
        self.first_choice[node] as usize..self.first_choice[node + 1] as usize
    }

    #[inline]
    pub fn edges_of(&self, choice: &Choice<S>) -> &[(u32, S)] {
        &self.edges[choice.edges.start as usize..choice.edges.end as usize]
    }

    /// The edges of all choices of a node.
    pub fn leaving(&self, node: usize) -> std::slice::Iter<'_, (u32, S)> {
        let choices = &self.choices[self.choices_of(node)];
        let ends = choices.first().zip(choices.last());
        self.edges[ends.map_or(0..0, |(first, last)| {
            first.edges.start as usize..last.edges.end as usize
        })]
        .iter()
    }

    /// Makes a choice of the edges pushed since the last, and of `exits` more with the weight `exit` together. One
    /// that would only loop is dropped.
    pub fn end_choice(&mut self, exit: S, exits: usize, gain: Bounds<S>) {
        self.scale(exit.clone(), exit, exits, gain);
    }

    /// The same in a component that cannot be left.
    pub fn end_timed_choice(&mut self, gain: Bounds<S>) {
        self.scale(S::ZERO, S::ONE, 0, gain);
    }

    fn scale(&mut self, leaving: S, exit: S, exits: usize, gain: Bounds<S>) {
        let start = self.choices.last().map_or(0, |choice| choice.edges.end);
        let own = &mut self.edges[start as usize..];
        let total = own
            .iter()
            .fold(leaving, |sum, (_, weight)| sum.plus(weight));
        if !total.is_zero() {
            let (scale, roundings) = (total.reciprocal(), (own.len() + 2 * exits + 4) as f64);
            own.iter_mut()
                .for_each(|(_, weight)| *weight = weight.times(&scale));
            let gain = gain.scaled(&scale).rounded(roundings);
            self.choices.push(Choice {
                edges: start..self.edges.len() as u32,
                roundings,
                exit: exit.times(&scale),
                gain,
            });
        }
    }

    pub fn end_node(&mut self) {
        self.first_choice.push(self.choices.len() as u32);
    }

    /// With the nodes in this order.
    pub fn reordered(self, order: &[u32]) -> Self {
        let mut positions = vec![0; order.len()];
        order
            .iter()
            .zip(0..)
            .for_each(|(&node, position)| positions[node as usize] = position);
        let mut new = Self {
            first_choice: vec![0],
            choices: Vec::with_capacity(self.choices.len()),
            edges: Vec::with_capacity(self.edges.len()),
        };
        for &node in order {
            for choice in &self.choices[self.choices_of(node as usize)] {
                let start = new.edges.len() as u32;
                new.edges.extend(
                    self.edges_of(choice)
                        .iter()
                        .map(|(to, weight)| (positions[*to as usize], weight.clone())),
                );
                new.choices.push(Choice {
                    edges: start..new.edges.len() as u32,
                    ..choice.clone()
                });
            }
            new.end_node();
        }
        new
    }
}
