//! Routing one flow in one state: its forwarding graph, and the links that keep it as it is.
//!
//! There are no tunnels, so every router decides for itself. Further failures leave the graph as it
//! is while its own links stay up, every tie between shortest paths stays a tie, and BGP chooses
//! the same routes. The links that ensure these three things are the hot ones.

use super::bgp::{Bgp, Selection};
use super::graph::{Edge, ForwardingGraph, Vertex};
use super::hot::HotLinks;
use super::igp::{Igp, UNREACHABLE};
use super::network::{Bundle, Port};
use super::{Destination, Routing, Scenario};
use crate::{LinkId, NodeId};

/// One thread's working memory for routing flows.
pub(super) struct Forwarder<'a> {
    scenario: &'a Scenario,
    igp: Igp<'a>,
    bgp: Bgp<'a>,
    hot: HotLinks<'a>,
    /// For each node, its vertex in the graph that is being built. All are `None` between graphs.
    vertex_of: Vec<Option<u32>>,
}

/// What one router does with a flow's traffic.
#[derive(Clone, Copy)]
enum Action<'a> {
    Exit,
    Drop,
    /// It follows a static route.
    SendOver(&'a Bundle),
    /// It splits the traffic over all shortest paths to this node.
    HeadFor(NodeId),
}

impl<'a> Forwarder<'a> {
    pub(crate) fn new(scenario: &'a Scenario) -> Self {
        let network = &scenario.network;
        Self {
            scenario,
            igp: Igp::new(network),
            bgp: Bgp::new(&scenario.sessions),
            hot: HotLinks::new(network),
            vertex_of: vec![None; network.nodes.len()],
        }
    }

    /// Moves to the state in which exactly these links are down. No link is hot yet.
    pub(crate) fn enter_state(&mut self, down: impl Iterator<Item = LinkId>) {
        self.igp.set_down(down);
        self.hot.clear();
    }

    pub(crate) fn down_links(&self) -> &[LinkId] {
        self.igp.down_links()
    }

