//! Reducing the learnt clauses. Each of them slows propagation down, and few stay useful.
//!
//! Only long clauses are ever removed. Binary ones cost little, and are kept for good.

use super::propagate::{LongClause, Propagator, Reason, Value};

/// A clause that has this as its last use is never removed.
pub(super) const PERMANENT: u64 = u64::MAX;

/// Each literal makes a clause look this many conflicts older, since short clauses imply more.
const AGE_PER_LITERAL: i64 = 200;

/// Each reduction raises the limit by one part in this many, so a hard formula gets more room.
const GROWTH_DIVISOR: usize = 40;

/// Decides when to reduce the learnt clauses of a propagator, and which of them to keep.
#[derive(Clone)]
pub struct Reducer {
    /// The number of the formula's own long clauses. The learnt ones come after them.
    original_clauses: usize,
    /// The most learnt clauses that may be held.
    limit: usize,
}

impl Reducer {
    /// `propagator` must not have learnt anything yet.
    pub fn new(propagator: &Propagator, first_limit: usize) -> Self {
        Self {
            original_clauses: propagator.clauses.len(),
            limit: first_limit,
        }
    }

    #[inline]
    pub fn is_due(&self, propagator: &Propagator) -> bool {
        propagator.clauses.len() - self.original_clauses > self.limit
    }

    /// Removes the less useful half of the learnt clauses, except those that are reasons. The rest
    /// get new numbers, so a [`Reason`] or a conflict that the caller holds is void afterwards.
    pub fn reduce(&mut self, propagator: &mut Propagator) {
        // All learnt clauses are taken out, and the survivors attached again, which closes the
        // gaps.
        let learnt = propagator.clauses.split_off(self.original_clauses);
        let first_literal = learnt[0].start as usize;
        let literals = propagator.literals.split_off(first_literal);
        for watches in &mut propagator.watches {
            watches.retain(|watch| (watch.clause as usize) < self.original_clauses);
        }

        let removable = learnt.iter().filter(|clause| clause.last_use != PERMANENT);
        let mut scores: Vec<_> = removable.map(usefulness).collect();
        scores.sort_unstable();
        let median = scores.get(scores.len() / 2).copied().unwrap_or(0);
        // If permanent clauses filled the limit, the next reduction would be due at once.
        let permanent = learnt.len() - scores.len();
        self.limit = (self.limit + self.limit / GROWTH_DIVISOR).max(2 * permanent);

        for (old, old_number) in learnt.iter().zip(self.original_clauses as u32..) {
            let clause = &literals[old.start as usize - first_literal..][..old.length as usize];
            let variable = clause[0].variable();
            let is_reason = propagator.value(clause[0]) == Value::True
                && propagator.reasons[variable] == Reason::Clause(old_number);
            if is_reason {
                propagator.reasons[variable] = propagator.attach(clause, old.last_use);
            } else if old.last_use == PERMANENT || usefulness(old) > median {
                propagator.attach(clause, old.last_use);
            }
        }
    }
}

/// A score that is the higher, the shorter a clause is and the more lately it was in a conflict.
fn usefulness(clause: &LongClause) -> i64 {
    clause.last_use as i64 - AGE_PER_LITERAL * i64::from(clause.length)
}
