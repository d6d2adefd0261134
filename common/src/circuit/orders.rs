//! Orders in which a decision diagram may decide the leaves of a module.
//!
//! The size of a diagram depends on the order by factors of ten and more, and no rule wins on all
//! trees. Each of these is the best on some industrial ones.

use super::modules::Module;
use crate::sort;

/// The rounds of [`Heuristic::Force`]. Orders hardly change after that many.
const FORCE_ROUNDS: usize = 30;

/// [`Heuristic::Force`] is left out past this many nodes, where its rounds would take seconds.
const MAX_FORCED_NODES: usize = 100_000;

/// [`Heuristic::Reweighed`] takes time in proportion to leaves × edges, and is left out past this.
const MAX_REWEIGHING_WORK: usize = 20_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Heuristic {
    /// Depth first, into the input with the most users, and among those into the smallest.
    SharedThenSmall,
    /// Depth first, into the input with the most users, and among those into the largest.
    SharedThenLarge,
    /// Depth first, into the input with the most weight, where each gate shares out its own.
    Heaviest,
    /// Always the leaf with the most weight, once those before it are taken out of the circuit
    /// (Minato, Ishiura and Yajima 1990).
    Reweighed,
    /// Each node is moved, round after round, to the middle of the gates that it belongs to (Aloul,
    /// Markov and Sakallah 2003).
    Force,
}

impl Heuristic {
    /// The first is tried alone on small modules. It takes linear time on a long chain of gates.
    pub const ALL: [Self; 5] = [
        Self::SharedThenSmall,
        Self::SharedThenLarge,
        Self::Heaviest,
        Self::Reweighed,
        Self::Force,
    ];

    /// The leaves, from the top level down, or `None` if the module is too large for this rule.
    pub fn order(self, module: &Module) -> Option<Vec<usize>> {
        let mut nodes = match self {
            Self::SharedThenSmall => shared_first(module, Prefer::Small),
            Self::SharedThenLarge => shared_first(module, Prefer::Large),
            Self::Heaviest => {
                let weights = weights(module, &vec![false; module.nodes()]);
                depth_first(module, &|a, b| weights[b].total_cmp(&weights[a]))
            }
            Self::Reweighed => reweighed(module)?,
            Self::Force if module.nodes() > MAX_FORCED_NODES => return None,
            Self::Force => force(module, shared_first(module, Prefer::Large)),
        };
        nodes.retain(|&node| node < module.leaves.len());
        Some(nodes)
    }
}

/// By node, the leaves that it would have if nothing were shared. A gate has no fewer than any of
/// its inputs, even if the number overflows.
pub(super) fn tree_sizes(module: &Module) -> Vec<f64> {
    let mut sizes = vec![1.0; module.nodes()];
    for gate in module.gate_nodes() {
        let inputs = module.inputs(gate).iter();
        sizes[gate] = inputs.map(|input| sizes[input.variable()]).sum();
    }
    sizes
}

/// Which of two inputs with equally many users a walk enters first, by their [`tree_sizes`].
#[derive(Clone, Copy)]
enum Prefer {
    Small,
    Large,
}

/// All nodes, as a walk leaves them that goes first into the inputs with the most users.
fn shared_first(module: &Module, prefer: Prefer) -> Vec<usize> {
    let sizes = tree_sizes(module);
    let mut users = vec![0usize; module.nodes()];
    for input in module.gates.iter().flatten() {
        users[input.variable()] += 1;
    }
    depth_first(module, &|a, b| {
        let by_size = match prefer {
            Prefer::Small => sizes[a].total_cmp(&sizes[b]),
            Prefer::Large => sizes[b].total_cmp(&sizes[a]),
        };
        users[b].cmp(&users[a]).then(by_size)
    })
}

/// All nodes, as a walk from the top leaves them. It takes a gate's inputs as `compare` sorts them.
fn depth_first(
    module: &Module,
    compare: &dyn Fn(usize, usize) -> std::cmp::Ordering,
) -> Vec<usize> {
    let sorted_inputs = |node: usize| {
        let inputs = module.inputs(node).iter();
        let mut inputs: Vec<_> = inputs.map(|input| input.variable()).collect();
        inputs.sort_by(|&a, &b| compare(a, b));
        inputs.into_iter()
    };
    let top = module.top.variable();
    let mut is_met = vec![false; module.nodes()];
    let mut nodes = Vec::new();
    let mut path = vec![(top, sorted_inputs(top))];
    while let Some((node, inputs)) = path.last_mut() {
        if let Some(input) = inputs.find(|&input| !is_met[input]) {
            is_met[input] = true;
            path.push((input, sorted_inputs(input)));
        } else {
            nodes.push(*node);
            path.pop();
        }
    }
    nodes
}

/// By node, its weight if the top has 1 and each gate shares its own equally among those of its
/// inputs that are not gone.
fn weights(module: &Module, is_gone: &[bool]) -> Vec<f64> {
    let mut weights = vec![0.0; module.nodes()];
    weights[module.top.variable()] = 1.0;
    for gate in module.gate_nodes().rev().filter(|&gate| !is_gone[gate]) {
        let inputs = module.inputs(gate).iter().map(|input| input.variable());
        let inputs = inputs.filter(|&input| !is_gone[input]);
        let share = weights[gate] / inputs.clone().count() as f64;
        for input in inputs {
            weights[input] += share;
        }
    }
    weights
}

/// The leaves in the order of [`Heuristic::Reweighed`], or `None` if the module is too large for
/// it.
fn reweighed(module: &Module) -> Option<Vec<usize>> {
    if module.leaves.len().saturating_mul(module.edges()) > MAX_REWEIGHING_WORK {
        return None;
    }
    let mut is_gone = vec![false; module.nodes()];
    let mut order = Vec::new();
    loop {
        let weights = weights(module, &is_gone);
        let left = (0..module.leaves.len()).filter(|&leaf| !is_gone[leaf]);
        let Some(heaviest) = left.max_by(|&a, &b| weights[a].total_cmp(&weights[b])) else {
            return Some(order);
        };
        order.push(heaviest);
        is_gone[heaviest] = true;
        for gate in module.gate_nodes() {
            let mut inputs = module.inputs(gate).iter();
            is_gone[gate] = inputs.all(|input| is_gone[input.variable()]);
        }
    }
}

/// Improves an `order` of all nodes by [`Heuristic::Force`].
fn force(module: &Module, mut order: Vec<usize>) -> Vec<usize> {
    let mut positions = vec![0.0; module.nodes()];
    for _ in 0..FORCE_ROUNDS {
        for (position, &node) in order.iter().enumerate() {
            positions[node] = position as f64;
        }
        let mut sums = vec![0.0; module.nodes()];
        let mut counts = vec![0.0; module.nodes()];
        for gate in module.gate_nodes() {
            let inputs = module.inputs(gate);
            let members = inputs.iter().map(|input| input.variable()).chain([gate]);
            let total: f64 = members.clone().map(|node| positions[node]).sum();
            for node in members {
                sums[node] += total / (inputs.len() + 1) as f64;
                counts[node] += 1.0;
            }
        }
        let target = |node: usize| -> f64 { sums[node] / counts[node] };
        sort::by(&mut order, |&a, &b| target(a).total_cmp(&target(b)));
    }
    order
}
