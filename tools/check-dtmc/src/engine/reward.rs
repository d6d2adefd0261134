//! Expected rewards: until a set is reached, in total, up to a moment, and at a moment.
//!
//! As in PRISM, a way of choosing that may miss the set earns an infinite reward.

use nines_common::markov::Graph;
use nines_common::model::RealId;
use nines_common::number::{Bounds, Rational, Scalar};
use nines_common::work::Stop;

use super::end_components::EndComponents;
use super::solution::ExpectedRewards;
use super::transient::Transient;
use super::unbounded::Unbounded;
use super::{ExplicitModel, Method, Solver, Task, Vector, finite_value, sets};

impl<S: Scalar> Solver<'_, S> {
    /// Bounds on each of the `rewards`, followed by zeros up to `count` entries.
    fn reward_bounds(&self, rewards: &[RealId], count: usize) -> Vector<S> {
        let reals = self.model.reals;
        let mut converted = vec![None; reals.count()];
        let mut bounds = Vec::with_capacity(count);
        for &reward in rewards {
            let convert = || Bounds::around(&finite_value(reals, reward));
            let known = converted[reward.index()].get_or_insert_with(convert);
            bounds.push(known.clone());
        }
        bounds.resize(count, Bounds::ZERO);
        bounds
    }

    /// The reward of each state. That of the unknown state lies anywhere up to its ceiling.
    fn state_rewards(&self, structure: usize) -> Vector<S> {
        let of_states = &self.model.rows.rewards[structure].of_states;
        let mut rewards = self.reward_bounds(of_states, self.graph.states());
        if let Some(unknown) = &self.model.unknown {
            rewards[unknown.state].high = Bounds::around(&unknown.reward_ceiling).high;
        }
        rewards
    }

    /// What each choice and its state earn together in one step or unit of time.
    pub(super) fn gains(&self, structure: usize) -> Vector<S> {
        let of_choices = &self.model.rows.rewards[structure].of_choices;
        let mut gains = self.reward_bounds(of_choices, self.graph.choices());
        for (state, reward) in self.state_rewards(structure).iter().enumerate() {
            for gain in &mut gains[self.graph.choices_of(state)] {
                *gain = gain.plus(reward).rounded(1.0);
            }
        }
        gains
    }

    /// The expected gain until one of the `targets` is reached.
    pub(super) fn reward_until(
        &self,
        gains: &[Bounds<S>],
        targets: &[bool],
        maximise: bool,
        wanted: &[u32],
    ) -> Result<ExpectedRewards<S>, Stop> {
        self.attempt.note_method(Method::GraphAnalysis);
        let states = RewardStates::until(self.model, targets, maximise);
        // A maximiser's open states cannot reach an infinite reward, and lie in no end component. A
        // minimiser must keep away from the former, and moves for free in those that earn nothing.
        let problem = Unbounded {
            gains: Some(gains),
            avoided: (!maximise).then_some(&states.infinite),
            collapses: !maximise,
            ..Unbounded::new(&states.open, maximise)
        };
        let values = self.unbounded(&problem, vec![Bounds::ZERO; targets.len()], wanted)?;
        Ok(ExpectedRewards {
            values,
            infinite: states.infinite,
        })
    }

    /// The expected gain of running for ever.
    pub(super) fn total_reward(
        &self,
        gains: &[Bounds<S>],
        maximise: bool,
        wanted: &[u32],
    ) -> Result<ExpectedRewards<S>, Stop> {
        self.attempt.note_method(Method::GraphAnalysis);
        let earns = |choice: usize| !gains[choice].high.is_zero();
        if !maximise {
            // A minimiser pays until it reaches an end component in which it can stay for free.
            let idle = EndComponents::new(self.model, &|choice| !earns(choice));
            let targets = states_with_choice(self.graph, &|choice| idle.stays[choice]);
            return self.reward_until(gains, &targets, maximise, wanted);
        }
        let states = RewardStates::greatest_total(self.model, &earns);
        let problem = Unbounded {
            gains: Some(gains),
            collapses: true,
            ..Unbounded::new(&states.open, maximise)
        };
        let values = self.unbounded(&problem, vec![Bounds::ZERO; states.open.len()], wanted)?;
        Ok(ExpectedRewards {
            values,
            infinite: states.infinite,
        })
    }

    /// The expected reward up to the `horizon`.
    pub(super) fn cumulative_reward(
        &self,
        structure: usize,
        horizon: &Rational,
        task: &Task,
    ) -> Result<Vector<S>, Stop> {
        let gains = self.gains(structure);
        let problem = Transient {
            start: &vec![Bounds::ZERO; self.graph.states()],
            frozen: &vec![false; self.graph.states()],
            gains: Some(&gains),
            maximise: task.query.maximise,
            wanted: task.wanted,
        };
        let limit = || {
            let total = self.total_reward(&gains, task.query.maximise, task.wanted)?;
            let is_finite = |&state: &u32| !total.infinite[state as usize];
            Ok(task.wanted.iter().all(is_finite).then_some(total.values))
        };
        self.transient_in_stages(&problem, horizon, &limit)
    }

    /// The expected reward of the state in which the model is at the `moment`.
    pub(super) fn instantaneous_reward(
        &self,
        structure: usize,
        moment: &Rational,
        task: &Task,
    ) -> Result<Vector<S>, Stop> {
        let problem = Transient {
            start: &self.state_rewards(structure),
            frozen: &vec![false; self.graph.states()],
            gains: None,
            maximise: task.query.maximise,
            wanted: task.wanted,
        };
        self.transient(&problem, moment)
    }
}

/// What the graph alone decides about an expected reward. It is 0 in the states of neither set.
struct RewardStates {
    infinite: Vec<bool>,
    /// The states whose rewards are finite, and have to be computed.
    open: Vec<bool>,
}

impl RewardStates {
    /// The reward until the targets is finite where they are reached almost surely: under every way
    /// of choosing for a maximiser, and under some way for a minimiser.
    fn until(model: &ExplicitModel, targets: &[bool], maximise: bool) -> Self {
        let graph = model.graph();
        let predecessors = model.predecessors();
        let everywhere = vec![true; targets.len()];
        let possible = predecessors.possibly(graph, targets, &everywhere, !maximise);
        let finite = predecessors.almost_surely(graph, targets, &possible, !maximise);
        Self {
            infinite: sets::complement(&finite),
            open: sets::difference(&finite, targets),
        }
    }

    /// The greatest total reward is infinite where an end component that earns can be reached.
    fn greatest_total(model: &ExplicitModel, earns: &dyn Fn(usize) -> bool) -> Self {
        let graph = model.graph();
        let everywhere = vec![true; graph.states()];
        let reaching = |is_target: &dyn Fn(usize) -> bool| {
            let targets = states_with_choice(graph, is_target);
            model.predecessors().on_some_path(&targets, &everywhere)
        };
        let end_components = EndComponents::new(model, &|_| true);
        let infinite = reaching(&|choice| end_components.stays[choice] && earns(choice));
        let open = sets::difference(&reaching(earns), &infinite);
        Self { infinite, open }
    }
}

/// The states that have a choice which passes the test.
fn states_with_choice(graph: &Graph, test: &dyn Fn(usize) -> bool) -> Vec<bool> {
    (0..graph.states())
        .map(|state| graph.choices_of(state).any(test))
        .collect()
}
