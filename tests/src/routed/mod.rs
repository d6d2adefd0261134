//! The meaning of a routed scenario, by routing every failure state from scratch.
//!
//! This file reads the network and lists its failure states. `paths` lists every path of a flow in
//! one state, with the help of `bgp`, and `property` and `traffic` judge those paths.
//!
//! The scenario must be valid, with its nodes and links inline, at most one unnamed link for a pair
//! of nodes, at most 64 links, and constant delays. Nodes and links are numbered in the order of
//! the file.

mod bgp;
mod paths;
mod property;
mod traffic;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use serde_json::Value;

pub use self::paths::{End, Path};
pub use self::traffic::Row;
use crate::{Fraction, fraction, items};

/// A set of links that are down. Bit k stands for link k.
pub type State = u64;

/// A link, node or shared-risk group, which fails independently of all others.
pub struct Cause {
    /// The name that `explore-hot` gives it, such as `link a -- b`, `node a` or `group duct`.
    pub name: String,
    /// The probability that it fails.
    pub chance: Fraction,
    /// The links that are down if it fails.
    pub takes_down: State,
}

/// One direction of a link.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arc {
    from: usize,
    to: usize,
    link: usize,
    weight: u64,
}

/// All that the paths of a flow depend on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Routing {
    source: usize,
    destination: String,
    state: State,
}

/// A routed scenario.
pub struct Network<'a> {
    scenario: &'a Value,
    /// The names of the nodes.
    pub nodes: Vec<&'a str>,
    arcs: Vec<Arc>,
    pub causes: Vec<Cause>,
    /// The answers that [`Self::paths`] has given, kept because many properties share a flow.
    known_paths: RefCell<BTreeMap<Routing, Option<Rc<[Path]>>>>,
}

/// How the probability of all states divides for one property. The three add up to 1.
#[derive(Debug, Default)]
pub struct Masses {
    pub holds: Fraction,
    pub fails: Fraction,
    /// The probability that BGP does not converge, so that the property has no verdict.
    pub unstable: Fraction,
}

/// Reads the number `own`, or `default` if that is absent. If both are, it is 0.
fn own_or_default(own: &Value, default: &Value) -> Fraction {
    match (own, default) {
        (Value::Null, Value::Null) => Fraction::ZERO,
        (Value::Null, _) => fraction(default),
        _ => fraction(own),
    }
}

/// Returns the name of a node or a group, which is a string or an object with a `name`.
fn name_of(item: &Value) -> &str {
    item.as_str().or(item["name"].as_str()).unwrap()
}

impl<'a> Network<'a> {
    /// Reads a valid scenario.
    pub fn new(scenario: &'a Value) -> Self {
        let nodes = items(&scenario["topology"]["nodes"]);
        let mut network = Self {
            scenario,
            nodes: nodes.iter().map(name_of).collect(),
            arcs: Vec::new(),
            causes: Vec::new(),
            known_paths: RefCell::default(),
        };
        network.read_links();
        network.read_node_failures();
        network.read_groups();
        network
    }

    /// Adds two arcs for each link, one each way, and the cause that is its own failure.
    fn read_links(&mut self) {
        let default_rate = &self.scenario["failures"]["p_link_failure"];
        for (link, entry) in items(&self.scenario["topology"]["links"])
            .iter()
            .enumerate()
        {
            let u = self.node(&entry["u"]);
            let v = self.node(&entry["v"]);
            for (from, to, key) in [(u, v, "w_uv"), (v, u, "w_vu")] {
                let weight = entry[key].as_u64().unwrap();
                self.arcs.push(Arc {
                    from,
                    to,
                    link,
                    weight,
                });
            }
            let own_name = entry["name"].as_str();
            let suffix = own_name.map_or(String::new(), |name| format!(" ({name})"));
            self.causes.push(Cause {
                name: format!("link {} -- {}{suffix}", self.nodes[u], self.nodes[v]),
                chance: own_or_default(&entry["p_failure"], default_rate),
                takes_down: 1 << link,
            });
        }
    }

    /// Adds a cause for each node, which takes down all its links.
    fn read_node_failures(&mut self) {
        let failures = &self.scenario["failures"];
        let default_rate = if failures["type"] == "NodeFailureModel" {
            &failures["p_node_failure"]
        } else {
            &Value::Null
        };
        for (node, entry) in items(&self.scenario["topology"]["nodes"])
            .iter()
            .enumerate()
        {
            let mut takes_down = 0;
            for arc in self.arcs.iter().filter(|arc| arc.from == node) {
                takes_down |= 1 << arc.link;
            }
            self.causes.push(Cause {
                name: format!("node {}", name_of(entry)),
                chance: own_or_default(&entry["p_failure"], default_rate),
                takes_down,
            });
        }
    }

    /// Adds a cause for each shared-risk group, which takes down the links that it lists.
    fn read_groups(&mut self) {
        for group in items(&self.scenario["failures"]["groups"]) {
            let mut takes_down = 0;
            for ends in items(&group["links"]) {
                for arc in self.arcs_between(ends) {
                    takes_down |= 1 << arc.link;
                }
            }
            self.causes.push(Cause {
                name: format!("group {}", name_of(group)),
                chance: fraction(&group["p_failure"]),
                takes_down,
            });
        }
    }

    /// Returns the number of the node with this name.
    fn node(&self, name: &Value) -> usize {
        self.nodes.iter().position(|node| name == node).unwrap()
    }

    /// Returns the entry of the file that an arc belongs to.
    fn link(&self, arc: Arc) -> &'a Value {
        &self.scenario["topology"]["links"][arc.link]
    }

    /// Returns the arcs from the node `ends["u"]` to the node `ends["v"]`. If there is a `name`, it
    /// is only the arc of that link.
    fn arcs_between(&self, ends: &Value) -> Vec<Arc> {
        let from = self.node(&ends["u"]);
        let to = self.node(&ends["v"]);
        let has_name = |arc| ends["name"].is_null() || self.link(arc)["name"] == ends["name"];
        let is_meant = |&arc: &Arc| arc.from == from && arc.to == to && has_name(arc);
        self.arcs.iter().copied().filter(is_meant).collect()
    }

    /// Returns the arcs whose links are up in `state`.
    fn working_arcs(&self, state: State) -> impl Iterator<Item = Arc> {
        let is_up = move |arc: &Arc| state & (1 << arc.link) == 0;
        self.arcs.iter().copied().filter(is_up)
    }

    /// Lists every state that can occur, with its probability.
    fn states(&self) -> BTreeMap<State, Fraction> {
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

    /// Judges `property` in every state, and adds up the states' probabilities by verdict.
    pub fn masses(&self, property: &Value) -> Masses {
        self.masses_by(|state| self.score(property, state))
    }

    /// Adds up the states' probabilities by a `score` like that of [`Self::score`].
    fn masses_by(&self, score: impl Fn(State) -> Option<Fraction>) -> Masses {
        let mut masses = Masses::default();
        for (state, mass) in self.states() {
            match score(state) {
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
