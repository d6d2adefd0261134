//! Whether a property holds in one failure state.

use foldhash::HashMap;

use super::forward::Forwarder;
use super::graph::{End, Graph, Path};
use super::{Arc, Claim, Property, Routing, Scenario};
use crate::{Error, LinkId, NodeId, quoted};

/// Loads that differ by less than this share of the total volume are equal.
const LOAD_SLACK: f64 = 1e-9;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Verdict {
    Holds,
    Fails,
    /// BGP does not converge.
    Unstable,
    /// It depends on the delays along this graph.
    Timed(Graph),
}

/// One thread's means of judging one property.
pub struct Judge<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) property: &'a Property,
    forwarder: Forwarder<'a>,
    /// By flow, as far as the last state was routed.
    pub(super) graphs: Vec<Graph>,
    /// The destination, if the verdict depends only on whether the source can reach it.
    only_connectivity: Option<NodeId>,
}

impl<'a> Judge<'a> {
    pub fn new(scenario: &'a Scenario, property: &'a Property) -> Self {
        // Shortest paths with positive weights never loop, and all of them end at the destination.
        let plain = |destination: &super::Destination| match destination.routing {
            Routing::Igp(target) if destination.static_routes.is_empty() => Some(target),
            _ => None,
        };
        let positive = scenario
            .network
            .ports
            .iter()
            .flatten()
            .all(|port| port.cost_out > 0);
        let only_connectivity = match property.claim {
            Claim::Reachable | Claim::Egress(_) | Claim::Loop if positive => {
                plain(&scenario.destinations[property.flows[0].destination])
            }
            _ => None,
        };
        let graphs = vec![Graph::default(); property.flows.len()];
        Self {
            scenario,
            property,
            forwarder: Forwarder::new(scenario),
            graphs,
            only_connectivity,
        }
    }

    /// Routes the state in which just these causes have failed, given by their positions.
    pub fn verdict(&mut self, failed: &[u32]) -> Verdict {
        let (scenario, forwarder) = (self.scenario, &mut self.forwarder);
        let links = failed
            .iter()
            .flat_map(|&cause| &scenario.causes[cause as usize].links);
        forwarder
            .igp
            .set_down(scenario.always_down.iter().chain(links).copied());
        forwarder.hot.clear();
        if !self
            .property
            .flows
            .iter()
            .zip(&mut self.graphs)
            .all(|(&flow, graph)| forwarder.forward(flow, graph))
        {
            return Verdict::Unstable;
        }
        if let Some(target) = self.only_connectivity {
            forwarder.hot.clear();
            forwarder.hot.add_shortest_path(
                &mut forwarder.igp,
                self.property.flows[0].source,
                target,
            );
        }

        let slack = LOAD_SLACK
            * self
                .property
                .flows
                .iter()
                .map(|flow| flow.volume)
                .sum::<f64>();
        let holds = match &self.property.claim {
            Claim::Latency { .. } => return Verdict::Timed(self.graphs[0].clone()),
            Claim::Loop => self.violating_path().is_some(),
            Claim::Congestion { arc, threshold } => self.load(arc) <= threshold + slack,
            Claim::Balanced { arcs, delta } => {
                let loads: Vec<_> = arcs.iter().map(|arc| self.load(arc)).collect();
                let least = loads.iter().copied().fold(f64::INFINITY, f64::min);
                loads
                    .iter()
                    .all(|load| load.is_finite() && load - least <= delta + slack)
            }
            Claim::Isolation => self.shared_link().is_none(),
            _ => self.violating_path().is_none(),
        };
        if holds {
            Verdict::Holds
        } else {
            Verdict::Fails
        }
    }

    /// While these stay up, no further failure changes the last verdict.
    pub fn hot_links(&self) -> &[LinkId] {
        &self.forwarder.hot.links
    }

    /// The refusal for a state whose verdict was [`Verdict::Unstable`].
    pub fn instability(&self) -> Error {
        let flow = self
            .graphs
            .iter()
            .position(|graph| graph.stops.is_empty())
            .unwrap_or(0);
        let label =
            quoted(&self.scenario.destinations[self.property.flows[flow].destination].label);
        let down: Vec<_> = self
            .forwarder
            .igp
            .down()
            .iter()
            .map(|&link| quoted(&self.scenario.network.link_name(link)))
            .collect();
        let state = if down.is_empty() {
            "with no link down".to_owned()
        } else {
            format!("with these links down: {}", down.join(", "))
        };
        Error::new(format!(
            "BGP does not converge for {label} {state}; --unstable unknown counts such states in the interval's width"
        ))
    }

    /// For a property about every path of one flow: a path that breaks it. For `Loop`, one that loops.
    pub(super) fn violating_path(&self) -> Option<Path> {
        let graph = &self.graphs[0];
        match self.property.claim {
            Claim::Reachable | Claim::Latency { .. } => {
                graph.find_path(None, false, |end, _| !matches!(end, End::Exit(_)))
            }
            Claim::Loop => graph.find_path(None, false, |end, _| end == End::Loop),
            Claim::Egress(egress) => {
                graph.find_path(None, false, |end, _| end != End::Exit(egress))
            }
            Claim::Waypoint(waypoint) => graph.find_path(Some(waypoint), false, |_, _| true),
            Claim::PathLength(length) => graph.find_path(None, true, |end, links| {
                end == End::Loop || links != length as usize
            }),
            _ => None,
        }
    }

    fn load(&self, arc: &Arc) -> f64 {
        self.property
            .flows
            .iter()
            .zip(&self.graphs)
            .map(|(flow, graph)| graph.load(flow.volume, arc.link, arc.from))
            .sum()
    }

    pub(super) fn shared_link(&self) -> Option<LinkId> {
        let mut users = HashMap::default();
        let mut uses = self
            .graphs
            .iter()
            .enumerate()
            .flat_map(|(flow, graph)| graph.edges.iter().map(move |edge| (edge.link, flow)));
        uses.find(|&(link, flow)| *users.entry(link).or_insert(flow) != flow)
            .map(|(link, _)| link)
    }
}
