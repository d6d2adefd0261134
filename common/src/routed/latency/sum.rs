//! The delay of one path: a constant plus independent random parts.
//!
//! Each random part, or *draw*, is rounded down to the grid, which takes less than one cell from
//! it. So with n draws the true sum lies between the rounded sum and n cells more, and the mass for
//! which the bound falls into that range stays open.

use super::distribution::{Delay, Distribution, MAX_GAMMA_SHAPE, RELATIVE_ERROR, Tails};
use super::grid::{Discretised, Grid, RoundedConstant, allow_for_error};
use crate::number::{Odds, Rational};
use crate::routed::Total;

/// If the probability of being late is below this, the FFT's noise would spoil its digits.
const TINY_ANSWER: f64 = 1e-8;

/// Two plain running sums over this many cells lose 2 × 10⁵ × 2⁻⁵³ = 2.2e-11 of their result, which
/// is within one [`RELATIVE_ERROR`].
const CELLS_PER_ERROR_UNIT: usize = 100_000;

/// The absolute error that each draw adds to a curve.
///
/// A curve takes the late mass as 1 minus the rest, which turns the relative error of sums near 1
/// into an absolute one. With u = 2⁻⁵³, that is 2⁹ u = 5.7e-14 for a direct convolution, whose
/// shorter input has at most 2⁹ cells, and a few u for the masses and their compensated sum.
const CURVE_NOISE_PER_DRAW: f64 = 1e-13;

/// A sum of delays, in a form that does not depend on their order. Sums are ordered by their random
/// parts first.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct DelaySum {
    /// The draws, by the position of their distribution. They are sorted, and no distribution
    /// occurs twice.
    random_parts: Vec<Draws<u32>>,
    constant: Rational,
}

/// Independent draws from one distribution, which `D` either is or gives the position of.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Draws<D = Distribution> {
    distribution: D,
    count: u32,
}

/// The result of one attempt at bounding a sum.
struct Attempt {
    odds: Odds,
    has_used_fft: bool,
}

impl DelaySum {
    pub(crate) fn is_random(&self) -> bool {
        !self.random_parts.is_empty()
    }

    pub(crate) fn has_same_random_parts(&self, other: &Self) -> bool {
        self.random_parts == other.random_parts
    }

    /// Adds one more delay. Draws from one distribution are counted together, in one part.
    pub(crate) fn plus(mut self, delay: &Delay) -> Self {
        self.constant += &delay.constant;
        if let Some(distribution) = delay.random_part {
            let parts = &mut self.random_parts;
            match parts.binary_search_by_key(&distribution, |part| part.distribution) {
                Ok(position) => parts[position].count += 1,
                Err(position) => parts.insert(position, Draws::one(distribution)),
            }
        }
        self
    }

