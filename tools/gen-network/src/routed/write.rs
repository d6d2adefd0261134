//! A routed scenario as a file to edit, as a list of links, or as a summary.
//!
//! The JSON first goes through the reader that the other tools use, so nothing is printed that they would refuse.

use nines_common::input::Source;
use nines_common::number::{Probability, exact_text};
use nines_common::record::Table;
use nines_common::render::Format;
use nines_common::routed::Scenario;
use nines_common::{Error, NodeId, Result, plural};

use super::Draft;
use super::bgp::PREFIX;
use super::links::Link;
use crate::json::{block, coordinates, list, members, object, string};

pub fn render(draft: &Draft, format: Format) -> Result<String> {
    let text = json(draft);
    let scenario =
        Scenario::read(&Source::from_text("the scenario", &text), None).map_err(|error| {
            // A line of a text that is never printed helps nobody. The path of keys after it does.
            let error = error.to_string();
            Error::new(error.split_once(": ").map_or(&*error, |(_, cause)| cause))
                .within("the flags give no valid scenario")
        })?;
    if draft.delays.are_absent()
        && scenario
            .properties
            .iter()
            .any(|property| property.latency().is_some())
    {
        return Err(Error::new(
            "--property latency needs delays, but the topology has no delays, lengths in km, or latitudes and \
            longitudes; add --link-delay",
        ));
    }
    Ok(match format {
        Format::Json => text,
        Format::Csv => link_table(draft).render(format),
        Format::Text => summary(draft, &scenario),
    })
}

fn json(draft: &Draft) -> String {
    let Draft {
        topology,
        links,
        delays,
        bgp,
        p_link,
        p_node,
        properties,
    } = draft;
    let rate = |rate: &Option<Probability>| rate.as_ref().map(Probability::to_string);
    let nodes = topology
        .nodes
        .iter()
        .zip(&topology.sites)
        .map(|(name, site)| match site.p_failure {
            Some(_) => object([
                ("name", Some(string(name))),
                ("p_failure", rate(&site.p_failure)),
            ]),
            None => string(name),
        });
    let has_node_rates = topology.sites.iter().any(|site| site.p_failure.is_some());
    let link = |link: &Link| {
        let [u, v] = link
            .ends
            .map(|node| Some(string(&topology.nodes[node.index()])));
        let [there, back] = link.weights.map(|weight| Some(weight.to_string()));
        let delay = link.delay.as_ref().map(exact_text);
        object([
            ("u", u),
            ("v", v),
            ("w_uv", there),
            ("w_vu", back),
            ("delay", delay),
            ("p_failure", rate(&link.p_failure)),
        ])
    };
    let network = [
        (
            "nodes",
            Some(if has_node_rates {
                block("[]", nodes)
            } else {
                list(nodes)
            }),
        ),
        ("links", Some(block("[]", links.iter().map(link)))),
        ("link_delay", delays.usual.clone()),
        ("bgp", bgp.as_ref().map(|bgp| bgp.json(&topology.nodes))),
        (
            "coordinates",
            coordinates(
                &topology.nodes,
                topology.sites.iter().map(|site| site.position),
            ),
        ),
    ];
    let failures = [
        (
            "type",
            Some(string(if p_node.is_some() {
                "NodeFailureModel"
            } else {
                "LinkFailureModel"
            })),
        ),
        ("p_link_failure", Some(p_link.to_string())),
        ("p_node_failure", rate(p_node)),
    ];
    let top = [
        ("version", Some(string("0.1"))),
        ("topology", Some(block("{}", members(network)))),
        (
            "announcements",
            bgp.as_ref().map(|bgp| bgp.announcements(&topology.nodes)),
        ),
        ("failures", Some(object(failures))),
        ("properties", Some(block("[]", properties.iter().cloned()))),
    ];
    block("{}", members(top)) + "\n"
}

/// In the form that `import` reads. A distribution does not fit in a cell, and is left out.
fn link_table(draft: &Draft) -> Table {
    let mut table = Table::new(
        "links",
        "",
        &["u", "v", "w_uv", "w_vu", "delay", "p_failure"],
    );
    let usual_delay = draft
        .delays
        .usual
        .as_ref()
        .filter(|delay| !delay.starts_with('{'));
    for link in &draft.links {
        let [u, v] = link
            .ends
            .map(|node| draft.topology.nodes[node.index()].as_str().into());
        let [there, back] = link.weights.map(Into::into);
        let delay = link.delay.as_ref().map(exact_text).or(usual_delay.cloned());
        table.push([
            u,
            v,
            there,
            back,
            delay.into(),
            link.p_failure
                .as_ref()
                .unwrap_or(&draft.p_link)
                .to_string()
                .into(),
        ]);
    }
    table
}

fn summary(draft: &Draft, scenario: &Scenario) -> String {
    let Draft {
        topology,
        links,
        delays,
        bgp,
        p_link,
        p_node,
        ..
    } = draft;
    let network = format!(
        "{}, {}",
        plural(topology.nodes.len(), "node"),
        plural(links.len(), "link")
    );
    let weights =
        range(links.iter().flat_map(|link| link.weights), u32::to_string).unwrap_or_default();
    let own_delays = range(
        links.iter().filter_map(|link| link.delay.as_ref()),
        |delay| exact_text(delay),
    );
    let delays = match (
        own_delays.map(|own| format!("{own} from {}", delays.origins.join(" and "))),
        &delays.usual,
    ) {
        (Some(own), Some(usual)) => format!("{own}; otherwise {usual}"),
        (own, usual) => own.or(usual.clone()).unwrap_or("none".to_owned()),
    };
    let mut failures = format!(
        "links at {p_link}, nodes at {}",
        p_node.clone().unwrap_or_default()
    );
    let own_links = links.iter().filter(|link| link.p_failure.is_some()).count();
    let own_nodes = topology
        .sites
        .iter()
        .filter(|site| site.p_failure.is_some())
        .count();
    if own_links + own_nodes > 0 {
        failures += &format!(
            "; own rates on {} and {}",
            plural(own_links, "link"),
            plural(own_nodes, "node")
        );
    }
    let mut rows = vec![
        ("network", network),
        ("weights", weights),
        ("delays", delays),
        ("failures", failures),
    ];
    if let Some(bgp) = bgp {
        let names = |nodes: &[NodeId]| {
            nodes
                .iter()
                .map(|node| &*topology.nodes[node.index()])
                .collect::<Vec<_>>()
                .join(", ")
        };
        let sessions = if bgp.reflectors.is_empty() {
            "a full mesh".to_owned()
        } else {
            format!("reflected by {}", names(&bgp.reflectors))
        };
        rows.push((
            "BGP",
            format!("{PREFIX} at {}; {sessions}", names(&bgp.borders)),
        ));
    }
    rows.extend(
        scenario
            .properties
            .iter()
            .map(|property| ("property", property.query.clone())),
    );
    let rows: String = rows
        .iter()
        .map(|(label, text)| format!("  {label:10}  {}\n", printable(text)))
        .collect();
    format!(
        "a routed scenario\n{rows}For the scenario itself, redirect or pipe this command, or add --format json.\n"
    )
}

/// `1 to 5`, or `1` if all are equal.
fn range<T: Ord>(
    values: impl Iterator<Item = T> + Clone,
    spell: impl Fn(&T) -> String,
) -> Option<String> {
    let (least, most) = (values.clone().min()?, values.max()?);
    Some(if least == most {
        spell(&least)
    } else {
        format!("{} to {}", spell(&least), spell(&most))
    })
}

/// Names come from a file, and must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
