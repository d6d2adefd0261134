//! What was analysed: its network, and the numbers that were put in.
//!
//! A front end makes a [`Subject`] of the scenario or the tree that it has read. Where none does,
//! as in a merge, only the kind of the input is known.

use crate::fault_tree::{self, FaultTree};
use crate::input::Kind;
use crate::number::{Rational, Rounding, rounded_text};
use crate::record::Record;
use crate::render::network::{Atlas, TooLarge};
use crate::switched::{Algorithm, Crashes, Omissions};
use crate::{LinkId, PartId, plural, routed, streams, switched};

/// The digits of a rate or a probability in the list of what was put in.
const DIGITS: usize = 4;

/// The input of a run, as far as a report shows it.
pub struct Subject {
    pub(super) kind: Kind,
    pub(super) atlas: Option<Atlas>,
    /// Why a network is not drawn. It is `None` if it is, and if the input has no network.
    pub(super) why_no_picture: Option<String>,
    pub(super) givens: Vec<Given>,
}

/// One line in the list of what was put in.
pub(super) struct Given {
    pub label: &'static str,
    pub value: String,
}

impl Subject {
    /// An input of which only the kind is known.
    pub(crate) fn of_kind(kind: Kind) -> Self {
        Self {
            kind,
            atlas: None,
            why_no_picture: None,
            givens: Vec::new(),
        }
    }

    /// The input of a job whose parts were merged into `records`. Parts do not name its kind, but
    /// the records of each kind of scenario can be told from all others.
    pub(crate) fn of_merge(records: &[Record], otherwise: Kind) -> Self {
        // A formula keeps the query of its scenario, but was counted as a formula.
        let first = records
            .first()
            .filter(|it| !it.method.contains("model counting"));
        let kind = first.and_then(kind_behind).unwrap_or(otherwise);
        let has_network = matches!(kind, Kind::Streams | Kind::Routed | Kind::Switched);
        Self {
            why_no_picture: has_network.then(|| "the parts of a job do not hold it".to_owned()),
            ..Self::of_kind(kind)
        }
    }

    fn of_network(kind: Kind, atlas: Result<Atlas, TooLarge>) -> Self {
        Self {
            why_no_picture: atlas.as_ref().err().map(TooLarge::to_string),
            atlas: atlas.ok(),
            ..Self::of_kind(kind)
        }
    }

    fn give(&mut self, label: &'static str, value: String) {
        self.givens.push(Given { label, value });
    }

    /// Lists the range of `numbers`, one for each of some things called `noun`, if there are any.
    fn give_range(&mut self, label: &'static str, noun: &str, numbers: Vec<Rational>) {
        if !numbers.is_empty() {
            self.give(label, range_text(&numbers, noun));
        }
    }
}

/// The kind of scenario or tree whose record this is, or `None` if it is of a model or a formula.
pub(super) fn kind_behind(record: &Record) -> Option<Kind> {
    let query = &record.query;
    if record.mission.is_some() {
        Some(Kind::Streams)
    } else if record.has_minutes_a_year {
        Some(Kind::Routed)
    } else if fault_tree::is_query(query) {
        Some(Kind::FaultTree)
    } else if query.starts_with("at least ") && query.contains(" by step ") {
        Some(Kind::Switched)
    } else {
        None
    }
}

/// The range of some rates or probabilities, such as "1e-6 to 1e-5, and 0 for 2 of 7 links". Zeros
/// are counted apart, since a part that cannot fail is the assumption that a reviewer looks for.
fn range_text(numbers: &[Rational], noun: &str) -> String {
    let positive = numbers.iter().filter(|number| !number.is_zero());
    let text = |number| rounded_text(number, DIGITS, Rounding::Nearest);
    let (Some(least), Some(most)) = (positive.clone().min(), positive.clone().max()) else {
        return "0".to_owned();
    };
    let range = if text(least) == text(most) {
        text(least)
    } else {
        format!("{} to {}", text(least), text(most))
    };
    match numbers.len() - positive.count() {
        0 => range,
        zeros => format!(
            "{range}, and 0 for {zeros} of {}",
            plural(numbers.len(), noun)
        ),
    }
}

impl From<&streams::Scenario> for Subject {
    fn from(scenario: &streams::Scenario) -> Self {
        let mut subject = Self::of_network(Kind::Streams, Atlas::of_streams(scenario));
        let size = [
            plural(scenario.nodes.len(), "node"),
            plural(scenario.links.len(), "link"),
            plural(scenario.groups.len(), "shared-risk group"),
            plural(scenario.streams.len(), "stream"),
        ];
        subject.give("Network", size.join(", "));
        subject.give("Mission", scenario.mission.to_string());

        let parts = || (0..scenario.part_count()).map(PartId::new);
        let sort_of = |part| match scenario.part(part) {
            streams::Part::Node(node) if node.is_station => "station",
            streams::Part::Node(_) => "switching node",
            other => other.kind(),
        };
        for (label, sort) in [
            ("Failures an hour, of a station", "station"),
            ("Failures an hour, of a switch", "switching node"),
            ("Failures an hour, of a link", "link"),
            ("Failures an hour, of a group", "group"),
        ] {
            let of_sort = parts().filter(|&part| sort_of(part) == sort);
            let rates = of_sort.map(|part| scenario.rate(part).per_hour().clone());
            subject.give_range(label, sort, rates.collect());
        }
        let down = parts().map(|part| scenario.p_down(part).exact().clone());
        subject.give_range("Chance of being down at the start", "part", down.collect());

        let links = || (0..scenario.links.len()).map(LinkId::new);
        let bit_errors = links().map(|link| scenario.ber(link).exact().clone());
        subject.give_range("Bit error rate", "link", bit_errors.collect());
        let losses = links().map(|link| scenario.loss(link).exact().clone());
        subject.give_range("Other loss of a frame on a link", "link", losses.collect());
        let tolerances = scenario.streams.iter().map(|it| it.tolerance.into());
        subject.give_range(
            "Missed frames tolerated in a row",
            "stream",
            tolerances.collect(),
        );
        subject
    }
}

