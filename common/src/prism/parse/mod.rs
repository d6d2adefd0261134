//! Recursive descent over the tokens of one text.

mod expression;
mod model;
mod properties;

use super::lexer::{self, Class, Token};
use super::syntax::{Definition, Name};
use crate::model::{ModelError, ModelResult, Span, Type};
use crate::quoted;

/// The most brackets inside each other.
const MAX_NESTING: u32 = 1000;

const KEYWORDS: [&str; 24] = [
    "bool",
    "clock",
    "const",
    "ctmc",
    "double",
    "dtmc",
    "endinit",
    "endmodule",
    "endrewards",
    "endsystem",
    "false",
    "filter",
    "formula",
    "func",
    "global",
    "init",
    "int",
    "label",
    "mdp",
    "module",
    "rewards",
    "system",
    "true",
    "pta",
];

pub struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
    nesting: u32,
    /// Capital letters such as `P` and `F` are operators only in properties, and `U` only in a path.
    in_property: bool,
    in_path: bool,
    /// Of a path's steps or time.
    in_bound: bool,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, source: u32) -> ModelResult<Self> {
        Ok(Self {
            tokens: lexer::tokens(text, source)?,
            position: 0,
            nesting: 0,
            in_property: false,
            in_path: false,
            in_bound: false,
        })
    }

    fn ahead(&self, count: usize) -> Token<'a> {
        self.tokens[(self.position + count).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.class != Class::End);
        token
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    pub fn at_end(&self) -> bool {
        self.peek().class == Class::End
    }

    pub fn take(&mut self, text: &str) -> bool {
        self.peek().text == text && self.advance().text == text
    }

    fn take_any(&mut self, texts: &[&'static str]) -> Option<&'static str> {
        texts.iter().copied().find(|text| self.take(text))
    }

    pub fn expected(&self, what: &str) -> Box<ModelError> {
        let found = match self.peek() {
            Token {
                class: Class::End, ..
            } => "the end of the text".to_owned(),
            Token {
                class: Class::Quoted,
                text,
                ..
            } => quoted(text.trim_matches('"')),
            Token { text, .. } => quoted(text),
        };
        self.peek()
            .span
            .error(format!("expected {what}, found {found}"))
    }

    pub fn expect(&mut self, text: &str) -> ModelResult<()> {
        if self.take(text) {
            Ok(())
        } else {
            Err(self.expected(&quoted(text)))
        }
    }

    fn at_name(&self) -> bool {
        self.peek().class == Class::Name && !KEYWORDS.contains(&self.peek().text)
    }

    pub fn name(&mut self, what: &str) -> ModelResult<Name> {
        if !self.at_name() {
            return Err(self.expected(what));
        }
        let Token { text, span, .. } = self.advance();
        Ok(Name {
            text: text.to_owned(),
            span,
        })
    }

    /// A name in quotes, or an empty one if none comes.
    fn quoted_name(&mut self) -> Name {
        let span = self.peek().span;
        let text = if self.peek().class == Class::Quoted {
            self.advance().text.trim_matches('"')
        } else {
            ""
        };
        Name {
            text: text.to_owned(),
            span,
        }
    }

    /// One or more, with `separator` between them.
    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> ModelResult<T>,
    ) -> ModelResult<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> ModelResult<T>) -> ModelResult<T> {
        if self.nesting == MAX_NESTING {
            return Err(self.peek().span.error(format!(
                "this is nested deeper than the limit of {MAX_NESTING}"
            )));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// A constant, a formula or a label, if one comes next.
    fn definition(&mut self) -> ModelResult<Option<(Name, Definition)>> {
        let is_old_constant =
            matches!(self.peek().text, "rate" | "prob") && self.ahead(1).class == Class::Name;
        let definition = if is_old_constant || self.take("const") {
            let kind = match self.ahead(1).class {
                Class::Name => self.take_any(&["int", "bool", "double", "rate", "prob"]),
                _ => None,
            };
            let kind = kind.map_or(Type::Int, |word| match word {
                "int" => Type::Int,
                "bool" => Type::Bool,
                _ => Type::Real,
            });
            let name = self.name("the name of a constant")?;
            (
                name,
                Definition::Constant(kind, self.take("=").then(|| self.expression()).transpose()?),
            )
        } else if self.take("formula") {
            let name = self.name("the name of a formula")?;
            self.expect("=")?;
            (name, Definition::Formula(self.expression()?))
        } else if self.take("label") {
            if self.peek().class != Class::Quoted {
                return Err(self.expected("the name of a label, in double quotes"));
            }
            let name = self.quoted_name();
            self.expect("=")?;
            (name, Definition::Label(self.expression()?))
        } else {
            return Ok(None);
        };
        if !self.take(";") && !self.in_property {
            return Err(self.expected("\";\""));
        }
        Ok(Some(definition))
    }
}
