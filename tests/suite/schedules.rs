//! `gen-network import` with tables of slots and with tsnkit's files.

use nines_tests::{fraction, items};
use serde_json::{Value, json};

use crate::shell::{Outcome, Shell, fixture, run};

const CAR: &str = "gen-network import fixtures/schedules/car.csv";

fn table(rows: &str, flags: &str) -> Outcome {
    let messages = "name,source,target,release,deadline\nm,front,rear,1,3\n";
    let shell = Shell::new();
    shell
        .write("s.csv", format!("slot,link,message\n{rows}"))
        .write("m.csv", messages);
    shell.run(&format!("{CAR} --schedule s.csv {flags}"))
}

/// On copies of the fixtures, which the command `edit` changes first.
fn cell(edit: &str, flags: &str) -> Outcome {
    run(&format!(
        "cp fixtures/schedules/cell* . && {edit} && gen-network import cell_topo.csv --messages-from cell_task.csv {flags}"
    ))
}

fn scheduled_cell(edit: &str) -> Outcome {
    cell(edit, "--schedule cell-*.csv")
}

fn windows(scenario: &Value) -> Value {
    items(&scenario["messages"])
        .iter()
        .map(|it| json!([it["release"].as_u64().unwrap_or(0), it["deadline"]]))
        .collect()
}

#[test]
fn a_table_gives_paths_priorities_and_releases() {
    let outcome = table(
        "3,left->rear,late\n2,front -> left,late\n2,left -> rear,early\n1,\"(right, left)\",early",
        "",
    );
    assert_eq!(outcome.err, "");
    let scenario = outcome.json();
    let prefer = json!({"front": ["left"], "left": ["rear"]});
    let late = json!({"name": "late", "source": "front", "target": "rear", "release": 1, "prefer": prefer});
    assert_eq!(scenario["messages"][0], late);
    assert_eq!(
        scenario["scheme"]["priority"]["left"],
        json!(["early", "late"])
    );
    assert_eq!(
        (&scenario["scheme"]["algorithm"], &scenario["timeout"]),
        (&json!("wait"), &json!(5))
    );
}

#[test]
fn a_fallback_adds_the_chance_of_its_detour() {
    let score = |flag| {
        let flags = format!(
            "--timeout 2 --p-crash 0.1 --p-omit 0 {flag} | compile-cnf | count-models --exact"
        );
        table("1,front -> left,m", &flags).exact()
    };
    assert_eq!(score(""), fraction(&json!("9/10")));
    // The link is down at once, and the two others are up in steps 1 and 2: 0.1 * 0.9 * 0.81 more.
    assert_eq!(score("--fallback"), fraction(&json!("9729/10000")));
}

#[test]
fn fallbacks_never_lead_back() {
    let command = "gen-network ring --nodes 5 --schedule s.csv --fallback";
    let scenario = Shell::new()
        .write("s.csv", "slot,link,message\n1,s0->s1,m\n2,s1->s2,m")
        .run(command)
        .json();
    assert_eq!(
        scenario["messages"][0]["prefer"],
        json!({"s0": ["s1", "s4"], "s1": ["s2"], "s4": ["s3"], "s3": ["s2"]})
    );
    cell("true", "--fallback")
        .exits(0)
        .says(&["no other way for 3 messages"]);
    run(&format!("{CAR} --fallback")).refuses(&["--fallback needs --schedule"]);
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
        table(rows, "").refuses(&words);
    }
    for (rows, cause) in [
        ("2,left->rear,m", "starts at \"front\""),
        ("2,front->left,m", "its target is \"rear\""),
        ("1,front->left,m", "released only after slot 1"),
        ("2,front->left,other", "no message named \"other\""),
    ] {
        table(rows, "--messages-from m.csv").refuses(&["s.csv, line 2", cause]);
    }
}

#[test]
fn late_and_idle_messages_are_named() {
    let listed = |rows| table(rows, "--messages-from m.csv").exits(0);
    assert_eq!(listed("2,front->left,m\n3,left->rear,m").err, "");
    listed("3,front->left,m\n4,left->rear,m").says(&["will not arrive in time: \"m\""]);
    listed("2,front->left,m\n4,left->rear,m")
        .says(&["at a free link", "after the deadline: \"m\""]);
    cell("true", "--slot 20000")
        .exits(0)
        .says(&["will not arrive in time: \"stream 0 frame 0\""]);
    scheduled_cell("sed -i s/32000/12999/ cell_task.csv")
        .exits(0)
        .says(&["after the deadline: \"stream 1 frame 0\""]);
}

#[test]
fn a_slip_in_a_name_earns_a_warning() {
    table("1,front->left,Brake.\n2,left->rear,brake", "")
        .exits(0)
        .says(&["line 3", "are two messages"]);
}

#[test]
fn a_table_from_a_spreadsheet_reads_alike() {
    let saved = fixture("schedules/car-slots.csv")
        .replace(',', ";")
        .replace('\n', "\r\n")
        .replace("slot", "Slot");
    let scenario = Shell::new()
        .write("s.csv", format!("\u{feff}{saved}"))
        .run(&format!("{CAR} --schedule s.csv"))
        .json();
    assert_eq!(
        scenario,
        run(&format!(
            "{CAR} --schedule fixtures/schedules/car-slots.csv"
        ))
        .json()
    );
}

#[test]
fn streams_are_unrolled_and_ranked_by_the_gates() {
    let scenario = scheduled_cell("true").says(&["a slot is 5000 ns"]).json();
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
    assert_eq!(
        scheduled_cell("sed -i '1s/frame/ins/' cell-* && sed -i 1s/stream/id/ cell_task.csv")
            .json(),
        scenario
    );
}

#[test]
fn streams_without_a_schedule_start_with_their_periods() {
    assert_eq!(
        windows(&cell("true", "").json()),
        json!([[0, 4], [4, 8], [0, 6]])
    );
    let quick = cell("true", "--slot 2000")
        .says(&["faster than the network"])
        .json();
    assert_eq!(windows(&quick), json!([[0, 10], [10, 20], [0, 16]]));
    cell("sed -i s/,8,1,/,8,0.1,/ cell_topo.csv", "")
        .exits(0)
        .says(&["a slot is 41000 ns"]);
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
        scheduled_cell(edit).refuses(&words);
    }
}

#[test]
fn a_topology_after_the_schedule_is_pointed_out() {
    run("gen-network import --schedule fixtures/schedules/car{-slots,}.csv < /dev/null")
        .refuses(&["before --schedule"]);
}