impl From<&switched::Scenario> for Subject {
    fn from(scenario: &switched::Scenario) -> Self {
        let mut subject = Self::of_network(Kind::Switched, Atlas::of_switched(scenario));
        let size = [
            plural(scenario.nodes.len(), "node"),
            plural(scenario.links.len(), "one-way link"),
            plural(scenario.messages.len(), "message"),
            plural(scenario.timeout as usize, "step"),
        ];
        subject.give("Network", size.join(", "));
        let crashes = scenario
            .link_ids()
            .map(|it| scenario.p_crash(it).exact().clone());
        subject.give_range(
            "Chance of a crash, a link and step",
            "link",
            crashes.collect(),
        );
        let omissions = scenario
            .link_ids()
            .map(|it| scenario.p_omit(it).exact().clone());
        subject.give_range(
            "Chance of omitting a sent message",
            "link",
            omissions.collect(),
        );

        let crashed = match scenario.faults.crashes {
            Crashes::Permanent => "stays down",
            Crashes::Temporary => "is down for one step",
        };
        subject.give("A crashed link", crashed.to_owned());
        let omitted = match scenario.faults.omissions {
            Omissions::Resent => "stays in its queue, and is sent again",
            Omissions::Lost => "is gone for good",
        };
        subject.give("An omitted message", omitted.to_owned());
        let forwarding = match scenario.algorithm {
            Algorithm::HotPotato => "hot potato: a message takes its best link that is up and free",
            Algorithm::Wait => "a message picks its best link that is up, and waits if it is taken",
            Algorithm::Rules(_) => "by the scenario's own rules",
        };
        subject.give("Forwarding", forwarding.to_owned());
        subject
    }
}

impl From<&routed::Scenario> for Subject {
    fn from(scenario: &routed::Scenario) -> Self {
        let mut subject = Self::of_network(Kind::Routed, Atlas::of_routed(scenario));
        let mut size = vec![
            plural(scenario.node_count(), "node"),
            plural(scenario.link_count(), "link"),
        ];
        if scenario.demand_count() > 0 {
            size.push(plural(scenario.demand_count(), "demand"));
        }
        subject.give("Network", size.join(", "));

        // A scenario lists as causes only the parts whose chance is neither 0 nor 1.
        for (label, kind, all) in [
            (
                "Chance that a link is down",
                "link",
                Some(scenario.link_count()),
            ),
            (
                "Chance that a node is down",
                "node",
                Some(scenario.node_count()),
            ),
            ("Chance that a shared risk strikes", "group", None),
        ] {
            let causes = scenario.causes.iter().filter(|cause| cause.kind == kind);
            let chances: Vec<_> = causes.filter_map(|it| it.fails.try_into().ok()).collect();
            let range = range_text(&chances, kind);
            subject.give(
                label,
                match all {
                    None if chances.is_empty() => "there is none".to_owned(),
                    None => format!("{range}, for {}", plural(chances.len(), kind)),
                    Some(all) if all == chances.len() => range,
                    Some(_) if chances.is_empty() && scenario.always_down().is_empty() => range,
                    Some(all) => format!("{range}, for {} of {}", chances.len(), plural(all, kind)),
                },
            );
        }
        let mut always_down: Vec<_> = scenario.always_down().iter().map(|it| it.index()).collect();
        always_down.sort_unstable();
        always_down.dedup();
        if !always_down.is_empty() {
            subject.give("Down for certain", plural(always_down.len(), "link"));
        }
        subject
    }
}

impl From<&FaultTree> for Subject {
    fn from(tree: &FaultTree) -> Self {
        let mut subject = Self::of_kind(Kind::FaultTree);
        let common = tree.events.iter().filter(|it| it.is_common_cause).count();
        let events = plural(tree.events.len(), "basic event");
        subject.give(
            "Tree",
            format!("{events}, with {}", plural(common, "common cause")),
        );
        let chances = tree.events.iter().map(|it| it.probability.high.clone());
        subject.give_range("Probability of an event", "event", chances.collect());
        let mission = if tree.uses_mission {
            "the probabilities are those for the mission time in the command below"
        } else {
            "no probability depends on a mission time"
        };
        subject.give("Mission", mission.to_owned());
        subject
    }
}
