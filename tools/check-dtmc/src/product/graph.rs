//! The product of a model with a memory of the path so far.
//!
//! A *node* is a state together with the number of a memory. It has the choices of its state, in
//! their order, and each edge leads to the target state with the memory that the caller names. Once
//! the outcome of a path is decided, its state no longer matters, and it goes to a *sink*.

use std::ops::Range;
use std::sync::OnceLock;

use nines_common::markov::{Edge, Graph, Halt, StateStore};
use nines_common::model::{Model, RealId};
use nines_common::work::{Progress, Stop};

use crate::engine::{Attempt, ExplicitModel, Predecessors};
use crate::evaluation::MAX_EDGES_FOR_TIE;
use crate::rows::{Rewards, Rows};

/// The budget is looked at, and progress shown, once for this many nodes.
const NODES_PER_CHECK: usize = 1 << 14;

/// The first nodes of every product. Each has one choice, which is a loop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    Accepted,
    Rejected,
    /// Stands for the nodes that have been left out.
    Unknown,
}

impl Sink {
    const COUNT: usize = 3;

    pub fn node(self) -> usize {
        self as usize
    }
}

/// A node that is no sink.
#[derive(Clone, Copy)]
pub struct Pair {
    pub state: u32,
    pub memory: u32,
}

/// Where a path starts, or where an edge leads.
#[derive(Clone, Copy)]
pub enum Target {
    Sink(Sink),
    Pair(Pair),
}

/// An edge of the model, as it is taken from some node.
#[derive(Clone, Copy)]
pub struct Step {
    /// The memory of the node that is left.
    pub memory: u32,
    pub choice: usize,
    /// The position of the edge among all edges of the model.
    pub edge: usize,
    /// The state that is entered.
    pub to: u32,
}

/// Transitions that are made from those of a model, in the form that the engines take.
pub struct Derived<'a> {
    source: &'a Model<'a>,
    pub rows: Rows,
    predecessors: OnceLock<Predecessors>,
}

impl<'a> Derived<'a> {
    /// Wraps a graph whose weights are reals of the `source`. It has no rewards yet.
    pub fn new(source: &'a Model<'a>, graph: Graph) -> Self {
        let mut rows = Rows::new(source);
        rows.graph = graph;
        Self {
            source,
            rows,
            predecessors: OnceLock::new(),
        }
    }

    pub fn explicit(&self) -> ExplicitModel<'_> {
        ExplicitModel {
            kind: self.source.kind,
            rows: &self.rows,
            reals: self.source.reals,
            predecessors: &self.predecessors,
            unknown: None,
        }
    }
}

/// The nodes that some starts can reach.
pub struct Product<'a> {
    pub model: Derived<'a>,
    /// Each pair as one word, with the state in the upper half.
    pairs: StateStore,
    /// The node of each start.
    pub starts: Vec<u32>,
}

impl<'a> Product<'a> {
    /// Explores breadth first from the `starts`, asking `follow` where each edge of `graph` leads.
    pub fn new(
        source: &'a Model<'a>,
        graph: &Graph,
        starts: &[Target],
        follow: &mut dyn FnMut(Step) -> Result<Target, Halt>,
        attempt: &Attempt,
    ) -> Result<Self, Halt> {
        let mut product = Self {
            model: Derived::new(source, sinks_like(graph)),
            pairs: StateStore::new(1),
            starts: Vec::with_capacity(starts.len()),
        };
        product.reserve(Sink::COUNT + starts.len(), attempt)?;
        // No state has the greatest number, so these words keep the sinks' places and match no pair.
        for memory in 0..Sink::COUNT as u32 {
            let state = u32::MAX;
            product.number(Target::Pair(Pair { state, memory }));
        }
        for &start in starts {
            let node = product.number(start);
            product.starts.push(node);
        }
        let mut progress = None;
        while product.graph().states() < product.pairs.count() {
            let node = product.graph().states();
            product.expand(node, graph, follow, attempt)?;
            if node.is_multiple_of(NODES_PER_CHECK) {
                product.check_limits(attempt)?;
                let known = product.pairs.count();
                let progress = progress.get_or_insert_with(|| Progress::new("product"));
                progress.update(node as f64 / known as f64, || format!("{known} states"));
            }
        }
        Ok(product)
    }

    pub fn graph(&self) -> &Graph {
        &self.model.rows.graph
    }

    /// The nodes that are no sinks.
    pub fn pair_nodes(&self) -> Range<usize> {
        Sink::COUNT..self.pairs.count()
    }

