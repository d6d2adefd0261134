//! Certain bounds for a stream scenario, with the order of failures integrated over the mission.
//!
//! A scenario is a continuous-time Markov chain without cycles, whose states are the parts that are
//! down and the streams that are lost. Its likely states are built (`chain`) and solved
//! (`sojourn`), in rounds, until what is left open is small enough (`exploration`). The rates of a
//! state come from its streams (`situation`), each of which is reduced to a few segments
//! (`segments`) whose conditions are worked out once (`condition`, `frames`). Then `blame` says why
//! it fails.
//!
//! Cut sets do not depend on time, and come from the scenario's circuit instead (`cuts`).
//!
//! A *part* is a node, link or group that can fail. A part *of a job* is something else: one
//! process's share, named by a [`Shard`]. *Work* is counted in looks at one part or stream, as
//! `Situation::enter` returns it.

pub(crate) mod blame;
mod chain;
pub(crate) mod condition;
mod cuts;
pub(crate) mod exploration;
mod finding;
mod frames;
pub(crate) mod model;
pub(crate) mod segments;
pub(crate) mod situation;
mod sojourn;
mod tables;
pub(crate) mod votes;

pub use cuts::CutSetOrder;
pub(crate) use cuts::rank_cut_sets;
pub(crate) use finding::CutSet;
pub use finding::Finding;
use nines_common::Result;
use nines_common::record::Mission;
use nines_common::streams::{Requirement, Scenario};
use nines_common::work::{Budget, Shard, Stop};
pub use tables::TABLES;
pub(crate) use tables::{
    ROUNDING as ROUNDING_OF_BLAME, of_cut_sets as table_of_cut_sets,
    of_cut_sets_called as table_of_cut_sets_called,
};

use self::cuts::CutFinder;
use self::exploration::{Aim, Bounds, Exploration, Status};
use self::finding::Reasons;
use self::model::{Model, ModelMaker};
use self::segments::Network;
use crate::goal::{Allowance, Goal};

/// Without a time limit, a round is given up after this much work, which is about half a minute's.
const MOST_WORK: u64 = 10_000_000_000;

/// Explaining the failures and trying a higher tolerance may each take this much work, plus as much
/// as the bounds took. After a stop, explaining takes only this, which is a few tenths of a second.
const SIDE_WORK: u64 = 100_000_000;

/// How well every part of a split job knows the whole before it starts on its own share.
const OVERVIEW: Goal = Goal::Relative(0.3);

/// How well the figure for a higher tolerance is worked out.
const WHAT_IF: Goal = Goal::Relative(0.01);

/// What is asked of an exploration.
pub struct Options {
    pub goal: Goal,
    /// The most rows in the tables of failure sets, causes and streams.
    pub top: usize,
    /// The table of causes may have this many rows even if `top` is less, since a picture needs
    /// all.
    pub most_causes: usize,
    /// Which minimal cut sets to list, if any.
    pub cut_sets: Option<CutSetOrder>,
    /// Whether to work out what a higher tolerance would give, where frame loss is most to blame.
    pub tries_tolerance: bool,
    pub shard: Shard,
}

/// Bounds and explains the failure probability of each of `requirements`, in one finding each.
pub fn explore(
    scenario: &Scenario,
    requirements: &[&Requirement],
    options: &Options,
    budget: &Budget,
) -> Result<Vec<Finding>> {
    let mut maker = ModelMaker::new(Network::new(scenario));
    let mut models = Vec::new();
    for requirement in requirements {
        models.push(maker.model(requirement, 0)?);
    }
    let cut_finder = CutFinder::new(scenario, requirements)?;
    budget.stop_gracefully();

    let mut findings = Vec::new();
    for (position, requirement) in requirements.iter().enumerate() {
        let mission = Mission::new(scenario.mission.hours(), requirement.limit.clone());
        let mut finding = Finding::new(requirement.name.clone(), mission, options);
        if options.shard.is_first() {
            cut_finder.find_smallest(position, &mut finding, budget);
        }
        findings.push(finding);
    }

    let explorations = bound_all(&models, &mut findings, options, budget);
    for (position, mut exploration) in explorations.into_iter().enumerate() {
        let finding = &mut findings[position];
        finding.reasons = reasons(scenario, &mut exploration, options, budget);
        if options.tries_tolerance
            && finding.reasons.is_mostly_frame_loss()
            && budget.stopped().is_none()
        {
            let tolerant = maker.model(requirements[position], 1)?;
            finding.with_more_tolerance =
                bound_aside(&tolerant, SIDE_WORK + exploration.work, budget);
        }
        if let Some(order) = options.cut_sets.filter(|_| options.shard.is_first()) {
            cut_finder.list(position, order, finding, budget);
        }
    }
    Ok(findings)
}

