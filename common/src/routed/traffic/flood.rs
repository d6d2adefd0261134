//! Passing a change of traffic on towards one destination.
//!
//! All traffic to a destination is routed together, from the farthest router inwards. When links
//! fail, the routers whose next hops may have changed take back what they sent in the intact
//! network, and send anew. Only the routers downstream of those are visited.

use std::collections::BinaryHeap;

use crate::NodeId;
use crate::routed::igp::{Distances, UNREACHABLE};
use crate::routed::network::{Network, Port};

/// The traffic that one router passes on to one destination, as a number of
/// [`super::UNITS_IN_ALL`].
#[derive(Clone, Copy, Default)]
pub(super) struct Sender {
    volume: i64,
    per_next_hop: i64,
}

/// The units by which the load on one direction of a link changes.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    /// The direction, by its [`Network::slot`].
    pub slot: usize,
    pub volume: i64,
}

/// One thread's working memory for routing the traffic to one destination.
pub(super) struct Flood<'a> {
    network: &'a Network,
    /// For each node, how it differs from the intact network. All are reset between floods.
    changes: Vec<Change>,
    /// The routers that have yet to send, each with its distance. The farthest comes first.
    pending: BinaryHeap<(u64, NodeId)>,
    /// What the current flood has sent, or taken back. A direction may be listed twice.
    shifts: Vec<Shift>,
    /// The next hops of the router that is sending, followed by stale entries. It is as long as the
    /// most ports that any router has.
    chosen: Vec<&'a Port>,
}

/// How one router's traffic differs from that in the intact network.
#[derive(Clone, Copy, Default)]
struct Change {
    /// The units that it gets beyond those in the intact network.
    volume: i64,
    is_pending: bool,
    /// Whether it has taken back what it sends in the intact network.
    has_withdrawn: bool,
}

impl<'a> Flood<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let nodes = (0..network.nodes.len()).map(NodeId::new);
        let most_ports = nodes
            .map(|node| network.ports(node))
            .max_by_key(|ports| ports.len());
        Self {
            network,
            chosen: most_ports.unwrap_or_default().iter().collect(),
            changes: vec![Change::default(); network.nodes.len()],
            pending: BinaryHeap::new(),
            shifts: Vec::new(),
        }
    }

    /// Routes the units that enter at some nodes of an idle network. Returns what each node then
    /// sends.
    pub(super) fn route(
        &mut self,
        entering: impl Iterator<Item = (NodeId, i64)>,
        distances: &Distances,
    ) -> Vec<Sender> {
        self.shifts.clear();
        for (source, volume) in entering {
            self.deliver(source, volume, distances);
        }
        let idle = vec![Sender::default(); self.changes.len()];
        let mut senders = idle.clone();
        self.drain(&idle, distances, |node, sender| {
            senders[node.index()] = sender
        });
        senders
    }

    /// Moves the traffic that `senders` pass on in the intact network to its routes in the state of
    /// `distances`.
    pub(super) fn reroute(&mut self, senders: &[Sender], distances: &Distances) {
        self.shifts.clear();
        self.withdraw_where_routes_change(senders, distances);
        self.drain(senders, distances, |_, _| {});
    }

    /// Returns the changes of load in the last flood. They cover the old and the new paths from all
    /// routers whose next hops have changed, even where the load stays the same.
    pub(super) fn shifts(&self) -> &[Shift] {
        &self.shifts
    }

    /// Takes back the traffic of every router that loses a next hop: one over a link that is down,
    /// or one whose distance has grown. Only these routers can gain next hops too.
    fn withdraw_where_routes_change(&mut self, senders: &[Sender], distances: &Distances) {
        let network = self.network;
        for &link in distances.down_links() {
            for (node, port) in network.link_as_ports(link) {
                if distances.was_next_hop(node, &port) {
                    self.withdraw(node, senders, distances);
                }
            }
        }
        for farther in distances.nodes_that_are_farther() {
            if senders[farther.index()].volume == 0 {
                continue;
            }
            for port in network.ports(farther) {
                if distances.was_next_hop(port.neighbour, &port.reversed(farther)) {
                    self.withdraw(port.neighbour, senders, distances);
                }
            }
        }
    }

    /// Takes back what `node` sends in the intact network, and has it send anew in its turn.
    #[inline]
    fn withdraw(&mut self, node: NodeId, senders: &[Sender], distances: &Distances) {
        let sender = senders[node.index()];
        if sender.volume > 0 && !self.changes[node.index()].has_withdrawn {
            self.changes[node.index()].has_withdrawn = true;
            self.deliver(node, 0, distances);
            let next_hop_count =
                self.choose_next_hops(node, |port| distances.was_next_hop(node, port));
            self.send(node, next_hop_count, -sender.per_next_hop, distances);
        }
    }

    /// Lets the pending routers send, the farthest first, so that each has all its traffic when its
    /// turn comes. `on_send` sees what each sends in all.
    fn drain(
        &mut self,
        senders: &[Sender],
        distances: &Distances,
        mut on_send: impl FnMut(NodeId, Sender),
    ) {
        while let Some((distance, node)) = self.pending.pop() {
            let change = std::mem::take(&mut self.changes[node.index()]);
            let intact = senders[node.index()];
            // The destination passes nothing on, and nor does a router that is cut off from it.
            if distance == 0 || distance == UNREACHABLE {
                continue;
            }
            let next_hop_count =
                self.choose_next_hops(node, |port| distances.is_next_hop(node, port));
            let volume = intact.volume + change.volume;
            let per_next_hop = match next_hop_count {
                1 => volume,
                _ => volume / next_hop_count as i64,
            };
            // A router that has not withdrawn has its old next hops, or had nothing to send.
            let already_sent = if change.has_withdrawn {
                0
            } else {
                intact.per_next_hop
            };
            self.send(node, next_hop_count, per_next_hop - already_sent, distances);
            let sender = Sender {
                volume,
                per_next_hop,
            };
            on_send(node, sender);
        }
    }

    /// Chooses the ports of `node` that are next hops, and returns their number.
    #[inline]
    fn choose_next_hops(&mut self, node: NodeId, is_next_hop: impl Fn(&Port) -> bool) -> usize {
        let mut count = 0;
        for port in self.network.ports(node) {
            // The next port overwrites one that is not chosen. That spares a branch which no
            // processor could predict.
            self.chosen[count] = port;
            count += usize::from(is_next_hop(port));
        }
        count
    }

    /// Adds `volume`, which may be negative, to what `node` sends to each of the first
    /// `next_hop_count` ports in `chosen`.
    #[inline]
    fn send(&mut self, node: NodeId, next_hop_count: usize, volume: i64, distances: &Distances) {
        for position in 0..next_hop_count {
            let port = self.chosen[position];
            let slot = port.slot(node);
            self.shifts.push(Shift { slot, volume });
            self.deliver(port.neighbour, volume, distances);
        }
    }

    /// Adds `volume` to what `node` has to pass on.
    #[inline]
    fn deliver(&mut self, node: NodeId, volume: i64, distances: &Distances) {
        let change = &mut self.changes[node.index()];
        change.volume += volume;
        if !change.is_pending {
            change.is_pending = true;
            self.pending.push((distances.cost(node), node));
        }
    }
}
