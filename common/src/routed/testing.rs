//! Small scenarios for the unit tests of this module.

use serde_json::{Value, json};

use super::Scenario;
use crate::input::Source;

/// Writes a scenario that asks whether traffic from `source` reaches `destination`.
///
/// Each link is given by its ends and its weight, and fails with probability 0.1, so causes are
/// numbered like links. Nodes are numbered in the order in which the links name them.
pub fn document<S: AsRef<str>>(links: &[(S, S, u32)], source: &str, destination: &str) -> Value {
    let mut nodes = Vec::new();
    let mut link_objects = Vec::new();
    for (from, to, weight) in links {
        let ends = [from.as_ref(), to.as_ref()];
        for end in ends {
            if !nodes.contains(&end) {
                nodes.push(end);
            }
        }
        link_objects.push(json!({"u": ends[0], "v": ends[1], "w_uv": weight, "w_vu": weight}));
    }
    json!({
        "topology": {"nodes": nodes, "links": link_objects},
        "failures": {"type": "LinkFailureModel", "p_link_failure": 0.1},
        "properties": [{"type": "Reachable", "flow": {"src": source, "dst": destination}}],
    })
}

pub fn read(document: &Value) -> Scenario {
    Scenario::read(&Source::from_text("test", &document.to_string()), None).unwrap()
}
