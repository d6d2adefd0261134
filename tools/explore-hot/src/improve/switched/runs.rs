//! Runs with chosen faults: one that is watched closely, or many side by side.
//!
//! Both kinds need a layout in which every link has omission draws of its own.

use std::array;
use std::ops::Range;

use nines_common::switched::{Crashes, Event, FaultSource, Layout, Logic, Scenario};
use nines_common::{LinkId, MessageId, NodeId};

/// The words in a [`Lanes`]. With more, the runs of a batch differ so much that little is saved.
const WORDS: usize = 4;
const LANES_PER_WORD: usize = u64::BITS as usize;

/// The runs that are made side by side.
pub(super) const LANES: usize = WORDS * LANES_PER_WORD;

/// A fault, in the step in which a message meets it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Fault {
    pub link: LinkId,
    pub step: u32,
    /// If not, it is an omission.
    pub is_crash: bool,
}

impl Fault {
    /// A number that no other fault has.
    pub fn code(self) -> u64 {
        let in_link = 2 * self.step + u32::from(self.is_crash);
        (self.link.index() as u64) << u32::BITS | u64::from(in_link)
    }
}

/// A fault that a run could have met, and has not.
pub(super) struct Exposure {
    pub fault: Fault,
    /// The steps in any of which it could have happened.
    pub steps_at_risk: u32,
}

/// A message's turn at a switch.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub message: MessageId,
    pub switch: NodeId,
    pub step: u32,
}

/// The faults of a single run, and a record of what happens in it.
pub(super) struct Script<'a> {
    scenario: &'a Scenario,
    layout: &'a Layout,
    /// The faults, in the order in which the run meets them.
    faults: Vec<Fault>,
    /// How many of those it has met.
    met: usize,
    step: u32,
    /// For each message, the switch at which it is.
    switches: Vec<NodeId>,
    /// The further faults that the run could meet after its last one, in order.
    pub exposures: Vec<Exposure>,
    pub visits: Vec<Visit>,
}

impl<'a> Script<'a> {
    pub fn new(scenario: &'a Scenario, layout: &'a Layout) -> Self {
        Self {
            scenario,
            layout,
            faults: Vec::new(),
            met: 0,
            step: 0,
            switches: Vec::new(),
            exposures: Vec::new(),
            visits: Vec::new(),
        }
    }

    /// Gets ready for a run with these `faults`, which it must meet in this order.
    pub fn restart(&mut self, faults: &[Fault]) {
        faults.clone_into(&mut self.faults);
        self.met = 0;
        self.switches.clear();
        let messages = self.scenario.messages.iter();
        self.switches.extend(messages.map(|it| it.source));
        self.exposures.clear();
        self.visits.clear();
    }

    /// Makes a draw, and returns whether it is the script's next fault. Once all of those are met,
    /// each draw is noted as an exposure.
    fn meets(&mut self, fault: Fault, steps_at_risk: u32) -> bool {
        let Some(&next) = self.faults.get(self.met) else {
            self.exposures.push(Exposure {
                fault,
                steps_at_risk,
            });
            return false;
        };
        self.met += usize::from(next == fault);
        next == fault
    }
}

impl FaultSource for Script<'_> {
    fn crashes(&mut self, link: LinkId, steps: u32) -> bool {
        // The step still asks about a link that has crashed for good. Such a draw can change
        // nothing, and must not be listed as an exposure.
        let mut earlier = self.faults[..self.met].iter();
        let is_down = self.scenario.faults.crashes == Crashes::Permanent
            && earlier.any(|fault| fault.is_crash && fault.link == link);
        let crash = Fault {
            link,
            step: self.step,
            is_crash: true,
        };
        is_down || self.meets(crash, steps)
    }

    fn omits(&mut self, link: LinkId) -> bool {
        let omission = Fault {
            link,
            step: self.step,
            is_crash: false,
        };
        self.meets(omission, 1)
    }

    #[inline(always)]
    fn observe(&mut self, event: Event<bool>) {
        match event {
            Event::Turn { message, step } => {
                self.step = step;
                self.visits.push(Visit {
                    message,
                    switch: self.switches[message.index()],
                    step,
                });
            }
            Event::Moved {
                message,
                to: Some(place),
                ..
            } => self.switches[message.index()] = self.layout.place(place).switch,
            _ => {}
        }
    }
}

