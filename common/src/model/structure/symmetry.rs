//! Lumps the states that differ only in the order of interchangeable blocks of variables.
//!
//! The *canonical* state among those has the blocks of each class sorted by their values. A stepper
//! makes every successor canonical, so that the others are never built. This is the same as
//! counting how many blocks have each value.

use crate::model::{Model, ModelType, Move, Successors};

/// The numbers of a block's variables, in an order that all blocks of its class share.
pub(super) type Block = Vec<u32>;

/// A choice is compared with this many before it. Blocks of equal value are neighbours in a
/// canonical state, and so their equal choices are at most one module's choices apart.
const COMPARED_CHOICES: usize = 8;

const WORD_BITS: usize = u64::BITS as usize;

/// Adjacent bits of a packed state that belong to one block.
#[derive(Clone, PartialEq)]
struct Field {
    word: usize,
    /// The position of the lowest bit in that word.
    shift: u32,
    /// As many ones as the field has bits, not shifted.
    mask: u64,
    /// The position of the lowest bit in the block's *key*, which is all its variables in one word.
    key_shift: u32,
}

/// Blocks that are interchangeable.
#[derive(Clone, PartialEq)]
struct Class {
    /// The fields of each block.
    blocks: Vec<Vec<Field>>,
    /// For each word of a packed state, the bits that belong to some block.
    masks: Vec<u64>,
    /// For each of those bits, counted through all words, the position of its block.
    block_of_bit: Vec<u32>,
}

/// The classes of interchangeable blocks in one model.
#[derive(Clone, PartialEq)]
pub(in crate::model) struct Symmetry {
    words: usize,
    /// A class comes after those inside it.
    classes: Vec<Class>,
}

/// Where a block is in a packed state. It is `None` if the block has no bits, or more than a key.
fn fields_of(block: &Block, model: &Model) -> Option<Vec<Field>> {
    let mut fields: Vec<Field> = Vec::new();
    let mut key_bits = 0;
    for &number in block {
        let variable = &model.variables()[number as usize];
        let width = u64::BITS - variable.high.abs_diff(variable.low).leading_zeros();
        if width == 0 {
            continue;
        }
        if key_bits + width > u64::BITS {
            return None;
        }
        let shift = variable.bits(variable.low + 1).trailing_zeros();
        let mask = u64::MAX >> (u64::BITS - width);
        match fields.last_mut() {
            Some(last)
                if last.word == variable.word && last.shift + last.mask.count_ones() == shift =>
            {
                last.mask |= mask << last.mask.count_ones();
            }
            _ => fields.push(Field {
                word: variable.word,
                shift,
                mask,
                key_shift: key_bits,
            }),
        }
        key_bits += width;
    }
    (key_bits > 0).then_some(fields)
}

impl Symmetry {
    /// Prepares those of the classes whose blocks fit a key. It is `None` if there is none.
    pub(super) fn new(model: &Model, classes: &[Vec<Block>]) -> Option<Self> {
        let classes = Vec::from_iter(classes.iter().filter_map(|it| Class::new(it, model)));
        (!classes.is_empty()).then(|| Self {
            words: model.words(),
            classes,
        })
    }

    /// Replaces each of these packed states by its canonical one.
    pub(super) fn make_canonical(&self, states: &mut [u64]) {
        for class in &self.classes {
            let mut keys = Vec::new();
            for state in states.chunks_mut(self.words) {
                class.sort(state, &mut keys);
            }
        }
    }

    /// Makes the successors of the packed state `source` canonical, and drops choices that have
    /// thus become equal.
    pub(in crate::model) fn lump(
        &self,
        source: &[u64],
        successors: &mut Successors,
        kind: ModelType,
    ) {
        for class in &self.classes {
            class.sort_successors(source, &mut successors.targets);
        }
        if kind == ModelType::Mdp {
            self.drop_repeated_choices(successors);
        }
    }

    /// Drops each move that equals one shortly before it. Its branches stay, and belong to no move.
    fn drop_repeated_choices(&self, successors: &mut Successors) {
        let Successors {
            moves,
            weights,
            targets,
        } = successors;
        let targets_of =
            |it: &Move| &targets[it.branches.start * self.words..it.branches.end * self.words];
        let are_equal = |first: &Move, second: &Move| {
            first.action == second.action
                && targets_of(first).iter().eq(targets_of(second))
                && weights[first.branches.clone()] == weights[second.branches.clone()]
        };
        let mut kept = 0usize;
        for next in 0..moves.len() {
            let earlier = &moves[kept.saturating_sub(COMPARED_CHOICES)..kept];
            if !earlier.iter().any(|it| are_equal(it, &moves[next])) {
                moves.swap(kept, next);
                kept += 1;
            }
        }
        moves.truncate(kept);
    }
}

