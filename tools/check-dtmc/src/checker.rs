//! The value of a property's term in some states of one model.
//!
//! Each part is evaluated only in the states that need it. A comparison that the bounds do not decide is neither
//! true nor false, and stays so on the way up, so that the answer is certain or says that it is not.

use std::sync::{Arc, OnceLock};

use nines_common::markov::Halt;
use nines_common::model::{Interval, Model, Op, Operator, PathFormula, Real, Shape, Term, Type};
use nines_common::record::Table;
use nines_common::work::{Budget, Stop};

use crate::engine::{Column, Effort, Method, Reverse};
use crate::query::Solved;
use crate::space::Space;
use crate::{Options, Warning};

/// A tie is settled in fractions only in a model with at most this many edges.
const TIE_EDGES: usize = 20_000_000;

/// Whether it surely holds, and whether it possibly does.
pub type Truth = [bool; 2];

/// One model, with all that is kept from one property to the next.
pub struct Checker<'a> {
    pub(crate) options: &'a Options,
    pub(crate) budget: &'a Budget,
    /// The states, expanded in order, so that the initial ones come first.
    pub(crate) space: Space<'a>,
    pub(crate) reverse: OnceLock<Reverse>,
    pub(crate) solved: Vec<Solved>,
    is_large: bool,
    is_huge: bool,
}

/// How much of a model has been built.
#[derive(Clone, Copy)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

/// What an evaluation has found besides the values.
#[derive(Default)]
pub struct Notes {
    /// The size of the model's likely part, if that was enough.
    pub likely_size: Option<Size>,
    /// A stop that has left bounds.
    pub stopped: Option<Stop>,
    /// The table of a `print` filter.
    pub printed: Option<Table>,
    /// Says why the interval is a range of values, which no further effort can narrow.
    pub remark: Option<Warning>,
}

/// The work on one property, which may build more of the checker's model.
pub struct Evaluation<'c, 'a> {
    pub space: &'c mut Space<'a>,
    pub reverse: &'c OnceLock<Reverse>,
    pub solved: &'c mut Vec<Solved>,
    /// Whether a bounded query should start with the likely states.
    pub is_large: bool,
    /// Whether the first look at the model has left states unbuilt.
    pub is_huge: bool,
    pub notes: Notes,
}

impl<'a> Checker<'a> {
    /// Builds the first states of the model, which for a small one are all.
    pub fn new(
        model: &'a Model<'a>,
        options: &'a Options,
        budget: &'a Budget,
    ) -> Result<Self, Halt> {
        let mut space = Space::new(model, &model.initial, budget)?;
        space.grow(options.tuning.probe)?;
        let is_huge = !space.is_complete();
        let is_large = is_huge || space.count() >= options.tuning.large;
        Ok(Self {
            options,
            budget,
            space,
            reverse: OnceLock::new(),
            solved: Vec::new(),
            is_large,
            is_huge,
        })
    }

    pub(crate) fn start_evaluation(&mut self) -> Evaluation<'_, 'a> {
        Evaluation {
            space: &mut self.space,
            reverse: &self.reverse,
            solved: &mut self.solved,
            is_large: self.is_large,
            is_huge: self.is_huge,
            notes: Notes::default(),
        }
    }
}

impl Evaluation<'_, '_> {
    /// Builds the whole model.
    pub fn all_states(&mut self, effort: &Effort) -> Result<Vec<u32>, Halt> {
        self.space.grow(if effort.most_bits == usize::MAX {
            usize::MAX
        } else {
            TIE_EDGES
        })?;
        if !self.space.is_complete() {
            return Err(Stop::Effort.into());
        }
        self.notes.likely_size = None;
        Ok((0..self.space.count() as u32).collect())
    }

