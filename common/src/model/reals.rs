//! The table of a model's distinct real numbers, and each thread's cache of operations on them.
//!
//! A model has few distinct probabilities, and combines the same ones in state after state. So a
//! real is handled as its index in [`Reals`], and a [`Calculator`] answers most operations from its
//! cache, without touching a fraction or taking the table's lock.
//!
//! Threads add numbers in any order, so a number's index differs from run to run. It must never
//! decide anything but equality.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use super::table::{ParametricReal, Table};
use super::{Cause, NoValue, Op, Real, Shape, Term, Type};
use crate::number::Fingerprint;

/// The most results in a calculator's cache, which then takes about 13 MB.
const MAX_CACHED: usize = 1 << 18;

/// The index of a real in its [`Reals`]. Two numbers are equal exactly if their indices are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RealId(pub(super) u32);

impl RealId {
    /// Every table starts with the numbers 0 and 1, at those indices.
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The real that a register holds. Code keeps reals in the same registers as integers.
    #[inline]
    pub(crate) fn from_register(value: i64) -> Self {
        Self(value as u32)
    }

    /// The value of a register that holds this real.
    #[inline]
    pub(crate) fn to_register(self) -> i64 {
        self.0.into()
    }
}

/// The distinct reals of a model and its properties, shared by all threads. Each is a number, or a
/// [`ParametricReal`] that depends on parameters.
pub struct Reals {
    table: Mutex<Table>,
    exact: bool,
}

impl Reals {
    /// Makes a table that holds 0 and 1. With `exact`, an operation that would round is refused.
    pub fn new(exact: bool) -> Self {
        Self {
            table: Mutex::new(Table::new(exact)),
            exact,
        }
    }

    /// Locks the table. A thread that has panicked is reported where it is joined, not here.
    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether operations that would round are refused.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// Whether some power or logarithm has been rounded, so that no tie can be proved.
    pub fn has_rounded(&self) -> bool {
        self.table().has_rounded
    }

    /// Notes that a constant has been rounded, as a power or logarithm may be.
    pub(crate) fn note_rounding(&self) {
        self.table().has_rounded = true;
    }

    /// The number of reals so far, which is also the index that the next new one gets.
    pub fn count(&self) -> usize {
        self.table().len()
    }

    /// The index of a number, which is added if it is new.
    pub(crate) fn add(&self, value: Real) -> RealId {
        self.table().add_number(value)
    }

    /// The value of a real. A parametric one is NaN until the parameters have been given values.
    pub fn get(&self, id: RealId) -> Real {
        self.table().value(id).clone()
    }

    /// Applies an operation to two numbers, without adding the result to the table. If that
    /// rounds, it is noted, or in exact arithmetic refused.
    pub(super) fn compute(&self, op: Op, a: &Real, b: &Real) -> Result<Real, Cause> {
        let computed = a.apply(op, b, self.exact);
        let result = computed.value?;
        if computed.is_rounded {
            if self.exact {
                return Err(NoValue::Irrational(result).into());
            }
            self.table().has_rounded = true;
        }
        Ok(result)
    }

    /// Applies an operation to two register values, and gives the result as one. The operands are
    /// reals, except that [`Op::ToReal`] takes an integer.
    pub(super) fn apply(&self, op: Op, left: i64, right: i64) -> Result<i64, Cause> {
        if op == Op::ToReal {
            return Ok(self.add(left.into()).to_register());
        }
        let left = RealId::from_register(left);
        let right = RealId::from_register(right);
        let mut table = self.table();
        if table.is_parametric(left) || table.is_parametric(right) {
            return apply_to_parametric(&mut table, op, left, right);
        }
        let left = table.value(left).clone();
        let right = table.value(right).clone();
        // Arithmetic on long fractions is slow, and other threads need the table meanwhile.
        drop(table);
        let result = self.compute(op, &left, &right)?;
        if op.result(Type::Real) == Type::Real {
            Ok(self.add(result).to_register())
        } else {
            Ok(result.to_integer()?)
        }
    }
}

/// Does the work of [`Reals::apply`] where an operand depends on parameters.
fn apply_to_parametric(
    table: &mut Table,
    op: Op,
    left: RealId,
    right: RealId,
) -> Result<i64, Cause> {
    if op == Op::IsNonNegativeFinite {
        return Ok(table.add_amount(left).into());
    }
    if op.result(Type::Real) != Type::Real {
        let cause = "this decision depends on a parameter, and parameters may only weigh \
                     transitions and rewards";
        return Err(cause.into());
    }
    let result = table.add_parametric(ParametricReal::Apply(op, left, right));
    Ok(result.to_register())
}

