//! The odds of arriving in time, over all forwarding graphs that the search has met.
//!
//! Each graph's delay consists of *terms*, each the delay of some of its paths, and graphs share
//! them. A *grid* divides the time up to the deadline into equal *cells*, and more cells give
//! tighter bounds. Every term is bounded on a grid of its own, and only those grids are refined
//! that leave much of the answer open.

use foldhash::HashMap;
use nines_common::number::Odds;
use nines_common::routed::{Deadline, Scenario, Term, WeightedTerm};
use nines_common::work::{Budget, parallel};

use super::search::GraphMasses;
use crate::goal::Total;

/// The coarsest grid says little about what a finer grid leaves open, so a grid grows by at most
/// this factor at once.
const MAX_GROWTH: f64 = 256.0;

/// A grid that grows at all grows by at least this factor, or it would not be worth computing
/// again.
const MIN_GROWTH: f64 = 1.5;

/// Grids are made this much finer than predicted, so that one more round is seldom needed.
const SAFETY_FACTOR: f64 = 1.1;

/// If the target is out of reach, refining ends once the mass that it could close is this many
/// times smaller than the mass that it cannot.
const NEGLIGIBLE_FACTOR: f64 = 10.0;

/// This many graphs and terms are bounded on the coarsest grid even after the budget has ended.
/// They are the likeliest, and without them the answer would be all open.
const ALWAYS_LOOKED_AT: usize = 1000;

/// Bounds on the probability of meeting a deadline, which can be tightened step by step.
pub(super) struct LatencyBounds<'a> {
    pub scenario: &'a Scenario,
    pub deadline: &'a Deadline,
    budget: &'a Budget,
    terms: Vec<BoundedTerm>,
    term_positions: HashMap<Term, usize>,
    /// These have the positions that [`GraphMasses`] gave them.
    graphs: Vec<Graph>,
}

/// A term, with what is known of its meeting the deadline.
struct BoundedTerm {
    term: Term,
    /// The size of the last grid that it was computed on.
    cells: usize,
    /// The tightest odds that any grid has given.
    odds: Odds,
}

/// A forwarding graph, as far as its delay is concerned.
pub(super) struct Graph {
    /// The probability of the explored states that have this graph.
    pub mass: f64,
    pub terms: Vec<TermShare>,
}

/// One term of a graph.
pub(super) struct TermShare {
    /// The term's position, for [`LatencyBounds::term`].
    pub position: usize,
    /// The share of the graph's packets that have this delay.
    pub share: f64,
}

/// An order to bound the term at `position` on a grid of this many `cells`.
struct GridOrder {
    position: usize,
    cells: usize,
}

impl<'a> LatencyBounds<'a> {
    pub fn new(scenario: &'a Scenario, deadline: &'a Deadline, budget: &'a Budget) -> Self {
        Self {
            scenario,
            deadline,
            budget,
            terms: Vec::new(),
            term_positions: HashMap::default(),
            graphs: Vec::new(),
        }
    }

    pub fn graphs(&self) -> &[Graph] {
        &self.graphs
    }

    pub fn term(&self, position: usize) -> &Term {
        &self.terms[position].term
    }

    /// Takes over what the search has found since the last call: it updates all masses, splits the
    /// new graphs into terms, and bounds the new terms on the coarsest grid.
    pub fn catch_up(&mut self, found: &mut GraphMasses) {
        let new_graphs: Vec<_> = (self.graphs.len()..).zip(found.take_new()).collect();
        let terms_by_graph = parallel::map(self.budget, &new_graphs, |(position, graph)| {
            if *position < ALWAYS_LOOKED_AT || self.budget.stopped().is_none() {
                WeightedTerm::all_of(self.scenario, graph, self.deadline.path_choice)
            } else {
                vec![WeightedTerm::unknown()]
            }
        });

        let first_new_term = self.terms.len();
        for terms in terms_by_graph {
            let terms = terms.into_iter().map(|term| self.register(term)).collect();
            self.graphs.push(Graph { mass: 0.0, terms });
        }
        for (position, graph) in self.graphs.iter_mut().enumerate() {
            graph.mass = found.mass(position);
        }

        let first_look = |position| GridOrder {
            position,
            cells: Term::MIN_CELLS,
        };
        let orders: Vec<_> = (first_new_term..self.terms.len()).map(first_look).collect();
        self.compute(&orders, ALWAYS_LOOKED_AT);
    }

    /// Finds a term's position, and adds the term if it is new.
    fn register(&mut self, WeightedTerm { term, share }: WeightedTerm) -> TermShare {
        let position = *self.term_positions.entry(term).or_insert_with_key(|term| {
            self.terms.push(BoundedTerm {
                term: term.clone(),
                cells: 0,
                odds: Odds::OPEN,
            });
            self.terms.len() - 1
        });
        TermShare { position, share }
    }

