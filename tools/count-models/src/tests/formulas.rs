//! Random formulas, and their counts by enumeration.

use std::collections::BTreeSet;

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;

/// Tries both values of each variable in turn, and gives up on an assignment once it falsifies a clause.
fn collect_models(
    formula: &Formula,
    values: &mut Vec<bool>,
    shown: &mut BTreeSet<Vec<(usize, bool)>>,
) {
    let is_false = |literal: &Lit| values.get(literal.variable()) == Some(&!literal.is_positive());
    if formula
        .clauses
        .iter()
        .any(|clause| clause.iter().all(is_false))
    {
        return;
    }
    if values.len() == formula.variables {
        let is_shown = |(variable, _): &(usize, bool)| {
            formula
                .shown
                .as_ref()
                .is_none_or(|shown| shown.contains(variable))
        };
        shown.insert(
            values
                .iter()
                .copied()
                .enumerate()
                .filter(is_shown)
                .collect(),
        );
        return;
    }
    for value in [true, false] {
        values.push(value);
        collect_models(formula, values, shown);
        values.pop();
    }
}

pub fn enumerate(formula: &Formula) -> Rational {
    let mut models = BTreeSet::new();
    collect_models(formula, &mut Vec::new(), &mut models);
    let weight = |(variable, value): (usize, bool)| {
        formula
            .weights
            .get(&variable)
            .map(|pair| &pair[usize::from(!value)])
    };
    let weights = models.into_iter().map(|model| {
        model
            .into_iter()
            .filter_map(weight)
            .fold(Rational::ONE, |a, b| a * b)
    });
    weights.fold(Rational::ZERO, |sum, weight| sum + weight)
}

/// Hides some of the variables.
pub fn projected(mut formula: Formula, random: &mut Random) -> Formula {
    let share = *[0.3, 0.6, 0.85].choose(random).unwrap();
    let shown: BTreeSet<_> = (0..formula.variables)
        .filter(|_| random.random_bool(share))
        .collect();
    formula
        .weights
        .retain(|variable, _| shown.contains(variable));
    Formula {
        shown: Some(shown),
        ..formula
    }
}

/// Too large to enumerate, and hard enough for long learnt clauses and their clean-up.
pub fn two_clusters(clauses: usize, random: &mut Random) -> Formula {
    let mut formula = Formula {
        variables: 44,
        ..Formula::default()
    };
    for clause in 0..clauses {
        let cluster = if clause % 2 == 0 { 0..24 } else { 20..44 };
        formula
            .clauses
            .push(literals(3 + usize::from(clause % 5 == 0), cluster, random));
    }
    formula
}

pub fn fraction(above: i32, below: u32) -> Rational {
    Rational::from_parts(above.into(), below.into())
}

fn literals(count: usize, variables: std::ops::Range<usize>, random: &mut Random) -> Vec<Lit> {
    (0..count)
        .map(|_| Lit::new(random.random_range(variables.clone()), random.random()))
        .collect()
}

fn add_gate(formula: &mut Formula, inputs: &[Lit]) {
    let output = Lit::new(formula.variables, true);
    formula.variables += 1;
    inputs
        .iter()
        .for_each(|&input| formula.clauses.push([!output, input]));
    formula
        .clauses
        .push(inputs.iter().map(|&input| !input).chain([output]));
}

/// Clusters of clauses near the threshold of satisfiability, loosely tied, so that components, conflicts
/// and components without a model all occur; then some gates on top.
pub fn clustered(random: &mut Random, lightest: i32) -> Formula {
    let mut formula = Formula {
        variables: random.random_range(1..4),
        ..Formula::default()
    };
    let hubs = 0..formula.variables;
    for _ in 0..random.random_range(0..4) {
        let cluster = formula.variables..formula.variables + random.random_range(2..6);
        formula.variables = cluster.end;
        for _ in 0..random.random_range(0..4 * cluster.len()) {
            let own = literals(random.random_range(2..5), cluster.clone(), random);
            formula.clauses.push(own.into_iter().chain(literals(
                random.random_range(0..2),
                hubs.clone(),
                random,
            )));
        }
    }
    for _ in 0..random.random_range(0..5) {
        let inputs = literals(random.random_range(1..4), 0..formula.variables, random);
        add_gate(&mut formula, &inputs);
    }
    for _ in 0..random.random_range(0..3) {
        formula.clauses.push(literals(
            random.random_range(1..4),
            0..formula.variables,
            random,
        ));
    }
    let weighted = *[0.0, 0.3, 1.0].choose(random).unwrap();
    for variable in 0..formula.variables {
        if random.random_bool(weighted) {
            formula.weights.insert(
                variable,
                [(); 2].map(|()| {
                    fraction(random.random_range(lightest..12), random.random_range(1..8))
                }),
            );
        }
    }
    formula
}

/// Events and gates in the manner of `compile-cnf`, with a few of the last gates asserted.
pub fn circuit(random: &mut Random) -> Formula {
    let mut formula = Formula::default();
    for _ in 0..random.random_range(2..11) {
        let chance = fraction(1, *[2, 3, 100, 1_000_000_000].choose(random).unwrap());
        formula
            .weights
            .insert(formula.variables, [chance.clone(), Rational::ONE - chance]);
        formula.variables += 1;
        for _ in 0..random.random_range(0..12) {
            let mut inputs = literals(
                random.random_range(2..4),
                formula.variables.saturating_sub(14)..formula.variables,
                random,
            );
            inputs.sort_unstable();
            inputs.dedup_by_key(|input| input.variable());
            add_gate(&mut formula, &inputs);
        }
    }
    for _ in 0..random.random_range(1..3) {
        formula.clauses.push(literals(
            random.random_range(1..4),
            formula.variables / 2..formula.variables,
            random,
        ));
    }
    formula
}

/// Wires that are switched step by step by links that crash for good. "Still up" is a chain, and the
/// constraints on the last wires fall into pieces as the links are decided.
pub fn unrolled(links: usize, steps: usize, random: &mut Random) -> Formula {
    let mut formula = Formula::default();
    let and = |formula: &mut Formula, inputs: &[Lit]| {
        add_gate(formula, inputs);
        Lit::new(formula.variables - 1, true)
    };
    let (mut up, mut wires) = (Vec::new(), Vec::new());
    for step in 0..steps {
        for link in 0..links {
            let chance = fraction(1, *[3, 100, 100, 10_000].choose(random).unwrap());
            let calm = Lit::new(formula.variables, false);
            formula
                .weights
                .insert(calm.variable(), [chance.clone(), Rational::ONE - chance]);
            formula.variables += 1;
            match step {
                0 => up.push(calm),
                _ => up[link] = and(&mut formula, &[up[link], calm]),
            }
        }
        let switch = |link: usize| {
            let [a, b] = [0, 1]
                .map(|offset| wires[(link + offset) % links])
                .map(|wire: Lit| if random.random() { wire } else { !wire });
            let [usual, detour] =
                [[up[link], a], [!up[link], b]].map(|inputs| and(&mut formula, &inputs));
            !and(&mut formula, &[!usual, !detour])
        };
        wires = if step == 0 {
            up.clone()
        } else {
            (0..links).map(switch).collect()
        };
    }
    for pair in wires.as_chunks::<2>().0 {
        formula
            .clauses
            .push(pair.map(|wire| Lit::new(wire.variable(), random.random())));
    }
    formula
}
