//! Sparse tables over wires, and the join of two.
//!
//! Two rows pair if they agree on the values that both have. Their tallies are ORed, their weights
//! multiplied, and the products that agree on the remaining wires are added. The larger table is
//! sorted by those of its wires that reach the result unchanged. Each run of equal ones makes rows
//! that no other run does, so the sums of a run stay in the processor's cache, and runs can go to
//! different threads without changing a digit.

use std::ops::Range;

use foldhash::HashMap;

use super::super::Chance;
use super::implications::Implications;
use super::{Pin, Wire};
use crate::cnf::Lit;
use crate::work::{Budget, parallel};

/// A join of fewer pairs is not worth looking for rows that the circuit rules out.
const MIN_PAIRS_TO_FILTER: u64 = 64;

/// Runs are handed to a thread in batches of about this many pairs, which take milliseconds.
const PAIRS_PER_BATCH: u64 = 1 << 19;

/// The memory is looked at after this many batches.
const BATCHES_AT_ONCE: usize = 16;

/// A digit of a [`Spread`] has at most this many bits, so that its table of 8 kB stays in the
/// cache.
const MAX_DIGIT_BITS: usize = 10;

/// [`Sums`] keeps at least this many slots for each sum, so that probes seldom collide.
const SLOTS_PER_SUM: usize = 4;

/// The slots of [`Sums`] at first. It must be a power of 2.
const FIRST_SLOTS: usize = 16;

#[derive(Clone, Copy)]
struct Row {
    /// A bit for each wire, the lowest for the first.
    bits: u64,
    weight: f64,
}

/// The weight of each assignment of some wires. One without a row weighs 0.
pub(super) struct Table {
    wires: Vec<Wire>,
    rows: Vec<Row>,
}

impl Table {
    /// The table of one pin, weighed with the `chance` of its input's node if that is given.
    pub fn of_pin(pin: Pin, chance: Option<Chance>) -> Self {
        let Chance { yes, no } = chance.unwrap_or(Chance { yes: 1.0, no: 1.0 });
        let mut rows = Vec::new();
        for (value, weight) in [(true, yes), (false, no)] {
            let is_false_input = value != pin.input.is_positive();
            // The pin without a gate demands that the top be true, and so has no row for false.
            if pin.gate.is_some() || !is_false_input {
                let bits = u64::from(!value) | u64::from(is_false_input) << 1;
                rows.push(Row { bits, weight });
            }
        }
        let mut wires = vec![Wire::value(pin.input.variable())];
        wires.extend(pin.gate.map(Wire::tally));
        Self { wires, rows }
    }

    /// The weight of a table without wires, which has one row at most.
    pub fn total(&self) -> f64 {
        self.rows.first().map_or(0.0, |row| row.weight)
    }

    /// Moves the bit of each wire to its place in a layout.
    fn rearrange(&mut self, layout: &Layout) {
        let places: Vec<_> = self.wires.iter().map(|&wire| layout.bit(wire)).collect();
        let spread = Spread::new(&places, self.rows.len());
        for row in &mut self.rows {
            row.bits = spread.of(row.bits);
        }
    }
}

/// Gives each bit of a word a mask, and ORs those of the bits that are set.
struct Spread {
    /// For each digit of the word, the result for each of its values.
    by_digit: Vec<u64>,
    digit_bits: usize,
}

impl Spread {
    /// Prepares `masks`, one for each bit from the lowest. The word is looked up in digits of
    /// several bits. Longer ones take longer to prepare, which pays only if there are many `uses`.
    fn new(masks: &[u64], uses: usize) -> Self {
        let digit_bits = (uses.max(2).ilog2() as usize).min(MAX_DIGIT_BITS);
        let mut by_digit = Vec::new();
        for masks in masks.chunks(digit_bits) {
            let start = by_digit.len();
            by_digit.push(0);
            for value in 1..1usize << digit_bits {
                let lowest = masks.get(value.trailing_zeros() as usize).unwrap_or(&0);
                by_digit.push(by_digit[start + (value & (value - 1))] | lowest);
            }
        }
        Self {
            by_digit,
            digit_bits,
        }
    }

