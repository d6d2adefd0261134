//! The flags as they apply to a model, in PRISM's language or in JANI.

use std::any::Any;

use mc_sim::prism::{DEFAULT_MAX_PATH_LENGTH, Job, NoProperty, Refusal};
use mc_sim::sample::Accuracy;
use nines_common::Result;
use nines_common::cli::{Context, Exit, ModelInput};
use nines_common::input::{Kind, Source};
use nines_common::model::on_large_stack;

use super::{epsilon_error, refuse_routed_flags, report};
use crate::Flags;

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

/// Does the work of [`estimate`], on the stack that it is called on.
fn estimate_model(
    source: Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    // The results have no tables, so this refuses whichever one is asked for.
    flags.result.table_among(&[])?;
    let model_name = match source.kind() {
        Some(Kind::Jani) => "a JANI model",
        _ => "a PRISM model",
    };
    let ModelInput {
        mut program,
        sweep,
        selected,
    } = flags.prism.read(source, flags.properties.as_deref())?;
    program.add_wording(word_reason);
    refuse_routed_flags(program.source(), flags, model_name)?;
    flags.result.check_plot(&sweep)?;
    context.advise(
        "check-dtmc needs no samples, however rare the event or long the paths, if the likely \
         states fit the memory",
    );
    report(flags, accuracy, context, |accuracy| {
        let job = Job {
            program: &program,
            sweep: &sweep,
            selected: &selected,
            accuracy,
            max_path_length: flags.max_path_length.unwrap_or(DEFAULT_MAX_PATH_LENGTH),
            budget: &context.budget,
        };
        let sample = job.sample().map_err(|refusal| match refusal {
            Refusal::Input(error) => error,
            Refusal::Epsilon(reason) => epsilon_error(reason),
        })?;
        if sample.has_scaled_probabilities {
            program.warn_of_scaling();
        }
        Ok(sample.findings)
    })
}

/// The message for the sampler's own reason to refuse a program, and `None` for any other reason.
fn word_reason(reason: &dyn Any) -> Option<String> {
    let message = "there is no property to estimate; give a properties file or --prop";
    reason.is::<NoProperty>().then(|| message.to_owned())
}
