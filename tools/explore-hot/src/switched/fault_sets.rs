//! The likeliest minimal sets of faults that break the guarantee.
//!
//! Merged states have forgotten how they came about, so this takes passes of its own, which keep
//! every history apart. Their threshold falls until enough sets are found.

use nines_common::Result;
use nines_common::record::Table;
use nines_common::sort;
use nines_common::switched::Scenario;
use nines_common::work::{Progress, Shard};

use super::draws::FaultKind;
use super::outcomes::Fault;
use super::pass::{Explorer, Pass, Scope};
use super::weight::History;
use super::{FAILURE_SETS_TABLE, TINY};
use crate::goal::rounded;

/// Fault sets with less than this share of the failure probability are not looked for.
pub const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// A pass of the search may always make this many successors, however little the score took.
const LEAST_WORK: usize = 300_000;

/// The threshold of the first pass, which follows little more than the nominal run.
const FIRST_THRESHOLD: f64 = 0.1;

/// The minimal fault sets that a search has found.
pub struct FaultSets {
    /// A failing run for each set, the likeliest first.
    runs: Vec<History>,
    /// Whether the search was given up, so that further sets may be missing.
    pub is_cut_short: bool,
}

impl FaultSets {
    /// The sets of these failing `runs`, the likeliest first.
    pub fn new(runs: Vec<History>, is_cut_short: bool) -> Self {
        Self { runs, is_cut_short }
    }

    /// Looks for the `top` likeliest sets. `failure` is a rough value of the failure probability,
    /// and `work_for_score` the number of successors that it took to find that. A pass may make
    /// twice as many, or else [`LEAST_WORK`].
    pub fn search(
        explorer: &mut Explorer,
        work_for_score: usize,
        failure: f64,
        top: usize,
    ) -> Result<Self> {
        let progress = Progress::new("explaining");
        let network = explorer.network;
        let tolerated = network.tolerated_losses();
        let mut scope = Scope {
            releases: network.layout.releases(),
            shard: Shard::WHOLE,
            threshold: FIRST_THRESHOLD,
            max_successors: LEAST_WORK.max(2 * work_for_score),
            show: &|states| progress.update(0.0, || format!("{states} states")),
        };
        let last_threshold = (NEGLIGIBLE_SHARE * failure).max(TINY);
        let mut found = Self::new(Vec::new(), false);
        while failure > 0.0 && found.runs.len() < top && scope.threshold >= last_threshold {
            let Some(pass) = explorer.pass::<History>(&scope)? else {
                found.is_cut_short = true;
                break;
            };
            // The next threshold is at most a quarter of the last, and of the likeliest run that
            // was pruned and might yet fail, so that each pass finds much that is new. If there was
            // no such run it is 0, which ends the search.
            let exponent = pass
                .open_masses(tolerated)
                .map(|(class, _)| class.exponent)
                .max();
            let below_likeliest = exponent.map_or(0.0, |exponent| 2f64.powi(exponent - 2));
            scope.threshold = below_likeliest.min(scope.threshold / 4.0);
            found.runs = minimal_failures(pass, tolerated, top);
        }
        Ok(found)
    }

    /// The table with a row for each set: the probability of its faults, the faults in words, and
    /// the messages that they make late.
    pub fn table(self, scenario: &Scenario) -> Table {
        let mut table = Table::new(
            FAILURE_SETS_TABLE,
            "The likeliest faults that break it",
            &["probability", "failed", "lost"],
        );
        for mut run in self.runs {
            run.lost.sort_unstable();
            let faults = run.faults.iter().map(|fault| describe(fault, scenario));
            let lost = run
                .lost
                .iter()
                .map(|&id| scenario.message(id).name.as_str());
            table.push([
                rounded(probability_of_faults(&run)),
                faults.collect(),
                lost.collect(),
            ]);
        }
        table
    }
}

/// The probability of a run's faults, whatever else happens.
fn probability_of_faults(run: &History) -> f64 {
    run.faults.iter().map(|fault| fault.probability).product()
}

/// The `top` likeliest failing runs of a pass, without those that have all faults of a likelier
/// one.
fn minimal_failures(pass: Pass<History>, tolerated: usize, top: usize) -> Vec<History> {
    let failing = pass
        .endings
        .into_iter()
        .filter(|ending| ending.lost > tolerated);
    let mut failures: Vec<_> = failing.map(|ending| ending.weight).collect();
    // Single precision makes runs equal that differ only by rounding, so they keep their order. It
    // cannot tell probabilities below its own range apart, so those go by their binary exponents.
    sort::by(&mut failures, |a, b| {
        let a = probability_of_faults(a);
        let b = probability_of_faults(b);
        let by_exponent = || b.log2().round().total_cmp(&a.log2().round());
        (b as f32).total_cmp(&(a as f32)).then_with(by_exponent)
    });
    let mut minimal = Vec::new();
    for run in failures {
        if minimal.len() == top {
            break;
        }
        if !minimal.iter().any(|listed| has_all_faults_of(&run, listed)) {
            minimal.push(run);
        }
    }
    minimal
}

/// Whether `run` meets every fault of `other` on the same link in the same step. Two crashes count
/// as the same even if the link was last seen up in different steps.
fn has_all_faults_of(run: &History, other: &History) -> bool {
    let identity = |fault: &Fault| (fault.link, fault.step, fault.kind == FaultKind::Omission);
    let is_met = |fault: &Fault| {
        run.faults
            .iter()
            .any(|own| identity(own) == identity(fault))
    };
    other.faults.iter().all(is_met)
}

/// A fault in words, with its link and its step or steps.
fn describe(fault: &Fault, scenario: &Scenario) -> String {
    let link = scenario.link_name(fault.link);
    let step = fault.step;
    match fault.kind {
        FaultKind::Omission => format!("omission on {link} in step {step}"),
        FaultKind::Crash { since } if since == step => format!("crash of {link} in step {step}"),
        FaultKind::Crash { since } => format!("crash of {link} in steps {since} to {step}"),
    }
}
