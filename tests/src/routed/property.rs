//! Whether a property holds in one failure state, judged from the list of all paths.
//!
//! A flow splits over several paths, each with its `share` of the traffic. An *arc* is one
//! direction of a link. A path that runs into a loop ends at the first node that it visits twice.

use std::collections::BTreeSet;
use std::rc::Rc;

use serde_json::Value;

use super::{Arc, End, Network, Path, State, own_or_default};
use crate::{Fraction, fraction, indicator, items, sum};

/// The format compares loads with a slack of one part in this many of the total volume.
const SLACK_DIVISOR: u32 = 1_000_000_000;

/// A flow of a property, with its paths in the state at hand.
pub(super) struct RoutedFlow<'a> {
    flow: &'a Value,
    pub paths: Rc<[Path]>,
}

impl<'a> Network<'a> {
    /// Returns the flows that a property is about: its one `flow`, its `flows`, or the demands.
    pub fn flows(&self, property: &'a Value) -> &'a [Value] {
        match (property["type"].as_str(), property.get("flow")) {
            (Some("Delivered" | "Capacity" | "Carried"), _) => items(&self.scenario["demands"]),
            (_, Some(flow)) => std::slice::from_ref(flow),
            (_, None) => items(&property["flows"]),
        }
    }

    /// Routes the flows of `property`, or returns `None` if BGP does not converge for one.
    pub(super) fn routed(&self, property: &'a Value, state: State) -> Option<Vec<RoutedFlow<'a>>> {
        let mut routed = Vec::new();
        for flow in self.flows(property) {
            let paths = self.paths(flow, state)?;
            routed.push(RoutedFlow { flow, paths });
        }
        Some(routed)
    }

    /// Returns 1 if `property` holds in `state` and 0 if not, or `None` if BGP does not converge.
    /// For `Latency` and `Carried` it can be anything between: the share of the traffic that is in
    /// time, or that exits.
    pub fn score(&self, property: &Value, state: State) -> Option<Fraction> {
        let routed = self.routed(property, state)?;
        Some(match property["type"].as_str().unwrap() {
            "Latency" => self.timely_share(property, &routed[0].paths),
            "Connected" => indicator(self.are_connected(property, state)),
            "Delivered" | "Capacity" | "Carried" => self.traffic_score(property, &routed),
            _ => indicator(self.holds(property, &routed)),
        })
    }

    /// Whether working links join the property's `nodes`, or all nodes if it lists none.
    fn are_connected(&self, property: &Value, state: State) -> bool {
        let nodes: Vec<_> = match property["nodes"].as_array() {
            Some(names) => names.iter().map(|name| self.node(name)).collect(),
            None => (0..self.nodes.len()).collect(),
        };
        let from_first = &self.distances(state)[nodes[0]];
        nodes.iter().all(|&node| from_first[node].is_some())
    }

    /// Whether a property holds, given the paths of each of its flows. It is for the types that
    /// [`Self::score`] does not judge in another way.
    fn holds(&self, property: &Value, routed: &[RoutedFlow]) -> bool {
        let mut paths = routed[0].paths.iter();
        match property["type"].as_str().unwrap() {
            "Reachable" => paths.all(|path| path.end == End::Exit),
            "Loop" => paths.any(|path| path.end == End::Loop),
            "Egress" => {
                let egress = self.node(&property["egress"]);
                paths.all(|path| path.end == End::Exit && path.nodes.ends_with(&[egress]))
            }
            "Waypoint" => {
                let waypoint = self.node(&property["waypoint"]);
                paths.all(|path| path.nodes.contains(&waypoint))
            }
            "PathLength" => {
                paths.all(|path| path.end != End::Loop && property["length"] == path.arcs.len())
            }
            "Congestion" => {
                let most = fraction(&property["threshold"]) + slack(routed);
                load(&self.arcs_between(&property["link"]), routed).is_some_and(|load| load <= most)
            }
            "Balanced" => self.is_balanced(property, routed),
            "Isolation" => share_no_link(routed),
            other => panic!("{other} is no property"),
        }
    }

    /// Whether the loads on the property's `links` are all finite, and differ by at most `delta`.
    fn is_balanced(&self, property: &Value, routed: &[RoutedFlow]) -> bool {
        let mut loads = Vec::new();
        for ends in items(&property["links"]) {
            match load(&self.arcs_between(ends), routed) {
                Some(load) => loads.push(load),
                None => return false,
            }
        }
        let spread = loads.iter().max().unwrap() - loads.iter().min().unwrap();
        spread <= fraction(&property["delta"]) + slack(routed)
    }

    /// Returns the probability that a packet exits within the bound of a `Latency` property.
    fn timely_share(&self, property: &Value, paths: &[Path]) -> Fraction {
        let bound = fraction(&property["bound"]);
        let is_timely = |path: &Path| path.end == End::Exit && self.delay(path) <= bound;
        match property["paths"].as_str() {
            Some("best") => indicator(paths.iter().any(is_timely)),
            Some("worst") => indicator(paths.iter().all(is_timely)),
            _ => {
                let timely = paths.iter().filter(|path| is_timely(path));
                sum(timely.map(|path| &path.share))
            }
        }
    }

    /// Adds up the delays of a path's links and nodes, both ends included.
    fn delay(&self, path: &Path) -> Fraction {
        let topology = &self.scenario["topology"];
        let mut delay = Fraction::ZERO;
        for &node in &path.nodes {
            let own = &topology["nodes"][node]["delay"];
            delay += own_or_default(own, &topology["node_delay"]);
        }
        for arc in &path.arcs {
            let own = &topology["links"][arc.link]["delay"];
            delay += own_or_default(own, &topology["link_delay"]);
        }
        delay
    }
}

impl RoutedFlow<'_> {
    pub fn volume(&self) -> Fraction {
        fraction(&self.flow["volume"])
    }

    /// Returns the arcs that any of the flow's paths takes.
    fn arcs(&self) -> BTreeSet<Arc> {
        let arcs = self.paths.iter().flat_map(|path| &path.arcs);
        arcs.copied().collect()
    }

    /// Returns whether `arc` carries this flow on a loop, or anywhere beyond one.
    fn floods(&self, arc: Arc) -> bool {
        let used = self.arcs();
        let mut flooded_nodes = BTreeSet::new();
        for path in self.paths.iter().filter(|path| path.end == End::Loop) {
            flooded_nodes.insert(*path.nodes.last().unwrap());
        }
        while let Some(onward) = used
            .iter()
            .find(|next| flooded_nodes.contains(&next.from) && !flooded_nodes.contains(&next.to))
        {
            flooded_nodes.insert(onward.to);
        }
        used.contains(&arc) && flooded_nodes.contains(&arc.from)
    }
}

/// Returns by how much a load may exceed its bound and still pass.
pub(super) fn slack(routed: &[RoutedFlow]) -> Fraction {
    let volumes: Vec<_> = routed.iter().map(RoutedFlow::volume).collect();
    sum(&volumes) / Fraction::from(SLACK_DIVISOR)
}

/// Returns the volume that crosses any of these parallel `arcs`, or `None` if a loop makes it
/// infinite.
pub(super) fn load(arcs: &[Arc], routed: &[RoutedFlow]) -> Option<Fraction> {
    let mut load = Fraction::ZERO;
    for flow in routed {
        for &arc in arcs {
            if flow.floods(arc) {
                return None;
            }
            for path in flow.paths.iter().filter(|path| path.arcs.contains(&arc)) {
                load += flow.volume() * &path.share;
            }
        }
    }
    Some(load)
}

/// Returns whether no two flows use the same link, in whichever direction.
fn share_no_link(routed: &[RoutedFlow]) -> bool {
    let mut used_by_others = BTreeSet::new();
    for flow in routed {
        let links: BTreeSet<_> = flow.arcs().iter().map(|arc| arc.link).collect();
        if !links.is_disjoint(&used_by_others) {
            return false;
        }
        used_by_others.extend(links);
    }
    true
}
