//! `--shard` splits a job into parts, and `--merge` joins them.
//!
//! Random scenarios are also explored in parts by the tests in `switched` and `routed`.

use std::collections::BTreeSet;

use nines_tests::{Fraction, fraction, items};
use serde_json::{Value, json};

use super::example_score;
use crate::record::{
    assert_holds, assert_narrower_than, assert_overlap, assert_relative_width, column, exactly,
    float, stat, untimed,
};
use crate::routed::Diamonds;
use crate::shell::{Shell, in_parts, run, width};

const SAMPLE: &str = "mc-sim fixtures/example.json --samples 50000";
const SWEEP: &str =
    r#"check-dtmc fixtures/markov/retry.pm --prop 'P=? [ F "lost" ]' --const tries=1:5"#;

/// This formula has three variables and six models.
const SIX_MODELS: &str = "p cnf 3 1\n1 -2 0\n";

/// Writes the parts of `job` to the files `1`, `2` and so on.
#[track_caller]
fn write_parts(shell: &Shell, job: &str, parts: u32) {
    for part in 1..=parts {
        shell
            .run(&format!("{job} --shard {part}/{parts} > {part}"))
            .exits(0);
    }
}

#[test]
fn samples_and_sweeps_merge_into_the_very_numbers_of_one_run() {
    let shell = Shell::with_output("probe.pm", "gen-network ipc fixtures/ipc/probe.ipc");
    for job in [
        SAMPLE,
        "mc-sim fixtures/routed/campus.json --epsilon 0.01 --seed 5",
        "mc-sim fixtures/routed/latency.json --samples 30000",
        "mc-sim fixtures/markov/retry.pm --const tries=1:2 --samples 20000 \
         --prop 'R=? [ C<=3 ]' --prop 'P<0.1 [ F<=2 \"lost\" ]'",
        SWEEP,
        "check-dtmc fixtures/markov/voter.sm fixtures/markov/voter.props --const T=1:3:10",
        "check-dtmc probe.pm --prop 'S=? [ \"available\" ]' \
         --const p_error=1e-10,p_detect=0.4,p_restart=1e-9:*10:1e-4",
        "check-dtmc probe.pm --maximise 'S=? [ \"available\" ]' \
         --const 'p_error=1e-10,p_detect=0.4,p_restart=[1e-9,1e-7,1e-5]'",
        "factorize fixtures/counters/scrub.pm --prop 'P=? [ F \"lost\" ]' \
         --const 'cycles=[1e6,1e12],flip=1e-12:*10:1e-8'",
        "factorize fixtures/counters/scrub.pm --minimise 'P=? [ F \"lost\" ]' \
         --const 'cycles=[10,1e6],flip=1e-9..1e-3'",
    ] {
        let whole = untimed(shell.run(job).answers());
        for parts in [2, 7] {
            assert_eq!(untimed(shell.run(&in_parts(job, parts)).answers()), whole);
        }
    }
}

#[test]
fn parts_may_come_in_any_order_and_the_merge_has_the_flags_of_a_result() {
    let shell = Shell::new();
    write_parts(&shell, SWEEP, 3);
    let whole = untimed(shell.run(SWEEP).records());
    for merge in [
        "check-dtmc --merge 3 1 2",
        r"cat 1 2 3 | sort -r | sed 's/$/\r/' | check-dtmc --merge",
    ] {
        assert_eq!(untimed(shell.run(merge).records()), whole);
    }

    let with_flags = "check-dtmc --merge 1 2 3 --format csv --plot p.svg --require 0.5";
    assert_eq!(shell.run(with_flags).exits(1).out.lines().count(), 6);
    shell.run("grep -q '>tries<' p.svg").exits(0);
}

