//! From the counts of *plain* runs, which are independent and carry no weights, to records.
//!
//! A [`Finding`] holds whole numbers only, so the parts of a split job add up to exactly what a
//! single run would have counted. The interval is worked out last, from those sums.
//!
//! A run that was started but gave no outcome is *undecided*. Each end of an interval counts such
//! runs against itself, so they widen it and cannot bias it.

use nines_common::number::{Estimate, Rational};
use nines_common::record::{Mission, Quantity, Record, Table};
use nines_common::work::Stop;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::binomial::clopper_pearson;
use crate::mean::Sums;
use crate::prism::Threshold;
use crate::routed::{Runs, TrafficCounts, too_many_undecided};
use crate::sample::{Plan, Tally};

/// The name of the table of a switched scenario's scores for every guarantee.
pub const GUARANTEE_TABLE: &str = "by_guarantee";

/// How many rows of that table are shown in text before and after the scenario's own guarantee.
const ROWS_BEFORE: usize = 5;
const ROWS_AFTER: usize = 3;

/// A [`MissionCounts::scale`] below this may have lost its digits to underflow.
const LEAST_SCALE: f64 = 1e-250;

/// What came of the runs that were decided, for each kind of input.
#[derive(Clone, Serialize, Deserialize)]
pub enum Outcomes {
    /// The runs of a switched scenario.
    Arrivals {
        /// For each number of messages from 0, the runs in which exactly that many arrived.
        counts: Vec<u64>,
        /// The fewest messages that must arrive for a run to succeed.
        guarantee: usize,
    },
    /// The runs of a routed scenario, for one of its properties.
    Verdicts {
        quantity: Quantity,
        holds: u64,
        fails: u64,
        /// The runs in which BGP does not converge. The interval treats them as undecided.
        unstable: u64,
    },
    /// The paths of a model, for one of its properties.
    Paths {
        /// The sums of the paths' outcomes, each as a share of the range.
        sums: Sums,
        /// The most reward that a path can have. For a probability it is `None`, and each path
        /// gives 0 or 1.
        range: Option<Rational>,
        /// What the property compares its query with, unless it asks for the value.
        #[serde(rename = "bound")]
        threshold: Option<Threshold>,
    },
    /// The runs of a stream scenario, for one of its requirements.
    Missions(MissionCounts),
}

impl Outcomes {
    /// Adds the outcomes of another part of the same job.
    fn add(&mut self, other: Self) {
        match (self, other) {
            (Self::Arrivals { counts, .. }, Self::Arrivals { counts: more, .. }) => {
                for (count, more) in counts.iter_mut().zip(more) {
                    *count += more;
                }
            }
            (
                Self::Verdicts {
                    holds,
                    fails,
                    unstable,
                    ..
                },
                Self::Verdicts {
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
            (Self::Paths { sums, .. }, Self::Paths { sums: more, .. }) => *sums += more,
            (Self::Missions(counts), Self::Missions(more)) => {
                counts.holds += more.holds;
                counts.fails += more.fails;
            }
            _ => unreachable!("the parts of one job have one input"),
        }
    }
}

/// The runs of a stream scenario, each of which is one mission.
#[derive(Clone, Serialize, Deserialize)]
pub struct MissionCounts {
    pub mission: Mission,
    /// What the share of failing runs is multiplied by to give the failure probability. It is 1 for
    /// plain runs, below 1 if they are drawn only where a failure can be (`streams::strata`), and
    /// `None` if no run can fail.
    pub scale: Option<f64>,
    pub holds: u64,
    pub fails: u64,
}

impl MissionCounts {
    /// The score, given the share of runs in which the requirement holds.
    fn score(&self, holding: &Estimate) -> Estimate {
        let Some(scale) = self.scale else {
            return Estimate::exactly(Rational::ONE);
        };
        let exact = |scale: f64| Rational::try_from(scale.min(1.0)).expect("a scale is finite");
        let mut failure = scaled(holding.complement(), &exact(scale));
        if scale < LEAST_SCALE {
            // The digits of such a scale cannot be trusted, but it is surely below twice the least
            // trusted one.
            failure.low = Rational::ZERO;
            failure.high = exact(2.0 * LEAST_SCALE);
        }
        failure.complement()
    }
}

/// A reason why a record says less than its reader may expect.
#[derive(Debug, PartialEq)]
pub enum Caveat {
    /// No run of a switched or stream scenario failed, so there is only this upper bound on the
    /// failure probability.
    NoFailure { at_most: Rational },
    /// BGP does not converge in this many runs, which widen the interval.
    Unstable { runs: u64 },
    /// This many paths have reached their greatest length without deciding the property. They
    /// widen the interval.
    LongPaths { paths: u64 },
    /// The property holds at one end of its query's interval, and not at the other.
    ThresholdInInterval { low: Rational, high: Rational },
}

/// What a sample, or one part of it, has found for one query. Its serialised form is part of the
/// format `part/1`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    query: String,
    /// The values of a model's constants at this point of a sweep.
    pub(crate) constants: Vec<(String, Value)>,
    plan: Plan,
    /// The runs that were started, decided or not.
    runs: u64,
    pub(crate) stopped: Option<Stop>,
    outcomes: Outcomes,
    /// For a routed scenario's property of the demands, what else the runs have shown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) traffic: Option<TrafficCounts>,
}

impl Finding {
    /// The finding of the runs in `tally`, whose counts the caller has read into `outcomes`.
    pub(crate) fn new<T>(query: String, plan: Plan, tally: &Tally<T>, outcomes: Outcomes) -> Self {
        Self {
            query,
            constants: Vec::new(),
            plan,
            runs: tally.runs,
            stopped: tally.stopped,
            outcomes,
            traffic: None,
        }
    }

