//! A switched scenario as a file to edit, as a list of links, or as a summary.

use nines_common::number::Probability;
use nines_common::record::Table;
use nines_common::render::Format;
use nines_common::switched::{Algorithm, Crashes, FORMAT, Link, Message, Scenario};
use nines_common::{LinkId, NodeId, plural};

use crate::json::{block, coordinates, list, members, object, string};

pub fn render(scenario: &Scenario, format: Format) -> String {
    match format {
        Format::Json => json(scenario),
        Format::Csv => link_table(scenario).render(format),
        Format::Text => summary(scenario),
    }
}

fn crashes(scenario: &Scenario) -> &'static str {
    match scenario.faults.crashes {
        Crashes::Permanent => "permanent",
        Crashes::Temporary => "temporary",
    }
}

fn algorithm(scenario: &Scenario) -> &'static str {
    match scenario.algorithm {
        Algorithm::HotPotato => "hot-potato",
        Algorithm::Wait => "wait",
        Algorithm::Rules(_) => "rules",
    }
}

fn json(scenario: &Scenario) -> String {
    let node = |id: NodeId| scenario.nodes[id.index()].as_str();
    let link = |link: &Link| {
        object([
            ("from", Some(string(node(link.from)))),
            ("to", Some(string(node(link.to)))),
            ("name", link.name.as_deref().map(string)),
            ("p_crash", link.p_crash.as_ref().map(Probability::to_string)),
            ("p_omit", link.p_omit.as_ref().map(Probability::to_string)),
        ])
    };
    let labels =
        |links: &[LinkId]| list(links.iter().map(|&link| string(scenario.link_label(link))));
    let message = |message: &Message| {
        object([
            ("name", Some(string(&message.name))),
            ("source", Some(string(node(message.source)))),
            ("target", Some(string(node(message.target)))),
            (
                "release",
                (message.release > 0).then(|| message.release.to_string()),
            ),
            ("deadline", message.deadline.map(|step| step.to_string())),
            (
                "prefer",
                Some(object(
                    message
                        .prefer
                        .iter()
                        .map(|(switch, links)| (node(*switch), Some(labels(links)))),
                )),
            ),
        ])
    };
    let priority = scenario
        .nodes
        .iter()
        .zip(&scenario.priority)
        .map(|(switch, order)| {
            let names = order
                .iter()
                .map(|message| string(&scenario.messages[message.index()].name));
            (switch.as_str(), (!order.is_empty()).then(|| list(names)))
        });
    let rules = match &scenario.algorithm {
        Algorithm::Rules(rules) => Some(block("[]", rules.texts().iter().map(|text| string(text)))),
        _ => None,
    };
    let scheme = [
        ("algorithm", Some(string(algorithm(scenario)))),
        ("rules", rules),
        ("priority", Some(block("{}", members(priority)))),
    ];
    let faults = [
        ("crashes", string(crashes(scenario))),
        ("p_crash", scenario.faults.p_crash.to_string()),
        ("p_omit", scenario.faults.p_omit.to_string()),
    ];
    let top = [
        ("format", string(FORMAT)),
        (
            "nodes",
            list(scenario.nodes.iter().map(|name| string(name))),
        ),
        ("links", block("[]", scenario.links.iter().map(link))),
        (
            "faults",
            object(faults.map(|(key, value)| (key, Some(value)))),
        ),
        (
            "messages",
            block("[]", scenario.messages.iter().map(message)),
        ),
        ("scheme", block("{}", members(scheme))),
        ("timeout", scenario.timeout.to_string()),
        ("guarantee", scenario.guarantee.to_string()),
    ];
    let places = (
        "coordinates",
        coordinates(&scenario.nodes, scenario.positions.iter().copied()),
    );
    block(
        "{}",
        members(
            top.map(|(key, value)| (key, Some(value)))
                .into_iter()
                .chain([places]),
        ),
    ) + "\n"
}

/// In the form that `import` reads.
fn link_table(scenario: &Scenario) -> Table {
    let mut table = Table::new(
        "links",
        "",
        &["from", "to", "name", "p_crash", "p_omit", "directed"],
    );
    for (id, link) in scenario.link_ids().zip(&scenario.links) {
        let [from, to] =
            [link.from, link.to].map(|node| scenario.nodes[node.index()].as_str().into());
        let [p_crash, p_omit] =
            [scenario.p_crash(id), scenario.p_omit(id)].map(|rate| rate.to_string().into());
        table.push([
            from,
            to,
            link.name.clone().into(),
            p_crash,
            p_omit,
            true.into(),
        ]);
    }
    table
}

fn summary(scenario: &Scenario) -> String {
    let own_rates = scenario
        .links
        .iter()
        .filter(|link| link.p_crash.is_some() || link.p_omit.is_some())
        .count();
    let exceptions = if own_rates > 0 {
        format!("; own rates on {}", plural(own_rates, "link"))
    } else {
        String::new()
    };
    format!(
        "a switched scenario\n  network     {}, {}\n  faults      {} crashes at {}, omissions at {}{exceptions}\n  \
         forwarding  {}\n  goal        {}\nFor the scenario itself, redirect or pipe this command, or add --format json.\n",
        plural(scenario.nodes.len(), "node"),
        plural(scenario.links.len(), "directed link"),
        crashes(scenario),
        scenario.faults.p_crash,
        scenario.faults.p_omit,
        algorithm(scenario),
        scenario.query()
    )
}
