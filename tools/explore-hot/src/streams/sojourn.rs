//! The expected time that a mission spends in each state, with a proved bound on its error.
//!
//! The chance p(t) of being in a state obeys p′ + x p = g, where x is its exit rate and g the flow
//! from earlier states. Rates run from 1e-9 to 1e9 an hour, too far apart for uniformisation, and
//! sums of exponentials cancel. So the mission is cut into pieces that double in length, the first
//! short beside the fastest rate. On each piece p is a polynomial, found by the discontinuous
//! Galerkin method, which damps what it cannot resolve.
//!
//! No bound rests on that method. Each polynomial is put back into its equation. If it misses by at
//! most r, and g is known to within e, then its error E obeys E′ ≤ −x E + r + e. All these terms
//! scale with the state's own probability, so a chance of 1e-30 keeps its digits.

use libm::{exp, expm1};
use nines_common::work::{Budget, Stop};

use super::chain::Chain;

/// With this many coefficients, a decay at any rate is resolved to about 1e-10 on a doubling piece.
const TERMS: usize = 16;

/// The first piece is at most this many times as long as the shortest mean stay.
const FIRST_PIECE: f64 = 2.0;

/// The coefficients of the Legendre polynomials P₀, P₁, … over one piece. Each of those lies
/// between −1 and 1, is 1 at the piece's end, and is ±1 at its start.
type Polynomial = [f64; TERMS];

/// A number that is at most `error` away from `value`.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bounded {
    pub value: f64,
    pub error: f64,
}

impl Bounded {
    pub fn low(self) -> f64 {
        (self.value - self.error).max(0.0)
    }

    pub fn high(self) -> f64 {
        self.value + self.error
    }
}

/// The time that a mission spends in one state, whose chance at time t is p(t).
#[derive(Debug, Clone, Copy, Default)]
pub struct Sojourn {
    /// The integral of p(t) over the mission.
    pub hours: Bounded,
    /// The integral of p(t) times the hours that are left at t.
    pub hours_left: Bounded,
}

/// A stretch of the mission on which each state's chance is one polynomial.
#[derive(Debug, Clone, Copy)]
struct Piece {
    length: f64,
    /// The hours of the mission that are left at its middle.
    left_at_middle: f64,
}

/// The pieces of a mission, each cut into `refinement` equal ones. That is a power of 2, so the
/// lengths are exact and add up to the mission.
fn pieces(hours: f64, fastest_rate: f64, refinement: usize) -> Vec<Piece> {
    let mut end = hours;
    while end * fastest_rate > FIRST_PIECE {
        end /= 2.0;
    }
    let mut pieces = Vec::new();
    let mut start = 0.0;
    while start < hours {
        let length = (end - start) / refinement as f64;
        for step in 0..refinement {
            pieces.push(Piece {
                length,
                left_at_middle: (hours - end) + length * ((refinement - step) as f64 - 0.5),
            });
        }
        start = end;
        end *= 2.0;
    }
    pieces
}

/// The chance of being in one state over the latest piece.
#[derive(Clone)]
struct Course {
    polynomial: Polynomial,
    at_end: Bounded,
    /// A bound on its error anywhere on the piece, with room for that of a rate that multiplies it.
    doubt: f64,
}

/// Solves the chain over a mission of `hours`, with each doubling piece cut into `refinement` equal
/// ones, and returns the sojourn of each state. `rounding` bounds the relative error of the chain's
/// rates and starting chances, and of summing a state's inflows.
pub fn sojourns(
    chain: &Chain,
    hours: f64,
    rounding: f64,
    refinement: usize,
    budget: &Budget,
) -> Result<Vec<Sojourn>, Stop> {
    let mut courses = Vec::with_capacity(chain.states.len());
    for state in &chain.states {
        courses.push(Course {
            polynomial: [0.0; TERMS],
            at_end: Bounded {
                value: state.start_here,
                error: rounding * state.start_here,
            },
            doubt: 0.0,
        });
    }
    let fastest_rate = chain
        .states
        .iter()
        .map(|state| state.exit_rate)
        .fold(0.0, f64::max);
    let mut sojourns = vec![Sojourn::default(); chain.states.len()];
    for piece in pieces(hours, fastest_rate, refinement) {
        let mut inflows = chain.inflows.iter().peekable();
        for (number, state) in chain.states.iter().enumerate() {
            // The intact state alone is always solved, so that there are some bounds.
            if let Some(stop) = budget.stopped().filter(|_| number > 0) {
                return Err(stop);
            }
            let mut equation = Equation {
                exit_rate: state.exit_rate,
                inflow: [0.0; TERMS],
                inflow_error: 0.0,
                at_start: courses[number].at_end,
                length: piece.length,
            };
            while let Some(inflow) = inflows.next_if(|inflow| inflow.to as usize == number) {
                let source = &courses[inflow.from as usize];
                for (sum, term) in equation.inflow.iter_mut().zip(source.polynomial) {
                    *sum += inflow.rate * term;
                }
                equation.inflow_error += inflow.rate * source.doubt;
            }
            courses[number] = equation.course(rounding);
            sojourns[number].add(&courses[number], piece);
        }
    }
    Ok(sojourns)
}