    #[inline]
    fn of(&self, mut bits: u64) -> u64 {
        let mut result = 0;
        for values in self.by_digit.chunks_exact(1 << self.digit_bits) {
            result |= values[bits as usize & (values.len() - 1)];
            bits >>= self.digit_bits;
        }
        result
    }
}

/// Where the wires of a join lie in a word.
///
/// The wires of the result come first. A tally that is completed becomes its gate's value. If the
/// tables have that value already, the two are *compared*: such values lie side by side, and their
/// tallies follow in the same order.
struct Layout {
    wires: Vec<Wire>,
    /// How many of the wires, from the first, are those of the result.
    kept: usize,
    /// The places of the values that are compared.
    compared: Range<usize>,
}

impl Layout {
    fn new(a: &Table, b: &Table, result: &[Wire]) -> Self {
        let mut all = [&a.wires[..], &b.wires].concat();
        all.sort_unstable();
        all.dedup();
        let is_completed = |wire: &Wire| wire.is_tally() && !result.contains(wire);
        let values = all
            .iter()
            .filter(|wire| is_completed(wire))
            .map(|wire| Wire::value(wire.node()));
        let mut compared: Vec<_> = values.filter(|value| all.contains(value)).collect();
        compared.sort_by_key(|value| !result.contains(value));

        let mut wires = result.to_vec();
        wires.retain(|wire| !compared.contains(wire));
        let start = wires.len();
        wires.extend(&compared);
        wires.extend(compared.iter().map(|value| Wire::tally(value.node())));
        all.retain(|wire| !wire.is_tally() && !wires.contains(wire));
        wires.extend(all);
        Self {
            wires,
            kept: result.len(),
            compared: start..start + compared.len(),
        }
    }

    /// The mask of the one bit at which `wire` lies.
    fn bit(&self, wire: Wire) -> u64 {
        let place = |wire| self.wires.iter().position(|&other| other == wire);
        let place = place(wire).or_else(|| place(Wire::value(wire.node())));
        1 << place.expect("only a tally that becomes a value has no place of its own")
    }

    /// The bits of some wires.
    fn mask<'a>(&self, wires: impl IntoIterator<Item = &'a Wire>) -> u64 {
        wires
            .into_iter()
            .fold(0, |mask, &wire| mask | self.bit(wire))
    }
}

/// Tells which rows contradict an implication between two of their wires.
struct Filter {
    /// From the bits that are set, to those that must be set, and to those that must not.
    set_needs: Spread,
    set_forbids: Spread,
    /// From the bits that are clear, to those that must be set.
    clear_needs: Spread,
}

impl Filter {
    fn new(wires: &[Wire], implications: &mut Implications, uses: usize) -> Self {
        let mut set_needs = vec![0; wires.len()];
        let mut set_forbids = vec![0; wires.len()];
        let mut clear_needs = vec![0; wires.len()];
        for (place, wire) in wires.iter().enumerate() {
            // Either kind of bit, if set, says that its node is false. A clear tally says nothing.
            let values: &[bool] = if wire.is_tally() {
                &[false]
            } else {
                &[false, true]
            };
            for &value in values {
                let implied = implications.of(Lit::new(wire.node(), value));
                for (other_place, other) in wires.iter().enumerate() {
                    let implies = |value| {
                        implied
                            .binary_search(&Lit::new(other.node(), value))
                            .is_ok()
                    };
                    let needs = u64::from(!other.is_tally() && implies(false)) << other_place;
                    if value {
                        clear_needs[place] |= needs;
                    } else {
                        set_needs[place] |= needs;
                        set_forbids[place] |= u64::from(implies(true)) << other_place;
                    }
                }
            }
        }
        Self {
            set_needs: Spread::new(&set_needs, uses),
            set_forbids: Spread::new(&set_forbids, uses),
            clear_needs: Spread::new(&clear_needs, uses),
        }
    }

    /// Whether a row with these `bits` contradicts no implication.
    fn admits(&self, bits: u64) -> bool {
        let needed = self.set_needs.of(bits) | self.clear_needs.of(!bits);
        needed & !bits == 0 && self.set_forbids.of(bits) & bits == 0
    }
}

