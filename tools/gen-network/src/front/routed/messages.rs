//! The words for the generator's refusals and warnings, in terms of the flags.

use gen_network::routed::{
    Affected, DEFAULT_P_LINK, NodePair, PREFIX, Part, Refusal, Setting, Warning,
};
use nines_common::{Error, MAX_LINKS, plural, quoted};

use super::flags::flag_for;
use super::values::word_for;

pub(super) fn refusal(refusal: Refusal) -> Error {
    Error::new(match refusal {
        Refusal::WeightTooSmall(ends) => format!(
            "the weight {} is too small beside the largest for both to be whole in 32 bits",
            between(&ends)
        ),
        Refusal::UnknownNode { setting, cause } => format!("{}: {cause}", flag_for(setting)),
        Refusal::NamedTwice { setting, name } => {
            format!("{}: {} is named twice", flag_for(setting), quoted(&name))
        }
        Refusal::TooFewNodes {
            setting,
            wanted,
            connected,
        } => format!(
            "{}: {wanted} is more than the {} that are connected",
            flag_for(setting),
            plural(connected, "node")
        ),
        Refusal::ReflectorsWithoutBorders => {
            "--reflectors needs --borders: without them there is no route to reflect".to_owned()
        }
        Refusal::NoBorderRouter => "--borders: expected at least one border router".to_owned(),
        Refusal::PrefixNamesANode => {
            format!("--borders: the prefix {PREFIX} is also a node's name; rename the node")
        }
        Refusal::TooManySessions(sessions) => {
            format!("--reflectors: {sessions} sessions are over the limit of {MAX_LINKS}")
        }
        Refusal::NoFlowToDescribe(setting) => format!(
            "{} goes only with --property TYPE for one flow, such as reachable; JSON names its own \
             flows",
            flag_for(setting)
        ),
        Refusal::UnusedSetting { setting, used_by } => format!(
            "{} goes only with --property {}",
            flag_for(setting),
            word_for(used_by)
        ),
        Refusal::MissingSetting { setting, needed_by } => format!(
            "--property {} needs {} {}",
            word_for(needed_by),
            flag_for(setting),
            value_name(setting)
        ),
        Refusal::LatencyWithoutDelays => {
            "--property latency needs delays, but the topology has no \
            delays, lengths in km, or latitudes and longitudes; add --link-delay"
                .to_owned()
        }
        Refusal::NoDemands(property_type) => format!(
            "--property {} needs demands of some volume; give them with --demands FILE",
            word_for(property_type)
        ),
        Refusal::MtbfWithoutMttr(part) => {
            let part = match part {
                Part::Node(name) => format!("the node {}", quoted(&name)),
                Part::Link(ends) => format!("the link {}", between(&ends)),
            };
            format!("{part} has an mtbf but no mttr; give it one, or add --mttr HOURS")
        }
        Refusal::CutsWithoutMttr(ends) => format!(
            "--cuts-per-1000-km needs --mttr HOURS: the link {} has no mttr of its own",
            between(&ends)
        ),
        Refusal::UnknownRisk { name, hint } => {
            format!("--p-group: no link has the srlg {}{hint}", quoted(&name))
        }
        Refusal::UnitInDoubt { smallest, largest } => format!(
            "some capacities or volumes are in {}, some in {} and some have no unit; give those \
             one, in their cells or in a heading such as volume_gbps",
            smallest.name(),
            largest.name()
        ),
        Refusal::InvalidScenario(cause) => format!("the flags give no valid scenario: {cause}"),
    })
}

