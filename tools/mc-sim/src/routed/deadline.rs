//! Deciding whether a run's packet arrives in time.
//!
//! The best and the worst path are defined by their probabilities, so no drawing of delays could
//! decide them. Instead a run draws one uniform number, and succeeds if that is below its
//! forwarding graph's chance of meeting the deadline.
//!
//! That chance is made of *terms*, each the delay of some of the graph's paths, which are bounded
//! on *grids* of delays. So it is known only within bounds, and the grids are refined only when a
//! number falls between those. Every number is tried against the same sequence of bounds, from the
//! coarsest on, so earlier runs never change an outcome.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use nines_common::number::Odds;
use nines_common::routed::{Deadline, ForwardingGraph, Scenario, Term, WeightedTerm};

use crate::sample::Cutoff;

/// Each grid of a term has this many times the cells of the one before.
const GRID_GROWTH: usize = 4;

/// Once the cached graphs of a property have this many terms together, the cache starts afresh.
const MAX_CACHED_TERMS: usize = 1 << 16;

/// About the memory that a term takes, with its share of a graph.
const BYTES_PER_TERM: usize = 400;

/// Bounds are not refined below the estimate's standard error divided by this. A confidence
/// interval is some five standard errors wide, so the undecided runs widen it by about 3%.
const STANDARD_ERROR_DIVISOR: f64 = 6.0;

/// However few the runs, bounds are refined until at most this much is open.
const MAX_TOLERANCE: f64 = 1e-3;

/// Returns the open mass that is not worth closing, for a chance with these `odds`.
fn tolerance(odds: Odds, samples: u64) -> f64 {
    let rarer_outcome = (odds.holds.min(odds.fails) + odds.open).min(0.5);
    let standard_error = (rarer_outcome * (1.0 - rarer_outcome) / samples as f64).sqrt();
    (standard_error / STANDARD_ERROR_DIVISOR).min(MAX_TOLERANCE)
}

/// Whether so many of all `samples` runs are `undecided` that even the finest grids must have been
/// too coarse.
///
/// The standard error is at most 1 / (2 √samples), so refining to a sixth of it leaves at most
/// √samples / 12 runs undecided on average. The limit is three times that, and three runs more for
/// the scatter of small counts.
pub fn too_many_undecided(undecided: u64, samples: u64) -> bool {
    undecided > 3 + samples.isqrt() / 4
}

/// What all chances of one property have in common.
#[derive(Clone, Copy)]
struct Setting<'a> {
    scenario: &'a Scenario,
    deadline: &'a Deadline,
    /// The number of runs in the whole job.
    samples: u64,
}

/// The chances of the graphs that one thread has met for one property.
pub(super) struct ChanceCache<'a> {
    setting: Setting<'a>,
    by_graph: HashMap<ForwardingGraph, Rc<Chance<'a>>>,
    by_term: HashMap<Term, Rc<TermGrids>>,
    /// The number of terms in `by_graph`, counted once for each graph that has them.
    cached_terms: usize,
}

/// A term with its odds on each grid that has been needed so far. Graphs share these.
struct TermGrids {
    term: Term,
    odds_by_grid: RefCell<Vec<Odds>>,
}

/// One graph's chance of meeting the deadline, as a sequence of ever tighter bounds.
pub(super) struct Chance<'a> {
    setting: Setting<'a>,
    refinement: RefCell<Refinement>,
}

/// How far the bounds on one graph's chance have been worked out.
struct Refinement {
    /// The graph's odds after each step so far. The first leave everything open.
    steps: Vec<Odds>,
    /// The graph's terms as they were in the last step.
    terms: Vec<GraphTerm>,
}

/// A term as one graph uses it. Another graph may have needed finer grids of it. Those are not used
/// here before their turn, or outcomes would depend on which graphs a thread has met.
struct GraphTerm {
    grids: Rc<TermGrids>,
    /// The share of the graph's packets that have this delay.
    share: f64,
    grids_used: usize,
    /// The term's odds on the last grid used.
    odds: Odds,
}

impl<'a> ChanceCache<'a> {
    pub fn new(scenario: &'a Scenario, deadline: &'a Deadline, samples: u64) -> Self {
        Self {
            setting: Setting {
                scenario,
                deadline,
                samples,
            },
            by_graph: HashMap::default(),
            by_term: HashMap::default(),
            cached_terms: 0,
        }
    }

