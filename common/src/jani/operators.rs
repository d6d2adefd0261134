//! Lowers JANI's operators to the few operations that terms have, and checks their types.

use super::syntax::{Binary, Unary};
use super::value::Value;
use crate::model::{ModelResult, Op, Reals, Requirement, Span, Term, Type};

/// Makes terms whose errors point to one place.
#[derive(Clone, Copy)]
pub(super) struct Maker<'a> {
    pub(super) reals: &'a Reals,
    pub(super) span: Span,
}

impl Maker<'_> {
    pub(super) fn truth(self, holds: bool) -> Term {
        Term::truth(holds, self.span)
    }

    pub(super) fn integer(self, value: i64) -> Term {
        Term::from_register(value, Type::Int, self.span)
    }

    /// A whole number as a real.
    pub(super) fn real(self, value: i64) -> Term {
        Term::real(value.into(), self.reals, self.span)
    }

    /// Applies an operation to two terms that have the right types.
    pub(super) fn apply(self, op: Op, left: Term, right: Term) -> ModelResult<Term> {
        Term::apply(op, left, right, self.reals, self.span)
    }

    /// The product of two reals, which is just one of them if the other is 1.
    pub(super) fn product(self, left: Term, right: Term) -> ModelResult<Term> {
        let one = self.real(1);
        if left == one {
            Ok(right)
        } else if right == one {
            Ok(left)
        } else {
            self.apply(Op::Multiply, left, right)
        }
    }

    /// The conjunction of any number of conditions.
    pub(super) fn all(self, conditions: &[Term]) -> ModelResult<Term> {
        if conditions.is_empty() {
            return Ok(self.truth(true));
        }
        Term::join(Op::And, conditions, self.reals, self.span)
    }

    /// The disjunction of any number of conditions.
    pub(super) fn any(self, conditions: &[Term]) -> ModelResult<Term> {
        if conditions.is_empty() {
            return Ok(self.truth(false));
        }
        Term::join(Op::Or, conditions, self.reals, self.span)
    }

    /// `value` where the condition holds, and elsewhere an error that names the requirement.
    pub(super) fn require(
        self,
        condition: Term,
        requirement: Requirement,
        value: Term,
    ) -> ModelResult<Term> {
        value.requiring(condition, requirement, self.reals, self.span)
    }

    /// The type in which two numbers are combined.
    pub(super) fn numeric_type(left: &Term, right: &Term) -> Type {
        if left.kind() == Type::Real || right.kind() == Type::Real {
            Type::Real
        } else {
            Type::Int
        }
    }

    /// Gives a term the type `wanted`, or refuses it.
    ///
    /// A real will do for an integer wherever its value is whole. The format does not allow that,
    /// but files that come from PRISM's language rely on it, since there `pow` gives an integer.
    pub(super) fn converted(self, term: Term, wanted: Type) -> ModelResult<Term> {
        let unary = |op, operand| Term::apply_unary(op, operand, self.reals, self.span);
        match (term.kind(), wanted) {
            (found, _) if found == wanted => Ok(term),
            (Type::Int, Type::Real) => unary(Op::ToReal, term),
            (Type::Real, Type::Int) => {
                let whole = unary(Op::Floor, term.clone())?;
                let is_whole = self.apply(Op::Equal, unary(Op::ToReal, whole.clone())?, term)?;
                self.require(is_whole, Requirement::WholeNumber, whole)
            }
            (Type::Bool, _) => Err(self.span.error("expected a number, but this is a bool")),
            _ => Err(self.span.error("expected a bool, but this is a number")),
        }
    }

    pub(super) fn unary(self, operator: Unary, operand: Term) -> ModelResult<Term> {
        if operator == Unary::Not {
            return self.converted(operand, Type::Bool)?.negated(self.reals);
        }
        let kind = Self::numeric_type(&operand, &operand);
        let operand = self.converted(operand, kind)?;
        let zero = self.converted(self.integer(0), kind)?;
        let is_negative = self.apply(Op::Less, operand.clone(), zero.clone())?;
        let rounded = |op| Term::apply_unary(op, operand.clone(), self.reals, self.span);
        let choose =
            |condition, then, otherwise| Term::conditional(condition, then, otherwise, self.span);
        match operator {
            Unary::Abs => {
                let opposite = self.apply(Op::Subtract, zero, operand.clone())?;
                self.apply(Op::Max, operand, opposite)
            }
            Unary::Sign => {
                let is_positive = self.apply(Op::Less, zero, operand)?;
                let otherwise = choose(is_positive, self.integer(1), self.integer(0))?;
                choose(is_negative, self.integer(-1), otherwise)
            }
            _ if kind == Type::Int => Ok(operand),
            Unary::Floor => rounded(Op::Floor),
            Unary::Ceil => rounded(Op::Ceil),
            _ => choose(is_negative, rounded(Op::Ceil)?, rounded(Op::Floor)?),
        }
    }

    /// Applies an operator to two values. Only `=` and `≠` take arrays.
    pub(super) fn binary(self, operator: Binary, left: Value, right: Value) -> ModelResult<Term> {
        if left.dimensions() == 0 || !matches!(operator, Binary::Equal | Binary::Differs) {
            return self.on_terms(operator, left.single(self.span)?, right.single(self.span)?);
        }
        let compared = left.zip(&right, self.span, &mut |left, right| {
            self.on_terms(operator, left.clone(), right.clone())
        })?;
        let comparisons: Vec<_> = compared.terms().into_iter().cloned().collect();
        match operator {
            Binary::Equal => self.all(&comparisons),
            _ => self.any(&comparisons),
        }
    }

    /// Applies an operator to two values that are no arrays.
    fn on_terms(self, operator: Binary, left: Term, right: Term) -> ModelResult<Term> {
        let number = Self::numeric_type(&left, &right);
        let alike = if left.kind() == Type::Bool {
            Type::Bool
        } else {
            number
        };
        let (op, kind) = match operator {
            Binary::And => (Op::And, Type::Bool),
            Binary::Or | Binary::Implies => (Op::Or, Type::Bool),
            Binary::Equal => (Op::Equal, alike),
            Binary::Differs => (Op::Differs, alike),
            Binary::Less | Binary::Greater => (Op::Less, number),
            Binary::AtMost | Binary::AtLeast => (Op::AtMost, number),
            Binary::Add => (Op::Add, number),
            Binary::Subtract => (Op::Subtract, number),
            Binary::Multiply => (Op::Multiply, number),
            Binary::Min => (Op::Min, number),
            Binary::Max => (Op::Max, number),
            Binary::Modulo => (Op::Modulo, Type::Int),
            Binary::Divide => (Op::Divide, Type::Real),
            Binary::Power => (Op::Power, Type::Real),
            Binary::Log => (Op::Log, Type::Real),
        };
        let left = self.converted(left, kind)?;
        let right = self.converted(right, kind)?;
        match operator {
            // `a > b` is `b < a`.
            Binary::Greater | Binary::AtLeast => self.apply(op, right, left),
            // `a ⇒ b` is `¬a ∨ b`.
            Binary::Implies => self.apply(op, left.negated(self.reals)?, right),
            _ => self.apply(op, left, right),
        }
    }
}
