//! Lowers edges, and joins those of elements whose assignments depend on each other.
//!
//! The stepper lets commands move together only if they set different variables, and each reads
//! the state before the transition. JANI allows more: elements that synchronise may set the same
//! variable, and one may read at a higher level what another has written. Such elements become a
//! single group, with one command for each combination of their edges. All others stay apart, so
//! that the number of commands does not multiply.

use std::collections::BTreeMap;

use super::operators::Maker;
use super::scope::{Context, Scope};
use super::syntax::{self, Participant};
use super::writes::Write;
use crate::model::{ModelResult, Op, Real, Requirement, Span, Term, Type};
use crate::number::Rational;

/// The probabilities of an edge of a `ctmc` may miss the sum 1 by one part in this many, as those
/// of a command in discrete time may.
const SUM_TOLERANCE_PARTS: u32 = 100_000;

/// An edge of one element, or several that move together.
#[derive(Clone)]
pub(super) struct Edge {
    /// It includes the source location.
    pub(super) guard: Term,
    /// It is 1 outside a `ctmc`.
    pub(super) rate: Term,
    pub(super) destinations: Vec<Destination>,
    /// Where the destinations are written.
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) struct Destination {
    pub(super) probability: Term,
    /// They include the change of location.
    pub(super) writes: Vec<Write>,
}

/// The edges of one element for one action, and how they use the slots.
#[derive(Default)]
pub(super) struct EdgeSet {
    pub(super) edges: Vec<Edge>,
    /// For each slot that is written, the lowest level at which that happens.
    first_write: BTreeMap<u32, i64>,
    /// For each slot that an assignment reads, the highest level at which that happens.
    last_read: BTreeMap<u32, i64>,
}

impl EdgeSet {
    fn push(&mut self, edge: Edge) {
        for write in edge
            .destinations
            .iter()
            .flat_map(|destination| &destination.writes)
        {
            let first = self.first_write.entry(write.slot).or_insert(write.level);
            *first = write.level.min(*first);
            for slot in write.reads() {
                let last = self.last_read.entry(slot).or_insert(write.level);
                *last = write.level.max(*last);
            }
        }
        self.edges.push(edge);
    }

    /// Whether these edges write a slot that the `other` ones write too, or read afterwards.
    fn affects(&self, other: &Self) -> bool {
        self.first_write.iter().any(|(slot, level)| {
            other.first_write.contains_key(slot)
                || other.last_read.get(slot).is_some_and(|read| read > level)
        })
    }
}

/// Sorts the positions of some sets of edges into the smallest lists between which none affects
/// another.
pub(super) fn dependent_sets(sets: &[&EdgeSet]) -> Vec<Vec<usize>> {
    let mut lists: Vec<Vec<usize>> = Vec::new();
    for (position, set) in sets.iter().enumerate() {
        let is_tied = |&other: &usize| set.affects(sets[other]) || sets[other].affects(set);
        let tied = lists.extract_if(.., |list| list.iter().any(is_tied));
        let mut joined: Vec<_> = tied.flatten().collect();
        joined.push(position);
        lists.push(joined);
    }
    lists
}

impl<'a> Scope<'a> {
    /// Lowers the edges of an element, and files them under their action. Those whose guard is the
    /// constant `false` are left out.
    pub(super) fn edges_of(&mut self, element: usize) -> ModelResult<Vec<(Participant, EdgeSet)>> {
        let mut by_action = BTreeMap::<Option<usize>, EdgeSet>::new();
        for written in &self.file.automaton_of(element).edges {
            let edge = self.within(Context::in_state(Some(element)), |scope| {
                scope.edge(written, element)
            })?;
            if edge.guard.constant() != Some(0) {
                by_action.entry(written.action).or_default().push(edge);
            }
        }
        let written = &self.file.elements[element];
        for &action in &written.input_enabled {
            let set = by_action.entry(Some(action)).or_default();
            set.push(idle_edge(&set.edges, self.at(written.span))?);
        }
        let with_participant = |(action, set)| (Participant { element, action }, set);
        Ok(by_action.into_iter().map(with_participant).collect())
    }

