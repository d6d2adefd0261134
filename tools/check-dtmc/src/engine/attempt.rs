//! What one attempt at a property aims for and may spend, and which methods it has used.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use nines_common::number::{Rational, Scalar};
use nines_common::work::{Budget, Stop};

/// Without a time limit, one solver gives up on more than this many operations: about a quarter of
/// an hour.
pub const HOPELESS_OPERATIONS: f64 = 5e11;

/// The number type in which an attempt computes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Doubles,
    /// Floats with 128 bits, whose exponent does not run out.
    Precise,
    /// Fractions.
    Exact,
}

/// A method that a record can name.
#[derive(Debug, Clone, Copy)]
pub enum Method {
    IndependentParts,
    LikelyStates,
    Automaton,
    Unfolding,
    GraphAnalysis,
    Substitution,
    Elimination,
    Dissection,
    PolicyIteration,
    RatioIteration,
    OptimisticIteration,
    RelativeIteration,
    Steps,
    Uniformisation,
    Squaring,
    ImplicitSteps,
}

impl Method {
    /// Every method with its name, in the order in which a record lists them.
    pub const NAMES: [(Self, &str); 16] = [
        (Self::IndependentParts, "independent parts"),
        (Self::LikelyStates, "likely states"),
        (Self::Automaton, "product with an automaton"),
        (Self::Unfolding, "reward unfolding"),
        (Self::GraphAnalysis, "graph analysis"),
        (Self::Substitution, "back substitution"),
        (Self::Elimination, "state elimination"),
        (Self::Dissection, "nested dissection"),
        (Self::PolicyIteration, "policy iteration"),
        (Self::RatioIteration, "sound ratio iteration"),
        (Self::OptimisticIteration, "optimistic value iteration"),
        (Self::RelativeIteration, "relative value iteration"),
        (Self::Steps, "stepwise iteration"),
        (Self::Uniformisation, "uniformisation"),
        (Self::Squaring, "repeated squaring"),
        (Self::ImplicitSteps, "implicit steps"),
    ];

    fn bit(self) -> u32 {
        1 << self as u32
    }
}

/// A set of methods, with one bit for each.
#[derive(Clone, Copy)]
pub struct MethodSet(u32);

impl MethodSet {
    fn contains(self, method: Method) -> bool {
        self.0 & method.bit() != 0
    }
}

/// The choices between methods. None of them changes what an interval proves, so tests vary them.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// The edges that are always built, so that a small model is checked whole.
    pub(crate) initial_edges: usize,
    /// From this many states on, a bounded query starts with the likely ones.
    pub(crate) large_model: usize,
    /// The likely states that the first round expands.
    pub(crate) first_round: usize,
    /// A component of up to this many states is eliminated, whatever that costs.
    pub(crate) small_component: usize,
    /// The operations that all larger components together may spend on elimination before they
    /// iterate.
    pub(crate) elimination_allowance: usize,
    /// Nested dissection may take this many times as long as the iteration before it has.
    pub(crate) dissection_share: f64,
    /// The edges of a block, over which one thread makes a Gauss–Seidel pass.
    pub(crate) block_edges: usize,
    /// How many steps along an edge take as long as one operation of squaring.
    pub(crate) squaring_cost: f64,
    /// Implicit steps may take this share of the time that stepping or squaring would.
    pub(crate) implicit_share: f64,
    /// From this many steps along edges on, a bounded query is approached in stages.
    pub(crate) staging_cost: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            initial_edges: 150_000,
            large_model: 2000,
            first_round: 400,
            small_component: 64,
            elimination_allowance: 4_000_000,
            dissection_share: 2.0,
            block_edges: 250_000,
            squaring_cost: 4.0,
            implicit_share: 0.75,
            staging_cost: 3e9,
        }
    }
}

/// One attempt at a property, in one number type and to one tolerance. All threads share it.
pub struct Attempt<'a> {
    pub budget: &'a Budget,
    pub tuning: &'a Tuning,
    pub arithmetic: Arithmetic,
    /// The width, as a share of the value, that iteration may leave.
    pub tolerance: f64,
    /// A series is cut off where its rest is below 2^−`tail_bits`, which is called one *tail*. For
    /// a time bound this must be at least 128, so that a tail is less than one rounding in any type
    /// that rounds.
    pub tail_bits: usize,
    /// The longest fraction that is worth computing with, if fractions only serve to settle a tie.
    pub max_bits: Option<usize>,
    methods: AtomicU32,
    has_given_up: AtomicBool,
}

impl<'a> Attempt<'a> {
    /// Starts an attempt that has used no method yet, and takes fractions of any length.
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
            max_bits: None,
            methods: AtomicU32::new(0),
            has_given_up: AtomicBool::new(false),
        }
    }

    /// Why the attempt must end, if the budget has run out or a solver has given up.
    pub fn stopped(&self) -> Option<Stop> {
        let own_stop = self.has_given_up.load(Relaxed).then_some(Stop::Effort);
        self.budget.stopped().or(own_stop)
    }

    /// The reason to report for work that has been left undone.
    pub(super) fn stop_reason(&self) -> Stop {
        self.stopped().unwrap_or(Stop::Effort)
    }

    /// Makes every solver of this attempt stop.
    pub(super) fn give_up(&self) {
        self.has_given_up.store(true, Relaxed);
    }

    /// Gives up if fractions of this many bits are too long. Returns whether the attempt must end,
    /// for that reason or any other.
    pub(super) fn must_stop_at(&self, bits: usize) -> bool {
        if self.max_bits.is_some_and(|max_bits| bits > max_bits) {
            self.give_up();
        }
        self.stopped().is_some()
    }

    /// Whether this many operations are too many to start without being asked to.
    pub(super) fn is_hopeless(&self, operations: f64) -> bool {
        operations > HOPELESS_OPERATIONS && !self.budget.has_time_limit()
    }

    /// This many operations, or the most that are not hopeless if that is fewer.
    pub(super) fn within_hope(&self, operations: f64) -> f64 {
        if self.is_hopeless(operations) {
            HOPELESS_OPERATIONS
        } else {
            operations
        }
    }

    /// One tail: the weight that a series may leave out.
    pub(super) fn tail<S: Scalar>(&self) -> S {
        S::from_exact(&(Rational::ONE / Rational::from(2u8).pow(self.tail_bits as _)))
    }

    /// Notes that a method has contributed to the answer.
    pub fn note_method(&self, method: Method) {
        // Reading first keeps the threads from fighting over the cache line.
        if !self.methods().contains(method) {
            self.note_methods(MethodSet(method.bit()));
        }
    }

    /// Notes the methods behind an earlier result that is used again.
    pub fn note_methods(&self, methods: MethodSet) {
        self.methods.fetch_or(methods.0, Relaxed);
    }

    /// Goes back to the `methods` noted earlier, since later ones have added nothing to the answer.
    pub fn restore_methods(&self, methods: MethodSet) {
        self.methods.store(methods.0, Relaxed);
    }

    /// The methods that have been noted so far.
    pub fn methods(&self) -> MethodSet {
        MethodSet(self.methods.load(Relaxed))
    }

    /// The text for a record's `method`.
    pub fn describe_methods(&self) -> String {
        let mut names = Vec::new();
        for (method, name) in Method::NAMES {
            if self.methods().contains(method) {
                names.push(name);
            }
        }
        if names.is_empty() {
            return "evaluation".to_owned();
        }
        match self.arithmetic {
            Arithmetic::Doubles => {}
            Arithmetic::Precise => names.push("in 128-bit floats"),
            Arithmetic::Exact => names.push("in fractions"),
        }
        names.join(", ")
    }
}