    pub fn truths(
        &mut self,
        term: &Term,
        states: &[u32],
        effort: &Effort,
    ) -> Result<Vec<Truth>, Halt> {
        match term.shape() {
            _ if states.is_empty() => return Ok(Vec::new()),
            Shape::Constant(value) => return Ok(vec![[*value == 1; 2]; states.len()]),
            _ if term.is_plain() => {
                return self
                    .space
                    .evaluate(&self.space.model.compile(term), states, |value| {
                        [value == 1; 2]
                    });
            }
            Shape::Apply(op @ (Op::And | Op::Or), a, b) => {
                return self.connective(*op == Op::Or, a, b, states, effort);
            }
            Shape::Apply(Op::Equal, a, b) if b.kind() == Type::Bool && b.constant() == Some(0) => {
                return Ok(self
                    .truths(a, states, effort)?
                    .into_iter()
                    .map(|[surely, possibly]| [!possibly, !surely])
                    .collect());
            }
            Shape::Apply(op @ (Op::Less | Op::AtMost), a, b)
                if a.query().is_some() && b.constant().is_some() =>
            {
                return self.bounded(term, *op, [a, b], 0, states, effort);
            }
            Shape::Apply(op @ (Op::Less | Op::AtMost), a, b)
                if b.query().is_some() && a.constant().is_some() =>
            {
                return self.bounded(term, *op, [a, b], 1, states, effort);
            }
            _ => {}
        }
        let holds = |holds: &dyn Fn(u32) -> bool| {
            Ok(states.iter().map(|&state| [holds(state); 2]).collect())
        };
        match term.operator() {
            Some(Operator::Initial) => holds(&|state| (state as usize) < self.space.seeds),
            Some(Operator::Deadlock) => {
                self.all_states(effort)?;
                holds(&|state| self.space.rows.deadlocks.binary_search(&state).is_ok())
            }
            Some(Operator::Quantifier { all, path }) => self.quantified(*all, path, states, effort),
            _ => {
                let values = self.values(term, states, effort)?;
                Ok((0..states.len())
                    .map(|position| truth(&values.interval(position)))
                    .collect())
            }
        }
    }

    fn connective(
        &mut self,
        is_or: bool,
        a: &Term,
        b: &Term,
        states: &[u32],
        effort: &Effort,
    ) -> Result<Vec<Truth>, Halt> {
        let mut truths = self.truths(a, states, effort)?;
        let open: Vec<_> = states
            .iter()
            .zip(&truths)
            .filter(|(_, truth)| **truth != [is_or; 2])
            .map(|(&state, _)| state)
            .collect();
        for (truth, other) in truths
            .iter_mut()
            .filter(|truth| **truth != [is_or; 2])
            .zip(self.truths(b, &open, effort)?)
        {
            *truth = [0, 1].map(|end| {
                if is_or {
                    truth[end] || other[end]
                } else {
                    truth[end] && other[end]
                }
            });
        }
        Ok(truths)
    }

    /// A query, which is the operand on the side `side`, against a constant.
    fn bounded(
        &mut self,
        term: &Term,
        op: Op,
        operands: [&Term; 2],
        side: usize,
        states: &[u32],
        effort: &Effort,
    ) -> Result<Vec<Truth>, Halt> {
        let (query, reals) = (operands[side], self.space.model.reals);
        let bound = operands[1 - side].decode(
            operands[1 - side].constant().expect("it is constant"),
            reals,
        );
        let is_qualitative = query.is_probability() && (bound == Real::ZERO || bound == Real::ONE);
        let (values, rough, bound) = (
            self.query(query, states, is_qualitative, effort)?,
            bound.to_double(),
            Interval::from(bound),
        );
        let decide =
            |position: usize| match values.roughly(position).filter(|_| rough.abs() > 1e-290) {
                Some([low, _]) if low > rough + 1e-12 * rough.abs() => Ok([side == 1; 2]),
                Some([_, high]) if high < rough - 1e-12 * rough.abs() => Ok([side == 0; 2]),
                _ => {
                    let value = values.interval(position);
                    let [a, b] = if side == 0 {
                        [&value, &bound]
                    } else {
                        [&bound, &value]
                    };
                    Ok(truth(
                        &a.apply(op, b, Type::Real, reals)
                            .map_err(|cause| term.span().error(cause))?,
                    ))
                }
            };
        (0..states.len()).map(decide).collect()
    }

