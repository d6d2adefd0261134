//! Random routed scenarios that are small enough to enumerate.
//!
//! They are crowded with what makes routing delicate: ties between paths, links that cost nothing,
//! differ by direction or run in parallel, static routes that loop, route reflectors, and MEDs that
//! depend on the order of comparison.

use nines_tests::choices::Choices;
use serde_json::{Value, json};

/// A scenario has every type of property, and `Latency` in each of its three readings.
pub const PROPERTY_COUNT: usize = 15;

/// Only about this many causes can fail. All others have the rate 0, so that the network can be
/// larger than enumeration would otherwise allow.
const UNCERTAIN_CAUSES: usize = 7;

const FAILURE_RATES: [f64; 14] = [
    0.1, 0.1, 0.2, 0.25, 0.3, 0.3, 0.5, 0.5, 0.05, 0.01, 0.9, 1e-7, 0.0, 1.0,
];

/// The destination that the external routers announce.
const PREFIX: &str = "net";

/// Draws a scenario. Every other one is larger, and has all its flows routed by BGP.
pub fn random_scenario(choices: &Choices) -> Value {
    let leans_on_bgp = choices.in_turn(&[false, true]);
    let node_count = choices.within(if leans_on_bgp { 5..=9 } else { 3..=7 });
    let mut draft = Draft::new(choices, node_count);
    let bgp = draft.bgp(leans_on_bgp);

    let target = draft.node();
    let destinations = if leans_on_bgp {
        [PREFIX; 3]
    } else {
        [&target, &target, PREFIX]
    };
    let flows = destinations.map(|destination| draft.flow(destination));
    let static_routes: Vec<_> = (0..choices.pick(&[0, 0, 0, 1, 2, 3]))
        .map(|_| draft.static_route(&destinations))
        .collect();
    let mut demands = flows.to_vec();
    for _ in 0..choices.at_most(2) {
        demands.push(draft.flow(&draft.node()));
    }
    draft.nodes[choices.below(node_count)]["delay"] = json!(0.3);
    let failures = draft.failures();

    json!({
        "topology": {
            "nodes": draft.nodes,
            "links": draft.links,
            "static_routes": static_routes,
            "bgp": bgp.section,
            "link_delay": 0.1,
            "node_delay": choices.pick(&[0.0, 0.1]),
        },
        "announcements": {PREFIX: bgp.announcements},
        "failures": failures,
        "demands": demands,
        "properties": draft.properties(&flows),
    })
}

/// Draws a scenario with many demands between nodes, and only the properties that planners ask for.
/// Most are routed by a plain IGP, for which the engines have their own short cuts.
pub fn random_matrix(choices: &Choices) -> Value {
    let mut draft = Draft::new(choices, choices.within(3..=7));
    let mut demands = vec![draft.flow(&draft.node())];
    for _ in 0..choices.at_most(12) {
        let mut demand = draft.flow(&draft.node());
        demand["volume"] = json!(choices.pick(&[0.0, 0.05, 0.1, 0.1, 0.2, 0.3]));
        demands.push(demand);
    }
    let static_routes: Vec<_> = (0..choices.pick(&[0, 0, 0, 2]))
        .map(|_| draft.static_route(&[demands[0]["dst"].as_str().unwrap()]))
        .collect();
    let failures = draft.failures();
    json!({
        "topology": {"nodes": draft.nodes, "links": draft.links, "static_routes": static_routes},
        "failures": failures,
        "demands": demands,
        "properties": draft.planning_properties(),
    })
}

/// The nodes and links of a scenario, to which its other parts are then fitted.
struct Draft<'a> {
    choices: &'a Choices,
    names: Vec<String>,
    nodes: Vec<Value>,
    links: Vec<Value>,
}

struct Bgp {
    /// The topology's `bgp`.
    section: Value,
    /// What each external router announces for [`PREFIX`].
    announcements: Value,
}

/// Draws a connected graph on `count` items: a tree, and each other pair with the chance `density`.
fn connected_pairs(choices: &Choices, count: usize, density: f64) -> Vec<(usize, usize)> {
    let mut pairs = Vec::new();
    for item in 1..count {
        let parent = choices.below(item);
        for earlier in 0..item {
            if earlier == parent || choices.chance(density) {
                pairs.push((earlier, item));
            }
        }
    }
    choices.shuffled(pairs)
}

