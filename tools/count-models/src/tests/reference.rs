//! The slow and obvious counter that the engines are compared with.

use std::collections::BTreeSet;

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;

/// The count of `formula`, by listing its models.
pub fn enumerate(formula: &Formula) -> Rational {
    let mut models = BTreeSet::new();
    collect_models(formula, &mut Vec::new(), &mut models);
    let mut count = Rational::ZERO;
    for model in models {
        let mut weight = Rational::ONE;
        for literal in model {
            if let Some([positive, negative]) = formula.weights.get(&literal.variable()) {
                weight *= if literal.is_positive() {
                    positive
                } else {
                    negative
                };
            }
        }
        count += weight;
    }
    count
}

/// Adds the shown literals of each model that starts with `values`. It tries both values of each
/// further variable, and gives an assignment up once it makes a clause false.
fn collect_models(formula: &Formula, values: &mut Vec<bool>, models: &mut BTreeSet<Vec<Lit>>) {
    let is_false = |literal: &Lit| values.get(literal.variable()) == Some(&!literal.is_positive());
    if formula
        .clauses
        .iter()
        .any(|clause| clause.iter().all(is_false))
    {
        return;
    }
    if values.len() == formula.variables {
        let shown = (0..formula.variables).filter(|&variable| formula.is_shown(variable));
        models.insert(
            shown
                .map(|variable| Lit::new(variable, values[variable]))
                .collect(),
        );
        return;
    }
    for value in [true, false] {
        values.push(value);
        collect_models(formula, values, models);
        values.pop();
    }
}
