//! The delays of links: as the file gives them, or the time that light in fibre takes over their length.
//!
//! Without a length, the great circle between the two ends is taken. No fibre is shorter, so such delays err on
//! the low side. Points of a drawing have no unit, and give no delay.

use nines_common::input::Position;
use nines_common::number::{Rational, Rounding, rounded_text};
use nines_common::{plural, work};

use super::links::{Link, between};
use crate::topology::Topology;

const KM_PER_MS: f64 = 200.0;
const EARTH_RADIUS_KM: f64 = 6371.0;

const FROM_FILE: &str = "the file";

#[derive(Default)]
pub struct Delays {
    /// Where the links' own delays come from, in words.
    pub origins: Vec<&'static str>,
    /// For the other links, as JSON.
    pub usual: Option<String>,
}

/// Gives a delay to each edge that has a length, or both ends on the globe.
pub fn derive(topology: &mut Topology) -> Delays {
    let mut delays = Delays::default();
    for edge in &mut topology.edges {
        let ends = [edge.from, edge.to].map(|node| {
            topology.sites[node.index()]
                .position
                .filter(|at| at.on_globe)
        });
        let (origin, km) = match (&edge.delay, edge.km, ends) {
            (Some(_), ..) => (FROM_FILE, None),
            (None, Some(km), _) => ("lengths, in ms", Some(km)),
            (None, None, [Some(from), Some(to)]) => {
                ("coordinates, in ms", Some(great_circle_km(from, to)))
            }
            _ => continue,
        };
        if let Some(km) = km {
            edge.delay = Some(
                Rational::from((km / KM_PER_MS * 1e3).round() as u64) / Rational::from(1000u16),
            );
        }
        if !delays.origins.contains(&origin) {
            delays.origins.push(origin);
        }
    }
    if delays.origins.len() > 1 && delays.origins.contains(&FROM_FILE) {
        work::warn(
            "some delays are from the file and others from distances, in ms, so the file's must be in ms too",
        );
    }
    delays
}

/// By the haversine formula.
fn great_circle_km(from: Position, to: Position) -> f64 {
    let haversine = |degrees: f64| {
        let sine = libm::sin(degrees.to_radians() / 2.0);
        sine * sine
    };
    let narrowing = libm::cos(from.y.to_radians()) * libm::cos(to.y.to_radians());
    let share = haversine(to.y - from.y) + narrowing * haversine(to.x - from.x);
    2.0 * EARTH_RADIUS_KM * libm::asin(share.clamp(0.0, 1.0).sqrt())
}

impl Delays {
    /// Links without a delay get that of the flag, or else the mean of the others.
    pub fn fill_gaps(&mut self, links: &[Link], topology: &Topology, flag: Option<&str>) {
        let known: Vec<_> = links
            .iter()
            .filter_map(|link| link.delay.as_ref())
            .collect();
        self.usual = flag.map(str::to_owned);
        match (links.iter().find(|link| link.delay.is_none()), flag) {
            (None, Some(_)) => {
                work::warn("--link-delay has no effect: the topology gives every link a delay")
            }
            (Some(first), None) if !known.is_empty() => {
                let mean = known.iter().fold(Rational::ZERO, |sum, &delay| sum + delay)
                    / Rational::from(known.len());
                let mean = rounded_text(&mean, 4, Rounding::Nearest);
                let (count, first) = (
                    plural(links.len() - known.len(), "link"),
                    between(topology, first.ends),
                );
                work::warn(format_args!(
                    "no delay and no coordinates for {count}, the first {first}; \
                    the mean of the others, {mean}, is taken unless --link-delay gives one"
                ));
                self.usual = Some(mean);
            }
            _ => {}
        }
    }

    pub fn are_absent(&self) -> bool {
        self.origins.is_empty() && self.usual.is_none()
    }
}
