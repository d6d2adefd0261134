//! The order in which the strongly connected components of an unbounded problem are solved.
//!
//! Components go from the last to the first, in *levels*. Even levels hold the single states, which
//! are substituted one after another. Odd levels hold the larger components. Those of one level do
//! not depend on each other, and so can share the threads.

use nines_common::markov::Graph;

use super::end_components::EndComponents;
use super::{Attempt, Components, ExplicitModel};

/// Components that are solved together.
pub enum Level<'a> {
    /// Components of one state each, every one after those that it depends on.
    SingleStates(&'a [u32]),
    /// Larger components, none of which reaches another.
    Independent(&'a [u32]),
}

/// The components of the open states that matter, with all that solving them needs but numbers.
///
/// If every component is a single state, the tables that only larger ones need stay empty.
pub struct Decomposition {
    pub components: Components,
    /// The components, sorted by level.
    order: Vec<u32>,
    /// The level of each component.
    levels: Vec<u32>,
    /// For each state of a larger component, its node in that component's subsystem.
    nodes: Vec<u32>,
    /// For each state, whether its value is needed outside its component.
    is_entry: Vec<bool>,
    /// The relative width that the iteration in one component may leave.
    pub tolerance: f64,
    /// The number of states in all components that are large enough to iterate.
    iterating_states: usize,
}

impl Decomposition {
    /// Decomposes the `open` states that the `wanted` ones reach by usable choices. If `is_free` is
    /// given, each end component of the choices that it accepts becomes one node.
    pub fn new(
        model: &ExplicitModel,
        open: &[bool],
        wanted: &[u32],
        is_usable: &dyn Fn(usize) -> bool,
        is_free: Option<&dyn Fn(usize) -> bool>,
        attempt: &Attempt,
    ) -> Self {
        let mut components = Components::new(model.graph(), wanted, open, is_usable);
        components.sort_members();
        let mut decomposition = Self {
            order: (0..components.count() as u32).collect(),
            components,
            levels: Vec::new(),
            nodes: Vec::new(),
            is_entry: Vec::new(),
            tolerance: 0.0,
            iterating_states: 0,
        };
        if decomposition.components.count() < decomposition.components.state_count() {
            decomposition.nodes = number_nodes(model, &decomposition.components, is_free);
            decomposition.assign_levels(model.graph(), wanted);
            decomposition.share_tolerance(attempt);
            sort_by_table(&mut decomposition.order, &decomposition.levels);
        }
        decomposition
    }

    /// The levels, in the order in which they must be solved.
    pub fn levels(&self) -> Vec<Level<'_>> {
        let level = |component: u32| self.levels.get(component as usize).copied().unwrap_or(0);
        let mut levels = Vec::new();
        for components in self.order.chunk_by(|&a, &b| level(a) == level(b)) {
            levels.push(if level(components[0]).is_multiple_of(2) {
                Level::SingleStates(components)
            } else {
                Level::Independent(components)
            });
        }
        levels
    }

    /// The node of a state in the subsystem of its component, which must be a larger one.
    #[inline]
    pub fn node(&self, state: u32) -> u32 {
        self.nodes[state as usize]
    }

    /// The states of a larger component, sorted by their nodes.
    pub fn members_by_node(&self, component: usize) -> Vec<u32> {
        let mut members = self.components.members(component).to_vec();
        sort_by_table(&mut members, &self.nodes);
        members
    }

    /// Whether the value of any of these states is needed outside their component.
    pub fn has_entry(&self, states: &[u32]) -> bool {
        states.iter().any(|&state| self.is_entry[state as usize])
    }

    /// A component's part of the allowance for elimination, which goes by its size.
    pub fn allowance_share(&self, component: usize) -> f64 {
        self.components.members(component).len() as f64 / self.iterating_states.max(1) as f64
    }

    /// Puts each component on the lowest level of its kind that is above every larger component
    /// that it reaches, and not below any single state that it reaches. Also marks the entries.
    fn assign_levels(&mut self, graph: &Graph, wanted: &[u32]) {
        self.is_entry = vec![false; graph.states()];
        for &state in wanted {
            self.is_entry[state as usize] = true;
        }
        self.levels.reserve_exact(self.components.count());
        for component in 0..self.components.count() {
            let members = self.components.members(component);
            let mut even_level = 0;
            for &state in members {
                for edge in graph.leaving(state as usize) {
                    // A later component is reached only by a choice that is never taken.
                    if let Some(other) = self.components.of(edge.to)
                        && other < component
                    {
                        self.is_entry[edge.to as usize] = true;
                        even_level = even_level.max(self.levels[other].next_multiple_of(2));
                    }
                }
            }
            self.levels.push(even_level + u32::from(members.len() > 1));
        }
    }

    /// Divides the tolerance among the components that may iterate, since their errors add up along
    /// a path. A path meets at most one of them on each odd level.
    fn share_tolerance(&mut self, attempt: &Attempt) {
        let mut iterating_components = 0;
        for component in 0..self.components.count() {
            let size = self.components.members(component).len();
            if size > attempt.tuning.small_component {
                iterating_components += 1;
                self.iterating_states += size;
            }
        }
        let top_level = self.levels.iter().copied().max().unwrap_or(0);
        let on_one_path = iterating_components.clamp(1, 1 + top_level / 2);
        self.tolerance = attempt.tolerance / f64::from(2 * on_one_path);
    }
}

/// Gives each state of a larger component its node, in the order of the states. The states of one
/// end component of free choices share a node.
fn number_nodes(
    model: &ExplicitModel,
    components: &Components,
    is_free: Option<&dyn Fn(usize) -> bool>,
) -> Vec<u32> {
    let graph = model.graph();
    let larger_components = (0..components.count())
        .map(|component| components.members(component))
        .filter(|members| members.len() > 1);
    let mut collapsed = None;
    if let Some(is_free) = is_free
        && graph.has_choices()
    {
        let mut inside = vec![false; graph.states()];
        for &state in larger_components.clone().flatten() {
            inside[state as usize] = true;
        }
        collapsed = Some(EndComponents::within(model, inside, is_free).components);
    }
    let first_of_end_component = |state: u32| {
        let collapsed = collapsed.as_ref()?;
        Some(collapsed.members(collapsed.of(state)?)[0])
    };
    let mut nodes = vec![0; graph.states()];
    for members in larger_components {
        let mut node_count = 0;
        for &state in members {
            // Both kinds of component are sorted, so the first state has its node already.
            let first = first_of_end_component(state).unwrap_or(state);
            if first == state {
                nodes[state as usize] = node_count;
                node_count += 1;
            } else {
                nodes[state as usize] = nodes[first as usize];
            }
        }
    }
    nodes
}

/// Sorts indices by their `keys`, and keeps the order of those whose keys are equal.
fn sort_by_table(indices: &mut [u32], keys: &[u32]) {
    indices.sort_by_key(|&index| keys[index as usize]);
}
