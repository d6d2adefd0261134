//! `gen-network from-cnf`, which reduces counting a formula's models to scoring a scenario.

use nines_tests::Fraction;
use nines_tests::choices::Choices;

use crate::random::for_all;
use crate::shell::Shell;

/// A formula in conjunctive normal form. Literals are numbered as in DIMACS.
struct Formula {
    variables: usize,
    clauses: Vec<Vec<i32>>,
}

impl Formula {
    /// Draws a formula, which may have no variables, no clauses, or empty clauses.
    fn random(choices: &Choices) -> Self {
        let variables = choices.within(0..=6);
        let literal = |_| {
            let variable = choices.within(1..=variables) as i32;
            if choices.coin() { variable } else { -variable }
        };
        let mut clauses = Vec::new();
        for _ in 0..choices.within(0..=8) {
            let is_empty = variables == 0 || choices.chance(0.02);
            let length = if is_empty { 0 } else { choices.within(1..=5) };
            clauses.push((0..length).map(literal).collect());
        }
        Self { variables, clauses }
    }

    fn dimacs(&self) -> String {
        let mut text = format!("p cnf {} {}\n", self.variables, self.clauses.len());
        for clause in &self.clauses {
            for literal in clause {
                text += &format!("{literal} ");
            }
            text += "0 ";
        }
        text + "\n"
    }

    /// Returns whether the formula holds if bit k of `assignment` is the value of variable k + 1.
    fn holds(&self, assignment: u32) -> bool {
        let is_true = |literal: &i32| {
            let value = assignment & (1 << (literal.abs() - 1)) != 0;
            value == literal.is_positive()
        };
        self.clauses.iter().all(|clause| clause.iter().any(is_true))
    }

    fn share_of_non_models(&self) -> Fraction {
        let assignments = 1u32 << self.variables;
        let non_models = (0..assignments).filter(|&assignment| !self.holds(assignment));
        Fraction::from(non_models.count()) / Fraction::from(assignments)
    }
}

#[test]
fn the_reduction_scores_the_share_of_non_models() {
    for_all(0..60, Formula::random, |formula| {
        let shell = Shell::with_file("f", formula.dimacs());
        let score = shell
            .run("gen-network from-cnf f | compile-cnf | count-models --exact")
            .exact();
        assert_eq!(score, formula.share_of_non_models());
    });
}
