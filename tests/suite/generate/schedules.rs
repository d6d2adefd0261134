//! `gen-network import --schedule`, with tables of slots and with tsnkit's files.

use nines_tests::items;
use serde_json::{Value, json};

use crate::record::exactly;
use crate::shell::{Outcome, Shell, fixture, run};
use crate::text::as_on_windows;

/// This imports a network with the switches `front`, `left`, `right` and `rear`.
const IMPORT_CAR: &str = "gen-network import fixtures/schedules/car.csv";

/// Imports the car with these rows of a schedule, in the file `s.csv`.
///
/// The file `m.csv` is there for `--messages-from`. Its message `m` goes from `front` to `rear`,
/// and may use the slots 2 and 3.
fn import_slots(rows: &str, flags: &str) -> Outcome {
    let shell = Shell::with_file("s.csv", format!("slot,link,message\n{rows}"));
    shell.write(
        "m.csv",
        "name,source,target,release,deadline\nm,front,rear,1,3\n",
    );
    shell.run(&format!("{IMPORT_CAR} --schedule s.csv {flags}"))
}

/// Imports copies of tsnkit's files for a production cell, which the command `edit` changes first.
fn import_edited_cell(edit: &str, flags: &str) -> Outcome {
    let shell = Shell::new();
    shell
        .run(&format!("cp fixtures/schedules/cell* . && {edit}"))
        .exits(0);
    shell.run(&format!(
        "gen-network import cell_topo.csv --messages-from cell_task.csv {flags}"
    ))
}

fn import_cell(flags: &str) -> Outcome {
    import_edited_cell("true", flags)
}

/// This flag names the four files of the cell's schedule.
const CELL_SCHEDULE: &str = "--schedule cell-*.csv";

/// Returns the release and the deadline of each message.
fn windows(scenario: &Value) -> Value {
    let window = |message: &Value| {
        json!([
            message["release"].as_u64().unwrap_or(0),
            message["deadline"]
        ])
    };
    items(&scenario["messages"]).iter().map(window).collect()
}

#[test]
fn a_table_gives_paths_priorities_and_releases() {
    // The rows are out of order, and spell their links in three ways.
    let rows = "3,left->rear,late\n2,front -> left,late\n\
        2,left -> rear,early\n1,\"(right, left)\",early";
    let scenario = import_slots(rows, "").succeeds_silently().json();
    let late = json!({
        "name": "late",
        "source": "front",
        "target": "rear",
        "release": 1,
        "prefer": {"front": ["left"], "left": ["rear"]},
    });
    assert_eq!(scenario["messages"][0], late);
    assert_eq!(
        scenario["scheme"]["priority"]["left"],
        json!(["early", "late"])
    );
    assert_eq!(scenario["scheme"]["algorithm"], "wait");
    assert_eq!(scenario["timeout"], 5);
}

#[test]
fn a_fallback_adds_the_chance_of_its_detour() {
    let score = |flag| {
        let rest = format!(
            "--timeout 2 --p-crash 0.1 --p-omit 0 {flag} | compile-cnf | count-models --exact"
        );
        import_slots("1,front -> left,m", &rest).exact()
    };
    assert_eq!(score(""), exactly("0.9"));
    // The detour helps if the link is down at once, and its two links last until the steps 1 and 2.
    // That adds 0.1 × 0.9 × 0.81.
    assert_eq!(score("--fallback"), exactly("0.9729"));
}

#[test]
fn fallbacks_never_lead_back() {
    let shell = Shell::with_file("s.csv", "slot,link,message\n1,s0->s1,m\n2,s1->s2,m");
    let scenario = shell
        .run("gen-network ring --nodes 5 --schedule s.csv --fallback")
        .json();
    assert_eq!(
        scenario["messages"][0]["prefer"],
        json!({"s0": ["s1", "s4"], "s1": ["s2"], "s4": ["s3"], "s3": ["s2"]})
    );
    import_cell("--fallback").warns(&["no other way for 3 messages"]);
    run(&format!("{IMPORT_CAR} --fallback")).refuses(&["--fallback needs --schedule"]);
}

#[test]
fn impossible_tables_are_refused_with_the_row() {
    for (rows, words) in [
        (
            "1,front->left,a\n1,front->left,b",
            ["line 3", "line 2 gives it to \"a\""],
        ),
        (
            "1,front->left,a\n2,right->rear,a",
            ["line 3", "line 2 left it at \"left\""],
        ),
        (
            "1,front->left,a\n1,left->rear,a",
            ["line 3", "another link in that slot"],
        ),
        ("1,front->left,a\n2,left->front,a", ["line 3", "comes back"]),
        ("1,front->rear,a", ["line 2", "no link"]),
        ("0,front->left,a", ["line 2", "count from 1"]),
    ] {
        import_slots(rows, "").refuses(&words);
    }
    for (rows, cause) in [
        ("2,left->rear,m", "starts at \"front\""),
        ("2,front->left,m", "its target is \"rear\""),
        ("1,front->left,m", "released only after slot 1"),
        ("2,front->left,other", "no message named \"other\""),
    ] {
        import_slots(rows, "--messages-from m.csv").refuses(&["s.csv, line 2", cause]);
    }
}

