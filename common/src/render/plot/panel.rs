//! One query's records as points on a y axis.
//!
//! A value whose interval is too wide to support it gets no dot, only its bounds. Probabilities
//! that stay near 1 are drawn as their complements, since that is where they differ.

use dashu_base::Abs;

use super::axis::{Axis, Ends, Place};
use super::layout::{PlacedRecord, settings_text};
use crate::number::Rational;
use crate::record::{NonFinite, Quantity, Record};
use crate::render::text::is_informative;

/// The y axis is logarithmic if the values span this factor.
const LOGARITHMIC_FACTOR: f64 = 1e4;

/// This factor is enough if the values crowd near 0, or if the x axis is logarithmic.
const LOGARITHMIC_FACTOR_IF_FAVOURED: f64 = 50.0;

/// This factor is enough for complements, which are usually read by their order of magnitude.
const LOGARITHMIC_FACTOR_OF_COMPLEMENTS: f64 = 1.5;

/// Values crowd near 0 if a quarter of them are more than this many times below the largest.
const CROWDING_FACTOR: u8 = 20;

/// Overlapping intervals count as one number if together they are narrower than their upper end
/// divided by this.
const ONE_NUMBER_RESOLUTION: u16 = 10_000;

/// All that is drawn for one query.
pub(super) struct Panel<'a> {
    pub(super) query: &'a str,
    pub(super) y_title: &'static str,
    pub(super) y_axis: Axis,
    pub(super) is_boolean: bool,
    /// The points by line, and within a line from left to right.
    pub(super) points: Vec<Point>,
    /// Explanations of the intervals and of the special marks that occur.
    pub(super) notes: Vec<String>,
}

/// One record, as places on the axes.
pub(super) struct Point {
    pub(super) line: usize,
    pub(super) x: Place,
    /// This is `None` if only bounds are known, or not even those.
    pub(super) value: Option<Place>,
    /// This is `None` if the result is not a number.
    pub(super) interval: Option<Ends<Place>>,
    pub(super) is_stopped: bool,
    pub(super) is_chosen: bool,
}

impl<'a> Panel<'a> {
    /// Makes the panel of one or more records, which are in the order of the points. `is_swept`
    /// says for each constant whether it has several values.
    pub(super) fn new(
        placed: &[PlacedRecord<'a>],
        x_is_logarithmic: bool,
        is_swept: &[bool],
    ) -> Self {
        let records: Vec<_> = placed.iter().map(|placed| placed.record).collect();
        let first = records[0];
        let shows_complements = stays_near_one(&records);
        let readings: Vec<_> = records
            .iter()
            .map(|record| Reading::new(record, shows_complements))
            .collect();

        let is_boolean = first.quantity == Quantity::Truth;
        let y_axis = if is_boolean {
            Axis::truth()
        } else {
            let is_probability = first.complement().is_some();
            numeric_axis(
                &readings,
                is_probability,
                shows_complements,
                x_is_logarithmic,
            )
        };
        let points: Vec<_> = placed
            .iter()
            .zip(&readings)
            .map(|(placed, reading)| Point::new(placed, reading, &y_axis))
            .collect();
        Self {
            query: &first.query,
            y_title: y_title(first.quantity, shows_complements),
            y_axis,
            is_boolean,
            notes: notes(&records, &points, is_swept),
            points,
        }
    }
}

impl Point {
    fn new(placed: &PlacedRecord, reading: &Reading, y_axis: &Axis) -> Self {
        let ends = reading.low.place(y_axis).zip(reading.high.place(y_axis));
        Self {
            line: placed.line,
            x: placed.x,
            value: reading.value.place(y_axis),
            interval: ends.map(|(low, high)| Ends { low, high }),
            is_stopped: placed.record.stopped.is_some(),
            is_chosen: placed.record.chosen == Some(true),
        }
    }
}

/// What the y axis is called, for this kind of number or its complement.
fn y_title(quantity: Quantity, shows_complements: bool) -> &'static str {
    match quantity {
        Quantity::Score if shows_complements => "1 − score",
        Quantity::Score => "score",
        Quantity::Probability if shows_complements => "1 − probability",
        Quantity::Probability => "probability",
        Quantity::Count => "count",
        Quantity::Number | Quantity::Function => "value",
        Quantity::Truth => "answer",
    }
}

