//! The verdict, the figures, the pictures and the grounds, for each kind of input and method.

use serde_json::json;

use super::Page;
use crate::shell::{Shell, fixture, in_parts};

const BRAKES: &str = "fixtures/streams/brakes.json";
const TREE: &str = "fixtures/trees/cooling.xml --mission 100h";

#[test]
fn a_page_goes_from_the_verdict_to_the_command() {
    let page = Page::of(&format!("explore-hot {BRAKES} --select braking"));
    assert_eq!(page.heading(), "The requirement is met");
    page.says(&[
        "The probability that “braking” fails is 6.1",
        "e-10 an hour, on average over a mission of 10 h.",
        "That is within the limit of 1e-9 an hour.",
        "Share of the failure probability",
        "The likeliest ways in which it breaks",
        "left + right",
        "The share of the failure probability in which each stream",
        "What was assumed",
        "Failures an hour, of a station 0 ",
        "Failures an hour, of a switch 2e-6 to 1e-5",
        "Bit errors do not come in bursts",
        "What the interval rests on",
        "The interval is certain",
        "integrating over time",
        "explore-hot fixtures/streams/brakes.json --select braking --report r.html",
        concat!("explore-hot ", env!("CARGO_PKG_VERSION")),
    ]);
    assert_eq!(page.network_count(), 1);
}

#[test]
fn the_verdict_agrees_with_the_exit_code() {
    let shell = Shell::new();
    let heading = |command: &str, code| Page::made_in(&shell, command, code).heading();
    let example = "explore-hot fixtures/example.json --precision 0";
    assert_eq!(heading(example, 0), "The failure probability is 0.00889");
    assert_eq!(
        heading(&format!("{example} --require 0.99"), 0),
        "The requirement is met"
    );
    assert_eq!(
        heading(&format!("{example} --require 0.999"), 1),
        "The requirement is not met"
    );
    let sample = "mc-sim fixtures/example.json --samples 200 --require 0.99";
    assert_eq!(heading(sample, 1), "The requirement is undecided");
    let several = "explore-hot fixtures/routed/metro.json --require";
    assert!(heading(&format!("{several} 0.5"), 0).ends_with(" requirements are met"));
    assert!(heading(&format!("{several} 0.999"), 1).ends_with(" not met"));
}

