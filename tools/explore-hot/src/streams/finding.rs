//! What exploration knows of one requirement, in the scenario's own names.
//!
//! The parts of a split job divide the missions by their first event, so their probabilities add.

use std::collections::BTreeMap;

use nines_common::circuit::Fewest;
use nines_common::number::{Estimate, Rational, Rounding, rounded_text};
use nines_common::record::{Mission, Quantity, Record};
use nines_common::sort;
use nines_common::streams::Scenario;
use nines_common::work::Stop;
use serde::{Deserialize, Serialize};

use super::blame::Blame;
use super::exploration::Bounds;
use super::model::Model;
use super::{Options, tables};

const METHOD: &str = "exploration of failures over the mission";

/// What frame loss is called among the names of parts.
pub(super) const FRAME_LOSS: &str = "frame loss";

/// A part of a split job keeps this many failure sets for the merge.
const SETS_OF_A_PART: usize = 100_000;

/// From this failure probability on, the figure per hour is well below the rate of failing.
const SATURATION: f64 = 0.2;

/// The bounds, reasons and cut sets of one requirement, from a whole job or from one part of it.
#[derive(Serialize, Deserialize)]
pub struct Finding {
    query: String,
    pub(super) mission: Mission,
    /// The bounds on the failing missions among those that this part of the job has explored.
    pub(super) bounds: Bounds,
    /// Rough bounds on the failure probability of the whole job, if it is split.
    pub(super) of_whole: Bounds,
    pub(super) reasons: Reasons,
    /// The bounds if each stream tolerated one more missed frame, where they were worked out.
    pub(super) with_more_tolerance: Option<Bounds>,
    /// The size of the smallest cut set. It and the list of cut sets come from the first part
    /// alone.
    pub(super) fewest: Option<Fewest>,
    pub(super) cut_sets: Option<Vec<CutSet>>,
    pub(super) lacks_cut_sets: bool,
    /// The most rows in the tables of reasons.
    pub top: usize,
    most_causes: usize,
    pub(super) states: usize,
    pub(super) transitions: usize,
    pub(super) stopped: Option<Stop>,
}

/// A minimal cut set, by the names of its parts.
#[derive(Serialize, Deserialize)]
pub(crate) struct CutSet {
    /// The chance that all its parts are down by the end of the mission.
    pub probability: f64,
    pub parts: Vec<String>,
}

/// The failure probability that has been explained, split in several ways. All are lower bounds.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Reasons {
    /// The three kinds of failure set, which add up to all that is explained.
    parts_alone: f64,
    frames_alone: f64,
    frames_and_parts: f64,
    pub sets: Vec<NamedSet>,
    /// The parts and the streams to blame, by their positions in the scenario. Equal shares are
    /// then listed in its order.
    pub parts: BTreeMap<usize, Culprit>,
    pub streams: BTreeMap<usize, Culprit>,
}

/// A failure set, with names in place of numbers.
#[derive(Serialize, Deserialize)]
pub(super) struct NamedSet {
    pub probability: f64,
    pub parts: Vec<String>,
    pub has_frame_loss: bool,
    /// Some streams that it takes.
    pub examples: Vec<String>,
}

/// A part or a stream, with the probability of the failures in which it has a hand.
#[derive(Serialize, Deserialize)]
pub(super) struct Culprit {
    pub name: String,
    /// The kind of a part, or the class of a stream.
    pub label: Option<String>,
    pub probability: f64,
}

