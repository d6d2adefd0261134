//! Caches the states that one thread has met, each with what it takes to leave it at random.
//!
//! Stepping a state costs far more than drawing from its exits, and in most models the paths keep
//! coming back to the same states. When the cache is full, it is emptied altogether. What is drawn
//! never depends on what is cached, so the results do not depend on the memory or the threads.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use nines_common::model::{FactoredSuccessors, Model, ModelResult, ModelType, Stepper};
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::doubles::Doubles;
use super::exits::{Exits, UNKNOWN, Weights};
use super::observe::{BuiltInLabels, Observer};
use super::stay::Stay;

/// The size of the cache once it has proved useless: small enough to stay in the processor's own.
const SMALL_CACHE_BYTES: usize = 1 << 17;

/// Roughly the bytes that a state takes in the hash table, with its share of the empty slots.
const INDEX_BYTES_PER_STATE: usize = 8;

/// The total weights of a state that are allowed. Within these, no sum has overflowed, no stay is
/// rounded to 0, and a weight too small for a normal double is less than 1e-100 of the total.
const TOTAL_WEIGHTS: Range<f64> = 1e-200..1e200;

/// A cache has proved useless if it served fewer than this many transitions for every ten states,
/// since hardly any state was then met twice.
const MIN_TRANSITIONS_PER_TEN_STATES: usize = 11;

/// What it takes to leave one state.
struct State {
    /// The numbers of its exits.
    exits: Range<u32>,
    /// The summed weight of its exits.
    leaving: f64,
    /// The probability that its next transition is one of the self-loops that are not exits.
    loop_probability: f64,
    stay: Stay,
}

/// The states that have been met since the cache was last emptied, numbered from 0.
///
/// The number of a state is valid only until the next call of [`Self::initial`] or
/// [`Self::draw_successor`], either of which may empty the cache.
pub(super) struct StateCache<'a> {
    model: &'a Model<'a>,
    observer: &'a Observer,
    stepper: Stepper<'a>,
    /// The successors of the state that is being added.
    successors: FactoredSuccessors,
    doubles: Doubles<'a>,
    /// The size at which the cache is emptied.
    max_bytes: usize,
    /// How many transitions have been drawn since the cache was last emptied.
    transitions: usize,
    /// The numbers of the states, hashed by their packed form.
    index: HashTable<u32>,
    /// The number of the initial state, or [`UNKNOWN`].
    initial: u32,
    states: Vec<State>,
    /// The packed form of each state, one after another.
    packed: Vec<u64>,
    /// The observations of each state, one after another.
    observations: Vec<f64>,
    exits: Exits,
    /// The packed state that the path is moving to.
    next: Vec<u64>,
}

impl<'a> StateCache<'a> {
    /// Makes an empty cache that will hold about `max_bytes`.
    pub fn new(model: &'a Model<'a>, observer: &'a Observer, max_bytes: usize) -> Self {
        Self {
            model,
            observer,
            stepper: Stepper::new(model),
            successors: FactoredSuccessors::default(),
            doubles: Doubles::new(model.reals),
            max_bytes,
            transitions: 0,
            index: HashTable::new(),
            initial: UNKNOWN,
            states: Vec::new(),
            packed: Vec::new(),
            observations: Vec::new(),
            exits: Exits::new(model.words()),
            next: vec![0; model.words()],
        }
    }

    /// The number of the model's only initial state.
    #[inline]
    pub fn initial(&mut self) -> ModelResult<u32> {
        if self.initial == UNKNOWN {
            self.next.copy_from_slice(&self.model.initial);
            self.initial = self.find_or_add_next(None)?;
        }
        Ok(self.initial)
    }

    /// The probability that the next transition from a state is a self-loop that a stay hides.
    #[inline]
    pub fn loop_probability(&self, state: u32) -> f64 {
        self.states[state as usize].loop_probability
    }

    /// Whether a path never leaves a state.
    #[inline]
    pub fn is_absorbing(&self, state: u32) -> bool {
        self.states[state as usize].exits.is_empty()
    }

    /// A state in its packed form.
    pub fn packed(&self, state: u32) -> &[u64] {
        let words = self.next.len();
        &self.packed[state as usize * words..][..words]
    }

    /// The value of each observable in a state.
    #[inline]
    pub fn observations(&self, state: u32) -> &[f64] {
        let count = self.observer.count();
        &self.observations[state as usize * count..][..count]
    }

    /// Draws the steps or the time until a path takes one of the exits of a state.
    #[inline]
    pub fn draw_stay(&self, state: u32, random: &mut Random) -> f64 {
        self.states[state as usize]
            .stay
            .draw(self.model.kind, random)
    }

    /// Draws one of the exits of a state, which must have some, and returns where it leads.
    #[inline]
    pub fn draw_successor(&mut self, state: u32, random: &mut Random) -> ModelResult<u32> {
        self.transitions += 1;
        let State { exits, leaving, .. } = &self.states[state as usize];
        let exit = self.exits.draw(exits, *leaving, random);
        let target = self.exits.target(exit);
        if target != UNKNOWN {
            return Ok(target);
        }
        let source = &self.packed[state as usize * self.next.len()..];
        self.exits.follow(exit, source, &mut self.next, random);
        self.find_or_add_next(Some(exit))
    }

