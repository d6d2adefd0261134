//! Where a number lies on an axis, whether the axis is logarithmic, and its ticks.

use dashu_base::Abs;

use crate::number::{Rational, exact_text, log10};

/// About how many ticks an axis has.
const TICKS: u8 = 8;

/// Numbers that differ by less than one part in this many are drawn as one.
const RESOLUTION: u64 = 1_000_000_000_000_000;

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Place {
    /// Minus infinity, or 0 on a logarithmic axis.
    Below,
    /// A share of the axis. It is outside 0 to 1 for a number that the axis was not made for.
    At(f64),
    /// Infinity.
    Above,
}

enum Scale {
    Linear {
        low: Rational,
        span: Rational,
    },
    /// In powers of ten.
    Logarithmic {
        low: f64,
        span: f64,
    },
}

pub struct Axis {
    scale: Scale,
    /// Rising shares of the axis, with their labels. A minor tick has an empty one.
    pub ticks: Vec<(f64, String)>,
    /// The labels of [`Place::Below`] and [`Place::Above`], if there is room for them at the axis's ends.
    pub beyond: [Option<&'static str>; 2],
}

impl Axis {
    pub fn truth() -> Self {
        let scale = Scale::Linear {
            low: -Rational::ONE / Rational::from(2u8),
            span: Rational::from(2u8),
        };
        Self {
            scale,
            ticks: vec![(0.25, "false".to_owned()), (0.75, "true".to_owned())],
            beyond: [None; 2],
        }
    }

    /// For the distinct values of a swept constant: logarithmic if that makes the widest gap between them narrower.
    pub(crate) fn of_constant(values: &[Rational]) -> Self {
        let mut values: Vec<_> = values.iter().collect();
        values.sort_unstable();
        let widest_gap = |axis: &Self| {
            let shares: Vec<_> = values
                .iter()
                .filter_map(|value| axis.share(value))
                .collect();
            let widest = shares
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .fold(0.0, f64::max);
            widest / (shares[shares.len() - 1] - shares[0])
        };
        let linear = Self::linear(&values, false);
        let Some(logarithmic) = Self::logarithmic(&values, 10.0) else {
            return linear;
        };
        // Two values have one gap on any axis.
        let is_vast = matches!(logarithmic.scale, Scale::Logarithmic { span, .. } if span >= 2.0);
        let is_pair = values.iter().filter(|value| !value.is_zero()).count() == 2;
        if (is_pair && is_vast) || widest_gap(&logarithmic) < widest_gap(&linear) {
            logarithmic
        } else {
            linear
        }
    }

    /// Holds all of `values`; with none, 0 and 1.
    pub(crate) fn linear(values: &[&Rational], are_probabilities: bool) -> Self {
        let mut low = values
            .iter()
            .copied()
            .min()
            .cloned()
            .unwrap_or(Rational::ZERO);
        let mut high = values
            .iter()
            .copied()
            .max()
            .cloned()
            .unwrap_or(Rational::ONE);
        let size = low.clone().abs().max(high.clone().abs());
        let is_flat = (&high - &low) * Rational::from(RESOLUTION) <= size;
        if is_flat {
            let room = if size.is_zero() {
                Rational::ONE
            } else {
                size / Rational::from(10u8)
            };
            (low, high) = (low - &room, high + room);
            if are_probabilities {
                (low, high) = (low.max(Rational::ZERO), high.min(Rational::ONE));
            }
        } else if low > Rational::ZERO && &low * Rational::from(20u8) <= high {
            low = Rational::ZERO;
        }
        let whole = !is_flat
            && !are_probabilities
            && values.iter().all(|value| value.denominator().is_one());
        let margin = (&high - &low) / Rational::from(25u8);
        let (low, high) = (low - &margin, high + margin);
        let mut axis = Self {
            scale: Scale::Linear {
                span: &high - &low,
                low: low.clone(),
            },
            ticks: Vec::new(),
            beyond: [None; 2],
        };
        axis.ticks = axis.even_ticks(&low, &high, whole);
        axis
    }

    /// `None` if a value is negative, or the positive ones span less than the factor `least`.
    pub fn logarithmic(values: &[&Rational], least: f64) -> Option<Self> {
        let positive = || values.iter().copied().filter(|value| !value.is_zero());
        let (smallest, largest) = (
            positive().min().filter(|&value| *value > Rational::ZERO)?,
            positive().max()?,
        );
        let (low, decades) = (log10(smallest), log10(largest) - log10(smallest));
        if decades + 1e-9 < least.log10() {
            return None;
        }
        let (low, span) = (low - decades / 25.0, decades * 27.0 / 25.0);
        let beyond = [
            values.iter().any(|value| value.is_zero()).then_some("0"),
            None,
        ];
        let mut axis = Self {
            scale: Scale::Logarithmic { low, span },
            ticks: Vec::new(),
            beyond,
        };
        axis.ticks = if decades < 0.9 {
            let margin = (largest - smallest) / Rational::from(10u8);
            axis.even_ticks(&(smallest - &margin), &(largest + margin), false)
        } else {
            decade_ticks(low, span)
        };
        Some(axis)
    }

    pub(crate) fn is_logarithmic(&self) -> bool {
        matches!(self.scale, Scale::Logarithmic { .. })
    }

    pub fn place(&self, value: &Rational) -> Place {
        self.share(value).map_or(Place::Below, Place::At)
    }

    fn share(&self, value: &Rational) -> Option<f64> {
        match &self.scale {
            Scale::Linear { low, span } => Some(((value - low) / span).to_f64().value()),
            Scale::Logarithmic { low, span } => {
                (*value > Rational::ZERO).then(|| (log10(value) - low) / span)
            }
        }
    }

