//! Frontier search: deciding the variables in one fixed order, for all assignments at once.
//!
//! Two assignments of the first variables that leave the same `obligations` for the rest are one
//! *state*, with the sum of their weights. Only states that occur are kept, so a formula may be
//! wide as long as its clauses allow few of them, as those of a colouring do. A step costs the same
//! however much of the formula lies ahead, whereas the search goes over all of it at each decision.
//!
//! How many states there will be cannot be known beforehand. The frontier search forecasts that as
//! it goes, and `race` decides by the forecast whether it gets to go on.

mod halt;
mod obligations;
mod order;
mod race;
mod subsets;

use std::mem;

use nines_common::cnf::Lit;
use nines_common::work::Progress;

pub use self::halt::Halt;
use self::obligations::{DEAD, MAX_SLOTS, Obligations, Rows, Successors};
use self::order::Order;
pub use self::race::Race;
use self::subsets::Subsets;
use crate::number::{Number, Weights};
use crate::problem::{Problem, Role};
use crate::sort;

/// Fewer states than this are too few to forecast from.
const MIN_STATES_FOR_FORECAST: u64 = 4000;

/// This many comparisons of two rows take about as long as one state does.
const COMPARISONS_PER_WORK: u64 = 16;

/// Hashing and fetching this many bytes of a row take as long as all else that a state needs.
const ROW_BYTES_PER_WORK: u64 = 32;

/// A step holds the old states, up to twice as many new ones, and a table of those. With room for
/// the lists to grow, that is at most this many times the old states' bytes.
const PEAK_BYTES_FACTOR: usize = 6;

/// Twice this many states can still be numbered in 32 bits.
const MAX_STATES: usize = 1 << 30;

/// The order of a frontier search, and the clauses in that order.
struct Plan {
    order: Order,
    /// By level, the clauses that start there. They have levels in place of variables, ascending.
    clauses_from: Vec<Vec<Vec<Lit>>>,
}

/// A frontier search that has come to its end.
pub struct FrontierCount<N> {
    pub count: N,
    /// The most clauses that are cut at one point of its order.
    pub width: usize,
    /// Its *work*, which is about the number of states that it has gone through.
    pub work: u64,
}

impl Plan {
    /// Searches for an order with about that much `work`, in array entries copied. Returns `None`
    /// if it finds none that is of use.
    fn new(problem: &Problem, work: u64, memory: usize, halt: Halt) -> Option<Self> {
        // Cut clauses can share an obligation, but seldom by more than this.
        let max_cut = 2 * MAX_SLOTS as u32;
        let order = order::find(problem, work, memory, max_cut, halt)?;
        let variables: Vec<_> = order.variables.iter().map(|&v| v as usize).collect();
        let level_of = sort::positions_in(&variables);
        let on_level = |old: &Lit| Lit::new(level_of[old.variable()], old.is_positive());
        let mut clauses_from = vec![Vec::new(); variables.len()];
        for clause in problem.clauses.iter() {
            let mut clause: Vec<_> = clause.iter().map(on_level).collect();
            clause.sort_unstable();
            clauses_from[clause.first()?.variable()].push(clause);
        }
        Some(Self {
            order,
            clauses_from,
        })
    }

    /// An estimate of the work, which is good only for comparing orders.
    fn cost(&self) -> f64 {
        self.order.cost
    }

    /// Guesses the work of the levels after `level`, from the `work` of that one. Each cut clause
    /// is taken to multiply the states by as much as those of the widest cut so far have done.
    fn forecast_after(&self, level: usize, work: u64) -> u64 {
        if work < MIN_STATES_FOR_FORECAST {
            return 0;
        }
        let (passed, ahead) = self.order.cuts.split_at(level + 1);
        let widest = passed.iter().copied().max().unwrap_or(0).max(1);
        let bits_per_clause = (work as f64).log2() / f64::from(widest);
        let states_at = |&cut: &u32| (bits_per_clause * f64::from(cut)).exp2();
        ahead.iter().map(states_at).sum::<f64>() as u64
    }
}

/// A frontier search that is under way.
struct FrontierSearch<'a, N> {
    plan: Plan,
    problem: &'a Problem,
    weights: &'a [Weights<N>],
    /// The number of variables that are decided.
    level: usize,
    layer: Layer,
    /// By state of the layer, the weight of the assignments that lead to it.
    counts: Vec<N>,
    work: u64,
    /// The work that it is expected still to take.
    work_ahead: u64,
}

impl<'a, N: Number> FrontierSearch<'a, N> {
    fn new(plan: Plan, problem: &'a Problem, weights: &'a [Weights<N>]) -> Self {
        Self {
            plan,
            problem,
            weights,
            level: 0,
            layer: Layer::first(problem.is_projected()),
            counts: vec![N::ONE],
            work: 0,
            work_ahead: 0,
        }
    }

