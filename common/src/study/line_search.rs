//! The best point of one range.
//!
//! A grid finds the peaks, bisection the edges of what the constraints allow around each, and
//! Newton's method the optimum between those edges. Without derivatives, golden sections take its
//! place. They also descend from a point that nearly meets the constraints, in search of one that
//! does. Only short decimals are tried, so that the user can give the optimum back as a constant
//! and get the same record.
//!
//! This proves nothing. It gives the last digits to what `branch_and_bound` has found, and is all
//! that there is without a recording.

use super::jet::Jet;
use super::region::{NARROWEST_SHARE, rounded, to_double};
use super::trial::Trial;
use crate::Result;
use crate::model::{Real, RealRange};
use crate::number::Rational;
use crate::sort;
use crate::work::Budget;

/// The significant digits of a point that is tried.
const DIGITS: usize = 10;

/// How many of the grid's feasible peaks are refined, from the best down, and how many others.
const REFINED_PEAKS: usize = 3;

/// The logarithmic grid of a range that starts at zero begins at this share of its end.
const LOWEST_SHARE: f64 = 1e-18;

/// A range whose ends differ by more than this factor also gets a logarithmic grid.
const LOGARITHMIC_FROM: f64 = 30.0;

/// The smaller share of the golden section, (3 − √5) / 2.
const GOLDEN_SHARE: f64 = 0.381_966;

/// The search through one range.
pub(super) struct LineSearch<'a> {
    pub(super) range: &'a RealRange,
    /// The steps of the even grid, and of the logarithmic one.
    pub(super) grid_steps: usize,
    /// How often the grid is made finer at the place where it bends most.
    pub(super) subdivisions: usize,
    /// A value that is known to be good, and so joins the grid.
    pub(super) start: Option<&'a Rational>,
    /// Checks the point at which the range has a given value.
    pub(super) try_at: &'a dyn Fn(&Rational) -> Result<Trial>,
    /// Gives the derivatives of the merit, where they are known.
    pub(super) derivatives_at: &'a dyn Fn(&Rational) -> Option<Jet>,
    pub(super) budget: &'a Budget,
}

