//! A second method, for circuits that are too wide for the search but shallow in faults.
//!
//! A scenario's formula is a circuit unrolled in time. The sweep decides its inputs in the order in which
//! gates look at them, splits what is left into independent pieces, and merges the pieces that are the same
//! circuit. That builds a decision diagram with conjunctions from the top, which is then evaluated from the
//! bottom.
//!
//! Every case carries the probability of coming upon it, so light ones can be dropped into the width of a
//! certain interval. Each pass keeps lighter cases than the last, until what is dropped is negligible beside
//! both the count and its complement. For an exact count nothing is negligible.

mod batch;
mod circuit;
mod diagram;
mod lanes;
mod odds;
mod pass;
mod prune;
mod shards;

use nines_common::work::Budget;

use self::circuit::Circuit;
use self::diagram::{Chances, Value};
use self::pass::Pass;
use self::prune::Schedule;
use crate::components::{Component, Splitter};
use crate::number::{Bounds, Number, Weights};
use crate::tuning::Tuning;

/// Of a large pass. More would let more cores work, and leave more batches half empty.
const SHARDS: usize = 2;

struct Part<N> {
    circuit: Circuit,
    /// The weight of all its assignments.
    total: N,
    /// Of the last whole pass.
    value: Value<N>,
    schedule: Schedule,
    finished: bool,
}

pub struct Sweep<'a, N> {
    /// The weight of what is in no part.
    factor: N,
    parts: Vec<Part<N>>,
    weights: &'a [Weights<N>],
    tuning: &'a Tuning,
    memory: usize,
    /// Set once a pass has run out of memory: no later one would do better.
    pub exhausted: bool,
    pub states: u64,
    pub work: u64,
}

impl<'a, N: Number> Sweep<'a, N> {
    /// `None` if the circuit is too large to sweep.
    pub fn new(
        splitter: &Splitter,
        values: &[i8],
        (factor, components): (N, &[Component]),
        weights: &'a [Weights<N>],
        tuning: &'a Tuning,
        memory: usize,
    ) -> Option<Self> {
        let part = |component: &Component| {
            let circuit = Circuit::new(splitter, values, component)?;
            let total = Weights::total(weights, &component.variables);
            Some(Part {
                circuit,
                total,
                value: Value::UNKNOWN,
                schedule: Schedule::new(tuning.first_sweep_cases),
                finished: false,
            })
        };
        let parts = components.iter().map(part).collect::<Option<_>>()?;
        Some(Self {
            factor,
            parts,
            weights,
            tuning,
            memory,
            exhausted: false,
            states: 0,
            work: 0,
        })
    }

    /// One more pass over each part that needs it. `tick` is told the share that is done.
    pub fn refine(&mut self, budget: &Budget, tick: &dyn Fn(f64)) {
        let (tuning, work, parts) = (self.tuning, self.work, self.parts.len() as f64);
        let allowance = |chances: Chances, work| {
            tuning.allowed_width(chances.holds.min(chances.fails), work) / parts
        };
        let (weights, memory, threaded_cases) =
            (self.weights, self.memory, self.tuning.threaded_cases);
        for part in self.parts.iter_mut().filter(|part| !part.finished) {
            let (circuit, mut limits) = (
                &part.circuit,
                part.schedule
                    .next(part.value.chances.open / allowance(part.value.chances, work)),
            );
            let shards = if limits.cases < threaded_cases {
                1
            } else {
                SHARDS
            };
            let mut pass = Pass {
                circuit,
                weights,
                budget,
                memory,
                shards,
                threaded_cases,
                states: 0,
                work: 0,
            };
            let diagram = pass.run(&mut limits, tick);
            part.schedule.note(limits, pass.states);
            self.states += pass.states;
            self.work += pass.work;
            let Some(value) = diagram
                .and_then(|diagram| diagram.value(&part.total, budget, memory, threaded_cases))
            else {
                self.exhausted = true;
                return;
            };
            part.finished = value.chances.open
                <= allowance(
                    value.chances,
                    if self.work < tuning.last_patience {
                        work
                    } else {
                        self.work
                    },
                );
            part.value = value;
        }
    }

    pub fn is_finished(&self) -> bool {
        self.parts.iter().all(|part| part.finished)
    }

    /// Whether no case is dropped.
    pub fn is_complete(&self) -> bool {
        self.parts.iter().all(|part| part.value.chances.open == 0.0)
    }

    /// About the binary logarithm of the share of the probability that is still open.
    pub fn open_bits(&self) -> i64 {
        let open = |part: &Part<N>| part.value.chances.open.log2().floor() as i64;
        self.parts.iter().map(open).max().unwrap_or(i64::MIN)
    }

    pub fn bounds(&self) -> Bounds<N> {
        let mut bounds = Bounds {
            low: self.factor.clone(),
            high: self.factor.clone(),
        };
        for Part { value, total, .. } in &self.parts {
            bounds.low = bounds.low.times(&value.low);
            bounds.high = bounds
                .high
                .times(&value.low.plus(&total.scaled(value.chances.open)));
        }
        bounds
    }
}
