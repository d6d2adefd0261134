//! One query on each independent part of a chain alone, in place of on their product.
//!
//! The states of the parts are independent at every moment, and in continuous time in the long run
//! too. So the mean of any term there follows from each part's own probabilities. So does the
//! probability that some part meets a condition of its own within a window, since the parts' paths
//! are independent as well.
//!
//! A reward over a stretch of time is solved apart only if each of its summands reads one part.
//!
//! In discrete time the long run is left out. It is a mean over the steps, and parts that have a
//! period stay in phase for ever.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use nines_common::markov::Halt;
use nines_common::model::{
    Interval, Measure, Model, ModelType, Op, Part, PathFormula, Query, Real, RealId, Span,
    SplitTerm, Term, TimeWindow, Type, Until,
};
use nines_common::number::{Precise, Rational};
use nines_common::work::Stop;

use super::diagram::{Diagram, Examples, complement};
use crate::answer::MIN_TOLERANCE_IN_DOUBLES;
use crate::checker::Scale;
use crate::engine::{
    self, Arithmetic, Attempt, ExplicitModel, Method, Predecessors, SharedValues, Task,
};
use crate::evaluation::Evaluation;
use crate::rows::{Rewards, Rows};
use crate::space::{Size, StateSpace};

/// The most edges of a part, times its outcomes, for a query with a horizon. With more, the likely
/// states of the whole are the better hope.
const MAX_EDGES_WITH_HORIZON: usize = 500_000;

/// The same for any other query, which would otherwise need all states of the product.
const MAX_EDGES_WITHOUT_HORIZON: usize = 50_000_000;

/// The edges of each part that are built first, to see whether the question can suit the parts.
const EDGES_OF_FIRST_LOOK: usize = 2000;

/// The most work on the diagram of one term, which is about a second and 300 MB.
const MAX_WORK: usize = 50_000_000;

/// The same for a model that has been built whole, and is itself solved within about a second.
const MAX_WORK_IF_BUILT: usize = 500_000;

/// When the terms of a question are looked at.
enum When {
    LongRun,
    Moment(Rational),
    /// A condition counts if it holds at some moment of the window.
    Within(TimeWindow),
    /// A reward is added up from the start to this horizon, which is positive.
    UpTo(Rational),
}

/// A query as a sum of means, each of one term over the outcomes of the parts.
struct Question<'m> {
    terms: Vec<SplitTerm<'m>>,
    when: When,
    is_probability: bool,
    /// Whether the answer is 1 less the mean.
    is_negated: bool,
}

impl<'m> Question<'m> {
    /// Returns `None` if the measure is of no such kind. `start` is the packed state in which its
    /// value is wanted.
    fn new(measure: &'m Measure, model: &'m Model<'m>, start: &[u64]) -> Option<Self> {
        let of_condition = |condition: &'m Term| {
            let split = || SplitTerm::of_condition(model, condition, start);
            Some(vec![condition.is_plain().then(split)??])
        };
        let of_rewards = |structure: usize| {
            let split = || SplitTerm::of_state_rewards(model, structure, start);
            (!model.has_action_rewards(structure)).then(split)?
        };
        let is_continuous = model.kind == ModelType::Ctmc;
        let mut is_negated = false;
        let (terms, when) = match measure {
            Measure::SteadyState(condition) if is_continuous => {
                (of_condition(condition)?, When::LongRun)
            }
            Measure::LongRunReward { rewards } if is_continuous => {
                (of_rewards(*rewards)?, When::LongRun)
            }
            Measure::InstantaneousReward { rewards, moment } => {
                (of_rewards(*rewards)?, When::Moment(moment.clone()))
            }
            Measure::CumulativeReward {
                rewards,
                horizon: Some(horizon),
            } if !horizon.is_zero() => (of_rewards(*rewards)?, When::UpTo(horizon.clone())),
            Measure::Probability(PathFormula::Until(until)) if until.left.constant() == Some(1) => {
                is_negated = until.negated;
                let when = match &until.window.to {
                    Some(to) if *to == until.window.from => When::Moment(to.clone()),
                    _ => When::Within(until.window.clone()),
                };
                (of_condition(&until.right)?, when)
            }
            _ => return None,
        };
        Some(Self {
            terms,
            when,
            is_probability: measure.rewards().is_none(),
            is_negated,
        })
    }

    /// Whether the states built so far show that a condition within a window is no disjunction over
    /// the parts. More states cannot make it one.
    fn is_ruled_out_by(&mut self, parts: &[BuiltPart]) -> bool {
        if !matches!(self.when, When::Within(_)) {
            return false;
        }
        self.terms.iter_mut().any(|term| {
            let mut outcomes = Vec::new();
            for built in parts {
                if term.reads(built.part) {
                    outcomes.push(Outcomes::of_term(term, built));
                }
            }
            split_disjunction(term, &mut outcomes).is_none()
        })
    }
}