impl<'a> Draft<'a> {
    fn new(choices: &'a Choices, node_count: usize) -> Self {
        let names: Vec<_> = (0..node_count).map(|node| format!("r{node}")).collect();
        let weight_sets: [&[u8]; 5] = [
            &[1],
            &[1, 1, 2],
            &[0, 1, 1, 2],
            &[1, 2, 3],
            &[1, 2, 3, 5, 8, 13],
        ];
        let weights = choices.pick(&weight_sets);
        let density = choices.pick(&[0.1, 0.2, 0.4]);

        let capacity = choices.pick(&[0.3, 0.6, 1.0, 1.5]);

        let mut pairs = connected_pairs(choices, node_count, density);
        let distinct_pairs = pairs.len();
        for _ in 0..choices.pick(&[0, 0, 1, 2, 3]) {
            let (u, v) = choices.pick(&pairs);
            pairs.push((v, u));
        }
        let mut links = Vec::new();
        for (u, v) in pairs {
            let weight = choices.pick(weights);
            let mut link = json!({"u": names[u], "v": names[v], "w_uv": weight, "w_vu": weight});
            if choices.chance(0.3) {
                link["w_vu"] = json!(choices.pick(weights));
            }
            if choices.chance(0.6) {
                link["delay"] = json!(choices.pick(&[0.0, 0.2, 0.3, 0.5]));
            }
            if links.len() >= distinct_pairs || choices.chance(0.2) {
                link["name"] = json!(format!("l{}", links.len()));
            }
            if choices.chance(0.8) {
                link["capacity"] = json!(if choices.chance(0.9) { capacity } else { 0.0 });
            }
            links.push(link);
        }
        let nodes = names.iter().map(|name| json!({"name": name})).collect();
        Self {
            choices,
            names,
            nodes,
            links,
        }
    }

    /// Draws the name of a node.
    #[track_caller]
    fn node(&self) -> String {
        self.choices.pick(&self.names)
    }

    /// Draws one direction of a link, as an object with `u`, `v` and perhaps `name`.
    #[track_caller]
    fn arc(&self) -> Value {
        let link = self.choices.pick(&self.links);
        let mut arc = if self.choices.coin() {
            json!({"u": link["v"], "v": link["u"]})
        } else {
            json!({"u": link["u"], "v": link["v"]})
        };
        if !link["name"].is_null() && self.choices.coin() {
            arc["name"] = link["name"].clone();
        }
        arc
    }

    fn flow(&self, destination: &str) -> Value {
        let source = self.node();
        let volume = self.choices.pick(&[0.1, 0.2, 1.0]);
        json!({"src": source, "dst": destination, "volume": volume})
    }

    /// Draws a static route. A few name a next node that need not be a neighbour.
    fn static_route(&self, destinations: &[&str]) -> Value {
        let mut route = if self.choices.chance(0.9) {
            self.arc()
        } else {
            json!({"u": self.node(), "v": self.node()})
        };
        route["dst"] = json!(self.choices.pick(destinations));
        route
    }

    /// Draws the internal and external routers. If `is_crowded`, there are many external ones.
    fn bgp(&self, is_crowded: bool) -> Bgp {
        let choices = self.choices;
        // These are above the ids that a full mesh gives to its routers.
        let mut peer_ids = choices.shuffled((20..40).collect());
        let mut routers = choices.shuffled(self.names.clone());

        let mut section = json!({"as": 1});
        if choices.chance(0.85) {
            // Now and then a node does not run BGP.
            routers.truncate(routers.len() - choices.pick(&[0, 0, 0, 1]));
            section["internal_sessions"] = self.sessions(&routers);
            routers = choices.shuffled(routers);
            let with_id = |node| json!({"node": node, "peer_id": peer_ids.pop()});
            section["internal_routers"] = routers.iter().map(with_id).collect();
        } else {
            section["auto"] = json!("full_mesh");
        }

        let med_count = choices.pick(&[1, 2, 4, 4]);
        let chance_of_worse = choices.pick(&[0.0, 0.0, 0.1, 0.3]);
        let mut externals = Vec::new();
        let mut announcements = json!({});
        for number in 0..choices.within(if is_crowded { 3..=6 } else { 1..=3 }) {
            let name = format!("x{number}");
            externals.push(json!({
                "name": name,
                "as": choices.pick(&[json!(7), json!("7"), json!(8), json!(8), json!(9)]),
                "peers_with": choices.pick(&routers),
                "peer_id": peer_ids.pop(),
            }));
            // Most announcements tie on the first three, so that MEDs and distances decide.
            let penalty = || u8::from(choices.chance(chance_of_worse));
            let announcement = json!({
                "lp": 100 - penalty(),
                "aspl": 2 + penalty(),
                "origin": penalty(),
                "med": choices.below(med_count),
            });
            if choices.chance(0.92) {
                announcements[name] = announcement;
            }
        }
        section["external_routers"] = externals.into();
        Bgp {
            section,
            announcements,
        }
    }