impl Reasons {
    /// Sums `blame` by kind and by part, and names all that is in it. Keeps the `most_sets`
    /// likeliest failure sets. A part of a split job passes `None`, and keeps [`SETS_OF_A_PART`].
    pub fn new(blame: Blame, model: &Model, scenario: &Scenario, most_sets: Option<usize>) -> Self {
        let mut sets: Vec<_> = blame.sets.into_iter().collect();
        sets.sort_unstable_by(|(a, of_a), (b, of_b)| {
            of_b.probability
                .total_cmp(&of_a.probability)
                .then_with(|| a.cmp(b))
        });
        let mut reasons = Self::default();
        let mut of_parts = vec![0.0; model.parts.len()];
        for (set, toll) in &sets {
            match (set.has_frame_loss, set.parts.is_empty()) {
                (false, _) => reasons.parts_alone += toll.probability,
                (true, true) => reasons.frames_alone += toll.probability,
                (true, false) => reasons.frames_and_parts += toll.probability,
            }
            for &part in &set.parts {
                of_parts[part as usize] += toll.probability;
            }
        }

        for (set, toll) in sets.iter().take(most_sets.unwrap_or(SETS_OF_A_PART)) {
            let mut ids: Vec<_> = set
                .parts
                .iter()
                .map(|&part| model.parts[part as usize].id)
                .collect();
            ids.sort_unstable();
            let stream_name =
                |&stream: &usize| scenario.stream(model.streams[stream].id).name.clone();
            reasons.sets.push(NamedSet {
                probability: toll.probability,
                parts: ids.into_iter().map(|id| scenario.part_name(id)).collect(),
                has_frame_loss: set.has_frame_loss,
                examples: toll.examples.iter().map(stream_name).collect(),
            });
        }
        for (part, probability) in model
            .parts
            .iter()
            .zip(of_parts)
            .filter(|&(_, chance)| chance > 0.0)
        {
            let culprit = Culprit {
                name: scenario.part_name(part.id),
                label: Some(scenario.part(part.id).kind().to_owned()),
                probability,
            };
            reasons.parts.insert(part.id.index(), culprit);
        }
        for (stream, probability) in model
            .streams
            .iter()
            .zip(blame.streams)
            .filter(|&(_, chance)| chance > 0.0)
        {
            let culprit = Culprit {
                name: scenario.stream(stream.id).name.clone(),
                label: scenario.stream(stream.id).class.clone(),
                probability,
            };
            reasons.streams.insert(stream.id.index(), culprit);
        }
        reasons
    }

    /// The failure probability that has been put down to any failure set.
    pub fn explained(&self) -> f64 {
        self.parts_alone + self.frame_loss()
    }

    /// The failure probability of the sets that have frame loss, with or without parts.
    pub fn frame_loss(&self) -> f64 {
        self.frames_alone + self.frames_and_parts
    }

    pub fn is_mostly_frame_loss(&self) -> bool {
        self.frame_loss() > self.parts_alone
    }

    /// Adds the reasons from another part of the job. Equal failure sets become one.
    fn join(&mut self, other: Self) {
        self.parts_alone += other.parts_alone;
        self.frames_alone += other.frames_alone;
        self.frames_and_parts += other.frames_and_parts;
        for (own, more) in [
            (&mut self.parts, other.parts),
            (&mut self.streams, other.streams),
        ] {
            for (position, culprit) in more {
                let added = culprit.probability;
                own.entry(position)
                    .and_modify(|known| known.probability += added)
                    .or_insert(culprit);
            }
        }
        self.sets.extend(other.sets);
        sort::by(&mut self.sets, |a, b| {
            (&a.parts, a.has_frame_loss).cmp(&(&b.parts, b.has_frame_loss))
        });
        self.sets.dedup_by(|repeat, first| {
            let is_same =
                repeat.parts == first.parts && repeat.has_frame_loss == first.has_frame_loss;
            if is_same {
                first.probability += repeat.probability;
            }
            is_same
        });
        sort::by(&mut self.sets, |a, b| {
            b.probability.total_cmp(&a.probability)
        });
    }

    /// A sentence on each kind of failure set that has at least a hundredth, the largest first.
    fn remarks(&self) -> Vec<String> {
        let mut kinds = [
            (self.parts_alone, "parts fail and cut streams off"),
            (self.frames_alone, "frames are lost while every part works"),
            (
                self.frames_and_parts,
                "a part fails, and then frames are lost on the routes that are left",
            ),
        ];
        sort::by(&mut kinds, |(a, _), (b, _)| b.total_cmp(a));
        let mut remarks = Vec::new();
        for (probability, words) in kinds {
            let percent = 100.0 * probability / self.explained();
            if percent >= 1.0 {
                remarks.push(format!("{percent:.1}%: {words}"));
            }
        }
        remarks
    }
}

