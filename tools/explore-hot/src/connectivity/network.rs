//! A question of connectivity, with nothing of routing in it.

/// An undirected multigraph whose links fail, and the nodes that must stay joined.
#[derive(Debug, Clone)]
pub struct Network {
    pub node_count: usize,
    /// The two ends of each link. One from a node to itself counts for nothing.
    pub links: Vec<[usize; 2]>,
    pub causes: Vec<Cause>,
    /// The nodes that working links must join. None is listed twice.
    pub terminals: Vec<usize>,
}

/// Something whose failure takes links down. Causes fail independently of each other.
#[derive(Debug, Clone)]
pub struct Cause {
    /// The positions of its links. None is listed twice.
    pub links: Vec<usize>,
    /// The probability of failing, which is rounded from the exact one and is never 0.
    pub fails: f64,
    /// The probability of working, which is rounded from the exact one and is never 0.
    pub works: f64,
}

/// A link as one of its ends sees it.
#[derive(Clone, Copy)]
pub(super) struct Port {
    pub link: usize,
    pub neighbour: usize,
}

impl Network {
    /// Lists the ports of each node. A link from a node to itself has none.
    pub(super) fn ports(&self) -> Vec<Vec<Port>> {
        let mut ports = vec![Vec::new(); self.node_count];
        for (link, &[first, second]) in self.links.iter().enumerate() {
            if first != second {
                for (node, neighbour) in [(first, second), (second, first)] {
                    ports[node].push(Port { link, neighbour });
                }
            }
        }
        ports
    }

    /// Lists, for each link, the causes that take it down.
    pub(super) fn causes_by_link(&self) -> Vec<Vec<usize>> {
        let mut causes = vec![Vec::new(); self.links.len()];
        for (position, cause) in self.causes.iter().enumerate() {
            for &link in &cause.links {
                causes[link].push(position);
            }
        }
        causes
    }
}
