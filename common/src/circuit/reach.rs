//! Gates that say which nodes of a directed graph are cut off from its source.
//!
//! A node is cut off if, for each arc into it, the arc is blocked or its tail is cut off. In a
//! graph with cycles these equations refer to each other, so they are solved as linear ones are:
//! nodes are eliminated one by one, each leaving arcs that bypass it, and are then substituted
//! back. The order is that in which a depth-first search leaves the nodes. Without cycles a node
//! then has no successor left when its turn comes, and no bypass arises.

use std::collections::BTreeMap;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};

use super::{Circuit, GateId};
use crate::Result;

/// A directed edge between nodes that are numbered from 0.
#[derive(Debug, Clone, Copy)]
pub struct Arc {
    pub from: usize,
    pub to: usize,
    /// True when nothing gets through.
    pub blocked: GateId,
}

/// The arcs among the nodes that are not yet eliminated. Parallel arcs are joined into one.
struct Remaining {
    /// By head, and then by tail: when the way from the tail to the head is blocked.
    incoming: Vec<BTreeMap<usize, GateId>>,
    /// By tail: the heads, among which some may have been eliminated.
    outgoing: Vec<Vec<usize>>,
}

impl Remaining {
    /// Adds an arc. Joined with a parallel one, it is blocked only when both are.
    fn add(&mut self, arc: Arc, circuit: &mut Circuit) {
        // Neither a loop nor a way back to the source helps to reach anything.
        if arc.from == arc.to || arc.to == 0 {
            return;
        }
        let blocked = self.incoming[arc.to].entry(arc.from).or_insert_with(|| {
            self.outgoing[arc.from].push(arc.to);
            GateId::TRUE
        });
        *blocked = circuit.all([*blocked, arc.blocked]);
    }
}

impl Circuit {
    /// For each of `node_count` nodes, the gate that is true when no open path leads to it from
    /// node 0.
    pub fn cut_off(&mut self, node_count: usize, arcs: &[Arc]) -> Result<Vec<GateId>> {
        let mut remaining = Remaining {
            incoming: vec![BTreeMap::new(); node_count],
            outgoing: vec![Vec::new(); node_count],
        };
        for &arc in arcs {
            remaining.add(arc, self);
        }

        let mut eliminated = Vec::new();
        for node in elimination_order(node_count, arcs) {
            let incoming = std::mem::take(&mut remaining.incoming[node]);
            for head in std::mem::take(&mut remaining.outgoing[node]) {
                let Some(onward) = remaining.incoming[head].remove(&node) else {
                    continue;
                };
                for (&tail, &inward) in &incoming {
                    let bypass = Arc {
                        from: tail,
                        to: head,
                        blocked: self.any([inward, onward]),
                    };
                    remaining.add(bypass, self);
                }
                self.check_size()?;
            }
            eliminated.push((node, incoming));
        }

        let mut cut_off = vec![GateId::TRUE; node_count];
        cut_off[0] = GateId::FALSE;
        for (node, incoming) in eliminated.into_iter().rev() {
            let mut ways_in = Vec::new();
            for (tail, blocked) in incoming {
                ways_in.push(self.any([cut_off[tail], blocked]));
            }
            cut_off[node] = self.all(ways_in);
        }
        self.check_size()?;
        Ok(cut_off)
    }
}

/// The nodes that the source can reach, without the source, in depth-first postorder.
fn elimination_order(node_count: usize, arcs: &[Arc]) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::with_capacity(node_count, arcs.len());
    for _ in 0..node_count {
        graph.add_node(());
    }
    for arc in arcs {
        graph.add_edge(NodeIndex::new(arc.from), NodeIndex::new(arc.to), ());
    }
    DfsPostOrder::new(&graph, NodeIndex::new(0))
        .iter(&graph)
        .map(NodeIndex::index)
        .filter(|&node| node != 0)
        .collect()
}
