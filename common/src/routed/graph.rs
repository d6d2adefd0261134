//! A flow's forwarding graph, and the questions that properties ask of it.
//!
//! The graph has a vertex for each router that the flow reaches, and an edge for each link over
//! which a router passes it on. A *path* follows edges from the source until the traffic exits, is
//! dropped, or enters a router for the second time. There can be exponentially many paths, so
//! nothing here lists them.

use std::ops::Range;

use super::network::{Bundle, DirectedLink};
use crate::{LinkId, NodeId};

/// The position of the flow's source among the vertices.
pub(super) const SOURCE: usize = 0;

/// Where the traffic of one flow goes in one failure state.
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
        let mut order = Vec::new();
        if edges_awaited[SOURCE] == 0 {
            order.push(SOURCE);
        }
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

    /// Computes how much of `volume` crosses `bundle`, when every router splits its traffic evenly.
    /// The load is infinite on a cycle and downstream of one.
    pub(super) fn load(&self, volume: f64, bundle: &Bundle) -> f64 {
        let from = bundle.from;
        let edges_in_bundle = |vertex: usize| {
            let links = self.edges_of(vertex).iter().map(|edge| edge.link);
            links
                .filter(|&link| bundle.contains(DirectedLink { link, from }))
                .count()
        };
        let sender = self.vertices.iter().position(|vertex| vertex.node == from);
        let Some(sender) = sender.filter(|&sender| edges_in_bundle(sender) > 0) else {
            return 0.0;
        };
        let mut arriving = vec![0.0; self.vertices.len()];
        arriving[SOURCE] = volume;
        for vertex in self.topological_order() {
            let edges = self.edges_of(vertex);
            let load_per_edge = arriving[vertex] / edges.len() as f64;
            if vertex == sender {
                return load_per_edge * edges_in_bundle(sender) as f64;
            }
            for edge in edges {
                arriving[edge.to as usize] += load_per_edge;
            }
        }
        f64::INFINITY
    }
}
