//! The demands to destinations that are not plain: those of BGP, those with static routes, and all
//! others if some link costs nothing. Their traffic can be dropped on its way, or loop.
//!
//! A router treats all traffic to one destination alike, so its sources share one forwarding graph.
//! Under BGP there is one for each partition. A destination is routed again only if a link is down
//! that is hot for it when no cause has failed.

use super::TrafficQuestion;
use crate::number::Odds;
use crate::routed::forward::Forwarder;
use crate::routed::graph::ForwardingGraph;
use crate::routed::unrolled::UnrolledGraph;
use crate::routed::{Routing, Scenario};
use crate::{LinkId, NodeId};

pub(super) struct Steered<'a> {
    router: Router<'a>,
    sinks: Vec<Sink>,
    /// For each direction of a link, its load as a share of all volume. It is empty unless there
    /// are sinks and the question is about loads.
    loads: Vec<f64>,
}

/// A destination with its demands.
struct Sink {
    destination: usize,
    demands: Vec<u32>,
    /// What becomes of its demands when no cause has failed.
    nominal: Outcome,
    /// What becomes of them in the current state, or `None` if that is sure to be the nominal
    /// outcome.
    current: Option<Outcome>,
}

/// What becomes of the demands to one destination.
#[derive(Default)]
struct Outcome {
    hot_links: Vec<LinkId>,
    is_unstable: bool,
    losses: Vec<Loss>,
    loads: Vec<Load>,
}

/// A demand of which some path does not exit.
pub(super) struct Loss {
    pub demand: u32,
    /// For `Carried`, the shares of its traffic that exit and that do not. All is open if there are
    /// too many paths through loops to tell.
    pub odds: Odds,
}

/// The share of all volume that crosses one direction of a link.
struct Load {
    slot: usize,
    share: f64,
}

/// The means of working out an [`Outcome`].
struct Router<'a> {
    scenario: &'a Scenario,
    question: TrafficQuestion,
    graph: ForwardingGraph,
    /// For each node of the graph, its vertex.
    vertex_of: Vec<usize>,
}

impl<'a> Steered<'a> {
    /// Routes the nominal state, in which no link is down but those that are `always_down`.
    pub(super) fn new(
        scenario: &'a Scenario,
        question: TrafficQuestion,
        always_down: &[LinkId],
    ) -> Self {
        let mut router = Router {
            scenario,
            question,
            graph: ForwardingGraph::default(),
            vertex_of: vec![0; scenario.node_count()],
        };
        let mut forwarder = Forwarder::new(scenario);
        forwarder.enter_state(always_down.iter().copied());
        let mut sinks = Vec::new();
        for (destination, demands) in scenario.demands_by_destination() {
            if scenario.plain_target(destination).is_none() {
                sinks.push(Sink {
                    nominal: router.route(destination, &demands, &mut forwarder),
                    current: None,
                    destination,
                    demands,
                });
            }
        }
        let mut loads = Vec::new();
        if matches!(question, TrafficQuestion::Capacity { .. }) && !sinks.is_empty() {
            loads.resize(scenario.network.slot_count(), 0.0);
        }
        Self {
            router,
            sinks,
            loads,
        }
    }

    /// Moves to the state that `forwarder` has entered.
    pub(super) fn route(&mut self, forwarder: &mut Forwarder) {
        self.loads.fill(0.0);
        for sink in &mut self.sinks {
            let igp = forwarder.igp();
            let is_touched = sink.nominal.hot_links.iter().any(|&link| !igp.is_up(link));
            sink.current = is_touched.then(|| {
                self.router
                    .route(sink.destination, &sink.demands, forwarder)
            });
            for load in &sink.outcome().loads {
                self.loads[load.slot] += load.share;
            }
        }
    }

    /// Returns the position of a destination for which BGP does not converge, if there is one.
    pub(super) fn unstable_destination(&self) -> Option<usize> {
        let unstable = self.sinks.iter().find(|sink| sink.outcome().is_unstable);
        unstable.map(|sink| sink.destination)
    }

