//! `gen-network streams` on our own tables, and on the files of other tools.

use nines_tests::items;
use serde_json::{Value, json};

use super::{AIRCRAFT, assert_fails_with};
use crate::record::column;
use crate::shell::{Shell, fixture, run};
use crate::text::{as_on_windows, assert_contains};

const RATES: &str =
    "--mission 10h --link-rate 1e-6 --switch-rate 1e-5 --station-rate 0 --ber 1e-15";

const LINKS: &str = "from,to\na,s\ns,b\ns,c\n";
const HEADER: &str = "stream,talker,listeners,period,size";

/// Imports a table of links and one of streams.
fn import(links: &str, streams: &str) -> crate::shell::Outcome {
    let shell = Shell::with_file("l.csv", links);
    shell
        .write("m.csv", streams)
        .run(&format!("gen-network streams l.csv m.csv {RATES}"))
}

fn one_stream() -> String {
    format!("{HEADER}\nm,a,b,1 ms,64\n")
}

#[test]
fn the_formats_of_other_tools_give_one_network_one_score() {
    // Four cables and two switches, 250 bytes every 2 ms over three hops, and 500 every 4 ms over
    // two.
    let bits_an_hour = 3.6e6 * 8.0 * (3.0 * 250.0 / 2.0 + 2.0 * 500.0 / 4.0);
    let truth = -(-10.0f64 * (4e-6 + 2e-5 + 1e-15 * bits_an_hour)).exp_m1();
    for files in [
        "cell.txt",
        "cell.xml",
        "cell.top cell.pat",
        "cell.pat cell.top",
        "cell.txt cell.top",
    ] {
        let import = format!("cd fixtures/streams/others; gen-network streams {files} {RATES}");
        let scenario = run(&import).succeeds_silently().json();
        assert_eq!(
            column(items(&scenario["links"]), "speed"),
            json!([1e9, 1e9, 1e9, 1e9].map(|speed| speed as u64))
        );
        assert_fails_with(
            &run(&format!("{import} | explore-hot --relative 1e-9")).json(),
            truth,
        );
    }
}

#[test]
fn mistakes_in_other_tools_files_have_their_lines() {
    let spoiled = |name: &str, right: &str, wrong: &str| {
        let shell = Shell::with_file(
            "f",
            fixture(&format!("streams/others/{name}")).replace(right, wrong),
        );
        let topology = if name.ends_with("pat") {
            "fixtures/streams/others/cell.top"
        } else {
            ""
        };
        shell.run(&format!("gen-network streams f {topology} {RATES}"))
    };
    spoiled("cell.txt", "act.period = 4000000\n", "").refuses(&["f, line 14", "no period"]);
    spoiled("cell.txt", "act.source", "ac.source").refuses(&["f, line 15", "ac.source"]);
    spoiled("cell.txt", "= sensor near", "= near").refuses(&["f, line", "sensor"]);
    spoiled("cell.txt", "*/", "").refuses(&["f, line 1", "never closed"]);
    spoiled("cell.xml", " overhead=\"50\"", "").refuses(&["f, line 4", "overhead"]);
    spoiled("cell.xml", "<path node=\"near\"/>", "").refuses(&["f, line 16", "no link joins"]);
    spoiled("cell.pat", "[\"sensor\"]", "[\"sensor\", \"drive\"]")
        .refuses(&["f, line 2", "one source"]);
    spoiled("cell.pat", "[\"drive\"]", "[\"driver\"]")
        .refuses(&["f, line 3", "did you mean \"drive\""]);
}

#[test]
fn tsnkit_needs_only_its_routes_and_its_gates_are_replayed() {
    let shell = Shell::new();
    shell.run("cp fixtures/schedules/cell* .").exits(0);
    let import = |files: &str| shell.run(&format!("gen-network streams {files} {RATES}"));
    let whole = import("cell*.csv").succeeds_silently().json();
    assert_eq!(whole["streams"][1]["routes"], json!([["2", "0", "3"]]));
    assert_eq!(
        import("cell_t*.csv cell-ROUTE.csv")
            .succeeds_silently()
            .json(),
        whole
    );
    assert_eq!(
        import("cell_task.csv cell-ROUTE.csv").json()["streams"],
        whole["streams"]
    );
    import("cell_t*.csv cell-{ROUTE,GCL}.csv").warns(&["not replayed", "OFFSET"]);

    // Stream 0 starts at 6,000 ns and has arrived at 11,000.
    let with_deadline = |deadline: u32| {
        let tasks = fixture("schedules/cell_task.csv")
            .replace("20000,20000,20000", &format!("20000,{deadline},0"));
        shell.write("cell_task.csv", tasks);
        import("cell*.csv")
    };
    with_deadline(5000).succeeds_silently();
    with_deadline(4999).warns(&["1 stream late", "stream \"0\" is 1 ns late"]);
    shell.write(
        "cell-GCL.csv",
        fixture("schedules/cell-GCL.csv").replace("11000,15000", "11000,14999"),
    );
    with_deadline(5000).warns(&["stream \"1\" never arrives"]);

    shell.write(
        "cell-ROUTE.csv",
        "stream,link\n0,\"(1, 0)\"\n0,\"(0, 3)\"\n",
    );
    import("cell*.csv").refuses(&["cell-ROUTE.csv", "no row for stream \"1\""]);
}

