//! The distinct reals of a model: numbers, and formulas in parameters.
//!
//! Formulas are told apart by their fingerprints, so p + (1 − p) is the number 1. Once the parameters have been given
//! values, each formula has its value too, and a model that was built with formulas serves that point.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Op, Real, RealId};
use crate::number::Fingerprint;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ParametricReal {
    Parameter(usize),
    /// The operands come earlier in the table.
    Apply(Op, RealId, RealId),
}

pub struct Table {
    /// That of a formula is no number until there is a point.
    pub values: Vec<Real>,
    /// Of the numbers.
    positions: HashTable<u32>,
    hasher: RandomState,
    pub formulas: BTreeMap<u32, (ParametricReal, Fingerprint)>,
    by_fingerprint: HashMap<Fingerprint, RealId>,
    /// The formulas that serve as a probability, a rate or a reward.
    pub amounts: Vec<RealId>,
    /// The formulas that something is divided by. Where one is zero, p / p is not the 1 that its fingerprint says.
    pub divisors: BTreeSet<u32>,
    point: Option<Vec<Real>>,
    pub exact: bool,
    pub has_rounded: bool,
}

impl Table {
    pub fn new(exact: bool) -> Self {
        let mut table = Self {
            values: Vec::new(),
            positions: HashTable::new(),
            hasher: RandomState::default(),
            formulas: BTreeMap::new(),
            by_fingerprint: HashMap::default(),
            amounts: Vec::new(),
            divisors: BTreeSet::new(),
            point: None,
            exact,
            has_rounded: false,
        };
        table.add(Real::ZERO);
        table.add(Real::ONE);
        table
    }

    pub fn add(&mut self, value: Real) -> RealId {
        let Self {
            values,
            positions,
            hasher,
            ..
        } = self;
        let rehash = |&position: &u32| hasher.hash_one(&values[position as usize]);
        let entry = positions.entry(
            hasher.hash_one(&value),
            |&position| values[position as usize] == value,
            rehash,
        );
        let position = *entry.or_insert(values.len() as u32).get();
        if position as usize == values.len() {
            values.push(value);
        }
        RealId(position)
    }

    /// There must be no formulas among those that go.
    pub fn truncate(&mut self, count: usize) {
        self.positions
            .retain(|position| (*position as usize) < count);
        self.values.truncate(count);
    }

    pub(crate) fn is_formula(&self, id: RealId) -> bool {
        self.formulas.contains_key(&id.0)
    }

    pub fn fingerprint(&self, id: RealId) -> Fingerprint {
        match (self.formulas.get(&id.0), &self.values[id.index()]) {
            (Some(&(_, fingerprint)), _) => fingerprint,
            (_, Real::Finite(value)) => Fingerprint::of(value),
            _ => Fingerprint::one().unknown(id.0.into()),
        }
    }

    pub(crate) fn add_formula(&mut self, formula: ParametricReal) -> RealId {
        let fingerprint = match formula {
            ParametricReal::Parameter(number) => Fingerprint::default().unknown(number as u64),
            ParametricReal::Apply(op, a, b) => {
                let whole = self.values[b.index()]
                    .to_integer()
                    .ok()
                    .filter(|_| !self.is_formula(b));
                let divisor = match op {
                    Op::Divide => Some(b),
                    Op::Power if whole.is_some_and(i64::is_negative) => Some(a),
                    _ => None,
                };
                self.divisors
                    .extend(divisor.filter(|&id| self.is_formula(id)).map(|id| id.0));
                match (op, self.fingerprint(a), self.fingerprint(b), whole) {
                    (Op::Add, a, b, _) => a.plus(b),
                    (Op::Subtract, a, b, _) => a.minus(b),
                    (Op::Multiply, a, b, _) => a.times(b),
                    (Op::Divide, a, b, _) if whole != Some(0) => a.times(b.power(-1)),
                    (Op::Power, a, _, Some(exponent)) => a.power(exponent),
                    (_, a, b, _) => a.unknown(op as u64).plus(b).unknown(0),
                }
            }
        };
        match self.by_fingerprint.get(&fingerprint) {
            Some(&known) => return known,
            None if fingerprint == Fingerprint::default() => return RealId::ZERO,
            None if fingerprint == Fingerprint::one() => return RealId::ONE,
            None => {}
        }
        let (id, value) = (RealId(self.values.len() as u32), self.value_of(formula));
        self.values.push(value);
        self.formulas.insert(id.0, (formula, fingerprint));
        self.by_fingerprint.insert(fingerprint, id);
        id
    }

    fn value_of(&mut self, formula: ParametricReal) -> Real {
        let mut rounded = false;
        let value = match (&self.point, formula) {
            (None, _) => None,
            (Some(point), ParametricReal::Parameter(number)) => Some(point[number].clone()),
            (_, ParametricReal::Apply(op, a, b)) => self.values[a.index()]
                .apply(op, &self.values[b.index()], self.exact, &mut rounded)
                .ok(),
        };
        self.has_rounded |= rounded;
        value
            .filter(|_| !(rounded && self.exact))
            .unwrap_or(Real::NotANumber)
    }

    /// Whether the formula can stand on an edge at the present point, if there is one.
    pub fn is_positive(&self, id: RealId) -> bool {
        self.point.is_none()
            || (Real::ZERO < self.values[id.index()] && self.values[id.index()] < Real::INFINITY)
    }

    pub(crate) fn set_point(&mut self, point: Vec<Real>) {
        self.point = Some(point);
        for (position, (formula, _)) in self.formulas.clone() {
            self.values[position as usize] = self.value_of(formula);
        }
    }
}
