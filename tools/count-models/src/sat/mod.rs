//! A solver for satisfiability, on the counter's own propagation and learning. Unlike the counter it jumps back and
//! restarts. Preprocessing asks it many small questions, and hashing adds parity constraints.

mod parity;
mod queue;

use nines_common::cnf::{Clauses, Lit};
use nines_common::work::Budget;

pub use self::parity::Parities;
use self::queue::Queue;
use crate::learn::{KEPT, Learner};
use crate::propagate::{Conflict, FALSE, OPEN, Propagator, Reason, TRUE};

/// The conflicts between restarts are this many times Luby's sequence.
const RESTART: u64 = 500;
const LEARNT_CLAUSES: usize = 2000;

/// A decision takes about as long as visiting this many clauses.
const DECISION_WORK: u64 = 6;

#[derive(Clone)]
pub struct Solver {
    pub propagator: Propagator,
    /// By variable: the value to try first.
    pub phases: Vec<bool>,
    pub parities: Parities,
    learner: Learner,
    queue: Queue,
    /// Those of the last call. Each has a level of its own, so a call that starts alike keeps them.
    assumed: Vec<Lit>,
    has_no_model: bool,
}

impl Solver {
    /// `None` if the unit clauses alone lead to a conflict.
    pub fn new(variables: usize, clauses: &Clauses) -> Option<Self> {
        let propagator = Propagator::new(variables, clauses)?;
        Some(Self {
            learner: Learner::new(&propagator, LEARNT_CLAUSES),
            propagator,
            phases: vec![false; variables],
            parities: Parities::default(),
            queue: Queue::new(variables),
            assumed: Vec::new(),
            has_no_model: false,
        })
    }

    /// Its literals must be of distinct variables.
    pub fn add(&mut self, clause: &[Lit]) {
        self.jump_to(0);
        if clause
            .iter()
            .any(|&literal| self.propagator.value(literal) == TRUE)
        {
            return;
        }
        let open: Vec<_> = clause
            .iter()
            .copied()
            .filter(|&literal| self.propagator.value(literal) == OPEN)
            .collect();
        match open[..] {
            [] => self.has_no_model = true,
            [unit] => {
                self.has_no_model |= self
                    .propagator
                    .imply(unit, Reason::None)
                    .and_then(|()| self.propagator.propagate())
                    .is_err()
            }
            _ => drop(self.propagator.attach(&open, KEPT)),
        }
    }

    pub fn jump_to(&mut self, level: usize) {
        if let Some(&start) = self.propagator.decisions.get(level) {
            for literal in &self.propagator.trail[start..] {
                self.queue.reopen(literal.variable());
            }
        }
        while self.propagator.decisions.len() > level {
            self.propagator.backtrack();
        }
    }

    /// Whether some model has all `assumptions`; it then stands in the propagator. `None` after that many conflicts, or
    /// after a stop.
    pub fn solve(&mut self, assumptions: &[Lit], conflicts: u64, budget: &Budget) -> Option<bool> {
        self.jump_to(
            self.assumed
                .iter()
                .zip(assumptions)
                .take_while(|(old, new)| old == new)
                .count(),
        );
        self.assumed = assumptions.to_vec();
        let (mut seen, mut restarts, mut restart_at) = (0, 0, RESTART);
        while !self.has_no_model {
            if let Err(conflict) = self.propagate() {
                self.resolve(conflict);
                seen += 1;
                continue;
            }
            if seen > conflicts || budget.stopped().is_some() {
                return None;
            }
            if seen >= restart_at {
                restarts += 1;
                restart_at = seen + RESTART * luby(restarts);
                self.jump_to(assumptions.len());
            }
            if self.learner.has_too_many(&self.propagator) {
                self.learner.forget(&mut self.propagator);
            }
            let literal = match assumptions.get(self.propagator.decisions.len()) {
                Some(&literal) if self.propagator.value(literal) == FALSE => return Some(false),
                Some(&literal) => literal,
                None => match self.queue.next_open(&self.propagator.values) {
                    Some(variable) => Lit::new(variable, self.phases[variable]),
                    None => return Some(true),
                },
            };
            self.propagator.work += DECISION_WORK;
            self.propagator.open_level(literal);
        }
        Some(false)
    }

    fn propagate(&mut self) -> Result<(), Conflict> {
        loop {
            self.propagator.propagate()?;
            let before = self.propagator.trail.len();
            self.parities.propagate(&mut self.propagator)?;
            if self.propagator.trail.len() == before {
                return Ok(());
            }
        }
    }

    fn resolve(&mut self, conflict: Conflict) {
        let Some(&start) = self.propagator.decisions.last() else {
            self.has_no_model = true;
            return;
        };
        for literal in &self.propagator.trail[self.propagator.decisions[0]..start] {
            self.phases[literal.variable()] = literal.is_positive();
        }
        self.learner.conflicts += 1;
        self.learner.analyse(&mut self.propagator, conflict);
        self.queue.bump(&self.learner.touched);
        let level = self
            .learner
            .clause
            .get(1)
            .map_or(0, |second| self.propagator.levels[second.variable()]);
        self.jump_to(level as usize);
        let clause = &self.learner.clause;
        let reason = if clause.len() == 1 {
            Reason::None
        } else {
            self.propagator.attach(clause, self.learner.conflicts)
        };
        let _ = self.propagator.imply(clause[0], reason);
    }
}

/// 1, 1, 2, 1, 1, 2, 4, …
fn luby(index: u64) -> u64 {
    let mut position = index + 1;
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}
