//! All that stays the same during a search, and that its threads share.

use std::sync::{Arc, OnceLock};

use nines_common::streams::Scenario;

use super::Settings;
use super::menu::Menu;
use super::network::{HopFacts, Network};
use super::plan::{Plan, Planner};
use crate::streams::votes::Votes;

/// The accuracy that is asked of the figures is this many of the search's tolerances.
const TOLERANCES_IN_THE_ACCURACY: f64 = 10.0;

/// A failure probability counts as the least if it is proved to be within this many tolerances of
/// that. The rest of the accuracy is for what lowering the traffic gives away afterwards.
pub const TOLERANCES_OF_AN_OPTIMUM: f64 = 5.0;

/// Ideal plans are explored only if that is expected to take no more than this, a fraction of a
/// second.
const MOST_WORK_OF_IDEAL_PLANS: f64 = 1e8;

/// One of the scenario's requirements, in the form that exploration takes.
pub struct Requirement {
    /// Its streams, in the order in which its votes number them.
    pub streams: Vec<usize>,
    pub votes: Arc<Votes>,
}

pub struct Problem<'a> {
    pub planner: Planner<'a>,
    pub requirements: Vec<Requirement>,
    /// By stream: the positions of the requirements that it is in.
    pub requirements_of: Vec<Vec<usize>>,
    /// The share by which a failure probability must fall for that to count as a gain.
    pub tolerance: f64,
    /// The most streams whose plans may differ from the user's.
    pub max_changes: i64,
    /// By stream: its menu and its ideal plan, once they have been needed.
    menus: Vec<OnceLock<Menu>>,
    ideal_plans: Vec<OnceLock<Arc<Plan>>>,
}

impl<'a> Problem<'a> {
    pub fn new(scenario: &'a Scenario, settings: &Settings) -> Self {
        let mut requirements = Vec::new();
        let mut requirements_of = vec![Vec::new(); scenario.streams.len()];
        for (position, requirement) in scenario.requirements.iter().enumerate() {
            let ids = requirement.vote.streams();
            for id in &ids {
                requirements_of[id.index()].push(position);
            }
            requirements.push(Requirement {
                streams: ids.iter().map(|id| id.index()).collect(),
                votes: Arc::new(Votes::new(&requirement.vote, &ids)),
            });
        }
        Self {
            planner: Planner::new(Network::new(scenario, settings.hardware)),
            requirements,
            requirements_of,
            tolerance: settings.accuracy / TOLERANCES_IN_THE_ACCURACY,
            max_changes: settings.options.max_changes.try_into().unwrap_or(i64::MAX),
            menus: scenario.streams.iter().map(|_| OnceLock::new()).collect(),
            ideal_plans: scenario.streams.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn network(&self) -> &Network<'a> {
        &self.planner.network
    }

    pub fn menu(&self, stream: usize) -> &Menu {
        self.menus[stream].get_or_init(|| {
            // The frames of a stream that is in no requirement count for nothing.
            let loses_frames =
                self.network().loses_frames && !self.requirements_of[stream].is_empty();
            Menu::new(stream, loses_frames, &self.planner)
        })
    }

    /// Whether the ideal plans of some streams are small enough to be explored. The work for each
    /// grows with the cube of its hops: a search of them for each pair of parts.
    pub fn can_afford_ideal_plans(&self, streams: &[usize]) -> bool {
        let network = self.network();
        let is_inner = |hop: &&HopFacts| network.forwards[hop.from] && network.forwards[hop.to];
        let inner_hops = network.hops.iter().filter(is_inner).count();
        let work = |&stream: &usize| {
            let facts = &network.streams[stream];
            let stations = facts.listeners.iter().chain([&facts.talker]);
            let outer_hops: usize = stations.map(|&node| network.leaving[node].len()).sum();
            ((inner_hops + outer_hops) as f64).powi(3)
        };
        streams.iter().map(work).sum::<f64>() <= MOST_WORK_OF_IDEAL_PLANS
    }

    pub fn ideal_plan(&self, stream: usize) -> &Arc<Plan> {
        self.ideal_plans[stream].get_or_init(|| self.planner.ideal(stream))
    }
}
