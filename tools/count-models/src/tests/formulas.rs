//! Random formulas of several shapes. Each is built from lists of small numbers, so a failing one
//! shrinks to fewer and shorter clauses of the same shape.

use std::fmt;
use std::ops::{Deref, Range};

use nines_common::cnf::{Formula, Lit};
use nines_common::number::Rational;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

/// The most variables of a [`clustered`] formula.
const MAX_CLUSTERED_VARIABLES: usize = 22;

/// A formula that a failing test prints as DIMACS, ready to become a fixture.
#[derive(Clone)]
pub struct Sample(Formula);

impl Deref for Sample {
    type Target = Formula;

    fn deref(&self) -> &Formula {
        &self.0
    }
}

impl fmt::Debug for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.0.write(&mut text).map_err(|_| fmt::Error)?;
        write!(f, "\n{}", String::from_utf8_lossy(&text))
    }
}

pub fn fraction(numerator: i32, denominator: u32) -> Rational {
    Rational::from_parts(numerator.into(), denominator.into())
}

/// Stands for a literal whose range of variables is not yet known.
#[derive(Debug, Clone, Copy)]
struct Pick(u16);

/// Lists of picks with one of these lengths.
fn picks(lengths: Range<usize>) -> impl Strategy<Value = Vec<Pick>> {
    vec(any::<u16>().prop_map(Pick), lengths)
}

/// The literals that `picks` stand for among `variables`.
fn literals(picks: &[Pick], variables: Range<usize>) -> Vec<Lit> {
    let literal = |&Pick(number): &Pick| {
        let offset = usize::from(number) % (2 * variables.len());
        Lit::from_index(2 * variables.start + offset)
    };
    picks.iter().map(literal).collect()
}

/// Adds a variable that is the AND of `inputs`, and returns it.
fn add_gate(formula: &mut Formula, inputs: &[Lit]) -> Lit {
    let output = Lit::new(formula.variables, true);
    formula.variables += 1;
    for &input in inputs {
        formula.clauses.push([!output, input]);
    }
    formula
        .clauses
        .push(inputs.iter().map(|&input| !input).chain([output]));
    output
}

/// Adds a variable that is true once in `odds`, and returns it.
fn add_event(formula: &mut Formula, odds: u32) -> Lit {
    let event = Lit::new(formula.variables, true);
    formula.variables += 1;
    let probability = fraction(1, odds);
    formula.weights.insert(
        event.variable(),
        [probability.clone(), Rational::ONE - probability],
    );
    event
}

/// Formulas of all four kinds, some with weights of 0 or below.
pub fn any_formula() -> BoxedStrategy<Sample> {
    sometimes_projected(prop_oneof![
        2 => clustered(1),
        1 => clustered(0),
        1 => clustered(-3),
        1 => circuit(),
    ])
}

/// Hides some of the variables in half of the `formulas`.
pub fn sometimes_projected(
    formulas: impl Strategy<Value = Sample> + 'static,
) -> BoxedStrategy<Sample> {
    let shown_percent = select(vec![85, 60, 30]);
    let projection = proptest::option::of((shown_percent, vec(0..100u8, 44)));
    let project = |(Sample(mut formula), projection): (Sample, Option<(u8, Vec<u8>)>)| {
        if let Some((shown_percent, draws)) = projection {
            let is_shown = |variable: &usize| draws[variable % draws.len()] < shown_percent;
            formula.weights.retain(|variable, _| is_shown(variable));
            formula.shown = Some((0..formula.variables).filter(is_shown).collect());
        }
        Sample(formula)
    };
    (formulas, projection).prop_map(project).boxed()
}

/// Two overlapping clusters of that many `clauses`. They are too large to enumerate, and hard
/// enough for long learnt clauses and their reduction.
pub fn two_clusters(clauses: Range<usize>) -> BoxedStrategy<Sample> {
    let build = |clauses: Vec<Vec<Pick>>| {
        let mut formula = Formula {
            variables: 44,
            ..Formula::default()
        };
        for (number, picks) in clauses.iter().enumerate() {
            let cluster = if number % 2 == 0 { 0..24 } else { 20..44 };
            let length = if number % 5 == 0 { 4 } else { 3 };
            formula.clauses.push(literals(&picks[..length], cluster));
        }
        Sample(formula)
    };
    vec(picks(4..5), clauses).prop_map(build).boxed()
}

/// Some variables of their own, and clauses over them.
#[derive(Debug)]
struct Cluster {
    size: usize,
    /// For each clause, its literals in the cluster and its literals among the hubs.
    clauses: Vec<(Vec<Pick>, Vec<Pick>)>,
}

fn cluster() -> impl Strategy<Value = Cluster> {
    (2..6usize).prop_flat_map(|size| {
        let clauses = vec((picks(2..5), picks(0..2)), 0..4 * size);
        clauses.prop_map(move |clauses| Cluster { size, clauses })
    })
}

