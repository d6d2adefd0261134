//! The lengths of links: as the file gives them, or along the great circle between their ends.
//!
//! No fibre is shorter than the great circle, so such lengths err on the low side. The points of a
//! drawing have no unit, and give no length.

use nines_common::input::Position;

use crate::topology::{Edge, Site};

const EARTH_RADIUS_KM: f64 = 6371.0;

/// The length of `edge` in kilometres, if it has one or both its ends are on the globe.
pub(super) fn km(edge: &Edge, sites: &[Site]) -> Option<f64> {
    let [from, to] = [edge.from, edge.to].map(|node| {
        let position = sites[node.index()].position;
        position.filter(|position| position.on_globe)
    });
    edge.km.or_else(|| Some(great_circle_km(from?, to?)))
}

/// Computes the distance between two places by the haversine formula. In a position on the globe, x
/// is the longitude and y the latitude, in degrees.
fn great_circle_km(from: Position, to: Position) -> f64 {
    let haversine = |degrees: f64| {
        let sine = libm::sin(degrees.to_radians() / 2.0);
        sine * sine
    };
    // Meridians come closer together towards the poles.
    let narrowing = libm::cos(from.y.to_radians()) * libm::cos(to.y.to_radians());
    let haversine_of_arc = haversine(to.y - from.y) + narrowing * haversine(to.x - from.x);
    2.0 * EARTH_RADIUS_KM * libm::asin(haversine_of_arc.clamp(0.0, 1.0).sqrt())
}
