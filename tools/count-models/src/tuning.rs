//! The settings of the engines. They change the time that a count takes and the width of its
//! interval, and never whether that interval holds the count.
//!
//! Unless a field says otherwise, *work* is measured in the variables and constraints that the
//! search visits. Some 20 million take a second.

use nines_common::work::Budget;

use crate::compact;

/// After the work of [`Tuning::last_patience`], an interval is narrow enough if it is within this
/// share of the smaller of the count and its complement, and within this width. That gives six
/// significant digits and nine decimal places, with a margin for rounding on printing.
const LAST_RELATIVE_WIDTH: f64 = 1e-6;
const LAST_ABSOLUTE_WIDTH: f64 = 0.99e-9;

/// Which steps of preprocessing are taken. Each but the last has a module of its name in
/// `simplify`.
#[derive(Debug, Clone)]
pub struct Preprocessing {
    pub backbone: bool,
    pub equivalences: bool,
    pub vivify: bool,
    pub define: bool,
    pub eliminate: bool,
    pub redundancy: bool,
    pub blocked: bool,
    /// What each step may spend, in clauses visited. Some 50 million take a second.
    pub work: u64,
}

/// The settings of one count.
#[derive(Debug, Clone)]
pub struct Tuning {
    // The choice of engines.
    /// The work of a first search on the formula as it is. Only if that is too little do the other
    /// engines, preprocessing and more threads follow. `None` leaves everything to that search.
    pub first_try: Option<u64>,
    pub preprocessing: Preprocessing,
    /// The most assignments that bucket elimination may go through.
    pub bucket_assignments: u64,
    /// The work after which a search ends, with bounds.
    pub work_limit: Option<u64>,

    // The search.
    /// Whether to recognise AND gates, and drop those that no constraint depends on any more.
    pub gates: bool,
    /// A component of up to this many variables is written out, and simplified after each decision.
    /// It must not be above [`compact::MAX_VARIABLES`].
    pub small_variables: usize,
    /// Up to this many, it is counted in a truth table. Each more doubles the table's cost.
    pub table_variables: u32,
    /// Whether to learn a clause from each conflict.
    pub learning: bool,
    /// The most tree decompositions to try. With none, frequency and activity alone decide the
    /// branching.
    pub decompositions: usize,
    /// Up to this width, the first decomposition is good enough.
    pub good_width: usize,
    /// How much the decomposition counts for in the branching, beside frequency and activity.
    pub decomposition_weight: f32,
    /// The number of learnt clauses at which they are first reduced.
    pub learnt_clauses: usize,
    /// The most bytes that the caches may hold. `None` stands for a share of the free memory.
    pub cache_bytes: Option<usize>,
    /// A search that is stopped works out bounds for a component only if those above it have at
    /// most this many variables in all. That keeps the time after a limit short.
    pub bounded_depth: usize,

    // The frontier search.
    /// Whether the frontier search takes turns with the search.
    pub frontier: bool,
    /// The work that the search has to itself at first.
    pub frontier_delay: u64,
    /// The frontier search's turns are as long as if the search had done this much more work.
    pub frontier_credit: u64,

    // The beam search.
    /// Whether the beam search takes turns with the search, on circuits over independent events.
    pub beam: bool,
    /// The work that the search has to itself at first. Most narrow formulas need less.
    pub head_start: u64,
    /// The states that the first pass keeps on a level. The default is one batch.
    pub first_beam_width: usize,
    /// The number of states from which a level is shared between threads. Starting one costs about
    /// as much as a batch.
    pub threaded_states: usize,
    /// Whether the beam search is finished only when it has dropped nothing.
    pub exact: bool,
    /// Otherwise it is finished when it knows the count and its complement to this many bits.
    pub wanted_bits: i64,
    /// After `patience` work this many bits are enough, since each further digit can cost as much
    /// as all before it.
    pub enough_bits: i64,
    /// The work until which the beam search aims at `wanted_bits`.
    pub patience: u64,
    /// After this much work, six significant digits and nine decimal places are enough.
    pub last_patience: Option<u64>,

