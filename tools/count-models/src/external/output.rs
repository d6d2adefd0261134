//! Finding the count in what a counter has printed. Labels can lie, so they never make a decimal exact.

use dashu_base::Abs;
use dashu_int::IBig;
use nines_common::number::{Rational, parse_decimal};

/// In the competition's lines, a float with fewer digits than this has had its last zeros cut.
const FLOAT_DIGITS: usize = 15;

/// How a count is written, the least trusted first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Notation {
    /// Good to its last printed place.
    Fixed,
    Float,
    /// A whole number is exact.
    Exact,
}

#[derive(Debug, PartialEq)]
pub struct Said {
    pub count: Rational,
    /// One unit of the last digit of a decimal. `None` for a fraction, or a whole number that is said to be exact.
    pub unit: Option<Rational>,
    pub is_estimate: bool,
    /// From `c s pac guarantees`.
    pub epsilon_delta: Option<[f64; 2]>,
    /// From `c s type`.
    pub kind: Option<String>,
    pub has_no_model: bool,
}

pub fn read(text: &str) -> Option<Said> {
    let mut counts = Vec::new();
    let (mut epsilon_delta, mut kind, mut has_no_model, mut previous) = (None, None, false, "");
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let words: Vec<_> = line.split_whitespace().collect();
        match words[..] {
            ["c", "s", how @ ("exact" | "approx"), ref labels @ .., count] => {
                let notation = match labels {
                    ["arb", "int" | "frac"] => Notation::Exact,
                    [.., "int"] => Notation::Fixed,
                    _ => Notation::Float,
                };
                counts.push((count, how == "approx", notation));
            }
            [
                "c",
                "s",
                "pac",
                "guarantees",
                "epsilon:",
                epsilon,
                "delta:",
                delta,
            ] => {
                epsilon_delta = epsilon
                    .parse()
                    .ok()
                    .zip(delta.parse().ok())
                    .map(<[f64; 2]>::from);
            }
            ["c", "s", "type", own] => kind = Some(own.replace("wp", "pw")),
            ["s", "UNSATISFIABLE"] => has_no_model = true,
            // ApproxMC's line looks like that of an exact counter.
            ["s", "mc", count] => counts.push((count, true, Notation::Fixed)),
            ["s", "wmc" | "pmc", count] | ["s", count] => {
                counts.push((count, false, Notation::Fixed))
            }
            [count] if previous == "# solutions" => counts.push((count, false, Notation::Fixed)),
            _ => {}
        }
        previous = line;
    }
    let numbers = counts
        .into_iter()
        .filter_map(|(text, is_estimate, notation)| {
            Some((number(text, notation)?, is_estimate, notation))
        });
    let ((count, unit), is_estimate, _) =
        numbers.max_by_key(|((_, unit), _, notation)| (unit.is_none(), *notation))?;
    let is_estimate = is_estimate || epsilon_delta.is_some_and(|[epsilon, _]| epsilon > 0.0);
    Some(Said {
        count,
        unit,
        is_estimate,
        epsilon_delta,
        kind,
        has_no_model,
    })
}

fn number(text: &str, notation: Notation) -> Option<(Rational, Option<Rational>)> {
    let whole = |text: &str| text.parse::<IBig>().ok().map(Rational::from);
    if let Some((above, below)) = text.split_once('/') {
        return Some((
            whole(above)? / whole(below).filter(|below| !below.is_zero())?,
            None,
        ));
    }
    if let Some(count) = whole(text) {
        let is_long = text.len() > FLOAT_DIGITS;
        if notation != Notation::Float || is_long {
            return Some((
                count,
                (notation != Notation::Exact).then_some(Rational::ONE),
            ));
        }
    }
    let (count, mantissa) = (parse_decimal(text).ok()?, text.split(['e', 'E']).next()?);
    let digits = mantissa.replace(['.', '-', '+'], "");
    let least_digits = if notation == Notation::Float {
        FLOAT_DIGITS
    } else {
        0
    };
    let ten = |power: usize| Rational::from(10u8).pow(power as _);
    let unit = match digits.trim_start_matches('0') {
        "" => {
            Rational::ONE
                / ten(mantissa
                    .split_once('.')
                    .map_or(0, |(_, places)| places.len()))
        }
        digits => {
            count.clone().abs() / whole(digits)? / ten(least_digits.saturating_sub(digits.len()))
        }
    };
    Some((count, Some(unit)))
}

#[cfg(test)]
mod tests {
    use nines_common::number::parse_fraction;

    use super::*;

    #[test]
    fn each_counters_way_to_say_its_count() {
        for (text, count, unit, is_estimate) in [
            (
                "12 decisions\n\n# solutions \n96\n# END\ntime: 0.1s",
                "96",
                Some("1"),
                false,
            ),
            (
                "s SATISFIABLE\nc s log10-estimate 0.3\nc s exact arb int 2\n",
                "2",
                None,
                false,
            ),
            (
                "c s exact arb frac 3/8\nc s exact arb prec-sci 0.375",
                "3/8",
                None,
                false,
            ),
            ("c s exact arb float -2.5", "-2.5", Some("1e-14"), false),
            (
                "c s exact double prec-sci 1.2345678901234567e-30",
                "1.2345678901234567e-30",
                Some("1e-46"),
                false,
            ),
            (
                "c s exact quadruple int 0.125000000000000000",
                "1/8",
                Some("1e-18"),
                false,
            ),
            ("c 7 nodes\ns 0.0000", "0", Some("1e-4"), false),
            ("s 0.000001", "1e-6", Some("1e-6"), false),
            ("c s exact arb float 1", "1", Some("1e-14"), false),
            ("s 17\r\n", "17", Some("1"), false),
            ("s SATISFIABLE\ns mc 1024", "1024", Some("1"), true),
            ("c s approx arb int 512", "512", None, true),
        ] {
            let said = read(text).expect(text);
            let expected = (
                parse_fraction(count).unwrap(),
                unit.map(|unit| parse_decimal(unit).unwrap()),
                is_estimate,
            );
            assert_eq!(
                (said.count, said.unit, said.is_estimate),
                expected,
                "{text}"
            );
        }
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