    /// The state and memory of a node that is no sink.
    #[inline]
    pub fn pair(&self, node: usize) -> Pair {
        let word = self.pairs.get(node)[0];
        Pair {
            state: (word >> 32) as u32,
            memory: word as u32,
        }
    }

    /// The set of the nodes whose pairs pass the test. It has no sink.
    pub fn nodes_where(&self, test: &dyn Fn(Pair) -> bool) -> Vec<bool> {
        let mut set = vec![false; Sink::COUNT];
        set.extend(self.pair_nodes().map(|node| test(self.pair(node))));
        set
    }

    /// The choice of `graph`, from which this product was made, that a choice of `node` copies.
    pub fn original_choice(&self, graph: &Graph, node: usize, choice: usize) -> usize {
        let position = choice - self.graph().choices_of(node).start;
        graph.choices_of(self.pair(node).state as usize).start + position
    }

    /// Gives each node and choice the rewards that it has in one structure of the `original` rows.
    pub fn copy_rewards(&mut self, original: &Rows, structure: usize) {
        let rewards = &original.rewards[structure];
        let of_state = |state: usize| rewards.of_states.get(state).copied();
        let of_choice = |choice: usize| rewards.of_choices.get(choice).copied();
        let mut copy = Rewards {
            of_states: vec![RealId::ZERO; Sink::COUNT],
            of_choices: vec![RealId::ZERO; Sink::COUNT],
        };
        for node in self.pair_nodes() {
            let state = self.pair(node).state as usize;
            copy.of_states.push(of_state(state).unwrap_or(RealId::ZERO));
            for choice in original.graph.choices_of(state) {
                copy.of_choices
                    .push(of_choice(choice).unwrap_or(RealId::ZERO));
            }
        }
        self.model.rows.rewards[structure] = copy;
    }

    /// Adds the choices and edges of the next node.
    fn expand(
        &mut self,
        node: usize,
        graph: &Graph,
        follow: &mut dyn FnMut(Step) -> Result<Target, Halt>,
        attempt: &Attempt,
    ) -> Result<(), Halt> {
        let Pair { state, memory } = self.pair(node);
        let state = state as usize;
        let edges = graph.edge_range(state..state + 1);
        self.reserve(edges.len(), attempt)?;
        let mut edge = edges.start;
        for choice in graph.choices_of(state) {
            for &Edge { to, weight } in graph.edges_of(choice) {
                let target = follow(Step {
                    memory,
                    choice,
                    edge,
                    to,
                })?;
                let to = self.number(target);
                self.model.rows.graph.edges.push(Edge { to, weight });
                edge += 1;
            }
            self.model.rows.graph.end_choice();
        }
        self.model.rows.graph.end_state();
        Ok(())
    }

    /// Makes room for this many more edges, each to a new node.
    fn reserve(&mut self, more: usize, attempt: &Attempt) -> Result<(), Stop> {
        let edges = &mut self.model.rows.graph.edges;
        let fits = u32::try_from(edges.len() + more).is_ok()
            && edges.try_reserve(more).is_ok()
            && self.pairs.reserve(more, || attempt.budget.free_memory());
        if fits { Ok(()) } else { Err(Stop::Memory) }
    }

    /// The node of a target, for which there must be room if it is new.
    #[inline]
    fn number(&mut self, target: Target) -> u32 {
        match target {
            Target::Sink(sink) => sink.node() as u32,
            Target::Pair(Pair { state, memory }) => {
                let word = [u64::from(state) << 32 | u64::from(memory)];
                self.pairs.add(&word, StateStore::hash(&word))
            }
        }
    }

    /// Ends the work if the attempt is stopped, or is to settle a tie and has too many edges for it.
    fn check_limits(&self, attempt: &Attempt) -> Result<(), Stop> {
        if attempt.max_bits.is_some() && self.graph().edges.len() > MAX_EDGES_FOR_TIE {
            return Err(Stop::Effort);
        }
        attempt.stopped().map_or(Ok(()), Err)
    }
}

/// A graph of the sinks alone, which has choices if `graph` does.
fn sinks_like(graph: &Graph) -> Graph {
    let mut sinks = if graph.has_choices() {
        Graph::decision_process()
    } else {
        Graph::chain()
    };
    for to in 0..Sink::COUNT as u32 {
        let weight = RealId::ONE;
        sinks.edges.push(Edge { to, weight });
        sinks.end_choice();
        sinks.end_state();
    }
    sinks
}
