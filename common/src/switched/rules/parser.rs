//! Recursive descent over one statement, checking types and names on the way.
//!
//! Each production has a method of the same name. Capitals are tokens.
//!
//! ```text
//! statement   = "let" definition | rule
//! definition  = WORD [ "(" parameter { "," parameter } ")" ] "=" expr
//! parameter   = ( "message" | "link" | "messages" | "links" ) WORD
//! rule        = [ "for" range { "," range } ":" ] "send" atom "on" atom [ "if" expr ]
//! range       = WORD "in" term
//! expr        = disjunction [ "implies" expr ]
//! disjunction = conjunction { "or" conjunction }
//! conjunction = unary { "and" unary }
//! unary       = "not" unary | ( "any" | "all" | "no" ) binding
//!             | ( "step" | "count" "(" term ")" ) comparison | relation
//! binding     = range ":" expr
//! comparison  = ( "=" | "!=" | "<" | "<=" | ">" | ">=" ) NUMBER
//! relation    = term [ ( "in" | "=" | "!=" ) term ]
//! term        = atom { ( "+" | "-" | "&" ) atom }
//! atom        = "(" expr ")" | "{" braces | "true" | "false" | reference | call
//! braces      = ( binding | atom { "," atom } ) "}"
//! reference   = ( "message" | "link" | "at" ) "(" ( NAME | NUMBER ) ")"
//! call        = WORD [ "(" term { "," term } ")" ]
//! ```

use foldhash::{HashMap, HashSet};

use super::lexer::{Located, Token, tokenize};
use super::syntax::{
    BUILT_INS, Binder, BuiltIn, Definition, Expr, Function, Program, Quantity, Rule, SetOperator,
    Type,
};
use super::typed::{MAX_DEPTH, Typed, deepest, require_all, too_deep};
use super::{ParseError, Parsed};
use crate::switched::Scenario;
use crate::{MessageId, NodeId, plural, quoted, suggestion};

/// The most definitions in a program. Words are looked up among them by a linear search.
const MAX_DEFINITIONS: usize = 1000;

/// The words that cannot name a variable or a definition, besides those of [`BUILT_INS`].
const KEYWORDS: [&str; 20] = [
    "let", "for", "in", "send", "on", "if", "implies", "or", "and", "not", "any", "all", "no",
    "step", "count", "true", "false", "message", "link", "at",
];

const PARAMETER_TYPES: [(&str, Type); 4] = [
    ("message", Type::Message),
    ("link", Type::Link),
    ("messages", Type::MessageSet),
    ("links", Type::LinkSet),
];

const SET_OPERATORS: [(&str, SetOperator); 3] = [
    ("+", SetOperator::Union),
    ("-", SetOperator::Difference),
    ("&", SetOperator::Intersection),
];

/// The names in a scenario that a rule may quote.
pub(super) struct ScenarioNames<'a> {
    messages: HashMap<&'a str, MessageId>,
    nodes: HashMap<&'a str, NodeId>,
    /// The names and the far ends of all links. Which link is meant depends on the switch.
    links: HashSet<&'a str>,
}

impl<'a> ScenarioNames<'a> {
    /// Collects the names of the scenario's messages, switches and links.
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        let mut names = Self {
            messages: HashMap::default(),
            nodes: HashMap::default(),
            links: HashSet::default(),
        };
        for (index, message) in scenario.messages.iter().enumerate() {
            names.messages.insert(&message.name, MessageId::new(index));
        }
        for (index, name) in scenario.nodes.iter().enumerate() {
            names.nodes.insert(name, NodeId::new(index));
        }
        for link in &scenario.links {
            names.links.insert(scenario.node_name(link.to));
            if let Some(name) = &link.name {
                names.links.insert(name);
            }
        }
        names
    }
}

/// Adds the statement in `text` to `program`. A text with only a comment adds nothing.
pub(super) fn add_statement(
    text: &str,
    names: &ScenarioNames,
    program: &mut Program,
) -> Parsed<()> {
    let mut parser = Parser {
        tokens: tokenize(text)?,
        position: 0,
        names,
        definitions: &program.definitions,
        variables: Vec::new(),
        nesting: 0,
    };
    if parser.accept("let") {
        let definition = parser.definition()?;
        parser.expect_end()?;
        program.definitions.push(definition);
    } else if *parser.peek() != Token::End {
        let rule = parser.rule()?;
        parser.expect_end()?;
        program.rules.push(rule);
    }
    Ok(())
}

