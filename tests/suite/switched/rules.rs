//! The rule language: each construct against a plainer way to say the same, and its refusals.

use nines_tests::Fraction;
use nines_tests::switched::{Network, Scheme};
use serde_json::{Value, json};

use super::random_scenario::tiny_scenario;
use super::{EXACT_COUNT, shell_with, with_rules, with_scheme_as_rules};
use crate::random::for_all;
use crate::record::exactly;
use crate::shell::{Outcome, Shell};

/// Counts the exact score of `scenario` under `rules`.
fn count(scenario: &Value, rules: &str) -> Outcome {
    shell_with(&with_rules(scenario, rules)).run(EXACT_COUNT)
}

/// This is `wait` in terms of sets and of priority, so that the order of sends does not matter.
const WAIT_BY_SETS: &str = "\
    let likes(message m, link e) = \
        e in choices(m) and all f in links - {e}: up(f) implies prefers(m, e, f)
    let wanting(link e) = {m in messages: queued(m) and likes(m, e)}
    let top(message m, messages s) = m in s and all n in s: n = m or outranks(m, n)
    for e in links, m in messages: send m on e if top(m, wanting(e))";

/// This is `hot-potato` by way of every operation on sets.
const HOT_POTATO_BY_SETS: &str = "\
    let waiting = {m in messages & queue: not sent(m)}
    let open = {e in links: up(e)} - {e in links: not free(e)}
    for m in waiting + queue, e in links: send m on e if count({f in open: prefers(m, f, e)}) = 0";

#[test]
fn other_wordings_of_the_built_in_algorithms_score_alike() {
    for_all(300..330, tiny_scenario, |scenario| {
        let network = Network::new(scenario);
        for (scheme, rules) in [
            (Scheme::Wait, WAIT_BY_SETS),
            (Scheme::HotPotato, HOT_POTATO_BY_SETS),
        ] {
            let shell = shell_with(&with_rules(scenario, rules));
            assert_eq!(shell.run(EXACT_COUNT).exact(), network.score(scheme));
        }
    });
}

/// Returns a scenario with the messages `x` and `y` and two parallel links. The first link never
/// fails. The second omits half of all sends, and only `x` lists it.
fn two_links(timeout: u32) -> Value {
    json!({
        "format": "switched/1",
        "nodes": ["a", "b"],
        "links": [
            {"from": "a", "to": "b", "name": "sure"},
            {"from": "a", "to": "b", "name": "it's", "p_omit": 0.5},
        ],
        "messages": [
            {"name": "x", "source": "a", "target": "b", "prefer": {"a": ["sure", "it's"]}},
            {"name": "y", "source": "a", "target": "b", "prefer": {"a": ["sure"]}},
        ],
        "timeout": timeout,
    })
}

/// `y` leaves in step 1. If the rule lets `x` try the second link k times, the score is 1 − 2^−k.
#[test]
fn names_steps_and_counts_mean_what_they_say() {
    for (rule, score) in [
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
        let rules = format!("send message('y') on link(1)\n{rule}");
        assert_eq!(
            count(&two_links(3), &rules).exact(),
            exactly(score),
            "{rule}"
        );
    }
}

#[test]
fn no_rule_breaks_the_networks_constraints() {
    let same_link = "send message('x') on link(1)\nsend message('y') on link(1)";
    let score = count(&two_links(1), same_link).exact();
    assert_eq!(score, Fraction::ZERO, "a link carries one message");

    let unlisted_link = "send message('x') on link(1)\nsend message('y') on link(2)";
    let score = count(&two_links(9), unlisted_link).exact();
    assert_eq!(score, Fraction::ZERO, "y does not list the second link");
}

/// All three arrive in one step only if `y` leaves its second choice to `z`, and takes its third.
#[test]
fn the_courteous_scheme_differs_from_both_built_ins() {
    let mut scenario = two_links(1);
    let link = |name| json!({"from": "a", "to": "b", "name": name});
    scenario["links"] = json!([link("p"), link("q"), link("r")]);
    scenario["messages"] = json!([
        {"name": "x", "source": "a", "target": "b", "prefer": {"a": ["p"]}},
        {"name": "y", "source": "a", "target": "b", "prefer": {"a": ["p", "q", "r"]}},
        {"name": "z", "source": "a", "target": "b", "prefer": {"a": ["q"]}},
    ]);
    for (scheme, score) in [
        (Scheme::Courteous, Fraction::ONE),
        (Scheme::HotPotato, Fraction::ZERO),
        (Scheme::Wait, Fraction::ZERO),
    ] {
        let shell = shell_with(&with_scheme_as_rules(&scenario, scheme));
        assert_eq!(shell.run(EXACT_COUNT).exact(), score, "{scheme:?}");
    }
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
        count(&two_links(1), rule).refuses(words);
    }
}

#[test]
fn a_file_of_rules_names_its_line() {
    let lines = [
        "# all",
        "for m in queue,  # by priority",
        "    e in choices(m):",
        "  send m on e",
        "",
        "let x = nothing\n",
    ];
    Shell::with_file("r", lines.join("\n"))
        .run("gen-network ring --nodes 3 --rules r")
        .refuses(&["r, line 6", "nothing"]);
}
