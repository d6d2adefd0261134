//! Certain bounds on the score of a switched scenario, by exploring its likely states.
//!
//! A *pass* goes through the steps with all states of one step together. A fault is decided only
//! where a message meets it, and equal states become one. Whatever is less likely than a threshold
//! is *pruned*: it is not followed further, and its probability widens the interval. While that is
//! too wide, the pass is made again with a lower threshold. Messages that can never meet are
//! explored apart, in *groups*.
//!
//! A *mass* is the probability of a set of runs, and is *open* while it is not known whether they
//! meet the guarantee. A message is *lost* from the step in which it can no longer arrive in time.
//! A *draw* decides whether one link has a fault, and a *place* is a message at a switch. An
//! outcome is *nominal* if every draw in it turns out in its likelier way, which is usually but not
//! always the way without a fault.
//!
//! The modules, from the bottom up:
//!
//! - `network`, `rates` and `state` describe the scenario and how a state is written down.
//! - `draws` and `outcomes` find every way in which one step of one switch can turn out.
//! - `nominal` is the run that states are compared with.
//! - `expand` and `successors` take one state through a step, and `pass` takes all of them through
//!   all steps. `weight` is what the states carry along.
//! - `refine` repeats passes until the `losses` are known well enough, and `rounding` bounds their
//!   error.
//! - `pairs` is a second method, for large networks with rare faults, and `choice` decides between
//!   the two. `aim` says when either may end.
//! - `explain`, `fault_sets` and `sensitivity` make the tables, and `finding` the record.
//! - `figure` gives the failure probability alone, to the search for a better scheme.

mod aim;
mod choice;
mod draws;
mod expand;
mod explain;
mod fault_sets;
mod figure;
mod finding;
mod losses;
mod network;
mod nominal;
mod outcomes;
mod pairs;
mod pass;
mod rates;
mod refine;
mod rounding;
pub mod sensitivity;
mod state;
mod successors;
#[cfg(test)]
mod tests;
mod weight;

use std::time::Duration;

use nines_common::Result;
use nines_common::number::{Odds, Probability};
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Shard, Stop};

use self::aim::Aim;
pub use self::choice::Method;
use self::choice::{Bounds, Evidence, Task};
use self::explain::Reasons;
use self::fault_sets::FaultSets;
pub(crate) use self::figure::explore_failure;
pub use self::finding::Finding;
use self::network::Network;
use self::pass::Explorer;
use self::sensitivity::Sensitivity;
use crate::goal::{Allowance, Goal};

const FAILURE_SETS_TABLE: &str = "failure_sets";
const CAUSES_TABLE: &str = "causes";
const MESSAGES_TABLE: &str = "messages";
const BY_GUARANTEE_TABLE: &str = "by_guarantee";

/// The name of the table that shows a [`Sensitivity`].
pub const SENSITIVITY_TABLE: &str = "sensitivity";

/// The names of all tables that a record may have, in its order.
pub const TABLES: [&str; 5] = [
    FAILURE_SETS_TABLE,
    CAUSES_TABLE,
    MESSAGES_TABLE,
    BY_GUARANTEE_TABLE,
    SENSITIVITY_TABLE,
];

/// The smallest mass that is trusted. Products below about 1e-308 lose digits, and this leaves a
/// wide margin for the factors on the way. A smaller mass is pruned, and counts as this much.
const TINY: f64 = 1e-280;

/// After a stop the search for fault sets still gets this long, since the bounds would say little
/// without it.
const GRACE_FOR_FAULT_SETS: Duration = Duration::from_millis(300);

/// What is asked of an exploration.
pub struct Options<'a> {
    pub goal: Goal,
    /// A further goal, which gets a few seconds' work once the first is met. It may be missed.
    pub wish: Option<Goal>,
    pub method: Method,
    /// The most rows of a table of reasons.
    pub top: usize,
    /// The score for which a [`Sensitivity`] is wanted, if one is.
    pub reach: Option<&'a Probability>,
    /// The part of the job that is to be done here.
    pub shard: Shard,
}

/// What an exploration has found.
pub struct Exploration {
    pub finding: Finding,
    /// Whether the search for fault sets ran out of work, so that its table may lack rows.
    pub may_lack_fault_sets: bool,
    /// This is present if the options had a score to reach.
    pub sensitivity: Option<Sensitivity>,
}

