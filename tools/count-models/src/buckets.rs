//! Bucket elimination, for narrow formulas without hidden variables: they are summed out one by
//! one.
//!
//! Each variable has a *bucket* with the clauses and tables in which it is the first to be summed
//! out. That leaves a new table, with a count for every assignment of the other variables in the
//! bucket. Where clauses force little, the search meets about as many assignments, and has to split
//! a whole component for each. Here each costs a few multiplications.

use std::mem;
use std::ops::Range;

use nines_common::cnf::Lit;
use nines_common::work::{Budget, Progress, parallel};

use crate::decomposition::{Effort, PrimalGraph};
use crate::number::{Number, Weights, total_weight};
use crate::problem::Problem;
use crate::run::Environment;
use crate::sort;
use crate::tuning::Tuning;

/// The most variables of one bucket.
const MAX_BUCKET_VARIABLES: usize = 28;

/// The most bytes of all tables that are held at one time.
const MAX_BYTES: usize = 2 << 30;

/// To find its entry in a table, an assignment is split into this many low bits and the rest.
const LOW_BITS: usize = 12;

/// The entries of a table that one thread fills at a time.
const CHUNK_ENTRIES: usize = 1 << 12;

/// A clause, in the bits of its bucket's assignments.
struct MaskedClause {
    /// The bits of its variables.
    mask: usize,
    /// The one value of those bits that makes it false.
    falsifying: usize,
}

/// The table of an earlier bucket, as a later one refers to it.
struct TableReference {
    bucket: usize,
    /// The bits of the later bucket's assignments that index it.
    mask: usize,
}

/// The summing out of one variable. An *assignment* of a bucket is a number: bit 0 is the value of
/// that variable, and the higher bits are those of the others, in the order of their elimination.
struct Bucket {
    variable: usize,
    /// The number of bits of an assignment.
    bits: usize,
    clauses: Vec<MaskedClause>,
    tables: Vec<TableReference>,
}

/// All that can be worked out before any number is: the buckets, and what they will cost.
pub struct Plan {
    /// The buckets, in the order of elimination.
    buckets: Vec<Bucket>,
    /// The most variables of a table.
    pub width: usize,
    /// The number of assignments of all buckets together, which measures the time.
    pub assignments: u64,
    /// The most entries of tables that are held at one time.
    peak_entries: usize,
}

impl Plan {
    /// Returns `None` if the problem is projected, has an empty clause, or is too wide.
    pub fn new(problem: &Problem, tuning: &Tuning, budget: &Budget) -> Option<Self> {
        let bags = Bags::new(problem, tuning, budget)?;
        let mut buckets = Vec::new();
        for bag in &bags.bags {
            buckets.push(Bucket {
                variable: bag[0] as usize,
                bits: bag.len(),
                clauses: Vec::new(),
                tables: Vec::new(),
            });
        }
        for clause in problem.clauses.iter() {
            let bucket = clause
                .iter()
                .map(|literal| bags.bucket_of[literal.variable()])
                .min()?;
            buckets[bucket].clauses.push(bags.masked(bucket, clause));
        }
        // A table goes to the bucket of its first variable. Elimination has made all of them
        // neighbours, so that bucket has the others too.
        for (bucket, bag) in bags.bags.iter().enumerate() {
            let table_variables = &bag[1..];
            if let Some(&first) = table_variables.first() {
                let receiver = bags.bucket_of[first as usize];
                let bit_of = |&variable: &u32| bags.bit(receiver, variable as usize);
                let mask = table_variables.iter().map(bit_of).sum();
                buckets[receiver]
                    .tables
                    .push(TableReference { bucket, mask });
            }
        }
        Some(Self {
            width: buckets
                .iter()
                .map(|bucket| bucket.bits - 1)
                .max()
                .unwrap_or(0),
            assignments: buckets.iter().map(|bucket| 1 << bucket.bits).sum(),
            peak_entries: peak_entries(&buckets),
            buckets,
        })
    }

