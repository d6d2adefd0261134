//! A chain with parameters, shrunk by merging states that behave alike.
//!
//! States start in one class. In each round a class is split by its states' labels and their
//! weights into each class, until none splits any more. Weights are formulas, so they are told
//! apart by their fingerprints.

use foldhash::HashMap;
use nines_common::markov::WeightedEdge;
use nines_common::number::Fingerprint;

/// Refinement is given up after this many steps along edges, and no states are merged.
const MAX_WORK: usize = 100_000_000;

/// Returns the class of each state, given each state's label and its edges.
/// Classes are numbered in the order of their first states.
pub fn classes(labels: &[Fingerprint], edges: &[Vec<WeightedEdge<Fingerprint>>]) -> Vec<u32> {
    let work_per_round = labels.len() + edges.iter().map(Vec::len).sum::<usize>();
    let mut classes = vec![0; labels.len()];
    let mut class_count = 1;
    for _ in 0..MAX_WORK / work_per_round {
        // With an unknown for each class, one sum tells the weights into all classes at once.
        let unknowns: Vec<_> = (0..class_count)
            .map(|class| Fingerprint::one().unknown(class as u64))
            .collect();
        let mut numbers = HashMap::default();
        let mut refined = Vec::with_capacity(labels.len());
        for (state, &label) in labels.iter().enumerate() {
            let mut signature = label;
            for &WeightedEdge { target, weight } in &edges[state] {
                let unknown = unknowns[classes[target as usize] as usize];
                signature = signature.plus(weight.times(unknown));
            }
            let unused = numbers.len() as u32;
            refined.push(*numbers.entry((classes[state], signature)).or_insert(unused));
        }
        if numbers.len() == class_count {
            return refined;
        }
        classes = refined;
        class_count = numbers.len();
    }
    (0..labels.len() as u32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_merge_only_if_their_futures_do() {
        let one = Fingerprint::one();
        let zero = Fingerprint::default();
        // States 0 and 1 lead to the labelled state 4 in one step, 2 in two steps, and 3 never.
        let edges = [4, 4, 0, 3, 4].map(|target| {
            vec![WeightedEdge {
                target,
                weight: one,
            }]
        });
        let labels = [zero, zero, zero, zero, one];
        assert_eq!(classes(&labels, &edges), [0, 0, 1, 2, 3]);
    }
}