/// Bounds the score of `scenario` until the goal is met or the budget says stop, and finds the
/// reasons for its failures.
pub fn explore(scenario: &Scenario, options: &Options, budget: &Budget) -> Result<Exploration> {
    let Options { goal, shard, .. } = *options;
    let network = &Network::new(scenario)?;
    let mut explorer = Explorer::new(network, budget);
    budget.stop_gracefully();

    let allowance = Allowance {
        goal,
        portion: 1.0 / shard.count as f64,
        known: failure_proved_before_split(&mut explorer, options)?,
    };
    let is_trivial = scenario.guarantee == 0;
    let required = |odds: Odds| {
        if is_trivial {
            f64::INFINITY
        } else {
            allowance.allowed(odds.fails)
        }
    };
    let task = Task {
        aim: Aim {
            required: &required,
            wished: options.wish.filter(|_| !is_trivial),
        },
        method: options.method,
        shard,
        top: options.top,
    };
    let bounds = choice::bound(&mut explorer, task)?;
    let shortfall = why_unfinished(&bounds, options, budget);
    let failure = rough_failure(network, &bounds, allowance, shard);

    let is_by_pairs = matches!(bounds.evidence, Evidence::Pairs(_));
    let (reasons, fault_sets) = match bounds.evidence {
        Evidence::Pairs(pairs) => (
            Some(Reasons::of_pairs(&pairs, network)),
            Some(pairs.fault_sets),
        ),
        Evidence::Passes(refinement) => {
            // Work that has not even met the goal is no measure of what the fault sets are worth,
            // so the search then gets only its least.
            let work = if bounds.meets_goal {
                refinement.successors()
            } else {
                0
            };
            let search = || search_fault_sets(&mut explorer, work, failure, options.top);
            let fault_sets = shard.is_first().then(search).transpose()?;
            (Reasons::new(&refinement, network, shard), fault_sets)
        }
    };
    let mut sensitivity = None;
    if let Some(wanted) = options.reach {
        sensitivity = Some(Sensitivity::search(scenario, wanted, budget)?);
    }

    // A time limit that has only cut the spare work short leaves a full answer.
    let has_spare_work = options.wish.is_some() && options.reach.is_none();
    let is_harmless = |stop: &Stop| has_spare_work && *stop == Stop::Time;
    Ok(Exploration {
        may_lack_fault_sets: fault_sets.as_ref().is_some_and(|sets| sets.is_cut_short),
        finding: Finding {
            query: scenario.query(),
            messages: scenario.messages.len(),
            guarantee: scenario.guarantee,
            groups: network.groups.len(),
            is_by_pairs,
            reasons,
            tallies: vec![bounds.tally],
            rounding: bounds.rounding,
            least_failure: allowance.known,
            states: bounds.states,
            stopped: shortfall.or(budget.stopped().filter(|stop| !is_harmless(stop))),
            may_hide_rare_failure: options.reach.is_none()
                && matches!(goal, Goal::Width(width) if width > 0.0),
            hidden_failure_warning: None,
            top: options.top,
            fault_sets: fault_sets.map(|sets| sets.table(scenario)),
            sensitivity: None,
        },
        sensitivity,
    })
}

/// Calls [`FaultSets::search`]. If a stop has come, the search gets only [`GRACE_FOR_FAULT_SETS`].
fn search_fault_sets(
    explorer: &mut Explorer,
    work_for_score: usize,
    failure: f64,
    top: usize,
) -> Result<FaultSets> {
    if explorer.budget.stopped().is_none() {
        return FaultSets::search(explorer, work_for_score, failure, top);
    }
    explorer.budget.for_a_grace(GRACE_FOR_FAULT_SETS, |grace| {
        let mut explorer = Explorer::new(explorer.network, grace);
        FaultSets::search(&mut explorer, work_for_score, failure, top)
    })
}

/// A lower bound on the failure probability of the whole job, or 0 if its parts need none.
///
/// Under a relative goal, a part in which nothing fails could never end on its own. So every part
/// first explores the whole until it finds some failure, which is quick, and measures against that.
fn failure_proved_before_split(explorer: &mut Explorer, options: &Options) -> Result<f64> {
    let network = explorer.network;
    let is_split = options.shard != Shard::WHOLE;
    if !is_split || !options.goal.needs_a_failure() || network.scenario.guarantee == 0 {
        return Ok(0.0);
    }
    // Nothing may stay open until something fails, and then everything may.
    let until_a_failure = |odds: Odds| if odds.fails > 0.0 { 1.0 } else { 0.0 };
    let task = Task {
        aim: Aim::only(&until_a_failure),
        method: Method::Passes,
        shard: Shard::WHOLE,
        top: 0,
    };
    let first = choice::bound(explorer, task)?;
    let odds = first.tally.losses.odds(network.tolerated_losses());
    Ok(odds.fails * (1.0 - first.rounding))
}

/// Why the bounds are wider than the goal asks, if they are.
fn why_unfinished(bounds: &Bounds, options: &Options, budget: &Budget) -> Option<Stop> {
    if bounds.meets_goal {
        return None;
    }
    // Without a stop, all that passes leave open are masses too small for a double. A width of 0
    // asks for everything that can be explored, and so has been served.
    let is_by_pairs = matches!(bounds.evidence, Evidence::Pairs(_));
    match budget.stopped() {
        None if options.goal != Goal::Width(0.0)
            || is_by_pairs && options.method == Method::Pairs =>
        {
            Some(Stop::Effort)
        }
        stop => stop,
    }
}

/// The failure probability of the whole job, as well as this part knows it. It tells the search for
/// fault sets how deep to go.
fn rough_failure(network: &Network, bounds: &Bounds, allowance: Allowance, shard: Shard) -> f64 {
    let odds = bounds.tally.losses.odds(network.tolerated_losses());
    let known = odds.fails.max(allowance.known);
    if known == 0.0 && shard != Shard::WHOLE && network.scenario.guarantee > 0 {
        // The failures may all lie in other parts, so they are looked for as deep as the goal goes.
        allowance.allowed(0.0).max(TINY)
    } else {
        known
    }
}
