//! A bound on the relative error of every mass that a round computes.
//!
//! Masses are sums of products of positive numbers. Nothing is subtracted, and whatever might
//! underflow is pruned and overstated. So the error of a mass is at most that of its worst term,
//! and the error of a term is the sum of the errors along its way. Products of two errors are too
//! small to count.
//!
//! Below, u = 2⁻⁵³ is the most that one arithmetic operation adds, and a call of `exp`, `ln` or
//! their kin adds 2u. The constants are in units of `f64::EPSILON`, which is 2u.
//!
//! **The probability of one draw.** Reading the rate costs u, which ln(1 − p) magnifies by at most
//! 1.5. The logarithm adds 2u and the product with the number of steps u, so the log-survival x is
//! off by 4.5u. Then −expm1(x) is off by at most 4.5u + 2u = 6.5u, and exp(x) by 4.5u·|x| + 2u.
//! The likelier outcome is thus off by at most 5.2u and the other by 6.5u, except for a survival
//! that is unlikely, whose |x| is large. Those have a term of their own.

use super::TINY;
use super::network::Network;
use super::pass::Pass;

/// What each successor may add: 8u.
///
/// With S successors, a term takes part in at most S additions when states merge, and in 2S when
/// final or pruned masses are summed. Each of its steps, which made at least one successor, takes
/// an `exp` and a product: 3u. That is 6u for each successor. The other 2u pay for two additions in
/// the sum of a switch's tail ratios.
const PER_SUCCESSOR: f64 = 4.0;

/// What each place and each link may add in one step: 16u.
///
/// A step has at most one omission draw for each place and one crash draw for each link. A draw
/// can be a factor both of a deviation's probability (6.5u + u) and of the nominal probability that
/// this is divided by (5.2u + u), which makes 13.7u. Forming and applying the ratio takes 3u for
/// each switch, which has at least a place and a link to charge them to.
const PER_DRAW: f64 = 8.0;

/// The least that is allowed in each step for all other errors, above all those that `exp`
/// magnifies. At realistic rates they are far smaller, so that this round number is what counts.
const LEAST_FOR_THE_REST: f64 = 512.0;

/// The error of one draw's hazard, −ln(1 − p), in units of u. The 6.5u of p are magnified by at
/// most 1.5, and the logarithm adds 2u.
const HAZARD_OF_DRAW: f64 = 12.0;

/// The error of an unlikely survival exp(x), for each unit of |x|: 4.5u.
const PER_SURVIVAL_HAZARD: f64 = 2.25;

/// Covers the few operations that happen only once to a term: pruning it, and the two products that
/// turn a mass into the ends of an interval.
const FINAL_OPERATIONS: f64 = 16.0;

/// The largest values that a pass has met of the quantities that errors grow with.
#[derive(Clone, Copy, Default)]
pub struct Extremes {
    /// The hazard of one state in one step.
    hazard: f64,
    /// The number of terms in a sum of tail ratios.
    tail_terms: usize,
}

impl Extremes {
    pub fn note_hazard(&mut self, hazard: f64) {
        self.hazard = self.hazard.max(hazard);
    }

    pub fn note_tail(&mut self, terms: usize) {
        self.tail_terms = self.tail_terms.max(terms);
    }

    pub fn include(&mut self, other: Self) {
        self.note_hazard(other.hazard);
        self.note_tail(other.tail_terms);
    }
}

/// The share of itself by which any mass may be off, after these `passes` and the convolution of
/// their distributions to one of that `length`. A product over the groups has the errors of all.
pub fn relative_error<W>(network: &Network, passes: &[Pass<W>], length: usize) -> f64 {
    let scenario = network.scenario;
    let successors: usize = passes.iter().map(|pass| pass.successors).sum();
    let in_sums = PER_SUCCESSOR * successors as f64;

    // Each term of a sum of tail ratios adds u, which is half a unit. `PER_SUCCESSOR` has paid for
    // two terms a successor.
    let tail_terms = passes.iter().map(|pass| pass.extremes.tail_terms).max();
    let in_tails = tail_terms.unwrap_or(0).saturating_sub(2 * successors) as f64 / 2.0;
    let draws = (network.layout.place_ids().len() + scenario.links.len()) as f64;
    // A hazard H is a sum of at most `draws` terms, so it is off by (draws + 12)·u·H, which `exp`
    // turns into a relative error. A pruned mass has two such factors, exp(−H) and about exp(H).
    let hazard: f64 = passes.iter().map(|pass| pass.extremes.hazard).sum();
    let in_hazards = hazard * (draws + HAZARD_OF_DRAW);
    // A term whose unlikely survivals multiply to less than `TINY` has been pruned.
    let survival_hazard = network.unlikely_survival_hazard.min(-TINY.ln());
    let in_survivals = PER_SURVIVAL_HAZARD * survival_hazard;
    let rest = in_tails + in_hazards + in_survivals + FINAL_OPERATIONS;

    // Every step on the way of a term has made a successor, which may be the smaller count.
    let steps = successors.min(scenario.timeout as usize) as f64;
    let in_steps = steps * (PER_DRAW * draws + rest.max(LEAST_FOR_THE_REST));

    // In a convolution a term meets three operations, and is then summed with fewer than `length`
    // others. The first is exact, which pays for summing the result into odds.
    let in_convolutions = (length * passes.len()) as f64;

    (in_sums + in_steps + in_convolutions) * f64::EPSILON
}
