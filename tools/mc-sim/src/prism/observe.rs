//! Evaluates, in one state, the conditions and rewards that the monitors of all properties need.

use nines_common::model::{Code, Model, ModelResult, Op, Operator, Shape, Stepper, Term};

use super::doubles::Doubles;

/// A number that each state has. Its value in one state is an *observation*.
#[derive(PartialEq)]
pub(super) enum Observable {
    /// 1 where the condition holds, and 0 elsewhere.
    Condition(Term),
    /// What the state itself earns, by the reward structure at this position.
    StateReward(usize),
    /// What is earned in one step or unit of time, by the reward structure at this position: the
    /// state's own reward, and the mean of what its actions earn. Counting that mean in place of
    /// the actions that a path takes leaves the expectation as it is, and lets it skip self-loops.
    RewardRate(usize),
}

/// The values of the labels `"init"` and `"deadlock"` in one state.
#[derive(Clone, Copy)]
pub(super) struct BuiltInLabels {
    pub is_initial: bool,
    pub is_deadlock: bool,
}

/// A condition on a state, with its plain parts compiled.
enum Condition {
    Plain(Code),
    Initial,
    Deadlock,
    /// `And`, `Or`, `Equal` or `Differs` of two conditions.
    Connective(Op, Box<Condition>, Box<Condition>),
}

impl Condition {
    /// Compiles a condition of a property that can be sampled.
    fn new(term: &Term, model: &Model) -> Self {
        if term.is_plain() {
            return Self::Plain(model.compile(term));
        }
        match (term.shape(), term.operator()) {
            (Shape::Apply(op, left, right), _) => {
                let left = Box::new(Self::new(left, model));
                let right = Box::new(Self::new(right, model));
                Self::Connective(*op, left, right)
            }
            (_, Some(Operator::Initial)) => Self::Initial,
            (_, Some(Operator::Deadlock)) => Self::Deadlock,
            _ => unreachable!("a property with any other condition has been refused"),
        }
    }

    /// Whether the condition holds in the stepper's state.
    fn holds(&self, labels: BuiltInLabels, stepper: &mut Stepper) -> ModelResult<bool> {
        Ok(match self {
            Self::Plain(code) => stepper.value(code)? == 1,
            Self::Initial => labels.is_initial,
            Self::Deadlock => labels.is_deadlock,
            Self::Connective(op, left, right) => {
                let left = left.holds(labels, stepper)?;
                match op {
                    Op::And => left && right.holds(labels, stepper)?,
                    Op::Or => left || right.holds(labels, stepper)?,
                    Op::Equal => left == right.holds(labels, stepper)?,
                    _ => left != right.holds(labels, stepper)?,
                }
            }
        })
    }
}

/// A condition, with the position of the observation that it sets.
struct ConditionSlot {
    position: usize,
    condition: Condition,
}

/// A reward structure, with the position of the observation that it adds to.
#[derive(Clone, Copy)]
struct RewardSlot {
    position: usize,
    structure: usize,
}

/// Makes the observations of a state, for a list of observables.
#[derive(Default)]
pub(super) struct Observer {
    conditions: Vec<ConditionSlot>,
    /// All observables that are rewards.
    state_rewards: Vec<RewardSlot>,
    /// Those of them that count actions too.
    action_rewards: Vec<RewardSlot>,
}

impl Observer {
    /// Compiles the conditions among the observables, and notes where each observation goes.
    pub fn new(observables: &[Observable], model: &Model) -> Self {
        let mut observer = Self::default();
        for (position, observable) in observables.iter().enumerate() {
            let slot_of = |structure| RewardSlot {
                position,
                structure,
            };
            match observable {
                Observable::Condition(term) => observer.conditions.push(ConditionSlot {
                    position,
                    condition: Condition::new(term, model),
                }),
                Observable::StateReward(structure) => {
                    observer.state_rewards.push(slot_of(*structure));
                }
                Observable::RewardRate(structure) => {
                    observer.state_rewards.push(slot_of(*structure));
                    observer.action_rewards.push(slot_of(*structure));
                }
            }
        }
        observer
    }

    /// The number of observables.
    #[inline]
    pub fn count(&self) -> usize {
        self.conditions.len() + self.state_rewards.len()
    }

    /// Whether the observable at this position, which is a condition, holds in the stepper's state.
    pub fn holds(
        &self,
        position: usize,
        labels: BuiltInLabels,
        stepper: &mut Stepper,
    ) -> ModelResult<bool> {
        let index = self
            .conditions
            .partition_point(|slot| slot.position < position);
        self.conditions[index].condition.holds(labels, stepper)
    }

    /// Adds to the observations what an action earns in the stepper's state, times `weight`.
    #[inline]
    pub fn observe_action(
        &self,
        action: u32,
        weight: f64,
        stepper: &mut Stepper,
        doubles: &mut Doubles,
        observations: &mut [f64],
    ) -> ModelResult<()> {
        for slot in &self.action_rewards {
            let reward = stepper.action_reward(slot.structure, action)?;
            observations[slot.position] += weight * doubles.get(reward);
        }
        Ok(())
    }

    /// Sets the observations of the conditions in the stepper's state, and adds its own rewards.
    pub fn observe_state(
        &self,
        labels: BuiltInLabels,
        stepper: &mut Stepper,
        doubles: &mut Doubles,
        observations: &mut [f64],
    ) -> ModelResult<()> {
        for slot in &self.conditions {
            observations[slot.position] = f64::from(slot.condition.holds(labels, stepper)?);
        }
        for slot in &self.state_rewards {
            let reward = stepper.state_reward(slot.structure)?;
            observations[slot.position] += doubles.get(reward);
        }
        Ok(())
    }
}
