//! Simulation of a stream scenario, one mission a run.
//!
//! This checks `explore-hot`, so it goes its own way from the scenario on. It draws the times at
//! which parts fail (`lifetimes`), where `explore-hot` integrates over them. From those it works
//! out the chance that a frame is missed (`carriage`, `factoring`) and that a requirement breaks
//! (`mission`). Rare failures are found by `strata`.

mod carriage;
mod factoring;
mod lifetimes;
mod mission;
mod strata;

use nines_common::Result;
use nines_common::record::{self, Record};
use nines_common::streams::{Requirement, Scenario};
use nines_common::work::Budget;

use self::carriage::CarriageBuilder;
use self::mission::{Judge, Mission};
use self::strata::Strata;
use crate::finding::{Finding, MissionCounts, Outcomes};
use crate::relative::{self, Schedule};
use crate::sample::{Accuracy, BLOCK, Blocks, Cutoff, Plan};

/// Further strata are not worth listing once this share of the runs fail.
const GOOD_ENOUGH: f64 = 0.05;

/// The runs that are made to find out whether that share has been reached.
const PILOT_RUNS: usize = 1_000;

/// The pilot runs use the random numbers of a block that no sample reaches.
const PILOT_BLOCK: u64 = u64::MAX;

/// Without a time limit, a sample may take this many steps, as [`Mission::effort`] counts them,
/// which is a minute or two.
const MOST_EFFORT: f64 = 6e10;
/// Drawing a mission takes about this many steps, besides judging it.
const STEPS_TO_DRAW: f64 = 200.0;

/// The positions of the two counts of a tally.
const HOLDS: usize = 0;
const FAILS: usize = 1;

/// One finding for each of `requirements`, from plain runs. It fails if one is too entangled.
pub fn score(
    scenario: &Scenario,
    requirements: &[&Requirement],
    plan: Plan,
    budget: &Budget,
) -> Result<Vec<Finding>> {
    let missions = missions(scenario, requirements)?;
    let mut findings = Vec::new();
    for (mission, requirement) in missions.iter().zip(requirements) {
        let sampler = Sampler::new(scenario, requirement, mission);
        findings.push(sampler.finding(plan, budget)?);
    }
    Ok(findings)
}

/// One record for each of `requirements`, whose failure probability is known to the share
/// `relative`.
pub fn score_relative(
    scenario: &Scenario,
    requirements: &[&Requirement],
    relative: f64,
    accuracy: &Accuracy,
    budget: &Budget,
) -> Result<Vec<Record>> {
    let missions = missions(scenario, requirements)?;
    budget.stop_gracefully();
    let mut records = Vec::new();
    for (mission, requirement) in missions.iter().zip(requirements) {
        let mut sampler = Sampler::new(scenario, requirement, mission);
        sampler.stratify(accuracy.plan_exactly(PILOT_RUNS as u64), budget);
        let schedule = Schedule {
            first_samples: 2 * BLOCK as u64,
            most_samples: (MOST_EFFORT / (STEPS_TO_DRAW + sampler.strata.effort())) as u64,
        };
        let sample = |plan: Plan| Ok(vec![sampler.finding(plan, budget)?]);
        records.extend(relative::refine_by(
            schedule, relative, accuracy, budget, &sample,
        )?);
    }
    Ok(records)
}

/// Prepares every requirement, so that one that is too entangled is refused before any run is made.
fn missions(scenario: &Scenario, requirements: &[&Requirement]) -> Result<Vec<Mission>> {
    let builder = CarriageBuilder::new(scenario);
    requirements
        .iter()
        .map(|requirement| Mission::new(scenario, &builder, requirement))
        .collect()
}

/// The position of the candidate that takes the least effort to deepen, which is to list its strata
/// with one more failure. It is `None` if that is worth it for none.
fn cheapest_to_deepen(candidates: &[Strata]) -> Option<usize> {
    let numbered = candidates.iter().enumerate();
    let efforts = numbered.filter_map(|(index, strata)| Some((index, strata.effort_to_deepen()?)));
    let cheapest = efforts.min_by(|(_, a), (_, b)| a.total_cmp(b));
    cheapest.map(|(index, _)| index)
}

/// Draws missions for one requirement.
struct Sampler<'a> {
    query: &'a str,
    /// The length of the mission and the limit, for the record.
    terms: record::Mission,
    mission: &'a Mission,
    strata: Strata<'a>,
    can_fail: bool,
}

impl<'a> Sampler<'a> {
    /// A sampler of plain runs, which has no strata until [`Self::stratify`] is called.
    fn new(scenario: &Scenario, requirement: &'a Requirement, mission: &'a Mission) -> Self {
        Self {
            query: &requirement.name,
            terms: record::Mission::new(scenario.mission.hours(), requirement.limit.clone()),
            mission,
            strata: Strata::plain(mission),
            can_fail: mission.can_fail(),
        }
    }

    /// Lists ever more strata until runs fail often enough. The runs that decide this are not
    /// counted. Of the candidates, the one that is cheapest to deepen goes next, and the one with
    /// the least scale is kept, since its runs fail most often.
    fn stratify(&mut self, plan: Plan, budget: &Budget) {
        let mut judges: Vec<_> = (0..budget.threads())
            .map(|_| Judge::new(self.mission))
            .collect();
        let mut random = plan.random(PILOT_BLOCK);
        let mut candidates = Strata::candidates(self.mission);
        let mut best = 0;
        let mut least_scale = f64::INFINITY;
        let mut latest = Some(0);
        while let Some(index) = latest.filter(|_| self.can_fail && budget.stopped().is_none()) {
            let strata = &candidates[index];
            if strata.scale() < least_scale {
                best = index;
                least_scale = strata.scale();
                let pilots = (0..PILOT_RUNS).take_while(|_| budget.stopped().is_none());
                let failures = pilots.filter(|_| strata.run(&mut judges[0], &mut random));
                if failures.count() as f64 >= GOOD_ENOUGH * PILOT_RUNS as f64 {
                    break;
                }
            }
            latest = cheapest_to_deepen(&candidates);
            if let Some(index) = latest {
                candidates[index].deepen(&mut judges, budget);
            }
        }
        self.strata = candidates.swap_remove(best);
    }

    /// Makes the runs of `plan` on all threads, and counts those in which the requirement holds and
    /// those in which it breaks.
    fn finding(&self, plan: Plan, budget: &Budget) -> Result<Finding> {
        let run_blocks = |blocks: &mut Blocks, cutoff: &Cutoff, counts: &mut [u64]| {
            let mut judge = Judge::new(self.mission);
            for mut block in blocks {
                for _ in (0..block.runs).take_while(|_| !cutoff.has_passed()) {
                    let fails = self.strata.run(&mut judge, &mut block.random);
                    counts[if fails { FAILS } else { HOLDS }] += 1;
                }
            }
            Ok(())
        };
        let tally = plan.tally(2, budget, run_blocks)?;
        let counts = MissionCounts {
            mission: self.terms.clone(),
            scale: self.can_fail.then(|| self.strata.scale()),
            holds: tally.counts[HOLDS],
            fails: tally.counts[FAILS],
        };
        Ok(Finding::new(
            self.query.to_owned(),
            plan,
            &tally,
            Outcomes::Missions(counts),
        ))
    }
}
