//! What the variables decided so far leave for the others to do, and how one more decision changes
//! that.
//!
//! An *obligation* is the undecided end of a clause whose beginning is false. Each that can occur
//! has a slot, and a set of them is a row of bits. Equal ends of different clauses are one
//! obligation, and one that another subsumes is left out, so that more sets come out equal.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use nines_common::cnf::Lit;

use super::Halt;

/// The most words of a row.
const MAX_WORDS: usize = 8;

/// The most obligations that can occur at one point of the order.
pub const MAX_SLOTS: usize = 64 * MAX_WORDS;

/// Stands for the number of a row where a decision has made a clause false.
pub const DEAD: u32 = u32::MAX;

/// Distinct sets of obligations.
pub struct Rows {
    /// The words of one row. It is a power of two.
    words_per_row: usize,
    words: Vec<u64>,
}

impl Rows {
    /// The empty set alone.
    pub fn first() -> Self {
        Self {
            words_per_row: 1,
            words: vec![0],
        }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.words_per_row
    }

    pub fn bytes_per_row(&self) -> usize {
        size_of::<u64>() * self.words_per_row
    }

    fn get(&self, number: u32) -> &[u64] {
        &self.words[number as usize * self.words_per_row..][..self.words_per_row]
    }

    /// Whether every obligation of the row `fewer` is in the row `more`.
    #[inline]
    pub fn is_subset(&self, fewer: u32, more: u32) -> bool {
        let mut pairs = self.get(fewer).iter().zip(self.get(more));
        pairs.all(|(fewer, more)| fewer & !more == 0)
    }

    /// The slots that any row has.
    fn used_slots(&self) -> Slots {
        let mut used = Slots::default();
        for row in self.words.chunks_exact(self.words_per_row) {
            for (union, word) in used.0.iter_mut().zip(row) {
                *union |= word;
            }
        }
        used
    }
}

/// A set of slots.
#[derive(Clone, Copy, Default)]
struct Slots([u64; MAX_WORDS]);

impl Slots {
    fn insert(&mut self, slot: usize) {
        self.0[slot / 64] |= 1 << (slot % 64);
    }

    fn contains(&self, slot: usize) -> bool {
        self.0[slot / 64] >> (slot % 64) & 1 == 1
    }

    /// Whether `row` has any of these slots.
    #[inline(always)]
    fn meets<const WORDS: usize>(&self, row: &[u64; WORDS]) -> bool {
        (0..WORDS).fold(0, |common, word| common | (row[word] & self.0[word])) != 0
    }

    #[inline(always)]
    fn remove_from<const WORDS: usize>(&self, row: &mut [u64; WORDS]) {
        for (word, own) in row.iter_mut().zip(self.0) {
            *word &= !own;
        }
    }
}

/// The arising of an obligation, when the first literal of a longer one is made false.
#[derive(Default)]
struct Arising {
    /// The longer obligation's slot. Without one it is a whole clause, which every row has.
    source: Option<usize>,
    slot: usize,
    /// The slots of the obligations that subsume the new one, and of those that it subsumes.
    stronger: Slots,
    weaker: Slots,
    /// If it is one literal, the slot of the opposite one.
    opposite: Slots,
}

/// What one value of a variable does to a row.
#[derive(Default)]
struct Transition {
    /// The slot of the obligation that is the false literal alone.
    fatal: Slots,
    /// Whether a whole clause is that literal alone.
    is_always_fatal: bool,
    arisings: Vec<Arising>,
}

/// The rows that the values of a variable lead to from one row, or [`DEAD`].
#[derive(Clone, Copy)]
pub struct Successors {
    pub if_false: u32,
    pub if_true: u32,
}

/// By slot, its obligation. The variables are numbered by their places in the order, and each
/// obligation has its earliest first.
#[derive(Default)]
pub struct Obligations {
    by_slot: Vec<Option<Vec<Lit>>>,
}

/// A clause or an obligation that starts with the variable which is being decided.
struct Due {
    /// An obligation's slot. A whole clause has none, since every row has to meet it.
    slot: Option<usize>,
    literals: Vec<Lit>,
}

impl Obligations {
    /// Decides the variable at `level` in each of `rows`, which it replaces by the new ones.
    /// `clauses` are those that start with that variable. Returns `None` if the slots run out or
    /// `halt` is due.
    pub fn advance(
        &mut self,
        rows: &mut Rows,
        level: usize,
        clauses: &[Vec<Lit>],
        halt: Halt,
    ) -> Option<Vec<Successors>> {
        let used = rows.used_slots();
        let mut due = Vec::new();
        for clause in clauses {
            due.push(Due {
                slot: None,
                literals: clause.clone(),
            });
        }
        let mut due_slots = Slots::default();
        for (slot, entry) in self.by_slot.iter_mut().enumerate() {
            if !used.contains(slot) {
                *entry = None;
            } else if let Some(literals) = entry.take_if(|literals| literals[0].variable() == level)
            {
                due.push(Due {
                    slot: Some(slot),
                    literals,
                });
                due_slots.insert(slot);
            }
        }
        // All new obligations get their slots before any is compared with the others.
        for longer in due.iter().filter(|longer| longer.literals.len() > 1) {
            self.give_slot(&longer.literals[1..]);
        }
        if self.by_slot.len() > MAX_SLOTS {
            return None;
        }
        let step = Step {
            due: due_slots,
            if_false: self.transition(&due, Lit::new(level, true)),
            if_true: self.transition(&due, Lit::new(level, false)),
        };
        match self.by_slot.len().div_ceil(64) {
            0..=1 => step.apply::<1>(rows, halt),
            2 => step.apply::<2>(rows, halt),
            3..=4 => step.apply::<4>(rows, halt),
            _ => step.apply::<MAX_WORDS>(rows, halt),
        }
    }