    /// The work that the whole frontier search is expected to take.
    fn forecast(&self) -> u64 {
        self.work.saturating_add(self.work_ahead)
    }

    /// The count, once all variables are decided. No obligation is left then, so there is one state
    /// or none.
    fn result(&self) -> Option<FrontierCount<N>> {
        let cuts = &self.plan.order.cuts;
        (self.level == cuts.len()).then(|| FrontierCount {
            count: self.counts.first().cloned().unwrap_or(N::ZERO),
            width: cuts.iter().copied().max().unwrap_or(0) as usize,
            work: self.work,
        })
    }

    /// Decides the next variable. Returns false if that would not fit in `memory` bytes, or the
    /// obligations not in a row, or if `halt` is due. Nothing can then be made of it any more.
    fn advance(&mut self, memory: usize, halt: Halt) -> bool {
        let bytes_per_count = size_of::<N>() + self.counts.first().map_or(0, N::heap_bytes);
        let bytes = self.layer.bytes() + self.counts.len() * bytes_per_count;
        if PEAK_BYTES_FACTOR * bytes > memory
            || self.layer.len().max(self.layer.rows.len()) > MAX_STATES
        {
            return false;
        }
        let variable = self.plan.order.variables[self.level] as usize;
        let is_hidden = self.problem.roles[variable] == Role::Hidden;
        let clauses = &self.plan.clauses_from[self.level];
        let Some(step) = self.layer.advance(self.level, clauses, is_hidden, halt) else {
            return false;
        };
        self.counts = carry(
            mem::take(&mut self.counts),
            &step.successors,
            self.layer.len(),
            &self.weights[variable],
        );
        self.work += step.work;
        self.work_ahead = self.plan.forecast_after(self.level, step.work);
        self.level += 1;
        true
    }

    fn show(&self, progress: &Progress) {
        let note = || format!("{} states", self.counts.len());
        progress.update(self.work as f64 / self.forecast().max(1) as f64, note);
    }
}

/// The states between two variables of the order.
struct Layer {
    obligations: Obligations,
    rows: Rows,
    /// The states, if the formula has hidden variables. Otherwise they are the rows.
    subsets: Option<Subsets>,
}

/// The way from one layer to the next.
struct Step {
    /// By old state, the new ones.
    successors: Vec<Successors>,
    work: u64,
}

impl Layer {
    /// The layer before any variable is decided: one state, without obligations.
    fn first(is_projected: bool) -> Self {
        Self {
            obligations: Obligations::default(),
            rows: Rows::first(),
            subsets: is_projected.then(Subsets::first),
        }
    }

    /// The number of states.
    fn len(&self) -> usize {
        self.subsets.as_ref().map_or(self.rows.len(), Subsets::len)
    }

    /// The memory of the states, with their entries in the lists and tables of a step.
    fn bytes(&self) -> usize {
        let members = self.subsets.as_ref().map_or(0, Subsets::total_size);
        self.rows.len() * self.rows.bytes_per_row()
            + (self.rows.len() + self.len()) * size_of::<Successors>()
            + members * size_of::<u32>()
    }

    /// Decides the variable at `level`, at which `clauses` start. Returns `None` if there are too
    /// many obligations, or if `halt` is due.
    fn advance(
        &mut self,
        level: usize,
        clauses: &[Vec<Lit>],
        is_hidden: bool,
        halt: Halt,
    ) -> Option<Step> {
        let mut successors = self
            .obligations
            .advance(&mut self.rows, level, clauses, halt)?;
        let row_cost = 1 + self.rows.bytes_per_row() as u64 / ROW_BYTES_PER_WORK;
        let mut work = successors.len() as u64 * row_cost;
        if let Some(subsets) = &mut self.subsets {
            let mut comparisons = 0;
            successors =
                subsets.advance(&successors, &self.rows, is_hidden, &mut comparisons, halt)?;
            work += successors.len() as u64 + comparisons / COMPARISONS_PER_WORK;
        }
        Some(Step { successors, work })
    }
}

/// The counts of that many new `states`, from those of the old ones and their `successors` under
/// the values of a variable with these `weights`.
fn carry<N: Number>(
    counts: Vec<N>,
    successors: &[Successors],
    states: usize,
    weights: &Weights<N>,
) -> Vec<N> {
    let weight_if_false = weights.of_value(false);
    let weight_if_true = weights.of_value(true);
    let mut next = vec![N::ZERO; states];
    let mut add = |state: u32, count: &N, weight: Option<&N>| {
        if state != DEAD {
            let sum = &mut next[state as usize];
            *sum = match weight {
                Some(weight) => sum.plus(&count.times(weight)),
                None => sum.plus(count),
            };
        }
    };
    for (count, successors) in counts.into_iter().zip(successors) {
        add(successors.if_false, &count, weight_if_false);
        add(successors.if_true, &count, weight_if_true);
    }
    next
}
