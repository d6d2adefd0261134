//! `--shard` and `--merge`. The random cases of exploration and counting are in those tools' own tests.

use nines_tests::{Fraction, fraction, items};
use serde_json::Value;

use crate::routed::{diamonds, untimed};
use crate::shell::{Shell, holds, in_parts, run, width};

const SAMPLE: &str = "mc-sim fixtures/example.json --samples 50000";
const SWEEP: &str =
    r#"check-dtmc fixtures/markov/retry.pm --prop 'P=? [ F "lost" ]' --const tries=1:5"#;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// With the parts of `job` in the files 1, 2 and so on.
fn with_parts(shell: Shell, job: &str, parts: u32) -> Shell {
    shell
        .run(&format!(
            "for part in $(seq {parts}); do {job} --shard $part/{parts} > $part || exit; done"
        ))
        .exits(0);
    shell
}

#[test]
fn samples_and_sweeps_merge_into_the_very_numbers_of_one_run() {
    let shell = Shell::new();
    shell
        .run("gen-network ipc fixtures/ipc/probe.ipc > probe.pm")
        .exits(0);
    let jobs = [
        SAMPLE,
        "mc-sim fixtures/routed/campus.json --epsilon 0.01 --seed 5",
        "mc-sim fixtures/routed/latency.json --samples 30000",
        r#"mc-sim fixtures/markov/retry.pm --const tries=1:2 --samples 20000 --prop 'R=? [ C<=3 ]' --prop 'P<0.1 [ F<=2 "lost" ]'"#,
        SWEEP,
        "check-dtmc fixtures/markov/voter.sm fixtures/markov/voter.props --const T=1:3:10",
        r#"check-dtmc probe.pm --prop 'S=? [ "available" ]' --const p_error=1e-10,p_detect=0.4,p_restart=1e-9:*10:1e-4"#,
        r#"check-dtmc probe.pm --maximise 'S=? [ "available" ]' --const 'p_error=1e-10,p_detect=0.4,p_restart=[1e-9,1e-7,1e-5]'"#,
        r#"factorize fixtures/counters/scrub.pm --prop 'P=? [ F "lost" ]' --const 'cycles=[1e6,1e12],flip=1e-12:*10:1e-8'"#,
        r#"factorize fixtures/counters/scrub.pm --minimise 'P=? [ F "lost" ]' --const 'cycles=[10,1e6],flip=1e-9..1e-3'"#,
    ];
    for job in jobs {
        let whole = untimed(shell.run(job).exits(0).records());
        for parts in [2, 7] {
            assert_eq!(
                untimed(shell.run(&in_parts(job, parts)).exits(0).records()),
                whole,
                "{job} in {parts} parts"
            );
        }
    }
}

#[test]
fn parts_may_come_in_any_order_and_the_merge_has_the_flags_of_a_result() {
    let shell = with_parts(Shell::new(), SWEEP, 3);
    let whole = untimed(shell.run(SWEEP).records());
    assert_eq!(
        untimed(shell.run("check-dtmc --merge 3 1 2").records()),
        whole
    );
    assert_eq!(
        untimed(
            shell
                .run("cat 1 2 3 | sort -r | sed 's/$/\\r/' | check-dtmc --merge")
                .records()
        ),
        whole
    );
    let table = shell
        .run("check-dtmc --merge 1 2 3 --format csv --plot p.svg --require 0.5")
        .exits(1)
        .out;
    assert_eq!(table.lines().count(), 6);
    shell.run("grep -q '>tries<' p.svg").exits(0);
}

/// Enough states that every part has its own.
#[test]
fn routed_parts_meet_the_goal_and_find_the_reasons_of_one_run() {
    let ((scenario, truth), shell) = (diamonds(6, 0.01), Shell::new());
    shell.write("s.json", scenario.to_string());
    for goal in ["--precision 1e-7", "--relative 1e-4"] {
        let job = format!("explore-hot s.json {goal} --top 30");
        let [whole, merged] = [1, 3].map(|parts| shell.run(&in_parts(&job, parts)).json());
        let most = if goal.contains("precision") {
            1e-7
        } else {
            2e-4 * number(&merged["complement"])
        };
        assert!(
            holds(&merged, &truth) && width(&merged["complement_interval"]) <= most,
            "{merged}"
        );
        assert!(
            number(&merged["stats"]["states"]) < 2.0 * number(&whole["stats"]["states"]),
            "{merged}"
        );
        let sets = |record: &Value| {
            let mut rows: Vec<_> = items(&record["failure_sets"])
                .iter()
                .map(Value::to_string)
                .collect();
            rows.sort();
            rows
        };
        assert!(
            sets(&merged) == sets(&whole) && sets(&merged).len() == 24,
            "{merged}"
        );
        let causes = items(&merged["causes"]);
        let share = number(&whole["causes"][0]["share"]);
        assert!(
            causes.len() == 24
                && causes
                    .iter()
                    .all(|row| (number(&row["share"]) - share).abs() < 1e-3),
            "{merged}"
        );
    }
    let job = "explore-hot fixtures/routed/latency.json --precision 1e-6";
    let [whole, merged] = [1, 2].map(|parts| shell.run(&in_parts(job, parts)).json());
    assert!(
        width(&merged["interval"]) <= 1e-6
            && (number(&merged["value"]) - number(&whole["value"])).abs() <= 1e-6
    );
}

