//! Estimating the properties of a routed scenario by sampling failure states.
//!
//! Each run draws the causes that fail (`failures`), and every property is evaluated on that one
//! state. Most runs are settled without routing (`state_cache`). For a property with a deadline,
//! one more random number decides whether the packet is in time (`deadline`). A property of the
//! demands also counts the harm to each demand or link (`traffic`).

mod deadline;
mod failures;
mod state_cache;
#[cfg(test)]
mod tests;
mod traffic;

use std::sync::Mutex;

use nines_common::record::Quantity;
use nines_common::routed::{Breakdown, Property, Scenario, Unstable};
use nines_common::work::Budget;
use nines_common::{Error, Result, sort};
use rand::{Rng, RngExt};

pub use self::deadline::too_many_undecided;
use self::failures::FailureSampler;
use self::state_cache::{Outcome, StateCache};
use self::traffic::Harm;
pub(crate) use self::traffic::{Runs, TrafficCounts};
use crate::finding::{Finding, Outcomes};
use crate::sample::{Block, Cutoff, Plan};

/// What a run counts as. A tally is a flat list with these counters for each property in turn. A
/// run that is in none of them was given up, or was too close to call.
#[derive(Clone, Copy)]
enum Counter {
    Holds,
    Fails,
    Unstable,
}

const COUNTERS_PER_PROPERTY: usize = 3;

/// Samples as the plan says, and returns a finding for each property.
///
/// The only error is a run in which BGP does not converge, and only if `unstable` forbids those.
/// The error describes that run's state.
pub fn score(
    scenario: &Scenario,
    unstable: Unstable,
    plan: &Plan,
    budget: &Budget,
) -> Result<Vec<Finding>> {
    let properties = &scenario.properties;
    let no_harm = |property| no_harm(scenario, property);
    let all_harm = Mutex::new(properties.iter().map(no_harm).collect::<Vec<_>>());
    let counters = COUNTERS_PER_PROPERTY * properties.len();
    let tally = plan.tally(counters, budget, |blocks, cutoff, counts| {
        let judges = sample_blocks(scenario, unstable, plan, blocks, cutoff, counts)?;
        let mut all_harm = all_harm.lock().expect("a sampler does not panic");
        for (harm, judge) in all_harm.iter_mut().zip(judges) {
            harm.join(judge.harm);
        }
        Ok(())
    })?;

    let mut findings = Vec::new();
    let counts_by_property = tally.counts.chunks(COUNTERS_PER_PROPERTY);
    let all_harm = all_harm.into_inner().expect("a sampler does not panic");
    for ((property, counts), harm) in properties.iter().zip(counts_by_property).zip(all_harm) {
        let query = property.query.clone();
        let mut finding = Finding::new(query, *plan, &tally, outcomes(property, counts));
        finding.traffic = property.traffic_question().map(|question| TrafficCounts {
            breakdown: Breakdown::new(scenario, question),
            harm,
        });
        findings.push(finding);
    }
    Ok(findings)
}

/// Returns the harm to a property before any run. Only a property of the demands has rows in it.
fn no_harm(scenario: &Scenario, property: &Property) -> Harm {
    let question = property.traffic_question();
    Harm::new(question.map_or(0, |question| scenario.row_count(question)))
}

/// Names one property's counters.
fn outcomes(property: &Property, counts: &[u64]) -> Outcomes {
    Outcomes::Verdicts {
        quantity: if property.is_desired() {
            Quantity::Score
        } else {
            Quantity::Probability
        },
        holds: counts[Counter::Holds as usize],
        fails: counts[Counter::Fails as usize],
        unstable: counts[Counter::Unstable as usize],
    }
}

/// Does one thread's work: it adds the runs of `blocks` to `counts`, until the cutoff. Returns its
/// judge of each property.
fn sample_blocks<'a>(
    scenario: &'a Scenario,
    unstable: Unstable,
    plan: &Plan,
    blocks: &mut dyn Iterator<Item = Block>,
    cutoff: &Cutoff,
    counts: &mut [u64],
) -> Result<Vec<Judge<'a>>> {
    let mut sampler = FailureSampler::new(&scenario.causes);
    let new_judge = |property| Judge {
        cache: StateCache::new(scenario, property, plan.samples),
        harm: no_harm(scenario, property),
        unstable,
    };
    let mut judges: Vec<_> = scenario.properties.iter().map(new_judge).collect();
    // The demands take longest. They come last, so that a cutoff within a block spares the others.
    let mut order: Vec<_> = (0..judges.len()).collect();
    sort::by_key(&mut order, |&position| {
        scenario.properties[position].traffic_question().is_some()
    });
    for mut block in blocks {
        let Some(runs) = sampler.draw(&mut block, cutoff) else {
            break;
        };
        for &position in &order {
            let judge = &mut judges[position];
            let counts = &mut counts[COUNTERS_PER_PROPERTY * position..];
            // Each property goes on from the same point of the random numbers, so that its answer
            // does not depend on which others are asked.
            let mut random = block.random.clone();
            for failed in runs.iter().take_while(|_| !cutoff.has_passed()) {
                if let Some(counter) = judge.classify(failed, &mut random, cutoff)? {
                    counts[counter as usize] += 1;
                }
            }
        }
    }
    Ok(judges)
}

/// One thread's means of deciding the runs of one property.
struct Judge<'a> {
    cache: StateCache<'a>,
    harm: Harm,
    unstable: Unstable,
}

impl Judge<'_> {
    /// Says what the run in which these causes have `failed` counts as, or `None` if that cannot be
    /// decided, and adds its harm. It fails if BGP does not converge and that is forbidden.
    #[inline]
    fn classify(
        &mut self,
        failed: &[u32],
        random: &mut impl Rng,
        cutoff: &Cutoff,
    ) -> Result<Option<Counter>> {
        let verdict = |holds| {
            if holds {
                Counter::Holds
            } else {
                Counter::Fails
            }
        };
        Ok(match self.cache.outcome(failed) {
            Outcome::Holds => Some(Counter::Holds),
            Outcome::Fails => Some(Counter::Fails),
            Outcome::Unstable if self.unstable == Unstable::Error => {
                return Err(Error::new(self.cache.no_convergence(failed).to_string()));
            }
            Outcome::Unstable => Some(Counter::Unstable),
            Outcome::InTimeWith(chance) => chance.exceeds(random.random(), cutoff).map(verdict),
            Outcome::Damaged(damage) if damage.is_unknown() => None,
            Outcome::Damaged(damage) => {
                self.harm.add_run(&damage, random);
                Some(verdict(damage.odds.fails == 0.0))
            }
        })
    }
}
