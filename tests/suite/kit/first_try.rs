//! What a newcomer meets: odd names, hopeless sizes, and jobs that another tool does better.

use serde_json::json;

use crate::shell::{Shell, run};

#[test]
fn no_name_of_a_node_decides_what_its_file_is() {
    for name in [
        "endmodule",
        "P=? [ F x ]",
        "for m in queue: send m on e",
        "TSN_Stream a.maxFrameSize",
        "graph [",
        "Link connected to: x",
        "Router Link States (Area 0)",
    ] {
        for table in [
            format!("from,to\n{name},b\n"),
            format!("from;to\n{name};b\n"),
            format!("graph {{\n\"{name}\" -- b;\n}}\n"),
        ] {
            let scenario = Shell::with_file("t", table).run("gen-network import t");
            assert_eq!(scenario.json()["nodes"], json!([name, "b"]));
        }
    }
    for (first, second, separator) in [
        ("endmodule", "b", ' '),
        ("module", "endmodule", ' '),
        ("Process:", "b", ' '),
        ("NODES", "b", ' '),
        ("p", "cnf", ' '),
        ("query", "b", ','),
    ] {
        let list = format!("{first}{separator}{second}\n{second}{separator}z\n");
        let scenario = Shell::with_file("t", list).run("gen-network import t");
        assert_eq!(scenario.json()["nodes"], json!([first, second, "z"]));
    }
}

#[test]
fn no_name_of_a_variable_decides_what_its_file_is() {
    let shell = Shell::with_file(
        "m.pm",
        "dtmc module m link : bool; [] true -> true; endmodule",
    );
    shell.write("p.props", "P>0 [ F link | link | link ]\n");
    assert_eq!(shell.run("check-dtmc m.pm p.props").json()["value"], false);
}

/// Doing the work up to the limit takes several times the processor time that is allowed here.
#[test]
fn routing_that_would_pass_its_limit_is_refused_early() {
    for network in [
        "random --nodes 20000",
        "ring --nodes 10000",
        "ring --nodes 100000 --messages 1",
    ] {
        run(&format!("ulimit -t 3; gen-network {network}")).refuses(&["limit", "--messages"]);
    }
    run("ulimit -t 3; gen-network random --nodes 15000 --guarantee 15001")
        .refuses(&["--guarantee"]);
}

#[test]
fn a_stopped_tool_names_what_suits_its_scenario() {
    let network = "gen-network random --nodes 30 --guarantee 28";
    let common = Shell::with_output("s.json", network);
    common
        .run("check-dtmc s.json --time-limit 1")
        .exits(3)
        .says(&["faults are common", "mc-sim"]);
    common
        .run("compile-cnf s.json > f; count-models f --time-limit 1")
        .exits(3)
        .says(&["mc-sim"]);
    Shell::with_output("s.json", &format!("{network} --p-crash 1e-6 --p-omit 1e-6"))
        .run("check-dtmc s.json --time-limit 1")
        .exits(3)
        .says(&["faults are rare", "explore-hot"]);
}

#[test]
fn a_stopped_tool_names_what_suits_its_model() {
    let advice = |kind: &str, tool: &str, query: &str| {
        let model = format!(
            "{kind} module m x : [0..1000000000]; ended : bool;
             [] !ended & x<1000000000 -> 1/(x+2) : (ended'=true) + 1-1/(x+2) : (x'=x+1);
             endmodule"
        );
        let command = format!("{tool} m.pm --prop '{query} [ F x=1000000000 ]' --time-limit 0.5");
        Shell::with_file("m.pm", model).run(&command).exits(3)
    };
    advice("dtmc", "check-dtmc", "P=?").says(&["factorize", "mc-sim"]);
    advice("dtmc", "check-dtmc --exact", "P=?").says(&["without --exact"]);
    advice("dtmc", "factorize", "P=?").says(&["check-dtmc"]);
    let for_mdp = advice("mdp", "check-dtmc", "Pmax=?").says(&["--precision"]);
    assert!(!for_mdp.err.contains("mc-sim"), "{}", for_mdp.err);
}

/// `script` gives the tool a terminal. This job has no bar of its own, since it only waits.
#[cfg(target_os = "linux")]
#[test]
fn a_terminal_is_not_left_blank() {
    let on_terminal = |flags: &str| {
        let job = format!("compile-cnf input --time-limit 2 {flags}");
        run(&format!(
            "mkfifo input; TERM=xterm script -qec '{job}' /dev/null"
        ))
        .exits(3)
        .out
    };
    assert!(on_terminal("").contains("working"));
    assert!(!on_terminal("--quiet").contains("working"));
}
