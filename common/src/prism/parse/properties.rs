//! Properties files, and the operators that only properties have.

use super::Parser;
use super::expression::node;
use crate::model::ModelResult;
use crate::prism::lexer::Class;
use crate::prism::syntax::{Expression, Form, Limits, Name, PropertiesFile, Query};

const QUERIES: [&str; 11] = [
    "P", "Pmin", "Pmax", "S", "Smin", "Smax", "R", "Rmin", "Rmax", "E", "A",
];

impl Parser<'_> {
    pub fn properties_file(mut self) -> ModelResult<PropertiesFile> {
        self.in_property = true;
        let mut file = PropertiesFile::default();
        while !self.at_end() {
            if let Some(definition) = self.definition()? {
                file.definitions.push(definition);
            } else if !self.take(";") {
                let is_named = self.peek().class == Class::Quoted && self.ahead(1).text == ":";
                let name = is_named.then(|| self.quoted_name());
                self.position += usize::from(is_named);
                file.properties.push((name, self.expression()?));
            }
        }
        Ok(file)
    }

    fn with_path<T>(
        &mut self,
        in_path: bool,
        parse: impl FnOnce(&mut Self) -> ModelResult<T>,
    ) -> ModelResult<T> {
        let outer = std::mem::replace(&mut self.in_path, in_path);
        let parsed = parse(self);
        self.in_path = outer;
        parsed
    }

    fn state_expression(&mut self) -> ModelResult<Expression> {
        self.with_path(false, Self::expression)
    }

    pub(super) fn path(&mut self) -> ModelResult<Expression> {
        let left = self.conditional()?;
        let Some(letter) = self.take_any(&["U", "W", "R"]) else {
            return Ok(left);
        };
        let (limits, right) = (self.limits()?, self.nested(Self::path)?);
        let span = left.span.to(right.span);
        node(Form::Temporal(letter, limits, vec![left, right]), span)
    }

    fn limits(&mut self) -> ModelResult<Box<Limits>> {
        if matches!(self.peek().text, "{" | "^") {
            return Err(self
                .peek()
                .span
                .error("reward-bounded paths are not supported; a bound counts steps or time"));
        }
        let outer = std::mem::replace(&mut self.in_bound, true);
        let limits = self.bound();
        self.in_bound = outer;
        limits
    }

    fn bound(&mut self) -> ModelResult<Box<Limits>> {
        let Some(symbol) = self.take_any(&["<", "<=", ">", ">=", "=", "["]) else {
            return Ok(Box::default());
        };
        let first = Some((self.state_expression()?, matches!(symbol, "<" | ">")));
        Ok(Box::new(match symbol {
            "<" | "<=" => Limits {
                from: None,
                to: first,
            },
            ">" | ">=" => Limits {
                from: first,
                to: None,
            },
            "=" => Limits {
                from: first.clone(),
                to: first,
            },
            _ => {
                self.expect(",")?;
                let to = Some((self.state_expression()?, false));
                self.expect("]")?;
                Limits { from: first, to }
            }
        }))
    }

    /// A query, a filter, or in a path `X`, `F` or `G`, if one comes next.
    pub(super) fn property_operator(&mut self) -> ModelResult<Option<Form>> {
        let token = self.peek();
        if self.in_path
            && let Some(letter) = self.take_any(&["X", "F", "G"])
        {
            return Ok(Some(Form::Temporal(
                letter,
                self.limits()?,
                vec![self.nested(Self::conditional)?],
            )));
        }
        if matches!(token.text, "multi" | "quantile") && self.ahead(1).text == "(" {
            return Err(token
                .span
                .error(format!("{}(...) queries are not supported", token.text)));
        }
        if self.take("filter") {
            return self.filter().map(Some);
        }
        self.take_any(&QUERIES)
            .map(|word| self.query(word))
            .transpose()
    }

    fn filter(&mut self) -> ModelResult<Form> {
        self.expect("(")?;
        let operation = self.advance();
        self.expect(",")?;
        let property = self.state_expression()?;
        let states = self
            .take(",")
            .then(|| self.state_expression())
            .transpose()?;
        self.expect(")")?;
        let operation = Name {
            text: operation.text.to_owned(),
            span: operation.span,
        };
        Ok(Form::Filter(
            operation,
            Box::new(property),
            states.map(Box::new),
        ))
    }

    fn braced(&mut self) -> ModelResult<Option<Expression>> {
        if !self.take("{") {
            return Ok(None);
        }
        let inner = self.state_expression()?;
        self.expect("}").map(|()| Some(inner))
    }

    fn query(&mut self, word: &str) -> ModelResult<Form> {
        let (start, letter) = (self.tokens[self.position - 1].span, word.as_bytes()[0]);
        let rewards = if letter == b'R' { self.braced()? } else { None };
        let direction = Some(&word[1..])
            .filter(|rest| !rest.is_empty())
            .or_else(|| self.take_any(&["min", "max"]));
        let mut bound = None;
        if let b'P' | b'S' | b'R' = letter {
            if let Some(symbol) = self.take_any(&["<", "<=", ">", ">="]) {
                bound = Some((symbol, self.state_expression()?));
            } else if !(self.take("=") && self.take("?")) {
                return Err(self.expected("=? or a bound such as >=0.9"));
            }
        }
        self.expect("[")?;
        let body = match letter {
            b'S' => self.state_expression()?,
            b'R' if matches!(self.peek().text, "C" | "I" | "S") => {
                let start = self.peek().span;
                let letter = self.take_any(&["C", "I", "S"]).expect("it comes next");
                node(
                    Form::Temporal(letter, self.bound()?, Vec::new()),
                    self.since(start),
                )?
            }
            _ => self.with_path(true, Self::expression)?,
        };
        let query = Form::Query(Box::new(Query {
            letter,
            rewards,
            maximise: direction.map(|word| word == "max"),
            bound,
            body,
        }));
        let form = self.old_filter(query, start)?;
        self.expect("]").map(|()| form)
    }

    /// `{states}`, `{states}{min}` and the like before a query's closing bracket.
    fn old_filter(&mut self, query: Form, start: crate::model::Span) -> ModelResult<Form> {
        let Some(states) = self.braced()? else {
            return Ok(query);
        };
        let mut ends = Vec::new();
        while self.take("{") {
            ends.push(
                self.take_any(&["min", "max"])
                    .ok_or_else(|| self.expected("min or max"))?,
            );
            self.expect("}")?;
        }
        let text = match ends[..] {
            [] if matches!(&query, Form::Query(query) if query.bound.is_some()) => "forall",
            [] => "state",
            [end] => end,
            _ => "range",
        };
        let operation = Name {
            text: text.to_owned(),
            span: states.span,
        };
        Ok(Form::Filter(
            operation,
            Box::new(node(query, self.since(start))?),
            Some(Box::new(states)),
        ))
    }
}
