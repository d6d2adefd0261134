//! The faults of a scenario as *hits* on its links, which are drawn before a run is made.
//!
//! A link has a crash, or would omit a message, in every step in which it has at least one hit of
//! that kind. Hits come as a Poisson process whose mean in a step is the fault's *hazard*, −ln(1 −
//! p). Unlike the draws that a run makes (`sites`), hits do not depend on the run, so many runs can
//! be made at once.
//!
//! The *nominal* run has only the faults that are certain. A hit is *met* if that run asks about
//! its link and step. Without such a hit, a run is the nominal one whatever other hits it has.

use nines_common::LinkId;
use nines_common::switched::{Event, FaultSource, Layout, Run, Scenario};
use nines_common::work::Budget;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::switched::lanes::{LaneFaults, Lanes};

/// The crashes or the omissions of one link.
#[derive(Clone, Copy)]
struct Channel(u32);

impl Channel {
    fn crashes(link: LinkId) -> Self {
        Self(2 * link.index() as u32)
    }

    fn omissions(link: LinkId) -> Self {
        Self(2 * link.index() as u32 + 1)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some consecutive steps of one channel.
#[derive(Clone, Copy)]
pub struct Span {
    channel: Channel,
    first_step: u32,
    steps: u32,
    /// The mean number of hits in it.
    pub hazard: f64,
}

/// The hazard of each channel in one step. It is infinite for a fault that is certain.
pub struct Hazards(Vec<f64>);

impl Hazards {
    pub fn of(scenario: &Scenario) -> Self {
        let rates = |link| [scenario.p_crash(link), scenario.p_omit(link)];
        let in_order = scenario.link_ids().flat_map(rates);
        Self(in_order.map(|rate| -rate.log_survival()).collect())
    }

    /// The mean number of hits in one step of all channels whose faults are not certain.
    pub fn per_step(&self) -> f64 {
        self.0.iter().filter(|hazard| hazard.is_finite()).sum()
    }

    fn is_certain(&self, channel: Channel) -> bool {
        self.0[channel.index()].is_infinite()
    }
}

/// All steps of all channels that may or may not have a hit.
#[derive(Default)]
pub struct Spans {
    /// Those that the nominal run asks about, one span to a question. So it makes no difference to
    /// a run with a single hit where in its span that is.
    pub met: Vec<Span>,
    pub unmet: Vec<Span>,
    /// How many messages arrive in the nominal run.
    pub nominal_arrivals: usize,
}

impl Spans {
    /// Makes the nominal run, and notes what it asks. Returns `None` after a stop.
    pub fn new(
        scenario: &Scenario,
        layout: &Layout,
        hazards: &Hazards,
        budget: &Budget,
    ) -> Option<Self> {
        let mut recorder = Recorder {
            hazards,
            step: 0,
            listed_until: vec![0; hazards.0.len()],
            spans: Self::default(),
        };
        let mut run = Run::new(layout);
        while run.advance(&mut recorder) {
            if budget.stopped().is_some() {
                return None;
            }
        }
        for channel in 0..hazards.0.len() as u32 {
            let rest = recorder.list_until(Channel(channel), scenario.timeout);
            recorder.spans.unmet.extend(rest);
        }
        recorder.spans.nominal_arrivals = run.arrived().iter().filter(|&&it| it).count();
        Some(recorder.spans)
    }
}

/// The source of the nominal run, which lists the spans as it is asked about them.
struct Recorder<'a> {
    hazards: &'a Hazards,
    step: u32,
    /// For each channel, the last step that is in some span.
    listed_until: Vec<u32>,
    spans: Spans,
}

impl Recorder<'_> {
    /// Returns the span of a channel's unlisted steps up to `last_step`, unless it can have no hit
    /// or its fault is certain.
    fn list_until(&mut self, channel: Channel, last_step: u32) -> Option<Span> {
        let listed = std::mem::replace(&mut self.listed_until[channel.index()], last_step);
        let steps = last_step - listed;
        let hazard = self.hazards.0[channel.index()] * f64::from(steps);
        (hazard > 0.0 && hazard.is_finite()).then_some(Span {
            channel,
            first_step: listed + 1,
            steps,
            hazard,
        })
    }

    /// Notes a question about the last `steps` of a channel, and answers it.
    fn ask(&mut self, channel: Channel, steps: u32) -> bool {
        let skipped = self.list_until(channel, self.step - steps);
        self.spans.unmet.extend(skipped);
        let asked = self.list_until(channel, self.step);
        self.spans.met.extend(asked);
        self.hazards.is_certain(channel)
    }
}

impl FaultSource for Recorder<'_> {
    fn crashes(&mut self, link: LinkId, steps: u32) -> bool {
        self.ask(Channel::crashes(link), steps)
    }

    fn omits(&mut self, link: LinkId) -> bool {
        self.ask(Channel::omissions(link), 1)
    }

    fn observe(&mut self, event: Event<bool>) {
        if let Event::Turn { step, .. } = event {
            self.step = step;
        }
    }
}

#[derive(Clone, Copy)]
struct Hit {
    step: u32,
    lane: u32,
}

/// The hits of the runs of one block. Their layout must draw the omissions of each link apart.
pub struct BlockHits {
    /// For each channel, its hits in no order.
    hits: Vec<Vec<Hit>>,
    /// For each channel, whether its fault is certain.
    is_certain: Vec<bool>,
    step: u32,
}

impl BlockHits {
    /// A block without hits.
    pub fn new(hazards: &Hazards) -> Self {
        let channels = (0..hazards.0.len() as u32).map(Channel);
        Self {
            hits: vec![Vec::new(); channels.len()],
            is_certain: channels.map(|it| hazards.is_certain(it)).collect(),
            step: 0,
        }
    }

    pub fn clear(&mut self) {
        self.hits.iter_mut().for_each(Vec::clear);
    }

    /// Gives a lane a hit in the first step of `span`.
    pub fn add_at_start(&mut self, lane: usize, span: &Span) {
        self.add(lane, span.channel, span.first_step);
    }

    /// Gives a lane a hit in a random step of `span`.
    pub fn add_within(&mut self, lane: usize, span: &Span, random: &mut Xoshiro256PlusPlus) {
        let offset = random.random_range(0..u64::from(span.steps)) as u32;
        self.add(lane, span.channel, span.first_step + offset);
    }

    fn add(&mut self, lane: usize, channel: Channel, step: u32) {
        let lane = lane as u32;
        self.hits[channel.index()].push(Hit { step, lane });
    }

    /// The lanes in which a channel has a hit in its last `steps`.
    #[inline(always)]
    fn lanes_hit(&self, channel: Channel, steps: u32) -> Lanes {
        if self.is_certain[channel.index()] {
            return Lanes::ALL;
        }
        let mut lanes = Lanes::NONE;
        for hit in &self.hits[channel.index()] {
            // A hit that is still to come wraps round to a huge age.
            let age = self.step.wrapping_sub(hit.step);
            lanes.insert_if(hit.lane as usize, age < steps);
        }
        lanes
    }
}

impl LaneFaults for BlockHits {
    #[inline(always)]
    fn crashes(&mut self, link: LinkId, steps: u32) -> Lanes {
        self.lanes_hit(Channel::crashes(link), steps)
    }

    #[inline(always)]
    fn omissions(&mut self, link: LinkId) -> Lanes {
        self.lanes_hit(Channel::omissions(link), 1)
    }

    #[inline(always)]
    fn note_step(&mut self, step: u32) {
        self.step = step;
    }
}