#[test]
fn switched_parts_find_a_rare_failure_and_its_causes() {
    let shell = Shell::new();
    shell
        .run("gen-network import fixtures/abilene.csv --messages 6 --guarantee 5 --p-crash 1e-9 --p-omit 1e-9 > s")
        .exits(0);
    let [whole, merged] = [1, 5].map(|parts| {
        shell
            .run(&in_parts("explore-hot s --relative 1e-4 --top 2", parts))
            .json()
    });
    let [[low, high], [least, most]] = [&merged, &whole]
        .map(|record| [0, 1].map(|end| number(&record["complement_interval"][end])));
    assert!(low <= most && least <= high, "{merged}");
    assert!(width(&merged["complement_interval"]) <= 2e-4 * number(&merged["complement"]));
    assert_eq!(merged["failure_sets"], whole["failure_sets"]);
    for (own, theirs) in items(&merged["causes"]).iter().zip(items(&whole["causes"])) {
        assert!(
            own["name"] == theirs["name"]
                && (number(&own["share"]) - number(&theirs["share"])).abs() < 1e-3
        );
    }
    assert_eq!(items(&merged["causes"]).len(), 2);
}

#[test]
fn a_loose_relative_goal_is_met_though_no_part_finds_a_failure() {
    let job = in_parts("explore-hot s --relative 0.9", 2);
    let merged = run(&format!(
        "gen-network ring --nodes 3 --messages 4 --p-crash 1e-4 --p-omit 0 > s; {job}"
    ))
    .json();
    assert!(
        width(&merged["complement_interval"]) <= 1.8 * number(&merged["complement"]),
        "{merged}"
    );
}

#[test]
fn a_merged_table_has_all_its_rows() {
    let shell = Shell::new();
    shell.write("s", diamonds(6, 0.01).0.to_string());
    assert_eq!(
        shell
            .run(&format!("{} --table causes", in_parts("explore-hot s", 2)))
            .exits(0)
            .records()
            .len(),
        24
    );
}

#[test]
fn counts_add_up_exactly_and_keep_a_tiny_complement() {
    let shell = Shell::new();
    for flags in ["", "--unweighted", "--complement", "--crashes-exactly 1"] {
        shell
            .run(&format!("compile-cnf fixtures/example.json {flags} > f"))
            .exits(0);
        let [whole, merged] = [1, 5].map(|parts| {
            shell
                .run(&in_parts("count-models f --exact", parts))
                .exact()
        });
        assert_eq!(whole, merged, "{flags}");
    }
    shell
        .run("gen-network ring --nodes 4 --p-crash 1e-20 --p-omit 1e-20 | compile-cnf > f")
        .exits(0);
    let merged = shell.run(&in_parts("count-models f", 4)).json();
    assert!(
        holds(&merged, &shell.run("count-models f --exact").exact()),
        "{merged}"
    );
    assert!(
        width(&merged["complement_interval"]) < 1e-14 * number(&merged["complement"]),
        "{merged}"
    );
    // More parts than assignments, and another counter.
    shell.write("f", "p cnf 3 1\n1 -2 0\n");
    assert_eq!(
        shell
            .run(&in_parts(
                "count-models f --counter 'count-models --format mcc {}'",
                9
            ))
            .json()["exact"],
        "6"
    );
}

#[test]
fn estimates_share_the_risk() {
    let shell = Shell::new();
    shell.write("f", "p cnf 3 1\n1 -2 3 0\n");
    let merged = shell
        .run(&in_parts(
            "count-models f --counter 'echo s mc 3 # -d 0.1 {}'",
            2,
        ))
        .json();
    assert_eq!(
        (number(&merged["value"]), number(&merged["confidence"])),
        (6.0, 0.8)
    );
}

