//! Random delays rounded down to a grid, their convolution, and the error that this makes.
//!
//! Errors are of two kinds. Distribution functions and direct convolution are off by a share of the
//! result, so tiny masses stay accurate. The FFT, which long vectors need, is off by an absolute
//! amount, here called *noise*. [`allow_for_error`] moves both from the known masses to the open
//! one.

use realfft::RealFftPlanner;

use super::distribution::{Distribution, RELATIVE_ERROR, Tails};
use crate::number::{Odds, Rational};
use crate::routed::Total;

/// Up to this many products, convolving directly is as quick as the FFT.
const QUICK_PRODUCTS: usize = 1 << 18;

/// This many products take about a second, which is worth it if noise would hide the answer.
const AFFORDABLE_PRODUCTS: usize = 1 << 32;

/// The noise of one FFT convolution, summed over all cells, is at most this times the square root
/// of the transform's length n.
///
/// In the 2-norm, the error is a small multiple of u log₂ n times the inputs' norms, with u = 2⁻⁵³.
/// Masses have norms of at most 1, and a sum of n errors is at most √n times their 2-norm. This
/// constant is 90u, or 3.6 u log₂ n for the longest transform. That is below the textbook worst
/// case, in which all errors line up, and over 20 times what the test below measures.
const FFT_NOISE: f64 = 1e-14;

/// The number of cells to fill between two checks for cancellation.
const CELLS_PER_CHECK: usize = 1 << 16;

/// The delays from 0 up to `cells` × `step`, cut into equal cells.
///
/// Its methods return `None` once `is_cancelled` is true.
pub(super) struct Grid<'a> {
    pub(crate) step: f64,
    pub(crate) cells: usize,
    /// Whether to convolve directly for as long as that can be afforded, because masses far below
    /// the FFT's noise matter.
    pub(crate) avoids_fft: bool,
    pub(crate) is_cancelled: &'a dyn Fn() -> bool,
}

/// The distribution of a delay that has been rounded down to a whole number of cells.
#[derive(Clone)]
pub(super) struct Discretised {
    /// The probability of each number of cells. The list stops early if the rest would be 0.
    pub(crate) masses: Vec<f64>,
    /// The probability of reaching the end of the grid.
    pub(crate) beyond: f64,
    /// A bound on the absolute errors of all masses together.
    pub(crate) noise: f64,
}

/// The result of [`Grid::convolve`].
pub(super) struct Convolution {
    pub(crate) values: Vec<f64>,
    /// The noise that this convolution has added, if both inputs were masses.
    pub(crate) noise: f64,
}

impl Discretised {
    /// Returns the delay that is always 0.
    pub(crate) fn zero() -> Self {
        Self {
            masses: vec![1.0],
            beyond: 0.0,
            noise: 0.0,
        }
    }
}

impl Grid<'_> {
    /// Rounds a random delay down to the grid.
    ///
    /// A single mass may lose digits, being a difference of tails. But such differences telescope:
    /// they are the masses of a distribution whose tails are within [`RELATIVE_ERROR`] of the true
    /// ones. Every probability that is asked for is a weighted sum of tails, and is as accurate.
    pub(crate) fn round_down(&self, distribution: &Distribution) -> Option<Discretised> {
        let mut masses = Vec::new();
        let mut at_start = Tails::ALL_ABOVE;
        while masses.len() < self.cells && at_start.above > 0.0 {
            if masses.len() % CELLS_PER_CHECK == 0 && (self.is_cancelled)() {
                return None;
            }
            let at_end = distribution.tails((masses.len() + 1) as f64 * self.step);
            masses.push(at_start.mass_up_to(at_end));
            at_start = at_end;
        }
        Some(Discretised {
            masses,
            beyond: at_start.above,
            noise: 0.0,
        })
    }

    /// Adds up `count` independent copies of a delay, by repeated doubling. `count` is at least 1.
    pub(crate) fn sum_of_copies(&self, delay: Discretised, count: u32) -> Option<Discretised> {
        if count == 1 {
            return Some(delay);
        }
        let odd_copy = (count % 2 == 1).then(|| delay.clone());
        let half = self.sum_of_copies(delay, count / 2)?;
        let even_copies = self.sum(&half, &half)?;
        match odd_copy {
            Some(odd_copy) => self.sum(&even_copies, &odd_copy),
            None => Some(even_copies),
        }
    }

    /// Adds two independent delays.
    pub(crate) fn sum(&self, first: &Discretised, second: &Discretised) -> Option<Discretised> {
        let convolution = self.convolve(&first.masses, &second.masses)?;
        Some(Discretised {
            masses: convolution.values,
            beyond: self.mass_beyond(first, second),
            // Convolving with masses spreads an error out, but does not enlarge its sum.
            noise: first.noise + second.noise + convolution.noise,
        })
    }

    /// Computes the probability that the sum of two delays reaches the end of the grid. It may be
    /// tiny, so it is not taken as 1 minus the rest.
    fn mass_beyond(&self, first: &Discretised, second: &Discretised) -> f64 {
        let mut beyond = Total::from(first.beyond);
        // This is the probability that `second` takes at least `tail_start` cells.
        let mut tail = Total::from(second.beyond);
        let mut tail_start = second.masses.len();
        for (cell, mass) in first.masses.iter().enumerate() {
            while tail_start > self.cells - cell {
                tail_start -= 1;
                tail.add(second.masses[tail_start]);
            }
            beyond.add(mass * tail.get());
        }
        beyond.get()
    }

    /// Convolves two vectors without negative entries, as far as the grid goes.
    pub(crate) fn convolve(&self, first: &[f64], second: &[f64]) -> Option<Convolution> {
        if (self.is_cancelled)() {
            return None;
        }
        let full_length = (first.len() + second.len()).saturating_sub(1);
        let length = full_length.min(self.cells);
        let max_products = if self.avoids_fft {
            AFFORDABLE_PRODUCTS
        } else {
            QUICK_PRODUCTS
        };
        if first.len() * second.len() <= max_products {
            return Some(Convolution {
                values: convolve_directly(first, second, length),
                noise: 0.0,
            });
        }
        // The FFT convolves cyclically, so it needs the full length, or the end would wrap round.
        let fft_length = fast_fft_length(full_length);
        Some(Convolution {
            values: convolve_by_fft(first, second, length, fft_length),
            noise: FFT_NOISE * (fft_length as f64).sqrt(),
        })
    }
}

