//! The value of an expression at one switch, before the state of that switch is known.
//!
//! A set is its possible members, in order, each with the condition under which it belongs.
//! Conditions are evaluated when a rule is tried, so a named set sees what earlier rules have sent.

use foldhash::HashMap;

use super::condition::{ConditionId, Conditions};
use super::syntax::SetOperator;
use crate::{LinkId, MessageId};

/// The index of a message or of a link. The type of its expression says which.
pub(super) type Item = usize;

/// A possible member of a set.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Member {
    pub(super) item: Item,
    /// The condition under which the item is in the set.
    pub(super) belongs: ConditionId,
}

/// What an expression comes to at one switch.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Condition(ConditionId),
    /// A message or a link. `None` is a link that this switch does not have, about which no
    /// condition holds: it is never up, free, preferred or equal.
    Item(Option<Item>),
    Set(Vec<Member>),
}

impl Value {
    /// The set that has these items in every state.
    pub(super) fn fixed_set(items: impl IntoIterator<Item = Item>) -> Self {
        let belongs = ConditionId::TRUE;
        Self::Set(
            items
                .into_iter()
                .map(|item| Member { item, belongs })
                .collect(),
        )
    }

    /// The set of those `candidates` that can belong to it at all.
    pub(super) fn set_of_possible(mut candidates: Vec<Member>) -> Self {
        candidates.retain(|member| member.belongs != ConditionId::FALSE);
        Self::Set(candidates)
    }

    /// The condition that this is. The parser has checked that it is one.
    pub(super) fn condition(&self) -> ConditionId {
        match *self {
            Self::Condition(condition) => condition,
            _ => ConditionId::FALSE,
        }
    }

    /// The message or the link that this is, if it exists at the switch.
    pub(super) fn item(&self) -> Option<Item> {
        match *self {
            Self::Item(item) => item,
            _ => None,
        }
    }

    /// The item as a message. The parser has checked that it is one.
    pub(super) fn message(&self) -> Option<MessageId> {
        self.item().map(MessageId::new)
    }

    /// The item as a link, if the switch has it. The parser has checked that it is one.
    pub(super) fn link(&self) -> Option<LinkId> {
        self.item().map(LinkId::new)
    }

    /// The possible members of a set. Any other value has none.
    pub(super) fn members(&self) -> &[Member] {
        match self {
            Self::Set(members) => members,
            _ => &[],
        }
    }
}

/// For each member, the condition under which it belongs.
pub(super) fn memberships(members: &[Member]) -> Vec<ConditionId> {
    members.iter().map(|member| member.belongs).collect()
}

/// Combines two sets. The result keeps the order of `left`, and a union then adds what only
/// `right` can have.
pub(super) fn combine(
    conditions: &mut Conditions,
    operator: SetOperator,
    left: &[Member],
    right: &[Member],
) -> Value {
    let mut only_right: HashMap<_, _> = right
        .iter()
        .map(|member| (member.item, member.belongs))
        .collect();
    let mut result = Vec::new();
    for &Member { item, belongs } in left {
        let in_right = only_right.remove(&item).unwrap_or(ConditionId::FALSE);
        let belongs = match operator {
            SetOperator::Union => conditions.any(vec![belongs, in_right]),
            SetOperator::Intersection => conditions.and(belongs, in_right),
            SetOperator::Difference => conditions.and_not(belongs, in_right),
        };
        result.push(Member { item, belongs });
    }
    if operator == SetOperator::Union {
        result.extend(
            right
                .iter()
                .filter(|member| only_right.contains_key(&member.item)),
        );
    }
    Value::set_of_possible(result)
}