/// Six diamonds have enough states for every part to get its own. They have 24 links, all equally
/// to blame, and 24 pairs of links that cut the row.
#[test]
fn routed_parts_meet_the_goal_and_find_the_reasons_of_one_run() {
    let diamonds = Diamonds::new(6, 0.01);
    let shell = diamonds.shell();
    let failure_sets = |record: &Value| -> BTreeSet<String> {
        let rows = items(&record["failure_sets"]);
        assert_eq!(rows.len(), 24, "{record}");
        rows.iter().map(Value::to_string).collect()
    };
    let checked_merge = |goal: &str| {
        let job = format!("explore-hot s.json --method exploration {goal} --top 30");
        let whole = shell.run(&job).json();
        let merged = shell.run(&in_parts(&job, 3)).json();
        assert_holds(&merged, &diamonds.score());
        assert!(
            stat(&merged, "states") < 2 * stat(&whole, "states"),
            "{merged}"
        );
        assert_eq!(failure_sets(&merged), failure_sets(&whole));

        let share = float(&whole["causes"][0]["share"]);
        assert_eq!(items(&merged["causes"]).len(), 24);
        for row in items(&merged["causes"]) {
            assert!((float(&row["share"]) - share).abs() < 1e-3, "{row}");
        }
        merged
    };
    assert!(width(&checked_merge("--precision 1e-7")["complement_interval"]) <= 1e-7);
    assert_relative_width(&checked_merge("--relative 1e-4"), 2e-4);
}

#[test]
fn parts_with_random_delays_meet_the_goal() {
    let job = "explore-hot fixtures/routed/latency.json --precision 1e-6";
    let whole = run(job).json();
    let merged = run(&in_parts(job, 2)).json();
    assert!(width(&merged["interval"]) <= 1e-6, "{merged}");
    assert!(
        (float(&merged["value"]) - float(&whole["value"])).abs() <= 1e-6,
        "{merged}"
    );
}

#[test]
fn switched_parts_find_a_rare_failure_and_its_causes() {
    let shell = Shell::with_output(
        "s.json",
        "gen-network import fixtures/abilene.csv --messages 6 --guarantee 5 \
         --p-crash 1e-9 --p-omit 1e-9",
    );
    let job = "explore-hot s.json --relative 1e-4 --top 2";
    let whole = shell.run(job).json();
    let merged = shell.run(&in_parts(job, 5)).json();
    assert_overlap(&merged, &whole, "complement_interval");
    assert_relative_width(&merged, 2e-4);
    assert_eq!(merged["failure_sets"], whole["failure_sets"]);

    assert_eq!(items(&merged["causes"]).len(), 2);
    for (row, expected) in items(&merged["causes"]).iter().zip(items(&whole["causes"])) {
        assert_eq!(row["name"], expected["name"]);
        assert!(
            (float(&row["share"]) - float(&expected["share"])).abs() < 1e-3,
            "{row}"
        );
    }
}

#[test]
fn a_loose_relative_goal_is_met_though_no_part_finds_a_failure() {
    let generate = "gen-network ring --nodes 3 --messages 4 --p-crash 1e-4 --p-omit 0";
    let shell = Shell::with_output("s.json", generate);
    let merged = shell
        .run(&in_parts("explore-hot s.json --relative 0.9", 2))
        .json();
    assert_relative_width(&merged, 1.8);
}

#[test]
fn a_merged_table_has_all_its_rows() {
    let command = format!("{} --table causes", in_parts("explore-hot s.json", 2));
    assert_eq!(
        Diamonds::new(6, 0.01).shell().run(&command).answers().len(),
        24
    );
}

