//! The flags as they apply to a routed scenario.

use mc_sim::routed;
use mc_sim::sample::Accuracy;
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;
use nines_common::routed::Scenario;

use super::{plan, report};
use crate::Flags;

/// Reads the scenario, and prints an estimate for each of its properties.
pub fn score(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    // The results have no tables, so this refuses whichever one is asked for.
    flags.result.table_among(&[])?;
    let scenario = Scenario::read(source, flags.routed.query.as_deref())?;
    report(flags, accuracy, context, |accuracy| {
        let plan = plan(accuracy)?;
        let findings = routed::score(&scenario, flags.routed.unstable, &plan, &context.budget);
        findings.map_err(|no_convergence| {
            source.error(format_args!(
                "{no_convergence}; --unstable unknown counts such states in the interval's width"
            ))
        })
    })
}
