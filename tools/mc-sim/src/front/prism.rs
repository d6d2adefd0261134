//! The flags as they apply to a PRISM model.

use std::any::Any;

use mc_sim::prism;
use mc_sim::sample::Accuracy;
use nines_common::Result;
use nines_common::cli::{Context, Exit, ModelInput};
use nines_common::input::Source;
use nines_common::model::{Sweep, on_large_stack};

use super::{refuse_routed_flags, report};
use crate::Flags;

/// Refuses what only a model can use, where the input is a scenario.
pub fn refuse_model_flags(source: &Source, flags: &Flags) -> Result<()> {
    if flags.properties.is_some() || flags.prism.are_given() {
        return Err(
            source.error("properties and constants are for PRISM models, and this is a scenario")
        );
    }
    flags.result.check_plot(&Sweep::default())
}

/// Reads a model and prints an estimate for each property. Expressions may be deeply nested, so
/// this runs on a large stack.
pub fn estimate(
    source: Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    on_large_stack(|| estimate_model(source, flags, accuracy, context))
}

fn estimate_model(
    source: Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    flags.result.table_among(&[])?;
    let ModelInput {
        mut program,
        sweep,
        selected,
    } = flags.prism.read(source, flags.properties.as_deref())?;
    program.add_wording(word);
    refuse_routed_flags(program.source(), flags, "a PRISM model")?;
    flags.result.check_plot(&sweep)?;
    report(flags, accuracy, context, |accuracy| {
        prism::Job {
            program: &program,
            sweep: &sweep,
            selected: &selected,
            accuracy,
            budget: &context.budget,
        }
        .findings()
    })
}

/// Words the sampler's reason for a refusal.
fn word(reason: &dyn Any) -> Option<String> {
    let message = "there is no property to estimate; give a properties file or --prop";
    reason.is::<prism::NoProperty>().then(|| message.to_owned())
}
