//! Records for people: the number, its complement, the nines, and how sure all that is.

use std::fmt::Write;

use dashu_base::Abs;

use super::table::printable;
use crate::number::{Estimate, Rational, Rounding, exact_text, log10, rounded_text};
use crate::record::{Quantity, Record};

/// Significant digits of a number that is known at least that well.
const DIGITS: usize = 12;

pub(super) fn record(record: &Record) -> String {
    let mut text = format!("{}\n", printable(&record.query));
    let mut line =
        |label: &str, content: String| writeln!(text, "  {label:<12}{content}").expect("memory");
    let known = |estimate: &Estimate| says_something(estimate, record);
    let probability = |estimate: &Estimate, complement: &Estimate| {
        figure(estimate, digits_of_probability(complement), known(estimate))
    };
    match (record.quantity, record.complement()) {
        _ if record.tiny != [None, None] => {
            let [value, complement] = record.tiny.each_ref().map(|texts| {
                texts
                    .as_ref()
                    .map_or("1".to_owned(), |[value, ..]| value.clone())
            });
            line("probability", value);
            line("complement", complement);
        }
        (Quantity::Function, _) => {}
        (Quantity::Score, Some(failure)) => {
            line("score", probability(&record.estimate, &failure));
            line("failure", probability(&failure, &record.estimate));
            line("nines", nines(&failure, known(&failure)));
        }
        (_, Some(complement)) => {
            line("probability", probability(&record.estimate, &complement));
            line("complement", probability(&complement, &record.estimate));
        }
        (Quantity::Count, None) => line("count", number(record)),
        (Quantity::Truth, None) => line(
            "answer",
            record.cells()[0]
                .as_bool()
                .map_or("unknown".to_owned(), |holds| holds.to_string()),
        ),
        (_, None) => line("value", number(record)),
    }
    if !record.constants.is_empty() {
        line(
            "with",
            record
                .constants
                .iter()
                .map(|(name, value)| format!("{name}={value}"))
                .collect::<Vec<_>>()
                .join(", "),
        );
    }
    if let Some(chosen) = record.chosen {
        line(
            "chosen",
            match record.global {
                Some(true) => "yes, and it is the global optimum",
                Some(false) => {
                    "yes, as the best that was found; it is not known to be the global optimum"
                }
                None if chosen => "yes",
                None => "no",
            }
            .to_owned(),
        );
    }
    if let Some(function) = &record.function {
        line("function", function.clone());
    }
    if let Some(exact) = &record.exact {
        line("exactly", exact.to_string());
    }
    line("certainty", certainty(record));
    line("method", record.method.clone());
    let stats = record
        .stats
        .iter()
        .map(|(name, value)| match value.as_f64() {
            Some(seconds) if *name == "seconds" => format!("{seconds:.3} s"),
            _ => format!(
                "{} {}",
                name.replace('_', " "),
                value.as_str().map_or(value.to_string(), printable)
            ),
        });
    line("effort", stats.collect::<Vec<_>>().join(", "));
    for table in &record.tables {
        let rows = &table.rows[table.excerpt.start..table.excerpt.end.min(table.rows.len())];
        if rows.is_empty() {
            continue;
        }
        let rest = match table.rows.len() {
            all if all > rows.len() => format!(
                " ({} of {all} rows; all with --table {})",
                rows.len(),
                table.name
            ),
            _ => String::new(),
        };
        write!(
            text,
            "\n  {}{rest}\n{}",
            table.title,
            table.aligned(rows, "    ")
        )
        .expect("memory");
    }
    text
}

fn number(record: &Record) -> String {
    match record.words {
        [None, None, None] => figure(
            &record.estimate,
            0,
            says_something(&record.estimate, record),
        ),
        [_, Some(low), Some(high)] if low == high => low.to_owned(),
        [_, None, _] => format!(
            "at least {}",
            rounded_text(&record.estimate.low, DIGITS, Rounding::Down)
        ),
        [_, _, None] => format!(
            "at most {}",
            rounded_text(&record.estimate.high, DIGITS, Rounding::Up)
        ),
        _ => "unknown".to_owned(),
    }
}

/// Whether the interval is too narrow to show in [`DIGITS`] digits.
fn sharp(estimate: &Estimate) -> bool {
    estimate.width() * Rational::from(10u64.pow(DIGITS as u32 + 1)) <= estimate.value.clone().abs()
}

