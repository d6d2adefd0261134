//! One query's records as points on a y axis. A value that its interval does not support gets no point, only bounds.

use dashu_base::Abs;

use super::axis::{Axis, Place};
use super::layout::{Entry, settings};
use crate::number::{Estimate, Rational};
use crate::record::{Quantity, Record};
use crate::render::text::says_something;

pub struct Panel<'a> {
    pub query: &'a str,
    /// What the y axis shows.
    pub quantity: &'static str,
    pub y: Axis,
    pub is_boolean: bool,
    /// By line, then from left to right.
    pub points: Vec<Point>,
    /// What the intervals and the special marks mean.
    pub notes: Vec<String>,
}

pub struct Point {
    pub line: usize,
    pub x: Place,
    pub value: Option<Place>,
    /// `None` if the record holds no number.
    pub interval: Option<[Place; 2]>,
    pub is_stopped: bool,
    pub is_chosen: bool,
}

/// The value, the lower and the upper end that a record is drawn with.
struct Figures([Option<Figure>; 3]);

enum Figure {
    Finite(Rational),
    Infinite(Place),
}

impl<'a> Panel<'a> {
    /// `entries` are in the order of the points, and there is at least one.
    pub fn new(
        entries: &[Entry<'a>],
        x_is_logarithmic: bool,
        is_swept: &dyn Fn(usize) -> bool,
    ) -> Self {
        let records: Vec<_> = entries.iter().map(|entry| entry.record).collect();
        let flips = stays_near_one(&records);
        let figures: Vec<_> = records
            .iter()
            .map(|record| Figures::new(record, flips))
            .collect();
        let (is_boolean, is_probability) = (
            records[0].quantity == Quantity::Truth,
            records[0].complement().is_some(),
        );
        let y = if is_boolean {
            Axis::truth()
        } else {
            axis(&figures, is_probability, flips, x_is_logarithmic)
        };
        let point = |(entry, figures): (&Entry, &Figures)| {
            let [value, low, high] = figures.0.each_ref().map(|figure| {
                figure.as_ref().map(|figure| match figure {
                    Figure::Finite(number) => y.place(number),
                    Figure::Infinite(place) => *place,
                })
            });
            Point {
                line: entry.line,
                x: entry.x,
                value,
                interval: low.zip(high).map(Into::into),
                is_stopped: entry.record.stopped.is_some(),
                is_chosen: entry.record.chosen == Some(true),
            }
        };
        let points: Vec<_> = entries.iter().zip(&figures).map(point).collect();
        let quantity = match (records[0].quantity, flips) {
            (Quantity::Score, false) => "score",
            (Quantity::Score, true) => "1 − score",
            (Quantity::Probability, false) => "probability",
            (Quantity::Probability, true) => "1 − probability",
            (Quantity::Count, _) => "count",
            (Quantity::Number | Quantity::Function, _) => "value",
            (Quantity::Truth, _) => "answer",
        };
        Self {
            query: &records[0].query,
            quantity,
            y,
            is_boolean,
            notes: notes(&records, &points, is_swept),
            points,
        }
    }
}

impl Figures {
    fn new(record: &Record, flips: bool) -> Self {
        let estimate = if flips {
            record.estimate.complement()
        } else {
            record.estimate.clone()
        };
        let is_known = match record.words {
            [None, None, None] if record.quantity == Quantity::Truth => {
                estimate.low == estimate.high
            }
            [None, None, None] => says_something(&estimate, record),
            [_, low, high] => low == high,
        };
        let Estimate { value, low, high } = estimate;
        let figure = |number, word| match word {
            None => Some(Figure::Finite(number)),
            Some("inf") => Some(Figure::Infinite(Place::Above)),
            Some("-inf") => Some(Figure::Infinite(Place::Below)),
            Some(_) => None,
        };
        let [value_word, low_word, high_word] = record.words;
        Self([
            figure(value, value_word).filter(|_| is_known),
            figure(low, low_word),
            figure(high, high_word),
        ])
    }

