//! A state as a few words, with each variable in just the bits that its range needs.

use super::{Fallible, Scope, Type};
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

    pub fn spell(&self, value: i64) -> String {
        if self.kind == Type::Bool {
            format!("{}={}", self.name, value == 1)
        } else {
            format!("{}={value}", self.name)
        }
    }
}

pub struct Packing {
    pub variables: Vec<Variable>,
    /// In one state.
    pub words: usize,
}

impl Packing {
    pub fn new(scope: &mut Scope) -> Fallible<Self> {
        let (mut variables, mut word, mut used) = (Vec::new(), 0, 0);
        for declared in &scope.program.variables {
            let written;
            (written, scope.renaming) = scope.program.declaration(declared);
            let (low, high) = match &written.range {
                Some([low, high]) => (
                    scope.constant(low, Type::Int)?,
                    scope.constant(high, Type::Int)?,
                ),
                None if declared.kind == Type::Bool => (0, 1),
                None => (i64::MIN, i64::MAX),
            };
            if low > high {
                return Err(written.name.span.fault(format!(
                    "the range {low}..{high} of {} is empty",
                    quoted(&declared.name)
                )));
            }
            let bits = 64 - high.abs_diff(low).leading_zeros();
            if used + bits > 64 {
                (word, used) = (word + 1, 0);
            }
            let mask = u64::MAX.checked_shr(64 - bits).unwrap_or(0);
            variables.push(Variable {
                name: declared.name.clone(),
                kind: declared.kind,
                low,
                high,
                word,
                shift: used % 64,
                mask,
            });
            used += bits;
        }
        scope.renaming = 0;
        Ok(Self {
            variables,
            words: word + 1,
        })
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
    pub fn spell(&self, values: &[i64]) -> String {
        self.variables
            .iter()
            .zip(values)
            .map(|(variable, &value)| variable.spell(value))
            .collect::<Vec<_>>()
            .join(", ")
    }
}
