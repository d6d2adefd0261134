//! The flags of `check-dtmc`: PRISM's spellings, sweeps, paths and gates.

use serde_json::{Value, json};

use crate::prism_language::{COIN, check};
use crate::shell::{Outcome, run};

fn retry(flags: &str) -> Outcome {
    run(&format!("check-dtmc fixtures/markov/retry.pm {flags}"))
}

fn column(rows: &[Value], name: &str) -> Value {
    rows.iter().map(|row| row[name].clone()).collect()
}

#[test]
fn prisms_spellings_work() {
    for flag in ["-pf", "-prop", "-pctl"] {
        assert_eq!(
            retry(&format!(
                "-const tries=2 {flag} 'P=? [ F \"lost\" ]' -exact"
            ))
            .json()["exact"],
            "1/10000"
        );
    }
    let properties = "\"one\": 1; 2; \"three\": \"one\" + 2";
    assert_eq!(check(COIN, properties, "-prop 2").json()["value"], 2.0);
    assert_eq!(
        column(
            &check(COIN, properties, "-prop three,one").records(),
            "value"
        ),
        json!([3.0, 1.0])
    );
    check(COIN, properties, "-prop 4").refuses(&["no property \"4\""]);
}

#[test]
fn prisms_other_flags_are_refused_by_name() {
    for flag in ["-hybrid", "-sim", "-epsilon"] {
        retry(&format!("-const tries=2 {flag}")).refuses(&[&format!("no flag {flag}")]);
    }
    assert_eq!(retry("-const tries=2 -pf -tries -q").json()["value"], -2.0);
}

#[test]
fn a_sweep_gives_all_properties_of_each_point_and_the_last_constant_varies_fastest() {
    let model = format!("{COIN} const int a; const bool unused;");
    let records = check(
        &model,
        "const double b; a; a*b",
        "--const a=1:2 --const 'b=[1/3,1:*10:10]' --exact",
    )
    .records();
    let wanted = [
        "1", "1/3", "1", "1", "1", "10", "2", "2/3", "2", "2", "2", "20",
    ];
    assert_eq!(column(&records, "exact"), json!(wanted));
    assert_eq!(records[11]["constants"], json!({"a": 2, "b": 10.0}));
    assert_eq!(
        check(COIN, "const double b; b", "--const b=0:0.1:0.3")
            .records()
            .len(),
        4
    );
}

#[test]
fn csv_has_a_column_for_each_constant() {
    let out = retry("--prop 'P=? [ F \"lost\" ]' --const tries=1:2 --exact --format csv")
        .exits(0)
        .out;
    let rows: Vec<Vec<_>> = out.lines().map(|line| line.rsplit(',').collect()).collect();
    let position = |name: &str| rows[0].iter().position(|cell| *cell == name).unwrap();
    let cells = |row: usize| ["tries", "exact", "states"].map(|name| rows[row][position(name)]);
    assert_eq!(
        (rows.len(), cells(1), cells(2)),
        (3, ["1", "1/100", "3"], ["2", "1/10000", "5"])
    );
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
        retry(&format!("--const {values}")).refuses(&[cause]);
    }
}

#[test]
fn require_gates_probabilities_and_verdicts() {
    let arrives = "--prop 'P=? [ F arrived ]' --const tries=10 --require";
    retry(&format!("{arrives} 0.9999999999999999999")).exits(0);
    retry(&format!("{arrives} 0.999999999999999999999")).exits(1);
    retry("--prop 'P<0.001 [ F \"lost\" ]' --const tries=2:3 --require 1").exits(0);
    retry("--prop 'P<0.001 [ F \"lost\" ]' --const tries=1:3 --require 1").exits(1);
}

#[test]
fn the_path_is_the_likeliest_that_the_property_allows() {
    let model = "dtmc module m s : [0..3]; far : bool;
        [start] s=0 -> 0.1 : (s'=3) + 0.9 : (s'=1) & (far'=true);
        [on] s=1 | s=2 -> (s'=s+1);
        endmodule";
    let path = |property: &str| {
        check(model, property, "--path").json()["path"]
            .as_array()
            .unwrap()
            .clone()
    };
    for property in ["P=? [ F s=3 ]", "P>0 [ G s<3 ]", "P=? [ F<=3 s=3 ]"] {
        assert_eq!(
            column(&path(property), "state"),
            json!(["s=0, far=false", "s=1, far=true", "s=2", "s=3"])
        );
        assert_eq!(
            column(&path(property), "action"),
            json!(["", "start", "on", "on"])
        );
    }
    for property in ["P=? [ F<=2 s=3 ]", "P=? [ !far U s=3 ]"] {
        assert_eq!(column(&path(property), "probability"), json!([1.0, 0.1]));
    }
    assert_eq!(
        check(model, "P=? [ F s=2 & !far ]", "--path")
            .says(&["no path"])
            .json()["path"],
        json!([])
    );
}
