//! The conditions of rules, as expressions.

use std::collections::BTreeSet;

use crate::LinkId;
use crate::switched::rules::{Condition, TRUE};

fn parts(condition: &Condition) -> &[u32] {
    match condition {
        Condition::Not(inner) => std::slice::from_ref(inner),
        Condition::All(parts) | Condition::AtLeast(_, parts) => parts,
        _ => &[],
    }
}

pub fn unless_true(position: u32) -> Option<u32> {
    (position != TRUE).then_some(position)
}

/// By condition: its size with the shared parts written out.
pub fn sizes(conditions: &[Condition]) -> Vec<usize> {
    let mut sizes = Vec::<usize>::new();
    for condition in conditions {
        sizes.push(
            parts(condition)
                .iter()
                .fold(4, |sum, &part| sum.saturating_add(sizes[part as usize])),
        );
    }
    sizes
}

/// The links whose being up the condition speaks of.
pub fn links(conditions: &[Condition], position: u32) -> Vec<LinkId> {
    let (mut links, mut pending) = (BTreeSet::new(), vec![position]);
    while let Some(position) = pending.pop() {
        match &conditions[position as usize] {
            Condition::Up(link) => _ = links.insert(*link),
            other => pending.extend(parts(other)),
        }
    }
    links.into_iter().collect()
}

/// In brackets. `atom` spells a condition that has no parts.
pub fn spell(
    conditions: &[Condition],
    position: u32,
    atom: &dyn Fn(&Condition) -> String,
) -> String {
    let condition = &conditions[position as usize];
    let each = parts(condition)
        .iter()
        .map(|&part| spell(conditions, part, atom));
    let text = match condition {
        _ if position == TRUE => "true".to_owned(),
        Condition::Not(_) => format!("!{}", each.collect::<String>()),
        Condition::All(_) => each.collect::<Vec<_>>().join(" & "),
        Condition::AtLeast(count, _) => {
            format!(
                "{} >= {count}",
                each.map(|part| format!("({part} ? 1 : 0)"))
                    .collect::<Vec<_>>()
                    .join(" + ")
            )
        }
        _ => atom(condition),
    };
    format!("({text})")
}
