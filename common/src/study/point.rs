//! One point of a sweep: what each constant stands for there.

use serde_json::Value;

use crate::model::{ConstantValue, Real, RealRange, Sweep};
use crate::number::Rational;
use crate::record::nearest_cell;

/// The constants that the user has given, each with a value, a range or a parameter's number.
#[derive(Clone)]
pub(super) struct Point<'a>(Vec<(&'a str, ConstantValue)>);

impl<'a> Point<'a> {
    /// The point of `sweep` that has this number.
    pub(crate) fn new(sweep: &'a Sweep, number: usize) -> Self {
        let constants = sweep.point(number).into_iter();
        let owned = constants.map(|(name, value)| (name, value.clone()));
        Self(owned.collect())
    }

    /// Turns the named constants into the parameters 0, 1 and so on.
    pub(crate) fn with_parameters(&self, parameters: &[&str]) -> Self {
        let mut point = self.clone();
        for (name, value) in &mut point.0 {
            if let Some(number) = parameters.iter().position(|parameter| parameter == name) {
                *value = ConstantValue::Parameter(number);
            }
        }
        point
    }

    /// Replaces each range, from the first to the last, by the value that `choose` picks for it.
    pub(crate) fn with_ranges_fixed(&self, mut choose: impl FnMut(&RealRange) -> Rational) -> Self {
        let mut point = self.clone();
        for (_, value) in &mut point.0 {
            if let ConstantValue::Range(range) = value {
                *value = ConstantValue::Real(choose(range));
            }
        }
        point
    }

    /// The values of the named constants, which must be reals.
    pub(crate) fn values_of(&self, names: &[&str]) -> Vec<Real> {
        let value_of = |wanted: &&str| {
            let constant = self.0.iter().find(|(name, _)| name == wanted);
            constant
                .and_then(|(_, value)| value.real())
                .expect("a parameter is a real")
        };
        names.iter().map(value_of).collect()
    }

    /// The constants in the form that lowering a program takes.
    pub(crate) fn bindings(&self) -> Vec<(&str, &ConstantValue)> {
        self.0.iter().map(|(name, value)| (*name, value)).collect()
    }

    /// The constants that have a single value, as records and errors show them.
    pub(crate) fn shown_constants(&self) -> Vec<(String, Value)> {
        let mut shown = Vec::new();
        for (name, value) in &self.0 {
            let cell = match value {
                ConstantValue::Bool(holds) => Value::from(*holds),
                ConstantValue::Int(value) => Value::from(*value),
                ConstantValue::Real(value) => nearest_cell(value),
                ConstantValue::Range(_) | ConstantValue::Parameter(_) => continue,
            };
            shown.push(((*name).to_owned(), cell));
        }
        shown
    }
}

impl Sweep {
    /// The constants of a point, as its records show them.
    pub fn constants(&self, point: usize) -> Vec<(String, Value)> {
        Point::new(self, point).shown_constants()
    }
}
