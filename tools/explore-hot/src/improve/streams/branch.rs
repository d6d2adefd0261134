//! The best plans for a few streams, while all others keep theirs, by branch and bound.
//!
//! The streams choose from their menus in turn. Those that have yet to choose have their ideal
//! plans, which bounds the failure probabilities from below.
//!
//! While some target is missed, a routing is better if it has less shortfall. Once all are reached,
//! it is better if it costs less.

use std::sync::Arc;

use super::aims::{Aim, gain, is_on_target, strict};
use super::judge::{Judge, Refusal, Scored};
use super::menu::neighbours;
use super::plan::{Cost, Plan, rank};
use super::problem::TOLERANCES_OF_AN_OPTIMUM;

/// What branch and bound has found.
pub struct Choice {
    /// The best routing, if it is better than the one at the start.
    pub better: Option<Scored>,
    /// Whether it is proved that no plans for these streams do better still: with less added
    /// traffic if all targets are reached, and else with less shortfall by
    /// [`TOLERANCES_OF_AN_OPTIMUM`].
    pub is_proved: bool,
}

/// Whether `new` is better than `old`, where a gain of less than `tolerance` is none.
pub fn is_better(new: &Scored, old: &Scored, aims: &[Aim], tolerance: f64) -> bool {
    let is_on_target = |scored: &Scored| is_on_target(aims, &scored.bounds);
    if is_on_target(old) {
        is_on_target(new) && new.routing.cost() < old.routing.cost()
    } else {
        is_on_target(new) || gain(aims, &old.bounds, &new.bounds) > tolerance
    }
}

/// Seeks better plans for `streams` than those in `start`, with about `most_work` at most.
pub fn choose(
    streams: &[usize],
    start: &Scored,
    aims: &[Aim],
    most_work: u64,
    judge: &mut Judge,
) -> Choice {
    let problem = judge.problem;
    let mut menus = Vec::new();
    for &stream in streams {
        let mut plans = neighbours(stream, &start.routing, &problem.planner, &mut judge.work);
        plans.extend(problem.menu(stream).plans.iter().cloned());
        rank(&mut plans);
        menus.push(plans);
    }
    let mut search = BranchAndBound {
        menus,
        aims,
        strict_aims: strict(aims),
        best: start.clone(),
        is_proved: streams
            .iter()
            .all(|&stream| problem.menu(stream).is_complete),
        last_work: judge.work + most_work,
        judge,
    };
    if let Some(root) = search.root(streams) {
        if streams.len() > 1 {
            search.drop_hopeless_plans(&root);
        }
        search.descend(&root, 0);
    }
    let has_changed = search.best.routing.plans() != start.routing.plans();
    Choice {
        is_proved: search.is_proved,
        better: has_changed.then_some(search.best),
    }
}

struct BranchAndBound<'a, 'p> {
    /// For each stream that may choose: its plans, the cheapest first.
    menus: Vec<Vec<Arc<Plan>>>,
    aims: &'a [Aim],
    strict_aims: Vec<Aim>,
    best: Scored,
    /// Whether all that has been left out so far is known to be no better.
    is_proved: bool,
    judge: &'a mut Judge<'p>,
    /// The judge's count of work at which the search ends.
    last_work: u64,
}

impl BranchAndBound<'_, '_> {
    /// The routing in which none of `streams` has chosen, or `None` if it shows no promise.
    fn root(&mut self, streams: &[usize]) -> Option<Scored> {
        let problem = self.judge.problem;
        let start = self.best.clone();
        // A single stream has nothing to bound.
        if streams.len() == 1 {
            return Some(start);
        }
        let ideal = |&stream: &usize| Arc::clone(problem.ideal_plan(stream));
        self.promising(&start, &streams.iter().map(ideal).collect::<Vec<_>>())
    }

    /// Drops from the start of each menu the plans that fail even beside the others' ideal plans.
    /// The first that is left then bounds the cost of that stream.
    fn drop_hopeless_plans(&mut self, root: &Scored) {
        for turn in 0..self.menus.len() {
            let mut plans = std::mem::take(&mut self.menus[turn]);
            plans.retain(|plan| !self.is_too_costly(root.routing.cost() + plan.cost));
            let is_hopeless =
                |plan: &&Arc<Plan>| self.promising(root, &[Arc::clone(plan)]).is_none();
            let hopeless = plans.iter().take_while(is_hopeless).count();
            self.menus[turn] = plans.split_off(hopeless);
        }
    }

    /// Tries each plan of the stream whose turn it is, and below each those of the later streams.
    fn descend(&mut self, parent: &Scored, turn: usize) {
        let mut cost_of_others = parent.routing.cost();
        for (later, plans) in self.menus.iter().enumerate().skip(turn) {
            let Some(cheapest) = plans.first() else {
                return;
            };
            cost_of_others = cost_of_others - parent.routing.plan(cheapest.stream).cost;
            if later > turn {
                cost_of_others = cost_of_others + cheapest.cost;
            }
        }
        for position in 0..self.menus[turn].len() {
            let plan = Arc::clone(&self.menus[turn][position]);
            if self.is_too_costly(cost_of_others + plan.cost) || self.is_out_of_work() {
                return;
            }
            let Some(child) = self.promising(parent, &[plan]) else {
                continue;
            };
            if turn + 1 < self.menus.len() {
                self.descend(&child, turn + 1);
            } else {
                self.consider(child);
            }
        }
    }

    /// Keeps a routing in which all streams have chosen, if it is the best so far.
    fn consider(&mut self, leaf: Scored) {
        let tolerance = self.judge.problem.tolerance;
        if is_better(&leaf, &self.best, self.aims, tolerance) {
            self.best = leaf;
        } else if self.most_gain(&leaf) > tolerance * TOLERANCES_OF_AN_OPTIMUM {
            self.is_proved = false;
        }
    }

    /// `parent` with some other `plans`, unless those do not fit or cannot lead to a better
    /// routing.
    fn promising(&mut self, parent: &Scored, plans: &[Arc<Plan>]) -> Option<Scored> {
        let problem = self.judge.problem;
        let routing = parent.routing.with(plans, problem.network())?;
        if routing.cost().changes > problem.max_changes || self.is_out_of_work() {
            return None;
        }
        let is_on_target = self.is_on_target();
        let aims = if is_on_target {
            &self.strict_aims
        } else {
            self.aims
        };
        match self.judge.score(routing, parent, aims) {
            Ok(child) => {
                (is_on_target || self.most_gain(&child) > problem.tolerance).then_some(child)
            }
            Err(refusal) => {
                self.is_proved &= refusal == Refusal::OverCeiling;
                None
            }
        }
    }

    /// The most by which the shortfall of `other` can be less than that of the best routing.
    fn most_gain(&self, other: &Scored) -> f64 {
        let mut gain = 0.0;
        for ((aim, best), other) in self.aims.iter().zip(&self.best.bounds).zip(&other.bounds) {
            gain += aim.shortfall(best.high) - aim.shortfall(other.low);
        }
        gain
    }

    fn is_on_target(&self) -> bool {
        is_on_target(self.aims, &self.best.bounds)
    }

    /// Whether no routing that costs this much can be better than the best.
    fn is_too_costly(&self, cost: Cost) -> bool {
        cost >= self.best.routing.cost() && self.is_on_target()
    }

    /// Whether the search must end, in which case it has proved nothing.
    fn is_out_of_work(&mut self) -> bool {
        let is_out = self.judge.work > self.last_work || self.judge.budget.stopped().is_some();
        self.is_proved &= !is_out;
        is_out
    }
}