impl Sojourn {
    /// Adds the integrals over one piece. Only P₀ has an integral, and only P₀ and P₁ have a first
    /// moment. A course's doubt includes a share of its size that is far above the rounding here,
    /// even summed over all pieces.
    fn add(&mut self, course: &Course, piece: Piece) {
        let [mean, slope, ..] = course.polynomial;
        self.hours.value += piece.length * mean;
        self.hours.error += piece.length * course.doubt;
        // From the piece's middle, P₁ has the first moment length²/6.
        self.hours_left.value +=
            piece.length * (mean * piece.left_at_middle - slope * piece.length / 6.0);
        self.hours_left.error += piece.length * course.doubt * piece.left_at_middle;
    }
}

/// p′ + `exit_rate` × p = `inflow` on one piece.
struct Equation {
    exit_rate: f64,
    inflow: Polynomial,
    inflow_error: f64,
    at_start: Bounded,
    length: f64,
}

/// A bound on a polynomial anywhere on its piece.
fn size(polynomial: &Polynomial) -> f64 {
    polynomial.iter().map(|term| term.abs()).sum()
}

impl Equation {
    /// Finds p as its starting value plus the integral of u = inflow − exit_rate × p.
    ///
    /// The integral of Pₖ is (Pₖ₊₁ − Pₖ₋₁)/(2k + 1), so pₖ depends on uₖ₋₁ and uₖ₊₁ alone, and the
    /// system is tridiagonal. The integral has one term too many. That is added to the last one
    /// kept, which leaves the value at the piece's end as it is.
    fn solve(&self) -> Polynomial {
        const LAST: usize = TERMS - 1;
        let half = self.length / 2.0;
        let stiffness = self.exit_rate * half;
        // The weights of uₖ₋₁ and of uₖ₊₁ in pₖ. In the first and last rows, uₖ takes the place of
        // the one that does not exist.
        let below = |k: usize| 1.0 / (2 * k - 1) as f64;
        let above = |k: usize| 1.0 / (2 * k + 3) as f64;
        let g = &self.inflow;

        // From the last row up, each pₖ becomes offset[k] − factor[k] × pₖ₋₁. The pivots only grow.
        let mut offset = [0.0; TERMS];
        let mut factor = [0.0; TERMS];
        let pivot = 1.0 + stiffness * below(TERMS);
        offset[LAST] = half * (g[LAST - 1] * below(LAST) + g[LAST] * below(TERMS)) / pivot;
        factor[LAST] = stiffness * below(LAST) / pivot;
        for k in (1..LAST).rev() {
            let coupling = stiffness * above(k);
            let inverse = 1.0 / (1.0 + coupling * factor[k + 1]);
            let integral = half * (g[k - 1] * below(k) - g[k + 1] * above(k));
            offset[k] = (integral + coupling * offset[k + 1]) * inverse;
            factor[k] = stiffness * below(k) * inverse;
        }

        let mut p = [0.0; TERMS];
        let coupling = stiffness * above(0);
        let known = self.at_start.value + half * (g[0] - g[1] * above(0));
        p[0] = (known + coupling * offset[1]) / (1.0 + stiffness + coupling * factor[1]);
        for k in 1..TERMS {
            p[k] = offset[k] - factor[k] * p[k - 1];
        }
        p
    }

    /// A bound on |p′ + exit_rate × p − inflow| anywhere on the piece, for the numbers as they are.
    fn residual(&self, p: &Polynomial) -> f64 {
        // The k-th coefficient of p′ is 2k + 1 times the sum of pₖ₊₁, pₖ₊₃, …, over half the
        // length.
        let mut tails = [0.0; 2];
        let mut tail_size = 0.0;
        let mut residual = 0.0;
        let mut magnitudes = 0.0;
        for k in (0..TERMS).rev() {
            let scale = (2 * k + 1) as f64 * 2.0 / self.length;
            let outflow = self.exit_rate * p[k];
            residual += (scale * tails[(k + 1) % 2] + outflow - self.inflow[k]).abs();
            magnitudes += scale * tail_size + outflow.abs() + self.inflow[k].abs();
            tails[k % 2] += p[k];
            tail_size += p[k].abs();
        }
        // No term above has been through more roundings than there are coefficients.
        residual + TERMS as f64 * f64::EPSILON * magnitudes
    }

