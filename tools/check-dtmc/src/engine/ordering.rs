//! Orders of the nodes in which values travel far in one Gauss–Seidel pass.
//!
//! A value flows from a node to its predecessors, so a node should come after its successors.

use nines_common::number::Scalar;

use super::subsystem::Subsystem;

/// An order for a chain, in which each node follows its likeliest successor. Apart from that the
/// nodes keep their own order, or its reverse if more weight points to later nodes.
pub fn likeliest_first<S: Scalar>(system: &Subsystem<S>) -> Vec<u32> {
    let mut starts: Vec<_> = (0..system.nodes() as u32).collect();
    if net_forward_weight(system) > 0.0 {
        starts.reverse();
    }
    let mut order = Vec::with_capacity(starts.len());
    let mut is_placed = vec![false; starts.len()];
    for start in starts {
        // Follow the likeliest edges up to a node that is placed, and place that path backwards.
        let path_start = order.len();
        let mut next = Some(start);
        while let Some(node) = next
            && !is_placed[node as usize]
        {
            is_placed[node as usize] = true;
            order.push(node);
            next = likeliest_successor(system, node);
        }
        order[path_start..].reverse();
    }
    order
}

/// The weight of the edges to later nodes, less that of the edges to earlier ones.
fn net_forward_weight<S: Scalar>(system: &Subsystem<S>) -> f64 {
    let mut net = 0.0;
    for node in 0..system.nodes() {
        for edge in system.leaving(node) {
            if edge.to as usize > node {
                net += edge.weight.to_double();
            } else {
                net -= edge.weight.to_double();
            }
        }
    }
    net
}

fn likeliest_successor<S: Scalar>(system: &Subsystem<S>, node: u32) -> Option<u32> {
    let edges = system.leaving(node as usize).iter();
    let likeliest = edges.max_by(|a, b| a.weight.to_double().total_cmp(&b.weight.to_double()))?;
    Some(likeliest.to)
}

/// An order in which each node follows all its successors, except where an edge closes a cycle: the
/// postorder of a depth-first search.
pub fn successors_first<S: Scalar>(system: &Subsystem<S>) -> Vec<u32> {
    let mut order = Vec::with_capacity(system.nodes());
    let mut is_seen = vec![false; system.nodes()];
    // Each node on the path of the search, with the edges that it has yet to try.
    let mut path = Vec::new();
    for root in 0..system.nodes() {
        if is_seen[root] {
            continue;
        }
        is_seen[root] = true;
        path.push((root, system.leaving(root).iter()));
        while let Some((node, untried)) = path.last_mut() {
            if let Some(edge) = untried.find(|edge| !is_seen[edge.to as usize]) {
                let successor = edge.to as usize;
                is_seen[successor] = true;
                path.push((successor, system.leaving(successor).iter()));
            } else {
                order.push(*node as u32);
                path.pop();
            }
        }
    }
    order
}
