//! The names of nodes and links: one spelling for what looks the same, and numbers for what repeats.

use foldhash::{HashMap, HashSet};
use nines_common::{NodeId, quoted, suggestion};
use unicode_normalization::UnicodeNormalization;

/// Soft hyphen, zero-width space, word joiner and byte order mark.
const INVISIBLE: [char; 4] = ['\u{ad}', '\u{200b}', '\u{2060}', '\u{feff}'];

/// In Unicode's composed form, without invisible characters, and with one plain space between words.
pub fn normal(name: &str) -> String {
    let composed: String = name
        .chars()
        .filter(|letter| !INVISIBLE.contains(letter))
        .nfc()
        .collect();
    composed.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The first few of `names` in quotes, for a warning.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(20).map(|name| quoted(name)).collect();
    shown.join(", ") + if names.next().is_some() { ", ..." } else { "" }
}

/// Finds the nodes that a user names in a flag or in another file.
pub struct Directory<'a> {
    nodes: &'a [String],
    ids: HashMap<&'a str, NodeId>,
}

impl<'a> Directory<'a> {
    pub fn new(nodes: &'a [String]) -> Self {
        Self {
            nodes,
            ids: nodes
                .iter()
                .map(String::as_str)
                .zip((0..).map(NodeId::new))
                .collect(),
        }
    }

    pub fn get(&self, name: &str) -> Option<NodeId> {
        self.ids.get(normal(name).as_str()).copied()
    }

    pub fn find(&self, name: &str) -> Result<NodeId, String> {
        self.get(name).ok_or_else(|| {
            let hint = suggestion(name, self.nodes.iter().map(String::as_str));
            format!("the topology has no node named {}{hint}", quoted(name))
        })
    }
}

/// Hands out names, numbering those that are taken: `None #1`, `None #2`.
#[derive(Default)]
pub struct UniqueNames {
    taken: HashSet<String>,
    last_number: HashMap<String, usize>,
}

impl UniqueNames {
    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.to_owned());
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    pub fn take(&mut self, wish: &str) -> String {
        let mut name = wish.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wish.to_owned()).or_default();
            *number += 1;
            name = format!("{wish} #{number}");
        }
        name
    }
}
