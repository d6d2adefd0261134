//! The failure sets of a routing, with the streams that each one takes and whether any routing
//! would withstand it.

use nines_common::sort;

use super::aims::Aim;
use super::judge::Judge;
use super::problem::Problem;
use super::routing::Routing;
use crate::streams::blame::{self, FailureSet};
use crate::streams::model::Event;
use crate::streams::situation::Situation;
use crate::streams::votes::Tally;

/// The most failure sets that are looked at, the likeliest first.
const MOST_SETS: usize = 4_096;

/// The most work for explaining the failures, and again for looking at the sets.
const MOST_WORK: u64 = 100_000_000;

/// One way in which a requirement breaks. Streams are known by their positions in the requirement.
pub struct Weakness {
    /// The parts that are down. There are none if frames are lost while all works, or if the
    /// requirement is broken from the start.
    pub parts: Vec<usize>,
    /// The chance of breaking in this way, rounded down.
    pub probability: f64,
    /// The streams that those parts cut off.
    pub cut: Vec<usize>,
    /// If it takes frame loss as well: the streams that those parts leave exposed to it, the most
    /// exposed first.
    pub exposed: Vec<Exposure>,
    /// Whether those parts would break the requirement under every routing.
    pub is_unavoidable: bool,
}

/// A stream that can be lost to missed frames.
pub struct Exposure {
    pub position: usize,
    /// How often that would happen in a whole mission.
    pub losses: f64,
}

/// The likeliest weaknesses of a requirement under `routing`, the likeliest first.
pub fn of(routing: &Routing, requirement: usize, judge: &mut Judge) -> Vec<Weakness> {
    let problem = judge.problem;
    let mut weaknesses = Vec::new();
    let mut work = 0;
    judge.explore(routing, requirement, Aim::FIGURE, &mut |exploration| {
        let situation = &mut exploration.situations[0];
        let negligible = exploration.bounds.low * problem.tolerance / 4.0;
        let blame = blame::explain(
            &exploration.sites,
            situation,
            negligible,
            MOST_WORK as usize,
        );
        let mut sets: Vec<_> = blame
            .sets
            .into_iter()
            .map(|(set, toll)| (set, toll.probability))
            .collect();
        sort::by(&mut sets, |(a, of_a), (b, of_b)| {
            of_b.total_cmp(of_a).then_with(|| a.cmp(b))
        });
        situation.enter(&[]);
        if situation.is_broken() {
            let nothing = FailureSet {
                parts: Vec::new(),
                has_frame_loss: false,
            };
            sets = vec![(nothing, 1.0)];
        }
        for (set, probability) in sets.iter().take(MOST_SETS) {
            let mut weakness = weakness(set, *probability, situation, &mut work);
            weakness.is_unavoidable =
                !set.has_frame_loss && is_unavoidable(&weakness, requirement, problem, &mut work);
            weaknesses.push(weakness);
            if work > MOST_WORK {
                break;
            }
        }
        work += blame.work as u64;
    });
    judge.work += work;
    weaknesses
}

/// Finds what a failure set does to the streams. Adds what that takes to `work`.
fn weakness(
    set: &FailureSet,
    probability: f64,
    situation: &mut Situation,
    work: &mut u64,
) -> Weakness {
    let model = situation.model;
    let events: Vec<_> = set.parts.iter().copied().map(Event::PartFails).collect();
    *work += situation.enter(&events) as u64;
    let mut exposed = Vec::new();
    for (position, &hazard) in situation.hazards().iter().enumerate() {
        // Where the parts cut streams off, the one that frame loss takes may be any other.
        let is_suspect =
            events.is_empty() || situation.is_touched(position) || !situation.lost().is_empty();
        if set.has_frame_loss && hazard > 0.0 && is_suspect {
            let losses = hazard * model.hours;
            exposed.push(Exposure { position, losses });
        }
    }
    sort::by(&mut exposed, |a, b| b.losses.total_cmp(&a.losses));
    let part_of_scenario = |&part: &u32| model.parts[part as usize].id.index();
    let mut parts: Vec<_> = set.parts.iter().map(part_of_scenario).collect();
    parts.sort_unstable();
    Weakness {
        parts,
        probability,
        cut: situation.lost().to_vec(),
        exposed,
        is_unavoidable: false,
    }
}

/// Whether enough of the streams that a weakness cuts off have no way round its parts. Adds what
/// that takes to `work`.
fn is_unavoidable(
    weakness: &Weakness,
    requirement: usize,
    problem: &Problem,
    work: &mut u64,
) -> bool {
    let requirement = &problem.requirements[requirement];
    let network = problem.network();
    let is_doomed = |&position: &usize| {
        *work += network.hops.len() as u64;
        !network.can_serve(requirement.streams[position], &weakness.parts)
    };
    Tally::new(&requirement.votes).would_break(weakness.cut.iter().copied().filter(is_doomed))
}
