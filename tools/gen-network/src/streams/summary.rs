//! A stream scenario in a few lines, for a terminal.

use std::ops::RangeInclusive;

use nines_common::number::{Rational, Rounding, rounded_text};
use nines_common::streams::{Part, Scenario};
use nines_common::{LinkId, PartId, plural};

/// The kinds of thing that a scenario has, and of which none can ever fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Immune {
    Links,
    Switches,
    Stations,
    Frames,
}

impl Immune {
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
struct Fleet {
    kind: Immune,
    label: &'static str,
    parts: Vec<PartId>,
}

/// The scenario's links, its switches and its stations.
fn fleets(scenario: &Scenario) -> [Fleet; 3] {
    let fleet = |kind, label, is_member: fn(Part) -> bool| Fleet {
        kind,
        label,
        parts: (0..scenario.part_count())
            .map(PartId::new)
            .filter(|&id| is_member(scenario.part(id)))
            .collect(),
    };
    [
        fleet(Immune::Links, "links", |part| matches!(part, Part::Link(_))),
        fleet(
            Immune::Switches,
            "switches",
            |part| matches!(part, Part::Node(node) if !node.is_station),
        ),
        fleet(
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

/// The kinds that never fail, or `None` if nothing at all can.
pub fn immune(scenario: &Scenario) -> Option<Vec<Immune>> {
    let mut immune = Vec::new();
    let mut anything_fails = links(scenario).any(|link| scenario.is_lossy(link));
    let frames = (!anything_fails).then_some(Immune::Frames);
    for fleet in fleets(scenario) {
        if fleet.parts.iter().any(|&part| can_fail(scenario, part)) {
            anything_fails = true;
        } else if !fleet.parts.is_empty() {
            immune.push(fleet.kind);
        }
    }
    immune.extend(frames);
    anything_fails.then_some(immune)
}

fn range<T: Ord>(values: impl Iterator<Item = T> + Clone) -> Option<RangeInclusive<T>> {
    Some(values.clone().min()?..=values.max()?)
}

/// `1e-6`, or `1e-7 to 1e-6`.
fn span(values: impl Iterator<Item = Rational> + Clone) -> String {
    let (least, most) = range(values)
        .map(RangeInclusive::into_inner)
        .unwrap_or_default();
    let short = |number: &Rational| rounded_text(number, 7, Rounding::Nearest);
    if least == most {
        short(&least)
    } else {
        format!("{} to {}", short(&least), short(&most))
    }
}

pub fn summary(scenario: &Scenario) -> String {
    let mut lines = vec![("mission", scenario.mission.to_string())];
    for fleet in fleets(scenario)
        .iter()
        .filter(|fleet| !fleet.parts.is_empty())
    {
        let count = fleet.parts.len();
        let rates = span(
            fleet
                .parts
                .iter()
                .map(|&part| scenario.rate(part).per_hour().clone()),
        );
        let content = match fleet
            .parts
            .iter()
            .filter(|&&part| !can_fail(scenario, part))
            .count()
        {
            0 => format!("{count}, failing at {rates} an hour"),
            immune if immune == count => format!("{count}, which never fail"),
            immune => format!("{count}, failing at {rates} an hour; {immune} never fail"),
        };
        lines.push((fleet.label, content));
    }
    if links(scenario).any(|link| scenario.is_lossy(link)) {
        let ber = span(links(scenario).map(|link| scenario.ber(link).exact().clone()));
        let loss = span(links(scenario).map(|link| scenario.loss(link).exact().clone()));
        lines.push((
            "frames",
            format!("a bit error rate of {ber}, and other loss of {loss}"),
        ));
    } else {
        lines.push(("frames", "are never lost".to_owned()));
    }
    let streams = scenario.streams.iter();
    lines.push((
        "streams",
        format!(
            "{}, with {}; routes {}; tolerance {}",
            scenario.streams.len(),
            plural(
                streams.clone().map(|stream| stream.listeners.len()).sum(),
                "listener"
            ),
            span(streams.clone().map(|stream| stream.routes.len().into())),
            span(streams.map(|stream| stream.tolerance.into())),
        ),
    ));
    let body: String = lines
        .iter()
        .map(|(label, content)| format!("  {label:<12}{content}\n"))
        .collect();
    format!(
        "a stream scenario\n{body}For the scenario itself, redirect or pipe this command, or add --format json.\n"
    )
}
