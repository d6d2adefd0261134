//! What a planner gives `gen-network`: parallel links, outages in operators' units, shared risks,
//! capacities and demands.

use serde_json::{Value, json};

use super::{import_routed, link_values, topology};
use crate::shell::{Outcome, Shell, run};
use crate::text::assert_contains;

const IMPORT_METRO: &str = "gen-network import fixtures/topologies/metro.csv";

#[track_caller]
fn probabilities(outcome: Outcome) -> Value {
    link_values(outcome, &["p_failure"])
}

/// Imports the metro ring with the demands in `text`.
fn with_demands(text: &str) -> Outcome {
    Shell::with_file("d", text).run(&format!("{IMPORT_METRO} --property carried --demands d"))
}

fn metro_demands() -> Value {
    json!([
        {"src": "north", "dst": "south", "volume": 30},
        {"src": "east", "dst": "north", "volume": 2.5}
    ])
}

#[test]
fn parallel_links_back_each_other_up() {
    let shell = Shell::with_file("t", "from,to,p_failure\na,b,0.1\na,b,0.2\n");
    let record = shell
        .run("gen-network import t --routed | explore-hot --precision 0")
        .record();
    assert!((record["complement"].as_f64().unwrap() - 0.02).abs() < 1e-12);
}

#[test]
fn every_parallel_link_gets_a_name_of_its_own() {
    let table = "from,to,name\na,b,\na,b,link 1\nb,c,\nc,d,x\nd,e,x\n";
    assert_eq!(
        link_values(import_routed(table, ""), &["name"]),
        json!([["link 1 #1"], ["link 1"], [null], ["x"], ["x #1"]])
    );
}

#[test]
fn directions_pair_up_in_order_and_the_smaller_capacity_counts() {
    let keys = ["w_uv", "w_vu", "capacity"];
    let table = "from,to,weight,capacity\na,b,1,10\na,b,2,20\nb,a,3,10\nb,a,4,5\n";
    let paired = json!([[1, 3, 10], [2, 4, 5]]);
    let told = import_routed(table, "--directed").warns(&["the smaller is kept"]);
    assert_eq!(link_values(told, &keys), paired);
    let guessed = import_routed(table, "").warns(&["one direction", "--directed"]);
    assert_eq!(link_values(guessed, &keys), paired);
    let each_a_link = import_routed(table, "--undirected").succeeds_silently();
    assert_eq!(
        link_values(each_a_link, &["w_vu"]),
        json!([[1], [2], [3], [4]])
    );

    let mirrored =
        import_routed("from,to,w_uv,w_vu\na,b,1,2\nb,a,2,1\n", "").warns(&["--directed"]);
    assert_eq!(link_values(mirrored, &["w_uv", "w_vu"]), json!([[1, 2]]));

    let in_part = import_routed("from,to\na,b\nb,a\nb,c\n", "").warns(&["a link of its own"]);
    assert_eq!(link_values(in_part, &["u"]), json!([["a"], ["b"], ["b"]]));
}

#[test]
fn the_list_of_links_keeps_names_capacities_and_risks() {
    let shell = Shell::with_file(
        "t",
        "from,to,capacity,srlg,p_failure\na,b,5,x;y,0.1\nb,a,,y,0.2\n",
    );
    let once = "gen-network import t --undirected --routed --p-group 0.5";
    let twice = format!("{once} --format csv | gen-network import --routed --p-group 0.5");
    assert_eq!(shell.run(&twice).json(), shell.run(once).json());
}

#[test]
fn a_link_takes_the_first_figure_that_it_has() {
    let table = "from,to,p_failure,availability,mtbf,mttr,km\n\
                 a,b,0.01,0.5,10,10,9000\nb,c,,99.9%,10,10,9000\nc,d,,,970,30,9000\n\
                 d,e,,,380,,9000\ne,f,,,,,2000\nf,g,,,,60,2000\ng,h,,,,,\n";
    // At this rate, 2,000 km are cut after 180 hours.
    let flags = "--cuts-per-1000-km 24.3333333333333333333 --mttr 20";
    let outcome = import_routed(table, flags).warns(&["no length", "\"g\" and \"h\""]);
    assert_eq!(
        probabilities(outcome),
        json!([[0.01], [0.001], [0.03], [0.05], [0.1], [0.25], [null]])
    );
}

