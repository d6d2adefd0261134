//! The flow that `--from` and `--to` describe.
//!
//! An end that is left out lies as far as it can from the other, since long paths are the likeliest to break.

use nines_common::{NodeId, Result, quoted, work};

use super::bgp::{Bgp, PREFIX};
use super::{Network, RoutedFlags};
use crate::json::{object, string};

pub struct Flow {
    pub json: String,
    /// Where it can leave the network.
    pub exits: Vec<NodeId>,
}

impl Flow {
    pub(super) fn choose(
        network: &Network,
        bgp: Option<&Bgp>,
        flags: &RoutedFlags,
    ) -> Result<Self> {
        let Network { topology, hops, .. } = network;
        let far_from = |nodes: &[NodeId]| hops.farthest(nodes, topology.endpoints.as_deref());
        let from = flags
            .from
            .as_deref()
            .map(|name| network.find("--from", name))
            .transpose()?;
        let (destination, exits) = match (flags.to.as_deref(), bgp) {
            (None | Some(PREFIX), Some(bgp)) => (PREFIX, bgp.borders.clone()),
            (to, _) => {
                let start = || from.unwrap_or_else(|| far_from(&hops.largest_part()[..1]));
                let node = to.map_or_else(
                    || Ok(far_from(&[start()])),
                    |name| network.find("--to", name),
                )?;
                (network.name(node), vec![node])
            }
        };
        let source = from.unwrap_or_else(|| far_from(&exits));
        let ends = format!(
            "from {} to {}",
            quoted(network.name(source)),
            quoted(destination)
        );
        if exits.contains(&source) {
            work::warn(format_args!(
                "traffic {ends} leaves where it starts, so it uses no link"
            ));
        } else if !exits.iter().any(|&exit| hops.are_connected(source, exit)) {
            work::warn(format_args!(
                "even without failures, there is no path {ends}"
            ));
        }
        let json = object([
            ("src", Some(string(network.name(source)))),
            ("dst", Some(string(destination))),
        ]);
        Ok(Self { json, exits })
    }
}
