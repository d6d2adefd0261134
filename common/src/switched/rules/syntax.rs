//! Rules as typed trees.

use std::fmt;

use crate::{MessageId, NodeId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Truth,
    Message,
    Link,
    Messages,
    Links,
}

impl Type {
    pub fn element(self) -> Option<Self> {
        match self {
            Self::Messages => Some(Self::Message),
            Self::Links => Some(Self::Link),
            _ => None,
        }
    }

    pub fn set(self) -> Option<Self> {
        match self {
            Self::Message => Some(Self::Messages),
            Self::Link => Some(Self::Links),
            _ => None,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Truth => "a condition",
            Self::Message => "a message",
            Self::Link => "a link",
            Self::Messages => "a set of messages",
            Self::Links => "a set of links",
        })
    }
}

#[derive(Debug, Clone)]
pub enum Expr {
    /// A parameter or bound variable, counted from the outermost.
    Variable(usize),
    Truth(bool),
    Message(MessageId),
    /// The first of a switch's links with this name or, failing that, this far end.
    LinkCalled(String),
    /// A switch's links in file order, from 0.
    LinkNumber(usize),
    At(NodeId),
    Apply(Function, Vec<Expr>),
    /// A definition by its position.
    Call(usize, Vec<Expr>),
    /// The set, and a body with one more variable.
    Bind(Binding, Box<Expr>, Box<Expr>),
    /// The size of a set or, without one, the step lies in `at_least..below`.
    Between {
        set: Option<Box<Expr>>,
        at_least: u32,
        below: Option<u32>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    Any,
    All,
    Filter,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Messages,
    Queue,
    Links,
    Choices,
    Queued,
    Sent,
    Up,
    Free,
    Outranks,
    Prefers,
    Not,
    And,
    Or,
    Equal,
    Member,
    Listed,
    Union,
    Intersection,
    Difference,
}

/// The functions that have a name: their parameters and their result.
pub const FUNCTIONS: [(&str, Function, &[Type], Type); 10] = [
    ("messages", Function::Messages, &[], Type::Messages),
    ("queue", Function::Queue, &[], Type::Messages),
    ("links", Function::Links, &[], Type::Links),
    ("choices", Function::Choices, &[Type::Message], Type::Links),
    ("queued", Function::Queued, &[Type::Message], Type::Truth),
    ("sent", Function::Sent, &[Type::Message], Type::Truth),
    ("up", Function::Up, &[Type::Link], Type::Truth),
    ("free", Function::Free, &[Type::Link], Type::Truth),
    (
        "outranks",
        Function::Outranks,
        &[Type::Message, Type::Message],
        Type::Truth,
    ),
    (
        "prefers",
        Function::Prefers,
        &[Type::Message, Type::Link, Type::Link],
        Type::Truth,
    ),
];

#[derive(Debug, Clone)]
pub struct Definition {
    pub name: String,
    pub parameters: Vec<Type>,
    pub body: Expr,
    pub result: Type,
    /// Of the body, through the definitions that it uses.
    pub depth: usize,
}

#[derive(Debug, Clone)]
pub struct Rule {
    /// The sets of the `for` clause, outermost first.
    pub ranges: Vec<Expr>,
    pub message: Expr,
    pub link: Expr,
    pub condition: Expr,
}

#[derive(Debug, Clone, Default)]
pub struct Program {
    pub definitions: Vec<Definition>,
    pub rules: Vec<Rule>,
}
