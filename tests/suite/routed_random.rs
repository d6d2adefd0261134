//! Random routed scenarios, small enough to enumerate and crowded with everything that makes routing delicate.

use std::env;
use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::{IndexedMutRandom, IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// The causes that may or may not fail. All others have the rate 0, so that the network can be larger.
const UNCERTAIN: usize = 7;

struct Maker {
    random: Random,
    nodes: Vec<String>,
    links: Vec<Value>,
}

/// `0..count`, or the seeds that `NINES_SEEDS=FROM..TO` asks for.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(asked) = env::var("NINES_SEEDS") else {
        return 0..count;
    };
    let (from, to) = asked.split_once("..").expect("NINES_SEEDS=FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

/// It has every type of property, and `Latency` in each reading. Odd seeds lean on BGP, even ones on the IGP.
pub fn scenario(seed: u64) -> Value {
    let mut random = Random::seed_from_u64(seed);
    let leans_on_bgp = seed % 2 == 1;
    let nodes = (0..random.random_range(if leans_on_bgp { 5..=9 } else { 3..=7 }))
        .map(|n| format!("r{n}"))
        .collect();
    let mut maker = Maker {
        random,
        nodes,
        links: Vec::new(),
    };
    maker.add_links();
    let (bgp, announcements) = maker.bgp(leans_on_bgp);
    let target = maker.node();
    let labels = if leans_on_bgp {
        ["net", "net", "net"]
    } else {
        [&target, &target, "net"]
    };
    let flows = labels.map(
        |dst| json!({"src": maker.node(), "dst": dst, "volume": maker.pick(&[0.1, 0.2, 1.0])}),
    );
    let static_routes: Vec<_> = (0..maker.pick(&[0, 0, 0, 1, 2, 3]))
        .map(|_| maker.static_route(&labels))
        .collect();
    let mut nodes: Vec<_> = maker
        .nodes
        .iter()
        .map(|name| json!({"name": name}))
        .collect();
    nodes.choose_mut(&mut maker.random).unwrap()["delay"] = json!(0.3);
    let failures = maker.failures(&mut nodes);
    json!({
        "topology": {
            "nodes": nodes, "links": maker.links, "static_routes": static_routes, "bgp": bgp,
            "link_delay": 0.1, "node_delay": maker.pick(&[0.0, 0.1]),
        },
        "announcements": {"net": announcements}, "failures": failures, "properties": maker.properties(&flows),
    })
}

impl Maker {
    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options.choose(&mut self.random).unwrap().clone()
    }

    fn node(&mut self) -> String {
        self.nodes.choose(&mut self.random).unwrap().clone()
    }

    /// A link, in either direction.
    fn arc(&mut self) -> Value {
        let (link, [u, v]) = (
            self.random.random_range(0..self.links.len()),
            self.pick(&[["u", "v"], ["v", "u"]]),
        );
        json!({"u": self.links[link][u], "v": self.links[link][v]})
    }

    /// A random tree over `count` items, and each other pair with the chance `density`.
    fn pairs(&mut self, count: usize, density: f64) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        for b in 1..count {
            let parent = self.random.random_range(0..b);
            pairs.extend(
                (0..b)
                    .filter(|&a| a == parent || self.random.random_bool(density))
                    .map(|a| (a, b)),
            );
        }
        pairs.shuffle(&mut self.random);
        pairs
    }

    fn add_links(&mut self) {
        let weights: &[u8] = self.pick(&[
            &[1][..],
            &[1, 1, 2],
            &[0, 1, 1, 2],
            &[1, 2, 3],
            &[1, 2, 3, 5, 8, 13],
        ]);
        let density = self.pick(&[0.1, 0.2, 0.4]);
        for (a, b) in self.pairs(self.nodes.len(), density) {
            let there = self.pick(weights);
            let back = if self.random.random_bool(0.3) {
                self.pick(weights)
            } else {
                there
            };
            let mut link =
                json!({"u": self.nodes[a], "v": self.nodes[b], "w_uv": there, "w_vu": back});
            if self.random.random_bool(0.6) {
                link["delay"] = json!(self.pick(&[0.0, 0.2, 0.3, 0.5]));
            }
            self.links.push(link);
        }
    }

    fn static_route(&mut self, labels: &[&str]) -> Value {
        let mut route = if self.random.random_bool(0.9) {
            self.arc()
        } else {
            json!({"u": self.node(), "v": self.node()})
        };
        route["dst"] = json!(self.pick(labels));
        route
    }

    /// The `bgp` section, and the announcements of one destination.
    fn bgp(&mut self, crowded: bool) -> (Value, Value) {
        let mut ids: Vec<_> = (20..40).collect();
        ids.shuffle(&mut self.random);
        let mut routers = self.nodes.clone();
        routers.shuffle(&mut self.random);
        let mut bgp = json!({"as": 1, "auto": "full_mesh"});
        if self.random.random_bool(0.85) {
            routers.truncate(routers.len() - self.pick(&[0, 0, 0, 1]));
            let (density, reflecting) = (
                self.pick(&[0.0, 0.1, 0.3, 0.6]),
                self.pick(&[0.2, 0.6, 1.0]),
            );
            let mut sessions = Vec::new();
            for (a, b) in self
                .pairs(routers.len(), density)
                .into_iter()
                .skip(self.pick(&[0, 0, 0, 1]))
            {
                sessions.push(match self.random.random_bool(reflecting) {
                    true => json!({"route_reflector": routers[a], "client": routers[b]}),
                    false => json!({"peer_1": routers[a], "peer_2": routers[b]}),
                });
            }
            routers.shuffle(&mut self.random);
            let internal: Vec<_> = routers
                .iter()
                .map(|node| json!({"node": node, "peer_id": ids.pop()}))
                .collect();
            bgp = json!({"as": 1, "internal_routers": internal, "internal_sessions": sessions});
        }
        let (meds, worse) = (self.pick(&[1, 2, 4, 4]), self.pick(&[0.0, 0.0, 0.1, 0.3]));
        let (mut externals, mut announcements) = (Vec::new(), json!({}));
        for number in 0..self
            .random
            .random_range(if crowded { 3..=6 } else { 1..=3 })
        {
            let (name, system) = (
                format!("x{number}"),
                self.pick(&[json!(7), json!("7"), json!(8), json!(8), json!(9)]),
            );
            externals
                .push(json!({"name": name, "peers_with": self.pick(&routers), "peer_id": ids.pop(), "as": system}));
            let [lp, aspl, origin] = [(); 3].map(|()| u8::from(self.random.random_bool(worse)));
            let med = self.random.random_range(0..meds);
            if self.random.random_bool(0.92) {
                announcements[name] =
                    json!({"lp": 100 - lp, "aspl": 2 + aspl, "origin": origin, "med": med});
            }
        }
        bgp["external_routers"] = externals.into();
        (bgp, announcements)
    }

    /// Gives rates to `nodes` and to the links, and returns the `failures` section.
    fn failures(&mut self, nodes: &mut [Value]) -> Value {
        let mut failures = json!({"type": "LinkFailureModel", "p_link_failure": 0});
        let mut uncertain = UNCERTAIN;
        if self.links.len() <= UNCERTAIN && self.random.random_bool(0.5) {
            (failures["p_link_failure"], uncertain) = (json!(0.2), 2);
        } else if nodes.len() <= UNCERTAIN && self.random.random_bool(0.2) {
            (failures, uncertain) = (
                json!({"type": "NodeFailureModel", "p_link_failure": 0, "p_node_failure": 0.1}),
                2,
            );
        }
        let mut groups = Vec::new();
        for _ in 0..uncertain {
            let rate = json!(self.pick(&[
                0.1, 0.1, 0.2, 0.25, 0.3, 0.3, 0.5, 0.5, 0.05, 0.01, 0.9, 1e-7, 0.0, 1.0
            ]));
            match self.random.random_range(0..10) {
                0 => {
                    let links = [self.arc(), self.arc()];
                    groups.push(json!({"name": format!("g{}", groups.len()), "links": links, "p_failure": rate}));
                }
                1 | 2 => nodes.choose_mut(&mut self.random).unwrap()["p_failure"] = rate,
                _ => self.links.choose_mut(&mut self.random).unwrap()["p_failure"] = rate,
            }
        }
        failures["groups"] = groups.into();
        failures
    }

    fn properties(&mut self, flows: &[Value]) -> Vec<Value> {
        let mut properties = vec![
            json!({"type": "Reachable"}),
            json!({"type": "Loop"}),
            json!({"type": "Egress", "egress": self.node()}),
            json!({"type": "Waypoint", "waypoint": self.node()}),
            json!({"type": "PathLength", "length": self.pick(&[0, 1, 1, 2, 2, 3])}),
        ];
        for paths in ["ecmp", "best", "worst"] {
            properties.push(json!({"type": "Latency", "paths": paths, "bound": self.pick(&[0.1, 0.3, 0.5, 0.6, 0.9])}));
        }
        for (property, flow) in properties.iter_mut().zip(flows.iter().cycle()) {
            property["flow"] = flow.clone();
        }
        let [threshold, delta] = [(); 2].map(|()| self.pick(&[0.0, 0.05, 0.1, 0.3, 0.5, 1.0]));
        properties.extend([
            json!({"type": "Congestion", "flows": flows, "link": self.arc(), "threshold": threshold}),
            json!({"type": "Balanced", "flows": flows, "links": [self.arc(), self.arc(), self.arc()], "delta": delta}),
            json!({"type": "Isolation", "flows": flows[self.pick(&[0, 1])..]}),
        ]);
        properties
    }
}
