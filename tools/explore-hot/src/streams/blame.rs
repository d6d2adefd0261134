//! Why a requirement fails: each way in which it breaks is put down to a *failure set*.
//!
//! At the moment of breaking, some parts are down and some streams are lost. If frame loss took a
//! stream, the set has frame loss and every part that is down on that stream's routes. Of the other
//! parts that are down it has only those without which the requirement would still hold. So the
//! sets split the failure probability among themselves, and a bystander is in none.
//!
//! A *site* is a state of the chain from which one more event breaks the requirement.

use foldhash::HashMap;

use super::exploration::FailureSite;
use super::model::Event;
use super::situation::{Consequence, Situation};
use super::votes::Tally;

/// A set keeps this many of the streams that it takes, as examples.
const EXAMPLES: usize = 3;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FailureSet {
    /// The numbers of its parts in the model, sorted.
    pub parts: Vec<u32>,
    pub has_frame_loss: bool,
}

/// What is put down to one failure set.
#[derive(Debug, Default)]
pub struct Toll {
    /// The chance that the requirement breaks in this way.
    pub probability: f64,
    /// Some of the streams that are then lost.
    pub examples: Vec<usize>,
}

/// The failure probability, by failure set and by stream. All probabilities are rounded down, and
/// cover only the sites that have been explained.
pub struct Blame {
    pub sets: HashMap<FailureSet, Toll>,
    /// By stream: the chance that the requirement breaks, with that stream among those lost.
    pub streams: Vec<f64>,
    /// The work that it took, as [`Situation::enter`] counts it.
    pub work: usize,
}

/// Explains `sites`, which come the likeliest first, until the rest have no more than the chance
/// `negligible` together or the work passes `most_work`. The first is always explained.
pub fn explain(
    sites: &[FailureSite],
    situation: &mut Situation,
    negligible: f64,
    most_work: usize,
) -> Blame {
    let model = situation.model;
    let mut judge = Judge {
        tally: Tally::new(&model.votes),
        situation,
        down: Vec::new(),
        lost_to_frames: Vec::new(),
        blame: Blame {
            sets: HashMap::default(),
            streams: vec![0.0; model.streams.len()],
            work: 0,
        },
    };
    let mut unexplained: f64 = sites.iter().map(|site| site.failure).sum();
    for (rank, site) in sites.iter().enumerate() {
        if rank > 0 && (unexplained <= negligible || judge.blame.work > most_work) {
            break;
        }
        judge.enter(site);
        judge.explain_fatal_parts(site);
        judge.explain_fatal_streams(site);
        unexplained -= site.failure;
    }
    judge.blame
}

/// Explains one site at a time, and adds up the blame.
struct Judge<'a, 'm> {
    situation: &'a mut Situation<'m>,
    /// A tally for trying out which losses are enough. It is clear between trials.
    tally: Tally<'m>,
    /// The parts that are down at the present site, sorted.
    down: Vec<u32>,
    /// The streams that frame loss has taken at the present site.
    lost_to_frames: Vec<usize>,
    blame: Blame,
}

impl Judge<'_, '_> {
    /// Makes `site` the present one, and sorts its events into failed parts and streams lost to
    /// frame loss.
    fn enter(&mut self, site: &FailureSite) {
        self.blame.work += self.situation.enter(&site.events);
        self.down.clear();
        self.lost_to_frames.clear();
        for &event in &site.events {
            match event {
                Event::PartFails(part) => self.down.push(part),
                Event::StreamLost(stream) => self.lost_to_frames.push(stream as usize),
            }
        }
    }

    /// Charges each way in which one more part being down breaks the requirement at `site`.
    fn explain_fatal_parts(&mut self, site: &FailureSite) {
        // The parts that are down from the start are decided in order, as when the chain was built.
        let mut still_starting = site.start_with_these;
        for (number, part) in self.situation.model.parts.iter().enumerate() {
            let consequence = self.situation.consequence(number);
            let mut probability = part.rate * site.hours;
            if consequence != Consequence::Nothing && self.down.last() < Some(&(number as u32)) {
                probability += still_starting * part.p_down;
                still_starting *= part.p_up;
            }
            if consequence == Consequence::Fatal && probability > 0.0 {
                let mut lost: Vec<_> = self.situation.cut_by(number).collect();
                lost.extend(self.situation.lost());
                let set = self.failure_set(Event::PartFails(number as u32), &lost);
                self.charge_streams(&lost, probability);
                self.charge_set(set, &lost, probability);
            }
        }
    }

