//! The network as the search sees it: where each stream may go, and what can block it there.
//!
//! Nodes, parts and streams are known by their positions in the scenario. A *hop* is one direction
//! of a link. Link `l` has the hops `2 l`, which leaves its end `u`, and `2 l + 1`.

use nines_common::number::Rational;
use nines_common::streams::{Hop, Scenario, Stream};
use nines_common::{LinkId, NodeId, PartId};

use super::Hardware;

/// Bits a second, in whole billionths, so that sums are exact and ties are ties.
pub type Traffic = i128;

pub const TRAFFIC_OF_A_BIT_A_SECOND: Traffic = 1_000_000_000;

/// No stream counts as sending more than this, 1e15 bits a second, so that no sum overflows.
const MOST_TRAFFIC: Traffic = 1_000_000_000_000_000 * TRAFFIC_OF_A_BIT_A_SECOND;

/// One direction of a link.
pub struct HopFacts {
    pub from: usize,
    pub to: usize,
    /// The parts that can be down and then block it: its link, its ends, and their groups.
    pub threats: Vec<usize>,
    /// Whether it never delivers, since a part is down for certain or it loses every frame.
    pub is_dead: bool,
    /// The link's speed, or the scenario's own load if that is more.
    pub capacity: Traffic,
}

/// The ends of a stream, and what it sends.
pub struct StreamFacts {
    pub talker: usize,
    pub listeners: Vec<usize>,
    /// How many listeners must get a frame.
    pub needs: usize,
    /// The traffic of one copy on one hop.
    pub rate: Traffic,
}

pub struct Network<'a> {
    pub scenario: &'a Scenario,
    pub hops: Vec<HopFacts>,
    pub streams: Vec<StreamFacts>,
    /// By node: the hops that leave it.
    pub leaving: Vec<Vec<usize>>,
    /// By node: whether a route may pass through it.
    pub forwards: Vec<bool>,
    /// By part: the chance that it is down by the end of the mission.
    pub risks: Vec<f64>,
    /// By part: the parts whose failure takes it down, which are itself and its groups.
    pub threats: Vec<Vec<PartId>>,
    /// Whether some link that works can lose a frame.
    pub loses_frames: bool,
    /// Whether the paths of a new route may split and join again.
    pub may_rejoin: bool,
}

impl<'a> Network<'a> {
    pub fn new(scenario: &'a Scenario, hardware: Hardware) -> Self {
        let parts = || (0..scenario.part_count()).map(PartId::new);
        let mut network = Self {
            scenario,
            hops: Vec::new(),
            streams: scenario.streams.iter().map(StreamFacts::new).collect(),
            leaving: vec![Vec::new(); scenario.nodes.len()],
            forwards: forwarding_nodes(scenario, hardware),
            risks: parts().map(|part| scenario.chance_down(part)).collect(),
            threats: scenario.threats(),
            loses_frames: false,
            may_rejoin: hardware.may_rejoin,
        };
        for link in 0..scenario.links.len() {
            network.add_link(LinkId::new(link));
        }
        network.tolerate_overloads();
        network
    }

    /// Adds the two hops of a link.
    fn add_link(&mut self, id: LinkId) {
        let scenario = self.scenario;
        let link = &scenario.links[id.index()];
        let own_parts = [
            scenario.link_part(id),
            scenario.node_part(link.u),
            scenario.node_part(link.v),
        ];
        let mut threats: Vec<_> = own_parts
            .iter()
            .flat_map(|part| &self.threats[part.index()])
            .map(|threat| threat.index())
            .filter(|&threat| self.risks[threat] > 0.0)
            .collect();
        threats.sort_unstable();
        threats.dedup();
        let is_down = |&part: &usize| scenario.p_down(PartId::new(part)).exact().is_one();
        let is_dead = scenario.loses_every_frame(id) || threats.iter().any(is_down);
        self.loses_frames |= !is_dead && scenario.is_lossy(id);
        let speed = link.speed.as_ref();
        for (from, to) in [(link.u, link.v), (link.v, link.u)] {
            self.leaving[from.index()].push(self.hops.len());
            self.hops.push(HopFacts {
                from: from.index(),
                to: to.index(),
                threats: threats.clone(),
                is_dead,
                capacity: speed.map_or(Traffic::MAX, |speed| traffic(speed.bits_per_second())),
            });
        }
    }