    /// Lowers one edge of an element, in the context of that element's states.
    fn edge(&mut self, written: &'a syntax::Edge, element: usize) -> ModelResult<Edge> {
        let make = self.at(written.span);
        self.spend(written.destinations.len(), written.span)?;
        let mut guard = self.is_at(element, written.location, written.span)?;
        if let Some(condition) = &written.guard {
            guard = make.apply(Op::And, guard, self.typed(condition, Type::Bool)?)?;
        }
        let mut destinations = Vec::new();
        for destination in &written.destinations {
            let probability = match &destination.probability {
                Some(probability) => self.typed(probability, Type::Real)?,
                None => make.real(1),
            };
            let context = Context {
                in_transition: true,
                ..self.context
            };
            let writes =
                self.within(context, |scope| scope.writes(written, destination, element))?;
            destinations.push(Destination {
                probability,
                writes,
            });
        }
        let rate = match &written.rate {
            Some(rate) => checked_rate(self.typed(rate, Type::Real)?, &destinations, make)?,
            None => make.real(1),
        };
        Ok(Edge {
            guard,
            rate,
            destinations,
            span: written.span,
        })
    }

    /// All that an element writes when it takes an edge to one of its destinations.
    fn writes(
        &mut self,
        edge: &'a syntax::Edge,
        destination: &'a syntax::Destination,
        element: usize,
    ) -> ModelResult<Vec<Write>> {
        let mut writes = Vec::new();
        for assignment in edge.assignments.iter().chain(&destination.assignments) {
            self.add_writes(assignment, &mut writes)?;
        }
        if destination.location != edge.location
            && let Some(slot) = self.slots.location_slot(element)
        {
            let make = self.at(edge.span);
            writes.push(Write {
                slot,
                level: 0,
                condition: make.truth(true),
                value: make.integer(destination.location as i64),
                span: edge.span,
            });
        }
        Ok(writes)
    }

    /// Joins each of the `first` edges with each of the `second`, for the vector at `span`.
    pub(super) fn joint_edges(
        &mut self,
        first: &[Edge],
        second: &[Edge],
        span: Span,
    ) -> ModelResult<Vec<Edge>> {
        let mut edges = Vec::new();
        for a in first {
            for b in second {
                let make = self.at(a.span);
                let mut destinations = Vec::new();
                for of_a in &a.destinations {
                    for of_b in &b.destinations {
                        self.spend(
                            JOINT_DESTINATION_COST + of_a.writes.len() + of_b.writes.len(),
                            span,
                        )?;
                        destinations.push(Destination {
                            probability: make
                                .product(of_a.probability.clone(), of_b.probability.clone())?,
                            writes: [&of_a.writes[..], &of_b.writes].concat(),
                        });
                    }
                }
                edges.push(Edge {
                    guard: make.apply(Op::And, a.guard.clone(), b.guard.clone())?,
                    rate: make.product(a.rate.clone(), b.rate.clone())?,
                    destinations,
                    span: a.span,
                });
            }
        }
        Ok(edges)
    }
}

/// With its guard and its code, a joint destination takes as much memory as this many operations.
const JOINT_DESTINATION_COST: usize = 30;

/// The edge that makes an element input-enabled: it does nothing, wherever none of the `others` is
/// enabled.
fn idle_edge(others: &[Edge], make: Maker) -> ModelResult<Edge> {
    let guards: Vec<_> = others.iter().map(|edge| edge.guard.clone()).collect();
    Ok(Edge {
        guard: make.any(&guards)?.negated(make.reals)?,
        rate: make.real(1),
        destinations: vec![Destination {
            probability: make.real(1),
            writes: Vec::new(),
        }],
        span: make.span,
    })
}

/// The rate of an edge, as an error wherever the probabilities of its destinations do not sum to 1.
/// The stepper cannot tell, since it sees only their products with the rate.
fn checked_rate(rate: Term, destinations: &[Destination], make: Maker) -> ModelResult<Term> {
    let probabilities: Vec<_> = destinations
        .iter()
        .map(|destination| destination.probability.clone())
        .collect();
    let sum = Term::join(Op::Add, &probabilities, make.reals, make.span)?;
    if sum == make.real(1) {
        return Ok(rate);
    }
    let tolerance = match make.reals.is_exact() {
        true => Rational::ZERO,
        false => Rational::ONE / Rational::from(SUM_TOLERANCE_PARTS),
    };
    let real = |value| Term::real(Real::Finite(value), make.reals, make.span);
    let is_enough = make.apply(Op::AtMost, real(Rational::ONE - &tolerance), sum.clone())?;
    let is_not_more = make.apply(Op::AtMost, sum.clone(), real(Rational::ONE + tolerance))?;
    let is_near_one = make.apply(Op::And, is_enough, is_not_more)?;
    // Dividing by the sum scales the probabilities to sum to exactly 1.
    make.require(
        is_near_one,
        Requirement::SumOfOne,
        make.apply(Op::Divide, rate, sum)?,
    )
}
