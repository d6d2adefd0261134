//! Files that pass between programs: from one tool to another, and to and from spreadsheets.

use crate::shell::Shell;
use crate::text::assert_contains;

/// The commands that read a file.
const READERS: [&str; 10] = [
    "gen-network import",
    "gen-network ipc",
    "gen-network draw",
    "gen-network from-cnf",
    "compile-cnf",
    "count-models",
    "mc-sim",
    "explore-hot",
    "check-dtmc",
    "factorize",
];

/// Asserts that each reader but the `takers` refuses `file` with `advice`. A subcommand of
/// `gen-network` goes by its own name among the takers.
#[track_caller]
fn assert_others_advise(shell: &Shell, file: &str, takers: &[&str], advice: &str) {
    for reader in READERS {
        if !takers.contains(&reader.trim_start_matches("gen-network ")) {
            shell
                .run(&format!("{reader} {file}"))
                .refuses(&[file, advice]);
        }
    }
}

#[test]
fn a_file_for_another_tool_is_told_which_takes_it() {
    let shell = Shell::new();
    let check = |name: &str, takers: &[&str], advice: &str| {
        assert_others_advise(&shell, &format!("fixtures/{name}"), takers, advice);
    };
    check(
        "example.json",
        &[
            "import",
            "draw",
            "compile-cnf",
            "mc-sim",
            "explore-hot",
            "check-dtmc",
        ],
        "compile-cnf, explore-hot",
    );
    check(
        "routed/campus.json",
        &["draw", "mc-sim", "explore-hot"],
        "explore-hot and mc-sim take it",
    );
    check(
        "formulas/abilene-cut.cnf",
        &["from-cnf", "count-models"],
        "count-models takes it",
    );
    check(
        "markov/retry.pm",
        &["mc-sim", "check-dtmc", "factorize"],
        "check-dtmc, factorize and mc-sim",
    );
    check("markov/voter.props", &[], "after a model");
    check("ipc/probe.ipc", &["ipc"], "gen-network ipc takes it");
    check("rules/wait.rules", &[], "--rules");
    for topology in [
        "abilene.csv",
        "topologies/plant.gml",
        "topologies/plant.json",
        "topologies/metro.dot",
        "topologies/metro.clab.yml",
        "topologies/metro.ospf.txt",
    ] {
        check(topology, &["import"], "gen-network import takes it");
    }

    shell
        .run("mc-sim fixtures/example.json --samples 10 > result")
        .exits(0);
    assert_others_advise(&shell, "result", &[], "draw --result");
    shell
        .run("mc-sim fixtures/example.json --shard 1/99 > part")
        .exits(0);
    assert_others_advise(&shell, "part", &[], "--merge");
}

/// A spreadsheet would run a cell that starts with `=`, `+` or `@`. An apostrophe prevents that.
#[test]
fn names_that_look_like_formulas_stay_text_in_csv() {
    let shell = Shell::with_file("t.csv", "from,to\n=a,+b\n+b,@c\n");
    shell.write("m.csv", "name,source,target\n=1+1,=a,@c\n");
    for job in [
        "gen-network import t.csv",
        "gen-network import t.csv --routed",
        "gen-network import t.csv --routed | explore-hot --table causes",
        "gen-network import t.csv --routed | explore-hot --table failure_sets",
        "gen-network import t.csv --messages-from m.csv | explore-hot --table messages",
        "gen-network import t.csv --messages-from m.csv | explore-hot --table failure_sets",
    ] {
        let table = shell.run(&format!("{job} --format csv")).text();
        assert!(
            table.contains("'=") || table.contains("'@"),
            "{job}: {table}"
        );
        for cell in table.split([',', '\n']) {
            let is_formula = cell.trim_start_matches('"').starts_with(['=', '+', '@']);
            assert!(!is_formula, "{job}: {table}");
        }
    }
}

#[test]
fn any_table_can_be_plotted() {
    let shell = Shell::new();
    shell.write(
        "plain",
        "n,Tool,time,time_low,time_high\n1,<a>,0.5,0.25,0.75\n2,<a>,1.5,,\n1,b,2,,\n2,b,,,\n",
    );
    shell.write(
        "spreadsheet",
        "Times\n\nN;tool;TIME;time low;time high\r\n\
         1;<a>;0,5;0,25;0,75\r\n2;<a>;1,5\r\n1;b;2\r\n2;b\r\n",
    );
    let plot = |file, y| {
        shell.run(&format!(
            "gen-network plot {file} --x n --y {y} --lines tool"
        ))
    };

    // Three rows have a time, and one of those has bounds, which are drawn as a vertical path.
    let picture = plot("plain", "time").text();
    assert_eq!(picture.matches("r=\"2.5\"").count(), 3, "{picture}");
    assert_eq!(picture.matches('V').count(), 1, "{picture}");
    assert_contains(&picture, &["tool = &lt;a&gt;"]);

    assert_eq!(plot("spreadsheet", "time").text(), picture);
    plot("plain", "speed").refuses(&["plain:", "\"speed\""]);
    plot("plain", "tool").refuses(&["plain, line 2", "Tool"]);
}
