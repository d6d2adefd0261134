//! Reading and checking the `switched/1` file format.

use foldhash::{HashMap, HashSet};

use super::{
    Algorithm, Crashes, FORMAT, Faults, Link, MAX_MESSAGES, MAX_STEPS, Message, Preferences,
    Router, Rules, Scenario,
};
use crate::input::{Json, Kind, Names, Object, Source, coordinates};
use crate::{LinkId, MAX_LINKS, MAX_NODES, MessageId, NodeId, Result, quoted, suggestion};

const MAX_RULES: usize = 100_000;

impl Scenario {
    pub fn read(source: &Source) -> Result<Self> {
        source.admit(&[Kind::Switched])?;
        let top = Json::parse(source)?.object()?;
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
        let (links, exits) = links(top.require("links")?, &nodes)?;
        let (messages, message_names) = messages(top.require("messages")?, &nodes, &links, &exits)?;
        let guarantee = top.optional("guarantee", |count| count.whole(messages.len() as u32))?;
        let mut scenario = Scenario {
            nodes: nodes.list().to_vec(),
            positions: coordinates::read(top.get("coordinates"), &nodes)?,
            links,
            faults: top.optional("faults", faults)?.unwrap_or_default(),
            guarantee: guarantee.map_or(messages.len(), |count| count as usize),
            messages,
            algorithm: Algorithm::HotPotato,
            priority: vec![Vec::new(); nodes.list().len()],
            timeout: top.require("timeout")?.whole(MAX_STEPS)?,
        };
        if let Some(scheme) = top.get("scheme") {
            let keys = scheme.object()?.only(&["algorithm", "priority", "rules"])?;
            scenario.algorithm = algorithm(&keys, &scenario)?;
            for (switch, order) in keys
                .optional("priority", Json::object)?
                .iter()
                .flat_map(Object::members)
            {
                scenario.priority[nodes.find(switch, order)?] =
                    distinct(order, |item| message_names.get(item).map(MessageId::new))?;
            }
        }
        Ok(scenario)
    }
}

fn faults(json: &Json) -> Result<Faults> {
    let keys = json.object()?.only(&["crashes", "p_crash", "p_omit"])?;
    let kinds = [
        ("permanent", Crashes::Permanent),
        ("temporary", Crashes::Temporary),
    ];
    Ok(Faults {
        crashes: keys
            .optional("crashes", |kind| kind.choice(&kinds))?
            .unwrap_or_default(),
        p_crash: keys
            .optional("p_crash", Json::probability)?
            .unwrap_or_default(),
        p_omit: keys
            .optional("p_omit", Json::probability)?
            .unwrap_or_default(),
    })
}

/// By switch: what each word in a preference list stands for there.
struct Exits {
    /// A link's name, or the far end of a link without one. No label stands twice at a switch.
    by_label: Vec<HashMap<String, LinkId>>,
    by_ends: HashMap<(NodeId, NodeId), Vec<LinkId>>,
}

fn links(json: &Json, nodes: &Names) -> Result<(Vec<Link>, Exits)> {
    let mut links = Vec::new();
    let mut exits = Exits {
        by_label: vec![HashMap::default(); nodes.list().len()],
        by_ends: HashMap::default(),
    };
    for item in json.list(MAX_LINKS)? {
        let keys = item
            .object()?
            .only(&["from", "to", "name", "p_crash", "p_omit"])?;
        let link = Link {
            from: NodeId::new(nodes.get(keys.require("from")?)?),
            to: NodeId::new(nodes.get(keys.require("to")?)?),
            name: keys.optional("name", Json::string)?,
            p_crash: keys.optional("p_crash", Json::probability)?,
            p_omit: keys.optional("p_omit", Json::probability)?,
        };
        let (id, from) = (LinkId::new(links.len()), &nodes.list()[link.from.index()]);
        let label = link.name.as_ref().unwrap_or(&nodes.list()[link.to.index()]);
        if let Some(earlier) = exits.by_label[link.from.index()].insert(label.clone(), id) {
            return Err(item.error(format_args!(
                "this link and links[{}] both leave {} as {}; parallel links each need a \"name\" of their own",
                earlier.index(),
                quoted(from),
                quoted(label)
            )));
        }
        exits
            .by_ends
            .entry((link.from, link.to))
            .or_default()
            .push(id);
        links.push(link);
    }
    Ok((links, exits))
}

