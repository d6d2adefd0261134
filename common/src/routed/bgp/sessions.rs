//! Who talks BGP to whom, and what is announced, in the form that the rounds need.

use foldhash::HashMap;

use crate::NodeId;

/// A border router or a route reflector. Other routers only listen.
pub struct Speaker {
    pub node: NodeId,
    pub peer_id: i64,
}

#[derive(Default)]
pub struct Sessions {
    /// In the order of the routers, which is the order of an inbox.
    pub speakers: Vec<Speaker>,
    /// By node.
    pub speaker_at: Vec<Option<u32>>,
    /// By node: the speakers that it has a session with. Empty for a full mesh.
    heard: Vec<Vec<u32>>,
    /// Every speaker, for a full mesh.
    everyone: Vec<u32>,
    /// By node: its sessions that can hold a cluster together. `None` if the speakers are fully meshed,
    /// which makes them one cluster whatever fails.
    pub ties: Option<Vec<Vec<NodeId>>>,
}

impl Sessions {
    /// `routers` have their peer ids and whether they speak. No `pairs` mean a full mesh.
    pub fn new(
        nodes: usize,
        routers: &[(NodeId, i64, bool)],
        pairs: Option<&[[NodeId; 2]]>,
    ) -> Self {
        let mut sessions = Self {
            speaker_at: vec![None; nodes],
            ..Self::default()
        };
        for &(node, peer_id, _) in routers.iter().filter(|(.., speaks)| *speaks) {
            sessions.speaker_at[node.index()] = Some(sessions.speakers.len() as u32);
            sessions.speakers.push(Speaker { node, peer_id });
        }
        let Some(pairs) = pairs else {
            return Self {
                everyone: (0..sessions.speakers.len() as u32).collect(),
                ..sessions
            };
        };
        let mut peers = vec![Vec::new(); nodes];
        for &[a, b] in pairs {
            peers[a.index()].push(b);
            peers[b.index()].push(a);
        }
        for peers in &peers {
            let mut heard: Vec<_> = peers
                .iter()
                .filter_map(|peer| sessions.speaker_at[peer.index()])
                .collect();
            heard.sort_unstable();
            heard.dedup();
            sessions.heard.push(heard);
        }
        let meshed = sessions
            .speakers
            .iter()
            .all(|one| sessions.heard[one.node.index()].len() + 1 == sessions.speakers.len());
        Self {
            ties: (!meshed).then_some(peers),
            ..sessions
        }
    }

    pub(crate) fn heard_by(&self, router: NodeId) -> impl Iterator<Item = &u32> {
        let own = self.speaker_at[router.index()];
        self.heard
            .get(router.index())
            .unwrap_or(&self.everyone)
            .iter()
            .filter(move |&&speaker| Some(speaker) != own)
    }
}

#[derive(Clone, Copy)]
pub struct Announcement {
    /// The border router.
    pub speaker: u32,
    pub sender_id: i64,
    /// The sender's autonomous system.
    pub system: u32,
    /// Lower is better: the negated local preference, the length of the AS path, and the origin.
    pub rank: [i128; 3],
    pub med: i64,
}

pub struct Announcements {
    /// In the order of the external routers.
    pub list: Vec<Announcement>,
    /// Whether two that can survive together share an AS and differ in MED.
    pub has_rival_meds: bool,
}

impl Announcements {
    pub fn new(list: Vec<Announcement>) -> Self {
        let mut meds = HashMap::default();
        let has_rival_meds = list
            .iter()
            .any(|one| *meds.entry((one.rank, one.system)).or_insert(one.med) != one.med);
        Self {
            list,
            has_rival_meds,
        }
    }
}