    // Giving up.
    /// Above this width of the decomposition, the search rarely wins.
    pub wide: usize,
    /// A wide formula looks hopeless while the bounds of the beam search agree in fewer bits than
    /// this. Simulation gets that many within a second.
    pub promising_bits: i64,
    /// A formula is given up without a try if it is wider than this, which rules the search out,
    /// and has more than `unreachable_entropy`.
    pub unreachable_width: usize,
    /// Events with more entropy than this, in bits, leave the beam search too many likely states.
    pub unreachable_entropy: f64,
    /// The work after which a formula that looks hopeless earns a notice, if any does.
    pub warn_after: Option<u64>,
    /// The work after which such a formula is given up. With `None`, no formula ever is.
    pub give_up_after: Option<u64>,
}

impl Tuning {
    /// The settings for a formula of which nothing is known.
    pub fn general() -> Self {
        Self {
            first_try: Some(1_000_000),
            preprocessing: Preprocessing {
                backbone: true,
                equivalences: true,
                vivify: true,
                define: true,
                eliminate: true,
                redundancy: true,
                blocked: true,
                work: 20_000_000,
            },
            bucket_assignments: 1 << 33,
            work_limit: None,

            gates: true,
            small_variables: compact::MAX_VARIABLES,
            table_variables: 12,
            learning: true,
            decompositions: 200,
            good_width: 12,
            decomposition_weight: 5.0,
            learnt_clauses: 4000,
            cache_bytes: None,
            bounded_depth: 1 << 20,

            frontier: true,
            frontier_delay: 200_000,
            frontier_credit: 2_000_000,

            beam: false,
            head_start: 8_000_000,
            first_beam_width: 256,
            threaded_states: 2048,
            exact: false,
            // That is every digit of a double, and some to spare.
            wanted_bits: 60,
            // That is ten significant digits.
            enough_bits: 33,
            patience: 4_000_000,
            last_patience: Some(50_000_000),

            wide: 55,
            promising_bits: 10,
            unreachable_width: 500,
            unreachable_entropy: 48.0,
            warn_after: None,
            give_up_after: None,
        }
    }

    /// The settings for a scenario's formula. Preprocessing would destroy the gates that the beam
    /// search needs. Only for such a formula is width a good sign of hardness, and is there a
    /// better method to turn to, so only it is ever given up; and not if the user has set a time.
    ///
    /// `relative` is the half-width that the interval may have, over the smaller of the count and
    /// its complement.
    pub fn for_scenario(budget: &Budget, relative: Option<f64>) -> Self {
        let mut tuning = Self {
            first_try: None,
            decompositions: 12,
            good_width: 28,
            decomposition_weight: 1.0,
            small_variables: 0,
            frontier: false,
            beam: true,
            warn_after: Some(10_000_000),
            give_up_after: (!budget.has_time_limit()).then_some(60_000_000),
            ..Self::general()
        };
        if let Some(half_width) = relative {
            let bits = (-half_width.log2()).ceil() as i64;
            tuning.wanted_bits = bits;
            tuning.enough_bits = bits;
            tuning.last_patience = None;
        }
        tuning
    }

    /// These settings for a try that may take only that much `work`, and so gets one decomposition.
    pub fn brief(&self, work: u64) -> Self {
        Self {
            work_limit: Some(work),
            decompositions: self.decompositions.min(1),
            ..self.clone()
        }
    }

    /// Whether a beam search that has done this much `work` still aims at a number of bits.
    pub fn has_last_patience(&self, work: u64) -> bool {
        self.last_patience.is_none_or(|limit| work < limit)
    }

    /// The probability that a beam search which has done this much `work` may leave unknown.
    /// `smaller_side` is the lesser of the count and its complement.
    pub fn allowed_width(&self, smaller_side: f64, work: u64) -> f64 {
        if self.exact {
            return 0.0;
        }
        let bits = if work < self.patience {
            self.wanted_bits
        } else {
            self.enough_bits
        };
        let width = smaller_side * 0.5f64.powi(bits as i32);
        if self.has_last_patience(work) {
            return width;
        }
        width.max((smaller_side * LAST_RELATIVE_WIDTH).min(LAST_ABSOLUTE_WIDTH))
    }
}
