//! `gen-network import --routed`: the weights, delays and rates that it takes from a topology.

use serde_json::{Value, json};

use super::{import_routed, link_values, topology};
use crate::shell::{Outcome, fixture, run};

const ALL_KEYS: [&str; 5] = ["u", "v", "w_uv", "w_vu", "delay"];

/// Returns the weights of each link, there and back.
#[track_caller]
fn weights(outcome: Outcome) -> Value {
    link_values(outcome, &["w_uv", "w_vu"])
}

/// Returns the delay of each link, in a list of its own.
#[track_caller]
fn delays(outcome: Outcome) -> Value {
    link_values(outcome, &["delay"])
}

fn import_triangle(extension: &str) -> Outcome {
    import_routed(&topology(&format!("triangle.{extension}")), "")
}

#[test]
fn weights_come_from_the_file_and_are_made_whole() {
    let with_decimals = import_triangle("rocketfuel").says(&["multiplied by 10"]);
    assert_eq!(
        weights(with_decimals),
        json!([[10, 10], [25, 25], [40, 30]])
    );
    assert_eq!(
        weights(import_triangle("graph")),
        json!([[1, 1], [5, 5], [4, 3]])
    );
    assert_eq!(
        weights(import_triangle("sndlib.txt")),
        json!([[1, 1], [1, 1], [1, 1]])
    );

    for text in [
        "from;to;Cost\na;b;7,0\n",
        r#"{"nodes": ["a", "b"], "links": [{"source": "a", "target": "b", "metric": 7}]}"#,
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 7.0 ] ]",
        "<graphml><key id='k' for='edge' attr.name='weight'><default>7</default></key>\
         <graph><node id='a'/><node id='b'/><edge source='a' target='b'/></graph></graphml>",
    ] {
        assert_eq!(weights(import_routed(text, "")), json!([[7, 7]]), "{text}");
    }

    let with_gap = import_routed("from,to,weight\na,b,3\nb,c,\n", "");
    assert_eq!(
        weights(with_gap.says(&["no weight for 1 link"])),
        json!([[3, 3], [1, 1]])
    );
    let with_third = import_routed("from,to,weight\na,b,0.3333333333333333\nb,c,1\n", "");
    assert_eq!(weights(with_third.says(&["rounded"]))[0][0], 333_333_333);
}

#[test]
fn delays_come_from_the_file_or_from_lengths() {
    // REPETITA's are in microseconds.
    assert_eq!(
        delays(import_triangle("graph")),
        json!([[0.002], [0.003], [0.001]])
    );
    assert_eq!(
        delays(import_triangle("tsnkit.csv")),
        json!([[0.001], [0.001], [0.001]])
    );
    assert_eq!(
        delays(import_triangle("sndlib.txt")),
        delays(import_triangle("sndlib.xml"))
    );

    // Light in a fibre covers 200 km in a millisecond.
    let with_lengths = "from,to,km,delay\na,b,500,\nb,c,500,7 ms\n";
    assert_eq!(delays(import_routed(with_lengths, "")), json!([[2.5], [7]]));
    import_routed("from,to,km\na,b,5\n", "--link-delay 4").warns(&["--link-delay has no effect"]);
}

#[test]
fn delays_come_from_coordinates_on_the_globe() {
    // A degree of the equator, across the date line, is 111.2 km. From there to the pole it is
    // 10,007.5 km. The last node has no place.
    let globe = "graph [
        node [ id 1 lat 0 lon 179.5 ] node [ id 2 lat 0 lon -179.5 ]
        node [ id 3 lat 90 lon 0 ] node [ id 4 ]
        edge [ source 1 target 2 ] edge [ source 2 target 3 ] edge [ source 3 target 4 ] ]";
    assert_eq!(
        delays(import_routed(globe, "")),
        json!([[0.556], [50.038], [null]])
    );

    let default_delay = |outcome: Outcome| outcome.json()["topology"]["link_delay"].take();
    assert_eq!(
        default_delay(import_routed(globe, "").says(&["the mean of the others"])),
        25.3
    );
    assert_eq!(default_delay(import_routed(globe, "--link-delay 4")), 4);

    // Places in a drawing say nothing about distance.
    let drawing = globe.replace("lat", "y").replace("lon", "x");
    import_routed(&drawing, "--property latency --bound 1")
        .refuses(&["needs delays", "--link-delay"]);
}

#[test]
fn the_two_directions_of_a_link_become_one() {
    for (rows, warnings, link) in [
        ("a,b,2,1\nb,a,3,1\n", &[][..], json!(["a", "b", 2, 3, 1])),
        (
            "a,b,2,1\n",
            &["only one direction"],
            json!(["a", "b", 2, 2, 1]),
        ),
        (
            "a,b,2,1\nb,a,3,4\n",
            &["the larger is kept"],
            json!(["a", "b", 2, 3, 4]),
        ),
    ] {
        let outcome = import_routed(&format!("from,to,weight,delay\n{rows}"), "--directed");
        assert_eq!(
            link_values(outcome.says(warnings), &ALL_KEYS),
            json!([link]),
            "{rows}"
        );
    }
}

#[test]
fn the_list_of_links_imports_to_the_same_links() {
    let once = "gen-network import fixtures/topologies/triangle.graph --routed";
    let twice = format!("{once} --format csv | gen-network import --routed");
    assert_eq!(
        link_values(run(&twice), &ALL_KEYS),
        link_values(run(once), &ALL_KEYS)
    );
}

#[test]
fn bad_values_in_a_file_are_refused_with_place_and_cause() {
    for (text, words) in [
        (
            "from,to,weight\na,b,-1\n",
            &["t, line 2", "\"weight\"", "\"-1\""][..],
        ),
        ("from,to,weight\na,b,5e9\n", &["t, line 2", "4294967295"]),
        (
            "from,to,weight\na,b,1e-20\nb,c,1\n",
            &["between \"a\" and \"b\"", "too small"],
        ),
        (
            "from;to;weight\na;b;2,500\n",
            &["t, line 2", "decimals or thousands"],
        ),
        (
            "from,to,wieght\na,b,1\n",
            &["t, line 1", "did you mean \"weight\""],
        ),
        ("from,to,delay\na,b,1e-200\n", &["t, line 2", "too small"]),
        ("from,to,p_failure\na,b,2\n", &["t, line 2", "probability"]),
        ("a b 1\nb a x\n", &["t, line 2", "\"x\""]),
        (
            "graph [ node [ id 1 Latitude 91 ] ]",
            &["t, line 1", "latitude"],
        ),
        (
            "graph [ node [ id 1 ] edge [ source 1 target 1 cost 1 weight 2 ] ]",
            &["t, line 1", "disagree"],
        ),
        (
            &fixture("routed/campus.json"),
            &["a routed scenario, not a topology"],
        ),
    ] {
        import_routed(text, "").refuses(words);
    }
}

#[test]
fn what_has_no_effect_or_an_unclear_unit_earns_a_warning() {
    import_routed("from,to,length\na,b,120\n", "").warns(&["not used: \"length\""]);
    import_routed("from,to,wieght\na,b,120\n", "").refuses(&["did you mean \"weight\""]);
    import_routed("from,to,p_failure\na,b,0.1\n", "--p-link 0.5")
        .warns(&["--p-link has no effect"]);
    import_routed("from,to,delay,km\na,b,1000,\nb,c,,900\n", "").warns(&["must be in ms"]);
}
