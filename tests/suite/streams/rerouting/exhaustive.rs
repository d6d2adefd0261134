//! The search against every routing of tiny scenarios.
//!
//! The reference tries every set of hops as a stream's route. Without frame loss nothing else can
//! do better, since one route with the hops of several does all that they do, with no more traffic.

use std::collections::BTreeMap;

use nines_tests::choices::Choices;
use nines_tests::items;
use nines_tests::streams::solve;
use serde_json::{Value, json};

use super::traffic::{self, Hop};
use super::{changed_streams, improved};
use crate::random::for_all;
use crate::record::{assert_near, float};

/// The most parts that can fail. A set of their states is then the bits of one word.
const FALLIBLE_PARTS: usize = 6;

const STATIONS: [&str; 3] = ["a", "b", "c"];
const SWITCHES: [&str; 3] = ["x", "y", "z"];

/// A scenario of one hour without frame loss, and the cap on its changes.
struct Case {
    scenario: Value,
    max_changes: usize,
}

/// Three switches in a line or a ring, and three stations on one or two of them each.
fn network(choices: &Choices) -> (Vec<Value>, Vec<usize>) {
    let link = |u: &str, v: &str| json!({"u": u, "v": v, "name": format!("{u}{v}")});
    let mut links = vec![link("x", "y"), link("y", "z")];
    if choices.chance(0.7) {
        links.push(link("x", "z"));
    }
    let mut homes = Vec::new();
    for station in STATIONS {
        let switches = choices.shuffled(vec![0, 1, 2]);
        homes.push(switches[0]);
        let own = &switches[..choices.pick(&[2, 1, 2])];
        links.extend(own.iter().map(|&switch| link(station, SWITCHES[switch])));
    }
    (links, homes)
}

/// A stream whose route goes along the line of switches, between the `homes` of its stations.
fn stream(number: usize, homes: &[usize], choices: &Choices) -> Value {
    let stations = choices.shuffled(vec![0, 1, 2]);
    let listeners = &stations[1..=choices.pick(&[1, 1, 2])];
    let path = |&listener: &usize| {
        let (from, to) = (homes[stations[0]], homes[listener]);
        let mut switches = SWITCHES[from.min(to)..=from.max(to)].to_vec();
        if from > to {
            switches.reverse();
        }
        [
            &[STATIONS[stations[0]]],
            &switches[..],
            &[STATIONS[listener]],
        ]
        .concat()
    };
    json!({
        "name": format!("s{number}"),
        "talker": STATIONS[stations[0]],
        "listeners": listeners.iter().map(|&it| STATIONS[it]).collect::<Vec<_>>(),
        "needs": listeners.len() - choices.below(listeners.len()),
        "period": "1 s",
        "size": choices.pick(&[100, 300]),
        "routes": [listeners.iter().map(path).collect::<Vec<_>>()],
    })
}

fn case(choices: &Choices) -> Case {
    let (links, homes) = network(choices);
    let streams: Vec<_> = (0..choices.within(1..=2))
        .map(|number| stream(number, &homes, choices))
        .collect();
    let names: Vec<_> = streams
        .iter()
        .map(|stream| stream["name"].clone())
        .collect();
    let required = choices.pick(&[names.len(), names.len(), 1]);
    let link_count = links.len();
    let mut scenario = json!({
        "format": "streams/1",
        "mission": "1 h",
        "nodes": SWITCHES.iter().chain(&STATIONS).map(|it| json!({"name": it})).collect::<Vec<_>>(),
        "groups": [{"name": "duct", "parts": choices.shuffled(vec!["xy", "yz", "x", "z"])[..2]}],
        "links": links,
        "streams": streams,
        "requirements": [
            {"name": "r", "of": names[..required], "at_least": choices.pick(&[required, 1])}
        ],
    });
    let mut parts = vec![("groups", 0), ("nodes", 0), ("nodes", 1), ("nodes", 2)];
    parts.extend((0..link_count).map(|link| ("links", link)));
    for (list, position) in choices.shuffled(parts).into_iter().take(FALLIBLE_PARTS) {
        scenario[list][position]["rate"] = json!(choices.pick(&[1e-3, 3e-3, 1e-2]));
    }
    for link in (0..link_count).filter(|_| choices.one_in(3)) {
        traffic::set_speed(&mut scenario, link, choices.pick(&[1.0, 1.5, 2.0]));
    }
    if choices.chance(0.7) {
        let limit = choices.pick(&[1.234e-3, 3.456e-4, 4.567e-3, 2.345e-5, 1.234e-2]);
        scenario["requirements"][0]["limit"] = json!(limit);
    }
    Case {
        scenario,
        max_changes: choices.pick(&[2, 2, 1]),
    }
}

