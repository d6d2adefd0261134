//! A few lines that tell a person what a routed scenario contains.

use nines_common::number::exact_text;
use nines_common::{NodeId, plural};

use super::Draft;
use super::bgp::{Bgp, PREFIX};
use super::delays::Origin;

impl Draft {
    /// Describes the scenario, given its properties in words.
    pub fn summary(&self, queries: &[String]) -> String {
        let mut rows = vec![
            ("network", self.describe_size()),
            ("weights", self.describe_weights()),
            ("delays", self.describe_delays()),
            ("failures", self.describe_failures()),
        ];
        if let Some(bgp) = &self.bgp {
            rows.push(("BGP", self.describe_bgp(bgp)));
        }
        for query in queries {
            rows.push(("property", query.clone()));
        }

        let mut summary = "a routed scenario\n".to_owned();
        for (label, text) in rows {
            // Names come from a file, and must not steer the terminal.
            let printable = text.replace(char::is_control, "\u{fffd}");
            summary += &format!("  {label:10}  {printable}\n");
        }
        summary
    }

    fn describe_size(&self) -> String {
        let nodes = plural(self.topology.nodes.len(), "node");
        let links = plural(self.links.len(), "link");
        format!("{nodes}, {links}")
    }

    fn describe_weights(&self) -> String {
        let weights = self.links.iter().flat_map(|link| link.weights.both());
        describe_range(weights, u32::to_string).unwrap_or_default()
    }

    fn describe_delays(&self) -> String {
        let default = self.delays.default.as_deref();
        let own_delays = self.links.iter().filter_map(|link| link.delay.as_ref());
        let Some(range) = describe_range(own_delays, exact_text) else {
            return default.unwrap_or("none").to_owned();
        };
        let origins: Vec<_> = self.delays.origins.iter().map(describe_origin).collect();
        let origins = origins.join(" and ");
        match default {
            Some(default) => format!("{range} from {origins}; otherwise {default}"),
            None => format!("{range} from {origins}"),
        }
    }

    fn describe_failures(&self) -> String {
        let p_node = self.p_node.clone().unwrap_or_default();
        let defaults = format!("links at {}, nodes at {p_node}", self.p_link);
        let links = self.links.iter();
        let sites = self.topology.sites.iter();
        let links_with_own = links.filter(|link| link.p_failure.is_some()).count();
        let nodes_with_own = sites.filter(|site| site.p_failure.is_some()).count();
        if links_with_own + nodes_with_own == 0 {
            return defaults;
        }
        let links = plural(links_with_own, "link");
        let nodes = plural(nodes_with_own, "node");
        format!("{defaults}; own rates on {links} and {nodes}")
    }

    fn describe_bgp(&self, bgp: &Bgp) -> String {
        let names = |nodes: &[NodeId]| {
            let names: Vec<_> = nodes.iter().map(|&node| self.node_name(node)).collect();
            names.join(", ")
        };
        let sessions = if bgp.reflectors.is_empty() {
            "a full mesh".to_owned()
        } else {
            format!("reflected by {}", names(&bgp.reflectors))
        };
        format!("{PREFIX} at {}; {sessions}", names(&bgp.borders))
    }
}

fn describe_origin(origin: &Origin) -> &'static str {
    match origin {
        Origin::File => "the file",
        Origin::Length => "lengths, in ms",
        Origin::Coordinates => "coordinates, in ms",
    }
}

/// Gives the least and the greatest value as `1 to 5`, or as `1` if they are equal. Returns `None`
/// if there are no values.
fn describe_range<'a, T: Ord + 'a>(
    values: impl Iterator<Item = &'a T> + Clone,
    to_text: impl Fn(&T) -> String,
) -> Option<String> {
    let least = values.clone().min()?;
    let greatest = values.max()?;
    Some(if least == greatest {
        to_text(least)
    } else {
        format!("{} to {}", to_text(least), to_text(greatest))
    })
}
