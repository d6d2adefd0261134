//! The failure probability alone, for a counted effort, as a search among scenarios needs it.

use nines_common::number::Odds;
use nines_common::switched::Scenario;
use nines_common::work::{Budget, Progress, Shard};

use super::aim::Aim;
use super::network::Network;
use super::pass::Explorer;
use super::refine::Rounds;

/// Setting an exploration up takes about as long as making this many successors.
const SUCCESSORS_OF_OVERHEAD: usize = 50;

/// A failure probability, and the work of finding it.
pub(crate) struct Figure {
    /// The mass that is known to fail.
    pub failure: f64,
    /// The successors of the last round, with an allowance for the rest.
    pub successors: usize,
}

/// Finds the failure probability to within the share `precision` of itself. Returns `None` if that
/// takes more than `max_successors`, if the scenario's rules are past their limit, or after a stop.
pub(crate) fn explore_failure(
    scenario: &Scenario,
    precision: f64,
    max_successors: usize,
    budget: &Budget,
) -> Option<Figure> {
    let network = Network::new(scenario).ok()?;
    let tolerated = network.tolerated_losses();
    let allowed = |odds: Odds| precision * odds.fails;
    let aim = Aim::only(&allowed);
    let mut explorer = Explorer::new(&network, budget);
    let mut rounds = Rounds::new(Shard::WHOLE);
    let progress = Progress::new("exploring");
    rounds
        .advance(&mut explorer, &aim, max_successors, &progress)
        .ok()?;

    let best = rounds.into_best();
    let odds = best.tally.losses.odds(tolerated);
    let cannot_fail = best.tally.most_lost <= tolerated;
    (cannot_fail || aim.is_met(odds)).then(|| Figure {
        failure: odds.fails,
        successors: best.successors() + SUCCESSORS_OF_OVERHEAD,
    })
}
