//! A default that fills in beside values which the user gave is named.

use super::{import, import_routed};
use crate::shell::{Shell, run};

#[test]
fn one_rate_does_not_leave_the_other_at_its_default_unsaid() {
    for network in [
        "random --nodes 5",
        "ring --nodes 5",
        "grid --rows 2",
        "fat-tree",
    ] {
        let generate = |flags| run(&format!("gen-network {network} {flags}"));
        generate("--p-crash 1e-9").warns(&["no p_omit for any link", "0.01", "--p-omit"]);
        generate("--p-omit 0").warns(&["no p_crash for any link", "0.01", "--p-crash"]);
        generate("--p-crash 1e-9 --p-omit 0").succeeds_silently();
        generate("").succeeds_silently();
    }
}

#[test]
fn a_missing_column_or_cell_of_rates_is_named() {
    import("from,to,p_crash\na,b,1e-9\n", "").warns(&["no p_omit for any link", "0.01"]);
    let empty_cell = "from,to,p_crash,p_omit\na,b,1e-9,0\nb,c,,0\n";
    import(empty_cell, "").warns(&["no p_crash for 2 directed links", "b -> c", "0.01"]);
    import(empty_cell, "--p-crash 0").succeeds_silently();
    run("gen-network import fixtures/example.json --p-omit 0").succeeds_silently();
}

#[test]
fn a_missing_deadline_is_named() {
    Shell::with_file(
        "m.csv",
        "name,source,target,deadline\na,s0,s1,3\nb,s1,s2,\n",
    )
    .run("gen-network ring --nodes 3 --messages-from m.csv")
    .warns(&["no deadline for 1 message", "timeout", "\"b\""]);
}

#[test]
fn routed_parts_without_a_probability_are_named() {
    let ring = |flags| run(&format!("gen-network ring --nodes 4 --routed {flags}"));
    ring("--p-node 1e-9").warns(&["for any link", "0.001", "--p-link"]);
    ring("--p-node 1e-9 --p-link 0").succeeds_silently();

    let one_node_fails = "graph { a [p_failure=0.1]; a -- b; b -- c }";
    import_routed(one_node_fails, "--p-link 0").warns(&["2 nodes", "\"b\"", "--p-node"]);
    import_routed(one_node_fails, "--p-link 0 --p-node 0").succeeds_silently();
}

#[test]
fn empty_cells_of_a_stream_scenario_are_named() {
    let shell = Shell::with_file("l.csv", "from,to,fit,ber\na,x,100,\nx,y,,1e-12\ny,b,5,0\n");
    shell.write("n.csv", "node,fit\nx,10\na,10\n");
    shell.write(
        "s.csv",
        "stream,talker,listeners,period,size,tolerance\ns,a,b,1ms,100,2\nt,a,b,1ms,100,\n",
    );
    let streams = "gen-network streams l.csv n.csv s.csv --mission 1h";
    shell.run(streams).warns(&[
        "no rate for \"x - y\"",
        "no rate for \"y\"",
        "no rate for \"b\"",
        "no ber for \"a - x\"",
        "no tolerance for \"t\"",
    ]);
    let flags = "--link-rate 0 --switch-rate 0 --station-rate 0 --ber 0 --tolerance 0";
    shell.run(&format!("{streams} {flags}")).succeeds_silently();
}

#[test]
fn omissions_are_lost_on_tsnkits_networks_unless_the_flag_says_otherwise() {
    let tsnkit = "gen-network import fixtures/schedules/cell_topo.csv";
    let omissions = |command: &str, words: &[&str]| {
        run(command).warns(words).json()["faults"]["omissions"].clone()
    };
    let told = ["lost", "--omissions resent", "gen-network streams"];
    assert_eq!(omissions(tsnkit, &told), "lost");
    let with_streams = format!("{tsnkit} --messages-from fixtures/schedules/cell_task.csv");
    assert_eq!(omissions(&with_streams, &told), "lost");
    let resent = format!("{tsnkit} --omissions resent");
    assert!(omissions(&resent, &["gen-network streams"]).is_null());

    let imported_again = "gen-network ring --nodes 3 --omissions lost | gen-network import";
    assert_eq!(omissions(imported_again, &[]), "lost");
    run("gen-network ring --nodes 3 --routed --omissions lost").refuses(&["--omissions"]);
}
