//! Durations, failure rates and link speeds: exact numbers that are written with a unit.

use std::fmt;
use std::str::FromStr;

use crate::number::{Rational, exact_text, parse_decimal};
use crate::quoted;

const NANOSECONDS_AN_HOUR: u64 = 3_600_000_000_000;

/// Each unit of time, with its length in nanoseconds. Micro is written with the micro sign or with
/// the Greek letter, which look alike. A year has 8,760 hours.
const TIME_UNITS: [(&str, u64); 10] = [
    ("ns", 1),
    ("us", 1_000),
    ("\u{b5}s", 1_000),
    ("\u{3bc}s", 1_000),
    ("ms", 1_000_000),
    ("s", 1_000_000_000),
    ("min", 60_000_000_000),
    ("h", NANOSECONDS_AN_HOUR),
    ("d", 24 * NANOSECONDS_AN_HOUR),
    ("y", 8_760 * NANOSECONDS_AN_HOUR),
];
const TIME_UNIT_NAMES: &str = "ns, us, ms, s, min, h, d or y";

/// The limits keep every product of a rate and a duration far inside the range of a double.
const SHORTEST_HOURS: f64 = 1e-16;
const LONGEST_HOURS: f64 = 1e10;
const LOWEST_RATE: f64 = 1e-100;
const HIGHEST_RATE: f64 = 1e12;

/// A FIT is one failure in this many hours.
const HOURS_A_FIT: u32 = 1_000_000_000;

/// Splits `2.5e-3 ms` into its number, which must not be negative, and its unit, which may be
/// empty. No unit starts with an `e`.
fn number_and_unit(text: &str) -> Result<(Rational, &str), String> {
    let text = text.trim();
    let is_of_a_number = |letter: char| letter.is_ascii_digit() || "+-.eE".contains(letter);
    let unit = text.trim_start_matches(is_of_a_number);
    let digits = &text[..text.len() - unit.len()];
    if digits.is_empty() {
        return Err(format!("{} does not start with a number", quoted(text)));
    }
    if unit.starts_with(',') {
        return Err(format!(
            "{} has a comma; write decimals with a point",
            quoted(text)
        ));
    }
    if unit
        .trim_start()
        .starts_with(|letter: char| letter.is_ascii_digit())
        && !unit.contains('/')
    {
        return Err(format!(
            "{} has a blank within its number; leave that out",
            quoted(text)
        ));
    }
    let number = parse_decimal(digits)?;
    if number < Rational::ZERO {
        return Err(format!("{} is negative", quoted(text)));
    }
    Ok((number, unit.trim_start()))
}

/// Whether a number is 0 or lies between two limits.
fn is_in_range(number: &Rational, least: f64, most: f64) -> bool {
    number.is_zero() || (least..=most).contains(&number.to_f64().value())
}

/// A length of time, which remembers the unit that it was given in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Duration {
    amount: Rational,
    unit: &'static str,
    nanoseconds_a_unit: u64,
}

impl Duration {
    pub fn nanoseconds(&self) -> Rational {
        &self.amount * Rational::from(self.nanoseconds_a_unit)
    }

    pub fn hours(&self) -> Rational {
        self.nanoseconds() / Rational::from(NANOSECONDS_AN_HOUR)
    }

    pub fn is_zero(&self) -> bool {
        self.amount.is_zero()
    }

    /// Reads a duration that must be above 0.
    pub fn period(text: &str) -> Result<Self, String> {
        let period: Self = text.parse()?;
        if period.is_zero() {
            return Err("a period must be above 0".to_owned());
        }
        Ok(period)
    }
}

impl FromStr for Duration {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (amount, unit) = number_and_unit(text)?;
        if unit.is_empty() {
            return Err(format!(
                "{} has no unit; add {TIME_UNIT_NAMES}",
                quoted(text)
            ));
        }
        let Some(&(unit, nanoseconds_a_unit)) = TIME_UNITS.iter().find(|(known, _)| *known == unit)
        else {
            return Err(format!(
                "{} is no unit of time; use {TIME_UNIT_NAMES}",
                quoted(unit)
            ));
        };
        let duration = Self {
            amount,
            unit,
            nanoseconds_a_unit,
        };
        if !is_in_range(&duration.hours(), SHORTEST_HOURS, LONGEST_HOURS) {
            return Err(format!(
                "{} is outside the limits of {SHORTEST_HOURS:e} to {LONGEST_HOURS:e} hours",
                quoted(text)
            ));
        }
        Ok(duration)
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", exact_text(&self.amount), self.unit)
    }
}

