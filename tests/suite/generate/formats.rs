//! `gen-network import --routed` on the files of other programs, each with its own corners.

use serde_json::json;

use super::{import, import_routed, link_values, topology};
use crate::shell::Outcome;

const KEYS: [&str; 5] = ["u", "v", "w_uv", "w_vu", "capacity"];

fn import_fixture(name: &str) -> Outcome {
    import_routed(&topology(name), "")
}

#[track_caller]
fn ends(outcome: Outcome) -> serde_json::Value {
    link_values(outcome, &["u", "v"])
}

#[test]
fn one_network_imports_alike_from_every_format() {
    let expected = link_values(import_fixture("metro.csv").succeeds_silently(), &KEYS);
    assert_eq!(expected[1], json!(["north", "south", 20, 25, 40]));
    for (name, warning) in [
        ("metro.dot", "1 invisible edge left out"),
        ("metro.clab.yml", "2 links, of which this is the first"),
        ("metro.pyntm.csv", "1 tunnel of RSVP_LSP_TABLE left out"),
    ] {
        let outcome = import_fixture(name).warns(&[warning]);
        assert_eq!(link_values(outcome, &KEYS), expected, "{name}");
        let switched = import(topology(name), "").json();
        assert_eq!(switched["links"].as_array().unwrap().len(), 8, "{name}");
    }
}

#[test]
fn dot_has_scoped_defaults_chains_and_strict_graphs() {
    let weights = |text| link_values(import_routed(text, ""), &["u", "v", "w_uv", "w_vu"]);
    assert_eq!(
        weights("graph { a -- b; edge [weight=2]; { edge [weight=3] b -- c }; c -- {d e} -- f }"),
        json!([
            ["a", "b", 1, 1],
            ["b", "c", 3, 3],
            ["c", "d", 2, 2],
            ["c", "e", 2, 2],
            ["d", "f", 2, 2],
            ["e", "f", 2, 2]
        ])
    );
    assert_eq!(
        weights("STRICT Graph { a -- b [weight=2]; b -- a [weight=3] }"),
        json!([["a", "b", 3, 3]])
    );
    assert_eq!(
        weights("digraph { a -> b [weight=2]; a -> b [weight=3, dir=back]; 1->-2 [dir=both] }"),
        json!([["a", "b", 2, 3], ["1", "-2", 1, 1]])
    );
    assert_eq!(
        ends(import_routed(
            r#"graph { a [label="R&amp;D\n\"1\""]; a -- 10.0.0.1 }"#,
            ""
        )),
        json!([["R&D \"1\"", "10.0.0.1"]])
    );
}

#[test]
fn damaged_dot_is_refused_with_place_and_cause() {
    let many = |count: usize| (0..count).map(|it| format!("n{it} ")).collect::<String>();
    let long = "x".repeat(100_000);
    for (text, words) in [
        ("graph {\n a -- b\n", &["line 3", "cut off"][..]),
        ("graph { a -- }", &["column 14", "expected a name"]),
        ("graph { a -- b [weight=-1] }", &["column 17", "\"-1\""]),
        ("graph { a -- \"b }", &["not closed"]),
        ("graph { core-1 -- b }", &["column 13", "quotes"]),
        ("graph { a -- b } graph { }", &["one graph"]),
        (&format!("graph {}", "{".repeat(100_000)), &["limit of 100"]),
        (
            &format!("graph {{ {{{0}}} -- {{{0}}} }}", many(1001)),
            &["limit of 1000000"],
        ),
        (
            &format!("graph {{ node [k={long}] {} }}", many(9000)),
            &["limit of 500 MB"],
        ),
    ] {
        import_routed(text, "").refuses(words);
    }
}

#[test]
fn containerlab_warns_of_strangers_and_refuses_what_is_damaged() {
    let lab = |links: &str| format!("topology:\n  nodes: {{a: , b: }}\n  links:\n{links}");
    let with_slip = lab("  - endpoints: [a:1, b:1]\n  - endpoints: [a:2, bb:2]\n");
    import_routed(&with_slip, "").warns(&["t, line 5", "not among topology.nodes"]);
    for (links, words) in [
        ("  - endpoints: [a:1]\n", &["t, line 4", "list of two"][..]),
        ("  - endpoints: [a:1, b:1\n", &["not valid YAML"]),
        (
            "  - endpoints: [a:1, b:1]\n  links: []\n",
            &["t, line 5", "twice"],
        ),
        (
            "  - endpoints: [a:1, b:1]\n---\nname: x\n",
            &["second document"],
        ),
        ("{{- range $i := seq 1 3 }}\n", &["templates"]),
        ("  - &a [*a]\n", &["t, line 4", "alias"]),
        (&format!("  {}x", "- ".repeat(200)), &["limit of 100"]),
    ] {
        import_routed(&lab(links), "").refuses(words);
    }
}