pub(super) fn warning(warning: &Warning) -> String {
    match warning {
        Warning::MissingWeights(links) => format!("no weight {}; 1 is taken", for_links(links)),
        Warning::WeightsScaled(scale) => {
            format!("weights must be whole, so all are multiplied by {scale}; no route changes")
        }
        Warning::WeightsRounded(scale) => format!(
            "weights must be whole, so all are multiplied by {scale} and rounded; ties between \
             paths may change"
        ),
        Warning::OneWayLinks(links) => format!(
            "only one direction {}; a routed link goes both ways, so the way back is added",
            for_links(links)
        ),
        Warning::DirectionsDiffer(links) => format!(
            "the two directions differ in delay or p_failure {}; a routed link has one of each, \
             so the larger is kept",
            for_links(links)
        ),
        Warning::CapacitiesDiffer(links) => format!(
            "the two directions differ in capacity {}; a routed link has one, so the smaller is \
             kept",
            for_links(links)
        ),
        Warning::MixedDelayOrigins => "some delays are from the file and others from distances, \
            in ms, so the file's must be in ms too"
            .to_owned(),
        Warning::MissingDelays { links, mean } => format!(
            "no delay and no coordinates {}; the mean of the others, {mean}, is taken unless \
             --link-delay gives one",
            for_links(links)
        ),
        Warning::NoEffect(setting) => {
            format!(
                "{} has no effect: {}",
                flag_for(*setting),
                why_without_effect(*setting)
            )
        }
        Warning::MissingProbabilities(links) => format!(
            "no p_failure, availability or mtbf {}; {DEFAULT_P_LINK} is taken unless --p-link \
             gives another",
            for_links(links)
        ),
        Warning::NoLinkProbabilities => format!(
            "no p_failure, availability or mtbf for any link; {DEFAULT_P_LINK} is taken unless \
             --p-link gives another"
        ),
        Warning::MissingNodeProbabilities { count, first } => format!(
            "no p_failure, availability or mtbf for {}, the first {}; 0 is taken unless --p-node \
             gives another",
            plural(*count, "node"),
            quoted(first)
        ),
        Warning::MissingLengths(links) => format!(
            "no length and no coordinates {}; --p-link holds there, in place of \
             --cuts-per-1000-km",
            for_links(links)
        ),
        Warning::NeverCut(links) => format!(
            "the length is 0 {}; with --cuts-per-1000-km such a link never fails",
            for_links(links)
        ),
        Warning::MttrUnused(links) => format!(
            "the mttr is not used {}; it needs an mtbf, or a length and --cuts-per-1000-km",
            for_links(links)
        ),
        Warning::RisksLeftOut(risks) => {
            format!("shared risks are left out unless --p-group gives their probability: {risks}")
        }
        Warning::CommaInRisk(name) => {
            format!(
                "the srlg {} is read as one risk; put ; between several",
                quoted(name)
            )
        }
        Warning::UnitAssumed(unit) => format!(
            "some capacities or volumes are in {}, and those without a unit are taken to be too",
            unit.name()
        ),
        Warning::MissingCapacities(links) => format!(
            "no capacity {}; such a link never overflows, unless --capacity gives one",
            for_links(links)
        ),
        Warning::VolumesAreTiny => "all volumes together are under a thousandth of the smallest \
            capacity; are they in the same unit?"
            .to_owned(),
        Warning::DemandsUseNoLink(demands) => format!(
            "source and destination are one node {}; such traffic counts as carried",
            for_demands(demands)
        ),
        Warning::DemandsHaveNoPath(demands) => {
            format!(
                "even without failures, there is no path {}",
                for_demands(demands)
            )
        }
        Warning::NeverConnected(name) => format!(
            "even without failures, {} is not connected to the rest",
            quoted(name)
        ),
        Warning::NameTakenForCount { setting, value } => {
            let flag = flag_for(*setting);
            format!(
                "{flag} {value} is taken for a count; for the node of that name, write {flag} \
                 {value},"
            )
        }
        Warning::FlowUsesNoLink(ends) => format!(
            "traffic {} leaves where it starts, so it uses no link",
            from_to(ends)
        ),
        Warning::FlowHasNoPath(ends) => {
            format!("even without failures, there is no path {}", from_to(ends))
        }
        Warning::EgressIsNoExit(name) => format!(
            "the flow never leaves at {}: it does so at --to, or else at --borders",
            quoted(name)
        ),
    }
}

/// Returns what the help calls the value of a setting that a property can need.
fn value_name(setting: Setting) -> &'static str {
    match setting {
        Setting::Length => "LINKS",
        Setting::Bound => "TIME",
        _ => "NODE",
    }
}

/// Says why nothing depends on a setting.
fn why_without_effect(setting: Setting) -> &'static str {
    match setting {
        Setting::LinkDelay => "the topology gives every link a delay",
        Setting::PLink => "the topology gives every link a rate",
        Setting::Capacity => "the topology gives every link a capacity",
        Setting::Demands => "only --property delivered, capacity and carried use the demands",
        Setting::Mttr => "no mtbf and no rate of cuts lacks a time to repair",
        Setting::Cuts => "no link that lacks a rate has a length or coordinates",
        Setting::PGroup => "no link has an srlg",
        _ => "nothing uses it",
    }
}

fn for_links(links: &Affected) -> String {
    let count = plural(links.count, "link");
    format!("for {count}, the first {}", between(&links.first))
}

fn for_demands(demands: &Affected) -> String {
    let count = plural(demands.count, "demand");
    format!("for {count}, the first {}", from_to(&demands.first))
}

fn between(ends: &NodePair) -> String {
    format!("between {} and {}", quoted(&ends.from), quoted(&ends.to))
}

fn from_to(ends: &NodePair) -> String {
    format!("from {} to {}", quoted(&ends.from), quoted(&ends.to))
}