impl When {
    /// The measure that is asked of each part. Its terms are stand-ins, since a solver is handed
    /// the sets of states.
    fn measure(&self) -> Measure {
        let stand_in = || Term::truth(true, Span::WHOLE);
        let window = match self {
            Self::LongRun => return Measure::SteadyState(stand_in()),
            Self::UpTo(horizon) => {
                let horizon = Some(horizon.clone());
                return Measure::CumulativeReward {
                    rewards: 0,
                    horizon,
                };
            }
            Self::Moment(moment) => TimeWindow {
                from: moment.clone(),
                to: Some(moment.clone()),
            },
            Self::Within(window) => window.clone(),
        };
        Measure::Probability(PathFormula::Until(Until {
            left: stand_in(),
            right: stand_in(),
            window,
            negated: false,
        }))
    }
}

/// A part with its reachable states, of which the start has the number 0. It is solved only once
/// it has them all.
struct BuiltPart<'a> {
    part: &'a Part,
    space: StateSpace<'a>,
    predecessors: OnceLock<Predecessors>,
}

impl BuiltPart<'_> {
    /// Bounds the probability that the part is, at the time in question, in one of the states for
    /// which `holds` is true. Up to a horizon, that is the mean share of the time spent in them.
    fn solve(&self, when: &When, holds: Vec<bool>, attempt: &Attempt) -> Result<Interval, Stop> {
        let query = Query {
            measure: when.measure(),
            maximise: true,
        };
        let mut timed_rows = None;
        let conditions = match when {
            When::LongRun => vec![holds],
            When::Moment(_) | When::Within(_) => vec![vec![true; holds.len()], holds],
            When::UpTo(_) => {
                timed_rows = Some(self.rows_that_time(&holds));
                Vec::new()
            }
        };
        let model = ExplicitModel {
            kind: self.space.model.kind,
            rows: timed_rows.as_ref().unwrap_or(&self.space.rows),
            reals: self.space.model.reals,
            predecessors: &self.predecessors,
            unknown: None,
        };
        let task = Task {
            query: &query,
            conditions: &conditions,
            wanted: &[0],
            is_qualitative: false,
        };
        let mut value = engine::solve(&model, &task, attempt)?.interval(0);
        if let When::UpTo(horizon) = when {
            value = scaled(value, &(Rational::ONE / horizon));
        }
        Ok(value.meet(Interval::UNIT))
    }

    /// The part's rows with one reward structure, which measures the time in which `holds` is true.
    fn rows_that_time(&self, holds: &[bool]) -> Rows {
        let reward = |&holds: &bool| if holds { RealId::ONE } else { RealId::ZERO };
        let time = Rewards {
            of_states: holds.iter().map(reward).collect(),
            of_choices: Vec::new(),
        };
        Rows {
            graph: self.space.rows.graph.clone(),
            rewards: vec![time],
            deadlocks: Vec::new(),
        }
    }
}

