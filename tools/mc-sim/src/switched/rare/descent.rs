//! One sample: a random descent of the tree of runs, as in Knuth's estimator of a tree's size.
//!
//! Faults are added one after another, each at an open site of the run so far. The sample's weight
//! is the probability of those faults over the probability of having picked them, so its mean is
//! right however they are picked. Good picks only lower the variance. They come from an even
//! mixture of four proposals, so that each covers for the others' blind spots:
//!
//! 1. by the sites' own probabilities;
//! 2. all sites alike;
//! 3. the sites of messages that earlier faults have disturbed;
//! 4. the links that have mattered in the last round.
//!
//! A descent ends by Russian roulette, and one that goes on is weighted up to match.

use nines_common::LinkId;
use nines_common::switched::Scenario;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::sites::{Runner, Site, Trace};

/// While nothing is known to fail, a descent goes this many faults past the enumerated runs for
/// sure, and then adds each further one with the probability [`BLIND_CONTINUATION`].
const SURE_DEPTH: usize = 3;
const BLIND_CONTINUATION: f64 = 0.75;

/// Once there is an estimate, a descent goes on for sure while the runs below it weigh at least the
/// estimate over this. If they weigh less, it goes on with a probability in proportion.
const ROULETTE_DIVISOR: f64 = 10.0;

const PROPOSALS: usize = 4;

/// A proposal whose scores add up to no more than this is left out, since dividing by their sum
/// might overflow.
const LEAST_TOTAL_SCORE: f64 = 1e-300;

/// How much each of the proposals wants one site, in the order of the list above. Each is on a
/// scale of its own. They are an array since all are summed and mixed alike.
type Scores = [f64; PROPOSALS];

/// What samples add up to. Weights are in units of the probability of all runs that are sampled.
#[derive(Default)]
pub struct Sums {
    pub samples: u64,
    /// The samples that have met a failing run.
    pub hits: u64,
    /// The sum of the samples' values.
    pub values: f64,
    /// The sum of the squares of their values.
    pub squares: f64,
    /// The largest weight that the runs below a sample would have had, at a point where roulette
    /// might have ended it.
    pub largest_at_roulette: f64,
    /// The work of their runs, by [`Trace::work`].
    pub work: u64,
}

impl Sums {
    pub fn add(&mut self, other: &Self) {
        self.samples += other.samples;
        self.hits += other.hits;
        self.values += other.values;
        self.squares += other.squares;
        self.largest_at_roulette = self.largest_at_roulette.max(other.largest_at_roulette);
        self.work += other.work;
    }
}

/// Some samples: their sums, and what later ones can learn from them.
#[derive(Default)]
pub struct Samples {
    pub sums: Sums,
    /// A credit for each fault of each failing run that they have met.
    pub credits: Vec<Credit>,
}

/// The weight of a failing run, credited to one of its faults.
pub struct Credit {
    /// The fault's link and kind, by [`fault_class`].
    pub class: usize,
    pub weight: f64,
}

/// Numbers the crashes and the omissions of all links.
fn fault_class(site: &Site) -> usize {
    2 * site.link.index() + usize::from(site.is_crash)
}

/// All that steers the samples of a round. It stays fixed during a round, which keeps that
/// unbiased.
pub struct Guide {
    /// For each message, the steps and links of its sites in the run without faults, sorted.
    nominal_sites: Vec<Vec<(u32, LinkId)>>,
    /// For each [`fault_class`], the sum of its credits in the last round.
    pub importance: Vec<f64>,
    /// Runs with at most this many faults have been enumerated, and do not count in a sample.
    pub enumerated_depth: usize,
    /// The failure probability as it is known so far, or 0 if nothing is known to fail.
    pub estimate: f64,
}

impl Guide {
    /// A guide that knows only the run without faults.
    pub fn new(scenario: &Scenario, runner: &mut Runner) -> Self {
        let mut nominal_sites = vec![Vec::new(); scenario.messages.len()];
        for site in runner.run(&[]).sites {
            nominal_sites[site.message.index()].push((site.step, site.link));
        }
        for sites in &mut nominal_sites {
            sites.sort_unstable();
        }
        Self {
            nominal_sites,
            importance: vec![0.0; 2 * scenario.links.len()],
            enumerated_depth: 0,
            estimate: 0.0,
        }
    }

