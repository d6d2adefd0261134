//! Choosing between exploration and the frontier sweep, for a question of connectivity alone.
//!
//! Exploration is quick where failures are rare, and the sweep where the network is narrow. Neither
//! is easy to foresee, so they take turns, each longer than the last, until one meets the goal.
//! Exploration goes first. Turns are measured in states, never in seconds, so the choice depends
//! neither on the machine nor on the number of threads.
//!
//! A sweep cannot be split. Each part of a job therefore makes the same one, and a merge takes one
//! of the answers in place of their sum. Only exploration is shared out.

use nines_common::record::Quantity;
use nines_common::routed::{NoConvergence, Property, Scenario};
use nines_common::work::{self, Budget, Shard, Stop};
use nines_common::{LinkId, NodeId};

use super::breakdown::states_for_rows;
use super::cause_shares::CauseShares;
use super::failure_sets::FailureSets;
use super::{Finding, Options, explore};
use crate::connectivity::{Answer, Cause, Network, Solver};

/// The states of exploration's first turn. They take about as long as reducing and planning would,
/// since both grow with the size of the network.
const FIRST_TURN: usize = 1000;

/// Exploration starts afresh in each turn, so a turn must be this many times longer than the last.
const MIN_TURN_GROWTH: usize = 4;

/// Exploring a state takes about as long as this many transitions of a sweep, and one more for
/// every [`LINKS_PER_TRANSITION`] links.
const TRANSITIONS_PER_STATE: usize = 20;
const LINKS_PER_TRANSITION: usize = 2;

/// The method that has the narrower interval gets this many times as much time as the other.
const LEADER_ADVANTAGE: usize = 8;

/// A part of a job goes over to its share of exploration when the next pass of the sweep would make
/// more transitions than this, which take about a minute.
const MAX_TRANSITIONS_OF_A_PART: usize = 1_000_000_000;

/// What a record calls the sweep as its method.
const SWEEP_NAME: &str = "frontier sweep";

/// How a question of connectivity alone is answered. All others are explored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// By whichever of the two meets the goal first.
    Quicker,
    Exploration,
    FrontierSweep,
}

/// Works on one property until the goal is met or the budget ends. Unless the options allow for
/// states in which BGP does not converge, the first such state is an error.
pub fn answer(
    scenario: &Scenario,
    property: &Property,
    options: &Options,
    method: Method,
    budget: &Budget,
) -> Result<Finding, NoConvergence> {
    let may_sweep = method != Method::Exploration && !options.brute_force;
    let Some(terminals) = scenario.terminals(property).filter(|_| may_sweep) else {
        return explore(scenario, property, options, budget);
    };
    let contest = Contest {
        scenario,
        property,
        options,
        budget,
        may_explore: method == Method::Quicker,
        max_states: usize::MAX,
    };
    contest.run(&terminals)
}

/// Answers as [`answer`] does by the quicker method, but the options' `max_states` also ends a
/// contest: no turn is longer, and no pass of the sweep is made that would take longer.
pub(super) fn answer_within_max_states(
    scenario: &Scenario,
    property: &Property,
    options: &Options,
    budget: &Budget,
) -> Result<Finding, NoConvergence> {
    let Some(terminals) = scenario.terminals(property) else {
        return explore(scenario, property, options, budget);
    };
    let contest = Contest {
        scenario,
        property,
        options,
        budget,
        may_explore: true,
        max_states: options.max_states,
    };
    contest.run(&terminals)
}

/// The turns of the two methods on one property.
struct Contest<'a> {
    scenario: &'a Scenario,
    property: &'a Property,
    options: &'a Options,
    budget: &'a Budget,
    /// Whether exploration takes turns too. If not, only the intact network is explored, to have
    /// bounds should no sweep be finished.
    may_explore: bool,
    /// No turn of either method takes longer than exploring this many states.
    max_states: usize,
}

