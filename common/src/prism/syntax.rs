//! Models and properties as they are written.

use crate::model::{ModelType, Span, Type};
use crate::number::Rational;

#[derive(Debug, Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Expression {
    pub form: Form,
    pub span: Span,
    pub depth: u32,
}

#[derive(Debug, Clone)]
pub enum Form {
    Bool(bool),
    Int(i64),
    Real(Rational),
    Name(String),
    /// A label, or a named property.
    Quoted(String),
    /// An operator or a built-in function, by its spelling. The conditional is `?`.
    Call(&'static str, Vec<Expression>),
    /// `X`, `F`, `G`, `U`, `W` or `R`; or `C`, `I` or `S` in a reward query.
    Temporal(&'static str, Box<Limits>, Vec<Expression>),
    Query(Box<Query>),
    /// The operation, the property, and the states.
    Filter(Name, Box<Expression>, Option<Box<Expression>>),
}

/// The ends of a step or time bound, each with whether it is left out.
#[derive(Debug, Clone, Default)]
pub struct Limits {
    pub from: Option<(Expression, bool)>,
    pub to: Option<(Expression, bool)>,
}

#[derive(Debug, Clone)]
pub struct Query {
    /// `P`, `S`, `R`, `E` or `A`.
    pub letter: u8,
    /// A quoted name or a number.
    pub rewards: Option<Expression>,
    pub maximise: Option<bool>,
    pub bound: Option<(&'static str, Expression)>,
    pub body: Expression,
}

pub enum Definition {
    Constant(Type, Option<Expression>),
    Formula(Expression),
    Label(Expression),
}

pub struct Variable {
    pub name: Name,
    pub kind: Type,
    /// `None` for a Boolean, and for an integer without bounds.
    pub range: Option<[Expression; 2]>,
    pub initial: Option<Expression>,
}

pub struct Command {
    /// Empty for none.
    pub action: Name,
    pub guard: Expression,
    pub updates: Vec<Update>,
    /// Of all its updates.
    pub span: Span,
}

pub struct Update {
    pub weight: Expression,
    pub assignments: Vec<(Name, Expression)>,
}

pub enum Module {
    Written {
        variables: Vec<Variable>,
        commands: Vec<Command>,
    },
    Renamed {
        base: Name,
        renaming: Vec<[Name; 2]>,
    },
}

pub struct Reward {
    /// `None` for a state reward.
    pub action: Option<Name>,
    pub guard: Expression,
    pub value: Expression,
}

pub enum System {
    Module(Name),
    /// Another `system`, by its name.
    Reference(Name),
    /// The first part, then each further one with the actions that it shares; `None` for all that both have.
    Parallel(Box<System>, Vec<(Option<Vec<Name>>, System)>),
    /// Hiding is renaming to the empty name.
    Renamed(Box<System>, Vec<[Name; 2]>),
}

#[derive(Default)]
pub struct ModelFile {
    pub kind: Option<ModelType>,
    pub definitions: Vec<(Name, Definition)>,
    pub globals: Vec<Variable>,
    pub modules: Vec<(Name, Module)>,
    /// Those without a name have an empty one, like the systems.
    pub rewards: Vec<(Name, Vec<Reward>)>,
    pub initial: Option<Expression>,
    pub systems: Vec<(Name, System)>,
}

#[derive(Default)]
pub struct PropertiesFile {
    pub definitions: Vec<(Name, Definition)>,
    pub properties: Vec<(Option<Name>, Expression)>,
}