#[test]
fn outages_come_in_the_units_that_people_write() {
    for table in [
        "from;to;Availability (%)\na;b;99,000\n",
        "from,to,availability_pct\na,b,99\n",
        "from,to,unavailability\na,b,1%\n",
        "from,to,mtbf_hours,mttr_hours\na,b,990,10\n",
        "from,to,MTBF (days),MTTR\na,b,99,1440 min\n",
        "graph { a -- b [MTBF=99, mttr=1] }",
    ] {
        assert_eq!(
            probabilities(import_routed(table, "")),
            json!([[0.01]]),
            "{table}"
        );
    }
    let many_nines = import_routed("from,to,availability\na,b,0.99999999999999999999\n", "");
    assert_eq!(probabilities(many_nines), json!([[1e-20]]));
    let of_nodes = import_routed(
        "graph { a [mtbf=99]; b [availability=0.9]; a -- b }",
        "--mttr 1",
    );
    assert_eq!(
        of_nodes.json()["topology"]["nodes"],
        json!([{"name": "a", "p_failure": 0.01}, {"name": "b", "p_failure": 0.1}])
    );
}

#[test]
fn cuts_follow_the_great_circle_where_there_is_no_length() {
    // A degree of the equator is 111.19 km.
    let globe = "graph { a [lat=0, lon=0]; b [lat=0, lon=1]; a -- b }";
    let outcome = import_routed(globe, "--cuts-per-1000-km 1 --mttr 8.76");
    let p_failure = probabilities(outcome)[0][0].as_f64().unwrap();
    assert!((p_failure / 111.19e-6 - 1.0).abs() < 1e-3, "{p_failure}");
}

#[test]
fn figures_that_give_no_probability_are_refused_or_named() {
    for (cells, flags, words) in [
        (
            "availability\na,b,99.9",
            "",
            &["t, line 2", "write 99.9%"][..],
        ),
        ("capcity\na,b,1", "", &["did you mean \"capacity\""]),
        ("mtbf\na,b,100", "", &["\"a\" and \"b\"", "--mttr"]),
        ("mtbf,mttr\na,b,0,1", "", &["t, line 2", "above 0"]),
        ("mtbf,mttr\na,b,9,-1", "", &["t, line 2", "\"mttr\""]),
        ("km\na,b,5", "--cuts-per-1000-km 1", &["needs --mttr"]),
        (
            "capacity\na,b,-4",
            "",
            &["t, line 2", "\"capacity\"", "\"-4\""],
        ),
        (
            "srlg\na,b,duct",
            "--p-group dcut=0.1",
            &["did you mean \"duct\""],
        ),
    ] {
        import_routed(&format!("from,to,{cells}\n"), flags).refuses(words);
    }
    for (cells, flags, warning) in [
        ("mttr\na,b,4", "", "the mttr is not used"),
        ("km\na,b,5", "--mttr 4", "--mttr has no effect"),
        ("km\na,b,0", "--mttr 4 --cuts-per-1000-km 1", "never fails"),
        ("availability\na,b,0.9\nb,c,", "", "0.001 is taken"),
        ("srlg\na,b,duct", "", "left out unless --p-group"),
        ("srlg\na,b,\"x,y\"", "--p-group 0.1", "put ; between"),
        ("km\na,b,5", "--p-group 0.1", "no link has an srlg"),
        ("bandwidth\na,b,5", "", "not used: \"bandwidth\""),
        ("city,quality,link_speed\na,b", "", "columns are not used"),
    ] {
        import_routed(&format!("from,to,{cells}\n"), flags).warns(&[warning]);
    }
    import_routed("graph { a -- b [bandwidth=5] }", "").warns(&["\"bandwidth\" is not used"]);
}

