//! Parses the tokens of one text by recursive descent, and stops at the first error.
//!
//! This file has the cursor over the tokens, and the definitions that both kinds of file may hold.
//! A method that is named after a construct consumes it. `take…` consumes something only if it
//! comes next, `expect` makes its absence an error, and `at…` only looks.

mod bounds;
mod expression;
mod model;
mod properties;
mod system;
mod unsupported;

use super::lexer::{self, Token, TokenKind};
use super::syntax::{Definition, DefinitionBody, Expression, Name};
use crate::model::{ModelError, ModelResult, Span, Type};
use crate::quoted;

/// The most constructs inside each other. Each costs a dozen stack frames, one for each level of
/// precedence.
const MAX_NESTING: u32 = 1000;

/// The words that cannot be names. PRISM reserves more, such as `P`, `F` and `min`. Those are told
/// apart here by where they stand.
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

/// A cursor over the tokens of one text, which knows what kind of construct it is inside.
pub(super) struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    /// The index of the next token.
    position: usize,
    /// How many calls of [`Self::nested`] are in progress.
    nesting: u32,
    /// Whether this is a properties file, in which `P`, `S`, `R`, `E` and `A` start queries.
    in_property: bool,
    /// Whether this is a path formula, in which `X`, `F`, `G`, `U`, `W` and `R` are operators.
    in_path: bool,
    /// Whether this is the bound of a temporal operator, which its operand follows directly.
    in_time_bound: bool,
}

impl<'a> Parser<'a> {
    /// Starts at the beginning of a text. Its spans will refer to it by the number `source`.
    pub(crate) fn new(text: &'a str, source: u32) -> ModelResult<Self> {
        Ok(Self {
            tokens: lexer::tokens(text, source)?,
            position: 0,
            nesting: 0,
            in_property: false,
            in_path: false,
            in_time_bound: false,
        })
    }

