//! A forwarding graph with its loops unrolled, so that it has no cycles.
//!
//! A packet that enters a router twice is lost, so on a cycle its fate depends on where it has
//! been. A *point* of the unrolled graph is therefore a router, together with the routers behind
//! the packet that it could still run into. Without cycles there is one point for each router.

use foldhash::HashMap;

use super::graph::{ForwardingGraph, SOURCE, split_evenly};
use crate::number::Odds;
use crate::{LinkId, NodeId};

/// Unrolling can take exponentially many points, and is given up beyond this many.
const MAX_POINTS: usize = 100_000;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct UnrolledGraph {
    /// The source comes first, and every point before its successors.
    pub(crate) points: Vec<Point>,
}

/// A router at which a packet can be. Without branches, the packet exits or is dropped there.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub(crate) node: NodeId,
    pub(crate) exits: bool,
    pub(crate) branches: Vec<Branch>,
}

/// A link over which a packet can leave a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Branch {
    pub(crate) link: LinkId,
    /// The position of the next point, or `None` if the link closes a loop.
    pub(crate) to: Option<usize>,
}

/// What tells one point from another.
#[derive(Clone, PartialEq, Eq, Hash)]
struct PointKey {
    vertex: usize,
    /// The vertices that the packet has visited and could run into again, in ascending order.
    visited: Vec<usize>,
}

impl UnrolledGraph {
    /// Unrolls a graph from the vertex `start`, or returns `None` if its loops make that too
    /// large.
    pub(crate) fn new(graph: &ForwardingGraph, start: usize) -> Option<Self> {
        let mut may_be_on_cycle = vec![true; graph.vertices.len()];
        for vertex in graph.topological_order() {
            may_be_on_cycle[vertex] = false;
        }

        // The list of keys is the queue of a breadth-first search.
        let mut keys = vec![PointKey {
            vertex: start,
            visited: Vec::new(),
        }];
        let mut positions = HashMap::default();
        let mut points = Vec::new();
        while let Some(key) = keys.get(points.len()) {
            let vertex = key.vertex;
            let mut visited = key.visited.clone();
            if may_be_on_cycle[vertex] {
                visited.push(vertex);
                visited.sort_unstable();
            }
            let mut branches = Vec::with_capacity(graph.edges_of(vertex).len());
            for edge in graph.edges_of(vertex) {
                let next = edge.to as usize;
                let to = if visited.contains(&next) {
                    None
                } else {
                    let next_key = PointKey {
                        vertex: next,
                        visited: still_reachable(graph, next, &visited),
                    };
                    Some(*positions.entry(next_key).or_insert_with_key(|new_key| {
                        keys.push(new_key.clone());
                        keys.len() - 1
                    }))
                };
                let link = edge.link;
                branches.push(Branch { link, to });
            }
            points.push(Point {
                node: graph.vertices[vertex].node,
                exits: graph.vertices[vertex].exits,
                branches,
            });
            if keys.len() > MAX_POINTS.max(graph.vertices.len()) {
                return None;
            }
        }
        Some(Self {
            points: in_topological_order(points),
        })
    }

    /// Returns the shares of the traffic that exit, and that are dropped or loop.
    pub(crate) fn exiting_share(&self) -> Odds {
        let mut shares = vec![Odds::FAILS; self.points.len()];
        for (position, point) in self.points.iter().enumerate().rev() {
            let onward = |branch: &Branch| branch.to.map_or(Odds::FAILS, |next| shares[next]);
            shares[position] = split_evenly(point.exits, point.branches.iter().map(onward));
        }
        shares[SOURCE]
    }
}

impl Point {
    fn successors(&self) -> impl Iterator<Item = usize> {
        self.branches.iter().filter_map(|branch| branch.to)
    }
}

/// Keeps those `visited` vertices that a path from `start` can run into. Forgetting the others lets
/// more paths share a point.
fn still_reachable(graph: &ForwardingGraph, start: usize, visited: &[usize]) -> Vec<usize> {
    if visited.is_empty() {
        return Vec::new();
    }
    let mut is_reached = vec![false; graph.vertices.len()];
    let mut pending = vec![start];
    while let Some(vertex) = pending.pop() {
        if is_reached[vertex] {
            continue;
        }
        is_reached[vertex] = true;
        // A path ends at the first visited vertex that it meets.
        if !visited.contains(&vertex) {
            pending.extend(graph.edges_of(vertex).iter().map(|edge| edge.to as usize));
        }
    }
    let visited = visited.iter().copied();
    visited.filter(|&vertex| is_reached[vertex]).collect()
}

/// Renumbers the points so that each comes before its successors (Kahn's algorithm).
fn in_topological_order(mut points: Vec<Point>) -> Vec<Point> {
    let mut branches_awaited = vec![0; points.len()];
    for next in points.iter().flat_map(Point::successors) {
        branches_awaited[next] += 1;
    }
    let mut new_positions = vec![0; points.len()];
    let mut placed = 0;
    let mut ready = vec![SOURCE];
    while let Some(point) = ready.pop() {
        new_positions[point] = placed;
        placed += 1;
        for next in points[point].successors() {
            branches_awaited[next] -= 1;
            if branches_awaited[next] == 0 {
                ready.push(next);
            }
        }
    }

    for branch in points.iter_mut().flat_map(|point| &mut point.branches) {
        branch.to = branch.to.map(|next| new_positions[next]);
    }
    let mut numbered: Vec<_> = new_positions.into_iter().zip(points).collect();
    numbered.sort_unstable_by_key(|&(position, _)| position);
    numbered.into_iter().map(|(_, point)| point).collect()
}
