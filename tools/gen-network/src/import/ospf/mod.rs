//! The graph that OSPF routes on, from the routers' link-state advertisements (LSAs) in its
//! database.
//!
//! As in the protocol, a link counts only if both its ends list it. A transit network of two
//! routers is a link. A larger one is a node, which costs a router's metric to enter and nothing to
//! leave. Stub networks only show which of several parallel adjacencies belong together.

mod parse;

use std::net::Ipv4Addr;

use foldhash::HashSet;
use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::{NodeId, Result, quoted, work};

use self::parse::{LinkType, RouterLink, RouterLsa};
use super::Builder;
use super::left_out::LeftOut;
use crate::pairing::{self, grouped};
use crate::topology::Direction;

const ONE_SIDED: &str = "the other end lists no link back";

/// A link as one router lists it.
#[derive(Clone, Copy)]
struct Interface<'a> {
    router: &'a str,
    link: &'a RouterLink<'a>,
    /// The stub network that holds the interface's address, if the router lists one.
    subnet: Option<Subnet>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Subnet {
    address: u32,
    mask: u32,
}

/// What the interfaces that belong together have in common, within one area.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Medium<'a> {
    /// Point-to-point links between these two routers, the lesser id first.
    Routers([&'a str; 2]),
    /// The transit network whose designated router has this address.
    Network(&'a str),
}

/// Whether the file has the heading of a database, or the lines of an LSA.
pub fn recognises(source: &Source) -> bool {
    let marks = ["Router Link States (Area", "Link connected to:"];
    marks.iter().any(|mark| source.text().contains(mark))
}

/// Adds the routers, and the links and networks between them.
pub fn read(builder: &mut Builder) -> Result<()> {
    let source = builder.source;
    let lsas = current_lsas(parse::router_lsas(source)?, source);
    if lsas.is_empty() {
        return Err(source
            .error("there is no router LSA with its links; use `show ip ospf database router`"));
    }
    warn_of_areas(&lsas, source);
    for lsa in &lsas {
        builder
            .add_node_if_new(lsa.router)
            .map_err(|cause| source.on_line(lsa.line, cause))?;
    }
    let routers = (0..builder.topology.nodes.len()).map(NodeId::new);
    builder.topology.endpoints = Some(routers.collect());

    let mut left_out = LeftOut::default();
    for (medium, interfaces) in by_medium(&lsas, &mut left_out) {
        match medium {
            Medium::Routers([first, _]) => {
                for ends in pair_up(&interfaces, first, &mut left_out) {
                    add_link(ends, builder)?;
                }
            }
            Medium::Network(address) => add_network(address, &interfaces, &mut left_out, builder)?,
        }
    }
    left_out.warn(source, "link");
    Ok(())
}

/// Keeps the newest copy of each LSA, since a file may hold the output of several routers, and
/// drops those that are being withdrawn.
fn current_lsas<'a>(lsas: Vec<RouterLsa<'a>>, source: &Source) -> Vec<RouterLsa<'a>> {
    let keyed = lsas.into_iter().map(|lsa| ((lsa.area, lsa.router), lsa));
    let mut left_out = LeftOut::default();
    let mut current = Vec::new();
    for (_, copies) in grouped(keyed) {
        let newest = copies
            .into_iter()
            .max_by_key(|lsa| (lsa.sequence, lsa.is_withdrawn));
        let newest = newest.expect("a group is not empty");
        if newest.is_withdrawn {
            left_out.note(newest.line, "an LSA of the greatest age is being withdrawn");
        } else {
            current.push(newest);
        }
    }
    left_out.warn(source, "LSA");
    current
}

/// Warns if the network has several areas, whether or not the file shows them.
fn warn_of_areas(lsas: &[RouterLsa], source: &Source) {
    let areas: HashSet<_> = lsas.iter().map(|lsa| lsa.area).collect();
    if areas.len() > 1 {
        work::warn(source.error(format_args!(
            "the {} areas are joined into one, so paths may differ from OSPF's, which prefers \
             those within an area",
            areas.len()
        )));
    } else if let Some(border) = lsas.iter().find(|lsa| lsa.is_area_border) {
        let message = format!(
            "{} borders on areas that are not in this file",
            quoted(border.router)
        );
        work::warn(source.on_line(border.line, message));
    }
}

