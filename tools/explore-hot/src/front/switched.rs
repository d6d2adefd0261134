//! The flags as they apply to a switched scenario.

use explore_hot::goal::Goal;
use explore_hot::{Finding, switched};
use nines_common::cli::Context;
use nines_common::input::Source;
use nines_common::routed::Unstable;
use nines_common::{Error, Result};

use crate::Flags;

pub fn explore(
    source: &Source,
    flags: &Flags,
    goal: Goal,
    top: usize,
    context: &Context,
) -> Result<Vec<Finding>> {
    let scenario = nines_common::switched::Scenario::read(source)?;
    let routed_flags = [
        ("--query", flags.routed.query.is_some()),
        ("--unstable", flags.routed.unstable != Unstable::Error),
        ("--distribution", flags.distribution),
        ("--brute-force", flags.brute_force),
    ];
    if let Some((flag, _)) = routed_flags.iter().find(|(_, is_given)| *is_given) {
        return Err(source.error(format_args!(
            "{flag} is for routed scenarios, and this is a switched one"
        )));
    }
    if flags.result.table_among(&switched::TABLES)? == Some("sensitivity") && flags.reach.is_none()
    {
        return Err(Error::new(
            "--table sensitivity needs --reach, the score to aim for",
        ));
    }
    if flags.reach.is_some() {
        context.point_to_table("sensitivity", &flags.result);
    }
    let options = switched::Options {
        goal,
        top,
        reach: flags.reach.as_ref(),
        shard: flags.result.shard(),
    };
    let finding = switched::explore(&scenario, &options, &context.budget)
        .map_err(|cause| source.error(cause))?;
    Ok(vec![Finding::Switched(finding)])
}