#[test]
fn counts_add_up_exactly_and_keep_a_tiny_complement() {
    let exact_count = "count-models f --exact";
    for flags in ["", "--unweighted", "--complement", "--crashes-exactly 1"] {
        let shell = Shell::with_output("f", &format!("compile-cnf fixtures/example.json {flags}"));
        let merged = shell.run(&in_parts(exact_count, 5)).exact();
        assert_eq!(merged, shell.run(exact_count).exact(), "{flags}");
    }

    let compile = "gen-network ring --nodes 4 --p-crash 1e-20 --p-omit 1e-20 | compile-cnf";
    let shell = Shell::with_output("f", compile);
    let merged = shell.run(&in_parts("count-models f", 4)).json();
    assert_holds(&merged, &shell.run(exact_count).exact());
    assert!(width(&merged["complement_interval"]) < 1e-14 * float(&merged["complement"]));
}

#[test]
fn another_counter_may_get_more_parts_than_there_are_assignments() {
    let job = "count-models f --counter 'count-models --format mcc {}'";
    let merged = Shell::with_file("f", SIX_MODELS)
        .run(&in_parts(job, 9))
        .json();
    assert_eq!(merged["exact"], "6");
}

#[test]
fn estimates_share_the_risk() {
    // This stand-in estimates 3 for each part, and is wrong with the probability 0.1.
    let job = "count-models f --counter 'echo s mc 3 # -d 0.1 {}'";
    let merged = Shell::with_file("f", "p cnf 3 1\n1 -2 3 0\n")
        .run(&in_parts(job, 2))
        .json();
    assert_eq!(float(&merged["value"]), 6.0);
    assert_eq!(float(&merged["confidence"]), 0.8);
}

/// Does `job` in four parts, and checks what merging only some of them gives.
fn check_incomplete_merges(shell: &Shell, job: &str, truth: &Fraction) {
    write_parts(shell, job, 4);
    let tool = job.split(' ').next().unwrap();
    let whole = shell.run(&format!("{tool} --merge 1 2 3 4")).json();
    for (files, warning) in [("2 3 4", "missing: 1"), ("1", "missing: 2-4")] {
        let outcome = shell.run(&format!("{tool} --merge {files}"));
        let record = outcome.says(&[warning]).stopped_by("missing-parts");
        assert_holds(&record, truth);
        assert!(
            width(&record["interval"]) > width(&whole["interval"]),
            "{record}"
        );
    }
    // A part's own record is about the whole too.
    assert_holds(&shell.run("cat 2").json(), truth);
}

#[test]
fn a_missing_part_is_named_and_the_interval_allows_for_it() {
    let shell = Shell::with_output("f", "compile-cnf fixtures/example.json");
    let score = example_score();
    for job in [
        SAMPLE,
        "explore-hot fixtures/example.json",
        "count-models f",
    ] {
        check_incomplete_merges(&shell, job, &score);
    }
    let diamonds = Diamonds::new(6, 0.01);
    check_incomplete_merges(&diamonds.shell(), "explore-hot s.json", &diamonds.score());
}

#[test]
fn a_plain_count_with_a_missing_part_has_only_a_lower_bound() {
    let shell = Shell::with_file("f", SIX_MODELS);
    write_parts(&shell, "count-models f", 2);
    let record = shell.run("count-models --merge 1").exits(3).record();
    assert!(
        fraction(&record["interval"][0]) < Fraction::from(6),
        "{record}"
    );
    assert_eq!(record["interval"][1], "inf");
    assert_eq!(record["exact"], Value::Null);
}

#[test]
fn a_sweep_with_a_missing_part_has_the_other_points() {
    let shell = Shell::new();
    write_parts(&shell, SWEEP, 5);
    let merged = shell
        .run("check-dtmc --merge 1 2 4 5")
        .exits(3)
        .says(&["missing: 3"]);
    assert_eq!(merged.records().len(), 4);
}

#[test]
fn a_part_that_was_stopped_still_counts() {
    let diamonds = Diamonds::new(40, 0.1);
    let shell = diamonds.shell();
    for part in [1, 2] {
        let endless = "explore-hot s.json --method exploration --precision 0 --time-limit 1";
        shell.run(&format!("{endless} --shard {part}/2 >> parts"));
    }
    let record = shell
        .run("explore-hot --merge parts")
        .stopped_by("time-limit");
    assert_holds(&record, &diamonds.score());
    assert_narrower_than(&record, 1.0);
}

