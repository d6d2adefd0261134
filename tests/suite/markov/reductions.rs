//! The reductions of `check-dtmc` as a user meets them, on models that are too large to build.

use nines_tests::Fraction;

use super::{build, check};
use crate::record::{assert_holds, exactly, method, stat};
use crate::shell::{fixture, run};

/// The pumps of the fixture, counted by their author.
const COUNTED_PUMPS: &str = "ctmc module pumps running : [0..24] init 24; busy : bool;
    [] running>0 -> running*0.002 : (running'=running-1);
    [] running<24 & !busy -> 24-running : (busy'=true);
    [] busy -> 0.2 : (running'=running+1) & (busy'=false);
    endmodule";

/// A model of like stations that each toss one coin, in any order.
fn coins(count: usize) -> String {
    let mut model = "dtmc module s1 c1 : [0..2];
        [] c1=0 -> 0.5 : (c1'=1) + 0.5 : (c1'=2); endmodule"
        .to_owned();
    for station in 2..=count {
        model += &format!(" module s{station} = s1[c1=c{station}] endmodule");
    }
    model
}

#[test]
fn like_modules_give_the_answer_of_the_counted_model() {
    let property = "S=? [ running<20 ]";
    let command = format!("check-dtmc fixtures/markov/pumps.sm --prop '{property}'");
    let record = run(&command).json();
    assert_holds(&record, &check(COUNTED_PUMPS, property, "--exact").exact());
    assert!(
        method(&record).starts_with("symmetry reduction"),
        "{record}"
    );
    assert_eq!(stat(&record, "states"), 49);
}

#[test]
fn a_sweep_over_a_rate_is_reduced_too() {
    let model = fixture("markov/pumps.sm").replace("wear = 0.002", "wear");
    let property = "S=? [ running<20 ]";
    let records = check(&model, property, "--const wear=0.001:0.001:0.005").answers();
    let truth = check(COUNTED_PUMPS, property, "--exact").exact();
    assert_holds(&records[1], &truth);
}

#[test]
fn independent_parts_are_solved_apart() {
    let record = run("check-dtmc fixtures/markov/sensors.sm --prop 'S=? [ down=20 ]'").json();
    // Sensor i is down with the probability i·1e-5 / (i·1e-5 + 0.1).
    let mut truth = Fraction::ONE;
    for sensor in 1..=20 {
        truth *= Fraction::from(sensor) / Fraction::from(sensor + 10_000);
    }
    assert_holds(&record, &truth);
    assert!(method(&record).starts_with("independent parts"), "{record}");
}

#[test]
fn small_models_counts_of_states_and_paths_are_those_of_the_full_model() {
    let property = "P=? [ F c1=1 & c2=1 ]";
    assert_eq!(stat(&check(&coins(6), property, "").json(), "states"), 729);
    assert_eq!(stat(&build(&coins(8)).json(), "states"), 6561);
    let outcome = check(&coins(8), property, "--path");
    let record = outcome.json();
    assert_holds(&record, &exactly("1/4"));
    assert_eq!(stat(&record, "states"), 6);
    assert!(record.to_string().contains("c2=1\""), "{record}");
}
