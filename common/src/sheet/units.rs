//! The figures of a network in the units in which operators give them.

use super::without_percent;
use crate::number::{Probability, Rational, Rounding, exact_text, parse_decimal, rounded_text};
use crate::quoted;
use crate::streams::Duration;

/// The outcome of parsing a cell. An error is the cause, to which the caller adds the place.
type Unplaced<T> = Result<T, String>;

/// The least number above 0 that the reader of routed scenarios takes.
const MIN_POSITIVE_AMOUNT: f64 = 1e-100;

/// The significant digits of a share of time, whose decimals mostly never end. No figure that it
/// comes from has as many.
const DIGITS_OF_A_SHARE: usize = 15;

/// Light in fibre has about two thirds of its speed in a vacuum.
const KM_PER_MS: f64 = 200.0;

const MICROSECONDS_PER_MS: u16 = 1000;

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

/// A capacity or a volume of traffic, as its file gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct Bandwidth {
    pub amount: Rational,
    pub unit: Option<BitRateUnit>,
}

/// A unit of bandwidth. The order is that of their sizes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum BitRateUnit {
    Bit,
    Kilobit,
    Megabit,
    Gigabit,
    Terabit,
}

impl BitRateUnit {
    pub fn bits_a_second(self) -> u64 {
        // The variants count from 0, and each is a thousand times the one before.
        1000u64.pow(self as u32)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bit => "bit/s",
            Self::Kilobit => "kbit/s",
            Self::Megabit => "Mbit/s",
            Self::Gigabit => "Gbit/s",
            Self::Terabit => "Tbit/s",
        }
    }
}

/// Parses 0, or a number from [`MIN_POSITIVE_AMOUNT`] to the largest weight of a routed link.
/// `what` names it in a refusal.
pub fn amount(text: &str, what: &str) -> Unplaced<Rational> {
    let number = parse_decimal(text)?;
    let largest = Rational::from(u32::MAX);
    if number < Rational::ZERO || number > largest {
        return Err(format!(
            "{} is not {what} from 0 to {}",
            quoted(text),
            exact_text(&largest)
        ));
    }
    if !number.is_zero() && number.to_f64().value() < MIN_POSITIVE_AMOUNT {
        return Err(format!(
            "{} is too small for {what}; the least above 0 is {MIN_POSITIVE_AMOUNT:e}",
            quoted(text)
        ));
    }
    Ok(number)
}

/// A duration in a table, where its unit may be spelled out.
pub fn duration(text: &str) -> Unplaced<Duration> {
    const SPELLED_OUT: [(&str, &str); 9] = [
        ("nanosecond", "ns"),
        ("microsecond", "us"),
        ("millisecond", "ms"),
        ("second", "s"),
        ("sec", "s"),
        ("minute", "min"),
        ("hour", "h"),
        ("day", "d"),
        ("year", "y"),
    ];
    let lower = text.to_lowercase();
    let singular = lower.strip_suffix('s').unwrap_or(&lower);
    for (word, unit) in SPELLED_OUT {
        if let Some(number) = singular
            .strip_suffix(word)
            .filter(|rest| !rest.ends_with(char::is_alphabetic))
        {
            return format!("{number}{unit}").parse();
        }
    }
    lower.parse()
}

/// Whether `word` is a unit that a [`duration`] may have.
pub fn is_unit_of_time(word: &str) -> bool {
    duration(&format!("1 {word}")).is_ok()
}

/// The text of a number with its own unit, or with `default_unit` if it has none.
pub fn with_unit(text: &str, default_unit: &str) -> String {
    if text.ends_with(|last: char| last.is_ascii_digit() || last == '.') {
        format!("{text} {default_unit}")
    } else {
        text.to_owned()
    }
}

/// The share of the time that a part is down, if it is `working` and then `down` for so long. The
/// first must be above 0.
pub fn share_down(working: &Rational, down: &Rational) -> Probability {
    let share = down / (working + down);
    let text = rounded_text(&share, DIGITS_OF_A_SHARE, Rounding::Nearest);
    text.parse()
        .expect("the limits on times, lengths and rates leave a probability")
}

/// Returns the time that light takes through a fibre, rounded to whole microseconds.
pub fn milliseconds_over(km: f64) -> Rational {
    let microseconds = (km / KM_PER_MS * f64::from(MICROSECONDS_PER_MS)).round() as u64;
    Rational::from(microseconds) / Rational::from(MICROSECONDS_PER_MS)
}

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
