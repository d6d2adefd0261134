//! Reading the conditions and rewards of all properties in one state.

use nines_common::model::{Code, Model, ModelResult, Op, Operator, Shape, Stepper, Term};

use super::question::Gauge;
use super::states::Doubles;

/// Whether the state is the initial one, and whether it is a deadlock.
type Labels = [bool; 2];

enum Condition {
    Plain(Code),
    /// A position among the [`Labels`].
    Label(usize),
    Connective(Op, Box<[Condition; 2]>),
}

/// Each comes with its position among the readings.
#[derive(Default)]
pub struct Gauges {
    conditions: Vec<(usize, Condition)>,
    /// Reward structures, and those of them whose actions count.
    of_states: Vec<(usize, usize)>,
    of_actions: Vec<(usize, usize)>,
}

impl Condition {
    fn new(term: &Term, model: &Model) -> Self {
        match term.shape() {
            _ if term.is_plain() => Self::Plain(model.compile(term)),
            Shape::Apply(op, a, b) => {
                Self::Connective(*op, Box::new([a, b].map(|part| Self::new(part, model))))
            }
            _ => Self::Label(usize::from(term.operator() == Some(&Operator::Deadlock))),
        }
    }

    fn holds(&self, labels: Labels, stepper: &mut Stepper) -> ModelResult<bool> {
        Ok(match self {
            Self::Plain(code) => stepper.value(code)? == 1,
            Self::Label(label) => labels[*label],
            Self::Connective(op, parts) => match (op, parts[0].holds(labels, stepper)?) {
                (Op::And, false) => false,
                (Op::Or, true) => true,
                (Op::Equal, false) | (Op::Differs, true) => !parts[1].holds(labels, stepper)?,
                _ => parts[1].holds(labels, stepper)?,
            },
        })
    }
}

impl Gauges {
    pub fn new(gauges: &[Gauge], model: &Model) -> Self {
        let mut all = Self::default();
        for (position, gauge) in gauges.iter().enumerate() {
            match *gauge {
                Gauge::Holds(ref term) => {
                    all.conditions.push((position, Condition::new(term, model)))
                }
                Gauge::Earns {
                    structure,
                    with_actions,
                } => {
                    all.of_states.push((position, structure));
                    all.of_actions
                        .extend(with_actions.then_some((position, structure)));
                }
            }
        }
        all
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.conditions.len() + self.of_states.len()
    }

    /// Adds what the action gives in the stepper's state, times `weight`.
    #[inline]
    pub fn add_action(
        &self,
        action: u32,
        weight: f64,
        stepper: &mut Stepper,
        doubles: &mut Doubles,
        readings: &mut [f64],
    ) -> ModelResult<()> {
        for &(position, structure) in &self.of_actions {
            readings[position] += weight * doubles.get(stepper.action_reward(structure, action)?);
        }
        Ok(())
    }

    pub fn add_state(
        &self,
        labels: Labels,
        stepper: &mut Stepper,
        doubles: &mut Doubles,
        readings: &mut [f64],
    ) -> ModelResult<()> {
        for (position, condition) in &self.conditions {
            readings[*position] = condition.holds(labels, stepper)?.into();
        }
        for &(position, structure) in &self.of_states {
            readings[position] += doubles.get(stepper.state_reward(structure)?);
        }
        Ok(())
    }
}
