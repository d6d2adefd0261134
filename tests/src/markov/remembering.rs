//! Queries that are answered by trying every policy on a model whose states remember something.

use std::collections::BTreeSet;

use super::formula::Formula;
use super::{Command, LABELS, Model, Number, State};
use crate::Fraction;
use crate::markov_property::{Condition, Connective, Measure, Optimum, Query};

/// A model that remembers is given up if it has more states or policies than this.
const MOST_STATES: usize = 20;
const MOST_POLICIES: f64 = 150.0;

/// The formulas that must all hold from some step on, each by its position in a list.
type Duties = BTreeSet<usize>;

impl Model {
    /// Returns the model whose states are those of this one with a memory, and the memory of each.
    /// `enter` gives the memory after a state is entered. Returns `None` if it is too large.
    fn remembering<M: Clone + PartialEq>(
        &self,
        blank: &M,
        enter: impl Fn(&M, usize) -> M,
    ) -> Option<(Self, Vec<M>)> {
        let mut pairs = vec![(0, enter(blank, 0))];
        let mut states = Vec::new();
        while let Some((state, memory)) = pairs.get(states.len()).cloned() {
            let mut commands = self.states[state].commands.clone();
            if commands.is_empty() {
                // The loop of a deadlock may change the memory.
                commands.push(Command::looping(state));
            }
            for update in commands.iter_mut().flat_map(|command| &mut command.updates) {
                let pair = (update.target, enter(&memory, update.target));
                update.target = pairs
                    .iter()
                    .position(|known| *known == pair)
                    .unwrap_or_else(|| {
                        pairs.push(pair);
                        pairs.len() - 1
                    });
            }
            states.push(State {
                commands,
                reward: self.states[state].reward.clone(),
                labels: [false; LABELS],
            });
            if states.len() > MOST_STATES {
                return None;
            }
        }
        let kind = self.kind;
        let model = Self { kind, states };
        let memories = pairs.into_iter().map(|(_, memory)| memory).collect();
        (model.policy_count() <= MOST_POLICIES).then_some((model, memories))
    }

    /// Returns the best probability of `event` given `condition`, over the policies that make the
    /// condition possible. Each is `F` or `G` of a condition on states, without bounds.
    ///
    /// Returns `None` if there is no such policy, or the reference cannot tell.
    pub fn best_conditional(
        &self,
        event: &Formula,
        condition: &Formula,
        optimum: Optimum,
    ) -> Option<Fraction> {
        let event = Sighting::new(event, self)?;
        let condition = Sighting::new(condition, self)?;
        let (model, seen) = self.remembering(&[false; 2], |&[first, second], state| {
            [
                first || event.states[state],
                second || condition.states[state],
            ]
        })?;
        let mut ratios = Vec::new();
        for chain in model.chains() {
            let chance_to_see = |test: fn(&[bool; 2]) -> bool| {
                let goals: Vec<_> = seen.iter().map(test).collect();
                chain.until(&vec![true; goals.len()], &goals).swap_remove(0)
            };
            let first = chance_to_see(|&[first, _]| first);
            let second = chance_to_see(|&[_, second]| second);
            let both = chance_to_see(|&[first, second]| first && second);
            let (given, with_first) = if condition.is_wanted {
                (second, both)
            } else {
                (Fraction::ONE - second, first - both)
            };
            if !given.is_zero() {
                let ratio = with_first / given;
                ratios.push(if event.is_wanted {
                    ratio
                } else {
                    Fraction::ONE - ratio
                });
            }
        }
        (!ratios.is_empty()).then(|| optimum.of(ratios.into_iter()))
    }

