//! Values for a model's open constants, and the points of the parameter sweep that they span.

use super::Real;
use crate::number::Rational;

/// The reals from `low` to `high`, both included.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct RealRange {
    pub low: Rational,
    pub high: Rational,
}

/// What an open constant is given at one point of a sweep.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ConstantValue {
    Bool(bool),
    Int(i64),
    Real(Rational),
    /// All reals between the two, for a search.
    Range(RealRange),
    /// It stays symbolic, as the parameter of this number.
    Parameter(usize),
}

impl ConstantValue {
    pub(crate) fn real(&self) -> Option<Real> {
        if let Self::Real(value) = self {
            Some(Real::Finite(value.clone()))
        } else {
            None
        }
    }
}

/// Values for each of some constants. Its points are all their combinations, numbered from 0.
#[derive(Default)]
pub struct Sweep {
    /// In the order given. The last varies fastest.
    constants: Vec<(String, Vec<ConstantValue>)>,
}

impl Sweep {
    /// Whether the constant has been given values.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.constants.iter().any(|(known, _)| known == name)
    }

    /// Adds a constant, which varies faster than all before it. `values` must not be empty.
    pub(crate) fn push(&mut self, name: String, values: Vec<ConstantValue>) {
        self.constants.push((name, values));
    }

    pub fn points(&self) -> usize {
        self.constants
            .iter()
            .fold(1, |points, (_, values)| points.saturating_mul(values.len()))
    }

    /// Each constant with the number of its distinct values.
    pub(crate) fn counts(&self) -> Vec<(&str, usize)> {
        let distinct =
            |values: &[ConstantValue]| values.iter().collect::<foldhash::HashSet<_>>().len();
        self.constants
            .iter()
            .map(|(name, values)| (name.as_str(), distinct(values)))
            .collect()
    }

    pub fn point(&self, mut number: usize) -> Vec<(&str, &ConstantValue)> {
        let mut point = Vec::new();
        for (name, values) in self.constants.iter().rev() {
            point.push((name.as_str(), &values[number % values.len()]));
            number /= values.len();
        }
        point.reverse();
        point
    }

    /// The `points`, in groups of up to `most` that agree on the constants that `matter`.
    pub fn groups(
        &self,
        points: impl Iterator<Item = usize>,
        matters: impl Fn(&str) -> bool,
        most: usize,
    ) -> Vec<Vec<usize>> {
        let (mut groups, mut open) = (Vec::<Vec<usize>>::new(), foldhash::HashMap::default());
        for number in points {
            let shared: Vec<_> = self
                .point(number)
                .into_iter()
                .filter(|(name, _)| matters(name))
                .collect();
            let group = open.entry(shared).or_insert(groups.len());
            if groups
                .get(*group)
                .is_none_or(|numbers| numbers.len() == most)
            {
                *group = groups.len();
                groups.push(Vec::new());
            }
            groups[*group].push(number);
        }
        groups
    }

    pub(crate) fn swept_reals(&self) -> impl Iterator<Item = &str> {
        self.constants
            .iter()
            .filter(|(_, values)| matches!(values[..], [ConstantValue::Real(_), _, ..]))
            .map(|(name, _)| name.as_str())
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = (&str, &RealRange)> {
        self.constants.iter().filter_map(|(name, values)| {
            if let ConstantValue::Range(ends) = &values[0] {
                Some((name.as_str(), ends))
            } else {
                None
            }
        })
    }

    /// The names, by number.
    pub(crate) fn parameters(&self) -> Vec<String> {
        self.constants
            .iter()
            .filter(|(_, values)| matches!(values[0], ConstantValue::Parameter(_)))
            .map(|(name, _)| name.clone())
            .collect()
    }
}
