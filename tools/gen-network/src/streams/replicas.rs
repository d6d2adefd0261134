//! Further routes that share as few parts as the network allows.
//!
//! For each listener, the new paths are a flow of least cost in which a node or link costs more the
//! more routes already use it (Suurballe's method, for any number of paths). The paths to a
//! stream's listeners are then assigned to its new routes so that each route is a tree, where they
//! can be.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::{HashMap, HashSet};
use nines_common::NodeId;
use nines_common::streams::{Hop, Route, Scenario, Stream};

/// The costs rank paths by the parts that they share with other routes, then by their links, and
/// last by the stations that must forward. Each cost outweighs any number of the next.
const COST_OF_SHARING: i128 = 1 << 64;
const COST_OF_A_LINK: i128 = 1 << 32;
const COST_OF_A_STATION: i128 = 1;

/// The streams whose new routes are not what a user may expect, by name.
#[derive(Default)]
pub struct Caveats {
    /// Those with a route whose paths split and join again.
    pub rejoining: Vec<String>,
    /// Those with a route that is the same as another, since the network has no better one.
    pub repeating: Vec<String>,
}

/// Brings every stream up to `route_count` routes. Of those that have fewer, one for which
/// `keeps_routes` is false has all its routes chosen anew.
pub fn add(scenario: &mut Scenario, route_count: usize, keeps_routes: &[bool]) -> Caveats {
    let mut graph = FlowGraph::new(scenario);
    let mut caveats = Caveats::default();
    for (stream, &keeps_routes) in scenario.streams.iter_mut().zip(keeps_routes) {
        if stream.routes.len() >= route_count {
            continue;
        }
        if !keeps_routes {
            stream.routes.clear();
        }
        let mut trees = vec![Tree::default(); route_count - stream.routes.len()];
        for &listener in &stream.listeners {
            let taken: Vec<_> = stream
                .routes
                .iter()
                .map(|route| hops_towards(route, listener, stream))
                .collect();
            let paths = graph.paths(stream.talker, listener, trees.len(), &taken);
            assign_paths(paths, &mut trees, &taken);
        }
        if trees.iter().any(Tree::rejoins) {
            caveats.rejoining.push(stream.name.clone());
        }
        let mut repeats = false;
        for tree in trees {
            let route =
                Route::new(stream.talker, &tree.hops).expect("each path starts at the talker");
            let hops_of = |route: &Route| route.hops().iter().copied().collect::<HashSet<_>>();
            repeats |= stream
                .routes
                .iter()
                .any(|earlier| hops_of(earlier) == hops_of(&route));
            stream.routes.push(route);
        }
        if repeats {
            caveats.repeating.push(stream.name.clone());
        }
    }
    caveats
}

/// The hops of a route that lead to a listener, found by going backwards from it.
fn hops_towards(route: &Route, listener: NodeId, stream: &Stream) -> Vec<Hop> {
    let mut entering = HashMap::<NodeId, Vec<Hop>>::default();
    for &hop in route.hops().iter().filter(|hop| hop.to != stream.talker) {
        entering.entry(hop.to).or_default().push(hop);
    }
    let mut hops = entering.remove(&listener).unwrap_or_default();
    let mut followed = 0;
    while let Some(hop) = hops.get(followed) {
        hops.extend(entering.remove(&hop.from).unwrap_or_default());
        followed += 1;
    }
    hops
}

/// A new route, as its paths are added.
#[derive(Clone, Default)]
struct Tree {
    hops: Vec<Hop>,
    /// By node: the hop over which it was first reached.
    entered_by: HashMap<NodeId, Hop>,
}

/// How badly a path fits a tree. Less is better, and the first field counts first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Misfit {
    /// The hops that enter a node of the tree by another way than the tree does.
    second_ways: usize,
    /// The hops to nodes that the tree does not have yet.
    new_hops: usize,
}

impl Tree {
    fn add(&mut self, path: &[Hop]) {
        for &hop in path {
            self.entered_by.entry(hop.to).or_insert(hop);
        }
        self.hops.extend(path);
    }

    /// Whether a hop enters a node of the tree by a second way.
    fn is_second_way(&self, hop: &Hop) -> bool {
        self.entered_by
            .get(&hop.to)
            .is_some_and(|first| first != hop)
    }

    /// Whether two of its paths split and meet again, so that it is no tree after all.
    fn rejoins(&self) -> bool {
        self.hops.iter().any(|hop| self.is_second_way(hop))
    }

    /// How badly a path would fit into this tree.
    fn misfit(&self, path: &[Hop]) -> Misfit {
        let second_ways = path.iter().filter(|hop| self.is_second_way(hop)).count();
        let new_hops = path
            .iter()
            .filter(|hop| !self.entered_by.contains_key(&hop.to))
            .count();
        Misfit {
            second_ways,
            new_hops,
        }
    }

