//! Grouping paths by what their delay is made of, and the distribution of one such sum.
//!
//! Order does not matter to a sum, so 2^40 paths through equal diamonds are one group.

use std::collections::BTreeMap;

use super::grid::{Cells, Grid, doubted};
use super::lattice::Lattice;
use super::law::{Delay, Law, MAX_SHAPE};
use super::{Odds, Reading, Shape};
use crate::number::Rational;
use crate::routed::Scenario;

/// The most groups that may be made at all of a graph's points together.
const MAX_GROUPS: usize = 300_000;

/// The most groups with random parts that are worth a convolution each. Under the other readings only a
/// few contenders are ever refined.
const MAX_RANDOM_ECMP: usize = 100;
const MAX_RANDOM: usize = 5000;

/// An answer below this is computed without the FFT, if that can be afforded.
const DELICATE: f64 = 1e-8;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sum {
    /// Laws by position, each with how often it is drawn; sorted.
    pub parts: Vec<(u32, u32)>,
    constant: Rational,
}

/// `None` if the groups are too many.
pub fn grouped(scenario: &Scenario, lattice: &Lattice) -> Option<Vec<(Shape, f64)>> {
    let network = &scenario.network;
    let mut arriving = vec![BTreeMap::<Sum, f64>::new(); lattice.len()];
    arriving[0].insert(Sum::default(), 1.0);
    let (mut exited, mut lost, mut made) = (BTreeMap::<Sum, f64>::new(), None, 0);
    for (index, point) in lattice.points.iter().enumerate() {
        for (sum, share) in undominated(std::mem::take(&mut arriving[index]), lattice.reading) {
            let sum = sum.plus(&network.nodes[point.node.index()].delay);
            let each = share / point.onward.len().max(1) as f64;
            match point.onward[..] {
                [] if point.exits => *exited.entry(sum.clone()).or_default() += share,
                [] => *lost.get_or_insert(0.0) += share,
                _ => {}
            }
            for &(link, next) in &point.onward {
                match next {
                    Some(next) => {
                        *arriving[next]
                            .entry(sum.clone().plus(&network.links[link.index()].delay))
                            .or_default() += each
                    }
                    None => *lost.get_or_insert(0.0) += each,
                }
            }
            made += point.onward.len();
            if made > MAX_GROUPS {
                return None;
            }
        }
    }
    let exited = undominated(exited, lattice.reading);
    let allowed = if lattice.reading == Reading::Ecmp {
        MAX_RANDOM_ECMP
    } else {
        MAX_RANDOM
    };
    (exited
        .iter()
        .filter(|(sum, _)| !sum.parts.is_empty())
        .count()
        <= allowed)
        .then(|| {
            let sums = exited
                .into_iter()
                .map(|(sum, share)| (Shape::Sum(sum), share));
            sums.chain(lost.map(|share| (Shape::Never, share)))
                .collect()
        })
}

/// Of sums with the same random parts, only the least constant can be best and only the greatest worst.
fn undominated(sums: BTreeMap<Sum, f64>, reading: Reading) -> Vec<(Sum, f64)> {
    let mut sums: Vec<_> = sums.into_iter().collect();
    if reading == Reading::Worst {
        sums.reverse();
    }
    sums.dedup_by(|later, earlier| reading != Reading::Ecmp && later.0.parts == earlier.0.parts);
    sums
}

impl Sum {
    fn plus(mut self, delay: &Delay) -> Self {
        self.constant += &delay.constant;
        if let Some(law) = delay.law {
            match self.parts.binary_search_by_key(&law, |&(law, _)| law) {
                Ok(known) => self.parts[known].1 += 1,
                Err(place) => self.parts.insert(place, (law, 1)),
            }
        }
        self
    }

    /// The parts, with gamma laws of one scale added up exactly.
    fn merged(&self, laws: &[Law]) -> Vec<(Law, u32)> {
        let mut merged: Vec<(Law, u32)> = Vec::new();
        for &(law, count) in &self.parts {
            let &Law::Gamma { shape, scale } = &laws[law as usize] else {
                merged.push((laws[law as usize].clone(), count));
                continue;
            };
            let more = shape * f64::from(count);
            let kin = merged.iter_mut().find_map(|part| match part {
                (
                    Law::Gamma {
                        shape,
                        scale: other,
                    },
                    1,
                ) if *other == scale && *shape + more <= MAX_SHAPE => Some(shape),
                _ => None,
            });
            match kin {
                Some(shape) => *shape += more,
                None if more <= MAX_SHAPE => merged.push((Law::Gamma { shape: more, scale }, 1)),
                None => merged.push((Law::Gamma { shape, scale }, count)),
            }
        }
        merged
    }

