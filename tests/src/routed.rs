//! Routed scenarios, by routing every failure state from scratch and listing every path.
//!
//! The input must be valid, with its nodes and links inline, each pair listed once, and constant delays.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use serde_json::Value;

use crate::routed_bgp::{self, Choice};
use crate::{Fraction, fraction, items};

/// The links that are down, one in each bit.
pub type State = u64;

/// The least cost from each node to each other, if there is a way.
pub(crate) type Distances = Vec<Vec<Option<u64>>>;

/// `None` if BGP does not converge.
type Paths = Option<Rc<[Path]>>;

pub struct Cause {
    /// `link`, `node` or `group`.
    pub kind: &'static str,
    /// A link's two ends, or the one name of anything else.
    pub names: Vec<String>,
    pub chance: Fraction,
    pub takes_down: State,
}

pub struct Network<'a> {
    pub(crate) scenario: &'a Value,
    pub nodes: Vec<&'a str>,
    /// For each direction of each link: its number and its weight.
    arcs: BTreeMap<(usize, usize), (usize, u64)>,
    pub causes: Vec<Cause>,
    /// By source, destination and state, since properties share flows.
    routed: RefCell<BTreeMap<(usize, String, State), Paths>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    Exit,
    Drop,
    Loop,
}

#[derive(Debug)]
pub struct Path {
    pub nodes: Vec<usize>,
    pub end: End,
    share: Fraction,
}

/// How the probability of all states divides for one property.
#[derive(Debug, Default)]
pub struct Masses {
    pub holds: Fraction,
    pub fails: Fraction,
    /// BGP does not converge.
    pub unstable: Fraction,
}

/// The first of `values` that is present, or 0.
fn first_of(values: [&Value; 2]) -> Fraction {
    values
        .into_iter()
        .find(|value| !value.is_null())
        .map_or(Fraction::ZERO, fraction)
}

impl Path {
    fn steps(&self) -> impl Iterator<Item = (usize, usize)> {
        self.nodes.windows(2).map(|pair| (pair[0], pair[1]))
    }
}

impl<'a> Network<'a> {
    pub fn new(scenario: &'a Value) -> Self {
        let (topology, failures) = (&scenario["topology"], &scenario["failures"]);
        let name = |node: &'a Value| node.as_str().or(node["name"].as_str()).unwrap();
        let nodes = items(&topology["nodes"]).iter().map(name).collect();
        let mut network = Self {
            scenario,
            nodes,
            arcs: BTreeMap::new(),
            causes: Vec::new(),
            routed: RefCell::default(),
        };
        for (number, link) in items(&topology["links"]).iter().enumerate() {
            let (u, v) = network.ends(link);
            network
                .arcs
                .insert((u, v), (number, link["w_uv"].as_u64().unwrap()));
            network
                .arcs
                .insert((v, u), (number, link["w_vu"].as_u64().unwrap()));
            let chance = first_of([&link["p_failure"], &failures["p_link_failure"]]);
            let names = vec![network.nodes[u].to_owned(), network.nodes[v].to_owned()];
            network.causes.push(Cause {
                kind: "link",
                names,
                chance,
                takes_down: 1 << number,
            });
        }
        let node_rate = if failures["type"] == "NodeFailureModel" {
            &failures["p_node_failure"]
        } else {
            &Value::Null
        };
        for (u, node) in items(&topology["nodes"]).iter().enumerate() {
            let takes_down = network
                .leaving(u, 0)
                .fold(0, |down, (v, _)| down | 1 << network.arcs[&(u, v)].0);
            let chance = first_of([&node["p_failure"], node_rate]);
            network.causes.push(Cause {
                kind: "node",
                names: vec![name(node).to_owned()],
                chance,
                takes_down,
            });
        }
        for group in items(&failures["groups"]) {
            let numbers = items(&group["links"])
                .iter()
                .map(|link| network.arcs[&network.ends(link)].0);
            let takes_down = numbers.fold(0, |down, number| down | 1 << number);
            let (names, chance) = (vec![name(group).to_owned()], fraction(&group["p_failure"]));
            network.causes.push(Cause {
                kind: "group",
                names,
                chance,
                takes_down,
            });
        }
        network
    }

    pub(crate) fn node(&self, name: &Value) -> usize {
        self.nodes.iter().position(|node| name == node).unwrap()
    }

    fn ends(&self, link: &Value) -> (usize, usize) {
        (self.node(&link["u"]), self.node(&link["v"]))
    }

