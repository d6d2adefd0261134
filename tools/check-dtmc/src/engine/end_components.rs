//! Maximal end components: the largest sets of states in which some way of choosing stays for ever
//! and visits all. Those of a chain are its bottom components.
//!
//! Choices that leave their strongly connected component are removed, then states without a choice
//! and the choices that lead to those. That may split components, so it is repeated until nothing
//! changes.

use nines_common::markov::Graph;

use super::{Components, ExplicitModel, sets};

/// The maximal end components of a model, or of a part of it.
pub struct EndComponents {
    pub components: Components,
    /// For each choice, whether it belongs to a state of a component and stays in that component.
    pub stays: Vec<bool>,
}

impl EndComponents {
    /// Finds the end components of the whole model that need only usable choices.
    pub fn new(model: &ExplicitModel, is_usable: &dyn Fn(usize) -> bool) -> Self {
        Self::within(model, vec![true; model.graph().states()], is_usable)
    }

    /// Finds the end components among the states `inside` that need only usable choices.
    pub fn within(
        model: &ExplicitModel,
        mut inside: Vec<bool>,
        is_usable: &dyn Fn(usize) -> bool,
    ) -> Self {
        let graph = model.graph();
        let mut states = sets::members(&inside);
        let mut stays = vec![false; graph.choices()];
        for &state in &states {
            for choice in graph.choices_of(state as usize) {
                let mut edges = graph.edges_of(choice).iter();
                stays[choice] = is_usable(choice) && edges.all(|edge| inside[edge.to as usize]);
            }
        }
        let mut choices_left = vec![0u32; graph.states()];
        loop {
            let mut components = Components::new(graph, &states, &inside, &|choice| stays[choice]);
            let mut has_changed = false;
            let mut without_choice = Vec::new();
            for &state in &states {
                has_changed |= remove_leaving_choices(graph, &components, state, &mut stays);
                let own_choices = &stays[graph.choices_of(state as usize)];
                let count = own_choices.iter().filter(|&&stays| stays).count();
                choices_left[state as usize] = count as u32;
                if count == 0 {
                    without_choice.push(state);
                }
            }
            if !has_changed && without_choice.is_empty() {
                components.sort_members();
                return Self { components, stays };
            }
            while let Some(state) = without_choice.pop() {
                inside[state as usize] = false;
                for entering in model.predecessors().of(state) {
                    if stays[entering.choice] {
                        stays[entering.choice] = false;
                        choices_left[entering.state] -= 1;
                        if choices_left[entering.state] == 0 {
                            without_choice.push(entering.state as u32);
                        }
                    }
                }
            }
            states.retain(|&state| inside[state as usize]);
        }
    }
}

/// Clears `stays` for each choice of a state that may leave the state's component. Returns whether
/// there was such a choice.
fn remove_leaving_choices(
    graph: &Graph,
    components: &Components,
    state: u32,
    stays: &mut [bool],
) -> bool {
    let component = components.of(state);
    let mut has_removed = false;
    for choice in graph.choices_of(state as usize) {
        let mut edges = graph.edges_of(choice).iter();
        if stays[choice] && edges.any(|edge| components.of(edge.to) != component) {
            stays[choice] = false;
            has_removed = true;
        }
    }
    has_removed
}
