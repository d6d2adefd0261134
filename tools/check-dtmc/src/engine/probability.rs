//! The probability of `X` and of until, with any window.

use nines_common::model::{ModelType, Until};
use nines_common::number::{Bounds, Rational, Scalar};
use nines_common::work::Stop;

use super::solution::{self, Solution};
use super::transient::Transient;
use super::unbounded::Unbounded;
use super::{Method, Solver, Task, Vector, combined, indicator};

/// Up to this, 1 less a probability loses under two of its bits.
const LARGE: f64 = 0.75;

impl<S: Scalar> Solver<'_, S> {
    /// `side(true)` bounds a probability, and `side(false)` that of the opposite.
    pub(super) fn both_sides(
        &self,
        task: &Task,
        side: &dyn Fn(bool) -> Result<Vector<S>, Stop>,
    ) -> Result<Solution<S>, Stop> {
        let mut solution = solution::finite(&side(true)?, task.wanted);
        let is_large =
            |value: &Bounds<S>| value.low != value.high && value.high.to_double() > LARGE;
        let mut complements = Vec::new();
        if solution.values.iter().flatten().any(is_large) && self.effort.stopped().is_none() {
            let other = side(false)?;
            complements.extend(
                task.wanted
                    .iter()
                    .map(|&state| other[state as usize].clone()),
            );
        }
        solution.complements = Some(complements);
        Ok(solution)
    }

    /// The mean of `values` after one transition. The unknown state may have any probability.
    pub(super) fn next(&self, values: &[Bounds<S>], maximise: bool) -> Vector<S> {
        self.effort.uses(Method::Steps);
        let (unknown, open) = (
            self.unknown(),
            Bounds {
                low: S::ZERO,
                high: S::ONE,
            },
        );
        let mean = |choice: usize| {
            let (edges, mut sum, mut total) = (self.graph.edges_of(choice), Bounds::ZERO, S::ZERO);
            for edge in edges {
                let weight = &self.weights[edge.weight.index()];
                let value = if Some(edge.to as usize) == unknown {
                    &open
                } else {
                    &values[edge.to as usize]
                };
                (sum, total) = (sum.plus(&value.scaled(weight)), total.plus(weight));
            }
            sum.scaled(&total.reciprocal())
                .rounded(edges.len() as f64 + 4.0)
        };
        let best = |state| {
            self.graph
                .choices_of(state)
                .map(mean)
                .reduce(|a, b| a.best(b, maximise))
                .expect("a state has a choice")
        };
        (0..self.graph.states()).map(best).collect()
    }

    pub(super) fn until(&self, until: &Until, task: &Task) -> Result<Solution<S>, Stop> {
        let maximise = task.query.maximise != until.negated;
        let reach = Reach {
            solver: self,
            left: &task.sets[0],
            right: &task.sets[1],
            maximise,
            decided: Default::default(),
        };
        let (from, everywhere) = (&until.window.from, || {
            (0..self.graph.states() as u32).collect::<Vec<_>>()
        });
        let side = |yes: bool| {
            let wanted = if from.is_zero() {
                task.wanted.to_vec()
            } else {
                everywhere()
            };
            let within = match &until.window.to {
                None => reach.ever(yes, &wanted, task.is_qualitative)?,
                Some(to) if task.is_qualitative => {
                    reach.roughly_within(yes, &(to - from), &wanted)?
                }
                Some(to) => reach.within(yes, &(to - from), &wanted)?,
            };
            if from.is_zero() {
                Ok(within)
            } else {
                reach.after(yes, from, within, task.wanted)
            }
        };
        Ok(Solution {
            negated: until.negated,
            ..self.both_sides(task, &side)?
        })
    }
}

struct Reach<'a, S> {
    solver: &'a Solver<'a, S>,
    left: &'a [bool],
    right: &'a [bool],
    maximise: bool,
    /// The states that may succeed, and those that almost surely do.
    decided: std::cell::OnceCell<[Vec<bool>; 2]>,
}

