//! A forwarding graph without its loops, and its delay when the paths are too many to group.
//!
//! A packet that enters a router twice is lost, so where the graph has cycles, a point of the lattice is a
//! router together with the routers behind it that it could still return to.
//!
//! The distribution of the delay from each point on follows from those of its successors. Here constants are
//! rounded to the grid too. For the best or worst path, choosing a successor for each remaining budget gives
//! one bound, and committing to one successor gives the other; those two need not meet.

use foldhash::HashMap;

use super::grid::{Grid, doubted};
use super::law::Delay;
use super::{Odds, Reading};
use crate::number::Rational;
use crate::routed::{Graph, Scenario};
use crate::{LinkId, NodeId};

const MAX_POINTS: usize = 100_000;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Point {
    pub node: NodeId,
    pub exits: bool,
    /// Each link with the later point that it leads to, or `None` where it closes a loop.
    pub onward: Vec<(LinkId, Option<usize>)>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Lattice {
    /// The source comes first.
    pub points: Vec<Point>,
    pub reading: Reading,
}

/// A lower and an upper bound on a distribution function, at each point of a grid.
type Bounds = [Vec<f64>; 2];

impl Lattice {
    /// `None` if the loops make it too large.
    pub fn new(graph: &Graph, reading: Reading) -> Option<Self> {
        let mut on_cycle = vec![true; graph.stops.len()];
        graph
            .topological_order()
            .into_iter()
            .for_each(|stop| on_cycle[stop] = false);
        // A state is a stop, and the stops before it that it can reach.
        let mut states = vec![(0, Vec::new())];
        let mut positions = HashMap::default();
        let mut points = Vec::new();
        while let Some((stop, mut behind)) = states.get(points.len()).cloned() {
            behind.extend(on_cycle[stop].then_some(stop));
            behind.sort_unstable();
            let onward = graph.edges_of(stop).iter().map(|edge| {
                let next = edge.to as usize;
                let position = (!behind.contains(&next)).then(|| {
                    *positions
                        .entry((next, within_reach(graph, next, &behind)))
                        .or_insert_with_key(|state| {
                            states.push(state.clone());
                            states.len() - 1
                        })
                });
                (edge.link, position)
            });
            points.push(Point {
                node: graph.stops[stop].node,
                exits: graph.stops[stop].exits,
                onward: onward.collect(),
            });
            if states.len() > MAX_POINTS.max(graph.stops.len()) {
                return None;
            }
        }
        Some(Self {
            points: sorted(points),
            reading,
        })
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn curve(
        &self,
        scenario: &Scenario,
        step: &Rational,
        cells: usize,
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Vec<Odds>> {
        let grid = Grid {
            step: step.to_f64().value(),
            cells: cells + 1,
            delicate: false,
            cancelled,
        };
        let mut convolutions = 0;
        let mut delayed = |bounds: &Bounds, delay: &Delay| -> Option<Bounds> {
            let [down, mut up] = in_cells(&delay.constant, step, cells);
            let mut bounds = bounds.clone();
            if let Some(law) = delay.law {
                let masses = grid.round_down(&scenario.laws[law as usize])?.masses;
                bounds = [
                    grid.convolve(&masses, &bounds[0])?.0,
                    grid.convolve(&masses, &bounds[1])?.0,
                ];
                (up, convolutions) = (up + 1, convolutions + 1);
            }
            for (curve, shift) in bounds.iter_mut().zip([up, down]) {
                curve.splice(..0, std::iter::repeat_n(0.0, shift));
                curve.truncate(cells + 1);
            }
            Some(bounds)
        };
        let level = |value: f64| [vec![value; cells + 1], vec![value; cells + 1]];
        let mut from: Vec<Bounds> = vec![Bounds::default(); self.len()];
        for (index, point) in self.points.iter().enumerate().rev() {
            let onward = point.onward.iter().map(|&(link, next)| match next {
                Some(next) => delayed(&from[next], &scenario.network.links[link.index()].delay),
                None => Some(level(0.0)),
            });
            let onward = onward.collect::<Option<Vec<_>>>()?;
            let after = if onward.is_empty() {
                level(if point.exits { 1.0 } else { 0.0 })
            } else {
                self.combined(onward)
            };
            from[index] = delayed(&after, &scenario.network.nodes[point.node.index()].delay)?;
        }
        // The rounding of a convolution is absolute here, in each entry on its own.
        let noise = 1e-12 * f64::from(convolutions) + 1e-15 * self.len() as f64;
        let [low, high] = &from[0];
        let odds = |(&low, &high): (&f64, &f64)| Odds {
            holds: low.min(1.0),
            fails: (1.0 - high).max(0.0),
            open: (high - low).max(0.0),
        };
        Some(
            low.iter()
                .zip(high)
                .map(|ends| doubted(odds(ends), convolutions as usize, noise))
                .collect(),
        )
    }

    fn combined(&self, onward: Vec<Bounds>) -> Bounds {
        let pointwise = |side: usize, merge: fn(f64, f64) -> f64| {
            let mut merged = onward[0][side].clone();
            onward[1..].iter().for_each(|bounds| {
                merged
                    .iter_mut()
                    .zip(&bounds[side])
                    .for_each(|(a, &b)| *a = merge(*a, b))
            });
            merged
        };
        let by_speed = |side: usize, sign: f64| {
            let speed = |bounds: &&Bounds| sign * bounds[side].iter().sum::<f64>();
            onward
                .iter()
                .max_by(|a, b| speed(a).total_cmp(&speed(b)))
                .expect("there is a way on")[side]
                .clone()
        };
        match self.reading {
            Reading::Ecmp => [0, 1].map(|side| {
                pointwise(side, |a, b| a + b)
                    .into_iter()
                    .map(|sum| sum / onward.len() as f64)
                    .collect()
            }),
            Reading::Best => [by_speed(0, 1.0), pointwise(1, f64::max)],
            Reading::Worst => [pointwise(0, f64::min), by_speed(1, -1.0)],
        }
    }

    pub fn horizon(&self, scenario: &Scenario) -> f64 {
        let far = |delay: &Delay| {
            delay.typical(&scenario.laws)
                + delay
                    .law
                    .map_or(0.0, |law| scenario.laws[law as usize].reach())
        };
        let mut from = vec![0.0; self.len()];
        for (index, point) in self.points.iter().enumerate().rev() {
            let onward = point.onward.iter().filter_map(|&(link, next)| {
                Some(far(&scenario.network.links[link.index()].delay) + from[next?])
            });
            from[index] =
                onward.fold(0.0, f64::max) + far(&scenario.network.nodes[point.node.index()].delay);
        }
        from[0]
    }
}

/// A constant in whole steps, rounded down and up; at most one past `cells`.
pub fn in_cells(constant: &Rational, step: &Rational, cells: usize) -> [usize; 2] {
    let steps = constant / step;
    [steps.floor(), steps.ceil()]
        .map(|whole| usize::try_from(whole).unwrap_or(usize::MAX).min(cells + 1))
}

/// Those of `behind` that a path from `start` can run into.
fn within_reach(graph: &Graph, start: usize, behind: &[usize]) -> Vec<usize> {
    if behind.is_empty() {
        return Vec::new();
    }
    let (mut reached, mut pending) = (vec![false; graph.stops.len()], vec![start]);
    while let Some(stop) = pending.pop() {
        if !std::mem::replace(&mut reached[stop], true) && !behind.contains(&stop) {
            pending.extend(graph.edges_of(stop).iter().map(|edge| edge.to as usize));
        }
    }
    behind
        .iter()
        .copied()
        .filter(|&stop| reached[stop])
        .collect()
}

/// Renumbers the points so that each comes before its successors.
fn sorted(mut points: Vec<Point>) -> Vec<Point> {
    let successors = |point: &Point| {
        point
            .onward
            .iter()
            .filter_map(|&(_, next)| next)
            .collect::<Vec<_>>()
    };
    let mut waiting = vec![0; points.len()];
    points
        .iter()
        .flat_map(successors)
        .for_each(|next| waiting[next] += 1);
    let (mut ready, mut new_position, mut placed) = (vec![0], vec![0; points.len()], 0);
    while let Some(point) = ready.pop() {
        new_position[point] = placed;
        placed += 1;
        for next in successors(&points[point]) {
            waiting[next] -= 1;
            ready.extend((waiting[next] == 0).then_some(next));
        }
    }
    for (_, next) in points.iter_mut().flat_map(|point| &mut point.onward) {
        *next = next.map(|next| new_position[next]);
    }
    let mut numbered: Vec<_> = new_position.into_iter().zip(points).collect();
    numbered.sort_unstable_by_key(|&(position, _)| position);
    numbered.into_iter().map(|(_, point)| point).collect()
}
