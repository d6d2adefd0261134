//! The expected gain until a set of open states is left, with the value of the state in which that happens.
//!
//! Strongly connected components are solved from the last to the first. A single state is substituted. The larger
//! ones go in levels, so that those of one level do not depend on each other and can share the threads.

use nines_common::number::{Bounds, Scalar};
use nines_common::work::{Stop, parallel};

use super::Components;
use super::local::Local;
use super::optimistic::Optimistic;
use super::ratio::Ratio;
use super::{Method, Solver, Vector, policy, race};

/// The states that are worth starting threads for, and about the most whose new values wait to be stored.
const SHARED: usize = 2000;
const WAVE: usize = 1 << 17;

pub struct Unbounded<'a, S> {
    pub open: &'a [bool],
    pub maximise: bool,
    /// By choice.
    pub gains: Option<&'a [Bounds<S>]>,
    /// A choice that may lead to one of these states is never taken.
    pub avoided: Option<&'a [bool]>,
    /// Whether there may be end components without gains. Each becomes one node, which must be left.
    pub collapses: bool,
    /// By state: what staying in its end component for ever is worth, if that is allowed.
    pub staying: Option<&'a [Option<&'a Bounds<S>>]>,
    /// No value is above this.
    pub cap: Option<S>,
}

impl<'a, S> Unbounded<'a, S> {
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

struct Plan<'a, S> {
    solver: &'a Solver<'a, S>,
    problem: &'a Unbounded<'a, S>,
    components: Components,
    /// By state of a larger component: its node there, and whether its value is needed outside.
    nodes: Vec<u32>,
    is_entry: Vec<bool>,
    tolerance: f64,
    /// The states of all components that may iterate.
    large_states: usize,
}

impl<S: Scalar> Solver<'_, S> {
    /// `values` has those of the states that are not open.
    pub(super) fn unbounded(
        &self,
        problem: &Unbounded<S>,
        mut values: Vector<S>,
        wanted: &[u32],
    ) -> Result<Vector<S>, Stop> {
        let usable = |choice| self.is_usable(problem, choice);
        let mut components = Components::new(
            self.graph,
            &mut wanted.iter().copied(),
            problem.open,
            &usable,
        );
        components.sort();
        let mut plan = Plan {
            solver: self,
            problem,
            components,
            nodes: Vec::new(),
            is_entry: Vec::new(),
            tolerance: 0.0,
            large_states: 0,
        };
        let mut order: Vec<_> = (0..plan.components.count() as u32).collect();
        let mut levels = Vec::new();
        if plan.components.count() < plan.components.states.len() {
            plan.number_nodes();
            levels = plan.levels(wanted);
            sort_by_table(&mut order, &levels);
        }
        let level = |component: &u32| levels.get(*component as usize).copied().unwrap_or(0);
        for group in order.chunk_by(|a, b| level(a) == level(b)) {
            if level(&group[0]) % 2 == 0 {
                plan.substitute(group, &mut values)?;
            } else {
                plan.solve_level(group, &mut values)?;
            }
        }
        Ok(values)
    }

    #[inline]
    fn is_usable(&self, problem: &Unbounded<S>, choice: usize) -> bool {
        let avoided = problem.avoided.filter(|_| !problem.maximise);
        avoided.is_none_or(|avoided| {
            self.graph
                .edges_of(choice)
                .iter()
                .all(|edge| !avoided[edge.to as usize])
        })
    }
}

