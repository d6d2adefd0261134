//! Learning a clause from each conflict, at the first unique implication point.
//!
//! A counter cannot jump back over decisions, since it needs both branches of each. So a learnt clause
//! is only watched, and is asserted once: in the next branch, if it is still unit there. Learnt clauses
//! follow from the formula and take no part in finding components.

use nines_common::cnf::Lit;

use crate::propagate::{Clause, Conflict, FALSE, Propagator, Reason, TRUE};

/// Activities are halved after this many conflicts.
const HALF_LIFE: u64 = 128;

/// In a clean-up, each literal makes a clause look this many conflicts older.
const AGE_OF_A_LITERAL: i64 = 200;

/// As the last use of a clause, this keeps it for good.
pub const KEPT: u64 = u64::MAX;

#[derive(Clone)]
pub struct Learner {
    pub conflicts: u64,
    /// By variable: how often it has been in conflicts lately.
    pub activity: Vec<f32>,
    /// The number of the formula's own long clauses.
    own_clauses: usize,
    allowed_clauses: usize,
    /// The last clause learnt, until the next branch has tried it.
    pending: Option<(Lit, Reason)>,
    units: Vec<Lit>,
    seen: Vec<bool>,
    /// The last one learnt: first the literal that it asserts, then the latest of the others.
    pub clause: Vec<Lit>,
    /// The literals on the way to it.
    pub touched: Vec<Lit>,
}

impl Learner {
    pub fn new(propagator: &Propagator, allowed_clauses: usize) -> Self {
        let variables = propagator.levels.len();
        Self {
            conflicts: 0,
            activity: vec![0.0; variables],
            own_clauses: propagator.clauses.len(),
            allowed_clauses,
            pending: None,
            units: Vec::new(),
            seen: vec![false; variables],
            clause: Vec::new(),
            touched: Vec::new(),
        }
    }

    /// Decides `literal` and propagates. Returns false after a conflict, from which it has then learnt.
    pub fn branch(&mut self, propagator: &mut Propagator, literal: Lit, learning: bool) -> bool {
        let mut outcome = propagator.decide(literal);
        if outcome.is_ok() {
            if self
                .units
                .iter()
                .any(|&unit| propagator.imply(unit, Reason::None).is_err())
            {
                return false;
            }
            if let Some((literal, reason)) = self.pending.take()
                && is_unit(propagator, literal, reason)
            {
                let _ = propagator.imply(literal, reason);
            }
            outcome = propagator.propagate();
        }
        let Err(conflict) = outcome else { return true };
        self.conflicts += 1;
        if learning {
            self.learn(propagator, conflict);
        }
        false
    }

    pub fn has_too_many(&self, propagator: &Propagator) -> bool {
        propagator.clauses.len() - self.own_clauses > self.allowed_clauses
    }

    fn learn(&mut self, propagator: &mut Propagator, conflict: Conflict) {
        if self.has_too_many(propagator) {
            // The conflict's clause may move, so this conflict teaches nothing.
            return self.forget(propagator);
        }
        self.analyse(propagator, conflict);
        self.touched
            .iter()
            .for_each(|literal| self.activity[literal.variable()] += 1.0);
        if self.conflicts.is_multiple_of(HALF_LIFE) {
            self.activity
                .iter_mut()
                .for_each(|activity| *activity /= 2.0);
        }
        match self.clause[..] {
            [unit] if self.units.contains(&unit) => {}
            [unit] => self.units.push(unit),
            _ => {
                self.pending = Some((
                    self.clause[0],
                    propagator.attach(&self.clause, self.conflicts),
                ))
            }
        }
    }

    /// Fills `clause` and `touched`.
    pub fn analyse(&mut self, propagator: &mut Propagator, conflict: Conflict) {
        self.touched.clear();
        self.resolve(propagator, conflict);
        self.minimise(propagator);
        self.touched
            .iter()
            .for_each(|literal| self.seen[literal.variable()] = false);
        if let Some(latest) =
            (1..self.clause.len()).max_by_key(|&at| propagator.levels[self.clause[at].variable()])
        {
            self.clause.swap(1, latest);
        }
    }