/// One route that a stream could have.
struct Candidate {
    hops: Vec<Hop>,
    /// Bit k says that it is cut off while the parts in the set k are down.
    cut: u64,
    is_change: bool,
    /// Its traffic beyond that of the given route, or 0.
    added: f64,
}

/// The parts that can fail, and the ways of a tiny scenario.
struct Reference<'a> {
    scenario: &'a Value,
    fallible: Vec<&'a Value>,
}

impl<'a> Reference<'a> {
    fn new(scenario: &'a Value) -> Self {
        let parts = ["nodes", "links", "groups"].map(|list| items(&scenario[list]));
        let fallible = parts
            .into_iter()
            .flatten()
            .filter(|part| part["rate"].is_number());
        Self {
            scenario,
            fallible: fallible.collect(),
        }
    }

    /// The node that a hop leaves, and the one that it enters.
    fn ends(&self, hop: Hop) -> (&'a Value, &'a Value) {
        let link = &self.scenario["links"][hop.link];
        let (u, v) = (&link["u"], &link["v"]);
        if hop.is_from_u { (u, v) } else { (v, u) }
    }

    /// The sets of parts under which a hop works, as the bits of a word.
    fn works(&self, hop: Hop) -> u64 {
        let (from, to) = self.ends(hop);
        let own = [from, to, &self.scenario["links"][hop.link]["name"]];
        let blocks = |part: &Value| {
            let mut names = items(&part["parts"]).iter().chain([&part["name"]]);
            names.any(|name| own.contains(&name))
        };
        let threats: u64 = (0..FALLIBLE_PARTS)
            .filter(|&part| blocks(self.fallible[part]))
            .map(|part| 1 << part)
            .sum();
        (0..64)
            .filter(|down| down & threats == 0)
            .map(|down| 1 << down)
            .sum()
    }

    /// The route of some hops, unless it misses a listener, or has a hop that the talker does not
    /// reach or that is a dead end. `works` has what [`Self::works`] gives for each hop.
    fn candidate(
        &self,
        stream: &Value,
        hops: Vec<Hop>,
        works: &BTreeMap<Hop, u64>,
    ) -> Option<Candidate> {
        let listeners = items(&stream["listeners"]);
        let name = |node: &Value| node.as_str().unwrap().as_bytes()[0] as usize;
        let ends: Vec<_> = hops.iter().map(|&hop| self.ends(hop)).collect();
        let leads_on = |to: &Value| listeners.contains(to) || ends.iter().any(|it| it.0 == to);
        if !ends.iter().all(|(_, to)| leads_on(to)) {
            return None;
        }
        // By the letter of a node: the sets of parts under which it gets the frame.
        let mut reached = [0; 128];
        reached[name(&stream["talker"])] = u64::MAX;
        for _ in 0..=SWITCHES.len() + 1 {
            for (hop, (from, to)) in hops.iter().zip(&ends) {
                reached[name(to)] |= reached[name(from)] & works[hop];
            }
        }
        let mut needed = listeners.iter().chain(ends.iter().map(|(from, _)| *from));
        if !needed.all(|node| reached[name(node)] & 1 == 1) {
            return None;
        }
        let is_cut = |down: &u64| {
            let served = listeners
                .iter()
                .filter(|it| reached[name(it)] >> down & 1 == 1);
            (served.count() as f64) < float(&stream["needs"])
        };
        let given = traffic::hops(&stream["routes"][0], self.scenario);
        Some(Candidate {
            cut: (0..64).filter(is_cut).map(|down| 1 << down).sum(),
            is_change: !given.iter().eq(&hops),
            added: hops.len().saturating_sub(given.len()) as f64 * traffic::rate(stream),
            hops,
        })
    }

