//! A list of unique names in a JSON file, and the references to them.

use foldhash::HashMap;

use super::Json;
use crate::{Result, quoted, suggestion};

/// The names of one kind of thing, in the order of their declaration.
pub(crate) struct Names {
    /// What they name, such as `node`, for messages.
    kind: &'static str,
    list: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Names {
    pub(crate) fn new(kind: &'static str) -> Self {
        Self {
            kind,
            list: Vec::new(),
            positions: HashMap::default(),
        }
    }

    /// The names `0`, `1` and so on, for things that a file only counts.
    pub(crate) fn numbered(kind: &'static str, count: usize) -> Self {
        let list: Vec<_> = (0..count).map(|number| number.to_string()).collect();
        Self {
            kind,
            positions: list.iter().cloned().zip(0..).collect(),
            list,
        }
    }

    /// Appends the name in `json` and returns it. A name that is taken is refused.
    pub(crate) fn add(&mut self, json: &Json) -> Result<String> {
        let name = json.string()?;
        let earlier = self.positions.insert(name.clone(), self.list.len());
        if earlier.is_some() {
            return Err(json.error(format_args!(
                "there already is a {} named {}",
                self.kind,
                quoted(&name)
            )));
        }
        self.list.push(name.clone());
        Ok(name)
    }

    pub(crate) fn list(&self) -> &[String] {
        &self.list
    }

    /// The position of `name` in the order of declaration, if it has been declared.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    /// The position of the name in `json`. An unknown name is refused.
    pub(crate) fn get(&self, json: &Json) -> Result<usize> {
        self.find(&json.string()?, json)
    }

    /// The position of `name`. An unknown name is refused with a message that points at `place`.
    pub(crate) fn find(&self, name: &str, place: &Json) -> Result<usize> {
        self.position(name).ok_or_else(|| {
            let hint = suggestion(name, self.list.iter().map(String::as_str));
            place.error(format_args!(
                "there is no {} named {}{hint}",
                self.kind,
                quoted(name)
            ))
        })
    }
}
