//! The filter before the rounds: in each cluster, only the announcements of the best rank survive.
//!
//! A *cluster* is a set of routers that working sessions connect, through listeners too. Failures
//! can only split clusters, so a survivor stays one. An announcement that was removed stays removed
//! while its border router keeps a chain of sessions to a survivor. The routers on that chain are
//! therefore *anchors*: they must stay in the source's partition.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::{Announcement, Announcements, Rank, Sessions};
use crate::NodeId;
use crate::routed::igp::Igp;

/// What the search of a cluster has found out about one of its routers.
struct Member {
    /// The rank of the cluster's best announcement.
    best_rank: Rank,
    /// The next router on a chain of sessions to that announcement's border router.
    towards_best: Option<NodeId>,
}

/// Returns the announcements that survive in the partition of `source`, in their given order, and
/// adds to `anchors` the routers that keep the others removed.
pub(super) fn survivors<'a>(
    sessions: &Sessions,
    igp: &mut Igp,
    source: NodeId,
    announcements: &'a Announcements,
    anchors: &mut Vec<NodeId>,
) -> Vec<&'a Announcement> {
    let mut candidates: Vec<_> = announcements.list.iter().collect();
    candidates.retain(|candidate| igp.reaches(source, border_router(sessions, candidate)));
    let Some(&best) = candidates.iter().min_by_key(|candidate| candidate.rank) else {
        return candidates;
    };
    let has_best_rank = |candidate: &&Announcement| candidate.rank == best.rank;
    if candidates.iter().all(has_best_rank) {
        return candidates;
    }
    let Some(peers) = &sessions.peers else {
        // Every border router has its own session with the best one.
        anchors.push(border_router(sessions, best));
        candidates.retain(has_best_rank);
        return candidates;
    };

    let members = search_clusters(sessions, peers, igp, source, &candidates);
    let mut survivors = Vec::with_capacity(candidates.len());
    for candidate in candidates {
        let member = &members[&border_router(sessions, candidate)];
        if candidate.rank == member.best_rank {
            survivors.push(candidate);
        } else {
            let next = |router: &NodeId| members[router].towards_best;
            anchors.extend(std::iter::successors(member.towards_best, next));
        }
    }
    survivors
}

/// Searches each cluster from its best announcement, until the border routers of all `candidates`
/// have been found. Returns the routers that it has met.
fn search_clusters(
    sessions: &Sessions,
    peers: &[Vec<NodeId>],
    igp: &mut Igp,
    source: NodeId,
    candidates: &[&Announcement],
) -> HashMap<NodeId, Member> {
    let mut members = HashMap::default();
    let mut by_rank = candidates.to_vec();
    by_rank.sort_by_key(|candidate| candidate.rank);
    for best in by_rank {
        let start = border_router(sessions, best);
        let Entry::Vacant(unseen) = members.entry(start) else {
            // This cluster has been searched from an announcement that is at least as good.
            continue;
        };
        unseen.insert(Member {
            best_rank: best.rank,
            towards_best: None,
        });
        let mut queue = VecDeque::from([start]);
        while let Some(router) = queue.pop_front() {
            let is_found = |candidate| members.contains_key(&border_router(sessions, candidate));
            if candidates.iter().copied().all(is_found) {
                break;
            }
            for &peer in &peers[router.index()] {
                if igp.reaches(source, peer)
                    && let Entry::Vacant(unseen) = members.entry(peer)
                {
                    unseen.insert(Member {
                        best_rank: best.rank,
                        towards_best: Some(router),
                    });
                    // Chains through speakers are preferred: they are few, and hot links mostly
                    // connect them anyway.
                    if sessions.speaker_at(peer).is_some() {
                        queue.push_front(peer);
                    } else {
                        queue.push_back(peer);
                    }
                }
            }
        }
    }
    members
}

fn border_router(sessions: &Sessions, announcement: &Announcement) -> NodeId {
    sessions.speaker(announcement.speaker).node
}