impl Exits {
    fn find(&self, switch: NodeId, item: &Json, nodes: &Names) -> Result<LinkId> {
        let (word, labels) = (item.string()?, &self.by_label[switch.index()]);
        let towards = nodes
            .position(&word)
            .and_then(|to| self.by_ends.get(&(switch, NodeId::new(to))));
        let here = || quoted(&nodes.list()[switch.index()]);
        match (labels.get(&word), towards.map(Vec::as_slice)) {
            (Some(link), Some(towards)) if !towards.contains(link) => {
                Err(item.error(format_args!(
                    "{} is the name of one link from {} and the far end of another",
                    quoted(&word),
                    here()
                )))
            }
            (Some(&link), _) | (None, Some(&[link])) => Ok(link),
            (None, Some(_)) => Err(item.error(format_args!(
                "several links go from {} to {}; give one's name",
                here(),
                quoted(&word)
            ))),
            (None, None) => {
                let mut known: Vec<_> = labels.keys().map(String::as_str).collect();
                known.sort_unstable();
                let hint = suggestion(&word, known);
                Err(item.error(format_args!(
                    "no link from {} is named or leads to {}{hint}",
                    here(),
                    quoted(&word)
                )))
            }
        }
    }
}

fn messages(
    json: &Json,
    nodes: &Names,
    links: &[Link],
    exits: &Exits,
) -> Result<(Vec<Message>, Names)> {
    let mut names = Names::new("message");
    let mut messages = Vec::new();
    let items = json.list(MAX_MESSAGES)?;
    let unrouted = items
        .iter()
        .filter(|item| item.object().is_ok_and(|keys| keys.get("prefer").is_none()))
        .count();
    let mut router =
        Router::new(nodes.list().len(), links, unrouted).map_err(|cause| json.error(cause))?;
    for item in items {
        let keys = item
            .object()?
            .only(&["name", "source", "target", "prefer", "release", "deadline"])?;
        let name = names.add(keys.require("name")?)?;
        let source = NodeId::new(nodes.get(keys.require("source")?)?);
        let target = NodeId::new(nodes.get(keys.require("target")?)?);
        let prefer = match keys.get("prefer") {
            Some(lists) => preferences(lists, nodes, exits)?,
            None => router
                .preferences(source, target)
                .map_err(|cause| item.error(cause))?,
        };
        let release = keys
            .optional("release", |step| step.whole(MAX_STEPS))?
            .unwrap_or(0);
        let deadline = keys.optional("deadline", |step| step.whole(MAX_STEPS))?;
        messages.push(Message {
            name,
            source,
            target,
            prefer,
            release,
            deadline,
        });
    }
    Ok((messages, names))
}

fn preferences(json: &Json, nodes: &Names, exits: &Exits) -> Result<Preferences> {
    let at_switch = |(switch, list): &(String, Json)| {
        let switch = NodeId::new(nodes.find(switch, list)?);
        Ok((
            switch,
            distinct(list, |item| exits.find(switch, item, nodes))?,
        ))
    };
    json.object()?.members().iter().map(at_switch).collect()
}

/// A list in which nothing may stand twice.
fn distinct<T: Copy + Eq + std::hash::Hash>(
    json: &Json,
    read: impl Fn(&Json) -> Result<T>,
) -> Result<Vec<T>> {
    let mut seen = HashSet::default();
    let once = |item: &Json| match read(item)? {
        found if seen.insert(found) => Ok(found),
        _ => Err(item.error(format_args!("{} is listed twice", quoted(&item.as_text())))),
    };
    json.list(MAX_LINKS)?.iter().map(once).collect()
}

fn algorithm(scheme: &Object, scenario: &Scenario) -> Result<Algorithm> {
    let names = [
        ("hot-potato", Some(&Algorithm::HotPotato)),
        ("wait", Some(&Algorithm::Wait)),
        ("rules", None),
    ];
    let built_in = scheme
        .optional("algorithm", |name| name.choice(&names))?
        .unwrap_or(names[0].1);
    match (built_in, scheme.get("rules")) {
        (Some(algorithm), None) => Ok(algorithm.clone()),
        (Some(_), Some(rules)) => {
            Err(rules.error("rules are used only with \"algorithm\": \"rules\""))
        }
        (None, _) => {
            let items = scheme.require("rules")?.list(MAX_RULES)?;
            let texts = items.iter().map(Json::string).collect::<Result<_>>()?;
            Rules::parse(texts, scenario)
                .map(Algorithm::Rules)
                .map_err(|error| items[error.rule].error(error.cause))
        }
    }
}
