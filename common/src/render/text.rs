//! Records for people: the number, its complement, the nines, and how sure all that is.

use std::fmt::Display;

use dashu_base::Abs;

use super::Hints;
use super::table::{DIGITS_AFTER_NINES, leading_nines, printable};
use crate::number::{Estimate, Rational, Rounding, exact_text, log10, parse_decimal, rounded_text};
use crate::record::{Quantity, Record, Table};

/// Significant digits of a number that is known at least that well.
const DIGITS: usize = 12;

/// The digits of the minutes a year. The line of the failure probability has all that are known.
const DIGITS_OF_MINUTES: usize = 3;

/// The most digits that are spent on showing how far a probability is from 1.
const MAX_DIGITS_NEAR_ONE: usize = 40;

/// The digits that are shown beyond those on which the two ends of an interval agree.
const UNCERTAIN_DIGITS: usize = 3;

/// This is added to a number of nines before it is rounded down. The logarithm may be off in its
/// last digits, and a failure probability of just 0.0001 must not read as 3.99 nines for that.
const NINES_SLACK: f64 = 1e-13;

/// One fact about a record.
pub(super) struct Line {
    /// It is empty if the line goes on from the one before.
    pub label: &'static str,
    pub content: String,
}

/// The facts about one record, in the order in which they are shown.
pub(super) struct Lines(pub Vec<Line>);

impl Lines {
    pub(super) fn add(&mut self, label: &'static str, content: impl Display) {
        let content = content.to_string();
        self.0.push(Line { label, content });
    }
}

/// The text of a record: its query, labelled lines, and excerpts of its tables.
pub(super) fn record(record: &Record, hints: &Hints) -> String {
    let mut text = format!("{}\n", printable(&record.query));
    for Line { label, content } in lines(record, hints).0 {
        text += &format!("  {label:<12}{content}\n");
    }
    text.extend(record.tables.iter().map(|table| excerpt(table, hints)));
    text
}

/// All that a record says apart from its query and its tables.
pub(super) fn lines(record: &Record, hints: &Hints) -> Lines {
    let mut lines = Lines(Vec::new());
    if let Some(mission) = &record.mission {
        super::mission::write(record, mission, hints, &mut lines);
    }
    write_answer(record, &mut lines);
    super::improvement::write(record, &mut lines);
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
    lines
}

/// Adds the lines that hold the number, or the yes or no.
fn write_answer(record: &Record, lines: &mut Lines) {
    if record.tiny.has_either_side() {
        let sides = [
            ("probability", &record.tiny.probability),
            ("complement", &record.tiny.complement),
        ];
        for (label, texts) in sides {
            // Beside a number too small for a fraction, the other side reads 1.
            lines.add(label, texts.as_ref().map_or("1", |texts| &texts.value));
        }
        return;
    }
    let probability = |estimate: &Estimate| {
        // A probability near 1 gets digits enough to show its distance from 1.
        let least_digits = leading_nines(&estimate.value) + DIGITS_AFTER_NINES;
        let least_digits = least_digits.min(MAX_DIGITS_NEAR_ONE);
        estimate_text(estimate, least_digits, is_informative(estimate, record))
    };
    let complement = record.estimate.complement();
    match record.quantity {
        Quantity::Score => {
            lines.add("score", probability(&record.estimate));
            lines.add("failure", probability(&complement));
            lines.add(
                "nines",
                nines(&complement, is_informative(&complement, record)),
            );
            if let Some(minutes) = record.minutes_a_year() {
                let shows_value = is_informative(&complement, record);
                lines.add("a year", minutes_text(&minutes, shows_value));
            }
        }
        Quantity::Probability => {
            lines.add("probability", probability(&record.estimate));
            lines.add("complement", probability(&complement));
        }
        Quantity::Count => lines.add("count", number(record)),
        Quantity::Number => lines.add("value", number(record)),
        Quantity::Truth => match record.cells().value.as_bool() {
            Some(holds) => lines.add("answer", holds),
            None => lines.add("answer", "unknown"),
        },
        Quantity::Function => {}
    }
}

