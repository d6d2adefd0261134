//! Routing one flow in one state: its forwarding graph, and the links that keep it as it is.

use super::bgp::{Bgp, Choice};
use super::graph::{Edge, Graph, Stop};
use super::hot::Hot;
use super::igp::{Igp, UNREACHABLE};
use super::{Flow, Port, Routing, Scenario};
use crate::NodeId;

pub(super) struct Forwarder<'a> {
    scenario: &'a Scenario,
    pub igp: Igp<'a>,
    bgp: Bgp<'a>,
    pub hot: Hot<'a>,
    /// By node: its position in the graph being built.
    stop_of: Vec<Option<u32>>,
}

impl<'a> Forwarder<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let network = &scenario.network;
        let (igp, bgp, hot) = (
            Igp::new(network),
            Bgp::new(&scenario.sessions),
            Hot::new(network),
        );
        Self {
            scenario,
            igp,
            bgp,
            hot,
            stop_of: vec![None; network.nodes.len()],
        }
    }

    /// Fills `graph` and adds to the hot links. Returns false if BGP does not converge; the hot links then
    /// keep it from converging.
    pub fn forward(&mut self, flow: Flow, graph: &mut Graph) -> bool {
        graph.stops.clear();
        graph.edges.clear();
        let Routing::Bgp(announcements) = &self.scenario.destinations[flow.destination].routing
        else {
            self.build(flow, graph);
            return true;
        };
        let converges = self.bgp.run(&mut self.igp, flow.source, announcements);
        if converges {
            self.build(flow, graph);
        }
        self.bgp
            .add_hot_links(&mut self.igp, flow.source, &mut self.hot);
        converges
    }

    fn build(&mut self, flow: Flow, graph: &mut Graph) {
        let destination = &self.scenario.destinations[flow.destination];
        self.stop(flow.source, graph);
        // By stop: the node that it heads for.
        let mut targets = Vec::new();
        while let Some(&Stop { node, .. }) = graph.stops.get(targets.len()) {
            let first_edge = graph.edges.len() as u32;
            let choice = match (&destination.routing, destination.static_routes.get(&node)) {
                (&Routing::Igp(target), _) if target == node => Choice::External,
                (_, Some(route)) => {
                    if let Some(port) = route.filter(|port| self.igp.is_up(port.link)) {
                        self.follow(port, graph);
                    }
                    Choice::None
                }
                (&Routing::Igp(target), None) => Choice::Via(target),
                (Routing::Bgp(_), None) => self.bgp.choice(&mut self.igp, node),
            };
            let target = if let Choice::Via(target) = choice {
                Some(target)
            } else {
                None
            };
            if let Some(target) = target {
                self.follow_shortest_paths(node, target, graph);
            }
            let (exits, edges) = (
                matches!(choice, Choice::External),
                first_edge..graph.edges.len() as u32,
            );
            graph.stops[targets.len()] = Stop { node, exits, edges };
            targets.push(target);
        }

        // Each next node must keep its distance, or the tie between them could break. One that heads for the
        // same target has all its shortest paths in the graph, and so does the rest of the way.
        for (stop, &target) in targets.iter().enumerate() {
            for edge in graph
                .edges_of(stop)
                .iter()
                .filter(|edge| targets[edge.to as usize] != target)
            {
                if let Some(target) = target {
                    self.hot.add_shortest_path(
                        &mut self.igp,
                        graph.stops[edge.to as usize].node,
                        target,
                    );
                }
            }
        }
        graph
            .stops
            .iter()
            .for_each(|stop| self.stop_of[stop.node.index()] = None);
    }

    fn follow_shortest_paths(&mut self, node: NodeId, target: NodeId, graph: &mut Graph) {
        let cost = self.igp.cost(node, target);
        for &port in self.scenario.network.ports[node.index()]
            .iter()
            .filter(|_| cost != UNREACHABLE)
        {
            let Some(rest) = cost.checked_sub(port.cost_out.into()) else {
                continue;
            };
            if self.igp.is_up(port.link)
                && self.igp.least_cost(port.to, target) <= rest
                && self.igp.cost(port.to, target) == rest
            {
                self.follow(port, graph);
            }
        }
    }

    fn follow(&mut self, port: Port, graph: &mut Graph) {
        self.hot.add(port.link);
        let to = self.stop(port.to, graph);
        graph.edges.push(Edge {
            link: port.link,
            to,
        });
    }

    fn stop(&mut self, node: NodeId, graph: &mut Graph) -> u32 {
        *self.stop_of[node.index()].get_or_insert_with(|| {
            graph.stops.push(Stop {
                node,
                exits: false,
                edges: 0..0,
            });
            graph.stops.len() as u32 - 1
        })
    }
}
