//! From the tallies of plain runs to records. Tallies are whole numbers, so parts add up to
//! just those of a single run.

use nines_common::number::{Estimate, Rational, Rounding, rounded_text};
use nines_common::record::{Mission, Quantity, Record, Table};
use nines_common::work::{self, Stop};
use nines_common::{Result, plural, record};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::binomial::clopper_pearson;
use crate::mean::Sums;
use crate::prism::Bound;
use crate::routed::too_many_undecided;
use crate::sample::{Plan, Tally};

/// The name of the table of a switched scenario's scores for every guarantee.
pub const TABLE: &str = "by_guarantee";

/// What came of the runs that were decided, for each kind of input.
#[derive(Clone, Serialize, Deserialize)]
pub enum Outcomes {
    /// By number of messages: the runs in which just that many arrived.
    Arrivals {
        counts: Vec<u64>,
        guarantee: usize,
    },
    /// The runs of a routed scenario. In the `unstable` ones, BGP does not converge.
    Verdicts {
        quantity: Quantity,
        holds: u64,
        fails: u64,
        unstable: u64,
    },
    /// Without a `range`, each path gives 0 or 1.
    Paths {
        sums: Sums,
        range: Option<Rational>,
        bound: Option<Bound>,
    },
    Missions(MissionCounts),
}

/// The runs of a stream scenario.
#[derive(Clone, Serialize, Deserialize)]
pub struct MissionCounts {
    pub mission: Mission,
    /// What the share of failing runs is multiplied by. It is `None` if no run can fail.
    pub scale: Option<f64>,
    pub holds: u64,
    pub fails: u64,
}

/// Chances below this may have underflowed on their way into a scale.
const LEAST_SCALE: f64 = 1e-250;

impl MissionCounts {
    /// The score, given the share of runs that hold.
    fn score(&self, holding: &Estimate) -> Estimate {
        let Some(scale) = self.scale else {
            return Estimate::exactly(Rational::ONE);
        };
        let exact = |scale: f64| Rational::try_from(scale.min(1.0)).expect("a scale is finite");
        let failing = holding.complement();
        let mut failure = Estimate {
            value: failing.value * exact(scale),
            low: failing.low * exact(scale),
            high: failing.high * exact(scale),
        };
        if scale < LEAST_SCALE {
            failure.low = Rational::ZERO;
            failure.high = exact(2.0 * LEAST_SCALE);
        }
        failure.complement()
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    query: String,
    pub constants: Vec<(String, Value)>,
    plan: Plan,
    runs: u64,
    stopped: Option<Stop>,
    outcomes: Outcomes,
}

impl record::Finding for Finding {
    /// Fewer parts are a smaller sample, and nothing else.
    fn records(parts: Vec<Vec<Self>>, is_whole: bool) -> Result<Vec<Record>> {
        let with_table = |finding: &Self| {
            let mut record = finding.record();
            if let Outcomes::Arrivals { counts, guarantee } = &finding.outcomes {
                record.tables.push(finding.by_guarantee(counts, *guarantee));
            }
            if matches!(
                finding.outcomes,
                Outcomes::Arrivals { .. } | Outcomes::Missions(_)
            ) {
                warn_if_nothing_failed(&record, is_whole);
            }
            record
        };
        Ok(record::joined(parts, Self::join)
            .iter()
            .map(with_table)
            .collect())
    }
}

fn warn_if_nothing_failed(record: &Record, is_whole: bool) {
    let failure = record.estimate.complement();
    if is_whole && failure.value.is_zero() && !failure.high.is_zero() {
        // The factor of 1.05 keeps rounding to two digits from going below the bound.
        work::warn(format_args!(
            "no run failed, which shows only that the failure probability is below {:.1e}; \
             --relative 0.05 estimates it",
            failure.high.to_f64_fast() * 1.05
        ));
    }
}

impl Finding {
    pub fn new<T>(query: String, plan: Plan, tally: &Tally<T>, outcomes: Outcomes) -> Self {
        Self {
            query,
            constants: Vec::new(),
            plan,
            runs: tally.runs,
            stopped: tally.stopped,
            outcomes,
        }
    }

    /// Adds the runs of another part of the same job.
    fn join(&mut self, other: Self) {
        self.runs += other.runs;
        self.stopped = self.stopped.or(other.stopped);
        match (&mut self.outcomes, other.outcomes) {
            (Outcomes::Arrivals { counts, .. }, Outcomes::Arrivals { counts: more, .. }) => {
                for (count, more) in counts.iter_mut().zip(more) {
                    *count += more;
                }
            }
            (
                Outcomes::Verdicts {
                    holds,
                    fails,
                    unstable,
                    ..
                },
                Outcomes::Verdicts {
                    holds: more_holds,
                    fails: more_fails,
                    unstable: more_unstable,
                    ..
                },
            ) => {
                *holds += more_holds;
                *fails += more_fails;
                *unstable += more_unstable;
            }
            (Outcomes::Paths { sums, .. }, Outcomes::Paths { sums: more, .. }) => *sums += more,
            (Outcomes::Missions(counts), Outcomes::Missions(more)) => {
                counts.holds += more.holds;
                counts.fails += more.fails;
            }
            _ => unreachable!("the parts of one job have one input"),
        }
    }

