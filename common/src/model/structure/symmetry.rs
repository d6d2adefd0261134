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

/// The classes of interchangeable blocks in one model.
#[derive(Clone, PartialEq)]
pub(in crate::model) struct Symmetry {
    words: usize,
    /// For each class, the fields of each block. A class comes after those inside it.
    classes: Vec<Vec<Vec<Field>>>,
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
        let prepare = |blocks: &Vec<Block>| blocks.iter().map(|it| fields_of(it, model)).collect();
        let classes: Vec<_> = classes.iter().filter_map(prepare).collect();
        (!classes.is_empty()).then(|| Self {
            words: model.words(),
            classes,
        })
    }

    /// Replaces each of these packed states by its canonical one.
    pub(super) fn make_canonical(&self, states: &mut [u64]) {
        let mut keys = Vec::new();
        for state in states.chunks_mut(self.words) {
            for blocks in &self.classes {
                sort_blocks(blocks, state, &mut keys);
            }
        }
    }

    /// Makes the successors of a state canonical, and drops choices that have thus become equal.
    pub(in crate::model) fn lump(&self, successors: &mut Successors, kind: ModelType) {
        self.make_canonical(&mut successors.targets);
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

/// Sorts the blocks of one class in a packed state. Most moves change one block of a sorted state,
/// so sorting by insertion takes linear time. `keys` is only a buffer.
#[inline]
fn sort_blocks(blocks: &[Vec<Field>], state: &mut [u64], keys: &mut Vec<u64>) {
    keys.clear();
    let mut first_changed = blocks.len();
    let mut end_of_changed = 0;
    for fields in blocks {
        let mut key = 0;
        for field in fields {
            key |= (state[field.word] >> field.shift & field.mask) << field.key_shift;
        }
        let mut position = keys.len();
        keys.push(key);
        while position > 0 && keys[position - 1] > key {
            keys.swap(position - 1, position);
            position -= 1;
            first_changed = first_changed.min(position);
            end_of_changed = keys.len();
        }
    }
    for position in first_changed..end_of_changed {
        for field in &blocks[position] {
            let bits = keys[position] >> field.key_shift & field.mask;
            let word = &mut state[field.word];
            *word = *word & !(field.mask << field.shift) | bits << field.shift;
        }
    }
}
