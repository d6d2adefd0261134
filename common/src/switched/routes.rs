//! Default preferences: a shortest path, and from each switch on it a shortest detour around the
//! next link.
//!
//! Among paths of equal length, the one that takes the first-listed link at each switch wins.
//! Scores of scenarios without `prefer` depend on that rule, so it is part of the file format.
//!
//! The work has a limit. Nobody should wait for all of it only to be refused, so it is forecast
//! from the messages that have been routed. They are taken in a scattered order, to be a fair
//! sample.

use std::collections::VecDeque;
use std::fmt;

use foldhash::HashMap;

use super::{Link, Preference, leaving_links};
use crate::{LinkId, NodeId};

/// The distance of a switch from which no path leads to the target.
const UNREACHABLE: u32 = u32::MAX;

/// The most switches and links that the searches for all messages together may look at. It is some
/// seconds' work.
const MAX_WORK: u64 = 2_000_000_000;

/// The work that a link of a detour counts for. It is stored and hashed, which costs far more than
/// a search's glance at a link.
const WORK_PER_DETOUR_LINK: u64 = 16;

/// No forecast refuses before this much work is done, which takes some milliseconds.
const WORK_BEFORE_FORECAST: u64 = MAX_WORK / 400;

/// A forecast needs this many pieces of work to go by.
const SMALLEST_SAMPLE: usize = 4;

/// A forecast from n pieces refuses only if it is past the limit by the share `DOUBT / √n`. That is
/// two standard errors if the pieces vary as much as their mean.
const DOUBT: f64 = 2.0;

/// Before any message is routed in full, a first estimate of the work looks at this many.
const PROBED_MESSAGES: usize = 16;
/// The first estimate looks at this many detours of each of its messages.
const PROBED_DETOURS: usize = 4;

/// The first estimate is rough, so it refuses only at this many times the limit.
const PROBE_MARGIN: u64 = 2;

/// 2³² over the golden ratio. Its multiples, modulo 2³², are spread evenly however many are taken.
const GOLDEN_STEP: u32 = 0x9E37_79B9;

/// Where a message starts, and where it must go.
#[derive(Debug, Clone, Copy)]
pub struct Ends {
    pub source: NodeId,
    pub target: NodeId,
}

/// Finding the default preferences would take more work than its limit allows.
#[derive(Debug, PartialEq, Eq)]
pub struct TooMuchRouting;

impl fmt::Display for TooMuchRouting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "finding default routes is past its limit of {MAX_WORK} steps"
        )
    }
}

type Result<T> = std::result::Result<T, TooMuchRouting>;

/// The default preferences of each of the `messages`, in a network of `node_count` switches.
///
/// A message has none if no path leads to its target. Otherwise the switches of the shortest path
/// come first, in order, each with its link on the path in front. It fails if the work is past its
/// limit, or is forecast to be.
pub fn default_preferences(
    node_count: usize,
    links: &[Link],
    messages: &[Ends],
) -> Result<Vec<Vec<Preference>>> {
    // Each message takes at least one search.
    if messages.len() as u64 * (node_count + links.len()) as u64 > MAX_WORK {
        return Err(TooMuchRouting);
    }
    let mut scattered: Vec<_> = (0..messages.len()).collect();
    scattered.sort_by_key(|&index| (index as u32).wrapping_mul(GOLDEN_STEP));

    let mut router = Router::new(node_count, links);
    let probed = scattered.iter().take(PROBED_MESSAGES);
    let estimates = probed.map(|&index| router.estimate_work(messages[index]));
    if least_total(estimates.collect(), messages.len()) > PROBE_MARGIN * MAX_WORK {
        return Err(TooMuchRouting);
    }

    let mut forecast = Forecast::new(messages.len(), 0);
    let mut preferences = vec![Vec::new(); messages.len()];
    for index in scattered {
        preferences[index] = router.preferences(messages[index])?;
        forecast.end_piece(router.work)?;
    }
    Ok(preferences)
}

/// A low guess at the work for `message_count` messages: half of them take at least the median of
/// the `estimates`, and the others are counted as nothing.
fn least_total(mut estimates: Vec<u64>, message_count: usize) -> u64 {
    estimates.sort_unstable();
    let median = estimates.get(estimates.len().saturating_sub(1) / 2);
    median.map_or(0, |median| median.saturating_mul(message_count as u64 / 2))
}

/// Foresees the work of a known number of like pieces from that of the first few.
struct Forecast {
    pieces: usize,
    pieces_done: usize,
    /// The work that had been done before the first piece.
    work_at_start: u64,
    /// The work that had been done after the latest piece.
    work: u64,
    /// The work of the costliest piece. It may be one of a kind, and so is left out of the mean.
    costliest: u64,
}

impl Forecast {
    fn new(piece_count: usize, work_at_start: u64) -> Self {
        Self {
            pieces: piece_count,
            pieces_done: 0,
            work_at_start,
            work: work_at_start,
            costliest: 0,
        }
    }

