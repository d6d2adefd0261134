//! What makes seven tools one kit: each ends cleanly in the same way, and knows where another's files go.

use nines_tests::items;

use crate::routed::diamonds;
use crate::shell::{Shell, holds, run, tool_names, width};

/// A quick job for each tool.
const JOBS: [&str; 7] = [
    "gen-network ring --nodes 3",
    "compile-cnf fixtures/example.json",
    "count-models fixtures/formulas/abilene-cut.cnf",
    "mc-sim fixtures/example.json --samples 1000",
    "explore-hot fixtures/routed/campus.json",
    "check-dtmc fixtures/markov/retry.pm --const tries=2",
    "factorize fixtures/counters/scrub.pm --const cycles=100,flip=0.1",
];

#[test]
fn a_file_for_another_tool_is_told_which_takes_it() {
    let shell = Shell::new();
    shell
        .run("mc-sim fixtures/example.json --samples 10 > result; mc-sim fixtures/example.json --shard 1/99 > part")
        .exits(0);
    let readers = [
        "gen-network import",
        "gen-network ipc",
        "gen-network draw",
        "gen-network from-cnf",
        "compile-cnf",
        "count-models",
        "mc-sim",
        "explore-hot",
        "check-dtmc",
        "factorize",
    ];
    let files: [(&str, &str, &[&str]); 12] = [
        (
            "fixtures/example.json",
            "compile-cnf, explore-hot",
            &[
                "import",
                "draw",
                "compile-cnf",
                "mc-sim",
                "explore-hot",
                "check-dtmc",
            ],
        ),
        (
            "fixtures/routed/campus.json",
            "explore-hot and mc-sim take it",
            &["draw", "mc-sim", "explore-hot"],
        ),
        (
            "fixtures/formulas/abilene-cut.cnf",
            "count-models takes it",
            &["from-cnf", "count-models"],
        ),
        (
            "fixtures/markov/retry.pm",
            "check-dtmc, factorize and mc-sim",
            &["mc-sim", "check-dtmc", "factorize"],
        ),
        ("fixtures/markov/voter.props", "after a model", &[]),
        (
            "fixtures/ipc/probe.ipc",
            "gen-network ipc takes it",
            &["ipc"],
        ),
        ("fixtures/rules/wait.rules", "--rules", &[]),
        (
            "fixtures/abilene.csv",
            "gen-network import takes it",
            &["import"],
        ),
        (
            "fixtures/topologies/plant.gml",
            "gen-network import takes it",
            &["import"],
        ),
        (
            "fixtures/topologies/plant.json",
            "gen-network import takes it",
            &["import"],
        ),
        ("result", "draw --result", &[]),
        ("part", "--merge", &[]),
    ];
    for (file, advice, takers) in files {
        for reader in readers
            .iter()
            .filter(|reader| !takers.iter().any(|taker| reader.ends_with(taker)))
        {
            shell
                .run(&format!("{reader} {file}"))
                .refuses(&[file, advice]);
        }
    }
}

