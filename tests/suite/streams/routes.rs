//! The routes that `gen-network streams` chooses: defaults, twins and replicas.

use std::collections::BTreeSet;

use nines_tests::choices::Choices;
use nines_tests::items;
use serde_json::{Value, json};

use super::assert_fails_with;
use crate::random::for_all;
use crate::record::column;
use crate::shell::{Outcome, Shell};

/// Imports links and the rows of a table of streams whose last column is the route.
fn import(links: &str, streams: &str, flags: &str) -> Outcome {
    let shell = Shell::with_file("l.csv", format!("from,to\n{links}"));
    shell.write(
        "m.csv",
        format!("stream,talker,listeners,period,size,route\n{streams}"),
    );
    let rates = "--mission 1h --link-rate 1e-6 --switch-rate 1e-5 --station-rate 0 --ber 0";
    shell.run(&format!("gen-network streams l.csv m.csv {rates} {flags}"))
}

fn explored(scenario: &Value, flags: &str) -> Value {
    Shell::with_file("s.json", scenario.to_string())
        .run(&format!("explore-hot s.json {flags}"))
        .json()
}

#[test]
fn a_default_route_has_the_fewest_links_and_avoids_stations_where_that_is_free() {
    let streams = "m,a,b,1 ms,64\nn,c,b,1 ms,64\n";
    let tied = import("a,c\nc,b\na,s\ns,b\n", streams, "")
        .succeeds_silently()
        .json();
    assert_eq!(tied["streams"][0]["routes"], json!([["a", "s", "b"]]));
    let shorter = import("a,c\nc,b\na,s\ns,t\nt,b\n", streams, "")
        .warns(&["through other stations", "\"m\""])
        .json();
    assert_eq!(shorter["streams"][0]["routes"], json!([["a", "c", "b"]]));
}

#[test]
fn dual_doubles_switches_and_links_and_leaves_stations_single() {
    let scenario = import(
        "a,s\ns,b\nb,c\n",
        "m,a,b,1 ms,64\nn,b,c,1 ms,64\n",
        "--dual",
    )
    .json();
    assert_eq!(scenario["nodes"], json!(["a", "s (A)", "s (B)", "b", "c"]));
    assert_eq!(
        scenario["streams"][0]["routes"],
        json!([["a", "s (A)", "b"], ["a", "s (B)", "b"]])
    );
    assert_eq!(
        scenario["streams"][1]["routes"],
        json!([["b", "b - c (A)", "c"], ["b", "b - c (B)", "c"]])
    );
    let both_planes = |rate: f64| (-rate).exp_m1().powi(2);
    let [through_switch, direct] = [both_planes(1.2e-5), both_planes(1e-6)];
    assert_fails_with(
        &explored(&scenario, "--relative 1e-9"),
        through_switch + direct - through_switch * direct,
    );
}

#[test]
fn names_that_would_collide_are_numbered() {
    let scenario = import(
        "a,s\ns,s (A)\na,s\n",
        "m,a,s (A),1 ms,64\n",
        "--dual --replicas 4",
    )
    .json();
    let names: BTreeSet<_> = items(&scenario["nodes"])
        .iter()
        .map(Value::to_string)
        .collect();
    assert_eq!(names.len(), 4);
    assert_eq!(explored(&scenario, "")["fewest_failures"], 2);
}

#[test]
fn replicas_find_two_disjoint_routes_where_the_shortest_blocks_both() {
    let trap = "a,p\np,q\nq,b\np,r\nr,s\ns,b\na,t\nt,u\nu,q\n";
    let free = import(trap, "m,a,b,1 ms,64\n", "--replicas 2").json();
    assert_eq!(explored(&free, "")["fewest_failures"], 2);

    // A route that the user gave stays, and the second shares one switch with it.
    let given = import(trap, "m,a,b,1 ms,64,a > p > q > b\n", "--replicas 2").json();
    assert_eq!(
        given["streams"][0]["routes"][0],
        json!(["a", "p", "q", "b"])
    );
    assert_eq!(items(&explored(&given, "--order 1")["cut_sets"]).len(), 2);
}

