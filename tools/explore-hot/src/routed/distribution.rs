//! Bounds on the whole distribution of the delay, and on its percentiles. A packet that is lost has
//! an infinite delay.
//!
//! All graphs share one range of delays, which is cut into the rows of a table. A grid of *level* l
//! has 2ˡ cells for each row. The likeliest graph gets the finest level, and the others coarser
//! ones, so every row lies on a point of every grid.

use nines_common::number::{self, Estimate, Odds, Rational, parse_decimal};
use nines_common::record::{Table, estimate_cells};
use nines_common::sort;
use nines_common::work::{Budget, parallel};
use serde_json::Value;

use super::latency::{Graph, LatencyBounds};
use crate::goal;

/// The table has at most about this many rows. Rounding its step up can leave fewer.
const MAX_ROWS: f64 = 100.0;

/// The level of the likeliest graph, whose grid has 1,024 cells for each row.
const FINEST_LEVEL: u32 = 10;

/// The range of delays may leave out the slowest graphs, up to this much mass together.
const MASS_BEYOND_RANGE: f64 = 1e-7;

/// The range ends here at the latest, since the guess of a log-normal's tail can be infinite.
const MAX_RANGE: f64 = 1e200;

/// The curves of this many graphs are held in memory at once.
const GRAPHS_AT_ONCE: usize = 64;

/// The share of itself by which a point of the curve may be off, for each graph. With u = 2⁻⁵³,
/// adding a graph to its level costs u, adding that level to the others at most u, and widening it
/// between two of its points 2u. This constant is 9u.
const ROUNDING_PER_GRAPH: f64 = 1e-15;

/// The share of itself by which the lost mass may be off. A plain sum over n graphs loses n × 2⁻⁵³,
/// so this covers 2²³ of them, and each of those has had its own curves computed.
const LOST_MASS_ROUNDING: f64 = 1e-9;

const PERCENTILES: [&str; 7] = ["50", "90", "95", "99", "99.9", "99.99", "99.999"];

/// Bounds on the distribution function of the delay, at each point of the finest grid.
struct Curve {
    /// The delay from one row of the table to the next.
    row_step: Rational,
    /// The odds at each point, over the explored states only.
    points: Vec<Odds>,
    /// The mass that no graph has, which is open at every point.
    unexplored: f64,
    /// The share of itself by which any mass may be off.
    rounding: f64,
}

/// Makes the tables `distribution` and `percentiles`. `unexplored` is the mass that no graph has,
/// and `rounding` the share of itself by which any mass may be off.
pub(super) fn tables(
    latency: &LatencyBounds,
    unexplored: f64,
    rounding: f64,
    budget: &Budget,
) -> [Table; 2] {
    let range = range_of_delays(latency);
    let row_step = round_step(range / MAX_ROWS);
    let rows = (range / row_step.to_f64().value()) as usize + 1;
    let levels = curves_by_level(latency, &row_step, rows, budget);
    let points = (0..=rows << FINEST_LEVEL).map(|point| sum_over_levels(&levels, point));
    let curve = Curve {
        row_step,
        points: points.collect(),
        unexplored,
        rounding: rounding + ROUNDING_PER_GRAPH * latency.graphs().len() as f64,
    };
    [
        curve.distribution_table(),
        curve.percentile_table(lost_mass(latency)),
    ]
}

impl Curve {
    /// Returns the delay at a `point` of the finest grid.
    fn delay_at(&self, point: usize) -> Rational {
        &self.row_step * Rational::from(point) / Rational::from(1u32 << FINEST_LEVEL)
    }

    /// Bounds the probability of arriving within the delay at `point`.
    fn probability_at(&self, point: usize) -> Estimate {
        let odds = self.points[point] + Odds::OPEN * self.unexplored;
        goal::estimate(odds, self.rounding)
    }

    fn distribution_table(&self) -> Table {
        let title = "The probability of arriving within each delay";
        let mut table = Table::of_probabilities("distribution", title, "delay");
        for point in (0..self.points.len()).step_by(1 << FINEST_LEVEL) {
            let delay = self.delay_at(point).to_f64().value();
            table.push_probability(delay.into(), &self.probability_at(point));
        }
        table
    }

    /// Makes the table of percentiles, given the mass in which the packet is certainly `lost`.
    fn percentile_table(&self, lost: f64) -> Table {
        let title = "The delay within which each share of the packets arrives";
        let columns = ["percentile", "delay_low", "delay_high"];
        let mut table = Table::new("percentiles", title, &columns);
        let points: Vec<_> = (0..self.points.len()).collect();
        for percentile in PERCENTILES {
            let percent = parse_decimal(percentile).expect("a decimal");
            let share = &percent / Rational::from(100u8);
            // These are the first points by which that share may have arrived, and must have.
            let possibly = points.partition_point(|&point| self.probability_at(point).high < share);
            let surely = points.partition_point(|&point| self.probability_at(point).low < share);

            let may_be_late = (Rational::ONE - &share).to_f64().value();
            let low = if lost * (1.0 - LOST_MASS_ROUNDING) > may_be_late {
                Value::from("inf")
            } else {
                // The percentile lies somewhere after the last point that is surely too early.
                let delay = Estimate::exactly(self.delay_at(possibly.saturating_sub(1)));
                let [_, rounded_down, _] = estimate_cells(&delay);
                rounded_down
            };
            let high = if surely < self.points.len() {
                let delay = Estimate::exactly(self.delay_at(surely));
                let [_, _, rounded_up] = estimate_cells(&delay);
                rounded_up
            } else {
                Value::from("inf")
            };
            table.push([percent.to_f64().value().into(), low, high]);
        }
        table
    }
}