#[test]
fn relative_means_the_same_in_every_tool() {
    let jobs = [
        "compile-cnf fixtures/example.json | count-models",
        "mc-sim fixtures/example.json",
        "explore-hot fixtures/example.json",
        "check-dtmc fixtures/example.json",
        r#"factorize fixtures/counters/scrub.pm --const cycles=100,flip=0.01 --prop 'P=? [ G !"lost" ]'"#,
    ];
    for job in jobs {
        let record = run(&format!("{job} --relative 0.02")).json();
        assert!(
            width(&record["complement_interval"]) <= 0.04 * record["complement"].as_f64().unwrap(),
            "{record}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for job in JOBS {
        run(&format!("{job} > /dev/full")).refuses(&["standard output", "cannot write"]);
    }
    run(&format!("{} --shard 1/2 > /dev/full", JOBS[3])).refuses(&["cannot write"]);
}

#[test]
fn a_file_that_cannot_be_written_whole_keeps_its_old_content() {
    let shell = Shell::new();
    let sweep = r#"check-dtmc fixtures/markov/retry.pm --prop 'P=? [ F "lost" ]' --const tries=1:9 --plot p.svg"#;
    shell
        .write("p.svg", "old")
        .run(&format!("trap '' XFSZ; ulimit -f 1; {sweep}"))
        .exits(2)
        .says(&["p.svg", "cannot write"]);
    assert_eq!(shell.run("cat p.svg; ls -A").out, "oldfixtures\np.svg\n");
}

#[test]
fn a_closed_pipe_ends_every_tool_quietly() {
    for job in JOBS
        .map(str::to_owned)
        .into_iter()
        .chain(tool_names().iter().map(|tool| format!("{tool} --help")))
    {
        // The tool starts once the reader has closed its end.
        let piped = format!(
            "mkfifo closed; {{ read < closed; {job} --quiet; }} | {{ exec <&-; echo > closed; }}"
        );
        assert_eq!(run(&piped).exits(0).err, "", "{job}");
    }
}

#[test]
fn ctrl_c_ends_every_tool_that_waits_for_input() {
    for tool in tool_names() {
        let command = if tool == "gen-network" {
            "gen-network import"
        } else {
            &tool
        };
        // Opening the pipe returns once the tool has opened it too.
        let outcome = run(&format!(
            "mkfifo in; set -m; {command} in & exec 3> in; kill -INT $!; wait $!"
        ));
        assert_eq!(
            outcome
                .exits(3)
                .says(&["Ctrl-C before there was a result"])
                .out,
            ""
        );
    }
}

#[test]
fn names_that_look_like_formulas_stay_text_in_csv() {
    let shell = Shell::new();
    shell
        .write("t.csv", "from,to\n=a,+b\n+b,@c\n")
        .write("m.csv", "name,source,target\n=1+1,=a,@c\n");
    let jobs = [
        "gen-network import t.csv",
        "gen-network import t.csv --routed",
        "gen-network import t.csv --routed | explore-hot --table causes",
        "gen-network import t.csv --routed | explore-hot --table failure_sets",
        "gen-network import t.csv --messages-from m.csv | explore-hot --table messages",
        "gen-network import t.csv --messages-from m.csv | explore-hot --table failure_sets",
    ];
    for job in jobs {
        let table = shell.run(&format!("{job} --format csv")).exits(0).out;
        let runs = |cell: &str| cell.trim_start_matches('"').starts_with(['=', '+', '@']);
        assert!(
            (table.contains("'=") || table.contains("'@")) && !table.split([',', '\n']).any(runs),
            "{job}: {table}"
        );
    }
}

#[test]
fn every_tool_writes_its_man_page_and_completions() {
    let shell = Shell::empty();
    for tool in tool_names() {
        shell.run(&format!("{tool} --write-help share")).exits(0);
        let page = shell
            .run(&format!("cat share/man/man1/{tool}.1"))
            .exits(0)
            .out;
        assert!(
            page.contains("\\-\\-time\\-limit") && page.contains(".SH EXAMPLES"),
            "{page}"
        );
        let complete = format!(
            ". share/bash-completion/completions/{tool}; COMP_WORDS=({tool} --thr); COMP_CWORD=1; \
             $(complete -p {tool} | sed 's/.*-F \\([^ ]*\\).*/\\1/') {tool} --thr {tool}; echo $COMPREPLY"
        );
        assert_eq!(shell.run(&complete).out, "--threads\n");
    }
    shell
        .run("test -s share/man/man1/gen-network-import.1 -a -s share/zsh/site-functions/_mc-sim")
        .exits(0);
    shell
        .run("touch file; mc-sim --write-help file")
        .refuses(&["cannot write"]);
}

#[test]
fn brute_force_finds_the_same_in_every_state() {
    let ((scenario, truth), shell) = (diamonds(3, 0.1), Shell::new());
    shell.write("s", scenario.to_string());
    let [hot, all] = ["", "--brute-force"].map(|flag| {
        shell
            .run(&format!("explore-hot s --precision 0 --top 20 {flag}"))
            .json()
    });
    assert!(
        holds(&all, &truth)
            && all["stats"]["states"] == 1 << 12
            && hot["stats"]["states"].as_u64() < Some(200)
    );
    assert_eq!(
        [&hot, &all].map(|record| items(&record["failure_sets"]).len()),
        [12, 12]
    );
    run("explore-hot fixtures/example.json --brute-force")
        .refuses(&["--brute-force is for routed"]);
}

#[test]
fn any_table_can_be_plotted() {
    let shell = Shell::new();
    shell.write(
        "a",
        "n,Tool,time,time_low,time_high\n1,<a>,0.5,0.25,0.75\n2,<a>,1.5,,\n1,b,2,,\n2,b,,,\n",
    );
    shell.write("b", "Times\n\nN;tool;TIME;time low;time high\r\n1;<a>;0,5;0,25;0,75\r\n2;<a>;1,5\r\n1;b;2\r\n2;b\r\n");
    let plot = |file: &str, y: &str| {
        shell.run(&format!(
            "gen-network plot {file} --x n --y {y} --lines tool"
        ))
    };
    let picture = plot("a", "time").exits(0).out;
    assert_eq!(
        (
            picture.matches("r=\"2.5\"").count(),
            picture.matches('V').count()
        ),
        (3, 1),
        "{picture}"
    );
    assert!(picture.contains("tool = &lt;a&gt;"));
    assert_eq!(plot("b", "time").exits(0).out, picture);
    plot("a", "speed").refuses(&["a:", "\"speed\""]);
    plot("a", "tool").refuses(&["a, line 2", "Tool"]);
}

#[test]
fn a_table_that_csv_leaves_out_is_pointed_to() {
    for (command, table) in [
        (
            "explore-hot fixtures/example.json --reach 0.999",
            "sensitivity",
        ),
        (
            "explore-hot fixtures/routed/latency.json --distribution",
            "distribution",
        ),
        (
            "check-dtmc fixtures/markov/retry.pm --const tries=2 --prop 'P=? [ F arrived ]' --path",
            "path",
        ),
    ] {
        run(&format!("{command} --format csv"))
            .exits(0)
            .says(&[&format!("--table {table} prints")]);
    }
    run("explore-hot fixtures/example.json --table sensitivity").refuses(&["needs --reach"]);
}
