//! The likeliest minimal sets of at most two faults that break the guarantee.

use std::collections::BTreeMap;

use foldhash::HashSet;
use nines_common::{MessageId, sort};

use super::baseline::Baseline;
use super::contacts::SingleSet;
use super::singles::{Simulated, Singles};
use super::sites::{Exposure, Site};
use crate::switched::fault_sets::NEGLIGIBLE_SHARE;
use crate::switched::weight::History;

/// A set of faults that breaks the guarantee.
struct Candidate {
    probability: f64,
    faults: Vec<Exposure>,
    /// The messages whose fate is not that of the baseline.
    turned: Vec<MessageId>,
}

/// The likeliest of the sets that have been found so far.
pub struct Ranking<'a> {
    baseline: &'a Baseline<'a>,
    /// The most sets that are wanted.
    top: usize,
    candidates: Vec<Candidate>,
    /// A further set must be likelier than this to be listed.
    bar: f64,
    /// The faults that break the guarantee alone, and so are in no minimal pair.
    fatal: HashSet<Site>,
}

impl<'a> Ranking<'a> {
    /// Ranks the sets of at most one fault.
    pub fn new(baseline: &'a Baseline<'a>, singles: &Singles, top: usize) -> Self {
        let mut ranking = Self {
            baseline,
            top,
            candidates: Vec::new(),
            bar: 0.0,
            fatal: HashSet::default(),
        };
        if ranking.fails(baseline.lost.len()) {
            // No other set is minimal beside the empty one.
            ranking.offer(&[], &[]);
            ranking.bar = f64::INFINITY;
        }
        for run in singles.all.iter().map(|single| &single.run) {
            if ranking.fails(run.lost) {
                ranking.fatal.insert(run.exposure.site);
                ranking.offer(&[run.exposure], &[&run.turned]);
            }
        }
        ranking.trim();
        ranking
    }

    /// Whether a run that has `lost` so many messages misses the guarantee.
    fn fails(&self, lost: usize) -> bool {
        lost > self.baseline.network.tolerated_losses()
    }

    /// Gives up on sets that are negligible, now that the mass `failure` is known to fail.
    pub fn note_failure(&mut self, failure: f64) {
        self.trim();
        self.bar = self.bar.max(NEGLIGIBLE_SHARE * failure);
    }

    /// Whether a set with this `probability` would be listed.
    pub fn has_room_for(&self, probability: f64) -> bool {
        probability > self.bar
    }

    /// Considers a failing set, whose faults together turn the messages of all lists in `turned`.
    fn offer(&mut self, faults: &[Exposure], turned: &[&[MessageId]]) {
        let probability = faults.iter().map(|fault| fault.probability()).product();
        if !self.has_room_for(probability) {
            return;
        }
        self.candidates.push(Candidate {
            probability,
            faults: faults.to_vec(),
            turned: turned.concat(),
        });
        // Letting the list grow to twice its size saves sorting it for each set.
        if self.candidates.len() > 2 * self.top {
            self.trim();
        }
    }

    /// Keeps only the likeliest sets, and raises the bar if there are enough of them.
    fn trim(&mut self) {
        sort::by(&mut self.candidates, |a, b| {
            b.probability.total_cmp(&a.probability)
        });
        self.candidates.truncate(self.top);
        if self.candidates.len() == self.top {
            let last = self.candidates.last();
            self.bar = (self.bar).max(last.map_or(f64::INFINITY, |set| set.probability));
        }
    }

    /// Considers a simulated `run` with two faults, the earlier of which is `first`.
    pub fn offer_pair(&mut self, first: Exposure, run: &Simulated) {
        let faults = [first, run.exposure];
        if self.fails(run.lost) && faults.iter().all(|it| !self.fatal.contains(&it.site)) {
            self.offer(&faults, &[&run.turned]);
        }
    }

    /// Considers the pairs that do not touch. `order` has the positions of all single faults, the
    /// likeliest first.
    pub fn offer_pairs_apart(&mut self, singles: &Singles, order: &[usize]) {
        let run_of = |single: usize| &singles.all[single].run;
        // Each fault is paired with the likelier ones, which are kept by their numbers of losses.
        let mut likelier = BTreeMap::<usize, Vec<usize>>::new();
        let mut touching = SingleSet::default();
        // A pair loses what its two runs lose, less the baseline's losses, which both count. So it
        // fails if the losses of its two runs add up to at least this.
        let to_fail = self.baseline.network.tolerated_losses() + 1 + self.baseline.lost.len();
        for &single in order {
            let own = run_of(single);
            if self.fails(own.lost) {
                continue;
            }
            let own_probability = own.exposure.probability();
            let mut knows_touching = false;
            for (_, partners) in likelier.range(to_fail - own.lost..) {
                for &partner in partners {
                    let other = run_of(partner);
                    if !self.has_room_for(own_probability * other.exposure.probability()) {
                        break;
                    }
                    if !std::mem::replace(&mut knows_touching, true) {
                        singles.contacts.find_touching(single, &mut touching);
                    }
                    if !touching.contains(partner) {
                        let in_order = [single.min(partner), single.max(partner)];
                        let faults = in_order.map(|single| run_of(single).exposure);
                        self.offer(&faults, &[&own.turned, &other.turned]);
                    }
                }
            }
            likelier.entry(own.lost).or_default().push(single);
        }
    }

    /// A failing run for each set, the likeliest first.
    pub fn into_runs(mut self) -> Vec<History> {
        self.trim();
        let baseline = self.baseline;
        let into_run = |set: Candidate| {
            let still_lost = baseline.lost.iter().filter(|it| !set.turned.contains(it));
            let newly_lost = set.turned.iter().filter(|&&it| !baseline.loses(it));
            let faults = set.faults.iter().map(|exposure| exposure.fault());
            let lost = still_lost.chain(newly_lost).copied();
            History::new(set.probability, faults.collect(), lost.collect())
        };
        self.candidates.into_iter().map(into_run).collect()
    }
}
