//! `--property`, spelled out as the JSON of a routed scenario.
//!
//! A property of one flow can be given by its type, and takes its other keys from flags. Any property can be given
//! as JSON, which is passed on as it is.

use clap::ValueEnum;
use nines_common::{Error, Result, quoted, suggestion, work};

use super::bgp::Bgp;
use super::flow::Flow;
use super::{Network, RoutedFlags, values};
use crate::json::{object, string};

#[derive(Clone)]
pub enum Request {
    Type(Type),
    Json(String),
}

/// Named as in a scenario.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Reachable,
    Loop,
    Waypoint,
    Egress,
    PathLength,
    Latency,
}

const TYPES: [(&str, Type); 6] = [
    ("reachable", Type::Reachable),
    ("loop", Type::Loop),
    ("waypoint", Type::Waypoint),
    ("egress", Type::Egress),
    ("path-length", Type::PathLength),
    ("latency", Type::Latency),
];

/// The properties of several flows, each with a sample to adapt.
const JSON_ONLY: [(&str, &str); 3] = [
    (
        "congestion",
        r#"{"type": "Congestion", "flows": [{"src": "A", "dst": "C", "volume": 2}], "link": {"u": "A", "v": "B"}, "threshold": 1}"#,
    ),
    (
        "balanced",
        r#"{"type": "Balanced", "flows": [{"src": "A", "dst": "D", "volume": 2}], "links": [{"u": "A", "v": "B"}, {"u": "A", "v": "C"}], "delta": 0}"#,
    ),
    (
        "isolation",
        r#"{"type": "Isolation", "flows": [{"src": "A", "dst": "B"}, {"src": "C", "dst": "D"}]}"#,
    ),
];

impl Request {
    /// A type may also be spelled as in a scenario: `PathLength`.
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        if let Some(line) = values::object(text) {
            return line.map(Self::Json);
        }
        let squeezed = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let is_meant = |name: &str| squeezed(name) == squeezed(text);
        if let Some(&(_, kind)) = TYPES.iter().find(|(name, _)| is_meant(name)) {
            return Ok(Self::Type(kind));
        }
        let names = TYPES.map(|(name, _)| name);
        Err(match JSON_ONLY.iter().find(|(name, _)| is_meant(name)) {
            Some((name, sample)) => {
                format!("{name} takes a list of flows, so give it as JSON, such as '{sample}'")
            }
            None => format!(
                "expected {} or a JSON object{}",
                names.join(", "),
                suggestion(text, names)
            ),
        })
    }
}

/// Each as a line of JSON.
pub(super) fn spell_out(
    network: &Network,
    bgp: Option<&Bgp>,
    flags: &RoutedFlags,
) -> Result<Vec<String>> {
    let requests = if flags.property.is_empty() {
        &[Request::Type(Type::Reachable)]
    } else {
        &flags.property[..]
    };
    check_flags(requests, flags)?;
    let mut flow = None;
    let line = |request: &Request| match request {
        Request::Json(line) => Ok(line.clone()),
        Request::Type(kind) => {
            let flow = match &flow {
                Some(flow) => flow,
                None => flow.insert(Flow::choose(network, bgp, flags)?),
            };
            line(*kind, flow, network, flags)
        }
    };
    requests.iter().map(line).collect()
}

/// Refuses a flag that no property would use.
fn check_flags(requests: &[Request], flags: &RoutedFlags) -> Result<()> {
    let is_asked = |wanted| {
        requests
            .iter()
            .any(|request| matches!(request, Request::Type(kind) if *kind == wanted))
    };
    let has_flow = requests
        .iter()
        .any(|request| matches!(request, Request::Type(_)));
    let idle = [
        (
            "--from",
            flags.from.is_some() && !has_flow,
            "TYPE; JSON names its own flows",
        ),
        (
            "--to",
            flags.to.is_some() && !has_flow,
            "TYPE; JSON names its own flows",
        ),
        (
            "--via",
            flags.via.is_some() && !is_asked(Type::Waypoint),
            "waypoint",
        ),
        (
            "--egress",
            flags.egress.is_some() && !is_asked(Type::Egress),
            "egress",
        ),
        (
            "--length",
            flags.length.is_some() && !is_asked(Type::PathLength),
            "path-length",
        ),
        (
            "--bound",
            flags.bound.is_some() && !is_asked(Type::Latency),
            "latency",
        ),
        (
            "--paths",
            flags.paths.is_some() && !is_asked(Type::Latency),
            "latency",
        ),
    ];
    match idle.iter().find(|(_, is_idle, _)| *is_idle) {
        Some((flag, _, user)) => Err(Error::new(format!(
            "{flag} goes only with --property {user}"
        ))),
        None => Ok(()),
    }
}

fn line(kind: Type, flow: &Flow, network: &Network, flags: &RoutedFlags) -> Result<String> {
    let lacks = |cause: &str| Error::new(format!("--property {cause}"));
    let mut keys = vec![
        ("type", Some(string(&format!("{kind:?}")))),
        ("flow", Some(flow.json.clone())),
    ];
    match kind {
        Type::Reachable | Type::Loop => {}
        Type::Waypoint => {
            let via = flags
                .via
                .as_deref()
                .ok_or_else(|| lacks("waypoint needs --via NODE"))?;
            keys.push((
                "waypoint",
                Some(string(network.name(network.find("--via", via)?))),
            ));
        }
        Type::Egress => {
            let name = flags
                .egress
                .as_deref()
                .ok_or_else(|| lacks("egress needs --egress NODE"))?;
            let egress = network.find("--egress", name)?;
            if !flow.exits.contains(&egress) {
                let name = quoted(name);
                work::warn(format_args!(
                    "the flow never leaves at {name}: it does so at --to, or else at --borders"
                ));
            }
            keys.push(("egress", Some(string(network.name(egress)))));
        }
        Type::PathLength => {
            let length = flags
                .length
                .ok_or_else(|| lacks("path-length needs --length LINKS"))?;
            keys.push(("length", Some(length.to_string())));
        }
        Type::Latency => {
            let bound = flags
                .bound
                .clone()
                .ok_or_else(|| lacks("latency needs --bound TIME"))?;
            let paths = flags.paths.and_then(|paths| paths.to_possible_value());
            keys.extend([
                ("bound", Some(bound)),
                ("paths", paths.map(|paths| string(paths.get_name()))),
            ]);
        }
    }
    Ok(object(keys))
}
