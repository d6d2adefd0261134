//! A switched scenario as a file to edit, as a list of links, or as a summary.
//!
//! The JSON is put together from pieces of text, so that rates keep their exact decimals and each
//! link and each message gets a line of its own.

use nines_common::number::Probability;
use nines_common::plural;
use nines_common::record::Table;
use nines_common::switched::{
    Algorithm, Crashes, FORMAT, Faults, Link, Message, Omissions, Scenario,
};

use crate::json::{block, coordinates, list, members, object, string};

/// The scenario in the format `switched/1`.
pub fn json(scenario: &Scenario) -> String {
    let nodes = scenario.nodes.iter().map(|name| string(name));
    let links = scenario.links.iter().map(|link| link_json(link, scenario));
    let messages = scenario
        .messages
        .iter()
        .map(|message| message_json(message, scenario));
    let positions = scenario.positions.iter().copied();
    let top = members([
        ("format", Some(string(FORMAT))),
        ("nodes", Some(list(nodes))),
        ("links", Some(block("[]", links))),
        ("faults", Some(faults_json(&scenario.faults))),
        ("messages", Some(block("[]", messages))),
        ("scheme", Some(scheme_json(scenario))),
        ("timeout", Some(scenario.timeout.to_string())),
        ("guarantee", Some(scenario.guarantee.to_string())),
        ("coordinates", coordinates(&scenario.nodes, positions)),
    ]);
    block("{}", top) + "\n"
}

fn link_json(link: &Link, scenario: &Scenario) -> String {
    object([
        ("from", Some(string(scenario.node_name(link.from)))),
        ("to", Some(string(scenario.node_name(link.to)))),
        ("name", link.name.as_deref().map(string)),
        ("p_crash", link.p_crash.as_ref().map(Probability::to_string)),
        ("p_omit", link.p_omit.as_ref().map(Probability::to_string)),
    ])
}

/// The object under `faults`. Resending is left unsaid, so that such a scenario also opens in the
/// releases that know nothing else.
fn faults_json(faults: &Faults) -> String {
    let omissions = (faults.omissions == Omissions::Lost).then(|| string("lost"));
    object([
        ("crashes", Some(string(crashes_name(faults.crashes)))),
        ("omissions", omissions),
        ("p_crash", Some(faults.p_crash.to_string())),
        ("p_omit", Some(faults.p_omit.to_string())),
    ])
}

/// A message on one line, with its preferences written out. A release of 0 is left out.
fn message_json(message: &Message, scenario: &Scenario) -> String {
    let mut prefer = Vec::new();
    for preference in &message.prefer {
        let labels = preference
            .links
            .iter()
            .map(|&link| string(scenario.link_label(link)));
        prefer.push((scenario.node_name(preference.switch), Some(list(labels))));
    }
    let release = (message.release > 0).then(|| message.release.to_string());
    object([
        ("name", Some(string(&message.name))),
        ("source", Some(string(scenario.node_name(message.source)))),
        ("target", Some(string(scenario.node_name(message.target)))),
        ("release", release),
        ("deadline", message.deadline.map(|step| step.to_string())),
        ("prefer", Some(object(prefer))),
    ])
}

/// The object under `scheme`: the algorithm, any rules, and the priorities at the switches that
/// have some.
fn scheme_json(scenario: &Scenario) -> String {
    let rules = match &scenario.algorithm {
        Algorithm::Rules(rules) => Some(block("[]", rules.texts().iter().map(|text| string(text)))),
        Algorithm::HotPotato | Algorithm::Wait => None,
    };
    let mut priority = Vec::new();
    for (switch, order) in scenario.nodes.iter().zip(&scenario.priority) {
        if !order.is_empty() {
            let names = order
                .iter()
                .map(|&message| string(&scenario.message(message).name));
            priority.push((switch.as_str(), Some(list(names))));
        }
    }
    let scheme = members([
        (
            "algorithm",
            Some(string(algorithm_name(&scenario.algorithm))),
        ),
        ("rules", rules),
        ("priority", Some(block("{}", members(priority)))),
    ]);
    block("{}", scheme)
}

fn crashes_name(crashes: Crashes) -> &'static str {
    match crashes {
        Crashes::Permanent => "permanent",
        Crashes::Temporary => "temporary",
    }
}

fn algorithm_name(algorithm: &Algorithm) -> &'static str {
    match algorithm {
        Algorithm::HotPotato => "hot-potato",
        Algorithm::Wait => "wait",
        Algorithm::Rules(_) => "rules",
    }
}

/// The links with the rates that apply to them, in a form that can be imported again.
pub fn link_table(scenario: &Scenario) -> Table {
    let columns = ["from", "to", "name", "p_crash", "p_omit", "directed"];
    let mut table = Table::new("links", "", &columns);
    for id in scenario.link_ids() {
        let link = scenario.link(id);
        table.push([
            scenario.node_name(link.from).into(),
            scenario.node_name(link.to).into(),
            link.name.clone().into(),
            scenario.p_crash(id).to_string().into(),
            scenario.p_omit(id).to_string().into(),
            true.into(),
        ]);
    }
    table
}

/// A few lines that tell a person what kind of scenario this is.
pub fn summary(scenario: &Scenario) -> String {
    let nodes = plural(scenario.nodes.len(), "node");
    let links = plural(scenario.links.len(), "directed link");
    let mut faults = format!(
        "{} crashes at {}, omissions at {}",
        crashes_name(scenario.faults.crashes),
        scenario.faults.p_crash,
        scenario.faults.p_omit
    );
    if scenario.faults.omissions == Omissions::Lost {
        faults += ", lost for good";
    }
    let has_own_rate = |link: &&Link| link.p_crash.is_some() || link.p_omit.is_some();
    let exceptions = scenario.links.iter().filter(has_own_rate).count();
    if exceptions > 0 {
        faults += &format!("; own rates on {}", plural(exceptions, "link"));
    }
    let lines = [
        "a switched scenario".to_owned(),
        format!("  network     {nodes}, {links}"),
        format!("  faults      {faults}"),
        format!("  forwarding  {}", algorithm_name(&scenario.algorithm)),
        format!("  goal        {}", scenario.query()),
    ];
    lines.join("\n") + "\n"
}
