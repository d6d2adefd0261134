//! The delay of a whole graph at once, for when its paths are too many to group.
//!
//! The distribution of the delay from a point on follows from those of its successors, so one pass
//! from the exits back to the source finds it. Here constants are rounded to the grid too.
//!
//! The best path cannot be found that way, since which successor is best depends on the time that
//! is left. Choosing a successor anew for each remaining time does at least as well as any path,
//! and committing to one successor does no better than the best. These give the two bounds, which
//! need not meet however fine the grid. For the worst path it is the other way round.

use super::PathChoice;
use super::distribution::{Delay, Distribution};
use super::grid::{Grid, RoundedConstant, allow_for_error};
use crate::number::{Odds, Rational};
use crate::routed::Scenario;
use crate::routed::graph::SOURCE;
use crate::routed::unrolled::UnrolledGraph;

/// The absolute error that one convolution may add to each value of a distribution function.
///
/// With u = 2⁻⁵³, a direct one sums at most 2⁹ products and so adds 6e-14. The FFT spreads its
/// error evenly over values of at most 1, giving each a small multiple of u log₂ n for length n.
/// This constant is 9000u, some hundred times that.
const NOISE_PER_CONVOLUTION: f64 = 1e-12;

/// The absolute error that averaging over next hops may add, for each point of the graph.
///
/// Averaging d values adds d u, which counts as often as a packet passes that point. A packet that
/// picks one of d next hops skips d / 2 points of the topological order on average, so the expected
/// sum of d along its path is at most twice the number of points. This constant is 9u.
const NOISE_PER_POINT: f64 = 1e-15;

/// Bounds on a distribution function, at each point of the grid.
#[derive(Clone, Default)]
struct CdfBounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

/// The grid of one pass over a graph, and a count of the work on it.
struct Pass<'a> {
    distributions: &'a [Distribution],
    step: &'a Rational,
    /// The last point of the grid is this many steps from 0.
    cells: usize,
    grid: Grid<'a>,
    convolutions: usize,
}

/// Bounds the distribution function of the delay at 0, `step`, and so on up to `cells` × `step`.
/// Returns `None` if it is cancelled.
pub(super) fn curve(
    scenario: &Scenario,
    graph: &UnrolledGraph,
    choice: PathChoice,
    step: &Rational,
    cells: usize,
    is_cancelled: &dyn Fn() -> bool,
) -> Option<Vec<Odds>> {
    let network = &scenario.network;
    let mut pass = Pass {
        distributions: &scenario.distributions,
        step,
        cells,
        grid: Grid {
            step: step.to_f64().value(),
            cells: cells + 1,
            avoids_fft: false,
            is_cancelled,
        },
        convolutions: 0,
    };

    // For each point, the delay from entering it until the packet exits.
    let mut remaining = vec![CdfBounds::default(); graph.points.len()];
    for (position, point) in graph.points.iter().enumerate().rev() {
        let mut by_branch = Vec::new();
        for branch in &point.branches {
            by_branch.push(match branch.to {
                Some(next) => pass.add_delay(&remaining[next], &network.link(branch.link).delay)?,
                None => pass.flat(0.0),
            });
        }
        let after_router = if by_branch.is_empty() {
            pass.flat(if point.exits { 1.0 } else { 0.0 })
        } else {
            combine(&by_branch, choice)
        };
        remaining[position] = pass.add_delay(&after_router, &network.node(point.node).delay)?;
    }

    let noise = NOISE_PER_CONVOLUTION * pass.convolutions as f64
        + NOISE_PER_POINT * graph.points.len() as f64;
    let to_odds = |(&lower, &upper): (&f64, &f64)| {
        let computed = Odds {
            holds: lower.min(1.0),
            fails: (1.0 - upper).max(0.0),
            open: (upper - lower).max(0.0),
        };
        // Each convolution has brought in the error of one distribution.
        allow_for_error(computed, pass.convolutions, noise)
    };
    let CdfBounds { lower, upper } = &remaining[SOURCE];
    Some(lower.iter().zip(upper).map(to_odds).collect())
}

