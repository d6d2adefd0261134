//! The one number that a reader is after in a record, with few digits and in plain words.

use crate::fault_tree;
use crate::number::{
    Estimate, Rational, Rounding, WithEnds, log10, parse_decimal, rounded_text, with_digits,
};
use crate::record::{Quantity, Record};
use crate::render::table::leading_nines;
use crate::render::text::{self, is_informative};

/// The significant digits of a figure. The list of facts under it has all that are known.
const DIGITS: usize = 3;

/// A count or a reward is read for more than its size, so it gets more.
const DIGITS_OF_NUMBERS: usize = 6;

/// A probability with more leading nines than this is written as 1 less its complement.
const MAX_NINES: usize = 9;

/// A count with up to this many digits is written out.
const MAX_WHOLE_DIGITS: f64 = 15.0;

/// An interval is left out if its width is at most one part in so many of its ends. The value is
/// then right to about its last digit.
const NARROW_PARTS: u8 = 200;

/// The query of a routed scenario's `Carried` starts so. Its record holds a mean, not a chance.
const CARRIED_QUERY_START: &str = "the share of the volume of ";

/// The words for the powers of 1,000 from a million on.
const LARGE_NUMBERS: [&str; 3] = ["million", "billion", "trillion"];

/// A number and what it is.
pub(super) struct Figure {
    /// What the number is, such as "failure probability".
    pub name: &'static str,
    /// The number, or words such as "at most 3e-5" if only that is known.
    pub value: String,
    /// The interval in words, unless it is narrow or `value` has said it.
    pub interval: Option<String>,
    /// The number itself, if `value` shows one.
    pub number: Option<Rational>,
}

impl Figure {
    /// The main figure of a record. For a score that is the failure probability.
    pub fn of(record: &Record) -> Self {
        match record.quantity {
            Quantity::Score => Self::of_score(record),
            Quantity::Probability => match &record.tiny.probability {
                Some(texts) => Self::of_tiny("probability", texts),
                None => Self::of_probability("probability", &record.estimate, record),
            },
            Quantity::Count => Self::of_number("count", record),
            Quantity::Number => Self::of_number("value", record),
            Quantity::Truth => {
                let answer = match record.cells().value.as_bool() {
                    Some(true) => "yes",
                    Some(false) => "no",
                    None => "unknown",
                };
                Self::in_words("answer", answer)
            }
            Quantity::Function if record.stopped.is_some() => Self::in_words("answer", "unknown"),
            Quantity::Function => Self::in_words("answer", "a function of the parameters"),
        }
    }

    /// The minutes a year in which a routed network's desired property fails.
    pub fn of_minutes(record: &Record) -> Option<Self> {
        let minutes = record.minutes_a_year()?;
        let shows_value = is_informative(&record.estimate.complement(), record);
        (record.quantity == Quantity::Score)
            .then(|| Self::of_estimate("minutes a year", &minutes, DIGITS, shows_value))
    }

    /// The failure probability over a whole mission, where the main figure is that of an hour.
    pub fn of_whole_mission(record: &Record) -> Option<Self> {
        record.per_hour()?;
        let failure = record.estimate.complement();
        Some(Self::of_probability("over the mission", &failure, record))
    }

    fn of_score(record: &Record) -> Self {
        let failure = record.estimate.complement();
        if let Some(per_hour) = record.per_hour() {
            let name = "failure probability an hour";
            return Self::of_estimate(name, &per_hour, DIGITS, is_informative(&failure, record));
        }
        let name = if is_mean_share(record) {
            "expected share of the traffic that is lost"
        } else if fault_tree::is_query(&record.query) {
            "probability of the top event"
        } else {
            "failure probability"
        };
        match &record.tiny.complement {
            Some(texts) => Self::of_tiny(name, texts),
            None => Self::of_probability(name, &failure, record),
        }
    }

    /// The figure for `probability`, which is that of `record` or its complement.
    fn of_probability(name: &'static str, probability: &Estimate, record: &Record) -> Self {
        if let Some(texts) = &record.tiny.complement {
            return Self::in_words(name, &format!("1 − {}", short_decimal(&texts.value)));
        }
        let nines = leading_nines(&probability.value);
        let complement = probability.complement();
        if nines > MAX_NINES && is_informative(&complement, record) {
            let distance = Self::of_estimate(name, &complement, DIGITS, true);
            return Self {
                name,
                value: format!("1 − {}", distance.value),
                interval: distance
                    .interval
                    .map(|ends| format!("1 less a number {ends}")),
                number: Some(probability.value.clone()),
            };
        }
        let digits = DIGITS + nines.min(MAX_NINES);
        Self::of_estimate(
            name,
            probability,
            digits,
            is_informative(probability, record),
        )
    }

    /// The figure for a probability that is too small for a fraction.
    fn of_tiny(name: &'static str, texts: &WithEnds<String>) -> Self {
        Self::in_words(name, &short_decimal(&texts.value))
    }

    /// The figure for a count or another number that is no probability.
    fn of_number(name: &'static str, record: &Record) -> Self {
        if !record.is_finite() {
            return Self::in_words(name, &text::number(record).replace("inf", "infinite"));
        }
        let estimate = &record.estimate;
        let shows_value = is_informative(estimate, record);
        let mut figure = Self::of_estimate(name, estimate, DIGITS_OF_NUMBERS, shows_value);
        let value = &estimate.value;
        let is_whole = estimate.width().is_zero() && value.is_int() && *value > Rational::ZERO;
        if is_whole && log10(value) < MAX_WHOLE_DIGITS {
            figure.value = with_commas(&value.to_string());
        }
        figure
    }