impl LineSearch<'_> {
    /// Returns the best trial that is found, which is infeasible only if all are. Both ends of the
    /// range are tried, unless the budget stops the search.
    pub(super) fn run(&self) -> Result<Trial> {
        let mut trials = self.try_grid()?;
        self.subdivide(&mut trials)?;
        let peaks = peaks(&trials);
        let mut best = trials[peaks.first().copied().unwrap_or(0)].clone();
        let (feasible, infeasible): (Vec<usize>, Vec<usize>) = peaks
            .iter()
            .partition(|&&position| trials[position].is_feasible());
        for kind in [feasible, infeasible] {
            for &position in kind.iter().take(REFINED_PEAKS) {
                let trial = self.best_near(&trials[position], neighbours(&trials, position))?;
                if trial.beats(&best) {
                    best = trial;
                }
            }
        }
        Ok(best)
    }

    /// Improves on a peak of the grid, between its neighbours.
    fn best_near(&self, peak: &Trial, Neighbours { before, after }: Neighbours) -> Result<Trial> {
        let mut peak = peak.clone();
        // Where the shortfall is level, it does not show the way.
        if before.shortfall != peak.shortfall || after.shortfall != peak.shortfall {
            peak = self.golden_sections(before.clone(), peak, after.clone(), Trial::is_feasible)?;
        }
        if !peak.is_feasible() {
            return Ok(peak);
        }
        let left = self.last_feasible(&peak, before)?;
        let right = self.last_feasible(&peak, after)?;
        let mut best = self.refine(&left, &peak, &right)?;
        for edge in [left, right] {
            if edge.beats(&best) {
                best = edge;
            }
        }
        Ok(best)
    }

    /// Adds trials on both sides of the sharpest bends, of the merit and the shortfall in turn.
    fn subdivide(&self, trials: &mut Vec<Trial>) -> Result<()> {
        for round in 0..self.subdivisions {
            let of_merit = sharpest_bend(trials, |trial| &trial.merit);
            let of_shortfall = sharpest_bend(trials, |trial| &trial.shortfall);
            let bend = if round % 2 == 0 {
                of_merit.or(of_shortfall)
            } else {
                of_shortfall.or(of_merit)
            };
            let Some(bend) = bend else {
                break;
            };
            // The later gap comes first, so that filling it does not move the earlier one.
            for gap_end in [bend + 1, bend] {
                if let Some(x) = self.divide(trials[gap_end - 1].x(), trials[gap_end].x(), 0.5) {
                    trials.insert(gap_end, (self.try_at)(&x)?);
                }
            }
        }
        Ok(())
    }

    /// The points to try first, in rising order.
    fn grid(&self) -> Vec<Rational> {
        let low = to_double(&self.range.low);
        let high = to_double(&self.range.high);
        let logarithmic_low = if low == 0.0 { LOWEST_SHARE * high } else { low };
        let is_wide = logarithmic_low > 0.0 && high > LOGARITHMIC_FROM * logarithmic_low;

        let mut grid = vec![self.range.low.clone(), self.range.high.clone()];
        for step in 1..self.grid_steps {
            let share = step as f64 / self.grid_steps as f64;
            grid.push(self.short_decimal(low + (high - low) * share));
            if is_wide {
                grid.push(self.short_decimal(interpolate(logarithmic_low, high, share)));
            }
        }
        grid.extend(self.start.cloned());
        grid.sort_unstable();
        grid.dedup();
        grid
    }

    /// Tries the grid, and any feasible point that turns up between two of its points. The trials
    /// are in rising order, and there is at least one.
    fn try_grid(&self) -> Result<Vec<Trial>> {
        let mut trials = Vec::new();
        for x in self.grid() {
            if !trials.is_empty() && self.budget.stopped().is_some() {
                break;
            }
            let trial = (self.try_at)(&x)?;
            if let Some(previous) = trials.last()
                && let Some(feasible) = self.feasible_between(previous, &trial)?
            {
                trials.push(feasible);
            }
            trials.push(trial);
        }
        Ok(trials)
    }

    /// Bisects between two trials that violate different constraints, since the two constraints
    /// may leave a narrow window in which both are met.
    fn feasible_between(&self, left: &Trial, right: &Trial) -> Result<Option<Trial>> {
        let mut left = left.clone();
        let mut right = right.clone();
        while left.violates_any() && right.violates_any() && !left.shares_violation_with(&right) {
            let Some(x) = self.divide(left.x(), right.x(), 0.5) else {
                break;
            };
            let middle = (self.try_at)(&x)?;
            if middle.is_feasible() {
                return Ok(Some(middle));
            }
            if middle.shares_violation_with(&left) {
                left = middle;
            } else {
                right = middle;
            }
        }
        Ok(None)
    }

    /// Finds the last feasible point on the way from `start`, which is feasible, to `end`.
    fn last_feasible(&self, start: &Trial, end: &Trial) -> Result<Trial> {
        if end.is_feasible() {
            return Ok(end.clone());
        }
        let mut feasible = start.clone();
        let mut infeasible = end.x().clone();
        while let Some(x) = self.divide(feasible.x(), &infeasible, 0.5) {
            let middle = (self.try_at)(&x)?;
            if middle.is_feasible() {
                feasible = middle;
            } else {
                infeasible = x;
            }
        }
        Ok(feasible)
    }

    /// Climbs from a peak of the grid to the local optimum between `left` and `right`.
    fn refine(&self, left: &Trial, peak: &Trial, right: &Trial) -> Result<Trial> {
        if let Some(x) = self.newton(left.x(), peak.x(), right.x()) {
            let trial = (self.try_at)(&x)?;
            // Newton's method sees neither the constraints nor the merit itself, and may go wrong.
            if !peak.beats(&trial) {
                return Ok(trial);
            }
        }
        self.golden_sections(left.clone(), peak.clone(), right.clone(), |_| false)
    }

    /// Finds a zero of the merit's slope by Newton's method, within a bracket that shrinks around
    /// the change of the slope's sign. Returns `None` if derivatives are missing on the way.
    fn newton(&self, left: &Rational, start: &Rational, right: &Rational) -> Option<Rational> {
        let mut left = left.clone();
        let mut right = right.clone();
        let mut x = start.clone();
        let mut last_step_length = f64::INFINITY;
        loop {
            let merit = (self.derivatives_at)(&x)?;
            if merit.first > 0.0 {
                left = x.clone();
            } else {
                right = x.clone();
            }
            let here = to_double(&x);
            let step = -merit.first / merit.second;
            let is_concave = merit.second < 0.0;
            if merit.first == 0.0 || (is_concave && self.short_decimal(here + step) == x) {
                return Some(x);
            }
            // A step is taken if it heads for a maximum, converges at least as fast as bisection,
            // and stays in the bracket. Otherwise the bracket is halved.
            let mut next = None;
            if is_concave && step.abs() < last_step_length / 2.0 {
                next = self.strictly_between(here + step, &left, &right);
            }
            let Some(next) = next.or_else(|| self.divide(&left, &right, 0.5)) else {
                return Some(x);
            };
            last_step_length = (to_double(&next) - here).abs();
            x = next;
        }
    }

    /// Narrows a bracket whose ends do not beat `best`, always by a trial in its longer side, until
    /// it is too narrow or its best trial `is_enough`.
    fn golden_sections(
        &self,
        mut left: Trial,
        mut best: Trial,
        mut right: Trial,
        is_enough: fn(&Trial) -> bool,
    ) -> Result<Trial> {
        while !is_enough(&best) {
            let left_length = to_double(best.x()) - to_double(left.x());
            let right_length = to_double(right.x()) - to_double(best.x());
            let (near, far) = if right_length > left_length {
                (&mut left, &mut right)
            } else {
                (&mut right, &mut left)
            };
            let Some(x) = self.divide(best.x(), far.x(), GOLDEN_SHARE) else {
                break;
            };
            let trial = (self.try_at)(&x)?;
            if trial.beats(&best) {
                *near = best;
                best = trial;
            } else {
                *far = trial;
            }
        }
        Ok(best)
    }

    /// The point to try at this share of the way between two others, if the search is to go on.
    fn divide(&self, from: &Rational, to: &Rational, share: f64) -> Option<Rational> {
        let x = interpolate(to_double(from), to_double(to), share);
        self.strictly_between(x, from, to)
    }

    /// Rounds `x` to a point that can be tried. Returns `None`, which ends every loop here, if that
    /// is not strictly between `a` and `b`, if those are too close, or if the budget has run out.
    fn strictly_between(&self, x: f64, a: &Rational, b: &Rational) -> Option<Rational> {
        let range_width = to_double(&(&self.range.high - &self.range.low));
        let is_wide = to_double(&(a - b)).abs() > NARROWEST_SHARE * range_width;
        let x = self.short_decimal(x);
        let is_inside = a.min(b) < &x && &x < a.max(b);
        (is_wide && is_inside && self.budget.stopped().is_none()).then_some(x)
    }

    /// Rounds `x` to [`DIGITS`] digits, and keeps it within the range.
    fn short_decimal(&self, x: f64) -> Rational {
        let exact = Rational::try_from(x).unwrap_or_default();
        rounded(&exact, DIGITS).clamp(self.range.low.clone(), self.range.high.clone())
    }
}

