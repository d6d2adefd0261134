//! The values at the end of one window of time, and a proof of how far they can be off.
//!
//! The values obey u′ = Qu + g. The window has the length 4h, and τ counts time in units of h. With
//! the Laguerre polynomials Lₖ, the values are approximated by
//!
//! ũ(τ) = u(0) + Σ (Lₖ(τ) − Lₖ₊₁(τ)) · dₖ, over k from 0 to K − 1.
//!
//! The *terms* dₖ solve (I − hQ) dₖ = −Fₖ₋₁, where Fₖ = hQdₖ and F₋₁ = −h (Qu(0) + g). Since the
//! derivative of Lₖ − Lₖ₊₁ is Lₖ, the amount by which ũ fails its equation is
//!
//! r(τ) = Σ Lₖ(τ) · (dₖ − Fₖ + Fₖ₋₁) + L_K(τ) · F_{K−1}.
//!
//! That holds for any vectors dₖ, however badly they were solved for. The error at the end is the
//! integral of exp(hQ (4 − τ)) · r(τ). As exp(hQs) has no negative entry, that is at most e⁴ times
//! (I − hQ)⁻¹ max |r|, which in turn is at most any w with (I − hQ) w ≥ max |r|. So the residual of
//! a state counts only for the share of time that the chain spends there.

use std::sync::OnceLock;

use nines_common::number::Rational;

use super::generator::Generator;
use super::resolvent::Resolvent;

/// The length of a window, in steps h. A longer one needs fewer terms, but its bound is looser.
pub const STEPS_PER_WINDOW: u8 = 4;

/// The most terms of one window. If they are not enough, the window is too long.
const MAX_TERMS: usize = 64;

/// No |Lₖ(τ)| within a window is above this, up to [`MAX_TERMS`]. A test proves it.
const LAGUERRE_BOUND: f64 = 3.01;

/// This is above e⁴ by far more than the roundings of the few sums and products in a bound.
const KERNEL_BOUND: f64 = 54.7;

/// What rounding has left in fast states is multiplied by L_K(4) in each window. So the series ends
/// only where that is at most this.
const MAX_GROWTH_OF_NOISE: f64 = 0.8;

/// The last term may be this share of the allowed error, which the two bounds above multiply.
const LAST_TERM_SHARE: f64 = 1e-3;

/// The residuals of the terms' equations may each be this share of the allowed error.
const RESIDUAL_SHARE: f64 = 2e-5;

/// The vector w is solved for with this share of the allowed error added to its right side. That
/// gives its own residual room in every node.
const CUSHION_SHARE: f64 = 2e-4;

/// Beside its solution, a term takes about as long as this many passes over the edges.
const PASSES_PER_TERM: f64 = 2.0;

/// Covers every underflow of a window, each of which loses less than 1e-323.
const UNDERFLOW: f64 = 1e-290;

/// The error that is allowed of a value: a share of itself, and an amount.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub relative: f64,
    pub absolute: f64,
}

impl Allowance {
    fn of(&self, value: f64) -> f64 {
        self.relative * value.abs() + self.absolute
    }
}

/// Values as computed, each with a bound on its error.
pub struct Approximation {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

/// The end of a window.
pub struct Crossing {
    /// The errors are those of this window alone, as if its start had been exact.
    pub end: Approximation,
    /// The number of terms that it has taken.
    pub terms: usize,
}

/// One window, with the equation that holds in it.
pub struct Window<'a> {
    pub generator: &'a Generator,
    /// By node, what it gains in a unit of time: the vector g.
    pub inflow: &'a [f64],
    /// The step h, with one rounding.
    pub step: f64,
    pub allowance: Allowance,
}

/// The series of one window, as far as it has been summed.
struct Series {
    /// The sum so far, with the errors of adding it up.
    sum: Approximation,
    /// The last Fₖ.
    drift: Approximation,
    /// By node, a bound on the sum of |dₖ − Fₖ + Fₖ₋₁| over the terms so far.
    defects: Vec<f64>,
}

