//! The flags as they apply to a stream scenario.

use mc_sim::sample::Accuracy;
use mc_sim::streams;
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;
use nines_common::model::Sweep;
use nines_common::streams::Scenario;

use super::{advice, answer, not_a_model, plan, refuse_routed_flags};
use crate::Flags;

/// Reads the scenario, and prints an estimate for each of the selected requirements.
pub fn score(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    if flags.properties.is_some() || flags.prism.has_properties_or_constants() {
        return Err(not_a_model(source));
    }
    flags.result.check_plot(&Sweep::default())?;
    flags.result.table_among(&[])?;
    let scenario = Scenario::read(source)?;
    context.describe(&scenario);
    refuse_routed_flags(source, flags, "a stream scenario")?;
    let selected = scenario.select(flags.prism.selection().as_deref());
    let requirements = selected.map_err(|cause| source.error(cause.within("--select")))?;
    flags.result.check_limits(&requirements)?;

    context.advise(advice::for_streams(accuracy));
    let budget = &context.budget;
    let in_source = |cause| source.error(cause);
    if let Some(relative) = accuracy.relative {
        let records = streams::score_relative(&scenario, &requirements, relative, accuracy, budget);
        return context.report(records.map_err(in_source)?, &flags.result);
    }
    let findings = streams::score(&scenario, &requirements, plan(accuracy)?, budget);
    answer(findings.map_err(in_source)?, flags, context)
}