#[test]
fn aliases_cannot_multiply_without_bound() {
    let mut text = "topology:\n  v0: &v0 [x, x]\n".to_owned();
    for level in 1..60 {
        text += &format!("  v{level}: &v{level} [*v{0}, *v{0}]\n", level - 1);
    }
    import_routed(&text, "").refuses(&["aliases", "limit of 1000000"]);
}

#[test]
fn netbox_gives_the_cables_that_carry_traffic() {
    let outcome = import_fixture("metro.netbox.csv").warns(&[
        "line 6: this cable is left out, since the status",
        "line 7: this cable is left out, since power",
        "line 8: this cable is left out, since one end has no device",
    ]);
    // Light in a fibre covers 200 km in a millisecond.
    assert_eq!(
        link_values(outcome, &["u", "name", "delay"]),
        json!([
            ["north", "F-17", 0.2],
            ["south", "link 2", 0.402],
            ["north", null, 0.01]
        ])
    );

    let header = "side_a_site,side_a_device,side_b_site,side_b_device,length,length_unit\n";
    let cables = |rows: &str| import_routed(&format!("{header}{rows}"), "");
    assert_eq!(
        link_values(
            cables("x,core,y,core,1,km\ny,core,y,edge,2,km\n"),
            &["u", "v"]
        ),
        json!([["core (x)", "core (y)"], ["core (y)", "edge"]])
    );
    cables("x,a,x,b,5,\n").refuses(&["t, line 2", "\"length\"", "no unit"]);
    cables("x,a,x,b,5,yd\n").refuses(&["t, line 2", "\"yd\""]);
    import_routed(
        "side_a_device,side_a_type,side_b_device\npanel,dcim.rearport,b\n",
        "",
    )
    .warns(&["patch panel"]);
}

#[test]
fn pyntm_gives_demands_and_insists_on_whole_circuits() {
    let model = topology("metro.pyntm.csv");
    let scenario = import_routed(&model, "").json();
    assert_eq!(
        scenario["demands"][1],
        json!({"src": "east", "dst": "north", "volume": 2.5})
    );
    // Nodes that are all at 0, 0 have no distance between them.
    assert_eq!(scenario["topology"]["links"][0].get("delay"), None);
    for delimiter in [",", "  "] {
        assert_eq!(
            import_routed(&model.replace('\t', delimiter), "").json(),
            scenario
        );
    }
    import_routed(&model.replace("s-e\t30\t10\t4", "s-e\t30\t10\t5"), "")
        .refuses(&["t, line 9", "circuit \"4\""]);
    import_routed(&model.replace("east\tnorth\t2.5", "west\tnorth\t2.5"), "")
        .refuses(&["t, line 20", "\"west\""]);
}

#[test]
fn a_lone_router_has_nobody_to_send_to() {
    let mut database = "Router Link States (Area 0)\n LS age: 1\n LS Type: Router Links\n \
                        Advertising Router: 1.1.1.1\n Number of Links: 3\n"
        .to_owned();
    for interface in 1..=3 {
        database += &format!(
            " Link connected to: a Transit Network\n  \
             (Link ID) Designated Router address: 10.0.0.1\n  \
             (Link Data) Router Interface address: 10.0.0.{interface}\n  TOS 0 Metrics: 1\n"
        );
    }
    import(&database, "").refuses(&["two endpoints"]);
}

#[test]
fn ospf_gives_the_graph_that_the_protocol_routes_on() {
    let database = topology("metro.ospf.txt");
    let weights = |outcome| link_values(outcome, &KEYS[..4]);
    // The second router lists its parallel links in the other order, as their subnets show.
    let expected = json!([
        ["10.0.0.1", "10.0.0.2", 10, 15],
        ["10.0.0.1", "10.0.0.2", 20, 25],
        ["10.0.0.1", "network 10.2.0.1", 1, 0],
        ["10.0.0.2", "network 10.2.0.1", 2, 0],
        ["10.0.0.3", "network 10.2.0.1", 3, 0],
        ["10.0.0.2", "10.0.0.3", 7, 8]
    ]);
    assert_eq!(
        weights(import_routed(&database, "").warns(&["no link back"])),
        expected
    );

    let from_frr = database
        .replace("Router Links", "router-LSA")
        .replace("Metrics", "Metric")
        .replace("(Area 0)", "(Area 0.0.0.0)");
    assert_eq!(weights(import_routed(&from_frr, "")), expected);
    let older = from_frr
        .replace("80000003", "80000002")
        .replace("Metric: 7", "Metric: 70");
    assert_eq!(
        weights(import_routed(&(database.clone() + &older), "")),
        expected
    );

    let two_areas = database.clone() + &database.replace("(Area 0)", "(Area 1)");
    import_routed(&two_areas, "").warns(&["2 areas"]);
    import_routed(&database.replacen("age: 40", "age: MAXAGE(3600)", 1), "").warns(&["withdrawn"]);
    let (start, _) = database.rsplit_once("    Link connected").unwrap();
    import_routed(start, "").refuses(&["declares 3 links, but has 2", "cut off"]);
    import_routed(
        "Router Link States (Area 0)\nLink ID  ADV Router  Age\n",
        "",
    )
    .refuses(&["show ip ospf database router"]);
}