    pub(super) fn losses(&self) -> impl Iterator<Item = &Loss> {
        self.sinks.iter().flat_map(|sink| &sink.outcome().losses)
    }

    /// Returns the load on one direction of a link, as a share of all volume.
    #[inline]
    pub(super) fn share_on(&self, slot: usize) -> f64 {
        self.loads.get(slot).copied().unwrap_or(0.0)
    }

    /// Lists the hot links of each destination in turn.
    pub(super) fn hot_links(&self) -> impl Iterator<Item = LinkId> {
        let sinks = self.sinks.iter();
        sinks.flat_map(|sink| &sink.outcome().hot_links).copied()
    }
}

impl Sink {
    fn outcome(&self) -> &Outcome {
        self.current.as_ref().unwrap_or(&self.nominal)
    }
}

impl Router<'_> {
    /// Routes the `demands` to one destination, in the state that `forwarder` has entered.
    fn route(&mut self, destination: usize, demands: &[u32], forwarder: &mut Forwarder) -> Outcome {
        let scenario = self.scenario;
        let source = |&demand: &u32| scenario.demands[demand as usize].source;
        let is_bgp = matches!(scenario.destinations[destination].routing, Routing::Bgp(_));
        let mut outcome = Outcome::default();
        let mut waiting = demands.to_vec();
        forwarder.forget_hot_links();
        // Each pass routes the demands from one partition, or without BGP all of them.
        while let Some(first) = waiting.first().map(source) {
            let igp = forwarder.igp();
            let shares_routes = |demand: &mut u32| !is_bgp || igp.reaches(first, source(demand));
            let together: Vec<_> = waiting.extract_if(.., shares_routes).collect();
            let sources: Vec<NodeId> = together.iter().map(source).collect();
            if !forwarder.forward(&sources, destination, &mut self.graph) {
                outcome.is_unstable = true;
                break;
            }
            for (position, vertex) in self.graph.vertices.iter().enumerate() {
                self.vertex_of[vertex.node.index()] = position;
            }
            match self.question {
                TrafficQuestion::Capacity { .. } => self.add_loads(&together, &mut outcome.loads),
                _ => self.add_losses(&together, &mut outcome.losses),
            }
        }
        outcome.hot_links = forwarder.hot_links().to_vec();
        outcome
    }

    /// Returns the vertex at which a demand enters the graph.
    fn entry(&self, demand: u32) -> usize {
        self.vertex_of[self.scenario.demands[demand as usize].source.index()]
    }

    /// Adds the loads that `demands` put on the links of the current graph.
    fn add_loads(&self, demands: &[u32], loads: &mut Vec<Load>) {
        let scenario = self.scenario;
        let mut entering = vec![0.0; self.graph.vertices.len()];
        for &demand in demands {
            let volume = scenario.demands[demand as usize].volume;
            entering[self.entry(demand)] += volume / scenario.total_volume;
        }
        let loads_per_edge = self.graph.loads_per_edge(entering);
        for (vertex, share) in loads_per_edge.into_iter().enumerate() {
            for link in self.graph.links_from(vertex) {
                let slot = scenario.network.slot(link);
                loads.push(Load { slot, share });
            }
        }
    }

    /// Adds those of `demands` that have a path in the current graph that does not exit.
    fn add_losses(&self, demands: &[u32], losses: &mut Vec<Loss>) {
        let shares = self.graph.exiting_shares();
        for &demand in demands {
            let entry = self.entry(demand);
            let odds = match shares[entry] {
                Some(odds) if odds.fails == 0.0 => continue,
                Some(odds) => odds,
                None if self.question == TrafficQuestion::Carried => {
                    let unrolled = UnrolledGraph::new(&self.graph, entry);
                    unrolled.map_or(Odds::OPEN, |unrolled| unrolled.exiting_share())
                }
                None => Odds::FAILS,
            };
            losses.push(Loss { demand, odds });
            if odds.open > 0.0 {
                // This leaves the whole state open, so the other demands are not worth their time.
                break;
            }
        }
    }
}
