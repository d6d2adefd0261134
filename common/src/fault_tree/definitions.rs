//! What a model defines, what each name in it refers to, and an order in which to work it all out.
//!
//! Fault trees and components are *containers*. A definition has a *path*, such as
//! `plant.left.pump`, and if it is public its bare name is known everywhere too. A reference is
//! looked up in its own container, then among public names and whole paths, and last in the
//! containers further out.

use std::cell::Cell;
use std::fmt::Display;
use std::ops::Index;

use foldhash::HashMap;

use super::{listed, syntax};
use crate::input::xml::Element;
use crate::{Error, Result, quoted, suggestion, work};

/// The position of a definition in the model.
pub(super) type DefinitionId = usize;

/// The most bytes in a path. Every definition holds its own, so long ones could fill the memory.
const MAX_PATH_BYTES: usize = 2000;

const CONTENT_OF_CONTAINERS: [&str; 8] = [
    "define-fault-tree",
    "define-component",
    "model-data",
    "define-gate",
    "define-basic-event",
    "define-house-event",
    "define-parameter",
    "define-CCF-group",
];

/// The kinds of thing that a model defines.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Gate,
    BasicEvent,
    HouseEvent,
    /// A basic event that belongs to this common-cause group, which defines it.
    Member(DefinitionId),
    Parameter,
    Group,
}

/// Names of different spaces do not clash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Events,
    Parameters,
    Groups,
}

impl Sort {
    fn noun(self) -> &'static str {
        match self {
            Self::Gate => "gate",
            Self::BasicEvent | Self::Member(_) => "basic event",
            Self::HouseEvent => "house event",
            Self::Parameter => "parameter",
            Self::Group => "common-cause group",
        }
    }

    fn namespace(self) -> Namespace {
        match self {
            Self::Parameter => Namespace::Parameters,
            Self::Group => Namespace::Groups,
            _ => Namespace::Events,
        }
    }

    /// The sort that a reference with this tag, or of this `type`, asks for.
    fn referred_to_by(word: &str) -> Option<Self> {
        match word {
            "gate" => Some(Self::Gate),
            "basic-event" => Some(Self::BasicEvent),
            "house-event" => Some(Self::HouseEvent),
            "parameter" => Some(Self::Parameter),
            _ => None,
        }
    }
}

pub(super) struct Definition<'a> {
    pub sort: Sort,
    /// What results call it: its bare name if it is public, and else its path.
    pub name: String,
    pub element: &'a Element<'a>,
    /// The path of its container, with a dot at the end unless it is empty.
    prefix: String,
    /// The definitions that it refers to.
    uses: Vec<DefinitionId>,
}

impl<'a> Definition<'a> {
    /// A refusal of an element within this definition.
    pub fn error_at(&self, element: &Element, cause: impl Display) -> Error {
        element.error(format_args!("{self}: {cause}"))
    }

    /// The one element in it other than labels and attributes. `what` names that element for the
    /// message if there is none, or more than one.
    pub fn body(&self, what: &str) -> Result<&'a Element<'a>> {
        let mut content = syntax::content(self.element);
        match (content.next(), content.next()) {
            (Some(body), None) => Ok(body),
            (None, _) => Err(self.error_at(self.element, format_args!("it lacks {what}"))),
            (_, Some(second)) => Err(self.error_at(second, format_args!("it has {what} already"))),
        }
    }

    /// The text of its first `<label>`, on one line.
    pub fn label(&self) -> Option<String> {
        let words: Vec<_> = self
            .element
            .all("label")
            .next()?
            .text
            .split_whitespace()
            .collect();
        Some(words.join(" "))
    }
}

impl Display for Definition<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "the {} {}", self.sort.noun(), quoted(&self.name))
    }
}

/// What a container hands down to its content.
#[derive(Clone)]
struct Container {
    prefix: String,
    is_public: bool,
}

impl Container {
    /// Whether an element in it is public. Without a `role` it is as the container is.
    fn makes_public(&self, element: &Element) -> Result<bool> {
        match element.attribute("role").map(str::trim) {
            None => Ok(self.is_public),
            Some("public") => Ok(true),
            Some("private") => Ok(false),
            Some(other) => Err(element.error(format_args!(
                "the role {} is neither public nor private",
                quoted(other)
            ))),
        }
    }