#[test]
fn values_in_files_outrank_flags_in_any_unit() {
    let rate_of_first = |heading: &str, cell: &str| {
        let scenario = import(
            &format!("from;to;{heading}\na;s;{cell}\ns;b\n"),
            &one_stream(),
        )
        .json();
        assert_eq!(
            (
                &scenario["links"][1]["rate"],
                &scenario["faults"]["link_rate"]
            ),
            (&Value::Null, &json!(1e-6))
        );
        scenario["links"][0]["rate"].clone()
    };
    let spellings = [
        ("rate", "2,5E-06"),
        ("Failure rate (FIT)", "2500"),
        ("rate", "2500 FIT"),
        ("FIT", "2500,0"),
        ("mtbf", "400000"),
        ("MTBF [hours]", "4e5"),
        ("mtbf_min", "24000000"),
    ];
    for (heading, cell) in spellings {
        assert_eq!(rate_of_first(heading, cell), 2.5e-6, "{heading}");
    }
    let streams = format!("{HEADER},tolerance\nm,a,b,1 ms,64,0\nn,a,c,1 ms,64\n");
    let shell = Shell::with_file("l.csv", LINKS);
    let scenario = shell
        .write("m.csv", streams)
        .run(&format!(
            "gen-network streams m.csv l.csv {RATES} --tolerance 2"
        ))
        .json();
    assert_eq!(
        column(items(&scenario["streams"]), "tolerance"),
        json!([null, 2])
    );
    assert!(scenario.get("requirements").is_none());
}

#[test]
fn a_table_of_streams_gives_one_scenario_however_it_is_saved() {
    let plain = format!("{HEADER},route\nm,a,b|c,0.5 ms,64,a > s > b | s > c\nm,,,,,a > s > b\n");
    let expected = import(LINKS, &plain).json();
    assert_eq!(
        expected["streams"][0]["routes"],
        json!([[["a", "s", "b"], ["s", "c"]], ["a", "s", "b"]])
    );
    let others = [
        as_on_windows(&plain),
        "Streams of the test rig\n\nStream;Talker;Listeners;Period (ms);Size (bytes);Route\nm;a;b | c;0,5;64;a->s->b|s->c\n;;;;;a>s>b\n".to_owned(),
        "size\tperiod_ms\tstream\tsource\tdestinations\tpath\n64 B\t0.5\tm\ta\tb|c\ta > s > b | s > c\n64 B\t0.5\tm\ta\tb|c\ta > s > b\n".to_owned(),
    ];
    for text in others {
        assert_eq!(import(LINKS, &text).json(), expected, "{text}");
    }
}

#[test]
fn what_could_mean_two_things_is_refused_with_its_row() {
    let with_rows = |rows: &str| import(LINKS, &format!("{HEADER},route\n{rows}\n"));
    with_rows("m,a,b,1,64").refuses(&["m.csv, line 2", "period", "no unit"]);
    with_rows("m,a,b,\"1,000 ms\",64").refuses(&["line 2", "decimals or thousands"]);
    with_rows("m,a,b,1 ms,1.500").refuses(&["line 2", "size", "decimals or thousands"]);
    with_rows("m,a,b,1 ms,64.5").refuses(&["line 2", "size", "whole number"]);
    with_rows("m,a,b,1 ms,64\nm,a,b,1 ms,64").refuses(&["line 3", "also on line 2"]);
    with_rows("m,a,b,1 ms,64,a > s > b\nm,a,b,2 ms,64,a > s > b")
        .refuses(&["line 3", "differs from line 2"]);
    with_rows("m,a,b,1 ms,64,a > s > c").refuses(&["line 2", "reaches its listener \"b\""]);
    with_rows("m,a,d,1 ms,64").refuses(&["line 2", "no node named \"d\""]);
    import(LINKS, "stream,talker,listeners,size\nm,a,b,64\n").refuses(&["m.csv", "lacks period"]);
    import(
        LINKS,
        "stream,talker,listeners,period,size (bits)\nm,a,b,1 ms,512\n",
    )
    .refuses(&["line 2", "bytes"]);
    import(LINKS, &format!("{HEADER},tolerence\nm,a,b,1 ms,64,1\n"))
        .refuses(&["did you mean \"tolerance\""]);
    import("from;to;mtbf\na;b;200.000\n", &one_stream())
        .refuses(&["l.csv, line 2", "decimals or thousands"]);
    import("from,to,rate,fit\na,b,1e-6,5\n", &one_stream())
        .refuses(&["l.csv, line 2", "second failure rate"]);
    import("from,to\na,s\nb,c\n", &one_stream())
        .refuses(&["m.csv, line 2", "no links lead from \"a\" to \"b\""]);
    import("node,fit\na,5\n", &one_stream()).refuses(&["no file has a topology"]);
    import(LINKS, LINKS).refuses(&["second topology"]);
}

