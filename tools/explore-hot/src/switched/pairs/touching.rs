//! The runs with two faults that touch, which are simulated one by one.

use nines_common::work::Budget;

use super::baseline::Baseline;
use super::contacts::SingleSet;
use super::singles::{Simulated, Singles};
use super::sites::Exposure;
use super::trace::Tracer;

/// The simulated runs that have the same first fault.
#[derive(Default)]
pub struct Continuations {
    pub runs: Vec<Simulated>,
    /// How many steps of switches they have taken.
    pub work: usize,
}

impl Continuations {
    /// Simulates the runs in which the fault at position `first` is followed by one that touches
    /// it. After a stop some are missing.
    pub fn new(
        baseline: &Baseline,
        singles: &Singles,
        first: usize,
        tracer: &mut Tracer,
        budget: &Budget,
    ) -> Self {
        let exposure = baseline.exposures[first];
        let mut found = Self::default();
        for second in touching_draws(baseline, singles, first, tracer) {
            if budget.stopped().is_some() {
                break;
            }
            let trace = tracer.trace(&[exposure.site, second.site]);
            found.work += trace.cells.len();
            found
                .runs
                .extend(Simulated::new(baseline, trace, second, exposure.odds()));
        }
        found
    }
}

/// The draws that follow the fault at position `first` in its run, except for those of the baseline
/// that do not touch it.
fn touching_draws(
    baseline: &Baseline,
    singles: &Singles,
    first: usize,
    tracer: &mut Tracer,
) -> Vec<Exposure> {
    let site = baseline.exposures[first].site;
    let trace = tracer.trace(&[site]);
    let from_fault_on = trace.draws.iter().skip_while(|&&draw| draw != site);
    let mut sites: Vec<_> = from_fault_on.skip(1).copied().collect();

    // Outside its disturbed cells the run makes the draws of the baseline.
    let mut touching = SingleSet::default();
    singles.contacts.find_touching(first, &mut touching);
    touching.for_each(|other| {
        let site = baseline.exposures[other].site;
        if other > first && trace.cells.binary_search(&baseline.cell_of(site)).is_err() {
            sites.push(site);
        }
    });
    let in_this_run = |site| trace.exposure(baseline, site);
    sites.into_iter().map(in_this_run).collect()
}
