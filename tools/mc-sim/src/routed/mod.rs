//! Scoring a routed scenario: each run draws the causes that fail, and every property is judged on it.

mod deadline;
mod failures;
mod walk;

use nines_common::Result;
use nines_common::routed::{Scenario, Unstable};
use nines_common::work::Budget;
use rand::RngExt;

pub use self::deadline::too_many_undecided;
use self::failures::Failures;
use self::walk::{Outcome, Walk};
use crate::finding::{Finding, Outcomes};
use crate::sample::{Block, Cutoff, Plan};

/// Each property has these counters. A run that is in none of them is undecided, and so is an unstable one.
const HOLDS: usize = 0;
const FAILS: usize = 1;
const UNSTABLE: usize = 2;
const COUNTERS: usize = 3;

/// One for each property.
pub fn score(
    scenario: &Scenario,
    unstable: Unstable,
    plan: &Plan,
    budget: &Budget,
) -> Result<Vec<Finding>> {
    let tally = plan.tally(
        COUNTERS * scenario.properties.len(),
        budget,
        |blocks, cutoff, counts| sample(scenario, unstable, plan, blocks, cutoff, counts),
    )?;
    let findings = scenario
        .properties
        .iter()
        .zip(tally.counts.chunks(COUNTERS))
        .map(|(property, counts)| {
            let [holds, fails, unstable] = [HOLDS, FAILS, UNSTABLE].map(|counter| counts[counter]);
            let outcomes = Outcomes::Verdicts {
                quantity: property.quantity(),
                holds,
                fails,
                unstable,
            };
            Finding::new(property.query.clone(), *plan, &tally, outcomes)
        });
    Ok(findings.collect())
}

/// One thread's work.
fn sample(
    scenario: &Scenario,
    unstable: Unstable,
    plan: &Plan,
    blocks: &mut dyn Iterator<Item = Block>,
    cutoff: &Cutoff,
    counts: &mut [u64],
) -> Result<()> {
    let mut failures = Failures::new(&scenario.causes);
    let mut walks: Vec<_> = scenario
        .properties
        .iter()
        .map(|one| Walk::new(scenario, one, plan.samples))
        .collect();
    for mut block in blocks {
        let Some(runs) = failures.draw(&mut block, cutoff) else {
            break;
        };
        for (walk, counts) in walks.iter_mut().zip(counts.chunks_mut(COUNTERS)) {
            // No property's answer depends on which others are asked.
            let mut random = block.random.clone();
            for failed in runs.iter().take_while(|_| !cutoff.has_passed()) {
                let counter = match walk.outcome(failed) {
                    Outcome::Holds => Some(HOLDS),
                    Outcome::Fails => Some(FAILS),
                    Outcome::Unstable if unstable == Unstable::Error => {
                        return Err(walk.instability(failed));
                    }
                    Outcome::Unstable => Some(UNSTABLE),
                    Outcome::Timed(chance) => chance
                        .exceeds(random.random(), cutoff)
                        .map(|in_time| if in_time { HOLDS } else { FAILS }),
                };
                if let Some(counter) = counter {
                    counts[counter] += 1;
                }
            }
        }
    }
    Ok(())
}
