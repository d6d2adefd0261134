//! Each method behind a solution, on its own, against the truth table of a circuit with negation.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::contraction::Planner;
use super::graph::Graph;
use super::modules::{Module, Modules};
use super::orders::Heuristic;
use super::race::Race;
use super::truncated::Truncation;
use super::union_bound::union_bound;
use super::{Aim, ChanceBounds, Circuit, GateId, Solution};
use crate::number::Rational;
use crate::work::Budget;

const EVENTS: usize = 9;

/// A gate's count, and its inputs with whether each is negated. The numbers are reduced to what
/// there is.
type Sketch = (usize, Vec<(usize, bool)>);

fn sketches() -> impl Strategy<Value = Vec<Sketch>> {
    let input = (0..1000usize, proptest::bool::weighted(0.15));
    vec((0..12usize, vec(input, 2..5)), 1..25)
}

/// The circuit of some sketches, and a vote over its last gates.
fn build(sketches: &[Sketch]) -> (Circuit, GateId) {
    let mut circuit = Circuit::default();
    let mut gates: Vec<_> = (0..EVENTS).map(|event| circuit.event(event)).collect();
    for (count, inputs) in sketches {
        let input = |&(input, is_negated): &(usize, bool)| {
            let gate = gates[input % gates.len()];
            if is_negated { circuit.not(gate) } else { gate }
        };
        let inputs: Vec<_> = inputs.iter().map(input).collect();
        gates.push(circuit.at_least(1 + count % inputs.len(), inputs));
    }
    let top = circuit.at_least(2, gates.into_iter().rev().take(4));
    (circuit, top)
}

/// The probability of the input at a position, in 16ths.
fn sixteenths(position: usize) -> u64 {
    1 + 5 * position as u64 % 15
}

fn chances(count: usize) -> Vec<Rational> {
    let chance = |position| Rational::from(sixteenths(position)) / Rational::from(16u8);
    (0..count).map(chance).collect()
}

fn bounds(count: usize) -> Vec<ChanceBounds> {
    chances(count)
        .iter()
        .map(|chance| ChanceBounds::between(chance, chance))
        .collect()
}

/// The probability that `is_true` holds of the values of `count` inputs.
fn enumerate(count: usize, is_true: impl Fn(Vec<bool>) -> bool) -> Rational {
    let mut total = 0;
    for set in 0..1usize << count {
        let values: Vec<_> = (0..count)
            .map(|position| set >> position & 1 == 1)
            .collect();
        let factor = |position: usize| {
            if values[position] {
                sixteenths(position)
            } else {
                16 - sixteenths(position)
            }
        };
        let weight: u64 = (0..count).map(factor).product();
        total += weight * u64::from(is_true(values));
    }
    Rational::from(total) / Rational::from(1u64 << (4 * count))
}

fn truth_of_circuit(circuit: &Circuit, top: GateId) -> Rational {
    let gates = circuit.below(&[top]);
    enumerate(EVENTS, |events| {
        let mut values = vec![false; top.index() + 1];
        for &gate in &gates {
            values[gate.index()] = match circuit.gate(gate) {
                super::Gate::Constant(value) => *value,
                super::Gate::Event(event) => events[*event],
                super::Gate::Not(input) => !values[input.index()],
                super::Gate::AtLeast { count, inputs } => {
                    inputs.iter().filter(|input| values[input.index()]).count() >= *count
                }
            };
        }
        values[top.index()]
    })
}

fn truth_of_module(module: &Module) -> Rational {
    enumerate(module.leaves.len(), |mut values| {
        for inputs in module.gates.iter() {
            values.push(
                inputs
                    .iter()
                    .all(|input| values[input.variable()] == input.is_positive()),
            );
        }
        values[module.top.variable()] == module.top.is_positive()
    })
}

