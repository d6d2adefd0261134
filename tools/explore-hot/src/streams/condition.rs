//! The *conditions* of one stream: which of its segments still matter, and its hazard with those.
//!
//! Many states of the network are one condition of a stream, so each is worked out once, when it is
//! first met, and each failure of a part is then a look-up.
//!
//! The *hazard* is the rate an hour at which the stream is lost to missed frames. An *effect* is
//! the set of the stream's segments that one part takes down.

use std::sync::Arc;

use foldhash::HashMap;
use nines_common::circuit::Chance;

use super::model::Reduced;

/// The position of a condition among those of one stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ConditionId(u32);

impl ConditionId {
    /// The stream is gone. Nothing changes that, and it has no hazard.
    pub const LOST: Self = Self(0);
}

struct Condition {
    /// By segment: whether it works and lies on a working way from the talker to a listener.
    is_live: Vec<bool>,
    hazard: f64,
    /// By effect of the stream: the condition that it leads to, once that is known.
    after: Vec<Option<ConditionId>>,
}

/// The conditions of one stream that have been met so far.
pub struct Conditions {
    pub stream: Arc<Reduced>,
    conditions: Vec<Condition>,
    ids: HashMap<Vec<bool>, ConditionId>,
    /// The condition in which the mission starts, if no part happens to be down.
    pub first: ConditionId,
    scratch: Vec<Chance>,
}

impl Conditions {
    /// Starts with two conditions: that of being lost, and the first of the mission.
    pub fn new(stream: &Arc<Reduced>) -> Self {
        let lost = Condition {
            is_live: Vec::new(),
            hazard: 0.0,
            after: vec![Some(ConditionId::LOST); stream.effects.len()],
        };
        let mut conditions = Self {
            stream: Arc::clone(stream),
            conditions: vec![lost],
            ids: HashMap::default(),
            first: ConditionId::LOST,
            scratch: Vec::new(),
        };
        conditions.first = conditions.with_live(stream.is_live_at_first.clone());
        conditions
    }

    #[inline]
    pub fn hazard(&self, id: ConditionId) -> f64 {
        self.conditions[id.0 as usize].hazard
    }

    /// The condition that follows when a part with that effect fails. It is `id` itself if the
    /// part no longer matters to the stream.
    #[inline]
    pub fn after(&mut self, id: ConditionId, effect: u32) -> ConditionId {
        match self.conditions[id.0 as usize].after[effect as usize] {
            Some(known) => known,
            None => self.work_out(id.0 as usize, effect as usize),
        }
    }

    /// Finds the condition that `effect` leads to from `condition`, and remembers it.
    #[cold]
    fn work_out(&mut self, condition: usize, effect: usize) -> ConditionId {
        let mut is_live = self.conditions[condition].is_live.clone();
        for &segment in &self.stream.effects[effect] {
            is_live[segment] = false;
        }
        let next = self.with_live(is_live);
        self.conditions[condition].after[effect] = Some(next);
        next
    }

    /// The condition in which just these segments work, which is added if it is new. It is
    /// [`ConditionId::LOST`] if they reach too few listeners.
    fn with_live(&mut self, mut is_live: Vec<bool>) -> ConditionId {
        if !self.stream.shape.prune(&mut is_live) {
            return ConditionId::LOST;
        }
        *self.ids.entry(is_live).or_insert_with_key(|is_live| {
            let frames = self.stream.frames.as_ref();
            self.conditions.push(Condition {
                hazard: frames.map_or(0.0, |frames| frames.hazard(is_live, &mut self.scratch)),
                is_live: is_live.clone(),
                after: vec![None; self.stream.effects.len()],
            });
            ConditionId(self.conditions.len() as u32 - 1)
        })
    }
}
