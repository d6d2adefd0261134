//! Elimination or iteration for one subsystem: each in turn, with growing budgets, until one is
//! done.
//!
//! Elimination does not mind stiffness but may fill the matrix, and iteration is the other way
//! round. Neither cost can be told beforehand, and taking turns costs a constant factor over the
//! better one. On a chain, `frontal` elimination joins in once iteration has proved slow. Budgets
//! count operations, not seconds, so the winner is the same on every machine.

use nines_common::number::Scalar;
use nines_common::work::Progress;

use super::frontal::{Contender, Question};
use super::subsystem::Subsystem;
use super::{Attempt, Vector};

/// Elimination is not tried with fewer operations than this for each edge.
const MIN_WORK_PER_EDGE: usize = 64;

/// The first try on a chain may have as few as this, since it needs only one elimination.
const MIN_FIRST_WORK_PER_CHAIN_EDGE: usize = 4;

/// The steps along edges that iteration gets for each operation of elimination. One such operation
/// takes about as long as four steps.
const STEPS_PER_OPERATION: usize = 12;

/// Most chains are done within this many passes. Looking for separators would only delay them.
const PASSES_BEFORE_DISSECTION: usize = 256;

/// Each turn's allowance is this many times the last.
pub const ALLOWANCE_GROWTH: usize = 4;

/// The allowance of the second try stays below this, so that multiplying it cannot overflow.
const MAX_SECOND_ALLOWANCE: usize = 1 << 40;

/// What a round of iteration has achieved.
pub enum Round {
    /// The bounds are tight enough.
    Converged,
    /// They are not, after this many more passes.
    Unfinished { passes: usize },
}

/// An iterative method, which numbers the nodes in an order of its own.
pub trait Iteration<S> {
    /// The equations, with the nodes in the iteration's order.
    fn system(&self) -> &Subsystem<S>;

    /// The original number of the node at each position of that order.
    fn order(&self) -> &[u32];

    /// What is asked, if the equations are those of a chain.
    fn question(&self) -> Option<Question> {
        None
    }

    /// Makes one or a few passes.
    fn advance(&mut self) -> Round;

    /// The bounds proved so far, by position. For a mean in the long run there is just one.
    fn bounds(&self) -> Vector<S>;
}

/// Solves a subsystem by elimination within an allowance of operations, or returns `None`.
type Eliminate<'a, S> = dyn Fn(&Subsystem<S>, usize) -> Option<Vector<S>> + 'a;

/// Returns bounds by node, or the one mean in the long run. Returns `None` if a stop has left
/// nothing. `share` is this subsystem's part of the allowance that all large ones have together.
pub fn race<'a, S: Scalar>(
    system: Subsystem<S>,
    share: f64,
    attempt: &Attempt,
    eliminate: &Eliminate<S>,
    start_iteration: impl FnOnce(Subsystem<S>) -> Box<dyn Iteration<S> + 'a>,
) -> Option<Vector<S>> {
    if S::IS_EXACT {
        // Iteration never reaches an exact answer.
        let solved = eliminate(&system, usize::MAX);
        if solved.is_none() {
            attempt.give_up();
        }
        return solved;
    }
    let allowance = first_allowance(&system, share, attempt);
    let least_work_per_edge = if system.is_chain() {
        MIN_FIRST_WORK_PER_CHAIN_EDGE
    } else {
        MIN_WORK_PER_EDGE
    };
    if allowance >= least_work_per_edge * pass_cost(&system)
        && let Some(solved) = eliminate(&system, allowance)
    {
        return Some(solved);
    }
    let mut iteration = start_iteration(system);
    let by_position = take_turns(&mut *iteration, allowance, attempt, eliminate);
    Some(in_original_order(by_position, iteration.order()))
}

/// The steps along edges in one pass, with each choice's exit as one more edge.
fn pass_cost<S: Scalar>(system: &Subsystem<S>) -> usize {
    system.edge_count() + system.choices.len()
}

/// The operations that elimination gets before iteration starts.
fn first_allowance<S: Scalar>(system: &Subsystem<S>, share: f64, attempt: &Attempt) -> usize {
    let nodes = system.nodes();
    if nodes <= attempt.tuning.small_component {
        return usize::MAX;
    }
    let allowance = (attempt.tuning.elimination_allowance as f64 * share) as usize;
    if allowance == 0 || !system.is_chain() {
        return allowance;
    }
    // Numbered breadth first, a long thin component has its edges in a narrow band, which bounds
    // the fill. Iteration is at its worst there, so elimination gets what such a band needs.
    let mut total_reach = 0;
    for node in 0..nodes {
        let edges = system.leaving(node).iter();
        let farthest = edges.map(|edge| node.abs_diff(edge.to as usize)).max();
        total_reach += farthest.unwrap_or(0);
    }
    // Eliminating a node within a band of width b takes about b² operations. This width is only a
    // mean, so twice as much is allowed for.
    let band = 2 + total_reach / nodes;
    let banded_work = 4 * band * band * nodes;
    if banded_work <= ALLOWANCE_GROWTH * MIN_WORK_PER_EDGE * pass_cost(system) {
        allowance.max(banded_work)
    } else {
        allowance
    }
}

/// Iterates, and tries elimination again whenever iteration has had its share. Returns the bounds
/// in the iteration's order.
fn take_turns<S: Scalar>(
    iteration: &mut dyn Iteration<S>,
    first_allowance: usize,
    attempt: &Attempt,
    eliminate: &Eliminate<S>,
) -> Vector<S> {
    let nodes = iteration.system().nodes();
    let pass_cost = pass_cost(iteration.system());
    let mut allowance = first_allowance
        .saturating_mul(ALLOWANCE_GROWTH)
        .max(MIN_WORK_PER_EDGE * pass_cost)
        .min(MAX_SECOND_ALLOWANCE);
    let mut spent = 0;
    let first_turn = (PASSES_BEFORE_DISSECTION * pass_cost) as f64;
    let question = iteration.question();
    let mut frontal = question.map(|question| Contender::new(question, first_turn));
    let progress = Progress::new("iterating");
    while let Round::Unfinished { passes } = iteration.advance() {
        spent += passes * pass_cost;
        let end_of_turn = STEPS_PER_OPERATION * allowance;
        progress.update(spent as f64 / end_of_turn as f64, || {
            format!("{nodes} states, {} passes", spent / pass_cost)
        });
        if attempt.is_hopeless(spent as f64) {
            attempt.give_up();
        }
        if attempt.stopped().is_some() {
            break;
        }
        if let Some(frontal) = &mut frontal
            && let Some(solved) = frontal.take_turn(iteration.system(), spent as f64, attempt)
        {
            return solved;
        }
        if spent >= end_of_turn {
            if let Some(solved) = eliminate(iteration.system(), allowance) {
                return solved;
            }
            allowance *= ALLOWANCE_GROWTH;
        }
    }
    iteration.bounds()
}

/// Undoes the iteration's order. A single mean for all nodes has no order, and is left alone.
fn in_original_order<S: Scalar>(by_position: Vector<S>, order: &[u32]) -> Vector<S> {
    if by_position.len() != order.len() {
        return by_position;
    }
    let mut by_node = by_position.clone();
    for (&node, bounds) in order.iter().zip(by_position) {
        by_node[node as usize] = bounds;
    }
    by_node
}
