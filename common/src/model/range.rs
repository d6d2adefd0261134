//! Bounds on terms and rewards in states that nobody has looked at, from the ranges of the variables.

use super::{CompiledTerm, Reward, in_group};
use super::{Interval, Model, ModelType, Real, Shape, Term};
use crate::number::Rational;

impl Model<'_> {
    /// Bounds on a plain term in all states.
    pub fn range(&self, term: &Term) -> Interval {
        match term.shape() {
            Shape::Constant(value) => match term.decode(*value, self.reals) {
                Real::NotANumber => Interval::ANYTHING,
                value => value.into(),
            },
            Shape::Variable(variable) => {
                let variable = &self.layout.variables[*variable as usize];
                Interval {
                    low: variable.low.into(),
                    high: variable.high.into(),
                }
            }
            Shape::Apply(op, a, b) => self
                .range(a)
                .apply(*op, &self.range(b), a.kind(), self.reals)
                .unwrap_or(Interval::ANYTHING),
            Shape::If(_, then, otherwise) => self.range(then).hull(self.range(otherwise)),
            Shape::Operator(_) => Interval::ANYTHING,
        }
    }

    /// On the sum of those of `values` that apply. Negative ones are refused where they occur.
    fn ceiling<'b>(&self, mut values: impl Iterator<Item = &'b CompiledTerm>) -> Option<Rational> {
        values.try_fold(Rational::ZERO, |sum, value| {
            match self.range(&value.term).high {
                Real::Finite(high) => Some(sum + high.max(Rational::ZERO)),
                _ => None,
            }
        })
    }

    /// The most that any state earns in one step or unit of time, with or without its actions.
    pub fn reward_ceiling(&self, structure: usize, with_actions: bool) -> Option<Rational> {
        let rewards = &self.rewards[structure];
        let most = |items: &[Reward]| self.ceiling(items.iter().map(|item| &item.value));
        let mut of_actions = Rational::ZERO;
        for vector in self.sync_vectors.iter().flatten().filter(|_| with_actions) {
            let Some(items) = rewards
                .of_actions
                .get(vector.action as usize)
                .filter(|items| !items.is_empty())
            else {
                continue;
            };
            let mut rates = vector.groups.iter().map(|&group| {
                self.ceiling(
                    in_group(&self.commands, group)
                        .flat_map(|command| &command.updates)
                        .map(|update| &update.weight),
                )
            });
            of_actions = match self.kind {
                ModelType::Ctmc => {
                    of_actions
                        + rates.try_fold(most(items)?, |product, rate| Some(product * rate?))?
                }
                _ => of_actions.max(most(items)?),
            };
        }
        Some(most(&rewards.of_states)? + of_actions)
    }
}