#[test]
fn late_and_idle_messages_are_named() {
    let with_deadline = |rows| import_slots(rows, "--messages-from m.csv");
    with_deadline("2,front->left,m\n3,left->rear,m").succeeds_silently();
    with_deadline("3,front->left,m\n4,left->rear,m").warns(&["will not arrive in time: \"m\""]);
    with_deadline("2,front->left,m\n4,left->rear,m")
        .warns(&["at a free link", "after the deadline: \"m\""]);

    import_cell("--slot 20000").warns(&["will not arrive in time: \"stream 0 frame 0\""]);
    import_edited_cell("sed -i s/32000/12999/ cell_task.csv", CELL_SCHEDULE)
        .warns(&["after the deadline: \"stream 1 frame 0\""]);
}

#[test]
fn a_slip_in_a_name_earns_a_warning() {
    import_slots("1,front->left,Brake.\n2,left->rear,brake", "")
        .warns(&["line 3", "are two messages"]);
}

#[test]
fn a_table_from_a_spreadsheet_reads_alike() {
    let with_semicolons = fixture("schedules/car-slots.csv").replace(',', ";");
    let shell = Shell::with_file(
        "s.csv",
        as_on_windows(&with_semicolons.replace("slot", "Slot")),
    );
    let import = |file| shell.run(&format!("{IMPORT_CAR} --schedule {file}")).json();
    assert_eq!(import("s.csv"), import("fixtures/schedules/car-slots.csv"));
}

#[test]
fn streams_are_unrolled_and_ranked_by_the_gates() {
    let scenario = import_cell(CELL_SCHEDULE)
        .says(&["a slot is 5000 ns"])
        .json();
    assert_eq!(windows(&scenario), json!([[1, 5], [5, 9], [0, 6]]));
    // Stream 1 reaches the switch first, but its gate opens later.
    assert_eq!(
        scenario["scheme"]["priority"]["0"],
        json!(["stream 0 frame 0", "stream 1 frame 0", "stream 0 frame 1"])
    );
    assert_eq!(
        scenario["messages"][2]["prefer"],
        json!({"2": ["0"], "0": ["3"]})
    );

    let other_headers = "sed -i '1s/frame/ins/' cell-* && sed -i 1s/stream/id/ cell_task.csv";
    assert_eq!(
        import_edited_cell(other_headers, CELL_SCHEDULE).json(),
        scenario
    );
}

#[test]
fn streams_without_a_schedule_start_with_their_periods() {
    assert_eq!(
        windows(&import_cell("").json()),
        json!([[0, 4], [4, 8], [0, 6]])
    );

    let short_slots = import_cell("--slot 2000")
        .says(&["faster than the network"])
        .json();
    assert_eq!(windows(&short_slots), json!([[0, 10], [10, 20], [0, 16]]));

    let slower_links = "sed -i s/,8,1,/,8,0.1,/ cell_topo.csv";
    import_edited_cell(slower_links, "").warns(&["a slot is 41000 ns"]);
}

#[test]
fn impossible_tsnkit_files_are_refused() {
    for (edit, words) in [
        (
            "sed -i s/11000,15000/10000,15000/ cell-GCL.csv",
            ["cell-GCL.csv, line 7", "overlaps that of line 5"],
        ),
        (
            "sed -i s/11000,15000/11000,14000/ cell-GCL.csv",
            ["cell-GCL.csv", "never open for the 4000 ns"],
        ),
        (
            "sed -i '3s/0, 3/2, 0/' cell-ROUTE.csv",
            ["cell-ROUTE.csv, line 3", "is sent from \"2\""],
        ),
        (
            "sed -i 3d cell-OFFSET.csv",
            ["cell-OFFSET.csv", "no row for stream \"1\""],
        ),
        ("rm cell-QUEUE.csv", ["lacks", "QUEUE"]),
        (
            "sed -i '2s/.3./\"[2, 3]\"/' cell_task.csv",
            ["line 2", "multicast"],
        ),
        (
            "sed -i s/40000/400001/ cell_task.csv",
            ["line 3", "420001 frames"],
        ),
    ] {
        import_edited_cell(edit, CELL_SCHEDULE).refuses(&words);
    }
}

/// `--schedule` takes any number of files, and so swallows a topology that comes after it.
#[test]
fn a_topology_after_the_schedule_is_pointed_out() {
    run(
        "gen-network import --schedule fixtures/schedules/car-slots.csv fixtures/schedules/car.csv",
    )
    .refuses(&["before --schedule"]);
}
