//! `gen-network draw`, and the coordinates that scenarios carry for it.

use serde_json::json;

use crate::shell::{Outcome, Shell, run};
use crate::text::assert_contains;

const IMPORT_EUROPE: &str = "gen-network import fixtures/topologies/europe.gml";
const CAMPUS: &str = "fixtures/routed/campus.json";

const RED: &str = "#d42a20";
const GREY: &str = "#aeb6c0";
const ROUTE_BLUE: &str = "#1f6fd6";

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
    // Only a record has the failure probability, which comes after the network and the legend.
    let from_table = draw_from("--table causes");
    let without_heading = |svg: &str| {
        let (network_and_legend, _) = svg.rsplit_once("<g transform").unwrap();
        network_and_legend.lines().skip(2).collect::<String>()
    };
    assert_eq!(without_heading(&from_table), without_heading(&svg));
    assert_eq!(draw_from("--table causes --format csv"), from_table);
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

/// A shell with the scenario `s.json` on two links from a to b, one from b to c and a spur to d.
fn with_parallel_links(flags: &str) -> Shell {
    let links = "from,to,capacity,p_failure\na,b,10,0.004\nb,a,20,0.004\nb,c,20,0\nb,d,,0\n";
    let shell = Shell::with_file("t.csv", links);
    shell.write("d.csv", "src,dst,volume\na,c,15\n");
    shell
        .run(&format!(
            "gen-network import t.csv --undirected {flags} > s.json"
        ))
        .exits(0);
    shell
}

#[test]
fn parallel_links_are_drawn_apart_whichever_way_they_are_listed() {
    let svg = with_parallel_links("--routed")
        .run("gen-network draw s.json")
        .text();
    let control_point = |link| {
        let (_, curve) = line_with(&svg, link).split_once(" Q").unwrap();
        curve.split(' ').next().unwrap().to_owned()
    };
    assert_ne!(
        control_point("<title>a -- b (link 1)<"),
        control_point("<title>b -- a (link 2)<")
    );
}

#[test]
fn a_flows_ends_and_paths_are_marked() {
    let shell = with_parallel_links("--property connected --property reachable --from a --to c");
    let draw = |flags: &str| shell.run(&format!("gen-network draw s.json {flags}"));
    assert!(!draw("").text().contains(ROUTE_BLUE));

    // The flow takes both parallel links and one more, and has a sample in the legend.
    let svg = draw("--property 2").text();
    assert_eq!(svg.matches(ROUTE_BLUE).count(), 4, "{svg}");
    assert_contains(&svg, &[">source<", ">destination<", ">a to c<"]);

    let dot = draw("--property 2 --dot").text();
    assert_contains(line_with(&dot, "n0 -- n1"), &[ROUTE_BLUE, "dir=forward"]);
    assert_contains(line_with(&dot, "n1 -- n0"), &[ROUTE_BLUE, "dir=back"]);
    assert!(!line_with(&dot, "n1 -- n3").contains(ROUTE_BLUE));
    assert_contains(
        &dot,
        &[
            "n0 [peripheries=2, tooltip=\"source\"]",
            "n2 [peripheries=2",
        ],
    );

    draw("--property 3").refuses(&["only 2"]);
    run("gen-network draw fixtures/example.json --property 1").refuses(&["--result"]);
}

#[test]
fn a_picture_states_the_answer() {
    let shell = with_parallel_links(
        "--property reachable --from a --to c --property carried --demands d.csv --property loop",
    );
    shell
        .run("explore-hot s.json --precision 0 > r.json")
        .exits(0);
    for (flags, headline) in [
        ("1", ">failure probability 1.6e-5, or 8.41 minutes a year<"),
        (
            "1 --dot",
            ">failure probability 1.6e-5, or 8.41 minutes a year<",
        ),
        ("2", ">lost share 1.6e-5"),
        ("3", ">probability 0<"),
    ] {
        let command = format!("gen-network draw s.json --result r.json --property {flags}");
        assert_contains(&shell.run(&command).text(), &[headline]);
    }
    let sampled = format!("mc-sim {CAMPUS} --samples 100 | gen-network draw {CAMPUS} --result -");
    assert_contains(&run(&sampled).text(), &["(by sampling, between "]);
}

#[test]
fn links_take_the_colour_of_their_chance_of_overflowing() {
    let shell = with_parallel_links("--property carried --property capacity --demands d.csv");
    for (explore, draw) in [
        ("", "--overflow"),
        ("--table links", ""),
        ("--table links --format csv", ""),
    ] {
        let command = format!(
            "explore-hot s.json --precision 0 {explore} | gen-network draw s.json --result - {draw}"
        );
        let svg = shell.run(&command).succeeds_silently().out;
        // Only the smaller of the two links overflows, when the other is down.
        assert_contains(line_with(&svg, "<title>a -- b (link 1): 0.004<"), &[RED]);
        assert_contains(line_with(&svg, "<title>b -- d<"), &[GREY]);
        assert_contains(
            &svg,
            &[
                "(link 2): 0<",
                ">Chance of overflowing<",
                ">a &gt; b (link 1)<",
            ],
        );
    }
    shell
        .run("explore-hot s.json --select carried | gen-network draw s.json --result - --overflow")
        .refuses(&["--overflow", "Capacity"]);
}

#[test]
fn the_legend_of_a_large_network_grows_with_it() {
    let svg = run("gen-network grid --rows 20 --routed | gen-network draw").text();
    let number_after = |mark: &str| {
        let (_, rest) = svg.split_once(mark).unwrap();
        rest.split(['"', ')'])
            .next()
            .unwrap()
            .parse::<f64>()
            .unwrap()
    };
    // On a screen of 1,600 pixels, letters of 12 pixels keep at least that size.
    let zoom = number_after("scale(");
    assert!(
        zoom > 1.0 && zoom * 1600.0 / number_after(" width=\"") >= 1.0,
        "{zoom}"
    );
}