/// Whether the value deserves printing. In a certain interval it is only the middle, which misleads if the ends
/// are a factor of 3 apart, or those of a probability more than 0.1. A sampled value stands on its own.
pub(super) fn says_something(estimate: &Estimate, record: &Record) -> bool {
    let (width, is_probability) = (estimate.width(), record.complement().is_some());
    match record.confidence {
        Some(_) => !is_probability || width < Rational::ONE,
        None if is_probability && &width * Rational::from(10u8) > Rational::ONE => false,
        None => width <= estimate.value.clone().abs(),
    }
}

/// A probability near 1 gets digits enough to show its distance from 1.
fn digits_of_probability(complement: &Estimate) -> usize {
    let nines = if complement.value.is_zero() {
        0.0
    } else {
        -log10(&complement.value)
    };
    (nines as usize + 3).min(40)
}

fn figure(estimate: &Estimate, least_digits: usize, known: bool) -> String {
    if sharp(estimate) {
        return rounded_text(&estimate.value, DIGITS.max(least_digits), Rounding::Nearest);
    }
    let size = estimate.high.clone().abs().max(estimate.low.clone().abs());
    let digits = (log10(&(size / estimate.width())).max(0.0) as usize + 3).max(least_digits);
    format!(
        "{}  (between {} and {})",
        if known {
            rounded_text(&estimate.value, digits, Rounding::Nearest)
        } else {
            "unknown".to_owned()
        },
        rounded_text(&estimate.low, digits, Rounding::Down),
        rounded_text(&estimate.high, digits, Rounding::Up)
    )
}

/// −log10 of the failure probability, rounded down: 0.000101 does not have four nines.
fn nines(failure: &Estimate, known: bool) -> String {
    let of = |p: &Rational| {
        format!(
            "{:.2}",
            ((1e-13 - log10(p)) * 100.0).floor().max(0.0) / 100.0
        )
    };
    match failure {
        _ if failure.high.is_zero() => "infinite: it cannot fail".to_owned(),
        _ if !known && of(&failure.high) == "0.00" => "unknown".to_owned(),
        _ if !known || failure.value.is_zero() => format!("at least {}", of(&failure.high)),
        _ if of(&failure.value) == of(&failure.high) => of(&failure.value),
        _ => format!("{}  (at least {})", of(&failure.value), of(&failure.high)),
    }
}

fn certainty(record: &Record) -> String {
    let all_sharp = sharp(&record.estimate) && record.complement().as_ref().is_none_or(sharp);
    let claim = match record
        .confidence
        .and_then(|level| crate::number::parse_decimal(&level.to_string()).ok())
    {
        Some(level) => format!(
            "the interval holds with {}% confidence",
            exact_text(&(level * Rational::from(100u8)))
        ),
        None if record.quantity == Quantity::Function => {
            "exact where no probability or rate is 0".to_owned()
        }
        None if all_sharp && record.words[1] == record.words[2] => {
            "exact to the digits shown".to_owned()
        }
        None => "the interval is certain".to_owned(),
    };
    match record.stopped {
        Some(stop) => format!("{claim}; stopped early by {stop}"),
        None => claim,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_decimal;

    fn score(low: &str, high: &str) -> String {
        let estimate = Estimate::between(parse_decimal(low).unwrap(), parse_decimal(high).unwrap());
        record(&Record::new("q".to_owned(), "m", Quantity::Score, estimate))
    }

    #[test]
    fn a_tiny_failure_probability_stays_visible() {
        let text = score("0.999999999999999997", "0.999999999999999997");
        for line in [
            "score       0.999999999999999997\n",
            "failure     3e-18\n",
            "nines       17.52\n",
        ] {
            assert!(text.contains(line), "{text}");
        }
    }

    #[test]
    fn the_middle_of_an_interval_that_says_nothing_is_not_shown() {
        let text = score("0", "1");
        for line in [
            "score       unknown  (between 0 and 1)\n",
            "failure     unknown  (",
            "nines       unknown\n",
        ] {
            assert!(text.contains(line), "{text}");
        }
        assert!(score("0.4", "0.6").contains("score       unknown  (between 0.4 and 0.6)\n"));
        let text = score("0.99", "1");
        assert!(
            text.contains("score       0.995  (")
                && text.contains("failure     unknown  (between 0 and 0.01)")
        );
    }

    #[test]
    fn nines_are_never_overstated() {
        assert!(score("0.999899999", "0.999899999").contains("nines       3.99\n"));
        assert!(score("0.9999", "0.9999").contains("nines       4.00\n"));
        assert!(score("0.99", "0.996").contains("nines       2.15  (at least 2.00)\n"));
        assert!(score("0.99", "1").contains("nines       at least 2.00\n"));
        assert!(score("0", "0").contains("nines       0.00\n"));
        assert!(score("1", "1").contains("cannot fail"));
    }
}
