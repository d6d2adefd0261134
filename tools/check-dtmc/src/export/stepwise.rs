//! The best choices for a query with a bound on steps, which depend on the steps that are left.
//!
//! They follow by induction backwards from the horizon, in fractions or in 128-bit floats. Nothing
//! is subtracted, and a probability near 1 is compared by its complement, which is carried along.
//! With d edges, a step adds d + 3 roundings to a value, and a choice that rounding has favoured
//! loses at most twice what has built up. Over k steps that is below k²(d + 3) · 2⁻¹²⁶. Since d is at
//! most the number of states, [`MAX_DECISIONS`] keeps that below 1e-22.

use nines_common::model::{Measure, PathFormula, Query, RealId};
use nines_common::number::{Precise, Rational, Scalar};
use nines_common::work::Stop;

use super::FullModel;
use super::strategy::Memoryless;
use crate::engine::{LEFT_CONDITION, RIGHT_CONDITION, finite_value, weight_table};

/// The most states times steps. Each gets a line, so that a file has up to about half a gigabyte.
pub const MAX_DECISIONS: usize = 20_000_000;

/// What a state is worth with some steps left.
#[derive(Clone)]
struct Worth<S> {
    value: S,
    /// For a probability, 1 less the value. For a reward it is `None`.
    complement: Option<S>,
}

impl<S: Scalar> Worth<S> {
    /// The probability of an event that is settled.
    fn settled(happens: bool) -> Self {
        let indicator = |holds| if holds { S::ONE } else { S::ZERO };
        Self {
            value: indicator(happens),
            complement: Some(indicator(!happens)),
        }
    }

    fn reward(value: S) -> Self {
        Self {
            value,
            complement: None,
        }
    }

    /// Whether this is more than `other`, by whichever side has the more digits.
    fn exceeds(&self, other: &Self) -> bool {
        match (&self.complement, &other.complement) {
            (Some(own), Some(others)) if *own < self.value => own < others,
            _ => self.value > other.value,
        }
    }
}

/// A query as backward induction takes it, with states and choices by number.
struct Induction<S> {
    /// What each state is worth at the horizon.
    last: Vec<Worth<S>>,
    /// The states whose worth does not depend on the steps that are left.
    is_settled: Vec<bool>,
    /// What each choice earns together with its state. It is empty if nothing is earned on the way.
    gains: Vec<S>,
}

impl FullModel<'_> {
    /// The best choices for each of this many steps, from the first on. `conditions` has, for each
    /// of the query's conditions, whether it holds in the state of each number.
    pub(super) fn choices_by_step(
        &self,
        query: &Query,
        conditions: &[Vec<bool>],
        steps: usize,
    ) -> Result<Vec<Memoryless>, Stop> {
        if self.checker.options.exact {
            self.induce::<Rational>(self.induction(query, conditions), query.maximise, steps)
        } else {
            self.induce::<Precise>(self.induction(query, conditions), query.maximise, steps)
        }
    }

    /// Sets up a query that has a horizon.
    fn induction<S: Scalar>(&self, query: &Query, conditions: &[Vec<bool>]) -> Induction<S> {
        let states = 0..self.state_count();
        let rows = &self.checker.space.rows;
        let reward = |rewards: &[RealId], position: usize| match rewards.get(position) {
            Some(&id) => S::from_exact(&finite_value(self.model().reals, id)),
            None => S::ZERO,
        };
        let mut induction = Induction {
            last: vec![Worth::reward(S::ZERO); states.len()],
            is_settled: vec![false; states.len()],
            gains: Vec::new(),
        };
        for state in states {
            match query.measure {
                Measure::Probability(PathFormula::Until(ref until)) => {
                    let has_arrived = conditions[RIGHT_CONDITION][state];
                    induction.last[state] = Worth::settled(has_arrived != until.negated);
                    induction.is_settled[state] = has_arrived || !conditions[LEFT_CONDITION][state];
                }
                Measure::Probability(PathFormula::Next(_)) => {
                    induction.last[state] = Worth::settled(conditions[0][state]);
                }
                Measure::InstantaneousReward { rewards, .. } => {
                    induction.last[state].value = reward(&rows.rewards[rewards].of_states, state);
                }
                Measure::CumulativeReward { rewards, .. } => {
                    let rewards = &rows.rewards[rewards];
                    let of_state = reward(&rewards.of_states, state);
                    for choice in rows.graph.choices_of(state) {
                        let gain = of_state.plus(&reward(&rewards.of_choices, choice));
                        induction.gains.push(gain);
                    }
                }
                _ => unreachable!("no other measure has a horizon"),
            }
        }
        induction
    }

    /// Goes back from the horizon by this many steps, and notes the best choices of each.
    fn induce<S: Scalar>(
        &self,
        induction: Induction<S>,
        maximise: bool,
        steps: usize,
    ) -> Result<Vec<Memoryless>, Stop> {
        let graph = self.graph();
        let weights: Vec<S> = weight_table(graph, self.model().reals);
        let mut later = induction.last;
        let mut by_step = Vec::with_capacity(steps);
        for _ in 0..steps {
            if let Some(stop) = self.checker.budget.stopped() {
                return Err(stop);
            }
            let mut now = later.clone();
            let mut positions = vec![0; now.len()];
            for state in (0..now.len()).filter(|&state| !induction.is_settled[state]) {
                for (choice, position) in graph.choices_of(state).zip(0..) {
                    let gain = induction.gains.get(choice).cloned().unwrap_or(S::ZERO);
                    let worth = self.worth_of(choice, gain, &weights, &later);
                    let is_better = match maximise {
                        true => worth.exceeds(&now[state]),
                        false => now[state].exceeds(&worth),
                    };
                    if position == 0 || is_better {
                        now[state] = worth;
                        positions[state] = position;
                    }
                }
            }
            by_step.push(Memoryless {
                positions: self.by_index(&positions),
            });
            later = now;
        }
        by_step.reverse();
        Ok(by_step)
    }

    /// The worth of a choice that earns `gain`, given what its targets are worth one step `later`.
    fn worth_of<S: Scalar>(
        &self,
        choice: usize,
        gain: S,
        weights: &[S],
        later: &[Worth<S>],
    ) -> Worth<S> {
        let mut worth = Worth::reward(gain);
        for edge in self.graph().edges_of(choice) {
            let weight = &weights[edge.weight.index()];
            let target = &later[edge.to as usize];
            worth.value = worth.value.plus(&target.value.times(weight));
            if let Some(complement) = &target.complement {
                let sum = worth.complement.get_or_insert(S::ZERO);
                *sum = sum.plus(&complement.times(weight));
            }
        }
        worth
    }
}