    /// The neighbours of `u` over up links, and the cost of going there.
    fn leaving(&self, u: usize, state: State) -> impl Iterator<Item = (usize, u64)> {
        let up = self
            .arcs
            .range((u, 0)..(u + 1, 0))
            .filter(move |(_, (number, _))| state >> number & 1 == 0);
        up.map(|(&(_, v), &(_, weight))| (v, weight))
    }

    /// Every state that can occur, with its probability.
    pub fn states(&self) -> BTreeMap<State, Fraction> {
        let mut states = BTreeMap::from([(0, Fraction::ONE)]);
        for cause in self.causes.iter().filter(|cause| !cause.chance.is_zero()) {
            for (state, mass) in std::mem::take(&mut states) {
                *states.entry(state | cause.takes_down).or_default() += &mass * &cause.chance;
                *states.entry(state).or_default() += mass * (Fraction::ONE - &cause.chance);
            }
        }
        states.retain(|_, mass| !mass.is_zero());
        states
    }

    /// Floyd and Warshall's algorithm.
    fn distances(&self, state: State) -> Distances {
        let all = 0..self.nodes.len();
        let mut d = vec![vec![None; all.len()]; all.len()];
        for u in all.clone() {
            d[u][u] = Some(0);
            self.leaving(u, state)
                .for_each(|(v, weight)| d[u][v] = Some(weight));
        }
        for via in all.clone() {
            for (u, v) in all.clone().flat_map(|u| all.clone().map(move |v| (u, v))) {
                let detour = d[u][via]
                    .zip(d[via][v])
                    .map(|(there, onwards)| there + onwards);
                d[u][v] = d[u][v].into_iter().chain(detour).min();
            }
        }
        d
    }

    /// Every path of a flow.
    pub fn paths(&self, flow: &Value, state: State) -> Paths {
        let key = (self.node(&flow["src"]), flow["dst"].to_string(), state);
        self.routed
            .borrow_mut()
            .entry(key)
            .or_insert_with(|| self.route(flow, state))
            .clone()
    }

    fn route(&self, flow: &Value, state: State) -> Paths {
        let (source, dst, d) = (self.node(&flow["src"]), &flow["dst"], self.distances(state));
        let announcements = &self.scenario["announcements"][dst.as_str().unwrap()];
        let target = announcements.is_null().then(|| self.node(dst));
        let choices = match target {
            Some(target) => vec![Some(Choice::Towards(target)); self.nodes.len()],
            None => routed_bgp::converge(self, announcements, source, &d)?,
        };
        // `None` where traffic exits, and no next nodes where it is dropped.
        let next_nodes = |u: usize| -> Option<Vec<usize>> {
            let mut statics = items(&self.scenario["topology"]["static_routes"]).iter();
            let fixed = statics.rfind(|route| route["dst"] == *dst && self.node(&route["u"]) == u);
            let keep = |wanted: &dyn Fn(usize, u64) -> bool| {
                Some(
                    self.leaving(u, state)
                        .filter(|&(v, weight)| wanted(v, weight))
                        .map(|(v, _)| v)
                        .collect(),
                )
            };
            match (fixed, choices[u]) {
                _ if target == Some(u) => None,
                (Some(route), _) => keep(&|v, _| v == self.node(&route["v"])),
                (None, None) => Some(Vec::new()),
                (None, Some(Choice::External)) => None,
                (None, Some(Choice::Towards(t))) => {
                    keep(&|v, weight| d[v][t].is_some_and(|rest| Some(weight + rest) == d[u][t]))
                }
            }
        };
        let (mut paths, mut open) = (Vec::new(), vec![(vec![source], Fraction::ONE)]);
        while let Some((nodes, share)) = open.pop() {
            let (last, before) = nodes.split_last().unwrap();
            match next_nodes(*last) {
                _ if before.contains(last) => paths.push(Path {
                    nodes,
                    end: End::Loop,
                    share,
                }),
                None => paths.push(Path {
                    nodes,
                    end: End::Exit,
                    share,
                }),
                Some(next) if next.is_empty() => paths.push(Path {
                    nodes,
                    end: End::Drop,
                    share,
                }),
                Some(next) => {
                    let share = share / Fraction::from(next.len());
                    open.extend(
                        next.iter()
                            .map(|&v| ([&nodes[..], &[v]].concat(), share.clone())),
                    );
                }
            }
        }
        Some(paths.into())
    }

    /// The delay of a path's links and nodes.
    fn delay(&self, path: &Path) -> Fraction {
        let topology = &self.scenario["topology"];
        let of_node =
            |&u: &usize| first_of([&topology["nodes"][u]["delay"], &topology["node_delay"]]);
        let of_link = |step| {
            first_of([
                &topology["links"][self.arcs[&step].0]["delay"],
                &topology["link_delay"],
            ])
        };
        path.nodes
            .iter()
            .map(of_node)
            .chain(path.steps().map(of_link))
            .fold(Fraction::ZERO, |sum, delay| sum + delay)
    }

