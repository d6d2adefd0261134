//! Exact numbers as the JSON values that stand in records and tables.

use serde_json::Value;

use crate::number::{Estimate, Rational, Rounding, WithEnds, parse_decimal, rounded_text};

/// The significant digits of a number beyond the range of a double: as many as a double may print.
const STRING_DIGITS: usize = 17;

/// The cells of an estimate: its value rounded to nearest, and its ends rounded outwards.
pub(crate) fn named_cells(estimate: &Estimate) -> WithEnds<Value> {
    WithEnds {
        value: number(&estimate.value, Rounding::Nearest),
        low: number(&estimate.low, Rounding::Down),
        high: number(&estimate.high, Rounding::Up),
    }
}

/// The three cells that an estimate takes in a row: its value rounded to nearest, then its low and
/// its high end rounded outwards.
pub fn estimate_cells(estimate: &Estimate) -> [Value; 3] {
    named_cells(estimate).into_row()
}

/// The cell of a number, rounded to nearest.
pub fn nearest_cell(value: &Rational) -> Value {
    number(value, Rounding::Nearest)
}

/// A double whose *printed digits* lie on the asked side of `value`, or a decimal string where no
/// normal double is near.
///
/// A double prints as the shortest decimal that reads back as it, which may lie on either side of
/// the double. Readers see that decimal, so it is the one that must bound the value.
fn number(value: &Rational, rounding: Rounding) -> Value {
    let mut double = value.to_f64().value();
    while double.is_normal() || value.is_zero() {
        double = match rounding {
            Rounding::Down if as_printed(double) > *value => double.next_down(),
            Rounding::Up if as_printed(double) < *value => double.next_up(),
            _ => return double.into(),
        };
    }
    rounded_text(value, STRING_DIGITS, rounding).into()
}

/// The exact value of the digits that JSON has for a finite double.
fn as_printed(double: f64) -> Rational {
    parse_decimal(&Value::from(double).to_string()).expect("a double prints as a decimal")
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
