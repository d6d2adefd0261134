//! The states of a frontier search over a formula with hidden variables.
//!
//! An assignment of the counted variables leaves one row of obligations for each assignment of the
//! hidden ones, and it is enough that one of those rows can be met. So a state is a set of rows, as
//! in the subset construction for automata. A row that asks for all that another does is left out.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::Halt;
use super::obligations::{DEAD, Rows, Successors};

/// Distinct sets of rows, numbered in the order in which they have turned up.
pub struct Subsets {
    /// The numbers of the rows of all sets, end to end, and ascending in each.
    members: Vec<u32>,
    /// By set, where its members start. A last entry says where they end.
    starts: Vec<usize>,
    numbers: HashTable<u32>,
}

impl Subsets {
    fn empty() -> Self {
        Self {
            members: Vec::new(),
            starts: vec![0],
            numbers: HashTable::new(),
        }
    }

    /// The one set that holds the first row.
    pub fn first() -> Self {
        let mut first = Self::empty();
        first.number_of(&[0]);
        first
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The sizes of all sets, added up.
    pub fn total_size(&self) -> usize {
        self.members.len()
    }

    /// Decides a variable in each set, given the `successors` of the old rows among the new `rows`.
    /// A hidden variable leads to one set, which stands for the value false. Adds the number of
    /// rows compared to `comparisons`. Returns `None` if `halt` is due.
    pub fn advance(
        &mut self,
        successors: &[Successors],
        rows: &Rows,
        is_hidden: bool,
        comparisons: &mut u64,
        halt: Halt,
    ) -> Option<Vec<Successors>> {
        let mut next = Self::empty();
        let mut after_false = Vec::new();
        let mut after_true = Vec::new();
        let mut steps = Vec::with_capacity(self.len());
        for bounds in self.starts.windows(2) {
            after_false.clear();
            after_true.clear();
            for &row in &self.members[bounds[0]..bounds[1]] {
                if halt.is_due() {
                    return None;
                }
                let Successors { if_false, if_true } = successors[row as usize];
                add_unless_needless(&mut after_false, if_false, rows);
                let set = if is_hidden {
                    &mut after_false
                } else {
                    &mut after_true
                };
                add_unless_needless(set, if_true, rows);
                *comparisons += (after_false.len() + after_true.len()) as u64;
            }
            after_false.sort_unstable();
            after_true.sort_unstable();
            steps.push(Successors {
                if_false: next.number_of(&after_false),
                if_true: next.number_of(&after_true),
            });
        }
        *self = next;
        Some(steps)
    }

    /// The number of a set, which is added if it is new. The empty set is [`DEAD`].
    fn number_of(&mut self, set: &[u32]) -> u32 {
        if set.is_empty() {
            return DEAD;
        }
        let hash = |set: &[u32]| FixedState::default().hash_one(set);
        let members_of = |number: u32| {
            &self.members[self.starts[number as usize]..self.starts[number as usize + 1]]
        };
        let fresh = self.len() as u32;
        let entry = self.numbers.entry(
            hash(set),
            |&number| members_of(number) == set,
            |&number| hash(members_of(number)),
        );
        let number = *entry.or_insert(fresh).get();
        if number == fresh {
            self.members.extend_from_slice(set);
            self.starts.push(self.members.len());
        }
        number
    }
}

/// Adds a row to a set in which none has all obligations of another, and keeps it so.
#[inline]
fn add_unless_needless(set: &mut Vec<u32>, row: u32, rows: &Rows) {
    if row != DEAD && !set.iter().any(|&other| rows.is_subset(other, row)) {
        set.retain(|&other| !rows.is_subset(row, other));
        set.push(row);
    }
}