    /// The path of an element in it.
    fn path_of(&self, element: &Element) -> Result<String> {
        let name = syntax::word(element, "name")?;
        if name.is_empty() || name.contains(char::is_control) {
            return Err(element.error(format_args!("{} is no name", quoted(name))));
        }
        if self.prefix.len() + name.len() > MAX_PATH_BYTES {
            return Err(element.error(format_args!(
                "its name, with those of its containers, is past the limit of {MAX_PATH_BYTES} bytes"
            )));
        }
        Ok(format!("{}{name}", self.prefix))
    }
}

/// All definitions of a model, in the order of its files.
#[derive(Default)]
pub(super) struct Definitions<'a> {
    all: Vec<Definition<'a>>,
    /// Every definition by its path, and the public ones by their bare names too.
    by_name: HashMap<(Namespace, String), DefinitionId>,
    /// Whether [`Self::warn_if_hidden`] has given its one warning.
    has_warned_of_hiding: Cell<bool>,
}

impl<'a> Index<DefinitionId> for Definitions<'a> {
    type Output = Definition<'a>;

    fn index(&self, id: DefinitionId) -> &Self::Output {
        &self.all[id]
    }
}

impl<'a> Definitions<'a> {
    /// Lists what the files define. Refuses names that are undefined or defined twice, and cycles,
    /// even where no top gate needs them.
    pub fn new(roots: &'a [Element<'a>]) -> Result<Self> {
        let mut definitions = Self::default();
        let model = Container {
            prefix: String::new(),
            is_public: true,
        };
        for root in roots {
            if !matches!(root.name.as_str(), "opsa-mef" | "open-psa") {
                // An included file may be a single fault tree, or only data.
                definitions.add(root, &model)?;
                continue;
            }
            for element in syntax::content(root).filter(|element| element.name != "include") {
                definitions.add(element, &model)?;
            }
        }
        for id in 0..definitions.all.len() {
            definitions.all[id].uses = definitions.uses_of(&definitions[id])?;
        }
        definitions.in_order_of_use(&Vec::from_iter(0..definitions.all.len()))?;
        Ok(definitions)
    }

    /// Adds an element of `container`, and all that it holds.
    fn add(&mut self, element: &'a Element<'a>, container: &Container) -> Result<()> {
        let (sort, attributes): (_, &[_]) = match element.name.as_str() {
            "define-gate" => (Sort::Gate, &["name", "role"]),
            "define-basic-event" => (Sort::BasicEvent, &["name", "role"]),
            "define-house-event" => (Sort::HouseEvent, &["name", "role"]),
            "define-parameter" => (Sort::Parameter, &["name", "role", "unit"]),
            "define-CCF-group" => (Sort::Group, &["name", "role", "model"]),
            "define-fault-tree" | "define-component" | "model-data" => {
                return self.add_container(element, container);
            }
            _ => {
                return Err(syntax::unexpected(
                    element,
                    "a definition",
                    &CONTENT_OF_CONTAINERS,
                ));
            }
        };
        syntax::check(element, attributes)?;
        let place = Container {
            prefix: container.prefix.clone(),
            is_public: container.makes_public(element)?,
        };
        let id = self.insert(sort, element, &place)?;
        if sort == Sort::Group {
            for member in syntax::arguments(element.child("members")?, 2..=usize::MAX)? {
                if member.name != "basic-event" {
                    return Err(syntax::unexpected(member, "<basic-event>", &[]));
                }
                syntax::check(member, &["name"])?;
                self.insert(Sort::Member(id), member, &place)?;
            }
        }
        Ok(())
    }

    fn add_container(&mut self, element: &'a Element<'a>, outer: &Container) -> Result<()> {
        syntax::check(element, &["name", "role"])?;
        let mut inner = outer.clone();
        inner.is_public = outer.makes_public(element)?;
        if element.name != "model-data" {
            inner.prefix = outer.path_of(element)? + ".";
        }
        syntax::content(element).try_for_each(|child| self.add(child, &inner))
    }

    /// Adds one definition under its name and its path, and refuses it if either is taken. `place`
    /// has the prefix of its container, and says whether the definition itself is public.
    fn insert(
        &mut self,
        sort: Sort,
        element: &'a Element<'a>,
        place: &Container,
    ) -> Result<DefinitionId> {
        let id = self.all.len();
        let path = place.path_of(element)?;
        let name = if place.is_public {
            &path[place.prefix.len()..]
        } else {
            &path
        }
        .to_owned();
        for key in [name.clone(), path] {
            let first = *self.by_name.entry((sort.namespace(), key)).or_insert(id);
            if first != id {
                let remark = match (sort, self[first].sort) {
                    (Sort::Member(_), _) | (_, Sort::Member(_)) => {
                        ", since a common-cause group defines its members"
                    }
                    _ => "",
                };
                return Err(element.error(format_args!(
                    "{} is defined twice{remark}\n{}",
                    quoted(&name),
                    self[first].element.error("this is the first definition")
                )));
            }
        }
        self.all.push(Definition {
            sort,
            name,
            element,
            prefix: place.prefix.clone(),
            uses: Vec::new(),
        });
        Ok(id)
    }

    /// The members of a common-cause group, which follow it.
    pub fn members(&self, group: DefinitionId) -> Vec<DefinitionId> {
        let later = group + 1..self.all.len();
        later
            .take_while(|&id| self[id].sort == Sort::Member(group))
            .collect()
    }

    /// The definitions that `definition` refers to. A member of a common-cause group uses its
    /// group.
    fn uses_of(&self, definition: &Definition) -> Result<Vec<DefinitionId>> {
        if let Sort::Member(group) = definition.sort {
            return Ok(vec![group]);
        }
        let mut uses = Vec::new();
        let content = syntax::content(definition.element);
        let mut pending: Vec<_> = content.filter(|child| child.name != "members").collect();
        while let Some(element) = pending.pop() {
            if is_reference(element) {
                let used = self.resolve(element, definition)?;
                self.warn_if_hidden(element, definition, used);
                uses.push(used);
            }
            pending.extend(element.children.iter().rev());
        }
        Ok(uses)
    }

    /// The definition that a reference within `owner` means.
    pub fn resolve(&self, reference: &Element, owner: &Definition) -> Result<DefinitionId> {
        let wanted = wanted_sort(reference)?;
        let namespace = wanted.map_or(Namespace::Events, Sort::namespace);
        let name = syntax::word(reference, "name")?;
        let prefixes = [owner.prefix.as_str(), ""]
            .into_iter()
            .chain(outer_prefixes(&owner.prefix));
        let mut found = prefixes.filter_map(|prefix| self.find(namespace, prefix, name));
        let fits =
            |&id: &DefinitionId| wanted.is_none_or(|sort| sort.noun() == self[id].sort.noun());
        if let Some(id) = found.clone().find(fits) {
            return Ok(id);
        }
        let noun = wanted.map_or("event", Sort::noun);
        let cause = match found.next() {
            Some(other) => format!(
                "{} is a {}, not a {noun}",
                quoted(name),
                self[other].sort.noun()
            ),
            None => format!(
                "the {noun} {} is not defined{}",
                quoted(name),
                self.hint(name, namespace)
            ),
        };
        Err(owner.error_at(reference, cause))
    }

    /// The definition that `name` means if it is read within the container that has `prefix`.
    fn find(&self, namespace: Namespace, prefix: &str, name: &str) -> Option<DefinitionId> {
        self.by_name
            .get(&(namespace, format!("{prefix}{name}")))
            .copied()
    }

    /// Warns, once, where a public name wins over a private one in a container further out.
    /// Programs differ on that.
    fn warn_if_hidden(&self, reference: &Element, owner: &Definition, used: DefinitionId) {
        let name = &self[used].name;
        let is_by_public_name = reference.attribute("name") == Some(name);
        let namespace = self[used].sort.namespace();
        let mut outer =
            outer_prefixes(&owner.prefix).filter_map(|prefix| self.find(namespace, prefix, name));
        if is_by_public_name
            && self[used].prefix != owner.prefix
            && let Some(hidden) = outer.find(|&other| other != used)
            && !self.has_warned_of_hiding.replace(true)
        {
            let cause = format_args!(
                "this is taken to mean {}, not {}, and so is any like it",
                self[used], self[hidden]
            );
            work::warn(owner.error_at(reference, cause));
        }
    }

    /// The end of a message about a name that is not defined: what may have been meant.
    fn hint(&self, name: &str, namespace: Namespace) -> String {
        let known = self
            .all
            .iter()
            .filter(|known| known.sort.namespace() == namespace);
        let names = known.map(|known| known.name.as_str());
        let ending = format!(".{name}");
        match names.clone().find(|known| known.ends_with(&ending)) {
            Some(private) => format!("; there is a private one, {}", quoted(private)),
            None => suggestion(name, names),
        }
    }

    /// The gates that no other gate uses. Without cycles, there is one if there is any gate.
    pub fn unused_gates(&self) -> Result<Vec<DefinitionId>> {
        let mut is_used = vec![false; self.all.len()];
        for &used in self.all.iter().flat_map(|definition| &definition.uses) {
            is_used[used] = true;
        }
        let is_top = |&id: &DefinitionId| self[id].sort == Sort::Gate && !is_used[id];
        let tops: Vec<_> = (0..self.all.len()).filter(is_top).collect();
        if tops.is_empty() {
            return Err(Error::new("it defines no gate, and so has no top event"));
        }
        Ok(tops)
    }

    /// The gate that has this path or public name.
    pub fn gate_named(&self, name: &str) -> Result<DefinitionId> {
        match self.find(Namespace::Events, "", name) {
            Some(id) if self[id].sort == Sort::Gate => Ok(id),
            Some(id) => Err(Error::new(format!("{} is no gate", self[id]))),
            None => {
                let tops = self.unused_gates()?;
                Err(Error::new(format!(
                    "there is no gate {}; the top gates are {}{}",
                    quoted(name),
                    listed(tops.iter().map(|&top| self[top].name.as_str()), ", "),
                    self.hint(name, Namespace::Events)
                )))
            }
        }
    }

    /// `roots` and all that they need, each after what it uses. A cycle is refused.
    pub fn in_order_of_use(&self, roots: &[DefinitionId]) -> Result<Vec<DefinitionId>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Mark {
            New,
            OnPath,
            Done,
        }
        let mut marks = vec![Mark::New; self.all.len()];
        let mut order = Vec::new();
        let mut path = Vec::new();
        // For the roots and then for each definition on the path, what is still to be visited.
        let mut pending = vec![roots.iter()];
        while let Some(next) = pending.last_mut().map(Iterator::next) {
            match next.map(|&id| (id, marks[id])) {
                Some((_, Mark::Done)) => {}
                Some((id, Mark::OnPath)) => return Err(self.cycle(id, &path)),
                Some((id, Mark::New)) => {
                    marks[id] = Mark::OnPath;
                    path.push(id);
                    pending.push(self[id].uses.iter());
                }
                None => {
                    pending.pop();
                    if let Some(id) = path.pop() {
                        marks[id] = Mark::Done;
                        order.push(id);
                    }
                }
            }
        }
        Ok(order)
    }

    /// The refusal of a `path` whose end uses `first`, which is on it.
    fn cycle(&self, first: DefinitionId, path: &[DefinitionId]) -> Error {
        let cycle: Vec<_> = path.iter().skip_while(|&&id| id != first).collect();
        let names = listed(cycle.iter().map(|&&id| self[id].name.as_str()), " > ");
        self[first].element.error(format_args!(
            "there is a cycle of {}s: {names} > {}",
            self[first].sort.noun(),
            quoted(&self[first].name)
        ))
    }
}

/// Whether `element` refers to an event or a parameter by name.
pub(super) fn is_reference(element: &Element) -> bool {
    element.name == "event" || Sort::referred_to_by(&element.name).is_some()
}

/// The sort that a reference asks for, or `None` if any event will do.
fn wanted_sort(reference: &Element) -> Result<Option<Sort>> {
    let Some(word) = reference
        .attribute("type")
        .filter(|_| reference.name == "event")
    else {
        return Ok(Sort::referred_to_by(&reference.name));
    };
    match Sort::referred_to_by(word.trim()) {
        Some(sort) if sort != Sort::Parameter => Ok(Some(sort)),
        _ => Err(reference.error(format_args!(
            "the type {} is none of gate, basic-event and house-event",
            quoted(word)
        ))),
    }
}

/// The prefixes of the containers around the one that has `prefix`, the nearest first.
fn outer_prefixes(prefix: &str) -> impl Iterator<Item = &str> + Clone {
    let dots = prefix.rmatch_indices('.').skip(1);
    dots.map(|(dot, _)| &prefix[..=dot])
}