impl<S: Scalar> Reach<'_, S> {
    /// Gives the unknown state any probability.
    fn leave_open(&self, values: &mut [Bounds<S>]) {
        if let Some(state) = self.solver.unknown() {
            values[state] = Bounds {
                low: S::ZERO,
                high: S::ONE,
            };
        }
    }

    fn ever(&self, yes: bool, wanted: &[u32], is_qualitative: bool) -> Result<Vector<S>, Stop> {
        let (solver, graph) = (self.solver, self.solver.graph);
        solver.effort.uses(Method::Graph);
        let [possible, sure] = self.decided.get_or_init(|| {
            let possibly = |right: &[bool]| {
                solver
                    .reverse()
                    .possibly(graph, right, self.left, self.maximise)
            };
            let possible = possibly(self.right);
            let sure = solver
                .reverse()
                .surely(graph, self.right, &possible, self.maximise);
            let Some(unknown) = solver.unknown() else {
                return [possible, sure];
            };
            [
                possibly(
                    &self
                        .right
                        .iter()
                        .enumerate()
                        .map(|(state, &right)| right || state == unknown)
                        .collect::<Vec<_>>(),
                ),
                sure,
            ]
        });
        let mut open = combined(possible, sure, |possible, sure| possible && !sure);
        let mut values = indicator(sure, yes);
        self.leave_open(&mut values);
        solver
            .unknown()
            .into_iter()
            .for_each(|state| open[state] = false);
        if is_qualitative {
            let half = Bounds::point(S::from_double(0.5));
            values
                .iter_mut()
                .zip(&open)
                .filter(|(_, open)| **open)
                .for_each(|(value, _)| *value = half.clone());
            return Ok(values);
        }
        // A minimiser could stay in an end component, so that is never open. A maximiser gains nothing by staying.
        let problem = Unbounded {
            collapses: self.maximise,
            cap: Some(S::ONE),
            ..Unbounded::new(&open, self.maximise == yes)
        };
        solver.unbounded(&problem, values, wanted)
    }

    fn within(&self, yes: bool, span: &Rational, wanted: &[u32]) -> Result<Vector<S>, Stop> {
        let frozen = combined(self.left, self.right, |left, right| right || !left);
        let mut start = indicator(self.right, yes);
        self.leave_open(&mut start);
        let transient = Transient {
            start: &start,
            frozen: &frozen,
            gains: None,
            maximise: self.maximise == yes,
            wanted,
        };
        self.solver
            .in_stages(&transient, span, || self.ever(yes, wanted, false).map(Some))
    }

    /// Values that are 0 and 1 just where those of [`Self::within`] are, however close to either those come.
    fn roughly_within(
        &self,
        yes: bool,
        span: &Rational,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        let solver = self.solver;
        if solver.subject.kind != ModelType::Ctmc || span.is_zero() {
            // The sets of both only grow with the steps, and so stop changing within as many as there are states.
            return self.within(yes, &span.clone().min(solver.graph.states().into()), wanted);
        }
        // In any time at all every path may be taken, and none surely is.
        solver.effort.uses(Method::Graph);
        let (possible, mut values) = (
            solver.reverse().on_some_path(self.right, self.left),
            indicator(self.right, yes),
        );
        for state in (0..values.len()).filter(|&state| possible[state] && !self.right[state]) {
            values[state] = Bounds::point(S::from_double(0.5));
        }
        Ok(values)
    }

    /// From the values at the start of the window, before which `left` must hold.
    fn after(
        &self,
        yes: bool,
        from: &Rational,
        mut values: Vector<S>,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        let (maximise, mut span) = (self.maximise == yes, from.clone());
        // In discrete time `left` need not hold in the window's first step.
        if self.solver.subject.kind != ModelType::Ctmc {
            (values, span) = (self.solver.next(&values, maximise), span - Rational::ONE);
        }
        let frozen = super::complement(self.left);
        for (value, _) in values
            .iter_mut()
            .zip(&frozen)
            .filter(|(_, frozen)| **frozen)
        {
            *value = if yes { Bounds::ZERO } else { Bounds::ONE };
        }
        self.leave_open(&mut values);
        self.solver.transient(
            &Transient {
                start: &values,
                frozen: &frozen,
                gains: None,
                maximise,
                wanted,
            },
            &span,
        )
    }
}
