//! What one failure state does to a whole traffic matrix.
//!
//! Nothing here routes a demand by itself. Demands to *plain* destinations, which the IGP alone
//! routes over positive weights, never loop. All others are *steered*.
//!
//! | module | job |
//! |---|---|
//! | `cuts`, `labels` | which plain demands are lost, which is whenever their ends are not joined |
//! | `loads` | the loads of plain demands, as the intact loads plus the effects of failures |
//! | `flood`, `effects` | working out one such effect from the displaced traffic, and keeping it |
//! | `steered` | the steered demands, with one forwarding graph for each destination |
//! | `breakdown` | the table of results by demand or by link |
//!
//! A state's [`Damage`] says which demands are lost or which links overflow, so one exploration
//! serves all rows of the property's [`Breakdown`]. Its [`Exposure`] bounds what further failures
//! can do.

mod breakdown;
mod cuts;
mod effects;
mod flood;
mod labels;
mod loads;
mod steered;

pub use self::breakdown::{Breakdown, Chance};
use self::cuts::Cuts;
use self::loads::Loads;
use self::steered::Steered;
use super::evaluate::LOAD_TOLERANCE;
use super::forward::Forwarder;
use super::network::DirectedLink;
use super::{Scenario, Total, TrafficQuestion, Verdict};
use crate::LinkId;
use crate::number::Odds;

/// Volumes are counted in whole *units*, of which all demands together have this many. Whole
/// numbers can be added and taken away without rounding. Splitting traffic may lose a few units,
/// but [`LOAD_TOLERANCE`] comes to a billion of them.
const UNITS_IN_ALL: f64 = (1u64 << 60) as f64;

/// The harm that a failure state does to a property of the demands.
#[derive(Debug, Clone, PartialEq)]
pub struct Damage {
    /// For `Carried`, the shares of the volume that arrive and that are lost. Any other property
    /// fails outright. All is open if loops have too many paths to tell how much traffic gets out.
    pub odds: Odds,
    /// The rows of the [`Breakdown`] that are harmed in full: demands that are lost, or directions
    /// of links that overflow.
    pub rows: Vec<u32>,
    /// For `Carried`, the demands that lose only some of their traffic.
    pub partial_losses: Vec<PartialLoss>,
}

/// A demand of which only some paths exit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PartialLoss {
    pub row: u32,
    /// The share of its traffic that is lost.
    pub share: f64,
}

/// How much further failures can change the outcome of a state.
///
/// Traffic keeps its fate and its path unless a link fails that has it at stake. So failing some
/// links loses at most the sum of their stakes, and changes no load by more than that sum.
#[derive(Default)]
pub struct Exposure {
    /// The stakes of the hot links. A link may have several, which add up.
    pub stakes: Vec<Stake>,
    /// For `Capacity`, the most by which every load can rise without overflowing, as a share of all
    /// volume. It is 0 if a link overflows.
    pub headroom: f64,
    /// For `Capacity`, the least change of a load that can make a link overflow or stop doing so.
    pub margin: f64,
}

/// The traffic that depends on one link.
#[derive(Clone, Copy)]
pub struct Stake {
    pub link: LinkId,
    /// An upper bound on that traffic, as a share of all volume. It is infinite for steered
    /// traffic, which a failure may send into a loop or leave without a stable route.
    pub share: f64,
    /// Whether it is known that nothing is lost if only this link fails.
    pub has_detour: bool,
}

/// One thread's working memory for a property of the demands. It describes the last state.
pub(super) struct Traffic<'a> {
    scenario: &'a Scenario,
    question: TrafficQuestion,
    plain: Plain<'a>,
    steered: Steered<'a>,
    /// For `Capacity`, the directions that have a capacity, in the order of their rows.
    limits: Vec<Limit>,
    exposure: Exposure,
}