    pub(crate) fn igp(&mut self) -> &mut Igp<'a> {
        &mut self.igp
    }

    pub(crate) fn forget_hot_links(&mut self) {
        self.hot.clear();
    }

    /// Returns the hot links of all flows that have been forwarded in this state.
    pub(crate) fn hot_links(&self) -> &[LinkId] {
        self.hot.links()
    }

    /// Replaces the hot links by a single path from `source` to `target`, or by none if there is no
    /// path. That is enough where only the connection between the two matters.
    pub(crate) fn keep_only_one_path_hot(&mut self, source: NodeId, target: NodeId) {
        self.hot.clear();
        self.hot.keep_distance(&mut self.igp, source, target);
    }

    /// Finds one of `nodes` that working links do not join to the first. If there is none, a tree
    /// that joins them all is hot, and otherwise no link is.
    pub(crate) fn find_cut_off(&mut self, nodes: &[NodeId]) -> Option<NodeId> {
        let (&root, others) = nodes.split_first()?;
        for &node in others {
            if !self.hot.join(&mut self.igp, node, root) {
                self.hot.clear();
                return Some(node);
            }
        }
        None
    }

    /// Writes the forwarding graph from `sources` to the destination at this position into `graph`,
    /// and adds to the hot links. Under BGP, the sources must lie in one partition.
    ///
    /// Returns false if BGP does not converge. The graph is then empty, and the hot links are those
    /// that keep BGP from converging.
    pub(crate) fn forward(
        &mut self,
        sources: &[NodeId],
        destination: usize,
        graph: &mut ForwardingGraph,
    ) -> bool {
        graph.vertices.clear();
        graph.edges.clear();
        let destination = &self.scenario.destinations[destination];
        let Routing::Bgp(announcements) = &destination.routing else {
            self.build_graph(sources, destination, graph);
            return true;
        };
        let first = sources[0];
        let converges = self.bgp.run(&mut self.igp, first, announcements);
        if converges {
            self.build_graph(sources, destination, graph);
        }
        // The run is that of the other sources too, as long as they stay in its partition.
        for &other in &sources[1..] {
            self.hot.keep_connected(&self.igp, other, first);
        }
        self.bgp.add_hot_links(&mut self.igp, first, &mut self.hot);
        converges
    }

    /// Follows the traffic breadth first, with the graph's list of vertices as the queue.
    fn build_graph(
        &mut self,
        sources: &[NodeId],
        destination: &Destination,
        graph: &mut ForwardingGraph,
    ) {
        for &source in sources {
            self.find_or_add_vertex(source, graph);
        }
        // For each vertex that is done, the node to which it takes the shortest paths, if any.
        let mut targets = Vec::new();
        while let Some(&Vertex { node, .. }) = graph.vertices.get(targets.len()) {
            let first_edge = graph.edges.len() as u32;
            let action = self.action(node, destination);
            let mut target = None;
            match action {
                Action::Exit | Action::Drop => {}
                Action::SendOver(bundle) => self.add_lightest_edges(bundle, graph),
                Action::HeadFor(goal) => {
                    self.add_shortest_path_edges(node, goal, graph);
                    target = Some(goal);
                }
            }
            graph.vertices[targets.len()] = Vertex {
                node,
                exits: matches!(action, Action::Exit),
                edges: first_edge..graph.edges.len() as u32,
            };
            targets.push(target);
        }
        self.keep_ties(graph, &targets);
        for vertex in &graph.vertices {
            self.vertex_of[vertex.node.index()] = None;
        }
    }

    /// Applies the first forwarding rule that fits `router`.
    fn action<'d>(&mut self, router: NodeId, destination: &'d Destination) -> Action<'d> {
        if matches!(destination.routing, Routing::Igp(target) if target == router) {
            return Action::Exit;
        }
        if let Some(bundle) = destination.static_routes.get(&router) {
            return Action::SendOver(bundle);
        }
        match destination.routing {
            Routing::Igp(target) => Action::HeadFor(target),
            Routing::Bgp(_) => match self.bgp.selection(&mut self.igp, router) {
                Selection::NoRoute => Action::Drop,
                Selection::External => Action::Exit,
                Selection::Via(border_router) => Action::HeadFor(border_router),
            },
        }
    }

    /// Adds an edge for each of the lightest working links of a static route. If none works the
    /// traffic is dropped, since a static route has no fallback.
    fn add_lightest_edges(&mut self, bundle: &Bundle, graph: &mut ForwardingGraph) {
        let mut least_cost = None;
        for &port in &bundle.ports {
            if self.igp.is_up(port.link)
                && *least_cost.get_or_insert(port.cost_out) == port.cost_out
            {
                self.add_edge(port, graph);
            }
        }
    }

    /// Adds an edge for every link that begins a shortest path from `node` to `target` (ECMP).
    fn add_shortest_path_edges(
        &mut self,
        node: NodeId,
        target: NodeId,
        graph: &mut ForwardingGraph,
    ) {
        let cost = self.igp.cost(node, target);
        if cost == UNREACHABLE {
            return;
        }
        for &port in self.scenario.network.ports(node) {
            let Some(remaining) = cost.checked_sub(port.cost_out.into()) else {
                continue;
            };
            // The intact cost rules out most neighbours, where the true one may need a repair.
            if self.igp.is_up(port.link)
                && self.igp.intact_cost(port.neighbour, target) <= remaining
                && self.igp.cost(port.neighbour, target) == remaining
            {
                self.add_edge(port, graph);
            }
        }
    }

    /// Makes sure that each next hop keeps its distance to the target for which it was chosen.
    /// Otherwise a failure off the graph could break the tie between next hops.
    fn keep_ties(&mut self, graph: &ForwardingGraph, targets: &[Option<NodeId>]) {
        for (vertex, &target) in targets.iter().enumerate() {
            let Some(target) = target else {
                continue;
            };
            for edge in graph.edges_of(vertex) {
                let next = edge.to as usize;
                // A next hop with the same target needs nothing more: its shortest paths begin with
                // edges of the graph, which are hot, and this loop sees to the rest of them.
                if targets[next] != Some(target) {
                    let next_hop = graph.vertices[next].node;
                    self.hot.keep_distance(&mut self.igp, next_hop, target);
                }
            }
        }
    }

    /// Adds an edge from the vertex that is being worked on, and makes its link hot.
    fn add_edge(&mut self, port: Port, graph: &mut ForwardingGraph) {
        self.hot.add(port.link);
        let to = self.find_or_add_vertex(port.neighbour, graph);
        graph.edges.push(Edge {
            link: port.link,
            to,
        });
    }

    /// Returns the position of the vertex for `node`. A new one has no edges until its turn comes.
    fn find_or_add_vertex(&mut self, node: NodeId, graph: &mut ForwardingGraph) -> u32 {
        *self.vertex_of[node.index()].get_or_insert_with(|| {
            graph.vertices.push(Vertex {
                node,
                exits: false,
                edges: 0..0,
            });
            graph.vertices.len() as u32 - 1
        })
    }
}
