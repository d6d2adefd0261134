//! Sound iteration for chains, as fast as the chain mixes, however rarely it is left.
//!
//! A pass multiplies by a matrix M that has no negative entry. With the gains b and the exits e
//! after k passes, the values are x = y + Σ Mʲb, where y sums the earlier gains, and the chance of
//! being still inside is z = Σ Mʲe. If b/e lies between ρ₋ and ρ₊ in every node, x lies between
//! y + ρ₋z and y + ρ₊z. Passes average b and e alike, so the ratios meet once the chain has
//! forgotten its start. Sound value iteration (Quatmann and Katoen, 2018) takes ratios of the sums
//! instead, and must wait until the chain is left.
//!
//! In a component that is never left, e is the time spent, and the ratio is itself the mean in the
//! long run, much as in Odoni's bounds (1969). Every number is kept as bounds.

use nines_common::number::{Bounds, Scalar};

use super::blocks::Blocks;
use super::frontal::Question;
use super::ordering::likeliest_first;
use super::race::{Iteration, Round};
use super::subsystem::Subsystem;
use super::{Attempt, Method, Vector};

/// The passes between two looks at the bounds.
const PASSES_PER_ROUND: usize = 8;

/// The width that rounding has caused is much the same everywhere, so one node in this many is
/// asked.
const ROUNDING_SAMPLE: usize = 16;

/// Far from every exit, a smaller number than this may be wide because it has only just come into
/// the range of doubles. Later passes mend that, so it must not pass for rounding.
const MIN_SAMPLED_EXIT: f64 = 1e-120;

/// The lanes of a node, which a pass treats alike: b, e and z.
const GAIN: usize = 0;
const EXIT: usize = 1;
const INSIDE: usize = 2;

/// Bounds the value of each node of a chain that is left sooner or later.
pub type ValueIteration<'a, S> = RatioIteration<'a, S, 3>;

/// Bounds the mean in the long run of a chain that is never left, and so needs no lane for z.
pub type MeanIteration<'a, S> = RatioIteration<'a, S, 2>;

/// Which pass is being made. Only the first reads the gains and exits of the equations.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    First,
    Later,
}

/// The iteration, with its nodes numbered by their positions in `order`.
pub struct RatioIteration<'a, S, const LANES: usize> {
    system: Subsystem<S>,
    order: Vec<u32>,
    lanes: Blocks<[Bounds<S>; LANES]>,
    /// The sum y of each node's earlier gains. Empty in a chain that is never left.
    earlier_gains: Vector<S>,
    /// The nodes whose values are needed outside, and whose bounds must therefore be tight.
    entries: Vec<usize>,
    /// The interval from ρ₋ to ρ₊.
    ratio: Bounds<S>,
    /// No value is above this.
    cap: S,
    /// The relative width to reach. It includes that of the gains, which no pass can mend.
    tolerance: f64,
    attempt: &'a Attempt<'a>,
}

/// The upper bound that says nothing. Every type that iterates has one.
fn unbounded<S: Scalar>() -> S {
    S::UNBOUNDED.expect("exact arithmetic does not iterate")
}

/// A quotient that serves as an upper bound, and so is unbounded if the divisor is zero.
fn upper_quotient<S: Scalar>(dividend: &S, divisor: &S) -> S {
    if divisor.is_zero() {
        unbounded()
    } else {
        dividend.over(divisor)
    }
}

/// The greatest relative width among the gains that are surely positive, or 1 if none is.
fn widest_gain<S: Scalar>(system: &Subsystem<S>) -> f64 {
    let gains = system.choices.iter().map(|choice| &choice.gain);
    let positive = gains.filter(|gain| !gain.low.is_zero());
    let widest = positive.map(Bounds::relative_width).reduce(f64::max);
    widest.unwrap_or(1.0)
}

impl<'a, S: Scalar, const LANES: usize> RatioIteration<'a, S, LANES> {
    const CAN_BE_LEFT: bool = LANES > INSIDE;

