//! A model's reachable states, built as far as they are asked for.
//!
//! A state is *known* once it has a number, and *expanded* once it has a row. States are expanded
//! in batches. All threads find successors and look them up, and then one numbers the new ones in
//! order. So the numbering never depends on the threads, and neither does the first error.

use nines_common::markov::{Halt, StateStore};
use nines_common::model::{Code, Model, ModelResult};
use nines_common::work::{Budget, Progress, Stop, parallel};

use crate::expander::{Expander, Piece};
use crate::rows::Rows;

/// About the edges that a thread takes at once, which keeps their targets in its cache.
const PIECE_EDGES: usize = 2048;

/// About the edges that are found before the new states among their targets are numbered.
const BATCH_EDGES: usize = 128 * PIECE_EDGES;

/// A further thread is worth starting for this many pieces.
const PIECES_PER_THREAD: usize = 3;

/// The states in which a thread evaluates a term at once.
const EVALUATION_CHUNK: usize = 8192;

/// How much of a model has been built.
#[derive(Clone, Copy)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

/// The states that are known to be reachable from some *seeds*, which have the first numbers.
pub struct StateSpace<'a> {
    pub model: &'a Model<'a>,
    budget: &'a Budget,
    store: StateStore,
    /// One for each thread.
    expanders: Vec<Expander<'a>>,
    /// The rows of the expanded states. An edge's target is the number of a state, which need not
    /// be that of its row.
    pub rows: Rows,
    /// The number of distinct seeds.
    pub seed_count: usize,
}

/// The states and rows of a state space, apart from its model.
pub struct BuiltStates {
    store: StateStore,
    rows: Rows,
    seed_count: usize,
}

impl<'a> StateSpace<'a> {
    /// Starts from these packed states, which are given one after another.
    pub fn new(model: &'a Model<'a>, seeds: &[u64], budget: &'a Budget) -> Result<Self, Stop> {
        let mut store = StateStore::new(model.words());
        if !store.reserve(seeds.len() / model.words(), || budget.free_memory()) {
            return Err(Stop::Memory);
        }
        for seed in seeds.chunks(model.words()) {
            store.add(seed, StateStore::hash(seed));
        }
        let built = BuiltStates {
            seed_count: store.count(),
            store,
            rows: Rows::new(model),
        };
        Ok(Self::resume(model, built, budget))
    }

    /// Goes on from states that have been built of this model, or of an equal one.
    pub fn resume(model: &'a Model<'a>, built: BuiltStates, budget: &'a Budget) -> Self {
        let expanders = (0..budget.threads()).map(|_| Expander::new(model));
        Self {
            model,
            budget,
            seed_count: built.seed_count,
            store: built.store,
            expanders: expanders.collect(),
            rows: built.rows,
        }
    }

    /// Lets go of the model, and keeps what [`Self::resume`] needs.
    pub fn into_built(self) -> BuiltStates {
        BuiltStates {
            store: self.store,
            rows: self.rows,
            seed_count: self.seed_count,
        }
    }

    /// How many states are known, expanded or not.
    pub fn count(&self) -> usize {
        self.store.count()
    }

    /// The states that are known, and the transitions of those that have been expanded.
    pub fn size(&self) -> Size {
        Size {
            states: self.count(),
            transitions: self.edge_count(),
        }
    }

    fn edge_count(&self) -> usize {
        self.rows.graph.edges.len()
    }

    /// The numbers of the seeds.
    pub fn seeds(&self) -> Vec<u32> {
        (0..self.seed_count as u32).collect()
    }

    /// The numbers of all states that are known.
    pub fn known_states(&self) -> Vec<u32> {
        (0..self.count() as u32).collect()
    }

    /// The packed state that has this number.
    pub fn state(&self, number: u32) -> &[u64] {
        self.store.get(number as usize)
    }

    /// The number of a packed state, if it is known.
    pub fn number(&self, state: &[u64]) -> Option<u32> {
        self.store.find(state, StateStore::hash(state))
    }

    /// Whether every reachable state has been expanded.
    pub fn is_complete(&self) -> bool {
        self.rows.graph.states() == self.count()
    }

