//! `gen-network import`: every format, the ways in which people save them, and damaged files.

use nines_tests::items;
use serde_json::{Value, json};

use crate::shell::{Outcome, Shell, fixture, run};

fn import(text: impl AsRef<[u8]>, flags: &str) -> Outcome {
    Shell::new()
        .write("t", text)
        .run(&format!("gen-network import t {flags}"))
}

fn links(outcome: Outcome) -> Value {
    outcome.json()["links"].take()
}

#[test]
fn labelled_formats_import_alike() {
    let graphml = import(fixture("topologies/plant.graphml"), "")
        .says(&["1 self-loop", "share labels"])
        .json();
    assert_eq!(
        graphml["nodes"],
        json!(["R&D", "Köln", "hall #1", "hall #2"])
    );
    assert_eq!(items(&graphml["links"]).len(), 10);
    assert_eq!(
        graphml["links"][2],
        json!({"from": "R&D", "to": "Köln", "name": "Köln #2"})
    );
    for name in ["plant.gml", "plant.json"] {
        assert_eq!(
            import(fixture(&format!("topologies/{name}")), "").json(),
            graphml,
            "{name}"
        );
    }
    run("gen-network import fixtures/topologies/plant.gml | mc-sim --samples 100").exits(0);
}

#[test]
fn plain_formats_import_alike() {
    let expected = links(import("a b\nb c\nc a\n", ""));
    assert_eq!(items(&expected).len(), 6);
    assert_eq!(links(import("a,b\nb,c\nc,a\n", "")), expected);
    for name in ["sndlib.txt", "sndlib.xml", "rocketfuel", "graph"] {
        assert_eq!(
            links(import(fixture(&format!("topologies/triangle.{name}")), "")),
            expected,
            "{name}"
        );
    }
    assert_eq!(
        links(import(fixture("topologies/triangle.tsnkit.csv"), "")),
        links(import("0 1\n1 2\n2 0\n", ""))
    );
}

#[test]
fn csv_is_read_however_a_spreadsheet_saved_it() {
    let expected = links(import(fixture("topologies/triangle.csv"), ""));
    assert_eq!(
        expected[1],
        json!({"from": "b", "to": "a", "p_crash": 0.001})
    );
    for text in [
        "\u{feff}Our network;;\r\n\r\nFrom;To;P crash;P-Omit\r\na;b;0,001;\r\n;;;\r\nb;c;;0,25\r\nc;a\r\n",
        "sep=\t\nsource\ttarget\tp_crash\tp_omit\na\tb\t1E-03\nb\tc\t\t25 %\nc\ta\t\t\n",
        ",to, from, km, p_omit, p_crash\n0, \"b\", a, 5,,\"0,001\"\n1, c, b, 6, .25\n2, a, c, 7\n",
    ] {
        assert_eq!(links(import(text, "")), expected, "{text}");
    }
}

#[test]
fn direction_is_the_formats_unless_a_flag_says_otherwise() {
    let count = |text: &str, flags| items(&links(import(text, flags))).len();
    assert_eq!(count("from,to\na,b\nb,c\n", "--directed"), 2);
    assert_eq!(count("from,to,directed\na,b,yes\nb,c,no\n", ""), 3);
    assert_eq!(count("a b 1\nb c 1\n", "--undirected"), 4);
    assert_eq!(
        count(
            &fixture("topologies/plant.graphml").replace("undirected", "directed"),
            ""
        ),
        5
    );
    assert_eq!(
        count(
            &fixture("topologies/plant.gml").replace("graph [", "graph [ directed 1"),
            ""
        ),
        5
    );
    import("from,to\na,b\nb,a\n", "")
        .exits(0)
        .says(&["--directed"]);
    import("a b 1\nb c 1\n", "").refuses(&["--directed or --undirected"]);
}

#[test]
fn names_stay_text_through_json_and_csv() {
    let shell = Shell::new();
    shell.write(
        "t",
        "from,to\n=SUM(A1),\"say \"\"hi\"\", \\\"\n=SUM(A1),@home\n",
    );
    let csv = shell
        .run("gen-network import t --format csv | tee again")
        .exits(0)
        .out;
    assert!(csv.contains("'=SUM(A1),'@home"), "{csv}");
    for command in [
        "gen-network import again",
        "gen-network import t | gen-network import",
    ] {
        assert_eq!(
            shell.run(command).json()["nodes"],
            json!(["=SUM(A1)", "say \"hi\", \\", "@home"])
        );
    }
}

#[test]
fn damaged_files_are_refused_with_place_and_cause() {
    for (text, words) in [
        ("from,to,p_crsh\na,b,0.1\n", &["t, line 1", "p_crash"][..]),
        (
            "from,to,p_crash\n\na,b,7\n",
            &["t, line 3", "p_crash", "\"7\""],
        ),
        ("from,to,p_crash\na,b,0,1\n", &["line 2", "4 cells"]),
        ("from,to\na,\n", &["line 2", "empty"]),
        ("from,to\na,\"b\nb,c\n", &["line 2", "quote"]),
        ("from,to\na,a\n", &["no link"]),
        ("left,right\na,b\nb,c\n", &["line 1", "from and to"]),
        ("<html><body>404</body></html>", &["neither GraphML"]),
        (
            "<graphml><graph><node id='a'/><edge source='a' target='b'/></graph></graphml>",
            &["column 31", "\"b\""],
        ),
        (
            "<!DOCTYPE g [<!ENTITY e 'x'>]><graphml>&e;</graphml>",
            &["unknown entity"],
        ),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", &["second node"]),
        (&"<a>".repeat(100_000), &["limit of 100"]),
        (&"graph [ ".repeat(100_000), &["limit of 100"]),
    ] {
        import(text, "").refuses(words);
    }
}