impl Window<'_> {
    /// Advances the values at the `start`. Returns `None` if the series does not converge, if the
    /// proof fails, or after a stop.
    pub fn cross(&self, start: &[f64], resolvent: &mut Resolvent) -> Option<Crossing> {
        resolvent.set_step(self.step);
        let mut series = self.empty_series(start);
        for (order, coefficient) in coefficients().iter().enumerate() {
            let right_side: Vec<_> = series.drift.values.iter().map(|drift| -drift).collect();
            let tolerances = self.allowed(&series.sum.values, RESIDUAL_SHARE);
            let term = resolvent.solve(&right_side, &tolerances)?;
            self.add_term(&mut series, &term, coefficient.of_term);
            resolvent.work += PASSES_PER_TERM * self.generator.pass_cost();

            let limits = self.allowed(&series.sum.values, LAST_TERM_SHARE);
            let mut by_node = term.iter().zip(limits);
            let is_negligible = by_node.all(|(entry, limit)| entry.abs() <= limit);
            if is_negligible && coefficient.of_noise.abs() <= MAX_GROWTH_OF_NOISE {
                return Some(Crossing {
                    end: self.with_proved_errors(series, resolvent)?,
                    terms: order + 1,
                });
            }
        }
        None
    }

    /// By node, this share of the error that is allowed of its value.
    fn allowed(&self, values: &[f64], share: f64) -> Vec<f64> {
        let allowed = |&value: &f64| share * self.allowance.of(value);
        values.iter().map(allowed).collect()
    }

    /// The series before its first term.
    fn empty_series(&self, start: &[f64]) -> Series {
        let zeros = vec![0.0; start.len()];
        let mut drift = Approximation {
            values: Vec::with_capacity(start.len()),
            errors: Vec::with_capacity(start.len()),
        };
        for (node, &inflow) in self.inflow.iter().enumerate() {
            let rise = self.generator.drift(node, start, inflow, self.step);
            drift.values.push(-rise.value);
            drift.errors.push(rise.error);
        }
        Series {
            sum: Approximation {
                values: start.to_vec(),
                errors: zeros.clone(),
            },
            drift,
            defects: zeros,
        }
    }

    /// Adds `coefficient` times a term to the sum, and its defect to the others.
    fn add_term(&self, series: &mut Series, term: &[f64], coefficient: f64) {
        for (node, &entry) in term.iter().enumerate() {
            let drift = self.generator.drift(node, term, 0.0, self.step);
            let defect = entry - drift.value + series.drift.values[node];
            // The errors of the two drifts cover their share in these two sums as well.
            let rounding = drift.error + series.drift.errors[node] + f64::EPSILON * entry.abs();
            series.defects[node] += defect.abs() + rounding;
            series.drift.values[node] = drift.value;
            series.drift.errors[node] = drift.error;

            // The coefficient and the product round the addend, and the sum rounds itself.
            let addend = coefficient * entry;
            series.sum.values[node] += addend;
            let magnitude = addend.abs() + series.sum.values[node].abs();
            series.sum.errors[node] += 2.0 * f64::EPSILON * magnitude;
        }
    }

    /// The sum of a series that has ended, with all its errors. Returns `None` if the vector w that
    /// was solved for does not pass its test.
    fn with_proved_errors(
        &self,
        series: Series,
        resolvent: &mut Resolvent,
    ) -> Option<Approximation> {
        let Series {
            mut sum,
            drift,
            defects: mut residuals,
        } = series;
        for (node, residual) in residuals.iter_mut().enumerate() {
            *residual += drift.values[node].abs() + drift.errors[node] + UNDERFLOW;
        }
        // Half of each node's right side is the room for solving it inexactly.
        let cushions = self.allowed(&sum.values, CUSHION_SHARE);
        let by_node = residuals.iter().zip(cushions);
        let room: Vec<_> = by_node.map(|(needed, cushion)| needed + cushion).collect();
        let right_side: Vec<_> = room.iter().map(|room| 2.0 * room).collect();
        let tolerances: Vec<_> = room.iter().map(|room| room / 2.0).collect();
        let spread = resolvent.solve(&right_side, &tolerances)?;

        for (node, &residual) in residuals.iter().enumerate() {
            let drift = self.generator.drift(node, &spread, 0.0, self.step);
            let rounding = drift.error + 2.0 * f64::EPSILON * spread[node].abs();
            // A comparison with NaN is false, so an overflow anywhere fails this test.
            let covers = spread[node] - drift.value - rounding >= residual;
            if !covers {
                return None;
            }
            sum.errors[node] += KERNEL_BOUND * LAGUERRE_BOUND * spread[node];
        }
        Some(sum)
    }
}

/// The numbers that go with the term dₖ at the end of a window, each with one rounding.
struct Coefficient {
    /// Lₖ(4) − Lₖ₊₁(4), by which the term is multiplied.
    of_term: f64,
    /// Lₖ₊₁(4), by which noise in fast states is multiplied if this term is the last.
    of_noise: f64,
}

/// The coefficients of all terms.
fn coefficients() -> &'static [Coefficient] {
    static COEFFICIENTS: OnceLock<Vec<Coefficient>> = OnceLock::new();
    COEFFICIENTS.get_or_init(|| {
        let values = laguerre(&STEPS_PER_WINDOW.into());
        let coefficient = |pair: &[Rational]| Coefficient {
            of_term: (&pair[0] - &pair[1]).to_f64().value(),
            of_noise: pair[1].to_f64().value(),
        };
        values.windows(2).map(coefficient).collect()
    })
}

/// The values at `time` of the Laguerre polynomials of the degrees from 0 to [`MAX_TERMS`].
fn laguerre(time: &Rational) -> Vec<Rational> {
    let mut values = vec![Rational::ONE, Rational::ONE - time];
    for degree in 1..MAX_TERMS {
        let from_last = (Rational::from(2 * degree + 1) - time) * &values[degree];
        let from_second_last = Rational::from(degree) * &values[degree - 1];
        values.push((from_last - from_second_last) / Rational::from(degree + 1));
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    /// By Szegő's bound, |Lₖ″(τ)| ≤ k (k − 1) / 2 · exp(τ/2). A function strays from the line
    /// between two points by at most an eighth of its second derivative times their distance
    /// squared.
    #[test]
    fn the_constants_of_the_proof_hold() {
        const POINTS_PER_STEP: u32 = 512;
        let length = f64::from(STEPS_PER_WINDOW);
        let curvature = (MAX_TERMS * MAX_TERMS) as f64 / 2.0 * (length / 2.0).exp();
        let between_points = curvature / 8.0 / f64::from(POINTS_PER_STEP).powi(2);
        for point in 0..=POINTS_PER_STEP * u32::from(STEPS_PER_WINDOW) {
            let time = Rational::from(point) / Rational::from(POINTS_PER_STEP);
            for value in laguerre(&time) {
                assert!(value.to_f64_fast().abs() + between_points < LAGUERRE_BOUND);
            }
        }
        assert!(length.exp() * 1.001 < KERNEL_BOUND);
    }
}
