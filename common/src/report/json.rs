//! Records as JSON, and exact numbers as JSON numbers.

use serde_json::{Map, Value};

use super::Record;
use crate::number::{Estimate, Rational, Rounding, parse_decimal, rounded_text};

/// The value, rounded to nearest, then the two ends of its interval, rounded outwards.
pub fn estimate_cells(estimate: &Estimate) -> [Value; 3] {
    [
        number(&estimate.value, Rounding::Nearest),
        number(&estimate.low, Rounding::Down),
        number(&estimate.high, Rounding::Up),
    ]
}

pub(crate) fn nearest_cell(value: &Rational) -> Value {
    number(value, Rounding::Nearest)
}

/// A double whose *printed digits* lie on the asked side of `value`; a decimal string where no normal
/// double is near.
fn number(value: &Rational, rounding: Rounding) -> Value {
    let mut double = value.to_f64().value();
    while double.is_normal() || value.is_zero() {
        let printed = Value::from(double);
        let digits = || parse_decimal(&printed.to_string()).expect("a double prints as a decimal");
        double = match rounding {
            Rounding::Down if digits() > *value => double.next_down(),
            Rounding::Up if digits() < *value => double.next_up(),
            _ => return printed,
        };
    }
    rounded_text(value, 17, rounding).into()
}

pub(crate) fn record(record: &Record) -> Value {
    let mut fields = Map::new();
    let mut put = |name: &str, value: Value| fields.insert(name.to_owned(), value);
    put("query", record.query.as_str().into());
    put("method", record.method.as_str().into());
    let [value, low, high] = record.cells();
    put("value", value);
    put("interval", vec![low, high].into());
    if let Some([value, low, high]) = record.complement_cells() {
        put("complement", value);
        put("complement_interval", vec![low, high].into());
    }
    if let Some(confidence) = record.confidence {
        put("confidence", confidence.into());
    }
    if let Some(exact) = &record.exact {
        put("exact", exact.to_string().into());
    }
    if !record.constants.is_empty() {
        put("constants", record.constants.iter().cloned().collect());
    }
    if let Some(chosen) = record.chosen {
        put("chosen", chosen.into());
    }
    if let Some(global) = record.global {
        put("global", global.into());
    }
    if let Some(function) = &record.function {
        put("function", function.as_str().into());
    }
    if let Some(stop) = record.stopped {
        put("stopped", stop.name().into());
    }
    for table in &record.tables {
        put(table.name, table.objects().collect());
    }
    put("stats", record.stats.iter().cloned().collect());
    fields.into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::parse_fraction;

    fn cells(text: &str) -> [String; 3] {
        estimate_cells(&Estimate::exactly(parse_fraction(text).unwrap()))
            .map(|cell| cell.to_string())
    }

    #[test]
    fn printed_intervals_hold_the_number() {
        assert_eq!(cells("0.9991"), ["0.9991", "0.9991", "0.9991"]);
        assert_eq!(
            cells("1/3"),
            [
                "0.3333333333333333",
                "0.3333333333333333",
                "0.33333333333333337"
            ]
        );
        assert_eq!(
            cells("0.999999999999999999997"),
            ["1.0", "0.9999999999999999", "1.0"]
        );
        assert_eq!(cells("0"), ["0.0", "0.0", "0.0"]);
    }

    #[test]
    fn numbers_beyond_a_double_are_strings() {
        assert_eq!(cells("3.1e-420")[0], "\"3.1e-420\"");
        assert_eq!(
            cells("1e400/3")[1..],
            ["\"3.3333333333333333e399\"", "\"3.3333333333333334e399\""]
        );
    }
}
