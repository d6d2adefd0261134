//! One step from one state: its likely successors, and the probability of the others, which is dropped.
//!
//! Switches turn out independently, so a successor picks one outcome in each. It has the probability of all the usual
//! ones, times the ratios of those that are not. Every mass is a sum of products, so a tiny one keeps its digits.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use nines_common::NodeId;
use nines_common::work::{Budget, Shard};

use super::cargo::Cargo;
use super::cell::{Cell, Outcome, Situation, Turns};
use super::network::{Entry, GONE, Network};
use super::usual::{Layer, Usual};

/// A state that has been reached is followed until it is this much below the threshold.
const PERSISTENCE: f64 = 16.0;

/// The cells that one thread keeps within a step.
const KEPT_CELLS: usize = 100_000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub lost: u32,
    /// From the usual run; sorted.
    pub differences: Box<[Entry]>,
    /// Whether this is the usual run itself, and the ways to leave it are dealt out among parts.
    pub is_trunk: bool,
}

/// What some states have led to.
pub struct Harvest<C> {
    pub successors: Vec<(State, C)>,
    /// Each message that is lost, with the mass in which it is.
    pub losses: Vec<(u32, f64)>,
    /// By the messages lost so far and by the binary exponent of the likeliest successor among it.
    pub dropped: BTreeMap<(u32, i32), f64>,
}

pub struct Expander<'a> {
    network: &'a Network<'a>,
    budget: &'a Budget,
    pub turns: Turns<'a>,
    /// By step, switch, queue and links.
    cells: HashMap<Vec<u32>, Arc<Cell>>,
}

#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub usual: &'a Usual,
    pub layer: &'a Layer,
    /// Less likely successors are dropped.
    pub least: f64,
    /// A run belongs to the part that owns the first turn in which it leaves the usual run.
    pub shard: Shard,
    /// Those of the usual run, before this step.
    pub earlier_turns: usize,
}

impl<'a> Expander<'a> {
    pub fn new(network: &'a Network<'a>, budget: &'a Budget) -> Self {
        Self {
            network,
            budget,
            turns: Turns::new(network),
            cells: HashMap::default(),
        }
    }

    /// Cells hold only for one usual run and one threshold.
    pub fn forget(&mut self) {
        self.cells.clear();
    }

    /// Those in which the state differs from the usual run in a way that this step can notice; sorted.
    fn disturbed(&self, state: &State, setting: Setting) -> Vec<NodeId> {
        let (network, layer, mut switches) = (self.network, setting.layer, Vec::new());
        for &(key, value) in &state.differences {
            match network.link_of(key) {
                Some(link) => switches.extend(
                    Some(network.scenario.links[link.index()].from)
                        .filter(|&switch| layer.position(switch).is_some()),
                ),
                None => {
                    let places = [value, setting.usual.value(key, layer.step)]
                        .into_iter()
                        .filter(|&place| place != GONE);
                    switches
                        .extend(places.map(|place| network.layout.places[place as usize].switch));
                }
            }
        }
        switches.sort_unstable();
        switches.dedup();
        switches
    }

    fn cell(&mut self, state: &State, switch: NodeId, setting: Setting) -> Arc<Cell> {
        let (network, step, places) = (
            self.network,
            setting.layer.step,
            &self.network.layout.places,
        );
        let turn = setting
            .layer
            .position(switch)
            .map(|position| &setting.layer.turns[position]);
        let stays = |&place: &u32| {
            state
                .differences
                .iter()
                .all(|&(key, _)| key as usize != places[place as usize].message.index())
        };
        let mut key = vec![step, switch.index() as u32];
        key.extend(
            turn.iter()
                .flat_map(|turn| &turn.queue)
                .copied()
                .filter(stays),
        );
        let moved = state
            .differences
            .iter()
            .filter(|&&(key, place)| network.link_of(key).is_none() && place != GONE);
        key.extend(
            moved
                .map(|&(_, place)| place)
                .filter(|&place| places[place as usize].switch == switch),
        );
        key[2..].sort_unstable();
        let queue = 2..key.len();
        let is_own = |&&(key, _): &&Entry| {
            network
                .link_of(key)
                .is_some_and(|link| network.scenario.links[link.index()].from == switch)
        };
        key.extend(
            [GONE].into_iter().chain(
                state
                    .differences
                    .iter()
                    .filter(is_own)
                    .flat_map(|&(key, value)| [key, value]),
            ),
        );
        if let Some(known) = self.cells.get(&key) {
            return Arc::clone(known);
        }
        let (links, usual_links) = (
            setting
                .usual
                .links(network, switch, step, &state.differences),
            Some(turn.map_or(&[][..], |turn| &turn.cell.usual.entries)),
        );
        let cell = Arc::new(self.turns.cell(
            Situation {
                step,
                switch,
                queue: &key[queue],
                links,
                usual_links,
            },
            setting.least,
            || self.budget.stopped().is_some(),
        ));
        if self.cells.len() == KEPT_CELLS {
            self.forget();
        }
        self.cells.insert(key, Arc::clone(&cell));
        cell
    }

