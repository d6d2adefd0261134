//! Propositional conditions over one switch's state.
//!
//! A switch's conditions form one list, in which each comes after its parts. Equal conditions are
//! shared and constants are folded as they are made, so a rule that can never fire is seen at once.

use foldhash::HashMap;

use crate::LinkId;
use crate::switched::PlaceId;

/// The position of a condition in the list of its switch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ConditionId(u32);

impl ConditionId {
    /// Every list starts with the condition that always holds, and then its negation.
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    pub(crate) fn constant(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// An *atom*, which asks about the state of the switch, or a combination of earlier conditions.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Condition {
    /// The message was at this place when the step began.
    Queued(PlaceId),
    /// An earlier rule has sent the message from this place in this step.
    Sent(PlaceId),
    /// The link has not crashed.
    Up(LinkId),
    /// An earlier rule has put a message on the link in this step.
    Taken(LinkId),
    /// The current step has this number or a higher one.
    StepAtLeast(u32),
    Not(ConditionId),
    All(Vec<ConditionId>),
    /// At least that many of the parts hold.
    AtLeast(usize, Vec<ConditionId>),
}

impl Condition {
    /// The conditions that this one is made of. An atom has none.
    pub(crate) fn parts(&self) -> &[ConditionId] {
        match self {
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::All(parts) | Self::AtLeast(_, parts) => parts,
            _ => &[],
        }
    }
}

/// Builds the list of one switch's conditions.
pub(crate) struct Conditions {
    list: Vec<Condition>,
    ids: HashMap<Condition, ConditionId>,
}

impl Conditions {
    /// A list with just [`ConditionId::TRUE`] and [`ConditionId::FALSE`].
    pub(crate) fn new() -> Self {
        let mut conditions = Self {
            list: Vec::new(),
            ids: HashMap::default(),
        };
        conditions.intern(Condition::All(Vec::new()));
        conditions.intern(Condition::Not(ConditionId::TRUE));
        conditions
    }

    pub(crate) fn into_list(self) -> Vec<Condition> {
        self.list
    }

    /// The position of `condition`, which is added unless the list has it already.
    pub(crate) fn intern(&mut self, condition: Condition) -> ConditionId {
        *self.ids.entry(condition).or_insert_with_key(|condition| {
            let id = ConditionId(self.list.len() as u32);
            self.list.push(condition.clone());
            id
        })
    }

    pub(crate) fn not(&mut self, id: ConditionId) -> ConditionId {
        match self.list[id.index()] {
            Condition::Not(inner) => inner,
            _ => self.intern(Condition::Not(id)),
        }
    }

    /// The conjunction of `parts`, with constants folded.
    pub(crate) fn all(&mut self, mut parts: Vec<ConditionId>) -> ConditionId {
        if parts.contains(&ConditionId::FALSE) {
            return ConditionId::FALSE;
        }
        parts.retain(|&part| part != ConditionId::TRUE);
        match parts[..] {
            [only] => only,
            _ => self.intern(Condition::All(parts)),
        }
    }

    /// The disjunction of `parts`, as a negated conjunction by De Morgan's law.
    pub(crate) fn any(&mut self, parts: Vec<ConditionId>) -> ConditionId {
        let opposites = parts.into_iter().map(|part| self.not(part)).collect();
        let none = self.all(opposites);
        self.not(none)
    }

    pub(crate) fn and(&mut self, a: ConditionId, b: ConditionId) -> ConditionId {
        self.all(vec![a, b])
    }

    /// The condition that `a` holds and `b` does not.
    pub(crate) fn and_not(&mut self, a: ConditionId, b: ConditionId) -> ConditionId {
        let not_b = self.not(b);
        self.and(a, not_b)
    }

    /// The condition that `count` or more of `parts` hold.
    pub(crate) fn at_least(&mut self, count: usize, mut parts: Vec<ConditionId>) -> ConditionId {
        let certain = parts
            .iter()
            .filter(|&&part| part == ConditionId::TRUE)
            .count();
        let still_needed = count.saturating_sub(certain);
        parts.retain(|&part| part != ConditionId::TRUE && part != ConditionId::FALSE);
        if still_needed == 0 {
            ConditionId::TRUE
        } else if still_needed > parts.len() {
            ConditionId::FALSE
        } else {
            self.intern(Condition::AtLeast(still_needed, parts))
        }
    }
}
