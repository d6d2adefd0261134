//! Counting, the Markov chain and simulation agree with enumeration, for every scheme.

use std::ops::Range;

use nines_tests::choices::Choices;
use nines_tests::switched::{Endings, Network, Scheme};
use nines_tests::{Fraction, items};
use serde_json::Value;

use super::random_scenario::tiny_scenario_with_any_omissions;
use super::{shell_with, with_scheme, with_scheme_as_rules};
use crate::random::for_all;
use crate::record::{Interval, assert_holds, assert_relative_width, stat};
use crate::shell::{Shell, holds, width};

struct Case {
    scenario: Value,
    /// The number to give to `--crashes-exactly`.
    crashes: usize,
    sampling_seed: usize,
}

fn case(choices: &Choices) -> Case {
    Case {
        scenario: tiny_scenario_with_any_omissions(choices),
        crashes: choices.in_turn(&[0, 1, 2]),
        sampling_seed: choices.seed(),
    }
}

/// What enumeration says about a scenario.
struct Truth {
    network: Network,
    endings: Endings,
}

impl Truth {
    fn new(scenario: &Value, scheme: Scheme) -> Self {
        let network = Network::new(scenario);
        let endings = network.endings(scheme);
        Self { network, endings }
    }

    /// Returns the probability that at least `guarantee` messages arrive.
    fn at_least(&self, guarantee: usize) -> Fraction {
        self.endings
            .probability(|state| self.network.arrivals(&state.positions) >= guarantee)
    }

    fn score(&self) -> Fraction {
        self.at_least(self.network.guarantee)
    }

    /// Returns the probability that a run succeeds and exactly `crashes` links crash in it.
    fn score_with_crashes(&self, crashes: usize) -> Fraction {
        self.endings.probability(|state| {
            self.network.arrivals(&state.positions) >= self.network.guarantee
                && state.crashed_links() == crashes
        })
    }
}

/// Checks the counts of `compile-cnf`'s formulas, under each of its flags, against `truth`.
/// `crashes` is the value for `--crashes-exactly`.
fn check_counting(shell: &Shell, truth: &Truth, crashes: usize) {
    let score = truth.score();
    let count = |arguments: &str| {
        let command = format!("compile-cnf {arguments} | count-models --exact");
        shell.run(&command).exact()
    };
    assert_eq!(count("s.json"), score);
    assert_eq!(count("rules.json"), score);
    assert_eq!(count("s.json --complement"), Fraction::ONE - &score);
    assert_eq!(count("s.json --unweighted"), score);
    let restricted = count(&format!("s.json --crashes-exactly {crashes}"));
    assert_eq!(restricted, truth.score_with_crashes(crashes));

    let in_doubles = shell.run("compile-cnf s.json | count-models").json();
    assert_holds(&in_doubles, &score);
    assert_relative_width(&in_doubles, 1e-15);

    let rough = shell
        .run("compile-cnf s.json --precision 0.1 | count-models")
        .json();
    assert_holds(&rough, &score);
    assert!(width(&rough["interval"]) <= 0.1, "{rough}");
}

fn check_chain(shell: &Shell, file: &str, score: &Fraction) {
    assert_eq!(
        shell.run(&format!("check-dtmc {file} --exact")).exact(),
        *score
    );
    let in_doubles = shell.run(&format!("check-dtmc {file}")).json();
    assert_holds(&in_doubles, score);
    assert_relative_width(&in_doubles, 2e-6);
}

fn check_simulation(shell: &Shell, file: &str, truth: &Truth, seed: usize) {
    let command = format!("mc-sim {file} --samples 40000 --confidence 0.9999999 --seed {seed}");
    let record = shell.run(&command).json();
    assert_holds(&record, &truth.score());
    for (guarantee, row) in items(&record["by_guarantee"]).iter().enumerate() {
        let expected = truth.at_least(guarantee);
        let interval = Interval::between(&row["low"], &row["high"]);
        assert!(interval.contains(&expected), "{expected} is not in {row}");
    }
}

/// Compares all methods on random scenarios, with `scheme` both by name and written as rules.
fn all_methods_agree(scheme: Scheme, seeds: Range<u64>) {
    let mut uncertain = 0;
    let cases = for_all(seeds, case, |case| {
        let shell = shell_with(&with_scheme(&case.scenario, scheme));
        let as_rules = with_scheme_as_rules(&case.scenario, scheme);
        shell.write("rules.json", as_rules.to_string());

        let truth = Truth::new(&case.scenario, scheme);
        let score = truth.score();
        check_counting(&shell, &truth, case.crashes);
        for file in ["s.json", "rules.json"] {
            check_chain(&shell, file, &score);
            check_simulation(&shell, file, &truth, case.sampling_seed);
        }
        uncertain += usize::from(!score.is_zero() && !score.is_one());
    });
    assert!(2 * uncertain > cases, "too many scores are 0 or 1");
}

#[test]
fn hot_potato() {
    all_methods_agree(Scheme::HotPotato, 0..60);
}

#[test]
fn wait() {
    all_methods_agree(Scheme::Wait, 100..160);
}

#[test]
fn a_scheme_that_only_rules_express() {
    all_methods_agree(Scheme::Courteous, 200..260);
}

/// `count-models` sweeps over a formula that carries the hints of `compile-cnf`, and searches one
/// that does not. This network is wide enough for the sweep to answer, and to drop unlikely cases.
#[test]
fn sweep_search_and_simulation_agree_on_a_real_topology() {
    let shell = Shell::with_output(
        "s.json",
        "gen-network import fixtures/abilene.csv --messages 6 --seed 5 \
         --p-crash 1e-4 --p-omit 1e-4",
    );
    let search = "compile-cnf s.json | sed '/^c nines/d' | count-models --exact";
    let score = shell.run(search).exact();

    let swept = shell
        .run("compile-cnf s.json | count-models --relative 1e-6")
        .json();
    assert_ne!(stat(&swept, "states"), 0, "the sweep did not run");
    assert_holds(&swept, &score);
    assert_relative_width(&swept, 2e-6);

    let sampled = shell
        .run("mc-sim s.json --samples 1e6 --confidence 0.999999")
        .json();
    assert_holds(&sampled, &score);
}

/// At 90% confidence, 200 intervals miss at most 20 times on average, with a deviation of 4.2. So
/// more than 35 misses mean intervals that are too narrow, and fewer than 5 mean needless width.
#[test]
fn sampled_intervals_cover_as_often_as_they_claim() {
    let shell = Shell::new();
    let score = shell
        .run("compile-cnf fixtures/example.json | count-models --exact")
        .exact();
    let runs = "for seed in $(seq 200); do
        mc-sim fixtures/example.json --samples 20000 --confidence 0.9 --seed $seed; done";
    let records = shell.run(runs).answers();
    let misses = records
        .iter()
        .filter(|record| !holds(record, &score))
        .count();
    assert!((5..=35).contains(&misses), "{misses} misses");
}