/// Sums the mass in which the packet is known never to arrive.
fn lost_mass(latency: &LatencyBounds) -> f64 {
    let lost_in = |graph: &Graph| {
        let terms = graph.terms.iter();
        let arrivals = terms.map(|term| (latency.term(term.position).arrival_odds(), term.share));
        graph.mass * latency.deadline.path_choice.combine(arrivals).fails
    };
    latency.graphs().iter().map(lost_in).sum()
}

/// Chooses the delay at which the tables end, so that nearly every packet that arrives is faster.
fn range_of_delays(latency: &LatencyBounds) -> f64 {
    let with_horizon = |graph: &Graph| {
        let terms = graph.terms.iter().map(|term| latency.term(term.position));
        let horizons = terms.map(|term| term.horizon(latency.scenario));
        (horizons.fold(0.0, f64::max), graph.mass)
    };
    let mut slowest_first: Vec<_> = latency.graphs().iter().map(with_horizon).collect();
    sort::by(&mut slowest_first, |(first, _), (second, _)| {
        second.total_cmp(first)
    });
    let mut mass_so_far = 0.0;
    for (horizon, mass) in slowest_first {
        mass_so_far += mass;
        if mass_so_far > MASS_BEYOND_RANGE {
            return horizon.min(MAX_RANGE);
        }
    }
    0.0
}

/// Rounds `least` up to 1, 2 or 5 times a power of ten. For 0, where there are no delays, it gives
/// 1.
fn round_step(least: f64) -> Rational {
    match Rational::try_from(least) {
        Ok(least) if !least.is_zero() => number::round_step(&least),
        _ => Rational::ONE,
    }
}

/// Computes each graph's curve at a level that suits its mass. Returns for each level the weighted
/// sum of its curves.
fn curves_by_level(
    latency: &LatencyBounds,
    row_step: &Rational,
    rows: usize,
    budget: &Budget,
) -> Vec<Vec<Odds>> {
    let masses = latency.graphs().iter().map(|graph| graph.mass);
    let largest_mass = masses.fold(0.0, f64::max);
    // For the least work, the number of cells goes with the square root of the mass, so the level
    // goes with half of its binary logarithm.
    let level_of = |graph: &Graph| {
        let levels_coarser = (largest_mass / graph.mass).log2() / 2.0;
        FINEST_LEVEL.saturating_sub(levels_coarser as u32)
    };

    let empty_curve = |level| vec![Odds::default(); (rows << level) + 1];
    let mut levels: Vec<_> = (0..=FINEST_LEVEL).map(empty_curve).collect();
    for graphs in latency.graphs().chunks(GRAPHS_AT_ONCE) {
        let curves = parallel::map(budget, graphs, |graph| {
            let level = level_of(graph);
            let step = row_step / Rational::from(1u32 << level);
            // The likeliest graph is finished even after the budget has ended.
            let is_cancelled = || graph.mass < largest_mass && budget.stopped().is_some();
            weighted_curve(latency, graph, &step, rows << level, &is_cancelled)
        });
        for (graph, curve) in graphs.iter().zip(curves) {
            for (sum, odds) in levels[level_of(graph) as usize].iter_mut().zip(curve) {
                *sum = *sum + odds;
            }
        }
    }
    levels
}

/// Computes one graph's odds at 0, `step`, and so on up to `cells` × `step`, times its mass.
fn weighted_curve(
    latency: &LatencyBounds,
    graph: &Graph,
    step: &Rational,
    cells: usize,
    is_cancelled: &dyn Fn() -> bool,
) -> Vec<Odds> {
    let terms = graph.terms.iter().map(|term| latency.term(term.position));
    let curves: Vec<_> = terms
        .map(|term| term.curve(latency.scenario, step, cells, is_cancelled))
        .collect();
    let odds_at = |point: usize| {
        let terms = curves.iter().zip(&graph.terms);
        let with_shares = terms.map(|(curve, term)| (curve[point], term.share));
        latency.deadline.path_choice.combine(with_shares) * graph.mass
    };
    (0..=cells).map(odds_at).collect()
}

/// Adds up the odds of all levels at a `point` of the finest grid.
///
/// On a coarser grid that point may lie between two others. What has arrived by the earlier one has
/// arrived, what is late at the later one is late, and the rest is open.
fn sum_over_levels(levels: &[Vec<Odds>], point: usize) -> Odds {
    let mut sum = Odds::default();
    for (level, curve) in levels.iter().enumerate() {
        let points_per_cell = 1 << (FINEST_LEVEL as usize - level);
        let earlier = curve[point / points_per_cell];
        let later = curve[point.div_ceil(points_per_cell)];
        let between = Odds {
            holds: earlier.holds,
            fails: later.fails,
            open: (earlier.open + (earlier.fails - later.fails)).max(0.0),
        };
        sum = sum + between;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_one_two_or_five_times_a_power_of_ten() {
        let cases = [(0.0, "1"), (0.13, "0.2"), (21.0, "50"), (5.5e-9, "1e-8")];
        for (least, step) in cases {
            assert_eq!(round_step(least), parse_decimal(step).unwrap());
        }
    }
}