#[test]
fn a_missing_part_is_named_and_the_interval_allows_for_it() {
    let (scenario, arrives) = diamonds(6, 0.01);
    let score = run("compile-cnf fixtures/example.json | count-models --exact").exact();
    let jobs: [(&str, &Fraction); 4] = [
        (SAMPLE, &score),
        ("explore-hot fixtures/example.json", &score),
        ("count-models f", &score),
        ("explore-hot s", &arrives),
    ];
    for (job, truth) in jobs {
        let shell = Shell::new();
        shell
            .write("s", scenario.to_string())
            .run("compile-cnf fixtures/example.json > f")
            .exits(0);
        let (shell, tool) = (with_parts(shell, job, 4), job.split(' ').next().unwrap());
        let whole = shell.run(&format!("{tool} --merge 1 2 3 4")).json();
        for (files, missing) in [("2 3 4", "missing: 1"), ("1", "missing: 2-4")] {
            let record = &shell
                .run(&format!("{tool} --merge {files}"))
                .exits(3)
                .says(&[missing])
                .records()[0];
            assert!(
                holds(record, truth) && record["stopped"] == "missing-parts",
                "{job}: {record}"
            );
            assert!(
                width(&record["interval"]) > width(&whole["interval"]),
                "{job}: {record}"
            );
        }
        // A part's own record is about the whole too.
        assert!(holds(&shell.run("cat 2").json(), truth), "{job}");
    }
    let shell = Shell::new();
    shell.write("f", "p cnf 3 1\n1 -2 0\n");
    let record = &with_parts(shell, "count-models f", 2)
        .run("count-models --merge 1")
        .exits(3)
        .records()[0];
    assert!(
        record["interval"][1] == "inf"
            && fraction(&record["interval"][0]) < 6.into()
            && record["exact"].is_null()
    );
    let points = with_parts(Shell::new(), SWEEP, 5)
        .run("check-dtmc --merge 1 2 4 5")
        .exits(3)
        .says(&["missing: 3"]);
    assert_eq!(points.records().len(), 4);
}

#[test]
fn a_part_that_was_stopped_still_counts() {
    let ((scenario, truth), shell) = (diamonds(40, 0.1), Shell::new());
    shell.write("s", scenario.to_string());
    let job = "for part in 1 2; do explore-hot s --precision 0 --time-limit 1 --shard $part/2; done > parts; explore-hot --merge parts";
    let record = &shell.run(job).exits(3).records()[0];
    assert!(
        holds(record, &truth)
            && record["stopped"] == "time-limit"
            && width(&record["interval"]) < 1.0,
        "{record}"
    );
}

#[test]
fn only_the_parts_of_one_job_merge() {
    let shell = with_parts(Shell::new(), SAMPLE, 2);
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
    // Where the file is, how it was saved, and how the work was done make no other job.
    merge("sed 's/$/\\r/' fixtures/example.json | mc-sim --threads 1 --seed 1 --samples 50000 --shard 2/2").exits(0);
    shell
        .run("mc-sim --merge 1 2 --seed 3")
        .refuses(&["leave out --seed"]);
    with_parts(Shell::new(), SWEEP, 2)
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
    let score = run("compile-cnf fixtures/example.json | count-models --exact").exact();
    let merged = |tool: &str, name: &str| {
        run(&format!("{tool} --merge fixtures/parts/{name}.jsonl"))
            .exits(0)
            .records()
    };
    for (tool, name) in [
        ("mc-sim", "sample"),
        ("explore-hot", "switched"),
        ("count-models", "count"),
    ] {
        let record = &merged(tool, name)[0];
        assert!(
            holds(record, &score) && width(&record["interval"]) < 0.01,
            "{record}"
        );
    }
    assert!(holds(
        &merged("explore-hot", "routed")[0],
        &fraction(&"81/100".into())
    ));
    assert_eq!(
        merged("mc-sim", "sample-routed")[0]["stats"]["samples"],
        5000
    );
    assert_eq!(merged("mc-sim", "sample-model")[1]["value"], true);
    assert_eq!(merged("check-dtmc", "sweep")[1]["exact"], "1/10000");
    let chosen: Vec<_> = merged("factorize", "search")
        .iter()
        .map(|record| record["chosen"] == true)
        .collect();
    assert_eq!(chosen, [true, false]);
}
