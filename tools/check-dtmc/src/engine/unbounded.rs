//! The expected gain until a set of *open* states is left, plus the value of the state in which
//! that happens. Every query without a horizon comes down to this problem.
//!
//! Strongly connected components are solved from the last to the first. A single state is
//! substituted, and a larger component becomes a [`Subsystem`].

use nines_common::number::{Bounds, Scalar};
use nines_common::work::{Stop, parallel};

use super::decomposition::{Decomposition, Level};
use super::optimistic::OptimisticIteration;
use super::race::race;
use super::ratio::ValueIteration;
use super::subsystem::{Exits, Subsystem};
use super::{Components, Method, Solver, Vector, policy};

/// Components with fewer states than this together are not worth starting threads for.
const STATES_FOR_THREADS: usize = 2000;

/// A level is solved in batches of about this many states, whose new values wait to be stored.
const STATES_PER_BATCH: usize = 1 << 17;

/// A problem without a horizon.
pub struct Unbounded<'a, S> {
    /// The states whose values are to be found.
    pub open: &'a [bool],
    pub maximise: bool,
    /// What each choice earns, if anything.
    pub gains: Option<&'a [Bounds<S>]>,
    /// A choice that may lead to one of these states is never taken.
    pub avoided: Option<&'a [bool]>,
    /// Whether there may be end components without gains. Each becomes one node, which must be
    /// left, so that the equations have only one solution.
    pub collapses: bool,
    /// What staying for ever in a state's end component is worth, for the states where it is
    /// allowed.
    pub staying: Option<&'a [Option<&'a Bounds<S>>]>,
    /// No value is above this.
    pub cap: Option<S>,
}

impl<'a, S> Unbounded<'a, S> {
    /// The plainest problem on these open states, to which callers add what they need.
    pub fn new(open: &'a [bool], maximise: bool) -> Self {
        Self {
            open,
            maximise,
            gains: None,
            avoided: None,
            collapses: false,
            staying: None,
            cap: None,
        }
    }
}

impl<S: Scalar> Solver<'_, S> {
    /// Given the `values` of the states that are not open, fills in those that the wanted states
    /// need.
    pub(super) fn unbounded(
        &self,
        problem: &Unbounded<S>,
        mut values: Vector<S>,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        let is_usable = |choice| self.is_usable(problem, choice);
        let gains = problem.gains;
        let is_free: &dyn Fn(usize) -> bool =
            &|choice| gains.is_none_or(|gains| gains[choice].high.is_zero());
        let decomposition = Decomposition::new(
            self.model,
            problem.open,
            wanted,
            &is_usable,
            problem.collapses.then_some(is_free),
            self.attempt,
        );
        let solver = ComponentSolver {
            solver: self,
            problem,
            decomposition: &decomposition,
        };
        for level in decomposition.levels() {
            match level {
                Level::SingleStates(components) => solver.substitute(components, &mut values)?,
                Level::Independent(components) => solver.solve_level(components, &mut values)?,
            }
        }
        Ok(values)
    }

    /// Whether a choice has no edge to a state that must be avoided.
    #[inline]
    fn is_usable(&self, problem: &Unbounded<S>, choice: usize) -> bool {
        problem.avoided.is_none_or(|avoided| {
            let mut edges = self.graph.edges_of(choice).iter();
            edges.all(|edge| !avoided[edge.to as usize])
        })
    }
}

/// Solves components of one problem, given the values of all that they reach.
struct ComponentSolver<'a, S> {
    solver: &'a Solver<'a, S>,
    problem: &'a Unbounded<'a, S>,
    decomposition: &'a Decomposition,
}

