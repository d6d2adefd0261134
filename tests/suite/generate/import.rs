//! `gen-network import`: every format, the ways in which people save them, and damaged files.

use nines_tests::items;
use serde_json::{Value, json};

use super::{import, topology};
use crate::shell::{Shell, run};
use crate::text::assert_contains;

/// Imports a topology, and returns the scenario's directed links.
#[track_caller]
fn links(text: &str, flags: &str) -> Vec<Value> {
    items(&import(text, flags).json()["links"]).to_vec()
}

#[test]
fn labelled_formats_import_alike() {
    let graphml = import(topology("plant.graphml"), "")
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
        assert_eq!(import(topology(name), "").json(), graphml, "{name}");
    }
    run("gen-network import fixtures/topologies/plant.gml | mc-sim --samples 100").exits(0);
}

#[test]
fn plain_formats_import_alike() {
    let triangle = links("a b\nb c\nc a\n", "");
    assert_eq!(triangle.len(), 6);
    assert_eq!(links("a,b\nb,c\nc,a\n", ""), triangle);
    for extension in ["sndlib.txt", "sndlib.xml", "rocketfuel", "graph"] {
        let text = topology(&format!("triangle.{extension}"));
        assert_eq!(links(&text, ""), triangle, "{extension}");
    }
    assert_eq!(
        links(&topology("triangle.tsnkit.csv"), ""),
        links("0 1\n1 2\n2 0\n", "")
    );
}

#[test]
fn csv_is_read_however_a_spreadsheet_saved_it() {
    let expected = links(&topology("triangle.csv"), "");
    assert_eq!(
        expected[1],
        json!({"from": "b", "to": "a", "p_crash": 0.001})
    );
    for text in [
        // This has a title, semicolons, decimal commas and an empty row.
        "\u{feff}Our network;;\r\n\r\nFrom;To;P crash;P-Omit\r\n\
         a;b;0,001;\r\n;;;\r\nb;c;;0,25\r\nc;a\r\n",
        // This names its separator, and has an exponent and a percentage.
        "sep=\t\nsource\ttarget\tp_crash\tp_omit\na\tb\t1E-03\nb\tc\t\t25 %\nc\ta\t\t\n",
        // This has row numbers, spaces, quotes, and its columns in another order.
        ",to, from, km, p_omit, p_crash\n0, \"b\", a, 5,,\"0,001\"\n1, c, b, 6, .25\n2, a, c, 7\n",
    ] {
        assert_eq!(links(text, ""), expected, "{text}");
    }
}

#[test]
fn direction_is_the_formats_unless_a_flag_says_otherwise() {
    let directed_graphml = topology("plant.graphml").replace("undirected", "directed");
    let directed_gml = topology("plant.gml").replace("graph [", "graph [ directed 1");
    for (text, flags, link_count) in [
        ("from,to\na,b\nb,c\n", "--directed", 2),
        ("from,to,directed\na,b,yes\nb,c,no\n", "", 3),
        ("a b 1\nb c 1\n", "--undirected", 4),
        (&directed_graphml, "", 5),
        (&directed_gml, "", 5),
    ] {
        assert_eq!(links(text, flags).len(), link_count, "{text}");
    }
    import("from,to\na,b\nb,a\n", "").warns(&["--directed"]);
    import("a b 1\nb c 1\n", "").refuses(&["--directed or --undirected"]);
}

#[test]
fn names_stay_text_through_json_and_csv() {
    let shell = Shell::with_file(
        "t",
        "from,to\n=SUM(A1),\"say \"\"hi\"\", \\\"\n=SUM(A1),@home\n",
    );
    // The apostrophe keeps a spreadsheet from taking a name for a formula.
    let csv = shell
        .run("gen-network import t --format csv | tee again")
        .text();
    assert_contains(&csv, &["'=SUM(A1),'@home"]);

    let names = json!(["=SUM(A1)", "say \"hi\", \\", "@home"]);
    for command in [
        "gen-network import again",
        "gen-network import t | gen-network import",
    ] {
        assert_eq!(shell.run(command).json()["nodes"], names);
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
        let mut bytes = topology(name).into_bytes();
        bytes.truncate(bytes.len() * 7 / 10);
        import(bytes, "").refuses(&["t"]);
    }
}