#[test]
fn a_point_that_may_mark_thousands_and_a_second_table_are_refused() {
    import("from,to,mtbf\na,b,125.000\n", &one_stream())
        .refuses(&["l.csv, line 2", "decimals or thousands"]);
    import("from,to,fit\na,b,15.625\n", &one_stream()).succeeds_silently();
    import("from,to\na,b\n\nnode,mtbf\na,1000\n", &one_stream())
        .refuses(&["l.csv, line 4", "table of nodes"]);
}

#[test]
fn nothing_in_a_wopanets_file_vanishes_without_a_word() {
    let changed = |right: &str, wrong: &str| {
        let shell = Shell::with_file(
            "f",
            fixture("streams/others/cell.xml").replace(right, wrong),
        );
        shell.run(&format!("gen-network streams f {RATES}"))
    };
    changed("<path node=\"drive\"/>", "").refuses(&["f, line 19", "ends at the switch \"far\""]);
    changed("</elements>", "<flows><flow/></flows></elements>")
        .refuses(&["right under <elements>"]);
    changed("</elements>", "<remark/></elements>").warns(&["<remark>", "not used"]);
    let scenario = changed("name=\"L1\"", "name=\"L1\" mtbf=\"1e5\"").json();
    assert_eq!(scenario["links"][0]["rate"], 1e-5);
}

#[test]
fn a_wopanets_path_over_parallel_links_is_told_how_to_choose() {
    let with_step = |step: &str| {
        let file = format!(
            r#"<elements><network overhead="0"/><station name="a"/><station name="b"/>
            <link name="left" from="a" to="b"/><link name="right" from="a" to="b"/>
            <flow name="f" source="a" period="2" max-payload="64">
            <target>{step}<path node="b"/></target></flow></elements>"#
        );
        Shell::with_file("f", file).run(&format!("gen-network streams f {RATES}"))
    };
    let advice = r#"<path node="left"/> just before <path node="b"/>"#;
    with_step("").refuses(&["f, line 4", "several links", advice]);
    let scenario = with_step(r#"<path node="left"/>"#).json();
    assert_eq!(
        scenario["streams"][0]["routes"],
        json!([["a", "left", "b"]])
    );
}

#[test]
fn two_opposite_links_are_one_cable() {
    let scenario = import("from,to,directed,fit\na,b,yes,5\nb,a,yes,\n", &one_stream())
        .succeeds_silently()
        .json();
    assert_eq!(
        scenario["links"],
        json!([{"u": "a", "v": "b", "rate": 5e-9}])
    );
    import(
        "from,to,directed,fit\na,b,yes,5\nb,a,yes,6\n",
        &one_stream(),
    )
    .refuses(&["differ in their failure rates"]);
    import("from,to,directed\nb,a,yes\n", &one_stream()).warns(&["carries both ways"]);
}

#[test]
fn what_never_fails_is_said_and_a_network_where_nothing_can_is_refused() {
    run(AIRCRAFT).warns(&[
        "stations never fail (no --station-rate)",
        "frames are never lost (no --ber)",
    ]);
    run(&format!("{AIRCRAFT} --station-rate 0 --ber 1e-12")).succeeds_silently();
    let summary = run(&format!("{AIRCRAFT} --format text")).text();
    assert_contains(
        &summary,
        &[
            "switches    3, failing at 8e-6 to 1.25e-5 an hour",
            "stations    11, which never fail",
        ],
    );
    run("gen-network streams fixtures/streams/others/cell.txt --mission 1h")
        .refuses(&["nothing in this network can fail"]);
    run("gen-network streams fixtures/streams/others/cell.txt --mission 10 --ber 1e-9")
        .refuses(&["--mission", "no unit"]);
    run(&format!("{AIRCRAFT} --limit fligth=1e-9"))
        .refuses(&["--limit", "did you mean \"flight\""]);
}

#[test]
fn a_link_past_its_speed_is_warned_of() {
    // A thousand bytes each millisecond are 8 Mbit/s.
    let streams = format!("{HEADER}\nm,a,b,1 ms,1000\nn,b,a,1 ms,1000\n");
    import("from,to,speed (Mbit/s)\na,b,8\n", &streams).succeeds_silently();
    import("from,to,speed\na,b,4e6\n", &streams)
        .warns(&["link \"a - b\" is loaded to 200% of its speed"]);
    import("from,to,rate\na,b,100\n", &streams).warns(&["fails 100 times an hour", "its speed"]);
}
