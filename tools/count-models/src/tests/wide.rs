//! The frontier search and the small components on formulas that need all their bits, and the
//! preprocessing of circuits. Most of these formulas are too large to enumerate.

use std::collections::BTreeSet;

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use nines_common::work::Budget;
use proptest::collection::vec;
use proptest::prelude::*;

use super::{Tally, assert_agrees_with_enumeration, assert_same_count, count, for_all};
use crate::arithmetic::Arithmetic;
use crate::blocked::BlockedClauses;
use crate::problem::Problem;
use crate::sat::Value;
use crate::simplify::simplify;
use crate::tuning::Tuning;

/// The search alone, on large components only.
fn large_only() -> Tuning {
    Tuning {
        first_try: None,
        small_variables: 0,
        frontier: false,
        ..Tuning::general()
    }
}

/// The search alone, with components written out as soon as they fit.
fn small_only() -> Tuning {
    Tuning {
        first_try: None,
        frontier: false,
        ..Tuning::general()
    }
}

/// The frontier search runs before the search's first decision, with all the time it needs.
fn frontier_first() -> Tuning {
    Tuning {
        frontier: true,
        frontier_delay: 0,
        frontier_credit: 750_000,
        ..large_only()
    }
}

/// The proper colourings of a graph, with one variable for each node and colour.
fn colourings(nodes: usize, edges: &[[usize; 2]], colours: usize) -> Formula {
    let has = |node: usize, colour: usize| Lit::new(node * colours + colour, true);
    let mut formula = Formula {
        variables: nodes * colours,
        ..Formula::default()
    };
    for node in 0..nodes {
        formula
            .clauses
            .push((0..colours).map(|colour| has(node, colour)));
        for colour in 0..colours {
            for other in 0..colour {
                formula
                    .clauses
                    .push([!has(node, colour), !has(node, other)]);
            }
        }
    }
    for &[one, other] in edges {
        for colour in 0..colours {
            formula
                .clauses
                .push([!has(one, colour), !has(other, colour)]);
        }
    }
    formula
}

#[test]
fn each_engine_counts_the_colourings_of_a_ring() {
    // Sixteen nodes of eight colours fill every bit of a small component.
    let nodes = 16;
    let edges: Vec<_> = (0..nodes).map(|node| [node, (node + 1) % nodes]).collect();
    let formula = colourings(nodes, &edges, 8);
    let chromatic_polynomial = Rational::from(7u64.pow(16) + 7);
    for tuning in [large_only(), small_only(), frontier_first()] {
        let count = count(&formula, Arithmetic::Exact, &tuning);
        assert_eq!(count.low, chromatic_polynomial);
        assert_eq!(count.stats.states > 0, tuning.frontier);
    }
}

#[test]
fn one_clause_over_all_bits_of_a_small_component_does_not_overflow() {
    let mut formula = Formula {
        variables: 128,
        ..Formula::default()
    };
    formula
        .clauses
        .push((0..128).map(|variable| Lit::new(variable, true)));
    for arithmetic in [Arithmetic::Exact, Arithmetic::Float] {
        let count = count(&formula, arithmetic, &small_only());
        assert_eq!(count.low, Rational::from(u128::MAX));
    }
}

/// A literal, by how far its variable lies behind some other.
#[derive(Debug, Clone, Copy)]
struct Nearby {
    distance: usize,
    is_positive: bool,
}

impl Nearby {
    fn any(reach: usize) -> impl Strategy<Value = Self> {
        (0..reach, any::<bool>()).prop_map(|(distance, is_positive)| Self {
            distance,
            is_positive,
        })
    }

    fn behind(self, variable: usize) -> Lit {
        Lit::new(variable - self.distance % (variable + 1), self.is_positive)
    }
}

/// Shows the variables whose draw is below `share`, and gives weights to some of them.
fn show_some(formula: &mut Formula, draws: &[u8], share: u8) {
    let draw = |variable: usize| draws[variable % draws.len()];
    let shown: BTreeSet<_> = (0..formula.variables)
        .filter(|&v| draw(v) < share)
        .collect();
    for &variable in shown.iter().filter(|&&variable| draw(variable) % 7 == 0) {
        let weights = [Rational::from(2u8), Rational::ONE / Rational::from(3u8)];
        formula.weights.insert(variable, weights);
    }
    formula.shown = Some(shown);
}

#[test]
fn the_engines_agree_on_long_bands_of_clauses() {
    let finished = Tally::default();
    let with_models = Tally::default();
    let clauses = vec(vec(Nearby::any(9), 3..5), 100..330);
    let inputs = (
        clauses,
        vec(0..100u8, 50),
        prop::sample::select(vec![10, 100, 100]),
    );
    for_all(40, inputs, |(clauses, draws, share)| {
        let mut formula = Formula {
            variables: clauses.len() / 2 + 9,
            ..Formula::default()
        };
        for (number, clause) in clauses.iter().enumerate() {
            let last = number / 2 + 8;
            formula.clauses.push(clause.iter().map(|l| l.behind(last)));
        }
        show_some(&mut formula, &draws, share);
        let by_large = count(&formula, Arithmetic::Exact, &large_only());
        let by_frontier = count(&formula, Arithmetic::Exact, &frontier_first());
        assert_eq!(by_frontier.low, by_large.low);
        for tuning in [small_only(), Tuning::general()] {
            assert_eq!(
                count(&formula, Arithmetic::Exact, &tuning).low,
                by_large.low
            );
        }
        finished.add(by_frontier.stats.states > 0);
        with_models.add(!by_large.low.is_zero());
    });
    finished.assert_above(25, "counts by the frontier search");
    with_models.assert_above(25, "formulas with models");
}