#[test]
fn a_route_that_has_to_be_repeated_is_warned_of() {
    import("a,s\ns,b\n", "m,a,b,1 ms,64\n", "--replicas 2").warns(&["repeats a route of 1 stream"]);
    import("a,s\ns,b\n", "m,a,b,1 ms,64\n", "--dual --replicas 2").succeeds_silently();
}

#[test]
fn multicast_on_a_ring_goes_round_once_each_way() {
    let ring = "a,p\np,b\nb,q\nq,c\nc,r\nr,a\n";
    let scenario = import(ring, "m,a,b|c,1 ms,64\n", "--replicas 2").json();
    let mut routes = items(&scenario["streams"][0]["routes"]).to_vec();
    routes.sort_by_key(Value::to_string);
    assert_eq!(
        routes,
        [
            json!(["a", "p", "b", "q", "c"]),
            json!(["a", "r", "c", "q", "b"])
        ]
    );
}

/// A connected network as pairs of nodes, in which node 0 talks to the last few.
struct Mesh {
    pairs: BTreeSet<(usize, usize)>,
    listeners: Vec<usize>,
}

/// Draws a connected network, as a tree with some further links. Its last nodes are the listeners.
fn mesh(choices: &Choices) -> Mesh {
    let nodes = choices.within(4..=10);
    let mut pairs: BTreeSet<_> = (1..nodes).map(|node| (choices.below(node), node)).collect();
    for _ in 0..choices.below(8) {
        let later = choices.within(1..=nodes - 1);
        pairs.insert((choices.below(later), later));
    }
    Mesh {
        pairs,
        listeners: (nodes - choices.within(1..=3)..nodes).collect(),
    }
}

impl Mesh {
    /// Whether some listener is cut off once the links that `is_gone` are taken out.
    fn is_cut(&self, is_gone: impl Fn(usize, usize) -> bool) -> bool {
        let mut reached = BTreeSet::from([0]);
        for _ in 0..self.pairs.len() {
            for &(a, b) in self.pairs.iter().filter(|&&(a, b)| !is_gone(a, b)) {
                if reached.contains(&a) || reached.contains(&b) {
                    reached.extend([a, b]);
                }
            }
        }
        self.listeners
            .iter()
            .any(|listener| !reached.contains(listener))
    }

    /// The links and switches that no routing can avoid.
    fn unavoidable(&self) -> BTreeSet<String> {
        let mut names = BTreeSet::new();
        for &(a, b) in &self.pairs {
            if self.is_cut(|u, v| (u, v) == (a, b)) {
                names.insert(format!("n{a} - n{b}"));
            }
            if !self.listeners.contains(&b) && self.is_cut(|u, v| u == b || v == b) {
                names.insert(format!("n{b}"));
            }
        }
        names
    }
}

#[test]
fn replicas_leave_only_the_single_points_that_no_routing_avoids() {
    for_all(0..150, mesh, |mesh| {
        let links: String = mesh
            .pairs
            .iter()
            .map(|(a, b)| format!("n{a},n{b}\n"))
            .collect();
        let listeners: Vec<_> = mesh
            .listeners
            .iter()
            .map(|node| format!("n{node}"))
            .collect();
        for routes in [2, 3] {
            let scenario = import(
                &links,
                &format!("m,n0,{},1 ms,64\n", listeners.join("|")),
                &format!("--replicas {routes}"),
            )
            .json();
            assert_eq!(items(&scenario["streams"][0]["routes"]).len(), routes);
            let sets = column(
                items(&explored(&scenario, "--order 1")["cut_sets"]),
                "failed",
            );
            let single_points = items(&sets)
                .iter()
                .map(|set| set[0].as_str().unwrap().to_owned());
            assert_eq!(single_points.collect::<BTreeSet<_>>(), mesh.unavoidable());
        }
    });
}