    /// Starts the iteration. `is_entry` says of each node whether its value is needed outside, and
    /// may be empty for a mean in the long run.
    pub fn new(
        system: Subsystem<S>,
        is_entry: &[bool],
        cap: Option<S>,
        tolerance: f64,
        attempt: &'a Attempt<'a>,
    ) -> Self {
        let order = likeliest_first(&system);
        let system = system.reordered(&order);
        let mut entries = Vec::new();
        let mut earlier_gains = Vec::new();
        if Self::CAN_BE_LEFT {
            entries.extend((0..order.len()).filter(|&position| is_entry[order[position] as usize]));
            earlier_gains = vec![Bounds::ZERO; system.nodes()];
        }
        let mut lanes = Blocks::new(system.nodes(), [Bounds::ZERO; LANES]);
        lanes.cut(&system, attempt);
        let mut iteration = Self {
            tolerance: tolerance + widest_gain(&system),
            system,
            order,
            lanes,
            earlier_gains,
            entries,
            ratio: Bounds {
                low: S::ZERO,
                high: unbounded(),
            },
            cap: cap.unwrap_or_else(unbounded),
            attempt,
        };
        iteration.pass(Pass::First);
        // The chain is left sooner or later, so the exits of all passes add up to 1.
        for lanes in &mut iteration.lanes.values {
            if let Some(inside) = lanes.get_mut(INSIDE) {
                *inside = Bounds::ONE;
            }
        }
        iteration
    }

    /// Multiplies every lane by M. The first pass starts from zero and feeds in the gains and exits
    /// of the equations, which gives b and e as a Gauss–Seidel pass sees them.
    #[inline]
    fn pass(&mut self, pass: Pass) {
        let is_first = pass == Pass::First;
        let system = &self.system;
        self.lanes.pass(self.attempt, |node, view| {
            let choice = &system.choices[node];
            let mut sums = [Bounds::ZERO; LANES];
            if is_first {
                sums[GAIN] = choice.gain.clone();
                sums[EXIT] = Bounds::point(choice.exit.clone());
            }
            for edge in system.edges_of(choice) {
                for (sum, value) in sums.iter_mut().zip(view.get(edge.to)) {
                    *sum = sum.plus(&value.scaled(&edge.weight));
                }
            }
            for sum in &mut sums {
                *sum = sum.clone().rounded(choice.margin);
            }
            sums
        });
    }

    /// Makes a pass, and adds this share of the gains before it to y. The share is a power of two,
    /// so only the sum rounds.
    fn pass_and_collect(&mut self, share: &S) {
        self.pass(Pass::Later);
        for (sum, before) in self.earlier_gains.iter_mut().zip(&self.lanes.previous) {
            *sum = sum.plus(&before[GAIN].scaled(share)).rounded(1.0);
        }
    }

    /// Multiplies by (I + M)/2, which ends any periodic pattern. Since x = b + Mx is also
    /// x = b/2 + (I + M)/2 · x, only half of the gains go to y.
    fn half_pass(&mut self) {
        let half = S::from_double(0.5);
        self.pass_and_collect(&half);
        let new_values = self.lanes.values.as_flattened_mut();
        let old_values = self.lanes.previous.as_flattened();
        for (new, old) in new_values.iter_mut().zip(old_values) {
            *new = new.plus(old).scaled(&half).rounded(1.0);
        }
    }

    /// Bounds on b/e in one node, or `None` if both are zero, so that any ratio fits there.
    fn node_ratio(&self, gain: &Bounds<S>, exit: &Bounds<S>) -> Option<Bounds<S>> {
        if gain.high.is_zero() && exit.high.is_zero() {
            return None;
        }
        let low = if exit.high.is_zero() {
            // The ratio is infinite, so any number is a lower bound. This one is too large to
            // matter.
            gain.low.clone().larger(self.cap.clone())
        } else {
            gain.low.over(&exit.high)
        };
        let high = if gain.high.is_zero() {
            S::ZERO
        } else {
            upper_quotient(&gain.high, &exit.low)
        };
        Some(Bounds { low, high })
    }

