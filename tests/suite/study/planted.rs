//! Searches of ranges on random models into which a narrow peak or window has been planted.
//!
//! The slow reference checks a grid and the planted point, one by one and in fractions. No search
//! may return less than the best of those, and what it returns must be right at its constants.

use nines_tests::choices::Choices;
use serde_json::Value;

use super::random_model::random_model;
use crate::random::for_all;
use crate::record::{assert_near, float};
use crate::shell::Shell;
use crate::text::prop_flags;

/// The default precision, with room for the rounding of printed values.
const TOLERANCE: f64 = 2e-6;

const QUERIES: [&str; 5] = [
    r#"(P=? [ !"bad" U "goal" ])"#,
    r#"(P=? [ F<=25 "goal" ])"#,
    r#"(R=? [ C<=12 ])"#,
    r#"(S=? [ s<3 ])"#,
    r#"(P=? [ G<=60 !"bad" ])"#,
];

/// What has been hidden at one point.
#[derive(Clone, Copy)]
enum Plant {
    /// The objective is far higher there.
    Peak,
    /// One requirement is met only there.
    Window,
    /// Two requirements keep a query near the value that it has there.
    Band,
}

struct Search {
    model: String,
    parameters: &'static [&'static str],
    /// The value of each parameter at the planted point.
    position: Vec<f64>,
    plant: Plant,
    /// About how far the peak or window extends.
    width: f64,
    objective: &'static str,
    /// The query that a band restricts.
    restricted: &'static str,
    maximise: bool,
}

impl Search {
    fn random(choices: &Choices, parameters: &'static [&'static str]) -> Self {
        let coordinate = |_| choices.within(10_001..=89_999) as f64 / 1e5;
        Self {
            model: random_model(choices, "dtmc", parameters),
            parameters,
            position: parameters.iter().map(coordinate).collect(),
            plant: choices.pick(&[Plant::Peak, Plant::Window, Plant::Band]),
            width: choices.pick(&[1e-3, 1e-5, 1e-8]),
            objective: choices.pick(&QUERIES),
            restricted: choices.pick(&QUERIES),
            maximise: choices.coin(),
        }
    }

    /// Writes `--const`, with the `values` that follow from each coordinate of the planted point.
    fn constants(&self, values: impl Fn(&str, f64) -> String) -> String {
        let pairs = self.parameters.iter().zip(&self.position);
        let settings: Vec<_> = pairs
            .map(|(name, &planted)| format!("{name}={}", values(name, planted)))
            .collect();
        format!("--const '{}'", settings.join(","))
    }

    /// The objective, and then the constraints.
    fn criteria(&self, shell: &Shell) -> Vec<String> {
        let Self {
            objective,
            restricted,
            width,
            ..
        } = self;
        let pairs = self.parameters.iter().zip(&self.position);
        let squares: Vec<_> = pairs
            .map(|(name, planted)| format!("pow(({name}-{planted})/{width:e},2)"))
            .collect();
        let distance = squares.join("+");
        match self.plant {
            Plant::Peak => {
                let sign = if self.maximise { '+' } else { '-' };
                vec![format!("{objective} {sign} 100/(1+{distance})")]
            }
            Plant::Window => vec![objective.to_string(), format!("{distance}<=1")],
            Plant::Band => {
                let at_plant = self.constants(|_, planted| planted.to_string());
                let command = format!("check-dtmc m --exact {at_plant} --prop '{restricted}'");
                let middle = float(&shell.run(&command).json()["value"]);
                vec![
                    objective.to_string(),
                    format!("{restricted}>={:e}", middle - width),
                    format!("{restricted}<={:e}", middle + width),
                ]
            }
        }
    }
}

