//! Drawing a fault for all lanes of a block at once. A *lane* is the bit of one run.
//!
//! An event of probability p is one or more hits of a Poisson process with mean −ln(1 − p), its
//! *hazard*. For a rare fault, the hits of all lanes together are drawn as one number and scattered
//! over random lanes. That takes a few random words, not one for each lane. For a common fault,
//! every lane compares a random number with p instead.
//!
//! Probabilities are resolved to about 2⁻⁵³, far below the width of any interval that sampling
//! gives. Only `libm` is used, so that a seed gives the same runs on every machine.

use foldhash::HashMap;
use nines_common::LinkId;
use nines_common::switched::Scenario;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use super::lanes::{LaneFaults, Lanes};
use crate::sample::BLOCK;

/// The mean number of hits in a block up to which scattering them is faster than comparing.
const FEW_HITS: f64 = 160.0;

/// The Poisson distribution is cut off where its terms fall below this, which is less than a random
/// word can resolve.
const NEGLIGIBLE: f64 = 1e-20;

/// The random bits that name one lane, and how many lanes one random word therefore names.
const BITS_PER_HIT: usize = BLOCK.ilog2() as usize;
const HITS_PER_WORD: usize = u64::BITS as usize / BITS_PER_HIT;

/// Shifting a word right by this leaves its top byte.
const TOP_BYTE: u32 = u64::BITS - 8;

/// Crashes within up to this many steps are drawn without a hash look-up. Most links are asked
/// about again that soon.
const SHORT_GAP: usize = 4;

/// A probability in units of 2⁻⁶⁴, to compare with a random word. 1 becomes the largest word.
fn as_word(probability: f64) -> u64 {
    (probability * 2f64.powi(64)) as u64
}

/// Draws from a Poisson distribution by inverting its cumulative distribution.
struct Poisson {
    /// A random word up to entry k means at most k hits. The last entry is the largest word.
    at_most: Vec<u64>,
    /// For each top byte of a word, the first entry that is worth looking at.
    first_candidate: Box<[u8; 256]>,
}

impl Poisson {
    /// Tabulates the distribution. `mean` is at most [`FEW_HITS`], so a search never starts past
    /// entry 255.
    fn new(mean: f64) -> Self {
        let mut term = libm::exp(-mean);
        let mut terms = vec![term];
        // The terms rise up to the mean, so they may be small before it too.
        while (terms.len() as f64) < mean || term > NEGLIGIBLE {
            term = term * mean / terms.len() as f64;
            terms.push(term);
        }
        // They are summed from the far end, so that a tiny chance of any hit keeps its digits.
        let mut at_most = vec![0; terms.len()];
        let mut more_hits = 0.0;
        for (entry, term) in at_most.iter_mut().zip(terms).rev() {
            *entry = u64::MAX - as_word(more_hits);
            more_hits += term;
        }
        let first_candidate = std::array::from_fn(|byte| {
            let least_word = (byte as u64) << TOP_BYTE;
            at_most.partition_point(|&entry| entry < least_word) as u8
        });
        Self {
            at_most,
            first_candidate: first_candidate.into(),
        }
    }

    #[inline(always)]
    fn draw(&self, random: &mut Xoshiro256PlusPlus) -> usize {
        let word = random.next_u64();
        let mut hits = usize::from(self.first_candidate[(word >> TOP_BYTE) as usize]);
        while word > self.at_most[hits] {
            hits += 1;
        }
        hits
    }
}

/// Draws an event of one probability, independently in every lane.
enum Bernoulli {
    /// The event is rare, and this is the distribution of its hits in a whole block.
    Rare(Poisson),
    /// The event is common, and this is its probability by [`as_word`].
    Common(u64),
    Certain,
}

impl Bernoulli {
    /// Picks the quickest way to draw an event of this hazard.
    fn new(hazard: f64) -> Self {
        let mean_hits = hazard * BLOCK as f64;
        if mean_hits <= FEW_HITS {
            return Self::Rare(Poisson::new(mean_hits));
        }
        match as_word(-libm::expm1(-hazard)) {
            u64::MAX => Self::Certain,
            probability => Self::Common(probability),
        }
    }

    /// The lanes in which the event happens.
    #[inline(always)]
    fn draw(&self, random: &mut Xoshiro256PlusPlus) -> Lanes {
        let mut lanes = Lanes::NONE;
        match self {
            Self::Rare(hits) => scatter(hits.draw(random), &mut lanes, random),
            Self::Common(probability) => {
                for word in &mut lanes.words {
                    *word = lanes_below(*probability, random);
                }
            }
            Self::Certain => lanes.words.fill(u64::MAX),
        }
        lanes
    }
}

/// Adds a random lane to `lanes` for each hit. Several hits may fall on one lane.
#[inline(always)]
fn scatter(mut hits: usize, lanes: &mut Lanes, random: &mut Xoshiro256PlusPlus) {
    while hits > 0 {
        let word = random.next_u64();
        // Going through the whole word, with blanks past the last hit, saves a branch.
        for hit in 0..HITS_PER_WORD {
            lanes.insert_if((word >> (BITS_PER_HIT * hit)) as usize, hit < hits);
        }
        hits = hits.saturating_sub(HITS_PER_WORD);
    }
}

