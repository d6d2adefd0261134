//! The meaning of one step, over an abstract Boolean.
//!
//! Each step has three phases: links crash, switches forward, and sent messages may be omitted.
//! Faults are drawn only where a message can meet them:
//!
//! - A link's state is asked for when a message may want the link. A permanent crash in any of the
//!   steps since the last asking is then one draw.
//! - A message is sent at most once a step, so one omission draw serves all its links of one rate.
//!
//! A bit stands for many runs at once, so the step cannot branch on it. Read a name such as `sent`
//! as "the runs in which the message is sent". The step branches only to skip what
//! [`Logic::is_false`] rules out, and it reports what it does as [`Event`]s.
//!
//! Everything on the path of a step is `#[inline(always)]`, and no closure there touches a bit, so
//! that the whole step is compiled for the instruction set of its caller.

mod by_rules;
mod occupancy;
#[cfg(test)]
mod tests;

use self::occupancy::Occupancy;
use super::layout::{Choice, Forwarding, Place};
use super::{Crashes, Event, Layout, Logic, Omissions, PlaceId};
use crate::{LinkId, MessageId};

/// A bit with the time at which it was computed. An old stamp makes it stale, so tables of such
/// bits need no clearing between steps.
#[derive(Clone, Copy)]
struct Stamped<Bit> {
    bit: Bit,
    time: u64,
}

/// The omissions that have been drawn for one message in one step.
#[derive(Clone)]
struct OmissionDraws<Bit> {
    /// The step that the draws are for, or 0 if there are none.
    step: u32,
    draws: Vec<OmissionDraw<Bit>>,
}

/// Whether a message is omitted if it is sent on a link of one class of omission rate.
#[derive(Clone, Copy)]
struct OmissionDraw<Bit> {
    class: u32,
    omitted: Bit,
}

/// The state of the network between steps.
pub struct Run<'a, L: Logic> {
    layout: &'a Layout,
    /// The number of the step that is being made, or else of the last one.
    step: u32,
    /// How many of the layout's releases have happened.
    released: usize,
    /// Whether [`Self::forget_doomed`] has been called.
    forgets_doomed: bool,
    /// Where the messages are when the step begins.
    current: Occupancy<L::Bit>,
    /// Where the messages are when the step ends.
    next: Occupancy<L::Bit>,
    /// The places that take part in this step, in order.
    queued: Vec<PlaceId>,
    /// For each message, whether it has reached its target.
    arrived: Vec<L::Bit>,
    /// For each link, whether it is up, stamped with the step in which that was last asked.
    up: Vec<Stamped<L::Bit>>,
    /// For each link, whether an earlier message of this step has it, provided that it is up.
    claimed: Vec<Stamped<L::Bit>>,
    /// For each message, its latest omission draws.
    omissions: Vec<OmissionDraws<L::Bit>>,
    /// Under rules: for each queued place, whether a rule has sent its message in this step.
    sent: Vec<L::Bit>,
    /// Under rules: the value of each condition of the switch at work, stamped with `rules_tried`.
    condition_values: Vec<Stamped<L::Bit>>,
    /// Under rules: how many conditions of rules have been evaluated since the run was made.
    rules_tried: u64,
}

impl<'a, L: Logic> Run<'a, L> {
    /// A run that stands before step 1.
    pub fn new(layout: &'a Layout) -> Self {
        let places = layout.places.len();
        let links = layout.omission_class.len();
        let messages = layout.starts_at_target.len();
        let stale = Stamped {
            bit: L::FALSE,
            time: 0,
        };
        let no_omissions = OmissionDraws {
            step: 0,
            draws: Vec::new(),
        };
        let mut run = Self {
            layout,
            step: 0,
            released: 0,
            forgets_doomed: false,
            current: Occupancy::new(places, L::FALSE),
            next: Occupancy::new(places, L::FALSE),
            queued: Vec::new(),
            arrived: vec![L::FALSE; messages],
            up: vec![stale; links],
            claimed: vec![stale; links],
            omissions: vec![no_omissions; messages],
            sent: Vec::new(),
            condition_values: Vec::new(),
            rules_tried: 0,
        };
        if let Forwarding::Rules(switches) = &layout.forwarding {
            let most_conditions = switches.iter().map(|rules| rules.conditions.len()).max();
            run.sent = vec![L::FALSE; places];
            run.condition_values = vec![stale; most_conditions.unwrap_or(0)];
        }
        run.restart();
        run
    }

    /// From here on, takes a message out of the network once it cannot arrive in time. It then
    /// stops blocking others, so only the conjunction of all [`Self::arrived`] keeps its meaning:
    /// up to the first such removal the run is exact, and after it the conjunction is false anyway.
    /// These removals are not reported.
    pub fn forget_doomed(&mut self) {
        self.forgets_doomed = true;
    }

