//! Bounds on the probability that a packet crosses a forwarding graph in time.
//!
//! 1. The graph's loops are unrolled ([`UnrolledGraph`]).
//! 2. Its paths are grouped by what their delay is made of (`paths`). Each group is a [`Term`]: a
//!    constant, which is added exactly, plus some random parts (`sum`).
//! 3. The random parts are convolved on a grid (`grid`). Rounding each down to the grid gives one
//!    bound, and rounding it up the other, so finer grids leave less open.
//! 4. A [`PathChoice`] combines the odds of the terms into those of the graph.
//!
//! Where the groups are too many, the whole graph is one term (`recurrence`). Terms recur between
//! failure states, so callers keep them and refine each one once.
//!
//! The result is [`Odds`]: the probability that is known to be in time, that known to be late, and
//! the *open* mass, which the grid leaves undecided.

mod distribution;
mod grid;
mod paths;
mod recurrence;
mod sum;
#[cfg(test)]
mod tests;

pub(super) use self::distribution::{Delay, Distribution, MAX_GAMMA_SHAPE, Tails};
use self::sum::DelaySum;
use super::graph::SOURCE;
use super::unrolled::UnrolledGraph;
use super::{ForwardingGraph, Scenario};
use crate::number::{Odds, Rational};

/// The finest grid for a sum of delays. One convolution on it takes up to a gigabyte and seconds.
const MAX_SUM_CELLS: usize = 1 << 24;

/// The finest grid for each point of a whole [`UnrolledGraph`].
const MAX_CELLS_PER_POINT: usize = 1 << 22;
/// The most cells for all points of a graph together. Each point keeps two doubles a cell, so this
/// too is a gigabyte.
const MAX_CELLS_PER_GRAPH: usize = 1 << 26;

/// Which path a packet takes where the traffic splits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum PathChoice {
    /// It picks each next hop uniformly at random.
    Ecmp,
    /// It takes the path that is likeliest to be in time.
    Best,
    /// It takes the path that is least likely to be in time.
    Worst,
}

/// The delay of some of a graph's paths, whose distribution can be bounded on a grid.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Term(TermKind);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum TermKind {
    /// The packet exits after this delay.
    Sum(DelaySum),
    /// The packet takes any path of this graph, as the choice has it.
    WholeGraph(UnrolledGraph, PathChoice),
    /// The packet is dropped or loops.
    Lost,
    /// Nothing is known: the graph has too many loops, or there was no time to look at it.
    Unknown,
}

/// One of the terms of a forwarding graph.
pub struct WeightedTerm {
    pub term: Term,
    /// The share of the packets that have this delay under [`PathChoice::Ecmp`].
    pub share: f64,
}

impl WeightedTerm {
    /// Splits a forwarding graph into terms.
    ///
    /// With u = 2⁻⁵³, each share is within (3 × links + 2) u of itself. At each hop it is divided
    /// once (u) and added to others with compensation (2u), a path has each link at most once, and
    /// a last such sum collects the paths of a term.
    pub fn all_of(scenario: &Scenario, graph: &ForwardingGraph, choice: PathChoice) -> Vec<Self> {
        let Some(unrolled) = UnrolledGraph::new(graph, SOURCE) else {
            return vec![Self::unknown()];
        };
        paths::group(&scenario.network, &unrolled, choice)
            .unwrap_or_else(|| vec![Self::new(TermKind::WholeGraph(unrolled, choice), 1.0)])
    }

    /// Returns a term that stands for a whole graph, and leaves everything open.
    pub fn unknown() -> Self {
        Self::new(TermKind::Unknown, 1.0)
    }

    fn new(kind: TermKind, share: f64) -> Self {
        Self {
            term: Term(kind),
            share,
        }
    }
}

impl Term {
    /// The size of the grid for a first look at a term.
    pub const MIN_CELLS: usize = 64;

    /// Returns the size of the finest grid that is of use to this term and can be afforded.
    pub fn max_cells(&self) -> usize {
        match &self.0 {
            TermKind::Sum(sum) if sum.is_random() => MAX_SUM_CELLS,
            TermKind::WholeGraph(graph, _) => {
                let per_point = MAX_CELLS_PER_GRAPH / graph.points.len();
                per_point.clamp(Self::MIN_CELLS, MAX_CELLS_PER_POINT)
            }
            _ => Self::MIN_CELLS,
        }
    }

