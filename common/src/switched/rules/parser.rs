//! Recursive descent over one statement, checking types and names on the way.
//!
//! ```text
//! statement = "let" WORD [ "(" TYPE WORD { "," TYPE WORD } ")" ] "=" expr
//!           | [ "for" WORD "in" set { "," WORD "in" set } ":" ] "send" atom "on" atom [ "if" expr ]
//! expr      = or [ "implies" expr ]        or  = and { "or" and }      and = unary { "and" unary }
//! unary     = "not" unary | ( "any" | "all" | "no" ) WORD "in" set ":" expr | relation
//! relation  = ( "step" | "count" "(" set ")" ) COMPARISON NUMBER | set [ ( "in" | "=" | "!=" ) set ]
//! set       = atom { ( "+" | "-" | "&" ) atom }
//! ```

use foldhash::{HashMap, HashSet};

use super::Fault;
use super::lexer::{Token, tokens};
use super::syntax::{Binding, Definition, Expr, FUNCTIONS, Function, Program, Rule, Type};
use crate::switched::Scenario;
use crate::{MessageId, NodeId, plural, quoted, suggestion};

/// The deepest expression, counted through definitions. It bounds every recursion over rules.
const MAX_DEPTH: usize = 100;
const MAX_DEFINITIONS: usize = 1000;

const KEYWORDS: [&str; 20] = [
    "let", "for", "in", "send", "on", "if", "implies", "or", "and", "not", "any", "all", "no",
    "step", "count", "true", "false", "message", "link", "at",
];

/// The names in a scenario.
pub struct Known<'a> {
    messages: HashMap<&'a str, MessageId>,
    nodes: HashMap<&'a str, NodeId>,
    links: HashSet<&'a str>,
}

impl<'a> Known<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let far_ends = scenario
            .links
            .iter()
            .map(|link| scenario.nodes[link.to.index()].as_str());
        Self {
            messages: scenario
                .messages
                .iter()
                .map(|m| m.name.as_str())
                .zip((0..).map(MessageId::new))
                .collect(),
            nodes: scenario
                .nodes
                .iter()
                .map(String::as_str)
                .zip((0..).map(NodeId::new))
                .collect(),
            links: scenario
                .links
                .iter()
                .filter_map(|link| link.name.as_deref())
                .chain(far_ends)
                .collect(),
        }
    }
}

struct Typed {
    expr: Expr,
    kind: Type,
    offset: usize,
    depth: usize,
}

type Parsed<T> = Result<T, Fault>;