    /// Lets each hop that the scenario overloads keep that load, and take no more.
    fn tolerate_overloads(&mut self) {
        let mut loads = vec![0; self.hops.len()];
        for (stream, facts) in self.scenario.streams.iter().zip(&self.streams) {
            for hop in stream.hops() {
                loads[self.number_of(hop)] += facts.rate * stream.copies as Traffic;
            }
        }
        for (hop, load) in self.hops.iter_mut().zip(loads) {
            hop.capacity = hop.capacity.max(load);
        }
    }

    /// The number of one of the scenario's hops.
    pub fn number_of(&self, hop: &Hop) -> usize {
        let is_backwards = hop.from != self.scenario.links[hop.link.index()].u;
        2 * hop.link.index() + usize::from(is_backwards)
    }

    /// The scenario's hop of this number.
    pub fn hop(&self, number: usize) -> Hop {
        Hop {
            link: LinkId::new(number / 2),
            from: NodeId::new(self.hops[number].from),
            to: NodeId::new(self.hops[number].to),
        }
    }

    /// Whether a hop delivers nothing while the parts in `down` are down.
    pub fn is_blocked(&self, hop: usize, down: &[usize]) -> bool {
        let hop = &self.hops[hop];
        hop.is_dead || hop.threats.iter().any(|threat| down.contains(threat))
    }

    /// Whether a route of `stream` could use a hop, if no other traffic were in the way.
    pub fn admits(&self, stream: usize, hop: usize) -> bool {
        let stream = &self.streams[stream];
        let hop = &self.hops[hop];
        (hop.from == stream.talker || self.forwards[hop.from])
            && hop.to != stream.talker
            && (self.forwards[hop.to] || stream.listeners.contains(&hop.to))
            && stream.rate <= hop.capacity
    }

    /// The sorted hops that the network admits for a stream, without those that lead only to dead
    /// ends. As one route, they withstand every failure that any routes withstand.
    pub fn useful_hops(&self, stream: usize) -> Vec<usize> {
        let listeners = &self.streams[stream].listeners;
        let mut hops: Vec<_> = (0..self.hops.len())
            .filter(|&hop| self.admits(stream, hop))
            .collect();
        loop {
            let leads_on = |&hop: &usize| {
                let HopFacts { from, to, .. } = self.hops[hop];
                let goes_further =
                    |next: &usize| self.hops[*next].to != from && hops.binary_search(next).is_ok();
                listeners.contains(&to) || self.leaving[to].iter().any(goes_further)
            };
            let kept: Vec<_> = hops.iter().copied().filter(leads_on).collect();
            if kept.len() == hops.len() {
                return self.pruned(stream, &hops);
            }
            hops = kept;
        }
    }

    /// Whether some routing would serve a stream while the parts in `down` are down.
    pub fn can_serve(&self, stream: usize, down: &[usize]) -> bool {
        let facts = &self.streams[stream];
        let is_open = |hop| self.admits(stream, hop) && !self.is_blocked(hop, down);
        let is_reached = self.reached_from(&[facts.talker], &is_open);
        let served = facts.listeners.iter().filter(|&&node| is_reached[node]);
        served.count() >= facts.needs
    }

    /// The listeners that none of `routes` reaches over hops that are `usable`.
    pub fn unserved(
        &self,
        stream: usize,
        routes: &[Vec<usize>],
        usable: &dyn Fn(usize) -> bool,
    ) -> Vec<usize> {
        let facts = &self.streams[stream];
        let mut unserved = facts.listeners.clone();
        for route in routes {
            let is_open = |hop| route.binary_search(&hop).is_ok() && usable(hop);
            let is_reached = self.reached_from(&[facts.talker], &is_open);
            unserved.retain(|&listener| !is_reached[listener]);
        }
        unserved
    }