/// A value or an end of an interval, as far as it can be drawn.
enum Number {
    Finite(Rational),
    Infinity,
    MinusInfinity,
    Unknown,
}

impl Number {
    /// Takes one of a record's numbers, with what stands in for it if it is not finite.
    fn new(finite: Rational, stand_in: Option<NonFinite>) -> Self {
        match stand_in {
            None => Self::Finite(finite),
            Some(NonFinite::Infinity) => Self::Infinity,
            Some(NonFinite::MinusInfinity) => Self::MinusInfinity,
            Some(NonFinite::NotANumber) => Self::Unknown,
        }
    }

    fn finite(&self) -> Option<&Rational> {
        match self {
            Self::Finite(number) => Some(number),
            _ => None,
        }
    }

    fn place(&self, axis: &Axis) -> Option<Place> {
        match self {
            Self::Finite(number) => Some(axis.place(number)),
            Self::Infinity => Some(Place::Above),
            Self::MinusInfinity => Some(Place::Below),
            Self::Unknown => None,
        }
    }
}

/// The numbers with which a record is drawn.
struct Reading {
    value: Number,
    low: Number,
    high: Number,
}

impl Reading {
    /// Takes the numbers of a record, or of its complement. The value is unknown if the interval is
    /// too wide to support it.
    fn new(record: &Record, as_complement: bool) -> Self {
        let estimate = if as_complement {
            record.estimate.complement()
        } else {
            record.estimate.clone()
        };
        let stand_ins = record.non_finite;
        let is_value_known = if !record.is_finite() {
            stand_ins.low == stand_ins.high
        } else if record.quantity == Quantity::Truth {
            estimate.low == estimate.high
        } else {
            is_informative(&estimate, record)
        };
        Self {
            value: if is_value_known {
                Number::new(estimate.value, stand_ins.value)
            } else {
                Number::Unknown
            },
            low: Number::new(estimate.low, stand_ins.low),
            high: Number::new(estimate.high, stand_ins.high),
        }
    }
}

/// Whether these are probabilities whose distance from 1 is what differs. They are if all reach
/// 0.9. They also are if half of them reach 0.99, and the highest below 1 does too and is nearer to
/// 1 than any is to 0. If all are exactly 1, there is no distance to show.
fn stays_near_one(records: &[&Record]) -> bool {
    let mut distances = Vec::new();
    for record in records {
        if is_informative(&record.estimate, record)
            && let Some(complement) = record.complement()
        {
            distances.push(complement.value);
        }
    }
    distances.sort_unstable();
    let Some(nearest) = distances.iter().find(|distance| !distance.is_zero()) else {
        return false;
    };
    let median = &distances[(distances.len() - 1) / 2];
    let farthest = &distances[distances.len() - 1];
    let tenth = Rational::ONE / Rational::from(10u8);
    let hundredth = Rational::ONE / Rational::from(100u8);
    let half_are_near = *nearest <= hundredth && *median <= hundredth;
    let come_nearer_to_one = nearest + farthest < Rational::ONE;
    *farthest <= tenth || (half_are_near && come_nearer_to_one)
}

