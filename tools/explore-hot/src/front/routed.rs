//! The flags as they apply to a routed scenario.

use explore_hot::goal::Goal;
use explore_hot::{Finding, routed};
use nines_common::cli::Context;
use nines_common::input::Source;
use nines_common::record::Quantity;
use nines_common::routed::Scenario;
use nines_common::{Error, Result, work};

use crate::Flags;

const DELAY_TABLES: [&str; 2] = ["distribution", "percentiles"];

pub fn explore(
    source: &Source,
    flags: &Flags,
    goal: Goal,
    top: usize,
    context: &Context,
) -> Result<Vec<Finding>> {
    if flags.reach.is_some() {
        return Err(source.error("--reach is for switched scenarios, and this is a routed one"));
    }
    let table = flags
        .result
        .table_among(&[["failure_sets", "causes"], DELAY_TABLES].concat())?;
    let distribution = flags.distribution || table.is_some_and(|name| DELAY_TABLES.contains(&name));
    let (unstable, brute_force, shard) = (
        flags.routed.unstable,
        flags.brute_force,
        flags.result.shard(),
    );
    let options = routed::Options {
        goal,
        unstable,
        top,
        distribution,
        brute_force,
        shard,
    };
    let scenario = Scenario::read(source, flags.routed.query.as_deref())?;
    if options.distribution
        && scenario
            .properties
            .iter()
            .all(|property| property.latency().is_none())
    {
        return Err(source
            .error("the distribution of the delay needs a Latency property, and there is none"));
    }
    if flags.relative.is_some()
        && scenario
            .properties
            .iter()
            .any(|property| property.quantity() != Quantity::Score)
    {
        work::warn(
            "for Loop, --relative is a share of the chance of having none; --precision finds a rare loop",
        );
    }
    if flags.distribution {
        context.point_to_table("distribution", &flags.result);
    }
    context.budget.stop_gracefully();
    let findings = scenario
        .properties
        .iter()
        .map(|property| routed::explore(&scenario, property, &options, &context.budget));
    findings
        .map(|finding| {
            finding
                .map(Finding::Routed)
                .map_err(|cause: Error| source.error(cause))
        })
        .collect()
}
