//! Turns the coordinates of a scenario into points of a plane, with north or y at the top.
//!
//! The scale is arbitrary, since the layout fits the points to the page afterwards.

use super::geometry::{Bounds, Point};
use super::graph::Node;

/// The degrees of longitude around the globe.
const FULL_CIRCLE: f64 = 360.0;

/// The point of each node that has usable coordinates. Degrees and plain coordinates have no
/// common scale, so the plain ones count only if no node has degrees.
pub fn project(nodes: &[Node]) -> Vec<Option<Point>> {
    let on_globe = nodes
        .iter()
        .filter_map(|node| node.position)
        .any(|position| position.on_globe);
    let usable = |node: &Node| {
        let position = node.position?;
        (position.on_globe == on_globe).then_some(Point::new(position.x, position.y))
    };
    let mut points: Vec<_> = nodes.iter().map(usable).collect();
    if on_globe {
        project_degrees(&mut points);
    } else {
        project_plain(&mut points);
    }
    points
}

/// Scales coordinates to at most 1, so that no difference between two can overflow.
fn project_plain(points: &mut [Option<Point>]) {
    let Bounds { min, max } = Bounds::around(points.iter().flatten().copied());
    let largest = [min.x, min.y, max.x, max.y]
        .into_iter()
        .map(f64::abs)
        .fold(f64::MIN_POSITIVE, f64::max);
    for point in points.iter_mut().flatten() {
        *point = Point::new(point.x, -point.y) / largest;
    }
}

/// Applies the equirectangular projection that is true to scale at the middle latitude. On entry,
/// `x` is a longitude and `y` a latitude.
fn project_degrees(points: &mut [Option<Point>]) {
    let Bounds { min, max } = Bounds::around(points.iter().flatten().copied());
    let middle_latitude = (min.y + max.y) / 2.0;
    let degree_of_longitude = libm::cos(middle_latitude.to_radians());
    let west = western_edge(points.iter().flatten().map(|point| point.x));
    for point in points.iter_mut().flatten() {
        let east_of_edge = (point.x.rem_euclid(FULL_CIRCLE) - west).rem_euclid(FULL_CIRCLE);
        *point = Point::new(east_of_edge * degree_of_longitude, -point.y);
    }
}

/// The longitude, from 0 to 360, at which the map starts. The globe is cut in the widest gap
/// between the `longitudes`, so that a network across the Pacific stays in one piece.
fn western_edge(longitudes: impl Iterator<Item = f64>) -> f64 {
    let mut longitudes: Vec<_> = longitudes
        .map(|longitude| longitude.rem_euclid(FULL_CIRCLE))
        .collect();
    longitudes.sort_by(f64::total_cmp);
    let mut widest_gap = f64::NEG_INFINITY;
    let mut edge = 0.0;
    for (index, longitude) in longitudes.iter().enumerate() {
        let next = longitudes[(index + 1) % longitudes.len()];
        let gap = (next - longitude).rem_euclid(FULL_CIRCLE);
        if gap >= widest_gap {
            widest_gap = gap;
            edge = next;
        }
    }
    edge
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_map_is_cut_where_there_are_no_nodes() {
        assert_eq!(western_edge([-120.0, 140.0, 175.0].into_iter()), 140.0);
        assert_eq!(western_edge([20.0, -10.0, 5.0].into_iter()), 350.0);
    }
}