    /// A path to the same listener that branches off from the tree and never rejoins it. It follows
    /// the tree to the last node of `path` that is on the tree, and `path` from there.
    fn grafted(&self, path: &[Hop]) -> Vec<Hop> {
        let Some(last) = path
            .iter()
            .rposition(|hop| self.entered_by.contains_key(&hop.to))
        else {
            return path.to_vec();
        };
        let into = |node: NodeId| self.entered_by.get(&node).copied();
        let mut hops: Vec<_> =
            std::iter::successors(into(path[last].to), |hop| into(hop.from)).collect();
        hops.reverse();
        hops.extend(&path[last + 1..]);
        hops
    }
}

/// Gives each tree one of the paths to a listener. `taken` has what older routes use on their way
/// there.
fn assign_paths(mut paths: Vec<Vec<Hop>>, trees: &mut [Tree], taken: &[Vec<Hop>]) {
    // The tree and the path that fit best are paired first. Both are swapped to the front, so that
    // in the end each path has the position of its tree.
    for assigned in 0..paths.len() {
        let rest = assigned..paths.len();
        let pairs = rest
            .clone()
            .flat_map(|tree| rest.clone().map(move |path| (tree, path)));
        let (tree, path) = pairs
            .min_by_key(|&(tree, path)| trees[tree].misfit(&paths[path]))
            .expect("one is left");
        trees.swap(assigned, tree);
        paths.swap(assigned, path);
    }
    // Grafting keeps a route a tree, and is done unless it shares more with the other routes.
    for (position, tree) in trees.iter_mut().enumerate() {
        let grafted = tree.grafted(&paths[position]);
        let others = || {
            paths[..position]
                .iter()
                .chain(&paths[position + 1..])
                .chain(taken)
        };
        let shared = |path: &[Hop]| {
            others()
                .map(|other| shared_parts(path, other))
                .sum::<usize>()
        };
        if shared(&grafted) <= shared(&paths[position]) {
            paths[position] = grafted;
        }
        tree.add(&paths[position]);
    }
}

/// How many of the links and nodes of `path` are also on `other`.
fn shared_parts(path: &[Hop], other: &[Hop]) -> usize {
    let links: HashSet<_> = other.iter().map(|hop| hop.link).collect();
    let nodes: HashSet<_> = other.iter().map(|hop| hop.to).collect();
    let shared =
        |hop: &Hop| usize::from(links.contains(&hop.link)) + usize::from(nodes.contains(&hop.to));
    path.iter().map(shared).sum()
}

/// An arc of the [`FlowGraph`]: the way through a node, or one direction of a link.
struct Arc {
    from: usize,
    to: usize,
    /// The hop that it stands for, or `None` for the way through a node.
    hop: Option<Hop>,
    /// Its cost for a path that shares it with no other.
    own_cost: i128,
    /// How many of the routes that the stream already has use its node or link.
    older: i128,
    /// How many of the new paths use this arc.
    flow: i128,
}

/// One more path over an arc, or one less, which lets a later path undo part of an earlier one.
#[derive(Clone, Copy)]
struct Move {
    arc: usize,
    is_forward: bool,
}

/// The vertex to which a [`Move`] leads, and its cost. Undoing a path gives back what that has
/// cost.
struct Outcome {
    next: usize,
    cost: i128,
}

/// The network as a flow problem. Each node is two vertices, an entrance and an exit, so that
/// passing through it has a cost. The first arcs are those through the nodes, and then each link
/// has two.
struct FlowGraph {
    arcs: Vec<Arc>,
    /// By vertex: the moves that start there.
    moves: Vec<Vec<Move>>,
    /// The number of nodes, and so the position of the first arc of a link.
    nodes: usize,
}

/// The vertex at which links enter a node.
fn entrance(node: NodeId) -> usize {
    2 * node.index()
}

/// The vertex at which links leave a node.
fn exit(node: NodeId) -> usize {
    2 * node.index() + 1
}

impl FlowGraph {
    /// The graph of a network, without any flow.
    fn new(scenario: &Scenario) -> Self {
        let mut graph = Self {
            arcs: Vec::new(),
            moves: vec![Vec::new(); 2 * scenario.nodes.len()],
            nodes: scenario.nodes.len(),
        };
        for (id, node) in (0..).map(NodeId::new).zip(&scenario.nodes) {
            let cost = if node.is_station {
                COST_OF_A_STATION
            } else {
                0
            };
            graph.add_arc(entrance(id), exit(id), None, cost);
        }
        for (link, cable) in (0..).map(nines_common::LinkId::new).zip(&scenario.links) {
            for (from, to) in [(cable.u, cable.v), (cable.v, cable.u)] {
                graph.add_arc(
                    exit(from),
                    entrance(to),
                    Some(Hop { link, from, to }),
                    COST_OF_A_LINK,
                );
            }
        }
        graph
    }

