//! The figures that the files give for some parts or streams, and leave out for others.
//!
//! An empty cell gets the default, and for a rate that is 0. So a forgotten cell would make its
//! part perfect, and the answer too good.

use nines_common::PartId;
use nines_common::streams::{Failure, Link, Part, Scenario};

use super::read::ListedStream;

/// A figure that has a default.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Figure {
    LinkRate,
    SwitchRate,
    StationRate,
    Ber,
    Loss,
    Tolerance,
    Copies,
    Needs,
}

/// A figure that the files give for some links, switches, stations or streams, with the names of
/// the others, which lack it.
pub struct Gap {
    pub figure: Figure,
    pub names: Vec<String>,
}

/// Finds the gaps in the figures of the scenario's parts and of the listed `streams`.
pub(super) fn find(scenario: &Scenario, streams: &[ListedStream]) -> Vec<Gap> {
    let in_rates = |figure| {
        let name_if_lacking = |id| {
            let failure = failure_if_rated_by(figure, scenario.part(id))?;
            let is_given = failure.rate.is_some() || failure.p_down.is_some();
            Some((!is_given).then(|| scenario.part_name(id)))
        };
        let ids = (0..scenario.part_count()).map(PartId::new);
        gap(figure, ids.filter_map(name_if_lacking))
    };
    let in_links = |figure, is_given: fn(&Link) -> bool| {
        let name_if_lacking = |link| (!is_given(link)).then(|| link.label(&scenario.nodes));
        gap(figure, scenario.links.iter().map(name_if_lacking))
    };
    let in_streams = |figure, is_given: fn(&ListedStream) -> bool| {
        let name_if_lacking = |stream| (!is_given(stream)).then(|| stream.name.clone());
        gap(figure, streams.iter().map(name_if_lacking))
    };
    let gaps = [
        in_rates(Figure::LinkRate),
        in_rates(Figure::SwitchRate),
        in_rates(Figure::StationRate),
        in_links(Figure::Ber, |link| link.ber.is_some()),
        in_links(Figure::Loss, |link| link.loss.is_some()),
        in_streams(Figure::Tolerance, |stream| stream.tolerance.is_some()),
        in_streams(Figure::Copies, |stream| stream.copies.is_some()),
        in_streams(Figure::Needs, |stream| stream.needs.is_some()),
    ];
    gaps.into_iter().flatten().collect()
}

/// How a part fails, if `figure` is the rate of its kind.
fn failure_if_rated_by(figure: Figure, part: Part<'_>) -> Option<&Failure> {
    match (figure, part) {
        (Figure::LinkRate, Part::Link(link)) => Some(&link.failure),
        (Figure::SwitchRate, Part::Node(node)) if !node.is_station => Some(&node.failure),
        (Figure::StationRate, Part::Node(node)) if node.is_station => Some(&node.failure),
        _ => None,
    }
}

/// The gap, if some but not all of a kind lack the figure. `lacking` has an item for each of that
/// kind: its name if it lacks the figure, and otherwise `None`.
fn gap(figure: Figure, lacking: impl Iterator<Item = Option<String>>) -> Option<Gap> {
    let lacking: Vec<_> = lacking.collect();
    let is_ever_given = lacking.contains(&None);
    let names: Vec<_> = lacking.into_iter().flatten().collect();
    (is_ever_given && !names.is_empty()).then_some(Gap { figure, names })
}
