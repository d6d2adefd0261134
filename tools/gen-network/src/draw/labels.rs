//! Puts each node's name on the side where it covers least: other names above all, then nodes, then links.

use super::Point;
use super::graph::Graph;
use super::style::{FONT_SIZE, breadth, short};

/// From a node's centre to its name.
const CLEARANCE: f64 = 9.0;

const SIDES: [Point; 8] = [
    [1.0, 0.0],
    [-1.0, 0.0],
    [0.0, -1.0],
    [0.0, 1.0],
    [1.0, -1.0],
    [1.0, 1.0],
    [-1.0, -1.0],
    [-1.0, 1.0],
];

#[derive(Clone, Copy)]
pub struct Label {
    pub centre: Point,
    /// Half its width and height.
    pub reach: Point,
    /// -1 left of its node, 1 right of it, 0 above or below.
    pub side: f64,
}

impl Label {
    fn touches(&self, centre: Point, reach: Point) -> bool {
        (0..2).all(|axis| (self.centre[axis] - centre[axis]).abs() < self.reach[axis] + reach[axis])
    }

    fn is_crossed(&self, [a, b]: [Point; 2]) -> bool {
        let (middle, half) = (
            [0, 1].map(|axis| (a[axis] + b[axis]) / 2.0),
            [0, 1].map(|axis| (b[axis] - a[axis]) / 2.0),
        );
        let off_line =
            half[0] * (self.centre[1] - middle[1]) - half[1] * (self.centre[0] - middle[0]);
        // Links have a width, and may bend.
        let room = self.reach.map(|reach| reach + 2.5);
        Self {
            reach: room,
            ..*self
        }
        .touches(middle, half.map(f64::abs))
            && off_line.abs() < half[0].abs() * room[1] + half[1].abs() * room[0]
    }
}

/// By node.
pub fn place(graph: &Graph, points: &[Point]) -> Vec<Label> {
    let mut labels: Vec<Option<Label>> = vec![None; points.len()];
    // In the second pass every name knows of all others.
    for node in (0..points.len()).chain(0..points.len()) {
        labels[node] = None;
        let reach = [breadth(&short(&graph.nodes[node])) / 2.0, FONT_SIZE * 0.55];
        let on_side = |side: Point| {
            let clearance = if side.contains(&0.0) {
                CLEARANCE
            } else {
                CLEARANCE * 0.6
            };
            let centre =
                [0, 1].map(|axis| points[node][axis] + side[axis] * (clearance + reach[axis]));
            Label {
                centre,
                reach,
                side: side[0],
            }
        };
        let cost = |label: &Label| {
            let names = labels
                .iter()
                .flatten()
                .filter(|other| label.touches(other.centre, other.reach))
                .count();
            let nodes = points
                .iter()
                .filter(|&&point| label.touches(point, [5.0; 2]))
                .count();
            let links = graph
                .links
                .iter()
                .filter(|link| label.is_crossed(link.ends.map(|end| points[end])))
                .count();
            40 * names + 20 * nodes + links
        };
        labels[node] = SIDES.map(on_side).into_iter().min_by_key(cost);
    }
    labels.into_iter().flatten().collect()
}
