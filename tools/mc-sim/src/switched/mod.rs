//! Scoring a switched scenario by simulation: how many messages arrive, in 2,048 runs at a time.
//!
//! The simulation is bit-sliced. Every truth value of the step is a vector with one *lane* for each
//! run of a block, so one instruction serves hundreds of runs. `lanes` has those vectors and
//! `faults` draws them. Where failures are too rare to be seen this way, [`rare`] takes over.

mod faults;
mod lanes;
pub mod rare;

use nines_common::Result;
use nines_common::switched::{Layout, Logic, Run, Scenario};
use nines_common::work::Budget;
use pulp::{Arch, Simd, WithSimd};

use self::faults::FaultSampler;
use self::lanes::{BitSliced, LaneFaults, Lanes};
use crate::finding::{Finding, Outcomes};
use crate::sample::{Block, Cutoff, Plan, Tally};

/// Makes the runs of `plan`, and finds how many messages arrive in each.
pub fn score(scenario: &Scenario, plan: Plan, budget: &Budget) -> Result<Finding> {
    let tally = tally_arrivals(scenario, &plan, budget, Arch::new())?;
    let outcomes = Outcomes::Arrivals {
        counts: tally.counts.clone(),
        guarantee: scenario.guarantee,
    };
    Ok(Finding::new(scenario.query(), plan, &tally, outcomes))
}

/// Makes the runs of `plan`, and counts those that miss the guarantee.
fn count_failures(scenario: &Scenario, plan: &Plan, budget: &Budget) -> Result<u64> {
    let tally = tally_arrivals(scenario, plan, budget, Arch::new())?;
    Ok(tally.counts[..scenario.guarantee].iter().sum())
}

/// For each number of messages, counts the runs in which exactly that many arrive. `arch` is the
/// instruction set to use.
fn tally_arrivals(scenario: &Scenario, plan: &Plan, budget: &Budget, arch: Arch) -> Result<Tally> {
    let layout = Layout::new(scenario)?;
    let possible_numbers = scenario.messages.len() + 1;
    plan.tally(possible_numbers, budget, |blocks, cutoff, tally| {
        arch.dispatch(Kernel {
            scenario,
            layout: &layout,
            blocks,
            tally,
            cutoff,
        });
        Ok(())
    })
}

/// One thread's work, compiled once for each instruction set.
struct Kernel<'a> {
    scenario: &'a Scenario,
    layout: &'a Layout,
    blocks: &'a mut dyn Iterator<Item = Block>,
    /// For each number of messages, this thread's runs in which that many have arrived.
    tally: &'a mut [u64],
    cutoff: &'a Cutoff<'a>,
}

impl WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut logic = BitSliced::new(simd, FaultSampler::new(self.scenario));
        let mut run = Run::new(self.layout);
        for block in self.blocks {
            logic.faults.use_random_numbers(block.random);
            run.restart();
            while run.advance(&mut logic) {
                if self.cutoff.has_passed() {
                    return;
                }
            }
            let digits = count_in_binary(&mut logic, run.arrived(), self.tally.len());
            add_to_tally(&mut logic, &digits, Lanes::first(block.runs), self.tally);
        }
    }
}

/// Counts in each lane how many of `bits` hold, which must be less than `limit`. Returns the binary
/// digits of the counts, lowest first.
#[inline(always)]
fn count_in_binary<S: Simd, F: LaneFaults>(
    logic: &mut BitSliced<S, F>,
    bits: &[Lanes],
    limit: usize,
) -> Vec<Lanes> {
    let mut digits = vec![Lanes::NONE; limit.ilog2() as usize + 1];
    for &bit in bits {
        let mut carry = bit;
        for digit in &mut digits {
            let sum = logic.xor(*digit, carry);
            carry = logic.and(*digit, carry);
            *digit = sum;
        }
    }
    digits
}

/// Lanes whose counts agree in their highest digits.
struct Prefix {
    lanes: Lanes,
    /// The count, with its undecided digits taken as 0.
    count: usize,
    /// How many of the lowest digits are undecided.
    undecided: usize,
}

/// Adds each of the `runs` to `tally`, under the count that the binary `digits` give its lane.
///
/// The lanes are split by one digit after another, so the work grows with the number of different
/// counts and not with the number of lanes.
#[inline(always)]
fn add_to_tally<S: Simd>(
    logic: &mut BitSliced<S, FaultSampler>,
    digits: &[Lanes],
    runs: Lanes,
    tally: &mut [u64],
) {
    let mut pending = vec![Prefix {
        lanes: runs,
        count: 0,
        undecided: digits.len(),
    }];
    while let Some(prefix) = pending.pop() {
        if logic.is_false(prefix.lanes) {
            continue;
        }
        let Some(digit) = prefix.undecided.checked_sub(1) else {
            tally[prefix.count] += prefix.lanes.count();
            continue;
        };
        pending.push(Prefix {
            lanes: logic.and(prefix.lanes, digits[digit]),
            count: prefix.count | (1 << digit),
            undecided: digit,
        });
        pending.push(Prefix {
            lanes: logic.and_not(prefix.lanes, digits[digit]),
            count: prefix.count,
            undecided: digit,
        });
    }
}

#[cfg(test)]
mod tests {
    use nines_common::input::Source;

    use super::*;

    #[test]
    fn neither_cpu_nor_threads_change_the_tally() {
        let text = r#"{"format": "switched/1", "nodes": ["a", "b", "c"], "timeout": 3,
            "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}, {"from": "a", "to": "c"}],
            "faults": {"p_crash": 0.1, "p_omit": 0.2},
            "messages": [{"name": "x", "source": "a", "target": "c"},
                         {"name": "y", "source": "a", "target": "b"}]}"#;
        let scenario = Scenario::read(&Source::from_text("s", text)).unwrap();
        let plan = Plan {
            samples: 5000,
            seed: 3,
            confidence: 0.99,
            shard: Default::default(),
        };
        let tally = |threads, arch| {
            tally_arrivals(&scenario, &plan, &Budget::unwatched(threads), arch).unwrap()
        };
        let plain = tally(1, Arch::Scalar);
        assert_eq!(plain.counts.iter().sum::<u64>(), 5000);
        assert!(plain.counts.iter().all(|&runs| runs > 0));
        assert_eq!(tally(3, Arch::new()), plain);
    }
}
