//! The analysis of fault pairs in `explore-hot`, against enumeration and against passes.
//!
//! Rates are so low that all runs with three faults together are less likely than any one pair. So
//! a single pair that is missed, counted twice or given the wrong losses fails a test.

use nines_tests::choices::Choices;
use nines_tests::items;
use nines_tests::switched::{Network, Scheme};
use serde_json::{Value, json};

use super::exploration::check_bounds;
use super::random_scenario::tiny_scenario_with_any_omissions;
use super::{shell_with, with_scheme};
use crate::random::for_all;
use crate::record::{Interval, float, method, width};
use crate::shell::{Shell, run};

const RARE_RATES: [f64; 4] = [0.0, 1e-7, 1e-7, 3e-7];

/// Half the probability of the least likely pair of faults at those rates.
const UNDER_ANY_PAIR: f64 = 5e-15;

/// Draws a tiny scenario in which all faults are rare.
pub(super) fn rare_scenario(choices: &Choices) -> Value {
    let mut scenario = tiny_scenario_with_any_omissions(choices);
    for key in ["p_crash", "p_omit"] {
        scenario["faults"][key] = json!(choices.pick(&RARE_RATES));
        for link in scenario["links"].as_array_mut().unwrap() {
            if let Some(rate) = link.get_mut(key) {
                *rate = json!(choices.pick(&RARE_RATES));
            }
        }
    }
    scenario
}

struct Case {
    scenario: Value,
    scheme: Scheme,
    has_rare_faults: bool,
}

fn case(choices: &Choices) -> Case {
    let scheme = choices.in_turn(&[Scheme::HotPotato, Scheme::Wait, Scheme::Courteous]);
    let has_rare_faults = choices.chance(0.7);
    let bare = if has_rare_faults {
        rare_scenario(choices)
    } else {
        tiny_scenario_with_any_omissions(choices)
    };
    Case {
        scenario: with_scheme(&bare, scheme),
        scheme,
        has_rare_faults,
    }
}

#[test]
fn pairs_agree_with_enumeration() {
    let mut by_pairs = 0;
    let cases = for_all(1000..1120, case, |case| {
        let shell = shell_with(&case.scenario);
        let network = Network::new(&case.scenario);
        let endings = network.endings(case.scheme);
        // Without fault sets to look for, the wider goals end after the first and second stages.
        for goal in ["0", "1e-12", "1e-3"] {
            let job = format!("explore-hot s.json --method pairs --top 0 --precision {goal}");
            let record = shell.run(&job).record();
            check_bounds(&record, &network, &endings);
        }
        let job = "explore-hot s.json --method pairs --precision 0";
        let record = shell.run(job).record();
        check_bounds(&record, &network, &endings);
        by_pairs += usize::from(method(&record).contains("pairs"));
        if case.has_rare_faults {
            let open = width(&record["complement_interval"]);
            let for_rounding = 1e-12 * float(&record["complement"]);
            assert!(open < UNDER_ANY_PAIR + for_rounding, "{record}");
        }
    });
    assert!(
        2 * by_pairs > cases,
        "only {by_pairs} were answered by pairs"
    );
}

/// Draws a network that is large enough for many faults not to touch.
fn generator(choices: &Choices) -> String {
    format!(
        "gen-network random --nodes {} --messages {} --seed {} --algorithm {} --crashes {} \
         --p-crash 1e-12 --p-omit 2e-12 --timeout {}",
        choices.within(6..=12),
        choices.within(6..=14),
        choices.below(1000),
        choices.pick(&["hot-potato", "wait"]),
        choices.pick(&["permanent", "permanent", "temporary"]),
        choices.within(4..=8),
    )
}

#[test]
fn pairs_agree_with_passes_where_many_faults_do_not_touch() {
    for_all(0..24, generator, |generator| {
        let mut scenario = run(generator).json();
        for omissions in ["resent", "lost"] {
            scenario["faults"]["omissions"] = json!(omissions);
            // Passes follow a run less closely once it has failed, so hardly any may fail.
            scenario["guarantee"] = json!(1);
            compare_methods(&shell_with(&scenario));
        }
    });
}

/// Asserts that both methods agree on every guarantee and message, to less than any one pair.
fn compare_methods(shell: &Shell) {
    let explore = |method: &str| {
        let job = format!("explore-hot s.json --method {method} --precision 1e-27 --top 20");
        shell.run(&job).record()
    };
    let by_pairs = explore("pairs");
    let by_passes = explore("exploration");
    assert!(method(&by_pairs).contains("pairs"), "{by_pairs}");
    for (table, key, ends) in [
        ("by_guarantee", "guarantee", "complement"),
        ("messages", "message", "miss"),
    ] {
        let bounds = |row: &Value| {
            Interval::between(&row[format!("{ends}_low")], &row[format!("{ends}_high")])
        };
        for row in items(&by_pairs[table]) {
            if let Some(other) = items(&by_passes[table])
                .iter()
                .find(|it| it[key] == row[key])
            {
                assert!(bounds(row).overlaps(&bounds(other)), "{row}\n{other}");
            }
        }
    }
}
