//! Finding the count in what another counter has printed.
//!
//! The competition's line is `c s exact|approx PRECISION NOTATION VALUE`, and older counters have
//! lines of their own. Labels can lie, so they never make a decimal exact. An unknown label
//! may say that the value is something else than the count, so such a line is never used.

use std::fmt;

use nines_common::cnf::ProblemKind;
use nines_common::number::Rational;
use nines_common::quoted;

use super::decimal::Decimal;

/// The numbers of a line `c s pac guarantees`: the count is within a factor 1 + `epsilon`, except
/// with the probability `delta`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PacGuarantee {
    pub epsilon: f64,
    pub delta: f64,
}

/// The arithmetic that a counter says it has used.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Unstated,
    Single,
    Double,
    Quadruple,
    Arbitrary,
}

/// A count as it was printed.
#[derive(Debug, Clone, PartialEq)]
pub enum Printed {
    /// A fraction, or a whole number that is said to be one of arbitrary precision.
    InFull(Rational),
    Decimal(Decimal),
    /// The decimal logarithm of the count's magnitude.
    Logarithm {
        logarithm: Decimal,
        is_negative: bool,
    },
}

/// What one line says of the count.
#[derive(Debug, PartialEq)]
pub struct CountLine {
    pub printed: Printed,
    pub precision: Precision,
    /// Whether its notation or its spelling is that of a float.
    pub is_float: bool,
    is_estimate: bool,
}

impl CountLine {
    /// Of several lines, the one with the highest rank says most.
    fn rank(&self) -> impl Ord + use<> {
        let (form, digits) = match &self.printed {
            Printed::Logarithm { logarithm, .. } => (0, logarithm.significant_digits()),
            Printed::Decimal(decimal) => (1, decimal.significant_digits()),
            Printed::InFull(_) => (2, 0),
        };
        (form, self.precision != Precision::Unstated, digits)
    }
}

/// What a counter says of a formula.
#[derive(Debug, PartialEq)]
pub struct Claim {
    pub line: CountLine,
    pub is_estimate: bool,
    pub pac: Option<PacGuarantee>,
    /// The kind of problem that the counter took it for, from its line `c s type`.
    pub kind: Option<ProblemKind>,
    /// Whether the counter has printed `s UNSATISFIABLE`.
    pub is_unsatisfiable: bool,
}

/// Why a result is no count that can be used.
#[derive(Debug, PartialEq)]
pub enum Unusable {
    /// It is a remainder, under this label.
    Modular(String),
    Complex,
    /// It is a polynomial, under this label.
    Polynomial(String),
    Heuristic,
    UnknownLabel(String),
    /// This stands in place of the number.
    NoNumber(String),
    /// Rounding may have left nothing of it.
    NoDigits,
}

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Modular(label) => write!(f, "is the count modulo a prime (`{label}`)"),
            Self::Complex => write!(f, "is a complex number"),
            Self::Polynomial(label) => write!(f, "is a polynomial (`{label}`)"),
            Self::Heuristic => write!(f, "is `heuristic`, and so promises nothing"),
            Self::UnknownLabel(label) => write!(f, "has the unknown label {}", quoted(label)),
            Self::NoNumber(text) => write!(f, "{} is no number within range", quoted(text)),
            Self::NoDigits => write!(f, "has too little precision to bound the count"),
        }
    }
}

/// What the lines so far have said.
#[derive(Default)]
struct Reader {
    counts: Vec<CountLine>,
    /// Why the last result that could not be used could not.
    unusable: Option<Unusable>,
    pac: Option<PacGuarantee>,
    /// Whether something shows that an approximate counter was at work.
    has_sign_of_estimate: bool,
    kind: Option<ProblemKind>,
    is_unsatisfiable: bool,
    /// Whether there is a line `c s neglog10-estimate`.
    is_negative: bool,
}

/// Reads a counter's standard output. Returns `None` if there is no result in it.
pub fn read(text: &str) -> Result<Option<Claim>, Unusable> {
    let mut reader = Reader::default();
    let mut previous_line = "";
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let words: Vec<_> = line.split_whitespace().collect();
        reader.read_line(&words, previous_line);
        previous_line = line;
    }
    reader.into_claim()
}

