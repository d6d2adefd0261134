//! The PRISM language: models and properties, from text to a function that gives a state's successors.
//!
//! A [`Program`] is the parsed text. A [`Scope`] gives its constants values and turns expressions into typed
//! [`Term`]s. A [`Model`] is the modules flattened and compiled, and a [`Stepper`] runs it.
//!
//! Expressions are evaluated exactly, whatever the solver's number type. Each distinct real number is stored once
//! ([`Reals`]), so a transition holds a small index, and an operation on reals is mostly a look-up.

mod code;
mod draw;
mod fault;
mod flags;
mod guards;
mod initial;
mod interval;
mod lexer;
mod model;
mod operator;
mod packing;
mod parse;
mod power;
mod program;
mod range;
mod real;
mod reals;
mod result;
mod scope;
mod step;
mod sweep;
mod syntax;
mod system;
mod table;
mod term;

pub use code::Code;
pub(crate) use code::Machine;
pub use draw::Factors;
pub use fault::{Fallible, Fault, Span};
pub use flags::{PrismFlags, on_large_stack};
pub use interval::Interval;
pub use model::{Command, Model, Reward};
pub use operator::{Filter, Measure, Operator, Path, Query, Until, Window};
pub use packing::Variable;
pub use program::{Program, Property};
pub use real::Real;
pub(crate) use reals::Calculator;
pub use reals::{RealId, Reals};
pub use scope::Scope;
pub use step::Stepper;
pub use sweep::{Given, Sweep};
pub use syntax::Kind;
pub(crate) use table::Formula;
pub use term::{Op, Shape, Term, Type};
