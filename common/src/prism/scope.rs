//! From expressions to terms: names, types and the values of constants.
//!
//! Definitions are resolved when they are first needed, so their order is free. A formula is written out before a
//! module's renaming applies, as in PRISM.

use foldhash::HashMap;

use super::Program;
use super::program::Meaning;
use super::syntax::{Definition, Expression, Form};
use crate::model::MAX_DEPTH;
use crate::model::{
    ConstantValue, ModelResult, NoValue, Op, Operator, Real, Reals, Shape, Span, Term, Type,
};
use crate::quoted;

pub struct Scope<'a> {
    pub(super) program: &'a Program,
    pub(super) reals: &'a Reals,
    given: &'a [(&'a str, &'a ConstantValue)],
    /// The renaming of the module whose expressions are being read.
    pub(super) renaming: usize,
    /// By name and renaming; `None` while it is being resolved.
    resolved: HashMap<(&'a str, usize), Option<Term>>,
    depth: u32,
}

impl<'a> Scope<'a> {
    pub fn new(
        program: &'a Program,
        reals: &'a Reals,
        given: &'a [(&'a str, &'a ConstantValue)],
    ) -> Self {
        Self {
            program,
            reals,
            given,
            renaming: 0,
            resolved: HashMap::default(),
            depth: 0,
        }
    }

    pub fn property(&mut self, position: usize) -> ModelResult<Term> {
        self.term(&self.program.properties[position].expression)
    }

    /// Finds the errors in definitions that nothing may use.
    pub(super) fn check_definitions(&mut self) -> ModelResult<()> {
        for (name, definition) in &self.program.file.definitions {
            let checked = match definition {
                Definition::Label(_) => self.quoted(&name.text, name.span),
                _ => self.name(&name.text, name.span),
            };
            unless_it_lacks_a_value(checked)?;
        }
        Ok(())
    }

    pub(super) fn term(&mut self, expression: &Expression) -> ModelResult<Term> {
        let span = expression.span;
        if self.depth == MAX_DEPTH {
            return Err(span.error(format!(
                "this chain of definitions is longer than the limit of {MAX_DEPTH}"
            )));
        }
        self.depth += 1;
        let term = match &expression.form {
            Form::Bool(holds) => Ok(Term::truth(*holds, span)),
            Form::Int(value) => Ok(Term::leaf(Shape::Constant(*value), Type::Int, span)),
            Form::Real(value) => Ok(Term::real(Real::Finite(value.clone()), self.reals, span)),
            Form::Name(name) => self.name(name, span),
            Form::Quoted(name) => self.quoted(name, span),
            Form::Call(function, arguments) => self.call(function, arguments, span),
            Form::Temporal(letter, ..) => Err(span.error(format!(
                "this {letter} makes a general LTL formula, and LTL is not supported: a path has one of X, F, G, U, W and R"
            ))),
            Form::Query(query) => self.query(query, span),
            Form::Filter(operation, property, states) => self.filter(operation, property, states.as_deref(), span),
        };
        self.depth -= 1;
        term
    }

    /// An integer is made a real where one is wanted.
    pub(super) fn typed(&mut self, expression: &Expression, wanted: Type) -> ModelResult<Term> {
        let term = self.term(expression)?;
        self.converted(term, wanted, expression.span)
    }

    pub(super) fn converted(&self, term: Term, wanted: Type, span: Span) -> ModelResult<Term> {
        match (term.kind(), wanted) {
            (Type::Int, Type::Real) => self.unary(Op::ToReal, term, span),
            (found, _) if found == wanted => Ok(term),
            (found, _) => {
                let wanted_name = if wanted == Type::Real {
                    "a number"
                } else {
                    wanted.name()
                };
                let hint = if (found, wanted) == (Type::Real, Type::Int) {
                    "; floor(...) makes an int"
                } else {
                    ""
                };
                Err(span.error(format!(
                    "expected {wanted_name}, but this is {}{hint}",
                    found.name()
                )))
            }
        }
    }

    /// For a module or a reward, which a state alone must decide.
    pub(super) fn plain(&mut self, expression: &Expression, wanted: Type) -> ModelResult<Term> {
        let term = self.typed(expression, wanted)?;
        if term.is_plain() {
            Ok(term)
        } else {
            Err(expression.span.error("only a property can use this"))
        }
    }

