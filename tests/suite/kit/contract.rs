//! The flags that every tool shares mean what the manual says, and the same in each.

use super::COUNT_EXAMPLE;
use crate::record::{assert_relative_width, stat};
use crate::shell::{Shell, run, tool_names};
use crate::text::assert_contains;

#[test]
fn the_three_formats_show_one_result() {
    let value = run(COUNT_EXAMPLE).json()["value"].to_string();

    let csv = run(&format!("{COUNT_EXAMPLE} --format csv")).text();
    let third_column: Vec<_> = csv
        .lines()
        .map(|row| row.split(',').nth(2).unwrap())
        .collect();
    assert_eq!(third_column, ["value", &value]);

    let text = run(&format!("{COUNT_EXAMPLE} --format text")).text();
    assert_contains(&text, &["0.991110875655", "nines       2.05"]);
}

#[test]
fn require_is_a_gate_on_the_lower_end() {
    let require = |least| run(&format!("{COUNT_EXAMPLE} --require {least}"));
    require("0.99").exits(0);
    assert_eq!(require("0.999").exits(1).records().len(), 1);
    require("2").refuses(&["--require"]);
    // The estimate is above 0.98, but 300 runs cannot prove that.
    run("mc-sim fixtures/example.json --samples 300 --require 0.98").exits(1);
}

#[test]
fn require_is_exact_at_twenty_nines() {
    let shell = Shell::with_file("f", "p cnf 1 1\nc p weight 1 1e-20 0\n-1 0\n");
    shell
        .run("count-models f --require 0.99999999999999999999")
        .exits(0);
    shell
        .run("count-models f --require 0.999999999999999999991")
        .exits(1);
}

#[test]
fn relative_means_the_same_in_every_tool() {
    for job in [
        COUNT_EXAMPLE,
        "mc-sim fixtures/example.json",
        "explore-hot fixtures/example.json",
        "check-dtmc fixtures/example.json",
        "factorize fixtures/counters/scrub.pm --const cycles=100,flip=0.01 \
         --prop 'P=? [ G !\"lost\" ]'",
    ] {
        // The flag gives the half-width.
        assert_relative_width(&run(&format!("{job} --relative 0.02")).json(), 0.04);
    }
}

#[test]
fn missing_and_empty_input_is_refused() {
    let mut readers = tool_names();
    readers.retain(|tool| tool != "gen-network");
    for subcommand in ["import", "from-cnf", "ipc", "prism", "draw"] {
        readers.push(format!("gen-network {subcommand}"));
    }
    for reader in readers {
        run(&reader).refuses(&["standard input", "empty"]);
        run(&format!("{reader} absent")).refuses(&["absent", "cannot read"]);
        run(&format!("{reader} fixtures")).refuses(&["fixtures", "cannot read"]);
    }
}

#[test]
fn quiet_silences_warnings() {
    let import = "gen-network import fixtures/topologies/plant.gml";
    run(import).warns(&["warning", "self-loop"]);
    run(&format!("{import} --quiet")).succeeds_silently();
}

/// The pinned number makes any change to the random streams a decision, not an accident.
#[test]
fn one_seed_gives_one_answer() {
    let failures = |flags: &str| {
        let command =
            format!("gen-network random --nodes 12 --seed 4 | mc-sim --samples 100001 {flags}");
        stat(&run(&command).json(), "failures")
    };
    assert_eq!(failures("--threads 1"), 31488);
    assert_eq!(failures("--threads 5"), 31488);
    assert_ne!(failures("--seed 2"), failures("--seed 1"));
}

#[test]
fn a_table_can_stand_in_for_the_record() {
    let sample = |flags| {
        run(&format!(
            "mc-sim fixtures/example.json --samples 1000 {flags}"
        ))
    };
    // There is a header, and a row for each guarantee from 0 to 2.
    assert_eq!(
        sample("--table by_guarantee --format csv")
            .text()
            .lines()
            .count(),
        4
    );
    sample("--table nothing").refuses(&["by_guarantee"]);
}

#[test]
fn a_table_that_csv_leaves_out_is_pointed_to() {
    for (command, table) in [
        (
            "explore-hot fixtures/example.json --reach 0.999",
            "sensitivity",
        ),
        (
            "explore-hot fixtures/routed/latency.json --distribution",
            "distribution",
        ),
        (
            "check-dtmc fixtures/markov/retry.pm --const tries=2 --prop 'P=? [ F arrived ]' --path",
            "path",
        ),
    ] {
        run(&format!("{command} --format csv")).warns(&[&format!("--table {table} prints")]);
    }
    run("explore-hot fixtures/example.json --table sensitivity").refuses(&["needs --reach"]);
}

#[test]
fn every_tool_writes_its_man_page_and_completions() {
    let shell = Shell::empty();
    for tool in tool_names() {
        shell.run(&format!("{tool} --write-help share")).exits(0);
        let page = shell.run(&format!("cat share/man/man1/{tool}.1")).text();
        assert_contains(&page, &[r"\-\-time\-limit", ".SH EXAMPLES"]);

        // Call the function that bash would, had the user typed `TOOL --thr` and a tab.
        let complete = format!(
            r"source share/bash-completion/completions/{tool}
              completer=$(complete -p {tool} | sed 's/.*-F \([^ ]*\).*/\1/')
              COMP_WORDS=({tool} --thr); COMP_CWORD=1
              $completer {tool} --thr {tool}; echo $COMPREPLY"
        );
        assert_eq!(shell.run(&complete).out, "--threads\n");
    }
    shell
        .run("test -s share/man/man1/gen-network-import.1")
        .exits(0);
    shell
        .run("test -s share/zsh/site-functions/_mc-sim")
        .exits(0);
    shell
        .run("touch file; mc-sim --write-help file")
        .refuses(&["cannot write"]);
}
