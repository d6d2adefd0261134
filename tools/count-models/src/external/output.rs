//! Finding the count in what another counter has printed.
//!
//! The competition's line is `c s exact|approx PRECISION NOTATION VALUE`, and older counters have
//! lines of their own. Labels can lie, so they never make a decimal exact.

use dashu_base::Abs;
use dashu_int::IBig;
use nines_common::number::{Rational, parse_decimal};

/// In the competition's lines, a float with fewer digits than this has had its last zeros cut.
const MIN_FLOAT_DIGITS: usize = 15;

/// How a count is written, the least trusted first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Notation {
    /// It is good to its last printed place.
    Fixed,
    /// It is good to its last printed place, and to at least [`MIN_FLOAT_DIGITS`] digits.
    Float,
    /// A whole number is exact.
    Exact,
}

/// The numbers of a line `c s pac guarantees`: the count is within a factor 1 + `epsilon`, except
/// with the probability `delta`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PacGuarantee {
    pub epsilon: f64,
    pub delta: f64,
}

/// What a counter says of a formula.
#[derive(Debug, PartialEq)]
pub struct Claim {
    pub count: Rational,
    /// One unit in the last place of the count that can be trusted. It is `None` for a fraction,
    /// and for a whole number that is said to be exact.
    pub last_place: Option<Rational>,
    pub is_estimate: bool,
    pub pac: Option<PacGuarantee>,
    /// The kind of problem that the counter took it for, from its line `c s type`.
    pub kind: Option<String>,
    /// Whether the counter has printed `s UNSATISFIABLE`.
    pub is_unsatisfiable: bool,
}

/// A line that may give the count.
struct CountLine<'a> {
    word: &'a str,
    notation: Notation,
    is_estimate: bool,
}

/// A number as it was printed.
struct Printed {
    value: Rational,
    /// See [`Claim::last_place`].
    last_place: Option<Rational>,
}

/// Reads a counter's standard output. Returns `None` if there is no count in it.
pub fn read(text: &str) -> Option<Claim> {
    let mut counts = Vec::new();
    let mut pac = None;
    let mut kind = None;
    let mut is_unsatisfiable = false;
    let mut previous_line = "";
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let words: Vec<_> = line.split_whitespace().collect();
        match words[..] {
            ["c", "s", "pac", "guarantees", ref rest @ ..] => {
                if let ["epsilon:", epsilon, "delta:", delta] = rest {
                    pac = parse_pac(epsilon, delta);
                }
            }
            // Both `wpmc` and `pwmc` are in use.
            ["c", "s", "type", name] => kind = Some(name.replace("wp", "pw")),
            ["s", "UNSATISFIABLE"] => is_unsatisfiable = true,
            _ => {
                if let Some(line) = count_line(&words, previous_line)
                    && let Some(printed) = parse_number(line.word, line.notation)
                {
                    counts.push((printed, line));
                }
            }
        }
        previous_line = line;
    }
    // Some counters print the count in several ways. Among equally good ones the last is taken.
    let (printed, line) = counts
        .into_iter()
        .max_by_key(|(printed, line)| (printed.last_place.is_none(), line.notation))?;
    Some(Claim {
        count: printed.value,
        last_place: printed.last_place,
        is_estimate: line.is_estimate || pac.is_some_and(|pac| pac.epsilon > 0.0),
        pac,
        kind,
        is_unsatisfiable,
    })
}

fn parse_pac(epsilon: &str, delta: &str) -> Option<PacGuarantee> {
    Some(PacGuarantee {
        epsilon: epsilon.parse().ok()?,
        delta: delta.parse().ok()?,
    })
}

/// Recognises the lines on which counters give their count.
fn count_line<'a>(words: &[&'a str], previous_line: &str) -> Option<CountLine<'a>> {
    let fixed = |word, is_estimate| CountLine {
        word,
        notation: Notation::Fixed,
        is_estimate,
    };
    match *words {
        ["c", "s", how @ ("exact" | "approx"), ref labels @ .., word] => Some(CountLine {
            word,
            notation: match labels {
                ["arb", "int" | "frac"] => Notation::Exact,
                // d4 prints decimals under `quadruple int`.
                [.., "int"] => Notation::Fixed,
                _ => Notation::Float,
            },
            is_estimate: how == "approx",
        }),
        // ApproxMC's line looks like that of an exact counter.
        ["s", "mc", word] => Some(fixed(word, true)),
        ["s", "wmc" | "pmc", word] | ["s", word] => Some(fixed(word, false)),
        // sharpSAT prints a heading, and the count on the next line.
        [word] if previous_line == "# solutions" => Some(fixed(word, false)),
        _ => None,
    }
}

