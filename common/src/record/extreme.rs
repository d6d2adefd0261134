//! The numbers of a record that no fraction can hold: those that are not finite, and probabilities
//! so small that their fractions would be too long.

use serde::{Deserialize, Serialize};

use crate::number::WithEnds;

/// What stands in place of a number that is not finite.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum NonFinite {
    #[serde(rename = "inf")]
    Infinity,
    #[serde(rename = "-inf")]
    MinusInfinity,
    #[serde(rename = "nan")]
    NotANumber,
}

impl NonFinite {
    /// How every format prints it.
    pub(crate) fn text(self) -> &'static str {
        match self {
            Self::Infinity => "inf",
            Self::MinusInfinity => "-inf",
            Self::NotANumber => "nan",
        }
    }
}

/// A probability and the ends of its interval as decimal texts, such as `4.8e-165917421`.
type Decimals = WithEnds<String>;

/// The digits of whichever side of a probability is too small for a fraction, if one is. The file
/// of a part of a job has it as a list of the two sides.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(from = "[Option<Decimals>; 2]", into = "[Option<Decimals>; 2]")]
pub(crate) struct Tiny {
    pub(crate) probability: Option<Decimals>,
    pub(crate) complement: Option<Decimals>,
}

impl Tiny {
    pub(crate) fn has_either_side(&self) -> bool {
        self.probability.is_some() || self.complement.is_some()
    }
}

impl From<[Option<Decimals>; 2]> for Tiny {
    fn from([probability, complement]: [Option<Decimals>; 2]) -> Self {
        Self {
            probability,
            complement,
        }
    }
}

impl From<Tiny> for [Option<Decimals>; 2] {
    fn from(tiny: Tiny) -> Self {
        [tiny.probability, tiny.complement]
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::number::{Estimate, Rational};
    use crate::record::{Quantity, Record};

    #[test]
    fn parts_hold_extreme_numbers_as_lists() {
        let one = Estimate::exactly(Rational::ONE);
        let record = Record::new(String::new(), "", Quantity::Probability, one);
        let mut written = json!(record.unbounded(true));
        assert_eq!(written["words"], json!([null, "-inf", "inf"]));
        assert_eq!(written["tiny"], json!([null, null]));

        written["words"] = json!(["nan", "-inf", "inf"]);
        written["tiny"] = json!([null, ["2e-99999", "1e-99999", "3e-99999"]]);
        let read: Record = serde_json::from_str(&written.to_string()).unwrap();
        assert_eq!(json!(read), written);
        assert_eq!(read.cells().into_row(), ["nan", "-inf", "inf"]);
        let complement = read.complement_cells().unwrap();
        assert_eq!(complement.value, "2e-99999");
        assert_eq!(complement.low, "1e-99999");
        assert_eq!(complement.high, "3e-99999");
    }
}
