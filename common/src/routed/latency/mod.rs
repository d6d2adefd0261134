//! The delay of a packet along a forwarding graph, as bounds.
//!
//! A graph's paths are grouped by what their delay is made of (`paths`), and each group is a [`Term`]: a
//! constant, added exactly, and some random parts, convolved on a grid (`grid`). Rounding every part down to
//! the grid gives one bound and rounding it up the other. Where the groups are too many, the whole graph is
//! one term (`lattice`). Terms recur between failure states, so callers refine each one once.

mod grid;
mod lattice;
mod law;
mod paths;

use self::lattice::Lattice;
pub(super) use self::law::{Delay, Law, MAX_SHAPE};
use self::paths::Sum;
use super::{Graph, Scenario};
use crate::number::{Odds, Rational};

/// What several paths mean for a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    /// It picks its next node at random.
    Ecmp,
    Best,
    Worst,
}

/// A delay whose distribution can be bounded on a grid.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Term(Shape);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Shape {
    Sum(Sum),
    Lattice(Lattice),
    /// The packet is dropped or loops.
    Never,
    /// The graph has too many loops to tell.
    Unknown,
}

impl Term {
    /// The cells that a first look is worth.
    pub const FEWEST_CELLS: usize = 64;

    /// The most cells that can be afforded: up to a gigabyte and some seconds for each convolution.
    pub fn most_cells(&self) -> usize {
        match &self.0 {
            Shape::Sum(sum) if !sum.parts.is_empty() => 1 << 24,
            Shape::Lattice(lattice) => {
                ((1 << 26) / lattice.len()).clamp(Self::FEWEST_CELLS, 1 << 22)
            }
            _ => Self::FEWEST_CELLS,
        }
    }

    /// Whether the delay is within `bound`. What is open shrinks about in proportion to `cells`. Once
    /// `cancelled` says so, everything is open.
    pub fn odds(
        &self,
        scenario: &Scenario,
        bound: &Rational,
        cells: usize,
        cancelled: &dyn Fn() -> bool,
    ) -> Odds {
        match &self.0 {
            Shape::Sum(sum) => sum
                .odds(&scenario.laws, bound, cells, cancelled)
                .unwrap_or(Odds::OPEN),
            Shape::Lattice(lattice) => {
                let step = if bound.is_zero() {
                    Rational::ONE
                } else {
                    bound / Rational::from(cells)
                };
                let last = if bound.is_zero() { 0 } else { cells };
                lattice
                    .curve(scenario, &step, last, cancelled)
                    .map_or(Odds::OPEN, |curve| curve[last])
            }
            Shape::Never => Odds::FAILS,
            Shape::Unknown => Odds::OPEN,
        }
    }

    /// The odds for each bound from 0 to `cells` × `step`, to within about 1e-12.
    pub fn curve(
        &self,
        scenario: &Scenario,
        step: &Rational,
        cells: usize,
        cancelled: &dyn Fn() -> bool,
    ) -> Vec<Odds> {
        let curve = match &self.0 {
            Shape::Sum(sum) => sum.curve(&scenario.laws, step, cells, cancelled),
            Shape::Lattice(lattice) => lattice.curve(scenario, step, cells, cancelled),
            Shape::Never => Some(vec![Odds::FAILS; cells + 1]),
            Shape::Unknown => None,
        };
        curve.unwrap_or_else(|| vec![Odds::OPEN; cells + 1])
    }

    /// Whether the packet arrives at all.
    pub fn eventually(&self) -> Odds {
        match &self.0 {
            Shape::Sum(_) => Odds::HOLDS,
            Shape::Never => Odds::FAILS,
            Shape::Lattice(_) | Shape::Unknown => Odds::OPEN,
        }
    }

    /// A delay that is hardly ever passed, for choosing the range of a curve.
    pub fn horizon(&self, scenario: &Scenario) -> f64 {
        match &self.0 {
            Shape::Sum(sum) => sum.horizon(&scenario.laws),
            Shape::Lattice(lattice) => lattice.horizon(scenario),
            _ => 0.0,
        }
    }
}

/// A forwarding graph's terms, each with the share of packets that take it under [`Reading::Ecmp`].
pub struct Profile(pub Vec<(Term, f64)>);

impl Profile {
    /// For a graph that there was no time to look at.
    pub fn unknown() -> Self {
        Self(vec![(Term(Shape::Unknown), 1.0)])
    }

    pub fn new(scenario: &Scenario, graph: &Graph, reading: Reading) -> Self {
        let shapes = match Lattice::new(graph, reading) {
            Some(lattice) => paths::grouped(scenario, &lattice)
                .unwrap_or_else(|| vec![(Shape::Lattice(lattice), 1.0)]),
            None => vec![(Shape::Unknown, 1.0)],
        };
        Self(
            shapes
                .into_iter()
                .map(|(shape, share)| (Term(shape), share))
                .collect(),
        )
    }
}

impl Reading {
    /// How much of what the odds of a `whole` graph leave open may be due to one term.
    pub fn gap(self, term: Odds, share: f64, whole: Odds) -> f64 {
        let contends = |term: Odds, best: Odds| {
            term.fails <= best.fails + best.open && term.holds + term.open >= best.holds
        };
        match self {
            Self::Ecmp => term.open * share,
            Self::Best if contends(term, whole) => term.open,
            Self::Worst if contends(term.mirrored(), whole.mirrored()) => term.open,
            _ => 0.0,
        }
    }

    /// A graph's odds from those of its terms, with their shares.
    pub fn combine(self, terms: impl Iterator<Item = (Odds, f64)>) -> Odds {
        match self {
            Self::Ecmp => terms.fold(Odds::default(), |sum, (odds, share)| sum + odds * share),
            Self::Best => terms
                .map(|(odds, _)| odds)
                .reduce(Odds::better)
                .unwrap_or(Odds::FAILS),
            Self::Worst => terms
                .map(|(odds, _)| odds.mirrored())
                .reduce(Odds::better)
                .map_or(Odds::FAILS, Odds::mirrored),
        }
    }
}