#[test]
fn a_missed_limit_leads_the_page_even_without_a_gate() {
    let scenario = fixture("streams/brakes.json")
        .replace(r#""of": ["status"]"#, r#""of": ["status"], "limit": 1e-7"#);
    let page = Page::made_in(&Shell::with_file("s", scenario), "explore-hot s", 0);
    assert_eq!(page.heading(), "1 of 2 requirements is not met");
    let opening = page.text_between("</h1>", "</section>");
    assert!(
        opening.contains("“cockpit”") && opening.contains("over the limit of 1e-7"),
        "{opening}"
    );
    assert_eq!(page.all_between("<section id=\"result-", "\""), ["2", "1"]);
    assert_eq!(page.network_count(), 2);
}

#[test]
fn each_figure_is_called_what_it_is() {
    Page::of(&format!("explore-hot {TREE}"))
        .says(&["the top event overheating occurs is 0.000224, or about 1 in 4,500."]);
    Page::of("explore-hot fixtures/routed/metro.json --select Carried").says(&[
        "The expected share of the traffic that is lost is ",
        " minutes a year",
    ]);
    Page::of("echo p cnf 20 0 | count-models").says(&["The count is 1,048,576"]);
    Page::of("echo p cnf 2000 0 | count-models").says(&["The count is 1.14813e602"]);
    // The minutes a year of a record are those in which the network does *not* loop.
    let looping = "gen-network ring --nodes 4 --borders 1 --property loop | explore-hot";
    let opening = Page::of(looping).text_between("<h1>", "</section>");
    assert!(
        opening.starts_with("The probability is ") && !opening.contains("minutes"),
        "{opening}"
    );
}

#[test]
fn a_sample_without_failures_does_not_claim_zero() {
    let command = "gen-network ring --nodes 4 --p-crash 1e-9 --p-omit 0 | mc-sim --samples 1000";
    let page = Page::of(command);
    assert!(
        page.heading()
            .starts_with("The failure probability is at most 0.005")
    );
    page.says(&["99% confidence"]).lacks("is certain");
}

#[test]
fn assumptions_and_grounds_are_those_of_the_input_and_the_method() {
    const OF_SWITCHED: &str = "a link carries one message a step";
    const OF_ROUTED: &str = "Routing has settled";
    const OF_MODELS: &str = "no command is enabled";
    const OF_FORMULAS: &str = "assignments that satisfy the clauses";
    const RETRY: &str = "fixtures/markov/retry.pm --const tries=3 --prop";
    let metro = "fixtures/routed/metro.json --select";
    let scrub =
        "fixtures/counters/scrub.pm --const cycles=1e12,flip=1e-9 --prop 'P=? [ F \"lost\" ]'";
    let example = "fixtures/example.json";
    let cases = [
        (
            format!("explore-hot {example} --method exploration"),
            OF_SWITCHED,
            "can change the outcome",
        ),
        (
            format!("explore-hot {example} --method pairs --precision 0.1"),
            OF_SWITCHED,
            "up to two faults",
        ),
        (
            format!("mc-sim {example} --samples 99"),
            OF_SWITCHED,
            "Clopper and Pearson",
        ),
        (
            format!("check-dtmc {example}"),
            OF_SWITCHED,
            "The interval is certain",
        ),
        (
            format!("compile-cnf {example} | count-models"),
            OF_SWITCHED,
            "128-bit hashes",
        ),
        (
            format!("explore-hot {metro} Delivered --method frontier-sweep"),
            OF_ROUTED,
            "in a sweep",
        ),
        (
            format!("explore-hot {metro} Capacity --brute-force"),
            OF_ROUTED,
            "tried one by one",
        ),
        (
            format!("mc-sim {metro} Carried --samples 99"),
            OF_ROUTED,
            "Hoeffding and Bernstein",
        ),
        (
            "explore-hot fixtures/routed/latency.json".to_owned(),
            OF_ROUTED,
            "FFT",
        ),
        (
            format!("mc-sim {BRAKES} --select braking --relative 0.3"),
            "falls silent",
            "Missions were drawn",
        ),
        (
            format!("explore-hot {TREE}"),
            "Basic events are independent",
            "sum of products",
        ),
        (
            format!("check-dtmc {RETRY} 'R=? [ C ]' --param loss"),
            OF_MODELS,
            "no symbolic proof",
        ),
        (
            format!("mc-sim {RETRY} 'P=? [ F<=3 \"lost\" ]' --samples 99"),
            OF_MODELS,
            "Clopper and Pearson",
        ),
        (
            format!("factorize {scrub}"),
            OF_MODELS,
            "powers of a matrix",
        ),
        (
            "count-models fixtures/formulas/parity.cnf".to_owned(),
            OF_FORMULAS,
            "The interval is certain",
        ),
    ];
    for (command, assumption, ground) in cases {
        let page = Page::of(&command);
        page.says(&[
            "What was assumed",
            assumption,
            "What the interval rests on",
            ground,
        ]);
        for foreign in [OF_SWITCHED, OF_ROUTED, OF_MODELS] {
            if foreign != assumption {
                page.lacks(foreign);
            }
        }
        if command.starts_with("mc-sim") {
            page.lacks("is certain");
        }
    }
}

#[test]
fn warnings_are_on_the_page_even_if_the_run_was_quiet() {
    Page::of("explore-hot fixtures/trees/interlock.xml --select disagree --quiet").says(&[
        "listed with the assumptions",
        "Warnings of the run",
        "has negation",
    ]);
}

#[test]
fn every_failure_set_names_parts_of_its_picture() {
    for command in [
        format!("explore-hot {BRAKES} --select braking --top 3"),
        format!("explore-hot {TREE} --top 2"),
        "explore-hot fixtures/example.json".to_owned(),
        "explore-hot fixtures/routed/campus.json --select 1".to_owned(),
        in_parts("explore-hot fixtures/example.json", 2),
        in_parts(
            "explore-hot fixtures/routed/metro.json --select Capacity",
            2,
        ),
    ] {
        let page = Page::of(&command);
        let drawn = page.all_between(" data-part=\"", "\"").join(" ");
        let sets = page.all_between(" data-parts=\"", "\"");
        assert!(!sets.is_empty(), "{command}");
        // A set without keys gives one empty key here.
        for key in sets.iter().flat_map(|set| set.split(' ')) {
            assert!(
                drawn.split(' ').any(|known| known == key),
                "{command}: {key:?}"
            );
        }
    }
}

#[test]
fn capacities_get_a_second_picture() {
    let page = Page::of("explore-hot fixtures/routed/metro.json --select Capacity");
    page.says(&["Share of the failure probability", "Chance of overflowing"]);
    assert_eq!(page.network_count(), 2);
}

#[test]
fn a_network_too_large_to_draw_still_gets_its_report() {
    let ring = "gen-network ring --nodes 2001 --property connected --p-link 1e-9";
    let page = Page::of(&format!("{ring} | explore-hot --precision 1e-3"));
    page.says(&["The network is not drawn, since a picture holds at most 2000 nodes"]);
    assert_eq!(page.network_count(), 0);
}

#[test]
fn a_stopped_run_is_never_called_a_pass() {
    let shell = Shell::with_output("s", "gen-network random --nodes 30 --guarantee 28");
    let page = Page::made_in(
        &shell,
        "explore-hot s --precision 0 --time-limit 1 --require 0",
        3,
    );
    assert_eq!(page.heading(), "Incomplete: stopped by the time limit");
    page.says(&["may be wider than was asked for"]);
}

#[test]
fn a_merge_names_its_job_and_what_is_missing() {
    let shell = Shell::new();
    let job = "explore-hot fixtures/routed/metro.json --select Capacity";
    shell
        .run(&format!("{job} --shard 1/2 > 1; {job} --shard 2/2 > 2"))
        .exits(0);
    let whole = Page::made_in(&shell, "explore-hot --merge 1 2", 0);
    whole.says(&[
        "The failure probability is 0.0021",
        "the parts of a job do not hold it",
        "Routing has settled",
        "Flags of the parts --select Capacity",
        shell.run("sha256sum < 2 | cut -c1-64").text().trim(),
    ]);
    let half = Page::made_in(&shell, "explore-hot --merge 1", 3);
    assert_eq!(half.heading(), "Incomplete: stopped by missing parts");
    Page::of("count-models --merge fixtures/parts/count.jsonl").says(&["satisfy the clauses"]);
    Page::of("mc-sim --merge fixtures/parts/sample-streams.jsonl").says(&["falls silent"]);
}

#[test]
fn an_improved_scenario_is_shown_before_and_after() {
    let shell = Shell::with_file("s", fixture("streams/ring.json"));
    let page = Page::made_in(&shell, "explore-hot s --improve better.json", 0);
    let figure_of = |file: &str| {
        let alone = Page::made_in(&shell, &format!("explore-hot {file}"), 0);
        alone.text_between("<div class=\"value\">", "</div>")
    };
    let before = figure_of("s");
    let after = figure_of("better.json");
    assert!(after.parse::<f64>().unwrap() < before.parse().unwrap());
    assert_eq!(page.heading(), "The requirement is met");
    page.says(&[
        &format!("Before: {before} not met"),
        &format!("After: {after} met"),
        "routes of stop",
        "better.json (written)",
        shell
            .run("sha256sum < better.json | cut -c1-64")
            .text()
            .trim(),
    ]);
    assert_eq!(page.network_count(), 2);
}

#[test]
fn names_stay_text() {
    let names = ["<i>a</i>", "\"'><i>&amp;", "</script></title><i>\u{1b}"];
    let scenario = json!({
        "format": "streams/1", "mission": "1 h", "nodes": names,
        "links": [{"u": names[0], "v": names[1], "name": "<i>l"}, {"u": names[1], "v": names[2]}],
        "groups": [{"name": "<i>g", "parts": [names[1]], "rate": 1e-6}],
        "faults": {"link_rate": 1e-6, "switch_rate": 1e-5},
        "streams": [{"name": "<i>s", "talker": names[0], "listeners": [names[2]], "class": "<i>c",
                     "period": "1 ms", "size": 64, "routes": [names]}],
        "requirements": [{"name": "<i>r", "of": ["<i>s"]}, {"name": "<i>q", "of": ["<i>s"]}],
    });
    let shell = Shell::with_file("<i>.json", scenario.to_string());
    let job = "explore-hot '<i>.json' --order 2";
    for command in [job, &in_parts(job, 2)] {
        let page = Page::made_in(&shell, command, 0);
        assert!(
            !page.0.contains("<i>") && !page.0.contains('\u{1b}'),
            "{}",
            page.0
        );
        assert_eq!(page.0.matches("</script>").count(), 1);
        page.says(&["<i>r", names[1]])
            .says(&["<i>g"])
            .says(&["<i>c"]);
    }
}
