//! The PRISM language: from the text of a model and its properties to the terms and guarded
//! commands of [`crate::model`].
//!
//! A [`Program`] is the parsed text, with every name declared once. Given values for its constants,
//! it is lowered to a model and to a term for each property. The syntax tree stays in this module.

mod constants;
mod lexer;
mod lower;
mod parse;
mod program;
mod property;
mod scope;
mod syntax;
mod system;

pub(crate) use constants::ParameterError;
pub use program::{Program, Property};
use scope::Scope;