    /// Expands states in the order of their numbers, which is breadth first, until all are expanded
    /// or there are this many edges.
    pub fn grow(&mut self, max_edges: usize) -> Result<(), Halt> {
        let mut progress = None;
        while !self.is_complete() && self.edge_count() < max_edges {
            let done = self.rows.graph.states();
            let batch_size = self.states_for(BATCH_EDGES.min(max_edges - self.edge_count()));
            let end = self.count().min(done + batch_size);
            let batch: Vec<_> = (done as u32..end as u32).collect();
            self.expand(&batch)?;
            if self.edge_count() > BATCH_EDGES {
                let progress = progress.get_or_insert_with(|| Progress::new("building"));
                progress.update(done as f64 / self.count() as f64, || {
                    format!("{} states", self.count())
                });
            }
        }
        Ok(())
    }

    /// How many states are likely to have this many edges. The estimate is trusted for no more
    /// states than it rests on.
    fn states_for(&self, edges: usize) -> usize {
        let expanded = self.rows.graph.states();
        (edges * expanded / self.edge_count().max(1)).clamp(1, expanded.max(1))
    }

    /// Adds the rows of these states. After a halt, it has added those of the first few.
    pub fn expand(&mut self, mut states: &[u32]) -> Result<(), Halt> {
        while !states.is_empty() {
            let (batch, rest) = states.split_at(self.states_for(BATCH_EDGES).min(states.len()));
            states = rest;
            for piece in self.find_successors(batch) {
                self.add_piece(piece?)?;
            }
        }
        Ok(())
    }

    /// Makes the rows of a batch on all threads, without changing the store.
    fn find_successors(&mut self, batch: &[u32]) -> Vec<Result<Piece, Halt>> {
        let chunks: Vec<_> = batch.chunks(self.states_for(PIECE_EDGES)).collect();
        let threads = (1 + chunks.len() / PIECES_PER_THREAD).min(self.expanders.len());
        let expanders = &mut self.expanders[..threads];
        parallel::map_with(expanders, &chunks, |expander, chunk| {
            if let Some(stop) = self.budget.stopped() {
                return Err(Halt::Stop(stop));
            }
            Ok(expander.expand(chunk, &self.store)?)
        })
    }

    /// Numbers the new targets of a piece, and adds its rows.
    fn add_piece(&mut self, mut piece: Piece) -> Result<(), Stop> {
        let free_memory = || self.budget.free_memory();
        if !self.store.reserve(piece.unresolved.len(), free_memory) {
            return Err(Stop::Memory);
        }
        let hashes = piece.unresolved.iter().map(|edge| edge.hash);
        self.store.prefetch(hashes);
        let targets = piece.new_targets.chunks(self.model.words());
        for (edge, target) in piece.unresolved.iter().zip(targets) {
            piece.rows.graph.edges[edge.position as usize].to = self.store.add(target, edge.hash);
        }
        if !self.rows.append(&piece.rows) {
            return Err(Stop::Memory);
        }
        Ok(())
    }

    /// Whether a compiled condition holds in each of these states.
    pub fn holds(&mut self, condition: &Code, states: &[u32]) -> ModelResult<Vec<bool>> {
        self.evaluate(condition, states, |value| value == 1)
    }

    /// The register value of a compiled term in each of these states, for `Term::decode`.
    pub fn register_values(&mut self, term: &Code, states: &[u32]) -> ModelResult<Vec<i64>> {
        self.evaluate(term, states, |value| value)
    }

    /// Evaluates code in each of these states on all threads, and converts each value.
    fn evaluate<T: Send>(
        &mut self,
        code: &Code,
        states: &[u32],
        convert: impl Fn(i64) -> T + Sync,
    ) -> ModelResult<Vec<T>> {
        let chunks: Vec<_> = states.chunks(EVALUATION_CHUNK).collect();
        let evaluate_chunk = |expander: &mut Expander, chunk: &&[u32]| -> ModelResult<Vec<T>> {
            let mut values = Vec::with_capacity(chunk.len());
            for &state in *chunk {
                let value = expander.evaluate(code, self.store.get(state as usize))?;
                values.push(convert(value));
            }
            Ok(values)
        };
        let parts = parallel::map_with(&mut self.expanders, &chunks, evaluate_chunk);
        let mut values = Vec::with_capacity(states.len());
        for part in parts {
            values.extend(part?);
        }
        Ok(values)
    }
}