/// The trials on either side of one.
struct Neighbours<'a> {
    before: &'a Trial,
    after: &'a Trial,
}

/// The neighbours of the trial at this position. At an end of the range it is its own neighbour.
fn neighbours(trials: &[Trial], position: usize) -> Neighbours<'_> {
    let before = position.saturating_sub(1);
    let after = (position + 1).min(trials.len() - 1);
    Neighbours {
        before: &trials[before],
        after: &trials[after],
    }
}

/// The position of the trial whose `height` is farthest from the line through those of its
/// neighbours, as a share of the three heights, and weighted by the distance between the
/// neighbours. A narrow peak or dip between two trials shows as such a bend, which grows as trials
/// close in.
fn sharpest_bend(trials: &[Trial], height: fn(&Trial) -> &Real) -> Option<usize> {
    let mut sharpest = None;
    let mut largest = 0.0;
    for (first, three) in trials.windows(3).enumerate() {
        let [x0, x1, x2] = [0, 1, 2].map(|it| to_double(three[it].x()));
        let [y0, y1, y2] = [0, 1, 2].map(|it| height(&three[it]).to_double());
        let on_line = y0 + (y2 - y0) * (x1 - x0) / (x2 - x0);
        let bend = (y1 - on_line).abs() / (y0.abs() + y1.abs() + y2.abs()) * (x2 - x0);
        // Heights that are all zero or not finite give NaN, which is never the largest.
        if bend > largest {
            largest = bend;
            sharpest = Some(first + 1);
        }
    }
    sharpest
}

/// The positions of the trials that neither neighbour beats, with the best first.
fn peaks(trials: &[Trial]) -> Vec<usize> {
    let mut peaks = Vec::new();
    for (position, trial) in trials.iter().enumerate() {
        let Neighbours { before, after } = neighbours(trials, position);
        if !before.beats(trial) && !after.beats(trial) {
            peaks.push(position);
        }
    }
    sort::by(&mut peaks, |&a, &b| {
        let a_wins = trials[a].beats(&trials[b]);
        let b_wins = trials[b].beats(&trials[a]);
        b_wins.cmp(&a_wins)
    });
    peaks
}

/// The number at this share of the way between two others. The way is measured on a logarithmic
/// scale if they have the same sign and differ by more than a factor of 2.
fn interpolate(from: f64, to: f64, share: f64) -> f64 {
    if from * to > 0.0 && !(0.5..=2.0).contains(&(from / to)) {
        from * (to / from).powf(share)
    } else {
        from + (to - from) * share
    }
}
