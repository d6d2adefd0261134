//! The masses of the runs that are accounted for, and the bound on their rounding.
//!
//! The *odds* of a fault are its probability over that of being spared it. A run's mass is the
//! product of the odds of its faults and of exp(−H), where H is the hazard of all its draws. As in
//! `switched::rounding`, u = 2⁻⁵³ is half of `f64::EPSILON`. One draw's hazard is off by 4.5u of
//! itself. H is the baseline's hazard, plus what the run adds, less what it is spared. With D terms
//! in all, and none of the three sums above G, it is off by at most 3(D + 7)·G·u, which `exp` turns
//! into a relative error. The odds of a fault, expm1(h), are off by 4.5u·(1 + h) + 2u, with h ≤ G.
//! The weight of two faults that do not touch has three hazards in place of one, but no more terms
//! than twice D. Each addition to a sum of masses adds u.

use nines_common::{LinkId, MessageId};

use super::baseline::Baseline;

/// Covers the constant parts of the errors of two odds and three calls of `exp`, the products, and
/// the two that turn a mass into the ends of an interval. It is in units of `f64::EPSILON`.
const FIXED_OPERATIONS: f64 = 16.0;

/// What is added to D for the errors of the terms themselves and for those of the odds.
const TERMS_FOR_THE_REST: f64 = 16.0;

/// The most by which the hazard of a run is off, if it differs from the baseline's by sums of at
/// most `terms` terms, and no sum exceeds `largest`.
pub fn hazard_error(baseline: &Baseline, terms: usize, largest: f64) -> f64 {
    // The spared terms are among the baseline's, so those count twice.
    let terms = (2 * baseline.exposures.len() + terms) as f64 + TERMS_FOR_THE_REST;
    // This is the bound 3·D·G·u from the top of the file, in units of 2u.
    1.5 * terms * largest * f64::EPSILON
}

/// Sums over the runs that are accounted for.
pub struct Ledger {
    /// For each number of lost messages, the mass of the runs that lose just that many.
    pub by_losses: Vec<f64>,
    /// For each link, the failing mass in which a message meets a fault of it.
    pub blamed: Vec<f64>,
    /// For each message, the mass in which its fate is not that of the baseline.
    pub turned: Vec<f64>,
    /// How many masses have been added.
    additions: usize,
    /// The largest error of any run's hazard.
    hazard_error: f64,
}

impl Ledger {
    /// A ledger that has only the baseline itself.
    pub fn new(baseline: &Baseline) -> Self {
        let scenario = baseline.network.scenario;
        let mut ledger = Self {
            by_losses: Vec::new(),
            blamed: vec![0.0; scenario.links.len()],
            turned: vec![0.0; scenario.messages.len()],
            additions: 0,
            hazard_error: hazard_error(baseline, 0, baseline.hazard),
        };
        ledger.add_runs(baseline.lost.len(), (-baseline.hazard).exp());
        ledger
    }

    /// Adds a `mass` of runs that have `lost` so many messages.
    pub fn add_runs(&mut self, lost: usize, mass: f64) {
        if self.by_losses.len() <= lost {
            self.by_losses.resize(lost + 1, 0.0);
        }
        self.by_losses[lost] += mass;
        self.additions += 1;
    }

    /// Notes that a `mass` of failing runs meets a fault of `link`.
    pub fn blame(&mut self, link: LinkId, mass: f64) {
        self.blamed[link.index()] += mass;
    }

    /// Notes that a `mass` of runs turns the fate of these `messages`.
    pub fn turn(&mut self, messages: &[MessageId], mass: f64) {
        for message in messages {
            self.turned[message.index()] += mass;
        }
    }

    /// Notes the most by which the hazard of an entered run may be off.
    pub fn note_hazard_error(&mut self, error: f64) {
        self.hazard_error = self.hazard_error.max(error);
    }

    /// The share of itself by which any mass may be off. No sum has more terms than there have been
    /// additions, and the other u for each pays for summing `by_losses`.
    pub fn rounding(&self) -> f64 {
        (self.additions as f64 + FIXED_OPERATIONS) * f64::EPSILON + 2.0 * self.hazard_error
    }
}