/// The largest module of the circuit as it stands, unless that is a constant.
fn largest_module(sketches: &[Sketch]) -> Option<Module> {
    let (circuit, top) = build(sketches);
    Modules::new(&Graph::new(&circuit, top))
        .modules
        .into_iter()
        .max_by_key(Module::nodes)
}

/// Asserts that `found` holds the `truth`, and is no wider than `width`.
#[track_caller]
fn assert_holds(found: ChanceBounds, truth: &Rational, width: f64) {
    let estimate = found.estimate();
    assert!(
        estimate.low <= *truth && *truth <= estimate.high,
        "{truth}: {estimate:?}"
    );
    assert!(estimate.width().to_f64().value() <= width);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn simplification_and_modules_keep_the_probability(sketches in sketches()) {
        let (circuit, top) = build(&sketches);
        let truth = truth_of_circuit(&circuit, top);
        let budget = Budget::unwatched(1);
        let solution = Solution::new(&circuit, top, bounds(EVENTS), Aim::diagrams(&budget), &budget);
        assert_holds(solution.chance(), &truth, 1e-30);
        prop_assert_eq!(solution.exact_probability(&chances(EVENTS), &budget), Ok(truth));
    }

    #[test]
    fn a_race_in_short_rounds_ends_with_the_right_diagram(sketches in sketches()) {
        let Some(module) = largest_module(&sketches) else { return Ok(()) };
        let budget = Budget::unwatched(1);
        let mut race = Race::new(&module, &budget);
        let built = (1..).find_map(|round| race.run(3 * round)).unwrap();
        let leaves = bounds(module.leaves.len());
        let position = |leaf| module.leaves.iter().position(|other| other == leaf).unwrap();
        let by_level: Vec<_> = built.leaves.iter().map(|leaf| leaves[position(leaf)]).collect();
        assert_holds(built.diagram.bounds(&by_level), &truth_of_module(&module), 1e-30);
    }

    #[test]
    fn a_contraction_gives_the_probability_under_any_plan(sketches in sketches(), steps in 50..200u64) {
        let Some(module) = largest_module(&sketches) else { return Ok(()) };
        let truth = truth_of_module(&module);
        // A sum of 0 cannot be told from one that has underflowed, and is left to the diagrams.
        prop_assume!(!truth.is_zero() && !truth.is_one());
        let budget = Budget::unwatched(1);
        let mut planner = Planner::new(&module);
        let leaves = bounds(module.leaves.len());
        let found = (0..14).find_map(|round| planner.try_within(steps << round, &leaves, &budget));
        assert_holds(found.unwrap(), &truth, 1e-12);
    }

    #[test]
    fn truncated_diagrams_bound_it_under_every_order(sketches in sketches(), width in 0..4usize) {
        let Some(module) = largest_module(&sketches) else { return Ok(()) };
        let truth = truth_of_module(&module);
        let budget = Budget::unwatched(1);
        let leaves = bounds(module.leaves.len());
        assert_holds(union_bound(&module, &leaves), &truth, 1.0);
        for heuristic in Heuristic::ALL {
            let order = heuristic.order(&module).unwrap();
            let bound = |width| Truncation::new(width, &budget).bound(&module, &leaves, &order, u64::MAX);
            assert_holds(bound(width).unwrap(), &truth, 1.0);
            assert_holds(bound(usize::MAX).unwrap(), &truth, 1e-30);
        }
    }
}

#[test]
fn collecting_garbage_keeps_the_diagrams_that_are_needed() {
    use super::store::{Edge, Store};
    let mut store = Store::new(None);
    store.allow(u64::MAX);
    let [a, b, c] = [0, 1, 2].map(|level| store.decide(level, Edge::FALSE, Edge::TRUE));
    store.and(a, c).unwrap();
    let mut kept = [a, b, !store.and(!a, !b).unwrap()];
    store.collect_garbage(&mut kept);
    assert_eq!(store.nodes().len(), 4);
    assert_eq!(store.and(!kept[0], !kept[1]), Some(!kept[2]));
}
