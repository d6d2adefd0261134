//! Parses a properties file, and the operators that only properties have.
//!
//! A path formula is parsed as any expression over temporal operators. Which of those are supported
//! is decided when it is lowered, where the message can be more helpful than a syntax error.

use super::Parser;
use crate::model::{ModelResult, Span};
use crate::prism::lexer::TokenKind;
use crate::prism::syntax::{
    Bound, Expression, Filter, Form, Name, PropertiesFile, Property, Query, Threshold,
};

/// The words that start a query: its letter, perhaps with a direction attached.
const QUERY_WORDS: [&str; 11] = [
    "P", "Pmin", "Pmax", "S", "Smin", "Smax", "R", "Rmin", "Rmax", "E", "A",
];

/// The words that start a query in Storm, but that PRISM leaves free to be names.
const UNRESERVED_QUERY_WORDS: [&str; 6] = ["T", "Tmin", "Tmax", "LRA", "LRAmin", "LRAmax"];

impl Parser<'_> {
    /// Reads the whole text as definitions and properties, with or without semicolons between them.
    pub(crate) fn properties_file(mut self) -> ModelResult<PropertiesFile> {
        self.in_property = true;
        let mut file = PropertiesFile::default();
        while !self.at_end() {
            if let Some(definition) = self.take_definition()? {
                file.definitions.push(definition);
            } else if !self.take(";") {
                file.properties.push(self.property()?);
            }
        }
        Ok(file)
    }

    /// Reads a property, with its name if it has one.
    fn property(&mut self) -> ModelResult<Property> {
        let mut name = None;
        // Without the colon, a quoted name is a label that the property starts with.
        if self.at_quoted_name() && self.peek_past(1).text == ":" {
            name = Some(self.quoted_name());
            self.expect(":")?;
        }
        let expression = self.expression()?;
        Ok(Property { name, expression })
    }

    /// Reads an expression in which temporal operators are known or not, as `in_path` says.
    fn expression_in_mode(&mut self, in_path: bool) -> ModelResult<Expression> {
        let outer = std::mem::replace(&mut self.in_path, in_path);
        let expression = self.expression();
        self.in_path = outer;
        expression
    }

    /// Reads an expression about a state, even inside a path formula.
    pub(super) fn state_expression(&mut self) -> ModelResult<Expression> {
        self.expression_in_mode(false)
    }

    /// Reads an expression that may have `U`, `W` or `R`. These bind loosest, and group to the
    /// right.
    pub(super) fn path(&mut self) -> ModelResult<Expression> {
        let left = self.conditional()?;
        let Some(letter) = self.take_any(&["U", "W", "R"]) else {
            return Ok(left);
        };
        let bounds = self.bounds()?;
        let right = self.nested(&Self::path)?;
        let span = left.span.to(right.span);
        let form = Form::Temporal {
            letter,
            bounds,
            operands: vec![left, right],
        };
        Expression::new(form, span)
    }

    /// Reads a query, a filter, or in a path `X`, `F` or `G` with its operand, if one comes next.
    pub(super) fn take_property_operator(&mut self) -> ModelResult<Option<Form>> {
        let token = self.peek();
        if self.in_path
            && let Some(letter) = self.take_any(&["X", "F", "G"])
        {
            let bounds = self.bounds()?;
            let operand = self.nested(&Self::conditional)?;
            return Ok(Some(Form::Temporal {
                letter,
                bounds,
                operands: vec![operand],
            }));
        }
        if let Some(form) = self.take_unsupported_query()? {
            return Ok(Some(form));
        }
        if self.take("filter") {
            return self.filter().map(Some);
        }
        if QUERY_WORDS.contains(&token.text) || self.at_unreserved_query() {
            return self.query().map(Some);
        }
        Ok(None)
    }

    /// Whether one of [`UNRESERVED_QUERY_WORDS`] comes next and starts a query. It does if `=?`
    /// follows, or a comparison with some arithmetic and then a square bracket.
    fn at_unreserved_query(&self) -> bool {
        if !UNRESERVED_QUERY_WORDS.contains(&self.peek().text) {
            return false;
        }
        match self.peek_past(1).text {
            "=" => return self.peek_past(2).text == "?",
            "<" | "<=" | ">" | ">=" => {}
            _ => return false,
        }
        let mut follows_operand = false;
        for token in &self.tokens[self.position + 2..] {
            let is_operand = matches!(token.kind, TokenKind::Name | TokenKind::Number);
            let is_arithmetic = matches!(token.text, "+" | "-" | "*" | "/" | "^" | "(" | ")" | ",");
            // In `T<5 U[1,2] a` and `T<(F[1,2] a)`, the bracket belongs to a temporal operator.
            let is_temporal = self.in_path && matches!(token.text, "F" | "G" | "U" | "W" | "R");
            if is_temporal || (is_operand && follows_operand) || !(is_operand || is_arithmetic) {
                return token.text == "[";
            }
            follows_operand = is_operand || token.text == ")";
        }
        false
    }

    /// Whether a doubled symbol comes next, which is no binary operator and so ends an expression:
    /// `||` before the condition of a query, or `<<` before the players of the next property.
    pub(super) fn at_doubled_symbol(&self) -> bool {
        match [self.peek().text, self.peek_past(1).text] {
            ["|", "|"] => self.in_path,
            ["<", "<"] => self.in_property,
            _ => false,
        }
    }

    /// Reads `(operation, property, states)`, after the word `filter`. The states may be left out.
    fn filter(&mut self) -> ModelResult<Form> {
        self.expect("(")?;
        // Any token will do here, since `+`, `&` and `|` are operations too.
        let token = self.advance();
        let operation = Name::new(token.text, token.span);
        self.expect(",")?;
        let property = self.state_expression()?;
        let mut states = None;
        if self.take(",") {
            states = Some(self.state_expression()?);
        }
        self.expect(")")?;
        Ok(Form::Filter(Box::new(Filter {
            operation,
            property,
            states,
        })))
    }

    /// Reads `{expression}`, if that comes next.
    pub(super) fn take_braced(&mut self) -> ModelResult<Option<Expression>> {
        if !self.take("{") {
            return Ok(None);
        }
        let inner = self.state_expression()?;
        self.expect("}")?;
        Ok(Some(inner))
    }

    /// Reads a query, from its first word on.
    fn query(&mut self) -> ModelResult<Form> {
        let first = self.advance();
        // `LRA` is another name for `S`.
        let word = first.text.replace("LRA", "S");
        let letter = char::from(word.as_bytes()[0]);
        let rewards = match letter {
            'R' => self.take_braced()?,
            _ => None,
        };
        // The direction is attached in `Rmax=?`, and a word of its own in `R{"cost"}max=?`.
        let direction = match &word[1..] {
            "" => self.take_any(&["min", "max"]),
            attached => Some(attached),
        };
        let threshold = match letter {
            'E' | 'A' => None,
            _ => self.threshold()?,
        };
        self.expect("[")?;
        let body = self.query_body(letter)?;
        let mut condition = None;
        if self.take("|") {
            self.expect("|")?;
            condition = Some(self.expression_in_mode(true)?);
        }
        let query = Box::new(Query {
            letter,
            rewards,
            maximise: direction.map(|word| word == "max"),
            threshold,
            body,
            condition,
        });
        let form = match self.take_braced()? {
            Some(states) => self.old_filter(query, states, first.span)?,
            None => Form::Query(query),
        };
        self.expect("]")?;
        Ok(form)
    }

    /// Reads a comparison such as `>=0.9`, or else `=?`, for which it gives `None`.
    fn threshold(&mut self) -> ModelResult<Option<Threshold>> {
        if let Some(symbol) = self.take_any(&["<", "<=", ">", ">="]) {
            return Ok(Some(Threshold {
                value: self.state_expression()?,
                is_upper: matches!(symbol, "<" | "<="),
                is_strict: matches!(symbol, "<" | ">"),
            }));
        }
        if self.take("=") && self.take("?") {
            return Ok(None);
        }
        Err(self.expected("=? or a bound such as >=0.9"))
    }

    /// Reads what stands in the square brackets of the query that has this letter.
    fn query_body(&mut self, query_letter: char) -> ModelResult<Expression> {
        let start = self.peek().span;
        if query_letter == 'S' {
            return self.state_expression();
        }
        if let Some(form) = self.take_unsupported_body(query_letter) {
            return Expression::new(form, self.span_since(start));
        }
        if query_letter == 'R'
            && let Some(letter) = self.take_reward_operator()
        {
            let form = Form::Temporal {
                letter,
                bounds: self.reward_operator_bounds()?,
                operands: Vec::new(),
            };
            return Expression::new(form, self.span_since(start));
        }
        self.expression_in_mode(true)
    }

    /// Reads `C`, `I` or `S`, if one comes next. `LRA` is another name for `S`.
    fn take_reward_operator(&mut self) -> Option<&'static str> {
        if matches!(self.peek_past(1).text, "]" | "{") && self.take("LRA") {
            return Some("S");
        }
        self.take_any(&["C", "I", "S"])
    }

    /// Reads the bounds of `C`, `I` or `S`. A brace here starts a reward bound in `C{"a"}<=5`, but
    /// a filter in `C {states}`.
    fn reward_operator_bounds(&mut self) -> ModelResult<Vec<Bound>> {
        let is_filter = self.peek().text == "{"
            && !(self.peek_past(2).text == "}" && matches!(self.peek_past(3).text, "<" | "<="));
        if is_filter {
            Ok(Vec::new())
        } else {
            self.bounds()
        }
    }

    /// Turns the old notation for a filter, as in `P=? [ F done {states}{min} ]`, into the new one.
    /// The query starts at `start`, and has been read as far as `{states}`.
    fn old_filter(
        &mut self,
        query: Box<Query>,
        states: Expression,
        start: Span,
    ) -> ModelResult<Form> {
        let mut extremes = Vec::new();
        while self.take("{") {
            let Some(extreme) = self.take_any(&["min", "max"]) else {
                return Err(self.expected("min or max"));
            };
            extremes.push(extreme);
            self.expect("}")?;
        }
        let operation = match extremes[..] {
            [] if query.threshold.is_some() => "forall",
            [] => "state",
            [extreme] => extreme,
            _ => "range",
        };
        Ok(Form::Filter(Box::new(Filter {
            operation: Name::new(operation, states.span),
            property: Expression::new(Form::Query(query), self.span_since(start))?,
            states: Some(states),
        })))
    }
}
