//! Finding the blocks of a network that lie between its terminals.
//!
//! A *block* is a largest set of links that no single node separates. A path that leaves a block
//! can come back only through the same node, so a block with no terminal beyond it is irrelevant.
//! A node that separates terminals must itself be joined to them, and becomes a terminal of the
//! blocks that meet in it. The terminals are then joined if and only if those of each block are.
//!
//! The search is Hopcroft and Tarjan's, from a terminal.

use super::network::{Network, Port};

/// A block, in the network's own numbers.
pub(super) struct Block {
    pub links: Vec<usize>,
    /// The nodes that its links must join. There are at least two.
    pub terminals: Vec<usize>,
}

/// A node on the current path of the depth-first search.
struct Frame {
    node: usize,
    /// The link by which the search has come, unless this is the root.
    entry: Option<usize>,
    ports_tried: usize,
    /// The least depth that one link reaches from this node or from those below it.
    lowest: usize,
    /// The lengths that the lists of unassigned links and terminals had before the entry.
    links_before: usize,
    terminals_before: usize,
}

/// The state of the depth-first search.
struct Search {
    ports: Vec<Vec<Port>>,
    /// Whether a node is a terminal, or has one in a block below it.
    is_needed: Vec<bool>,
    depths: Vec<Option<usize>>,
    path: Vec<Frame>,
    /// The links that have been met, and are in no block yet.
    links: Vec<usize>,
    /// The needed nodes that have been left, and are in no block yet.
    terminals: Vec<usize>,
    blocks: Vec<Block>,
}

/// Returns the relevant blocks, or `None` if the terminals are apart even when nothing fails.
pub(super) fn relevant_blocks(network: &Network) -> Option<Vec<Block>> {
    let Some(&root) = network.terminals.first() else {
        return Some(Vec::new());
    };
    let mut search = Search {
        ports: network.ports(),
        is_needed: vec![false; network.node_count],
        depths: vec![None; network.node_count],
        path: Vec::new(),
        links: Vec::new(),
        terminals: Vec::new(),
        blocks: Vec::new(),
    };
    for &terminal in &network.terminals {
        search.is_needed[terminal] = true;
    }
    search.enter(root, None);
    while let Some(frame) = search.path.last_mut() {
        let port = search.ports[frame.node].get(frame.ports_tried).copied();
        frame.ports_tried += 1;
        match port {
            Some(port) if Some(port.link) == frame.entry => {}
            Some(port) => search.follow(port),
            None => search.leave(),
        }
    }
    let is_reached = |&node: &usize| search.depths[node].is_some();
    let are_joined = network.terminals.iter().all(is_reached);
    are_joined.then_some(search.blocks)
}

impl Search {
    /// Adds `node` to the path, having come by the link `entry` unless it is the root.
    fn enter(&mut self, node: usize, entry: Option<usize>) {
        let depth = self.path.len();
        self.depths[node] = Some(depth);
        self.path.push(Frame {
            node,
            entry,
            ports_tried: 0,
            lowest: depth,
            links_before: self.links.len(),
            terminals_before: self.terminals.len(),
        });
        self.links.extend(entry);
    }

    /// Follows a link from the last node of the path.
    fn follow(&mut self, port: Port) {
        let own_depth = self.path.len() - 1;
        match self.depths[port.neighbour] {
            None => self.enter(port.neighbour, Some(port.link)),
            Some(depth) if depth < own_depth => {
                self.links.push(port.link);
                let frame = &mut self.path[own_depth];
                frame.lowest = frame.lowest.min(depth);
            }
            // The link leads down, so it has been listed from its other end.
            Some(_) => {}
        }
    }

    /// Steps back from the last node of the path, and closes a block if nothing from there reaches
    /// above its parent.
    fn leave(&mut self) {
        let frame = self.path.pop().expect("the path has a node to leave");
        let own_depth = self.path.len();
        let Some(parent) = self.path.last_mut() else {
            return;
        };
        if self.is_needed[frame.node] {
            self.terminals.push(frame.node);
        }
        parent.lowest = parent.lowest.min(frame.lowest);
        if frame.lowest + 1 < own_depth {
            return;
        }
        let links = self.links.split_off(frame.links_before);
        let mut terminals = self.terminals.split_off(frame.terminals_before);
        if !terminals.is_empty() {
            self.is_needed[parent.node] = true;
            terminals.push(parent.node);
            self.blocks.push(Block { links, terminals });
        }
    }
}
