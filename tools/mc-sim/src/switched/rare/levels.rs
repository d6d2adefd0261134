//! The runs with the fewest faults, all of them. No sample could show that none of those fails, and one that did would
//! outweigh everything else.

use nines_common::work::{Budget, parallel};

use super::sites::{Runner, first_faults};

/// The sites that the runs of one level may ask about together: for single faults, and for more.
const FOR_SINGLE: f64 = 2e9;
pub const FOR_MORE: f64 = 1e7;

/// The runs of one level are all in memory.
const MAX_RUNS: usize = 3_000_000;

/// Below this a product of doubles may have lost digits.
const TINY: f64 = 1e-290;

pub struct Levels {
    /// Every run with at most this many faults has been made.
    pub depth: usize,
    pub runs: u64,
    /// The probability of those that fail, and that of all runs with more faults.
    pub failing: f64,
    pub deeper: f64,
    /// Covers the failing runs that are too unlikely for a double.
    pub faint: f64,
    /// The sites that the next level would ask about; infinite if it is too large.
    pub next_work: f64,
    /// The share of themselves by which those two may be off.
    pub rounding: f64,
}

/// `allowance` is the work that a level of several faults may take.
pub fn enumerate(runners: &mut [Runner], allowance: f64, budget: &Budget) -> Levels {
    let mut levels = Levels {
        depth: 0,
        runs: 0,
        failing: 0.0,
        deeper: 1.0,
        faint: 0.0,
        next_work: 0.0,
        rounding: 0.0,
    };
    // Each run of a level: its faults, and the probability of getting as far as the last.
    let mut level = vec![(Vec::<usize>::new(), 1.0)];
    for depth in 0.. {
        let run = |runner: &mut Runner, (faults, _): &(Vec<usize>, f64), firsts: &mut Vec<f64>| {
            let fails = runner.fails(faults);
            (
                fails,
                first_faults(
                    &runner.sites()[faults.last().map_or(0, |last| last + 1)..],
                    firsts,
                ),
            )
        };
        let summary = |runner: &mut Runner, own: &(Vec<usize>, f64)| {
            let mut firsts = Vec::new();
            let (fails, none) = budget
                .stopped()
                .is_none()
                .then(|| run(runner, own, &mut firsts))?;
            let deeper = if firsts.is_empty() {
                0.0
            } else {
                (own.1 * firsts.iter().sum::<f64>()).max(TINY)
            };
            Some((
                fails.then_some(own.1 * none),
                deeper,
                firsts.len(),
                runner.sites().len(),
            ))
        };
        let Some(summaries) = parallel::map_with(runners, &level, summary)
            .into_iter()
            .collect::<Option<Vec<_>>>()
        else {
            break;
        };
        let longest = summaries.iter().map(|summary| summary.3).max().unwrap_or(0);
        let work = summaries
            .iter()
            .map(|summary| summary.2 as f64 * (summary.3 + 30) as f64)
            .sum::<f64>();
        let work = if summaries.iter().map(|summary| summary.2).sum::<usize>() > MAX_RUNS {
            f64::INFINITY
        } else {
            work
        };
        let failing = || summaries.iter().filter_map(|summary| summary.0);
        levels = Levels {
            faint: levels.faint + TINY * failing().filter(|&mass| mass < TINY).count() as f64,
            next_work: work,
            depth,
            runs: levels.runs + level.len() as u64,
            failing: levels.failing + failing().filter(|&mass| mass >= TINY).sum::<f64>(),
            deeper: summaries.iter().map(|summary| summary.1).sum(),
            rounding: levels.rounding + (level.len() + 4 * longest + 8) as f64 * f64::EPSILON,
        };
        if work == 0.0
            || work
                > if depth == 0 {
                    FOR_SINGLE.max(allowance)
                } else {
                    allowance
                }
            || levels.deeper < 1e-6 * levels.failing
        {
            break;
        }
        let children = |runner: &mut Runner, own: &(Vec<usize>, f64)| {
            let (mut firsts, start) = (Vec::new(), own.0.last().map_or(0, |last| last + 1));
            run(runner, own, &mut firsts);
            firsts
                .into_iter()
                .zip(start..)
                .map(|(first, site)| ([&own.0[..], &[site]].concat(), own.1 * first))
                .collect::<Vec<_>>()
        };
        level = parallel::map_with(runners, &level, children).concat();
    }
    levels
}
