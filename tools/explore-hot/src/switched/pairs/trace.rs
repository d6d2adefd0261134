//! One run with a few faults, simulated only where it differs from the baseline.
//!
//! A cell is *disturbed* if its queue differs from that of the baseline, or if it meets one of the
//! faults. All other cells do just what they do in the baseline.

use nines_common::switched::PlaceId;
use nines_common::{LinkId, MessageId, NodeId};

use super::baseline::{Baseline, Cell};
use super::sites::{Exposure, Site, Stepper};
use crate::switched::draws::Fate;

/// A step in which either this run or the baseline, but not both, draws a link's lasting crash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ChangedAsking {
    link: LinkId,
    step: u32,
    /// Whether it is this run that makes the draw.
    is_added: bool,
}

/// How a run differs from the baseline.
#[derive(Default)]
pub struct Trace {
    /// The disturbed cells, in order.
    pub cells: Vec<Cell>,
    /// The draws that are made in them, in order.
    pub draws: Vec<Site>,
    /// The messages that one of the two runs loses, and the other does not.
    pub turned: Vec<MessageId>,
    /// How many messages the run loses in all.
    pub lost: usize,
    /// The hazard that the run has and the baseline has not.
    pub added_hazard: f64,
    /// The hazard that the baseline has and the run has not.
    pub spared_hazard: f64,
    /// These are sorted once the run is over.
    changed_askings: Vec<ChangedAsking>,
}

impl Trace {
    /// The links that can crash for good, and are asked about in other steps than in the baseline.
    pub fn links_asked_otherwise(&self) -> impl Iterator<Item = LinkId> {
        self.changes_by_link().map(|changes| changes[0].link)
    }

    /// The changed askings, in one slice for each link.
    fn changes_by_link(&self) -> impl Iterator<Item = &[ChangedAsking]> {
        self.changed_askings.chunk_by(|a, b| a.link == b.link)
    }

    /// The draw that the run makes at `site`.
    pub fn exposure(&self, baseline: &Baseline, site: Site) -> Exposure {
        let last_asked = self.last_asking(baseline, site.link, site.step);
        Exposure::new(baseline.network, site, last_asked)
    }

    /// The last step before `before_step` in which the run draws a lasting crash of `link`, or else
    /// 0.
    fn last_asking(&self, baseline: &Baseline, link: LinkId, before_step: u32) -> u32 {
        let changes = &self.changed_askings;
        let start = changes.partition_point(|change| change.link < link);
        let end =
            changes.partition_point(|change| (change.link, change.step) < (link, before_step));
        let changes = &changes[start..end];
        let added = changes.iter().rfind(|change| change.is_added);

        let usual = baseline.askings(link);
        let usual = &usual[..usual.partition_point(|&step| step < before_step)];
        let is_kept = |step: &&u32| {
            let found = changes.binary_search_by_key(*step, |change| change.step);
            found.is_err()
        };
        let kept = usual.iter().rfind(is_kept).copied().unwrap_or(0);
        added.map_or(kept, |change| change.step.max(kept))
    }

    /// Notes a draw that only one of the two runs makes: this one if it `is_added`, and otherwise
    /// the baseline.
    fn note_changed_draw(&mut self, baseline: &Baseline, site: Site, is_added: bool) {
        if site.is_lasting(baseline.network) {
            self.changed_askings.push(ChangedAsking {
                link: site.link,
                step: site.step,
                is_added,
            });
        } else if is_added {
            self.added_hazard += site.hazard_per_step(baseline.network);
        } else {
            self.spared_hazard += site.hazard_per_step(baseline.network);
        }
    }

    /// Adds the hazards of lasting crashes. The draws of one link cover all steps up to the last of
    /// them, so only that step matters.
    fn add_lasting_hazards(&mut self, baseline: &Baseline) {
        self.changed_askings.sort_unstable();
        let mut added = 0.0;
        let mut spared = 0.0;
        for link in self.links_asked_otherwise() {
            let last = self.last_asking(baseline, link, u32::MAX);
            let usual = baseline.askings(link).last().copied().unwrap_or(0);
            let per_step = baseline.network.rates(link).crash_hazard();
            if last > usual {
                added += f64::from(last - usual) * per_step;
            } else if last < usual {
                spared += f64::from(usual - last) * per_step;
            }
        }
        self.added_hazard += added;
        self.spared_hazard += spared;
    }
}

/// A message that is not where the baseline has it.
#[derive(Clone, Copy)]
struct Displaced {
    message: MessageId,
    /// This is `None` if the message has left the network.
    place: Option<PlaceId>,
}

/// One thread's means of tracing runs. Its lists are kept, so that a run allocates nothing.
pub struct Tracer<'a> {
    baseline: &'a Baseline<'a>,
    stepper: Stepper<'a>,
    trace: Trace,
    /// The messages that are displaced when the step begins, and when it ends.
    displaced: Vec<Displaced>,
    next: Vec<Displaced>,
    /// For each message, whether it is among `displaced`.
    is_displaced: Vec<bool>,
    /// The switches that are disturbed in this step.
    switches: Vec<NodeId>,
    /// The queue of the switch at work.
    queue: Vec<PlaceId>,
}

impl<'a> Tracer<'a> {
    pub fn new(baseline: &'a Baseline<'a>) -> Self {
        Self {
            baseline,
            stepper: Stepper::new(baseline.network),
            trace: Trace::default(),
            displaced: Vec::new(),
            next: Vec::new(),
            is_displaced: vec![false; baseline.network.scenario.messages.len()],
            switches: Vec::new(),
            queue: Vec::new(),
        }
    }