    /// The sum of the parts, each rounded down; the true sum is less than one cell for each part above it.
    fn rounded_down(parts: &[(Law, u32)], grid: &Grid) -> Option<Cells> {
        match parts {
            [] => Some(Cells {
                masses: vec![1.0],
                beyond: 0.0,
                noise: 0.0,
            }),
            [(law, count)] => grid.repeated(grid.round_down(law)?, *count),
            _ => {
                let (left, right) = parts.split_at(parts.len() / 2);
                grid.sum(
                    &Self::rounded_down(left, grid)?,
                    &Self::rounded_down(right, grid)?,
                )
            }
        }
    }

    pub fn odds(
        &self,
        laws: &[Law],
        bound: &Rational,
        cells: usize,
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Odds> {
        let slack = bound - &self.constant;
        let mut parts = self.merged(laws);
        // The last part needs no grid: its distribution function is evaluated at what the others leave.
        let Some((last, count)) = parts.pop().filter(|_| slack > Rational::ZERO) else {
            return Some(if self.parts.is_empty() && slack >= Rational::ZERO {
                Odds::HOLDS
            } else {
                Odds::FAILS
            });
        };
        if count > 1 {
            parts.push((last.clone(), count - 1));
        }
        let draws: usize = parts.iter().map(|&(_, count)| count as usize).sum();
        let cells = if draws == 0 { 1 } else { cells };
        let on = |delicate| {
            let grid = Grid {
                step: slack.to_f64().value() / cells as f64,
                cells,
                delicate,
                cancelled,
            };
            let (others, last) = (Self::rounded_down(&parts, &grid)?, grid.round_down(&last)?);
            // By number of cells: the mass of `last` below and from there on.
            let below: Vec<_> = [0.0]
                .into_iter()
                .chain(last.masses.iter().scan(0.0, |sum, mass| {
                    Some(*sum + mass).inspect(|new| *sum = *new)
                }))
                .collect();
            let mut above = vec![last.beyond; below.len()];
            (0..last.masses.len())
                .rev()
                .for_each(|cell| above[cell] = above[cell + 1] + last.masses[cell]);
            let mut odds = Odds {
                fails: others.beyond,
                ..Odds::default()
            };
            for (cell, &mass) in others.masses.iter().enumerate() {
                let [surely, possibly] = [(cells - cell).saturating_sub(draws), cells - cell]
                    .map(|room| room.min(last.masses.len()));
                let open = if below[possibly] < 0.5 {
                    below[possibly] - below[surely]
                } else {
                    above[surely] - above[possibly]
                };
                odds = odds
                    + Odds {
                        holds: below[surely],
                        fails: above[possibly],
                        open,
                    } * mass;
            }
            Some((
                doubted(odds, draws + 1 + cells / 100_000, others.noise),
                others.noise,
            ))
        };
        match on(false)? {
            (odds, noise) if noise > 0.0 && odds.fails + odds.open < DELICATE => {
                on(true).map(|(odds, _)| odds)
            }
            (odds, _) => Some(odds),
        }
    }

    pub fn curve(
        &self,
        laws: &[Law],
        step: &Rational,
        cells: usize,
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Vec<Odds>> {
        let parts = self.merged(laws);
        let draws: usize = parts.iter().map(|&(_, count)| count as usize).sum();
        let random = Self::rounded_down(
            &parts,
            &Grid {
                step: step.to_f64().value(),
                cells: cells + 1,
                delicate: false,
                cancelled,
            },
        )?;
        let [down, up] = super::lattice::in_cells(&self.constant, step, cells);
        // A random part is above the cell that it is rounded down to, almost surely.
        let (surely_after, possibly_after) = (up + draws, down + draws.min(1));
        let (mut surely, mut possibly) = (0.0, 0.0);
        let mass = |cell: usize, shift: usize| {
            cell.checked_sub(shift)
                .and_then(|cell| random.masses.get(cell))
                .unwrap_or(&0.0)
        };
        let point = |cell| {
            surely += mass(cell, surely_after);
            possibly += mass(cell, possibly_after);
            let odds = Odds {
                holds: surely,
                fails: (1.0 - possibly).max(0.0),
                open: (possibly - surely).max(0.0),
            };
            doubted(odds, draws, random.noise + draws as f64 * 1e-13)
        };
        Some((0..=cells).map(point).collect())
    }

    pub fn horizon(&self, laws: &[Law]) -> f64 {
        let parts = self.merged(laws);
        let typical: f64 = parts
            .iter()
            .map(|(law, count)| law.typical() * f64::from(*count))
            .sum();
        let spread: f64 = parts
            .iter()
            .map(|(law, count)| law.reach().powi(2) * f64::from(*count))
            .sum();
        self.constant.to_f64().value() + typical + 1.5 * spread.sqrt()
    }
}
