//! Bounding the probability of one property of a routed scenario, by exploring failure states.
//!
//! The `search` routes states on its `worker`s, the likeliest first. It keeps those that it has
//! explored in a `tree`, and those still to come in a `frontier`. For a property with a deadline, a
//! state gives a forwarding graph in place of a verdict. Then `latency` bounds each graph's odds,
//! and `alternate` divides the work between the two. For a property of the demands (`Delivered`,
//! `Capacity` or `Carried`), `risk` bounds the harm in the states that are still to come.
//!
//! The result is a `finding`, with tables made by `failure_sets`, `cause_shares`, `breakdown` and
//! `distribution`. Under a time limit, the properties of a scenario take `turns`. Once the goal is
//! met, `spare_work` may narrow the interval further.
//!
//! For a question of connectivity alone, `choice` may take the frontier sweep in place of all this.
//! A `survey` gives bare bounds for a counted effort, to the search for a better scenario.
//!
//! A *cause* is a link, node or group that fails independently of all others, and a *mass* is the
//! probability of a set of failure states. Mass is *open* while it is not known whether the
//! property holds in it. A job that is split among processes has *parts*, each named by a
//! [`Shard`].

mod alternate;
mod breakdown;
mod cause_shares;
mod choice;
mod distribution;
mod failure_sets;
mod finding;
mod frontier;
mod latency;
mod risk;
mod search;
mod spare_work;
mod survey;
#[cfg(test)]
mod tests;
mod tree;
mod turns;
mod worker;

use nines_common::number::Odds;
use nines_common::record::Quantity;
use nines_common::routed::{NoConvergence, Property, Scenario, TrafficQuestion, Unstable};
use nines_common::work::{Budget, Shard, Stop};

use self::breakdown::RowMasses;
use self::cause_shares::CauseShares;
pub use self::choice::{Method, answer};
use self::failure_sets::FailureSets;
pub use self::finding::Finding;
use self::latency::LatencyBounds;
use self::search::{HarmfulState, Search};
pub use self::spare_work::sharpen;
pub(crate) use self::survey::{HarmfulSet, Survey, Task, survey};
pub use self::turns::take_turns;
use crate::goal::{Allowance, Goal};

/// One part of a job lists this many times more failure sets than the table has rows, because some
/// will turn out to contain a smaller set that another part has found.
const SPARE_SETS_FACTOR: usize = 5;

/// What is asked of the work on one property.
#[derive(Clone, Copy)]
pub struct Options {
    pub goal: Goal,
    /// Whether a state in which BGP does not converge is an error, or stays open.
    pub unstable: Unstable,
    /// The most rows in the tables of failure sets and of causes.
    pub top: usize,
    /// Whether the table of failure sets will be shown. If not, it stays empty.
    pub wants_failure_sets: bool,
    /// Whether the rows of a property of the demands are worth more work than its answer needs.
    pub wants_rows: bool,
    /// Whether the table of demands is what has been asked for, which makes it worth more work.
    pub wants_demands: bool,
    /// Whether a property with a deadline also gets the whole distribution of its delay.
    pub distribution: bool,
    /// Whether to try every combination of failures, and not only the hot ones.
    pub brute_force: bool,
    pub shard: Shard,
    /// The search gives up once it has explored this many states.
    pub max_states: usize,
}

impl Options {
    /// Returns the number of failure sets to look for.
    fn max_sets(&self) -> usize {
        match self.shard {
            _ if !self.wants_failure_sets => 0,
            Shard::WHOLE => self.top,
            _ => SPARE_SETS_FACTOR * self.top,
        }
    }
}

/// A harmful state, with the odds in it. The harm is done in the mass that `fails`, even for a
/// property that is not desired.
struct Evidence<'a> {
    state: &'a HarmfulState,
    odds: Odds,
}

