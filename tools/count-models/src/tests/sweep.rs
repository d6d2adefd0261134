//! The sweep against enumeration and the search.

use nines_common::cnf::Formula;
use nines_common::number::Rational;
use nines_common::work::Budget;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::formulas::{circuit, enumerate, fraction, unrolled};
use super::{check, counted, on_threads};
use crate::count::Arithmetic;
use crate::tuning::Tuning;

/// The sweep gets its turn before the first decision, and the search hardly any work.
pub fn sweeping(cases: usize) -> Tuning {
    let usual = Tuning::new(&Budget::unwatched(1), false, None);
    Tuning {
        first_try: None,
        sweep: true,
        head_start: 0,
        first_sweep_cases: cases,
        ..usual
    }
}

#[test]
fn the_sweep_agrees_with_enumeration() {
    let mut swept = 0;
    for seed in 0..750 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = if seed % 3 == 0 {
            small_unrolled(random)
        } else {
            circuit(random)
        };
        let tuning = Tuning {
            threaded_cases: *[0, 2048].choose(random).unwrap(),
            ..sweeping(256)
        };
        let stats = check(&formula, &tuning, seed).stats;
        swept += u32::from(stats.states > 0 && stats.decisions == 0);
    }
    assert!(swept > 300, "only {swept} formulas were swept");
}

fn small_unrolled(random: &mut Random) -> Formula {
    let links = random.random_range(2..6);
    unrolled(links, 10 / links, random)
}

/// The search is given up at once, so the bounds are those of one pass.
#[test]
fn a_pass_that_drops_cases_has_certain_bounds() {
    let mut dropped = 0;
    for seed in 0..250 {
        let random = &mut Random::seed_from_u64(seed);
        let formula = small_unrolled(random);
        let threaded_cases = *[0, 2048].choose(random).unwrap();
        let usual = sweeping(random.random_range(1..6));
        let one_pass = Tuning {
            threaded_cases,
            wide: 0,
            promising_bits: 2000,
            give_up_after: 0,
            ..usual
        };
        let truth = enumerate(&formula);
        for arithmetic in [Arithmetic::Exact, Arithmetic::Float] {
            let count = counted(&formula, arithmetic, &one_pass);
            assert!(count.low <= truth && truth <= count.high, "seed {seed}");
            dropped += u32::from(count.stopped.is_some() && !count.low.is_zero());
        }
    }
    assert!(
        dropped > 200,
        "only {dropped} passes dropped some cases and kept others"
    );
}

/// Too large to enumerate: rows have several words, and turns several batches.
#[test]
fn a_large_sweep_agrees_with_the_search_on_any_number_of_threads() {
    let mut most_states = 0;
    for seed in 0..8 {
        let formula = unrolled(12, 6, &mut Random::seed_from_u64(seed));
        let truth = counted(
            &formula,
            Arithmetic::Exact,
            &Tuning {
                sweep: false,
                ..sweeping(0)
            },
        )
        .low;
        let whole = counted(
            &formula,
            Arithmetic::Exact,
            &Tuning {
                threaded_cases: 300,
                ..sweeping(1 << 30)
            },
        );
        assert_eq!(
            (&whole.low, &whole.high, whole.stats.decisions),
            (&truth, &truth, 0),
            "seed {seed}"
        );
        most_states = most_states.max(whole.stats.states);

        let coarse = Tuning {
            threaded_cases: 16,
            sharp_bits: 12,
            enough_bits: 12,
            patience: 0,
            ..sweeping(8)
        };
        let arithmetic = [Arithmetic::Float, Arithmetic::Exact][seed as usize % 2];
        let [one, three] = [1, 3].map(|threads| on_threads(&formula, arithmetic, &coarse, threads));
        assert_eq!(
            (&one.low, &one.high),
            (&three.low, &three.high),
            "seed {seed}"
        );
        assert!(one.low <= truth && truth <= one.high, "seed {seed}");
        let allowed = (Rational::ONE - &truth).min(truth) * fraction(1, 1 << 12)
            + one.rounding * fraction(2, 1);
        assert!(one.high - one.low <= allowed, "seed {seed}");
    }
    // There are at most 144 turns, so one of them had several batches.
    assert!(most_states > 144 * 256, "only {most_states} states");
}