    /// Returns the best expected reward until the path so far shows that a formula holds. That may
    /// have only conditions, `&`, `|`, and `X`, `F` and `U` without bounds. A condition is shown
    /// only by the state that it speaks of, even if it holds everywhere.
    ///
    /// Returns `None` if the reference cannot tell.
    pub fn best_reward_until(&self, formula: &Formula, optimum: Optimum) -> Option<Number> {
        let mut parts = Vec::new();
        let whole = add_co_safe(formula, self, &mut parts)?;
        // The memory has one set of duties for each way in which the formula may still be shown.
        let blank = BTreeSet::from([Duties::from([whole])]);
        let (mut model, ways) = self.remembering(&blank, |ways, state| {
            let after = |duties: &Duties| {
                let each = duties.iter().map(|&duty| ways_to_show(&parts, duty, state));
                each.fold(vec![Duties::new()], |first, second| both(&first, &second))
            };
            ways.iter().flat_map(after).collect()
        })?;
        for (state, ways) in model.states.iter_mut().zip(ways) {
            state.labels[0] = ways.contains(&Duties::new());
        }
        let query = Query {
            measure: Measure::RewardUntil(Condition::Label(0)),
            optimum: Some(optimum),
        };
        Some(model.initial_value(&query)?.low)
    }
}

/// `F` or `G` of a condition, as the question whether a path ever sees some states.
struct Sighting {
    states: Vec<bool>,
    /// Whether the formula holds if one is seen, or else if none is.
    is_wanted: bool,
}

impl Sighting {
    fn new(formula: &Formula, model: &Model) -> Option<Self> {
        let (Formula::Eventually(_, inner) | Formula::Always(_, inner)) = formula else {
            panic!("{formula} is neither F nor G");
        };
        let Formula::Condition(condition) = &**inner else {
            panic!("{inner} is no condition");
        };
        let is_wanted = matches!(formula, Formula::Eventually(..));
        let holds = model.holds(condition)?;
        let states = holds.into_iter().map(|holds| holds == is_wanted).collect();
        Some(Self { states, is_wanted })
    }
}

/// One part of a co-safe formula. Each number is the position of an earlier part.
enum CoSafe {
    States(Vec<bool>),
    And(usize, usize),
    Or(usize, usize),
    Next(usize),
    Until { left: usize, right: usize },
}

/// Lists the parts of a co-safe formula, and returns the position of the whole.
fn add_co_safe(formula: &Formula, model: &Model, parts: &mut Vec<CoSafe>) -> Option<usize> {
    let mut add = |operand: &Formula| add_co_safe(operand, model, parts);
    let part = match formula {
        Formula::Condition(condition) => CoSafe::States(model.holds(condition)?),
        Formula::Join(left, Connective::And, right) => CoSafe::And(add(left)?, add(right)?),
        Formula::Join(left, Connective::Or, right) => CoSafe::Or(add(left)?, add(right)?),
        Formula::Next(inner) => CoSafe::Next(add(inner)?),
        Formula::Eventually(_, goal) => CoSafe::Until {
            left: add(&Formula::Condition(Condition::True))?,
            right: add(goal)?,
        },
        Formula::Until(left, _, right) => CoSafe::Until {
            left: add(left)?,
            right: add(right)?,
        },
        _ => panic!("{formula} is not written as a co-safe formula"),
    };
    parts.push(part);
    Some(parts.len() - 1)
}

/// Lists the ways to show one part on a path from `state`, each as its duties for the next step.
fn ways_to_show(parts: &[CoSafe], part: usize, state: usize) -> Vec<Duties> {
    let ways = |operand| ways_to_show(parts, operand, state);
    match parts[part] {
        CoSafe::States(ref states) if states[state] => vec![Duties::new()],
        CoSafe::States(_) => Vec::new(),
        CoSafe::And(first, second) => both(&ways(first), &ways(second)),
        CoSafe::Or(first, second) => [ways(first), ways(second)].concat(),
        CoSafe::Next(inner) => vec![Duties::from([inner])],
        CoSafe::Until { left, right } => {
            [ways(right), both(&ways(left), &[Duties::from([part])])].concat()
        }
    }
}

/// Lists the ways to show two things, given those to show each.
fn both(first: &[Duties], second: &[Duties]) -> Vec<Duties> {
    let with_each = |one| second.iter().map(move |other: &Duties| other | one);
    first.iter().flat_map(with_each).collect()
}