    /// Adds an arc without flow, with a move along it and a move back against it.
    fn add_arc(&mut self, from: usize, to: usize, hop: Option<Hop>, own_cost: i128) {
        let arc = self.arcs.len();
        self.moves[from].push(Move {
            arc,
            is_forward: true,
        });
        self.moves[to].push(Move {
            arc,
            is_forward: false,
        });
        self.arcs.push(Arc {
            from,
            to,
            hop,
            own_cost,
            older: 0,
            flow: 0,
        });
    }

    /// The `count` paths that share least with each other and with the hops that are `taken`.
    fn paths(
        &mut self,
        talker: NodeId,
        listener: NodeId,
        count: usize,
        taken: &[Vec<Hop>],
    ) -> Vec<Vec<Hop>> {
        self.count_older(taken, 1);
        let mut potentials = vec![0; self.moves.len()];
        for _ in 0..count {
            self.augment(exit(talker), entrance(listener), &mut potentials);
        }
        self.count_older(taken, -1);
        // Taking the paths out of the flow leaves the graph as it was.
        (0..count)
            .map(|_| self.take_path(exit(talker), entrance(listener)))
            .collect()
    }

    /// Adds `change` to [`Arc::older`] for the node and the link of each hop that is `taken`. A
    /// link counts in both directions, since it fails as one.
    fn count_older(&mut self, taken: &[Vec<Hop>], change: i128) {
        for hop in taken.iter().flatten() {
            let first_of_link = self.nodes + 2 * hop.link.index();
            for arc in [hop.to.index(), first_of_link, first_of_link + 1] {
                self.arcs[arc].older += change;
            }
        }
    }

    /// Where a move leads and what it costs, if it can be made.
    fn outcome(&self, step: Move) -> Option<Outcome> {
        let arc = &self.arcs[step.arc];
        let cost_after = |users: i128| arc.own_cost + COST_OF_SHARING * users;
        if step.is_forward {
            Some(Outcome {
                next: arc.to,
                cost: cost_after(arc.older + arc.flow),
            })
        } else {
            (arc.flow > 0).then(|| Outcome {
                next: arc.from,
                cost: -cost_after(arc.older + arc.flow - 1),
            })
        }
    }

    /// Sends one more path the cheapest way, by Dijkstra's method. The potentials keep the costs of
    /// undoing earlier paths from being negative.
    fn augment(&mut self, source: usize, sink: usize, potentials: &mut [i128]) {
        let mut distances = vec![i128::MAX; self.moves.len()];
        let mut reached_by = vec![None; self.moves.len()];
        let mut queue = BinaryHeap::from([Reverse((0, source))]);
        distances[source] = 0;
        while let Some(Reverse((distance, vertex))) = queue.pop() {
            if vertex == sink {
                break;
            }
            if distance > distances[vertex] {
                continue;
            }
            for &step in &self.moves[vertex] {
                let Some(Outcome { next, cost }) = self.outcome(step) else {
                    continue;
                };
                let further = distance + cost + potentials[vertex] - potentials[next];
                if further < distances[next] {
                    distances[next] = further;
                    reached_by[next] = Some(step);
                    queue.push(Reverse((further, next)));
                }
            }
        }
        // The search has ended at the sink, so vertices beyond it count as just that far.
        for (potential, &distance) in potentials.iter_mut().zip(&distances) {
            *potential += distance.min(distances[sink]);
        }
        let mut vertex = sink;
        while vertex != source {
            let step: Move = reached_by[vertex].expect("the stream had a route to this listener");
            let arc = &mut self.arcs[step.arc];
            arc.flow += if step.is_forward { 1 } else { -1 };
            vertex = if step.is_forward { arc.from } else { arc.to };
        }
    }

    /// Removes one path from the flow. Every cycle has a cost, so the cheapest flow has none.
    fn take_path(&mut self, source: usize, sink: usize) -> Vec<Hop> {
        let mut hops = Vec::new();
        let mut vertex = source;
        while vertex != sink {
            let carries = |step: &&Move| step.is_forward && self.arcs[step.arc].flow > 0;
            let step = self.moves[vertex]
                .iter()
                .find(carries)
                .expect("what flows in flows out");
            let arc = &mut self.arcs[step.arc];
            arc.flow -= 1;
            hops.extend(arc.hop);
            vertex = arc.to;
        }
        hops
    }
}
