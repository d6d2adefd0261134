//! The meaning of a stream scenario for each set of parts that are down, straight from its JSON.
//!
//! Every set is a bit mask. Bit k of `down` says that `parts[k]` is down, and bit k of `lost` that
//! the k-th stream of the file is lost.

use std::collections::BTreeSet;

use serde_json::Value;

use super::has;
use crate::items;

/// A node, link or group that can be down.
pub struct Part {
    pub name: String,
    /// Its permanent failures an hour.
    pub rate: f64,
    /// The chance that it is down from the start.
    pub p_down: f64,
}

/// One direction of a link, by the names of its ends and its position among the links.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Hop {
    from: String,
    to: String,
    link: usize,
}

/// The chances that a frame is missed, and that it is not.
#[derive(Clone, Copy)]
struct Fate {
    missed: f64,
    delivered: f64,
}

/// A stream scenario, with the fate of each stream's frames under every set of failed parts.
pub struct Network<'a> {
    scenario: &'a Value,
    loses_frames: bool,
    /// The length of the mission.
    pub hours: f64,
    pub parts: Vec<Part>,
    /// By set of parts that are down, and then by stream.
    fates: Vec<Vec<Fate>>,
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Converts a duration such as `"10 ms"` to hours.
fn hours(duration: &Value) -> f64 {
    let (number, unit) = text(duration).split_once(' ').unwrap();
    let hours_a_unit = match unit {
        "ms" => 1.0 / 3_600_000.0,
        "s" => 1.0 / 3_600.0,
        "min" => 1.0 / 60.0,
        "h" => 1.0,
        "y" => 8_760.0,
        _ => panic!("the reference does not know the unit {unit}"),
    };
    number.parse::<f64>().unwrap() * hours_a_unit
}

/// A link's own name, or else `u - v`.
fn link_name(link: &Value) -> String {
    let unnamed = || format!("{} - {}", text(&link["u"]), text(&link["v"]));
    link["name"].as_str().map_or_else(unnamed, str::to_owned)
}

impl<'a> Network<'a> {
    /// Reads a valid scenario. Unless it `loses_frames`, a link that works delivers every frame.
    pub fn new(scenario: &'a Value, loses_frames: bool) -> Self {
        let mut network = Self {
            scenario,
            loses_frames,
            hours: hours(&scenario["mission"]),
            parts: parts_that_can_be_down(scenario),
            fates: Vec::new(),
        };
        for down in 0..1 << network.parts.len() {
            let fates = items(&scenario["streams"])
                .iter()
                .map(|stream| network.fate(stream, down));
            network.fates.push(fates.collect());
        }
        network
    }

    /// The number of streams.
    pub fn streams(&self) -> usize {
        items(&self.scenario["streams"]).len()
    }

    /// The names of all streams, in the order of the file.
    pub fn stream_names(&self) -> Vec<&str> {
        items(&self.scenario["streams"])
            .iter()
            .map(|stream| text(&stream["name"]))
            .collect()
    }

    /// The set of streams that miss every frame while the parts in `down` are down.
    pub fn cut_off(&self, down: usize) -> usize {
        let is_cut_off = |&stream: &usize| self.fates[down][stream].delivered == 0.0;
        (0..self.streams())
            .filter(is_cut_off)
            .map(|stream| 1 << stream)
            .sum()
    }

    /// The rate an hour at which a stream is lost to missed frames while the parts in `down` are
    /// down. It is −ln(1 − q^(tolerance + 1)) / period, where q is the chance of missing a frame.
    pub fn rate_of_loss(&self, stream: usize, down: usize) -> f64 {
        let Fate { missed, delivered } = self.fates[down][stream];
        let stream = &self.scenario["streams"][stream];
        let fatal_run = stream["tolerance"].as_i64().unwrap_or(0) as i32 + 1;
        let log_survival = if missed < 0.5 {
            (-missed.powi(fatal_run)).ln_1p()
        } else {
            // 1 − q^n is (1 − q)(1 + q + … + q^(n − 1)).
            (delivered * (0..fatal_run).map(|power| missed.powi(power)).sum::<f64>()).ln()
        };
        -log_survival / hours(&stream["period"])
    }

