//! Default preferences: a shortest path, and from each switch on it a shortest detour around the
//! next link.
//!
//! Among paths of equal length, the one that takes the first-listed link at each switch wins.
//! Scores of scenarios without `prefer` depend on that rule, so it is part of the file format.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{Link, Preference, leaving_links};
use crate::{Error, LinkId, NodeId, Result};

/// The distance of a switch from which no path leads to the target.
const UNREACHABLE: u32 = u32::MAX;

/// The most switches and links that the searches for all messages together may look at. It is some
/// seconds' work.
const MAX_WORK: u64 = 2_000_000_000;

/// The work that a link of a detour counts for. It is stored and hashed, which costs far more than
/// a search's glance at a link.
const WORK_PER_DETOUR_LINK: u64 = 16;

/// Finds the default preferences of the messages on one network, within one limit for them all.
pub struct Router<'a> {
    links: &'a [Link],
    /// For each switch, the links that leave it.
    leaving: Vec<Vec<LinkId>>,
    /// For each switch, the links that enter it.
    entering: Vec<Vec<Incoming>>,
    work: u64,
}

/// A link into a switch. Its near end is kept beside it, which saves a search a look-up.
#[derive(Clone, Copy)]
struct Incoming {
    link: LinkId,
    from: NodeId,
}

impl<'a> Router<'a> {
    /// Prepares to route that many `messages`. It refuses at once if one search for each of them
    /// would already pass the limit.
    pub fn new(nodes: usize, links: &'a [Link], messages: usize) -> Result<Self> {
        check_work(messages as u64 * (nodes + links.len()) as u64)?;
        let mut entering = vec![Vec::new(); nodes];
        for (index, link) in links.iter().enumerate() {
            entering[link.to.index()].push(Incoming {
                link: LinkId::new(index),
                from: link.from,
            });
        }
        Ok(Self {
            links,
            leaving: leaving_links(nodes, links),
            entering,
            work: 0,
        })
    }

    /// The default preferences of a message, or none if no path leads to its target. The switches
    /// of the shortest path come first, in order, each with its link on the path in front.
    pub fn preferences(&mut self, source: NodeId, target: NodeId) -> Result<Vec<Preference>> {
        let distance = self.distances_to(target, None);
        let path = self.shortest_path(source, &distance, None);
        let mut lists = PreferenceLists::default();
        for &link in &path {
            lists.append(self.link(link).from, link);
        }
        // A switch's own way around comes before the links that other detours add to it.
        let mut later_links = Vec::new();
        for &link in &path {
            let detour = self.detour(link, target, &distance);
            self.work += WORK_PER_DETOUR_LINK * detour.len() as u64;
            check_work(self.work)?;
            if let Some((&first, rest)) = detour.split_first() {
                lists.append(self.link(first).from, first);
                later_links.extend_from_slice(rest);
            }
        }
        for link in later_links {
            lists.append(self.link(link).from, link);
        }
        Ok(lists.preferences)
    }

    fn link(&self, link: LinkId) -> &Link {
        &self.links[link.index()]
    }

    /// A shortest path from the near end of `blocked` that does without it, or an empty one.
    /// `distance` is that of the network with all its links.
    fn detour(&mut self, blocked: LinkId, target: NodeId, distance: &[u32]) -> Vec<LinkId> {
        let start = self.link(blocked).from;
        // Usually the best other neighbour's own path does not come back, and no search is needed.
        let guess = self.shortest_path(start, distance, Some(blocked));
        if guess.iter().all(|&link| self.link(link).to != start) {
            return guess;
        }
        let distance = self.distances_to(target, Some(blocked));
        self.shortest_path(start, &distance, Some(blocked))
    }

    /// Follows `distance` from `start` down to 0. The first hop does not take `blocked`.
    fn shortest_path(
        &self,
        start: NodeId,
        distance: &[u32],
        mut blocked: Option<LinkId>,
    ) -> Vec<LinkId> {
        let distance_beyond = |link: &LinkId| distance[self.link(*link).to.index()];
        let mut path = Vec::new();
        let mut switch = start;
        while !matches!(distance[switch.index()], 0 | UNREACHABLE) {
            let leaving = self.leaving[switch.index()].iter().copied();
            // Of equal links `min_by_key` takes the first, as the file format demands.
            let best = leaving
                .filter(|&link| Some(link) != blocked)
                .min_by_key(distance_beyond);
            let Some(best) = best.filter(|link| distance_beyond(link) != UNREACHABLE) else {
                break;
            };
            path.push(best);
            switch = self.link(best).to;
            blocked = None;
        }
        path
    }

    /// The fewest hops from every switch to `target` without `blocked`, by breadth-first search.
    fn distances_to(&mut self, target: NodeId, blocked: Option<LinkId>) -> Vec<u32> {
        self.work += (self.leaving.len() + self.links.len()) as u64;
        let mut distance = vec![UNREACHABLE; self.leaving.len()];
        distance[target.index()] = 0;
        let mut frontier = VecDeque::from([target]);
        while let Some(switch) = frontier.pop_front() {
            for &Incoming { link, from } in &self.entering[switch.index()] {
                if distance[from.index()] == UNREACHABLE && Some(link) != blocked {
                    distance[from.index()] = distance[switch.index()] + 1;
                    frontier.push_back(from);
                }
            }
        }
        distance
    }
}

/// One message's preferences while they are collected. Switches keep the order of first mention.
#[derive(Default)]
struct PreferenceLists {
    preferences: Vec<Preference>,
    position_of: HashMap<NodeId, usize>,
}

impl PreferenceLists {
    /// Puts `link` at the end of the list for `switch`, unless it is on it already.
    fn append(&mut self, switch: NodeId, link: LinkId) {
        let unused = self.preferences.len();
        let position = *self.position_of.entry(switch).or_insert(unused);
        if position == unused {
            self.preferences.push(Preference {
                switch,
                links: Vec::new(),
            });
        }
        let links = &mut self.preferences[position].links;
        if !links.contains(&link) {
            links.push(link);
        }
    }
}

/// Refuses an amount of work that is past [`MAX_WORK`].
fn check_work(work: u64) -> Result<()> {
    if work > MAX_WORK {
        return Err(Error::new(format!(
            "finding default routes is past its limit of {MAX_WORK} steps; \
             use fewer messages, or list \"prefer\""
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The preferences from node 0 to `target`: each switch with its links' positions in `ends`.
    fn preferences(ends: &[(usize, usize)], target: usize) -> Vec<(usize, Vec<usize>)> {
        let links: Vec<_> = ends
            .iter()
            .map(|&(from, to)| Link::between(NodeId::new(from), NodeId::new(to)))
            .collect();
        let mut router = Router::new(6, &links, 1).unwrap();
        let found = router.preferences(NodeId::new(0), NodeId::new(target));
        let as_numbers = |Preference { switch, links }| {
            (
                switch.index(),
                links.into_iter().map(LinkId::index).collect(),
            )
        };
        found.unwrap().into_iter().map(as_numbers).collect()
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
        let links = [Link::between(NodeId::new(0), NodeId::new(1))];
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
