//! Elimination or iteration for one component: each in turn, with growing budgets, until one is done.
//!
//! Elimination does not mind stiffness but may fill the matrix, and iteration is the other way round. Neither cost
//! can be told beforehand, and taking turns costs a constant factor over the better one. Budgets count operations,
//! not seconds, so the winner is the same on every machine.

use nines_common::number::Scalar;
use nines_common::work::Progress;

use super::local::Local;
use super::{Effort, Vector};

/// Elimination is not tried with fewer operations than this for each edge.
const LEAST_FILL: usize = 64;

/// The steps along edges that iteration gets for each operation of elimination, which takes about four.
const ITERATION_SHARE: usize = 12;

pub trait Iteration<S> {
    /// The equations, with the nodes in the iteration's own order.
    fn local(&self) -> &Local<S>;

    /// By position in that order: the node.
    fn order(&self) -> &[u32];

    /// Some sweeps. Returns how many, or `None` once the bounds are tight enough.
    fn advance(&mut self) -> Option<usize>;

    /// By position; for a mean in the long run, just one.
    fn bounds(&self) -> Vector<S>;
}

/// `share` is the component's part of all that may iterate. `None` if a stop has left nothing.
pub fn race<S: Scalar, I: Iteration<S>>(
    local: Local<S>,
    share: f64,
    effort: &Effort,
    direct: impl Fn(&Local<S>, usize) -> Option<Vector<S>>,
    iteration: impl FnOnce(Local<S>) -> I,
) -> Option<Vector<S>> {
    let (nodes, edges) = (local.nodes(), local.edges.len() + local.choices.len());
    if S::is_exact() {
        return direct(&local, usize::MAX).or_else(|| {
            effort.give_up();
            None
        });
    }
    // Numbered breadth first, a long thin component has its edges in a narrow band, which bounds the fill.
    let distance = |node: usize| {
        local
            .leaving(node)
            .map(|&(to, _)| node.abs_diff(to as usize))
            .max()
            .unwrap_or(0)
    };
    let band = 2 + (0..nodes).map(distance).sum::<usize>() / nodes;
    let free = (effort.tuning.allowance as f64 * share) as usize;
    let first = match 4 * band * band * nodes {
        _ if nodes <= effort.tuning.small => usize::MAX,
        banded if banded <= 4 * LEAST_FILL * edges && free > 0 && local.is_chain() => {
            free.max(banded)
        }
        _ => free,
    };
    if first >= (if local.is_chain() { 4 } else { LEAST_FILL }) * edges
        && let Some(solved) = direct(&local, first)
    {
        return Some(solved);
    }

    let (mut iteration, progress) = (iteration(local), Progress::new("iterating"));
    let (mut allowance, mut spent) = (
        (LEAST_FILL * edges)
            .max(first.saturating_mul(4))
            .min(1 << 40),
        0,
    );
    let by_position = loop {
        let Some(sweeps) = iteration.advance() else {
            break iteration.bounds();
        };
        spent += sweeps * edges;
        progress.update(spent as f64 / (ITERATION_SHARE * allowance) as f64, || {
            format!("{nodes} states, {} sweeps", spent / edges)
        });
        if effort.is_hopeless(spent as f64) {
            effort.give_up();
        }
        if effort.stopped().is_some() {
            break iteration.bounds();
        }
        if spent >= ITERATION_SHARE * allowance {
            match direct(iteration.local(), allowance) {
                Some(solved) => break solved,
                None => allowance *= 4,
            }
        }
    };
    let mut by_node = by_position.clone();
    if by_node.len() == nodes {
        iteration
            .order()
            .iter()
            .zip(by_position)
            .for_each(|(&node, bounds)| by_node[node as usize] = bounds);
    }
    Some(by_node)
}