    /// Brings the ratio and the cap up to date. Returns the relative width that rounding has caused
    /// so far.
    fn tighten(&mut self) -> f64 {
        let mut ratios: Option<Bounds<S>> = None;
        let mut cap = S::ZERO;
        let mut rounding_width = 0f64;
        for (node, lanes) in self.lanes.values.iter().enumerate() {
            let exit = &lanes[EXIT];
            if let Some(ratio) = self.node_ratio(&lanes[GAIN], exit) {
                ratios = Some(match ratios {
                    Some(ratios) => ratios.hull(ratio),
                    None => ratio,
                });
            }
            // The exits started as points, so all their width comes from rounding.
            if node % ROUNDING_SAMPLE == 0 && exit.low.to_double() > MIN_SAMPLED_EXIT {
                rounding_width = rounding_width.max(exit.relative_width());
            }
            // The largest value x has x ≤ y + zx in its own node, and so x ≤ y / (1 − z). In
            // doubles the difference is one rounding. In 128 bits it may be too large by 2^−127,
            // but if z is near 1, the half pass has just raised it by 2^−117, nearly all of which
            // is spare.
            if let Some(inside) = lanes.get(INSIDE) {
                let has_left = S::ONE.minus(&inside.high).down(1.0);
                cap = cap.larger(upper_quotient(&self.earlier_gains[node].high, &has_left));
            }
        }
        // A quotient is two roundings.
        if Self::CAN_BE_LEFT {
            self.cap = self.cap.clone().smaller(cap.up(3.0));
        }
        self.ratio = ratios.unwrap_or(Bounds::ZERO).rounded(3.0);
        // What is still to be gained is also at most z times the largest value.
        self.ratio.high = self.ratio.high.clone().smaller(self.cap.clone());
        rounding_width
    }

    /// Bounds on y + ρz, which is two roundings.
    fn value(&self, node: usize) -> Bounds<S> {
        let inside = &self.lanes.values[node][..][INSIDE];
        let still_to_gain = inside.times(&self.ratio);
        let mut value = self.earlier_gains[node].plus(&still_to_gain).rounded(2.0);
        value.high = value.high.smaller(self.cap.clone());
        value
    }
}

impl<S: Scalar, const LANES: usize> Iteration<S> for RatioIteration<'_, S, LANES> {
    fn system(&self) -> &Subsystem<S> {
        &self.system
    }

    fn order(&self) -> &[u32] {
        &self.order
    }

    fn question(&self) -> Option<Question> {
        Some(if Self::CAN_BE_LEFT {
            Question::Values
        } else {
            Question::LongRunMean
        })
    }

    fn advance(&mut self) -> Round {
        for _ in 1..PASSES_PER_ROUND {
            self.pass_and_collect(&S::ONE);
        }
        self.half_pass();
        // A value is made of y, z, b and e, and no pass takes back the rounding in any of the four.
        let allowed = self.tolerance + 4.0 * self.tighten();
        let is_tight = if Self::CAN_BE_LEFT {
            let mut entries = self.entries.iter();
            entries.all(|&node| self.value(node).relative_width() <= allowed)
        } else {
            self.ratio.relative_width() <= allowed
        };
        if is_tight {
            return Round::Converged;
        }
        Round::Unfinished {
            passes: PASSES_PER_ROUND,
        }
    }

    fn bounds(&self) -> Vector<S> {
        self.attempt.note_method(Method::RatioIteration);
        if !Self::CAN_BE_LEFT {
            return vec![self.ratio.clone()];
        }
        (0..self.system.nodes())
            .map(|node| self.value(node))
            .collect()
    }
}
