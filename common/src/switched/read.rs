//! Reading and checking the `switched/1` file format.
//!
//! Names become indices here, and a message without `prefer` gets its default preferences. An
//! unknown key is an error, so that a misspelt rate never reads as 0.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};

use super::{
    Algorithm, Crashes, FORMAT, Faults, Link, MAX_MESSAGES, MAX_STEPS, Message, Omissions,
    Preference, Rules, Scenario, default_preferences,
};
use crate::input::{Json, Kind, Names, Object, Source, coordinates};
use crate::{LinkId, MAX_LINKS, MAX_NODES, MessageId, NodeId, Result, quoted, suggestion};

/// The most statements in `scheme.rules`.
const MAX_RULES: usize = 100_000;

impl Scenario {
    /// Reads a scenario file. An error names the place in it and the cause.
    pub fn read(source: &Source) -> Result<Self> {
        source.admit(&[Kind::Switched])?;
        let top = Json::parse(source)?.object()?;
        // The format comes first, since the keys of another one would all be reported as unknown.
        let format = top.require("format")?;
        if format.string()? != FORMAT {
            return Err(format.expected(&format!("{FORMAT:?}, the format that this release reads")));
        }
        let top = top.only(&[
            "format",
            "nodes",
            "links",
            "faults",
            "messages",
            "scheme",
            "timeout",
            "guarantee",
            "coordinates",
        ])?;

        let mut nodes = Names::new("node");
        for node in top.require("nodes")?.list(MAX_NODES)? {
            nodes.add(&node)?;
        }
        let network = Network::read(top.require("links")?, &nodes)?;
        let mut message_names = Names::new("message");
        let messages = read_messages(top.require("messages")?, &network, &mut message_names)?;
        let guarantee = top.optional("guarantee", |count| count.whole(messages.len() as u32))?;
        let mut scenario = Scenario {
            nodes: nodes.list().to_vec(),
            positions: coordinates::read(top.get("coordinates"), &nodes)?,
            links: network.links,
            faults: top.optional("faults", read_faults)?.unwrap_or_default(),
            guarantee: guarantee.map_or(messages.len(), |count| count as usize),
            messages,
            algorithm: Algorithm::HotPotato,
            priority: vec![Vec::new(); nodes.list().len()],
            timeout: top.require("timeout")?.whole(MAX_STEPS)?,
        };
        // The scheme comes last, since its rules may name anything else in the scenario.
        if let Some(scheme) = top.get("scheme") {
            scenario.read_scheme(scheme, &nodes, &message_names)?;
        }
        Ok(scenario)
    }

    /// Sets the algorithm and the priorities from the object under `scheme`.
    fn read_scheme(&mut self, json: &Json, nodes: &Names, messages: &Names) -> Result<()> {
        let keys = json.object()?.only(&["algorithm", "priority", "rules"])?;
        self.algorithm = read_algorithm(&keys, self)?;
        if let Some(priority) = keys.optional("priority", Json::object)? {
            for (switch, list) in priority.members() {
                let order = read_distinct(list, |name| messages.get(name).map(MessageId::new))?;
                self.priority[nodes.find(switch, list)?] = order;
            }
        }
        Ok(())
    }
}

/// Reads the object under `faults`. An absent rate is 0. By default crashes are permanent, and
/// omitted messages are resent.
fn read_faults(json: &Json) -> Result<Faults> {
    let keys = json
        .object()?
        .only(&["crashes", "omissions", "p_crash", "p_omit"])?;
    let kinds = [
        ("permanent", Crashes::Permanent),
        ("temporary", Crashes::Temporary),
    ];
    let crashes = keys.optional("crashes", |kind| kind.choice(&kinds))?;
    let fates = [("resent", Omissions::Resent), ("lost", Omissions::Lost)];
    let omissions = keys.optional("omissions", |fate| fate.choice(&fates))?;
    let p_crash = keys.optional("p_crash", Json::probability)?;
    let p_omit = keys.optional("p_omit", Json::probability)?;
    Ok(Faults {
        crashes: crashes.unwrap_or_default(),
        omissions: omissions.unwrap_or_default(),
        p_crash: p_crash.unwrap_or_default(),
        p_omit: p_omit.unwrap_or_default(),
    })
}