struct Parser<'a> {
    /// Last first.
    tokens: Vec<(Token<'a>, usize)>,
    known: &'a Known<'a>,
    definitions: &'a [Definition],
    variables: Vec<(&'a str, Type)>,
    nesting: usize,
}

/// Adds the statement in `text` to `program`.
pub fn statement(text: &str, known: &Known, program: &mut Program) -> Parsed<()> {
    let mut tokens = tokens(text)?;
    tokens.reverse();
    let mut parser = Parser {
        tokens,
        known,
        definitions: &program.definitions,
        variables: Vec::new(),
        nesting: 0,
    };
    if parser.take("let") {
        let definition = parser.definition()?;
        parser.end()?;
        program.definitions.push(definition);
    } else if *parser.peek() != Token::End {
        let rule = parser.rule()?;
        parser.end()?;
        program.rules.push(rule);
    }
    Ok(())
}

impl<'a> Parser<'a> {
    fn definition(&mut self) -> Parsed<Definition> {
        if self.definitions.len() == MAX_DEFINITIONS {
            return Err(self.fault(format!("there are over {MAX_DEFINITIONS} definitions")));
        }
        let name = self.new_word()?.to_owned();
        if self.take("(") {
            let types = [
                ("message", Type::Message),
                ("link", Type::Link),
                ("messages", Type::Messages),
                ("links", Type::Links),
            ];
            self.list(")", |parser| {
                let found = types.into_iter().find(|(word, _)| parser.take(word));
                let (_, kind) = found
                    .ok_or_else(|| parser.expected("a type: message, link, messages or links"))?;
                let word = parser.new_word()?;
                parser.bind(word, kind)
            })?;
        }
        self.expect("=")?;
        let body = self.expr()?;
        let parameters = self.variables.iter().map(|&(_, kind)| kind).collect();
        Ok(Definition {
            name,
            parameters,
            body: body.expr,
            result: body.kind,
            depth: body.depth,
        })
    }

    fn rule(&mut self) -> Parsed<Rule> {
        let ranges = if self.take("for") {
            self.list(":", Self::range)?
        } else {
            Vec::new()
        };
        self.expect("send")?;
        let message = self.atom()?.of(Type::Message)?.expr;
        self.expect("on")?;
        let link = self.atom()?.of(Type::Link)?.expr;
        let condition = if self.take("if") {
            self.expr()?.of(Type::Truth)?.expr
        } else {
            Expr::Truth(true)
        };
        Ok(Rule {
            ranges: ranges.into_iter().map(|set| set.expr).collect(),
            message,
            link,
            condition,
        })
    }

    /// `WORD in set`. The variable stays bound.
    fn range(&mut self) -> Parsed<Typed> {
        let word = self.new_word()?;
        self.expect("in")?;
        let set = self.set()?;
        self.bind(word, set.element()?)?;
        Ok(set)
    }

    fn expr(&mut self) -> Parsed<Typed> {
        let left = self.chain("or", Function::Or, |parser| {
            parser.chain("and", Function::And, Self::unary)
        })?;
        if !self.take("implies") {
            return Ok(left);
        }
        let right = self.nested(Self::expr)?.of(Type::Truth)?;
        apply(Function::Or, Type::Truth, vec![negate(left)?, right])
    }

    fn chain(
        &mut self,
        word: &str,
        function: Function,
        part: fn(&mut Self) -> Parsed<Typed>,
    ) -> Parsed<Typed> {
        let mut parts = vec![part(self)?];
        while self.take(word) {
            parts.push(part(self)?);
        }
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        apply(
            function,
            Type::Truth,
            parts
                .into_iter()
                .map(|part| part.of(Type::Truth))
                .collect::<Parsed<_>>()?,
        )
    }

    fn unary(&mut self) -> Parsed<Typed> {
        if self.take("not") {
            negate(self.nested(Self::unary)?)
        } else if self.take("any") {
            self.binding(Binding::Any)
        } else if self.take("all") {
            self.binding(Binding::All)
        } else if self.take("no") {
            negate(self.binding(Binding::Any)?)
        } else if self.take("step") {
            self.comparison(None)
        } else if self.take("count") {
            self.expect("(")?;
            let set = self.nested(Self::set)?;
            set.element()?;
            self.expect(")")?;
            self.comparison(Some(set))
        } else {
            self.relation()
        }
    }

    fn binding(&mut self, binding: Binding) -> Parsed<Typed> {
        let set = self.nested(Self::range)?;
        self.expect(":")?;
        let body = self.nested(Self::expr)?.of(Type::Truth)?;
        self.variables.pop();
        let kind = if binding == Binding::Filter {
            set.kind
        } else {
            Type::Truth
        };
        let depth = set.depth.max(body.depth);
        above(
            Expr::Bind(binding, set.expr.into(), body.expr.into()),
            kind,
            set.offset,
            depth,
        )
    }

    fn comparison(&mut self, set: Option<Typed>) -> Parsed<Typed> {
        let offset = self.offset();
        let sign = ["=", "!=", "<", "<=", ">", ">="]
            .into_iter()
            .find(|sign| self.take(sign));
        let sign = sign.ok_or_else(|| self.expected("a comparison such as >= 2"))?;
        let Token::Number(number) = *self.peek() else {
            return Err(self.expected("a number"));
        };
        self.tokens.pop();
        let (at_least, below) = match sign {
            "<" => (0, Some(number)),
            "<=" => (0, Some(number + 1)),
            ">" => (number + 1, None),
            ">=" => (number, None),
            _ => (number, Some(number + 1)),
        };
        let depth = set.as_ref().map_or(0, |set| set.depth);
        let between = Expr::Between {
            set: set.map(|set| set.expr.into()),
            at_least,
            below,
        };
        let between = above(between, Type::Truth, offset, depth)?;
        if sign == "!=" {
            negate(between)
        } else {
            Ok(between)
        }
    }

    fn relation(&mut self) -> Parsed<Typed> {
        let left = self.set()?;
        let Some(sign) = ["in", "=", "!="].into_iter().find(|sign| self.take(sign)) else {
            return Ok(left);
        };
        let set = left.set()?;
        let (function, kind) = if sign == "in" {
            (Function::Member, set)
        } else {
            (Function::Equal, left.kind)
        };
        let relation = apply(function, Type::Truth, vec![left, self.set()?.of(kind)?])?;
        if sign == "!=" {
            negate(relation)
        } else {
            Ok(relation)
        }
    }

    fn set(&mut self) -> Parsed<Typed> {
        let mut left = self.atom()?;
        let signs = [
            ("+", Function::Union),
            ("-", Function::Difference),
            ("&", Function::Intersection),
        ];
        while let Some((_, function)) = signs.into_iter().find(|(sign, _)| self.take(sign)) {
            left.element()?;
            let kind = left.kind;
            left = apply(function, kind, vec![left, self.atom()?.of(kind)?])?;
        }
        Ok(left)
    }

    fn atom(&mut self) -> Parsed<Typed> {
        let offset = self.offset();
        if self.take("(") {
            let inner = self.nested(Self::expr)?;
            return self.expect(")").map(|()| inner);
        }
        if self.take("{") {
            return self.nested(Self::braces);
        }
        let Token::Word(word) = *self.peek() else {
            let hint = if matches!(self.peek(), Token::Name(_)) {
                "message('NAME') or link('NAME')"
            } else {
                "a value"
            };
            return Err(self.expected(hint));
        };
        self.tokens.pop();
        let (expr, kind) = match (
            word,
            self.variables.iter().position(|&(name, _)| name == word),
        ) {
            (_, Some(index)) => (Expr::Variable(index), self.variables[index].1),
            ("true" | "false", _) => (Expr::Truth(word == "true"), Type::Truth),
            ("message" | "link" | "at", _) => self.named(word)?,
            _ => return self.call(word, offset),
        };
        above(expr, kind, offset, 0)
    }

    /// After `{`: a filter `m in set: condition`, or a list of items.
    fn braces(&mut self) -> Parsed<Typed> {
        if matches!(self.tokens[..], [.., (Token::Word("in"), _), _]) {
            let filter = self.binding(Binding::Filter)?;
            return self.expect("}").map(|()| filter);
        }
        let items = self.list("}", Self::atom)?;
        let (kind, set) = (items[0].kind, items[0].set()?);
        apply(
            Function::Listed,
            set,
            items
                .into_iter()
                .map(|item| item.of(kind))
                .collect::<Parsed<_>>()?,
        )
    }

    /// After `message`, `link` or `at`: something in the scenario, by name.
    fn named(&mut self, what: &str) -> Parsed<(Expr, Type)> {
        self.expect("(")?;
        let known = self.known;
        let found = match (what, self.peek()) {
            ("link", &Token::Number(number @ 1..)) => {
                Some((Expr::LinkNumber(number as usize - 1), Type::Link))
            }
            ("link", Token::Name(name)) => known
                .links
                .contains(&name[..])
                .then(|| (Expr::LinkCalled(name.clone()), Type::Link)),
            ("message", Token::Name(name)) => known
                .messages
                .get(&name[..])
                .map(|&id| (Expr::Message(id), Type::Message)),
            (_, Token::Name(name)) => known
                .nodes
                .get(&name[..])
                .map(|&id| (Expr::At(id), Type::Truth)),
            ("link", _) => return Err(self.expected("a name in single quotes, or a number from 1")),
            _ => return Err(self.expected("a name in single quotes")),
        };
        let what = if what == "at" { "node" } else { what };
        let found =
            found.ok_or_else(|| self.fault(format!("no {what} has {}", self.peek().describe())))?;
        self.tokens.pop();
        self.expect(")").map(|()| found)
    }

    fn call(&mut self, word: &str, offset: usize) -> Parsed<Typed> {
        let built_in = FUNCTIONS.into_iter().find(|&(name, ..)| name == word);
        let defined = self
            .definitions
            .iter()
            .enumerate()
            .find(|(_, definition)| definition.name == word);
        let (parameters, result, depth) = match (built_in, defined) {
            (Some((_, _, parameters, result)), _) => (parameters, result, 0),
            (_, Some((_, definition))) => (
                &definition.parameters[..],
                definition.result,
                definition.depth,
            ),
            _ => {
                let hint = if word.len() > 2 {
                    suggestion(word, self.words())
                } else {
                    String::new()
                };
                return Err(Fault {
                    offset,
                    cause: format!("{} is not defined here{hint}", quoted(word)),
                });
            }
        };
        let arguments = if self.take("(") {
            self.nested(|parser| parser.list(")", Self::set))?
        } else {
            Vec::new()
        };
        if arguments.len() != parameters.len() {
            let cause = format!(
                "{} takes {}",
                quoted(word),
                plural(parameters.len(), "argument")
            );
            return Err(Fault { offset, cause });
        }
        let depth = depth
            + arguments
                .iter()
                .map(|argument| argument.depth)
                .max()
                .unwrap_or(0);
        let arguments = arguments
            .into_iter()
            .zip(parameters)
            .map(|(argument, &kind)| Ok(argument.of(kind)?.expr));
        let arguments = arguments.collect::<Parsed<_>>()?;
        let expr = match built_in {
            Some((_, function, ..)) => Expr::Apply(function, arguments),
            None => Expr::Call(defined.map_or(0, |(index, _)| index), arguments),
        };
        above(expr, result, offset, depth)
    }

    /// One or more items between commas, then `close`.
    fn list<T>(&mut self, close: &str, item: impl Fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(",") {
            items.push(item(self)?);
        }
        self.expect(close).map(|()| items)
    }

    fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_DEPTH {
            return Err(too_deep(self.offset()));
        }
        self.nesting += 1;
        let result = part(self);
        self.nesting -= 1;
        result
    }

    fn bind(&mut self, word: &'a str, kind: Type) -> Parsed<()> {
        self.variables.push((word, kind));
        if self.variables.len() > MAX_DEPTH {
            Err(too_deep(self.offset()))
        } else {
            Ok(())
        }
    }

    /// Every word that has a meaning here.
    fn words(&self) -> impl Iterator<Item = &str> {
        let defined = self
            .definitions
            .iter()
            .map(|definition| definition.name.as_str());
        let bound = self.variables.iter().map(|&(name, _)| name);
        FUNCTIONS
            .iter()
            .map(|&(name, ..)| name)
            .chain(defined)
            .chain(bound)
            .chain(KEYWORDS)
    }

    fn new_word(&mut self) -> Parsed<&'a str> {
        let Token::Word(word) = *self.peek() else {
            return Err(self.expected("a new word"));
        };
        if self.words().any(|taken| taken == word) {
            return Err(self.fault(format!("{} already has a meaning", quoted(word))));
        }
        self.tokens.pop();
        Ok(word)
    }

    /// The last token is [`Token::End`], which is never taken.
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.tokens.len() - 1].0
    }

    fn offset(&self) -> usize {
        self.tokens[self.tokens.len() - 1].1
    }

    fn take(&mut self, text: &str) -> bool {
        self.tokens
            .pop_if(|(token, _)| matches!(token, Token::Word(found) | Token::Sign(found) if *found == text))
            .is_some()
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.take(text) {
            Ok(())
        } else {
            Err(self.expected(&quoted(text)))
        }
    }

    fn end(&self) -> Parsed<()> {
        if *self.peek() == Token::End {
            Ok(())
        } else {
            Err(self.expected("the end of the rule"))
        }
    }

    fn expected(&self, what: &str) -> Fault {
        self.fault(format!("expected {what}, found {}", self.peek().describe()))
    }

    fn fault(&self, cause: String) -> Fault {
        Fault {
            offset: self.offset(),
            cause,
        }
    }
}

