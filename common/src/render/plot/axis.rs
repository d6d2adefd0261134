//! Where a number lies on an axis, and whether the axis is logarithmic.

use dashu_base::Abs;

use super::ticks::{Tick, decade_ticks, round_numbers};
use crate::number::{Rational, log10};

/// Numbers that differ by less than one part in this many are drawn as one.
const RESOLUTION: u64 = 1_000_000_000_000_000;

/// The room beyond the outermost values, at each end, is their distance divided by this.
const MARGIN_DIVISOR: u8 = 25;

/// A linear axis starts at 0 if its highest value is at least this many times its lowest.
const FROM_ZERO_FACTOR: u8 = 20;

/// A constant's values must span this factor to get a logarithmic axis.
const LOGARITHMIC_FACTOR: f64 = 10.0;

/// A logarithmic axis over fewer decades has too few powers of ten, and gets evenly spaced ticks.
const MIN_DECADES_FOR_DECADE_TICKS: f64 = 0.9;

/// Lets values that span exactly some factor count as doing so, though logarithms are rounded.
const LOGARITHM_TOLERANCE: f64 = 1e-9;

/// One thing for each end of an axis or of an interval.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Ends<T> {
    pub(super) low: T,
    pub(super) high: T,
}

/// Where on an axis a number is drawn.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Place {
    /// The number is minus infinity, or 0 on a logarithmic axis.
    Below,
    /// The number lies at this share of the scale. The share is outside 0 to 1 for a number that
    /// the axis was not made for.
    At(f64),
    /// The number is infinity.
    Above,
}

/// The stretch of numbers from `low` to `low + span`.
enum Scale {
    Linear {
        low: Rational,
        span: Rational,
    },
    /// Both fields are in decades.
    Logarithmic {
        low: f64,
        span: f64,
    },
}

impl Scale {
    /// How far along the scale a number lies, or `None` if it has no logarithm and needs one.
    fn share(&self, value: &Rational) -> Option<f64> {
        match self {
            Self::Linear { low, span } => Some(((value - low) / span).to_f64().value()),
            Self::Logarithmic { low, span } => {
                (*value > Rational::ZERO).then(|| (log10(value) - low) / span)
            }
        }
    }

    /// Ticks at evenly spaced round numbers from `low` to `high`, as far as the scale has them.
    fn even_ticks(&self, low: &Rational, high: &Rational, only_integers: bool) -> Vec<Tick> {
        let mut ticks = Vec::new();
        for (value, label) in round_numbers(low, high, only_integers) {
            if let Some(share @ 0.0..=1.0) = self.share(&value) {
                ticks.push(Tick::labelled(share, label));
            }
        }
        ticks
    }
}

/// A scale with its ticks, and with a *strip* at either end where one is needed: a grey band for
/// numbers that no scale can hold, such as infinity.
pub(super) struct Axis {
    scale: Scale,
    /// The ticks in rising order.
    pub(super) ticks: Vec<Tick>,
    /// The labels of the grey strips for [`Place::Below`] and [`Place::Above`], at the ends that
    /// have one.
    pub(super) strips: Ends<Option<&'static str>>,
}

impl Axis {
    /// The axis for Booleans, which are the numbers 0 and 1. It runs from −1/2 to 3/2, which puts
    /// them at a quarter and at three quarters of it.
    pub(super) fn truth() -> Self {
        Self {
            scale: Scale::Linear {
                low: -Rational::ONE / Rational::from(2u8),
                span: Rational::from(2u8),
            },
            ticks: vec![
                Tick::labelled(0.25, "false".to_owned()),
                Tick::labelled(0.75, "true".to_owned()),
            ],
            strips: Ends::default(),
        }
    }

    /// The axis for the distinct values of a swept constant. It is logarithmic if they span
    /// [`LOGARITHMIC_FACTOR`] and lie more evenly that way, or if just two are not 0 and they are
    /// about two decades apart or more.
    pub(super) fn of_constant(values: &[Rational]) -> Self {
        let mut values: Vec<_> = values.iter().collect();
        values.sort_unstable();
        let linear = Self::linear(&values, false);
        let Some(logarithmic) = Self::logarithmic(&values, LOGARITHMIC_FACTOR) else {
            return linear;
        };
        // Two values have one gap on any axis, so there the span alone decides.
        let is_pair = values.iter().filter(|value| !value.is_zero()).count() == 2;
        let spans_two_decades =
            matches!(logarithmic.scale, Scale::Logarithmic { span, .. } if span >= 2.0);
        let is_more_even = logarithmic.widest_gap(&values) < linear.widest_gap(&values);
        if (is_pair && spans_two_decades) || is_more_even {
            logarithmic
        } else {
            linear
        }
    }

