//! Every tool ends cleanly in the same way: at a limit, at Ctrl-C, and when it cannot write.

use super::example_score;
use crate::record::assert_holds;
use crate::shell::{Outcome, Shell, run, tool_names};

/// A quick job for each tool.
const JOBS: [&str; 7] = [
    "gen-network ring --nodes 3",
    "compile-cnf fixtures/example.json",
    "count-models fixtures/formulas/abilene-cut.cnf",
    "mc-sim fixtures/example.json --samples 1000",
    "explore-hot fixtures/routed/campus.json",
    "check-dtmc fixtures/markov/retry.pm --const tries=2",
    "factorize fixtures/counters/scrub.pm --const cycles=100,flip=0.1",
];

const ENDLESS_JOB: &str = "mc-sim fixtures/example.json --samples 1e15 --confidence 0.999999999";

/// Asserts that `cause` has stopped the endless job, and that its one record holds the truth.
#[track_caller]
fn assert_stopped_with_bounds(outcome: Outcome, cause: &str) {
    assert_eq!(outcome.records().len(), 1, "{outcome:#?}");
    assert_holds(&outcome.stopped_by(cause), &example_score());
}

#[test]
fn a_time_limit_still_gives_bounds() {
    assert_stopped_with_bounds(run(&format!("{ENDLESS_JOB} --time-limit 1")), "time-limit");
    Shell::with_output("f", "compile-cnf fixtures/benchmarks/random-100.json")
        .run("count-models f --time-limit 4")
        .stopped_by("time-limit");
}

#[test]
fn ctrl_c_still_gives_bounds() {
    assert_stopped_with_bounds(Shell::new().interrupt(ENDLESS_JOB), "interrupt");
}

#[test]
fn limits_end_a_tool_that_has_no_result_yet() {
    // A pipe that is open for reading and writing at once never brings input, nor its end.
    let waiting = run("mkfifo input; compile-cnf --time-limit 0.1 <> input");
    waiting.exits(3).says(&["time limit"]).prints_nothing();
    let growing = run("gen-network ring --nodes 2000 --memory-limit 1M");
    growing.exits(3).says(&["memory limit"]).prints_nothing();
}

#[test]
fn ctrl_c_ends_every_tool_that_waits_for_input() {
    for tool in tool_names() {
        let reader = tool.replace("gen-network", "gen-network import");
        // Opening the pipe returns once the tool has opened it too. Without `set -m`, bash would
        // start the tool with Ctrl-C ignored.
        let command =
            format!("mkfifo input; set -m; {reader} input & exec 3> input; kill -INT $!; wait $!");
        run(&command)
            .exits(3)
            .says(&["Ctrl-C before there was a result"])
            .prints_nothing();
    }
}

#[test]
fn a_pipe_that_closes_midway_ends_a_tool_quietly() {
    // Each prints far more than a pipe holds.
    for job in [
        "gen-network ring --nodes 100",
        "compile-cnf fixtures/benchmarks/random-100.json",
    ] {
        run(&format!("{job} | head -c 10")).succeeds_silently();
    }
}

#[test]
fn a_closed_pipe_ends_every_tool_quietly() {
    let mut jobs = JOBS.map(str::to_owned).to_vec();
    jobs.extend(tool_names().iter().map(|tool| format!("{tool} --help")));
    for job in jobs {
        // The tool starts once the reader has closed its end, and has said so.
        let writer = format!("{{ read < closed; {job} --quiet; }}");
        let reader = "{ exec <&-; echo > closed; }";
        run(&format!("mkfifo closed; {writer} | {reader}")).succeeds_silently();
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for job in JOBS {
        run(&format!("{job} > /dev/full")).refuses(&["standard output", "cannot write"]);
    }
    run("mc-sim fixtures/example.json --samples 1000 --shard 1/2 > /dev/full")
        .refuses(&["cannot write"]);
}

#[test]
fn a_file_that_cannot_be_written_whole_keeps_its_old_content() {
    let shell = Shell::with_file("p.svg", "old");
    // With the signal ignored, a write past the limit on a file's size fails as on a full disk.
    let command = r#"trap '' XFSZ; ulimit -f 1
        check-dtmc fixtures/markov/retry.pm --prop 'P=? [ F "lost" ]' --const tries=1:9 \
            --plot p.svg"#;
    shell.run(command).exits(2).says(&["p.svg", "cannot write"]);
    assert_eq!(shell.run("cat p.svg").out, "old");
    assert_eq!(shell.run("ls -A").out, "fixtures\np.svg\n");
}