#[test]
fn the_frontier_search_agrees_with_enumeration_when_many_clauses_are_cut() {
    let in_several_words = Tally::default();
    let inputs = (
        vec(vec(Nearby::any(13), 7..9), 150..500),
        vec(0..100u8, 13),
        prop::sample::select(vec![70, 100]),
    );
    for_all(30, inputs, |(clauses, draws, share)| {
        let mut formula = Formula {
            variables: 13,
            ..Formula::default()
        };
        for clause in &clauses {
            formula.clauses.push(clause.iter().map(|l| l.behind(12)));
        }
        show_some(&mut formula, &draws, share);
        let stats = assert_agrees_with_enumeration(&formula, &frontier_first(), 1).stats;
        in_several_words.add(stats.states > 0 && stats.width > 128);
    });
    in_several_words.assert_above(5, "frontier searches with long rows");
}

/// Adds a variable that is `if_true` where `condition` holds, and `if_false` elsewhere. With equal
/// or opposite literals among them, that is an AND, an OR or an exclusive or.
fn add_choice(formula: &mut Formula, [condition, if_true, if_false]: [Lit; 3]) {
    let output = Lit::new(formula.variables, true);
    formula.variables += 1;
    for (unless, input) in [(!condition, if_true), (condition, if_false)] {
        formula.clauses.push([unless, !input, output]);
        formula.clauses.push([unless, input, !output]);
    }
}

#[test]
fn preprocessing_keeps_the_projected_count_of_a_circuit() {
    let halved = Tally::default();
    let gates = vec([Nearby::any(6), Nearby::any(6), Nearby::any(6)], 6..13);
    for_all(400, (gates, vec(0..100u8, 17)), |(gates, draws)| {
        let mut formula = Formula {
            variables: 4,
            ..Formula::default()
        };
        for inputs in gates {
            let inputs = inputs.map(|input| input.behind(formula.variables - 1));
            add_choice(&mut formula, inputs);
        }
        show_some(&mut formula, &draws, 35);
        let steps = Tuning::general().preprocessing;
        let problem = simplify(Problem::new(&formula), &steps, &Budget::unwatched(1));
        assert_same_count(&problem, &formula);
        halved.add(2 * problem.variables() < formula.variables);
    });
    halved.assert_above(200, "circuits lost half of their variables");
}

/// A formula in which a learnt clause implies a hidden variable under the second decision. The
/// third then meets that many `conflicts`, each of which jumps back to the first.
fn with_jumps_over_an_implication(conflicts: usize) -> Formula {
    let mut formula = Formula::default();
    let mut fresh = || {
        formula.variables += 1;
        Lit::new(formula.variables - 1, true)
    };
    let [
        first,
        second,
        spare,
        implied,
        split,
        other_split,
        third,
        left,
        right,
    ] = [(); 9].map(|()| fresh());
    let after_second = [(); 12].map(|()| fresh());
    let after_first = [(); 20].map(|()| fresh());
    let padding = [(); 70].map(|()| fresh());

    let mut clauses = vec![vec![spare, third], vec![!implied, left, right]];
    clauses.extend(after_first.map(|literal| vec![first, literal]));
    clauses.extend(after_second.map(|literal| vec![second, literal]));
    clauses.push([&[first, second, !third, !left, !right], &padding[..]].concat());
    for (premises, conclusion, split) in [
        (&after_second[..], implied, split),
        (&after_first[..], third, other_split),
    ] {
        for either in [split, !split] {
            let negated = premises.iter().map(|&premise| !premise);
            clauses.push(negated.chain([conclusion, either]).collect());
        }
    }
    for _ in 0..conflicts {
        let [p, q, r, s] = [(); 4].map(|()| fresh());
        clauses.extend([
            vec![p, q, r, s],
            vec![p, q, r, !s],
            vec![first, second, third, p],
        ]);
    }
    for clause in clauses {
        formula.clauses.push(clause);
    }
    let shown = [first, second, third, left, right]
        .into_iter()
        .chain(padding);
    formula.shown = Some(shown.map(Lit::variable).collect());
    formula
}

#[test]
fn reducing_learnt_clauses_loses_no_literal_that_a_component_relies_on() {
    let tuning = Tuning {
        learnt_clauses: 20,
        ..large_only()
    };
    let truth = Rational::from((21u128 << 70) - 1);
    for conflicts in 10..30 {
        let formula = with_jumps_over_an_implication(conflicts);
        assert_eq!(count(&formula, Arithmetic::Exact, &tuning).low, truth);
    }
}

#[test]
fn a_chain_that_is_blocked_from_its_far_end_is_dropped_a_few_clauses_at_a_time() {
    let mut formula = Formula {
        variables: 1000,
        shown: Some([999].into()),
        ..Formula::default()
    };
    for variable in 0..999 {
        formula
            .clauses
            .push([Lit::new(variable, true), Lit::new(variable + 1, false)]);
    }
    let problem = Problem::new(&formula);
    let all: Vec<_> = (0..999).collect();
    let mut blocked = BlockedClauses::new(&problem);
    let remaining = blocked.remaining(&all, &[Value::Unassigned; 2000]).len();
    assert!((900..999).contains(&remaining), "{remaining}");
    let count = count(&formula, Arithmetic::Exact, &Tuning::general());
    assert_eq!(count.low, Rational::from(2u8));
}
