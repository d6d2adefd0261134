//! Draws how long a path stays in a state, over all the self-loops that it takes there.
//!
//! A model of rare failures mostly does nothing. Drawing the whole stay at once makes a million
//! idle steps cost as much as one.
//!
//! Both kinds of stay are drawn by inversion, from a number U that is uniform between 0 and 1:
//!
//! - With the rate r of leaving, the time T = −ln U / r has P(T > t) = P(U < e^(−rt)) = e^(−rt).
//! - With the probability q of a self-loop, the number of steps N = ⌊ln U / ln q⌋ + 1 has
//!   P(N > n) = P(U ≤ q^n) = q^n.
//!
//! # Rounding
//!
//! U is the middle of one of 2^52 equal cells, which moves either tail probability by at most
//! 2^−53. A relative error δ in ln U times the scale turns a tail e^(−x) into e^(−x(1 + δ)), which
//! is a change of δ·x·e^(−x) ≤ δ/e to first order. The scale keeps δ small: see [`Stay::new`].

use libm::{log, log1p};
use nines_common::model::ModelType;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Random;

use super::exits::Weights;

/// The random bits in U. With the half that is added they fill the 53 bits of a double exactly.
const UNIFORM_BITS: u32 = 52;

/// The distribution of the stay in one state.
#[derive(Clone, Copy)]
pub(super) struct Stay {
    /// What ln U is multiplied by: −1/r, or 1 / ln q. It is 0 if the stay is always one step, and
    /// minus infinity if it never ends.
    scale: f64,
}

impl Stay {
    /// The stay in a state of a chain of this kind, whose transitions have these weights.
    ///
    /// ln q is taken from the smaller of q and 1 − q, each of which is a quotient of sums of
    /// weights. The condition number of either formula is then below 1 / ln 2 < 1.5, so the scale
    /// is about as accurate as the weights. From q alone, a probability of leaving of 1e-17 would
    /// be 0.
    pub fn new(kind: ModelType, weights: Weights) -> Self {
        let Weights { leaving, looping } = weights;
        let scale = if leaving == 0.0 {
            f64::NEG_INFINITY
        } else if kind == ModelType::Ctmc {
            -1.0 / leaving
        } else if looping == 0.0 {
            0.0
        } else if leaving < looping {
            1.0 / log1p(-leaving / weights.total())
        } else {
            1.0 / log(looping / weights.total())
        };
        Self { scale }
    }

    /// Draws the steps or the time until the state is left. That is above 0, and beyond every
    /// horizon if the state has no exit.
    #[inline]
    pub fn draw(self, kind: ModelType, random: &mut Random) -> f64 {
        if self.scale == 0.0 {
            return 1.0;
        }
        // U is neither 0 nor 1, so its logarithm is finite and negative.
        let cell = random.random::<u64>() >> (u64::BITS - UNIFORM_BITS);
        let uniform = (cell as f64 + 0.5) / (1u64 << UNIFORM_BITS) as f64;
        let time = log(uniform) * self.scale;
        if kind == ModelType::Ctmc {
            return time;
        }
        // The cast rounds down. It saturates at 9e18, which is far beyond the longest horizon.
        let self_loops = time as i64;
        self_loops as f64 + 1.0
    }
}
