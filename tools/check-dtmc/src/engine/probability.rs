//! The probability of `X`, and of `left U right` with any window of steps or time.
//!
//! `F`, `G`, `W` and `R` have all been lowered to an until, which may be negated.

use std::cell::OnceCell;

use nines_common::model::{ModelType, Until};
use nines_common::number::{Bounds, Rational, Scalar};
use nines_common::work::Stop;

use super::solution::Solution;
use super::transient::Transient;
use super::unbounded::Unbounded;
use super::{ExplicitModel, LEFT_CONDITION, Method, RIGHT_CONDITION, Solver, Task, Vector, sets};

/// Above this, the complement of a probability is solved on its own. Up to it, taking the
/// probability from 1 loses fewer than two bits.
const LARGE_PROBABILITY: f64 = 0.75;

/// Which of two probabilities that add up to 1 is being solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Event,
    Opposite,
}

impl Side {
    /// Whether this side is to be maximised, given whether the event is.
    pub fn maximises(self, maximises_event: bool) -> bool {
        maximises_event == (self == Self::Event)
    }

    /// This side's probability where it is certain whether the event happens.
    pub fn value<S: Scalar>(self, happens: bool) -> Bounds<S> {
        if happens == (self == Self::Event) {
            Bounds::ONE
        } else {
            Bounds::ZERO
        }
    }

    /// This side's probability in each state, if the event happens in just the states of the set.
    fn indicator<S: Scalar>(self, set: &[bool]) -> Vector<S> {
        set.iter().map(|&happens| self.value(happens)).collect()
    }
}

impl<S: Scalar> Solver<'_, S> {
    /// Solves the event, and then the opposite too if some wanted probability is so large that its
    /// complement needs digits of its own.
    pub(super) fn both_sides(
        &self,
        task: &Task,
        solve_side: &dyn Fn(Side) -> Result<Vector<S>, Stop>,
    ) -> Result<Solution<S>, Stop> {
        let mut solution = Solution::probability(&solve_side(Side::Event)?, task.wanted);
        let is_large = |value: &Bounds<S>| {
            value.low != value.high && value.high.to_double() > LARGE_PROBABILITY
        };
        if solution.finite_values().any(is_large) && self.attempt.stopped().is_none() {
            solution.set_complements(&solve_side(Side::Opposite)?, task.wanted);
        }
        Ok(solution)
    }

    /// The probability that the task's condition holds after one transition.
    pub(super) fn next(&self, task: &Task) -> Result<Solution<S>, Stop> {
        self.both_sides(task, &|side| {
            let values = side.indicator(task.only_condition());
            Ok(self.after_transition(&values, side.maximises(task.query.maximise)))
        })
    }

    /// For each state, the best mean of the probabilities `values` after one transition.
    fn after_transition(&self, values: &[Bounds<S>], maximise: bool) -> Vector<S> {
        self.attempt.note_method(Method::Steps);
        let mut means = Vec::with_capacity(self.graph.states());
        for state in 0..self.graph.states() {
            let choices = self.graph.choices_of(state);
            let best = choices
                .map(|choice| self.mean_over_edges(choice, values))
                .reduce(|a, b| a.best(b, maximise));
            means.push(best.expect("a state has a choice"));
        }
        means
    }

    /// The mean of the probabilities `values` over a choice's targets. The unknown state may have
    /// any probability. Dividing by the total turns rates into probabilities.
    fn mean_over_edges(&self, choice: usize, values: &[Bounds<S>]) -> Bounds<S> {
        let unknown = self.model.unknown_state();
        let edges = self.graph.edges_of(choice);
        let mut sum = Bounds::ZERO;
        let mut total = S::ZERO;
        for edge in edges {
            let weight = self.weight(edge);
            let term = if Some(edge.to as usize) == unknown {
                Bounds::UNIT.scaled(weight)
            } else {
                values[edge.to as usize].scaled(weight)
            };
            sum = sum.plus(&term);
            total = total.plus(weight);
        }
        // With d edges the sum and the reciprocal have d + 1 roundings each, and the product
        // 2d + 3.
        let mean = sum.scaled(&total.reciprocal());
        mean.rounded(edges.len() as f64 + 4.0)
    }

    /// The probability of an until, whose two conditions are those of the task.
    pub(super) fn until(&self, until: &Until, task: &Task) -> Result<Solution<S>, Stop> {
        let problem = UntilProblem {
            solver: self,
            left: &task.conditions[LEFT_CONDITION],
            right: &task.conditions[RIGHT_CONDITION],
            maximise: task.query.maximise != until.negated,
            decided: OnceCell::new(),
        };
        let from = &until.window.from;
        let length = until.window.to.as_ref().map(|to| to - from);
        // Any state may be the one in which a later window starts.
        let window_starts = if from.is_zero() {
            task.wanted.to_vec()
        } else {
            (0..self.graph.states() as u32).collect()
        };
        let solve_side = |side: Side| {
            let in_window = match &length {
                None => problem.ever(side, &window_starts, task.is_qualitative)?,
                Some(length) if task.is_qualitative => {
                    problem.qualitatively_within(side, length, &window_starts)?
                }
                Some(length) => problem.within(side, length, &window_starts)?,
            };
            if from.is_zero() {
                return Ok(in_window);
            }
            problem.before_window(side, from, in_window, task.wanted)
        };
        let solution = self.both_sides(task, &solve_side)?;
        Ok(solution.negated_if(until.negated))
    }
}

/// What the graph alone decides about an until without a horizon.
struct Decided {
    /// The states in which its probability is 1.
    certain: Vec<bool>,
    /// The states in which it is neither 0 nor 1, or may be, apart from the unknown state.
    open: Vec<bool>,
}

