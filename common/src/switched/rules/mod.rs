//! Forwarding rules written by the user.
//!
//! `lexer` and `parser` turn the text into typed expressions. `ground` then writes them out for each
//! switch: priorities, preferences, quantifiers and named sets are all resolved there, and what is
//! left are the paper's propositional rules over queue membership and link state.

mod condition;
mod ground;
mod lexer;
mod parser;
mod syntax;

pub(super) use condition::{Condition, TRUE};
pub(super) use ground::{SwitchRules, ground};

use super::Scenario;

/// Rules that are well formed and name only what their scenario has.
#[derive(Debug, Clone)]
pub struct Rules {
    texts: Vec<String>,
    program: syntax::Program,
}

#[derive(Debug)]
pub struct RuleError {
    /// The position of the faulty text in the list.
    pub rule: usize,
    pub cause: String,
}

impl Rules {
    /// Each text is one rule, one definition or only a comment.
    pub fn parse(texts: Vec<String>, scenario: &Scenario) -> Result<Self, RuleError> {
        let mut program = syntax::Program::default();
        let known = parser::Known::new(scenario);
        for (rule, text) in texts.iter().enumerate() {
            parser::statement(text, &known, &mut program).map_err(|fault| {
                let column = text[..fault.offset].chars().count() + 1;
                RuleError {
                    rule,
                    cause: format!("at character {column} of the rule: {}", fault.cause),
                }
            })?;
        }
        Ok(Self { texts, program })
    }

    pub fn texts(&self) -> &[String] {
        &self.texts
    }
}

/// What is wrong at a byte of one rule's text.
struct Fault {
    offset: usize,
    cause: String,
}