#[test]
fn shared_risks_become_groups() {
    let expected = json!([
        {"name": "duct", "p_failure": 0.1,
         "links": [{"u": "a", "v": "b", "name": "link 1"}, {"u": "b", "v": "c"}]},
        {"name": "dam", "p_failure": 0.2, "links": [{"u": "b", "v": "c"}]}
    ]);
    for text in [
        "from,to,srlg\na,b,duct\na,b,\nb,c,duct; dam;duct\n",
        r#"{"nodes": ["a", "b", "c"], "links": [{"source": "a", "target": "b", "srlg": "duct"},
            {"source": "a", "target": "b"},
            {"source": "b", "target": "c", "srlg": ["duct", "dam"]}]}"#,
        "graph [ node [ id a ] node [ id b ] node [ id c ] edge [ source a target b srlg duct ] \
         edge [ source a target b ] edge [ source b target c srlg duct srlg dam ] ]",
    ] {
        let outcome =
            import_routed(text, "--p-group dam=0.2 --p-group 0.1 --p-link 0").succeeds_silently();
        assert_eq!(outcome.json()["failures"]["groups"], expected, "{text}");
    }
}

#[test]
fn demands_read_alike_in_every_form() {
    for name in [
        "metro.csv",
        "metro-matrix.csv",
        "metro-bare.txt",
        "metro.demands",
        "metro.sndlib.txt",
        "metro.sndlib.xml",
    ] {
        let command =
            format!("{IMPORT_METRO} --property carried --demands fixtures/demands/{name}");
        assert_eq!(run(&command).json()["demands"], metro_demands(), "{name}");
    }
    for text in [
        "Peak hour\n\nSource;Destination;Traffic\nnorth;south;30\neast;north;2,5\n",
        "src  dst  volume\nnorth south 30\neast north 2.5\n",
        "Peak hour;;;\nfrom \\ to;south;east;north\nnorth;30;;\nsouth;;;\neast;;;2,5\n",
        "      north south east\nnorth 0 30 0\nsouth 0 0 0\neast 2,5 0 0\n",
        "0, 30, 0\n0, 0, 0\n2.5, 0, 0\n",
        "0 30 0 0 0 0 2.5 0 0\n",
        "north,east,south\n0,0,30\n2.5,0,0\n0,0,0\n",
        ",north,south,east,Total\nnorth,,30,,30\nsouth,,,,0\neast,2.5,,,2.5\nTotal,2.5,30,0,32.5\n",
    ] {
        assert_eq!(
            with_demands(text).json()["demands"],
            metro_demands(),
            "{text}"
        );
    }
    with_demands("0 1 0\n0 0 0\n0 0 0\n").warns(&["order: \"north\", \"south\", \"east\""]);
    with_demands(&"0 30 0 0 0 0 2.5 0 0\n".repeat(3)).warns(&["each of the 3 lines"]);
}

#[test]
fn the_names_in_a_matrix_may_be_numbers() {
    let shell = Shell::with_file("t", topology("line.teavar.txt"));
    for text in [
        ",3,1\n3,0,7\n1,0,0\n",
        "0,1,2,3\n1,0,0,0\n2,0,0,0\n3,7,0,0\n",
        "3 1 2\n3 0 7 0\n1 0 0 0\n2 0 0 0\n",
    ] {
        let outcome = shell
            .write("d", text)
            .run("gen-network import t --property carried --demands d");
        assert_eq!(
            outcome.json()["demands"],
            json!([{"src": "3", "dst": "1", "volume": 7}]),
            "{text}"
        );
    }
}

#[test]
fn bad_demands_are_refused_with_place_and_cause() {
    for (text, words) in [
        (
            "src,dst,volume\nnorth,suoth,1\n",
            &["d, line 2", "did you mean \"south\""][..],
        ),
        (
            "src,dst,volume\nnorth,south,-1\n",
            &["d, line 2", "\"volume\"", "\"-1\""],
        ),
        ("src,dst,volume\nnorth,south,\n", &["d, line 2", "empty"]),
        (
            "src;dst;volume\nnorth;south;1.500\n",
            &["d, line 2", "thousands"],
        ),
        (
            "src,dst,size\nnorth,south,1\n",
            &["d, line 1", "\"volume\""],
        ),
        (
            "src,dst,volume\nnorth,south,0\n",
            &["needs demands of some volume"],
        ),
        ("src,dst,volume\n", &["no demand"]),
        ("0 1\n1 0\n", &["3 nodes", "has 2"]),
        ("0 1 1\n1 0\n1 1 0\n", &["d, line 2", "expected 3 cells"]),
        (
            "0 1 1\n1 0 x\n1 1 0\n",
            &["d, line 2", "to \"east\"", "\"x\""],
        ),
        (",north,south\nnorth,0,1\n", &["d, line 1", "square"]),
        (
            ",north,south\nnorth,0,1\nnorth,1,0\n",
            &["d, line 3", "twice"],
        ),
        ("DEMANDS 1\nd 0 3 1\n", &["d, line 2", "from 0 to 2"]),
        ("DEMANDS 2\nd 0 1 1\n", &["d, line 1", "there are 1"]),
    ] {
        with_demands(text).refuses(words);
    }
    run(&format!("{IMPORT_METRO} --property delivered")).refuses(&["--demands"]);
    run(&format!("{IMPORT_METRO} --demands d")).refuses(&["--demands is for routed"]);
    run(&format!("{IMPORT_METRO} --property connected --from north")).refuses(&["--from"]);
    run(&format!("{IMPORT_METRO} --routed --utilisation 0.5")).refuses(&["--property capacity"]);
}

