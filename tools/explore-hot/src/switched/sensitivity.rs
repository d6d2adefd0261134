//! The largest guarantee, and the largest common fault rate, that still reach a wanted score.
//!
//! Each is found by trying scenarios that differ from the given one, and exploring each only until
//! it is clear on which side of the score it lies. The search for the rate assumes that the score
//! falls as the rate rises.

use nines_common::Result;
use nines_common::number::{Odds, Probability};
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Shard};

use super::aim::Aim;
use super::choice::{self, Method, Task};
use super::losses;
use super::network::Network;
use super::pass::Explorer;

/// A score is left undecided if it is this near to the wanted one, as a share of the failure
/// probability that the wanted score allows.
const TOO_NEAR: f64 = 1e-3;

/// The rate is looked for from here up to 1.
const LEAST_RATE: f64 = 1e-100;

/// The search for the rate ends once the ends of its bracket are within this factor.
const NARROW_ENOUGH: f64 = 1.01;

/// The first rate that is tried is the tolerated failure probability over this. Few scenarios have
/// more single faults that break them, so it usually reaches the score.
const FIRST_RATE_DIVISOR: f64 = 1000.0;

/// The factor by which the rate rises until one misses the score. It is small, since a rate that is
/// far too high costs much more to explore.
const RISE: f64 = 4.0;

/// The factor by which the rate falls until one reaches the score.
const FALL: f64 = 100.0;

/// The neighbours of an undecided rate lie this power of [`NARROW_ENOUGH`] below and above it. It
/// is under one half, so that the two make a bracket that is narrow enough even after rounding.
const NEIGHBOUR_POWER: f64 = 0.4;

/// Where the largest value lies that still reaches the wanted score.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bracket<T> {
    /// This value reaches the score.
    pub low: T,
    /// The largest one that does is at most this.
    pub high: T,
}

/// How much a scenario can take and still reach a score.
pub struct Sensitivity {
    pub guarantee: Bracket<usize>,
    /// The fault rate, common to all links, under the scenario's own guarantee. It is `None` if
    /// even a run without faults misses that.
    pub rate: Option<Bracket<f64>>,
}

impl Sensitivity {
    /// Finds both brackets. After a stop they are still true, but wider.
    pub(super) fn search(
        scenario: &Scenario,
        wanted: &Probability,
        budget: &Budget,
    ) -> Result<Self> {
        let rate = largest_rate(scenario, wanted, budget)?;
        let guarantee = largest_guarantee(scenario, wanted, budget)?;
        Ok(Self { guarantee, rate })
    }
}

/// How the score of a scenario compares with the wanted one.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Reaches,
    Misses,
    /// The two are too near to tell apart, or a stop has come.
    Undecided,
}

/// Explores a scenario until it is clear whether its score reaches `wanted`.
fn judge(scenario: &Scenario, wanted: &Probability, budget: &Budget) -> Result<Verdict> {
    if scenario.guarantee == 0 || wanted.exact().is_zero() {
        return Ok(Verdict::Reaches);
    }
    let network = Network::new(scenario)?;
    let tolerated_failure = wanted.complement().to_f64();
    // Once the side is clear, all mass may stay open, which ends the exploration.
    let may_stay_open = |odds: Odds| {
        let surely_misses = odds.fails > tolerated_failure * (1.0 + TOO_NEAR);
        let surely_reaches = odds.fails + odds.open < tolerated_failure * (1.0 - TOO_NEAR);
        if surely_misses || surely_reaches {
            1.0
        } else {
            TOO_NEAR * tolerated_failure
        }
    };
    let task = Task {
        aim: Aim::only(&may_stay_open),
        method: Method::Quicker,
        shard: Shard::WHOLE,
        top: 0,
    };
    let found = choice::bound(&mut Explorer::new(&network, budget), task)?;
    let score = losses::score(
        &[found.tally],
        network.tolerated_losses(),
        found.rounding,
        true,
    );
    Ok(if score.low >= *wanted.exact() {
        Verdict::Reaches
    } else if score.high < *wanted.exact() {
        Verdict::Misses
    } else {
        Verdict::Undecided
    })
}

