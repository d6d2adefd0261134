//! Parses a properties file, and the operators that only properties have.
//!
//! A path formula is parsed as any expression over temporal operators. Which of those are supported
//! is decided when it is lowered, where the message can be more helpful than a syntax error.

use super::Parser;
use crate::model::{ModelResult, Span};
use crate::prism::syntax::{
    Endpoint, Expression, Filter, Form, Name, PropertiesFile, Property, Query, Threshold, TimeBound,
};

/// The words that start a query: its letter, perhaps with a direction attached.
const QUERY_WORDS: [&str; 11] = [
    "P", "Pmin", "Pmax", "S", "Smin", "Smax", "R", "Rmin", "Rmax", "E", "A",
];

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
    fn state_expression(&mut self) -> ModelResult<Expression> {
        self.expression_in_mode(false)
    }

    /// Reads an expression that may have `U`, `W` or `R`. These bind loosest, and group to the
    /// right.
    pub(super) fn path(&mut self) -> ModelResult<Expression> {
        let left = self.conditional()?;
        let Some(letter) = self.take_any(&["U", "W", "R"]) else {
            return Ok(left);
        };
        let bound = self.path_bound()?;
        let right = self.nested(&Self::path)?;
        let span = left.span.to(right.span);
        let form = Form::Temporal {
            letter,
            bound,
            operands: vec![left, right],
        };
        Expression::new(form, span)
    }

    /// Reads the bound, if any, between a temporal operator and the operand that follows it.
    fn path_bound(&mut self) -> ModelResult<Box<TimeBound>> {
        if matches!(self.peek().text, "{" | "^") {
            let cause = "reward-bounded paths are not supported; a bound counts steps or time";
            return Err(self.peek().span.error(cause));
        }
        let outer = std::mem::replace(&mut self.in_time_bound, true);
        let bound = self.time_bound();
        self.in_time_bound = outer;
        bound
    }

    /// Reads a bound such as `<=T`, `>T`, `=T` or `[T1,T2]`. If none comes, the bound has no ends.
    fn time_bound(&mut self) -> ModelResult<Box<TimeBound>> {
        let mut bound = Box::<TimeBound>::default();
        let Some(symbol) = self.take_any(&["<", "<=", ">", ">=", "=", "["]) else {
            return Ok(bound);
        };
        let first = Endpoint {
            value: self.state_expression()?,
            is_strict: matches!(symbol, "<" | ">"),
        };
        match symbol {
            "<" | "<=" => bound.to = Some(first),
            ">" | ">=" => bound.from = Some(first),
            "=" => {
                bound.from = Some(first.clone());
                bound.to = Some(first);
            }
            _ => {
                bound.from = Some(first);
                self.expect(",")?;
                bound.to = Some(Endpoint {
                    value: self.state_expression()?,
                    is_strict: false,
                });
                self.expect("]")?;
            }
        }
        Ok(bound)
    }

    /// Reads a query, a filter, or in a path `X`, `F` or `G` with its operand, if one comes next.
    pub(super) fn take_property_operator(&mut self) -> ModelResult<Option<Form>> {
        let token = self.peek();
        if self.in_path
            && let Some(letter) = self.take_any(&["X", "F", "G"])
        {
            let bound = self.path_bound()?;
            let operand = self.nested(&Self::conditional)?;
            return Ok(Some(Form::Temporal {
                letter,
                bound,
                operands: vec![operand],
            }));
        }
        if matches!(token.text, "multi" | "quantile") && self.peek_past(1).text == "(" {
            let cause = format!("{}(...) queries are not supported", token.text);
            return Err(token.span.error(cause));
        }
        if self.take("filter") {
            return self.filter().map(Some);
        }
        match self.take_any(&QUERY_WORDS) {
            Some(word) => self.query(word, token.span).map(Some),
            None => Ok(None),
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
    fn take_braced(&mut self) -> ModelResult<Option<Expression>> {
        if !self.take("{") {
            return Ok(None);
        }
        let inner = self.state_expression()?;
        self.expect("}")?;
        Ok(Some(inner))
    }

    /// Reads the rest of a query, whose first word is one of [`QUERY_WORDS`] and is at `start`.
    fn query(&mut self, word: &str, start: Span) -> ModelResult<Form> {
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
        let query = Box::new(Query {
            letter,
            rewards,
            maximise: direction.map(|word| word == "max"),
            threshold,
            body: self.query_body(letter)?,
        });
        let form = match self.take_braced()? {
            Some(states) => self.old_filter(query, states, start)?,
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
        if query_letter == 'R'
            && let Some(letter) = self.take_any(&["C", "I", "S"])
        {
            let form = Form::Temporal {
                letter,
                bound: self.time_bound()?,
                operands: Vec::new(),
            };
            return Expression::new(form, self.span_since(start));
        }
        self.expression_in_mode(true)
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