    /// The question that this finding answers, as its record gives it.
    pub fn query(&self) -> &str {
        &self.query
    }

    /// Adds the runs of another part of the same job.
    pub fn join(&mut self, other: Self) {
        self.runs += other.runs;
        self.stopped = self.stopped.or(other.stopped);
        self.outcomes.add(other.outcomes);
        if let (Some(traffic), Some(more)) = (&mut self.traffic, other.traffic) {
            traffic.join(more);
        }
    }

    /// The record of this finding, without the table of guarantees.
    pub fn record(&self) -> Record {
        match &self.outcomes {
            Outcomes::Arrivals { counts, guarantee } => self.record_of_arrivals(counts, *guarantee),
            &Outcomes::Verdicts {
                quantity,
                holds,
                fails,
                unstable,
            } => self.record_of_verdicts(quantity, holds, fails, unstable),
            Outcomes::Missions(counts) => self.record_of_missions(counts),
            Outcomes::Paths {
                sums,
                range,
                threshold,
            } => {
                let mut record = self.record_of_paths(sums, range.as_ref());
                if let Some(threshold) = threshold {
                    record.quantity = Quantity::Truth;
                    record.estimate = truth(threshold, &record.estimate);
                }
                record
            }
        }
    }

    /// What the reader of this finding's record should be told, if anything.
    pub fn caveat(&self) -> Option<Caveat> {
        match &self.outcomes {
            Outcomes::Arrivals { .. } | Outcomes::Missions(_) => {
                let failure = self.record().estimate.complement();
                let is_only_bounded = failure.value.is_zero() && !failure.high.is_zero();
                is_only_bounded.then_some(Caveat::NoFailure {
                    at_most: failure.high,
                })
            }
            &Outcomes::Verdicts { unstable, .. } => {
                (unstable > 0).then_some(Caveat::Unstable { runs: unstable })
            }
            Outcomes::Paths {
                sums,
                range,
                threshold,
            } => {
                let paths = self.runs - sums.count;
                if paths > 0 && matches!(self.stopped, None | Some(Stop::Effort)) {
                    return Some(Caveat::LongPaths { paths });
                }
                let threshold = threshold.as_ref()?;
                let Estimate { low, high, .. } =
                    self.record_of_paths(sums, range.as_ref()).estimate;
                let is_open = threshold.holds_at(&low) != threshold.holds_at(&high);
                is_open.then_some(Caveat::ThresholdInInterval { low, high })
            }
        }
    }

    /// The table of the score for each number of messages that could be required. It is `None`
    /// unless the scenario is a switched one.
    pub fn guarantee_table(&self) -> Option<Table> {
        let Outcomes::Arrivals { counts, guarantee } = &self.outcomes else {
            return None;
        };
        let mut table = Table::of_probabilities(
            GUARANTEE_TABLE,
            "The score of each guarantee, from the same runs",
            "guarantee",
        );
        let decided: u64 = counts.iter().sum();
        let mut failures = 0;
        let mut score = self.success_probability(decided, 0);
        for (required, &with_exactly_that_many) in counts.iter().enumerate() {
            table.push_probability(required.into(), &score);
            // These runs fail every higher guarantee. If there are none, the interval stays.
            if with_exactly_that_many > 0 {
                failures += with_exactly_that_many;
                score = self.success_probability(decided - failures, failures);
            }
        }
        table.show_only(guarantee.saturating_sub(ROWS_BEFORE)..guarantee + ROWS_AFTER + 1);
        Some(table)
    }

    /// The score of a switched scenario: the chance that at least `guarantee` messages arrive.
    fn record_of_arrivals(&self, counts: &[u64], guarantee: usize) -> Record {
        let (too_few, enough) = counts.split_at(guarantee);
        self.record_of_trials(Quantity::Score, enough.iter().sum(), too_few.iter().sum())
    }

    /// The chance that a property of a routed scenario holds.
    fn record_of_verdicts(
        &self,
        quantity: Quantity,
        holds: u64,
        fails: u64,
        unstable: u64,
    ) -> Record {
        let mut record = self.record_of_trials(quantity, holds, fails);
        record.has_minutes_a_year = true;
        if let Some(traffic) = &self.traffic {
            let runs = Runs {
                started: self.runs,
                decided: holds + fails,
                confidence: self.plan.confidence,
            };
            traffic.complete(&mut record, runs);
        }
        // More effort would not decide an unstable run, so those do not count as given up.
        let given_up = self.runs - holds - fails - unstable;
        if too_many_undecided(given_up, self.plan.samples) {
            record.stopped.get_or_insert(Stop::Effort);
        }
        record
    }

