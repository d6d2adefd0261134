//! Exploring a switched scenario.
//!
//! All states of one step are taken together. A fault is decided only where a message meets it, equal states become one,
//! and whatever is less likely than a threshold is dropped into the interval's width. While that is too wide, the pass is
//! made again with a lower threshold. Messages that can never meet are explored apart.

mod cargo;
mod cell;
mod expand;
mod explain;
mod fault_sets;
mod finding;
mod losses;
mod network;
mod pass;
mod sensitivity;
mod usual;

use nines_common::Result;
use nines_common::number::Probability;
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Shard, Stop};

use self::explain::Reasons;
pub use self::finding::Finding;
use self::network::Network;
use self::pass::Explorer;
use crate::goal::{Allowance, Goal};

/// The last only with `--reach`.
pub const TABLES: [&str; 5] = [
    "failure_sets",
    "causes",
    "messages",
    "by_guarantee",
    "sensitivity",
];

/// Below this a product of doubles may have lost digits. Such a mass stays open, and counts as this much.
const TINY: f64 = 1e-280;

pub struct Options<'a> {
    pub goal: Goal,
    /// The most rows of a table of reasons.
    pub top: usize,
    pub reach: Option<&'a Probability>,
    pub shard: Shard,
}

pub fn explore(scenario: &Scenario, options: &Options, budget: &Budget) -> Result<Finding> {
    let (
        network,
        &Options {
            goal,
            top,
            reach,
            shard,
        },
    ) = (Network::new(scenario)?, options);
    let (mut explorer, groups, spare) = (
        Explorer::new(&network, budget),
        network.groups(),
        network.spare(),
    );
    budget.stop_gracefully();
    let mut allowance = Allowance {
        goal,
        portion: 1.0 / shard.count as f64,
        known: 0.0,
    };
    if shard != Shard::WHOLE && goal.needs_a_failure() && scenario.guarantee > 0 {
        let first = explorer.losses(&groups, Shard::WHOLE, &|odds| f64::from(odds.fails > 0.0))?;
        allowance.known = first.tally.counts.odds(spare).fails * (1.0 - first.rounding);
    }
    let losses = explorer.losses(&groups, shard, &|odds| match scenario.guarantee {
        0 => f64::INFINITY,
        _ => allowance.allowed(odds.fails),
    })?;
    // At full precision only masses too small for a double are left.
    let is_short = !losses.is_done && (goal != Goal::Width(0.0) || budget.stopped().is_some());
    let stopped = is_short.then(|| budget.stopped().unwrap_or(Stop::Effort));

    // After a stop this search is short, and the bounds would say little without it.
    let unwatched = Budget::unwatched(budget.threads());
    let mut explorer = if is_short {
        Explorer::new(&network, &unwatched)
    } else {
        explorer
    };
    let fails = match losses.tally.counts.odds(spare).fails.max(allowance.known) {
        0.0 if shard != Shard::WHOLE && scenario.guarantee > 0 => allowance.allowed(0.0).max(TINY),
        fails => fails,
    };
    let fault_sets = shard
        .is_first()
        .then(|| explorer.failure_sets(&losses, fails, top))
        .transpose()?;
    let sensitivity = reach
        .map(|wanted| sensitivity::table(scenario, wanted, budget))
        .transpose()?;
    Ok(Finding {
        query: scenario.query(),
        messages: network.messages(),
        guarantee: scenario.guarantee,
        groups: groups.len(),
        reasons: Reasons::new(&losses, &network, &groups, shard),
        tallies: vec![losses.tally],
        rounding: losses.rounding,
        least_failure: allowance.known,
        states: losses.states,
        stopped: stopped.or(budget.stopped()),
        is_coarse: reach.is_none() && matches!(goal, Goal::Width(width) if width > 0.0),
        top,
        fault_sets,
        sensitivity,
    })
}
