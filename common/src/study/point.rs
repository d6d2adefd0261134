//! One point of a sweep: what each constant stands for there.

use serde_json::Value;

use crate::model::{Binding, ConstantValue, Real, RealRange, Sweep};
use crate::number::Rational;
use crate::record::nearest_cell;

/// The constants that the user has given, each with a value, a range or a parameter's number.
#[derive(Clone)]
pub(super) struct Point<'a> {
    constants: Vec<Constant<'a>>,
}

/// A [`Binding`] that owns its value, so that the value can be replaced.
#[derive(Clone)]
struct Constant<'a> {
    name: &'a str,
    value: ConstantValue,
}

impl<'a> Point<'a> {
    /// The point of `sweep` that has this number.
    pub(super) fn new(sweep: &'a Sweep, number: usize) -> Self {
        let bindings = sweep.point(number).into_iter();
        let constants = bindings.map(|Binding { name, value }| Constant {
            name,
            value: value.clone(),
        });
        Self {
            constants: constants.collect(),
        }
    }

    /// Turns the named constants into the parameters 0, 1 and so on.
    pub(super) fn with_parameters(&self, parameters: &[&str]) -> Self {
        let mut point = self.clone();
        for Constant { name, value } in &mut point.constants {
            if let Some(number) = parameters.iter().position(|parameter| parameter == name) {
                *value = ConstantValue::Parameter(number);
            }
        }
        point
    }

    /// Replaces each range, from the first to the last, by the value that `choose` picks for it.
    pub(super) fn with_ranges_fixed(&self, mut choose: impl FnMut(&RealRange) -> Rational) -> Self {
        let mut point = self.clone();
        for Constant { value, .. } in &mut point.constants {
            if let ConstantValue::Range(range) = value {
                *value = ConstantValue::Real(choose(range));
            }
        }
        point
    }

    /// The values of the named constants, which must be reals.
    pub(super) fn values_of(&self, names: &[&str]) -> Vec<Real> {
        let value_of = |wanted: &&str| {
            let constant = self.constants.iter().find(|known| known.name == *wanted);
            constant
                .and_then(|constant| constant.value.real())
                .expect("a parameter is a real")
        };
        names.iter().map(value_of).collect()
    }

    /// The constants in the form that lowering a program takes.
    pub(super) fn bindings(&self) -> Vec<Binding<'_>> {
        let constants = self.constants.iter();
        constants
            .map(|Constant { name, value }| Binding { name, value })
            .collect()
    }

    /// The constants that have a single value, as records and errors show them.
    pub(super) fn shown_constants(&self) -> Vec<(String, Value)> {
        let mut shown = Vec::new();
        for Constant { name, value } in &self.constants {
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
