//! The flags of `check-dtmc`: PRISM's spellings, sweeps, paths and gates.

use nines_tests::items;
use serde_json::json;

use super::{COIN, check};
use crate::record::column;
use crate::shell::{Outcome, run};

/// Checks the model in which each of `tries` attempts to send is lost with the probability 1/100.
fn check_retry(flags: &str) -> Outcome {
    run(&format!("check-dtmc fixtures/markov/retry.pm {flags}"))
}

#[test]
fn prisms_spellings_work() {
    for flag in ["-pf", "-prop", "-pctl"] {
        let flags = format!(r#"-const tries=2 {flag} 'P=? [ F "lost" ]' -exact"#);
        assert_eq!(check_retry(&flags).json()["exact"], "1/10000");
    }
}

#[test]
fn properties_are_selected_by_number_or_name() {
    let select = |flags| check(COIN, r#""one": 1; 2; "three": "one" + 2"#, flags);
    assert_eq!(select("-prop 2").json()["value"], 2.0);
    assert_eq!(
        column(&select("-prop three,one").records(), "value"),
        json!([3.0, 1.0])
    );
    select("-prop 4").refuses(&["no property \"4\""]);
}

#[test]
fn a_property_that_starts_with_a_minus_sign_is_no_flag() {
    assert_eq!(
        check_retry("-const tries=2 -pf -tries -q").json()["value"],
        -2.0
    );
}

#[test]
fn a_sweep_gives_all_properties_of_each_point_and_the_last_constant_varies_fastest() {
    let model = format!("{COIN} const int a; const bool unused;");
    let flags = "--const a=1:2 --const 'b=[1/3,1:*10:10]' --exact";
    let records = check(&model, "const double b; a; a*b", flags).records();
    let by_point = [
        ["1", "1/3"],
        ["1", "1"],
        ["1", "10"],
        ["2", "2/3"],
        ["2", "2"],
        ["2", "20"],
    ];
    assert_eq!(column(&records, "exact"), json!(by_point.concat()));
    assert_eq!(records[11]["constants"], json!({"a": 2, "b": 10.0}));

    // In doubles, three steps of 0.1 would overshoot the end.
    let tenths = check(COIN, "const double b; b", "--const b=0:0.1:0.3");
    assert_eq!(tenths.records().len(), 4);
}

#[test]
fn csv_has_a_column_for_each_constant() {
    let flags = r#"--prop 'P=? [ F "lost" ]' --const tries=1:2 --exact --format csv"#;
    let table = check_retry(flags).text();
    // Cells are counted from the right, where no quoted text can hide a comma.
    let rows: Vec<Vec<_>> = table
        .lines()
        .map(|line| line.rsplit(',').collect())
        .collect();
    let cells_under = |name: &str| -> Vec<&str> {
        let position = rows[0].iter().position(|&cell| cell == name).expect(name);
        rows[1..].iter().map(|row| row[position]).collect()
    };
    assert_eq!(cells_under("tries"), ["1", "2"]);
    assert_eq!(cells_under("exact"), ["1/100", "1/10000"]);
    assert_eq!(cells_under("states"), ["3", "5"]);
}

#[test]
fn bad_constants_are_refused() {
    for (values, cause) in [
        ("tries=1.5", "no 64-bit integer"),
        ("trys=1", "\"tries\""),
        ("tries=1,tries=2", "given twice"),
        ("tries=1,loss=0.5", "already has a value"),
        ("tries=1:0:5", "does not lead"),
        ("tries=1:1e12", "limit"),
        ("tries=1:-1:-1", "(with tries=-1)"),
    ] {
        check_retry(&format!("--const {values}")).refuses(&[cause]);
    }
}

#[test]
fn require_gates_probabilities_and_verdicts() {
    // The probability has exactly twenty nines.
    let arrives = "--prop 'P=? [ F arrived ]' --const tries=10";
    check_retry(&format!("{arrives} --require 0.9999999999999999999")).exits(0);
    check_retry(&format!("{arrives} --require 0.999999999999999999999")).exits(1);

    let is_rarely_lost = r#"--prop 'P<0.001 [ F "lost" ]' --require 1"#;
    check_retry(&format!("{is_rarely_lost} --const tries=2:3")).exits(0);
    check_retry(&format!("{is_rarely_lost} --const tries=1:3")).exits(1);
}

#[test]
fn the_path_is_the_likeliest_that_the_property_allows() {
    // The state 3 is reached at once with the probability 0.1, and otherwise in three steps.
    let model = "dtmc module m s : [0..3]; far : bool;
        [start] s=0 -> 0.1 : (s'=3) + 0.9 : (s'=1) & (far'=true);
        [on] s=1 | s=2 -> (s'=s+1);
        endmodule";
    let path = |property| items(&check(model, property, "--path").json()["path"]).to_vec();

    for property in ["P=? [ F s=3 ]", "P>0 [ G s<3 ]", "P=? [ F<=3 s=3 ]"] {
        let long_way = path(property);
        let states = json!(["s=0, far=false", "s=1, far=true", "s=2", "s=3"]);
        assert_eq!(column(&long_way, "state"), states);
        assert_eq!(
            column(&long_way, "action"),
            json!(["", "start", "on", "on"])
        );
    }
    for property in ["P=? [ F<=2 s=3 ]", "P=? [ !far U s=3 ]"] {
        assert_eq!(column(&path(property), "probability"), json!([1.0, 0.1]));
    }
    let impossible = check(model, "P=? [ F s=2 & !far ]", "--path").says(&["no path"]);
    assert_eq!(impossible.json()["path"], json!([]));
}
