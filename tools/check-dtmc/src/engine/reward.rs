//! Expected rewards: until a set is reached, in total, up to a moment, and at a moment.
//!
//! As in PRISM, a way of choosing that may miss the set earns an infinite reward.

use nines_common::model::RealId;
use nines_common::number::{Bounds, Rational, Scalar};
use nines_common::work::Stop;

use super::solution::Expected;
use super::transient::Transient;
use super::unbounded::Unbounded;
use super::{Method, Solver, Task, Vector, combined, complement, table};

impl<S: Scalar> Solver<'_, S> {
    /// `count` zeros if there are no `rewards`.
    fn converted(&self, rewards: &[RealId], count: usize) -> Vector<S> {
        let table = table(
            self.subject.reals,
            rewards.iter().copied(),
            Bounds::ZERO,
            Bounds::around,
        );
        (0..count)
            .map(|position| {
                rewards
                    .get(position)
                    .map_or(Bounds::ZERO, |reward| table[reward.index()].clone())
            })
            .collect()
    }

    fn state_rewards(&self, structure: usize) -> Vector<S> {
        let mut rewards = self.converted(
            &self.subject.rows.earnings[structure].of_states,
            self.graph.states(),
        );
        if let Some(unknown) = &self.subject.unknown {
            rewards[unknown.state].high = Bounds::around(&unknown.ceiling).high;
        }
        rewards
    }

    /// By choice: what it and its state earn in one step or unit of time.
    pub(super) fn gains(&self, structure: usize) -> Vector<S> {
        let mut gains = self.converted(
            &self.subject.rows.earnings[structure].of_choices,
            self.graph.choices(),
        );
        for (state, reward) in self.state_rewards(structure).iter().enumerate() {
            gains[self.graph.choices_of(state)]
                .iter_mut()
                .for_each(|gain| *gain = gain.plus(reward).rounded(1.0));
        }
        gains
    }

    pub(super) fn reward_until(
        &self,
        gains: &[Bounds<S>],
        targets: &[bool],
        maximise: bool,
        wanted: &[u32],
    ) -> Result<Expected<S>, Stop> {
        self.effort.uses(Method::Graph);
        let (graph, everywhere) = (self.graph, vec![true; targets.len()]);
        let possible = self
            .reverse()
            .possibly(graph, targets, &everywhere, !maximise);
        let infinite = complement(&self.reverse().surely(graph, targets, &possible, !maximise));
        let open = combined(&infinite, targets, |infinite, target| !infinite && !target);
        // Only a minimiser has end components left. Moving about in one that earns nothing is free.
        let problem = Unbounded {
            gains: Some(gains),
            avoided: Some(&infinite),
            collapses: !maximise,
            ..Unbounded::new(&open, maximise)
        };
        Ok(Expected {
            values: self.unbounded(&problem, vec![Bounds::ZERO; open.len()], wanted)?,
            infinite,
        })
    }

    pub(super) fn total_reward(
        &self,
        gains: &[Bounds<S>],
        maximise: bool,
        wanted: &[u32],
    ) -> Result<Expected<S>, Stop> {
        self.effort.uses(Method::Graph);
        let (graph, everywhere) = (self.graph, vec![true; self.graph.states()]);
        let earns = |choice: usize| !gains[choice].high.is_zero();
        let having = |property: &dyn Fn(usize) -> bool| {
            (0..graph.states())
                .map(|state| graph.choices_of(state).any(property))
                .collect::<Vec<_>>()
        };
        if !maximise {
            let idle = self.subject.ends(everywhere, &|choice| !earns(choice));
            return self.reward_until(gains, &having(&|choice| idle.stays[choice]), false, wanted);
        }
        let ends = self.subject.ends(everywhere.clone(), &|_| true);
        let infinite = self.reverse().on_some_path(
            &having(&|choice| ends.stays[choice] && earns(choice)),
            &everywhere,
        );
        let open = combined(
            &self.reverse().on_some_path(&having(&earns), &everywhere),
            &infinite,
            |earns, infinite| earns && !infinite,
        );
        let problem = Unbounded {
            gains: Some(gains),
            collapses: true,
            ..Unbounded::new(&open, true)
        };
        Ok(Expected {
            values: self.unbounded(&problem, vec![Bounds::ZERO; open.len()], wanted)?,
            infinite,
        })
    }

    pub(super) fn cumulative(
        &self,
        structure: usize,
        horizon: &Rational,
        task: &Task,
    ) -> Result<Vector<S>, Stop> {
        let (states, gains, maximise) = (
            self.graph.states(),
            self.gains(structure),
            task.query.maximise,
        );
        let (start, frozen) = (vec![Bounds::ZERO; states], vec![false; states]);
        let transient = Transient {
            start: &start,
            frozen: &frozen,
            gains: Some(&gains),
            maximise,
            wanted: task.wanted,
        };
        self.in_stages(&transient, horizon, || {
            let Expected { values, infinite } = self.total_reward(&gains, maximise, task.wanted)?;
            Ok(task
                .wanted
                .iter()
                .all(|&state| !infinite[state as usize])
                .then_some(values))
        })
    }

    pub(super) fn instantaneous(
        &self,
        structure: usize,
        moment: &Rational,
        task: &Task,
    ) -> Result<Vector<S>, Stop> {
        let (start, frozen) = (
            self.state_rewards(structure),
            vec![false; self.graph.states()],
        );
        let transient = Transient {
            start: &start,
            frozen: &frozen,
            gains: None,
            maximise: task.query.maximise,
            wanted: task.wanted,
        };
        self.transient(&transient, moment)
    }
}