    /// Goes back to before step 1.
    #[inline(always)]
    pub fn restart(&mut self) {
        self.step = 0;
        self.released = 0;
        self.current.clear();
        self.up.fill(Stamped {
            bit: L::TRUE,
            time: 0,
        });
        for claim in &mut self.claimed {
            claim.time = 0;
        }
        for omissions in &mut self.omissions {
            omissions.step = 0;
        }
        for (arrived, &is_there) in self.arrived.iter_mut().zip(&self.layout.starts_at_target) {
            *arrived = if is_there { L::TRUE } else { L::FALSE };
        }
    }

    /// For each message, whether it has reached its target.
    pub fn arrived(&self) -> &[L::Bit] {
        &self.arrived
    }

    /// The number of the last step made.
    pub fn step(&self) -> u32 {
        self.step
    }

    /// Makes the next step in which a message may be queued. Returns false, and makes none, if
    /// there is none up to the timeout.
    #[inline(always)]
    pub fn advance(&mut self, logic: &mut L) -> bool {
        let step = if !self.current.is_empty() {
            self.step + 1
        } else if let Some(release) = self.layout.releases.get(self.released) {
            // Nothing happens in an empty network, so the steps up to the release are skipped.
            release.step
        } else {
            return false;
        };
        if step > self.layout.timeout {
            return false;
        }
        self.step = step;
        self.release_messages(logic);
        self.fill_queues();
        let queued = std::mem::take(&mut self.queued);
        self.forward_all(logic, &queued);
        self.queued = queued;
        self.current.clear();
        std::mem::swap(&mut self.current, &mut self.next);
        true
    }

    /// Makes one step of one switch alone, for a caller that keeps the state of the network itself
    /// and learns what happens from the [`Event`]s. A run that is used so cannot also advance.
    ///
    /// `queue` has the switch's occupied places in order, and `links` the links that leave it. The
    /// run remembers nothing of earlier steps, so it asks `logic` at most once about each link's
    /// crash, and always for one step.
    pub fn step_one_switch(
        &mut self,
        logic: &mut L,
        step: u32,
        queue: &[PlaceId],
        links: &[LinkId],
    ) {
        self.step = step;
        for link in links {
            self.up[link.index()] = Stamped {
                bit: L::TRUE,
                time: u64::from(step) - 1,
            };
            self.claimed[link.index()].time = 0;
        }
        for &place in queue {
            self.current.add(logic, place, L::TRUE);
            self.omissions[self.layout.place(place).message.index()].step = 0;
        }
        self.forward_all(logic, queue);
        for &place in queue {
            self.current.remove(place);
        }
    }

    /// Puts the messages that are released in this step at their sources.
    #[inline(always)]
    fn release_messages(&mut self, logic: &mut L) {
        while let Some(release) = self.layout.releases.get(self.released)
            && release.step == self.step
        {
            self.current.add(logic, release.place, L::TRUE);
            self.released += 1;
        }
    }

    /// Lists the occupied places in `queued`, and empties those whose messages are too late.
    #[inline(always)]
    fn fill_queues(&mut self) {
        self.queued.clear();
        self.current.retain(|id| {
            let place = self.layout.place(id);
            let leaves = place.is_expired_in(self.step)
                || (self.forgets_doomed && !place.is_viable_in(self.step));
            if !leaves {
                self.queued.push(id);
            }
            !leaves
        });
    }

    /// Lets every switch forward its part of `queued`, which is sorted.
    #[inline(always)]
    fn forward_all(&mut self, logic: &mut L, queued: &[PlaceId]) {
        let layout = self.layout;
        if let Forwarding::Rules(switches) = &layout.forwarding {
            for queue in layout.queues(queued) {
                let switch = layout.place(queue[0]).switch;
                self.forward_by_rules(logic, &switches[switch.index()], queue);
            }
        } else {
            let deflects = matches!(layout.forwarding, Forwarding::HotPotato);
            for &place in queued {
                self.forward_by_preference(logic, place, deflects);
            }
        }
    }

