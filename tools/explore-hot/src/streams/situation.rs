//! The network after some events: how each stream fares, and what each further failure would do.
//!
//! A stream is *gone* once it is lost, or no longer matters because all votes that count it have
//! failed.
//!
//! A failure touches few streams. So all is worked out once for the intact network, and a situation
//! redoes only the share of the streams that its events have touched.

use super::condition::{ConditionId, Conditions};
use super::model::{Event, Model};
use super::votes::Tally;

/// What the failure of one more part would do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Consequence {
    /// The part is down already, or no stream that matters depends on it any more.
    Nothing,
    /// The requirement is broken at once.
    Fatal,
    /// The requirement still holds, and the sum of all hazards grows by at most this.
    Weakens { added_hazard: f64 },
}

/// What the failure of one more part would do to the streams.
#[derive(Clone, Default)]
struct Prospect {
    /// How many streams it would change.
    changes: u32,
    /// At least the sum of the hazards that those streams would then have.
    hazard: f64,
    /// The streams that it would cut off.
    cuts: Vec<u32>,
}

/// A thread's view of one state at a time.
pub struct Situation<'a> {
    pub model: &'a Model,
    /// By stream: all its conditions, the present one, and the hazard of that.
    conditions: Vec<Conditions>,
    present: Vec<ConditionId>,
    hazards: Vec<f64>,
    /// The streams whose present condition is not their first.
    touched: Vec<usize>,
    /// The streams that are cut off before anything happens.
    lost_at_first: Vec<usize>,
    /// The streams that are lost now, leaving out those that merely no longer matter.
    lost: Vec<usize>,
    tally: Tally<'a>,
    /// By part: its prospect in the intact network, and now. The present one lists only the cuts
    /// that the other does not.
    first_prospects: Vec<Prospect>,
    prospects: Vec<Prospect>,
}

impl<'a> Situation<'a> {
    /// Works out, for the intact network, each stream's condition and each part's prospect.
    pub fn new(model: &'a Model) -> Self {
        let streams = model.streams.iter();
        let conditions = streams.map(|stream| Conditions::new(&stream.reduced));
        Self::with_conditions(model, conditions.collect())
    }

    /// Does what [`Self::new`] does, given the conditions of each stream that are known already.
    pub fn with_conditions(model: &'a Model, mut conditions: Vec<Conditions>) -> Self {
        let mut first_prospects = vec![Prospect::default(); model.parts.len()];
        for (stream, conditions) in model.streams.iter().zip(&mut conditions) {
            for impact in &stream.impacts {
                let next = conditions.after(conditions.first, impact.effect);
                if next != conditions.first {
                    let prospect = &mut first_prospects[impact.part as usize];
                    prospect.changes += 1;
                    prospect.hazard += conditions.hazard(next);
                    if next == ConditionId::LOST {
                        prospect.cuts.push(impact.stream);
                    }
                }
            }
        }
        let present: Vec<_> = conditions
            .iter()
            .map(|conditions| conditions.first)
            .collect();
        Self {
            model,
            hazards: conditions.iter().map(|own| own.hazard(own.first)).collect(),
            lost_at_first: (0..present.len())
                .filter(|&stream| present[stream] == ConditionId::LOST)
                .collect(),
            conditions,
            present,
            touched: Vec::new(),
            lost: Vec::new(),
            tally: Tally::new(&model.votes),
            prospects: vec![Prospect::default(); model.parts.len()],
            first_prospects,
        }
    }

    /// By stream: the conditions that have been met, for use in another model.
    pub fn into_conditions(self) -> Vec<Conditions> {
        self.conditions
    }

    /// Goes to the state in which just these events have happened. It returns the *work* that this
    /// and a look at all parts and streams take: one unit for each part, each stream, and each
    /// impact of a part on a touched stream.
    pub fn enter(&mut self, events: &[Event]) -> usize {
        for stream in self.touched.drain(..) {
            let conditions = &self.conditions[stream];
            self.present[stream] = conditions.first;
            self.hazards[stream] = conditions.hazard(conditions.first);
        }
        for &event in events {
            self.apply(event);
        }
        self.count_losses();
        self.update_prospects() + self.model.parts.len() + self.model.streams.len()
    }

    /// Moves each stream that `event` affects to its next condition.
    fn apply(&mut self, event: Event) {
        match event {
            Event::StreamLost(stream) => self.set(stream as usize, ConditionId::LOST),
            Event::PartFails(part) => {
                for impact in &self.model.parts[part as usize].impacts {
                    let stream = impact.stream as usize;
                    let next = self.conditions[stream].after(self.present[stream], impact.effect);
                    self.set(stream, next);
                }
            }
        }
    }