    fn latency(&self, property: &Value, paths: &[Path]) -> Fraction {
        let in_time = |path: &&Path| {
            path.end == End::Exit && self.delay(path) <= fraction(&property["bound"])
        };
        let timely: Vec<_> = paths.iter().filter(in_time).collect();
        match property["paths"].as_str() {
            Some("best") => Fraction::from(u8::from(!timely.is_empty())),
            Some("worst") => Fraction::from(u8::from(timely.len() == paths.len())),
            _ => timely
                .iter()
                .fold(Fraction::ZERO, |sum, path| sum + &path.share),
        }
    }

    /// The load on one direction of a link, or `None` if it is infinite.
    fn load(&self, link: &Value, flows: &[Value], routed: &[Rc<[Path]>]) -> Option<Fraction> {
        let (step, mut load) = (self.ends(link), Fraction::ZERO);
        for (flow, paths) in flows.iter().zip(routed) {
            let graph: BTreeSet<_> = paths.iter().flat_map(Path::steps).collect();
            let looping = paths.iter().filter(|path| path.end == End::Loop);
            let mut flooded: BTreeSet<_> =
                looping.map(|path| *path.nodes.last().unwrap()).collect();
            while let Some(&(_, v)) = graph
                .iter()
                .find(|(u, v)| flooded.contains(u) && !flooded.contains(v))
            {
                flooded.insert(v);
            }
            if graph.contains(&step) && flooded.contains(&step.0) {
                return None;
            }
            for path in paths
                .iter()
                .filter(|path| path.steps().any(|taken| taken == step))
            {
                load += fraction(&flow["volume"]) * &path.share;
            }
        }
        Some(load)
    }

    /// 1 if the property holds and 0 if not, a share for `Latency`, and `None` if BGP does not converge.
    pub fn score(&self, property: &Value, state: State) -> Option<Fraction> {
        let flows = property
            .get("flow")
            .map_or_else(|| items(&property["flows"]), std::slice::from_ref);
        let routed: Vec<_> = flows
            .iter()
            .map(|flow| self.paths(flow, state))
            .collect::<Option<_>>()?;
        let every = |test: &dyn Fn(&Path) -> bool| routed[0].iter().all(test);
        let load = |link| self.load(link, flows, &routed);
        let with_slack = |key: &str| {
            let volume = flows
                .iter()
                .fold(Fraction::ZERO, |sum, flow| sum + fraction(&flow["volume"]));
            fraction(&property[key]) + volume / Fraction::from(1_000_000_000)
        };
        let holds = match property["type"].as_str().unwrap() {
            "Latency" => return Some(self.latency(property, &routed[0])),
            "Reachable" => every(&|path| path.end == End::Exit),
            "Egress" => every(&|path| {
                path.end == End::Exit && path.nodes.ends_with(&[self.node(&property["egress"])])
            }),
            "Loop" => !every(&|path| path.end != End::Loop),
            "Waypoint" => every(&|path| path.nodes.contains(&self.node(&property["waypoint"]))),
            "PathLength" => {
                every(&|path| path.end != End::Loop && property["length"] == path.steps().count())
            }
            "Congestion" => {
                load(&property["link"]).is_some_and(|load| load <= with_slack("threshold"))
            }
            "Balanced" => {
                let loads: Option<Vec<_>> = items(&property["links"]).iter().map(load).collect();
                loads.is_some_and(|all| {
                    all.iter().max().unwrap() - all.iter().min().unwrap() <= with_slack("delta")
                })
            }
            "Isolation" => {
                let used = |paths: &Rc<[Path]>| -> BTreeSet<_> {
                    paths
                        .iter()
                        .flat_map(Path::steps)
                        .map(|step| self.arcs[&step].0)
                        .collect()
                };
                let mut seen = BTreeSet::new();
                routed.iter().flat_map(used).all(|link| seen.insert(link))
            }
            other => panic!("{other} is no property"),
        };
        Some(Fraction::from(u8::from(holds)))
    }

    pub fn masses(&self, property: &Value) -> Masses {
        let mut masses = Masses::default();
        for (state, mass) in self.states() {
            match self.score(property, state) {
                Some(score) => {
                    masses.holds += &mass * &score;
                    masses.fails += mass * (Fraction::ONE - score);
                }
                None => masses.unstable += mass,
            }
        }
        masses
    }
}
