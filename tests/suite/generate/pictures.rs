//! `gen-network draw`, and the coordinates that scenarios carry for it.

use serde_json::json;

use crate::shell::{Outcome, Shell, run};
use crate::text::assert_contains;

const IMPORT_EUROPE: &str = "gen-network import fixtures/topologies/europe.gml";
const CAMPUS: &str = "fixtures/routed/campus.json";

/// The query that results of `fixtures/example.json` have.
const EXAMPLE_QUERY: &str = "at least 2 of 2 messages by step 4";

/// Returns the first line of `picture` in which `mark` occurs.
#[track_caller]
fn line_with<'a>(picture: &'a str, mark: &str) -> &'a str {
    picture
        .lines()
        .find(|line| line.contains(mark))
        .expect(mark)
}

/// A place in an SVG picture, where y grows downwards.
struct Point {
    x: f64,
    y: f64,
}

/// Finds a node's circle, whose first two attributes are its centre.
fn centre(svg: &str, node: &str) -> Point {
    let circle = line_with(svg, &format!("<title>{node}</title>"));
    let mut attribute_values = circle.split('"').skip(1).step_by(2);
    let x = attribute_values.next().unwrap().parse().unwrap();
    let y = attribute_values.next().unwrap().parse().unwrap();
    Point { x, y }
}

/// Draws the example with a result that blames one link for a quarter of the failures.
fn draw_example_with_result(query: &str, link: &str) -> Outcome {
    let result = json!({"query": query, "causes": [{"kind": "link", "name": link, "share": 0.25}]});
    Shell::with_file("r.json", result.to_string())
        .run("gen-network draw fixtures/example.json --result r.json")
}

#[test]
fn coordinates_reach_the_picture_through_both_kinds_of_scenario() {
    for way in ["", "--routed", "| gen-network import"] {
        let svg = run(&format!("{IMPORT_EUROPE} {way} | gen-network draw"))
            .succeeds_silently()
            .out;
        let [london, madrid, milan] = ["London", "Madrid", "Milan"].map(|city| centre(&svg, city));
        assert!(london.y < milan.y && milan.y < madrid.y);
        // London is 3.57° east of Madrid, and Milan 12.89°.
        let eastwards = (london.x - madrid.x) / (milan.x - madrid.x);
        assert!((eastwards - 3.57 / 12.89).abs() < 1e-3, "{eastwards}");
    }
    run(&format!(
        "{IMPORT_EUROPE} | sed s/51.51/151/ | gen-network draw"
    ))
    .refuses(&["coordinates.London.latitude"]);
}

#[test]
fn a_ring_without_coordinates_is_round_and_the_same_every_time() {
    let draw = "gen-network ring --nodes 8 | gen-network draw";
    let svg = run(draw).text();
    assert_eq!(run(draw).text(), svg);

    let diameters = [0, 1, 2, 3].map(|node| {
        let near = centre(&svg, &format!("s{node}"));
        let far = centre(&svg, &format!("s{}", node + 4));
        (near.x - far.x).hypot(near.y - far.y)
    });
    for diameter in diameters {
        assert!(
            (diameter / diameters[0] - 1.0).abs() < 0.05,
            "{diameters:?}"
        );
    }
}

#[test]
fn links_take_the_colour_of_their_share() {
    const RED: &str = "#d42a20";
    const GREY: &str = "#aeb6c0";
    let svg = draw_example_with_result(EXAMPLE_QUERY, "b -> c (fibre)").text();
    assert_contains(line_with(&svg, "<title>b -&gt; c (fibre): 25.0%"), &[RED]);
    assert_contains(line_with(&svg, "<title>a -&gt; c<"), &[GREY]);
    assert_contains(&svg, &[">10% to 30%<"]);
}

#[test]
fn records_and_tables_give_one_picture() {
    let draw_from = |flags| {
        let explore = format!("explore-hot {CAMPUS} --precision 1e-7 --top 100 {flags}");
        run(&format!(
            "{explore} | gen-network draw {CAMPUS} --result - --property 2"
        ))
        .text()
    };
    let svg = draw_from("");
    assert_contains(
        &svg,
        &["passes firewall", "<title>firewall: 44.", "group duct"],
    );
    assert_eq!(draw_from("--table causes"), svg);
    assert_eq!(draw_from("--table causes --format csv"), svg);
}

#[test]
fn a_result_of_another_scenario_is_refused() {
    draw_example_with_result("at least 2 of 2 messages by step 5", "a -> c")
        .refuses(&["another scenario", "step 5"]);
    draw_example_with_result(EXAMPLE_QUERY, "c -> a")
        .refuses(&["another scenario", "no link \"c -> a\""]);
    run(&format!("gen-network draw {CAMPUS} --result {CAMPUS}")).refuses(&["no \"causes\""]);
}

#[test]
fn names_stay_text() {
    // The two nodes are called <b>"R&D" and c:\N\, which mean something to SVG and to Graphviz.
    let shell = Shell::with_file("t.csv", "from,to\n\"<b>\"\"R&D\"\"\",c:\\N\\\n");
    let svg = shell
        .run("gen-network import t.csv | gen-network draw")
        .text();
    assert_contains(
        &svg,
        &[">&lt;b&gt;&quot;R&amp;D&quot;</text>", r">c:\N\</text>"],
    );
    assert!(!svg.contains("<b>"));

    let dot = shell
        .run("gen-network import t.csv | gen-network draw --dot")
        .text();
    assert_contains(
        &dot,
        &[
            r#"label="&lt;b&gt;&quot;R&amp;D&quot;""#,
            r#"label="c:\\N\\""#,
        ],
    );
}

#[test]
fn a_network_too_large_to_draw_is_refused() {
    run("gen-network ring --nodes 2001 --routed | gen-network draw")
        .refuses(&["at most 2000 nodes"]);
}

#[test]
fn a_switched_result_colours_the_direction_that_fails() {
    let shell = Shell::with_file("s.csv", "slot,link,message\n1,s0->s1,m\n");
    let generate = "gen-network ring --nodes 3 --schedule s.csv --p-crash 1e-6 --p-omit 0 > s.json";
    shell.run(generate).exits(0);
    for flags in ["", "--table causes", "--table causes --format csv"] {
        let explore = format!("explore-hot s.json --relative 0.01 {flags}");
        let dot = shell
            .run(&format!(
                "{explore} | gen-network draw s.json --result - --dot"
            ))
            .text();
        assert_contains(line_with(&dot, "n0 -> n1"), &["100.0%"]);
        assert!(!line_with(&dot, "n1 -> n0").contains('%'), "{dot}");
    }
}