#[test]
fn only_the_parts_of_one_job_merge() {
    let shell = Shell::new();
    write_parts(&shell, SAMPLE, 2);
    // This merges the first part with whatever `second` prints.
    let merge = |second: &str| shell.run(&format!("{second} > other; mc-sim --merge 1 other"));
    merge("cat 1").refuses(&["other", "part 1 is a duplicate"]);
    merge(&format!("{SAMPLE} --shard 2/3")).refuses(&["one of 3 parts"]);
    merge(&format!("{SAMPLE} --seed 2 --shard 2/2")).refuses(&["other", "--seed 2"]);
    merge("sed s/0.05/0.06/ fixtures/example.json | mc-sim --samples 50000 --shard 2/2")
        .refuses(&["another input"]);
    merge("explore-hot fixtures/example.json --shard 2/2")
        .refuses(&["explore-hot --merge takes it"]);
    merge(SAMPLE).refuses(&["other", "only --shard makes parts"]);
    merge("sed 's/runs[^0-9]*/&1/' 2").refuses(&["damaged"]);
    merge("head -c 300 2").refuses(&["other"]);
    merge("sed s,part/1,part/9, 2").refuses(&["part/9"]);
    shell
        .run("mc-sim --merge 1 2 --seed 3")
        .refuses(&["leave out --seed"]);

    // Where the file is, how it was saved, and how the work was done make no other job.
    let saved_on_windows = r"sed 's/$/\r/' fixtures/example.json";
    merge(&format!(
        "{saved_on_windows} | mc-sim --threads 1 --seed 1 --samples 50000 --shard 2/2"
    ))
    .exits(0);

    write_parts(&shell, SWEEP, 2);
    shell
        .run("head -n 1 1 | check-dtmc --merge - 2")
        .refuses(&["cut off"]);
}

#[test]
fn what_cannot_be_split_is_refused() {
    for shard in ["0/2", "3/2", "1", "1/10001", "a/b"] {
        run(&format!("{SAMPLE} --shard {shard}")).refuses(&["--shard", "limit of 10000"]);
    }
    run(&format!("{SAMPLE} --shard 1/2 --format csv")).refuses(&["give --format to --merge"]);
    run(&format!("{SAMPLE} --shard 1/2 --require 0.9")).refuses(&["--require"]);
    run("mc-sim fixtures/example.json --relative 0.1 --shard 1/2").refuses(&["--samples"]);
    run("explore-hot fixtures/example.json --reach 0.9 --shard 1/2").refuses(&["--reach"]);
    run("check-dtmc fixtures/example.json --shard 1/2").refuses(&["explore-hot splits it"]);
    run("count-models --merge --format mcc").refuses(&["mcc"]);
}

/// These files are never made again: parts from a release must merge in every later one.
#[test]
fn parts_of_the_first_format_still_merge() {
    let merged = |tool, name| run(&format!("{tool} --merge fixtures/parts/{name}.jsonl")).answers();
    let score = example_score();
    for (tool, name) in [
        ("mc-sim", "sample"),
        ("explore-hot", "switched"),
        ("count-models", "count"),
    ] {
        let record = &merged(tool, name)[0];
        assert_holds(record, &score);
        assert_narrower_than(record, 0.01);
    }
    assert_holds(&merged("explore-hot", "routed")[0], &exactly("0.81"));
    assert_eq!(stat(&merged("mc-sim", "sample-routed")[0], "samples"), 5000);
    assert_eq!(merged("mc-sim", "sample-model")[1]["value"], true);
    assert_eq!(merged("check-dtmc", "sweep")[1]["exact"], "1/10000");
    assert_eq!(
        column(&merged("factorize", "search"), "chosen"),
        json!([true, false])
    );
}
