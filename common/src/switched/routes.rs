//! Default preferences: a shortest path, and from each switch on it a shortest detour around the
//! next link.
//!
//! Among paths of equal length, the one that takes the first-listed link at each switch wins. Scores
//! of scenarios without `prefer` depend on that rule, so it is part of the file format.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{Link, Preferences, links_by_switch};
use crate::{Error, LinkId, NodeId, Result};

const UNREACHABLE: u32 = u32::MAX;

/// The most links that the searches for all messages together may look at: some seconds' work.
const MAX_WORK: u64 = 2_000_000_000;

pub struct Router<'a> {
    links: &'a [Link],
    leaving: Vec<Vec<LinkId>>,
    /// By switch: each link into it, with its near end.
    entering: Vec<Vec<(LinkId, NodeId)>>,
    work: u64,
}

impl<'a> Router<'a> {
    /// Refuses at once so many `messages` that the first search of each would pass the limit.
    pub fn new(nodes: usize, links: &'a [Link], messages: usize) -> Result<Self> {
        within_limit(messages as u64 * (nodes + links.len()) as u64)?;
        let mut entering = vec![Vec::new(); nodes];
        for (index, link) in links.iter().enumerate() {
            entering[link.to.index()].push((LinkId::new(index), link.from));
        }
        Ok(Self {
            links,
            leaving: links_by_switch(nodes, links),
            entering,
            work: 0,
        })
    }

    /// Empty if there is no path.
    pub fn preferences(&mut self, source: NodeId, target: NodeId) -> Result<Preferences> {
        let distance = self.distances(target, None);
        let path = self.descend(source, &distance, None);
        let mut prefer = Preferences::new();
        let mut position = HashMap::default();
        let links = self.links;
        let mut allow = |link: LinkId| {
            let from = links[link.index()].from;
            let position = *position.entry(from).or_insert_with(|| {
                prefer.push((from, Vec::new()));
                prefer.len() - 1
            });
            if !prefer[position].1.contains(&link) {
                prefer[position].1.push(link);
            }
        };
        path.iter().copied().for_each(&mut allow);
        // A switch's own way around comes before the links that other detours add to it.
        let mut tails = Vec::new();
        for &link in &path {
            let detour = self.detour(link, target, &distance);
            self.work += 16 * detour.len() as u64;
            within_limit(self.work)?;
            if let Some((&first, rest)) = detour.split_first() {
                allow(first);
                tails.extend_from_slice(rest);
            }
        }
        tails.into_iter().for_each(allow);
        Ok(prefer)
    }

    /// A shortest path from the near end of `blocked` that does without it.
    fn detour(&mut self, blocked: LinkId, target: NodeId, distance: &[u32]) -> Vec<LinkId> {
        let start = self.links[blocked.index()].from;
        // Usually the best other neighbour's own path does not come back, and no search is needed.
        let guess = self.descend(start, distance, Some(blocked));
        if guess
            .iter()
            .all(|link| self.links[link.index()].to != start)
        {
            return guess;
        }
        let distance = self.distances(target, Some(blocked));
        self.descend(start, &distance, Some(blocked))
    }

    /// Follows `distance` down to 0, never leaving `start` by `blocked` in the first hop.
    fn descend(&self, start: NodeId, distance: &[u32], mut blocked: Option<LinkId>) -> Vec<LinkId> {
        let mut path = Vec::new();
        let mut at = start;
        while !matches!(distance[at.index()], 0 | UNREACHABLE) {
            let beyond = |link: &LinkId| distance[self.links[link.index()].to.index()];
            let open = self.leaving[at.index()]
                .iter()
                .copied()
                .filter(|&link| Some(link) != blocked);
            let Some(best) = open
                .min_by_key(beyond)
                .filter(|link| beyond(link) != UNREACHABLE)
            else {
                break;
            };
            path.push(best);
            at = self.links[best.index()].to;
            blocked = None;
        }
        path
    }

    /// Hops from every switch to `target`.
    fn distances(&mut self, target: NodeId, blocked: Option<LinkId>) -> Vec<u32> {
        self.work += (self.leaving.len() + self.links.len()) as u64;
        let mut distance = vec![UNREACHABLE; self.leaving.len()];
        distance[target.index()] = 0;
        let mut queue = VecDeque::from([target]);
        while let Some(node) = queue.pop_front() {
            for &(link, from) in &self.entering[node.index()] {
                if distance[from.index()] == UNREACHABLE && Some(link) != blocked {
                    distance[from.index()] = distance[node.index()] + 1;
                    queue.push_back(from);
                }
            }
        }
        distance
    }
}

fn within_limit(work: u64) -> Result<()> {
    if work > MAX_WORK {
        return Err(Error::new(format!(
            "finding default routes is past its limit of {MAX_WORK} steps; use fewer messages, or list \"prefer\""
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The preferences from node 0 to `target`, as (switch, positions in `ends`).
    fn preferences(ends: &[(usize, usize)], target: usize) -> Vec<(usize, Vec<usize>)> {
        let link = |&(from, to)| Link {
            from: NodeId::new(from),
            to: NodeId::new(to),
            name: None,
            p_crash: None,
            p_omit: None,
        };
        let links: Vec<_> = ends.iter().map(link).collect();
        let found = Router::new(6, &links, 1)
            .unwrap()
            .preferences(NodeId::new(0), NodeId::new(target))
            .unwrap();
        found
            .into_iter()
            .map(|(node, links)| (node.index(), links.into_iter().map(LinkId::index).collect()))
            .collect()
    }

    #[test]
    fn ties_go_to_the_first_link_listed() {
        let diamond = [(0, 2), (0, 1), (1, 3), (2, 3)];
        assert_eq!(
            preferences(&diamond, 3),
            [(0, vec![0, 1]), (2, vec![3]), (1, vec![2])]
        );
    }

    #[test]
    fn a_parallel_link_is_a_detour() {
        assert_eq!(
            preferences(&[(0, 1), (0, 2), (2, 1), (0, 1)], 1),
            [(0, vec![0, 3])]
        );
    }

    #[test]
    fn a_detour_never_comes_back_to_the_blocked_link() {
        let ends = [(0, 1), (0, 2), (2, 0), (0, 3), (3, 4), (4, 5), (5, 1)];
        assert_eq!(
            preferences(&ends, 1),
            [(0, vec![0, 3]), (3, vec![4]), (4, vec![5]), (5, vec![6])]
        );
        assert_eq!(preferences(&ends[..3], 1), [(0, vec![0])]);
    }

    #[test]
    fn work_past_the_limit_is_refused_before_it_starts_where_that_can_be_known() {
        assert!(Router::new(100_000, &[], 20_001).is_err());
        let links = [Link {
            from: NodeId::new(0),
            to: NodeId::new(1),
            name: None,
            p_crash: None,
            p_omit: None,
        }];
        let mut spent = Router {
            work: MAX_WORK,
            ..Router::new(2, &links, 1).unwrap()
        };
        assert!(spent.preferences(NodeId::new(0), NodeId::new(1)).is_err());
    }

    #[test]
    fn no_path_gives_no_preferences() {
        assert_eq!(preferences(&[(1, 0), (0, 2)], 1), []);
    }
}
