//! The types of terms, the operations on them, and what those do to integers and Booleans.
//!
//! The same operations on reals are in [`super::Real`], and on bounds in [`super::Interval`].

/// The type of a term's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Bool,
    Int,
    Real,
}

impl Type {
    /// The type as messages call it, with its article.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bool => "a bool",
            Self::Int => "an int",
            Self::Real => "a double",
        }
    }
}

/// An operation on two operands of one type.
///
/// One that needs a single operand ignores the second, so that all instructions have one form.
/// There is no negation and no "greater": `!a` is `a = false`, and `a > b` is `b < a`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    /// Divides reals. Integers are converted first.
    Divide,
    Power,
    /// The remainder of integers, which is never negative.
    Modulo,
    /// The logarithm of the first operand to the base of the second.
    Log,
    Min,
    Max,
    Floor,
    Ceil,
    /// Rounds to the nearest integer, and a tie upwards.
    Round,
    /// Converts an integer to a real.
    ToReal,
    /// Whether a real can be a probability, a rate or a reward. The stepper asks this, and it
    /// occurs in no term.
    IsNonNegativeFinite,
    /// Is true if its first operand is, and else an error. The second operand is the number of the
    /// [`Requirement`] that the message names.
    Require,
    Less,
    AtMost,
    Equal,
    Differs,
    /// Evaluates its second operand only if the first is true.
    And,
    /// Evaluates its second operand only if the first is false.
    Or,
}

/// What a language may demand of a state, beyond what the stepper checks in every model.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Requirement {
    IndexInArray,
    WholeNumber,
    WithinBounds,
    OneValue,
    SumOfOne,
}

impl Requirement {
    /// The message for each requirement that is not met, in the order of their numbers.
    const ERRORS: [&str; 5] = [
        "this index is outside its array",
        "expected an int, but this is no whole number",
        "this is outside the bounds of its type",
        "this gives a variable one value, and at the same time it is given another",
        "these probabilities do not sum to 1",
    ];
}

impl Op {
    /// The type of the result, given that of the operands.
    pub(crate) fn result(self, operands: Type) -> Type {
        match self {
            Self::Floor | Self::Ceil | Self::Round => Type::Int,
            Self::ToReal => Type::Real,
            Self::Less | Self::AtMost | Self::Equal | Self::Differs | Self::IsNonNegativeFinite => {
                Type::Bool
            }
            _ => operands,
        }
    }

    /// Whether the operation takes or gives a real, when its operands have this type.
    pub(super) fn involves_reals(self, operands: Type) -> bool {
        operands == Type::Real || self == Self::ToReal
    }

    /// Applies the operation to integers, or to Booleans as 0 and 1. If there is no result,
    /// [`Self::integer_error`] says why.
    #[inline(always)]
    pub(super) fn on_integers(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Power if b < 0 => None,
            // From the exponent 64 on, every base overflows but -1, 0 and 1, and for those only the
            // parity matters. So a larger exponent is cut to 64 or 65, which fits a `u32`.
            Self::Power => a.checked_pow(b.min(64 + b % 2) as u32),
            Self::Modulo => (b > 0).then(|| a.rem_euclid(b)),
            Self::Min | Self::And => Some(a.min(b)),
            Self::Max | Self::Or => Some(a.max(b)),
            Self::Require => (a == 1).then_some(1),
            Self::Less => Some((a < b).into()),
            Self::AtMost => Some((a <= b).into()),
            Self::Equal => Some((a == b).into()),
            Self::Differs => Some((a != b).into()),
            // These involve reals, and so never come here.
            Self::Divide
            | Self::Log
            | Self::Floor
            | Self::Ceil
            | Self::Round
            | Self::ToReal
            | Self::IsNonNegativeFinite => None,
        }
    }

    /// The message for operands on which [`Self::on_integers`] has no result.
    #[cold]
    pub(super) fn integer_error(self, a: i64, b: i64) -> String {
        match self {
            Self::Power if b < 0 => {
                format!("the int {a} has no power {b}; write the base as a double, such as {a}.0")
            }
            Self::Require => Requirement::ERRORS[b as usize].to_owned(),
            Self::Modulo => format!("mod needs a divisor above 0, not {b}"),
            _ => format!("integer overflow: the result for {a} and {b} does not fit 64 bits"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_exponent_keeps_its_parity() {
        assert_eq!(Op::Power.on_integers(-1, 1 << 40), Some(1));
        assert_eq!(Op::Power.on_integers(-1, (1 << 40) + 1), Some(-1));
        assert_eq!(Op::Power.on_integers(2, 1 << 40), None);
    }
}
