//! A switched scenario's failure probability where plain runs would never see a failure.
//!
//! Runs with the fewest faults are enumerated (`levels`), and the others are sampled by importance (`descent`), in rounds
//! that grow. Each round is guided by the earlier ones and is unbiased on its own; the last gives the answer. Its
//! interval rests on the normal approximation, which is trusted only once many samples share the estimate.

mod descent;
mod levels;
mod sites;

use nines_common::Result;
use nines_common::number::{Estimate, Rational};
use nines_common::record::{Quantity, Record};
use nines_common::switched::{Layout, Scenario};
use nines_common::work::{Budget, Progress, Stop, parallel};

use self::descent::{Guide, Sums};
use self::levels::Levels;
use self::sites::Runner;
use crate::sample::Plan;
use crate::switched;

/// The samples of a block, and the blocks of the first round.
const BLOCK: u64 = 64;
const FIRST_ROUND: u64 = 32;

/// The normal approximation needs the estimate to be shared as if by this many equal samples.
const TRUSTED: f64 = 200.0;

/// Without a time limit, sampling ends after asking about this many sites: some minutes.
const HOPELESS: u64 = 20_000_000_000;

/// Plain runs are quicker if a first sample of them has this many failures.
const COMMON: u64 = 30;

/// Whether a run meets faults so seldom, and fails so seldom, that adding them one by one pays.
pub fn is_needed(scenario: &Scenario, plan: &Plan, budget: &Budget) -> Result<bool> {
    let layout = Layout::new(scenario)?;
    let mut runner = Runner::new(scenario, &layout);
    runner.fails(&[]);
    // The trial has its own seed, so that the choice of method says nothing about the runs of the answer.
    let trial = Plan {
        seed: !plan.seed,
        ..*plan
    };
    Ok(runner
        .sites()
        .iter()
        .map(|site| site.probability)
        .sum::<f64>()
        < 0.5
        && switched::failures(scenario, &trial, budget)? < COMMON)
}