/// Multiplies both ends of an interval by a positive factor.
fn scaled(mut interval: Interval, factor: &Rational) -> Interval {
    for end in [&mut interval.low, &mut interval.high] {
        if let Real::Finite(value) = end {
            *value *= factor;
        }
    }
    interval
}

/// The states of one part, sorted into the sets that a term does not tell apart.
struct Outcomes<'p, 'a> {
    built: &'p BuiltPart<'a>,
    /// The number of each state's outcome.
    of_states: Vec<usize>,
    /// The first state of each outcome.
    examples: Vec<u32>,
}

impl<'p, 'a> Outcomes<'p, 'a> {
    /// Makes an outcome of the states that leave the same residual of a term.
    fn of_term(term: &mut SplitTerm, built: &'p BuiltPart<'a>) -> Self {
        let mut states = (0..built.space.count() as u32).map(|it| built.space.state(it));
        let residuals = term.residuals_in(built.part, &mut states);
        Self::by_key(built, residuals)
    }

    /// Makes an outcome of the states that have the same key, in the order of their first states.
    fn by_key<K: Eq + std::hash::Hash>(built: &'p BuiltPart<'a>, keys: Vec<K>) -> Self {
        let mut numbers = HashMap::default();
        let mut examples = Vec::new();
        let mut of_states = Vec::with_capacity(keys.len());
        for (state, key) in (0..).zip(keys) {
            of_states.push(*numbers.entry(key).or_insert_with(|| {
                examples.push(state);
                examples.len() - 1
            }));
        }
        Self {
            built,
            of_states,
            examples,
        }
    }

    fn examples(&self) -> Examples<'p> {
        let states = self.examples.iter().map(|&it| self.built.space.state(it));
        Examples {
            part: self.built.part,
            states: states.collect(),
        }
    }

    /// For each state, whether it has this outcome.
    fn states_with(&self, outcome: usize) -> Vec<bool> {
        self.of_states.iter().map(|&it| it == outcome).collect()
    }
}

/// All that is worked out about one term before any part is solved.
struct Plan<'p, 'a> {
    /// The outcomes of each part that the term reads.
    outcomes: Vec<Outcomes<'p, 'a>>,
    /// For a condition within a window: in each of those parts, the outcome that fulfils the
    /// condition, if it has one. Its only other outcome stands for the paths that never do.
    fulfilling: Option<Vec<Option<usize>>>,
    diagram: Diagram,
}

impl<'p, 'a> Plan<'p, 'a> {
    /// Returns `None` if the term does not suit the question, or if `must_give_up` says so.
    fn new(
        term: &mut SplitTerm,
        parts: &'p [BuiltPart<'a>],
        when: &When,
        must_give_up: &dyn Fn(usize) -> bool,
    ) -> Option<Self> {
        let mut outcomes = Vec::new();
        for built in parts {
            if must_give_up(term.work()) {
                return None;
            }
            if term.reads(built.part) {
                outcomes.push(Outcomes::of_term(term, built));
            }
        }
        let fulfilling = match when {
            When::Within(_) => Some(split_disjunction(term, &mut outcomes)?),
            // The shares of time of two parts do not multiply, since both drift from their start.
            When::UpTo(_) if outcomes.len() > 1 => return None,
            _ => None,
        };
        let examples = Vec::from_iter(outcomes.iter().map(Outcomes::examples));
        Some(Self {
            diagram: Diagram::new(term, &examples, must_give_up)?,
            outcomes,
            fulfilling,
        })
    }

    /// Whether no part, solved once for each outcome, costs more than `max_edges` or than the
    /// product of `state_count` states.
    fn is_worthwhile(&self, max_edges: usize, state_count: f64) -> bool {
        self.outcomes.iter().all(|outcomes| {
            let size = outcomes.built.space.size();
            let count = outcomes.examples.len();
            count * size.transitions <= max_edges && (count * size.states) as f64 <= state_count
        })
    }

    /// For each part that the term reads, bounds on the probability of each outcome.
    fn solve(&self, when: &When, attempt: &Attempt) -> Result<Vec<Vec<Interval>>, Stop> {
        let mut all = Vec::new();
        for (position, outcomes) in self.outcomes.iter().enumerate() {
            let solve = |outcome| {
                let holds = outcomes.states_with(outcome);
                outcomes.built.solve(when, holds, attempt)
            };
            let count = outcomes.examples.len();
            let fulfilling = self.fulfilling.as_ref().and_then(|it| it[position]);
            all.push(match fulfilling {
                _ if count == 1 => vec![Real::ONE.into()],
                Some(outcome) => {
                    let probability = solve(outcome)?;
                    let mut both = vec![complement(&probability); count];
                    both[outcome] = probability;
                    both
                }
                None => (0..count).map(solve).collect::<Result<_, _>>()?,
            });
        }
        Ok(all)
    }
}