/// Computes the first `length` entries of a convolution by its definition.
fn convolve_directly(first: &[f64], second: &[f64], length: usize) -> Vec<f64> {
    let mut values = vec![0.0; length];
    for (shift, &factor) in first.iter().enumerate().take(length) {
        if factor != 0.0 {
            for (sum, value) in values[shift..].iter_mut().zip(second) {
                *sum += factor * value;
            }
        }
    }
    values
}

/// Rounds up to a power of two, or to three quarters of one.
fn fast_fft_length(needed: usize) -> usize {
    let power = needed.next_power_of_two();
    let three_quarters = power / 4 * 3;
    if three_quarters >= needed {
        three_quarters
    } else {
        power
    }
}

/// Computes the first `length` entries of a convolution by multiplying spectra.
fn convolve_by_fft(first: &[f64], second: &[f64], length: usize, fft_length: usize) -> Vec<f64> {
    let mut planner = RealFftPlanner::<f64>::new();
    let forward = planner.plan_fft_forward(fft_length);
    let inverse = planner.plan_fft_inverse(fft_length);
    let mut signal = Vec::with_capacity(fft_length);
    let mut spectrum_of = |values: &[f64]| {
        let mut spectrum = forward.make_output_vec();
        signal.clear();
        signal.extend_from_slice(values);
        signal.resize(fft_length, 0.0);
        forward
            .process(&mut signal, &mut spectrum)
            .expect("the lengths fit");
        spectrum
    };

    let mut product = spectrum_of(first);
    if std::ptr::eq(first, second) {
        for value in &mut product {
            *value *= *value;
        }
    } else {
        for (value, factor) in product.iter_mut().zip(spectrum_of(second)) {
            *value *= factor;
        }
    }
    inverse
        .process(&mut product, &mut signal)
        .expect("the spectrum is that of a real signal");
    signal.truncate(length);
    // The library does not normalise, and noise can push an entry below 0.
    for value in &mut signal {
        *value = (*value / fft_length as f64).max(0.0);
    }
    signal
}

/// A constant delay as whole numbers of cells.
pub(super) struct RoundedConstant {
    pub(crate) down: usize,
    pub(crate) up: usize,
}

impl RoundedConstant {
    /// Divides exactly. All delays past the point `cells` × `step` are alike, so the results stop
    /// at `cells` + 1.
    pub(crate) fn new(constant: &Rational, step: &Rational, cells: usize) -> Self {
        let steps = constant / step;
        let capped = |whole| usize::try_from(whole).unwrap_or(usize::MAX).min(cells + 1);
        Self {
            down: capped(steps.floor()),
            up: capped(steps.ceil()),
        }
    }
}

/// Turns computed masses into odds that are certain.
///
/// Each mass may be off by `error_units` × [`RELATIVE_ERROR`] of itself, and the masses together by
/// `noise`. Let s be the smaller of the two known masses. Then both ends of its interval, s and
/// s + open, are off by at most
///
/// > error = `error_units` × `RELATIVE_ERROR` × (s + open) + `noise`.
///
/// So s shrinks by that error, and the open mass grows by twice as much. The true masses add up to
/// 1, so the larger known mass is whatever is left, and its own larger error does not count.
pub(super) fn allow_for_error(computed: Odds, error_units: usize, noise: f64) -> Odds {
    let relative = RELATIVE_ERROR * error_units as f64;
    let error = relative * (computed.holds.min(computed.fails) + computed.open) + noise;
    let mut holds = (computed.holds - error).max(0.0);
    let mut fails = (computed.fails - error).max(0.0);
    let open = computed.open + 2.0 * error;
    if holds < fails {
        fails = (1.0 - holds - open).max(0.0);
    } else {
        holds = (1.0 - fails - open).max(0.0);
    }
    Odds { holds, fails, open }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fft_stays_well_within_its_noise() {
        let grid = |avoids_fft| Grid {
            step: 1.0,
            cells: 20_000,
            avoids_fft,
            is_cancelled: &|| false,
        };
        let spike = Distribution::Gamma {
            shape: 0.05,
            scale: 3000.0,
        };
        let flat = Distribution::Normal {
            mean: 9000.0,
            std: 4000.0,
        };
        let spike = grid(true).round_down(&spike).unwrap();
        let flat = grid(true).round_down(&flat).unwrap();
        for (first, second) in [(&spike, &spike), (&spike, &flat), (&flat, &flat)] {
            let direct = grid(true).sum(first, second).unwrap();
            let fast = grid(false).sum(first, second).unwrap();
            assert_eq!(direct.noise, 0.0);
            let pairs = direct.masses.iter().zip(&fast.masses);
            let error: f64 = pairs.map(|(direct, fast)| (direct - fast).abs()).sum();
            assert!(error < fast.noise / 20.0, "{error}");
            assert!((direct.masses.iter().sum::<f64>() + direct.beyond - 1.0).abs() < 1e-12);
        }
    }
}