    /// The record of this finding, without its tables.
    pub fn record(&self) -> Record {
        match &self.outcomes {
            Outcomes::Arrivals { counts, guarantee } => {
                let (failures, successes) = counts.split_at(*guarantee);
                self.of_trials(
                    Quantity::Score,
                    successes.iter().sum(),
                    failures.iter().sum(),
                )
            }
            &Outcomes::Verdicts {
                quantity,
                holds,
                fails,
                unstable,
            } => {
                if unstable > 0 {
                    let (query, runs) = (&self.query, plural(unstable as usize, "run"));
                    work::warn(format_args!(
                        "{query}: BGP does not converge in {runs}, which the interval leaves open"
                    ));
                }
                let mut record = self.of_trials(quantity, holds, fails);
                if too_many_undecided(self.runs - holds - fails - unstable, self.plan.samples) {
                    record.stopped.get_or_insert(Stop::Effort);
                }
                record
            }
            Outcomes::Missions(counts) => {
                let mut record = self.of_trials(Quantity::Score, counts.holds, counts.fails);
                record.estimate = counts.score(&record.estimate);
                record.mission = Some(counts.mission.clone());
                if counts.scale.is_some_and(|scale| scale < 1.0) {
                    record.method = "stratified Monte Carlo simulation".to_owned();
                }
                record
            }
            Outcomes::Paths { sums, range, bound } => {
                let mut record = match range {
                    None => {
                        self.of_trials(Quantity::Probability, sums.ones(), sums.count - sums.ones())
                    }
                    Some(range) => {
                        let Estimate { value, low, high } =
                            sums.estimate(self.runs, self.plan.confidence);
                        let estimate = Estimate {
                            value: value * range,
                            low: low * range,
                            high: high * range,
                        };
                        self.of_estimate(Quantity::Number, estimate, sums.count)
                    }
                };
                if let Some(bound) = bound {
                    compare(&mut record, bound);
                }
                record
            }
        }
    }

    /// The chance of success. Each end of the interval counts the undecided runs against itself,
    /// and the value counts half of them.
    fn estimate(&self, successes: u64, failures: u64) -> Estimate {
        let least = clopper_pearson(successes, self.runs, self.plan.confidence);
        if successes + failures == self.runs {
            return least;
        }
        let most = clopper_pearson(self.runs - failures, self.runs, self.plan.confidence);
        Estimate {
            value: (least.value + most.value) / Rational::from(2u8),
            low: least.low,
            high: most.high,
        }
    }

    /// The record of runs that each succeed or fail.
    fn of_trials(&self, quantity: Quantity, successes: u64, failures: u64) -> Record {
        let mut record = self.of_estimate(
            quantity,
            self.estimate(successes, failures),
            successes + failures,
        );
        record.stats.insert(1, ("failures", failures.into()));
        record
    }

    /// The record of an estimate that rests on `decided` of the runs.
    fn of_estimate(&self, quantity: Quantity, estimate: Estimate, decided: u64) -> Record {
        let mut record = Record::new(
            self.query.clone(),
            "Monte Carlo simulation",
            quantity,
            estimate,
        );
        record.confidence = Some(self.plan.confidence);
        record.stopped = self.stopped;
        record.constants.clone_from(&self.constants);
        let stats = [
            ("samples", self.runs),
            ("undecided", self.runs - decided),
            ("seed", self.plan.seed),
        ];
        record.stats = stats.map(|(name, count)| (name, count.into())).into();
        record
    }

    /// The score for each number of messages that could be required. Text shows the rows around the
    /// scenario's `own` guarantee.
    fn by_guarantee(&self, counts: &[u64], own: usize) -> Table {
        let decided: u64 = counts.iter().sum();
        let mut table = Table::of_probabilities(
            TABLE,
            "The score of each guarantee, from the same runs",
            "guarantee",
        );
        let (mut failures, mut estimate) = (0, self.estimate(decided, 0));
        for (guarantee, &exactly) in counts.iter().enumerate() {
            table.push_probability(guarantee.into(), &estimate);
            if exactly > 0 {
                failures += exactly;
                estimate = self.estimate(decided - failures, failures);
            }
        }
        table.show_only(own.saturating_sub(5)..own + 4);
        table
    }
}

/// Turns a number into a yes or no, which stays open if the bound is within the interval.
fn compare(record: &mut Record, bound: &Bound) {
    let Estimate { low, high, .. } = &record.estimate;
    let [at_low, at_high] = [low, high].map(|end| bound.holds_at(end));
    if at_low != at_high {
        let (low, high) = (
            rounded_text(low, 6, Rounding::Down),
            rounded_text(high, 6, Rounding::Up),
        );
        work::warn(format_args!(
            "{}: the interval from {low} to {high} leaves this open",
            record.query
        ));
    }
    let [surely, possibly] =
        [at_low && at_high, at_low || at_high].map(|holds| Rational::from(u8::from(holds)));
    record.quantity = Quantity::Truth;
    record.estimate = Estimate::between(surely, possibly);
}
