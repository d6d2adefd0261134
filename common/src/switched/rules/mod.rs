//! Forwarding rules written by the user.
//!
//! `lexer` and `parser` turn the text into the typed expressions of `syntax`. `ground` then writes
//! them out for each switch: priorities, preferences, quantifiers and named sets are all resolved
//! there. What is left are propositional rules, as in the paper that [`crate::switched`] cites.
//! Their `condition`s speak only of the queue, the links and the number of the step.

mod condition;
mod ground;
mod lexer;
mod parser;
mod syntax;
mod typed;
mod value;

pub(super) use condition::{Condition, ConditionId};
pub(super) use ground::{SwitchRules, ground};

use super::Scenario;

/// Rules that are well formed and name only what their scenario has.
#[derive(Debug, Clone)]
pub struct Rules {
    texts: Vec<String>,
    program: syntax::Program,
}

/// Why a list of rules was refused.
#[derive(Debug)]
pub struct RuleError {
    /// The position of the offending text in the list.
    pub rule: usize,
    pub cause: String,
}

impl Rules {
    /// Parses and checks a list of texts, each of which is one rule, one definition or a comment.
    pub fn parse(texts: Vec<String>, scenario: &Scenario) -> Result<Self, RuleError> {
        let mut program = syntax::Program::default();
        let names = parser::ScenarioNames::new(scenario);
        for (rule, text) in texts.iter().enumerate() {
            if let Err(error) = parser::add_statement(text, &names, &mut program) {
                let column = text[..error.offset].chars().count() + 1;
                return Err(RuleError {
                    rule,
                    cause: format!("at character {column} of the rule: {}", error.cause),
                });
            }
        }
        Ok(Self { texts, program })
    }

    /// The statements as the user wrote them.
    pub fn texts(&self) -> &[String] {
        &self.texts
    }
}

/// What is wrong with the text of one statement.
struct ParseError {
    /// The byte of the text at which the trouble starts.
    offset: usize,
    cause: String,
}

type Parsed<T> = Result<T, ParseError>;
