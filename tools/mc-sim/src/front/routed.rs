//! The flags as they apply to a routed scenario.

use mc_sim::routed;
use mc_sim::sample::Accuracy;
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;

use super::report;
use crate::Flags;

pub fn score(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    flags.result.table_among(&[])?;
    let scenario = nines_common::routed::Scenario::read(source, flags.routed.query.as_deref())?;
    report(flags, accuracy, context, |accuracy| {
        let plan = accuracy.plan(None)?;
        routed::score(&scenario, flags.routed.unstable, &plan, &context.budget)
            .map_err(|cause| source.error(cause))
    })
}
