//! One pass of the sweep, from the top: cases wait for the turn of their next event, and equal ones merge.
//!
//! A decision only removes nodes from a case, so it always sends the pieces to later turns. When a turn
//! comes, all of its cases have therefore arrived. Their rows are forgotten after it, and only the
//! [`Diagram`] of which case led to which stays.

use std::hash::BuildHasher;
use std::mem::take;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use nines_common::work::Budget;
use pulp::Arch;

use super::batch::Batch;
use super::circuit::Circuit;
use super::diagram::{DROPPED, Diagram, Edge, FAILS, Layer};
use super::lanes::LANES;
use super::odds::OddsTable;
use super::prune::Limits;
use super::shards;
use crate::cache::spread;
use crate::number::{Number, Weights};

/// The cases that one shard has sent to one layer, equal ones not yet merged.
#[derive(Default)]
struct Mail {
    /// For each case: its flow, its hash, and its row.
    words: Vec<u64>,
    cases: u32,
}

const HEADER: usize = 2;

/// What a pass has to work with.
pub struct Pass<'a, N> {
    pub circuit: &'a Circuit,
    pub weights: &'a [Weights<N>],
    pub budget: &'a Budget,
    pub memory: usize,
    /// A power of two.
    pub shards: usize,
    /// The cases at a turn for which it pays to start threads.
    pub threaded_cases: usize,
    pub states: u64,
    /// In the units of the search's work.
    pub work: u64,
}

struct Shard<'a, N> {
    circuit: &'a Circuit,
    shards: usize,
    limits: Limits,
    batch: Batch<'a>,
    odds: OddsTable<'a, N>,
    /// By layer.
    sent: Vec<Mail>,
    /// Room for one case of a [`Mail`].
    row: Vec<u64>,
    /// Of its layers, and of its mail that is still on the way.
    bytes: usize,
    work: usize,
}

impl<N: Number> Pass<'_, N> {
    /// `None` if the budget or the memory ends first.
    pub fn run(&mut self, limits: &mut Limits, tick: &dyn Fn(f64)) -> Option<Diagram<N>> {
        let (circuit, count, budget) = (self.circuit, self.shards, self.budget);
        let each = Limits {
            cases: limits.cases.div_ceil(count),
            ..*limits
        };
        let mut shards: Vec<_> = (0..count).map(|_| Shard::new(self, each)).collect();
        let mut whole = vec![0; circuit.words(0)];
        (0..circuit.nodes.len()).for_each(|node| whole[node / 64] |= 1 << (node % 64));
        shards[0].sent[0] = Mail {
            words: [&[1f64.to_bits(), 0], &whole[..]].concat(),
            cases: 1,
        };
        shards[0].bytes = size_of_val(&shards[0].sent[0].words[..]);

        let mut layers = Vec::new();
        for turn in 0..circuit.turns.len() {
            let room = self
                .memory
                .checked_sub(shards.iter().map(|shard| shard.bytes).sum())?
                / count;
            let collect = |layer| {
                shards
                    .iter_mut()
                    .map(|shard| shard.hand_over(layer))
                    .collect()
            };
            let mail: Vec<Vec<_>> = (turn * count..(turn + 1) * count).map(collect).collect();
            let cases: usize = mail.iter().flatten().map(|mail| mail.cases as usize).sum();
            let threads = if cases < self.threaded_cases {
                1
            } else {
                budget.threads()
            };
            let jobs = shards.iter_mut().zip(mail).collect();
            let done = shards::map(jobs, threads, |(shard, mail)| {
                shard.take_turn(turn, mail, room, budget)
            });
            self.work += shards
                .iter_mut()
                .map(|shard| take(&mut shard.work) as u64)
                .sum::<u64>();
            for layer in done {
                self.states += layer.as_ref()?.odds.len() as u64;
                layers.extend(layer);
            }
            tick(turn as f64 / circuit.turns.len() as f64);
        }
        limits.heaviest_dropped = shards
            .iter()
            .map(|shard| shard.limits.heaviest_dropped)
            .fold(0.0, f64::max);
        Some(Diagram {
            layers,
            odds: shards.into_iter().map(|shard| shard.odds.odds).collect(),
        })
    }
}

impl<'a, N: Number> Shard<'a, N> {
    fn new(pass: &Pass<'a, N>, limits: Limits) -> Self {
        let &Pass {
            circuit,
            weights,
            shards,
            ..
        } = pass;
        Self {
            circuit,
            shards,
            limits,
            batch: Batch::new(circuit),
            odds: OddsTable::new(circuit, weights),
            sent: (0..circuit.turns.len() * shards)
                .map(|_| Mail::default())
                .collect(),
            row: vec![0; HEADER + circuit.words(0)],
            bytes: 0,
            work: 0,
        }
    }

    fn hand_over(&mut self, layer: usize) -> Mail {
        self.bytes -= size_of_val(&self.sent[layer].words[..]);
        take(&mut self.sent[layer])
    }