/// Chooses the y axis for readings that are numbers. The values decide whether it is logarithmic,
/// and it is then made long enough for their intervals too.
fn numeric_axis(
    readings: &[Reading],
    is_probability: bool,
    shows_complements: bool,
    x_is_logarithmic: bool,
) -> Axis {
    let values: Vec<_> = readings
        .iter()
        .filter_map(|reading| reading.value.finite())
        .collect();
    let mut shown = values.clone();
    shown.extend(informative_ends(readings, is_probability));

    // Where no value is known or all are 0, the ends of the intervals have to decide.
    let has_values = values.iter().any(|value| !value.is_zero());
    let mut deciding = if has_values { values } else { shown.clone() };
    deciding.retain(|value| !value.is_zero());
    deciding.sort_unstable();
    let min_factor = if shows_complements {
        LOGARITHMIC_FACTOR_OF_COMPLEMENTS
    } else if x_is_logarithmic || crowd_near_zero(&deciding) {
        LOGARITHMIC_FACTOR_IF_FAVOURED
    } else {
        LOGARITHMIC_FACTOR
    };

    let mut axis = if Axis::logarithmic(&deciding, min_factor).is_some()
        && let Some(logarithmic) = Axis::logarithmic(&shown, min_factor)
    {
        logarithmic
    } else if are_one_number(readings, &shown) {
        Axis::linear(&shown[..1], is_probability)
    } else {
        Axis::linear(&shown, is_probability)
    };
    for reading in readings {
        match reading.value {
            Number::Infinity => axis.add_strip_for_infinity(),
            Number::MinusInfinity => axis.add_strip_for_minus_infinity(),
            Number::Finite(_) | Number::Unknown => {}
        }
    }
    axis
}

/// The ends of the intervals that the axis should hold. An end that is true of any such query, as
/// 0 is, would only squeeze the rest. Its bar runs off the axis.
fn informative_ends(readings: &[Reading], is_probability: bool) -> Vec<&Rational> {
    let mut ends = Vec::new();
    for reading in readings {
        ends.extend(reading.low.finite());
        ends.extend(reading.high.finite());
    }
    ends.retain(|end| !(end.is_zero() || (is_probability && end.is_one())));
    ends
}

/// Whether a quarter of some rising values are far below the largest, so that a linear axis would
/// not tell them apart.
fn crowd_near_zero(sorted: &[&Rational]) -> bool {
    let Some(&largest) = sorted.last() else {
        return false;
    };
    let lower_quartile = sorted[sorted.len() / 4];
    lower_quartile * Rational::from(CROWDING_FACTOR) < *largest
}

/// Whether all intervals share a point and are narrow. An axis that spanned just those would
/// magnify rounding errors.
fn are_one_number(readings: &[Reading], shown: &[&Rational]) -> bool {
    let (Some(&lowest), Some(&highest)) = (shown.iter().min(), shown.iter().max()) else {
        return false;
    };
    let lows = readings.iter().filter_map(|reading| reading.low.finite());
    let highs = readings.iter().filter_map(|reading| reading.high.finite());
    let share_a_point = lows.max() <= highs.min();
    let width = highest - lowest;
    share_a_point && width * Rational::from(ONE_NUMBER_RESOLUTION) < highest.clone().abs()
}

/// Explains each kind of special mark that the panel has.
fn notes(records: &[&Record], points: &[Point], is_swept: &[bool]) -> Vec<String> {
    let mut notes = Vec::new();
    let chosen: Vec<_> = records
        .iter()
        .filter(|record| record.chosen == Some(true))
        .collect();
    match chosen[..] {
        [] => {}
        [only] => {
            let settings = settings_text(only, &|constant| is_swept[constant]);
            notes.push(format!("ring: chosen, {settings}"));
        }
        _ => notes.push("rings: chosen".to_owned()),
    }
    if let Some(level) = records.iter().find_map(|record| record.confidence) {
        notes.push(format!("bars: intervals at confidence {level}"));
    }
    let is_hollow = |point: &Point| point.is_stopped && point.value.is_some();
    if points.iter().any(is_hollow) {
        notes.push("hollow: stopped early".to_owned());
    }
    let has_only_bounds = |point: &Point| point.value.is_none() && point.interval.is_some();
    if points.iter().any(has_only_bounds) {
        notes.push("dotted: only bounds are known".to_owned());
    }
    if points.iter().any(|point| point.interval.is_none()) {
        notes.push("gaps: not a number".to_owned());
    }
    notes
}