/// Draws a random word for each lane of one word, and returns the lanes whose word is below
/// `bound`.
///
/// The words are drawn from the top bit down. Each bit differs from the bound's in half of the
/// lanes, which decides those, so about eight bits settle all of them.
#[inline(always)]
fn lanes_below(bound: u64, random: &mut Xoshiro256PlusPlus) -> u64 {
    let mut below = 0;
    let mut undecided = u64::MAX;
    let mut remaining_bits = bound;
    // Once only zeros remain of the bound, no further lane can be below it.
    while undecided != 0 && remaining_bits != 0 {
        let differing = undecided & random.next_u64();
        // The arithmetic shift copies the bound's bit to all lanes. A lane that differs from a 1 is
        // below the bound.
        let bound_has_one = (remaining_bits as i64 >> (u64::BITS - 1)) as u64;
        below |= differing & bound_has_one;
        undecided ^= differing;
        remaining_bits <<= 1;
    }
    below
}

/// One distribution for each distinct hazard. Most scenarios have only a few.
#[derive(Default)]
struct Distributions {
    list: Vec<Bernoulli>,
    /// The positions in `list`, by the bits of the hazard.
    positions: HashMap<u64, u32>,
}

impl Distributions {
    /// The position of the distribution with this `hazard`, which is made if it is new.
    fn position(&mut self, hazard: f64) -> u32 {
        *self.positions.entry(hazard.to_bits()).or_insert_with(|| {
            self.list.push(Bernoulli::new(hazard));
            self.list.len() as u32 - 1
        })
    }
}

/// Where the distributions of one link's faults are among the [`Distributions`].
struct LinkFaults {
    /// The hazard of a crash in one step.
    crash_hazard: f64,
    /// The positions for crashes within 1 to [`SHORT_GAP`] steps, once they have been needed.
    crashes: [Option<u32>; SHORT_GAP],
    /// The position for omissions.
    omissions: u32,
}

/// Draws the faults of a scenario's links, for one block at a time.
pub struct FaultSampler {
    random: Xoshiro256PlusPlus,
    distributions: Distributions,
    links: Vec<LinkFaults>,
}

impl FaultSampler {
    /// A sampler for the scenario's links. Each block must bring its own random numbers, through
    /// [`Self::use_random_numbers`].
    pub fn new(scenario: &Scenario) -> Self {
        let mut distributions = Distributions::default();
        let mut links = Vec::new();
        for link in scenario.link_ids() {
            links.push(LinkFaults {
                crash_hazard: -scenario.p_crash(link).log_survival(),
                crashes: [None; SHORT_GAP],
                omissions: distributions.position(-scenario.p_omit(link).log_survival()),
            });
        }
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            distributions,
            links,
        }
    }

    /// Takes all further draws from `random`.
    #[inline(always)]
    pub fn use_random_numbers(&mut self, random: Xoshiro256PlusPlus) {
        self.random = random;
    }
}

impl LaneFaults for FaultSampler {
    #[inline(always)]
    fn crashes(&mut self, link: LinkId, steps: u32) -> Lanes {
        let link = &mut self.links[link.index()];
        let mut look_up = || {
            self.distributions
                .position(link.crash_hazard * f64::from(steps))
        };
        let position = match link.crashes.get_mut(steps as usize - 1) {
            Some(cached) => *cached.get_or_insert_with(look_up),
            None => look_up(),
        };
        self.distributions.list[position as usize].draw(&mut self.random)
    }

    #[inline(always)]
    fn omissions(&mut self, link: LinkId) -> Lanes {
        let position = self.links[link.index()].omissions;
        self.distributions.list[position as usize].draw(&mut self.random)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last lane's own frequency checks the scattering, and the variance of a block's count
    /// checks that the lanes are independent.
    #[test]
    fn lanes_are_independent_trials_of_the_chance_asked_for() {
        const DRAWS: f64 = 40_000.0;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
        for chance in [0.0, 1e-4, 0.01, 0.075, 0.076, 0.25, 0.7, 1.0 - 1e-3, 1.0] {
            let event = Bernoulli::new(-libm::log1p(-chance));
            let draws: Vec<_> = (0..DRAWS as usize)
                .map(|_| event.draw(&mut random))
                .collect();
            let is_plausible = |hits: u64, trials: f64| {
                let deviation = (trials * chance * (1.0 - chance)).sqrt();
                (hits as f64 - chance * trials).abs() <= 5.0 * deviation
            };
            let in_all_lanes = draws.iter().map(|lanes| lanes.count()).sum();
            assert!(is_plausible(in_all_lanes, DRAWS * BLOCK as f64), "{chance}");
            let in_last_lane = draws.iter().map(|lanes| lanes.words[31] >> 63).sum();
            assert!(is_plausible(in_last_lane, DRAWS), "{chance}");

            let mean = chance * BLOCK as f64;
            let squares = draws
                .iter()
                .map(|lanes| (lanes.count() as f64 - mean).powi(2));
            let variance = squares.sum::<f64>() / DRAWS;
            let expected = mean * (1.0 - chance);
            assert!(
                (variance - expected).abs() <= 0.1 * expected,
                "{chance}: {variance}"
            );
        }
    }
}