    /// Bounds the probability that the sum is at most `bound`. Returns `None` if it is cancelled.
    pub(crate) fn odds(
        &self,
        distributions: &[Distribution],
        bound: &Rational,
        cells: usize,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Option<Odds> {
        let time_left = bound - &self.constant;
        let mut others = self.draws(distributions);
        let Some(last) = take_one_draw(&mut others) else {
            let is_in_time = time_left >= Rational::ZERO;
            return Some(if is_in_time { Odds::HOLDS } else { Odds::FAILS });
        };
        if time_left <= Rational::ZERO {
            // A random part is above 0 almost surely.
            return Some(Odds::FAILS);
        }

        // The grid ends exactly at the bound. A lone draw needs no points but that one.
        let cells = if others.is_empty() { 1 } else { cells };
        let mut grid = Grid {
            step: time_left.to_f64().value() / cells as f64,
            cells,
            avoids_fft: false,
            is_cancelled,
        };
        let Attempt { odds, has_used_fft } = odds_of_fitting(&others, &last, &grid)?;
        if has_used_fft && odds.fails + odds.open < TINY_ANSWER {
            grid.avoids_fft = true;
            return Some(odds_of_fitting(&others, &last, &grid)?.odds);
        }
        Some(odds)
    }

    /// Bounds the distribution function at 0, `step`, and so on up to `cells` × `step`. Returns
    /// `None` if it is cancelled.
    pub(crate) fn curve(
        &self,
        distributions: &[Distribution],
        step: &Rational,
        cells: usize,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Option<Vec<Odds>> {
        let parts = self.draws(distributions);
        let draws = count_draws(&parts);
        let grid = Grid {
            step: step.to_f64().value(),
            cells: cells + 1,
            avoids_fft: false,
            is_cancelled,
        };
        let rounded = sum_rounded_down(&parts, &grid)?;
        let noise = rounded.noise + draws as f64 * CURVE_NOISE_PER_DRAW;

        // These are the cells that the true delay can lie above the rounded draws. A draw is almost
        // surely above the point that it is rounded down to, and so misses that point.
        let constant = RoundedConstant::new(&self.constant, step, cells);
        let largest_shift = constant.up + draws;
        let smallest_shift = constant.down + usize::from(draws > 0);
        let shifted_mass = |point: usize, shift: usize| match point.checked_sub(shift) {
            Some(cell) if cell < rounded.masses.len() => rounded.masses[cell],
            _ => 0.0,
        };

        let mut surely_arrived = Total::default();
        let mut possibly_arrived = Total::default();
        let mut curve = Vec::with_capacity(cells + 1);
        for point in 0..=cells {
            surely_arrived.add(shifted_mass(point, largest_shift));
            possibly_arrived.add(shifted_mass(point, smallest_shift));
            let computed = Odds {
                holds: surely_arrived.get(),
                fails: (1.0 - possibly_arrived.get()).max(0.0),
                open: (possibly_arrived.get() - surely_arrived.get()).max(0.0),
            };
            curve.push(allow_for_error(computed, draws, noise));
        }
        Some(curve)
    }

    /// Guesses a delay that is hardly ever exceeded. The tails of the draws add up like standard
    /// deviations.
    pub(crate) fn horizon(&self, distributions: &[Distribution]) -> f64 {
        /// Half as much again allows for the tails that are far from normal.
        const TAIL_ALLOWANCE: f64 = 1.5;

        let mut typical = 0.0;
        let mut tails_squared = 0.0;
        for part in self.draws(distributions) {
            let count = f64::from(part.count);
            typical += part.distribution.typical() * count;
            tails_squared += part.distribution.tail_length().powi(2) * count;
        }
        self.constant.to_f64().value() + typical + TAIL_ALLOWANCE * f64::sqrt(tails_squared)
    }

    /// Lists the random parts with as few draws as possible. A sum of gamma draws of one scale is
    /// a single gamma draw with the sum of their shapes, which needs no grid.
    fn draws(&self, distributions: &[Distribution]) -> Vec<Draws> {
        let mut merged = Vec::new();
        for part in &self.random_parts {
            let distribution = &distributions[part.distribution as usize];
            if let Distribution::Gamma { shape, scale } = *distribution
                && let total_shape = shape * f64::from(part.count)
                && total_shape <= MAX_GAMMA_SHAPE
            {
                add_gamma(&mut merged, total_shape, scale);
            } else {
                merged.push(Draws {
                    distribution: distribution.clone(),
                    count: part.count,
                });
            }
        }
        merged
    }
}

impl<D> Draws<D> {
    fn one(distribution: D) -> Self {
        Self {
            distribution,
            count: 1,
        }
    }
}

/// Adds one gamma draw to `parts`, by merging it into a single draw of the same scale if the joint
/// shape stays within the limit.
fn add_gamma(parts: &mut Vec<Draws>, shape: f64, scale: f64) {
    for part in parts.iter_mut().filter(|part| part.count == 1) {
        if let Distribution::Gamma {
            shape: known_shape,
            scale: known_scale,
        } = &mut part.distribution
            && *known_scale == scale
            && *known_shape + shape <= MAX_GAMMA_SHAPE
        {
            *known_shape += shape;
            return;
        }
    }
    parts.push(Draws::one(Distribution::Gamma { shape, scale }));
}

fn count_draws(parts: &[Draws]) -> usize {
    parts.iter().map(|part| part.count as usize).sum()
}

/// Removes the last draw from `parts` and returns its distribution, unless there is none.
fn take_one_draw(parts: &mut Vec<Draws>) -> Option<Distribution> {
    let last = parts.last_mut()?;
    if last.count > 1 {
        last.count -= 1;
        Some(last.distribution.clone())
    } else {
        parts.pop().map(|last| last.distribution)
    }
}

/// Rounds each draw down to the grid, and adds them all up. Splitting the list in halves keeps the
/// vectors short for as long as possible.
fn sum_rounded_down(parts: &[Draws], grid: &Grid) -> Option<Discretised> {
    match parts {
        [] => Some(Discretised::zero()),
        [part] => grid.sum_of_copies(grid.round_down(&part.distribution)?, part.count),
        _ => {
            let (left, right) = parts.split_at(parts.len() / 2);
            let left = sum_rounded_down(left, grid)?;
            let right = sum_rounded_down(right, grid)?;
            grid.sum(&left, &right)
        }
    }
}

/// Bounds the probability that the `others` and the `last` draw together fit into the grid.
///
/// The last draw is not rounded and needs no convolution: its tails are looked up at whatever room
/// the others leave.
fn odds_of_fitting(others: &[Draws], last: &Distribution, grid: &Grid) -> Option<Attempt> {
    let rounded_draws = count_draws(others);
    let rounded = sum_rounded_down(others, grid)?;
    let last_tails = tails_at_each_point(&grid.round_down(last)?);
    // Where the list ends early, the tails change no more.
    let tails_at = |room: usize| last_tails[room.min(last_tails.len() - 1)];

    let mut odds = Odds::FAILS * rounded.beyond;
    for (cell, &mass) in rounded.masses.iter().enumerate() {
        let most_room = grid.cells - cell;
        let at_most_room = tails_at(most_room);
        let at_least_room = tails_at(most_room.saturating_sub(rounded_draws));
        let given_cell = Odds {
            holds: at_least_room.below,
            fails: at_most_room.above,
            open: at_least_room.mass_up_to(at_most_room),
        };
        odds = odds + given_cell * mass;
    }

    // Each draw brings the error of its distribution and of one convolution. The running sums are
    // those of the tails and of the loop above.
    let error_units = rounded_draws + 1 + grid.cells / CELLS_PER_ERROR_UNIT;
    let noise = if rounded_draws == 0 {
        error_from_rounding_the_bound(last, grid.step)
    } else {
        rounded.noise
    };
    Some(Attempt {
        odds: allow_for_error(odds, error_units, noise),
        has_used_fft: rounded.noise > 0.0,
    })
}

/// Sums a delay's masses from both ends, which gives its tails at each point of the grid.
fn tails_at_each_point(delay: &Discretised) -> Vec<Tails> {
    let outside = Tails {
        below: 0.0,
        above: delay.beyond,
    };
    let mut tails = vec![outside; delay.masses.len() + 1];
    for (cell, mass) in delay.masses.iter().enumerate() {
        tails[cell + 1].below = tails[cell].below + mass;
    }
    for (cell, mass) in delay.masses.iter().enumerate().rev() {
        tails[cell].above = tails[cell + 1].above + mass;
    }
    tails
}

/// Bounds the error that comes from evaluating a distribution at a `bound` that has been rounded to
/// a double, where [`RELATIVE_ERROR`] does not cover it.
///
/// That happens where a tail is steep, as just before the end of a uniform distribution. It matters
/// only to a lone draw: with several, whole cells around the bound are open anyway.
///
/// With u = 2⁻⁵³, rounding the bound and the parameters moves the bound by up to 3u of itself, and
/// taking its logarithm by 2u × |ln bound| more. The mass within 8u (1 + |ln bound|) covers that
/// twice over, so if it is below `RELATIVE_ERROR`, the true error fits beside the others. A tail of
/// exactly 0 is trusted, because equal decimals round to equal doubles.
fn error_from_rounding_the_bound(distribution: &Distribution, bound: f64) -> f64 {
    let tails = distribution.tails(bound);
    let smaller_tail = tails.below.min(tails.above);
    if smaller_tail == 0.0 {
        return 0.0;
    }
    // `f64::EPSILON` is 2u, so this is the 8u above.
    let margin = bound * 4.0 * f64::EPSILON * (1.0 + libm::log(bound).abs());
    let just_before = distribution.tails(bound - margin);
    let mass_nearby = just_before.mass_up_to(distribution.tails(bound + margin));
    if mass_nearby > RELATIVE_ERROR * smaller_tail {
        mass_nearby
    } else {
        0.0
    }
}
