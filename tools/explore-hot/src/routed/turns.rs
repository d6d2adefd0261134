//! Sharing a time limit among the properties of a scenario, so that a hard one starves no other.
//!
//! Each property first gets a short turn, in which the easy ones end. The others then start again,
//! and share all the time that is left. In both rounds, time that one leaves goes to later ones.

use std::time::Duration;

use nines_common::routed::Property;
use nines_common::work::{Budget, Stop};

use super::Finding;

/// The first round takes at most this share of the time. It is lost to those that start again.
const FIRST_ROUND: f64 = 0.1;

/// Explores each of the `properties` within its share of the time limit, if there is one, and
/// returns the findings in their order. The first error ends all work.
pub fn take_turns<E>(
    properties: &[Property],
    budget: &Budget,
    explore: impl Fn(&Property, &Budget) -> Result<Finding, E>,
) -> Result<Vec<Finding>, E> {
    let Some(all_time) = budget.time_left().filter(|_| properties.len() > 1) else {
        return properties.iter().map(|it| explore(it, budget)).collect();
    };
    // The time that is not `reserved` for later is divided among the `waiting` properties, of which
    // this is the first.
    let take_turn = |property, reserved: Duration, waiting: usize| {
        let time_left = budget.time_left().unwrap_or_default();
        let share = time_left.saturating_sub(reserved).div_f64(waiting as f64);
        budget.for_a_time(share, |budget| explore(property, budget))
    };

    let second_round = all_time.mul_f64(1.0 - FIRST_ROUND);
    let mut findings = Vec::new();
    for property in properties {
        let waiting = properties.len() - findings.len();
        findings.push(take_turn(property, second_round, waiting)?);
    }

    let needs_time = |finding: &Finding| finding.stopped == Some(Stop::Time);
    let mut waiting = findings.iter().filter(|it| needs_time(it)).count();
    for (property, finding) in properties.iter().zip(&mut findings) {
        if !needs_time(finding) {
            continue;
        }
        if budget.stopped().is_none() {
            let again = take_turn(property, Duration::ZERO, waiting)?;
            if again.stopped.is_none() || again.odds.open <= finding.odds.open {
                *finding = again;
            }
        }
        if needs_time(finding) {
            // What has cut the second round short is the reason that the user should hear of.
            finding.stopped = budget.stopped().or(finding.stopped);
        }
        waiting -= 1;
    }
    Ok(findings)
}
