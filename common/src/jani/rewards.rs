//! Lowers the rewards that properties speak of to the reward structures of a model.
//!
//! In JANI a transition earns the value that an expression has after its assignments. In a model it
//! earns by its action. So edges are told apart by their *effect*, which is what they leave in the
//! slots that rewards read, and each combination of effects gets an action of its own.
//!
//! Where the effect differs between destinations, the action earns the mean. That leaves every
//! expectation as it is, but not the chance of staying within a bound, which is then refused.

use std::collections::BTreeSet;

use super::scope::{Context, Scope};
use super::syntax::{Accumulation, Rewards};
use crate::model::{
    Measure, ModelBuilder, ModelResult, Op, Reward, RewardStructure, Span, Term, Type,
};

/// What one destination leaves in the slots that rewards read.
#[derive(Clone, PartialEq)]
pub(super) struct Outcome {
    pub(super) probability: Term,
    /// The slots that are written, in ascending order, each with its new value.
    pub(super) values: Vec<(u32, Term)>,
}

/// What an edge leaves in the slots that rewards read.
#[derive(Clone, PartialEq)]
pub(super) struct Effect(Vec<Outcome>);

impl Effect {
    /// The effect of an edge with one outcome for each destination. If they all leave the same, one
    /// of probability `one` stands for them.
    pub(super) fn new(mut outcomes: Vec<Outcome>, one: Term) -> Self {
        if outcomes
            .iter()
            .all(|outcome| outcome.values == outcomes[0].values)
        {
            outcomes.truncate(1);
            outcomes[0].probability = one;
        }
        Self(outcomes)
    }
}

/// Rewards that some property needs.
struct Wanted {
    /// Their position among those of the file, and of the model.
    position: usize,
    /// Whether a path formula has a bound on them.
    is_bounded: bool,
    /// Their value in a state, if they are earned in states or before transitions.
    in_state: Option<Term>,
    /// Their value in terms of the slots after a transition, if they are earned then.
    after_transition: Option<Term>,
    /// What each action earns, by its number.
    of_actions: Vec<Vec<Term>>,
}

/// The reward structures of a model that is being built.
pub(super) struct RewardLowering {
    wanted: Vec<Wanted>,
    /// The slots that some reward reads after a transition.
    pub(super) watched: BTreeSet<u32>,
}

impl RewardLowering {
    /// Lowers the expressions of the rewards that `properties` use.
    pub(super) fn new(properties: &[Term], scope: &mut Scope) -> ModelResult<Self> {
        let mut used = BTreeSet::new();
        let mut bounded = BTreeSet::new();
        for property in properties {
            property.walk(&mut |part| {
                let Some(query) = part.query() else { return };
                used.extend(query.measure.reward_structures());
                if let Measure::Probability(_) = query.measure {
                    bounded.extend(query.measure.reward_structures());
                }
            });
        }
        let mut lowering = Self {
            wanted: Vec::new(),
            watched: BTreeSet::new(),
        };
        for position in used {
            let Rewards { accumulation, .. } = scope.file.rewards[position];
            let Accumulation {
                in_states,
                after_transitions,
                before_transitions,
            } = accumulation;
            let mut value = |in_transition| scope.reward_value(position, in_transition);
            let wanted = Wanted {
                position,
                is_bounded: bounded.contains(&position),
                in_state: (in_states || before_transitions)
                    .then(|| value(false))
                    .transpose()?,
                after_transition: after_transitions.then(|| value(true)).transpose()?,
                of_actions: Vec::new(),
            };
            lowering
                .watched
                .extend(wanted.after_transition.iter().flat_map(Term::variables));
            lowering.wanted.push(wanted);
        }
        Ok(lowering)
    }

    /// Notes what the next action earns, whose edges have these effects. Its vector is at `span`.
    pub(super) fn add_action(
        &mut self,
        effects: &[&Effect],
        span: Span,
        scope: &mut Scope,
    ) -> ModelResult<()> {
        let outcomes = joint_outcomes(effects, span, scope)?;
        for wanted in &mut self.wanted {
            let mut earned = Vec::new();
            if scope.file.rewards[wanted.position]
                .accumulation
                .before_transitions
            {
                earned.extend(wanted.in_state.clone());
            }
            if let Some(value) = &wanted.after_transition {
                earned.push(mean_value(value, &outcomes, wanted.is_bounded, scope)?);
            }
            wanted.of_actions.push(earned);
        }
        Ok(())
    }

