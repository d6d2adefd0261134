//! Records for people: the number, its complement, the nines, and how sure all that is.

use std::fmt::Display;

use dashu_base::Abs;

use super::table::printable;
use crate::number::{Estimate, Rational, Rounding, exact_text, log10, rounded_text};
use crate::record::{Quantity, Record, Table};

/// Significant digits of a number that is known at least that well.
const DIGITS: usize = 12;

/// The text of one record, to which labelled lines are added.
pub(super) struct Lines(String);

impl Lines {
    pub fn add(&mut self, label: &str, content: impl Display) {
        self.0.push_str(&format!("  {label:<12}{content}\n"));
    }
}

pub(super) fn record(record: &Record) -> String {
    let mut lines = Lines(format!("{}\n", printable(&record.query)));
    if let Some(mission) = &record.mission {
        super::mission::write(record, mission, &mut lines);
    }
    write_answer(record, &mut lines);
    write_setting(record, &mut lines);
    if let Some(function) = &record.function {
        lines.add("function", function);
    }
    if let Some(exact) = &record.exact {
        lines.add("exactly", exact);
    }
    lines.add("certainty", certainty(record));
    lines.add("method", &record.method);
    lines.add("effort", effort(record));

    let mut text = lines.0;
    text.extend(record.tables.iter().map(excerpt));
    text
}

fn write_answer(record: &Record, lines: &mut Lines) {
    if record.tiny != [None, None] {
        // Beside a number too small for a fraction, the other side reads 1.
        for (label, texts) in ["probability", "complement"].iter().zip(&record.tiny) {
            lines.add(label, texts.as_ref().map_or("1", |[value, ..]| value));
        }
        return;
    }
    let probability = |estimate: &Estimate| {
        let least_digits = digits_of_probability(&estimate.complement());
        figure(estimate, least_digits, says_something(estimate, record))
    };
    let complement = record.estimate.complement();
    match record.quantity {
        Quantity::Score => {
            lines.add("score", probability(&record.estimate));
            lines.add("failure", probability(&complement));
            lines.add(
                "nines",
                nines(&complement, says_something(&complement, record)),
            );
        }
        Quantity::Probability => {
            lines.add("probability", probability(&record.estimate));
            lines.add("complement", probability(&complement));
        }
        Quantity::Count => lines.add("count", number(record)),
        Quantity::Number => lines.add("value", number(record)),
        Quantity::Truth => match record.cells()[0].as_bool() {
            Some(holds) => lines.add("answer", holds),
            None => lines.add("answer", "unknown"),
        },
        Quantity::Function => {}
    }
}

/// Adds the values of the constants, and whether a search has chosen them.
fn write_setting(record: &Record, lines: &mut Lines) {
    if !record.constants.is_empty() {
        let constants = record.constants.iter();
        let settings: Vec<_> = constants
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        lines.add("with", settings.join(", "));
    }
    if let Some(is_chosen) = record.chosen {
        let verdict = match record.global {
            Some(true) => "yes, and it is the global optimum",
            Some(false) => {
                "yes, as the best that was found; it is not known to be the global optimum"
            }
            None if is_chosen => "yes",
            None => "no",
        };
        lines.add("chosen", verdict);
    }
}

/// The record's statistics on one line.
fn effort(record: &Record) -> String {
    let mut items = Vec::new();
    for (name, value) in &record.stats {
        if let ("seconds", Some(seconds)) = (*name, value.as_f64()) {
            items.push(format!("{seconds:.3} s"));
        } else {
            let shown = value.as_str().map_or(value.to_string(), printable);
            items.push(format!("{} {shown}", name.replace('_', " ")));
        }
    }
    items.join(", ")
}

/// The title of a table and the rows that a record shows of it, or nothing if there are none.
fn excerpt(table: &Table) -> String {
    let rows = &table.rows[table.excerpt.start..table.excerpt.end.min(table.rows.len())];
    if rows.is_empty() {
        return String::new();
    }
    let mut title = table.title.to_owned();
    if rows.len() < table.rows.len() {
        let counts = format!("{} of {} rows", rows.len(), table.rows.len());
        title += &format!(" ({counts}; all with --table {})", table.name);
    }
    format!("\n  {title}\n{}", table.aligned(rows, "    "))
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

/// A number with as many digits as its interval supports, and that interval unless it is sharp.
pub(super) fn figure(estimate: &Estimate, least_digits: usize, known: bool) -> String {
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
