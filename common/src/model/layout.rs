//! A state as a few words, with each variable in just the bits that its range needs.

use std::ops::RangeInclusive;

use super::{ModelResult, Span, Type};
use crate::quoted;

pub struct Variable {
    pub name: String,
    pub kind: Type,
    pub low: i64,
    pub high: i64,
    pub word: usize,
    shift: u32,
    mask: u64,
}

impl Variable {
    /// Its bits in its word, for a value in its range.
    #[inline]
    pub fn bits(&self, value: i64) -> u64 {
        (value.wrapping_sub(self.low) as u64) << self.shift
    }

    #[inline]
    pub fn value(&self, state: &[u64]) -> i64 {
        self.low
            .wrapping_add((state[self.word] >> self.shift & self.mask) as i64)
    }

    #[cold]
    pub(crate) fn out_of_range(&self, value: i64) -> String {
        format!(
            "{value} is outside the range {}..{} of {}",
            self.low,
            self.high,
            quoted(&self.name)
        )
    }

    pub fn describe(&self, value: i64) -> String {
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
    /// The number of words in one state.
    pub(super) words: usize,
    /// How many bits of the last word are taken.
    used_bits: u32,
}

impl StateLayout {
    pub fn new() -> Self {
        Self {
            variables: Vec::new(),
            words: 1,
            used_bits: 0,
        }
    }

    /// Declares the next variable. Variables are numbered from 0, and a Boolean has the range 0..=1.
    pub fn add_variable(
        &mut self,
        name: &str,
        kind: Type,
        range: RangeInclusive<i64>,
        span: Span,
    ) -> ModelResult<()> {
        let (low, high) = range.into_inner();
        if low > high {
            return Err(span.error(format!(
                "the range {low}..{high} of {} is empty",
                quoted(name)
            )));
        }
        let bits = 64 - high.abs_diff(low).leading_zeros();
        if self.used_bits + bits > 64 {
            self.words += 1;
            self.used_bits = 0;
        }
        self.variables.push(Variable {
            name: name.to_owned(),
            kind,
            low,
            high,
            word: self.words - 1,
            shift: self.used_bits % 64,
            mask: u64::MAX.checked_shr(64 - bits).unwrap_or(0),
        });
        self.used_bits += bits;
        Ok(())
    }

    /// Appends the state in which the variables have these values.
    pub fn pack(&self, values: &[i64], states: &mut Vec<u64>) {
        let start = states.len();
        states.resize(start + self.words, 0);
        for (variable, &value) in self.variables.iter().zip(values) {
            states[start + variable.word] |= variable.bits(value);
        }
    }

    /// `x=1, y=true`.
    pub fn describe(&self, values: &[i64]) -> String {
        self.variables
            .iter()
            .zip(values)
            .map(|(variable, &value)| variable.describe(value))
            .collect::<Vec<_>>()
            .join(", ")
    }
}
