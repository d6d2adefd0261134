//! The distribution of the number of lost messages, and the score that follows from it.

use nines_common::number::{Estimate, Odds, Rational};
use serde::{Deserialize, Serialize};

use super::TINY;
use super::pass::Pass;
use super::weight::Blame;
use crate::goal;

/// The probability that belongs to one number of lost messages. The file of a part of a job has it
/// as a pair.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "[f64; 2]", into = "[f64; 2]")]
struct Mass {
    /// The runs that were followed to the end, and have lost exactly that many.
    known: f64,
    /// The runs that were pruned when they had lost that many, and so may lose more.
    pruned: f64,
}

impl From<[f64; 2]> for Mass {
    fn from([known, pruned]: [f64; 2]) -> Self {
        Self { known, pruned }
    }
}

impl From<Mass> for [f64; 2] {
    fn from(mass: Mass) -> Self {
        [mass.known, mass.pruned]
    }
}

impl Mass {
    /// Adds the runs that are in both `a` and `b`, which are about independent groups. Such a run
    /// is known only if it is known in both.
    fn add_product(&mut self, a: Self, b: Self) {
        let known = a.known * b.known;
        if known < TINY && a.known > 0.0 && b.known > 0.0 {
            // What may have underflowed is no longer known.
            self.pruned += TINY;
        } else {
            self.known += known;
        }
        if a.pruned > 0.0 || b.pruned > 0.0 {
            let pruned = a.pruned * (b.known + b.pruned) + a.known * b.pruned;
            self.pruned += pruned.max(TINY);
        }
    }
}

/// The mass for each number of lost messages, from 0 on. It is never empty.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct LossDistribution {
    masses: Vec<Mass>,
}

impl LossDistribution {
    /// The distribution in which surely nothing is lost. Convolving with it changes nothing.
    pub fn no_losses() -> Self {
        let certain = Mass {
            known: 1.0,
            pruned: 0.0,
        };
        Self {
            masses: vec![certain],
        }
    }

    /// The distribution of which nothing is known.
    pub fn unknown() -> Self {
        let open = Mass {
            known: 0.0,
            pruned: 1.0,
        };
        Self { masses: vec![open] }
    }

    /// The distribution with these `known` masses, from no losses on, and an `open` one of which
    /// nothing is known.
    pub fn of_known(known: &[f64], open: f64) -> Self {
        let mut distribution = Self::unknown();
        distribution.masses[0].pruned = open;
        for (lost, &mass) in known.iter().enumerate() {
            distribution.mass_mut(lost).known = mass;
        }
        distribution
    }

    /// What a pass has found for its group of messages.
    pub fn of_pass(pass: &Pass<Blame>) -> Self {
        let mut distribution = Self {
            masses: vec![Mass::default()],
        };
        for ending in &pass.endings {
            distribution.mass_mut(ending.lost).known += ending.weight.mass;
        }
        for (class, mass) in &pass.pruned {
            distribution.mass_mut(class.lost as usize).pruned += mass;
        }
        distribution
    }

    /// The mass for `lost` messages. The distribution grows to have one.
    fn mass_mut(&mut self, lost: usize) -> &mut Mass {
        if self.masses.len() <= lost {
            self.masses.resize(lost + 1, Mass::default());
        }
        &mut self.masses[lost]
    }

    /// How many numbers of losses the distribution has a mass for.
    pub fn length(&self) -> usize {
        self.masses.len()
    }

    /// The distribution of the losses of this group and an independent one together. Numbers above
    /// `cap` count as `cap`.
    pub fn convolve(&self, other: &Self, cap: usize) -> Self {
        let length = (self.length() + other.length() - 1).min(cap + 1);
        let mut masses = vec![Mass::default(); length];
        let others: Vec<_> = other.support().collect();
        for (own_lost, own_mass) in self.support() {
            for &(other_lost, other_mass) in &others {
                masses[(own_lost + other_lost).min(cap)].add_product(own_mass, other_mass);
            }
        }
        Self { masses }
    }

    /// The numbers of losses that have any mass, each with that mass.
    fn support(&self) -> impl Iterator<Item = (usize, Mass)> {
        let numbered = self.masses.iter().copied().enumerate();
        numbered.filter(|(_, mass)| *mass != Mass::default())
    }

    /// The odds that at most `tolerated` messages are lost.
    pub fn odds(&self, tolerated: usize) -> Odds {
        let (within, beyond) = self.masses.split_at(self.length().min(tolerated + 1));
        let within = total(within);
        let beyond = total(beyond);
        Odds {
            holds: within.known,
            // A message that is lost stays lost, so these pruned runs fail whatever happens next.
            fails: beyond.known + beyond.pruned,
            open: within.pruned,
        }
    }

    /// The mass of the runs that were followed to the end and have lost at least `lost` messages.
    pub fn known_at_least(&self, lost: usize) -> f64 {
        self.masses.iter().skip(lost).map(|mass| mass.known).sum()
    }

    /// The mass of all runs that were not followed to the end.
    pub fn pruned(&self) -> f64 {
        total(&self.masses).pruned
    }
}

fn total(masses: &[Mass]) -> Mass {
    let mut total = Mass::default();
    for mass in masses {
        total.known += mass.known;
        total.pruned += mass.pruned;
    }
    total
}

/// What one part of a job knows of the number of lost messages.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tally {
    #[serde(rename = "counts")]
    pub losses: LossDistribution,
    /// None of the part's runs loses more messages than this.
    pub most_lost: usize,
}

impl Tally {
    /// The odds, among this part's runs, that at most `tolerated` messages are lost.
    fn odds(&self, tolerated: usize) -> Odds {
        let odds = self.losses.odds(tolerated);
        // If no run can lose too many, the pruned ones hold too. But each pruned mass may have been
        // raised to `TINY`, so their sum is a lower bound only if it is far above that.
        if self.most_lost <= tolerated && odds.open > TINY.sqrt() {
            Odds::HOLDS * (odds.holds + odds.open)
        } else {
            odds
        }
    }
}

/// Bounds the probability that at most `tolerated` messages are lost. Each mass may be off by the
/// share `rounding` of itself. `is_whole` says whether there is a tally from every part of the job.
pub fn score(tallies: &[Tally], tolerated: usize, rounding: f64, is_whole: bool) -> Estimate {
    if is_whole && tallies.iter().all(|tally| tally.most_lost <= tolerated) {
        return Estimate::exactly(Rational::ONE);
    }
    let mut odds = Odds::default();
    for tally in tallies {
        odds = odds + tally.odds(tolerated);
    }
    goal::estimate(goal::completed(odds, rounding, is_whole), rounding)
}
