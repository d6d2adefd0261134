//! Strongly connected components, by Pearce's variant of Tarjan's algorithm, without recursion.

use nines_common::markov::{Edge, Graph};

/// Each component comes after all that it can reach.
pub struct Components {
    /// Component by component.
    pub states: Vec<u32>,
    /// By component, and then the end.
    starts: Vec<u32>,
    /// By state: its place in the search while it is open, then its component counted down from the largest
    /// number, which is above every place. 0 for a state that has not been reached.
    marks: Vec<u32>,
}

/// A state that is being searched, with the edge that it has come to.
struct Frame {
    state: u32,
    choice: u32,
    edge: u32,
    is_root: bool,
}

impl Components {
    /// Of the states `inside` that `roots` reach by `usable` choices without leaving them.
    pub fn new(
        graph: &Graph,
        roots: &mut dyn Iterator<Item = u32>,
        inside: &[bool],
        usable: &dyn Fn(usize) -> bool,
    ) -> Self {
        let mut found = Self {
            states: Vec::new(),
            starts: vec![0],
            marks: vec![0; graph.states()],
        };
        let (mut frames, mut waiting, mut places) = (Vec::<Frame>::new(), Vec::new(), 0);
        for root in roots {
            let mut entering =
                Some(root).filter(|&root| inside[root as usize] && found.marks[root as usize] == 0);
            loop {
                if let Some(state) = entering.take() {
                    places += 1;
                    found.marks[state as usize] = places;
                    frames.push(Frame {
                        state,
                        choice: graph.choices_of(state as usize).start as u32,
                        edge: 0,
                        is_root: true,
                    });
                }
                let Some(frame) = frames.last_mut() else {
                    break;
                };
                entering = found.scan(frame, graph, inside, usable);
                if entering.is_none() {
                    waiting.push(frame.state);
                    if frame.is_root {
                        found.close(found.marks[frame.state as usize], &mut waiting);
                    }
                    frames.pop();
                }
            }
        }
        found
    }

    /// Goes on through the state's edges, up to one that leads to a new state.
    #[inline]
    fn scan(
        &mut self,
        frame: &mut Frame,
        graph: &Graph,
        inside: &[bool],
        usable: &dyn Fn(usize) -> bool,
    ) -> Option<u32> {
        let state = frame.state as usize;
        for choice in frame.choice as usize..graph.choices_of(state).end {
            let edges = if usable(choice) {
                &graph.edges_of(choice)[frame.edge as usize..]
            } else {
                &[]
            };
            for (&Edge { to, .. }, edge) in edges.iter().zip(frame.edge..) {
                match self.marks[to as usize] {
                    0 if inside[to as usize] => {
                        (frame.choice, frame.edge) = (choice as u32, edge);
                        return Some(to);
                    }
                    mark if mark != 0 && mark < self.marks[state] => {
                        (self.marks[state], frame.is_root) = (mark, false)
                    }
                    _ => {}
                }
            }
            frame.edge = 0;
        }
        None
    }

    /// Makes a component of the waiting states from the root's place on.
    fn close(&mut self, place: u32, waiting: &mut Vec<u32>) {
        let first = waiting
            .iter()
            .rposition(|&state| self.marks[state as usize] < place)
            .map_or(0, |before| before + 1);
        let mark = u32::MAX - self.count() as u32;
        for state in waiting.drain(first..) {
            self.marks[state as usize] = mark;
            self.states.push(state);
        }
        self.starts.push(self.states.len() as u32);
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn members(&self, component: usize) -> &[u32] {
        &self.states[self.starts[component] as usize..self.starts[component + 1] as usize]
    }

    #[inline]
    pub fn of(&self, state: u32) -> Option<usize> {
        Some(self.marks[state as usize])
            .filter(|&mark| mark != 0)
            .map(|mark| (u32::MAX - mark) as usize)
    }

    /// Puts the states of each component in their own order, which keeps neighbours close in memory.
    pub fn sort(&mut self) {
        for ends in self.starts.windows(2) {
            self.states[ends[0] as usize..ends[1] as usize].sort_unstable();
        }
    }
}
