//! The conditions of rules as expressions in PRISM's language, where shared parts are written out.

use std::collections::BTreeSet;

use crate::LinkId;
use crate::switched::rules::{Condition, ConditionId};

/// About how many operations a condition takes, not counting its parts.
const OWN_SIZE: usize = 4;

/// For each condition, about how many operations its expression has. That can be exponential in the
/// length of the list, so the sums saturate.
pub(super) fn sizes(conditions: &[Condition]) -> Vec<usize> {
    let mut sizes = Vec::new();
    for condition in conditions {
        let mut size = OWN_SIZE;
        for part in condition.parts() {
            size = size.saturating_add(sizes[part.index()]);
        }
        sizes.push(size);
    }
    sizes
}

/// The links of which a condition asks whether they are up, in order.
pub(super) fn links_asked_about(conditions: &[Condition], id: ConditionId) -> Vec<LinkId> {
    let mut links = BTreeSet::new();
    let mut pending = vec![id];
    while let Some(id) = pending.pop() {
        let condition = &conditions[id.index()];
        if let Condition::Up(link) = condition {
            links.insert(*link);
        }
        pending.extend(condition.parts());
    }
    links.into_iter().collect()
}

/// A condition as an expression in brackets. `atom` writes the conditions that have no parts.
pub(super) fn expression(
    conditions: &[Condition],
    id: ConditionId,
    atom: &dyn Fn(&Condition) -> String,
) -> String {
    if id == ConditionId::TRUE {
        return "(true)".to_owned();
    }
    let condition = &conditions[id.index()];
    let parts: Vec<_> = condition
        .parts()
        .iter()
        .map(|&part| expression(conditions, part, atom))
        .collect();
    let text = match condition {
        Condition::Not(_) => format!("!{}", parts[0]),
        Condition::All(_) => parts.join(" & "),
        Condition::AtLeast(count, _) => {
            let terms: Vec<_> = parts
                .iter()
                .map(|part| format!("({part} ? 1 : 0)"))
                .collect();
            format!("{} >= {count}", terms.join(" + "))
        }
        _ => atom(condition),
    };
    format!("({text})")
}
