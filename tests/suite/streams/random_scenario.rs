//! Random stream scenarios with every feature of the format, small enough for the reference.

use nines_tests::choices::Choices;
use serde_json::{Value, json};

/// The most parts that can be down. The reference has a state for each set of them.
const FALLIBLE_PARTS: usize = 5;

/// The most hops of a route. The reference lists every way in which a frame can fare on them.
const MOST_HOPS: usize = 8;

struct Cable {
    ends: [usize; 2],
    name: Option<String>,
}

struct Maker<'a> {
    choices: &'a Choices,
    nodes: usize,
    cables: Vec<Cable>,
    /// The hours of the mission, or 1 if it has none.
    hours: f64,
}

pub fn scenario(choices: &Choices) -> Value {
    let (mission, hours) = choices.pick(&[
        ("10 h", 10.0),
        ("10 h", 10.0),
        ("90 min", 1.5),
        ("1 y", 8760.0),
        ("2 y", 17520.0),
        ("0 h", 1.0),
    ]);
    let mut maker = Maker {
        choices,
        nodes: choices.within(3..=6),
        cables: Vec::new(),
        hours,
    };
    maker.add_cables();
    let streams: Vec<_> = (0..choices.within(1..=3))
        .map(|number| maker.stream(number))
        .collect();
    let mut scenario = json!({
        "format": "streams/1",
        "mission": mission,
        "nodes": (0..maker.nodes).map(|node| json!({"name": node_name(node)})).collect::<Vec<_>>(),
        "links": maker.cables.iter().map(|cable| maker.link(cable)).collect::<Vec<_>>(),
        "groups": [],
        "faults": {},
        "streams": streams,
    });
    maker.add_failures(&mut scenario);
    if choices.chance(0.7) {
        let key = choices.pick(&["ber", "loss"]);
        scenario["faults"][key] = json!(maker.chance_of_harm(key));
    }
    if choices.chance(0.8) {
        let requirements =
            (0..choices.within(1..=2)).map(|number| maker.requirement(number, &scenario));
        scenario["requirements"] = requirements.collect();
    }
    scenario
}

fn node_name(node: usize) -> String {
    format!("n{node}")
}