    /// Resolves until one literal of the current level is left, and puts that one first in `clause`.
    fn resolve(&mut self, propagator: &mut Propagator, (literal, mut reason): Conflict) {
        let level = propagator.decisions.len() as u32;
        self.clause.clear();
        self.clause.push(literal);
        let mut unresolved = self.note(propagator, literal, level);
        let mut position = propagator.trail.len();
        loop {
            if let Reason::Clause(clause) = reason {
                let used = &mut propagator.clauses[clause as usize].used;
                *used = self.conflicts.max(*used);
            }
            for &cause in causes(propagator, &reason) {
                unresolved += self.note(propagator, cause, level);
            }
            position = (0..position)
                .rfind(|&at| self.seen[propagator.trail[at].variable()])
                .expect("a cause");
            unresolved -= 1;
            if unresolved == 0 {
                self.clause[0] = !propagator.trail[position];
                return;
            }
            reason = propagator.reasons[propagator.trail[position].variable()];
        }
    }

    /// Takes a false literal into the resolvent; 1 if it is new and still has to be resolved away.
    fn note(&mut self, propagator: &Propagator, literal: Lit, level: u32) -> usize {
        let its_level = propagator.levels[literal.variable()];
        if its_level == 0 || std::mem::replace(&mut self.seen[literal.variable()], true) {
            return 0;
        }
        self.touched.push(literal);
        if its_level < level {
            self.clause.push(literal);
        }
        usize::from(its_level == level)
    }

    /// Drops the literals whose causes are all in the clause.
    fn minimise(&mut self, propagator: &Propagator) {
        let first = self.clause[0];
        let covered =
            |cause: &Lit| self.seen[cause.variable()] || propagator.levels[cause.variable()] == 0;
        self.clause.retain(|&literal| {
            let reason = propagator.reasons[literal.variable()];
            literal == first
                || reason == Reason::None
                || !causes(propagator, &reason).iter().all(covered)
        });
    }

    /// Removes the longer and less used half of the learnt clauses, except reasons.
    pub fn forget(&mut self, propagator: &mut Propagator) {
        self.pending = None;
        let learnt = propagator.clauses.split_off(self.own_clauses);
        let worth =
            |clause: &Clause| clause.used as i64 - AGE_OF_A_LITERAL * i64::from(clause.length);
        let mut ages: Vec<_> = learnt
            .iter()
            .filter(|clause| clause.used != KEPT)
            .map(worth)
            .collect();
        self.allowed_clauses = (self.allowed_clauses + (self.allowed_clauses / 40))
            .max(2 * (learnt.len() - ages.len()));
        ages.sort_unstable();
        let median = ages.get(ages.len() / 2).copied().unwrap_or(0);
        let base = learnt[0].start as usize;
        let literals = propagator.literals.split_off(base);
        for watches in &mut propagator.watches {
            watches.retain(|watch| (watch.clause as usize) < self.own_clauses);
        }
        for (old, number) in learnt.iter().zip(self.own_clauses as u32..) {
            let clause = &literals[old.start as usize - base..][..old.length as usize];
            let variable = clause[0].variable();
            if propagator.value(clause[0]) == TRUE
                && propagator.reasons[variable] == Reason::Clause(number)
            {
                propagator.reasons[variable] = propagator.attach(clause, old.used);
            } else if old.used == KEPT || worth(old) > median {
                propagator.attach(clause, old.used);
            }
        }
    }
}

/// The false literals of a reason.
fn causes<'a>(propagator: &'a Propagator, reason: &'a Reason) -> &'a [Lit] {
    match reason {
        Reason::None => &[],
        Reason::Binary(other) => std::slice::from_ref(other),
        Reason::Clause(clause) => &propagator.literals_of(*clause)[1..],
        Reason::Explained(number) => &propagator.explanations[*number as usize],
    }
}

fn is_unit(propagator: &Propagator, literal: Lit, reason: Reason) -> bool {
    let leads =
        !matches!(reason, Reason::Clause(clause) if propagator.literals_of(clause)[0] != literal);
    leads
        && causes(propagator, &reason)
            .iter()
            .all(|&cause| propagator.value(cause) == FALSE)
}
