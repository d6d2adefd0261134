//! `explore-hot` on switched scenarios: its bounds and tables against enumeration and closed forms.

use nines_tests::choices::Choices;
use nines_tests::items;
use nines_tests::switched::{Endings, Network, Scheme};
use serde_json::{Value, json};

use super::random_scenario::tiny_scenario_with_any_omissions;
use super::{shell_with, with_scheme, with_scheme_as_rules};
use crate::random::for_all;
use crate::record::{
    Interval, assert_holds, assert_overlap, assert_relative_width, float, method, untimed,
};
use crate::shell::{Shell, in_parts, run, width};

/// When an exploration may stop.
#[derive(Clone, Copy)]
enum Goal {
    Everything,
    Precision(f64),
    Relative(f64),
}

const GOALS: [Goal; 3] = [Goal::Everything, Goal::Precision(0.2), Goal::Relative(0.1)];

impl Goal {
    fn flag(self) -> String {
        match self {
            Self::Everything => "--precision 0".to_owned(),
            Self::Precision(width) => format!("--precision {width}"),
            Self::Relative(share) => format!("--relative {share}"),
        }
    }

    /// Returns how wide the interval around an estimate of `failure` may be.
    fn widest(self, failure: f64) -> f64 {
        match self {
            // Only rounding is left.
            Self::Everything => 1e-11 * failure,
            Self::Precision(width) => width,
            // The flag gives the half-width.
            Self::Relative(share) => 2.0 * share * failure,
        }
    }
}

struct Case {
    scenario: Value,
    scheme: Scheme,
    /// The goal that is also pursued in several parts, and their number.
    split_goal: Goal,
    parts: u64,
}

fn case(choices: &Choices) -> Case {
    let scheme = choices.in_turn(&[Scheme::HotPotato, Scheme::Wait, Scheme::Courteous]);
    let bare = tiny_scenario_with_any_omissions(choices);
    let by_name = with_scheme(&bare, scheme);
    let as_rules = with_scheme_as_rules(&bare, scheme);
    Case {
        scenario: choices.pick(&[by_name, as_rules]),
        scheme,
        split_goal: choices.pick(&GOALS),
        parts: choices.in_turn(&[2, 3, 4, 5]),
    }
}

/// Asserts that a record's score, and each row of its tables, holds the true probability.
pub(super) fn check_bounds(record: &Value, network: &Network, endings: &Endings) {
    let at_least = |guarantee: usize| {
        endings.probability(|state| network.arrivals(&state.positions) >= guarantee)
    };
    assert_holds(record, &at_least(network.guarantee));

    for (guarantee, row) in items(&record["by_guarantee"]).iter().enumerate() {
        let truth = at_least(guarantee);
        let interval = Interval::between(&row["low"], &row["high"]);
        assert!(interval.contains(&truth), "{truth} is not in {row}");
    }
    for row in items(&record["messages"]) {
        let name = row["message"].as_str().unwrap();
        let number: usize = name.trim_start_matches('m').parse().unwrap();
        let target = network.messages[number].target;
        let truth = endings.probability(|state| state.positions[number] != target);
        let interval = Interval::between(&row["miss_low"], &row["miss_high"]);
        assert!(interval.contains(&truth), "{truth} is not in {row}");
    }
}

#[test]
fn bounds_and_tables_agree_with_enumeration() {
    let mut incomplete = 0;
    let cases = for_all(300..540, case, |case| {
        let shell = shell_with(&case.scenario);
        let network = Network::new(&case.scenario);
        let endings = network.endings(case.scheme);
        let mut explore = |goal: Goal, parts: u64| {
            let job = format!("explore-hot s.json {}", goal.flag());
            let record = shell.run(&in_parts(&job, parts)).json();
            check_bounds(&record, &network, &endings);

            let failure = float(&record["complement"]);
            let unexplored = width(&record["complement_interval"]);
            assert!(unexplored <= goal.widest(failure), "{record}");
            incomplete += usize::from(unexplored > 1e-6 * failure);
        };
        for goal in GOALS {
            explore(goal, 1);
        }
        explore(case.split_goal, case.parts);
    });
    assert!(
        incomplete > cases * 50 / 240,
        "only {incomplete} explorations left anything out"
    );
}

/// Makes a folder with one message that has two links in a row to cross, and no step to spare.
fn two_hops(faults: Value) -> Shell {
    shell_with(&json!({
        "format": "switched/1",
        "nodes": ["a", "b", "c"],
        "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
        "messages": [{"name": "brake", "source": "a", "target": "c"}],
        "timeout": 2,
        "faults": faults,
    }))
}

