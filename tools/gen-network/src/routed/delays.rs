//! The delays of links: as the file gives them, or the time that light in fibre takes over their
//! length.

use nines_common::number::{Rational, Rounding, rounded_text};

use super::links::Link;
use super::{Affected, Options, Setting, Warning, lengths};
use crate::sheet::units::milliseconds_over;
use crate::topology::Topology;

/// The significant digits of a default delay that is the mean of others.
const DIGITS_OF_MEAN: usize = 4;

/// What is known of a network's delays besides those of single links.
pub(super) struct Delays {
    /// Where the links' own delays come from, in the order of first use.
    pub origins: Vec<Origin>,
    /// The delay of all other links, as JSON.
    pub default: Option<String>,
}

/// Where a link's delay comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    File,
    Length,
    Coordinates,
}

impl Delays {
    /// Whether no link has any delay.
    pub fn are_absent(&self) -> bool {
        self.origins.is_empty() && self.default.is_none()
    }
}

/// Gives a delay to each edge that lacks one, if it has a length or both its ends are on the globe.
/// Returns where the delays of edges come from.
pub(super) fn derive_from_distances(
    topology: &mut Topology,
    warnings: &mut Vec<Warning>,
) -> Vec<Origin> {
    let mut origins = Vec::new();
    for edge in &mut topology.edges {
        let origin = if edge.delay.is_some() {
            Origin::File
        } else if let Some(km) = lengths::km(edge, &topology.sites) {
            edge.delay = Some(milliseconds_over(km));
            match edge.km {
                Some(_) => Origin::Length,
                None => Origin::Coordinates,
            }
        } else {
            continue;
        };
        if !origins.contains(&origin) {
            origins.push(origin);
        }
    }
    if origins.len() > 1 && origins.contains(&Origin::File) {
        warnings.push(Warning::MixedDelayOrigins);
    }
    origins
}

/// Returns, as JSON, the delay for links that have none: that of the options, or else the mean of
/// the other links. Without the option it is `None` if all links have a delay, or none has.
pub(super) fn default_delay(
    links: &[Link],
    topology: &Topology,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Option<String> {
    let without_delay = links.iter().filter(|link| link.delay.is_none());
    let without_delay = Affected::among(topology, without_delay.map(|link| link.ends));
    if let Some(given) = &options.link_delay {
        if without_delay.is_none() {
            warnings.push(Warning::NoEffect(Setting::LinkDelay));
        }
        return Some(given.clone());
    }

    let without_delay = without_delay?;
    let known_count = links.len() - without_delay.count;
    if known_count == 0 {
        return None;
    }
    let known = links.iter().filter_map(|link| link.delay.as_ref());
    let sum = known.fold(Rational::ZERO, |sum, delay| sum + delay);
    let mean = sum / Rational::from(known_count);
    let mean = rounded_text(&mean, DIGITS_OF_MEAN, Rounding::Nearest);
    warnings.push(Warning::MissingDelays {
        links: without_delay,
        mean: mean.clone(),
    });
    Some(mean)
}