impl<S: Scalar> ComponentSolver<'_, S> {
    fn usable_choices(&self, state: u32) -> impl Iterator<Item = usize> {
        let choices = self.solver.graph.choices_of(state as usize);
        choices.filter(|&choice| self.solver.is_usable(self.problem, choice))
    }

    /// What staying for ever in a state's end component is worth, if that is allowed.
    fn staying_value(&self, state: u32) -> Option<Bounds<S>> {
        self.problem.staying?[state as usize].cloned()
    }

    /// Offers each edge of a choice, by target and weight, to `take_inner`, and adds up those that
    /// it does not take.
    #[inline]
    fn exits(
        &self,
        choice: usize,
        values: &[Bounds<S>],
        mut take_inner: impl FnMut(u32, &S) -> bool,
    ) -> Exits<S> {
        let gains = self.problem.gains;
        let mut exits = Exits {
            count: 0,
            weight: S::ZERO,
            gain: gains.map_or(Bounds::ZERO, |gains| gains[choice].clone()),
        };
        for edge in self.solver.graph.edges_of(choice) {
            let weight = self.solver.weight(edge);
            if !take_inner(edge.to, weight) {
                exits.count += 1;
                exits.weight = exits.weight.plus(weight);
                exits.gain = exits.gain.plus(&values[edge.to as usize].scaled(weight));
            }
        }
        exits
    }

    /// Solves components of one state each, in order.
    fn substitute(&self, singles: &[u32], values: &mut [Bounds<S>]) -> Result<(), Stop> {
        let attempt = self.solver.attempt;
        attempt.note_method(Method::Substitution);
        for &component in singles {
            let state = self.decomposition.components.members(component as usize)[0];
            let value = self.single_state_value(state, values);
            if S::IS_EXACT && attempt.must_stop_at(value.high.bits()) {
                return Err(attempt.stop_reason());
            }
            values[state as usize] = value;
        }
        Ok(())
    }

    /// The value of a state that lies on no cycle but its own loops.
    #[inline]
    fn single_state_value(&self, state: u32, values: &[Bounds<S>]) -> Bounds<S> {
        let mut best = self.staying_value(state);
        for choice in self.usable_choices(state) {
            let exits = self.exits(choice, values, |to, _| to == state);
            if exits.count == 0 {
                continue;
            }
            // With e exits the gain has e + 2 roundings and the reciprocal e + 1. Their product has
            // 2e + 4, which this margin covers.
            let value = exits.gain.scaled(&exits.weight.reciprocal());
            let value = value.rounded(exits.count as f64 + 3.0);
            best = Some(match best {
                Some(best) => best.best(value, self.problem.maximise),
                None => value,
            });
        }
        best.unwrap_or(Bounds::ZERO)
    }

    /// Solves larger components that do not depend on each other.
    fn solve_level(&self, mut level: &[u32], values: &mut [Bounds<S>]) -> Result<(), Stop> {
        let components = &self.decomposition.components;
        let budget = self.solver.attempt.budget;
        while !level.is_empty() {
            let Batch {
                components: batch,
                state_count,
            } = first_batch(level, components);
            level = &level[batch.len()..];
            let solve = |index: usize| self.solve_component(batch[index] as usize, values);
            let solved = parallel::map_indices(
                budget,
                batch.len(),
                state_count >= STATES_FOR_THREADS,
                &solve,
            );
            for (&component, by_node) in batch.iter().zip(solved) {
                for &state in components.members(component as usize) {
                    values[state as usize] = match &by_node {
                        Some(by_node) => by_node[self.decomposition.node(state) as usize].clone(),
                        None => self.solver.unsolved(self.problem.cap.as_ref())?,
                    };
                }
            }
        }
        Ok(())
    }

    /// Bounds the value of each node of a larger component. Returns `None` after a stop.
    fn solve_component(&self, component: usize, values: &[Bounds<S>]) -> Option<Vector<S>> {
        let attempt = self.solver.attempt;
        if attempt.stopped().is_some() {
            return None;
        }
        let ComponentEquations { system, is_entry } = self.subsystem(component, values);
        let mut choices = system.choices.iter();
        if choices.all(|choice| choice.gain.high.is_zero()) {
            return Some(vec![Bounds::ZERO; system.nodes()]);
        }
        let maximise = self.problem.maximise;
        let eliminate =
            |system: &Subsystem<S>, allowance| policy::solve(system, maximise, allowance, attempt);
        let share = self.decomposition.allowance_share(component);
        race(system, share, attempt, &eliminate, |system| {
            let cap = self.problem.cap.clone();
            let tolerance = self.decomposition.tolerance;
            if system.is_chain() {
                Box::new(ValueIteration::new(
                    system, &is_entry, cap, tolerance, attempt,
                ))
            } else {
                Box::new(OptimisticIteration::new(
                    system, maximise, cap, tolerance, attempt,
                ))
            }
        })
    }

    /// Sets up the equations of a larger component, given the `values` of the states outside it.
    fn subsystem(&self, component: usize, values: &[Bounds<S>]) -> ComponentEquations<S> {
        let decomposition = self.decomposition;
        let members = decomposition.members_by_node(component);
        let mut system = Subsystem::new();
        let mut is_entry = Vec::new();
        for states in members.chunk_by(|&a, &b| decomposition.node(a) == decomposition.node(b)) {
            let node = decomposition.node(states[0]);
            for &state in states {
                for choice in self.usable_choices(state) {
                    let exits = self.exits(choice, values, |to, weight| {
                        let is_inner = decomposition.components.of(to) == Some(component);
                        if is_inner && decomposition.node(to) != node {
                            system.add_edge(decomposition.node(to), weight.clone());
                        }
                        is_inner
                    });
                    system.end_choice(exits);
                }
            }
            // Staying for ever is one more choice, which leaves at once with that value.
            if let Some(gain) = self.staying_value(states[0]) {
                system.end_choice(Exits {
                    count: 1,
                    weight: S::ONE,
                    gain,
                });
            }
            system.end_node();
            is_entry.push(decomposition.has_entry(states));
        }
        ComponentEquations { system, is_entry }
    }
}

/// The equations of a larger component, and which of their values matter.
struct ComponentEquations<S> {
    system: Subsystem<S>,
    /// For each node, whether its value is needed outside the component.
    is_entry: Vec<bool>,
}

/// Components of one level that are solved side by side.
struct Batch<'a> {
    components: &'a [u32],
    /// The number of states in all of them together.
    state_count: usize,
}

/// The first components of a level, up to the one with which they have enough states for a batch.
fn first_batch<'a>(level: &'a [u32], components: &Components) -> Batch<'a> {
    let mut count = 0;
    let mut states = 0;
    while count < level.len() && states < STATES_PER_BATCH {
        states += components.members(level[count] as usize).len();
        count += 1;
    }
    Batch {
        components: &level[..count],
        state_count: states,
    }
}
