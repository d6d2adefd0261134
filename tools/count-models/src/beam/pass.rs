//! One pass of the beam search, from the top: states wait for their level, and equal ones merge.
//!
//! A decision only removes nodes from a state, so its components always belong to later levels.
//! When a level's turn comes, all of its states have therefore arrived. Their rows of bits are
//! forgotten after it, and only the [`Diagram`] of which state led to which stays.
//!
//! So that threads can share a level, states are dealt into a fixed number of *partitions* by their
//! hash. Equal states meet in one partition, and within a level no partition sees another's work.
//! It therefore makes no difference to the result which thread runs a partition, or when.

use std::hash::BuildHasher;
use std::mem;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use nines_common::work::{Budget, parallel};
use pulp::Arch;

use super::Resources;
use super::batch::Batch;
use super::circuit::Circuit;
use super::diagram::{DROPPED, Diagram, Edge, Layer};
use super::events::{ProbabilitiesOf, Variants};
use super::lanes::LANES;
use super::prune::Beam;
use crate::search::widen_hash;

/// The partitions of a pass with a wide beam; a power of two. More would let more cores work, and
/// would leave more batches half empty.
const PARTITIONS: usize = 2;

/// A state on its way is a run of words: its reach probability, the hash of its row, and the row.
const PROBABILITY_WORD: usize = 0;
const HASH_WORD: usize = 1;
const ROW_START: usize = 2;

/// The conversion into the units of the search's work: so many visits to a node, or words of a row,
/// make one unit, and each state costs so many more.
const VISITS_PER_WORK: usize = 4;
const WORDS_PER_WORK: usize = 4;
const WORK_PER_STATE: usize = 4;

/// The states that one partition has sent to one layer. Equal ones are not yet merged.
#[derive(Default)]
struct Arrivals {
    /// The states, end to end.
    words: Vec<u64>,
    count: u32,
}

/// The distinct states of a layer, before any is dropped.
struct States<'a> {
    rows: Vec<&'a [u64]>,
    /// By state, the probability of reaching it.
    reach_probabilities: Vec<f64>,
}

/// What a pass has done, whether or not it came to its end.
#[derive(Default)]
pub struct PassSummary {
    /// The number of states that it has kept.
    pub states: u64,
    /// Its work, in the units of the search's work.
    pub work: u64,
    /// The highest reach probability of a state that it has dropped.
    pub likeliest_dropped: f64,
}

/// One pass over one circuit.
pub struct Pass<'a> {
    circuit: &'a Circuit,
    resources: Resources<'a>,
    partitions: Vec<Partition<'a>>,
    pub summary: PassSummary,
}

impl<'a> Pass<'a> {
    pub fn new(
        circuit: &'a Circuit,
        beam: Beam,
        probabilities_of: ProbabilitiesOf<'a>,
        resources: Resources<'a>,
    ) -> Self {
        // This depends on the beam and not on the threads, so that the result does not either.
        let count = if beam.width < resources.threaded_states {
            1
        } else {
            PARTITIONS
        };
        let share_of_beam = Beam {
            width: beam.width.div_ceil(count),
            ..beam
        };
        let mut partitions = Vec::new();
        for _ in 0..count {
            partitions.push(Partition::new(
                circuit,
                count,
                share_of_beam,
                probabilities_of,
            ));
        }
        partitions[0].send_whole_circuit();
        Self {
            circuit,
            resources,
            partitions,
            summary: PassSummary::default(),
        }
    }

    /// Builds the diagram. Returns `None` if the budget or the memory ends first.
    pub fn run(&mut self, show_progress: &dyn Fn(f64)) -> Option<Diagram> {
        let levels = self.circuit.levels.len();
        let mut layers = Vec::new();
        for level in 0..levels {
            self.run_level(level, &mut layers)?;
            show_progress(level as f64 / levels as f64);
        }
        let mut variants = Vec::new();
        for partition in self.partitions.drain(..) {
            self.summary.likeliest_dropped = self
                .summary
                .likeliest_dropped
                .max(partition.likeliest_dropped);
            variants.push(partition.variants.list);
        }
        Some(Diagram { layers, variants })
    }

