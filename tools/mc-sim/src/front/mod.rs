//! The front end: for each kind of input, the way from the flags to a call of its engine.
//!
//! The engines know no flags and print nothing, so their refusals and caveats are worded here.

mod advice;
pub mod prism;
pub mod routed;
pub mod streams;
pub mod switched;
mod warnings;

use mc_sim::finding::Finding;
use mc_sim::relative;
use mc_sim::sample::{Accuracy, BadEpsilon, MAX_SAMPLES, Plan};
use nines_common::cli::{Context, Exit};
use nines_common::input::{Kind, Source};
use nines_common::model::Sweep;
use nines_common::routed::Unstable;
use nines_common::{Error, Result};

use self::warnings::{Reported, warn_of_caveat};
use crate::Flags;

/// Joins the parts that `--merge` names, and prints their records.
pub fn merge(flags: &Flags, context: &Context) -> Result<Exit> {
    context.merge::<Reported>(&flags.result)
}

/// Refuses what only a model can use, where the input is a switched or routed scenario.
pub fn refuse_model_flags(source: &Source, flags: &Flags) -> Result<()> {
    // `--select` also picks among the properties of a routed scenario.
    let has_model_flags = match source.kind() {
        Some(Kind::Routed) => flags.prism.has_properties_or_constants(),
        _ => flags.prism.are_given(),
    };
    if flags.properties.is_some() || has_model_flags {
        return Err(not_a_model(source));
    }
    // A scenario has no constants, so its plot is checked as that of an empty sweep.
    flags.result.check_plot(&Sweep::default())
}

/// The refusal of properties or constants that were given with a scenario.
fn not_a_model(source: &Source) -> Error {
    source.error("properties and constants are for PRISM models, and this is a scenario")
}

/// Refuses the flags of routed scenarios. `actual_kind` says what the input is instead.
fn refuse_routed_flags(source: &Source, flags: &Flags, actual_kind: &str) -> Result<()> {
    if flags.routed.query.is_some() || flags.routed.unstable != Unstable::Error {
        return Err(source.error(format_args!(
            "--query and --unstable are for routed scenarios, and this is {actual_kind}"
        )));
    }
    Ok(())
}

/// Plans the runs for a probability, or refuses an `--epsilon` that cannot be met.
fn plan(accuracy: &Accuracy) -> Result<Plan> {
    accuracy.plan(None).map_err(epsilon_error)
}

/// Words the reason why `--epsilon` cannot be met.
fn epsilon_error(reason: BadEpsilon) -> Error {
    match reason {
        BadEpsilon::TooWide => {
            Error::new("--epsilon: for a probability, expected a number above 0 and below 1")
        }
        BadEpsilon::TooNarrow {
            epsilon,
            max_reward,
        } => {
            let for_reward = match max_reward {
                Some(reward) => format!(" for a reward of up to {reward:e}"),
                None => String::new(),
            };
            Error::new(format!(
                "--epsilon {epsilon:e} needs more than the limit of {MAX_SAMPLES:e} \
                 runs{for_reward}"
            ))
        }
    }
}

/// Calls `sample` once, or with `--relative` until its intervals are narrow enough, and prints what
/// it has found.
fn report(
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
    sample: impl Fn(&Accuracy) -> Result<Vec<Finding>>,
) -> Result<Exit> {
    let Some(share) = accuracy.relative else {
        return answer(sample(accuracy)?, flags, context);
    };
    let sample_and_warn = |accuracy: &Accuracy| {
        let findings = sample(accuracy)?;
        for finding in &findings {
            // A larger sample may follow this one.
            let has_all_runs = false;
            warn_of_caveat(finding, has_all_runs);
        }
        Ok(findings)
    };
    let records = relative::refine(share, accuracy, &context.budget, sample_and_warn)?;
    context.report(records, &flags.result)
}

/// Prints the findings of one sample: as results, or with `--shard` as one part of a job.
fn answer(findings: Vec<Finding>, flags: &Flags, context: &Context) -> Result<Exit> {
    let findings: Vec<_> = findings.into_iter().map(Reported).collect();
    context.answer(findings, &flags.result)
}
