//! The user's names in a model.
//!
//! An identifier starts with a letter and a number, as in `m2_radio`, so that it is neither a
//! keyword nor like another one. In a comment a name is quoted ASCII, so that it cannot end the
//! line.

use crate::switched::Scenario;
use crate::{LinkId, MessageId, NodeId};

/// The most characters of a name that an identifier keeps.
const MAX_IN_IDENTIFIER: usize = 24;

/// The most characters of a name that a comment keeps.
const MAX_IN_COMMENT: usize = 200;

/// Makes the identifiers for the switches, messages and links of a scenario.
pub(super) struct Identifiers<'a> {
    scenario: &'a Scenario,
}

impl<'a> Identifiers<'a> {
    pub(super) fn new(scenario: &'a Scenario) -> Self {
        Self { scenario }
    }

    pub(super) fn switch(&self, switch: NodeId) -> String {
        identifier('s', switch.index(), self.scenario.node_name(switch))
    }

    pub(super) fn message(&self, message: MessageId) -> String {
        identifier('m', message.index(), &self.scenario.message(message).name)
    }

    /// A link without a name is called after both its ends.
    pub(super) fn link(&self, id: LinkId) -> String {
        let link = self.scenario.link(id);
        if let Some(name) = &link.name {
            return identifier('l', id.index(), name);
        }
        let from = self.scenario.node_name(link.from);
        let to = self.scenario.node_name(link.to);
        identifier('l', id.index(), &format!("{from}_{to}"))
    }
}

/// Joins a letter for the kind of thing, its number from 1, and what is usable of its name.
fn identifier(letter: char, index: usize, name: &str) -> String {
    let usable = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
    let name: String = name.chars().take(MAX_IN_IDENTIFIER).map(usable).collect();
    format!("{letter}{}_{name}", index + 1)
}

/// A name in quotes, with all but printable ASCII escaped.
pub(super) fn in_comment(name: &str) -> String {
    let kept = name.chars().take(MAX_IN_COMMENT);
    let escaped: String = kept.flat_map(char::escape_default).collect();
    format!("\"{escaped}\"")
}