    pub fn expand<C: Cargo>(
        &mut self,
        state: &State,
        cargo: &C,
        setting: Setting,
        harvest: &mut Harvest<C>,
    ) {
        let (layer, switches) = (setting.layer, self.disturbed(state, setting));
        let own: Vec<_> = switches
            .iter()
            .map(|&switch| self.cell(state, switch, setting))
            .collect();
        let replaced: Vec<_> = switches
            .iter()
            .filter_map(|&switch| layer.position(switch))
            .collect();
        let hazard =
            layer.hazard_without(&replaced) + own.iter().map(|cell| cell.hazard).sum::<f64>();
        let (mass, has_failed) = (
            cargo.mass() * (-hazard).exp(),
            state.lost as usize > self.network.spare(),
        );
        let least = setting.least * if has_failed { C::AFTER_FAILURE } else { 1.0 };
        let mut tree = Tree {
            network: self.network,
            budget: self.budget,
            state,
            cargo,
            setting,
            least,
            cells: Vec::new(),
            always: 0,
            hazards: Vec::new(),
            picks: Vec::new(),
            harvest,
        };
        // Each part has its own threshold, so none that depends on it may end the trunk.
        if state.is_trunk && mass < super::TINY && !setting.shard.is_first() {
            return;
        }
        if mass
            < if state.is_trunk {
                super::TINY
            } else {
                setting.least / PERSISTENCE
            }
            || self.budget.stopped().is_some()
        {
            return tree.drop_mass(cargo.mass(), mass * PERSISTENCE);
        }
        // First come the cells whose usual outcome changes the state. The others matter only if they can turn out otherwise.
        let kept = |position: &usize| replaced.binary_search(position).is_err();
        tree.cells.extend(
            own.iter().map(|cell| &**cell).chain(
                layer
                    .eventful
                    .iter()
                    .filter(|turn| kept(turn))
                    .map(|&turn| &layer.turns[turn].cell),
            ),
        );
        tree.always = tree.cells.len();
        let largest = own
            .iter()
            .map(|cell| cell.largest())
            .fold(layer.largest, f64::max);
        if mass * largest < least && !state.is_trunk {
            tree.succeed(mass);
            if hazard > 0.0 {
                tree.drop_mass(mass * hazard.exp_m1(), mass * largest);
            }
            return;
        }
        let quiet = (0..layer.turns.len())
            .filter(|turn| kept(turn) && layer.eventful.binary_search(turn).is_err());
        tree.cells.extend(quiet.map(|turn| &layer.turns[turn].cell));
        tree.hazards = vec![(0.0, 0.0); tree.cells.len() + 1];
        for (position, cell) in tree.cells.iter().enumerate().rev() {
            let (hazard, largest) = tree.hazards[position + 1];
            tree.hazards[position] = (hazard + cell.hazard, cell.largest().max(largest));
        }
        tree.grow(0, mass);
    }
}