#[test]
fn a_file_that_is_cut_off_is_refused() {
    for name in [
        "plant.graphml",
        "plant.gml",
        "plant.json",
        "triangle.sndlib.txt",
        "triangle.sndlib.xml",
        "triangle.graph",
    ] {
        let text = fixture(&format!("topologies/{name}"));
        import(&text.as_bytes()[..text.len() * 7 / 10], "").refuses(&["t"]);
    }
}

#[test]
fn a_row_that_looks_like_a_header_drops_no_link_in_silence() {
    for text in [
        "a,b\nb,c\nu,v\nv,a\n",
        "a,b\nu,v\nx,y\n",
        "a,b\n\nu,v\nb,c\n",
        "a,b,1\nu,v,2\n",
    ] {
        import(text, "").refuses(&["t, line 1", "looks like data", "\"u\" and \"v\""]);
    }
    import("a,b\n\nu,v\nx,y\n", "")
        .exits(0)
        .says(&["t, line 1", "1 title row", "skipped"]);
    import("u,v\nv,w\nw,u\n", "")
        .exits(0)
        .says(&["t, line 1", "taken for the header"]);
    assert_eq!(
        items(&links(import("from,to\na,b\nb,c\nu,v\nv,a\n", ""))).len(),
        8
    );
    assert_eq!(import("# our,network\nu,v\na,b\n", "").exits(0).err, "");
}

#[test]
fn a_first_row_apart_from_the_rest_is_refused_for_that() {
    import("a,b\nc,d\nd,e", "").refuses(&[
        "t, line 1",
        "\"a\" and \"b\" are in no other row",
        "header",
    ]);
    assert_eq!(items(&links(import("from,to\na,b\nc,d\nd,e", ""))).len(), 6);
}

#[test]
fn rate_keys_are_used_or_named() {
    let formats = [
        r#"{"nodes": ["a", "b"], "links": [{"source": "a", "target": "b", "KEY": 0.25}]}"#,
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 KEY 0.25 ] ]",
        "<graphml><key id='k' for='edge' attr.name='KEY'/><graph><node id='a'/><node id='b'/>\
         <edge source='a' target='b'><data key='k'>0.25</data></edge></graph></graphml>",
    ];
    for format in formats {
        let with = |key| import(format.replace("KEY", key), "");
        for key in ["p_crash", "P-Crash", "pCrash"] {
            assert_eq!(links(with(key))[0]["p_crash"], 0.25, "{key} in {format}");
        }
        with("p_crsh").exits(0).says(&[
            "t, line 1",
            "\"p_crsh\" is not used",
            "did you mean \"p_crash\"",
        ]);
        for key in ["loss_rate", "p_failure"] {
            with(key).exits(0).says(&[key, "takes p_crash and p_omit"]);
        }
        assert_eq!(with("colour").exits(0).err, "");
    }
}

#[test]
fn an_imported_scenario_keeps_its_faults_unless_a_flag_changes_them() {
    let again = "gen-network ring --nodes 3 --crashes temporary --p-crash 0.2 --p-omit 0.3 | gen-network import";
    let faults = |flags| run(&format!("{again} {flags}")).json()["faults"].take();
    assert_eq!(
        faults(""),
        json!({"crashes": "temporary", "p_crash": 0.2, "p_omit": 0.3})
    );
    assert_eq!(
        faults("--p-omit 0"),
        json!({"crashes": "temporary", "p_crash": 0.2, "p_omit": 0})
    );
    run(&format!("{again} --routed"))
        .exits(0)
        .says(&["crashes and omissions are not used"]);
}

#[test]
fn a_third_column_without_a_header_is_named() {
    import("a,b,0.1\nb,c,0.2\n", "--undirected")
        .exits(0)
        .says(&["t, line 1", "third column", "from,to,p_crash"]);
    import("a,b\nb,c,0.2\n", "").refuses(&["t, line 2", "expected 2 fields"]);
}

#[test]
fn names_that_look_alike_are_one_node_or_earn_a_warning() {
    let text = "from,to\nNew York,K\u{f6}ln\nNew\u{a0}York,x\nKo\u{308}ln,x\u{200b}\nNew  York,y\n";
    assert_eq!(
        import(text, "").json()["nodes"],
        json!(["New York", "Köln", "x", "y"])
    );
    let scenario = import(text, "--routed --from Ko\u{308}ln").json();
    assert_eq!(scenario["properties"][0]["flow"]["src"], "Köln");

    let cases =
        import("from,to\nBonn,x\nbonn,x\n", "").says(&["\"Bonn\" and \"bonn\"", "letter case"]);
    assert_eq!(cases.json()["nodes"], json!(["Bonn", "x", "bonn"]));
    let labels = "graph [ node [ id 1 label \"a b\" ] node [ id 2 label \"a\u{a0}b\" ] edge [ source 1 target 2 ] ]";
    assert_eq!(
        import(labels, "").says(&["share labels"]).json()["nodes"],
        json!(["a b #1", "a b #2"])
    );
    import("from,to\n\u{200b},x\n", "").refuses(&["t, line 2", "name is empty"]);
}
