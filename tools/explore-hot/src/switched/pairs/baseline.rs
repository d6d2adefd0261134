//! The run without faults, written down so that any switch in any step can be looked up at once.
//!
//! A *cell* is one switch in one step. A run *asks* about a link when it draws whether the link is
//! down.

use std::ops::Range;

use nines_common::switched::{PlaceId, Release};
use nines_common::{LinkId, MessageId, NodeId};

use super::sites::{Exposure, Site, Stepper};
use crate::switched::draws::Fate;
use crate::switched::network::Network;

/// The most cells. Tables with a word for each of them then take 64 MB.
const MAX_CELLS: usize = 1 << 24;

/// The most steps that all messages together may spend in queues. With more, there are too many
/// faults to follow each of them.
const MAX_QUEUED_STEPS: usize = 1_000_000;

/// One switch in one step, as a number below [`Baseline::cell_count`].
pub type Cell = u32;

/// What happens in one cell, as positions in the lists of the [`Baseline`].
#[derive(Default)]
struct Activity {
    queue: Range<usize>,
    draws: Range<usize>,
}

/// Where one message is in each step.
#[derive(Clone, Default)]
struct Itinerary {
    /// The step of the first of the places.
    first_step: u32,
    places: Vec<PlaceId>,
    is_lost: bool,
}

/// The run without faults.
pub struct Baseline<'a> {
    pub network: &'a Network<'a>,
    /// Its draws in the order in which they are made.
    pub exposures: Vec<Exposure>,
    /// The sum of their hazards, which is about the mean number of faults that a run meets.
    pub hazard: f64,
    /// The messages that it loses.
    pub lost: Vec<MessageId>,
    /// For each cell, its position among the activities. The first of those is an empty one.
    activity_of: Vec<u32>,
    activities: Vec<Activity>,
    /// The queues of all cells, one after another.
    queues: Vec<PlaceId>,
    /// For each message, its itinerary.
    itineraries: Vec<Itinerary>,
    /// For each link that can crash for good, the steps in which it is asked about, in order.
    askings: Vec<Vec<u32>>,
}

impl<'a> Baseline<'a> {
    /// Makes the run. Returns `None` if it is past [`MAX_CELLS`] or [`MAX_QUEUED_STEPS`].
    pub fn new(network: &'a Network<'a>) -> Option<Self> {
        let scenario = network.scenario;
        let cells = scenario.nodes.len() * (scenario.timeout as usize + 1);
        if cells > MAX_CELLS {
            return None;
        }
        let mut baseline = Self {
            network,
            exposures: Vec::new(),
            hazard: 0.0,
            lost: Vec::new(),
            activity_of: vec![0; cells],
            activities: vec![Activity::default()],
            queues: Vec::new(),
            itineraries: vec![Itinerary::default(); scenario.messages.len()],
            askings: vec![Vec::new(); scenario.links.len()],
        };
        let mut stepper = Stepper::new(network);
        let mut releases = network.layout.releases().iter().peekable();
        let mut queued = Vec::new();
        for step in 1..=scenario.timeout {
            while let Some(&release) = releases.next_if(|release| release.step == step) {
                baseline.release(release, &mut queued);
            }
            queued.sort_unstable();
            let mut next = Vec::new();
            for queue in network.layout.queues(&queued) {
                stepper.step(step, queue);
                baseline.record(step, queue, &stepper, &mut next);
            }
            queued = next;
            if baseline.queues.len() > MAX_QUEUED_STEPS {
                return None;
            }
        }
        // These messages are released only after the timeout.
        for release in releases {
            baseline.lose(network.message_of(release.place));
        }
        Some(baseline)
    }

    /// Adds a message to the `queued` ones, or loses it if its deadline has passed already.
    fn release(&mut self, release: Release, queued: &mut Vec<PlaceId>) {
        let source = self.network.layout.place(release.place);
        if source.is_expired_in(release.step) {
            self.lose(source.message);
        } else {
            self.itineraries[source.message.index()].first_step = release.step;
            queued.push(release.place);
        }
    }

    fn lose(&mut self, message: MessageId) {
        self.itineraries[message.index()].is_lost = true;
        self.lost.push(message);
    }

    /// Writes down the step that `stepper` has just made, and adds to `next` the places at which it
    /// has left its messages.
    fn record(&mut self, step: u32, queue: &[PlaceId], stepper: &Stepper, next: &mut Vec<PlaceId>) {
        let network = self.network;
        let cell = self.cell(step, network.switch_of(queue[0]));
        self.activity_of[cell as usize] = self.activities.len() as u32;
        self.activities.push(Activity {
            queue: self.queues.len()..self.queues.len() + queue.len(),
            draws: self.exposures.len()..self.exposures.len() + stepper.draws().len(),
        });
        self.queues.extend_from_slice(queue);
        for &site in stepper.draws() {
            let askings = &mut self.askings[site.link.index()];
            let exposure = Exposure::new(network, site, askings.last().copied().unwrap_or(0));
            if site.is_lasting(network) {
                askings.push(step);
            }
            self.hazard += exposure.hazard;
            self.exposures.push(exposure);
        }
        for &place in queue {
            let message = network.message_of(place);
            self.itineraries[message.index()].places.push(place);
            match stepper.fate(place) {
                Fate::At(end) => next.push(end),
                Fate::Dropped => self.lose(message),
                Fate::Arrived => {}
            }
        }
    }

    pub fn cell_count(&self) -> usize {
        self.activity_of.len()
    }

    pub fn cell(&self, step: u32, switch: NodeId) -> Cell {
        (step as usize * self.network.scenario.nodes.len() + switch.index()) as Cell
    }

    /// The cell in which the draw at `site` is made.
    pub fn cell_of(&self, site: Site) -> Cell {
        self.cell(site.step, site.switch(self.network))
    }

    fn activity(&self, cell: Cell) -> &Activity {
        &self.activities[self.activity_of[cell as usize] as usize]
    }

    /// The occupied places of a cell, in order.
    pub fn queue(&self, cell: Cell) -> &[PlaceId] {
        &self.queues[self.activity(cell).queue.clone()]
    }

    /// The draws that are made in a cell.
    pub fn draws(&self, cell: Cell) -> &[Exposure] {
        &self.exposures[self.activity(cell).draws.clone()]
    }

    /// Where a message is queued in `step`, if anywhere.
    pub fn place_in(&self, message: MessageId, step: u32) -> Option<PlaceId> {
        let itinerary = &self.itineraries[message.index()];
        let position = step.checked_sub(itinerary.first_step)?;
        itinerary.places.get(position as usize).copied()
    }

    pub fn loses(&self, message: MessageId) -> bool {
        self.itineraries[message.index()].is_lost
    }

    /// The steps in which a link that can crash for good is asked about, in order.
    pub fn askings(&self, link: LinkId) -> &[u32] {
        &self.askings[link.index()]
    }
}
