//! A chain with parameters, shrunk by merging states that behave alike.
//!
//! States start in one class for each reward. A class is split by its states' weights into each class, which are told
//! apart by fingerprints, until none splits any more.

use foldhash::HashMap;
use nines_common::number::Fingerprint;

/// Refinement is given up after this many steps along edges, and no states are merged.
const MOST_WORK: usize = 100_000_000;

/// By state: its class. Classes are numbered by their first states.
pub fn classes(labels: &[Fingerprint], edges: &[Vec<(u32, Fingerprint)>]) -> Vec<u32> {
    let size = labels.len() + edges.iter().map(Vec::len).sum::<usize>();
    let (mut classes, mut count) = (vec![0; labels.len()], 1);
    for _ in 0..MOST_WORK / size {
        let marks: Vec<_> = (0..count)
            .map(|class| Fingerprint::one().unknown(class as u64))
            .collect();
        let mut numbers = HashMap::default();
        let split = |(state, edges): (usize, &Vec<(u32, Fingerprint)>)| {
            let into = edges
                .iter()
                .map(|&(to, weight)| weight.times(marks[classes[to as usize] as usize]));
            let next = numbers.len() as u32;
            *numbers
                .entry((classes[state], into.fold(labels[state], Fingerprint::plus)))
                .or_insert(next)
        };
        classes = edges.iter().enumerate().map(split).collect();
        if std::mem::replace(&mut count, numbers.len()) == count {
            return classes;
        }
    }
    (0..labels.len() as u32).collect()
}
