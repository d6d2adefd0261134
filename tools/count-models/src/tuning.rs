//! The counter's settings. They change the time that a count takes and the width of its interval, and
//! never whether that interval holds the count.
//!
//! Work is measured in variables and clauses that the search visits; 20 million take about a second.

use nines_common::work::Budget;

/// The steps of preprocessing.
#[derive(Debug, Clone)]
pub struct Steps {
    pub backbone: bool,
    pub equivalences: bool,
    pub vivify: bool,
    pub define: bool,
    pub eliminate: bool,
    /// What each may spend, in clauses visited; 50 million take about a second.
    pub work: u64,
}

#[derive(Debug, Clone)]
pub struct Tuning {
    /// The work of a first search on the formula as it is. Only if that is too little come the layers, preprocessing and
    /// more threads. `None` leaves everything to that search.
    pub first_try: Option<u64>,
    /// The operations that the layers may take.
    pub layers: u64,
    pub steps: Steps,
    /// The cases that the tables may have.
    pub table_cases: u64,
    /// The work after which a search ends, with bounds.
    pub work_limit: Option<u64>,
    /// Recognise AND gates, and drop those that no constraint depends on any more.
    pub gates: bool,
    /// Learn a clause from each conflict.
    pub learning: bool,
    /// The most decompositions to try, with ties broken differently. With none, frequency and activity
    /// alone decide the branching.
    pub decompositions: usize,
    /// Up to this width the first is good enough.
    pub narrow: usize,
    /// How much the decomposition counts for in the branching, beside frequency and activity.
    pub decomposition_weight: f32,
    /// The learnt clauses at which the first clean-up comes; each later one allows a few more.
    pub learnt_clauses: usize,
    /// The most that the cache may hold; `None` for a share of the free memory.
    pub cache_bytes: Option<usize>,
    /// A stopped search gives bounds for the components that have at most this many variables in all above them.
    pub bounded_depth: usize,
    /// Let the sweep race the search, on circuits over independent events.
    pub sweep: bool,
    /// The work that the search has to itself. Most narrow formulas need less.
    pub head_start: u64,
    /// The cases that the sweep's first pass keeps at a turn: one batch.
    pub first_sweep_cases: usize,
    /// The cases at a turn from which the sweep shares it between threads. Starting one costs about a batch.
    pub threaded_cases: usize,
    /// A sweep is finished only when it has dropped nothing.
    pub exact: bool,
    /// Otherwise it is finished when it has dropped less than 2^−this of the count and of its complement.
    pub sharp_bits: i64,
    /// The same, once the sweep has done `patience` work: each further digit can cost as much as all before it.
    pub enough_bits: i64,
    pub patience: u64,
    /// After this much work, nine decimal places and six digits are enough.
    pub last_patience: u64,
    /// Above this width of the decomposition the search rarely wins.
    pub wide: usize,
    /// A wide formula is hopeless while the sweep's bounds agree in fewer bits than this. `mc-sim` gets
    /// that many within a second.
    pub promising_bits: i64,
    /// A formula is plainly hopeless, without a try, if it is wider than this and its events have more entropy
    /// than `plain_entropy` bits. The first rules the search out; the second leaves the sweep too many likely cases.
    pub plain_width: usize,
    pub plain_entropy: f64,
    /// The work after which a hopeless formula earns a warning that points to `mc-sim`.
    pub warn_after: u64,
    /// The work after which a hopeless formula is given up.
    pub give_up_after: u64,
}

impl Tuning {
    /// Only for a scenario's formula is width a good sign of hardness, and is there a better tool to name.
    pub fn new(budget: &Budget, is_scenario: bool, relative: Option<f64>) -> Self {
        let asked_bits = relative.map(|half_width| (-half_width.log2()).ceil() as i64);
        Self {
            first_try: (!is_scenario).then_some(1_000_000),
            layers: 60_000_000,
            steps: Steps {
                backbone: true,
                equivalences: true,
                vivify: true,
                define: true,
                eliminate: true,
                work: 20_000_000,
            },
            table_cases: 1 << 33,
            work_limit: None,
            gates: true,
            learning: true,
            decompositions: if is_scenario { 12 } else { 200 },
            narrow: if is_scenario { 28 } else { 10 },
            decomposition_weight: if is_scenario { 1.0 } else { 5.0 },
            learnt_clauses: 4000,
            cache_bytes: None,
            bounded_depth: 1 << 20,
            sweep: is_scenario,
            head_start: 8_000_000,
            first_sweep_cases: 256,
            threaded_cases: 2048,
            exact: false,
            sharp_bits: asked_bits.unwrap_or(60),
            enough_bits: asked_bits.unwrap_or(33),
            patience: 4_000_000,
            last_patience: if relative.is_some() {
                u64::MAX
            } else {
                50_000_000
            },
            wide: 55,
            promising_bits: 10,
            plain_width: 500,
            plain_entropy: 48.0,
            warn_after: if is_scenario { 10_000_000 } else { u64::MAX },
            give_up_after: if is_scenario && !budget.has_time_limit() {
                60_000_000
            } else {
                u64::MAX
            },
        }
    }

    /// What a sweep that has done `work` may drop, where `smaller` is the lesser of the count and its complement.
    pub fn allowed_width(&self, smaller: f64, work: u64) -> f64 {
        let bits = if work < self.patience {
            self.sharp_bits
        } else {
            self.enough_bits
        };
        match smaller * 0.5f64.powi(bits as i32) {
            _ if self.exact => 0.0,
            width if work < self.last_patience => width,
            width => width.max((smaller * 1e-6).min(0.99e-9)),
        }
    }
}
