//! The flags as they apply to a stream scenario.

use explore_hot::Finding;
use explore_hot::goal::Goal;
use explore_hot::improve;
use explore_hot::streams::{self, CutSetOrder};
use nines_common::cli::Context;
use nines_common::input::Source;
use nines_common::render::Format;
use nines_common::streams::Scenario;
use nines_common::work::{self, Stop};
use nines_common::{Result, quoted};

use super::improve::Outcome;
use super::{Request, refuse_routed_flags, refuse_switched_flags, table_among};
use crate::Flags;

/// The goal where no flag sets one. These failure probabilities are tiny, so a width would say
/// nothing.
pub const USUAL_GOAL: Goal = Goal::Relative(0.001);

/// Reads a stream scenario, and explores the requirements that the flags select.
pub fn explore(source: &Source, request: Request) -> Result<Vec<Finding>> {
    let Request {
        flags,
        goal,
        top,
        context,
        budget,
    } = request;
    let scenario = Scenario::read(source)?;
    context.describe(&scenario);
    refuse_routed_flags(source, flags, "a stream scenario")?;
    refuse_switched_flags(source, flags, "a stream scenario")?;
    let selected = scenario.select(flags.select.as_deref());
    let requirements = selected.map_err(|cause| source.error(cause.within("--select")))?;
    flags.result.check_limits(&requirements)?;

    let table = table_among(flags, &streams::TABLES)?;
    let cut_sets = cut_set_order(flags, table, context);
    let options = streams::Options {
        goal,
        top,
        most_causes: if flags.top.is_some() {
            top
        } else {
            crate::TOP_OF_A_TABLE
        },
        cut_sets,
        // Only text and a report have a place for that figure.
        tries_tolerance: flags.result.has_report()
            || (context.format == Format::Text && table.is_none() && !flags.result.is_part()),
        shard: flags.result.shard(),
    };
    let findings = streams::explore(&scenario, &requirements, &options, budget);
    let findings = findings.map_err(|cause| source.error(cause))?;
    for finding in &findings {
        warn_of_gaps(finding);
    }
    Ok(findings.into_iter().map(Finding::Streams).collect())
}

/// How far cut sets are to be listed, if at all. `table` is the one that is to be printed.
pub fn cut_set_order(flags: &Flags, table: Option<&str>, context: &Context) -> Option<CutSetOrder> {
    let Some(order) = flags.order else {
        return (table == Some("cut_sets")).then_some(CutSetOrder::Smallest);
    };
    context.point_to_table("cut_sets", &flags.result);
    Some(CutSetOrder::UpTo(order as usize))
}

/// Says what a finding lacks, and what would help.
fn warn_of_gaps(finding: &streams::Finding) {
    let query = quoted(finding.query());
    if let Some(size) = finding.unfinished_fewest() {
        work::warn(format_args!(
            "{query}: the search for the smallest cut set ended early, so fewest_failures is left \
             out; it is at least {size}"
        ));
    }
    if finding.lacks_cut_sets() {
        work::warn(format_args!(
            "{query}: the list of cut sets could not be completed, so it is left empty; try a \
             lower --order"
        ));
    } else if let Some(stop @ (Stop::Effort | Stop::Time | Stop::Memory)) = finding.stopped() {
        let longer = if stop == Stop::Effort {
            ", and --time-limit lets exploration go on for longer"
        } else {
            ""
        };
        work::warn(format_args!(
            "{query}: the bounds are not as narrow as was asked; where many failures are likely \
             together, mc-sim --relative 0.01 takes the same file{longer}"
        ));
    }
}

/// Refuses `--improve`, which has no search for this kind of scenario.
pub fn improve(source: &Source, _: improve::Options, _: Request) -> Result<Outcome> {
    Err(source.error("--improve has no search for this kind of scenario"))
}
