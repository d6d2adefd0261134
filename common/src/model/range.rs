//! Bounds on terms and rewards in states that nobody has looked at, from the variables' ranges.
//!
//! Guards and conditions are ignored, and each occurrence of a variable ranges on its own. So the
//! bounds are certain, but may be far from tight.

use super::{
    Interval, Model, ModelType, Real, Reward, Shape, SyncVector, Term, commands_of_group,
    updates_of,
};
use crate::number::Rational;

impl Model<'_> {
    /// Bounds the value of a plain term in all states.
    pub fn range(&self, term: &Term) -> Interval {
        match term.shape() {
            Shape::Constant(value) => match term.decode(*value, self.reals) {
                // This is also how a real reads whose parameters have no values yet.
                Real::NotANumber => Interval::ANYTHING,
                value => value.into(),
            },
            Shape::Variable(number) => {
                let variable = &self.variables()[*number as usize];
                Interval {
                    low: variable.low.into(),
                    high: variable.high.into(),
                }
            }
            Shape::Apply(op, left, right) => self
                .range(left)
                .apply(*op, &self.range(right), left.kind(), self.reals)
                .unwrap_or(Interval::ANYTHING),
            Shape::If(_, then, otherwise) => self.range(then).hull(self.range(otherwise)),
            Shape::Operator(_) => Interval::ANYTHING,
        }
    }

    /// An upper bound on what any state and its actions earn together, on average, in one step or
    /// unit of time. It is `None` if the variables' ranges give no finite bound.
    pub fn reward_ceiling(&self, structure: usize) -> Option<Rational> {
        let from_actions = self.action_reward_ceiling(structure)?;
        Some(self.state_reward_ceiling(structure)? + from_actions)
    }

    /// An upper bound on what any state itself earns, without its actions. It is `None` if the
    /// variables' ranges give no finite bound.
    pub fn state_reward_ceiling(&self, structure: usize) -> Option<Rational> {
        self.items_ceiling(&self.rewards[structure].state_items)
    }

    /// An upper bound on what the actions of any state earn in one step or unit of time.
    fn action_reward_ceiling(&self, structure: usize) -> Option<Rational> {
        if self.is_listed() && self.has_action_rewards(structure) {
            // There are no vectors to bound its moves by.
            return None;
        }
        let mut ceiling = Rational::ZERO;
        for vector in self.sync_vectors.iter().flatten() {
            let items = self.rewards[structure].items_of_action(vector.action);
            if items.is_empty() {
                continue;
            }
            let per_transition = self.items_ceiling(items)?;
            if self.kind == ModelType::Ctmc {
                // All vectors may be enabled at once, and each earns at its own rate.
                ceiling += per_transition * self.rate_ceiling(vector)?;
            } else {
                // A step takes one action.
                ceiling = ceiling.max(per_transition);
            }
        }
        Some(ceiling)
    }

    /// An upper bound on the rate at which a vector moves. That rate is the product, over its
    /// groups, of the summed rates of the group's enabled commands.
    fn rate_ceiling(&self, vector: &SyncVector) -> Option<Rational> {
        let mut product = Rational::ONE;
        for &group in &vector.groups {
            let mut sum = Rational::ZERO;
            for update in updates_of(commands_of_group(&self.commands, group)) {
                sum += self.amount_ceiling(&update.weight.term)?;
            }
            product *= sum;
        }
        Some(product)
    }

    /// An upper bound on the sum of those reward items whose guards hold.
    fn items_ceiling(&self, items: &[Reward]) -> Option<Rational> {
        let mut sum = Rational::ZERO;
        for item in items {
            sum += self.amount_ceiling(&item.value.term)?;
        }
        Some(sum)
    }

    /// An upper bound on what a rate or a reward adds to a sum. It is at least 0, which is what
    /// the amount adds where its guard does not hold.
    fn amount_ceiling(&self, amount: &Term) -> Option<Rational> {
        match self.range(amount).high {
            Real::Finite(high) => Some(high.max(Rational::ZERO)),
            _ => None,
        }
    }
}
