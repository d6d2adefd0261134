//! Dropping the clauses that hidden variables can always satisfy, after each decision (Lagniez,
//! Marquis and Biere, SAT 2024).
//!
//! A clause is *blocked* on one of its literals if every resolvent on that literal is a tautology.
//! An assignment that satisfies all other clauses then still does so with the literal made true. If
//! its variable is hidden, the clause therefore has no effect on the count.
//!
//! The *partners* of a clause on a literal are the clauses with which it has a proper resolvent.
//! Assignments never add any: a pair with two clashing variables stays a tautology until one of the
//! two clauses is satisfied. So a clause is blocked once all those partners are gone.

use std::ops::Range;

use nines_common::cnf::{Clauses, Lit};

use crate::problem::{Problem, Role};
use crate::sat::Value;

/// A literal with more clauses against it than this is seldom rid of them, and is not tried.
const MAX_PARTNERS: usize = 100;

/// The most pairs of clauses that are compared. Later clauses are never found to be blocked.
const MAX_PAIRS: usize = 4_000_000;

/// Each pass over the clauses can block more. A chain may lose only one clause to each, so their
/// number is limited. What is left is dropped after later decisions.
const MAX_PASSES: usize = 8;

/// A hidden literal of a clause, on which that clause may become blocked.
#[derive(Clone)]
struct Pivot {
    literal: Lit,
    /// Its stretch of [`BlockedClauses::partners`].
    partners: Range<u32>,
}

/// The clauses of a problem, with what is needed to see quickly which of them are blocked.
#[derive(Clone)]
pub struct BlockedClauses<'a> {
    clauses: &'a Clauses,
    /// By clause, where its pivots start. A last entry says where they end.
    first_pivots: Vec<u32>,
    pivots: Vec<Pivot>,
    /// The partners on all pivots. In each stretch, the one that was last seen present comes first.
    partners: Vec<u32>,
    /// By clause, whether it is in `remaining`. Between calls none is.
    is_present: Vec<bool>,
    remaining: Vec<u32>,
}

impl<'a> BlockedClauses<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let clauses = &problem.clauses;
        let is_hidden = |literal: &&Lit| problem.roles[literal.variable()] == Role::Hidden;
        let mut occurrences = vec![Vec::new(); 2 * problem.variables()];
        for (number, clause) in clauses.iter().enumerate() {
            for literal in clause.iter().filter(is_hidden) {
                occurrences[literal.index()].push(number as u32);
            }
        }
        let mut blocked = Self {
            clauses,
            first_pivots: vec![0],
            pivots: Vec::new(),
            partners: Vec::new(),
            is_present: vec![false; clauses.len()],
            remaining: Vec::new(),
        };
        let mut pairs = 0;
        for clause in clauses.iter() {
            for &literal in clause.iter().filter(is_hidden) {
                let opposed = &occurrences[(!literal).index()];
                if opposed.len() <= MAX_PARTNERS && pairs < MAX_PAIRS {
                    pairs += opposed.len();
                    blocked.add_pivot(clause, literal, opposed);
                }
            }
            blocked.first_pivots.push(blocked.pivots.len() as u32);
        }
        blocked
    }

    /// Lists the partners of `clause` among those that have the negation of `literal`.
    fn add_pivot(&mut self, clause: &[Lit], literal: Lit, opposed: &[u32]) {
        // A clause has its highest literal first.
        let is_in_clause = |wanted: Lit| clause.binary_search_by(|own| wanted.cmp(own)).is_ok();
        let clashes = |&other: &Lit| other != !literal && is_in_clause(!other);
        let start = self.partners.len() as u32;
        for &other in opposed {
            if !self.clauses.get(other as usize).iter().any(clashes) {
                self.partners.push(other);
            }
        }
        self.pivots.push(Pivot {
            literal,
            partners: start..self.partners.len() as u32,
        });
    }

    /// Those of a component's `constraints` that `values` do not satisfy, less the blocked ones
    /// that it finds.
    pub fn remaining(&mut self, constraints: &[u32], values: &[Value]) -> &[u32] {
        let is_true = |literal: &Lit| values[literal.index()] == Value::True;
        let mut remaining = std::mem::take(&mut self.remaining);
        remaining.clear();
        for &clause in constraints {
            if !self.clauses.get(clause as usize).iter().any(is_true) {
                self.is_present[clause as usize] = true;
                remaining.push(clause);
            }
        }
        for _ in 0..MAX_PASSES {
            let length = remaining.len();
            // Gates are numbered after their inputs, so going down drops a whole cone in one pass.
            for &clause in remaining.iter().rev() {
                self.is_present[clause as usize] = !self.is_blocked(clause as usize, values);
            }
            remaining.retain(|&clause| self.is_present[clause as usize]);
            if remaining.len() == length {
                break;
            }
        }
        for &clause in &remaining {
            self.is_present[clause as usize] = false;
        }
        self.remaining = remaining;
        &self.remaining
    }

    /// Whether `clause` has an unassigned pivot none of whose partners is present.
    #[inline]
    fn is_blocked(&mut self, clause: usize, values: &[Value]) -> bool {
        let own = self.first_pivots[clause] as usize..self.first_pivots[clause + 1] as usize;
        for Pivot { literal, partners } in &self.pivots[own] {
            if values[literal.index()] != Value::Unassigned {
                continue;
            }
            let partners = &mut self.partners[partners.start as usize..partners.end as usize];
            let is_present = |&partner: &u32| self.is_present[partner as usize];
            match partners.iter().position(is_present) {
                // It is likely to be present next time too.
                Some(position) => partners.swap(0, position),
                None => return true,
            }
        }
        false
    }
}