    /// Bounds the probability that the delay is at most `bound`.
    ///
    /// The open mass is about inversely proportional to `cells`. If `is_cancelled` turns true on
    /// the way, everything is left open.
    pub fn odds(
        &self,
        scenario: &Scenario,
        bound: &Rational,
        cells: usize,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Odds {
        match &self.0 {
            TermKind::Sum(sum) => sum
                .odds(&scenario.distributions, bound, cells, is_cancelled)
                .unwrap_or(Odds::OPEN),
            // A bound of 0 cannot be cut into steps, but it is the first point of any grid.
            TermKind::WholeGraph(..) if bound.is_zero() => {
                self.curve(scenario, &Rational::ONE, 0, is_cancelled)[0]
            }
            TermKind::WholeGraph(..) => {
                let step = bound / Rational::from(cells);
                self.curve(scenario, &step, cells, is_cancelled)[cells]
            }
            TermKind::Lost => Odds::FAILS,
            TermKind::Unknown => Odds::OPEN,
        }
    }

    /// Bounds the delay's distribution function at 0, `step`, and so on up to `cells` × `step`.
    ///
    /// Unlike [`Self::odds`], this leaves about 1e-12 open even where the answer is tiny.
    pub fn curve(
        &self,
        scenario: &Scenario,
        step: &Rational,
        cells: usize,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Vec<Odds> {
        let curve = match &self.0 {
            TermKind::Sum(sum) => sum.curve(&scenario.distributions, step, cells, is_cancelled),
            TermKind::WholeGraph(graph, choice) => {
                recurrence::curve(scenario, graph, *choice, step, cells, is_cancelled)
            }
            TermKind::Lost => Some(vec![Odds::FAILS; cells + 1]),
            TermKind::Unknown => None,
        };
        curve.unwrap_or_else(|| vec![Odds::OPEN; cells + 1])
    }

    /// Returns the odds that the packet arrives at all, however late. For a whole graph they are
    /// not worked out, and all is open.
    pub fn arrival_odds(&self) -> Odds {
        match &self.0 {
            TermKind::Sum(_) => Odds::HOLDS,
            TermKind::Lost => Odds::FAILS,
            TermKind::WholeGraph(..) | TermKind::Unknown => Odds::OPEN,
        }
    }

    /// Guesses a delay that a packet which arrives hardly ever exceeds. It serves to choose the
    /// range of a curve, and no bound rests on it.
    pub fn horizon(&self, scenario: &Scenario) -> f64 {
        match &self.0 {
            TermKind::Sum(sum) => sum.horizon(&scenario.distributions),
            TermKind::WholeGraph(graph, _) => recurrence::horizon(scenario, graph),
            TermKind::Lost | TermKind::Unknown => 0.0,
        }
    }
}

impl PathChoice {
    /// Computes a graph's odds from each term's odds and share.
    pub fn combine(self, terms: impl Iterator<Item = (Odds, f64)>) -> Odds {
        match self {
            Self::Ecmp => terms.fold(Odds::default(), |sum, (odds, share)| sum + odds * share),
            Self::Best => terms
                .map(|(odds, _)| odds)
                .reduce(Odds::likelier)
                .unwrap_or(Odds::FAILS),
            // The worst path is the one that is likeliest to be late.
            Self::Worst => terms
                .map(|(odds, _)| odds.negated())
                .reduce(Odds::likelier)
                .map_or(Odds::FAILS, Odds::negated),
        }
    }

    /// Says how much of the open mass of a `graph` may be due to one `term` with this `share`, and
    /// so what refining that term could gain.
    pub fn open_due_to(self, term: Odds, share: f64, graph: Odds) -> f64 {
        // Both sides are compared, because only the smaller one has the digits to tell.
        let may_be_likeliest = |term: Odds, likeliest: Odds| {
            term.fails <= likeliest.fails + likeliest.open
                && term.holds + term.open >= likeliest.holds
        };
        match self {
            Self::Ecmp => term.open * share,
            Self::Best if may_be_likeliest(term, graph) => term.open,
            Self::Worst if may_be_likeliest(term.negated(), graph.negated()) => term.open,
            Self::Best | Self::Worst => 0.0,
        }
    }
}