    /// Those of the sorted `hops` that the talker reaches over them, and that lead to a listener.
    pub fn pruned(&self, stream: usize, hops: &[usize]) -> Vec<usize> {
        let facts = &self.streams[stream];
        let is_reached =
            self.reached_from(&[facts.talker], &|hop| hops.binary_search(&hop).is_ok());
        let mut kept = self.leading_to(&facts.listeners, facts.talker, hops);
        kept.retain(|&hop| is_reached[self.hops[hop].from]);
        kept
    }

    /// Those of the sorted `hops` that lead to one of `targets` without entering `talker`.
    pub fn leading_to(&self, targets: &[usize], talker: usize, hops: &[usize]) -> Vec<usize> {
        let is_present =
            |hop: usize| self.hops[hop].to != talker && hops.binary_search(&hop).is_ok();
        // The two hops of a link differ in their last bit, so this search goes backwards.
        let leads_there = self.reached_from(targets, &|hop| is_present(hop ^ 1));
        let is_kept = |&hop: &usize| is_present(hop) && leads_there[self.hops[hop].to];
        hops.iter().copied().filter(is_kept).collect()
    }

    /// By node: whether it can be reached from one of `starts` over the hops that are open.
    fn reached_from(&self, starts: &[usize], is_open: &dyn Fn(usize) -> bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.leaving.len()];
        let mut pending = starts.to_vec();
        for &start in starts {
            is_reached[start] = true;
        }
        while let Some(node) = pending.pop() {
            for &hop in &self.leaving[node] {
                let to = self.hops[hop].to;
                if !is_reached[to] && is_open(hop) {
                    is_reached[to] = true;
                    pending.push(to);
                }
            }
        }
        is_reached
    }

    /// Whether two of some different hops enter the same node.
    pub fn rejoins(&self, hops: &[usize]) -> bool {
        let mut entered: Vec<_> = hops.iter().map(|&hop| self.hops[hop].to).collect();
        entered.sort_unstable();
        entered.windows(2).any(|pair| pair[0] == pair[1])
    }
}

impl StreamFacts {
    fn new(stream: &Stream) -> Self {
        Self {
            talker: stream.talker.index(),
            listeners: stream.listeners.iter().map(|node| node.index()).collect(),
            needs: stream.needs,
            // Traffic that rounded to nothing would make routes free.
            rate: traffic(&stream.bits_per_second()).max(1),
        }
    }
}

/// Some bits a second, rounded down, so that streams which fill a link exactly still fit.
fn traffic(bits_per_second: &Rational) -> Traffic {
    let scaled = bits_per_second * Rational::from(TRAFFIC_OF_A_BIT_A_SECOND);
    Traffic::try_from(scaled.floor()).map_or(MOST_TRAFFIC, |whole| whole.min(MOST_TRAFFIC))
}

/// By node: whether a route may pass through it. Every switch forwards. Unless `hardware` says that
/// all stations do, a station forwards only where the scenario shows that it is a bridge: some
/// route passes through it, or a link joins it to another station, as in a chain or a ring.
fn forwarding_nodes(scenario: &Scenario, hardware: Hardware) -> Vec<bool> {
    let is_station = |node: NodeId| scenario.nodes[node.index()].is_station;
    let mut forwards: Vec<_> = (0..scenario.nodes.len())
        .map(|node| hardware.all_stations_forward || !is_station(NodeId::new(node)))
        .collect();
    for stream in &scenario.streams {
        for hop in stream.hops().filter(|hop| hop.from != stream.talker) {
            forwards[hop.from.index()] = true;
        }
    }
    for link in &scenario.links {
        if is_station(link.u) && is_station(link.v) {
            forwards[link.u.index()] = true;
            forwards[link.v.index()] = true;
        }
    }
    forwards
}
