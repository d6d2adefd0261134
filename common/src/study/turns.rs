//! Shares a time limit among properties, so that a slow one does not starve the others.
//!
//! The properties take *turns*. A first turn is half of an even share of the time that is left.
//! Those that it does not finish then share the rest evenly, and the last of them gets all that the
//! others leave. A turn keeps the states that earlier ones have built, but solves afresh. So under
//! a limit that is ample, no work is repeated.
//!
//! In a sweep, a slow property at an early point would starve the others at all later ones. So each
//! property first gets such a turn at every point, and the unfinished points are then checked again.

use std::time::Duration;

use super::Study;
use super::check::Answers;
use super::sweep::CheckedPoint;
use crate::Result;
use crate::model::ModelResult;
use crate::record::Record;
use crate::work::{Budget, Stop};

/// A first turn is an even share divided by this. A slow property loses the solving of its first
/// turn, so this keeps most of the time for its second.
const FIRST_TURN_DIVISOR: f64 = 2.0;

/// A shorter turn could be over before its thread has been given a core.
const SHORTEST_TURN: Duration = Duration::from_millis(50);

/// Returns a record for each of `count` properties. `answer` checks the one at a position, under
/// `budget`, which no other thread may be using.
pub fn answer_in_turns(
    count: usize,
    budget: &Budget,
    answer: &mut dyn FnMut(usize) -> ModelResult<Record>,
) -> ModelResult<Vec<Record>> {
    let mut records: Vec<Record> = Vec::with_capacity(count);
    let mut waiting: Vec<_> = (0..count).collect();
    let mut is_first_round = true;
    while !waiting.is_empty() {
        let mut unfinished = Vec::new();
        for (done, &position) in waiting.iter().enumerate() {
            let sharers = waiting.len() - done;
            let is_alone = sharers == 1 && (unfinished.is_empty() || !is_first_round);
            let divisor = if is_first_round {
                FIRST_TURN_DIVISOR
            } else {
                1.0
            };
            let record = match budget.time_left() {
                Some(left) if !is_alone => {
                    let turn = left.div_f64(sharers as f64 * divisor).max(SHORTEST_TURN);
                    budget.for_a_turn(turn, &mut || answer(position))?
                }
                _ => answer(position)?,
            };
            if record.stopped == Some(Stop::Time) {
                unfinished.push(position);
            }
            match records.get_mut(position) {
                Some(earlier) => earlier.improve(record),
                None => records.push(record),
            }
        }
        if budget.stopped().is_some() || !budget.has_time_limit() {
            break;
        }
        waiting = unfinished;
        is_first_round = false;
    }
    Ok(records)
}

impl Study<'_> {
    /// Checks the points of this shard, and returns them in order. Under a time limit, each of
    /// several properties gets a first turn at each point before any gets more.
    pub(super) fn check_points_in_turns(&self, budget: &Budget) -> Result<Vec<CheckedPoint>> {
        let has_rivals = self.selected.len() > 1 && self.sweep.points() > 1;
        let Some(left) = budget.time_left().filter(|_| has_rivals) else {
            return self.check_points(budget);
        };
        let sharers = self.selected.len() * self.sweep.points().div_ceil(self.shard.count);
        let turn = left.div_f64(sharers as f64 * FIRST_TURN_DIVISOR);
        let in_first_turns = Study {
            longest_turn: Some(turn.max(SHORTEST_TURN)),
            ..*self
        };
        let mut points = in_first_turns.check_points(budget)?;

        let mut is_unfinished = vec![false; self.sweep.points()];
        for point in &points {
            let mut stops = point.records.iter().map(|record| record.stopped);
            is_unfinished[point.number] = stops.any(|stop| stop == Some(Stop::Time));
        }
        if budget.stopped().is_none() && is_unfinished.contains(&true) {
            let again = self.check_wanted_points(&|number| is_unfinished[number], budget)?;
            let unfinished = points.iter_mut().filter(|it| is_unfinished[it.number]);
            for (point, later) in unfinished.zip(again) {
                for (record, later) in point.records.iter_mut().zip(later.records) {
                    record.improve(later);
                }
            }
        }
        Ok(points)
    }

    /// Does `work` for this many points at once. While first turns are being taken, it gets as long
    /// as one property would get at all of them.
    pub(super) fn within_turns_of(
        &self,
        point_count: usize,
        budget: &Budget,
        work: &dyn Fn(&Budget) -> Answers,
    ) -> Answers {
        let Some(turn) = self.longest_turn else {
            return work(budget);
        };
        budget.stop_gracefully();
        budget.for_a_time(turn.saturating_mul(point_count as u32), work)
    }
}

impl Record {
    /// Replaces a record that ran out of time by that of a later turn, unless that was stopped too
    /// and knows less.
    fn improve(&mut self, later: Self) {
        if self.stopped != Some(Stop::Time) {
            return;
        }
        let knows_less = match (self.is_finite(), later.is_finite()) {
            (true, true) => later.estimate.width() > self.estimate.width(),
            (true, false) => true,
            (false, true) => false,
            (false, false) => later.estimate.low < self.estimate.low,
        };
        if knows_less && later.stopped.is_some() {
            self.stopped = later.stopped;
        } else {
            *self = later;
        }
    }
}
