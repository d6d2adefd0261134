//! A flow's forwarding graph, and the questions that properties ask of it.
//!
//! The graph has a vertex for each router that the flow reaches, and an edge for each link over
//! which a router passes it on. A *path* follows edges from the source until the traffic exits, is
//! dropped, or enters a router for the second time. There can be exponentially many paths, so
//! nothing here lists them.

use std::ops::Range;

use super::network::{Bundle, DirectedLink};
use crate::number::Odds;
use crate::{LinkId, NodeId};

/// The position of the flow's source among the vertices. Any further sources follow it.
pub(super) const SOURCE: usize = 0;

/// Where the traffic of one flow goes in one failure state, or that of several to one destination.
///
/// The vertices are in the order of a breadth-first search from the source, so two states that
/// forward alike have equal graphs.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct ForwardingGraph {
    pub(super) vertices: Vec<Vertex>,
    pub(super) edges: Vec<Edge>,
}

/// A router that the flow reaches. If it has no edges, the traffic exits or is dropped there.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Vertex {
    pub(crate) node: NodeId,
    pub(crate) exits: bool,
    /// The positions of its outgoing edges, over which it splits the traffic evenly.
    pub(crate) edges: Range<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub(crate) link: LinkId,
    /// A position among the vertices.
    pub to: u32,
}

/// How a path ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PathEnd {
    Exit(NodeId),
    Drop,
    Loop,
}

pub(super) struct Path {
    /// Positions among the vertices. If the path loops, the last one occurs twice.
    pub(crate) vertices: Vec<usize>,
    pub(crate) end: PathEnd,
}

/// A vertex on the current path of a depth-first search.
struct Frame {
    vertex: usize,
    edges_tried: usize,
}

impl ForwardingGraph {
    pub(super) fn edges_of(&self, vertex: usize) -> &[Edge] {
        let edges = &self.vertices[vertex].edges;
        &self.edges[edges.start as usize..edges.end as usize]
    }

    /// Says how paths end at `vertex`, or returns `None` if they go on.
    pub(super) fn end_at(&self, vertex: usize) -> Option<PathEnd> {
        let vertex = &self.vertices[vertex];
        if !vertex.edges.is_empty() {
            None
        } else if vertex.exits {
            Some(PathEnd::Exit(vertex.node))
        } else {
            Some(PathEnd::Drop)
        }
    }

    /// Finds a path whose end `is_wanted`.
    pub(super) fn path_ending(&self, is_wanted: impl Fn(PathEnd) -> bool) -> Option<Path> {
        self.find_path(None, false, |end, _| is_wanted(end))
    }

    /// Finds a path that does not contain `node`.
    pub(super) fn path_avoiding(&self, node: NodeId) -> Option<Path> {
        self.find_path(Some(node), false, |_, _| true)
    }

    /// Finds a path that loops or does not have exactly `length` links.
    pub(super) fn path_of_other_length(&self, length: usize) -> Option<Path> {
        self.find_path(None, true, |end, links| {
            end == PathEnd::Loop || links != length
        })
    }

    /// Searches depth first for a path that avoids `avoided`, and whose end and number of links are
    /// wanted.
    ///
    /// A vertex that has led to no such path is not searched again, unless `length_matters` and it
    /// is reached at another depth. Then its paths have another length than before, so the search
    /// for a path of the wrong length succeeds at once, and the time stays linear.
    fn find_path(
        &self,
        avoided: Option<NodeId>,
        length_matters: bool,
        is_wanted: impl Fn(PathEnd, usize) -> bool,
    ) -> Option<Path> {
        let mut is_on_path = vec![false; self.vertices.len()];
        let mut searched_at_depth = vec![None; self.vertices.len()];
        let mut stack: Vec<Frame> = Vec::new();
        let mut entering = Some(SOURCE);
        loop {
            if let Some(vertex) = entering
                && Some(self.vertices[vertex].node) != avoided
            {
                let end = if is_on_path[vertex] {
                    Some(PathEnd::Loop)
                } else {
                    self.end_at(vertex)
                };
                let depth = if length_matters { stack.len() } else { 0 };
                match end {
                    Some(end) if is_wanted(end, stack.len()) => {
                        let earlier = stack.iter().map(|frame| frame.vertex);
                        let vertices = earlier.chain([vertex]).collect();
                        return Some(Path { vertices, end });
                    }
                    None if searched_at_depth[vertex] != Some(depth) => {
                        searched_at_depth[vertex] = Some(depth);
                        is_on_path[vertex] = true;
                        stack.push(Frame {
                            vertex,
                            edges_tried: 0,
                        });
                    }
                    _ => {}
                }
            }

            // Take the next edge of the deepest vertex, or step back if it has no more.
            let frame = stack.last_mut()?;
            let edge = self.edges_of(frame.vertex).get(frame.edges_tried);
            frame.edges_tried += 1;
            entering = edge.map(|edge| edge.to as usize);
            if entering.is_none() {
                is_on_path[frame.vertex] = false;
                stack.pop();
            }
        }
    }