    /// Notes that one more piece has brought the work to `work`, and refuses if that is past the
    /// limit or plainly will be.
    fn end_piece(&mut self, work: u64) -> Result<()> {
        self.costliest = self.costliest.max(work - self.work);
        self.work = work;
        self.pieces_done += 1;
        if work > MAX_WORK || self.is_hopeless() {
            return Err(TooMuchRouting);
        }
        Ok(())
    }

    /// Whether the pieces so far show beyond [`DOUBT`] that all together will be past the limit.
    fn is_hopeless(&self) -> bool {
        if self.work < WORK_BEFORE_FORECAST || self.pieces_done < SMALLEST_SAMPLE {
            return false;
        }
        let sample = (self.pieces_done - 1) as f64;
        let mean = (self.work - self.work_at_start - self.costliest) as f64 / sample;
        let total = self.work as f64 + mean * (self.pieces - self.pieces_done) as f64;
        total > MAX_WORK as f64 * (1.0 + DOUBT / sample.sqrt())
    }
}

/// Finds default preferences on one network, and counts the work.
struct Router<'a> {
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
    fn new(node_count: usize, links: &'a [Link]) -> Self {
        let mut entering = vec![Vec::new(); node_count];
        for (index, link) in links.iter().enumerate() {
            entering[link.to.index()].push(Incoming {
                link: LinkId::new(index),
                from: link.from,
            });
        }
        Self {
            links,
            leaving: leaving_links(node_count, links),
            entering,
            work: 0,
        }
    }

    /// Estimates the work for a message from the cheapest of a few detours that are spread over its
    /// path. On a long ring, routing even a few messages in full takes seconds. This work is not
    /// counted.
    fn estimate_work(&mut self, Ends { source, target }: Ends) -> u64 {
        let work_before = self.work;
        let distance = self.distances_to(target, None);
        let path = self.shortest_path(source, &distance, None);
        let stride = path.len().div_ceil(PROBED_DETOURS).max(1);
        let work_of_detour = |&link: &LinkId| {
            self.work = 0;
            self.detour(link, target, &distance);
            self.work
        };
        let cheapest = path.iter().step_by(stride).map(work_of_detour).min();
        self.work = work_before;
        cheapest.unwrap_or(0) * path.len() as u64
    }

    /// The default preferences of one message.
    fn preferences(&mut self, Ends { source, target }: Ends) -> Result<Vec<Preference>> {
        let distance = self.distances_to(target, None);
        let path = self.shortest_path(source, &distance, None);
        let mut lists = PreferenceLists::default();
        for &link in &path {
            lists.append(self.link(link).from, link);
        }
        // A switch's own way around comes before the links that other detours add to it.
        let mut later_links = Vec::new();
        // On a long ring the detours of a single message may be too much.
        let mut forecast = Forecast::new(path.len(), self.work);
        for &link in &path {
            let detour = self.detour(link, target, &distance);
            self.work += WORK_PER_DETOUR_LINK * detour.len() as u64;
            forecast.end_piece(self.work)?;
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

    /// Follows `distance` from `start` down to 0, and returns the links. The first hop does not
    /// take `blocked`. The path is empty if there is none.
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The preferences from node 0 to `target`: each switch with its links' positions in `ends`.
    fn preferences(ends: &[(usize, usize)], target: usize) -> Vec<(usize, Vec<usize>)> {
        let links: Vec<_> = ends
            .iter()
            .map(|&(from, to)| Link::between(NodeId::new(from), NodeId::new(to)))
            .collect();
        let found = Router::new(6, &links).preferences(Ends {
            source: NodeId::new(0),
            target: NodeId::new(target),
        });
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

    /// The work that is done on `pieces` before they are refused, or `None` if they are not.
    fn work_until_refusal(pieces: &[u64]) -> Option<u64> {
        let mut forecast = Forecast::new(pieces.len(), 0);
        let mut work = 0;
        for piece in pieces {
            work += piece;
            if forecast.end_piece(work).is_err() {
                return Some(work);
            }
        }
        None
    }

    #[test]
    fn work_well_past_the_limit_is_refused_early() {
        let work = work_until_refusal(&[MAX_WORK / 10_000; 15_000]).unwrap();
        assert!(work <= MAX_WORK / 50);
        assert!(work_until_refusal(&[MAX_WORK / 10_000; 10_001]).is_some());
    }

    #[test]
    fn work_within_the_limit_is_done_even_if_it_starts_with_a_costly_piece() {
        assert_eq!(work_until_refusal(&[MAX_WORK / 10_000; 10_000]), None);
        let mut pieces = [1000; 10_000];
        pieces[0] = MAX_WORK / 2;
        assert_eq!(work_until_refusal(&pieces), None);
    }

    #[test]
    fn no_path_gives_no_preferences() {
        assert_eq!(preferences(&[(1, 0), (0, 2)], 1), []);
    }
}