/// Brackets the largest guarantee whose score reaches `wanted`.
fn largest_guarantee(
    scenario: &Scenario,
    wanted: &Probability,
    budget: &Budget,
) -> Result<Bracket<usize>> {
    let mut trial = scenario.clone();
    let mut bracket = Bracket {
        low: 0,
        high: scenario.messages.len(),
    };
    // The search starts from the top, where failures are the quickest to find.
    for guarantee in (1..=scenario.messages.len()).rev() {
        if budget.stopped().is_some() {
            break;
        }
        trial.guarantee = guarantee;
        match judge(&trial, wanted, budget)? {
            Verdict::Reaches => {
                bracket.low = guarantee;
                break;
            }
            Verdict::Misses => bracket.high = guarantee - 1,
            Verdict::Undecided => {}
        }
    }
    Ok(bracket)
}

/// Brackets the largest common rate at which the score reaches `wanted`. Returns `None` if the
/// score misses that even at a rate of 0.
fn largest_rate(
    scenario: &Scenario,
    wanted: &Probability,
    budget: &Budget,
) -> Result<Option<Bracket<f64>>> {
    let mut trial = CommonRate::new(scenario);
    if judge(trial.at(0.0), wanted, budget)? == Verdict::Misses {
        return Ok(None);
    }
    let mut search = RateSearch::default();
    // Higher rates cost more, so the bracket is approached from below.
    let mut next = Some((wanted.complement().to_f64() / FIRST_RATE_DIVISOR).max(LEAST_RATE));
    while let Some(rate) = next
        && budget.stopped().is_none()
    {
        // Four digits keep the bracket short to read.
        let rate = format!("{rate:.3e}").parse().expect("a number");
        match judge(trial.at(rate), wanted, budget)? {
            Verdict::Reaches => search.reaching = rate,
            Verdict::Misses => search.falling_short = Some(rate),
            Verdict::Undecided => search.undecided = Some(rate),
        }
        next = search.rate_after(rate);
    }
    Ok(Some(Bracket {
        low: search.reaching,
        high: search.falling_short.unwrap_or(1.0),
    }))
}

/// A copy of a scenario in which all links have one fault rate.
struct CommonRate {
    scenario: Scenario,
    /// Which kinds of fault get the rate. One that the original lacks stays away, unless it lacks
    /// both.
    has_crashes: bool,
    has_omissions: bool,
}

impl CommonRate {
    /// Copies a scenario without its rates, and notes which kinds of fault it had.
    fn new(original: &Scenario) -> Self {
        let crashes = original
            .link_ids()
            .any(|link| original.p_crash(link).to_f64() > 0.0);
        let omits = original
            .link_ids()
            .any(|link| original.p_omit(link).to_f64() > 0.0);
        let mut scenario = original.clone();
        for link in &mut scenario.links {
            link.p_crash = None;
            link.p_omit = None;
        }
        scenario.faults.p_crash = Probability::default();
        scenario.faults.p_omit = Probability::default();
        Self {
            scenario,
            has_crashes: crashes || !omits,
            has_omissions: omits || !crashes,
        }
    }

    /// The scenario with the common rate set to `rate`.
    fn at(&mut self, rate: f64) -> &Scenario {
        let rate: Probability = format!("{rate:e}").parse().expect("it is from 0 to 1");
        if self.has_crashes {
            self.scenario.faults.p_crash = rate.clone();
        }
        if self.has_omissions {
            self.scenario.faults.p_omit = rate;
        }
        &self.scenario
    }
}

/// The latest rate of each verdict in a bisection on a logarithmic scale.
#[derive(Default)]
struct RateSearch {
    reaching: f64,
    falling_short: Option<f64>,
    undecided: Option<f64>,
}

impl RateSearch {
    /// The rate to try after `last`, or `None` if the search is over.
    fn rate_after(&self, last: f64) -> Option<f64> {
        let low = self.reaching;
        let narrow_up_to = (NARROW_ENOUGH * low).max(LEAST_RATE);
        if low == 1.0 || self.falling_short.is_some_and(|high| high <= narrow_up_to) {
            return None;
        }
        // An undecided rate within the bracket is next to the answer, and bisecting would only meet
        // more of its kind. Its lower neighbour is tried, then its upper one, and then no more.
        if let Some(near) = self.undecided
            && low < near
            && self.falling_short.is_none_or(|high| near < high)
        {
            let factor = NARROW_ENOUGH.powf(NEIGHBOUR_POWER);
            return if last == near {
                Some(near / factor)
            } else if last < near && near < 1.0 {
                Some((near * factor).min(1.0))
            } else {
                None
            };
        }
        Some(match self.falling_short {
            None => (RISE * low).min(1.0),
            Some(high) if low == 0.0 => (high / FALL).max(LEAST_RATE),
            Some(high) => (low * high).sqrt(),
        })
    }
}
