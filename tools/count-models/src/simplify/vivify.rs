//! Shortening clauses, and dropping those that the others imply, as far as propagation shows it.

use std::cmp::Reverse;

use nines_common::cnf::Lit;

use super::{Allowance, without_models};
use crate::problem::{Problem, lists};
use crate::propagate::{FALSE, OPEN, Propagator, Reason};

pub fn vivify(problem: Problem, allowance: Allowance) -> Problem {
    let Some(mut propagator) = Propagator::new(problem.variables(), &problem.clauses) else {
        return without_models(problem);
    };
    let (mut long, mut done): (Vec<_>, Vec<_>) = lists(&problem.clauses)
        .into_iter()
        .partition(|clause| clause.len() > 2);
    let mut order: Vec<_> = (0..long.len()).collect();
    order.sort_by_key(|&number| Reverse(long[number].len()));
    for number in order {
        if !allowance.covers(propagator.work) {
            break;
        }
        let mut clause = std::mem::take(&mut long[number]);
        propagator.detach(number as u32);
        let is_implied = refutes(&mut propagator, &mut clause);
        if !is_implied {
            // The other direction shows other literals to be needless.
            clause.reverse();
            refutes(&mut propagator, &mut clause);
        }
        let is_shorter = clause.len() < propagator.literals_of(number as u32).len();
        if is_shorter || !is_implied {
            if let [_, _, ..] = clause[..] {
                propagator.attach(&clause, 0);
            }
            done.push(clause);
        }
    }
    // A failed literal is a unit clause.
    for literal in (0..problem.variables())
        .flat_map(|variable| [true, false].map(|sign| Lit::new(variable, sign)))
    {
        if propagator.value(literal) == OPEN && allowance.covers(propagator.work) {
            let fails = propagator.decide(literal).is_err();
            propagator.backtrack();
            if fails {
                done.push(vec![!literal]);
                if propagator
                    .imply(!literal, Reason::None)
                    .and_then(|()| propagator.propagate())
                    .is_err()
                {
                    return without_models(problem);
                }
            }
        }
    }
    done.extend(long.into_iter().filter(|clause| !clause.is_empty()));
    problem.with_clauses(done)
}

/// Makes the literals false in turn, and drops those that this makes needless. Returns whether the other clauses imply
/// what is left.
fn refutes(propagator: &mut Propagator, clause: &mut Vec<Lit>) -> bool {
    let mut is_implied = false;
    clause.retain(|&literal| {
        let is_needed = !is_implied && propagator.value(literal) != FALSE;
        is_implied |= is_needed
            && (propagator.value(literal) != OPEN || propagator.decide(!literal).is_err());
        is_needed
    });
    while !propagator.decisions.is_empty() {
        propagator.backtrack();
    }
    is_implied
}