/// Clusters of clauses near the threshold of satisfiability, tied loosely by a few hub variables,
/// with some gates on top. So components, conflicts and components without a model all occur. No
/// weight has a numerator below `lightest`.
pub fn clustered(lightest: i32) -> BoxedStrategy<Sample> {
    let parts = (
        1..4usize,
        vec(cluster(), 0..4),
        vec(picks(1..4), 0..5),
        vec(picks(1..4), 0..3),
    );
    let unweighted = parts.prop_map(|(hubs, clusters, gates, constraints)| {
        let mut formula = Formula {
            variables: hubs,
            ..Formula::default()
        };
        for Cluster { size, clauses } in clusters {
            let variables = formula.variables..formula.variables + size;
            formula.variables = variables.end;
            for (in_cluster, among_hubs) in clauses {
                let mut clause = literals(&in_cluster, variables.clone());
                clause.extend(literals(&among_hubs, 0..hubs));
                formula.clauses.push(clause);
            }
        }
        for picks in gates {
            let inputs = literals(&picks, 0..formula.variables);
            add_gate(&mut formula, &inputs);
        }
        for picks in constraints {
            formula.clauses.push(literals(&picks, 0..formula.variables));
        }
        formula
    });

    let weight = || (lightest..12, 1..8u32);
    let weighted_percent = select(vec![0, 30, 100]);
    let draws = vec((0..100u8, [weight(), weight()]), MAX_CLUSTERED_VARIABLES);
    (unweighted, weighted_percent, draws)
        .prop_map(|(mut formula, weighted_percent, draws)| {
            for (variable, (draw, weights)) in (0..formula.variables).zip(draws) {
                if draw < weighted_percent {
                    let weights = weights.map(|(above, below)| fraction(above, below));
                    formula.weights.insert(variable, weights);
                }
            }
            Sample(formula)
        })
        .boxed()
}

/// Events and gates in the manner of `compile-cnf`, with a few clauses over the later gates.
pub fn circuit() -> BoxedStrategy<Sample> {
    let odds = select(vec![2, 3, 100, 1_000_000_000]);
    let events_with_gates = vec((odds, vec(picks(2..4), 0..12)), 2..11);
    (events_with_gates, vec(picks(1..4), 1..3))
        .prop_map(|(events_with_gates, constraints)| {
            let mut formula = Formula::default();
            for (odds, gates) in events_with_gates {
                add_event(&mut formula, odds);
                for picks in gates {
                    let recent = formula.variables.saturating_sub(14)..formula.variables;
                    let mut inputs = literals(&picks, recent);
                    inputs.sort_unstable();
                    inputs.dedup_by_key(|input| input.variable());
                    add_gate(&mut formula, &inputs);
                }
            }
            for picks in constraints {
                let later_half = formula.variables / 2..formula.variables;
                formula.clauses.push(literals(&picks, later_half));
            }
            Sample(formula)
        })
        .boxed()
}

/// What is random about one link in one step of an [`unrolled`] circuit.
#[derive(Debug)]
struct LinkStep {
    /// The link crashes once in this many times.
    crash_odds: u32,
    inverts_usual_wire: bool,
    inverts_detour: bool,
}

/// Wires that are switched, step by step, by links that crash for good. "Still up" is a compound
/// event, and the constraints on the last wires fall into components as the links are decided.
pub fn unrolled(links: usize, steps: usize) -> BoxedStrategy<Sample> {
    let link_step = (
        select(vec![3, 100, 100, 10_000]),
        any::<bool>(),
        any::<bool>(),
    )
        .prop_map(
            |(crash_odds, inverts_usual_wire, inverts_detour)| LinkStep {
                crash_odds,
                inverts_usual_wire,
                inverts_detour,
            },
        );
    (vec(vec(link_step, links), steps), vec(any::<bool>(), links))
        .prop_map(|(steps, last_signs)| Sample(build_unrolled(&steps, &last_signs)))
        .boxed()
}

/// `steps` is by step and then by link. The last wires are constrained in pairs, with `last_signs`.
fn build_unrolled(steps: &[Vec<LinkStep>], last_signs: &[bool]) -> Formula {
    let mut formula = Formula::default();
    let mut is_up = Vec::new();
    for link in &steps[0] {
        is_up.push(!add_event(&mut formula, link.crash_odds));
    }
    let mut wires = is_up.clone();
    let inverted_if = |inverts: bool, wire: Lit| if inverts { !wire } else { wire };
    for step in &steps[1..] {
        for (is_up, link) in is_up.iter_mut().zip(step) {
            let crashes = add_event(&mut formula, link.crash_odds);
            *is_up = add_gate(&mut formula, &[*is_up, !crashes]);
        }
        let mut next_wires = Vec::new();
        for (number, link) in step.iter().enumerate() {
            let usual = inverted_if(link.inverts_usual_wire, wires[number]);
            let detour = inverted_if(link.inverts_detour, wires[(number + 1) % wires.len()]);
            let by_usual = add_gate(&mut formula, &[is_up[number], usual]);
            let by_detour = add_gate(&mut formula, &[!is_up[number], detour]);
            next_wires.push(!add_gate(&mut formula, &[!by_usual, !by_detour]));
        }
        wires = next_wires;
    }
    let signed = |(wire, &sign): (&Lit, &bool)| Lit::new(wire.variable(), sign);
    let last_wires: Vec<_> = wires.iter().zip(last_signs).map(signed).collect();
    for &pair in last_wires.as_chunks::<2>().0 {
        formula.clauses.push(pair);
    }
    formula
}
