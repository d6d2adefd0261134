//! The meaning of one step, written once over an abstract Boolean.
//!
//! Each step has three phases: links crash, switches forward, and sent messages may be lost. Faults
//! are drawn only where a message can meet them:
//!
//! - A link's state is asked for when a message may want the link. A permanent crash in any of the
//!   steps since the last asking is then one event.
//! - A message is sent at most once a step, so one omission event serves all its links of one rate.
//!
//! Everything on the path of a step is `#[inline(always)]` and free of closures; see [`Logic`].

use super::layout::{Choice, Forwarding};
use super::rules::{Condition, SwitchRules};
use super::{Crashes, Layout, Logic};
use crate::LinkId;

/// A bit for each place, with a set of those that may be true. Bits outside the set are stale.
struct Occupancy<B> {
    bits: Vec<B>,
    occupied: Vec<u64>,
}

impl<B: Copy> Occupancy<B> {
    fn new(places: usize, filler: B) -> Self {
        Self {
            bits: vec![filler; places],
            occupied: vec![0; places.div_ceil(64)],
        }
    }

    #[inline(always)]
    fn has(&self, place: usize) -> bool {
        self.occupied[place / 64] >> (place % 64) & 1 == 1
    }

    #[inline(always)]
    fn add<L: Logic<Bit = B>>(&mut self, logic: &mut L, place: usize, bit: B) {
        self.bits[place] = if self.has(place) {
            logic.or(self.bits[place], bit)
        } else {
            bit
        };
        self.occupied[place / 64] |= 1 << (place % 64);
    }
}

/// A bit that is good for one step, or for one rule of a step.
#[derive(Clone, Copy)]
struct Dated<B> {
    bit: B,
    date: u64,
}

/// Omission events, each with its class of rate.
type Events<B> = Vec<(u32, B)>;

/// The state of the network between steps.
pub struct Run<'a, L: Logic> {
    layout: &'a Layout,
    step: u32,
    /// How many of the layout's releases have happened.
    released: usize,
    forget_doomed: bool,
    now: Occupancy<L::Bit>,
    next: Occupancy<L::Bit>,
    /// The places that take part in this step, in order.
    queued: Vec<u32>,
    arrived: Vec<L::Bit>,
    /// By link, dated by the step when it was last asked for.
    up: Vec<Dated<L::Bit>>,
    /// By link: if it is up, an earlier message has it.
    claimed: Vec<Dated<L::Bit>>,
    /// By message: the step, and its omission events in that step.
    omissions: Vec<(u32, Events<L::Bit>)>,
    /// For rules, by place: whether the message was sent in this step.
    sent: Vec<Dated<L::Bit>>,
    /// For rules, by condition, dated by `rules_tried`.
    conditions: Vec<Dated<L::Bit>>,
    rules_tried: u64,
}

impl<'a, L: Logic> Run<'a, L> {
    pub fn new(layout: &'a Layout) -> Self {
        let (places, links) = (layout.places.len(), layout.omission_class.len());
        let stale = Dated {
            bit: L::FALSE,
            date: 0,
        };
        let (sent, conditions) = match &layout.forwarding {
            Forwarding::Rules(switches) => (
                places,
                switches.iter().map(|rules| rules.conditions.len()).max(),
            ),
            _ => (0, None),
        };
        let mut run = Self {
            layout,
            step: 0,
            released: 0,
            forget_doomed: false,
            now: Occupancy::new(places, L::FALSE),
            next: Occupancy::new(places, L::FALSE),
            queued: Vec::new(),
            arrived: Vec::new(),
            up: vec![stale; links],
            claimed: vec![stale; links],
            omissions: vec![(0, Vec::new()); layout.born_arrived.len()],
            sent: vec![stale; sent],
            conditions: vec![stale; conditions.unwrap_or(0)],
            rules_tried: 0,
        };
        run.restart();
        run
    }

    /// Takes a message out of the network once it cannot arrive in time. It then stops blocking
    /// others, so only the conjunction of all [`Self::arrived`] keeps its meaning: up to the first
    /// such removal the run is exact, and after it the conjunction is false anyway.
    pub fn forget_doomed(&mut self) {
        self.forget_doomed = true;
    }

    /// Goes back to before step 1.
    #[inline(always)]
    pub fn restart(&mut self) {
        (self.step, self.released) = (0, 0);
        self.now.occupied.fill(0);
        self.up.fill(Dated {
            bit: L::TRUE,
            date: 0,
        });
        for dated in self.claimed.iter_mut().chain(&mut self.sent) {
            dated.date = 0;
        }
        for (step, _) in &mut self.omissions {
            *step = 0;
        }
        self.arrived.clear();
        self.arrived.extend(
            self.layout
                .born_arrived
                .iter()
                .map(|&there| if there { L::TRUE } else { L::FALSE }),
        );
    }

    /// By message: whether it has reached its target.
    pub fn arrived(&self) -> &[L::Bit] {
        &self.arrived
    }

