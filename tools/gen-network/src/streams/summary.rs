//! A stream scenario in a few lines, for a terminal.

use std::ops::RangeInclusive;

use nines_common::number::{Rational, Rounding, rounded_text};
use nines_common::streams::{Part, Scenario};
use nines_common::{LinkId, PartId, plural};

/// The significant digits of a figure. A rate that comes from an MTBF has many more.
const DIGITS: usize = 7;

/// A kind of thing that never fails in a scenario, although the scenario has some of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Immune {
    Links,
    Switches,
    Stations,
    Frames,
}

impl Immune {
    /// The statement that things of this kind never fail, for a warning.
    pub fn words(self) -> &'static str {
        match self {
            Self::Links => "links never fail",
            Self::Switches => "switches never fail",
            Self::Stations => "stations never fail",
            Self::Frames => "frames are never lost",
        }
    }
}

/// The parts of one kind.
struct PartsOfKind {
    kind: Immune,
    label: &'static str,
    parts: Vec<PartId>,
}

/// The scenario's links, its switches and its stations.
fn parts_by_kind(scenario: &Scenario) -> [PartsOfKind; 3] {
    let of_kind = |kind, label, is_member: fn(Part) -> bool| PartsOfKind {
        kind,
        label,
        parts: (0..scenario.part_count())
            .map(PartId::new)
            .filter(|&id| is_member(scenario.part(id)))
            .collect(),
    };
    [
        of_kind(Immune::Links, "links", |part| matches!(part, Part::Link(_))),
        of_kind(
            Immune::Switches,
            "switches",
            |part| matches!(part, Part::Node(node) if !node.is_station),
        ),
        of_kind(
            Immune::Stations,
            "stations",
            |part| matches!(part, Part::Node(node) if node.is_station),
        ),
    ]
}

fn can_fail(scenario: &Scenario, part: PartId) -> bool {
    !scenario.rate(part).is_zero() || !scenario.p_down(part).exact().is_zero()
}

fn links(scenario: &Scenario) -> impl Iterator<Item = LinkId> + Clone {
    (0..scenario.links.len()).map(LinkId::new)
}

fn can_lose_frames(scenario: &Scenario) -> bool {
    links(scenario).any(|link| scenario.is_lossy(link))
}

/// Whether any link, switch or station can fail, or any frame be lost.
pub fn can_anything_fail(scenario: &Scenario) -> bool {
    let kinds = parts_by_kind(scenario);
    let mut parts = kinds.iter().flat_map(|of_kind| &of_kind.parts);
    can_lose_frames(scenario) || parts.any(|&part| can_fail(scenario, part))
}

/// The kinds of which the scenario has some, and of which none ever fails.
pub fn immune(scenario: &Scenario) -> Vec<Immune> {
    let mut immune = Vec::new();
    for PartsOfKind { kind, parts, .. } in parts_by_kind(scenario) {
        if !parts.is_empty() && !parts.iter().any(|&part| can_fail(scenario, part)) {
            immune.push(kind);
        }
    }
    if !can_lose_frames(scenario) {
        immune.push(Immune::Frames);
    }
    immune
}

fn range<T: Ord>(values: impl Iterator<Item = T> + Clone) -> Option<RangeInclusive<T>> {
    Some(values.clone().min()?..=values.max()?)
}

/// The range of some values in words: `1e-6` if all are equal, and otherwise as `1e-7 to 1e-6`.
fn span(values: impl Iterator<Item = Rational> + Clone) -> String {
    let (least, most) = range(values)
        .map(RangeInclusive::into_inner)
        .unwrap_or_default();
    let short = |number: &Rational| rounded_text(number, DIGITS, Rounding::Nearest);
    if least == most {
        short(&least)
    } else {
        format!("{} to {}", short(&least), short(&most))
    }
}

/// The summary: a line each for the mission, every kind of part, the frames and the streams.
pub fn summary(scenario: &Scenario) -> String {
    let mut text = "a stream scenario\n".to_owned();
    let mut add_line = |label: &str, content: String| text += &format!("  {label:<12}{content}\n");
    add_line("mission", scenario.mission.to_string());
    for of_kind in parts_by_kind(scenario) {
        if !of_kind.parts.is_empty() {
            add_line(of_kind.label, describe_parts(scenario, &of_kind.parts));
        }
    }
    add_line("frames", describe_frame_loss(scenario));
    add_line("streams", describe_streams(scenario));
    text
}

/// Says how many `parts` there are, at what rates they fail, and how many never do.
fn describe_parts(scenario: &Scenario, parts: &[PartId]) -> String {
    let count = parts.len();
    let rates = span(
        parts
            .iter()
            .map(|&part| scenario.rate(part).per_hour().clone()),
    );
    let immune = parts.iter().filter(|&&part| !can_fail(scenario, part));
    match immune.count() {
        0 => format!("{count}, failing at {rates} an hour"),
        immune if immune == count => format!("{count}, which never fail"),
        immune => format!("{count}, failing at {rates} an hour; {immune} never fail"),
    }
}

fn describe_frame_loss(scenario: &Scenario) -> String {
    if !can_lose_frames(scenario) {
        return "are never lost".to_owned();
    }
    let ber = span(links(scenario).map(|link| scenario.ber(link).exact().clone()));
    let loss = span(links(scenario).map(|link| scenario.loss(link).exact().clone()));
    format!("a bit error rate of {ber}, and other loss of {loss}")
}

fn describe_streams(scenario: &Scenario) -> String {
    let streams = || scenario.streams.iter();
    let count = scenario.streams.len();
    let listeners = plural(
        streams().map(|stream| stream.listeners.len()).sum(),
        "listener",
    );
    let routes = span(streams().map(|stream| stream.routes.len().into()));
    let tolerance = span(streams().map(|stream| stream.tolerance.into()));
    format!("{count}, with {listeners}; routes {routes}; tolerance {tolerance}")
}
