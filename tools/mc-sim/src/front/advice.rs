//! What to tell a user whose job is slow or is stopped.

use mc_sim::sample::Accuracy;
use nines_common::switched::Scenario;

/// Up to this many switches, exact counting takes about a second.
const FEW_SWITCHES: usize = 7;

/// With at most this many faults in a run, methods that enumerate the likeliest runs pay.
const FEW_FAULTS: f64 = 0.5;

/// A relative half-width that tells the order of a failure probability and its first digit.
const ROUGH_RELATIVE: f64 = 0.1;

/// A half-width that takes a hundredth of the default's runs.
const ROUGH_EPSILON: f64 = 0.01;

/// The runs that [`ROUGH_EPSILON`] takes, at about the default confidence.
const ROUGH_SAMPLES: u64 = 30_000;

/// The advice for a stream scenario.
pub fn for_streams(accuracy: &Accuracy) -> String {
    let less_accuracy = less_accuracy(accuracy);
    format!("explore-hot gives certain bounds, and is usually quicker; {less_accuracy}")
}

/// The advice for a switched scenario.
pub fn for_switched(scenario: &Scenario, accuracy: &Accuracy) -> String {
    let other_method = if scenario.nodes.len() <= FEW_SWITCHES {
        "the scenario is small, so compile-cnf | count-models should give its exact score"
    } else if scenario.expected_faults() > FEW_FAULTS {
        return less_accuracy(accuracy);
    } else if accuracy.relative.is_some() {
        "faults are rare in this scenario, so explore-hot --relative 0.01 may be quicker"
    } else {
        "faults are rare in this scenario, so --relative 0.05 should say more in less time"
    };
    format!("{other_method}; {}", less_accuracy(accuracy))
}

/// Advice that names a flag which asks for less than `accuracy`, or else the one that shares the
/// work out.
fn less_accuracy(accuracy: &Accuracy) -> String {
    let is_rough = accuracy.epsilon.is_some_and(|it| it >= ROUGH_EPSILON)
        || accuracy.samples.is_some_and(|it| it <= ROUGH_SAMPLES);
    match accuracy.relative {
        Some(relative) if relative < ROUGH_RELATIVE => format!(
            "--relative {ROUGH_RELATIVE} takes fewer runs, and --epsilon bounds a failure \
             probability that is too small to find"
        ),
        Some(_) => "--epsilon bounds a failure probability that is too small to find".to_owned(),
        None if is_rough => "--shard shares the runs among machines".to_owned(),
        None => format!(
            "--epsilon {ROUGH_EPSILON} takes fewer runs, and --shard shares them among machines"
        ),
    }
}
