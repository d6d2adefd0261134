//! Splitting a count into the parts of a job. Each part is the formula under a *cube*: fixed values
//! of a few central variables.
//!
//! The cubes are the leaves of a balanced decision tree with one variable to a level, so each model
//! is in exactly one of them.

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use nines_common::work::{Budget, Shard};

use crate::decomposition::{Effort, PrimalGraph};
use crate::problem::{WeightPair, plain_clauses};
use crate::sort;

/// How the count of a restricted formula enters the whole.
pub struct Cube {
    /// The part's share of the whole count is the count of its formula times this.
    pub scale: Rational,
    /// Whether only events were fixed, so that `scale` is the probability of the cube.
    pub fixes_only_events: bool,
}

/// Restricts `formula` to the cube of one part of a job.
pub fn restrict(formula: &mut Formula, shard: Shard) -> Cube {
    let mut cube = Cube {
        scale: Rational::ONE,
        fixes_only_events: true,
    };
    if shard == Shard::WHOLE {
        return cube;
    }
    // On the way down the tree, this is the part's place among those in the same subtree.
    let Shard {
        mut index,
        mut count,
    } = shard;
    for variable in splitting_variables(formula) {
        if count == 1 {
            break;
        }
        let half = count / 2;
        let value = index < half;
        if value {
            count = half;
        } else {
            index -= half;
            count -= half;
        }
        cube.fix(formula, Lit::new(variable, value));
    }
    // If the variables have run out, several parts have the same cube. The first of them counts it.
    if index > 0 {
        formula.clauses.push([]);
        cube.scale = Rational::ZERO;
    }
    cube
}

impl Cube {
    /// Makes `literal` true. An event also becomes certain, and its probability goes into the
    /// scale. That way a count that is a probability stays one, and its complement keeps all its
    /// digits.
    fn fix(&mut self, formula: &mut Formula, literal: Lit) {
        formula.clauses.push([literal]);
        let weights = WeightPair::in_formula(formula, literal.variable());
        let Some(event) = weights.filter(WeightPair::is_event) else {
            self.fixes_only_events = false;
            return;
        };
        self.scale *= event.of(literal);
        let certain = if literal.is_positive() {
            [Rational::ONE, Rational::ZERO]
        } else {
            [Rational::ZERO, Rational::ONE]
        };
        formula.weights.insert(literal.variable(), certain);
    }
}

/// The variables to split on, the best first: those nearest to the centre of a tree decomposition,
/// and among them the most frequent. All parts must agree on them, so no limit has a say.
fn splitting_variables(formula: &Formula) -> Vec<usize> {
    let mut graph = PrimalGraph::new(formula.variables);
    let mut occurrences = vec![0; formula.variables];
    let clauses = plain_clauses(formula).unwrap_or_default();
    for clause in clauses.iter().filter(|clause| clause.len() > 1) {
        graph.add_clause(clause);
        for literal in clause {
            occurrences[literal.variable()] += 1;
        }
    }
    let decomposition = graph.decompose(Effort::ONE_TRY, &Budget::unwatched(1));
    let depths = decomposition.depths();

    // A scenario's formula stays a circuit over events only if no gate is fixed.
    let only_events = formula.meaning.is_some() && !formula.weights.is_empty();
    let can_split = |&variable: &usize| {
        occurrences[variable] > 0
            && formula.is_shown(variable)
            && (!only_events || formula.weights.contains_key(&variable))
    };
    let mut variables: Vec<_> = (0..formula.variables).filter(can_split).collect();
    sort::descending(&mut variables, |&variable| occurrences[variable]);
    sort::ascending(&mut variables, |&variable| depths[variable] as usize);
    variables
}
