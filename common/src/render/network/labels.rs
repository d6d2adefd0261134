//! Puts each node's name on the side where it covers least: other names above all, then nodes,
//! then links.

use super::geometry::{Point, Segment};
use super::graph::Graph;
use super::style::{FONT_SIZE, shortened, text_width};

/// The distance from a node's centre to a label beside, above or below it.
const CLEARANCE: f64 = 9.0;

/// A label at a corner keeps this distance on both axes, which comes to nearly the same.
const DIAGONAL_CLEARANCE: f64 = CLEARANCE * 0.6;

/// Half the height of a line of text.
const HALF_HEIGHT: f64 = FONT_SIZE * 0.55;

/// Half the width and height of the square that a node is taken to cover.
const NODE_HALF_SIZE: Point = Point::new(5.0, 5.0);

/// How far a link may stray from its straight line, since it has a width and may bend.
const LINK_SLACK: f64 = 2.5;

/// The costs of covering another label and of covering a node. A link costs 1.
const LABEL_COST: usize = 40;
const NODE_COST: usize = 20;

/// The directions from a node in which its label may lie. Of equally good ones the first is used.
const DIRECTIONS: [Point; 8] = [
    Point::new(1.0, 0.0),
    Point::new(-1.0, 0.0),
    Point::new(0.0, -1.0),
    Point::new(0.0, 1.0),
    Point::new(1.0, -1.0),
    Point::new(1.0, 1.0),
    Point::new(-1.0, -1.0),
    Point::new(-1.0, 1.0),
];

/// Where a label lies from its node, from left to right.
#[derive(Clone, Copy)]
pub enum Side {
    Left,
    AboveOrBelow,
    Right,
}

/// The rectangle that the name of a node covers.
#[derive(Clone, Copy)]
pub struct Label {
    pub centre: Point,
    /// Half its width and half its height.
    pub half_size: Point,
    pub side: Side,
}

impl Label {
    /// The label enlarged by `growth`, away from its `node`.
    pub fn grown(self, node: Point, growth: f64) -> Self {
        if growth == 1.0 {
            return self;
        }
        Self {
            centre: node + (self.centre - node) * growth,
            half_size: self.half_size * growth,
            ..self
        }
    }

    /// The label that lies next to `node` in one of the [`DIRECTIONS`].
    fn next_to(node: Point, direction: Point, half_size: Point) -> Self {
        let clearance = if direction.x == 0.0 || direction.y == 0.0 {
            CLEARANCE
        } else {
            DIAGONAL_CLEARANCE
        };
        let offset = Point {
            x: direction.x * (clearance + half_size.x),
            y: direction.y * (clearance + half_size.y),
        };
        let side = if direction.x < 0.0 {
            Side::Left
        } else if direction.x > 0.0 {
            Side::Right
        } else {
            Side::AboveOrBelow
        };
        Self {
            centre: node + offset,
            half_size,
            side,
        }
    }

    /// Whether it overlaps the rectangle that reaches `half_size` each way from `centre`.
    fn overlaps(&self, centre: Point, half_size: Point) -> bool {
        let offset = self.centre - centre;
        let limit = self.half_size + half_size;
        offset.x.abs() < limit.x && offset.y.abs() < limit.y
    }

    /// Whether a link runs through it. A segment misses a rectangle just if they are apart along
    /// x, along y, or at right angles to the segment.
    fn is_crossed_by(&self, link: Segment) -> bool {
        let padded = Self {
            half_size: self.half_size + Point::new(LINK_SLACK, LINK_SLACK),
            ..*self
        };
        let middle = (link.from + link.to) / 2.0;
        let half_link = (link.to - link.from) / 2.0;
        let half_box = Point::new(half_link.x.abs(), half_link.y.abs());
        if !padded.overlaps(middle, half_box) {
            return false;
        }
        // Both are measured at right angles to the link, and multiplied by half its length.
        let offset = self.centre - middle;
        let distance = (half_link.x * offset.y - half_link.y * offset.x).abs();
        let extent = half_box.x * padded.half_size.y + half_box.y * padded.half_size.x;
        distance < extent
    }

    /// How much it would hide of the labels placed so far, the nodes and the links.
    fn cost(&self, placed: &[Option<Label>], graph: &Graph, points: &[Point]) -> usize {
        let labels = placed
            .iter()
            .flatten()
            .filter(|other| self.overlaps(other.centre, other.half_size));
        let nodes = points
            .iter()
            .filter(|&&point| self.overlaps(point, NODE_HALF_SIZE));
        let links = graph
            .links
            .iter()
            .filter(|link| self.is_crossed_by(link.segment(points)));
        LABEL_COST * labels.count() + NODE_COST * nodes.count() + links.count()
    }
}

/// The label of each node, if the nodes are at `points`.
pub fn place(graph: &Graph, points: &[Point]) -> Vec<Label> {
    let mut labels: Vec<Option<Label>> = vec![None; points.len()];
    // In the first pass a label avoids only those before it. In the second it knows of all.
    for _ in 0..2 {
        for (node, &point) in points.iter().enumerate() {
            // A label is not in its own way.
            labels[node] = None;
            let width = text_width(&shortened(&graph.nodes[node].name));
            let half_size = Point::new(width / 2.0, HALF_HEIGHT);
            labels[node] = DIRECTIONS
                .into_iter()
                .map(|direction| Label::next_to(point, direction, half_size))
                .min_by_key(|label| label.cost(&labels, graph, points));
        }
    }
    labels.into_iter().flatten().collect()
}