    /// `mail` is by sender. `None` if the budget ends, or the turn takes more than `room` bytes.
    fn take_turn(
        &mut self,
        turn: usize,
        mail: Vec<Mail>,
        room: usize,
        budget: &Budget,
    ) -> Option<Layer> {
        let mut layer = Layer::default();
        if mail.iter().all(|mail| mail.cases == 0) {
            return Some(layer);
        }
        let (rows, flows) = self.merge(turn, &mail, &mut layer);
        let kept = self.limits.choose(&flows);
        let mut numbers = vec![DROPPED; rows.len()];
        kept.iter()
            .zip(0..)
            .for_each(|(&case, number)| numbers[case as usize] = number);
        layer
            .arrivals
            .iter_mut()
            .flatten()
            .for_each(|case| *case = numbers[*case as usize]);

        let most_bytes = self.bytes + room;
        layer.odds.reserve_exact(kept.len());
        layer.edges.reserve(kept.len() * 9 / 4);
        for chunk in kept.chunks(LANES) {
            if budget.stopped().is_some() || self.bytes > most_bytes {
                return None;
            }
            Arch::new().dispatch(
                #[inline(always)]
                || self.expand(turn, chunk, &rows, &flows, &mut layer),
            );
        }
        self.bytes += layer.bytes();
        Some(layer)
    }

    /// The distinct rows and their flows. Notes in `layer` which of them each arrival is.
    fn merge<'m>(
        &self,
        turn: usize,
        mail: &'m [Mail],
        layer: &mut Layer,
    ) -> (Vec<&'m [u64]>, Vec<f64>) {
        let most = mail.iter().map(|mail| mail.cases as usize).sum();
        let (mut rows, mut flows) = (Vec::<&[u64]>::with_capacity(most), Vec::with_capacity(most));
        let mut table = HashTable::with_capacity(most);
        for mail in mail {
            let arrivals = mail
                .words
                .chunks_exact(HEADER + self.circuit.words(turn))
                .map(|words| {
                    let (flow, hash, row) = (
                        f64::from_bits(words[0]),
                        spread(words[1] as u32),
                        &words[HEADER..],
                    );
                    let same = |&case: &u32| rows[case as usize] == row;
                    match table.entry(hash, same, |_| unreachable!("the table has room for all")) {
                        Entry::Occupied(entry) => {
                            flows[*entry.get() as usize] += flow;
                            *entry.get()
                        }
                        Entry::Vacant(entry) => {
                            rows.push(row);
                            flows.push(flow);
                            *entry.insert(rows.len() as u32 - 1).get()
                        }
                    }
                });
            layer.arrivals.push(arrivals.collect());
        }
        (rows, flows)
    }

    /// Decides a batch of cases both ways, and sends the pieces on. It is inlined, with all it calls, into one
    /// version for each set of vector instructions.
    #[inline(always)]
    fn expand(
        &mut self,
        turn: usize,
        cases: &[u32],
        rows: &[&[u64]],
        flows: &[f64],
        layer: &mut Layer,
    ) {
        let first = layer.odds.len();
        layer.odds.extend(
            cases
                .iter()
                .map(|&case| self.odds.find(turn, rows[case as usize])),
        );
        self.batch
            .load(turn, cases.iter().map(|&case| rows[case as usize]));
        for value in 0..2 {
            let branch = |lane: usize| (2 * (first + lane) + value) as u32;
            let fails = self.batch.decide(value == 1);
            fails.each(|lane| {
                layer.edges.push(Edge {
                    branch: branch(lane),
                    layer: FAILS,
                    arrival: 0,
                })
            });
            while self.batch.next_pieces() {
                for &(next, lanes) in self.batch.due() {
                    layer.reach = layer.reach.max(next);
                    let row = &mut self.row[..HEADER + self.circuit.words(next)];
                    lanes.each(|lane| {
                        let chance =
                            self.odds.odds[layer.odds[first + lane] as usize].chances[value];
                        row[HEADER..]
                            .iter_mut()
                            .zip(self.batch.row(lane, next))
                            .for_each(|(to, word)| *to = word);
                        let hash = FixedState::default().hash_one(&row[HEADER..]);
                        (row[0], row[1]) = ((flows[cases[lane] as usize] * chance).to_bits(), hash);
                        let to = next * self.shards + ((hash >> 32) as usize & (self.shards - 1));
                        let mail = &mut self.sent[to];
                        layer.edges.push(Edge {
                            branch: branch(lane),
                            layer: to as u32,
                            arrival: mail.cases,
                        });
                        mail.words.extend_from_slice(row);
                        mail.cases += 1;
                        self.bytes += size_of_val(row);
                    });
                }
            }
        }
        self.work +=
            take(&mut self.batch.visits) / 4 + cases.len() * (4 + self.circuit.words(turn) / 4);
    }
}