    /// Whether a vote holds while the streams in `lost` are lost. A *vote* needs `at_least` of the
    /// items in `of`, by default all. An item is a stream, a class that stands for each of its
    /// streams, or a further vote. A requirement is itself a vote.
    pub fn holds(&self, vote: &Value, lost: usize) -> bool {
        let mut verdicts = Vec::new();
        for item in items(&vote["of"]) {
            if item.get("of").is_some() {
                verdicts.push(self.holds(item, lost));
                continue;
            }
            for (number, stream) in items(&self.scenario["streams"]).iter().enumerate() {
                if stream["name"] == *item
                    || item
                        .get("class")
                        .is_some_and(|class| stream["class"] == *class)
                {
                    verdicts.push(!has(lost, number));
                }
            }
        }
        let needed = vote["at_least"]
            .as_u64()
            .map_or(verdicts.len(), |count| count as usize);
        verdicts.iter().filter(|&&holds| holds).count() >= needed
    }

    /// Whether neither a node or link nor any of its groups is down.
    fn works(&self, name: &str, down: usize) -> bool {
        let is_down = |name: &str| {
            self.parts
                .iter()
                .enumerate()
                .any(|(number, part)| part.name == name && has(down, number))
        };
        let takes_it_down = |group: &Value| {
            is_down(text(&group["name"])) && items(&group["parts"]).contains(&name.into())
        };
        !is_down(name) && !items(&self.scenario["groups"]).iter().any(takes_it_down)
    }

    /// The chances that one frame of `stream` reaches as many listeners as it `needs`, and that it
    /// does not. All copies on all routes fare independently.
    fn fate(&self, stream: &Value, down: usize) -> Fate {
        let listeners = items(&stream["listeners"]).len();
        // By set of listeners: the chance that just those have got a copy.
        let mut served = vec![0.0; 1 << listeners];
        served[0] = 1.0;
        for route in items(&stream["routes"]) {
            let by_one_copy = self.served_by_one_copy(stream, route, down);
            for _ in 0..stream["copies"].as_u64().unwrap_or(1) {
                let mut together = vec![0.0; served.len()];
                for (before, chance) in served.iter().enumerate() {
                    for (more, further_chance) in by_one_copy.iter().enumerate() {
                        together[before | more] += chance * further_chance;
                    }
                }
                served = together;
            }
        }
        let needs = stream["needs"].as_u64().unwrap_or(listeners as u64);
        let chance_of = |is_enough: bool| {
            let sets =
                (0..served.len()).filter(|set| (u64::from(set.count_ones()) >= needs) == is_enough);
            sets.map(|set| served[set]).sum()
        };
        Fate {
            missed: chance_of(false),
            delivered: chance_of(true),
        }
    }

    /// By set of listeners: the chance that one copy on a route reaches just those.
    fn served_by_one_copy(&self, stream: &Value, route: &Value, down: usize) -> Vec<f64> {
        let hops = self.hops(route);
        let log_passes: Vec<_> = hops
            .iter()
            .map(|hop| self.log_passes(hop, stream, down))
            .collect();
        let listeners = items(&stream["listeners"]);
        let mut served = vec![0.0; 1 << listeners.len()];
        // `passing` is the set of hops that would let the copy through.
        for passing in 0..1usize << hops.len() {
            let factor = |(hop, log): (usize, &f64)| {
                if has(passing, hop) {
                    log.exp()
                } else {
                    -log.exp_m1()
                }
            };
            let chance: f64 = log_passes.iter().enumerate().map(factor).product();
            if chance == 0.0 {
                continue;
            }
            let mut reached = vec![text(&stream["talker"])];
            while let Some((_, hop)) = hops.iter().enumerate().find(|&(number, hop)| {
                has(passing, number)
                    && reached.contains(&hop.from.as_str())
                    && !reached.contains(&hop.to.as_str())
            }) {
                reached.push(&hop.to);
            }
            let is_served = |&listener: &usize| reached.contains(&text(&listeners[listener]));
            served[(0..listeners.len())
                .filter(is_served)
                .map(|listener| 1 << listener)
                .sum::<usize>()] += chance;
        }
        served
    }