impl Reader {
    /// Takes note of what one line says, if it is of a known kind.
    fn read_line(&mut self, words: &[&str], previous_line: &str) {
        match *words {
            ["c", "s", "pac", "guarantees", ref rest @ ..] => {
                self.pac = parse_pac(rest);
                self.has_sign_of_estimate = true;
            }
            ["c", "[appmc]", "Number", "of", "solutions", ..] => self.has_sign_of_estimate = true,
            ["c", "s", "type", name] => self.kind = ProblemKind::named(name),
            ["c", "s", "neglog10-estimate", _] => self.is_negative = true,
            ["s", "UNSATISFIABLE"] => self.is_unsatisfiable = true,
            ["c", "s", "heuristic", ..] => self.unusable = Some(Unusable::Heuristic),
            ["c", "s", how @ ("exact" | "approx"), ref rest @ ..] => {
                match labelled_line(rest, how == "approx") {
                    Ok(line) => self.counts.push(line),
                    Err(cause) => self.unusable = Some(cause),
                }
            }
            // ApproxMC's line looks like that of an exact counter.
            ["s", "mc", word] => self.counts.extend(unlabelled_line(word, true)),
            ["s", "wmc" | "pmc", word] | ["s", word] => {
                self.counts.extend(unlabelled_line(word, false));
            }
            // sharpSAT prints a heading, and the count on the next line.
            [word] if previous_line == "# solutions" => {
                self.counts.extend(unlabelled_line(word, false));
            }
            _ => {}
        }
    }

    /// The count that says most, with what the other lines add. Returns `None` if no line had any
    /// result.
    fn into_claim(self) -> Result<Option<Claim>, Unusable> {
        // Some counters print the count in several ways. Among equally good ones the last is taken.
        let best = self.counts.into_iter().max_by_key(CountLine::rank);
        let mut line = match (best, self.unusable) {
            (None, None) => return Ok(None),
            (Some(line), None) => line,
            // A notation that is unknown, or has overflowed, casts no doubt on another line that
            // has labels. But a line without any may well repeat a remainder.
            (Some(line), Some(Unusable::UnknownLabel(_) | Unusable::NoNumber(_)))
                if line.precision != Precision::Unstated =>
            {
                line
            }
            (_, Some(cause)) => return Err(cause),
        };
        if let Printed::Logarithm { is_negative, .. } = &mut line.printed {
            *is_negative |= self.is_negative;
        }
        let is_said_to_be_estimate = match self.pac {
            Some(pac) => pac.epsilon > 0.0,
            None => self.has_sign_of_estimate,
        };
        Ok(Some(Claim {
            is_estimate: line.is_estimate || is_said_to_be_estimate,
            line,
            pac: self.pac,
            kind: self.kind,
            is_unsatisfiable: self.is_unsatisfiable,
        }))
    }
}

/// Parses the words after `c s pac guarantees`.
fn parse_pac(words: &[&str]) -> Option<PacGuarantee> {
    let ["epsilon:", epsilon, "delta:", delta] = words else {
        return None;
    };
    Some(PacGuarantee {
        epsilon: epsilon.parse().ok()?,
        delta: delta.parse().ok()?,
    })
}

/// Reads the count on a line of an older counter, if `word` is one.
fn unlabelled_line(word: &str, is_estimate: bool) -> Option<CountLine> {
    let printed = parse_number(word)?;
    Some(CountLine {
        is_float: is_spelt_as_float(&printed),
        printed,
        precision: Precision::Unstated,
        is_estimate,
    })
}

/// Reads the words after `c s exact` or `c s approx`. Some counters leave a label out.
fn labelled_line(words: &[&str], is_estimate: bool) -> Result<CountLine, Unusable> {
    let (precision, words) = match *words {
        ["single", ref rest @ ..] => (Precision::Single, rest),
        ["double", ref rest @ ..] => (Precision::Double, rest),
        ["quadruple", ref rest @ ..] => (Precision::Quadruple, rest),
        ["arb", ref rest @ ..] => (Precision::Arbitrary, rest),
        _ => (Precision::Unstated, words),
    };
    let (notation, word) = notation_and_value(words)?;
    let no_number = || Unusable::NoNumber(word.to_owned());
    let is_logarithm = matches!(notation, "log10" | "neglog10");
    let is_whole = matches!(notation, "int" | "frac");
    let printed = if is_logarithm && word == "-inf" {
        Printed::InFull(Rational::ZERO)
    } else if is_logarithm {
        Printed::Logarithm {
            logarithm: Decimal::parse(word).ok_or_else(no_number)?,
            is_negative: notation == "neglog10",
        }
    } else {
        // Under `quadruple int`, d4 prints decimals that can look like whole numbers.
        let is_in_full = is_whole && precision == Precision::Arbitrary;
        match parse_number(word).ok_or_else(no_number)? {
            Printed::Decimal(whole) if is_in_full && whole.is_bare() => {
                Printed::InFull(whole.value)
            }
            printed => printed,
        }
    };
    Ok(CountLine {
        is_float: !(is_whole || notation.is_empty()) || is_spelt_as_float(&printed),
        printed,
        precision,
        is_estimate,
    })
}

