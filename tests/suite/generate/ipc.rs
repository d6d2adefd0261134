//! `gen-network ipc`: known results, the freedom of its input, and what it refuses.

use nines_tests::Fraction;

use crate::record::{float, stat};
use crate::shell::{Shell, fixture, run};

#[test]
fn the_probe_has_the_published_availability_in_few_states() {
    let check = "gen-network ipc fixtures/ipc/probe.ipc \
        | check-dtmc --const p_error=1e-10,p_detect=0.4,p_restart=7.7456e-8";
    let record = run(&format!(r#"{check} --prop 'S=? [ "available" ]'"#)).json();
    assert!(
        (float(&record["value"]) - 0.9990526).abs() < 5e-8,
        "{record}"
    );

    let whole_model = run(check).json();
    assert_eq!(stat(&whole_model, "states"), 235);
    assert_eq!(stat(&whole_model, "deadlocks"), 0);
}

/// Describes `length` processes, each of which calls the next.
fn call_chain(length: usize) -> String {
    let mut text = String::new();
    for number in 0..length {
        let is_root = number == 0;
        let is_last = number + 1 == length;
        let p_send = match (is_root, is_last) {
            (true, _) => 1.0,
            (false, false) => 0.5,
            (false, true) => 0.0,
        };
        text += &format!("Process: p{number}\nRuntime: 1\nprob_send_message: {p_send}\n");
        if !is_root {
            text += &format!("Cap: name=in, id={number}, access=server\n");
        }
        if !is_last {
            text += &format!("Cap: name=out, id={}, access=client\n", number + 1);
            text += "prob_target: out, 1\n";
        }
    }
    text
}

/// Each server of the chain sends one message for each request, on average. So all answer equally
/// often, and a round of n processes has 2(n − 1) handovers of 5 steps.
#[test]
fn the_longest_chain_has_its_closed_form() {
    let command = r#"gen-network ipc f | check-dtmc --const p_error=0,p_detect=0,p_restart=0 \
        --exact --prop 'R{"answers_p999"}=? [ S ]'"#;
    let answers_per_step = Shell::with_file("f", call_chain(1000)).run(command).exact();
    assert_eq!(
        answers_per_step,
        Fraction::ONE / Fraction::from(2 * 999 * 5)
    );

    Shell::with_file("f", call_chain(1001))
        .run("gen-network ipc f")
        .refuses(&["limit of 1000"]);
}

/// Storm ends a formula at `endmodule`, even in the middle of a name.
#[test]
fn no_identifier_holds_endmodule() {
    let model = run("sed s/measure/endmodules/ fixtures/ipc/probe.ipc | gen-network ipc").text();
    let lines: Vec<_> = model
        .lines()
        .filter(|line| line.contains("endmodule"))
        .collect();
    assert_eq!(
        lines,
        ["endmodule", "endmodule", "rewards \"answers_endmodules\""]
    );
}

#[test]
fn spaces_and_line_ends_are_free() {
    let model_of = |text: &str| Shell::with_file("f", text).run("gen-network ipc f").text();
    let usual = fixture("ipc/probe.ipc");
    let tight = usual.replace(' ', "");
    let loose = usual
        .replace(':', "\t: ")
        .replace('=', " = ")
        .replace(',', " ,")
        .replace('\n', " \r\n\r\n");

    let model = run("gen-network ipc < fixtures/ipc/probe.ipc").text();
    assert_eq!(model_of(&tight), model);
    assert_eq!(model_of(&loose), model);
}

#[test]
fn mistakes_are_refused_with_place_and_cause() {
    // Each mistake replaces the first occurrence of some text in the probe's description.
    let mistakes: &[(&str, &str, &[&str])] = &[
        (
            "Runtime: 25",
            "Runtim: 25",
            &[
                "line 5, column 3",
                "did you mean \"Runtime\"",
                "    Runtim: 25\n    ^^^^^^",
            ],
        ),
        (
            "Runtime: 25",
            "Runtime: 0.5",
            &["line 5, column 12", "at least 1"],
        ),
        (
            "Runtime: 25",
            "Runtime:",
            &["line 5, column 11", "the end of the line"],
        ),
        (
            "Runtime: 25",
            "Runtime: 25 ms",
            &["line 5, column 15", "\"ms\""],
        ),
        (
            "Runtime: 25",
            "Runtime: 25\nRuntime: 3",
            &["line 6", "already has a Runtime"],
        ),
        ("Runtime: 25", "", &["line 4", "\"control\" has no Runtime"]),
        ("Process: control", "", &["line 5", "Process: NAME"]),
        (
            "Process: measure",
            "Process: control",
            &["line 19", "already is a process"],
        ),
        (
            "Process: measure",
            "Process: größe",
            &["line 19, column 10", "letters"],
        ),
        (
            "id=3, access=client",
            "id=x, access=client",
            &["line 14", "whole number"],
        ),
        (
            "id=3, access=client",
            "id=9, access=client",
            &["line 14", "channel 9 has no server"],
        ),
        (
            "id=3, access=client",
            "id=1, access=client",
            &["line 14", "cycle", "analysis -> analysis"],
        ),
        (
            "id=3, access=client",
            "id=4, access=server",
            &["line 14", "serves at most one"],
        ),
        (
            "id=3, access=server",
            "id=2, access=server",
            &["line 26", "already has the server \"measure\""],
        ),
        (
            "id=3, access=server",
            "id=2, access=client",
            &["line 24", "client-only", "\"control\" and \"transfer\""],
        ),
        (
            "id=1, access=client",
            "id=4, access=server",
            &["line 4", "client-only"],
        ),
        (
            "message: 1",
            "message: 0.5",
            &["line 7", "client-only", "prob_send_message must be 1"],
        ),
        (
            "radio, 0.02",
            "radio, 0.0200000000000000000001",
            &["line 17", "prob_target", "\"analysis\"", "add up"],
        ),
        (
            "radio, 0.02",
            "rounds, 0.02",
            &[
                "line 17",
                "prob_target",
                "no client capability named \"rounds\"",
            ],
        ),
        (
            "message: 0\n",
            "message: 0.1\n",
            &["line 22", "\"measure\"", "no prob_target"],
        ),
    ];
    for (right, wrong, words) in mistakes {
        let damaged = fixture("ipc/probe.ipc").replacen(right, wrong, 1);
        let outcome = Shell::with_file("bad.ipc", damaged).run("gen-network ipc bad.ipc");
        outcome.says(&["bad.ipc, line", "^"]).refuses(words);
    }
    run("echo '# nothing' | gen-network ipc").refuses(&["no process", "client-only"]);
}
