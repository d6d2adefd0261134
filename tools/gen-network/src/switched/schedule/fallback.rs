//! Ways around the links of a scheduled path.
//!
//! A message has no memory, so a detour through an earlier switch of its path would send it back to
//! the link that is down. Detours are therefore found from the last hop to the first, avoid earlier
//! switches, and end at the first switch that already has a way on. Every choice then leads nearer
//! to the target, and no message circles.

use std::collections::VecDeque;

use foldhash::HashMap;
use nines_common::switched::Preference;
use nines_common::{LinkId, NodeId};

use super::network::Network;

/// Finds the preferences with detours for the paths of one network.
pub struct Detours<'a> {
    network: &'a Network<'a>,
    /// The preferences of each path so far. All frames of a stream have the same path.
    known: HashMap<Vec<LinkId>, Vec<Preference>>,
}

impl<'a> Detours<'a> {
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            known: HashMap::default(),
        }
    }

    /// The preferences of a message that follows `path`, and takes a detour where a link is down.
    pub fn preferences(&mut self, path: Vec<LinkId>) -> Vec<Preference> {
        let entry = self.known.entry(path);
        entry
            .or_insert_with_key(|path| with_detours(self.network, path))
            .clone()
    }
}

/// What a switch that has preferences already is to the search for a detour.
#[derive(Clone, Copy)]
enum Role {
    /// It is on the path before the link to go around, so the detour must avoid it.
    Upstream,
    /// It has a way on, with this many hops to the target, so the detour may end at it.
    WayOn { hops: usize },
}

/// A way around one link.
struct Detour {
    /// Its links, up to a switch that has a way on.
    links: Vec<LinkId>,
    /// The hops from its start to the target.
    hops: usize,
}

/// The preferences along `path`, with a second choice at each switch that has a detour.
fn with_detours(network: &Network, path: &[LinkId]) -> Vec<Preference> {
    let mut preferences = network.preferences_along(path);
    let mut roles: HashMap<_, _> = preferences
        .iter()
        .map(|preference| (preference.switch, Role::Upstream))
        .collect();
    for (position, &link) in path.iter().enumerate().rev() {
        let hops = path.len() - 1 - position;
        roles.insert(network.link(link).to, Role::WayOn { hops });
        let Some(detour) = shortest_detour(network, link, &roles) else {
            continue;
        };
        preferences[position].links.push(detour.links[0]);
        // The further switches of the detour have a way on now, which later detours may join.
        for (taken, &link) in detour.links.iter().enumerate().skip(1) {
            let switch = network.link(link).from;
            let hops = detour.hops - taken;
            roles.insert(switch, Role::WayOn { hops });
            preferences.push(Preference {
                switch,
                links: vec![link],
            });
        }
    }
    preferences
}

/// The way from the near end of `blocked` to the target with the fewest hops, if there is one. It
/// is a breadth-first search through the switches that have no role yet.
fn shortest_detour(
    network: &Network,
    blocked: LinkId,
    roles: &HashMap<NodeId, Role>,
) -> Option<Detour> {
    let mut entered_by = HashMap::default();
    let mut frontier = VecDeque::from([(network.link(blocked).from, 0)]);
    // The last link of the best detour so far, and that detour's hops to the target.
    let mut last_link = None;
    let mut fewest_hops = usize::MAX;
    while let Some((switch, hops_so_far)) = frontier.pop_front() {
        let hops_beyond = hops_so_far + 1;
        if hops_beyond >= fewest_hops {
            break;
        }
        for &link in network.leaving(switch) {
            if link == blocked {
                continue;
            }
            let beyond = network.link(link).to;
            match roles.get(&beyond) {
                Some(Role::WayOn { hops }) if hops_beyond + hops < fewest_hops => {
                    fewest_hops = hops_beyond + hops;
                    last_link = Some(link);
                }
                None if !entered_by.contains_key(&beyond) => {
                    entered_by.insert(beyond, link);
                    frontier.push_back((beyond, hops_beyond));
                }
                _ => {}
            }
        }
    }

    let mut link = last_link?;
    let mut links = vec![link];
    while let Some(&earlier) = entered_by.get(&network.link(link).from) {
        links.push(earlier);
        link = earlier;
    }
    links.reverse();
    Some(Detour {
        links,
        hops: fewest_hops,
    })
}