impl Maker<'_> {
    /// A tree that joins all nodes, and further cables, of which some are parallel.
    fn add_cables(&mut self) {
        let choices = self.choices;
        let mut pairs: Vec<_> = (1..self.nodes)
            .map(|node| [choices.below(node), node])
            .collect();
        for _ in 0..choices.within(1..=5) {
            let later = choices.within(1..=self.nodes - 1);
            pairs.push([choices.below(later), later]);
        }
        for (number, &ends) in pairs.iter().enumerate() {
            let is_parallel = pairs.iter().filter(|&&other| other == ends).count() > 1;
            let name = (is_parallel || choices.one_in(5)).then(|| format!("cable {number}"));
            self.cables.push(Cable { ends, name });
        }
    }

    fn link(&self, cable: &Cable) -> Value {
        let mut link = json!({"u": node_name(cable.ends[0]), "v": node_name(cable.ends[1])});
        if let Some(name) = &cable.name {
            link["name"] = json!(name);
        }
        if self.choices.one_in(4) {
            let key = self.choices.pick(&["ber", "loss"]);
            link[key] = json!(self.chance_of_harm(key));
        } else if self.choices.one_in(40) {
            link["loss"] = json!(1);
        }
        link
    }

    fn chance_of_harm(&self, key: &str) -> f64 {
        match key {
            "ber" => self.choices.pick(&[1e-12, 1e-14, 3e-9, 1e-5, 0.0]),
            _ => self.choices.pick(&[1e-6, 1e-10, 2e-3, 0.1, 0.7]),
        }
    }

    /// Gives rates to a few parts. Any other has a rate of 0 if a default would apply to it.
    fn add_failures(&self, scenario: &mut Value) {
        let choices = self.choices;
        for number in 0..choices.below(3) {
            let mut members = vec![json!(node_name(choices.below(self.nodes)))];
            members.extend(
                self.cables[choices.below(self.cables.len())]
                    .name
                    .as_deref()
                    .map(Value::from),
            );
            let group = json!({"name": format!("group {number}"), "parts": members});
            scenario["groups"].as_array_mut().unwrap().push(group);
        }
        let usual_exposure = choices.pick(&[1e-4, 1e-9, 0.02, 0.5]);
        let rate = || choices.pick(&[1.0, 0.3, 7.0, 1e-3, 1.0, 2e4]) * usual_exposure / self.hours;

        let mut parts = Vec::new();
        for list in ["nodes", "links", "links", "groups"] {
            parts.extend(
                (0..scenario[list].as_array().unwrap().len()).map(|position| (list, position)),
            );
        }
        let has_defaults = choices.coin();
        if has_defaults {
            for key in ["link_rate", "switch_rate", "station_rate"] {
                scenario["faults"][key] = json!(rate());
            }
            for &(list, position) in &parts {
                scenario[list][position]["rate"] = json!(0);
            }
        }
        for (list, position) in choices
            .shuffled(parts)
            .into_iter()
            .take(choices.at_most(FALLIBLE_PARTS))
        {
            let part = scenario[list][position].as_object_mut().unwrap();
            part.remove("rate");
            if !has_defaults || choices.coin() {
                part.insert("rate".to_owned(), json!(rate()));
            }
            if choices.one_in(6) {
                part.insert(
                    "p_down".to_owned(),
                    json!(choices.pick(&[1e-3, 1e-8, 0.3, 1.0])),
                );
            }
        }
    }

    fn stream(&self, number: usize) -> Value {
        let choices = self.choices;
        let stations = choices.shuffled((0..self.nodes).collect());
        let listeners = &stations[1..=choices.pick(&[1, 1, 2, 3]).min(self.nodes - 1)];
        let routes: Vec<_> = (0..choices.within(1..=3))
            .map(|route| self.route(stations[0], listeners, route == 0))
            .collect();
        json!({
            "name": format!("s{number}"),
            "talker": node_name(stations[0]),
            "listeners": listeners.iter().copied().map(node_name).collect::<Vec<_>>(),
            "period": choices.pick(&["1 s", "1 ms", "20 min", "4 h"]),
            "size": choices.pick(&[64, 1500]),
            "class": choices.pick(&["high", "low"]),
            "tolerance": choices.below(3),
            "copies": choices.pick(&[1, 1, 1, 2]),
            "needs": listeners.len() - choices.below(listeners.len()),
            "routes": routes,
        })
    }

    /// Paths to the listeners, which may split, join again and run against each other. A route that
    /// is not the first may leave listeners out.
    fn route(&self, talker: usize, listeners: &[usize], is_first: bool) -> Value {
        let mut paths = Vec::new();
        let mut hops = 0;
        let targets = listeners
            .iter()
            .cycle()
            .take(listeners.len() + self.choices.below(3));
        for (position, &listener) in targets.enumerate() {
            let path = self
                .path(&mut vec![talker], listener)
                .expect("all nodes are joined");
            let length = path.iter().filter(|name| name.starts_with('n')).count() - 1;
            let is_needed = position == 0 || (is_first && position < listeners.len());
            if is_needed || hops + length <= MOST_HOPS {
                hops += length;
                paths.push(json!(path));
            }
        }
        if paths.len() == 1 {
            paths.remove(0)
        } else {
            json!(paths)
        }
    }

    /// The names along a random path from the last of the `visited` nodes to a listener.
    fn path(&self, visited: &mut Vec<usize>, listener: usize) -> Option<Vec<String>> {
        let here = visited[visited.len() - 1];
        if here == listener {
            return Some(vec![node_name(here)]);
        }
        let leaving = self
            .cables
            .iter()
            .filter(|cable| cable.ends.contains(&here))
            .collect();
        for cable in self.choices.shuffled(leaving) {
            let next = cable.ends[0] + cable.ends[1] - here;
            if visited.contains(&next) {
                continue;
            }
            visited.push(next);
            if let Some(rest) = self.path(visited, listener) {
                let mut names = vec![node_name(here)];
                names.extend(cable.name.clone());
                names.extend(rest);
                return Some(names);
            }
        }
        None
    }

    fn requirement(&self, number: usize, scenario: &Value) -> Value {
        let mut requirement = self.vote(scenario["streams"].as_array().unwrap(), 2);
        requirement["name"] = json!(format!("r{number}"));
        if scenario["mission"] != "0 h" && self.choices.coin() {
            requirement["limit"] = json!(self.choices.pick(&[1.234e-7, 1.234e-3, 1.234e-12]));
        }
        requirement
    }

    /// A vote whose items may repeat, nested at most `depth` deep.
    fn vote(&self, streams: &[Value], depth: usize) -> Value {
        let choices = self.choices;
        let mut items = Vec::new();
        let mut count = 0;
        for _ in 0..choices.within(1..=3) {
            let stream = &streams[choices.below(streams.len())];
            if depth > 1 && choices.one_in(4) {
                items.push(self.vote(streams, depth - 1));
                count += 1;
            } else if choices.one_in(3) {
                items.push(json!({"class": stream["class"]}));
                count += streams
                    .iter()
                    .filter(|other| other["class"] == stream["class"])
                    .count();
            } else {
                items.push(stream["name"].clone());
                count += 1;
            }
        }
        json!({"of": items, "at_least": count - choices.below(count)})
    }
}
