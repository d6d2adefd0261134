//! One requirement of a scenario, in the form that exploration works on.
//!
//! It holds only the requirement's streams and the parts on their routes that can fail, each
//! numbered from 0. Parts that are down for certain are built in.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;
use nines_common::streams::Requirement;
use nines_common::{Error, PartId, Result, StreamId, circuit, quoted};

use super::frames::{Frames, MissedFrame};
use super::segments::{Network, Segments, Shape};
use super::votes::{Tally, Votes};

/// Something that happens at most once in a mission. Parts come before streams in its order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Event {
    PartFails(u32),
    /// The stream misses more frames in a row than it tolerates, though it has a way to go.
    StreamLost(u32),
}

/// A node, link or group that can fail.
pub struct Part {
    pub id: PartId,
    /// Its failures an hour.
    pub rate: f64,
    /// The chances that it is down from the start, and that it is not.
    pub p_down: f64,
    pub p_up: f64,
    /// The streams on whose routes it is.
    pub impacts: Vec<Impact>,
}

/// What the failure of a part does to a stream.
#[derive(Clone, Copy)]
pub struct Impact {
    pub part: u32,
    pub stream: u32,
    /// Its position among the stream's `effects`.
    pub effect: u32,
}

/// The routes of a stream, reduced to segments. They are the same in every requirement.
pub struct Reduced {
    pub shape: Shape,
    /// By segment: whether it can carry a frame while only the parts that are down for certain are.
    pub is_live_at_first: Vec<bool>,
    /// The different sets of segments that one part takes down.
    pub effects: Vec<Vec<usize>>,
    /// Each part on the routes that can fail, with the position of its effect among `effects`.
    effect_by_part: Vec<(PartId, u32)>,
    /// How it misses frames, or `None` if no segment that works can lose a frame.
    pub frames: Option<Frames>,
    /// Whether some outcome that has a chance above 0 loses the stream.
    can_be_lost: bool,
    /// A bound on the relative error of its hazards, in units of `f64::EPSILON`.
    hazard_rounding: f64,
}

/// A stream of the requirement.
pub struct Stream {
    pub id: StreamId,
    pub reduced: Arc<Reduced>,
    /// The impact of each part on its routes, sorted by part.
    pub impacts: Vec<Impact>,
}

impl Stream {
    /// The effect of a part on it, if the part is on its routes.
    pub fn effect_of(&self, part: u32) -> Option<u32> {
        let position = self
            .impacts
            .binary_search_by_key(&part, |impact| impact.part)
            .ok()?;
        Some(self.impacts[position].effect)
    }
}

/// The streams and parts of one requirement, over a mission of `hours`.
pub struct Model {
    pub hours: f64,
    pub parts: Vec<Part>,
    pub streams: Vec<Stream>,
    pub votes: Arc<Votes>,
    /// The sums of `rate` and of `p_down` over all parts.
    pub total_rate: f64,
    pub total_p_down: f64,
    /// Whether any outcome that has a chance above 0 breaks the requirement.
    pub can_fail: bool,
    /// A bound on the relative error of every rate and probability that goes into the chain.
    pub rounding: f64,
}

/// What the models of one scenario are made with.
pub struct ModelMaker<'a> {
    pub network: Network<'a>,
    /// The length of the mission.
    hours: f64,
    /// By part of the scenario, without any impacts.
    parts: Vec<Part>,
    /// The decision diagrams made so far, which all streams of one shape share.
    diagrams: HashMap<Shape, Arc<MissedFrame>>,
}

impl<'a> ModelMaker<'a> {
    /// Converts the rates of all parts to doubles, once for all requirements.
    pub fn new(network: Network<'a>) -> Self {
        let scenario = network.scenario;
        let part = |id| {
            let p_down = scenario.p_down(id);
            // A chance too small for a double must not turn into "never".
            let double = |chance: nines_common::number::Probability| match chance.to_f64() {
                _ if chance.exact().is_zero() => 0.0,
                rounded => rounded.max(f64::MIN_POSITIVE),
            };
            Part {
                id,
                rate: scenario.rate(id).per_hour().to_f64().value(),
                p_up: double(p_down.complement()),
                p_down: double(p_down),
                impacts: Vec::new(),
            }
        };
        Self {
            parts: (0..scenario.part_count())
                .map(PartId::new)
                .map(part)
                .collect(),
            hours: scenario.mission.hours().to_f64().value(),
            network,
            diagrams: HashMap::default(),
        }
    }

    /// The model of a requirement, in which each stream tolerates `extra_tolerance` more missed
    /// frames than the scenario says.
    pub fn model(&mut self, requirement: &Requirement, extra_tolerance: u32) -> Result<Model> {
        let scenario = self.network.scenario;
        let ids = requirement.vote.streams();
        let mut streams = Vec::new();
        for &id in &ids {
            let segments = self.network.segments(scenario.stream(id));
            streams.push((id, Arc::new(self.reduce(id, segments, extra_tolerance)?)));
        }
        Ok(self.assemble(Arc::new(Votes::new(&requirement.vote, &ids)), streams))
    }

