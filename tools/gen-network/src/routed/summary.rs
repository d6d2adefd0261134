//! A few lines that tell a person what a routed scenario contains.

use foldhash::HashSet;
use nines_common::number::{Probability, Rational, Rounding, exact_text, rounded_text};
use nines_common::{NodeId, plural};

use super::bgp::{Bgp, PREFIX};
use super::delays::Origin;
use super::links::unordered;
use super::{Draft, traffic};

/// The significant digits of a probability or a total, which may be the result of a calculation.
const DIGITS: usize = 4;

impl Draft {
    /// Describes the scenario, given its properties in words.
    pub fn summary(&self, queries: &[String]) -> String {
        let mut rows = vec![
            ("network", self.describe_size()),
            ("weights", self.describe_weights()),
            ("delays", self.describe_delays()),
            ("failures", self.describe_failures()),
        ];
        if !self.groups.is_empty() {
            rows.push(("risks", self.describe_groups()));
        }
        if let Some(capacities) = self.describe_capacities() {
            rows.push(("capacities", capacities));
        }
        if !self.topology.demands.is_empty() {
            rows.push(("demands", self.describe_demands()));
        }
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
        let pairs: HashSet<_> = self.links.iter().map(|link| unordered(link.ends)).collect();
        if pairs.len() == self.links.len() {
            format!("{nodes}, {links}")
        } else {
            format!("{nodes}, {links} between {}", plural(pairs.len(), "pair"))
        }
    }

    fn describe_groups(&self) -> String {
        let probabilities = self.groups.iter().map(|group| group.p_failure.exact());
        let range = describe_range(probabilities, rounded).unwrap_or_default();
        format!("{} at {range}", plural(self.groups.len(), "group"))
    }

    fn describe_capacities(&self) -> Option<String> {
        let capacities = self.links.iter().filter_map(|link| link.capacity.as_ref());
        let range = self.with_unit(describe_range(capacities.clone(), exact_text)?);
        Some(match self.links.len() - capacities.count() {
            0 => range,
            others => format!("{range}; none on {}", plural(others, "link")),
        })
    }

    fn describe_demands(&self) -> String {
        let total = self.with_unit(rounded(&traffic::total_volume(&self.topology)));
        format!("{}, with {total} in all", self.topology.demands.len())
    }

    fn with_unit(&self, bandwidth: String) -> String {
        match self.unit {
            Some(unit) => format!("{bandwidth} {}", unit.name()),
            None => bandwidth,
        }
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
        let of_links = self.links.iter().map(|link| &link.p_failure);
        let links = describe_probabilities(of_links, &self.p_link);
        let nodes = describe_probabilities(self.node_failures.iter(), &p_node);
        format!("links at {links}, nodes at {nodes}")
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

/// Gives the probabilities of one kind of part: the `own` ones where it has those, and the
/// `default` elsewhere.
fn describe_probabilities<'a>(
    own: impl Iterator<Item = &'a Option<Probability>> + Clone,
    default: &Probability,
) -> String {
    let others = own.clone().filter(|it| it.is_none()).count();
    match describe_range(own.flatten().map(Probability::exact), rounded) {
        None => default.to_string(),
        Some(range) if others == 0 => range,
        Some(range) => format!("{range} ({others} more at {default})"),
    }
}

fn rounded(number: &Rational) -> String {
    rounded_text(number, DIGITS, Rounding::Nearest)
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
