//! The probability of an event, given a condition.
//!
//! In a chain it is x / (x + y), where x is the probability of the condition with the event, and y
//! that of the condition without it. Nothing is subtracted, so a rare condition costs no digits.
//!
//! In a decision process one scheduler governs both x and y. There a path that is sure to break the
//! condition starts again, which leaves only the paths that keep it, in their proportions (Baier,
//! Klein, Klüppelholz and Märcker, TACAS 2014). The greatest conditional probability is then the
//! greatest of ever satisfying both formulas. The least is 1 less that for the opposite event.

use std::sync::Arc;

use foldhash::HashMap;
use nines_common::markov::{Edge, Graph, Halt};
use nines_common::model::{Interval, Ltl, Real, RealId};
use nines_common::number::Rational;

use super::graph::Derived;
use super::{NodeUntil, Pair, Product, Question, Sink, Step, Target};
use crate::engine::SharedValues;
use crate::ltl::{Acceptance, Automaton, Constants, Formula};
use crate::truth::Truth;

/// What the rest of a path must satisfy for each of the two outcomes that a maximiser may want.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Obligations {
    /// To satisfy both the event and the condition.
    to_succeed: Formula,
    /// To break the condition.
    to_restart: Formula,
}

/// The distinct pairs of obligations, whose numbers are the memories of a product.
#[derive(Default)]
struct Memories {
    obligations: Vec<Obligations>,
    numbers: HashMap<Obligations, u32>,
}

impl Memories {
    /// Where a path gets to that enters `state` with these obligations.
    fn enter(
        &mut self,
        automaton: &mut Automaton,
        before: Obligations,
        state: u32,
    ) -> Result<Target, Halt> {
        let after = Obligations {
            to_succeed: automaton.read(before.to_succeed, state)?,
            to_restart: automaton.read(before.to_restart, state)?,
        };
        if after.to_succeed == Formula::TRUE {
            return Ok(Target::Sink(Sink::Accepted));
        }
        if after.to_succeed == Formula::FALSE && after.to_restart == Formula::FALSE {
            return Ok(Target::Sink(Sink::Rejected));
        }
        let memory = *self.numbers.entry(after).or_insert_with(|| {
            self.obligations.push(after);
            self.obligations.len() as u32 - 1
        });
        Ok(Target::Pair(Pair { state, memory }))
    }
}

/// A product with two obligations, and the nodes from which each can be met with probability 1.
struct Outcomes<'a> {
    product: Product<'a>,
    succeeding: Vec<bool>,
    restarting: Vec<bool>,
}

impl<'a> Question<'a> {
    /// The probability that a path satisfies `event`, given that it satisfies `condition`.
    pub(super) fn conditional(&self, event: &Ltl, condition: &Ltl) -> Result<SharedValues, Halt> {
        // The value may move either way as a nested query holds in more states, so nothing is known
        // until a later attempt has decided them all.
        if !Truth::are_all_decided(self.labelling.truths) {
            return Ok(Arc::new(|_| Interval::UNIT));
        }
        self.check_possible(condition)?;
        if self.graph().has_choices() {
            return self.with_restarts(event, condition);
        }
        let joint = |event: Ltl| self.probability(&Ltl::And(vec![event, condition.clone()]));
        let with_event = joint(event.clone())?;
        let without_event = joint(event.clone().negated())?;
        Ok(Arc::new(move |position| {
            share(
                &with_event.interval(position),
                &without_event.interval(position),
            )
        }))
    }

    /// Refuses a condition whose probability in some wanted state is 0 under every scheduler.
    fn check_possible(&self, condition: &Ltl) -> Result<(), Halt> {
        let at_best = Self {
            maximise: true,
            is_qualitative: true,
            ..*self
        };
        let chances = at_best.probability(condition)?;
        for (position, &state) in self.wanted.iter().enumerate() {
            if chances.interval(position).high == Real::ZERO {
                let state = self.space.model.describe(self.space.state(state), None);
                let cause = format!(
                    "the condition has probability 0 in the state ({state}), so this conditional \
                     probability has no value"
                );
                return Err(self.span.error(cause).into());
            }
        }
        Ok(())
    }

