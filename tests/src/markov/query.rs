//! The value of a numeric query in every state.

use super::chain::Chain;
use super::condition::{Until, join, not};
use super::transient::Transient;
use super::{Action, Kind, Model, Number, Range, complement, dot, point};
use crate::markov_property::{Connective, Measure, Optimum, Path, Query, Window};
use crate::{Fraction, indicator, sum};

/// More steps than this are not taken one by one, because the fractions would grow too long.
const MOST_SINGLE_STEPS: u64 = 1000;

impl Optimum {
    /// Returns the least or the greatest of `values`.
    pub(super) fn of<T: Ord>(self, values: impl Iterator<Item = T>) -> T {
        match self {
            Self::Min => values.min().unwrap(),
            Self::Max => values.max().unwrap(),
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Min => Self::Max,
            Self::Max => Self::Min,
        }
    }
}

impl Model {
    /// Returns the value of `query` in each state, or `None` if one of its conditions is undecided.
    pub(super) fn values(&self, query: &Query) -> Option<Vec<Range>> {
        // A chain has only one policy, so either optimum will do.
        let optimum = query.optimum.unwrap_or(Optimum::Min);
        let nowhere = self.states_where(|_| false);
        Some(match &query.measure {
            Measure::Probability(Path::Next(then)) => {
                let then = indicators(&self.holds(then)?);
                points(self.mean_after_one_transition(&then, &nowhere, optimum))
            }
            Measure::Probability(Path::Temporal(operator, window)) => {
                let until = self.as_until(operator)?;
                if until.is_negated {
                    // The policy that makes a formula likeliest makes its negation least likely.
                    let values = self.until(&until, window, optimum.opposite());
                    values.iter().map(complement).collect()
                } else {
                    self.until(&until, window, optimum)
                }
            }
            Measure::SteadyState(condition) => {
                let gains = indicators(&self.holds(condition)?);
                self.over_policies(optimum, |chain| finite(chain.long_run_average(&gains)))
            }
            Measure::RewardUntil(target) => {
                let target = self.holds(target)?;
                self.over_policies(optimum, |chain| chain.reward_until(&target))
            }
            Measure::TotalReward => self.over_policies(optimum, Chain::total_reward),
            Measure::LongRunReward => self.over_policies(optimum, |chain| {
                finite(chain.long_run_average(&chain.gains()))
            }),
            Measure::CumulativeReward(span) => self.reward_within(span, optimum),
            Measure::InstantaneousReward(moment) => {
                let rewards = self.states.iter().map(|state| point(state.reward.clone()));
                self.mean_after(moment, &rewards.collect::<Vec<_>>(), &nowhere, optimum)
            }
        })
    }

    /// Returns the chain that each memoryless policy leaves.
    pub(super) fn chains(&self) -> Vec<Chain> {
        let mut policies: Vec<Vec<Action>> = vec![Vec::new()];
        for state in 0..self.states.len() {
            let actions = self.actions(state);
            for policy in std::mem::take(&mut policies) {
                for action in &actions {
                    let mut extended = policy.clone();
                    extended.push(action.clone());
                    policies.push(extended);
                }
            }
        }
        policies.into_iter().map(Chain::new).collect()
    }

    /// Solves the chain of every memoryless policy, and keeps the best value for each state.
    ///
    /// For a query without a bound, no policy with a memory does better than the best of these.
    fn over_policies(&self, optimum: Optimum, solve: impl Fn(&Chain) -> Vec<Number>) -> Vec<Range> {
        let solutions: Vec<_> = self.chains().iter().map(solve).collect();
        let mut ranges = Vec::new();
        for state in 0..self.states.len() {
            let best = optimum.of(solutions.iter().map(|values| &values[state]));
            ranges.push(Range::only(best.clone()));
        }
        ranges
    }

