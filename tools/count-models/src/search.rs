//! The count itself: branch on a variable, split the rest into components, and cache each.
//!
//! Learnt clauses follow from the whole formula, not from one component. While some other component has
//! no model, they can cut models from this one. That never changes the total, which is 0 there, but it
//! must not stay in the cache: so when a component counts 0 beside others, everything cached since they
//! were split off is forgotten (Sang, Bacchus, Beame, Kautz and Pitassi, SAT 2004).
//! A count is *safe* if everything beside it is known to have a model. Once a safe count is not 0, nothing in the cache
//! can be wrong, and it is handed to the other threads.
//!
//! Hidden variables are branched on only in components that have no others, and there one model is enough.

use std::sync::atomic::Ordering::Relaxed;

use nines_common::cnf::Lit;
use nines_common::work::{Budget, Progress, Stop};

use crate::cache::Cache;
use crate::components::{Component, Splitter};
use crate::learn::Learner;
use crate::number::{Bounds, Number, Weights};
use crate::problem::Role;
use crate::propagate::Propagator;
use crate::race::Race;
use crate::team::Team;

/// A count, or bounds on one that was cut short. Bounds cost as much on the way up as the way down did, so
/// there are none from deep in the search.
pub type Outcome<N> = Result<N, Option<Bounds<N>>>;

/// Searches keep each other informed down to this many decisions.
const MEETING_LEVELS: usize = 48;

pub struct Search<'a, N> {
    pub propagator: Propagator,
    pub learner: Learner,
    pub learning: bool,
    pub splitter: Splitter<'a>,
    pub cache: Cache<N>,
    pub team: Option<&'a Team<N>>,
    pub roles: &'a [Role],
    pub weights: &'a [Weights<N>],
    /// By variable: how much it is preferred for branching, before its activity is added.
    pub preference: Vec<f32>,
    /// By variable: the value of greater weight. It comes first, so that the bounds close early.
    pub heavier: Vec<bool>,
    pub budget: &'a Budget,
    pub progress: Progress,
    /// In variables and constraints visited.
    pub work: u64,
    pub race: Race<'a, N>,
    /// The work at which to call in with the race.
    pub next_call: u64,
    /// The variables of all components that are being branched on.
    pub depth: usize,
    pub decisions: u64,
    pub cache_hits: u64,
    pub stopped: Option<Stop>,
    /// The components that wait for their turn, of all open branches.
    pub waiting: Vec<Component>,
}

/// Where a count stands in the whole.
#[derive(Clone, Copy)]
pub struct Place {
    /// Its part of the progress bar.
    start: f64,
    length: f64,
    is_safe: bool,
}

impl Place {
    pub const TOP: Self = Self {
        start: 0.0,
        length: 1.0,
        is_safe: true,
    };
}

