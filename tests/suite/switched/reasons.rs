//! The tables `causes` and `failure_sets` of `explore-hot` against enumeration, by both methods.

use nines_tests::choices::Choices;
use nines_tests::switched::{Network, Scheme};
use nines_tests::{Fraction, items};
use serde_json::{Value, json};

use super::met_faults::{Fault, Reference};
use super::pairs::rare_scenario;
use super::random_scenario::tiny_scenario_with_any_omissions;
use super::{shell_with, with_scheme};
use crate::random::for_all;
use crate::record::{assert_near, float, method};

/// The share of itself by which a sum of the reference's doubles may be off.
const REFERENCE_ERROR: f64 = 1e-12;

/// A fault set must be accounted for if it has this share of the failure probability. That leaves a
/// margin over the millionth below which the tool does not look.
const NOTABLE_SHARE: f64 = 1e-4;

struct Case {
    scenario: Value,
    scheme: Scheme,
}

fn case(choices: &Choices, draw_scenario: fn(&Choices) -> Value) -> Case {
    let scheme = choices.in_turn(&[Scheme::HotPotato, Scheme::Wait]);
    Case {
        scenario: with_scheme(&draw_scenario(choices), scheme),
        scheme,
    }
}

/// Reads the number of a link from a text that names it, as in `s0 -> s1 (l3)`.
fn link_number(text: &str) -> usize {
    let (_, rest) = text.split_once("(l").unwrap();
    rest.split_once(')').unwrap().0.parse().unwrap()
}

/// Reads a fault as `failure_sets` words it. The last word is the step in which it is met.
fn fault(words: &Value) -> Fault {
    let words = words.as_str().unwrap();
    Fault {
        link: link_number(words),
        step: words.rsplit(' ').next().unwrap().parse().unwrap(),
        is_crash: words.starts_with("crash"),
    }
}

fn failure_probability(reference: &Reference) -> f64 {
    let score = reference.network.score(reference.scheme);
    (Fraction::ONE - score).to_f64().value()
}

/// Asserts that each row of `causes` holds the true share of its link. If no run has been left out,
/// every link with a share must have a row. Returns the number of rows.
fn check_causes(record: &Value, shares: &[f64]) -> usize {
    let rows = items(&record["causes"]);
    // Runs that are left out widen every row, even if they are known to fail.
    let is_tight = |row: &Value| float(&row["share_low"]) > float(&row["share"]) * (1.0 - 1e-9);
    let is_complete = !method(record).contains("pairs") && rows.iter().any(is_tight);
    for row in rows {
        let share = shares[link_number(row["name"].as_str().unwrap())];
        let low = float(&row["share_low"]) * (1.0 - REFERENCE_ERROR);
        let high = float(&row["share_high"]) * (1.0 + REFERENCE_ERROR);
        assert!((low..=high).contains(&share), "{share} is not in {row}");
    }
    if is_complete {
        let blamed = shares.iter().filter(|&&share| share > 1e-8).count();
        assert!(rows.len() >= blamed, "{shares:?}: {record}");
    }
    rows.len()
}

/// Checks the causes of a scenario under each of several `flags`, and returns the number of rows.
fn check_causes_under(case: &Case, flags: &[&str]) -> usize {
    let reference = Reference {
        network: &Network::new(&case.scenario),
        scheme: case.scheme,
    };
    let failure = failure_probability(&reference);
    let shares: Vec<_> = reference.blame().iter().map(|it| it / failure).collect();
    let shell = shell_with(&case.scenario);
    let check = |&flags: &&str| {
        let record = shell.run(&format!("explore-hot s.json {flags}")).record();
        check_causes(&record, &shares)
    };
    flags.iter().map(check).sum()
}

#[test]
fn causes_agree_with_enumeration() {
    let mut rows = 0;
    let draw = |choices: &Choices| case(choices, tiny_scenario_with_any_omissions);
    let cases = for_all(600..660, draw, |case| {
        let flags = ["--precision 0", "--relative 0.1", "--method pairs"];
        rows += check_causes_under(case, &flags);
    });
    assert!(rows > cases, "only {rows} causes");
}

#[test]
fn causes_from_pairs_agree_with_enumeration() {
    let mut rows = 0;
    let draw = |choices: &Choices| case(choices, rare_scenario);
    let cases = for_all(700..760, draw, |case| {
        rows += check_causes_under(case, &["--method pairs --precision 0"]);
    });
    assert!(rows > cases / 2, "only {rows} causes");
}

/// Asserts that each row of `failure_sets` is what a run with its faults shows, that the likeliest
/// come first, and that none contains an earlier one. Returns the sets.
fn check_listed_sets(record: &Value, reference: &Reference) -> Vec<Vec<Fault>> {
    let network = reference.network;
    let mut listed: Vec<Vec<Fault>> = Vec::new();
    let mut last_probability = 1.0;
    for row in items(&record["failure_sets"]) {
        let set: Vec<_> = items(&row["failed"]).iter().map(fault).collect();
        let replay = reference.replay(&set);
        let replay = replay.unwrap_or_else(|| panic!("a fault is not met: {row}"));
        assert!(network.messages.len() - replay.lost.len() < network.guarantee);
        let lost: Vec<_> = replay.lost.iter().map(|it| format!("m{it}")).collect();
        assert_eq!(row["lost"], json!(lost), "{row}");
        assert_near(&row["probability"], replay.probability, 1e-9);
        // The tool sorts in single precision.
        assert!(
            replay.probability <= last_probability * (1.0 + 1e-6),
            "{row}"
        );
        last_probability = replay.probability;
        assert!(!contains_any(&set, &listed), "not minimal: {row}");
        listed.push(set);
    }
    listed
}

fn contains_any(set: &[Fault], others: &[Vec<Fault>]) -> bool {
    let is_contained = |other: &Vec<Fault>| other.iter().all(|fault| set.contains(fault));
    others.iter().any(is_contained)
}

/// Lists the sets of at most two faults that break the guarantee, and are not negligible.
fn notable_failing_sets(reference: &Reference) -> Vec<Vec<Fault>> {
    let faults = reference.faults();
    let mut sets = vec![Vec::new()];
    for (position, &first) in faults.iter().enumerate() {
        sets.push(vec![first]);
        sets.extend(faults[..position].iter().map(|&other| vec![first, other]));
    }
    let network = reference.network;
    let least = NOTABLE_SHARE * failure_probability(reference);
    sets.retain(|set| {
        reference.replay(set).is_some_and(|run| {
            network.messages.len() - run.lost.len() < network.guarantee && run.probability > least
        })
    });
    sets
}

#[test]
fn failure_sets_agree_with_enumeration() {
    let mut pairs = 0;
    let draw = |choices: &Choices| case(choices, rare_scenario);
    let cases = for_all(800..920, draw, |case| {
        let reference = Reference {
            network: &Network::new(&case.scenario),
            scheme: case.scheme,
        };
        let notable = notable_failing_sets(&reference);
        let shell = shell_with(&case.scenario);
        for method in ["exploration", "pairs"] {
            let job = format!("explore-hot s.json --method {method} --precision 0 --top 1000");
            let record = shell.run(&job).record();
            let listed = check_listed_sets(&record, &reference);
            for set in &notable {
                assert!(contains_any(set, &listed), "{set:?} is missing: {record}");
            }
            pairs += listed.iter().filter(|set| set.len() == 2).count();
        }
    });
    assert!(pairs > cases / 2, "only {pairs} sets of two faults");
}
