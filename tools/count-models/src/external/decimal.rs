//! A decimal as another counter has printed it, and the place up to which it can be trusted.
//!
//! A decimal is good to its last printed place. But many counters cut trailing zeros, so that `0.5`
//! may stand for six digits or for fifty, and no label says which. A *sample* does: what the same
//! counter has printed for a number that has more digits than it shows.

use dashu_int::UBig;
use nines_common::number::{Rational, power_of_ten};

/// The largest power of ten that a count may have. Ten million variables make 10^3,010,300 models.
pub const MAX_EXPONENT: isize = 4_000_000;

/// A decimal, with what its spelling says of its precision.
#[derive(Debug, Clone, PartialEq)]
pub struct Decimal {
    pub value: Rational,
    /// The last digit counts ten to this power.
    last_place: isize,
    significant_digits: isize,
    has_point: bool,
    has_exponent: bool,
    /// Whether it ends in zeros after the point, which shows that none were cut.
    is_padded: bool,
}

impl Decimal {
    /// Parses `12`, `-0.5` or `1.2e-9`. Counts can be longer than the numbers of any input, so the
    /// usual parser with its limits would not do.
    pub fn parse(word: &str) -> Option<Self> {
        let (mantissa, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
        let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
        let (whole, places) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = [whole, places].concat();
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let exponent: isize = exponent.parse().ok()?;
        let last_place = exponent.checked_sub_unsigned(places.len())?;
        if !(-MAX_EXPONENT..=MAX_EXPONENT).contains(&last_place) {
            return None;
        }
        let magnitude = Rational::from(digits.parse::<UBig>().ok()?) * power_of_ten(last_place);
        Some(Self {
            value: if word.starts_with('-') {
                -magnitude
            } else {
                magnitude
            },
            last_place,
            significant_digits: digits.trim_start_matches('0').len() as isize,
            has_point: unsigned.contains('.'),
            has_exponent: mantissa.len() < word.len(),
            // Python and Java cut zeros, but keep the one of `1.0`.
            is_padded: places.len() > 1 && places.ends_with('0'),
        })
    }

    /// Whether it is written as a whole number, with neither a point nor an exponent.
    pub fn is_bare(&self) -> bool {
        !self.has_point && !self.has_exponent
    }

    pub fn significant_digits(&self) -> isize {
        self.significant_digits
    }

    /// One unit in the last place that can be trusted, given the counter's `sample` if any.
    pub fn unit(&self, sample: Option<&Self>) -> Rational {
        let place = match sample {
            Some(sample) if !self.is_padded => self.last_place.min(self.place_before_cut(sample)),
            _ => self.last_place,
        };
        power_of_ten(place)
    }

    /// The last place of this number before zeros were cut. The counter prints either as many
    /// significant digits as `sample` has or as many places. Where this number does not show which,
    /// the coarser is taken.
    fn place_before_cut(&self, sample: &Self) -> isize {
        if self.value.is_zero() {
            return sample.last_place;
        }
        let by_digits = self.last_place + self.significant_digits - sample.significant_digits;
        let may_be_fixed_point = !self.has_exponent && self.last_place >= sample.last_place;
        if may_be_fixed_point {
            by_digits.max(sample.last_place)
        } else {
            by_digits
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_is_good_to_its_last_place_or_to_that_of_the_sample() {
        for (word, sample, place) in [
            ("1.00000000e+00", None, -8),
            ("-2.5", None, -1),
            ("0.0000", None, -4),
            ("1e+20", None, 20),
            ("1.5e-20000", None, -20001),
            ("0.625", Some("1.12346"), -5),
            ("0.625", Some("0.623456781234568"), -15),
            ("0.62500", Some("0.623456781234568"), -5),
            ("1.0", Some("0.623456781234568"), -14),
            ("0", Some("0.623457"), -6),
            // Six places or six digits may be behind the first, but only digits behind the others.
            ("0.0002", Some("0.623457"), -6),
            ("2e-04", Some("0.623457"), -9),
            ("0.000000002", Some("0.623457"), -14),
            ("12345.678901", Some("0.623457"), -6),
        ] {
            let sample = sample.and_then(Decimal::parse);
            let unit = Decimal::parse(word).unwrap().unit(sample.as_ref());
            assert!(unit == power_of_ten(place), "{word} after {sample:?}");
        }
    }

    #[test]
    fn other_words_are_no_decimals() {
        for word in ["", ".", "-", "inf", "1e", "e5", "1_0", "--1", "1e99999999"] {
            assert_eq!(Decimal::parse(word), None, "{word}");
        }
    }
}