    /// Puts `obligation` in a vacant or a new slot, unless it has one.
    fn give_slot(&mut self, obligation: &[Lit]) {
        if self
            .by_slot
            .iter()
            .flatten()
            .any(|other| other == obligation)
        {
            return;
        }
        let obligation = obligation.to_vec();
        match self.by_slot.iter_mut().find(|entry| entry.is_none()) {
            Some(vacant) => *vacant = Some(obligation),
            None => self.by_slot.push(Some(obligation)),
        }
    }

    /// What making the literal `falsified` false does to the obligations that are `due`.
    fn transition(&self, due: &[Due], falsified: Lit) -> Transition {
        let mut transition = Transition::default();
        for longer in due.iter().filter(|longer| longer.literals[0] == falsified) {
            match (&longer.literals[1..], longer.slot) {
                ([], Some(slot)) => transition.fatal.insert(slot),
                ([], None) => transition.is_always_fatal = true,
                (rest, source) => transition.arisings.push(self.arising(source, rest)),
            }
        }
        transition
    }

    /// How `obligation`, which has its slot already, stands to all others. It arises from the one
    /// in the slot `source`, or from a whole clause if that is `None`.
    fn arising(&self, source: Option<usize>, obligation: &[Lit]) -> Arising {
        let mut arising = Arising {
            source,
            ..Arising::default()
        };
        for (slot, other) in self.by_slot.iter().enumerate() {
            let Some(other) = other.as_deref() else {
                continue;
            };
            if other == obligation {
                arising.slot = slot;
            } else if is_sublist(other, obligation) {
                arising.stronger.insert(slot);
            } else if is_sublist(obligation, other) {
                arising.weaker.insert(slot);
            } else if obligation.len() == 1 && other == [!obligation[0]] {
                arising.opposite.insert(slot);
            }
        }
        arising
    }
}

/// Whether all literals of `shorter` are in `longer`, in the same order.
fn is_sublist(shorter: &[Lit], longer: &[Lit]) -> bool {
    let mut rest = longer.iter();
    shorter.len() <= longer.len() && shorter.iter().all(|wanted| rest.any(|l| l == wanted))
}

/// The deciding of one variable, in terms of slots.
struct Step {
    /// The slots of the obligations that start with the variable.
    due: Slots,
    if_false: Transition,
    if_true: Transition,
}

impl Step {
    /// Replaces `rows` by their successors, which have `WORDS` words each. Returns `None` if
    /// `halt` is due.
    fn apply<const WORDS: usize>(&self, rows: &mut Rows, halt: Halt) -> Option<Vec<Successors>> {
        let mut next = Interner::<WORDS> {
            rows: Vec::with_capacity(rows.len()),
            // A layer seldom grows by more than half in one step.
            numbers: HashTable::with_capacity(rows.len() * 3 / 2),
        };
        let mut successors = Vec::with_capacity(rows.len());
        for words in rows.words.chunks_exact(rows.words_per_row) {
            if halt.is_due() {
                return None;
            }
            let row = std::array::from_fn(|word| words.get(word).copied().unwrap_or(0));
            let mut number_after = |transition| match self.successor(&row, transition) {
                Some(successor) => next.number_of(successor),
                None => DEAD,
            };
            successors.push(Successors {
                if_false: number_after(&self.if_false),
                if_true: number_after(&self.if_true),
            });
        }
        *rows = Rows {
            words_per_row: WORDS,
            words: next.rows.into_flattened(),
        };
        Some(successors)
    }

    /// The row after a transition, unless a clause is false or two obligations contradict.
    #[inline(always)]
    fn successor<const WORDS: usize>(
        &self,
        row: &[u64; WORDS],
        transition: &Transition,
    ) -> Option<[u64; WORDS]> {
        if transition.is_always_fatal || transition.fatal.meets(row) {
            return None;
        }
        let mut next = *row;
        self.due.remove_from(&mut next);
        for arising in &transition.arisings {
            // `% WORDS` changes no index, and lets the compiler drop the check of its range.
            let has_slot = |slot: usize| row[slot / 64 % WORDS] >> (slot % 64) & 1 == 1;
            if !arising.source.is_none_or(has_slot) || arising.stronger.meets(&next) {
                continue;
            }
            if arising.opposite.meets(&next) {
                return None;
            }
            arising.weaker.remove_from(&mut next);
            next[arising.slot / 64 % WORDS] |= 1 << (arising.slot % 64);
        }
        Some(next)
    }
}

/// Numbers distinct rows in the order in which they turn up.
struct Interner<const WORDS: usize> {
    rows: Vec<[u64; WORDS]>,
    numbers: HashTable<u32>,
}

impl<const WORDS: usize> Interner<WORDS> {
    #[inline(always)]
    fn number_of(&mut self, row: [u64; WORDS]) -> u32 {
        let hash = |row: &[u64; WORDS]| FixedState::default().hash_one(row);
        let entry = self.numbers.entry(
            hash(&row),
            |&number| self.rows[number as usize] == row,
            |&number| hash(&self.rows[number as usize]),
        );
        let fresh = self.rows.len() as u32;
        let number = *entry.or_insert(fresh).get();
        if number == fresh {
            self.rows.push(row);
        }
        number
    }
}
