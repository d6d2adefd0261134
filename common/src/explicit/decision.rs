//! A value for each state, as a term: a tree of decisions on the variables.
//!
//! States are taken in the order of their values. A stretch of them that has one value is a leaf.
//! Any other is cut near its middle, by the first variable in which its states differ. So a state
//! is evaluated in a few steps, however many there are.

use super::states::States;
use crate::model::{ModelResult, Op, Reals, Span, Term, Type};

/// A state, by index, with the register value that it is to have.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub(super) state: u32,
    pub(super) value: i64,
}

/// Makes the terms of one label or reward structure.
pub(super) struct Tree<'a> {
    pub(super) states: &'a States,
    /// The type of the values.
    pub(super) kind: Type,
    pub(super) reals: &'a Reals,
    pub(super) span: Span,
}

impl Tree<'_> {
    /// Puts the `given` points, which are sorted by index, into the order of their states' values,
    /// and adds points with the register value 0 for other states. If the states have only their
    /// index, the neighbours of the given ones are enough, since a gap then lies between two zeros.
    pub(super) fn completed(&self, given: &[Point]) -> Vec<Point> {
        let mut states = self.states.in_order.clone();
        if !self.states.are_listed() {
            states.push(0);
            for Point { state, .. } in given {
                states.extend([state.saturating_sub(1), *state, state + 1]);
            }
            states.sort_unstable();
            states.dedup();
        }
        let point = |state| match given.binary_search_by_key(&state, |point| point.state) {
            Ok(position) => given[position],
            Err(_) => Point { state, value: 0 },
        };
        states.into_iter().map(point).collect()
    }

    /// The term that has the values of some points, which are in the order of their states' values.
    pub(super) fn term(&self, points: &[Point]) -> ModelResult<Term> {
        let first = points[0];
        if points.iter().all(|point| point.value == first.value) {
            return Ok(Term::from_register(first.value, self.kind, self.span));
        }
        let last = points[points.len() - 1];
        let differs =
            |&it: &usize| self.states.value(first.state, it) != self.states.value(last.state, it);
        let variable = (0..self.states.variables.len()).find(differs);
        let variable = variable.expect("no two states have the same values");
        let value_in = |point: &Point| self.states.value(point.state, variable);
        let threshold = value_in(&points[points.len() / 2]).max(value_in(&first) + 1);
        let (below, others) =
            points.split_at(points.partition_point(|it| value_in(it) < threshold));

        let kind = self.states.variables[variable].kind;
        let variable = Term::variable(variable as u32, kind, self.span);
        let is_below = if kind == Type::Bool {
            variable.negated(self.reals)?
        } else {
            let threshold = Term::from_register(threshold, Type::Int, self.span);
            Term::apply(Op::Less, variable, threshold, self.reals, self.span)?
        };
        Term::conditional(is_below, self.term(below)?, self.term(others)?, self.span)
    }
}
