//! A layout in which the distance between two nodes follows the number of links between them.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman, "Graph
//! Drawing by Stochastic Gradient Descent"). The *stress* of a layout is the sum, over all pairs of
//! nodes, of the squared relative error in their distance. The descent moves one pair at a time
//! towards its ideal distance, in steps that shrink from round to round.
//!
//! The seed is fixed and the arithmetic portable, so one network gives one picture.

use std::collections::VecDeque;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::geometry::{Bounds, Point};

/// The generator of the starting places. Its numbers are the same on every machine.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// The step size falls geometrically, from round 0 to `FINAL_STEP` in `FINAL_ROUND`.
const FINAL_ROUND: u32 = 40;
const FINAL_STEP: f64 = 0.01;

/// A descent can end in a local minimum, so small networks get several attempts: as many as move
/// `PAIR_BUDGET` pairs a round between them, and at most `MAX_ATTEMPTS`.
const PAIR_BUDGET: usize = 100_000;
const MAX_ATTEMPTS: usize = 12;

/// Nodes count as at least this far apart, since a move divides by their distance.
const MIN_DISTANCE: f64 = 1e-9;

/// Two nodes, and the distance that they should have.
struct Pair {
    first: usize,
    second: usize,
    ideal: f64,
}

/// The outcome of one descent.
struct Attempt {
    points: Vec<Point>,
    stress: f64,
}

/// The place of each node. A link is about 1 long, and the drawing's longer side lies level.
pub fn place_nodes(neighbours: &[Vec<usize>]) -> Vec<Point> {
    let mut pairs = all_pairs(neighbours);
    let mut random = Random::seed_from_u64(1);
    let attempts = (PAIR_BUDGET / pairs.len().max(1)).clamp(1, MAX_ATTEMPTS);
    let best = (0..attempts)
        .map(|_| descend(neighbours.len(), &mut pairs, &mut random))
        .min_by(|a, b| a.stress.total_cmp(&b.stress))
        .expect("there is an attempt");
    turn_level(&best.points)
}

/// Every pair of nodes, with the number of links between them as their ideal distance. Nodes that
/// no path joins should be one further apart than any others.
fn all_pairs(neighbours: &[Vec<usize>]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for first in 0..neighbours.len() {
        let hops = hops_from(first, neighbours);
        for (second, &ideal) in hops[..first].iter().enumerate() {
            pairs.push(Pair {
                first,
                second,
                ideal,
            });
        }
    }
    let diameter = pairs
        .iter()
        .map(|pair| pair.ideal)
        .filter(|hops| hops.is_finite())
        .fold(0.0, f64::max);
    for pair in &mut pairs {
        pair.ideal = pair.ideal.min(diameter + 1.0);
    }
    pairs
}

/// The number of links from `start` to each node, which is infinite where there is no path.
fn hops_from(start: usize, neighbours: &[Vec<usize>]) -> Vec<f64> {
    let mut hops = vec![f64::INFINITY; neighbours.len()];
    hops[start] = 0.0;
    let mut queue = VecDeque::from([start]);
    while let Some(node) = queue.pop_front() {
        for &next in &neighbours[node] {
            if hops[next].is_infinite() {
                hops[next] = hops[node] + 1.0;
                queue.push_back(next);
            }
        }
    }
    hops
}

/// Runs one descent from random places.
fn descend(nodes: usize, pairs: &mut [Pair], random: &mut Random) -> Attempt {
    let mut points: Vec<_> = (0..nodes)
        .map(|_| Point::new(random.random(), random.random()))
        .collect();
    // The first step is so large that even the farthest pair moves all the way.
    let first_step = pairs
        .iter()
        .map(|pair| pair.ideal * pair.ideal)
        .fold(1.0, f64::max);
    for round in 0..=FINAL_ROUND {
        let progress = f64::from(round) / f64::from(FINAL_ROUND);
        let step = first_step * libm::pow(FINAL_STEP / first_step, progress);
        pairs.shuffle(random);
        for pair in pairs.iter() {
            pair.relax(step, &mut points);
        }
    }
    let stress = pairs.iter().map(|pair| pair.stress(&points)).sum();
    Attempt { points, stress }
}

impl Pair {
    /// Moves both nodes alike towards their ideal distance, and never past it.
    fn relax(&self, step: f64, points: &mut [Point]) {
        let first = points[self.first];
        let second = points[self.second];
        let distance = first.distance(second).max(MIN_DISTANCE);
        let part_corrected = (step / (self.ideal * self.ideal)).min(1.0);
        let pull = part_corrected * (distance - self.ideal) / (2.0 * distance);
        let shift = (second - first) * pull;
        points[self.first] = first + shift;
        points[self.second] = second - shift;
    }

    /// What this pair adds to the stress of a layout.
    fn stress(&self, points: &[Point]) -> f64 {
        let error = points[self.first].distance(points[self.second]) / self.ideal - 1.0;
        error * error
    }
}

/// Turns the points by the whole number of degrees that makes the drawing least high.
fn turn_level(points: &[Point]) -> Vec<Point> {
    let height = |degrees: u8| Bounds::around(turned(points, degrees)).height();
    let best = (0..180).min_by(|&a, &b| height(a).total_cmp(&height(b)));
    turned(points, best.unwrap_or(0)).collect()
}

/// The points, turned about the origin.
fn turned(points: &[Point], degrees: u8) -> impl Iterator<Item = Point> {
    let (sin, cos) = libm::sincos(f64::from(degrees).to_radians());
    points
        .iter()
        .map(move |&Point { x, y }| Point::new(x * cos - y * sin, x * sin + y * cos))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_drawn_straight_and_level() {
        let bounds = Bounds::around(place_nodes(&[vec![1], vec![0, 2], vec![1, 3], vec![2]]));
        assert!((bounds.width() - 3.0).abs() < 0.2);
        assert!(bounds.height() < 0.4);
    }
}
