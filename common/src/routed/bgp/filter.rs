//! The filter: in each cluster of routers that sessions connect, only the best announcements survive.
//!
//! Failures can only split clusters, so a survivor stays one. An announcement that was removed stays removed
//! while its border router keeps a chain of sessions to a survivor; the routers on that chain are anchored.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{Announcement, Announcements, Sessions};
use crate::NodeId;
use crate::routed::igp::Igp;

/// In their order. Adds to `anchors` the routers that must stay in the partition of `source`.
pub fn survivors<'a>(
    sessions: &Sessions,
    igp: &mut Igp,
    source: NodeId,
    announcements: &'a Announcements,
    anchors: &mut Vec<NodeId>,
) -> Vec<&'a Announcement> {
    let border =
        |announcement: &Announcement| sessions.speakers[announcement.speaker as usize].node;
    let mut present: Vec<_> = announcements
        .list
        .iter()
        .filter(|one| igp.reaches(source, border(one)))
        .collect();
    let Some(&best) = present.iter().min_by_key(|one| one.rank) else {
        return present;
    };
    if present.iter().all(|one| one.rank == best.rank) {
        return present;
    }
    let Some(ties) = &sessions.ties else {
        anchors.push(border(best));
        present.retain(|one| one.rank == best.rank);
        return present;
    };

    // Clusters are searched from their best announcement. By router: that rank, and the router before it.
    let mut reached: HashMap<NodeId, ([i128; 3], Option<NodeId>)> = HashMap::default();
    let mut by_rank = present.clone();
    by_rank.sort_by_key(|one| one.rank);
    for first in by_rank {
        if reached.contains_key(&border(first)) {
            continue;
        }
        reached.insert(border(first), (first.rank, None));
        let mut queue = VecDeque::from([border(first)]);
        while let Some(router) = queue.pop_front() {
            if present.iter().all(|one| reached.contains_key(&border(one))) {
                break;
            }
            for &peer in ties[router.index()]
                .iter()
                .filter(|&&peer| igp.reaches(source, peer))
            {
                reached.entry(peer).or_insert_with(|| {
                    // Speakers go first: they are few, and mostly anchored anyway.
                    if sessions.speaker_at[peer.index()].is_some() {
                        queue.push_front(peer)
                    } else {
                        queue.push_back(peer)
                    }
                    (first.rank, Some(router))
                });
            }
        }
    }
    present.retain(|one| {
        let (rank, before) = reached[&border(one)];
        if one.rank != rank {
            anchors.extend(std::iter::successors(before, |router| reached[router].1));
        }
        one.rank == rank
    });
    present
}
