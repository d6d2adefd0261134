//! A fourth method, for narrow formulas without hidden variables: summing the variables out one by one.
//!
//! Each leaves a table with a count for every assignment of its neighbours. The search meets about as many cases where
//! clauses force little, and has to split a whole component for each. Here a case costs a few multiplications.

use std::ops::Range;

use nines_common::cnf::Lit;
use nines_common::work::{Budget, Progress, parallel};

use crate::decomposition::Graph;
use crate::number::{Number, Weights};
use crate::problem::Problem;
use crate::tuning::Tuning;

/// The most variables of a bag, and the most bytes of all tables at one time.
const MAX_BAG: usize = 28;
const MAX_BYTES: usize = 2 << 30;

/// An assignment is split into this many low bits and the rest.
const LOW_BITS: usize = 12;

/// The turn of one variable. Bit 0 of an assignment is its value, and the other bits are those of its neighbours, in the
/// order of their turns.
#[derive(Default)]
struct Bucket {
    variable: usize,
    bits: usize,
    /// For each clause that is first met here: its bits, and the values that falsify it.
    clauses: Vec<[usize; 2]>,
    /// Earlier buckets whose tables are used up here, each with the bits that it is indexed by.
    tables: Vec<(usize, usize)>,
}

pub struct Plan {
    buckets: Vec<Bucket>,
    pub width: usize,
    /// The assignments of all buckets, and the most entries that are kept at one time.
    pub cases: u64,
    peak: usize,
}

impl Plan {
    /// `None` if the problem is not of this kind.
    pub fn new(problem: &Problem, tuning: &Tuning, budget: &Budget) -> Option<Self> {
        if problem.is_projected()
            || problem
                .clauses
                .iter()
                .any(|clause| !(1..=MAX_BAG).contains(&clause.len()))
        {
            return None;
        }
        let mut graph = Graph::new(problem.variables());
        for clause in problem.clauses.iter() {
            graph.tie(
                &clause
                    .iter()
                    .map(|literal| literal.variable() as u32)
                    .collect::<Vec<_>>(),
            );
        }
        let mut bags = graph.bags(
            tuning.decompositions.max(1),
            tuning.narrow,
            2 * MAX_BAG,
            budget,
        );
        if !bags.pop()?.is_empty() || bags.iter().any(|bag| bag.len() > MAX_BAG) {
            return None;
        }
        let mut turn = vec![0; problem.variables()];
        bags.iter()
            .enumerate()
            .for_each(|(own, bag)| turn[bag[0] as usize] = own);
        bags.iter_mut()
            .for_each(|bag| bag.sort_unstable_by_key(|&variable| turn[variable as usize]));
        let bit = |bucket: usize, variable: usize| {
            1 << bags[bucket]
                .iter()
                .position(|&own| own as usize == variable)
                .expect("the bag has it")
        };

        let mut buckets: Vec<_> = bags
            .iter()
            .map(|bag| Bucket {
                variable: bag[0] as usize,
                bits: bag.len(),
                ..Bucket::default()
            })
            .collect();
        for clause in problem.clauses.iter() {
            let first = clause
                .iter()
                .map(|literal| turn[literal.variable()])
                .min()?;
            let bits = |wanted: fn(&&Lit) -> bool| {
                clause
                    .iter()
                    .filter(wanted)
                    .map(|literal| bit(first, literal.variable()))
                    .sum()
            };
            buckets[first]
                .clauses
                .push([bits(|_| true), bits(|literal| !literal.is_positive())]);
        }
        let (mut kept, mut peak) = (0, 0);
        for (own, bag) in bags.iter().enumerate() {
            kept += 1usize << (bag.len() - 1);
            peak = peak.max(kept);
            kept -= buckets[own]
                .tables
                .iter()
                .map(|(_, bits)| 1 << bits.count_ones())
                .sum::<usize>();
            if let Some(next) = bag.get(1).map(|&variable| turn[variable as usize]) {
                buckets[next].tables.push((
                    own,
                    bag[1..]
                        .iter()
                        .map(|&variable| bit(next, variable as usize))
                        .sum(),
                ));
            }
        }
        let (width, cases) = (
            bags.iter().map(Vec::len).max().unwrap_or(1) - 1,
            bags.iter().map(|bag| 1 << bag.len()).sum(),
        );
        Some(Self {
            buckets,
            width,
            cases,
            peak,
        })
    }

