//! Packs a state into a few words, with each variable in just the bits that its range needs.
//!
//! A variable is stored as its distance from the low end of its range. Unused bits are zero, so two
//! states are equal exactly if their words are.

use std::ops::RangeInclusive;

use super::{ModelResult, Span, Type};
use crate::quoted;

/// An integer or Boolean variable, with its place in a packed state.
pub struct Variable {
    pub name: String,
    pub kind: Type,
    /// The least value that it may have.
    pub low: i64,
    /// The greatest value that it may have.
    pub high: i64,
    /// Which word of a packed state holds it.
    pub(crate) word: usize,
    /// The position of its lowest bit in that word.
    shift: u32,
    /// As many ones as it has bits, not shifted.
    mask: u64,
}

impl Variable {
    /// What the variable contributes to its word when it has `value`, which must be in its range.
    #[inline]
    pub(crate) fn bits(&self, value: i64) -> u64 {
        // The distance may need all 64 bits. Wrapping gives it correctly as an unsigned number.
        (value.wrapping_sub(self.low) as u64) << self.shift
    }

    /// Reads the variable from a packed state.
    #[inline]
    pub fn value(&self, state: &[u64]) -> i64 {
        let distance = (state[self.word] >> self.shift) & self.mask;
        self.low.wrapping_add(distance as i64)
    }

    /// Whether `value` is in the variable's range.
    #[inline]
    pub(crate) fn allows(&self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The message for a value that the variable does not allow.
    #[cold]
    pub(crate) fn out_of_range_error(&self, value: i64) -> String {
        let Self { low, high, .. } = self;
        let name = quoted(&self.name);
        format!("{value} is outside the range {low}..{high} of {name}")
    }

    /// Writes the variable with a value, as `x=1` or `y=true`.
    pub(crate) fn describe(&self, value: i64) -> String {
        if self.kind == Type::Bool {
            format!("{}={}", self.name, value == 1)
        } else {
            format!("{}={value}", self.name)
        }
    }
}

/// The variables of a model, and where each lies in a packed state. None straddles two words.
pub(crate) struct StateLayout {
    pub(super) variables: Vec<Variable>,
    /// The number of words in one state, which is at least 1.
    pub(super) words: usize,
    /// How many bits of the last word are taken.
    used_bits: u32,
}

impl StateLayout {
    pub(crate) fn new() -> Self {
        Self {
            variables: Vec::new(),
            words: 1,
            used_bits: 0,
        }
    }

    /// Declares the next variable. Variables are numbered from 0, and a Boolean ranges over 0..=1.
    pub(crate) fn add_variable(
        &mut self,
        name: &str,
        kind: Type,
        range: RangeInclusive<i64>,
        span: Span,
    ) -> ModelResult<()> {
        let (low, high) = range.into_inner();
        if low > high {
            let name = quoted(name);
            return Err(span.error(format!("the range {low}..{high} of {name} is empty")));
        }
        let bits = u64::BITS - high.abs_diff(low).leading_zeros();
        if self.used_bits + bits > u64::BITS {
            self.words += 1;
            self.used_bits = 0;
        }
        // A variable with one value has no bits, and may follow a full word. Neither its shift nor
        // its mask may then shift by 64.
        let shift = self.used_bits % u64::BITS;
        let mask = u64::MAX.checked_shr(u64::BITS - bits).unwrap_or(0);
        self.variables.push(Variable {
            name: name.to_owned(),
            kind,
            low,
            high,
            word: self.words - 1,
            shift,
            mask,
        });
        self.used_bits += bits;
        Ok(())
    }

    /// Appends to `states` the packed state in which the variables have these values.
    pub(crate) fn pack(&self, values: &[i64], states: &mut Vec<u64>) {
        let start = states.len();
        states.resize(start + self.words, 0);
        for (variable, &value) in self.variables.iter().zip(values) {
            states[start + variable.word] |= variable.bits(value);
        }
    }

    /// Writes the state in which the variables have these values, as `x=1, y=true`.
    pub(crate) fn describe(&self, values: &[i64]) -> String {
        let mut descriptions = Vec::new();
        for (variable, &value) in self.variables.iter().zip(values) {
            descriptions.push(variable.describe(value));
        }
        descriptions.join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_of_all_bits_and_of_none_survive_packing() {
        let mut layout = StateLayout::new();
        for range in [i64::MIN..=i64::MAX, 7..=7, -3..=4] {
            layout
                .add_variable("x", Type::Int, range, Span::WHOLE)
                .unwrap();
        }
        let values = [i64::MAX, 7, -2];
        let mut state = Vec::new();
        layout.pack(&values, &mut state);
        assert_eq!(state.len(), 2);
        for (variable, value) in layout.variables.iter().zip(values) {
            assert_eq!(variable.value(&state), value);
        }
    }
}
