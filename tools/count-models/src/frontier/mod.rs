//! Frontier-based counting, for narrow formulas with hidden variables, such as a network's cuts.
//!
//! The search must decide all counted variables before it may look at a hidden one, so it cannot
//! see that two assignments leave the same question. Here the clauses are taken in one by one. A
//! *state* is what those so far say about the *frontier*, the variables that later clauses still
//! mention. It is a binary decision diagram, so equal states are always found and merged. Once the
//! last clause of a variable is in, it leaves the frontier: an independent one splits each state in
//! two, and any other is quantified away.

mod bdd;
mod order;

use foldhash::HashMap;
use nines_common::cnf::Lit;
use nines_common::work::Budget;

use self::bdd::{Bdd, BddManager, FALSE, TRUE};
use crate::number::{Number, Weights};
use crate::problem::{Problem, Role};
use crate::sort;

/// Garbage is collected when there are this many nodes beyond twice those that survived last time.
const SPARE_NODES: usize = 1 << 16;

/// Up to this width, the count gets its whole allowance. Each further variable makes it less likely
/// to end, and halves the allowance.
const PROMISING_WIDTH: usize = 9;

/// A count that has come to its end.
pub struct FrontierCount<N> {
    pub count: N,
    /// The number of states after each clause, added up.
    pub states: u64,
    /// The most additions that one term of the count can have passed through. Any number of states
    /// can merge into one, so unlike in the other engines the variables put no bound on this.
    pub additions: u64,
}

/// Counts the clauses of `problem`. Returns `None` if there is no narrow order, if it would take
/// more than `allowance` operations on diagrams, or if the budget ends.
pub fn count<N: Number>(
    problem: &Problem,
    weights: &[Weights<N>],
    allowance: u64,
    budget: &Budget,
) -> Option<FrontierCount<N>> {
    let schedule = Schedule::new(problem)?;
    let mut manager = BddManager::new(allowance >> schedule.width.saturating_sub(PROMISING_WIDTH));
    let mut collect_garbage_at = SPARE_NODES;
    let mut layer = Layer::first();
    let mut states = 0;
    for step in schedule.steps {
        let clause = manager.clause(step.clause);
        layer = layer.conjoin(clause, &mut manager)?;
        for variable in step.leaving {
            let level = schedule.level_of[variable] as u32;
            layer = match problem.roles[variable] {
                Role::Independent => layer.split(variable, level, weights, &mut manager)?,
                Role::Defined | Role::Hidden => layer.quantify(level, &mut manager)?,
            };
        }
        states += layer.states.len() as u64;
        if manager.node_count() > collect_garbage_at {
            manager.collect_garbage(layer.states.iter_mut().map(|state| &mut state.function));
            collect_garbage_at = SPARE_NODES + 2 * manager.node_count();
        }
        if budget.stopped().is_some() {
            return None;
        }
    }
    // With an empty frontier, the only state that can be left is the constant "true".
    Some(FrontierCount {
        count: layer.states.pop().map_or(N::ZERO, |state| state.weight),
        states,
        additions: layer.additions,
    })
}

/// The taking in of one clause.
struct Step {
    /// The clause, with levels in place of its variables.
    clause: Vec<Lit>,
    /// The variables whose last clause this is, in the order of their levels.
    leaving: Vec<usize>,
}

/// The order of the clauses and of the variables.
struct Schedule {
    steps: Vec<Step>,
    /// By variable, its level in the diagrams.
    level_of: Vec<usize>,
    /// The largest size of the frontier.
    width: usize,
}

impl Schedule {
    /// Returns `None` if no narrow order is found.
    fn new(problem: &Problem) -> Option<Self> {
        let order = order::best_order(problem)?;
        let mut last_step = vec![0; problem.variables()];
        for (step, &clause) in order.clauses.iter().enumerate() {
            for literal in problem.clauses.get(clause) {
                last_step[literal.variable()] = step;
            }
        }
        // The variable that leaves next is always on top, where it is cheap to take out. Among
        // those that leave together the independent ones come last, so that there are fewer states
        // to quantify.
        let mut by_level: Vec<_> = (0..problem.variables()).collect();
        let is_independent = |variable: usize| problem.roles[variable] == Role::Independent;
        sort::ascending(&mut by_level, |&variable| {
            usize::from(is_independent(variable))
        });
        sort::ascending(&mut by_level, |&variable| last_step[variable]);
        let level_of = sort::positions_in(&by_level);

        let on_level =
            |literal: &Lit| Lit::new(level_of[literal.variable()], literal.is_positive());
        let mut steps = Vec::new();
        for &clause in &order.clauses {
            steps.push(Step {
                clause: problem.clauses.get(clause).iter().map(on_level).collect(),
                leaving: Vec::new(),
            });
        }
        for variable in by_level {
            steps[last_step[variable]].leaving.push(variable);
        }
        Some(Self {
            steps,
            level_of,
            width: order.width,
        })
    }
}

