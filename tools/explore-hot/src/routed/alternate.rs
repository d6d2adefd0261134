//! Meeting the goal for a property with a deadline.
//!
//! Two things leave mass open: states that have not been explored, and the grids on which delays
//! are convolved. They share the allowed width, and the work goes to whichever leaves more open.

use nines_common::routed::NoConvergence;
use nines_common::work::{Budget, Progress, Stop};

use super::latency::LatencyBounds;
use super::search::Search;
use crate::goal::{Allowance, Goal};

/// What the grids may leave open when the goal is to explore every state. That goal allows no width
/// at all, which no grid could meet.
const GRID_WIDTH_AT_FULL_PRECISION: f64 = 1e-5;

/// While a relative goal allows nothing, each turn aims to shrink the open mass by this factor.
const SHRINK_WHILE_NOTHING_FAILS: f64 = 100.0;

/// One turn of exploring shrinks the queued mass by at most this factor. What it finds may be late,
/// which relaxes a relative goal.
const MAX_SHRINK_PER_TURN: f64 = 1000.0;

/// The mass that may stay open in the queue of unexplored states, and on the grids.
struct Targets {
    queue: f64,
    grids: f64,
}

/// Explores and refines in turns until the allowance is met. Returns why it stopped short of that,
/// if it did.
pub(super) fn explore_and_refine(
    search: &mut Search,
    latency: &mut LatencyBounds,
    allowance: Allowance,
    budget: &Budget,
) -> Result<Option<Stop>, NoConvergence> {
    let mut can_explore = true;
    let mut can_refine = true;
    let mut search_stop = None;
    loop {
        latency.catch_up(search.graphs_mut());
        let on_grids = latency.odds();
        let targets = targets(search, on_grids.fails, on_grids.open, allowance);
        let should_explore = can_explore && search.queued() > targets.queue;
        let should_refine = on_grids.open > targets.grids;
        if !should_explore && !should_refine {
            return Ok(None);
        }
        if let Some(stop) = search_stop.or(budget.stopped()) {
            return Ok(Some(stop));
        }
        if !should_explore && !can_refine {
            return Ok(Some(Stop::Effort));
        }

        let refining_gains_more = should_refine && can_refine && on_grids.open >= search.queued();
        if should_explore && !refining_gains_more {
            let states_before = search.states();
            let target = targets.queue.max(search.queued() / MAX_SHRINK_PER_TURN);
            search_stop = search.run(|_| target)?;
            can_explore = search.states() > states_before;
            // New states may have brought new terms, whose grids are still coarse.
            can_refine = true;
        } else {
            let progress = Progress::new("convolving");
            // Progress is the share of the target's digits that have been reached.
            let share_of_digits = on_grids.open.ln() / targets.grids.ln();
            progress.update(share_of_digits, || format!("{:.1e} open", on_grids.open));
            can_refine = latency.refine(targets.grids);
        }
    }
}

/// Divides the allowed width, given the mass in which the packet is known to be late and the mass
/// that the grids leave open.
fn targets(search: &Search, late_mass: f64, open_on_grids: f64, allowance: Allowance) -> Targets {
    let allowed = allowance.allowed(late_mass);
    match allowance.goal {
        Goal::Width(0.0) => Targets {
            queue: 0.0,
            grids: Goal::Width(GRID_WIDTH_AT_FULL_PRECISION * allowance.portion).allowed(0.0),
        },
        Goal::Relative(_) if allowed == 0.0 => Targets {
            queue: search.queued() / SHRINK_WHILE_NOTHING_FAILS,
            grids: open_on_grids / SHRINK_WHILE_NOTHING_FAILS,
        },
        // Each gets half, and whatever the other does not use of its half.
        _ => Targets {
            queue: allowed - open_on_grids.min(allowed / 2.0),
            grids: allowed - search.odds().open.min(allowed / 2.0),
        },
    }
}