    /// Carries out `orders` on all threads. When the budget ends they are cancelled, except for
    /// terms with a position below `first_cancellable`.
    fn compute(&mut self, orders: &[GridOrder], first_cancellable: usize) {
        let results = parallel::map(self.budget, orders, |order| {
            let is_cancelled =
                || order.position >= first_cancellable && self.budget.stopped().is_some();
            let term = self.term(order.position);
            term.odds(
                self.scenario,
                &self.deadline.bound,
                order.cells,
                &is_cancelled,
            )
        });
        for (order, odds) in orders.iter().zip(results) {
            let term = &mut self.terms[order.position];
            term.cells = order.cells;
            // A finer grid can give looser odds: it may have been cancelled, or have more noise.
            if odds.open <= term.odds.open {
                term.odds = odds;
            }
        }
    }

    /// Returns the odds of arriving in time, given that the flow has the graph at this position.
    pub fn odds_of_graph(&self, position: usize) -> Odds {
        let terms = self.graphs[position].terms.iter();
        let with_odds = terms.map(|term| (self.terms[term.position].odds, term.share));
        self.deadline.path_choice.combine(with_odds)
    }

    /// Sums the odds of all graphs, each weighted by its mass.
    pub fn odds(&self) -> Odds {
        let mut holds = Total::default();
        let mut fails = Total::default();
        let mut open = Total::default();
        for (position, graph) in self.graphs.iter().enumerate() {
            let weighted = self.odds_of_graph(position) * graph.mass;
            holds.add(weighted.holds);
            fails.add(weighted.fails);
            open.add(weighted.open);
        }
        Odds {
            holds: holds.get(),
            fails: fails.get(),
            open: open.get(),
        }
    }

    /// Returns the share of itself by which a mass of [`Self::odds`] may be off, beyond the error
    /// of the graphs' masses. The terms' odds allow for their own errors.
    ///
    /// With u = 2⁻⁵³, a term's share is off by (3 × links + 2) u. Weighting and adding a graph's t
    /// terms costs t u, its mass u, and the compensated total 2u. That is (3 × links + t + 5) u,
    /// which is within the (8 × links + 2t) u returned if there is any link. Without one, all of
    /// this is exact.
    pub fn rounding(&self) -> f64 {
        let term_counts = self.graphs.iter().map(|graph| graph.terms.len());
        let max_terms = term_counts.max().unwrap_or(0);
        (4 * self.scenario.link_count() + max_terms) as f64 * f64::EPSILON
    }

    /// Makes grids finer once, with the aim of leaving only `target` open. Returns false if no grid
    /// can be made finer to any effect.
    pub fn refine(&mut self, target: f64) -> bool {
        let open = self.open_mass_by_term();
        let mut refinable = Vec::new();
        let mut closable_mass = 0.0;
        let mut stuck_mass = 0.0;
        for (position, term) in self.terms.iter().enumerate() {
            if open[position] > 0.0 && term.cells < term.term.max_cells() {
                refinable.push(position);
                closable_mass += open[position];
            } else {
                stuck_mass += open[position];
            }
        }

        let is_within_reach = stuck_mass < target;
        let room = if is_within_reach {
            target - stuck_mass
        } else {
            stuck_mass / NEGLIGIBLE_FACTOR
        };
        if refinable.is_empty() || (!is_within_reach && closable_mass <= room) {
            return false;
        }
        // For the best or worst path, the terms' masses only estimate what is open and may already
        // seem to fit. Aiming below them makes every round gain something.
        let aim = room.min(closable_mass / SAFETY_FACTOR);
        let orders = self.plan_grids(&refinable, &open, aim);
        self.compute(&orders, 0);
        !orders.is_empty()
    }

    /// Says for each term how much of the answer it may be leaving open.
    fn open_mass_by_term(&self) -> Vec<f64> {
        let choice = self.deadline.path_choice;
        let mut open = vec![0.0; self.terms.len()];
        for (position, graph) in self.graphs.iter().enumerate() {
            let graph_odds = self.odds_of_graph(position);
            for term in &graph.terms {
                let odds = self.terms[term.position].odds;
                open[term.position] +=
                    graph.mass * choice.open_due_to(odds, term.share, graph_odds);
            }
        }
        open
    }

    /// Chooses the cheapest grids on which the `refinable` terms together leave only `aim` open.
    ///
    /// On n cells a term leaves about c / n open, where c is its open mass times its present cells.
    /// The sum of all n is least when each is proportional to √c, and the sum of all c / n is then
    /// `aim` for n = √c × Σ√c / `aim`.
    fn plan_grids(&self, refinable: &[usize], open: &[f64], aim: f64) -> Vec<GridOrder> {
        let root = |position: usize| (open[position] * self.terms[position].cells as f64).sqrt();
        let sum_of_roots: f64 = refinable.iter().map(|&position| root(position)).sum();
        let cells_per_root = SAFETY_FACTOR * sum_of_roots / aim;
        let mut orders = Vec::new();
        for &position in refinable {
            let term = &self.terms[position];
            let growth = root(position) * cells_per_root / term.cells as f64;
            if growth > 1.0 {
                let wanted = term.cells as f64 * growth.clamp(MIN_GROWTH, MAX_GROWTH);
                let cells = (wanted as usize).min(term.term.max_cells());
                orders.push(GridOrder { position, cells });
            }
        }
        orders
    }
}