/// Explores until the goal is met or the budget ends. Unless the options allow for states in which
/// BGP does not converge, the first such state is an error.
pub fn explore(
    scenario: &Scenario,
    property: &Property,
    options: &Options,
    budget: &Budget,
) -> Result<Finding, NoConvergence> {
    let mut search = Search::new(scenario, property, options, budget)?;
    let mut latency = property
        .deadline()
        .map(|deadline| LatencyBounds::new(scenario, deadline, budget));
    let allowance = match options.shard {
        Shard::WHOLE => Allowance::whole(options.goal),
        _ => narrow_to_shard(&mut search, latency.as_mut(), options)?,
    };
    let mut stopped = match &mut latency {
        None => search.run(|fails| allowance.allowed(fails))?,
        Some(latency) => alternate::explore_and_refine(&mut search, latency, allowance, budget)?,
    };

    let question = property.traffic_question();
    if question == Some(TrafficQuestion::Carried) {
        let max_states = breakdown::states_for_rows(scenario, property, options);
        search.explore_spared(allowance.allowed(search.odds().fails), max_states)?;
    }

    let mut odds = search.odds();
    let mut rounding = search.rounding();
    if let Some(latency) = &latency {
        odds = odds + latency.odds();
        rounding += latency.rounding();
    }
    let misses_goal = odds.open > allowance.allowed(odds.fails);
    // A goal can be missed without any stop. A relative one is, if the failing mass is too small
    // for a double, and any is, if the damage in some state is unknown. States in which BGP does
    // not converge get a warning instead.
    let may_underflow = options.goal.needs_a_failure() && search.unstable_states() == 0;
    if misses_goal && (may_underflow || search.has_unknown_damage()) {
        stopped.get_or_insert(Stop::Effort);
    }

    let evidence = gather_evidence(&search, latency.as_ref());
    let max_sets = options.max_sets();
    let failure_sets = FailureSets::find(scenario, property, search.tree(), &evidence, max_sets);
    let cause_shares = CauseShares::find(&scenario.causes, search.tree(), &evidence);
    let mut delay_tables = Vec::new();
    if options.distribution
        && let Some(latency) = &latency
    {
        let unexplored = search.odds().open;
        delay_tables.extend(distribution::tables(latency, unexplored, rounding, budget));
        stopped = stopped.or(budget.stopped());
    }

    Ok(Finding {
        query: property.query.clone(),
        quantity: if property.is_desired() {
            Quantity::Score
        } else {
            Quantity::Probability
        },
        method: method_name(property, options),
        odds,
        rounding,
        states: search.states(),
        unstable_states: search.unstable_states(),
        stopped,
        top: options.top,
        failure_sets,
        cause_shares,
        delay_tables,
        covers_whole_job: false,
        rows: question.map(|question| RowMasses::new(scenario, question, &search)),
    })
}

/// Explores the first states, as every part of the job does, and then keeps only this part's share
/// of the frontier. Returns this part's share of the goal.
fn narrow_to_shard(
    search: &mut Search,
    latency: Option<&mut LatencyBounds>,
    options: &Options,
) -> Result<Allowance, NoConvergence> {
    let shard = options.shard;
    let has_deadline = latency.is_some();
    // With a deadline, the search itself never sees a state fail, so it must not wait for one.
    let until_a_failure = options.goal.needs_a_failure() && !has_deadline;
    search.explore_before_split(shard.count, until_a_failure)?;
    let mut known = search.odds().fails;
    if let Some(latency) = latency {
        latency.catch_up(search.graphs_mut());
        known += latency.odds().fails;
    }
    search.split(shard);

    // The first part keeps the states explored so far, which have nearly all the mass. Their grids
    // cost the most to refine, so with a deadline that part gets half of the width.
    let portion = if !has_deadline {
        1.0 / shard.count as f64
    } else if shard.is_first() {
        0.5
    } else {
        0.5 / (shard.count - 1) as f64
    };
    Ok(Allowance {
        goal: options.goal,
        portion,
        known,
    })
}

/// Pairs each harmful state with its odds, which for a deadline are those of its graph.
fn gather_evidence<'a>(search: &'a Search, latency: Option<&LatencyBounds>) -> Vec<Evidence<'a>> {
    let with_odds = |state: &'a HarmfulState| {
        let odds = match (latency, state.graph) {
            (Some(latency), Some(graph)) => latency.odds_of_graph(graph),
            _ => Odds {
                holds: 1.0 - state.harmed_share,
                fails: state.harmed_share,
                open: 0.0,
            },
        };
        Evidence { state, odds }
    };
    search.harmful_states().iter().map(with_odds).collect()
}

/// Returns what the record calls the method.
fn method_name(property: &Property, options: &Options) -> String {
    let search = if options.brute_force {
        "enumeration"
    } else {
        "hot-edge exploration"
    };
    match property.deadline() {
        Some(_) => format!("{search} with convolution"),
        None => search.to_owned(),
    }
}
