//! An until under upper bounds on rewards, solved level by level without building the product.
//!
//! A *level* is one list of totals that have been earned. An edge that earns something leads to a
//! level with higher totals, and a *free* edge stays on its own. If the free edges make no cycle but
//! loops, one pass over the states solves a level from those above it. Only the levels that are
//! still needed are kept, so the memory does not grow with the bounds.

use std::sync::Arc;

use nines_common::markov::Graph;
use nines_common::number::{Bounds, Precise, Scalar};
use nines_common::work::{Progress, Stop};

use super::probability::Side;
use super::{
    Arithmetic, Attempt, Components, ExplicitModel, Method, SharedValues, Solver, Task, Vector,
    WEIGHTS_FOR_DOUBLES, sets,
};

/// A level's values are kept in *slots*: one for all states in which the until has failed, one for
/// all in which it is fulfilled, and then one for each open state.
const FAILED_SLOT: u32 = 0;
const FULFILLED_SLOT: u32 = 1;

/// The levels of one problem, with the prices that lead from one to another.
pub struct Levels<'a> {
    /// For each edge of the model, the position of its price.
    pub price_of_edge: &'a [u32],
    /// The position of the price of the free edges, if there is any.
    pub free_price: Option<u32>,
    /// For each level and price, the level after paying it, or `None` if that breaks a bound. No
    /// price leads to a later level, and the last is that on which nothing has been earned.
    pub after: Vec<Vec<Option<u32>>>,
}

impl Levels<'_> {
    /// For each level, the last level that needs its values.
    fn last_uses(&self) -> Vec<usize> {
        let mut last_uses: Vec<_> = (0..self.after.len()).collect();
        for (level, after) in self.after.iter().enumerate() {
            for &above in after.iter().flatten() {
                last_uses[above as usize] = level;
            }
        }
        last_uses
    }

    /// The `open` states, each after all that its free edges lead to. Returns `None` if those make a
    /// cycle of several states.
    fn order(&self, graph: &Graph, open: &[bool]) -> Option<Vec<u32>> {
        let mut free = Graph::chain();
        for state in 0..graph.states() {
            let edges = graph.edge_range(state..state + 1);
            let free_edges =
                edges.filter(|&edge| Some(self.price_of_edge[edge]) == self.free_price);
            free.edges.extend(free_edges.map(|edge| graph.edges[edge]));
            free.end_choice();
        }
        let components = Components::new(&free, &sets::members(open), open, &|_| true);
        let only_member = |component| components.members(component)[0];
        let is_acyclic = components.count() == components.state_count();
        is_acyclic.then(|| (0..components.count()).map(only_member).collect())
    }

    /// Solves the until whose task has two conditions: the states that are still open, and those
    /// that fulfil it. With `negated`, all other paths are meant. Returns `None` if the method does
    /// not suit the problem, or the attempt is in fractions.
    pub fn solve(
        &self,
        model: &ExplicitModel,
        task: &Task,
        negated: bool,
        attempt: &Attempt,
    ) -> Result<Option<SharedValues>, Stop> {
        let [open, fulfilled] = task.conditions else {
            unreachable!("an until has two conditions")
        };
        if attempt.arithmetic == Arithmetic::Exact {
            return Ok(None);
        }
        let Some(order) = self.order(model.graph(), open) else {
            return Ok(None);
        };
        let slot = |&is_fulfilled: &bool| {
            if is_fulfilled {
                FULFILLED_SLOT
            } else {
                FAILED_SLOT
            }
        };
        let mut slots: Vec<_> = fulfilled.iter().map(slot).collect();
        for (&state, slot) in order.iter().zip(FULFILLED_SLOT + 1..) {
            slots[state as usize] = slot;
        }
        let plan = Plan {
            levels: self,
            last_uses: self.last_uses(),
            order,
            slots,
            negated,
        };
        if attempt.arithmetic == Arithmetic::Doubles {
            let solver = Solver::<f64>::new(model, attempt);
            let fits = |weight: &f64| *weight == 0.0 || WEIGHTS_FOR_DOUBLES.contains(weight);
            if solver.weights.iter().all(fits) {
                return solver.by_levels(&plan, task);
            }
        }
        Solver::<Precise>::new(model, attempt).by_levels(&plan, task)
    }
}

/// What solving needs apart from numbers.
struct Plan<'a> {
    levels: &'a Levels<'a>,
    last_uses: Vec<usize>,
    /// The open states, in the order of their slots.
    order: Vec<u32>,
    /// The slot of each state.
    slots: Vec<u32>,
    negated: bool,
}

impl Plan<'_> {
    fn slot_count(&self) -> usize {
        FULFILLED_SLOT as usize + 1 + self.order.len()
    }

    /// At most this many levels are kept at once.
    fn most_kept(&self) -> usize {
        let last_uses = self.last_uses.iter().enumerate();
        let spans = last_uses.map(|(level, last_use)| 1 + last_use - level);
        spans.max().unwrap_or(0)
    }
}

/// An edge of an open state, other than a free loop.
struct Exit<S> {
    slot: u32,
    price: u32,
    /// Its share of the weight of its choice's exits.
    share: S,
}

/// The number of exits of a choice, and whether it is the last choice of its state.
struct ChoiceShape {
    exit_count: u32,
    is_last: bool,
}