    /// Decides the states of one level, and appends a layer for each partition.
    fn run_level(&mut self, level: usize, layers: &mut Vec<Layer>) -> Option<()> {
        let count = self.partitions.len();
        let used_bytes = self
            .partitions
            .iter()
            .map(|partition| partition.bytes)
            .sum();
        let room_for_each = self.resources.memory.checked_sub(used_bytes)? / count;

        let mut arrived = 0;
        for receiver in 0..count {
            for sender in 0..count {
                let arrivals = self.partitions[sender].take_outbox(level * count + receiver);
                arrived += arrivals.count as usize;
                self.partitions[receiver].inbox.push(arrivals);
            }
        }
        let budget = self.resources.for_level(arrived);
        parallel::for_each_mut(&budget, &mut self.partitions, |_, partition| {
            partition.built = partition.build_layer(level, room_for_each, &budget);
        });

        for partition in &mut self.partitions {
            self.summary.work += mem::take(&mut partition.work) as u64;
        }
        for partition in &mut self.partitions {
            let layer = partition.built.take()?;
            self.summary.states += layer.states() as u64;
            layers.push(layer);
        }
        Some(())
    }
}

/// The share of a pass that deals with the states of some hashes.
struct Partition<'a> {
    circuit: &'a Circuit,
    /// The number of partitions in the pass.
    partitions: usize,
    beam: Beam,
    likeliest_dropped: f64,
    batch: Batch<'a>,
    variants: Variants<'a>,
    /// By sending partition, the states of the current level.
    inbox: Vec<Arrivals>,
    /// By layer, the states that this partition has sent there.
    outboxes: Vec<Arrivals>,
    /// Room in which one state is put together before it is sent.
    outgoing: Vec<u64>,
    /// The layer of the current level, or `None` if it could not be finished.
    built: Option<Layer>,
    /// The memory of the layers that it has built, and of its outboxes.
    bytes: usize,
    /// The work that is not yet in the summary.
    work: usize,
}

impl<'a> Partition<'a> {
    fn new(
        circuit: &'a Circuit,
        partitions: usize,
        beam: Beam,
        probabilities_of: ProbabilitiesOf<'a>,
    ) -> Self {
        let layers = circuit.levels.len() * partitions;
        Self {
            circuit,
            partitions,
            beam,
            likeliest_dropped: 0.0,
            batch: Batch::new(circuit),
            variants: Variants::new(circuit, probabilities_of),
            inbox: Vec::new(),
            outboxes: (0..layers).map(|_| Arrivals::default()).collect(),
            outgoing: vec![0; ROW_START + circuit.words_at(0)],
            built: None,
            bytes: 0,
            work: 0,
        }
    }

    /// Starts the pass: the state that has every node goes to the first layer, with certainty.
    fn send_whole_circuit(&mut self) {
        let mut words = vec![0; ROW_START + self.circuit.words_at(0)];
        words[PROBABILITY_WORD] = 1f64.to_bits();
        for node in 0..self.circuit.nodes() {
            words[ROW_START + node / 64] |= 1 << (node % 64);
        }
        self.bytes += size_of_val(&words[..]);
        self.outboxes[0] = Arrivals { words, count: 1 };
    }

    /// Hands over the states that this partition has sent to `layer`.
    fn take_outbox(&mut self, layer: usize) -> Arrivals {
        let arrivals = mem::take(&mut self.outboxes[layer]);
        self.bytes -= size_of_val(&arrivals.words[..]);
        arrivals
    }

    /// Merges the states of the inbox, drops those outside the beam, and decides the rest. Returns
    /// `None` if the budget ends, or if this takes more than `room` bytes.
    fn build_layer(&mut self, level: usize, room: usize, budget: &Budget) -> Option<Layer> {
        let inbox = mem::take(&mut self.inbox);
        let mut layer = Layer::default();
        if inbox.iter().all(|arrivals| arrivals.count == 0) {
            return Some(layer);
        }
        let states = self.merge(level, &inbox, &mut layer);
        let selection = self.beam.select(&states.reach_probabilities);
        self.likeliest_dropped = self.likeliest_dropped.max(selection.likeliest_dropped);
        layer.renumber_states(&new_numbers(&selection.kept, states.rows.len()));

        let max_bytes = self.bytes + room;
        layer.variants.reserve_exact(selection.kept.len());
        // A state has two branches, and most of them have one component. An eighth more is for
        // those that have several.
        layer.edges.reserve(selection.kept.len() * 9 / 4);
        for batch in selection.kept.chunks(LANES) {
            if budget.stopped().is_some() || self.bytes > max_bytes {
                return None;
            }
            Arch::new().dispatch(
                #[inline(always)]
                || self.expand(level, batch, &states, &mut layer),
            );
        }
        self.bytes += layer.bytes();
        Some(layer)
    }

