//! Exact numbers as the JSON values that stand in records and tables.

use serde_json::Value;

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
