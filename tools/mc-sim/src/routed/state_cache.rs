//! Finding a run's outcome without routing it, from the states that have been routed before.
//!
//! A state's verdict stands whatever else fails, as long as its *hot* links stay up, and a cause is
//! hot if it would take one of them down. So a run starts at the intact network. While one of its
//! failed causes is hot, it moves on to the state in which that cause has failed too. If that state
//! is too unlikely to be met again, the run is routed as it is. What is cached never changes an
//! outcome.

use std::rc::Rc;

use foldhash::HashMap;
use nines_common::routed::{Damage, Evaluator, NoConvergence, Property, Scenario, Verdict};

use super::deadline::{Chance, ChanceCache};

/// A state is cached if its causes are expected to fail together in at least this many runs.
const MIN_EXPECTED_RUNS: f64 = 8.0;

/// The memory that one thread may use for the states of all properties.
const MAX_BYTES: usize = 64 << 20;

/// About the memory that a state takes besides its hot causes, with its entry among the children.
const BYTES_PER_STATE: usize = 96;

/// The position of the state in which nothing has failed.
const INTACT: usize = 0;

/// What becomes of a property in one run.
#[derive(Clone)]
pub(super) enum Outcome<'a> {
    Holds,
    Fails,
    /// BGP does not converge.
    Unstable,
    /// The property has a deadline, which the packet meets with this chance.
    InTimeWith(Rc<Chance<'a>>),
    /// The property is about the demands, and does not hold in full.
    Damaged(Rc<Damage>),
}

/// A failure state that has been routed.
struct State<'a> {
    outcome: Outcome<'a>,
    /// The causes that would take down a hot link, in ascending order.
    hot_causes: Vec<u32>,
}

/// The states of one property that one thread has routed, as a tree.
pub(super) struct StateCache<'a> {
    scenario: &'a Scenario,
    evaluator: Evaluator<'a>,
    /// This is there if the property has a deadline.
    chances: Option<ChanceCache<'a>>,
    /// The number of runs in the whole job.
    samples: u64,
    states: Vec<State<'a>>,
    /// For a state and one of its hot causes, the state in which that cause has failed too.
    children: HashMap<(usize, u32), usize>,
    bytes_left: usize,
    /// The causes by which the current run has moved on so far.
    followed: Vec<u32>,
}

impl<'a> StateCache<'a> {
    pub fn new(scenario: &'a Scenario, property: &'a Property, samples: u64) -> Self {
        let deadline = property.deadline();
        Self {
            scenario,
            evaluator: Evaluator::new(scenario, property),
            chances: deadline.map(|deadline| ChanceCache::new(scenario, deadline, samples)),
            samples,
            states: Vec::new(),
            children: HashMap::default(),
            bytes_left: MAX_BYTES / scenario.properties.len(),
            followed: Vec::new(),
        }
    }

    /// Finds the outcome of the run in which exactly these causes have failed.
    pub fn outcome(&mut self, failed: &[u32]) -> Outcome<'a> {
        self.followed.clear();
        if self.states.is_empty() {
            self.add_state();
        }
        let mut state = INTACT;
        while let Some(cause) = self.first_hot_cause(state, failed) {
            self.followed.push(cause);
            state = match self.children.get(&(state, cause)) {
                Some(&child) => child,
                None if self.is_worth_caching() => {
                    let child = self.add_state();
                    self.children.insert((state, cause), child);
                    child
                }
                None => return self.route(failed),
            };
        }
        self.states[state].outcome.clone()
    }

    /// Describes a run whose outcome was [`Outcome::Unstable`].
    pub fn no_convergence(&mut self, failed: &[u32]) -> NoConvergence {
        self.evaluator.evaluate(failed);
        self.evaluator.no_convergence()
    }

    /// Finds the first of the `failed` causes that is hot in `state`. One that the run has followed
    /// cannot be, since its links are down.
    #[inline]
    fn first_hot_cause(&self, state: usize, failed: &[u32]) -> Option<u32> {
        let hot_causes = &self.states[state].hot_causes;
        let mut failed = failed.iter().copied();
        failed.find(|cause| hot_causes.binary_search(cause).is_ok())
    }

    /// Whether there is room for the state of the followed causes, and it is likely to recur.
    fn is_worth_caching(&self) -> bool {
        let causes = &self.scenario.causes;
        let followed = self.followed.iter();
        let probability: f64 = followed
            .map(|&cause| causes[cause as usize].fails)
            .product();
        self.bytes_left > 0 && probability * self.samples as f64 >= MIN_EXPECTED_RUNS
    }

    /// Routes and caches the state in which just the followed causes have failed, and returns its
    /// position.
    fn add_state(&mut self) -> usize {
        let outcome = self.route(&self.followed.clone());
        let mut hot_causes = Vec::new();
        for &link in self.evaluator.hot_links().iter() {
            hot_causes.extend_from_slice(self.scenario.causes_of(link));
        }
        hot_causes.sort_unstable();
        hot_causes.dedup();

        let mut bytes = BYTES_PER_STATE + hot_causes.capacity() * size_of::<u32>();
        match &outcome {
            Outcome::InTimeWith(chance) => bytes += chance.bytes(),
            Outcome::Damaged(damage) => {
                bytes += size_of_val(&damage.rows[..]) + size_of_val(&damage.partial_losses[..]);
            }
            Outcome::Holds | Outcome::Fails | Outcome::Unstable => {}
        }
        self.bytes_left = self.bytes_left.saturating_sub(bytes);
        self.states.push(State {
            outcome,
            hot_causes,
        });
        self.states.len() - 1
    }

    /// Routes the state in which exactly these causes have `failed`, without the cache of states.
    fn route(&mut self, failed: &[u32]) -> Outcome<'a> {
        match self.evaluator.evaluate(failed) {
            Verdict::Holds => Outcome::Holds,
            Verdict::Fails => Outcome::Fails,
            Verdict::Unstable => Outcome::Unstable,
            Verdict::Damaged(damage) => Outcome::Damaged(damage.into()),
            Verdict::DependsOnDelays(graph) => {
                let chances = self.chances.as_mut().expect("the property has a deadline");
                Outcome::InTimeWith(chances.chance_of(graph))
            }
        }
    }
}