impl Contest<'_> {
    /// Lets the methods take turns until one meets the goal, or the sweep can do no more. The
    /// property holds just if working links join the `terminals`.
    fn run(&self, terminals: &[NodeId]) -> Result<Finding, NoConvergence> {
        let mut turn_states = if self.may_explore { FIRST_TURN } else { 1 };
        let mut explored = self.explore_whole_job(turn_states)?;
        if self.may_explore && explored.stopped.is_none() {
            if self.is_part() {
                return self.explore_own_share();
            }
            return self.with_enough_for_rows(explored, turn_states);
        }

        let network = network_of(self.scenario, terminals);
        let mut solver = Solver::new(&network, self.budget);
        while let Some(transitions) = solver.plan_pass() {
            if self.may_explore && self.is_part() && transitions > MAX_TRANSITIONS_OF_A_PART {
                break;
            }
            if self.states_in_time_of(transitions) > self.max_states {
                break;
            }
            let next_turn = self.turn_beside(transitions, &explored, solver.answer());
            if self.may_explore && next_turn / MIN_TURN_GROWTH >= turn_states {
                turn_states = next_turn;
                explored.keep_better(self.explore_whole_job(turn_states)?);
                if explored.stopped.is_none() {
                    return self.with_enough_for_rows(explored, turn_states);
                }
            }
            solver.make_pass();
            if let Some(answer) = solver.answer()
                && (answer.is_exact || self.meets_goal(answer))
            {
                let swept = self.finding_of(&solver, answer);
                return Ok(swept.with_rows_of(self.with_enough_for_rows(explored, turn_states)?));
            }
        }
        self.finish_without_sweeping(explored, &solver)
    }

    /// Explores anew, if the last turn, of `turn_states` states, was shorter than a table of
    /// demands is worth. Only exploration can fill that table. This comes after the answer, so that
    /// a limit costs only the rows.
    fn with_enough_for_rows(
        &self,
        mut explored: Finding,
        turn_states: usize,
    ) -> Result<Finding, NoConvergence> {
        let states = states_for_rows(self.scenario, self.property, self.options);
        if states > turn_states && self.budget.stopped().is_none() {
            explored.keep_better(self.explore_whole_job(states)?);
        }
        Ok(explored)
    }

    /// Leaves the rest of the budget to exploration, once the sweep can do no more. If that does
    /// not meet the goal either, the narrower interval is the answer.
    fn finish_without_sweeping(
        &self,
        mut best: Finding,
        solver: &Solver,
    ) -> Result<Finding, NoConvergence> {
        if self.may_explore && self.budget.stopped().is_none() {
            if self.is_part() {
                return self.explore_own_share();
            }
            best.keep_better(self.explore_whole_job(usize::MAX)?);
        }
        let is_better = |answer: &&Answer| {
            !self.may_explore || best.stopped.is_some() && answer.odds.open < best.odds.open
        };
        if let Some(answer) = solver.answer().filter(is_better) {
            best = self.finding_of(solver, answer).with_rows_of(best);
        }
        // If the budget has ended, the user should hear of that, and not of a turn's own limit.
        best.stopped = best.stopped.map(|own| self.budget.stopped().unwrap_or(own));
        Ok(best)
    }

    /// Whether this process does only one part of a split job.
    fn is_part(&self) -> bool {
        self.options.shard != Shard::WHOLE
    }

    /// Explores this part's share of the states, without the limit of a turn.
    fn explore_own_share(&self) -> Result<Finding, NoConvergence> {
        explore(self.scenario, self.property, self.options, self.budget)
    }

    /// Explores about `max_states` states at most, as if the job were not split.
    fn explore_whole_job(&self, max_states: usize) -> Result<Finding, NoConvergence> {
        let options = Options {
            shard: Shard::WHOLE,
            max_states: max_states.min(self.max_states),
            ..*self.options
        };
        let mut finding = explore(self.scenario, self.property, &options, self.budget)?;
        finding.covers_whole_job = true;
        Ok(finding)
    }

    /// Returns the states that exploration gets before a pass of so many `transitions`, given what
    /// the two have found so far.
    fn turn_beside(&self, transitions: usize, explored: &Finding, swept: Option<&Answer>) -> usize {
        let in_equal_time = self.states_in_time_of(transitions);
        match swept {
            None => in_equal_time,
            Some(swept) if swept.odds.open < explored.odds.open => in_equal_time / LEADER_ADVANTAGE,
            Some(_) => in_equal_time.saturating_mul(LEADER_ADVANTAGE),
        }
    }

    /// Returns the states that exploration gets through while a sweep makes these `transitions`.
    fn states_in_time_of(&self, transitions: usize) -> usize {
        transitions / (TRANSITIONS_PER_STATE + self.scenario.link_count() / LINKS_PER_TRANSITION)
    }

    /// Whether the sweep's `answer` is narrow enough. An exact one meets any goal of a fixed width.
    fn meets_goal(&self, answer: &Answer) -> bool {
        let allowed = self.options.goal.allowed(answer.odds.fails);
        // Exploration too leaves open what is too light for a double, whatever the width.
        answer.odds.open <= allowed || answer.is_exact && !self.options.goal.needs_a_failure()
    }

    /// Returns why the sweep's `answer` misses the goal, or `None` if it meets it. Where the budget
    /// has ended, [`Self::finish_without_sweeping`] puts the budget's reason in place of this one.
    fn shortfall(&self, solver: &Solver, answer: &Answer) -> Option<Stop> {
        if self.meets_goal(answer) {
            None
        } else if solver.lacks_memory() {
            Some(Stop::Memory)
        } else {
            Some(Stop::Effort)
        }
    }

    /// Makes a finding of the sweep's answer, and searches for its failure sets.
    fn finding_of(&self, solver: &Solver, answer: &Answer) -> Finding {
        let top = self.options.top;
        let cuts = solver.likeliest_cuts(self.options.max_sets());
        if cuts.stopped.is_some() {
            work::warn(format_args!(
                "{}: the search for failure sets was cut short, so failure_sets may lack rows",
                self.property.query
            ));
        }
        let blame = &answer.blame;
        let causes = &self.scenario.causes;
        Finding {
            query: self.property.query.clone(),
            quantity: Quantity::Score,
            method: SWEEP_NAME.to_owned(),
            odds: answer.odds,
            rounding: answer.rounding,
            states: solver.states(),
            unstable_states: 0,
            stopped: self.shortfall(solver, answer),
            covers_whole_job: true,
            top,
            failure_sets: FailureSets::from_cuts(self.scenario, self.property, &cuts.sets),
            cause_shares: CauseShares::from_masses(
                causes,
                &blame.failing,
                &blame.working,
                blame.traced,
            ),
            delay_tables: Vec::new(),
            rows: None,
        }
    }
}

