//! Where the flows of a property go while no cause has failed, for those who draw them.

use super::forward::Forwarder;
use super::graph::ForwardingGraph;
use super::{Property, Routing, Scenario};
use crate::{LinkId, NodeId};

/// All paths of one flow.
pub struct Course<'a> {
    pub source: NodeId,
    /// The name of the destination: a node's, or a prefix.
    pub destination: &'a str,
    /// The node that the flow is addressed to, or those at which a flow to a prefix exits.
    pub ends: Vec<NodeId>,
    /// The links that its paths use. There are none if BGP does not converge.
    pub steps: Vec<Step>,
}

/// A link in the direction in which a flow crosses it.
pub struct Step {
    pub link: LinkId,
    pub from: NodeId,
    pub to: NodeId,
}

impl Scenario {
    /// Routes each of the flows that `property` has of its own.
    pub fn courses<'a>(
        &'a self,
        property: &'a Property,
    ) -> impl ExactSizeIterator<Item = Course<'a>> {
        let mut forwarder = Forwarder::new(self);
        forwarder.enter_state(self.always_down.iter().copied());
        property.flows.iter().map(move |flow| {
            let mut graph = ForwardingGraph::default();
            forwarder.forward(&[flow.source], flow.destination, &mut graph);
            let destination = &self.destinations[flow.destination];
            let exits = graph.vertices.iter().filter(|vertex| vertex.exits);
            let ends = match destination.routing {
                Routing::Igp(target) => vec![target],
                Routing::Bgp(_) => exits.map(|vertex| vertex.node).collect(),
            };
            let links = (0..graph.vertices.len()).flat_map(|vertex| graph.links_from(vertex));
            let steps = links.map(|link| Step {
                link: link.link,
                from: link.from,
                to: self.network.far_end(link),
            });
            Course {
                source: flow.source,
                destination: &destination.label,
                ends,
                steps: steps.collect(),
            }
        })
    }
}