/// A parameter, or a variable that a `for`, a quantifier or a filter has bound.
struct Variable<'a> {
    name: &'a str,
    kind: Type,
}

/// What the word of a call stands for.
#[derive(Clone, Copy)]
enum Callee {
    BuiltIn(&'static BuiltIn),
    /// A definition, by its position in the program.
    Defined(usize),
}

struct Parser<'a> {
    tokens: Vec<Located<'a>>,
    /// The position of the next token. It never passes the last, which is [`Token::End`].
    position: usize,
    names: &'a ScenarioNames<'a>,
    /// The definitions of earlier statements. None can use itself or a later one.
    definitions: &'a [Definition],
    /// The variables in scope, outermost first.
    variables: Vec<Variable<'a>>,
    /// How many calls of [`Self::nested`] are under way.
    nesting: usize,
}

/// The productions of the grammar.
impl<'a> Parser<'a> {
    /// Parses `NAME = expr` or `NAME(parameters) = expr`.
    fn definition(&mut self) -> Parsed<Definition> {
        if self.definitions.len() == MAX_DEFINITIONS {
            return Err(self.error(format!("there are over {MAX_DEFINITIONS} definitions")));
        }
        let name = self.unused_word()?.to_owned();
        let mut parameters = Vec::new();
        if self.accept("(") {
            parameters = self.list_until(")", Self::parameter)?;
        }
        self.expect("=")?;
        let body = self.expr()?;
        Ok(Definition {
            name,
            parameters,
            body: body.expr,
            result: body.kind,
            depth: body.depth,
        })
    }

    /// Brings a parameter into scope, and returns its type.
    fn parameter(&mut self) -> Parsed<Type> {
        let Some(kind) = self.accept_from(&PARAMETER_TYPES) else {
            return Err(self.expected("a type: message, link, messages or links"));
        };
        let name = self.unused_word()?;
        self.declare(name, kind)?;
        Ok(kind)
    }

    /// Parses `for ranges: send message on link if condition`, where `for` and `if` are optional.
    fn rule(&mut self) -> Parsed<Rule> {
        let mut ranges = Vec::new();
        if self.accept("for") {
            ranges = self.list_until(":", Self::range)?;
        }
        self.expect("send")?;
        let message = self.atom()?.require(Type::Message)?.expr;
        self.expect("on")?;
        let link = self.atom()?.require(Type::Link)?.expr;
        let condition = if self.accept("if") {
            self.expr()?.require(Type::Condition)?.expr
        } else {
            Expr::Constant(true)
        };
        Ok(Rule {
            ranges: ranges.into_iter().map(|set| set.expr).collect(),
            message,
            link,
            condition,
        })
    }

    /// Brings the variable of `WORD in SET` into scope, and returns the set.
    fn range(&mut self) -> Parsed<Typed> {
        let name = self.unused_word()?;
        self.expect("in")?;
        let set = self.term()?;
        self.declare(name, set.member_type()?)?;
        Ok(set)
    }

    /// Parses an expression of any type. `a implies b` becomes `not a or b`.
    fn expr(&mut self) -> Parsed<Typed> {
        let premise = self.disjunction()?;
        if !self.accept("implies") {
            return Ok(premise);
        }
        let conclusion = self.nested(Self::expr)?.require(Type::Condition)?;
        let operands = vec![premise.negated()?, conclusion];
        Typed::operation(Function::Or, Type::Condition, operands)
    }

    fn disjunction(&mut self) -> Parsed<Typed> {
        self.joined_by("or", Function::Or, Self::conjunction)
    }

    fn conjunction(&mut self) -> Parsed<Typed> {
        self.joined_by("and", Function::And, Self::unary)
    }

    /// Parses operands with `keyword` between them. A single one may have any type, and several
    /// must be conditions.
    fn joined_by(
        &mut self,
        keyword: &str,
        function: Function,
        operand: fn(&mut Self) -> Parsed<Typed>,
    ) -> Parsed<Typed> {
        let mut operands = vec![operand(self)?];
        while self.accept(keyword) {
            operands.push(operand(self)?);
        }
        if operands.len() == 1 {
            return Ok(operands.remove(0));
        }
        let operands = require_all(operands, Type::Condition)?;
        Typed::operation(function, Type::Condition, operands)
    }

