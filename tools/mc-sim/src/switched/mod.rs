//! Scoring a switched scenario: how many messages arrive, in each of 2,048 runs at a time.

mod faults;
mod lanes;
pub mod rare;

use nines_common::Result;
use nines_common::switched::{Layout, Logic, Run, Scenario};
use nines_common::work::Budget;
use pulp::{Arch, Simd, WithSimd};

use crate::finding::{Finding, Outcomes};
use crate::sample::{Block, Cutoff, Plan, Tally};
use crate::switched::faults::Faults;
use crate::switched::lanes::{Lanes, Sliced};

pub fn score(scenario: &Scenario, plan: Plan, budget: &Budget) -> Result<Finding> {
    let tally = arrivals(scenario, &plan, budget, Arch::new())?;
    let outcomes = Outcomes::Arrivals {
        counts: tally.counts.clone(),
        guarantee: scenario.guarantee,
    };
    Ok(Finding::new(scenario.query(), plan, &tally, outcomes))
}

pub fn failures(scenario: &Scenario, plan: &Plan, budget: &Budget) -> Result<u64> {
    Ok(
        arrivals(scenario, plan, budget, Arch::new())?.counts[..scenario.guarantee]
            .iter()
            .sum(),
    )
}

/// By number of messages: the runs in which exactly that many arrived.
fn arrivals(scenario: &Scenario, plan: &Plan, budget: &Budget, arch: Arch) -> Result<Tally> {
    let layout = Layout::new(scenario)?;
    plan.tally(
        scenario.messages.len() + 1,
        budget,
        |blocks, cutoff, tally| {
            arch.dispatch(Kernel {
                scenario,
                layout: &layout,
                blocks,
                tally,
                cutoff,
            });
            Ok(())
        },
    )
}

/// One thread's work, compiled once for each instruction set.
struct Kernel<'a> {
    scenario: &'a Scenario,
    layout: &'a Layout,
    blocks: &'a mut dyn Iterator<Item = Block>,
    tally: &'a mut [u64],
    cutoff: &'a Cutoff<'a>,
}

impl WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut logic = Sliced {
            simd,
            faults: Faults::new(self.scenario),
        };
        let mut run = Run::new(self.layout);
        for block in self.blocks {
            logic.faults.random = block.random;
            run.restart();
            while run.advance(&mut logic) {
                if self.cutoff.has_passed() {
                    return;
                }
            }
            add_arrivals(
                &mut logic,
                run.arrived(),
                Lanes::first(block.runs),
                self.tally,
            );
        }
    }
}

/// Adds each of the `runs` to `tally`, under its number of arrivals.
#[inline(always)]
fn add_arrivals<S: Simd>(logic: &mut Sliced<S>, arrived: &[Lanes], runs: Lanes, tally: &mut [u64]) {
    // Each lane's number in binary, lowest digit first.
    let mut digits = vec![Lanes::NONE; tally.len().ilog2() as usize + 1];
    for &(mut carry) in arrived {
        for digit in &mut digits {
            (*digit, carry) = (logic.xor(*digit, carry), logic.and(*digit, carry));
        }
    }
    let mut pending = vec![(runs, digits.len(), 0)];
    while let Some((lanes, undecided, number)) = pending.pop() {
        match undecided.checked_sub(1) {
            _ if logic.is_false(lanes) => {}
            None => tally[number] += lanes.count(),
            Some(digit) => {
                pending.push((logic.and(lanes, digits[digit]), digit, number | 1 << digit));
                pending.push((logic.and_not(lanes, digits[digit]), digit, number));
            }
        }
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
            "messages": [{"name": "x", "source": "a", "target": "c"}, {"name": "y", "source": "a", "target": "b"}]}"#;
        let scenario = Scenario::read(&Source::from_text("s", text)).unwrap();
        let plan = Plan {
            samples: 5000,
            seed: 3,
            confidence: 0.99,
            shard: Default::default(),
        };
        let tally =
            |threads, arch| arrivals(&scenario, &plan, &Budget::unwatched(threads), arch).unwrap();
        let plain = tally(1, Arch::Scalar);
        assert_eq!(plain.counts.iter().sum::<u64>(), 5000);
        assert!(plain.counts.iter().all(|&runs| runs > 0));
        assert_eq!(tally(3, Arch::new()), plain);
    }
}
