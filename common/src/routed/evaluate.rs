//! Deciding whether a property holds in one failure state.

use std::borrow::Cow;
use std::fmt;

use foldhash::HashMap;

use super::forward::Forwarder;
use super::graph::{ForwardingGraph, Path, PathEnd};
use super::network::Bundle;
use super::property::Condition;
use super::traffic::{Damage, Exposure, Traffic};
use super::{Property, Scenario};
use crate::{LinkId, NodeId, quoted};

/// Loads that differ by less than this share of the total volume count as equal. This is part of
/// what the properties mean: it lets 0.1 + 0.2 meet a threshold of 0.3.
pub(super) const LOAD_TOLERANCE: f64 = 1e-9;

/// What becomes of a property in one failure state.
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Holds,
    Fails,
    /// BGP does not converge.
    Unstable,
    /// The property is about latency, and depends on the delays along this graph.
    DependsOnDelays(ForwardingGraph),
    /// The property is about the demands, and does not hold in full.
    Damaged(Box<Damage>),
}

/// A failure state in which BGP does not converge.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NoConvergence {
    /// The label of the destination whose routes keep changing.
    destination: String,
    /// The names of the links that are down.
    down_links: Vec<String>,
}

impl fmt::Display for NoConvergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BGP does not converge for {}", quoted(&self.destination))?;
        if self.down_links.is_empty() {
            return write!(f, " with no link down");
        }
        let names: Vec<_> = self.down_links.iter().map(|name| quoted(name)).collect();
        write!(f, " with these links down: {}", names.join(", "))
    }
}

/// Evaluates one property in one failure state after another. Each thread needs its own.
///
/// [`Self::evaluate`] moves to a state, and all other methods describe the last such state.
pub struct Evaluator<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) property: &'a Property,
    pub(super) forwarder: Forwarder<'a>,
    /// For each flow, its forwarding graph. If BGP does not converge for a flow, its graph is empty
    /// and those after it are out of date.
    pub(super) graphs: Vec<ForwardingGraph>,
    /// The destination, if the verdict depends only on whether the source is connected to it.
    connectivity_target: Option<NodeId>,
    /// For a property of connectivity that fails, a node that is not joined to the first.
    pub(super) cut_off: Option<NodeId>,
    /// The working memory for a property of the demands, from its first state on. Setting it up
    /// routes the intact network, which each thread does for itself.
    pub(super) traffic: Option<Box<Traffic<'a>>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(scenario: &'a Scenario, property: &'a Property) -> Self {
        Self {
            scenario,
            property,
            forwarder: Forwarder::new(scenario),
            graphs: vec![ForwardingGraph::default(); property.flows.len()],
            connectivity_target: connectivity_target(scenario, property),
            cut_off: None,
            traffic: None,
        }
    }

    /// Routes the state in which exactly the causes at these positions have failed.
    pub fn evaluate(&mut self, failed: &[u32]) -> Verdict {
        let scenario = self.scenario;
        let failed_links = failed
            .iter()
            .flat_map(|&cause| &scenario.causes[cause as usize].links);
        let down = scenario.always_down.iter().chain(failed_links);
        self.forwarder.enter_state(down.copied());

        if let Some(question) = self.property.traffic_question() {
            let new_traffic = || Box::new(Traffic::new(scenario, question, &scenario.always_down));
            let traffic = self.traffic.get_or_insert_with(new_traffic);
            return traffic.evaluate(&mut self.forwarder);
        }
        for (flow, graph) in self.property.flows.iter().zip(&mut self.graphs) {
            let converges = self
                .forwarder
                .forward(&[flow.source], flow.destination, graph);
            if !converges {
                return Verdict::Unstable;
            }
        }
        if let Some(target) = self.connectivity_target {
            let source = self.property.flows[0].source;
            self.forwarder.keep_only_one_path_hot(source, target);
        }
        if let Condition::Connected(nodes) = &self.property.condition {
            self.cut_off = self.forwarder.find_cut_off(nodes);
        }
        self.verdict()
    }

    /// Returns the hot links. While they stay up, no further failure changes the verdict.
    /// For a property of the demands a link may be listed twice.
    pub fn hot_links(&mut self) -> Cow<'_, [LinkId]> {
        match &mut self.traffic {
            Some(traffic) => {
                let stakes = traffic.exposure(&mut self.forwarder).stakes.iter();
                stakes.map(|stake| stake.link).collect()
            }
            None => self.forwarder.hot_links().into(),
        }
    }

    /// For a property of the demands, returns the hot links with what is at stake on each.
    pub fn exposure(&mut self) -> Option<&Exposure> {
        Some(self.traffic.as_mut()?.exposure(&mut self.forwarder))
    }

    /// Describes a state whose verdict was [`Verdict::Unstable`].
    pub fn no_convergence(&self) -> NoConvergence {
        let mut flows = self.property.flows.iter().zip(&self.graphs);
        let unrouted = match &self.traffic {
            Some(traffic) => traffic.unstable_destination(),
            None => flows
                .find_map(|(flow, graph)| graph.vertices.is_empty().then_some(flow.destination)),
        };
        let destination = unrouted.expect("BGP has not converged");
        let network = &self.scenario.network;
        let down = self.forwarder.down_links().iter();
        NoConvergence {
            destination: self.scenario.destinations[destination].label.clone(),
            down_links: down.map(|&link| network.link_name(link)).collect(),
        }
    }

    /// Checks the property's condition on the forwarding graphs.
    fn verdict(&self) -> Verdict {
        let holds = match &self.property.condition {
            Condition::Reachable
            | Condition::Egress(_)
            | Condition::Waypoint(_)
            | Condition::PathLength(_) => self.offending_path().is_none(),
            Condition::Loop => self.offending_path().is_some(),
            Condition::Congestion { bundle, threshold } => {
                self.load(bundle) <= threshold + self.load_tolerance()
            }
            Condition::Balanced { bundles, delta } => self.is_balanced(bundles, *delta),
            Condition::Isolation => self.shared_link().is_none(),
            Condition::Latency(_) => return Verdict::DependsOnDelays(self.graphs[0].clone()),
            Condition::Connected(_) => self.cut_off.is_none(),
            Condition::Traffic(_) => unreachable!("the demands have no graphs of their own"),
        };
        if holds {
            Verdict::Holds
        } else {
            Verdict::Fails
        }
    }

    /// Finds a path that does what is not desired: one that loops if the property is about loops,
    /// and otherwise one that breaks it. Properties of several flows have no such path.
    pub(super) fn offending_path(&self) -> Option<Path> {
        let graph = self.graphs.first()?;
        match self.property.condition {
            Condition::Reachable | Condition::Latency(_) => {
                graph.path_ending(|end| !matches!(end, PathEnd::Exit(_)))
            }
            Condition::Loop => graph.path_ending(|end| end == PathEnd::Loop),
            Condition::Egress(egress) => graph.path_ending(|end| end != PathEnd::Exit(egress)),
            Condition::Waypoint(waypoint) => graph.path_avoiding(waypoint),
            Condition::PathLength(length) => graph.path_of_other_length(length as usize),
            _ => None,
        }
    }

    /// Sums the loads that all flows put on `bundle`.
    fn load(&self, bundle: &Bundle) -> f64 {
        let flows = self.property.flows.iter().zip(&self.graphs);
        flows
            .map(|(flow, graph)| graph.load(flow.volume, bundle))
            .sum()
    }

    /// Returns [`LOAD_TOLERANCE`] as a volume.
    fn load_tolerance(&self) -> f64 {
        let total_volume: f64 = self.property.flows.iter().map(|flow| flow.volume).sum();
        LOAD_TOLERANCE * total_volume
    }

    /// Whether the loads on `bundles` are all finite, and within `delta` of each other.
    fn is_balanced(&self, bundles: &[Bundle], delta: f64) -> bool {
        let loads: Vec<_> = bundles.iter().map(|bundle| self.load(bundle)).collect();
        let least = loads.iter().copied().fold(f64::INFINITY, f64::min);
        let allowed = delta + self.load_tolerance();
        loads
            .iter()
            .all(|load| load.is_finite() && load - least <= allowed)
    }

    /// Finds a link that two flows use, in whichever direction.
    pub(super) fn shared_link(&self) -> Option<LinkId> {
        let mut first_users = HashMap::default();
        for (flow, graph) in self.graphs.iter().enumerate() {
            for edge in &graph.edges {
                let first_user = *first_users.entry(edge.link).or_insert(flow);
                if first_user != flow {
                    return Some(edge.link);
                }
            }
        }
        None
    }
}

