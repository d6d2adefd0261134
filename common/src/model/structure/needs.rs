//! What a property can see of a model, and so what a reduction has to keep.
//!
//! An *idle move* is one that changes no variable on which the property depends, and earns nothing.
//! Whether a property can see those is decided here, measure by measure.

use crate::model::{Filter, Measure, Model, ModelType, Operator, PathFormula, Query, Shape, Term};

/// All that a property observes.
#[derive(Default)]
pub(super) struct Needs<'t> {
    /// The largest plain terms in the property.
    pub(super) terms: Vec<&'t Term>,
    /// The positions of the reward structures that it uses.
    pub(super) rewards: Vec<usize>,
    /// Whether it asks of any reachable state if that is initial.
    pub(super) sees_initial: bool,
    /// Whether leaving idle moves out might change its value.
    pub(super) sees_idle_moves: bool,
}

impl<'t> Needs<'t> {
    /// Returns `None` for a property that needs no states but the initial ones, and for one that
    /// counts or lists states, and so would notice that several have become one.
    pub(super) fn of(property: &'t Term, model: &Model) -> Option<Self> {
        if property.is_plain() {
            return None;
        }
        let mut needs = Self::default();
        needs.add(property, model)?;
        needs.rewards.sort_unstable();
        needs.rewards.dedup();
        Some(needs)
    }

    /// Adds what a term observes. Returns `None` if it allows no reduction.
    fn add(&mut self, term: &'t Term, model: &Model) -> Option<()> {
        if term.is_plain() {
            self.terms.push(term);
            return Some(());
        }
        let parts = match term.shape() {
            Shape::Constant(_) | Shape::Variable(_) => Vec::new(),
            Shape::Apply(_, left, right) => vec![left, right],
            Shape::If(condition, then, otherwise) => vec![condition, then, otherwise],
            Shape::Operator(operator) => self.add_operator(operator, model)?,
        };
        parts.into_iter().try_for_each(|part| self.add(part, model))
    }

    /// Adds what an operator itself observes, and returns the terms in it that are still to add.
    fn add_operator(&mut self, operator: &'t Operator, model: &Model) -> Option<Vec<&'t Term>> {
        match operator {
            Operator::Initial => self.sees_initial = true,
            Operator::Deadlock | Operator::Quantifier { .. } => self.sees_idle_moves = true,
            Operator::Query(query) => {
                self.rewards.extend(query.measure.reward_structures());
                self.sees_idle_moves |= !ignores_idle_moves(query, model.kind);
            }
            Operator::Filter {
                filter,
                property,
                states,
            } => {
                let is_over_initial = matches!(states.operator(), Some(Operator::Initial));
                let has_one_state = is_over_initial && model.initial_count() == 1;
                if !allows_lumping(*filter, has_one_state) {
                    return None;
                }
                // The initial states of the smaller model stand for just those of the original.
                if is_over_initial {
                    return Some(vec![property]);
                }
            }
        }
        Some(operator.parts())
    }
}

/// Whether a filter keeps its value when states with equal values become one.
fn allows_lumping(filter: Filter, has_one_state: bool) -> bool {
    match filter {
        Filter::Min | Filter::Max | Filter::Range | Filter::ForAll | Filter::Exists => true,
        Filter::Count | Filter::Sum | Filter::Average | Filter::First | Filter::State => {
            has_one_state
        }
        Filter::ArgMin | Filter::ArgMax | Filter::Print | Filter::PrintAll => false,
    }
}

/// Whether a query has the same value in a model without its idle moves.
fn ignores_idle_moves(query: &Query, kind: ModelType) -> bool {
    match (kind, &query.measure) {
        // An idle move takes no time, and does not change the rate of any other.
        (
            ModelType::Ctmc,
            Measure::Probability(PathFormula::Until(_))
            | Measure::SteadyState(_)
            | Measure::ReachabilityReward { .. }
            | Measure::CumulativeReward { .. }
            | Measure::InstantaneousReward { .. }
            | Measure::LongRunReward { .. },
        ) => true,
        // An idle move takes a step. But the choice is even, so if another move is enabled, one
        // comes with probability 1, and each is as likely to be that one as it was.
        (ModelType::Dtmc, Measure::Probability(PathFormula::Until(until))) => {
            until.window.from.is_zero() && until.window.to.is_none()
        }
        // A scheduler that wants an until to hold gains nothing by waiting. Its opponent does.
        (ModelType::Mdp, Measure::Probability(PathFormula::Until(until))) => {
            until.window.from.is_zero() && query.maximise != until.negated
        }
        _ => false,
    }
}