/// What the joins of one contraction share.
pub(super) struct Joiner<'a> {
    pub implications: Implications<'a>,
    /// The pairs of rows that the contraction may still go through.
    pub pairs_left: u64,
    /// The most roundings of a double that a term of the result has met.
    pub roundings: f64,
    pub budget: &'a Budget,
}

impl Joiner<'_> {
    /// The join of two tables over the wires `result`, or `None` if that takes too many pairs or
    /// too much memory, or at a stop.
    pub fn join(&mut self, mut large: Table, mut small: Table, result: &[Wire]) -> Option<Table> {
        if large.rows.len() < small.rows.len() {
            std::mem::swap(&mut large, &mut small);
        }
        let layout = Layout::new(&large, &small, result);
        let wires = layout.wires[..layout.kept].to_vec();
        large.rearrange(&layout);
        small.rearrange(&layout);
        let mut pairing = Pairing::new(&mut large, &mut small, &layout);
        let (batches, pairs) = pairing.batches();
        self.pairs_left = self.pairs_left.checked_sub(pairs)?;
        // A product is one rounding. A compensated sum of n terms is off by u + (nu)² at most
        // (Ogita, Rump and Oishi 2005), and n is at most `pairs`. In units of u that is 2 + n²u,
        // which leaves a rounding to spare for the terms of higher order.
        self.roundings += 3.0 + (pairs as f64).powi(2) * f64::EPSILON;
        if pairs >= MIN_PAIRS_TO_FILTER {
            pairing.filter = Some(Filter::new(&wires, &mut self.implications, pairs as usize));
        }

        let mut rows: Vec<Row> = Vec::new();
        for batches in batches.chunks(BATCHES_AT_ONCE) {
            let parts =
                parallel::map_indices(self.budget, batches.len(), batches.len() > 1, &|batch| {
                    pairing.rows_of(batches[batch].clone(), self.budget)
                });
            for part in parts {
                rows.extend(part?);
            }
            let is_large = pairs > PAIRS_PER_BATCH;
            if is_large && size_of_val(&rows[..]) > self.budget.free_memory() {
                return None;
            }
        }
        Some(Table { wires, rows })
    }
}

/// Two tables in one layout, sorted for their join.
struct Pairing<'a> {
    large: &'a [Row],
    small: &'a [Row],
    /// By the bits of the values that both tables have, the rows of the small one with those.
    partners: HashMap<u64, Range<usize>>,
    /// The bits of the values that both tables have.
    shared: u64,
    /// The bits of the large table that are the same in the result.
    unchanged: u64,
    /// The bits of the result's wires.
    kept: u64,
    /// The bits of the values that must equal their completed tallies; see [`Layout`].
    compared: u64,
    filter: Option<Filter>,
}

impl<'a> Pairing<'a> {
    fn new(large: &'a mut Table, small: &'a mut Table, layout: &Layout) -> Self {
        let in_both = large.wires.iter().filter(|wire| small.wires.contains(wire));
        let shared = layout.mask(in_both.filter(|wire| !wire.is_tally()));
        let kept = layout.mask(&layout.wires[..layout.kept]);
        let unchanged = kept & layout.mask(&large.wires) & (shared | !layout.mask(&small.wires));
        large.rows.sort_unstable_by_key(|row| row.bits & unchanged);
        small.rows.sort_unstable_by_key(|row| row.bits & shared);
        let mut partners = HashMap::default();
        for (position, row) in small.rows.iter().enumerate() {
            partners
                .entry(row.bits & shared)
                .or_insert(position..position)
                .end += 1;
        }
        Self {
            large: &large.rows,
            small: &small.rows,
            partners,
            shared,
            unchanged,
            kept,
            compared: layout.mask(&layout.wires[layout.compared.clone()]),
            filter: None,
        }
    }

    /// The rows of the small table that agree with `row` of the large one on the shared values.
    fn partners_of(&self, row: &Row) -> &[Row] {
        let range = self.partners.get(&(row.bits & self.shared));
        range.map_or(&[], |range| &self.small[range.clone()])
    }

