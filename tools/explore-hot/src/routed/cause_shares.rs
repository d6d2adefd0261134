//! Each cause's share of the harm: the part of the probability of failing, or of a loop, that would
//! go away if that cause never failed (its Fussell-Vesely importance).
//!
//! If a cause with failure probability p never failed, the harmful states in which it has failed
//! would vanish. Those in which it must work would become likelier by the factor 1 / (1 − p), and
//! all others would stay as they are. So the harm would fall by the *gain*
//!
//! > (mass in which it has failed) − (mass in which it must work) × p / (1 − p).

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use nines_common::number::Odds;
use nines_common::record::Table;
use nines_common::routed::Cause;
use nines_common::sort;
use serde::{Deserialize, Serialize};

use super::Evidence;
use super::tree::Tree;
use crate::goal::rounded;

/// The margin that the bounds on a share leave for rounding.
///
/// Each mass here is a plain sum over the states that have kept their hot causes. Every such state
/// but the root is also an entry in its parent's list, so there are at most 2²² of them (half of
/// `MAX_KEPT` in `tree`), and a sum is off by at most δ = 2²² × 2⁻⁵³ = 4.7e-10 of itself. A share s
/// is a difference of two sums over a third. It is thus off by at most 2δ, and also by at most 2δ
/// (s + p / (1 − p)). [`CauseShares::to_table`] moves the upper bound by this margin, and the lower
/// one by this margin times s + p / (1 − p).
const ROUNDING_MARGIN: f64 = 1e-9;

/// What one or more parts of a job know of each cause's role in the harm.
#[derive(Serialize, Deserialize)]
pub(super) struct CauseShares {
    /// The causes that some harmful state decides, by their positions.
    by_cause: BTreeMap<usize, CauseMasses>,
    /// The harmful mass whose states are known. The rest is *untraced*.
    traced: f64,
}

#[derive(Serialize, Deserialize)]
struct CauseMasses {
    kind: String,
    name: String,
    /// Its probability of failing over that of working.
    #[serde(rename = "against")]
    failure_ratio: f64,
    /// The harmful mass in which it has failed.
    failing: f64,
    /// The harmful mass in which it must work.
    working: f64,
}

impl CauseMasses {
    /// Returns by how much the traced harm would fall if this cause never failed.
    fn gain(&self) -> f64 {
        self.failing - self.working * self.failure_ratio
    }
}

impl CauseShares {
    /// Adds each state's harmful mass to the causes that have failed in it, and to those that must
    /// work.
    pub fn find(causes: &[Cause], tree: &Tree, evidence: &[Evidence]) -> Self {
        let mut failing = vec![0.0; causes.len()];
        let mut working = vec![0.0; causes.len()];
        let mut traced = 0.0;
        for Evidence { state, odds } in evidence {
            let mass = state.mass * odds.fails;
            traced += mass;
            for decision in tree.decisions_in_state(state.position) {
                failing[decision.failed as usize] += mass;
                for &cause in decision.working {
                    working[cause as usize] += mass;
                }
            }
            for &cause in tree.hot_causes(state.position) {
                working[cause as usize] += mass;
            }
        }
        Self::from_masses(causes, &failing, &working, traced)
    }

    /// Takes, for each cause, the parts of the `traced` mass in which it has failed and must work.
    pub fn from_masses(causes: &[Cause], failing: &[f64], working: &[f64], traced: f64) -> Self {
        let mut by_cause = BTreeMap::new();
        for (position, cause) in causes.iter().enumerate() {
            if failing[position] + working[position] > 0.0 {
                let masses = CauseMasses {
                    kind: cause.kind.to_owned(),
                    name: cause.name.clone(),
                    // JSON cannot carry an infinite number from one part to the merge.
                    failure_ratio: (cause.fails / cause.works).min(f64::MAX),
                    failing: failing[position],
                    working: working[position],
                };
                by_cause.insert(position, masses);
            }
        }
        Self { by_cause, traced }
    }

    /// Adds the masses of another part of the job.
    pub fn join(&mut self, other: Self) {
        self.traced += other.traced;
        for (cause, masses) in other.by_cause {
            match self.by_cause.entry(cause) {
                Entry::Occupied(mut own) => {
                    own.get_mut().failing += masses.failing;
                    own.get_mut().working += masses.working;
                }
                Entry::Vacant(own) => {
                    own.insert(masses);
                }
            }
        }
    }

    /// Lists up to `max_rows` causes, by falling share. `harm` has the odds of the whole job,
    /// turned so that `harm.fails` is the harmful mass even where the harm is a loop.
    pub fn to_table(&self, harm: Odds, max_rows: usize, is_about_loops: bool) -> Table {
        let title = if is_about_loops {
            "The share of the loop's probability that each part causes"
        } else {
            "The share of the failure probability that each part causes"
        };
        let columns = ["kind", "name", "share", "share_low", "share_high"];
        let mut table = Table::new("causes", title, &columns);

        let traced = self.traced;
        let untraced = harm.open + (harm.fails - traced).max(0.0) + ROUNDING_MARGIN * harm.fails;
        for cause in self.ranked().into_iter().take(max_rows) {
            let gain = cause.gain();
            // The share is least if the cause must work in all the untraced mass.
            let least_gain = gain - untraced * cause.failure_ratio;
            let low = if least_gain < 0.0 {
                least_gain / traced
            } else {
                least_gain / (traced + untraced)
            };
            // It is greatest if the cause has failed in all of it. That moves a share s by the
            // margin times 1 − s only, and the factor adds the rest.
            let high = (gain + untraced) / (traced + untraced) * (1.0 + ROUNDING_MARGIN);
            table.push([
                cause.kind.as_str().into(),
                cause.name.as_str().into(),
                rounded(gain / traced),
                low.into(),
                high.min(1.0).into(),
            ]);
        }
        table
    }

    /// Lists the causes whose gain is more than rounding, the greatest first.
    fn ranked(&self) -> Vec<&CauseMasses> {
        let mut causes: Vec<_> = self.by_cause.values().collect();
        causes.retain(|cause| cause.gain() > ROUNDING_MARGIN * cause.failing);
        // In single precision, shares that differ only by rounding are equal, and keep the order of
        // the file.
        let coarse_share = |cause: &CauseMasses| (cause.gain() / self.traced) as f32;
        sort::by(&mut causes, |first, second| {
            coarse_share(second).total_cmp(&coarse_share(first))
        });
        causes
    }
}
