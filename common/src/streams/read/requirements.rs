//! The requirements of a stream scenario: votes over streams, classes and further votes.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::{count, name};
use crate::input::{Json, Names, Object};
use crate::number::Rational;
use crate::streams::{ALL_STREAMS, Duration, Item, Requirement, Stream, Vote};
use crate::{Result, StreamId, quoted, suggestion};

const MAX_REQUIREMENTS: usize = 100_000;
const MAX_NESTING: usize = 100;
/// The most items in all requirements together, with classes written out.
const MAX_ITEMS: usize = 10_000_000;

/// Reads the list of requirements. Without a list there is one, which needs all streams.
pub(super) fn read(
    list: Option<&Json>,
    streams: &[Stream],
    mission: &Duration,
) -> Result<Vec<Requirement>> {
    let Some(list) = list else {
        return Ok(vec![Requirement {
            name: ALL_STREAMS.to_owned(),
            vote: Vote::all_of((0..streams.len()).map(StreamId::new)),
            limit: None,
        }]);
    };
    let mut reader = VoteReader::new(streams);
    let mut names = Names::new("requirement");
    let mut requirements = Vec::new();
    for json in list.list(MAX_REQUIREMENTS)? {
        let keys = json.object()?.only(&["name", "of", "at_least", "limit"])?;
        names.add(keys.require("name")?)?;
        requirements.push(Requirement {
            name: name(keys.require("name")?)?,
            vote: reader.vote(&keys, 1)?,
            limit: keys.optional("limit", |json| limit(json, mission))?,
        });
    }
    if requirements.is_empty() {
        return Err(list.error("there is no requirement; leave the key out to require all streams"));
    }
    Ok(requirements)
}

/// Reads the failure probability that a requirement allows an hour.
fn limit(json: &Json, mission: &Duration) -> Result<Rational> {
    let limit = json.number()?;
    if limit < Rational::ZERO {
        return Err(json.expected("a failure probability an hour, which is not negative"));
    }
    if mission.is_zero() {
        return Err(json.error("a limit is for an hour, and a mission of 0 has no hours"));
    }
    Ok(limit)
}

/// Reads votes, with the names of streams and classes in them turned into streams.
struct VoteReader<'a> {
    streams: &'a [Stream],
    by_name: HashMap<&'a str, StreamId>,
    by_class: BTreeMap<&'a str, Vec<StreamId>>,
    /// The items of all votes so far.
    items: usize,
}

impl<'a> VoteReader<'a> {
    /// Indexes the streams by their names and by their classes.
    fn new(streams: &'a [Stream]) -> Self {
        let mut by_name = HashMap::default();
        let mut by_class = BTreeMap::<_, Vec<_>>::new();
        for (index, stream) in streams.iter().enumerate() {
            by_name.insert(stream.name.as_str(), StreamId::new(index));
            if let Some(class) = &stream.class {
                by_class
                    .entry(class.as_str())
                    .or_default()
                    .push(StreamId::new(index));
            }
        }
        Self {
            streams,
            by_name,
            by_class,
            items: 0,
        }
    }

    /// The vote that the keys `of` and `at_least` state, `depth` levels down.
    fn vote(&mut self, keys: &Object, depth: usize) -> Result<Vote> {
        let list = keys.require("of")?;
        if depth > MAX_NESTING {
            return Err(list.error(format_args!(
                "this is nested past the limit of {MAX_NESTING}"
            )));
        }
        let mut items = Vec::new();
        for json in list.list(MAX_ITEMS)? {
            let more = self.items_of(&json, depth)?;
            self.items += more.len();
            if self.items > MAX_ITEMS {
                return Err(json.error(format_args!(
                    "the requirements have more than the limit of {MAX_ITEMS} items"
                )));
            }
            items.extend(more);
        }
        if items.is_empty() {
            return Err(list.error("there is nothing in it"));
        }
        Ok(Vote {
            at_least: count(keys, "at_least", items.len())?.unwrap_or(items.len()),
            items,
        })
    }

    /// What one entry of `of` stands for: a stream, each stream of a class, or a further vote.
    fn items_of(&mut self, json: &Json, depth: usize) -> Result<Vec<Item>> {
        if !json.is_object() {
            return Ok(vec![Item::Stream(self.stream(json)?)]);
        }
        let keys = json.object()?.only(&["class", "of", "at_least"])?;
        let Some(class) = keys.get("class") else {
            return Ok(vec![Item::Vote(self.vote(&keys, depth + 1)?)]);
        };
        if keys.members().len() > 1 {
            return Err(json.error(
                "\"class\" stands alone; for some of a class, write \
                 {\"of\": [{\"class\": ...}], \"at_least\": ...}",
            ));
        }
        let name = class.string()?;
        let Some(members) = self.by_class.get(name.as_str()) else {
            let hint = suggestion(&name, self.by_class.keys().copied());
            return Err(class.error(format_args!(
                "no stream has the class {}{hint}",
                quoted(&name)
            )));
        };
        Ok(members.iter().copied().map(Item::Stream).collect())
    }

    /// Looks up the stream that `json` names.
    fn stream(&self, json: &Json) -> Result<StreamId> {
        let name = json.string()?;
        self.by_name.get(name.as_str()).copied().ok_or_else(|| {
            let hint = if self.by_class.contains_key(name.as_str()) {
                format!("; for the class, write {{\"class\": {}}}", quoted(&name))
            } else {
                suggestion(
                    &name,
                    self.streams.iter().map(|stream| stream.name.as_str()),
                )
            };
            json.error(format_args!(
                "there is no stream named {}{hint}",
                quoted(&name)
            ))
        })
    }
}
