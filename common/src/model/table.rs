//! The storage behind [`super::Reals`]: numbers, and reals that depend on parameters.
//!
//! Numbers are told apart by their values, and parametric reals by their fingerprints. So
//! p + (1 − p) is recognised as the number 1, and probabilities can be checked to sum to 1 for all
//! values of the parameters at once.
//!
//! Once the parameters have been given values (a *point*), each parametric real has a value too.
//! So a model that was explored once, with parameters, serves every point that keeps its graph.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Op, Real, RealId};
use crate::number::Fingerprint;

/// How a real is computed from the parameters.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ParametricReal {
    /// It is the parameter of this number.
    Parameter(usize),
    /// It is an operation on two reals, which come earlier in the table.
    Apply(Op, RealId, RealId),
}

#[derive(Clone, Copy)]
struct ParametricEntry {
    definition: ParametricReal,
    fingerprint: Fingerprint,
}

/// The reals of a model by index, with what it takes to find one again by its value.
pub(super) struct Table {
    /// The value of each real. That of a parametric one is NaN until there is a point.
    values: Vec<Real>,
    /// The indices of the numbers, hashed by their values, which are thus stored only once.
    number_indices: HashTable<u32>,
    hasher: RandomState,
    /// The parametric reals by index, and so each after its operands.
    parametric: BTreeMap<u32, ParametricEntry>,
    parametric_by_fingerprint: HashMap<Fingerprint, RealId>,
    /// The parametric reals that serve as a probability, a rate or a reward.
    amounts: Vec<RealId>,
    /// The indices of the parametric reals that something is divided by. At a point where p is
    /// zero, p / p is not the 1 that its fingerprint says.
    divisors: BTreeSet<u32>,
    /// The values of the parameters, by number, once they have been set.
    point: Option<Vec<Real>>,
    /// Whether a value that would have to be rounded counts as NaN.
    exact: bool,
    /// Whether some power or logarithm has been rounded.
    pub(super) has_rounded: bool,
}

