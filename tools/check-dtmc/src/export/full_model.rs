//! Every reachable state of a model, in the order in which PRISM lists them.

use foldhash::HashMap;
use nines_common::markov::{Graph, Halt};
use nines_common::model::{Interval, Model, Term, Type};
use nines_common::number::Rational;
use nines_common::sort;
use nines_common::work::{Budget, Stop};

use super::StateSet;
use crate::answer::relative_width;
use crate::space::StateSpace;
use crate::truth::Extreme;
use crate::{Checker, Options};

/// A built state takes at least about this much memory, with its row and its entries in tables.
const BYTES_PER_STATE: usize = 64;

/// A model with all its reachable states built, or all its states if it is given state by state.
pub struct FullModel<'a> {
    pub(super) checker: Checker<'a>,
    /// The number of the state at each index.
    pub(super) numbers: Vec<u32>,
    /// The index of the state of each number.
    pub(super) indices: Vec<u32>,
}

impl<'a> FullModel<'a> {
    /// Builds every reachable state as the model states it. No reduction may come in here, since a
    /// file must list the user's own states.
    pub fn build(
        model: &'a Model<'a>,
        options: &'a Options,
        budget: &'a Budget,
    ) -> Result<Self, Halt> {
        let mut space = StateSpace::new(model, &model.initial, budget)?;
        let numbers = if model.is_listed() {
            add_listed_states(&mut space, budget)?
        } else {
            space.grow(usize::MAX)?;
            in_order_of_values(&space)
        };
        let mut indices = vec![0; numbers.len()];
        for (index, &number) in numbers.iter().enumerate() {
            indices[number as usize] = index as u32;
        }
        Ok(Self {
            checker: Checker::on_all_states(space, options, budget),
            numbers,
            indices,
        })
    }

    pub(super) fn model(&self) -> &'a Model<'a> {
        self.checker.space.model
    }

    pub(super) fn graph(&self) -> &Graph {
        &self.checker.space.rows.graph
    }

    pub fn state_count(&self) -> usize {
        self.numbers.len()
    }

    /// The variables of the first state that was found to have no enabled command, if there is one.
    pub fn first_deadlock(&self) -> Option<String> {
        let space = &self.checker.space;
        let &number = space.rows.deadlocks.first()?;
        Some(self.model().describe(space.state(number), None))
    }

    /// Writes the values of the state at an index, as `0,true`.
    pub(super) fn values_text(&self, index: usize) -> String {
        let state = self.checker.space.state(self.numbers[index]);
        let mut texts = Vec::new();
        for variable in self.model().variables() {
            let value = variable.value(state);
            texts.push(match variable.kind {
                Type::Bool => (value == 1).to_string(),
                _ => value.to_string(),
            });
        }
        texts.join(",")
    }

    /// Turns a list by the numbers of the states into one by their indices.
    pub(super) fn by_index<T: Clone>(&self, by_number: &[T]) -> Vec<T> {
        let entry = |&number: &u32| by_number[number as usize].clone();
        self.numbers.iter().map(entry).collect()
    }

    /// Turns a list by the indices of the states into one by their numbers.
    pub(super) fn by_number<T: Clone>(&self, by_index: &[T]) -> Vec<T> {
        let entry = |&index: &u32| by_index[index as usize].clone();
        self.indices.iter().map(entry).collect()
    }

    /// The distribution, by index, in which the initial states are equally likely.
    pub fn even_start(&self) -> Vec<Rational> {
        let initial_count = self.checker.space.seed_count;
        let mut by_number = vec![Rational::ONE / Rational::from(initial_count); initial_count];
        by_number.resize(self.state_count(), Rational::ZERO);
        self.by_index(&by_number)
    }

    /// The labels `init` and `deadlock`, which every model has.
    pub fn built_in_labels(&self) -> [StateSet; 2] {
        let space = &self.checker.space;
        let set = |name: &str, numbers: &[u32]| {
            let mut holds = vec![false; self.state_count()];
            for &number in numbers {
                holds[self.indices[number as usize] as usize] = true;
            }
            StateSet {
                name: name.to_owned(),
                holds,
            }
        };
        [
            set("init", &space.seeds()),
            set("deadlock", &space.rows.deadlocks),
        ]
    }

    /// The label of this name, which holds where `condition` does.
    pub fn label(&mut self, name: String, condition: &Term) -> Result<StateSet, Halt> {
        let holds = self.satisfying(condition)?;
        Ok(StateSet { name, holds })
    }

    /// For each index, whether its state satisfies a condition.
    pub(super) fn satisfying(&mut self, condition: &Term) -> Result<Vec<bool>, Halt> {
        let attempts = self.checker.options.attempts(self.checker.budget);
        let mut evaluation = self.checker.start_evaluation();
        for attempt in attempts {
            let truths = evaluation.truths(condition, &self.numbers, &attempt)?;
            if truths.iter().all(|truth| truth.is_decided()) {
                return Ok(Extreme::Fewest.states(&truths));
            }
        }
        Err(self.stop_reason().into())
    }

    /// The value of a property in each state, by index, and each as precise as the options ask.
    pub fn values(&mut self, property: &Term) -> Result<Vec<Interval>, Halt> {
        let options = self.checker.options;
        let attempts = options.attempts(self.checker.budget);
        let mut evaluation = self.checker.start_evaluation();
        for attempt in attempts {
            let values = evaluation.values(property, &self.numbers, &attempt)?;
            let intervals: Vec<_> = (0..self.numbers.len())
                .map(|index| values.interval(index))
                .collect();
            let is_narrow = |interval: &Interval| {
                relative_width(interval, property.is_probability()) <= options.precision
            };
            if intervals.iter().all(is_narrow) {
                return Ok(intervals);
            }
            if let Some(stop) = attempt.stopped() {
                return Err(stop.into());
            }
        }
        Err(self.stop_reason().into())
    }

    /// Why work has been left undone: a stop if there is one, and else the limit on effort.
    pub(super) fn stop_reason(&self) -> Stop {
        self.checker.budget.stopped().unwrap_or(Stop::Effort)
    }
}

/// The numbers of the states, in the order of their variables' values.
fn in_order_of_values(space: &StateSpace) -> Vec<u32> {
    let values = |number: u32| {
        let state = space.state(number);
        let variables = space.model.variables().iter();
        variables.map(move |variable| variable.value(state))
    };
    let mut numbers = space.known_states();
    sort::by(&mut numbers, |&a, &b| values(a).cmp(values(b)));
    numbers
}

/// Builds all states of a model that is given state by state, in place of a `space` that has only
/// the initial ones. Returns their numbers in the order in which they were given, so that an index
/// means the same in an export as in the model's own files.
fn add_listed_states<'a>(space: &mut StateSpace<'a>, budget: &'a Budget) -> Result<Vec<u32>, Halt> {
    let model = space.model;
    if model.listed_states().len() > budget.free_memory() / BYTES_PER_STATE {
        return Err(Stop::Memory.into());
    }
    let mut seeds = model.initial.clone();
    seeds.extend(model.listed_states().flatten());
    let initial_count = space.seed_count;
    *space = StateSpace::new(model, &seeds, budget)?;
    // Only these count as initial.
    space.seed_count = initial_count;
    space.grow(usize::MAX)?;
    let known = space.known_states().into_iter();
    let numbers: HashMap<_, _> = known.map(|number| (space.state(number), number)).collect();
    let number_of = |state: Vec<u64>| numbers[&state[..]];
    Ok(model.listed_states().map(number_of).collect())
}