    /// `None` after a stop, or if the tables would not fit.
    pub fn count<N: Number>(&self, weights: &[Weights<N>], budget: &Budget) -> Option<N> {
        let all: Vec<_> = (0..weights.len() as u32).collect();
        let entry = size_of::<N>() + Weights::total(weights, &all).heap_bytes();
        if self.peak.saturating_mul(entry) > MAX_BYTES.min(budget.free_memory() / 10 * 7) {
            return None;
        }
        let (mut tables, mut count, mut done, progress) =
            (Vec::<Vec<N>>::new(), N::ONE, 0, Progress::new("counting"));
        for bucket in &self.buckets {
            let inputs: Vec<_> = bucket
                .tables
                .iter()
                .map(|&(earlier, bits)| {
                    Input::new(std::mem::take(&mut tables[earlier]), bits, bucket.bits)
                })
                .collect();
            let mut table = vec![N::ZERO; 1 << (bucket.bits - 1)];
            let ranges: Vec<Range<usize>> = (0..table.len())
                .step_by(1 << LOW_BITS)
                .map(|start| start..table.len().min(start + (1 << LOW_BITS)))
                .collect();
            parallel::fill(budget, &mut table, &ranges, |start, entries| {
                if budget.stopped().is_none() {
                    bucket.fill(start, entries, &inputs, &weights[bucket.variable]);
                }
            });
            if budget.stopped().is_some() {
                return None;
            }
            if let [whole] = &table[..] {
                count = count.times(whole);
            }
            done += 2 * table.len();
            progress.update(done as f64 / self.cases as f64, || {
                format!("of {} cases", self.cases)
            });
            tables.push(table);
        }
        Some(count)
    }
}

/// A table, and where the low and the high bits of an assignment lead in it.
struct Input<N> {
    entries: Vec<N>,
    places: [Vec<u32>; 2],
}

impl<N> Input<N> {
    fn new(entries: Vec<N>, used: usize, bits: usize) -> Self {
        let places = [0..bits.min(LOW_BITS), LOW_BITS..bits].map(|range| {
            range.fold(vec![0], |places: Vec<u32>, bit| {
                let step = ((used >> bit & 1) << (used & ((1 << bit) - 1)).count_ones()) as u32;
                places
                    .iter()
                    .copied()
                    .chain(places.iter().map(|place| place + step))
                    .collect()
            })
        });
        Self { entries, places }
    }

    #[inline]
    fn at(&self, assignment: usize) -> &N {
        &self.entries[(self.places[0][assignment % (1 << LOW_BITS)]
            + self.places[1][assignment >> LOW_BITS]) as usize]
    }
}

impl Bucket {
    fn fill<N: Number>(
        &self,
        start: usize,
        entries: &mut [N],
        inputs: &[Input<N>],
        weights: &Weights<N>,
    ) {
        for (neighbours, entry) in (start..).zip(entries) {
            for value in [false, true] {
                let assignment = 2 * neighbours + usize::from(value);
                if self
                    .clauses
                    .iter()
                    .all(|&[bits, falsifying]| assignment & bits != falsifying)
                {
                    let mut factors = inputs
                        .iter()
                        .map(|input| input.at(assignment))
                        .chain(weights.of(Lit::new(self.variable, value)));
                    let first = factors.next().cloned().unwrap_or(N::ONE);
                    *entry =
                        entry.plus(&factors.fold(first, |product, factor| product.times(factor)));
                }
            }
        }
    }
}
