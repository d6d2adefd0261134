//! Slow, obvious references. They share no code with the tools.

pub mod markov;
mod markov_chain;
pub mod markov_property;
pub mod markov_random;
mod markov_time;
pub mod markov_verdict;
pub mod routed;
mod routed_bgp;
pub mod switched;

pub use dashu_ratio::RBig as Fraction;
use serde_json::Value;

/// A JSON number as it is printed, or a string that holds a decimal or a fraction.
pub fn fraction(value: &Value) -> Fraction {
    let text = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_owned);
    let parsed = if text.contains('/') {
        text.parse()
    } else {
        Fraction::from_str_decimal(&text)
    };
    parsed.unwrap_or_else(|_| panic!("{value} is no number"))
}

/// The items of a list, or none if `value` is absent.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Every way in which independent events can turn out, with its probability. Impossible ways are left out.
pub fn outcomes(chances: &[Fraction]) -> Vec<(Vec<bool>, Fraction)> {
    let mut all = vec![(Vec::new(), Fraction::ONE)];
    for chance in chances {
        let extend = |(so_far, mass): (Vec<bool>, Fraction)| {
            [(true, chance.clone()), (false, Fraction::ONE - chance)]
                .map(|(happens, p)| ([&so_far[..], &[happens]].concat(), &mass * p))
        };
        all = all
            .into_iter()
            .flat_map(extend)
            .filter(|(_, mass)| !mass.is_zero())
            .collect();
    }
    all
}
