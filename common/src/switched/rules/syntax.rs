//! Rules as trees, after their names have been resolved and their types checked.

use std::fmt;

use crate::{MessageId, NodeId};

/// The type of an expression.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Condition,
    Message,
    Link,
    MessageSet,
    LinkSet,
}

impl Type {
    /// The type of the members, if this is a type of sets.
    pub(super) fn member(self) -> Option<Self> {
        match self {
            Self::MessageSet => Some(Self::Message),
            Self::LinkSet => Some(Self::Link),
            _ => None,
        }
    }

    /// The type of the sets of such values, if the language has them.
    pub(super) fn set(self) -> Option<Self> {
        match self {
            Self::Message => Some(Self::MessageSet),
            Self::Link => Some(Self::LinkSet),
            _ => None,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Condition => "a condition",
            Self::Message => "a message",
            Self::Link => "a link",
            Self::MessageSet => "a set of messages",
            Self::LinkSet => "a set of links",
        })
    }
}

/// An expression. Its value depends on the switch that runs the rule.
#[derive(Debug, Clone)]
pub(super) enum Expr {
    /// A parameter or a bound variable, by its position counted from the outermost.
    Variable(usize),
    /// `true` or `false`.
    Constant(bool),
    /// `message('brake')`.
    Message(MessageId),
    /// `link('fibre')`: the switch's link of this name or, failing that, its first to this far end.
    LinkCalled(String),
    /// `link(2)`: one of the switch's links in the order of the file, here counted from 0.
    LinkNumber(usize),
    /// `at('Denver')`: whether the rule is run by this switch.
    At(NodeId),
    /// A built-in function or an operator, with its arguments.
    Apply(Function, Vec<Expr>),
    /// A use of one of the program's definitions, by its position among them.
    Call {
        definition: usize,
        arguments: Vec<Expr>,
    },
    /// A quantifier or a filter. `body` has one more variable, which ranges over `set`.
    Bind {
        binder: Binder,
        set: Box<Expr>,
        body: Box<Expr>,
    },
    /// Whether a quantity is `at_least` one number and, if there is another, `below` that.
    Between {
        quantity: Quantity,
        at_least: u32,
        below: Option<u32>,
    },
}

/// What a rule can compare with a number.
#[derive(Debug, Clone)]
pub(super) enum Quantity {
    /// The number of the current step.
    Step,
    /// The number of members of a set.
    Count(Box<Expr>),
}

/// The forms that bind a variable to each member of a set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Binder {
    /// `any x in SET: CONDITION`.
    Any,
    /// `all x in SET: CONDITION`.
    All,
    /// `{x in SET: CONDITION}`.
    Filter,
}

/// The built-in functions and operators. `docs/rules.md` says what each means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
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
    /// `x = y`.
    Equal,
    /// `x in SET`.
    Member,
    /// `{a, b}`.
    SetOf,
    /// An operator between two sets.
    Combine(SetOperator),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SetOperator {
    Union,
    Intersection,
    Difference,
}

/// A built-in function that is called by a name, with its type.
pub(super) struct BuiltIn {
    pub(super) name: &'static str,
    pub(super) function: Function,
    pub(super) parameters: &'static [Type],
    pub(super) result: Type,
}

/// All functions that have a name.
pub(super) static BUILT_INS: [BuiltIn; 10] = {
    use Type::{Condition, Link, LinkSet, Message, MessageSet};
    [
        built_in("messages", Function::Messages, &[], MessageSet),
        built_in("queue", Function::Queue, &[], MessageSet),
        built_in("links", Function::Links, &[], LinkSet),
        built_in("choices", Function::Choices, &[Message], LinkSet),
        built_in("queued", Function::Queued, &[Message], Condition),
        built_in("sent", Function::Sent, &[Message], Condition),
        built_in("up", Function::Up, &[Link], Condition),
        built_in("free", Function::Free, &[Link], Condition),
        built_in(
            "outranks",
            Function::Outranks,
            &[Message, Message],
            Condition,
        ),
        built_in(
            "prefers",
            Function::Prefers,
            &[Message, Link, Link],
            Condition,
        ),
    ]
};

/// Makes an entry of [`BUILT_INS`], so that each fits on about one line.
const fn built_in(
    name: &'static str,
    function: Function,
    parameters: &'static [Type],
    result: Type,
) -> BuiltIn {
    BuiltIn {
        name,
        function,
        parameters,
        result,
    }
}

/// A statement `let NAME(PARAMETERS) = BODY`.
#[derive(Debug, Clone)]
pub(super) struct Definition {
    pub(super) name: String,
    pub(super) parameters: Vec<Type>,
    pub(super) body: Expr,
    pub(super) result: Type,
    /// How deeply the body is nested, counted through the definitions that it uses.
    pub(super) depth: usize,
}

/// A statement `for x in SET, y in SET: send MESSAGE on LINK if CONDITION`.
#[derive(Debug, Clone)]
pub(super) struct Rule {
    /// The sets of the `for` clause, outermost first.
    pub(super) ranges: Vec<Expr>,
    pub(super) message: Expr,
    pub(super) link: Expr,
    pub(super) condition: Expr,
}

/// All statements of a scheme, each kind in the order of the text.
#[derive(Debug, Clone, Default)]
pub(super) struct Program {
    pub(super) definitions: Vec<Definition>,
    pub(super) rules: Vec<Rule>,
}