    pub(super) fn constant(&mut self, expression: &Expression, wanted: Type) -> ModelResult<i64> {
        let term = self.typed(expression, wanted)?;
        match term.constant() {
            Some(value) => Ok(value),
            // Folding leaves an operation that fails, and running it says why.
            None if term.is_plain() && term.variables().is_empty() => {
                term.evaluate_closed(self.reals)
            }
            None => Err(expression
                .span
                .error("this must be constant, but depends on the state")),
        }
    }

    fn name(&mut self, written: &str, span: Span) -> ModelResult<Term> {
        let program = self.program;
        if let Some((name, &Meaning::Definition(position))) = program.names.get_key_value(written)
            && let Definition::Formula(body) = &program.file.definitions[position].1
        {
            return self.once(name, self.renaming, span, |scope| scope.term(body));
        }
        let name = program.renamed(self.renaming, written);
        match program.names.get_key_value(name) {
            Some((_, &Meaning::Variable(variable))) => Ok(Term::leaf(
                Shape::Variable(variable),
                program.variables[variable as usize].kind,
                span,
            )),
            Some((name, &meaning)) => self.defined(name, meaning, span),
            None => Err(span.error(format!(
                "nothing is named {}{}",
                quoted(name),
                program.hint(name, false)
            ))),
        }
    }

    fn quoted(&mut self, name: &str, span: Span) -> ModelResult<Term> {
        match (
            name,
            self.program.names.get_key_value(&format!("\"{name}\"")),
        ) {
            ("init", _) => Operator::Initial.into_term(Type::Bool, span),
            ("deadlock", _) => Operator::Deadlock.into_term(Type::Bool, span),
            (_, Some((name, &meaning))) => self.defined(name, meaning, span),
            _ => Err(span.error(format!(
                "there is no label {}{}",
                quoted(name),
                self.program.hint(name, true)
            ))),
        }
    }

    fn defined(&mut self, name: &'a str, meaning: Meaning, span: Span) -> ModelResult<Term> {
        let program = self.program;
        self.once(name, 0, span, |scope| match meaning {
            Meaning::Variable(_) => unreachable!("a variable has no definition"),
            Meaning::Property(position) => scope.property(position),
            Meaning::Definition(position) => match &program.file.definitions[position].1 {
                Definition::Formula(body) => scope.term(body),
                Definition::Label(body) => scope.typed(body, Type::Bool),
                Definition::Constant(kind, _)
                    if scope.given.iter().any(|(known, _)| *known == name) =>
                {
                    scope.given(name, *kind, span)
                }
                Definition::Constant(kind, Some(body)) => Ok(Term::leaf(
                    Shape::Constant(scope.constant(body, *kind)?),
                    *kind,
                    span,
                )),
                Definition::Constant(kind, None) => scope.given(name, *kind, span),
            },
        })
    }

    fn given(&self, name: &str, kind: Type, span: Span) -> ModelResult<Term> {
        match self.given.iter().find(|(known, _)| *known == name) {
            Some((_, ConstantValue::Bool(holds))) => Ok(Term::truth(*holds, span)),
            Some((_, ConstantValue::Int(value))) => {
                Ok(Term::leaf(Shape::Constant(*value), kind, span))
            }
            Some((_, ConstantValue::Real(value))) => {
                Ok(Term::real(Real::Finite(value.clone()), self.reals, span))
            }
            Some((_, ConstantValue::Parameter(number))) => {
                Ok(Term::parameter(*number, self.reals, span))
            }
            Some((_, ConstantValue::Range(_))) => unreachable!("a search replaces each range"),
            None => Err(span.error(NoValue::OpenConstant(name.to_owned()))),
        }
    }

    /// Resolves a definition under a renaming, or recalls it.
    fn once(
        &mut self,
        name: &'a str,
        renaming: usize,
        span: Span,
        resolve: impl FnOnce(&mut Self) -> ModelResult<Term>,
    ) -> ModelResult<Term> {
        if let Some(known) = self.resolved.get(&(name, renaming)) {
            return known.clone().ok_or_else(|| {
                span.error(format!(
                    "{} is defined in terms of itself",
                    quoted(name.trim_matches('"'))
                ))
            });
        }
        self.resolved.insert((name, renaming), None);
        let outer = std::mem::replace(&mut self.renaming, renaming);
        let term = resolve(self);
        self.renaming = outer;
        match &term {
            Ok(term) => self.resolved.insert((name, renaming), Some(term.clone())),
            Err(_) => self.resolved.remove(&(name, renaming)),
        };
        term
    }

