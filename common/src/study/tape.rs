//! A number type that writes down what is done with it.
//!
//! The tape belongs to the thread, so that a number can be a bare index. An operation that is already on the tape is
//! not written again, and a sum that is 1 for all values of the parameters is the constant 1.

use std::cell::RefCell;

use foldhash::HashMap;

use crate::model::{RealId, Reals};
use crate::number::{Field, Fingerprint};

/// The most operations: about 2 GB while they are being written.
const MAX_OPERATIONS: usize = 30_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Recorded(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Input(RealId),
    Add(u32, u32),
    Multiply(u32, u32),
    Invert(u32),
}

#[derive(Default)]
struct Writer {
    operations: Vec<Operation>,
    fingerprints: Vec<Fingerprint>,
    positions: HashMap<Operation, Recorded>,
    limit: usize,
}

thread_local! {
    static WRITER: RefCell<Writer> = RefCell::default();
}

pub struct Tape(pub(super) Vec<Operation>);

impl Tape {
    /// What `work` does with [`Recorded`] numbers on this thread. It should stop once the tape has no [`Self::room`].
    pub fn record<T>(limit: usize, work: impl FnOnce() -> T) -> (Self, T) {
        let (operations, fingerprints) = (
            [RealId::ZERO, RealId::ONE].map(Operation::Input).to_vec(),
            vec![Fingerprint::default(), Fingerprint::one()],
        );
        let positions = operations
            .iter()
            .copied()
            .zip([Recorded::ZERO, Recorded::ONE])
            .collect();
        WRITER.set(Writer {
            operations,
            fingerprints,
            positions,
            limit: limit.min(MAX_OPERATIONS),
        });
        let result = work();
        (Self(WRITER.take().operations), result)
    }

    /// How many more operations may be written.
    pub fn room() -> usize {
        WRITER.with_borrow(|writer| writer.limit.saturating_sub(writer.operations.len()))
    }
}

impl Recorded {
    pub fn input(id: RealId, reals: &Reals) -> Self {
        Self::write(Operation::Input(id), |_| reals.fingerprint(id))
    }

    fn write(
        operation: Operation,
        fingerprint: impl FnOnce(&[Fingerprint]) -> Fingerprint,
    ) -> Self {
        WRITER.with_borrow_mut(
            |Writer {
                 operations,
                 fingerprints,
                 positions,
                 ..
             }| {
                *positions.entry(operation).or_insert_with(|| {
                    let fingerprint = fingerprint(fingerprints);
                    if fingerprint == fingerprints[1] {
                        return Self::ONE;
                    }
                    operations.push(operation);
                    fingerprints.push(fingerprint);
                    Self(operations.len() as u32 - 1)
                })
            },
        )
    }
}

impl Field for Recorded {
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    fn plus(&self, other: &Self) -> Self {
        match (self.0.min(other.0), self.0.max(other.0)) {
            (0, only) => Self(only),
            (a, b) => Self::write(Operation::Add(a, b), |known| {
                known[a as usize].plus(known[b as usize])
            }),
        }
    }

    fn times(&self, other: &Self) -> Self {
        match (self.0.min(other.0), self.0.max(other.0)) {
            (0, _) => Self::ZERO,
            (1, only) => Self(only),
            (a, b) => Self::write(Operation::Multiply(a, b), |known| {
                known[a as usize].times(known[b as usize])
            }),
        }
    }

    /// A replay fails at a point where this is zero, whether or not the result is used.
    fn reciprocal(&self) -> Self {
        Self::write(Operation::Invert(self.0), |known| {
            known[self.0 as usize].power(-1)
        })
    }

    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }
}