    /// The model of some votes, whose `streams` come in the order in which the votes number them.
    pub fn assemble(&self, votes: Arc<Votes>, streams: Vec<(StreamId, Arc<Reduced>)>) -> Model {
        let mut model = Model {
            hours: self.hours,
            parts: Vec::new(),
            streams: Vec::new(),
            votes,
            total_rate: 0.0,
            total_p_down: 0.0,
            can_fail: false,
            rounding: 0.0,
        };
        let mut part_numbers = HashMap::default();
        let mut can_be_lost = Vec::new();
        let mut hazard_rounding: f64 = 0.0;
        for (number, (id, reduced)) in streams.into_iter().enumerate() {
            hazard_rounding = hazard_rounding.max(reduced.hazard_rounding);
            if reduced.can_be_lost {
                can_be_lost.push(number);
            }
            self.add_stream(id, reduced, &mut model, &mut part_numbers);
        }
        model.total_rate = model.parts.iter().map(|part| part.rate).sum();
        model.total_p_down = model.parts.iter().map(|part| part.p_down).sum();
        model.can_fail = Tally::new(&model.votes).would_break(can_be_lost);
        // A state's rates are sums over the parts and streams, as is its inflow, and its chance at
        // the start is a product with two roundings a part. The rest covers the conversions.
        let terms = model.parts.len() + model.streams.len();
        model.rounding = f64::EPSILON * (hazard_rounding + 2.0 * terms as f64 + 32.0);
        model
    }

    /// Works out what each part does to the `segments` of a stream, which tolerates
    /// `extra_tolerance` more missed frames than the scenario says. Refuses routes whose decision
    /// diagram would be too large.
    pub fn reduce(
        &mut self,
        id: StreamId,
        segments: Segments,
        extra_tolerance: u32,
    ) -> Result<Reduced> {
        let frames = self.frames(id, &segments, extra_tolerance)?;
        let rounding_of = |frames: &Frames| frames.rounding(segments.longest);
        let mut reduced = Reduced {
            can_be_lost: self.can_be_lost(&segments),
            hazard_rounding: frames.as_ref().map_or(0.0, rounding_of),
            shape: segments.shape,
            is_live_at_first: segments
                .log_delivery
                .iter()
                .map(|log| log.is_finite())
                .collect(),
            effects: Vec::new(),
            effect_by_part: Vec::new(),
            frames,
        };
        let mut effect_numbers = BTreeMap::new();
        for (id, taken_down) in segments.taken_down_by {
            let part = &self.parts[id.index()];
            if part.p_up == 0.0 {
                for segment in taken_down {
                    reduced.is_live_at_first[segment] = false;
                }
            } else if part.rate > 0.0 || part.p_down > 0.0 {
                let effect = *effect_numbers
                    .entry(taken_down)
                    .or_insert_with_key(|taken_down| {
                        reduced.effects.push(taken_down.clone());
                        reduced.effects.len() - 1
                    });
                reduced.effect_by_part.push((id, effect as u32));
            }
        }
        Ok(reduced)
    }

    /// Prepares the chance that a stream misses a frame, or returns `None` if each segment delivers
    /// either every frame or none. Refuses routes whose decision diagram would be too large.
    fn frames(
        &mut self,
        id: StreamId,
        segments: &Segments,
        extra_tolerance: u32,
    ) -> Result<Option<Frames>> {
        let is_lossy = |&log_delivery: &f64| log_delivery < 0.0 && log_delivery.is_finite();
        if !segments.log_delivery.iter().any(is_lossy) {
            return Ok(None);
        }
        let stream = self.network.scenario.stream(id);
        if !self.diagrams.contains_key(&segments.shape) {
            let Some(missed) = MissedFrame::new(&segments.shape) else {
                return Err(Error::new(format!(
                    "the routes and copies of stream {} are too entangled: the chance of missing a \
                     frame needs a decision diagram past the limit of {} nodes; mc-sim has another \
                     method, and may take it",
                    quoted(&stream.name),
                    circuit::MAX_DIAGRAM_NODES
                )));
            };
            self.diagrams
                .insert(segments.shape.clone(), Arc::new(missed));
        }
        Ok(Some(Frames::new(
            Arc::clone(&self.diagrams[&segments.shape]),
            segments.log_delivery.clone(),
            stream.tolerance + extra_tolerance,
            stream.period.hours().to_f64().value(),
        )))
    }

    /// Whether a frame would be missed if all went wrong that can in the mission: every part fails
    /// that can, and every segment that can lose a frame does.
    fn can_be_lost(&self, segments: &Segments) -> bool {
        let hours = self.hours;
        let is_sure =
            |&log_delivery: &f64| log_delivery == 0.0 || (hours == 0.0 && log_delivery.is_finite());
        let mut is_live: Vec<_> = segments.log_delivery.iter().map(is_sure).collect();
        for (id, taken_down) in &segments.taken_down_by {
            let part = &self.parts[id.index()];
            if part.p_down > 0.0 || part.rate * hours > 0.0 {
                for &segment in taken_down {
                    is_live[segment] = false;
                }
            }
        }
        !segments.shape.prune(&mut is_live)
    }

    /// Adds a stream to a model, with those of its parts that the model does not have yet.
    fn add_stream(
        &self,
        id: StreamId,
        reduced: Arc<Reduced>,
        model: &mut Model,
        part_numbers: &mut HashMap<PartId, usize>,
    ) {
        let mut impacts = Vec::with_capacity(reduced.effect_by_part.len());
        for &(part, effect) in &reduced.effect_by_part {
            let number = *part_numbers.entry(part).or_insert_with(|| {
                model.parts.push(Part {
                    impacts: Vec::new(),
                    ..self.parts[part.index()]
                });
                model.parts.len() - 1
            });
            let impact = Impact {
                part: number as u32,
                stream: model.streams.len() as u32,
                effect,
            };
            impacts.push(impact);
            model.parts[number].impacts.push(impact);
        }
        impacts.sort_unstable_by_key(|impact| impact.part);
        model.streams.push(Stream {
            id,
            reduced,
            impacts,
        });
    }
}