/// Parses a fraction, a whole number or a decimal.
fn parse_number(word: &str, notation: Notation) -> Option<Printed> {
    if let Some((numerator, denominator)) = word.split_once('/') {
        let denominator = parse_whole(denominator).filter(|number| !number.is_zero())?;
        return Some(Printed {
            value: parse_whole(numerator)? / denominator,
            last_place: None,
        });
    }
    // A short float that looks like a whole number is good to more than its last place.
    let is_short_float = notation == Notation::Float && word.len() <= MIN_FLOAT_DIGITS;
    if !is_short_float && let Some(value) = parse_whole(word) {
        return Some(Printed {
            value,
            last_place: (notation != Notation::Exact).then_some(Rational::ONE),
        });
    }
    let value = parse_decimal(word).ok()?;
    Some(Printed {
        last_place: Some(last_place_of_decimal(word, &value, notation)?),
        value,
    })
}

fn parse_whole(word: &str) -> Option<Rational> {
    word.parse::<IBig>().ok().map(Rational::from)
}

/// One unit in the last trusted place of the decimal `word`, which stands for `value`.
fn last_place_of_decimal(word: &str, value: &Rational, notation: Notation) -> Option<Rational> {
    let power_of_ten = |exponent: usize| Rational::from(10u8).pow(exponent as _);
    let mantissa = word.split(['e', 'E']).next()?;
    let digits = mantissa.replace(['.', '-', '+'], "");
    let significant_digits = digits.trim_start_matches('0');
    if significant_digits.is_empty() {
        let places = mantissa
            .split_once('.')
            .map_or(0, |(_, places)| places.len());
        return Some(Rational::ONE / power_of_ten(places));
    }
    // The value is its digits, as a whole number, times the unit of the last of them.
    let last_printed_place = value.clone().abs() / parse_whole(significant_digits)?;
    let cut_zeros = match notation {
        Notation::Float => MIN_FLOAT_DIGITS.saturating_sub(significant_digits.len()),
        Notation::Fixed | Notation::Exact => 0,
    };
    Some(last_printed_place / power_of_ten(cut_zeros))
}

#[cfg(test)]
mod tests {
    use nines_common::number::parse_fraction;

    use super::*;

    #[track_caller]
    fn assert_claim(text: &str, count: &str, last_place: Option<&str>, is_estimate: bool) {
        let claim = read(text).unwrap();
        assert_eq!(claim.count, parse_fraction(count).unwrap());
        assert_eq!(
            claim.last_place,
            last_place.map(|unit| parse_decimal(unit).unwrap())
        );
        assert_eq!(claim.is_estimate, is_estimate);
    }

    #[track_caller]
    fn assert_exact(text: &str, count: &str) {
        assert_claim(text, count, None, false);
    }

    #[track_caller]
    fn assert_rounded(text: &str, count: &str, last_place: &str) {
        assert_claim(text, count, Some(last_place), false);
    }

    #[test]
    fn whole_numbers_and_fractions_can_be_exact() {
        assert_exact(
            "s SATISFIABLE\nc s log10-estimate 0.3\nc s exact arb int 2\n",
            "2",
        );
        assert_exact(
            "c s exact arb frac 3/8\nc s exact arb prec-sci 0.375",
            "3/8",
        );
    }

    #[test]
    fn a_float_is_good_to_fifteen_digits_or_more() {
        assert_rounded("c s exact arb float -2.5", "-2.5", "1e-14");
        assert_rounded("c s exact arb float 1", "1", "1e-14");
        let long = "1.2345678901234567e-30";
        assert_rounded(&format!("c s exact double prec-sci {long}"), long, "1e-46");
    }

    #[test]
    fn any_other_number_is_good_to_its_last_place() {
        assert_rounded(
            "12 decisions\n\n# solutions \n96\n# END\ntime: 0.1s",
            "96",
            "1",
        );
        assert_rounded(
            "c s exact quadruple int 0.125000000000000000",
            "1/8",
            "1e-18",
        );
        assert_rounded("c 7 nodes\ns 0.0000", "0", "1e-4");
        assert_rounded("s 0.000001", "1e-6", "1e-6");
        assert_rounded("s 17\r\n", "17", "1");
    }

    #[test]
    fn estimates_are_told_from_counts() {
        assert_claim("s SATISFIABLE\ns mc 1024", "1024", Some("1"), true);
        assert_claim("c s approx arb int 512", "512", None, true);
    }

    #[test]
    fn a_status_or_a_logarithm_is_no_count() {
        for text in [
            "",
            "s SATISFIABLE",
            "s UNKNOWN\nc s log10-estimate 3",
            "42",
            "c s exact arb float inf",
            "s 1/0",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
