//! The queries that need a memory of the path so far.
//!
//! Each is turned into a plain until, or a plain reward until a target, on a product of the model
//! with that memory (`graph`). The usual engines solve it there, so its bounds are as certain as any.
//!
//! | query | memory | module |
//! |---|---|---|
//! | an LTL formula, or a reward until one holds | what the rest of the path must satisfy | `obligations` |
//! | a conditional probability | the same, for two formulas | `conditional` |
//! | reward bounds | what has been earned | `reward_bounds`, on the `prices` of the edges |

mod conditional;
mod graph;
mod obligations;
mod prices;
mod reward_bounds;

use std::cell::Cell;

use nines_common::markov::{Graph, Halt};
use nines_common::model::{
    Ltl, Measure, ModelResult, ModelType, PathFormula, Query, Span, Term, TimeWindow, Until,
};
use nines_common::work::Stop;

use crate::engine::{self, Attempt, ExplicitModel, SharedValues, Task};
use crate::evaluation::Evaluation;
use crate::ltl::{self, Labelling};
use crate::space::StateSpace;
use crate::truth::{Extreme, Truth, between_extremes};
pub use graph::{Pair, Product, Sink, Step, Target};

impl Evaluation<'_, '_> {
    /// Builds the whole model, and solves on a product the query that `term` is.
    pub fn on_product(
        &mut self,
        term: &Term,
        wanted: &[u32],
        is_qualitative: bool,
        attempt: &Attempt,
    ) -> Result<SharedValues, Halt> {
        let query = term.query().expect("it is a query");
        let span = term.span();
        let mut conditions = query.measure.parts();
        let formulas = ltl_formulas(&query.measure);
        for formula in &formulas {
            self.check_windows(formula, span)?;
        }
        if !formulas.is_empty() {
            conditions = ltl::distinct_conditions(conditions, span)?;
        }
        let truths = self.truths_everywhere(&conditions, attempt)?;
        let stopped = Cell::new(None);
        let values = between_extremes(&truths, &|extreme| {
            let question = Question {
                space: self.space,
                labelling: Labelling {
                    conditions: &conditions,
                    truths: &truths,
                    extreme,
                },
                wanted,
                maximise: query.maximise,
                is_qualitative,
                is_fair: self.is_fair,
                span,
                attempt,
                stopped: &stopped,
            };
            question.solve(&query.measure)
        })?;
        self.notes.stopped = self.notes.stopped.or(stopped.get());
        Ok(values)
    }

    /// The truths of `A [ formula ]` at `span` if it is about `all` paths, and else of
    /// `E [ formula ]`.
    pub fn quantified_ltl(
        &mut self,
        all: bool,
        formula: &Ltl,
        span: Span,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Vec<Truth>, Halt> {
        self.check_windows(formula, span)?;
        let conditions = ltl::distinct_conditions(formula.conditions(), span)?;
        let truths = self.truths_everywhere(&conditions, attempt)?;
        // All paths satisfy a formula just if none satisfies its negation.
        let sought = if all {
            formula.clone().negated()
        } else {
            formula.clone()
        };
        let search = |extreme| {
            let question = Question {
                space: self.space,
                labelling: Labelling {
                    conditions: &conditions,
                    truths: &truths,
                    extreme,
                },
                wanted: states,
                maximise: true,
                is_qualitative: true,
                is_fair: false,
                span,
                attempt,
                stopped: &Cell::new(None),
            };
            question.on_some_path(&sought)
        };
        let surely = search(Extreme::Fewest)?;
        let possibly = if Truth::are_all_decided(&truths) {
            surely.clone()
        } else {
            search(Extreme::Most)?
        };
        let truth = |(surely, possibly)| {
            let is_found = Truth { surely, possibly };
            if all { is_found.negated() } else { is_found }
        };
        Ok(surely.into_iter().zip(possibly).map(truth).collect())
    }

    /// Refuses a formula of the property at `span` if its automaton would need a clock.
    fn check_windows(&self, formula: &Ltl, span: Span) -> ModelResult<()> {
        if self.space.model.kind == ModelType::Ctmc && formula.has_window() {
            return Err(span.error(
                "on a ctmc, a time bound is not supported in an LTL formula, a conditional \
                 probability, E or A; only in a P with one F, G, U, W or R",
            ));
        }
        Ok(())
    }
}

/// The LTL formulas that a measure is made of.
fn ltl_formulas(measure: &Measure) -> Vec<&Ltl> {
    match measure {
        Measure::Probability(PathFormula::Ltl(formula)) | Measure::CoSafeReward { formula, .. } => {
            vec![formula]
        }
        Measure::Conditional { event, condition } => vec![event, condition],
        _ => Vec::new(),
    }
}

/// One query on the whole model. Each kind of memory adds its methods in its own module.
#[derive(Clone, Copy)]
struct Question<'a> {
    space: &'a StateSpace<'a>,
    labelling: Labelling<'a>,
    wanted: &'a [u32],
    maximise: bool,
    /// Whether it matters only if a probability is 0, 1, or neither.
    is_qualitative: bool,
    /// Whether the model has choices, and only fair schedulers count.
    is_fair: bool,
    /// Where the query is written.
    span: Span,
    attempt: &'a Attempt<'a>,
    /// Gets a stop that has left bounds.
    stopped: &'a Cell<Option<Stop>>,
}

