//! From a stream scenario to a formula over its parts being down at the end of the mission.
//!
//! A part's chance of being down has an exponential in it, so no fraction is exact. It is rounded
//! to the side on which the count can only come out too low, and the formula states what that may
//! leave out. The interval that `count-models` prints is therefore still certain.

use nines_common::cnf::{Formula, Meaning};
use nines_common::number::{Bracket, Rational};
use nines_common::streams::{FailureLogic, FrameLoss, Requirement, Scenario};
use nines_common::{PartId, Result};

/// The significant digits of a rounded weight.
const DIGITS: usize = 40;

/// The significant digits to which the probability that is left out is rounded up.
pub(crate) const LEFT_OUT_DIGITS: usize = 3;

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
        // A part being down only ever breaks a requirement, so this side lowers the count.
        let is_down = if complement {
            &chance.low
        } else {
            &chance.high
        };
        [is_down.clone(), Rational::ONE - is_down]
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
        left_out: Bracket::from(left_out).in_decimals(LEFT_OUT_DIGITS).high,
    };
    Ok(Formula {
        meaning: Some(meaning),
        ..formula
    })
}

/// Short decimals around 1 − (1 − `p_down`) e^−`exposure`. `p_down` is the chance of being down at
/// the start, and `exposure` the rate of failure times the mission's length.
fn chance_of_being_down(exposure: &Rational, p_down: &Rational) -> Bracket {
    if exposure.is_zero() {
        return Bracket {
            low: p_down.clone(),
            high: p_down.clone(),
        };
    }
    let fails = Bracket::from(exposure.clone()).chance_of_failing();
    let fails = fails.expect("an exposure is not negative");
    let with_start = |fails: Rational| p_down + (Rational::ONE - p_down) * fails;
    let chance = Bracket {
        low: with_start(fails.low),
        high: with_start(fails.high),
    };
    chance.in_decimals(DIGITS)
}

#[cfg(test)]
mod tests {
    use nines_common::number::parse_decimal;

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
            "9.999999999999999999999999999995e-31",
            "9.999999999999999999999999999995000000001e-31",
        ];
        assert_eq!(bracket("1e-30", "0"), expected);
        assert_eq!(bracket("0", "0.25"), ["0.25", "0.25"]);
        assert_eq!(bracket("139", "0.5")[1], "1");
        assert_eq!(bracket("1e9", "0")[0], format!("0.{}", "9".repeat(DIGITS)));
    }
}