impl Typed {
    fn of(self, kind: Type) -> Parsed<Self> {
        if self.kind == kind {
            Ok(self)
        } else {
            Err(self.mismatch(&kind.to_string()))
        }
    }

    fn element(&self) -> Parsed<Type> {
        self.kind.element().ok_or_else(|| self.mismatch("a set"))
    }

    fn set(&self) -> Parsed<Type> {
        self.kind
            .set()
            .ok_or_else(|| self.mismatch("a message or a link"))
    }

    fn mismatch(&self, wanted: &str) -> Fault {
        Fault {
            offset: self.offset,
            cause: format!("expected {wanted}, found {}", self.kind),
        }
    }
}

fn negate(inner: Typed) -> Parsed<Typed> {
    apply(Function::Not, Type::Truth, vec![inner.of(Type::Truth)?])
}

fn apply(function: Function, kind: Type, arguments: Vec<Typed>) -> Parsed<Typed> {
    let (offset, depth) = (
        arguments[0].offset,
        arguments
            .iter()
            .map(|argument| argument.depth)
            .max()
            .unwrap_or(0),
    );
    above(
        Expr::Apply(
            function,
            arguments
                .into_iter()
                .map(|argument| argument.expr)
                .collect(),
        ),
        kind,
        offset,
        depth,
    )
}

/// An expression over parts that are at most `depth` deep.
fn above(expr: Expr, kind: Type, offset: usize, depth: usize) -> Parsed<Typed> {
    if depth >= MAX_DEPTH {
        Err(too_deep(offset))
    } else {
        Ok(Typed {
            expr,
            kind,
            offset,
            depth: depth + 1,
        })
    }
}

fn too_deep(offset: usize) -> Fault {
    Fault {
        offset,
        cause: format!("the rule is nested deeper than the limit of {MAX_DEPTH}"),
    }
}
