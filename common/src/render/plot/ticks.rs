//! Which numbers of an axis are marked, and how they are written.

use dashu_base::Abs;

use crate::number::{ROUND_FACTORS, Rational, exact_text, log10, power_of_ten, round_step};

/// The most steps between the evenly spaced ticks of an axis.
const MAX_EVEN_STEPS: u8 = 8;

/// The most steps between the labelled powers of ten of a logarithmic axis.
const MAX_DECADE_STEPS: f64 = 11.0;

/// On an axis of up to this many decades, the multiples 2 to 9 of each power of ten get ticks.
const MAX_DECADES_WITH_MINOR_TICKS: f64 = 7.0;

/// On an axis of up to this many decades, the multiples 2 and 5 also get labels.
const MAX_DECADES_WITH_MINOR_LABELS: f64 = 3.0;

pub(super) struct Tick {
    /// The tick's position, as a share of the scale.
    pub(super) share: f64,
    /// A minor tick has no label.
    pub(super) label: Option<String>,
}

impl Tick {
    pub(super) fn labelled(share: f64, label: String) -> Self {
        Self {
            share,
            label: Some(label),
        }
    }
}

/// The multiples of a round step from `low` to `high`, each with its label.
pub(super) fn round_numbers(
    low: &Rational,
    high: &Rational,
    only_integers: bool,
) -> Vec<(Rational, String)> {
    let mut step = round_step(&((high - low) / Rational::from(MAX_EVEN_STEPS)));
    if only_integers {
        step = step.max(Rational::ONE);
    }
    // All labels take one form: without an exponent if the axis ends between 0.001 and a million.
    let magnitude = low.clone().abs().max(high.clone().abs());
    let is_plain = (-3.0..6.0).contains(&log10(&magnitude));

    let mut numbers = Vec::new();
    let mut value = Rational::from((low / &step).ceil()) * &step;
    while value <= *high {
        let label = if is_plain {
            exact_text(&value)
        } else {
            scientific_text(&value)
        };
        numbers.push((value.clone(), label));
        value += &step;
    }
    numbers
}

/// The ticks of a logarithmic scale from 10^`low` over `span` decades. A long one has only some
/// powers of ten, and a short one has all with their multiples.
pub(super) fn decade_ticks(low: f64, span: f64) -> Vec<Tick> {
    let stride = decade_stride(span);
    let first_exponent = (low / stride as f64).floor() as isize * stride;
    let last_exponent = (low + span) as isize;
    let last_factor = if span <= MAX_DECADES_WITH_MINOR_TICKS {
        9
    } else {
        1
    };
    // Labels from 0.001 to 100000 are short enough without an exponent.
    let is_plain = low > -3.5 && low + span < 5.5;

    let mut ticks = Vec::new();
    for exponent in (first_exponent..=last_exponent).step_by(stride as usize) {
        for factor in 1..=last_factor {
            let share = (exponent as f64 + f64::from(factor).log10() - low) / span;
            if !(0.0..=1.0).contains(&share) {
                continue;
            }
            let is_labelled = factor == 1
                || (ROUND_FACTORS.contains(&factor) && span <= MAX_DECADES_WITH_MINOR_LABELS);
            let label = is_labelled.then(|| decade_label(factor, exponent, is_plain));
            ticks.push(Tick { share, label });
        }
    }
    ticks
}

/// The round number of decades from one labelled power of ten to the next.
fn decade_stride(span: f64) -> isize {
    let mut unit = 1;
    loop {
        for factor in ROUND_FACTORS {
            let stride = isize::from(factor) * unit;
            if span / stride as f64 <= MAX_DECADE_STEPS {
                return stride;
            }
        }
        unit *= 10;
    }
}

/// Writes `factor` × 10^`exponent`, without an exponent if the axis `is_plain`. The numbers 1 and
/// 10 never get one.
fn decade_label(factor: u8, exponent: isize, is_plain: bool) -> String {
    if is_plain || (factor == 1 && matches!(exponent, 0 | 1)) {
        exact_text(&(power_of_ten(exponent) * Rational::from(factor)))
    } else {
        format!("{factor}e{exponent}")
    }
}

/// Writes all digits of a decimal, with an exponent if that saves more than three characters.
pub(super) fn number_text(value: &Rational) -> String {
    let plain = exact_text(value);
    let scientific = scientific_text(value);
    if scientific.len() + 3 < plain.len() {
        scientific
    } else {
        plain
    }
}

/// Writes all digits of a decimal, with one before the point and an exponent.
fn scientific_text(value: &Rational) -> String {
    if value.is_zero() {
        return "0".to_owned();
    }
    // The logarithm may be a little off either way at a power of ten, so it only gives a guess.
    let magnitude = value.clone().abs();
    let mut exponent = log10(&magnitude).round() as isize;
    if magnitude < power_of_ten(exponent) {
        exponent -= 1;
    }
    let digits = exact_text(&(value / power_of_ten(exponent)));
    format!("{digits}e{exponent}")
}
