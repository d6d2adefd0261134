//! Judging a run without routing it, by a walk over remembered states.
//!
//! A state's verdict stands whatever else fails, as long as its hot links stay up. So a run starts at the intact
//! network, and moves on by one of its failed causes only while one of them is hot. Where the next state is too
//! unlikely to be met again, the run is routed as it is. What is remembered never changes an outcome.

use std::rc::Rc;

use foldhash::HashMap;
use nines_common::Error;
use nines_common::routed::{Judge, Property, Scenario, Verdict};

use super::deadline::{Chance, Deadline};

/// A state is remembered if its causes are expected to fail together in this many runs.
const WORTHWHILE: f64 = 8.0;

/// What one thread may remember for all properties, in hot causes of four bytes, and what a state adds to its own.
const ROOM: usize = 1 << 24;
const OVERHEAD: usize = 24;

#[derive(Clone)]
pub enum Outcome<'a> {
    Holds,
    Fails,
    Unstable,
    Timed(Rc<Chance<'a>>),
}

struct State<'a> {
    outcome: Outcome<'a>,
    /// The causes that would take down a hot link, in order.
    hot: Vec<u32>,
}

pub struct Walk<'a> {
    scenario: &'a Scenario,
    judge: Judge<'a>,
    deadline: Option<Deadline<'a>>,
    samples: u64,
    /// The intact network comes first.
    states: Vec<State<'a>>,
    /// By state and hot cause: the state in which that has failed too.
    next: HashMap<(usize, u32), usize>,
    room: usize,
    /// The causes that the current run has moved on by.
    taken: Vec<u32>,
}

impl<'a> Walk<'a> {
    pub fn new(scenario: &'a Scenario, property: &'a Property, samples: u64) -> Self {
        Self {
            scenario,
            judge: Judge::new(scenario, property),
            deadline: property
                .latency()
                .map(|(bound, reading)| Deadline::new(scenario, bound, reading, samples)),
            samples,
            states: Vec::new(),
            next: HashMap::default(),
            room: ROOM / scenario.properties.len(),
            taken: Vec::new(),
        }
    }

    pub fn outcome(&mut self, failed: &[u32]) -> Outcome<'a> {
        self.taken.clear();
        let mut state = if self.states.is_empty() {
            self.remember()
        } else {
            0
        };
        while let Some(&cause) = failed
            .iter()
            .find(|cause| self.states[state].hot.binary_search(cause).is_ok())
        {
            self.taken.push(cause);
            state = match self.next.get(&(state, cause)) {
                Some(&known) => known,
                None if self.is_worth_remembering() => {
                    let new = self.remember();
                    self.next.insert((state, cause), new);
                    new
                }
                None => {
                    let verdict = self.judge.verdict(failed);
                    return self.outcome_of(verdict);
                }
            };
        }
        self.states[state].outcome.clone()
    }

    /// The refusal for a run whose outcome was [`Outcome::Unstable`].
    pub fn instability(&mut self, failed: &[u32]) -> Error {
        self.judge.verdict(failed);
        self.judge.instability()
    }

    fn is_worth_remembering(&self) -> bool {
        let chance: f64 = self
            .taken
            .iter()
            .map(|&cause| self.scenario.causes[cause as usize].fails)
            .product();
        self.room > 0 && chance * self.samples as f64 >= WORTHWHILE
    }

    /// Routes the state in which just the causes taken have failed, and returns its position.
    fn remember(&mut self) -> usize {
        let verdict = self.judge.verdict(&self.taken);
        let links = self.judge.hot_links().iter();
        let mut hot: Vec<_> = links
            .flat_map(|&link| self.scenario.causes_of(link))
            .copied()
            .collect();
        hot.sort_unstable();
        hot.dedup();
        let outcome = self.outcome_of(verdict);
        let weight = if let Outcome::Timed(chance) = &outcome {
            chance.weight()
        } else {
            0
        };
        self.room = self.room.saturating_sub(hot.capacity() + OVERHEAD + weight);
        self.states.push(State { outcome, hot });
        self.states.len() - 1
    }

    fn outcome_of(&mut self, verdict: Verdict) -> Outcome<'a> {
        match verdict {
            Verdict::Holds => Outcome::Holds,
            Verdict::Fails => Outcome::Fails,
            Verdict::Unstable => Outcome::Unstable,
            Verdict::Timed(graph) => Outcome::Timed(
                self.deadline
                    .as_mut()
                    .expect("only latency is a matter of delays")
                    .chance(graph),
            ),
        }
    }
}
