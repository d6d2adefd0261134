//! The numerical engines: one query on one explicit model, as bounds, in any number type.
//!
//! Every engine bounds numbers that are never negative, relative to their own size. A probability near 1 is
//! therefore solved a second time, as the probability of the opposite.

mod blocks;
mod components;
mod effort;
mod ends;
mod gain;
mod local;
mod long_run;
mod optimistic;
mod poisson;
mod policy;
mod probability;
mod qualitative;
mod race;
mod ratio;
mod reward;
mod solution;
mod squaring;
mod transient;
mod unbounded;

use std::sync::{Arc, OnceLock};

pub use components::Components;
pub use effort::{Arithmetic, Effort, Method, Tuning};
use nines_common::markov::Graph;
use nines_common::model::{Measure, ModelType, PathFormula, Query, Real, RealId, Reals};
use nines_common::number::{Bounds, Precise, Rational, Scalar};
use nines_common::work::Stop;

use crate::rows::Rows;
pub use qualitative::Reverse;
pub use solution::{Column, Values};

/// Weights outside this range could make a product of doubles underflow or overflow.
const FOR_DOUBLES: std::ops::RangeInclusive<f64> = 1e-120..=1e20;

/// The state that stands for all that have not been built. It loops, and anything may hold in it.
pub struct Unknown {
    pub state: usize,
    /// On the rewards of the query.
    pub ceiling: Rational,
}

pub struct Subject<'a> {
    pub kind: ModelType,
    pub rows: &'a Rows,
    pub reals: &'a Reals,
    pub reverse: &'a OnceLock<Reverse>,
    pub unknown: Option<Unknown>,
}

pub struct Task<'a> {
    pub query: &'a Query,
    /// For each of the query's conditions, the states that satisfy it.
    pub sets: &'a [Vec<bool>],
    pub wanted: &'a [u32],
    /// It matters only whether a probability is 0, 1, or neither.
    pub is_qualitative: bool,
}

/// By state. Only the entries of the states that were asked for mean anything.
type Vector<S> = Vec<Bounds<S>>;

struct Solver<'a, S> {
    subject: &'a Subject<'a>,
    graph: &'a Graph,
    /// By the index of a real.
    weights: Vec<S>,
    effort: &'a Effort<'a>,
}

/// In the order of the task's states.
pub fn solve(subject: &Subject, task: &Task, effort: &Effort) -> Result<Column, Stop> {
    let graph = &subject.rows.graph;
    if graph.edges.len() > 1 << 20
        && 64 * graph.states() + 4 * graph.edges.len() > effort.budget.free_memory()
    {
        return Err(Stop::Memory);
    }
    match effort.arithmetic {
        Arithmetic::Exact => Solver::<Rational>::new(subject, effort).solve(task),
        Arithmetic::Precise => Solver::<Precise>::new(subject, effort).solve(task),
        Arithmetic::Doubles => match Solver::<f64>::new(subject, effort) {
            solver
                if solver
                    .weights
                    .iter()
                    .all(|weight| *weight == 0.0 || FOR_DOUBLES.contains(weight)) =>
            {
                solver.solve(task)
            }
            _ => Solver::<Precise>::new(subject, effort).solve(task),
        },
    }
}

/// By the index of a real: `convert` of those among `used`, which are finite.
fn table<T: Clone>(
    reals: &Reals,
    used: impl Iterator<Item = RealId>,
    filler: T,
    convert: impl Fn(&Rational) -> T,
) -> Vec<T> {
    let count = reals.count();
    let (mut table, mut is_known) = (vec![filler; count], vec![false; count]);
    for id in used {
        if !is_known[id.index()] {
            let Real::Finite(value) = reals.get(id) else {
                unreachable!("building has checked it")
            };
            (table[id.index()], is_known[id.index()]) = (convert(&value), true);
        }
    }
    table
}

impl<'a, S: Scalar> Solver<'a, S> {
    fn new(subject: &'a Subject<'a>, effort: &'a Effort<'a>) -> Self {
        let graph = &subject.rows.graph;
        let weights = table(
            subject.reals,
            graph.edges.iter().map(|edge| edge.weight),
            S::ZERO,
            S::from_exact,
        );
        Self {
            subject,
            graph,
            weights,
            effort,
        }
    }

    fn solve(&self, task: &Task) -> Result<Column, Stop> {
        let Task {
            query,
            sets,
            wanted,
            ..
        } = *task;
        let maximise = query.maximise;
        Ok(Arc::new(match &query.measure {
            Measure::Probability(PathFormula::Next(_)) => self.both_sides(task, &|yes| {
                Ok(self.next(&indicator(&sets[0], yes), maximise == yes))
            })?,
            Measure::Probability(PathFormula::Until(until)) => self.until(until, task)?,
            Measure::SteadyState(_) => self.share(task)?,
            Measure::ReachabilityReward { rewards, .. } => self
                .reward_until(&self.gains(*rewards), &sets[0], maximise, wanted)?
                .at(wanted),
            Measure::CumulativeReward {
                rewards,
                horizon: None,
            } => self
                .total_reward(&self.gains(*rewards), maximise, wanted)?
                .at(wanted),
            Measure::CumulativeReward {
                rewards,
                horizon: Some(horizon),
            } => solution::finite(&self.cumulative(*rewards, horizon, task)?, wanted),
            Measure::InstantaneousReward { rewards, moment } => {
                solution::finite(&self.instantaneous(*rewards, moment, task)?, wanted)
            }
            Measure::LongRunReward { rewards } => solution::finite(
                &self.long_run(&self.gains(*rewards), maximise, wanted)?,
                wanted,
            ),
        }))
    }

    fn reverse(&self) -> &Reverse {
        self.subject.reverse()
    }

    fn unknown(&self) -> Option<usize> {
        self.subject.unknown.as_ref().map(|unknown| unknown.state)
    }

    /// The weights again, with more digits.
    fn fine_weights(&self) -> Vec<S::Fine> {
        let zero = <S::Fine as nines_common::number::Field>::ZERO;
        table(
            self.subject.reals,
            self.graph.edges.iter().map(|edge| edge.weight),
            zero,
            S::Fine::from_exact,
        )
    }

    /// All that is known of a number that a stop has left unsolved. Exact arithmetic has no such bounds.
    fn anything(&self, cap: Option<&S>) -> Result<Bounds<S>, Stop> {
        let high = S::UNBOUNDED.ok_or(self.effort.stopped().unwrap_or(Stop::Effort))?;
        Ok(Bounds {
            low: S::ZERO,
            high: cap.cloned().unwrap_or(high),
        })
    }
}

/// 1 where membership is `wanted`, and 0 elsewhere.
fn indicator<S: Scalar>(set: &[bool], wanted: bool) -> Vector<S> {
    set.iter()
        .map(|&member| {
            if member == wanted {
                Bounds::ONE
            } else {
                Bounds::ZERO
            }
        })
        .collect()
}

fn complement(set: &[bool]) -> Vec<bool> {
    set.iter().map(|member| !member).collect()
}

fn combined(a: &[bool], b: &[bool], operation: impl Fn(bool, bool) -> bool) -> Vec<bool> {
    a.iter().zip(b).map(|(&a, &b)| operation(a, b)).collect()
}
