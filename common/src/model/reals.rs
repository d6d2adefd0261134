//! The table of a model's distinct real numbers, and each thread's memory of operations on them.
//!
//! Threads add numbers in any order, so a number's index differs from run to run, and must never decide anything
//! but equality.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::table::{ParametricReal, Table};
use super::{Cause, NoValue, Op, Real, Shape, Term, Type};
use crate::number::Fingerprint;

/// The operations that a thread remembers.
const REMEMBERED: usize = 1 << 18;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RealId(pub(super) u32);

impl RealId {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Code keeps reals in the same registers as integers.
    #[inline]
    pub(crate) fn from_register(value: i64) -> Self {
        Self(value as u32)
    }
}

pub struct Reals {
    table: Mutex<Table>,
    exact: bool,
}

impl Reals {
    /// With `exact`, an operation that would have to round is refused.
    pub fn new(exact: bool) -> Self {
        Self {
            table: Mutex::new(Table::new(exact)),
            exact,
        }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Whether some power or logarithm has been rounded, so that no tie can be proved.
    pub fn has_rounded(&self) -> bool {
        self.table().has_rounded
    }

    pub fn count(&self) -> usize {
        self.table().values.len()
    }

    pub fn add(&self, value: Real) -> RealId {
        self.table().add(value)
    }

    pub fn get(&self, id: RealId) -> Real {
        self.table().values[id.index()].clone()
    }

    pub(super) fn parameter(&self, number: usize) -> RealId {
        self.table().add_formula(ParametricReal::Parameter(number))
    }

    pub(crate) fn formula(&self, id: RealId) -> Option<ParametricReal> {
        self.table()
            .formulas
            .get(&id.0)
            .map(|&(formula, _)| formula)
    }

    pub fn fingerprint(&self, id: RealId) -> Fingerprint {
        self.table().fingerprint(id)
    }

    /// The formulas that have served as a probability, a rate or a reward.
    pub(crate) fn amounts(&self) -> Vec<RealId> {
        self.table().amounts.clone()
    }

    /// The formulas that something has been divided by.
    pub(crate) fn divisors(&self) -> Vec<RealId> {
        self.table().divisors.iter().copied().map(RealId).collect()
    }

    /// Gives the parameters values. Returns whether all amounts are then positive and no divisor is zero, so that the
    /// graph stays as it is.
    pub(crate) fn set_point(&self, point: Vec<Real>) -> bool {
        let mut table = self.table();
        table.set_point(point);
        table.amounts.iter().all(|&id| table.is_positive(id))
            && table
                .divisors
                .iter()
                .all(|&id| table.values[id as usize] != Real::ZERO)
    }

    /// Whether the term compares or rounds something that depends on a parameter.
    pub(crate) fn decides_on_parameters(&self, term: &Term) -> bool {
        let is_formula = |term: &Term| {
            term.kind() == Type::Real
                && term
                    .constant()
                    .is_some_and(|id| self.formula(RealId::from_register(id)).is_some())
        };
        let mut decides = false;
        term.walk(&mut |part| {
            if matches!(part.shape(), Shape::Apply(_, a, _) if a.kind() == Type::Real && part.kind() != Type::Real) {
                part.walk(&mut |operand| decides |= is_formula(operand));
            }
        });
        decides
    }

    pub(super) fn compute(&self, op: Op, a: &Real, b: &Real) -> Result<Real, Cause> {
        let mut rounded = false;
        let result = a.apply(op, b, self.exact, &mut rounded)?;
        if rounded && self.exact {
            return Err(NoValue::Irrational(result).into());
        }
        if rounded {
            self.table().has_rounded = true;
        }
        Ok(result)
    }

    /// An operation on the contents of two registers: reals, or for [`Op::ToReal`] an integer.
    pub(super) fn apply(&self, op: Op, a: i64, b: i64) -> Result<i64, Cause> {
        if op == Op::ToReal {
            return Ok(self.add(a.into()).0.into());
        }
        let ([a, b], mut table) = ([a, b].map(RealId::from_register), self.table());
        if table.is_formula(a) || table.is_formula(b) {
            return match op {
                Op::IsNonNegativeFinite => {
                    table.amounts.push(a);
                    Ok(table.is_positive(a).into())
                }
                _ if op.result(Type::Real) == Type::Real => Ok(table.add_formula(ParametricReal::Apply(op, a, b)).0.into()),
                _ => Err("this decision depends on a parameter, and parameters may only weigh transitions and rewards"
                    .into()),
            };
        }
        let [a, b] = [a, b].map(|id| table.values[id.index()].clone());
        drop(table);
        let result = self.compute(op, &a, &b)?;
        if op.result(Type::Real) == Type::Real {
            Ok(self.add(result).0.into())
        } else {
            Ok(result.to_integer()?)
        }
    }
}

pub struct Calculator<'a> {
    pub reals: &'a Reals,
    known: HashMap<(u64, Op), i64>,
}

impl<'a> Calculator<'a> {
    pub fn new(reals: &'a Reals) -> Self {
        Self {
            reals,
            known: HashMap::default(),
        }
    }

    #[inline]
    pub(super) fn apply(&mut self, op: Op, a: i64, b: i64) -> Result<i64, Cause> {
        let key = ((a ^ b << 32) as u64, op);
        match self.known.get(&key) {
            Some(&result) => Ok(result),
            None => self.learn(key, a, b),
        }
    }

    #[cold]
    fn learn(&mut self, key: (u64, Op), a: i64, b: i64) -> Result<i64, Cause> {
        let result = self.reals.apply(key.1, a, b)?;
        if self.known.len() == REMEMBERED {
            self.known.clear();
        }
        self.known.insert(key, result);
        Ok(result)
    }

    /// Drops the reals from this index on. Nobody else may be using the table, and no formula may be among them.
    pub fn forget_from(&mut self, index: usize) {
        self.reals.table().truncate(index);
        self.known.clear();
    }

    /// Adds, multiplies or divides.
    #[inline]
    pub fn combine(&mut self, op: Op, a: RealId, b: RealId) -> Result<RealId, Cause> {
        match (op, a, b) {
            (Op::Add, RealId::ZERO, _) | (Op::Multiply, RealId::ONE, _) => Ok(b),
            (Op::Add, _, RealId::ZERO) | (Op::Multiply | Op::Divide, _, RealId::ONE) => Ok(a),
            _ => self
                .apply(op, a.0.into(), b.0.into())
                .map(RealId::from_register),
        }
    }
}
