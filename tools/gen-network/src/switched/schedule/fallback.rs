//! Ways around the links of a scheduled path.
//!
//! A message has no memory, so a detour through an earlier switch of its path would send it back to the link that is
//! down. Detours are therefore found from the last hop to the first, avoid earlier switches, and end at the first
//! switch that already has a way on. Every choice then leads nearer to the target, and no message circles.

use std::collections::VecDeque;

use foldhash::HashMap;
use nines_common::switched::Preferences;
use nines_common::{LinkId, NodeId};

use super::network::Network;

pub struct Detours<'a> {
    network: &'a Network<'a>,
    /// By path, which all frames of a stream share.
    known: HashMap<Vec<LinkId>, Preferences>,
}

impl<'a> Detours<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            known: HashMap::default(),
        }
    }

    pub fn preferences(&mut self, path: Vec<LinkId>) -> Preferences {
        self.known
            .entry(path)
            .or_insert_with_key(|path| with_detours(self.network, path))
            .clone()
    }
}

fn with_detours(network: &Network, path: &[LinkId]) -> Preferences {
    let mut prefer: Preferences = path
        .iter()
        .map(|&link| (network.link(link).from, vec![link]))
        .collect();
    // The hops from a switch to the target; `None` for those of the path that a detour may not use yet.
    let mut remaining: HashMap<_, _> = prefer.iter().map(|&(switch, _)| (switch, None)).collect();
    for (position, &link) in path.iter().enumerate().rev() {
        remaining.insert(network.link(link).to, Some(path.len() - 1 - position));
        let Some((mut hops, detour)) = detour(network, link, &remaining) else {
            continue;
        };
        prefer[position].1.push(detour[0]);
        for &link in &detour[1..] {
            hops -= 1;
            remaining.insert(network.link(link).from, Some(hops));
            prefer.push((network.link(link).from, vec![link]));
        }
    }
    prefer
}

/// The fewest hops to the target without `blocked`, and the links up to a switch that has a way on.
fn detour(
    network: &Network,
    blocked: LinkId,
    remaining: &HashMap<NodeId, Option<usize>>,
) -> Option<(usize, Vec<LinkId>)> {
    let mut entered_by = HashMap::default();
    let mut queue = VecDeque::from([(network.link(blocked).from, 1)]);
    let mut best: Option<(usize, LinkId)> = None;
    while let Some((switch, hops)) = queue
        .pop_front()
        .filter(|&(_, hops)| best.is_none_or(|(least, _)| hops < least))
    {
        for &link in network.leaving[switch.index()]
            .iter()
            .filter(|&&link| link != blocked)
        {
            let beyond = network.link(link).to;
            match remaining.get(&beyond) {
                Some(Some(rest)) if best.is_none_or(|(least, _)| hops + rest < least) => {
                    best = Some((hops + rest, link))
                }
                None if !entered_by.contains_key(&beyond) => {
                    entered_by.insert(beyond, link);
                    queue.push_back((beyond, hops + 1));
                }
                _ => {}
            }
        }
    }
    let (hops, last) = best?;
    let backwards = std::iter::successors(Some(last), |&link| {
        entered_by.get(&network.link(link).from).copied()
    });
    let mut links: Vec<_> = backwards.collect();
    links.reverse();
    Some((hops, links))
}