/// The number of standard deviations beyond which a normal variable lies with the chance `risk`, on either side.
fn deviations(risk: f64) -> f64 {
    let (mut low, mut high) = (0.0, 40.0);
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if libm::erfc(middle / std::f64::consts::SQRT_2) > risk {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    high
}

fn is_trusted(sums: &Sums) -> bool {
    sums.sum * sums.sum > TRUSTED * sums.squares
}

/// Of the sampled part, in units of its probability: the estimate and its two ends.
fn sampled(sums: &Sums, confidence: f64) -> [f64; 3] {
    let (count, risk) = (
        sums.samples.max(1) as f64,
        (1.0 - confidence).max(f64::EPSILON),
    );
    let mean = sums.sum / count;
    if !is_trusted(sums) {
        return [mean, 0.0, 1.0];
    }
    let normal =
        deviations(risk) * ((sums.squares / count - mean * mean).max(0.0) / (count - 1.0)).sqrt();
    // Weighted sums lean upwards, and failures may have been missed behind the places where most samples end.
    let unseen = (sums.squares / sums.sum).max(sums.ended) * libm::log(2.0 / risk) / count;
    [mean, mean - normal, mean + normal + unseen]
}

/// The failure probability and its two ends.
fn failure(levels: &Levels, sums: &Sums, confidence: f64) -> [f64; 3] {
    let [value, low, high] = sampled(sums, confidence)
        .map(|share| levels.failing + share.clamp(0.0, 1.0) * levels.deeper);
    [
        value,
        low * (1.0 - levels.rounding),
        (high + levels.faint) * (1.0 + levels.rounding),
    ]
    .map(|end| end.min(1.0))
}

/// `plan` gives the seed and the confidence.
pub fn score(scenario: &Scenario, plan: &Plan, relative: f64, budget: &Budget) -> Result<Record> {
    let layout = Layout::new(scenario)?;
    let mut runners: Vec<_> = (0..budget.threads())
        .map(|_| Runner::new(scenario, &layout))
        .collect();
    budget.stop_gracefully();
    let (mut levels, progress) = (
        levels::enumerate(&mut runners, levels::FOR_MORE, budget),
        Progress::new("sampling"),
    );
    let mut guide = Guide::new(
        &mut runners[0],
        scenario.messages.len(),
        scenario.links.len(),
        levels.depth,
    );
    let (mut last, mut blocks, mut samples, mut sites, mut stopped) =
        (Sums::default(), 0..FIRST_ROUND, 0, 0, None);
    guide.estimate = levels.failing;
    while scenario.guarantee > 0
        && (levels.deeper > 0.0 || levels.faint > relative * levels.failing)
    {
        if levels.deeper == 0.0 || levels.deeper < levels.faint {
            stopped = Some(Stop::Effort)
                .filter(|_| levels.deeper + levels.faint > relative * levels.failing);
            break;
        }
        let Some(round) = round(
            &mut runners,
            &mut guide,
            plan,
            &blocks,
            levels.deeper,
            budget,
        ) else {
            stopped = budget.stopped();
            break;
        };
        (samples, sites, last) = (samples + round.samples, sites + round.sites, round);
        let [value, low, high] = failure(&levels, &last, plan.confidence);
        guide.estimate = value;
        let excess = if value > 0.0 {
            (high - value).max(value - low) / (relative * value)
        } else {
            f64::INFINITY
        };
        if excess <= 1.0 {
            break;
        }
        if (sites > HOPELESS && !budget.has_time_limit()) || levels.rounding > relative / 2.0 {
            stopped = Some(Stop::Effort);
            break;
        }
        progress.update(1.0 / (excess * excess), || format!("{samples} samples"));
        let mut size = (blocks.end - blocks.start) as f64
            * (1.2 * excess * excess).clamp(1.5, if is_trusted(&last) { 8.0 } else { 3.0 });
        // Samples cost more than enumerated runs, and so far they have shown little.
        if !is_trusted(&last) && levels.next_work < 4.0 * sites as f64 {
            let deeper = levels::enumerate(&mut runners, levels.next_work, budget);
            if deeper.depth > levels.depth {
                (guide.depth, levels, last, size) =
                    (deeper.depth, deeper, Sums::default(), FIRST_ROUND as f64);
            }
        }
        blocks = blocks.end..blocks.end + size as u64;
    }
    let ends = if scenario.guarantee == 0 {
        [0.0; 3]
    } else {
        failure(&levels, &last, plan.confidence)
    };
    let [value, low, high] = ends.map(|end| Rational::try_from(end).expect("it is finite"));
    let method = "importance sampling, with an interval from the normal approximation";
    let mut record = Record::new(
        scenario.query(),
        method,
        Quantity::Score,
        Estimate { value, low, high }.complement(),
    );
    (record.confidence, record.stopped) = (Some(plan.confidence), stopped);
    let stats = [
        ("samples", samples),
        ("failures", last.hits),
        ("enumerated_runs", levels.runs),
        ("enumerated_faults", levels.depth as u64),
        ("seed", plan.seed),
    ];
    record.stats = stats.map(|(name, count)| (name, count.into())).into();
    Ok(record)
}

/// The guide learns from it. `None` after a stop, since the samples that were cut short are not like the others.
fn round(
    runners: &mut [Runner],
    guide: &mut Guide,
    plan: &Plan,
    blocks: &std::ops::Range<u64>,
    unit: f64,
    budget: &Budget,
) -> Option<Sums> {
    let (mut total, mut learnt) = (Sums::default(), vec![0.0; guide.learnt.len()]);
    for start in blocks.clone().step_by(1024) {
        let block = |runner: &mut Runner, &number: &u64| {
            let (mut random, mut sums) = (plan.random(number), Sums::default());
            (0..BLOCK)
                .try_for_each(|_| {
                    budget
                        .stopped()
                        .is_none()
                        .then(|| guide.sample(runner, &mut random, unit, &mut sums))
                })
                .map(|()| sums)
        };
        for sums in parallel::map_with(
            runners,
            &(start..blocks.end.min(start + 1024)).collect::<Vec<_>>(),
            block,
        ) {
            let Sums {
                samples,
                hits,
                sum,
                squares,
                ended,
                sites,
                learnt: own,
            } = sums?;
            total.ended = total.ended.max(ended);
            own.into_iter()
                .for_each(|(kind, weight)| learnt[kind] += weight);
            (total.samples, total.hits, total.sites) = (
                total.samples + samples,
                total.hits + hits,
                total.sites + sites,
            );
            (total.sum, total.squares) = (total.sum + sum, total.squares + squares);
        }
    }
    guide.learnt = learnt;
    Some(total)
}
