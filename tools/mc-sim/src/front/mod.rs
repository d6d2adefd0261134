//! For each kind of input: from the flags to a call of its engine.

pub mod prism;
pub mod routed;
pub mod streams;
pub mod switched;

use mc_sim::finding::Finding;
use mc_sim::relative;
use mc_sim::sample::Accuracy;
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;
use nines_common::routed::Unstable;

use crate::Flags;

/// Refuses the flags of routed scenarios. `what` says what the input is instead.
fn refuse_routed_flags(source: &Source, flags: &Flags, what: &str) -> Result<()> {
    if flags.routed.query.is_some() || flags.routed.unstable != Unstable::Error {
        return Err(source.error(format_args!(
            "--query and --unstable are for routed scenarios, and this is {what}"
        )));
    }
    Ok(())
}

/// Prints what one sample finds, or as many as `--relative` takes.
fn report(
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
    sample: impl Fn(&Accuracy) -> Result<Vec<Finding>>,
) -> Result<Exit> {
    match accuracy.relative {
        Some(share) => context.report(
            relative::refine(share, accuracy, &context.budget, sample)?,
            &flags.result,
        ),
        None => context.answer(sample(accuracy)?, &flags.result),
    }
}
