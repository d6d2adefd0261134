//! What searches on several threads share: counts that are known to be right, and the branches that each is in.
//!
//! All start at the top. One that comes to a component in which another is at work branches on the same variable, and
//! takes the branch with fewer searches in it. So they spread over the tree and end together.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use crate::cache::Cache;
use crate::number::Number;

const SHARDS: usize = 64;

/// A component that is being counted. Branches are by the value of `variable`.
struct Meeting<N> {
    variable: usize,
    members: u32,
    entered: [u32; 2],
    counts: [Option<N>; 2],
}

pub struct Team<N> {
    caches: Vec<Mutex<Cache<N>>>,
    meetings: Vec<Mutex<HashMap<u128, Meeting<N>>>>,
    /// Set by the first search that has the whole count.
    pub is_finished: AtomicBool,
}

fn shard<T>(shards: &[Mutex<T>], key: u128) -> MutexGuard<'_, T> {
    shards[(key >> 64) as usize % SHARDS]
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

impl<N: Number> Team<N> {
    pub fn new(bytes: usize) -> Self {
        Self {
            caches: (0..SHARDS)
                .map(|_| Mutex::new(Cache::new(bytes / SHARDS)))
                .collect(),
            meetings: (0..SHARDS).map(|_| Mutex::default()).collect(),
            is_finished: AtomicBool::new(false),
        }
    }

    #[inline]
    pub fn get(&self, key: u128) -> Option<N> {
        shard(&self.caches, key).get(key).cloned()
    }

    pub fn take_over(&self, own: &mut Cache<N>) {
        own.drain(|key, count| shard(&self.caches, key).insert(key, count));
    }

    /// The variable to branch on, which is `variable` unless another search came first, and the value to start with.
    pub fn join(&self, key: u128, variable: usize, usual: bool) -> (usize, bool) {
        let mut meetings = shard(&self.meetings, key);
        let meeting = meetings.entry(key).or_insert(Meeting {
            variable,
            members: 0,
            entered: [0; 2],
            counts: [None, None],
        });
        meeting.members += 1;
        (
            meeting.variable,
            usual ^ (meeting.entered[usize::from(!usual)] < meeting.entered[usize::from(usual)]),
        )
    }

    /// The count of a branch, if another search has it.
    pub fn enter(&self, key: u128, value: bool) -> Option<N> {
        let mut meetings = shard(&self.meetings, key);
        let meeting = meetings.get_mut(&key)?;
        meeting.entered[usize::from(value)] += 1;
        meeting.counts[usize::from(value)].clone()
    }

    pub fn report(&self, key: u128, value: bool, count: &N) {
        if let Some(meeting) = shard(&self.meetings, key).get_mut(&key) {
            meeting.counts[usize::from(value)] = Some(count.clone());
        }
    }

    pub fn leave(&self, key: u128) {
        let mut meetings = shard(&self.meetings, key);
        if let Some(meeting) = meetings.get_mut(&key) {
            meeting.members -= 1;
            if meeting.members == 0 {
                meetings.remove(&key);
            }
        }
    }
}
