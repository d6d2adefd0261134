//! Choosing an order of the clauses that keeps the frontier small.
//!
//! The *frontier* is the set of variables that are in a clause which has been taken, and also in
//! one which has not. The *width* of an order is the largest size that the frontier reaches.

use crate::problem::Problem;

/// An order that is wider than this is of no use.
const MAX_WIDTH: usize = 20;

/// Each try starts from another clause.
const MAX_TRIES: usize = 64;

/// The most clauses to place in all tries together. A larger formula gets no try at all.
const MAX_PLACED_CLAUSES: usize = 50_000;

pub struct ClauseOrder {
    /// The numbers of all clauses.
    pub clauses: Vec<usize>,
    pub width: usize,
    /// An estimate of the work of counting in this order.
    cost: u64,
}

/// The cheapest of several greedy orders, if any is narrow enough.
pub fn best_order(problem: &Problem) -> Option<ClauseOrder> {
    let clause_count = problem.clauses.len();
    let mut variables_of = Vec::new();
    let mut clauses_of = vec![Vec::new(); problem.variables()];
    for (number, clause) in problem.clauses.iter().enumerate() {
        variables_of.push(clause.iter().map(|literal| literal.variable()).collect());
        for literal in clause {
            clauses_of[literal.variable()].push(number);
        }
    }
    let tries = MAX_TRIES
        .min(clause_count)
        .min(MAX_PLACED_CLAUSES / clause_count.max(1));
    let try_from = |first_clause| Greedy::new(&variables_of, &clauses_of).run(first_clause);
    (0..tries)
        .filter_map(|attempt| try_from(attempt * clause_count / tries))
        .min_by_key(|order| order.cost)
}

/// One try. It takes all remaining clauses of one frontier variable at a time, and chooses the
/// variable for which that lets the frontier grow least.
struct Greedy<'a> {
    /// By clause, its variables, the highest first.
    variables_of: &'a [Vec<usize>],
    /// By variable, its clauses.
    clauses_of: &'a [Vec<usize>],
    /// By clause, whether it is in the order.
    is_taken: Vec<bool>,
    /// By variable, how many of its clauses are not.
    untaken_counts: Vec<usize>,
    /// The frontier, the oldest variable first.
    frontier: Vec<usize>,
    order: ClauseOrder,
}

impl<'a> Greedy<'a> {
    fn new(variables_of: &'a [Vec<usize>], clauses_of: &'a [Vec<usize>]) -> Self {
        Self {
            variables_of,
            clauses_of,
            is_taken: vec![false; variables_of.len()],
            untaken_counts: clauses_of.iter().map(Vec::len).collect(),
            frontier: Vec::new(),
            order: ClauseOrder {
                clauses: Vec::new(),
                width: 0,
                cost: 0,
            },
        }
    }

    /// Returns `None` as soon as the order is too wide.
    fn run(mut self, first_clause: usize) -> Option<ClauseOrder> {
        let clause_count = self.variables_of.len();
        let mut fresh_starts = (first_clause..clause_count).chain(0..first_clause);
        while self.order.clauses.len() < clause_count {
            let best_variable = self
                .frontier
                .iter()
                .min_by_key(|&&variable| self.growth(variable));
            let next_clauses = match best_variable {
                Some(&variable) => self.sorted_untaken_clauses(variable),
                // An empty frontier means that a component of the formula is finished.
                None => vec![fresh_starts.find(|&clause| !self.is_taken[clause])?],
            };
            for clause in next_clauses {
                self.take(clause);
                self.order.width = self.order.width.max(self.frontier.len());
                if self.order.width > MAX_WIDTH {
                    return None;
                }
                // The states are taken to grow by a factor 2^1.5 with each frontier variable.
                self.order.cost += 1 << (3 * self.frontier.len() / 2);
            }
        }
        Some(self.order)
    }

    fn untaken_clauses(&self, variable: usize) -> impl Iterator<Item = usize> {
        let clauses = self.clauses_of[variable].iter().copied();
        clauses.filter(|&clause| !self.is_taken[clause])
    }

    /// The untaken clauses of `variable`, with those over the same variables side by side.
    fn sorted_untaken_clauses(&self, variable: usize) -> Vec<usize> {
        let mut clauses: Vec<_> = self.untaken_clauses(variable).collect();
        clauses.sort_unstable_by_key(|&clause| (&self.variables_of[clause], clause));
        clauses
    }

    /// By how much the frontier would grow if all clauses of `finished` were taken.
    fn growth(&self, finished: usize) -> i64 {
        let mut touched = Vec::new();
        for clause in self.untaken_clauses(finished) {
            touched.extend(
                self.variables_of[clause]
                    .iter()
                    .map(|&variable| variable as u32),
            );
        }
        touched.sort_unstable();
        touched.dedup();
        let would_be_taken = |clause: usize| self.variables_of[clause].contains(&finished);
        let mut growth = 0;
        for variable in touched.into_iter().map(|variable| variable as usize) {
            let is_in_frontier = self.frontier.contains(&variable);
            let would_be_in_frontier = !self.untaken_clauses(variable).all(would_be_taken);
            growth += i64::from(would_be_in_frontier) - i64::from(is_in_frontier);
        }
        growth
    }

    /// Appends a clause to the order, and updates the frontier.
    fn take(&mut self, clause: usize) {
        self.order.clauses.push(clause);
        self.is_taken[clause] = true;
        for &variable in &self.variables_of[clause] {
            let is_new = self.untaken_counts[variable] == self.clauses_of[variable].len();
            if is_new {
                self.frontier.push(variable);
            }
            self.untaken_counts[variable] -= 1;
        }
        self.frontier
            .retain(|&variable| self.untaken_counts[variable] > 0);
    }
}
