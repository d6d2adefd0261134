//! The traffic of a scenario, straight from its JSON.

use std::collections::{BTreeMap, BTreeSet};

use nines_tests::items;
use serde_json::Value;

use crate::record::float;

/// One direction of a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hop {
    /// The link's position in the scenario.
    pub link: usize,
    pub is_from_u: bool,
}

/// The bits a second of one copy of a stream.
pub fn rate(stream: &Value) -> f64 {
    let (number, unit) = stream["period"].as_str().unwrap().split_once(' ').unwrap();
    let seconds = match unit {
        "ms" => 1e-3,
        "s" => 1.0,
        "min" => 60.0,
        "h" => 3_600.0,
        _ => panic!("the tests do not know the unit {unit}"),
    };
    8.0 * float(&stream["size"]) / (number.parse::<f64>().unwrap() * seconds)
}

/// The hops of a route, which is one path or a list of paths.
pub fn hops(route: &Value, scenario: &Value) -> BTreeSet<Hop> {
    let links = items(&scenario["links"]);
    let paths = if route[0].is_array() {
        items(route)
    } else {
        std::slice::from_ref(route)
    };
    let mut hops = BTreeSet::new();
    for path in paths {
        let mut from = &path[0];
        let mut named = None;
        for name in &items(path)[1..] {
            if let Some(link) = links.iter().position(|link| link["name"] == *name) {
                named = Some(link);
                continue;
            }
            let joins =
                |link: &Value| [(from, name), (name, from)].contains(&(&link["u"], &link["v"]));
            let link = named.take().or(links.iter().position(joins)).unwrap();
            let is_from_u = links[link]["u"] == *from;
            hops.insert(Hop { link, is_from_u });
            from = name;
        }
    }
    hops
}

/// The bits a second that some of a scenario's streams put on each hop.
pub fn loads(streams: &[Value], scenario: &Value) -> BTreeMap<Hop, f64> {
    let mut loads = BTreeMap::new();
    for stream in streams {
        let traffic = rate(stream) * stream["copies"].as_f64().unwrap_or(1.0);
        for route in items(&stream["routes"]) {
            for hop in hops(route, scenario) {
                *loads.entry(hop).or_default() += traffic;
            }
        }
    }
    loads
}

/// The bits a second that one stream puts on all hops together.
pub fn total(stream: &Value, scenario: &Value) -> f64 {
    loads(std::slice::from_ref(stream), scenario).values().sum()
}

/// The speed of a hop's link, which is infinite if the scenario gives none.
pub fn speed(hop: Hop, scenario: &Value) -> f64 {
    let speed = &scenario["links"][hop.link]["speed"];
    speed.as_f64().unwrap_or(f64::INFINITY)
}

/// Gives the link at a position a speed of `factor` times the load of its busier hop, or times that
/// of the first stream if it has no load.
pub fn set_speed(scenario: &mut Value, link: usize, factor: f64) {
    let loads = loads(items(&scenario["streams"]), scenario);
    let own = loads.iter().filter(|(hop, _)| hop.link == link);
    let load = own.map(|(_, &load)| load).reduce(f64::max);
    let load = load.unwrap_or(rate(&scenario["streams"][0]));
    scenario["links"][link]["speed"] = (load * factor).ceil().into();
}
