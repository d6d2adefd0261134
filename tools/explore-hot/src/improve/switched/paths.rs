//! Short paths with an element of chance, for the moves to lay.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nines_common::{LinkId, NodeId};

use super::scheme::Original;
use crate::improve::random::Random;

/// The length of a link before chance adds to it.
const HOP: usize = 16;

/// The most that chance adds to a link, of which each path takes one. The first only decides among
/// the shortest paths, and the last makes detours of several hops likely.
const SPREADS: [usize; 4] = [HOP / 4, HOP / 4, 2 * HOP, 8 * HOP];

/// What a path is to be like.
pub(super) struct Wish<'a> {
    pub from: NodeId,
    pub to: NodeId,
    /// The links that it must not take.
    pub barred: &'a [LinkId],
    /// The switches that it should pass only if another way is much longer.
    pub shunned: &'a [NodeId],
}

/// What entering a shunned switch adds to a path.
const SHUNNING: usize = 3 * HOP;

/// Returns the links of a path as wished, and none if there is no such path.
pub(super) fn random_path(original: &Original, wish: &Wish, random: &mut Random) -> Vec<LinkId> {
    let scenario = original.scenario;
    let spread = SPREADS[random.below(SPREADS.len())];
    let mut distances = vec![usize::MAX; scenario.nodes.len()];
    let mut entered_by = vec![None; scenario.nodes.len()];
    distances[wish.from.index()] = 0;
    let mut queue = BinaryHeap::from([Reverse((0, wish.from))]);
    while let Some(Reverse((distance, switch))) = queue.pop()
        && switch != wish.to
    {
        if distance > distances[switch.index()] {
            continue;
        }
        let leaving = original.leaving[switch.index()].iter();
        for &link in leaving.filter(|link| !wish.barred.contains(link)) {
            let next = scenario.link(link).to;
            let shunning = SHUNNING * usize::from(wish.shunned.contains(&next));
            let beyond = distance + HOP + random.below(spread) + shunning;
            if beyond < distances[next.index()] {
                distances[next.index()] = beyond;
                entered_by[next.index()] = Some(link);
                queue.push(Reverse((beyond, next)));
            }
        }
    }

    let mut path = Vec::new();
    let mut switch = wish.to;
    while let Some(link) = entered_by[switch.index()] {
        path.push(link);
        switch = scenario.link(link).from;
    }
    path.reverse();
    path
}
