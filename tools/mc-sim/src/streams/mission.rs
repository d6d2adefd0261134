//! The chance that a requirement breaks in one mission, given when its parts fail.
//!
//! A mission has billions of frames, so they are not drawn one by one. Between two failures a
//! stream is lost at a constant rate, which gives its chance of being lost by the end. Streams are
//! then independent, and the requirement's decision diagram combines them.

use foldhash::HashMap;
use libm::{exp, expm1, log, log1p};
use nines_common::circuit::{Chance, Circuit, Diagram, GateId, MAX_DIAGRAM_NODES};
use nines_common::streams::{Item, Requirement, Scenario, Vote};
use nines_common::{Error, PartId, Result, StreamId, quoted};

use super::carriage::{Carriage, CarriageBuilder};
use super::factoring::{Factoring, MAX_CASES};
use super::lifetimes::{Failure, Lifetime};

/// A thread forgets the rates that it has worked out when it has this many.
const MOST_REMEMBERED: usize = 1 << 20;

/// Below this, a product of probabilities may have lost digits to underflow.
const NEAR_UNDERFLOW: f64 = 1e-280;

/// A stream of the requirement, with all that its rate of loss depends on. A stretch is *closed*
/// while it passes no frame.
struct CarriedStream {
    carriage: Carriage,
    /// The cases for the chance of missing a frame. It is `None` if no stretch that works can lose
    /// one.
    factoring: Option<Factoring>,
    /// By stretch: whether it is down for certain, or loses every frame.
    is_closed: Vec<bool>,
    /// How many missed frames in a row lose it.
    fatal_misses: f64,
    period_hours: f64,
}

/// A stretch that needs a part.
#[derive(Clone, Copy)]
struct Dependant {
    stream: usize,
    stretch: usize,
}

/// All that is needed to judge missions against one requirement. Its streams and parts are numbered
/// among themselves, and not as in the scenario.
pub struct Mission {
    pub hours: f64,
    /// The parts on the requirement's routes that may or may not fail, the most reliable first.
    pub parts: Vec<Lifetime>,
    /// By part: the stretches that close when it fails.
    dependants: Vec<Vec<Dependant>>,
    streams: Vec<CarriedStream>,
    /// By stream: its chance of being lost while no part fails.
    undisturbed: Vec<Chance>,
    /// The diagram of the requirement being broken. Its events are the losses of the streams.
    broken: Diagram,
}

impl CarriedStream {
    /// The rate an hour at which it is lost while the stretches that `is_closed` marks are closed.
    /// It is infinite if they cut it off.
    fn rate_of_loss(&self, is_closed: &[bool]) -> f64 {
        if !self.carriage.delivers(|stretch| !is_closed[stretch]) {
            return f64::INFINITY;
        }
        let Some(factoring) = &self.factoring else {
            return 0.0;
        };
        let mut log_delivery: Vec<_> = self
            .carriage
            .stretches
            .iter()
            .map(|it| it.log_delivery)
            .collect();
        for (log, _) in log_delivery
            .iter_mut()
            .zip(is_closed)
            .filter(|(_, is_closed)| **is_closed)
        {
            *log = f64::NEG_INFINITY;
        }
        let frame = factoring.miss(&log_delivery);
        // The stream is lost in a period with the chance missed^fatal_misses. Each branch takes the
        // logarithm of one minus that in the way that keeps its digits.
        let log_survives_period = if frame.missed < 0.5 {
            log1p(-libm::pow(frame.missed, self.fatal_misses))
        } else if frame.delivered > NEAR_UNDERFLOW {
            let log_all_missed = self.fatal_misses * log1p(-frame.delivered);
            if log_all_missed < -1.0 {
                log1p(-exp(log_all_missed))
            } else {
                log(-expm1(log_all_missed))
            }
        } else {
            // For a tiny chance d of delivery, 1 − (1 − d)^n is n·d.
            log(self.fatal_misses) + factoring.log_delivered(&log_delivery)
        };
        -log_survives_period / self.period_hours
    }
}

/// The logarithm of the chance of surviving `hours` at a rate of loss. A stream that is cut off has
/// an infinite rate, and is lost even in no time.
fn log_survival(rate: f64, hours: f64) -> f64 {
    if rate.is_infinite() {
        f64::NEG_INFINITY
    } else {
        -rate * hours
    }
}