    /// The value of `estimate` if `shows_value`, and else its bounds, rounded outwards.
    fn of_estimate(
        name: &'static str,
        estimate: &Estimate,
        digits: usize,
        shows_value: bool,
    ) -> Self {
        let low = rounded_text(&estimate.low, digits, Rounding::Down);
        let high = rounded_text(&estimate.high, digits, Rounding::Up);
        let between = format!("between {low} and {high}");
        // A sample without failures estimates 0, which would read as if there could be none.
        let is_misleading_zero = estimate.value.is_zero() && !estimate.width().is_zero();
        if !shows_value || is_misleading_zero {
            let is_upper_bound = estimate.low.is_zero() && !estimate.high.is_one();
            let words = if is_upper_bound {
                format!("at most {high}")
            } else {
                between
            };
            return Self::in_words(name, &words);
        }
        Self {
            name,
            value: rounded_text(&estimate.value, digits, Rounding::Nearest),
            interval: (!is_narrow(estimate, digits)).then_some(between),
            number: Some(estimate.value.clone()),
        }
    }

    fn in_words(name: &'static str, words: &str) -> Self {
        Self {
            name,
            value: words.to_owned(),
            interval: None,
            number: None,
        }
    }

    /// The value, followed by its interval in brackets if that is to be shown.
    pub fn with_interval(&self) -> String {
        match &self.interval {
            Some(interval) => format!("{} ({interval})", self.value),
            None => self.value.clone(),
        }
    }
}

/// Whether a score is the expected share of the traffic that is carried, and so no probability.
pub(super) fn is_mean_share(record: &Record) -> bool {
    record.has_minutes_a_year && record.query.starts_with(CARRIED_QUERY_START)
}

/// Rounds the digits of a decimal such as `4.816e-165917421`, whose exponent no number type holds.
fn short_decimal(decimal: &str) -> String {
    let shortened = decimal.split_once('e').and_then(|(digits, exponent)| {
        let digits = rounded_text(&parse_decimal(digits).ok()?, DIGITS, Rounding::Nearest);
        Some(format!("{digits}e{exponent}"))
    });
    shortened.unwrap_or_else(|| decimal.to_owned())
}

/// Whether the interval is too narrow to matter for a value of that many `digits`.
fn is_narrow(estimate: &Estimate, digits: usize) -> bool {
    let further_digits = Rational::from(10u8).pow((digits - DIGITS) as isize);
    let magnitude = estimate.low.clone().max(-estimate.high.clone());
    estimate.width() * Rational::from(NARROW_PARTS) * further_digits <= magnitude
}

/// A probability as odds to two digits, such as "1 in 4,500" or "1 in 23 million". It is `None`
/// above one in two, and for odds too long to have a common name.
pub(super) fn odds(probability: &Rational) -> Option<String> {
    let cases = 1.0 / probability.to_f64().value();
    let cases = with_digits(cases.min(f64::MAX), 2);
    if cases < 2.0 {
        return None;
    }
    if cases < 1e6 {
        let number = if cases < 1e3 {
            cases.to_string()
        } else {
            with_commas(&cases.to_string())
        };
        return Some(format!("1 in {number}"));
    }
    let mut unit = 1e6;
    for word in LARGE_NUMBERS {
        if cases < unit * 1e3 {
            return Some(format!("1 in {} {word}", cases / unit));
        }
        unit *= 1e3;
    }
    None
}

/// The digits of a whole number, with commas between its thousands.
fn with_commas(digits: &str) -> String {
    let mut grouped = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figure(quantity: Quantity, low: &str, high: &str) -> String {
        let estimate = Estimate::between(parse_decimal(low).unwrap(), parse_decimal(high).unwrap());
        Figure::of(&Record::new("q".to_owned(), "m", quantity, estimate)).with_interval()
    }

    #[test]
    fn the_middle_of_wide_bounds_is_never_the_figure() {
        assert_eq!(figure(Quantity::Score, "0", "1"), "between 0 and 1");
        assert_eq!(figure(Quantity::Score, "0.99", "1"), "at most 0.01");
        assert_eq!(
            figure(Quantity::Score, "0.98996", "0.99204"),
            "0.009 (between 0.00796 and 0.0101)"
        );
    }

    #[test]
    fn a_probability_near_one_keeps_its_distance() {
        let near_one = |text| figure(Quantity::Probability, text, text);
        assert_eq!(near_one("0.99998766"), "0.9999877");
        assert_eq!(near_one("0.999999999999999997"), "1 − 3e-18");
        assert_eq!(near_one("1"), "1");
    }

    #[test]
    fn odds_have_two_digits_and_a_common_name() {
        let odds_of = |text| odds(&parse_decimal(text).unwrap());
        assert_eq!(odds_of("0.000224").unwrap(), "1 in 4,500");
        assert_eq!(odds_of("0.3").unwrap(), "1 in 3.3");
        assert_eq!(odds_of("1.001e-9").unwrap(), "1 in 1 billion");
        assert_eq!(odds_of("4.3e-8").unwrap(), "1 in 23 million");
        for nameless in ["0.9", "1e-20", "1e-400", "0"] {
            assert_eq!(odds_of(nameless), None, "{nameless}");
        }
    }
}
