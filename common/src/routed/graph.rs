//! A flow's forwarding graph, and the questions that properties ask of it.

use std::ops::Range;

use crate::{LinkId, NodeId};

/// The routers that a flow reaches, in the order of a breadth-first search from its source.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Graph {
    pub(super) stops: Vec<Stop>,
    pub(super) edges: Vec<Edge>,
}

/// A stop without edges drops the traffic, unless it exits there.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Stop {
    pub node: NodeId,
    pub exits: bool,
    pub edges: Range<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Edge {
    pub link: LinkId,
    /// A position among the stops.
    pub to: u32,
}

/// How a path ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Exit(NodeId),
    Drop,
    Loop,
}

/// Positions among the stops. A path that loops ends with a stop that it has had before.
pub(super) type Path = (Vec<usize>, End);

impl Graph {
    pub(super) fn edges_of(&self, stop: usize) -> &[Edge] {
        let edges = &self.stops[stop].edges;
        &self.edges[edges.start as usize..edges.end as usize]
    }

    pub(super) fn end_at(&self, stop: usize) -> Option<End> {
        let Stop { node, exits, edges } = &self.stops[stop];
        edges
            .is_empty()
            .then_some(if *exits { End::Exit(*node) } else { End::Drop })
    }

    /// A path that avoids `avoided` and whose end and number of links are `wanted`. A stop is searched once,
    /// or with `by_length` once for each length that reaches it; the search ends before that adds up.
    pub(super) fn find_path(
        &self,
        avoided: Option<NodeId>,
        by_length: bool,
        wanted: impl Fn(End, usize) -> bool,
    ) -> Option<Path> {
        let mut on_path = vec![false; self.stops.len()];
        let mut searched_at = vec![None; self.stops.len()];
        // Each stop of the path, with the number of its edges that have been tried.
        let mut path: Vec<(usize, usize)> = Vec::new();
        let mut entering = Some(0);
        loop {
            if let Some(stop) = entering.filter(|&stop| Some(self.stops[stop].node) != avoided) {
                let end = if on_path[stop] {
                    Some(End::Loop)
                } else {
                    self.end_at(stop)
                };
                let length = Some(if by_length { path.len() } else { 0 });
                match end {
                    Some(end) if wanted(end, path.len()) => {
                        return Some((
                            path.iter().map(|&(stop, _)| stop).chain([stop]).collect(),
                            end,
                        ));
                    }
                    None if searched_at[stop] != length => {
                        (on_path[stop], searched_at[stop]) = (true, length);
                        path.push((stop, 0));
                    }
                    _ => {}
                }
            }
            let (stop, tried) = path.last_mut()?;
            entering = self
                .edges_of(*stop)
                .get(*tried)
                .map(|edge| edge.to as usize);
            *tried += 1;
            if entering.is_none() {
                on_path[*stop] = false;
                path.pop();
            }
        }
    }

    /// The stops that are neither on a cycle nor downstream of one, each before its successors.
    pub(super) fn topological_order(&self) -> Vec<usize> {
        let mut waiting = vec![0; self.stops.len()];
        self.edges
            .iter()
            .for_each(|edge| waiting[edge.to as usize] += 1);
        let mut order = if waiting[0] == 0 { vec![0] } else { Vec::new() };
        let mut done = 0;
        while let Some(&stop) = order.get(done) {
            done += 1;
            for edge in self.edges_of(stop) {
                waiting[edge.to as usize] -= 1;
                if waiting[edge.to as usize] == 0 {
                    order.push(edge.to as usize);
                }
            }
        }
        order
    }

    /// The load on `link` out of `from`, of `volume` split evenly at every stop.
    pub(super) fn load(&self, volume: f64, link: LinkId, from: NodeId) -> f64 {
        let carries = |&stop: &usize| {
            self.stops[stop].node == from
                && self.edges_of(stop).iter().any(|edge| edge.link == link)
        };
        let Some(wanted) = (0..self.stops.len()).find(carries) else {
            return 0.0;
        };
        let mut arriving = vec![0.0; self.stops.len()];
        arriving[0] = volume;
        for stop in self.topological_order() {
            let each = arriving[stop] / self.edges_of(stop).len() as f64;
            if stop == wanted {
                return each;
            }
            self.edges_of(stop)
                .iter()
                .for_each(|edge| arriving[edge.to as usize] += each);
        }
        f64::INFINITY
    }
}
