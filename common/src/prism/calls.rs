//! Lowers PRISM's operators and built-in functions to the few operations that terms have.

use super::Scope;
use super::syntax::Expression;
use crate::model::{ModelResult, Op, Span, Term, Type};

/// The type that all operands of a call must have.
#[derive(Clone, Copy)]
enum Operands {
    /// They have this type. For reals, integers are converted.
    Exactly(Type),
    /// They are integers, or if any one is a real, all are made reals.
    Numbers,
    /// They are Booleans if the first is one, and otherwise numbers.
    Alike,
}

/// The operation behind an operator or a function, and the operands that it takes. Those of `>`,
/// `>=` and `=>` must still be swapped or negated, which [`Scope::call`] does.
fn signature(function: &str) -> (Op, Operands) {
    use Operands::{Alike, Exactly, Numbers};
    match function {
        "&" => (Op::And, Exactly(Type::Bool)),
        "|" | "=>" => (Op::Or, Exactly(Type::Bool)),
        "<=>" => (Op::Equal, Exactly(Type::Bool)),
        "=" => (Op::Equal, Alike),
        "!=" => (Op::Differs, Alike),
        "<" | ">" => (Op::Less, Numbers),
        "<=" | ">=" => (Op::AtMost, Numbers),
        "+" => (Op::Add, Numbers),
        "-" => (Op::Subtract, Numbers),
        "*" => (Op::Multiply, Numbers),
        "/" => (Op::Divide, Exactly(Type::Real)),
        "^" | "pow" => (Op::Power, Numbers),
        "min" => (Op::Min, Numbers),
        "max" => (Op::Max, Numbers),
        "mod" => (Op::Modulo, Exactly(Type::Int)),
        "log" => (Op::Log, Exactly(Type::Real)),
        "floor" => (Op::Floor, Numbers),
        "ceil" => (Op::Ceil, Numbers),
        "round" => (Op::Round, Numbers),
        _ => unreachable!("the parser knows no other function"),
    }
}

impl Scope<'_> {
    /// Lowers an operator or a function, which is given by its spelling.
    pub(super) fn call(
        &mut self,
        function: &str,
        arguments: &[Expression],
        span: Span,
    ) -> ModelResult<Term> {
        match function {
            "?" => return self.conditional(arguments, span),
            "!" => return self.typed(&arguments[0], Type::Bool)?.negated(self.reals),
            _ => {}
        }
        let (op, wanted) = signature(function);
        let mut operands = self.operands(arguments, wanted)?;
        match (function, operands.len()) {
            ("floor" | "ceil" | "round", 1) => {
                let operand = operands.remove(0);
                if operand.kind() == Type::Int {
                    return Ok(operand);
                }
                return Term::apply_unary(op, operand, self.reals, span);
            }
            ("floor" | "ceil" | "round", _) => {
                return Err(span.error(format!("{function} takes one argument")));
            }
            ("pow" | "mod" | "log", 1 | 3..) => {
                return Err(span.error(format!("{function} takes two arguments")));
            }
            // `-a` is `0 - a`. The register value 0 is zero as an integer and as a real.
            ("-", 1) => operands.insert(0, Term::from_register(0, operands[0].kind(), span)),
            // `a => b` is `!a | b`.
            ("=>", _) => operands[0] = operands[0].clone().negated(self.reals)?,
            // `a > b` is `b < a`.
            (">" | ">=", _) => operands.reverse(),
            _ => {}
        }
        Term::join(op, &operands, self.reals, span)
    }

    /// Lowers `condition ? then : otherwise`, from those three arguments.
    fn conditional(&mut self, arguments: &[Expression], span: Span) -> ModelResult<Term> {
        let condition = self.typed(&arguments[0], Type::Bool)?;
        let mut sides = self.operands(&arguments[1..], Operands::Alike)?;
        let otherwise = sides.remove(1);
        let then = sides.remove(0);
        Term::conditional(condition, then, otherwise, span)
    }

    /// Lowers the arguments of a call, of which there is at least one, to terms of one type.
    fn operands(&mut self, arguments: &[Expression], wanted: Operands) -> ModelResult<Vec<Term>> {
        let mut terms = Vec::with_capacity(arguments.len());
        for argument in arguments {
            terms.push(match wanted {
                // Nothing converts to an integer, so that can be checked at once.
                Operands::Exactly(Type::Int) => self.typed(argument, Type::Int)?,
                _ => self.term(argument)?,
            });
        }
        let kind = match wanted {
            Operands::Exactly(kind) => kind,
            Operands::Alike if terms[0].kind() == Type::Bool => Type::Bool,
            _ if terms.iter().any(|term| term.kind() == Type::Real) => Type::Real,
            _ => Type::Int,
        };
        for (term, argument) in terms.iter_mut().zip(arguments) {
            *term = self.converted(term.clone(), kind, argument.span)?;
        }
        Ok(terms)
    }
}