/// The switches and links of a scenario, indexed by the words that a preference list may use.
struct Network<'a> {
    nodes: &'a Names,
    links: Vec<Link>,
    /// For each switch, its links by their labels: a link's name, or else that of its far end.
    by_label: Vec<HashMap<String, LinkId>>,
    /// The links from one switch to another, whether they have names or not.
    by_ends: HashMap<(NodeId, NodeId), Vec<LinkId>>,
}

impl<'a> Network<'a> {
    /// Reads the list under `links`.
    fn read(json: &Json, nodes: &'a Names) -> Result<Self> {
        let mut network = Self {
            nodes,
            links: Vec::new(),
            by_label: vec![HashMap::default(); nodes.list().len()],
            by_ends: HashMap::default(),
        };
        for item in json.list(MAX_LINKS)? {
            network.read_link(&item)?;
        }
        Ok(network)
    }

    /// Adds one link, and refuses it if another link of its switch has the same label.
    fn read_link(&mut self, json: &Json) -> Result<()> {
        let keys = json
            .object()?
            .only(&["from", "to", "name", "p_crash", "p_omit"])?;
        let link = Link {
            from: self.read_node(keys.require("from")?)?,
            to: self.read_node(keys.require("to")?)?,
            name: keys.optional("name", Json::string)?,
            p_crash: keys.optional("p_crash", Json::probability)?,
            p_omit: keys.optional("p_omit", Json::probability)?,
        };
        let id = LinkId::new(self.links.len());
        let label = link.name.as_deref().unwrap_or(self.node_name(link.to));
        if let Some(earlier) = self.by_label[link.from.index()].insert(label.to_owned(), id) {
            return Err(json.error(format_args!(
                "this link and links[{}] both leave {} as {}; \
                 parallel links each need a \"name\" of their own",
                earlier.index(),
                quoted(self.node_name(link.from)),
                quoted(label)
            )));
        }
        self.by_ends
            .entry((link.from, link.to))
            .or_default()
            .push(id);
        self.links.push(link);
        Ok(())
    }

    fn node_name(&self, node: NodeId) -> &'a str {
        &self.nodes.list()[node.index()]
    }

    fn read_node(&self, json: &Json) -> Result<NodeId> {
        self.nodes.get(json).map(NodeId::new)
    }

    /// Reads a message's `prefer`: an object with a list of links for each switch.
    fn read_preferences(&self, json: &Json) -> Result<Vec<Preference>> {
        let mut preferences = Vec::new();
        for (name, list) in json.object()?.members() {
            let switch = NodeId::new(self.nodes.find(name, list)?);
            let links = read_distinct(list, |word| self.find_link(switch, word))?;
            preferences.push(Preference { switch, links });
        }
        Ok(preferences)
    }

    /// The link that a word in a preference list stands for at `switch`. The word may be a label,
    /// or the far end of a named link, as long as it can mean only one link.
    fn find_link(&self, switch: NodeId, json: &Json) -> Result<LinkId> {
        let word = json.string()?;
        let labels = &self.by_label[switch.index()];
        let far_end = self.nodes.position(&word).map(NodeId::new);
        let leading_there = far_end.and_then(|to| self.by_ends.get(&(switch, to)));
        let here = || quoted(self.node_name(switch));
        let cause = match (labels.get(&word), leading_there.map(Vec::as_slice)) {
            (Some(labelled), Some(leading_there)) if !leading_there.contains(labelled) => format!(
                "{} is the name of one link from {} and the far end of another",
                quoted(&word),
                here()
            ),
            (Some(&link), _) | (None, Some(&[link])) => return Ok(link),
            (None, Some(_)) => format!(
                "several links go from {} to {}; give one's name",
                here(),
                quoted(&word)
            ),
            (None, None) => {
                // Sorted, so that the suggestion does not depend on the order of a hash map.
                let mut known: Vec<_> = labels.keys().map(String::as_str).collect();
                known.sort_unstable();
                format!(
                    "no link from {} is named or leads to {}{}",
                    here(),
                    quoted(&word),
                    suggestion(&word, known)
                )
            }
        };
        Err(json.error(cause))
    }
}

