//! The odds of arriving in time, over all forwarding graphs that exploration has met.
//!
//! Graphs share terms, and each term has a grid of its own. A term's gap falls about in proportion to its cells,
//! so the least work that meets a target gives each term cells in proportion to the root of its weighted gap.

use foldhash::HashMap;
use nines_common::number::{Odds, Rational};
use nines_common::routed::{Profile, Reading, Scenario, Term};
use nines_common::work::{Budget, parallel};

use super::search::Timed;
use crate::goal::Total;

/// A first look says little about the gap, so a grid grows at most this much at once; and at least this much,
/// or it is not worth computing again.
const MOST_GROWTH: f64 = 256.0;
const LEAST_GROWTH: f64 = 1.5;

struct Bounded {
    term: Term,
    cells: usize,
    odds: Odds,
}

pub struct Timing<'a> {
    pub scenario: &'a Scenario,
    bound: &'a Rational,
    pub reading: Reading,
    budget: &'a Budget,
    terms: Vec<Bounded>,
    positions: HashMap<Term, usize>,
    /// By graph: its mass, and the positions of its terms with their shares.
    graphs: Vec<(f64, Vec<(usize, f64)>)>,
}

impl<'a> Timing<'a> {
    pub fn new(
        scenario: &'a Scenario,
        bound: &'a Rational,
        reading: Reading,
        budget: &'a Budget,
    ) -> Self {
        Self {
            scenario,
            bound,
            reading,
            budget,
            terms: Vec::new(),
            positions: HashMap::default(),
            graphs: Vec::new(),
        }
    }

    /// Takes the new masses, and a first look at the new graphs. Their odds would be of no use while they are all
    /// open, so an ended budget spares only the unlikely ones.
    pub fn catch_up(&mut self, timed: &mut Timed) {
        const ALWAYS: usize = 1000;
        let new: Vec<_> = std::mem::take(&mut timed.new)
            .into_iter()
            .zip(self.graphs.len()..)
            .collect();
        let wanted = |position: usize| position < ALWAYS || self.budget.stopped().is_none();
        let profiles = parallel::map(self.budget, &new, |(graph, position)| {
            if wanted(*position) {
                Profile::new(self.scenario, graph, self.reading)
            } else {
                Profile::unknown()
            }
        });
        let known = self.terms.len();
        for profile in profiles {
            let mut position = |term| {
                *self
                    .positions
                    .entry(term)
                    .or_insert_with_key(|term: &Term| {
                        self.terms.push(Bounded {
                            term: term.clone(),
                            cells: 0,
                            odds: Odds::OPEN,
                        });
                        self.terms.len() - 1
                    })
            };
            self.graphs.push((
                0.0,
                profile
                    .0
                    .into_iter()
                    .map(|(term, share)| (position(term), share))
                    .collect(),
            ));
        }
        self.graphs
            .iter_mut()
            .zip(&timed.masses)
            .for_each(|(graph, mass)| graph.0 = mass.get());
        let first_looks = (known..self.terms.len()).map(|term| (term, Term::FEWEST_CELLS));
        self.compute(&first_looks.collect::<Vec<_>>(), ALWAYS);
    }

    /// Bounds terms on grids of the given sizes. The first `always` terms do not stop for the budget.
    fn compute(&mut self, grids: &[(usize, usize)], always: usize) {
        let results = parallel::map(self.budget, grids, |&(term, cells)| {
            let cancelled = || term >= always && self.budget.stopped().is_some();
            self.terms[term]
                .term
                .odds(self.scenario, self.bound, cells, &cancelled)
        });
        for (&(term, cells), odds) in grids.iter().zip(results) {
            let known = &mut self.terms[term];
            known.cells = cells;
            if odds.open <= known.odds.open {
                known.odds = odds;
            }
        }
    }

    pub fn odds_of(&self, graph: usize) -> Odds {
        self.reading.combine(
            self.graphs[graph]
                .1
                .iter()
                .map(|&(term, share)| (self.terms[term].odds, share)),
        )
    }

    pub fn odds(&self) -> Odds {
        let each: Vec<_> = self
            .graphs
            .iter()
            .enumerate()
            .map(|(graph, (mass, _))| self.odds_of(graph) * *mass)
            .collect();
        let sum = |part: fn(&Odds) -> f64| each.iter().map(part).collect::<Total>().get();
        Odds {
            holds: sum(|odds| odds.holds),
            fails: sum(|odds| odds.fails),
            open: sum(|odds| odds.open),
        }
    }

    /// The share of itself by which a sum of shares of paths may be off.
    pub fn rounding(&self) -> f64 {
        (4 * self.scenario.links()
            + self
                .graphs
                .iter()
                .map(|(_, terms)| terms.len())
                .max()
                .unwrap_or(0)) as f64
            * f64::EPSILON
    }

    /// Each graph's mass, with its terms and their shares.
    pub fn graphs(&self) -> impl Iterator<Item = (f64, Vec<(&Term, f64)>)> {
        let terms = |terms: &[(usize, f64)]| {
            terms
                .iter()
                .map(|&(term, share)| (&self.terms[term].term, share))
                .collect()
        };
        self.graphs
            .iter()
            .map(move |(mass, own)| (*mass, terms(own)))
    }

    /// One round of finer grids, aimed at leaving `target` open. Returns false if none can be made finer.
    pub fn refine(&mut self, target: f64) -> bool {
        let mut gaps = vec![0.0; self.terms.len()];
        for (graph, (mass, terms)) in self.graphs.iter().enumerate() {
            let whole = self.odds_of(graph);
            for &(term, share) in terms {
                gaps[term] += mass * self.reading.gap(self.terms[term].odds, share, whole);
            }
        }
        let can_grow = |&term: &usize| {
            gaps[term] > 0.0 && self.terms[term].cells < self.terms[term].term.most_cells()
        };
        let (growing, stuck): (Vec<_>, Vec<_>) = (0..gaps.len()).partition(can_grow);
        let (closable, stuck): (f64, f64) = (
            growing.iter().map(|&term| gaps[term]).sum(),
            stuck.iter().map(|&term| gaps[term]).sum(),
        );
        // Where the target is out of reach, a gap that is small beside the stuck one is as good as closed.
        let room = if stuck < target {
            target - stuck
        } else {
            stuck / 10.0
        };
        if growing.is_empty() || (stuck >= target && closable <= room) {
            return false;
        }
        let root = |term: usize| (gaps[term] * self.terms[term].cells as f64).sqrt();
        let scale =
            1.1 * growing.iter().map(|&term| root(term)).sum::<f64>() / room.min(closable / 1.1);
        let finer = |&term: &usize| {
            let Bounded {
                term: shape, cells, ..
            } = &self.terms[term];
            let growth = root(term) * scale / *cells as f64;
            (growth > 1.0).then(|| {
                (
                    term,
                    ((*cells as f64 * growth.clamp(LEAST_GROWTH, MOST_GROWTH)) as usize)
                        .min(shape.most_cells()),
                )
            })
        };
        let grids: Vec<_> = growing.iter().filter_map(finer).collect();
        self.compute(&grids, 0);
        !grids.is_empty()
    }
}
