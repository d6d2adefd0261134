//! The names of nodes and links: one spelling for what looks the same, and numbers for what
//! repeats.

use foldhash::{HashMap, HashSet};
use nines_common::{NodeId, quoted, suggestion};
use unicode_normalization::UnicodeNormalization;

/// A warning lists at most this many names.
const MAX_LISTED: usize = 20;

/// These are the soft hyphen, the zero-width space, the word joiner and the byte order mark.
const INVISIBLE: [char; 4] = ['\u{ad}', '\u{200b}', '\u{2060}', '\u{feff}'];

/// The *normal* spelling of a name, by which names are compared: in Unicode's composed form,
/// without invisible characters, and with one plain space between words.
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
    let shown: Vec<_> = names
        .by_ref()
        .take(MAX_LISTED)
        .map(|name| quoted(name))
        .collect();
    let mut list = shown.join(", ");
    if names.next().is_some() {
        list += ", ...";
    }
    list
}

/// Finds the nodes that a user names in a flag or in another file.
pub struct Directory<'a> {
    nodes: &'a [String],
    ids: HashMap<&'a str, NodeId>,
}

impl<'a> Directory<'a> {
    /// Indexes `nodes`, whose names must be in their [`normal`] spelling.
    pub fn new(nodes: &'a [String]) -> Self {
        let mut ids = HashMap::default();
        for (index, name) in nodes.iter().enumerate() {
            ids.insert(name.as_str(), NodeId::new(index));
        }
        Self { nodes, ids }
    }

    /// The node with this name, in any spelling that looks the same.
    pub fn get(&self, name: &str) -> Option<NodeId> {
        self.ids.get(normal(name).as_str()).copied()
    }

    /// The node with this name, or else a refusal that suggests a similar name.
    pub fn find(&self, name: &str) -> Result<NodeId, String> {
        self.get(name).ok_or_else(|| {
            let hint = suggestion(name, self.nodes.iter().map(String::as_str));
            format!("the topology has no node named {}{hint}", quoted(name))
        })
    }
}

/// Hands out names, numbering those that are taken: `core`, `core #1`, `core #2`.
#[derive(Default)]
pub struct UniqueNames {
    taken: HashSet<String>,
    /// For each name that was asked for again, the last number put after it.
    last_number: HashMap<String, usize>,
}

impl UniqueNames {
    /// Counts `name` as taken, so that whoever asks for it gets it with a number.
    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.to_owned());
    }

    pub fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    /// Takes and returns `wanted` if that is free, or else `wanted` with the next free number.
    pub fn take(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wanted.to_owned()).or_default();
            *number += 1;
            name = format!("{wanted} #{number}");
        }
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_looks_the_same_is_spelled_the_same() {
        assert_eq!(normal(" Zu\u{308}rich\u{200b}\t West"), "Z\u{fc}rich West");
    }

    #[test]
    fn numbering_skips_names_that_are_taken() {
        let mut names = UniqueNames::default();
        names.reserve("a #1");
        assert_eq!(names.take("a"), "a");
        assert_eq!(names.take("a"), "a #2");
    }
}
