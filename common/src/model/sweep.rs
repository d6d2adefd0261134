//! Values for a model's open constants, and the points of the sweep that they span.
//!
//! A sweep gives each of some constants a list of values. Its *points* are all combinations of
//! those, numbered from 0 like the readings of an odometer: the last constant varies fastest.

use foldhash::{HashMap, HashSet};

use super::{Real, Reals, Span, Term, Type};
use crate::number::Rational;

/// The reals from `low` to `high`, both included.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct RealRange {
    pub(crate) low: Rational,
    pub(crate) high: Rational,
}

/// What an open constant is given at one point of a sweep.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ConstantValue {
    Bool(bool),
    Int(i64),
    Real(Rational),
    /// A search is to pick the value from this range. The constant has no other value.
    Range(RealRange),
    /// The constant stays symbolic, as the parameter of this number. It has no other value.
    Parameter(usize),
}

impl ConstantValue {
    /// The value, if it is a single real.
    pub(crate) fn real(&self) -> Option<Real> {
        match self {
            Self::Real(value) => Some(Real::Finite(value.clone())),
            _ => None,
        }
    }

    pub(crate) fn is_parameter(&self) -> bool {
        matches!(self, Self::Parameter(_))
    }

    /// The value as a term that is written at `span`. It must not be a range.
    pub(crate) fn to_term(&self, reals: &Reals, span: Span) -> Term {
        match self {
            Self::Bool(holds) => Term::truth(*holds, span),
            Self::Int(value) => Term::from_register(*value, Type::Int, span),
            Self::Real(value) => Term::real(Real::Finite(value.clone()), reals, span),
            Self::Parameter(number) => Term::parameter(*number, reals, span),
            Self::Range(_) => unreachable!("a search replaces each range"),
        }
    }
}

/// A constant with the value that one point of a sweep gives it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Binding<'a> {
    pub(crate) name: &'a str,
    pub(crate) value: &'a ConstantValue,
}

struct SweptConstant {
    name: String,
    /// Its values, of which there is at least one.
    values: Vec<ConstantValue>,
}

/// A list of values for each of some constants. Without constants it has one point.
#[derive(Default)]
pub struct Sweep {
    constants: Vec<SweptConstant>,
}

impl Sweep {
    /// Whether the constant has been given values.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.constants.iter().any(|constant| constant.name == name)
    }

    /// Adds a constant, which varies faster than all before it. `values` must not be empty.
    pub(crate) fn push(&mut self, name: String, values: Vec<ConstantValue>) {
        self.constants.push(SweptConstant { name, values });
    }

    /// The number of points, or `usize::MAX` if there are more.
    pub fn points(&self) -> usize {
        let mut points = 1usize;
        for constant in &self.constants {
            points = points.saturating_mul(constant.values.len());
        }
        points
    }

    /// The name of each constant, with the number of its distinct values.
    pub(crate) fn counts(&self) -> Vec<(&str, usize)> {
        let mut counts = Vec::new();
        for constant in &self.constants {
            let distinct: HashSet<_> = constant.values.iter().collect();
            counts.push((constant.name.as_str(), distinct.len()));
        }
        counts
    }

    /// The value of each constant at the point of this number.
    pub fn point(&self, number: usize) -> Vec<Binding<'_>> {
        let mut point = Vec::new();
        let mut higher_digits = number;
        for SweptConstant { name, values } in self.constants.iter().rev() {
            let value = &values[higher_digits % values.len()];
            point.push(Binding { name, value });
            higher_digits /= values.len();
        }
        point.reverse();
        point
    }

    /// Sorts `points` into lists of at most `max_size` that agree on every constant whose name
    /// `matters`, so that each list can share a model. The lists are in the order of their first
    /// points.
    pub fn partition(
        &self,
        mut points: impl Iterator<Item = usize>,
        matters: impl Fn(&str) -> bool,
        max_size: usize,
    ) -> Vec<Vec<usize>> {
        self.partition_points(&mut points, &matters, max_size)
    }

    /// Does the work of [`Self::partition`] on trait objects, so that it is compiled only once.
    fn partition_points(
        &self,
        points: &mut dyn Iterator<Item = usize>,
        matters: &dyn Fn(&str) -> bool,
        max_size: usize,
    ) -> Vec<Vec<usize>> {
        let mut lists: Vec<Vec<usize>> = Vec::new();
        // For each combination of the values that matter, the position of its latest list.
        let mut latest_list = HashMap::default();
        for number in points {
            let mut shared_values = self.point(number);
            shared_values.retain(|binding| matters(binding.name));
            let position = latest_list.entry(shared_values).or_insert(lists.len());
            match lists.get_mut(*position) {
                Some(list) if list.len() != max_size => list.push(number),
                _ => {
                    *position = lists.len();
                    lists.push(vec![number]);
                }
            }
        }
        lists
    }

    /// The names of the real constants that have more than one value.
    pub(crate) fn swept_reals(&self) -> impl Iterator<Item = &str> {
        self.constants
            .iter()
            .filter(|constant| matches!(constant.values[..], [ConstantValue::Real(_), _, ..]))
            .map(|constant| constant.name.as_str())
    }

    /// The names of the constants that a search is to pick, each with its range.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = (&str, &RealRange)> {
        self.constants
            .iter()
            .filter_map(|constant| match &constant.values[0] {
                ConstantValue::Range(range) => Some((constant.name.as_str(), range)),
                _ => None,
            })
    }

    /// The names of the parameters, in the order of their numbers.
    pub(crate) fn parameters(&self) -> Vec<String> {
        self.constants
            .iter()
            .filter(|constant| constant.values[0].is_parameter())
            .map(|constant| constant.name.clone())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::ConstantValue::Int;
    use super::*;

    #[test]
    fn points_that_agree_where_it_matters_are_listed_together() {
        let mut sweep = Sweep::default();
        sweep.push("T".to_owned(), vec![Int(1), Int(2), Int(3)]);
        sweep.push("N".to_owned(), vec![Int(8), Int(9)]);
        let binding = |name, value| Binding { name, value };
        assert_eq!(
            sweep.point(3),
            [binding("T", &Int(2)), binding("N", &Int(9))]
        );

        let lists = sweep.partition(0..sweep.points(), |name| name == "N", 2);
        assert_eq!(lists, [vec![0, 2], vec![1, 3], vec![4], vec![5]]);
    }
}
