//! The permanent failures that break a requirement, as a circuit whose events are parts being down.
//!
//! A circuit knows no order of failures and no frames, so it is only the static half of the model.
//! It gives the cut sets, the formula and the fault tree.

use foldhash::HashMap;

use super::{Item, Requirement, Route, Scenario, Stream, Vote};
use crate::circuit::{Arc, Circuit, GateId};
use crate::number::Rational;
use crate::{LinkId, NodeId, PartId, Result, StreamId};

/// What becomes of a link that works and yet loses every frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameLoss {
    /// It counts as down.
    Heeded,
    /// It delivers, like any other link that works.
    Ignored,
}

/// A circuit that grows as it is asked for requirements. An event's number is that of its part.
pub struct FailureLogic<'a> {
    scenario: &'a Scenario,
    frame_loss: FrameLoss,
    circuit: Circuit,
    /// By part: the parts whose failure takes it down, which are itself and its groups.
    threats: Vec<Vec<PartId>>,
    /// By part: the gate for its being down, once it has been made.
    down: Vec<Option<GateId>>,
    /// By stream: the gate for its being cut off, once it has been made.
    cut: Vec<Option<GateId>>,
}

impl<'a> FailureLogic<'a> {
    /// Starts with an empty circuit.
    pub fn new(scenario: &'a Scenario, frame_loss: FrameLoss) -> Self {
        Self {
            scenario,
            frame_loss,
            circuit: Circuit::default(),
            threats: scenario.threats(),
            down: vec![None; scenario.part_count()],
            cut: vec![None; scenario.streams.len()],
        }
    }

    pub fn circuit(&self) -> &Circuit {
        &self.circuit
    }

    /// The gate that is true when the parts that are down break a requirement.
    pub fn broken(&mut self, requirement: &Requirement) -> Result<GateId> {
        self.vote_fails(&requirement.vote)
    }

    /// The gate for a stream being cut off, if some requirement given to [`Self::broken`] has
    /// needed it.
    pub fn gate_of_stream(&self, stream: StreamId) -> Option<GateId> {
        self.cut[stream.index()]
    }

    /// The gate for too few of a vote's items holding.
    fn vote_fails(&mut self, vote: &Vote) -> Result<GateId> {
        let mut failures = Vec::new();
        for item in &vote.items {
            failures.push(match item {
                Item::Stream(stream) => self.stream_is_cut(*stream)?,
                Item::Vote(inner) => self.vote_fails(inner)?,
            });
        }
        Ok(self.circuit.at_least(vote.failures_to_break(), failures))
    }

    /// The gate for a stream reaching too few of its listeners. The talker and the listeners are
    /// kept out of the routes' gates. Routes that share nothing else then have no event in common,
    /// which the search for cut sets and any counter can use.
    fn stream_is_cut(&mut self, id: StreamId) -> Result<GateId> {
        if let Some(known) = self.cut[id.index()] {
            return Ok(known);
        }
        let stream = self.scenario.stream(id);
        let mut routes = Vec::new();
        for route in &stream.routes {
            routes.push(self.listeners_cut_off(stream, route)?);
        }
        let mut unserved = Vec::new();
        for (position, &listener) in stream.listeners.iter().enumerate() {
            let on_all_routes = self
                .circuit
                .all(routes.iter().map(|cut_off| cut_off[position]));
            let listener_down = self.is_down(self.scenario.node_part(listener));
            unserved.push(self.circuit.any([listener_down, on_all_routes]));
        }
        let too_few = self
            .circuit
            .at_least(unserved.len() - stream.needs + 1, unserved);
        let talker_down = self.is_down(self.scenario.node_part(stream.talker));
        let is_cut = self.circuit.any([talker_down, too_few]);
        self.cut[id.index()] = Some(is_cut);
        Ok(is_cut)
    }

    /// By listener: the gate for a route having no working path to it, whether or not the talker
    /// and the listener themselves work.
    fn listeners_cut_off(&mut self, stream: &Stream, route: &Route) -> Result<Vec<GateId>> {
        let mut numbers = HashMap::<NodeId, usize>::default();
        numbers.insert(stream.talker, 0);
        let mut arcs = Vec::new();
        for hop in route.hops() {
            let fresh = numbers.len();
            let to = *numbers.entry(hop.to).or_insert(fresh);
            let mut causes = vec![self.link_is_down(hop.link)];
            if hop.from != stream.talker {
                causes.push(self.is_down(self.scenario.node_part(hop.from)));
            }
            arcs.push(Arc {
                from: numbers[&hop.from],
                to,
                blocked: self.circuit.any(causes),
            });
        }
        let cut_off = self.circuit.cut_off(numbers.len(), &arcs)?;
        let of_listener = |listener| {
            numbers
                .get(listener)
                .map_or(GateId::TRUE, |&node| cut_off[node])
        };
        Ok(stream.listeners.iter().map(of_listener).collect())
    }

    /// The gate for a link being down. If frame loss is heeded, one that loses every frame always
    /// is.
    fn link_is_down(&mut self, link: LinkId) -> GateId {
        let scenario = self.scenario;
        if scenario.loses_every_frame(link) && self.frame_loss == FrameLoss::Heeded {
            return GateId::TRUE;
        }
        self.is_down(scenario.link_part(link))
    }

    /// The gate for a node or link being down, by its own failure or that of a group. A part that
    /// is down for certain, or never, gets no event.
    fn is_down(&mut self, part: PartId) -> GateId {
        if let Some(known) = self.down[part.index()] {
            return known;
        }
        let mut causes = Vec::new();
        for &threat in &self.threats[part.index()] {
            let p_down = self.scenario.p_down(threat);
            if *p_down.exact() == Rational::ONE {
                causes.push(GateId::TRUE);
            } else if !p_down.exact().is_zero() || !self.scenario.rate(threat).is_zero() {
                causes.push(self.circuit.event(threat.index()));
            }
        }
        let is_down = self.circuit.any(causes);
        self.down[part.index()] = Some(is_down);
        is_down
    }
}

impl Scenario {
    /// A link on which a stream of `requirement` can lose a frame, if there is one.
    pub(crate) fn lossy_link(&self, requirement: &Requirement) -> Option<LinkId> {
        let streams = requirement.vote.streams();
        let hops = streams
            .iter()
            .flat_map(|&stream| self.stream(stream).hops());
        hops.map(|hop| hop.link).find(|&link| self.is_lossy(link))
    }
}