    fn unary(&self, op: Op, operand: Term, span: Span) -> ModelResult<Term> {
        Term::apply(op, operand, Term::truth(false, span), self.reals, span)
    }

    /// The arguments in one type: `least`, or else that of the first. One real among integers makes all real.
    fn alike(&mut self, arguments: &[Expression], least: Option<Type>) -> ModelResult<Vec<Term>> {
        let terms = arguments
            .iter()
            .map(|argument| self.term(argument))
            .collect::<ModelResult<Vec<_>>>()?;
        let kind = match least.unwrap_or(terms[0].kind()) {
            Type::Int if terms.iter().any(|term| term.kind() == Type::Real) => Type::Real,
            kind => kind,
        };
        terms
            .into_iter()
            .zip(arguments)
            .map(|(term, argument)| self.converted(term, kind, argument.span))
            .collect()
    }

    /// In a balanced tree, so that a long list is no deep one.
    fn joined(&self, op: Op, terms: &[Term], span: Span) -> ModelResult<Term> {
        let (left, right) = terms.split_at(terms.len() / 2);
        match left {
            [] => Ok(right[0].clone()),
            _ => Term::apply(
                op,
                self.joined(op, left, span)?,
                self.joined(op, right, span)?,
                self.reals,
                span,
            ),
        }
    }

    fn call(&mut self, function: &str, arguments: &[Expression], span: Span) -> ModelResult<Term> {
        let (boolean, number, real) = (Some(Type::Bool), Some(Type::Int), Some(Type::Real));
        let (op, least) = match function {
            "?" => {
                let (condition, mut sides) = (
                    self.typed(&arguments[0], Type::Bool)?,
                    self.alike(&arguments[1..], None)?,
                );
                return Term::choose(condition, sides.remove(0), sides.remove(0), span);
            }
            "!" => return self.typed(&arguments[0], Type::Bool)?.negated(self.reals),
            "&" => (Op::And, boolean),
            "|" | "=>" => (Op::Or, boolean),
            "<=>" => (Op::Equal, boolean),
            "=" => (Op::Equal, None),
            "!=" => (Op::Differs, None),
            "<" | ">" => (Op::Less, number),
            "<=" | ">=" => (Op::AtMost, number),
            "+" => (Op::Add, number),
            "-" => (Op::Subtract, number),
            "*" => (Op::Multiply, number),
            "/" => (Op::Divide, real),
            "^" | "pow" => (Op::Power, number),
            "min" => (Op::Min, number),
            "max" => (Op::Max, number),
            "mod" => (Op::Modulo, number),
            "log" => (Op::Log, real),
            "floor" => (Op::Floor, number),
            "ceil" => (Op::Ceil, number),
            "round" => (Op::Round, number),
            _ => unreachable!("the parser knows no other function"),
        };
        let mut terms = match op {
            Op::Modulo => arguments
                .iter()
                .map(|argument| self.typed(argument, Type::Int))
                .collect::<ModelResult<_>>()?,
            _ => self.alike(arguments, least)?,
        };
        match (function, terms.len()) {
            ("floor" | "ceil" | "round", 1) if terms[0].kind() == Type::Real => {
                return self.unary(op, terms.remove(0), span);
            }
            ("floor" | "ceil" | "round", 2..) => {
                return Err(span.error(format!("{function} takes one argument")));
            }
            ("pow" | "mod" | "log", 1 | 3..) => {
                return Err(span.error(format!("{function} takes two arguments")));
            }
            // Zero is the first real, so this is zero in either type.
            ("-", 1) => terms.insert(0, Term::leaf(Shape::Constant(0), terms[0].kind(), span)),
            ("=>", _) => terms[0] = terms[0].clone().negated(self.reals)?,
            (">" | ">=", _) => terms.reverse(),
            _ => {}
        }
        self.joined(op, &terms, span)
    }
}

pub(super) fn unless_it_lacks_a_value<T>(checked: ModelResult<T>) -> ModelResult<Option<T>> {
    match checked {
        Err(error) if error.is_open_constant() => Ok(None),
        other => other.map(Some),
    }
}