    /// Every route of a stream that passes through no station of any stream.
    fn candidates(&self, stream: &Value) -> Vec<Candidate> {
        let is_station = |node: &Value| {
            let mut streams = items(&self.scenario["streams"]).iter();
            streams.any(|it| it["talker"] == *node || items(&it["listeners"]).contains(node))
        };
        let mut works = BTreeMap::new();
        for link in 0..items(&self.scenario["links"]).len() {
            for hop in [true, false].map(|is_from_u| Hop { link, is_from_u }) {
                let (from, to) = self.ends(hop);
                if (*from == stream["talker"] || !is_station(from))
                    && (items(&stream["listeners"]).contains(to) || !is_station(to))
                {
                    works.insert(hop, self.works(hop));
                }
            }
        }
        let candidate = |set: usize| {
            let chosen = works
                .keys()
                .enumerate()
                .filter(|(bit, _)| set >> bit & 1 == 1);
            self.candidate(stream, chosen.map(|(_, &hop)| hop).collect(), &works)
        };
        (0..1 << works.len()).filter_map(candidate).collect()
    }

    /// By set of parts: the chance that just those are down after the hour.
    fn chances(&self) -> Vec<f64> {
        let chance = |down: usize| {
            let factor = |(part, json): (usize, &&Value)| {
                let log_up = -float(&json["rate"]);
                if down >> part & 1 == 1 {
                    -log_up.exp_m1()
                } else {
                    log_up.exp()
                }
            };
            self.fallible.iter().enumerate().map(factor).product()
        };
        (0..64).map(chance).collect()
    }

    /// Whether the streams fit on the links with these routes.
    fn fits(&self, routes: &[&Candidate]) -> bool {
        let streams = items(&self.scenario["streams"]);
        routes.iter().flat_map(|route| &route.hops).all(|hop| {
            let users = streams
                .iter()
                .zip(routes)
                .filter(|(_, it)| it.hops.contains(hop));
            let load: f64 = users.map(|(stream, _)| traffic::rate(stream)).sum();
            load <= traffic::speed(*hop, self.scenario)
        })
    }
}

/// The best that any routing of a case does.
struct Optimum {
    failure: f64,
    /// The least added traffic that meets the limit, if there is a limit and it can be met.
    added: Option<f64>,
}

fn optimum(case: &Case) -> Optimum {
    let reference = Reference::new(&case.scenario);
    let requirement = &case.scenario["requirements"][0];
    let required = items(&requirement["of"]).len();
    let needs_all = requirement["at_least"] == required;
    let chances = reference.chances();
    let streams = items(&case.scenario["streams"]).iter();
    let menus: Vec<_> = streams.map(|stream| reference.candidates(stream)).collect();
    let mut best = Optimum {
        failure: 1.0,
        added: None,
    };
    for mut number in 0..menus.iter().map(Vec::len).product() {
        let mut routes = Vec::new();
        for menu in &menus {
            routes.push(&menu[number % menu.len()]);
            number /= menu.len();
        }
        let cuts = routes[..required].iter().map(|route| route.cut);
        let broken = cuts
            .reduce(|a, b| if needs_all { a | b } else { a & b })
            .unwrap();
        let failure: f64 = (0..64)
            .filter(|down| broken >> down & 1 == 1)
            .map(|it| chances[it])
            .sum();
        let added: f64 = routes.iter().map(|route| route.added).sum();
        let is_cheaper = requirement["limit"]
            .as_f64()
            .is_some_and(|limit| failure <= limit)
            && best.added.is_none_or(|least| added < least);
        if (is_cheaper || failure < best.failure)
            && routes.iter().filter(|route| route.is_change).count() <= case.max_changes
            && reference.fits(&routes)
        {
            best.failure = best.failure.min(failure);
            best.added = is_cheaper.then_some(added).or(best.added);
        }
    }
    best
}

/// The traffic that the streams of `after` have beyond those of `before`.
fn added_traffic(before: &Value, after: &Value) -> f64 {
    let pairs = items(&before["streams"])
        .iter()
        .zip(items(&after["streams"]));
    let added = |(old, new)| (traffic::total(new, after) - traffic::total(old, before)).max(0.0);
    pairs.map(added).sum()
}

