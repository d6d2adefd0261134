//! The words for the generator's refusals and warnings, in terms of the flags.

use gen_network::routed::{Affected, NodePair, PREFIX, Refusal, Setting, Warning};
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
            "{} goes only with --property TYPE; JSON names its own flows",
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
        Refusal::InvalidScenario(cause) => format!("the flags give no valid scenario: {cause}"),
    })
}

pub(super) fn warning(warning: &Warning) -> String {
    match warning {
        Warning::MissingWeights(links) => format!(
            "no weight for {}, the first {}; 1 is taken",
            plural(links.count, "link"),
            between(&links.first)
        ),
        Warning::WeightsScaled(scale) => {
            format!("weights must be whole, so all are multiplied by {scale}; no route changes")
        }
        Warning::WeightsRounded(scale) => format!(
            "weights must be whole, so all are multiplied by {scale} and rounded; ties between \
             paths may change"
        ),
        Warning::ParallelLinks(pairs) => format!(
            "parallel links {}; a routed scenario has one link a pair, so only the lightest is \
             kept, and nothing backs it up",
            for_pairs(pairs)
        ),
        Warning::OneWayLinks(pairs) => format!(
            "only one direction {}; a routed link goes both ways, so the way back is added",
            for_pairs(pairs)
        ),
        Warning::DirectionsDiffer(pairs) => format!(
            "the two directions differ in delay or p_failure {}; a routed link has one of each, \
             so the larger is kept",
            for_pairs(pairs)
        ),
        Warning::MixedDelayOrigins => "some delays are from the file and others from distances, \
            in ms, so the file's must be in ms too"
            .to_owned(),
        Warning::MissingDelays { links, mean } => format!(
            "no delay and no coordinates for {}, the first {}; the mean of the others, {mean}, is \
             taken unless --link-delay gives one",
            plural(links.count, "link"),
            between(&links.first)
        ),
        Warning::DefaultDelayUnused => {
            "--link-delay has no effect: the topology gives every link a delay".to_owned()
        }
        Warning::DefaultProbabilityUnused => {
            "--p-link has no effect: the topology gives every link a rate".to_owned()
        }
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

fn for_pairs(pairs: &Affected) -> String {
    let count = plural(pairs.count, "pair");
    format!("for {count} of nodes, the first {}", between(&pairs.first))
}

fn between(ends: &NodePair) -> String {
    format!("between {} and {}", quoted(&ends.from), quoted(&ends.to))
}

fn from_to(ends: &NodePair) -> String {
    format!("from {} to {}", quoted(&ends.from), quoted(&ends.to))
}