    /// The number of the state in [`Self::next`], which is added if it is new. The `exit` that has
    /// led there is told that number.
    fn find_or_add_next(&mut self, mut exit: Option<usize>) -> ModelResult<u32> {
        let words = self.next.len();
        let hash = hash_state(&self.next);
        // For the few words of a state, this loop beats the call that comparing slices makes.
        let is_next = |&state: &u32| {
            let stored = &self.packed[state as usize * words..];
            stored.iter().zip(&self.next).all(|(a, b)| a == b)
        };
        let state = match self.index.find(hash, is_next) {
            Some(&state) => state,
            None => {
                if self.bytes() > self.max_bytes {
                    self.empty();
                    // The exit has gone with the rest.
                    exit = None;
                }
                let state = self.add_next()?;
                self.index.insert_unique(hash, state, |&state| {
                    hash_state(&self.packed[state as usize * words..][..words])
                });
                state
            }
        };
        if let Some(exit) = exit {
            self.exits.remember_target(exit, state);
        }
        Ok(state)
    }

    /// Roughly the bytes that are in use.
    fn bytes(&self) -> usize {
        size_of_val(&self.states[..])
            + size_of_val(&self.packed[..])
            + size_of_val(&self.observations[..])
            + INDEX_BYTES_PER_STATE * self.states.len()
            + self.exits.bytes()
    }

    /// Forgets all states.
    fn empty(&mut self) {
        // A large cache that is useless only costs trips to main memory, so it shrinks for good.
        let was_useless =
            10 * self.transitions < MIN_TRANSITIONS_PER_TEN_STATES * self.states.len();
        if was_useless && self.max_bytes > SMALL_CACHE_BYTES {
            self.max_bytes = SMALL_CACHE_BYTES;
            self.index = HashTable::new();
        }
        self.transitions = 0;
        self.initial = UNKNOWN;
        self.index.clear();
        self.states.clear();
        self.packed.clear();
        self.observations.clear();
        self.exits.clear();
    }

    /// Steps the state in [`Self::next`], stores it with its exits and observations, and returns
    /// its number.
    fn add_next(&mut self) -> ModelResult<u32> {
        self.stepper.load(&self.next);
        self.stepper.step_factored(&mut self.successors)?;
        let first_exit = self.exits.count();
        let first_observation = self.observations.len();
        self.observations
            .resize(first_observation + self.observer.count(), 0.0);

        let is_deadlock = self.successors.sync_vectors.is_empty();
        let weights = if is_deadlock {
            // It gets a self-loop, which earns no action reward.
            Weights {
                leaving: 0.0,
                looping: 1.0,
            }
        } else {
            self.add_transitions(first_observation)?
        };
        let labels = BuiltInLabels {
            is_initial: self.next == self.model.initial,
            is_deadlock,
        };
        let observations = &mut self.observations[first_observation..];
        self.observer
            .observe_state(labels, &mut self.stepper, &mut self.doubles, observations)?;

        self.states.push(State {
            exits: first_exit..self.exits.count(),
            leaving: weights.leaving,
            loop_probability: weights.looping / weights.total(),
            stay: Stay::new(self.model.kind, weights),
        });
        self.packed.extend(self.next.iter().copied());
        Ok(self.states.len() as u32 - 1)
    }

    /// Adds the exits of the state that has just been stepped, and returns its weights. Its
    /// observations start at `first_observation` and are all 0. They get what its actions earn, on
    /// average, in one step or unit of time.
    #[inline]
    fn add_transitions(&mut self, first_observation: usize) -> ModelResult<Weights> {
        let observations = &mut self.observations[first_observation..];
        let stepper = &mut self.stepper;
        let doubles = &mut self.doubles;
        let mut weights = Weights::default();
        for vector in &self.successors.sync_vectors {
            let factors = &self.successors.factors[vector.factors.clone()];
            let weight = self
                .exits
                .add_vector(factors, stepper, doubles, &mut weights);
            self.observer
                .observe_action(vector.action, weight, stepper, doubles, observations)?;
        }
        let total = weights.total();
        if !TOTAL_WEIGHTS.contains(&total) {
            let Range { start, end } = TOTAL_WEIGHTS;
            return Err(stepper.error_at_first_command(&format!(
                "only check-dtmc takes rates that sum to less than {start:e}, or rates or choices \
                 past {end:e}"
            )));
        }
        // In a `dtmc` the weight of a vector counts its combinations of commands, and its
        // probability is its share of all of those.
        if self.model.kind == ModelType::Dtmc {
            for earned in observations {
                *earned /= total;
            }
        }
        Ok(weights)
    }
}

/// Hashes a packed state, word by word.
#[inline]
fn hash_state(state: &[u64]) -> u64 {
    let mut hash = 0;
    for word in state {
        hash = FixedState::default().hash_one(hash ^ word);
    }
    hash
}
