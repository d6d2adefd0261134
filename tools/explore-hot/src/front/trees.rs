//! The flags as they apply to a fault tree.

use explore_hot::Finding;
use explore_hot::goal::Goal;
use explore_hot::trees;
use nines_common::cli::Context;
use nines_common::input::Source;
use nines_common::{Result, quoted, work};

use super::streams::cut_set_order;
use super::{refuse_routed_flags, refuse_switched_flags};
use crate::Flags;

/// Reads a fault tree, and explores each of its top events, or the gate that the flags select.
pub fn explore(
    source: &Source,
    flags: &Flags,
    goal: Goal,
    top: usize,
    context: &Context,
) -> Result<Vec<Finding>> {
    let tree = flags.tree.read(source, flags.select.as_deref())?;
    context.describe(&tree);
    refuse_routed_flags(source, flags, "a fault tree")?;
    refuse_switched_flags(source, flags, "a fault tree")?;
    flags.result.check_limits(&[])?;
    let table = flags.result.table_among(&trees::TABLES)?;
    let has_goal = flags.relative.is_some() || context.was_given("precision");
    let options = trees::Options {
        goal: has_goal.then_some(goal),
        top,
        // The merge may be asked for a table, which has more rows.
        most_sets: if flags.result.is_part() && flags.top.is_none() {
            crate::TOP_OF_A_TABLE
        } else {
            top
        },
        most_causes: if flags.top.is_some() { top } else { usize::MAX },
        cut_sets: cut_set_order(flags, table, context),
        shard: flags.result.shard(),
    };
    let findings = trees::explore(&tree, &options, &context.budget);
    for (finding, top) in findings.iter().zip(&tree.tops) {
        warn_of_gaps(finding, &quoted(&top.name), options.top > 0);
    }
    Ok(findings.into_iter().map(Finding::Trees).collect())
}

/// Says what the finding for the gate `name` lacks, and where its cut sets could mislead.
fn warn_of_gaps(finding: &trees::Finding, name: &str, wants_reasons: bool) {
    if finding.occurs_at_rest {
        work::warn(format_args!(
            "{name} occurs while no basic event does, so its only minimal cut set is the empty one"
        ));
    } else if finding.has_negation {
        work::warn(format_args!(
            "{name} has negation: a cut set makes it occur if no other event does, and leaves out \
             what must not fail; the probability and the importances allow for negation in full"
        ));
    }
    if finding.lacks_reasons && wants_reasons {
        work::warn(format_args!(
            "{name}: its decision diagrams were not finished, so its likeliest cut sets or its \
             importances are left out; --top 0 spends no time on them"
        ));
    }
    if finding.lacks_cut_sets {
        work::warn(format_args!(
            "{name}: the list of cut sets could not be completed, so it is left empty; try a lower \
             --order"
        ));
    }
}