    /// Traces the run that has faults at just these sites, all of which it must come to.
    pub fn trace(&mut self, faults: &[Site]) -> &Trace {
        self.stepper.choose(faults);
        let trace = &mut self.trace;
        trace.cells.clear();
        trace.draws.clear();
        trace.turned.clear();
        trace.changed_askings.clear();
        trace.lost = self.baseline.lost.len();
        trace.added_hazard = 0.0;
        trace.spared_hazard = 0.0;

        let mut step = 0;
        while let Some(next) = self.step_after(step, faults) {
            step = next;
            self.find_disturbed_switches(step, faults);
            self.make_step(step);
        }
        self.trace.add_lasting_hazards(self.baseline);
        &self.trace
    }

    /// The first step after `step` in which a switch is disturbed, or `None` if the rest of the run
    /// is as in the baseline.
    fn step_after(&self, step: u32, faults: &[Site]) -> Option<u32> {
        if !self.displaced.is_empty() {
            return Some(step + 1);
        }
        let meetings = faults
            .iter()
            .filter_map(|&fault| self.meeting_after(step, fault));
        meetings.min()
    }

    /// The first step after `step` in which a fault happens or, if it lasts, in which the baseline
    /// asks about its link.
    fn meeting_after(&self, step: u32, fault: Site) -> Option<u32> {
        if fault.step > step {
            return Some(fault.step);
        }
        if !fault.is_lasting(self.baseline.network) {
            return None;
        }
        let askings = self.baseline.askings(fault.link);
        let earlier = askings.partition_point(|&asked| asked <= step);
        askings.get(earlier).copied()
    }

    /// Fills `self.switches` with those that are disturbed in `step`, sorted.
    fn find_disturbed_switches(&mut self, step: u32, faults: &[Site]) {
        let network = self.baseline.network;
        self.switches.clear();
        for &fault in faults {
            if self.meeting_after(step - 1, fault) == Some(step) {
                self.switches.push(fault.switch(network));
            }
        }
        // A message disturbs the switch where it is, and the one where it is missing.
        for displaced in &self.displaced {
            let usual = self.baseline.place_in(displaced.message, step);
            for place in [displaced.place, usual].into_iter().flatten() {
                self.switches.push(network.switch_of(place));
            }
        }
        self.switches.sort_unstable();
        self.switches.dedup();
    }

    /// Makes `step` at each disturbed switch.
    fn make_step(&mut self, step: u32) {
        let baseline = self.baseline;
        let network = baseline.network;
        // Places are numbered by switch, so this brings them into the order of the switches.
        self.displaced
            .sort_unstable_by_key(|displaced| displaced.place);
        for &displaced in &self.displaced {
            self.is_displaced[displaced.message.index()] = true;
            let is_still_missed = baseline.place_in(displaced.message, step + 1).is_some();
            if displaced.place.is_none() && is_still_missed {
                self.next.push(displaced);
            }
        }
        let all_displaced = std::mem::take(&mut self.displaced);
        let mut visitors = all_displaced.iter().filter_map(|it| it.place).peekable();
        for position in 0..self.switches.len() {
            let switch = self.switches[position];
            let cell = baseline.cell(step, switch);
            self.queue.clear();
            for &place in baseline.queue(cell) {
                if !self.is_displaced[network.message_of(place).index()] {
                    self.queue.push(place);
                }
            }
            while let Some(place) = visitors.next_if(|&place| network.switch_of(place) == switch) {
                self.queue.push(place);
            }
            self.queue.sort_unstable();
            self.stepper.step(step, &self.queue);
            self.note_draws(cell);
            self.note_fates(step);
        }
        for displaced in &all_displaced {
            self.is_displaced[displaced.message.index()] = false;
        }
        self.displaced = std::mem::replace(&mut self.next, all_displaced);
        self.next.clear();
    }

    /// Compares the draws that have just been made in `cell` with those of the baseline.
    fn note_draws(&mut self, cell: Cell) {
        let made = self.stepper.draws();
        let usual = self.baseline.draws(cell);
        self.trace.cells.push(cell);
        self.trace.draws.extend_from_slice(made);
        for &site in made {
            if usual.iter().all(|exposure| exposure.site != site) {
                self.trace.note_changed_draw(self.baseline, site, true);
            }
        }
        for &Exposure { site, .. } in usual {
            if !made.contains(&site) {
                self.trace.note_changed_draw(self.baseline, site, false);
            }
        }
    }

    /// Compares what has just become of the queued messages with their fates in the baseline.
    fn note_fates(&mut self, step: u32) {
        for &origin in &self.queue {
            let message = self.baseline.network.message_of(origin);
            let mut place = None;
            match (self.stepper.fate(origin), self.baseline.loses(message)) {
                (Fate::At(end), _) => place = Some(end),
                (Fate::Dropped, false) => {
                    self.trace.turned.push(message);
                    self.trace.lost += 1;
                }
                (Fate::Arrived, true) => {
                    self.trace.turned.push(message);
                    self.trace.lost -= 1;
                }
                (Fate::Dropped, true) | (Fate::Arrived, false) => {}
            }
            if place != self.baseline.place_in(message, step + 1) {
                self.next.push(Displaced { message, place });
            }
        }
    }
}
