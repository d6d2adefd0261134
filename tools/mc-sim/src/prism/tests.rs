//! Tests of the sampler through its library: against closed forms, and against itself.

use nines_common::input::Source;
use nines_common::work::Shard;

use super::*;

/// Estimates the one property of a model from 20,000 paths, and checks that the interval is narrow
/// and holds `expected`.
fn assert_estimates(model: &str, property: &str, expected: f64) {
    let properties = vec![Source::from_text("properties", property)];
    let program = Program::read(Source::from_text("model", model), properties).unwrap();
    let job = Job {
        program: &program,
        sweep: &Sweep::default(),
        selected: &[0],
        accuracy: &Accuracy {
            epsilon: None,
            samples: Some(20_000),
            relative: None,
            seed: 1,
            confidence: 0.9999,
            shard: Shard::default(),
        },
        max_path_length: DEFAULT_MAX_PATH_LENGTH,
        budget: &Budget::unwatched(1),
    };
    let estimate = job.sample().unwrap().findings[0].record().estimate;
    let low = estimate.low.to_f64().value();
    let high = estimate.high.to_f64().value();
    assert!(
        low <= expected && expected <= high && high - low < 0.2 * expected,
        "{property}: {expected} against {low} to {high}"
    );
}

/// Three coins that are tossed together, so that two of them are deferred factors.
const COINS: &str = "dtmc
    module a x : bool; [toss] true -> 0.75 : (x'=true) + 0.25 : (x'=false); endmodule
    module b = a [x=y] endmodule
    module c = a [x=z] endmodule";

#[test]
fn coins_that_are_tossed_together_are_independent() {
    assert_estimates(COINS, "P=? [ X x & y & z ]", 0.75f64.powi(3));
}

#[test]
fn a_long_stay_is_drawn_at_once() {
    let model = "dtmc module m x : bool; [] !x -> 1e-15 : (x'=true) + 1-1e-15 : true; endmodule";
    assert_estimates(model, "P=? [ F<=1e15 x ]", 1.0 - (-1.0f64).exp());
}

#[test]
fn self_loops_count_as_transitions_and_earn_their_rewards() {
    let model = "ctmc module m x : bool; [idle] !x -> 3 : true; [] !x -> 1 : (x'=true); endmodule
        rewards [idle] true : 1; endrewards";
    assert_estimates(model, "P=? [ X !x ]", 0.75);
    assert_estimates(model, "R=? [ C<=1 ]", 3.0 * (1.0 - (-1.0f64).exp()));
}

#[test]
fn a_path_does_not_depend_on_what_is_cached() {
    let all_heads = Source::from_text("properties", "x & y & z");
    let program = Program::read(Source::from_text("model", COINS), vec![all_heads]).unwrap();
    let reals = Reals::new(false);
    let model = program.lower_model(None, &[], &reals).unwrap();
    let condition = program
        .lower_properties(&[0], &[], &reals)
        .unwrap()
        .remove(0);
    let observer = Observer::new(&[observe::Observable::Condition(condition)], &model);

    let observed_path = |cache_bytes| {
        let mut states = StateCache::new(&model, &observer, cache_bytes);
        let mut random = Random::seed_from_u64(1);
        let mut state = states.initial().unwrap();
        let mut observed = Vec::new();
        for _ in 0..200 {
            state = states.draw_successor(state, &mut random).unwrap();
            observed.push(states.observations(state)[0]);
        }
        observed
    };
    let uncached = observed_path(0);
    assert!(uncached.contains(&0.0) && uncached.contains(&1.0));
    assert_eq!(uncached, observed_path(MAX_CACHE_BYTES));
}