struct State<N> {
    /// The assignments of the frontier that satisfy the clauses so far.
    function: Bdd,
    /// The weight of the assignments of the departed variables that lead to this function.
    weight: N,
    /// How many weights of the previous layer were added to the first one that led here.
    additions: u32,
}

/// The distinct states at one moment, in the order in which they have turned up.
struct Layer<N> {
    states: Vec<State<N>>,
    /// The most additions that a term of any weight has passed through, in all layers so far.
    additions: u64,
}

impl<N: Number> Layer<N> {
    /// The layer before any clause.
    fn first() -> Self {
        let mut first = NextLayer::new(0);
        first.add(TRUE, N::ONE);
        first.finish()
    }

    /// Takes a clause into every state.
    fn conjoin(self, clause: Bdd, manager: &mut BddManager) -> Option<Self> {
        let mut next = NextLayer::new(self.additions);
        for state in self.states {
            next.add(manager.and(state.function, clause)?, state.weight);
        }
        Some(next.finish())
    }

    /// Quantifies the top variable away: it is enough that one of its values leads to a model.
    fn quantify(self, level: u32, manager: &mut BddManager) -> Option<Self> {
        let mut next = NextLayer::new(self.additions);
        for state in self.states {
            let cofactors = manager.cofactors(state.function, level)?;
            next.add(
                manager.or(cofactors.if_false, cofactors.if_true)?,
                state.weight,
            );
        }
        Some(next.finish())
    }

    /// Replaces each state by one for each value of the top variable, with that value's weight.
    fn split(
        self,
        variable: usize,
        level: u32,
        weights: &[Weights<N>],
        manager: &mut BddManager,
    ) -> Option<Self> {
        let mut next = NextLayer::new(self.additions);
        for state in self.states {
            let cofactors = manager.cofactors(state.function, level)?;
            for (value, function) in [(false, cofactors.if_false), (true, cofactors.if_true)] {
                if function == FALSE {
                    continue;
                }
                let weight = match weights[variable].of(Lit::new(variable, value)) {
                    Some(weight) => state.weight.times(weight),
                    None => state.weight.clone(),
                };
                next.add(function, weight);
            }
        }
        Some(next.finish())
    }
}

/// A layer that is being filled.
struct NextLayer<N> {
    states: Vec<State<N>>,
    /// By function, the position of its state.
    positions: HashMap<Bdd, usize>,
    /// [`Layer::additions`] of the previous layer.
    earlier_additions: u64,
}

impl<N: Number> NextLayer<N> {
    fn new(earlier_additions: u64) -> Self {
        Self {
            states: Vec::new(),
            positions: HashMap::default(),
            earlier_additions,
        }
    }

    /// Adds `weight` to the state with this function. The constant "false" gets no state, since it
    /// leads to no model.
    fn add(&mut self, function: Bdd, weight: N) {
        if function == FALSE {
            return;
        }
        let position = *self.positions.entry(function).or_insert(self.states.len());
        match self.states.get_mut(position) {
            Some(state) => {
                state.weight = state.weight.plus(&weight);
                state.additions += 1;
            }
            None => self.states.push(State {
                function,
                weight,
                additions: 0,
            }),
        }
    }

    fn finish(self) -> Layer<N> {
        let most_additions = self.states.iter().map(|state| state.additions).max();
        Layer {
            additions: self.earlier_additions + u64::from(most_additions.unwrap_or(0)),
            states: self.states,
        }
    }
}

#[cfg(test)]
mod tests {
    use nines_common::number::Rational;

    use super::*;
    use crate::arithmetic::rounding_allowance;
    use crate::number::Wide;

    /// A dozen variables are enough for 4096 states, which one clause can merge.
    #[test]
    fn merging_many_states_rounds_more_often_than_the_variables_allow_for() {
        let variables = 12;
        let states = 1u32 << variables;
        let weight = Wide::rounded_down(&(Rational::ONE / Rational::from(3u8)));
        let mut next = NextLayer::new(0);
        for _ in 0..states {
            next.add(TRUE, weight);
        }
        let layer = next.finish();
        let truth = weight.to_rational() * Rational::from(states);
        let loss = truth / layer.states[0].weight.to_rational() - Rational::ONE;
        assert!(loss > rounding_allowance(variables, 0));
        assert!(loss <= rounding_allowance(variables, layer.additions));
    }
}
