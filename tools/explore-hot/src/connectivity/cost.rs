//! Estimating the work of a sweep without making it. Estimates choose among plans, and no bound
//! rests on them. They use only the four basic operations, so every machine makes the same choice.
//!
//! A *part* is a set of edges, whose table lists *outcomes* for each *pattern* of failures on its
//! boundary. `table` defines these.

use foldhash::HashMap;

use super::pieces::{Edge, Variable};

/// The number of ways to split 0, 1, 2, … nodes into components without crossings, which are the
/// Catalan numbers. Networks are nearly planar, so this is closer to the truth than the number of
/// all ways.
const PARTITIONS: [f64; 7] = [1.0, 1.0, 2.0, 5.0, 14.0, 42.0, 132.0];

/// Each further node multiplies the number of partitions by about this.
const PARTITIONS_PER_NODE: f64 = 3.5;

/// A node that can fail multiplies the number of states by about this much more.
const STATES_PER_FALLIBLE_NODE: f64 = 1.4;

/// What planning knows of a part.
pub(super) struct Shape {
    /// The variables that it shares with other parts, in ascending order.
    pub boundary: Vec<usize>,
    /// The estimated number of outcomes in one pattern of its table.
    pub outcomes: f64,
}

impl Shape {
    /// The shape of a part that is one edge. With a cause of its own it is up or down, and without
    /// one it has a single outcome.
    pub fn of_edge(edge: &Edge) -> Self {
        let mut boundary = edge.variables.clone();
        boundary.sort_unstable();
        let outcomes = if edge.cause.is_some() { 2.0 } else { 1.0 };
        Self { boundary, outcomes }
    }
}

/// What a sweep is expected to take and to give.
pub(super) struct Cost {
    /// The estimated number of pairs of a state and an outcome.
    pub transitions: f64,
    /// The estimated number of outcomes in one pattern of the result.
    pub outcomes: f64,
    /// The exact size of the largest frontier.
    pub width: usize,
}

impl Cost {
    /// Estimates a sweep over `parts` that keeps the variables of `boundary` throughout.
    pub fn of(parts: &[usize], boundary: &[usize], shapes: &[Shape], kinds: &[Variable]) -> Self {
        let mut last_parts = HashMap::default();
        for &part in parts {
            last_parts.extend(shapes[part].boundary.iter().map(|&it| (it, part)));
        }
        // A variable that has a cause works or has failed, and any other has one value.
        let values = |variable: usize| kinds[variable].cause().map_or(1.0, |_| 2.0);
        let patterns: f64 = boundary.iter().map(|&variable| values(variable)).product();

        let mut frontier = boundary.to_vec();
        let mut states = patterns;
        let mut transitions = 0.0;
        let mut width = 0;
        for &part in parts {
            for &variable in &shapes[part].boundary {
                if !frontier.contains(&variable) {
                    frontier.push(variable);
                    states *= values(variable);
                }
            }
            width = width.max(frontier.len());
            states *= shapes[part].outcomes;
            transitions += states;
            frontier.retain(|variable| boundary.contains(variable) || last_parts[variable] != part);
            states = states.min(possible_states(&frontier, kinds));
        }
        Self {
            transitions,
            outcomes: (states / possible_patterns(boundary, kinds)).max(1.0),
            width,
        }
    }
}

/// Estimates the number of states that a frontier can be in.
fn possible_states(frontier: &[usize], kinds: &[Variable]) -> f64 {
    let is_node = |&&variable: &&usize| !matches!(kinds[variable], Variable::Group(_));
    let nodes = frontier.iter().filter(is_node).count();
    let tabulated = nodes.min(PARTITIONS.len() - 1);
    let further: f64 = (tabulated..nodes).map(|_| PARTITIONS_PER_NODE).product();
    PARTITIONS[tabulated] * further * possible_patterns(frontier, kinds)
}

/// Estimates the factor by which the failures of variables multiply the number of states.
fn possible_patterns(frontier: &[usize], kinds: &[Variable]) -> f64 {
    let factor = |&variable: &usize| match kinds[variable] {
        Variable::Terminal | Variable::Relay(None) => 1.0,
        Variable::Relay(Some(_)) => STATES_PER_FALLIBLE_NODE,
        Variable::Group(_) => 2.0,
    };
    frontier.iter().map(factor).product()
}
