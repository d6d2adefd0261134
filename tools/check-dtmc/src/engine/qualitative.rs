//! What the graph alone decides: which states reach a set on some path, on all, or almost surely.

use nines_common::markov::Graph;

use super::{combined, complement};

/// For each state, the choices that have an edge to it.
pub struct Reverse {
    starts: Vec<u32>,
    choices: Vec<u32>,
    /// By choice: its state. Empty for a chain.
    owners: Vec<u32>,
}

impl Reverse {
    pub fn new(graph: &Graph) -> Self {
        let mut starts = vec![0u32; graph.states() + 1];
        graph
            .edges
            .iter()
            .for_each(|edge| starts[edge.to as usize] += 1);
        (1..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut choices = vec![0; graph.edges.len()];
        for choice in (0..graph.choices()).rev() {
            for edge in graph.edges_of(choice) {
                starts[edge.to as usize] -= 1;
                choices[starts[edge.to as usize] as usize] = choice as u32;
            }
        }
        let states = if graph.has_choices() {
            0..graph.states()
        } else {
            0..0
        };
        Self {
            starts,
            choices,
            owners: states
                .flat_map(|state| graph.choices_of(state).map(move |_| state as u32))
                .collect(),
        }
    }

    /// Each choice with its state, once for each edge.
    #[inline]
    pub fn entering(&self, state: u32) -> impl Iterator<Item = (usize, usize)> {
        let choices = &self.choices
            [self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize];
        choices.iter().map(|&choice| {
            (
                choice as usize,
                self.owners
                    .get(choice as usize)
                    .map_or(choice, |&owner| owner) as usize,
            )
        })
    }

    /// `targets`, and backwards from them each state `through` that `admits` lets in when one of its choices is met.
    /// Breadth first, which reads memory nearly in order.
    fn closure(
        &self,
        targets: &[bool],
        through: &[bool],
        mut admits: impl FnMut(usize, usize) -> bool,
    ) -> Vec<bool> {
        let (mut reached, mut open) = (
            targets.to_vec(),
            combined(through, targets, |through, target| through && !target),
        );
        let mut queue: Vec<_> = (0..targets.len() as u32)
            .rev()
            .filter(|&state| targets[state as usize])
            .collect();
        let mut done = if open.contains(&true) { 0 } else { queue.len() };
        while let Some(&state) = queue.get(done) {
            done += 1;
            for (choice, source) in self.entering(state) {
                if open[source] && admits(choice, source) {
                    (open[source], reached[source]) = (false, true);
                    queue.push(source as u32);
                }
            }
        }
        reached
    }

    pub fn on_some_path(&self, targets: &[bool], through: &[bool]) -> Vec<bool> {
        self.closure(targets, through, |_, _| true)
    }

    pub fn on_all_paths(&self, graph: &Graph, targets: &[bool], through: &[bool]) -> Vec<bool> {
        let mut waiting: Vec<_> = (0..graph.states())
            .map(|state| graph.leaving(state).len())
            .collect();
        self.closure(targets, through, |_, state| {
            waiting[state] -= 1;
            waiting[state] == 0
        })
    }

    /// With a probability above 0, under the best choices or under the worst.
    pub fn possibly(
        &self,
        graph: &Graph,
        targets: &[bool],
        through: &[bool],
        maximise: bool,
    ) -> Vec<bool> {
        if maximise || !graph.has_choices() {
            return self.on_some_path(targets, through);
        }
        let mut waiting: Vec<_> = (0..graph.states())
            .map(|state| graph.choices_of(state).len() as u32)
            .collect();
        let mut is_met = vec![false; graph.choices()];
        self.closure(targets, through, |choice, state| {
            waiting[state] -= u32::from(!std::mem::replace(&mut is_met[choice], true));
            waiting[state] == 0
        })
    }

    /// With probability 1, given the states that do so [`Self::possibly`].
    pub fn surely(
        &self,
        graph: &Graph,
        targets: &[bool],
        possible: &[bool],
        maximise: bool,
    ) -> Vec<bool> {
        let undecided = combined(possible, targets, |possible, target| possible && !target);
        if !maximise || !graph.has_choices() {
            return complement(&self.on_some_path(&complement(possible), &undecided));
        }
        // A choice that risks a lost state is of no use. States without another way to the targets are lost too.
        let (mut lost, mut is_risky) = (complement(possible), vec![false; graph.choices()]);
        let mut waiting: Vec<_> = (0..graph.states())
            .map(|state| graph.choices_of(state).len() as u32)
            .collect();
        let mut pending: Vec<_> = (0..lost.len() as u32)
            .filter(|&state| lost[state as usize])
            .collect();
        while !pending.is_empty() {
            while let Some(state) = pending.pop() {
                for (choice, source) in self.entering(state) {
                    if undecided[source]
                        && !lost[source]
                        && !std::mem::replace(&mut is_risky[choice], true)
                    {
                        waiting[source] -= 1;
                        lost[source] = waiting[source] == 0;
                        pending.extend(lost[source].then_some(source as u32));
                    }
                }
            }
            let alive = self.closure(targets, &complement(&lost), |choice, _| !is_risky[choice]);
            pending.extend(
                (0..lost.len() as u32)
                    .filter(|&state| !alive[state as usize] && !lost[state as usize]),
            );
            lost = complement(&alive);
        }
        complement(&lost)
    }
}