    /// Counts the clauses. Returns `None` if the tables would not fit, or if the budget ends.
    pub fn count<N: Number>(&self, weights: &[Weights<N>], environment: Environment) -> Option<N> {
        // An entry is about as long as the weight of all assignments, at most.
        let all_variables: Vec<_> = (0..weights.len() as u32).collect();
        let entry_bytes = size_of::<N>() + total_weight(weights, &all_variables).heap_bytes();
        let room = MAX_BYTES.min(environment.memory_for_tables());
        if self.peak_entries.saturating_mul(entry_bytes) > room {
            return None;
        }
        let progress = Progress::new("counting");
        let mut tables: Vec<Vec<N>> = Vec::new();
        let mut count = N::ONE;
        let mut assignments_done = 0;
        for bucket in &self.buckets {
            // Each table is needed by one bucket alone, and is freed after it.
            let mut inputs = Vec::new();
            for reference in &bucket.tables {
                inputs.push(InputTable {
                    entries: mem::take(&mut tables[reference.bucket]),
                    indexer: Indexer::new(reference.mask, bucket.bits),
                });
            }
            let table = bucket.sum_out(&inputs, &weights[bucket.variable], environment.budget)?;
            // A table over no variable is the count of one component of the formula.
            if let [component_count] = &table[..] {
                count = count.times(component_count);
            }
            tables.push(table);
            assignments_done += 1u64 << bucket.bits;
            let note = || format!("of {} cases", self.assignments);
            progress.update(assignments_done as f64 / self.assignments as f64, note);
        }
        Some(count)
    }
}

/// The most entries that are held at one time. A bucket's table is made before its inputs are
/// freed.
fn peak_entries(buckets: &[Bucket]) -> usize {
    let mut held = 0;
    let mut peak = 0;
    for bucket in buckets {
        held += bucket.table_length();
        peak = peak.max(held);
        for input in &bucket.tables {
            held -= buckets[input.bucket].table_length();
        }
    }
    peak
}

/// The variables of each bucket.
struct Bags {
    /// By bucket, its variables in the order of their elimination, which starts with its own.
    bags: Vec<Vec<u32>>,
    /// By variable, the bucket that sums it out.
    bucket_of: Vec<usize>,
}

impl Bags {
    /// Decomposes the problem's graph. Returns `None` if the problem is projected or has an empty
    /// clause, or if a bucket would be too large.
    fn new(problem: &Problem, tuning: &Tuning, budget: &Budget) -> Option<Self> {
        let fits = |length: usize| (1..=MAX_BUCKET_VARIABLES).contains(&length);
        if problem.is_projected() || !problem.clauses.iter().all(|clause| fits(clause.len())) {
            return None;
        }
        let mut graph = PrimalGraph::new(problem.variables());
        for clause in problem.clauses.iter() {
            graph.add_clause(clause);
        }
        let effort = Effort {
            tries: tuning.decompositions.max(1),
            good_width: tuning.good_width,
            // Further tries never take a third off the width.
            useless_width: MAX_BUCKET_VARIABLES * 3 / 2,
        };
        let mut bags = graph.decompose(effort, budget).into_elimination_bags()?;
        if !bags.iter().all(|bag| fits(bag.len())) {
            return None;
        }
        let order: Vec<_> = bags.iter().map(|bag| bag[0] as usize).collect();
        let bucket_of = sort::positions_in(&order);
        for bag in &mut bags {
            sort::ascending(bag, |&variable| bucket_of[variable as usize]);
        }
        Some(Self { bags, bucket_of })
    }

    /// The bit of `variable` in the assignments of `bucket`.
    fn bit(&self, bucket: usize, variable: usize) -> usize {
        let position = self.bags[bucket]
            .iter()
            .position(|&member| member as usize == variable);
        1 << position.expect("the bucket has the variable")
    }