    /// Parses a negation, a quantifier, a comparison of `step` or `count(...)`, or else a relation.
    fn unary(&mut self) -> Parsed<Typed> {
        if self.accept("not") {
            self.nested(Self::unary)?.negated()
        } else if self.accept("any") {
            self.binding(Binder::Any)
        } else if self.accept("all") {
            self.binding(Binder::All)
        } else if self.accept("no") {
            self.binding(Binder::Any)?.negated()
        } else if self.accept("step") {
            self.comparison(Quantity::Step, 0)
        } else if self.accept("count") {
            self.expect("(")?;
            let set = self.nested(Self::term)?;
            // Only a set can be counted.
            set.member_type()?;
            self.expect(")")?;
            self.comparison(Quantity::Count(set.expr.into()), set.depth)
        } else {
            self.relation()
        }
    }

    /// Parses `WORD in SET: CONDITION`, after the keyword or the brace of `binder`.
    fn binding(&mut self, binder: Binder) -> Parsed<Typed> {
        let set = self.nested(Self::range)?;
        self.expect(":")?;
        let body = self.nested(Self::expr)?.require(Type::Condition)?;
        self.variables.pop();
        let kind = match binder {
            Binder::Filter => set.kind,
            Binder::Any | Binder::All => Type::Condition,
        };
        let expr = Expr::Bind {
            binder,
            set: set.expr.into(),
            body: body.expr.into(),
        };
        Typed::new(expr, kind, set.offset, set.depth.max(body.depth))
    }

    /// Parses the sign and the number that follow a `quantity`, whose expression is `depth` deep.
    /// Every comparison becomes a range of numbers, or for `!=` the negation of one.
    fn comparison(&mut self, quantity: Quantity, depth: usize) -> Parsed<Typed> {
        let offset = self.offset();
        let Some(sign) = self.accept_any(&["=", "!=", "<", "<=", ">", ">="]) else {
            return Err(self.expected("a comparison such as >= 2"));
        };
        let Token::Number(number) = *self.peek() else {
            return Err(self.expected("a number"));
        };
        self.advance();
        let (at_least, below) = match sign {
            "<" => (0, Some(number)),
            "<=" => (0, Some(number + 1)),
            ">" => (number + 1, None),
            ">=" => (number, None),
            _ => (number, Some(number + 1)),
        };
        let expr = Expr::Between {
            quantity,
            at_least,
            below,
        };
        let in_range = Typed::new(expr, Type::Condition, offset, depth)?;
        if sign == "!=" {
            in_range.negated()
        } else {
            Ok(in_range)
        }
    }

    /// Parses a term, or two terms joined by `in`, `=` or `!=`.
    fn relation(&mut self) -> Parsed<Typed> {
        let left = self.term()?;
        let Some(sign) = self.accept_any(&["in", "=", "!="]) else {
            return Ok(left);
        };
        // Only messages and links can be compared or be members, so this checks both cases.
        let set_type = left.set_type()?;
        let (function, right_type) = match sign {
            "in" => (Function::Member, set_type),
            _ => (Function::Equal, left.kind),
        };
        let right = self.term()?.require(right_type)?;
        let relation = Typed::operation(function, Type::Condition, vec![left, right])?;
        if sign == "!=" {
            relation.negated()
        } else {
            Ok(relation)
        }
    }

    /// Parses one atom of any type, or several sets with operators between them.
    fn term(&mut self) -> Parsed<Typed> {
        let mut left = self.atom()?;
        while let Some(operator) = self.accept_from(&SET_OPERATORS) {
            // Only sets can be combined.
            left.member_type()?;
            let right = self.atom()?.require(left.kind)?;
            left = Typed::operation(Function::Combine(operator), left.kind, vec![left, right])?;
        }
        Ok(left)
    }

