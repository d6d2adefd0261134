//! Bounds on a property's harm for a limited, counted effort, as a search among scenarios needs
//! them.

use nines_common::routed::{NoConvergence, Property, Scenario, Unstable};
use nines_common::work::{Budget, Shard};

use super::choice::answer_within_max_states;
use super::{Finding, Options};
use crate::goal::Goal;

/// Work is counted in units of about 20 ns. An explored state costs one for each link and for each
/// demand that it routes, and so many more.
const WORK_PER_STATE: usize = 100;

/// The work of a state of the frontier sweep, and of preparing a sweep, for each link.
const WORK_PER_SWEPT_STATE: usize = 10;
const WORK_OF_A_SWEEP_PER_LINK: usize = 4000;

/// The work of convolving delays to the usual precision, which no count of states shows.
const WORK_OF_DELAYS: usize = 2_000_000;

/// No grid of delays is asked for more than this precision, since its work grows with the inverse.
const FINEST_PRECISION_OF_DELAYS: f64 = 1e-3;

/// While no loop has been found, each try narrows the width by this factor.
const NARROWING_FOR_LOOPS: f64 = 1e-4;

/// What is asked of a survey.
#[derive(Clone, Copy)]
pub(crate) struct Task {
    /// The half-width that the interval should have, over its middle.
    pub precision: f64,
    /// The work at which the survey ends with the bounds that it has.
    pub max_work: usize,
    /// The most failure sets to list.
    pub max_sets: usize,
    pub unstable: Unstable,
}

/// What is known of the probability of harm: that a desired property fails, or that a flow loops.
#[derive(Clone)]
pub(crate) struct Survey {
    pub low: f64,
    pub high: f64,
    /// The likeliest minimal sets of causes that do harm.
    pub sets: Vec<HarmfulSet>,
    pub work: usize,
}

#[derive(Clone)]
pub(crate) struct HarmfulSet {
    /// The probability that these causes fail, whatever the others do, times that of the harm.
    pub probability: f64,
    /// The positions of the causes.
    pub failed: Vec<u32>,
}

/// Bounds the harm to `property` until the task's precision is reached or its work is spent.
pub(crate) fn survey(
    scenario: &Scenario,
    property: &Property,
    task: Task,
    budget: &Budget,
) -> Result<Survey, NoConvergence> {
    let demands = property.traffic_question().map(|_| scenario.demand_count());
    let work_per_state = WORK_PER_STATE + scenario.link_count() + demands.unwrap_or(0);
    let (precision, fixed_work) = match property.deadline() {
        Some(_) => (
            task.precision.max(FINEST_PRECISION_OF_DELAYS),
            WORK_OF_DELAYS,
        ),
        None => (task.precision, 0),
    };
    let bound = |goal| {
        let options = Options {
            goal,
            unstable: task.unstable,
            top: task.max_sets,
            wants_failure_sets: true,
            wants_rows: false,
            wants_demands: false,
            distribution: false,
            brute_force: false,
            shard: Shard::WHOLE,
            max_states: (task.max_work / work_per_state).max(1),
        };
        answer_within_max_states(scenario, property, &options, budget)
    };
    let work_of = |finding: &Finding| {
        if finding.is_swept() {
            finding.states * WORK_PER_SWEPT_STATE + scenario.link_count() * WORK_OF_A_SWEEP_PER_LINK
        } else {
            finding.states * work_per_state + fixed_work
        }
    };

    if property.is_desired() {
        let finding = bound(Goal::Relative(precision))?;
        return Ok(Survey::of(&finding, finding.odds.fails, work_of(&finding)));
    }
    // A relative goal would be a share of the chance of having no loop.
    let mut width = precision;
    let mut work = 0;
    loop {
        let finding = bound(Goal::Width(width))?;
        work += work_of(&finding);
        let looping = finding.odds.holds;
        let is_spent = finding.stopped.is_some() || work >= task.max_work || width == 0.0;
        if is_spent || finding.odds.open <= precision * looping {
            return Ok(Survey::of(&finding, looping, work));
        }
        width = (precision * looping)
            .max(width * NARROWING_FOR_LOOPS)
            .min(width / 2.0);
    }
}

impl Survey {
    /// The survey of a `finding` in which the mass `harmed` is known to suffer harm.
    fn of(finding: &Finding, harmed: f64, work: usize) -> Self {
        Self {
            low: harmed * (1.0 - finding.rounding),
            high: (harmed + finding.odds.open) * (1.0 + finding.rounding),
            sets: finding.failure_sets.harmful_sets(),
            work,
        }
    }

    pub fn middle(&self) -> f64 {
        self.low.midpoint(self.high)
    }
}