    /// Gives one message its turn under a built-in algorithm. It goes down its list past the links
    /// that are down and, if the algorithm `deflects`, also past those that are taken.
    #[inline(always)]
    fn forward_by_preference(&mut self, logic: &mut L, id: PlaceId, deflects: bool) {
        let layout = self.layout;
        let place = layout.place(id);
        let choices = layout.choices_at(id);
        self.report_turn(logic, place);
        // `staying` has the runs in which the message has not left, and `looking` those in which it
        // goes on to the next link.
        let mut staying = self.current.bit(id);
        let mut looking = staying;
        for &choice in choices {
            let up = self.link_is_up(logic, choice.link);
            let available = logic.and_not(up, self.link_is_claimed(choice.link));
            // Whoever looks at a link that is up either takes it or finds it taken.
            self.claim(logic, choice.link, looking);
            let sent = logic.and(looking, available);
            if !logic.is_false(sent) {
                let departed = self.transmit(logic, place, choice, sent);
                staying = logic.and_not(staying, departed);
            }
            looking = logic.and_not(looking, if deflects { available } else { up });
            if logic.is_false(looking) {
                break;
            }
        }
        if !logic.is_false(staying) {
            self.end_step_at(logic, place, id, staying);
        }
    }

    /// Tells `logic` that the draws which follow are for the message of `place`.
    #[inline(always)]
    fn report_turn(&self, logic: &mut L, place: &Place) {
        logic.report(Event::Turn {
            message: place.message,
            step: self.step,
        });
    }

    /// Whether a link is up in this step. The first asking in a step draws its crashes.
    #[inline(always)]
    fn link_is_up(&mut self, logic: &mut L, link: LinkId) -> L::Bit {
        let up = &mut self.up[link.index()];
        let unseen_steps = self.step - up.time as u32;
        if unseen_steps > 0 {
            up.time = self.step.into();
            let (was_up, steps_at_risk) = match self.layout.crashes {
                Crashes::Temporary => (L::TRUE, 1),
                Crashes::Permanent => (up.bit, unseen_steps),
            };
            let crashed = logic.crash(link, steps_at_risk);
            up.bit = logic.and_not(was_up, crashed);
        }
        up.bit
    }

    /// Whether an earlier message of this step has the link, provided that it is up.
    #[inline(always)]
    fn link_is_claimed(&self, link: LinkId) -> L::Bit {
        let claim = &self.claimed[link.index()];
        if claim.time == u64::from(self.step) {
            claim.bit
        } else {
            L::FALSE
        }
    }

    /// Keeps the link from later messages of this step, in the runs where `when` holds.
    #[inline(always)]
    fn claim(&mut self, logic: &mut L, link: LinkId, when: L::Bit) {
        let bit = logic.or(self.link_is_claimed(link), when);
        self.claimed[link.index()] = Stamped {
            bit,
            time: self.step.into(),
        };
    }

    /// Sends the message of `origin` in the runs where `sent` holds. Returns the runs in which it
    /// leaves its switch: by getting across, or by being lost for good.
    #[inline(always)]
    fn transmit(&mut self, logic: &mut L, origin: &Place, choice: Choice, sent: L::Bit) -> L::Bit {
        let message = origin.message;
        logic.report(Event::Sent {
            message,
            link: choice.link,
            when: sent,
        });
        let omitted = self.is_omitted(logic, message, choice.link);
        let moved = logic.and_not(sent, omitted);
        if !logic.is_false(moved) {
            logic.report(Event::Moved {
                message,
                to: choice.to,
                when: moved,
            });
            match choice.to {
                Some(beyond) => self.end_step_at(logic, origin, beyond, moved),
                None => {
                    let arrived = &mut self.arrived[message.index()];
                    *arrived = logic.or(*arrived, moved);
                }
            }
        }
        match self.layout.omissions {
            Omissions::Resent => moved,
            Omissions::Lost => {
                let lost = logic.and(sent, omitted);
                if !logic.is_false(lost) {
                    logic.report(Event::Dropped {
                        message,
                        when: lost,
                    });
                }
                sent
            }
        }
    }

    /// Whether `link` loses the message if it is sent there in this step. In any one run the
    /// message takes only one link, so its links of equal rate share a draw.
    #[inline(always)]
    fn is_omitted(&mut self, logic: &mut L, message: MessageId, link: LinkId) -> L::Bit {
        let class = self.layout.omission_class[link.index()];
        let omissions = &mut self.omissions[message.index()];
        if omissions.step != self.step {
            omissions.step = self.step;
            omissions.draws.clear();
        }
        for draw in &omissions.draws {
            if draw.class == class {
                return draw.omitted;
            }
        }
        let omitted = logic.omission(link);
        omissions.draws.push(OmissionDraw { class, omitted });
        omitted
    }

    /// Leaves the message of `origin` at the place `end` for the next step, where `when` holds. If
    /// its deadline is over by then, [`Self::fill_queues`] does not let it in.
    #[inline(always)]
    fn end_step_at(&mut self, logic: &mut L, origin: &Place, end: PlaceId, when: L::Bit) {
        self.next.add(logic, end, when);
        if origin.is_expired_in(self.step + 1) {
            logic.report(Event::Dropped {
                message: origin.message,
                when,
            });
        }
    }
}
