//! One part of a formula: its models under some values of a few central variables.
//!
//! The parts are the leaves of a balanced tree with one variable to a level, so each model is in just one of them.

use std::cmp::Reverse;

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use nines_common::work::{Budget, Shard};

use crate::decomposition::Graph;
use crate::problem::cleaned;

/// The best first. The choice depends on the formula alone.
fn variables(formula: &Formula) -> Vec<usize> {
    let (mut graph, mut uses) = (
        Graph::new(formula.variables),
        vec![0usize; formula.variables],
    );
    for clause in cleaned(formula)
        .unwrap_or_default()
        .iter()
        .filter(|clause| clause.len() > 1)
    {
        graph.tie(
            &clause
                .iter()
                .map(|literal| literal.variable() as u32)
                .collect::<Vec<_>>(),
        );
        clause
            .iter()
            .for_each(|literal| uses[literal.variable()] += 1);
    }
    let depth = graph.decompose(1, 0, &Budget::unwatched(1)).depth;
    // A scenario's formula stays a circuit over events only if events are fixed.
    let only_events = formula.meaning.is_some() && !formula.weights.is_empty();
    let can_split = |variable: &usize| {
        uses[*variable] > 0
            && formula
                .shown
                .as_ref()
                .is_none_or(|shown| shown.contains(variable))
            && (!only_events || formula.weights.contains_key(variable))
    };
    let mut variables: Vec<_> = (0..formula.variables).filter(can_split).collect();
    variables.sort_by_key(|&variable| (depth[variable], Reverse(uses[variable])));
    variables
}

/// What a part's formula leaves to say.
pub struct Cube {
    /// The part's count is that of its formula times this.
    pub scale: Rational,
    /// Whether only events were fixed, so that `scale` is their probability.
    pub is_event: bool,
}

/// A fixed event becomes certain, so a formula whose count is a probability stays one, and keeps its complement's digits.
pub fn restrict(formula: &mut Formula, shard: Shard) -> Cube {
    let mut cube = Cube {
        scale: Rational::ONE,
        is_event: true,
    };
    if shard == Shard::WHOLE {
        return cube;
    }
    let (
        mut variables,
        Shard {
            mut index,
            mut count,
        },
    ) = (variables(formula).into_iter(), shard);
    while count > 1 {
        let Some(variable) = variables.next() else {
            break;
        };
        let (half, is_true) = (count / 2, index < count / 2);
        (index, count) = if is_true {
            (index, half)
        } else {
            (index - half, count - half)
        };
        formula.clauses.push([Lit::new(variable, is_true)]);
        let is_event = |[a, b]: &[Rational; 2]| {
            *a >= Rational::ZERO && *b >= Rational::ZERO && (a + b).is_one()
        };
        match formula
            .weights
            .get_mut(&variable)
            .filter(|weights| is_event(weights))
        {
            Some(weights) => {
                cube.scale *= &weights[usize::from(!is_true)];
                *weights = [is_true, !is_true].map(|holds| u8::from(holds).into());
            }
            None => cube.is_event = false,
        }
    }
    // The variables have run out, and another part has these models.
    if index > 0 {
        formula.clauses.push([]);
        cube.scale = Rational::ZERO;
    }
    cube
}
