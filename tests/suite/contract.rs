//! What every tool promises: formats, exit codes, limits, Ctrl-C, pipes and seeds.

use serde_json::Value;

use crate::shell::{Shell, holds, run, tool_names};

const COUNT: &str = "compile-cnf fixtures/example.json | count-models";
const ENDLESS: &str = "mc-sim fixtures/example.json --samples 1e15 --confidence 0.999999999";

#[test]
fn the_three_formats_show_one_result() {
    let value = run(COUNT).json()["value"].to_string();
    let csv = run(&format!("{COUNT} --format csv")).exits(0).out;
    let lines: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        (lines.len(), lines[0][2], lines[1][2]),
        (2, "value", &value[..])
    );
    let text = run(&format!("{COUNT} --format text")).exits(0).out;
    assert!(
        text.contains("0.991110875655") && text.contains("nines       2.05"),
        "{text}"
    );
}

#[test]
fn require_is_a_gate_on_the_lower_end() {
    run(&format!("{COUNT} --require 0.99")).exits(0);
    assert_eq!(
        run(&format!("{COUNT} --require 0.999"))
            .exits(1)
            .records()
            .len(),
        1
    );
    // The estimate is above 0.98, but 300 runs cannot prove that.
    run("mc-sim fixtures/example.json --samples 300 --require 0.98").exits(1);
    run(&format!("{COUNT} --require 2")).refuses(&["--require"]);
}

#[test]
fn require_is_exact_at_twenty_nines() {
    let shell = Shell::new();
    shell.write("f", "p cnf 1 1\nc p weight 1 1e-20 0\n-1 0\n");
    shell
        .run("count-models f --require 0.99999999999999999999")
        .exits(0);
    shell
        .run("count-models f --require 0.999999999999999999991")
        .exits(1);
}

fn stopped_with_bounds(command: &str, cause: &str) {
    let records = run(command).exits(3).records();
    assert_eq!(
        (records.len(), &records[0]["stopped"]),
        (1, &Value::from(cause))
    );
    assert!(
        holds(&records[0], &run(&format!("{COUNT} --exact")).exact()),
        "{}",
        records[0]
    );
}

#[test]
fn a_time_limit_still_gives_bounds() {
    stopped_with_bounds(&format!("{ENDLESS} --time-limit 1"), "time-limit");
    let wide =
        run("compile-cnf fixtures/benchmarks/random-100.json > f; count-models f --time-limit 4")
            .exits(3);
    assert_eq!(wide.records()[0]["stopped"], "time-limit");
}

#[test]
fn ctrl_c_still_gives_bounds() {
    stopped_with_bounds(
        &format!("set -m; {ENDLESS} & sleep 2; kill -INT $!; wait $!"),
        "interrupt",
    );
}

#[test]
fn limits_end_a_tool_that_has_no_result_yet() {
    assert_eq!(
        run("sleep 2 | compile-cnf --time-limit 0.1")
            .exits(3)
            .says(&["time limit"])
            .out,
        ""
    );
    assert_eq!(
        run("gen-network ring --nodes 2000 --memory-limit 1M")
            .exits(3)
            .says(&["memory limit"])
            .out,
        ""
    );
}

#[test]
fn a_closed_pipe_ends_a_tool_quietly() {
    for producer in [
        "gen-network ring --nodes 100",
        "compile-cnf fixtures/benchmarks/random-100.json",
    ] {
        assert_eq!(run(&format!("{producer} | head -c 10")).exits(0).err, "");
    }
}

#[test]
fn missing_and_empty_input_is_refused() {
    let subcommands =
        ["import", "from-cnf", "ipc", "prism", "draw"].map(|name| format!("gen-network {name}"));
    for tool in tool_names()
        .into_iter()
        .filter(|tool| tool != "gen-network")
        .chain(subcommands)
    {
        run(&tool).refuses(&["standard input", "empty"]);
        run(&format!("{tool} absent")).refuses(&["absent", "cannot read"]);
        run(&format!("{tool} fixtures")).refuses(&["fixtures", "cannot read"]);
    }
}

#[test]
fn quiet_silences_warnings() {
    let import = "gen-network import fixtures/topologies/plant.gml";
    run(import).exits(0).says(&["warning", "self-loop"]);
    assert_eq!(run(&format!("{import} --quiet")).exits(0).err, "");
}

/// The pinned number makes any change to the random streams a decision, not an accident.
#[test]
fn one_seed_gives_one_answer() {
    let failures = |flags: &str| {
        let command =
            format!("gen-network random --nodes 12 --seed 4 | mc-sim --samples 100001 {flags}");
        run(&command).json()["stats"]["failures"].as_u64().unwrap()
    };
    assert_eq!(
        [failures("--threads 1"), failures("--threads 5")],
        [31488; 2]
    );
    assert_ne!(failures("--seed 2"), failures("--seed 1"));
}

#[test]
fn a_table_can_stand_in_for_the_record() {
    let command = "mc-sim fixtures/example.json --samples 1000 --table";
    assert_eq!(
        run(&format!("{command} by_guarantee --format csv"))
            .exits(0)
            .out
            .lines()
            .count(),
        4
    );
    run(&format!("{command} nothing")).refuses(&["by_guarantee"]);
}
