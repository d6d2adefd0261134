//! Strongly connected components, by Pearce's variant of Tarjan's algorithm, without recursion.
//!
//! The variant needs one number for each state, its *mark*. While a state waits for its component,
//! the mark is the earliest visit that the state is known to reach. Afterwards it is the number of
//! the component, counted down from `u32::MAX`. That is above every visit, so an edge into a
//! finished component never lowers a mark.

use nines_common::markov::Graph;

/// The mark of a state that the search has not reached.
const UNVISITED: u32 = 0;

/// Strongly connected components. Each comes after all that it can reach.
pub struct Components {
    /// The states, component by component.
    states: Vec<u32>,
    /// Where each component starts among those, and then where the last ends.
    starts: Vec<u32>,
    /// The mark of each state of the graph.
    marks: Vec<u32>,
}

impl Components {
    /// Finds the components of the states `inside` that the `roots` reach by usable choices without
    /// leaving those states.
    pub fn new(
        graph: &Graph,
        roots: &[u32],
        inside: &[bool],
        is_usable: &dyn Fn(usize) -> bool,
    ) -> Self {
        let mut search = Search {
            graph,
            inside,
            is_usable,
            found: Self {
                states: Vec::new(),
                starts: vec![0],
                marks: vec![UNVISITED; graph.states()],
            },
            path: Vec::new(),
            waiting: Vec::new(),
            visits: 0,
        };
        for &root in roots {
            if inside[root as usize] && search.found.marks[root as usize] == UNVISITED {
                search.run_from(root);
            }
        }
        search.found
    }

    /// Finds the components of all states, by the usable choices.
    pub fn of_all_states(graph: &Graph, is_usable: &dyn Fn(usize) -> bool) -> Self {
        let roots: Vec<_> = (0..graph.states() as u32).collect();
        Self::new(graph, &roots, &vec![true; roots.len()], is_usable)
    }

    /// The number of components.
    #[inline]
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of states in all components together.
    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// The states of a component.
    #[inline]
    pub fn members(&self, component: usize) -> &[u32] {
        &self.states[self.starts[component] as usize..self.starts[component + 1] as usize]
    }

    /// The component of a state, if it is in one.
    #[inline]
    pub fn of(&self, state: u32) -> Option<usize> {
        match self.marks[state as usize] {
            UNVISITED => None,
            mark => Some((u32::MAX - mark) as usize),
        }
    }

    /// For each state, its position among the members of its component.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = vec![0; self.marks.len()];
        for component in 0..self.count() {
            for (position, &state) in self.members(component).iter().enumerate() {
                positions[state as usize] = position as u32;
            }
        }
        positions
    }

    /// Sorts the members of each component, which keeps neighbours close in memory.
    pub fn sort_members(&mut self) {
        for (&start, &end) in self.starts.iter().zip(&self.starts[1..]) {
            self.states[start as usize..end as usize].sort_unstable();
        }
    }
}

/// A state on the path of the search, with the edge that it has come to.
struct Frame {
    state: u32,
    choice: u32,
    /// A position among the edges of that choice.
    edge: u32,
    /// Whether the state has reached none that was visited before it and still waits.
    is_root: bool,
}

/// A depth-first search that is under way.
struct Search<'a> {
    graph: &'a Graph,
    inside: &'a [bool],
    is_usable: &'a dyn Fn(usize) -> bool,
    found: Components,
    path: Vec<Frame>,
    /// The states whose edges are all done, and whose component is not complete yet.
    waiting: Vec<u32>,
    visits: u32,
}

impl Search<'_> {
    /// Finds all components that the root reaches and that have not been found before.
    fn run_from(&mut self, root: u32) {
        self.visit(root);
        while !self.path.is_empty() {
            match self.next_unvisited() {
                Some(successor) => self.visit(successor),
                None => self.finish_state(),
            }
        }
    }

    /// Gives a state the number of the next visit as its mark, and puts it on the path.
    #[inline]
    fn visit(&mut self, state: u32) {
        self.visits += 1;
        self.found.marks[state as usize] = self.visits;
        self.path.push(Frame {
            state,
            choice: self.graph.choices_of(state as usize).start as u32,
            edge: 0,
            is_root: true,
        });
    }

    /// Goes on through the edges of the path's last state, up to one that leads to a new state.
    #[inline]
    fn next_unvisited(&mut self) -> Option<u32> {
        let frame = self.path.last_mut()?;
        let marks = &mut self.found.marks[..];
        let state = frame.state as usize;
        for choice in frame.choice as usize..self.graph.choices_of(state).end {
            if !(self.is_usable)(choice) {
                continue;
            }
            let edges = &self.graph.edges_of(choice)[frame.edge as usize..];
            for (edge, position) in edges.iter().zip(frame.edge..) {
                let mark = marks[edge.to as usize];
                if mark == UNVISITED {
                    if self.inside[edge.to as usize] {
                        // The search comes back to this same edge, and then reads its mark.
                        frame.choice = choice as u32;
                        frame.edge = position;
                        return Some(edge.to);
                    }
                } else if mark < marks[state] {
                    marks[state] = mark;
                    frame.is_root = false;
                }
            }
            frame.edge = 0;
        }
        None
    }

    /// Takes the last state off the path. If it is a root, it makes a component with the waiting
    /// states that were visited after it.
    #[inline]
    fn finish_state(&mut self) {
        let frame = self.path.pop().expect("the path is not empty");
        self.waiting.push(frame.state);
        if !frame.is_root {
            return;
        }
        let found = &mut self.found;
        let root_visit = found.marks[frame.state as usize];
        let is_earlier = |&state: &u32| found.marks[state as usize] < root_visit;
        let last_earlier = self.waiting.iter().rposition(is_earlier);
        let first_member = last_earlier.map_or(0, |position| position + 1);
        let mark = u32::MAX - found.count() as u32;
        for state in self.waiting.drain(first_member..) {
            found.marks[state as usize] = mark;
            found.states.push(state);
        }
        found.starts.push(found.states.len() as u32);
    }
}
