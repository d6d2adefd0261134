//! Merging equivalent literals.
//!
//! A binary clause is two implications. The literals of a strongly connected component of that
//! graph have the same value in every model, so one of them can stand for all, with the product of
//! their weights.

use dashu_base::BitTest;
use nines_common::cnf::Lit;
use nines_common::number::Rational;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::{Allowance, retire, without_models};
use crate::problem::{Problem, WeightPair};

/// A weight with more bits takes in no others, since reducing fractions takes quadratic time.
const MAX_WEIGHT_BITS: usize = 1 << 14;

/// Replaces each literal by the lowest that is equivalent to it. This takes linear time, and so
/// needs no allowance.
pub fn merge(mut problem: Problem, _: Allowance) -> Problem {
    let mut representatives = representatives(&problem);
    let equals_its_negation = |variable: usize| {
        let positive = Lit::new(variable, true);
        representatives[positive.index()] == representatives[(!positive).index()]
    };
    if (0..problem.variables()).any(equals_its_negation) {
        return without_models(problem);
    }
    for variable in 0..problem.variables() {
        let positive = Lit::new(variable, true);
        let representative = representatives[positive.index()];
        if representative == positive {
            continue;
        }
        let is_full = problem.weights[representative.variable()]
            .as_ref()
            .is_some_and(is_too_long);
        if is_full && problem.weights[variable].is_some() {
            representatives[positive.index()] = positive;
            representatives[(!positive).index()] = !positive;
        } else {
            hand_over(&mut problem, variable, representative);
        }
    }
    let mut clauses = Vec::new();
    for clause in problem.clauses.iter() {
        clauses.push(
            clause
                .iter()
                .map(|old| representatives[old.index()])
                .collect(),
        );
    }
    problem.with_clauses(clauses)
}

/// By literal, the lowest that is equivalent to it. Choosing the lowest keeps gates numbered after
/// their inputs, and gives opposite literals opposite representatives.
fn representatives(problem: &Problem) -> Vec<Lit> {
    let mut implications = Vec::new();
    for clause in problem.clauses.iter() {
        if let [first, second] = *clause {
            implications.push(((!first).index() as u32, second.index() as u32));
            implications.push(((!second).index() as u32, first.index() as u32));
        }
    }
    let graph = DiGraph::<(), ()>::from_edges(implications);
    let mut representatives: Vec<_> = (0..2 * problem.variables()).map(Lit::from_index).collect();
    for class in kosaraju_scc(&graph) {
        let lowest = class.iter().min().expect("no component is empty");
        for node in &class {
            representatives[node.index()] = Lit::from_index(lowest.index());
        }
    }
    representatives
}

/// Passes the role and the weights of `variable` to the literal that stands for its positive one.
fn hand_over(problem: &mut Problem, variable: usize, representative: Lit) {
    let heir = representative.variable();
    problem.roles[heir] = problem.roles[heir].min(problem.roles[variable]);
    let Some(WeightPair { positive, negative }) = retire(problem, variable) else {
        return;
    };
    let weights = problem.weights[heir].get_or_insert(WeightPair::ONES);
    if representative.is_positive() {
        weights.positive *= positive;
        weights.negative *= negative;
    } else {
        weights.positive *= negative;
        weights.negative *= positive;
    }
}

/// Whether one of the weights has more than [`MAX_WEIGHT_BITS`].
fn is_too_long(weights: &WeightPair) -> bool {
    let bits = |weight: &Rational| weight.numerator().bit_len() + weight.denominator().bit_len();
    bits(&weights.positive).max(bits(&weights.negative)) > MAX_WEIGHT_BITS
}