    /// Finds the distinct states of the inbox, and adds up the probabilities of reaching each.
    /// Notes in `layer` which of them each arrival is.
    fn merge<'i>(&self, level: usize, inbox: &'i [Arrivals], layer: &mut Layer) -> States<'i> {
        let arrived = inbox.iter().map(|arrivals| arrivals.count as usize).sum();
        let mut rows: Vec<&[u64]> = Vec::with_capacity(arrived);
        let mut reach_probabilities = Vec::with_capacity(arrived);
        let mut table = HashTable::with_capacity(arrived);
        for arrivals in inbox {
            let mut state_of_arrival = Vec::with_capacity(arrivals.count as usize);
            for words in arrivals
                .words
                .chunks_exact(ROW_START + self.circuit.words_at(level))
            {
                let probability = f64::from_bits(words[PROBABILITY_WORD]);
                // The high half of the hash has chosen the partition, and so varies less here.
                let hash = widen_hash(words[HASH_WORD] as u32);
                let row = &words[ROW_START..];
                let is_same = |&state: &u32| rows[state as usize] == row;
                let rehash = |_: &u32| unreachable!("the table has room for all arrivals");
                let state = match table.entry(hash, is_same, rehash) {
                    Entry::Occupied(entry) => {
                        reach_probabilities[*entry.get() as usize] += probability;
                        *entry.get()
                    }
                    Entry::Vacant(entry) => {
                        let state = rows.len() as u32;
                        entry.insert(state);
                        rows.push(row);
                        reach_probabilities.push(probability);
                        state
                    }
                };
                state_of_arrival.push(state);
            }
            layer.state_of_arrival.push(state_of_arrival);
        }
        States {
            rows,
            reach_probabilities,
        }
    }

    /// Decides a batch of `states` both ways, and sends their components on. This is inlined, with
    /// all that it calls, into one version for each set of vector instructions.
    #[inline(always)]
    fn expand(&mut self, level: usize, batch: &[u32], states: &States, layer: &mut Layer) {
        let first_state = layer.states();
        let rows = batch.iter().map(|&state| states.rows[state as usize]);
        for row in rows.clone() {
            layer.variants.push(self.variants.number_in(level, row));
        }
        self.batch.load(level, rows);
        for value in [false, true] {
            let branch_of = |lane: usize| Edge::branch_number(first_state + lane, value);
            let violated = self.batch.decide(value);
            violated.for_each_lane(|lane| layer.edges.push(Edge::to_failure(branch_of(lane))));
            while self.batch.split_off_components() {
                for position in 0..self.batch.destinations().len() {
                    let destination = self.batch.destinations()[position];
                    layer.last_child_level = layer.last_child_level.max(destination.level);
                    destination.lanes.for_each_lane(
                        #[inline(always)]
                        |lane| {
                            let variant = layer.variants[first_state + lane] as usize;
                            let probability = states.reach_probabilities[batch[lane] as usize]
                                * self.variants.list[variant].probabilities.get(value);
                            let edge =
                                self.send(branch_of(lane), lane, destination.level, probability);
                            layer.edges.push(edge);
                        },
                    );
                }
            }
        }
        let work_per_state = WORK_PER_STATE + self.circuit.words_at(level) / WORDS_PER_WORK;
        self.work += self.batch.take_visits() / VISITS_PER_WORK + batch.len() * work_per_state;
    }

    /// Sends the current component of a lane to its level, and returns the edge from `branch` to
    /// it.
    #[inline(always)]
    fn send(&mut self, branch: u32, lane: usize, level: usize, reach_probability: f64) -> Edge {
        let words = &mut self.outgoing[..ROW_START + self.circuit.words_at(level)];
        for (target, word) in words[ROW_START..]
            .iter_mut()
            .zip(self.batch.component_row(lane, level))
        {
            *target = word;
        }
        let hash = FixedState::default().hash_one(&words[ROW_START..]);
        words[PROBABILITY_WORD] = reach_probability.to_bits();
        words[HASH_WORD] = hash;

        let partition = (hash >> 32) as usize & (self.partitions - 1);
        let layer = level * self.partitions + partition;
        let outbox = &mut self.outboxes[layer];
        let edge = Edge::to_arrival(branch, layer, outbox.count);
        outbox.words.extend_from_slice(words);
        outbox.count += 1;
        self.bytes += size_of_val(words);
        edge
    }
}

/// For each of that many `states`, its position among those that are `kept`, or [`DROPPED`].
fn new_numbers(kept: &[u32], states: usize) -> Vec<u32> {
    let mut numbers = vec![DROPPED; states];
    for (number, &state) in kept.iter().enumerate() {
        numbers[state as usize] = number as u32;
    }
    numbers
}