    /// Lists vertices so that each comes before its successors (Kahn's algorithm). Those on a cycle
    /// or downstream of one are left out.
    pub(super) fn topological_order(&self) -> Vec<usize> {
        let mut edges_awaited = vec![0; self.vertices.len()];
        for edge in &self.edges {
            edges_awaited[edge.to as usize] += 1;
        }
        let vertices = 0..self.vertices.len();
        // The list is also the queue of the vertices whose edges are still to be followed.
        let mut order: Vec<_> = vertices.filter(|&it| edges_awaited[it] == 0).collect();
        let mut done = 0;
        while let Some(&vertex) = order.get(done) {
            done += 1;
            for edge in self.edges_of(vertex) {
                let next = edge.to as usize;
                edges_awaited[next] -= 1;
                if edges_awaited[next] == 0 {
                    order.push(next);
                }
            }
        }
        order
    }

    /// Lists the links over which a vertex sends.
    pub(super) fn links_from(&self, vertex: usize) -> impl Iterator<Item = DirectedLink> {
        let from = self.vertices[vertex].node;
        let links = self.edges_of(vertex).iter().map(|edge| edge.link);
        links.map(move |link| DirectedLink { link, from })
    }

    /// Computes how much of `volume` crosses `bundle`, if it all enters at the first source.
    pub(super) fn load(&self, volume: f64, bundle: &Bundle) -> f64 {
        let mut vertices = self.vertices.iter();
        let Some(sender) = vertices.position(|vertex| vertex.node == bundle.from) else {
            return 0.0;
        };
        let links = self.links_from(sender);
        let links_in_bundle = links.filter(|&link| bundle.contains(link)).count();
        if links_in_bundle == 0 {
            return 0.0;
        }
        let mut entering = vec![0.0; self.vertices.len()];
        entering[SOURCE] = volume;
        self.loads_per_edge(entering)[sender] * links_in_bundle as f64
    }

    /// Computes for each vertex the load on each of its edges, given the volume that enters the
    /// network at each. The load is infinite on a cycle and downstream of one.
    pub(super) fn loads_per_edge(&self, entering: Vec<f64>) -> Vec<f64> {
        let mut arriving = entering;
        let mut loads = vec![f64::INFINITY; self.vertices.len()];
        for vertex in self.topological_order() {
            let edges = self.edges_of(vertex);
            loads[vertex] = arriving[vertex] / edges.len() as f64;
            for edge in edges {
                arriving[edge.to as usize] += loads[vertex];
            }
        }
        loads
    }

    /// Computes for each vertex the shares of its traffic that exit and that are dropped, or `None`
    /// if some of it loops.
    pub(super) fn exiting_shares(&self) -> Vec<Option<Odds>> {
        let mut shares = vec![None; self.vertices.len()];
        // In this order, a successor has no share yet only if it leads to a cycle.
        for vertex in self.postorder() {
            let edges = self.edges_of(vertex).iter();
            let onward = edges.map(|edge| shares[edge.to as usize]);
            if onward.clone().all(|share| share.is_some()) {
                shares[vertex] = Some(split_evenly(self.vertices[vertex].exits, onward.flatten()));
            }
        }
        shares
    }

    /// Lists all vertices in the order in which a depth-first search leaves them.
    fn postorder(&self) -> Vec<usize> {
        let mut is_reached = vec![false; self.vertices.len()];
        let mut order = Vec::with_capacity(self.vertices.len());
        let mut stack = Vec::new();
        for start in 0..self.vertices.len() {
            let mut entering = Some(start);
            loop {
                if let Some(vertex) = entering
                    && !std::mem::replace(&mut is_reached[vertex], true)
                {
                    stack.push(Frame {
                        vertex,
                        edges_tried: 0,
                    });
                }
                let Some(frame) = stack.last_mut() else {
                    break;
                };
                let edge = self.edges_of(frame.vertex).get(frame.edges_tried);
                frame.edges_tried += 1;
                entering = edge.map(|edge| edge.to as usize);
                if entering.is_none() {
                    order.push(frame.vertex);
                    stack.pop();
                }
            }
        }
        order
    }
}

/// Returns the shares of a router's traffic that exit and that do not, given those of each of its
/// next hops. Without next hops it `exits` there or is dropped.
pub(super) fn split_evenly(exits: bool, next_hops: impl Iterator<Item = Odds>) -> Odds {
    let mut sum = Odds::default();
    let mut count = 0;
    for odds in next_hops {
        sum = sum + odds;
        count += 1;
    }
    if count == 0 {
        return if exits { Odds::HOLDS } else { Odds::FAILS };
    }
    // However many splits lie between, a path that is lost must not underflow to nothing.
    let least_lost = sum.fails.min(f64::MIN_POSITIVE);
    Odds {
        holds: sum.holds / f64::from(count),
        fails: (sum.fails / f64::from(count)).max(least_lost),
        open: 0.0,
    }
}