    /// Returns the probability of `left U right` within `window`, whether or not it is negated.
    fn until(&self, until: &Until, window: &Window, optimum: Optimum) -> Vec<Range> {
        let Until { left, right, .. } = until;

        // First find the probability from the moment at which the window opens.
        let mut values = match &window.to {
            None => self.over_policies(optimum, |chain| finite(chain.until(left, right))),
            Some(to) => {
                let is_decided = join(&not(left), Connective::Or, right);
                let at_close = points(indicators(right));
                self.mean_after(&(to - &window.from), &at_close, &is_decided, optimum)
            }
        };
        if window.from.is_zero() {
            return values;
        }

        // Before that, a path must stay in `left`. In discrete time it may leave with the very
        // step that opens the window, so that step is taken apart.
        let mut wait = window.from.clone();
        if self.kind != Kind::Ctmc {
            let nowhere = self.states_where(|_| false);
            values = self.mean_after(&Fraction::ONE, &values, &nowhere, optimum);
            wait -= Fraction::ONE;
        }
        for (value, is_in_left) in values.iter_mut().zip(left) {
            if !is_in_left {
                *value = point(Fraction::ZERO);
            }
        }
        self.mean_after(&wait, &values, &not(left), optimum)
    }

    /// Returns the number of steps in `span`, if they are to be taken one by one.
    fn single_steps(&self, span: &Fraction) -> Option<u64> {
        if self.kind == Kind::Ctmc || *span > Fraction::from(MOST_SINGLE_STEPS) {
            return None;
        }
        Some(u64::try_from(span.floor()).unwrap())
    }

    /// Returns the model as a chain. It panics if there is more than one policy.
    fn only_chain(&self) -> Chain {
        let mut chains = self.chains();
        assert_eq!(chains.len(), 1, "a decision process goes step by step");
        chains.remove(0)
    }

    /// Returns, for each start, the expected value of the state that is occupied after `span`.
    /// The `absorbing` states are never left.
    fn mean_after(
        &self,
        span: &Fraction,
        values: &[Range],
        absorbing: &[bool],
        optimum: Optimum,
    ) -> Vec<Range> {
        // A mean grows with each value, so each end of the ranges can be treated alone.
        let mut lows = Vec::new();
        let mut highs = Vec::new();
        for Range { low, high } in values {
            lows.push(low.finite().unwrap().clone());
            highs.push(high.finite().unwrap().clone());
        }
        let Some(steps) = self.single_steps(span) else {
            let transient = Transient::new(&self.only_chain(), self.kind, absorbing, span);
            return transient.mean_at_end(&lows, &highs);
        };
        let go_back = |mut values: Vec<Fraction>| {
            for _ in 0..steps {
                values = self.mean_after_one_transition(&values, absorbing, optimum);
            }
            values
        };
        if lows == highs {
            return points(go_back(lows));
        }
        let ends = go_back(lows).into_iter().zip(go_back(highs));
        ends.map(|(low, high)| Range::between(low, high)).collect()
    }

    /// Returns, for each start, the expected value of the next state. The `absorbing` states keep
    /// their own values.
    fn mean_after_one_transition(
        &self,
        values: &[Fraction],
        absorbing: &[bool],
        optimum: Optimum,
    ) -> Vec<Fraction> {
        // The division turns rates into probabilities, and leaves probabilities as they are.
        let mean = |action: &Action| dot(&action.weights, values) / sum(&action.weights);
        let mut means = values.to_vec();
        for state in 0..self.states.len() {
            if !absorbing[state] {
                means[state] = optimum.of(self.actions(state).iter().map(mean));
            }
        }
        means
    }

    /// Returns, for each start, the expected reward that is earned within `span`.
    fn reward_within(&self, span: &Fraction, optimum: Optimum) -> Vec<Range> {
        let Some(steps) = self.single_steps(span) else {
            let chain = self.only_chain();
            let nowhere = self.states_where(|_| false);
            return Transient::new(&chain, self.kind, &nowhere, span).accumulated(&chain.gains());
        };
        let mut rewards = vec![Fraction::ZERO; self.states.len()];
        for _ in 0..steps {
            let later = rewards.clone();
            let worth = |action: &Action| &action.gain + dot(&action.weights, &later);
            for (state, reward) in rewards.iter_mut().enumerate() {
                *reward = optimum.of(self.actions(state).iter().map(worth));
            }
        }
        points(rewards)
    }
}

/// Returns 1 for each state in `set`, and 0 for each other.
fn indicators(set: &[bool]) -> Vec<Fraction> {
    set.iter().copied().map(indicator).collect()
}

fn points(values: Vec<Fraction>) -> Vec<Range> {
    values.into_iter().map(point).collect()
}

fn finite(values: Vec<Fraction>) -> Vec<Number> {
    values.into_iter().map(Number::Finite).collect()
}