/// Shows that a condition holds just if some part is in one outcome of its own, and merges each
/// part's outcomes into that one and the rest. Returns the number of that outcome in each part that
/// has it, or `None` if the condition is no such disjunction.
///
/// It is one if, part by part, every outcome either makes it true or leaves one and the same rest.
fn split_disjunction(term: &mut SplitTerm, parts: &mut [Outcomes]) -> Option<Vec<Option<usize>>> {
    let mut rest = term.whole();
    let mut fulfilling = Vec::new();
    for outcomes in parts {
        let Examples { part, states } = outcomes.examples();
        let residuals = Vec::from_iter(states.iter().map(|state| term.given(rest, part, state)));
        let is_true = |residual| term.value(residual) == Some(Real::ONE);
        let mut open = residuals.iter().copied().filter(|&it| !is_true(it));
        rest = open.next().unwrap_or(residuals[0]);
        if open.any(|other| other != rest) {
            return None;
        }
        let fulfils = Vec::from_iter(residuals.iter().map(|&it| is_true(it)));
        let keys = Vec::from_iter(outcomes.of_states.iter().map(|&it| fulfils[it]));
        let fulfilling_state = keys.iter().position(|&fulfils| fulfils);
        *outcomes = Outcomes::by_key(outcomes.built, keys);
        fulfilling.push(fulfilling_state.map(|state| outcomes.of_states[state]));
    }
    Some(fulfilling)
}

impl Evaluation<'_, '_> {
    /// The value of a query in a single state, from the independent parts of a model that is not
    /// small. Returns `None` if the model, the query or the number of states does not suit that.
    pub fn on_independent_parts(
        &mut self,
        query: &Query,
        states: &[u32],
        attempt: &Attempt,
    ) -> Result<Option<SharedValues>, Halt> {
        let model = self.space.model;
        if self.scale == Scale::Small || states.len() != 1 {
            return Ok(None);
        }
        let start = self.space.state(states[0]).to_vec();
        let Some(parts) = model.independent_parts() else {
            return Ok(None);
        };
        let Some(mut question) = Question::new(&query.measure, model, &start) else {
            return Ok(None);
        };
        let max_edges = match query.measure.horizon() {
            Some(_) => MAX_EDGES_WITH_HORIZON,
            None => MAX_EDGES_WITHOUT_HORIZON,
        };
        // The parts that the query does not read are built too, since they may be in error.
        let models = Vec::from_iter(parts.iter().map(|part| model.of_part(part)));
        let mut built = Vec::new();
        for (part, model_of_part) in parts.iter().zip(&models) {
            let mut space = StateSpace::new(model_of_part, &start, attempt.budget)?;
            space.grow(EDGES_OF_FIRST_LOOK)?;
            built.push(BuiltPart {
                part,
                space,
                predecessors: OnceLock::new(),
            });
        }
        let is_costly = built.iter().any(|it| !it.space.is_complete());
        if is_costly && question.is_ruled_out_by(&built) {
            return Ok(None);
        }
        for BuiltPart { space, .. } in &mut built {
            space.grow(max_edges)?;
            model.note_scaling_in(space.model);
            if !space.is_complete() {
                return Ok(None);
            }
        }
        let value = self.solve_parts(question, &built, max_edges, attempt)?;
        Ok(value.map(|value| Arc::new(move |_| value.clone()) as SharedValues))
    }

