//! Reads the properties of a file, and the operators that only they have.

use super::expression::look_up;
use super::tree::{Node, Object};
use super::{Numbering, Reader, name};
use crate::jani::syntax::{
    Accumulation, Bounds, End, Extent, Property, PropertyForm, RewardBounds, Rewards, Temporal,
    TemporalOperator,
};
use crate::model::{Filter, ModelResult, ModelType};

const FILTERS: [(&str, Filter); 10] = [
    ("values", Filter::PrintAll),
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("sum", Filter::Sum),
    ("avg", Filter::Average),
    ("count", Filter::Count),
    ("∀", Filter::ForAll),
    ("∃", Filter::Exists),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
];

/// What a long-run average counts if it does not say: both states and transitions.
pub(super) const EVERYWHERE: Accumulation = Accumulation {
    in_states: true,
    after_transitions: true,
    before_transitions: false,
};

/// What the expectation at one step or time counts.
pub(super) const ONLY_IN_STATES: Accumulation = Accumulation {
    in_states: true,
    after_transitions: false,
    before_transitions: false,
};

impl<'a> Reader<'a> {
    /// Reads all properties. An error in the expression of one is kept with it.
    pub(super) fn properties(&mut self, nodes: Vec<Node<'a>>) -> ModelResult<Vec<Property>> {
        self.in_property = true;
        let mut names = Numbering::new("property");
        let mut properties = Vec::new();
        for node in nodes {
            let object = node.object_of(&["name", "expression"])?;
            names.add(object.require("name")?)?;
            properties.push(Property {
                name: name(object.require("name")?)?,
                expression: self.operand(&object, "expression"),
            });
        }
        Ok(properties)
    }

    /// Reads the construct that `operator` starts, if that is an operator of properties.
    pub(super) fn property_operator(
        &mut self,
        operator: &str,
        object: &Object<'a>,
    ) -> ModelResult<Option<PropertyForm>> {
        let maximise = operator.ends_with("max");
        Ok(Some(match operator {
            "initial" => PropertyForm::Initial,
            "deadlock" => PropertyForm::Deadlock,
            "filter" => self.filter(object)?,
            "Pmin" | "Pmax" => {
                object.allow_only(&["op", "exp"])?;
                PropertyForm::Probability {
                    maximise,
                    path: self.operand(object, "exp")?,
                }
            }
            "∀" | "∃" => {
                object.allow_only(&["op", "exp"])?;
                PropertyForm::Quantifier {
                    all: operator == "∀",
                    path: self.operand(object, "exp")?,
                }
            }
            "Emin" | "Emax" => self.expectation(maximise, object)?,
            "Smin" | "Smax" => {
                object.allow_only(&["op", "exp", "accumulate"])?;
                let accumulation = self.accumulation(object)?.unwrap_or(EVERYWHERE);
                PropertyForm::LongRun {
                    maximise,
                    rewards: self.rewards(object, accumulation)?,
                }
            }
            "U" | "W" | "R" | "F" | "G" => {
                PropertyForm::Temporal(Box::new(self.temporal(operator, object)?))
            }
            _ => return Ok(None),
        }))
    }

    fn filter(&mut self, object: &Object<'a>) -> ModelResult<PropertyForm> {
        object.allow_only(&["op", "fun", "values", "states"])?;
        let function = object.require("fun")?;
        let Some(filter) = look_up(&function.string()?, &FILTERS) else {
            let known = FILTERS.map(|(spelling, _)| spelling).join(", ");
            return Err(function.expected(&format!("one of {known}")));
        };
        Ok(PropertyForm::Filter {
            filter,
            values: self.operand(object, "values")?,
            states: self.operand(object, "states")?,
        })
    }

    /// Reads `Emin` or `Emax`.
    fn expectation(&mut self, maximise: bool, object: &Object<'a>) -> ModelResult<PropertyForm> {
        object.refuse("reward-instants", "expectations up to an amount of reward")?;
        let instant_key = if self.kind == ModelType::Ctmc {
            object.refuse("step-instant", "step instants in a ctmc")?;
            "time-instant"
        } else {
            object.refuse("time-instant", "time instants outside a ctmc")?;
            "step-instant"
        };
        object.allow_only(&["op", "exp", "accumulate", "reach", instant_key])?;
        let accumulation = self.accumulation(object)?;
        let target = self.optional(object, "reach")?;
        let instant = self.optional(object, instant_key)?;
        let extent = match (accumulation, target, instant) {
            (Some(_), Some(target), None) => Extent::Until(target),
            (Some(_), None, Some(instant)) => Extent::Before(instant),
            (Some(_), None, None) => Extent::Whole,
            (None, None, Some(instant)) => Extent::At(instant),
            (_, Some(_), Some(_)) => {
                let cause = "expectations with both \"reach\" and an instant are not supported";
                return Err(object.span.error(cause));
            }
            (None, _, None) => {
                let cause = "expectations with neither \"accumulate\" nor an instant are not \
                             supported";
                return Err(object.span.error(cause));
            }
        };
        let rewards = self.rewards(object, accumulation.unwrap_or(ONLY_IN_STATES))?;
        Ok(PropertyForm::Expectation {
            maximise,
            rewards,
            extent,
        })
    }