/// Splits the words after the precision into the notation, which may be empty, and the value.
fn notation_and_value<'a>(words: &[&'a str]) -> Result<(&'a str, &'a str), Unusable> {
    let is_known = |word| ["int", "frac", "float", "prec-sci", "log10", "neglog10"].contains(&word);
    let is_label = |word: &&&str| word.starts_with(char::is_alphabetic);
    match *words {
        [label @ ("modprime" | "parity"), ..] => Err(Unusable::Modular(label.to_owned())),
        [label @ ("poly" | "laurent"), ..] => Err(Unusable::Polynomial(label.to_owned())),
        ["cpx", ..] => Err(Unusable::Complex),
        [.., last] if last.ends_with('i') && last.contains(char::is_numeric) => {
            Err(Unusable::Complex)
        }
        [notation, value] if is_known(notation) => Ok((notation, value)),
        [value] => Ok(("", value)),
        _ => match words.iter().filter(is_label).find(|word| !is_known(word)) {
            Some(&label) => Err(Unusable::UnknownLabel(label.to_owned())),
            None => Err(Unusable::NoNumber(words.join(" "))),
        },
    }
}

/// Parses a decimal, or a fraction of two whole numbers.
fn parse_number(word: &str) -> Option<Printed> {
    let Some((numerator, denominator)) = word.split_once('/') else {
        return Decimal::parse(word).map(Printed::Decimal);
    };
    let whole = |word| Some(Decimal::parse(word).filter(Decimal::is_bare)?.value);
    let denominator = whole(denominator).filter(|number| !number.is_zero())?;
    Some(Printed::InFull(whole(numerator)? / denominator))
}

fn is_spelt_as_float(printed: &Printed) -> bool {
    matches!(printed, Printed::Decimal(decimal) if !decimal.is_bare())
}

#[cfg(test)]
mod tests {
    use nines_common::number::parse_fraction;

    use super::*;

    fn claim(text: &str) -> Claim {
        read(text).unwrap().unwrap()
    }

    #[test]
    fn the_line_that_says_most_is_taken() {
        let in_full = |text| Printed::InFull(parse_fraction(text).unwrap());
        let decimal = |word| Printed::Decimal(Decimal::parse(word).unwrap());
        for (text, printed) in [
            ("c s log10-estimate 0.3\nc s exact arb int 2", in_full("2")),
            (
                "c s exact arb frac 3/8\nc s exact arb prec-sci 0.375",
                in_full("3/8"),
            ),
            (
                "c s exact arb int 9\nc s exact double float inf",
                in_full("9"),
            ),
            (
                "c s exact double float 100\nc s exact double log10 2",
                decimal("100"),
            ),
            ("c s exact quadruple int 1", decimal("1")),
            ("c s exact prec-sci 0.5", decimal("0.5")),
            ("12 decisions\n\n# solutions \n96\n# END", decimal("96")),
            ("c 7 nodes\ns 17\r\n", decimal("17")),
        ] {
            assert_eq!(claim(text).line.printed, printed, "{text}");
        }
    }

    #[test]
    fn estimates_are_told_from_counts() {
        for (text, is_estimate) in [
            ("s SATISFIABLE\ns mc 1024", true),
            ("c s approx arb int 512", true),
            (
                "c [appmc] Number of solutions is: 1*2**3\nc s exact arb int 8",
                true,
            ),
            (
                "c s exact arb int 8\nc s pac guarantees epsilon: 0.8 delta: 0.2",
                true,
            ),
            ("c s exact arb int 8\nc s pac guarantees unknown", true),
            (
                "c s exact arb int 8\nc s pac guarantees epsilon: 0 delta: 0",
                false,
            ),
        ] {
            assert_eq!(claim(text).is_estimate, is_estimate, "{text}");
        }
    }

    #[test]
    fn a_status_is_no_count() {
        for text in [
            "",
            "s SATISFIABLE",
            "s UNKNOWN\nc s log10-estimate 3",
            "42",
            "s 1/0",
        ] {
            assert_eq!(read(text), Ok(None), "{text}");
        }
    }
}