    /// Answers a question on parts that have been built, unless the whole model is the better way.
    fn solve_parts(
        &mut self,
        mut question: Question,
        parts: &[BuiltPart],
        max_edges: usize,
        attempt: &Attempt,
    ) -> Result<Option<Interval>, Halt> {
        let Some(plans) = self.plan(&mut question, parts, max_edges, attempt) else {
            return Ok(None);
        };
        let attempt_at_part = attempt_at_one_of(parts.len(), attempt);
        let mut sum = Interval::from(Real::ZERO);
        for plan in plans {
            let outcomes = plan.solve(&question.when, &attempt_at_part)?;
            let mean = match attempt.arithmetic {
                Arithmetic::Exact => Diagram::mean::<Rational>,
                Arithmetic::Doubles | Arithmetic::Precise => Diagram::mean::<Precise>,
            };
            let mean = mean(&plan.diagram, &outcomes, question.is_probability);
            let added = sum.apply(Op::Add, &mean, Type::Real, self.space.model.reals);
            sum = added.map_err(|cause| Span::WHOLE.error(cause))?;
        }
        if let When::UpTo(horizon) = &question.when {
            sum = scaled(sum, horizon);
        }
        attempt.note_method(Method::IndependentParts);
        attempt.note_methods(attempt_at_part.methods());
        self.notes.stopped = self.notes.stopped.or(attempt_at_part.stopped());
        self.notes.likely_size = Some(Size {
            states: parts.iter().map(|it| it.space.size().states).sum(),
            transitions: parts.iter().map(|it| it.space.size().transitions).sum(),
        });
        Ok(Some(if question.is_negated {
            complement(&sum)
        } else {
            sum
        }))
    }

    /// A plan for each term of the question, if all have one that is worthwhile.
    fn plan<'p, 'a>(
        &self,
        question: &mut Question,
        parts: &'p [BuiltPart<'a>],
        max_edges: usize,
        attempt: &Attempt,
    ) -> Option<Vec<Plan<'p, 'a>>> {
        let max_work = match self.scale {
            Scale::Huge => MAX_WORK,
            Scale::Small | Scale::Large => MAX_WORK_IF_BUILT,
        };
        let must_give_up = |work: usize| work > max_work || attempt.stopped().is_some();
        let state_count = parts.iter().map(|it| it.space.count() as f64).product();
        let mut plans = Vec::new();
        // Each term is dropped as soon as it has its plan, since its residuals take much memory.
        for mut term in question.terms.drain(..) {
            let plan = Plan::new(&mut term, parts, &question.when, &must_give_up)?;
            plan.is_worthwhile(max_edges, state_count).then_some(())?;
            plans.push(plan);
        }
        Some(plans)
    }
}

/// The attempt at each of `count` parts. Their relative errors add up in a product, so each gets
/// its share of the tolerance, as far as doubles can reach that.
fn attempt_at_one_of<'a>(count: usize, whole: &Attempt<'a>) -> Attempt<'a> {
    let mut tolerance = whole.tolerance / count as f64;
    if whole.arithmetic == Arithmetic::Doubles {
        tolerance = tolerance.max(MIN_TOLERANCE_IN_DOUBLES);
    }
    let Attempt { budget, tuning, .. } = whole;
    let mut attempt = Attempt::new(budget, tuning, whole.arithmetic, tolerance, whole.tail_bits);
    attempt.max_bits = whole.max_bits;
    attempt
}
