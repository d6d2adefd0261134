//! The places and times at which a fault can be met, and a step in which chosen ones are faults.

use nines_common::switched::{Crashes, Event, FaultSource, PlaceId, Run};
use nines_common::{LinkId, NodeId};

use crate::switched::draws::{Fate, FaultKind};
use crate::switched::network::Network;
use crate::switched::outcomes::Fault;

/// A draw that a run makes: whether a link is down in a step, or omits what it carries in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site {
    pub link: LinkId,
    pub step: u32,
    pub is_crash: bool,
}

impl Site {
    /// The switch that makes the draw.
    pub fn switch(self, network: &Network) -> NodeId {
        network.scenario.link(self.link).from
    }

    /// Whether a fault here keeps the link down for good. The draw then covers all steps since the
    /// link was last asked about.
    pub fn is_lasting(self, network: &Network) -> bool {
        self.is_crash && network.scenario.faults.crashes == Crashes::Permanent
    }

    /// −ln of the probability of being spared this kind of fault on this link for one step.
    pub fn hazard_per_step(self, network: &Network) -> f64 {
        let rates = network.rates(self.link);
        if self.is_crash {
            rates.crash_hazard()
        } else {
            rates.omission_hazard()
        }
    }
}

/// A site as one run meets it. A draw of a crash for good covers all steps since the run last asked
/// about the link, so its hazard depends on the run.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub site: Site,
    /// The first of the steps that the draw covers.
    since: u32,
    /// −ln of the probability that the draw is no fault.
    pub hazard: f64,
}

impl Exposure {
    /// The draw at `site`, in a run that last asked whether its link is down in `last_asked`.
    pub fn new(network: &Network, site: Site, last_asked: u32) -> Self {
        let since = if site.is_lasting(network) {
            last_asked + 1
        } else {
            site.step
        };
        let steps = f64::from(site.step - since + 1);
        Self {
            site,
            since,
            hazard: steps * site.hazard_per_step(network),
        }
    }

    /// The probability of the fault.
    pub fn probability(self) -> f64 {
        -(-self.hazard).exp_m1()
    }

    /// The probability of the fault over that of being spared it.
    pub fn odds(self) -> f64 {
        self.hazard.exp_m1()
    }

    /// The fault that is met if this draw is one.
    pub fn fault(self) -> Fault {
        let kind = if self.site.is_crash {
            FaultKind::Crash { since: self.since }
        } else {
            FaultKind::Omission
        };
        Fault {
            link: self.site.link,
            step: self.site.step,
            kind,
            probability: self.probability(),
        }
    }
}

/// A source of faults that has them at chosen sites and nowhere else.
struct ChosenFaults<'a> {
    network: &'a Network<'a>,
    step: u32,
    faults: Vec<Site>,
    /// The draws of the current step that could have been faults, in order.
    draws: Vec<Site>,
    /// For each message, its fate. Only those of the switch's queue are up to date.
    fates: Vec<Fate>,
}

impl ChosenFaults<'_> {
    /// Makes a draw in the current step, and returns whether it is a fault.
    #[inline]
    fn draw(&mut self, link: LinkId, is_crash: bool) -> bool {
        let site = Site {
            link,
            step: self.step,
            is_crash,
        };
        if site.hazard_per_step(self.network) > 0.0 {
            self.draws.push(site);
        }
        self.faults.contains(&site)
    }
}

impl FaultSource for ChosenFaults<'_> {
    #[inline]
    fn crashes(&mut self, link: LinkId, _steps: u32) -> bool {
        // A step of one switch remembers no earlier step, so lasting crashes are looked up here. It
        // always asks about one step, and `Exposure::new` works out how many a draw covers.
        let has_crashed_before = self.faults.iter().any(|fault| {
            fault.link == link && fault.step < self.step && fault.is_lasting(self.network)
        });
        has_crashed_before || self.draw(link, true)
    }

    #[inline]
    fn omits(&mut self, link: LinkId) -> bool {
        self.draw(link, false)
    }

    #[inline]
    fn observe(&mut self, event: Event<bool>) {
        Fate::follow(&mut self.fates, event);
    }
}

/// Makes steps of single switches in a run that has faults at chosen sites.
pub struct Stepper<'a> {
    run: Run<'a, ChosenFaults<'a>>,
    source: ChosenFaults<'a>,
}

impl<'a> Stepper<'a> {
    /// A stepper for the run without faults.
    pub fn new(network: &'a Network<'a>) -> Self {
        Self {
            run: Run::new(&network.layout),
            source: ChosenFaults {
                network,
                step: 0,
                faults: Vec::new(),
                draws: Vec::new(),
                fates: vec![Fate::Arrived; network.scenario.messages.len()],
            },
        }
    }

    /// Turns to the run that has just these `faults`.
    pub fn choose(&mut self, faults: &[Site]) {
        self.source.faults.clear();
        self.source.faults.extend_from_slice(faults);
    }

    /// Makes `step` at the switch that has this sorted `queue`.
    pub fn step(&mut self, step: u32, queue: &[PlaceId]) {
        let network = self.source.network;
        self.source.step = step;
        self.source.draws.clear();
        let Some(&first) = queue.first() else {
            return;
        };
        for &place in queue {
            self.source.fates[network.message_of(place).index()] = Fate::At(place);
        }
        let links = network.leaving(network.switch_of(first));
        self.run
            .step_one_switch(&mut self.source, step, queue, links);
    }

    /// The draws of the last step that could have been faults, in order.
    pub fn draws(&self) -> &[Site] {
        &self.source.draws
    }

    /// What the last step has done with the message that was at `place`.
    pub fn fate(&self, place: PlaceId) -> Fate {
        self.source.fates[self.source.network.message_of(place).index()]
    }
}