    /// The logarithm of the chance that a copy gets over a hop.
    fn log_passes(&self, hop: &Hop, stream: &Value, down: usize) -> f64 {
        let link = &self.scenario["links"][hop.link];
        if ![&link_name(link), &hop.from, &hop.to]
            .iter()
            .all(|name| self.works(name, down))
        {
            return f64::NEG_INFINITY;
        }
        if !self.loses_frames {
            return 0.0;
        }
        // `loss` is the chance of losing a frame, and `ber` that of corrupting one of its bits.
        let log_spares = |key: &str| {
            (-link[key]
                .as_f64()
                .or(self.scenario["faults"][key].as_f64())
                .unwrap_or(0.0))
            .ln_1p()
        };
        // The size is in bytes, of 8 bits each.
        log_spares("loss") + 8.0 * stream["size"].as_f64().unwrap() * log_spares("ber")
    }

    /// The distinct hops of a route, which is one path or a list of paths. A path lists nodes, and
    /// may name a link between two of them to choose among parallel links.
    fn hops(&self, route: &Value) -> Vec<Hop> {
        let links = items(&self.scenario["links"]);
        let paths = if route[0].is_array() {
            items(route)
        } else {
            std::slice::from_ref(route)
        };
        let mut hops = BTreeSet::new();
        for path in paths {
            let mut from = &path[0];
            let mut named_link = None;
            for name in &items(path)[1..] {
                if let Some(link) = links.iter().position(|link| link["name"] == *name) {
                    named_link = Some(link);
                    continue;
                }
                let joins =
                    |link: &Value| [(from, name), (name, from)].contains(&(&link["u"], &link["v"]));
                hops.insert(Hop {
                    from: text(from).to_owned(),
                    to: text(name).to_owned(),
                    link: named_link.take().or(links.iter().position(joins)).unwrap(),
                });
                from = name;
            }
        }
        hops.into_iter().collect()
    }
}

/// The nodes, links and groups that have a rate or a `p_down` above 0. A part without a rate of its
/// own has the one that `faults` gives its kind.
fn parts_that_can_be_down(scenario: &Value) -> Vec<Part> {
    let part = |name: String, own: &Value, default: &str| Part {
        name,
        rate: own["rate"]
            .as_f64()
            .or(scenario["faults"][default].as_f64())
            .unwrap_or(0.0),
        p_down: own["p_down"].as_f64().unwrap_or(0.0),
    };
    let mut parts = Vec::new();
    for node in items(&scenario["nodes"]) {
        let name = node.get("name").unwrap_or(node);
        let uses_it = |stream: &Value| {
            stream["talker"] == *name || items(&stream["listeners"]).contains(name)
        };
        let is_station = items(&scenario["streams"]).iter().any(uses_it);
        parts.push(part(
            text(name).to_owned(),
            node,
            if is_station {
                "station_rate"
            } else {
                "switch_rate"
            },
        ));
    }
    for link in items(&scenario["links"]) {
        parts.push(part(link_name(link), link, "link_rate"));
    }
    // Groups have no default rate, so theirs is looked up under a key that `faults` never has.
    for group in items(&scenario["groups"]) {
        parts.push(part(text(&group["name"]).to_owned(), group, "no default"));
    }
    parts.retain(|part| part.rate > 0.0 || part.p_down > 0.0);
    parts
}
