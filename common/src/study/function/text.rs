//! A rational function as text, such as `(p^2 - 3*p*q + 1)/(2*q)`.

use dashu_base::UnsignedAbs;
use dashu_int::IBig;

use super::{PolynomialTerm, RationalFunction};

impl RationalFunction {
    /// Writes the function with these names for its parameters, and no needless brackets.
    pub(crate) fn text(&self, names: &[String]) -> String {
        let numerator = polynomial_text(&self.terms.numerator, names);
        let denominator = polynomial_text(&self.terms.denominator, names);
        if denominator == "1" {
            return numerator;
        }
        format!(
            "{}/{}",
            bracketed_if_it_has(&['+', '-'], numerator),
            bracketed_if_it_has(&['+', '-', '*'], denominator)
        )
    }
}

/// Puts brackets around text that has one of the operators. A leading minus sign does not count.
fn bracketed_if_it_has(operators: &[char], text: String) -> String {
    if text.trim_start_matches('-').contains(operators) {
        format!("({text})")
    } else {
        text
    }
}

/// Writes a sum of terms, such as `p^2 - 3*p*q + 1`. The empty sum is `0`.
fn polynomial_text(terms: &[PolynomialTerm<IBig>], names: &[String]) -> String {
    if terms.is_empty() {
        return "0".to_owned();
    }
    let mut text = String::new();
    for term in terms {
        let is_first = text.is_empty();
        let is_negative = term.coefficient < IBig::ZERO;
        text += match (is_first, is_negative) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        text += &unsigned_term_text(term, names);
    }
    text
}

/// Writes a term without its sign, such as `3*p^2*q`. A coefficient of 1 stands only alone.
fn unsigned_term_text(term: &PolynomialTerm<IBig>, names: &[String]) -> String {
    let mut factors = Vec::new();
    for (name, &power) in names.iter().zip(&term.monomial) {
        match power {
            0 => {}
            1 => factors.push(name.clone()),
            _ => factors.push(format!("{name}^{power}")),
        }
    }
    let magnitude = (&term.coefficient).unsigned_abs();
    if factors.is_empty() || !magnitude.is_one() {
        factors.insert(0, magnitude.to_string());
    }
    factors.join("*")
}
