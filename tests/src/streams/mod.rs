//! The reference for stream scenarios: the whole Markov chain of a mission, written out and solved.
//!
//! A state is the set of parts that are down and the set of streams that are lost. The chance of
//! missing a frame comes from listing every way in which its copies can fare. The chain has
//! exponentials in it, so this reference alone computes in doubles, from terms that are never
//! negative.

mod matrix;
mod network;

use serde_json::Value;

use self::network::Network;
use crate::items;

/// What is true of one requirement.
#[derive(Debug)]
pub struct Truth {
    /// The probability that it is broken at the end of the mission.
    pub failure: f64,
    /// The probability that it would be broken if no frame were ever lost.
    pub failure_without_frame_loss: f64,
    /// By stream: the probability that it breaks with that stream lost at that moment.
    pub with_stream_lost: Vec<f64>,
    /// Its minimal cut sets, each as sorted names, in sorted order.
    pub cut_sets: Vec<Vec<String>>,
}

/// Solves a scenario whose rates are plain numbers, for each of its requirements.
pub fn solve(scenario: &Value) -> Vec<Truth> {
    let network = Network::new(scenario, true);
    let without_frame_loss = Network::new(scenario, false);
    let everything = [serde_json::json!({"of": network.stream_names()})];
    let requirements = scenario.get("requirements").map_or(&everything[..], items);

    let mut truths = Vec::new();
    for requirement in requirements {
        let breakings = ways_of_breaking(&network, requirement);
        let with_lost = |stream: usize| {
            let including = breakings.iter().filter(|(lost, _)| has(*lost, stream));
            including.map(|(_, probability)| probability).sum()
        };
        let total = |ways: &[(usize, f64)]| ways.iter().map(|(_, probability)| probability).sum();
        truths.push(Truth {
            failure: total(&breakings),
            failure_without_frame_loss: total(&ways_of_breaking(&without_frame_loss, requirement)),
            with_stream_lost: (0..network.streams()).map(with_lost).collect(),
            cut_sets: cut_sets(&network, requirement),
        });
    }
    truths
}

/// Whether a set, given by its bits, has a member.
fn has(set: usize, member: usize) -> bool {
    set >> member & 1 == 1
}

/// For each state in which the requirement is broken: the set of streams that are lost in it, and
/// the chance that the mission ends there.
fn ways_of_breaking(network: &Network, requirement: &Value) -> Vec<(usize, f64)> {
    let parts = network.parts.len();
    // A state's number has the bits of `down` above those of `lost`. Streams that are cut off count
    // as lost.
    let state = |down: usize, lost: usize| down << network.streams() | lost | network.cut_off(down);
    let states = 1 << (parts + network.streams());
    let mut rates = vec![vec![0.0; states]; states];
    let mut start = vec![0.0; states];
    for down in 0..1 << parts {
        let factor = |(number, part): (usize, &network::Part)| {
            if has(down, number) {
                part.p_down
            } else {
                1.0 - part.p_down
            }
        };
        start[state(down, 0)] = network.parts.iter().enumerate().map(factor).product();

        for lost in 0..1 << network.streams() {
            // Nothing leaves a state in which the requirement is broken.
            if !network.holds(requirement, lost | network.cut_off(down))
                || network.cut_off(down) & !lost != 0
            {
                continue;
            }
            let row = &mut rates[state(down, lost)];
            for part in (0..parts).filter(|&part| !has(down, part)) {
                row[state(down | 1 << part, lost)] += network.parts[part].rate;
            }
            for stream in (0..network.streams()).filter(|&stream| !has(lost, stream)) {
                row[state(down, lost | 1 << stream)] += network.rate_of_loss(stream, down);
            }
        }
    }

    let mut at_end = vec![0.0; states];
    for (chance, transitions) in start.iter().zip(matrix::after(&rates, network.hours)) {
        for (sum, transition) in at_end.iter_mut().zip(transitions) {
            *sum += chance * transition;
        }
    }
    let mut ways = Vec::new();
    for (state, chance) in at_end.into_iter().enumerate() {
        let lost = state % (1 << network.streams());
        if !network.holds(requirement, lost) {
            ways.push((lost, chance));
        }
    }
    ways
}

/// The minimal cut sets, found by trying every set of parts. A part that is down for certain is
/// taken as given, and is in none.
fn cut_sets(network: &Network, requirement: &Value) -> Vec<Vec<String>> {
    let parts = &network.parts;
    let members = |set: usize| (0..parts.len()).filter(move |&part| has(set, part));
    let certain: usize = members(!0)
        .filter(|&part| parts[part].p_down == 1.0)
        .map(|part| 1 << part)
        .sum();
    let breaks = |down: usize| !network.holds(requirement, network.cut_off(down | certain));

    let mut sets = Vec::new();
    for down in 0..1 << parts.len() {
        if breaks(down) && members(down).all(|part| !breaks(down ^ 1 << part)) {
            let mut names: Vec<_> = members(down).map(|part| parts[part].name.clone()).collect();
            names.sort();
            sets.push(names);
        }
    }
    sets.sort();
    sets
}
