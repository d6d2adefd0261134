//! The beam search against enumeration and the search.

use nines_common::number::Rational;
use proptest::prelude::*;
use proptest::sample::select;

use super::formulas::{Sample, circuit, fraction, unrolled};
use super::reference::enumerate;
use super::{
    Tally, assert_agrees_with_enumeration, assert_holds, count, count_on_threads, for_all,
};
use crate::arithmetic::Arithmetic;
use crate::tuning::Tuning;

/// Settings in which the beam search gets its turn before the first decision, and the search hardly
/// any work.
pub fn beam_first(first_beam_width: usize) -> Tuning {
    Tuning {
        first_try: None,
        small_variables: 0,
        frontier: false,
        beam: true,
        head_start: 0,
        first_beam_width,
        ..Tuning::general()
    }
}

/// Unrolled circuits with up to ten events.
fn small_unrolled() -> impl Strategy<Value = Sample> {
    (2..6usize).prop_flat_map(|links| unrolled(links, 10 / links))
}

/// With the first of these a pass has one partition, and with the second several.
fn any_threaded_states() -> impl Strategy<Value = usize> {
    select(vec![2048, 0])
}

#[test]
fn the_beam_search_agrees_with_enumeration() {
    let by_beam_alone = Tally::default();
    let formulas = prop_oneof![2 => circuit(), 1 => small_unrolled()];
    let inputs = (formulas, any_threaded_states(), 1..=2usize);
    for_all(750, inputs, |(formula, threaded_states, threads)| {
        let tuning = Tuning {
            threaded_states,
            ..beam_first(256)
        };
        let stats = assert_agrees_with_enumeration(&formula, &tuning, threads).stats;
        by_beam_alone.add(stats.states > 0 && stats.decisions == 0);
    });
    by_beam_alone.assert_above(300, "formulas were counted by the beam search");
}

/// The count is given up at the first checkpoint, so the bounds are those of one pass.
#[test]
fn a_pass_that_drops_states_has_certain_bounds() {
    let dropping = Tally::default();
    let inputs = (small_unrolled(), any_threaded_states(), 1..6usize);
    for_all(250, inputs, |(formula, threaded_states, width)| {
        let one_pass = Tuning {
            threaded_states,
            wide: 0,
            promising_bits: 2000,
            give_up_after: Some(0),
            ..beam_first(width)
        };
        let truth = enumerate(&formula);
        for arithmetic in [Arithmetic::Exact, Arithmetic::Float] {
            let count = count(&formula, arithmetic, &one_pass);
            assert_holds(&count, &truth);
            dropping.add(count.stopped.is_some() && !count.low.is_zero());
        }
    });
    dropping.assert_above(200, "passes dropped some states and kept others");
}

/// These circuits are too large to enumerate: rows have several words, and levels several batches.
#[test]
fn a_large_beam_search_agrees_with_the_search_on_any_number_of_threads() {
    // There are at most 144 levels, so beyond this many states one of them has several batches.
    const STATES_IN_SINGLE_BATCHES: u64 = 144 * 256;
    let with_several_batches = Tally::default();
    let inputs = (
        unrolled(12, 6),
        select(vec![Arithmetic::Float, Arithmetic::Exact]),
    );
    for_all(8, inputs, |(formula, arithmetic)| {
        let search_alone = Tuning {
            beam: false,
            ..beam_first(0)
        };
        let truth = count(&formula, Arithmetic::Exact, &search_alone).low;

        let unlimited = Tuning {
            threaded_states: 300,
            ..beam_first(1 << 30)
        };
        let whole = count(&formula, Arithmetic::Exact, &unlimited);
        assert_eq!(
            (&whole.low, &whole.high, whole.stats.decisions),
            (&truth, &truth, 0)
        );
        with_several_batches.add(whole.stats.states > STATES_IN_SINGLE_BATCHES);

        let coarse = Tuning {
            threaded_states: 16,
            wanted_bits: 12,
            enough_bits: 12,
            patience: 0,
            ..beam_first(8)
        };
        let on_one = count_on_threads(&formula, arithmetic, &coarse, 1);
        let on_three = count_on_threads(&formula, arithmetic, &coarse, 3);
        assert_eq!((&on_one.low, &on_one.high), (&on_three.low, &on_three.high));
        assert_holds(&on_one, &truth);
        let smaller_side = (Rational::ONE - &truth).min(truth);
        let allowed = smaller_side * fraction(1, 1 << 12) + on_one.rounding * fraction(2, 1);
        assert!(on_one.high - on_one.low <= allowed);
    });
    with_several_batches.assert_above(0, "passes had several batches on a level");
}