    /// The number of the last step made.
    pub fn step(&self) -> u32 {
        self.step
    }

    /// Makes the next step in which a message may be queued. Returns false if there is none.
    #[inline(always)]
    pub fn advance(&mut self, logic: &mut L) -> bool {
        let layout = self.layout;
        let step = match layout.releases.get(self.released) {
            _ if self.now.occupied.iter().any(|&word| word != 0) => self.step + 1,
            Some(&(step, _)) => step,
            None => return false,
        };
        if step > layout.timeout {
            return false;
        }
        self.step = step;
        self.fill_queues(logic);
        let queued = std::mem::take(&mut self.queued);
        self.take_turns(logic, &queued);
        self.queued = queued;
        self.now.occupied.fill(0);
        std::mem::swap(&mut self.now, &mut self.next);
        true
    }

    #[inline(always)]
    fn take_turns(&mut self, logic: &mut L, queued: &[u32]) {
        let layout = self.layout;
        match &layout.forwarding {
            Forwarding::Rules(switches) => {
                let switch_of = |place: u32| layout.places[place as usize].switch;
                for queue in queued.chunk_by(|&a, &b| switch_of(a) == switch_of(b)) {
                    self.apply_rules(logic, &switches[switch_of(queue[0]).index()], queue);
                }
            }
            built_in => {
                for &place in queued {
                    self.forward(
                        logic,
                        place as usize,
                        matches!(built_in, Forwarding::HotPotato),
                    );
                }
            }
        }
    }

    /// One switch's step on its own, for a caller that keeps the state itself and learns what happens through `logic`.
    /// `queue` has its places in order, and `links` those that leave it. Each link is asked about once, for one step.
    pub fn lone_turn(&mut self, logic: &mut L, step: u32, queue: &[u32], links: &[LinkId]) {
        self.step = step;
        for link in links {
            self.up[link.index()] = Dated {
                bit: L::TRUE,
                date: u64::from(step) - 1,
            };
            self.claimed[link.index()].date = 0;
        }
        for &place in queue {
            self.now.add(logic, place as usize, L::TRUE);
            self.omissions[self.layout.places[place as usize].message.index()].0 = 0;
        }
        self.take_turns(logic, queue);
        queue
            .iter()
            .for_each(|&place| self.now.occupied[place as usize / 64] = 0);
    }

    /// Lets released messages in and late ones out.
    #[inline(always)]
    fn fill_queues(&mut self, logic: &mut L) {
        while let Some(&(step, place)) = self.layout.releases.get(self.released)
            && step == self.step
        {
            self.now.add(logic, place as usize, L::TRUE);
            self.released += 1;
        }
        self.queued.clear();
        for (index, word) in self.now.occupied.iter_mut().enumerate() {
            let mut rest = *word;
            while rest != 0 {
                let bit = rest.trailing_zeros();
                rest &= rest - 1;
                let number = index as u32 * 64 + bit;
                let place = &self.layout.places[number as usize];
                if self.step > place.deadline
                    || (self.forget_doomed && place.last_hope < Some(self.step - 1))
                {
                    *word &= !(1 << bit);
                } else {
                    self.queued.push(number);
                }
            }
        }
    }

    /// One message's turn under a built-in algorithm. With `deflect` it goes on down its list past a
    /// link that is taken; without, only past one that is down.
    #[inline(always)]
    fn forward(&mut self, logic: &mut L, place: usize, deflect: bool) {
        let layout = self.layout;
        logic.attend(place, self.step);
        let mut staying = self.now.bits[place];
        let mut looking = staying;
        let choices = &layout.places[place].choices;
        for &choice in &layout.choices[choices.start as usize..choices.end as usize] {
            let up = self.up(logic, choice.link);
            let claimed = self.claimed(choice.link);
            let open = logic.and_not(up, claimed);
            // Whoever looks at a link that is up either takes it or finds it taken.
            self.claim(logic, choice.link, looking);
            let sent = logic.and(looking, open);
            if !logic.is_false(sent) {
                let moved = self.transmit(logic, place, choice, sent);
                staying = logic.and_not(staying, moved);
            }
            looking = logic.and_not(looking, if deflect { open } else { up });
            if logic.is_false(looking) {
                break;
            }
        }
        if !logic.is_false(staying) {
            self.next.add(logic, place, staying);
        }
    }

