//! The user's names in a model. An identifier has a letter and a number first, so that it is neither a keyword nor
//! like another one. In a comment a name is quoted ASCII, so that it cannot end the line.

use crate::switched::Scenario;
use crate::{LinkId, MessageId, NodeId};

/// The most characters of a name that are kept.
const IN_IDENTIFIER: usize = 24;
const IN_COMMENT: usize = 200;

pub struct Names<'a>(pub &'a Scenario);

fn identifier(letter: char, index: usize, name: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    format!(
        "{letter}{}_{}",
        index + 1,
        name.chars()
            .take(IN_IDENTIFIER)
            .map(safe)
            .collect::<String>()
    )
}

pub fn in_comment(name: &str) -> String {
    format!(
        "\"{}\"",
        name.chars()
            .take(IN_COMMENT)
            .flat_map(char::escape_default)
            .collect::<String>()
    )
}

impl Names<'_> {
    pub fn switch(&self, switch: NodeId) -> String {
        identifier('s', switch.index(), &self.0.nodes[switch.index()])
    }

    pub fn message(&self, message: MessageId) -> String {
        identifier('m', message.index(), &self.0.messages[message.index()].name)
    }

    pub fn link(&self, id: LinkId) -> String {
        let link = &self.0.links[id.index()];
        let ends = || {
            format!(
                "{}_{}",
                self.0.nodes[link.from.index()],
                self.0.nodes[link.to.index()]
            )
        };
        identifier('l', id.index(), &link.name.clone().unwrap_or_else(ends))
    }
}
