//! The switched scenarios that `gen-network` writes: its defaults, its messages, and refusals.

use nines_tests::{Fraction, items};
use serde_json::json;

use crate::shell::{Shell, run};

#[test]
fn defaults_are_those_of_the_paper_and_are_written_out() {
    let scenario = run("gen-network random --nodes 8").json();
    for (list, length) in [("nodes", 8), ("links", 20), ("messages", 8)] {
        assert_eq!(items(&scenario[list]).len(), length, "{list}");
    }
    assert_eq!(scenario["guarantee"], 8);
    assert_eq!(
        scenario["faults"],
        json!({"crashes": "permanent", "p_crash": 0.01, "p_omit": 0.01})
    );
    for message in items(&scenario["messages"]) {
        let source = message["source"].as_str().unwrap();
        assert!(!items(&message["prefer"][source]).is_empty());
        assert!(items(&scenario["scheme"]["priority"][source]).contains(&message["name"]));
    }
}

#[test]
fn the_timeout_is_two_steps_past_the_last_arrival() {
    for network in [
        "random --nodes 30",
        "ring --nodes 9 --algorithm wait",
        "grid --rows 3 --columns 4",
        "fat-tree --pods 4",
    ] {
        let generate = format!("gen-network {network} --p-crash 0 --p-omit 0");
        let timeout = run(&generate).json()["timeout"].as_u64().unwrap();
        let count = |steps| {
            run(&format!(
                "{generate} --timeout {steps} | compile-cnf | count-models"
            ))
        };
        assert_eq!(count(timeout - 2).exact(), Fraction::ONE, "{network}");
        let too_short = count(timeout - 3).says(&["even without faults"]);
        assert_eq!(too_short.exact(), Fraction::ZERO, "{network}");
    }
}

#[test]
fn written_preferences_are_the_formats_defaults() {
    let shell = Shell::new();
    let generate = "gen-network import fixtures/abilene.csv --messages 8 | tee full.json";
    let mut bare = shell.run(generate).json();
    bare.as_object_mut().unwrap().remove("scheme");
    for message in bare["messages"].as_array_mut().unwrap() {
        message.as_object_mut().unwrap().remove("prefer");
    }
    shell.write("bare.json", bare.to_string());
    assert_eq!(
        shell.run("compile-cnf bare.json").text(),
        shell.run("compile-cnf full.json").text()
    );
}

#[test]
fn random_messages_join_only_connected_pairs() {
    let shell = Shell::with_file("islands", "from,to\na,b\nb,c\nx,y\n");
    let generate = "gen-network import islands --directed --messages 40 --p-crash 0 --p-omit 0";
    for message in items(&shell.run(generate).json()["messages"]) {
        assert_ne!(message["source"], message["target"]);
    }
    let score = shell
        .run(&format!("{generate} | compile-cnf | count-models"))
        .exact();
    assert_eq!(score, Fraction::ONE);
}

#[test]
fn messages_come_from_a_file() {
    let import_with = |messages: &str| {
        Shell::with_file("m.csv", messages)
            .run("gen-network import fixtures/abilene.csv --messages-from m.csv")
    };
    let scenario = import_with("Source;Target;Release;Deadline\nDenver;Houston;2;40\n").json();
    assert_eq!(scenario["messages"][0]["name"], "m0");
    assert_eq!(scenario["messages"][0]["release"], 2);
    assert_eq!(scenario["timeout"], 40);

    for (messages, words) in [
        (
            "source,target\nDenver,Huston\n",
            &["m.csv, line 2", "did you mean \"Houston\""][..],
        ),
        (
            "source,target,dedline\nDenver,Houston,4\n",
            &["dedline", "deadline"],
        ),
        (
            "source,target,deadline\nDenver,Houston,1.000\n",
            &["line 2", "plain digits"],
        ),
        (
            "name,source,target\nx,Denver,Houston\nx,Denver,Houston\n",
            &["line 3", "already"],
        ),
        ("Denver,Houston\n", &["header"]),
    ] {
        import_with(messages).refuses(words);
    }
}

#[test]
fn impossible_requests_are_refused() {
    for (arguments, cause) in [
        ("random --nodes 1", "--nodes"),
        ("random --nodes 5 --links 4", "5 to 20"),
        ("random --nodes 5 --links 21", "5 to 20"),
        ("ring --nodes 999999999999", "100000"),
        ("grid --rows 9999999999999", "100000"),
        ("fat-tree --pods 3", "even"),
        ("ring --nodes 3 --guarantee 4", "3 messages"),
        ("ring --nodes 3 --p-crash 1.5", "probability"),
        ("ring --nodes 3 --algorithm rules", "--rules FILE"),
    ] {
        run(&format!("gen-network {arguments}")).refuses(&[cause]);
    }
}
