//! Converts the model's exact weights and rewards to doubles, each only once.

use nines_common::model::{RealId, Reals};

/// The nearest double to each real that has been needed so far.
pub(super) struct Doubles<'a> {
    reals: &'a Reals,
    /// The doubles by the index of their real. NaN, which no weight or reward can be, marks one
    /// that has not been converted yet.
    converted: Vec<f64>,
}

impl<'a> Doubles<'a> {
    pub fn new(reals: &'a Reals) -> Self {
        Self {
            reals,
            converted: Vec::new(),
        }
    }

    /// The nearest double to a real.
    #[inline]
    pub fn get(&mut self, real: RealId) -> f64 {
        match self.converted.get(real.index()) {
            Some(&value) if !value.is_nan() => value,
            _ => self.convert(real),
        }
    }

    #[cold]
    fn convert(&mut self, real: RealId) -> f64 {
        if self.converted.len() <= real.index() {
            self.converted.resize(real.index() + 1, f64::NAN);
        }
        let value = self.reals.get(real).to_double();
        self.converted[real.index()] = value;
        value
    }
}
