//! A layout in which the distance between two nodes follows the number of links between them.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman, "Graph Drawing by Stochastic
//! Gradient Descent"). The seed is fixed and the arithmetic portable, so one network gives one picture.

use std::collections::VecDeque;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::{Point, distance};
use crate::Random;

const ROUNDS: u32 = 40;

/// The pairs that all attempts together may move in a round. Small networks get several attempts.
const EFFORT: usize = 100_000;
const MAX_ATTEMPTS: usize = 12;

/// Two nodes and the distance that they should have.
type Pair = (usize, usize, f64);

/// A link is about 1 long, and the longer side lies level.
pub fn points(neighbours: &[Vec<usize>]) -> Vec<Point> {
    let (mut pairs, random) = (pairs(neighbours), &mut Random::seed_from_u64(1));
    let attempts = (EFFORT / pairs.len().max(1)).clamp(1, MAX_ATTEMPTS);
    let layouts = (0..attempts).map(|_| descend(neighbours.len(), &mut pairs, random));
    level(
        layouts
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("there is an attempt")
            .1,
    )
}

/// Nodes that no path joins count as a little further apart than any others.
fn pairs(neighbours: &[Vec<usize>]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for start in 0..neighbours.len() {
        let (mut hops, mut queue) = (
            vec![f64::INFINITY; neighbours.len()],
            VecDeque::from([start]),
        );
        hops[start] = 0.0;
        while let Some(node) = queue.pop_front() {
            for &next in &neighbours[node] {
                if hops[next].is_infinite() {
                    hops[next] = hops[node] + 1.0;
                    queue.push_back(next);
                }
            }
        }
        pairs.extend((0..start).map(|other| (start, other, hops[other])));
    }
    let apart = 1.0
        + pairs
            .iter()
            .map(|pair| pair.2)
            .filter(|hops| hops.is_finite())
            .fold(0.0, f64::max);
    pairs.iter_mut().for_each(|pair| pair.2 = pair.2.min(apart));
    pairs
}

/// With the stress that is left.
fn descend(nodes: usize, pairs: &mut [Pair], random: &mut Random) -> (f64, Vec<Point>) {
    let mut points: Vec<Point> = (0..nodes)
        .map(|_| [random.random(), random.random()])
        .collect();
    let first_step = pairs.iter().map(|pair| pair.2 * pair.2).fold(1.0, f64::max);
    for round in 0..=ROUNDS {
        let step = first_step * libm::pow(0.01 / first_step, f64::from(round) / f64::from(ROUNDS));
        pairs.shuffle(random);
        for &(a, b, wanted) in &*pairs {
            let length = distance(points[a], points[b]).max(1e-9);
            let pull = (step / (wanted * wanted)).min(1.0) * (length - wanted) / (2.0 * length);
            let [x, y] = [0, 1].map(|axis| pull * (points[b][axis] - points[a][axis]));
            points[a] = [points[a][0] + x, points[a][1] + y];
            points[b] = [points[b][0] - x, points[b][1] - y];
        }
    }
    let errors = pairs
        .iter()
        .map(|&(a, b, wanted)| distance(points[a], points[b]) / wanted - 1.0);
    (errors.map(|error| error * error).sum(), points)
}

/// Turns the points by the whole degree that makes them least high.
fn level(points: Vec<Point>) -> Vec<Point> {
    let turned = |degrees: u8| {
        let (sin, cos) = libm::sincos(f64::from(degrees).to_radians());
        points
            .iter()
            .map(move |[x, y]| [x * cos - y * sin, x * sin + y * cos])
    };
    let height = |degrees: &u8| {
        let [low, high] = super::bounds(turned(*degrees));
        high[1] - low[1]
    };
    turned(
        (0..180)
            .min_by(|a, b| height(a).total_cmp(&height(b)))
            .unwrap_or(0),
    )
    .collect()
}
