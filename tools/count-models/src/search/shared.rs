//! What the searches on several threads share: counts that are known to be right, and the
//! components that each is working on.
//!
//! The work is not divided beforehand. All searches start at the top. One that comes to a component
//! in which another is at work branches on the same variable, and starts with the branch that fewer
//! have entered. So they spread over the tree, and end together.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use nines_common::cnf::Lit;

use super::cache::Cache;
use crate::number::Number;

/// Each table is divided by key into this many stripes with a lock each, so that threads seldom
/// wait for one another.
const STRIPES: usize = 64;

/// A component that at least one search is counting.
struct ActiveComponent<N> {
    /// The variable that all of them branch on.
    variable: usize,
    searches: u32,
    /// The branches, by the value of the variable: false, then true.
    branches: [Branch<N>; 2],
}

struct Branch<N> {
    /// How many searches have entered the branch.
    entries: u32,
    /// Its count, once one of them has finished it.
    count: Option<N>,
}

impl<N> ActiveComponent<N> {
    fn new(variable: usize) -> Self {
        let untouched = || Branch {
            entries: 0,
            count: None,
        };
        Self {
            variable,
            searches: 0,
            branches: [untouched(), untouched()],
        }
    }

    fn branch(&mut self, value: bool) -> &mut Branch<N> {
        &mut self.branches[usize::from(value)]
    }
}

/// The state that all searches of one count have in common. Components are named by their keys.
pub struct SharedState<N> {
    caches: Vec<Mutex<Cache<N>>>,
    active: Vec<Mutex<HashMap<u128, ActiveComponent<N>>>>,
    is_finished: AtomicBool,
}

/// Looks a count up in a search's own cache, and then in the shared one if there is one.
#[inline]
pub fn cached_count<'c, N: Number>(
    own_cache: &'c mut Cache<N>,
    shared: Option<&SharedState<N>>,
    key: u128,
) -> Option<Cow<'c, N>> {
    if let Some(count) = own_cache.get(key) {
        return Some(Cow::Borrowed(count));
    }
    let count = lock_stripe(&shared?.caches, key).get(key).cloned();
    count.map(Cow::Owned)
}

/// Locks the stripe that holds `key`. It is chosen by other bits than those that the cache uses.
fn lock_stripe<T>(stripes: &[Mutex<T>], key: u128) -> MutexGuard<'_, T> {
    let stripe = &stripes[(key >> 64) as usize % STRIPES];
    stripe.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<N: Number> SharedState<N> {
    pub fn new(cache_bytes: usize) -> Self {
        let mut caches = Vec::new();
        let mut active = Vec::new();
        for _ in 0..STRIPES {
            caches.push(Mutex::new(Cache::new(cache_bytes / STRIPES)));
            active.push(Mutex::default());
        }
        Self {
            caches,
            active,
            is_finished: AtomicBool::new(false),
        }
    }

    /// Tells the other searches that one has ended, so that they need not go on.
    pub fn finish(&self) {
        self.is_finished.store(true, Relaxed);
    }

    /// The flag behind [`Self::is_finished`].
    pub fn finished_flag(&self) -> &AtomicBool {
        &self.is_finished
    }

    #[inline]
    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Relaxed)
    }

    /// Moves all entries of a search's own cache into the shared one. They can never be taken back,
    /// so they must be known to be right.
    pub fn publish(&self, own_cache: &mut Cache<N>) {
        own_cache.drain(|key, count| lock_stripe(&self.caches, key).insert(key, count));
    }

    /// Registers a search in a component, and returns the decision that it is to start with. That
    /// is the one it has `proposed`, unless other searches are there.
    pub fn join(&self, key: u128, proposed: Lit) -> Lit {
        let mut active = lock_stripe(&self.active, key);
        let component = active
            .entry(key)
            .or_insert(ActiveComponent::new(proposed.variable()));
        component.searches += 1;
        let mut value = proposed.is_positive();
        if component.branch(!value).entries < component.branch(value).entries {
            value = !value;
        }
        Lit::new(component.variable, value)
    }

    /// Notes that a search enters a branch. Returns its count, if another has it already.
    pub fn enter_branch(&self, key: u128, decision: Lit) -> Option<N> {
        let mut active = lock_stripe(&self.active, key);
        let branch = active.get_mut(&key)?.branch(decision.is_positive());
        branch.entries += 1;
        branch.count.clone()
    }

    /// Leaves the count of a branch for the other searches in the component.
    pub fn report_branch(&self, key: u128, decision: Lit, count: &N) {
        if let Some(component) = lock_stripe(&self.active, key).get_mut(&key) {
            component.branch(decision.is_positive()).count = Some(count.clone());
        }
    }

    /// Undoes [`Self::join`]. The component is forgotten when the last search has left.
    pub fn leave(&self, key: u128) {
        let mut active = lock_stripe(&self.active, key);
        if let Some(component) = active.get_mut(&key) {
            component.searches -= 1;
            if component.searches == 0 {
                active.remove(&key);
            }
        }
    }
}
