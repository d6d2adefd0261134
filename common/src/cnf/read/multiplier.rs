//! The lines on which a preprocessor leaves the factor that it has taken out of the count.
//!
//! | written by | line | factor |
//! |---|---|---|
//! | Arjun, GPMC | `c MUST MULTIPLY BY M [0]` | M: a number, or a power such as `2**70` |
//! | GPMC | `c MUST SHIFT BY N [0]` | 2^N |
//! | GPMC 1.1 | `c p gweight M 0` | M |
//!
//! Lines of different kinds multiply. Of two of one kind, those programs keep only the last, which
//! whoever wrote both can hardly have meant. So two that differ are refused.

use std::collections::BTreeMap;

use dashu_int::{IBig, UBig};

use super::weights::refuse_unless_real;
use super::{LineResult, OnLine, bits_of};
use crate::cnf::MAX_VARIABLES;
use crate::number::{Rational, parse_fraction};
use crate::quoted;

/// The most digits of a multiplier. It is the product of many weights, so the limit on other
/// numbers would be too low. Reducing a fraction takes quadratic time, and at this size a second.
const MAX_DIGITS: usize = 300_000;

/// A decimal digit holds fewer bits than this.
const BITS_PER_DIGIT: usize = 4;

/// The kinds of line that give a multiplier.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Spelling {
    Multiply,
    Shift,
    GlobalWeight,
}

impl Spelling {
    /// The syntax of the line, for a message.
    pub(super) fn form(self) -> &'static str {
        match self {
            Self::Multiply => "c MUST MULTIPLY BY NUMBER 0",
            Self::Shift => "c MUST SHIFT BY PLACES 0",
            Self::GlobalWeight => "c p gweight NUMBER 0",
        }
    }
}

/// The multiplier lines that have been read so far.
#[derive(Default)]
pub(super) struct MultiplierLines {
    factors: BTreeMap<Spelling, OnLine<Rational>>,
    /// The last of these lines that lacks its 0, as those of older versions of Arjun do.
    unclosed_line: Option<usize>,
}

impl MultiplierLines {
    /// Reads the words after `BY` or `gweight`.
    pub(super) fn read(
        &mut self,
        spelling: Spelling,
        words: &[&str],
        line: usize,
    ) -> LineResult<()> {
        let in_context = |cause| format!("multiplier: {cause}");
        refuse_unless_real(words).map_err(in_context)?;
        let ([word] | [word, "0"]) = *words else {
            return Err(format!("expected a multiplier line: {}", spelling.form()));
        };
        if words.len() == 1 {
            self.unclosed_line = Some(line);
        }
        let factor = match spelling {
            Spelling::Shift => parse_power("2", word),
            Spelling::Multiply | Spelling::GlobalWeight => parse_factor(word),
        };
        let value = factor.map_err(in_context)?;
        match self.factors.get(&spelling) {
            Some(earlier) if earlier.value != value => Err(format!(
                "there is another multiplier on line {}; give their product on one line",
                earlier.line
            )),
            _ => {
                self.factors.insert(spelling, OnLine { value, line });
                Ok(())
            }
        }
    }

    /// The product of all factors with the last of their lines, if there are any.
    pub(super) fn product(&self) -> Option<OnLine<Rational>> {
        let line = self.factors.values().map(|factor| factor.line).max()?;
        let mut value = Rational::ONE;
        for factor in self.factors.values() {
            value *= &factor.value;
        }
        Some(OnLine { value, line })
    }

    /// Whether `line` has a multiplier without the 0 that would show it to be whole.
    pub(super) fn is_unclosed(&self, line: usize) -> bool {
        self.unclosed_line == Some(line)
    }
}

/// Parses a decimal, a fraction, or a power that is written with `**` or `^`.
fn parse_factor(word: &str) -> LineResult<Rational> {
    if word.len() > MAX_DIGITS {
        return Err(format!("it is over the limit of {MAX_DIGITS} digits"));
    }
    if let Some((base, exponent)) = word.split_once("**").or_else(|| word.split_once('^')) {
        return parse_power(base, exponent);
    }
    parse_long_fraction(word).map_or_else(|| parse_fraction(word), Ok)
}

/// Parses a whole number or a fraction of two, with any number of digits. Returns `None` for
/// anything else, such as a decimal.
fn parse_long_fraction(word: &str) -> Option<Rational> {
    // The parser of whole numbers would pass over underscores.
    if word.contains('_') {
        return None;
    }
    let (numerator, denominator) = word.split_once('/').unwrap_or((word, "1"));
    let numerator: IBig = numerator.parse().ok()?;
    let denominator: UBig = denominator.parse().ok()?;
    (!denominator.is_zero()).then(|| Rational::from_parts(numerator, denominator))
}

/// Parses a power of a whole number. A sign or a fraction in the base could be read in two ways.
fn parse_power(base: &str, exponent: &str) -> LineResult<Rational> {
    let Ok(base @ 1..) = base.parse::<u64>() else {
        return Err(format!(
            "the base {} is no whole number above 0",
            quoted(base)
        ));
    };
    let Ok(exponent) = exponent.parse::<i64>() else {
        return Err(format!("{} is no whole exponent", quoted(exponent)));
    };
    // A power of 2 is quick to work with, and may stand for all the variables of a formula.
    let max_exponent = match base {
        2 => MAX_VARIABLES,
        _ => MAX_DIGITS * BITS_PER_DIGIT / bits_of(&base.into()),
    };
    if exponent.unsigned_abs() > max_exponent as u64 {
        return Err(format!(
            "the exponent {exponent} is over the limit of {max_exponent} for the base {base}"
        ));
    }
    let power = Rational::from(UBig::from(base).pow(exponent.unsigned_abs() as usize));
    Ok(if exponent < 0 {
        Rational::ONE / power
    } else {
        power
    })
}