/// An until whose conditions are sets of the nodes of a product.
struct NodeUntil {
    left: Vec<bool>,
    right: Vec<bool>,
    window: TimeWindow,
    /// Whether all other paths are meant instead.
    negated: bool,
}

impl NodeUntil {
    /// Reaching one of the `goals` at any time, or if that is `negated` never doing so.
    fn eventually(goals: Vec<bool>, negated: bool) -> Self {
        Self {
            left: vec![true; goals.len()],
            right: goals,
            window: TimeWindow::default(),
            negated,
        }
    }
}

impl Question<'_> {
    fn graph(&self) -> &Graph {
        &self.space.rows.graph
    }

    fn solve(&self, measure: &Measure) -> Result<SharedValues, Halt> {
        match measure {
            Measure::Probability(PathFormula::Ltl(formula)) => self.probability(formula),
            Measure::Probability(PathFormula::RewardBounded { until, bounds }) => {
                self.reward_bounded(until, bounds)
            }
            // Only fairness brings a plain until here.
            Measure::Probability(PathFormula::Until(until)) => self.reward_bounded(until, &[]),
            Measure::Conditional { event, condition } => self.conditional(event, condition),
            Measure::CoSafeReward { rewards, formula } => self.co_safe_reward(*rewards, formula),
            _ => unreachable!("the other measures need no memory"),
        }
    }

    /// Stands for a condition in a measure on a product. The engines never look at it, since they
    /// are given the set in which it holds.
    fn placeholder(&self) -> Term {
        Term::truth(true, self.span)
    }

    /// The probability of an until in each of the `starts` of a product.
    fn solve_until(
        &self,
        model: &ExplicitModel,
        until: NodeUntil,
        starts: &[u32],
    ) -> Result<SharedValues, Halt> {
        let measure = Measure::Probability(PathFormula::Until(Until {
            left: self.placeholder(),
            right: self.placeholder(),
            window: until.window,
            negated: until.negated,
        }));
        self.solve_measure(model, measure, &[until.left, until.right], starts)
    }

    /// The value in each of the `starts` of a product of a measure, whose conditions hold in these
    /// sets.
    fn solve_measure(
        &self,
        model: &ExplicitModel,
        measure: Measure,
        conditions: &[Vec<bool>],
        starts: &[u32],
    ) -> Result<SharedValues, Halt> {
        let maximise = self.maximise;
        let task = Task {
            query: &Query { measure, maximise },
            conditions,
            wanted: starts,
            // The graph alone cannot tell what becomes of the paths that have been left out.
            is_qualitative: self.is_qualitative && model.unknown.is_none(),
        };
        Ok(engine::solve(model, &task, self.attempt)?)
    }
}