/// `u` and `v` can be the names of the two columns, or of two nodes.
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
    import("a,b\n\nu,v\nx,y\n", "").warns(&["t, line 1", "1 title row", "skipped"]);
    import("u,v\nv,w\nw,u\n", "").warns(&["t, line 1", "taken for the header"]);
    import("# our,network\nu,v\na,b\n", "").succeeds_silently();
    assert_eq!(links("from,to\na,b\nb,c\nu,v\nv,a\n", "").len(), 8);
}

#[test]
fn a_first_row_apart_from_the_rest_is_refused_for_that() {
    import("a,b\nc,d\nd,e", "").refuses(&[
        "t, line 1",
        "\"a\" and \"b\" are in no other row",
        "header",
    ]);
    assert_eq!(links("from,to\na,b\nc,d\nd,e", "").len(), 6);
}

#[test]
fn rate_keys_are_used_or_named() {
    // In each, the one link has 0.25 under KEY.
    for template in [
        r#"{"nodes": ["a", "b"], "links": [{"source": "a", "target": "b", "KEY": 0.25}]}"#,
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 KEY 0.25 ] ]",
        "<graphml><key id='k' for='edge' attr.name='KEY'/><graph><node id='a'/><node id='b'/>\
         <edge source='a' target='b'><data key='k'>0.25</data></edge></graph></graphml>",
    ] {
        let with_key = |key| import(template.replace("KEY", key), "");
        for key in ["p_crash", "P-Crash", "pCrash"] {
            assert_eq!(
                with_key(key).json()["links"][0]["p_crash"],
                0.25,
                "{key} in {template}"
            );
        }
        with_key("p_crsh").warns(&[
            "t, line 1",
            "\"p_crsh\" is not used",
            "did you mean \"p_crash\"",
        ]);
        for key in ["loss_rate", "p_failure"] {
            with_key(key).warns(&[key, "takes p_crash and p_omit"]);
        }
        with_key("colour").succeeds_silently();
    }
}

#[test]
fn an_imported_scenario_keeps_its_faults_unless_a_flag_changes_them() {
    let generate = "gen-network ring --nodes 3 --crashes temporary --p-crash 0.2 --p-omit 0.3";
    let import_again = |flags| run(&format!("{generate} | gen-network import {flags}"));
    assert_eq!(
        import_again("").json()["faults"],
        json!({"crashes": "temporary", "p_crash": 0.2, "p_omit": 0.3})
    );
    assert_eq!(
        import_again("--p-omit 0").json()["faults"],
        json!({"crashes": "temporary", "p_crash": 0.2, "p_omit": 0})
    );
    import_again("--routed").warns(&["crashes and omissions are not used"]);
}

#[test]
fn a_third_column_without_a_header_is_named() {
    import("a,b,0.1\nb,c,0.2\n", "--undirected").warns(&[
        "t, line 1",
        "third column",
        "from,to,p_crash",
    ]);
    import("a,b\nb,c,0.2\n", "").refuses(&["t, line 2", "expected 2 fields"]);
}

#[test]
fn names_that_look_alike_are_one_node_or_earn_a_warning() {
    // The variants have a no-break space, a combining mark, a space of no width, and two spaces.
    let variants =
        "from,to\nNew York,K\u{f6}ln\nNew\u{a0}York,x\nKo\u{308}ln,x\u{200b}\nNew  York,y\n";
    assert_eq!(
        import(variants, "").json()["nodes"],
        json!(["New York", "Köln", "x", "y"])
    );
    let routed = import(variants, "--routed --from Ko\u{308}ln").json();
    assert_eq!(routed["properties"][0]["flow"]["src"], "Köln");

    let by_case = import("from,to\nBonn,x\nbonn,x\n", "");
    let scenario = by_case
        .says(&["\"Bonn\" and \"bonn\"", "letter case"])
        .json();
    assert_eq!(scenario["nodes"], json!(["Bonn", "x", "bonn"]));

    // Nodes with ids of their own stay apart, whatever their labels.
    let labelled = "graph [ node [ id 1 label \"a b\" ] node [ id 2 label \"a\u{a0}b\" ] \
        edge [ source 1 target 2 ] ]";
    let scenario = import(labelled, "").says(&["share labels"]).json();
    assert_eq!(scenario["nodes"], json!(["a b #1", "a b #2"]));

    import("from,to\n\u{200b},x\n", "").refuses(&["t, line 2", "name is empty"]);
}
