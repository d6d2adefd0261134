//! What the library has to say beside a count. The front end puts it into words.

use std::io;

use nines_common::Error;

use crate::external::CounterFailure;

/// Why there is no count.
#[derive(Debug)]
pub enum Refusal {
    /// There is a threshold to compare with, but the formula's count is no probability.
    ThresholdWithoutProbability,
    /// The formula claims to encode a probability, but its count is above 1.
    ProbabilityAboveOne,
    /// Hashing was asked for, and a weight is negative.
    HashingNegativeWeights,
    /// Hashing was asked for, and the weights could not be replaced by chain formulas.
    WeightsNotReplaced(Error),
    /// Hashing was asked for, and there are more variables to hash than its limit.
    TooManyToHash { variables: usize, limit: usize },
    /// No thread with a stack for this many variables could be started.
    NoRoomForStack(io::Error),
    /// The other counter has given no count that can be used.
    OtherCounter(CounterFailure),
}

/// Something that the user should know, though the work goes on or still gives a result.
#[derive(Debug)]
pub enum Notice {
    /// The formula's tree decomposition has this width, and counting it looks hopeless.
    TooWide { width: usize, outlook: Outlook },
    /// A limit came while the other counter was at work. This is what had become of it.
    OtherCounterStopped(CounterFailure),
    /// The other counter has failed a trial. Its count is used all the same, because it has named
    /// the right `kind` of problem.
    OtherCounterDoubted {
        failure: CounterFailure,
        kind: &'static str,
    },
    /// An exact count was asked for, and the other counter's is not.
    OtherCounterInexact,
}

/// What becomes of a formula that looks hopeless.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outlook {
    /// It is given up at once.
    GivenUp,
    /// It is given up after a fixed amount of work, unless it looks better by then.
    ShortTry,
    /// The work goes on until the time limit.
    GoesOn,
}

/// Receives each notice when it arises, which may be long before the count ends, and on any thread.
pub type Notify<'a> = &'a (dyn Fn(Notice) + Sync);