    /// Puts a stream into `condition`, and notes it as touched when it leaves its first one.
    /// Conditions only get worse, so a stream is touched once at most.
    #[inline]
    fn set(&mut self, stream: usize, condition: ConditionId) {
        let conditions = &self.conditions[stream];
        if self.present[stream] == conditions.first && condition != conditions.first {
            self.touched.push(stream);
        }
        self.present[stream] = condition;
        self.hazards[stream] = conditions.hazard(condition);
    }

    /// Lists the streams that are lost now, and counts them against the votes.
    fn count_losses(&mut self) {
        self.lost.clone_from(&self.lost_at_first);
        let is_lost = |&&stream: &&usize| self.present[stream] == ConditionId::LOST;
        self.lost.extend(self.touched.iter().filter(is_lost));
        self.tally.clear();
        for &stream in &self.lost {
            self.tally.lose(stream);
        }
        // What happens to the streams of a vote that has failed makes no difference. They are
        // treated as gone, so that it leads to no further states.
        if self.tally.has_failed_vote() {
            for stream in 0..self.present.len() {
                if !self.tally.matters(stream) {
                    self.set(stream, ConditionId::LOST);
                }
            }
        }
    }

    /// Corrects each part's prospect for the streams that are touched. Returns the number of
    /// impacts that it has looked at.
    fn update_prospects(&mut self) -> usize {
        for (prospect, first) in self.prospects.iter_mut().zip(&self.first_prospects) {
            prospect.changes = first.changes;
            // The touched streams' first hazards stay in this sum. It is only an upper bound, and
            // taking them out could cancel its digits.
            prospect.hazard = first.hazard;
            prospect.cuts.clear();
        }
        let mut work = 0;
        for &stream in &self.touched {
            let conditions = &mut self.conditions[stream];
            let present = self.present[stream];
            let impacts = &self.model.streams[stream].impacts;
            work += impacts.len();
            for impact in impacts {
                let prospect = &mut self.prospects[impact.part as usize];
                let next_at_first = conditions.after(conditions.first, impact.effect);
                let next = conditions.after(present, impact.effect);
                prospect.changes -= u32::from(next_at_first != conditions.first);
                if next != present {
                    prospect.changes += 1;
                    prospect.hazard += conditions.hazard(next);
                    if next == ConditionId::LOST && next_at_first != ConditionId::LOST {
                        prospect.cuts.push(impact.stream);
                    }
                }
            }
        }
        work
    }

    /// Whether the requirement is broken in the present state.
    pub fn is_broken(&self) -> bool {
        self.tally.is_broken()
    }

    /// The streams that are lost in the present state, leaving out those that merely no longer
    /// matter.
    pub fn lost(&self) -> &[usize] {
        &self.lost
    }

    /// By stream: the rate at which it is lost to missed frames, which is 0 if it is gone.
    pub fn hazards(&self) -> &[f64] {
        &self.hazards
    }

    /// Whether the loss of a stream that is not gone would break the requirement.
    #[inline]
    pub fn is_fatal(&mut self, stream: usize) -> bool {
        self.tally.is_fatal(stream)
    }

    /// Whether the events have changed anything for a stream.
    pub fn is_touched(&self, stream: usize) -> bool {
        self.present[stream] != self.conditions[stream].first
    }

    /// What the failure of `part` would do in the present state.
    #[inline]
    pub fn consequence(&mut self, part: usize) -> Consequence {
        let prospect = &self.prospects[part];
        if prospect.changes == 0 {
            return Consequence::Nothing;
        }
        let cuts = further_cuts(&self.first_prospects[part], prospect, &self.present);
        if self.tally.would_break(cuts) {
            return Consequence::Fatal;
        }
        Consequence::Weakens {
            added_hazard: prospect.hazard,
        }
    }

    /// The streams that are not gone, and that the failure of a part would cut off.
    pub fn cut_by(&self, part: usize) -> impl Iterator<Item = usize> {
        further_cuts(
            &self.first_prospects[part],
            &self.prospects[part],
            &self.present,
        )
    }

    /// Whether just these parts being down would cut a stream off, whatever the present state.
    pub fn is_cut_by(&mut self, stream: usize, parts: &[u32]) -> bool {
        let conditions = &mut self.conditions[stream];
        let mut condition = conditions.first;
        for &part in parts {
            if let Some(effect) = self.model.streams[stream].effect_of(part) {
                condition = conditions.after(condition, effect);
            }
        }
        condition == ConditionId::LOST
    }
}

/// The streams that are not gone and that a part would cut off, given its two prospects. A part
/// that cuts a stream off in the intact network does so in every state, unless it is gone.
fn further_cuts<'a>(
    first: &'a Prospect,
    now: &'a Prospect,
    present: &'a [ConditionId],
) -> impl Iterator<Item = usize> + 'a {
    let streams = first
        .cuts
        .iter()
        .chain(&now.cuts)
        .map(|&stream| stream as usize);
    streams.filter(|&stream| present[stream] != ConditionId::LOST)
}