    fn quantified(
        &mut self,
        all: bool,
        path: &PathFormula,
        states: &[u32],
        effort: &Effort,
    ) -> Result<Vec<Truth>, Halt> {
        effort.uses(Method::Graph);
        let everywhere = self.all_states(effort)?;
        let until = match path {
            PathFormula::Until(until) => until,
            PathFormula::Next(then) => {
                let (then, graph) = (
                    self.truths(then, &everywhere, effort)?,
                    &self.space.rows.graph,
                );
                let holds = |state: u32, end: usize| {
                    graph
                        .leaving(state as usize)
                        .iter()
                        .any(|edge| then[edge.to as usize][end] != all)
                        != all
                };
                return Ok(states
                    .iter()
                    .map(|&state| [holds(state, 0), holds(state, 1)])
                    .collect());
            }
        };
        let sets = [
            self.truths(&until.left, &everywhere, effort)?,
            self.truths(&until.right, &everywhere, effort)?,
        ];
        let graph = &self.space.rows.graph;
        let reverse = self.reverse.get_or_init(|| Reverse::new(graph));
        let [surely, possibly] = [0, 1].map(|end| {
            let [left, right] = sets
                .each_ref()
                .map(|set| set.iter().map(|truth| truth[end]).collect::<Vec<_>>());
            if all != until.negated {
                reverse.on_all_paths(graph, &right, &left)
            } else {
                reverse.on_some_path(&right, &left)
            }
        });
        let truth = |state: usize| {
            if until.negated {
                [!possibly[state], !surely[state]]
            } else {
                [surely[state], possibly[state]]
            }
        };
        Ok(states.iter().map(|&state| truth(state as usize)).collect())
    }

    /// Of any type; a Boolean is 0 or 1.
    pub fn values(&mut self, term: &Term, states: &[u32], effort: &Effort) -> Result<Column, Halt> {
        let reals = self.space.model.reals;
        let listed = |values: Vec<Interval>| -> Result<Column, Halt> {
            Ok(Arc::new(move |position: usize| values[position].clone()))
        };
        match (term.shape(), term.operator()) {
            _ if states.is_empty() => listed(Vec::new()),
            _ if term.is_plain() => {
                let registers =
                    self.space
                        .evaluate(&self.space.model.compile(term), states, |value| value)?;
                let mut meanings = foldhash::HashMap::default();
                registers.iter().for_each(|&register| {
                    _ = meanings
                        .entry(register)
                        .or_insert_with(|| term.decode(register, reals))
                });
                Ok(Arc::new(move |position: usize| {
                    meanings[&registers[position]].clone().into()
                }))
            }
            (_, Some(Operator::Query(_))) => self.query(term, states, false, effort),
            (
                _,
                Some(Operator::Filter {
                    filter,
                    property,
                    states: chosen,
                }),
            ) => self.filter(*filter, property, chosen, states, effort),
            (Shape::If(condition, then, otherwise), _) => {
                let (truths, mut values) = (
                    self.truths(condition, states, effort)?,
                    vec![None::<Interval>; states.len()],
                );
                for (side, excluded) in [(then, [false; 2]), (otherwise, [true; 2])] {
                    let positions: Vec<_> = (0..states.len())
                        .filter(|&position| truths[position] != excluded)
                        .collect();
                    let own = self.values(
                        side,
                        &positions
                            .iter()
                            .map(|&position| states[position])
                            .collect::<Vec<_>>(),
                        effort,
                    )?;
                    for (number, position) in positions.into_iter().enumerate() {
                        values[position] = values[position]
                            .take()
                            .into_iter()
                            .chain([own.interval(number)])
                            .reduce(Interval::hull);
                    }
                }
                listed(values.into_iter().flatten().collect())
            }
            (Shape::Apply(op, a, b), _) if !has_own_rule(*op, a, b) => {
                let (left, right) = (
                    self.values(a, states, effort)?,
                    self.values(b, states, effort)?,
                );
                let apply = |position| {
                    left.interval(position)
                        .apply(*op, &right.interval(position), a.kind(), reals)
                };
                listed(
                    (0..states.len())
                        .map(apply)
                        .collect::<Result<_, _>>()
                        .map_err(|cause| term.span().error(cause))?,
                )
            }
            _ => {
                let truths = self.truths(term, states, effort)?;
                Ok(Arc::new(move |position: usize| {
                    Interval::truth(truths[position][0], truths[position][1])
                }))
            }
        }
    }
}

/// Whether [`Evaluation::truths`] evaluates it without asking for its values.
fn has_own_rule(op: Op, a: &Term, b: &Term) -> bool {
    let is_bound =
        |query: &Term, bound: &Term| query.query().is_some() && bound.constant().is_some();
    matches!(op, Op::And | Op::Or)
        || (matches!(op, Op::Less | Op::AtMost) && (is_bound(a, b) || is_bound(b, a)))
}

fn truth(value: &Interval) -> Truth {
    [value.low == Real::ONE, value.high == Real::ONE]
}
