//! Vivification and failed-literal probing: shortening and dropping clauses, as far as unit
//! propagation shows that the models stay the same.

use std::mem;

use nines_common::cnf::Lit;

use super::{Allowance, without_models};
use crate::problem::{Problem, to_lists};
use crate::sat::{Propagator, Value};
use crate::sort;

/// Vivifies the long clauses, the longest first, and then probes every literal.
pub fn vivify(problem: Problem, allowance: Allowance) -> Problem {
    let Some(mut propagator) = Propagator::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    // The propagator numbers the long clauses in this same order.
    let (mut long_clauses, mut clauses): (Vec<_>, Vec<_>) = to_lists(&problem.clauses)
        .into_iter()
        .partition(|clause| clause.len() > 2);
    let mut order: Vec<_> = (0..long_clauses.len()).collect();
    sort::descending(&mut order, |&number| long_clauses[number].len());
    for number in order {
        let clause = mem::take(&mut long_clauses[number]);
        if !allowance.covers(propagator.work()) {
            clauses.push(clause);
        } else if let Some(vivified) = vivify_clause(&mut propagator, number as u32, clause) {
            clauses.push(vivified);
        }
    }

    // A literal that leads to a conflict is false in every model.
    for literal in (0..2 * problem.variables()).map(Lit::from_index) {
        if propagator.value(literal) != Value::Unassigned || !allowance.covers(propagator.work()) {
            continue;
        }
        let has_failed = propagator.decide(literal).is_err();
        propagator.backtrack();
        if has_failed {
            clauses.push(vec![!literal]);
            if propagator.add_unit(!literal).is_err() {
                return without_models(problem);
            }
        }
    }
    problem.with_clauses(clauses)
}

/// Returns what is to stand in place of the long clause with this number, or `None` if it can be
/// dropped. The propagator is changed likewise, so that two clauses cannot each excuse the other.
fn vivify_clause(
    propagator: &mut Propagator,
    number: u32,
    mut clause: Vec<Lit>,
) -> Option<Vec<Lit>> {
    let old_length = clause.len();
    propagator.detach(number);
    let is_implied = shorten(propagator, &mut clause);
    if !is_implied {
        // The opposite order can show other literals to be needless.
        clause.reverse();
        shorten(propagator, &mut clause);
    }
    // A clause that has become shorter is kept even if it is implied, since it propagates sooner.
    if is_implied && clause.len() == old_length {
        return None;
    }
    if clause.len() >= 2 {
        propagator.attach(&clause, 0);
    }
    Some(clause)
}

/// Makes the literals of a detached clause false one by one, and drops those that this shows to be
/// needless. Returns whether the other clauses imply what is left.
fn shorten(propagator: &mut Propagator, clause: &mut Vec<Lit>) -> bool {
    let mut is_implied = false;
    let mut length = 0;
    for position in 0..clause.len() {
        let literal = clause[position];
        is_implied = match propagator.value(literal) {
            // It is false whenever the earlier ones are, so it can never be the only true one.
            Value::False => continue,
            // It is true whenever the earlier ones are false.
            Value::True => true,
            Value::Unassigned => propagator.decide(!literal).is_err(),
        };
        clause[length] = literal;
        length += 1;
        if is_implied {
            break;
        }
    }
    clause.truncate(length);
    while propagator.level() > 0 {
        propagator.backtrack();
    }
    is_implied
}
