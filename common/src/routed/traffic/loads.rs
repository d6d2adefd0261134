//! The loads that demands to plain destinations put on links, as a change from the intact network.
//!
//! # The stake of a link is its load
//!
//! Failures only lengthen distances. So the routers on a path that stays up keep their distances,
//! and can lose next hops but gain none. That path then keeps at least its share. Only the traffic
//! of the broken paths moves, and it crosses no link twice.
//!
//! # Failures that do not meet add up
//!
//! The *effect* of some failed links on one destination is the change in its loads if only they
//! fail. Its *footprint* is the links on the old and the new paths from all routers that have
//! traffic and change their next hops. Suppose that the down links fall into *clusters*, and that
//! no cluster's footprint has a down link from outside it. Then all paths in a footprint stay up,
//! so its routers forward as if only that cluster had failed, and all other routers with traffic as
//! if nothing had. Splitting is linear, so the effects add up.
//!
//! Each down link starts as a cluster of its own, and those that meet are merged. Most clusters
//! have one link or two, and their effects are known from earlier states.

use super::effects::{EffectId, Effects};
use super::flood::{Flood, Sender, Shift};
use super::{Stake, UNITS_IN_ALL};
use crate::routed::Scenario;
use crate::routed::igp::Igp;
use crate::routed::network::link_of_slot;
use crate::{LinkId, NodeId};

/// With more links down than this, most of them meet, so they are taken as one cluster.
const MAX_CLUSTERED_LINKS: usize = 12;

/// Clusters are of use only if the effects of all single links can be kept. This many take some
/// 100 MB. What is kept must not decide how loads are summed, or threads could change their digits.
const MAX_SINGLE_EFFECTS: usize = 1 << 17;

/// One thread's working memory for the loads. It describes the last state.
pub(super) struct Loads<'a> {
    sinks: Vec<Sink>,
    /// For each link, the sinks whose traffic it carries in the intact network, in their order.
    users_by_link: Vec<Vec<User>>,
    /// Whether there is room for the effects of all single links; see [`MAX_SINGLE_EFFECTS`].
    keeps_effects: bool,
    /// For each direction of a link, its load with nothing down.
    intact_loads: Vec<i64>,
    /// For each direction of a link, its load as a number of [`UNITS_IN_ALL`].
    loads: Vec<i64>,

    /// The links that are down, in ascending order.
    down: Vec<LinkId>,
    /// For each sink, the clusters that carry its traffic. All are empty between states.
    clusters: Vec<Vec<Cluster>>,
    effects: Effects,
    rerouter: Rerouter<'a>,
    /// The links of one cluster, kept for its memory.
    members: Vec<LinkId>,
}

/// A destination, and how its traffic flows in the intact network.
struct Sink {
    target: NodeId,
    /// For each node, what it sends.
    senders: Vec<Sender>,
}

/// A sink whose traffic a link carries.
struct User {
    sink: u32,
    /// The effect of that link's failure on it, once that has been needed.
    effect: Option<EffectId>,
}

/// Some of the down links. The sets have a bit for each down link, from the lowest on.
#[derive(Clone, Copy)]
struct Cluster {
    members: u32,
    /// The members, and the other down links in its footprint.
    touched: u32,
    effect: EffectId,
}

/// The means of working out an effect.
struct Rerouter<'a> {
    igp: Igp<'a>,
    flood: Flood<'a>,
}

impl Rerouter<'_> {
    /// Returns how the traffic to a sink shifts if just these `links` fail.
    fn shifts(&mut self, sink: &Sink, links: &[LinkId]) -> &[Shift] {
        if self.igp.down_links() != links {
            self.igp.set_down(links.iter().copied());
        }
        let distances = self.igp.distances_to(sink.target);
        self.flood.reroute(&sink.senders, &distances);
        self.flood.shifts()
    }
}

