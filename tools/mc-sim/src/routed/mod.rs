//! Estimating the properties of a routed scenario by sampling failure states.
//!
//! Each run draws the causes that fail (`failures`), and every property is evaluated on that one
//! state. Most runs are settled without routing (`state_cache`). For a property with a deadline,
//! one more random number decides whether the packet is in time (`deadline`).

mod deadline;
mod failures;
mod state_cache;
#[cfg(test)]
mod tests;

use nines_common::record::Quantity;
use nines_common::routed::{Property, Scenario, Unstable};
use nines_common::work::Budget;
use nines_common::{Error, Result};
use rand::{Rng, RngExt};

pub use self::deadline::too_many_undecided;
use self::failures::FailureSampler;
use self::state_cache::{Outcome, StateCache};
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
    let counters = COUNTERS_PER_PROPERTY * scenario.properties.len();
    let tally = plan.tally(counters, budget, |blocks, cutoff, counts| {
        sample_blocks(scenario, unstable, plan, blocks, cutoff, counts)
    })?;
    let mut findings = Vec::new();
    let counts_by_property = tally.counts.chunks(COUNTERS_PER_PROPERTY);
    for (property, counts) in scenario.properties.iter().zip(counts_by_property) {
        let query = property.query.clone();
        let outcomes = outcomes(property, counts);
        findings.push(Finding::new(query, *plan, &tally, outcomes));
    }
    Ok(findings)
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

/// Does one thread's work: it adds the runs of `blocks` to `counts`, until the cutoff.
fn sample_blocks(
    scenario: &Scenario,
    unstable: Unstable,
    plan: &Plan,
    blocks: &mut dyn Iterator<Item = Block>,
    cutoff: &Cutoff,
    counts: &mut [u64],
) -> Result<()> {
    let mut sampler = FailureSampler::new(&scenario.causes);
    let new_cache = |property| StateCache::new(scenario, property, plan.samples);
    let mut caches: Vec<_> = scenario.properties.iter().map(new_cache).collect();
    for mut block in blocks {
        let Some(runs) = sampler.draw(&mut block, cutoff) else {
            break;
        };
        let counts_by_property = counts.chunks_mut(COUNTERS_PER_PROPERTY);
        for (cache, counts) in caches.iter_mut().zip(counts_by_property) {
            // Each property goes on from the same point of the stream, so that its answer does not
            // depend on which others are asked.
            let mut random = block.random.clone();
            for failed in runs.iter().take_while(|_| !cutoff.has_passed()) {
                if let Some(counter) = classify(cache, failed, unstable, &mut random, cutoff)? {
                    counts[counter as usize] += 1;
                }
            }
        }
    }
    Ok(())
}

/// Says what the run in which these causes have `failed` counts as, if that can be decided.
#[inline]
fn classify(
    cache: &mut StateCache,
    failed: &[u32],
    unstable: Unstable,
    random: &mut impl Rng,
    cutoff: &Cutoff,
) -> Result<Option<Counter>> {
    Ok(match cache.outcome(failed) {
        Outcome::Holds => Some(Counter::Holds),
        Outcome::Fails => Some(Counter::Fails),
        Outcome::Unstable if unstable == Unstable::Error => {
            return Err(Error::new(cache.no_convergence(failed).to_string()));
        }
        Outcome::Unstable => Some(Counter::Unstable),
        Outcome::InTimeWith(chance) => match chance.exceeds(random.random(), cutoff) {
            Some(true) => Some(Counter::Holds),
            Some(false) => Some(Counter::Fails),
            None => None,
        },
    })
}
