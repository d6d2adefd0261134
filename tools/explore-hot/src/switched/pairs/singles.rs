//! The runs with exactly one fault, and the mass of those with more.

use nines_common::MessageId;
use nines_common::work::{Budget, Progress, parallel};

use super::baseline::Baseline;
use super::contacts::{Contacts, Footprint};
use super::ledger::hazard_error;
use super::sites::Exposure;
use super::trace::{Trace, Tracer};

/// The faults that are traced between two updates of the progress bar.
const BATCH: usize = 512;

/// The most marks in all footprints together. Each is kept twice, which makes 1.2 GB.
const MAX_MARKS: usize = 150_000_000;

/// The most [`Contacts::lookups`], which take minutes. There are more where nearly all faults touch
/// in many steps, and passes do better there, since they merge such runs.
const MAX_LOOKUPS: f64 = 2e11;

/// A run is accounted for only if its hazard is at most this, and that of each of its faults at
/// least [`LEAST_HAZARD`]. No mass then comes near the end of the range of a double.
const MAX_HAZARD: f64 = 50.0;
const LEAST_HAZARD: f64 = 1e-100;

/// A run with one fault or two that has been simulated.
pub struct Simulated {
    /// The last of its faults.
    pub exposure: Exposure,
    /// How many messages it loses.
    pub lost: usize,
    /// The messages whose fate is not that of the baseline.
    pub turned: Box<[MessageId]>,
    /// The probability that just these faults are met.
    pub mass: f64,
    /// The most by which the run's hazard may be off.
    pub hazard_error: f64,
}

impl Simulated {
    /// Sums up a run whose last fault is that of `exposure`, and whose earlier fault has
    /// `earlier_odds`, which are 1 if there is none. Returns `None` if its mass is too small to be
    /// trusted.
    pub fn new(
        baseline: &Baseline,
        trace: &Trace,
        exposure: Exposure,
        earlier_odds: f64,
    ) -> Option<Self> {
        let largest = baseline.hazard + trace.added_hazard;
        (largest <= MAX_HAZARD && exposure.hazard >= LEAST_HAZARD).then(|| Self {
            exposure,
            lost: trace.lost,
            turned: trace.turned.as_slice().into(),
            mass: earlier_odds * exposure.odds() * (trace.spared_hazard - largest).exp(),
            hazard_error: hazard_error(baseline, trace.draws.len(), largest),
        })
    }
}

/// A run with one fault.
pub struct Single {
    pub run: Simulated,
    /// The fault's odds times exp(−h), where h is the hazard that its run adds to the baseline's.
    ///
    /// The hazard of a run with two faults that do not touch is at most the baseline's and what
    /// both add. So its mass is at least the baseline's times both weights.
    pub weight: f64,
    /// The run's hazard less the baseline's.
    hazard_change: f64,
}

/// The runs with one fault, in the order of the baseline's draws.
pub struct Singles {
    pub all: Vec<Single>,
    pub contacts: Contacts,
}

impl Singles {
    /// Traces every run with one fault. Returns `None` after a stop, if they are past [`MAX_MARKS`]
    /// or [`MAX_LOOKUPS`], or if some mass is too small to be trusted.
    pub fn new(
        baseline: &Baseline,
        tracers: &mut [Tracer],
        budget: &Budget,
        progress: &Progress,
    ) -> Option<Self> {
        let count = baseline.exposures.len();
        let mut all = Vec::with_capacity(count);
        let mut footprints = Vec::with_capacity(count);
        let mut marks = 0;
        for batch in baseline.exposures.chunks(BATCH) {
            let traced = parallel::map_with(tracers, batch, |tracer, &exposure| {
                if budget.stopped().is_some() {
                    return None;
                }
                let trace = tracer.trace(&[exposure.site]);
                let single = Single {
                    run: Simulated::new(baseline, trace, exposure, 1.0)?,
                    weight: exposure.odds() * (-trace.added_hazard).exp(),
                    hazard_change: trace.added_hazard - trace.spared_hazard,
                };
                Some((single, Footprint::new(baseline, exposure.site, trace)))
            });
            for each in traced {
                let (single, footprint) = each?;
                marks += footprint.size();
                all.push(single);
                footprints.push(footprint);
            }
            if marks > MAX_MARKS {
                return None;
            }
            progress.update(all.len() as f64 / count as f64, || {
                format!("{} of {count} single faults", all.len())
            });
        }
        let contacts = Contacts::new(baseline, footprints);
        (contacts.lookups() <= MAX_LOOKUPS).then_some(Self { all, contacts })
    }

    /// The probability that a run meets two faults or more, or slightly more than that. It is a sum
    /// over the first fault, and no difference from 1, so a tiny one keeps its digits.
    pub fn mass_of_several(&self, baseline: &Baseline) -> f64 {
        let mut mass = 0.0;
        let mut hazard_so_far = 0f64;
        for Single {
            run, hazard_change, ..
        } in &self.all
        {
            let is_first = (-hazard_so_far).exp() * run.exposure.probability();
            hazard_so_far += run.exposure.hazard;
            // This bounds the hazard of the run's draws after its first fault. It allows for two
            // errors: that of the run's whole hazard, and that of the part so far.
            let later = baseline.hazard + hazard_change - hazard_so_far + 2.0 * run.hazard_error;
            mass += is_first * -(-later).exp_m1();
        }
        mass
    }
}
