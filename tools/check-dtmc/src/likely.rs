//! A bounded query on just the likely states of a model.
//!
//! States are expanded in the order of a rough guess at their chance of being visited in time. All that are not
//! expanded become one state in which anything may hold, so the bounds are certain however bad the guess is. While
//! they are too wide, the number of states is tripled.

use std::sync::OnceLock;

use nines_common::markov::{Edge, Halt};
use nines_common::model::{Code, Measure, PathFormula, Query, RealId};
use nines_common::number::Rational;

use crate::engine::{self, Column, Effort, Method, Subject, Task, Unknown};
use crate::rows::Rows;
use crate::space::Space;

const GROWTH: usize = 3;

/// A guess is −log2 of a chance, and states wait in buckets of this many to one unit.
const BUCKETS: f32 = 2.0;
const LAST_BUCKET: usize = 1 << 14;

/// The states in which an until is decided become these, by whether its two conditions hold. The last is the unknown.
const SINKS: [[bool; 2]; 4] = [[false, false], [false, true], [true, true], [false, false]];

pub struct Likely<'a, 'q> {
    pub space: Space<'a>,
    query: &'q Query,
    horizon: f64,
    ceiling: Rational,
    conditions: Vec<Code>,
    /// By condition, then by state.
    truths: Vec<Vec<bool>>,
    /// By state.
    guesses: Vec<f32>,
    positions: Vec<Option<u32>>,
    /// The states that have been expanded, in that order.
    order: Vec<u32>,
    waiting: Vec<Vec<u32>>,
    /// By the index of a real; NaN until it is needed.
    weights: Vec<f64>,
}

impl<'a, 'q> Likely<'a, 'q> {
    /// The query has a horizon and plain conditions, and `ceiling` bounds its rewards.
    pub fn new(space: Space<'a>, query: &'q Query, ceiling: Rational) -> Result<Self, Halt> {
        let conditions: Vec<_> = query
            .measure
            .parts()
            .into_iter()
            .map(|term| space.model.compile(term))
            .collect();
        let horizon = query
            .measure
            .horizon()
            .map_or(f64::INFINITY, |horizon| horizon.to_f64_fast());
        let horizon = if matches!(query.measure, Measure::Probability(PathFormula::Next(_))) {
            f64::INFINITY
        } else {
            horizon
        };
        let (truths, waiting) = (
            vec![Vec::new(); conditions.len()],
            vec![(0..space.seeds as u32).collect()],
        );
        let mut likely = Self {
            space,
            query,
            horizon,
            ceiling,
            conditions,
            truths,
            guesses: Vec::new(),
            positions: Vec::new(),
            order: Vec::new(),
            waiting,
            weights: Vec::new(),
        };
        likely.meet_new_states(0.0)?;
        Ok(likely)
    }

    pub fn expanded(&self) -> usize {
        self.order.len()
    }

    /// Expands more states, and solves the query for the seeds. Also says whether no state is unknown.
    pub fn round(&mut self, effort: &Effort) -> Result<(Column, bool), Halt> {
        effort.uses(Method::LikelyStates);
        let target = (GROWTH * self.order.len()).max(effort.tuning.first_round + self.space.seeds);
        let mut is_whole = false;
        while self.order.len() < target && !is_whole {
            is_whole = !self.expand_likeliest(target - self.order.len())?;
        }
        let (rows, model) = (self.rows(), self.space.model);
        let of_sinks = |condition: usize| SINKS.map(|truths| truths[condition]);
        let set = |(condition, truths): (usize, &Vec<bool>)| {
            self.order
                .iter()
                .map(|&state| truths[state as usize])
                .chain(of_sinks(condition))
                .collect()
        };
        let sets: Vec<_> = self.truths.iter().enumerate().map(set).collect();
        let wanted: Vec<_> = (0..self.space.seeds as u32)
            .map(|seed| self.position(seed))
            .collect();
        let unknown = Some(Unknown {
            state: rows.graph.states() - 1,
            ceiling: self.ceiling.clone(),
        });
        let subject = Subject {
            kind: model.kind,
            rows: &rows,
            reals: model.reals,
            reverse: &OnceLock::new(),
            unknown,
        };
        Ok((
            engine::solve(
                &subject,
                &Task {
                    query: self.query,
                    sets: &sets,
                    wanted: &wanted,
                    is_qualitative: false,
                },
                effort,
            )?,
            is_whole,
        ))
    }

