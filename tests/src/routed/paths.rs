//! Every path that the traffic of a flow takes in one failure state.

use std::rc::Rc;

use serde_json::Value;

use super::{Arc, Network, Routing, State, bgp};
use crate::{Fraction, items};

/// The least cost from each node to each other, or `None` where there is no way.
pub(super) type Distances = Vec<Vec<Option<u64>>>;

/// Where a node's route says that traffic should go.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum NextHop {
    /// The traffic leaves the network here.
    External,
    /// The traffic follows the shortest paths to this node.
    Towards(usize),
}

/// How a path ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// The traffic is at its destination, or is handed to an external router.
    Exit,
    /// The last node has nowhere to send the traffic.
    Drop,
    /// The last node has been visited before.
    Loop,
}

/// One path of a flow, from its source to where it ends.
pub struct Path {
    pub nodes: Vec<usize>,
    pub end: End,
    /// The arcs between the nodes.
    pub(super) arcs: Vec<Arc>,
    /// The share of the flow that takes this path.
    pub(super) share: Fraction,
}

/// What a node does with traffic.
enum Forwarding {
    /// The path ends here.
    End(End),
    /// The traffic splits evenly over these arcs, of which there is at least one.
    Split(Vec<Arc>),
}

impl Network<'_> {
    /// Lists every path of `flow` in `state`, or returns `None` if BGP does not converge.
    pub fn paths(&self, flow: &Value, state: State) -> Option<Rc<[Path]>> {
        let routing = Routing {
            source: self.node(&flow["src"]),
            destination: flow["dst"].to_string(),
            state,
        };
        let mut known = self.known_paths.borrow_mut();
        let entry = known.entry(routing);
        entry.or_insert_with(|| self.route(flow, state)).clone()
    }

    /// Works out what [`Self::paths`] returns, without looking among the known answers.
    fn route(&self, flow: &Value, state: State) -> Option<Rc<[Path]>> {
        let source = self.node(&flow["src"]);
        let table = self.forwarding_table(source, &flow["dst"], state)?;
        let mut paths = Vec::new();
        follow(&table, source, &[], Fraction::ONE, &mut paths);
        Some(paths.into())
    }

    /// Finds all distances by Floyd and Warshall's algorithm.
    pub(super) fn distances(&self, state: State) -> Distances {
        let size = self.nodes.len();
        let mut distances = vec![vec![None; size]; size];
        for (node, row) in distances.iter_mut().enumerate() {
            row[node] = Some(0);
        }
        for arc in self.working_arcs(state) {
            let known = &mut distances[arc.from][arc.to];
            *known = Some(known.map_or(arc.weight, |parallel| parallel.min(arc.weight)));
        }
        for via in 0..size {
            for from in 0..size {
                for to in 0..size {
                    if let (Some(there), Some(onwards)) = (distances[from][via], distances[via][to])
                        && distances[from][to].is_none_or(|known| there + onwards < known)
                    {
                        distances[from][to] = Some(there + onwards);
                    }
                }
            }
        }
        distances
    }

    /// Says what each node does with traffic for `destination`, or returns `None` if BGP does not
    /// converge. The source matters because only routers that it can reach take part in BGP.
    fn forwarding_table(
        &self,
        source: usize,
        destination: &Value,
        state: State,
    ) -> Option<Vec<Forwarding>> {
        let distances = self.distances(state);
        let announcements = &self.scenario["announcements"][destination.as_str().unwrap()];
        // A destination that nobody announces is a node.
        let target = announcements.is_null().then(|| self.node(destination));
        let next_hops = match target {
            Some(target) => vec![Some(NextHop::Towards(target)); self.nodes.len()],
            None => bgp::converge(self, announcements, source, &distances)?,
        };

        let mut table = Vec::new();
        for (node, next_hop) in next_hops.into_iter().enumerate() {
            let leaving = self.working_arcs(state).filter(|arc| arc.from == node);
            let forwarding = if target == Some(node) {
                Forwarding::End(End::Exit)
            } else if let Some(route) = self.static_route(node, destination) {
                let listed = self.arcs_between(route);
                let usable: Vec<_> = leaving.filter(|arc| listed.contains(arc)).collect();
                let least = usable.iter().map(|arc| arc.weight).min();
                split_or_drop(usable.into_iter().filter(|arc| Some(arc.weight) == least))
            } else {
                match next_hop {
                    None => Forwarding::End(End::Drop),
                    Some(NextHop::External) => Forwarding::End(End::Exit),
                    Some(NextHop::Towards(goal)) => split_or_drop(
                        leaving.filter(|arc| begins_shortest_path(arc, goal, &distances)),
                    ),
                }
            };
            table.push(forwarding);
        }
        Some(table)
    }

    /// Returns the static route of `node` for `destination`. Of several, the last counts.
    fn static_route(&self, node: usize, destination: &Value) -> Option<&Value> {
        let routes = items(&self.scenario["topology"]["static_routes"]);
        let applies =
            |route: &&Value| route["dst"] == *destination && self.node(&route["u"]) == node;
        routes.iter().rfind(applies)
    }
}

/// Whether some shortest path to `goal` from the start of `arc` takes that arc.
fn begins_shortest_path(arc: &Arc, goal: usize, distances: &Distances) -> bool {
    match distances[arc.to][goal] {
        Some(rest) => distances[arc.from][goal] == Some(arc.weight + rest),
        None => false,
    }
}

/// Splits the traffic over `arcs`, or drops it if there are none.
fn split_or_drop(arcs: impl Iterator<Item = Arc>) -> Forwarding {
    let arcs: Vec<_> = arcs.collect();
    if arcs.is_empty() {
        Forwarding::End(End::Drop)
    } else {
        Forwarding::Split(arcs)
    }
}

/// Adds to `paths` every way in which the `share` of a flow goes on that has come to `node` over
/// the arcs `taken`. `table` says what each node does.
fn follow(
    table: &[Forwarding],
    node: usize,
    taken: &[Arc],
    share: Fraction,
    paths: &mut Vec<Path>,
) {
    let mut nodes: Vec<_> = taken.iter().map(|arc| arc.from).collect();
    let forwarding = if nodes.contains(&node) {
        &Forwarding::End(End::Loop)
    } else {
        &table[node]
    };
    match forwarding {
        Forwarding::End(end) => {
            nodes.push(node);
            paths.push(Path {
                nodes,
                end: *end,
                arcs: taken.to_vec(),
                share,
            });
        }
        Forwarding::Split(arcs) => {
            let part = share / Fraction::from(arcs.len());
            for &arc in arcs {
                let longer = [taken, &[arc]].concat();
                follow(table, arc.to, &longer, part.clone(), paths);
            }
        }
    }
}
