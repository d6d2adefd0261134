//! One sample: faults are added one after another, each at a later site of the run so far (Knuth's estimator of a tree).
//!
//! The sample's weight is the chance of those faults over the chance of having picked them, so its mean is right however
//! they are picked. They are picked by an even mixture of four guides: by their own probability; all alike; among the
//! messages that earlier faults have disturbed; and on the links that have mattered in earlier rounds.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::sites::{Runner, Site, first_faults};

/// While nothing is known to fail, a sample goes this far past the enumerated runs for sure, and then on with this chance.
const SURE_DEPTH: usize = 3;
const ONWARD: f64 = 0.75;

/// A sample goes on for sure while its further runs weigh the estimate over this, and below that with a chance to match.
const WORTH: f64 = 10.0;

pub struct Guide {
    /// By message: the steps and links of its sites in the run without faults.
    usual: Vec<Vec<(u32, usize)>>,
    /// By [`kind`]: how much such faults have added to the estimate.
    pub learnt: Vec<f64>,
    /// Runs with at most this many faults are counted elsewhere.
    pub depth: usize,
    /// So far; 0 if nothing is known to fail.
    pub estimate: f64,
}

/// What some samples add up to, in units of the probability of all runs that they stand for.
#[derive(Default, Clone)]
pub struct Sums {
    pub samples: u64,
    pub hits: u64,
    pub sum: f64,
    pub squares: f64,
    /// The largest weight that the further runs of a sample would have had, where it could be ended by chance.
    pub ended: f64,
    pub sites: u64,
    pub learnt: Vec<(usize, f64)>,
}

fn kind(site: &Site) -> usize {
    2 * site.link.index() + usize::from(site.is_crash)
}

impl Guide {
    pub fn new(runner: &mut Runner, messages: usize, links: usize, depth: usize) -> Self {
        runner.fails(&[]);
        let mut usual = vec![Vec::new(); messages];
        runner
            .sites()
            .iter()
            .for_each(|site| usual[site.message as usize].push((site.step, site.link.index())));
        usual.iter_mut().for_each(|sites| sites.sort_unstable());
        Self {
            usual,
            learnt: vec![0.0; 2 * links],
            depth,
            estimate: 0.0,
        }
    }

    /// `unit` is the probability of all runs with more faults than [`Self::depth`].
    pub fn sample(
        &self,
        runner: &mut Runner,
        random: &mut Xoshiro256PlusPlus,
        unit: f64,
        sums: &mut Sums,
    ) {
        let (mut faults, mut firsts, mut guides) = (Vec::new(), Vec::new(), Vec::new());
        let (mut weight, mut total, mut is_disturbed) =
            (1.0 / unit, 0.0, vec![false; self.usual.len()]);
        loop {
            let (fails, start) = (
                runner.fails(&faults),
                faults.last().map_or(0, |last| last + 1),
            );
            let (sites, none) = (
                runner.sites(),
                first_faults(&runner.sites()[start..], &mut firsts),
            );
            sums.sites += sites.len() as u64 + 30;
            if faults.len() > self.depth && fails {
                total += weight * none;
                sums.learnt.extend(
                    faults
                        .iter()
                        .map(|&site| (kind(&sites[site]), weight * none)),
                );
            }
            let onward = match faults.len().saturating_sub(self.depth) {
                0 => 1.0,
                _ if self.estimate > 0.0 => {
                    (weight * unit * firsts.iter().sum::<f64>() / (self.estimate / WORTH)).min(1.0)
                }
                past => {
                    if past < SURE_DEPTH {
                        1.0
                    } else {
                        ONWARD
                    }
                }
            };
            if 0.0 < onward && onward < 1.0 {
                sums.ended = sums.ended.max(weight * firsts.iter().sum::<f64>() / onward);
            }
            if firsts.is_empty() || random.random::<f64>() >= onward {
                break;
            }
            faults
                .last()
                .into_iter()
                .for_each(|&site| is_disturbed[sites[site].message as usize] = true);
            guides.clear();
            for (site, &first) in sites[start..].iter().zip(&firsts) {
                let is_new = !faults.is_empty()
                    && self.usual[site.message as usize]
                        .binary_search(&(site.step, site.link.index()))
                        .is_err();
                is_disturbed[site.message as usize] |= is_new;
                guides.push([
                    first,
                    1.0,
                    f64::from(is_disturbed[site.message as usize]),
                    self.learnt[kind(site)],
                ]);
            }
            let (site, chance) = pick(&guides, random.random());
            weight *= firsts[site] / chance / onward;
            faults.push(start + site);
        }
        (sums.samples, sums.hits) = (sums.samples + 1, sums.hits + u64::from(total > 0.0));
        (sums.sum, sums.squares) = (sums.sum + total, sums.squares + total * total);
    }
}

/// A position, by the mixture of the guides that prefer anything, with its chance.
fn pick(guides: &[[f64; 4]], mut draw: f64) -> (usize, f64) {
    let totals = guides.iter().fold([0.0; 4], |totals, own| {
        std::array::from_fn(|guide| totals[guide] + own[guide])
    });
    let used = totals.iter().filter(|&&total| total > 1e-300).count() as f64;
    let scales = totals.map(|total| {
        if total > 1e-300 {
            1.0 / total / used
        } else {
            0.0
        }
    });
    let chance = |position: usize| {
        (0..4)
            .map(|guide| guides[position][guide] * scales[guide])
            .sum::<f64>()
    };
    let mut passes = |&position: &usize| {
        draw -= chance(position);
        draw < 0.0
    };
    let position = (0..guides.len())
        .find(&mut passes)
        .unwrap_or(guides.len() - 1);
    (position, chance(position))
}
