//! The rule language: each construct against a plainer way to say the same, and its refusals.

use nines_tests::Fraction;
use nines_tests::switched::{Network, Scheme};
use serde_json::{Value, json};

use crate::agreement::{tiny_scenario, with_rules};
use crate::shell::{Outcome, Shell, fixture};

fn score(scenario: &Value, rules: &str) -> Outcome {
    Shell::new()
        .write("s.json", with_rules(scenario.clone(), rules).to_string())
        .run("compile-cnf s.json | count-models --exact")
}

/// The paper's Example 1, in its own terms: sets, priority within a set, and no reliance on rule order.
const PAPER_WAIT: &str = "\
    let likes(message m, link e) = e in choices(m) and all f in links - {e}: up(f) implies prefers(m, e, f)
    let wanting(link e) = {m in messages: queued(m) and likes(m, e)}
    let top(message m, messages s) = m in s and all n in s: n = m or outranks(m, n)
    for e in links, m in messages: send m on e if top(m, wanting(e))";

const OTHER_HOT_POTATO: &str = "\
    let waiting = {m in messages & queue: not sent(m)}
    let open = {e in links: up(e)} - {e in links: not free(e)}
    for m in waiting + queue, e in links: send m on e if count({f in open: prefers(m, f, e)}) = 0";

#[test]
fn other_wordings_of_the_built_in_algorithms_score_alike() {
    for seed in 300..330 {
        let scenario = tiny_scenario(seed);
        let network = Network::new(&scenario);
        for (scheme, rules) in [
            (Scheme::Wait, PAPER_WAIT),
            (Scheme::HotPotato, OTHER_HOT_POTATO),
        ] {
            let successes = network
                .enumerate(scheme)
                .into_iter()
                .filter(|((arrived, _), _)| *arrived >= network.guarantee);
            let truth = successes.fold(Fraction::ZERO, |sum, (_, mass)| sum + mass);
            assert_eq!(
                score(&scenario, rules).exact(),
                truth,
                "seed {seed}, {scheme:?}"
            );
        }
    }
}

/// Two messages and two links; only `it's` can fail, in half of all sends.
fn two_links(timeout: u32) -> Value {
    json!({"format": "switched/1", "nodes": ["a", "b"], "timeout": timeout,
        "links": [{"from": "a", "to": "b", "name": "sure"}, {"from": "a", "to": "b", "name": "it's", "p_omit": 0.5}],
        "messages": [{"name": "x", "source": "a", "target": "b", "prefer": {"a": ["sure", "it's"]}},
                     {"name": "y", "source": "a", "target": "b", "prefer": {"a": ["sure"]}}]})
}

#[test]
fn names_steps_and_counts_mean_what_they_say() {
    let y_first = "send message('y') on link(1)\n";
    for (rule, expected) in [
        ("send message('x') on link('it''s')", "7/8"),
        ("send message('x') on link(2) if step >= 2", "3/4"),
        (
            "send message('x') on link(2) if step != 2 and at('a')",
            "3/4",
        ),
        ("send message('x') on link(2) if step < 2 or at('b')", "1/2"),
        ("send message('x') on link(2) if count(queue) > 1", "1/2"),
        (
            "send message('x') on link(2) if count(queue) <= 1 # y has gone",
            "3/4",
        ),
        (
            "send message('x') on link(2) if any m in queue: m != message('x') and sent(m)",
            "1/2",
        ),
        ("send message('x') on link('b')", "1"),
        ("send message('x') on link(3)", "0"),
        ("send message('x') on link(2) if false", "0"),
    ] {
        assert_eq!(
            score(&two_links(3), &format!("{y_first}{rule}"))
                .exact()
                .to_string(),
            expected,
            "{rule}"
        );
    }
}

#[test]
fn no_rule_breaks_the_networks_constraints() {
    let both = |link| format!("send message('x') on link(1)\nsend message('y') on link({link})");
    assert_eq!(
        score(&two_links(1), &both(1)).exact(),
        Fraction::ZERO,
        "a link carries one message"
    );
    assert_eq!(
        score(&two_links(9), &both(2)).exact(),
        Fraction::ZERO,
        "y does not list the second link"
    );
}

#[test]
fn the_courteous_scheme_differs_from_both_built_ins() {
    let mut scenario = two_links(1);
    scenario["links"] = ["p", "q", "r"]
        .map(|name| json!({"from": "a", "to": "b", "name": name}))
        .into();
    let message = |name, prefer: &[&str]| json!({"name": name, "source": "a", "target": "b", "prefer": {"a": prefer}});
    scenario["messages"] = json!([
        message("x", &["p"]),
        message("y", &["p", "q", "r"]),
        message("z", &["q"])
    ]);
    let scores = ["courteous", "hot-potato", "wait"]
        .map(|name| score(&scenario, &fixture(&format!("rules/{name}.rules"))).exact());
    assert_eq!(scores, [Fraction::ONE, Fraction::ZERO, Fraction::ZERO]);
}

#[test]
fn bad_rules_are_refused_with_place_and_cause() {
    let deep = format!("let d = {}true{}", "(".repeat(100_000), ")".repeat(100_000));
    let long = format!("let d = links{}", " + links".repeat(100_000));
    for (rule, words) in [
        (
            "for m in queu: send m on link(1)",
            &["scheme.rules[0]", "character 10", "did you mean \"queue\""][..],
        ),
        (
            "for m in queue: send m on m",
            &["expected a link, found a message"],
        ),
        ("send message('z') on link(1)", &["no message", "\"z\""]),
        (
            "send message('x') on link('nowhere')",
            &["no link", "nowhere"],
        ),
        ("send message('x) on link(1)", &["closing quote"]),
        ("send message(\"x\") on link(1)", &["single quotes"]),
        (
            "for m in queue, m in queue: send m on link(1)",
            &["already has a meaning"],
        ),
        ("let again = again", &["not defined"]),
        ("let a = up", &["takes 1 argument"]),
        ("let a = true true", &["the end of the rule"]),
        ("let a = count(queue)", &["comparison"]),
        (&deep, &["limit of 100"]),
        (&long, &["limit of 100"]),
    ] {
        score(&two_links(1), rule).refuses(words);
    }
}

#[test]
fn a_file_of_rules_names_its_line() {
    let shell = Shell::new();
    shell.write("r", "# all\nfor m in queue,  # by priority\n    e in choices(m):\n  send m on e\n\nlet x = nothing\n");
    shell
        .run("gen-network ring --nodes 3 --rules r")
        .refuses(&["r, line 6", "nothing"]);
}