    /// Parses an expression in brackets or braces, a variable, a constant, a reference by name, or
    /// a call.
    fn atom(&mut self) -> Parsed<Typed> {
        let offset = self.offset();
        if self.accept("(") {
            let inner = self.nested(Self::expr)?;
            self.expect(")")?;
            return Ok(inner);
        }
        if self.accept("{") {
            return self.nested(Self::braces);
        }
        let word = match *self.peek() {
            Token::Word(word) => word,
            Token::Name(_) => return Err(self.expected("message('NAME') or link('NAME')")),
            _ => return Err(self.expected("a value")),
        };
        self.advance();
        if let Some(index) = self.variables.iter().position(|known| known.name == word) {
            return Typed::new(Expr::Variable(index), self.variables[index].kind, offset, 0);
        }
        let (expr, kind) = match word {
            "true" => (Expr::Constant(true), Type::Condition),
            "false" => (Expr::Constant(false), Type::Condition),
            "message" => (self.reference(Self::message_name)?, Type::Message),
            "link" => (self.reference(Self::link_name)?, Type::Link),
            "at" => (self.reference(Self::node_name)?, Type::Condition),
            _ => return self.call(word, offset),
        };
        Typed::new(expr, kind, offset, 0)
    }

    /// Parses what follows `{`: a filter such as `m in queue: sent(m)}`, or a list of members.
    fn braces(&mut self) -> Parsed<Typed> {
        let second = self.tokens.get(self.position + 1);
        if second.is_some_and(|second| second.token == Token::Word("in")) {
            let filter = self.binding(Binder::Filter)?;
            self.expect("}")?;
            return Ok(filter);
        }
        let members = self.list_until("}", Self::atom)?;
        let member_type = members[0].kind;
        let set_type = members[0].set_type()?;
        Typed::operation(
            Function::SetOf,
            set_type,
            require_all(members, member_type)?,
        )
    }

    /// Parses the brackets after `message`, `link` or `at`. `resolve` looks at the token in them.
    fn reference(&mut self, resolve: fn(&Self) -> Parsed<Expr>) -> Parsed<Expr> {
        self.expect("(")?;
        let expr = resolve(self)?;
        self.advance();
        self.expect(")")?;
        Ok(expr)
    }

    /// The message that the next token names.
    fn message_name(&self) -> Parsed<Expr> {
        match self.names.messages.get(self.peek_name()?) {
            Some(&message) => Ok(Expr::Message(message)),
            None => Err(self.unknown_name("message")),
        }
    }

    /// The condition of being at the switch that the next token names.
    fn node_name(&self) -> Parsed<Expr> {
        match self.names.nodes.get(self.peek_name()?) {
            Some(&node) => Ok(Expr::At(node)),
            None => Err(self.unknown_name("node")),
        }
    }

    /// The link that the next token names or numbers.
    fn link_name(&self) -> Parsed<Expr> {
        match self.peek() {
            &Token::Number(number @ 1..) => Ok(Expr::LinkNumber(number as usize - 1)),
            Token::Name(name) if self.names.links.contains(name.as_str()) => {
                Ok(Expr::LinkCalled(name.clone()))
            }
            Token::Name(_) => Err(self.unknown_name("link")),
            _ => Err(self.expected("a name in single quotes, or a number from 1")),
        }
    }

    /// Parses the arguments of a function or a definition, whose `word` stood at `offset`.
    fn call(&mut self, word: &str, offset: usize) -> Parsed<Typed> {
        let callee = self
            .callee(word)
            .map_err(|cause| ParseError { offset, cause })?;
        let (parameters, result, depth_of_body) = match callee {
            Callee::BuiltIn(built_in) => (built_in.parameters, built_in.result, 0),
            Callee::Defined(index) => {
                let definition = &self.definitions[index];
                (
                    &definition.parameters[..],
                    definition.result,
                    definition.depth,
                )
            }
        };
        let mut given = Vec::new();
        if self.accept("(") {
            given = self.nested(|parser| parser.list_until(")", Self::term))?;
        }
        if given.len() != parameters.len() {
            let count = plural(parameters.len(), "argument");
            let cause = format!("{} takes {count}", quoted(word));
            return Err(ParseError { offset, cause });
        }
        // An argument may end up at the very bottom of the body, so the depths add.
        let depth = depth_of_body + deepest(&given);
        let mut arguments = Vec::new();
        for (argument, &kind) in given.into_iter().zip(parameters) {
            arguments.push(argument.require(kind)?.expr);
        }
        let expr = match callee {
            Callee::BuiltIn(built_in) => Expr::Apply(built_in.function, arguments),
            Callee::Defined(definition) => Expr::Call {
                definition,
                arguments,
            },
        };
        Typed::new(expr, result, offset, depth)
    }