    /// The conditional probability in a decision process. Each start needs a model of its own.
    fn with_restarts(&self, event: &Ltl, condition: &Ltl) -> Result<SharedValues, Halt> {
        let outcomes = self.outcomes(event, condition)?;
        let mut values = Vec::with_capacity(self.wanted.len());
        for &start in &outcomes.product.starts {
            if let Some(stop) = self.attempt.stopped() {
                return Err(stop.into());
            }
            let graph = restarting_at(start, outcomes.product.graph(), &outcomes.restarting);
            let model = Derived::new(self.space.model, graph);
            let until = NodeUntil::eventually(outcomes.succeeding.clone(), !self.maximise);
            values.push(self.solve_until(&model.explicit(), until, &[start])?);
        }
        Ok(Arc::new(move |position: usize| {
            values[position].interval(0)
        }))
    }

    /// Builds the product with both obligations, and judges its end components for each. For a
    /// minimiser, success means the opposite event.
    fn outcomes(&self, event: &Ltl, condition: &Ltl) -> Result<Outcomes<'a>, Halt> {
        let mut automaton = self.automaton();
        let mut event = automaton.translate(event, Constants::Folded)?;
        if !self.maximise {
            event = event.negated();
        }
        let condition = automaton.translate(condition, Constants::Folded)?;
        let initial = Obligations {
            to_succeed: automaton.formulas.and(event.holds, condition.holds)?,
            to_restart: condition.fails,
        };
        let mut memories = Memories::default();
        let mut starts = Vec::with_capacity(self.wanted.len());
        for &state in self.wanted {
            starts.push(memories.enter(&mut automaton, initial, state)?);
        }
        let mut follow = |step: Step| {
            let before = memories.obligations[step.memory as usize];
            memories.enter(&mut automaton, before, step.to)
        };
        let source = self.space.model;
        let product = Product::new(source, self.graph(), &starts, &mut follow, self.attempt)?;

        let mut accepting_nodes = |pick: fn(Obligations) -> Formula| {
            let mut acceptance = Acceptance {
                source,
                graph: self.graph(),
                product: &product,
                automaton: &mut automaton,
                obligation: &|memory| pick(memories.obligations[memory as usize]),
                is_fair: self.is_fair,
                attempt: self.attempt,
            };
            acceptance.accepting_nodes(pick(initial))
        };
        let mut succeeding = accepting_nodes(|obligations| obligations.to_succeed)?;
        succeeding[Sink::Accepted.node()] = true;
        let restarting = accepting_nodes(|obligations| obligations.to_restart)?;
        Ok(Outcomes {
            product,
            succeeding,
            restarting,
        })
    }
}

/// A copy of a decision process in which each `restarting` node has one more choice: to `start`.
fn restarting_at(start: u32, graph: &Graph, restarting: &[bool]) -> Graph {
    let mut copy = Graph::decision_process();
    for (node, &may_restart) in restarting.iter().enumerate() {
        for choice in graph.choices_of(node) {
            copy.edges.extend(graph.edges_of(choice));
            copy.end_choice();
        }
        if may_restart {
            copy.edges.push(Edge {
                to: start,
                weight: RealId::ONE,
            });
            copy.end_choice();
        }
        copy.end_state();
    }
    copy
}

/// Bounds `part / (part + rest)` for two probabilities that are not both 0. That grows with the
/// first and falls with the second, and is computed exactly.
fn share(part: &Interval, rest: &Interval) -> Interval {
    let quotient = |part: &Real, rest: &Real| {
        let [part, rest] = [part, rest].map(|end| end.finite().expect("it is a probability"));
        let total = part + rest;
        (!total.is_zero()).then(|| part / total)
    };
    // If an upper end is 0, the other probability is not, however small its lower end.
    Interval {
        low: Real::Finite(quotient(&part.low, &rest.high).unwrap_or(Rational::ONE)),
        high: Real::Finite(quotient(&part.high, &rest.low).unwrap_or(Rational::ZERO)),
    }
}
