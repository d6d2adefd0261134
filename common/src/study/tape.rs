//! A number type that writes down what is done with it.
//!
//! Running a solver on [`Recorded`] numbers gives a *tape*: the list of its operations. The tape
//! belongs to the thread, so that a number can be a bare index. An operation that is already on the
//! tape is not written again, and a result that is 1 for all values of the parameters, such as the
//! sum of a state's probabilities, is the constant 1.
//!
//! Such a result is recognised by its [`Fingerprint`].

use std::cell::RefCell;

use foldhash::HashMap;

use crate::model::{RealId, Reals};
use crate::number::{Field, Fingerprint};

/// The most operations of any tape. They take about 2 GB while they are being written.
const MAX_OPERATIONS: usize = 30_000_000;

/// A number, as the position on the tape of the operation that computes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Recorded(u32);

/// One entry of a tape. Its operands are the results of earlier entries.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// Reads one of the model's reals.
    Input(RealId),
    Add(Recorded, Recorded),
    Multiply(Recorded, Recorded),
    Invert(Recorded),
}

impl Operation {
    /// The numbers that the operation reads, each once.
    pub(crate) fn operands(self) -> impl Iterator<Item = Recorded> {
        let operands = match self {
            Self::Input(_) => [None, None],
            Self::Add(a, b) | Self::Multiply(a, b) => [Some(a), (b != a).then_some(b)],
            Self::Invert(a) => [Some(a), None],
        };
        operands.into_iter().flatten()
    }
}

/// A finished list of operations, in which operands come before their uses.
pub struct Tape {
    pub(super) operations: Vec<Operation>,
}

impl Tape {
    /// Runs `work`, and returns what it has done with [`Recorded`] numbers on this thread, and its
    /// result. The work itself must stop once the tape has no [`Self::room`] within `limit`.
    pub fn record<T>(limit: usize, work: impl FnOnce() -> T) -> (Self, T) {
        Writer::start(limit);
        let result = work();
        (Writer::finish(), result)
    }

    /// How many more operations may be written on this thread.
    pub fn room() -> usize {
        WRITER.with_borrow(|writer| writer.limit.saturating_sub(writer.operations.len()))
    }
}

/// A tape while it is being written.
#[derive(Default)]
struct Writer {
    operations: Vec<Operation>,
    /// The result of each operation as a function of the parameters.
    fingerprints: Vec<Fingerprint>,
    /// The result of every operation that has been asked for, whether or not it was written.
    results: HashMap<Operation, Recorded>,
    limit: usize,
}

thread_local! {
    static WRITER: RefCell<Writer> = RefCell::default();
}

impl Writer {
    /// Gives this thread a new tape that holds only the constants 0 and 1.
    fn start(limit: usize) {
        let zero = Operation::Input(RealId::ZERO);
        let one = Operation::Input(RealId::ONE);
        WRITER.set(Self {
            operations: vec![zero, one],
            fingerprints: vec![Fingerprint::default(), Fingerprint::one()],
            results: HashMap::from_iter([(zero, Recorded::ZERO), (one, Recorded::ONE)]),
            limit: limit.min(MAX_OPERATIONS),
        });
    }

    /// Takes the tape away from this thread.
    fn finish() -> Tape {
        Tape {
            operations: WRITER.take().operations,
        }
    }

    /// Returns the result of an operation, and writes the operation down if it is new.
    /// `fingerprint` computes its fingerprint from those of the earlier ones.
    fn write(
        &mut self,
        operation: Operation,
        fingerprint: impl FnOnce(&[Fingerprint]) -> Fingerprint,
    ) -> Recorded {
        *self.results.entry(operation).or_insert_with(|| {
            let fingerprint = fingerprint(&self.fingerprints);
            if fingerprint == self.fingerprints[Recorded::ONE.position()] {
                return Recorded::ONE;
            }
            let result = Recorded(self.operations.len() as u32);
            self.operations.push(operation);
            self.fingerprints.push(fingerprint);
            result
        })
    }
}

impl Recorded {
    /// The number that stands for one of the model's reals.
    pub fn input(id: RealId, reals: &Reals) -> Self {
        WRITER
            .with_borrow_mut(|writer| writer.write(Operation::Input(id), |_| reals.fingerprint(id)))
    }

    pub(super) fn position(self) -> usize {
        self.0 as usize
    }

    /// Orders two operands, so that a + b and b + a are one operation and a constant comes first.
    fn ordered(self, other: Self) -> (Self, Self) {
        (Self(self.0.min(other.0)), Self(self.0.max(other.0)))
    }
}

impl Field for Recorded {
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    fn plus(&self, other: &Self) -> Self {
        match self.ordered(*other) {
            (Self::ZERO, term) => term,
            (a, b) => WRITER.with_borrow_mut(|writer| {
                writer.write(Operation::Add(a, b), |known| {
                    known[a.position()].plus(known[b.position()])
                })
            }),
        }
    }

    fn times(&self, other: &Self) -> Self {
        match self.ordered(*other) {
            (Self::ZERO, _) => Self::ZERO,
            (Self::ONE, factor) => factor,
            (a, b) => WRITER.with_borrow_mut(|writer| {
                writer.write(Operation::Multiply(a, b), |known| {
                    known[a.position()].times(known[b.position()])
                })
            }),
        }
    }

    /// A replay fails at a point where this number is zero, whether or not the result is used. So
    /// inverting a number is also how a solver notes that it has relied on its being positive.
    fn reciprocal(&self) -> Self {
        WRITER.with_borrow_mut(|writer| {
            writer.write(Operation::Invert(*self), |known| {
                known[self.position()].power(-1)
            })
        })
    }

    /// Whether the number is zero for all values of the parameters.
    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }
}
