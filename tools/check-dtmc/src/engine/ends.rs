//! Maximal end components: the largest sets of states in which some way of choosing stays for ever and visits all.
//! Those of a chain are its bottom components.

use super::{Components, Reverse, Subject};

pub struct Ends {
    pub components: Components,
    /// By choice: it belongs to a state of a component, and stays there.
    pub stays: Vec<bool>,
}

impl Subject<'_> {
    /// The graph with its edges reversed, which is made when it is first needed.
    pub(super) fn reverse(&self) -> &Reverse {
        self.reverse.get_or_init(|| Reverse::new(&self.rows.graph))
    }

    /// Among the states `inside`, with the choices that are `usable`. Choices that leave their strongly connected
    /// component go, then states without a choice and the choices that lead to those, until nothing changes.
    pub(super) fn ends(&self, mut inside: Vec<bool>, usable: &dyn Fn(usize) -> bool) -> Ends {
        let graph = &self.rows.graph;
        let (mut stays, mut left) = (vec![false; graph.choices()], vec![0u32; graph.states()]);
        let mut states: Vec<_> = (0..graph.states() as u32)
            .filter(|&state| inside[state as usize])
            .collect();
        for choice in states
            .iter()
            .flat_map(|&state| graph.choices_of(state as usize))
        {
            stays[choice] = usable(choice)
                && graph
                    .edges_of(choice)
                    .iter()
                    .all(|edge| inside[edge.to as usize]);
        }
        loop {
            let mut components =
                Components::new(graph, &mut states.iter().copied(), &inside, &|choice| {
                    stays[choice]
                });
            let mut has_changed = false;
            for &state in &states {
                let (own, choices) = (components.of(state), graph.choices_of(state as usize));
                for choice in choices.clone() {
                    if stays[choice]
                        && graph
                            .edges_of(choice)
                            .iter()
                            .any(|edge| components.of(edge.to) != own)
                    {
                        (stays[choice], has_changed) = (false, true);
                    }
                }
                left[state as usize] = stays[choices].iter().filter(|&&stays| stays).count() as u32;
            }
            let mut pending: Vec<_> = states
                .iter()
                .copied()
                .filter(|&state| left[state as usize] == 0)
                .collect();
            if !has_changed && pending.is_empty() {
                components.sort();
                return Ends { components, stays };
            }
            while let Some(state) = pending.pop() {
                inside[state as usize] = false;
                for (choice, source) in self.reverse().entering(state) {
                    if std::mem::take(&mut stays[choice]) {
                        left[source] -= 1;
                        pending.extend((left[source] == 0).then_some(source as u32));
                    }
                }
            }
            states.retain(|&state| inside[state as usize]);
        }
    }
}