/// Returns the flow's destination if the property depends only on whether the source is connected
/// to it. One path is then enough to make hot, in place of all equally short ones.
///
/// That is so for a property about how paths end, if the destination is plain: see
/// [`Scenario::plain_target`].
fn connectivity_target(scenario: &Scenario, property: &Property) -> Option<NodeId> {
    let is_about_path_ends = matches!(
        property.condition,
        Condition::Reachable | Condition::Egress(_) | Condition::Loop
    );
    if !is_about_path_ends {
        return None;
    }
    scenario.plain_target(property.flows[0].destination)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::routed::testing::{document, read};

    const DIAMOND: [(&str, &str, u32); 4] =
        [("s", "a", 1), ("a", "t", 1), ("s", "b", 1), ("b", "t", 1)];

    #[test]
    fn reachability_makes_one_of_two_equal_paths_hot() {
        let scenario = read(&document(&DIAMOND, "s", "t"));
        let mut evaluator = Evaluator::new(&scenario, &scenario.properties[0]);
        assert_eq!(evaluator.evaluate(&[]), Verdict::Holds);
        assert_eq!(evaluator.hot_links().len(), 2);
        assert_eq!(evaluator.evaluate(&[0, 3]), Verdict::Fails);
        assert_eq!(evaluator.hot_links().len(), 0);
    }

    #[test]
    fn a_waypoint_is_missed_while_the_other_path_works() {
        let mut file = document(&DIAMOND, "s", "t");
        file["properties"][0]["type"] = json!("Waypoint");
        file["properties"][0]["waypoint"] = json!("a");
        let scenario = read(&file);
        let mut evaluator = Evaluator::new(&scenario, &scenario.properties[0]);
        assert_eq!(evaluator.evaluate(&[]), Verdict::Fails);
        assert_eq!(evaluator.hot_links().len(), 4);
        assert_eq!(evaluator.witnesses(&[])[0].nodes, ["s", "b", "t"]);
        assert_eq!(evaluator.evaluate(&[3]), Verdict::Holds);
    }
}