    /// Makes one descent and adds it to `samples`. `unit` is the probability of all runs with more
    /// faults than were enumerated. The sample's value is the weight of the failing runs that it
    /// passes among those.
    pub fn sample(
        &self,
        runner: &mut Runner,
        random: &mut Xoshiro256PlusPlus,
        unit: f64,
        samples: &mut Samples,
    ) {
        let sums = &mut samples.sums;
        let mut faults = Vec::new();
        let mut weight = 1.0 / unit;
        let mut value = 0.0;
        let mut is_disturbed = vec![false; self.nominal_sites.len()];
        let mut next_fault = Vec::new();
        let mut scores = Vec::new();
        loop {
            let trace = runner.run(&faults);
            sums.work += trace.work() as u64;
            let no_further_fault = trace.next_fault_probabilities(&mut next_fault);
            if trace.fails && faults.len() > self.enumerated_depth {
                let weight = weight * no_further_fault;
                value += weight;
                for &site in &faults {
                    let class = fault_class(&trace.sites[site]);
                    samples.credits.push(Credit { class, weight });
                }
            }

            let further_fault: f64 = next_fault.iter().sum();
            let continuation = self.continuation(faults.len(), weight * unit * further_fault);
            if 0.0 < continuation && continuation < 1.0 {
                let at_stake = weight * further_fault / continuation;
                sums.largest_at_roulette = sums.largest_at_roulette.max(at_stake);
            }
            if next_fault.is_empty() || random.random::<f64>() >= continuation {
                break;
            }

            if let Some(&last) = faults.last() {
                is_disturbed[trace.sites[last].message.index()] = true;
            }
            self.score_sites(&trace, &next_fault, &mut is_disturbed, &mut scores);
            let pick = pick_site(&scores, random.random());
            weight *= next_fault[pick.position] / pick.probability / continuation;
            faults.push(trace.first_open + pick.position);
        }
        sums.samples += 1;
        sums.hits += u64::from(value > 0.0);
        sums.values += value;
        sums.squares += value * value;
    }

    /// The probability that a descent with that many `faults` adds another. `below` is the most
    /// that the runs below it could add to the estimate.
    fn continuation(&self, faults: usize, below: f64) -> f64 {
        if faults <= self.enumerated_depth {
            1.0
        } else if self.estimate > 0.0 {
            (below / (self.estimate / ROULETTE_DIVISOR)).min(1.0)
        } else if faults < self.enumerated_depth + SURE_DEPTH {
            1.0
        } else {
            BLIND_CONTINUATION
        }
    }

    /// Fills `scores` for the open sites of a run. A message counts as disturbed from its first
    /// site that the run without faults lacks, which this notes in `is_disturbed`.
    fn score_sites(
        &self,
        trace: &Trace,
        next_fault: &[f64],
        is_disturbed: &mut [bool],
        scores: &mut Vec<Scores>,
    ) {
        let has_faults = trace.first_open > 0;
        scores.clear();
        for (site, &own_probability) in trace.open_sites().iter().zip(next_fault) {
            let message = site.message.index();
            let nominal_sites = &self.nominal_sites[message];
            if has_faults
                && nominal_sites
                    .binary_search(&(site.step, site.link))
                    .is_err()
            {
                is_disturbed[message] = true;
            }
            let uniform = 1.0;
            let disturbed = f64::from(is_disturbed[message]);
            let important = self.importance[fault_class(site)];
            scores.push([own_probability, uniform, disturbed, important]);
        }
    }
}

/// An open site that has been picked.
struct Pick {
    /// Its position among the open sites.
    position: usize,
    /// The probability that it had of being picked.
    probability: f64,
}

/// Picks a site from the even mixture of those proposals that want any. `draw` is uniform from 0
/// to 1.
fn pick_site(scores: &[Scores], mut draw: f64) -> Pick {
    let mut totals = [0.0; PROPOSALS];
    for site in scores {
        for (total, score) in totals.iter_mut().zip(site) {
            *total += score;
        }
    }
    let is_used = |total: f64| total > LEAST_TOTAL_SCORE;
    let used = totals.into_iter().filter(|&total| is_used(total)).count() as f64;
    let scales = totals.map(|total| {
        if is_used(total) {
            1.0 / total / used
        } else {
            0.0
        }
    });

    let mut pick = Pick {
        position: 0,
        probability: 0.0,
    };
    // If rounding leaves a little of `draw` at the end, the last site gets it.
    for (position, site) in scores.iter().enumerate() {
        let probability = site
            .iter()
            .zip(scales)
            .map(|(score, scale)| score * scale)
            .sum();
        pick = Pick {
            position,
            probability,
        };
        draw -= probability;
        if draw < 0.0 {
            break;
        }
    }
    pick
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proposal_that_wants_nothing_is_left_out_of_the_mixture() {
        let scores = [[3.0, 1.0, 0.0, 0.0], [1.0, 1.0, 0.0, 0.0]];
        let first = pick_site(&scores, 0.6);
        assert_eq!((first.position, first.probability), (0, 0.625));
        let second = pick_site(&scores, 0.7);
        assert_eq!((second.position, second.probability), (1, 0.375));
    }
}