/// Which blocks of a class differ between two states.
enum Changed {
    None,
    /// Just the block at this position.
    One(usize),
    Several,
}

impl Class {
    /// Returns `None` if the blocks do not fit a key.
    fn new(blocks: &[Block], model: &Model) -> Option<Self> {
        let blocks = blocks.iter().map(|block| fields_of(block, model));
        let blocks: Vec<_> = blocks.collect::<Option<_>>()?;
        let mut masks = vec![0; model.words()];
        let mut block_of_bit = vec![0; WORD_BITS * model.words()];
        for (position, fields) in (0..).zip(&blocks) {
            for field in fields {
                masks[field.word] |= field.mask << field.shift;
                let first_bit = WORD_BITS * field.word + field.shift as usize;
                block_of_bit[first_bit..][..field.mask.count_ones() as usize].fill(position);
            }
        }
        Some(Self {
            blocks,
            masks,
            block_of_bit,
        })
    }

    /// The key of the block at this position in a packed state.
    #[inline]
    fn key(&self, position: usize, state: &[u64]) -> u64 {
        let mut key = 0;
        for field in &self.blocks[position] {
            key |= (state[field.word] >> field.shift & field.mask) << field.key_shift;
        }
        key
    }

    /// Gives the block at this position the values of a key.
    #[inline]
    fn set_key(&self, position: usize, key: u64, state: &mut [u64]) {
        for field in &self.blocks[position] {
            let bits = key >> field.key_shift & field.mask;
            let word = &mut state[field.word];
            *word = *word & !(field.mask << field.shift) | bits << field.shift;
        }
    }

    /// Sorts the blocks in a packed state. `keys` is only a buffer.
    fn sort(&self, state: &mut [u64], keys: &mut Vec<u64>) {
        keys.clear();
        keys.extend((0..self.blocks.len()).map(|position| self.key(position, state)));
        keys.sort_unstable();
        for (position, &key) in keys.iter().enumerate() {
            self.set_key(position, key, state);
        }
    }

    /// Sorts the blocks in each of the packed `targets` of the state `source`. Most moves change
    /// one block of a sorted state, and then the other blocks need not even be read.
    fn sort_successors(&self, source: &[u64], targets: &mut [u64]) {
        let positions = 0..self.blocks.len();
        let source_keys = Vec::from_iter(positions.map(|position| self.key(position, source)));
        let is_source_sorted = source_keys.is_sorted();
        let mut buffer = Vec::new();
        for target in targets.chunks_mut(source.len()) {
            match self.changed(source, target) {
                Changed::None if is_source_sorted => {}
                Changed::One(position) if is_source_sorted => {
                    self.move_into_order(position, &source_keys, target);
                }
                _ => self.sort(target, &mut buffer),
            }
        }
    }

    #[inline]
    fn changed(&self, source: &[u64], target: &[u64]) -> Changed {
        let mut changed = Changed::None;
        for (word, mask) in self.masks.iter().enumerate() {
            let mut flips = (source[word] ^ target[word]) & mask;
            while flips != 0 {
                let bit = WORD_BITS * word + flips.trailing_zeros() as usize;
                flips &= flips - 1;
                let position = self.block_of_bit[bit] as usize;
                if matches!(changed, Changed::One(other) if other != position) {
                    return Changed::Several;
                }
                changed = Changed::One(position);
            }
        }
        changed
    }

    /// Sorts a state whose blocks have the `sorted` keys, but for the one at `position`. That block
    /// passes a whole run of equal keys by changing places with the last of them that it meets.
    #[inline]
    fn move_into_order(&self, mut position: usize, sorted: &[u64], state: &mut [u64]) {
        let key = self.key(position, state);
        if key > sorted[position] {
            while let Some(&next) = sorted.get(position + 1).filter(|&&next| next < key) {
                self.set_key(position, next, state);
                position = sorted.partition_point(|&other| other <= next) - 1;
            }
        } else {
            while let Some(&before) = sorted[..position].last().filter(|&&before| before > key) {
                self.set_key(position, before, state);
                position = sorted.partition_point(|&other| other < before);
            }
        }
        self.set_key(position, key, state);
    }
}