impl Table {
    /// Makes a table that holds [`RealId::ZERO`] and [`RealId::ONE`].
    pub(super) fn new(exact: bool) -> Self {
        let mut table = Self {
            values: Vec::new(),
            number_indices: HashTable::new(),
            hasher: RandomState::default(),
            parametric: BTreeMap::new(),
            parametric_by_fingerprint: HashMap::default(),
            amounts: Vec::new(),
            divisors: BTreeSet::new(),
            point: None,
            exact,
            has_rounded: false,
        };
        table.add_number(Real::ZERO);
        table.add_number(Real::ONE);
        table
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn value(&self, id: RealId) -> &Real {
        &self.values[id.index()]
    }

    /// The index of a number, which is added if it is new.
    pub(super) fn add_number(&mut self, value: Real) -> RealId {
        let next_index = self.values.len() as u32;
        let entry = self.number_indices.entry(
            self.hasher.hash_one(&value),
            |&index| self.values[index as usize] == value,
            |&index| self.hasher.hash_one(&self.values[index as usize]),
        );
        let index = *entry.or_insert(next_index).get();
        if index == next_index {
            self.values.push(value);
        }
        RealId(index)
    }

    /// Keeps only the first `count` reals. Those that go must all be numbers.
    pub(super) fn truncate(&mut self, count: usize) {
        self.number_indices
            .retain(|index| (*index as usize) < count);
        self.values.truncate(count);
    }

    pub(super) fn is_parametric(&self, id: RealId) -> bool {
        self.parametric.contains_key(&id.0)
    }

    /// How a real is computed from the parameters, or `None` if it is a number.
    pub(super) fn definition(&self, id: RealId) -> Option<ParametricReal> {
        self.parametric.get(&id.0).map(|entry| entry.definition)
    }

    /// The fingerprint of any real, be it a number or parametric.
    pub(super) fn fingerprint(&self, id: RealId) -> Fingerprint {
        if let Some(entry) = self.parametric.get(&id.0) {
            return entry.fingerprint;
        }
        match self.value(id) {
            Real::Finite(value) => Fingerprint::of(value),
            // Infinities and NaN have no value modulo a prime, so each is an unknown of its own.
            _ => Fingerprint::one().unknown(id.0.into()),
        }
    }

    /// The index of a parametric real, which is added unless an equal function is there already.
    pub(super) fn add_parametric(&mut self, definition: ParametricReal) -> RealId {
        let fingerprint = match definition {
            ParametricReal::Parameter(number) => Fingerprint::default().unknown(number as u64),
            ParametricReal::Apply(op, left, right) => {
                self.note_divisor(op, left, right);
                self.fingerprint_of_operation(op, left, right)
            }
        };
        if let Some(&known) = self.parametric_by_fingerprint.get(&fingerprint) {
            return known;
        }
        // The stepper recognises these two by their indices: it skips an update of weight 0, and
        // wants probabilities to sum to 1.
        if fingerprint == Fingerprint::default() {
            return RealId::ZERO;
        }
        if fingerprint == Fingerprint::one() {
            return RealId::ONE;
        }
        let id = RealId(self.values.len() as u32);
        let value = self.value_at_point(definition);
        self.values.push(value);
        let entry = ParametricEntry {
            definition,
            fingerprint,
        };
        self.parametric.insert(id.0, entry);
        self.parametric_by_fingerprint.insert(fingerprint, id);
        id
    }

    /// The value of a real that is an integer whatever the parameters are.
    fn fixed_integer(&self, id: RealId) -> Option<i64> {
        if self.is_parametric(id) {
            return None;
        }
        self.value(id).to_integer().ok()
    }

    /// Records the operand that an operation divides by, if there is one and it is parametric.
    fn note_divisor(&mut self, op: Op, left: RealId, right: RealId) {
        let divisor = match op {
            Op::Divide => right,
            Op::Power if self.fixed_integer(right).is_some_and(i64::is_negative) => left,
            _ => return,
        };
        if self.is_parametric(divisor) {
            self.divisors.insert(divisor.0);
        }
    }

    /// The fingerprint of the result of an operation on two reals of the table.
    fn fingerprint_of_operation(&self, op: Op, left: RealId, right: RealId) -> Fingerprint {
        let a = self.fingerprint(left);
        let b = self.fingerprint(right);
        match (op, self.fixed_integer(right)) {
            (Op::Add, _) => a.plus(b),
            (Op::Subtract, _) => a.minus(b),
            (Op::Multiply, _) => a.times(b),
            (Op::Divide, divisor) if divisor != Some(0) => a.times(b.power(-1)),
            (Op::Power, Some(exponent)) => a.power(exponent),
            // The result is no rational function of its operands. It becomes a new unknown, which
            // only the same operation on equal operands gives again.
            _ => a.unknown(op as u64).plus(b).unknown(0),
        }
    }

    /// Evaluates a parametric real from the values of its operands. The result is NaN if there is
    /// no point yet, or if the operation fails at it.
    fn value_at_point(&mut self, definition: ParametricReal) -> Real {
        let Some(point) = &self.point else {
            return Real::NotANumber;
        };
        match definition {
            ParametricReal::Parameter(number) => point[number].clone(),
            ParametricReal::Apply(op, left, right) => {
                let right = self.value(right);
                let computed = self.value(left).apply(op, right, self.exact);
                self.has_rounded |= computed.is_rounded;
                if computed.is_rounded && self.exact {
                    return Real::NotANumber;
                }
                computed.value.unwrap_or(Real::NotANumber)
            }
        }
    }

    /// Records that a parametric real serves as a probability, a rate or a reward. Returns whether
    /// it can do so at the present point.
    pub(super) fn add_amount(&mut self, id: RealId) -> bool {
        self.amounts.push(id);
        self.is_positive_at_point(id)
    }

    pub(super) fn amounts(&self) -> &[RealId] {
        &self.amounts
    }

    pub(super) fn divisors(&self) -> impl Iterator<Item = RealId> {
        self.divisors.iter().copied().map(RealId)
    }

    /// Whether a parametric real is positive and finite. Without a point it is assumed to be.
    fn is_positive_at_point(&self, id: RealId) -> bool {
        let value = self.value(id);
        self.point.is_none() || (Real::ZERO < *value && *value < Real::INFINITY)
    }

    /// Gives the parameters values, and evaluates all parametric reals anew, operands first.
    pub(super) fn set_point(&mut self, point: Vec<Real>) {
        self.point = Some(point);
        let parametric = std::mem::take(&mut self.parametric);
        for (&index, entry) in &parametric {
            self.values[index as usize] = self.value_at_point(entry.definition);
        }
        self.parametric = parametric;
    }

    /// Whether all amounts are positive at the present point, and no divisor is zero.
    pub(super) fn point_keeps_graph(&self) -> bool {
        self.amounts.iter().all(|&id| self.is_positive_at_point(id))
            && self.divisors().all(|id| *self.value(id) != Real::ZERO)
    }
}

#[cfg(test)]
mod tests {
    use super::ParametricReal::{Apply, Parameter};
    use super::*;

    #[test]
    fn a_probability_and_its_complement_sum_to_the_number_one() {
        let mut table = Table::new(false);
        let p = table.add_parametric(Parameter(0));
        let complement = table.add_parametric(Apply(Op::Subtract, RealId::ONE, p));
        let sum = table.add_parametric(Apply(Op::Add, p, complement));
        assert_eq!(sum, RealId::ONE);

        table.set_point(vec![Real::from_double(0.25)]);
        assert_eq!(*table.value(complement), Real::from_double(0.75));
    }

    #[test]
    fn a_divisor_that_has_cancelled_must_still_not_be_zero() {
        let mut table = Table::new(false);
        let p = table.add_parametric(Parameter(0));
        assert_eq!(table.add_parametric(Apply(Op::Divide, p, p)), RealId::ONE);

        table.set_point(vec![Real::ONE]);
        assert!(table.point_keeps_graph());
        table.set_point(vec![Real::ZERO]);
        assert!(!table.point_keeps_graph());
    }
}