impl<'a> Loads<'a> {
    /// Routes all demands to plain destinations in the intact network.
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let network = &scenario.network;
        let mut igp = Igp::new(network);
        let mut flood = Flood::new(network);
        let mut sinks = Vec::new();
        let mut users_by_link: Vec<_> = network.links.iter().map(|_| Vec::new()).collect();
        let mut loads = vec![0; network.slot_count()];
        for (destination, demands) in scenario.demands_by_destination() {
            let Some(target) = scenario.plain_target(destination) else {
                continue;
            };
            let flows = demands.iter().map(|&it| scenario.demands[it as usize]);
            let entering = flows.map(|flow| (flow.source, scenario.units(flow.volume) as i64));
            let senders = flood.route(entering, &igp.distances_to(target));
            add_shifts(&mut loads, flood.shifts());
            for shift in flood.shifts().iter().filter(|shift| shift.volume > 0) {
                users_by_link[link_of_slot(shift.slot)].push(User {
                    sink: sinks.len() as u32,
                    effect: None,
                });
            }
            sinks.push(Sink { target, senders });
        }
        Self {
            keeps_effects: users_by_link.iter().map(Vec::len).sum::<usize>() <= MAX_SINGLE_EFFECTS,
            users_by_link,
            intact_loads: loads.clone(),
            loads,
            down: Vec::new(),
            clusters: vec![Vec::new(); sinks.len()],
            sinks,
            effects: Effects::new(network.links.len()),
            rerouter: Rerouter { igp, flood },
            members: Vec::new(),
        }
    }

    /// Moves to the state in which exactly these distinct links are `down`.
    pub(super) fn reroute(&mut self, down: &[LinkId]) {
        self.loads.copy_from_slice(&self.intact_loads);
        down.clone_into(&mut self.down);
        self.down.sort_unstable();
        if !self.keeps_effects || down.len() > MAX_CLUSTERED_LINKS {
            return self.reroute_without_clusters();
        }
        self.start_clusters();
        for sink in 0..self.sinks.len() {
            let mut clusters = std::mem::take(&mut self.clusters[sink]);
            self.merge_clusters(sink, &mut clusters);
            for cluster in clusters.drain(..) {
                add_shifts(&mut self.loads, self.effects.shifts(cluster.effect));
            }
            self.clusters[sink] = clusters;
            self.effects.forget_temporary();
        }
    }

    /// Reroutes each sink whose traffic a down link carries, for all down links at once.
    fn reroute_without_clusters(&mut self) {
        let mut is_rerouted = vec![false; self.sinks.len()];
        for link in &self.down {
            for user in &self.users_by_link[link.index()] {
                let sink = user.sink as usize;
                if !std::mem::replace(&mut is_rerouted[sink], true) {
                    let shifts = self.rerouter.shifts(&self.sinks[sink], &self.down);
                    add_shifts(&mut self.loads, shifts);
                }
            }
        }
    }

    /// Gives each sink a cluster for each down link that carries its traffic.
    fn start_clusters(&mut self) {
        for (bit, &link) in self.down.iter().enumerate() {
            for user in &mut self.users_by_link[link.index()] {
                let sink = user.sink as usize;
                let effect = *user.effect.get_or_insert_with(|| {
                    self.effects
                        .add(self.rerouter.shifts(&self.sinks[sink], &[link]))
                });
                self.clusters[sink].push(Cluster {
                    members: 1 << bit,
                    touched: 1 << bit | self.effects.touched(effect, &self.down),
                    effect,
                });
            }
        }
    }

    /// Merges the clusters of a sink until none touches a down link outside it.
    #[inline]
    fn merge_clusters(&mut self, sink: usize, clusters: &mut Vec<Cluster>) {
        while let Some(open) = clusters.iter().find(|it| it.touched != it.members) {
            let mut members = open.touched;
            while let Some(met) = clusters.iter().position(|it| it.touched & members != 0) {
                members |= clusters.swap_remove(met).touched;
            }
            self.members.clear();
            let down = self.down.iter().enumerate();
            let is_member =
                |(bit, &link): (usize, &LinkId)| (members >> bit & 1 == 1).then_some(link);
            self.members.extend(down.filter_map(is_member));
            if let Some(effect) = self.store_or_apply_effect(sink) {
                let touched = members | self.effects.touched(effect, &self.down);
                clusters.push(Cluster {
                    members,
                    touched,
                    effect,
                });
            }
        }
    }

    /// Finds the effect of the current members on a sink, and returns its place in the store. If it
    /// is not worth storing, it is added to the loads at once, and `None` says that nothing is left
    /// to do.
    fn store_or_apply_effect(&mut self, sink: usize) -> Option<EffectId> {
        if let Some(known) = self.effects.find(sink, &self.members) {
            return Some(known);
        }
        let shifts = self.rerouter.shifts(&self.sinks[sink], &self.members);
        // A cluster of all down links meets no other, and only a pair is likely to come again.
        let may_recur = self.members.len() == 2 && self.effects.has_room();
        if self.members.len() == self.down.len() && !may_recur {
            add_shifts(&mut self.loads, shifts);
            return None;
        }
        Some(self.effects.add_missing(shifts))
    }

    /// Returns the load on one direction of a link, as a share of all volume.
    #[inline]
    pub(super) fn share_on(&self, slot: usize) -> f64 {
        self.loads[slot] as f64 / UNITS_IN_ALL
    }

    /// Adds a stake for each link that has a load.
    pub(super) fn add_stakes(&self, stakes: &mut Vec<Stake>) {
        let (both_ways, _) = self.loads.as_chunks::<2>();
        for (link, [one_way, other_way]) in both_ways.iter().enumerate() {
            if one_way + other_way > 0 {
                stakes.push(Stake {
                    link: LinkId::new(link),
                    share: (one_way + other_way) as f64 / UNITS_IN_ALL,
                    has_detour: false,
                });
            }
        }
    }
}

#[inline]
fn add_shifts(loads: &mut [i64], shifts: &[Shift]) {
    for shift in shifts {
        loads[shift.slot] += shift.volume;
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::routed::testing::{document, read};

    /// A grid of 4 by 4 with some ties between paths, and a demand between most pairs.
    fn grid() -> Scenario {
        let name = |node: u32| node.to_string();
        let mut links = Vec::new();
        for node in 0..16 {
            let neighbours = [(node % 4 < 3, node + 1), (node < 12, node + 4)];
            for (_, other) in neighbours.into_iter().filter(|(exists, _)| *exists) {
                links.push((name(node), name(other), 1 + (node * other) % 5 / 3));
            }
        }
        let mut file = document(&links, "0", "15");
        let pairs = (0..256).filter(|pair| pair % 5 > 1);
        let demand =
            |it: u32| json!({"src": name(it / 16), "dst": name(it % 16), "volume": it % 7});
        file["demands"] = pairs.map(demand).collect();
        read(&file)
    }

    #[test]
    fn the_effects_of_clusters_add_up_to_that_of_all_down_links() {
        let scenario = grid();
        let mut clustered = Loads::new(&scenario);
        let mut together = Loads::new(&scenario);
        together.keeps_effects = false;
        let states = (0..1u32 << scenario.link_count()).filter(|state| state.count_ones() <= 4);
        for state in states {
            let down = (0..scenario.link_count()).filter(|link| state >> link & 1 == 1);
            let down: Vec<_> = down.map(LinkId::new).collect();
            clustered.reroute(&down);
            together.reroute(&down);
            let mut both = clustered.loads.iter().zip(&together.loads);
            assert!(
                both.all(|(one, other)| one.abs_diff(*other) < 1000),
                "{down:?}"
            );
        }
    }
}
