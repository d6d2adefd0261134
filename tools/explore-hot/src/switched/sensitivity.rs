//! The largest guarantee, and the largest common fault rate, that still reach a score.
//!
//! Each is found by trying scenarios that differ from the given one, and exploring each only until it is clear on which
//! side of the score it lies. The search for the rate assumes that the score falls as the rate rises.

use nines_common::Result;
use nines_common::number::{Odds, Probability};
use nines_common::record::Table;
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Shard};

use super::network::Network;
use super::pass::Explorer;
use super::{TABLES, losses};

/// A score this near to the wanted one, as a share of the failure probability, is left undecided.
const NEAR: f64 = 1e-3;

/// The rate is looked for from here up to 1, until its bracket is this narrow.
const LEAST_RATE: f64 = 1e-100;
const NARROW: f64 = 1.01;

/// `None` if it is too near to tell, or after a stop.
fn reaches(scenario: &Scenario, wanted: &Probability, budget: &Budget) -> Result<Option<bool>> {
    if scenario.guarantee == 0 || wanted.exact().is_zero() {
        return Ok(Some(true));
    }
    let (network, risk) = (Network::new(scenario)?, wanted.complement().to_f64());
    let allowed = |odds: Odds| {
        if odds.fails > risk * (1.0 + NEAR) || odds.fails + odds.open < risk * (1.0 - NEAR) {
            1.0
        } else {
            NEAR * risk
        }
    };
    let losses =
        Explorer::new(&network, budget).losses(&network.groups(), Shard::WHOLE, &allowed)?;
    let score = losses::score(&[losses.tally], network.spare(), losses.rounding, true);
    Ok(
        (score.low >= *wanted.exact() || score.high < *wanted.exact())
            .then(|| score.low >= *wanted.exact()),
    )
}

/// The largest that surely reaches it, and the largest that may.
fn guarantee(scenario: &Scenario, wanted: &Probability, budget: &Budget) -> Result<[usize; 2]> {
    // From the top, where failures are the quickest to find.
    let (mut trial, mut most) = (scenario.clone(), scenario.messages.len());
    for guarantee in (1..=most).rev().take_while(|_| budget.stopped().is_none()) {
        trial.guarantee = guarantee;
        match reaches(&trial, wanted, budget)? {
            Some(true) => return Ok([guarantee, most]),
            Some(false) => most = guarantee - 1,
            None => {}
        }
    }
    Ok([0, most])
}

/// A rate that reaches it, and one that does not, or 1. A kind of fault that the scenario lacks stays away.
fn rate(scenario: &Scenario, wanted: &Probability, budget: &Budget) -> Result<[Option<f64>; 2]> {
    let kinds = [Scenario::p_crash, Scenario::p_omit].map(|rate| {
        scenario
            .link_ids()
            .map(|link| rate(scenario, link).to_f64())
            .fold(0.0, f64::max)
    });
    let mut trial = scenario.clone();
    trial
        .links
        .iter_mut()
        .for_each(|link| (link.p_crash, link.p_omit) = (None, None));
    let mut try_rate = |rate: f64| {
        let common: Probability = format!("{rate:e}").parse().expect("it is from 0 to 1");
        [trial.faults.p_crash, trial.faults.p_omit] = kinds.map(|most| {
            if most > 0.0 || kinds == [0.0; 2] {
                common.clone()
            } else {
                Probability::default()
            }
        });
        reaches(&trial, wanted, budget)
    };
    if try_rate(0.0)? == Some(false) {
        return Ok([None; 2]);
    }
    // Higher rates cost more, so the bracket is approached from below.
    let (mut low, mut high, mut undecided) = (0.0, None::<f64>, None::<f64>);
    let mut next = (wanted.complement().to_f64() / 1000.0).max(LEAST_RATE);
    while budget.stopped().is_none() {
        next = format!("{next:.3e}").parse().expect("a number");
        match try_rate(next)? {
            Some(true) => low = next,
            Some(false) => high = Some(next),
            None => undecided = Some(next),
        }
        next = match (
            high,
            undecided.filter(|&rate| low < rate && high.is_none_or(|high| rate < high)),
        ) {
            _ if low == 1.0 || high.is_some_and(|high| high <= (NARROW * low).max(LEAST_RATE)) => {
                break;
            }
            // Its neighbours are tried once each.
            (_, Some(near)) if next == near => near / NARROW.powf(0.4),
            (_, Some(near)) if next < near && near < 1.0 => (near * NARROW.powf(0.4)).min(1.0),
            (_, Some(_)) => break,
            (None, _) => (4.0 * low).min(1.0),
            (Some(high), _) if low == 0.0 => (high / 100.0).max(LEAST_RATE),
            (Some(high), _) => (low * high).sqrt(),
        };
    }
    Ok([Some(low), high.or(Some(1.0))])
}

pub fn table(scenario: &Scenario, wanted: &Probability, budget: &Budget) -> Result<Table> {
    let mut table = Table::new(
        TABLES[4],
        "The largest that still reach the score of --reach",
        &["largest", "low", "high"],
    );
    let (rate, guarantee) = (
        rate(scenario, wanted, budget)?,
        guarantee(scenario, wanted, budget)?,
    );
    table.push(["guarantee".into(), guarantee[0].into(), guarantee[1].into()]);
    table.push(["rate".into(), rate[0].into(), rate[1].into()]);
    Ok(table)
}