    /// The widest gap between neighbouring values, as a share of the distance from first to last.
    fn widest_gap(&self, sorted: &[&Rational]) -> f64 {
        let shares: Vec<_> = sorted
            .iter()
            .filter_map(|value| self.share(value))
            .collect();
        let gaps = shares.windows(2).map(|pair| pair[1] - pair[0]);
        gaps.fold(0.0, f64::max) / (shares[shares.len() - 1] - shares[0])
    }

    /// A linear axis that holds all of `values`, or 0 and 1 if there are none. If they
    /// `are_probabilities`, the room around a single value ends at 0 and 1, and ticks need not be
    /// integers.
    pub(super) fn linear(values: &[&Rational], are_probabilities: bool) -> Self {
        let mut low = values
            .iter()
            .min()
            .map_or(Rational::ZERO, |&low| low.clone());
        let mut high = values
            .iter()
            .max()
            .map_or(Rational::ONE, |&high| high.clone());
        let magnitude = low.clone().abs().max(high.clone().abs());
        let is_one_value = (&high - &low) * Rational::from(RESOLUTION) <= magnitude;
        if is_one_value {
            // An axis needs some length, so it reaches a tenth of the value to either side.
            let room = if magnitude.is_zero() {
                Rational::ONE
            } else {
                magnitude / Rational::from(10u8)
            };
            low -= &room;
            high += room;
            if are_probabilities {
                low = low.max(Rational::ZERO);
                high = high.min(Rational::ONE);
            }
        } else if low > Rational::ZERO && &low * Rational::from(FROM_ZERO_FACTOR) <= high {
            low = Rational::ZERO;
        }
        let margin = (&high - &low) / Rational::from(MARGIN_DIVISOR);
        low -= &margin;
        high += margin;

        let are_integers = values.iter().all(|value| value.denominator().is_one());
        let only_integers = are_integers && !is_one_value && !are_probabilities;
        let scale = Scale::Linear {
            low: low.clone(),
            span: &high - &low,
        };
        Self {
            ticks: scale.even_ticks(&low, &high, only_integers),
            scale,
            strips: Ends::default(),
        }
    }

    /// A logarithmic axis that holds all of `values`, with a strip for 0 if that is among them.
    /// Returns `None` if one is negative, or if the positive ones span less than `min_factor`.
    pub(super) fn logarithmic(values: &[&Rational], min_factor: f64) -> Option<Self> {
        let nonzero = values.iter().copied().filter(|value| !value.is_zero());
        let smallest = nonzero.clone().min()?;
        let largest = nonzero.max()?;
        if *smallest < Rational::ZERO {
            return None;
        }
        let decades = log10(largest) - log10(smallest);
        if decades + LOGARITHM_TOLERANCE < min_factor.log10() {
            return None;
        }
        let divisor = f64::from(MARGIN_DIVISOR);
        let low = log10(smallest) - decades / divisor;
        let span = decades * (divisor + 2.0) / divisor;
        let scale = Scale::Logarithmic { low, span };
        let ticks = if decades < MIN_DECADES_FOR_DECADE_TICKS {
            // Candidates reach a tenth beyond the values, and the scale keeps those that it has
            // room for.
            let margin = (largest - smallest) / Rational::from(10u8);
            scale.even_ticks(&(smallest - &margin), &(largest + margin), false)
        } else {
            decade_ticks(low, span)
        };
        let has_zero = values.iter().any(|value| value.is_zero());
        Some(Self {
            scale,
            ticks,
            strips: Ends {
                low: has_zero.then_some("0"),
                high: None,
            },
        })
    }

    pub(super) fn add_strip_for_infinity(&mut self) {
        self.strips.high = Some("∞");
    }

    /// Adds the strip for minus infinity, or shares it with zero if that has one.
    pub(super) fn add_strip_for_minus_infinity(&mut self) {
        self.strips.low = match self.strips.low {
            None => Some("−∞"),
            Some("0") => Some("≤ 0"),
            already_added => already_added,
        };
    }

    pub(super) fn is_logarithmic(&self) -> bool {
        matches!(self.scale, Scale::Logarithmic { .. })
    }

    /// Where a number is drawn. One without a logarithm lies below a logarithmic scale.
    pub(super) fn place(&self, value: &Rational) -> Place {
        self.share(value).map_or(Place::Below, Place::At)
    }

    fn share(&self, value: &Rational) -> Option<f64> {
        self.scale.share(value)
    }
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
        let labels = axis(values).ticks.into_iter().filter_map(|tick| tick.label);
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
            for Tick { share, label } in &axis.ticks {
                let Some(label) = label else { continue };
                assert!(
                    (axis.share(&parse_decimal(label).unwrap()).unwrap() - share).abs() < 1e-9,
                    "{values}: {label}"
                );
            }
        }
    }
}
