//! The value of a property's term in some states of one model.
//!
//! Each part is evaluated only in the states that need it. Numbers are intervals, and a Boolean
//! that is used as a number is 0, 1, or the interval between them.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use nines_common::markov::Halt;
use nines_common::model::{Interval, Op, Operator, Shape, Term};
use nines_common::record::Table;
use nines_common::work::Stop;

use crate::Warning;
use crate::checker::Scale;
use crate::engine::{Attempt, Predecessors, SharedValues};
use crate::query::SolvedQuery;
use crate::space::{Size, StateSpace};
use crate::truth::{Threshold, Truth};

/// A tie is settled in fractions only in a model with at most this many edges.
pub const MAX_EDGES_FOR_TIE: usize = 20_000_000;

/// What an evaluation has found besides the values.
#[derive(Default)]
pub struct Notes {
    /// The size of the model's likely part, if that was enough.
    pub likely_size: Option<Size>,
    /// A stop that has left bounds.
    pub stopped: Option<Stop>,
    /// The table of a `print` filter.
    pub printed: Option<Table>,
    /// Says why the interval is a range of values, which no further attempt can narrow.
    pub range_warning: Option<Warning>,
}

/// The work on one property, which may build more of the checker's model.
pub struct Evaluation<'c, 'a> {
    pub space: &'c mut StateSpace<'a>,
    pub predecessors: &'c OnceLock<Predecessors>,
    pub solved: &'c mut Vec<SolvedQuery>,
    pub scale: Scale,
    /// Whether the model has choices, and only fair schedulers count.
    pub is_fair: bool,
    pub notes: Notes,
}

/// Wraps intervals that have all been computed.
fn listed(intervals: Vec<Interval>) -> SharedValues {
    Arc::new(move |position: usize| intervals[position].clone())
}

impl Evaluation<'_, '_> {
    /// Builds the whole model, and returns the numbers of its states.
    pub fn all_states(&mut self, attempt: &Attempt) -> Result<Vec<u32>, Halt> {
        let is_for_tie = attempt.max_bits.is_some();
        let max_edges = if is_for_tie {
            MAX_EDGES_FOR_TIE
        } else {
            usize::MAX
        };
        self.space.grow(max_edges)?;
        if !self.space.is_complete() {
            return Err(Stop::Effort.into());
        }
        self.notes.likely_size = None;
        Ok(self.space.known_states())
    }

    /// The values of a term of any type in these states.
    pub fn values(
        &mut self,
        term: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        if states.is_empty() {
            return Ok(listed(Vec::new()));
        }
        if term.is_plain() {
            return self.plain_values(term, states);
        }
        match term.operator() {
            Some(Operator::Query(_)) => {
                let is_qualitative = false;
                return self.query(term, states, is_qualitative, attempt);
            }
            Some(Operator::Filter {
                filter,
                property,
                states: condition,
            }) => return self.filter(*filter, property, condition, states, attempt),
            _ => {}
        }
        // `truths` has its own rules for connectives and thresholds, and calls this for the rest.
        match term.shape() {
            Shape::If(condition, then, otherwise) => {
                self.conditional(condition, then, otherwise, states, attempt)
            }
            Shape::Apply(op, left, right)
                if !matches!(op, Op::And | Op::Or) && Threshold::of(term).is_none() =>
            {
                self.arithmetic(term, *op, left, right, states, attempt)
            }
            _ => {
                let truths = self.truths(term, states, attempt)?;
                Ok(Arc::new(move |position: usize| truths[position].interval()))
            }
        }
    }

    /// The values of a term without queries. Each distinct value is decoded only once.
    fn plain_values(&mut self, term: &Term, states: &[u32]) -> Result<SharedValues, Halt> {
        let model = self.space.model;
        let registers = self.space.register_values(&model.compile(term), states)?;
        let mut decoded = HashMap::default();
        for &value in &registers {
            let decode = || term.decode(value, model.reals);
            decoded.entry(value).or_insert_with(decode);
        }
        Ok(Arc::new(move |position: usize| {
            decoded[&registers[position]].clone().into()
        }))
    }

    /// The values of `condition ? then : otherwise`. Where the condition is undecided, the interval
    /// holds both branches.
    fn conditional(
        &mut self,
        condition: &Term,
        then: &Term,
        otherwise: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        let truths = self.truths(condition, states, attempt)?;
        let mut intervals: Vec<Option<Interval>> = vec![None; states.len()];
        for (branch, skipped_if) in [(then, Truth::FALSE), (otherwise, Truth::TRUE)] {
            let mut positions = Vec::new();
            let mut branch_states = Vec::new();
            for (position, &state) in states.iter().enumerate() {
                if truths[position] != skipped_if {
                    positions.push(position);
                    branch_states.push(state);
                }
            }
            let values = self.values(branch, &branch_states, attempt)?;
            for (branch_position, position) in positions.into_iter().enumerate() {
                let value = values.interval(branch_position);
                intervals[position] = Some(match intervals[position].take() {
                    Some(other_branch) => other_branch.hull(value),
                    None => value,
                });
            }
        }
        Ok(listed(intervals.into_iter().flatten().collect()))
    }

    /// The values of `term`, which applies `op` to two operands, by interval arithmetic.
    fn arithmetic(
        &mut self,
        term: &Term,
        op: Op,
        left: &Term,
        right: &Term,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        let reals = self.space.model.reals;
        let left_values = self.values(left, states, attempt)?;
        let right_values = self.values(right, states, attempt)?;
        let mut intervals = Vec::with_capacity(states.len());
        for position in 0..states.len() {
            let left_value = left_values.interval(position);
            let result = left_value.apply(op, &right_values.interval(position), left.kind(), reals);
            intervals.push(result.map_err(|cause| term.span().error(cause))?);
        }
        Ok(listed(intervals))
    }
}