/// Permanent failures an hour.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Rate(Rational);

impl Rate {
    pub fn per_hour(&self) -> &Rational {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl FromStr for Rate {
    type Err = String;

    /// Reads `1e-6`, `1e-6/h` or `1000 FIT`.
    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = number_and_unit(text)?;
        let per_hour = match unit.to_lowercase().as_str() {
            "" | "/h" | "1/h" | "per h" | "per hour" => number,
            "fit" => number / Rational::from(HOURS_A_FIT),
            _ => {
                return Err(format!(
                    "{} is no unit of a failure rate; give failures an hour, or FIT",
                    quoted(unit)
                ));
            }
        };
        if !is_in_range(&per_hour, LOWEST_RATE, HIGHEST_RATE) {
            return Err(format!(
                "{} is outside the limits of {LOWEST_RATE:e} to {HIGHEST_RATE:e} an hour",
                quoted(text)
            ));
        }
        Ok(Self(per_hour))
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&exact_text(&self.0))
    }
}

/// The bits that a link carries each way in a second, which are above 0.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Speed(Rational);

impl Speed {
    pub fn bits_per_second(&self) -> &Rational {
        &self.0
    }
}

impl FromStr for Speed {
    type Err = String;

    /// Reads `100000000`, `100 Mbit/s` or `1Gbps`.
    fn from_str(text: &str) -> Result<Self, String> {
        let (number, unit) = number_and_unit(text)?;
        let lower = unit.to_lowercase();
        let prefix = ["bit/s", "bps"]
            .iter()
            .find_map(|bits| lower.strip_suffix(bits));
        let scale: u32 = match prefix.unwrap_or(&lower) {
            _ if unit.ends_with("Bps") => {
                return Err(format!(
                    "{} may mean bytes a second; use bit/s, kbit/s, Mbit/s or Gbit/s",
                    quoted(unit)
                ));
            }
            "" => 1,
            "k" => 1_000,
            "m" => 1_000_000,
            "g" => 1_000_000_000,
            _ => {
                return Err(format!(
                    "{} is no unit of speed; use bit/s, kbit/s, Mbit/s or Gbit/s",
                    quoted(unit)
                ));
            }
        };
        if number.is_zero() {
            return Err("a speed must be above 0".to_owned());
        }
        Ok(Self(number * Rational::from(scale)))
    }
}

impl fmt::Display for Speed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&exact_text(&self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_of_time_converts_exactly() {
        let hours = |text: &str| text.parse::<Duration>().unwrap().hours().to_string();
        assert_eq!(hours("90min"), "3/2");
        assert_eq!(hours("1 y"), "8760");
        assert_eq!(hours("2.5e-1 d"), "6");
        for text in [
            "1 ms",
            "1000us",
            "1000 \u{b5}s",
            "1000 \u{3bc}s",
            "1e6 ns",
            "0.001 s",
        ] {
            assert_eq!(hours(text), "1/3600000", "{text}");
        }
    }

    #[test]
    fn a_duration_is_never_guessed() {
        let refusal = |text: &str| text.parse::<Duration>().unwrap_err();
        assert!(refusal("10").contains("no unit"));
        assert!(refusal("10 m").contains("no unit of time"));
        assert!(refusal("1,5 h").contains("comma"));
        assert!(refusal("1 500 h").contains("blank"));
        assert!(refusal("-1 h").contains("negative"));
        assert!(refusal("1e99 y").contains("limits"));
    }

    #[test]
    fn rates_and_speeds_take_the_units_of_data_sheets() {
        assert_eq!("250 FIT".parse::<Rate>(), "2.5e-7/h".parse());
        assert_eq!("100 Mbit/s".parse::<Speed>(), "0.1Gbps".parse());
        assert!("100 MBps".parse::<Speed>().is_err());
        assert!("1e-6 /y".parse::<Rate>().is_err());
        assert!("100 MB".parse::<Speed>().is_err());
    }
}