/// The successors of one state.
struct Tree<'a, C> {
    network: &'a Network<'a>,
    budget: &'a Budget,
    state: &'a State,
    cargo: &'a C,
    setting: Setting<'a>,
    least: f64,
    cells: Vec<&'a Cell>,
    /// How many of the cells have a usual outcome that must be applied.
    always: usize,
    /// From each cell on: the hazard, and the largest ratio.
    hazards: Vec<(f64, f64)>,
    /// The cells that turn out otherwise, in order.
    picks: Vec<(usize, &'a Outcome)>,
    harvest: &'a mut Harvest<C>,
}

impl<C: Cargo> Tree<'_, C> {
    fn is_trunk(&self) -> bool {
        self.state.is_trunk && self.picks.is_empty()
    }

    fn drop_mass(&mut self, mass: f64, likeliest: f64) {
        let exponent = likeliest.max(super::TINY).log2().floor() as i32;
        *self
            .harvest
            .dropped
            .entry((self.state.lost, exponent))
            .or_default() += mass.max(super::TINY);
    }

    /// The successor with the present picks, and those with further ones from the cell `first` on.
    fn grow(&mut self, first: usize, mass: f64) {
        self.succeed(mass);
        let (mut dropped, mut likeliest) = (0.0, 0f64);
        let (
            is_trunk,
            Setting {
                shard,
                earlier_turns,
                ..
            },
        ) = (self.is_trunk(), self.setting);
        for position in (first..self.cells.len())
            .filter(|position| !is_trunk || shard.owns(earlier_turns + position))
        {
            let (hazard, largest) = self.hazards[position];
            if mass * largest < self.least && !is_trunk || self.budget.stopped().is_some() {
                (dropped, likeliest) = (dropped + hazard.exp_m1(), likeliest.max(largest));
                break;
            }
            let cell = self.cells[position];
            let taken = cell
                .others
                .partition_point(|outcome| mass * outcome.ratio >= self.least);
            for outcome in &cell.others[..taken] {
                self.picks.push((position, outcome));
                self.grow(position + 1, mass * outcome.ratio);
                self.picks.pop();
            }
            dropped += cell.rests[taken] * self.hazards[position + 1].0.exp();
            likeliest = likeliest.max(
                cell.others
                    .get(taken)
                    .map_or(cell.largest_cut * cell.hazard.exp(), |outcome| {
                        outcome.ratio
                    }),
            );
        }
        if dropped > 0.0 {
            self.drop_mass(mass * dropped, mass * likeliest);
        }
    }

    fn succeed(&mut self, mass: f64) {
        let (usual, next) = (self.setting.usual, self.setting.layer.step + 1);
        let unpicked = (0..self.always)
            .filter(|&position| self.picks.iter().all(|&(picked, _)| picked != position));
        let outcomes: Vec<_> = unpicked
            .map(|position| &self.cells[position].usual)
            .chain(self.picks.iter().map(|&(_, outcome)| outcome))
            .collect();
        let mut entries: Vec<_> = outcomes
            .iter()
            .flat_map(|outcome| &outcome.entries)
            .chain(&self.state.differences)
            .copied()
            .collect();
        entries.sort_by_key(|&(key, _)| key);
        entries.dedup_by_key(|&mut (key, _)| key);
        entries.retain(|&(key, value)| value != usual.value(key, next));
        // A link that nobody can ask for again is forgotten, so that more states are equal.
        let network = self.network;
        let may_ask = |&place: &u32| match usual.value_in(
            &entries,
            network.layout.places[place as usize].message.index() as u32,
            next,
        ) {
            GONE => false,
            now => network.reach[now as usize][1] & network.reach[place as usize][0] != 0,
        };
        let differences = entries.iter().filter(|&&(key, _)| {
            network
                .link_of(key)
                .is_none_or(|link| network.askers[link.index()].iter().any(may_ask))
        });
        let lost = outcomes.iter().flat_map(|outcome| &outcome.lost);
        let is_trunk = self.is_trunk();
        if !is_trunk || self.setting.shard.is_first() {
            self.harvest
                .losses
                .extend(lost.clone().map(|&message| (message, mass)));
        }
        let state = State {
            lost: self.state.lost + lost.count() as u32,
            differences: differences.copied().collect(),
            is_trunk,
        };
        self.harvest
            .successors
            .push((state, self.cargo.after(mass, &outcomes)));
    }
}
