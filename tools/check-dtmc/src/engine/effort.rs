//! What one attempt at a query aims for and may spend, and which methods it has used.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use nines_common::number::{Rational, Scalar};
use nines_common::work::{Budget, Stop};

/// Without a time limit, one solver gives up on more than this many operations: about a quarter of an hour.
const HOPELESS: f64 = 5e11;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Doubles,
    Precise,
    Exact,
}

/// In the order in which a record names them.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    LikelyStates,
    Graph,
    Substitution,
    Elimination,
    PolicyIteration,
    RatioIteration,
    OptimisticIteration,
    RelativeIteration,
    Steps,
    Uniformisation,
    Squaring,
}

const NAMES: [&str; 11] = [
    "likely states",
    "graph analysis",
    "back substitution",
    "state elimination",
    "policy iteration",
    "sound ratio iteration",
    "optimistic value iteration",
    "relative value iteration",
    "stepwise iteration",
    "uniformisation",
    "repeated squaring",
];

/// The choices between methods. None of them changes what an interval proves, so tests vary them.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// The edges that are always built, so that a small model is checked whole.
    pub probe: usize,
    /// From this many states on, a bounded query starts with the likely ones.
    pub large: usize,
    /// The states of the first round of those.
    pub first_round: usize,
    /// A component of up to this many states is eliminated, whatever that costs.
    pub small: usize,
    /// The operations that all larger components together may spend on elimination before they iterate.
    pub allowance: usize,
    /// The edges of a block that one thread sweeps.
    pub block: usize,
    /// How many steps along an edge take as long as one operation of squaring.
    pub squaring_cost: f64,
    /// From this many steps along edges on, a bounded query is approached in stages.
    pub stages: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            probe: 150_000,
            large: 2000,
            first_round: 400,
            small: 64,
            allowance: 4_000_000,
            block: 250_000,
            squaring_cost: 4.0,
            stages: 3e9,
        }
    }
}

pub struct Effort<'a> {
    pub budget: &'a Budget,
    pub tuning: &'a Tuning,
    pub arithmetic: Arithmetic,
    /// The width, as a share of the value, that iteration may leave.
    pub tolerance: f64,
    /// A series is cut off where its rest is below 2 to the minus this.
    pub tail_bits: usize,
    /// The longest fraction that is worth computing with.
    pub most_bits: usize,
    methods: AtomicU32,
    has_given_up: AtomicBool,
}

impl<'a> Effort<'a> {
    pub fn new(
        budget: &'a Budget,
        tuning: &'a Tuning,
        arithmetic: Arithmetic,
        tolerance: f64,
        tail_bits: usize,
    ) -> Self {
        Self {
            budget,
            tuning,
            arithmetic,
            tolerance,
            tail_bits,
            most_bits: usize::MAX,
            methods: 0.into(),
            has_given_up: false.into(),
        }
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.budget
            .stopped()
            .or(self.has_given_up.load(Relaxed).then_some(Stop::Effort))
    }

    pub fn give_up(&self) {
        self.has_given_up.store(true, Relaxed);
    }

    /// Whether there is reason to stop, with numbers of this size.
    pub fn ends_at(&self, bits: usize) -> bool {
        if bits > self.most_bits {
            self.give_up();
        }
        self.stopped().is_some()
    }

    pub fn is_hopeless(&self, operations: f64) -> bool {
        operations > HOPELESS && !self.budget.has_time_limit()
    }

    pub fn tail<S: Scalar>(&self) -> S {
        S::from_exact(&(Rational::ONE / Rational::from(2u8).pow(self.tail_bits as _)))
    }

    pub fn uses(&self, method: Method) {
        if self.methods() & 1 << method as u32 == 0 {
            self.adopt(1 << method as u32);
        }
    }

    /// As a set of bits.
    pub fn methods(&self) -> u32 {
        self.methods.load(Relaxed)
    }

    pub fn adopt(&self, methods: u32) {
        self.methods.fetch_or(methods, Relaxed);
    }

    pub fn method(&self) -> String {
        let used = NAMES
            .iter()
            .enumerate()
            .filter(|(bit, _)| self.methods() >> bit & 1 == 1);
        let names = used.map(|(_, name)| *name).collect::<Vec<_>>().join(", ");
        match self.arithmetic {
            _ if names.is_empty() => "evaluation".to_owned(),
            Arithmetic::Doubles => names,
            Arithmetic::Precise => format!("{names}, in 128-bit floats"),
            Arithmetic::Exact => format!("{names}, in fractions"),
        }
    }
}