impl Mission {
    /// Prepares the streams that a requirement needs, and finds the parts that they depend on. It
    /// fails if a stream's routes, or the requirement, are too entangled.
    pub fn new(
        scenario: &Scenario,
        builder: &CarriageBuilder,
        requirement: &Requirement,
    ) -> Result<Self> {
        let hours = scenario.mission.hours().to_f64().value();
        let ids = requirement.vote.streams();
        let mut streams = Vec::new();
        let mut dependants = std::collections::BTreeMap::<PartId, Vec<Dependant>>::new();
        for (number, &id) in ids.iter().enumerate() {
            let stream = carried_stream(scenario, builder, id)?;
            for (stretch, carried) in stream.carriage.stretches.iter().enumerate() {
                for &part in &carried.parts {
                    dependants.entry(part).or_default().push(Dependant {
                        stream: number,
                        stretch,
                    });
                }
            }
            streams.push(stream);
        }

        // A part that is surely down closes its stretches for good, and one that cannot fail is of
        // no interest. Only the others are drawn.
        let mut uncertain = Vec::new();
        for (part, dependants) in dependants {
            let lifetime = Lifetime::new(scenario, part, hours);
            if scenario.p_down(part).exact().is_one() {
                for dependant in dependants {
                    streams[dependant.stream].is_closed[dependant.stretch] = true;
                }
            } else if lifetime.can_fail() {
                uncertain.push((lifetime, dependants));
            }
        }
        uncertain.sort_by(|(a, _), (b, _)| a.hazard.total_cmp(&b.hazard));
        let (parts, dependants) = uncertain.into_iter().unzip();

        let undisturbed = |stream: &CarriedStream| {
            Chance::from_log_escape(log_survival(stream.rate_of_loss(&stream.is_closed), hours))
        };
        Ok(Self {
            hours,
            parts,
            dependants,
            undisturbed: streams.iter().map(undisturbed).collect(),
            streams,
            broken: diagram(requirement, &ids)?,
        })
    }

    /// Whether the requirement has any chance above 0 of breaking. It is tried in the worst case,
    /// in which every part fails that can, and every stretch that can lose a frame loses all.
    pub fn can_fail(&self) -> bool {
        let mut is_sure: Vec<Vec<bool>> = Vec::new();
        for stream in &self.streams {
            let stretches = stream.carriage.stretches.iter().zip(&stream.is_closed);
            let never_loses = |log_delivery: f64| log_delivery == 0.0 || self.hours == 0.0;
            is_sure.push(
                stretches
                    .map(|(it, is_closed)| !is_closed && never_loses(it.log_delivery))
                    .collect(),
            );
        }
        for dependant in self.dependants.iter().flatten() {
            is_sure[dependant.stream][dependant.stretch] = false;
        }
        let at_worst = |(stream, is_sure): (&CarriedStream, &Vec<bool>)| {
            if stream.carriage.delivers(|stretch| is_sure[stretch]) {
                Chance::NEVER
            } else {
                Chance::ALWAYS
            }
        };
        let chances: Vec<_> = self.streams.iter().zip(&is_sure).map(at_worst).collect();
        self.broken
            .chance(|stream| chances[stream], &mut Vec::new())
            .yes
            > 0.0
    }

    /// About how many steps judging a mission with so many failures takes. A *step* is the work for
    /// one node of the diagram.
    pub fn effort(&self, failures: usize) -> f64 {
        /// Sorting a stretch's failure and looking up a rate take about this many steps.
        const STEPS_A_DEPENDANT: f64 = 30.0;
        let dependants: usize = self.dependants.iter().map(Vec::len).sum();
        let dependants_of_a_part = dependants as f64 / self.parts.len().max(1) as f64;
        self.broken.size() as f64 + STEPS_A_DEPENDANT * dependants_of_a_part * failures as f64
    }
}

/// Cuts a stream into stretches and, if it can lose frames, lists its cases. It fails if those are
/// too many.
fn carried_stream(
    scenario: &Scenario,
    builder: &CarriageBuilder,
    id: StreamId,
) -> Result<CarriedStream> {
    let stream = scenario.stream(id);
    let carriage = builder.build(stream);
    let logs = || {
        carriage
            .stretches
            .iter()
            .map(|stretch| stretch.log_delivery)
    };
    let mut factoring = None;
    if logs().any(|log| log < 0.0 && log.is_finite()) {
        factoring = Some(Factoring::new(&carriage).ok_or_else(|| {
            Error::new(format!(
                "the routes and copies of stream {} are too entangled: the chance of missing a \
                 frame has cases past the limit of {MAX_CASES}",
                quoted(&stream.name)
            ))
        })?);
    }
    Ok(CarriedStream {
        is_closed: logs().map(f64::is_infinite).collect(),
        carriage,
        factoring,
        fatal_misses: f64::from(stream.tolerance) + 1.0,
        period_hours: stream.period.hours().to_f64().value(),
    })
}