impl<S: Scalar> Plan<'_, S> {
    fn number_nodes(&mut self) {
        let (graph, problem) = (self.solver.graph, self.problem);
        let larger = || {
            (0..self.components.count())
                .map(|component| self.components.members(component))
                .filter(|members| members.len() > 1)
        };
        let ends = (problem.collapses && graph.has_choices()).then(|| {
            let mut inside = vec![false; graph.states()];
            larger()
                .flatten()
                .for_each(|&state| inside[state as usize] = true);
            self.solver
                .subject
                .ends(inside, &|choice| {
                    problem
                        .gains
                        .is_none_or(|gains| gains[choice].high.is_zero())
                })
                .components
        });
        let mut nodes = vec![0; graph.states()];
        for members in larger() {
            let mut count = 0;
            for &state in members {
                let first = ends
                    .as_ref()
                    .and_then(|ends| Some(ends.members(ends.of(state)?)[0]))
                    .unwrap_or(state);
                nodes[state as usize] = if first == state {
                    count
                } else {
                    nodes[first as usize]
                };
                count += u32::from(first == state);
            }
        }
        self.nodes = nodes;
    }

    /// By component: even for single states and odd for the others, and above the level of each larger one that it
    /// reaches. Also shares out the tolerance, since the errors of iterations add up along a path.
    fn levels(&mut self, wanted: &[u32]) -> Vec<u32> {
        let (graph, effort) = (self.solver.graph, self.solver.effort);
        self.is_entry = vec![false; graph.states()];
        wanted
            .iter()
            .for_each(|&state| self.is_entry[state as usize] = true);
        let (mut levels, mut large) = (Vec::<u32>::with_capacity(self.components.count()), 0);
        for component in 0..self.components.count() {
            let (members, mut level) = (self.components.members(component), 0);
            for edge in members
                .iter()
                .flat_map(|&state| graph.leaving(state as usize))
            {
                // One that comes later is reached only by a choice that is never taken.
                if let Some(&other) = self
                    .components
                    .of(edge.to)
                    .and_then(|other| levels.get(other))
                {
                    self.is_entry[edge.to as usize] = true;
                    level = level.max(other + other % 2);
                }
            }
            levels.push(level + u32::from(members.len() > 1));
            if members.len() > effort.tuning.small {
                (large, self.large_states) = (large + 1, self.large_states + members.len());
            }
        }
        self.tolerance = effort.tolerance
            / f64::from(2 * large.clamp(1, 1 + levels.iter().max().unwrap_or(&0) / 2));
        levels
    }

    /// Of a choice: the weight, the number and the worth of its edges that `inner` does not take.
    #[inline]
    fn exits(
        &self,
        choice: usize,
        values: &[Bounds<S>],
        mut inner: impl FnMut(u32, &S) -> bool,
    ) -> (S, usize, Bounds<S>) {
        let (mut exit, mut count) = (S::ZERO, 0);
        let mut gain = self
            .problem
            .gains
            .map_or(Bounds::ZERO, |gains| gains[choice].clone());
        for edge in self.solver.graph.edges_of(choice) {
            let weight = &self.solver.weights[edge.weight.index()];
            if !inner(edge.to, weight) {
                (exit, count, gain) = (
                    exit.plus(weight),
                    count + 1,
                    gain.plus(&values[edge.to as usize].scaled(weight)),
                );
            }
        }
        (exit, count, gain)
    }

    fn usable_choices(&self, state: u32) -> impl Iterator<Item = usize> {
        self.solver
            .graph
            .choices_of(state as usize)
            .filter(|&choice| self.solver.is_usable(self.problem, choice))
    }

    fn staying(&self, state: u32) -> Option<Bounds<S>> {
        self.problem
            .staying
            .and_then(|staying| staying[state as usize].cloned())
    }

    fn substitute(&self, singles: &[u32], values: &mut [Bounds<S>]) -> Result<(), Stop> {
        self.solver.effort.uses(Method::Substitution);
        for &component in singles {
            let state = self.components.members(component as usize)[0];
            let worth = self.usable_choices(state).filter_map(|choice| {
                match self.exits(choice, values, |to, _| to == state) {
                    (_, 0, _) => None,
                    (exit, count, gain) => {
                        Some(gain.scaled(&exit.reciprocal()).rounded(count as f64 + 3.0))
                    }
                }
            });
            let value = worth
                .chain(self.staying(state))
                .reduce(|a, b| a.best(b, self.problem.maximise))
                .unwrap_or(Bounds::ZERO);
            if S::is_exact() && self.solver.effort.ends_at(value.high.bits()) {
                self.solver.anything(None)?;
            }
            values[state as usize] = value;
        }
        Ok(())
    }

    fn solve_level(&self, mut level: &[u32], values: &mut [Bounds<S>]) -> Result<(), Stop> {
        let members = |component: &u32| self.components.members(*component as usize);
        while !level.is_empty() {
            let mut states = 0;
            let mut fits = |component: &&u32| {
                states += members(component).len();
                states - members(component).len() < WAVE
            };
            let wave;
            (wave, level) = level.split_at(level.iter().take_while(&mut fits).count());
            let solve = |component: &u32| self.solve_component(*component as usize, values);
            let solved = if states < SHARED {
                wave.iter().map(solve).collect()
            } else {
                parallel::map(self.solver.effort.budget, wave, solve)
            };
            for (component, by_node) in wave.iter().zip(solved) {
                for &state in members(component) {
                    values[state as usize] = match &by_node {
                        Some(by_node) => by_node[self.nodes[state as usize] as usize].clone(),
                        None => self.solver.anything(self.problem.cap.as_ref())?,
                    };
                }
            }
        }
        Ok(())
    }

    /// By node; `None` after a stop.
    fn solve_component(&self, component: usize, values: &[Bounds<S>]) -> Option<Vector<S>> {
        let (effort, problem) = (self.solver.effort, self.problem);
        if effort.stopped().is_some() {
            return None;
        }
        let node = |state: u32| self.nodes[state as usize];
        let mut members = self.components.members(component).to_vec();
        sort_by_table(&mut members, &self.nodes);
        let (mut local, mut entries) = (Local::new(), Vec::new());
        for states in members.chunk_by(|&a, &b| node(a) == node(b)) {
            for choice in states.iter().flat_map(|&state| self.usable_choices(state)) {
                let (exit, count, gain) = self.exits(choice, values, |to, weight| {
                    let is_inner = self.components.of(to) == Some(component);
                    if is_inner && node(to) != node(states[0]) {
                        local.edges.push((node(to), weight.clone()));
                    }
                    is_inner
                });
                local.end_choice(exit, count, gain);
            }
            self.staying(states[0])
                .into_iter()
                .for_each(|worth| local.end_choice(S::ONE, 1, worth));
            local.end_node();
            entries.push(states.iter().any(|&state| self.is_entry[state as usize]));
        }
        if local
            .choices
            .iter()
            .all(|choice| choice.gain.high.is_zero())
        {
            return Some(vec![Bounds::ZERO; local.nodes()]);
        }
        let (share, cap) = (
            members.len() as f64 / self.large_states.max(1) as f64,
            problem.cap.clone(),
        );
        let direct =
            |local: &Local<S>, allowance| policy::solve(local, problem.maximise, allowance, effort);
        match local.is_chain() {
            true => race::race(local, share, effort, direct, |local| {
                Ratio::<S, 3>::new(local, entries, cap, self.tolerance, effort)
            }),
            false => race::race(local, share, effort, direct, |local| {
                Optimistic::new(local, problem.maximise, cap, self.tolerance, effort)
            }),
        }
    }
}

/// Sorts indices by their `keys`, stably. Outside the solver it is compiled once, and not for each
/// number type.
fn sort_by_table(indices: &mut [u32], keys: &[u32]) {
    indices.sort_by_key(|&index| keys[index as usize]);
}