/// A bit for each run of a batch.
pub(super) type Lanes = [u64; WORDS];

/// The runs of a batch that have one fault.
#[derive(Clone)]
struct Struck {
    fault: Fault,
    lanes: Lanes,
}

/// The faults of up to [`LANES`] runs.
pub(super) struct Batch {
    /// For each link, its faults.
    by_link: Vec<Vec<Struck>>,
    /// The links that have some.
    faulty: Vec<LinkId>,
    step: u32,
    /// The turns that messages have had since the batch was cleared.
    pub turns: usize,
}

impl Batch {
    pub fn new(link_count: usize) -> Self {
        Self {
            by_link: vec![Vec::new(); link_count],
            faulty: Vec::new(),
            step: 0,
            turns: 0,
        }
    }

    pub fn clear(&mut self) {
        for link in self.faulty.drain(..) {
            self.by_link[link.index()].clear();
        }
        self.turns = 0;
    }

    /// Gives `fault` to the runs at these `positions`.
    pub fn add(&mut self, fault: Fault, positions: Range<usize>) {
        let of_link = &mut self.by_link[fault.link.index()];
        if of_link.is_empty() {
            self.faulty.push(fault.link);
        }
        let known = of_link.iter().position(|struck| struck.fault == fault);
        let index = known.unwrap_or_else(|| {
            let lanes = Self::FALSE;
            of_link.push(Struck { fault, lanes });
            of_link.len() - 1
        });
        for lane in positions {
            of_link[index].lanes[lane / LANES_PER_WORD] |= 1 << (lane % LANES_PER_WORD);
        }
    }

    /// The runs that meet a fault of this kind on `link` in the present step.
    #[inline(always)]
    fn struck(&self, link: LinkId, is_crash: bool) -> Lanes {
        let step = self.step;
        let fault = Fault {
            link,
            step,
            is_crash,
        };
        let mut of_link = self.by_link[link.index()].iter();
        let found = of_link.find(|struck| struck.fault == fault);
        found.map_or(Self::FALSE, |struck| struck.lanes)
    }
}

impl Logic for Batch {
    type Bit = Lanes;
    const FALSE: Lanes = [0; WORDS];
    const TRUE: Lanes = [u64::MAX; WORDS];

    #[inline(always)]
    fn not(&self, bit: Lanes) -> Lanes {
        array::from_fn(|word| !bit[word])
    }

    #[inline(always)]
    fn and(&mut self, a: Lanes, b: Lanes) -> Lanes {
        array::from_fn(|word| a[word] & b[word])
    }

    #[inline(always)]
    fn is_false(&self, bit: Lanes) -> bool {
        bit.iter().fold(0, |any, word| any | word) == 0
    }

    /// A run meets its crash in a step in which it asks about the link, and the batch then asks
    /// too. So the earlier steps need no look.
    #[inline(always)]
    fn crash(&mut self, link: LinkId, _steps: u32) -> Lanes {
        self.struck(link, true)
    }

    #[inline(always)]
    fn omission(&mut self, link: LinkId) -> Lanes {
        self.struck(link, false)
    }

    #[inline(always)]
    fn report(&mut self, event: Event<Lanes>) {
        if let Event::Turn { step, .. } = event {
            self.step = step;
            self.turns += 1;
        }
    }
}

/// For each run of a batch, how many messages it has lost. `arrived` has the lanes of each message.
pub(super) fn losses(arrived: &[Lanes]) -> [u32; LANES] {
    let mut losses = [0; LANES];
    for lanes in arrived {
        for (word, &bits) in lanes.iter().enumerate() {
            let mut missing = !bits;
            while missing != 0 {
                losses[word * LANES_PER_WORD + missing.trailing_zeros() as usize] += 1;
                // This clears the lowest bit that is set.
                missing &= missing - 1;
            }
        }
    }
    losses
}