/// Checks the criteria in fractions, and returns the objective's value at each feasible point.
fn feasible_values(shell: &Shell, constants: &str, criteria: &[String]) -> Vec<f64> {
    let criteria: Vec<_> = criteria.iter().map(String::as_str).collect();
    let command = format!("check-dtmc m --exact {constants} {}", prop_flags(&criteria));
    let records = shell.run(&command).answers();
    let points = records.chunks(criteria.len());
    points
        .filter(|point| point[1..].iter().all(|record| record["value"] == true))
        .map(|point| float(&point[0]["value"]))
        .collect()
}

/// Runs a search, compares it with the reference, and returns whether its optimum is proved.
fn check_search(search: &Search) -> bool {
    let shell = Shell::with_file("m", &search.model);
    let criteria = search.criteria(&shell);
    let flag = if search.maximise { "max" } else { "min" };
    let ranges = search.constants(|_, _| "0.05..0.95".to_owned());
    let mut command = format!("check-dtmc m {ranges} --{flag}imise '{}'", criteria[0]);
    for constraint in &criteria[1..] {
        command += &format!(" --subject-to '{constraint}'");
    }
    let best = &shell.run(&command).answers()[0];
    let found = float(&best["value"]);

    let grid = search.constants(|_, planted| format!("[0.05:0.15:0.95,{planted}]"));
    let references = feasible_values(&shell, &grid, &criteria);
    assert!(!references.is_empty());
    for reference in references {
        let missed = (reference - found) * if search.maximise { 1.0 } else { -1.0 };
        assert!(
            missed <= TOLERANCE * found.abs(),
            "{reference} beats {best}"
        );
    }

    let chosen = search.constants(|name, _| best["constants"][name].to_string());
    let [truth] = feasible_values(&shell, &chosen, &criteria)[..] else {
        panic!("the chosen point is not feasible: {best}");
    };
    assert_near(&best["value"], truth, TOLERANCE);
    best["global"] == true
}

#[test]
fn nothing_is_missed_in_one_range() {
    let generate = |choices: &Choices| Search::random(choices, &["p"]);
    for_all(0..24, generate, |search| assert!(check_search(search)));
}

#[test]
fn nothing_is_missed_in_two_ranges() {
    let mut proved = 0;
    let generate = |choices: &Choices| Search::random(choices, &["p", "q"]);
    let cases = for_all(0..8, generate, |search| {
        proved += usize::from(check_search(search));
    });
    assert!(4 * proved >= 3 * cases, "only {proved} optima were proved");
}

/// A risk in each of 10^12 steps that dips to a hundredth at one value of `p`, which also weighs
/// the moves between two modes. Only in the first mode is there any risk.
struct Dip {
    position: f64,
    sharpness: f64,
}

#[test]
fn a_dip_is_found_and_proved_under_a_large_counter() {
    let generate = |choices: &Choices| Dip {
        position: choices.within(1001..=8999) as f64 / 1e4,
        sharpness: choices.pick(&[1e6, 1e10, 1e14]),
    };
    for_all(0..4, generate, |dip| {
        let Dip {
            position,
            sharpness,
        } = dip;
        let model = format!(
            "dtmc const double p;
             formula risk = 1e-12 * (1 - 0.99/(1 + {sharpness:e}*pow(p-{position},2)));
             module m c : [0..1000000000000]; s : [0..2];
               [] c<1000000000000 & s=0 -> risk : (s'=2) + (1-risk)*p : (s'=1) & (c'=c+1)
                                         + (1-risk)*(1-p) : (c'=c+1);
               [] c<1000000000000 & s=1 -> 1/2 : (s'=0) & (c'=c+1) + 1/2 : (c'=c+1);
             endmodule"
        );
        let command = "factorize m --const p=0..1 --minimise 'P=? [ F s=2 ]'";
        let best: Value = Shell::with_file("m", model).run(command).json();
        // The chain spends the share 1 / (1 + 2p) of its steps in the first mode.
        let truth = -(-0.01 / (1.0 + 2.0 * position)).exp_m1();
        assert_near(&best["value"], truth, TOLERANCE);
        assert_eq!(best["global"], true, "{best}");
    });
}