    fn finite(&self) -> [Option<&Rational>; 3] {
        self.0.each_ref().map(|figure| {
            if let Some(Figure::Finite(number)) = figure {
                Some(number)
            } else {
                None
            }
        })
    }
}

/// Whether these are probabilities whose distance from 1 is what differs: all reach 0.9, or half of them reach 0.99 and
/// they come nearer to 1 than to 0. Those that are exactly 1 have no distance to show.
fn stays_near_one(records: &[&Record]) -> bool {
    let known = records
        .iter()
        .filter(|record| says_something(&record.estimate, record));
    let mut distances: Vec<_> = known
        .filter_map(|record| Some(record.complement()?.value))
        .collect();
    distances.sort_unstable();
    let (Some(nearest), Some(farthest)) = (
        distances.iter().find(|distance| !distance.is_zero()),
        distances.last(),
    ) else {
        return false;
    };
    let is_within =
        |distance: &Rational, parts: u8| distance * Rational::from(parts) <= Rational::ONE;
    let half_are_near =
        is_within(nearest, 100) && is_within(&distances[(distances.len() - 1) / 2], 100);
    is_within(farthest, 10) || (half_are_near && nearest + farthest < Rational::ONE)
}

fn axis(figures: &[Figures], is_probability: bool, flips: bool, x_is_logarithmic: bool) -> Axis {
    let mut values: Vec<_> = figures
        .iter()
        .filter_map(|figures| figures.finite()[0])
        .collect();
    // An end that holds of any such query would only squeeze the rest. Its bar runs off the axis.
    let tells = |end: &&Rational| !(end.is_zero() || (is_probability && end.is_one()));
    let ends = figures
        .iter()
        .flat_map(|figures| figures.finite().into_iter().skip(1).flatten())
        .filter(tells);
    let all: Vec<_> = values.iter().copied().chain(ends).collect();
    if values.iter().all(|value| value.is_zero()) {
        values.clone_from(&all);
    }
    values.retain(|value| !value.is_zero());
    values.sort_unstable();
    let is_crowded = values
        .last()
        .is_some_and(|&largest| values[values.len() / 4] * Rational::from(20u8) < *largest);
    let least_factor = match (flips, is_crowded || x_is_logarithmic) {
        (true, _) => 1.5,
        (false, true) => 50.0,
        (false, false) => 1e4,
    };
    // The values choose the scale, and the axis then holds their intervals too.
    let logarithmic = Axis::logarithmic(&values, least_factor)
        .and_then(|_| Axis::logarithmic(&all, least_factor));
    let shown = if is_one_number(figures, &all) {
        &all[..1]
    } else {
        &all
    };
    let mut axis = logarithmic.unwrap_or_else(|| Axis::linear(shown, is_probability));
    for value in figures.iter().map(|figures| &figures.0[0]) {
        match value {
            Some(Figure::Infinite(Place::Above)) => axis.beyond[1] = Some("∞"),
            Some(Figure::Infinite(_)) if axis.beyond[0] == Some("0") => {
                axis.beyond[0] = Some("≤ 0")
            }
            Some(Figure::Infinite(_)) => axis.beyond[0] = axis.beyond[0].or(Some("−∞")),
            _ => {}
        }
    }
    axis
}

/// Whether all intervals share a point and are narrow. An axis that spanned just those would magnify rounding errors.
fn is_one_number(figures: &[Figures], all: &[&Rational]) -> bool {
    let ends = |side: usize| {
        figures
            .iter()
            .filter_map(move |figures| figures.finite()[side])
    };
    let is_narrow = |(&low, &high): (&&Rational, &&Rational)| {
        (high - low) * Rational::from(10_000u16) < high.clone().abs()
    };
    ends(1).max() <= ends(2).min()
        && all
            .iter()
            .min()
            .zip(all.iter().max())
            .is_some_and(is_narrow)
}

fn notes(records: &[&Record], points: &[Point], is_swept: &dyn Fn(usize) -> bool) -> Vec<String> {
    let mut notes = Vec::new();
    match records
        .iter()
        .filter(|record| record.chosen == Some(true))
        .collect::<Vec<_>>()[..]
    {
        [] => {}
        [only] => notes.push(format!("ring: chosen, {}", settings(only, is_swept))),
        _ => notes.push("rings: chosen".to_owned()),
    }
    if let Some(level) = records.iter().find_map(|record| record.confidence) {
        notes.push(format!("bars: intervals at confidence {level}"));
    }
    let mut note = |text: &str, applies: fn(&Point) -> bool| {
        notes.extend(points.iter().any(applies).then(|| text.to_owned()));
    };
    note("hollow: stopped early", |point| {
        point.is_stopped && point.value.is_some()
    });
    note("dotted: only bounds are known", |point| {
        point.value.is_none() && point.interval.is_some()
    });
    note("gaps: not a number", |point| point.interval.is_none());
    notes
}
