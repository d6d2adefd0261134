//! Where the nodes go on the page: at their coordinates if they have any, and never on top of each other.

use super::graph::Graph;
use super::{Point, bounds, distance, stress};

/// The least distance between two nodes, and that for a node whose place is our choice.
const GAP: f64 = 14.0;
const FREE_GAP: f64 = 34.0;

/// The page grows, to at most twice its width, until nine nodes in ten have this much room for their names.
const ROOM: f64 = 48.0;

/// How far a node whose place is our choice tries to stay from the links of others, and at how many spots.
const LINK_GAP: f64 = 9.0;
const LINK_TRIES: usize = 10;

/// In radians. Points at its multiples fill a disc evenly.
const GOLDEN_ANGLE: f64 = 2.399_963;

pub fn points(graph: &Graph) -> Vec<Point> {
    let (neighbours, mut given) = (graph.neighbours(), projected(graph));
    let [low, high] = bounds(given.iter().flatten().copied());
    let (points, least_width) = if low == high {
        given.fill(None);
        (stress::points(&neighbours), 320.0)
    } else {
        (completed(&given, &neighbours), 720.0)
    };
    let width = (130.0 * (points.len() as f64).sqrt()).max(least_width);
    let [low, high] = bounds(points.iter().copied());
    let extent = (high[0] - low[0])
        .max((high[1] - low[1]) / 0.85)
        .max(f64::MIN_POSITIVE);
    let mut points: Vec<_> = points
        .iter()
        .map(|at| [0, 1].map(|axis| (at[axis] - low[axis]) / extent * width))
        .collect();

    let zoom = (ROOM / tight_spacing(&points)).clamp(1.0, 2.0);
    points
        .iter_mut()
        .for_each(|point| *point = point.map(|coordinate| coordinate * zoom));

    let mut order: Vec<_> = (0..points.len()).collect();
    order.sort_by_key(|&node| given[node].is_none());
    let mut taken = Vec::new();
    for node in order {
        let foreign = || graph.links.iter().filter(|link| !link.ends.contains(&node));
        let is_clear = |spot| {
            foreign().all(|link| off_line(spot, link.ends.map(|end| points[end])) >= LINK_GAP)
        };
        points[node] = match given[node] {
            Some(_) => free_spot(points[node], GAP, &taken, |_| true),
            None => free_spot(points[node], FREE_GAP, &taken, is_clear),
        };
        taken.push(points[node]);
    }
    points
}

/// Degrees and plain coordinates have no common scale, so the plain ones count only if there are no others.
fn projected(graph: &Graph) -> Vec<Option<Point>> {
    let on_globe = graph.positions.iter().flatten().any(|at| at.on_globe);
    let usable = || {
        graph
            .positions
            .iter()
            .map(|at| at.filter(|at| at.on_globe == on_globe))
    };
    let [low, high] = bounds(usable().flatten().map(|at| [at.x, at.y]));
    if !on_globe {
        let size = low
            .iter()
            .chain(&high)
            .fold(f64::MIN_POSITIVE, |size, end| size.max(end.abs()));
        return usable()
            .map(|at| at.map(|at| [at.x / size, -at.y / size]))
            .collect();
    }
    // The map is cut in the widest gap between longitudes, and true to scale at its middle latitude.
    let mut longitudes: Vec<_> = usable()
        .flatten()
        .map(|at| at.x.rem_euclid(360.0))
        .collect();
    longitudes.sort_by(f64::total_cmp);
    let gaps = longitudes
        .iter()
        .zip(longitudes.iter().cycle().skip(1))
        .map(|(a, b)| ((b - a).rem_euclid(360.0), *b));
    let west = gaps
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0.0, |(_, after)| after);
    let shrink = libm::cos(((low[1] + high[1]) / 2.0).to_radians());
    usable()
        .map(|at| {
            at.map(|at| {
                [
                    (at.x.rem_euclid(360.0) - west).rem_euclid(360.0) * shrink,
                    -at.y,
                ]
            })
        })
        .collect()
}

/// A node without coordinates goes to the middle of its neighbours.
fn completed(given: &[Option<Point>], neighbours: &[Vec<usize>]) -> Vec<Point> {
    let [corner, _] = bounds(given.iter().flatten().copied());
    let mut points: Vec<_> = given.iter().map(|at| at.unwrap_or(corner)).collect();
    for _ in 0..200 {
        for (node, around) in neighbours
            .iter()
            .enumerate()
            .filter(|(node, around)| given[*node].is_none() && !around.is_empty())
        {
            points[node] = [0, 1].map(|axis| {
                around.iter().map(|&other| points[other][axis]).sum::<f64>() / around.len() as f64
            });
        }
    }
    points
}

/// The first point on a spiral around `wish` that keeps `gap` from all that are `taken`. One near `wish`
/// that is also clear comes first.
fn free_spot(wish: Point, gap: f64, taken: &[Point], is_clear: impl Fn(Point) -> bool) -> Point {
    let spiral = (0u32..).map(f64::from).map(|turn| {
        let ((sin, cos), radius) = (libm::sincos(turn * GOLDEN_ANGLE), gap * 0.3 * turn.sqrt());
        [wish[0] + radius * cos, wish[1] + radius * sin]
    });
    let is_free = |spot: &Point| taken.iter().all(|&other| distance(*spot, other) >= gap);
    let near = spiral
        .clone()
        .take(LINK_TRIES)
        .filter(|&spot| is_clear(spot));
    near.chain(spiral)
        .find(is_free)
        .expect("the spiral has no end")
}

/// The distance to the nearest other place that a tenth of the points fall below.
fn tight_spacing(points: &[Point]) -> f64 {
    let nearest = |&point: &Point| {
        points
            .iter()
            .map(|&other| distance(point, other))
            .filter(|&length| length > 0.0)
            .fold(f64::INFINITY, f64::min)
    };
    let mut spacings: Vec<_> = points.iter().map(nearest).collect();
    spacings.sort_by(f64::total_cmp);
    spacings
        .get(spacings.len() / 10)
        .copied()
        .unwrap_or(f64::INFINITY)
}

/// The distance from `point` to the line between `a` and `b`.
fn off_line(point: Point, [a, b]: [Point; 2]) -> f64 {
    let way = [b[0] - a[0], b[1] - a[1]];
    let along = (point[0] - a[0]) * way[0] + (point[1] - a[1]) * way[1];
    let part = (along / (way[0] * way[0] + way[1] * way[1]).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    distance(point, [a[0] + part * way[0], a[1] + part * way[1]])
}
