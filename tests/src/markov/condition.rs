//! The states in which a condition holds. A set of states is a `bool` for each state.

use super::{Model, Number, Range};
use crate::Fraction;
use crate::markov_property::{
    Comparison, Condition, Connective, Measure, Optimum, Path, Quantifier, Query, Temporal,
};

/// A path formula in the one form that the reference solves: `left U right`, or its negation.
pub(super) struct Until {
    pub left: Vec<bool>,
    pub right: Vec<bool>,
    pub is_negated: bool,
}

/// Returns the states that are not in `set`.
pub(super) fn not(set: &[bool]) -> Vec<bool> {
    set.iter().map(|member| !member).collect()
}

/// Joins two sets, state by state.
pub(super) fn join(left: &[bool], connective: Connective, right: &[bool]) -> Vec<bool> {
    let in_state = |(&left, &right): (&bool, &bool)| match connective {
        Connective::And => left && right,
        Connective::Or => left || right,
        Connective::Implies => !left || right,
        Connective::Iff => left == right,
    };
    left.iter().zip(right).map(in_state).collect()
}

impl Model {
    /// Returns the states where `condition` holds, or `None` if the reference cannot decide.
    pub(super) fn holds(&self, condition: &Condition) -> Option<Vec<bool>> {
        Some(match condition {
            Condition::True => self.states_where(|_| true),
            Condition::InState(wanted) => self.states_where(|state| state == *wanted),
            Condition::Initial => self.states_where(|state| state == 0),
            Condition::Deadlock => {
                self.states_where(|state| self.states[state].commands.is_empty())
            }
            Condition::Label(label) => self.states_where(|state| self.states[state].labels[*label]),
            Condition::Not(inner) => not(&self.holds(inner)?),
            Condition::Join(left, connective, right) => {
                join(&self.holds(left)?, *connective, &self.holds(right)?)
            }
            Condition::Compare(measure, comparison, bound) => {
                self.compare(measure, *comparison, bound)?
            }
            Condition::Quantified(quantifier, path) => self.quantify(*quantifier, path)?,
        })
    }

    pub(super) fn states_where(&self, test: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..self.states.len()).map(test).collect()
    }

    /// Returns the states where `measure` keeps to `bound` under every policy.
    fn compare(
        &self,
        measure: &Measure,
        comparison: Comparison,
        bound: &Fraction,
    ) -> Option<Vec<bool>> {
        let worst_case = match comparison {
            Comparison::Below | Comparison::AtMost => Optimum::Max,
            Comparison::Above | Comparison::AtLeast => Optimum::Min,
        };
        let query = Query {
            measure: measure.clone(),
            optimum: Some(worst_case),
        };
        let bound = Number::Finite(bound.clone());
        let keeps_to_bound = |value: &Number| comparison.holds(value, &bound);
        let mut verdicts = Vec::new();
        for Range { low, high } in self.values(&query)? {
            if keeps_to_bound(&low) != keeps_to_bound(&high) {
                return None;
            }
            verdicts.push(keeps_to_bound(&low));
        }
        Some(verdicts)
    }

    /// Returns the states from which all paths, or some, satisfy `path`, which has no window.
    fn quantify(&self, quantifier: Quantifier, path: &Path) -> Option<Vec<bool>> {
        match path {
            Path::Next(then) => Some(self.predecessors(quantifier, &self.holds(then)?)),
            Path::Temporal(operator, _) => {
                let until = self.as_until(operator)?;
                if until.is_negated {
                    // All paths avoid something if none does it, and some avoid it unless all do.
                    let dual = match quantifier {
                        Quantifier::All => Quantifier::Exists,
                        Quantifier::Exists => Quantifier::All,
                    };
                    Some(not(&self.reaching(dual, &until)))
                } else {
                    Some(self.reaching(quantifier, &until))
                }
            }
        }
    }

    /// Returns the states from which all paths, or some, stay in `left` until they are in `right`.
    fn reaching(&self, quantifier: Quantifier, until: &Until) -> Vec<bool> {
        let mut reaching = until.right.clone();
        // Each round adds a state until the set is complete, so one round a state is enough.
        for _ in &self.states {
            let before = self.predecessors(quantifier, &reaching);
            let added = join(&until.left, Connective::And, &before);
            reaching = join(&reaching, Connective::Or, &added);
        }
        reaching
    }

    /// Returns the states of which all successors, or some, are in `set`.
    fn predecessors(&self, quantifier: Quantifier, set: &[bool]) -> Vec<bool> {
        self.states_where(|state| {
            let actions = self.actions(state);
            let is_successor = |&to: &usize| actions.iter().any(|way| !way.weights[to].is_zero());
            let mut successors = (0..set.len()).filter(is_successor);
            match quantifier {
                Quantifier::All => successors.all(|to| set[to]),
                Quantifier::Exists => successors.any(|to| set[to]),
            }
        })
    }

    /// Rewrites any temporal operator in terms of until.
    pub(super) fn as_until(&self, operator: &Temporal) -> Option<Until> {
        let everywhere = self.states_where(|_| true);
        Some(match operator {
            Temporal::Until(left, right) => Until {
                left: self.holds(left)?,
                right: self.holds(right)?,
                is_negated: false,
            },
            // F a is true U a.
            Temporal::Eventually(goal) => Until {
                left: everywhere,
                right: self.holds(goal)?,
                is_negated: false,
            },
            // G a is !(true U !a).
            Temporal::Always(invariant) => Until {
                left: everywhere,
                right: not(&self.holds(invariant)?),
                is_negated: true,
            },
            // a R b is !(!a U !b).
            Temporal::Release(left, right) => Until {
                left: not(&self.holds(left)?),
                right: not(&self.holds(right)?),
                is_negated: true,
            },
            // a W b is !((a & !b) U (!a & !b)).
            Temporal::WeakUntil(left, right) => {
                let left = self.holds(left)?;
                let not_right = not(&self.holds(right)?);
                Until {
                    left: join(&left, Connective::And, &not_right),
                    right: join(&not(&left), Connective::And, &not_right),
                    is_negated: true,
                }
            }
        })
    }
}
