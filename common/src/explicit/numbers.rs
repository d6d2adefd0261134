//! The probabilities, rates and rewards of a model. Few differ, so each is read and kept once.

use foldhash::HashMap;

use super::section::Section;
use crate::Result;
use crate::number::{Field, Rational, parse_fraction};

/// Probabilities whose sum is this near to 1 are scaled to sum to 1, as in PRISM's language.
const SUM_TOLERANCE: f64 = 1e-5;

/// The most bits of a sum. Fractions with unlike denominators would otherwise grow without end.
const MAX_SUM_BITS: usize = 1 << 17;

/// The position of a number among [`Numbers`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct NumberId(u32);

impl NumberId {
    pub(super) const ZERO: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Distinct numbers, none of which is negative.
pub(super) struct Numbers {
    pub(super) values: Vec<Rational>,
    ids: HashMap<Rational, NumberId>,
    ids_of_words: HashMap<String, NumberId>,
}

impl Default for Numbers {
    fn default() -> Self {
        Self {
            values: vec![Rational::ZERO],
            ids: HashMap::from_iter([(Rational::ZERO, NumberId::ZERO)]),
            ids_of_words: HashMap::default(),
        }
    }
}

impl Numbers {
    pub(super) fn get(&self, id: NumberId) -> &Rational {
        &self.values[id.index()]
    }

    pub(super) fn add(&mut self, value: Rational) -> NumberId {
        *self.ids.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            NumberId(self.values.len() as u32 - 1)
        })
    }

    /// Reads a word of a section as a decimal or a fraction.
    pub(super) fn read(&mut self, word: &str, section: &Section) -> Result<NumberId> {
        if let Some(&known) = self.ids_of_words.get(word) {
            return Ok(known);
        }
        if word.starts_with('[') {
            return Err(section.error_at(word, "interval models are not supported"));
        }
        let value = parse_fraction(word).map_err(|cause| section.error_at(word, cause))?;
        if value < Rational::ZERO {
            return Err(section.error_at(word, "this must not be negative"));
        }
        let id = self.add(value);
        self.ids_of_words.insert(word.to_owned(), id);
        Ok(id)
    }
}

/// The sum of some numbers. An error is the cause of a refusal.
pub(super) fn bounded_sum(
    terms: impl Iterator<Item = Rational>,
) -> std::result::Result<Rational, String> {
    let mut sum = Rational::ZERO;
    for term in terms {
        sum += term;
        if sum.bits() > MAX_SUM_BITS {
            return Err(format!(
                "the sum of these numbers is past the limit of {MAX_SUM_BITS} bits"
            ));
        }
    }
    Ok(sum)
}

/// How far a sum is from 1.
pub(super) fn distance_from_one(sum: &Rational) -> f64 {
    (sum - Rational::ONE).to_f64_fast().abs()
}

/// Whether probabilities with this sum are accepted.
pub(super) fn is_nearly_one(sum: &Rational) -> bool {
    distance_from_one(sum) <= SUM_TOLERANCE
}