    /// Charges each way in which frame loss takes one more stream and so breaks the requirement.
    fn explain_fatal_streams(&mut self, site: &FailureSite) {
        // Most streams are untouched by the site. While none is lost, frame loss alone is to blame
        // for those, so they are charged together.
        let mut untouched = Vec::new();
        let mut of_untouched = 0.0;
        for stream in self.by_falling_hazard() {
            let probability = self.situation.hazards()[stream] * site.hours;
            if !self.situation.is_fatal(stream) {
                continue;
            }
            if self.situation.lost().is_empty() && !self.situation.is_touched(stream) {
                self.blame.streams[stream] += probability;
                untouched.push(stream);
                of_untouched += probability;
                continue;
            }
            let lost = [&[stream], self.situation.lost()].concat();
            let set = self.failure_set(Event::StreamLost(stream as u32), &lost);
            self.charge_streams(&lost, probability);
            self.charge_set(set, &lost, probability);
        }
        if of_untouched > 0.0 {
            let frame_loss_alone = FailureSet {
                parts: Vec::new(),
                has_frame_loss: true,
            };
            self.charge_set(frame_loss_alone, &untouched, of_untouched);
        }
    }

    /// The streams that have a hazard, with the few largest first, to serve as examples.
    fn by_falling_hazard(&self) -> Vec<usize> {
        let hazards = self.situation.hazards();
        let mut streams: Vec<_> = (0..hazards.len())
            .filter(|&stream| hazards[stream] > 0.0)
            .collect();
        let falling = |a: &usize, b: &usize| hazards[*b].total_cmp(&hazards[*a]).then(a.cmp(b));
        let examples = EXAMPLES.min(streams.len());
        if examples < streams.len() {
            streams.select_nth_unstable_by(examples, falling);
        }
        streams[..examples].sort_by(falling);
        streams
    }

    /// The set to blame when the event `last` breaks the requirement, with these streams lost.
    fn failure_set(&mut self, last: Event, lost: &[usize]) -> FailureSet {
        let mut parts = self.down.clone();
        let mut to_frames = self.lost_to_frames.clone();
        match last {
            Event::PartFails(part) => parts.push(part),
            Event::StreamLost(stream) => to_frames.push(stream as usize),
        }
        // The last event is needed, since the requirement held before it. Each earlier one is left
        // out if the rest are enough: streams first, which frees the parts on their routes.
        for position in (0..self.lost_to_frames.len()).rev() {
            let stream = to_frames.remove(position);
            if !self.is_enough(&parts, &to_frames, lost) {
                to_frames.insert(position, stream);
            }
        }
        let streams = &self.situation.model.streams;
        for position in (0..self.down.len()).rev() {
            let part = parts[position];
            if to_frames
                .iter()
                .any(|&stream| streams[stream].effect_of(part).is_some())
            {
                continue;
            }
            parts.remove(position);
            if !self.is_enough(&parts, &to_frames, lost) {
                parts.insert(position, part);
            }
        }
        parts.sort_unstable();
        FailureSet {
            parts,
            has_frame_loss: !to_frames.is_empty(),
        }
    }

    /// Whether it breaks the requirement that `parts` are down and frame loss takes `to_frames`.
    /// No stream outside `candidates` is lost to either.
    fn is_enough(&mut self, parts: &[u32], to_frames: &[usize], candidates: &[usize]) -> bool {
        // Trying one part on one stream takes a binary search, which counts as eight units of work.
        self.blame.work += 8 * candidates.len() * parts.len();
        let is_lost = |&stream: &usize| {
            to_frames.contains(&stream) || self.situation.is_cut_by(stream, parts)
        };
        self.tally
            .would_break(candidates.iter().copied().filter(is_lost))
    }

    /// Adds `probability` to the blame of each of the `lost` streams.
    fn charge_streams(&mut self, lost: &[usize], probability: f64) {
        for &stream in lost {
            self.blame.streams[stream] += probability;
        }
    }

    /// Adds `probability` to the toll of `set`, with the first few of `lost` as examples.
    fn charge_set(&mut self, set: FailureSet, lost: &[usize], probability: f64) {
        // Making and hashing a set costs about this many units of work.
        self.blame.work += 64;
        let toll = self.blame.sets.entry(set).or_default();
        toll.probability += probability;
        for &stream in lost.iter().take(EXAMPLES) {
            if toll.examples.len() < EXAMPLES && !toll.examples.contains(&stream) {
                toll.examples.push(stream);
            }
        }
    }
}