    fn meet_new_states(&mut self, guess: f32) -> Result<(), Halt> {
        let new: Vec<_> = (self.guesses.len() as u32..self.space.count() as u32).collect();
        for (code, truths) in self.conditions.iter().zip(&mut self.truths) {
            truths.extend(self.space.evaluate(code, &new, |value| value == 1)?);
        }
        self.guesses.resize(self.space.count(), guess);
        self.positions.resize(self.space.count(), None);
        Ok(())
    }

    /// Which of the sinks the state is, if nothing after it matters.
    fn sink(&self, state: u32) -> Option<usize> {
        let Measure::Probability(PathFormula::Until(until)) = &self.query.measure else {
            return None;
        };
        let truths = [0, 1].map(|condition| self.truths[condition][state as usize]);
        SINKS
            .iter()
            .position(|sink| *sink == truths)
            .filter(|_| !truths[0] || until.window.from.is_zero())
    }

    fn position(&self, state: u32) -> u32 {
        self.positions[state as usize].unwrap_or_else(|| {
            (self.order.len() + self.sink(state).unwrap_or(SINKS.len() - 1)) as u32
        })
    }

    /// Returns false if no state is waiting.
    fn expand_likeliest(&mut self, most: usize) -> Result<bool, Halt> {
        let Some(bucket) = self.waiting.iter_mut().find(|bucket| !bucket.is_empty()) else {
            return Ok(false);
        };
        let (taken, first): (Vec<_>, _) = (
            bucket.drain(..most.min(bucket.len())).collect(),
            self.order.len(),
        );
        for state in taken {
            if self.positions[state as usize].is_none() && self.sink(state).is_none() {
                self.positions[state as usize] = Some(self.order.len() as u32);
                self.order.push(state);
            }
        }
        self.space.expand(&self.order[first..])?;
        self.meet_new_states(f32::INFINITY)?;
        self.weights
            .resize(self.space.model.reals.count(), f64::NAN);
        (first..self.order.len()).for_each(|position| self.guess_successors(position));
        Ok(true)
    }

    /// A transition's chance is its weight times the time that is spent in the state, which the horizon limits.
    fn guess_successors(&mut self, position: usize) {
        let (graph, state, reals) = (
            &self.space.rows.graph,
            self.order[position],
            self.space.model.reals,
        );
        for edge in graph.leaving(position).iter() {
            if self.weights[edge.weight.index()].is_nan() {
                self.weights[edge.weight.index()] = reals.get(edge.weight).to_double();
            }
        }
        for choice in graph.choices_of(position) {
            let edges = graph
                .edges_of(choice)
                .iter()
                .filter(|edge| edge.to != state);
            let time = self.horizon.min(
                1.0 / edges
                    .clone()
                    .map(|edge| self.weights[edge.weight.index()])
                    .sum::<f64>(),
            );
            for edge in edges.filter(|edge| self.positions[edge.to as usize].is_none()) {
                let cost = -(self.weights[edge.weight.index()] * time).log2() as f32;
                let guess = (self.guesses[state as usize] + cost.max(0.0))
                    .min(LAST_BUCKET as f32 / BUCKETS);
                let (bucket, known) = (
                    (guess * BUCKETS) as usize,
                    &mut self.guesses[edge.to as usize],
                );
                if bucket < (*known * BUCKETS) as usize {
                    self.waiting
                        .resize_with(self.waiting.len().max(bucket + 1), Vec::new);
                    self.waiting[bucket].push(edge.to);
                }
                *known = known.min(guess);
            }
        }
    }

    /// The expanded states, then the sinks.
    fn rows(&self) -> Rows {
        let (built, mut rows) = (&self.space.rows, Rows::new(self.space.model));
        rows.graph = built.graph.clone();
        rows.graph
            .edges
            .iter_mut()
            .for_each(|edge| edge.to = self.position(edge.to));
        rows.earnings.clone_from(&built.earnings);
        for _ in SINKS {
            rows.graph.edges.push(Edge {
                to: rows.graph.states() as u32,
                weight: RealId::ONE,
            });
            rows.graph.end_choice();
            rows.graph.end_state();
        }
        rows
    }
}
