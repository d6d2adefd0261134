//! The likeliest path from an initial state to a state that a property is about: one that ends its `F` or `U`, or
//! breaks its `G`. Dijkstra's algorithm finds it, on −log of the probabilities, and builds only what it visits.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nines_common::markov::Halt;
use nines_common::model::{
    Measure, Model, ModelResult, ModelType, Operator, PathFormula, Real, Stepper, Term,
};
use nines_common::number::{Estimate, Rational};
use nines_common::record::{Table, estimate_cells};
use nines_common::work::{Budget, Stop};

use crate::space::Space;

struct Goal {
    through: Option<Term>,
    target: Term,
    most_steps: Option<u64>,
}

/// A way to a state.
struct Visit {
    state: u32,
    steps: u64,
    /// The visit before, and the probability of the step from there.
    before: Option<(usize, f64)>,
}

/// Of the outermost operator that has one.
fn goal(property: &Term, kind: ModelType) -> Option<Goal> {
    let mut found = None;
    property.walk(&mut |term| {
        let path = match term.operator() {
            Some(Operator::Quantifier { path, .. }) => path,
            Some(Operator::Query(query)) => match &query.measure {
                Measure::Probability(path) => path,
                Measure::ReachabilityReward { target, .. } | Measure::SteadyState(target)
                    if found.is_none() =>
                {
                    return found = Some(Goal {
                        through: None,
                        target: target.clone(),
                        most_steps: None,
                    });
                }
                _ => return,
            },
            _ => return,
        };
        if let (PathFormula::Until(until), None) = (path, &found)
            && until.window.from.is_zero()
        {
            let most_steps = until
                .window
                .to
                .as_ref()
                .filter(|_| kind != ModelType::Ctmc)
                .and_then(|to| u64::try_from(to.floor()).ok());
            found = Some(Goal {
                through: Some(until.left.clone()),
                target: until.right.clone(),
                most_steps,
            });
        }
    });
    found.filter(|goal| goal.target.is_plain() && goal.through.as_ref().is_none_or(Term::is_plain))
}

/// Why no path is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoPath {
    /// The property names no states that a path could lead to.
    NoTarget,
    Unreachable,
    Stopped(Stop),
}

pub struct LikeliestPath {
    pub table: Table,
    pub why_empty: Option<NoPath>,
}

pub fn likeliest_path(
    model: &Model,
    property: &Term,
    budget: &Budget,
) -> ModelResult<LikeliestPath> {
    let mut table = Table::new(
        "path",
        "The likeliest path, with the variables that each step changes",
        &["step", "action", "probability", "state"],
    );
    let why_empty = match goal(property, model.kind).map(|goal| search(model, &goal, budget)) {
        Some(Ok(Some(path))) => {
            rows(model, &path, &mut table)?;
            None
        }
        Some(Ok(None)) => Some(NoPath::Unreachable),
        Some(Err(Halt::Error(error))) => return Err(error),
        Some(Err(Halt::Stop(stop))) => Some(NoPath::Stopped(stop)),
        None => Some(NoPath::NoTarget),
    };
    Ok(LikeliestPath { table, why_empty })
}

/// Packed states, each with the probability of the step to it.
type States = Vec<(Vec<u64>, f64)>;

fn search(model: &Model, goal: &Goal, budget: &Budget) -> Result<Option<States>, Halt> {
    let mut space = Space::new(model, &model.initial, budget)?;
    let (target, through) = (
        model.compile(&goal.target),
        goal.through.as_ref().map(|term| model.compile(term)),
    );
    let mut visits: Vec<_> = (0..space.seeds as u32)
        .map(|state| Visit {
            state,
            steps: 0,
            before: None,
        })
        .collect();
    // Costs are never negative, so their bits sort as they do.
    let mut queue: BinaryHeap<_> = (0..visits.len()).map(|visit| Reverse((0, visit))).collect();
    // By state: its row, and the fewest steps with which it has been visited.
    let mut seen = foldhash::HashMap::<u32, (usize, u64)>::default();
    while let Some(Reverse((cost, visit))) = queue.pop() {
        let Visit { state, steps, .. } = visits[visit];
        // Under a step bound, a less likely way is still of use if it is shorter.
        if seen
            .get(&state)
            .is_some_and(|&(_, fewest)| goal.most_steps.is_none() || fewest <= steps)
        {
            continue;
        }
        if space.evaluate(&target, &[state], |value| value == 1)?[0] {
            let back =
                std::iter::successors(Some(&visits[visit]), |visit| Some(&visits[visit.before?.0]));
            let path: States = back
                .map(|visit| {
                    (
                        space.state(visit.state).to_vec(),
                        visit.before.map_or(1.0, |(_, chance)| chance),
                    )
                })
                .collect();
            return Ok(Some(path.into_iter().rev().collect()));
        }
        if goal.most_steps == Some(steps)
            || through.as_ref().map_or(Ok(vec![false]), |code| {
                space.evaluate(code, &[state], |value| value == 0)
            })?[0]
        {
            continue;
        }
        let row = match seen.get(&state) {
            Some(&(row, _)) => row,
            None => space
                .expand(&[state])
                .map(|()| space.rows.graph.states() - 1)?,
        };
        seen.insert(state, (row, steps));
        for choice in space.rows.graph.choices_of(row) {
            let edges = space
                .rows
                .graph
                .edges_of(choice)
                .iter()
                .filter(|edge| edge.to != state);
            let weights: Vec<_> = edges
                .map(|edge| (edge.to, model.reals.get(edge.weight).to_double()))
                .collect();
            let total = if model.kind == ModelType::Ctmc {
                weights.iter().map(|(_, weight)| weight).sum()
            } else {
                1.0
            };
            for (to, chance) in weights.into_iter().map(|(to, weight)| (to, weight / total)) {
                queue.push(Reverse((
                    (f64::from_bits(cost) + chance.ln().abs()).to_bits(),
                    visits.len(),
                )));
                visits.push(Visit {
                    state: to,
                    steps: steps + 1,
                    before: Some((visit, chance)),
                });
            }
        }
    }
    Ok(None)
}

fn rows(model: &Model, path: &States, table: &mut Table) -> ModelResult<()> {
    let mut stepper = Stepper::new(model);
    for (step, (state, chance)) in path.iter().enumerate() {
        let before = step.checked_sub(1).map(|before| &path[before].0[..]);
        let mut action = "";
        if let Some(before) = before {
            stepper.load(before);
            stepper.step()?;
            // Of the branches that lead there, the likeliest.
            let (successors, mut most) = (&stepper.successors, Real::ZERO);
            for (taken, branch) in successors
                .moves
                .iter()
                .flat_map(|taken| taken.branches.clone().map(move |branch| (taken, branch)))
            {
                let weight = model.reals.get(successors.weights[branch]);
                if successors.targets[branch * state.len()..][..state.len()] == state[..]
                    && weight > most
                {
                    (action, most) = (model.action_name(taken.action), weight);
                }
            }
        }
        let [chance, ..] = estimate_cells(&Estimate::exactly(
            Rational::try_from(*chance).unwrap_or_default(),
        ));
        table.push([
            step.into(),
            action.into(),
            chance,
            model.describe(state, before).into(),
        ]);
    }
    Ok(())
}