impl Pass<'_> {
    /// Returns the function that is `value` everywhere: 1 for a packet that has arrived, and 0 for
    /// one that is lost.
    fn flat(&self, value: f64) -> CdfBounds {
        CdfBounds {
            lower: vec![value; self.cells + 1],
            upper: vec![value; self.cells + 1],
        }
    }

    /// Adds an independent delay. It is rounded up for the lower bound, and down for the upper.
    fn add_delay(&mut self, before: &CdfBounds, delay: &Delay) -> Option<CdfBounds> {
        let mut shift = RoundedConstant::new(&delay.constant, self.step, self.cells);
        let mut after = match delay.distribution(self.distributions) {
            None => before.clone(),
            Some(distribution) => {
                let masses = self.grid.round_down(distribution)?.masses;
                // Rounding a continuous delay up takes one cell more than rounding it down.
                shift.up += 1;
                self.convolutions += 1;
                CdfBounds {
                    lower: self.grid.convolve(&masses, &before.lower)?.values,
                    upper: self.grid.convolve(&masses, &before.upper)?.values,
                }
            }
        };
        self.shift_right(&mut after.lower, shift.up);
        self.shift_right(&mut after.upper, shift.down);
        Some(after)
    }

    /// Delays a distribution function by `shift` cells, and keeps its length.
    fn shift_right(&self, function: &mut Vec<f64>, shift: usize) {
        function.splice(..0, std::iter::repeat_n(0.0, shift));
        function.truncate(self.cells + 1);
    }
}

/// Bounds the delay from a point on, given that over each of its branches.
fn combine(branches: &[CdfBounds], choice: PathChoice) -> CdfBounds {
    let lowers: Vec<_> = branches.iter().map(|branch| &branch.lower[..]).collect();
    let uppers: Vec<_> = branches.iter().map(|branch| &branch.upper[..]).collect();
    // Committing to any branch is sound. The area under a distribution function is the larger the
    // faster the branch, which makes it a good guide.
    let area = |function: &[f64]| function.iter().sum::<f64>();
    match choice {
        PathChoice::Ecmp => CdfBounds {
            lower: average(&lowers),
            upper: average(&uppers),
        },
        PathChoice::Best => CdfBounds {
            lower: highest_scoring(&lowers, area),
            upper: pointwise(&uppers, f64::max),
        },
        PathChoice::Worst => CdfBounds {
            lower: pointwise(&lowers, f64::min),
            upper: highest_scoring(&uppers, |function| -area(function)),
        },
    }
}

/// Merges the values that one or more `functions` have at each point.
fn pointwise(functions: &[&[f64]], merge: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let mut merged = functions[0].to_vec();
    for &function in &functions[1..] {
        for (value, &other) in merged.iter_mut().zip(function) {
            *value = merge(*value, other);
        }
    }
    merged
}

fn average(functions: &[&[f64]]) -> Vec<f64> {
    let sums = pointwise(functions, |sum, value| sum + value);
    let count = functions.len() as f64;
    sums.into_iter().map(|sum| sum / count).collect()
}

fn highest_scoring(functions: &[&[f64]], score: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    functions
        .iter()
        .max_by(|first, second| score(first).total_cmp(&score(second)))
        .expect("there is a branch")
        .to_vec()
}

/// Guesses a delay that is hardly ever exceeded: that of the longest path, if every link and node
/// on it is unusually slow.
pub(super) fn horizon(scenario: &Scenario, graph: &UnrolledGraph) -> f64 {
    let network = &scenario.network;
    let when_slow = |delay: &Delay| {
        let distribution = delay.distribution(&scenario.distributions);
        delay.typical(&scenario.distributions) + distribution.map_or(0.0, Distribution::tail_length)
    };
    let mut longest = vec![0.0; graph.points.len()];
    for (position, point) in graph.points.iter().enumerate().rev() {
        let mut onward: f64 = 0.0;
        for branch in &point.branches {
            if let Some(next) = branch.to {
                onward = onward.max(when_slow(&network.link(branch.link).delay) + longest[next]);
            }
        }
        longest[position] = onward + when_slow(&network.node(point.node).delay);
    }
    longest[SOURCE]
}