    /// A clause as bits of a bucket's assignments: which ones it reads, and the values that falsify
    /// it.
    fn masked(&self, bucket: usize, clause: &[Lit]) -> MaskedClause {
        let mut mask = 0;
        let mut falsifying = 0;
        for literal in clause {
            let bit = self.bit(bucket, literal.variable());
            mask |= bit;
            if !literal.is_positive() {
                falsifying |= bit;
            }
        }
        MaskedClause { mask, falsifying }
    }
}

/// Turns an assignment into a position in a table, by gathering the bits of a mask. The low and the
/// high bits are looked up apart, which keeps the lists short.
struct Indexer {
    /// By the low bits of an assignment, what they add to the position.
    low: Vec<u32>,
    /// By the other bits, what they add.
    high: Vec<u32>,
}

impl Indexer {
    fn new(mask: usize, bits: usize) -> Self {
        Self {
            low: Self::offsets(mask, 0..bits.min(LOW_BITS)),
            high: Self::offsets(mask, LOW_BITS..bits),
        }
    }

    /// By the value of some `bits` of an assignment, what they add to the position.
    fn offsets(mask: usize, bits: Range<usize>) -> Vec<u32> {
        let mut offsets = vec![0];
        for bit in bits {
            let mask_bits_below = (mask & ((1 << bit) - 1)).count_ones();
            let step = ((mask >> bit & 1) << mask_bits_below) as u32;
            // The values with this bit set come after all those without it.
            for lower_bits in 0..offsets.len() {
                offsets.push(offsets[lower_bits] + step);
            }
        }
        offsets
    }

    #[inline]
    fn position(&self, assignment: usize) -> usize {
        (self.low[assignment % (1 << LOW_BITS)] + self.high[assignment >> LOW_BITS]) as usize
    }
}

/// The table of an earlier bucket, ready to be read by the assignments of the current one.
struct InputTable<N> {
    entries: Vec<N>,
    indexer: Indexer,
}

impl Bucket {
    /// The number of entries in the table that this bucket leaves.
    fn table_length(&self) -> usize {
        1 << (self.bits - 1)
    }

    /// Makes this bucket's table. Returns `None` if the budget ends.
    fn sum_out<N: Number>(
        &self,
        inputs: &[InputTable<N>],
        weights: &Weights<N>,
        budget: &Budget,
    ) -> Option<Vec<N>> {
        let mut table = vec![N::ZERO; self.table_length()];
        let mut chunks: Vec<_> = table.chunks_mut(CHUNK_ENTRIES).collect();
        parallel::for_each_mut(budget, &mut chunks, |number, chunk| {
            if budget.stopped().is_none() {
                self.fill(number * CHUNK_ENTRIES, chunk, inputs, weights);
            }
        });
        budget.stopped().is_none().then_some(table)
    }

    /// Fills the `entries` of the table that begin at the position `start`.
    fn fill<N: Number>(
        &self,
        start: usize,
        entries: &mut [N],
        inputs: &[InputTable<N>],
        weights: &Weights<N>,
    ) {
        for (position, entry) in (start..).zip(entries) {
            for value in [false, true] {
                let assignment = 2 * position + usize::from(value);
                let is_false =
                    |clause: &MaskedClause| assignment & clause.mask == clause.falsifying;
                if self.clauses.iter().any(is_false) {
                    continue;
                }
                if let Some(product) = product_at(assignment, inputs, weights.of_value(value)) {
                    *entry = entry.plus(&product);
                }
            }
        }
    }
}

/// The product of `weight` and the entries of `inputs` for an assignment. It is `None` if one of
/// those is 0, which is common where clauses force much.
#[inline(always)]
fn product_at<N: Number>(
    assignment: usize,
    inputs: &[InputTable<N>],
    weight: Option<&N>,
) -> Option<N> {
    // Starting from the first factor saves a multiplication by 1.
    let mut product = weight.cloned();
    for input in inputs {
        let factor = &input.entries[input.indexer.position(assignment)];
        if factor.is_zero() {
            return None;
        }
        product = Some(match product {
            Some(product) => product.times(factor),
            None => factor.clone(),
        });
    }
    product.or(Some(N::ONE))
}
