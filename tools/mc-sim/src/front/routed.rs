//! The flags as they apply to a routed scenario.

use mc_sim::routed;
use mc_sim::sample::Accuracy;
use nines_common::Result;
use nines_common::cli::{Context, Exit};
use nines_common::input::Source;
use nines_common::number::Rational;
use nines_common::routed::{Property, TrafficQuestion};

use super::{epsilon_error, plan, report};
use crate::Flags;

/// Reads the scenario, and prints an estimate for each of its properties.
pub fn score(
    source: &Source,
    flags: &Flags,
    accuracy: &Accuracy,
    context: &Context,
) -> Result<Exit> {
    let selection = flags.prism.selection();
    let scenario = flags.routed.read(source, selection.as_deref())?;
    context.describe(&scenario);
    flags.result.table_among(&scenario.breakdown_tables())?;
    let is_mean = |it: &Property| it.traffic_question() == Some(TrafficQuestion::Carried);
    let has_mean = scenario.properties.iter().any(is_mean);
    context.advise("explore-hot is quicker on a routed scenario whose failures are rare");
    report(flags, accuracy, context, |accuracy| {
        let mut plan = plan(accuracy)?;
        if has_mean {
            // The interval of a mean divides its risk between two bounds, so it needs more runs.
            plan = accuracy.plan(Some(&Rational::ONE)).map_err(epsilon_error)?;
        }
        let findings = routed::score(&scenario, flags.routed.unstable, &plan, &context.budget);
        findings.map_err(|no_convergence| {
            source.error(format_args!(
                "{no_convergence}; --unstable unknown counts such states in the interval's width"
            ))
        })
    })
}
