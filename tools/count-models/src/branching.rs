//! Which variable to branch on: the most frequent one near the centre of a tree decomposition, unless
//! conflicts point elsewhere. The balance is that of Korhonen and Järvisalo (CP 2021).

use nines_common::work::Budget;

use crate::components::{Component, Splitter};
use crate::decomposition::{Decomposition, Graph};
use crate::propagate::{OPEN, Propagator};
use crate::tuning::Tuning;

/// By variable, how much the search should prefer it; and the width of the decomposition behind that.
pub fn preference(
    splitter: &Splitter,
    propagator: &Propagator,
    parts: &[Component],
    tuning: &Tuning,
    budget: &Budget,
) -> (Vec<f32>, usize) {
    let variables = propagator.levels.len();
    let mut graph = Graph::new(variables);
    let mut frequency = vec![0.0; variables];
    for part in parts {
        let clauses = splitter.constraints(part).chain(
            part.variables
                .iter()
                .filter_map(|&gate| splitter.gate(gate)),
        );
        for clause in clauses.take_while(|_| budget.stopped().is_none()) {
            let open = clause
                .iter()
                .filter(|&&literal| propagator.value(literal) == OPEN);
            let open: Vec<_> = open.map(|literal| literal.variable() as u32).collect();
            open.iter()
                .for_each(|&variable| frequency[variable as usize] += 1.0);
            graph.tie(&open);
        }
    }
    if tuning.decompositions == 0 {
        return (frequency, 0);
    }
    let Decomposition { width, depth } =
        graph.decompose(tuning.decompositions, tuning.narrow, budget);
    // The decomposition rules while it is narrow for the formula's size; else activity gets a say.
    let level =
        ((variables as f32 / width.max(1) as f32).exp() * 100.0 / variables as f32).min(1e4);
    let level = level / depth.iter().copied().max().unwrap_or(1).max(1) as f32;
    (
        frequency
            .iter()
            .zip(depth)
            .map(|(frequency, depth)| {
                frequency - tuning.decomposition_weight * level * depth as f32
            })
            .collect(),
        width,
    )
}
