//! What exploration needs to know of a scenario beyond its layout: which messages can come to ask
//! about which links, and so which of them can meet.
//!
//! A message *asks* about a link when its switch must know whether the link is up in order to
//! forward it. Only then is a crash drawn.

use foldhash::HashMap;
use nines_common::switched::{Algorithm, Crashes, Layout, PlaceId, Release, Scenario};
use nines_common::{LinkId, MessageId, NodeId, Result};
use petgraph::unionfind::UnionFind;

use super::rates::LinkRates;

/// A scenario with the tables that exploration looks things up in.
pub struct Network<'a> {
    pub scenario: &'a Scenario,
    pub layout: Layout,
    /// Sets of messages such that those of different sets never ask about the same link, and so are
    /// independent. Each is given by its messages' releases, earliest first.
    pub groups: Vec<Vec<Release>>,
    /// The value of [`Scenario::unlikely_survival_hazard`], which every round's error bound needs.
    pub unlikely_survival_hazard: f64,
    /// For each switch, the links that leave it.
    leaving: Vec<Vec<LinkId>>,
    /// For each link, its rates.
    rates: Vec<LinkRates>,
    /// For each link, the places at which a message may ask about it.
    askers: Vec<Vec<PlaceId>>,
    /// For each place, where its message can go from there.
    reachability: Vec<Reachability>,
}

/// Two sets of places of one message, with a bit for each of its places.
#[derive(Clone, Copy)]
struct Reachability {
    /// The set of just this place.
    own: u64,
    /// The places that the message can get to from this one, which is among them.
    reachable: u64,
}

impl<'a> Network<'a> {
    /// Lays the scenario out and finds its groups. It fails only if the layout does.
    pub fn new(scenario: &'a Scenario) -> Result<Self> {
        let layout = Layout::new(scenario)?;
        let leaving = scenario.leaving_links();
        let askers = find_askers(scenario, &layout, &leaving);
        Ok(Self {
            scenario,
            groups: independent_groups(scenario, &layout, &askers),
            unlikely_survival_hazard: scenario.unlikely_survival_hazard(),
            leaving,
            rates: scenario
                .link_ids()
                .map(|link| LinkRates::new(scenario, link))
                .collect(),
            askers,
            reachability: find_reachability(scenario, &layout),
            layout,
        })
    }

    /// The most messages that may be lost in a run that meets the guarantee.
    pub fn tolerated_losses(&self) -> usize {
        self.scenario.messages.len() - self.scenario.guarantee
    }

    /// The position of the group that the parts of a job share out: the one with the most messages.
    /// Every part explores the other groups in full.
    pub fn split_group(&self) -> usize {
        let positions = 0..self.groups.len();
        positions
            .max_by_key(|&group| self.groups[group].len())
            .unwrap_or(0)
    }

    pub fn message_of(&self, place: PlaceId) -> MessageId {
        self.layout.place(place).message
    }

    pub fn switch_of(&self, place: PlaceId) -> NodeId {
        self.layout.place(place).switch
    }

    /// The links that leave `switch`.
    pub fn leaving(&self, switch: NodeId) -> &[LinkId] {
        &self.leaving[switch.index()]
    }

    pub fn rates(&self, link: LinkId) -> &LinkRates {
        &self.rates[link.index()]
    }

    /// No draw of any run is likelier than this to be a fault.
    pub fn likeliest_fault(&self) -> f64 {
        let steps_in_draw = match self.scenario.faults.crashes {
            Crashes::Permanent => self.scenario.timeout.max(1),
            Crashes::Temporary => 1,
        };
        let draws = |rates: &LinkRates| [rates.crash(steps_in_draw), rates.omission()];
        let chances = self.rates.iter().flat_map(draws);
        chances.map(|chance| chance.fault()).fold(0.0, f64::max)
    }

    /// Whether the link is *remembered*, which means that states have a variable for it. They need
    /// one if it can crash for good.
    pub fn is_remembered(&self, link: LinkId) -> bool {
        self.scenario.faults.crashes == Crashes::Permanent && self.rates(link).can_crash()
    }

    /// The places at which a message may ask about the link.
    pub fn askers(&self, link: LinkId) -> &[PlaceId] {
        &self.askers[link.index()]
    }

    /// Whether a message at the place `from` may come to its place `to`. In doubt, it may.
    pub fn may_reach(&self, from: PlaceId, to: PlaceId) -> bool {
        self.reachability[from.index()].reachable & self.reachability[to.index()].own != 0
    }
}

/// For each link, the places at which a message may ask about it.
fn find_askers(scenario: &Scenario, layout: &Layout, leaving: &[Vec<LinkId>]) -> Vec<Vec<PlaceId>> {
    let mut askers = vec![Vec::new(); scenario.links.len()];
    for place in layout.place_ids() {
        if let Algorithm::Rules(_) = scenario.algorithm {
            // The condition of a rule may be about any link of the switch.
            for link in &leaving[layout.place(place).switch.index()] {
                askers[link.index()].push(place);
            }
        } else {
            for choice in layout.choices_at(place) {
                askers[choice.link.index()].push(place);
            }
        }
    }
    askers
}

/// For each place, where its message can go from there. A message with more places than a word has
/// bits is taken to reach all from each, which only keeps some links from being forgotten.
fn find_reachability(scenario: &Scenario, layout: &Layout) -> Vec<Reachability> {
    let mut places_of = vec![Vec::new(); scenario.messages.len()];
    for place in layout.place_ids() {
        places_of[layout.place(place).message.index()].push(place);
    }
    let everywhere = Reachability {
        own: u64::MAX,
        reachable: u64::MAX,
    };
    let mut table = vec![everywhere; layout.place_ids().len()];
    for places in places_of {
        if places.len() > u64::BITS as usize {
            continue;
        }
        for (bit, place) in places.iter().enumerate() {
            let own = 1 << bit;
            table[place.index()] = Reachability {
                own,
                reachable: own,
            };
        }
        // Preferences may have cycles, so the sets grow until none changes.
        let mut has_changed = true;
        while has_changed {
            has_changed = false;
            for &place in &places {
                let known = table[place.index()].reachable;
                for next in layout
                    .choices_at(place)
                    .iter()
                    .filter_map(|choice| choice.to)
                {
                    table[place.index()].reachable |= table[next.index()].reachable;
                }
                has_changed |= table[place.index()].reachable != known;
            }
        }
    }
    table
}

/// Sorts the releases into groups, so that messages that may ask about one link stay together.
fn independent_groups(
    scenario: &Scenario,
    layout: &Layout,
    askers: &[Vec<PlaceId>],
) -> Vec<Vec<Release>> {
    let message_of = |place: PlaceId| layout.place(place).message.index();
    let mut components = UnionFind::new(scenario.messages.len());
    for pair in askers.iter().flat_map(|places| places.windows(2)) {
        components.union(message_of(pair[0]), message_of(pair[1]));
    }
    let mut groups = Vec::new();
    let mut group_of_component = HashMap::default();
    for &release in layout.releases() {
        let component = components.find_mut(message_of(release.place));
        let group = *group_of_component.entry(component).or_insert(groups.len());
        if group == groups.len() {
            groups.push(Vec::new());
        }
        groups[group].push(release);
    }
    groups
}
