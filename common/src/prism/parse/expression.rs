//! Expressions, with PRISM's precedence: the minus sign binds tighter than `^`, and `!` looser than `=`.

use super::Parser;
use crate::model::MAX_DEPTH;
use crate::model::{ModelResult, Span};
use crate::number::parse_decimal;
use crate::prism::lexer::{Class, Token};
use crate::prism::syntax::{Expression, Form};
use crate::{quoted, suggestion};

/// The loosest first. `=>` and `^` group to the right, and the others to the left.
const LEVELS: [&[&str]; 9] = [
    &["=>"],
    &["<=>"],
    &["|"],
    &["&"],
    &["=", "!="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/"],
    &["^"],
];

/// The level that `!` stands before.
const NOT_LEVEL: usize = 4;

const FUNCTIONS: [&str; 8] = ["min", "max", "floor", "ceil", "round", "pow", "mod", "log"];

pub fn node(form: Form, span: Span) -> ModelResult<Expression> {
    let deepest = |parts: &mut dyn Iterator<Item = &Expression>| {
        parts.map(|part| part.depth).max().unwrap_or(0)
    };
    let depth = 1 + match &form {
        Form::Call(_, parts) | Form::Temporal(_, _, parts) => deepest(&mut parts.iter()),
        Form::Query(query) => query.body.depth,
        Form::Filter(_, property, states) => {
            deepest(&mut states.as_deref().into_iter().chain([&**property]))
        }
        _ => 0,
    };
    if depth > MAX_DEPTH {
        return Err(span.error(format!(
            "this chain of operators is longer than the limit of {MAX_DEPTH}"
        )));
    }
    Ok(Expression { form, span, depth })
}

impl Parser<'_> {
    pub fn expression(&mut self) -> ModelResult<Expression> {
        self.nested(|parser| {
            if parser.in_path {
                parser.path()
            } else {
                parser.conditional()
            }
        })
    }

    /// One without names, as on the command line.
    pub(crate) fn literal_expression(&mut self) -> ModelResult<Expression> {
        let start = self.position;
        let expression = self.expression()?;
        let is_name = |token: &&Token| {
            matches!(token.class, Class::Name | Class::Quoted)
                && !matches!(token.text, "true" | "false")
                && !FUNCTIONS.contains(&token.text)
        };
        match self.tokens[start..self.position].iter().find(is_name) {
            Some(name) => Err(name.span.error(format!(
                "expected a number, true or false, found {}",
                quoted(name.text)
            ))),
            None => Ok(expression),
        }
    }

    /// Tables of cases make long chains, so this loops.
    pub(super) fn conditional(&mut self) -> ModelResult<Expression> {
        let (mut cases, mut last) = (Vec::new(), self.level(0)?);
        while self.take("?") {
            let then = self.nested(Self::conditional)?;
            self.expect(":")?;
            cases.push((std::mem::replace(&mut last, self.level(0)?), then));
        }
        cases
            .into_iter()
            .rev()
            .try_fold(last, |otherwise, (condition, then)| {
                let span = condition.span.to(otherwise.span);
                node(Form::Call("?", vec![condition, then, otherwise]), span)
            })
    }

    fn level(&mut self, level: usize) -> ModelResult<Expression> {
        let start = self.peek().span;
        if level == NOT_LEVEL && self.take("!") {
            let operand = self.nested(|parser| parser.level(level))?;
            return node(Form::Call("!", vec![operand]), self.since(start));
        }
        let Some(symbols) = LEVELS.get(level) else {
            return self.signed();
        };
        let mut left = self.level(level + 1)?;
        while let Some(symbol) = self.take_any(symbols) {
            let right = match symbol {
                "=>" | "^" => self.nested(|parser| parser.level(level))?,
                _ => self.level(level + 1)?,
            };
            let mut operands = vec![left, right];
            while matches!(symbol, "&" | "|") && self.take(symbol) {
                operands.push(self.level(level + 1)?);
            }
            left = node(Form::Call(symbol, operands), self.since(start))?;
        }
        Ok(left)
    }

    fn signed(&mut self) -> ModelResult<Expression> {
        let start = self.peek().span;
        if self.take("-") {
            let operand = self.nested(Self::signed)?;
            return node(Form::Call("-", vec![operand]), self.since(start));
        }
        if self.take("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            return Ok(Expression {
                span: self.since(start),
                ..inner
            });
        }
        let form = self.atom()?;
        node(form, self.since(start))
    }

    fn atom(&mut self) -> ModelResult<Form> {
        if self.in_property
            && let Some(form) = self.property_operator()?
        {
            return Ok(form);
        }
        let token = self.peek();
        let is_call = self.ahead(1).text == "(";
        match token.class {
            Class::Number => match self.advance().text.parse() {
                Ok(whole) => Ok(Form::Int(whole)),
                Err(_) => parse_decimal(token.text)
                    .map(Form::Real)
                    .map_err(|cause| token.span.error(cause)),
            },
            Class::Quoted => Ok(Form::Quoted(self.quoted_name().text)),
            _ if self.take("true") || self.take("false") => Ok(Form::Bool(token.text == "true")),
            _ if is_call && (token.text == "func" || FUNCTIONS.contains(&token.text)) => {
                self.call()
            }
            Class::Name if is_call && !self.may_end_at_bracket(token) => {
                Err(self.unknown_function())
            }
            _ => Ok(Form::Name(self.name("an expression")?.text)),
        }
    }

    /// In a property a bracket after a name may start the next operand, as in `F<=T(x=1)`, or the next property.
    fn may_end_at_bracket(&self, name: Token) -> bool {
        self.in_bound || (self.in_property && name.span.end < self.ahead(1).span.start)
    }

    fn unknown_function(&self) -> Box<crate::model::ModelError> {
        let name = self.peek().text;
        self.peek().span.error(format!(
            "there is no function {}{}",
            quoted(name),
            suggestion(name, FUNCTIONS)
        ))
    }

    /// `max(a, b)`, or the old `func(max, a, b)`.
    fn call(&mut self) -> ModelResult<Form> {
        let is_old = self.take("func") && self.take("(");
        let function = self
            .take_any(&FUNCTIONS)
            .ok_or_else(|| self.unknown_function())?;
        self.expect(if is_old { "," } else { "(" })?;
        let arguments = self.list(",", Self::expression)?;
        self.expect(")")?;
        Ok(Form::Call(function, arguments))
    }
}
