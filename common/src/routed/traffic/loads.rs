//! The loads that demands to plain destinations put on links, as a change from the intact network.
//!
//! All traffic to one destination is routed together, from the farthest router inwards. A state
//! leaves a destination alone unless a link is down that carries its traffic. Otherwise the routers
//! whose next hops may have changed take back what they sent, and the difference is passed on
//! towards the destination until it cancels out. Loads are whole units, so the result is just that
//! of routing afresh.
//!
//! # The stake of a link is its load
//!
//! Failures only lengthen distances. So the routers on a path that stays up keep their distances,
//! and can lose next hops but gain none. That path then keeps at least its share. Only the traffic
//! of the broken paths moves, and it crosses no link twice.

use std::collections::BinaryHeap;

use super::{Stake, UNITS_IN_ALL};
use crate::routed::Scenario;
use crate::routed::igp::{Distances, Igp, UNREACHABLE};
use crate::routed::network::{Network, Port};
use crate::{LinkId, NodeId};

pub(super) struct Loads<'a> {
    sinks: Vec<Sink>,
    /// For each link, the positions of the sinks whose traffic it carries in the intact network.
    sinks_by_link: Vec<Vec<u32>>,
    /// For each sink, whether the current state has rerouted it. All are false between states.
    is_rerouted: Vec<bool>,
    intact_loads: Vec<i64>,
    flood: Flood<'a>,
}

/// A destination, and how its traffic flows in the intact network.
struct Sink {
    target: NodeId,
    /// For each node, what it sends.
    senders: Vec<Sender>,
}

/// The traffic that one router passes on to one destination, in units.
#[derive(Clone, Copy, Default)]
struct Sender {
    volume: i64,
    per_next_hop: i64,
}

/// The working memory for passing a change of traffic on towards one destination.
struct Flood<'a> {
    network: &'a Network,
    /// For each direction of a link, its load in units.
    loads: Vec<i64>,
    /// For each node, how it differs from the intact network. All are reset between destinations.
    changes: Vec<Change>,
    /// The routers that have yet to send, behind their distances. The farthest comes first.
    pending: BinaryHeap<(u64, NodeId)>,
}

#[derive(Clone, Copy, Default)]
struct Change {
    /// The units that it gets beyond those in the intact network.
    volume: i64,
    is_pending: bool,
    /// Whether it has taken back what it sends in the intact network.
    has_withdrawn: bool,
}

impl<'a> Loads<'a> {
    /// Routes all demands to plain destinations in the intact network.
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let network = &scenario.network;
        let mut loads = Self {
            sinks: Vec::new(),
            sinks_by_link: vec![Vec::new(); network.links.len()],
            is_rerouted: Vec::new(),
            intact_loads: Vec::new(),
            flood: Flood {
                network,
                loads: vec![0; network.slot_count()],
                changes: vec![Change::default(); network.nodes.len()],
                pending: BinaryHeap::new(),
            },
        };
        let mut igp = Igp::new(network);
        for (destination, demands) in scenario.demands_by_destination() {
            let Some(target) = scenario.plain_target(destination) else {
                continue;
            };
            let distances = igp.distances_to(target);
            for demand in demands {
                let flow = scenario.demands[demand as usize];
                let volume = scenario.units(flow.volume) as i64;
                loads.flood.deliver(flow.source, volume, &distances);
            }
            loads.add_sink(target, &distances);
        }
        loads.is_rerouted = vec![false; loads.sinks.len()];
        loads.intact_loads.clone_from(&loads.flood.loads);
        loads
    }

    /// Routes the traffic that has been delivered to its sources, and records how it flows.
    fn add_sink(&mut self, target: NodeId, distances: &Distances) {
        let network = self.flood.network;
        let idle = vec![Sender::default(); network.nodes.len()];
        let mut senders = idle.clone();
        self.flood.drain(&idle, distances, |node, sender| {
            senders[node.index()] = sender;
            for port in network.ports(node) {
                if distances.is_next_hop(node, port) {
                    self.sinks_by_link[port.link.index()].push(self.sinks.len() as u32);
                }
            }
        });
        self.sinks.push(Sink { target, senders });
    }

    /// Moves to the state of `igp`.
    pub(super) fn reroute(&mut self, igp: &mut Igp) {
        self.flood.loads.copy_from_slice(&self.intact_loads);
        for link in igp.down_links() {
            for &sink in &self.sinks_by_link[link.index()] {
                self.is_rerouted[sink as usize] = true;
            }
        }
        for (sink, is_rerouted) in self.sinks.iter().zip(&mut self.is_rerouted) {
            if std::mem::take(is_rerouted) {
                let distances = igp.distances_to(sink.target);
                self.flood
                    .withdraw_where_routes_change(&sink.senders, &distances);
                self.flood.drain(&sink.senders, &distances, |_, _| {});
            }
        }
    }

    /// Returns the load on one direction of a link, as a share of all volume.
    #[inline]
    pub(super) fn share_on(&self, slot: usize) -> f64 {
        self.flood.loads[slot] as f64 / UNITS_IN_ALL
    }

    /// Adds a stake for each link that has a load.
    pub(super) fn add_stakes(&self, stakes: &mut Vec<Stake>) {
        let (both_ways, _) = self.flood.loads.as_chunks::<2>();
        for (link, [one_way, other_way]) in both_ways.iter().enumerate() {
            if one_way + other_way > 0 {
                stakes.push(Stake {
                    link: LinkId::new(link),
                    share: (one_way + other_way) as f64 / UNITS_IN_ALL,
                    has_detour: false,
                });
            }
        }
    }
}

impl Flood<'_> {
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
            for port in self.network.ports(node) {
                if distances.was_next_hop(node, port) {
                    self.send(node, port, -sender.per_next_hop, distances);
                }
            }
        }
    }

    /// Lets the pending routers send, the farthest first, so that each has all its traffic when its
    /// turn comes. `on_send` sees every router that sends something else than `senders` says.
    fn drain(
        &mut self,
        senders: &[Sender],
        distances: &Distances,
        mut on_send: impl FnMut(NodeId, Sender),
    ) {
        while let Some((distance, node)) = self.pending.pop() {
            let change = std::mem::take(&mut self.changes[node.index()]);
            let intact = senders[node.index()];
            let is_unchanged = change.volume == 0 && !change.has_withdrawn;
            if is_unchanged || distance == 0 || distance == UNREACHABLE {
                continue;
            }
            let ports = self.network.ports(node).iter();
            let next_hops = ports.filter(|port| distances.is_next_hop(node, port));
            let volume = intact.volume + change.volume;
            let per_next_hop = volume / next_hops.clone().count() as i64;
            // A router that has not withdrawn has its old next hops, or had nothing to send.
            let already_sent = if change.has_withdrawn {
                0
            } else {
                intact.per_next_hop
            };
            if per_next_hop != already_sent {
                for port in next_hops {
                    self.send(node, port, per_next_hop - already_sent, distances);
                }
            }
            let sender = Sender {
                volume,
                per_next_hop,
            };
            on_send(node, sender);
        }
    }

    /// Adds `volume`, which may be negative, to what `node` sends through `port`.
    #[inline]
    fn send(&mut self, node: NodeId, port: &Port, volume: i64, distances: &Distances) {
        self.loads[port.slot(node)] += volume;
        self.deliver(port.neighbour, volume, distances);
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
