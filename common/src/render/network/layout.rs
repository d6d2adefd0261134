//! Where the nodes go on the page: at their coordinates if they have any, and never on top of
//! each other.
//!
//! A node is *pinned* if its place comes from its coordinates, and *free* if it is our choice.
//! Lengths are in pixels.

use super::geometry::{Bounds, Point};
use super::graph::Graph;
use super::{projection, stress};
use crate::sort;

/// The least width of a map, and of a network without coordinates. A map needs more, since its
/// nodes bunch together.
const MIN_MAP_WIDTH: f64 = 720.0;
const MIN_DIAGRAM_WIDTH: f64 = 320.0;

/// The page has a square with this side for each node.
const CELL_SIDE: f64 = 130.0;

/// The greatest height of the drawing, as a part of the width that the page allows.
const MAX_ASPECT: f64 = 0.85;

/// The page grows, by at most `MAX_ZOOM`, until nine nodes in ten have `LABEL_ROOM` to the next.
const LABEL_ROOM: f64 = 48.0;
const MAX_ZOOM: f64 = 2.0;

/// The least distance from other nodes, for a pinned node and for a free one.
const PINNED_GAP: f64 = 14.0;
const FREE_GAP: f64 = 34.0;

/// A free node tries `LINK_TRIES` spots to stay `LINK_GAP` from the links between other nodes.
const LINK_GAP: f64 = 9.0;
const LINK_TRIES: usize = 10;

/// How often each free node of a map moves to the middle of its neighbours.
const AVERAGING_ROUNDS: usize = 200;

/// The golden angle in radians. A spiral with points at its multiples fills a disc evenly.
const GOLDEN_ANGLE: f64 = 2.399_963;

/// The first step of that spiral, as a part of the gap to be kept.
const SPIRAL_STEP: f64 = 0.3;

/// The place of each node on the page.
pub fn place_nodes(graph: &Graph) -> Vec<Point> {
    let neighbours = graph.neighbours();
    let mut pins = projection::project(&graph.nodes);
    let bounds = Bounds::around(pins.iter().flatten().copied());
    let mut points = if bounds.min == bounds.max {
        // Coordinates that are all alike say no more than none.
        pins.fill(None);
        fit_to_page(&stress::place_nodes(&neighbours), MIN_DIAGRAM_WIDTH)
    } else {
        fit_to_page(&place_among_neighbours(&pins, &neighbours), MIN_MAP_WIDTH)
    };
    zoom_for_labels(&mut points);
    move_apart(graph, &pins, &mut points);
    points
}

/// Puts pinned nodes at their pins, and each free node in the middle of its neighbours.
fn place_among_neighbours(pins: &[Option<Point>], neighbours: &[Vec<usize>]) -> Vec<Point> {
    let corner = Bounds::around(pins.iter().flatten().copied()).min;
    let mut points: Vec<_> = pins.iter().map(|pin| pin.unwrap_or(corner)).collect();
    // Free nodes may be each other's neighbours, so their places settle only over many rounds.
    for _ in 0..AVERAGING_ROUNDS {
        for (node, around) in neighbours.iter().enumerate() {
            if pins[node].is_some() || around.is_empty() {
                continue;
            }
            let sum = Point {
                x: around.iter().map(|&other| points[other].x).sum(),
                y: around.iter().map(|&other| points[other].y).sum(),
            };
            points[node] = sum / around.len() as f64;
        }
    }
    points
}

/// Moves and scales `points` to fill a page whose area grows with their number.
fn fit_to_page(points: &[Point], min_width: f64) -> Vec<Point> {
    let page_width = (CELL_SIDE * (points.len() as f64).sqrt()).max(min_width);
    let bounds = Bounds::around(points.iter().copied());
    let extent = bounds
        .width()
        .max(bounds.height() / MAX_ASPECT)
        .max(f64::MIN_POSITIVE);
    points
        .iter()
        .map(|&point| (point - bounds.min) / extent * page_width)
        .collect()
}

/// Enlarges a crowded drawing, to make room for the names of its nodes.
fn zoom_for_labels(points: &mut [Point]) {
    let zoom = (LABEL_ROOM / tight_spacing(points)).clamp(1.0, MAX_ZOOM);
    for point in points {
        *point = *point * zoom;
    }
}

/// The first decile of the distances from each point to the nearest that is not in its place.
fn tight_spacing(points: &[Point]) -> f64 {
    let distance_to_nearest = |point: &Point| {
        points
            .iter()
            .map(|&other| point.distance(other))
            .filter(|&distance| distance > 0.0)
            .fold(f64::INFINITY, f64::min)
    };
    let mut spacings: Vec<_> = points.iter().map(distance_to_nearest).collect();
    spacings.sort_by(f64::total_cmp);
    let decile = spacings.get(spacings.len() / 10);
    decile.copied().unwrap_or(f64::INFINITY)
}

/// Moves each node just far enough to keep its gap from those before it. Pinned nodes go first,
/// so that it is the free ones that give way.
fn move_apart(graph: &Graph, pins: &[Option<Point>], points: &mut [Point]) {
    let mut order: Vec<_> = (0..points.len()).collect();
    sort::by_key(&mut order, |&node| pins[node].is_none());
    let mut taken = Vec::new();
    for node in order {
        let spot = if pins[node].is_some() {
            vacant_spot(points[node], PINNED_GAP, &taken, |_| true)
        } else {
            vacant_spot(points[node], FREE_GAP, &taken, |spot| {
                is_clear_of_links(spot, node, graph, points)
            })
        };
        points[node] = spot;
        taken.push(spot);
    }
}

/// Whether `node`, if put at `spot`, would not seem to lie on a link between two others.
fn is_clear_of_links(spot: Point, node: usize, graph: &Graph, points: &[Point]) -> bool {
    graph
        .links
        .iter()
        .filter(|link| link.from != node && link.to != node)
        .all(|link| link.segment(points).distance_to(spot) >= LINK_GAP)
}

/// The first point on a spiral around `centre` that keeps `gap` from all that are `taken`. Of the
/// first few points, those that are preferred are tried before any other.
fn vacant_spot(
    centre: Point,
    gap: f64,
    taken: &[Point],
    is_preferred: impl Fn(Point) -> bool,
) -> Point {
    let spiral = (0u32..).map(f64::from).map(|step| {
        let (sin, cos) = libm::sincos(step * GOLDEN_ANGLE);
        let radius = gap * SPIRAL_STEP * step.sqrt();
        centre + Point::new(cos, sin) * radius
    });
    let preferred = spiral
        .clone()
        .take(LINK_TRIES)
        .filter(|&spot| is_preferred(spot));
    preferred
        .chain(spiral)
        .find(|spot| taken.iter().all(|&other| spot.distance(other) >= gap))
        .expect("the spiral has no end")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_moves_only_if_its_place_is_taken() {
        let centre = Point::new(50.0, 50.0);
        assert_eq!(vacant_spot(centre, 10.0, &[], |_| true), centre);
        let moved = vacant_spot(centre, 10.0, &[centre], |_| true);
        assert!((10.0..11.0).contains(&moved.distance(centre)));
    }

    #[test]
    fn a_free_node_sits_between_its_neighbours() {
        let pins = [Some(Point::new(0.0, 0.0)), None, Some(Point::new(4.0, 2.0))];
        let points = place_among_neighbours(&pins, &[vec![1], vec![0, 2], vec![1]]);
        assert_eq!(points[1], Point::new(2.0, 1.0));
    }
}
