//! Means in the long run: first in each end component, then weighted by the chance of ending there.

use nines_common::number::{Bounds, Scalar};
use nines_common::work::{Stop, parallel};

use super::ends::Ends;
use super::local::Local;
use super::ratio::Ratio;
use super::solution::Solution;
use super::unbounded::Unbounded;
use super::{Method, Solver, Task, Vector, policy, race};

impl<S: Scalar> Solver<'_, S> {
    pub(super) fn share(&self, task: &Task) -> Result<Solution<S>, Stop> {
        // Shares near 1 are the usual ones, so the opposite goes first.
        let side = |yes: bool| {
            let of_state = |(state, &holds): (usize, &bool)| {
                self.graph.choices_of(state).map(move |_| {
                    if holds != yes {
                        Bounds::ONE
                    } else {
                        Bounds::ZERO
                    }
                })
            };
            let gains: Vec<_> = task.sets[0].iter().enumerate().flat_map(of_state).collect();
            self.long_run(&gains, task.query.maximise != yes, task.wanted)
        };
        Ok(Solution {
            negated: true,
            ..self.both_sides(task, &side)?
        })
    }

    /// `gains` are by choice.
    pub(super) fn long_run(
        &self,
        gains: &[Bounds<S>],
        maximise: bool,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        self.effort.uses(Method::Graph);
        let (graph, everywhere) = (self.graph, vec![true; self.graph.states()]);
        let ends = self.subject.ends(everywhere.clone(), &|_| true);
        let idle = (graph.has_choices() && !maximise).then(|| {
            self.subject
                .ends(everywhere.clone(), &|choice| gains[choice].high.is_zero())
        });
        let (components, mut nodes) = (&ends.components, vec![0; graph.states()]);
        let all: Vec<_> = (0..components.count()).collect();
        for &component in &all {
            components
                .members(component)
                .iter()
                .zip(0..)
                .for_each(|(&state, node)| nodes[state as usize] = node);
        }
        let means = parallel::map(self.effort.budget, &all, |&component| {
            let members = components.members(component);
            let own = members
                .iter()
                .flat_map(|&state| graph.choices_of(state as usize))
                .filter(|&choice| ends.stays[choice]);
            let hull = own
                .clone()
                .map(|choice| gains[choice].clone())
                .reduce(Bounds::hull)
                .expect("it has a choice");
            let mean = match &idle {
                _ if own.clone().all(|choice| gains[choice] == hull) => return Ok(hull),
                Some(idle) if own.clone().any(|choice| idle.stays[choice]) => {
                    return Ok(Bounds::ZERO);
                }
                _ if graph.has_choices() => {
                    self.best_gain(members, &nodes, &ends.stays, gains, maximise)
                }
                _ => self.chain_mean(members, &nodes, gains, &ends),
            };
            mean.map_or_else(|| self.anything(None), Ok)
                .map(|mean| mean.meet(hull))
        });
        let means = means.into_iter().collect::<Result<Vec<_>, Stop>>()?;

        let mean_at: Vec<_> = (0..graph.states() as u32)
            .map(|state| components.of(state).map(|component| &means[component]))
            .collect();
        let cap = means.iter().map(|mean| mean.high.clone()).reduce(S::larger);
        let values = mean_at
            .iter()
            .map(|mean| mean.cloned().unwrap_or(Bounds::ZERO))
            .collect();
        if graph.has_choices() {
            let problem = Unbounded {
                staying: Some(&mean_at),
                collapses: true,
                cap,
                ..Unbounded::new(&everywhere, maximise)
            };
            return self.unbounded(&problem, values, wanted);
        }
        if means.iter().all(|mean| *mean == means[0]) {
            return Ok(vec![means[0].clone(); graph.states()]);
        }
        let open: Vec<_> = mean_at.iter().map(Option::is_none).collect();
        self.unbounded(
            &Unbounded {
                cap,
                ..Unbounded::new(&open, true)
            },
            values,
            wanted,
        )
    }

    /// In a bottom component of two or more states.
    fn chain_mean(
        &self,
        members: &[u32],
        nodes: &[u32],
        gains: &[Bounds<S>],
        ends: &Ends,
    ) -> Option<Bounds<S>> {
        let mut local = Local::new();
        for &state in members {
            let edges = self
                .graph
                .edges_of(state as usize)
                .iter()
                .filter(|edge| edge.to != state);
            local.edges.extend(edges.map(|edge| {
                (
                    nodes[edge.to as usize],
                    self.weights[edge.weight.index()].clone(),
                )
            }));
            local.end_timed_choice(gains[state as usize].clone());
            local.end_node();
        }
        let (effort, share) = (
            self.effort,
            members.len() as f64 / ends.components.states.len() as f64,
        );
        let direct = |local: &Local<S>, allowance| {
            policy::long_run(local, allowance, effort).map(|mean| vec![mean])
        };
        let means = race::race(local, share, effort, direct, |local| {
            Ratio::<S, 2>::new(local, Vec::new(), None, effort.tolerance / 2.0, effort)
        });
        means.and_then(|means| means.into_iter().next())
    }
}
