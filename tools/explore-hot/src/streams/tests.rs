//! The engine through its library, on two planes between one talker and one listener.

use nines_common::input::Source;
use nines_common::record::Record;

use super::*;

/// Each plane is one switch that fails at 1e-5 an hour. A link loses one frame in 1e7, and a frame
/// is sent each second.
fn two_planes(tolerance: u32) -> Scenario {
    let text = format!(
        r#"{{"format": "streams/1", "mission": "10 h", "nodes": ["a", "b", "left", "right"],
            "links": [{{"u": "a", "v": "left"}}, {{"u": "left", "v": "b"}},
                      {{"u": "a", "v": "right"}}, {{"u": "right", "v": "b"}}],
            "faults": {{"switch_rate": 1e-5, "loss": 1e-7}},
            "streams": [{{"name": "m", "talker": "a", "listeners": ["b"], "period": "1 s", "size": 64,
                          "tolerance": {tolerance}, "routes": [["a", "left", "b"], ["a", "right", "b"]]}}]}}"#
    );
    Scenario::read(&Source::from_text("planes", &text)).unwrap()
}

/// Explores the scenario's first requirement to six digits.
fn finding(scenario: &Scenario, shard: Shard, budget: &Budget) -> Finding {
    let options = Options {
        goal: Goal::Relative(1e-6),
        top: 10,
        most_causes: 10,
        cut_sets: Some(CutSetOrder::Smallest),
        tries_tolerance: true,
        shard,
    };
    let requirements = scenario.select(None).unwrap();
    explore(scenario, &requirements, &options, budget)
        .unwrap()
        .remove(0)
}

fn failure(record: &Record) -> Bounds {
    let failure = record.estimate.complement();
    Bounds {
        low: failure.low.to_f64().value(),
        high: failure.high.to_f64().value(),
    }
}

/// The failure probability of `two_planes(0)`. The chain has three states that hold: both planes
/// up, and either one down.
fn closed_form() -> f64 {
    let on_one_plane = 1.0 - (1.0 - 1e-7f64).powi(2);
    let hazard = |miss: f64| -(-miss).ln_1p() * 3600.0;
    let both_up = 2e-5 + hazard(on_one_plane * on_one_plane);
    let one_up = 1e-5 + hazard(on_one_plane);
    let ends_with_one =
        2e-5 * ((-both_up * 10.0).exp() - (-one_up * 10.0).exp()) / (one_up - both_up);
    -(-both_up * 10.0).exp_m1() - ends_with_one
}

#[test]
fn frame_loss_on_the_plane_that_is_left_is_counted_and_blamed() {
    let found = finding(&two_planes(0), Shard::WHOLE, &Budget::unwatched(1));
    assert_eq!(found.reasons.sets[0].parts, ["left"]);
    assert!(found.reasons.sets[0].has_frame_loss && found.reasons.is_mostly_frame_loss());
    assert_eq!(found.cut_sets.as_ref().unwrap()[0].parts, ["left", "right"]);

    let tolerant = found.with_more_tolerance.unwrap();
    let direct = finding(&two_planes(1), Shard::WHOLE, &Budget::unwatched(1)).bounds;
    assert!(tolerant.low <= direct.high && direct.low <= tolerant.high);

    let bounds = failure(&found.record(true));
    assert!(
        (bounds.low / closed_form() - 1.0).abs() < 1e-6,
        "{bounds:?}"
    );
    assert!(bounds.high / bounds.low < 1.0 + 2e-6);
}

#[test]
fn parts_add_up_and_the_bounds_hold_with_one_missing() {
    let scenario = two_planes(0);
    let part = |index| finding(&scenario, Shard { index, count: 2 }, &Budget::unwatched(1));
    let alone = failure(&part(1).record(false));
    // The closed form subtracts numbers that are close, which leaves it some nine digits.
    assert!(
        alone.low * (1.0 - 1e-8) < closed_form() && closed_form() < alone.high * (1.0 + 1e-8),
        "{alone:?}"
    );

    let mut both = part(0);
    both.join(part(1));
    assert_eq!(both.reasons.sets.len(), 4);
    let whole = failure(&both.record(true));
    assert!((whole.high / closed_form() - 1.0).abs() < 2e-6, "{whole:?}");
}

#[test]
fn a_stop_before_the_start_still_leaves_the_bounds_of_the_intact_network() {
    let budget = Budget::unwatched(2);
    budget.raise(Stop::Interrupt, || ());
    let found = finding(&two_planes(0), Shard::WHOLE, &budget);
    assert_eq!(found.stopped(), Some(Stop::Interrupt));
    assert!(found.lacks_cut_sets());
    let bounds = failure(&found.record(true));
    assert!(
        bounds.low < closed_form() && closed_form() < bounds.high && bounds.high < 1e-5,
        "{bounds:?}"
    );
}