/// What is tracked of the demands to plain destinations.
enum Plain<'a> {
    Cuts(Box<Cuts<'a>>),
    Loads(Box<Loads<'a>>),
}

/// The most load that one direction of a link may have.
struct Limit {
    link: DirectedLink,
    /// The position of this direction in a list of loads.
    slot: usize,
    /// The load as a share of all volume, with [`LOAD_TOLERANCE`] added.
    most: f64,
}

impl<'a> Traffic<'a> {
    /// Prepares for states that all have the links down that are `always_down`.
    pub(super) fn new(
        scenario: &'a Scenario,
        question: TrafficQuestion,
        always_down: &[LinkId],
    ) -> Self {
        let mut limits = Vec::new();
        let plain = match question {
            TrafficQuestion::Delivered | TrafficQuestion::Carried => {
                Plain::Cuts(Box::new(Cuts::new(scenario)))
            }
            TrafficQuestion::Capacity { utilisation } => {
                for (link, capacity) in scenario.network.capacities() {
                    limits.push(Limit {
                        link,
                        slot: scenario.network.slot(link),
                        most: utilisation * capacity / scenario.total_volume + LOAD_TOLERANCE,
                    });
                }
                Plain::Loads(Box::new(Loads::new(scenario)))
            }
        };
        Self {
            scenario,
            question,
            plain,
            steered: Steered::new(scenario, question, always_down),
            limits,
            exposure: Exposure::default(),
        }
    }

    /// Routes all demands in the state that `forwarder` has entered.
    pub(super) fn evaluate(&mut self, forwarder: &mut Forwarder) -> Verdict {
        self.steered.route(forwarder);
        let mut rows = Vec::new();
        match &mut self.plain {
            Plain::Cuts(cuts) => rows = cuts.find_lost(forwarder.igp()),
            Plain::Loads(loads) => loads.reroute(forwarder.down_links()),
        }
        if self.steered.unstable_destination().is_some() {
            return Verdict::Unstable;
        }
        let damage = match self.question {
            TrafficQuestion::Delivered => {
                rows.extend(self.steered.losses().map(|loss| loss.demand));
                Damage::if_any_row(rows)
            }
            TrafficQuestion::Capacity { .. } => {
                let overflows = |&row: &usize| self.room_under(&self.limits[row]) < 0.0;
                rows.extend(
                    (0..self.limits.len())
                        .filter(overflows)
                        .map(|row| row as u32),
                );
                Damage::if_any_row(rows)
            }
            TrafficQuestion::Carried => self.lost_volume(rows),
        };
        damage.map_or(Verdict::Holds, |damage| Verdict::Damaged(Box::new(damage)))
    }

    /// Returns the position of a destination for which BGP does not converge, if there is one.
    pub(super) fn unstable_destination(&self) -> Option<usize> {
        self.steered.unstable_destination()
    }

    /// Returns the direction of a link that a row of `Capacity` is about, and its load over its
    /// capacity.
    pub(super) fn utilisation(&self, row: usize) -> (DirectedLink, f64) {
        let Limit { link, slot, .. } = self.limits[row];
        let load = self.load(slot) * self.scenario.total_volume;
        let capacity = self.scenario.capacity(link.link);
        // An idle link is not used at all, even if its capacity is 0.
        let used = capacity.filter(|_| load > 0.0);
        (link, used.map_or(0.0, |capacity| load / capacity))
    }

    /// Works out the exposure of the last state.
    pub(super) fn exposure(&mut self, forwarder: &mut Forwarder) -> &Exposure {
        let igp = forwarder.igp();
        let stakes = &mut self.exposure.stakes;
        stakes.clear();
        match &mut self.plain {
            Plain::Cuts(cuts) => cuts.add_stakes(igp, stakes),
            Plain::Loads(loads) => loads.add_stakes(stakes),
        }
        stakes.extend(self.steered.hot_links().map(|link| Stake {
            link,
            share: f64::INFINITY,
            has_detour: false,
        }));

        let mut headroom = f64::INFINITY;
        let mut margin = f64::INFINITY;
        for limit in &self.limits {
            // Without a new loop, no link gets more than all volume.
            if limit.most < 1.0 + LOAD_TOLERANCE && igp.is_up(limit.link.link) {
                let room = self.room_under(limit);
                headroom = headroom.min(room.max(0.0));
                margin = margin.min(room.abs());
            }
        }
        self.exposure.headroom = headroom;
        self.exposure.margin = margin;
        &self.exposure
    }

    /// Returns the load on one direction of a link, as a share of all volume.
    #[inline]
    fn load(&self, slot: usize) -> f64 {
        match &self.plain {
            Plain::Loads(loads) => loads.share_on(slot) + self.steered.share_on(slot),
            Plain::Cuts(_) => unreachable!("only Capacity has limits"),
        }
    }

    /// Returns by how much a load may still rise, which is negative if the link overflows.
    #[inline]
    fn room_under(&self, limit: &Limit) -> f64 {
        limit.most - self.load(limit.slot)
    }

    /// Sums up the damage to `Carried`, given the plain demands that are `cut_off`. Returns `None`
    /// if no demand loses anything.
    fn lost_volume(&self, cut_off: Vec<u32>) -> Option<Damage> {
        let demands = &self.scenario.demands;
        let volume = |demand: u32| demands[demand as usize].volume;
        let mut rows = cut_off;
        let mut partial_losses = Vec::new();
        let mut lost_in_part = Total::default();
        let mut carried_in_part = Total::default();
        for loss in self.steered.losses() {
            if loss.odds.open > 0.0 {
                return Some(Damage::unknown());
            } else if loss.odds.holds == 0.0 {
                rows.push(loss.demand);
            } else {
                partial_losses.push(PartialLoss {
                    row: loss.demand,
                    share: loss.odds.fails,
                });
                lost_in_part.add(volume(loss.demand) * loss.odds.fails);
                carried_in_part.add(volume(loss.demand) * loss.odds.holds);
            }
        }
        if rows.is_empty() && partial_losses.is_empty() {
            return None;
        }
        let volumes = rows.iter().map(|&row| volume(row));
        let lost: Total = volumes.chain([lost_in_part.get()]).collect();

        let fails = lost.get() / self.scenario.total_volume;
        let mut damage = Damage {
            odds: Odds {
                holds: 1.0 - fails,
                fails,
                open: 0.0,
            },
            rows,
            partial_losses,
        };
        if fails > 0.5 {
            // The subtraction would cost the smaller share its digits.
            carried_in_part.add(self.unharmed_volume(&damage));
            damage.odds.holds = carried_in_part.get() / self.scenario.total_volume;
        }
        Some(damage)
    }

    /// Sums the volumes of the demands that lose nothing.
    fn unharmed_volume(&self, damage: &Damage) -> f64 {
        let demands = self.scenario.demands.iter();
        let mut volumes: Vec<_> = demands.map(|demand| demand.volume).collect();
        for row in damage.harmed_rows() {
            volumes[row as usize] = 0.0;
        }
        volumes.into_iter().collect::<Total>().get()
    }
}

impl Damage {
    /// The damage to a property that fails outright if any row is harmed, or `None` without `rows`.
    fn if_any_row(rows: Vec<u32>) -> Option<Self> {
        (!rows.is_empty()).then_some(Self {
            odds: Odds::FAILS,
            rows,
            partial_losses: Vec::new(),
        })
    }

    /// The damage in a state whose loops have too many paths to tell how much is lost.
    fn unknown() -> Self {
        Self {
            odds: Odds::OPEN,
            rows: Vec::new(),
            partial_losses: Vec::new(),
        }
    }

    /// Whether it could not be worked out how much is lost.
    pub fn is_unknown(&self) -> bool {
        self.odds.open > 0.0
    }

    /// Lists the rows that are harmed, in full or in part.
    pub(super) fn harmed_rows(&self) -> impl Iterator<Item = u32> {
        let in_part = self.partial_losses.iter().map(|loss| loss.row);
        self.rows.iter().copied().chain(in_part)
    }
}

impl Scenario {
    /// Returns the share of itself by which a share in a [`Damage`] may be off.
    ///
    /// With u = 2⁻⁵³, reading a volume costs u and summing volumes up to 4u, above and below the
    /// line of a fraction, and the division u. A partial loss also takes a product with its volume,
    /// and at each router of a path as many operations as that has next hops. That is at most (2 ×
    /// links + 12) u, and twice that leaves room for the products of errors.
    pub fn damage_rounding(&self, question: TrafficQuestion) -> f64 {
        if question != TrafficQuestion::Carried {
            return 0.0;
        }
        let mut destinations = self.demands.iter().map(|demand| demand.destination);
        let are_all_plain = destinations.all(|position| self.plain_target(position).is_some());
        let links = if are_all_plain { 0 } else { self.link_count() };
        // `f64::EPSILON` is 2u, which is the doubling. Plain demands are never lost in part.
        (2 * links + 12) as f64 * f64::EPSILON
    }

    /// Converts a volume to units, not yet rounded.
    fn units(&self, volume: f64) -> f64 {
        volume / self.total_volume * UNITS_IN_ALL
    }
}
