//! The whole distribution of the delay, and its percentiles, as bounds. A packet that is lost has no delay
//! below infinity.
//!
//! All graphs share one range of delays. The likeliest gets the finest grid on it, and the others grids that are
//! coarser by powers of two.

use nines_common::number::{Estimate, Odds, Rational, Rounding, parse_decimal, rounded_text};
use nines_common::record::{Table, estimate_cells};
use nines_common::routed::Term;
use nines_common::work::{Budget, parallel};

use super::timing::Timing;
use crate::goal;

/// About the most rows, and the finest grid's cells for each as a power of two.
const ROWS: f64 = 100.0;
const FINEST: u32 = 10;

/// The range leaves out the slowest graphs that have this much mass together.
const IGNORED: f64 = 1e-7;

const PERCENTILES: [&str; 7] = ["50", "90", "95", "99", "99.9", "99.99", "99.999"];

/// `unexplored` is the mass that no graph has.
pub fn tables(timing: &Timing, unexplored: f64, rounding: f64, budget: &Budget) -> [Table; 2] {
    let graphs: Vec<_> = timing.graphs().collect();
    let horizon = horizon(timing, &graphs);
    let row_step = round_step(horizon / ROWS);
    let rows = (horizon / row_step.to_f64().value()) as usize + 1;
    let curve = curve(timing, &graphs, &row_step, rows, budget);
    let estimate = |cell: usize| {
        goal::estimate(
            curve[cell] + Odds::OPEN * unexplored,
            rounding + 1e-15 * graphs.len() as f64,
        )
    };
    let delay = |cell: usize| &row_step * Rational::from(cell) / Rational::from(1u32 << FINEST);

    let mut distribution = Table::of_probabilities(
        "distribution",
        "The probability of arriving within each delay",
        "delay",
    );
    for cell in (0..=rows).map(|row| row << FINEST) {
        distribution.push_probability(delay(cell).to_f64().value().into(), &estimate(cell));
    }

    let title = "The delay within which each share of the packets arrives";
    let mut percentiles = Table::new(
        "percentiles",
        title,
        &["percentile", "delay_low", "delay_high"],
    );
    let cells: Vec<_> = (0..curve.len()).collect();
    let lost: f64 = graphs
        .iter()
        .map(|(mass, terms)| {
            mass * timing
                .reading
                .combine(
                    terms
                        .iter()
                        .map(|(term, share)| (term.eventually(), *share)),
                )
                .fails
        })
        .sum();
    for percentile in PERCENTILES {
        let percent = parse_decimal(percentile).expect("a decimal");
        let share = &percent / Rational::from(100u8);
        let first = |end: fn(Estimate) -> Rational| {
            cells.partition_point(|&cell| end(estimate(cell)) < share)
        };
        let (possibly, surely) = (
            first(|estimate| estimate.high),
            first(|estimate| estimate.low),
        );
        let end = |cell: usize, side: usize| {
            estimate_cells(&Estimate::exactly(delay(cell)))[side].clone()
        };
        let never = lost * (1.0 - 1e-9) > (Rational::ONE - &share).to_f64().value();
        let low = if never {
            "inf".into()
        } else {
            end(possibly.saturating_sub(1), 1)
        };
        percentiles.push([
            percent.to_f64().value().into(),
            low,
            if surely < curve.len() {
                end(surely, 2)
            } else {
                "inf".into()
            },
        ]);
    }
    [distribution, percentiles]
}

type Weighted<'a> = (f64, Vec<(&'a Term, f64)>);

fn horizon(timing: &Timing, graphs: &[Weighted]) -> f64 {
    let own = |terms: &[(&Term, f64)]| {
        terms
            .iter()
            .map(|(term, _)| term.horizon(timing.scenario))
            .fold(0.0, f64::max)
    };
    let mut horizons: Vec<_> = graphs
        .iter()
        .map(|(mass, terms)| (own(terms), *mass))
        .collect();
    horizons.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut beyond = 0.0;
    let within = horizons.iter().find(|(_, mass)| {
        beyond += mass;
        beyond > IGNORED
    });
    within.map_or(0.0, |&(horizon, _)| horizon.min(1e200))
}

/// The least of 1, 2 or 5 times a power of ten that is at least `least`; 1 where there are no delays.
fn round_step(least: f64) -> Rational {
    let Some(least) = Rational::try_from(least)
        .ok()
        .filter(|least| !least.is_zero())
    else {
        return Rational::ONE;
    };
    let digit = rounded_text(&least, 1, Rounding::Up);
    let (mantissa, exponent) = digit.split_at(digit.find('e').unwrap_or(digit.len()));
    let rounder = mantissa
        .replace(['3', '4'], "5")
        .replace(['6', '7', '8', '9'], "5");
    let step = parse_decimal(&format!("{rounder}{exponent}")).expect("a decimal");
    if step < least {
        step * Rational::from(2u8)
    } else {
        step
    }
}

/// The odds at each point of the finest grid.
fn curve(
    timing: &Timing,
    graphs: &[Weighted],
    row_step: &Rational,
    rows: usize,
    budget: &Budget,
) -> Vec<Odds> {
    let heaviest = graphs.iter().map(|&(mass, _)| mass).fold(0.0, f64::max);
    let mut levels: Vec<_> = (0..=FINEST)
        .map(|level| vec![Odds::default(); (rows << level) + 1])
        .collect();
    for chunk in graphs.chunks(64) {
        let curves = parallel::map(budget, chunk, |(mass, terms)| {
            let level = FINEST.saturating_sub(((heaviest / mass).log2() / 2.0) as u32);
            let step = row_step / Rational::from(1u32 << level);
            let cancelled = || *mass < heaviest && budget.stopped().is_some();
            let curves: Vec<_> = terms
                .iter()
                .map(|(term, _)| term.curve(timing.scenario, &step, rows << level, &cancelled))
                .collect();
            let at = |cell: usize| {
                timing.reading.combine(
                    curves
                        .iter()
                        .zip(terms)
                        .map(|(curve, (_, share))| (curve[cell], *share)),
                ) * *mass
            };
            (level, (0..=rows << level).map(at).collect::<Vec<_>>())
        });
        for (level, curve) in curves {
            levels[level as usize]
                .iter_mut()
                .zip(curve)
                .for_each(|(sum, odds)| *sum = *sum + odds);
        }
    }
    // Between two points of a coarse grid, what holds at the first and what fails at the second is known.
    let between = |curve: &Vec<Odds>, shift: u32, cell: usize| {
        let (before, after) = (curve[cell >> shift], curve[cell.div_ceil(1 << shift)]);
        Odds {
            holds: before.holds,
            fails: after.fails,
            open: (before.open + (before.fails - after.fails)).max(0.0),
        }
    };
    let at = |cell| {
        levels
            .iter()
            .zip((0..=FINEST).rev())
            .fold(Odds::default(), |sum, (curve, shift)| {
                sum + between(curve, shift, cell)
            })
    };
    (0..=rows << FINEST).map(at).collect()
}
