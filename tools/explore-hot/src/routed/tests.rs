//! With tiny stores, so that states forget their hot causes at once. `tests/suite/routed.rs` has the reference.

use nines_common::input::Source;
use nines_common::number::parse_decimal;

use super::*;

#[test]
fn states_that_forget_their_causes_give_the_same_answer() {
    // Three bridge networks in series. Each works with 2q² + 2q³ − 5q⁴ + 2q⁵, which is 0.97848 at q = 0.9.
    let bridge = |start: usize| {
        [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)].map(|(u, v)| (start + u, start + v))
    };
    let link = |(u, v)| format!(r#"{{"u": "{u}", "v": "{v}", "w_uv": 1, "w_vu": 1}}"#);
    let text = format!(
        r#"{{"topology": {{"nodes": {:?}, "links": [{}]}}, "failures": {{"type": "LinkFailureModel", "p_link_failure": 0.1}},
            "properties": [{{"type": "Reachable", "flow": {{"src": "0", "dst": "9"}}}}]}}"#,
        (0..10).map(|node| node.to_string()).collect::<Vec<_>>(),
        [0, 3, 6]
            .into_iter()
            .flat_map(bridge)
            .map(link)
            .collect::<Vec<_>>()
            .join(",")
    );
    let scenario = Scenario::read(&Source::from_text("s", &text), None).unwrap();
    let truth = parse_decimal("0.97848").unwrap().pow(3);
    for width in [0.0, 1e-6, 1e-2] {
        let answer = |threads, count| {
            let part = |index| {
                let (goal, unstable, shard) =
                    (Goal::Width(width), Unstable::Error, Shard { index, count });
                let options = Options {
                    goal,
                    unstable,
                    top: 10,
                    distribution: false,
                    brute_force: false,
                    shard,
                };
                explore(
                    &scenario,
                    &scenario.properties[0],
                    &options,
                    &Budget::unwatched(threads),
                )
                .unwrap()
            };
            let mut whole = part(0);
            (1..count).for_each(|index| whole.join(part(index)));
            whole.record(true).estimate
        };
        for found in [answer(1, 1), answer(1, 3)] {
            assert!(
                found.low <= truth
                    && truth <= found.high
                    && found.width().to_f64().value() <= width + 1e-14
            );
        }
        assert_eq!(answer(1, 1), answer(3, 1));
    }
}