    /// The chance that a requirement of a stream scenario holds for a whole mission.
    fn record_of_missions(&self, counts: &MissionCounts) -> Record {
        let mut record = self.record_of_trials(Quantity::Score, counts.holds, counts.fails);
        record.estimate = counts.score(&record.estimate);
        record.mission = Some(counts.mission.clone());
        if counts.scale.is_some_and(|scale| scale < 1.0) {
            record.method = "stratified Monte Carlo simulation".to_owned();
        }
        record
    }

    /// The value of a model's query: a probability or, with a `range`, an expected reward.
    fn record_of_paths(&self, sums: &Sums, range: Option<&Rational>) -> Record {
        let Some(range) = range else {
            let successes = sums.ones();
            let failures = sums.count - successes;
            let mut record = self.record_of_trials(Quantity::Probability, successes, failures);
            if too_many_undecided(self.runs - sums.count, self.plan.samples) {
                record.stopped.get_or_insert(Stop::Effort);
            }
            return record;
        };
        let share_of_range = sums.estimate(self.runs, self.plan.confidence);
        self.record_of_estimate(Quantity::Number, scaled(share_of_range, range), sums.count)
    }

    /// The record of runs that each succeed or fail, unless they are undecided.
    fn record_of_trials(&self, quantity: Quantity, successes: u64, failures: u64) -> Record {
        let estimate = self.success_probability(successes, failures);
        let mut record = self.record_of_estimate(quantity, estimate, successes + failures);
        // The failures are listed right after the samples.
        record.stats.insert(1, ("failures", failures.into()));
        record
    }

    /// The record of an estimate that rests on `decided` of the runs.
    fn record_of_estimate(&self, quantity: Quantity, estimate: Estimate, decided: u64) -> Record {
        let method = "Monte Carlo simulation";
        let mut record = Record::new(self.query.clone(), method, quantity, estimate);
        record.confidence = Some(self.plan.confidence);
        record.stopped = self.stopped;
        record.constants.clone_from(&self.constants);
        record.stats = vec![
            ("samples", self.runs.into()),
            ("undecided", (self.runs - decided).into()),
            ("seed", self.plan.seed.into()),
        ];
        record
    }

    /// Estimates the chance that a run succeeds. The low end takes the undecided runs for failures,
    /// the high end takes them for successes, and the value takes half of them for each.
    fn success_probability(&self, successes: u64, failures: u64) -> Estimate {
        let pessimistic = clopper_pearson(successes, self.runs, self.plan.confidence);
        if successes + failures == self.runs {
            return pessimistic;
        }
        let optimistic = clopper_pearson(self.runs - failures, self.runs, self.plan.confidence);
        Estimate {
            value: (pessimistic.value + optimistic.value) / Rational::from(2u8),
            low: pessimistic.low,
            high: optimistic.high,
        }
    }
}

/// Multiplies an estimate and its interval by a factor that is not negative.
fn scaled(estimate: Estimate, factor: &Rational) -> Estimate {
    Estimate {
        value: estimate.value * factor,
        low: estimate.low * factor,
        high: estimate.high * factor,
    }
}

/// Whether a query meets its threshold, as 1 or 0. If the ends of its interval disagree, the answer
/// is the whole interval from 0 to 1.
fn truth(threshold: &Threshold, query: &Estimate) -> Estimate {
    let at_low = threshold.holds_at(&query.low);
    let at_high = threshold.holds_at(&query.high);
    let surely = Rational::from(u8::from(at_low && at_high));
    let possibly = Rational::from(u8::from(at_low || at_high));
    Estimate::between(surely, possibly)
}

#[cfg(test)]
mod tests {
    use nines_common::work::Shard;

    use super::*;

    /// The finding of 100 runs with these outcomes.
    fn finding(outcomes: Outcomes) -> Finding {
        let plan = Plan {
            samples: 100,
            seed: 1,
            confidence: 0.99,
            shard: Shard::WHOLE,
        };
        let tally: Tally = Tally {
            runs: 100,
            counts: Vec::new(),
            stopped: None,
        };
        Finding::new(String::new(), plan, &tally, outcomes)
    }

    #[test]
    fn a_sample_without_a_failure_has_a_caveat() {
        let caveat = |failures: u64| {
            let counts = vec![failures, 100 - failures];
            let guarantee = 1;
            finding(Outcomes::Arrivals { counts, guarantee }).caveat()
        };
        assert!(matches!(caveat(0), Some(Caveat::NoFailure { .. })));
        assert_eq!(caveat(1), None);
    }

    #[test]
    fn unstable_runs_are_a_caveat_and_no_stop() {
        let finding = finding(Outcomes::Verdicts {
            quantity: Quantity::Score,
            holds: 60,
            fails: 10,
            unstable: 30,
        });
        assert_eq!(finding.caveat(), Some(Caveat::Unstable { runs: 30 }));
        assert!(finding.record().stopped.is_none());
    }
}