    /// The multiples of 1, 2 or 5 times a power of ten, from `low` to `high`.
    fn even_ticks(&self, low: &Rational, high: &Rational, whole: bool) -> Vec<(f64, String)> {
        let least = (high - low) / Rational::from(TICKS);
        let unit = power_of_ten(log10(&least).floor() as isize);
        let step = [1u8, 2, 5]
            .map(|factor| &unit * Rational::from(factor))
            .into_iter()
            .find(|step| *step >= least);
        let step = step.unwrap_or(unit * Rational::from(10u8));
        let step = if whole { step.max(Rational::ONE) } else { step };
        let first = Rational::from((low / &step).ceil()) * &step;
        let size = log10(&low.clone().abs().max(high.clone().abs()));
        let label = |value: &Rational| {
            if (-3.0..6.0).contains(&size) {
                exact_text(value)
            } else {
                scientific(value)
            }
        };
        std::iter::successors(Some(first), |value| Some(value + &step))
            .take_while(|value| value <= high)
            .filter_map(|value| {
                Some((
                    self.share(&value)
                        .filter(|share| (0.0..=1.0).contains(share))?,
                    label(&value),
                ))
            })
            .collect()
    }
}

/// Powers of ten: every so many on a long axis, and on a short one with their multiples.
fn decade_ticks(low: f64, span: f64) -> Vec<(f64, String)> {
    let mut strides = (0..).flat_map(|power| [1, 2, 5].map(|factor| factor * 10isize.pow(power)));
    let stride = strides
        .find(|&stride| span / stride as f64 <= 11.0)
        .expect("strides grow without end");
    let is_plain = low > -3.5 && low + span < 5.5;
    let mut ticks = Vec::new();
    for exponent in ((low / stride as f64).floor() as isize * stride..=(low + span) as isize)
        .step_by(stride as usize)
    {
        for factor in 1..=if span <= 7.0 { 9u8 } else { 1 } {
            let label = match factor {
                3 | 4 | 6.. => String::new(),
                2 | 5 if span > 3.0 => String::new(),
                _ if is_plain => exact_text(&(power_of_ten(exponent) * Rational::from(factor))),
                1 if matches!(exponent, 0 | 1) => exact_text(&power_of_ten(exponent)),
                _ => format!("{factor}e{exponent}"),
            };
            ticks.push((
                (exponent as f64 + f64::from(factor).log10() - low) / span,
                label,
            ));
        }
    }
    ticks.retain(|(share, _)| (0.0..=1.0).contains(share));
    ticks
}

fn power_of_ten(exponent: isize) -> Rational {
    let power = Rational::from(dashu_int::UBig::from(10u8).pow(exponent.unsigned_abs()));
    if exponent < 0 {
        Rational::ONE / power
    } else {
        power
    }
}

/// All digits of a decimal, with an exponent if it is very large or small.
pub fn number_text(value: &Rational) -> String {
    let (plain, short) = (exact_text(value), scientific(value));
    if short.len() + 3 < plain.len() {
        short
    } else {
        plain
    }
}

fn scientific(value: &Rational) -> String {
    if value.is_zero() {
        return "0".to_owned();
    }
    // The logarithm may be a little off either way at a power of ten.
    let near = log10(&value.clone().abs()).round() as isize;
    let exponent = if value.clone().abs() < power_of_ten(near) {
        near - 1
    } else {
        near
    };
    format!(
        "{}e{exponent}",
        exact_text(&(value / power_of_ten(exponent)))
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_decimal;

    fn axis(values: &str) -> Axis {
        Axis::of_constant(
            &values
                .split(' ')
                .map(|value| parse_decimal(value).unwrap())
                .collect::<Vec<_>>(),
        )
    }

    fn labels(values: &str) -> String {
        let labels = axis(values)
            .ticks
            .into_iter()
            .map(|(_, label)| label)
            .filter(|label| !label.is_empty());
        labels.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_spacing_of_a_constant_chooses_its_scale() {
        for linear in [
            "1 2 3",
            "1 100 200 300",
            "-1 10 1000",
            "0 1",
            "0.1 0.9",
            "0 0.5 1",
            "0.5 0.9 0.99",
        ] {
            assert!(!axis(linear).is_logarithmic(), "{linear}");
        }
        for logarithmic in [
            "1 2 4 8 16",
            "1e-3 1e-9 1e-6",
            "1e-15 1e-10",
            "0 1e-9 1e-6 1e-3",
        ] {
            assert!(axis(logarithmic).is_logarithmic(), "{logarithmic}");
        }
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels("1 2 3"), "1 2 3");
        assert_eq!(labels("-0.3 0 0.3"), "-0.3 -0.2 -0.1 0 0.1 0.2 0.3");
        assert_eq!(labels("1 3 10 30"), "1 2 5 10 20");
        assert_eq!(
            labels("1e-400 2e-400 3e-400"),
            "1e-400 1.5e-400 2e-400 2.5e-400 3e-400"
        );
        assert_eq!(
            labels("1e-2000 1e-1000 1"),
            "1e-2000 1e-1800 1e-1600 1e-1400 1e-1200 1e-1000 1e-800 1e-600 1e-400 1e-200 1"
        );
    }

    #[test]
    fn a_tick_lies_where_its_label_would() {
        for values in [
            "0.1 0.2 0.7",
            "3e-9 2e-8 7e-7",
            "1e-500 1e-20 1e300",
            "1e12 2e12",
            "-5 17",
        ] {
            let axis = axis(values);
            for (share, label) in axis.ticks.iter().filter(|(_, label)| !label.is_empty()) {
                assert!(
                    (axis.share(&parse_decimal(label).unwrap()).unwrap() - share).abs() < 1e-9,
                    "{values}: {label}"
                );
            }
        }
    }
}
