//! From a stream scenario to a formula over its parts being down at the end of the mission.
//!
//! A part's chance of being down has an exponential in it, so no fraction is exact. It is rounded to
//! the side on which the count can only come out too low, and the formula states what that may leave
//! out. The interval that `count-models` prints is therefore still certain.

use dashu_int::UBig;
use nines_common::cnf::{Formula, Meaning};
use nines_common::number::{Rational, Rounding, parse_decimal, rounded_text};
use nines_common::streams::{FailureLogic, FrameLoss, Requirement, Scenario};
use nines_common::{PartId, Result};

/// The significant digits of a rounded weight.
const DIGITS: usize = 40;

/// The bits to which a lifetime's distribution is worked out, which are well over [`DIGITS`] digits.
const BITS: usize = 200;

/// Past this, e^−x is below 2^−BITS.
const LARGEST_EXPOSURE: u32 = 140;

/// The formula whose weighted count is the probability that permanent failures leave a requirement
/// holding, or with `complement` that they break it. Frames are never lost in it.
pub fn formula(
    scenario: &Scenario,
    requirement: &Requirement,
    complement: bool,
) -> Result<Formula> {
    let mut logic = FailureLogic::new(scenario, FrameLoss::Ignored);
    let broken = logic.broken(requirement)?;
    let mut left_out = Rational::ZERO;
    let mut known = foldhash::HashMap::default();
    let weight = |part: usize| {
        let part = PartId::new(part);
        let exposure = scenario.rate(part).per_hour() * scenario.mission.hours();
        let law = (exposure, scenario.p_down(part).exact().clone());
        let chance = known
            .entry(law)
            .or_insert_with_key(|(exposure, p_down)| chance_of_being_down(exposure, p_down));
        // Changing one part's chance changes the probability of any event by no more than that.
        left_out += &chance.high - &chance.low;
        if complement {
            chance.low.clone()
        } else {
            chance.high.clone()
        }
    };
    let formula = logic.circuit().formula(broken, complement, weight)?;

    // A comment in DIMACS ends with its line.
    let name = requirement.name.replace(char::is_control, " ");
    let meaning = Meaning {
        query: if complement {
            format!("{name} fails")
        } else {
            name
        },
        is_score: !complement,
        divisor: Vec::new(),
        left_out: decimal(&left_out, 3, Rounding::Up),
    };
    Ok(Formula {
        meaning: Some(meaning),
        ..formula
    })
}

/// Two numbers around a third.
struct Bracket {
    low: Rational,
    high: Rational,
}

fn decimal(number: &Rational, digits: usize, rounding: Rounding) -> Rational {
    parse_decimal(&rounded_text(number, digits, rounding))
        .expect("it was just written as a decimal")
}

/// Short decimals around 1 − (1 − `p_down`) e^−`exposure`.
fn chance_of_being_down(exposure: &Rational, p_down: &Rational) -> Bracket {
    if exposure.is_zero() {
        return Bracket {
            low: p_down.clone(),
            high: p_down.clone(),
        };
    }
    let fails = chance_of_failing(exposure);
    let with_start = |fails: Rational| p_down + (Rational::ONE - p_down) * fails;
    Bracket {
        low: decimal(&with_start(fails.low), DIGITS, Rounding::Down),
        high: decimal(&with_start(fails.high), DIGITS, Rounding::Up),
    }
}

/// Brackets 1 − e^−x as s / (1 + s), where s = x + x²/2! + … has no terms that could cancel.
fn chance_of_failing(x: &Rational) -> Bracket {
    let unit = Rational::from(UBig::ONE << BITS);
    if *x > Rational::from(LARGEST_EXPOSURE) {
        return Bracket {
            low: Rational::ONE - Rational::ONE / unit,
            high: Rational::ONE,
        };
    }
    // The terms of s / x, in units of 2^−BITS, rounded down and rounded up.
    let mut low_term = unit.clone();
    let mut high_term = unit.clone();
    let mut low_sum = Rational::ZERO;
    let mut high_sum = Rational::ZERO;
    for k in 2u32.. {
        low_sum += &low_term;
        high_sum += &high_term;
        let ratio = x / Rational::from(k);
        if high_term.is_one() && &ratio + &ratio <= Rational::ONE {
            // From here each term is at most half of the last, so all together are at most 1.
            high_sum += Rational::ONE;
            break;
        }
        low_term = (low_term * &ratio).floor().into();
        high_term = (high_term * &ratio).ceil().into();
    }
    let chance = |sum: Rational| {
        let series = x * sum / &unit;
        &series / (Rational::ONE + &series)
    };
    Bracket {
        low: chance(low_sum),
        high: chance(high_sum),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bracket(exposure: &str, p_down: &str) -> [String; 2] {
        let found = chance_of_being_down(
            &parse_decimal(exposure).unwrap(),
            &parse_decimal(p_down).unwrap(),
        );
        [found.low, found.high].map(|end| nines_common::number::exact_text(&end))
    }

    #[test]
    fn the_chance_of_being_down_is_bracketed_to_its_last_digit() {
        // 1/e is 0.36787944117144232159552377016146086744581113…
        let expected = [
            "0.6321205588285576784044762298385391325541",
            "0.6321205588285576784044762298385391325542",
        ];
        assert_eq!(bracket("1", "0"), expected);
        // 1 − e^−x is x − x²/2 + x³/6 − …, and the third term is far below the last digit.
        let expected = [
            "9.999999999999999999999999999994999999999e-31",
            "9.999999999999999999999999999995000000001e-31",
        ];
        assert_eq!(bracket("1e-30", "0"), expected);
        assert_eq!(bracket("0", "0.25"), ["0.25", "0.25"]);
        assert_eq!(bracket("139", "0.5")[1], "1");
        assert_eq!(bracket("1e9", "0")[0], format!("0.{}", "9".repeat(DIGITS)));
    }
}