    /// Returns the chance of a graph, which is made if it is not cached.
    pub fn chance_of(&mut self, graph: ForwardingGraph) -> Rc<Chance<'a>> {
        if self.cached_terms > MAX_CACHED_TERMS {
            self.by_graph.clear();
            // Terms that cached states still refer to take their memory anyway.
            self.by_term.retain(|_, grids| Rc::strong_count(grids) > 1);
            self.cached_terms = 0;
        }
        let setting = self.setting;
        let chance = self.by_graph.entry(graph).or_insert_with_key(|graph| {
            let terms = WeightedTerm::all_of(setting.scenario, graph, setting.deadline.path_choice);
            self.cached_terms += terms.len();
            Rc::new(Chance::new(setting, terms, &mut self.by_term))
        });
        Rc::clone(chance)
    }
}

impl TermGrids {
    /// Returns the odds on the grid with this number, or `None` if that is finer than the term can
    /// afford. Grids must be asked for in order.
    fn odds_on(&self, grid: usize, setting: Setting, cutoff: &Cutoff) -> Option<Odds> {
        let cells = Term::MIN_CELLS * GRID_GROWTH.pow(grid as u32);
        let mut known = self.odds_by_grid.borrow_mut();
        if grid == known.len() && cells <= self.term.max_cells() {
            let bound = &setting.deadline.bound;
            let is_cancelled = || cutoff.has_passed();
            let odds = self
                .term
                .odds(setting.scenario, bound, cells, &is_cancelled);
            known.push(odds);
        }
        known.get(grid).copied()
    }
}

impl<'a> Chance<'a> {
    /// Starts with nothing known of a graph with these `terms`. Their grids are found in `shared`,
    /// or added to it.
    fn new(
        setting: Setting<'a>,
        terms: Vec<WeightedTerm>,
        shared: &mut HashMap<Term, Rc<TermGrids>>,
    ) -> Self {
        let mut refinement = Refinement {
            steps: vec![Odds::OPEN],
            terms: Vec::with_capacity(terms.len()),
        };
        for WeightedTerm { term, share } in terms {
            let grids = shared.entry(term).or_insert_with_key(|term| {
                Rc::new(TermGrids {
                    term: term.clone(),
                    odds_by_grid: RefCell::default(),
                })
            });
            refinement.terms.push(GraphTerm {
                grids: Rc::clone(grids),
                share,
                grids_used: 0,
                odds: Odds::OPEN,
            });
        }
        Self {
            setting,
            refinement: RefCell::new(refinement),
        }
    }

    /// Estimates the memory that this keeps alive.
    pub fn bytes(&self) -> usize {
        BYTES_PER_TERM * self.refinement.borrow().terms.len()
    }

    /// Whether the chance is above the random number `uniform`, which is at least 0 and below 1.
    /// Returns `None` if the two are too close to tell.
    pub fn exceeds(&self, uniform: f64, cutoff: &Cutoff) -> Option<bool> {
        let mut refinement = self.refinement.borrow_mut();
        let mut step = 0;
        loop {
            let odds = refinement.steps[step];
            if uniform < odds.holds {
                return Some(true);
            }
            if 1.0 - uniform <= odds.fails {
                return Some(false);
            }
            step += 1;
            if step == refinement.steps.len() && !refinement.add_step(self.setting, cutoff) {
                return None;
            }
        }
    }
}

impl Refinement {
    /// Gives the next finer grid to each term that leaves more than its part of the tolerance open.
    /// Returns false if the last bounds are tight enough, or no such term can have a finer grid.
    fn add_step(&mut self, setting: Setting, cutoff: &Cutoff) -> bool {
        let graph_odds = *self.steps.last().expect("there is a first step");
        let tolerance = tolerance(graph_odds, setting.samples);
        if graph_odds.open <= tolerance {
            return false;
        }
        let choice = setting.deadline.path_choice;
        let tolerance_per_term = tolerance / self.terms.len() as f64;
        let mut has_changed = false;
        for term in &mut self.terms {
            let needs_finer_grid = term.grids_used == 0
                || choice.open_due_to(term.odds, term.share, graph_odds) > tolerance_per_term;
            if needs_finer_grid
                && let Some(odds) = term.grids.odds_on(term.grids_used, setting, cutoff)
            {
                term.grids_used += 1;
                term.odds = odds;
                has_changed = true;
            }
        }
        if has_changed {
            let terms = self.terms.iter().map(|term| (term.odds, term.share));
            self.steps.push(choice.combine(terms));
        }
        has_changed
    }
}
