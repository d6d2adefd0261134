//! A few seconds' work beyond the goal, to find a failure probability that its width has hidden.

use std::time::Duration;

use nines_common::routed::{Property, Scenario};
use nines_common::work::{Budget, Shard};

use super::{Finding, Method, Options, answer};

/// The spare work of all properties together, in states times links. It is counted and not timed,
/// so that the answer does not depend on the machine.
const SPARE_WORK: usize = 50_000_000;

/// What a state costs besides its links, in the same unit.
const WORK_PER_STATE: usize = 100;

/// Delays, traffic matrices and sweeps take time that a count of states does not show. Their spare
/// work ends after this long, for all properties together.
const MAX_SPARE_TIME: Duration = Duration::from_secs(5);

/// Tries to narrow a finding that has met its own goal, until it meets the stricter goal of
/// `options` too. It is no failure if that does not work out. The parts of a split job are left as
/// they are, since they would have to agree on it.
pub fn sharpen(
    found: Finding,
    scenario: &Scenario,
    property: &Property,
    options: &Options,
    method: Method,
    budget: &Budget,
) -> Finding {
    let is_sharp = found.odds.open <= options.goal.allowed(found.odds.fails);
    if is_sharp || found.stopped.is_some() || options.shard != Shard::WHOLE {
        return found;
    }
    let properties = scenario.properties.len();
    let options = Options {
        max_states: SPARE_WORK / properties / (scenario.link_count() + WORK_PER_STATE),
        ..*options
    };
    let again = budget.for_a_time(MAX_SPARE_TIME.div_f64(properties as f64), |budget| {
        answer(scenario, property, &options, method, budget)
    });
    match again {
        Ok(again) if again.odds.open < found.odds.open => Finding {
            stopped: None,
            ..again
        },
        // An error is dropped too. It is about a state in which BGP does not converge, and the
        // first finding has left that state open.
        _ => found,
    }
}