    /// The next token.
    fn peek(&self) -> Token<'a> {
        self.peek_past(0)
    }

    /// The token that follows the next `count`. Beyond the end of the text, that is the end again.
    fn peek_past(&self, count: usize) -> Token<'a> {
        self.tokens[(self.position + count).min(self.tokens.len() - 1)]
    }

    /// Consumes the next token and returns it. The end is never consumed.
    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        if token.kind != TokenKind::End {
            self.position += 1;
        }
        token
    }

    /// The stretch from `start` to the last token that has been consumed.
    fn span_since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    pub(crate) fn at_end(&self) -> bool {
        self.peek().kind == TokenKind::End
    }

    /// Whether a name comes next that is no keyword.
    fn at_name(&self) -> bool {
        self.peek().kind == TokenKind::Name && !KEYWORDS.contains(&self.peek().text)
    }

    fn at_quoted_name(&self) -> bool {
        self.peek().kind == TokenKind::Quoted
    }

    /// Consumes the next token if it reads `text`, and returns whether it did.
    pub(crate) fn take(&mut self, text: &str) -> bool {
        let is_next = self.peek().text == text;
        if is_next {
            self.advance();
        }
        is_next
    }

    /// Consumes the next token if it is one of `texts`, and returns which.
    fn take_any(&mut self, texts: &[&'static str]) -> Option<&'static str> {
        texts.iter().copied().find(|text| self.take(text))
    }

    /// Consumes the next token, which must read `text`.
    pub(crate) fn expect(&mut self, text: &str) -> ModelResult<()> {
        if self.take(text) {
            Ok(())
        } else {
            Err(self.expected(&quoted(text)))
        }
    }

    /// The error that `what` should have come in place of the next token.
    pub(crate) fn expected(&self, what: &str) -> Box<ModelError> {
        let token = self.peek();
        let found = match token.kind {
            TokenKind::End => "the end of the text".to_owned(),
            TokenKind::Quoted => format!("{} in quotes", quoted(token.text.trim_matches('"'))),
            _ => quoted(token.text),
        };
        token.span.error(format!("expected {what}, found {found}"))
    }

    /// Reads a name that is no keyword. If none comes, the error says that `what` was expected.
    pub(crate) fn name(&mut self, what: &str) -> ModelResult<Name> {
        if !self.at_name() {
            return Err(self.expected(what));
        }
        let token = self.advance();
        Ok(Name::new(token.text, token.span))
    }

    /// Reads a name in quotes. If none comes, it consumes nothing and gives the empty name.
    fn quoted_name(&mut self) -> Name {
        if !self.at_quoted_name() {
            return Name::empty(self.peek().span);
        }
        let token = self.advance();
        Name::new(token.text.trim_matches('"'), token.span)
    }

    /// Reads one or more items with `separator` between them.
    fn list<T>(
        &mut self,
        separator: &str,
        item: fn(&mut Self) -> ModelResult<T>,
    ) -> ModelResult<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Calls `parse` one level of nesting deeper. Every cycle of recursion in the parser passes
    /// through here, so that no input can overflow the stack.
    fn nested<T>(&mut self, parse: &dyn Fn(&mut Self) -> ModelResult<T>) -> ModelResult<T> {
        self.check_nesting(0)?;
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// Refuses to go any deeper if the present nesting and `extra` levels have reached the limit.
    fn check_nesting(&self, extra: u32) -> ModelResult<()> {
        if self.nesting + extra >= MAX_NESTING {
            return Err(self.peek().span.error(format!(
                "this is nested deeper than the limit of {MAX_NESTING}"
            )));
        }
        Ok(())
    }

    /// Reads `introducer` and an expression, if `introducer` comes next.
    fn take_expression_after(&mut self, introducer: &str) -> ModelResult<Option<Expression>> {
        if self.take(introducer) {
            self.expression().map(Some)
        } else {
            Ok(None)
        }
    }

    /// Reads a constant, a formula or a label, if one comes next.
    fn take_definition(&mut self) -> ModelResult<Option<Definition>> {
        // The old `rate r = 2;` and `prob p = 0.5;` have no `const`.
        let is_old_constant = matches!(self.peek().text, "rate" | "prob")
            && self.peek_past(1).kind == TokenKind::Name;
        let definition = if is_old_constant || self.take("const") {
            self.constant()?
        } else if self.take("formula") {
            self.formula()?
        } else if self.take("label") {
            self.label()?
        } else {
            return Ok(None);
        };
        // A properties file may leave out its semicolons.
        if !self.take(";") && !self.in_property {
            return Err(self.expected("\";\""));
        }
        Ok(Some(definition))
    }

    /// Reads `type name = value`. Without a type it is an integer, and without a value it is open.
    fn constant(&mut self) -> ModelResult<Definition> {
        // `rate` and `prob` are no keywords, so a word is a type only if a name follows it.
        let type_word = match self.peek_past(1).kind {
            TokenKind::Name => self.take_any(&["int", "bool", "double", "rate", "prob"]),
            _ => None,
        };
        let kind = match type_word {
            None | Some("int") => Type::Int,
            Some("bool") => Type::Bool,
            Some(_) => Type::Real,
        };
        let name = self.name("the name of a constant")?;
        let value = self.take_expression_after("=")?;
        let body = DefinitionBody::Constant { kind, value };
        Ok(Definition { name, body })
    }

    /// Reads `name = expression`, after the word `formula`.
    fn formula(&mut self) -> ModelResult<Definition> {
        let name = self.name("the name of a formula")?;
        self.expect("=")?;
        let body = DefinitionBody::Formula(self.expression()?);
        Ok(Definition { name, body })
    }

    /// Reads `"name" = expression`, after the word `label`.
    fn label(&mut self) -> ModelResult<Definition> {
        if !self.at_quoted_name() {
            return Err(self.expected("the name of a label, in double quotes"));
        }
        let name = self.quoted_name();
        self.expect("=")?;
        let body = DefinitionBody::Label(self.expression()?);
        Ok(Definition { name, body })
    }
}
