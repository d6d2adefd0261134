//! A third method, for narrow formulas with hidden variables, such as the cuts of a network.
//!
//! The search must decide all inputs before it may look at a hidden variable, so it cannot see that two assignments leave
//! the same question. Here clauses are taken in one by one. A state is what they say about the variables that later
//! clauses still mention, as a decision diagram, so equal states are always found. Once a variable's last clause is in, a
//! hidden one is quantified away, and an input splits each state in two.

mod diagrams;
mod order;

use foldhash::HashMap;
use nines_common::cnf::Lit;
use nines_common::work::Budget;

use self::diagrams::{Diagrams, FALSE, Id, TRUE};
use crate::number::{Number, Weights};
use crate::problem::{Problem, Role};

/// The nodes past which those of earlier layers are cleared away.
const CLEAR_AT: usize = 1 << 16;

/// Up to this width the layers get their whole allowance.
const SURE_WIDTH: usize = 9;

/// With the number of states. `None` if it would take over `most` operations on diagrams.
pub fn count<N: Number>(
    problem: &Problem,
    weights: &[Weights<N>],
    most: u64,
    budget: &Budget,
) -> Option<(N, u64)> {
    let (order, width) = order::narrowest(problem)?;
    // The wider the order, the less likely is an end.
    let most = most >> width.saturating_sub(SURE_WIDTH);
    let mut last = vec![0; problem.variables()];
    for (position, &clause) in order.iter().enumerate() {
        problem
            .clauses
            .get(clause)
            .iter()
            .for_each(|literal| last[literal.variable()] = position);
    }
    // The variable that leaves next is on top, where it is cheap to take out.
    let mut leaving: Vec<_> = (0..problem.variables()).collect();
    leaving.sort_by_key(|&variable| (last[variable], problem.roles[variable] == Role::Input));
    let mut level = vec![0; leaving.len()];
    leaving
        .iter()
        .zip(0..)
        .for_each(|(&variable, own)| level[variable] = own);

    let (mut diagrams, mut states, mut seen) = (Diagrams::new(most), vec![(TRUE, N::ONE)], 0);
    let (mut leaving, mut clear_at) = (leaving.into_iter().peekable(), CLEAR_AT);
    for (position, &clause) in order.iter().enumerate() {
        let literals = problem
            .clauses
            .get(clause)
            .iter()
            .map(|literal| (level[literal.variable()], literal.is_positive()));
        let clause = diagrams.clause(literals.collect());
        states = merged(states, |state| {
            Some([(diagrams.and(state, clause)?, None), (FALSE, None)])
        })?;
        while let Some(variable) = leaving.next_if(|&variable| last[variable] == position) {
            states = merged(states, |state| {
                let [low, high] = diagrams.cases(state, level[variable])?;
                let weight = |positive| weights[variable].of(Lit::new(variable, positive));
                Some(match problem.roles[variable] {
                    Role::Input => [(low, weight(false)), (high, weight(true))],
                    _ => [(diagrams.or(low, high)?, None), (FALSE, None)],
                })
            })?;
        }
        seen += states.len() as u64;
        if diagrams.len() > clear_at {
            diagrams.keep_only(states.iter_mut().map(|(state, _)| state));
            clear_at = CLEAR_AT + 2 * diagrams.len();
        }
        if budget.stopped().is_some() {
            return None;
        }
    }
    Some((states.pop().map_or(N::ZERO, |(_, count)| count), seen))
}

/// Each state's successors, with their weights, in the order in which they first turn up.
fn merged<'a, N: Number + 'a>(
    states: Vec<(Id, N)>,
    mut successors: impl FnMut(Id) -> Option<[(Id, Option<&'a N>); 2]>,
) -> Option<Vec<(Id, N)>> {
    let (mut next, mut positions) = (Vec::<(Id, N)>::new(), HashMap::default());
    for (state, count) in states {
        for (successor, weight) in successors(state)?
            .into_iter()
            .filter(|&(successor, _)| successor != FALSE)
        {
            let count = weight.map_or_else(|| count.clone(), |weight| count.times(weight));
            let position = *positions.entry(successor).or_insert(next.len());
            match next.get_mut(position) {
                Some((_, sum)) => *sum = sum.plus(&count),
                None => next.push((successor, count)),
            }
        }
    }
    Some(next)
}
