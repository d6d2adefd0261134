//! Better routes and copies for the streams of a scenario, within the speeds of its links.
//!
//! The search first lowers the failure probabilities to their targets (`aims`): the limits, or
//! without any as far as they go. It finds the likeliest failure sets (`weaknesses`), and changes
//! the streams that they take (`repair`, `paths`, `descent`). Then it lowers the added traffic
//! while the figures stay where they are, by choosing other plans (`plan`, `menu`) for one or a few
//! streams at a time (`branch`, `search`). Every routing is scored by certain bounds (`judge`).
//!
//! An optimum is proved by a bound that holds for every routing (`floor`), or by a search of
//! complete menus. `proposal` puts the outcome into the user's text and names.

mod aims;
mod branch;
mod descent;
mod floor;
mod judge;
mod menu;
mod network;
mod paths;
mod plan;
mod problem;
mod proposal;
mod repair;
mod routing;
mod search;
mod weaknesses;

use nines_common::Result;
use nines_common::input::Source;
use nines_common::streams::Scenario;
use nines_common::work::{Budget, Stop, parallel};

use self::aims::{Aim, allowed_failure, is_on_target};
use self::descent::Manner;
use self::floor::Floor;
use self::judge::Scored;
use self::problem::{Problem, TOLERANCES_OF_AN_OPTIMUM};
pub use self::proposal::{Obstacle, Rerouting, TABLES};
use self::routing::Routing;
use self::search::{Search, WHOLE_WORK};
use super::Options;

/// The share of a time limit that the search may take. The rest is for finding what each change
/// gains.
const SHARE_FOR_SEARCH: f64 = 0.85;

/// The work, as a share of [`WHOLE_WORK`], after which each stage of the search ends. What a stage
/// leaves unused goes to the next.
const END_OF_DESCENT: f64 = 0.4;
const END_OF_LOWERING_FAILURES: f64 = 0.6;
const END_OF_TRIMMING: f64 = 0.9;

/// The further share that each pass over all changes may take, however much is used up.
const SHARE_OF_A_PASS: f64 = 0.2;

/// What the nodes can do, which a scenario does not say.
#[derive(Clone, Copy)]
pub struct Hardware {
    /// Whether a route may pass through any station, and not only through those that the scenario
    /// shows to be bridges.
    pub all_stations_forward: bool,
    /// Whether nodes can drop further copies of a frame on its way, so that the paths of a new
    /// route may split and join again.
    pub may_rejoin: bool,
}

pub struct Settings {
    pub options: Options,
    pub hardware: Hardware,
    /// The positions of the requirements that get records. Only these are aimed at.
    pub selected: Vec<usize>,
    /// The share of a failure probability to within which an optimum is one.
    pub accuracy: f64,
    /// The most rows of a table that text shows.
    pub top: usize,
}

/// What the search has found.
struct Found {
    best: Scored,
    /// By requirement: what was asked of it.
    aims: Vec<Aim>,
    /// By requirement: its floor, if it was aimed at and repairs did not reach its target.
    floors: Vec<Option<Floor>>,
    is_optimal: bool,
    tried: usize,
    stopped: Option<Stop>,
}

/// Seeks better routes and copies for `scenario`, which was read from `source`.
pub fn improve(
    source: &Source,
    scenario: &Scenario,
    settings: &Settings,
    budget: &Budget,
) -> Result<Rerouting> {
    let problem = Problem::new(scenario, settings);
    let find = |budget: &Budget| find(&problem, settings, budget);
    let found = match budget.time_left() {
        Some(left) => budget.for_a_time(left.mul_f64(SHARE_FOR_SEARCH), find),
        None => find(budget),
    };
    Rerouting::new(&found, &problem, source, settings, budget)
}

/// That share of the work of a whole search.
fn work_share(share: f64) -> u64 {
    (share * WHOLE_WORK as f64) as u64
}

/// The whole search, from the user's routing on.
fn find(problem: &Problem, settings: &Settings, budget: &Budget) -> Found {
    let mut search = Search::new(problem, settings.options.seed, budget);
    let (mut best, aims) = starting_point(&mut search, &settings.selected);
    search.descend(
        &mut best,
        &aims,
        Manner::default(),
        work_share(END_OF_DESCENT),
    );

    let requirements: Vec<_> = (0..aims.len()).collect();
    let floors = parallel::map_with(&mut search.judges, &requirements, |judge, &position| {
        let is_missed = best.bounds[position].high > aims[position].target;
        (is_missed && budget.stopped().is_none())
            .then(|| Floor::new(&best.routing, position, judge))
    });
    let is_least_failure = lower_failures(&mut search, &mut best, &aims, &floors);

    // Where a limit is met, less traffic is the aim. Elsewhere it only breaks ties.
    let is_met = |&position: &usize| {
        aims[position].is_limit && best.bounds[position].high <= aims[position].target
    };
    let is_traffic_the_aim = settings.selected.iter().any(is_met);
    let is_least_traffic = lower_traffic(&mut search, &mut best, &aims, is_traffic_the_aim);
    search.refresh(&mut best, &aims);
    let stopped = budget.stopped();
    Found {
        is_optimal: is_least_failure
            && (is_least_traffic || !is_traffic_the_aim)
            && stopped.is_none(),
        best,
        aims,
        floors,
        tried: search.tried(),
        stopped,
    }
}

