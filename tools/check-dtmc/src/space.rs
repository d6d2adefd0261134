//! A model's reachable states, built as far as they are asked for.
//!
//! States are expanded in batches. All threads find successors and look them up, and then one numbers the new
//! ones in order. So the numbering never depends on the threads, and neither does the first error.

use nines_common::markov::{Halt, StateStore};
use nines_common::model::{Code, Model, ModelError};
use nines_common::work::{Budget, Progress, Stop, parallel};

use crate::rows::{Rows, Worker};

/// About the edges that a thread takes at once, and those of a batch.
const PIECE: usize = 2048;
const BATCH: usize = 128 * PIECE;

pub struct Space<'a> {
    pub model: &'a Model<'a>,
    budget: &'a Budget,
    store: StateStore,
    workers: Vec<Worker<'a>>,
    /// In the order in which the states were expanded. The targets of edges are the states' own numbers.
    pub rows: Rows,
    /// The first states are the distinct seeds.
    pub seeds: usize,
}

impl<'a> Space<'a> {
    /// `seeds` are packed states, one after another.
    pub fn new(model: &'a Model<'a>, seeds: &[u64], budget: &'a Budget) -> Result<Self, Stop> {
        let mut store = StateStore::new(model.words());
        if !store.reserve(seeds.len() / model.words(), || budget.free_memory()) {
            return Err(Stop::Memory);
        }
        seeds
            .chunks(model.words())
            .for_each(|seed| _ = store.add(seed, StateStore::hash(seed)));
        let workers = (0..budget.threads()).map(|_| Worker::new(model)).collect();
        Ok(Self {
            model,
            budget,
            seeds: store.count(),
            store,
            workers,
            rows: Rows::new(model),
        })
    }

    /// How many states are known, expanded or not.
    pub fn count(&self) -> usize {
        self.store.count()
    }

    pub fn state(&self, number: u32) -> &[u64] {
        self.store.get(number as usize)
    }

    pub fn is_complete(&self) -> bool {
        self.rows.graph.states() == self.count()
    }

    /// Expands states in their own order, until all are expanded or there are this many edges.
    pub fn grow(&mut self, most_edges: usize) -> Result<(), Halt> {
        let mut progress = None;
        while !self.is_complete() && self.rows.graph.edges.len() < most_edges {
            let done = self.rows.graph.states();
            let size = self.states_for(BATCH.min(most_edges - self.rows.graph.edges.len()));
            self.expand(&(done as u32..self.count().min(done + size) as u32).collect::<Vec<_>>())?;
            if self.rows.graph.edges.len() > BATCH {
                let progress = progress.get_or_insert_with(|| Progress::new("building"));
                progress.update(done as f64 / self.count() as f64, || {
                    format!("{} states", self.count())
                });
            }
        }
        Ok(())
    }

    /// How many states are likely to have this many edges. While few are known, that is not trusted far.
    fn states_for(&self, edges: usize) -> usize {
        let graph = &self.rows.graph;
        (edges * graph.states() / graph.edges.len().max(1)).clamp(1, graph.states().max(1))
    }

    /// Adds the rows of these states. After a halt, it has added those of the first few.
    pub fn expand(&mut self, mut states: &[u32]) -> Result<(), Halt> {
        while !states.is_empty() {
            let batch;
            (batch, states) = states.split_at(self.states_for(BATCH).min(states.len()));
            let chunks: Vec<_> = batch.chunks(self.states_for(PIECE)).collect();
            let (threads, store, budget) = (
                self.workers.len().min(1 + chunks.len() / 3),
                &self.store,
                self.budget,
            );
            let expand = |worker: &mut Worker, chunk: &&[u32]| match budget.stopped() {
                Some(stop) => Err(Halt::Stop(stop)),
                None => Ok(worker.expand(chunk, store)?),
            };
            for piece in parallel::map_with(&mut self.workers[..threads], &chunks, expand) {
                let mut piece = piece?;
                if !self
                    .store
                    .reserve(piece.open.len(), || budget.free_memory())
                {
                    return Err(Stop::Memory.into());
                }
                std::hint::black_box(
                    piece
                        .open
                        .iter()
                        .fold(0, |sum, &(_, hash)| sum ^ self.store.touch(hash)),
                );
                for (&(edge, hash), target) in piece
                    .open
                    .iter()
                    .zip(piece.targets.chunks(self.model.words()))
                {
                    piece.rows.graph.edges[edge as usize].to = self.store.add(target, hash);
                }
                if !self.rows.append(&piece.rows) {
                    return Err(Stop::Memory.into());
                }
            }
        }
        Ok(())
    }

    /// What `read` makes of the value of compiled code in each of these states.
    pub fn evaluate<T: Send>(
        &mut self,
        code: &Code,
        states: &[u32],
        read: fn(i64) -> T,
    ) -> Result<Vec<T>, Halt> {
        let chunks: Vec<_> = states.chunks(4 * PIECE).collect();
        let parts = parallel::map_with(
            &mut self.workers,
            &chunks,
            |worker, chunk| -> Result<Vec<T>, Box<ModelError>> {
                let mut values = Vec::with_capacity(chunk.len());
                for &state in *chunk {
                    worker.stepper.load(self.store.get(state as usize));
                    values.push(read(worker.stepper.value(code)?));
                }
                Ok(values)
            },
        );
        let mut values = Vec::with_capacity(states.len());
        for part in parts {
            values.extend(part?);
        }
        Ok(values)
    }
}
