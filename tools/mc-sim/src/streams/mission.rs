//! The chance that a requirement breaks in one mission, given when its parts fail.
//!
//! A mission has billions of frames, so they are not drawn one by one. Between two failures a stream
//! is lost at a constant rate, which gives its chance of being lost by the end. Streams are then
//! independent, and the requirement's decision diagram combines them.

use foldhash::HashMap;
use libm::{exp, expm1, log, log1p};
use nines_common::circuit::{Chance, Circuit, Diagram, GateId, MAX_DIAGRAM_NODES};
use nines_common::streams::{Item, Requirement, Scenario, Vote};
use nines_common::{Error, PartId, Result, StreamId, quoted};

use super::carriage::{Carriage, Plant};
use super::factoring::{Factoring, MAX_CASES};
use super::lifetimes::{Failure, Lifetime};

/// A thread forgets the rates that it has worked out when it has this many.
const MOST_REMEMBERED: usize = 1 << 20;

/// Below this, a product of probabilities may have lost digits to underflow.
const NEAR_UNDERFLOW: f64 = 1e-280;

struct Stream {
    carriage: Carriage,
    /// It is `None` if no stretch that works can lose a frame.
    factoring: Option<Factoring>,
    /// By stretch: whether it is down for certain, or loses every frame.
    is_closed: Vec<bool>,
    /// How many missed frames in a row lose it.
    fatal_run: f64,
    period_hours: f64,
}

/// A stretch that needs a part.
#[derive(Clone, Copy)]
struct Dependant {
    stream: usize,
    stretch: usize,
}

pub struct Mission {
    pub hours: f64,
    /// The parts on the requirement's routes that may or may not fail, the most reliable first.
    pub parts: Vec<Lifetime>,
    /// By part.
    dependants: Vec<Vec<Dependant>>,
    streams: Vec<Stream>,
    /// By stream: its chance of being lost while no part fails.
    undisturbed: Vec<Chance>,
    /// Over the events of streams being lost.
    broken: Diagram,
}

impl Stream {
    /// The rate an hour at which it is lost while these stretches are closed. It is infinite if
    /// they cut it off.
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
        let log_survives_period = if frame.missed < 0.5 {
            log1p(-libm::pow(frame.missed, self.fatal_run))
        } else if frame.delivered > NEAR_UNDERFLOW {
            let log_fatal_run = self.fatal_run * log1p(-frame.delivered);
            if log_fatal_run < -1.0 {
                log1p(-exp(log_fatal_run))
            } else {
                log(-expm1(log_fatal_run))
            }
        } else {
            log(self.fatal_run) + factoring.log_delivered(&log_delivery)
        };
        -log_survives_period / self.period_hours
    }
}

/// The logarithm of the chance of surviving `hours` at a rate of loss. A cut takes no time.
fn log_survival(rate: f64, hours: f64) -> f64 {
    if rate.is_infinite() {
        f64::NEG_INFINITY
    } else {
        -rate * hours
    }
}

impl Mission {
    pub fn new(scenario: &Scenario, plant: &Plant, requirement: &Requirement) -> Result<Self> {
        let hours = scenario.mission.hours().to_f64().value();
        let ids = requirement.vote.streams();
        let mut streams = Vec::new();
        let mut dependants = std::collections::BTreeMap::<PartId, Vec<Dependant>>::new();
        for (number, &id) in ids.iter().enumerate() {
            let stream = prepare(scenario, plant, id)?;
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

        let mut uncertain = Vec::new();
        for (part, dependants) in dependants {
            let lifetime = Lifetime::new(scenario, part, hours);
            if scenario.p_down(part).exact().is_one() {
                for dependant in dependants {
                    streams[dependant.stream].is_closed[dependant.stretch] = true;
                }
            } else if lifetime.can_end() {
                uncertain.push((lifetime, dependants));
            }
        }
        uncertain.sort_by(|(a, _), (b, _)| a.exposure.total_cmp(&b.exposure));
        let (parts, dependants) = uncertain.into_iter().unzip();

        let undisturbed = |stream: &Stream| {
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

    /// Whether anything that has a chance above 0 breaks the requirement.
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
        let at_worst = |(stream, is_sure): (&Stream, &Vec<bool>)| {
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

    /// About how many steps judging a mission with so many failures takes.
    pub fn effort(&self, failures: usize) -> f64 {
        /// Sorting a stretch's failure and looking up a rate take about this many steps.
        const STEPS_A_DEPENDANT: f64 = 30.0;
        let dependants: usize = self.dependants.iter().map(Vec::len).sum();
        let a_part = dependants as f64 / self.parts.len().max(1) as f64;
        self.broken.size() as f64 + STEPS_A_DEPENDANT * a_part * failures as f64
    }
}

fn prepare(scenario: &Scenario, plant: &Plant, id: StreamId) -> Result<Stream> {
    let stream = scenario.stream(id);
    let carriage = plant.carriage(stream);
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
    Ok(Stream {
        is_closed: logs().map(f64::is_infinite).collect(),
        carriage,
        factoring,
        fatal_run: f64::from(stream.tolerance) + 1.0,
        period_hours: stream.period.hours().to_f64().value(),
    })
}

/// The diagram of a requirement being broken, whose events are the positions in `streams`.
fn diagram(requirement: &Requirement, streams: &[StreamId]) -> Result<Diagram> {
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
            "the requirement {} needs a decision diagram past the limit of {MAX_DIAGRAM_NODES} nodes",
            quoted(&requirement.name)
        ))
    })
}

/// A stretch closes at a time.
struct Closure {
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
    closures: Vec<Closure>,
    is_closed: Vec<bool>,
    /// By stream: its chance of being lost.
    losses: Vec<Chance>,
    scratch: Vec<Chance>,
    /// The answer for a mission without failures, which most are.
    undisturbed: f64,
}

impl<'a> Judge<'a> {
    pub fn new(mission: &'a Mission) -> Self {
        let mut scratch = Vec::new();
        Self {
            mission,
            rates: vec![HashMap::default(); mission.streams.len()],
            remembered: 0,
            closures: Vec::new(),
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
        let mut closures = std::mem::take(&mut self.closures);
        closures.clear();
        for &Failure { part, hour } in failures {
            for &Dependant { stream, stretch } in &mission.dependants[part] {
                closures.push(Closure {
                    stream,
                    stretch,
                    hour,
                });
            }
        }
        closures.sort_by(|a, b| a.stream.cmp(&b.stream).then(a.hour.total_cmp(&b.hour)));
        for of_stream in closures.chunk_by(|a, b| a.stream == b.stream) {
            self.losses[of_stream[0].stream] = self.chance_of_losing(of_stream);
        }
        let broken = mission
            .broken
            .chance(|stream| self.losses[stream], &mut self.scratch);
        for closure in &closures {
            self.losses[closure.stream] = mission.undisturbed[closure.stream];
        }
        self.closures = closures;
        broken.yes
    }

    /// `closures` are all those of one stream, in the order of time.
    fn chance_of_losing(&mut self, closures: &[Closure]) -> Chance {
        let stream = closures[0].stream;
        self.is_closed
            .clone_from(&self.mission.streams[stream].is_closed);
        let mut log_holds = 0.0;
        let mut since = 0.0;
        for closure in closures {
            if closure.hour > since {
                log_holds += log_survival(self.rate_of_loss(stream), closure.hour - since);
                since = closure.hour;
            }
            self.is_closed[closure.stretch] = true;
        }
        log_holds += log_survival(self.rate_of_loss(stream), self.mission.hours - since);
        Chance::from_log_escape(log_holds)
    }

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
