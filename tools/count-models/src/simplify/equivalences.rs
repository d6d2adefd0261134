//! Literals that imply each other through binary clauses become one, with the product of their weights.

use dashu_base::BitTest;
use nines_common::cnf::Lit;
use nines_common::number::Rational;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::{Allowance, remove, without_models};
use crate::problem::Problem;

/// Such a weight takes in no more, since reducing fractions takes quadratic time.
fn is_long(weight: &Rational) -> bool {
    weight.numerator().bit_len() + weight.denominator().bit_len() > 1 << 14
}

pub fn merge(mut problem: Problem, _: Allowance) -> Problem {
    let literal = |index: usize| Lit::new(index / 2, index.is_multiple_of(2));
    let binary = problem.clauses.iter().filter(|clause| clause.len() == 2);
    let edges = binary.flat_map(|pair| [(!pair[0], pair[1]), (!pair[1], pair[0])]);
    let graph = DiGraph::<(), ()>::from_edges(
        edges.map(|(from, to)| (from.index() as u32, to.index() as u32)),
    );
    let mut stand_in: Vec<_> = (0..2 * problem.variables()).map(literal).collect();
    for class in kosaraju_scc(&graph) {
        // The lowest keeps gates numbered after their inputs.
        let lowest = literal(class.iter().min().map_or(0, |node| node.index()));
        class
            .iter()
            .for_each(|node| stand_in[node.index()] = lowest);
    }
    if stand_in
        .as_chunks()
        .0
        .iter()
        .any(|[positive, negative]| positive == negative)
    {
        return without_models(problem);
    }
    for variable in 0..problem.variables() {
        let kept = stand_in[2 * variable];
        if kept.variable() == variable {
            continue;
        }
        if problem.weights[variable].is_some()
            && problem.weights[kept.variable()]
                .iter()
                .flatten()
                .any(is_long)
        {
            (stand_in[2 * variable], stand_in[2 * variable + 1]) =
                (literal(2 * variable), literal(2 * variable + 1));
            continue;
        }
        problem.roles[kept.variable()] =
            problem.roles[kept.variable()].min(problem.roles[variable]);
        if let Some([positive, negative]) = remove(&mut problem, variable) {
            let own = problem.weights[kept.variable()].get_or_insert([Rational::ONE; 2]);
            own[kept.index() & 1] *= positive;
            own[(!kept).index() & 1] *= negative;
        }
    }
    let clauses = problem
        .clauses
        .iter()
        .map(|clause| clause.iter().map(|old| stand_in[old.index()]).collect())
        .collect();
    problem.with_clauses(clauses)
}