/// The user's routing with its score, and the aim of each requirement. If any of those `selected`
/// has a limit, their limits are the targets. Otherwise each of them is to fail as rarely as it
/// can. No requirement may get worse, except within its limit.
fn starting_point(search: &mut Search, selected: &[usize]) -> (Scored, Vec<Aim>) {
    let problem = search.problem;
    let scenario = problem.network().scenario;
    let mut aims = Vec::new();
    for requirement in &scenario.requirements {
        let allowed = allowed_failure(requirement, scenario);
        aims.push(Aim {
            target: allowed.unwrap_or(0.0),
            is_limit: allowed.is_some(),
            ..Aim::FIGURE
        });
    }
    let routing = Routing::given(&problem.planner);
    let bounds = search.bound_all(&routing, &aims);

    let has_limits = selected.iter().any(|&position| aims[position].is_limit);
    for (position, (aim, bounds)) in aims.iter_mut().zip(&bounds).enumerate() {
        aim.given = bounds.high;
        aim.ceiling = aim.target;
        if bounds.high > aim.target {
            aim.ceiling = bounds.high * (1.0 + problem.tolerance);
            if !selected.contains(&position) || (has_limits && !aim.is_limit) {
                aim.target = aim.ceiling;
                aim.is_limit = false;
            }
        }
    }
    (Scored { routing, bounds }, aims)
}

/// Goes on where repairs have left some target missed. Returns whether it is proved that no routing
/// comes nearer to the targets.
fn lower_failures(
    search: &mut Search,
    best: &mut Scored,
    aims: &[Aim],
    floors: &[Option<Floor>],
) -> bool {
    let margin = 1.0 + TOLERANCES_OF_AN_OPTIMUM * search.problem.tolerance;
    let is_at_the_floors = |best: &Scored| {
        (0..aims.len()).all(|position| {
            let Aim { target, .. } = aims[position];
            let high = best.bounds[position].high;
            let is_near = |floor: &Floor| target < floor.failure && high <= floor.failure * margin;
            high <= target || floors[position].as_ref().is_some_and(is_near)
        })
    };
    if is_at_the_floors(best) {
        return true;
    }
    // Lean plans leave room on the links, and changes under the cap, for further repairs.
    let until = work_share(END_OF_LOWERING_FAILURES);
    let halfway = search.work().midpoint(until);
    let streams = best.routing.changed_streams();
    let held = aims::strict(&reached_aims(aims, best, search.problem));
    search.choose_each(best, streams, &held, halfway);
    search.refresh(best, aims);
    search.descend(best, aims, Manner::default(), until);

    if !is_at_the_floors(best) {
        let streams = search.streams_off_target(best, aims);
        search.choose_each(best, streams, aims, search.work().midpoint(until));
    }
    if is_at_the_floors(best) || search.choose_all(best, aims) {
        return true;
    }
    if !is_on_target(aims, &best.bounds) {
        search.wander(best, aims, until);
    }
    is_at_the_floors(best)
}

/// The `aims`, with each target that `best` misses raised to a tolerance above what it reaches.
fn reached_aims(aims: &[Aim], best: &Scored, problem: &Problem) -> Vec<Aim> {
    let mut aims = aims.to_vec();
    for (aim, bounds) in aims.iter_mut().zip(&best.bounds) {
        if bounds.high > aim.target {
            aim.target = aim.ceiling.min(bounds.high * (1.0 + problem.tolerance));
            aim.is_limit = false;
        }
    }
    aims
}

/// Lowers the cost of `best` while its failure probabilities keep to the targets that it reaches,
/// and otherwise stay where they are. Returns whether it is proved that no routing does that with
/// less added traffic. Random tries are made only if traffic `is_the_aim`.
fn lower_traffic(search: &mut Search, best: &mut Scored, aims: &[Aim], is_the_aim: bool) -> bool {
    let aims = reached_aims(aims, best, search.problem);
    // Changes that gain nothing may each be needed beside the others.
    if aims.iter().all(|aim| aim.given <= aim.target) {
        best.routing = Routing::given(&search.problem.planner);
        best.bounds = search.bound_all(&best.routing, &aims);
        return true;
    }
    let streams = best.routing.changed_streams();
    search.trim(best, &streams, &aims, work_share(END_OF_TRIMMING));
    let is_proved = search.choose_all(best, &aims);
    if is_the_aim && !is_proved {
        search.wander(best, &aims, WHOLE_WORK);
    }
    search.take_back(best, &aims, search.work() + work_share(SHARE_OF_A_PASS));
    is_proved || best.routing.cost().added == 0
}