impl Finding {
    pub(super) fn new(query: String, mission: Mission, options: &Options) -> Self {
        Self {
            query,
            mission,
            bounds: Bounds::ANY,
            of_whole: Bounds::ANY,
            reasons: Reasons::default(),
            with_more_tolerance: None,
            fewest: None,
            cut_sets: None,
            lacks_cut_sets: false,
            top: options.top,
            most_causes: options.most_causes,
            states: 0,
            transitions: 0,
            stopped: None,
        }
    }

    pub fn query(&self) -> &str {
        &self.query
    }

    pub fn stopped(&self) -> Option<Stop> {
        self.stopped
    }

    /// A lower bound on the size of the smallest cut set, if the search for it ended early.
    pub fn unfinished_fewest(&self) -> Option<usize> {
        match self.fewest {
            Some(Fewest::AtLeast(size)) => Some(size),
            _ => None,
        }
    }

    /// Whether the list of cut sets was asked for, and is empty because it could not be completed.
    pub fn lacks_cut_sets(&self) -> bool {
        self.lacks_cut_sets
    }

    /// Adds the finding of a later part.
    pub fn join(&mut self, other: Self) {
        self.bounds = self.bounds.plus(other.bounds);
        self.of_whole = self.of_whole.within(other.of_whole);
        self.reasons.join(other.reasons);
        self.states += other.states;
        self.transitions += other.transitions;
        self.stopped = self.stopped.or(other.stopped);
    }

    /// Makes the record. Unless every part has been joined, as `is_whole` says, only the rough
    /// bounds on the whole limit the failure probability from above.
    pub fn record(mut self, is_whole: bool) -> Record {
        if !is_whole {
            self.bounds.high = 1.0;
        }
        let bounds = self.bounds.within(self.of_whole);
        self.mission.remarks = self.remarks(bounds);

        let mut record = Record::new(
            self.query,
            METHOD,
            Quantity::Score,
            failure(bounds).complement(),
        );
        record.tables = tables::of_reasons(&self.reasons, bounds, self.top, self.most_causes);
        record.tables.extend(
            self.cut_sets
                .map(|sets| tables::of_cut_sets(sets, self.top)),
        );
        record.mission = Some(self.mission);
        record.stopped = self.stopped;
        record.stats = vec![
            ("states", self.states.into()),
            ("transitions", self.transitions.into()),
        ];
        record
    }

    /// The record's sentences on why missions fail, on what a higher tolerance would give, and on a
    /// figure per hour that misleads.
    fn remarks(&self, bounds: Bounds) -> Vec<String> {
        let mut remarks = Vec::new();
        // Shares of a small part of the failure probability would say nothing about the rest.
        if self.reasons.explained() > tables::MOSTLY * bounds.high {
            remarks = self.reasons.remarks();
        }
        if let Some(tolerant) = self.with_more_tolerance.map(failure) {
            let per_hour = rounded_text(
                &(&tolerant.value / &self.mission.hours),
                2,
                Rounding::Nearest,
            );
            let verdict = match self.mission.is_met_by(&tolerant) {
                Some(true) => ", within the limit",
                Some(false) => ", still over the limit",
                None => "",
            };
            remarks.push(format!(
                "if each stream tolerated one more missed frame in a row: {per_hour} an hour{verdict}"
            ));
        }
        if bounds.low > SATURATION && !self.mission.hours.is_zero() {
            remarks.push(
                "so many missions fail that the figure per hour understates the rate".to_owned(),
            );
        }
        remarks
    }
}

/// The bounds on a failure probability, as exact fractions.
fn failure(bounds: Bounds) -> Estimate {
    let exact = |end: f64| Rational::try_from(end).expect("a probability is finite");
    Estimate::between(exact(bounds.low), exact(bounds.high))
}
