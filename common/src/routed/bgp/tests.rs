//! Rules for hot links that random networks are too small to need.

use serde_json::{Value, json};

use crate::LinkId;
use crate::routed::testing::{document, read};
use crate::routed::{Evaluator, Verdict};

/// Builds a network in which the border router `x` trades its external route for an echo of it in
/// round 7, which changes no advert and so is the last.
///
/// The border routers `a` and `x` hear one AS, `a` with the lower MED, and `b` hears another. So at
/// `x` the route of `a` beats the external one, that of `b` beats it by cost, and the echo beats
/// that in turn. The three reach `x` as follows:
///
/// - The ring of `u1`, `u2` and `u3` keeps up the echo from round 5 on.
/// - `relay` passes on the route of `a` in round 3, and from then on that of `b`. So `x` advertises
///   the route of `a` in round 4 only.
/// - `late` takes that route from `x` in round 5, and from `c4` in round 6. Its advert stays the
///   same, but from then on it goes to `x`.
///
/// The only advert that changes in round 6 is that of `leaf`, which follows `x` and tells nobody.
fn echo_in_the_last_round() -> Value {
    let mut links = vec![("x", "leaf", 1), ("x", "a", 2), ("x", "b", 1)];
    links.extend([("a", "a1", 1), ("b", "b1", 1), ("b", "b2", 1)]);
    let around_x = ["relay", "late", "c1", "c2", "c3", "c4", "u1", "u2", "u3"];
    links.extend(around_x.map(|node| ("x", node, 1)));

    // The routers are in the order of inboxes, each with its peer id.
    let routers = [
        ("x", 16),
        ("late", 15),
        ("a", 1),
        ("a1", 2),
        ("b", 3),
        ("b1", 4),
        ("b2", 5),
        ("relay", 6),
        ("c1", 7),
        ("c2", 8),
        ("c3", 9),
        ("c4", 10),
        ("u1", 12),
        ("u2", 11),
        ("u3", 13),
        ("leaf", 14),
    ];
    // Each router reflects for the next one in its chain.
    let chains: [&[&str]; 5] = [
        &["a", "a1", "relay", "x"],
        &["u1", "b", "b1", "b2", "relay"],
        &["a", "c1", "c2", "c3", "c4", "late", "x"],
        &["x", "u1", "u2", "u3", "u1"],
        &["leaf", "x"],
    ];
    let sessions: Value = chains
        .iter()
        .flat_map(|chain| chain.windows(2))
        .map(|pair| json!({"route_reflector": pair[0], "client": pair[1]}))
        .collect();

    let mut file = document(&links, "x", "net");
    file["topology"]["bgp"] = json!({
        "internal_routers": routers.map(|(node, id)| json!({"node": node, "peer_id": id})),
        "internal_sessions": sessions,
        "external_routers": [
            {"name": "to x", "peers_with": "x", "peer_id": 21, "as": 1},
            {"name": "to a", "peers_with": "a", "peer_id": 22, "as": 1},
            {"name": "to b", "peers_with": "b", "peer_id": 23, "as": 2},
        ],
    });
    let with_med = |med: u8| json!({"lp": 1, "aspl": 1, "origin": 0, "med": med});
    file["announcements"] =
        json!({"net": {"to x": with_med(1), "to a": with_med(0), "to b": with_med(0)}});
    file
}

#[test]
fn a_speaker_is_hot_if_the_last_round_needs_it_to_change_an_exit() {
    let scenario = read(&echo_in_the_last_round());
    let mut evaluator = Evaluator::new(&scenario, &scenario.properties[0]);
    let link_to_leaf = 0;

    // Without `leaf`, round 6 ends the run while `x` still has its external route.
    assert_eq!(evaluator.evaluate(&[link_to_leaf]), Verdict::Holds);
    // With it, `x` ends up with the echo, which leads to `x` itself, and drops the traffic.
    assert_eq!(evaluator.evaluate(&[]), Verdict::Fails);
    let link_to_leaf = LinkId::new(link_to_leaf as usize);
    assert!(evaluator.hot_links().contains(&link_to_leaf));
}