    /// Draws the sessions between `routers`. Now and then one is missing, which may split them.
    fn sessions(&self, routers: &[String]) -> Value {
        let choices = self.choices;
        let density = choices.pick(&[0.0, 0.1, 0.3, 0.6]);
        let chance_of_reflector = choices.pick(&[0.2, 0.6, 1.0]);
        let pairs = connected_pairs(choices, routers.len(), density);
        let missing = choices.pick(&[0, 0, 0, 1]);
        let session = |&(one, other): &(usize, usize)| {
            if choices.chance(chance_of_reflector) {
                json!({"route_reflector": routers[one], "client": routers[other]})
            } else {
                json!({"peer_1": routers[one], "peer_2": routers[other]})
            }
        };
        pairs[missing..].iter().map(session).collect()
    }

    /// Gives some nodes and links rates of their own, and returns the scenario's `failures`.
    fn failures(&mut self) -> Value {
        let choices = self.choices;
        let mut failures = json!({"type": "LinkFailureModel", "p_link_failure": 0});
        // Where all links or all nodes can fail, there is room for only two more rates.
        let mut own_rates = 2;
        if self.links.len() <= UNCERTAIN_CAUSES && choices.chance(0.5) {
            failures["p_link_failure"] = json!(0.2);
        } else if self.nodes.len() <= UNCERTAIN_CAUSES && choices.chance(0.2) {
            failures["type"] = json!("NodeFailureModel");
            failures["p_node_failure"] = json!(0.1);
        } else {
            own_rates = UNCERTAIN_CAUSES;
        }

        let mut groups = Vec::new();
        for _ in 0..choices.at_most(own_rates) {
            let rate = json!(choices.pick(&FAILURE_RATES));
            match choices.below(10) {
                0 => groups.push(json!({
                    "name": format!("g{}", groups.len()),
                    "links": [self.arc(), self.arc()],
                    "p_failure": rate,
                })),
                1 | 2 => {
                    let node = choices.below(self.nodes.len());
                    self.nodes[node]["p_failure"] = rate;
                }
                _ => {
                    let link = choices.below(self.links.len());
                    self.links[link]["p_failure"] = rate;
                }
            }
        }
        failures["groups"] = groups.into();
        failures
    }

    fn planning_properties(&self) -> [Value; 4] {
        let choices = self.choices;
        let mut connected = json!({"type": "Connected"});
        if choices.coin() {
            connected["nodes"] = (0..choices.within(1..=3)).map(|_| self.node()).collect();
        }
        let mut capacity = json!({"type": "Capacity"});
        if choices.coin() {
            capacity["utilisation"] = json!(choices.pick(&[0.5, 0.9, 2.0]));
        }
        let [delivered, carried] = ["Delivered", "Carried"].map(|name| json!({"type": name}));
        [connected, delivered, capacity, carried]
    }

    /// Draws [`PROPERTY_COUNT`] properties, of which shrinking may drop all but one.
    fn properties(&self, flows: &[Value]) -> Vec<Value> {
        let choices = self.choices;
        let mut properties = vec![
            json!({"type": "Reachable"}),
            json!({"type": "Loop"}),
            json!({"type": "Egress", "egress": self.node()}),
            json!({"type": "Waypoint", "waypoint": self.node()}),
            json!({"type": "PathLength", "length": choices.pick(&[0, 1, 1, 2, 2, 3])}),
        ];
        for paths in ["ecmp", "best", "worst"] {
            let bound = choices.pick(&[0.1, 0.3, 0.5, 0.6, 0.9]);
            properties.push(json!({"type": "Latency", "paths": paths, "bound": bound}));
        }
        for (property, flow) in properties.iter_mut().zip(flows.iter().cycle()) {
            property["flow"] = flow.clone();
        }

        let loads = [0.0, 0.05, 0.1, 0.3, 0.5, 1.0];
        let threshold = choices.pick(&loads);
        let delta = choices.pick(&loads);
        let link = self.arc();
        let links = [self.arc(), self.arc(), self.arc()];
        let isolated = &flows[choices.below(2)..];
        properties.extend([
            json!({"type": "Congestion", "flows": flows, "link": link, "threshold": threshold}),
            json!({"type": "Balanced", "flows": flows, "links": links, "delta": delta}),
            json!({"type": "Isolation", "flows": isolated}),
        ]);
        properties.extend(self.planning_properties());

        let first = properties[0].clone();
        properties.retain(|_| choices.keep());
        if properties.is_empty() {
            properties.push(first);
        }
        properties
    }
}