impl Finding {
    /// Whether the sweep has found this, so that its states are those of the sweep.
    pub(super) fn is_swept(&self) -> bool {
        self.method == SWEEP_NAME
    }

    /// Keeps the better of two findings for one property. One for the whole job beats a share, one
    /// that has met the goal beats one that has not, and otherwise the narrower wins.
    pub(super) fn keep_better(&mut self, other: Self) {
        let rank = |it: &Self| (!it.covers_whole_job, it.stopped.is_some(), it.odds.open);
        if rank(&other) < rank(self) {
            *self = other;
        }
    }
}

/// States the question in the sweep's terms. Its causes have the positions of the scenario's.
fn network_of(scenario: &Scenario, terminals: &[NodeId]) -> Network {
    let ends = |link| scenario.link_ends(LinkId::new(link)).map(NodeId::index);
    let mut links: Vec<_> = (0..scenario.link_count()).map(ends).collect();
    // A link that is never up joins as little as one from a node to itself.
    for link in scenario.always_down() {
        let [first, _] = links[link.index()];
        links[link.index()] = [first, first];
    }
    let mut causes = Vec::new();
    for cause in &scenario.causes {
        let mut links: Vec<_> = cause.links.iter().map(|link| link.index()).collect();
        links.sort_unstable();
        links.dedup();
        causes.push(Cause {
            links,
            fails: cause.fails,
            works: cause.works,
        });
    }
    Network {
        node_count: scenario.node_count(),
        links,
        causes,
        terminals: terminals.iter().map(|node| node.index()).collect(),
    }
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;
    use nines_common::number::parse_decimal;
    use nines_common::routed::Unstable;

    use super::*;
    use crate::goal::Goal;

    /// Two links side by side, which both fail with 0.01.
    const TWO_LINKS: &str = r#"{
        "topology": {"nodes": ["a", "b"], "links": [
            {"u": "a", "v": "b", "w_uv": 1, "w_vu": 1, "name": "north"},
            {"u": "a", "v": "b", "w_uv": 1, "w_vu": 1, "name": "south"}]},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
        "properties": [{"type": "Connected"}]}"#;

    /// Limits may differ between the parts of a job, so one may sweep while another explores.
    #[test]
    fn a_swept_part_is_not_added_to_an_explored_one() {
        let scenario = Scenario::read(&Source::from_text("test", TWO_LINKS), None).unwrap();
        let part = |index, method| {
            let options = Options {
                goal: Goal::Width(0.0),
                unstable: Unstable::Error,
                top: 10,
                wants_failure_sets: true,
                wants_rows: true,
                wants_demands: false,
                distribution: false,
                brute_force: false,
                shard: Shard { index, count: 2 },
                max_states: usize::MAX,
            };
            let property = &scenario.properties[0];
            answer(&scenario, property, &options, method, &Budget::unwatched(1)).unwrap()
        };
        let truth = parse_decimal("0.99").unwrap();
        for [first, second] in [
            [Method::FrontierSweep, Method::Exploration],
            [Method::Exploration, Method::FrontierSweep],
            [Method::FrontierSweep, Method::FrontierSweep],
        ] {
            let mut whole = part(0, first);
            whole.join(part(1, second));
            let found = whole.record(true).estimate;
            assert!(found.low <= truth && truth <= found.high);
            assert!(found.width().to_f64().value() < 1e-15);
        }
    }
}
