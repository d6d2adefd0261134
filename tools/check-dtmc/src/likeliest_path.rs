//! The likeliest path from an initial state to a state that a property is about: one that ends its
//! `F` or `U`, or breaks its `G`.
//!
//! Dijkstra's algorithm finds it, on −log of the probabilities, and builds only what it visits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;
use nines_common::markov::{Halt, WeightedEdge};
use nines_common::model::{
    Code, Measure, Model, ModelResult, ModelType, Operator, PathFormula, Real, Stepper, Term,
};
use nines_common::number::{Estimate, Rational};
use nines_common::record::{Table, estimate_cells};
use nines_common::work::{Budget, Stop};

use crate::space::StateSpace;

/// Why no path is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoPath {
    /// The property names no states that a path could lead to.
    NoTarget,
    /// No path leads to such a state.
    Unreachable,
    /// A limit has ended the search.
    Stopped(Stop),
}

/// The table of a path, which has no rows if there is a reason for that.
pub struct LikeliestPath {
    pub table: Table,
    pub why_empty: Option<NoPath>,
}

/// Searches for the likeliest path to the states that a property is about.
pub fn find(model: &Model, property: &Term, budget: &Budget) -> ModelResult<LikeliestPath> {
    let mut table = Table::new(
        "path",
        "The likeliest path, with the variables that each step changes",
        &["step", "action", "probability", "state"],
    );
    let why_empty = match Goal::of_property(property, model.kind) {
        None => Some(NoPath::NoTarget),
        Some(goal) => match search(model, &goal, budget) {
            Ok(Some(path)) => {
                add_rows(model, &path, &mut table)?;
                None
            }
            Ok(None) => Some(NoPath::Unreachable),
            Err(Halt::Stop(stop)) => Some(NoPath::Stopped(stop)),
            Err(Halt::Error(error)) => return Err(error),
        },
    };
    Ok(LikeliestPath { table, why_empty })
}

/// What a path has to do.
struct Goal {
    /// The condition that must hold until the target does, if there is one.
    through: Option<Term>,
    target: Term,
    max_steps: Option<u64>,
}

impl Goal {
    /// The goal of the outermost operator that has one, if its conditions are plain.
    fn of_property(property: &Term, kind: ModelType) -> Option<Self> {
        let mut found = None;
        property.walk(&mut |term| {
            if found.is_none() {
                found = Self::of_operator(term, kind);
            }
        });
        let goal = found?;
        let is_plain = goal.target.is_plain() && goal.through.as_ref().is_none_or(Term::is_plain);
        is_plain.then_some(goal)
    }

