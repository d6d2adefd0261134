//! From one time to a far later one, in windows that grow as the fast transitions die down.
//!
//! The error so far is held as |ũ − u| ≤ ε · u + a in every node, with two numbers ε and a. Time
//! passing keeps that true, since it multiplies by a matrix without negative entries whose rows sum
//! to at most 1, and only adds to u. So each window just adds its own error to those two numbers.

use nines_common::number::{Bounds, Rational};
use nines_common::work::Progress;

use super::generator::Generator;
use super::resolvent::Resolvent;
use super::window::{Allowance, Approximation, STEPS_PER_WINDOW, Window};

/// The window numbered n may have one part in this many plus n of the tolerance. Thirty windows
/// then use up about all of it, and a thousand four times as much.
const FIRST_WINDOW_DIVISOR: f64 = 16.0;

/// A window is taken back if its error is this many times what it was allowed.
const MAX_OVERSHOOT: f64 = 4.0;

/// It is kept all the same if its error is within this many roundings for each step of the fastest
/// state. That comes of rounding, and shorter windows would add up to as much.
const ROUNDINGS_PER_FAST_STEP: f64 = 1000.0;

/// After a window with up to this many terms, the next is four times as long.
const FEW_TERMS: usize = 12;

/// After one with up to this many it is twice as long, and after any other just as long.
const USUAL_TERMS: usize = 40;

/// A window that holds fewer steps of the fastest state than this is slower than those steps.
const MIN_FAST_STEPS: f64 = 16.0;

/// A window has come too early if it takes this many times the steps of the fastest state so far.
const MAX_PASSES_PER_FAST_STEP: f64 = 2.0;

/// Raises ε and a by more than the roundings of the few operations that update them.
const BOOKKEEPING_MARGIN: f64 = 1.0 + 1e-12;

/// With an ε above this, the values are not worth going on with.
const MAX_RELATIVE_ERROR: f64 = 0.25;

/// Values at some time, with the two numbers that bound all their errors.
pub struct Enclosure {
    pub time: Rational,
    values: Vec<f64>,
    /// The numbers ε and a.
    error: Allowance,
}

impl Enclosure {
    /// Encloses values that lie within `bounds`. The widths count as shares of the values, apart
    /// from the amount `absolute`. Returns `None` if they are too wide.
    pub fn of_bounds(time: Rational, bounds: &[Bounds<f64>], absolute: f64) -> Option<Self> {
        let start = Approximation {
            values: bounds.iter().map(|bounds| bounds.low).collect(),
            errors: bounds.iter().map(|ends| ends.high - ends.low).collect(),
        };
        let mut enclosure = Self {
            time,
            values: Vec::new(),
            error: Allowance {
                relative: 0.0,
                absolute: 0.0,
            },
        };
        let error = split_errors(&start, absolute);
        enclosure.replace_values(start.values, error);
        (enclosure.error.relative <= MAX_RELATIVE_ERROR).then_some(enclosure)
    }

    /// Takes new values that have a further `error`, which is relative to the values as computed.
    /// Those are at most the true ones plus the whole error, which is where the divisor comes from.
    fn replace_values(&mut self, values: Vec<f64>, error: Allowance) {
        let factor = BOOKKEEPING_MARGIN / (1.0 - error.relative.min(1.0));
        self.values = values;
        self.error.relative = (self.error.relative + error.relative) * factor;
        self.error.absolute = (self.error.absolute + error.absolute) * factor;
    }

    /// Certain bounds on the true value of each node.
    pub fn bounds(&self) -> Vec<Bounds<f64>> {
        let Allowance { relative, absolute } = self.error;
        let around = |value: &f64| Bounds {
            low: (value - absolute).max(0.0) / (1.0 + relative),
            high: (value + absolute).max(0.0) / (1.0 - relative),
        };
        // Each end takes two sums and a quotient.
        let ends = self.values.iter().map(around);
        ends.map(|ends| ends.rounded(4.0)).collect()
    }
}

