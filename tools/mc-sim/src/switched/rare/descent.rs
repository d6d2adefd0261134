//! One sample: a random descent of the tree of runs, as in Knuth's estimator of a tree's size.
//!
//! Faults are added one after another, each at an *open* site of the run so far, which is a draw
//! after its last fault. The sample's weight is the probability of those faults over the
//! probability of having picked them, so its mean is right however they are picked. Good picks only
//! lower the variance. They come from a mixture of five proposals, so that each covers for the
//! others' blind spots:
//!
//! 1. by the sites' own probabilities;
//! 2. all sites alike;
//! 3. the sites of messages that earlier faults have disturbed;
//! 4. the links that have mattered in earlier rounds;
//! 5. the sites that have mattered there as the next after a fault like the last one.
//!
//! The site that is picked so is *forced*. The sites before it still get their faults by chance,
//! and the first that does comes next in its place. So a run with many likely faults gets those at
//! no cost in weight, and the proposals are left to find the rare ones.
//!
//! A descent ends by Russian roulette, and one that goes on is weighted up to match.

use foldhash::HashMap;
use nines_common::LinkId;
use nines_common::switched::Scenario;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::sites::{Runner, Site, Trace};
use super::tree::Extent;

/// While nothing is known to fail, a descent goes on for sure until it has forced more faults than
/// this past the enumerated runs, and then adds each further one with the probability
/// [`BLIND_CONTINUATION`].
const SURE_DEPTH: f64 = 2.5;
const BLIND_CONTINUATION: f64 = 0.75;

/// Once there is an estimate, a descent goes on for sure while the runs below it weigh at least the
/// estimate over this. If they weigh less, it goes on with a probability in proportion.
const ROULETTE_DIVISOR: f64 = 10.0;

const PROPOSALS: usize = 5;

/// The weights of the proposals in the mixture. Most goes to those that have not learnt, since only
/// they can find a kind of failure that has not been seen yet.
const MIXTURE: Scores = [1.0, 2.0, 2.0, 1.0, 2.0];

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

/// The weight of a failing run, credited to one of its faults as far as that had to be forced.
#[derive(Clone, Copy)]
pub struct Credit {
    /// The fault's link and kind, by [`fault_class`].
    class: usize,
    step: u32,
    /// The class of the fault before it, if there is one.
    previous: Option<usize>,
    weight: f64,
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
    /// For each [`fault_class`], the sum of its credits.
    importance: Vec<f64>,
    /// For each [`Credit::previous`], the sums of the credits by class and step.
    successors: HashMap<Option<usize>, HashMap<(usize, u32), f64>>,
    /// The runs that have been enumerated, and do not count in a sample.
    pub enumerated: Extent,
    /// The failure probability as it is known so far, or 0 if nothing is known to fail.
    pub estimate: f64,
}

impl Guide {
    /// A guide that knows only the run without faults.
    pub fn new(scenario: &Scenario, enumerated: Extent, runner: &mut Runner) -> Self {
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
            successors: HashMap::default(),
            enumerated,
            estimate: 0.0,
        }
    }

    /// Takes in the `credits` of a round. `unit` is the probability that a weight of 1 stood for in
    /// it.
    pub fn learn(&mut self, credits: &[Credit], unit: f64) {
        for credit in credits {
            let weight = credit.weight * unit;
            self.importance[credit.class] += weight;
            let successors = self.successors.entry(credit.previous).or_default();
            *successors.entry((credit.class, credit.step)).or_default() += weight;
        }
    }

    /// Makes one descent and adds it to `samples`. `unit` is the probability of all runs that
    /// were not enumerated. The sample's value is the weight of the failing runs that it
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
        // These have the weight of a credit for a failing run of weight 1.
        let mut credits: Vec<Credit> = Vec::new();
        let mut probability = 1.0;
        let mut forced = Forced::default();
        let mut weight = 1.0 / unit;
        let mut value = 0.0;
        let mut is_disturbed = vec![false; self.nominal_sites.len()];
        let mut next_fault = Vec::new();
        let mut scores = Vec::new();
        loop {
            let trace = runner.run(&faults);
            sums.work += trace.work() as u64;
            let no_further_fault = trace.next_fault_probabilities(&mut next_fault);
            let is_enumerated = self.enumerated.covers(faults.len(), probability);
            if trace.fails && !is_enumerated {
                let weight = weight * no_further_fault;
                value += weight;
                samples.credits.extend(credits.iter().map(|credit| Credit {
                    weight: credit.weight * weight,
                    ..*credit
                }));
            }

            let further_fault: f64 = next_fault.iter().sum();
            let mut continuation = 1.0;
            if !is_enumerated {
                forced.in_all += forced.last;
                continuation = self.continuation(forced, weight * unit * further_fault);
            }
            if 0.0 < continuation && continuation < 1.0 {
                let at_stake = weight * further_fault / continuation;
                sums.largest_at_roulette = sums.largest_at_roulette.max(at_stake);
            }
            if next_fault.is_empty() || random.random::<f64>() >= continuation {
                break;
            }

            self.score_sites(&trace, &next_fault, &mut is_disturbed, &mut scores);
            let pick = pick_site(&scores, &next_fault, random.random());
            let site = &trace.open_sites()[pick.position];
            is_disturbed[site.message.index()] = true;
            credits.push(Credit {
                class: fault_class(site),
                step: site.step,
                previous: credits.last().map(|last| last.class),
                weight: pick.forced,
            });
            forced.last = pick.forced;
            // This is the product that the tree has made, so both agree on what is enumerated.
            probability *= next_fault[pick.position];
            weight *= next_fault[pick.position] / pick.probability / continuation;
            faults.push(trace.first_open + pick.position);
        }
        sums.samples += 1;
        sums.hits += u64::from(value > 0.0);
        sums.values += value;
        sums.squares += value * value;
    }

    /// The probability that a descent which has left the enumerated runs adds another fault.
    /// `mass_below` is the most that the runs below it in the tree could add to the estimate.
    fn continuation(&self, forced: Forced, mass_below: f64) -> f64 {
        if self.estimate > 0.0 {
            (mass_below / (self.estimate / ROULETTE_DIVISOR)).min(1.0)
        } else if forced.in_all < SURE_DEPTH {
            1.0
        } else {
            1.0 - (1.0 - BLIND_CONTINUATION) * forced.last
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
        let last_fault = trace.sites[..trace.first_open].last();
        let successors = self.successors.get(&last_fault.map(fault_class));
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
            let as_next = successors.and_then(|known| known.get(&(fault_class(site), site.step)));
            let as_next = as_next.copied().unwrap_or(0.0);
            scores.push([own_probability, uniform, disturbed, important, as_next]);
        }
    }
}

