//! Random delays rounded down to a grid, and their convolution.
//!
//! Short vectors are convolved directly, which keeps tiny masses accurate. Long ones go through the FFT,
//! whose error is absolute; it is tracked in `noise`, and moves from the known masses into the open one.

use realfft::RealFftPlanner;

use super::Odds;
use super::law::{Law, RELATIVE_ERROR};

/// The products up to which convolving directly is as quick as the FFT.
const QUICK: usize = 1 << 18;

/// The products that are worth spending when the FFT's noise would hide the answer: about a second.
const AFFORDABLE: usize = 1 << 32;

/// The summed error of one FFT convolution of masses, over the square root of its length. In the 2-norm the
/// error is a few ε log n times the inputs' norms, which are at most 1.
const FFT_NOISE: f64 = 1e-14;

/// The distribution of a number of cells.
#[derive(Clone)]
pub struct Cells {
    /// Up to the grid's end, without trailing zeros.
    pub masses: Vec<f64>,
    /// The mass at or past the end.
    pub beyond: f64,
    pub noise: f64,
}

pub struct Grid<'a> {
    pub step: f64,
    pub cells: usize,
    /// Whether masses far below the FFT's noise matter.
    pub delicate: bool,
    pub cancelled: &'a dyn Fn() -> bool,
}

impl Grid<'_> {
    pub(crate) fn round_down(&self, law: &Law) -> Option<Cells> {
        let (mut masses, mut last) = (Vec::new(), (0.0, 1.0));
        while masses.len() < self.cells && last.1 > 0.0 {
            if masses.len() % (1 << 16) == 0 && (self.cancelled)() {
                return None;
            }
            let next = law.split((masses.len() + 1) as f64 * self.step);
            masses.push(
                if next.0 < 0.5 {
                    next.0 - last.0
                } else {
                    last.1 - next.1
                }
                .max(0.0),
            );
            last = next;
        }
        Some(Cells {
            masses,
            beyond: last.1,
            noise: 0.0,
        })
    }

    /// The sum of `count` independent copies, by repeated squaring.
    pub fn repeated(&self, one: Cells, count: u32) -> Option<Cells> {
        if count == 1 {
            return Some(one);
        }
        let odd = (count % 2 == 1).then(|| one.clone());
        let half = self.repeated(one, count / 2)?;
        let double = self.sum(&half, &half)?;
        match odd {
            Some(one) => self.sum(&double, &one),
            None => Some(double),
        }
    }

    pub fn sum(&self, a: &Cells, b: &Cells) -> Option<Cells> {
        let (masses, noise) = self.convolve(&a.masses, &b.masses)?;
        // With `a` in cell i, `b` reaches the end from cell `cells` − i on.
        let (mut beyond, mut reaching, mut from) = (a.beyond, b.beyond, b.masses.len());
        for (cell, mass) in a.masses.iter().enumerate() {
            while from > self.cells - cell {
                from -= 1;
                reaching += b.masses[from];
            }
            beyond += mass * reaching;
        }
        Some(Cells {
            masses,
            beyond,
            noise: a.noise + b.noise + noise,
        })
    }

    /// The first `cells` entries of the convolution, and the noise that this has added.
    pub(crate) fn convolve(&self, a: &[f64], b: &[f64]) -> Option<(Vec<f64>, f64)> {
        if (self.cancelled)() {
            return None;
        }
        let whole = (a.len() + b.len()).saturating_sub(1);
        let length = whole.min(self.cells);
        if a.len() * b.len() <= if self.delicate { AFFORDABLE } else { QUICK } {
            let mut result = vec![0.0; length];
            for (shift, &factor) in a
                .iter()
                .enumerate()
                .take(length)
                .filter(|(_, factor)| **factor != 0.0)
            {
                result[shift..]
                    .iter_mut()
                    .zip(b)
                    .for_each(|(sum, mass)| *sum += factor * mass);
            }
            return Some((result, 0.0));
        }
        let power = whole.next_power_of_two();
        let size = if power / 4 * 3 >= whole {
            power / 4 * 3
        } else {
            power
        };
        let mut planner = RealFftPlanner::<f64>::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(size),
            planner.plan_fft_inverse(size),
        );
        let mut signal = Vec::with_capacity(size);
        let mut spectrum = |values: &[f64]| {
            let mut spectrum = forward.make_output_vec();
            signal.clear();
            signal.extend_from_slice(values);
            signal.resize(size, 0.0);
            forward
                .process(&mut signal, &mut spectrum)
                .expect("the lengths fit");
            spectrum
        };
        let mut product = spectrum(a);
        if std::ptr::eq(a, b) {
            product.iter_mut().for_each(|value| *value *= *value);
        } else {
            product
                .iter_mut()
                .zip(spectrum(b))
                .for_each(|(value, other)| *value *= other);
        }
        inverse
            .process(&mut product, &mut signal)
            .expect("the spectrum is that of a real signal");
        signal.truncate(length);
        signal
            .iter_mut()
            .for_each(|value| *value = (*value / size as f64).max(0.0));
        Some((signal, FFT_NOISE * (size as f64).sqrt()))
    }
}

/// Odds from computed masses: whatever rounding or noise could have added to a known mass becomes open.
pub fn doubted(computed: Odds, operations: usize, noise: f64) -> Odds {
    let relative = RELATIVE_ERROR * operations as f64;
    // The masses sum to 1, so the larger known one is as certain as the other two together.
    let doubt = relative * (computed.holds.min(computed.fails) + computed.open) + noise;
    let (holds, fails) = (
        (computed.holds - doubt).max(0.0),
        (computed.fails - doubt).max(0.0),
    );
    let open = computed.open + 2.0 * doubt;
    if holds < fails {
        Odds {
            holds,
            fails: (1.0 - holds - open).max(0.0),
            open,
        }
    } else {
        Odds {
            holds: (1.0 - fails - open).max(0.0),
            fails,
            open,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fft_stays_well_within_its_noise() {
        let grid = |delicate| Grid {
            step: 1.0,
            cells: 20_000,
            delicate,
            cancelled: &|| false,
        };
        let spike = grid(true)
            .round_down(&Law::Gamma {
                shape: 0.05,
                scale: 3000.0,
            })
            .unwrap();
        let flat = grid(true)
            .round_down(&Law::Normal {
                mean: 9000.0,
                std: 4000.0,
            })
            .unwrap();
        for (a, b) in [(&spike, &spike), (&spike, &flat), (&flat, &flat)] {
            let [direct, fast] = [true, false].map(|delicate| grid(delicate).sum(a, b).unwrap());
            assert_eq!(direct.noise, 0.0);
            let error: f64 = direct
                .masses
                .iter()
                .zip(&fast.masses)
                .map(|(a, b)| (a - b).abs())
                .sum();
            assert!(error < fast.noise / 20.0, "{error}");
            assert!((direct.masses.iter().sum::<f64>() + direct.beyond - 1.0).abs() < 1e-12);
        }
    }
}
