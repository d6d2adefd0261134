//! The engine through its library, on models whose answers are known in closed form.

use nines_common::input::Source;
use nines_common::markov::Halt;
use nines_common::model::{ModelResult, Reals};
use nines_common::number::{Rational, parse_decimal};
use nines_common::prism::Program;
use nines_common::record::Record;
use nines_common::study::Engine;
use nines_common::work::Budget;

use crate::{Options, Refusal};

const IN_FLOATS: Options = Options {
    counters: &[],
    precision: 1e-6,
    exact: false,
    on_giving_up: || (),
};

const IN_FRACTIONS: Options = Options {
    exact: true,
    ..IN_FLOATS
};

/// A model of `count` rounds, in each of which all is lost with the chance `risk`.
fn rounds(count: u64, risk: &str) -> String {
    format!(
        "dtmc module m n : [0..{count}]; lost : bool;
         [round] n<{count} & !lost -> ({risk}) : (lost'=true) + 1-({risk}) : (n'=n+1); endmodule
         rewards [round] true : 1; endrewards"
    )
}

fn check(model: &str, property: &str, options: &Options) -> ModelResult<Record> {
    let properties = vec![Source::from_text("property", property)];
    let program = Program::read(Source::from_text("model", model), properties).unwrap();
    let reals = Reals::new(options.exact);
    let terms = program.lower_properties(&[0], &[], &reals)?;
    let model = program.lower_model(Some(&terms), &[], &reals)?;
    let budget = Budget::unwatched(1);
    let mut session = options.open(&model, &budget).map_err(Halt::into_error)?;
    session.answer(String::new(), &terms[0])
}

fn stat(record: &Record, wanted: &str) -> u64 {
    let (_, value) = record
        .stats
        .iter()
        .find(|(name, _)| *name == wanted)
        .unwrap();
    value.as_u64().unwrap()
}

fn one_in(count: u128) -> Rational {
    Rational::ONE / Rational::from(count)
}

#[test]
fn a_repeated_factor_is_raised_to_its_power() {
    let record = check(&rounds(100, "1/2"), "P=? [ F n=100 ]", &IN_FRACTIONS).unwrap();
    assert_eq!(record.exact, Some(one_in(1 << 100)));
    assert_eq!(stat(&record, "phases"), 1);
}

#[test]
fn a_huge_power_keeps_its_digits() {
    // (1 − 1/n)ⁿ is 1/e, less about 1/(2n) of that.
    let record = check(
        &rounds(10u64.pow(18), "1e-18"),
        "P=? [ G !lost ]",
        &IN_FLOATS,
    )
    .unwrap();
    let truth = parse_decimal("0.367879441171442321411584").unwrap();
    assert!(record.estimate.low < truth && truth < record.estimate.high);
    assert!(record.estimate.width() < one_in(10u128.pow(12)));
}

#[test]
fn a_threshold_ends_a_phase() {
    let record = check(
        &rounds(1000, "n<900 ? 0 : 1/2"),
        "P=? [ G !lost ]",
        &IN_FRACTIONS,
    )
    .unwrap();
    assert_eq!(record.exact, Some(one_in(1 << 100)));
    assert_eq!(stat(&record, "phases"), 2);
}

#[test]
fn a_remainder_makes_the_factor_longer() {
    let model = rounds(700, "mod(n,7)=0 ? 1/2 : 0");
    let record = check(&model, "P=? [ G !lost ]", &IN_FRACTIONS).unwrap();
    assert_eq!(record.exact, Some(one_in(1 << 100)));
    assert!(stat(&record, "states") < 200);
}

#[test]
fn a_model_that_never_repeats_is_walked_layer_by_layer() {
    let record = check(&rounds(50, "1/(n+2)"), "P=? [ G !lost ]", &IN_FRACTIONS).unwrap();
    assert_eq!(record.exact, Some(one_in(51)));
    assert_eq!(stat(&record, "phases"), 0);
}

#[test]
fn a_total_reward_ends_where_nothing_more_is_earned() {
    let record = check(&rounds(100, "1/2"), "R=? [ C ]", &IN_FRACTIONS).unwrap();
    assert_eq!(record.exact, Some(Rational::from(2u8) - one_in(1 << 99)));
}

#[test]
fn a_tie_is_settled_in_fractions() {
    let record = check(&rounds(2, "1/3"), "P>=5/9 [ F lost ]", &IN_FLOATS).unwrap();
    assert_eq!(record.estimate.low, Rational::ONE);
    assert!(record.method.ends_with("in fractions"));
}

#[test]
fn a_counter_may_be_named_only_once() {
    let name = "n".to_owned();
    let options = Options {
        counters: &[name.clone(), name.clone()],
        ..IN_FRACTIONS
    };
    let error = check(&rounds(100, "1/2"), "P=? [ F n=100 ]", &options).unwrap_err();
    assert_eq!(error.reason(), Some(&Refusal::RepeatedCounter { name }));
}