/// The diagram of a requirement being broken, whose events are the positions in `streams`.
fn diagram(requirement: &Requirement, streams: &[StreamId]) -> Result<Diagram> {
    /// The gate for too few of a vote's items holding.
    fn fails(vote: &Vote, positions: &HashMap<StreamId, usize>, circuit: &mut Circuit) -> GateId {
        let mut inputs = Vec::new();
        for item in &vote.items {
            inputs.push(match item {
                Item::Stream(stream) => circuit.event(positions[stream]),
                Item::Vote(inner) => fails(inner, positions, circuit),
            });
        }
        circuit.at_least(vote.failures_to_break(), inputs)
    }
    let positions = streams.iter().copied().zip(0..).collect();
    let mut circuit = Circuit::default();
    let broken = fails(&requirement.vote, &positions, &mut circuit);
    Diagram::new(&circuit, broken).ok_or_else(|| {
        Error::new(format!(
            "the requirement {} needs a decision diagram past the limit of {MAX_DIAGRAM_NODES} \
             nodes",
            quoted(&requirement.name)
        ))
    })
}

/// A stretch of a stream that is closed from some hour on.
struct Outage {
    stream: usize,
    stretch: usize,
    hour: f64,
}

/// One thread's workspace for judging missions.
pub struct Judge<'a> {
    mission: &'a Mission,
    /// By stream and by its closed stretches: its rate of loss.
    rates: Vec<HashMap<Vec<bool>, f64>>,
    remembered: usize,
    outages: Vec<Outage>,
    is_closed: Vec<bool>,
    /// By stream: its chance of being lost.
    losses: Vec<Chance>,
    scratch: Vec<Chance>,
    /// The answer for a mission without failures, which most are.
    undisturbed: f64,
}

impl<'a> Judge<'a> {
    /// A workspace that remembers no rates yet.
    pub fn new(mission: &'a Mission) -> Self {
        let mut scratch = Vec::new();
        Self {
            mission,
            rates: vec![HashMap::default(); mission.streams.len()],
            remembered: 0,
            outages: Vec::new(),
            is_closed: Vec::new(),
            losses: mission.undisturbed.clone(),
            undisturbed: mission
                .broken
                .chance(|stream| mission.undisturbed[stream], &mut scratch)
                .yes,
            scratch,
        }
    }

    /// The chance that the requirement breaks if just these failures happen.
    pub fn chance_of_breaking(&mut self, failures: &[Failure]) -> f64 {
        if failures.is_empty() {
            return self.undisturbed;
        }
        let mission = self.mission;
        let mut outages = std::mem::take(&mut self.outages);
        outages.clear();
        for &Failure { part, hour } in failures {
            for &Dependant { stream, stretch } in &mission.dependants[part] {
                outages.push(Outage {
                    stream,
                    stretch,
                    hour,
                });
            }
        }
        outages.sort_by(|a, b| a.stream.cmp(&b.stream).then(a.hour.total_cmp(&b.hour)));
        for of_stream in outages.chunk_by(|a, b| a.stream == b.stream) {
            self.losses[of_stream[0].stream] = self.chance_of_losing(of_stream);
        }
        let broken = mission
            .broken
            .chance(|stream| self.losses[stream], &mut self.scratch);
        // The next mission starts from undisturbed streams again.
        for outage in &outages {
            self.losses[outage.stream] = mission.undisturbed[outage.stream];
        }
        self.outages = outages;
        broken.yes
    }

    /// The chance that a stream is lost by the end of the mission. `outages` are all those of that
    /// stream, in the order of time, and its rate of loss is constant between them.
    fn chance_of_losing(&mut self, outages: &[Outage]) -> Chance {
        let stream = outages[0].stream;
        self.is_closed
            .clone_from(&self.mission.streams[stream].is_closed);
        let mut log_holds = 0.0;
        let mut since = 0.0;
        for outage in outages {
            if outage.hour > since {
                log_holds += log_survival(self.rate_of_loss(stream), outage.hour - since);
                since = outage.hour;
            }
            self.is_closed[outage.stretch] = true;
        }
        log_holds += log_survival(self.rate_of_loss(stream), self.mission.hours - since);
        Chance::from_log_escape(log_holds)
    }

    /// The rate at which a stream is lost while the stretches in `self.is_closed` are closed. It is
    /// remembered, since the same few sets of stretches come up again and again.
    fn rate_of_loss(&mut self, stream: usize) -> f64 {
        if let Some(&known) = self.rates[stream].get(&self.is_closed) {
            return known;
        }
        if self.remembered == MOST_REMEMBERED {
            self.rates.fill(HashMap::default());
            self.remembered = 0;
        }
        let rate = self.mission.streams[stream].rate_of_loss(&self.is_closed);
        self.rates[stream].insert(self.is_closed.clone(), rate);
        self.remembered += 1;
        rate
    }
}