    /// Adds one structure for each of the file's rewards, up to the last that is wanted or named.
    /// Those that are not wanted are left empty.
    pub(super) fn finish(self, scope: &Scope, builder: &mut ModelBuilder) {
        let mut structure_count = 0;
        for wanted in self.wanted {
            for _ in structure_count..wanted.position {
                builder.add_rewards(RewardStructure::default());
            }
            structure_count = wanted.position + 1;
            let Rewards {
                value,
                accumulation,
            } = &scope.file.rewards[wanted.position];
            let make = scope.at(value.span);
            let items = |values: Vec<Term>| -> Vec<Reward> {
                let nonzero = values.into_iter().filter(|term| *term != make.real(0));
                let item = |term| Reward {
                    guard: builder.compile(make.truth(true), value.span),
                    value: builder.compile(term, value.span),
                };
                nonzero.map(item).collect()
            };
            let in_state = wanted.in_state.filter(|_| accumulation.in_states);
            let mut structure = RewardStructure {
                state_items: items(Vec::from_iter(in_state)),
                action_items: wanted.of_actions.into_iter().map(items).collect(),
            };
            if structure.action_items.iter().all(Vec::is_empty) {
                structure.action_items.clear();
            }
            builder.add_rewards(structure);
        }
        let variables = scope.file.globals.variables.iter();
        for _ in structure_count..variables.filter(|variable| variable.is_reward()).count() {
            builder.add_rewards(RewardStructure::default());
        }
    }
}

impl Scope<'_> {
    /// Lowers the expression of the rewards at this position, in a transition or else in a state.
    fn reward_value(&mut self, position: usize, in_transition: bool) -> ModelResult<Term> {
        let expression = &self.file.rewards[position].value;
        let context = Context {
            element: None,
            in_transition,
            in_property: true,
        };
        let value = self.within(context, |scope| scope.typed(expression, Type::Real))?;
        if !value.is_plain() {
            return Err(expression
                .span
                .error("a reward that depends on a query is not supported"));
        }
        Ok(value)
    }
}

/// The outcomes of edges that move together, in the vector at `span`, and write different slots.
fn joint_outcomes(effects: &[&Effect], span: Span, scope: &mut Scope) -> ModelResult<Vec<Outcome>> {
    let make = scope.at(span);
    let mut joint = vec![Outcome {
        probability: make.real(1),
        values: Vec::new(),
    }];
    for Effect(outcomes) in effects {
        let mut extended = Vec::new();
        for so_far in &joint {
            for outcome in outcomes {
                let values = [&so_far.values[..], &outcome.values].concat();
                scope.spend(1 + values.len(), span)?;
                let probability =
                    make.product(so_far.probability.clone(), outcome.probability.clone())?;
                extended.push(Outcome {
                    probability,
                    values,
                });
            }
        }
        joint = extended;
    }
    Ok(joint)
}

/// The mean over some outcomes of a `value` that is in terms of the slots after them. If the reward
/// `is_bounded`, they must all give it the same value.
fn mean_value(
    value: &Term,
    outcomes: &[Outcome],
    is_bounded: bool,
    scope: &Scope,
) -> ModelResult<Term> {
    let mut values = Vec::new();
    for outcome in outcomes {
        let after = |slot| match outcome.values.iter().find(|(written, _)| *written == slot) {
            Some((_, new)) => Some(new.clone()),
            None => scope.slots.default_of(slot),
        };
        values.push(value.substituted(&after, scope.reals)?);
    }
    if values.iter().all(|other| *other == values[0]) {
        return Ok(values.swap_remove(0));
    }
    if is_bounded {
        return Err(value.span().error(
            "bounds on a reward that differs between the destinations of one edge are not supported",
        ));
    }
    let make = scope.at(value.span());
    let mut shares = Vec::new();
    for (outcome, value) in outcomes.iter().zip(values) {
        shares.push(make.product(outcome.probability.clone(), value)?);
    }
    Term::join(Op::Add, &shares, scope.reals, make.span)
}