impl Decided {
    /// Sorts the states by their greatest or least probability of `left U right`, by searches of
    /// the graph.
    fn new(model: &ExplicitModel, left: &[bool], right: &[bool], maximise: bool) -> Self {
        let graph = model.graph();
        let predecessors = model.predecessors();
        let possible = predecessors.possibly(graph, right, left, maximise);
        let certain = predecessors.almost_surely(graph, right, &possible, maximise);
        let Some(unknown) = model.unknown_state() else {
            let open = sets::difference(&possible, &certain);
            return Self { certain, open };
        };
        // The unknown state has counted as a failure for what is certain. For what is possible it
        // must count as a success.
        let mut right_or_unknown = right.to_vec();
        right_or_unknown[unknown] = true;
        let possible = predecessors.possibly(graph, &right_or_unknown, left, maximise);
        let mut open = sets::difference(&possible, &certain);
        open[unknown] = false;
        Self { certain, open }
    }
}

/// The event `left U right` on one model.
struct UntilProblem<'a, S> {
    solver: &'a Solver<'a, S>,
    left: &'a [bool],
    right: &'a [bool],
    /// Whether the probability of the event is to be maximised.
    maximise: bool,
    /// Found when it is first needed, and shared by the two sides.
    decided: OnceCell<Decided>,
}

impl<S: Scalar> UntilProblem<'_, S> {
    /// Gives the unknown state any probability.
    fn leave_unknown_open(&self, values: &mut [Bounds<S>]) {
        if let Some(state) = self.solver.model.unknown_state() {
            values[state] = Bounds::UNIT;
        }
    }

    /// The probabilities without a horizon. If the question `is_qualitative`, all that are neither
    /// 0 nor 1 are given as one half.
    fn ever(&self, side: Side, wanted: &[u32], is_qualitative: bool) -> Result<Vector<S>, Stop> {
        let solver = self.solver;
        solver.attempt.note_method(Method::GraphAnalysis);
        let decide = || Decided::new(solver.model, self.left, self.right, self.maximise);
        let decided = self.decided.get_or_init(decide);
        let mut values = side.indicator(&decided.certain);
        self.leave_unknown_open(&mut values);
        if is_qualitative {
            fill_where(&mut values, &decided.open, &one_half());
            return Ok(values);
        }
        // A minimiser could stay in an end component, so that is never open. A maximiser gains
        // nothing by staying.
        let problem = Unbounded {
            collapses: self.maximise,
            cap: Some(S::ONE),
            ..Unbounded::new(&decided.open, side.maximises(self.maximise))
        };
        solver.unbounded(&problem, values, wanted)
    }

    /// The probabilities for a window from 0 to `horizon`.
    fn within(&self, side: Side, horizon: &Rational, wanted: &[u32]) -> Result<Vector<S>, Stop> {
        let undecided = sets::difference(self.left, self.right);
        let mut start = side.indicator(self.right);
        self.leave_unknown_open(&mut start);
        let problem = Transient {
            start: &start,
            frozen: &sets::complement(&undecided),
            gains: None,
            maximise: side.maximises(self.maximise),
            wanted,
        };
        let is_qualitative = false;
        let limit = || self.ever(side, wanted, is_qualitative).map(Some);
        self.solver.transient_in_stages(&problem, horizon, &limit)
    }

    /// Values that are 0 and 1 just where those of [`Self::within`] are, however close to either
    /// the others come.
    fn qualitatively_within(
        &self,
        side: Side,
        horizon: &Rational,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        let solver = self.solver;
        if solver.model.kind != ModelType::Ctmc || horizon.is_zero() {
            // The states with a probability above 0, and those with 1, only become more with each
            // step. So neither set changes after as many steps as there are states.
            let steps = horizon.clone().min(solver.graph.states().into());
            return self.within(side, &steps, wanted);
        }
        // However short the time, any path may be completed within it, and none surely is.
        solver.attempt.note_method(Method::GraphAnalysis);
        let predecessors = solver.model.predecessors();
        let possible = predecessors.on_some_path(self.right, self.left);
        let open = sets::difference(&possible, self.right);
        let mut values = side.indicator(self.right);
        fill_where(&mut values, &open, &one_half());
        Ok(values)
    }

    /// The probabilities at time 0, from the `values` at the start of a window that opens at
    /// `from`. Until then `left` must hold, and `right` does not count.
    fn before_window(
        &self,
        side: Side,
        from: &Rational,
        mut values: Vector<S>,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        let maximise = side.maximises(self.maximise);
        let mut horizon = from.clone();
        // In discrete time `left` need not hold in the window's first step.
        if self.solver.model.kind != ModelType::Ctmc {
            values = self.solver.after_transition(&values, maximise);
            horizon -= Rational::ONE;
        }
        let failed = sets::complement(self.left);
        fill_where(&mut values, &failed, &side.value(false));
        self.leave_unknown_open(&mut values);
        let problem = Transient {
            start: &values,
            frozen: &failed,
            gains: None,
            maximise,
            wanted,
        };
        self.solver.transient(&problem, &horizon)
    }
}

/// Stands for a probability of which it only matters that it is neither 0 nor 1.
fn one_half<S: Scalar>() -> Bounds<S> {
    Bounds::point(S::from_double(0.5))
}

/// Gives all states of a set one value.
fn fill_where<S: Scalar>(values: &mut [Bounds<S>], set: &[bool], value: &Bounds<S>) {
    for (slot, &is_member) in values.iter_mut().zip(set) {
        if is_member {
            *slot = value.clone();
        }
    }
}
