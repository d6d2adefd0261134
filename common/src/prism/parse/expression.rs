//! Parses expressions, with PRISM's precedence.
//!
//! Two things differ from most languages: the minus sign binds tighter than `^`, so `-2^2` is 4,
//! and `!` binds looser than `=`, so `!x=1` is `!(x=1)`.

use super::Parser;
use crate::model::{ModelError, ModelResult};
use crate::number::parse_decimal;
use crate::prism::lexer::TokenKind;
use crate::prism::syntax::{Expression, Form};
use crate::{quoted, suggestion};

/// The binary operators of each level of precedence, the loosest first. `=>` and `^` group to the
/// right, and the others to the left.
const PRECEDENCE: [&[&str]; 9] = [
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

/// The level of `=` in [`PRECEDENCE`]. A `!` negates an expression of this level.
const NEGATION_LEVEL: usize = 4;

const FUNCTIONS: [&str; 8] = ["min", "max", "floor", "ceil", "round", "pow", "mod", "log"];

impl Parser<'_> {
    /// Reads a whole expression, which in a path formula may have temporal operators.
    pub(super) fn expression(&mut self) -> ModelResult<Expression> {
        if self.in_path {
            self.nested(&Self::path)
        } else {
            self.nested(&Self::conditional)
        }
    }

    /// Reads an expression that refers to nothing by name, as the value of an open constant must.
    pub(crate) fn literal_expression(&mut self) -> ModelResult<Expression> {
        let start = self.position;
        let expression = self.expression()?;
        for token in &self.tokens[start..self.position] {
            let is_word = matches!(token.kind, TokenKind::Name | TokenKind::Quoted);
            let is_built_in =
                matches!(token.text, "true" | "false") || FUNCTIONS.contains(&token.text);
            if is_word && !is_built_in {
                let found = quoted(token.text);
                let cause = format!("expected a number, true or false, found {found}");
                return Err(token.span.error(cause));
            }
        }
        Ok(expression)
    }

    /// Reads `a ? b : c ? d : e`, or any expression that binds tighter.
    ///
    /// A table of cases is a long chain of this kind. It is read in a loop, so that it does not
    /// count as nesting, and then put together from its end.
    pub(super) fn conditional(&mut self) -> ModelResult<Expression> {
        let mut cases = Vec::new();
        let mut last = self.binary(0)?;
        while self.take("?") {
            let condition = last;
            let then = self.nested(&Self::conditional)?;
            self.expect(":")?;
            cases.push((condition, then));
            last = self.binary(0)?;
        }
        while let Some((condition, then)) = cases.pop() {
            let span = condition.span.to(last.span);
            last = Expression::new(Form::Call("?", vec![condition, then, last]), span)?;
        }
        Ok(last)
    }

    /// Reads an expression whose operators, outside brackets, are of this level or bind tighter.
    fn binary(&mut self, level: usize) -> ModelResult<Expression> {
        let start = self.peek().span;
        let same_level = |parser: &mut Self| parser.binary(level);
        if level == NEGATION_LEVEL && self.take("!") {
            let operand = self.nested(&same_level)?;
            return Expression::new(Form::Call("!", vec![operand]), self.span_since(start));
        }
        let Some(symbols) = PRECEDENCE.get(level) else {
            return self.operand();
        };
        let mut left = self.binary(level + 1)?;
        while !self.at_doubled_symbol()
            && let Some(symbol) = self.take_any(symbols)
        {
            let groups_to_the_right = matches!(symbol, "=>" | "^");
            let right = if groups_to_the_right {
                self.nested(&same_level)?
            } else {
                self.binary(level + 1)?
            };
            let mut operands = vec![left, right];
            // Generated guards join very many conditions. As one call they add only 1 to the depth.
            while matches!(symbol, "&" | "|") && !self.at_doubled_symbol() && self.take(symbol) {
                operands.push(self.binary(level + 1)?);
            }
            left = Expression::new(Form::Call(symbol, operands), self.span_since(start))?;
        }
        Ok(left)
    }

    /// Reads an atom or an expression in brackets, with any minus signs before it.
    fn operand(&mut self) -> ModelResult<Expression> {
        let start = self.peek().span;
        if self.take("-") {
            let operand = self.nested(&Self::operand)?;
            return Expression::new(Form::Call("-", vec![operand]), self.span_since(start));
        }
        if self.take("(") {
            let mut inner = self.expression()?;
            self.expect(")")?;
            inner.span = self.span_since(start);
            return Ok(inner);
        }
        let form = self.atom()?;
        Expression::new(form, self.span_since(start))
    }

    /// Reads a literal, a name, a call of a function, or in a property an operator such as `P`.
    fn atom(&mut self) -> ModelResult<Form> {
        if self.in_property
            && let Some(form) = self.take_property_operator()?
        {
            return Ok(form);
        }
        let token = self.peek();
        if token.kind == TokenKind::Number {
            return self.number();
        }
        if self.at_quoted_name() {
            return Ok(Form::Quoted(self.quoted_name().text));
        }
        if let Some(word) = self.take_any(&["true", "false"]) {
            return Ok(Form::Bool(word == "true"));
        }
        if token.kind == TokenKind::Name && self.peek_past(1).text == "(" {
            if token.text == "func" || FUNCTIONS.contains(&token.text) {
                return self.call();
            }
            if !self.bracket_may_follow_name() {
                return Err(self.unknown_function());
            }
        }
        Ok(Form::Name(self.name("an expression")?.text))
    }

    /// Reads a number. One that is not written as an integer of 64 bits is an exact real.
    fn number(&mut self) -> ModelResult<Form> {
        let token = self.advance();
        if let Ok(whole) = token.text.parse() {
            return Ok(Form::Int(whole));
        }
        match parse_decimal(token.text) {
            Ok(value) => Ok(Form::Real(value)),
            Err(cause) => Err(token.span.error(cause)),
        }
    }

    /// Whether the bracket after the name that comes next can be something else than a call. It may
    /// start the operand after a bound, as in `F<=T(x=1)`, or after a space the next property.
    fn bracket_may_follow_name(&self) -> bool {
        let has_space = self.peek().span.end < self.peek_past(1).span.start;
        self.in_time_bound || (self.in_property && has_space)
    }

    /// The error that the next token is not the name of a function.
    fn unknown_function(&self) -> Box<ModelError> {
        let token = self.peek();
        let hint = suggestion(token.text, FUNCTIONS);
        let name = quoted(token.text);
        token
            .span
            .error(format!("there is no function {name}{hint}"))
    }

    /// Reads a call such as `max(a, b)`, or its old form `func(max, a, b)`.
    fn call(&mut self) -> ModelResult<Form> {
        let is_old_form = self.take("func") && self.take("(");
        let Some(function) = self.take_any(&FUNCTIONS) else {
            return Err(self.unknown_function());
        };
        self.expect(if is_old_form { "," } else { "(" })?;
        let arguments = self.list(",", Self::expression)?;
        self.expect(")")?;
        Ok(Form::Call(function, arguments))
    }
}
