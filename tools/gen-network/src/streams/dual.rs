//! Two planes, A and B, as AFDX has them: every switch and link twice, and every station once.

use nines_common::input::Position;
use nines_common::streams::{Hop, Link, Node, Route, Scenario};
use nines_common::{LinkId, NodeId};

use super::network;
use crate::names::UniqueNames;

const PLANES: [&str; 2] = ["A", "B"];

/// In a picture, twins lie this share of the network's width to either side of their original.
const TWIN_OFFSET: f64 = 0.02;

/// The network with two planes. Each switch, link and route becomes two *twins*, one in each plane,
/// which keep the values of their original.
pub fn doubled(single: &Scenario) -> Scenario {
    let mut dual = Scenario {
        nodes: Vec::new(),
        links: Vec::new(),
        ..single.clone()
    };
    // By node of the single network, and then by plane: its twin.
    let twins = add_nodes(single, &mut dual.nodes);
    for link in &single.links {
        for (plane, letter) in PLANES.iter().enumerate() {
            let u = twins[link.u.index()][plane];
            let v = twins[link.v.index()][plane];
            // The twins of an unnamed link are told apart by their switches, if they have any.
            let joins_stations =
                dual.nodes[u.index()].is_station && dual.nodes[v.index()].is_station;
            let needs_name = link.name.is_some() || joins_stations;
            dual.links.push(Link {
                u,
                v,
                name: needs_name.then(|| format!("{} ({letter})", link.label(&single.nodes))),
                ..link.clone()
            });
        }
    }
    network::name_links(&mut dual);

    for stream in &mut dual.streams {
        for station in stream.listeners.iter_mut().chain([&mut stream.talker]) {
            // A station is the same node in both planes.
            *station = twins[station.index()][0];
        }
        let single_routes = std::mem::take(&mut stream.routes);
        for (plane, _) in PLANES.iter().enumerate() {
            let twin = |hop: &Hop| Hop {
                link: LinkId::new(hop.link.index() * PLANES.len() + plane),
                from: twins[hop.from.index()][plane],
                to: twins[hop.to.index()][plane],
            };
            for route in &single_routes {
                let hops: Vec<_> = route.hops().iter().map(twin).collect();
                stream.routes.push(
                    Route::new(stream.talker, &hops).expect("a twin is joined as its original is"),
                );
            }
        }
    }
    dual
}

/// Adds each station once and each switch twice. Returns, by node of `single` and then by plane,
/// the node that stands for it there.
fn add_nodes(single: &Scenario, nodes: &mut Vec<Node>) -> Vec<[NodeId; PLANES.len()]> {
    let mut names = UniqueNames::default();
    for station in single.nodes.iter().filter(|node| node.is_station) {
        names.reserve(&station.name);
    }
    // The offset is the spread of the x coordinates times `TWIN_OFFSET`. Scaling them first keeps
    // the difference from overflowing.
    let xs = || {
        single
            .nodes
            .iter()
            .filter_map(|node| Some(node.position?.x * TWIN_OFFSET))
    };
    let offset = xs().fold(f64::MIN, f64::max) - xs().fold(f64::MAX, f64::min);

    let mut twins = Vec::new();
    for node in &single.nodes {
        let first = NodeId::new(nodes.len());
        if node.is_station {
            nodes.push(node.clone());
            twins.push([first, first]);
            continue;
        }
        for (letter, side) in PLANES.iter().zip([-1.0, 1.0]) {
            // Twins are moved apart diagonally, since links often run straight across or down. A
            // position on the globe is a fact, so it stays.
            let shifted = |position: Position| {
                let x = position.x + side * offset;
                let y = position.y - side * offset / 2.0;
                let can_move = !position.on_globe && x.is_finite() && y.is_finite();
                if can_move {
                    Position { x, y, ..position }
                } else {
                    position
                }
            };
            nodes.push(Node {
                name: names.take(&format!("{} ({letter})", node.name)),
                position: node.position.map(shifted),
                ..node.clone()
            });
        }
        twins.push([first, NodeId::new(first.index() + 1)]);
    }
    twins
}
