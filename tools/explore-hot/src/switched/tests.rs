//! The engine on scenarios whose scores are known in closed form.

use nines_common::input::Source;
use nines_common::number::{Estimate, Probability, Rational};
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Shard};

use super::sensitivity::Bracket;
use super::{Exploration, Method, Options, explore};
use crate::goal::Goal;

const EVERYTHING: Options = Options {
    goal: Goal::Width(0.0),
    wish: None,
    method: Method::Quicker,
    top: 10,
    reach: None,
    shard: Shard::WHOLE,
};

/// A scenario on the two unconnected links `a -> b` and `c -> d`, with these further `keys`.
fn scenario(keys: &str) -> Scenario {
    let text = format!(
        r#"{{"format": "switched/1", "nodes": ["a", "b", "c", "d"],
            "links": [{{"from": "a", "to": "b"}}, {{"from": "c", "to": "d"}}], {keys}}}"#
    );
    Scenario::read(&Source::from_text("test", &text)).unwrap()
}

/// One message on each link, with two tries to get across.
fn two_messages(p_omit: &str) -> Scenario {
    scenario(&format!(
        r#""faults": {{"p_omit": {p_omit}}}, "timeout": 2,
           "messages": [{{"name": "x", "source": "a", "target": "b"}},
                        {{"name": "y", "source": "c", "target": "d"}}]"#
    ))
}

/// One message, which arrives if its link stays up for 2,200 steps.
fn one_late_message(p_crash: &str) -> Scenario {
    scenario(&format!(
        r#""faults": {{"p_crash": {p_crash}}}, "timeout": 2200,
           "messages": [{{"name": "x", "source": "a", "target": "b", "release": 2199}}]"#
    ))
}

fn explored(scenario: &Scenario, options: &Options) -> Exploration {
    explore(scenario, options, &Budget::unwatched(1)).unwrap()
}

fn exactly(decimal: &str) -> Rational {
    decimal.parse::<Probability>().unwrap().exact().clone()
}

fn holds(bounds: &Estimate, value: &Rational) -> bool {
    bounds.low <= *value && *value <= bounds.high
}

#[test]
fn independent_messages_are_explored_apart_and_convolved() {
    let finding = explored(&two_messages("0.1"), &EVERYTHING).finding;
    assert_eq!(finding.groups, 2);
    for (guarantee, score) in [(2, "0.9801"), (1, "0.9999")] {
        let bounds = finding.score(guarantee, true);
        assert!(holds(&bounds, &exactly(score)));
        assert!(bounds.width() < exactly("1e-12"));
    }
}

#[test]
fn parts_add_up_to_the_whole() {
    let part = |index| {
        let shard = Shard { index, count: 2 };
        explored(
            &two_messages("0.1"),
            &Options {
                shard,
                ..EVERYTHING
            },
        )
        .finding
    };
    let mut joined = part(0);
    joined.join(part(1));
    let bounds = joined.score(2, true);
    assert!(holds(&bounds, &exactly("0.9801")));
    assert!(bounds.width() < exactly("1e-12"));
}

#[test]
fn a_rate_too_small_for_a_double_is_still_possible() {
    let finding = explored(&two_messages("1e-400"), &EVERYTHING).finding;
    assert!(finding.score(2, true).low < Rational::ONE);
}

#[test]
fn a_survival_too_unlikely_for_a_double_is_still_possible() {
    let finding = explored(&one_late_message("0.5"), &EVERYTHING).finding;
    assert!(holds(&finding.score(1, true), &exactly("0.5").pow(2200)));
}

/// The score is exp(−640), and the rounding of that exponent moves it by 890 units of a double's
/// precision. The message meets only one draw, so no other part of the bound has room for that.
#[test]
fn the_bounds_allow_for_the_rounding_of_a_large_exponent() {
    let late = one_late_message("0.2523");
    let goal = Goal::Width(1e-5);
    let finding = explored(&late, &Options { goal, ..EVERYTHING }).finding;
    assert!(holds(&finding.score(1, true), &exactly("0.7477").pow(2200)));
}

#[test]
fn the_sensitivity_brackets_the_guarantee_and_the_rate() {
    let wanted = "0.9801".parse().unwrap();
    let options = Options {
        reach: Some(&wanted),
        ..EVERYTHING
    };
    let sensitivity = explored(&two_messages("0.2"), &options)
        .sensitivity
        .unwrap();
    assert_eq!(sensitivity.guarantee, Bracket { low: 1, high: 1 });
    let rate = sensitivity.rate.unwrap();
    assert!(
        rate.low <= 0.1 && 0.1 <= rate.high && rate.high <= 1.01 * rate.low,
        "{rate:?}"
    );
}
