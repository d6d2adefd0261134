//! Reads the records that the tools print, and asserts what is most often asked of them.
//!
//! A record's `interval` bounds its `value`. For a probability, `complement_interval` bounds the
//! `complement`, 1 − value, which is usually the probability of failure.

use nines_tests::{Fraction, fraction};
use serde_json::Value;

/// Reads a decimal or a fraction, such as `0.72` or `9/10`, exactly.
pub fn exactly(text: &str) -> Fraction {
    fraction(&text.into())
}

/// Reads a JSON number as a double.
#[track_caller]
pub fn float(value: &Value) -> f64 {
    let number = value.as_f64();
    number.unwrap_or_else(|| panic!("{value} is no double"))
}

/// Returns one of a record's `stats`, which must be a whole number.
#[track_caller]
pub fn stat(record: &Value, name: &str) -> u64 {
    let count = record["stats"][name].as_u64();
    count.unwrap_or_else(|| panic!("{name} is not counted in {record}"))
}

/// Returns the name of the method that gave a record.
pub fn method(record: &Value) -> &str {
    record["method"].as_str().unwrap()
}

/// Returns a JSON list of what each row has under `name`.
pub fn column(rows: &[Value], name: &str) -> Value {
    rows.iter().map(|row| row[name].clone()).collect()
}

/// Blanks out the one field in which two runs of a job may differ: the time that they took.
pub fn untimed(mut records: Vec<Value>) -> Vec<Value> {
    for record in &mut records {
        record["stats"]["seconds"] = Value::Null;
    }
    records
}

/// A printed interval with finite ends, read exactly.
#[derive(Debug)]
pub struct Interval {
    pub low: Fraction,
    pub high: Fraction,
}

impl Interval {
    /// Reads a JSON list of two ends.
    pub fn of(ends: &Value) -> Self {
        Self::between(&ends[0], &ends[1])
    }

    /// Reads two ends that stand apart, as in the row of a table.
    pub fn between(low: &Value, high: &Value) -> Self {
        Self {
            low: fraction(low),
            high: fraction(high),
        }
    }

    pub fn contains(&self, value: &Fraction) -> bool {
        self.low <= *value && *value <= self.high
    }

    /// Returns whether some number lies in both intervals.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn width(&self) -> f64 {
        (&self.high - &self.low).to_f64().value()
    }
}

/// Returns the width of a JSON list of two ends.
pub fn width(interval: &Value) -> f64 {
    Interval::of(interval).width()
}

/// Returns whether both of a record's intervals allow for the probability `truth`.
pub fn holds(record: &Value, truth: &Fraction) -> bool {
    Interval::of(&record["interval"]).contains(truth)
        && Interval::of(&record["complement_interval"]).contains(&(Fraction::ONE - truth))
}

/// Asserts that both of a record's intervals allow for the probability `truth`.
#[track_caller]
pub fn assert_holds(record: &Value, truth: &Fraction) {
    assert!(holds(record, truth), "the truth is {truth}, but: {record}");
}

/// Asserts that the intervals of two records under `key` have a number in common.
#[track_caller]
pub fn assert_overlap(record: &Value, other: &Value, key: &str) {
    let overlap = Interval::of(&record[key]).overlaps(&Interval::of(&other[key]));
    assert!(overlap, "they disagree in {key}:\n{record}\n{other}");
}

/// Asserts that a record's `interval` is narrower than `limit`.
#[track_caller]
pub fn assert_narrower_than(record: &Value, limit: f64) {
    let is_narrow = width(&record["interval"]) < limit;
    assert!(is_narrow, "not narrower than {limit:e}: {record}");
}

/// Asserts that the width of `complement_interval` is at most this share of `complement`.
#[track_caller]
pub fn assert_relative_width(record: &Value, share: f64) {
    let is_narrow = width(&record["complement_interval"]) <= share * float(&record["complement"]);
    assert!(
        is_narrow,
        "wider than {share:e} of the complement: {record}"
    );
}

/// Asserts that a JSON number differs from `truth` by at most this share of it.
#[track_caller]
pub fn assert_near(value: &Value, truth: f64, share: f64) {
    let is_near = (float(value) - truth).abs() <= share * truth.abs();
    assert!(is_near, "{value} is not {truth}");
}