    /// Parses one or more items with commas between them, and then the sign `close`.
    fn list_until<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(",") {
            items.push(item(self)?);
        }
        self.expect(close)?;
        Ok(items)
    }

    /// Parses a `part` that may recurse. The limit keeps a long row of `(` from filling the stack.
    fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_DEPTH {
            return Err(too_deep(self.offset()));
        }
        self.nesting += 1;
        let result = part(self);
        self.nesting -= 1;
        result
    }
}

/// The words in scope.
impl<'a> Parser<'a> {
    /// Brings a variable into scope. Grounding recurses once for each, so their number is limited.
    fn declare(&mut self, name: &'a str, kind: Type) -> Parsed<()> {
        self.variables.push(Variable { name, kind });
        if self.variables.len() > MAX_DEPTH {
            return Err(too_deep(self.offset()));
        }
        Ok(())
    }

    /// Finds the built-in function or the definition that is called `word`.
    fn callee(&self, word: &str) -> Result<Callee, String> {
        if let Some(built_in) = BUILT_INS.iter().find(|known| known.name == word) {
            return Ok(Callee::BuiltIn(built_in));
        }
        if let Some(index) = self.definitions.iter().position(|known| known.name == word) {
            return Ok(Callee::Defined(index));
        }
        // A word of one or two letters is near to too many others for a suggestion to help.
        let hint = if word.len() > 2 {
            suggestion(word, self.known_words())
        } else {
            String::new()
        };
        Err(format!("{} is not defined here{hint}", quoted(word)))
    }

    /// Every word that has a meaning here.
    fn known_words(&self) -> impl Iterator<Item = &str> {
        let built_in = BUILT_INS.iter().map(|known| known.name);
        let defined = self.definitions.iter().map(|known| known.name.as_str());
        let bound = self.variables.iter().map(|known| known.name);
        built_in.chain(defined).chain(bound).chain(KEYWORDS)
    }

    /// Consumes a word that has no meaning yet. No name can hide another.
    fn unused_word(&mut self) -> Parsed<&'a str> {
        let Token::Word(word) = *self.peek() else {
            return Err(self.expected("a new word"));
        };
        if self.known_words().any(|known| known == word) {
            return Err(self.error(format!("{} already has a meaning", quoted(word))));
        }
        self.advance();
        Ok(word)
    }
}

/// Moving through the tokens, and errors at the next one.
impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.position].token
    }

    /// The text of the next token, which must be a quoted name.
    fn peek_name(&self) -> Parsed<&str> {
        match self.peek() {
            Token::Name(name) => Ok(name),
            _ => Err(self.expected("a name in single quotes")),
        }
    }

    /// The byte of the text at which the next token starts.
    fn offset(&self) -> usize {
        self.tokens[self.position].offset
    }

    /// Consumes the next token, which the caller has seen not to be the end.
    fn advance(&mut self) {
        self.position += 1;
    }

    /// Consumes the next token if it is the word or the sign `text`, and says whether it was.
    fn accept(&mut self, text: &str) -> bool {
        let is_next = matches!(self.peek(), Token::Word(next) | Token::Sign(next) if *next == text);
        if is_next {
            self.advance();
        }
        is_next
    }

    /// Consumes the next token if it is one of `texts`, and returns which.
    fn accept_any(&mut self, texts: &[&'static str]) -> Option<&'static str> {
        texts.iter().copied().find(|text| self.accept(text))
    }

    /// Consumes the next token if `table` has it, and returns the meaning that it has there.
    fn accept_from<T: Copy>(&mut self, table: &[(&str, T)]) -> Option<T> {
        let &(_, meaning) = table.iter().find(|(text, _)| self.accept(text))?;
        Some(meaning)
    }

    /// Consumes the next token, which must be the word or the sign `text`.
    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.accept(text) {
            Ok(())
        } else {
            Err(self.expected(&quoted(text)))
        }
    }

    fn expect_end(&self) -> Parsed<()> {
        if *self.peek() == Token::End {
            Ok(())
        } else {
            Err(self.expected("the end of the rule"))
        }
    }

    /// The error for finding the next token where `what` belongs.
    fn expected(&self, what: &str) -> ParseError {
        self.error(format!("expected {what}, found {}", self.peek().describe()))
    }

    /// The error for a quoted name that nothing of the kind `noun` has.
    fn unknown_name(&self, noun: &str) -> ParseError {
        self.error(format!("no {noun} has {}", self.peek().describe()))
    }

    fn error(&self, cause: String) -> ParseError {
        ParseError {
            offset: self.offset(),
            cause,
        }
    }
}