    /// The goal of a term that is itself an operator with one.
    fn of_operator(term: &Term, kind: ModelType) -> Option<Self> {
        match term.operator()? {
            Operator::Quantifier { path, .. } => Self::of_path(path, kind),
            Operator::Query(query) => match &query.measure {
                Measure::Probability(path) => Self::of_path(path, kind),
                Measure::ReachabilityReward { target, .. } | Measure::SteadyState(target) => {
                    Some(Self {
                        through: None,
                        target: target.clone(),
                        max_steps: None,
                    })
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The goal of an until whose window starts at 0. A bound on time is ignored.
    fn of_path(path: &PathFormula, kind: ModelType) -> Option<Self> {
        let PathFormula::Until(until) = path else {
            return None;
        };
        if !until.window.from.is_zero() {
            return None;
        }
        let max_steps = match &until.window.to {
            Some(steps) if kind != ModelType::Ctmc => u64::try_from(steps.floor()).ok(),
            _ => None,
        };
        Some(Self {
            through: Some(until.left.clone()),
            target: until.right.clone(),
            max_steps,
        })
    }
}

/// One state of the path that has been found.
struct Step {
    packed: Vec<u64>,
    /// The probability of the transition to it, or 1 for the first.
    probability: f64,
}

/// One way of getting to a state.
#[derive(Clone, Copy)]
struct Visit {
    state: u32,
    steps: u64,
    /// The position of the visit before this one.
    previous: Option<usize>,
    /// The probability of the transition from there.
    probability: f64,
}

/// A visit that waits for its turn. The fields are in the order that sorts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    /// The bits of −ln of the way's probability. That is never negative, so they sort as it does.
    cost_bits: u64,
    visit: usize,
}

/// A state whose successors have been queued.
#[derive(Clone, Copy)]
struct Settled {
    row: usize,
    /// The fewest steps with which the state has been visited.
    fewest_steps: u64,
}

/// Dijkstra's algorithm, while it is under way.
struct Search<'a> {
    space: StateSpace<'a>,
    visits: Vec<Visit>,
    queue: BinaryHeap<Reverse<Candidate>>,
    settled: HashMap<u32, Settled>,
}

/// Returns the likeliest path that meets the goal, if any does.
fn search(model: &Model, goal: &Goal, budget: &Budget) -> Result<Option<Vec<Step>>, Halt> {
    let mut search = Search {
        space: StateSpace::new(model, &model.initial, budget)?,
        visits: Vec::new(),
        queue: BinaryHeap::new(),
        settled: HashMap::default(),
    };
    let target = model.compile(&goal.target);
    let through = goal.through.as_ref().map(|term| model.compile(term));
    for state in search.space.seeds() {
        let start = Visit {
            state,
            steps: 0,
            previous: None,
            probability: 1.0,
        };
        search.push(start, 0.0);
    }
    while let Some(Reverse(candidate)) = search.queue.pop() {
        let Visit { state, steps, .. } = search.visits[candidate.visit];
        // Under a step bound, a less likely way is still of use if it is shorter.
        if let Some(settled) = search.settled.get(&state)
            && (goal.max_steps.is_none() || settled.fewest_steps <= steps)
        {
            continue;
        }
        if search.holds(&target, state)? {
            return Ok(Some(search.path_to(candidate.visit)));
        }
        if goal.max_steps == Some(steps) {
            continue;
        }
        if let Some(through) = &through
            && !search.holds(through, state)?
        {
            continue;
        }
        search.queue_successors(&candidate)?;
    }
    Ok(None)
}

impl Search<'_> {
    fn holds(&mut self, condition: &Code, state: u32) -> ModelResult<bool> {
        Ok(self.space.holds(condition, &[state])?[0])
    }

    /// Queues a visit whose way has this cost, which is −ln of its probability.
    fn push(&mut self, visit: Visit, cost: f64) {
        self.queue.push(Reverse(Candidate {
            cost_bits: cost.to_bits(),
            visit: self.visits.len(),
        }));
        self.visits.push(visit);
    }

    /// Settles the state of a visit, expanding it if need be, and queues a visit for each edge.
    fn queue_successors(&mut self, candidate: &Candidate) -> Result<(), Halt> {
        let Visit { state, steps, .. } = self.visits[candidate.visit];
        let row = match self.settled.get(&state) {
            Some(settled) => settled.row,
            None => {
                self.space.expand(&[state])?;
                self.space.rows.graph.states() - 1
            }
        };
        let fewest_steps = steps;
        self.settled.insert(state, Settled { row, fewest_steps });

        let model = self.space.model;
        let cost = f64::from_bits(candidate.cost_bits);
        for choice in self.space.rows.graph.choices_of(row) {
            let mut edges = Vec::new();
            for edge in self.space.rows.graph.edges_of(choice) {
                if edge.to != state {
                    let weight = model.reals.get(edge.weight).to_double();
                    edges.push(WeightedEdge {
                        target: edge.to,
                        weight,
                    });
                }
            }
            let total = match model.kind {
                ModelType::Ctmc => edges.iter().map(|edge| edge.weight).sum(),
                _ => 1.0,
            };
            for WeightedEdge { target, weight } in edges {
                let visit = Visit {
                    state: target,
                    steps: steps + 1,
                    previous: Some(candidate.visit),
                    probability: weight / total,
                };
                self.push(visit, cost + visit.probability.ln().abs());
            }
        }
        Ok(())
    }

    /// The steps from an initial state to a visit.
    fn path_to(&self, last_visit: usize) -> Vec<Step> {
        let mut path = Vec::new();
        let mut next = Some(last_visit);
        while let Some(position) = next {
            let visit = &self.visits[position];
            path.push(Step {
                packed: self.space.state(visit.state).to_vec(),
                probability: visit.probability,
            });
            next = visit.previous;
        }
        path.reverse();
        path
    }
}

/// Adds a row to the table for each step of the path.
fn add_rows(model: &Model, path: &[Step], table: &mut Table) -> ModelResult<()> {
    let mut stepper = Stepper::new(model);
    let mut previous = None;
    for (number, step) in path.iter().enumerate() {
        let action = match previous {
            Some(source) => likeliest_action(model, &mut stepper, source, &step.packed)?,
            None => "",
        };
        let probability = Rational::try_from(step.probability).unwrap_or_default();
        let [probability, ..] = estimate_cells(&Estimate::exactly(probability));
        let changes = model.describe(&step.packed, previous);
        table.push([number.into(), action.into(), probability, changes.into()]);
        previous = Some(&step.packed[..]);
    }
    Ok(())
}

/// The action of the likeliest branch between two packed states. Edges do not keep their actions,
/// so the source is stepped again.
fn likeliest_action<'m>(
    model: &'m Model,
    stepper: &mut Stepper,
    source: &[u64],
    target: &[u64],
) -> ModelResult<&'m str> {
    stepper.load(source);
    stepper.step()?;
    let successors = &stepper.successors;
    let words = target.len();
    let mut action = "";
    let mut greatest_weight = Real::ZERO;
    for taken in &successors.moves {
        for branch in taken.branches.clone() {
            let weight = model.reals.get(successors.weights[branch]);
            let leads_there = successors.targets[branch * words..][..words] == *target;
            if leads_there && weight > greatest_weight {
                action = model.action_name(taken.action);
                greatest_weight = weight;
            }
        }
    }
    Ok(action)
}
