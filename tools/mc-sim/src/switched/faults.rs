//! Drawing a fault for all lanes of a block at once.
//!
//! An event of probability p is one or more hits of a Poisson process with mean −ln(1 − p), its hazard.
//! For a rare fault, the hits of all lanes together are drawn as one number and thrown at random lanes.
//! That takes a few random words, not one for each lane. A common fault is compared bit by bit instead.
//!
//! Probabilities are resolved to about 2^−53, far below the width of any interval that sampling gives.

use foldhash::HashMap;
use nines_common::LinkId;
use nines_common::switched::Scenario;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

use crate::sample::BLOCK;
use crate::switched::lanes::Lanes;

/// The mean number of hits up to which throwing them is faster than comparing.
const FEW_HITS: f64 = 160.0;

/// A random word names this many lanes.
const THROWS: usize = 64 / LANE_BITS;
const LANE_BITS: usize = BLOCK.ilog2() as usize;

/// The stretches of steps whose crash laws are kept at hand for each link.
const SHORT: usize = 4;

enum Law {
    /// A random word below entry k means at most k hits. `start` has, by a word's top byte, the first
    /// entry worth looking at.
    Hits {
        at_most: Vec<u64>,
        start: Box<[u8; 256]>,
    },
    /// The probability in units of 2^−64.
    Threshold(u64),
    Certain,
}

impl Law {
    fn new(hazard: f64) -> Self {
        // The conversion saturates.
        let scaled = |probability: f64| (probability * 2f64.powi(64)) as u64;
        let mean = hazard * BLOCK as f64;
        if mean > FEW_HITS {
            let threshold = scaled(-libm::expm1(-hazard));
            return if threshold == u64::MAX {
                Self::Certain
            } else {
                Self::Threshold(threshold)
            };
        }
        let mut masses = vec![libm::exp(-mean)];
        while (masses.len() as f64) < mean || masses[masses.len() - 1] > 1e-20 {
            masses.push(masses[masses.len() - 1] * mean / masses.len() as f64);
        }
        // Summed from the far end, so that a tiny chance of any hit keeps its digits.
        let (mut at_most, mut more) = (vec![0; masses.len()], 0.0);
        for (entry, mass) in at_most.iter_mut().zip(masses).rev() {
            *entry = !scaled(more);
            more += mass;
        }
        let start = std::array::from_fn(|byte| {
            at_most.partition_point(|&entry| entry < (byte as u64) << 56) as u8
        });
        Self::Hits {
            at_most,
            start: start.into(),
        }
    }

    #[inline(always)]
    fn draw(&self, random: &mut Xoshiro256PlusPlus) -> Lanes {
        let mut lanes = Lanes::NONE;
        match self {
            Self::Hits { at_most, start } => {
                let word = random.next_u64();
                let mut hits = usize::from(start[(word >> 56) as usize]);
                while word > at_most[hits] {
                    hits += 1;
                }
                // Always throwing a whole word, with blanks past the last hit, saves a branch.
                while hits > 0 {
                    let word = random.next_u64();
                    for throw in 0..THROWS {
                        let lane = (word >> (LANE_BITS * throw)) as usize % BLOCK;
                        lanes.0[lane / 64] |= u64::from(throw < hits) << (lane % 64);
                    }
                    hits = hits.saturating_sub(THROWS);
                }
            }
            // Each lane compares a random number with the threshold, from the top bit down.
            Self::Threshold(threshold) => {
                for below in &mut lanes.0 {
                    let (mut open, mut rest) = (u64::MAX, *threshold);
                    while open != 0 && rest != 0 {
                        let decided = open & random.next_u64();
                        *below |= decided & (rest as i64 >> 63) as u64;
                        (open, rest) = (open ^ decided, rest << 1);
                    }
                }
            }
            Self::Certain => lanes.0.fill(u64::MAX),
        }
        lanes
    }
}

/// One law for each distinct hazard.
#[derive(Default)]
struct Laws {
    list: Vec<Law>,
    positions: HashMap<u64, u32>,
}

impl Laws {
    fn position(&mut self, hazard: f64) -> u32 {
        *self.positions.entry(hazard.to_bits()).or_insert_with(|| {
            self.list.push(Law::new(hazard));
            self.list.len() as u32 - 1
        })
    }
}

struct Rates {
    crash_hazard: f64,
    /// The laws for 1 to [`SHORT`] steps, once they have been needed.
    crashes: [Option<u32>; SHORT],
    omissions: u32,
}

pub struct Faults {
    pub random: Xoshiro256PlusPlus,
    laws: Laws,
    by_link: Vec<Rates>,
}

impl Faults {
    pub fn new(scenario: &Scenario) -> Self {
        let mut laws = Laws::default();
        let rates = |link| {
            let [crash, omission] =
                [scenario.p_crash(link), scenario.p_omit(link)].map(|p| -libm::log1p(-p.to_f64()));
            Rates {
                crash_hazard: crash,
                crashes: [None; SHORT],
                omissions: laws.position(omission),
            }
        };
        let by_link = scenario.link_ids().map(rates).collect();
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            laws,
            by_link,
        }
    }

    #[inline(always)]
    pub fn crashes(&mut self, link: LinkId, steps: u32) -> Lanes {
        let rates = &mut self.by_link[link.index()];
        let mut look_up = || self.laws.position(rates.crash_hazard * f64::from(steps));
        let law = match rates.crashes.get_mut(steps as usize - 1) {
            Some(known) => *known.get_or_insert_with(look_up),
            None => look_up(),
        };
        self.laws.list[law as usize].draw(&mut self.random)
    }

    #[inline(always)]
    pub fn omissions(&mut self, link: LinkId) -> Lanes {
        self.laws.list[self.by_link[link.index()].omissions as usize].draw(&mut self.random)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A lane's own frequency checks the throwing, and the variance of a block's hits that the lanes are
    /// independent.
    #[test]
    fn lanes_are_independent_trials_of_the_chance_asked_for() {
        const DRAWS: f64 = 40_000.0;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
        for chance in [0.0, 1e-4, 0.01, 0.075, 0.076, 0.25, 0.7, 1.0 - 1e-3, 1.0] {
            let law = Law::new(-libm::log1p(-chance));
            let draws: Vec<_> = (0..DRAWS as usize).map(|_| law.draw(&mut random)).collect();
            let near = |hits: u64, trials: f64| {
                (hits as f64 - chance * trials).abs()
                    <= 5.0 * (trials * chance * (1.0 - chance)).sqrt()
            };
            assert!(
                near(
                    draws.iter().map(|lanes| lanes.count()).sum(),
                    DRAWS * BLOCK as f64
                ),
                "{chance}"
            );
            assert!(
                near(draws.iter().map(|lanes| lanes.0[31] >> 63).sum(), DRAWS),
                "{chance}"
            );
            let mean = chance * BLOCK as f64;
            let variance = draws
                .iter()
                .map(|lanes| (lanes.count() as f64 - mean).powi(2))
                .sum::<f64>()
                / DRAWS;
            assert!(
                (variance - mean * (1.0 - chance)).abs() <= 0.1 * mean * (1.0 - chance),
                "{chance}: {variance}"
            );
        }
    }
}