/// How many faults of a descent were forced, each counted by [`Pick::forced`].
#[derive(Clone, Copy, Default)]
struct Forced {
    /// This counts those past the enumerated runs.
    in_all: f64,
    /// This counts only the last.
    last: f64,
}

/// An open site that has been picked.
struct Pick {
    /// Its position among the open sites.
    position: usize,
    /// The probability that it had of being picked.
    probability: f64,
    /// The share of that probability which comes from forcing it, and not from chance.
    forced: f64,
}

/// Picks the site of the next fault: one that is forced by the mixture of those proposals that want
/// any, unless an earlier one has a fault by chance. `next_fault` has for each site the probability
/// that the next fault by chance is there, and `draw` is uniform from 0 to 1.
fn pick_site(scores: &[Scores], next_fault: &[f64], mut draw: f64) -> Pick {
    let mut totals = [0.0; PROPOSALS];
    for site in scores {
        for (total, score) in totals.iter_mut().zip(site) {
            *total += score;
        }
    }
    let mut scales = [0.0; PROPOSALS];
    let mut used_weight = 0.0;
    for (proposal, total) in totals.into_iter().enumerate() {
        if total > LEAST_TOTAL_SCORE {
            scales[proposal] = MIXTURE[proposal] / total;
            used_weight += MIXTURE[proposal];
        }
    }
    let scales = scales.map(|scale| scale / used_weight);

    let mut pick = Pick {
        position: 0,
        probability: 0.0,
        forced: 0.0,
    };
    let mut forced_later = 1f64;
    let mut none_by_chance = 1f64;
    // If rounding leaves a little of `draw` at the end, the last site gets it.
    for (position, (site, &by_chance)) in scores.iter().zip(next_fault).enumerate() {
        let scaled = site.iter().zip(scales).map(|(score, scale)| score * scale);
        let forced_here: f64 = scaled.sum();
        forced_later = (forced_later - forced_here).max(0.0);
        let by_force = none_by_chance * forced_here;
        let probability = by_force + forced_later * by_chance;
        none_by_chance = (none_by_chance - by_chance).max(0.0);
        if probability > 0.0 {
            pick = Pick {
                position,
                probability,
                forced: by_force / probability,
            };
        }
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
        let scores = [[0.0, 3.0, 1.0, 0.0, 0.0], [0.0, 1.0, 1.0, 0.0, 0.0]];
        let first = pick_site(&scores, &[0.0; 2], 0.6);
        assert_eq!((first.position, first.probability), (0, 0.625));
        let second = pick_site(&scores, &[0.0; 2], 0.7);
        assert_eq!((second.position, second.probability), (1, 0.375));
    }

    #[test]
    fn a_fault_by_chance_comes_before_a_later_forced_one() {
        let scores = [[0.0, 1.0, 0.0, 0.0, 0.0]; 2];
        let first = pick_site(&scores, &[0.5, 0.25], 0.7);
        assert_eq!((first.position, first.probability), (0, 0.75));
        let second = pick_site(&scores, &[0.5, 0.25], 0.8);
        assert_eq!((second.position, second.probability), (1, 0.25));
    }
}
