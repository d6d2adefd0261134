//! The probability that working links join some nodes, however likely failures are.
//!
//! | module | job |
//! |---|---|
//! | `network` | the question |
//! | `blocks`, `pieces` | leaving out what is irrelevant, and splitting the rest |
//! | `reduce`, `order`, `cost`, `plan` | choosing the reductions, and the order of the sweep |
//! | `table`, `state`, `schedule`, `bins`, `sweep` | the sweep, which also makes reductions |
//! | `pass`, `tape` | all sweeps of a question, and back through them for each cause's part |
//! | `cuts` | the likeliest minimal cuts |
//!
//! A *sweep* takes the links one after another. Its *frontier* is the nodes and groups that have
//! links both behind it and ahead of it, and a *layer* is the states that the frontier can be in
//! after one step, each with its probability or *mass*.
//!
//! The work grows exponentially with the width of the frontier. So a [`Solver`] makes *passes*, in
//! each of which a layer keeps only so many of its heaviest states, and the mass of the others
//! stays open. Each pass may keep more than the last, and one that drops nothing is exact.

mod bins;
mod blocks;
mod cost;
mod cuts;
mod network;
mod order;
mod pass;
mod pieces;
mod plan;
mod reduce;
mod schedule;
mod state;
mod sweep;
mod table;
mod tape;
#[cfg(test)]
mod tests;

use nines_common::number::Odds;
use nines_common::work::{Budget, Progress};

use self::cuts::Cuts;
pub use self::network::{Cause, Network};
pub use self::pass::Blame;
use self::pass::Pass;
use self::pieces::Pieces;
use self::plan::Plan;
use self::sweep::{Effort, Tally};

/// The most states in a layer of the first pass, and the factor from one pass to the next. In unit
/// tests they are tiny, so that small networks reach the code that drops states.
const FIRST_MAX_STATES: usize = if cfg!(test) { 1 } else { 1 << 11 };
const STATES_GROWTH: usize = if cfg!(test) { 2 } else { 6 };

/// The width of the beam that searches an order for the first pass, its factor from one pass to the
/// next, and the width beyond which orders get no better.
const FIRST_BEAM_WIDTH: usize = 8;
const BEAM_GROWTH: usize = 4;
const MAX_BEAM_WIDTH: usize = 512;

/// The most bytes for the tapes of a pass. One that needs more keeps an earlier pass's blame.
const MAX_TAPE_BYTES: usize = 256 << 20;

/// The most pairs of a link and a cause of it in a question that is taken on. Each pair makes at
/// most one edge and one variable, and so four steps, which keeps the rounding below 2e-10.
const MAX_SIZE: usize = 100_000;

/// What the passes so far have found.
pub struct Answer {
    pub odds: Odds,
    /// The share of itself by which any mass may be off. Those of the blame may be off by twice as
    /// much, since the way back costs no more roundings than the way there.
    pub rounding: f64,
    pub blame: Blame,
    /// Whether no state was dropped, but for those that are too light for a double.
    pub is_exact: bool,
}

/// The work on one question. Its caller plans and makes passes for as long as it likes.
pub struct Solver<'a> {
    network: &'a Network,
    budget: &'a Budget,
    /// There are none if the terminals are apart even when nothing fails.
    pieces: Option<Pieces>,
    /// The best plan so far for each piece.
    plans: Vec<Option<Plan>>,
    max_states: usize,
    beam_width: usize,
    /// Whether a further pass could give a narrower answer.
    can_improve: bool,
    lacks_memory: bool,
    answer: Option<Answer>,
    states: usize,
}

impl<'a> Solver<'a> {
    /// Splits the question into pieces. No pass is planned or made yet.
    pub fn new(network: &'a Network, budget: &'a Budget) -> Self {
        let pieces = Pieces::of(network);
        let piece_count = pieces.as_ref().map_or(0, |it| it.pieces.len());
        let size: usize = network.causes.iter().map(|cause| cause.links.len()).sum();
        Self {
            network,
            budget,
            pieces,
            plans: (0..piece_count).map(|_| None).collect(),
            max_states: FIRST_MAX_STATES,
            beam_width: FIRST_BEAM_WIDTH,
            can_improve: size <= MAX_SIZE,
            lacks_memory: false,
            answer: None,
            states: 0,
        }
    }