    /// Solves the equation, and bounds the error of the solution on the piece and at its end.
    fn course(&self, rounding: f64) -> Course {
        let polynomial = self.solve();
        let size = size(&polynomial);
        let summing = TERMS as f64 * f64::EPSILON * size;
        // The polynomial is even + odd at the piece's end, and even − odd at its start.
        let even: f64 = polynomial.iter().step_by(2).sum();
        let odd: f64 = polynomial.iter().skip(1).step_by(2).sum();

        let jump = (even - odd - self.at_start.value).abs();
        let error_at_start = self.at_start.error + jump + summing;
        let forcing =
            self.residual(&polynomial) + self.inflow_error + rounding * self.exit_rate * size;
        // The error decays at the true exit rate, which is at least this. The result of E′ = −x E +
        // forcing moves steadily from its starting value to forcing / x, so it is largest at an
        // end.
        let decay = self.exit_rate * (1.0 - rounding) * self.length;
        let mean_weight = if decay > 0.0 {
            -expm1(-decay) / decay
        } else {
            1.0
        };
        let error_at_end = error_at_start * exp(-decay) + forcing * self.length * mean_weight;

        // The bounds are sums of terms that are never negative, each off by a share under
        // `rounding`.
        let outwards = 1.0 + 2.0 * rounding;
        Course {
            polynomial,
            at_end: Bounded {
                value: even + odd,
                error: outwards * (error_at_end + summing),
            },
            doubt: outwards * (error_at_start.max(error_at_end) + rounding * size),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::chain::{Inflow, State};
    use super::*;

    /// The sojourn in the last of a row of states, each of which is left for the next at its rate.
    fn last_sojourn(rates: &[f64], hours: f64, refinement: usize) -> Sojourn {
        let mut chain = Chain::of_states(vec![State::default(); rates.len()]);
        chain.states[0].start_here = 1.0;
        for (number, &rate) in (0..).zip(rates) {
            chain.states[number as usize].exit_rate = rate;
            chain.inflows.push(Inflow {
                from: number,
                to: number + 1,
                rate,
            });
        }
        chain.inflows.pop();
        let found = sojourns(&chain, hours, 1e-14, refinement, &Budget::unwatched(1));
        found.unwrap().pop().unwrap()
    }

    #[track_caller]
    fn assert_tight_around(found: Bounded, truth: f64) {
        assert!(
            (found.value - truth).abs() <= found.error + 1e-15 * truth,
            "{found:?} misses {truth}"
        );
        assert!(found.error < 1e-8 * truth, "{found:?} is loose");
    }

    #[test]
    fn two_rates_twenty_powers_of_ten_apart_give_the_closed_form() {
        let stay = |rate: f64| -expm1(-rate * 10.0) / rate;
        for (first, second) in [(1e-9, 1e11), (1e11, 1e-9), (0.3, 7.0), (5e3, 0.5)] {
            let truth = first * (stay(first) - stay(second)) / (second - first);
            assert_tight_around(last_sojourn(&[first, second], 10.0, 1).hours, truth);
        }
    }

    #[test]
    fn equal_tiny_rates_cancel_nothing() {
        // Five events at 1e-20 an hour have happened by t with the chance (1e-20 t)⁵/5!.
        let found = last_sojourn(&[1e-20; 6], 1.0, 1);
        assert_tight_around(found.hours, 1e-100 / 720.0);
        assert_tight_around(found.hours_left, 1e-100 / 5040.0);
    }

    #[test]
    fn finer_pieces_tighten_a_chain_that_is_longer_than_the_polynomials() {
        let factorial: f64 = (1..=20).map(f64::from).product();
        // The integral of (r t)^19 e^(−r t) / 19! over an hour, to the first order in the rate r.
        let truth = 1e-10f64.powi(19) / factorial * (1.0 - 1e-10 * 20.0 / 21.0);
        let coarse = last_sojourn(&[1e-10; 20], 1.0, 1).hours;
        assert!(coarse.low() <= truth && truth <= coarse.high());
        let fine = last_sojourn(&[1e-10; 20], 1.0, 64).hours;
        assert!(
            fine.low() <= truth && truth <= fine.high() && fine.error < 1e-6 * truth,
            "{fine:?}"
        );
    }
}