    /// Divides some `rows` of the large table into runs that agree on the unchanged bits.
    fn runs(&self, rows: Range<usize>) -> impl Iterator<Item = &[Row]> {
        self.large[rows].chunk_by(|a, b| (a.bits ^ b.bits) & self.unchanged == 0)
    }

    /// Divides the large table into batches of whole runs. Also returns the number of all pairs.
    fn batches(&self) -> (Vec<Range<usize>>, u64) {
        let mut batches = Vec::new();
        let mut batch = 0..0;
        let mut pairs = 0;
        let mut pairs_before_batch = 0;
        for run in self.runs(0..self.large.len()) {
            if pairs - pairs_before_batch > PAIRS_PER_BATCH {
                batches.push(batch.clone());
                batch.start = batch.end;
                pairs_before_batch = pairs;
            }
            batch.end += run.len();
            pairs += run
                .iter()
                .map(|row| self.partners_of(row).len() as u64)
                .sum::<u64>();
        }
        batches.push(batch);
        (batches, pairs)
    }

    /// The rows of the result that a batch makes, or `None` at a stop.
    fn rows_of(&self, batch: Range<usize>, budget: &Budget) -> Option<Vec<Row>> {
        // Each compared value has its tally this many places above it.
        let distance = self.compared.count_ones();
        let mut rows = Vec::new();
        let mut sums = Sums::new();
        for run in self.runs(batch) {
            for row in run {
                if budget.stopped().is_some() {
                    return None;
                }
                for partner in self.partners_of(row) {
                    let bits = row.bits | partner.bits;
                    if (bits ^ bits >> distance) & self.compared == 0 {
                        sums.add(bits & self.kept, row.weight * partner.weight);
                    }
                }
            }
            let admits = |row: &Row| {
                self.filter
                    .as_ref()
                    .is_none_or(|filter| filter.admits(row.bits))
            };
            rows.extend(sums.take().filter(admits));
        }
        Some(rows)
    }
}

/// A sum with what its additions have rounded away (Knuth's two-sum).
struct Sum {
    bits: u64,
    value: f64,
    lost: f64,
    slot: usize,
}

/// Sums of weights by their bits, in the order in which those first came.
struct Sums {
    sums: Vec<Sum>,
    /// By open addressing, one more than the position of a sum. A free slot has 0.
    slots: Vec<u32>,
}

impl Sums {
    fn new() -> Self {
        Self {
            sums: Vec::new(),
            slots: vec![0; FIRST_SLOTS],
        }
    }

    /// The slot that has these bits, or else the free one in which they belong.
    #[inline]
    fn slot_of(&self, bits: u64) -> usize {
        // Fibonacci hashing: multiply by 2⁶⁴ over the golden ratio, and take the highest bits.
        let mixed = bits.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut slot = (mixed >> (64 - self.slots.len().trailing_zeros())) as usize;
        while self.slots[slot] != 0 && self.sums[self.slots[slot] as usize - 1].bits != bits {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    #[inline]
    fn add(&mut self, bits: u64, weight: f64) {
        let slot = self.slot_of(bits);
        if let Some(position) = self.slots[slot].checked_sub(1) {
            let sum = &mut self.sums[position as usize];
            let value = sum.value + weight;
            let added = value - sum.value;
            sum.lost += (sum.value - (value - added)) + (weight - added);
            sum.value = value;
            return;
        }
        self.sums.push(Sum {
            bits,
            value: weight,
            lost: 0.0,
            slot,
        });
        self.slots[slot] = self.sums.len() as u32;
        if SLOTS_PER_SUM * self.sums.len() > self.slots.len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 2 * self.slots.len()];
        for position in 0..self.sums.len() {
            let slot = self.slot_of(self.sums[position].bits);
            self.slots[slot] = position as u32 + 1;
            self.sums[position].slot = slot;
        }
    }

    /// Hands out all sums, and is empty again once they are all taken.
    fn take(&mut self) -> impl Iterator<Item = Row> {
        self.sums.drain(..).map(|sum| {
            self.slots[sum.slot] = 0;
            Row {
                bits: sum.bits,
                weight: sum.value + sum.lost,
            }
        })
    }
}