    /// Returns the narrowest answer so far.
    pub fn answer(&self) -> Option<&Answer> {
        self.answer.as_ref()
    }

    /// Whether a layer of the last pass did not fit into memory.
    pub fn lacks_memory(&self) -> bool {
        self.lacks_memory
    }

    /// Returns the number of states in all layers of all passes.
    pub fn states(&self) -> usize {
        self.states
    }

    /// Plans the next pass, and returns an estimate of its transitions. There is no next pass if
    /// the answer is exact, the network is too wide or too large, memory has run short, or the
    /// budget has ended.
    pub fn plan_pass(&mut self) -> Option<usize> {
        if !self.can_improve || self.budget.stopped().is_some() {
            return None;
        }
        let pieces = self.pieces.iter().flat_map(|all| &all.pieces);
        let mut transitions = 0.0;
        for (piece, plan) in pieces.zip(&mut self.plans) {
            if self.beam_width <= MAX_BEAM_WIDTH {
                Plan::improve(plan, piece, self.beam_width, self.budget);
            }
            transitions += plan.as_ref()?.expected_transitions(self.max_states);
        }
        Some(transitions as usize)
    }

    /// Makes the pass that has just been planned. If the budget ends, the answer stays as it was.
    pub fn make_pass(&mut self) {
        let Some(Pass { odds, blame, tally }) = self.next_pass() else {
            return;
        };
        self.states += tally.states;
        self.lacks_memory = tally.lacks_memory;
        self.can_improve = tally.has_thinned && !tally.lacks_memory;
        self.max_states = self.max_states.saturating_mul(STATES_GROWTH);
        self.beam_width = self.beam_width.saturating_mul(BEAM_GROWTH);

        let is_exact = !tally.has_thinned && !tally.lacks_memory;
        if !is_exact && self.answer().is_some_and(|it| it.odds.open <= odds.open) {
            return;
        }
        let earlier_blame = self.answer.take().map(|earlier| earlier.blame);
        let no_blame = || Blame::nothing(self.network.causes.len(), 0.0);
        self.answer = Some(Answer {
            odds,
            rounding: self.rounding(&tally),
            blame: blame.or(earlier_blame).unwrap_or_else(no_blame),
            is_exact,
        });
    }

    /// Lists up to `count` minimal sets of causes that part the terminals, the likeliest first.
    pub fn likeliest_cuts(&self, count: usize) -> Cuts {
        match &self.pieces {
            Some(pieces) => cuts::likeliest(self.network, &pieces.fatal_causes, count, self.budget),
            // The terminals are apart already, so the only minimal cut is the empty set.
            None => Cuts {
                sets: vec![Vec::new(); count.min(1)],
                stopped: None,
            },
        }
    }

    /// Carries out the plans. Returns `None` if the budget ends, or if some piece has no plan.
    fn next_pass(&self) -> Option<Pass> {
        let causes = &self.network.causes;
        let Some(pieces) = &self.pieces else {
            return Some(Pass {
                odds: Odds::FAILS,
                blame: Some(Blame::nothing(causes.len(), 1.0)),
                tally: Tally::default(),
            });
        };
        let plans = self.plans.iter().map(Option::as_ref);
        let plans: Vec<_> = plans.collect::<Option<_>>()?;
        let free_memory = self.budget.free_memory();
        // Half of the free memory is for layers and a quarter for tapes, which leaves room for
        // tables.
        let effort = Effort {
            budget: self.budget,
            progress: Progress::new("sweeping"),
            layer_bytes: free_memory / 2,
            tape_bytes: Some(MAX_TAPE_BYTES.min(free_memory / 4)),
            tally: Tally::default(),
        };
        Pass::run(pieces, &plans, causes, self.max_states, effort)
    }

    /// Returns the share of itself by which any mass of a pass may be off.
    ///
    /// A mass is a sum of products, each of which has come through each step at most once. With
    /// u = 2⁻⁵³, the tally has what the steps cost. Each cause's probability is off by u, and
    /// [`crate::goal::estimate`] costs 3u. Their sum s is far below 1e-6, so the product of all
    /// these errors, at most eˢ − 1, and its inverse are within 1.001 s.
    fn rounding(&self, tally: &Tally) -> f64 {
        let further_roundings = (self.network.causes.len() + 3) as f64;
        1.001 * (tally.rounding + further_roundings * f64::EPSILON / 2.0)
    }
}
