//! Grouping a graph's paths by what their delay is made of.
//!
//! Order does not matter to a sum, so the 2⁴⁰ paths through 40 equal diamonds are one group. The
//! groups are pushed through the graph from the source, and merge wherever they meet.

use std::collections::BTreeMap;

use super::sum::DelaySum;
use super::{PathChoice, TermKind, WeightedTerm};
use crate::routed::Total;
use crate::routed::graph::SOURCE;
use crate::routed::network::Network;
use crate::routed::unrolled::UnrolledGraph;

/// Grouping is given up once groups have been sent over links this many times.
const MAX_STEPS: usize = 300_000;

/// The most groups with random parts under ECMP, where each needs its own fine convolution.
const MAX_RANDOM_GROUPS_ECMP: usize = 100;

/// The most such groups for the best or worst path, where only a few contenders are ever refined.
const MAX_RANDOM_GROUPS: usize = 5000;

/// For each delay so far, the share of the packets that have it. A share can have very many
/// summands, so it is a compensated sum.
type Groups = BTreeMap<DelaySum, Total>;

/// Makes a term for each group of paths that exit, and one for all paths that do not. Returns
/// `None` if the groups are too many.
pub(super) fn group(
    network: &Network,
    graph: &UnrolledGraph,
    choice: PathChoice,
) -> Option<Vec<WeightedTerm>> {
    let mut arriving = vec![Groups::new(); graph.points.len()];
    arriving[SOURCE].insert(DelaySum::default(), Total::from(1.0));
    let mut exited = Groups::new();
    // A share may underflow to 0, so whether any path is lost is recorded apart from how many.
    let mut lost: Option<Total> = None;
    let mut steps = 0;
    for (position, point) in graph.points.iter().enumerate() {
        let groups = std::mem::take(&mut arriving[position]);
        for (delay, share) in contenders(groups, choice) {
            let delay = delay.plus(&network.node(point.node).delay);
            if point.exits {
                exited.entry(delay).or_default().add(share);
                continue;
            }
            if point.branches.is_empty() {
                lost.get_or_insert_default().add(share);
                continue;
            }
            let share_per_branch = share / point.branches.len() as f64;
            for branch in &point.branches {
                let total = match branch.to {
                    Some(next) => {
                        let delay = delay.clone().plus(&network.link(branch.link).delay);
                        arriving[next].entry(delay).or_default()
                    }
                    None => lost.get_or_insert_default(),
                };
                total.add(share_per_branch);
            }
            steps += point.branches.len();
            if steps > MAX_STEPS {
                return None;
            }
        }
    }
    into_terms(exited, lost, choice)
}

/// Turns the finished groups into terms, unless too many of them would need convolving.
fn into_terms(
    exited: Groups,
    lost: Option<Total>,
    choice: PathChoice,
) -> Option<Vec<WeightedTerm>> {
    let exited = contenders(exited, choice);
    let max_random_groups = match choice {
        PathChoice::Ecmp => MAX_RANDOM_GROUPS_ECMP,
        PathChoice::Best | PathChoice::Worst => MAX_RANDOM_GROUPS,
    };
    let random_groups = exited.iter().filter(|(delay, _)| delay.is_random());
    if random_groups.count() > max_random_groups {
        return None;
    }
    let mut terms: Vec<_> = exited
        .into_iter()
        .map(|(delay, share)| WeightedTerm::new(TermKind::Sum(delay), share))
        .collect();
    if let Some(lost) = lost {
        terms.push(WeightedTerm::new(TermKind::Lost, lost.get()));
    }
    Some(terms)
}

/// Lists the groups that can matter to `choice`, each with its share.
///
/// Among delays with the same random parts, only that with the least constant can be the best, and
/// only that with the greatest the worst. The map has them next to each other, by rising constant.
fn contenders(groups: Groups, choice: PathChoice) -> Vec<(DelaySum, f64)> {
    let mut groups: Vec<_> = groups
        .into_iter()
        .map(|(delay, share)| (delay, share.get()))
        .collect();
    if choice == PathChoice::Worst {
        groups.reverse();
    }
    if choice != PathChoice::Ecmp {
        groups.dedup_by(|(later, _), (earlier, _)| later.has_same_random_parts(earlier));
    }
    groups
}
