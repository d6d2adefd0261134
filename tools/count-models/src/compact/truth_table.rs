//! Counting a component of a few variables by writing out its truth table, 64 rows to a word.
//!
//! Each variable is one binary digit of a row's number. The six lowest digits choose the bit within
//! a word, and the others choose the word. Hidden variables get the highest digits.

use super::clause::{Clause, Set, members};

/// The digits of a row's number that choose a bit within a word.
const DIGITS_IN_WORD: usize = 6;

/// By such a digit, the rows of a word in which it is 1.
const ROWS_WITH_DIGIT: [u64; DIGITS_IN_WORD] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// The rows in which a variable is true. One of the two fields is 0.
#[derive(Clone, Copy, Default)]
struct Column {
    /// Its rows within each word, if it has a low digit.
    rows_in_word: u64,
    /// Its digit in the number of a word, if it has a high one.
    word_digit: usize,
}

/// Room for one truth table at a time.
pub struct TruthTable {
    /// By bit of a [`Set`], the column of its variable.
    columns: [Column; Set::BITS as usize],
    words: Vec<u64>,
}

impl TruthTable {
    pub fn new() -> Self {
        Self {
            columns: [Column::default(); Set::BITS as usize],
            words: Vec::new(),
        }
    }

    /// The number of assignments of the counted variables that extend to a model of `clauses`.
    pub fn count(&mut self, clauses: &[Clause], variables: Set, hidden: Set) -> u32 {
        let mut digits = 0;
        for bit in members(variables & !hidden).chain(members(hidden)) {
            self.columns[bit] = match ROWS_WITH_DIGIT.get(digits) {
                Some(&rows_in_word) => Column {
                    rows_in_word,
                    word_digit: 0,
                },
                None => Column {
                    rows_in_word: 0,
                    word_digit: 1 << (digits - DIGITS_IN_WORD),
                },
            };
            digits += 1;
        }
        self.words.clear();
        self.words.resize(words_for(digits), u64::MAX);
        for clause in clauses {
            self.clear_rows_against(clause);
        }
        self.count_projected(digits - hidden.count_ones() as usize)
    }

    /// Clears the rows in which `clause` is false.
    #[inline]
    fn clear_rows_against(&mut self, clause: &Clause) {
        let mut satisfying_rows = 0;
        let mut digits_at_zero = 0;
        let mut digits_at_one = 0;
        for bit in members(clause.literals.positive) {
            satisfying_rows |= self.columns[bit].rows_in_word;
            digits_at_zero |= self.columns[bit].word_digit;
        }
        for bit in members(clause.literals.negative) {
            let column = self.columns[bit];
            if column.word_digit == 0 {
                satisfying_rows |= !column.rows_in_word;
            }
            digits_at_one |= column.word_digit;
        }
        // Only the words matter in which the literals with high digits are false. Subtracting 1 and
        // masking goes through all values of the other digits.
        let other_digits = (self.words.len() - 1) & !(digits_at_zero | digits_at_one);
        let mut others = other_digits;
        loop {
            self.words[others | digits_at_one] &= satisfying_rows;
            if others == 0 {
                return;
            }
            others = (others - 1) & other_digits;
        }
    }

    /// The number of values of the lowest `digits` that some true row has.
    fn count_projected(&mut self, digits: usize) -> u32 {
        let (kept, folded) = self.words.split_at_mut(words_for(digits));
        for block in folded.chunks(kept.len()) {
            for (word, other) in kept.iter_mut().zip(block) {
                *word |= other;
            }
        }
        // Each row with a higher digit is moved onto the one without it.
        for (digit, rows_with_digit) in ROWS_WITH_DIGIT.iter().enumerate().skip(digits) {
            kept[0] = (kept[0] | kept[0] >> (1 << digit)) & !rows_with_digit;
        }
        kept.iter().map(|word| word.count_ones()).sum()
    }
}

/// The words of a table over that many digits. A short table is repeated to fill one word.
fn words_for(digits: usize) -> usize {
    1 << digits.saturating_sub(DIGITS_IN_WORD)
}