impl<N: Number> Search<'_, N> {
    /// The count of what the current assignment leaves of `parent`, times the weights of what it settles.
    pub fn product(&mut self, parent: &Component, place: Place) -> Outcome<N> {
        let mut product = N::ONE;
        self.splitter
            .split(parent, &self.propagator.values, |settled| {
                settled.multiply(&mut product, self.weights)
            });
        let first = self.waiting.len();
        self.splitter.collect(&mut self.waiting, |key| {
            let own = self.cache.get(key).map(|count| product.times(count));
            let Some(known) = own.or_else(|| Some(product.times(&self.team?.get(key)?))) else {
                return true;
            };
            (product, self.cache_hits) = (known, self.cache_hits + 1);
            false
        });

        let (mark, parts) = (self.cache.mark(), self.waiting.len() - first);
        let mut high: Option<N> = None;
        while self.waiting.len() > first
            && let Some(part) = self.waiting.pop()
        {
            if !product.is_zero() || high.is_some() {
                // The largest comes last, and usually is nearly all of the work.
                let place = if self.waiting.len() == first {
                    place
                } else {
                    Place {
                        length: 0.0,
                        is_safe: false,
                        ..place
                    }
                };
                match self.sum(&part, place) {
                    Ok(count) => {
                        product = product.times(&count);
                        self.cache.insert(part.key, count);
                    }
                    Err(None) => {
                        self.waiting.truncate(first);
                        self.cache.forget_since(mark);
                        return Err(None);
                    }
                    Err(Some(bounds)) => {
                        high = Some(high.as_ref().unwrap_or(&product).times(&bounds.high));
                        product = product.times(&bounds.low);
                    }
                }
            }
            self.splitter.recycle(part);
        }
        if product.is_zero() && parts > 1 {
            self.cache.forget_since(mark);
        }
        if let Some(team) = self
            .team
            .filter(|_| place.is_safe && high.is_none() && !product.is_zero())
        {
            team.take_over(&mut self.cache);
        }
        match high {
            Some(high) => Err(Some(Bounds { low: product, high })),
            None => Ok(product),
        }
    }

    /// The count of a component. Once the search is stopped, it is always unfinished.
    fn sum(&mut self, component: &Component, place: Place) -> Outcome<N> {
        let is_shallow = self.depth <= self.race.tuning.bounded_depth;
        self.depth += component.variables.len();
        let outcome = if self.must_stop(component, place) {
            Err(None)
        } else {
            self.both_branches(component, place)
        };
        self.depth -= component.variables.len();
        let anything = || Bounds {
            low: N::ZERO,
            high: Weights::total(self.weights, &component.variables),
        };
        outcome.map_err(|bounds| is_shallow.then(|| bounds.unwrap_or_else(anything)))
    }

    fn both_branches(&mut self, component: &Component, place: Place) -> Outcome<N> {
        let variable = self.choose(component);
        let half = Place {
            length: place.length / 2.0,
            ..place
        };
        let places = [
            half,
            Place {
                start: place.start + half.length,
                ..half
            },
        ];
        if self.roles[variable] == Role::Hidden {
            let first = self
                .branch(component, Lit::new(variable, false), places[0])
                .map_err(|_| None)?;
            return if first.is_zero() {
                self.branch(component, Lit::new(variable, true), places[1])
            } else {
                Ok(first)
            };
        }
        let team = self
            .team
            .filter(|_| place.is_safe && self.propagator.decisions.len() < MEETING_LEVELS);
        let (variable, value) = {
            let usual = self.heavier[variable];
            team.map_or((variable, usual), |team| {
                team.join(component.key, variable, usual)
            })
        };
        let mut branch = |value: bool, place| {
            if let Some(count) = team.and_then(|team| team.enter(component.key, value)) {
                return Ok(count);
            }
            let outcome = self.branch(component, Lit::new(variable, value), place);
            outcome.inspect(|count| {
                team.into_iter()
                    .for_each(|team| team.report(component.key, value, count))
            })
        };
        let first = branch(value, places[0]);
        let second = if let Err(None) = first {
            Err(None)
        } else {
            branch(!value, places[1])
        };
        team.into_iter().for_each(|team| team.leave(component.key));
        match (first, second) {
            (Ok(first), Ok(second)) => Ok(first.plus(&second)),
            (first, second) => {
                let [a, b] = [first, second].map(|outcome| match outcome {
                    Ok(count) => Some(Bounds {
                        low: count.clone(),
                        high: count,
                    }),
                    Err(bounds) => bounds,
                });
                Err(a.zip(b).map(|(a, b)| Bounds {
                    low: a.low.plus(&b.low),
                    high: a.high.plus(&b.high),
                }))
            }
        }
    }

    fn branch(&mut self, component: &Component, literal: Lit, place: Place) -> Outcome<N> {
        let consistent = self
            .learner
            .branch(&mut self.propagator, literal, self.learning);
        let outcome = if consistent {
            self.product(component, place)
        } else {
            Ok(N::ZERO)
        };
        self.propagator.backtrack();
        outcome
    }

    /// A hidden variable only if there is no other.
    fn choose(&self, component: &Component) -> usize {
        let mut best = ((false, f32::NEG_INFINITY), 0);
        for variable in component
            .variables
            .iter()
            .map(|&variable| variable as usize)
        {
            let score = self.preference[variable] + self.learner.activity[variable];
            if (self.roles[variable] != Role::Hidden, score) >= best.0 {
                best = ((self.roles[variable] != Role::Hidden, score), variable);
            }
        }
        best.1
    }

    fn must_stop(&mut self, component: &Component, place: Place) -> bool {
        self.work += (component.variables.len() + component.constraints.len()) as u64;
        if self.work >= self.next_call && self.stopped.is_none() {
            match self.race.call_in(self.work, &self.progress) {
                Some(next_call) => self.next_call = next_call,
                None => self.stopped = Some(Stop::Effort),
            }
        }
        let is_needless = self.team.is_some_and(|team| team.is_finished.load(Relaxed));
        self.stopped = self
            .stopped
            .or(self.budget.stopped())
            .or(is_needless.then_some(Stop::Effort));
        if self.stopped.is_none() {
            self.decisions += 1;
            if self.decisions.is_multiple_of(1 << 12) {
                self.progress
                    .update(place.start, || format!("{} decisions", self.decisions));
            }
        }
        self.stopped.is_some()
    }
}