/// Explores every model, and puts its bounds into its finding.
fn bound_all<'a>(
    models: &'a [Model],
    findings: &mut [Finding],
    options: &Options,
    budget: &Budget,
) -> Vec<Exploration<'a>> {
    let most_work = if budget.has_time_limit() {
        u64::MAX
    } else {
        MOST_WORK
    };
    let mut explorations = Vec::new();
    for (model, finding) in models.iter().zip(&mut *findings) {
        let mut aim = Aim::of_whole(options.goal);
        if options.shard == Shard::WHOLE {
            aim.limit = finding
                .mission
                .allowed_failure()
                .map(|allowed| allowed.to_f64().value());
        } else {
            finding.of_whole = overview(model, options.goal, most_work, budget);
            aim.allowance = Allowance {
                goal: options.goal,
                portion: 1.0 / options.shard.count as f64,
                known: finding.of_whole.low,
            };
        }
        explorations.push(Exploration::new(model, aim, options.shard, most_work));
    }
    exploration::take_turns(&mut explorations, budget);

    for (exploration, finding) in explorations.iter().zip(findings) {
        finding.bounds = exploration.bounds;
        finding.states = exploration.states;
        finding.transitions = exploration.transitions;
        finding.stopped = finding.stopped.or(match exploration.status {
            Status::Stopped(stop) => Some(stop),
            Status::Exhausted if !exploration.is_as_narrow_as_asked() => Some(Stop::Effort),
            _ => None,
        });
    }
    explorations
}

/// Rough bounds on the whole of a job that is split, which are the same in each of its parts. Only
/// a relative goal needs them to be narrow, so for any other the first round will do.
fn overview(model: &Model, goal: Goal, most_work: u64, budget: &Budget) -> Bounds {
    let rough = if goal.needs_a_failure() {
        OVERVIEW
    } else {
        Goal::Width(1.0)
    };
    let mut whole = [Exploration::new(
        model,
        Aim::of_whole(rough),
        Shard::WHOLE,
        most_work,
    )];
    exploration::take_turns(&mut whole, budget);
    whole[0].bounds
}

/// The bounds on a further model, to the goal [`WHAT_IF`]. They are `None` if a round takes more
/// than `most_work`, a stop comes, or rounding keeps them from that goal.
fn bound_aside(model: &Model, most_work: u64, budget: &Budget) -> Option<Bounds> {
    let mut aside = [Exploration::new(
        model,
        Aim::of_whole(WHAT_IF),
        Shard::WHOLE,
        most_work,
    )];
    exploration::take_turns(&mut aside, budget);
    (aside[0].status == Status::Done).then_some(aside[0].bounds)
}

/// Puts the failures that an exploration has found down to parts, streams and frame loss.
fn reasons(
    scenario: &Scenario,
    exploration: &mut Exploration,
    options: &Options,
    budget: &Budget,
) -> Reasons {
    let mut most_work = SIDE_WORK;
    if budget.stopped().is_none() {
        most_work += exploration.work;
    }
    // What is left unexplained widens the shares, as does what is left open. So it is kept to a
    // quarter of the open mass, and to a quarter of a percent of the failure probability.
    let negligible = (exploration.bounds.high - exploration.bounds.low)
        .min(exploration.bounds.low / 100.0)
        / 4.0;
    let situation = &mut exploration.situations[0];
    let blame = blame::explain(
        &exploration.sites,
        situation,
        negligible,
        most_work as usize,
    );
    let is_part = options.shard != Shard::WHOLE;
    Reasons::new(
        blame,
        situation.model,
        scenario,
        (!is_part).then_some(options.top),
    )
}

#[cfg(test)]
mod tests;
