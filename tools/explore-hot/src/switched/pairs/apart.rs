//! The runs with two faults that do not touch. Their losses add up, so none is simulated.
//!
//! A fault's *weight* is the factor that it brings to the mass of such a run (see
//! `Single::weight`). For each fault, the weights of all others are summed by the number of
//! messages that they lose, and those of the few that touch it are taken away again.

use nines_common::work::{Budget, Progress, parallel};

use super::baseline::Baseline;
use super::contacts::SingleSet;
use super::ledger::Ledger;
use super::singles::Singles;

/// The faults whose partners are summed between two updates of the progress bar.
const BATCH: usize = 1024;

/// A fault as the partner of another. These are packed, since each is read thousands of times.
#[derive(Clone, Copy)]
struct Partner {
    /// The position of its number of losses among all that occur.
    class: usize,
    weight: f64,
}

/// The runs with two faults that do not touch.
pub struct Apart {
    /// The numbers of messages that single faults lose, each once and in order.
    classes: Vec<usize>,
    /// For each fault and class, a lower bound on the weight of the faults that do not touch it.
    partner_weights: Vec<Vec<f64>>,
    /// The most mass that any sum over these runs lacks, because those are lower bounds.
    pub shortfall: f64,
}

impl Apart {
    /// Finds the partners of every fault. Returns `None` after a stop.
    pub fn new(singles: &Singles, budget: &Budget, progress: &Progress) -> Option<Self> {
        let count = singles.all.len();
        let mut classes: Vec<_> = singles.all.iter().map(|single| single.run.lost).collect();
        classes.sort_unstable();
        classes.dedup();
        let mut totals = vec![0.0; classes.len()];
        let mut partners = Vec::with_capacity(count);
        for single in &singles.all {
            let class = classes.partition_point(|&lost| lost < single.run.lost);
            let weight = single.weight;
            totals[class] += weight;
            partners.push(Partner { class, weight });
        }
        // With u = 2⁻⁵³, each of the two sums below is off by at most count·u of the total, and the
        // two operations that follow by u each. That is half of the margin, so the difference never
        // comes out too high.
        let margin = 2.0 * (count + 1) as f64 * f64::EPSILON;

        let mut sets: Vec<_> = (0..budget.threads())
            .map(|_| SingleSet::default())
            .collect();
        let mut partner_weights = Vec::with_capacity(count);
        for batch in (0..count).collect::<Vec<_>>().chunks(BATCH) {
            partner_weights.extend(parallel::map_with(&mut sets, batch, |touching, &single| {
                let mut weights = vec![0.0; classes.len()];
                if budget.stopped().is_none() {
                    singles.contacts.find_touching(single, touching);
                    touching.for_each(|other| {
                        weights[partners[other].class] += partners[other].weight;
                    });
                }
                for (weight, total) in weights.iter_mut().zip(&totals) {
                    *weight = (total * (1.0 - margin) - *weight).max(0.0);
                }
                weights
            }));
            if budget.stopped().is_some() {
                return None;
            }
            progress.update(partner_weights.len() as f64 / count as f64, || {
                "pairs of faults that do not touch".to_owned()
            });
        }
        Some(Self {
            classes,
            partner_weights,
            shortfall: 2.0 * margin * totals.iter().sum::<f64>().powi(2),
        })
    }

    /// Enters these runs in `ledger`, and returns their mass.
    pub fn enter(&self, baseline: &Baseline, singles: &Singles, ledger: &mut Ledger) -> f64 {
        let tolerated = baseline.network.tolerated_losses();
        let baseline_mass = (-baseline.hazard).exp();
        let mut total = 0.0;
        for (single, weights) in singles.all.iter().zip(&self.partner_weights) {
            let mut with_any = 0.0;
            let mut failing = 0.0;
            for (&partner_lost, &weight) in self.classes.iter().zip(weights) {
                if weight == 0.0 {
                    continue;
                }
                let mass = baseline_mass * single.weight * weight;
                let lost = single.run.lost + partner_lost - baseline.lost.len();
                // Each pair comes up twice, once for each of its faults.
                ledger.add_runs(lost, mass / 2.0);
                with_any += mass;
                if lost > tolerated {
                    failing += mass;
                }
            }
            ledger.blame(single.run.exposure.site.link, failing);
            ledger.turn(&single.run.turned, with_any);
            total += with_any / 2.0;
        }
        total
    }
}