/// The minutes of failure in a year: their estimate if `shows_value`, and else their upper end.
fn minutes_text(minutes: &Estimate, shows_value: bool) -> String {
    let digits = |number, rounding| rounded_text(number, DIGITS_OF_MINUTES, rounding);
    // A sample without failures estimates 0, which would read as if there could be none.
    let is_misleading_zero = minutes.value.is_zero() && !minutes.high.is_zero();
    if shows_value && !is_misleading_zero {
        format!("{} minutes", digits(&minutes.value, Rounding::Nearest))
    } else {
        format!("at most {} minutes", digits(&minutes.high, Rounding::Up))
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
fn excerpt(table: &Table, hints: &Hints) -> String {
    let rows = &table.rows[table.excerpt.start..table.excerpt.end.min(table.rows.len())];
    if rows.is_empty() {
        return String::new();
    }
    let mut title = table.title.to_owned();
    if rows.len() < table.rows.len() {
        let counts = format!("{} of {} rows", rows.len(), table.rows.len());
        title += &format!(" ({counts}; {})", (hints.whole_table)(table.name));
    }
    format!("\n  {title}\n{}", table.aligned(rows, "    "))
}

/// The text of a count or another number that is no probability, and so may be infinite.
pub(super) fn number(record: &Record) -> String {
    let estimate = &record.estimate;
    let non_finite = record.non_finite;
    // `None` stands for an end that is finite. The value is finite whenever both ends are.
    match (non_finite.low, non_finite.high) {
        (None, None) => estimate_text(estimate, 0, is_informative(estimate, record)),
        (Some(low), Some(high)) if low == high => low.text().to_owned(),
        (Some(_), Some(_)) => "unknown".to_owned(),
        (None, Some(_)) => {
            let least = rounded_text(&estimate.low, DIGITS, Rounding::Down);
            format!("at least {least}")
        }
        (Some(_), None) => {
            let most = rounded_text(&estimate.high, DIGITS, Rounding::Up);
            format!("at most {most}")
        }
    }
}

/// Whether the interval is too narrow to show in that many `digits`.
fn is_sharp(estimate: &Estimate, digits: usize) -> bool {
    let one_digit_more = Rational::from(10u8).pow(digits as isize + 1);
    estimate.width() * one_digit_more <= estimate.value.clone().abs()
}

/// Whether `estimate`, which is one of the numbers of `record`, has an interval narrow enough for
/// its value to be worth printing.
pub(super) fn is_informative(estimate: &Estimate, record: &Record) -> bool {
    let width = estimate.width();
    if record.confidence.is_some() {
        // A sampled value stands on its own, unless its interval rules out no probability at all.
        return !record.is_probability() || width < Rational::ONE;
    }
    // In a certain interval the value is only the middle. That misleads if the ends of a
    // probability are more than 0.1 apart, or if the width is above the middle, which puts more
    // than a factor of 3 between the ends.
    if record.is_probability() && &width * Rational::from(10u8) > Rational::ONE {
        return false;
    }
    width <= estimate.value.clone().abs()
}

/// A number with as many digits as its interval supports, but at least `least_digits`, and that
/// interval unless it is sharp. Unless `shows_value`, the number before an interval reads
/// "unknown".
pub(super) fn estimate_text(estimate: &Estimate, least_digits: usize, shows_value: bool) -> String {
    let sharp_digits = DIGITS.max(least_digits);
    if is_sharp(estimate, sharp_digits) {
        return rounded_text(&estimate.value, sharp_digits, Rounding::Nearest);
    }
    let magnitude = estimate.high.clone().abs().max(estimate.low.clone().abs());
    let agreeing_digits = log10(&(magnitude / estimate.width())).max(0.0) as usize;
    let digits = least_digits.max(agreeing_digits + UNCERTAIN_DIGITS);

    let value = if shows_value {
        rounded_text(&estimate.value, digits, Rounding::Nearest)
    } else {
        "unknown".to_owned()
    };
    let low = rounded_text(&estimate.low, digits, Rounding::Down);
    let high = rounded_text(&estimate.high, digits, Rounding::Up);
    format!("{value}  (between {low} and {high})")
}

/// The nines of a failure probability: those of its value if `shows_value`, and those that its
/// upper end guarantees.
pub(super) fn nines(failure: &Estimate, shows_value: bool) -> String {
    if failure.high.is_zero() {
        return "infinite: it cannot fail".to_owned();
    }
    let guaranteed = nines_of(&failure.high);
    if !shows_value && guaranteed == "0.00" {
        return "unknown".to_owned();
    }
    if !shows_value || failure.value.is_zero() {
        return format!("at least {guaranteed}");
    }
    let estimated = nines_of(&failure.value);
    if estimated == guaranteed {
        estimated
    } else {
        format!("{estimated}  (at least {guaranteed})")
    }
}

/// Writes −log10 of a probability to two places, rounded down: 0.000101 does not have four nines.
fn nines_of(failure: &Rational) -> String {
    let hundredths = ((NINES_SLACK - log10(failure)) * 100.0).floor().max(0.0);
    format!("{:.2}", hundredths / 100.0)
}

/// Says how far the record's numbers can be trusted, and what stopped the work if anything did.
fn certainty(record: &Record) -> String {
    let claim = if let Some(percent) = record.confidence.and_then(percent_text) {
        format!("the interval holds with {percent}% confidence")
    } else if record.quantity == Quantity::Function {
        "exact where no probability or rate is 0".to_owned()
    } else if is_exact_as_shown(record) {
        "exact to the digits shown".to_owned()
    } else {
        "the interval is certain".to_owned()
    };
    match record.stopped {
        Some(stop) => format!("{claim}; stopped early by {stop}"),
        None => claim,
    }
}

/// A share in percent. It is scaled as a decimal, since 0.07 × 100 is not 7 in doubles.
pub(super) fn percent_text(share: f64) -> Option<String> {
    let share = parse_decimal(&share.to_string()).ok()?;
    Some(exact_text(&(share * Rational::from(100u8))))
}

/// Whether the ends of each of the record's intervals agree in all digits that are shown.
fn is_exact_as_shown(record: &Record) -> bool {
    record.non_finite.low == record.non_finite.high
        && is_sharp(&record.estimate, DIGITS)
        && record
            .complement()
            .as_ref()
            .is_none_or(|complement| is_sharp(complement, DIGITS))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn score(low: &str, high: &str) -> String {
        let estimate = Estimate::between(parse_decimal(low).unwrap(), parse_decimal(high).unwrap());
        record(
            &Record::new("q".to_owned(), "m", Quantity::Score, estimate),
            &Hints::BLANK,
        )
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
    fn uncertain_digits_after_many_nines_come_with_their_interval() {
        let text = score("0.999999999999999", "1");
        assert!(text.contains("(between 0.999999999999999 and 1)"), "{text}");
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