#[test]
fn yeds_groups_are_no_nodes() {
    let drawing = topology("metro.yed.graphml");
    let scenario = import_routed(&drawing, "").succeeds_silently().json();
    assert_eq!(
        scenario["topology"]["nodes"],
        json!(["north", "south", "east"])
    );
    assert_eq!(
        ends(import_routed(&drawing, "")),
        json!([["north", "south"], ["east", "north"]])
    );
    import_routed(&drawing.replace("target=\"n0::n0\"", "target=\"n0\""), "")
        .refuses(&["line 19", "\"n0\" is a group"]);
}

#[test]
fn gephis_type_gives_the_direction_of_a_row() {
    let table = "Source,Target,Type,Id,Label,timeset,Weight\n\
                 a,b,Directed,0,,,1\nb,a,Directed,1,,,9\nb,a,Undirected,2,,,4\n";
    assert_eq!(
        link_values(import_routed(table, "").succeeds_silently(), &KEYS[..4]),
        json!([["a", "b", 1, 9], ["b", "a", 4, 4]])
    );
    import_routed(&table.replace("Undirected", "Mutual"), "").refuses(&["line 4", "\"Mutual\""]);
    import_routed("from,to,type\na,b,fibre\n", "").warns(&["\"type\" is not used"]);
}

#[test]
fn blanks_may_part_the_cells_of_a_table() {
    let table = topology("line.teavar.txt");
    let outcome = || import_routed(&table, "").succeeds_silently();
    assert_eq!(
        outcome().json()["topology"]["nodes"],
        json!(["1", "2", "3"])
    );
    assert_eq!(
        link_values(outcome(), &["u", "v", "capacity", "p_failure"]),
        json!([["3", "2", 10, 0.003], ["2", "1", 100, 0.001]])
    );
    import_routed(&format!("Backbone\n{table}"), "").warns(&["1 title row"]);
    import_routed(&table.replacen("10  ", "", 1), "").refuses(&["t, line 2", "expected 4 cells"]);
    assert_eq!(
        ends(import_routed("from to weight\na  b 3\n", "")),
        json!([["a", "b"]])
    );
    assert_eq!(
        ends(import_routed("from_node\tto_node\nNew York\tb\n", "")),
        json!([["New York", "b"]])
    );
}

#[test]
fn sndlib_and_topohub_bring_their_capacities_and_demands() {
    let native = "NODES (\na\nb\n)\nLINKS (\nL1 (a b) 10.00 0 0 0 (40 7)\n\
                  L2 (a b) 0.00 0 0 0 ()\n)\n\
                  DEMANDS (\nD (b a) 1 4.00 UNLIMITED\n)\n";
    let link =
        |id, module| format!("<link id='{id}'><source>a</source><target>b</target>{module}</link>");
    let xml = format!(
        "<network><networkStructure><nodes><node id='a'/><node id='b'/></nodes><links>{}{}</links>\
         </networkStructure><demands><demand><source>b</source><target>a</target>\
         <demandValue>4</demandValue></demand></demands></network>",
        link(
            "L1",
            "<preInstalledModule><capacity>10</capacity></preInstalledModule>"
        ),
        link(
            "L2",
            "<additionalModules><addModule><capacity>40</capacity></addModule></additionalModules>"
        ),
    );
    let topohub = r#"{"graph": {"demands": {"1": {"0": 4.0}}},
        "nodes": [{"id": 0, "name": "a"}, {"id": 1, "name": "b"}],
        "edges": [{"source": 0, "target": 1, "name": "L1", "capacity": 10},
                  {"source": 0, "target": 1, "name": "L2"}]}"#;
    for text in [native, &xml, topohub] {
        let outcome =
            || import_routed(text, "--property capacity").warns(&["no capacity for 1 link"]);
        assert_eq!(
            outcome().json()["demands"],
            json!([{"src": "b", "dst": "a", "volume": 4}])
        );
        assert_eq!(
            link_values(outcome(), &["name", "capacity"]),
            json!([["L1", 10], ["L2", null]])
        );
    }
    import_routed(&native.replace("UNLIMITED", "3"), "").warns(&["line 10", "longest paths"]);
    import_routed(&native.replace("(b a)", "(b c)"), "").refuses(&["t, line 10", "\"c\""]);
}
