//! Exploring one property of a routed scenario.

mod distribution;
mod explain;
mod finding;
mod frontier;
mod scout;
mod search;
#[cfg(test)]
mod tests;
mod timing;

use nines_common::Result;
use nines_common::number::Odds;
use nines_common::routed::{Property, Scenario, Unstable};
use nines_common::work::{Budget, Progress, Shard, Stop};

use self::explain::Evidence;
pub use self::finding::Finding;
use self::search::Search;
use self::timing::Timing;
use crate::goal::{Allowance, Goal};

/// What the grids of delays may leave open when every state is explored.
const GRID_AT_FULL_PRECISION: f64 = 1e-5;

pub struct Options {
    pub goal: Goal,
    pub unstable: Unstable,
    /// The most rows of a table of reasons.
    pub top: usize,
    pub distribution: bool,
    pub brute_force: bool,
    pub shard: Shard,
}

pub fn explore(
    scenario: &Scenario,
    property: &Property,
    options: &Options,
    budget: &Budget,
) -> Result<Finding> {
    let mut search = Search::new(scenario, property, options, budget)?;
    let mut timing = property
        .latency()
        .map(|(bound, reading)| Timing::new(scenario, bound, reading, budget));
    let allowance = match options.shard {
        Shard::WHOLE => Allowance::whole(options.goal),
        _ => take_share(&mut search, timing.as_mut(), options)?,
    };
    let mut stopped = match &mut timing {
        None => search.run(|fails| allowance.allowed(fails))?,
        Some(timing) => explore_and_refine(&mut search, timing, allowance, budget)?,
    };
    let odds = search.odds() + timing.as_ref().map(Timing::odds).unwrap_or_default();
    let rounding = search.rounding() + timing.as_ref().map_or(0.0, Timing::rounding);
    if search.unstable_states == 0
        && options.goal.needs_a_failure()
        && odds.open > allowance.allowed(odds.fails)
    {
        // The failure probability is too small for a double.
        stopped = stopped.or(Some(Stop::Effort));
    }

    let odds_in = |graph: Option<usize>| {
        timing
            .as_ref()
            .zip(graph)
            .map_or(Odds::FAILS, |(timing, graph)| timing.odds_of(graph))
    };
    let suspects = search
        .suspects
        .iter()
        .map(|suspect| (suspect, odds_in(suspect.graph)))
        .collect();
    let evidence = Evidence {
        scenario,
        tree: &search.frontier.tree,
        suspects,
    };
    // Some of a part's sets turn out to hold a smaller one of another part.
    let most_sets = if options.shard == Shard::WHOLE {
        options.top
    } else {
        5 * options.top
    };
    let (sets, blames) = (
        evidence.failure_sets(property, most_sets),
        evidence.blames(),
    );
    let mut delays = Vec::new();
    if let Some(timing) = timing.as_ref().filter(|_| options.distribution) {
        delays.extend(distribution::tables(
            timing,
            search.odds().open,
            rounding,
            budget,
        ));
        stopped = stopped.or(budget.stopped());
    }
    Ok(Finding {
        query: property.query.clone(),
        quantity: property.quantity(),
        method: method(options.brute_force, timing.is_some()),
        odds,
        rounding,
        states: search.states,
        unstable_states: search.unstable_states,
        stopped,
        top: options.top,
        sets,
        blames,
        delays,
    })
}

fn method(brute_force: bool, is_timed: bool) -> String {
    let search = if brute_force {
        "enumeration"
    } else {
        "hot-edge exploration"
    };
    format!(
        "{search}{}",
        if is_timed { " with convolution" } else { "" }
    )
}

fn take_share(
    search: &mut Search,
    timing: Option<&mut Timing>,
    options: &Options,
) -> Result<Allowance> {
    let (shard, is_timed) = (options.shard, timing.is_some());
    search.lead_in(shard.count, options.goal.needs_a_failure() && !is_timed)?;
    let late = timing.map_or(0.0, |timing| {
        timing.catch_up(&mut search.timed);
        timing.odds().fails
    });
    let known = search.odds().fails + late;
    search.split(shard);
    // The first part has nearly all the mass, and so the grids that cost the most to make finer.
    let portion = match (is_timed, shard.is_first()) {
        (false, _) => 1.0 / shard.count as f64,
        (true, true) => 0.5,
        (true, false) => 0.5 / (shard.count - 1) as f64,
    };
    Ok(Allowance {
        goal: options.goal,
        portion,
        known,
    })
}

/// Works in turn on whichever leaves more open: the queue of states, or the grids of delays.
fn explore_and_refine(
    search: &mut Search,
    timing: &mut Timing,
    allowance: Allowance,
    budget: &Budget,
) -> Result<Option<Stop>> {
    let (mut can_explore, mut can_refine, mut stop) = (true, true, None);
    loop {
        timing.catch_up(&mut search.timed);
        let grids = timing.odds();
        let allowed = allowance.allowed(grids.fails);
        let (for_queue, for_grids) = match allowance.goal {
            Goal::Width(0.0) => (
                0.0,
                Goal::Width(GRID_AT_FULL_PRECISION * allowance.portion).allowed(0.0),
            ),
            // Until something is known to fail, a relative goal allows nothing; then it is approached in steps.
            Goal::Relative(_) if allowed == 0.0 => (search.queued / 100.0, grids.open / 100.0),
            _ => (
                allowed - grids.open.min(allowed / 2.0),
                allowed - search.odds().open.min(allowed / 2.0),
            ),
        };
        let (explores, refines) = (
            can_explore && search.queued > for_queue,
            grids.open > for_grids,
        );
        if !explores && !refines {
            return Ok(None);
        }
        if let Some(stop) = stop
            .or(budget.stopped())
            .or((!explores && !can_refine).then_some(Stop::Effort))
        {
            return Ok(Some(stop));
        }
        if explores && (search.queued > grids.open || !refines || !can_refine) {
            let (before, target) = (search.states, for_queue.max(search.queued / 1000.0));
            stop = search.run(|_| target)?;
            (can_explore, can_refine) = (search.states > before, true);
        } else {
            let progress = Progress::new("convolving");
            progress.update(grids.open.ln() / for_grids.ln(), || {
                format!("{:.1e} open", grids.open)
            });
            can_refine = timing.refine(for_grids);
        }
    }
}