/// The choices of the open states, in the order in which a pass reads them.
struct Pass<S> {
    choices: Vec<ChoiceShape>,
    exits: Vec<Exit<S>>,
    free_price: Option<u32>,
}

impl<S: Scalar> Pass<S> {
    /// Solves one level. For each price but the free one, `paid` has the values that it leads to.
    fn run(&self, paid: &[&[Bounds<S>]], side: Side, maximise: bool, values: &mut Vector<S>) {
        values.clear();
        values.extend([side.value(false), side.value(true)]);
        let mut exits = &self.exits[..];
        let mut best: Option<Bounds<S>> = None;
        for choice in &self.choices {
            let value_of = |exit: &Exit<S>| {
                let is_free = Some(exit.price) == self.free_price;
                let level = if is_free {
                    &values[..]
                } else {
                    paid[exit.price as usize]
                };
                &level[exit.slot as usize]
            };
            let own;
            (own, exits) = exits.split_at(choice.exit_count as usize);
            let value = match own {
                // A path that loops for ever never fulfils the until.
                [] => side.value(false),
                [only] => value_of(only).clone(),
                _ => {
                    let mut sum = Bounds::ZERO;
                    for exit in own {
                        sum = sum.plus(&value_of(exit).scaled(&exit.share));
                    }
                    // With e exits a share has e + 3 roundings, a product one more, and the sum
                    // 2e + 3 in all, which this margin covers.
                    sum.rounded(own.len() as f64 + 3.0)
                }
            };
            let so_far = match best.take() {
                Some(best) => best.best(value, maximise),
                None => value,
            };
            if choice.is_last {
                values.push(so_far);
            } else {
                best = Some(so_far);
            }
        }
    }
}

impl<S: Scalar> Solver<'_, S> {
    /// Solves a plan, unless the levels that it must keep would not fit the memory.
    fn by_levels(&self, plan: &Plan, task: &Task) -> Result<Option<SharedValues>, Stop> {
        let bytes = plan.most_kept() * plan.slot_count() * size_of::<Bounds<S>>();
        if bytes > self.attempt.budget.free_memory() {
            return Ok(None);
        }
        self.attempt.note_method(Method::Substitution);
        let pass = self.pass(plan);
        let maximises_event = task.query.maximise != plan.negated;
        let solution = self.both_sides(task, &|side| {
            let values = self.lowest_level(plan, &pass, side, side.maximises(maximises_event));
            let of_state = |&slot: &u32| values[slot as usize].clone();
            Ok(plan.slots.iter().map(of_state).collect())
        })?;
        Ok(Some(Arc::new(solution.negated_if(plan.negated))))
    }

    /// Lists the choices of the open states. A free loop only delays a choice's other edges.
    fn pass(&self, plan: &Plan) -> Pass<S> {
        let free_price = plan.levels.free_price;
        let mut choices = Vec::new();
        let mut exits = Vec::new();
        for &state in &plan.order {
            let of_state = self.graph.choices_of(state as usize);
            let edges = self.graph.edge_range(state as usize..state as usize + 1);
            let mut prices = plan.levels.price_of_edge[edges].iter();
            for choice in of_state.clone() {
                let first = exits.len();
                let mut total = S::ZERO;
                for (edge, &price) in self.graph.edges_of(choice).iter().zip(&mut prices) {
                    if edge.to != state || Some(price) != free_price {
                        let slot = plan.slots[edge.to as usize];
                        let share = self.weight(edge).clone();
                        total = total.plus(&share);
                        exits.push(Exit { slot, price, share });
                    }
                }
                for exit in &mut exits[first..] {
                    exit.share = exit.share.times(&total.reciprocal());
                }
                choices.push(ChoiceShape {
                    exit_count: (exits.len() - first) as u32,
                    is_last: choice + 1 == of_state.end,
                });
            }
        }
        Pass {
            choices,
            exits,
            free_price,
        }
    }

    /// The values, by slot, of the level on which nothing has been earned.
    fn lowest_level(&self, plan: &Plan, pass: &Pass<S>, side: Side, maximise: bool) -> Vector<S> {
        let level_count = plan.levels.after.len();
        let broken = vec![side.value(false); plan.slot_count()];
        let mut kept: Vec<Vector<S>> = Vec::with_capacity(level_count);
        let mut spare = Vec::new();
        let progress = Progress::new("reward levels");
        for (level, after) in plan.levels.after.iter().enumerate() {
            // The free price leads to the level itself, which is not among the kept ones yet.
            let values_on = |above: &Option<u32>| {
                let values = above.and_then(|above| kept.get(above as usize));
                &values.unwrap_or(&broken)[..]
            };
            let paid: Vec<_> = after.iter().map(values_on).collect();
            let mut values = spare.pop().unwrap_or_default();
            pass.run(&paid, side, maximise, &mut values);
            if level + 1 == level_count {
                return values;
            }
            if self.attempt.stopped().is_some() {
                // Having earned less can only make the until likelier.
                let towards_success = |value: Bounds<S>| value.hull(side.value(true));
                return values.into_iter().map(towards_success).collect();
            }
            kept.push(values);
            for &above in after.iter().flatten() {
                if plan.last_uses[above as usize] == level && !kept[above as usize].is_empty() {
                    spare.push(std::mem::take(&mut kept[above as usize]));
                }
            }
            progress.update(level as f64 / level_count as f64, String::new);
        }
        unreachable!("there is at least one level")
    }
}
