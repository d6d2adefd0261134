//! `gen-network draw`, and the coordinates that scenarios carry for it.

use serde_json::json;

use crate::shell::{Outcome, Shell, run};

const EUROPE: &str = "gen-network import fixtures/topologies/europe.gml";
const CAMPUS: &str = "fixtures/routed/campus.json";

fn line<'a>(picture: &'a str, words: &str) -> &'a str {
    picture
        .lines()
        .find(|line| line.contains(words))
        .expect(words)
}

fn centre(svg: &str, node: &str) -> [f64; 2] {
    let parts: Vec<_> = line(svg, &format!("<title>{node}</title>"))
        .split('"')
        .collect();
    [parts[1], parts[3]].map(|number| number.parse().unwrap())
}

fn example_with(query: &str, link: &str) -> Outcome {
    let result = json!({"query": query, "causes": [{"kind": "link", "name": link, "share": 0.25}]});
    Shell::new()
        .write("r.json", result.to_string())
        .run("gen-network draw fixtures/example.json --result r.json")
}

#[test]
fn coordinates_reach_the_picture_through_both_kinds_of_scenario() {
    for flags in ["", "--routed", "| gen-network import"] {
        let outcome = run(&format!("{EUROPE} {flags} | gen-network draw")).exits(0);
        assert_eq!(outcome.err, "");
        let [london, madrid, milan] =
            ["London", "Madrid", "Milan"].map(|city| centre(&outcome.out, city));
        assert!(london[1] < milan[1] && milan[1] < madrid[1]);
        assert!(((london[0] - madrid[0]) / (milan[0] - madrid[0]) - 3.57 / 12.89).abs() < 1e-3);
    }
    run(&format!("{EUROPE} | sed s/51.51/151/ | gen-network draw"))
        .refuses(&["coordinates.London.latitude"]);
}

#[test]
fn a_ring_without_coordinates_is_round_and_the_same_every_time() {
    let draw = || {
        run("gen-network ring --nodes 8 | gen-network draw")
            .exits(0)
            .out
    };
    let svg = draw();
    assert_eq!(svg, draw());
    let across = [0, 1, 2, 3].map(|node| {
        let [a, b] = [node, node + 4].map(|node| centre(&svg, &format!("s{node}")));
        (a[0] - b[0]).hypot(a[1] - b[1])
    });
    assert!(
        across
            .iter()
            .all(|length| (length / across[0] - 1.0).abs() < 0.05),
        "{across:?}"
    );
}

#[test]
fn links_take_the_colour_of_their_share() {
    let svg = example_with("at least 2 of 2 messages by step 4", "b -> c (fibre)")
        .exits(0)
        .out;
    assert!(line(&svg, "<title>b -&gt; c (fibre): 25.0%").contains("#d42a20"));
    assert!(line(&svg, "<title>a -&gt; c<").contains("#aeb6c0"));
    assert!(svg.contains(">10% to 30%<"));
}

#[test]
fn records_and_tables_give_one_picture() {
    let draw = |flags| {
        let draw = format!("gen-network draw {CAMPUS} --result - --property 2");
        run(&format!(
            "explore-hot {CAMPUS} --precision 1e-7 --top 100 {flags} | {draw}"
        ))
        .exits(0)
        .out
    };
    let svg = draw("");
    assert!(
        svg.contains("passes firewall")
            && svg.contains("<title>firewall: 44.")
            && svg.contains("group duct")
    );
    assert_eq!(draw("--table causes"), svg);
    assert_eq!(draw("--table causes --format csv"), svg);
}

#[test]
fn a_result_of_another_scenario_is_refused() {
    example_with("at least 2 of 2 messages by step 5", "a -> c")
        .refuses(&["another scenario", "step 5"]);
    example_with("at least 2 of 2 messages by step 4", "c -> a")
        .refuses(&["another scenario", "no link \"c -> a\""]);
    run(&format!("gen-network draw {CAMPUS} --result {CAMPUS}")).refuses(&["no \"causes\""]);
}

#[test]
fn names_stay_text() {
    let shell = Shell::new();
    shell.write("t.csv", "from,to\n\"<b>\"\"R&D\"\"\",c:\\N\\\n");
    let draw = |flag| {
        shell
            .run(&format!(
                "gen-network import t.csv | gen-network draw {flag}"
            ))
            .exits(0)
            .out
    };
    let (svg, dot) = (draw(""), draw("--dot"));
    assert!(
        svg.contains(">&lt;b&gt;&quot;R&amp;D&quot;</text>")
            && svg.contains(r">c:\N\</text>")
            && !svg.contains("<b>")
    );
    assert!(
        dot.contains(r#"label="&lt;b&gt;&quot;R&amp;D&quot;""#)
            && dot.contains(r#"label="c:\\N\\""#),
        "{dot}"
    );
}

#[test]
fn a_network_too_large_to_draw_is_refused() {
    run("gen-network ring --nodes 2001 --routed | gen-network draw")
        .refuses(&["at most 2000 nodes"]);
}

#[test]
fn a_switched_result_colours_the_direction_that_fails() {
    let shell = Shell::new();
    shell.write("s.csv", "slot,link,message\n1,s0->s1,m\n");
    shell
        .run("gen-network ring --nodes 3 --schedule s.csv --p-crash 1e-6 --p-omit 0 > s.json")
        .exits(0);
    for flags in ["", "--table causes", "--table causes --format csv"] {
        let command = format!(
            "explore-hot s.json --relative 0.01 {flags} | gen-network draw s.json --result - --dot"
        );
        let dot = shell.run(&command).exits(0).out;
        assert!(
            line(&dot, "n0 -> n1").contains("100.0%") && !line(&dot, "n1 -> n0").contains('%'),
            "{dot}"
        );
    }
}