    /// One switch's turn under the user's rules.
    #[inline(always)]
    fn apply_rules(&mut self, logic: &mut L, rules: &SwitchRules, queue: &[u32]) {
        for &place in queue {
            self.sent[place as usize] = Dated {
                bit: L::FALSE,
                date: self.step.into(),
            };
        }
        // By position in `queue`. Conditions must go on seeing the queue as it was.
        let mut left = vec![L::FALSE; queue.len()];
        for rule in &rules.rules {
            let place = rule.place as usize;
            if !self.now.has(place) {
                continue;
            }
            let waiting = logic.and_not(self.now.bits[place], self.sent[place].bit);
            if logic.is_false(waiting) {
                continue;
            }
            self.rules_tried += 1;
            logic.attend(place, self.step);
            let holds = self.holds(logic, &rules.conditions, rule.condition);
            let wanting = logic.and(waiting, holds);
            if logic.is_false(wanting) {
                continue;
            }
            let choice = self.layout.choices[rule.choice as usize];
            let up = self.up(logic, choice.link);
            let open = logic.and_not(up, self.claimed(choice.link));
            self.claim(logic, choice.link, wanting);
            let sent = logic.and(wanting, open);
            if !logic.is_false(sent) {
                self.sent[place].bit = logic.or(self.sent[place].bit, sent);
                let moved = self.transmit(logic, place, choice, sent);
                let left = &mut left[queue.partition_point(|&other| other < rule.place)];
                *left = logic.or(*left, moved);
            }
        }
        for (&place, left) in queue.iter().zip(left) {
            let staying = logic.and_not(self.now.bits[place as usize], left);
            if !logic.is_false(staying) {
                self.next.add(logic, place as usize, staying);
            }
        }
    }

    /// The recursion is as deep as a rule's nesting, which the parser limits.
    fn holds(&mut self, logic: &mut L, conditions: &[Condition], index: u32) -> L::Bit {
        let known = self.conditions[index as usize];
        if known.date == self.rules_tried {
            return known.bit;
        }
        let bit = match conditions[index as usize] {
            Condition::Queued(place) if self.now.has(place as usize) => {
                self.now.bits[place as usize]
            }
            Condition::Sent(place) if self.now.has(place as usize) => self.sent[place as usize].bit,
            Condition::StepAtLeast(step) if self.step >= step => L::TRUE,
            Condition::Queued(_) | Condition::Sent(_) | Condition::StepAtLeast(_) => L::FALSE,
            Condition::Up(link) => self.up(logic, link),
            Condition::Taken(link) => {
                let up = self.up(logic, link);
                logic.and(up, self.claimed(link))
            }
            Condition::Not(inner) => {
                let bit = self.holds(logic, conditions, inner);
                logic.not(bit)
            }
            Condition::All(ref parts) => {
                let mut all = L::TRUE;
                for &part in parts {
                    let bit = self.holds(logic, conditions, part);
                    all = logic.and(all, bit);
                    if logic.is_false(all) {
                        break;
                    }
                }
                all
            }
            Condition::AtLeast(count, ref parts) => {
                let bits: Vec<_> = parts
                    .iter()
                    .map(|&part| self.holds(logic, conditions, part))
                    .collect();
                logic.at_least(count, &bits)
            }
        };
        self.conditions[index as usize] = Dated {
            bit,
            date: self.rules_tried,
        };
        bit
    }

    #[inline(always)]
    fn up(&mut self, logic: &mut L, link: LinkId) -> L::Bit {
        let state = &mut self.up[link.index()];
        let unseen_steps = self.step - state.date as u32;
        if unseen_steps > 0 {
            state.date = self.step.into();
            let (before, steps) = match self.layout.crashes {
                Crashes::Temporary => (L::TRUE, 1),
                Crashes::Permanent => (state.bit, unseen_steps),
            };
            let crash = logic.crash(link, steps);
            state.bit = logic.and_not(before, crash);
        }
        state.bit
    }

    #[inline(always)]
    fn claimed(&self, link: LinkId) -> L::Bit {
        let claimed = &self.claimed[link.index()];
        if claimed.date == u64::from(self.step) {
            claimed.bit
        } else {
            L::FALSE
        }
    }

    #[inline(always)]
    fn claim(&mut self, logic: &mut L, link: LinkId, claim: L::Bit) {
        let bit = logic.or(self.claimed(link), claim);
        self.claimed[link.index()] = Dated {
            bit,
            date: self.step.into(),
        };
    }

    /// Sends the message at `place` where `sent` holds, and returns where it gets across.
    #[inline(always)]
    fn transmit(&mut self, logic: &mut L, place: usize, choice: Choice, sent: L::Bit) -> L::Bit {
        let message = self.layout.places[place].message.index();
        let class = self.layout.omission_class[choice.link.index()];
        let (step, events) = &mut self.omissions[message];
        if *step != self.step {
            *step = self.step;
            events.clear();
        }
        let lost = match events.iter().position(|event| event.0 == class) {
            Some(known) => events[known].1,
            None => {
                let lost = logic.omission(choice.link);
                events.push((class, lost));
                lost
            }
        };
        let moved = logic.and_not(sent, lost);
        match choice.to {
            _ if logic.is_false(moved) => {}
            Some(beyond) => self.next.add(logic, beyond as usize, moved),
            None => self.arrived[message] = logic.or(self.arrived[message], moved),
        }
        moved
    }
}
