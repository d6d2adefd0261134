//! Everything that is derived from a circuit, against its truth table.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::work::Budget;

const EVENTS: usize = 7;

/// A gate's count and its inputs, as numbers that are reduced to what there is.
type Sketch = (usize, Vec<usize>);

/// The circuit of some sketches, its last gate, and that gate's value for each set of events. The
/// values are worked out without the circuit.
fn build(sketches: &[Sketch]) -> (Circuit, GateId, Vec<bool>) {
    let mut circuit = Circuit::default();
    let mut gates: Vec<_> = (0..EVENTS).map(|event| circuit.event(event)).collect();
    let table_of = |event: usize| (0..1 << EVENTS).map(|set| set >> event & 1 == 1).collect();
    let mut tables: Vec<Vec<bool>> = (0..EVENTS).map(table_of).collect();
    for (count, inputs) in sketches {
        let count = 1 + count % inputs.len();
        let inputs: Vec<_> = inputs.iter().map(|input| input % gates.len()).collect();
        let is_true =
            |set: usize| inputs.iter().filter(|&&input| tables[input][set]).count() >= count;
        tables.push((0..1 << EVENTS).map(is_true).collect());
        gates.push(circuit.at_least(count, inputs.iter().map(|&input| gates[input])));
    }
    (circuit, gates.pop().unwrap(), tables.pop().unwrap())
}

fn sketches() -> impl Strategy<Value = Vec<Sketch>> {
    vec((0..5usize, vec(0..64usize, 1..6)), 1..12)
}

fn members(set: usize) -> Vec<usize> {
    (0..EVENTS).filter(|event| set >> event & 1 == 1).collect()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_cut_sets_are_the_minimal_true_rows(sketches in sketches(), order in 1..=EVENTS) {
        let (circuit, top, table) = build(&sketches);
        let is_minimal =
            |&set: &usize| table[set] && members(set).iter().all(|event| !table[set ^ 1 << event]);
        let mut expected: Vec<_> = (0..table.len()).filter(is_minimal).map(members).collect();
        expected.sort_by_key(|set| (set.len(), set.clone()));

        let budget = Budget::unwatched(1);
        prop_assert_eq!(fewest_events(&circuit, top, &budget), Fewest::Exactly(expected[0].len()));
        expected.retain(|set| set.len() <= order);
        prop_assert_eq!(minimal_cut_sets(&circuit, top, order, &budget), Ok(expected));
    }

    #[test]
    fn the_diagram_sums_the_true_rows(sketches in sketches()) {
        let (circuit, top, table) = build(&sketches);
        let log_escape = |event: usize| -0.1 * (event + 1) as f64;
        let chance = |event| Chance::from_log_escape(log_escape(event));
        let of_row = |set: usize| -> f64 {
            let factor = |event| if set >> event & 1 == 1 { chance(event).yes } else { chance(event).no };
            (0..EVENTS).map(factor).product()
        };
        let expected: f64 = (0..table.len()).filter(|&set| table[set]).map(of_row).sum();

        let diagram = Diagram::new(&circuit, top).unwrap();
        let found = diagram.chance(chance, &mut Vec::new());
        prop_assert!((found.yes - expected).abs() < 1e-13);
        prop_assert!((found.no - (1.0 - expected)).abs() < 1e-13);
        prop_assert!((diagram.log_chance_of_false(log_escape) - found.no.ln()).abs() < 1e-12);
    }

    #[test]
    fn a_node_is_cut_off_if_no_search_finds_it(ends in vec((0..5usize, 0..5usize), 1..10)) {
        let mut circuit = Circuit::default();
        let mut arcs = Vec::new();
        for (event, &(from, to)) in ends.iter().enumerate() {
            arcs.push(Arc { from, to, blocked: circuit.event(event) });
        }
        let cut_off = circuit.cut_off(5, &arcs).unwrap();
        let diagrams: Vec<_> = cut_off.iter().map(|&gate| Diagram::new(&circuit, gate).unwrap()).collect();
        for blocked in 0..1usize << ends.len() {
            let mut is_reached = [true, false, false, false, false];
            for _ in 0..5 {
                for (event, &(from, to)) in ends.iter().enumerate() {
                    is_reached[to] |= is_reached[from] && blocked >> event & 1 == 0;
                }
            }
            let chance = |event: usize| [Chance::NEVER, Chance::ALWAYS][blocked >> event & 1];
            for (diagram, is_reached) in diagrams.iter().zip(is_reached) {
                prop_assert_eq!(diagram.chance(chance, &mut Vec::new()).no == 1.0, is_reached);
            }
        }
    }
}

#[test]
fn the_smallest_cut_set_of_a_wide_vote_is_found_without_trying_all_smaller_sets() {
    let mut circuit = Circuit::default();
    let events: Vec<_> = (0..400).map(|event| circuit.event(event)).collect();
    let pairs: Vec<_> = events
        .chunks(2)
        .map(|pair| circuit.all(pair.to_vec()))
        .collect();
    let top = circuit.at_least(50, pairs);
    assert_eq!(
        fewest_events(&circuit, top, &Budget::unwatched(1)),
        Fewest::Exactly(100)
    );
}

#[test]
fn a_diagram_may_be_deeper_than_the_stack() {
    let mut circuit = Circuit::default();
    let events: Vec<_> = (0..50_000).map(|event| circuit.event(event)).collect();
    let top = circuit.any(events);
    let rare = |_| Chance::from_log_escape(-1e-20);
    let found = Diagram::new(&circuit, top)
        .unwrap()
        .chance(rare, &mut Vec::new());
    assert!((found.yes / 5e-16 - 1.0).abs() < 1e-9);
}