/// Reads the list under `messages`, and adds their names to `names`.
fn read_messages(json: &Json, network: &Network, names: &mut Names) -> Result<Vec<Message>> {
    let mut messages = Vec::new();
    let mut without_prefer = Vec::new();
    for item in json.list(MAX_MESSAGES)? {
        let keys = item
            .object()?
            .only(&["name", "source", "target", "prefer", "release", "deadline"])?;
        let name = names.add(keys.require("name")?)?;
        let source = network.read_node(keys.require("source")?)?;
        let target = network.read_node(keys.require("target")?)?;
        let prefer = match keys.get("prefer") {
            Some(lists) => network.read_preferences(lists)?,
            None => {
                without_prefer.push(messages.len());
                Vec::new()
            }
        };
        let release = keys.optional("release", |step| step.whole(MAX_STEPS))?;
        let deadline = keys.optional("deadline", |step| step.whole(MAX_STEPS))?;
        messages.push(Message {
            name,
            source,
            target,
            prefer,
            release: release.unwrap_or(0),
            deadline,
        });
    }

    // Routing may take seconds, so it waits until every message has been checked.
    let ends: Vec<_> = without_prefer
        .iter()
        .map(|&index| messages[index].ends())
        .collect();
    let defaults = default_preferences(network.nodes.list().len(), &network.links, &ends).map_err(
        |cause| {
            json.error(format_args!(
                "{cause}; use fewer messages, or list \"prefer\""
            ))
        },
    )?;
    for (index, prefer) in without_prefer.into_iter().zip(defaults) {
        messages[index].prefer = prefer;
    }
    Ok(messages)
}

/// Reads a list in which nothing may stand twice.
fn read_distinct<T: Copy + Eq + Hash>(
    json: &Json,
    read_item: impl Fn(&Json) -> Result<T>,
) -> Result<Vec<T>> {
    let mut seen = HashSet::default();
    let mut values = Vec::new();
    for item in json.list(MAX_LINKS)? {
        let value = read_item(&item)?;
        if !seen.insert(value) {
            return Err(item.error(format_args!("{} is listed twice", quoted(&item.as_text()))));
        }
        values.push(value);
    }
    Ok(values)
}

/// Reads `algorithm` from the scheme, and the `rules` that go with one of its values.
fn read_algorithm(scheme: &Object, scenario: &Scenario) -> Result<Algorithm> {
    #[derive(Clone, Copy)]
    enum Name {
        HotPotato,
        Wait,
        Rules,
    }
    let names = [
        ("hot-potato", Name::HotPotato),
        ("wait", Name::Wait),
        ("rules", Name::Rules),
    ];
    let name = scheme.optional("algorithm", |name| name.choice(&names))?;
    match (name.unwrap_or(Name::HotPotato), scheme.get("rules")) {
        (Name::Rules, _) => read_rules(scheme.require("rules")?, scenario).map(Algorithm::Rules),
        (_, Some(rules)) => Err(rules.error("rules are used only with \"algorithm\": \"rules\"")),
        (Name::HotPotato, None) => Ok(Algorithm::HotPotato),
        (Name::Wait, None) => Ok(Algorithm::Wait),
    }
}

/// Reads the list under `rules`. A refusal points at the statement that is at fault.
fn read_rules(json: &Json, scenario: &Scenario) -> Result<Rules> {
    let items = json.list(MAX_RULES)?;
    let texts = items.iter().map(Json::string).collect::<Result<_>>()?;
    Rules::parse(texts, scenario).map_err(|error| items[error.rule].error(error.cause))
}