/// Reals that depend on parameters.
impl Reals {
    /// The real that stands for the parameter of this number.
    pub(super) fn parameter(&self, number: usize) -> RealId {
        self.table()
            .add_parametric(ParametricReal::Parameter(number))
    }

    /// How a real is computed from the parameters, or `None` if it is a number.
    pub(crate) fn formula(&self, id: RealId) -> Option<ParametricReal> {
        self.table().definition(id)
    }

    /// Identifies a real as a function of the parameters, in the same manner in every run.
    pub fn fingerprint(&self, id: RealId) -> Fingerprint {
        self.table().fingerprint(id)
    }

    /// The parametric reals that have served as a probability, a rate or a reward.
    pub(crate) fn amounts(&self) -> Vec<RealId> {
        self.table().amounts().to_vec()
    }

    /// The parametric reals that something has been divided by.
    pub(crate) fn divisors(&self) -> Vec<RealId> {
        self.table().divisors().collect()
    }

    /// Gives the parameters values. Returns whether all amounts are then positive and no divisor is
    /// zero, so that the graph which has been built so far is that of the model at this point.
    pub(crate) fn set_point(&self, point: Vec<Real>) -> bool {
        let mut table = self.table();
        table.set_point(point);
        table.point_keeps_graph()
    }

    /// Whether the term compares or rounds something that depends on a parameter.
    pub(crate) fn decides_on_parameters(&self, term: &Term) -> bool {
        let mut decides = false;
        term.walk(&mut |part| {
            // Only an operation from reals to another type lets a real reach a guard or a variable.
            if let Shape::Apply(_, operand, _) = part.shape()
                && operand.kind() == Type::Real
                && part.kind() != Type::Real
            {
                decides |= self.depends_on_parameters(part);
            }
        });
        decides
    }

    /// Whether some constant in the term is a parametric real.
    fn depends_on_parameters(&self, term: &Term) -> bool {
        let mut depends = false;
        term.walk(&mut |part| {
            if part.kind() == Type::Real
                && let Some(register) = part.constant()
            {
                depends |= self.table().is_parametric(RealId::from_register(register));
            }
        });
        depends
    }
}

/// An operation with its operands, as the key of its cached result.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct CacheKey {
    operands: u64,
    op: Op,
}

impl CacheKey {
    /// Packs both operands into one word. They are two indices of 32 bits, or else the integer of
    /// [`Op::ToReal`] and a zero, so no two pairs for one operation share a word.
    #[inline]
    fn new(op: Op, left: i64, right: i64) -> Self {
        Self {
            operands: (left ^ (right << 32)) as u64,
            op,
        }
    }
}

/// One thread's arithmetic on the reals of a table, with a cache of recent results.
pub struct Calculator<'a> {
    pub(crate) reals: &'a Reals,
    cache: HashMap<CacheKey, i64>,
}

impl<'a> Calculator<'a> {
    pub(crate) fn new(reals: &'a Reals) -> Self {
        Self {
            reals,
            cache: HashMap::default(),
        }
    }

    /// Applies an operation to two register values as [`Reals::apply`] does, through the cache.
    #[inline]
    pub(super) fn apply(&mut self, op: Op, left: i64, right: i64) -> Result<i64, Cause> {
        match self.cache.get(&CacheKey::new(op, left, right)) {
            Some(&result) => Ok(result),
            None => self.compute_and_cache(op, left, right),
        }
    }

    /// Does an operation that the cache does not have. A full cache is emptied altogether.
    #[cold]
    fn compute_and_cache(&mut self, op: Op, left: i64, right: i64) -> Result<i64, Cause> {
        let result = self.reals.apply(op, left, right)?;
        if self.cache.len() == MAX_CACHED {
            self.cache.clear();
        }
        self.cache.insert(CacheKey::new(op, left, right), result);
        Ok(result)
    }

    /// Adds, multiplies or divides two reals. Most sums start at 0 and most weights are 1, and
    /// those cases skip even the cache.
    #[inline]
    pub fn combine(&mut self, op: Op, a: RealId, b: RealId) -> Result<RealId, Cause> {
        match (op, a, b) {
            (Op::Add, RealId::ZERO, _) | (Op::Multiply, RealId::ONE, _) => Ok(b),
            (Op::Add, _, RealId::ZERO) | (Op::Multiply | Op::Divide, _, RealId::ONE) => Ok(a),
            _ => self
                .apply(op, a.to_register(), b.to_register())
                .map(RealId::from_register),
        }
    }

    /// Drops the reals from this index on, to free their memory. None of them may be parametric,
    /// and nobody else may be using the table, since their indices will be given out again.
    pub fn forget_from(&mut self, index: usize) {
        self.reals.table().truncate(index);
        self.cache.clear();
    }
}