#[test]
fn capacities_and_volumes_end_up_in_one_unit() {
    let import = |links: &str, demands: &str| {
        let shell = Shell::with_file("t", links);
        shell
            .write("d", demands)
            .run("gen-network import t --property capacity --demands d")
    };
    let amounts = |outcome: Outcome| {
        let scenario = outcome.json();
        json!([
            scenario["topology"]["links"][0]["capacity"],
            scenario["demands"][0]["volume"]
        ])
    };
    let bare = "src,dst,volume\na,b,40\n";
    let in_megabits = "src,dst,Volume (Mbit/s)\na,b,40000\n";
    let in_gigabits = "from,to,capacity_gbps\na,b,100\n";
    let from_the_zoo = "graph [ node [ id a ] node [ id b ] edge [ source a target b \
                        LinkSpeed \"100\" LinkSpeedUnits \"G\" LinkSpeedRaw 100000000000.0 ] ]";
    assert_eq!(
        amounts(import(in_gigabits, bare).succeeds_silently()),
        json!([100, 40])
    );
    assert_eq!(
        amounts(import(in_gigabits, in_megabits)),
        json!([100_000, 40_000])
    );
    assert_eq!(
        amounts(import(from_the_zoo, in_megabits).succeeds_silently()),
        json!([100_000_000_000u64, 40_000_000_000u64])
    );
    assert_eq!(
        amounts(import(in_gigabits, "Mbps,a,b\na,0,40\u{a0}000\nb,0,0\n")),
        json!([100_000, 40_000])
    );
    import(from_the_zoo, bare).warns(&["same unit?"]);
    import("from,to,capacity\na,b,100G\nb,c,10\n", bare).warns(&["taken to be too"]);
    import("from,to,capacity\na,b,100G\nb,c,1T\n", bare).refuses(&["Gbit/s", "Tbit/s", "no unit"]);
}

#[test]
fn the_properties_of_a_whole_network_are_asked_for_by_type() {
    let command = format!(
        "{IMPORT_METRO} --demands fixtures/demands/metro.csv --property delivered \
         --property capacity --utilisation 80% --property carried --property connected"
    );
    assert_eq!(
        run(&command).succeeds_silently().json()["properties"],
        json!([
            {"type": "Delivered"}, {"type": "Capacity", "utilisation": 0.8},
            {"type": "Carried"}, {"type": "Connected"}
        ])
    );
    assert_contains(
        &run(&format!("{command} --format text")).text(),
        &[
            "4 links between 3 pairs",
            "capacities  10 to 400",
            "2, with 32.5 in all",
        ],
    );

    let shell = Shell::with_file("t", "from,to\na,b\nb,c\nx,y\n");
    shell.write("d", "src,dst,volume\na,x,1\nb,b,1\n");
    let import = |flags| shell.run(&format!("gen-network import t {flags}"));
    import("--property connected").warns(&["\"x\" is not connected"]);
    import("--property carried --demands d").warns(&["no path for 1 demand", "one node"]);
    import("--routed --demands d").warns(&["--demands has no effect"]);
    assert_eq!(
        link_values(import("--routed --capacity 7"), &["capacity"]),
        json!([[7], [7], [7]])
    );
}
