//! Slow, obvious references that the tools are checked against. They share no code with the tools.
//!
//! Each reference follows the manual's definition as directly as it can: it lists every outcome,
//! policy or path, and computes in exact fractions. So it suits tiny inputs only, and it panics on
//! input that is not valid.

pub mod choices;
pub mod markov;
pub mod markov_property;
pub mod markov_random;
pub mod markov_verdict;
pub mod routed;
pub mod streams;
pub mod switched;
pub mod trees;

pub use dashu_ratio::RBig as Fraction;
use serde_json::Value;

/// Reads a JSON number exactly as it is printed, or a string that holds a decimal or a fraction.
pub fn fraction(value: &Value) -> Fraction {
    let text = match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let parsed = if text.contains('/') {
        text.parse()
    } else {
        Fraction::from_str_decimal(&text)
    };
    parsed.unwrap_or_else(|_| panic!("{value} is no number"))
}

/// Returns the items of a JSON list, or none if `value` is absent or no list.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Adds up fractions.
pub fn sum<'a>(values: impl IntoIterator<Item = &'a Fraction>) -> Fraction {
    let mut total = Fraction::ZERO;
    for value in values {
        total += value;
    }
    total
}

/// Returns 1 if `holds` is true, and 0 otherwise.
pub fn indicator(holds: bool) -> Fraction {
    Fraction::from(u8::from(holds))
}

/// Lists every way in which independent events with these probabilities can turn out.
///
/// Each outcome says which events happen, and comes with its probability. Impossible outcomes are
/// left out.
pub fn outcomes(chances: &[Fraction]) -> Vec<(Vec<bool>, Fraction)> {
    let mut all = vec![(Vec::new(), Fraction::ONE)];
    for chance in chances {
        let mut extended = Vec::new();
        for (earlier_events, mass) in &all {
            for (happens, factor) in [(true, chance.clone()), (false, Fraction::ONE - chance)] {
                if !factor.is_zero() {
                    let mut events = earlier_events.clone();
                    events.push(happens);
                    extended.push((events, mass * factor));
                }
            }
        }
        all = extended;
    }
    all
}
