//! Means in the long run: first in each end component, then weighted by the chance of ending there.

use nines_common::number::{Bounds, Scalar};
use nines_common::work::{Stop, parallel};

use super::end_components::EndComponents;
use super::probability::Side;
use super::race::race;
use super::ratio::MeanIteration;
use super::solution::Solution;
use super::subsystem::Subsystem;
use super::unbounded::Unbounded;
use super::{Method, Solver, Task, Vector, policy};

impl<S: Scalar> Solver<'_, S> {
    /// The share of the time in which the task's condition holds.
    pub(super) fn steady_state(&self, task: &Task) -> Result<Solution<S>, Stop> {
        // Shares near 1 are the usual ones. So the event that is solved first is that the condition
        // fails, and the answer is negated.
        let solve_side = |side: Side| {
            let mut gains = Vec::with_capacity(self.graph.choices());
            for (state, &holds) in task.only_condition().iter().enumerate() {
                gains.resize(self.graph.choices_of(state).end, side.value(!holds));
            }
            self.long_run(&gains, side.maximises(!task.query.maximise), task.wanted)
        };
        Ok(self.both_sides(task, &solve_side)?.negated())
    }

    /// The best mean of the `gains`, which are by choice, for each step or unit of time.
    pub(super) fn long_run(
        &self,
        gains: &[Bounds<S>],
        maximise: bool,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        self.attempt.note_method(Method::GraphAnalysis);
        let end_components = EndComponents::new(self.model, &|_| true);
        let means = self.component_means(&end_components, gains, maximise)?;

        let states = self.graph.states();
        let has_choices = self.graph.has_choices();
        if !has_choices && means.iter().all(|mean| *mean == means[0]) {
            return Ok(vec![means[0].clone(); states]);
        }
        let mut state_means = Vec::with_capacity(states);
        let mut values = Vec::with_capacity(states);
        let mut open = Vec::with_capacity(states);
        for state in 0..states as u32 {
            let component = end_components.components.of(state);
            let mean = component.map(|component| &means[component]);
            state_means.push(mean);
            values.push(mean.cloned().unwrap_or(Bounds::ZERO));
            // A chain never leaves a bottom component. A decision process may leave an end
            // component for a better one, so there staying is only one of the choices.
            open.push(has_choices || mean.is_none());
        }
        let problem = Unbounded {
            staying: has_choices.then_some(&state_means),
            collapses: has_choices,
            cap: means.iter().map(|mean| mean.high.clone()).reduce(S::larger),
            ..Unbounded::new(&open, maximise)
        };
        self.unbounded(&problem, values, wanted)
    }

    /// The best mean in each end component, for a process that stays in it.
    fn component_means(
        &self,
        end_components: &EndComponents,
        gains: &[Bounds<S>],
        maximise: bool,
    ) -> Result<Vector<S>, Stop> {
        let mut idle = None;
        if self.graph.has_choices() && !maximise {
            let earns_nothing = |choice: usize| gains[choice].high.is_zero();
            idle = Some(EndComponents::new(self.model, &earns_nothing));
        }
        let problem = ComponentMeans {
            solver: self,
            end_components,
            positions: end_components.components.positions(),
            idle,
            gains,
            maximise,
        };
        let count = end_components.components.count();
        let solve = |component| problem.mean(component);
        let means = parallel::map_indices(self.attempt.budget, count, count > 1, &solve);
        means.into_iter().collect()
    }
}

/// What the end components of one query share while their means are found.
struct ComponentMeans<'a, S> {
    solver: &'a Solver<'a, S>,
    end_components: &'a EndComponents,
    /// The position of each state in its end component.
    positions: Vec<u32>,
    /// For a minimiser, the end components in which nothing is earned. No iteration could prove a
    /// mean of exactly 0, so the graph has to.
    idle: Option<EndComponents>,
    gains: &'a [Bounds<S>],
    maximise: bool,
}

impl<S: Scalar> ComponentMeans<'_, S> {
    /// The best mean in one end component.
    fn mean(&self, component: usize) -> Result<Bounds<S>, Stop> {
        let solver = self.solver;
        let members = self.end_components.components.members(component);
        let stays = &self.end_components.stays;

        // The mean lies among the gains, and may need no solving at all.
        let mut hull: Option<Bounds<S>> = None;
        let mut are_all_equal = true;
        let mut can_idle = false;
        for &state in members {
            for choice in solver.graph.choices_of(state as usize) {
                if stays[choice] {
                    let gain = &self.gains[choice];
                    let so_far = hull.unwrap_or_else(|| gain.clone());
                    are_all_equal &= so_far == *gain;
                    hull = Some(so_far.hull(gain.clone()));
                    can_idle |= self.idle.as_ref().is_some_and(|idle| idle.stays[choice]);
                }
            }
        }
        let hull = hull.expect("an end component has a choice");
        if are_all_equal {
            return Ok(hull);
        }
        if can_idle {
            return Ok(Bounds::ZERO);
        }

        let solved = if solver.graph.has_choices() {
            solver.best_mean(members, &self.positions, stays, self.gains, self.maximise)
        } else {
            self.chain_mean(members)
        };
        let mean = match solved {
            Some(mean) => mean,
            None => solver.unsolved(None)?,
        };
        Ok(mean.meet(hull))
    }

    /// The mean in a bottom component of two or more states. Returns `None` if a stop has left
    /// nothing.
    fn chain_mean(&self, members: &[u32]) -> Option<Bounds<S>> {
        let solver = self.solver;
        let mut system = Subsystem::new();
        for &state in members {
            for edge in solver.graph.edges_of(state as usize) {
                if edge.to != state {
                    let target = self.positions[edge.to as usize];
                    system.add_edge(target, solver.weight(edge).clone());
                }
            }
            system.end_timed_choice(self.gains[state as usize].clone());
            system.end_node();
        }
        let attempt = solver.attempt;
        let share = members.len() as f64 / self.end_components.components.state_count() as f64;
        let eliminate = |system: &Subsystem<S>, allowance| {
            policy::long_run_mean(system, allowance, attempt).map(|mean| vec![mean])
        };
        // The other half of the tolerance is for the way to the bottom components.
        let tolerance = attempt.tolerance / 2.0;
        let mut solved = race(system, share, attempt, &eliminate, |system| {
            Box::new(MeanIteration::new(system, &[], None, tolerance, attempt))
        })?;
        solved.pop()
    }
}