/// The least share of the values that covers their errors, beside the amount `absolute`. It is
/// infinite if none does.
fn split_errors(approximation: &Approximation, absolute: f64) -> Allowance {
    let mut relative = 0f64;
    for (&value, &error) in approximation.values.iter().zip(&approximation.errors) {
        let error = error * BOOKKEEPING_MARGIN;
        if !value.is_finite() || !error.is_finite() {
            relative = f64::INFINITY;
        } else if error > absolute {
            // Dividing by +0 gives infinity, which is right for a value that is not positive.
            let positive = if value > 0.0 { value } else { 0.0 };
            relative = relative.max((error - absolute) / positive);
        }
    }
    Allowance { relative, absolute }
}

/// Why an integration has ended.
pub enum Ending {
    /// It has reached the horizon, or as late a time as it can.
    Done,
    /// A window has taken this many passes over the edges, which is far more than uniformisation
    /// takes for all the time so far.
    TooEarly { passes: f64 },
}

/// The passing of time under one equation u′ = Qu + g.
pub struct Integration<'a> {
    pub generator: &'a Generator,
    /// By node, what it gains in a unit of time: the vector g.
    pub inflow: &'a [f64],
    /// The error that all windows together should stay within.
    pub tolerance: Allowance,
}

impl Integration<'_> {
    /// Advances an enclosure towards the `horizon`. It stays behind if the work is stopped, takes
    /// too long, or makes no headway.
    pub fn advance(
        &self,
        enclosure: &mut Enclosure,
        horizon: &Rational,
        resolvent: &mut Resolvent,
    ) -> Ending {
        let fastest = self.generator.fastest();
        let first_time = enclosure.time.to_f64_fast();
        let progress = Progress::new("stepping");
        let mut length = enclosure.time.clone();
        let mut windows = 0.0;
        while enclosure.time < *horizon {
            let is_useless = fastest * length.to_f64_fast() < MIN_FAST_STEPS;
            if is_useless || resolvent.must_stop() {
                break;
            }
            let time = enclosure.time.to_f64_fast();
            let done = (time / first_time).ln() / (horizon.to_f64_fast() / first_time).ln();
            progress.update(done, || format!("{} states", self.generator.nodes()));

            let taken = length.clone().min(horizon - &enclosure.time);
            let share = (FIRST_WINDOW_DIVISOR + windows).recip();
            let work_before = resolvent.work;
            let terms = self.cross(enclosure, &taken, share, resolvent);
            let passes = (resolvent.work - work_before) / self.generator.pass_cost();
            let is_dear = passes > MAX_PASSES_PER_FAST_STEP * fastest * time;
            if is_dear && enclosure.time < *horizon && !resolvent.must_stop() {
                return Ending::TooEarly { passes };
            }
            let Some(terms) = terms else {
                length = taken / Rational::from(4u8);
                continue;
            };
            windows += 1.0;
            if terms <= FEW_TERMS {
                length *= Rational::from(4u8);
            } else if terms <= USUAL_TERMS {
                length *= Rational::from(2u8);
            }
        }
        Ending::Done
    }

    /// Advances an enclosure by one window, which may have this `share` of the tolerance, and
    /// returns the number of its terms. Returns `None`, and changes nothing, if the window fails.
    fn cross(
        &self,
        enclosure: &mut Enclosure,
        length: &Rational,
        share: f64,
        resolvent: &mut Resolvent,
    ) -> Option<usize> {
        let allowance = Allowance {
            relative: share * self.tolerance.relative,
            absolute: share * self.tolerance.absolute,
        };
        let window = Window {
            generator: self.generator,
            inflow: self.inflow,
            step: (length / Rational::from(STEPS_PER_WINDOW)).to_f64().value(),
            allowance,
        };
        let crossing = window.cross(&enclosure.values, resolvent)?;
        let error = split_errors(&crossing.end, allowance.absolute);
        let fast_steps = self.generator.fastest() * length.to_f64_fast();
        let of_rounding = ROUNDINGS_PER_FAST_STEP * f64::EPSILON * fast_steps;
        let is_accurate = error.relative <= of_rounding.max(MAX_OVERSHOOT * allowance.relative);
        if !is_accurate || enclosure.error.relative + error.relative > MAX_RELATIVE_ERROR {
            return None;
        }
        enclosure.replace_values(crossing.end.values, error);
        enclosure.time += length;
        Some(crossing.terms)
    }
}
