//! Exact numbers: reading and writing decimals, probabilities, and intervals.
//!
//! | type | holds |
//! |---|---|
//! | [`Probability`] | an exact number from 0 to 1, as a user gave it |
//! | [`Estimate`] | a result: a value and its interval, in fractions |
//! | [`Bracket`] | two fractions around a real number, for functions such as e^x |
//! | [`Bounds`] | an interval in a solver's own number type, which is any [`Scalar`] |
//! | [`Precise`] | a float of 128 bits that does not underflow |
//! | [`Odds`] | a probability split into what holds, what fails and what is still open |
//! | [`Fingerprint`] | a function of parameters, by residues that tell it from others |

mod bounds;
mod bracket;
mod decimal;
mod estimate;
mod fingerprint;
mod modular;
mod odds;
mod precise;
mod scalar;

use std::fmt;
use std::str::FromStr;

pub use bounds::Bounds;
pub use bracket::Bracket;
pub(crate) use bracket::Undefined;
use dashu_base::BitTest;
use dashu_int::UBig;
pub use dashu_ratio::RBig as Rational;
pub(crate) use decimal::ROUND_FACTORS;
pub use decimal::{
    Rounding, exact_text, log10, parse_decimal, parse_fraction, power_of_ten, round_step,
    rounded_text, with_digits,
};
pub use estimate::{Estimate, WithEnds};
pub use fingerprint::Fingerprint;
pub(crate) use modular::Modulus;
pub use odds::Odds;
pub use precise::Precise;
pub use scalar::{Field, Scalar};

use crate::quoted;

/// The most decimal places in a probability that a user gives.
const MAX_PLACES: usize = 1000;

/// An exact number from 0 to 1.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Probability(Rational);

impl Probability {
    /// Returns `None` for a number below 0 or above 1.
    pub(crate) fn new(value: Rational) -> Option<Self> {
        (Rational::ZERO <= value && value <= Rational::ONE).then_some(Self(value))
    }

    pub fn exact(&self) -> &Rational {
        &self.0
    }

    /// The probability 1 − p of the opposite event, exactly.
    pub fn complement(&self) -> Self {
        Self(Rational::ONE - &self.0)
    }

    /// ln(1 − p), to the full precision of a double at both ends, and alike on every machine.
    pub fn log_survival(&self) -> f64 {
        let chance = self.to_f64();
        if chance < 0.5 {
            libm::log1p(-chance)
        } else {
            // Near 1 the double has lost the digits of 1 − p, so that is taken exactly.
            libm::log(self.complement().to_f64())
        }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().value()
    }
}

impl FromStr for Probability {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let value = parse_decimal(text)?;
        if has_too_many_places(&value) {
            return Err(format!(
                "{} has more than the limit of {MAX_PLACES} decimal places",
                quoted(text)
            ));
        }
        Self::new(value).ok_or_else(|| format!("{} is not a probability from 0 to 1", quoted(text)))
    }
}

/// Whether the denominator of a number is above 10 to the power of [`MAX_PLACES`].
fn has_too_many_places(value: &Rational) -> bool {
    let denominator = value.denominator();
    // The first test follows from the second, and spares ordinary numbers the large power.
    denominator.bit_len() > MAX_PLACES && *denominator > UBig::from(10u8).pow(MAX_PLACES)
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&exact_text(&self.0))
    }
}