    /// Reads the list `accumulate`. It gives `None` if that is missing or empty.
    fn accumulation(&self, object: &Object) -> ModelResult<Option<Accumulation>> {
        let items = object.items("accumulate")?;
        let Some(first) = items.first() else {
            return Ok(None);
        };
        let is_timed = self.kind == ModelType::Ctmc;
        let mut accumulation = Accumulation::default();
        for item in &items {
            match item.string()?.as_ref() {
                "steps" => accumulation.after_transitions = true,
                // In discrete time a state is left once for each step in it, and no time passes.
                "exit" if is_timed => accumulation.before_transitions = true,
                "exit" => accumulation.in_states = true,
                "time" => accumulation.in_states |= is_timed,
                _ => return Err(item.expected("steps, time or exit")),
            }
        }
        if accumulation == Accumulation::default() {
            let cause = "no time passes outside a ctmc; accumulate \"exit\" or \"steps\"";
            return Err(first.span().error(cause));
        }
        Ok(Some(accumulation))
    }

    /// The position of the rewards whose expression is at the key `exp`. They are added if new.
    fn rewards(&mut self, object: &Object<'a>, accumulation: Accumulation) -> ModelResult<usize> {
        let node = object.require("exp")?;
        let key = (node.text(), accumulation);
        if let Some(&position) = self.reward_positions.get(&key) {
            return Ok(position);
        }
        let was_in_rewards = std::mem::replace(&mut self.in_rewards, true);
        let value = self.expression(node);
        self.in_rewards = was_in_rewards;
        let value = value?;
        let position = self.rewards.len();
        self.rewards.push(Rewards {
            value,
            accumulation,
        });
        self.reward_positions.insert(key, position);
        Ok(position)
    }

    /// Reads `U`, `W`, `R`, `F` or `G`, whichever `letter` is.
    fn temporal(&mut self, letter: &str, object: &Object<'a>) -> ModelResult<Temporal> {
        let steps = "step-bounds";
        let time = "time-bounds";
        let (left, right) = if matches!(letter, "F" | "G") {
            object.allow_only(&["op", "exp", steps, time, "reward-bounds"])?;
            (None, self.operand(object, "exp")?)
        } else {
            object.allow_only(&["op", "left", "right", steps, time, "reward-bounds"])?;
            (
                Some(self.operand(object, "left")?),
                self.operand(object, "right")?,
            )
        };
        let (window, transitions) = if self.kind == ModelType::Ctmc {
            (object.get(time), object.get(steps))
        } else {
            object.refuse(time, "time bounds outside a ctmc")?;
            (object.get(steps), None)
        };
        Ok(Temporal {
            operator: match letter {
                "U" | "F" => TemporalOperator::Until,
                "W" => TemporalOperator::WeakUntil,
                _ => TemporalOperator::Release,
            },
            left,
            right,
            window: window.map(|node| self.bounds(node)).transpose()?,
            transitions: transitions.map(|node| self.bounds(node)).transpose()?,
            reward_bounds: self.each(object.items("reward-bounds")?, Self::reward_bounds)?,
        })
    }

    fn reward_bounds(&mut self, node: Node<'a>) -> ModelResult<RewardBounds> {
        let object = node.object_of(&["exp", "accumulate", "bounds"])?;
        let Some(accumulation) = self.accumulation(&object)? else {
            return Err(object
                .span
                .error("a reward bound must say what to accumulate"));
        };
        Ok(RewardBounds {
            rewards: self.rewards(&object, accumulation)?,
            bounds: self.bounds(object.require("bounds")?)?,
        })
    }

    fn bounds(&mut self, node: Node<'a>) -> ModelResult<Bounds> {
        let object = node.object_of(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        let mut end = |key, exclusive_key| -> ModelResult<Option<End>> {
            let is_exclusive = object.flag(exclusive_key)?;
            let value = self.optional(&object, key)?;
            Ok(value.map(|value| End {
                value,
                is_exclusive,
            }))
        };
        let lower = end("lower", "lower-exclusive")?;
        let upper = end("upper", "upper-exclusive")?;
        if lower.is_none() && upper.is_none() {
            return Err(object.span.error("bounds need a lower or an upper end"));
        }
        Ok(Bounds {
            lower,
            upper,
            span: object.span,
        })
    }
}
