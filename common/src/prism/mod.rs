//! The PRISM language: from the text of a model and its properties to the terms and guarded
//! commands of [`crate::model`].
//!
//! A [`Program`] is the parsed text, with every name declared once. Given values for its constants,
//! it is lowered to a model and to a term for each property. The syntax tree stays in this module.
//!
//! PRISM's language is also that of the properties and constants that come with a model in any
//! other. Such a model is *imported*: a program holds its [`crate::model::Description`].
//!
//! | step | modules |
//! |---|---|
//! | text to a syntax tree | `lexer`, `parse`, `syntax` |
//! | declaring names, and following renamed modules to their originals | `program`, `declare` |
//! | reading values for open constants | `constants` |
//! | listing open constants, labels and rewards | `inventory` |
//! | expressions to terms | `scope`, `calls`, `property`, `path` |
//! | modules to commands and synchronisation vectors | `lower`, `system` |

mod calls;
mod constants;
mod declare;
mod inventory;
mod lexer;
mod lower;
mod parse;
mod path;
mod program;
mod property;
mod scope;
mod syntax;
mod system;
#[cfg(test)]
mod tests;

pub(crate) use constants::ParameterError;
pub use inventory::Label;
pub use program::{Program, Property};
use scope::Scope;