/// Groups the interfaces that may lead to other routers.
fn by_medium<'a>(
    lsas: &'a [RouterLsa<'a>],
    left_out: &mut LeftOut,
) -> Vec<(Medium<'a>, Vec<Interface<'a>>)> {
    let mut keyed = Vec::new();
    for lsa in lsas {
        let router = lsa.router;
        let stubs = stub_networks(lsa);
        for link in &lsa.links {
            let medium = match link.link_type {
                LinkType::PointToPoint => {
                    Medium::Routers([router.min(link.id), router.max(link.id)])
                }
                LinkType::Transit => Medium::Network(link.id),
                LinkType::Stub => continue,
                LinkType::Virtual => {
                    left_out.note(link.line, "a virtual link runs over other links");
                    continue;
                }
            };
            let subnet = subnet_of(link.data, &stubs);
            keyed.push((
                (lsa.area, medium),
                Interface {
                    router,
                    link,
                    subnet,
                },
            ));
        }
    }
    let groups = grouped(keyed).into_iter();
    groups
        .map(|((_, medium), interfaces)| (medium, interfaces))
        .collect()
}

fn parse_address(text: &str) -> Option<u32> {
    text.parse::<Ipv4Addr>().ok().map(u32::from)
}

/// The subnets that an LSA lists as stub networks.
fn stub_networks(lsa: &RouterLsa) -> HashSet<Subnet> {
    let stubs = lsa
        .links
        .iter()
        .filter(|link| link.link_type == LinkType::Stub);
    let subnet = |link: &RouterLink| {
        Some(Subnet {
            address: parse_address(link.id)?,
            mask: parse_address(link.data)?,
        })
    };
    stubs.filter_map(subnet).collect()
}

/// The smallest of the `stubs` that holds `address` and has room for a second one.
fn subnet_of(address: &str, stubs: &HashSet<Subnet>) -> Option<Subnet> {
    let address = parse_address(address)?;
    let masks = (1..u32::BITS).map(|host_bits| u32::MAX << host_bits);
    let mut subnets = masks.map(|mask| Subnet {
        address: address & mask,
        mask,
    });
    subnets.find(|subnet| stubs.contains(subnet))
}

/// Pairs the point-to-point interfaces of the router `first` with those of its neighbour: those in
/// one subnet with each other, and the rest in order.
fn pair_up<'a>(
    interfaces: &[Interface<'a>],
    first: &str,
    left_out: &mut LeftOut,
) -> Vec<[Interface<'a>; 2]> {
    let matching = pairing::match_up(
        interfaces,
        |interface| interface.router == first,
        |interface| interface.subnet,
    );
    let mut pairs = Vec::new();
    for pairing::Match { first, second } in matching {
        match second {
            Some(second) => pairs.push([*first, *second]),
            None => left_out.note(first.link.line, ONE_SIDED),
        }
    }
    pairs
}

/// Adds the link between two interfaces, with the metric of each for its own direction.
fn add_link([near, far]: [Interface; 2], builder: &mut Builder) -> Result<()> {
    add_edge(near, far.router, far.link.metric, builder)
}

/// Adds an edge from an interface to the node `to`, with `metric_back` for the other direction.
fn add_edge(
    from: Interface,
    to: &str,
    metric_back: Option<u32>,
    builder: &mut Builder,
) -> Result<()> {
    let source = builder.source;
    let edge = builder
        .add_edge(from.router, to, Direction::BothWays)
        .map_err(|cause| source.on_line(from.link.line, cause))?;
    edge.weight = from.link.metric.map(Rational::from);
    edge.weight_back = metric_back.map(Rational::from);
    // The address tells an operator which of several parallel links is meant.
    edge.circuit = Some(from.link.data.to_owned()).filter(|address| !address.is_empty());
    Ok(())
}

/// Adds the transit network whose designated router has this `address`: as a link if it has two
/// interfaces, and as a node if it has more. With only one it is left out.
fn add_network(
    address: &str,
    interfaces: &[Interface],
    left_out: &mut LeftOut,
    builder: &mut Builder,
) -> Result<()> {
    match *interfaces {
        [only] => left_out.note(only.link.line, ONE_SIDED),
        [first, second] => add_link([first, second], builder)?,
        _ => {
            // The address alone may also be the id of a router.
            let name = format!("network {address}");
            let source = builder.source;
            builder
                .add_node_if_new(&name)
                .map_err(|cause| source.on_line(interfaces[0].link.line, cause))?;
            for &interface in interfaces {
                add_edge(interface, &name, Some(0), builder)?;
            }
        }
    }
    Ok(())
}
