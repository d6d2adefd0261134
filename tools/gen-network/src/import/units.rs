//! The figures of a routed network in the units in which operators give them.

use nines_common::number::{Probability, Rational, parse_decimal};
use nines_common::quoted;

use super::attributes::{MIN_POSITIVE_AMOUNT, amount};
use super::builder::Unplaced;
use super::reliability::{duration, with_unit};
use crate::sheet::without_percent;
use crate::topology::{Bandwidth, BitRateUnit};

/// The largest capacity or volume that a routed scenario takes.
const MAX_BANDWIDTH: f64 = 1e100;

/// The words that programs write for a capacity that has no limit.
const NO_LIMIT: [&str; 3] = ["inf", "infinity", "unlimited"];

/// The ways to write "bits a second" after a prefix such as `G`. In `10GE` it stands for Ethernet.
const BIT_RATE_ENDINGS: [&str; 8] = ["bit/s", "bits/s", "bps", "b/s", "bit", "be", "b", "e"];

/// A unit of length, by its names in the singular.
struct LengthUnit {
    names: &'static [&'static str],
    km: f64,
}

const LENGTH_UNITS: [LengthUnit; 6] = [
    LengthUnit {
        names: &["", "km", "kilometer", "kilometre"],
        km: 1.0,
    },
    LengthUnit {
        names: &["m", "meter", "metre"],
        km: 1e-3,
    },
    LengthUnit {
        names: &["cm", "centimeter", "centimetre"],
        km: 1e-5,
    },
    LengthUnit {
        names: &["mi", "mile"],
        km: 1.609344,
    },
    LengthUnit {
        names: &["ft", "foot", "feet"],
        km: 3.048e-4,
    },
    LengthUnit {
        // "inche" is what is left of "inches" without its s.
        names: &["in", "inch", "inche"],
        km: 2.54e-5,
    },
];

/// Splits a text after its last digit. The unit comes in lower case, and may be empty.
fn number_and_unit(text: &str) -> (&str, String) {
    let number = text.trim_end_matches(|letter: char| !letter.is_ascii_digit() && letter != '.');
    if number.is_empty() {
        // The whole text then goes into the refusal of a number.
        return (text, String::new());
    }
    (number, text[number.len()..].trim().to_lowercase())
}

/// Parses a share of the time, such as `0.9999` or `99.99%`.
pub fn availability(text: &str) -> Unplaced<Probability> {
    let share = without_percent(text)?;
    let percentages = Rational::ONE..=Rational::from(100u8);
    share.parse().map_err(|cause| match parse_decimal(text) {
        Ok(number) if percentages.contains(&number) => {
            format!("{cause}; if it is a percentage, write {text}%")
        }
        _ => cause,
    })
}

/// Parses a time, which is in hours unless it has another unit.
pub fn hours(text: &str) -> Unplaced<Rational> {
    Ok(duration(&with_unit(text, "h"))?.hours())
}

/// Parses a mean time between failures as [`hours`] does. It must be above 0.
pub fn time_between_failures(text: &str) -> Unplaced<Rational> {
    let hours = hours(text)?;
    if hours.is_zero() {
        return Err(format!(
            "{} is no mean time between failures; it must be above 0",
            quoted(text)
        ));
    }
    Ok(hours)
}

/// Parses how often a length of fibre is cut.
pub fn cut_rate(text: &str) -> Unplaced<Rational> {
    amount(text, "a number of cuts")
}

/// Parses a length, which is in kilometres unless it has another unit.
pub fn kilometres(text: &str) -> Unplaced<f64> {
    let (number, word) = number_and_unit(text);
    let length = amount(number, "a length")?.to_f64().value();
    // Only a word that is spelled out has a plural: `ms` is no length.
    let singular = word.strip_suffix('s').filter(|rest| rest.len() > 2);
    let singular = singular.unwrap_or(&word);
    match LENGTH_UNITS
        .iter()
        .find(|unit| unit.names.contains(&singular))
    {
        Some(unit) => Ok(length * unit.km),
        None => Err(format!(
            "{} is no unit of length; use km, m, cm, mi, ft or in",
            quoted(&word)
        )),
    }
}

/// Parses a capacity, which is `None` if the text says that it has no limit.
pub fn capacity(text: &str) -> Unplaced<Option<Bandwidth>> {
    if NO_LIMIT.contains(&text.to_lowercase().as_str()) {
        return Ok(None);
    }
    bandwidth(text).map(Some)
}

/// Parses a capacity or a volume, such as `40`, `100G` or `2.5 Gbit/s`.
pub fn bandwidth(text: &str) -> Unplaced<Bandwidth> {
    let (number, word) = number_and_unit(text);
    let amount = parse_decimal(number)?;
    let limits = MIN_POSITIVE_AMOUNT..=MAX_BANDWIDTH;
    if !amount.is_zero() && !limits.contains(&amount.to_f64().value()) {
        return Err(format!(
            "{} is neither 0 nor an amount from {MIN_POSITIVE_AMOUNT:e} to {MAX_BANDWIDTH:e}",
            quoted(text)
        ));
    }
    let unit = bit_rate_unit(&word);
    let counts_bytes = ["B", "B/s", "Bps"].iter().any(|end| text.ends_with(end));
    if counts_bytes || (unit.is_none() && !word.is_empty()) {
        return Err(format!(
            "{} is in no unit of bits a second; write one such as Mbit/s, Gbps or G, or none",
            quoted(text)
        ));
    }
    Ok(Bandwidth { amount, unit })
}

/// The unit that a word in lower case names, such as `gbps`, `mbit/s` or `g`.
pub fn bit_rate_unit(word: &str) -> Option<BitRateUnit> {
    let mut endings = BIT_RATE_ENDINGS.iter();
    let prefix = endings.find_map(|ending| word.strip_suffix(ending));
    match prefix.unwrap_or(word) {
        // Without a prefix, a lone `b`, `e` or `be` is more likely a slip than a unit.
        "" if word.len() > "be".len() => Some(BitRateUnit::Bit),
        "k" => Some(BitRateUnit::Kilobit),
        "m" => Some(BitRateUnit::Megabit),
        "g" => Some(BitRateUnit::Gigabit),
        "t" => Some(BitRateUnit::Terabit),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bandwidths_keep_their_number_and_their_unit() {
        for (text, unit) in [
            ("1e2", None),
            ("100G", Some(BitRateUnit::Gigabit)),
            ("100GE", Some(BitRateUnit::Gigabit)),
            ("100 Mbit/s", Some(BitRateUnit::Megabit)),
            ("100. bps", Some(BitRateUnit::Bit)),
        ] {
            let amount = Rational::from(100u8);
            assert_eq!(bandwidth(text), Ok(Bandwidth { amount, unit }), "{text}");
        }
        for text in ["-1", "1e", "1 MB/s", "2x100G", "much", "1e101", "1 b"] {
            assert!(bandwidth(text).is_err(), "{text}");
        }
    }

    #[test]
    fn lengths_become_kilometres() {
        for (text, km) in [("3", 3.0), ("2000 Meters", 2.0), ("1 mi", 1.609344)] {
            assert_eq!(kilometres(text), Ok(km), "{text}");
        }
        assert!(kilometres("3 ms").is_err());
    }
}