#[test]
fn faults_are_named_with_link_step_and_message() {
    let shell = two_hops(json!({"p_crash": 1e-9, "p_omit": 3e-9}));
    let record = shell.run("explore-hot s.json --relative 1e-6").json();

    let sets = items(&record["failure_sets"]);
    assert_eq!(sets.len(), 4);
    for (fault, billionths) in [
        ("omission on a -> b in step 1", 3.0),
        ("omission on b -> c in step 2", 3.0),
        ("crash of b -> c in steps 1 to 2", 2.0),
        ("crash of a -> b in step 1", 1.0),
    ] {
        let set = sets
            .iter()
            .find(|set| set["failed"] == json!([fault]))
            .expect(fault);
        assert_eq!((float(&set["probability"]) * 1e9).round(), billionths);
        assert_eq!(set["lost"], json!(["brake"]));
    }

    let shares = [("b -> c", 5.0 / 9.0), ("a -> b", 4.0 / 9.0)];
    for (position, (link, share)) in shares.into_iter().enumerate() {
        let row = &record["causes"][position];
        assert_eq!(row["name"], link);
        assert!((float(&row["share"]) - share).abs() < 1e-5, "{row}");
    }
}

#[test]
fn the_largest_rate_and_guarantee_that_reach_a_score() {
    let shell = two_hops(json!({"p_omit": 1e-9}));
    // The score is (1 − rate)².
    for (score, guarantee, rate) in [
        ("0.999999", 1, 5.000001e-7),
        ("0.81", 1, 0.1),
        ("0.9999999999", 0, 5e-11),
    ] {
        let command = format!("explore-hot s.json --reach {score} --table sensitivity");
        let rows = shell.run(&command).records();
        let guarantee_row = &rows[0];
        assert_eq!(guarantee_row["low"], guarantee);
        assert_eq!(guarantee_row["high"], guarantee);

        let rate_row = &rows[1];
        let low = float(&rate_row["low"]);
        let high = float(&rate_row["high"]);
        assert!((low..=high).contains(&rate), "{rate_row}");
        assert!(high <= 1.011 * low, "{rate_row}");
    }
    run("explore-hot fixtures/routed/campus.json --reach 0.9")
        .refuses(&["--reach is for switched"]);
}

#[test]
fn threads_do_not_change_the_answer_and_a_limit_leaves_bounds() {
    let shell = Shell::with_output(
        "s.json",
        "gen-network random --nodes 20 --guarantee 19 --p-crash 1e-5 --p-omit 1e-5",
    );
    let explore = |threads: u32| {
        let command = format!("explore-hot s.json --relative 0.001 --threads {threads}");
        untimed(vec![shell.run(&command).json()]).remove(0)
    };
    let finished = explore(1);
    assert_eq!(explore(3), finished);

    let endless = "explore-hot s.json --precision 0 --time-limit 1";
    let stopped = shell.run(endless).stopped_by("time-limit");
    assert!(!items(&stopped["failure_sets"]).is_empty(), "{stopped}");
    assert_overlap(&stopped, &finished, "interval");
}

/// One message is enough, and one cannot be lost. A search for a failure would never end.
#[test]
fn questions_with_a_trivial_answer_end() {
    let generate = "gen-network random --nodes 20 --guarantee 1 --p-crash 1e-6 --p-omit 1e-6";
    let mut scenario = run(generate).json();
    for (list, item) in [
        ("nodes", json!("from")),
        ("nodes", json!("to")),
        (
            "links",
            json!({"from": "from", "to": "to", "p_crash": 0, "p_omit": 0}),
        ),
        (
            "messages",
            json!({"name": "safe", "source": "from", "target": "to"}),
        ),
    ] {
        scenario[list].as_array_mut().unwrap().push(item);
    }
    let explore = "explore-hot s.json --relative 0.05 --top 100 --reach 0";
    let record = shell_with(&scenario).run(explore).json();
    assert_eq!(record["interval"], json!([1.0, 1.0]));
    assert_eq!(record["sensitivity"][1]["low"], json!(1.0));
    assert_eq!(items(&record["messages"]).len(), 21);
}

const RARE_RING: &str = "gen-network ring --nodes 5 --p-crash 1e-9 --p-omit 1e-9";

#[test]
fn a_failure_too_rare_for_the_precision_points_to_relative() {
    run(&format!("{RARE_RING} | explore-hot --precision 1e-5")).warns(&["--relative"]);
}

#[test]
fn without_a_flag_a_rare_failure_is_found_to_one_percent() {
    let outcome = run(&format!("{RARE_RING} | explore-hot"));
    assert_relative_width(&outcome.succeeds_silently().json(), 0.02);
}

#[test]
fn a_stop_names_what_would_do_better() {
    for (rate, flag, advice) in [
        ("0.01", "", "mc-sim"),
        ("1e-7", "--precision 0", "--relative 0.01"),
    ] {
        run(&format!(
            "gen-network random --nodes 30 --guarantee 28 --p-crash {rate} --p-omit {rate} > s.json
             explore-hot s.json {flag} --time-limit 1"
        ))
        .says(&[advice])
        .stopped_by("time-limit");
    }
}

#[test]
fn a_large_network_is_answered_by_pairs_whatever_the_threads() {
    let shell = Shell::with_output(
        "s.json",
        "gen-network random --nodes 150 --guarantee 146 --p-crash 1e-6 --p-omit 1e-6",
    );
    let explore = |threads: u32| {
        let command = format!("explore-hot s.json --relative 0.01 --threads {threads}");
        untimed(vec![shell.run(&command).json()]).remove(0)
    };
    let record = explore(1);
    assert!(method(&record).contains("pairs"), "{record}");
    assert_relative_width(&record, 0.02);
    assert_eq!(explore(3), record);
}