#[test]
fn the_optimum_is_that_of_every_routing() {
    let mut with_added_traffic = 0;
    let mut out_of_reach = 0;
    let mut proved = 0;
    let cases = for_all(0..60, case, |case| {
        let flags = format!("--relative 1e-5 --changes {}", case.max_changes);
        let (outcome, written) = improved(&case.scenario, &flags);
        let record = outcome.record();
        let best = optimum(case);
        assert!(changed_streams(&case.scenario, &written) <= case.max_changes);
        if let Some(least) = best.added {
            assert_eq!((outcome.code, &record["meets"]), (0, &json!(true)));
            assert_eq!(added_traffic(&case.scenario, &written), least);
            with_added_traffic += usize::from(least > 0.0);
        } else {
            assert_near(&record["complement"], best.failure, 3e-5);
            assert_eq!(outcome.code, i32::from(record["limit"].is_number()));
            out_of_reach += usize::from(outcome.code == 1);
        }
        proved += usize::from(record["optimal"] == true);
    });
    assert!(with_added_traffic > cases / 10, "{with_added_traffic}");
    assert!(out_of_reach > cases / 20, "{out_of_reach}");
    assert!(proved > cases * 3 / 4, "{proved}");
}

/// One stream that loses frames, over three switches side by side, on the first of which it starts.
fn lossy_scenario(choices: &Choices) -> Value {
    let mut links = Vec::new();
    for (u, v) in SWITCHES
        .into_iter()
        .flat_map(|switch| [("a", switch), (switch, "b")])
    {
        let loss = choices.pick(&[1e-3, 1e-2, 1e-5]);
        // One copy of the stream is 800 bits a second.
        links.push(json!({"u": u, "v": v, "loss": loss, "speed": 800 * choices.pick(&[3, 1, 2])}));
    }
    let switch = |name| json!({"name": name, "rate": choices.pick(&[1e-4, 1e-2, 0.0])});
    let mut nodes = vec![json!("a"), json!("b")];
    nodes.extend(SWITCHES.map(switch));
    json!({
        "format": "streams/1", "mission": "1 h", "nodes": nodes, "links": links,
        "streams": [{"name": "s", "talker": "a", "listeners": ["b"], "period": "1 s", "size": 100,
                     "tolerance": choices.below(2), "routes": [["a", "x", "b"]]}],
        "requirements": [{"name": "r", "of": ["s"], "limit": choices.pick(&[1.2e-3, 1.2e-5, 1.2e-8])}],
    })
}

#[test]
fn with_frame_loss_the_optimum_is_that_of_every_number_of_copies_on_each_path() {
    let mut with_copies = 0;
    let cases = for_all(0..40, lossy_scenario, |scenario| {
        let limit = float(&scenario["requirements"][0]["limit"]);
        let mut least_failure: f64 = 1.0;
        let mut least_added = f64::INFINITY;
        // The digits of this number in base 4 are the copies on each path.
        for number in 1..64 {
            let mut routes = Vec::new();
            for (path, switch) in SWITCHES.iter().enumerate() {
                routes.extend(vec![json!(["a", switch, "b"]); number >> (2 * path) & 3]);
            }
            let mut other = scenario.clone();
            other["streams"][0]["routes"] = routes.into();
            let loads = traffic::loads(items(&other["streams"]), &other);
            if loads
                .iter()
                .all(|(&hop, &load)| load <= traffic::speed(hop, &other))
            {
                let failure = solve(&other)[0].failure;
                least_failure = least_failure.min(failure);
                if failure <= limit {
                    least_added = least_added.min(added_traffic(scenario, &other));
                }
            }
        }
        let (outcome, written) = improved(scenario, "--relative 1e-5");
        if least_added.is_finite() {
            assert_eq!(outcome.code, 0);
            assert_eq!(added_traffic(scenario, &written), least_added);
            with_copies += usize::from(least_added > 0.0);
        } else {
            assert_near(
                &outcome.exits(1).record()["complement"],
                least_failure,
                3e-5,
            );
        }
    });
    assert!(with_copies > cases / 4, "{with_copies}");
}
