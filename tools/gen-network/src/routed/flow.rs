//! Choosing the flow that properties given by their type are about.
//!
//! An end that the options leave out lies as far as it can from the other, since long paths are the
//! likeliest to break.

use nines_common::NodeId;

use super::bgp::{Bgp, PREFIX};
use super::{Network, NodePair, Options, Refusal, Setting, Warning};
use crate::json::{object, string};

pub(super) struct Flow {
    /// The value of a property's `flow` key.
    pub json: String,
    /// The nodes at which the flow can leave the network.
    pub exits: Vec<NodeId>,
}

/// Where a flow goes.
struct Destination<'a> {
    /// This is a node's name, or the prefix.
    label: &'a str,
    exits: Vec<NodeId>,
}

impl Flow {
    /// Takes the flow's ends from the options. A source that is not given is the endpoint farthest
    /// from the exits. Warns of a flow that uses no link, or has no path.
    pub fn choose(
        network: &Network,
        bgp: Option<&Bgp>,
        options: &Options,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Refusal> {
        let given_source = match &options.from {
            Some(name) => Some(network.find(Setting::From, name)?),
            None => None,
        };
        let Destination { label, exits } = choose_destination(network, bgp, options, given_source)?;
        let source = given_source.unwrap_or_else(|| farthest_endpoint(network, &exits));

        let ends = NodePair {
            from: network.name(source).to_owned(),
            to: label.to_owned(),
        };
        let is_connected = |&exit: &NodeId| network.hops.are_connected(source, exit);
        if exits.contains(&source) {
            warnings.push(Warning::FlowUsesNoLink(ends));
        } else if !exits.iter().any(is_connected) {
            warnings.push(Warning::FlowHasNoPath(ends));
        }
        let json = object([
            ("src", Some(string(network.name(source)))),
            ("dst", Some(string(label))),
        ]);
        Ok(Self { json, exits })
    }
}

/// The destination that the options name. By default it is the prefix if there is BGP, and
/// otherwise an endpoint far from the source.
fn choose_destination<'a>(
    network: &'a Network,
    bgp: Option<&Bgp>,
    options: &Options,
    source: Option<NodeId>,
) -> Result<Destination<'a>, Refusal> {
    let node = match (options.to.as_deref(), bgp) {
        (None | Some(PREFIX), Some(bgp)) => {
            return Ok(Destination {
                label: PREFIX,
                exits: bgp.borders.clone(),
            });
        }
        (Some(name), _) => network.find(Setting::To, name)?,
        (None, None) => {
            // The node farthest from any node is at the rim, and a good start for a long path.
            let start = source.unwrap_or_else(|| {
                let any_node = network.hops.largest_component()[0];
                farthest_endpoint(network, &[any_node])
            });
            farthest_endpoint(network, &[start])
        }
    };
    Ok(Destination {
        label: network.name(node),
        exits: vec![node],
    })
}

/// Finds the node farthest from `nodes`, among those at which the topology has its traffic.
fn farthest_endpoint(network: &Network, nodes: &[NodeId]) -> NodeId {
    let endpoints = network.topology.endpoints.as_deref();
    network.hops.farthest(nodes, endpoints)
}
